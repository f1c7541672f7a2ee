//! Fills in the templates of a cover, with as many fresh registers as it takes.
//!
//! Operand text is kept as a rope, so that text nested a million deep is never copied.

use crate::grammar::{Clause, Expr, Grammar, Hole, Kind, Piece, Rule, Slot, Template, limits};
use crate::matcher::tree::Tree;
use crate::matcher::{Cover, Ir, Step};
use crate::runtime::host::Payload;
use selgen_source::Diagnostic;
use std::borrow::Cow;
use std::fmt::Write;
use std::ops::Range;

/// The most that is printed for one tree, and the most fragments that are kept for it.
const BYTES: usize = 128_000_000;
const FRAGMENTS: usize = 8_000_000;

enum Fragment<'a> {
    Text(Cow<'a, str>),
    Register(usize),
    /// Earlier fragments.
    Rope(Range<usize>),
}

/// What a step reduced to: a register, text, the condition of flags, or nothing.
#[derive(Clone)]
struct Reduced {
    fragments: Range<usize>,
    kind: Kind,
}

const NOTHING: Reduced = Reduced { fragments: 0..0, kind: Kind::Statement };

struct Printer<'a> {
    grammar: &'a Grammar,
    tree: &'a Tree,
    fragments: Vec<Fragment<'a>>,
    registers: usize,
    out: String,
    /// The bytes of `out`, and 1 for each hole that was filled.
    printed: usize,
}

/// One use of a rule, with what its holes stand for.
struct Use<'a, 'c> {
    rule: &'a Rule,
    step: &'c Step<'c, Tree>,
    operands: &'c [Reduced],
    result: Reduced,
    first_scratch: usize,
    /// It keeps this use's local labels apart from all others.
    number: usize,
}

/// The instructions of `cover`. `each` is told of each step and its bytes. `uses` counts the rules printed so far, over
/// all trees.
pub fn assembly(
    grammar: &Grammar,
    tree: &Tree,
    cover: &Cover<'_, Tree>,
    uses: &mut usize,
    mut each: impl FnMut(&Step<'_, Tree>, Range<usize>),
) -> Result<String, Diagnostic> {
    let mut printer: Printer<'_> =
        Printer { grammar, tree, fragments: Vec::new(), registers: 0, out: String::new(), printed: 0 };
    let mut values: Vec<Reduced> = Vec::new();
    for step in cover.steps() {
        let rule: &Rule = &grammar.rules[step.rule()];
        if let Some(list) = rule.list() {
            let end: usize = values.len() - rule.operands().skip_while(|&(node, _)| node != list).skip(1).count();
            let members: Range<usize> = end - step.nodes_at(list).count()..end;
            // Statements have no text to join.
            let has_text: bool = values[members.clone()].iter().any(|member| member.kind != Kind::Statement);
            let joined: Reduced = if has_text { printer.join(&values[members.clone()]) } else { NOTHING };
            values.splice(members, [joined]);
        }
        let first: usize = values.len() - rule.operands().count();
        let before: usize = printer.out.len();
        *uses += 1;
        let operands: &[Reduced] = &values[first..];
        let at = Use { rule, step: &step, operands, result: NOTHING, first_scratch: 0, number: *uses };
        let value: Reduced = printer.reduce(at);
        values.truncate(first);
        values.push(value);
        printer.check_limits()?;
        each(&step, before..printer.out.len());
    }
    printer.print_text(&values);
    printer.check_limits()?;
    Ok(printer.out)
}

impl<'a> Printer<'a> {
    fn check_limits(&self) -> Result<(), Diagnostic> {
        if self.printed > BYTES {
            return Err(Diagnostic::error(limits::over("the bytes of a tree's assembly", BYTES)));
        }
        if self.fragments.len() > FRAGMENTS {
            let what: &str = "the registers and pieces of operand text of a tree";
            return Err(Diagnostic::error(limits::over(what, FRAGMENTS)));
        }
        Ok(())
    }

    fn reduce(&mut self, mut at: Use<'a, '_>) -> Reduced {
        let rule: &'a Rule = at.rule;
        let kind: Kind = match rule.burg.as_ref().and_then(|burg| burg.template.as_ref()) {
            // In lburg's dialect it is the rule, and not its left side, that is or isn't an instruction.
            Some(template) if template.ends_with("\\n") => Kind::Register,
            Some(_) if !rule.templates.is_empty() => Kind::Text,
            _ => self.grammar.nonterminals[rule.lhs].kind,
        };
        let is_used: bool = rule.lhs != self.grammar.start || rule.holes().any(|hole| *hole == Hole::Out);
        if kind == Kind::Flags {
            at.result = self.condition(&at);
        }
        if let Some(tied) = rule.tie {
            at.result = at.operand(tied);
        } else if rule.templates.is_empty() {
            return self.pass_on(&at, kind);
        } else if kind == Kind::Register && is_used {
            at.result = self.fresh();
        }
        at.first_scratch = self.registers + 1;
        self.registers += rule.scratch.len();
        for (index, template) in rule.templates.iter().enumerate() {
            let fragments: Range<usize> = self.fill(template, &at);
            if kind == Kind::Text && index + 1 == rule.templates.len() {
                return Reduced { fragments, kind: Kind::Text };
            }
            self.print(fragments.clone());
            self.fragments.truncate(fragments.start);
        }
        at.result
    }

    /// What flags print: their rule's `condition`, or else that of the flags which it reads.
    fn condition(&mut self, at: &Use<'a, '_>) -> Reduced {
        let clause: Option<&'a Clause> = at.rule.constraints.iter().rfind(|clause| clause.keyword.is("condition"));
        match clause.and_then(|clause| clause.tokens.first()) {
            Some(name) => {
                Reduced { fragments: self.push([Fragment::Text(Cow::Borrowed(&name.text))]), kind: Kind::Flags }
            }
            None => at.operands.iter().find(|operand| operand.kind == Kind::Flags).cloned().unwrap_or(NOTHING),
        }
    }

    /// A rule with no template stands for its one operand, or for its leaf's payload.
    fn pass_on(&mut self, at: &Use<'a, '_>, kind: Kind) -> Reduced {
        let node: usize = at.step.node();
        match (kind, at.operands) {
            (Kind::Statement | Kind::Flags, _) => self.print_text(at.operands),
            (_, [only]) => return only.clone(),
            (_, []) if kind == Kind::Text || self.tree.payload(node) != Payload::None => {
                let text: Fragment<'a> = Fragment::Text(payload_text(self.grammar, self.tree, node));
                return Reduced { fragments: self.push([text]), kind };
            }
            (Kind::Register, _) => return self.fresh(),
            (Kind::Text, operands) => return self.join(operands),
        }
        at.result.clone()
    }

    /// The text of some operands, with commas between them.
    fn join(&mut self, operands: &[Reduced]) -> Reduced {
        let separated = operands
            .iter()
            .flat_map(|operand| [Fragment::Text(", ".into()), Fragment::Rope(operand.fragments.clone())]);
        Reduced { fragments: self.push(separated.skip(1)), kind: Kind::Text }
    }

    fn fresh(&mut self) -> Reduced {
        self.registers += 1;
        Reduced { fragments: self.push([Fragment::Register(self.registers)]), kind: Kind::Register }
    }

    fn push(&mut self, fragments: impl IntoIterator<Item = Fragment<'a>>) -> Range<usize> {
        let start: usize = self.fragments.len();
        self.fragments.extend(fragments);
        start..self.fragments.len()
    }

    fn fill(&mut self, template: &'a Template, at: &Use<'a, '_>) -> Range<usize> {
        let (grammar, tree): (&'a Grammar, &'a Tree) = (self.grammar, self.tree);
        let integer = |node: usize, slot: Slot| tree.integer(at.step.pattern_node(node), slot);
        let payload = |node: usize| payload_text(grammar, tree, at.step.pattern_node(node));
        self.push(template.pieces.iter().map(|piece| match piece {
            Piece::Text(text) => Fragment::Text(text.into()),
            Piece::Hole { hole, .. } => match hole {
                Hole::Out => Fragment::Rope(at.result.fragments.clone()),
                Hole::Operand(node) => Fragment::Rope(at.operand(*node).fragments),
                Hole::Payload(node) => Fragment::Text(payload(*node)),
                Hole::Scratch(index) => Fragment::Register(at.first_scratch + index),
                Hole::Label(name) => Fragment::Text(format!(".L{name}_{}", at.number).into()),
                Hole::Value(expr) => Fragment::Text(Cow::Owned(match (expr, expr.evaluate(&integer)) {
                    (Expr::Value(_, Slot::Attribute(id)), Some(value)) => grammar.attribute_text(*id, value as i64),
                    (_, Some(value)) => value.to_string(),
                    // An assembler can often work out what is not known here, such as `-x` for a symbol.
                    (_, None) => grammar.expr_text_with(expr, &|node, slot| match slot {
                        Slot::Payload => payload(node).into_owned(),
                        Slot::Attribute(id) => {
                            integer(node, slot).map_or(grammar.attributes[id].name.clone(), |value| value.to_string())
                        }
                    }),
                })),
            },
        }))
    }

    /// Prints the text among `values`, which no template will now use.
    fn print_text(&mut self, values: &[Reduced]) {
        values.iter().filter(|value| value.kind == Kind::Text).for_each(|value| self.print(value.fragments.clone()));
    }

    /// Prints a line, unless it is empty.
    fn print(&mut self, line: Range<usize>) {
        let before: usize = self.out.len();
        let mut pending: Vec<Range<usize>> = vec![line];
        while let Some(mut range) = pending.pop() {
            let Some(fragment) = range.next().map(|index| &self.fragments[index]) else { continue };
            if !range.is_empty() {
                pending.push(range);
            }
            self.printed += match fragment {
                Fragment::Text(text) => text.len().max(1),
                Fragment::Register(number) => 2 + number.ilog10() as usize,
                Fragment::Rope(_) => 1,
            };
            match fragment {
                _ if self.printed > BYTES => return,
                Fragment::Text(text) => self.out.push_str(text),
                Fragment::Register(number) => _ = write!(self.out, "R{number}"),
                Fragment::Rope(inner) => pending.push(inner.clone()),
            }
        }
        if self.out.len() > before && !self.out.ends_with('\n') {
            self.printed += 1;
            self.out.push('\n');
        }
    }
}

impl Use<'_, '_> {
    fn operand(&self, node: usize) -> Reduced {
        let position: Option<usize> = self.rule.operands().position(|(index, _)| index == node);
        position.map_or(NOTHING, |position| self.operands[position].clone())
    }
}

/// A node with no payload goes by its operator, as in `MOVE #const,R`.
fn payload_text<'a>(grammar: &'a Grammar, tree: &'a Tree, node: usize) -> Cow<'a, str> {
    match tree.payload(node) {
        Payload::Int(value) => value.to_string().into(),
        Payload::Symbol(name) => name.into(),
        _ => Cow::Borrowed(&grammar.operators[tree.operator(node)].name),
    }
}
