//! The variants of the enums of rules, and their fields. Alternatives share a variant, and so may a family's members.

use super::naming::scope;
use crate::generate::names::{Scope, camel_case, snake_case};
use crate::grammar::token::integer;
use crate::grammar::{
    AttributeId, EnumId, Grammar, MemberValue, NonterminalId, OpId, Reading, Rule, RuleId, Slot, Symbol,
};
use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};
use selgen_source::ids::Table;

/// What a field holds.
#[derive(Clone, PartialEq, Eq)]
pub enum Content {
    Operand(NonterminalId),
    List(NonterminalId),
    Node,
    Payload(Reading),
    Attribute(AttributeId),
    Member(Constant),
}

/// The value of a family's variable.
#[derive(Clone, PartialEq, Eq)]
pub enum Constant {
    Operator(OpId),
    Variant(EnumId, usize),
    Integer(i64),
    Text(String),
}

pub struct Field {
    pub name: String,
    /// The node of the pattern that it comes from.
    pub node: usize,
    pub content: Content,
}

/// One variant, and the rules that it stands for.
pub struct Variant {
    pub name: String,
    pub rules: Vec<RuleId>,
}

pub struct Variants {
    /// In the order of their first rules.
    pub all: Vec<Variant>,
    /// Each rule's variant, as an index into those.
    pub of_rule: FxHashMap<RuleId, usize>,
    pub fields: Table<RuleId, Vec<Field>>,
}

impl Variants {
    pub fn new(grammar: &Grammar) -> Variants {
        let mut groups: IndexMap<RuleId, Vec<RuleId>, FxBuildHasher> = IndexMap::default();
        for (id, rule) in grammar.rules.entries().filter(|(_, rule)| !rule.is_implicit) {
            groups.entry(rule.variant.as_ref().map_or(id, |variant| variant.first)).or_default().push(id);
        }
        let operators: FxHashMap<&str, OpId> = grammar.operators.entries().map(|(id, op)| (&*op.name, id)).collect();
        let mut fields: Table<RuleId, Vec<Field>> = grammar.rules.map(|_| Vec::new());
        // The rules of each variant, and the name that the spec gives it.
        let mut wanted: Vec<(Vec<RuleId>, Option<&String>)> = Vec::new();
        for group in groups.into_values() {
            let rules: Vec<&Rule> = group.iter().map(|&id| &grammar.rules[id]).collect();
            let constants: Vec<Vec<Constant>> = constants(grammar, &operators, &rules);
            for ((&id, rule), constants) in group.iter().zip(&rules).zip(constants) {
                fields[id] = fields_of(grammar, rule, constants);
            }
            match &rules[0].variant {
                Some(variant) if group.iter().all(|&id| have_one_type(&fields[id], &fields[group[0]])) => {
                    wanted.push((group, variant.name.as_ref()));
                }
                _ => wanted.extend(group.iter().zip(rules).map(|(&id, rule)| (vec![id], rule.name.as_ref()))),
            }
        }
        wanted.sort_by_key(|(rules, _)| rules[0]);
        let names: Vec<String> = names(grammar, &wanted);
        let all: Vec<Variant> =
            wanted.into_iter().zip(names).map(|((rules, _), name)| Variant { name, rules }).collect();
        let of_rule = all.iter().enumerate().flat_map(|(index, each)| each.rules.iter().map(move |&id| (id, index)));
        Variants { of_rule: of_rule.collect(), all, fields }
    }
}

/// A variant with no name is called after its first pattern. Those with names choose first.
fn names(grammar: &Grammar, wanted: &[(Vec<RuleId>, Option<&String>)]) -> Vec<String> {
    let mut scopes: Table<NonterminalId, Scope<'_>> = grammar.nonterminals.map(|_| scope());
    let first = |rules: &[RuleId]| &grammar.rules[rules[0]];
    let named: Vec<Option<String>> =
        wanted.iter().map(|(rules, name)| name.map(|name| scopes[first(rules).lhs].claim(camel_case(name)))).collect();
    let word = |symbol: Symbol| match symbol {
        Symbol::Nonterminal(id) if Some(id) == grammar.wildcard => "Any".to_owned(),
        _ => camel_case(grammar.symbol_name(symbol)),
    };
    let mut by_pattern =
        |rule: &Rule| scopes[rule.lhs].claim(rule.pattern.iter().take(12).map(|node| word(node.symbol)).collect());
    named.into_iter().zip(wanted).map(|(name, (rules, _))| name.unwrap_or_else(|| by_pattern(first(rules)))).collect()
}

/// Whether two rules have fields of the same names and types.
fn have_one_type(first: &[Field], second: &[Field]) -> bool {
    let is_like = |a: &Field, b: &Field| {
        a.name == b.name
            && (a.content == b.content || matches!((&a.content, &b.content), (Content::Member(_), Content::Member(_))))
    };
    first.len() == second.len() && first.iter().all(|a| second.iter().any(|b| is_like(a, b)))
}

fn members(rule: &Rule) -> &[MemberValue] {
    rule.variant.as_ref().map_or(&[], |variant| &variant.members)
}

/// The values of each rule's variables. A variable gets the first type that holds its values in all the rules.
fn constants(grammar: &Grammar, operators: &FxHashMap<&str, OpId>, rules: &[&Rule]) -> Vec<Vec<Constant>> {
    let mut all: Vec<Vec<Constant>> = vec![Vec::new(); rules.len()];
    for place in 0..rules.iter().map(|rule| members(rule).len()).max().unwrap_or(0) {
        let values = || rules.iter().filter_map(move |rule| members(rule).get(place));
        let each = |read: &dyn Fn(&str) -> Option<Constant>| -> Option<Vec<Constant>> {
            values().map(|value| read(&value.text).filter(|_| !value.is_string)).collect()
        };
        let number = |text: &str| {
            let (sign, digits): (i128, &str) = text.strip_prefix('-').map_or((1, text), |digits| (-1, digits));
            let value: i128 = integer(digits).filter(|_| digits.starts_with(|c: char| c.is_ascii_digit()))?;
            i64::try_from(sign * value).ok().map(Constant::Integer)
        };
        let of_enum = |id: EnumId| each(&|text| Some(Constant::Variant(id, grammar.enums[id].number(text)?)));
        let column: Vec<Constant> = (each(&|text| operators.get(text).copied().map(Constant::Operator)))
            .or_else(|| each(&number))
            .or_else(|| grammar.enums.ids().find_map(of_enum))
            .unwrap_or_else(|| values().map(|value| Constant::Text(value.text.clone())).collect());
        let rows = all.iter_mut().zip(rules).filter(|(_, rule)| place < members(rule).len());
        rows.zip(column).for_each(|((row, _), constant)| row.push(constant));
    }
    all
}

/// The fields of a rule: all that is named, all nonterminals that are reduced, and what tells it from the other rules of
/// its variant. An operand with no name is called after its nonterminal.
fn fields_of(grammar: &Grammar, rule: &Rule, constants: Vec<Constant>) -> Vec<Field> {
    let (mut taken, mut fields): (Scope<'_>, Vec<Field>) = (scope(), Vec::new());
    let mut add = |name: &str, node: usize, content: Content| {
        fields.push(Field { name: taken.claim(snake_case(name)), node, content });
    };
    let whole = |index: usize| match rule.pattern[index].symbol.nonterminal().filter(|_| !rule.pattern[index].copy) {
        Some(id) if rule.pattern[index].is_list => Content::List(id),
        Some(id) => Content::Operand(id),
        None => Content::Node,
    };
    for (index, node) in rule.pattern.iter().enumerate() {
        // A list that is not reduced has no node of its own.
        node.name.iter().filter(|_| !(node.is_list && node.copy)).for_each(|name| add(name, index, whole(index)));
        for binding in &node.bindings {
            let content: Content = match binding.slot {
                Slot::Payload => Content::Payload(binding.reading),
                Slot::Attribute(id) => Content::Attribute(id),
            };
            add(&binding.name, index, content);
        }
    }
    let mut unnamed: Vec<(usize, NonterminalId)> =
        rule.operands().filter(|&(index, _)| rule.pattern[index].name.is_none()).collect();
    unnamed.sort_unstable();
    unnamed.into_iter().for_each(|(index, id)| add(&grammar.nonterminals[id].name, index, whole(index)));
    for (member, constant) in members(rule).iter().zip(constants) {
        add(&member.variable, 0, Content::Member(constant));
    }
    fields.sort_by_key(|field| (!matches!(field.content, Content::Member(_)), field.node));
    fields
}
