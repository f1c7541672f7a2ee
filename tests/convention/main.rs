//! Calling conventions: each scheme's corners against the real C compilers, the private convention, and what is refused.

mod declarations;
mod pointers;
mod program;
mod refused;
mod rewrites;
mod signature;
#[path = "../support/mod.rs"]
mod support;
#[path = "../support/targets.rs"]
mod targets;

use program::{Program, Way};
use selgen_backends::Target;
use selgen_ir::Layout;
use std::fs;
use std::process::Command;
use targets::{Folder, changed, extended, finish, output, path, selgen, spec_text};

const SCALARS: &[&str] = &[
    "u8 s8 u16 s16 i8 i16 i32 u8 s8 u16 s16 i8 -> u8",
    "s8 -> s8",
    "u16 -> u16",
    "i8 i16 -> s16",
    "i16 -> i8",
    // A pair that starts at an odd register, one that is split, and a register that is passed over.
    "p i32 i32 p -> i32",
    "i32 i64 i32 i64 i32 -> i64",
    "p i64 p i32 p -> p",
    "7*i32 i64 i32 i64 -> i16",
    // Floats that lead, that follow an integer, and that are too many.
    "f d f d -> f",
    "d f i32 -> d",
    "i32 f d -> d",
    "9*d f 6*i32 f d -> f",
];

const AGGREGATES: &[&str] = &[
    "{i8} {i8*3} {i8,i8} {i16,i16,i16} i32 -> {i8*3}",
    "{i8,i8} -> {i8,i8}",
    "{i8*3,i8} {i8*9} -> {i8*3,i8}",
    "{p} {i32,i32} -> {p}",
    "i32 {i64,i32} {p,p} {p,p} {p,p} i32 -> {i64,i32}",
    "7*p {p,p} p -> {i32,i16}",
    "{f} {d} {f,f} {f*3} -> {f}",
    "{d*4} {d*3} {d,d} d {f*5} -> {d*4}",
    "{f,i32} {i8,d} {d,p} {f,d} {{f,f},i32} -> {i8,d}",
    "7*d {f,f} {f,i16} {d,i64} -> {f*3}",
    "union{f,i32} union{f,f*2} union{d} -> union{f}",
    "packed{i8,d} packed{i8,i32} -> packed{i16,f}",
    "p align16{i64} p align16{d} 3*p align16{i64,i64} -> align16{i64}",
    // These are long enough for a copier, by words and by bytes.
    "i32 {i32*50} d {i8*45} i32 -> {i64*3}",
];

const RESULTS: &[&str] =
    &["-> i32 i32", "d -> i64 d", "-> f f f", "-> s8 u16 f", "-> d {i16,i16}", "i32 -> p i64 {i8*3} d"];

const VARIADIC: &[&str] = &[
    "p ... i32 d i64 p d -> i32",
    "d f ... d i32 | d i64 -> d",
    "i32 ... 7*i64 9*d | i32 d i64",
    "9*i32 9*d ... i32 | d",
    "p ... i64 | 8*i32 10*d -> {i64*3}",
];

/// clang's own `va_arg` for the MSP430 takes these from where its calls don't put them.
const VARIADIC_AGGREGATES: &[&str] = &[
    "i32 ... {i8*3} {f,f} {d,i64} {i64*3} | {d*3} {p,p} {i16,i16,i16} {d*4} d {p,p} p",
    "p ... align16{i64,i64} p | 2*p align16{i64,i64} p {i32*40}",
];

/// Only the IR can pass these to `...`.
const UNPROMOTED: &[&str] = &["... f i8 i16 f | f i16 -> i64"];

/// The name of the built-in target that has this spec, which is much quicker to load.
fn built_in(spec: &str) -> Option<&'static str> {
    selgen_specs::target_names().find(|name| selgen_specs::text(name) == Some(spec))
}

fn layout_of(spec: &str) -> Layout {
    let read = || Target::new(&selgen::Spec::parse("spec.md", spec).unwrap()).unwrap();
    built_in(spec).and_then(selgen_specs::target).unwrap_or_else(read).layout()
}

fn frozen(name: &str) -> String {
    fs::read_to_string(path(&format!("release/08df153/specs/{name}.md"))).unwrap()
}

fn mips() -> String {
    spec_text("mips")
}

/// What goes wrong when the calls are made in these ways at these levels. `c` is the C compiler's command.
fn faults(spec: &str, c: &str, signatures: &[&str], ways: &[Way], levels: &[&str]) -> Vec<String> {
    let (folder, program) = (Folder::new(), Program::new(signatures, layout_of(spec)));
    let flag = |spec: &str| built_in(spec).map_or_else(|| folder.spec(spec), |name| format!("--target={name}"));
    let mut flags = Vec::new();
    if c.is_empty() {
        flags.push(flag(spec));
    } else {
        // A bare machine's program can call only the spec's routines, and its C finds no `memcpy`.
        let is_bare = spec.contains("routine start");
        let jump = if c.contains("msp430") { "br #c_table" } else { "j c_table" };
        let memcpy = "void *memcpy(void *to, const void *from, __SIZE_TYPE__ n) {\n\
                      while (n--) ((volatile char *)to)[n] = ((const char *)from)[n];\n return to; }\n";
        let text = if is_bare { program.c("c_table") + memcpy } else { program.c("c_side") };
        let (source, object) = (folder.file("side.c", &text), folder.0.path().join("side.o"));
        let words: Vec<_> = c.split(' ').collect();
        finish(
            Command::new(words[0])
                .args(&words[1..])
                .args(["-O1", "-w", "-Wno-psabi", "-c", "-o"])
                .args([&object, &source]),
        )
        .ok();
        let spec = if is_bare { extended(spec, &format!("routine c_side \"{jump}\"")) } else { spec.to_owned() };
        flags.extend([flag(&spec), format!("--link={}", object.display())]);
    }
    let file = folder.file("calls.ir", &program.ir(ways));
    let run = |level: &&str| {
        let flags: Vec<_> = flags.iter().map(String::as_str).chain([*level]).collect();
        let ran = selgen("run", &file, &flags);
        if ran.status == Some(0) { program.faults(&ran.stdout) } else { vec![format!("{level}: {ran:?}")] }
    };
    levels.iter().flat_map(run).collect()
}

const BOTH_LEVELS: &[&str] = &["-O0", "-O1"];
const WITH_C: &[Way] = &[Way::ToC, Way::FromC];
const NONE: [String; 0] = [];

fn agrees_with(spec: &str, c: &str) {
    let signatures = [SCALARS, AGGREGATES, RESULTS, VARIADIC, VARIADIC_AGGREGATES].concat();
    assert_eq!(faults(spec, c, &signatures, WITH_C, BOTH_LEVELS), NONE);
}

#[test]
fn x86_64_agrees_with_gcc() {
    agrees_with(&spec_text("x86_64"), "gcc");
}

#[test]
fn aarch64_agrees_with_gcc() {
    agrees_with(&spec_text("aarch64"), "aarch64-linux-gnu-gcc");
}

#[test]
fn riscv64_agrees_with_gcc() {
    agrees_with(&spec_text("riscv64"), "riscv64-linux-gnu-gcc");
}

#[test]
fn m68k_agrees_with_gcc() {
    agrees_with(&spec_text("m68k"), "m68k-linux-gnu-gcc");
}

#[test]
fn arm_agrees_with_gcc() {
    // A single fills the gap that a double has left, unless it has neighbours or a float has gone on the stack.
    let gaps = ["f d f d f -> f", "f d {f,f} f -> {f,f}", "f 8*d f 3*i32 {i32*3} -> d", "p ... i32 -> {f,f}"];
    let signatures = [SCALARS, AGGREGATES, RESULTS, VARIADIC, &gaps].concat();
    assert_eq!(faults(&spec_text("arm"), "arm-linux-gnueabihf-gcc", &signatures, WITH_C, &["-O1"]), NONE);
}

#[test]
fn mips_agrees_with_gcc() {
    agrees_with(&mips(), MIPS_GCC);
}

#[test]
fn rv32i_agrees_with_gcc() {
    agrees_with(&spec_text("rv32i"), "riscv64-linux-gnu-gcc -march=rv32i -mabi=ilp32 -ffreestanding -fno-pic");
}

const MIPS_GCC: &str = "mipsel-linux-gnu-gcc";
const MSP430_CLANG: &str = "clang-19 --target=msp430 -ffreestanding";

#[test]
fn msp430_agrees_with_clang() {
    let spec = spec_text("msp430");
    // clang aligns an argument's offset as far as its type asks, though the stack has only 2 bytes of that.
    let aggregates: Vec<_> = AGGREGATES.iter().copied().filter(|text| !text.contains("align16")).collect();
    for signatures in [[SCALARS, VARIADIC].concat(), [&aggregates, RESULTS].concat()] {
        assert_eq!(faults(&spec, MSP430_CLANG, &signatures, WITH_C, BOTH_LEVELS), NONE);
    }
    assert_eq!(faults(&spec, MSP430_CLANG, &["i32 ... {i8*3} {f,f} i32 {i32*40}"], &[Way::FromC], BOTH_LEVELS), NONE);
}

#[test]
fn a_wrong_declaration_is_seen() {
    let wrong = changed(&spec_text("x86_64"), &[("in words, backfilled", "in words")]);
    assert_eq!(
        faults(&wrong, "gcc", &["5*p {p,p} p"], &[Way::FromC], &["-O1"]),
        ["`5*p {p,p} p`, FromC: byte 0 of argument 7"]
    );
}

fn has_a_private_convention(spec: &str) {
    // They are in two programs, each of which fits the smallest machine.
    assert_eq!(faults(spec, "", &[SCALARS, RESULTS, VARIADIC, UNPROMOTED].concat(), &[Way::Pointer], &["-O0"]), NONE);
    assert_eq!(faults(spec, "", &[AGGREGATES, RESULTS, VARIADIC_AGGREGATES].concat(), &[Way::Direct], &["-O1"]), NONE);
}

macro_rules! on_frozen_specs {
    ($($name:ident)*) => {
        mod an_old_spec_has_a_private_convention {$(
            #[test]
            fn $name() {
                super::has_a_private_convention(&super::frozen(stringify!($name)));
            }
        )*}
    };
}

on_frozen_specs!(aarch64 m68k msp430 riscv64 rv32i x86_64);

#[test]
fn what_c_would_promote_reaches_each_shape_of_list() {
    for name in ["aarch64", "m68k", "riscv64", "x86_64"] {
        assert_eq!(faults(&spec_text(name), "", UNPROMOTED, &[Way::Pointer], &["-O1"]), NONE, "{name}");
    }
}

#[test]
fn what_follows_from_an_old_spec_agrees_with_gcc() {
    let narrow_and_long = ["u8 s8 u16 s16 i8 i16 i64 s8 i64 -> i64", "d -> s16"];
    assert_eq!(faults(&frozen("x86_64"), "gcc", &narrow_and_long, WITH_C, BOTH_LEVELS), NONE);
    let on_the_stack = ["s8 i64 f {i8*3} {i16*3} {i32*50} -> s8", "p ... i64 {i8,i8} | d -> d"];
    assert_eq!(faults(&frozen("m68k"), "m68k-linux-gnu-gcc", &on_the_stack, WITH_C, BOTH_LEVELS), NONE);
}

#[test]
fn only_the_last_named_argument_joins_the_unnamed_ones_on_the_stack() {
    let spec = changed(&spec_text("msp430"), &[("stack, named too", "stack, last named too")]);
    let routine = r#"routine sum "add 2(sp), r12" "add 4(sp), r12" "clr r13" "ret""#;
    let module = "selgen-ir 1\nextern sum(int16, int16, ...) -> int\nexport proc main() -> int\ntemp n int\nstart:\n\
                  n = call extern sum(int16 1, int16 2, int16 4) -> int\nreturn n\nend\n";
    let ran = targets::with_spec(&extended(&spec, routine), &["run", "-", "--spec=spec.md"], module);
    assert_eq!(ran.status, Some(7), "{ran:?}");
}

#[test]
fn a_byte_from_c_is_extended_in_its_register() {
    let folder = Folder::new();
    let file = folder.file("byte.ir", "selgen-ir 1\nexport proc next(c byte) -> int\nb:\n  return ADD(c, 1)\nend\n");
    let assembly = output("compile", &file, &["--target=x86_64", "-O0"]);
    assert!(assembly.contains("movzbl %dil,"), "{assembly}");
}

#[test]
fn an_int_after_a_pointer_is_in_the_next_two_registers_of_the_msp430() {
    let folder = Folder::new();
    let file = folder.file("pair.ir", "selgen-ir 1\nexport proc second(p ptr, n int) -> int\nb:\n  return n\nend\n");
    let assembly = output("compile", &file, &[&folder.spec(&spec_text("msp430"))]);
    let body = assembly.split_once("second:\n").unwrap().1.split_once("ret").unwrap().0;
    assert!(body.contains("mov r13,") && body.contains("mov r14,") && !body.contains("r15"), "{body}");
}
