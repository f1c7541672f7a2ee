//! Whole programs print what they should.

use crate::targets::{all_kernels_run, all_programs_run};
use crate::{Folder, VARIANTS, on_each_target, output, path, selgen};
use std::fmt::Write;
use std::fs;
use std::path::Path;

on_each_target!(programs, kernels, checks, large_frames);

fn programs(target: &str) {
    all_programs_run(&format!("--target={target}"));
}

fn kernels(target: &str) {
    all_kernels_run(&format!("--target={target}"));
}

#[test]
fn printed_ir_is_a_program_too_for_its_own_layout() {
    let (folder, file) = (Folder::new(), path("leader/programs/man_or_boy.ldr"));
    let ir = folder.file("program.ir", &output("compile", &file, &["--target=m68k", "--emit=ir"]));
    for flag in ["--target=m68k", "--interpret"] {
        assert_eq!(output("run", &ir, &[flag]), fs::read_to_string(file.with_extension("out")).unwrap());
    }
    let other = selgen("compile", &ir, &["--target=riscv64"]);
    assert!(other.status == Some(1) && other.stderr.contains("layout"), "{}", other.stderr);
}

/// A failed check says what the interpreter says, after the output so far.
fn checks(target: &str) {
    let folder = Folder::new();
    let faults = [
        "write int int div 1 var 'zero' end",
        "write int int mod -2147483648 int mi var 'zero' end 1",
        "write int var 'a' ind var 'zero' end end",
        "write int var 'p' deref end",
        "vcall var 'f' end end",
        "write int real to int real div 1.0 int to real var 'zero' end",
    ];
    for (fault, variant) in faults.iter().zip(VARIANTS.iter().cycle()) {
        let declarations = "var 'zero' int var 'a' arr 1 3 int var 'p' ptr int var 'f' proc end void";
        let file = folder
            .file("100% \"wrong\".ldr", &format!("program 'P'\n{declarations}\nbegin write \"so far\"\n{fault}\nend"));
        let ran = selgen("run", &file, &["--target", target, variant[0]]);
        assert!(ran.status == Some(1) && ran.stdout == "so far" && ran.stderr.contains(".ldr:4: error: "), "{ran:?}");
        assert_eq!(ran, selgen("run", &file, &["--interpret"]));
    }
}

/// A frame of over 1 MiB, with saved registers and spills beyond its slots.
fn large_frames(target: &str) {
    let mut text = "program 'Far' var 'total' int var 'g' arr 0 99 int
        procbody 'far' proc 'n' int end void var 'big' arr 0 400000 int var 'i' int var 'j' int begin
        for var 'i' end 1 par 'n' end 1 assign var 'big' ind int mul var 'i' end 100000 end int var 'i' end\n"
        .to_owned();
    for step in 0..40 {
        let element = format!("var 'g' ind {} end", step % 7);
        writeln!(text, "if int gt var 'i' end {} assign {element} int int plus {element} var 'i' end end", step % 3)
            .unwrap();
    }
    text += "write int var 'big' ind int mul var 'i' end 100000 end write int var 'g' ind 3 end end end
        begin icall 'far' int 4 end end";
    let folder = Folder::new();
    let file = folder.file("far.ldr", &text);
    let expected = output("run", &file, &["--interpret"]);
    for variant in &VARIANTS[..2] {
        assert_eq!(output("run", &file, &["--target", target, variant[0]]), expected);
    }
}

#[test]
fn run_passes_on_the_exit_status_and_reads_standard_input() {
    let program = "program 'P' extern 'exit' proc int end void begin write int 5 icall 'exit' int 42 end end";
    for flags in [&["--interpret"][..], &["--target=m68k"], &[]] {
        let ran = crate::support::run(&mut crate::command("run", Path::new("-"), flags), program);
        assert_eq!((ran.status, &*ran.stdout, &*ran.stderr), (Some(42), "5", ""));
    }
}
