//! The life of a session, and messages that are wrong.

use crate::{Editor, NONE, TOY, opened};
use serde_json::{Value, json};

#[test]
fn a_session_begins_and_ends_as_the_protocol_says() {
    let mut editor = Editor::bare();
    assert_eq!(editor.response("textDocument/hover", json!({}))["error"]["code"], -32002);
    let watches = json!({ "workspace": { "didChangeWatchedFiles": { "dynamicRegistration": true } } });
    assert_eq!(editor.ask("initialize", json!({ "capabilities": watches }))["serverInfo"]["name"], "selgen");
    editor.notify("initialized", json!({}));
    let request = editor.wait(|message| message["method"] == "client/registerCapability");
    editor.write(&json!({ "jsonrpc": "2.0", "id": request["id"], "result": null }).to_string());
    assert_eq!(editor.response("initialize", json!({}))["error"]["code"], -32600);
    assert_eq!(editor.ask("shutdown", Value::Null), Value::Null);
    assert_eq!(editor.response("textDocument/hover", json!({}))["error"]["code"], -32600);
    editor.notify("exit", Value::Null);
    assert_eq!(editor.status(), Some(0));

    let mut editor = Editor::new();
    editor.notify("exit", Value::Null);
    assert_eq!(editor.status(), Some(1));
}

#[test]
fn wrong_messages_do_not_end_it() {
    let mut editor = opened("toy.sel", TOY);
    assert_eq!(editor.response("textDocument/frobnicate", json!({}))["error"]["code"], -32601);
    assert_eq!(editor.response("textDocument/hover", json!({ "position": 3 }))["error"]["code"], -32602);
    editor.notify("$/whatever", json!([]));
    editor.notify("$/cancelRequest", json!({ "id": 999 }));
    editor.notify(
        "textDocument/didChange",
        json!({ "textDocument": { "uri": "file:///no", "version": 2 }, "contentChanges": [] }),
    );
    editor.write("{ not JSON");
    editor.wait(|message| message["method"] == "window/logMessage");
    let far = json!({ "line": 4_000_000_000_u32, "character": 4_000_000_000_u32 });
    for uri in [editor.uri("toy.sel"), editor.uri("never opened.sel")] {
        assert_eq!(
            editor.ask("textDocument/hover", json!({ "textDocument": { "uri": uri }, "position": far })),
            Value::Null
        );
    }
    assert_eq!(editor.diagnostics("toy.sel"), NONE);
}

#[test]
fn a_document_needs_no_file_and_its_uri_is_given_back_as_it_came() {
    for uri in ["untitled:Untitled-1", "file:///no such/[folder]/é.sel", "file:///no%20such/%C3%A9.sel"] {
        let mut editor = opened(uri, "op A/0\nreg -> AA\n");
        assert_eq!(editor.diagnostics(uri), ["2 AA: unknown operator or nonterminal `AA`"]);
        let fix = editor.fixes(uri).remove(0);
        editor.apply(&fix["edit"]);
        assert_eq!(editor.diagnostics(uri), NONE);
    }
}

#[test]
fn positions_count_utf16_units_with_any_line_end() {
    for (mark, end) in [("", "\n"), ("", "\r\n"), ("\u{FEFF}", "\r\n")] {
        let text = format!("{mark}op '𝒳é'/1 NUM/0 B/0 B/0{end}größe → NUM{end}größe → '𝒳é'(NUMM) \"😀\"{end}");
        let mut editor = opened("a.sel", &text);
        let expected = ["1 B: `B` is declared twice", "3 NUMM: unknown operator or nonterminal `NUMM`"];
        assert_eq!(editor.diagnostics("a.sel"), expected);
        editor.replace("a.sel", " B/0 B/0", "");
        editor.replace("a.sel", "NUMM", "größe");
        assert_eq!(editor.diagnostics("a.sel"), NONE);
        let found = editor.ask("textDocument/definition", editor.at("a.sel", "→ N‸UM"));
        assert_eq!(editor.quote("a.sel", &found[0]["range"]), "1 NUM");
    }
}

#[test]
fn the_next_edit_cancels_a_proof() {
    let mut editor = opened("m68k.md", &crate::shipped("specs/m68k.md"));
    let mut params = editor.about("m68k.md");
    (params["range"], params["context"]) = (
        json!({ "start": { "line": 0, "character": 0 }, "end": { "line": 0, "character": 0 } }),
        json!({ "diagnostics": [] }),
    );
    let waiting = editor.send("textDocument/codeAction", params);
    editor.replace("m68k.md", "dreg -> TEMP\n", "dreg -> TEMPO\n");
    assert_eq!(editor.wait(|message| message["id"] == waiting)["error"]["code"], -32801);
    assert_eq!(editor.diagnostics("m68k.md").len(), 1);
}

#[test]
fn no_command_of_a_spec_is_run_and_no_device_is_read() {
    let commands =
        ["build", "run", "assemble", "link"].map(|kind| format!("command {kind} \"touch\" \"ran\"\n")).concat();
    let mut editor = opened("a.sel", &format!("{TOY}{commands}"));
    editor.open("b.sel", "include \"/dev/stdin\"\n");
    assert_eq!(editor.diagnostics("b.sel"), ["1 \"/dev/stdin\": cannot read `/dev/stdin`: it is not a plain file"]);
    assert!(!editor.path("ran").exists());
}

#[test]
fn an_interrupted_proof_gives_up() {
    use selgen::check::{Completeness, completeness, lint};
    let spec = selgen::Spec::parse("toy", TOY).unwrap();
    let outcome = |grammar| {
        (matches!(completeness(grammar, None), Ok(Completeness::Proved)), lint(grammar).unwrap().unjudged == 0)
    };
    assert_eq!(outcome(spec.grammar()), (true, true));
    spec.grammar().interrupt.raise();
    assert_eq!(outcome(spec.grammar()), (false, false));
}
