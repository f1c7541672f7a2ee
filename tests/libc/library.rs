//! The C library of bare machines, against glibc.

use crate::support::{Ran, selgen_in, setting};
use crate::targets::{Folder, changed, finish, output, path, port_flag, selgen, spec_text};
use std::process::Command;

fn released(name: &str) -> String {
    format!("--spec={}", path(&format!("release/08df153/specs/{name}.md")).display())
}

fn rounds() -> String {
    format!("-DROUNDS={}", setting("SELGEN_ROUNDS", 20))
}

/// What a program does with glibc.
fn with_glibc(name: &str) -> Ran {
    let (folder, file) = (Folder::new(), path(&format!("libc/programs/{name}")));
    let native = folder.0.path().join("native");
    let compiler = if name.ends_with(".cc") { "g++" } else { "gcc" };
    finish(Command::new(compiler).args(["-w", "-fno-builtin", &rounds(), "-o"]).args([&native, &file]).arg("-lm")).ok();
    finish(&mut Command::new(native))
}

/// On each machine, a program does what it does with glibc.
fn agrees_with_glibc(name: &str, machines: &[&str]) {
    let (file, expected) = (path(&format!("libc/programs/{name}")), with_glibc(name));
    for machine in machines {
        let ran = selgen("run", &file, &[machine, &rounds()]);
        assert_eq!((ran.status, &ran.stderr), (expected.status, &expected.stderr), "{machine}");
        for (ours, theirs) in ran.stdout.lines().zip(expected.stdout.lines()) {
            assert_eq!(ours, theirs, "{machine}");
        }
        assert_eq!(ran.stdout.len(), expected.stdout.len(), "{machine}");
    }
}

#[test]
fn integers_are_printed_and_read() {
    agrees_with_glibc("integers.c", &[&port_flag("msp430"), &released("rv32i")]);
}

#[test]
fn floats_are_printed_and_read() {
    agrees_with_glibc("floats.c", &[&port_flag("msp430"), &released("rv32i")]);
}

#[test]
fn the_exact_functions_of_mathematics() {
    agrees_with_glibc("math.c", &[&released("rv32i")]);
}

#[test]
fn the_elementary_functions_are_close() {
    let ours = output("run", &path("libc/programs/elementary.c"), &[&released("rv32i"), &rounds()]);
    let theirs = with_glibc("elementary.c").ok();
    assert_eq!(ours.lines().count(), theirs.lines().count());
    let bits = |line: &str| line.rsplit_once(' ').unwrap().1.parse::<i64>().unwrap();
    for (ours, theirs) in ours.lines().zip(theirs.lines()) {
        assert!(bits(ours).abs_diff(bits(theirs)) <= 8, "{ours}, where glibc has {theirs}");
    }
}

#[test]
fn strings_and_sorting() {
    agrees_with_glibc("strings.c", &[&port_flag("msp430")]);
}

#[test]
fn constructors_destructors_atomics_and_classes() {
    agrees_with_glibc("life.cc", &[&port_flag("msp430"), &port_flag("rv32i")]);
}

#[test]
fn the_heap_is_reused_and_runs_out() {
    for (name, old, new) in
        [("msp430", "heap size 0x7000", "heap 0xc000..0xc800"), ("rv32i", "heap size 0x4000000", "heap size 2048")]
    {
        let folder = Folder::new();
        let spec = folder.spec(&changed(&spec_text(name), &[(old, new)]));
        assert_eq!(output("run", &path("libc/programs/heap.c"), &[&spec, "-DHEAP=2048", &rounds()]), "right\n");
    }
}

/// Runs a command on some files.
fn on_files(verb: &str, files: &[(&str, &str)], spec: &str) -> Ran {
    let folder = Folder::new();
    files.iter().for_each(|(name, text)| drop(folder.file(name, text)));
    let arguments: Vec<&str> = [verb, spec].into_iter().chain(files.iter().map(|(name, _)| *name)).collect();
    selgen_in(folder.0.path(), &arguments, "")
}

#[test]
fn a_program_gets_only_what_it_can_use() {
    let instructions = |call: &str| {
        let text = format!(
            "#include <stdio.h>\nchar *format; int main(void) {{ {call}; }}\nvoid unused(void) {{ printf(\"%g\", 1.0); }}"
        );
        let assembly = on_files("compile", &[("p.c", &text)], &port_flag("msp430")).ok();
        assembly.lines().filter(|line| line.starts_with('\t') && !line.starts_with("\t.")).count()
    };
    let sizes = ["printf(\"%d\", 1)", "printf(*(char *volatile *)&format, 1)", "printf(\"%f\", 1.0)"].map(instructions);
    assert!(sizes[0] < 300 && 2 * sizes[0] < sizes[1] && sizes[1] < 1500 && 2 * sizes[0] < sizes[2], "{sizes:?}");
}

#[test]
fn the_programs_own_names_win() {
    // Only the library calls this `malloc`, and only that calls `puts`. The others are named like the spec's routines and labels.
    let text = "#include <stdio.h>\n#include <string.h>\n\
        void *malloc(size_t size) { static char pool[9]; puts(\"mine\"); return pool; }\n\
        int start = 4; __attribute__((noinline)) int put(int n) { return n + start++; } int halt(void) { return put(1); }\n\
        int main(void) { char *(*volatile copy)(const char *) = strdup; fputs(copy(\"text\"), stdout); return halt(); }";
    let ran = on_files("run", &[("p.c", text)], &port_flag("msp430"));
    assert_eq!((ran.status, &*ran.stdout, &*ran.stderr), (Some(5), "mine\ntext", ""));
}

#[test]
fn a_failed_assertion_stops_without_the_handlers() {
    let text = "#include <assert.h>\n#include <stdio.h>\n#include <stdlib.h>\nstatic void bye(void) { puts(\"bye\"); }\n\
        int main(int argc, char **argv) {\natexit(bye);\nassert(argc > 0);\n}";
    let ran = on_files("run", &[("p.c", text)], &released("msp430"));
    assert_eq!(
        (ran.status, &*ran.stdout, &*ran.stderr),
        (Some(134), "", "p.c:7: main: Assertion `argc > 0' failed.\n")
    );
}

#[test]
fn what_is_missing_is_refused_at_its_line() {
    let folder = Folder::new();
    let spec = folder.spec(&changed(&spec_text("rv32i"), &[("heap size 0x4000000", "")]));
    for (call, cause) in [("malloc(4)", "`malloc` needs a heap"), ("fopen(0, 0)", "`fopen`")] {
        let text =
            format!("void *malloc(unsigned), *fopen(char *, char *), *volatile p;\nint main(void) {{\np = {call};\n}}");
        let ran = on_files("compile", &[("p.c", &text)], &spec);
        assert!(ran.status == Some(1) && ran.stderr.contains(cause) && ran.stderr.contains("p.c:3"), "{}", ran.stderr);
    }
}

#[test]
fn a_machine_with_lower_alignments_needs_another_triple() {
    let folder = Folder::new();
    let spec = changed(&spec_text("rv32i"), &[("type ptr size 4", "type ptr size 4\ntype int64 align 4")]);
    let files = [("p.c", "#include <stdio.h>\nint main(void) { printf(\"%lld %d %g\", 1LL, 2, 3.5); }")];
    let ran = on_files("run", &files, &folder.spec(&spec));
    assert!(ran.status == Some(1) && ran.stderr.contains("`va_arg`"), "{}", ran.stderr);
    let lines: String = spec.split_inclusive('\n').filter(|line| !line.starts_with("command clang")).collect();
    assert_eq!(on_files("run", &files, &folder.spec(&lines)).ok(), "1 2 3.5");
}

#[test]
fn llvm_ir_has_the_library_and_shares_the_heap_with_new() {
    let llvm = "@text = constant [6 x i8] c\"%d %d\\00\"\ndeclare i32 @printf(ptr, ...)\ndeclare ptr @malloc(i32)\ndeclare ptr @take()\n\
        define i32 @main() {\n%a = call ptr @malloc(i32 400)\n%b = call ptr @take()\n%c = call ptr @malloc(i32 400)\n\
        %d = call ptr @malloc(i32 400)\n%end = getelementptr i8, ptr %b, i32 100\n%after = icmp uge ptr %c, %end\n\
        %full = icmp eq ptr %d, null\n%x = zext i1 %after to i32\n%y = zext i1 %full to i32\n\
        call i32 (ptr, ...) @printf(ptr @text, i32 %x, i32 %y)\nret i32 0\n}\n";
    let ir =
        "selgen-ir 1\nexport proc take() -> ptr\ntemp p ptr\nb:\np = call runtime new(int 100) -> ptr\nreturn p\nend\n";
    let folder = Folder::new();
    let spec = folder.spec(&changed(&spec_text("rv32i"), &[("heap size 0x4000000", "heap size 1200")]));
    assert_eq!(on_files("run", &[("p.ll", llvm), ("take.ir", ir)], &spec).ok(), "1 1");
}

#[test]
fn ir_has_constructors_and_destructors_too() {
    let mut text = "selgen-ir 1\nextern exit(int)\n".to_owned();
    let sections =
        [".init_array", ".init_array.00200", ".init_array.00101", ".fini_array.00101", ".fini_array", ".fini_array"];
    for (n, section) in sections.iter().enumerate() {
        text += &format!("constant c{n} size 4 align 4 section \"{section}\" (0: ptr CODE[p{n}])\n");
        text += &format!("proc p{n}()\nb:\ncall runtime write_int(int {n})\nreturn\nend\n");
    }
    for ending in ["return 9", "call extern exit(int 9)\nunreachable"] {
        let text = format!(
            "{text}export proc main(argc int, argv ptr) -> int\nb:\ncall runtime write_char(int 45)\n{ending}\nend\n"
        );
        let ran = on_files("run", &[("p.ir", &text)], &released("rv32i"));
        assert_eq!((ran.status, &*ran.stdout, &*ran.stderr), (Some(9), "210-543", ""));
    }
}
