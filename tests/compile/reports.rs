//! `--annotate`, `--stats` and `--emit order` lead from the source to the rules.

use crate::{Folder, on_each_target, output, path, selgen};
use selgen::Source;
use selgen_backends::{Options, compile_with_stats};
use selgen_ir::leader;
use std::collections::BTreeMap;
use std::fs;
use std::process::Command;

on_each_target!(comments_change_no_byte_of_the_object, each_instruction_is_counted_once);

fn comments_change_no_byte_of_the_object(target: &str) {
    let folder = Folder::new();
    let assembler = if target == "x86_64" { "as".to_owned() } else { format!("{target}-linux-gnu-as") };
    for (file, level) in [("compile/cases/names.ldr", "-O0"), ("compile/cases/modes.ldr", "-O1")] {
        let [plain, annotated] =
            [&["--target", target, level][..], &["--target", target, level, "--annotate"]].map(|flags| {
                let (assembly, object) =
                    (folder.file("p.s", &output("compile", &path(file), flags)), folder.file("p.o", ""));
                let ran = crate::finish(Command::new(&assembler).arg(assembly).arg("-o").arg(&object));
                assert_eq!((ran.status, &*ran.stderr), (Some(0), ""));
                fs::read(object).unwrap()
            });
        assert!(plain == annotated, "{file}");
    }
}

const COUNT: &str = "program 'P' var 'n' int
export procbody 'f' proc end void begin
  assign var 'n' end int int plus var 'n' end 1   # */ nop
end begin end";

#[test]
fn each_line_and_each_rule_stands_beside_its_instructions() {
    let (folder, m68k) = (Folder::new(), selgen_specs::text("m68k").unwrap());
    let annotated = |spec: &str| output("compile", &folder.file("p.ldr", COUNT), &[spec, "--annotate", "-O0"]);
    let rules = "stmt -> STORE(addr, ADD(LOAD(addr), CONST)); addr -> absolute; absolute -> GLOBAL";
    let line = "line 3: assign var 'n' end int int plus var 'n' end 1   #";
    let assembly = annotated("--target=m68k");
    assert!(assembly.contains(&format!("\t# /* {line} … nop */\n\t{:35}| {rules}\n", "addq.l #1,n_0")), "{assembly}");

    let spec = m68k.replace("spell remark \"| {text}\"", "spell comment \"/* {text} */\"");
    let assembly = annotated(&folder.spec(&spec.replace("stmt -> RETURN", "leaving: stmt -> RETURN")));
    assert!(assembly.contains(&format!("\t/* {line} … nop */\n\t/* {rules} */\n\taddq.l #1,n_0\n")), "{assembly}");
    assert!(assembly.contains("\t/* leaving */\n\trts\n"), "{assembly}");
}

/// Also where a branch is turned round after it was selected, and where a long procedure is printed twice.
fn each_instruction_is_counted_once(name: &str) {
    let target = selgen_specs::target(name).unwrap();
    let (mut reading, mut options) = (leader::Options::default(), Options::default());
    (reading.layout, options.annotate) = (target.layout(), true);
    let long = "write int 1 ".repeat(if name == "riscv64" { 30_000 } else { 1 });
    for text in [fs::read_to_string(path("leader/small/fib.ldr")).unwrap(), format!("program 'P' begin {long} end")] {
        let module = selgen_ir::read(&Source::new("p.ldr", text), &reading).unwrap();
        let (assembly, stats) = compile_with_stats(module, &target, &options).unwrap();
        let is_control = |title: &str| ["stmt -> ", "test -> "].iter().any(|start| title.starts_with(start));
        let (mut counted, mut printed) = (BTreeMap::new(), BTreeMap::new());
        for rule in stats.rules().iter().filter(|rule| rule.count > 0 && is_control(&rule.title)) {
            *counted.entry(&*rule.title).or_insert(0) += rule.count;
        }
        let remarks =
            assembly.lines().filter_map(|line| line.rsplit_once("  ")?.1.split_once(' ')?.1.split("; ").next());
        remarks.filter(|title| is_control(title)).for_each(|title| *printed.entry(title).or_insert(0) += 1);
        assert!(counted.len() >= 3);
        assert_eq!(counted, printed);
    }
}

#[test]
fn stats_go_beside_the_assembly() {
    let folder = Folder::new();
    let file = folder.file("p.ldr", COUNT);
    let ran = selgen("compile", &file, &["--target=m68k", "--stats"]);
    assert_eq!((ran.status, ran.stdout), (Some(0), output("compile", &file, &["--target=m68k"])));
    let (fired, never) = ran.stderr.split_once("never fired\n").unwrap();
    let row = |table: &str, rule: &str| {
        let found =
            table.lines().find(|line| line.ends_with(rule))?.split_whitespace().map_while(|word| word.parse().ok());
        Some(found.collect::<Vec<usize>>())
    };
    let line = selgen_specs::text("m68k").unwrap().lines().position(|line| line.starts_with("stmt -> RETURN")).unwrap();
    let returns = row(fired, "stmt -> RETURN").unwrap();
    assert_eq!((returns[0], returns[2]), (2, line + 1));
    assert!(row(never, "stmt -> RETURN").is_none() && row(never, "dreg -> DIV(dreg, src)").is_some(), "{}", ran.stderr);
    assert_eq!(selgen("compile", &file, &["--stats", "--emit=ir"]).status, Some(2));
}

/// `SNAPSHOTS=overwrite` takes a new snapshot.
#[test]
fn the_order_of_the_examples_in_the_book() {
    let shown = output("compile", &path("compile/snapshots/order.ldr"), &["--target=m68k", "-O0", "--emit=order"]);
    snapbox::assert_data_eq!(shown, snapbox::Data::read_from(&path("compile/snapshots/order.txt"), None).raw());
}

#[test]
fn the_order_of_a_deep_tree_takes_a_line_a_node() {
    let folder = Folder::new();
    let text = format!("program 'P' var 'n' int begin write int {}var 'n' end end", "int neg ".repeat(5000));
    let shown = output("compile", &folder.file("p.ldr", &text), &["--target=m68k", "-O0", "--emit=order"]);
    assert!(
        shown.contains("<5001> NEG") && shown.lines().filter(|line| line.contains("NEG")).all(|line| line.len() < 200)
    );
}
