//! Wrong programs, wrong target specs and missing tools each get a message that says where and why.

use crate::{Ended, Folder, TARGETS, command, finish, path, programs_in, selgen};
use selgen::Spec;
use selgen_backends::Target;
use std::fs;

#[track_caller]
fn assert_refused(ended: &Ended, parts: &[&str]) {
    assert_eq!((ended.status, &*ended.out), (Some(1), ""), "{}", ended.err);
    assert!(parts.iter().all(|part| ended.err.contains(part)), "{parts:?} in {}", ended.err);
}

#[test]
fn a_wrong_program_is_refused_at_its_line_and_the_output_stays() {
    let folder = Folder::new();
    let old = folder.file("old.s", "old");
    for (file, target) in programs_in("leader/refused").iter().zip(TARGETS.iter().cycle()) {
        let text = fs::read_to_string(file).unwrap();
        let line = text.strip_prefix("# error on line ").unwrap().split(':').next().unwrap();
        let ended = selgen("compile", file, &["--target", target, "-o", old.to_str().unwrap()]);
        assert_refused(&ended, &[&format!("{}:{line}:", file.display())]);
        assert_eq!(fs::read_to_string(&old).unwrap(), "old");
    }
}

#[test]
fn no_output_replaces_an_input() {
    let folder = Folder::new();
    let file = folder.file("p.ldr", "program 'P' begin end");
    for (verb, flag) in [("compile", "-o"), ("run", "--keep")] {
        assert_refused(&selgen(verb, &file, &[flag, file.to_str().unwrap()]), &["would replace the input"]);
    }
    assert_eq!(fs::read_to_string(file).unwrap(), "program 'P' begin end");
}

#[test]
fn the_interpreter_ends_quietly_when_its_reader_has_gone() {
    let (folder, (reader, writer)) = (Folder::new(), std::io::pipe().unwrap());
    drop(reader);
    let file = folder.file("p.ldr", "program 'P' begin loop write int 1 end end");
    let ended = finish(command("run", &file, &["--interpret"]).stdout(writer));
    assert_eq!((ended.status, &*ended.err), (Some(0), ""));
}

#[test]
fn a_missing_tool_names_its_package() {
    let (folder, book) = (Folder::new(), path("leader/programs/book.ldr"));
    for (target, package) in
        [("m68k", "gcc-m68k-linux-gnu"), ("riscv64", "gcc-riscv64-linux-gnu"), ("x86_64", "install gcc")]
    {
        let ended = finish(command("run", &book, &["--target", target]).env("PATH", folder.0.path()));
        assert_refused(&ended, &["cannot find", package]);
    }
    let spec = folder.spec(&selgen_specs::text("m68k").unwrap().replace("\"qemu-m68k\"", "\"qemu-m68k-absent\""));
    assert_refused(&selgen("run", &book, &[&spec]), &["cannot find `qemu-m68k-absent`", "qemu-user"]);
}

#[test]
fn a_failed_link_shows_what_the_linker_said() {
    let abi = path("leader/programs/abi.ldr");
    assert_refused(&selgen("run", &abi, &["--target=x86_64"]), &["c_mix", "failed"]);
    assert_refused(&selgen("run", &abi, &["--link=absent.c"]), &["cannot read `absent.c`"]);
}

#[test]
fn wrong_usage_has_status_2() {
    for flags in [&["--target=vax"][..], &["-O3"], &["--target=m68k", "--spec=m68k"], &["--interpret", "--link=a.c"]] {
        assert_eq!(selgen("run", &path("leader/programs/book.ldr"), flags).status, Some(2), "{flags:?}");
    }
}

#[test]
fn a_spec_that_is_no_whole_target_says_what_it_lacks() {
    let (folder, book) = (Folder::new(), path("leader/programs/book.ldr"));
    assert_refused(&selgen("compile", &book, &[&folder.spec("op A/0\nx -> A")]), &["not a target", "include ir"]);
    let half = folder.spec("include ir\ntype ptr size 4\nreg -> c:CONST \"li {out}, {c}\"\nstmt -> RETURN");
    assert_refused(&selgen("compile", &book, &[&half]), &["`stack pointer`", "what `reg` holds", "a home for `ptr`"]);
}

/// Each case is a line added to a right spec, the text that the error must point at, and part of its message.
#[test]
fn a_wrong_declaration_or_constraint_is_refused_at_its_place() {
    let cases = [
        ("endian little", "endian", "declared twice"),
        ("type float align 4", "float", "expected `int`, `ptr` or `real`"),
        ("reserved d8", "d8", "unknown register or set `d8`"),
        ("registers more = x3..x1", "x3..x1", "must rise"),
        ("registers many = x0..x127", "x0", "limit on registers"),
        ("registers twin = t(d0, d0)", ")", "made of two others"),
        ("registers data = x", "data", "already names"),
        ("names 16 of data = w0..w3", "=", "8 registers, but 4 names"),
        ("names dwarf of d0 d1 = 0..2", "=", "2 registers, but more numbers"),
        ("names dwarf of d0 = 7", "=", "`d0` has a DWARF number already"),
        ("names dwarf of d0 = 70000", "70000", "from 0 to 65535"),
        ("spare d2", "d2", "`d2` is preserved"),
        ("arguments ptr in a0 a1", "link", "`a1` holds an argument"),
        ("arguments real in d0", "d0", "has 32 bits"),
        ("variadic real as int", "int", "pointer has 8 bytes"),
        ("spell align \".align {power}\"", "\".align {power}\"", "unknown hole `{power}`"),
        ("spell lable \"\"", "lable", "did you mean `label`"),
        ("command build \"cc\" \"-l{link}\"", "build", "whole argument"),
        ("dreg -> NEG(a:dreg) fixed b=d0 \"x\"", "b", "no operand `b`"),
        ("dreg -> NEG(a:dreg) fixed a=data \"x\"", "data", "one register"),
        ("dreg -> NEG(a:src) tie a \"x\"", "src", "not a register"),
        ("dreg -> LOAD(a:areg) tie a \"x\"", "areg", "share no register"),
        ("dreg -> NEG(a:dreg) \"x {a:16}\"", "{a:16}", "`d0` has no name for `16`"),
        ("dreg -> c:CONST \"x {c:octal}\"", "{c:octal}", "`hex`"),
        ("dreg -> ADD(dreg, dreg)", "dreg ->", "needs a template"),
        ("src -> NEG(a:dreg) \"x\" \"y\"", "src ->", "one template"),
        ("stmt -> RETURN \"x {out}\"", "{out}", "only a rule for a register"),
        ("addr -> ADDP(a:addr, i:dreg) \"{a}+{i}\"", "", "any number of registers"),
        ("dreg -> ADD(a:dreg, b:dreg) clobber d1..d7 \"x {out}\"", "dreg ->", "too few registers for this rule"),
        ("reserved d1..d7", "", "too few registers for this rule"),
        ("registers more = x0, x1", "x1", "like `r0..r7 sp`"),
        ("spell local \"@\"", "local", "`{name}` once"),
        ("stmt -> RETURN", "RETURN", "no template"),
        ("areg -> g:GLOBAL \"set {g}\"", "areg ->", "in no register"),
        ("test -> EQ(a:dreg, b:dreg) \"cmp {a},{b}\"", "test ->", "needs a `condition`"),
        ("stmt -> ADJUST(r:dreg) \"add {r},%sp\"\ndreg -> c:CONST \"set {c},{out}\"", "", "too few `spare` registers"),
        ("unsupported MULT", "MULT", "did you mean `MUL"),
        ("heap 0x100..0x80", "0x80", "ends after its start"),
        ("pick status text after \"a\"", "text", "`hex` or `decimal`"),
        ("routine start \"nop\"", "", "`routine put`"),
        ("dreg -> NOT(a:dreg) rewrite \"XOR({a}, -1)\"", "XOR", "not an operator"),
        ("dreg -> NOT(a:dreg) rewrite \"XOR({a})\"", "XOR", "takes 2 operands"),
        ("dreg -> NOT(a:dreg) rewrite \"LOAD({a})\"", "dreg ->", "`int` where `ptr` is needed"),
        ("reserved float", "freg", "every register of `freg` is reserved"),
    ];
    for (line, place, message) in cases {
        let text = format!("{}\n```selgen\n{line}\n```\n", selgen_specs::text("m68k").unwrap());
        let errors = Spec::parse("copy.md", &text).and_then(|spec| Target::new(&spec)).expect_err(line);
        assert!(errors[0].to_string().contains(message), "{line}: {errors}");
        assert!(errors[0].span().unwrap().text().contains(place), "{line}: {errors}");
    }
}
