//! Compiles an expression for two models of a processor, and runs the code to check it.

mod ast;
mod machine;
mod select;
#[cfg(test)]
mod tests;

use ast::{Expr, Variables};
use machine::Program;
use select::Features;
use std::process::ExitCode;

const VARIABLES: Variables = [3, 5, -7, 1000];

fn main() -> ExitCode {
    let words: Vec<String> = std::env::args_os().skip(1).map(|word| word.to_string_lossy().into_owned()).collect();
    let text: &str = if words.is_empty() { "(if a < d then a else d) * 8 + b * c" } else { &words.join(" ") };
    match show(text) {
        Ok(()) => ExitCode::SUCCESS,
        Err(message) => {
            eprintln!("error: {message}");
            ExitCode::FAILURE
        }
    }
}

fn show(text: &str) -> Result<(), String> {
    let expr: Expr = ast::parse(text)?;
    let expected: i32 = expr.evaluate(&VARIABLES);
    println!("{text} = {expected} for [a, b, c, d] = {VARIABLES:?}");
    for features in [Features { multiply_add: false }, Features { multiply_add: true }] {
        let program: Program = select::compile(&expr, features).map_err(|error| error.to_string())?;
        let result: i32 = program.run(&VARIABLES);
        println!("\n# {features:?} gives {result}\n{program}");
        if result != expected {
            return Err(format!("the code gives {result}, and not {expected}"));
        }
    }
    Ok(())
}
