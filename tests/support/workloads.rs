//! Lua, zlib, bzip2 and SQLite, whose sources come with crates that are fetched but never built.

use serde_json::Value;
use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

pub struct Workload {
    pub name: &'static str,
    package: &'static str,
    folder: &'static str,
    left_out: &'static [&'static str],
    macros: &'static [&'static str],
}

pub const WORKLOADS: [Workload; 4] = [
    Workload {
        name: "lua",
        package: "lua-src",
        folder: "lua-5.4.9",
        left_out: &["lua", "luac"],
        macros: &["LUA_USE_POSIX"],
    },
    Workload {
        name: "zlib",
        package: "libz-sys",
        folder: "src/zlib",
        left_out: &["gzclose", "gzlib", "gzread", "gzwrite"],
        macros: &[],
    },
    Workload {
        name: "bzip2",
        package: "bzip2-sys",
        folder: "bzip2-1.0.8",
        left_out: &["bzip2", "bzip2recover", "dlltest", "mk251", "spewG", "unzcrash"],
        macros: &["BZ_NO_STDIO"],
    },
    Workload {
        name: "sqlite",
        package: "libsqlite3-sys",
        folder: "sqlite3",
        left_out: &["wasm32-wasi-vfs"],
        macros: &["SQLITE_THREADSAFE=0", "SQLITE_OMIT_LOAD_EXTENSION", "SQLITE_DISABLE_INTRINSIC"],
    },
];

impl Workload {
    fn own_file(&self, extension: &str) -> PathBuf {
        Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("tests/llvm/workloads/{}.{extension}", self.name))
    }

    /// Its C files, of which the last is the driver, and the flags that they need.
    pub fn sources(&self) -> (Vec<PathBuf>, Vec<OsString>) {
        let mut cargo = Command::new(env!("CARGO"));
        let output = cargo
            .args(["metadata", "--quiet", "--locked", "--format-version=1"])
            .current_dir(env!("CARGO_MANIFEST_DIR"))
            .output()
            .unwrap();
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        let metadata: Value = serde_json::from_slice(&output.stdout).unwrap();
        let package = metadata["packages"].as_array().unwrap().iter().find(|it| it["name"] == self.package).unwrap();
        let folder = Path::new(package["manifest_path"].as_str().unwrap()).with_file_name(self.folder);
        let mut files: Vec<_> = fs::read_dir(&folder).unwrap().map(|entry| entry.unwrap().path()).collect();
        let is_left_out = |file: &Path| self.left_out.iter().any(|name| file.file_stem() == Some(name.as_ref()));
        files.retain(|file| file.extension() == Some("c".as_ref()) && !is_left_out(file));
        files.sort();
        files.push(self.own_file("c"));
        (files, self.macros.iter().map(|name| format!("-D{name}").into()).chain(["-I".into(), folder.into()]).collect())
    }

    /// The arguments that make it do so much work.
    pub fn arguments(&self, scale: u32) -> Vec<OsString> {
        let script = Some(self.own_file("lua")).filter(|script| script.exists());
        script.into_iter().map(OsString::from).chain([scale.to_string().into()]).collect()
    }

    /// What it prints at the scale 1.
    pub fn expected(&self) -> String {
        fs::read_to_string(self.own_file("out")).unwrap()
    }
}
