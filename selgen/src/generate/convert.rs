//! Rewrites an iburg or lburg description as a native spec with the same costs.

use super::names::{Scope, file_name, snake_case};
use crate::grammar::{Cost, Dialect, Grammar, Guard, Hole, HostCostId, Piece, Rule, Symbol, Template};
use crate::spec::burg::lcc;
use selgen_source::ids::Table;
use selgen_source::{Diagnostic, Span, raw_byte};
use std::collections::HashSet;

/// Where declarations wrap.
const WIDTH: usize = 100;

/// Names that a guard or a cost gives a meaning of its own, or that start a part of a rule.
const RESERVED: &[&str] = &[
    "abs", "and", "cost", "false", "in", "integer", "log2", "multiple", "not", "or", "out", "pow2", "sext", "symbol",
    "true", "when", "zext", "ctz", "popcount",
];

struct Converter<'a> {
    grammar: &'a Grammar,
    host_costs: Table<HostCostId, String>,
    /// What each rule calls its root, and its operands from the left.
    root: String,
    operands: Vec<String>,
}

impl Grammar {
    /// The text of the native spec, and a warning for each kind of thing that it leaves behind.
    pub fn converted(&self) -> Result<(String, Vec<Diagnostic>), Diagnostic> {
        if self.operators.is_empty() {
            let error: Diagnostic = Diagnostic::error("the description has no terminals, and a spec needs an operator");
            return Err(self.rules.first().into_iter().fold(error, |error, first| error.at(first.span.clone())));
        }
        let mut scope: Scope<'_> = Scope::new(RESERVED);
        let symbols = self.operators.iter().map(|op| &op.name).chain(self.nonterminals.iter().map(|each| &each.name));
        for name in symbols {
            scope.claim(name.clone());
        }
        let most: usize = self.rules.iter().map(|rule| rule.operands().count()).max().unwrap_or(0);
        let converter: Converter<'_> = Converter {
            grammar: self,
            root: scope.claim("a".to_owned()),
            operands: (0..most).map(|index| scope.claim(format!("k{index}"))).collect(),
            host_costs: self.host_costs.map(|cost| scope.claim(snake_case(&cost.name.replace("(a)", "")))),
        };
        Ok((converter.text(), losses(self)))
    }
}

fn is_unprintable(c: char) -> bool {
    raw_byte(c).is_some() || c.is_control()
}

/// Text that is safe in a comment or a string: one line of UTF-8.
fn printable(text: &str) -> String {
    text.replace(is_unprintable, "\u{FFFD}")
}

impl Converter<'_> {
    fn text(&self) -> String {
        let grammar: &Grammar = self.grammar;
        let file: &str = file_name(grammar.source.name());
        let mut lines: Vec<String> = vec![format!("# Converted from {}.", printable(file)), String::new()];
        for operator in grammar.operators.iter() {
            match lines.last_mut().filter(|line| (1..WIDTH).contains(&line.len())) {
                Some(line) => *line += &format!(" {}/{}", operator.name, operator.arity),
                None => lines.push(format!("op {}/{}", operator.name, operator.arity)),
            }
        }
        lines.push(format!("start {}", grammar.nonterminals[grammar.start].name));
        for (name, cost) in self.host_costs.iter().zip(grammar.host_costs.iter()) {
            lines.push(format!("host cost {name}  # {}", printable(&cost.name)));
        }
        let mut previous: Option<&Rule> = None;
        for rule in grammar.rules.iter() {
            if previous.replace(rule).is_none_or(|previous| previous.span.line() + 1 < rule.span.line()) {
                lines.push(String::new());
            }
            lines.push(self.rule(rule));
        }
        lines.join("\n") + "\n"
    }

    fn rule(&self, rule: &Rule) -> String {
        let mut named: Rule = rule.clone();
        for ((node, _), name) in rule.operands().zip(&self.operands) {
            if rule.holes().any(|hole| *hole == Hole::Operand(node)) {
                named.pattern[node].name = Some(name.clone());
            }
        }
        if matches!(rule.guard, Some(Guard::In(..))) || rule.holes().any(|hole| *hole == Hole::Payload(0)) {
            named.pattern[0].name.get_or_insert_with(|| self.root.clone());
        }
        if let Cost::Host(..) = rule.cost {
            named.cost = Cost::Fixed(0);
        }
        if matches!(&rule.guard, Some(Guard::In(_, set)) if set.ranges().is_empty()) {
            named.guard = Some(Guard::Constant(Some(false)));
        }
        let name: String =
            if self.grammar.dialect == Dialect::Iburg { format!("r{}: ", rule.number) } else { String::new() };
        let mut text: String = name + &self.grammar.rule_text(&named);
        if let Cost::Host(id, _) = rule.cost {
            text += &format!(" cost {}", self.host_costs[id]);
        }
        rule.templates.iter().fold(text, |text, template| format!("{text} \"{}\"", self.template(&named, template)))
    }

    fn template(&self, rule: &Rule, template: &Template) -> String {
        let piece = |piece: &Piece| match *piece {
            Piece::Text(ref text) => {
                let escapes = [("\\", "\\\\"), ("\"", "\\\""), ("\t", "\\t"), ("\r", "\\r"), ("{", "{{"), ("}", "}}")];
                printable(&escapes.iter().fold(text.clone(), |text, (plain, escaped)| text.replace(plain, escaped)))
            }
            // A nonterminal's bare name would stand for its operand, and not for its node's payload.
            Piece::Hole { hole: Hole::Payload(node), .. }
                if matches!(rule.pattern[node].symbol, Symbol::Nonterminal(_)) =>
            {
                format!("{{({})}}", self.grammar.operand_name(rule, node))
            }
            Piece::Hole { hole: Hole::Payload(node) | Hole::Operand(node), .. } => {
                format!("{{{}}}", self.grammar.operand_name(rule, node))
            }
            Piece::Hole { .. } => "{out}".to_owned(),
        };
        template.pieces.iter().map(piece).collect()
    }
}

fn losses(grammar: &Grammar) -> Vec<Diagnostic> {
    let written = |rule: &Rule| rule.burg.as_ref().and_then(|burg| burg.template.clone()).unwrap_or_default();
    let rules = |concerns: &dyn Fn(&Rule) -> bool| -> Vec<Span> {
        grammar.rules.iter().filter(|rule| concerns(rule)).map(|rule| rule.span.clone()).collect()
    };
    let is_iburg: bool = grammar.dialect == Dialect::Iburg;
    let mut c_text: Vec<Span> = grammar.prologue.iter().chain(&grammar.trailer).cloned().collect();
    c_text.retain(|text| !text.text().trim().is_empty());
    let renumbered = (1..).zip(grammar.operators.iter()).filter(|(number, op)| op.number != Some(*number));
    let moved = (1..).zip(grammar.rules.iter()).filter(|(number, rule)| rule.number != *number);
    let mut roots: HashSet<Symbol> = HashSet::new();
    let rivals = grammar.rules.iter().filter(|rule| is_iburg && !roots.insert(rule.pattern[0].symbol));
    let is_lost = |c: char| is_unprintable(c) && !matches!(c, '\t' | '\r');
    let loses_text = |piece: &Piece| matches!(piece, Piece::Text(text) if text.contains(is_lost));
    let kinds: [(&str, Vec<Span>); 11] = [
        ("C text is left out", c_text),
        (
            "terminals lose their numbers: a generated matcher numbers and names them itself",
            renumbered.map(|(_, op)| op.span.clone()).collect(),
        ),
        (
            "a terminal that is in no pattern has no known arity, and is declared as a leaf",
            grammar.operators.iter().filter(|op| op.any_arity).map(|op| op.span.clone()).collect(),
        ),
        ("rules are numbered afresh: rule N is now named `rN`", moved.map(|(_, rule)| rule.span.clone()).collect()),
        (
            "between rules of one cost at one operator the first now wins, where iburg mostly takes the last",
            rivals.map(|rule| rule.span.clone()).collect(),
        ),
        (
            "only the first of a list of costs is kept",
            rules(&|rule| is_iburg && rule.burg.as_ref().is_some_and(|burg| burg.cost.contains(','))),
        ),
        (
            "a cost in C becomes a `host cost`, which the host must supply",
            rules(&|rule| matches!(rule.cost, Cost::Host(..))),
        ),
        (
            "a template that starts with `#` has lcc's `emit2` print the instruction, and is kept as text",
            rules(&|rule| written(rule).starts_with('#')),
        ),
        (
            "a template's `?` is dropped, so its first instruction is always printed",
            rules(&|rule| written(rule).starts_with('?')),
        ),
        (
            "a template's `%b`, `%F` or `%N` beyond its operands means something only to lcc, and is kept as text",
            rules(&|rule| lcc::has_foreign_hole(rule, &written(rule))),
        ),
        (
            "a template's control characters and bytes that are not UTF-8 become U+FFFD",
            rules(&|rule| rule.templates.iter().flat_map(|template| &template.pieces).any(loses_text)),
        ),
    ];
    let warning = |(message, places): (&str, Vec<Span>)| {
        let label: String = if places.len() > 1 { format!("the first of {}", places.len()) } else { String::new() };
        Some(Diagnostic::warning(message).label(places.first()?.clone(), label))
    };
    kinds.into_iter().filter_map(warning).collect()
}
