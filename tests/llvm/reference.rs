//! What LLVM's language reference says of things that clang seldom writes.

use crate::targets::{Folder, finish, output, path, selgen};
use crate::{cc, printed};
use std::process::Command;

#[test]
fn names_constants_and_inline_fills_mean_what_they_do_to_llvm() {
    let file = path("llvm/programs/reference.ll");
    let expected = printed("x86_64", Command::new("clang-22").args(["-w", "-static"]).arg(&file));
    for flags in [&["--interpret"][..], &["--target=x86_64", "-O0"], &["--target=riscv64"]] {
        assert_eq!(output("run", &file, flags), expected, "{flags:?}");
    }
    let assembly = output("compile", &file, &["--target=x86_64"]);
    assert!(!assembly.contains("memset") && !assembly.contains("memcpy"), "{assembly}");
}

/// The statuses of a program of two modules, when selgen links them and when the system's linker does.
fn statuses(texts: [&str; 2]) -> [Option<i32>; 2] {
    let folder = Folder::new();
    let files = [folder.file("a.ll", texts[0]), folder.file("b.ll", texts[1])];
    finish(cc("x86_64").args(["-O2", "-c", "a.ll", "b.ll"]).current_dir(folder.0.path())).ok();
    finish(cc("x86_64").args(["a.o", "b.o"]).current_dir(folder.0.path())).ok();
    let linked = selgen("run", &files[0], &[files[1].to_str().unwrap(), "--target=x86_64"]);
    [linked.status, finish(&mut Command::new(folder.0.path().join("a.out"))).status]
}

#[test]
fn an_alias_stays_with_a_weak_definition_that_is_replaced() {
    let first = "define weak i32 @f() { ret i32 1 }\n@g = internal alias i32 (), ptr @f\n@v = weak global i32 4\n@w = alias i32, ptr @v\n\
        define i32 @main() {\n%f = call i32 @f()\n%g = call i32 @g()\n%v = load i32, ptr @v\n%w = load i32, ptr @w\n\
        %a = add i32 %f, %g\n%b = add i32 %v, %w\n%r = add i32 %a, %b\nret i32 %r\n}";
    assert_eq!(statuses([first, "define i32 @f() { ret i32 10 }\n@v = global i32 40"]), [Some(55); 2]);
}

#[test]
fn a_constructor_goes_with_its_group_and_nodeduplicate_keeps_both() {
    let common = "$n = comdat any\n@n = linkonce_odr global i32 0, comdat\n$both = comdat nodeduplicate\n\
        @llvm.global_ctors = appending global [1 x { i32, ptr, ptr }] [{ i32, ptr, ptr } { i32 65535, ptr @count, ptr @n }]\n\
        define internal void @count() comdat($n) {\n%old = load i32, ptr @n\n%new = add i32 %old, 1\nstore i32 %new, ptr @n\nret void\n}\n";
    let first = format!(
        "{common}@x = global i32 0, comdat($both)\n@y = external global i32\n\
        define i32 @main() {{\n%n = load i32, ptr @n\n%y = load i32, ptr @y\n%r = add i32 %n, %y\nret i32 %r\n}}"
    );
    assert_eq!(statuses([&first, &format!("{common}@y = global i32 20, comdat($both)")]), [Some(21); 2]);
}

#[test]
fn unaligned_atomics_wide_unnamed_arguments_and_huge_exponents() {
    let text = "@bytes = global [16 x i8] zeroinitializer, align 8\n\
        define internal i128 @second(i32 %n, ...) {\n%list = alloca [4 x i64]\ncall void @llvm.va_start(ptr %list)\n\
          %wide = va_arg ptr %list, i128\nret i128 %wide\n}\n\
        define i32 @main() {\n%p = getelementptr i8, ptr @bytes, i64 5\nstore atomic i64 5, ptr %p seq_cst, align 1\n\
          atomicrmw add ptr %p, i64 2 seq_cst, align 1\ncmpxchg ptr %p, i64 7, i64 -10 seq_cst seq_cst, align 1\n\
          atomicrmw nand ptr %p, i64 -1 seq_cst, align 1\n%n = load atomic i64, ptr %p monotonic, align 1\n\
          %wide = call i128 (i32, ...) @second(i32 0, i128 20)\n%m = trunc i128 %wide to i64\n\
          %x = call double @llvm.ldexp.f64.i64(double 1.0, i64 4294967296)\n%big = fcmp ogt double %x, 2.0\n\
          %k = select i1 %big, i64 100, i64 0\n%a = add i64 %n, %m\n%b = add i64 %a, %k\n%r = trunc i64 %b to i32\nret i32 %r\n}";
    for target in ["--target=riscv64", "--target=aarch64"] {
        let ran = selgen("run", &Folder::new().file("a.ll", text), &[target]);
        assert_eq!(ran.status, Some(129), "{target}: {ran:?}");
    }
}

#[test]
fn sections_probes_and_outside_values_show_in_the_ir() {
    let text = "#pragma clang section bss=\"zeros\" data=\"values\" rodata=\"constants\" text=\"code\"\n\
        int a; int b = 1; const int c = 2; int f(void) { return 3; }";
    let folder = Folder::new();
    let ir = |name, text| output("compile", &folder.file(name, text), &["--target=x86_64", "--emit=ir"]);
    let placed = ir("a.c", text);
    assert!(
        ["zeros", "values", "constants", "code"]
            .iter()
            .all(|name| placed.contains(&format!("section \"{name}\"")) || placed.contains(&format!("section {name}"))),
        "{placed}"
    );
    let outside = ir("a.ll", "@g = internal externally_initialized constant i32 1");
    assert!(outside.contains(" used") && !outside.contains("constant"), "{outside}");
    let probed = ir("b.ll", "define void @f() \"probe-stack\"=\"inline-asm\" {\n%a = alloca [9000 x i8]\nret void\n}");
    assert!(probed.contains("volatile"), "{probed}");
}

#[test]
fn what_is_no_mere_promise_is_refused_by_name() {
    let function =
        |attributes: &str, body: &str| format!("define void @f(ptr %p) {attributes} {{\n{body}\nret void\n}}");
    for (text, name) in [
        (function("alignstack(32)", ""), "`alignstack`"),
        (function("\"stackrealign\"", ""), "`stackrealign`"),
        (function("\"no_caller_saved_registers\"", ""), "`no_caller_saved_registers`"),
        (function("\"patchable-function\"=\"prologue-short-redirect\"", ""), "`patchable-function`"),
        (function("\"target-features\"=\"+sse2,+retpoline-indirect-calls\"", ""), "`+retpoline-indirect-calls`"),
        (function("", "call void %p() [\"gc-transition\"(), \"deopt\"()]"), "bundle `gc-transition`"),
        (function("", "call aarch64_vector_pcs void %p()"), "`aarch64_vector_pcs`"),
        (function("", "call <2 x i8> @llvm.vector.extract.v2i8.v4i8(<4 x i8> poison, i64 0)"), "`llvm.vector.extract`"),
        (
            function("", "call void @g()") + "\ndeclare void @g() \"dontcall-error\"=\"too long\"",
            "forbids that: too long",
        ),
        (function("", "call void %p(i32 inreg 1)") + "\ntarget triple = \"i686-linux\"", "`inreg`"),
        (function("", "store i8 1, ptr @a") + "\n@a = appending global [1 x i8] c\"a\"", "`appending`"),
        ("$g = comdat largest\n@g = global i8 1, comdat".to_owned(), "`largest`"),
        ("target datalayout = \"p:64:64:64:32\"".to_owned(), "`p:64:64:64:32`"),
        ("!0 = !{i32 1, !\"override-stack-alignment\", i32 8}".to_owned(), "`override-stack-alignment`"),
        ("@h = global half 0.1".to_owned(), "expected a `half`"),
    ] {
        let ran = selgen("compile", &Folder::new().file("a.ll", &text), &["--target=x86_64"]);
        assert!(ran.status == Some(1) && ran.stderr.contains(name) && ran.stderr.contains("a.ll:"), "{text}: {ran:?}");
    }
}
