//! One matcher to be printed: its plan, and the C name and number of everything in it.

use super::guard::Support;
use super::state_pointer::StatePointer;
use super::syntax::{comment, is_identifier};
use crate::generate::names::{Scope, file_name, snake_case};
use crate::generate::writer::Writer;
use crate::grammar::{
    AttributeId, FormId, Grammar, HostCostId, NonterminalId, OpId, PathId, PredicateId, Rule, limits,
};
use crate::matcher::plan::Plan;
use rustc_hash::FxHashSet;
use selgen_source::Diagnostic;
use selgen_source::ids::Table;
use std::cell::RefCell;

/// The greatest number of a terminal or a rule that may index a table.
pub const MOST_NUMBER: usize = 1_000_000;

/// The node, its state and a cost, which lburg's cost expressions see under these names.
const LBURG_LOCALS: [&str; 3] = ["a", "p", "c"];

/// The names that a client of the matcher defines and uses.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Interface {
    Native,
    /// `tables` is the flag `-I`.
    Iburg {
        tables: bool,
        state_pointer: StatePointer,
    },
    Lburg,
}

pub struct Context<'a> {
    pub plan: &'a Plan,
    pub grammar: &'a Grammar,
    pub interface: Interface,
    pub prefix: &'a str,
    pub operators: Table<OpId, String>,
    pub nonterminals: Table<NonterminalId, String>,
    pub attributes: Table<AttributeId, String>,
    pub predicates: Table<PredicateId, String>,
    pub host_costs: Table<HostCostId, String>,
    /// What a state records for a form: its rule's number, or for a commuted form one after all of those.
    pub codes: Table<FormId, usize>,
    /// The greatest number of a rule.
    pub last_rule: usize,
    /// What guards have needed so far.
    pub written: RefCell<FxHashSet<Support>>,
}

/// A distinct identifier for each name. Names that are identifiers already keep their spelling.
pub fn identifiers<'n, C: FromIterator<String>>(names: impl Iterator<Item = &'n String> + Clone) -> C {
    let mut scope: Scope<'_> = Scope::new(&[]);
    let kept: Vec<Option<String>> =
        names.clone().map(|name| is_identifier(name).then(|| scope.claim(name.clone()))).collect();
    names.zip(kept).map(|(name, kept)| kept.unwrap_or_else(|| scope.claim(snake_case(name)))).collect()
}

impl<'a> Context<'a> {
    pub fn new(plan: &'a Plan, interface: Interface, prefix: &'a str) -> Result<Context<'a>, Diagnostic> {
        let grammar: &Grammar = &plan.grammar;
        if let Some(rule) = grammar.rules.iter().find(|rule| rule.number as usize > MOST_NUMBER) {
            return Err(limits::exceeded("a rule's number", MOST_NUMBER, &rule.span));
        }
        let too_great = grammar.operators.iter().find(|op| op.number.is_some_and(|n| n as usize > MOST_NUMBER));
        if let Some(operator) = too_great.filter(|_| interface != Interface::Lburg) {
            return Err(limits::exceeded("a terminal's number", MOST_NUMBER, &operator.span));
        }
        let last_rule: usize = grammar.rules.iter().map(|rule| rule.number as usize).max().unwrap_or(0);
        let mut codes: Table<FormId, usize> = plan.forms.all.map(|form| grammar.rules[form.rule].number as usize);
        for (code, id) in (last_rule + 1..).zip(plan.forms.all.ids().filter(|&id| plan.forms.is_commuted(id))) {
            codes[id] = code;
        }
        let any: String = "any".to_owned();
        let nonterminals = grammar.nonterminals.iter().enumerate();
        let nonterminals = nonterminals
            .map(|(id, each)| if grammar.wildcard == Some(NonterminalId::new(id)) { &any } else { &each.name });
        let mut host_costs: Table<HostCostId, String> = identifiers(grammar.host_costs.iter().map(|each| &each.name));
        grammar.formulas.keys().for_each(|&id| host_costs[id] = format!("{prefix}_sg_{}", id.index()));
        Ok(Context {
            plan,
            grammar,
            interface,
            prefix,
            operators: identifiers(grammar.operators.iter().map(|each| &each.name)),
            nonterminals: identifiers(nonterminals),
            attributes: identifiers(grammar.attributes.iter().map(|each| &each.name)),
            predicates: identifiers(grammar.predicates.iter().map(|each| &each.name)),
            host_costs,
            codes,
            last_rule,
            written: RefCell::default(),
        })
    }

    pub fn refuse_rule_zero(&self) -> Result<(), Diagnostic> {
        match self.grammar.rules.iter().find(|rule| rule.number == 0) {
            Some(rule) => Err(Diagnostic::error("a rule cannot have the number 0, which means that no rule matches")
                .at(rule.span.clone())),
            None => Ok(()),
        }
    }

    /// Spells out the names in C that holds no text of the user's: `$_name` is public, and `$name` is private.
    pub fn expand(&self, text: &str) -> String {
        let mut parts = text.split('$');
        let mut expanded: String = parts.next().unwrap_or_default().to_owned();
        for part in parts {
            let name: &str = part.split(|c: char| c != '_' && !c.is_ascii_alphanumeric()).next().unwrap_or_default();
            if name.starts_with('_') {
                expanded += self.prefix;
            } else if self.interface != Interface::Lburg || !LBURG_LOCALS.contains(&name) {
                expanded.extend([self.prefix, "_sg_"]);
            }
            expanded += part;
        }
        expanded
    }

    /// Writes what [`expand`](Self::expand) makes of `text`.
    pub fn text(&self, out: &mut Writer, text: &str) {
        self.expand(text).lines().for_each(|line| out.line(line));
    }

    /// Writes a block, whose head is expanded.
    pub fn block(&self, out: &mut Writer, head: &str, body: impl FnOnce(&mut Writer)) {
        out.block(self.expand(head), body);
    }

    /// What `OP_LABEL` gives for an operator.
    pub fn operator_number(&self, op: OpId) -> usize {
        self.grammar.operators[op].number.map_or(op.index() + 1, |number| number as usize)
    }

    /// From 1, which is the start symbol.
    pub fn nonterminal_number(&self, nonterminal: NonterminalId) -> usize {
        let start: NonterminalId = self.grammar.start;
        if nonterminal == start { 1 } else { nonterminal.index() + 1 + usize::from(nonterminal < start) }
    }

    /// The nonterminals in the order of their numbers.
    pub fn goals(&self) -> impl Iterator<Item = NonterminalId> + use<> {
        let start: NonterminalId = self.grammar.start;
        std::iter::once(start).chain(self.grammar.nonterminals.ids().filter(move |&other| other != start))
    }

    /// The macro for a nonterminal's number.
    pub fn goal(&self, nonterminal: NonterminalId) -> String {
        format!("{}_{}_NT", self.prefix, self.nonterminals[nonterminal])
    }

    pub fn most_children(&self) -> usize {
        self.grammar.operators.iter().map(|operator| operator.arity).max().unwrap_or(0)
    }

    pub fn has_commuted_forms(&self) -> bool {
        self.plan.forms.all.len() > self.grammar.rules.len()
    }

    /// The node at the end of `path`, where the root is `$a`.
    pub fn node(&self, path: PathId) -> String {
        self.plan.forms.path(path).iter().fold(self.expand("$a"), |node, &position| self.child(&node, position.into()))
    }

    pub fn child(&self, node: &str, position: usize) -> String {
        format!("{}_sg_child({node}, {position})", self.prefix)
    }

    /// The arguments of a host predicate or cost.
    pub fn host_arguments(&self, paths: &[usize]) -> String {
        paths.iter().fold(self.expand("$a"), |list, &path| format!("{list}, {}", self.node(PathId::new(path))))
    }

    /// A rule as iburg spells it: `reg: ADD(reg,con)`.
    pub fn production(&self, rule: &Rule) -> String {
        fn pattern(grammar: &Grammar, rule: &Rule, index: usize) -> String {
            let name: &str = grammar.symbol_name(rule.pattern[index].symbol);
            let children: Vec<String> =
                rule.pattern[index].children.iter().map(|&child| pattern(grammar, rule, child)).collect();
            let end: &str = if rule.pattern[index].is_list { ".." } else { "" };
            if children.is_empty() { name.to_owned() + end } else { format!("{name}({})", children.join(",")) }
        }
        format!("{}: {}", self.grammar.nonterminals[rule.lhs].name, pattern(self.grammar, rule, 0))
    }

    /// A comment with a form's rule and where that is written.
    pub fn describe(&self, form: FormId) -> String {
        let rule: &Rule = &self.grammar.rules[self.plan.forms.all[form].rule];
        comment(&format!("{}  ({}:{})", self.production(rule), file_name(rule.span.source().name()), rule.span.line()))
    }
}
