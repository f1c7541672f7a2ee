//! Makes the attributes for handlers and fixed addresses mean the same on every triple.
//!
//! clang takes `interrupt` only for some processors, each with other arguments, and has no `address`. So in the preprocessed
//! text they become annotations, which every triple hands on to the reader of LLVM IR. Each token stays on its line.

use super::records::tokens::Tokens;
use selgen::Diagnostic;
use selgen_ir::llvm::{ADDRESS, DEVICE, INTERRUPT};

/// The words that a text must have for any attribute to be rewritten.
const WORDS: [&str; 3] = ["interrupt", "signal", "address"];

/// The rewritten text, if it has such an attribute.
pub fn rewrite(preprocessed: &str, is_cxx: bool) -> Result<Option<String>, Diagnostic> {
    if !WORDS.iter().any(|word| preprocessed.contains(word)) {
        return Ok(None);
    }
    let Some(mut tokens) = Tokens::new(preprocessed, is_cxx)? else { return Ok(None) };
    let (mut is_changed, mut external): (bool, Option<usize>) = (false, None);
    for at in 0..tokens.len() {
        let (list, is_standard): (usize, bool) = match [0, 1, 2].map(|ahead| tokens.get(at + ahead)) {
            ["__attribute__" | "__attribute", "(", "("] => (at + 2, false),
            ["[", "[", _] => (at + 1, true),
            [";" | "{" | "}", ..] => {
                external = None;
                continue;
            }
            ["extern", next, _] => {
                external = (!next.starts_with('"')).then_some(at);
                continue;
            }
            _ => continue,
        };
        for name in tokens.outermost(tokens.inside(list)).collect::<Vec<usize>>() {
            let first: usize = if is_standard { name.saturating_sub(2) } else { name };
            let is_gnu: bool = tokens.get(first).trim_matches('_') == "gnu" && tokens.get(first + 1) == "::";
            let annotation: &str = match tokens.get(name).trim_matches('_') {
                _ if is_standard && !is_gnu => continue,
                "interrupt" | "signal" => INTERRUPT,
                "address" if has_initialiser(&tokens, at) => ADDRESS,
                "address" => DEVICE,
                _ => continue,
            };
            let [gnu, clang]: [&str; 2] = if is_standard { ["__gnu__::", "_Clang::"] } else { [""; 2] };
            let head: String = format!("{gnu}__used__, {clang}__annotate__(\"{annotation}\"");
            match [1, 2].map(|ahead| tokens.get(name + ahead)) {
                ["(", ")"] => tokens.replace(first..name + 2, &head),
                ["(", _] => tokens.replace(first..name + 2, &format!("{head},")),
                _ => tokens.replace(first..name + 1, &format!("{head})")),
            }
            // clang annotates only definitions.
            if let Some(word) = external.take_if(|_| annotation == DEVICE) {
                tokens.replace(word..word + 1, "");
            }
            is_changed = true;
        }
    }
    if is_changed { tokens.finish().map(Some) } else { Ok(None) }
}

/// Whether the declarator that has an attribute at this token goes on to an initial value or a body.
fn has_initialiser(tokens: &Tokens<'_>, attribute: usize) -> bool {
    let rest = tokens.outermost(attribute..tokens.len()).map(|at| tokens.get(at));
    rest.take_while(|token| !matches!(*token, ";" | "," | ")" | "]" | "}")).any(|token| matches!(token, "=" | "{"))
}
