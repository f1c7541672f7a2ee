//! Fills the holes of a spec's commands, and runs them in a temporary folder.

use super::build_errors::{self, Declared};
use super::cleanup::{self, Folder};
use selgen::{Diagnostic, Diagnostics};
use selgen_backends::target::{self, Fragment};
use std::ffi::{OsStr, OsString};
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};

/// A temporary folder, and what each hole stands for. The files are in the folder unless they are changed.
pub struct Workspace {
    folder: Folder,
    pub assembly: PathBuf,
    pub object: PathBuf,
    pub program: PathBuf,
    pub link: Vec<OsString>,
    pub arguments: Vec<OsString>,
    /// Whether each step's command is shown.
    pub is_verbose: bool,
    /// Whether what a step prints, such as a linker's map, goes to standard output. Otherwise it counts as a warning.
    pub shows_output: bool,
    pub trace: Box<Trace>,
}

/// Gives the errors for the lines of the assembly that a step has rejected, from what it said and the file's path.
type Trace = dyn Fn(&str, &Path) -> Vec<Diagnostic> + Send + Sync;

impl Workspace {
    pub fn new() -> Result<Workspace, Diagnostic> {
        let folder: Folder =
            Folder::new().map_err(|cause| Diagnostic::error(format!("cannot make a temporary folder: {cause}")))?;
        let [assembly, object, program] = ["program.s", "source.o", "program"].map(|name| folder.path().join(name));
        Ok(Workspace {
            folder,
            assembly,
            object,
            program,
            link: Vec::new(),
            arguments: Vec::new(),
            is_verbose: false,
            shows_output: false,
            trace: Box::new(|_, _| Vec::new()),
        })
    }

    /// The path of a further file in the folder.
    pub fn file(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    /// Writes the assembly, and the files that the spec's commands need for it.
    pub fn write(&self, assembly: &str, tools: &target::Tools) -> Result<(), Diagnostic> {
        crate::io::write(Some(&self.assembly), assembly)?;
        tools.files_for(assembly).iter().try_for_each(|(name, text)| crate::io::write(Some(&self.file(name)), text))
    }

    pub(super) fn path(&self, hole: &str) -> PathBuf {
        match hole {
            "assembly" => self.assembly.clone(),
            "program" => self.program.clone(),
            "source" => self.file("source.c"),
            "object" => self.object.clone(),
            _ => self.folder.path().to_owned(),
        }
    }

    pub(super) fn command(&self, declared: &target::Command) -> Command {
        let filled = |fragment: &Fragment| match fragment {
            Fragment::Text(text) => OsString::from(text),
            Fragment::Hole(index) => self.path(target::Command::HOLES[*index]).into(),
        };
        let mut command: Command = Command::new(declared.arguments[0].iter().map(filled).collect::<OsString>());
        for argument in &declared.arguments[1..] {
            if argument.contains(&target::Command::LINK) {
                command.args(&self.link);
            } else if argument.contains(&target::Command::ARGUMENTS) {
                command.args(&self.arguments);
            } else {
                command.arg(argument.iter().map(filled).collect::<OsString>());
            }
        }
        command
    }

    /// The command of a step of the build, whose own temporary files go with the folder.
    pub fn step(&self, step: &target::Command) -> Command {
        let mut command: Command = self.command(step);
        command.env("TMPDIR", self.folder.path()).stdin(Stdio::null());
        command
    }

    /// Runs a step of the build. The tool's warnings go to standard error. With `declared`, undefined symbols are explained.
    pub fn execute(&self, step: &target::Command, declared: Option<Declared<'_>>) -> Result<(), Diagnostics> {
        let mut command: Command = self.step(step);
        if self.is_verbose {
            crate::messages::show_command(&command);
        }
        let output: Output = cleanup::output(&mut command).map_err(|cause| self.unstarted(step, &cause))?;
        let said: Vec<u8> = [&output.stdout[..], &output.stderr].concat();
        if self.shows_output && output.status.success() {
            crate::io::write_bytes(None, &output.stdout)?;
            crate::messages::relay(&output.stderr);
        } else {
            crate::messages::relay(&said);
        }
        if output.status.success() {
            return Ok(());
        }
        let error: Diagnostic =
            Diagnostic::error(format!("`{}` failed with {}", command.get_program().display(), output.status));
        let said = String::from_utf8_lossy(&said);
        let errors: Diagnostics = build_errors::explain(error, step, &said, declared);
        Err(errors.into_iter().chain((self.trace)(&said, &self.assembly)).collect())
    }

    pub(super) fn unstarted(&self, declared: &target::Command, cause: &std::io::Error) -> Diagnostic {
        unstarted(self.command(declared).get_program(), declared.package.as_deref(), cause)
    }
}

/// The error for a program that could not be started.
pub fn unstarted(name: &OsStr, package: Option<&str>, cause: &std::io::Error) -> Diagnostic {
    match (cause.kind(), package) {
        (ErrorKind::NotFound, Some(package)) => Diagnostic::error(format!("cannot find `{}`", name.display()))
            .help(format!("on Debian or Ubuntu: apt install {package}")),
        _ => Diagnostic::error(format!("cannot start `{}`: {cause}", name.display())),
    }
}
