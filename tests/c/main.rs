//! Matchers in C and the stand-ins for iburg and lburg, compiled by gcc and g++ and run under their sanitizers.
#![allow(missing_docs)]

mod arrays;
mod command;
mod convert;
mod covers;
mod forks;
mod interface;
#[allow(dead_code)]
#[path = "../matcher/model.rs"]
mod model;
mod on_demand;
mod prefix;
mod stand_ins;
#[path = "../support/mod.rs"]
mod support;

use std::fs;
use std::path::Path;
use std::process::Command;
use support::{Ran, project, run, selgen_in};

pub const C89: &[&str] = &["gcc", "-std=c89"];
pub const C99: &[&str] = &["gcc", "-std=c99"];
pub const CPP: &[&str] = &["g++", "-std=c++11", "-xc++"];
/// Some warnings come only from the optimiser.
pub const OPTIMISED: &[&str] = &["gcc", "-std=c99", "-O2"];

/// A folder in which a test generates, compiles and runs.
pub struct Workshop(tempfile::TempDir);

impl Workshop {
    fn new() -> Workshop {
        Workshop(tempfile::tempdir().unwrap())
    }

    fn path(&self) -> &Path {
        self.0.path()
    }

    fn write(&self, name: &str, text: impl AsRef<[u8]>) {
        fs::write(self.path().join(name), text).unwrap();
    }

    fn read(&self, name: &str) -> String {
        String::from_utf8_lossy(&fs::read(self.path().join(name)).unwrap()).into_owned()
    }

    /// The arguments are split at spaces.
    fn selgen(&self, arguments: &str, input: impl AsRef<[u8]>) -> Ran {
        selgen_in(self.path(), &arguments.split_whitespace().collect::<Vec<_>>(), input)
    }

    /// Builds `program` from these files, and gives what the compiler said.
    fn try_compile(&self, compiler: &[&str], files: &str) -> Ran {
        let mut command = Command::new(compiler[0]);
        command.args(&compiler[1..]).args(["-pedantic", "-Wall", "-Wextra", "-Werror", "-o", "program"]);
        if compiler != OPTIMISED {
            command.args(["-fsanitize=address,undefined", "-fno-sanitize-recover=all"]);
        }
        command.args(["-I.", "-I"]).arg(project("tests/c/clients")).args(files.split(' '));
        run(command.env("LC_ALL", "C").current_dir(self.path()), "")
    }

    #[track_caller]
    fn compile(&self, compiler: &[&str], files: &str) -> &Workshop {
        self.try_compile(compiler, files).ok();
        self
    }

    fn run(&self, input: &str) -> Ran {
        run(&mut Command::new(self.path().join("program")), input)
    }
}
