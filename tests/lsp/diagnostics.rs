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
    editor.open("specs.md", &shipped("docs/specs.md"));
    assert!(editor.diagnostics("specs.md").iter().all(|found| !found.contains("twice")));
}

#[test]
fn syntax_rules_are_checked_and_their_operators_are_names() {
    let mut editor = opened("book.md", &shipped("specs/book.md"));
    let own = agreed(&mut editor, "book.md");
    editor.replace("book.md", "=> const[n]\n", "=> cnost[n]\n");
    assert_eq!(editor.diagnostics("book.md").len(), own + 1);
    fix(&mut editor, "book.md", "Change `cnost` to `const`");
    let mut params = editor.at("book.md", "=> '‸@'(p)");
    params["newName"] = json!("fetch");
    let edit = editor.ask("textDocument/rename", params);
    editor.apply(&edit);
    assert!(editor.text("book.md").contains("=> fetch('+'(p, i))"));
    assert_eq!(agreed(&mut editor, "book.md"), own);
}

#[test]
fn a_page_that_names_no_file_is_one_spec() {
    let fences = |first: &str, second: &str| format!("```selgen\n{first}\n```\n\n```selgen\n{second}\n```\n");
    let pages = [
        fences("op K/0 NEG/1\nreg -> K", "op K/0\nreg -> NEG(reg)"),
        fences("inclde ir", "stmt -> RETURN"),
        "<details>\n```selgen\nop K/0\nreg -> K\n```\n</details>\n".to_owned(),
    ];
    let mut editor = Editor::new();
    for page in pages {
        editor.open("a.md", &page);
        assert_eq!(agreed(&mut editor, "a.md"), 1, "{page}");
    }
    editor.open("rtl.md", &shipped("examples/gcc-rtl/rtl.md"));
    agreed(&mut editor, "rtl.md");
}

#[test]
fn an_operator_with_no_rule_is_offered_one() {
    let mut editor = opened("a.sel", "op K/0 NEG/1 '+'/2 CALL/1..\r\nreg -> K\r\n");
    fix(&mut editor, "a.sel", "Add the rule `reg -> NEG(reg) cost 1`");
    fix(&mut editor, "a.sel", "Add all 2");
    let rules = "reg -> NEG(reg) cost 1\r\nreg -> '+'(reg, reg) cost 1\r\nreg -> CALL(reg, reg..) cost 1\r\n";
    assert_eq!(editor.text("a.sel").split_once("K\r\n").unwrap().1, rules);
    assert_eq!(agreed(&mut editor, "a.sel"), 0);
}

#[test]
fn fixes_alone_make_a_new_target_one_that_check_accepts() {
    let starts =
        ["include ir\nendian big\n", "include ir\nregisters all = sp a0..a7\nreg -> c:CONST \"li {out}, {c}\"\n"];
    for start in starts {
        let mut editor = opened("a.sel", start);
        for _ in 0..20 {
            let errors = editor.diagnostics("a.sel");
            let is_error = |fix: &&Value| fix["diagnostics"][0]["severity"] == 1;
            let fixes = editor.fixes("a.sel");
            let Some(fix) = fixes.iter().rfind(is_error) else { break };
            editor.apply(&fix["edit"]);
            assert_ne!(editor.diagnostics("a.sel"), errors);
        }
        agreed(&mut editor, "a.sel");
        let ran = selgen_in(&editor.path(""), &["check", "a.sel"], "");
        assert!(ran.stdout.starts_with("complete"), "{}\n{}", editor.text("a.sel"), ran.stderr);
    }
}

#[test]
fn a_misspelt_keyword_of_a_declaration_is_corrected() {
    let whole = shipped(RV32I);
    let mut editor = opened("rv32i.md", &whole);
    for (old, new) in [("static link", "static lnik"), ("stack pointer sp align", "stack pointer sp algin")] {
        editor.replace("rv32i.md", old, new);
        fix(&mut editor, "rv32i.md", "Change");
        assert_eq!(editor.text("rv32i.md"), whole);
    }
}

#[test]
fn a_value_that_is_only_an_address_is_offered_a_way_into_its_register() {
    let mut editor = opened("x.md", &shipped("specs/x86_64.md").replacen("preg -> a:addr cost 4", "# ", 1));
    assert_eq!(editor.fixes("x.md").len(), 1);
    fix(&mut editor, "x.md", "Add the rule `preg -> a:addr cost 1 \"… {out}, {a}\"`");
    editor.fixes("x.md");
    assert!(editor.published("x.md").unwrap().iter().all(|found| found["severity"] == 2));
}

#[test]
fn a_half_typed_line_leaves_what_it_cannot_change() {
    let spec = "op K/0 NEG/1 ADD/2\nreg -> c:K when c != 7\nreg -> NEG(reg) cost 1\nreg -> NEG(reg) cost 2\n";
    let (gap, lint) = ("`K[7]` has no cover", "can never win");
    let cases: [(&str, &[&str]); 5] = [
        ("reg -> ADD(reg, ", &[gap, lint]),
        ("reg - ADD(reg, reg)", &[gap, lint]),
        ("reg -> c:K when c ==", &[lint]),
        ("reg -> ADD(reg, reg) | K cost", &[lint]),
        ("include \"missing.sel\"", &[lint]),
    ];
    let mut editor = Editor::new();
    for (line, kept) in cases {
        editor.open("a.sel", &format!("{spec}{line}\n"));
        let (own, others): (Vec<String>, Vec<String>) =
            editor.diagnostics("a.sel").into_iter().partition(|found| found.starts_with("5 "));
        let is_kept = others.len() == kept.len() && others.iter().zip(kept).all(|(found, kept)| found.contains(kept));
        assert!(own.len() == 1 && is_kept, "{line}: {own:?} {others:?}");
    }
    // The first rule for `NEG` would win if `small` had its other rule.
    let rules = "reg -> K\nreg -> NEG(small) cost 1\nreg -> NEG(K)\nsmall -> K\nsmall -> NEG(K";
    editor.open("a.sel", &format!("op K/0 NEG/1\n{rules}\n"));
    assert_eq!(editor.diagnostics("a.sel").len(), 1);
}
