//! A copy of a basic block that belongs to no host.

use crate::grammar::{AttributeId, Grammar, OpId, Operator};
use crate::matcher::Dag;
use crate::matcher::tree::Tree;
use crate::runtime::dag::Effect;
use crate::runtime::host::{Error, Nodes, Payload};
use crate::spec::interface::Spec;
use rustc_hash::FxHashMap;

/// A node's uses, effect, epoch and leaf, as numbers. A generated matcher has types of its own for them.
pub type Facts = (u32, usize, u32, Option<usize>);

const EFFECTS: [Effect; 3] = [Effect::Pure, Effect::Load, Effect::Store];

/// Asks a host for the [`Facts`] of a node.
pub fn facts<I: Dag>(ir: &I, node: I::Node) -> Facts {
    (ir.uses(node), ir.effect(node) as usize, ir.epoch(node), ir.value(node).map(OpId::index))
}

/// A [`Payload`] that owns its symbol.
#[derive(Clone, PartialEq, Eq)]
pub enum Datum {
    None,
    Int(i64),
    Symbol(String),
    Id(u64),
}

#[derive(Clone)]
pub struct Node {
    pub op: OpId,
    pub payload: Datum,
    pub attributes: Vec<(AttributeId, i64)>,
    pub children: Vec<usize>,
    pub effect: Effect,
    pub epoch: u32,
    /// The leaf that stands for it once it is cut.
    pub value: Option<OpId>,
    pub is_used_elsewhere: bool,
}

/// Children come before their users. Once a block has been [read](Block::read), its nodes are in the postorder of its roots.
#[derive(Clone, Default)]
pub struct Block {
    pub nodes: Vec<Node>,
    pub roots: Vec<usize>,
}

/// A block, and the host's node for each of its own.
pub type Copied<N> = (Block, Vec<N>);

impl Node {
    pub fn payload(&self) -> Payload<'_> {
        match &self.payload {
            Datum::None => Payload::None,
            Datum::Int(value) => Payload::Int(*value),
            Datum::Symbol(name) => Payload::Symbol(name),
            Datum::Id(id) => Payload::Id(*id),
        }
    }

    /// Opens it in a tree.
    pub fn open(&self, tree: &mut Tree) -> usize {
        let index: usize = tree.open(self.op, self.payload());
        self.attributes.iter().for_each(|&(id, value)| tree.set_attribute(id, value));
        index
    }

    fn of<H: Nodes>(grammar: &Grammar, host: &H, node: H::Node, op: OpId, (_, effect, epoch, value): Facts) -> Node {
        let payload: Datum = match host.payload(node) {
            Payload::None => Datum::None,
            Payload::Int(value) => Datum::Int(value),
            Payload::Symbol(name) => Datum::Symbol(name.to_owned()),
            Payload::Id(id) => Datum::Id(id),
        };
        let declared = grammar.operators[op].attributes.iter();
        Node {
            op,
            payload,
            attributes: declared.filter_map(|&id| Some((id, host.attribute(node, id.index())?))).collect(),
            children: Vec::new(),
            effect: EFFECTS[effect],
            epoch,
            value: value.map(OpId::new),
            is_used_elsewhere: false,
        }
    }
}

impl Block {
    /// Copies all that `roots` reach.
    pub fn read<H: Nodes>(
        grammar: &Grammar,
        host: &H,
        facts: impl Fn(H::Node) -> Facts,
        roots: &[H::Node],
    ) -> Result<Copied<H::Node>, Error<H::Node>> {
        let (mut block, mut originals): (Block, Vec<H::Node>) = (Block::default(), Vec::new());
        // By `id`. A node has no place while its children are being read.
        let mut places: FxHashMap<usize, Option<usize>> = FxHashMap::default();
        // Each node comes twice: before its children and after them.
        let mut pending: Vec<(H::Node, bool)> = roots.iter().rev().map(|&root| (root, false)).collect();
        while let Some((node, is_done)) = pending.pop() {
            let found = host.op(node).and_then(|op| Some((OpId::new(op), grammar.operators.get(op)?)));
            let (op, operator): (OpId, &Operator) = found.ok_or(Error::UnknownOperator(node))?;
            let children: Vec<H::Node> =
                (0..=*operator.children().end()).map_while(|index| host.child(node, index)).collect();
            match places.get(&host.id(node)) {
                Some(Some(_)) => {}
                Some(None) if !is_done => return Err(Error::Cycle(node)),
                Some(None) => {
                    let mut copy: Node = Node::of(grammar, host, node, op, facts(node));
                    let is_value =
                        |leaf: OpId| grammar.operators.get(leaf.index()).is_some_and(|op| op.value.is_some());
                    if !copy.value.is_none_or(is_value) {
                        return Err(Error::UnknownOperator(node));
                    }
                    copy.children = children.iter().filter_map(|&child| places[&host.id(child)]).collect();
                    places.insert(host.id(node), Some(block.nodes.len()));
                    block.nodes.push(copy);
                    originals.push(node);
                }
                None if !operator.children().contains(&children.len()) => return Err(Error::WrongChildren(node)),
                None => {
                    places.insert(host.id(node), None);
                    pending.push((node, true));
                    pending.extend(children.iter().rev().map(|&child| (child, false)));
                }
            }
        }
        block.roots = roots.iter().filter_map(|&root| places[&host.id(root)]).collect();
        for (index, users) in block.users().into_iter().enumerate() {
            block.nodes[index].is_used_elsewhere = facts(originals[index]).0 > users;
        }
        Ok((block, originals))
    }

    /// How often each node is used within the block.
    pub fn users(&self) -> Vec<u32> {
        let mut users: Vec<u32> = vec![0; self.nodes.len()];
        self.nodes.iter().flat_map(|node| &node.children).for_each(|&child| users[child] += 1);
        users
    }

    /// The nodes with [`Effect::Store`], in the order of their epochs.
    pub fn stores(&self) -> Vec<usize> {
        let mut stores: Vec<usize> =
            (0..self.nodes.len()).filter(|&node| self.nodes[node].effect == Effect::Store).collect();
        stores.sort_by_key(|&node| self.nodes[node].epoch);
        stores
    }

    /// A line for each node, such as `n2 = LOAD(n1)  # load in epoch 0, used elsewhere`, and one for the roots.
    pub fn listing(&self, spec: &Spec) -> String {
        let names = |nodes: &[usize]| nodes.iter().map(|node| format!("n{node}")).collect::<Vec<String>>().join(", ");
        let (mut text, mut tree): (String, Tree) = (String::new(), Tree::empty(spec));
        for (index, node) in self.nodes.iter().enumerate() {
            node.open(&mut tree);
            let mut line: String = format!("  n{index} = {}", tree.node_text(index));
            if !node.children.is_empty() {
                line += &format!("({})", names(&node.children));
            }
            let mut notes: String = match node.effect {
                Effect::Pure => "pure".to_owned(),
                Effect::Load => format!("load in epoch {}", node.epoch),
                Effect::Store => format!("store in epoch {}", node.epoch),
            };
            if let Some(leaf) = node.value {
                notes += &format!(", can be kept as {}", spec.operator_name(leaf));
            }
            if node.is_used_elsewhere {
                notes += ", used in another block";
            }
            text += &format!("{line:24}  # {notes}\n");
        }
        text + &format!("  roots: {}", names(&self.roots))
    }
}
