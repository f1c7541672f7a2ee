//! Each target uses what its processor is good at. `SNAPSHOTS=overwrite cargo test --test compile modes`
//! takes new snapshots, which are of `-O0` so that they show the covers alone, and last one procedure at `-O1`.

use crate::{instructions, on_each_target, output, path};

on_each_target!(snapshot, optimised);

fn assembly(target: &str, level: &str) -> String {
    output("compile", &path("compile/cases/modes.ldr"), &["--target", target, level, "--no-checks"])
}

fn snapshot(target: &str) {
    let [plain, optimised] = ["-O0", "-O1"].map(|level| assembly(target, level));
    let procedures = plain.split("\n\n").filter(|part| part.contains(".globl") && !part.contains("main:"));
    let saving = optimised.split("\n\n").filter(|part| part.contains("saved_registers:"));
    let shown = procedures.chain(saving).collect::<Vec<_>>().join("\n\n") + "\n";
    let shown: String = shown.split_inclusive('\n').filter(|line| !line.starts_with("\t.cfi_")).collect();
    let expected = snapbox::Data::read_from(&path(&format!("compile/snapshots/{target}.s")), None);
    snapbox::assert_data_eq!(shown, expected.raw());
}

/// A target, a procedure, and pieces that one of its instructions has, in order.
const EXPECTED: &[(&str, &str, &[&str])] = &[
    ("aarch64", "displacement", &["ldr w0, [x0, #4]"]),
    ("aarch64", "scaled_index", &["ldr w0, [", ", sxtw #2]"]),
    ("aarch64", "sum_of_parts", &["add ", ", lsl #2"]),
    ("aarch64", "compare_and_branch", &["str wzr, "]),
    ("aarch64", "saved_registers", &["stp x", "[sp, #-16]!"]),
    ("m68k", "displacement", &["move.l (4,%a"]),
    ("m68k", "scaled_index", &["link.w"]),
    ("m68k", "scaled_index", &["move.l (-40,%a6,%d", ".l*4)"]),
    ("m68k", "scaled_index", &["lea "]),
    ("m68k", "scaled_index", &["unlk"]),
    ("m68k", "index_then_indirect", &["([pairs", ".l*4],4)"]),
    ("m68k", "indirect_then_index", &["([toRow", "],%d", ".l*4)"]),
    ("m68k", "memory_to_memory", &["move.l h_", ",g_"]),
    ("m68k", "read_modify_write", &["add.l %d", ",g_"]),
    ("m68k", "read_modify_write", &["addq.l #3,h_"]),
    ("m68k", "sum_of_parts", &["moveq #9"]),
    ("m68k", "real_operand", &["fmul.d x_"]),
    ("m68k", "jump_table", &["jmp ([", ",%pc,%d"]),
    ("m68k", "jump_table", &["jra write_char"]),
    ("m68k", "relative", &["pea (", ",%pc)"]),
    ("m68k", "saved_registers", &["movem.l", "-(%sp)"]),
    ("riscv64", "displacement", &["lw a0, 4(a0)"]),
    ("riscv64", "sum_of_parts", &["addiw", ", 9"]),
    ("riscv64", "compare_and_branch", &["sw zero, "]),
    ("riscv64", "compare_and_branch", &["bge a0, "]),
    ("x86_64", "scaled_index", &["movl ", "(%r", ",4), %eax"]),
    ("x86_64", "sum_of_parts", &["leal 9(%rdi,%rsi,4)"]),
    ("x86_64", "read_modify_write", &["addl %edi, g_", "(%rip)"]),
    ("x86_64", "real_operand", &["mulsd x_", "(%rip)"]),
    ("x86_64", "compare_and_branch", &["cmpl g_"]),
    ("x86_64", "compare_and_branch", &["test", " $4, "]),
];

fn optimised(target: &str) {
    let whole = assembly(target, "-O1");
    for (_, procedure, pieces) in EXPECTED.iter().filter(|(name, ..)| *name == target) {
        let code = instructions(&whole, procedure);
        let has_them =
            |line: &&str| pieces.iter().try_fold(*line, |rest, piece| Some(rest.split_once(piece)?.1)).is_some();
        assert!(code.iter().any(has_them), "{pieces:?} in {procedure}: {code:#?}");
    }
    assert!(!whole.contains("sext.w"));
}
