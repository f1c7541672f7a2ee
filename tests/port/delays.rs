//! What goes into delay slots and what must not, and what is said of a wrong `delay`.

use crate::slips::told_each;
use crate::targets::{arranged_spec, changed, spec_text, with_spec};

/// The instructions and labels of a procedure `f(p ptr, a int, b int) -> int` with this body.
fn code(spec: &str, body: &str, flags: &[&str]) -> String {
    let program = format!(
        "selgen-ir 1\nextern g(int) -> int\nexport proc f(p ptr, a int, b int) -> int\ntemp n int\nstart:\n{body}\nend\n"
    );
    let assembly = with_spec(spec, &[&["compile", "-", "--spec=spec.md"], flags].concat(), &program).ok();
    let lines = assembly.lines().skip_while(|line| *line != "f:").skip(1).take_while(|line| !line.contains(".size"));
    let lines = lines.map(|line| line.split('#').next().unwrap().trim());
    lines
        .filter(|line| !line.is_empty() && !line.starts_with('.') && !line.contains("debug"))
        .collect::<Vec<_>>()
        .join("; ")
}

/// The mnemonic in the slot of the first transfer that starts so.
fn slot_of(code: &str, transfer: &str) -> String {
    let mut lines = code.split("; ").skip_while(|line| !line.starts_with(transfer));
    lines.nth(1).unwrap_or_else(|| panic!("{code}")).split(' ').next().unwrap().to_owned()
}

/// A branch between two blocks that end the procedure, after some statements.
fn choice(before: &str, yes: &str, no: &str) -> String {
    format!("{before}\nbranch EQ(a, 0), yes, no\nyes:\n{yes}\nno:\n{no}")
}

#[test]
fn a_slot_is_filled_only_where_that_is_safe() {
    let (load, divide) = ("n = volatile LOAD(p)\nreturn n", "return DIV(b, a)");
    let store = "volatile STORE(p, b)\nunreachable";
    for (body, transfer, expected) in [
        (choice("volatile STORE(p, b)", load, divide), "b", "sw"),
        // Neither way may have its load, its store or its division done for the other.
        (choice("", load, divide), "b", "nop"),
        (choice("", store, divide), "b", "nop"),
        (choice("", "return XOR(SHL(PTOI(p), 2), 5)", divide), "b", "sll"),
        (choice("", load, "return XOR(ADD(b, 9), 5)"), "b", "addiu"),
        // The branch needs the first load, and the second must not come before it.
        (choice("volatile STORE(p, b)\na = volatile LOAD(p)", load, divide), "b", "nop"),
        (choice("b = volatile LOAD(ADDP(p, 4))\na = volatile LOAD(p)", load, divide), "b", "nop"),
        ("n = call extern g(int 7) -> int\nreturn XOR(n, 1)".to_owned(), "jal", "addiu"),
    ] {
        let code = code(&spec_text("mips"), &body, &[]);
        assert_eq!(slot_of(&code, transfer), expected, "{code}");
    }
}

#[test]
fn the_return_address_is_saved_before_a_call() {
    let body = "n = call extern g(int PTOI(p)) -> int\nreturn XOR(n, 1)";
    let code = code(&spec_text("mips"), body, &[]);
    assert!(code.contains("sw $ra, 16($sp); jal g; nop"), "{code}");
}

#[test]
fn a_rule_stays_out_of_slots_if_it_is_long_or_says_so() {
    let rule = "reg -> NOT(a:reg) cost 1";
    for (constraint, expected) in
        [("", "nor"), ("size 8", "nop"), ("delay never", "nop"), ("clobber t0 delay never", "nop")]
    {
        let spec = changed(&spec_text("mips"), &[(rule, &format!("{rule} {constraint}"))]);
        assert_eq!(slot_of(&code(&spec, "return NOT(a)", &[]), "jr"), expected, "{constraint}");
    }
    let whole = changed(&spec_text("mips"), &[("cost 2 delay split \"wsbh", "cost 2 \"wsbh")]);
    assert_eq!(slot_of(&code(&spec_text("mips"), "return BSWAP(a)", &[]), "jr"), "rotr");
    assert_eq!(slot_of(&code(&whole, "return BSWAP(a)", &[]), "jr"), "nop");
}

#[test]
fn a_late_result_is_waited_for() {
    let spec = arranged_spec("late");
    assert_eq!(code(&spec, "return LOAD(p)", &[]), "lw $v0, 0($a0); jr $ra; nop; nop");
    let code = code(&spec, "return XOR(NOT(LOAD(p)), ADD(a, b))", &[]);
    let mnemonics: Vec<_> = code.split("; ").map(|line| line.split(' ').next().unwrap()).collect();
    assert!(mnemonics[0] == "lw" && mnemonics.iter().position(|&it| it == "nor") >= Some(3), "{code}");
}

#[test]
fn lines_and_remarks_change_no_instruction() {
    let body = choice("n = call extern g(int a) -> int\nSTORE(p, n)", "return XOR(b, 5)", "return ADD(n, 305419896)");
    let plain = code(&spec_text("mips"), &body, &[]);
    assert_eq!(code(&spec_text("mips"), &body, &["-g"]), plain);
    assert_eq!(code(&spec_text("mips"), &body, &["--annotate"]), plain);
}

#[test]
fn a_delay_that_cannot_work_is_refused_and_its_advice_is_accepted() {
    let (mips, jump) = (spec_text("mips"), "cost 1 delay 1 \"j {l}\"");
    let declaration = "delay slot size 4 \"nop\"";
    let slips = [
        [declaration, "", "does not say what a delay slot holds", "\"ori {out}, {out}, {zext(c, 16)}\""],
        [declaration, "delay slot size 4", "write `delay slot size 4 \"nop\"`", "delay slot size 4"],
        [declaration, "delay slots 1", "write a line like `delay slot size 4 \"nop\"`", "delay slots 1"],
        ["instruction size 4", "", "write `instruction size 4`", declaration],
        [jump, "cost 1 delay 9 \"j {l}\"", "from 1 to 8", "delay 9"],
        [jump, "cost 1 delay \"j {l}\"", "a rule with one delay slot has `delay 1`", "delay \"j"],
        [jump, "cost 1 delay 1 \"j {l}\" \"nop\"", "drop that line", "\"j {l}\""],
        [jump, "cost 1 delay 1 \"j {l}\" \".balign 8\"", "drop `delay 1`, and write the line \"nop\"", "\"j {l}\""],
        [jump, "cost 1 delay 1, split \"j {l}\"", "nothing to split", "\"j {l}\""],
        ["\"b{cc}z {a}, {l}\"", "\"b{cc}z {a}, {l}\" \"nop\" \"b{cc}z {a}, {l}\"", "may branch past it", "\"b{cc}z"],
        ["r:value) cost 1", "r:value) cost 1 delay 1", "only a jump, a branch", "r:value) cost 1"],
        ["\"$sp\"", "delay 1 \"$sp\"", "put `delay` on the rules that print it", "delay 1 \"$sp\""],
        ["\"wsbh {out}, {a}\"", "\"{.here}:\" \"wsbh {out}, {a}\"", "cannot be split", "wsbh"],
        ["delay 1 \"jr $ra\"", "\"jr $ra\"", "warning: this rule ends in `jr`, but has no `delay`", "\"jr $ra\""],
    ];
    told_each(&mips, &slips);
    let by_hand = changed(&mips, &[(jump, "cost 1 \"j {l}\" \"nop\" \".balign 8\"")]);
    with_spec(&by_hand, &["check", "--strict", "spec.md"], "").ok();
}

#[test]
fn a_spec_may_use_the_new_words_as_names() {
    let lines = "registers delay = t0\nregisters pool =\n  delay\nnonterminal pool = text\npool -> c:CONST when c == 77\n\
                 reg -> ADD(a:reg,\npool:pool) cost 0 clobber delay \"addi {out}, {a}, {pool}\"";
    let spec = changed(&spec_text("rv32i"), &[("", lines)]);
    assert!(code(&spec, "return ADD(a, 77)", &[]).contains("77"));
}

/// What `test` says of the rules on the line that has `place`, once a spec is changed.
fn tested(spec: &str, change: (&str, &str), place: &str) -> String {
    let text = changed(spec, &[change]);
    let line = text.lines().position(|line| line.contains(place)).unwrap() + 1;
    let ran = with_spec(&text, &["test", "spec.md", &format!("--line={line}"), "--timeout=3"], "");
    assert_eq!(ran.status, Some(1), "{change:?} {ran:#?}");
    assert!(ran.stderr.contains(&format!("spec.md:{line}:")), "{change:?} {ran:#?}");
    ran.stderr
}

#[test]
fn test_finds_a_wrong_delay() {
    let (mips, superh) = (spec_text("mips"), arranged_spec("superh"));
    // A slot that is not declared, one that is annulled, and one that is not there.
    tested(&mips, ("delay 1 \"b{cc}z {a}, {l}\"", "\"b{cc}z {a}, {l}\""), "\"b{cc}z {a}, {l}\"");
    tested(&mips, ("\"b{cc}z {a}, {l}\"", "\"b{cc}zl {a}, {l}\""), "\"b{cc}zl");
    let extra = "stmt -> BRANCH(EQ(a:reg, c:CONST), l:LABEL) when c == 0 and l < 250 cost 1 delay 1 \"tst {a}, {a}\" \"bt {l}\"";
    tested(&superh, ("stmt -> RETURN", &format!("{extra}\nstmt -> RETURN")), "tst");
    // A line that is two instructions.
    let twice = ("cost 1 \"clz {out}, {a}\"", "cost 1 \"move {out}, {a}; clz {out}, {out}\"");
    tested(&mips, twice, "clz {out}");
    // A late result that is not declared.
    let early = "reg -> LOADSH(b:base) cost 0 \"lh {out}, 0({b})\"\nstmt -> RETURN";
    tested(&arranged_spec("late"), ("stmt -> RETURN", early), "\"lh {out}");
}

#[test]
fn other_processors_pass_test() {
    for name in ["superh", "late"] {
        let ran = with_spec(&arranged_spec(name), &["test", "spec.md", "--signatures=0"], "");
        assert!(ran.status == Some(0) && ran.stdout.contains(" 0 failed"), "{name}: {ran:#?}");
    }
}
