//! Compiles WebAssembly for x86-64, and runs it.

mod allocate;
mod graph;
mod module;
mod program;
mod select;
#[cfg(test)]
mod tests;
mod translate;
mod matcher {
    include!(concat!(env!("OUT_DIR"), "/x86.rs"));
}

use program::Program;
use std::process::ExitCode;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

const DEMO: &[u8] = include_bytes!("../demo.wat");

/// Calls of the functions in `demo.wat`, with their known results.
const CALLS: [(&str, &[i32], i32); 10] = [
    ("folds", &[16, 10], 3),
    ("does_not_fold", &[16, 10], 3),
    ("shares_an_address", &[64, 3], 0),
    ("updates", &[16, 5], 5),
    ("divides_once", &[1234, 10], 127),
    ("compares_once", &[3, 8], 5),
    ("fibonacci", &[20], 6765),
    ("gcd", &[1071, 462], 21),
    ("count_primes", &[10000], 1229),
    ("partitions", &[100], 190569292),
];

fn main() -> ExitCode {
    let arguments: Vec<String> = std::env::args_os().skip(1).map(|word| word.to_string_lossy().into_owned()).collect();
    let outcome: Result<()> = match arguments.as_slice() {
        [] => demo(),
        [file, export, numbers @ ..] => run(file, export, numbers),
        [_] => Err("give a file, the name of a function and its arguments, or nothing for the demo".into()),
    };
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}

fn demo() -> Result<()> {
    let program: Program = Program::build(DEMO)?;
    for (export, ..) in &CALLS[..4] {
        println!("# {export}\n{}", program.assembly(export)?);
    }
    for (export, arguments, expected) in CALLS {
        let result: i32 = program.call(export, arguments)?;
        println!("{export}{arguments:?} = {result}");
        if result != expected {
            return Err(format!("the result should be {expected}").into());
        }
    }
    Ok(())
}

fn run(file: &str, export: &str, numbers: &[String]) -> Result<()> {
    let mut arguments: Vec<i32> = Vec::new();
    for number in numbers {
        arguments.push(number.parse().map_err(|_| format!("`{number}` is not an i32"))?);
    }
    let source: Vec<u8> = std::fs::read(file).map_err(|error| format!("cannot read {file}: {error}"))?;
    let program: Program = Program::build(&source).map_err(|error| format!("{file}: {error}"))?;
    println!("{}", program.assembly(export)?);
    println!("{export}{arguments:?} = {}", program.call(export, &arguments)?);
    Ok(())
}
