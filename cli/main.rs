//! The `selgen` command: arguments, files and processes.

mod burg;
mod compile;
mod explain;
mod generate;
mod io;
mod prove;
mod select;
mod spec;
mod trees;

use clap::{Parser, Subcommand};
use std::process::ExitCode;

/// A retargetable code-generator generator
#[derive(Parser)]
#[command(name = "selgen", version)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Write a spec's matcher as source code
    #[command(after_help = "Example:\n  selgen gen toy.md -o src/toy.rs")]
    Gen(generate::GenArgs),
    /// Cover trees with a spec's rules at least cost
    #[command(after_help = "Example:\n  echo '@ + const[a] const[4]' | selgen select book --goal Reg")]
    Select(select::SelectArgs),
    /// Show why a tree gets its cover, or why a rule is not in it
    #[command(after_help = "Example:\n  echo '+ const[a] const[4]' | selgen explain book --goal Reg --why-not 5")]
    Explain(explain::ExplainArgs),
    /// Compile a Leader or tree IR program to assembly
    Compile(compile::CompileArgs),
    /// Compile, link and run a program, under an emulator where needed
    Run(compile::RunArgs),
    #[command(flatten)]
    Prove(prove::Command),
    #[command(flatten)]
    Burg(burg::Command),
}

fn main() -> ExitCode {
    // With a handler, a write past `ulimit -f` fails like any other. Without one, it ends the process unannounced.
    #[cfg(unix)]
    let _ = signal_hook::flag::register(signal_hook::consts::SIGXFSZ, Default::default());
    let outcome: io::Outcome = match Cli::parse_from(burg::arguments()).command {
        Command::Gen(args) => generate::generate(&args),
        Command::Select(args) => select::select(&args),
        Command::Explain(args) => explain::explain(&args),
        Command::Compile(args) => compile::compile(&args),
        Command::Run(args) => compile::run(&args),
        Command::Prove(command) => prove::run(&command),
        Command::Burg(command) => burg::run(&command),
    };
    outcome.unwrap_or_else(|errors| {
        errors.iter().for_each(io::report);
        ExitCode::FAILURE
    })
}
