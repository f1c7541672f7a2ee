//! Builds and runs a program of `selgen test`, with a time limit on each of the spec's commands.

use super::{Program, Workspace, build_errors, cleanup};
use crate::io;
use selgen::Diagnostic;
use selgen_backends::Target;
use selgen_backends::rule_test::Run;
use selgen_backends::target::Command;
use std::fs::{self, File};
use std::path::PathBuf;
use std::process::{self, Child, ExitStatus, Stdio};
use std::time::{Duration, Instant};

/// A program that prints more than this is in a loop.
const MOST_OUTPUT: u64 = 16 << 20;
/// No command may take longer than this many timeouts. A tool that builds may be silent for all of that.
const LONGER: u32 = 12;

/// What a command printed on standard output and on standard error, and how it ended unless it was stopped.
struct Executed {
    output: Vec<u8>,
    messages: String,
    status: Option<ExitStatus>,
}

/// Links the assembly with a file of C, if one is given. The program is stopped once it has printed nothing for as long as
/// `timeout`.
pub fn run(target: &Target, assembly: &str, c: Option<&str>, timeout: Duration) -> Result<Run, Diagnostic> {
    let mut program: Program<'_> = Program::unbuilt(target, assembly, &[])?;
    let mut compiler: Option<&Command> = None;
    if let Some(c) = c {
        io::write(Some(&program.workspace.path("source")), c)?;
        compiler = target.tools().c.as_ref();
        program.workspace.link = match compiler {
            Some(_) => vec![program.workspace.path("object").into()],
            // The build's own driver compiles it. Only optimised code relies on all that a convention promises.
            None => vec!["-O2".into(), program.workspace.path("source").into()],
        };
    }
    let workspace: &Workspace = &program.workspace;
    for step in compiler.into_iter().chain(&target.tools().build) {
        let Executed { output, messages, status } =
            execute(workspace, step, workspace.step(step), LONGER * timeout, LONGER * timeout)?;
        let name = workspace.command(step).get_program().display().to_string();
        match status {
            Some(status) if status.success() => {}
            Some(status) => {
                let advice: String = build_errors::missing_package(step, &messages)
                    .map_or(String::new(), |package| format!("; it comes with {package}"));
                let output = String::from_utf8_lossy(&output);
                let messages: String = format!("{messages}{output}`{name}` failed with {status}{advice}");
                return Ok(Run::Refused { messages });
            }
            None => {
                return Err(Diagnostic::error(format!("`{name}` did not end, and was stopped"))
                    .help("`--timeout` gives it longer"));
            }
        }
    }
    let Executed { output, messages, status } =
        execute(workspace, program.start, workspace.command(program.start), timeout, LONGER * timeout)?;
    let [_, errors, picked] = program.picks.each_ref().map(|pick| pick.as_ref().map(|pick| pick.bytes(&output)));
    let output: Vec<u8> = program.output_in(&output);
    let said: String = messages.lines().next().map_or(String::new(), |line| format!("; {}", line.escape_debug()));
    Ok(match status {
        Some(status) => Run::Ended {
            output,
            errors: String::from_utf8_lossy(&errors.unwrap_or_default()).into_owned() + &messages,
            status: picked.map_or(status.code().map(|code| code as u8), |found| found.last().copied()),
            ending: format!("{status}{said}"),
            was_killed: status.code().is_none(),
        },
        None => Run::Hung(output),
    })
}

/// Its output goes to files, since a pipe would be held open by any process that it leaves behind.
fn execute(
    workspace: &Workspace,
    step: &Command,
    mut command: process::Command,
    silence: Duration,
    total: Duration,
) -> Result<Executed, Diagnostic> {
    let broken = |cause: std::io::Error| Diagnostic::error(format!("cannot collect a command's output: {cause}"));
    let folder: PathBuf = workspace.path("folder");
    let paths: [PathBuf; 2] = ["selgen-output", "selgen-messages"].map(|name| folder.join(name));
    let (output, messages): (File, File) =
        (File::create(&paths[0]).map_err(broken)?, File::create(&paths[1]).map_err(broken)?);
    command.stdin(Stdio::null()).stdout(output).stderr(messages);
    let ended = cleanup::supervise(&mut command, |child| wait(child, &paths, silence, total));
    let status: Option<ExitStatus> = ended.map_err(|cause| workspace.unstarted(step, &cause))?.map_err(broken)?;
    let [output, messages] = paths.map(fs::read);
    let prefix: String = format!("{}{}", folder.display(), std::path::MAIN_SEPARATOR);
    let messages: String = String::from_utf8_lossy(&messages.map_err(broken)?).replace(&prefix, "");
    Ok(Executed { output: output.map_err(broken)?, messages, status })
}

/// How a child that prints to these files ends, unless it has to be stopped.
fn wait(
    mut child: Child,
    paths: &[PathBuf],
    silence: Duration,
    total: Duration,
) -> std::io::Result<Option<ExitStatus>> {
    let (start, mut heard, mut size): (Instant, Instant, u64) = (Instant::now(), Instant::now(), 0);
    loop {
        if let Some(status) = child.try_wait()? {
            return Ok(Some(status));
        }
        let now: u64 = paths.iter().map(|path| path.metadata().map_or(0, |file| file.len())).sum();
        if now != size {
            size = now;
            heard = Instant::now();
        }
        if heard.elapsed() > silence || start.elapsed() > total || size > MOST_OUTPUT {
            return cleanup::kill(&mut child).map(|()| None);
        }
        std::thread::sleep((start.elapsed() / 16).clamp(Duration::from_millis(1), Duration::from_millis(20)));
    }
}
