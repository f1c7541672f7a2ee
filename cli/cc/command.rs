//! `selgen cc`: a C compiler's command line.

use super::arguments::{Arguments, Item, Stage};
use super::driver::Driver;
use super::failure::Failure;
use super::front_end::FrontEnd;
use super::language::Kind;
use super::{questions, response};
use crate::{host, io, messages, spec};
use clap::Args;
use selgen::{Diagnostic, Diagnostics, Source};
use selgen_backends::Target;
use selgen_backends::target::Tools;
use std::ffi::OsString;
use std::path::Path;
use std::process::ExitCode;

const HELP: &str = "\
Compile and link C and C++, with a C compiler's command line

Usage: selgen cc [--target TARGET | --spec SPEC] [OPTION]... FILE...

Files are C (.c .i), C++ (.cc .cpp .cxx .ii), assembly (.s .S), LLVM IR (.ll), objects and libraries.

Options:
  --target TARGET            A built-in target [default: this machine]
  --spec SPEC                A target's spec
  -E -fsyntax-only -S -c     Stop after preprocessing, checking, compiling or assembling
  -o FILE                    The file to write
  -x LANGUAGE                The language of the files that follow
  -O0 -O1 -O2 -O3            Above -O0, clang's optimiser runs and then selgen's [default: -O0]
  -Os -Oz                    Both optimise for size, and selgen chooses rules by their sizes
  -g                         Give a debugger the source lines
  -fPIC -fPIE                Write position-independent code
  --jobs N                   The most threads to compile on [default: one for each processor, up to 8]
  -I -D -U -include -isystem -std -W -f -M -MM -MD -MMD -MF -MT -MP
                             For clang
  -l -L -Wl, -shared -static -pie -pthread -rdynamic -nostdlib
                             For the linker
  -Wa,                       For the assembler
  @FILE                      Read more arguments from a file
  -v                         Show each command that is run
  --version -dumpmachine -dumpversion -print-search-dirs -print-file-name= -print-prog-name=
                             Print that, and compile nothing
  --message-format FORMAT    How errors and warnings are shown: human or json
  -h, --help                 Print help

SELGEN_CLANG names the clang to use.

Example:
  selgen cc --target m68k -O2 hello.c -o hello
  make CC=\"selgen cc --target m68k\"
";

#[derive(Args)]
#[command(disable_help_flag = true, override_help = HELP)]
pub struct CcArgs {
    /// Options and files, as for gcc or clang
    #[arg(trailing_var_arg = true, allow_hyphen_values = true)]
    words: Vec<OsString>,
}

pub fn cc(args: &CcArgs) -> Result<ExitCode, Failure> {
    let misuse = |error: Diagnostic| {
        io::report(&error);
        Failure::Status(2)
    };
    // clap has dropped a `--` that comes first.
    let dropped: Option<OsString> = std::env::args_os().nth_back(args.words.len()).filter(|word| word == "--");
    let words: Vec<OsString> = dropped.into_iter().chain(response::expand(&args.words)?).collect();
    let arguments: Arguments = Arguments::read(&words).map_err(misuse)?;
    let response_files: usize = io::protected().len();
    if arguments.questions.iter().any(|question| question == "-h" || question == "--help") {
        io::write(None, HELP)?;
        return Ok(ExitCode::SUCCESS);
    }
    let target: Target = target(&arguments).map_err(|errors| match arguments.target {
        Some(_) => errors.into_iter().map(misuse).last().unwrap_or(Failure::Status(2)),
        None => errors.into(),
    })?;
    let mut driver: Driver<'_> = Driver {
        arguments: &arguments,
        target: &target,
        front_end: FrontEnd::new(&target, arguments.jobs),
        spec_files: io::protected().split_off(response_files),
    };
    if !arguments.questions.is_empty() {
        arguments.questions.iter().try_for_each(|question| questions::answer(question, &driver.front_end))?;
        return Ok(ExitCode::SUCCESS);
    } else if arguments.clang.is_verbose {
        messages::relay(questions::banner(&driver.front_end)?.as_bytes());
    }
    // `-Wl,--version` needs no file.
    let has_work = |item: &Item| arguments.stage == Stage::Link || matches!(item, Item::File(..));
    let outputs: usize = arguments.files().filter(|&(_, kind)| kind != Kind::Linked).count();
    if !arguments.items.iter().any(has_work) {
        return match arguments.clang.is_verbose {
            true => Ok(ExitCode::SUCCESS),
            false => Err(misuse(Diagnostic::error("there are no input files"))),
        };
    } else if arguments.output.is_some() && outputs > 1 && ![Stage::Link, Stage::Check].contains(&arguments.stage) {
        return Err(misuse(Diagnostic::error("`-o` names one file, but there are several to write")));
    }
    admit(&arguments, &target)?;
    if arguments.stage == Stage::Link {
        let is_llvm = |(path, kind): (&Path, Kind)| kind == Kind::Llvm && io::named(Some(path)).is_some();
        if outputs > 1 && arguments.files().all(is_llvm) {
            let sources: Vec<Source> =
                arguments.files().map(|(path, _)| io::read(Some(path))).collect::<Result<_, _>>()?;
            driver.front_end.program = Some(selgen_ir::llvm::Program::of(sources.iter().map(Source::text)));
        }
        return driver.link().map(|()| ExitCode::SUCCESS);
    }
    let mut status: u8 = 0;
    for (path, kind) in arguments.files() {
        match driver.process(path, kind) {
            Ok(()) => {}
            Err(Failure::Status(passed_on)) => status = passed_on,
            Err(Failure::Errors(errors)) => {
                errors.iter().for_each(io::report);
                status = 1;
            }
        }
    }
    Ok(ExitCode::from(status))
}

fn target(arguments: &Arguments) -> Result<Target, Diagnostics> {
    let name: &str = match (&arguments.spec, &arguments.target) {
        (Some(path), _) => return Target::new(&spec::load(path)?),
        (None, None) => return Ok(host::target(std::env::consts::OS, std::env::consts::ARCH)?),
        (None, Some(name)) => name,
    };
    // Build systems that take this for clang give a triple.
    let processor: &str = name.split('-').next().filter(|_| name.ends_with("-linux-gnu")).unwrap_or(name);
    selgen_specs::target(processor).ok_or_else(|| {
        let known: String = selgen_specs::target_names().collect::<Vec<&str>>().join(", ");
        let advice: String = format!("there are {known}; `--spec` takes any other");
        Diagnostic::error(format!("`{name}` is no built-in target")).help(advice).into()
    })
}

/// Refuses the flags that cannot be honoured and the files that cannot be read, and keeps those from being replaced.
fn admit(arguments: &Arguments, target: &Target) -> Result<(), Diagnostics> {
    let mut errors: Vec<Diagnostic> = arguments.refused.errors();
    let Tools { build, assemble, link, c, clang, .. } = target.tools();
    let commands = build.iter().chain(assemble).chain(link).chain(c);
    let mut own: Vec<&str> = commands.flat_map(|command| command.plain_arguments()).collect();
    let width: String = format!("-m{}", 8 * target.layout().pointer_size);
    own.extend(clang.iter().flatten().map(String::as_str).chain([&*width]));
    for flag in arguments.machine.iter().filter(|flag| !own.contains(&flag.as_str())) {
        let reason: String = format!("`{}` decides which instructions are used, and how calls are made", target.name());
        if flag.starts_with("-march=") || flag.starts_with("-mcpu=") {
            io::report(&Diagnostic::warning(format!("`{flag}` has no effect")).help(reason));
        } else {
            errors.push(Diagnostic::error(format!("`{flag}` is not supported")).help(reason));
        }
    }
    for path in arguments.files().filter_map(|(path, _)| io::named(Some(path))) {
        errors.extend(path.metadata().err().map(|cause| io::unreadable(&path.display().to_string(), &cause)));
        io::protect(path);
    }
    for (path, _) in arguments.files() {
        let flags: Vec<OsString> = arguments.flags_for(path).dependencies;
        flags.windows(2).filter(|pair| pair[0] == "-MF").try_for_each(|pair| io::admit_output(pair[1].as_ref()))?;
    }
    if errors.is_empty() { Ok(()) } else { Err(errors.into()) }
}
