//! The output and the errors are the same with any number of threads.

use crate::random_ir::many_joined;
use crate::support::selgen_in;
use crate::targets::{any_target, arranged_spec, extended, spec_text};
use crate::{Folder, on_targets, output, selgen};
use selgen_backends::{Level, Options, Target, compile_with_stats};
use std::num::NonZeroUsize;

on_targets!(random_programs_compile_alike: aarch64 m68k riscv64 x86_64 rv32i superh);

fn random_programs_compile_alike(name: &str) {
    let target = match name {
        "superh" => Target::new(&selgen::Spec::parse(name, &arranged_spec(name)).unwrap()).unwrap(),
        _ => any_target(name).1,
    };
    let module = many_joined(&target, 20_000);
    for (level, debug) in [(Level::O0, target.has_debugging()), (Level::O1, false)] {
        let [one, several] = [1, 3].map(|jobs| {
            let mut options = Options::default();
            (options.level, options.debug, options.jobs) = (level, debug, NonZeroUsize::new(jobs));
            compile_with_stats(module.clone(), &target, &options).unwrap()
        });
        assert!(one == several, "{level:?}");
    }
}

/// Procedures that have a table, a branch over `length` statements, and labels in inline assembly. Some share a section.
fn procedures(count: usize, length: usize) -> String {
    let mut text = "declare void @g(i32)\n".to_owned();
    let calls: String = (0..length).map(|index| format!("  call void @g(i32 {index})\n")).collect();
    let cases: String = (0..12).map(|case| format!(" i32 {case}, label %c{case}")).collect();
    let arms: String = (0..12).map(|case| format!("c{case}:\n  call void @g(i32 {case})\n  ret void\n")).collect();
    for index in 0..count {
        let section = if index % 5 < 2 { "section \".text.apart\"" } else { "" };
        text += &format!(
            "define void @f{index}(i32 %n) {section} {{\n  %z = icmp eq i32 %n, 99\n  br i1 %z, label %long, label %last\n\
             long:\n  call void asm sideeffect \".Lown${{:uid}}:\", \"\"()\n{calls}  br label %last\n\
             last:\n  switch i32 %n, label %c0 [{cases} ]\n{arms}}}\n"
        );
    }
    text
}

#[test]
fn labels_and_sections_come_out_alike() {
    let folder = Folder::new();
    let file = folder.file("p.ll", &procedures(14, 1200));
    let mips = crate::targets::port_flag("mips");
    for flags in [
        &["--target=riscv64"][..],
        &[&*mips, "-g"],
        &["--target=x86_64", "-g"],
        &["--target=m68k", "-O0", "--annotate"],
    ] {
        let [one, several] = ["--jobs=1", "--jobs=4"].map(|jobs| output("compile", &file, &[flags, &[jobs]].concat()));
        assert!(one == several && one.matches(".Lown").count() >= 14, "{flags:?}");
    }
}

#[test]
fn threads_read_the_module_that_one_would() {
    let folder = Folder::new();
    let define = |index: usize| {
        let (record, padding) = (format!("[{} x i32]", 1 + index % 4), "; {{ \"\n".repeat(9000 + 100 * (index % 5)));
        format!(
            "define void @f{index}(ptr %p) {{\n{padding}  %s = alloca {record}\n  call void @g{}(ptr byval({record}) %s)\n\
             store ptr @g{}, ptr %p\n  call void asm sideeffect \"# }}{index}\", \"\"()\n  ret void\n}}\n",
            index % 3,
            index % 2
        )
    };
    let declared = "declare void @g0(ptr)\ndeclare void @g1(ptr)\ndeclare void @g2(ptr)\n";
    let text: String = (0..12).map(define).chain([declared.to_owned()]).collect();
    let read = |text: &str| {
        let file = folder.file("p.ll", text);
        let [one, several] =
            ["--jobs=1", "--jobs=4"].map(|jobs| selgen("compile", &file, &["--target=x86_64", "--emit=ir", jobs]));
        assert_eq!((&one.stdout, &one.stderr), (&several.stdout, &several.stderr));
        one
    };
    assert_eq!(read(&text).ok().matches("export proc").count(), 12);
    assert!(
        read(&text.replace("alloca [3", "alloc [3").replace("alloca [4", "alloka [4")).stderr.contains("found `alloc`")
    );
}

#[test]
fn the_first_error_in_the_file_is_reported() {
    let folder = Folder::new();
    // This spec cannot spell a weak symbol. The later of the two is the larger, so a thread comes to it first.
    let spec = folder.spec(&extended(&spec_text("riscv64"), "spell export \"PUBLIC {name}\""));
    let define = |(index, length): (usize, usize)| {
        let linkage = if [2, 7].contains(&index) { "weak" } else { "" };
        format!("define {linkage} void @f{index}() {{\n{}  ret void\n}}\n", "  call void @g(i32 1)\n".repeat(length))
    };
    let text: String = (0..).zip(1500..1508).map(define).collect();
    let file = folder.file("p.ll", &(text + "declare void @g(i32)\n"));
    let [one, several] = ["--jobs=1", "--jobs=3"].map(|jobs| selgen("compile", &file, &[&spec, "-O0", jobs]));
    assert!(one.status == Some(1) && one.stderr.contains("`f2` needs a directive"), "{}", one.stderr);
    assert_eq!((one.status, one.stderr), (several.status, several.stderr));
}

#[test]
fn deep_trees_fit_the_stack_of_any_thread() {
    let (folder, depth) = (Folder::new(), 30_000);
    let tree = format!("{}LOAD(p){}", "LOAD(ADDP(p, ".repeat(depth), "))".repeat(depth));
    let define = |index| format!("export proc f{index}(p ptr) -> int\nstart:\nreturn {tree}\nend\n");
    let file = folder.file("deep.ir", &format!("selgen-ir 1\n{}", (0..3).map(define).collect::<String>()));
    for level in ["-O0", "-O1"] {
        let assembly = output("compile", &file, &["--target=riscv64", level, "--jobs=3"]);
        assert!(assembly.matches("\tlw ").count() > 3 * depth);
    }
}

#[test]
fn each_command_takes_a_number_of_jobs() {
    let folder = Folder::new();
    folder.file("p.ll", "define i32 @main() {\n  ret i32 0\n}\n");
    folder.file("p.ssa", "export function w $main() {\n@start\n  ret 0\n}\n");
    for command in [&["compile", "p.ll"][..], &["run", "p.ll"], &["cc", "-S", "p.ll"], &["qbe", "p.ssa"]] {
        let with = |jobs| selgen_in(folder.0.path(), &[command, &["--jobs", jobs]].concat(), "");
        with("2").ok();
        for refused in ["0", "many"].map(with) {
            assert!(refused.status != Some(0) && refused.stderr.contains("1 or more"), "{}", refused.stderr);
        }
    }
}
