//! Expands the operators that a target has no rule for, into those that it has and calls of routines.
//!
//! A round rebuilds a procedure from the leaves up, and replaces each such node by a formula. The formula may use any
//! operator that the target has, or that is nearer the core, and rounds are repeated until none is left.
//!
//! A comparison is expanded by what tests it, since a spec may cover it under `SET` or `ADDC` and not in a branch.

mod addresses;
mod arithmetic;
mod conditions;
mod memory;

use super::builder::{Builder, Context, Rewrite};
use super::machine::Machine;
use super::split::is_splittable;
use super::width::{self, Extension};
use crate::Error;
use crate::target::capabilities::Shape;
use crate::workers::Workers;
use selgen_ir::tree::Family::*;
use selgen_ir::tree::{Action, Exit, Node, NodeId, Op, Payload, ProcId, Procedure, Type};

/// More rounds than this on one procedure are taken to be a circle of expansions.
const MOST_ROUNDS: usize = 64;

/// What is expanded. Each stage includes those before it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Stage {
    /// The loads and stores that state an alignment.
    Unaligned,
    /// The operators on a type that is too wide for a home, and that are not split as they are.
    Wide,
    /// All on legal types that has no rule.
    All,
}

/// Expands all procedures, with the routines that join the module meanwhile. It gives those that have changed.
pub fn run<M: Machine>(
    context: &mut Context<'_>,
    stage: Stage,
    workers: &Workers,
    new_machine: &(dyn Fn() -> M + Sync),
) -> Result<Vec<ProcId>, Error> {
    let finished: &[bool] = &context.finished;
    let is_finished = |id: ProcId| finished.get(id.index()) == Some(&true);
    // Most procedures need nothing, and any thread can find that out.
    let was_done: Vec<bool> = workers.map_with(&context.module.procedures, new_machine, |machine, id, code| {
        is_finished(id) || Judge { machine, stage }.is_done(code)
    });
    let judge: Judge<'_> = Judge { machine: context.machine, stage };
    let (mut id, mut changed): (ProcId, Vec<ProcId>) = (ProcId(0), Vec::new());
    let mut rounds: usize = 0;
    while let Some(code) = context.module.procedures.get(id.index()) {
        if was_done.get(id.index()).copied().filter(|_| rounds == 0).unwrap_or_else(|| judge.is_done(code)) {
            (id.0, rounds) = (id.0 + 1, 0);
            continue;
        } else if rounds == MOST_ROUNDS {
            let name: &str = context.machine.name();
            return Err(Error::new(format!("the operators that `{name}` lacks expand without end")).at(code.line));
        }
        rounds += 1;
        let mut round: Round<'_> = Round { judge, new: vec![NodeId(0); code.nodes.len()], error: None };
        context.rewrite(id, width::of_wide_temps(code), &mut round);
        round.error.map_or(Ok(()), Err)?;
        if rounds == 1 {
            changed.push(id);
        }
    }
    Ok(changed)
}

/// Decides what is expanded.
#[derive(Clone, Copy)]
struct Judge<'m> {
    machine: &'m dyn Machine,
    stage: Stage,
}

/// Whether an operator computes with floats. The pass for soft floats has left only those that have a rule.
fn is_float_arithmetic(op: Op) -> bool {
    op.value_types().any(Type::is_float) && !matches!(op.family(), Select | Bitcast)
}

fn is_unaligned(node: &Node) -> bool {
    (node.op.info().payload == Payload::Align) & (node.payload != 0)
}

impl Judge<'_> {
    fn is_done(self, code: &Procedure) -> bool {
        // For each operator that has been met, whether its nodes need a closer look.
        let (mut is_doubtful, mut has_doubtful_test): ([Option<bool>; Op::ALL.len()], bool) =
            ([None; Op::ALL.len()], false);
        let is_expanded = |node: &Node| {
            let is_doubtful: bool = *is_doubtful[node.op as usize].get_or_insert_with(|| {
                let is_doubtful: bool = !self.always_keeps(node.op);
                has_doubtful_test |= is_doubtful && node.op.result() == Type::Cond;
                is_doubtful
            });
            (is_doubtful || is_unaligned(node)) && self.expands(code, node)
        };
        if code.nodes.iter().any(is_expanded) {
            return false;
        }
        let is_plain = |cond: NodeId| !has_doubtful_test || !self.expands_test(code, cond);
        let keeps = |action: &Action| match *action {
            Action::Check(cond, _) => is_plain(cond),
            _ => !self.expands_access(action),
        };
        self.stage != Stage::All
            || code.blocks.iter().all(|block| {
                block.stmts.iter().all(|stmt| keeps(&stmt.action))
                    && !matches!(block.exit, Exit::Branch { cond, .. } if !is_plain(cond))
            })
    }

    /// Whether an operator stays on any operands, if it is aligned.
    fn always_keeps(self, op: Op) -> bool {
        let is_accepted = || self.stage != Stage::All || self.machine.accepts(op) && op != Op::Index64;
        op.info().core || self.stage == Stage::Unaligned || self.has_legal_types(op) && is_accepted()
    }

    fn has_legal_types(self, op: Op) -> bool {
        op.value_types().all(|ty| self.machine.is_legal(ty))
    }

    /// Whether a node is replaced where it stands.
    fn expands(self, code: &Procedure, node: &Node) -> bool {
        let op: Op = node.op;
        if is_unaligned(node) {
            return true;
        } else if op.info().core || self.stage == Stage::Unaligned || is_float_arithmetic(op) {
            return false;
        } else if !self.has_legal_types(op) {
            return self.machine.is_split(op.ty()) && !is_splittable(self.machine, code, node);
        }
        let waits: bool =
            op.operands().first() == Some(&Type::Cond) && !self.has_legal_types(code.nodes[node.kids[0]].op);
        if self.stage != Stage::All || op.result() == Type::Cond || waits {
            return false;
        }
        !self.covers(code, node) || addresses::is_better_on_int(self.machine, code, node)
    }

    /// Whether a comparison is replaced where a branch tests it.
    fn expands_test(self, code: &Procedure, cond: NodeId) -> bool {
        let node: &Node = &code.nodes[cond];
        self.stage == Stage::All
            && !node.op.info().core
            && !is_float_arithmetic(node.op)
            && self.has_legal_types(node.op)
            && !self.covers(code, node)
    }

    /// Whether a statement is a volatile access that is made in another way.
    fn expands_access(self, action: &Action) -> bool {
        let lacks = |op: Op| self.has_legal_types(op) && !self.machine.accepts(op);
        self.stage == Stage::All && action.volatile().is_some_and(lacks)
    }

    fn covers(self, code: &Procedure, node: &Node) -> bool {
        self.machine.accepts(node.op) || self.machine.cost(Shape::of(code, node)).is_some()
    }
}

struct Round<'m> {
    judge: Judge<'m>,
    /// What each old node has become.
    new: Vec<NodeId>,
    error: Option<Error>,
}

impl Rewrite for Round<'_> {
    fn action(&mut self, build: &Builder<'_, '_, '_>, mut action: Action) {
        action.each_root_mut(|root| self.tree(build, root));
        match action {
            Action::Check(cond, fault) if self.expands_test(build, cond) => {
                build.emit(Action::Check(build.expand_comparison(cond), fault));
            }
            _ if self.judge.expands_access(&action) => {
                if let Err(error) = build.expand_volatile(action) {
                    self.error.get_or_insert(error.at(build.line()));
                }
            }
            _ => build.emit(action),
        }
    }

    fn exit(&mut self, build: &Builder<'_, '_, '_>, mut exit: Exit) {
        exit.each_root_mut(|root| self.tree(build, root));
        match exit {
            Exit::Branch { cond, yes, no } if self.expands_test(build, cond) => build.expand_branch(cond, yes, no),
            _ => build.end(exit),
        }
    }
}

impl Round<'_> {
    fn expands_test(&self, build: &Builder<'_, '_, '_>, cond: NodeId) -> bool {
        build.inspect(|code| self.judge.expands_test(code, cond))
    }

    fn tree(&mut self, build: &Builder<'_, '_, '_>, root: &mut NodeId) {
        for id in build.inspect(|code| code.tree(*root)) {
            let old: Node = build.node(id);
            let mut node: Node = old;
            node.operands_mut().iter_mut().for_each(|kid| *kid = self.new[kid.index()]);
            let has_new_operand = || build.node(node.kids[0]).op != build.node(old.kids[0]).op;
            self.new[id.index()] = match node.op.family() {
                _ if build.inspect(|code| self.judge.expands(code, &node)) => self.expansion(build, node),
                Sext if has_new_operand() => build.convert(node.kids[0], node.op.result(), Extension::Sign),
                Zext | Trunc if has_new_operand() => build.convert(node.kids[0], node.op.result(), Extension::Zero),
                _ if node == old => id,
                _ => build.add(node),
            };
        }
        *root = self.new[root.index()];
    }

    fn expansion(&self, build: &Builder<'_, '_, '_>, node: Node) -> NodeId {
        if let Some(simpler) = build.folded(node) {
            return simpler;
        }
        match node.op.family() {
            Load | LoadZext | LoadSext | Store | StoreTrunc => build.expand_access(node),
            AddP | Index => build.expand_address(node),
            PToI => build.expand_from_pointer(node.kids[0], node.op.result()),
            IToP => build.expand_to_pointer(node.kids[0]),
            Bitcast => build.expand_bitcast(node.kids[0], node.op.result()),
            Sext | Zext | Trunc => build.convert_by_int(node),
            Set | Select | AddC | SubC => build.expand_choice(node, self.expands_test(build, node.kids[0])),
            _ if node.op.result() == Type::Cond => build.expand_comparison(build.add(node)),
            _ => build.expand_arithmetic(node),
        }
    }
}
