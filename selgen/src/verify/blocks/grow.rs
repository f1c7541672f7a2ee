//! Makes random blocks out of a grammar's trees.
//!
//! A spec does not say which operators have effects, so each block decides that anew. Where a subtree comes a second
//! time, as it does under a repeated name, the block gets the same node, a copy, or something that only looks like it.

use super::block::{Block, Datum, Node};
use super::shrink::{NUMBERINGS, Numbering, tidied};
use crate::check::bdd::Value;
use crate::check::normal::ItemId;
use crate::check::term::{self, Term};
use crate::grammar::{FormId, Grammar, NonterminalId, OpId, Symbol};
use crate::matcher::Matcher;
use crate::matcher::print::Chart;
use crate::matcher::tree::Tree;
use crate::runtime::dag::Effect;
use crate::spec::interface::Spec;

use crate::verify::grow::{Grower, optimistic, random_choice};
use rustc_hash::FxHashMap;
use selgen_source::ids::Table;
use selgen_source::{Diagnostics, Random};

/// The most trees in a block, the most nodes that one has beyond those it needs, and the most that it has at all.
const TREES: usize = 4;
const SPARE_NODES: usize = 8;
const NODES: usize = 1_000;

/// The goal of a tree, and perhaps the form at its root.
type Plan = (ItemId, Option<FormId>);

pub struct BlockGrower {
    /// It takes the host to agree to all.
    matcher: Matcher,
    grower: Grower,
    values: Vec<(OpId, NonterminalId)>,
    /// Lists of equal chance: the start symbol, the forms that a root can have, and those that repeat a name.
    plans: Vec<Vec<Plan>>,
}

/// A tree, and the leaf that can stand for each of its nodes.
struct Statement {
    term: Term,
    values: Vec<Option<OpId>>,
}

impl BlockGrower {
    pub fn new(spec: &Spec) -> Result<BlockGrower, Diagnostics> {
        let (grammar, matcher): (&Grammar, Matcher) = (spec.grammar(), optimistic(spec)?);
        let values: Vec<(OpId, NonterminalId)> =
            grammar.operators.entries().filter_map(|(id, op)| Some((id, op.value?))).collect();
        let (mut rooted, mut repeating): (Vec<Plan>, Vec<Plan>) = Default::default();
        for (id, form) in matcher.plan().forms.all.entries() {
            let is_goal: bool = form.lhs == grammar.start || values.iter().any(|&(_, goal)| goal == form.lhs);
            if is_goal && matches!(form.nodes[0].symbol, Symbol::Operator(_)) {
                rooted.push((form.lhs.into(), Some(id)));
                if grammar.rules[form.rule].pattern.iter().any(|part| part.repeats.is_some()) {
                    repeating.push((form.lhs.into(), Some(id)));
                }
            }
        }
        let mut plans: Vec<Vec<Plan>> = vec![vec![(grammar.start.into(), None)], rooted, repeating];
        plans.retain(|list| !list.is_empty());
        Ok(BlockGrower { grower: Grower::new(&matcher), matcher, values, plans })
    }

    /// There is none if the goals that were drawn have no small trees.
    pub fn grow(&mut self, random: &mut Random) -> Option<Block> {
        let statements: Vec<Statement> = (0..=random.below(TREES)).filter_map(|_| self.statement(random)).collect();
        let grammar: &Grammar = self.matcher.spec().grammar();
        let mut effects: [Effect; 8] = [Effect::Pure; 8];
        effects[..3].copy_from_slice(&[Effect::Store, Effect::Load, Effect::Load]);
        let mut builder: Builder<'_> = Builder {
            grammar,
            effects: grammar.operators.map(|op| if op.value.is_some() { Effect::Pure } else { random.pick(&effects) }),
            numbering: random.pick(&NUMBERINGS),
            has_ids: random.one_in(2),
            has_flags: grammar.has_flags(),
            random,
            statements: statements.iter(),
            block: Block::default(),
            epoch: 0,
            seen: FxHashMap::default(),
        };
        while builder.add_statement() {}
        (!statements.is_empty()).then(|| tidied(grammar, &builder.block, Some(builder.numbering)))
    }

    fn statement(&mut self, random: &mut Random) -> Option<Statement> {
        let list: &[Plan] = &self.plans[random.below(self.plans.len())];
        let (plan, spare): (Plan, usize) = (random.pick(list), random.below(SPARE_NODES + 1));

        let term: Term = self.grower.grow(&self.matcher.plan().forms, plan, spare, &mut || random_choice(random))?;
        if term.0.len() > NODES {
            return None;
        }
        let tree: Tree = term.tree(self.matcher.spec());
        let chart: Chart<'_> = Chart::new(self.matcher.plan(), &tree);
        let value = |node: usize| {
            let mut fitting: Vec<(OpId, NonterminalId)> = self.values.clone();
            // Now and then a host offers to keep a node that no rule computes by itself.
            if node == Tree::ROOT || !random.one_in(8) {
                fitting.retain(|&(_, goal)| chart.best(node, goal).is_some());
            }
            random.pick_any(&fitting).map(|(leaf, _)| leaf)
        };
        Some(Statement { values: (0..tree.node_count()).map(value).collect(), term })
    }
}

/// Adds nodes in the order of the program.
struct Builder<'a> {
    grammar: &'a Grammar,
    effects: Table<OpId, Effect>,
    numbering: Numbering,
    /// Symbols are [`Datum::Id`]s.
    has_ids: bool,
    has_flags: bool,
    random: &'a mut Random,
    statements: std::slice::Iter<'a, Statement>,
    block: Block,
    epoch: u32,
    /// The node that each subtree last became.
    seen: FxHashMap<&'a [term::Node], usize>,
}

impl<'a> Builder<'a> {
    /// Says whether there was one left.
    fn add_statement(&mut self) -> bool {
        let Some(statement) = self.statements.next() else { return false };
        let root: usize = self.add_new(statement, Tree::ROOT);
        if self.block.nodes[root].effect != Effect::Store {
            self.block.roots.push(root);
        }
        true
    }

    fn add_operand(&mut self, statement: &'a Statement, index: usize) -> usize {
        let subtree: &'a [term::Node] = &statement.term.0[statement.term.subtree(index)];
        let twin: Option<usize> = self.seen.get(subtree).copied();
        // A whole statement in between puts the loads so far in an earlier epoch.
        if self.random.one_in(if twin.is_some() { 6 } else { 16 }) {
            self.add_statement();
        }
        let found: Option<usize> = match (twin, self.random.below(8)) {
            (Some(twin), 0..=2) => Some(twin),
            (Some(twin), 3 | 4) => self.add_decoy(twin),
            // Flags are used again only where two readers share a node.
            (_, 0..=2) if self.has_flags => self.namesake(subtree[0].op),
            (_, 5) => self.earlier(statement.values[index]),
            _ => None,
        };
        let node: usize = found.unwrap_or_else(|| self.add_new(statement, index));
        self.seen.insert(subtree, node);
        node
    }

    /// Any node so far that this leaf can stand for.
    fn earlier(&mut self, value: Option<OpId>) -> Option<usize> {
        let nodes = 0..self.block.nodes.len();
        let alike: Vec<usize> =
            nodes.filter(|&node| value.is_some() && self.block.nodes[node].value == value).collect();
        self.random.pick_any(&alike)
    }

    /// The last node so far with this operator, if it has operands.
    fn namesake(&self, op: OpId) -> Option<usize> {
        self.block.nodes.iter().rposition(|node| node.op == op && node.value.is_some() && !node.children.is_empty())
    }

    /// Has `twin` cut, and adds a leaf of the host's that might be mistaken for the one that stands for it.
    fn add_decoy(&mut self, twin: usize) -> Option<usize> {
        let leaf: OpId = self.block.nodes[twin].value?;
        self.block.nodes[twin].is_used_elsewhere = true;
        let payload: Datum = match self.random.below(6) {
            0 => Datum::None,
            1 => self.block.nodes[twin].payload.clone(),
            _ => Datum::Id(self.numbering.id(twin)),
        };
        let own = &self.block.nodes[twin].attributes;
        let attributes = self.grammar.operators[leaf].attributes.iter();
        let attributes = attributes.map(|&id| own.iter().copied().find(|given| given.0 == id).unwrap_or((id, 0)));
        Some(self.push(Node {
            op: leaf,
            payload,
            attributes: attributes.collect(),
            children: Vec::new(),
            effect: Effect::Pure,
            epoch: self.epoch,
            value: Some(leaf),
            is_used_elsewhere: false,
        }))
    }

    fn add_new(&mut self, statement: &'a Statement, index: usize) -> usize {
        let (term::Node { op, arity, values }, value) = (&statement.term.0[index], statement.values[index]);
        let starts = std::iter::successors(Some(index + 1), |&child| {
            (child < statement.term.0.len()).then(|| statement.term.subtree(child).end)
        });
        let children: Vec<usize> = starts.take(*arity).map(|child| self.add_operand(statement, child)).collect();
        let payload: Datum = match values[0] {
            Value::Absent => Datum::None,
            Value::Integer(value) => Datum::Int(value),
            Value::Symbol(number) if self.has_ids => Datum::Id(self.numbering.id(number as usize)),
            Value::Symbol(number) => Datum::Symbol(format!("s{number}")),
        };
        let attributes = self.grammar.operators[*op].attributes.iter().zip(&values[1..]);
        let attributes =
            attributes.map(|(&id, value)| (id, if let Value::Integer(value) = value { *value } else { 0 }));
        let effect: Effect = match (value, self.effects[*op]) {
            (None, _) if index == Tree::ROOT => Effect::Store,
            (None, Effect::Store) => Effect::Pure,
            (_, effect) => effect,
        };
        let is_used_elsewhere: bool = value.is_some() && self.random.one_in(10);
        let (op, attributes, epoch) = (*op, attributes.collect(), self.epoch);
        self.push(Node { op, payload, attributes, children, effect, epoch, value, is_used_elsewhere })
    }

    fn push(&mut self, node: Node) -> usize {
        if node.effect == Effect::Store {
            self.block.roots.push(self.block.nodes.len());
            self.epoch += 1;
        }
        self.block.nodes.push(node);
        self.block.nodes.len() - 1
    }
}
