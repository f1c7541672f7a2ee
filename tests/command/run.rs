//! How `run` links a program, and how the program ends when its output has nowhere to go.

use crate::targets::{Folder, all_flags, command, hosted_flags, port_flag, selgen};
use std::fs::File;

#[test]
fn the_mathematical_library_is_linked() {
    let folder = Folder::new();
    let text = "selgen-ir 1\nextern sqrt(real) -> real\nexport proc main() -> int\ntemp r real
        start:\nr = call extern sqrt(real 49.0) -> real\nreturn FTOI(r)\nend";
    for flag in hosted_flags() {
        let ran = selgen("run", &folder.file("libm.ir", text), &[&flag]);
        assert_eq!((ran.status, &*ran.stderr), (Some(7), ""), "{flag}");
    }
}

#[test]
fn a_failed_link_names_the_symbol_and_no_package() {
    let folder = Folder::new();
    let program = folder.file("p.ldr", "program 'P'\nextern 'absent' proc end void\nbegin icall 'absent' end end");
    let link =
        format!("--link={}", folder.file("more.c", "void other(void); void absent(void) { other(); }").display());
    let library = folder.file("library.ir", "selgen-ir 1\nexport proc f()\nstart:\nreturn\nend");
    for (file, flag, parts) in [
        (&program, "--target=m68k", ["`absent` is declared `extern`, but nothing", "p.ldr:2:1"]),
        (&program, &link, ["nothing that is linked defines `other`", "--link FILE"]),
        (&library, "--target=x86_64", ["the program has no `main`", "export proc main"]),
    ] {
        let ran = selgen("run", file, &[flag]);
        assert!(ran.status == Some(1) && parts.iter().all(|part| ran.stderr.contains(part)), "{}", ran.stderr);
        assert!(!ran.stderr.contains("install"), "{}", ran.stderr);
    }
    let lacking = folder.spec(&selgen_specs::text("x86_64").unwrap().replace("\"-lm\"", "\"-labsent\""));
    assert!(selgen("run", &program, &[&lacking]).stderr.contains("install: gcc libc6-dev"));
}

fn ways_to_run() -> impl Iterator<Item = String> {
    all_flags().into_iter().chain(["--interpret".to_owned()])
}

#[test]
fn a_full_disk_is_an_error() {
    let folder = Folder::new();
    let fails = |flag: &str, body: &str| {
        let file = folder.file("p.ldr", &format!("program 'P' {body}"));
        let ran = command("run", &file, &[flag]).stdout(File::create("/dev/full").unwrap()).output().unwrap();
        let said = String::from_utf8_lossy(&ran.stderr);
        assert!(ran.status.code() == Some(1) && said.contains("cannot write to standard output"), "{flag} {ran:?}");
    };
    ways_to_run().for_each(|flag| fails(&flag, "begin write \"hi\\n\" end"));
    // The C library has nothing left to flush after the long string.
    let long = format!("begin write \"{}\" end", "x".repeat(20_000));
    // So many writes of one kind share their test.
    let shared = format!("begin {} write \"{}\" end", "write \"ab\" ".repeat(5), "x".repeat(20_000));
    let exits = "extern 'exit' proc int end void begin write int 1 icall 'exit' int 0 end end";
    for body in [
        &long,
        &shared,
        exits,
        "begin loop write char int to char 65 end end",
        "begin write real 1.0 return write int 1 end",
    ] {
        ["-O0", "-O1", "--interpret"].iter().for_each(|flag| fails(flag, body));
    }
}

#[test]
fn a_reader_that_has_gone_is_no_error() {
    let folder = Folder::new();
    let ends_quietly = |flag: &str, body: &str| {
        let (file, (reader, writer)) = (folder.file("p.ldr", &format!("program 'P' {body}")), std::io::pipe().unwrap());
        drop(reader);
        let ran = command("run", &file, &[flag]).stdout(writer).output().unwrap();
        assert!(ran.status.success() && ran.stderr.is_empty(), "{flag} {ran:?}");
    };
    for flag in ways_to_run().filter(|flag| !flag.contains("msp430")) {
        ends_quietly(&flag, "begin loop write int 1 end end");
    }
    // A simulator's output is passed on once it has ended.
    ends_quietly(&port_flag("msp430"), "var 'p' ptr int begin write int 1 write int var 'p' deref end end");
}

#[test]
fn a_sigpipe_that_is_not_from_the_output_is_reported() {
    let folder = Folder::new();
    let text = "program 'P' extern 'raise' proc int end int begin icall 'raise' int 13 end end";
    let ran = selgen("run", &folder.file("p.ldr", text), &[]);
    assert!(ran.status == Some(141) && ran.stderr.contains("SIGPIPE"), "{ran:?}");
}
