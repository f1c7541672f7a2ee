//! What cannot be done is refused by name, and clang's own errors pass through.

use crate::{HELLO, Work};

#[test]
fn clangs_errors_and_status_pass_through() {
    let wrapper = "#!/bin/sh\n[ \"$1\" = --version ] && exec clang-19 --version\necho broken >&2\nexit 42";
    let work = Work::with(&[HELLO, ("wrong.c", "int main(void) {\n  return x;\n}"), ("failing", wrapper)]);
    for command in ["cc", "cc --target m68k -c", "run"] {
        let said = work.fails(&format!("selgen {command} wrong.c"), 1, &["wrong.c:2:10: error: use of undeclared"]);
        assert_eq!(said.matches("error:").count(), 1, "{said}");
    }
    assert_eq!(work.fails("chmod +x failing; SELGEN_CLANG=./failing selgen cc -c hello.c", 42, &[]), "broken\n");
    // The other files are compiled all the same.
    work.fails("selgen cc -c wrong.c hello.c", 1, &[]);
    assert_eq!(work.ok("ls *.o"), "hello.o\n");
}

#[test]
fn a_missing_or_old_clang_gets_its_package() {
    let work = Work::with(&[HELLO, ("clang", "#!/bin/sh\necho Debian clang version 14.0.6")]);
    let alone = "chmod +x clang; selgen=$(command -v selgen); PATH";
    work.fails(&format!("{alone}=/nowhere $selgen cc -c hello.c"), 1, &["cannot find `clang`", "apt install clang-19"]);
    work.fails(&format!("{alone}=. $selgen run hello.c"), 1, &["`clang` is clang 14", "apt install clang-19"]);
    work.fails("SELGEN_CLANG=gcc selgen cc hello.c", 1, &["`gcc` is not clang"]);
}

#[test]
fn flags_are_honoured_or_refused() {
    let work = Work::with(&[HELLO]);
    for flag in ["-fstack-protector-strong", "-fcf-protection", "-fsanitize=address", "--coverage", "-mavx2", "-m32"] {
        work.fails(&format!("selgen cc -c hello.c {flag}"), 1, &[&format!("`{flag}` is not supported")]);
    }
    work.ok("test ! -e hello.o; selgen cc -c hello.c -fstack-protector -fno-stack-protector -m64 -flto -pipe");
    work.fails("selgen cc -c hello.c -march=haswell", 0, &["`-march=haswell` has no effect"]);
    work.fails("selgen cc -c hello.c -fno-such-thing", 1, &["unknown argument: '-fno-such-thing'"]);
    for (words, cause) in [
        ("hello.c --nothing", "unknown option `--nothing`"),
        ("hello.c -o", "`-o` needs a value"),
        ("-c", "no input files"),
        ("-c hello.c hello.c -o both.o", "`-o` names one file"),
        ("-x cobol hello.c", "unknown language `cobol`"),
        ("-c -", "put `-x c`"),
        ("--target vax hello.c", "`vax` is no built-in target"),
    ] {
        work.fails(&format!("selgen cc {words}"), 2, &[cause]);
    }
}

#[test]
fn no_input_is_replaced_and_a_failed_link_leaves_the_old_program() {
    let work =
        Work::with(&[("a.c", "#include \"a.h\"\nint main(void) { f(); }"), ("a.h", "void f(void);"), ("words", "-c")]);
    let before = work.ok("echo old > old; cat *");
    for words in
        ["cc a.c -o a.c", "cc -c a.c -o a.h", "compile a.c -o a.h", "cc -c a.c -MD -MF a.c", "cc @words a.c -o words"]
    {
        work.fails(&format!("selgen {words}"), 1, &["would replace the input"]);
    }
    work.fails("selgen cc a.c -o old", 1, &["undefined reference to `f'"]);
    assert_eq!(work.ok("cat $(ls -A)"), before);
}

#[test]
fn bitcode_and_damaged_files_are_refused_by_name() {
    let work = Work::with(&[HELLO]);
    work.ok("clang-19 -c -emit-llvm hello.c; cp hello.bc lto.o; ar rcS lto.a lto.o; head -c 100 lto.a > cut.a");
    for (command, name) in [("cc hello.bc", "hello.bc"), ("run hello.bc", "hello.bc"), ("cc lto.a", "lto.a(lto.o)")] {
        work.fails(&format!("selgen {command}"), 1, &[&format!("`{name}` is LLVM bitcode"), "llvm-dis"]);
    }
    work.fails("selgen cc cut.a", 1, &["the archive `cut.a` is damaged"]);
    work.ok("selgen cc --spec $FROZEN/aarch64.md -c hello.c");
    work.fails("selgen cc hello.o", 1, &["`hello.o` was compiled for another target"]);
}

#[test]
fn a_refusal_names_its_line_without_debugging_and_only_if_it_is_reached() {
    let work = Work::with(&[
        ("wide.c", "#include \"wide.h\"\nint main(void) { return 0; }"),
        ("wide.h", "long double sqrtl(long double);\nint root(int n) {\n  return sqrtl(n);\n}"),
        ("thread.c", "int main(void) { return 0; }\n_Thread_local int mine;"),
    ]);
    // clang alone would pass a double where m68k's C library takes 12 bytes.
    for target in ["x86_64", "m68k"] {
        work.fails(
            &format!("selgen cc --target {target} -c wide.c"),
            1,
            &["wide.h:3", "return sqrtl(n);", "long double"],
        );
    }
    work.ok("selgen cc wide.c; ./a.out");
    work.fails("selgen cc --spec $FROZEN/x86_64.md -S -Dmain=other thread.c", 1, &["thread.c:2", "thread-local"]);
}

#[test]
fn warnings_are_those_of_the_source_where_records_are_rewritten() {
    // Once it is preprocessed, the first would get a warning for its parentheses.
    let work = Work::with(&[
        ("clean.c", "#define SAME(a, b) ((a) == (b))\nint f(int n) { if (SAME(n, 1)) return 2; return 3; }"),
        ("unused.c", "#warning first\n#define N 1\nvoid f(void) { int   n =   N; }"),
    ]);
    work.ok("selgen cc --target m68k -c -Wall -Wextra -pedantic -Werror clean.c");
    let said = work.fails("selgen cc --target m68k -c -Wall unused.c", 0, &["unused.c:3:22: warning: unused variable"]);
    assert_eq!(said.matches("warning: first").count(), 1, "{said}");
    work.fails("selgen cc --target m68k -c -Werror=unused-variable unused.c", 1, &["3:22: error: unused variable"]);
}

#[test]
fn a_specs_commands_are_checked() {
    let work = Work::with(&[]);
    for (line, cause) in [
        (r#"command clang "--target=avr""#, "starts with a triple"),
        (r#"command assemble "as" "-o" "{object}" "{assembly}""#, "needs a `command link` too"),
        (r#"command link "ld" "{link}""#, "must have `{link}` and `{program}`"),
        (r#"command link "ld" "{assembly}""#, "unknown hole `{assembly}`"),
    ] {
        let spec = crate::targets::extended(&work.ok("cat $FROZEN/rv32i.md"), line);
        work.0.file("spec.md", &spec);
        work.fails("selgen cc --spec spec.md -dumpmachine", 1, &[cause]);
    }
}

#[test]
fn what_the_assembler_rejects_is_traced_to_its_line() {
    let source =
        "int main(int n, char **v) {\n  __asm__(\"nop\");\n  __asm__(\"nop\\n\\tbogus %0, 1\" : : \"r\"(n));\n}";
    let work = Work::with(&[("bad.c", source)]);
    for command in ["cc -c", "cc --target m68k", "run --spec $FROZEN/rv32i.md"] {
        let said = work.fails(&format!("selgen {command} bad.c"), 1, &["does not take `bogus", "bad.c:3:3"]);
        assert!(!said.contains("bad.c:2"), "{said}");
    }
}
