//! What the passes ask about the target. They know it only through the costs of its rules.

mod homeless;

use super::analysis::Parents;
use crate::target::Holder;
use crate::target::capabilities::Capabilities;
use rustc_hash::FxHashMap;
use selgen_allocator::RegisterSet;
use selgen_ir::tree::{Family, Layout, Node, NodeId, Op, Procedure, Type};
use std::cell::RefCell;

/// How many levels below a node and its neighbours a pattern is taken to reach.
const BELOW: u32 = 4;

/// What an operator that has no rule is taken to cost, in simple instructions.
const EXPANDED: u64 = 20;

/// The registers that hold one type.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Registers {
    /// The same for types that compete for registers, and less than 3.
    pub class: usize,
    pub count: u32,
    /// How many of them a call preserves.
    pub preserved: u32,
}

/// A target, as the passes see it.
pub trait Machine {
    /// The least cost of a tree: as a value, a statement or a branch, as its type has it.
    fn cost(&self, code: &Procedure, root: NodeId) -> Option<u64>;

    /// Whether an operator that takes no condition has a rule on any operands.
    fn covers(&self, op: Op) -> bool;

    /// Whether a type has a home.
    fn has(&self, ty: Type) -> bool;

    /// Those of a type that has a home.
    fn registers(&self, ty: Type) -> Registers;

    /// Whether small code is wanted rather than fast code.
    fn prefers_size(&self) -> bool {
        false
    }
}

impl Machine for Capabilities<'_> {
    fn prefers_size(&self) -> bool {
        self.target.prefers_size
    }

    fn cost(&self, code: &Procedure, root: NodeId) -> Option<u64> {
        self.cost_of(code, root)
    }

    fn covers(&self, op: Op) -> bool {
        Capabilities::has(self, op)
    }

    fn has(&self, ty: Type) -> bool {
        self.target.has(ty)
    }

    fn registers(&self, ty: Type) -> Registers {
        let Holder { registers, class, .. } = self.target.home_holder(ty);
        let preserved: RegisterSet = registers - self.target.machine.overlaps_of(self.target.volatile);
        Registers { class, count: registers.len() as u32, preserved: preserved.len() as u32 }
    }
}

/// A small tree that is built to be priced. Its root is its last node.
#[derive(Default)]
pub struct Sketch {
    nodes: Vec<Node>,
    /// Those of its temporaries, which are numbered as they first occur, so that like trees are equal.
    names: Vec<u32>,
}

impl Sketch {
    pub fn add(&mut self, op: Op, payload: i64, operands: &[NodeId]) -> NodeId {
        self.nodes.push(Node::new(op, payload, operands));
        NodeId::new(self.nodes.len() - 1)
    }

    pub fn nodes(&self) -> &[Node] {
        &self.nodes
    }

    fn cost(&self, machine: &dyn Machine) -> Option<u64> {
        let code: Procedure = Procedure { nodes: self.nodes.clone(), ..Procedure::default() };
        machine.cost(&code, NodeId::new(self.nodes.len() - 1))
    }

    pub fn temp(&mut self, ty: Type, name: u32) -> NodeId {
        let number: usize = self.names.iter().position(|&known| known == name).unwrap_or_else(|| {
            self.names.push(name);
            self.names.len() - 1
        });
        self.add(Op::temp(ty), number as i64, &[])
    }

    /// Copies the top of a tree. What `keeps` refuses, given its depth, becomes a temporary with its `name`.
    pub fn copy(
        &mut self,
        code: &Procedure,
        id: NodeId,
        depth: u32,
        keeps: &dyn Fn(NodeId, u32) -> bool,
        name: &dyn Fn(NodeId) -> u32,
    ) -> NodeId {
        let mut node: Node = code.nodes[id];
        if node.temp().is_some() || !matches!(node.op.result(), Type::Cond | Type::Void) && !keeps(id, depth) {
            return self.temp(node.op.result(), name(id));
        }
        node.operands_mut().iter_mut().for_each(|operand| *operand = self.copy(code, *operand, depth + 1, keeps, name));
        self.add(node.op, node.payload, node.operands())
    }
}

pub struct Costs<'m> {
    machine: &'m dyn Machine,
    pub layout: Layout,
    /// For each type, itself or the legal one that will hold its values.
    carriers: [Type; Type::VALUES.len()],
    /// The cost of a simple instruction.
    pub unit: u64,
    /// Whether one rule reads, changes and writes a place in memory.
    pub updates_memory: bool,
    /// The cost of each tree that has been priced.
    known: RefCell<FxHashMap<Box<[Node]>, Option<u64>>>,
    /// Whether each operator takes each constant for nothing, as each of its operands.
    immediates: RefCell<FxHashMap<(Op, i64, usize, Node), bool>>,
}

impl<'m> Costs<'m> {
    pub fn new(machine: &'m dyn Machine, layout: Layout) -> Costs<'m> {
        let (mut sum, int): (Sketch, Type) = (Sketch::default(), homeless::carrier(machine, Type::Int));
        let terms: [NodeId; 2] = [0, 1].map(|name| sum.temp(int, name));
        sum.add(Family::Add.of(int), 0, &terms);
        let update = |source: u32| {
            let mut sketch: Sketch = Sketch::default();
            let (to, from): (NodeId, NodeId) = (sketch.temp(Type::Ptr, 0), sketch.temp(Type::Ptr, source));
            let terms: [NodeId; 2] = [sketch.add(Family::Load.of(int), 0, &[from]), sketch.temp(int, 2)];
            let sum: NodeId = sketch.add(Family::Add.of(int), 0, &terms);
            sketch.add(Family::Store.of(int), 0, &[to, sum]);
            sketch.cost(machine)
        };
        let carriers: [Type; Type::VALUES.len()] = Type::VALUES.map(|ty| homeless::carrier(machine, ty));
        let unit: u64 = sum.cost(machine).unwrap_or(1).max(1);
        Costs {
            machine,
            layout,
            carriers,
            unit,
            updates_memory: update(0) < update(1),
            known: RefCell::default(),
            immediates: RefCell::default(),
        }
    }

    /// Whether an operator that takes no condition has a rule, once its type is legal.
    pub fn covers(&self, op: Op) -> bool {
        op.family().at(self.carrier(op.ty())).is_some_and(|op| self.machine.covers(op))
    }

    /// The registers that will hold a type's values.
    pub fn registers(&self, ty: Type) -> Registers {
        self.machine.registers(self.carrier(ty))
    }

    /// The least cost of a tree, if it has a cover once its types are legal.
    pub fn cost(&self, sketch: &Sketch) -> Option<u64> {
        if let Some(&cost) = self.known.borrow().get(sketch.nodes()) {
            return cost;
        }
        let cost: Option<u64> = self.ask(sketch);
        self.known.borrow_mut().insert(sketch.nodes().into(), cost);
        cost
    }

    fn ask(&self, sketch: &Sketch) -> Option<u64> {
        if sketch.nodes().iter().map(|node| node.op.result()).all(|ty| self.carrier(ty) == ty) {
            return sketch.cost(self.machine);
        }
        let (legal, extra): (Sketch, u64) = self.stand_in(sketch);
        Some(legal.cost(self.machine)? + extra * self.unit)
    }

    /// A guess at the cost of a tree that has no cover until it is expanded.
    fn guess(&self, sketch: &Sketch) -> u64 {
        sketch.nodes().iter().map(|node| self.instructions(node.op)).sum::<u64>() * self.unit
    }

    pub fn price(&self, sketch: &Sketch) -> u64 {
        self.cost(sketch).unwrap_or_else(|| self.guess(sketch))
    }

    /// The top of a tree, `levels` deep.
    pub fn sketch(code: &Procedure, root: NodeId, levels: u32) -> Sketch {
        let mut sketch: Sketch = Sketch::default();
        sketch.copy(code, root, 0, &|id, depth| depth < levels || code.nodes[id].operands().is_empty(), &|id| id.0);
        sketch
    }

    /// What it costs to put a tree's value in a register.
    pub fn value(&self, code: &Procedure, root: NodeId) -> u64 {
        self.price(&Costs::sketch(code, root, BELOW))
    }

    /// Whether a node is an integer constant that costs its parent no more than a register would.
    pub fn is_immediate(&self, code: &Procedure, parents: &Parents, id: NodeId) -> bool {
        let Some(parent) = parents.of(id).filter(|_| code.nodes[id].integer().is_some()) else { return false };
        let Node { op, kids, payload } = code.nodes[parent];
        let key = (op, payload, kids.iter().position(|&kid| kid == id).unwrap_or(0), code.nodes[id]);
        !op.operands().contains(&Type::Cond)
            && *self.immediates.borrow_mut().entry(key).or_insert_with(|| {
                let [with, without]: [Option<u64>; 2] = [Some(id), None].map(|kept| {
                    let mut sketch: Sketch = Sketch::default();
                    sketch.copy(code, parent, 0, &|node, depth| depth == 0 || Some(node) == kept, &|node| node.0);
                    self.cost(&sketch)
                });
                with.is_some() && with <= without
            })
    }

    /// What its statement saves if a node's value is in a register already. `names` is equal for nodes
    /// with equal values, and those near the node are replaced with it.
    pub fn saving(&self, code: &Procedure, parents: &Parents, names: &[u32], node: NodeId) -> u64 {
        let (height, top): (u32, NodeId) = (0..).zip(parents.path(node)).last().unwrap_or((0, node));
        let (name, below) = (|id: NodeId| names[id.index()], |id: NodeId| code.nodes[id].operands().is_empty());
        let shown = |id: NodeId, depth: u32| depth < height + BELOW || below(id);
        let [mut with, mut without]: [Sketch; 2] =
            [(); 2].map(|()| Sketch { nodes: Vec::with_capacity(16), names: Vec::with_capacity(8) });
        with.copy(code, top, 0, &shown, &name);
        without.copy(code, top, 0, &|id, depth| name(id) != name(node) && shown(id, depth), &name);
        match (self.cost(&with), self.cost(&without)) {
            (Some(with), Some(without)) => with.saturating_sub(without),
            _ => self.guess(&with).saturating_sub(self.guess(&without)),
        }
    }
}
