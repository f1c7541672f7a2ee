//! A signal that ends the command leaves no temporary file and no process behind.

use crate::targets::{Folder, changed, port_flag, spec_text};
use rustix::process::{Pid, Signal, kill_process, kill_process_group};
use std::fs;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Child, Command, Stdio};
use std::time::Duration;

/// The command, in a process group of its own, and with its own folder for temporary files.
struct Job {
    child: Child,
    temporary: Folder,
}

impl Job {
    /// `disposition` is an option of `env`, since the tests may themselves run with a signal ignored.
    fn start(folder: &Folder, disposition: &[&str], arguments: &[&str]) -> Job {
        let temporary = Folder::new();
        let mut command = Command::new("env");
        command.arg("--default-signal").args(disposition).arg(crate::SELGEN).args(arguments).process_group(0);
        command.current_dir(folder.0.path()).env("TMPDIR", temporary.0.path());
        Job { child: command.stdin(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap(), temporary }
    }

    /// The names of the group's processes that have not ended.
    fn processes(&self) -> Vec<String> {
        let member = |entry: fs::DirEntry| {
            let stat = fs::read_to_string(entry.path().join("stat")).ok()?;
            let (name, rest) = stat.split_once('(')?.1.rsplit_once(") ")?;
            let fields: Vec<_> = rest.split(' ').collect();
            (fields[0] != "Z" && fields[2] == self.child.id().to_string()).then(|| name.to_owned())
        };
        fs::read_dir("/proc").unwrap().flatten().filter_map(member).collect()
    }

    fn await_process(&mut self, name: &str) {
        while !self.processes().iter().any(|process| process == name) {
            assert_eq!(self.child.try_wait().unwrap(), None, "it ended before `{name}` ran");
            std::thread::sleep(Duration::from_millis(10));
        }
    }

    fn ends_cleanly_by(mut self, signal: Signal) {
        assert_eq!(self.child.wait().unwrap().signal(), Some(signal.as_raw()));
        assert_eq!(self.processes(), [""; 0]);
        assert_eq!(fs::read_dir(self.temporary.0.path()).unwrap().count(), 0);
        assert_eq!(std::io::read_to_string(self.child.stderr.take().unwrap()).unwrap(), "");
    }
}

impl Drop for Job {
    fn drop(&mut self) {
        if std::thread::panicking() {
            _ = kill_process_group(Pid::from_child(&self.child), Signal::KILL);
        }
    }
}

fn folder() -> Folder {
    let folder = Folder::new();
    folder.file("spin.ldr", "program 'P' begin loop end end");
    // A tool with a temporary file, whose own child ignores the signals.
    folder.file("stuck.sh", "mktemp\ntrap '' INT TERM HUP\nsleep 600\ntrue");
    let x86 = spec_text("x86_64");
    folder.file("build.md", &changed(&x86, &[(r#"command build "gcc""#, r#"command build "sh" "stuck.sh""#)]));
    folder.file(
        "run.md",
        &changed(&x86, &[(r#"command run "{program}""#, r#"command run "sh" "-c" "sleep 600; true""#)]),
    );
    folder
}

#[test]
fn nothing_outlives_the_command() {
    let folder = folder();
    for (arguments, process, signal) in [
        (&["run", "spin.ldr"][..], "program", Signal::INT),
        (&["run", "spin.ldr"], "program", Signal::TERM),
        (&["run", "spin.ldr", "--target=m68k"], "qemu-m68k", Signal::HUP),
        (&["run", "spin.ldr", &port_flag("msp430")], "mspdebug", Signal::INT),
        (&["run", "spin.ldr", "--spec=build.md"], "sleep", Signal::TERM),
        (&["test", "build.md", "--timeout=600"], "sleep", Signal::HUP),
        (&["test", "run.md", "--timeout=600"], "sleep", Signal::TERM),
    ] {
        let mut job = Job::start(&folder, &[], arguments);
        job.await_process(process);
        kill_process(Pid::from_child(&job.child), signal).unwrap();
        job.ends_cleanly_by(signal);
    }
}

#[test]
fn the_terminal_interrupts_the_whole_group() {
    let folder = folder();
    let mut job = Job::start(&folder, &[], &["run", "spin.ldr"]);
    job.await_process("program");
    kill_process_group(Pid::from_child(&job.child), Signal::INT).unwrap();
    job.ends_cleanly_by(Signal::INT);
}

#[test]
fn a_signal_that_is_ignored_stays_so() {
    let folder = folder();
    let mut job = Job::start(&folder, &["--ignore-signal=HUP"], &["run", "spin.ldr"]);
    job.await_process("program");
    for signal in [Signal::HUP, Signal::TERM] {
        kill_process(Pid::from_child(&job.child), signal).unwrap();
    }
    job.ends_cleanly_by(Signal::TERM);
}
