//! Settles what each rule does with the flags, and refuses rules whose use of them `select_block` could not follow.

use super::cursor::Parsed;
use super::settle::Heads;
use crate::grammar::{Cost, Grammar, Kind, NonterminalId, OpId, Operator, PatternNode, ResultKind, Rule, Symbol};
use rustc_hash::FxHashSet;
use selgen_source::ids::Table;
use selgen_source::{Diagnostic, MOST_ERRORS, Span};

pub fn settle(grammar: &mut Grammar, errors: &mut Vec<Diagnostic>) {
    grammar.infer_kinds();
    errors.extend(flag_leaves(grammar).err());
    for id in grammar.rules.ids() {
        match taken_results(grammar, &grammar.rules[id]).and_then(|()| order(grammar, &grammar.rules[id])) {
            Ok(order) => grammar.rules[id].order = order,
            Err(error) if errors.len() < MOST_ERRORS => errors.push(error),
            Err(_) => {}
        }
        grammar.rules[id].keeps_flags |= emits_nothing(grammar, &grammar.rules[id]);
    }
    if errors.is_empty() {
        errors.extend(given_results(grammar).err());
    }
}

/// A result in the flags is taken from an operand that is reduced, and so comes last, or from the rule's own code.
fn taken_results(grammar: &Grammar, rule: &Rule) -> Parsed<()> {
    for node in rule.pattern.iter().filter(|node| !node.copy) {
        let operator: Option<&Operator> = node.symbol.operator().map(|op| &grammar.operators[op]);
        let Some(taker) = operator.filter(|op| op.result == Some(ResultKind::Flags)) else { continue };
        let child: &PatternNode = &rule.pattern[node.children[0]];
        if child.symbol.operator().map_or(child.copy, |op| grammar.operators[op].value.is_some()) {
            let message: String = format!("nothing here sets the flags that `{}` reads", taker.name);
            let help: &str = "write a nonterminal in this place, or the operator that gives the result";
            return Err(Diagnostic::error(message).at(child.span.clone()).help(help));
        }
    }
    Ok(())
}

/// Where such a result is taken from a nonterminal, the rule for its operator sets the flags, and no later one changes
/// them. Otherwise it could never be read, though the proof of completeness counts on those rules.
fn given_results(grammar: &Grammar) -> Parsed<()> {
    let mut rules: Table<NonterminalId, Vec<&Rule>> = grammar.nonterminals.map(|_| Vec::new());
    grammar.rules.iter().for_each(|rule| rules[rule.lhs].push(rule));
    let taken = grammar.rules.iter().flat_map(|rule| grammar.flag_results(rule).map(|node| rule.pattern[node].symbol));
    let mut pending: Vec<NonterminalId> = taken.filter_map(Symbol::nonterminal).collect();
    let (mut seen, mut heads): (FxHashSet<NonterminalId>, Heads) = (FxHashSet::default(), Heads::new(grammar));
    let sets_flags = |op: &OpId| {
        grammar.operators[*op].results.iter().any(|&result| grammar.operators[result].result == Some(ResultKind::Flags))
    };
    while let Some(id) = pending.pop() {
        if !seen.insert(id) {
            continue;
        }
        for rule in &rules[id] {
            let root: Symbol = rule.pattern[0].symbol;
            let refusal = |fault: &str| {
                let name: &str = &grammar.nonterminals[id].name;
                Diagnostic::error(format!("a result is read from the flags after `{name}`, but this rule {fault}"))
                    .at(rule.span.clone())
            };
            // The nonterminal as which the node has been derived before this rule.
            let earlier: Option<NonterminalId> = match root {
                Symbol::Operator(op) if sets_flags(&op) && rule.keeps_flags => {
                    return Err(refusal("does not set them"));
                }
                Symbol::Operator(op) if grammar.operators[op].value.is_none() => continue,
                Symbol::Operator(op) => grammar.operators[op].value,
                Symbol::Nonterminal(below) => Some(below),
            };
            if !rule.keeps_flags {
                return Err(refusal("changes them").help("if it does not, add `keeps flags`"));
            }
            let is_chain: bool = root.nonterminal().is_some();
            pending.extend(earlier.filter(|&id| is_chain || heads.of(Symbol::Nonterminal(id)).iter().any(sets_flags)));
        }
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
    let is_only_text: bool = lhs.kind == Kind::Text && rule.templates.len() == 1;
    let passes_on: bool =
        (is_free(rule) && (is_projection || rule.lhs != grammar.start)) || emits_nothing(grammar, rule) || is_only_text;
    if passes_on && lhs.kind != Kind::Flags {
        let message: String = format!("this rule passes on flags, but `{}` is not declared as flags", lhs.name);
        let help: String = format!("declare `nonterminal {} = flags`, or give the rule code and a cost", lhs.name);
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
