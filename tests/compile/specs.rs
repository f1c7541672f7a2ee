//! A spec given to `--spec` is all that there is to a target.

use crate::targets::prints_its_out;
use crate::{Folder, VARIANTS, on_each_target, output, path, programs_in, selgen};
use selgen::{Engine, Spec};
use selgen_backends::check::InputGrammar;

on_each_target!(a_copy_gives_the_same_bytes);

fn m68k_with(changes: &[(&str, &str)]) -> String {
    changes.iter().fold(selgen_specs::text("m68k").unwrap().to_owned(), |text, (old, new)| {
        assert!(text.contains(old), "m68k.md has no `{old}`");
        text.replace(old, new)
    })
}

fn prints_the_same(spec: &str, programs: &[&str]) {
    for (program, variant) in programs.iter().zip(VARIANTS.iter().cycle()) {
        prints_its_out(&path(&format!("{program}.ldr")), spec, &[*variant]);
    }
}

fn a_copy_gives_the_same_bytes(target: &str) {
    let folder = Folder::new();
    let copy = folder.spec(selgen_specs::text(target).unwrap());
    for (file, [level, frames]) in programs_in("leader/programs").iter().zip(VARIANTS.iter().cycle()) {
        let built_in = output("compile", file, &["--target", target, level, frames]);
        assert!(built_in == output("compile", file, &[&copy, level, frames]), "{}", file.display());
    }
}

#[test]
fn a_changed_cost_or_template_changes_the_output() {
    let folder = Folder::new();
    let compiled = |changes| output("compile", &path("compile/cases/modes.ldr"), &[&folder.spec(&m68k_with(changes))]);
    let original = compiled(&[]);
    assert!(original.contains("moveq #7,") && original.contains("\trts"));
    assert_eq!(compiled(&[("\"rts\"", "\"rtd #0\"")]), original.replace("\trts", "\trtd #0"));
    let dearer = compiled(&[("cost 3 \"moveq #{c}", "cost 30 \"moveq #{c}")]);
    assert!(!dearer.contains("moveq #7,") && dearer.contains("move.l #7,"));
}

/// Without its optional rules, the target pushes and saves with stores, and every optional operator is expanded.
#[test]
fn the_core_is_enough() {
    let optional = [
        "PUSH", "SAVE", "RESTORE", "BLOCK", "TABLE", "SET(", "MUL", "DIV(", "MOD(", "ABS(", "CONSTF", "ENTER", "LEAVE",
    ];
    let mut text = m68k_with(&[
        ("frame pointer a6", ""),
        ("for (OP, name) in (MULF, fmul) (DIVF, fdiv)\n", ""),
        ("(ADDP, \"\") (INDEX, \"*{s}\")", "(ADDP, \"\")"),
        ("for (OP, name) in (SHL, lsl) (SHR, asr) (SHRU, lsr)", "for (OP, name) in (SHL, lsl)"),
        (
            "for (OP, ZERO) in (PUSH, CONST) (PUSHP, CONSTP)\n  stmt -> OP(c:ZERO) when c == 0 cost 3 \"clr.l -(%sp)\"",
            "",
        ),
    ]);
    let mut dropping = false;
    let kept = text.lines().filter(|line| {
        let is_rule = line.contains(" -> ");
        dropping = if is_rule {
            optional.iter().any(|name| line.contains(name))
        } else {
            dropping && line.starts_with("  \"")
        };
        !dropping
    });
    text = kept.collect::<Vec<_>>().join("\n");
    let folder = Folder::new();
    let programs = [
        "leader/programs/edges",
        "leader/programs/data",
        "compile/cases/cases",
        "compile/cases/modes",
        "leader/programs/man_or_boy",
    ];
    let spec = folder.spec(&text);
    prints_the_same(&spec, &programs);
    let assembly = output("compile", &path("compile/cases/modes.ldr"), &[&spec]);
    assert!(["muls", "link", "jmp (["].iter().all(|gone| !assembly.contains(gone)), "{assembly}");
    // Only rounding a real pushes anything.
    let lines: Vec<_> = assembly.lines().collect();
    let rounds = |two: &[&str]| two[1].starts_with("\tfmove") || two[0].starts_with("\tfmove.l %fpcr,");
    assert!(lines.windows(2).all(|two| !two[1].contains("-(%sp)") || rounds(two)), "{assembly}");
}

/// The assembler refuses a short branch that does not reach.
#[test]
fn a_guard_on_a_label_picks_a_jump_that_reaches() {
    let folder = Folder::new();
    let spec = folder.spec(&m68k_with(&[
        (
            "l:LABEL) cost 3 + bytes condition kept \"{f}j{c} {l}\"",
            "l:LABEL) when l <= 120 cost 3 \"{f}b{c}{short} {l}\" \"nop\"",
        ),
        (
            "(tested, f, bytes) in (test, \"\", 0) (ftest, \"f\", 2)",
            "(tested, f, bytes, short) in (test, \"\", 0, \".s\") (ftest, \"f\", 2, \"\")",
        ),
        (
            "cost 3 \"jra {l}\"",
            "cost 3 \"jmp {l}\"\nstmt -> JUMP(l:LABEL) when l <= 120 \"bra.s {l}\" \"nop\"\ninstruction size 22",
        ),
    ]));
    prints_the_same(&spec, &["leader/programs/corners", "compile/cases/cases"]);
    let assembly = output("compile", &path("leader/programs/corners.ldr"), &[&spec, "-O0"]);
    assert!(assembly.contains("\tbra.s") && assembly.contains("\tjmp .L"));
}

/// Ints in pairs of registers, which overlap the pointers' single ones.
#[test]
fn a_register_may_be_made_of_two() {
    let folder = Folder::new();
    let spec = folder.spec(
        r#"include ir
type ptr size 2
type int align 2
type real unsupported
registers word = r4..r9 sp
registers pair = w4(r4, r5) w6(r6, r7) w8(r8, r9)
nonterminal long = register int in pair
nonterminal short = register ptr in r4..r9
stack pointer sp align 2
return address on stack
static link in r9
arguments int in w4 w6
arguments ptr in r4..r7
result int in w4
result ptr in r4
spell begin
spell end
long -> TEMP
short -> TEMPP
long -> c:CONST cost 1 "mov #{zext(c, 16)}, {out:low}" "mov #{c >> 16}, {out:high}"
long -> LOAD(p:short) cost 1 early "mov @{p}, {out:low}" "mov 2({p}), {out:high}"
long -> ADD(a:long, b:long) cost 1 tie a "add {b:low}, {out:low}" "addc {b:high}, {out:high}"
stmt -> COPY(to:TEMP, from:TEMP) "mov {from:low}, {to:low}" "mov {from:high}, {to:high}"
stmt -> COPYP(to:TEMPP, from:TEMPP) "mov {from}, {to}"
stmt -> RETURN "ret""#,
    );
    let procedure = "export procbody 'f' proc 'p' ptr int 'n' int end int";
    let body = "begin result 0 int int plus par 'n' end par 'p' deref end end";
    let assembly = output(
        "compile",
        &folder.file("p.ldr", &format!("program 'P' {procedure} {body} begin end")),
        &[&spec, "--no-checks"],
    );
    // `p` takes r4, so `n` cannot have the first pair.
    let code = crate::instructions(&assembly, "f").join("; ");
    assert!(code.contains("mov @r4, r8; mov 2(r4), r9") && code.contains("addc r") && code.contains("r7"), "{code}");

    let uncovered = selgen(
        "compile",
        &folder.file("u.ldr", "program 'P' var int begin\n  assign var 0 1 end int 1\nend"),
        &[&spec, "-O0"],
    );
    assert!(
        uncovered.stderr.contains("no rules that cover `GLOBAL[") && uncovered.stderr.contains("u.ldr:2:3"),
        "{}",
        uncovered.stderr
    );
}

#[test]
fn the_input_grammar_is_a_spec_with_just_the_trees_that_a_target_is_asked_for() {
    for (target, asked, not_asked) in [("m68k", "PUSHF(real)", "FTOBITS"), ("riscv64", "FTOBITS(real)", "INDEX")] {
        let own = Spec::parse("own.md", selgen_specs::text(target).unwrap()).unwrap();
        let input = InputGrammar::new(&selgen_specs::target(target).unwrap(), own.grammar()).unwrap();
        let spec = Spec::parse("input", &input.text).unwrap();
        spec.matcher(Engine::Burs).unwrap();
        assert!(input.text.contains(asked) && !input.text.contains(not_asked), "{}", input.text);
        assert!(input.goals.iter().all(|(ours, its)| spec.nonterminal(ours).and(own.nonterminal(its)).is_some()));
    }
}
