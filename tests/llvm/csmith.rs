//! Random C programs from csmith, against gcc.

use crate::targets::{Folder, finish, seeds};
use crate::{HOSTED, cc, gcc, started};
use std::process::Command;

const HEADERS: &str = "-I/usr/include/csmith";

/// Gives nothing if gcc's own program takes too long, as some never end.
fn try_seed(seed: u64) -> Option<Result<(), String>> {
    let (folder, target) = (Folder::new(), HOSTED[seed as usize % HOSTED.len()]);
    let (source, program) = (folder.0.path().join("random.c"), folder.0.path().join("random"));
    let mut csmith = Command::new("csmith");
    finish(
        csmith.current_dir(folder.0.path()).args(["--seed", &seed.to_string(), "--max-funcs", "5", "-o"]).arg(&source),
    )
    .ok();
    finish(gcc(target).arg(HEADERS).arg(&source).arg("-o").arg(&program)).ok();
    let expected = finish(&mut started(target, &program, 1));
    if expected.status == Some(124) {
        return None;
    }
    // Unoptimised IR through selgen's own optimiser is a third way to compile it.
    let unoptimised: &[&str] = &["-O2", "-Xclang", "-disable-llvm-passes"];
    for flags in [&unoptimised[..1], if seed % 8 < 4 { &["-O0"] } else { unoptimised }] {
        let built = finish(cc(target).args(flags).arg(HEADERS).arg(&source).arg("-o").arg(&program));
        let ran = if built.status == Some(0) { finish(&mut started(target, &program, 60)) } else { built };
        if ran != expected {
            let kept = folder.0.keep().join("random.c");
            return Some(Err(format!(
                "seed {seed}: selgen cc --target {target} {} {HEADERS} '{}': {ran:?}",
                flags.join(" "),
                kept.display()
            )));
        }
    }
    Some(Ok(()))
}

#[test]
fn random_programs_agree_with_gcc() {
    let outcomes: Vec<_> = seeds().filter_map(try_seed).collect();
    let wrong: Vec<_> = outcomes.iter().filter_map(|outcome| outcome.as_ref().err()).collect();
    println!("{} programs were compared, and {} differ", outcomes.len(), wrong.len());
    assert!(!outcomes.is_empty() && wrong.is_empty(), "{wrong:#?}");
}
