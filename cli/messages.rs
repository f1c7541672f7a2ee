//! Shows errors and warnings on standard error, for people or for editors.

use crate::io::{Outcome, stdout_failed};
use clap::ValueEnum;
use clap::error::ErrorKind;
use selgen_source::{Diagnostic, Severity, Span, encode};
use serde_json::{Value, json};
use std::ffi::OsString;
use std::io::{self, Write};
use std::process::ExitCode;
use std::sync::LazyLock;

#[derive(Clone, Copy, Default, PartialEq, Eq, ValueEnum)]
pub enum Format {
    /// With source lines, and in colour on a terminal
    #[default]
    Human,
    /// One JSON object a line
    Json,
}

pub const FLAG: &str = "--message-format";

/// It is read before the other arguments are, since a mistake in those is a message too.
static FORMAT: LazyLock<Format> = LazyLock::new(|| {
    let arguments: Vec<OsString> = std::env::args_os().take_while(|argument| argument != "--").collect();
    let is_json = |pair: &[OsString]| (pair[0] == FLAG && pair[1] == "json") || pair[1] == *format!("{FLAG}=json");
    if arguments.windows(2).any(is_json) { Format::Json } else { Format::Human }
});

/// Whether messages are shown in colour.
pub fn has_colour() -> bool {
    *FORMAT == Format::Human && anstream::AutoStream::choice(&io::stderr()) != anstream::ColorChoice::Never
}

pub fn report(diagnostic: &Diagnostic) {
    let text: String = match *FORMAT {
        Format::Human => diagnostic.render(has_colour()) + "\n\n",
        Format::Json => format!("{}\n", object(diagnostic)),
    };
    // There is nowhere left to report a failure to report.
    _ = io::stderr().write_all(text.as_bytes());
}

/// A number with its noun.
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// Shows text that is no diagnostic, such as what an assembler has printed.
pub fn relay(said: &[u8]) {
    if *FORMAT == Format::Human || said.is_empty() {
        _ = io::stderr().write_all(said);
        return;
    }
    let mut note: Value = object(&Diagnostic::warning(String::from_utf8_lossy(said).trim_end()));
    (note["severity"], note["rendered"]) = (json!("note"), note["message"].clone());
    _ = io::stderr().write_all(format!("{note}\n").as_bytes());
}

/// Shows a command that is about to run, as a shell would take it.
pub fn show_command(command: &std::process::Command) {
    let quoted = |word: &std::ffi::OsStr| match word.to_string_lossy() {
        word if !word.is_empty() && word.chars().all(|c| c.is_ascii_alphanumeric() || "-_=+,./:".contains(c)) => {
            format!(" {word}")
        }
        word => format!(" '{}'", word.replace('\'', r"'\''")),
    };
    let line: String = [command.get_program()].into_iter().chain(command.get_args()).map(quoted).collect();
    relay(format!("{line}\n").as_bytes());
}

/// Ends a command whose options do not go together.
pub fn misuse(cause: &str) -> Outcome {
    usage(&clap::Error::raw(ErrorKind::ArgumentConflict, format!("{cause}\n")))
}

/// Shows help, the version or a mistake in the arguments.
pub fn usage(error: &clap::Error) -> Outcome {
    if !error.use_stderr() {
        error.print().or_else(stdout_failed)?;
    } else if *FORMAT == Format::Json {
        let text: String = error.render().to_string();
        let mut paragraphs = text.trim_start_matches("error: ").split("\n\n").map(str::trim);
        let cause: Vec<&str> = paragraphs.next().unwrap_or_default().split_whitespace().collect();
        report(&paragraphs.fold(Diagnostic::error(cause.join(" ")), Diagnostic::help));
    } else {
        _ = error.print();
    }
    Ok(ExitCode::from(error.exit_code() as u8))
}

fn object(diagnostic: &Diagnostic) -> Value {
    let with_text = |(span, text): (&Span, &str)| {
        let mut label: Value = place(Some(span));
        label["message"] = readable(text);
        label
    };
    let mut object: Value = place(diagnostic.span());
    object["severity"] = json!(if diagnostic.severity() == Severity::Error { "error" } else { "warning" });
    object["message"] = readable(diagnostic.message());
    object["labels"] = diagnostic.labels().map(with_text).collect();
    object["help"] = diagnostic.advice().map(readable).collect();
    object["rendered"] = readable(&diagnostic.render(false));
    object
}

/// Lines and columns count from 1, columns in characters, and the end lies just past the last character.
fn place(span: Option<&Span>) -> Value {
    let end: Option<Span> = span.map(|span| span.source().span(span.range().end..span.range().end));
    json!({
        "file": span.map(|span| span.source().name()),
        "line": span.map(Span::line),
        "column": span.map(Span::column),
        "end_line": end.as_ref().map(Span::line),
        "end_column": end.as_ref().map(Span::column),
    })
}

/// Bytes of the input that were not UTF-8 become replacement characters.
fn readable(text: &str) -> Value {
    json!(String::from_utf8_lossy(&encode(text)))
}
