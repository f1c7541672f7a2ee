//! A spec's rules as the peers can read them: no guards, no third operands, and commuted forms written out.

use selgen::grammar::{Form, FormNode, Forms, Grammar, Symbol, TieOrder};
use selgen::{NonterminalId, Spec};
use std::collections::HashMap;
use std::slice::Iter;

/// One grammar in both dialects. Operator `i` of the spec is the terminal `i + 1`, and the start symbol is `stmt`.
pub struct Dialects {
    pub iburg: String,
    pub lburg: String,
}

/// Each further copy has the same rules over operators of its own.
pub fn write(spec: &Spec, copies: usize) -> Dialects {
    let grammar: &Grammar = spec.grammar();
    let forms: Forms = Forms::new(grammar, TieOrder::Lburg).expect("the spec's forms");
    let is_binary = |node: &FormNode| !matches!(node.symbol, Symbol::Operator(op) if grammar.operators[op].arity > 2);
    let mut kept: Vec<&Form> = forms.all.iter().filter(|form| form.nodes.iter().all(is_binary)).collect();
    // The peers refuse a nonterminal that the start symbol never leads to.
    let mut reached = vec![grammar.start];
    while let Some(operand) = kept
        .iter()
        .filter(|form| reached.contains(&form.lhs))
        .flat_map(|form| &form.operands)
        .find(|operand| !reached.contains(&operand.nonterminal))
    {
        reached.push(operand.nonterminal);
    }
    kept.retain(|form| reached.contains(&form.lhs));
    // Of two rules that differ only in cost, burg and iburg may take the dearer.
    let text = |form: &Form| (form.lhs, pattern(grammar, &mut form.nodes.iter(), 0));
    let mut least: HashMap<(NonterminalId, String), u64> = HashMap::new();
    for &form in &kept {
        let cost: &mut u64 = least.entry(text(form)).or_insert(u64::MAX);
        *cost = (*cost).min(form.cost.least().into());
    }
    kept.retain(|form| least[&text(form)] == form.cost.least().into());
    let terminals: String =
        (1..=copies * grammar.operators.len()).map(|number| format!("%term T{number}={number}\n")).collect();
    let head: String = format!("%start stmt\n{terminals}%%\n");
    let mut dialects: Dialects = Dialects { iburg: head.clone(), lburg: head };
    let rules = (0..copies).flat_map(|copy| kept.iter().map(move |form| (copy, form)));
    for (number, (copy, form)) in (1..).zip(rules) {
        let lhs: String = name(grammar, Symbol::Nonterminal(form.lhs), 0);
        let rule: String = format!("{lhs}: {}", pattern(grammar, &mut form.nodes.iter(), copy));
        dialects.iburg += &format!("{rule} = {number} ({});\n", form.cost.least());
        dialects.lburg += &format!("{rule} \"\" {}\n", form.cost.least());
    }
    dialects
}

/// The grammar in iburg's dialect with each rule once more, over nonterminals of its own. There a leaf costs nothing and
/// any other rule twice as much. A statement may be in either set, but nothing moves a value from one to the other, so
/// the gap between their costs grows with the tree.
pub fn with_second_set(iburg: &str) -> String {
    let rules: Vec<(&str, &str)> = iburg.lines().filter_map(|line| line.split_once(" = ")).collect();
    let second = |(number, (rule, tail)): (usize, &(&str, &str))| {
        let cost: u32 =
            tail.trim_end_matches(");").rsplit('(').next().and_then(|cost| cost.parse().ok()).expect("a cost");
        let is_leaf: bool = rule.contains(": T") && !rule.contains('(');
        format!("{} = {number} ({});\n", rule.replace('n', "m"), if is_leaf { 0 } else { 2 * cost })
    };
    iburg.to_owned() + &(rules.len() + 1..).zip(&rules).map(second).collect::<String>()
}

fn name(grammar: &Grammar, symbol: Symbol, copy: usize) -> String {
    match symbol {
        Symbol::Operator(op) => format!("T{}", copy * grammar.operators.len() + op.index() + 1),
        Symbol::Nonterminal(nonterminal) if nonterminal == grammar.start => "stmt".to_owned(),
        Symbol::Nonterminal(nonterminal) => format!("n{}", nonterminal.index()),
    }
}

fn pattern(grammar: &Grammar, nodes: &mut Iter<'_, FormNode>, copy: usize) -> String {
    let symbol: Symbol = nodes.next().expect("a whole pattern").symbol;
    let arity: usize = if let Symbol::Operator(op) = symbol { grammar.operators[op].arity } else { 0 };
    let children: Vec<String> = (0..arity).map(|_| pattern(grammar, nodes, copy)).collect();
    name(grammar, symbol, copy) + &if arity == 0 { String::new() } else { format!("({})", children.join(",")) }
}
