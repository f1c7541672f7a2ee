//! `selgen spec`: lists the built-in specs, or prints one.

use crate::io::{self, Outcome};
use clap::{Args, ValueHint};
use selgen::Diagnostic;
use std::path::PathBuf;
use std::process::ExitCode;

#[derive(Args)]
pub struct BuiltInArgs {
    /// The spec to print [default: a list of them]
    #[arg(value_hint = ValueHint::Other)]
    name: Option<String>,
    /// The file to write [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
}

/// A line for each spec, with the title of its page.
fn list() -> String {
    let width: usize = selgen_specs::names().map(str::len).max().unwrap_or(0);
    let line = |name: &str| {
        let title: &str = selgen_specs::text(name).and_then(|text| text.lines().next()).unwrap_or_default();
        format!("{name:width$}  {}\n", title.trim_start_matches("# "))
    };
    selgen_specs::names().map(line).collect()
}

fn text(name: &str) -> Result<&'static str, Diagnostic> {
    selgen_specs::text(name).ok_or_else(|| {
        Diagnostic::error(format!("no built-in spec is called `{name}`"))
            .suggest(name.trim_end_matches(".md"), selgen_specs::names())
            .help(format!("there are {}", selgen_specs::names().collect::<Vec<&str>>().join(", ")))
    })
}

pub fn print(args: &BuiltInArgs) -> Outcome {
    match &args.name {
        Some(name) => io::write(args.output.as_deref(), text(name)?)?,
        None => io::write(args.output.as_deref(), &list())?,
    }
    Ok(ExitCode::SUCCESS)
}
