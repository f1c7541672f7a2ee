//! Checks a matcher's answer that a block has no cover.
//!
//! The manual promises a cover if there is one with every shared pure node folded, or with every one cut. So the block
//! is cut in those two ways, and the oracles for trees are asked about the pieces. Which results in the flags are kept
//! as values depends on the covers, so there a cover is promised only if each choice of them has one.

use super::Judge;
use super::block::{Block, Node};
use super::flags::is_in_flags;
use super::replay::goals;
use super::view::{Place, View};
use crate::grammar::{Grammar, NonterminalId, OpId, Symbol};
use crate::matcher::tree::Tree;
use crate::runtime::dag::Effect;
use crate::verify::semantics::Answers;
use indexmap::IndexSet;

/// The most nodes that folding may make of a block. Past that, nothing is said of that way of cutting.
const NODES: usize = 1_000_000;
/// The most results in the flags for which each choice is tried.
const RESULTS: usize = 8;

/// In which epochs the code for a node is emitted.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Emitted {
    Never,
    Once(u32),
    Often,
}

impl Emitted {
    fn and(self, other: Emitted) -> Emitted {
        match (self, other) {
            (Emitted::Never, only) | (only, Emitted::Never) => only,
            _ => Emitted::Often,
        }
    }
}

/// One way to cut a block.
struct Cutting {
    /// The roots of its trees.
    trees: Vec<usize>,
    /// For each node, whether its users see a leaf.
    is_cut: Vec<bool>,
}

/// Says what is wrong with finding no cover, as a sentence that goes on from the matcher's name.
pub fn check_uncovered(judge: Judge<'_>, block: &Block, host: &dyn Answers) -> Result<(), String> {
    let grammar: &Grammar = judge.spec.grammar();
    let mut block: Block = computed_once(grammar, block);
    let mut epochs: Vec<u32> = epochs(&block);
    let Some(results) = keepable_results(grammar, &block).filter(|results| results.len() <= RESULTS) else {
        return Ok(());
    };
    for (index, node) in block.nodes.iter().enumerate() {
        if is_in_flags(grammar, node.op) && node.effect == Effect::Pure {
            let child: usize = node.children[0];
            epochs[index] = epochs[child].saturating_add(u32::from(block.nodes[child].effect == Effect::Store));
        }
    }
    let were_used: Vec<bool> = results.iter().map(|&node| block.nodes[node].is_used_elsewhere).collect();
    let mut trees: Vec<String> = Vec::new();
    for kept in (0..1_u32 << results.len()).rev() {
        for (bit, (&index, &was_used)) in results.iter().zip(&were_used).enumerate() {
            let Node { effect, is_used_elsewhere, .. } = &mut block.nodes[index];
            (*effect, *is_used_elsewhere) =
                if kept >> bit & 1 == 1 { (Effect::Load, true) } else { (Effect::Pure, was_used) };
        }
        let Some(cutting) = Cutting::covered(judge, &block, &epochs, host)? else { return Ok(()) };
        trees = cutting.trees.iter().rev().map(|root| format!("n{root}")).collect();
    }
    Err(format!("finds no cover, but the oracles find one with trees at {}", trees.join(", ")))
}

/// The results in the flags that can be kept as values, unless one might be neither read nor kept in time.
fn keepable_results(grammar: &Grammar, block: &Block) -> Option<Vec<usize>> {
    let (mut results, mut is_changed): (Vec<usize>, Vec<bool>) = (Vec::new(), vec![false; block.nodes.len()]);
    let users: Vec<u32> = block.users();
    for (index, node) in block.nodes.iter().enumerate().filter(|(_, node)| is_in_flags(grammar, node.op)) {
        let child: &Node = &block.nodes[node.children[0]];
        let can_keep: bool = node.effect == Effect::Pure && node.value.is_some();
        // Keeping one result may change the flags for the next. A pure node is never cut, but sets them for each.
        let changes: bool = !goals(grammar, node, users[index]).iter().all(|&goal| keeps_flags(grammar, node.op, goal));
        let is_late: bool = std::mem::replace(&mut is_changed[node.children[0]], changes);
        if grammar.operators[child.op].value.is_some() || (child.effect != Effect::Pure && (is_late || !can_keep)) {
            return None;
        }
        results.extend(can_keep.then_some(index));
    }
    Some(results)
}

/// Whether no rule by which a result may become `goal` changes the flags.
fn keeps_flags(grammar: &Grammar, result: OpId, goal: NonterminalId) -> bool {
    let mut reached: IndexSet<Symbol> = IndexSet::from([Symbol::Operator(result)]);
    reached.extend(grammar.wildcard.map(Symbol::Nonterminal));
    let mut next: usize = 0;
    while let Some(&symbol) = reached.get_index(next) {
        for rule in grammar.rules.iter().filter(|rule| rule.pattern[0].symbol == symbol) {
            if !rule.keeps_flags {
                return false;
            }
            reached.extend((rule.lhs != goal).then_some(Symbol::Nonterminal(rule.lhs)));
        }
        next += 1;
    }
    true
}

/// The block, in which a shared node with several results counts as a load.
fn computed_once(grammar: &Grammar, block: &Block) -> Block {
    let (mut changed, users, epochs): (Block, Vec<u32>, Vec<u32>) = (block.clone(), block.users(), epochs(block));
    let mut others: Vec<bool> = block.nodes.iter().map(|node| node.is_used_elsewhere).collect();
    block.roots.iter().for_each(|&root| others[root] = true);
    for (user, node) in block.nodes.iter().enumerate() {
        for &child in node.children.iter().filter(|&&child| users[child] > 1 || others[child] || users[user] > 1) {
            let Node { op, effect, epoch, value, .. } = &mut changed.nodes[child];
            if *effect == Effect::Pure && value.is_some() && !grammar.operators[*op].results.is_empty() {
                (*effect, *epoch) = (Effect::Load, epochs[child]);
            }
        }
    }
    changed
}

/// The epoch in which each node's own tree would be emitted: after its operands, and for a root after the earlier roots.
fn epochs(block: &Block) -> Vec<u32> {
    let mut epochs: Vec<u32> = Vec::new();
    let after =
        |epochs: &[u32], node: usize| epochs[node].saturating_add(u32::from(block.nodes[node].effect == Effect::Store));
    let mut reached: u32 = 0;
    for &root in &block.roots {
        for index in epochs.len()..=root {
            let Node { epoch, children, .. } = &block.nodes[index];
            let least: u32 = if index == root { reached.max(*epoch) } else { *epoch };
            epochs.push(children.iter().map(|&child| after(&epochs, child)).fold(least, u32::max));
        }
        reached = reached.max(after(&epochs, root));
    }
    epochs
}

impl Cutting {
    /// The first of the two ways that has a cover.
    fn covered(judge: Judge<'_>, block: &Block, epochs: &[u32], host: &dyn Answers) -> Result<Option<Cutting>, String> {
        for cuts_shared in [false, true] {
            let cutting: Cutting = Cutting::new(block, epochs, cuts_shared);
            if cutting.is_covered(judge, block, host)? {
                return Ok(Some(cutting));
            }
        }
        Ok(None)
    }

    fn new(block: &Block, epochs: &[u32], cuts_shared: bool) -> Cutting {
        let (count, users): (usize, Vec<u32>) = (block.nodes.len(), block.users());
        let mut cutting: Cutting = Cutting { trees: Vec::new(), is_cut: vec![false; count] };
        let (mut by_users, mut is_root): (Vec<Emitted>, Vec<bool>) = (vec![Emitted::Never; count], vec![false; count]);
        block.roots.iter().for_each(|&root| is_root[root] = true);
        for (index, node) in block.nodes.iter().enumerate().rev() {
            let can_keep: bool = node.value.is_some() && !node.children.is_empty();
            let is_tree: bool = is_root[index]
                || match node.effect {
                    Effect::Pure => can_keep && (node.is_used_elsewhere || (cuts_shared && users[index] > 1)),
                    Effect::Load => node.is_used_elsewhere || by_users[index] != Emitted::Once(node.epoch),
                    Effect::Store => true,
                };
            cutting.is_cut[index] = is_tree && (node.effect != Effect::Pure || (cuts_shared && can_keep));
            let mut emitted: Emitted = if cutting.is_cut[index] { Emitted::Never } else { by_users[index] };
            if is_tree {
                cutting.trees.push(index);
                emitted = emitted.and(Emitted::Once(epochs[index]));
            }
            node.children.iter().for_each(|&child| by_users[child] = by_users[child].and(emitted));
        }
        cutting
    }

    fn is_covered(&self, judge: Judge<'_>, block: &Block, host: &dyn Answers) -> Result<bool, String> {
        let (users, mut nodes): (Vec<u32>, usize) = (block.users(), 0);
        for &root in &self.trees {
            let mut view: View<'_> = View::new(judge.spec, block, host);
            // Each open node of the tree, and its children that are still to come.
            let mut open: Vec<(usize, &[usize])> =
                vec![(view.open(Place { node: root, is_cut: false }), &block.nodes[root].children)];
            while let Some((index, children)) = open.pop() {
                let Some((&node, later)) = children.split_first() else {
                    view.tree.close(index);
                    continue;
                };
                let is_cut: bool = self.is_cut[node];
                nodes += 1;
                if nodes > NODES || (is_cut && block.nodes[node].value.is_none()) {
                    return Ok(false);
                }
                open.push((index, later));
                open.push((view.open(Place { node, is_cut }), if is_cut { &[] } else { &block.nodes[node].children }));
            }
            let goals: Vec<NonterminalId> = goals(judge.spec.grammar(), &block.nodes[root], users[root]);
            let ruling = judge.oracles.consult(view.subject(), Tree::ROOT, &goals);
            let ruling =
                ruling.map_err(|cause| format!("finds no cover, and the oracles differ on n{root}: {cause}"))?;
            if goals.iter().all(|&goal| ruling.cost(goal).is_none()) {
                return Ok(false);
            }
        }
        Ok(true)
    }
}
