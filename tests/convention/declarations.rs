//! Declarations that are wrong, or that cannot work together, and the schemes that no shipped spec has.

use crate::program::Way;
use crate::support::{Random, setting};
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
        ("aarch64", "arguments aggregate as", "arguments aggregate as float fields, as", "travel `as float fields`"),
        ("x86_64", "", "arguments int8 as int", "only `real` and `real32`"),
        ("x86_64", "", "variadic list as pointer", "twice"),
        ("m68k", "static link in a0", "static link in a1", "`a1` holds the static link, so `result address` cannot"),
        ("m68k", "", "arguments on stack reserve 6", "no whole number of slots"),
        ("aarch64", "result address in x8", "result address in x7", "`x7` holds an argument"),
        ("arm", "as int, named too", "as int", "or `variadic real as int, named too`"),
        ("arm", "in r0, then r1", "in r0", "may take 2 registers for `int`"),
        ("mips", "in f0, then f2", "in f0", "may take 2 registers for `real"),
        ("arm", ", in a row", ", in a line", "expected `row`"),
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
    let signatures =
        ["p ... i64 p i64", "p ... align16{i64} p", "2*p ... {i64} p {i32,i32}", "p ... {i64} p", "p ... {i32*3} p"];
    for (registers, lines) in [
        ("a0..a6", "arguments wide in words, aligned, split\narguments aggregate as words\nvariadic list as pointer"),
        (
            "a0..a7",
            "arguments wide in words, aligned\narguments aggregate as classified words up to 16, on stack\nvariadic list as offsets from end",
        ),
        ("a0..a1", "arguments wide in words\narguments aggregate as words\nvariadic list as offsets from start"),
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

/// Declarations drawn at random, each of which agrees with itself unless it is refused. `SELGEN_CONVENTIONS=N` draws more.
#[test]
fn random_conventions_agree_with_themselves() {
    const MOVES: &str = r#"preg -> FTOBITS(a:freg) cost 1 "fmov {out}, {a}"
freg -> BITSTOF(a:preg) cost 1 "fmov {out}, {a}""#;
    const CHOICES: [&[&str]; 9] = [
        &[
            "",
            "arguments wide in words",
            "arguments wide in words, aligned",
            "arguments wide in words, split",
            "arguments wide in words, aligned, split",
            "arguments wide in words, backfilled",
            "arguments wide in words, aligned, split up to 8, backfilled",
        ],
        &[
            "",
            "arguments aggregate as words",
            "arguments aggregate by reference",
            "arguments aggregate as scalar, on stack",
            "arguments aggregate as classified words up to 24, by reference",
            "arguments aggregate as uniform floats up to 3, as float fields, as words up to 12, on stack",
        ],
        &[
            "",
            "result aggregate in memory",
            "result aggregate as scalar, in memory",
            "result aggregate as words up to 8, in memory",
        ],
        &["result address as argument", "result address as argument, returned", "result address in t1"],
        &["", "", "arguments on stack slot 16", "arguments on stack slot 2", "arguments on stack slot 8"],
        &["", "", "arguments on stack align 4", "arguments on stack align 16 reserve 32"],
        &[
            "",
            "",
            "variadic on stack",
            "variadic on stack, last named too",
            "variadic real as int",
            "variadic real as int, named too",
        ],
        &["", "variadic wide aligned"],
        &["", "variadic list as pointer", "variadic list as offsets from start", "variadic list as offsets from end"],
    ];
    let signatures = [SCALARS, AGGREGATES, RESULTS, VARIADIC, VARIADIC_AGGREGATES, UNPROMOTED].concat();
    let count = setting("SELGEN_CONVENTIONS", 4) as usize;
    let draw = |seed| {
        let random = &mut Random(seed);
        let (name, stem, rules) = random.pick(&[("rv32i", "a", ""), ("riscv64", "a", ""), ("aarch64", "x", MOVES)]);
        let list = |last: u32| format!("arguments int ptr in {stem}0..{stem}{last}");
        let (registers, lines) =
            (list(random.pick(&[1, 2, 3, 6, 7])), CHOICES.map(|choices| random.pick(choices)).join("\n"));
        let spec = changed(&frozen(name), &[(&list(7), &registers), ("", &lines), ("", rules)]);
        let is_valid = Spec::parse("spec.md", &spec).and_then(|spec| Target::new(&spec)).is_ok();
        is_valid.then(|| (format!("{name}\n{registers}\n{lines}"), spec, random.pick(&["-O0", "-O1"])))
    };
    let first_fault = |(shown, spec, level): (String, String, &str)| {
        faults(&spec, "", &signatures, &[Way::Direct], &[level])
            .first()
            .map(|fault| format!("{shown}\n{level}: {fault}\n"))
    };
    let found: Vec<_> = (0..).filter_map(draw).take(count).filter_map(first_fault).collect();
    assert!(found.is_empty(), "{}", found.join("\n"));
}
