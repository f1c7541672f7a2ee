//! Runs clang on one file of C or C++, and reads the LLVM IR that it writes.

use super::clang::Clang;
use super::failure::{Failure, passed_on};
use super::language::Language;
use super::platform::{self, Platform};
use crate::toolchain::Workspace;
use crate::{io, messages};
use selgen::{Diagnostic, Diagnostics, Source};
use selgen_backends::Target;
use selgen_ir::{Module, leader};
use std::ffi::OsString;
use std::fs::File;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};
use std::sync::OnceLock;

/// What a vendor's clang might otherwise do unasked. A user's flags come after these.
const DEFAULTS: [&str; 5] = [
    "-Qunused-arguments",
    "-fno-stack-protector",
    "-fno-stack-clash-protection",
    "-fcf-protection=none",
    "-ffp-contract=off",
];
/// These come after a user's flags. Errors name their lines with the line tables, whether or not a debugger wants them.
const TO_LLVM: [&str; 7] =
    ["-fno-vectorize", "-fno-slp-vectorize", "-gline-tables-only", "-gno-column-info", "-S", "-emit-llvm", "-o-"];

/// A user's flags for clang.
#[derive(Clone, Default)]
pub struct Flags {
    pub common: Vec<OsString>,
    /// Those for a dependency file, which only the run that preprocesses gets.
    pub dependencies: Vec<OsString>,
    /// Whether to show each command.
    pub is_verbose: bool,
}

/// clang, set up for a target when it is first needed.
pub struct FrontEnd<'t> {
    pub target: &'t Target,
    setup: OnceLock<Result<(Clang, Platform), Diagnostic>>,
}

/// One file on its way through clang.
struct Unit<'u> {
    clang: &'u Clang,
    /// The target's flags, and then the user's.
    common: Vec<OsString>,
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
    pub fn new(target: &'t Target) -> FrontEnd<'t> {
        FrontEnd { target, setup: OnceLock::new() }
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
        // The system's headers are searched after the user's.
        if let Some(driver) = platform::driver(self.target).filter(|_| platform.asks_driver)
            && !flags.common.iter().any(|flag| flag == "-nostdinc")
        {
            all.extend(platform::header_flags(driver, is_cxx)?);
        }
        Ok(all)
    }

    /// Compiles a file, or standard input for `-`. clang's warnings and errors go to standard error.
    pub fn translate(&self, path: &Path, language: Language, flags: &Flags) -> Result<Module, Failure> {
        let (clang, platform): &(Clang, Platform) = self.setup()?;
        let common: Vec<OsString> = self.common_flags(language.is_cxx(), flags)?;
        let unit: Unit<'_> = Unit { clang, common, flags, path, language, workspace: Workspace::new()? };
        if io::named(Some(path)).is_none() {
            // clang may have to read it more than once.
            io::write(Some(&unit.workspace.file("input")), io::read(None)?.text())?;
        }
        let output: Output = match platform.known.is_some_and(|known| known.exceeds(&self.target.layout())) {
            true => unit.compile_rewritten()?,
            false => unit.run(unit.on_source()?.args(&flags.dependencies).args(TO_LLVM))?,
        };
        messages::relay(&output.stderr);
        passed_on(&clang.program, output.status)?;
        Ok(self.read_llvm(&Source::from_bytes(format!("{} (as LLVM IR)", path.display()), &output.stdout))?)
    }

    /// Reads LLVM IR for the target.
    pub fn read_llvm(&self, source: &Source) -> Result<Module, Diagnostics> {
        let mut options: leader::Options = leader::Options::default();
        options.layout = self.target.layout();
        selgen_ir::read(source, &options)
    }
}

impl Unit<'_> {
    fn on_source(&self) -> Result<Command, Diagnostic> {
        let mut command: Command = self.clang.command();
        command.args(&self.common).args(["-x", self.language.name()]).arg(operand(self.path));
        if io::named(Some(self.path)).is_none() {
            command.stdin(File::open(self.workspace.file("input")).map_err(|cause| io::unreadable("<stdin>", &cause))?);
        }
        Ok(command)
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
        self.clang.output(command)
    }

    /// Preprocesses, gives the records the target's layout, and compiles that.
    fn compile_rewritten(&self) -> Result<Output, Diagnostic> {
        let mut said: Vec<u8> = Vec::new();
        let preprocessed: Source = if self.language == self.language.preprocessed() {
            let path: PathBuf = io::named(Some(self.path)).map_or_else(|| self.workspace.file("input"), Path::to_owned);
            io::read(Some(&path))?
        } else {
            let output: Output = self.run(self.on_source()?.args(&self.flags.dependencies).args(["-E", "-o-"]))?;
            if !output.status.success() {
                return Ok(output);
            }
            said = output.stderr;
            Source::from_bytes(self.path.display().to_string(), &output.stdout)
        };
        io::write(Some(&self.rewritten()), preprocessed.text())?;
        let compiled: Output = self.run(self.on_rewritten().args(TO_LLVM))?;
        if !compiled.stderr.is_empty()
            && let Some(output) = self.with_messages_of_source(&compiled)?
        {
            return Ok(output);
        }
        Ok(Output { stderr: [said, compiled.stderr].concat(), ..compiled })
    }

    /// Preprocessed text has lost its macros, so its messages have other columns, and it gets warnings that the source does
    /// not. This has the source checked as it is. That tells nothing if it fails only for clang's own layout of records.
    fn with_messages_of_source(&self, compiled: &Output) -> Result<Option<Output>, Diagnostic> {
        let checked: Output = self.run(self.on_source()?.arg("-fsyntax-only"))?;
        let quiet: Output = match compiled.status.success() {
            true => compiled.clone(),
            false => self.run(self.on_rewritten().args(TO_LLVM).arg("-w"))?,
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
