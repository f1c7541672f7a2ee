//! The command line's stages, files and questions.

use crate::{HELLO, Work};

#[test]
fn each_stage_writes_its_usual_file() {
    let work = Work::with(&[HELLO, ("-odd name.c", "int odd = N;")]);
    work.ok("mkdir sub; mv hello.c sub; selgen cc -S sub/hello.c; selgen cc -c sub/hello.c './-odd name.c' -D N=3");
    assert_eq!(work.ok("nm hello.o './-odd name.o' | grep -c ' [TD] '; grep -c puts hello.s"), "2\n1\n");
    assert_eq!(work.ok("selgen cc hello.s && ./a.out; selgen cc -fsyntax-only sub/hello.c"), "hello\n");
    assert_eq!(work.ok("echo 'A B' | selgen cc -E -P -DA=1 -DB=2 -UB -"), "1 B\n");
    let piped = "selgen cc --target=m68k -x c - -x none -o 'a b' < sub/hello.c && qemu-m68k 'a b'";
    assert_eq!(work.ok(piped), "hello\n");
}

#[test]
fn dependency_files_name_the_object_and_the_headers() {
    let work = Work::with(&[("a.c", "#include \"a.h\"\nint a = A;"), ("a.h", "#define A 1")]);
    // For m68k, clang runs twice.
    for target in ["x86_64", "m68k"] {
        let script = format!(
            "cc() {{ selgen cc --target {target} \"$@\"; }}; mkdir -p out; rm -f *.d out/*
            cc -c -MMD a.c; cc -c -MMD -MP a.c -o out/b.o; cc -S -MMD -MF x.d -MT 'x y' a.c; cc -c -Wp,-MMD,k.d a.c
            cat a.d out/b.d x.d k.d | grep .; cc -MM a.c"
        );
        assert_eq!(
            work.ok(&script),
            "a.o: a.c a.h\nout/b.o: a.c a.h\na.h:\nx y: a.c a.h\na.o: a.c a.h\na.o: a.c a.h\n"
        );
    }
}

#[test]
fn files_of_arguments_nest() {
    let work = Work::with(&[("outer", "-E -P '-DA=\"a b\"' @inner"), ("inner", "-x c\n-"), ("self", "@self")]);
    assert_eq!(work.ok("echo A | selgen cc @outer"), "\"a b\"\n");
    work.fails("selgen cc @self", 1, &["does `self` name itself?"]);
    work.fails("selgen cc @none", 1, &["cannot read `@none`"]);
}

#[test]
fn questions_are_answered_for_the_target() {
    let work = Work::with(&[]);
    let banner = work.ok("selgen cc --version");
    assert!(banner.contains(concat!("selgen ", env!("CARGO_PKG_VERSION"))), "{banner}");
    // Meson takes the first number for clang's version.
    assert!(banner.split(char::is_numeric).next().unwrap().ends_with("clang version "), "{banner}");
    assert!(work.run("selgen cc -v").stderr.contains("clang version"));
    assert!(work.run("selgen cc -xc -E -v -").stderr.contains(" /usr/include\nEnd of search list."));
    assert_eq!(work.ok("selgen cc --target m68k -dumpmachine"), "m68k-linux-gnu\n");
    let asked = "-print-file-name=libc.a -print-prog-name=ld -print-search-dirs -print-libgcc-file-name";
    let ask = |compiler: &str| work.ok(&format!("for question in {asked}; do {compiler} $question; done"));
    assert_eq!(ask("selgen cc --target riscv64"), ask("riscv64-linux-gnu-gcc"));
    assert_eq!(
        work.ok("selgen cc --spec $FROZEN/rv32i.md -dumpmachine -print-prog-name=ar"),
        "rv32i-unknown-none\nar\n"
    );
    assert!(work.run("selgen cc -Wl,--version").stdout.contains("GNU ld"));
}

#[test]
fn no_macro_invites_simd() {
    let work = Work::with(&[]);
    for (target, own) in [("x86_64", "__x86_64__"), ("aarch64", "__aarch64__")] {
        let macros = work.ok(&format!("selgen cc --target {target} -march=native -E -dM -"));
        assert!(macros.contains(own), "{macros}");
        for word in ["__SSE", "__MMX", "__AVX", "NEON", "__SSP"] {
            assert!(!macros.contains(word), "{target}: {word}");
        }
    }
}

#[test]
fn a_debugger_gets_the_lines_of_the_c() {
    let work = Work::with(&[
        ("main.c", "#include \"twice.h\"\nint main(void) {\n  int n = 2;\n  return twice(n);\n}"),
        ("twice.h", "static int twice(int n) {\n  return n + n;\n}"),
    ]);
    let gdb = "gdb-multiarch -nx -batch -ex 'set print address off' -ex 'break twice.h:2' -ex run -ex bt";
    let shown = work.ok(&format!("selgen cc -g -c main.c; selgen cc main.o; mkdir sub; cd sub; {gdb} ../a.out 2>&1"));
    assert!(shown.contains("2\t  return n + n;") && shown.contains("main () at main.c:4"), "{shown}");
    assert!(!work.ok("selgen cc -g -g0 -S main.c -o -").contains(".loc"));
}

#[test]
fn compile_and_run_take_c_beside_other_languages() {
    let work = Work::with(&[
        (
            "main.c",
            "#include <math.h>\n#include <seven.h>\nint main(int n, char **v) { return seven() + cbrt(N * n); }",
        ),
        ("seven.h", "int seven(void);"),
        ("seven.ir", "selgen-ir 1\nexport proc seven() -> int\nstart:\nreturn 7\nend"),
    ]);
    assert_eq!(work.run("selgen run main.c seven.ir -I. -DN=4.1 --target riscv64 -- one").status, Some(9));
    assert!(work.ok("selgen compile main.c -I. -DN=1 --annotate").contains("return seven() + cbrt"));
}

#[test]
fn run_does_without_exceptions_where_it_can() {
    let work = Work::with(&[
        ("guard.cc", "struct Guard { ~Guard(); }; void call();\nint main() { Guard guard; call(); return 3; }"),
        ("parts.cc", "struct Guard { ~Guard(); }; Guard::~Guard() {} void call() {}\nvoid unused() { throw 1; }"),
    ]);
    assert_eq!(work.ok("selgen run guard.cc parts.cc || echo $?"), "3\n");
    work.fails("selgen compile guard.cc", 1, &["guard.cc:2", "-fno-exceptions"]);
    work.ok("selgen compile guard.cc -fno-exceptions");
}

#[test]
fn odd_names_and_files_from_windows_work() {
    let main = "\u{feff}int seven(void);\r\nint main(void) { return seven(); }\r";
    let work = Work::with(&[
        ("@main.c", main),
        ("-main.c", main),
        ("seven.s", "\u{feff}.text\r\n.globl seven\r\nseven: movl $7, %eax\r\nret\r\n.section .note.GNU-stack\r"),
        ("words", "\u{feff}-c\r\nseven.s\r"),
    ]);
    let script = "selgen cc @words; selgen cc @main.c seven.o -o @first; ./@first || echo $?
        selgen cc -- -main.c seven.s; ./a.out || echo $?
        echo wrong > main.c; selgen cc -c -MMD ./@main.c; selgen cc @main.o seven.o; ./a.out || echo $?; cat ./@main.d";
    assert_eq!(work.ok(script), "7\n7\n7\n./@main.o: @main.c\n");
}

#[test]
fn the_cached_headers_can_be_shared_or_done_without() {
    let work = Work::with(&[("a.c", "#include <ctype.h>\n#include \"a.h\""), ("a.h", "int a;")]);
    let script = "cc() { selgen cc --spec $FROZEN/rv32i.md \"$@\"; }; umask 022
        XDG_CACHE_HOME=$PWD/cache cc -c -MD a.c; grep -q ctype.h a.d; stat -c %a cache/selgen/*/ctype.h
        XDG_CACHE_HOME=/dev/null cc -c -MD a.c; cat a.d; XDG_CACHE_HOME=/dev/null cc -M a.c";
    assert_eq!(work.ok(script), "644\na.o: a.c a.h\na.o: a.c a.h\n");
}
