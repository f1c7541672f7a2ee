//! `selgen gen`: writes a matcher's source code.

use crate::io::{self, Outcome};
use crate::messages;
use crate::spec::{Engine, SpecArgs};
use clap::{Args, ValueEnum};
use selgen::Spec;
use selgen::generate::c;
use std::path::PathBuf;
use std::process::ExitCode;

#[derive(Clone, Copy, Default, ValueEnum)]
enum Language {
    /// Rust, with no dependencies
    #[default]
    Rust,
    /// C99, which also compiles as C++
    C,
}

#[derive(Args)]
pub struct GenArgs {
    #[command(flatten)]
    spec: SpecArgs,
    /// The file to write [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// The language to write it in
    #[arg(long, value_enum, default_value_t)]
    lang: Language,
    /// How the matcher finds its covers. Every engine finds the same ones
    #[arg(long, value_enum, default_value_t)]
    engine: Engine,
    /// What the names of a C matcher start with, before an underscore [default: burm]
    #[arg(long, value_parser = prefix)]
    prefix: Option<String>,
}

fn prefix(text: &str) -> Result<String, &'static str> {
    if c::is_prefix(text) { Ok(text.to_owned()) } else { Err("it cannot start a name in C") }
}

pub fn generate(args: &GenArgs) -> Outcome {
    if args.prefix.is_some() && !matches!(args.lang, Language::C) {
        return messages::misuse("`--prefix` is only for `--lang c`");
    }
    let spec: Spec = crate::spec::checked(args.spec.grammar()?)?;
    let code: String = match args.lang {
        Language::Rust => spec.rust(args.engine.into())?,
        Language::C => c::matcher(&spec, args.engine.into(), args.prefix.as_deref().unwrap_or(c::PREFIX))?,
    };
    io::write(args.output.as_deref(), &code)?;
    Ok(ExitCode::SUCCESS)
}
