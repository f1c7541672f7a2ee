//! The trees that a spec must cover, given as an input grammar.

use super::host::agreeing;
use super::lints::productive;
use crate::grammar::{Attribute, AttributeId, Cost, Expr, Grammar, Guard, NonterminalId, OpId, Operator, Slot, Symbol};
use rustc_hash::{FxHashMap, FxHashSet};
use selgen_source::Diagnostic;
use selgen_source::ids::Table;
use std::borrow::Cow;

/// A grammar of the trees that a front end can produce. Its costs mean nothing.
pub struct Input {
    pub(super) grammar: Grammar,
    /// Each nonterminal whose trees are roots, and the spec's nonterminal that must derive them.
    pub(super) goals: Vec<(NonterminalId, NonterminalId)>,
    /// The operators that take a list.
    variadic: FxHashSet<String>,
}

/// The proof lets a list with one member stand for an empty one, so it needs a member that holds no list itself.
pub(super) fn check_members(grammar: &Grammar) -> Result<(), Diagnostic> {
    if grammar.operators.iter().all(|operator| operator.list.is_none()) {
        return Ok(());
    }
    let rules = grammar.rules.iter().map(|rule| (rule.lhs, rule.nonterminals().collect()));
    let rules: Vec<(NonterminalId, Vec<NonterminalId>)> = rules.collect();
    let has_tree: Table<NonterminalId, bool> = productive(grammar.nonterminals.len(), &rules);
    let mut lists = grammar.operators.iter().filter_map(|operator| Some((operator, operator.list?)));
    let Some((operator, member)) = lists.find(|&(_, member)| !has_tree[member]) else { return Ok(()) };
    let member: &str = &grammar.nonterminals[member].name;
    Err(Diagnostic::error(format!("the proof needs a `{member}` that holds no list, and there is none"))
        .label(operator.span.clone(), format!("its list is made of `{member}`"))
        .help(format!("give `{member}` a rule for a leaf")))
}

impl Input {
    /// The trees of the grammar's start symbol, which the spec's start symbol must derive.
    pub fn new(grammar: Grammar, spec: &Grammar) -> Result<Input, Diagnostic> {
        if grammar.rules.is_empty() {
            return Err(crate::spec::no_rules(&grammar.source));
        }
        let goals: Vec<(NonterminalId, NonterminalId)> = vec![(grammar.start, spec.start)];
        Input::of(grammar, goals)
    }

    /// The same with several goals, by name. A gap is looked for under the first before the others.
    pub fn with_goals(grammar: Grammar, spec: &Grammar, goals: &[(String, String)]) -> Result<Input, Diagnostic> {
        let find = |grammar: &Grammar, name: &str| {
            let found = grammar.nonterminals.ids().find(|&id| grammar.nonterminals[id].name == name);
            found.ok_or_else(|| Diagnostic::error(format!("`{}` has no nonterminal `{name}`", grammar.source.name())))
        };
        let goals = goals.iter().map(|(own, covering)| Ok((find(&grammar, own)?, find(spec, covering)?)));
        let goals: Vec<(NonterminalId, NonterminalId)> = goals.collect::<Result<_, Diagnostic>>()?;
        Input::of(grammar, goals)
    }

    /// The proof gives each list one member, which is sound only if the spec takes a list where the input has one.
    pub(super) fn check_lists(&self, spec: &Grammar) -> Result<(), Diagnostic> {
        let known: FxHashMap<&str, &Operator> = spec.operators.iter().map(|op| (&*op.name, op)).collect();
        for own in self.grammar.operators.iter() {
            let Some(shared) = known.get(&*own.name) else { continue };
            let has_list: bool = self.variadic.contains(&own.name);
            if has_list && !shared.is_variadic {
                return Err(Diagnostic::error(format!("only the input grammar lets `{}` have a list", own.name))
                    .label(own.span.clone(), "any number of children")
                    .label(shared.span.clone(), shared.arity.to_string()));
            }
            if shared.is_variadic && own.arity != shared.arity + 1 && !own.any_arity {
                let message: String = format!("the input grammar must declare `{}/{}..` too", own.name, shared.arity);
                let error: Diagnostic = Diagnostic::error(message).at(own.span.clone());
                return Err(error.label(shared.span.clone(), "as the spec does"));
            }
        }
        Ok(())
    }

    fn of(grammar: Grammar, goals: Vec<(NonterminalId, NonterminalId)>) -> Result<Input, Diagnostic> {
        check_members(&grammar)?;
        let variadic = grammar.operators.iter().filter(|op| op.is_variadic).map(|op| op.name.clone()).collect();
        let plain: Option<Grammar> = if let Cow::Owned(plain) = grammar.for_proof() { Some(plain) } else { None };
        Ok(Input { grammar: plain.unwrap_or(grammar), goals, variadic })
    }

    /// Gives `spec` the operators and attributes that only the input has, after its own. The result is the
    /// input grammar in those terms, with a host that agrees to everything.
    pub(super) fn join(&self, spec: &mut Grammar) -> Result<Grammar, Diagnostic> {
        let attributes: Table<AttributeId, AttributeId> =
            self.grammar.attributes.ids().map(|id| self.attribute(id, spec)).collect::<Result<_, Diagnostic>>()?;
        let known: FxHashMap<String, OpId> = spec.operators.entries().map(|(id, op)| (op.name.clone(), id)).collect();
        let mut operators: Table<OpId, OpId> = Table::default();
        for own in self.grammar.operators.iter() {
            let new = || Operator { list: own.list, ..Operator::new(&own.name, own.span.clone(), own.arity) };
            let id: OpId = known.get(&own.name).copied().unwrap_or_else(|| spec.operators.push(new()));
            operators.push(id);
            let shared: &mut Operator = &mut spec.operators[id];
            if shared.any_arity {
                (shared.arity, shared.any_arity) = (own.arity, own.any_arity);
            } else if shared.arity != own.arity && !own.any_arity {
                let error =
                    Diagnostic::error(format!("the input grammar and the spec give `{}` two arities", own.name));
                return Err(error
                    .label(own.span.clone(), own.arity.to_string())
                    .label(shared.span.clone(), shared.arity.to_string()));
            }
            let lacking: Vec<AttributeId> =
                own.attributes.iter().map(|&id| attributes[id]).filter(|id| !shared.attributes.contains(id)).collect();
            shared.attributes.extend(lacking);
        }
        let mut joined: Grammar = Grammar {
            operators: spec.operators.map(|shared| Operator {
                commutative: false,
                value: None,
                flags: None,
                ..shared.clone()
            }),
            attributes: spec.attributes.clone(),
            enums: spec.enums.clone(),
            declarations: Vec::new(),
            leaf: None,
            ..self.grammar.clone()
        };
        for (id, own) in self.grammar.operators.entries() {
            joined.operators[operators[id]].commutative = own.commutative;
        }
        let renamed = |node: usize, slot: Slot| match slot {
            Slot::Attribute(id) => Expr::Value(node, Slot::Attribute(attributes[id])),
            Slot::Payload => Expr::Value(node, slot),
        };
        for rule in joined.rules.iter_mut() {
            for node in &mut rule.pattern {
                if let Symbol::Operator(op) = &mut node.symbol {
                    *op = operators[*op];
                }
            }
            rule.cost = Cost::Fixed(0);
            rule.templates.clear();
            rule.guard = rule.guard.as_ref().map(|guard| map_values(&agreeing(guard, true), &renamed));
        }
        Ok(joined)
    }

    fn attribute(&self, id: AttributeId, spec: &mut Grammar) -> Result<AttributeId, Diagnostic> {
        let own: &Attribute = &self.grammar.attributes[id];
        match spec.attributes.ids().find(|&known| spec.attributes[known].name == own.name) {
            Some(known) if spec.variants(known) == self.grammar.variants(id) => Ok(known),
            Some(known) => {
                Err(Diagnostic::error(format!("the input grammar and the spec give `{}` two types", own.name))
                    .at(own.span.clone())
                    .label(spec.attributes[known].span.clone(), "the other")
                    .help("an enum must have the same variants in both, in the same order"))
            }
            None => {
                let enumeration = own.enumeration.map(|id| spec.enums.push(self.grammar.enums[id].clone()));
                Ok(spec.attributes.push(Attribute { enumeration, ..own.clone() }))
            }
        }
    }
}

/// The guard with `new(node, slot)` in place of each payload and attribute that it computes with.
pub(super) fn map_values(guard: &Guard, new: &impl Fn(usize, Slot) -> Expr) -> Guard {
    guard.map_atoms(&|atom| match atom {
        Guard::In(expr, set) => Guard::In(expr.map_values(new), set.clone()),
        Guard::Multiple(expr, of) => Guard::Multiple(expr.map_values(new), *of),
        other => other.clone(),
    })
}
