//! Makes the attributes for handlers and fixed addresses mean the same on every triple.
//!
//! clang takes `interrupt` only for some processors, each with other arguments, and has no `address`. So in the preprocessed
//! text they become annotations, which every triple hands on to the reader of LLVM IR. Each token stays on its line.
//!
//! clang annotates only definitions, so a variable that only names what is at an address becomes one. It is made weak, or
//! clang would take a constant to hold the zeros that it is defined with.

use super::records::tokens::Tokens;
use selgen::Diagnostic;
use selgen_ir::llvm::{ADDRESS, DEVICE, INTERRUPT, PLAIN_DEVICE};
use std::ops::Range;

/// The words that a text must have for any attribute to be rewritten.
const WORDS: [&str; 3] = ["interrupt", "signal", "address"];
/// What a bracket may follow in the declaration of a variable, less any underscores.
const WITH_OPERAND: [&str; 8] =
    ["typeof", "typeof_unqual", "decltype", "Atomic", "Alignas", "alignas", "BitInt", "asm"];
/// How far before its body the keyword of a record is looked for.
const LONGEST_HEAD: usize = 32;

/// The rewritten text, if it has such an attribute.
pub fn rewrite(preprocessed: &str, is_cxx: bool) -> Result<Option<String>, Diagnostic> {
    if !WORDS.iter().any(|word| preprocessed.contains(word)) {
        return Ok(None);
    }
    let Some(tokens) = Tokens::new(preprocessed, is_cxx)? else { return Ok(None) };
    let mut rewriter: Rewriter<'_> = Rewriter { tokens, is_cxx, is_changed: false };
    rewriter.scope(0..rewriter.tokens.len(), true);
    if rewriter.is_changed { rewriter.tokens.finish().map(Some) } else { Ok(None) }
}

#[derive(Clone, Copy)]
struct Attribute {
    /// The token of its name.
    name: usize,
    /// Whether it is in double square brackets, and so follows `gnu::`.
    is_standard: bool,
}

#[derive(Default)]
struct Declaration {
    /// Its tokens that are in no brackets and in no attribute, with those that open the brackets.
    words: Vec<usize>,
    /// Each `address`, with how many of those come before it.
    addresses: Vec<(usize, Attribute)>,
}

struct Rewriter<'t> {
    tokens: Tokens<'t>,
    is_cxx: bool,
    is_changed: bool,
}

impl<'t> Rewriter<'t> {
    /// A token less the underscores around it.
    fn bare(&self, at: usize) -> &'t str {
        self.tokens.get(at).trim_matches('_')
    }

    /// Rewrites the declarations among these tokens. They are `is_outermost` if only namespaces enclose them.
    fn scope(&mut self, range: Range<usize>, is_outermost: bool) {
        let (mut at, mut declaration): (usize, Declaration) = (range.start, Declaration::default());
        while at < range.end {
            let list: Option<(usize, bool)> = match [0, 1, 2].map(|ahead| self.tokens.get(at + ahead)) {
                ["__attribute__" | "__attribute", "(", "("] => Some((at + 2, false)),
                ["[", "[", _] => Some((at + 1, true)),
                _ => None,
            };
            if let Some((list, is_standard)) = list {
                self.attributes(list, is_standard, &mut declaration);
                at = self.tokens.after(list - 1);
                continue;
            }
            let (token, before): (&str, &[usize]) = (self.tokens.get(at), &declaration.words);
            if matches!(token, "(" | "[" | "{") {
                self.scope(self.tokens.inside(at), is_outermost && token == "{" && self.is_namespace(before));
            }
            let ends: bool = token == ";" || token == "{" && !self.goes_on_after_braces(before);
            declaration.words.push(at);
            if ends {
                self.place(&declaration, is_outermost);
                declaration.words.clear();
                declaration.addresses.clear();
            }
            at = self.tokens.after(at);
        }
        self.place(&declaration, is_outermost);
    }

    /// Rewrites the attributes of handlers in a list, and notes its addresses.
    fn attributes(&mut self, list: usize, is_standard: bool, declaration: &mut Declaration) {
        for name in self.tokens.outermost(self.tokens.inside(list)).collect::<Vec<usize>>() {
            let attribute: Attribute = Attribute { name, is_standard };
            match self.bare(name) {
                _ if is_standard && [self.bare(name - 2), self.bare(name - 1)] != ["gnu", "::"] => {}
                "interrupt" | "signal" => self.annotate(attribute, INTERRUPT, false),
                "address" => declaration.addresses.push((declaration.words.len(), attribute)),
                _ => {}
            }
        }
    }

    /// Whether braces after these words hold a namespace, or follow `extern "C"`.
    fn is_namespace(&self, words: &[usize]) -> bool {
        words.iter().take(2).any(|&at| self.tokens.get(at) == "namespace") && self.is_cxx
            || words.last().is_some_and(|&at| self.tokens.get(at).starts_with('"'))
    }

    /// Whether braces after these words hold an initial value that follows `=`, or the body of a record.
    fn goes_on_after_braces(&self, words: &[usize]) -> bool {
        let mut has_bases: bool = false;
        for (back, &at) in words.iter().rev().take(LONGEST_HEAD).enumerate() {
            match self.tokens.get(at) {
                "=" => return true,
                "struct" | "union" | "enum" | "class" => return back < 2 || has_bases,
                ":" | "final" => has_bases = true,
                "(" | "{" => return false,
                _ => {}
            }
        }
        false
    }

    /// Whether a declarator has an initial value or is of a function.
    fn has_contents(&self, words: &[usize]) -> bool {
        (0..words.len()).any(|index| match self.tokens.get(words[index]) {
            "=" => true,
            "{" => !self.goes_on_after_braces(&words[..index]),
            "(" if let Some(&before) = words[..index].last() => {
                self.tokens.is_word(before)
                    && !WITH_OPERAND.contains(&self.bare(before))
                    && !matches!(self.tokens.get(words[index] + 1), "*" | "&")
            }
            _ => false,
        })
    }

    /// Rewrites the addresses of a declaration.
    fn place(&mut self, Declaration { words, addresses }: &Declaration, is_outermost: bool) {
        if addresses.is_empty() {
            return;
        }
        let find = |word: &str| words.iter().copied().find(|&at| self.tokens.get(at) == word);
        let (external, is_static): (Option<usize>, bool) = (find("extern"), find("static").is_some());
        let ends: Vec<usize> = (0..words.len()).filter(|&it| matches!(self.tokens.get(words[it]), "," | ";")).collect();
        let mut specifiers = words.iter().take_while(|&&at| !matches!(self.tokens.get(at), "*" | ","));
        let is_all_volatile: bool = specifiers.any(|&at| self.bare(at) == "volatile");
        for &(position, attribute) in addresses {
            let index: usize = ends.partition_point(|&end| end < position);
            let end: usize = ends.get(index).copied().unwrap_or(words.len());
            let own: &[usize] = &words[index.checked_sub(1).map_or(0, |before| ends[before] + 1)..end];
            let last: Option<&str> = own.iter().map(|&at| self.bare(at)).rfind(|it| matches!(*it, "*" | "volatile"));
            let is_volatile: bool = last.map_or(is_all_volatile, |word| word == "volatile");
            let is_function: bool = self.has_contents(own) && own.iter().all(|&at| self.tokens.get(at) != "=");
            if !is_outermost && !is_static && external.is_none() && !is_function {
                let message: &str = "only a variable that is `static` or outside all functions can have an `address`";
                self.tokens.refuse(attribute.name, message);
                self.is_changed = true;
            } else if self.has_contents(own) {
                self.annotate(attribute, ADDRESS, false);
            } else if is_static || !is_outermost {
                self.annotate(attribute, if is_volatile { DEVICE } else { PLAIN_DEVICE }, false);
                external.into_iter().for_each(|word| self.tokens.replace(word..word + 1, "static"));
            } else if self.is_cxx {
                self.annotate(attribute, DEVICE, external.is_some());
                if let Some(&at) = external.and(words.get(end)) {
                    self.tokens.put_before(at, "= {}");
                }
            } else {
                self.annotate(attribute, DEVICE, true);
                external.into_iter().for_each(|word| self.tokens.replace(word..word + 1, ""));
            }
        }
        // Its other variables have lost their `extern` too.
        if external.is_some() && !self.is_cxx && ends.len() > addresses.len() {
            let message: &str = "declare the `extern` names that have an `address` apart from those that have none";
            self.tokens.refuse(addresses[0].1.name, message);
        }
    }

    fn annotate(&mut self, Attribute { name, is_standard }: Attribute, annotation: &str, is_weak: bool) {
        let first: usize = if is_standard { name - 2 } else { name };
        let [gnu, clang]: [&str; 2] = if is_standard { ["__gnu__::", "_Clang::"] } else { [""; 2] };
        let weak: String = if is_weak { format!("{gnu}__weak__, ") } else { String::new() };
        let head: String = format!("{weak}{gnu}__used__, {clang}__annotate__(\"{annotation}\"");
        match [1, 2].map(|ahead| self.tokens.get(name + ahead)) {
            ["(", ")"] => self.tokens.replace(first..name + 2, &head),
            ["(", _] => self.tokens.replace(first..name + 2, &format!("{head},")),
            _ => self.tokens.replace(first..name + 1, &format!("{head})")),
        }
        self.is_changed = true;
    }
}
