//! What the driver asks of a target, and how a gap in that is told. `selgen check` and the language server share it.

use super::{InputGrammar, late_warnings};
use crate::target::Target;
use selgen::check::{Gap, Input};
use selgen::grammar::{Grammar, Kind};
use selgen::spec::survey::tokens;
use selgen::spec::{Token, TokenKind};
use selgen::{Diagnostic, Diagnostics, Source, Spec};
use selgen_operators::Operator;

/// With more rules than this still to write, a target is told of those, and not of its smallest gaps.
const FEW_MISSING: usize = 4;

/// What is known of a target before the proof of its completeness.
pub struct Demand {
    /// About its late trees.
    pub warnings: Vec<Diagnostic>,
    /// Names what it declares that it does not support. The driver asks for none of that.
    pub left_out: Option<String>,
    spec: Spec,
    missing_rules: Vec<String>,
}

impl Demand {
    /// Makes the checks that every target must pass, and also gives the trees that it must cover.
    pub fn new(spec: &Spec) -> Result<(Demand, Input), Diagnostics> {
        let target: Target = Target::new(spec)?;
        let warnings: Vec<Diagnostic> = late_warnings(&target, spec.grammar());
        let InputGrammar { input, missing_rules, .. } = InputGrammar::new(&target, spec.grammar())?;
        let names: Vec<&str> = target.unsupported().collect();
        let left_out: Option<String> =
            (!names.is_empty()).then(|| format!("unsupported, and so left out: {}", names.join(", ")));
        Ok((Demand { warnings, left_out, spec: spec.clone(), missing_rules }, input))
    }

    /// The error for a target whose proof has found `gap`.
    pub fn error(&self, gap: &Gap) -> Diagnostic {
        let rules: &[String] = &self.missing_rules;
        let error: Diagnostic = match rules.len() {
            ..=FEW_MISSING => gap.error.clone(),
            count => Diagnostic::error(format!("the target still needs {count} rules"))
                .at(self.spec.grammar().source.span(0..0))
                .help(format!("these, or others for the same trees:\n  {}", rules.join("\n  "))),
        };
        error.help_if(self.left_out.as_ref()).adding(self.rules(gap))
    }

    /// The rules that this error asks for, each with the outline of a template, so that a target can have it.
    fn rules(&self, gap: &Gap) -> Vec<String> {
        let rules: Vec<&String> = match self.missing_rules.len() {
            ..=FEW_MISSING => gap.suggestion.iter().chain(&gap.further).collect(),
            _ => self.missing_rules.iter().collect(),
        };
        rules.into_iter().map(|rule| with_template(self.spec.grammar(), rule)).collect()
    }
}

/// Names each operand of a suggested rule, and gives it a template that has them all, with `…` for the instruction.
fn with_template(grammar: &Grammar, rule: &str) -> String {
    let rule: &str = rule.trim_end_matches(" \"…\"");
    let words: Vec<Token> = tokens(&Source::new("", rule).span(0..rule.len()));
    let kind_of = |word: &Token| grammar.nonterminals.iter().find(|each| word.is(&each.name)).map(|each| each.kind);
    let kind: Option<Kind> = words.first().and_then(kind_of);
    let mut holes: Vec<String> = Vec::from_iter((kind == Some(Kind::Register)).then(|| "{out}".to_owned()));
    let mut unused = ('a'..='z').map(String::from).filter(|name| !words.iter().any(|word| word.is(name)));
    let (mut text, mut copied): (String, usize) = (String::new(), 0);
    let end: usize = (2..words.len()).find(|&at| words[at].is("when") || words[at].is("cost")).unwrap_or(words.len());
    for at in (2..end).filter(|&at| words[at].kind == TokenKind::Name) {
        let is_followed = |sign: &str| words.get(at + 1).is_some_and(|next| next.is(sign));
        let is_printed: bool = kind_of(&words[at]).is_some()
            || Operator::from_name(&words[at].text).is_some_and(Operator::has_payload) && !is_followed("(");
        if words[at - 1].is(":") {
            holes.push(format!("{{{}}}", words[at - 2].text));
        } else if is_printed
            && !is_followed(":")
            && let Some(name) = unused.next()
        {
            let start: usize = words[at].span.range().start;
            text.extend([&rule[copied..start], &name, ":"]);
            copied = start;
            holes.push(format!("{{{name}}}"));
        }
    }
    let condition: &str = if kind == Some(Kind::Flags) { " condition cc" } else { "" };
    format!("{text}{}{condition} \"{}\"", &rule[copied..], format!("… {}", holes.join(", ")).trim_end())
}
