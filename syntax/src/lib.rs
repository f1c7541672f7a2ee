//! Reads text as trees, by the `syntax` rules of a [`Spec`].
//!
//! ```
//! use selgen::Spec;
//! use selgen_syntax::Syntax;
//!
//! let spec = Spec::parse("toy", r#"
//!     op NUM/0 '+'/2
//!     reg -> NUM
//!     reg -> '+'(reg, reg)  cost 1
//!     syntax
//!       token DIGITS = /[0-9]+/ => integer
//!       sum = a:sum "+" b:term => '+'(a, b)
//!           | term
//!       term = n:DIGITS => NUM[n]
//! "#)?;
//! let trees = Syntax::new(&spec)?.parse("input", "1 + 2 + 3")?;
//! assert_eq!(trees[0].to_string(), "+(+(NUM[1], NUM[2]), NUM[3])");
//! # Ok::<(), selgen::Diagnostics>(())
//! ```
//!
//! [`Syntax::new`], [`Syntax::parse`], [`Syntax::reader`] and [`Reader`] keep working from release to release. The rest
//! serves selgen's command, and may change in any release.
//!
//! Each module uses only those above it:
//!
//! | Module | Job |
//! |---|---|
//! | `cfg` | context-free grammars: shortest sentences, FIRST and FOLLOW |
//! | `lexer`, `input` | one automaton for all tokens, and the tokens of a stream |
//! | `rules`, `read`, `lints` | what the declarations say, how they are read, and what can be wrong with them |
//! | `diagram` | turns left recursion into iteration, and makes the table that both parsers run on |
//! | `left_corner`, `packrat` | the parsers |
//! | `recovery` | the tokens that end an item |
//! | `parser`, `trees`, `reader` | picks one, builds trees from its derivations, and goes through a stream's items |
//! | `verify`, `input_grammar`, `unparse`, `draw` | serve `verify`, `check --syntax` and `explain --syntax` |

mod cfg;
mod diagram;
mod draw;
mod input;
mod input_grammar;
mod left_corner;
mod lexer;
mod limits;
mod lints;
mod packrat;
mod parser;
mod read;
mod reader;
mod recovery;
mod rules;
#[cfg(test)]
mod tests;
mod trees;
mod unparse;
mod verify;

pub use read::declarations::{Declaration, Kind};
pub use reader::Reader;
pub use verify::Tally;

use parser::Parser;
use selgen::grammar::Grammar;
use selgen::{Diagnostic, Diagnostics, Severity, Span, Spec, Tree};
use selgen_source::MOST_ERRORS;
use std::io::Read;

/// The parser that a spec's `syntax` rules describe. Threads can share one.
pub struct Syntax {
    spec: Spec,
    parser: Parser,
    warnings: Vec<Diagnostic>,
}

/// What an editor wants to know of a spec's `syntax` rules.
#[derive(Default)]
#[non_exhaustive]
pub struct Analysis {
    /// Their errors and warnings.
    pub diagnostics: Vec<Diagnostic>,
}

impl Analysis {
    /// The errors among the diagnostics, in the order of the file.
    pub fn errors(&self) -> Diagnostics {
        let errors = self.diagnostics.iter().filter(|found| found.severity() == Severity::Error);
        Diagnostics::in_order(errors.cloned().collect())
    }
}

/// Reads and checks the `syntax` rules of `grammar`. It finds nothing if there are none.
pub fn analyse(grammar: &Grammar) -> Analysis {
    let mut analysis: Analysis = Analysis::default();
    if !grammar.syntax.is_empty() {
        Parser::new(grammar, &mut analysis);
    }
    analysis
}

/// The declarations in the lines of `syntax` blocks, whatever is wrong with them.
pub fn declarations(lines: &[Span]) -> Vec<Declaration> {
    read::declarations::split(lines, &mut Vec::new())
}

/// The words for a token's payload.
pub fn payload_words() -> impl Iterator<Item = &'static str> {
    lexer::READINGS.iter().map(|&(word, _)| word)
}

impl Syntax {
    /// Reads and checks the spec's `syntax` rules, and builds their parser. It is an error if there are none.
    pub fn new(spec: &Spec) -> Result<Syntax, Diagnostics> {
        let grammar: &Grammar = spec.grammar();
        if grammar.syntax.is_empty() {
            let error: Diagnostic = Diagnostic::error(format!("`{}` has no `syntax` rules", grammar.source.name()));
            return Err(error.help("they say how text becomes trees, as at the end of `selgen spec book`").into());
        }
        let mut analysis: Analysis = Analysis::default();
        let parser: Parser = Parser::new(grammar, &mut analysis).ok_or_else(|| analysis.errors())?;
        Ok(Syntax { spec: spec.clone(), parser, warnings: analysis.diagnostics })
    }

    /// What is doubtful in the rules.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }

    /// Whether the rules are a parsing expression grammar, which gets the packrat parser.
    pub fn is_peg(&self) -> bool {
        self.parser.rules.is_peg
    }

    /// The trees of `text`, or its errors. Messages call it `name`.
    pub fn parse(&self, name: &str, text: &str) -> Result<Vec<Tree>, Diagnostics> {
        let mut reader: Reader<'_, &[u8]> = self.reader(name, text.as_bytes());
        let (mut trees, mut errors): (Vec<Tree>, Vec<Diagnostic>) = Default::default();
        while errors.len() < MOST_ERRORS
            && let Some(found) = reader.next_tree()
        {
            match found {
                Ok(tree) => trees.push(tree.clone()),
                Err(error) => errors.push(error),
            }
        }
        if errors.is_empty() { Ok(trees) } else { Err(errors.into()) }
    }

    /// Reads the trees of a stream, and holds only one item of it at a time. Messages call it `name`.
    pub fn reader<R: Read>(&self, name: &str, input: R) -> Reader<'_, R> {
        Reader::new(&self.spec, &self.parser, name, input)
    }
}
