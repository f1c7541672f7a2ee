//! The Rust name of everything in a spec.

use crate::generate::names::{Scope, camel_case, snake_case};
use crate::grammar::{AttributeId, EnumId, Grammar, HostCostId, NonterminalId, OpId, PredicateId};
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
}

pub fn scope() -> Scope<'static> {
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
        }
    }
}

/// The parameters of a host predicate or cost, after `node`.
pub fn parameters(names: &[String]) -> Vec<String> {
    let mut taken: Scope<'_> = scope();
    taken.claim("node".to_owned());
    names.iter().map(|name| taken.claim(snake_case(name))).collect()
}
