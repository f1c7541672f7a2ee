//! Builds and starts a program with the commands that its target's spec gives.

mod build_errors;
pub mod cleanup;
#[cfg(unix)]
mod processes;
pub mod timeout;
mod workspace;

pub use build_errors::Declared;
pub use workspace::{Workspace, unstarted};

use crate::io;
use selgen::{Diagnostic, Diagnostics};
use selgen_backends::Target;
use selgen_backends::target::{self, Pick, Tools};
use std::ffi::OsString;
use std::io::Write;
use std::path::{self, Path, PathBuf};
use std::process::{Command, ExitCode, ExitStatus, Output};

/// Refuses a target whose programs cannot be given arguments.
pub fn admit_arguments(target: &Target) -> Result<(), Diagnostic> {
    if target.is_bare() {
        return Err(Diagnostic::error(format!(
            "`{}` is a bare machine, whose programs take no arguments",
            target.name()
        )));
    } else if target.tools().run.as_ref().is_some_and(|run| !run.has(&target::Command::ARGUMENTS)) {
        let error: Diagnostic =
            Diagnostic::error(format!("`{}` does not say how to pass a program arguments", target.name()));
        return Err(error.help("put `{arguments}` in its `command run`"));
    }
    Ok(())
}

/// The command that starts a target's programs.
pub fn start_command(target: &Target) -> Result<&target::Command, Diagnostic> {
    target.tools().run.as_ref().ok_or_else(|| {
        Diagnostic::error(format!("`{}` does not say how to run a program", target.name()))
            .help("a spec gives `command build …` and `command run …`")
    })
}

/// A program that has been built in a temporary folder, which goes with it.
pub struct Program<'t> {
    start: &'t target::Command,
    picks: &'t [Option<Pick>; 3],
    workspace: Workspace,
}

impl<'t> Program<'t> {
    /// Assembles a program and links it with the files in `link`, once `prepare` has seen the workspace. The tools'
    /// warnings go to standard error.
    pub fn build(
        target: &'t Target,
        assembly: &str,
        link: &[PathBuf],
        prepare: impl FnOnce(&mut Workspace),
        declared: Declared<'_>,
    ) -> Result<Program<'t>, Diagnostics> {
        let mut program: Program<'t> = Program::unbuilt(target, assembly, link)?;
        prepare(&mut program.workspace);
        target.tools().build.iter().try_for_each(|step| program.workspace.execute(step, Some(declared)))?;
        Ok(program)
    }

    /// Writes the assembly to a new folder, and runs nothing.
    fn unbuilt(target: &'t Target, assembly: &str, link: &[PathBuf]) -> Result<Program<'t>, Diagnostic> {
        let tools: &Tools = target.tools();
        let start: &target::Command = start_command(target)?;
        if !link.is_empty() && !tools.takes_link() {
            return Err(Diagnostic::error(format!("no command of `{}` takes `{{link}}`", target.name())));
        }
        // An absolute path is never taken for an option.
        let absolute = |file: &PathBuf| {
            let found: std::io::Result<PathBuf> = file.metadata().and_then(|_| path::absolute(file));
            found.map_err(|cause| io::unreadable(&file.display().to_string(), &cause))
        };
        let link: Vec<PathBuf> = link.iter().map(absolute).collect::<Result<_, _>>()?;
        link.iter().for_each(|file| io::protect(file));
        let mut workspace: Workspace = Workspace::new()?;
        workspace.link = link.into_iter().map(OsString::from).collect();
        workspace.write(assembly, target.tools())?;
        Ok(Program { start, picks: &tools.picks, workspace })
    }

    /// Sets what it is started with.
    pub fn pass(&mut self, arguments: &[OsString]) {
        self.workspace.arguments = arguments.to_vec();
    }

    /// Copies it to a file that stays.
    pub fn keep(&self, path: &Path) -> Result<(), Diagnostic> {
        io::install(&self.workspace.program, path)
    }

    /// Runs it on the standard streams, and gives its exit status as a shell would. A reader that stops is no fault.
    pub fn run(&self) -> Result<ExitCode, Diagnostic> {
        if self.picks.iter().any(Option::is_some) {
            return self.simulate();
        }
        let ended = cleanup::supervise(&mut self.workspace.command(self.start), |mut child| child.wait());
        let status: ExitStatus = ended.flatten().map_err(|cause| self.workspace.unstarted(self.start, &cause))?;
        #[cfg(unix)]
        if let Some(signal) = std::os::unix::process::ExitStatusExt::signal(&status) {
            if signal == signal_hook::consts::SIGPIPE && processes::reader_has_gone() {
                return Ok(ExitCode::SUCCESS);
            }
            io::report(&Diagnostic::error(format!("the program ended with {status}")));
            return Ok(ExitCode::from((128 + signal) as u8));
        }
        Ok(ExitCode::from(status.code().unwrap_or(1) as u8))
    }

    /// The program's own output, out of what its `run` command has printed so far.
    fn output_in(&self, printed: &[u8]) -> Vec<u8> {
        self.picks[0].as_ref().map_or_else(|| printed.to_vec(), |pick| pick.bytes(printed))
    }

    /// Runs it under a simulator that prints things of its own too.
    fn simulate(&self) -> Result<ExitCode, Diagnostic> {
        let mut command: Command = self.workspace.command(self.start);
        let ended: Output =
            cleanup::output(&mut command).map_err(|cause| self.workspace.unstarted(self.start, &cause))?;
        let [_, errors, status] = self.picks.each_ref().map(|pick| pick.as_ref().map(|pick| pick.bytes(&ended.stdout)));
        let mut stdout: std::io::StdoutLock<'_> = std::io::stdout().lock();
        if let Err(cause) = stdout.write_all(&self.output_in(&ended.stdout)).and_then(|()| stdout.flush()) {
            return io::stdout_failed(cause).map(|()| ExitCode::SUCCESS);
        }
        let _ = std::io::stderr().write_all(&[errors.unwrap_or_default(), ended.stderr].concat());
        let status: Option<u8> =
            status.map_or(ended.status.code().map(|code| code as u8), |found| found.last().copied());
        status.map(ExitCode::from).ok_or_else(|| {
            let simulator = command.get_program().display();
            Diagnostic::error(format!("`{simulator}` ended with {}, and gave no status of the program's", ended.status))
        })
    }
}
