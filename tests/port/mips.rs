//! The MIPS port, whose convention has tests of its own.

use crate::targets::{
    Folder, VARIANTS, changed, command, finish, output, port, port_flag, prints_its_out, programs_in, spec_text,
    with_spec,
};
use crate::workloads::WORKLOADS;
use std::path::Path;
use std::process::Command;

#[test]
fn it_passes_check_verify_and_test() {
    output("check", &port("mips"), &["--strict"]);
    output("verify", &port("mips"), &[]);
    let report = output("test", &port("mips"), &["--strict"]);
    assert!(report.contains("convention: agrees with mipsel-linux-gnu-gcc"), "{report}");
}

#[test]
fn a_complex_number_does_not_come_back_as_a_struct_does() {
    let spec = changed(&spec_text("mips"), &[("result complex as uniform floats up to 2, in memory", "")]);
    let ran = with_spec(&spec, &["test", "spec.md", "--convention"], "");
    let is_told = ran.stderr.contains("_Complex float f(void)") && ran.stderr.contains("`result complex`");
    assert!(ran.status == Some(1) && is_told, "{ran:?}");
}

#[test]
fn it_is_short_and_leaves_nothing_to_the_assembler() {
    let text = spec_text("mips");
    let code = text.split("```selgen").skip(1).flat_map(|block| block.split("```").next().unwrap().lines());
    assert!(code.filter(|line| !line.is_empty()).count() < 400);
    let assembly = output("compile", &programs_in("leader/programs")[0], &[&port_flag("mips")]);
    let modes: Vec<_> = assembly.lines().filter_map(|line| line.strip_prefix("\t.set ")).collect();
    assert_eq!(modes, ["noreorder", "nomacro", "noat"]);
    // The assembler only warns of a macro.
    assert!(text.contains("-Wa,--fatal-warnings"));
}

#[test]
fn leader_programs_run() {
    for (index, file) in programs_in("leader/programs").iter().enumerate() {
        prints_its_out(file, &port_flag("mips"), &[VARIANTS[index % 4]]);
    }
}

/// The program prints what it does with gcc, and under 5% of its instructions are `nop`.
fn runs_with_few_nops(name: &str) {
    let workload = WORKLOADS.iter().find(|workload| workload.name == name).unwrap();
    let ((files, flags), folder) = (workload.sources(), Folder::new());
    let cc = || {
        let mut cc = command("cc", Path::new(&port_flag("mips")), &["-w", "-O2"]);
        cc.current_dir(folder.0.path());
        cc
    };
    finish(cc().arg("-c").args(flags).args(&files)).ok();
    let objects: Vec<_> = files.iter().map(|file| Path::new(file.file_name().unwrap()).with_extension("o")).collect();
    finish(cc().args(&objects).args(["-lm", "-o", "program"])).ok();
    let mut qemu = Command::new("timeout");
    qemu.args(["600", "qemu-mipsel", "program"]).args(workload.arguments(1)).current_dir(folder.0.path());
    assert_eq!(finish(&mut qemu).ok(), workload.expected());

    let listing =
        finish(Command::new("mipsel-linux-gnu-objdump").arg("-dz").args(&objects).current_dir(folder.0.path())).ok();
    let mnemonics: Vec<_> = listing.lines().filter_map(|line| line.split('\t').nth(2)).collect();
    let nops = mnemonics.iter().filter(|&&mnemonic| mnemonic == "nop").count();
    println!("{name}: {nops} of {} instructions are `nop`", mnemonics.len());
    assert!(mnemonics.len() > 10_000 && nops > 0 && 20 * nops < mnemonics.len());
}

#[test]
fn zlib_runs_with_few_nops() {
    runs_with_few_nops("zlib");
}

#[test]
fn lua_runs_with_few_nops() {
    runs_with_few_nops("lua");
}

#[test]
fn inline_assembly_may_use_macros_and_leave_its_slots_to_the_assembler() {
    let program = r#"int main(int argc, char **argv) {
        int n = argc + 4;
        __asm__("li $2, 0x12345\n1: addiu %0, %0, -1\naddu $2, $2, 2\nbgt %0, 2, 1b\nandi %0, $2, 0x7f" : "+r"(n) : : "$2");
        return n;
    }"#;
    let folder = Folder::new();
    let ran = finish(&mut command("run", &folder.file("asm.c", program), &[&port_flag("mips")]));
    assert_eq!((ran.status, &*ran.stderr), (Some(0x45 + 6), ""));
}
