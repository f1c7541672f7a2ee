//! What can be settled only once all rules are read: the nonterminals of lists, the rules for `_`, the use of several
//! results, and what each rule does with the flags.

use super::cursor::Parsed;
use crate::grammar::{Cost, Grammar, Kind, NonterminalId, OpId, Operator, PatternNode, Rule, Symbol, limits};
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
        errors.extend(flag_leaves(grammar).err());
        for id in grammar.rules.ids() {
            match order(grammar, &grammar.rules[id]) {
                Ok(order) => grammar.rules[id].order = order,
                Err(error) => errors.push(error),
            }
            grammar.rules[id].keeps_flags |= emits_nothing(grammar, &grammar.rules[id]);
        }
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
struct Heads {
    roots: Table<NonterminalId, Vec<Symbol>>,
    known: FxHashMap<Symbol, Vec<OpId>>,
}

impl Heads {
    fn new(grammar: &Grammar) -> Heads {
        let mut roots: Table<NonterminalId, Vec<Symbol>> = grammar.nonterminals.map(|_| Vec::new());
        grammar.rules.iter().for_each(|rule| roots[rule.lhs].push(rule.pattern[0].symbol));
        Heads { roots, known: FxHashMap::default() }
    }

    fn of(&mut self, symbol: Symbol) -> &[OpId] {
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

/// The leaf for flags has one rule, which `select_block` puts in place of the code that would set them again.
fn flag_leaves(grammar: &Grammar) -> Parsed<()> {
    let mut ruled: FxHashSet<OpId> = FxHashSet::default();
    let refusal = |leaf: &Operator, flags: NonterminalId, span: &Span| {
        let (name, flags): (&str, &str) = (&leaf.name, &grammar.nonterminals[flags].name);
        Diagnostic::error(format!("`{name}` stands for flags that are still set, so it must have just one plain rule"))
            .at(span.clone())
            .help(format!("write `{flags} -> {name}`, with no guard, cost or template"))
    };
    for rule in grammar.rules.iter() {
        for (op, span) in rule.pattern.iter().filter_map(|node| Some((node.symbol.operator()?, &node.span))) {
            let Some(flags) = grammar.operators[op].flags else { continue };
            let is_plain: bool = rule.pattern.len() == 1 && rule.guard.is_none() && is_free(rule);
            if !is_plain || rule.lhs != flags || !ruled.insert(op) {
                return Err(refusal(&grammar.operators[op], flags, span));
            }
        }
    }
    let mut unruled = grammar.operators.entries().filter(|(op, _)| !ruled.contains(op));
    unruled.find_map(|(_, leaf)| Some(refusal(leaf, leaf.flags?, &leaf.span))).map_or(Ok(()), Err)
}

fn is_free(rule: &Rule) -> bool {
    rule.cost == Cost::Fixed(0) && rule.templates.is_empty()
}

/// Whether a rule only passes on what is there already.
fn emits_nothing(grammar: &Grammar, rule: &Rule) -> bool {
    let lhs = &grammar.nonterminals[rule.lhs];
    let root: Option<&Operator> = rule.pattern[0].symbol.operator().map(|op| &grammar.operators[op]);
    let passes_on: bool = root
        .is_some_and(|root| root.value.is_some() || root.flags.is_some() || root.result.is_some())
        && rule.pattern[1..].iter().all(|node| node.symbol.nonterminal().is_some());
    let is_text: bool = lhs.declaration.is_some() && lhs.kind == Kind::Text && rule.templates.len() < 2;
    (passes_on && is_free(rule)) || (is_text && rule.cost == Cost::Fixed(0))
}

/// The nodes of a pattern in the order of reducing, if the operand that is read from the flags must move to the end.
fn order(grammar: &Grammar, rule: &Rule) -> Parsed<Vec<usize>> {
    let read: Vec<usize> = grammar.flag_operands(rule).collect();
    let flags: usize = match read[..] {
        [] => return Ok(Vec::new()),
        [only] if !rule.pattern[only].is_list => only,
        [.., last] => {
            let error: Diagnostic = Diagnostic::error("a rule can read the flags of only one operand");
            return Err(error
                .at(rule.pattern[last].span.clone())
                .help("the code for one would change those of another"));
        }
    };
    let lhs = &grammar.nonterminals[rule.lhs];
    let is_projection: bool =
        rule.pattern[0].symbol.operator().is_some_and(|op| grammar.operators[op].result.is_some());
    // Its user would read them without knowing.
    let passes_on: bool =
        (is_free(rule) && (is_projection || rule.lhs != grammar.start)) || emits_nothing(grammar, rule);
    if passes_on && lhs.kind != Kind::Flags {
        let message: String = format!("this rule passes on flags, but `{}` is not declared as flags", lhs.name);
        let help: String = format!("declare `nonterminal {} = flags`, or give the rule the cost of its code", lhs.name);
        return Err(Diagnostic::error(message).at(rule.span.clone()).help(help));
    }
    let (mut order, mut pending): (Vec<usize>, Vec<usize>) = (Vec::new(), vec![0]);
    while let Some(node) = pending.pop() {
        order.push(node);
        // In prefix order, the last child that does not come after the flags holds them, if this node does.
        let children: &[usize] = &rule.pattern[node].children;
        let late: Option<usize> =
            children.iter().copied().rfind(|&child| child <= flags).filter(|_| pending.is_empty());
        pending.extend(late);
        pending.extend(children.iter().rev().filter(|&&child| Some(child) != late));
    }
    Ok(order)
}
