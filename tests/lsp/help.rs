//! Hovers, completion, the outline and colours.

use crate::{CALC, Editor, IBURG, NONE, RV32I, TOY, opened, shipped};
use serde_json::{Value, json};

#[track_caller]
fn assert_hover(editor: &mut Editor, name: &str, around: &str, expected: &str) {
    let hover = editor.ask("textDocument/hover", editor.at(name, around));
    let text = hover["contents"]["value"].as_str().unwrap_or_default();
    assert!(text.contains(expected), "at `{around}`, no `{expected}` in:\n{text}");
}

#[test]
fn a_rule_shows_its_smallest_tree_or_what_beats_it() {
    let more = "host predicate ok(a)\nreg -> LOAD(addr) cost 5\nreg -> LOAD(a:addr) when ok(a)\nreg -> CONST when false\n\
        reg -> SUB(a:CONST, b:CONST) when a - b == 7 and b > 0\nreg -> SUB(SUB(reg, n:CONST), n) when n == 24\n";
    let mut editor = opened("toy.sel", &format!("{TOY}{more}"));
    let cases = [
        ("‸addr -> ADD", "wins is `ADD(CONST[0], CONST[3])`"),
        ("‸same:", "wins is `CMP[cond=eq](CONST[0], CONST[0])`"),
        ("reg ‸-> OP", "stands for 3 rules"),
        (
            "reg ‸-> OP",
            "`reg -> '*'(a:reg, b:reg) cost 1`. The smallest tree on which it wins is `*(CONST[0], CONST[0])`",
        ),
        ("‸cost 5", "always beaten by rule 3 (line 9), `reg -> LOAD(a:addr) cost 1`"),
        ("‸when ok", "`LOAD(CONST[0])`, if the host agrees"),
        ("‸when n == 24", "`SUB(SUB(CONST[0], CONST[24]), CONST[24])`"),
        ("‸when false", "no tree matches it"),
        ("‸when a - b", "`SUB(CONST[8], CONST[1])`"),
    ];
    cases.into_iter().for_each(|(around, expected)| assert_hover(&mut editor, "toy.sel", around, expected));

    // The general rule loses on leaves, so its tree is larger than its pattern.
    editor.open("a.brg", &IBURG.replace("reg: CNST =", "reg: ADD(CNST, CNST) = 4 (1);\nreg: CNST ="));
    assert_hover(&mut editor, "a.brg", "‸= 3 (", "wins is `ADD(CNST, ADD(CNST, CNST))`");
}

#[test]
fn names_and_families_are_explained() {
    let mut editor = opened("toy.sel", TOY);
    editor.open("rv32i.md", &shipped(RV32I));
    editor.open("calc.sel", CALC);
    let cases = [
        ("calc.sel", "n:‸NUMBER", "token NUMBER = /[0-9#]+/ => integer\n```\n\nThe token `NUMBER`"),
        ("calc.sel", "a:‸sum", "b)\n  | term\n```\n\nThe syntax rule `sum`"),
        ("toy.sel", "‸for (OP", "A family of 3 members"),
        ("toy.sel", "‸for (OP", "\nreg -> SUB(a:reg, b:reg) cost 1 \"sub {out}, {a}, {b}\"\n"),
        ("toy.sel", "-> ‸OP", "`ADD`, `SUB` or `'*'`"),
        ("toy.sel", "‸small(c)", "guard small(x) = x in 0..1 << BITS"),
        ("toy.sel", "-> ‸LOAD", "LOAD/1"),
        ("rv32i.md", "(‸XOR, ", "XOR(int, int) -> int"),
        ("rv32i.md", "(‸XOR, ", selgen_ir::Family::Xor.meaning()),
        ("rv32i.md", "-> ‸JUMP", "JUMP(LABEL)\n```\n\nJumps to the label."),
        ("rv32i.md", "stack pointer ‸sp", "The register `sp`"),
    ];
    cases.into_iter().for_each(|(name, around, expected)| assert_hover(&mut editor, name, around, expected));
    assert_eq!(editor.ask("textDocument/hover", editor.at("rv32i.md", "‸# ")), Value::Null);
}

#[test]
fn completion_offers_what_can_stand_there() {
    let mut editor = opened("a.sel", "");
    ["parts/the rules.sel", "notes.txt"].iter().for_each(|name| editor.save(name, ""));
    editor.open("unsaved.md", "");
    let target = "include ir\nregisters all = r0..r3\nnonterminal reg = register int in all\n";
    let cases: [(&str, &str, &[&str], &[&str]); _] = [
        (TOY, "", &["reg", "op", "guard"], &["ADD"]),
        (TOY, "reg -> L", &["LOAD", "*", "addr"], &["small", "when"]),
        (TOY, "reg -> ADD(a:reg, b:", &["CONST", "reg"], &["cost"]),
        (TOY, "reg -> k:CONST ", &["when", "cost"], &["small"]),
        (TOY, "reg -> k:CONST when sm", &["small", "k", "BITS", "pow2"], &["LOAD", "a"]),
        (TOY, "reg -> k:CMP(reg, reg) when k.", &["cond"], &["small"]),
        (TOY, "reg -> ADD(p:reg, CONST) scratch t \"add {", &["out", "p", "t", "CONST"], &["a", "ADD", "small"]),
        (TOY, "for size in 1 2\n  reg -> LOAD(p:addr)\n  \"l {si", &["size", "p"], &["name"]),
        (TOY, "commutative ", &["SUB"], &["reg"]),
        (target, "reg -> ", &["ADD64", "BRANCH", "reg"], &["r0"]),
        (target, "reg -> CONST clobber ", &["r2", "all"], &["ADD"]),
        (target, "stack pointer ", &["r1"], &["ADD"]),
        (target, "static ", &["link", "frames", "addresses"], &["r1"]),
        (target, "stack pointer r1 al", &["align"], &["r1"]),
        (target, "arguments ", &["int", "aggregate"], &["r1"]),
        (target, "spell ", &["label"], &["r1"]),
        (CALC, "  more = te", &["term", "NUMBER"], &["NUM", "reg"]),
        (CALC, "  more = p:term (q:sum => q) NUMBER => ", &["p", "NUMBER", "ADD"], &["q", "sum"]),
        (CALC, "  more = term => term | ", &["sum"], &["ADD"]),
        (CALC, "  token WORD = /[a-z#]/ => ", &["symbol"], &["sum"]),
        ("%term A=1 B=2\n%%\n", "reg: A(reg, B, con) \"\\\"%% %", &["%0", "%1", "%c", "%a"], &["%2", "reg"]),
        (TOY, "include \"", &["parts/", "unsaved.md"], &["a.sel", "notes.txt"]),
        (TOY, "include \"parts/th", &["the rules.sel"], &["unsaved.md"]),
        ("%term A=1\n%%\nreg: A = 1;\n", "reg: ", &["A", "reg"], &["when"]),
    ];
    let mut labels = |text: String| {
        editor.change("a.sel", None, &text);
        let items = editor.ask("textDocument/completion", editor.at("a.sel", &format!("{text}‸")));
        items.as_array().unwrap().iter().map(|item| item["label"].as_str().unwrap().to_owned()).collect::<Vec<String>>()
    };
    for (spec, typed, wanted, unwanted) in cases {
        let labels = labels(format!("{spec}{typed}"));
        let has = |label: &&str| labels.iter().any(|own| own == label);
        assert!(wanted.iter().all(has) && !unwanted.iter().any(has), "`{typed}`: {labels:?}");
    }
    for typed in ["# re", "reg -> CONST \"li ", "reg -> CONST \"{{"] {
        assert_eq!(labels(format!("{TOY}{typed}")), NONE, "{typed}");
    }
}

#[test]
fn the_outline_has_declarations_rules_and_families() {
    let mut editor = opened(
        "a.sel",
        "op A/0 B/0\nguard g(x) = x > 0\nfor OP in A B\n  leaf: r -> OP cost 1\nregisters all = r0..r3\n",
    );
    let outline = editor.ask("textDocument/documentSymbol", editor.about("a.sel"));
    let names: Vec<&Value> = outline.as_array().unwrap().iter().map(|symbol| &symbol["name"]).collect();
    assert_eq!(names, ["A", "B", "g", "for OP in A B", "r", "all", "r0..r3"]);
    assert_eq!(outline[3]["children"][0]["name"], "leaf: r -> OP");
    assert_eq!(editor.quote("a.sel", &outline[3]["range"]), "3 for OP in A B\n  leaf: r -> OP cost 1");

    let mut plain = Editor::bare();
    plain.ask("initialize", json!({ "capabilities": {} }));
    plain.open("a.brg", IBURG);
    let outline = plain.ask("textDocument/documentSymbol", plain.about("a.brg"));
    let last = outline.as_array().unwrap().last().unwrap();
    assert_eq!((&last["name"], &last["location"]["range"]["start"]["line"]), (&json!("reg: ADD(reg, reg)"), &json!(8)));
}

#[test]
fn colours_follow_meaning() {
    let mut editor = Editor::bare();
    let answer = editor.ask("initialize", json!({ "capabilities": {} }));
    let legend = &answer["capabilities"]["semanticTokensProvider"]["legend"]["tokenTypes"];
    editor.open("a.md", "op is prose 😀\r\n\r\n```selgen\r\nop É1/0 # note\r\nfor n in 1\r\n  cost -> c:É{n} when pow2(c) \"😀 {c}\"\r\nsyntax\r\n  token T = /#/ # c\r\n  s = T \"#\" => É1\r\n```\r\n");
    let data = editor.ask("textDocument/semanticTokens/full", editor.about("a.md"))["data"].clone();
    let (mut line, mut column, mut found) = (0, 0, Vec::new());
    for token in serde_json::from_value::<Vec<usize>>(data).unwrap().chunks(5) {
        (line, column) = (line + token[0], if token[0] == 0 { column + token[1] } else { token[1] });
        let range = json!({ "start": { "line": line, "character": column }, "end": { "line": line, "character": column + token[2] } });
        found.push(format!(
            "{} {}",
            editor.quote("a.md", &range).split_once(' ').unwrap().1,
            legend[token[3]].as_str().unwrap()
        ));
    }
    let expected = "op keyword|É1 function|/ operator|0 number|# note comment|for keyword|n typeParameter|in keyword|1 number|\
        cost type|-> operator|c parameter|É{ function|n typeParameter|} function|when keyword|pow2 macro|c parameter|\
        \"😀 { string|c parameter|}\" string|syntax keyword|token keyword|T enumMember|= operator|/#/ regexp|# c comment|\
        s struct|= operator|T enumMember|\"#\" string|=> operator|É1 function";
    assert_eq!(found.join("|"), expected);
}
