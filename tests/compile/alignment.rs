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
