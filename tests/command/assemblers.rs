//! The assembly is taken by more than the tools that `run` uses: by the C preprocessor, and by LLVM's assembler.

use crate::support::run;
use crate::targets::{Folder, all_flags, changed, output, port_flag, programs_in, spec_text};
use std::fs;
use std::process::Command;

const AWKWARD: &str = r#"program 'P' var 'n' int export procbody 'it"s /* */' proc end void begin
write int 1 # if it's /* open
write int 2 # */ closed // and \
write "??/" # __has_include( _Pragma( R"( \u12 ??/
write int 3 # ?? "open /*/
end begin write int 4 end"#;

/// The lines that are left for the assembler, without comments.
fn instructions(assembly: &str) -> Vec<String> {
    let code = |line: &str| {
        let end = ["# ", "| ", "// ", "; "].iter().filter_map(|mark| line.find(mark)).min().unwrap_or(line.len());
        line[..end].trim_end_matches(['#', '|', ';']).split_whitespace().collect::<String>()
    };
    assembly.lines().map(code).filter(|line| !line.is_empty()).collect()
}

/// The bytes of code that an assembler makes.
fn code(folder: &Folder, assembler: &[&str], assembly: &str) -> Vec<u8> {
    let (object, text) = (folder.file("p.o", ""), folder.file("text", ""));
    run(Command::new(assembler[0]).args(&assembler[1..]).arg("-o").arg(&object), assembly).ok();
    run(Command::new("llvm-objcopy").args(["-Obinary", "-j.text"]).arg(object).arg(&text), "").ok();
    fs::read(text).unwrap()
}

#[test]
fn annotations_pass_through_the_preprocessor() {
    let folder = Folder::new();
    let file = folder.file("it's \\ p.ldr", &format!("{AWKWARD} # \u{202e}"));
    // With no `remark`, a rule's name follows the `#` that starts a line.
    let renamed = [("spell remark \"# {text}\"", ""), ("\nstmt -> RETURN", "\ndefine: stmt -> RETURN")];
    for flag in all_flags().into_iter().chain([folder.spec(&changed(&spec_text("x86_64"), &renamed))]) {
        let annotated = folder.file("p.S", &output("compile", &file, &[&flag, "--annotate"]));
        let passed = run(Command::new("gcc").args(["-E", "-P"]).arg(&annotated), "").ok();
        assert_eq!(instructions(&passed), instructions(&output("compile", &file, &[&flag])), "{flag}");
    }
    for (flag, prefix) in [
        ("--target=x86_64", ""),
        ("--target=m68k", "m68k-linux-gnu-"),
        ("--target=riscv64", "riscv64-linux-gnu-"),
        ("--target=aarch64", "aarch64-linux-gnu-"),
    ] {
        let gcc = format!("{prefix}gcc");
        let [plain, annotated] = [("-xassembler", &[flag][..]), ("-xassembler-with-cpp", &[flag, "--annotate"])]
            .map(|(language, flags)| code(&folder, &[&gcc, "-c", language, "-"], &output("compile", &file, flags)));
        assert!(!plain.is_empty() && plain == annotated, "{flag}");
    }
}

#[test]
fn both_assemblers_read_each_immediate_of_fmov_alike() {
    let reals = (-3..=4).flat_map(|power| (16..32).map(move |digits| f64::from(digits) / 16.0 * 2_f64.powi(power)));
    let procedure =
        |(number, real): (usize, f64)| format!("export proc f{number}() -> real\nb:\nreturn {real:?} @1\nend\n");
    let procedures: String = reals.flat_map(|real| [real, -real]).enumerate().map(procedure).collect();
    let folder = Folder::new();
    let file = folder.file("fmov.ir", &format!("selgen-ir 1\n{procedures}"));
    let assembly = output("compile", &file, &["--target=aarch64"]);
    assert!(assembly.matches("fmov d0, #").count() == 256 && assembly.contains("#-0.125\n"), "{assembly}");
    assert_eq!(
        code(&folder, &["llvm-mc", "-triple=aarch64", "-filetype=obj"], &assembly),
        code(&folder, &["aarch64-linux-gnu-as"], &assembly)
    );
}

/// The long loop's branch is one that GNU `as` would stretch by itself on RISC-V.
#[test]
fn llvm_takes_the_code_of_each_target_that_it_knows() {
    let folder = Folder::new();
    let body = "write int var 'i' end ".repeat(1500);
    let long = folder.file("long.ldr", &format!("program 'P' var 'i' int begin for var 'i' end 1 9 1 {body} end end"));
    for (flag, options) in [
        ("--target=x86_64", &["-triple=x86_64"][..]),
        ("--target=riscv64", &["-triple=riscv64", "-mattr=+m,+a,+f,+d,+c"]),
        ("--target=aarch64", &["-triple=aarch64"]),
        (&port_flag("rv32i"), &["-triple=riscv32"]),
    ] {
        let cases = if flag.contains("rv32i") { Vec::new() } else { programs_in("compile/cases") };
        for file in cases.iter().chain([&long]) {
            let assembler = [&["llvm-mc", "-filetype=obj"], options].concat();
            assert!(!code(&folder, &assembler, &output("compile", file, &[flag, "--annotate"])).is_empty());
        }
    }
}
