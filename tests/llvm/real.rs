//! Real programs, which must print what they do with gcc.

use crate::targets::{Folder, finish};
use crate::workloads::{WORKLOADS, Workload};
use crate::{HOSTED, cc, started};

fn prints_its_out(name: &str, target: &str, level: &str) {
    let workload = WORKLOADS.iter().find(|workload| workload.name == name).unwrap();
    let ((files, flags), folder) = (workload.sources(), Folder::new());
    let program = folder.0.path().join(name);
    finish(cc(target).arg(level).args(flags).args(files).args(["-lm", "-o"]).arg(&program)).ok();
    let printed = finish(started(target, &program, 600).args(workload.arguments(1))).ok();
    assert_eq!(printed, workload.expected(), "{name} {target} {level}");
}

#[test]
fn zlib_runs_on_m68k() {
    prints_its_out("zlib", "m68k", "-O2");
}

#[test]
fn bzip2_runs_on_aarch64() {
    prints_its_out("bzip2", "aarch64", "-O0");
}

#[test]
fn lua_runs_on_x86_64() {
    prints_its_out("lua", "x86_64", "-O2");
}

#[test]
#[ignore = "takes some minutes, even in a release build"]
fn every_program_runs_on_every_target_at_both_levels() {
    for Workload { name, .. } in WORKLOADS {
        for (target, level) in HOSTED.into_iter().flat_map(|target| [(target, "-O0"), (target, "-O2")]) {
            prints_its_out(name, target, level);
            println!("{name} {target} {level}");
        }
    }
}
