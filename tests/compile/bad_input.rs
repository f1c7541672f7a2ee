//! Wrong programs, wrong target specs and missing tools each get a message that says where and why.

use crate::{Folder, Ran, TARGETS, command, finish, path, programs_in, selgen};
use std::fs;

#[track_caller]
fn assert_refused(ran: &Ran, parts: &[&str]) {
    assert_eq!((ran.status, &*ran.stdout), (Some(1), ""), "{}", ran.stderr);
    assert!(parts.iter().all(|part| ran.stderr.contains(part)), "{parts:?} in {}", ran.stderr);
}

#[test]
fn a_wrong_program_is_refused_at_its_line_and_the_output_stays() {
    let folder = Folder::new();
    let old = folder.file("old.s", "old");
    for (file, target) in programs_in("leader/refused").iter().zip(TARGETS.iter().cycle()) {
        let text = fs::read_to_string(file).unwrap();
        let line = text.strip_prefix("# error on line ").unwrap().split(':').next().unwrap();
        let ran = selgen("compile", file, &["--target", target, "-o", old.to_str().unwrap()]);
        assert_refused(&ran, &[&format!("{}:{line}:", file.display())]);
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
    let ran = command("run", &file, &["--interpret"]).stdout(writer).output().unwrap();
    assert!(ran.status.success() && ran.stderr.is_empty(), "{ran:?}");
}

#[test]
fn a_missing_tool_names_its_package() {
    let (folder, book) = (Folder::new(), path("leader/programs/book.ldr"));
    for (target, package) in
        [("m68k", "gcc-m68k-linux-gnu"), ("riscv64", "gcc-riscv64-linux-gnu"), ("x86_64", "install gcc")]
    {
        let ran = finish(command("run", &book, &["--target", target]).env("PATH", folder.0.path()));
        assert_refused(&ran, &["cannot find", package]);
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
