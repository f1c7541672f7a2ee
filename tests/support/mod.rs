//! What the end-to-end tests share: running the command and other tools, and seeded random numbers.
#![allow(dead_code)]

pub mod hosted;

#[allow(unused_imports)]
pub use selgen_source::Random;
use std::env;
use std::ffi::OsStr;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

#[derive(Debug, PartialEq)]
pub struct Ran {
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Ran {
    /// Standard output, if the run succeeded and said nothing else.
    #[track_caller]
    pub fn ok(self) -> String {
        assert!(
            self.status == Some(0) && self.stderr.is_empty(),
            "status {:?}\n{}{}",
            self.status,
            self.stdout,
            self.stderr
        );
        self.stdout
    }
}

/// Runs a command with `input` as its standard input.
pub fn run(command: &mut Command, input: impl AsRef<[u8]>) -> Ran {
    let mut child = (command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn())
        .unwrap_or_else(|cause| {
            panic!("cannot run {:?}, which `scripts/test` or rustup installs: {cause}", command.get_program())
        });
    let (mut stdin, input) = (child.stdin.take().unwrap(), input.as_ref());
    let output = std::thread::scope(|scope| {
        // A command that fails early doesn't read its input.
        scope.spawn(move || stdin.write_all(input).ok());
        child.wait_with_output().unwrap()
    });
    let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
    Ran { status: output.status.code(), stdout: text(&output.stdout), stderr: text(&output.stderr) }
}

pub fn selgen_in(folder: &Path, arguments: &[impl AsRef<OsStr>], input: impl AsRef<[u8]>) -> Ran {
    run(Command::new(env!("CARGO_BIN_EXE_selgen")).args(arguments).current_dir(folder), input)
}

/// A line of bash, with `selgen` and `cargo` on its path and no wishes about colour.
pub fn bash(folder: &Path, line: &str) -> Command {
    let tools = [env!("CARGO_BIN_EXE_selgen"), env!("CARGO")].map(|tool| Path::new(tool).parent().unwrap().to_owned());
    let path = env::join_paths(tools.into_iter().chain(env::split_paths(&env::var_os("PATH").unwrap()))).unwrap();
    let mut command = Command::new("bash");
    command.args(["-c", line]).current_dir(folder).env("PATH", path).env("TERM", "xterm");
    for name in ["NO_COLOR", "CLICOLOR", "CLICOLOR_FORCE"] {
        command.env_remove(name);
    }
    command
}

/// A path in the repository.
pub fn project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// A number from the environment, which makes a quick test a long campaign.
pub fn setting(name: &str, default: u64) -> u64 {
    env::var(name).map_or(default, |value| value.parse().unwrap_or_else(|_| panic!("{name} must be a number")))
}

/// The variants of `Op` in a generated matcher, in the order of the spec's operators.
pub fn operator_variants(matcher: &str) -> Vec<&str> {
    let body = matcher.split_once("pub enum Op {\n").unwrap().1.split_once("\n}").unwrap().0;
    body.lines().map(|line| line.rsplit_once(' ').unwrap().1.trim_end_matches(',')).collect()
}
