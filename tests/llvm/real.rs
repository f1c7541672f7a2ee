//! Real programs, which must print what they do with gcc.

use crate::targets::{Folder, finish};
use crate::workloads::WORKLOADS;
use crate::{HOSTED, cc, started};

fn prints_its_out(name: &str, target: &str, level: &str) {
    let workload = WORKLOADS.iter().find(|workload| workload.name == name).unwrap();
    let ((files, flags), folder) = (workload.sources(), Folder::new());
    let program = folder.0.path().join(name);
    finish(cc(target).arg(level).args(flags).args(files).args(["-lm", "-o"]).arg(&program)).ok();
    let printed = finish(started(target, &program, 600).args(workload.arguments(1))).ok();
    assert_eq!(printed, workload.expected(), "{name} {target} {level}");
}

/// A program runs on one target at one level. With `SELGEN_WORKLOADS=all`, it runs on every target at both.
fn runs(name: &str, usual: &[(&str, &str)]) {
    let all: Vec<_> = HOSTED.into_iter().flat_map(|target| [(target, "-O0"), (target, "-O2")]).collect();
    let is_wide = std::env::var("SELGEN_WORKLOADS").inspect(|it| assert_eq!(it, "all", "SELGEN_WORKLOADS")).is_ok();
    for (target, level) in if is_wide { &all } else { usual } {
        prints_its_out(name, target, level);
    }
}

#[test]
fn zlib_prints_its_out() {
    runs("zlib", &[("m68k", "-O2")]);
}

#[test]
fn bzip2_prints_its_out() {
    runs("bzip2", &[("aarch64", "-O0")]);
}

/// SQLite takes too long for the usual run.
#[test]
fn lua_and_sqlite_print_their_outs() {
    runs("lua", &[("x86_64", "-O2")]);
    runs("sqlite", &[]);
}
