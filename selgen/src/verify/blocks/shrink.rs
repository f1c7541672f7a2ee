//! Makes a block that shows a fault as small as it can be made while it still does.

use super::block::{Block, Datum, Node, facts};
use super::mock_dag::MockDag;
use crate::grammar::Grammar;
use crate::runtime::dag::Effect;
use crate::verify::mock_host::MockHost;

/// The most blocks that are tried.
const TRIALS: usize = 20_000;

/// A way in which a matcher might number its nodes: a factor and an offset. A host's ids are made to collide with those.
#[derive(Clone, Copy)]
pub struct Numbering(u64, u64);

pub const NUMBERINGS: [Numbering; 3] = [Numbering(1, 0), Numbering(2, 0), Numbering(2, 1)];

impl Numbering {
    pub fn id(self, node: usize) -> u64 {
        self.0 * node as u64 + self.1
    }
}

/// The block in postorder, without dead nodes or empty epochs. With a numbering, each id goes on colliding with the same node.
pub fn tidied(grammar: &Grammar, old: &Block, numbering: Option<Numbering>) -> Block {
    let host: MockDag<'_> = MockDag::new(grammar, old, MockHost::Agrees);
    let (mut block, originals): (Block, Vec<usize>) =
        Block::read(grammar, &host.numbered(), |node| facts(&host, node), &old.roots)
            .expect("a generated block is well formed");
    let ends: Vec<u32> = block.stores().into_iter().map(|store| block.nodes[store].epoch).collect();
    for (node, &original) in block.nodes.iter_mut().zip(&originals) {
        node.is_used_elsewhere = old.nodes[original].is_used_elsewhere;
        node.epoch = ends.partition_point(|&end| end < node.epoch) as u32;
        if let (Datum::Id(id), Some(numbering)) = (&mut node.payload, numbering)
            && let Some(moved) = originals.iter().position(|&original| numbering.id(original) == *id)
        {
            *id = numbering.id(moved);
        }
    }
    block
}

/// Takes out roots, nodes, effects and payloads while `fault` still finds one. Gives the block and its fault.
pub fn shrink(
    grammar: &Grammar,
    mut block: Block,
    mut cause: String,
    fault: impl Fn(&Block) -> Option<String>,
) -> (Block, String) {
    let numberings = || std::iter::once(None).chain(NUMBERINGS.map(Some));
    let mut trials: usize = 0;
    loop {
        let tidy = |trial: Block| numberings().map(move |numbering| tidied(grammar, &trial, numbering));
        let smaller = simpler(grammar, &block).flat_map(tidy).filter(|trial| weight(trial) < weight(&block));
        let better: Option<(Block, String)> = smaller.take(TRIALS - trials).find_map(|trial| {
            trials += 1;
            fault(&trial).map(|cause| (trial, cause))
        });
        let Some(better) = better else { return (block, cause) };
        (block, cause) = better;
    }
}

fn weight(block: &Block) -> (usize, usize) {
    let details = |node: &Node| {
        let payload: usize = usize::from(node.payload != Datum::None);
        node.children.len() + node.effect as usize + usize::from(node.is_used_elsewhere) + payload
    };
    (block.nodes.len(), block.roots.len() + block.nodes.iter().map(details).sum::<usize>())
}

/// The block with one change each. Every node stays after its operands in the order of the program.
fn simpler(grammar: &Grammar, block: &Block) -> impl Iterator<Item = Block> {
    let changed = move |change: &dyn Fn(&mut Block)| {
        let mut other: Block = block.clone();
        change(&mut other);
        other
    };
    let removable: usize = if block.roots.len() > 1 { block.roots.len() } else { 0 };
    let fewer_roots = (0..removable).map(move |at| changed(&|other| _ = other.roots.remove(at)));
    let plainer_nodes = block.nodes.iter().enumerate().rev().flat_map(move |(index, node)| {
        let bypass = |other: &mut Block, child: usize| {
            let uses = other.nodes.iter_mut().flat_map(|user| &mut user.children);
            uses.filter(|used| **used == index).for_each(|used| *used = child);
        };
        let mut trials: Vec<Block> =
            node.children.iter().map(|&child| changed(&|other| bypass(other, child))).collect();
        if let Some(op) = node.value {
            let attributes = grammar.operators[op].attributes.iter().map(|&id| (id, 0)).collect();
            let leaf: Node = Node { op, attributes, children: Vec::new(), ..node.clone() };
            trials.push(changed(&|other| other.nodes[index] = leaf.clone()));
        }
        trials.push(changed(&|other| other.nodes[index].effect = Effect::Pure));
        trials.push(changed(&|other| other.nodes[index].is_used_elsewhere = false));
        trials.push(changed(&|other| other.nodes[index].payload = Datum::None));
        trials
    });
    fewer_roots.chain(plainer_nodes)
}
