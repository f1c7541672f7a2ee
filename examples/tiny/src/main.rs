//! `tiny FILE` compiles a program for this machine and runs it. `tiny FILE TARGET` prints its assembly for a target.

mod lower;
mod parse;

use selgen_backends::{Options, Target};
use selgen_ir::Module;
use std::path::PathBuf;
use std::process::{Command, ExitCode};
use std::{env, fs};

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

fn compile(file: &str, text: &str, target: &str) -> Result<String> {
    let target: Target = selgen_specs::target(target).ok_or(format!("there is no target `{target}`"))?;
    let module: Module = lower::lower(file, &parse::parse(text)?, target.layout())?;
    Ok(selgen_backends::compile(module, &target, &Options::default())?)
}

/// Assembles and links a program beside this one, and gives its path.
fn link(assembly: &str) -> Result<PathBuf> {
    let program: PathBuf = env::current_exe()?.with_file_name("tiny-program");
    let file: PathBuf = program.with_extension("s");
    fs::write(&file, assembly)?;
    let linked: bool = Command::new("cc").arg(&file).arg("-o").arg(&program).status()?.success();
    if linked { Ok(program) } else { Err("`cc` failed".into()) }
}

fn run() -> Result<()> {
    let arguments: Vec<String> = env::args().skip(1).collect();
    let ([file] | [file, _]) = &arguments[..] else { return Err("usage: tiny FILE [TARGET]".into()) };
    let text: String = fs::read_to_string(file).map_err(|cause| format!("cannot read {file}: {cause}"))?;
    if let Some(target) = arguments.get(1) {
        print!("{}", compile(file, &text, target)?);
    } else if !Command::new(link(&compile(file, &text, env::consts::ARCH)?)?).status()?.success() {
        return Err("the program failed".into());
    }
    Ok(())
}

fn main() -> ExitCode {
    run().map_or_else(
        |error| {
            eprintln!("{error}");
            ExitCode::FAILURE
        },
        |()| ExitCode::SUCCESS,
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_program_is_compiled_linked_and_run() {
        let assembly = compile("numbers.tiny", include_str!("../programs/numbers.tiny"), env::consts::ARCH).unwrap();
        assert_eq!(Command::new(link(&assembly).unwrap()).output().unwrap().stdout, b"6765\n111\n4294967296000\n");
    }

    #[test]
    fn operands_are_evaluated_from_left_to_right() {
        let program = parse::parse("(define (main) (set x 1) (print (- x (set x 5))) (print (= x 5)))").unwrap();
        let mut output = Vec::new();
        selgen_ir::interpret(&lower::lower("order.tiny", &program, Default::default()).unwrap(), &mut output).unwrap();
        assert_eq!(output, b"-4\n1\n");
    }

    #[test]
    fn a_mistake_is_reported_at_its_line() {
        let error = compile("bad.tiny", "(define (main)\n(print y))", "riscv64").unwrap_err();
        assert_eq!(error.to_string(), "line 2: there is no variable `y`");
    }
}
