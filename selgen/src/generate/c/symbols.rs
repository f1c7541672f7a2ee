//! The numbers and tables that a client reads: nonterminals, operators, and the rules by their numbers.

use super::context::{Context, Interface, identifiers};
use super::syntax::{RESUME, line_directive, short, string};
use crate::generate::writer::Writer;
use crate::grammar::{BurgRule, NonterminalId, Operator, Rule};
use indexmap::IndexSet;
use rustc_hash::FxHashMap;
use std::borrow::Cow;

/// A table that has the same name and type in iburg's interface and in selgen's.
#[derive(Clone, Copy)]
enum Public {
    Count,
    NonterminalNames,
    Nonterminals,
    Arities,
    OperatorNames,
    Strings,
    Costs,
}

impl Public {
    fn all(interface: Interface) -> &'static [Public] {
        use Public::*;
        match interface {
            Interface::Lburg => &[NonterminalNames, Nonterminals, Strings],
            Interface::Iburg { tables: false, .. } => &[Count, Nonterminals, Arities],
            _ => &[Count, NonterminalNames, Nonterminals, Arities, OperatorNames, Strings, Costs],
        }
    }

    fn declaration(self, cx: &Context<'_>) -> String {
        let p: &str = cx.prefix;
        match self {
            Public::Count => format!("int {p}_max_nt"),
            Public::NonterminalNames => format!("char *{p}_ntname[]"),
            Public::Nonterminals => format!("{} *{p}_nts[]", short(cx.grammar.nonterminals.len())),
            Public::Arities => format!("{} {p}_arity[]", if cx.most_children() < 128 { "char" } else { "short" }),
            Public::OperatorNames => format!("char *{p}_opname[]"),
            Public::Strings => format!("char *{p}_string[]"),
            Public::Costs => {
                format!("{} {p}_cost[][4]", short(cx.grammar.rules.iter().flat_map(costs).max().unwrap_or(0)))
            }
        }
    }
}

/// A rule's cost, or up to four from burg's list. One that says "never" says it within a `short`.
fn costs(rule: &Rule) -> Vec<usize> {
    let is_list = |burg: &&BurgRule| burg.template.is_none() && !burg.cost.is_empty();
    let Some(burg) = rule.burg.as_ref().filter(is_list) else { return vec![rule.cost.least() as usize] };
    let mut list: Vec<usize> = burg.cost.split(',').take(4).filter_map(|cost| cost.parse().ok()).collect();
    if rule.guard.is_some() {
        list[0] = list[0].min(i16::MAX as usize);
    }
    list
}

pub fn declarations(cx: &Context<'_>) -> Vec<String> {
    Public::all(cx.interface).iter().map(|table| table.declaration(cx)).collect()
}

pub fn macros(out: &mut Writer, cx: &Context<'_>) {
    let (p, grammar) = (cx.prefix, cx.grammar);
    out.line("");
    cx.goals().for_each(|goal| out.line(format!("#define {} {}", cx.goal(goal), cx.nonterminal_number(goal))));
    if cx.interface != Interface::Native {
        return;
    }
    for (op, name) in cx.operators.entries() {
        out.line(format!("#define {p}_{name}_OP {}", cx.operator_number(op)));
    }
    let named = || grammar.rules.iter().filter_map(|rule| Some((rule.name.as_ref()?, rule)));
    let mut counts: FxHashMap<&String, usize> = FxHashMap::default();
    named().for_each(|(name, _)| *counts.entry(name).or_default() += 1);
    // A name that several nonterminals give to a rule comes after that of each.
    let qualified = |(name, rule): (&String, &Rule)| match counts[name] {
        1 => name.clone(),
        _ => format!("{}_{name}", grammar.nonterminals[rule.lhs].name),
    };
    let names: Vec<String> = identifiers(named().map(qualified).collect::<Vec<String>>().iter());
    named().zip(names).for_each(|((_, rule), name)| out.line(format!("#define {p}_{name}_RULE {}", rule.number)));
    let variants: Vec<(String, usize)> = (grammar.enums.iter())
        .flat_map(|each| each.variants.iter().zip(0..).map(|(name, value)| (format!("{}_{name}", each.name), value)))
        .collect();
    let names: Vec<String> = identifiers(variants.iter().map(|(name, _)| name));
    variants.iter().zip(names).for_each(|((_, value), name)| out.line(format!("#define {p}_{name}_VALUE {value}")));
    let most = |count: fn(&Rule) -> usize| grammar.rules.iter().map(count).max().unwrap_or(0).max(1);
    out.line(format!("#define {p}_MAX_RULE_NUMBER {}", cx.last_rule));
    out.line(format!("#define {p}_MAX_KIDS {}", most(|rule| rule.operands().count())));
    let operands: usize = most(|rule| rule.pattern.iter().filter(|node| node.is_named()).count());
    out.line(format!("#define {p}_MAX_OPERANDS {operands}"));
}

/// The entries of a table that numbers index. Most may be gaps.
type Entries = Vec<Cow<'static, str>>;

fn spread(entries: impl Iterator<Item = (usize, String)>, gap: &'static str) -> Entries {
    let mut table: Entries = vec![gap.into()];
    for (number, entry) in entries {
        table.resize(table.len().max(number + 1), gap.into());
        table[number] = entry.into();
    }
    table
}

fn by_rule(cx: &Context<'_>, gap: &'static str, mut entry: impl FnMut(&Rule) -> String) -> Entries {
    spread(cx.grammar.rules.iter().map(|rule| (rule.number as usize, entry(rule))), gap)
}

fn by_operator(cx: &Context<'_>, entry: impl Fn(&Operator) -> String) -> Entries {
    spread(cx.grammar.operators.entries().map(|(op, operator)| (cx.operator_number(op), entry(operator))), "0")
}

pub fn tables(out: &mut Writer, cx: &Context<'_>) {
    let (p, grammar) = (cx.prefix, cx.grammar);
    let storage: String = if cx.interface == Interface::Lburg { format!("{p}_sg_STATIC ") } else { String::new() };
    // Clients declare these tables without `const`, and C++ wants the cast.
    let text = |text: &str| format!("(char *){}", string(text));
    for table in Public::all(cx.interface) {
        out.line("");
        let entries: Entries = match table {
            Public::Count => {
                out.line(format!("{} = {};", table.declaration(cx), grammar.nonterminals.len()));
                continue;
            }
            Public::NonterminalNames => {
                let names = cx.goals().map(|goal| text(&grammar.nonterminals[goal].name));
                spread((1..).zip(names.chain(["0".to_owned()])), "0")
            }
            Public::Nonterminals => nonterminal_lists(out, cx),
            Public::Arities => by_operator(cx, |operator| operator.arity.to_string()),
            Public::OperatorNames => by_operator(cx, |operator| text(&operator.name)),
            Public::Strings => by_rule(cx, "0", |rule| text(&cx.production(rule))),
            Public::Costs => by_rule(cx, "{0}", |rule| {
                format!("{{{}}}", costs(rule).iter().map(usize::to_string).collect::<Vec<String>>().join(","))
            }),
        };
        out.list_with(&format!("{storage}{} = {{", table.declaration(cx)), &entries, "};", |text, entry| {
            *text += entry
        });
    }
    if cx.interface == Interface::Lburg {
        templates(out, cx);
    }
}

/// Defines each distinct list of a rule's operands, and gives the rules' lists by number.
fn nonterminal_lists(out: &mut Writer, cx: &Context<'_>) -> Entries {
    let (p, kind): (&str, &str) = (cx.prefix, short(cx.grammar.nonterminals.len()));
    let mut lists: IndexSet<Vec<NonterminalId>> = IndexSet::new();
    let entries: Entries = by_rule(cx, "0", |rule| {
        let kids = rule.operands().filter(|&(node, _)| !rule.pattern[node].is_list);
        format!("{p}_nts_{}", lists.insert_full(kids.map(|(_, operand)| operand).collect()).0)
    });
    for (index, list) in lists.iter().enumerate() {
        let goals = list.iter().map(|&operand| cx.goal(operand)).chain(["0".to_owned()]);
        out.list(&format!("static {kind} {p}_nts_{index}[] = {{"), goals, "};");
    }
    entries
}

/// The C compiler reads a template's escapes, so it must be able to point at the rule.
fn templates(out: &mut Writer, cx: &Context<'_>) {
    let written = |rule: &'_ Rule| rule.burg.as_ref().and_then(|burg| burg.template.clone()).unwrap_or_default();
    cx.text(out, "\n$STATIC char *$_templates[] = {0,");
    let mut next_line: usize = 0;
    for rule in cx.grammar.rules.iter() {
        let line: usize = rule.lburg_tail().line();
        if std::mem::replace(&mut next_line, line + 1) != line {
            out.line(line_directive(&rule.lburg_tail()));
        }
        out.line(format!("(char *)\"{}\",", written(rule)));
    }
    out.line(RESUME);
    out.line("};");
    let flags: Entries = by_rule(cx, "0", |rule| u8::from(written(rule).ends_with("\\n")).to_string());
    out.list(&format!("{0}_sg_STATIC char {0}_isinstruction[] = {{", cx.prefix), flags, "};");
}
