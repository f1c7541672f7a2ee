//! Random IR does the same on every target as in the interpreter, also with the specs of the first release, which know
//! only `int`, `ptr` and `real`.
//!
//! `SELGEN_SEEDS=FIRST..END` chooses other programs than the quick batch, and `SELGEN_FEATURES=NAME,…` gives them just
//! those features. A program that differs is kept, and the others are still tried.

use crate::targets::{any_target, path, seeds};
use crate::{Folder, VARIANTS, on_targets, selgen};
use selgen::{Source, Spec};
use selgen_backends::pipeline::compile_checked;
use selgen_backends::{Level, Options, Target};
use selgen_ir::leader;
use selgen_ir::random::{Feature, Features, Settings, program};
use std::ops::Range;

on_targets!(current: m68k riscv64 x86_64 aarch64 rv32i msp430);
on_targets!(released: m68k riscv64 x86_64 aarch64 rv32i msp430);

fn current(name: &str) {
    let (flag, target) = any_target(name);
    agree(seeds(), &flag, &target, features(name));
}

fn released(name: &str) {
    let file = path(&format!("release/08df153/specs/{name}.md"));
    let target = Target::new(&Spec::parse(name, &std::fs::read_to_string(&file).unwrap()).unwrap()).unwrap();
    let seeds = if std::env::var_os("SELGEN_SEEDS").is_some() { seeds() } else { 6..8 };
    let allowed = features(name).without(&[Feature::Volatile16, Feature::Threads]);
    agree(seeds, &format!("--spec={}", file.display()), &target, allowed);
}

fn features(name: &str) -> Features {
    let is_bare = matches!(name, "rv32i" | "msp430");
    Features::ALL.without(if is_bare { &[Feature::Hosted, Feature::Threads] } else { &[] })
}

fn agree(seeds: Range<u64>, flag: &str, target: &Target, allowed: Features) {
    let mut settings = Settings::default();
    (settings.layout, settings.allowed) = (target.layout(), allowed);
    if let Ok(names) = std::env::var("SELGEN_FEATURES") {
        let wanted = names.parse::<Features>().unwrap().iter().filter(|&feature| allowed.has(feature)).collect();
        (settings.allowed, settings.required) = (wanted, wanted);
    }
    let differences: Vec<_> = seeds.filter_map(|seed| difference(seed, flag, target, settings)).collect();
    assert!(differences.is_empty(), "{}", differences.join("\n"));
}

/// Runs a program at both levels, and has the checker judge its allocations.
fn difference(seed: u64, flag: &str, target: &Target, settings: Settings) -> Option<String> {
    let (folder, text) = (Folder::new(), program(seed, settings));
    let file = folder.file("random.ir", &text);
    let expected = selgen("run", &file, &["--interpret"]);
    assert!(expected.stderr.is_empty() || expected.stderr.contains("out of bounds"), "{seed}: {}", expected.stderr);
    for &[level, frames] in VARIANTS.chunks(2).nth(seed as usize % 2).unwrap() {
        let ran = selgen("run", &file, &[flag, level, frames]);
        if ran != expected {
            let kept = folder.0.keep().join("random.ir");
            return Some(format!(
                "seed {seed}: selgen run '{}' {flag} {level} {frames}\n{}",
                kept.display(),
                ran.stderr
            ));
        }
    }
    let (mut reading, mut options) = (leader::Options::default(), Options::default());
    (reading.layout, options.level) = (target.layout(), if seed.is_multiple_of(4) { Level::O0 } else { Level::O1 });
    let module = selgen_ir::read(&Source::new("random.ir", text), &reading).unwrap();
    compile_checked(module, target, &options).err().map(|error| format!("seed {seed}: {error}"))
}
