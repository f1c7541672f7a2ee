//! The examples of Serebryakov and others, §§9.2, 9.6 and 9.7, come out as well as the book has them.

use crate::{Folder, TARGETS, instructions, output};
use std::collections::BTreeSet;

fn compiled(declarations: &str, flags: &[&str]) -> String {
    let folder = Folder::new();
    output("compile", &folder.file("p.ldr", &format!("program 'P' {declarations} begin end")), flags)
}

/// A procedure `f` with one statement, on the variables A to F.
fn statement(ty: &str, statement: &str, flags: &[&str]) -> String {
    let names = ["A", "B", "C", "D", "E", "F"];
    let body = names.iter().fold(statement.to_owned(), |text, name| text.replace(name, &format!("var '{name}' end")));
    let variables = names.map(|name| format!("var '{name}' {ty}")).join(" ");
    let set = names.map(|name| format!("assign var '{name}' end {ty} par 'x' end")).join(" ");
    compiled(
        &format!(
            "{variables} export procbody 'f' proc end void begin {body} end export procbody 'set' proc 'x' {ty} end void begin {set} end"
        ),
        flags,
    )
}

fn data_registers(code: &[&str]) -> usize {
    code.iter()
        .flat_map(|line| line.match_indices("%d").map(|(at, _)| &line[at..at + 3]))
        .collect::<BTreeSet<_>>()
        .len()
}

#[test]
fn the_expression_needs_two_registers_and_at_most_seven_instructions() {
    for level in ["-O0", "-O1"] {
        let assembly =
            statement("int", "assign F int int plus int mul A B int mul C int plus D E", &["--target=m68k", level]);
        let code = instructions(&assembly, "f");
        assert_eq!(code.last(), Some(&"rts"));
        assert!(code.len() - 1 <= 7 && data_registers(&code) == 2, "{code:#?}");
    }
}

/// Left to right, each level would hold one more register.
#[test]
fn the_needier_operand_is_computed_first() {
    let nested = (0..6).fold("int mul E F".to_owned(), |inner, _| format!("int mi int mul A B {inner}"));
    let assembly = statement("int", &format!("assign F int {nested}"), &["--target=m68k", "-O0"]);
    assert_eq!(data_registers(&instructions(&assembly, "f")), 2, "{assembly}");
}

#[test]
fn the_condition_is_five_tests_and_five_branches() {
    for level in ["-O0", "-O1"] {
        let text = "if bool or bool or A bool and bool and B C D E assign F bool true end";
        let assembly = statement("bool", text, &["--target=m68k", level]);
        let code = instructions(&assembly, "f");
        let mnemonics: Vec<_> = code.iter().map(|line| line.split(' ').next().unwrap()).collect();
        assert_eq!(mnemonics[..10], ["tst.b", "jne", "tst.b", "jeq", "tst.b", "jeq", "tst.b", "jne", "tst.b", "jeq"]);
        assert!(!mnemonics[10..].iter().any(|name| name.starts_with('j') && *name != "jbsr"), "{code:#?}");
    }
}

#[test]
fn only_a_frame_that_is_used_from_inside_enters_the_display() {
    for target in TARGETS {
        let nest = |variable: &str| {
            format!(
                "var 'g' int procbody 'f' proc end void var 'x' int
                   procbody 'inner' proc end void begin assign var '{variable}' end int 1 end
                 begin icall 'inner' end end"
            )
        };
        let uses_display =
            |variable, frames| compiled(&nest(variable), &["--target", target, "-O0", frames]).contains("display");
        assert!(uses_display("x", "--frames=display"));
        assert!(!uses_display("g", "--frames=display") && !uses_display("x", "--frames=static-chain"));
    }
}

#[test]
fn a_leaf_has_no_frame() {
    let leaf = "export procbody 'f' proc 'a' int 'b' int end int begin result 0 int int mi par 'a' end par 'b' end end";
    for (target, most) in [("aarch64", 2), ("m68k", 4), ("riscv64", 2), ("x86_64", 3)] {
        let assembly = compiled(leaf, &["--target", target]);
        assert!(instructions(&assembly, "f").len() <= most, "{assembly}");
    }
}

/// In `fib`, a block that holds only a copy is empty once that is coalesced.
#[test]
fn no_branch_goes_over_just_a_jump() {
    for (target, jump) in [("aarch64", "\tb "), ("m68k", "\tjra "), ("riscv64", "\tj "), ("x86_64", "\tjmp ")] {
        let assembly = output("compile", &crate::path("leader/small/fib.ldr"), &["--target", target]);
        let lines: Vec<_> = assembly.lines().collect();
        let skips = |three: &[&str]| three[2].strip_suffix(':').is_some_and(|label| three[0].ends_with(label));
        assert!(!lines.windows(3).any(|three| three[1].starts_with(jump) && skips(three)), "{assembly}");
    }
}
