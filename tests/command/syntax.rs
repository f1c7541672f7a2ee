//! The commands on specs with syntax rules. The crate `selgen-syntax` tests the parsers themselves.

use crate::support::{project, run, selgen_in};
use std::fs;
use std::io::{BufRead, BufReader, Write};
use std::process::{Command, Stdio};
use tempfile::TempDir;

#[test]
fn the_books_statement_is_the_books_tree_and_comes_before_the_input_ends() {
    let mut parse = Command::new(env!("CARGO_BIN_EXE_selgen"));
    let mut child = parse.args(["parse", "book"]).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    child.stdin.as_mut().unwrap().write_all(b"a := b[i] + 5\n").unwrap();
    let tree = BufReader::new(child.stdout.take().unwrap()).lines().next().unwrap().unwrap();
    assert!(child.wait().unwrap().success());
    let book = selgen::Spec::parse("book", selgen_specs::text("book").unwrap()).unwrap();
    assert_eq!(tree, selgen::Tree::parse(&book, "= + a x + @ + + b y @ + i z 5").unwrap().to_string());
    assert_eq!(selgen_in(&project(""), &["select", "book", "--print", "cost"], tree).ok(), "22\n");
}

#[test]
fn each_set_in_a_dump_of_gcc_becomes_a_tree_with_a_cover() {
    let (folder, spec) = (TempDir::new().unwrap(), project("examples/gcc-rtl/rtl.md"));
    let spec = spec.to_str().unwrap();
    for (gcc, level) in
        [("gcc", "-O0"), ("gcc", "-O2"), ("riscv64-linux-gnu-gcc", "-O1"), ("m68k-linux-gnu-gcc", "-O2")]
    {
        let mut dump = Command::new(gcc);
        dump.args([level, "-S", "-fno-pie", "-fdump-rtl-expand=dump"]);
        run(dump.arg(project("examples/gcc-rtl/sample.c")).current_dir(&folder), "").ok();
        let sets = fs::read_to_string(folder.path().join("dump")).unwrap().matches("(set ").count();
        let trees = selgen_in(folder.path(), &["parse", spec, "dump"], "").ok();
        assert!(sets > 30 && trees.lines().count() == sets, "{gcc} {level}: {sets}\n{trees}");
        let code = selgen_in(folder.path(), &["select", spec], trees).ok();
        for wanted in ["load ", "store ", "mult ", "div ", "total", "lshiftrt "] {
            assert!(code.contains(wanted), "{gcc} {level}: {wanted}\n{code}");
        }
    }
}

#[test]
fn every_command_reports_a_wrong_syntax_rule_and_ignores_a_right_one() {
    let folder = TempDir::new().unwrap();
    let ran = |line: &str, syntax: &str| {
        fs::write(folder.path().join("m.sel"), format!("op N/0 NEG/1\nr -> N\nr -> NEG(r) cost 1\n{syntax}")).unwrap();
        selgen_in(folder.path(), &line.split(' ').collect::<Vec<_>>(), "NEG(N)\n")
    };
    for line in ["gen m.sel", "gen m.sel --lang c", "select m.sel", "explain m.sel", "check m.sel", "verify m.sel -"] {
        assert_eq!(ran(line, "syntax e = \"-\" e => NEG(e) | \"n\" => N").ok(), ran(line, "").ok(), "{line}");
    }
    for line in ["gen m.sel", "parse m.sel", "select m.sel", "check m.sel", "verify m.sel", "compile --spec m.sel"] {
        let wrong = ran(line, "syntax e = \"n\" => NEG");
        assert!(wrong.status == Some(1) && wrong.stderr.contains("m.sel:4:19"), "{line}: {}", wrong.stderr);
    }
    for line in ["parse m.sel", "check m.sel --syntax", "explain m.sel --syntax"] {
        assert!(ran(line, "").stderr.contains("has no `syntax` rules"), "{line}");
    }
}
