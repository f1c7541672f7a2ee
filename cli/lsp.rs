//! `selgen lsp`: the language server.

use crate::io::Outcome;
use clap::Args;
use selgen::Diagnostic;
use std::io::{BufReader, stdin, stdout};
use std::process::ExitCode;

#[derive(Args)]
pub struct LspArgs {
    /// Use standard input and output, as it always does. Some editors pass this
    #[arg(long)]
    stdio: bool,
    /// Some editors pass this too. The server ends with its input, so it need not watch that process
    #[arg(long = "clientProcessId", value_name = "ID", hide = true)]
    client_process: Option<String>,
}

pub fn serve() -> Outcome {
    match selgen_lsp::serve(BufReader::new(stdin()), stdout()) {
        Ok(was_shut_down) => Ok(if was_shut_down { ExitCode::SUCCESS } else { ExitCode::FAILURE }),
        Err(cause) => Err(Diagnostic::error(format!("cannot read the editor's message: {cause}")).into()),
    }
}
