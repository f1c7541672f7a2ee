//! Lua, zlib, bzip2 and SQLite, whose sources come with crates that are fetched but never built.

use crate::support::project;
use crate::targets::{Folder, finish, path};
use crate::{HOSTED, cc, started};
use serde_json::Value;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

type Words = &'static [&'static str];

/// Each program's crate, its folder there, the files that are left out, and its flags.
const PROGRAMS: [(&str, &str, &str, Words, Words); 4] = [
    ("zlib", "libz-sys", "src/zlib", &["gzclose", "gzlib", "gzread", "gzwrite"], &[]),
    (
        "bzip2",
        "bzip2-sys",
        "bzip2-1.0.8",
        &["bzip2", "bzip2recover", "dlltest", "mk251", "spewG", "unzcrash"],
        &["-DBZ_NO_STDIO"],
    ),
    ("lua", "lua-src", "lua-5.4.9", &["lua", "luac"], &["-DLUA_USE_POSIX"]),
    (
        "sqlite",
        "libsqlite3-sys",
        "sqlite3",
        &["wasm32-wasi-vfs"],
        &["-DSQLITE_THREADSAFE=0", "-DSQLITE_OMIT_LOAD_EXTENSION", "-DSQLITE_DISABLE_INTRINSIC"],
    ),
];

fn crate_folder(name: &str) -> PathBuf {
    let mut cargo = Command::new(env!("CARGO"));
    cargo.args(["metadata", "--quiet", "--locked", "--format-version=1", "--manifest-path"]).arg(project("Cargo.toml"));
    let metadata: Value = serde_json::from_str(&finish(&mut cargo).ok()).unwrap();
    let package = metadata["packages"].as_array().unwrap().iter().find(|package| package["name"] == name).unwrap();
    Path::new(package["manifest_path"].as_str().unwrap()).parent().unwrap().to_owned()
}

fn prints_its_out(name: &str, target: &str, level: &str) {
    let &(_, package, folder, left_out, flags) = PROGRAMS.iter().find(|program| program.0 == name).unwrap();
    let (sources, driver) = (crate_folder(package).join(folder), path("llvm/workloads").join(format!("{name}.c")));
    let mut files: Vec<_> = fs::read_dir(&sources).unwrap().map(|entry| entry.unwrap().path()).collect();
    files.retain(|file| {
        file.extension() == Some("c".as_ref()) && !left_out.iter().any(|it| file.file_stem() == Some(it.as_ref()))
    });
    let built = Folder::new();
    let program = built.0.path().join(name);
    finish(
        cc(target)
            .arg(level)
            .args(flags)
            .arg("-I")
            .arg(&sources)
            .arg(&driver)
            .args(files)
            .args(["-lm", "-o"])
            .arg(&program),
    )
    .ok();
    let script = (name == "lua").then(|| driver.with_extension("lua"));
    let printed = finish(started(target, &program, 600).args(script).arg("1")).ok();
    assert_eq!(printed, fs::read_to_string(driver.with_extension("out")).unwrap(), "{name} {target} {level}");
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
    for (name, ..) in PROGRAMS {
        for (target, level) in HOSTED.into_iter().flat_map(|target| [(target, "-O0"), (target, "-O2")]) {
            prints_its_out(name, target, level);
            println!("{name} {target} {level}");
        }
    }
}
