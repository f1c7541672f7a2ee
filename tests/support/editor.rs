//! An editor's side of the Language Server Protocol, talking to the real `selgen lsp`.

#![allow(dead_code)]

use serde_json::{Value, json};
use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{BufRead, BufReader, Write};
use std::path::PathBuf;
use std::process::{Child, ChildStdin, Command, Stdio};
use std::sync::mpsc::{Receiver, channel};
use std::time::Duration;
use tempfile::TempDir;

pub struct Editor {
    server: Child,
    input: Option<ChildStdin>,
    messages: Receiver<Value>,
    folder: TempDir,
    requests: i64,
    /// The version and the text of each open document, by its name.
    pub texts: BTreeMap<String, (i64, String)>,
    /// Each message that was no answer.
    pub heard: Vec<Value>,
}

fn read_message(output: &mut impl BufRead) -> Option<Value> {
    let mut header = String::new();
    while !header.ends_with("\r\n\r\n") {
        output.read_line(&mut header).ok().filter(|&length| length > 0)?;
    }
    let mut body = vec![0; header.trim().strip_prefix("Content-Length: ").unwrap().parse().unwrap()];
    output.read_exact(&mut body).ok()?;
    Some(serde_json::from_slice(&body).unwrap())
}

/// The position after `before`.
pub fn position(before: &str) -> Value {
    let before = before.replace("\r\n", "\n").replace('\r', "\n");
    json!({ "line": before.matches('\n').count(), "character": before.rsplit('\n').next().unwrap().encode_utf16().count() })
}

pub fn offset(text: &str, at: &Value) -> usize {
    let start: usize = text.split_inclusive('\n').take(at["line"].as_u64().unwrap() as usize).map(str::len).sum();
    let units: Vec<u16> = text[start..].encode_utf16().take(at["character"].as_u64().unwrap() as usize).collect();
    let before = String::from_utf16(&units).unwrap();
    assert!(!before.contains(['\r', '\n']), "{at} is past the end of its line");
    start + before.len()
}

impl Editor {
    /// A server that has been sent nothing, in an empty folder with a space in its name.
    pub fn bare() -> Editor {
        let folder = tempfile::tempdir().unwrap();
        fs::create_dir(folder.path().join("my specs")).unwrap();
        let mut server = Command::new(env!("CARGO_BIN_EXE_selgen"))
            .args(["lsp", "--stdio"])
            .current_dir(folder.path().join("my specs"))
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(File::create(folder.path().join("errors")).unwrap())
            .spawn()
            .unwrap();
        let (mut output, (sender, messages)) = (BufReader::new(server.stdout.take().unwrap()), channel());
        std::thread::spawn(move || std::iter::from_fn(|| read_message(&mut output)).try_for_each(|it| sender.send(it)));
        let (texts, heard) = Default::default();
        Editor { input: server.stdin.take(), server, messages, folder, requests: 0, texts, heard }
    }

    pub fn new() -> Editor {
        let mut editor = Editor::bare();
        let capabilities =
            json!({ "textDocument": { "documentSymbol": { "hierarchicalDocumentSymbolSupport": true } } });
        editor.ask("initialize", json!({ "capabilities": capabilities, "rootUri": editor.uri("") }));
        editor.notify("initialized", json!({}));
        editor
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join("my specs").join(name)
    }

    /// A name with a colon is a URI already.
    pub fn uri(&self, name: &str) -> String {
        if name.contains(':') {
            name.to_owned()
        } else {
            format!("file://{}", self.path(name).display()).replace(' ', "%20")
        }
    }

    pub fn name(&self, uri: &str) -> String {
        uri.strip_prefix(&self.uri("")).map_or(uri.to_owned(), |name| name.replace("%20", " "))
    }

    pub fn save(&self, name: &str, text: &str) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), text).unwrap();
    }

    pub fn text(&self, name: &str) -> String {
        self.texts.get(name).map_or_else(|| fs::read_to_string(self.path(name)).unwrap(), |(_, text)| text.clone())
    }

    pub fn write(&mut self, body: &str) {
        let message = format!("Content-Length: {}\r\n\r\n{body}", body.len());
        self.input.as_mut().unwrap().write_all(message.as_bytes()).unwrap();
    }

    pub fn notify(&mut self, method: &str, params: Value) {
        self.write(&json!({ "jsonrpc": "2.0", "method": method, "params": params }).to_string());
    }

    pub fn send(&mut self, method: &str, params: Value) -> i64 {
        self.requests += 1;
        self.write(&json!({ "jsonrpc": "2.0", "id": self.requests, "method": method, "params": params }).to_string());
        self.requests
    }

    pub fn errors(&self) -> String {
        fs::read_to_string(self.folder.path().join("errors")).unwrap()
    }

    /// The first message from now on that is wanted.
    pub fn wait(&mut self, is_wanted: impl Fn(&Value) -> bool) -> Value {
        loop {
            let message = self.messages.recv_timeout(Duration::from_secs(300));
            let message = message.unwrap_or_else(|cause| panic!("{cause}\n{}", self.errors()));
            if message["method"].is_string() {
                self.heard.push(message.clone());
            }
            if is_wanted(&message) {
                return message;
            }
        }
    }

    pub fn response(&mut self, method: &str, params: Value) -> Value {
        let id = self.send(method, params);
        self.wait(|message| message["id"] == id && message["method"].is_null())
    }

    pub fn ask(&mut self, method: &str, params: Value) -> Value {
        let response = self.response(method, params);
        response.get("result").unwrap_or_else(|| panic!("{method}: {response}\n{}", self.errors())).clone()
    }

    pub fn open(&mut self, name: &str, text: &str) {
        let language = if name.ends_with(".md") {
            "markdown"
        } else if name.ends_with(".brg") {
            "iburg"
        } else {
            "selgen"
        };
        self.texts.insert(name.to_owned(), (1, text.to_owned()));
        let document = json!({ "uri": self.uri(name), "languageId": language, "version": 1, "text": text });
        self.notify("textDocument/didOpen", json!({ "textDocument": document }));
    }

    pub fn close(&mut self, name: &str) {
        self.texts.remove(name);
        self.notify("textDocument/didClose", self.about(name));
    }

    /// Replaces these bytes, or else the whole text.
    pub fn change(&mut self, name: &str, bytes: Option<std::ops::Range<usize>>, new: &str) {
        let uri = self.uri(name);
        let (version, text) = self.texts.get_mut(name).unwrap();
        let mut change = json!({ "text": new });
        if let Some(bytes) = &bytes {
            change["range"] = json!({ "start": position(&text[..bytes.start]), "end": position(&text[..bytes.end]) });
        }
        text.replace_range(bytes.unwrap_or(0..text.len()), new);
        *version += 1;
        let params = json!({ "textDocument": { "uri": uri, "version": version }, "contentChanges": [change] });
        self.notify("textDocument/didChange", params);
    }

    pub fn replace(&mut self, name: &str, old: &str, new: &str) {
        let start = self.text(name).find(old).unwrap_or_else(|| panic!("no `{old}`"));
        self.change(name, Some(start..start + old.len()), new);
    }

    /// Makes a workspace edit, in the open documents and on the disk.
    pub fn apply(&mut self, edit: &Value) {
        for (uri, edits) in edit["changes"].as_object().unwrap() {
            let name = self.name(uri);
            let mut text = self.text(&name);
            let bytes = |edit: &Value| offset(&text, &edit["range"]["start"])..offset(&text, &edit["range"]["end"]);
            let mut edits: Vec<_> = edits.as_array().unwrap().iter().map(|edit| (bytes(edit), edit)).collect();
            edits.sort_by_key(|(bytes, _)| std::cmp::Reverse(bytes.start));
            edits.into_iter().for_each(|(bytes, edit)| text.replace_range(bytes, edit["newText"].as_str().unwrap()));
            if self.texts.contains_key(&name) { self.change(&name, None, &text) } else { self.save(&name, &text) }
        }
    }

    pub fn about(&self, name: &str) -> Value {
        json!({ "textDocument": { "uri": self.uri(name) } })
    }

    /// The parameters for a cursor at the `‸` of the first text that looks like `around`.
    pub fn at(&self, name: &str, around: &str) -> Value {
        let text = self.text(name);
        let start = text.find(&around.replace('‸', "")).unwrap_or_else(|| panic!("no `{around}`"));
        json!({ "textDocument": { "uri": self.uri(name) }, "position": position(&text[..start + around.find('‸').unwrap()]) })
    }

    /// All quick fixes of a document. They come once its proof is over.
    pub fn fixes(&mut self, name: &str) -> Vec<Value> {
        let mut params = self.about(name);
        params["range"] = json!({ "start": position(""), "end": position(&self.text(name)) });
        params["context"] = json!({ "diagnostics": [] });
        self.ask("textDocument/codeAction", params).as_array().unwrap().clone()
    }

    /// The diagnostics that were published last for a file, if any were.
    pub fn published(&self, name: &str) -> Option<&Vec<Value>> {
        let last = self.heard.iter().rfind(|message| message["params"]["uri"] == self.uri(name))?;
        assert_eq!(last["params"]["version"].as_i64(), self.texts.get(name).map(|(version, _)| *version));
        last["params"]["diagnostics"].as_array()
    }

    /// The line from 1 and the text of a range.
    pub fn quote(&self, name: &str, range: &Value) -> String {
        let text = self.text(name);
        let bytes = offset(&text, &range["start"])..offset(&text, &range["end"]);
        format!("{} {}", range["start"]["line"].as_u64().unwrap() + 1, &text[bytes])
    }

    /// Each diagnostic of a file when all is known, as `LINE TEXT: MESSAGE`.
    pub fn diagnostics(&mut self, name: &str) -> Vec<String> {
        let open: Vec<String> = self.texts.keys().cloned().collect();
        open.iter().for_each(|name| _ = self.fixes(name));
        let line = |found: &Value| {
            format!(
                "{}: {}",
                self.quote(name, &found["range"]),
                found["message"].as_str().unwrap().lines().next().unwrap()
            )
        };
        self.published(name).into_iter().flatten().map(line).collect()
    }

    /// Ends the server's input, and gives its exit status.
    pub fn status(&mut self) -> Option<i32> {
        self.input = None;
        self.server.wait().unwrap().code()
    }
}

impl Drop for Editor {
    fn drop(&mut self) {
        self.status();
        if !std::thread::panicking() {
            assert_eq!(self.errors(), "");
        }
    }
}
