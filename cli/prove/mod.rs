//! The commands that prove a spec right.

mod check;
mod test;
mod verify;

use crate::io::Outcome;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Lint a spec, and prove that every tree has a cover
    #[command(after_help = "Example:\n  selgen check toy.md --input front_end.md --strict")]
    Check(check::CheckArgs),
    /// Hold every engine against independent oracles
    #[command(after_help = "Example:\n  selgen verify toy.md")]
    Verify(verify::VerifyArgs),
    /// Execute every rule of a target, and compare with the IR interpreter
    #[command(after_help = "Example:\n  selgen test riscv64\n  selgen test my.md --line 120")]
    Test(test::TestArgs),
}

pub fn run(command: &Command) -> Outcome {
    match command {
        Command::Check(args) => check::check(args),
        Command::Verify(args) => verify::verify(args),
        Command::Test(args) => test::test(args),
    }
}
