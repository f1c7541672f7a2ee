//! How compiling C can fail: with selgen's errors, or with the status of a tool that has shown its own.

use crate::io::Outcome;
use selgen::{Diagnostic, Diagnostics, Source};
use selgen_ir::SourceFiles;
use std::ffi::OsStr;
use std::path::Path;
use std::process::{ExitCode, ExitStatus};

pub enum Failure {
    Errors(Diagnostics),
    Status(u8),
}

impl From<Diagnostics> for Failure {
    fn from(errors: Diagnostics) -> Failure {
        Failure::Errors(errors)
    }
}

impl From<Diagnostic> for Failure {
    fn from(error: Diagnostic) -> Failure {
        Failure::Errors(error.into())
    }
}

/// Passes on the status of a tool that has failed. One that a signal has ended has said nothing of it.
pub fn passed_on(tool: &OsStr, status: ExitStatus) -> Result<(), Failure> {
    match status.code() {
        Some(0) => Ok(()),
        Some(code) => Err(Failure::Status(u8::try_from(code).unwrap_or(1))),
        None => Err(Diagnostic::error(format!("`{}` ended with {status}", tool.display())).into()),
    }
}

pub fn outcome(result: Result<ExitCode, Failure>) -> Outcome {
    result.or_else(|failure| match failure {
        Failure::Errors(errors) => Err(errors),
        Failure::Status(status) => Ok(ExitCode::from(status)),
    })
}

/// The text of a file that lines count in, such as a header, if it is not among `sources` and can be read.
pub fn unread_source(name: &str, sources: &[Source]) -> Option<Source> {
    let is_unread: bool = !sources.iter().any(|source| source.name() == name) && Path::new(name).is_file();
    Some(Source::from_bytes(name, &is_unread.then(|| std::fs::read(name).ok())??))
}

/// An error at a line of a module, which shows the line even if only clang has read its file.
pub fn error_at(message: &str, line: u32, files: &SourceFiles, sources: &[Source]) -> Diagnostic {
    match unread_source(files.locate(line).0, sources) {
        Some(source) => files.error(message, line, &[source]),
        None => files.error(message, line, sources),
    }
}
