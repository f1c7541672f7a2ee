//! The `compile` and `run` commands.

use crate::cc::{self, Failure, Flags, FrontEnd, InlineAssembly, Language, Reach};
use crate::io::{self, Outcome};
use crate::toolchain::{self, Program, Workspace};
use crate::{host, messages, spec};
use clap::builder::PossibleValuesParser;
use clap::{Args, ValueEnum};
use selgen::{Diagnostic, Diagnostics, Source};
use selgen_backends::{Options, Stats, Target};
use selgen_ir::{Interpreter, Module, RunError, SourceFiles, leader, qbe};
use std::collections::HashMap;
use std::ffi::OsString;
use std::io::{BufWriter, Write};
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

#[derive(Clone, Copy, ValueEnum)]
enum Level {
    /// Variables stay in the frame, and no passes run
    #[value(name = "0")]
    Plain,
    /// Variables live in registers, and the trees are improved first
    #[value(name = "1", alias = "2")]
    Optimised,
    /// Likewise, but for small code: rules are chosen by their sizes, and no pass makes the code larger
    #[value(name = "s")]
    Small,
    /// The same, and clang too gives up all speed for size
    #[value(name = "z")]
    Smallest,
}

#[derive(Clone, Copy, ValueEnum)]
enum Frames {
    /// Through a global array of the newest frame on each level
    Display,
    /// Through a link in each frame to the one around it
    StaticChain,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Emit {
    /// Assembly
    Asm,
    /// The tree IR as it is read, which `compile` takes too
    Ir,
    /// The IR after each pass of -O1
    Passes,
    /// Each tree with its Sethi-Ullman numbers, and each condition with its true and false labels
    Order,
}

/// What `compile` and `run` share.
#[derive(Args)]
struct ProgramArgs {
    /// C, C++, Leader or IR, which are linked if there are several; `-` or nothing is standard input
    #[arg(value_name = "FILE")]
    files: Vec<PathBuf>,
    /// A built-in target [default: this machine]
    #[arg(long, value_parser = PossibleValuesParser::new(selgen_specs::target_names()))]
    target: Option<String>,
    /// A target's spec, by its path or as the name of a built-in one
    #[arg(long, conflicts_with = "target")]
    spec: Option<PathBuf>,
    /// How hard to try
    #[arg(short = 'O', value_name = "LEVEL", default_value = "1", overrides_with = "level")]
    level: Level,
    /// A folder in which C and C++ look for headers
    #[arg(short = 'I', value_name = "FOLDER")]
    include: Vec<PathBuf>,
    /// A macro for C and C++
    #[arg(short = 'D', value_name = "NAME[=VALUE]")]
    define: Vec<String>,
    /// A feature for C++ to do without, as in -fno-exceptions
    #[arg(short = 'f', value_name = "FEATURE", value_parser = ["no-exceptions", "no-rtti"])]
    features: Vec<String>,
    /// How nested procedures reach the frames around them
    #[arg(long, default_value = "display")]
    frames: Frames,
    /// Leave out Leader's run-time checks, and let its local variables start undefined
    #[arg(long, overrides_with_all = ["checks", "no_checks"])]
    no_checks: bool,
    /// Stop with a message at a division by zero, a wrong index, nil or a real too large for an int [default]
    #[arg(long, overrides_with_all = ["checks", "no_checks"])]
    checks: bool,
    /// Write position-independent code also for m68k, whose usual code is not [default: if there is no `main`]
    #[arg(long, overrides_with_all = ["pic", "no_pic"])]
    pic: bool,
    /// Write the target's usual code even if there is no `main`
    #[arg(long, overrides_with_all = ["pic", "no_pic"])]
    no_pic: bool,
    /// Write line and call-frame directives, so that gdb can step through the source and show a backtrace
    #[arg(short = 'g', long)]
    debug: bool,
    /// The most threads to compile on [default: one for each processor, up to 8]
    #[arg(long, value_name = "N", overrides_with = "jobs", value_parser = jobs)]
    jobs: Option<NonZeroUsize>,
}

#[derive(Args)]
#[command(after_help = "Example:\n  selgen compile fib.ldr --target m68k -o fib.s")]
pub struct CompileArgs {
    #[command(flatten)]
    program: ProgramArgs,
    /// What to write
    #[arg(long, default_value = "asm")]
    emit: Emit,
    /// Put each source line and each rule's name beside the instructions
    #[arg(long)]
    annotate: bool,
    /// Say on standard error how often each rule fired, and which never did
    #[arg(long)]
    stats: bool,
    /// Write to this file instead of standard output
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
}

#[derive(Args)]
#[command(after_help = "Example:\n  selgen run fib.ldr --target riscv64\n  selgen run main.ir library.ldr -- one two")]
pub struct RunArgs {
    #[command(flatten)]
    program: ProgramArgs,
    /// Run in the IR interpreter, which always checks and needs no other tools
    #[arg(long, conflicts_with_all = ["target", "spec", "link", "debug", "keep"])]
    interpret: bool,
    /// A C file or an object to link with; may be given more than once
    #[arg(long, value_name = "FILE")]
    link: Vec<PathBuf>,
    /// Keep the linked program as this file, as for a debugger
    #[arg(long, value_name = "FILE")]
    keep: Option<PathBuf>,
    /// Arguments for the program's `main`
    #[arg(last = true, value_name = "ARG")]
    arguments: Vec<OsString>,
}

/// The files of a program.
struct Files<'f> {
    paths: &'f [PathBuf],
    sources: Vec<Source>,
    /// Whether any is C or LLVM IR.
    has_c: bool,
    /// Whether no other code is linked with them.
    are_all: bool,
    front_end: FrontEnd<'f>,
}

impl<'f> Files<'f> {
    fn read(
        paths: &'f [PathBuf],
        target: &'f Target,
        are_all: bool,
        jobs: Option<NonZeroUsize>,
    ) -> Result<Files<'f>, Diagnostic> {
        let has_c: bool = paths.iter().any(|path| Language::of_c_file(path).is_some() || cc::is_llvm_file(path));
        let (sources, mut front_end): (Vec<Source>, FrontEnd<'f>) = (read_sources(paths)?, FrontEnd::new(target, jobs));
        if paths.len() > 1 && paths.iter().all(|path| cc::is_llvm_file(path)) {
            front_end.program = Some(selgen_ir::llvm::Program::of(sources.iter().map(Source::text)));
        }
        Ok(Files { paths, sources, has_c, are_all, front_end })
    }
}

pub fn compile(args: &CompileArgs) -> Result<ExitCode, Failure> {
    if args.emit != Emit::Asm && (args.annotate || args.stats) {
        return Ok(messages::misuse("`--annotate` and `--stats` describe assembly, so they need `--emit asm`")?);
    }
    let target: Target = args.program.target()?;
    let read: Files<'_> = Files::read(&args.program.files, &target, false, args.program.jobs)?;
    let (text, stats): (String, Option<Stats>) = read.front_end.with_all_lines(|| emit(args, &read))?;
    io::write(args.output.as_deref(), &text)?;
    if let Some(stats) = stats {
        messages::relay(stats.to_string().as_bytes());
    }
    Ok(ExitCode::SUCCESS)
}

fn emit(args: &CompileArgs, read: &Files<'_>) -> Result<(String, Option<Stats>), Failure> {
    let (target, module): (&Target, Module) = (read.front_end.target, args.program.module(read, &[])?);
    let (files, mut sources): (SourceFiles, Vec<Source>) = (module.source_files(), read.sources.clone());
    if read.has_c && (args.annotate || args.emit == Emit::Order) {
        sources.extend(files.names().filter_map(|name| cc::unread_source(name, &read.sources)));
    }
    let mut options: Options = args.program.options(&sources);
    options.annotate = args.annotate;
    let mut stats: Option<Stats> = None;
    let write = |module: Module| match args.emit {
        Emit::Ir => Ok(module.to_string()),
        Emit::Passes if options.level == selgen_backends::Level::Os => {
            selgen_backends::pipeline::show_passes(module, target.for_size())
        }
        Emit::Passes => selgen_backends::pipeline::show_passes(module, target),
        Emit::Order => selgen_backends::show_order(module, target, &options),
        Emit::Asm if args.stats => {
            selgen_backends::compile_with_stats(module, target, &options).map(|(text, found)| {
                stats = Some(found);
                text
            })
        }
        Emit::Asm => selgen_backends::compile(module, target, &options),
    };
    let reach: Reach<'_> = if read.has_c { Reach::of_assembly(&module, target) } else { Reach::Open };
    let text: String = reach.generate(module, write).map_err(|error| located(&error, &files, &sources))?;
    Ok((text, stats))
}

pub fn run(args: &RunArgs) -> Result<ExitCode, Failure> {
    let (paths, arguments): (Vec<PathBuf>, &[OsString]) = match (&args.program.files[..], &args.arguments[..]) {
        // As in any command, `--` may stand before a file whose name starts with a hyphen.
        ([], [file, arguments @ ..]) => (vec![file.into()], arguments),
        (files, arguments) => (files.to_vec(), arguments),
    };
    if args.interpret {
        // C needs some machine's headers, and takes this one's.
        let module: Module = match paths.iter().any(|path| Language::of_c_file(path).is_some()) {
            true => {
                let target: Target = args.program.target()?;
                let mut read: Files<'_> = Files::read(&paths, &target, true, args.program.jobs)?;
                read.front_end.is_interpreted = true;
                args.program.module(&read, &[])?
            }
            false => selgen_ir::read_all_any(&read_sources(&paths)?)?,
        };
        return Ok(interpret(&module, arguments)?);
    }
    let target: Target = args.program.target()?;
    if !arguments.is_empty() {
        toolchain::admit_arguments(&target)?;
    }
    let read: Files<'_> = Files::read(&paths, &target, args.link.is_empty(), args.program.jobs)?;
    let Files { ref sources, has_c, .. } = read;
    let options: Options = args.program.options(sources);
    let reach: Reach<'_> = if has_c && read.are_all { Reach::Whole(&|_| false) } else { Reach::Open };
    let (assembly, inline, files, externs) = read.front_end.with_all_lines(|| {
        let mut module: Module = args.program.module(&read, &args.link)?;
        if args.link.is_empty() {
            module.drop_refused_exports();
        }
        let files: SourceFiles = module.source_files();
        let variables =
            module.globals.iter().filter(|it| !it.symbol.linkage.is_defined()).map(|it| (it.name.clone(), it.line));
        let externs: HashMap<String, u32> =
            module.externs.iter().map(|it| (it.name.clone(), it.line)).chain(variables).collect();
        let inline: InlineAssembly = InlineAssembly::of(&module);
        let assembly: String = reach
            .generate(module, |module| selgen_backends::compile(module, &target, &options))
            .map_err(|error| located(&error, &files, sources))?;
        Ok((assembly, inline, files, externs))
    })?;
    let declared = |symbol: &str| {
        let message: String = format!("`{symbol}` is declared `extern`, but nothing that is linked defines it");
        externs.get(symbol).map(|&line| cc::error_at(&message, line, &files, sources))
    };
    let libraries: Vec<OsString> =
        target.tools().c_driver().filter(|_| has_c && !target.is_bare()).map(cc::support_libraries).unwrap_or_default();
    let prepare = |workspace: &mut Workspace| {
        workspace.link.extend(libraries);
        inline.attach(workspace);
    };
    let mut program: Program<'_> = Program::build(&target, &assembly, &args.link, prepare, &declared)?;
    program.pass(arguments);
    if let Some(path) = &args.keep {
        program.keep(path)?;
    }
    Ok(program.run()?)
}

/// Reads the value of `--jobs`.
pub fn jobs(value: &str) -> Result<NonZeroUsize, &'static str> {
    value.parse().map_err(|_| "`--jobs` takes a number of threads, which is 1 or more")
}

/// With no path, the one source is standard input.
pub fn read_sources(paths: &[PathBuf]) -> Result<Vec<Source>, Diagnostic> {
    let paths = paths.iter().map(PathBuf::as_path).chain(paths.is_empty().then(|| Path::new("-")));
    paths.map(|path| io::read(Some(path))).collect()
}

fn interpret(module: &Module, arguments: &[OsString]) -> Outcome {
    let mut output: BufWriter<std::io::StdoutLock<'_>> = BufWriter::new(std::io::stdout().lock());
    let words = arguments.iter().map(|word| word.as_encoded_bytes());
    let ending: Result<i32, RunError> = Interpreter::new(module).arguments(words).run(&mut output);
    match output.flush().map_err(RunError::Output).and(ending) {
        Ok(status) => Ok(ExitCode::from(status as u8)),
        Err(RunError::Output(cause)) => Ok(io::stdout_failed(cause).map(|()| ExitCode::SUCCESS)?),
        Err(stop) => {
            // The same words as a compiled program's.
            let _ = writeln!(std::io::stderr(), "{stop}");
            Ok(ExitCode::FAILURE)
        }
    }
}

impl ProgramArgs {
    fn target(&self) -> Result<Target, Diagnostics> {
        if let Some(path) = &self.spec {
            return Target::new(&spec::load(path)?);
        }
        match self.target.as_deref().and_then(selgen_specs::target) {
            Some(target) => Ok(target),
            None => Ok(host::target(std::env::consts::OS, std::env::consts::ARCH)?),
        }
    }

    /// The files in `link` may use any export.
    fn module(&self, files: &Files<'_>, link: &[PathBuf]) -> Result<Module, Failure> {
        let Files { paths, sources, has_c, are_all, front_end } = files;
        let mut options: leader::Options = leader::Options::default();
        (options.layout, options.checks) = (front_end.target.layout(), !self.no_checks);
        let read_part = |source: &Source| match qbe::is_qbe(source) {
            true => qbe::read(std::slice::from_ref(source), &front_end.target.qbe_options()),
            false => selgen_ir::read_part(source, &options),
        };
        if !has_c {
            let mut module: Module = match &sources[..] {
                all if !all.iter().any(qbe::is_qbe) => selgen_ir::read_all(all, &options)?,
                [only] => read_part(only)?,
                all => selgen_ir::link(all.iter().map(read_part).collect::<Result<Vec<Module>, Diagnostics>>()?, all)?,
            };
            if sources.len() > 1 && link.is_empty() {
                selgen_backends::keep_roots(&mut module, front_end.target);
            }
            return Ok(module);
        }
        let mut modules: Vec<Module> = Vec::new();
        for (path, source) in paths.iter().zip(sources) {
            modules.push(match Language::of_c_file(path) {
                Some(language) => front_end.translate(path, language, &self.clang_flags(*are_all))?,
                None if cc::is_llvm_file(path) => front_end.read_llvm(source)?,
                None => read_part(source)?,
            });
        }
        cc::link(modules, front_end, sources, link.is_empty())
    }

    fn clang_flags(&self, avoids_exceptions: bool) -> Flags {
        let mut flags: Flags = Flags { avoids_exceptions, ..Flags::default() };
        flags.common.extend(self.features.iter().map(|feature| format!("-f{feature}").into()));
        flags.common.push(["-O0", "-O2", "-Os", "-Oz"][self.level as usize].into());
        flags.common.extend(self.pic.then(|| "-fPIC".into()));
        flags.common.extend(self.include.iter().flat_map(|folder| ["-I".into(), folder.into()]));
        flags.common.extend(self.define.iter().flat_map(|definition| ["-D".into(), definition.into()]));
        flags
    }

    fn options(&self, sources: &[Source]) -> Options {
        let mut options: Options = Options::default();
        options.level = match self.level {
            Level::Plain => selgen_backends::Level::O0,
            Level::Optimised => selgen_backends::Level::O1,
            Level::Small | Level::Smallest => selgen_backends::Level::Os,
        };
        options.frames = match self.frames {
            Frames::Display => selgen_backends::Frames::Display,
            Frames::StaticChain => selgen_backends::Frames::StaticChain,
        };
        options.pic = if self.pic || self.no_pic { Some(self.pic) } else { None };
        options.jobs = self.jobs;
        (options.debug, options.sources) = (self.debug, sources.to_vec());
        options.folder = std::env::current_dir().ok().and_then(|folder| folder.into_os_string().into_string().ok());
        options
    }
}

fn located(error: &selgen_backends::Error, files: &SourceFiles, sources: &[Source]) -> Diagnostic {
    cc::error_at(error.message(), error.line().unwrap_or(0), files, sources)
}
