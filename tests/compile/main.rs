//! `selgen compile` and `selgen run` on every target, with the real assemblers, linkers and emulators.
//! `docs/compiler.md` has the commands for the long runs.

mod bad_input;
mod bare;
mod book;
mod debugger;
mod forms;
mod modes;
mod names;
mod programs;
mod random;
mod reports;
mod specs;

use std::ffi::OsStr;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use tempfile::TempDir;

const TARGETS: [&str; 3] = ["m68k", "riscv64", "x86_64"];

/// Each level with each kind of frame.
const VARIANTS: [[&str; 2]; 4] = [
    ["-O0", "--frames=display"],
    ["-O1", "--frames=static-chain"],
    ["-O0", "--frames=static-chain"],
    ["-O1", "--frames=display"],
];

/// Makes a test of a function for each target.
macro_rules! on_each_target {
    ($($test:ident),*) => {$(
        mod $test {
            #[test]
            fn m68k() {
                super::$test("m68k");
            }

            #[test]
            fn riscv64() {
                super::$test("riscv64");
            }

            #[test]
            fn x86_64() {
                super::$test("x86_64");
            }
        }
    )*};
}
pub(crate) use on_each_target;

#[derive(Debug, PartialEq)]
struct Ended {
    status: Option<i32>,
    out: String,
    err: String,
}

fn command(verb: &str, file: &Path, flags: &[&str]) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_selgen"));
    command.arg(verb).arg(file).args(flags);
    command
}

fn finish(command: &mut Command) -> Ended {
    let output = command.output().unwrap();
    let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
    Ended { status: output.status.code(), out: text(&output.stdout), err: text(&output.stderr) }
}

fn selgen(verb: &str, file: &Path, flags: &[&str]) -> Ended {
    finish(&mut command(verb, file, flags))
}

/// What a command prints, which must succeed with no message.
#[track_caller]
fn output(verb: &str, file: &Path, flags: &[&str]) -> String {
    let ended = selgen(verb, file, flags);
    assert!(ended.status == Some(0) && ended.err.is_empty(), "{verb} {} {flags:?}: {}", file.display(), ended.err);
    ended.out
}

/// A path under `tests/`.
fn path(relative: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests").join(relative)
}

/// The Leader programs of a folder under `tests/`.
fn programs_in(folder: &str) -> Vec<PathBuf> {
    let mut files: Vec<_> = fs::read_dir(path(folder)).unwrap().map(|entry| entry.unwrap().path()).collect();
    files.retain(|file| file.extension() == Some(OsStr::new("ldr")));
    files.sort();
    assert!(!files.is_empty(), "{folder} is empty");
    files
}

/// A temporary folder, with a space in its name.
struct Folder(TempDir);

impl Folder {
    fn new() -> Folder {
        Folder(tempfile::Builder::new().prefix("selgen test").tempdir().unwrap())
    }

    fn file(&self, name: &str, text: &str) -> PathBuf {
        let file = self.0.path().join(name);
        fs::write(&file, text).unwrap();
        file
    }

    /// The flag that names a spec with this text.
    fn spec(&self, text: &str) -> String {
        format!("--spec={}", self.file("copy.md", text).display())
    }
}

/// The instructions of an exported procedure.
fn instructions<'a>(assembly: &'a str, procedure: &str) -> Vec<&'a str> {
    let body = assembly.lines().skip_while(|line| *line != format!("{procedure}:"));
    let lines = body.take_while(|line| !line.starts_with("\t.size")).filter_map(|line| line.strip_prefix('\t'));
    let found: Vec<_> = lines.filter(|line| !line.starts_with('.')).collect();
    assert!(!found.is_empty(), "no `{procedure}` in\n{assembly}");
    found
}
