//! The trees that a spec covers: the IR's, with frames and calls spelled out in the driver's own operators.

use selgen_operators::{DriverOp, Operator};

use super::Target;
use selgen::{Ir, OpId, Payload};
use selgen_allocator::{Register, Value};
use selgen_ir::{Family, Op, Type};

selgen_source::id_type! {
    /// A node of a [`Forest`].
    #[derive(Default)]
    pub struct NodeId(u32);
}

#[derive(Clone, Copy)]
struct Node {
    op: Operator,
    /// The spec's number for the operator.
    code: u16,
    arity: u8,
    /// The tree has the same value anywhere in its procedure.
    invariant: bool,
    /// A `LABEL` keeps its label in the first, since its payload is a distance. A temporary keeps there one more than the
    /// number of its register, if guards are to see that.
    children: [NodeId; 3],
    payload: i64,
}

/// The nodes of the trees being selected. Trees may share them, since a node never changes its meaning.
#[derive(Default)]
pub struct Forest {
    nodes: Vec<Node>,
    /// All nodes that have been cleared, while those are kept.
    kept: Option<Vec<Node>>,
    /// The spec's number for each operator, by its index.
    codes: Vec<u16>,
    /// What the `REGISTERS` leaf stands for.
    pub list: Vec<Register>,
}

impl Forest {
    #[inline]
    pub fn children(&self, node: NodeId) -> &[NodeId] {
        let node: &Node = &self.nodes[node.index()];
        &node.children[..usize::from(node.arity)]
    }

    pub fn new(target: &Target) -> Forest {
        Forest { codes: target.codes.clone(), ..Forest::default() }
    }

    pub fn clear(&mut self) {
        if let Some(kept) = &mut self.kept {
            let first: u32 = kept.len() as u32;
            let moved = |&node: &Node| {
                let children: [NodeId; 3] = node.children.map(|child| NodeId(child.0.wrapping_add(first)));
                if node.arity == 0 { node } else { Node { children, ..node } }
            };
            kept.extend(self.nodes.iter().map(moved));
        }
        self.nodes.clear();
    }

    /// Keeps all nodes from now on, in the memory of the forest that will get them, or else stops keeping any.
    pub fn keep(&mut self, archive: Option<&mut Forest>) {
        self.nodes.clear();
        self.kept = archive.map(|archive| std::mem::take(&mut archive.nodes));
        self.kept.iter_mut().for_each(Vec::clear);
    }

    /// If nodes are being kept, what a present one will be called among them.
    pub fn kept_as(&self, node: NodeId) -> Option<NodeId> {
        self.kept.as_ref().map(|kept| NodeId(node.0 + kept.len() as u32))
    }

    /// Stops keeping nodes, and hands them over.
    pub fn hand_over(&mut self, archive: &mut Forest) {
        self.clear();
        if let Some(kept) = self.kept.take() {
            archive.nodes = kept;
        }
    }

    /// Adds a copy of another forest's node, with these children if it has any.
    pub fn adopt(&mut self, other: &Forest, node: NodeId, children: [NodeId; 3]) -> NodeId {
        let node: Node = other.nodes[node.index()];
        self.nodes.push(if node.arity == 0 { node } else { Node { children, ..node } });
        NodeId::new(self.nodes.len() - 1)
    }

    /// Whether two trees are the same, and no more than `depth` levels deep.
    pub fn are_equal(&self, one: NodeId, other: NodeId, depth: usize) -> bool {
        let mut pairs = self.children(one).iter().zip(self.children(other));
        (self.operator(one), self.value(one)) == (self.operator(other), self.value(other))
            && pairs.all(|(&one, &other)| depth > 0 && self.are_equal(one, other, depth - 1))
    }

    /// The node that is reached by taking these children.
    pub fn descend(&self, node: NodeId, path: &[u16]) -> NodeId {
        path.iter().fold(node, |node, &child| self.nodes[node.index()].children[usize::from(child)])
    }

    pub fn operator(&self, node: NodeId) -> Operator {
        self.nodes[node.index()].op
    }

    pub fn value(&self, node: NodeId) -> i64 {
        self.nodes[node.index()].payload
    }

    pub fn is_invariant(&self, node: NodeId) -> bool {
        self.nodes[node.index()].invariant
    }

    /// Overrules what a node's operator implies about [`Forest::is_invariant`], before it gets a parent.
    pub fn set_invariant(&mut self, node: NodeId, invariant: bool) -> NodeId {
        self.nodes[node.index()].invariant = invariant;
        node
    }

    /// The type of the temporary that a leaf reads.
    pub fn temp_type(&self, node: NodeId) -> Option<Type> {
        Some(self.operator(node)).filter(|op| op.is_temp()).map(Operator::result)
    }

    pub fn label_of(&self, node: NodeId) -> u32 {
        self.nodes[node.index()].children[0].0
    }

    pub fn add(&mut self, op: impl Into<Operator>, payload: i64, operands: &[NodeId]) -> NodeId {
        let op: Operator = op.into();
        let mut children: [NodeId; 3] = Default::default();
        let mut invariant: bool = !matches!(op, Operator::Ir(op) if op.is_load());
        for (child, &operand) in children.iter_mut().zip(operands) {
            *child = operand;
            invariant &= self.is_invariant(operand);
        }
        let (code, arity): (u16, u8) = (self.codes[op.index()], operands.len() as u8);
        self.nodes.push(Node { op, code, arity, invariant, children, payload });
        NodeId::new(self.nodes.len() - 1)
    }

    /// Makes a node a copy of another, in every tree that has it.
    pub fn replace(&mut self, node: NodeId, by: NodeId) {
        self.nodes[node.index()] = self.nodes[by.index()];
    }

    pub fn apply(&mut self, op: impl Into<Operator>, operands: &[NodeId]) -> NodeId {
        self.add(op, 0, operands)
    }

    pub fn constant(&mut self, value: impl Into<i64>) -> NodeId {
        self.add(Op::Const, value.into(), &[])
    }

    pub fn temp(&mut self, ty: Type, value: Value) -> NodeId {
        let leaf: NodeId = self.add(Op::temp(ty), value.0.into(), &[]);
        self.set_invariant(leaf, false)
    }

    /// Lets guards see which register a temporary is in.
    pub fn reveal(&mut self, temp: NodeId, register: Register) -> NodeId {
        self.nodes[temp.index()].children[0] = NodeId(u32::from(register.0) + 1);
        temp
    }

    pub fn label(&mut self, label: u32, distance: u64) -> NodeId {
        let leaf: NodeId = self.add(DriverOp::Label, distance as i64, &[]);
        self.nodes[leaf.index()].children[0] = NodeId(label);
        leaf
    }

    /// An address as a base and a constant displacement, if it is one.
    pub fn displaced(&self, address: NodeId) -> Option<(NodeId, i64)> {
        match (self.operator(address), self.children(address)) {
            (Operator::Ir(Op::AddP), &[base, by]) if self.operator(by) == Op::Const.into() => {
                Some((base, self.value(by)))
            }
            _ => None,
        }
    }

    /// `address` plus a constant, joined with the displacement that it has.
    pub fn offset(&mut self, address: NodeId, by: i64) -> NodeId {
        let joined = self.displaced(address).map(|(base, first)| (base, first + by));
        match joined.filter(|&(_, sum)| i32::try_from(sum).is_ok()).unwrap_or((address, by)) {
            (base, 0) if !matches!(self.operator(base), Operator::Driver(DriverOp::Sp | DriverOp::Fp)) => base,
            (base, by) => {
                let by: NodeId = self.constant(by);
                self.apply(Op::AddP, &[base, by])
            }
        }
    }

    /// An `ADDP` or an `INDEX` of any width, with the constant part of the address kept outermost, as an `int`.
    pub fn indexed(&mut self, op: Op, scale: i64, address: NodeId, index: NodeId) -> NodeId {
        if matches!(self.operator(index), Operator::Ir(leaf) if leaf.family() == Family::Const)
            && let Some(bytes) = self.value(index).checked_mul(scale.max(1))
            && i32::try_from(bytes).is_ok()
        {
            return self.offset(address, bytes);
        }
        if op == Op::AddP64 && self.operator(index) == Op::Sext32To64.into() {
            return self.indexed(Op::AddP, scale, address, self.children(index)[0]);
        }
        let (base, by): (NodeId, i64) = self.displaced(address).unwrap_or((address, 0));
        let sum: NodeId = self.add(op, scale, &[base, index]);
        self.offset(sum, by)
    }

    /// A tree as `selgen select` reads it, down to `depth` levels below the root.
    pub fn show(&self, node: NodeId, depth: usize) -> String {
        self.show_with(node, depth, &|node| self.head(node))
    }

    /// A node's operator and payload.
    pub fn head(&self, node: NodeId) -> String {
        let name: &str = self.operator(node).name();
        match self.payload(node) {
            Payload::Id(symbol) => format!("{name}[s{symbol}]"),
            Payload::Int(number) if self.operator(node).has_payload() => format!("{name}[{number}]"),
            _ => name.to_owned(),
        }
    }

    /// As [`Forest::show`], with another text for each node itself.
    pub fn show_with(&self, node: NodeId, depth: usize, text: &dyn Fn(NodeId) -> String) -> String {
        let head: String = text(node);
        let shown = self.children(node).iter().map(|&child| self.show_with(child, depth - 1, text));
        match (self.children(node), depth) {
            ([], _) => head,
            (_, 0) => format!("{head}(…)"),
            _ => format!("{head}({})", shown.collect::<Vec<String>>().join(", ")),
        }
    }
}

impl Ir for Forest {
    type Node = NodeId;

    #[inline]
    fn op(&self, node: NodeId) -> Option<OpId> {
        Some(OpId::new(self.nodes[node.index()].code.into()))
    }

    #[inline]
    fn child(&self, node: NodeId, index: usize) -> Option<NodeId> {
        self.children(node).get(index).copied()
    }

    #[inline]
    fn id(&self, node: NodeId) -> usize {
        node.index()
    }

    /// A symbol or a temporary is not a number to a guard, and can only be compared with another. The exception is a
    /// temporary whose register has been [revealed](Forest::reveal).
    #[inline]
    fn payload(&self, node: NodeId) -> Payload<'_> {
        let Node { op, payload, children, .. } = self.nodes[node.index()];
        if op.is_temp() {
            return children[0].0.checked_sub(1).map_or(Payload::Id(payload as u64), |it| Payload::Int(it.into()));
        }
        if op.is_symbol() { Payload::Id(payload as u64) } else { Payload::Int(payload) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_payload_of_zero_is_shown() {
        let mut forest = Forest { codes: vec![0; Operator::all().count()], ..Forest::default() };
        let label = forest.label(7, 0);
        let jump = forest.apply(DriverOp::Jump, &[label]);
        assert_eq!(forest.show(jump, 2), "JUMP(LABEL[0])");
    }
}
