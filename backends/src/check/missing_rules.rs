//! The rules that a half-written target still lacks: one for each of the driver's trees, on operands in registers.
//!
//! A proof of completeness finds the smallest trees with no cover, which for such a spec are endless special cases.

use crate::target::Target;
use crate::target::capabilities::Capabilities;
use crate::target::forest::{Forest, NodeId};
use selgen::grammar::{Grammar, PatternNode, Rule, Slot, Symbol, Valuation};
use selgen_allocator::Value;
use selgen_ir::Type;
use selgen_operators::Operator;

/// One payload for every node of a pattern. A temporary or a global passes for a symbol too.
struct Everywhere(i64);

impl Valuation for Everywhere {
    fn integer(&self, _: usize, _: Slot) -> Option<i64> {
        Some(self.0)
    }

    fn is_symbol(&self, _: usize) -> bool {
        true
    }
}

/// The text of each such rule, with its template left to write. `input` is the target's
/// [input grammar](super::InputGrammar), whose nonterminals are named after types.
pub fn missing_rules(target: &Target, input: &Grammar) -> Vec<String> {
    let capabilities: Capabilities<'_> = Capabilities::new(target);
    let missing = |rule: &Rule| {
        let holds =
            |&payload: &i64| rule.guard.as_ref().is_none_or(|guard| guard.evaluate(&Everywhere(payload)) == Some(true));
        let outline: Outline<'_> = Outline { target, input, rule, payload: [0, 16, 8].into_iter().find(holds)? };
        // This leaves out `BRANCH(cond, …)`, since each comparison gets a branch of its own below.
        if rule.operands().any(|(node, _)| outline.register_type(&rule.pattern[node]).is_none()) {
            return None;
        }
        // The conditions of another operator than a branch are those that it is covered on.
        let ty: Type = type_named(&input.nonterminals[rule.lhs].name)?;
        capabilities.cost(ty, |forest| outline.plant(forest, 0)).is_none().then(|| match ty {
            Type::Cond => format!("stmt -> BRANCH({}, l:LABEL) cost 1 \"…\"", outline.text(0)),
            Type::Void => format!("stmt -> {} cost 1 \"…\"", outline.text(0)),
            _ if outline.payload == 8 => {
                format!("{} -> {} when n == 8 cost 1 \"…\"", home(target, ty), outline.text(0))
            }
            _ => format!("{} -> {} cost 1 \"…\"", home(target, ty), outline.text(0)),
        })
    };
    // Where copies differ by class, it takes the proof to say which of them lack a rule.
    let is_copy =
        |rule: &Rule| Operator::from_name(input.symbol_name(rule.pattern[0].symbol)).is_some_and(Operator::is_copy);
    input.rules.iter().filter(|rule| !(target.description.has_classes && is_copy(rule))).filter_map(missing).collect()
}

fn type_named(name: &str) -> Option<Type> {
    let named: Option<Type> = Type::VALUES.into_iter().chain([Type::Cond]).find(|ty| ty.name() == name);
    if name == "stmt" { Some(Type::Void) } else { named }
}

fn home(target: &Target, ty: Type) -> &str {
    &target.description.nonterminals[target.home(ty)].name
}

/// A rule of the input grammar, with a temporary for each nonterminal.
struct Outline<'a> {
    target: &'a Target,
    input: &'a Grammar,
    rule: &'a Rule,
    payload: i64,
}

impl Outline<'_> {
    /// The type of a node that stands for a register.
    fn register_type(&self, node: &PatternNode) -> Option<Type> {
        let Symbol::Nonterminal(id) = node.symbol else { return None };
        type_named(&self.input.nonterminals[id].name).filter(|ty| ty.is_value())
    }

    fn plant(&self, forest: &mut Forest, index: usize) -> NodeId {
        let node: &PatternNode = &self.rule.pattern[index];
        let children: Vec<NodeId> = node.children.iter().map(|&child| self.plant(forest, child)).collect();
        let name: &str = self.input.symbol_name(node.symbol);
        match Operator::from_name(name) {
            Some(op) if !op.is_temp() => forest.add(op, self.payload, &children),
            op => forest.temp(op.map(Operator::result).or(type_named(name)).unwrap_or(Type::Int), Value(index as u32)),
        }
    }

    fn text(&self, index: usize) -> String {
        let node: &PatternNode = &self.rule.pattern[index];
        let children: Vec<String> = node.children.iter().map(|&child| self.text(child)).collect();
        let symbol: &str = self.input.symbol_name(node.symbol);
        match (self.register_type(node), &node.name) {
            (Some(ty), _) => format!("{}:{}", char::from(b'a' + index as u8 - 1), home(self.target, ty)),
            _ if !children.is_empty() => format!("{symbol}({})", children.join(", ")),
            (_, Some(name)) => format!("{name}:{symbol}"),
            (_, None) => symbol.to_owned(),
        }
    }
}
