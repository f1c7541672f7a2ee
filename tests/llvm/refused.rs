//! What is wrong, and what is right but not supported.

use crate::support::Ran;
use crate::targets::{Folder, output, path, selgen};
use selgen::Source;
use selgen_ir::llvm::{Options, read};
use selgen_source::Random;

fn compiled(name: &str, text: &str, target: &str) -> Ran {
    selgen("compile", &Folder::new().file(name, text), &[&format!("--target={target}")])
}

#[track_caller]
fn is_refused(ran: Ran, words: &[&str]) {
    assert!(ran.status == Some(1) && words.iter().all(|word| ran.stderr.contains(word)), "{words:?}: {ran:?}");
}

#[test]
fn a_mistake_is_shown_at_its_place() {
    let deep = format!("@g = global {}i8{} zeroinitializer", "[1 x ".repeat(300), "]".repeat(300));
    for (text, place, cause) in [
        ("define i32 @f(i32* %p) {\nret i32 0\n}", "1:18", "typed pointers are not supported: use clang 15"),
        ("%list = type { %list* }\n@g = global %list zeroinitializer", "1:21", "typed pointers"),
        ("%loop = type { %loop }\n@g = global %loop zeroinitializer", "1:16", "holds itself"),
        ("define i32 @f() {\nret i32 %x\n}", "2:1", "not defined before it"),
        ("define i32 @f(i64 %x) {\nret i32 %x\n}", "2:1", "expected the type `i64`, but found `i32`"),
        ("define i32 @f() {\n%x = frob i32 1\n}", "2:6", "expected an instruction, but found `frob`"),
        ("define void @f() {\nbr label %gone\n}", "2:1", "a block that is not defined"),
        ("define void @f() {\ncall void @g()\nret void\n}", "2:11", "`@g` is not declared"),
        ("define void @f() {\nret void", "1:18", "this `{` is never closed"),
        ("@a = global { ) { ) { )", "1:13", "this `{` is never closed"),
        ("define void @f() {\n%x = add ptr null, null\nret void\n}", "2:1", "expected an integer, but found `ptr`"),
        ("define void @f() {\nbr label %b\nb: %x = phi i8 [0, %b]\nret void\n}", "2:1", "no value for this block"),
        ("@g = global [2 x i8] [i8 1]", "1:22", "`[2 x i8]` does not have 1 elements"),
        ("@g = global i8 1\n@g = global i8 2", "2:1", "`@g` is defined twice"),
        ("@a = alias i8, ptr @b\n@b = alias i8, ptr @a", "1:1", "leads back to itself"),
        ("@g = global [2000000000 x i8] zeroinitializer", "1:1", "the limit of 1 GiB"),
        (
            "target datalayout = \"E-p:32:32\"",
            "1:21",
            "is big-endian with pointers of 4 bytes, and the target is little",
        ),
        (&deep, "1:1013", "the limit of 200"),
    ] {
        is_refused(compiled("wrong.ll", text, "x86_64"), &[&format!("wrong.ll:{place}"), cause]);
    }
    let folder = Folder::new();
    let file = folder.0.path().join("module.ll");
    std::fs::write(&file, b"BC\xc0\xde\x35\x14\0\0").unwrap();
    is_refused(selgen("compile", &file, &["--target=x86_64"]), &["is LLVM bitcode", "llvm-dis"]);
}

#[test]
fn what_is_not_supported_is_named_at_its_line_of_c() {
    for (name, target, text, words) in [
        (
            "a.c",
            "x86_64",
            "double f(double x) {\n  volatile long double y = x;\n  return y;\n}",
            &["a.c:2", "`long double`", "use `double`"][..],
        ),
        ("a.c", "riscv64", "int n;\nlong double f(void) { return 1; }", &["a.c:2", "`fp128`"]),
        (
            "a.c",
            "m68k",
            "int printf(const char *, ...);\nvoid f(void) { printf(\"%Lf\", 1.0L); }",
            &["a.c:2", "`long double`"],
        ),
        ("a.c", "x86_64", "int n;\nlong f(void) { return __builtin_ia32_rdtsc(); }", &["a.c:2", "`llvm.x86.rdtsc`"]),
        (
            "a.c",
            "x86_64",
            "void f(int *p) {\n  __asm__(\"incl %0\" : \"+m\"(*p));\n}",
            &["a.c:2", "in memory", "address in a register"],
        ),
        (
            "a.c",
            "x86_64",
            "int f(void) {\n  __asm__ goto(\"jmp %l0\" :::: out);\n  return 1;\nout: return 0;\n}",
            &["a.c:2", "`asm goto`"],
        ),
        (
            "a.cc",
            "x86_64",
            "void g();\nint f() {\n  try { g(); } catch (...) { return 1; }\n  return 0;\n}",
            &["a.cc:3", "-fno-exceptions"],
        ),
        (
            "a.c",
            "aarch64",
            "void g(int, ...);\nvoid f(int __attribute__((vector_size(16))) *v) { g(1, *v); }",
            &["a.c:2", "a vector as an unnamed argument"],
        ),
        (
            "a.ll",
            "x86_64",
            "declare void @rust_eh_personality()\ndeclare void @raises()\ndefine void @f() personality ptr @rust_eh_personality {\n\
            invoke void @raises() to label %a unwind label %b\na: ret void\nb: %e = landingpad ptr cleanup\nresume ptr %e\n}",
            &["a.ll:4", "-Cpanic=abort"],
        ),
        ("a.ll", "x86_64", "\ndefine void @f() sspstrong {\nret void\n}", &["a.ll:2", "stack protector"]),
        ("a.ll", "x86_64", "define void @f(ptr %p) {\n%x = load i5000, ptr %p\nret void\n}", &["a.ll:2", "4096 bits"]),
        (
            "a.ll",
            "x86_64",
            "@a = global i8 0\n@b = global i8 ptrtoint (ptr @a to i8)",
            &["a.ll:2", "computed from addresses"],
        ),
        (
            "a.ll",
            "riscv64",
            "target triple = \"x86_64-linux\"\ndeclare void @llvm.va_start(ptr)\n\
            define void @f(ptr %p, ...) {\ncall void @llvm.va_start(ptr %p)\nret void\n}",
            &["a.ll:4", "`va_list` of `x86_64-linux`"],
        ),
    ] {
        is_refused(compiled(name, text, target), words);
    }
}

#[test]
fn what_cannot_be_reached_is_not_refused() {
    let text = "long double table[] = {1, 2}, copy;\nlong double half(long double x) { return x / 2; }\n\
                int main(void) { copy = table[1]; return __builtin_printf(\"%d\", (int)sizeof table) - 2; }";
    assert_eq!(output("run", &Folder::new().file("a.c", text), &["--target=x86_64", "-O0"]), "32");
}

/// With `SELGEN_MUTANTS`, more are tried.
#[test]
fn a_mangled_module_brings_no_panic() {
    let text = std::fs::read_to_string(path("llvm/programs/corners.ll")).unwrap();
    let words: Vec<_> = text.split_inclusive([' ', '\n', '(', ')', ',']).collect();
    let (mut random, mut accepted) = (Random(1), 0);
    for _ in 0..crate::support::setting("SELGEN_MUTANTS", 300) {
        let mut mangled = words.clone();
        let at = random.below(words.len());
        // A word is best replaced by one that stands after the same word elsewhere.
        let alike: Vec<_> = (1..words.len()).filter(|&other| at > 0 && words[other - 1] == words[at - 1]).collect();
        mangled[at] =
            words[random.pick_any(&alike).filter(|_| !random.one_in(3)).unwrap_or_else(|| random.below(words.len()))];
        accepted += u32::from(read(&Source::new("mangled.ll", mangled.concat()), &Options::default()).is_ok());
    }
    assert!(accepted > 10);
}
