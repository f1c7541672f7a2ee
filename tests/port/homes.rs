//! What `check` asks of a spec for each type that it gives a home.

use crate::support::Ran;
use crate::targets::{extended, path, with_spec};

/// Checks a spec that has only `int` and `ptr`, with more lines.
fn check(lines: &str) -> Ran {
    let spec = std::fs::read_to_string(path("release/08df153/specs/rv32i.md")).unwrap();
    with_spec(&extended(&spec, lines), &["check", "--strict", "spec.md"], "")
}

const PAIRS: &str = "registers pair = p0(a0, a1) p2(a2, a3) p4(a4, a5) p6(a6, a7)";

fn home(ty: &str, suffix: &str, set: &str) -> String {
    format!("{PAIRS}\nnonterminal new = register {ty} in {set}\nnew -> TEMP{suffix}\n")
}

#[test]
fn a_new_home_gets_a_list_of_just_the_rules_that_it_needs() {
    let wide = "ADD64 AND64 CONST64 COPY64 EQ64 GE64 LOAD64 LT64 NE64 OR64 SEXT32TO64 STORE64 SUB64 TRUNC64TO32 XOR64 ZEXT32TO64";
    for (start, wanted) in [
        (home("int8", "8", "general"), "CONST8 COPY8 LOAD8 SEXT8TO32 STORE8 TRUNC32TO8 ZEXT8TO32"),
        (home("int16", "16", "general"), "CONST16 COPY16 LOAD16 SEXT16TO32 STORE16 TRUNC32TO16 ZEXT16TO32"),
        (home("int64", "64", "pair"), wide),
    ] {
        let ran = check(&start);
        let listed: Vec<_> = ran.stderr.lines().map(str::trim).filter(|line| line.ends_with("\"…\"")).collect();
        let is_new = |word: &&str| word.starts_with(char::is_uppercase) && word.contains(char::is_numeric);
        let operator = |rule: &&str| rule.split([' ', '(', ':']).find(is_new).unwrap().to_owned();
        let mut operators: Vec<_> = listed.iter().map(operator).collect();
        operators.sort();
        assert_eq!(operators.join(" "), wanted, "{}", ran.stderr);
        let template = |rule: &str| {
            let names = rule.split([' ', '(']).filter_map(|word| Some(format!(" {{{}}}", word.split_once(':')?.0)));
            format!("do{}{}", names.collect::<String>(), if rule.starts_with("stmt") { "" } else { " {out}" })
        };
        let filled: Vec<_> = listed.iter().map(|rule| rule.replace('…', &template(rule))).collect();
        assert!(check(&(start + &filled.join("\n"))).ok().starts_with("complete"));
    }
}

#[test]
fn a_real32_needs_only_to_be_moved() {
    let moves = r#"new -> LOADF32(a:addr) "lw {out}, {a}"
stmt -> STOREF32(a:addr, r:new) "sw {r}, {a}"
"#;
    let start = home("real32", "F32", "general") + moves;
    assert!(check(&start).stdout.starts_with("uncovered: COPYF32("));
    assert!(check(&(start + r#"stmt -> COPYF32(a:TEMPF32, b:TEMPF32) "mv {a}, {b}""#)).ok().starts_with("complete"));
}

/// The driver counts on such an operator for all operands, once it has a rule for temporaries.
#[test]
fn an_optional_operator_is_asked_for_with_the_conditions_that_it_has() {
    let rule = |operand: &str| {
        format!(r#"reg -> ADDC(ADDOU(a:reg, b:reg), c:reg, d:{operand}) "do {{out}} {{a}} {{b}} {{c}} {{d}}""#)
    };
    assert!(check(&rule("reg")).ok().starts_with("complete"));
    assert!(check(&rule("TEMP")).stdout.contains("ADDC(ADDOU(CONST[0], CONST[0]), "));
}

#[test]
fn a_slip_with_types_is_named() {
    let byte = home("int8", "8", "general");
    for (lines, words) in [
        (r#"reg -> SEXT8TO32(LOAD8(a:addr)) "lb {out}, {a}""#.to_owned(), "never used, since `int8` has no home"),
        ("nonterminal w = register int16 in general\nw -> TRUNC32TO16(reg)".to_owned(), "no template: `w -> TEMP16`"),
        (byte.clone() + "reg -> ZEXT8TO32(new)", "it does nothing for `ZEXT8TO32`"),
        (home("int64", "64", "pair") + "reg -> TRUNC64TO32(new)", "in registers of different widths"),
        (byte + "stmt -> PUSH(r:reg) \"push {r}\"\nstmt -> PUSHP(r:preg) \"push {r}\"", "none for `PUSH8`"),
        (r#"reg -> NEG(a:reg) rewrite "TRUNC64TO32(NEG64(SEXT32TO64({a})))""#.to_owned(), "since `int64` has no home"),
        (r#"reg -> NEG(a:reg) rewrite "MULHU({a}, CONST[-1])""#.to_owned(), "MULHU("),
    ] {
        let ran = check(&lines);
        assert!(ran.status == Some(1) && ran.stderr.contains(words), "{lines}: {ran:#?}");
    }
}

#[test]
fn a_rewrite_asks_only_for_the_condition_that_it_makes() {
    let rules = r#"reg -> SET(LTU(a:reg, b:reg)) "sltu {out}, {a}, {b}"
reg -> SET(NE(a:reg, b:reg)) cost 2 rewrite "SET(LTU(CONST[0], XOR({a}, {b})))""#;
    assert!(check(rules).ok().starts_with("complete"));
}

#[test]
fn a_spec_keeps_its_own_operator_that_has_the_name_of_a_new_one() {
    let ran = check("op BSWAP/2\nreg -> BSWAP(a:reg, b:reg) \"mix {out}, {a}, {b}\"");
    assert!(ran.ok().starts_with("complete"));
}
