//! Colours texts with VS Code's own tokeniser.

use crate::node_tool;
use crate::support::run;
use serde_json::Value;

pub struct Line {
    /// Each token's text, and its scopes with blanks between them.
    pub tokens: Vec<(String, String)>,
    /// How many of the grammar's rules are open at its end.
    pub depth: u64,
}

impl Line {
    /// The text of the tokens that have a scope which starts with `scope`.
    pub fn text_in(&self, scope: &str) -> String {
        let inside = self.tokens.iter().filter(|(_, scopes)| scopes.split(' ').any(|each| each.starts_with(scope)));
        inside.map(|(text, _)| text.as_str()).collect()
    }

    pub fn has(&self, scope: &str) -> bool {
        self.tokens.iter().any(|(_, scopes)| scopes.contains(scope))
    }

    pub fn is_spec(&self) -> bool {
        self.has("meta.embedded.block.selgen")
    }
}

/// The lines of each text.
pub fn tokenise(language: &str, texts: &[impl AsRef<str>]) -> Vec<Vec<Line>> {
    let input: Vec<_> = texts.iter().map(|text| (language, text.as_ref())).collect();
    let output = run(node_tool("node").arg("test/tokenise.js"), serde_json::to_string(&input).unwrap()).ok();
    let line = |mut line: Value| Line {
        tokens: serde_json::from_value(line["tokens"].take()).unwrap(),
        depth: line["depth"].as_u64().unwrap(),
    };
    let texts: Vec<Vec<Value>> = serde_json::from_str(&output).unwrap();
    texts.into_iter().map(|lines| lines.into_iter().map(line).collect()).collect()
}
