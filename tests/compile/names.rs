//! A C symbol is in the object file just as the program wrote it, or else it is refused at its line.

use crate::targets::{all_flags, port_flag};
use crate::{Folder, finish, on_each_target, output, selgen};
use std::process::Command;

on_each_target!(a_name_is_a_symbol, a_name_of_the_assembler_is_refused);

fn has_register_prefix(target: &str) -> bool {
    ["m68k", "x86_64"].contains(&target)
}

fn program(names: &[String], exports: bool) -> String {
    let declare = |name| match exports {
        true => format!("export procbody '{name}' proc end void begin end\n"),
        false => format!("extern '{name}' proc end void\n"),
    };
    let calls: String = names.iter().map(|name| format!("icall '{name}' end ")).collect();
    format!("program 'P'\n{}begin {calls} end", names.iter().map(declare).collect::<String>())
}

fn a_name_is_a_symbol(target: &str) {
    let words = "rax|d0|sp|pc|a0|ra|zero|fp0|a%rax|.Lfoo|.L1x|..|..x|.foo|1|1f|0x10|$x|a@@b|a@PLT|a@plt|é|a  b| a|a | |a/*b|a//b|a\\nb|a\\|.startof.a|*UND*";
    let mut names: Vec<String> = words.split('|').map(str::to_owned).collect();
    for c in ('!'..='~').filter(|c| c.is_ascii_punctuation() && *c != '\'') {
        names.push(format!("a{c}b"));
        names.extend((c != '%' || !has_register_prefix(target)).then(|| format!("{c}a")));
        names.extend((!"%.".contains(c)).then(|| c.to_string()));
    }
    let (folder, prefix) =
        (Folder::new(), if target == "x86_64" { String::new() } else { format!("{target}-linux-gnu-") });
    for exports in [false, true] {
        let assembly =
            output("compile", &folder.file("p.ldr", &program(&names, exports)), &["--target", target, "-O0", "-g"]);
        let object = folder.file("p.o", "");
        let ran = finish(Command::new(format!("{prefix}as")).arg(folder.file("p.s", &assembly)).arg("-o").arg(&object));
        assert_eq!((ran.status, &*ran.stderr), (Some(0), ""));
        let kind = if exports { "--defined-only" } else { "--undefined-only" };
        let listed =
            finish(Command::new(format!("{prefix}nm")).args(["-gj", "--special-syms", kind]).arg(&object)).stdout;
        let missing: Vec<_> = names.iter().filter(|name| !listed.lines().any(|line| line == *name)).collect();
        assert!(missing.is_empty(), "{missing:?} in {listed}");
    }
}

fn a_name_of_the_assembler_is_refused(target: &str) {
    let folder = Folder::new();
    let sections = [".", ".text", ".data", ".bss", ".rodata", ".note.GNU-stack", ".debug_info", ".eh_frame"];
    let mut cases: Vec<_> =
        sections.into_iter().chain([".gasversion.", "*ABS*", ".Ldebug_0"]).map(|name| (name, "for itself")).collect();
    cases.push((".L1", "labels of that form"));
    if has_register_prefix(target) {
        cases.extend(["%rax", "%D0", "%cr0"].map(|name| (name, "for a register")));
    }
    for ((name, reason), exports) in cases.into_iter().flat_map(|case| [(case, false), (case, true)]) {
        let file = folder.file("p.ldr", &program(&["fine".to_owned(), name.to_owned()], exports));
        let ran = selgen("compile", &file, &["--target", target]);
        let parts = [&*format!("`{name}` cannot be a C symbol"), reason, "p.ldr:3:"];
        assert!(ran.status == Some(1) && parts.iter().all(|part| ran.stderr.contains(part)), "{}", ran.stderr);
    }
}

#[test]
fn a_spec_may_reserve_plain_words() {
    let folder = Folder::new();
    let spec = folder.spec(
        &selgen_specs::text("m68k").unwrap().replace("spell entry", "spell reserved \"pc\" \"d{any}l\"\nspell entry"),
    );
    let status =
        |name: &str| selgen("compile", &folder.file("p.ldr", &program(&[name.to_owned()], false)), &[&spec]).status;
    assert_eq!(["pc", "d0l", "pc2", "d0"].map(status), [1, 1, 0, 0].map(Some));
}

/// Each is exported, called as an extern, and called through its address.
#[test]
fn a_symbol_may_be_spelled_like_a_register_or_an_operand() {
    let names =
        ["x0", "w0", "xzr", "sp", "lr", "lsl", "eq", "d0", "a0", "fp0", "pc", "sr", "r4", "ra", "zero", "rax", "rip"];
    let (mut text, mut main) = ("selgen-ir 1\nglobal g size 8 align 8\n".to_owned(), String::new());
    for name in names {
        text += &format!(
            "extern c_{name}() symbol {name}\nexport proc {name}()\nstart:\ncall runtime write_int(int 1)\nreturn\nend\n"
        );
        main += &format!(
            "call extern c_{name}()\nSTOREP(GLOBAL[g], CODE[{name}])\ncall value (LOADP(GLOBAL[g]), CONSTP[0])()\n"
        );
    }
    let folder = Folder::new();
    let file = folder.file("p.ir", &format!("{text}export proc main() -> int\nstart:\n{main}return 0\nend\n"));
    for flag in all_flags() {
        assert_eq!(output("run", &file, &[&flag, "-O0"]), "11".repeat(names.len()), "{flag}");
    }
}

#[test]
fn a_variable_may_be_spelled_like_a_register() {
    let names = ["x0", "s1", "sp", "lr", "sxtw", "a1", "gp", "zero", "pc", "sr", "cg", "r4", "R5", "ccr", "al", "rip"];
    let each = |line: &str| names.map(|name| line.replace('%', name)).concat();
    let text = format!(
        "selgen-ir 1\n{}export proc main() -> int\nstart:\n{}return 0\nend\n",
        each("export global % size 8 align 8 hidden (0: int 7)\n"),
        each("STORE(ADDP(GLOBAL[%], 4), LOAD(GLOBAL[%]))\ncall runtime write_int(int LOAD(ADDP(GLOBAL[%], 4)))\n"),
    );
    let folder = Folder::new();
    for flag in all_flags() {
        assert_eq!(output("run", &folder.file("p.ir", &text), &[&flag, "-O0"]), "7".repeat(names.len()), "{flag}");
    }
}

#[test]
fn a_label_in_a_routine_cannot_be_exported() {
    let folder = Folder::new();
    let ran = selgen("compile", &folder.file("p.ldr", &program(&["halt".to_owned()], true)), &[&port_flag("msp430")]);
    let parts = ["`halt` is exported", "has a label of that name", "p.ldr:2:"];
    assert!(ran.status == Some(1) && parts.iter().all(|part| ran.stderr.contains(part)), "{}", ran.stderr);
}
