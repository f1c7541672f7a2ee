//! What can be settled only once all rules are read: the nonterminals of lists, the rules for `_`, and the use of
//! several results.

use super::cursor::Parsed;
use crate::grammar::{Grammar, NonterminalId, OpId, PatternNode, Rule, Symbol, limits};
use rustc_hash::{FxHashMap, FxHashSet};
use selgen_source::ids::Table;
use selgen_source::{Diagnostic, MOST_ERRORS, Span};

pub fn settle(grammar: &mut Grammar, errors: &mut Vec<Diagnostic>) {
    errors.extend(lists(grammar).err());
    if grammar.operators.iter().any(|operator| !operator.results.is_empty()) {
        let mut heads: Heads = Heads::new(grammar);
        errors
            .extend(grammar.rules.iter().filter_map(|rule| results(grammar, rule, &mut heads).err()).take(MOST_ERRORS));
    }
    if grammar.has_flags() {
        super::flags::settle(grammar, errors);
    }
    errors.extend(wildcard(grammar).err());
}

/// Each operator of a pattern with each of its children.
fn edges(rule: &Rule) -> impl Iterator<Item = (OpId, &PatternNode)> {
    let operators = rule.pattern.iter().filter_map(|node| Some((node.symbol.operator()?, &node.children)));
    operators.flat_map(move |(op, children)| children.iter().map(move |&child| (op, &rule.pattern[child])))
}

/// All rules derive an operator's further children alike, so no choice of a rule depends on them.
fn lists(grammar: &mut Grammar) -> Parsed<()> {
    let mut firsts: FxHashMap<OpId, &PatternNode> = FxHashMap::default();
    for rule in grammar.rules.iter() {
        if let Some(second) = rule.pattern.iter().filter(|node| node.is_list && !node.copy).nth(1) {
            return Err(Diagnostic::error("a pattern can reduce only one list").at(second.span.clone()));
        }
        for (op, list) in edges(rule).filter(|(_, child)| child.is_list) {
            let first: &PatternNode = firsts.entry(op).or_insert(list);
            if first.symbol != list.symbol {
                let message: String = format!("the lists of `{}` have two nonterminals", grammar.operators[op].name);
                return Err(Diagnostic::error(message)
                    .at(list.span.clone())
                    .label(first.span.clone(), "the other")
                    .help("use one for all, with a rule for each form that a member can have"));
            }
        }
    }
    for (id, operator) in grammar.operators.iter_mut().enumerate().filter(|(_, operator)| operator.is_variadic) {
        operator.list = firsts.get(&OpId::new(id)).map_or(grammar.wildcard, |first| first.symbol.nonterminal());
    }
    Ok(())
}

/// `_` derives every node at no cost. The members of a list count even there, so that they add the same to all covers.
fn wildcard(grammar: &mut Grammar) -> Parsed<()> {
    let Some(any) = grammar.wildcard else { return Ok(()) };
    let span: Span = grammar.nonterminals[any].span.clone();
    if grammar.operators.iter().map(|operator| 2 + operator.arity).sum::<usize>() > limits::IMPLIED {
        return Err(limits::exceeded("the nodes that `_` stands for", limits::IMPLIED, &span));
    }
    for (op, operator) in grammar.operators.entries() {
        let child = |nonterminal: NonterminalId, is_list: bool| PatternNode {
            copy: true,
            is_list,
            ..PatternNode::new(Symbol::Nonterminal(nonterminal), span.clone())
        };
        let mut pattern: Vec<PatternNode> = vec![PatternNode::new(Symbol::Operator(op), span.clone())];
        pattern.extend((0..operator.arity).map(|_| child(any, false)));
        pattern.extend(operator.list.map(|list| child(list, true)));
        pattern[0].children = (1..pattern.len()).collect();
        let rule: Rule = Rule::new(grammar.rules.len() as u32 + 1, span.clone(), any);
        grammar.rules.push(Rule { pattern, is_implicit: true, keeps_flags: true, ..rule });
    }
    Ok(())
}

/// The operators that the trees of a symbol can start with.
pub struct Heads {
    roots: Table<NonterminalId, Vec<Symbol>>,
    known: FxHashMap<Symbol, Vec<OpId>>,
}

impl Heads {
    pub fn new(grammar: &Grammar) -> Heads {
        let mut roots: Table<NonterminalId, Vec<Symbol>> = grammar.nonterminals.map(|_| Vec::new());
        grammar.rules.iter().for_each(|rule| roots[rule.lhs].push(rule.pattern[0].symbol));
        Heads { roots, known: FxHashMap::default() }
    }

    pub fn of(&mut self, symbol: Symbol) -> &[OpId] {
        self.known.entry(symbol).or_insert_with(|| {
            let (mut found, mut pending): (Vec<OpId>, Vec<Symbol>) = (Vec::new(), vec![symbol]);
            let mut seen: FxHashSet<Symbol> = FxHashSet::default();
            while let Some(symbol) = pending.pop() {
                match symbol {
                    _ if !seen.insert(symbol) => {}
                    Symbol::Operator(op) => found.push(op),
                    Symbol::Nonterminal(id) => pending.extend(&self.roots[id]),
                }
            }
            found
        })
    }
}

/// No pattern takes a result from a node that lacks it, or uses a node of several results as one value. So a tree that
/// does has no cover.
fn results(grammar: &Grammar, rule: &Rule, heads: &mut Heads) -> Parsed<()> {
    for (op, child) in edges(rule) {
        let fault = |&head: &OpId| Some((&grammar.operators[head], grammar.wrong_results(op, head)?));
        let Some((wrong, message)) = heads.of(child.symbol).iter().find_map(fault) else { continue };
        let through: Option<String> = child.symbol.nonterminal().map(|id| {
            let name: &str = &grammar.nonterminals[id].name;
            format!(
                "a `{name}` can be a `{}`; operators with the same results need a nonterminal of their own",
                wrong.name
            )
        });
        let error: Diagnostic = Diagnostic::error(message).at(child.span.clone());
        return Err(error.label(wrong.span.clone(), "declared here").help_if(through));
    }
    Ok(())
}
