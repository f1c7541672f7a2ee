//! Each kind of fault in a convention is found, and put at its declaration with what to write instead.

use crate::support::Ran;
use crate::targets::{changed, path, selgen};
use crate::{spec, test};

/// The messages have all of these, however their columns are padded.
#[track_caller]
fn assert_disagrees(tested: &Ran, parts: &[&str]) {
    let said = tested.stderr.split_whitespace().collect::<Vec<_>>().join(" ");
    assert!(tested.status == Some(1) && tested.stdout.contains("convention: disagrees with "), "{tested:#?}");
    for part in parts {
        assert!(said.contains(part), "no `{part}` in:\n{}", tested.stderr);
    }
}

#[track_caller]
fn fails(name: &str, old: &str, new: &str, parts: &[&str]) {
    assert_disagrees(&test(&changed(&spec(name), &[(old, new)]), &["--convention", "--signatures=0"]), parts);
}

#[test]
fn a_convention_that_only_agrees_with_itself_fails() {
    let tested = selgen("test", &path("convention_test/wrong_mips.sel"), &["--strict"]);
    assert!(tested.stdout.contains(" 0 failed, 0 not exercised"), "{}", tested.stdout);
    assert_disagrees(&tested, &["argument 1", "write `arguments on stack reserve 16`"]);
}

#[test]
fn a_failure_is_shrunk_and_names_the_argument_and_both_places() {
    let parts = [
        "disagree on where argument 3 goes",
        "| arguments int ptr in rdi rsi rcx rdx r8 r9",
        "signature void f(int32_t a1, int32_t a2, int32_t a3) call",
        "selgen has argument 3 in rcx C has argument 3 in rdx",
        "in rdi rsi rdx rcx r8 r9, and then on the stack",
    ];
    fails("x86_64", "in rdi rsi rdx rcx", "in rdi rsi rcx rdx", &parts);
}

#[test]
fn a_crash_is_put_down_to_its_signature() {
    let parts = ["C has the result in memory, with its address in a1", "write `result address in a1`"];
    fails("m68k", "result address in a1", "result address as argument", &parts);
}

#[test]
fn the_places_are_found_on_a_machine_of_16_bits() {
    let parts =
        ["selgen has argument 4 at offset 0 on the stack", "C has argument 4 in r15, then at offset 0 on the stack"];
    fails("msp430", "split up to 4, ", "", &parts);
}

#[test]
fn an_extension_that_c_does_not_make_is_missed() {
    let parts = ["argument 1 arrives without its extension", "write `arguments narrow extended by callee`"];
    fails("aarch64", "", "arguments narrow extended by caller", &parts);
}

#[test]
fn a_count_of_floats_in_another_register_is_seen() {
    fails("x86_64", "variadic count in rax", "variadic count in r11", &["see the declaration `variadic`"]);
}

#[test]
fn the_preserved_registers_are_compared_both_ways() {
    let parts =
        ["a C function changes `t3`", "C keeps values in `s11 fs0` across a call", "add `s11 fs0` to `preserved`"];
    fails("riscv64", "preserved s0..s11 fs0..fs11", "preserved t3 s0..s10 fs1..fs11", &parts);
}

#[test]
fn the_alignment_of_the_stack_is_compared_both_ways() {
    for (new, what) in
        [("rsp align 8", "relies on a stack that is aligned to 16"), ("rsp align 32", "only to 16 bytes")]
    {
        fails("x86_64", "rsp align 16", new, &[what, "write `stack pointer rsp align 16`"]);
    }
}

#[test]
fn the_data_layout_is_compared() {
    fails(
        "m68k",
        "type real align 2",
        "type real align 4",
        &["C aligns `double` to 2 bytes", "write `type real align 2`"],
    );
    fails("x86_64", "", "endian big", &["write `endian little`"]);
}
