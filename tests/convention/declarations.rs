//! Declarations that are wrong, or that cannot work together, and the schemes that no shipped spec has.

use crate::program::Way;
use crate::targets::{changed, spec_text};
use crate::{AGGREGATES, NONE, RESULTS, SCALARS, UNPROMOTED, VARIADIC, VARIADIC_AGGREGATES, faults, frozen, mips};
use selgen::Spec;
use selgen_backends::Target;

#[test]
fn a_wrong_declaration_is_told_what_to_write() {
    for (name, old, new, words) in [
        ("x86_64", "arguments aggregate as", "arguments aggregates as", "did you mean `aggregate`"),
        ("x86_64", "up to 16, on stack", "up to 16", "say how the others travel, as in `, on stack`"),
        ("x86_64", "up to 16, in memory", "up to 16, on stack", "`as scalar` or `in memory`"),
        ("x86_64", "arguments wide in words, backfilled", "", "how an argument takes several registers"),
        ("x86_64", "result address as argument, returned", "", "where a result in memory goes"),
        ("x86_64", "in rax, then rdx", "in rax", "may take 2 registers for `ptr`"),
        ("x86_64", "in rax, then rdx", "in rax, then rax", "others than the first"),
        ("x86_64", "in rax, then rdx", "in rax, then rbx", "`rbx` is preserved"),
        ("x86_64", "as offsets from start", "as pointer", "this `va_list` needs `variadic real as int`"),
        ("x86_64", "in words, backfilled", "in words, split", "wide arguments that are not `split`"),
        ("x86_64", "in words, backfilled", "in words, backfilled, aligned", "not both `aligned` and `backfilled`"),
        ("x86_64", "", "arguments int8 as int", "only `real` and `real32`"),
        ("x86_64", "", "variadic list as pointer", "twice"),
        ("m68k", "static link in a0", "static link in a1", "`a1` holds the static link, so `result address` cannot"),
        ("m68k", "", "arguments on stack reserve 6", "no whole number of slots"),
        ("aarch64", "result address in x8", "result address in x7", "`x7` holds an argument"),
        ("rv32i", "variadic wide aligned", "", "needs `variadic wide aligned`"),
        ("rv32i", "as words up to 8, by", "as classified words up to 8, by", "only once the registers are used up"),
        ("msp430", "variadic on stack, named too", "", "needs wide arguments that are `split`, and not `backfilled`"),
    ] {
        let spec = Spec::parse("spec.md", &changed(&spec_text(name), &[(old, new)])).unwrap();
        let message = Target::new(&spec).expect_err(new).to_string();
        assert!(message.contains(words), "{name}, `{old}` to `{new}`: {message}");
    }
}

#[test]
fn va_arg_passes_over_the_registers_that_a_caller_does() {
    let signatures = ["p ... i64 p i64", "p ... align16{i64} p", "2*p ... {i64} p {i32,i32}", "p ... {i64} p"];
    for (registers, lines) in [
        ("a0..a6", "arguments wide in words, aligned, split\narguments aggregate as words\nvariadic list as pointer"),
        (
            "a0..a7",
            "arguments wide in words, aligned\narguments aggregate as classified words up to 16, on stack\nvariadic list as offsets from end",
        ),
    ] {
        let list = format!("arguments int ptr in {registers}");
        let spec = changed(&frozen("rv32i"), &[("arguments int ptr in a0..a7", &list), ("", lines)]);
        assert_eq!(faults(&spec, "", &signatures, &[Way::Direct], &["-O0"]), NONE, "{lines}");
    }
}

/// Each differs from the shipped specs in what the driver must do for it. With no C to hold them against, a procedure
/// must at least agree with its callers, and a `va_arg` with both.
#[test]
fn unusual_conventions_agree_with_themselves() {
    let signatures =
        [&SCALARS[5..], &AGGREGATES[..5], &AGGREGATES[12..], RESULTS, VARIADIC, VARIADIC_AGGREGATES, UNPROMOTED]
            .concat();
    let rv32i = |lines: &str| changed(&frozen("rv32i"), &[("", lines)]);
    let framed = r#"frame pointer s0
stmt -> ENTER(c:CONST) cost 5 "addi sp, sp, -4" "sw s0, 0(sp)" "mv s0, sp" "li t6, {c}" "sub sp, sp, t6"
stmt -> LEAVE cost 3 "addi sp, s0, 4" "lw s0, 0(s0)"
base -> FP "s0"
preg -> FP cost 1 "mv {out}, s0""#;
    let bare = r#"routine start ".globl _start" "_start:" "jbsr main" "move.l %d0,%d1" "moveq #1,%d0" "trap #0"
routine exit "move.l %d0,%d1" "moveq #1,%d0" "trap #0"
routine put "movem.l %d0/%d2/%d3,-(%sp)" "moveq #4,%d0" "moveq #1,%d1" "move.l %sp,%d2" "addq.l #3,%d2" "moveq #1,%d3"
  "trap #0" "movem.l (%sp)+,%d0/%d2/%d3" "rts"
arguments int ptr in d0 d1"#;
    let big_endian = |lines: &str| {
        changed(&spec_text("m68k"), &[("\"-static\"", "\"-static\" \"-nostartfiles\""), ("", bare), ("", lines)])
    };
    for spec in [
        rv32i(
            "arguments wide in words, aligned\narguments aggregate as words up to 12, by reference\nvariadic list as offsets from end",
        ),
        rv32i(
            "arguments on stack slot 8 reserve 8\nvariadic on stack\nvariadic list as pointer\nresult address in t1, returned",
        ),
        changed(&spec_text("rv32i"), &[("", framed)]),
        changed(&mips(), &[(", while leading", ""), ("aggregate as words", "aggregate as scalar, by reference")]),
        big_endian("arguments wide in words, split\narguments aggregate as words"),
        big_endian(
            "arguments wide in words, backfilled\narguments aggregate as scalar, on stack\nvariadic list as offsets from start",
        ),
        // With one register for a result and no other to borrow, an `int64` comes back through memory.
        changed(&frozen("rv32i"), &[("RETURN cost 1", "RETURN cost 1 clobber a1..a7 t0..t5")]),
    ] {
        assert_eq!(faults(&spec, "", &signatures, &[Way::Direct], &["-O0"]), NONE);
    }
}
