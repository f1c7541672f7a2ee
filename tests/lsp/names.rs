//! Definitions, references and renames.

use crate::{CALC, Editor, IBURG, NONE, TOY, opened, shipped};
use serde_json::{Value, json};

fn places(editor: &mut Editor, method: &str, name: &str, around: &str) -> Vec<String> {
    let mut params = editor.at(name, around);
    params["context"] = json!({ "includeDeclaration": true });
    let found = editor.ask(&format!("textDocument/{method}"), params);
    let place = |location: &Value| {
        let file = location["uri"].as_str().map_or(name.to_owned(), |uri| editor.name(uri));
        format!(
            "{}{}",
            if file == name { String::new() } else { format!("{file} ") },
            editor.quote(&file, &location["range"])
        )
    };
    found.as_array().into_iter().flatten().map(place).collect()
}

/// Makes the rename, or gives the reason why not.
fn rename(editor: &mut Editor, name: &str, around: &str, new: &str) -> Result<(), String> {
    let mut params = editor.at(name, around);
    params["newName"] = json!(new);
    let response = editor.response("textDocument/rename", params);
    response["error"]["message"].as_str().map_or(Ok(()), |cause| Err(cause.to_owned()))?;
    editor.apply(&response["result"]);
    Ok(())
}

#[test]
fn each_kind_of_name_has_its_definition_and_its_references() {
    let mut editor = opened("toy.sel", TOY);
    let cases: [(&str, &str, &[&str]); 10] = [
        ("-> A‸DD(r", "3 ADD", &["3 ADD", "4 ADD", "10 ADD", "15 ADD"]),
        ("('‸*', mul", "3 '*'", &["3 '*'", "10 '*'"]),
        ("a:addr‸)", "5 addr", &["5 addr", "7 addr", "7 addr", "9 addr", "14 addr", "15 addr"]),
        ("‸small(c)", "6 small", &["6 small", "15 small"]),
        ("+ ‸BITS", "2 BITS", &["2 BITS", "6 BITS", "15 BITS"]),
        ("== ‸eq", "1 eq", &["1 eq", "13 eq"]),
        ("{n.‸cond}", "3 cond", &["3 cond", "12 cond", "13 cond"]),
        ("{‸t}", "12 t", &["12 t", "12 t"]),
        ("{‸name}", "10 name", &["10 name", "11 name"]),
        ("log2(‸c)", "15 c", &["15 c"; 5]),
    ];
    for (around, definition, references) in cases {
        assert_eq!(places(&mut editor, "definition", "toy.sel", around), [definition], "{around}");
        assert_eq!(places(&mut editor, "references", "toy.sel", around), references, "{around}");
        assert_eq!(places(&mut editor, "documentHighlight", "toy.sel", around), references, "{around}");
    }
    assert_eq!(
        places(&mut editor, "definition", "toy.sel", "v:‸reg"),
        ["8 reg", "9 reg", "11 reg", "12 reg", "13 reg"]
    );
    assert_eq!(places(&mut editor, "references", "toy.sel", "only ‸reg"), NONE);
}

#[test]
fn half_typed_text_leaves_the_rest_its_answers() {
    let halves = [
        "include \"no",
        "include \"none.sel\"",
        "for X in",
        "for (X",
        "reg -> ADD(a:",
        "op",
        "op X/",
        "guard g(",
        "reg -> CONST \"{",
        "€",
    ];
    let mut editor = opened("toy.sel", TOY);
    for half in halves {
        editor.change("toy.sel", None, &TOY.replace("commutative ADD", half));
        assert_eq!(places(&mut editor, "references", "toy.sel", "(‸SUB, sub"), ["3 SUB", "10 SUB"], "{half}");
        let hover = editor.ask("textDocument/hover", editor.at("toy.sel", "reg ‸-> LOAD"));
        assert!(hover["contents"]["value"].as_str().unwrap().contains("`LOAD(CONST"), "{half}: {hover}");
    }
}

#[test]
fn a_rename_reaches_templates_and_rows_but_no_other_text() {
    let mut editor = opened("toy.sel", TOY);
    let renames = [
        ("v:‸reg", "größe"),
        ("‸addr = text", "place"),
        ("‸SUB/2", "-"),
        ("‸'*'/2", "MUL"),
        ("‸small(x)", "fits"),
        ("{‸name}", "word"),
    ];
    renames.into_iter().for_each(|(around, new)| rename(&mut editor, "toy.sel", around, new).unwrap());
    let expected =
        TOY.replace("reg ->", "größe ->").replace(":reg", ":größe").replace("addr", "place").replace("SUB", "'-'");
    assert_eq!(editor.text("toy.sel"), expected.replace("'*'", "MUL").replace("small", "fits").replace("name", "word"));
    assert_eq!(editor.diagnostics("toy.sel"), NONE);
}

#[test]
fn a_rename_that_would_change_the_spec_is_refused() {
    let family = "op A/0 B1/0 B2/0\nfor n in 1 2\n  reg -> B{n}\nfor OP in A\n  reg -> OP \"{OP} {out}\"\n";
    let mut editor = opened("toy.sel", TOY);
    editor.open("family.sel", family);
    let cases = [
        ("toy.sel", "v:‸reg", "addr", "the nonterminal `addr` exists already"),
        ("toy.sel", "v:‸reg", "ADD", "the operator `ADD` exists already"),
        ("toy.sel", "v:‸reg", "2 words", "is not a name"),
        ("toy.sel", "const ‸BITS", "c", "would change its meaning"),
        ("toy.sel", "‸v:reg", "out", "the rule's result"),
        ("family.sel", "‸B1", "B3", "a family makes it from `B{n}`"),
        ("family.sel", "‸A/0", "C", "prints it in a template"),
    ];
    for (name, around, new, reason) in cases {
        let cause = rename(&mut editor, name, around, new).unwrap_err();
        assert!(cause.contains(reason), "{cause}");
    }
    assert_eq!(places(&mut editor, "definition", "family.sel", "‸B{n}"), ["1 B1", "1 B2"]);
    assert_eq!(places(&mut editor, "references", "family.sel", "‸B2"), ["1 B2", "3 B{n}"]);
}

#[test]
fn a_name_in_a_shared_file_is_renamed_in_every_spec_that_includes_it() {
    let mut editor = Editor::new();
    editor.save("ir/ops.sel", "op NUM/0\r\n");
    editor.save("b.sel", "include \"ir/ops.sel\"\nreg -> NUM\n");
    editor.save("unrelated.sel", "op NUM/0\nreg -> NUM\n");
    editor.open("a.md", "NUM\n\n```selgen\ninclude \"ir/../ir/ops.sel\"\nreg -> NUM\n```\n");
    assert_eq!(places(&mut editor, "definition", "a.md", "-> ‸NUM"), ["ir/ops.sel 1 NUM"]);
    assert_eq!(places(&mut editor, "definition", "a.md", "\"i‸r/"), ["ir/ops.sel 1 "]);
    assert_eq!(places(&mut editor, "references", "a.md", "-> ‸NUM"), ["5 NUM", "b.sel 2 NUM", "ir/ops.sel 1 NUM"]);
    rename(&mut editor, "a.md", "-> ‸NUM", "INT").unwrap();
    rename(&mut editor, "a.md", "‸reg", "r").unwrap();
    assert_eq!(
        [editor.text("ir/ops.sel"), editor.text("b.sel")],
        ["op INT/0\r\n", "include \"ir/ops.sel\"\nreg -> INT\n"]
    );
    assert!(editor.text("a.md").starts_with("NUM\n") && editor.text("a.md").contains("r -> INT"));
}

#[test]
fn registers_are_known_in_lists_ranges_constraints_and_assembly() {
    let mut editor = opened("m68k.md", &shipped("specs/m68k.md"));
    let texts = |found: Vec<String>| {
        found.iter().map(|place| place.split_once(' ').unwrap().1.to_owned()).collect::<Vec<String>>()
    };
    assert_eq!(texts(places(&mut editor, "definition", "m68k.md", "then ‸d1")), ["d0..d7"]);
    assert_eq!(texts(places(&mut editor, "definition", "m68k.md", "dreg -> ‸TEMP")), ["include ir"]);
    assert!(rename(&mut editor, "m68k.md", "dreg -> ‸TEMP", "T").unwrap_err().contains("`include ir`"));
    let prepared = editor.ask("textDocument/prepareRename", editor.at("m68k.md", "clobber ‸d0"));
    assert_eq!(prepared["placeholder"], "d0");
    for (around, new) in [("clobber ‸d0", "acc"), ("then ‸d1", "second"), ("p:‸address", "pointers")] {
        rename(&mut editor, "m68k.md", around, new).unwrap();
    }
    let text = editor.text("m68k.md");
    let expected = [
        "data = acc second d2..d7",
        "in acc, then second",
        "clobber acc",
        "#333,%acc",
        "in pointers",
        "return address on",
        "result address in",
        "`d0`",
    ];
    assert_eq!(expected.into_iter().find(|piece| !text.contains(piece)), None);
}

#[test]
fn the_names_of_iburg_are_not_those_of_its_c() {
    let mut editor = opened("a.brg", IBURG);
    assert_eq!(places(&mut editor, "definition", "a.brg", "‸ADD(reg"), ["5 ADD"]);
    assert_eq!(places(&mut editor, "references", "a.brg", "‸stmt:"), ["4 stmt", "7 stmt"]);
    rename(&mut editor, "a.brg", "‸reg: CNST", "r").unwrap();
    assert_eq!(editor.text("a.brg"), IBURG.replace("reg:", "r:").replace("(reg, reg)", "(r, r)"));
}

#[test]
fn the_members_of_a_family_are_renamed_together() {
    let family = "op I/0 I8/0 N/1\nfor (I, scale) in (\"\", \"\") (8, \"*{s}\")\n  reg{I} -> s:I{I} \"{out}{scale}\"\n  \
        reg{I} -> s:N(reg{I}) \"{out}{scale}\"\nreg -> N(reg8)\n";
    let mut editor = opened("a.sel", family);
    for (around, new) in [("N(‸reg8", "gpr8"), ("‸s:N", "by"), ("for (‸I", "T")] {
        rename(&mut editor, "a.sel", around, new).unwrap();
    }
    let expected = family.replace("reg", "gpr").replace("s:", "by:").replace("{s}", "{by}");
    assert_eq!(editor.text("a.sel"), expected.replace("{I}", "{T}").replace("(I,", "(T,"));
}

#[test]
fn the_names_of_syntax_rules_are_found_and_renamed() {
    let mut editor = opened("calc.sel", CALC);
    assert_eq!(places(&mut editor, "definition", "calc.sel", "| ‸term"), ["10 term"]);
    assert_eq!(places(&mut editor, "references", "calc.sel", "n:‸NUMBER"), ["6 NUMBER", "10 NUMBER"]);
    assert!(rename(&mut editor, "calc.sel", "| ‸term", "NUMBER").unwrap_err().contains("exists already"));
    let renames =
        [("start ‸sum", "reg"), ("n:‸NUMBER", "N"), ("(‸a:reg => a", "inner"), ("=‸plus", "up"), ("[‸sign=", "way")];
    renames.into_iter().for_each(|(around, new)| rename(&mut editor, "calc.sel", around, new).unwrap());
    let expected = CALC.replace("(a:sum => a", "(inner:sum => inner").replace("sum", "reg").replace("NUMBER", "N");
    assert_eq!(editor.text("calc.sel"), expected.replace("plus", "up").replace("sign", "way"));
    assert_eq!(editor.diagnostics("calc.sel"), NONE);
}
