//! `selgen test --programs`: the suite passes on good specs, and finds the slips that no test of a rule can.

use crate::support::{Ran, bash, project, run, setting};
use crate::targets::{Folder, changed, command, finish, output, path, port, selgen, spec_text};
use std::fs;
use std::path::{Path, PathBuf};

fn without_clang(spec: &Path, flags: &[&str]) -> Ran {
    finish(command("test", spec, flags).arg("--programs").env("SELGEN_CLANG", "absent"))
}

fn only<'a>(names: &[&'a str]) -> Vec<&'a str> {
    names.iter().flat_map(|&name| ["--only", name]).collect()
}

fn rv32i(folder: &Folder, changes: &[(&str, &str)]) -> PathBuf {
    folder.file("my spec.md", &changed(&spec_text("rv32i"), changes))
}

fn failures(ran: &Ran) -> Vec<&str> {
    ran.stdout.lines().filter_map(|line| line.strip_prefix("failed: ")).collect()
}

/// The manual runs all programs on a hosted port and on a bare one.
#[test]
fn specs() {
    let released = |name: &str| path(&format!("release/08df153/specs/{name}.md"));
    if setting("SELGEN_ALL_SPECS", 0) == 0 {
        for spec in [port("6502"), port("msp430"), released("msp430"), released("m68k")] {
            let report =
                output("test", &spec, &[&["--programs"][..], &only(&["status", "checks", "c-hello"])].concat());
            assert!(report.contains(": 3 programs passed, 0 failed, 0 left out ("), "{report}");
        }
        return;
    }
    let names = |folder: PathBuf| fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let examples = names(project("examples")).map(|folder| port(folder.file_name().unwrap().to_str().unwrap()));
    // That one needs its simulator built, as the manual does.
    let ports = examples.filter(|spec| spec.exists() && *spec != port("homemade"));
    for spec in selgen_specs::target_names().map(PathBuf::from).chain(ports).chain(names(path("release/08df153/specs")))
    {
        print!("{}", output("test", &spec, &["--programs"]));
    }
}

/// Each row has slips, and the failures that they must give in a run of the whole suite.
#[test]
fn slips_that_no_rule_shows_fail_at_their_steps() {
    let address = ("", r#"spell address ".4byte {value}+1""#);
    let rounds: [(&[_], &[_]); 2] = [
        (
            &[
                (r#""call main" "j exit""#, r#""call main" "li a0, 0" "j exit""#),
                ("", r#"spell align ".balign 2""#),
                address,
            ],
            &[
                "status at -O0 has a wrong exit status",
                "alignment at -O0 prints something wrong",
                "addresses at -O0 prints something wrong",
            ],
        ),
        (
            &[
                ("heap size 0x4000000", "heap 0x1000..0x8000"),
                (r#"routine put_error "li a1, 2" "j write_byte""#, r#"routine put_error "ret""#),
                ("", r#"routine write_real "1: j 1b""#),
            ],
            &[
                "heap at -O0 crashes",
                "checks at -O0 does not give its message",
                "overflow at -O0 does not give its message",
            ],
        ),
    ];
    let folder = Folder::new();
    for (slips, expected) in rounds {
        let ran = without_clang(&rv32i(&folder, slips), &[]);
        assert_eq!((ran.status, failures(&ran)), (Some(1), expected.to_vec()), "{}", ran.stderr);
        assert!(ran.stdout.contains(" 3 failed, 0 left out, ") && ran.stdout.contains(" not tried ("), "{ran:?}");
    }
    let report = output("test", &rv32i(&folder, &[rounds[0].0, rounds[1].0].concat()), &["--strict", "--signatures=0"]);
    assert!(report.contains(" 0 failed, 0 not exercised"), "{report}");
}

#[test]
fn a_hang_is_stopped_and_a_wrong_routine_of_c_is_found() {
    let folder = Folder::new();
    let spec = rv32i(&folder, &[("", r#"routine write_real "1: j 1b""#), ("", r#"routine memmove "ret""#)]);
    let ran = selgen("test", &spec, &["--programs", "--timeout=1", "--only=write-real"]);
    assert_eq!(failures(&ran), ["write-real at -O0 hangs"], "{ran:?}");
    let ran = selgen("test", &spec, &["--programs", "--only=c-library"]);
    assert_eq!(failures(&ran), ["c-library at -O0 prints something wrong"], "{ran:?}");
    assert!(ran.stderr.contains(r#"expected  "--ppear fig apple--\n" as line 2 of the output"#), "{}", ran.stderr);
    assert!(ran.stderr.contains(r#"actual    "--pear fig apple---\n""#), "{}", ran.stderr);
}

#[test]
fn a_failure_names_its_new_rules_and_can_be_run_alone() {
    let folder = Folder::new();
    let spec = rv32i(&folder, &[("(SHR, sra)", "(SHR, srl)"), ("(XOR, xor)", "(XOR, or)")]);
    let ran = without_clang(&spec, &[]);
    assert_eq!(failures(&ran)[0], "arithmetic at -O0 prints something wrong");
    let first = ran.stderr.split("\nerror: ").next().unwrap();
    for part in ["--> arithmetic.ir:", "it is the first to use", ": reg -> XOR(a:reg, b:reg) cost 1"] {
        assert!(first.contains(part), "{first}");
    }
    assert!(!first.contains("RETURN") && !first.contains("SHR"), "{first}");

    let commands: Vec<_> = first.lines().map(str::trim).filter(|line| line.starts_with("selgen ")).collect();
    let [again, alone] = [0, 1].map(|index| run(&mut bash(folder.0.path(), commands[index]), ""));
    assert_eq!(failures(&again), failures(&ran)[..1]);
    let kept = |name: &str| fs::read_to_string(folder.0.path().join("kept").join(name)).unwrap();
    let (alone, expected) = (alone.ok(), kept("arithmetic.out"));
    assert!(alone != expected && alone.lines().count() == expected.lines().count(), "{alone}");
    assert!(kept("arithmetic-O0.s").contains("\tor "));
}

/// Only optimised code keeps its variables in registers across calls.
#[test]
fn a_routine_that_changes_a_preserved_register_fails_only_when_optimised() {
    let folder = Folder::new();
    let spec = rv32i(&folder, &[(r#"routine put "li a1, 1""#, r#"routine put "li s11, 0" "li a1, 1""#)]);
    let ran = without_clang(&spec, &only(&["numbers", "spills", "preserved"]));
    assert_eq!(failures(&ran), ["preserved at -O1 prints something wrong"], "{ran:?}");
    assert!(ran.stderr.contains("but passes at -O0") && ran.stderr.contains("relies on `preserved`"), "{ran:?}");
}

#[test]
fn what_the_machine_lacks_is_left_out_with_its_reason() {
    let folder = Folder::new();
    let spec = rv32i(&folder, &[("heap size 0x4000000", "memory size 2048\nunsupported DIV MOD")]);
    let programs = only(&["bytes", "divide", "heap", "frames", "c-hello", "c-reals"]);
    let report = without_clang(&spec, &programs).ok();
    let reasons = [
        ("divide", "does not support `DIV`"),
        ("heap", "has no `heap`"),
        ("frames", "has room for 2048"),
        ("c-hello, c-reals", "cannot find `absent`"),
    ];
    for (line, (names, reason)) in report.lines().zip(reasons) {
        assert!(line.starts_with(&format!("left out: {names}: ")) && line.contains(reason), "{report}");
    }
    assert!(report.contains(": 1 program passed, 0 failed, 5 left out ("), "{report}");
    assert_eq!(without_clang(&spec, &["--strict", "--only=bytes", "--only=heap"]).status, Some(1));

    let ran = selgen("test", &spec, &["--programs", "--only=c-heap"]);
    assert!(ran.status == Some(1) && ran.stdout.contains("needs a heap"), "{ran:?}");
    let ran = without_clang(&spec, &["--only=swich"]);
    assert!(ran.status == Some(1) && ran.stderr.contains("did you mean `switch`?"), "{ran:?}");
}

#[test]
fn a_missing_rule_or_tool_is_not_left_out() {
    let folder = Folder::new();
    let spec = rv32i(&folder, &[(r#""ret""#, r#""ret" "rte""#)]);
    assert_eq!(failures(&without_clang(&spec, &["--only=bytes"])), ["bytes at -O0 does not assemble or link"]);
    let spec = rv32i(&folder, &[("(AND, and) ", "")]);
    assert_eq!(failures(&without_clang(&spec, &["--only=arithmetic"])), ["arithmetic at -O0 does not compile"]);
    let ran = without_clang(&rv32i(&folder, &[(r#""qemu-riscv32""#, r#""{here}/absent""#)]), &[]);
    let missing = format!("cannot find `{}`", folder.0.path().join("absent").display());
    assert!(ran.status == Some(1) && ran.stderr.contains(&missing), "{ran:?}");
}

/// With no `command run`, the programs are still kept. Their comments are held against the interpreter and gcc.
#[test]
fn the_expected_outputs_are_right() {
    let folder = Folder::new();
    let (spec, kept) = (rv32i(&folder, &[("command run", "# command run")]), folder.0.path().join("kept"));
    let ran = without_clang(&spec, &["--keep", kept.to_str().unwrap()]);
    assert!(ran.status == Some(1) && ran.stdout.contains("compiled, but the spec has no `command run`"), "{ran:?}");
    let mut count = 0;
    for file in fs::read_dir(&kept).unwrap().map(|entry| entry.unwrap().path()) {
        let (name, text) = (file.file_name().unwrap().to_str().unwrap(), fs::read_to_string(&file).unwrap());
        let runs = match name.rsplit_once('.').unwrap() {
            // The interpreter's stack is not a machine's.
            ("overflow", _) | (_, "out" | "s") => continue,
            (_, "c") => vec![run(&mut bash(&kept, &format!("gcc -Wall -Werror {name} -o ../c && ../c")), "")],
            _ => ["2 endian little align int 1 ptr 1 real 1", "8 endian big align int 4 ptr 8 real 8"]
                .map(|layout| text.replacen('\n', &format!("\nlayout pointer {layout}\n"), 1))
                .map(|text| selgen("run", &folder.file("laid.ir", &text), &["--interpret"]))
                .into(),
        };
        let comment = |mark: &str| Some(text.split_once(mark)?.1.split_once('\n')?.0);
        let expected = Ran {
            status: comment("#? ").or(comment("//? ")).unwrap_or("0").parse().ok(),
            stdout: fs::read_to_string(file.with_extension("out")).unwrap(),
            stderr: comment("#! ").map_or(String::new(), |message| format!("{message}\n")),
        };
        runs.iter().for_each(|ran| assert_eq!(*ran, expected, "{name}"));
        count += 1;
    }
    assert_eq!(count, 43);
}
