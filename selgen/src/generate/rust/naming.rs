//! The Rust name of everything in a spec.

use crate::generate::names::{Scope, camel_case, snake_case};
use crate::grammar::{AttributeId, EnumId, Grammar, HostCostId, NonterminalId, OpId, PredicateId, Rule, RuleId};
use selgen_source::ids::Table;

const KEYWORDS: &[&str] = &[
    "Self", "abstract", "as", "async", "await", "become", "box", "break", "const", "continue", "crate", "do", "dyn",
    "else", "enum", "extern", "false", "final", "fn", "for", "gen", "if", "impl", "in", "let", "loop", "macro",
    "match", "mod", "move", "mut", "override", "priv", "pub", "ref", "return", "self", "static", "struct", "super",
    "trait", "true", "try", "type", "typeof", "unsafe", "unsized", "use", "virtual", "where", "while", "yield",
];

pub struct Naming {
    pub operators: Table<OpId, String>,
    /// The name of its type, and of its method.
    pub nonterminals: Table<NonterminalId, (String, String)>,
    /// The name of its type, and those of its variants.
    pub enums: Table<EnumId, (String, Vec<String>)>,
    pub attributes: Table<AttributeId, String>,
    pub predicates: Table<PredicateId, String>,
    pub host_costs: Table<HostCostId, String>,
    pub rules: Table<RuleId, String>,
}

fn scope() -> Scope<'static> {
    Scope::new(KEYWORDS)
}

fn variants<'a, C: FromIterator<String>>(names: impl Iterator<Item = &'a String>) -> C {
    let mut taken: Scope<'_> = scope();
    names.map(|name| taken.claim(camel_case(name))).collect()
}

impl Naming {
    pub fn new(grammar: &Grammar) -> Naming {
        let types: Vec<&str> = [KEYWORDS, &["Node", "R"]].concat();
        let methods: Vec<&str> =
            [KEYWORDS, &["op", "child", "id", "payload", "flat", "uses", "effect", "epoch", "value"]].concat();
        let (mut types, mut methods): (Scope<'_>, Scope<'_>) = (Scope::new(&types), Scope::new(&methods));
        let (mut reductions, mut enums): (Scope<'_>, Scope<'_>) = (scope(), scope());
        Naming {
            operators: variants(grammar.operators.iter().map(|operator| &operator.name)),
            nonterminals: grammar
                .nonterminals
                .map(|each| (types.claim(camel_case(&each.name)), reductions.claim(snake_case(&each.name)))),
            enums: grammar.enums.map(|each| (enums.claim(camel_case(&each.name)), variants(each.variants.iter()))),
            attributes: grammar.attributes.map(|each| methods.claim(snake_case(&each.name))),
            predicates: grammar.predicates.map(|each| methods.claim(snake_case(&each.name))),
            host_costs: grammar.host_costs.map(|each| methods.claim(snake_case(&each.name))),
            rules: rule_names(grammar),
        }
    }
}

/// A rule with no name is called after its pattern. Those with names choose first.
fn rule_names(grammar: &Grammar) -> Table<RuleId, String> {
    let mut scopes: Table<NonterminalId, Scope<'_>> = grammar.nonterminals.map(|_| scope());
    let mut names: Table<RuleId, String> = grammar
        .rules
        .map(|rule| rule.name.as_ref().map_or(String::new(), |name| scopes[rule.lhs].claim(camel_case(name))));
    for (id, rule) in grammar.rules.entries().filter(|(_, rule)| rule.name.is_none()) {
        let symbols = rule.pattern.iter().take(12).map(|node| camel_case(grammar.symbol_name(node.symbol)));
        names[id] = scopes[rule.lhs].claim(symbols.collect());
    }
    names
}

/// The fields of a rule's variant, each with its node of the pattern: all that are named, and all
/// nonterminals that are reduced. One with no name is called after its nonterminal.
pub fn fields(grammar: &Grammar, rule: &Rule) -> Vec<(usize, String)> {
    let mut taken: Scope<'_> = scope();
    let named = rule.pattern.iter().enumerate().filter_map(|(index, node)| Some((index, node.name.as_deref()?)));
    let unnamed = rule.operands().filter(|&(index, _)| rule.pattern[index].name.is_none());
    let all = named.chain(unnamed.map(|(index, nonterminal)| (index, grammar.nonterminals[nonterminal].name.as_str())));
    let mut fields: Vec<(usize, String)> = all.map(|(index, name)| (index, taken.claim(snake_case(name)))).collect();
    fields.sort_unstable();
    fields
}

/// The parameters of a host predicate or cost, after `node`.
pub fn parameters(names: &[String]) -> Vec<String> {
    let mut taken: Scope<'_> = scope();
    taken.claim("node".to_owned());
    names.iter().map(|name| taken.claim(snake_case(name))).collect()
}
