//! Which of the optional trees a spec covers, and at what cost. It is found by asking the matcher.

use super::Target;
use super::forest::{Forest, NodeId};
use super::matcher::{Select, Tile};
use selgen_allocator::Value;
use selgen_ir::tree::{self, Procedure};
use selgen_ir::{Op, Type};
use selgen_operators::{DriverOp, Operator};
use std::cell::RefCell;

/// How many levels of a tree are priced. No pattern is likely to reach further down.
const DEEPEST_PRICED: usize = 8;

pub struct Capabilities<'t> {
    pub target: &'t Target,
    /// Whether arguments are pushed, rather than stored.
    pub pushes: bool,
    pub tables: bool,
    /// The leaf for the address of a procedure or of data that never changes.
    pub read_only: Operator,
    /// For each operator of the IR, whether it is covered on any operands.
    general: Vec<bool>,
    forest: RefCell<Forest>,
    /// A second forest, for a question that comes up while a tree is being built in the first.
    leaf: RefCell<Forest>,
    least_cost: Box<LeastCost<'t>>,
}

/// Gives the least cost of the tree at a root, as a goal.
type LeastCost<'t> = dyn Fn(&Forest, NodeId, usize) -> Option<u64> + 't;

/// A leaf for a temporary. Those with different numbers are different temporaries to a pattern.
fn temp(forest: &mut Forest, ty: Type, number: usize) -> NodeId {
    forest.temp(ty, Value(number as u32))
}

/// An operator on distinct temporaries, which are numbered from `first`.
fn on_temps(forest: &mut Forest, op: Op, payload: i64, first: usize) -> NodeId {
    let operands: Vec<NodeId> =
        op.operands().iter().zip(first..).map(|(&ty, number)| temp(forest, ty, number)).collect();
    forest.add(op, payload, &operands)
}

impl<'t> Capabilities<'t> {
    pub fn new(target: &'t Target) -> Capabilities<'t> {
        let matcher: RefCell<(Box<dyn Select + 't>, Vec<Tile>)> = RefCell::new((target.selector(), Vec::new()));
        let least_cost: Box<LeastCost<'t>> = Box::new(move |forest, root, goal| {
            let (selector, tiles) = &mut *matcher.borrow_mut();
            tiles.clear();
            selector.select(forest, root, goal, tiles).ok()
        });
        let mut capabilities: Capabilities<'t> = Capabilities {
            target,
            pushes: false,
            tables: false,
            read_only: Op::Global.into(),
            general: Vec::new(),
            forest: RefCell::new(Forest::new(target)),
            leaf: RefCell::new(Forest::new(target)),
            least_cost,
        };
        let is_general = |&op: &Op| match op {
            _ if !op.value_types().all(|ty| target.has(ty)) => false,
            Op::Index => [2, 4, 8].into_iter().all(|scale| capabilities.has_scale(scale)),
            _ if op.operands().is_empty() || op.operands().contains(&Type::Cond) => false,
            _ => capabilities.cost(op.result(), |forest| on_temps(forest, op, 0, 0)).is_some(),
        };
        capabilities.general = Op::ALL.iter().map(is_general).collect();
        let slot: u32 = target.description.convention.slot;
        capabilities.pushes = target.description.convention.pushed(slot) == slot
            && target.types().all(|ty| {
                capabilities.covers(|forest| {
                    let value: NodeId = temp(forest, ty, 0);
                    forest.apply(DriverOp::push(ty), &[value])
                })
            });
        capabilities.tables = capabilities.covers(|forest| {
            let operands: [NodeId; 2] = [temp(forest, Type::Int, 0), forest.label(0, 0)];
            forest.apply(DriverOp::Table, &operands)
        });
        if capabilities.cost(Type::Ptr, |forest| forest.apply(DriverOp::ReadOnly, &[])).is_some() {
            capabilities.read_only = DriverOp::ReadOnly.into();
        }
        capabilities
    }

    /// The least cost of a tree of type `ty`: as a value, as a statement, or as the condition of a branch.
    pub fn cost(&self, ty: Type, build: impl FnOnce(&mut Forest) -> NodeId) -> Option<u64> {
        let forest: &mut Forest = &mut self.forest.borrow_mut();
        forest.clear();
        let mut root: NodeId = build(forest);
        if ty == Type::Cond {
            let label: NodeId = forest.label(0, 0);
            root = forest.apply(DriverOp::Branch, &[root, label]);
        }
        let goal: usize = if ty.is_value() { self.target.home(ty) } else { self.target.description.start };
        (self.least_cost)(forest, root, goal)
    }

    /// Whether a statement has a cover.
    pub fn covers(&self, build: impl FnOnce(&mut Forest) -> NodeId) -> bool {
        self.cost(Type::Void, build).is_some()
    }

    /// Whether `op` is covered on any operands.
    pub fn has(&self, op: Op) -> bool {
        self.general[op as usize]
    }

    pub fn has_scale(&self, scale: i64) -> bool {
        self.cost(Type::Ptr, |forest| on_temps(forest, Op::Index, scale, 0)).is_some()
    }

    /// Whether `SET` or a `SELECT` is covered on this comparison of any operands.
    pub fn has_on(&self, op: Op, comparison: Op) -> bool {
        let build = |forest: &mut Forest| {
            let mut operands: Vec<NodeId> = vec![on_temps(forest, comparison, 0, 3)];
            operands.extend((1..op.operands().len()).map(|number| temp(forest, op.result(), number)));
            forest.apply(op, &operands)
        };
        self.cost(op.result(), build).is_some()
    }

    /// Whether the spec has a rule for a node's operator, on temporaries and the constants that it has.
    pub fn has_rule(&self, procedure: &Procedure, id: tree::NodeId) -> bool {
        let node: &tree::Node = &procedure.nodes[id];
        if self.has(node.op) {
            return true;
        }
        let build = |forest: &mut Forest| {
            let mut operands: Vec<NodeId> = Vec::new();
            for (number, operand) in node.operands().iter().map(|&operand| procedure.nodes[operand]).enumerate() {
                operands.push(match (operand.op, operand.op.result()) {
                    (Op::Const, _) => forest.constant(operand.payload),
                    (comparison, Type::Cond) => on_temps(forest, comparison, 0, 3),
                    (_, ty) => temp(forest, ty, number),
                });
            }
            forest.add(node.op, node.payload, &operands)
        };
        self.cost(node.op.result(), build).is_some()
    }

    /// The least cost of a tree of the IR, which need not be compact, down to a few levels below its root. It is
    /// `None` if the tree has an operator that would be expanded into branches or a call.
    pub fn cost_of(&self, procedure: &Procedure, root: tree::NodeId) -> Option<u64> {
        self.cost(procedure.nodes[root].op.result(), |forest| {
            self.build_for_pricing(forest, procedure, root, DEEPEST_PRICED)
        })
    }

    /// Builds what the spec would see of a tree, but for offsets in the frame.
    fn build_for_pricing(&self, forest: &mut Forest, procedure: &Procedure, id: tree::NodeId, depth: usize) -> NodeId {
        let node: &tree::Node = &procedure.nodes[id];
        if depth == 0 && !node.operands().is_empty() && node.op.result() != Type::Cond {
            return temp(forest, node.op.result(), procedure.temps.len() + id.index());
        }
        let mut operands: [NodeId; 3] = Default::default();
        for (operand, &kid) in operands.iter_mut().zip(node.operands()) {
            *operand = self.build_for_pricing(forest, procedure, kid, depth.saturating_sub(1));
        }
        let [first, second, _] = operands;
        match node.op {
            Op::Slot => {
                let pointer: NodeId = forest.apply(DriverOp::Sp, &[]);
                forest.offset(pointer, 8 * (node.payload % 8 + 1))
            }
            Op::Code => forest.add(Op::Global, -1 - node.payload, &[]),
            Op::Env => temp(forest, Type::Ptr, procedure.temps.len() + id.index()),
            Op::Index if !self.has(Op::Index) => {
                let count: NodeId = forest.constant(node.payload.ilog2());
                let bytes: NodeId = forest.apply(Op::Shl, &[second, count]);
                forest.indexed(Op::AddP, 0, first, bytes)
            }
            Op::AddP | Op::Index => forest.indexed(node.op, node.payload, first, second),
            Op::ConstF if !self.has_real(node.payload) => {
                let address: NodeId = forest.add(Op::Global, node.payload, &[]);
                forest.apply(Op::LoadF, &[address])
            }
            op => forest.add(op, node.payload, &operands[..node.operands().len()]),
        }
    }

    /// Whether the real constant with these bits is covered.
    pub fn has_real(&self, bits: i64) -> bool {
        let forest: &mut Forest = &mut self.leaf.borrow_mut();
        forest.clear();
        let root: NodeId = forest.add(Op::ConstF, bits, &[]);
        (self.least_cost)(forest, root, self.target.home(Type::Real)).is_some()
    }

    /// Whether `BLOCK` is covered for this size and alignment.
    pub fn has_block(&self, size: u32, align: u32) -> bool {
        self.covers(|forest| {
            let operands: [NodeId; 3] = [temp(forest, Type::Ptr, 0), temp(forest, Type::Ptr, 1), forest.constant(size)];
            forest.add(DriverOp::Block, align.into(), &operands)
        })
    }

    /// Whether `save` and `restore` both take this many registers.
    pub fn has_lists(&self, [save, restore]: [DriverOp; 2], count: usize) -> bool {
        [save, restore].into_iter().all(|op| {
            self.covers(|forest| {
                let list: NodeId = forest.add(DriverOp::Registers, count as i64, &[]);
                forest.apply(op, &[list])
            })
        })
    }
}
