//! Which of the optional trees a spec covers, and at what cost. It is found by asking the matcher.

use super::Target;
use super::description::Description;
use super::forest::{Forest, NodeId};
use super::joined::Joined;
use super::matcher::{Select, Tile};
use rustc_hash::FxHashMap;
use selgen_allocator::Value;
use selgen_ir::tree::{self, Procedure};
use selgen_ir::{Family, Op, Type};
use selgen_operators::{DriverOp, Operator};
use std::cell::{OnceCell, RefCell};

/// How many levels of a tree are priced. No pattern is likely to reach further down.
const DEEPEST_PRICED: usize = 8;

pub struct Capabilities<'t> {
    pub target: &'t Target,
    /// Whether arguments are pushed, rather than stored.
    pub pushes: bool,
    pub tables: bool,
    /// The leaf for the address of a procedure or of data that never changes.
    pub read_only: Operator,
    pub joined: Joined,
    /// For each operator of the IR, whether it is covered on any operands, once that has been asked.
    general: Vec<OnceCell<bool>>,
    /// What the functions of the same names say, once that has been asked.
    has_memory_operands: OnceCell<bool>,
    reuses_flags: OnceCell<bool>,
    has_gentle_prologue: OnceCell<bool>,
    has_sibling_calls: OnceCell<bool>,
    shapes: RefCell<FxHashMap<Shape, Option<u64>>>,
    forest: RefCell<Forest>,
    /// A second forest, for a question that comes up while a tree is being built in the first.
    second: RefCell<Forest>,
    least_cost: Box<LeastCost<'t>>,
}

/// Gives the least cost of the tree at a root, as a goal.
type LeastCost<'t> = dyn Fn(&Forest, NodeId, usize) -> Option<u64> + 't;

/// A node as far as it decides whether a spec has a rule for it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Shape {
    pub op: Op,
    pub payload: i64,
    pub operands: [Operand; 3],
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operand {
    Any,
    Integer(i64),
    /// This comparison, of any operands.
    Comparison(Op),
}

impl Shape {
    /// An operator that takes no condition, on any operands.
    pub fn general(op: Op) -> Shape {
        Shape { op, payload: 0, operands: [Operand::Any; 3] }
    }

    /// An operator whose second operand is this constant.
    pub fn with_constant(op: Op, value: i64) -> Shape {
        Shape { op, payload: 0, operands: [Operand::Any, Operand::Integer(value), Operand::Any] }
    }

    /// An operator whose first operand is this comparison.
    pub fn on(op: Op, comparison: Op) -> Shape {
        Shape { op, payload: 0, operands: [Operand::Comparison(comparison), Operand::Any, Operand::Any] }
    }

    /// The shape of a node whose operands are in this procedure.
    pub fn of(procedure: &Procedure, node: &tree::Node) -> Shape {
        let mut shape: Shape = Shape { payload: node.payload, ..Shape::general(node.op) };
        for (operand, &kid) in shape.operands.iter_mut().zip(node.operands()) {
            let kid: &tree::Node = &procedure.nodes[kid];
            if kid.op.result() == Type::Cond {
                *operand = Operand::Comparison(kid.op);
            } else if let Some(value) = kid.integer() {
                *operand = Operand::Integer(value);
            }
        }
        shape
    }

    fn build(self, forest: &mut Forest) -> NodeId {
        let mut operands: Vec<NodeId> = Vec::new();
        for (number, (&ty, operand)) in self.op.operands().iter().zip(self.operands).enumerate() {
            operands.push(match operand {
                Operand::Any => temp(forest, ty, number),
                Operand::Integer(value) => forest.add(Op::constant(ty), value, &[]),
                Operand::Comparison(comparison) => on_temps(forest, comparison, 0, 3),
            });
        }
        forest.add(self.op, self.payload, &operands)
    }
}

/// Whether a spec must cover an operator if it has a home for each of the operator's types.
pub fn is_required(op: Op) -> bool {
    use Family::*;
    match op.family() {
        _ if op.info().core => true,
        Temp | Load | Store | Const => true,
        Sext | Zext | Trunc => op.value_types().any(|ty| ty == Type::Int),
        Add | Sub | And | Or | Xor | Eq | Ne | Lt | Ge => op.ty() == Type::Int64,
        _ => false,
    }
}

/// What a spec must also cover if `int` has no home, and `main` is the widest integer type that has one.
pub fn is_required_of_narrow(op: Op, main: Type) -> bool {
    use Family::*;
    match op.family() {
        _ if main == Type::Int => false,
        Sext | Zext | Trunc | AddP => true,
        Add | Sub | And | Or | Xor | Eq | Ne | Lt | Ge => op.ty() == main,
        _ => false,
    }
}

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
            joined: Joined::new(target),
            general: vec![OnceCell::new(); Op::ALL.len()],
            has_memory_operands: OnceCell::new(),
            reuses_flags: OnceCell::new(),
            has_gentle_prologue: OnceCell::new(),
            has_sibling_calls: OnceCell::new(),
            shapes: RefCell::default(),
            forest: RefCell::new(Forest::new(target)),
            second: RefCell::new(Forest::new(target)),
            least_cost,
        };
        let slot: u32 = target.description.convention.slot;
        capabilities.pushes = target.description.convention.pushed(slot) == slot
            && target.types().all(|ty| {
                capabilities.covers(|forest| {
                    let value: NodeId = temp(forest, ty, 0);
                    forest.apply(DriverOp::push(ty), &[value])
                })
            });
        capabilities.tables = capabilities.has_driver_op(DriverOp::Table);
        if capabilities.has_driver_op(DriverOp::ReadOnly) {
            capabilities.read_only = DriverOp::ReadOnly.into();
        }
        capabilities
    }

    /// Makes others that give the same answers, since threads cannot share one.
    pub fn copier(&self) -> impl Fn() -> Capabilities<'t> + Sync + use<'t> {
        let (target, tables): (&'t Target, bool) = (self.target, self.tables);
        move || Capabilities { tables, ..Capabilities::new(target) }
    }

    /// The least cost of a tree of type `ty`: as a value, as a statement, or as the condition of a branch.
    pub fn cost(&self, ty: Type, build: impl FnOnce(&mut Forest) -> NodeId) -> Option<u64> {
        self.cost_in(&mut self.forest.borrow_mut(), ty, build)
    }

    fn cost_in(&self, forest: &mut Forest, ty: Type, build: impl FnOnce(&mut Forest) -> NodeId) -> Option<u64> {
        forest.clear();
        let mut root: NodeId = build(forest);
        if ty == Type::Cond {
            let label: NodeId = forest.label(0, 0);
            root = forest.apply(DriverOp::Branch, &[root, label]);
        }
        let goal: usize = if ty.is_value() { self.target.home(ty) } else { self.target.description.start };
        (self.least_cost)(forest, root, goal)
    }

    /// Whether one of the driver's optional operators is covered, on temporaries and a label.
    pub fn has_driver_op(&self, op: DriverOp) -> bool {
        let (types, result): (&[Type], Type) = Operator::Driver(op).signature();
        let build = |forest: &mut Forest| {
            let operand = |(number, &ty): (usize, &Type)| {
                if ty == Type::Int && !self.target.has(ty) {
                    return on_temps(forest, Op::Zext8To32, 0, number);
                }
                if ty == Type::Void { forest.label(0, 0) } else { temp(forest, ty, number) }
            };
            let operands: Vec<NodeId> = types.iter().enumerate().map(operand).collect();
            forest.apply(op, &operands)
        };
        self.cost(result, build).is_some()
    }

    /// Whether it is cheaper to add what is in the frame than to load it first.
    pub fn has_memory_operands(&self) -> bool {
        let cost = |loads: bool, adds: bool| {
            self.cost(Type::Int, |forest| {
                let (pointer, first): (NodeId, NodeId) = (forest.apply(DriverOp::Sp, &[]), temp(forest, Type::Int, 0));
                let address: NodeId = forest.offset(pointer, 8);
                let second: NodeId =
                    if loads { forest.apply(Op::Load, &[address]) } else { temp(forest, Type::Int, 1) };
                if adds { forest.apply(Op::Sub, &[first, second]) } else { second }
            })
        };
        *self
            .has_memory_operands
            .get_or_init(|| cost(true, true) < cost(true, false).zip(cost(false, true)).map(|(a, b)| a + b))
    }

    /// Whether some rule says what it leaves in the flags, and no instructions are moved afterwards.
    pub fn reuses_flags(&self) -> bool {
        *self.reuses_flags.get_or_init(|| {
            self.target.description.delay_slot.is_none()
                && self.target.description.rules.iter().any(|rule| rule.flags_after.is_some())
        })
    }

    /// Whether the rules for these operators change only spare registers, beside what they are for.
    fn are_gentle(&self, ops: &[DriverOp]) -> bool {
        let Description { rules, spare, .. } = &self.target.description;
        let mut theirs = rules.iter().filter(|rule| ops.iter().any(|&op| self.target.is_rule_for(rule, op)));
        theirs.all(|rule| rule.clobbers.iter().all(|register| spare.contains(register)))
    }

    /// Whether a prologue may come while any registers hold values.
    pub fn has_gentle_prologue(&self) -> bool {
        *self.has_gentle_prologue.get_or_init(|| self.are_gentle(&[DriverOp::Enter, DriverOp::Save, DriverOp::SaveF]))
    }

    /// Whether there is a rule for `TAILCALL`, and an epilogue leaves its arguments alone.
    pub fn has_sibling_calls(&self) -> bool {
        *self.has_sibling_calls.get_or_init(|| {
            self.target.description.rules.iter().any(|rule| self.target.is_rule_for(rule, DriverOp::TailCall))
                && self.are_gentle(&[DriverOp::Leave, DriverOp::Restore, DriverOp::RestoreF])
        })
    }

    /// Whether a statement has a cover.
    pub fn covers(&self, build: impl FnOnce(&mut Forest) -> NodeId) -> bool {
        self.cost(Type::Void, build).is_some()
    }

    /// Whether the spec can have a rule for an operator: its types are legal, and the spec has not taken its name.
    fn may_have(&self, op: Op) -> bool {
        op.value_types().all(|ty| self.target.has(ty)) && self.target.codes[Operator::Ir(op).index()] != u16::MAX
    }

    /// Whether the spec must cover `op`, given its homes.
    pub fn requires(&self, op: Op) -> bool {
        (is_required(op) || is_required_of_narrow(op, self.target.description.main_integer()))
            && op.value_types().all(|ty| self.target.has(ty))
    }

    /// Whether the driver counts on `op` with any operands, because it is required or covered.
    pub fn accepts(&self, op: Op) -> bool {
        self.requires(op) || self.has(op)
    }

    /// Whether `op` is covered on any operands. For a leaf, and for an operator that takes a condition, it is false.
    pub fn has(&self, op: Op) -> bool {
        *self.general[op as usize].get_or_init(|| match op.operands() {
            [] | [Type::Cond, ..] => false,
            _ if op.family() == Family::Index => [2, 4, 8].into_iter().all(|scale| self.has_index(op, scale)),
            _ => self.cost_of_shape(Shape::general(op)).is_some(),
        })
    }

    /// Whether an `INDEX` of some width is covered with this scale.
    pub fn has_index(&self, op: Op, scale: i64) -> bool {
        self.cost_of_shape(Shape { payload: scale, ..Shape::general(op) }).is_some()
    }

    /// Whether an operator that takes a condition is covered on this comparison of any operands.
    pub fn has_on(&self, op: Op, comparison: Op) -> bool {
        self.cost_of_shape(Shape::on(op, comparison)).is_some()
    }

    /// The least cost of a node whose other operands are temporaries. That of a comparison includes a branch.
    pub fn cost_of_shape(&self, shape: Shape) -> Option<u64> {
        if !self.may_have(shape.op) || matches!(shape.operands[0], Operand::Comparison(op) if !self.may_have(op)) {
            return None;
        }
        *self.shapes.borrow_mut().entry(shape).or_insert_with(|| {
            self.cost_in(&mut self.second.borrow_mut(), shape.op.result(), |forest| shape.build(forest))
        })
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
            Op::Slot if self.target.description.has_static_frames => forest.add(Op::Global, !node.payload << 32, &[]),
            Op::Slot => {
                let pointer: NodeId = forest.apply(DriverOp::Sp, &[]);
                forest.offset(pointer, 8 * (node.payload % 8 + 1))
            }
            Op::Code => forest.add(Op::Global, -1 - node.payload, &[]),
            Op::Env => temp(forest, Type::Ptr, procedure.temps.len() + id.index()),
            op if op.family() == Family::Index && !self.has(op) => {
                let count: NodeId = forest.add(Op::constant(op.ty()), node.payload.ilog2().into(), &[]);
                let bytes: NodeId = forest.apply(Family::Shl.of(op.ty()), &[second, count]);
                forest.indexed(Family::AddP.of(op.ty()), 0, first, bytes)
            }
            op if matches!(op.family(), Family::AddP | Family::Index) => {
                forest.indexed(op, node.payload, first, second)
            }
            Op::ConstF if !self.has_real(node.payload) => {
                let address: NodeId = forest.add(Op::Global, node.payload, &[]);
                forest.apply(Op::LoadF, &[address])
            }
            op => forest.add(op, node.payload, &operands[..node.operands().len()]),
        }
    }

    /// Whether the real constant with these bits is covered.
    pub fn has_real(&self, bits: i64) -> bool {
        let forest: &mut Forest = &mut self.second.borrow_mut();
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
