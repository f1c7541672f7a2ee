//! Integers of all widths, on specs that have rules for them and on those that leave them to the legaliser.

use crate::targets::{any_target, changed, extended, prints_its_out, spec_text};
use crate::{Folder, Ran, VARIANTS, on_targets, output, path, selgen};

on_targets!(current: m68k riscv64 x86_64 aarch64 rv32i msp430);
on_targets!(released: m68k riscv64 x86_64 aarch64 rv32i msp430);

fn current(name: &str) {
    for file in ["widths", "unset"] {
        prints_its_out(&path(&format!("compile/integers/{file}.ir")), &any_target(name).0, &VARIANTS[..2]);
    }
}

fn released(name: &str) {
    let folder = Folder::new();
    prints_its_out(&path("compile/integers/widths.ir"), &folder.spec(&released_text(name)), &VARIANTS[..2]);
}

fn released_text(name: &str) -> String {
    std::fs::read_to_string(path(&format!("release/08df153/specs/{name}.md"))).unwrap()
}

/// Compiles a procedure whose fifth line is this statement.
fn compile(spec: &str, statement: &str) -> Ran {
    let text = format!("selgen-ir 1\nexport proc f(p ptr, x int) -> int\ntemp y int64\ns:\n{statement}\nreturn x\nend");
    let folder = Folder::new();
    selgen("compile", &folder.file("f.ir", &text), &[&folder.spec(spec), "-O0"])
}

#[track_caller]
fn refused(spec: &str, statement: &str, cause: &str) {
    let ran = compile(spec, statement);
    assert!(ran.status == Some(1) && ran.stderr.contains(cause) && ran.stderr.contains("f.ir:5"), "{ran:?}");
}

#[test]
fn a_volatile_access_of_a_width_with_no_rule_is_refused_unless_it_is_tentative() {
    let spec = released_text("rv32i");
    for (statement, op) in [("x = volatile LOADSH?(p)", "LOADSH"), ("volatile STOREH?(p, x)", "STOREH")] {
        refused(
            &spec,
            &statement.replace('?', ""),
            &format!("no rule for `{op}`, so it cannot make a volatile access"),
        );
        compile(&spec, statement).ok();
    }
}

#[test]
fn what_needs_an_unsupported_operator_is_refused_by_name() {
    let spec = extended(&released_text("rv32i"), "unsupported DIV");
    refused(&spec, "y = DIV64(y, 3)", "does not support `DIV`, which `DIV64` needs");
    refused(&spec, "x = SEXT8TO32(DIV8(LOAD8(p), 3))", "does not support `DIV`, which `DIV8` needs");
    compile(&spec, "y = DIVU64(y, 3)").ok();

    let spec = changed(&released_text("rv32i"), &[("(XOR, xor)", ""), ("", "unsupported XOR")]);
    for statement in ["x = SET(EQ64(y, 3))", "x = MUL(x, x)"] {
        refused(&spec, statement, "does not support `XOR`, which the expansion of this needs");
    }
}

#[test]
fn a_routine_of_the_spec_takes_the_place_of_selgens() {
    let spec = extended(&released_text("rv32i"), "routine selgen_divu64 \"li a0, 42\" \"li a1, 0\" \"ret\"");
    let text = "selgen-ir 1\nexport proc main() -> int\ns:\ncall runtime write_int(int TRUNC64TO32(DIV64(-7, LOAD64(GLOBAL[g]))))
        return 0\nend\nglobal g size 8 align 8 (0: int64 1)";
    let folder = Folder::new();
    assert_eq!(output("run", &folder.file("own.ir", text), &[&folder.spec(&spec), "-O0"]), "-42");
}

#[test]
fn a_rewrite_works_on_any_type() {
    let rule = "reg64 -> NOT64(a:reg64) rewrite \"SUB64(CONST64[0xffffffffffffffff], {a})\"";
    let text = "selgen-ir 1\nglobal g size 8 align 8 (0: int64 0x500000000)\nexport proc main() -> int\ns:
        call runtime write_int(int TRUNC64TO32(SHR64(NOT64(LOAD64(GLOBAL[g])), 32)))\nreturn 0\nend";
    let folder = Folder::new();
    let (file, flag) = (folder.file("not.ir", text), folder.spec(&extended(&spec_text("x86_64"), rule)));
    assert!(!output("compile", &file, &[&flag, "-O0"]).contains("notq"));
    assert_eq!(output("run", &file, &[&flag, "-O0"]), "-6");
}

#[test]
fn a_wide_offset_uses_the_addressing_modes_for_an_int() {
    for spec in [spec_text("x86_64"), released_text("x86_64")] {
        let assembly = |address: &str| compile(&spec, &format!("x = LOAD({address})")).ok();
        let pairs = [
            ("ADDP64(ADDP16(p, 8), SEXT32TO64(x))", "ADDP(ADDP(p, x), 8)"),
            ("INDEX64[4](p, -3)", "ADDP(p, -12)"),
            ("INDEX64[4](p, SEXT32TO64(LOADB(p)))", "INDEX[4](p, LOADB(p))"),
        ];
        for (wide, plain) in pairs {
            assert_eq!(assembly(wide), assembly(plain), "{wide}");
        }
    }
}

#[test]
fn an_unaligned_access_is_one_instruction_where_the_spec_allows_that() {
    let assembly = |spec: &str, load: &str| compile(spec, &format!("x = {load}(p)")).ok();
    let strict = released_text("x86_64");
    assert_eq!(assembly(&strict, "LOAD[1]").matches("movzbl").count(), 4);
    assert_eq!(assembly(&extended(&strict, "memory unaligned"), "LOAD[1]"), assembly(&strict, "LOAD"));
}
