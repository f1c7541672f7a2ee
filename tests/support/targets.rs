//! What the tests of targets share: specs with changes, and programs that must print what they should.
#![allow(dead_code)]

use crate::support::{Ran, project, run, selgen_in};
use selgen::Source;
use selgen_backends::{Frames, Level, Options, Target};
use selgen_ir::leader::{self, random};
use std::ffi::OsStr;
use std::fs;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::process::Command;
use tempfile::TempDir;

/// Each level with each kind of frame.
pub const VARIANTS: [[&str; 2]; 4] = [
    ["-O0", "--frames=display"],
    ["-O1", "--frames=static-chain"],
    ["-O0", "--frames=static-chain"],
    ["-O1", "--frames=display"],
];

/// A temporary folder, with a space in its name.
pub struct Folder(pub TempDir);

impl Folder {
    pub fn new() -> Folder {
        Folder(tempfile::Builder::new().prefix("selgen test").tempdir().unwrap())
    }

    pub fn file(&self, name: &str, text: &str) -> PathBuf {
        let file = self.0.path().join(name);
        fs::write(&file, text).unwrap();
        file
    }

    /// The flag that names a spec with this text.
    pub fn spec(&self, text: &str) -> String {
        format!("--spec={}", self.file("copy.md", text).display())
    }
}

/// A path under `tests/`.
pub fn path(relative: &str) -> PathBuf {
    project("tests").join(relative)
}

/// The Leader programs of a folder under `tests/`.
pub fn programs_in(folder: &str) -> Vec<PathBuf> {
    let mut files: Vec<_> = fs::read_dir(path(folder)).unwrap().map(|entry| entry.unwrap().path()).collect();
    files.retain(|file| file.extension() == Some(OsStr::new("ldr")));
    files.sort();
    assert!(!files.is_empty(), "{folder} is empty");
    files
}

/// The file of a port in `examples/`.
pub fn port(name: &str) -> PathBuf {
    project(&format!("examples/{name}/{name}.md"))
}

/// The flag that names such a port.
pub fn port_flag(name: &str) -> String {
    format!("--spec={}", port(name).display())
}

/// The flag of each target that has a C library.
pub fn hosted_flags() -> Vec<String> {
    selgen_specs::target_names().map(|name| format!("--target={name}")).collect()
}

/// The flag of each built-in target and of each port.
pub fn all_flags() -> Vec<String> {
    hosted_flags().into_iter().chain(["rv32i", "msp430"].map(port_flag)).collect()
}

/// The text of a built-in spec, or of a port.
pub fn spec_text(name: &str) -> String {
    selgen_specs::text(name).map_or_else(|| fs::read_to_string(port(name)).unwrap(), str::to_owned)
}

/// The flag that names a built-in target or a port, and that target.
pub fn any_target(name: &str) -> (String, Target) {
    match selgen_specs::target(name) {
        Some(target) => (format!("--target={name}"), target),
        None => (port_flag(name), Target::new(&selgen::Spec::parse(name, &spec_text(name)).unwrap()).unwrap()),
    }
}

/// A spec with more lines at its end.
pub fn extended(spec: &str, lines: &str) -> String {
    format!("{spec}\n```selgen\n{lines}\n```\n")
}

/// A spec with each text replaced where it first stands. An empty one stands for the end.
#[track_caller]
pub fn changed(spec: &str, changes: &[(&str, &str)]) -> String {
    changes.iter().fold(spec.to_owned(), |text, (old, new)| {
        assert!(text.contains(old), "the spec has no `{old}`");
        if old.is_empty() { extended(&text, new) } else { text.replacen(old, new, 1) }
    })
}

pub fn command(verb: &str, file: &Path, flags: &[&str]) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_selgen"));
    command.arg(verb).arg(file).args(flags);
    command
}

/// Runs a command with no input.
pub fn finish(command: &mut Command) -> Ran {
    run(command, "")
}

pub fn selgen(verb: &str, file: &Path, flags: &[&str]) -> Ran {
    finish(&mut command(verb, file, flags))
}

/// What a command prints, which must succeed with no message.
#[track_caller]
pub fn output(verb: &str, file: &Path, flags: &[&str]) -> String {
    let ran = selgen(verb, file, flags);
    assert!(ran.status == Some(0) && ran.stderr.is_empty(), "{verb} {} {flags:?}: {}", file.display(), ran.stderr);
    ran.stdout
}

/// Runs the command in a folder of its own, which has `spec` as `spec.md`.
pub fn with_spec(spec: &str, arguments: &[impl AsRef<OsStr>], input: &str) -> Ran {
    let folder = Folder::new();
    folder.file("spec.md", spec);
    selgen_in(folder.0.path(), arguments, input)
}

/// On the target that `flag` names, a program prints the `.out` file beside it.
#[track_caller]
pub fn prints_its_out(file: &Path, flag: &str, variants: &[[&str; 2]]) {
    let (expected, c) = (fs::read_to_string(file.with_extension("out")).unwrap(), file.with_extension("c"));
    // A kernel's C file is its twin, and not a part of it.
    let link = (c.exists() && !file.parent().unwrap().ends_with("kernels")).then(|| format!("--link={}", c.display()));
    for &[level, frames] in variants {
        let flags: Vec<_> = [flag, level, frames].into_iter().chain(link.as_deref()).collect();
        assert_eq!(output("run", file, &flags), expected, "{} {flags:?}", file.display());
    }
}

pub fn all_programs_run(flag: &str) {
    for file in [programs_in("leader/programs"), programs_in("compile/cases")].concat() {
        prints_its_out(&file, flag, &VARIANTS);
    }
}

/// The small kernels, or with `SELGEN_FULL_KERNELS=1` all at their full size.
pub fn all_kernels_run(flag: &str) {
    let is_full = std::env::var_os("SELGEN_FULL_KERNELS").is_some();
    for file in programs_in(if is_full { "leader/kernels" } else { "leader/small" }) {
        prints_its_out(&file, flag, &VARIANTS[if is_full { 0 } else { 2 }..]);
    }
}

/// Those of the random programs. `SELGEN_SEEDS=FIRST..END` chooses others than the quick batch.
pub fn seeds() -> Range<u64> {
    let Ok(range) = std::env::var("SELGEN_SEEDS") else { return 0..6 };
    let (first, end) = range.split_once("..").expect("SELGEN_SEEDS is FIRST..END");
    first.parse().unwrap()..end.parse().unwrap()
}

/// Runs a random program at both levels, and has the checker judge its allocations.
pub fn agrees(seed: u64, flag: &str, target: &Target) {
    // Soft floats would leave too little of 64 KiB for some programs.
    let (integer_only, without_c) = (target.layout().pointer_size == 2, target.is_bare());
    let settings = random::Settings { faults: seed % 5 == 4, integer_only, without_c };
    let (folder, text) = (Folder::new(), random::program(seed, settings));
    let file = folder.file("random.ldr", &text);
    let expected = selgen("run", &file, &["--interpret"]);
    assert!(settings.faults || expected.status == Some(0), "seed {seed}: {}", expected.stderr);
    for &[level, frames] in VARIANTS.chunks(2).nth(seed as usize % 2).unwrap() {
        let checks = settings.faults || seed.is_multiple_of(3);
        let flags = &[flag, level, frames, if checks { "--checks" } else { "--no-checks" }];
        let ran = selgen("run", &file, flags);
        if ran != expected {
            let kept = folder.0.keep().join("random.ldr");
            panic!("seed {seed} differs: selgen run '{}' {flags:?}\n{}", kept.display(), ran.stderr);
        }
        let (mut reading, mut options) = (leader::Options::default(), Options::default());
        (reading.layout, reading.checks) = (target.layout(), checks);
        options.level = if level == "-O0" { Level::O0 } else { Level::O1 };
        options.frames = if frames.ends_with("display") { Frames::Display } else { Frames::StaticChain };
        let module = selgen_ir::read(&Source::new("random.ldr", &*text), &reading).unwrap();
        selgen_backends::pipeline::compile_checked(module, target, &options)
            .unwrap_or_else(|error| panic!("seed {seed} {flags:?}: {error}"));
    }
}

/// The text of one of the specs in `tests/port` that are there for their delay slots and pools.
pub fn arranged_spec(name: &str) -> String {
    let read = |name: &str| fs::read_to_string(path(&format!("port/{name}.sel"))).unwrap();
    match name {
        // `late.awk` says what this processor does.
        "late" => {
            let filter = format!(
                "command build \"awk\" \"-v\" \"out={{folder}}/late.s\" \"-f\" {:?} \"{{assembly}}\" package \"mawk\"\ncommand build",
                path("port/late.awk")
            );
            let changes = [
                ("\"{program}\" \"{assembly}\"", "\"{program}\" \"{folder}/late.s\""),
                ("command build", &filter),
                ("value -> OP(a:addr) cost 1", "value -> OP(a:addr) cost 1 delay 2"),
                ("value -> OP(s:symbol) cost 2 delay split", "value -> OP(s:symbol) cost 2 delay 2, split"),
                ("\"jr {t}\"", "\"nop\" \"nop\" \"jr {t}\""),
            ];
            // The filter makes several instructions of each transfer.
            changed(&spec_text("mips").replace("delay 1", "size 36 delay 2"), &changes)
        }
        // Its reals may only lie behind their loads.
        "behind" => changed(&read("thumb"), &[("ahead 1020 behind 1016", "behind 200")]),
        // Its pools and its branches are in each other's way all the time.
        "cramped" => {
            read("thumb").replace("ahead 1020", "ahead 64").replace("l <= 250", "l <= 40").replace("2040", "120")
        }
        _ => read(name),
    }
}
