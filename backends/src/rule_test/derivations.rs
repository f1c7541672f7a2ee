//! Which rules lead down from a nonterminal to a tree of some type, and which lead up from it to an instruction.
//!
//! The type counts because operand text may derive trees of several, such as the constants of every width, while each
//! place in a pattern takes only one.

use crate::target::Target;
use crate::target::description::Class;
use selgen::grammar::{PatternNode, Rule, Symbol};
use selgen_ir::Type;
use selgen_operators::Operator;

const NEVER: usize = usize::MAX;
/// The types of values, of conditions and of statements.
const TYPES: usize = Type::Void.index() + 1;

/// A nonterminal, as far as it derives trees of one type.
#[derive(Clone, Copy)]
pub struct Goal {
    pub nonterminal: usize,
    pub ty: Type,
}

impl Goal {
    fn index(self) -> usize {
        self.nonterminal * TYPES + self.ty.index()
    }
}

/// A rule at one type. Only a chain rule has more than one.
pub struct Production {
    pub rule: usize,
    pub goal: Goal,
    /// The goal at each node of the pattern that is a nonterminal.
    pub operands: Vec<Option<Goal>>,
}

pub struct Derivations {
    productions: Vec<Production>,
    /// For each rule, its productions that derive some tree.
    of_rule: Vec<Vec<usize>>,
    /// For each goal, its productions that derive some tree, and of those the ones with the smallest.
    deriving: Vec<Vec<usize>>,
    smallest: Vec<Vec<usize>>,
    /// For each goal, each production and node where it is an operand, and of those the nearest to an instruction.
    users: Vec<Vec<(usize, usize)>>,
    nearest: Vec<Vec<(usize, usize)>>,
}

/// Whether a nonterminal is only ever part of an instruction.
pub fn is_operand(target: &Target, nonterminal: usize) -> bool {
    matches!(target.description.nonterminals[nonterminal].class, Class::Text | Class::Flags)
}

/// A rule's productions. It has none if its pattern has an operator that the driver never makes.
fn productions(index: usize, rule: &Rule, operators: &[Option<Operator>]) -> Vec<Production> {
    let mut types: Vec<Type> = vec![Type::Void; rule.pattern.len()];
    let mut results: Vec<Type> = Type::VALUES.into_iter().chain([Type::Cond, Type::Void]).collect();
    for (at, node) in rule.pattern.iter().enumerate() {
        let Symbol::Operator(id) = node.symbol else { continue };
        let Some((operands, result)) = operators[id.index()].map(Operator::signature) else { return Vec::new() };
        node.children.iter().zip(operands).for_each(|(&child, &ty)| types[child] = ty);
        if at == 0 {
            results = vec![result];
        }
    }
    let production = |ty: Type| {
        types[0] = ty;
        let goal =
            |(node, &ty): (&PatternNode, &Type)| Some(Goal { nonterminal: node.symbol.nonterminal()?.index(), ty });
        let operands: Vec<Option<Goal>> = rule.pattern.iter().zip(&types).map(goal).collect();
        Production { rule: index, goal: Goal { nonterminal: rule.lhs.index(), ty }, operands }
    };
    results.into_iter().map(production).collect()
}

impl Derivations {
    /// `operators` has what the driver calls each of the spec's.
    pub fn new(target: &Target, rules: &[Rule], operators: &[Option<Operator>]) -> Derivations {
        let all: Vec<Production> =
            rules.iter().enumerate().flat_map(|(index, rule)| productions(index, rule, operators)).collect();
        let count: usize = target.holders.len() * TYPES;
        // For each goal, the size of its smallest tree, and how many rules lie between it and an instruction.
        let mut sizes: Vec<usize> = vec![NEVER; count];
        for (nonterminal, declared) in target.description.nonterminals.iter().enumerate() {
            if let Some(values) = declared.class.values() {
                sizes[Goal { nonterminal, ty: values.ty }.index()] = 1;
            }
        }
        let mut distances: Vec<usize> =
            (0..count).map(|at| if is_operand(target, at / TYPES) { NEVER } else { 0 }).collect();
        let size = |production: &Production, sizes: &[usize]| {
            let nodes = production.operands.iter().map(|operand| operand.map_or(1, |goal| sizes[goal.index()]));
            // Counting the rule itself keeps a cycle of chain rules from ever being the smallest.
            nodes.fold(1, usize::saturating_add)
        };
        let mut changed: bool = true;
        while std::mem::take(&mut changed) {
            let mut lower = |known: &mut usize, new: usize| {
                changed |= new < *known;
                *known = new.min(*known);
            };
            for production in &all {
                let (at, new): (usize, usize) = (production.goal.index(), size(production, &sizes));
                let above: usize = distances[at].saturating_add(1);
                lower(&mut sizes[at], new);
                production.operands.iter().flatten().for_each(|operand| lower(&mut distances[operand.index()], above));
            }
        }
        let mut found: Derivations = Derivations {
            productions: Vec::new(),
            of_rule: vec![Vec::new(); rules.len()],
            deriving: vec![Vec::new(); count],
            smallest: vec![Vec::new(); count],
            users: vec![Vec::new(); count],
            nearest: vec![Vec::new(); count],
        };
        for (index, production) in all.iter().enumerate().filter(|(_, production)| size(production, &sizes) < NEVER) {
            let at: usize = production.goal.index();
            found.of_rule[production.rule].push(index);
            found.deriving[at].push(index);
            if size(production, &sizes) == sizes[at] {
                found.smallest[at].push(index);
            }
            for (node, _) in rules[production.rule].operands() {
                let Some(operand) = production.operands[node].map(Goal::index) else { continue };
                found.users[operand].push((index, node));
                if distances[at] < distances[operand] {
                    found.nearest[operand].push((index, node));
                }
            }
        }
        Derivations { productions: all, ..found }
    }

    pub fn production(&self, index: usize) -> &Production {
        &self.productions[index]
    }

    /// The productions of a rule that derive some tree.
    pub fn of_rule(&self, rule: usize) -> &[usize] {
        &self.of_rule[rule]
    }

    /// The productions of a goal, or only those with the smallest trees.
    pub fn below(&self, goal: Goal, only_smallest: bool) -> &[usize] {
        &(if only_smallest { &self.smallest } else { &self.deriving })[goal.index()]
    }

    /// Each production and node that has a goal as its operand, or only those nearest to an instruction.
    pub fn above(&self, goal: Goal, only_nearest: bool) -> &[(usize, usize)] {
        &(if only_nearest { &self.nearest } else { &self.users })[goal.index()]
    }
}
