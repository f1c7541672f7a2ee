//! The commands for iburg and lburg descriptions.

use crate::io::{self, Outcome};
use crate::messages::{FLAG, Format};
use crate::spec;
use selgen::generate::c::{self, Options, Recalc, Tool};
use selgen::grammar::Grammar;
use selgen::{Diagnostic, Engine, Source, Spec};
use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Stand in for iburg, with its flags and its output's interface
    #[command(disable_help_flag = true)]
    Iburg(ToolArgs),
    /// Stand in for lcc's lburg, with its flags and its output's interface
    #[command(disable_help_flag = true)]
    Lburg(ToolArgs),
    /// Rewrite an iburg or lburg description as a native spec
    #[command(after_help = "Example:\n  selgen convert mips.md -o mips.sel")]
    Convert(ConvertArgs),
}

/// Those tools' flags, such as `-maxcost=N`, are not of a kind that clap reads.
#[derive(clap::Args)]
pub struct ToolArgs {
    /// The tool's own flags, input and output. `--help` lists them
    #[arg(trailing_var_arg = true, allow_hyphen_values = true)]
    arguments: Vec<OsString>,
}

#[derive(clap::Args)]
pub struct ConvertArgs {
    /// The description [default: standard input]
    file: Option<PathBuf>,
    /// The file to write [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
}

/// What a tool's command line asks for.
enum Request {
    Generate(Options, Vec<PathBuf>),
    Print(String),
}

pub fn run(command: &Command) -> Outcome {
    match command {
        Command::Iburg(args) => stand_in(Tool::Iburg, &args.arguments),
        Command::Lburg(args) => stand_in(Tool::Lburg, &args.arguments),
        Command::Convert(args) => convert(args),
    }
}

/// The process's arguments. Under the name `iburg`, `lburg` or `qbe`, they are that command's.
pub fn arguments() -> Vec<OsString> {
    let mut arguments: Vec<OsString> = std::env::args_os().collect();
    let program: Option<&OsStr> = arguments.first().and_then(|path| Path::new(path).file_stem());
    let called = |tool: &&str| program.is_some_and(|name| name.eq_ignore_ascii_case(tool));
    if let Some(tool) = [Tool::Iburg.name(), Tool::Lburg.name(), "qbe"].into_iter().find(called) {
        arguments.splice(..1, ["selgen".into(), tool.into()]);
    }
    arguments
}

fn usage(tool: Tool) -> String {
    let own: &str = if tool == Tool::Iburg { " [-I] [-maxcost=N]" } else { " [--recalc free|all]" };
    format!("usage: {} [-T] [-p PREFIX]{own} [--engine dp|burs] [INPUT [OUTPUT]]", tool.name())
}

fn help(tool: Tool) -> String {
    let own: &str = match tool {
        Tool::Iburg => concat!(
            "  -I             add the tables of names, rules and costs\n",
            "  -maxcost=N     take N as the infinite cost [default: 32767]\n"
        ),
        Tool::Lburg => concat!(
            "  --recalc all   let a temporary's reader take over its value's whole state, as gigatron-lcc does,\n",
            "                 and not just what costs nothing [default: free]\n"
        ),
    };
    let prefix: String = Options::new(tool).prefix;
    format!(
        "{}\n\nWrites the C matcher for a description. A file that is missing or `-` is a standard stream.\n\n  \
         -T             call PREFIX_trace at each comparison\n  \
         -p PREFIX      start each name with PREFIX and an underscore [default: {}]\n{own}  \
         --engine burs  use a tree automaton: faster, but states hold no costs [default: dp]\n  \
         {FLAG} json\n                 give each message as one JSON object on a line\n\n\
         Example:\n  selgen {} machine.md machine.c\n",
        usage(tool),
        if prefix.is_empty() { "empty" } else { &prefix },
        tool.name()
    )
}

fn request(tool: Tool, arguments: &[OsString]) -> Result<Request, String> {
    let (mut options, mut files): (Options, Vec<PathBuf>) = (Options::new(tool), Vec::new());
    let mut rest = arguments.iter();
    while let Some(argument) = rest.next() {
        let text: String = argument.to_string_lossy().into_owned();
        let (flag, attached): (&str, Option<String>) = match text.split_once('=') {
            Some((flag @ (FLAG | "--engine" | "--recalc"), value)) => (flag, Some(value.to_owned())),
            _ => (&text, None),
        };
        let next = || rest.next().map(|value| value.to_string_lossy().into_owned());
        let value = || attached.or_else(next).ok_or(format!("`{text}` needs a value"));
        match flag {
            "-h" | "--help" => return Ok(Request::Print(help(tool))),
            "--version" => return Ok(Request::Print(format!("selgen {}\n", env!("CARGO_PKG_VERSION")))),
            // `messages` has seen to a format that is known.
            FLAG => _ = choice::<Format>("format", &value()?)?,
            "-T" => options.trace = true,
            "-I" if tool == Tool::Iburg => options.tables = true,
            "-p" => options.prefix = value()?,
            "--engine" => options.engine = choice::<spec::Engine>("engine", &value()?)?.into(),
            "--recalc" if tool == Tool::Lburg => options.recalc = recalc(&value()?)?,
            flag if let Some(prefix) = flag.strip_prefix("-p") => options.prefix = prefix.to_owned(),
            flag if let (Tool::Iburg, Some(number)) = (tool, flag.strip_prefix("-maxcost=")) => {
                let cost: Option<u32> = number.parse().ok().filter(|cost| (1..=Options::MOST_COST).contains(cost));
                options.max_cost = Some(cost.ok_or(format!("`-maxcost` takes 1 to {}", Options::MOST_COST))?);
            }
            flag if flag.starts_with('-') && flag != "-" => return Err(format!("unknown flag `{text}`")),
            _ => files.push(argument.into()),
        }
    }
    if !c::is_prefix(&options.prefix) {
        return Err(format!("`{}` cannot start a name in C", options.prefix));
    }
    match options.engine {
        Engine::OnDemand => return Err("the `on-demand` engine is for `selgen gen --lang c`".to_owned()),
        Engine::Burs if options.trace => return Err("`-T` traces costs, which only the `dp` engine has".to_owned()),
        _ if options.trace => options.engine = Engine::Dp,
        _ => {}
    }
    Ok(Request::Generate(options, files))
}

fn choice<T: clap::ValueEnum>(what: &str, name: &str) -> Result<T, String> {
    T::from_str(name, false).map_err(|_| format!("unknown {what} `{name}`"))
}

fn recalc(name: &str) -> Result<Recalc, String> {
    match name {
        "free" => Ok(Recalc::Free),
        "all" => Ok(Recalc::All),
        _ => Err(format!("`--recalc` takes `free` or `all`, not `{name}`")),
    }
}

/// Wrong usage ends with status 1, as it does in the tools themselves.
fn stand_in(tool: Tool, arguments: &[OsString]) -> Outcome {
    match request(tool, arguments).map_err(|cause| Diagnostic::error(cause).help(usage(tool)))? {
        Request::Print(text) => io::write(None, &text)?,
        Request::Generate(options, files) => {
            let [input, output]: [Option<&Path>; 2] = [0, 1].map(|index| files.get(index).map(PathBuf::as_path));
            if let Some(extra) = files.get(2) {
                io::report(&Diagnostic::warning(format!("ignoring the arguments from `{}` on", extra.display())));
            }
            let (code, warnings): (String, Vec<Diagnostic>) = c::drop_in(&io::read(input)?, &options)?;
            warnings.iter().for_each(io::report);
            io::write(output, &code)?;
        }
    }
    Ok(ExitCode::SUCCESS)
}

fn convert(args: &ConvertArgs) -> Outcome {
    let source: Source = io::read(args.file.as_deref())?;
    let spec: Spec = Spec::from_grammar(Grammar::read_burg(&source)?)?;
    let (text, losses): (String, Vec<Diagnostic>) = spec.grammar().converted()?;
    losses.iter().for_each(io::report);
    io::write(args.output.as_deref(), &text)?;
    Ok(ExitCode::SUCCESS)
}
