//! Errors, lints and completeness, and their quick fixes.

use crate::support::selgen_in;
use crate::{Editor, IBURG, NONE, RV32I, TOY, opened, shipped};
use serde_json::{Value, json};

fn fix(editor: &mut Editor, name: &str, title: &str) {
    let fixes = editor.fixes(name);
    let fix = fixes.iter().find(|fix| fix["title"].as_str().unwrap().starts_with(title));
    editor.apply(&fix.unwrap_or_else(|| panic!("no `{title}` in {fixes:#?}"))["edit"]);
}

/// Holds the server's messages against those of `selgen check`, and gives how many there are.
fn agreed(editor: &mut Editor, name: &str) -> usize {
    editor.fixes(name);
    let own =
        editor.published(name).unwrap().iter().map(|found| found["message"].as_str().unwrap().lines().next().unwrap());
    let mut own: Vec<String> = own.map(str::to_owned).collect();
    editor.save(name, &editor.text(name));
    let ran = selgen_in(&editor.path(""), &["check", "--message-format", "json", name], "");
    let message = |line: &str| serde_json::from_str::<Value>(line).unwrap()["message"].as_str().unwrap().to_owned();
    let mut expected: Vec<String> = ran.stderr.lines().map(message).collect();
    own.sort();
    expected.sort();
    assert_eq!(own, expected);
    own.len()
}

#[test]
fn errors_come_and_go_with_edits() {
    let mut editor = opened("toy.sel", TOY);
    assert_eq!(editor.diagnostics("toy.sel"), NONE);
    editor.replace("toy.sel", "LOAD(a:addr)", "LAOD(a:addr)");
    editor.replace("toy.sel", "small(c)", "smal(c)");
    editor.replace("toy.sel", "(SUB, sub)", "(SUBB, sub)");
    editor.replace("toy.sel", "{addr}", "adr {adr}");
    let expected = [
        "7 adr: unknown name `adr`",
        "9 LAOD: unknown operator `LAOD`",
        "11 OP: unknown operator `SUBB`",
        "15 smal: unknown name `smal`",
    ];
    assert_eq!(editor.diagnostics("toy.sel"), expected);
    for _ in expected {
        fix(&mut editor, "toy.sel", "Change");
    }
    assert_eq!(editor.text("toy.sel"), TOY.replace("{addr}", "adr {addr}"));
    assert_eq!(editor.diagnostics("toy.sel"), NONE);
    editor.change("toy.sel", None, "op A/0\nr -> B");
    assert_eq!(editor.diagnostics("toy.sel").len(), 1);
    editor.close("toy.sel");
    editor.wait(|message| message["params"]["diagnostics"] == json!([]));
}

#[test]
fn a_lint_points_at_both_rules() {
    let mut editor = opened("toy.sel", &format!("{TOY}reg -> LOAD(addr) cost 5\n"));
    assert_eq!(agreed(&mut editor, "toy.sel"), 1);
    let lint = &editor.published("toy.sel").unwrap()[0];
    assert_eq!(
        (&lint["severity"], editor.quote("toy.sel", &lint["range"])),
        (&json!(2), "16 reg -> LOAD(addr) cost 5".to_owned())
    );
    assert!(editor.quote("toy.sel", &lint["relatedInformation"][0]["location"]["range"]).starts_with("9 reg -> LOAD"));
}

#[test]
fn the_missing_rule_goes_after_its_family_and_inside_its_fence() {
    let page = "# Toy\r\n\r\n> ```selgen\r\n> op NUM/0 NEG/1\r\n> for n in 0 1\r\n>   reg -> c:NUM when c == n\r\n>   reg -> NEG(c:NUM) when c == n\r\n\
        > reg -> NEG(reg) cost 1\r\n> ```\r\n\r\nThe end.\r\n";
    let mut editor = opened("toy.md", page);
    assert_eq!(agreed(&mut editor, "toy.md"), 1);
    fix(&mut editor, "toy.md", "Add the rule `reg -> ");
    assert!(editor.text("toy.md").contains("NEG(c:NUM) when c == n\r\n> reg -> "), "{}", editor.text("toy.md"));
    while !editor.diagnostics("toy.md").is_empty() {
        fix(&mut editor, "toy.md", "Add");
    }
    assert_eq!(agreed(&mut editor, "toy.md"), 0);
}

#[test]
fn iburg_and_lburg_get_rules_in_their_own_dialects() {
    let lburg =
        "%{\n%}\n%term CNST=1 ADD=2\n%%\nreg: CNST \"li\\n\" range(a, 0, 9)\nreg: ADD(reg, reg) \"add\\n\" 1\n%%\n";
    for (name, text) in
        [("a.brg", IBURG.replace("reg: CNST = 2", "reg: ADD(CNST, CNST) = 2")), ("lcc.md", lburg.to_owned())]
    {
        let mut editor = opened(name, &text);
        assert_eq!(agreed(&mut editor, name), 1);
        fix(&mut editor, name, "Add the rule `reg: ");
        while agreed(&mut editor, name) > 0 {
            fix(&mut editor, name, "Add");
        }
        editor.replace(name, "(reg, reg)", "(reg, CNTS)");
        fix(&mut editor, name, "Change `CNTS` to `CNST`");
        assert_eq!(editor.diagnostics(name), NONE);
    }
}

#[test]
fn a_target_gets_what_check_gives() {
    let whole = shipped(RV32I);
    let mut editor = opened("rv32i.md", &whole);
    assert_eq!(agreed(&mut editor, "rv32i.md"), 0);
    for (old, new) in
        [("stack pointer sp", "stack pointer spp"), ("{out}, {a}", "{out:7}, {a}"), ("static link", "# static link")]
    {
        editor.change("rv32i.md", None, &whole.replacen(old, new, 1));
        assert!(agreed(&mut editor, "rv32i.md") > 0, "{new}");
    }
}

#[test]
fn the_rules_that_a_target_lacks_are_ones_that_it_can_have() {
    let whole = shipped(RV32I);
    let mut editor = opened("rv32i.md", &whole.replacen("(XOR, xor)", "", 1));
    assert!(agreed(&mut editor, "rv32i.md") > 0);
    fix(&mut editor, "rv32i.md", "Add the rule `reg -> XOR(a:reg, b:reg) cost 1 \"… {out}, {a}, {b}\"`");
    assert_eq!(agreed(&mut editor, "rv32i.md"), 0);

    let fewer = whole.replacen("(AND, and) (OR, or) (XOR, xor)", "", 1).replacen("(SHR, sra) (SHRU, srl)", "", 1);
    editor.change("rv32i.md", None, &fewer.replacen("(STOREB, src, sb)", "", 1).replacen("(NE, src, ne)", "", 1));
    assert!(agreed(&mut editor, "rv32i.md") > 0);
    fix(&mut editor, "rv32i.md", "Add all");
    assert_eq!(editor.diagnostics("rv32i.md"), NONE);
}

const MAIN: &str = "```selgen\ninclude \"parts/the rules.sel\"\nop NUM/0 NEG/1\nreg -> NUM\n```\n";
const PART: &str = "reg -> NEG(reg) cost 1\n";

#[test]
fn unsaved_text_of_an_included_file_counts() {
    let mut editor = opened("main.md", MAIN);
    assert!(editor.diagnostics("main.md")[0].contains("cannot read"));
    editor.open("parts/the rules.sel", PART);
    assert_eq!([editor.diagnostics("main.md"), editor.diagnostics("parts/the rules.sel")], [NONE; 2]);
    editor.replace("parts/the rules.sel", "reg ->", "op NUM/0\nreg ->");
    assert_eq!(editor.diagnostics("main.md"), ["3 NUM: `NUM` is declared twice"]);

    editor.save("parts/the rules.sel", "reg -> NGE(reg)\n");
    editor.close("parts/the rules.sel");
    assert_eq!(editor.diagnostics("parts/the rules.sel"), ["1 NGE: unknown operator `NGE`"]);
    assert_eq!(
        editor.diagnostics("main.md"),
        ["2 include \"parts/the rules.sel\": in the included file: unknown operator `NGE`"]
    );
    editor.save("parts/the rules.sel", PART);
    editor.notify("workspace/didChangeWatchedFiles", json!({ "changes": [] }));
    assert_eq!([editor.diagnostics("main.md"), editor.diagnostics("parts/the rules.sel")], [NONE; 2]);
}

#[test]
fn a_fragment_is_checked_as_a_part_of_its_neighbour() {
    let mut editor = Editor::new();
    editor.save("main.md", MAIN);
    editor.save("parts/the rules.sel", PART);
    editor.open("parts/the rules.sel", PART);
    assert_eq!(editor.diagnostics("parts/the rules.sel"), NONE);
    editor.replace("parts/the rules.sel", "NEG(reg)", "n:NEG(reg) when n != 1");
    assert_eq!(
        editor.diagnostics("parts/the rules.sel"),
        ["1 reg -> n:NEG(reg) when n != 1 cost 1: `NEG[1](NUM)` has no cover as `reg`"]
    );
}

#[test]
fn a_whole_spec_is_not_blamed_for_a_closed_one_that_extends_it() {
    let mut editor = Editor::new();
    let extension = "include \"toy.sel\"\nreg -> LOAD(addr)\n";
    editor.save("faster.sel", extension);
    editor.open("toy.sel", TOY);
    assert_eq!(editor.diagnostics("toy.sel"), NONE);
    editor.open("faster.sel", extension);
    assert!(editor.diagnostics("toy.sel")[0].contains("can never win"));
}

#[test]
fn a_cycle_of_includes_is_an_error() {
    let mut editor = opened("a.sel", "include \"b.sel\"\n");
    editor.open("b.sel", "include \"a.sel\"\n");
    assert!(editor.diagnostics("a.sel")[0].contains("include cycle"));
}

#[test]
fn markdown_with_no_spec_is_left_alone() {
    let pages = [
        "",
        "# Notes\n\nThe op code is a -> b.\nstart here\n",
        "```rust\nfn f() -> u8 {}\n```\n",
        "```mermaid\n%% a comment\n```\n",
        "A file for iburg:\n\n```text\n%term A=1\n%%\n```\n",
        "<!--\n```selgen\nswitched off\n```\n-->\n",
    ];
    let mut editor = Editor::new();
    for page in pages {
        editor.open("notes.md", page);
        assert_eq!(editor.ask("textDocument/semanticTokens/full", editor.about("notes.md"))["data"], json!([]));
        assert_eq!((editor.fixes("notes.md").len(), editor.published("notes.md")), (0, None), "{page}");
    }
    editor.change("notes.md", None, "```selgen\nop A/0\nr -> B\n```\n");
    assert_eq!(editor.diagnostics("notes.md").len(), 1);
}

#[test]
fn a_page_of_examples_is_several_specs() {
    let example = "```selgen\nop NUM/0\nreg -> NUM\n```\n\n";
    let page = format!("{example}{example}```selgen\nreg -> NUMM\n```\n\n```selgen file=part.sel\nreg -> OTHER\n```\n");
    let mut editor = opened("README.md", &page);
    assert_eq!(editor.diagnostics("README.md"), ["12 NUMM: unknown operator or nonterminal `NUMM`"]);
    fix(&mut editor, "README.md", "Change");
    let found = editor.ask("textDocument/definition", editor.at("README.md", "```selgen\nreg -> ‸NUM"));
    assert_eq!(editor.quote("README.md", &found[0]["range"]), "7 NUM");
    editor.open("quotes.md", "```selgen\nendian big\n```\n\n```selgen\nreg -> ADD(reg, reg)\n```\n");
    assert_eq!(editor.diagnostics("quotes.md"), NONE);
    editor.open("specs.md", &shipped("docs/specs.md"));
    assert!(editor.diagnostics("specs.md").iter().all(|found| !found.contains("twice")));
}

#[test]
fn syntax_rules_are_checked_and_their_operators_are_names() {
    let mut editor = opened("book.md", &shipped("specs/book.md"));
    let own = agreed(&mut editor, "book.md");
    editor.replace("book.md", "=> const[n]\n", "=> cnost[n]\n");
    assert_eq!(agreed(&mut editor, "book.md"), 1);
    fix(&mut editor, "book.md", "Change `cnost` to `const`");
    let mut params = editor.at("book.md", "=> '‸@'(p)");
    params["newName"] = json!("fetch");
    let edit = editor.ask("textDocument/rename", params);
    editor.apply(&edit);
    assert!(editor.text("book.md").contains("=> fetch('+'(p, i))"));
    assert_eq!(agreed(&mut editor, "book.md"), own);
}
