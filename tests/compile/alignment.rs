//! Slots and globals lie where their `align` says.

use crate::targets::any_target;
use crate::{Folder, output, selgen};

#[test]
fn slots_and_globals_get_the_alignment_that_they_ask_for() {
    for name in ["m68k", "riscv64", "x86_64", "aarch64", "rv32i", "msp430"] {
        let (folder, (flag, target)) = (Folder::new(), any_target(name));
        let (layout, aligns) = (target.layout(), [2, 4, 8, 16, 64, 1024]);
        let [low, high] = if layout.big_endian { [layout.pointer_size - 1, layout.pointer_size - 2] } else { [0, 1] };
        let each = |line: &str| aligns.map(|align| line.replace('%', &align.to_string())).join("\n");
        let text = format!(
            "selgen-ir 1\n{}\nproc show(p ptr, mask int)\nslot c size 8 align 8\ns:\nSTOREP(SLOT[c], p)
            call runtime write_int(int AND(OR(LOADB(ADDP(SLOT[c], {low})), SHL(LOADB(ADDP(SLOT[c], {high})), 8)), mask))
            return\nend\nexport proc outer(b byte)\nslot odd size 1 align 1\nslot kept size 1 align 2\n{}
            s:\nSTOREB(SLOT[kept], b)\ncall proc show(ptr SLOT[kept], int 1)\ncall proc show(ptr SLOT[odd], int 0)\n{}
            call value (CODE[inner], ENV[inner])()\nreturn\nend\nproc inner() in outer\ns:\n{}\nreturn\nend
            export proc main() -> int\nslot word size 4 align 4\ns:\nSTORE(SLOT[word], 0)\ncall proc outer(byte 1)
            return LOAD(SLOT[word])\nend",
            each("global b% size 1 align 1\nglobal g% size % align %"),
            each("slot s% size % align %"),
            each(
                "STOREB(GLOBAL[g%], 7)\ncopy SLOT[s%], GLOBAL[g%] size % align %\ncall proc show(ptr GLOBAL[g%], int SUB(%, 1))"
            ),
            each("call proc show(ptr SLOT[s%], int SUB(%, 1))\ncall runtime write_int(int LOADB(SLOT[s%]))"),
        );
        for level in ["-O0", "-O1"] {
            let printed = output("run", &folder.file("aligned.ir", &text), &[&flag, level]);
            assert_eq!(printed, "0".repeat(8) + &"07".repeat(6), "{name} {level}");
        }
    }
}

/// C asks for that much for most arrays, so it must cost nothing.
#[test]
fn a_frame_of_any_kind_gives_a_slot_the_alignment_of_the_stack() {
    let folder = Folder::new();
    let procedure = |heading: &str, first: &str| {
        format!(
            "export proc {heading} -> int\ntemp p ptr\nslot odd size 3 align 1\nslot s size 20 align 16\nslot t size 8 align 8
            start:\n{first}\nvolatile STOREB(SLOT[odd], n)\nreturn OR(AND(PTOI(SLOT[s]), 15), AND(PTOI(SLOT[t]), 7))\nend\n"
        )
    };
    let leaf = procedure("leaf(n int)", "");
    let assembly = output("compile", &folder.file("leaf.ir", &format!("selgen-ir 1\n{leaf}")), &["--target=x86_64"]);
    assert!(!assembly.contains("neg"), "{assembly}");
    let text = format!(
        "selgen-ir 1\n{leaf}{}{}export proc main() -> int\ntemp a int, b int, c int\nstart:\na = call proc leaf(int 1) -> int
        b = call proc dynamic(int 5) -> int\nc = call proc variadic(int 1, int 2) -> int\nreturn OR(OR(a, b), c)\nend",
        procedure("dynamic(n int)", "p = call builtin alloca[1](int n) -> ptr\nvolatile STOREB(p, 1)"),
        procedure("variadic(n int, ...)", "slot list size 32 align 8\ncall builtin va_start(ptr SLOT[list])"),
    );
    for name in ["m68k", "riscv64", "x86_64", "aarch64", "rv32i", "msp430"] {
        for level in ["-O0", "-O1"] {
            let ran = selgen("run", &folder.file("frames.ir", &text), &[&any_target(name).0, level]);
            assert_eq!((ran.status, &*ran.stderr), (Some(0), ""), "{name} {level}");
        }
    }
}

/// Above a frame pointer, a slot that starts as a parameter may be the argument itself, but only if that is aligned.
#[test]
fn a_slot_for_a_byte_on_the_stack_is_aligned() {
    let text =
        "selgen-ir 1\nproc f(b byte) -> int\nslot s size 1 align 2\nslot c size 4 align 2\ns:\nSTOREB(SLOT[s], b)
        STOREP(SLOT[c], SLOT[s])\nreturn AND(LOAD(SLOT[c]), 1)\nend
        export proc main() -> int\ntemp x int\ns:\nx = call proc f(byte 7) -> int\nreturn x\nend";
    let ran = selgen("run", &Folder::new().file("byte.ir", text), &["--target=m68k", "-O0"]);
    assert_eq!((ran.status, &*ran.stderr), (Some(0), ""), "the status is the lowest bit of the address");
}
