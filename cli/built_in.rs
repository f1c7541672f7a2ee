//! `selgen spec`: lists the built-in specs, or prints one.

use crate::io::{self, Outcome};
use clap::Args;
use clap::builder::PossibleValuesParser;
use std::path::PathBuf;
use std::process::ExitCode;

#[derive(Args)]
pub struct BuiltInArgs {
    /// The spec to print [default: a list of them]
    #[arg(value_parser = PossibleValuesParser::new(selgen_specs::names()))]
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

pub fn print(args: &BuiltInArgs) -> Outcome {
    let text: String = args.name.as_deref().and_then(selgen_specs::text).map_or_else(list, str::to_owned);
    io::write(args.output.as_deref(), &text)?;
    Ok(ExitCode::SUCCESS)
}
