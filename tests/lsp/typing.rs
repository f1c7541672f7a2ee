//! Types specs in a character at a time, and asks for everything on the way. A panic shows on the server's standard error.
//!
//! `SELGEN_STRIDE=1` stops at every character of the largest spec, and `SELGEN_TYPED=PATH` types another.

use crate::editor::position;
use crate::support::setting;
use crate::{Editor, IBURG, NONE, TOY, opened, shipped};
use serde_json::json;

fn ask_everything(editor: &mut Editor, name: &str, cursor: usize) {
    let mut params = editor.about(name);
    params["position"] = position(&editor.text(name)[..cursor]);
    (params["context"], params["newName"]) =
        (json!({ "includeDeclaration": true, "triggerKind": 1 }), json!("renamed"));
    for method in ["completion", "hover", "definition", "references", "documentSymbol", "semanticTokens/full"] {
        editor.ask(&format!("textDocument/{method}"), params.clone());
    }
    editor.response("textDocument/rename", params);
    editor.fixes(name);
    assert!(editor.errors().is_empty(), "{}after:\n{}", editor.errors(), &editor.text(name)[..cursor]);
}

/// Types `text` between two others, `stride` characters at a time.
fn type_in(name: &str, [before, text, after]: [&str; 3], stride: u64) -> Editor {
    let mut editor = opened(name, &format!("{before}{after}"));
    let (mut cursor, characters) = (before.len(), Vec::from_iter(text.chars()));
    for keys in characters.chunks(stride as usize).map(String::from_iter) {
        editor.change(name, Some(cursor..cursor), &keys);
        cursor += keys.len();
        ask_everything(&mut editor, name, cursor);
    }
    editor
}

#[test]
fn the_largest_spec() {
    let path = std::env::var("SELGEN_TYPED").unwrap_or("specs/m68k.md".to_owned());
    let name = path.rsplit('/').next().unwrap();
    let mut editor = type_in(name, ["", &shipped(&path), ""], setting("SELGEN_STRIDE", 2477));
    assert_eq!(editor.diagnostics(name), NONE);
}

#[test]
fn small_specs() {
    let stride = setting("SELGEN_STRIDE", 3).min(3);
    assert_eq!(type_in("toy.sel", ["", TOY, ""], stride).diagnostics("toy.sel"), NONE);
    assert_eq!(type_in("a.brg", ["", IBURG, ""], 1).diagnostics("a.brg"), NONE);
    let fence = "> ```selgen\n> op CALL/1.. P/2 gives (S, flags F)\n> for T in \"\" 8\n>   x{T}[T]: reg → CALL(_, a:reg..) | S(P(CONST[k], reg)) \"é{a}\"\n> ```\n\n";
    type_in("toy.md", ["# Toy\n\n", fence, &format!("Prose.\n\n```selgen\n{TOY}```\n")], stride);
}
