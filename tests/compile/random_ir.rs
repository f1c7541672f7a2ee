//! Random IR does the same on every target as in the interpreter, also with the specs of the first release, which know
//! only `int`, `ptr` and `real`.
//!
//! `SELGEN_SEEDS=FIRST..END` chooses other programs than the quick batch, and `SELGEN_FEATURES=NAME,…` gives them just
//! those features. A program that differs is kept, and the others are still tried.
//!
//! Linking and starting an executable takes longer than all the rest, so most programs share one with others.

use crate::support::Ran;
use crate::targets::{any_target, arranged_spec, path, seeds};
use crate::{Folder, VARIANTS, on_targets};
use selgen::{Source, Spec};
use selgen_backends::pipeline::compile_checked;
use selgen_backends::target::{Command, Fragment};
use selgen_backends::{Frames, Level, Options, Target, compile};
use selgen_ir::random::{Feature, Features, Settings, program};
use selgen_ir::{Module, leader};
use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};

on_targets!(current: m68k riscv64 x86_64 aarch64 rv32i msp430 mips arm);
on_targets!(released: m68k riscv64 x86_64 aarch64 rv32i msp430);

on_targets!(arranged: thumb behind cramped superh late);

/// Soft floats would leave too little of 64 KiB. Even without them, a few programs of a long run are too large.
#[test]
fn on_machines_of_8_bits() {
    use Feature::*;
    let file = path("port/small/bytes.sel");
    let bytes = Target::new(&Spec::parse("bytes", &std::fs::read_to_string(&file).unwrap()).unwrap()).unwrap();
    let seeds = if std::env::var_os("SELGEN_SEEDS").is_some() { seeds() } else { 7..9 };
    let (flag, target) = any_target("6502");
    agree(seeds.clone(), &flag, &target, &[Real, Real32, Linkage]);
    agree(seeds, &format!("--spec={}", file.display()), &bytes, &[Real, Real32, Linkage, Int64]);
}

/// How many seeds are taken at a time. The first stays a whole program, and has the checker judge its allocations.
const BATCH: usize = 25;

fn current(name: &str) {
    let (flag, target) = any_target(name);
    agree(seeds(), &flag, &target, &[]);
}

/// The specs that are there for their delay slots and pools.
fn arranged(name: &str) {
    let (folder, text) = (Folder::new(), arranged_spec(name));
    let target = Target::new(&Spec::parse(name, &text).unwrap()).unwrap();
    let seeds = if std::env::var_os("SELGEN_SEEDS").is_some() { seeds() } else { 0..3 };
    agree(seeds, &folder.spec(&text), &target, if name == "late" { &[] } else { &[Feature::Volatile16] });
}

fn released(name: &str) {
    use Feature::*;
    let file = path(&format!("release/08df153/specs/{name}.md"));
    let target = Target::new(&Spec::parse(name, &std::fs::read_to_string(&file).unwrap()).unwrap()).unwrap();
    let Range { start, end } = if std::env::var_os("SELGEN_SEEDS").is_some() { seeds() } else { 6..9 };
    let (flag, cut) = (format!("--spec={}", file.display()), start + (end - start) / 3);
    // That release's rules for the 68881 round a real twice.
    let lacking: &[_] = if name == "m68k" { &[Volatile16, Threads, Real] } else { &[Volatile16, Threads] };
    // They don't say how C passes what is new. So a program either has none of that, or gives C no way to call it.
    agree(start..cut, &flag, &target, &[lacking, &[Aggregates, Results, Variadic, Int64, Real32]].concat());
    agree(cut..end, &flag, &target, &[lacking, &[Hosted, Linkage]].concat());
}

/// A module, and what it should do.
struct Case {
    name: String,
    module: Module,
    expected: Ran,
}

pub fn agree(seeds: Range<u64>, flag: &str, target: &Target, lacking: &[Feature]) {
    let needs_c: &[_] = if target.is_bare() { &[Feature::Hosted, Feature::Threads] } else { &[] };
    let mut settings = Settings::default();
    (settings.layout, settings.allowed) = (target.layout(), Features::ALL.without(lacking).without(needs_c));
    if let Ok(names) = std::env::var("SELGEN_FEATURES") {
        settings.required = names.parse().unwrap();
        settings.allowed = settings.required.iter().filter(|&feature| settings.allowed.has(feature)).collect();
    }
    let mut differences = Vec::new();
    for (number, batch) in seeds.collect::<Vec<_>>().chunks(BATCH).enumerate() {
        let mut alone: Vec<_> = batch.iter().map(|&seed| case(seed, settings, target)).collect();
        let can_share = |case: &mut Case| case.expected.stderr.is_empty() && target.layout().pointer_size > 2;
        let sharing: Vec<_> = alone.extract_if(1.., can_share).collect();
        let together = (!sharing.is_empty()).then(|| joined(&sharing, target));
        for &variant in VARIANTS.chunks(2).nth(number % 2).unwrap() {
            let differs = |case: &Case, is_checked| difference(case, flag, target, variant, is_checked);
            differences.extend(alone.iter().enumerate().filter_map(|(index, case)| differs(case, index == 0)));
            if let Some(of_all) = together.as_ref().and_then(|case| differs(case, false)) {
                let of_each: Vec<_> = sharing.iter().filter_map(|case| differs(case, false)).collect();
                differences.extend(if of_each.is_empty() { vec![of_all] } else { of_each });
            }
        }
    }
    assert!(differences.is_empty(), "{}", differences.join("\n"));
}

fn read(text: String, target: &Target) -> Module {
    let mut options = leader::Options::default();
    options.layout = target.layout();
    selgen_ir::read(&Source::new("random.ir", text), &options).unwrap()
}

fn case(seed: u64, settings: Settings, target: &Target) -> Case {
    let (module, mut output) = (read(program(seed, settings), target), Vec::new());
    let (status, stderr) = match selgen_ir::interpret(&module, &mut output) {
        Ok(status) => (status, String::new()),
        Err(error) => (1, format!("{error}\n")),
    };
    assert!(stderr.is_empty() || stderr.contains("out of bounds"), "seed {seed}: {stderr}");
    let expected = Ran { status: Some(status), stdout: String::from_utf8(output).unwrap(), stderr };
    Case { name: format!("seed{seed}"), module, expected }
}

/// Random programs in one module of at least so many nodes.
pub fn many_joined(target: &Target, nodes: usize) -> Module {
    let needs_c: &[_] = if target.is_bare() { &[Feature::Hosted, Feature::Threads] } else { &[] };
    let mut settings = Settings::default();
    (settings.layout, settings.allowed) = (target.layout(), Features::ALL.without(needs_c));
    let (mut cases, mut size) = (Vec::new(), 0);
    while size < nodes {
        let case = case(cases.len() as u64, settings, target);
        size += case.module.procedures.iter().map(|code| code.nodes.len()).sum::<usize>();
        cases.push(case);
    }
    joined(&cases, target).module
}

/// One program that runs all of these, and prints the status of each.
fn joined(cases: &[Case], target: &Target) -> Case {
    let (mut externs, mut calls, mut stdout, mut modules) = (String::new(), String::new(), String::new(), Vec::new());
    for Case { name, module, expected } in cases {
        let (params, arguments) = match module.procedures[module.main().unwrap()].params.len() {
            0 => ("", ""),
            _ => ("int, ptr", "int 1, ptr CONSTP[0]"),
        };
        externs += &format!("extern {name}_main({params}) -> int\n");
        calls += &format!("status = call extern {name}_main({arguments}) -> int\ncall runtime write_int(int status)\n");
        stdout += &format!("{}{}", expected.stdout, expected.status.unwrap());
        let mut module = module.clone();
        let globals = module.globals.iter_mut().map(|global| &mut global.name);
        for own in globals.chain(module.procedures.iter_mut().map(|code| &mut code.name)) {
            *own = format!("{name}_{own}");
        }
        modules.push(module);
    }
    let main =
        format!("selgen-ir 1\n{externs}export proc main() -> int\ntemp status int\nstart:\n{calls}return 0\nend");
    modules.push(read(main, target));
    let (mut module, stderr) = (selgen_ir::link(modules, &[]).unwrap(), String::new());
    module.internalise(|name| !name.ends_with("_main"));
    Case { name: format!("from_{}", cases[0].name), module, expected: Ran { status: Some(0), stdout, stderr } }
}

/// If a case does not do what it should, keeps its IR and says how to run that.
fn difference(
    case: &Case,
    flag: &str,
    target: &Target,
    [level, frames]: [&str; 2],
    is_checked: bool,
) -> Option<String> {
    let mut options = Options::default();
    options.level = if level == "-O0" { Level::O0 } else { Level::O1 };
    options.frames = if frames.ends_with("display") { Frames::Display } else { Frames::StaticChain };
    let compiler = if is_checked { compile_checked } else { compile };
    let compiled = catch_unwind(AssertUnwindSafe(|| compiler(case.module.clone(), target, &options)));
    let cause = match compiled.map(|assembly| assembly.map(|assembly| run(&assembly, target))) {
        Ok(Ok(ran)) if ran == case.expected => return None,
        Ok(Ok(ran)) => format!("status {:?} {}", ran.status, ran.stderr.lines().take(2).collect::<String>()),
        Ok(Err(error)) if target.layout().pointer_align == 1 && error.message().contains("has room for") => {
            return None;
        }
        Ok(Err(error)) => error.to_string(),
        Err(_) => "the compiler panicked".to_owned(),
    };
    let folder = Folder::new();
    let file = folder.file(&format!("{}.ir", case.name), &case.module.to_string());
    let _kept = folder.0.keep();
    Some(format!("selgen run '{}' {flag} {level} {frames}: {cause}", file.display()))
}

/// Builds and runs assembly by the spec's commands. If the build fails, gives what that did.
fn run(assembly: &str, target: &Target) -> Ran {
    let (folder, tools) = (Folder::new(), target.tools());
    folder.file("assembly.s", assembly);
    for (name, text) in tools.files_for(assembly) {
        folder.file(name, &text);
    }
    let fill = |fragment: &Fragment| match fragment {
        Fragment::Text(text) => text.clone(),
        Fragment::Hole(index) => match Command::HOLES[*index] {
            "assembly" => "assembly.s".to_owned(),
            "folder" => ".".to_owned(),
            name => format!("./{name}"),
        },
    };
    let start = |command: &Command| {
        let words = command
            .arguments
            .iter()
            .filter(|word| !word.contains(&Command::LINK) && !word.contains(&Command::ARGUMENTS));
        let mut timed = std::process::Command::new("timeout");
        timed.arg("60").args(words.map(|word| word.iter().map(fill).collect::<String>()));
        crate::support::run(timed.current_dir(folder.0.path()), "")
    };
    if let Some(failed) = tools.build.iter().map(start).find(|ran| ran.status != Some(0)) {
        return failed;
    }
    let ran = start(tools.run.as_ref().unwrap());
    let [output, errors, status] = tools.picks.each_ref().map(|pick| Some(pick.as_ref()?.bytes(ran.stdout.as_bytes())));
    let text = |bytes: Vec<u8>| String::from_utf8_lossy(&bytes).into_owned();
    Ran {
        status: status.map_or(ran.status, |bytes| bytes.last().map(|&byte| byte.into())),
        stdout: output.map_or(ran.stdout, text),
        stderr: errors.map_or(ran.stderr, text),
    }
}
