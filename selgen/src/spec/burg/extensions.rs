//! What forks and relatives of iburg and lburg have added to the dialects. Each extension is named once, and passed over.
//!
//! After one, the file may mean things that this reader cannot see, so its other errors are no longer reported.

use super::scanner::Scanner;
use crate::grammar::token::word;
use rustc_hash::FxHashSet;
use selgen_source::{Diagnostic, Span};

#[derive(Clone, Copy)]
pub struct Extension {
    what: &'static str,
    whose: &'static str,
    help: &'static str,
}

pub const UNNUMBERED: Extension = Extension {
    what: "a terminal without a number",
    whose: "Olive, MonoBURG and ML-Burg",
    help: "give each the number that `OP_LABEL` has for it, as in `%term ADD=1`",
};
const BRACES: Extension = Extension {
    what: "a template or action in `{ … }`",
    whose: "lcc-816's lburg, Olive and MonoBURG",
    help: r#"write a template on one line, as in "nop\nnop\n", and C code in a reducer after the second `%%`"#,
};
const FUNCTION: Extension = Extension {
    what: "C code in `^{ … }`",
    whose: "lcc-816's lburg",
    help: "write a template, and move the code into the target's `emit2`",
};
const BFE: Extension = Extension {
    what: "a rule that ends in `# cost # action`",
    whose: "TU Wien's bfe",
    help: "run `bfe` first, and give its output to `selgen iburg`",
};
pub const RULE_NAME: Extension =
    Extension { what: "a name for a rule's number", whose: "ML-Burg", help: "number the rule, as in `= 1`" };
pub const COST_EXPRESSION: Extension = Extension {
    what: "a cost expression in an iburg rule",
    whose: "iburg's descendants",
    help: "write a number, or use lburg's dialect, where a cost may be C",
};

const DIRECTIVES: [Extension; 5] = [
    Extension {
        what: "`%include`",
        whose: "lcc-816's lburg",
        help: "put that file's text here, or join the files first",
    },
    Extension {
        what: "`%declare`",
        whose: "Olive",
        help: "leave it out: a nonterminal has no type and needs no declaration",
    },
    Extension { what: "`%termprefix`", whose: "MonoBURG and ML-Burg", help: "declare each terminal with `%term`" },
    Extension { what: "`%ruleprefix`", whose: "ML-Burg", help: "leave it out: rules have numbers" },
    Extension { what: "`%sig`", whose: "ML-Burg", help: "leave it out" },
];
const STANDARD: [&str; 3] = ["%term", "%start", "%gram"];

/// The extensions that a file has used so far.
#[derive(Default)]
pub struct Extensions {
    seen: FxHashSet<String>,
    pub errors: Vec<Diagnostic>,
}

impl Extensions {
    pub fn is_seen(&self) -> bool {
        !self.seen.is_empty()
    }

    pub fn note(&mut self, extension: Extension, span: Span) {
        let Extension { what, whose, help } = extension;
        if self.seen.insert(what.to_owned()) {
            let error: Diagnostic =
                Diagnostic::error(format!("{what} is an extension of {whose}, which selgen does not read"));
            self.errors.push(error.at(span).help(help));
        }
    }

    /// Passes over a directive that iburg and lburg do not have, if one comes next.
    pub fn directive(&mut self, scanner: &mut Scanner<'_>) -> bool {
        let Some(Ok((_, name))) = scanner.rest().strip_prefix('%').map(word) else { return false };
        let written: String = format!("%{name}");
        let known: Option<&Extension> = DIRECTIVES.iter().find(|known| known.what.trim_matches('`') == written);
        if known.is_none() && STANDARD.iter().any(|standard| written.starts_with(standard)) {
            return false;
        }
        let span: Span = scanner.take(written.len());
        if let Some(&extension) = known {
            self.note(extension, span);
        } else if self.seen.insert(written.clone()) {
            let error: Diagnostic = Diagnostic::error(format!("`{written}` is not a directive of iburg or lburg"));
            self.errors.push(error.at(span).suggest(&written, STANDARD));
        }
        skip_line_and_braces(scanner);
        true
    }

    /// Passes over the rest of a rule, if an extension comes next on its line, or braces on a later one.
    pub fn rule_tail(&mut self, scanner: &mut Scanner<'_>) -> bool {
        let on_line: &str = scanner.rest().trim_start_matches([' ', '\t']);
        let (extension, rest): (Extension, &str) = match scanner.rest().trim_start() {
            rest if rest.starts_with('{') => (BRACES, rest),
            _ if on_line.starts_with("^{") => (FUNCTION, on_line),
            _ if on_line.starts_with('#') => (BFE, on_line),
            _ => return false,
        };
        scanner.at += scanner.rest().len() - rest.len();
        self.note(extension, scanner.take(1));
        scanner.at -= 1;
        if rest.starts_with('#') {
            scanner.skip_line();
        } else {
            skip_line_and_braces(scanner);
        }
        true
    }
}

/// Passes lines up to the first that ends outside braces.
fn skip_line_and_braces(scanner: &mut Scanner<'_>) {
    let mut depth: usize = 0;
    for line in scanner.rest().split_inclusive('\n') {
        scanner.at += line.len();
        depth = (depth + line.matches('{').count()).saturating_sub(line.matches('}').count());
        if depth == 0 {
            break;
        }
    }
}
