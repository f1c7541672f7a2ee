//! Rules for every type are proved complete and tested, whichever types have a home.
//!
//! Each file in `homes/` adds homes to a spec that has only `int`, `ptr` and perhaps `real`.

use crate::faults::{assert_fails, changed, extended, extended_text, fails, plain};
use crate::targets::{self, path, with_spec};
use crate::test;
use std::fs;
use std::ops::Range;

/// The spec with the homes added, and the lines of those.
fn with_homes(name: &str) -> (String, Range<usize>) {
    let (spec, homes) = (plain(name), fs::read_to_string(path(&format!("rule_test/homes/{name}.sel"))).unwrap());
    let text = targets::extended(&spec, &homes);
    let lines = spec.lines().count() + 1..text.lines().count();
    (text, lines)
}

/// Changes the added rules, and tests the rule that starts at or before the change.
#[track_caller]
fn is_caught(name: &str, old: &str, new: &str, what: &str) {
    let (text, _) = with_homes(name);
    let at = text.rfind(old).unwrap_or_else(|| panic!("{name} has no `{old}`"));
    let line = text[..text[..at + old.len()].rfind(" -> ").unwrap()].lines().count();
    let text = [&text[..at], new, &text[at + old.len()..]].concat();
    assert_fails(&test(&text, &[format!("--line={line}")]), line, what);
}

#[test]
fn right_rules_for_other_homes_are_complete_and_pass() {
    for name in ["x86_64", "m68k", "msp430"] {
        let (text, added) = with_homes(name);
        assert!(with_spec(&text, &["check", "--strict", "spec.md"], "").ok().starts_with("complete"));
        let spec = selgen::Spec::parse("spec.md", &text).unwrap();
        let lines = spec.grammar().rules.iter().map(|rule| rule.span.line()).filter(|line| added.contains(line));
        let options: Vec<_> = lines.map(|line| format!("--line={line}")).chain(["--strict".to_owned()]).collect();
        let tested = test(&text, &options);
        assert_eq!((tested.status, &*tested.stderr), (Some(0), ""), "{name}");
    }
}

#[test]
fn the_halves_of_a_pair_must_be_joined_rightly() {
    is_caught(
        "m68k",
        r#""{second}.l {b:high}"#,
        r#""{first}.l {b:high}"#,
        "ADD64(a:long, b:long) cost 6` gives a wrong",
    );
    is_caught("m68k", "subx.l {b:high},{t}", "sub.l {b:high},{t}", "the rule `test -> ");
    is_caught("m68k", "moveq #63", "moveq #127", "SHL64");
    is_caught("m68k", "SUB64(CONST64[0], {a})", "XOR64({a}, CONST64[-1])", "gives a wrong result");
}

#[test]
fn narrow_values_have_junk_above_them_or_keep_their_invariant() {
    is_caught("x86_64", "movs{x}q {a}, {out:64}", "movs{x}l {a}, {out:32}", "is sign extended");
    is_caught("x86_64", "ZEXT32TO64(a:unsigned)", "ZEXT32TO64(a:reg)", "gives a wrong result");
    is_caught("msp430", "add.b {b}", "add {b}", "breaks the invariant that `octet` is zero extended");
    is_caught("m68k", r#""move.{x} {r},{a}""#, r#""move.w {r},{a}""#, "the rule `stmt -> STORE8");
}

#[test]
fn an_index_is_tried_beyond_the_range_of_an_int() {
    let wrong = r#"early "movslq {i}, {out:64}" "movswl ({b},{out:64}), {out}""#;
    is_caught("x86_64", r#""movswl ({b},{i:64}), {out}""#, wrong, "LOADSH");
}

#[test]
fn a_conversion_must_round_once() {
    is_caught("x86_64", r#""orq {low}, {t}" "#, "", "gives a wrong result");
    let rule = r#"freg32 -> I64TOF32(a:reg64) "fcvt.d.l {out}, {a}" "fcvt.s.d {out}, {out}""#;
    fails(extended("riscv64", rule), "gives a wrong result");
    fails(extended("riscv64", r#"reg64 -> FTOU64(a:freg) "fcvt.l.d {out}, {a}, rtz""#), "gives a wrong result");
}

#[test]
fn a_real32_must_be_held_as_the_other_rules_hold_it() {
    let rule = r#"freg32 -> BITSTOF32(a:reg) "fmv.d.x {out}, {a}""#;
    fails(extended("riscv64", rule), "does not leave ones above its `real32`");
    // A store would round this sum, but the next operation would not.
    fails(extended("m68k", r#"freg32 -> ADDF32(a:freg32, b:freg32) tie a "fadd.x {b},{out}""#), "gives a wrong result");
    fails(changed("x86_64", "movs{x} {r}, {a}", "movsd {r}, {a}"), "changes memory that it should not");
}

#[test]
fn any_address_is_tried_where_the_spec_allows_it() {
    let rule = r#"reg -> LOADH(p:preg) "andi {out}, {p}, -2" "lhu {out}, 0({out})""#;
    let (text, line) = extended_text(&plain("rv32i"), rule);
    assert_eq!(test(&text, &[format!("--line={line}")]).status, Some(0));
    fails((targets::extended(&text, "memory unaligned"), line), "gives a wrong result");
}
