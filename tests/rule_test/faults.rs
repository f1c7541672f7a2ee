//! Each kind of fault is found, and put at its rule.

use crate::support::Ran;
use crate::targets::{self, spec_text, with_spec};
use crate::{blames, test};

/// A spec with only `int`, `ptr` and perhaps `real`. It has half the rules, so it is quicker to test whole.
pub fn plain(name: &str) -> String {
    std::fs::read_to_string(targets::path(&format!("release/08df153/specs/{name}.md"))).unwrap()
}

/// A built-in spec with a change, and the line of that.
pub fn changed(name: &str, old: &str, new: &str) -> (String, usize) {
    changed_text(selgen_specs::text(name).unwrap(), old, new)
}

fn changed_text(text: &str, old: &str, new: &str) -> (String, usize) {
    let at = text.find(old).unwrap_or_else(|| panic!("the spec no longer has `{old}`"));
    (text.replacen(old, new, 1), text[..at].lines().count() + usize::from(text[..at].ends_with('\n')))
}

/// A spec with more rules, and the line of the first.
pub fn extended(name: &str, rules: &str) -> (String, usize) {
    extended_text(&spec_text(name), rules)
}

pub fn extended_text(text: &str, rules: &str) -> (String, usize) {
    (targets::extended(text, rules), text.lines().count() + 3)
}

#[track_caller]
pub fn assert_fails(tested: &Ran, line: usize, what: &str) {
    assert!(tested.status == Some(1) && blames(tested, line) && tested.stderr.contains(what), "{}", tested.stderr);
}

/// Tests just the rule that was changed or added.
#[track_caller]
pub fn fails((text, line): (String, usize), what: &str) -> Ran {
    let tested = test(&text, &[format!("--line={line}")]);
    assert_fails(&tested, line, what);
    tested
}

/// The lines of the rules that the summary lists under a heading.
fn listed(tested: &Ran, heading: &str) -> Vec<usize> {
    let rests = tested.stdout.lines().filter_map(|line| line.strip_prefix(heading)?.strip_prefix(": spec.md:"));
    rests.map(|rest| rest.split(':').next().unwrap().parse().unwrap()).collect()
}

#[test]
fn a_failure_names_the_rule_the_inputs_and_both_results() {
    let rule = r#"wrong: reg -> XOR(a:reg, c:CONST) when c == 77 "xori {out}, {a}, 76""#;
    let tested =
        fails(extended("riscv64", rule), "the rule `wrong: reg -> XOR(a:reg, c:CONST) when c == 77` gives a wrong");
    let value = |heading: &str| {
        let line = tested.stderr.lines().find(|line| line.trim_start().starts_with(heading)).unwrap();
        line.split(['(', ')']).nth(1).unwrap().parse::<i32>().unwrap()
    };
    assert_eq!([value("expected"), value("actual")], [value("input") ^ 77, value("input") ^ 76]);
}

#[test]
fn a_broken_invariant_is_caught() {
    let rule = r#"reg -> ADD(a:reg, b:reg) "add {out}, {a}, {b}""#;
    fails(extended("riscv64", rule), "breaks the invariant that `reg` is sign extended");
}

#[test]
fn unspecified_bits_hold_junk() {
    let rule = r#"reg -> SHRU(a:reg, c:CONST) when c == 1 tie a "shrq $1, {out:64}""#;
    fails(extended("x86_64", rule), "gives a wrong result");
}

#[test]
fn what_a_rule_changes_must_be_declared() {
    let rule = |more: &str, last: &str| {
        extended("x86_64", &format!(r#"reg -> NEG(a:reg) {more} "movl {{a}}, {{out}}" "negl {{out}}" {last}"#))
    };
    fails(rule("", r#""movl $0, %r11d""#), "`r11` without declaring it");
    fails(rule("", r#""xorps %xmm9, %xmm9""#), "`xmm9` without declaring it");
    fails(rule("early", r#""notl {a}""#), "without declaring it");
    let (text, line) = rule("clobber r11", r#""movl $0, %r11d""#);
    assert_eq!(test(&text, &[format!("--line={line}")]).status, Some(0));
    fails(extended("riscv64", r#"reg -> NEG(a:reg) "li ra, 0" "negw {out}, {a}""#), "`ra` without declaring it");
    fails(extended("x86_64", r#"stmt -> STOREB(a:addr, r:reg) "movl {r}, {a}""#), "changes memory that it should not");
    fails(extended("x86_64", r#"reg -> NEG(a:reg) "xorl {out}, {out}" "subl {a}, {out}""#), "gives a wrong result");
}

#[test]
fn a_guard_is_tried_at_its_edge() {
    let rule = r#"reg -> c:CONST when c in -1000..=2048 "li {out}, {sext(c, 12)}""#;
    let (text, line) = extended("riscv64", rule);
    assert_eq!(test(&text.replace("-1000..=2048", "-1000..=2047"), &[format!("--line={line}")]).status, Some(0));
    fails((text, line), "CONST[2048]");
    fails(extended("riscv64", r#"stmt -> JUMP(l:LABEL) when l in 0..=1100000 "j {l}""#), "does not assemble or link");
}

#[test]
fn the_drivers_own_trees_are_tested() {
    for (rule, what) in [
        (r#"stmt -> ENTER(n:CONST) when n == 400 "link.w %a6,#-404""#, "leaves the stack pointer -4 bytes off"),
        (r#"stmt -> PUSH(c:CONST) when c == 9 "pea 8.w""#, "gives a wrong result"),
        (r#"stmt -> RESTORE(l:REGISTERS) when l == 2 "addq.l #8,%sp""#, "without declaring it"),
        (r#"stmt -> TABLE(i:dreg, l:LABEL) "jmp ([{l},%pc])""#, "goes the wrong way"),
    ] {
        fails(extended("m68k", rule), what);
    }
    let rule = r#"stmt -> CALL(p:preg) "mv t6, {p}" "li a3, 0" "jalr t6""#;
    fails(extended("riscv64", rule), "`a3` without declaring it");
}

#[test]
fn a_crash_a_hang_and_a_refusal_leave_the_rest_to_run() {
    let rules = r#"reg -> NEG(a:reg) tie a "ud2"
reg -> NOT(a:reg) tie a "{.again}:" "jmp {.again}"
reg -> ABS(a:reg) tie a "absolute {out}""#;
    let (text, line) = extended_text(&plain("x86_64"), rules);
    let tested = test(&text, &["--timeout=2"]);
    for (offset, what) in ["NEG(a:reg)` crashes", "NOT(a:reg)` hangs", "no such instruction"].into_iter().enumerate() {
        assert_fails(&tested, line + offset, what);
    }
    assert_eq!(listed(&tested, "failed"), [line, line + 1, line + 2], "{}", tested.stderr);
    // The spec's own rules for the three now lose.
    assert_eq!(listed(&tested, "not exercised").len(), 3, "{}", tested.stdout);
}

#[test]
fn a_rewrite_is_compared_with_the_interpreter() {
    let rule = r#"reg -> XOR(a:reg, c:CONST) when c == 77 rewrite "OR({a}, CONST[77])""#;
    let tested = fails(extended("rv32i", rule), "gives a wrong result");
    assert!(["input     t0 = CONST[", "expected  0x", "actual    0x"].iter().all(|part| tested.stderr.contains(part)));
}

#[test]
fn a_simulator_that_never_ends_is_stopped() {
    let (text, line) = extended("msp430", r#"long -> NEG(a:long) tie a "{.again}:" "jmp {.again}""#);
    assert_fails(&test(&text, &[format!("--line={line}"), "--timeout=2".to_owned()]), line, "NEG(a:long)` hangs");
}

#[test]
fn a_faulty_operand_is_blamed_and_not_its_users() {
    let (text, line) = changed_text(&plain("x86_64"), r#"src -> c:CONST "${c}""#, r#"src -> c:CONST "${c ^ 1}""#);
    let tested = test(&text, &["--strict"]);
    assert_eq!(listed(&tested, "failed"), [line], "{}", tested.stderr);
}

#[test]
fn the_harness_does_without_a_faulty_rule() {
    let rule = r#"preg -> ADDP(b:base, c:CONST) when c in 1..=12 "addi {out}, {b}, {c + 1}""#;
    let tested = fails(extended("riscv64", rule), "when c in 1..=12` gives a wrong result");
    assert!(tested.stderr.contains("actual"), "{}", tested.stderr);
}

#[test]
fn a_faulty_rule_that_the_harness_needs_is_still_named() {
    let (text, line) = changed_text(&plain("riscv64"), "(LOADB, reg, lbu)", "(LOADB, reg, lhu)");
    let tested = test(&text, &["--timeout=2"]);
    assert_fails(&tested, line + 1, "the test harness does not work, most likely because of");
    assert!(tested.stdout.contains("spec.md: 0 passed"), "{}", tested.stdout);
}

/// The harness cannot do without any of these, and most are in every procedure that calls another.
#[test]
fn the_blame_does_not_go_to_a_neighbour() {
    for (old, new, what) in [
        ("(LOADB, reg, lbu)", "(LOADB, reg, lb)", "the rule `reg -> LOADB(a:addr) cost 1` gives a wrong result"),
        ("(LOADP, preg, lw)", "(LOADP, preg, lhu)", "because of the rule `preg -> LOADP(a:addr)"),
        ("(STOREP, psrc, sw)", "(STOREP, psrc, sh)", "-- `stmt -> STOREP(a:addr"),
        ("cost 1 \"ret\"", "cost 1 \"jr a0\"", "because of the rule `stmt -> RETURN"),
    ] {
        let rv32i = plain("rv32i");
        let loads = rv32i.lines().position(|line| line.contains("(LOADB, reg, lbu)")).unwrap() + 2;
        let tested =
            test(&targets::changed(&rv32i, &[(old, new)]), &[format!("--line={loads}"), "--timeout=2".to_owned()]);
        assert!(tested.status == Some(1) && tested.stderr.contains(what), "{new}: {}", tested.stderr);
    }
}

#[test]
fn a_spelling_that_the_assembler_refuses_is_named_in_place_of_a_rule() {
    let rv32i = spec_text("rv32i");
    let global = 1 + rv32i.lines().position(|line| line.starts_with("symbol -> g:GLOBAL")).unwrap();
    let with = |spelling: &str| test(&targets::extended(&rv32i, spelling), &[format!("--line={global}")]);
    for spelling in [
        r#"spell alias ".wrong {name}, {other}""#,
        "spell alias",
        r#"spell data ".wrong""#,
        r#"spell align ".wrong {bytes}""#,
        r#"spell bytes ".wrong {values}""#,
        r#"spell end ".wrong {name}""#,
    ] {
        let (tested, name) = (with(spelling), spelling.split(" \"").next().unwrap());
        assert!(tested.status == Some(1) && tested.stderr.contains(&format!("needs `{name}`")), "{}", tested.stderr);
        assert!(!tested.stderr.contains("the rule"), "{}", tested.stderr);
    }
    // A wrong spelling that the refused program does not have is not why it is refused.
    let wrong =
        targets::changed(&rv32i, &[(".long {label}", ".wrong {label}"), (r#"GLOBAL "{g}""#, r#"GLOBAL "{g})""#)]);
    let tested = test(&wrong, &[format!("--line={global}")]);
    assert!(tested.stderr.contains("does not assemble") && !tested.stderr.contains("spell entry"), "{}", tested.stderr);
}

#[test]
fn a_rule_that_never_wins_is_not_counted_as_passed() {
    let (text, line) = extended("x86_64", r#"reg -> NEG(a:reg) cost 99 tie a "negl {out}""#);
    let tested = test(&text, &[format!("--line={line}")]);
    assert_eq!((tested.status, listed(&tested, "not exercised")), (Some(0), vec![line]));
    assert!(
        tested.stdout.contains("0 passed, 0 failed, 1 not exercised")
            && tested.stderr.contains("it lost on every tree")
    );
    assert_eq!(test(&text, &[format!("--line={line}"), "--strict".to_owned()]).status, Some(1));
}

#[test]
fn bad_input_is_refused_by_name() {
    let with = |old: &str, new: &str| test(&changed("x86_64", old, new).0, &["--strict"]);
    for (tested, message) in [
        (with_spec("", &["test", "book"], ""), "this spec is not a target"),
        (with_spec("", &["test", "x86_64", "--line=1"], ""), "`x86_64.md` has no rule on line 1"),
        (with(r#"command run "{program}""#, ""), "does not say how to run a program"),
        (with(r#"command build "gcc""#, r#"command build "no-such-gcc""#), "apt install gcc libc6-dev"),
        (with("stmt -> RETURN", "# "), "no rules that cover `RETURN`"),
    ] {
        assert!(tested.status == Some(1) && tested.stderr.contains(message), "{}", tested.stderr);
    }
}

#[test]
fn a_wrong_rule_for_libraries_threads_or_the_stack_pointer_is_caught() {
    for (name, old, new) in [
        ("x86_64", "movq {g}@GOTPCREL(%rip)", "leaq {g}@GOTPCREL(%rip)"),
        ("x86_64", "\"addq %fs:0, {out}\"", ""),
        ("riscv64", "mv sp, {p}", "mv {p}, sp"),
        ("m68k", "cost 40 clobber d0", "cost 40"),
        ("m68k", "move.l ({l},%pc,{i}.l*4),{t}", "move.l ({l},%pc,{i}.l*8),{t}"),
    ] {
        fails(changed(name, old, new), "the rule `");
    }
}

#[test]
fn a_wrong_claim_about_the_flags_is_caught() {
    for rule in [
        r#"reg -> ADD(a:reg, b:reg) condition e ne of out "leal ({a:64},{b:64}), {out}""#,
        r#"reg -> SUB(a:reg, b:reg) tie a condition e l of out "subl {b}, {out}""#,
        r#"reg -> SET(c:test) condition kept "set{c} {out:8}" "andl $1, {out}""#,
    ] {
        fails(extended("x86_64", rule), "the rule");
    }
}

#[test]
fn a_wrong_sibling_call_or_dispatch_is_caught() {
    fails(extended("x86_64", r#"stmt -> TAILCALL(p:preg) "xorl %r9d, %r9d" "jmp *{p}""#), "in a program that has it");
    // The static link is in `t2`, and an environment in `t5`.
    for rule in [
        r#"(g:GLOBAL) "lla t2, {g}" "jr t2""#,
        r#"(g:GLOBAL) "lla t5, {g}" "jr t5""#,
        r#"(p:preg) "mv t5, {p}" "jr t5""#,
    ] {
        fails(extended("riscv64", &format!("stmt -> TAILCALL{rule}")), "in a program that has it");
    }
    let adjacent = r#"stmt -> DISPATCH(i:dreg, l:LABEL) "jmp ([1f,%pc,{i}.l*4])" "1:""#;
    fails(extended("m68k", adjacent), "in a program that has it");
}
