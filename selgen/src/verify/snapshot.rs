//! A copy of a host's tree for the oracles, whose questions are passed on to the host.

use super::oracles::Claim;
use super::semantics::Answers;
use crate::grammar::{OpId, Operator, limits};
use crate::matcher::tree::Tree;
use crate::runtime::host::{Error, Nodes};
use crate::spec::interface::Spec;
use rustc_hash::FxHashMap;

/// The most nodes of a host's tree, where a shared node counts at each use.
const NODES: usize = 5_000_000;

pub struct Snapshot<H: Nodes> {
    pub relay: Relay<H>,
    pub tree: Tree,
    /// The first place of each of the host's nodes, by its `id`.
    places: FxHashMap<usize, usize>,
}

impl<H: Nodes> Snapshot<H> {
    pub fn new(spec: &Spec, host: H, root: H::Node) -> Result<Snapshot<H>, String> {
        let (mut tree, mut nodes, mut places) = (Tree::empty(spec), Vec::new(), FxHashMap::default());
        let mut open: FxHashMap<usize, usize> = FxHashMap::default();
        // Each node comes twice: to be opened, and to be closed.
        let mut pending: Vec<(H::Node, bool)> = vec![(root, false)];
        while let Some((node, is_done)) = pending.pop() {
            if is_done {
                if let Some(place) = open.remove(&host.id(node)) {
                    tree.close(place);
                }
                continue;
            }
            let fault = |error: fn(usize) -> Error<usize>| {
                format!("the tree is malformed: {} in prefix order", error(nodes.len()))
            };
            let found = host.op(node).and_then(|op| Some((OpId::new(op), spec.grammar().operators.get(op)?)));
            let (op, operator): (OpId, &Operator) = found.ok_or_else(|| fault(Error::UnknownOperator))?;
            let children: Vec<H::Node> =
                (0..=*operator.children().end()).map_while(|index| host.child(node, index)).collect();
            if !operator.children().contains(&children.len()) && !operator.any_arity {
                return Err(fault(Error::WrongChildren));
            }
            if open.insert(host.id(node), nodes.len()).is_some() {
                return Err(fault(Error::Cycle));
            }
            if nodes.len() == NODES {
                return Err(format!("the tree is {}", limits::over("nodes to verify", NODES)));
            }
            places.entry(host.id(node)).or_insert(tree.open(op, host.payload(node)));
            for (id, value) in
                operator.attributes.iter().filter_map(|&id| Some((id, host.attribute(node, id.index())?)))
            {
                tree.set_attribute(id, value);
            }
            nodes.push(node);
            pending.push((node, true));
            pending.extend(children.iter().take(*operator.children().end()).rev().map(|&child| (child, false)));
        }
        Ok(Snapshot { relay: Relay { host, nodes }, tree, places })
    }

    /// The host's `id` for a node of the tree.
    pub fn identity(&self, node: usize) -> usize {
        self.relay.host.id(self.relay.nodes[node])
    }

    /// A claim about the host's nodes, as one about the tree's.
    pub fn claim(&self, cost: u64, steps: impl IntoIterator<Item = (usize, H::Node)>) -> Result<Claim<usize>, String> {
        let step = |(number, (rule, node)): (usize, (usize, H::Node))| match self.places.get(&self.relay.host.id(node))
        {
            Some(&place) => Ok((rule, place)),
            None => Err(format!("step {number} is at a node outside the tree")),
        };
        Ok(Claim { cost, steps: (1..).zip(steps).map(step).collect::<Result<_, String>>()? })
    }
}

/// Passes the oracles' questions on to a host.
pub struct Relay<H: Nodes> {
    pub host: H,
    /// The host's node for each node of the copy.
    pub nodes: Vec<H::Node>,
}

impl<H: Nodes> Relay<H> {
    fn own(&self, nodes: &[usize]) -> Vec<H::Node> {
        nodes.iter().map(|&node| self.nodes[node]).collect()
    }
}

impl<H: Nodes> Answers for Relay<H> {
    fn predicate(&self, predicate: usize, root: usize, operands: &[usize]) -> bool {
        self.host.predicate(predicate, self.nodes[root], &self.own(operands))
    }

    fn cost(&self, cost: usize, root: usize, operands: &[usize]) -> Option<u32> {
        self.host.cost(cost, self.nodes[root], &self.own(operands))
    }
}
