//! A slip in a target is refused or warned of, at its place.

use crate::targets::{changed, extended, spec_text, with_spec};
use selgen::Spec;
use selgen_backends::Target;

/// `check --strict` fails, and its message with `words` points at the line that has `place`.
#[track_caller]
pub fn told(spec: &str, change: (&str, &str), words: &str, place: &str) {
    let text = changed(spec, &[change]);
    let ran = with_spec(&text, &["check", "--strict", "spec.md"], "");
    let line = text.lines().position(|line| line.contains(place)).unwrap() + 1;
    let message = ran.stderr.split("\n\n").find(|message| message.contains(words));
    assert!(ran.status == Some(1) && message.is_some_and(|it| it.contains(&format!("spec.md:{line}:"))), "{ran:#?}");
    if words.starts_with("warning") {
        assert_eq!(with_spec(&text, &["check", "spec.md"], "").status, Some(0));
    }
}

/// The same for each of several changes, given as the old text, the new one, the words and the place.
#[track_caller]
pub fn told_each(spec: &str, slips: &[[&str; 4]]) {
    for &[old, new, words, place] in slips {
        told(spec, (old, new), words, place);
    }
}

/// The same, where the place is the change itself.
#[track_caller]
fn told_there(spec: &str, old: &str, new: &str, words: &str) {
    told(spec, (old, new), words, new);
}

#[test]
fn a_rule_must_print_what_it_depends_on() {
    let (rv32i, msp430) = (spec_text("rv32i"), spec_text("msp430"));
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
    told_there(&msp430, r#"2 condition cc "cmp {b}"#, r#"2 "cmp {b}"#, "error: this rule needs a `condition`");
    told_there(&msp430, r#""j{c} {l}""#, r#""jeq {l}""#, "warning: no template prints this condition");
}

#[test]
fn declarations_must_fit_together() {
    let rv32i = spec_text("rv32i");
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
    let (rv32i, msp430) = (spec_text("rv32i"), spec_text("msp430"));
    told(&rv32i, ("spare t6", ""), "error: `spec.md` has too few `spare` registers", "reg -> c:CONST cost 2");
    told_there(&rv32i, "", r#"stmt -> STORE(a:preg, b:reg) rewrite "call put({a}, {b})""#, "error: the late tree");
    told_there(
        &rv32i,
        "",
        r#"stmt -> ADJUST(c:CONST) when c < -5000 "addi sp, sp, {log2(c)}""#,
        "help: narrow its guard",
    );
    for (old, new) in [
        (r#"size 4 "br #{l}""#, r#"scratch t:word "mov #{l}, {t}" "br {t}""#),
        (r#"2 "mov {from}, {to}""#, r#"2 scratch t:word "mov {from}, {t}" "mov {t}, {to}""#),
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
    let returning = changed(&msp430, &[(r#"size 2 "ret""#, r#"clobber r11 "pop r11" "br r11""#)]);
    with_spec(&returning, &["check", "--strict", "spec.md"], "").ok();
}

#[test]
fn operand_text_with_no_template_prints_its_leaf() {
    let rv32i = spec_text("rv32i");
    let terse = changed(&rv32i, &[(r#"symbol -> g:GLOBAL "{g}""#, "symbol -> GLOBAL")]);
    let terse = changed(&terse, &[(r#"reg -> c:CONST cost 2"#, "number -> CONST\nreg -> c:number cost 2")]);
    let program = "program 'P' var 'x' int begin assign var 'x' end int 123456 write int var 'x' end end";
    let [usual, same] =
        [&rv32i, &terse].map(|spec| with_spec(spec, &["compile", "-", "-O0", "--spec=spec.md"], program).ok());
    assert!(usual == same && same.contains(", 123456\n"), "{same}");
}

#[test]
fn a_spec_with_no_statement_is_told_how_to_start() {
    let ran = with_spec("", &["check", "-"], "include ir\ntype ptr size 8");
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
    let ran = with_spec("", &["check", "-"], start);
    let listed: Vec<_> = ran.stderr.lines().map(str::trim).filter(|line| line.ends_with("\"…\"")).collect();
    assert!(ran.stderr.contains(&format!("still needs {} rules", listed.len())), "{ran:#?}");
    assert!(listed.contains(&r#"address -> ADDP(a:address, b:word) cost 1 "…""#), "{listed:#?}");
    let filled = listed.iter().map(|rule| rule.replace('…', if rule.starts_with("stmt") { "do" } else { "do {out}" }));
    let ran = with_spec("", &["check", "-"], &(start.to_owned() + &filled.collect::<Vec<_>>().join("\n")));
    assert!(ran.stdout.starts_with("complete"), "{ran:#?}");
}

/// Each case is a line added to a right spec, the text that the error must point at, and part of its message.
#[test]
fn a_wrong_declaration_or_constraint_is_refused_at_its_place() {
    let cases = [
        ("endian little", "endian", "declared twice"),
        ("type float align 4", "float", "expected `int`, `ptr`, `real`, `int8`"),
        ("reserved d8", "d8", "unknown register or set `d8`"),
        ("registers more = x3..x1", "x3..x1", "must rise"),
        ("registers many = x0..x127", "x0", "limit on registers"),
        ("registers twin = t(d0, d0)", ")", "made of two others"),
        ("registers data = x", "data", "already names"),
        ("names 16 of data = w0..w3", "=", "8 registers, but 4 names"),
        ("names dwarf of d0 d1 = 0..2", "=", "2 registers, but more numbers"),
        ("names dwarf of d0 = 7", "=", "`d0` has a DWARF number already"),
        ("names dwarf of d0 = 70000", "70000", "from 0 to 65535"),
        ("spare d2", "d2", "`d2` is preserved"),
        ("arguments ptr in a0", "link", "`a0` holds an argument"),
        ("arguments real in d0", "d0", "has 32 bits"),
        ("arguments int in d1\nvariadic real as int", "real", "how an argument takes several registers"),
        ("spell align \".align {power}\"", "\".align {power}\"", "unknown hole `{power}`"),
        ("spell lable \"\"", "lable", "did you mean `label`"),
        ("command build \"cc\" \"-l{link}\"", "build", "whole argument"),
        ("dreg -> NEG(a:dreg) fixed b=d0 \"x\"", "b", "no operand `b`"),
        ("dreg -> NEG(a:dreg) fixed a=data \"x\"", "data", "one register"),
        ("dreg -> NEG(a:src) tie a \"x\"", "src", "not a register"),
        ("dreg -> LOAD(a:areg) tie a \"x\"", "areg", "share no register"),
        ("dreg -> NEG(a:dreg) \"x {a:16}\"", "{a:16}", "`d0` has no name for `16`"),
        ("dreg -> c:CONST \"x {c:octal}\"", "{c:octal}", "`hex`"),
        ("dreg -> ADD(dreg, dreg)", "dreg ->", "needs a template"),
        ("src -> NEG(a:dreg) \"x\" \"y\"", "src ->", "one template"),
        ("stmt -> RETURN \"x {out}\"", "{out}", "only a rule for a register"),
        ("addr -> ADDP(a:addr, i:dreg) \"{a}+{i}\"", "", "any number of registers"),
        ("dreg -> ADD(a:dreg, b:dreg) clobber d1..d7 \"x {out}\"", "dreg ->", "too few registers for this rule"),
        ("reserved d1..d7", "", "too few registers for this rule"),
        ("registers more = x0, x1", "x1", "like `r0..r7 sp`"),
        ("spell local \"@\"", "local", "`{name}` once"),
        ("stmt -> RETURN", "RETURN", "no template"),
        ("areg -> g:GLOBAL \"set {g}\"", "areg ->", "in no register"),
        ("test -> EQ(a:dreg, b:dreg) \"cmp {a},{b}\"", "test ->", "needs a `condition`"),
        ("stmt -> ADJUST(r:dreg) \"add {r},%sp\"\ndreg -> c:CONST \"set {c},{out}\"", "", "too few `spare` registers"),
        ("unsupported MULT", "MULT", "did you mean `MUL"),
        ("heap 0x100..0x80", "0x80", "ends after its start"),
        ("pick status text after \"a\"", "text", "`hex` or `decimal`"),
        ("routine start \"nop\"", "", "`routine put`"),
        ("dreg -> NOT(a:dreg) rewrite \"XOR({a}, -1)\"", "XOR", "not an operator"),
        ("dreg -> NOT(a:dreg) rewrite \"XOR({a})\"", "XOR", "takes 2 operands"),
        ("dreg -> NOT(a:dreg) rewrite \"LOAD({a})\"", "dreg ->", "`int` where `ptr` is needed"),
        ("reserved float", "freg", "every register of `freg` is reserved"),
    ];
    for (line, place, message) in cases {
        let text = extended(&spec_text("m68k"), line);
        let errors = Spec::parse("copy.md", &text).and_then(|spec| Target::new(&spec)).expect_err(line);
        assert!(errors[0].to_string().contains(message), "{line}: {errors}");
        assert!(errors[0].span().unwrap().text().contains(place), "{line}: {errors}");
    }
}
