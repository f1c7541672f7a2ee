//! `selgen qbe`: QBE's command line.

use crate::compile::{jobs, read_sources};
use crate::io::{self, Outcome};
use crate::{host, messages, spec};
use selgen::{Diagnostic, Diagnostics, Source};
use selgen_backends::{Level, Options, Target};
use selgen_ir::{Module, SourceFiles};
use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::process::ExitCode;

/// QBE's targets whose objects are not ELF, each with its system.
const REFUSED: [(&str, &str); 3] = [("amd64_apple", "macOS"), ("arm64_apple", "macOS"), ("amd64_win", "Windows")];

#[derive(clap::Args)]
#[command(args_override_self = true)]
pub struct QbeArgs {
    /// Files in QBE's language, which share their symbols; `-` or nothing is standard input
    #[arg(value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Write to this file instead of standard output
    #[arg(short, value_name = "FILE")]
    output: Option<PathBuf>,
    /// amd64_sysv, arm64, rv64, or a built-in target by its own name; `?` prints the default [default: this machine]
    #[arg(short, value_name = "TARGET")]
    target: Option<String>,
    /// A target's spec, by its path or as the name of a built-in one
    #[arg(long)]
    spec: Option<PathBuf>,
    /// Write no assembly, and show the IR on standard error: with `P` as it is read, and with other letters after each pass
    #[arg(short, value_name = "FLAGS")]
    dump: Vec<String>,
    /// How hard to try
    #[arg(short = 'O', value_name = "LEVEL", default_value = "1", value_parser = ["0", "1"])]
    level: String,
    /// The most threads to compile on [default: one for each processor, up to 8]
    #[arg(long, value_name = "N", value_parser = jobs)]
    jobs: Option<NonZeroUsize>,
}

pub fn run(args: &QbeArgs) -> Outcome {
    let name: Option<&str> = args.target.as_deref().filter(|&name| name != "?");
    let target: Target = match (&args.spec, name) {
        // A driver may pass `-t` by itself, so the spec counts.
        (Some(path), _) => Target::new(&spec::load(path)?)?,
        (None, Some(name)) => built_in(name)?,
        (None, None) => host::target(std::env::consts::OS, std::env::consts::ARCH)?,
    };
    if args.target.is_some() && name.is_none() {
        io::write(None, &format!("{}\n", target.qbe_name().unwrap_or(target.name())))?;
    } else {
        compile(args, &target)?;
    }
    Ok(ExitCode::SUCCESS)
}

fn built_in(name: &str) -> Result<Target, Diagnostic> {
    let all = || selgen_specs::target_names().filter_map(selgen_specs::target);
    selgen_specs::target(name).or_else(|| all().find(|target| target.qbe_name() == Some(name))).ok_or_else(|| {
        let mut known: Vec<String> = all().filter_map(|target| target.qbe_name().map(str::to_owned)).collect();
        known.extend(selgen_specs::target_names().map(str::to_owned));
        let message: String = match REFUSED.iter().find(|refused| refused.0 == name) {
            Some((_, system)) => format!("QBE's target `{name}` is not supported: selgen writes no code for {system}"),
            None => format!("unknown target `{name}`"),
        };
        Diagnostic::error(message).help(format!("the targets are {}, and any spec with `--spec`", known.join(", ")))
    })
}

fn compile(args: &QbeArgs, target: &Target) -> Result<(), Diagnostics> {
    let sources: Vec<Source> = read_sources(&args.files)?;
    let module: Module = selgen_ir::qbe::read(&sources, &target.qbe_options())?;
    let files: SourceFiles = module.source_files();
    let located = |error: selgen_backends::Error| files.error(error.message(), error.line().unwrap_or(0), &sources);
    let flags: Vec<u8> = args.dump.concat().bytes().filter(u8::is_ascii_alphabetic).collect();
    if !flags.is_empty() {
        let text: String = match flags.iter().all(|flag| flag.eq_ignore_ascii_case(&b'P')) {
            true => module.to_string(),
            false => selgen_backends::pipeline::show_passes(module, target).map_err(located)?,
        };
        messages::relay(text.as_bytes());
        return Ok(());
    }
    let mut options: Options = Options::default();
    options.level = if args.level == "0" { Level::O0 } else { Level::O1 };
    options.jobs = args.jobs;
    // The files beyond the inputs are those in which `dbgloc` names a line.
    options.debug = files.names().len() > sources.len() && target.has_debugging();
    let assembly: String = selgen_backends::compile(module, target, &options).map_err(located)?;
    Ok(io::write(args.output.as_deref(), &assembly)?)
}
