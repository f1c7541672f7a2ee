//! Calls in `rewrite` rules, whose arguments are converted after the legaliser has run.

use crate::targets::{changed, spec_text, with_spec};
use crate::{frozen, mips};

/// Prints what an operator gives for two values that the optimiser does not see.
fn computed(spec: &str, stores: &str, tree: &str) -> String {
    let module = format!(
        "selgen-ir 1\nglobal a size 8 align 8\nglobal b size 8 align 8\nexport proc main() -> int\nstart:\n{stores}\n\
         call runtime write_int(int {tree})\nreturn 0\nend\n"
    );
    with_spec(spec, &["run", "-", "-O0", "--spec=spec.md"], &module).ok()
}

#[test]
fn an_int_is_taken_apart_for_registers_that_are_no_pair() {
    let lines = "long -> AND(a:long, ZEXT16TO32(b:half)) cost 0 rewrite \"call mixed({b}, {a})\"\n\
                 routine mixed \"add r13, r12\" \"mov r14, r13\" \"ret\"";
    let spec = changed(&spec_text("msp430"), &[("", lines)]);
    let tree = "AND(LOAD(GLOBAL[a]), ZEXT16TO32(LOAD16(GLOBAL[b])))";
    assert_eq!(computed(&spec, "STORE(GLOBAL[a], 0x30001)\nSTORE16(GLOBAL[b], 4)", tree), 0x30005.to_string());
}

#[test]
fn a_long_and_a_single_reach_a_routine_and_come_back() {
    let lines = "reg64 -> XOR64(a:reg64, F32TOI64(b:freg32)) cost 0 rewrite \"call mixed({a}, {b})\"\n\
                 routine mixed \"cvttss2si %xmm0, %rax\" \"add %rdi, %rax\" \"ret\"";
    let spec = changed(&spec_text("x86_64"), &[("", lines)]);
    let tree = "TRUNC64TO32(SHR64(XOR64(LOAD64(GLOBAL[a]), F32TOI64(LOADF32(GLOBAL[b]))), 32))";
    assert_eq!(computed(&spec, "STORE64(GLOBAL[a], 0x1ffffffff)\nSTOREF32(GLOBAL[b], 3.0)", tree), "2");
}

#[test]
fn a_rules_call_has_the_reserved_area() {
    let lines = "reg -> XOR(a:reg, NEG(b:reg)) cost 0 rewrite \"call spoil({a}, {b})\"\nreg -> NEG(a:reg) cost 9 \"negu {out}, {a}\"\n\
                 routine spoil \"sw $zero, 0($sp)\" \"sw $zero, 4($sp)\" \"sw $zero, 8($sp)\" \"sw $zero, 12($sp)\" \"jr $ra\" \"addu $v0, $a0, $a1\"";
    let module = "selgen-ir 1\nproc f(a int, b int) -> int\nstart:\nb = XOR(a, NEG(b))\nreturn SUB(b, a)\nend\n\
                  export proc main() -> int\ntemp n int\nstart:\nn = call proc f(int 5, int 7) -> int\nreturn n\nend\n";
    assert_eq!(
        with_spec(&changed(&mips(), &[("", lines)]), &["run", "-", "-O0", "--spec=spec.md"], module).status,
        Some(7)
    );
}

#[test]
fn a_byte_reaches_the_routines_of_an_old_spec_as_an_int() {
    let spec = changed(&frozen("msp430"), &[("", "routine second \"mov r14, r12\" \"mov r15, r13\" \"ret\"")]);
    let module = "selgen-ir 1\nextern second(byte, byte) -> int\nexport proc main() -> int\ntemp n int\nstart:\n\
                  n = call extern second(byte 1, byte 9) -> int\nreturn n\nend\n";
    assert_eq!(with_spec(&spec, &["run", "-", "--spec=spec.md"], module).status, Some(9));
}
