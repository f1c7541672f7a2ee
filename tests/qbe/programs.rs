//! Whole programs. In each file, the comments that start with `#>` are what it prints.

use crate::support::selgen_in;
use crate::targets::{Folder, finish, hosted_flags, output, path, port_flag, selgen};
use std::fs;
use std::path::Path;
use std::process::Command;

fn prints_its_comments(file: &Path, flags: &[&str]) {
    let text = fs::read_to_string(file).unwrap();
    let expected: String = text.lines().filter_map(|line| Some(format!("{}\n", line.split_once("#> ")?.1))).collect();
    assert!(!expected.is_empty());
    assert_eq!(output("run", file, flags), expected, "{} {flags:?}", file.display());
}

#[test]
fn the_programs_run_on_qbes_targets_and_in_the_interpreter() {
    for name in ["calls", "control", "data", "memory", "pointers"] {
        let file = path(&format!("qbe/programs/{name}.ssa"));
        for flags in [
            &["--interpret"][..],
            &["--target=x86_64", "-O0"],
            &["--target=x86_64"],
            &["--target=aarch64"],
            &["--target=riscv64"],
        ] {
            prints_its_comments(&file, flags);
        }
    }
}

#[test]
fn threads_sections_and_common_data_are_linked() {
    let c = format!("--link={}", path("qbe/programs/linkage.c").display());
    for flag in ["--target=x86_64", "--target=aarch64", "--target=riscv64"] {
        prints_its_comments(&path("qbe/programs/linkage.ssa"), &[flag, &c]);
    }
}

#[test]
fn a_loop_sees_what_a_signal_handler_writes_and_shows_it_what_it_writes() {
    prints_its_comments(&path("qbe/programs/waiting.ssa"), &[]);
}

#[test]
fn a_named_section_is_one_table() {
    for flag in ["--target=x86_64", "--target=riscv64"] {
        prints_its_comments(&path("qbe/programs/table.ssa"), &[flag]);
    }
}

#[test]
fn an_address_is_a_word_where_pointers_have_32_bits() {
    let file = path("qbe/programs/words.ssa");
    for flag in ["--target=m68k", &port_flag("rv32i")] {
        for level in ["-O0", "-O1"] {
            assert_eq!(selgen("run", &file, &[flag, level]).status, Some(57), "{flag} {level}");
        }
    }
}

#[test]
fn hlt_stops_the_program_and_needs_no_library() {
    let folder = Folder::new();
    let file = folder.file("stop.ssa", "export function w $main() {\n@start\nhlt\n}\n");
    for flag in hosted_flags() {
        assert!(!output("compile", &file, &[&flag]).contains("abort"));
        let ran = selgen("run", &file, &[&flag]);
        assert!(ran.status != Some(0) && ran.stderr.contains("signal"), "{flag}: {ran:?}");
    }
    assert!(selgen("run", &file, &["--interpret"]).stderr.contains("stop.ssa:3:"));
}

#[test]
fn main_may_have_any_heading_of_scalars() {
    let folder = Folder::new();
    for (heading, exit, status) in [
        ("$main()", "ret", 0),
        ("w $main(w %n)", "ret %n", 2),
        ("l $main(l %n, l %v, ...)", "ret %n", 2),
        ("d $main()", "ret d_1.5", 0),
        ("w $main(d %d, w %n, l %v, l %x, w %y)", "%n =w add %n, %y\nret %n", 2),
        ("ub $main(env %e, w %n, l %v, l %x)", "ret 263", 7),
        ("w $main(w %n, l %v)", "%p =l add %v, 8\n%s =l loadl %p\n%c =w loadub %s\nret %c", 65),
    ] {
        let file = folder.file("main.ssa", &format!("export function {heading} {{\n@start\n{exit}\n}}\n"));
        assert_eq!(selgen("run", &file, &["--interpret", "--", "A"]).status, Some(status), "{heading}");
    }
}

#[test]
fn a_symbol_that_is_only_named_may_be_another_files_function_or_data() {
    let folder = Folder::new();
    folder.file(
        "a.ssa",
        "data $own = { l $twice, l $number }
        export function w $main() {
        @start
            %f =l loadl $own
            %at =l add $own, 8
            %p =l loadl %at
            %n =w loadw %p
            %r =w call %f(w %n)
            ret %r
        }",
    );
    folder.file("b.ssa", "export data $number = { w 21 }\ndata $own = { w 0 }\nexport function w $twice(w %n) {\n@a\n%n =w add %n, %n\nret %n\n}");
    for arguments in [["run", "a.ssa", "b.ssa", "-O1"], ["run", "b.ssa", "a.ssa", "--interpret"]] {
        let ran = selgen_in(folder.0.path(), &arguments, "");
        assert_eq!((ran.status, &*ran.stderr), (Some(42), ""));
    }
}

#[test]
fn dbgloc_gives_the_lines_of_the_front_ends_files() {
    let folder = Folder::new();
    let function = |name: &str, line: u32| {
        format!(
            "dbgfile \"{name}.toy\"\nexport function ${name}() {{\n@start\ndbgloc {line}, 3\ncall $f()\ndbgloc {}\ncall $g()\nret\n}}\n",
            line + 5
        )
    };
    selgen_in(folder.0.path(), &["qbe", "-t", "amd64_sysv", "-o", "a.s"], function("one", 70) + &function("two", 12))
        .ok();
    let run =
        |tool: &str, arguments: &[&str]| finish(Command::new(tool).args(arguments).current_dir(folder.0.path())).ok();
    run("gcc", &["-c", "a.s"]);
    let table = run("readelf", &["--debug-dump=decodedline", "a.o"]);
    let rows: Vec<Vec<_>> = table.lines().map(|line| line.split_whitespace().take(2).collect()).collect();
    for row in [["one.toy", "70"], ["one.toy", "75"], ["two.toy", "12"], ["two.toy", "17"]] {
        assert!(rows.contains(&row.to_vec()), "{table}");
    }
}

#[test]
fn temporaries_become_trees_and_pointers() {
    let text = "function l $next(l %node) {
        @start
            %kept =l alloc8 8
            storel %node, %kept
            %p =l loadl %kept
            %field =l add %p, 8
            %next =l loadl %field
            %n =w loadw %next
            %m =w mul %n, 3
            storew %m, $total
            ret 0
        }";
    let ir = selgen_in(&path(""), &["compile", "--target=x86_64", "--emit=ir"], text).ok();
    assert!(ir.contains("STORE(GLOBAL[total], MUL(LOAD(LOADP(ADDP(TEMPP[t0], CONST[8]))), CONST[3])) @10"), "{ir}");
    assert!(ir.contains("explicit_volatile polls") && !ir.contains("slot"), "{ir}");
}

#[test]
fn the_ir_of_a_program_reads_back_and_runs() {
    let folder = Folder::new();
    let file = path("qbe/programs/calls.ssa");
    let ir = folder.file("calls.ir", &output("compile", &file, &["--target=x86_64", "--emit=ir"]));
    assert_eq!(output("run", &ir, &["--target=x86_64"]), output("run", &file, &["--interpret"]));
    let with_phis = output("compile", &path("qbe/programs/control.ssa"), &["--target=x86_64", "--emit=ir"]);
    assert_eq!(output("compile", &folder.file("control.ir", &with_phis), &["--target=x86_64", "--emit=ir"]), with_phis);
}

#[test]
fn a_long_chain_of_temporaries_makes_no_deep_tree() {
    let chain: String = (0..20_000).map(|index| format!("%t{} =w xor %t{index}, {index}\n", index + 1)).collect();
    let text = format!("export function w $main(w %t0, l %v) {{\n@start\n{chain}ret %t20000\n}}");
    let source = selgen::Source::new("chain.ssa", text);
    let module = selgen_ir::read_any(&source).unwrap();
    assert!(module.to_string().lines().all(|line| line.len() < 1000));
    assert_eq!(selgen_ir::interpret(&module, &mut Vec::new()).unwrap(), (0..20_000).fold(1, |sum, index| sum ^ index));
}
