//! `selgen cc`, and C in `compile` and `run`: flags, objects, triples, errors and build systems.

mod build_systems;
mod errors;
mod firmware;
mod flags;
mod linking;
#[path = "../support/mod.rs"]
mod support;
#[path = "../support/targets.rs"]
mod targets;
mod triples;

use support::{Ran, project, run};
use targets::Folder;

/// A folder in which lines of bash run. There `$FROZEN` is the folder of the first release's specs.
struct Work(Folder);

impl Work {
    fn with(files: &[(&str, &str)]) -> Work {
        let folder = Folder::new();
        for (name, text) in files {
            folder.file(name, &format!("{text}\n"));
        }
        Work(folder)
    }

    fn run(&self, script: &str) -> Ran {
        let mut bash = support::bash(self.0.0.path(), &format!("set -eo pipefail\n{script}"));
        run(bash.env("FROZEN", project("tests/release/08df153/specs")).env("PROJECT", project("")), "")
    }

    #[track_caller]
    fn ok(&self, script: &str) -> String {
        self.run(script).ok()
    }

    /// The script ends with this status, and says all of these.
    #[track_caller]
    fn fails(&self, script: &str, status: i32, words: &[&str]) -> String {
        let ran = self.run(script);
        assert!(ran.status == Some(status) && words.iter().all(|it| ran.stderr.contains(it)), "{script}: {ran:#?}");
        ran.stderr
    }
}

const HELLO: (&str, &str) = ("hello.c", "int puts(const char *);\nint main(void) { puts(\"hello\"); }");
