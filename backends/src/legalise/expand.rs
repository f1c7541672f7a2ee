//! Expands the operators that a target has no rule for, into core ones and calls of routines.
//!
//! Trees are rebuilt from the leaves up, and every new node is offered to the target in its turn, so
//! an expansion may use any operator that is nearer the core. The routines are written in IR, and
//! only those that are called join the module.

use super::save;
use crate::optimise::rewrite::Rebuilder;
use rustc_hash::FxHashMap;
use selgen_ir::tree::*;
use selgen_source::Source;

const ROUTINES: &str = include_str!("routines.ir");

/// Whether the target has a rule for a node that is not core. The procedure need not be compact.
pub type HasRule<'a> = &'a dyn Fn(&Procedure, NodeId) -> bool;

/// Leaves only nodes that are core or that `has_rule` accepts.
pub fn expand(module: &mut Module, has_rule: HasRule<'_>) {
    let mut expander: Expander<'_> =
        Expander { has_rule, routines: FxHashMap::default(), waiting: Vec::new(), count: module.procedures.len() };
    let mut index: usize = 0;
    while index < module.procedures.len() {
        expander.procedure(&mut module.procedures[index]);
        module.procedures.append(&mut expander.waiting);
        index += 1;
    }
}

struct Expander<'a> {
    has_rule: HasRule<'a>,
    routines: FxHashMap<Op, ProcId>,
    /// Routines that have an id but are not yet in the module.
    waiting: Vec<Procedure>,
    count: usize,
}

fn is_unordered(op: Op) -> bool {
    matches!(op, Op::NotLtF | Op::NotLeF | Op::NotGtF | Op::NotGeF)
}

impl Expander<'_> {
    fn covered(&self, code: &Procedure, id: NodeId) -> bool {
        code.nodes[id].op.info().core || (self.has_rule)(code, id)
    }

    fn procedure(&mut self, code: &mut Procedure) {
        if (0..code.nodes.len()).all(|index| self.covered(code, NodeId::new(index))) {
            return;
        }
        let mut rebuilder = Rebuilder::new(code);
        Splitter::run(code, |out, mut block| {
            for Stmt { mut action, line } in block.stmts {
                out.line = line;
                action.each_root_mut(|root| rebuilder.tree(out, root, |out, _, node| self.add(out, node)));
                out.emit(action);
            }
            out.line = block.line;
            if let Exit::Branch { cond, yes, no } = &mut block.exit
                && is_unordered(out.code.nodes[*cond].op)
                && !self.covered(out.code, *cond)
            {
                out.code.nodes[*cond].op = out.code.nodes[*cond].op.negated().expect("a comparison");
                std::mem::swap(yes, no);
            }
            block.exit.each_root_mut(|root| rebuilder.tree(out, root, |out, _, node| self.add(out, node)));
            out.end(block.exit);
        });
    }

    fn apply(&mut self, out: &mut Splitter<'_>, op: Op, operands: &[NodeId]) -> NodeId {
        self.add(out, Node::new(op, 0, operands))
    }

    fn with_int(&mut self, out: &mut Splitter<'_>, op: Op, left: NodeId, right: i32) -> NodeId {
        let right: NodeId = out.code.leaf(Op::Const, right);
        self.apply(out, op, &[left, right])
    }

    fn add(&mut self, out: &mut Splitter<'_>, node: Node) -> NodeId {
        let id: NodeId = out.code.add(node);
        if self.covered(out.code, id) {
            return id;
        }
        let [a, b, c] = node.kids;
        let count: Option<i32> = out.code.nodes[b].int();
        match node.op {
            Op::Index => {
                let bytes: NodeId = self.with_int(out, Op::Shl, b, node.payload.ilog2() as i32);
                self.apply(out, Op::AddP, &[a, bytes])
            }
            Op::Neg => {
                let zero: NodeId = out.code.leaf(Op::Const, 0);
                self.apply(out, Op::Sub, &[zero, a])
            }
            Op::Not => self.with_int(out, Op::Xor, a, -1),
            Op::Abs => self.magnitude(out, a),
            Op::Shl | Op::Shr | Op::ShrU if count == Some(0) => a,
            Op::Shl if let Some(count @ 1..=3) = count => (0..count).fold(a, |value, _| {
                let value: NodeId = share(out, value);
                self.apply(out, Op::Add, &[value, value])
            }),
            Op::Mul if count.is_some_and(|factor| factor.count_ones() == 1) => {
                self.with_int(out, Op::Shl, a, count.map_or(0, i32::trailing_zeros) as i32)
            }
            Op::Gt | Op::Le | Op::GtU | Op::LeU | Op::GtF | Op::GeF => {
                self.apply(out, node.op.swapped().expect("a comparison"), &[b, a])
            }
            Op::LtU | Op::GeU => {
                let biased: [NodeId; 2] = [a, b].map(|operand| match out.code.nodes[operand].int() {
                    Some(value) => out.code.leaf(Op::Const, value ^ i32::MIN),
                    None => self.with_int(out, Op::Xor, operand, i32::MIN),
                });
                self.apply(out, if node.op == Op::LtU { Op::Lt } else { Op::Ge }, &biased)
            }
            op if is_unordered(op) => {
                let opposite: NodeId = self.apply(out, op.negated().expect("a comparison"), &[a, b]);
                let value: NodeId = self.apply(out, Op::Set, &[opposite]);
                self.with_int(out, Op::Eq, value, 0)
            }
            Op::Set => {
                let (yes, no): (NodeId, NodeId) = (out.code.leaf(Op::Const, 1), out.code.leaf(Op::Const, 0));
                choose(out, a, yes, no)
            }
            Op::Select | Op::SelectP | Op::SelectF => choose(out, a, b, c),
            op => {
                let (routine, temp): (ProcId, TempId) = (self.routine(op), out.code.new_temp(Type::Int));
                let arguments: [(Scalar, NodeId); 2] = [(Scalar::Int, a), (Scalar::Int, b)];
                out.emit(Action::call(Callee::Direct(routine), &arguments, Some((Scalar::Int, temp))));
                out.code.read(temp)
            }
        }
    }

    fn magnitude(&mut self, out: &mut Splitter<'_>, value: NodeId) -> NodeId {
        let value: NodeId = share(out, value);
        let count: NodeId = out.code.leaf(Op::Const, 31);
        let sign: NodeId = out.code.apply(Op::Shr, &[value, count]);
        if self.covered(out.code, sign) {
            let sign: NodeId = share(out, sign);
            let flipped: NodeId = self.apply(out, Op::Xor, &[value, sign]);
            return self.apply(out, Op::Sub, &[flipped, sign]);
        }
        let (negative, negated): (NodeId, NodeId) =
            (self.with_int(out, Op::Lt, value, 0), self.apply(out, Op::Neg, &[value]));
        choose(out, negative, negated, value)
    }

    fn routine(&mut self, op: Op) -> ProcId {
        *self.routines.entry(op).or_insert_with(|| {
            let all: Module = selgen_ir::read_any(&Source::new("routines.ir", ROUTINES)).expect("a test reads them");
            let name: String = op.name().to_lowercase();
            let routine: Procedure = (all.procedures.into_iter().find(|routine| routine.name == name))
                .expect("each operator that is not core has an expansion or a routine");
            self.waiting.push(routine.without_lines());
            self.count += 1;
            ProcId::new(self.count - 1)
        })
    }
}

/// The tree's value as a leaf.
fn share(out: &mut Splitter<'_>, tree: NodeId) -> NodeId {
    if out.code.nodes[tree].operands().is_empty() { tree } else { save(out, tree) }
}

fn choose(out: &mut Splitter<'_>, cond: NodeId, yes: NodeId, no: NodeId) -> NodeId {
    let temp: TempId = out.code.new_temp(out.code.nodes[yes].op.result());
    let (otherwise, after): (BlockId, BlockId) = (out.code.new_block(), out.code.new_block());
    out.emit(Action::Assign(temp, yes));
    out.end(Exit::Branch { cond, yes: after, no: otherwise });
    out.start(otherwise);
    out.emit(Action::Assign(temp, no));
    out.end(Exit::Jump(after));
    out.start(after);
    out.code.read(temp)
}
