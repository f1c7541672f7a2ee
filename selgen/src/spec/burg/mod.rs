//! Reads the dialects of iburg, lburg and burg: declarations, `%%`, rules, and perhaps `%%` and C text.
//!
//! It takes all that any of the three takes, and comments anywhere. Nonterminals are numbered by first
//! mention, as those tools do.

mod extensions;
pub(crate) mod lcc;
mod scanner;
pub mod words;

use super::{Parsed, finish, markdown, operand_count, twice, two_starts};
use crate::grammar::{
    BURG_NEVER, BurgRule, Cost, Dialect, Expr, Grammar, Guard, HostCostId, HostFunction, Intervals, NonterminalId,
    OpId, Operator, PatternNode, Rule, Slot, Symbol, limits,
};
use extensions::{Extension, Extensions};
use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};
use scanner::Scanner;
use selgen_source::{Diagnostic, Diagnostics, MOST_ERRORS, Source, Span};

const DIRECTIVES: [&str; 5] = ["%term", "%start", "%gram", "%{", "%%"];

pub fn recognises(text: &str) -> bool {
    let is_directive = |line: &str| DIRECTIVES.iter().any(|directive| line.trim_start().starts_with(directive));
    let mut rest: &str = text.trim_start();
    while let Some(length) = scanner::comment(rest) {
        rest = rest[length..].trim_start();
    }
    is_directive(rest) || (text.lines().any(is_directive) && !markdown::mentions_fence(text))
}

struct BurgReader<'a> {
    scanner: Scanner<'a>,
    grammar: Grammar,
    symbols: IndexMap<String, Symbol, FxBuildHasher>,
    terminal_numbers: FxHashMap<u32, Span>,
    rule_numbers: FxHashMap<u32, Span>,
    /// Where each operator was first given its arity.
    first_uses: FxHashMap<OpId, Span>,
    host_costs: FxHashMap<String, HostCostId>,
    left_sides: FxHashSet<NonterminalId>,
    start: Option<Span>,
    in_rules: bool,
    extensions: Extensions,
    /// A limit on the whole spec has been passed, so the rest is not read.
    stopped: bool,
}

pub fn read(source: &Source, errors: &mut Vec<Diagnostic>) -> Grammar {
    let mut reader: BurgReader<'_> = BurgReader {
        scanner: Scanner::new(source),
        grammar: Grammar::empty(source, Dialect::Iburg),
        symbols: IndexMap::default(),
        terminal_numbers: FxHashMap::default(),
        rule_numbers: FxHashMap::default(),
        first_uses: FxHashMap::default(),
        host_costs: FxHashMap::default(),
        left_sides: FxHashSet::default(),
        start: None,
        in_rules: false,
        extensions: Extensions::default(),
        stopped: false,
    };
    while !reader.scanner.rest().is_empty() && errors.len() < MOST_ERRORS && !reader.stopped {
        if let Err(error) = reader.item() {
            if !reader.extensions.is_seen() || reader.stopped {
                errors.push(error);
            }
            reader.scanner.skip_line();
        }
        errors.append(&mut reader.extensions.errors);
    }
    if errors.len() < MOST_ERRORS && !reader.stopped && !reader.extensions.is_seen() && !reader.grammar.rules.is_empty()
    {
        errors.extend(reader.undefined().take(MOST_ERRORS));
    }
    reader.grammar
}

impl Grammar {
    /// Reads `source` as one of these dialects, whatever it looks like. It may have no rules.
    pub fn read_burg(source: &Source) -> Result<Grammar, Diagnostics> {
        let mut errors: Vec<Diagnostic> = Vec::new();
        let grammar: Grammar = read(source, &mut errors);
        if !errors.is_empty() && !recognises(source.text()) {
            return Err(errors.swap_remove(0).help("this does not look like an iburg or lburg description").into());
        }
        finish(grammar, errors)
    }
}

impl BurgReader<'_> {
    fn item(&mut self) -> Parsed<()> {
        self.scanner.skip()?;
        if self.scanner.rest().is_empty() || self.extensions.directive(&mut self.scanner) {
            return Ok(());
        }
        if self.scanner.eat("%{")? {
            self.grammar.prologue.push(self.scanner.block()?);
        } else if self.scanner.eat("%%")? {
            if std::mem::replace(&mut self.in_rules, true) {
                self.scanner.skip_line();
                self.grammar.trailer = Some(self.scanner.take(self.scanner.rest().len()));
            }
        } else if self.in_rules {
            self.rule()?;
        } else if self.scanner.eat("%term")? {
            while self.more_names()? {
                self.terminal()?;
            }
        } else if self.scanner.eat("%start")? {
            let name: Span = self.scanner.name("a nonterminal")?;
            if let Some(first) = self.start.replace(name.clone()) {
                return Err(two_starts(&name, &first));
            }
            self.grammar.start = self.nonterminal(&name)?;
        } else if self.scanner.eat("%gram")? {
            // It only asks burg for smaller tables.
            while self.more_names()? {
                self.scanner.name("a nonterminal")?;
            }
        } else {
            return Err(self.scanner.expected("`%term`, `%start`, `%{` or `%%`"));
        }
        Ok(())
    }

    fn more_names(&mut self) -> Parsed<bool> {
        self.scanner.skip()?;
        Ok(!self.scanner.rest().is_empty() && !self.scanner.rest().starts_with('%'))
    }

    fn terminal(&mut self) -> Parsed<()> {
        let name: Span = self.scanner.name("a terminal")?;
        if self.scanner.eat(":")? {
            self.in_rules = true;
            return Err(Diagnostic::error("the rules must come after a line `%%`").at(name));
        }
        if self.scanner.sees_name() || self.scanner.rest().trim_start().starts_with(['%', '|']) {
            self.extensions.note(extensions::UNNUMBERED, name.clone());
            return self.add_terminal(&name, None).map(|_| ());
        }
        self.scanner.expect("=")?;
        let (number, place): (u32, Span) = self.scanner.number("the terminal's number")?;
        if let Some(&first) = self.symbols.get(name.text()) {
            let first: &Span = match first {
                Symbol::Operator(op) => &self.grammar.operators[op].span,
                Symbol::Nonterminal(nonterminal) => &self.grammar.nonterminals[nonterminal].span,
            };
            return Err(twice(name.text(), &name, first));
        }
        self.add_terminal(&name, Some(number))?;
        unique(&mut self.terminal_numbers, number, place, "terminals")
    }

    fn add_terminal(&mut self, name: &Span, number: Option<u32>) -> Parsed<OpId> {
        let operator: Operator = Operator { any_arity: true, number, ..Operator::new(name.text(), name.clone(), 0) };
        let op: OpId = self.grammar.add_operator(operator).inspect_err(|_| self.stopped = true)?;
        self.symbols.insert(name.text().to_owned(), Symbol::Operator(op));
        Ok(op)
    }

    fn nonterminal(&mut self, name: &Span) -> Parsed<NonterminalId> {
        match self.symbols.get(name.text()) {
            Some(&Symbol::Nonterminal(id)) => Ok(id),
            Some(Symbol::Operator(_)) => {
                Err(Diagnostic::error(format!("`{}` is a terminal, so it cannot be a nonterminal", name.text()))
                    .at(name.clone()))
            }
            None => {
                let id: NonterminalId =
                    self.grammar.add_nonterminal(name.text(), name).inspect_err(|_| self.stopped = true)?;
                self.symbols.insert(name.text().to_owned(), Symbol::Nonterminal(id));
                Ok(id)
            }
        }
    }

    fn rule(&mut self) -> Parsed<()> {
        let start: usize = self.scanner.at;
        let name: Span = self.scanner.name("a rule")?;
        if self.grammar.rules.len() == limits::RULES {
            self.stopped = true;
            return Err(limits::exceeded("rules", limits::RULES, &name));
        }
        let lhs: NonterminalId = self.nonterminal(&name)?;
        self.left_sides.insert(lhs);
        self.scanner.expect(":")?;
        let mut rule: Rule = Rule::new(self.grammar.rules.len() as u32 + 1, name, lhs);
        self.pattern(&mut rule.pattern, 0)?;
        if self.extensions.rule_tail(&mut self.scanner) {
            return Ok(());
        }
        let dialect: Dialect = if self.scanner.eat("\"")? { Dialect::Lburg } else { Dialect::Iburg };
        if !self.grammar.rules.is_empty() && dialect != self.grammar.dialect {
            self.scanner.at -= usize::from(dialect == Dialect::Lburg);
            let what: &str = if dialect == Dialect::Lburg { "`=` and the rule's number" } else { "a template" };
            return Err(self.scanner.expected(what));
        }
        self.grammar.dialect = dialect;
        if dialect == Dialect::Lburg {
            self.lburg_tail(&mut rule)?;
        } else {
            self.iburg_tail(&mut rule)?;
        }
        rule.span = self.scanner.since(start);
        self.grammar.rules.push(rule);
        Ok(())
    }

    fn pattern(&mut self, nodes: &mut Vec<PatternNode>, depth: usize) -> Parsed<usize> {
        let name: Span = self.scanner.name("a terminal or a nonterminal")?;
        limits::pattern_node(depth, nodes.len(), &name)?;
        let index: usize = nodes.len();
        let has_operands: bool = self.scanner.eat("(")?;
        let op: OpId = match self.symbols.get(name.text()) {
            Some(&Symbol::Operator(op)) => op,
            _ if !has_operands => {
                nodes.push(PatternNode::new(Symbol::Nonterminal(self.nonterminal(&name)?), name));
                return Ok(index);
            }
            Some(_) => {
                let message: String = format!("`{}` is a nonterminal, so it takes no operands", name.text());
                return Err(Diagnostic::error(message).at(name));
            }
            // An extension may have declared it.
            None if self.extensions.is_seen() => self.add_terminal(&name, None)?,
            None => {
                let known = self.grammar.operators.iter().map(|operator| &operator.name);
                return Err(Diagnostic::error(format!("unknown terminal `{}`", name.text()))
                    .suggest(name.text(), known)
                    .at(name));
            }
        };
        nodes.push(PatternNode::new(Symbol::Operator(op), name.clone()));
        while has_operands && (nodes[index].children.is_empty() || !self.scanner.eat(")")?) {
            if !nodes[index].children.is_empty() && !self.scanner.eat(",")? {
                return Err(self.scanner.expected("`,` or `)`"));
            }
            let child: usize = self.pattern(nodes, depth + 1)?;
            nodes[index].children.push(child);
        }
        let (given, operator): (usize, &mut Operator) = (nodes[index].children.len(), &mut self.grammar.operators[op]);
        if std::mem::take(&mut operator.any_arity) {
            operator.arity = given;
        }
        let first: &Span = self.first_uses.entry(op).or_insert_with(|| name.clone());
        if given != operator.arity {
            return Err(Diagnostic::error(operand_count(name.text(), operator.arity, given))
                .at(name)
                .label(first.clone(), "its first use"));
        }
        Ok(index)
    }

    /// A number, in whose place a name would be `extension`.
    fn number(&mut self, what: &str, extension: Extension) -> Parsed<(u32, Span)> {
        if self.scanner.sees_name() {
            self.extensions.note(extension, self.scanner.name(what)?);
        }
        self.scanner.number(what)
    }

    /// `= NUMBER (COST, …);`
    fn iburg_tail(&mut self, rule: &mut Rule) -> Parsed<()> {
        if !self.scanner.eat("=")? {
            return Err(self.scanner.expected(if self.grammar.rules.is_empty() { "`=` or a template" } else { "`=`" }));
        }
        let (number, place): (u32, Span) = self.number("the rule's number", extensions::RULE_NAME)?;
        let mut costs: Vec<u32> = Vec::new();
        if self.scanner.eat("(")? {
            // burg lets the commas be left out.
            while costs.is_empty() || !self.scanner.eat(")")? {
                let needs_cost: bool = costs.is_empty() || self.scanner.eat(",")?;
                let (cost, _) = if needs_cost {
                    self.number("a cost", extensions::COST_EXPRESSION)?
                } else {
                    self.scanner.number("`)`")?
                };
                costs.push(cost);
            }
        }
        self.scanner.expect(";")?;
        rule.number = number;
        set_cost(rule, costs.first().map_or(0, |&cost| i128::from(cost)));
        let cost: String = costs.iter().map(u32::to_string).collect::<Vec<String>>().join(",");
        rule.burg = Some(BurgRule { template: None, cost });
        unique(&mut self.rule_numbers, number, place, "rules")
    }

    /// `"TEMPLATE" COST`, after the first quote.
    fn lburg_tail(&mut self, rule: &mut Rule) -> Parsed<()> {
        let template: Span = self.scanner.template()?;
        // MonoBURG has a cost in quotes, and then an action.
        if self.scanner.rest().trim_start().starts_with('{') && self.extensions.rule_tail(&mut self.scanner) {
            return Ok(());
        }
        let start: usize = self.scanner.at;
        let cost: String = self.scanner.expression()?;
        rule.templates = lcc::templates(rule, &template);
        rule.burg = Some(BurgRule { template: Some(template.text().to_owned()), cost: cost.clone() });
        match (rule.written_cost(), lcc::range(&cost)) {
            _ if lcc::bare(&cost) == "LBURG_MAX" => rule.never_apply(),
            (Some(constant @ 0..), _) => set_cost(rule, constant),
            (_, Some(range)) => rule.guard = Some(Guard::In(Expr::Value(0, Slot::Payload), Intervals::new([range]))),
            _ => {
                let function: HostFunction =
                    HostFunction { name: cost.clone(), span: self.scanner.since(start), parameters: Vec::new() };
                let id: HostCostId =
                    *self.host_costs.entry(cost.clone()).or_insert_with(|| self.grammar.host_costs.push(function));
                rule.cost = Cost::Host(id, Vec::new());
            }
        }
        Ok(())
    }

    /// Names that no rule defines. iburg takes them for nonterminals, which hides a misspelt leaf.
    fn undefined(&self) -> impl Iterator<Item = Diagnostic> {
        let is_known = |symbol: &Symbol| !matches!(symbol, Symbol::Nonterminal(id) if !self.left_sides.contains(id));
        self.grammar.nonterminals.entries().filter(|(id, _)| !self.left_sides.contains(id)).map(move |(_, missing)| {
            let known = self.symbols.iter().filter(|(_, symbol)| is_known(symbol)).map(|(name, _)| name);
            Diagnostic::error(format!("`{}` is not a terminal, and no rule derives it", missing.name))
                .at(missing.span.clone())
                .suggest(&missing.name, known)
        })
    }
}

fn set_cost(rule: &mut Rule, cost: i128) {
    match u32::try_from(cost) {
        Ok(cost @ ..BURG_NEVER) => rule.cost = Cost::Fixed(cost),
        _ => rule.never_apply(),
    }
}

fn unique(taken: &mut FxHashMap<u32, Span>, number: u32, place: Span, what: &str) -> Parsed<()> {
    let Some(first) = taken.insert(number, place.clone()) else { return Ok(()) };
    Err(Diagnostic::error(format!("two {what} have the number {number}")).at(place).label(first, "the other"))
}
