//! The reader of LLVM IR, held against LLVM's own back end and against gcc.

mod csmith;
mod operations;
mod own_clang;
mod real;
mod reference;
mod refused;
#[path = "../support/mod.rs"]
mod support;
#[path = "../support/targets.rs"]
mod targets;
#[path = "../support/workloads.rs"]
mod workloads;

use std::fs;
use std::path::Path;
use std::process::Command;
use targets::{Folder, finish, output, path};

const HOSTED: [&str; 4] = ["x86_64", "m68k", "riscv64", "aarch64"];

fn gcc(target: &str) -> Command {
    let mut command =
        Command::new(if target == "x86_64" { "gcc".to_owned() } else { format!("{target}-linux-gnu-gcc") });
    command.args(["-w", "-static"]);
    command
}

/// Starts a static program, and stops it after so many seconds with the status 124.
fn started(target: &str, program: &Path, seconds: u32) -> Command {
    let mut command = Command::new("timeout");
    command.arg(seconds.to_string()).args((target != "x86_64").then(|| format!("qemu-{target}"))).arg(program);
    command
}

fn cc(target: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_selgen"));
    command.args(["cc", "--target", target, "-w", "-static"]);
    command
}

/// What a program prints once a compiler has built it.
#[track_caller]
fn printed(target: &str, compiler: &mut Command) -> String {
    let folder = Folder::new();
    let program = folder.0.path().join("program");
    let built = finish(compiler.arg("-o").arg(&program));
    assert_eq!(built.status, Some(0), "{compiler:?}: {}", built.stderr);
    let ran = finish(&mut started(target, &program, 100));
    assert_eq!(ran.status, Some(0), "{compiler:?}: {ran:?}");
    ran.stdout
}

fn programs_agree_with_gcc(target: &str) {
    for name in ["calls.c", "control.c", "data.c", "numbers.c", "threads.c", "vectors.c", "builtins.c", "classes.cc"] {
        let file = path("llvm/programs").join(name);
        let arguments = |command: &mut Command| {
            command.arg(&file).args(["-fno-exceptions", "-pthread", "-lm", "-latomic"]);
            command.args(name.ends_with(".cc").then_some("-lstdc++"));
        };
        let mut oracle = gcc(target);
        arguments(oracle.args(["-ffp-contract=off", "-ffloat-store"]));
        let expected = printed(target, &mut oracle);
        assert!(expected.lines().count() > 3, "{name}");
        for level in ["-O0", "-O2"] {
            let mut compiler = cc(target);
            arguments(compiler.args([level, "-g"]));
            assert_eq!(printed(target, &mut compiler), expected, "{name} {target} {level}");
        }
    }
}

#[test]
fn c_and_cpp_on_x86_64() {
    programs_agree_with_gcc("x86_64");
}

#[test]
fn c_and_cpp_on_m68k() {
    programs_agree_with_gcc("m68k");
}

#[test]
fn c_and_cpp_on_riscv64() {
    programs_agree_with_gcc("riscv64");
}

#[test]
fn c_and_cpp_on_aarch64() {
    programs_agree_with_gcc("aarch64");
}

/// The oldest and the newest clang write the same C in different ways.
#[test]
fn clang_15_and_22_are_read() {
    for name in ["calls.c", "control.c", "data.c", "numbers.c"] {
        let file = path("llvm/programs").join(name);
        let expected = printed("x86_64", gcc("x86_64").arg(&file).arg("-lm"));
        for clang in ["clang-15", "clang-22"] {
            // Here the vectorisers are on.
            let text = finish(Command::new(clang).args(["-w", "-g", "-O2", "-S", "-emit-llvm", "-o-"]).arg(&file)).ok();
            let folder = Folder::new();
            assert_eq!(
                output("run", &folder.file("program.ll", &text), &["--target=x86_64"]),
                expected,
                "{name} {clang}"
            );
        }
    }
}

#[test]
fn rust_without_std_formats_sorts_and_allocates() {
    let folder = Folder::new();
    let flags = "--edition=2024 -Copt-level=2 -Cpanic=abort -Clto=fat -Ccodegen-units=1 --crate-type=staticlib --emit=llvm-ir,link";
    let source = path("llvm/programs/sort.rs");
    finish(Command::new("rustc").args(flags.split(' ')).arg(&source).arg("--out-dir").arg(folder.0.path())).ok();
    let expected = fs::read_to_string(source.with_extension("out")).unwrap();
    assert_eq!(output("run", &folder.0.path().join("sort.ll"), &["--target=x86_64"]), expected);
}

#[test]
fn what_is_marked_as_used_stays_under_its_name() {
    let text = "__attribute__((used)) static const char version[] = \"\\7\\7\\7\";\n\
        __attribute__((used)) static int probe(void) { return 12345; }\n\
        __attribute__((annotate(\"note\"))) int noted;";
    let folder = Folder::new();
    let ir = output("compile", &folder.file("used.c", text), &["--target=x86_64", "--emit=ir"]);
    let assembly = output("compile", &folder.file("used.ir", &ir), &["--target=x86_64"]);
    assert!([".set version,", "7,7,7", ".set probe,", "12345"].iter().all(|it| assembly.contains(it)), "{assembly}");
    assert!(!assembly.contains("llvm.metadata"), "{assembly}");
}

/// The interpreter's `va_list` is its own, and it stops at a conversion that is undefined.
#[test]
fn c_runs_in_the_interpreter() {
    let text = "#include <stdarg.h>\n#include <stdio.h>\nvolatile double big = 1e30;\n\
        __attribute__((noinline)) int clip(double x) { return x < 1e4 ? (int)x : 7; }\n\
        __attribute__((noinline)) int next(va_list list) { return *va_arg(list, char *); }\n\
        int sum(int n, ...) { va_list list; va_start(list, n); n += va_arg(list, int); n += va_arg(list, double);\n\
          return n + next(list); }\n\
        int main(void) { printf(\"%d %d\", clip(big), sum(1, 20, 300.0, \"\\4\")); }";
    for level in ["-O0", "-O1"] {
        assert_eq!(output("run", &Folder::new().file("sum.c", text), &["--interpret", level]), "7 325");
    }
}

#[test]
fn the_interpreter_runs_constructors_and_destructors() {
    let text = "#include <stdio.h>\n#include <stdlib.h>\n__attribute__((constructor)) void b(void) { puts(\"b\"); }\n\
        __attribute__((constructor(200))) void a(void) { puts(\"a\"); }\n__attribute__((destructor)) void z(void) { puts(\"z\"); }\n\
        int main(int argc, char **argv) { printf(\"%d\\n\", argc); exit(0); }";
    assert_eq!(output("run", &Folder::new().file("order.c", text), &["--interpret"]), "a\nb\n1\nz\n");
}

#[test]
fn a_conversion_that_is_only_poison_does_not_stop_the_interpreter() {
    let text =
        "define i32 @main() {\n%n = fptosi double 1.0e30 to i32\n%r = select i1 false, i32 %n, i32 7\nret i32 %r\n}";
    let folder = Folder::new();
    let (file, other) = (folder.file("main.ll", text), folder.file("other.ll", "@g = global i8 0"));
    assert_eq!(targets::selgen("run", &file, &["--interpret"]).status, Some(7));
    assert_eq!(targets::selgen("run", &file, &[other.to_str().unwrap(), "--interpret"]).status, Some(7));
}

#[test]
fn complex_numbers_need_no_libgcc() {
    let text = "volatile double _Complex a = 1 + 2i, b = 3e300 - 4e300i, zero, odd = __builtin_complex(1.0 / 0, 0.0 / 0);\n\
        volatile float _Complex c = 3 - 4i;\n\
        int main(void) { double _Complex q = a * b / b - a; return (__builtin_fabs(__real__ q) + __builtin_fabs(__imag__ q) < 1e-14)\n\
          + 2 * (c * c / c == c) + 4 * !!__builtin_isinf(__real__(odd * a)) + 8 * (a / odd == 0)\n\
          + 16 * !!__builtin_isinf(__imag__(a / zero)) + 32 * !!__builtin_isinf(__real__(odd / a)); }";
    let ran = targets::selgen("run", &Folder::new().file("complex.c", text), &[&targets::port_flag("rv32i")]);
    assert_eq!(ran.status, Some(63), "{ran:?}");
}

/// What clang does not write, but the language allows.
#[test]
fn the_corners_of_the_syntax_mean_what_they_do_to_llvm() {
    let file = path("llvm/programs/corners.ll");
    let expected = printed("x86_64", Command::new("clang-19").args(["-w", "-static"]).arg(&file));
    for flags in [&["--interpret"][..], &["--target=x86_64", "-O0"], &["--target=aarch64"]] {
        assert_eq!(output("run", &file, flags), expected, "{flags:?}");
    }
    let text = fs::read_to_string(&file).unwrap();
    let (folder, saved) =
        (Folder::new(), format!("\u{feff}{}", text.trim_end().replace('\n', "\r\n").replace("  ", "\t")));
    assert_eq!(output("run", &folder.file("saved.ll", &saved), &["--interpret"]), expected);
    // Objects for a bare machine hold the IR as text.
    let printed = output("compile", &file, &["--target=x86_64", "--emit=ir"]);
    assert_eq!(output("run", &folder.file("corners.ir", &printed), &["--interpret"]), expected);
}

#[test]
fn a_branch_on_two_conditions_tests_them_in_turn() {
    let text = "define i32 @f(ptr %p, i32 %n) {\n%q = getelementptr i8, ptr %p, i64 8\n%r = getelementptr i8, ptr %q, i64 4\n\
        %x = load i32, ptr %q\n%y = load i32, ptr %r\n%a = icmp slt i32 %x, 3\n%b = icmp eq i32 %y, 0\n%c = icmp ugt i32 %n, 9\n\
        %both = select i1 %a, i1 %b, i1 false\n%any = or i1 %both, %c\nbr i1 %any, label %yes, label %no\n\
        yes: ret i32 1\nno: ret i32 0\n}";
    let ir = output("compile", &Folder::new().file("f.ll", text), &["--target=x86_64", "--emit=ir"]);
    assert!(ir.matches("branch ").count() == 3 && !ir.contains("SET") && ir.contains("CONST[12]"), "{ir}");
}

/// For some triples, clang's own `va_arg` does not find a record where its calls put one.
#[test]
fn a_record_is_an_unnamed_argument_on_a_bare_machine() {
    let text = "#include <stdarg.h>\nstruct five { char a[5]; };\nunion two { short a; };\n\
        __attribute__((noinline)) static int sum(int n, ...) { va_list list; va_start(list, n);\n\
          n += va_arg(list, struct five).a[4]; n += va_arg(list, union two).a; return n + *va_arg(list, int *); }\n\
        int main(void) { return sum(1, (struct five){{[4] = 2}}, (union two){4}, &(int){8}); }";
    for (port, level) in [("msp430", "-O0"), ("msp430", "-O1"), ("rv32i", "-O1")] {
        let ran = targets::selgen("run", &Folder::new().file("sum.c", text), &[&targets::port_flag(port), level]);
        assert_eq!(ran.status, Some(15), "{port}: {ran:?}");
    }
}

/// clang writes `va_arg` out for the ABI's list, which the first release's specs do not declare.
#[test]
fn a_variadic_function_runs_on_a_spec_that_declares_no_list() {
    let text = "#include <stdarg.h>\n#include <stdio.h>\n\
        static long sum(int n, ...) { va_list a, b; va_start(a, n); va_copy(b, a); long s = va_arg(b, int);\n\
          while (n--) s += va_arg(a, int) + (long)va_arg(a, double); return s; }\n\
        int main(void) { printf(\"%ld\", sum(2, 1, 20.5, 300, 4000.0)); }";
    let folder = Folder::new();
    for name in HOSTED {
        let spec = format!("--spec={}", path(&format!("release/08df153/specs/{name}.md")).display());
        assert_eq!(output("run", &folder.file("sum.c", text), &[&spec, "-O0"]), "4322", "{name}");
    }
}

#[test]
fn a_variable_that_states_no_alignment_has_the_one_that_llvm_counts_on() {
    let text = "@a = global i8 1\n@large = global [76 x i8] undef\n@small = global [6 x i8] undef\n@own = global [76 x i8] undef, align 1";
    let ir = output("compile", &Folder::new().file("f.ll", text), &["--target=x86_64", "--emit=ir"]);
    for wanted in ["a size 1 align 1", "large size 76 align 16", "small size 6 align 4", "own size 76 align 1"] {
        assert!(ir.contains(wanted), "{ir}");
    }
}
