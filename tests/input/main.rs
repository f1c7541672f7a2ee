//! Input as it comes: files as people save them, input past a limit, and a disk that is full.

mod disk;
mod families;
mod limits;
mod markdown;
mod saved;
mod scale;
#[path = "../support/mod.rs"]
mod support;

use std::fs;
use std::path::PathBuf;
use support::{Ran, run};

fn each(count: usize, line: impl Fn(usize) -> String) -> String {
    (0..count).map(line).collect()
}

/// A new folder with blanks and a letter beyond ASCII in its name.
struct Folder(tempfile::TempDir);

impl Folder {
    fn new() -> Folder {
        Folder(tempfile::Builder::new().prefix("my dössier ").tempdir().unwrap())
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, bytes: impl AsRef<[u8]>) -> &Folder {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), bytes).unwrap();
        self
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// Runs a line of bash here, in which `selgen` is the command under test.
    fn shell(&self, line: &str) -> Ran {
        run(&mut support::bash(self.0.path(), line), "")
    }

    /// The line must fail with one error, which holds each of `parts`.
    #[track_caller]
    fn refuses(&self, line: &str, parts: &[&str]) {
        let Ran { status, stderr, .. } = self.shell(line);
        let errors = stderr.lines().filter(|line| line.starts_with("error")).count();
        assert!(
            status == Some(1) && errors == 1 && parts.iter().all(|part| stderr.contains(part)),
            "{line}: status {status:?}, wanted {parts:?} in\n{}",
            &stderr[..stderr.floor_char_boundary(2000)]
        );
    }
}
