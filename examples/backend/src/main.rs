//! Compiles a program for Wren, simulates it, and checks the outcome against the IR's interpreter.

mod assemble;
mod simulate;
#[cfg(test)]
mod tests;

use selgen::{Source, Spec};
use selgen_backends::{Options, Target};
use selgen_ir::{Module, leader};
use simulate::Outcome;
use std::process::ExitCode;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

const SPEC: &str = include_str!("../wren.md");

fn target(spec: &str) -> Result<Target> {
    Ok(Target::new(&Spec::parse("wren.md", spec)?)?)
}

/// Reads Leader or the IR's text, for the target's sizes and alignments.
fn read(source: &Source, target: &Target) -> Result<Module> {
    let mut options: leader::Options = leader::Options::default();
    options.layout = target.layout();
    Ok(selgen_ir::read(source, &options)?)
}

/// Gives the assembly and what it does, which must be what the module means.
fn compile_and_check(module: Module, target: &Target, options: &Options) -> Result<(String, Outcome)> {
    let mut output: Vec<u8> = Vec::new();
    let status: i32 = selgen_ir::interpret(&module, &mut output)?;
    let expected: Outcome = Outcome { output: String::from_utf8_lossy(&output).into_owned(), status };

    let assembly: String = selgen_backends::compile(module, target, options)?;
    let outcome: Outcome = simulate::simulate(&assemble::assemble(&assembly)?)?;
    if outcome != expected {
        return Err(format!("Wren gives {outcome:?}, but the interpreter {expected:?}").into());
    }
    Ok((assembly, outcome))
}

fn run() -> Result<()> {
    let source: Source = match std::env::args_os().nth(1) {
        None => Source::new("gcd.ir", include_str!("../programs/gcd.ir")),
        Some(path) => {
            let name: String = path.to_string_lossy().into_owned();
            let bytes: Vec<u8> = std::fs::read(&path).map_err(|error| format!("cannot read {name}: {error}"))?;
            Source::from_bytes(name, &bytes)
        }
    };
    let target: Target = target(SPEC)?;
    let (assembly, outcome): (String, Outcome) =
        compile_and_check(read(&source, &target)?, &target, &Options::default())?;
    println!("{assembly}\nWren and the interpreter both exit with {} and print:\n{}", outcome.status, outcome.output);
    Ok(())
}

fn main() -> ExitCode {
    match run() {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("{error}");
            ExitCode::FAILURE
        }
    }
}
