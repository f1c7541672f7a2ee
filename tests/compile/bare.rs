//! The ports to machines with no C library, and what the spec language has for them.

use crate::{Folder, VARIANTS, output, path, programs_in, random, selgen};
use selgen::Spec;
use selgen_backends::Target;
use std::fs;
use std::path::PathBuf;

fn port(name: &str) -> PathBuf {
    path(&format!("../examples/{name}/{name}.md"))
}

fn flag(name: &str) -> String {
    format!("--spec={}", port(name).display())
}

/// A port with more lines at its end.
fn extended(folder: &Folder, name: &str, lines: &str) -> String {
    folder.spec(&format!("{}\n```selgen\n{lines}\n```\n", fs::read_to_string(port(name)).unwrap()))
}

/// Every program prints what it should, or is refused for the reason given.
fn programs(name: &str, refused: &[(&str, &str)], too_deep: &[&str]) {
    let everywhere = [
        ("abi", "`real`"),
        ("corners", "`real`"),
        ("edges", "`real`"),
        ("mandelbrot", "`real`"),
        ("modes", "`real`"),
        ("bytes", "no routine `low`"),
        ("names", "no routine `a0`"),
    ];
    for file in ["leader/programs", "leader/small", "compile/cases"].into_iter().flat_map(programs_in) {
        let stem = file.file_stem().unwrap().to_str().unwrap();
        if let Some((_, reason)) = everywhere.iter().chain(refused).find(|(program, _)| *program == stem) {
            let ended = selgen("compile", &file, &[&flag(name)]);
            assert!(
                ended.status == Some(1) && ended.err.contains(reason) && ended.err.contains(".ldr:"),
                "{}",
                ended.err
            );
        } else if !too_deep.contains(&stem) {
            let expected = fs::read_to_string(file.with_extension("out")).unwrap();
            for [level, frames] in &VARIANTS[..2] {
                assert_eq!(output("run", &file, &[&flag(name), level, frames]), expected, "{stem} {level}");
            }
        }
    }
}

#[test]
fn programs_on_rv32i() {
    programs("rv32i", &[("data", "`real`")], &[]);
}

#[test]
fn programs_on_the_msp430() {
    programs("msp430", &[("data", "64 KiB"), ("matmul", "64 KiB"), ("sieve", "64 KiB")], &["man_or_boy"]);
}

fn random_programs(name: &str) {
    let target = Target::new(&Spec::load(port(name)).unwrap()).unwrap();
    random::seeds().for_each(|seed| random::agrees(seed, &flag(name), &target));
}

#[test]
fn random_programs_on_rv32i() {
    random_programs("rv32i");
}

#[test]
fn random_programs_on_the_msp430() {
    random_programs("msp430");
}

#[test]
fn the_ports_are_complete_and_their_covers_optimal() {
    for name in ["rv32i", "msp430"] {
        assert!(output("check", &port(name), &["--strict"]).contains("complete"));
        assert!(output("verify", &port(name), &[]).contains("agree"));
    }
}

#[test]
fn rv32i_is_a_short_spec() {
    let text = fs::read_to_string(port("rv32i")).unwrap();
    let fenced = text.split("```selgen\n").skip(1).flat_map(|rest| rest.split("```").next().unwrap().lines());
    assert!((50..150).contains(&fenced.count()));
}

#[test]
fn only_what_a_program_uses_is_emitted() {
    let folder = Folder::new();
    let defines = |statement: &str| {
        let file = folder.file("p.ldr", &format!("program 'P' var 'n' int var 'p' ptr int begin {statement} end"));
        let assembly = output("compile", &file, &[&flag("msp430"), "-O0"]);
        ["put", "multiply", "digits", "heap", "div"]
            .map(|name| assembly.lines().any(|line| line.starts_with(name) && line.ends_with(':')))
    };
    assert_eq!(defines(""), [false; 5]);
    assert_eq!(defines("write int int mul var 'n' end var 'n' end"), [true, true, true, false, false]);
    assert_eq!(
        defines("new var 'p' end assign var 'n' end int int div 1 var 'n' end"),
        [true, false, true, true, true]
    );
}

#[test]
fn an_exhausted_heap_stops_the_program_and_a_heap_may_be_a_range() {
    let folder = Folder::new();
    let text = fs::read_to_string(port("msp430")).unwrap().replace("heap size 0x7000", "heap 0x8000..0x8100");
    let program = "program 'P' var 'p' ptr arr 1 15 int begin loop\nnew var 'p' end write \".\" end end";
    let ended = selgen("run", &folder.file("p.ldr", program), &[&folder.spec(&text)]);
    assert!(
        ended.status == Some(1) && ended.out == "...." && ended.err.ends_with("p.ldr:2: error: out of memory\n"),
        "{ended:?}"
    );
}

#[test]
fn a_program_may_call_a_routine_of_the_spec_and_its_status_is_passed_on() {
    let folder = Folder::new();
    let file = folder
        .file("p.ldr", "program 'P' extern 'exit' proc int end void begin write \"é\" icall 'exit' int 42 end end");
    for name in ["rv32i", "msp430"] {
        let ended = selgen("run", &file, &[&flag(name)]);
        assert_eq!((ended.status, &*ended.out, &*ended.err), (Some(42), "é", ""));
    }
}

#[test]
fn what_a_machine_lacks_is_refused_at_its_line() {
    let folder = Folder::new();
    let array = "arr 1 8000 int";
    let cases = [
        (
            "unsupported DIV",
            "var 'n' int begin\nwrite int int div 1 var 'n' end end".to_owned(),
            "does not support `DIV`",
        ),
        (
            "",
            format!("var 'a' {array}\nvar 'b' {array} begin assign var 'a' end {array} var 'b' end end"),
            "with `b`, the data takes 64000 bytes",
        ),
        (
            "",
            format!(
                "var 'a' {array}\nprocbody 'f' proc end void var 'b' {array} begin assign var 'a' end {array} var 'b' end end begin end"
            ),
            "the frame of `f`",
        ),
        (
            "",
            "\nexport procbody 'exit' proc end void begin end var 'p' ptr int begin new var 'p' end end".to_owned(),
            "`exit` is exported",
        ),
    ];
    for (lines, program, message) in cases {
        let file = folder.file("p.ldr", &format!("program 'P' {program}"));
        let ended = selgen("compile", &file, &[&extended(&folder, "msp430", lines), "-O0"]);
        assert!(
            ended.status == Some(1) && ended.err.contains(message) && ended.err.contains("p.ldr:2:"),
            "{}",
            ended.err
        );
    }
}

/// Values, conditions and statements, with operands used twice, and calls whose arguments go on the stack.
#[test]
fn rules_rewrite_trees_to_other_trees_and_to_calls() {
    let folder = Folder::new();
    let spec = extended(
        &folder,
        "msp430",
        r#"long -> XOR(a:long, b:long) rewrite "SUB(OR({a}, {b}), AND({a}, {b}))"
test -> GT(a:long, b:long) rewrite "NE(AND(call third(CONST[1], CONST[2], CONST[-1]), CONST[1]), call at_most({a}, {b}))"
stmt -> STOREB(p:addr, b:long) rewrite "call store_byte({p}, {b})"
routine third "mov 2(sp), r12" "mov 4(sp), r13" "ret"
routine at_most "cmp r12, r14" "subc r13, r15" "mov #1, r12" "mov #0, r13" "jge 1f" "clr r12" "1:" "ret"
routine store_byte "mov.b r14, 0(r12)" "ret""#,
    );
    let target = Target::new(&Spec::load(&spec["--spec=".len()..]).unwrap()).unwrap();
    (0..3).for_each(|seed| random::agrees(seed, &spec, &target));
    let statement = "assign var 0 2 end bool int gt var 0 1 end 0";
    let file = folder.file("p.ldr", &format!("program 'P' var int var bool begin {statement} end"));
    let assembly = output("compile", &file, &[&spec, "-O0"]);
    assert!(assembly.contains("call #store_byte") && assembly.contains("call #at_most"));

    let circle = extended(&folder, "rv32i", "reg -> ADD(a:reg, b:reg) rewrite \"ADD({b}, {a})\"");
    let ended = selgen("compile", &path("leader/small/fib.ldr"), &[&circle]);
    assert!(ended.status == Some(1) && ended.err.contains("rewrites its tree without end"), "{}", ended.err);
}

/// Where arguments are pushed, such a call comes between the pushes of another.
#[test]
fn a_rule_may_call_the_c_library() {
    let folder = Folder::new();
    let rule = "dreg -> DIV(a:dreg, b:dreg) rewrite \"call __divsi3({a}, {b})\"";
    let spec = folder.spec(&format!("{}\n```selgen\n{rule}\n```\n", selgen_specs::text("m68k").unwrap()));
    let file = path("leader/programs/edges.ldr");
    assert!(output("compile", &file, &[&spec, "-O0"]).contains("jbsr __divsi3"));
    let target = Target::new(&Spec::load(&spec["--spec=".len()..]).unwrap()).unwrap();
    (0..2).for_each(|seed| random::agrees(seed, &spec, &target));
}
