//! The `selgen` command: arguments, files and processes.

mod built_in;
mod burg;
mod cc;
mod check;
mod compile;
mod explain;
mod generate;
mod host;
mod io;
mod lsp;
mod messages;
mod parse;
mod programs;
mod qbe;
mod select;
mod spec;
mod test;
mod toolchain;
mod trees;
mod verify;

use clap::{CommandFactory, Parser, Subcommand};
use clap_complete::Shell;
use std::process::ExitCode;

/// The compiler makes many small lists for each procedure, and the system's allocator takes a fifth of its time for them.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// A retargetable code-generator generator
#[derive(Parser)]
#[command(name = "selgen", version)]
#[command(after_help = "Example:\n  echo '= + a x + @ + + b y @ + i z 5' | selgen select book")]
struct Cli {
    #[command(subcommand)]
    command: Command,
    /// How errors and warnings are shown
    #[arg(long, global = true, value_enum, default_value_t, value_name = "FORMAT", display_order = 900)]
    message_format: messages::Format,
}

#[derive(Subcommand)]
enum Command {
    /// Write a spec's matcher as source code
    #[command(after_help = "Example:\n  selgen gen book -o book.rs\n  selgen gen book --lang c -o book.c")]
    Gen(generate::GenArgs),
    /// Read text by a spec's syntax rules, and print its trees
    #[command(after_help = "Example:\n  echo 'a := b[i] + 5' | selgen parse book")]
    Parse(parse::ParseArgs),
    /// Cover trees with a spec's rules at least cost
    #[command(after_help = "Example:\n  echo '@ + a 4' | selgen select book --goal Reg")]
    Select(select::SelectArgs),
    /// Show why a tree gets its cover, or why a rule is not in it
    #[command(after_help = "Example:\n  echo '= + a x 5' | selgen explain book --svg cover.svg\n  \
        echo '+ a 4' | selgen explain book --goal Reg --why-not 5\n  selgen explain book --automaton")]
    Explain(explain::ExplainArgs),
    /// Compile a program in C, C++, Leader or an IR to assembly
    Compile(compile::CompileArgs),
    /// Compile, link and run a program, under an emulator where needed
    Run(compile::RunArgs),
    /// Compile and link C and C++, with a C compiler's command line
    Cc(cc::CcArgs),
    /// Lint a spec, and prove that every tree has a cover
    #[command(after_help = "Example:\n  selgen check toy.md --input front_end.md --strict")]
    Check(check::CheckArgs),
    /// Hold every engine against independent oracles
    #[command(after_help = "Example:\n  selgen verify toy.md")]
    Verify(verify::VerifyArgs),
    /// Execute every rule of a target, and compare its calling convention with C's
    #[command(
        after_help = "Example:\n  selgen test riscv64\n  selgen test my.md --line 120\n  selgen test my.md --convention --signatures 1000\n  selgen test --programs my.md"
    )]
    Test(test::TestArgs),
    /// Stand in for QBE, with its language and its flags
    #[command(after_help = "Example:\n  selgen qbe -t arm64 -o hello.s hello.ssa")]
    Qbe(qbe::QbeArgs),
    #[command(flatten)]
    Burg(burg::Command),
    /// Serve an editor, by the Language Server Protocol on standard input and output
    #[command(after_help = "Example:\n  selgen lsp")]
    Lsp(lsp::LspArgs),
    /// List the built-in specs, or print one to start from
    #[command(after_help = "Example:\n  selgen spec riscv64 -o mine.md")]
    Spec(built_in::BuiltInArgs),
    /// Print the script that makes a shell complete selgen's arguments
    #[command(after_help = "Example:\n  source <(selgen completions bash)")]
    Completions {
        /// The shell
        shell: Shell,
    },
}

fn run(command: Command) -> io::Outcome {
    match command {
        Command::Gen(args) => generate::generate(&args),
        Command::Parse(args) => parse::parse(&args),
        Command::Select(args) => select::select(&args),
        Command::Explain(args) => explain::explain(&args),
        Command::Compile(args) => cc::outcome(compile::compile(&args)),
        Command::Run(args) => cc::outcome(compile::run(&args)),
        Command::Cc(args) => cc::outcome(cc::cc(&args)),
        Command::Check(args) => check::check(&args),
        Command::Verify(args) => verify::verify(&args),
        Command::Test(args) => test::test(&args),
        Command::Qbe(args) => qbe::run(&args),
        Command::Burg(command) => burg::run(&command),
        Command::Lsp(_) => lsp::serve(),
        Command::Spec(args) => built_in::print(&args),
        Command::Completions { shell } => {
            let mut script: Vec<u8> = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "selgen", &mut script);
            io::write(None, &String::from_utf8_lossy(&script))?;
            Ok(ExitCode::SUCCESS)
        }
    }
}

fn main() -> ExitCode {
    // With a handler, a write past `ulimit -f` fails like any other. Without one, it ends the process unannounced.
    #[cfg(unix)]
    let _ = signal_hook::flag::register(signal_hook::consts::SIGXFSZ, Default::default());
    let arguments: Vec<std::ffi::OsString> = burg::arguments();
    let outcome: io::Outcome = match Cli::try_parse_from(&arguments) {
        Ok(cli) => run(cli.command),
        // Wrong usage ends QBE with status 1.
        Err(error) if error.use_stderr() && arguments.get(1).is_some_and(|command| command == "qbe") => {
            messages::usage(&error).map(|_| ExitCode::FAILURE)
        }
        Err(error) => messages::usage(&error),
    };
    outcome.unwrap_or_else(|errors| {
        errors.iter().for_each(io::report);
        ExitCode::FAILURE
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_example_in_the_help_is_a_right_command_line() {
        let cli = Cli::command();
        let examples: String = cli
            .get_subcommands()
            .filter_map(|command| command.get_after_help())
            .map(|text| format!("{text}\n"))
            .collect();
        let lines: Vec<&str> = examples.lines().filter_map(|line| Some(&line[line.find("selgen ")?..])).collect();
        assert!(lines.len() > 12);
        for line in lines {
            let words = line.split([' ', ')']).take_while(|word| !["", ">", "|"].contains(word));
            Cli::try_parse_from(words).map(drop).unwrap_or_else(|error| panic!("{line}: {error}"));
        }
    }
}
