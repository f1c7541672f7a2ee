//! A slip in a target is refused or warned of, at its place.

use crate::{changed, example, selgen};

/// `check --strict` fails, and its message with `words` points at the line that has `place`.
#[track_caller]
fn told(spec: &str, change: (&str, &str), words: &str, place: &str) {
    let text = changed(spec, &[change]);
    let ran = selgen(&text, &["check", "--strict", "spec.md"], "");
    let line = text.lines().position(|line| line.contains(place)).unwrap() + 1;
    let message = ran.stderr.split("\n\n").find(|message| message.contains(words));
    assert!(ran.status == Some(1) && message.is_some_and(|it| it.contains(&format!("spec.md:{line}:"))), "{ran:#?}");
    if words.starts_with("warning") {
        assert_eq!(selgen(&text, &["check", "spec.md"], "").status, Some(0));
    }
}

/// The same, where the place is the change itself.
#[track_caller]
fn told_there(spec: &str, old: &str, new: &str, words: &str) {
    told(spec, (old, new), words, new);
}

#[test]
fn a_rule_must_print_what_it_depends_on() {
    let (rv32i, msp430) = (example("rv32i"), example("msp430"));
    for (old, new, words) in [
        (r#"RETURN cost 1 "ret""#, "RETURN cost 7", "error: this statement has no template"),
        (r#"RETURN cost 1 "ret""#, r#"RETURN """#, "warning: this rule has no instruction"),
        ("", "reg -> NEG(a:reg)", "warning: this rule has no instruction, so it does nothing for `NEG`"),
        (r#""sub {out}, {a}, {b}""#, r#""sub {a}, {a}, {b}""#, "error: this rule's result is in no register"),
        (r#"base -> SP "sp""#, "base -> SP cost 0", "warning: this operand prints nothing for `SP`"),
        ("", r#"reg -> NOT(reg) "not {out}, {out}""#, "warning: no template prints this `reg`"),
        (r#""j {l}""#, r#""j .""#, "warning: no template prints this `LABEL`"),
        (r#"CALL(g:GLOBAL) cost 1 "call {g}""#, r#"CALL(GLOBAL) "call""#, "warning: no template prints this `GLOBAL`"),
        ("", r#"reg -> MUL(a:reg, c:CONST) "slli {out}, {a}, {log2(c)}""#, "warning: a hole of this rule has no value"),
    ] {
        told_there(&rv32i, old, new, words);
    }
    told_there(&msp430, r#"1 condition cc "cmp {b}"#, r#"1 "cmp {b}"#, "error: this rule needs a `condition`");
    told_there(&msp430, r#""j{c} {l}""#, r#""jeq {l}""#, "warning: no template prints this condition");
}

#[test]
fn declarations_must_fit_together() {
    let rv32i = example("rv32i");
    for (old, new, words) in [
        ("", r#"spell local ".L""#, "error: `spell local` must have `{name}` once"),
        ("", r#"spell bytes ".byte""#, "warning: `spell bytes` never prints `{values}`"),
        ("", "spell space", "warning: `spell space` never prints `{bytes}`"),
        ("", r#"spell alias "{name} = 0""#, "warning: `spell alias` never prints `{other}`"),
        (".long {label}", ".long {table}", "warning: `spell entry` never prints `{label}`"),
        ("sp align 16", "sp align 2", "warning: the stack is less aligned than `int`"),
        (
            "",
            r#"stmt -> SAVE(l:REGISTERS) "push {l}""#,
            "warning: this rule is never used, since there is none for `RES",
        ),
        ("", r#"stmt -> PUSH(r:reg) "push {r}""#, "warning: this rule is never used, since there is none for `PUSHP`"),
    ] {
        told_there(&rv32i, old, new, words);
    }
    told(&rv32i, (r#""{assembly}""#, r#""a.s""#), "warning: no command has `{assembly}`", "command run");
    let unnamed =
        ("preserved", "names 16 of a0 = h0\nnames 8 of a0 = b0\nnonterminal low = register byte in a0 a1\npreserved");
    let with_rules = changed(&rv32i, &[("", "low -> reg\nstmt -> STOREB(a:addr, r:low) \"sb {r}, {a}\"")]);
    told(&with_rules, unnamed, "warning: `a1` can hold a `low`, but has no name for 8 bits", "nonterminal low");
}

#[test]
fn a_late_tree_that_cannot_be_printed_is_put_at_its_rule() {
    let (rv32i, msp430) = (example("rv32i"), example("msp430"));
    told(&rv32i, ("spare t6", ""), "error: `spec.md` has too few `spare` registers", "reg -> c:CONST cost 2");
    told_there(&rv32i, "", r#"stmt -> STORE(a:preg, b:reg) rewrite "call put({a}, {b})""#, "error: the late tree");
    for (old, new) in [
        (r#"size 4 "br #{l}""#, r#"scratch t:word "mov #{l}, {t}" "br {t}""#),
        (r#"1 "mov {from}, {to}""#, r#"1 scratch t:word "mov {from}, {t}" "mov {t}, {to}""#),
    ] {
        told_there(&msp430, old, new, "warning: `spec.md` has too few `spare` registers");
    }
    for (old, new) in [
        (r#""pop {list}""#, r#"clobber r12 "pop r12" "mov r12, {list}""#),
        (r#"size 4 "br #{l}""#, r#"clobber r11 "mov #{l}, r11" "br r11""#),
    ] {
        told_there(&msp430, old, new, "warning: this rule clobbers `r1");
    }
    // Nothing is in that register when a procedure returns.
    let returning = changed(&msp430, &[(r#"cost 1 "ret""#, r#"clobber r15 "pop r15" "br r15""#)]);
    selgen(&returning, &["check", "--strict", "spec.md"], "").ok();
}

#[test]
fn operand_text_with_no_template_prints_its_leaf() {
    let rv32i = example("rv32i");
    let terse = changed(&rv32i, &[(r#"symbol -> g:GLOBAL "{g}""#, "symbol -> GLOBAL")]);
    let terse = changed(&terse, &[(r#"reg -> c:CONST cost 2"#, "number -> CONST\nreg -> c:number cost 2")]);
    let program = "program 'P' var 'x' int begin assign var 'x' end int 123456 write int var 'x' end end";
    let [usual, same] =
        [&rv32i, &terse].map(|spec| selgen(spec, &["compile", "-", "-O0", "--spec=spec.md"], program).ok());
    assert!(usual == same && same.contains(", 123456\n"), "{same}");
}

#[test]
fn a_spec_with_no_statement_is_told_how_to_start() {
    let ran = selgen("", &["check", "-"], "include ir\ntype ptr size 8");
    assert!(ran.status == Some(1) && ran.stderr.contains("can be `stmt -> RETURN"), "{ran:?}");
}

/// With any templates, the rules that `check` lists make a target complete.
#[test]
fn the_rules_that_a_new_target_still_needs_are_enough() {
    let start = r#"include ir
type ptr size 8
registers all = r0..r7
registers special = t u sp fp
spare t u
nonterminal word = register int in all
nonterminal address = register ptr in all
nonterminal double = register real in all
word -> TEMP
address -> TEMPP
double -> TEMPF
stack pointer sp align 8
frame pointer fp
return address on stack
static link in r7
result int ptr real in r0
variadic real as int
stmt -> RETURN "ret"
"#;
    let ran = selgen("", &["check", "-"], start);
    let listed: Vec<_> = ran.stderr.lines().map(str::trim).filter(|line| line.ends_with("\"…\"")).collect();
    assert!(ran.stderr.contains(&format!("still needs {} rules", listed.len())), "{ran:#?}");
    assert!(listed.contains(&r#"address -> ADDP(a:address, b:word) cost 1 "…""#), "{listed:#?}");
    let filled = listed.iter().map(|rule| rule.replace('…', if rule.starts_with("stmt") { "do" } else { "do {out}" }));
    let ran = selgen("", &["check", "-"], &(start.to_owned() + &filled.collect::<Vec<_>>().join("\n")));
    assert!(ran.stdout.starts_with("complete"), "{ran:#?}");
}
