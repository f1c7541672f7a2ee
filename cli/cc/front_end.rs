//! Runs clang on one file of C or C++, and reads the LLVM IR that it writes.

use super::attributes;
use super::clang::Clang;
use super::classes;
use super::failure::{Failure, passed_on};
use super::language::Language;
use super::libc::Headers;
use super::platform::{self, Platform};
use super::records::{self, Rewritten, Rules};
use super::response;
use crate::toolchain::Workspace;
use crate::{io, messages};
use selgen::{Diagnostic, Source};
use selgen_backends::Target;
use selgen_ir::{Module, llvm};
use std::ffi::OsString;
use std::fs::File;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};

/// What a vendor's clang might otherwise do unasked. A user's flags come after these.
const DEFAULTS: [&str; 5] = [
    "-Qunused-arguments",
    "-fno-stack-protector",
    "-fno-stack-clash-protection",
    "-fcf-protection=none",
    "-ffp-contract=off",
];
/// These come after a user's flags.
const TO_LLVM: [&str; 6] = ["-fno-vectorize", "-fno-slp-vectorize", "-gno-column-info", "-S", "-emit-llvm", "-o-"];

/// A user's flags for clang.
#[derive(Clone, Default)]
pub struct Flags {
    pub common: Vec<OsString>,
    /// Those for a dependency file, which only the run that preprocesses gets.
    pub dependencies: Vec<OsString>,
    /// Whether C++ gets `-fno-exceptions` if it compiles with that. That is right where nothing else can catch one.
    pub avoids_exceptions: bool,
    /// Whether the file is known to have no attributes that must be rewritten.
    pub is_plain: bool,
    /// Whether to show each command.
    pub is_verbose: bool,
}

/// clang, set up for a target when it is first needed.
pub struct FrontEnd<'t> {
    pub target: &'t Target,
    /// Whether its modules are for the interpreter.
    pub is_interpreted: bool,
    /// What is known of the program, if all its files are LLVM IR.
    pub program: Option<llvm::Program>,
    /// The most threads to read LLVM IR on.
    jobs: Option<NonZeroUsize>,
    setup: OnceLock<Result<(Clang, Platform), Diagnostic>>,
    /// Whether a file has been compiled, and whether standard input has, which cannot be read again.
    has_compiled: AtomicBool,
    has_read_input: AtomicBool,
    /// Whether files are being compiled a second time, only to find the line of an error.
    seeks_line: AtomicBool,
}

/// One file on its way through clang.
struct Unit<'u> {
    clang: &'u Clang,
    /// The target's flags, and then the user's.
    common: Vec<OsString>,
    /// The flags for a dependency file.
    dependencies: Vec<OsString>,
    /// The flag for its lines, which errors need whether or not a debugger does.
    lines: &'u str,
    flags: &'u Flags,
    path: &'u Path,
    language: Language,
    workspace: Workspace,
}

/// A path that no program takes for an option or for a file of options.
pub fn operand(path: &Path) -> PathBuf {
    let is_misread: bool = matches!(path.as_os_str().as_encoded_bytes(), [b'-', _, ..] | [b'@', ..]);
    if is_misread { Path::new(".").join(path) } else { path.to_owned() }
}

impl<'t> FrontEnd<'t> {
    pub fn new(target: &'t Target, jobs: Option<NonZeroUsize>) -> FrontEnd<'t> {
        let (setup, has_compiled, has_read_input, seeks_line) = Default::default();
        FrontEnd { target, is_interpreted: false, jobs, program: None, setup, has_compiled, has_read_input, seeks_line }
    }

    pub fn setup(&self) -> Result<&(Clang, Platform), Diagnostic> {
        let set_up = || Clang::find().and_then(|clang| Platform::new(self.target, &clang).map(|it| (clang, it)));
        self.setup.get_or_init(set_up).as_ref().map_err(Diagnostic::clone)
    }

    /// All of clang's flags but those for its input and its output.
    pub fn common_flags(&self, is_cxx: bool, flags: &Flags) -> Result<Vec<OsString>, Diagnostic> {
        let (_, platform): &(Clang, Platform) = self.setup()?;
        let mut all: Vec<OsString> = DEFAULTS.map(OsString::from).to_vec();
        all.extend(messages::has_colour().then(|| "-fcolor-diagnostics".into()));
        all.extend(platform.flags.iter().chain(&flags.common).cloned());
        all.extend(self.is_interpreted.then(platform::interpreted_va_arg).into_iter().flatten());
        // The system's headers are searched after the user's.
        if flags.common.iter().any(|flag| flag == "-nostdinc") {
            return Ok(all);
        }
        if let Some(driver) = platform::driver(self.target).filter(|_| platform.asks_driver) {
            all.extend(platform::header_flags(driver, is_cxx)?);
        }
        all.extend(platform.headers.iter().flat_map(|headers| ["-idirafter".into(), headers.folder.clone().into()]));
        Ok(all)
    }

    /// Does some work that compiles files. Line tables have no lines for variables, so if it fails at no line, it is done
    /// again with all debugging information.
    pub fn with_all_lines<T>(&self, mut work: impl FnMut() -> Result<T, Failure>) -> Result<T, Failure> {
        let first: Result<T, Failure> = work();
        let is_placeless: bool =
            matches!(&first, Err(Failure::Errors(all)) if all.iter().any(|it| it.span().is_none()));
        if !is_placeless || !self.has_compiled.load(Ordering::Relaxed) || self.has_read_input.load(Ordering::Relaxed) {
            return first;
        }
        self.seeks_line.store(true, Ordering::Relaxed);
        let second: Result<T, Failure> = work();
        self.seeks_line.store(false, Ordering::Relaxed);
        if let Err(Failure::Errors(_)) = second { second } else { first }
    }

    /// Prepares to read a file, or standard input for `-`.
    fn unit<'u>(&'u self, path: &'u Path, language: Language, flags: &'u Flags) -> Result<Unit<'u>, Diagnostic> {
        let (clang, platform): &(Clang, Platform) = self.setup()?;
        let mut common: Vec<OsString> = self.common_flags(language.is_cxx(), flags)?;
        let mut dependencies: Vec<OsString> = flags.dependencies.clone();
        if platform.headers.as_ref().is_some_and(Headers::are_temporary) {
            // make would look for them when they are gone, so only the user's headers are listed.
            for flag in common.iter_mut().chain(&mut dependencies).filter(|flag| *flag == "-M" || *flag == "-MD") {
                *flag = if flag == "-M" { "-MM" } else { "-MMD" }.into();
            }
        }
        let lines: &str = if self.seeks_line.load(Ordering::Relaxed) { "-g" } else { "-gline-tables-only" };
        let unit: Unit<'_> =
            Unit { clang, common, dependencies, lines, flags, path, language, workspace: Workspace::new()? };
        if io::named(Some(path)).is_none() {
            // clang may have to read it more than once.
            io::write(Some(&unit.workspace.file("input")), io::read(None)?.text())?;
            self.has_read_input.store(true, Ordering::Relaxed);
        }
        Ok(unit)
    }

    /// Shows clang's messages, and gives what it has written unless it has failed.
    fn finish(&self, output: Output) -> Result<Vec<u8>, Failure> {
        if !self.seeks_line.load(Ordering::Relaxed) {
            messages::relay(&output.stderr);
        }
        // Without the target's C library, clang finds a part of this machine's, or none.
        let said = String::from_utf8_lossy(&output.stderr);
        if ["'bits/", "'gnu/stubs", "'stdio.h'"].iter().any(|start| said.contains(start))
            && said.contains("file not found")
        {
            let package: Option<&String> = platform::driver(self.target).and_then(|driver| driver.package.as_ref());
            let warning: Diagnostic = Diagnostic::warning("the headers of the target's C library may be missing");
            package.inspect(|it| io::report(&warning.help(format!("on Debian or Ubuntu: apt install {it}"))));
        }
        passed_on(&self.setup()?.0.program, output.status).map(|()| output.stdout)
    }

    /// Preprocesses a file of the language that `-x` calls so.
    pub fn preprocess(&self, path: &Path, language: &str, flags: &Flags) -> Result<String, Failure> {
        let nearest: Language = if language.starts_with("c++") { Language::Cxx } else { Language::C };
        let unit: Unit<'_> = self.unit(path, nearest, flags)?;
        let output: Output = unit.run(unit.on_source_as(language)?.args(&unit.dependencies).args(["-E", "-o-"]))?;
        Ok(selgen_source::decode_utf8(&self.finish(output)?))
    }

    /// Runs clang on a unit, with flags that say what to make of it.
    fn compile(&self, unit: &Unit<'_>, ending: &[&str]) -> Result<Output, Diagnostic> {
        match self.setup()?.1.records {
            None if unit.flags.is_plain || !self.target.is_bare() && !self.target.has_handlers() => {
                unit.run(unit.on_source()?.args(&unit.dependencies).args(ending))
            }
            rules => unit.compile_rewritten(rules, ending),
        }
    }

    /// Shows a file's warnings and errors, and makes nothing of it.
    pub fn check(&self, path: &Path, language: Language, flags: &Flags) -> Result<(), Failure> {
        self.finish(self.compile(&self.unit(path, language, flags)?, &["-fsyntax-only"])?).map(drop)
    }

    /// Compiles a file. clang's warnings and errors go to standard error.
    pub fn translate(&self, path: &Path, language: Language, flags: &Flags) -> Result<Module, Failure> {
        let mut unit: Unit<'_> = self.unit(path, language, flags)?;
        let ending: Vec<&str> = [&[unit.lines], &TO_LLVM[..]].concat();
        let avoids_exceptions: bool = flags.avoids_exceptions && language.is_cxx();
        unit.common.extend(avoids_exceptions.then(|| "-fno-exceptions".into()));
        let mut output: Output = self.compile(&unit, &ending)?;
        if avoids_exceptions && !output.status.success() {
            // A `throw` is then refused only if it can be reached.
            unit.common.pop();
            output = self.compile(&unit, &ending)?;
        }
        let text: Vec<u8> = self.finish(output)?;
        self.has_compiled.store(true, Ordering::Relaxed);
        let source: Source = Source::from_bytes(format!("{} (as LLVM IR)", path.display()), &text);
        let mut options: llvm::Options = self.target.llvm_options();
        options.jobs = self.jobs;
        let platform: &Platform = &self.setup()?.1;
        options.has_unclassified_results = platform.is_foreign_abi;
        (options.is_interpreted, options.is_corrected) = (self.is_interpreted, true);
        if let Some(classifier) = platform.classifier()
            && language.is_cxx()
            && classes::are_needed(source.text())
        {
            let other: String = unit.classify(classifier)?;
            options.classes = Some(classes::in_memory(source.text(), &other).map(str::to_owned).collect());
        }
        Ok(llvm::read(&source, &options)?)
    }

    /// Reads LLVM IR for the target.
    pub fn read_llvm(&self, source: &Source) -> Result<Module, Failure> {
        let mut options: llvm::Options = self.target.llvm_options();
        options.jobs = self.jobs;
        (options.is_interpreted, options.program) = (self.is_interpreted, self.program.clone());
        Ok(llvm::read(source, &options)?)
    }
}

impl Unit<'_> {
    fn on_source(&self) -> Result<Command, Diagnostic> {
        self.on_source_as(self.language.name())
    }

    fn on_source_as(&self, language: &str) -> Result<Command, Diagnostic> {
        let mut command: Command = self.clang.command();
        command.args(&self.common).args(["-Xclang", "-header-include-file", "-Xclang"]).arg(self.included());
        // CMake and Meson read the folders of headers from what `-v` says.
        command.args(self.flags.is_verbose.then_some("-v")).args(["-x", language]);
        // clang passes the file's bare name to itself, and would read `x.c` for the arguments of `@x.c`.
        match self.path.file_name().and_then(response::file_of) {
            Some(_) => command.arg("-include").arg(operand(self.path)).arg("-"),
            None => command.arg(operand(self.path)),
        };
        if io::named(Some(self.path)).is_none() {
            command.stdin(File::open(self.workspace.file("input")).map_err(|cause| io::unreadable("<stdin>", &cause))?);
        }
        Ok(command)
    }

    /// Where clang lists the headers that it has read.
    fn included(&self) -> PathBuf {
        self.workspace.file("included")
    }

    /// Where the rewritten text is. Its line markers name the source.
    fn rewritten(&self) -> PathBuf {
        self.workspace.file("unit.i")
    }

    fn on_rewritten(&self) -> Command {
        let mut command: Command = self.clang.command();
        // The line markers are an extension that `-pedantic` would warn of.
        command.args(&self.common).args(["-Wno-gnu-line-marker", "-x", self.language.preprocessed().name()]);
        command.arg(self.rewritten());
        command
    }

    fn run(&self, command: &mut Command) -> Result<Output, Diagnostic> {
        if self.flags.is_verbose {
            messages::show_command(command);
        }
        let output: Output = self.clang.output(command)?;
        for line in std::fs::read(self.included()).unwrap_or_default().split(|&byte| byte == b'\n') {
            io::protect(response::from_bytes(line).as_ref());
        }
        Ok(output)
    }

    /// The unoptimised IR of the same text for the triple that these flags choose.
    fn classify(&self, classifier: &[&str]) -> Result<String, Diagnostic> {
        if !self.rewritten().exists() {
            io::write_bytes(Some(&self.rewritten()), &self.run(self.on_source()?.args(["-w", "-E", "-o-"]))?.stdout)?;
        }
        let is_portable = |flag: &&OsString| !flag.as_encoded_bytes().starts_with(b"-mcpu=");
        let mut command: Command = self.clang.command();
        command.args(self.common.iter().filter(is_portable)).args(classifier).args(TO_LLVM);
        command.args(["-w", "-Xclang", "-disable-llvm-passes", "-x", self.language.preprocessed().name()]);
        let output: Output = self.run(command.arg(self.rewritten()))?;
        if output.status.success() {
            return Ok(selgen_source::decode_utf8(&output.stdout));
        }
        let message: String =
            format!("cannot tell which classes of `{}` are returned in registers", self.path.display());
        let said = String::from_utf8_lossy(&output.stderr);
        Err(Diagnostic::error(message)
            .help(format!("for that it is also compiled with `{}`, where clang says:", classifier.join(" ")))
            .help_if(said.lines().find(|line| line.contains("error")))
            .help("move that code to a file in which no function returns a class"))
    }

    /// Preprocesses, rewrites the attributes of firmware, gives the records the target's layout, and compiles that.
    fn compile_rewritten(&self, rules: Option<Rules>, ending: &[&str]) -> Result<Output, Diagnostic> {
        let mut said: Vec<u8> = Vec::new();
        let preprocessed: Source = if self.language == self.language.preprocessed() {
            let path: PathBuf = io::named(Some(self.path)).map_or_else(|| self.workspace.file("input"), Path::to_owned);
            io::read(Some(&path))?
        } else {
            let output: Output = self.run(self.on_source()?.args(&self.dependencies).args(["-E", "-o-"]))?;
            if !output.status.success() {
                return Ok(output);
            }
            said = output.stderr;
            Source::from_bytes(self.path.display().to_string(), &output.stdout)
        };
        let annotated: Option<String> = attributes::rewrite(preprocessed.text(), self.language.is_cxx())?;
        // In C++, the rewriting gives some `extern` variables a value.
        let ending: &[&str] = &[ending, annotated.as_ref().map_or(&[], |_| &["-Wno-extern-initializer"])].concat();
        let source: &str = annotated.as_deref().unwrap_or(preprocessed.text());
        let Some(rules) = rules else {
            if annotated.is_none() {
                return self.run(self.on_source()?.args(&self.dependencies).args(ending));
            }
            io::write(Some(&self.rewritten()), source)?;
            let compiled: Output = self.run(self.on_rewritten().args(ending))?;
            return Ok(Output { stderr: [said, compiled.stderr].concat(), ..compiled });
        };
        let (mut ending, mut messages, mut earlier): (Vec<&str>, String, String) =
            (ending.to_vec(), String::new(), String::new());
        let mut compiled: Output = Output { status: Default::default(), stdout: Vec::new(), stderr: Vec::new() };
        // Each round takes out the functions that use a `long double` member, of which clang reports only so many at a time.
        loop {
            let Rewritten { text, has_long_double } =
                records::rewrite(source, rules, self.language.is_cxx(), &messages)?;
            if !messages.is_empty() && text == earlier {
                break;
            }
            io::write(Some(&self.rewritten()), &text)?;
            if has_long_double && self.steps_through_long_doubles(&ending)? {
                ending.push("-O0");
            }
            compiled = self.run(self.on_rewritten().args(&ending))?;
            let errors = String::from_utf8_lossy(&compiled.stderr);
            if compiled.status.success() || !records::is_about_a_member(&errors) {
                break;
            }
            (messages, earlier) = (messages + &errors, text);
        }
        if !compiled.stderr.is_empty()
            && annotated.is_none()
            && let Some(output) = self.with_messages_of_source(&compiled, &ending)?
        {
            return Ok(output);
        }
        Ok(Output { stderr: [said, compiled.stderr].concat(), ..compiled })
    }

    /// Whether it computes the address of a `long double` in an array. clang's are too far apart, so the reader refuses that,
    /// and the optimiser must not hide it.
    fn steps_through_long_doubles(&self, ending: &[&str]) -> Result<bool, Diagnostic> {
        let plain: Output = self.run(self.on_rewritten().args(ending).args(["-O0", "-w"]))?;
        let is_step = |line: &str| line.split_once("= getelementptr ").is_some_and(|(_, rest)| rest.contains("fp128"));
        Ok(String::from_utf8_lossy(&plain.stdout).lines().any(is_step))
    }

    /// Preprocessed text has lost its macros, so its messages have other columns, and it gets warnings that the source does
    /// not. This has the source checked as it is. That tells nothing if it fails only for clang's own layout of records.
    fn with_messages_of_source(&self, compiled: &Output, ending: &[&str]) -> Result<Option<Output>, Diagnostic> {
        let checked: Output = self.run(self.on_source()?.arg("-fsyntax-only"))?;
        let quiet: Output = match compiled.status.success() {
            true => compiled.clone(),
            false => self.run(self.on_rewritten().args(ending).arg("-w"))?,
        };
        Ok(match (checked.status.success(), quiet.status.success()) {
            (true, true) => Some(Output { stderr: checked.stderr, ..quiet }),
            (true, false) => Some(quiet),
            (false, false) => Some(checked),
            (false, true) => {
                self.run(self.on_source()?.args(["-fsyntax-only", "-w"]))?.status.success().then_some(checked)
            }
        })
    }
}
