//! `selgen gen`: writes a matcher's source code.

use crate::io::{self, Outcome};
use crate::spec::{Engine, SpecArgs};
use clap::{Args, ValueEnum};
use selgen::Spec;
use std::path::PathBuf;
use std::process::ExitCode;

#[derive(Clone, Copy, Default, ValueEnum)]
enum Language {
    #[default]
    Rust,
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
}

pub fn generate(args: &GenArgs) -> Outcome {
    let spec: Spec = Spec::from_grammar(args.spec.grammar()?)?;
    let code: String = match args.lang {
        Language::Rust => spec.rust(args.engine.into())?,
    };
    io::write(args.output.as_deref(), &code)?;
    Ok(ExitCode::SUCCESS)
}
