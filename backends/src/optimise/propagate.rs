//! Propagates constants, constant addresses and copies, simplifies every tree, and decides the
//! branches and checks whose outcome is then known. The constants that pass through φ-functions come from [`sccp`].

use super::analysis::linkage::returns_twice;
use super::analysis::{Analyses, Change, Flow, Phis, Scoped, Ssa};
use super::rewrite::Rebuilder;
use super::sccp;
use super::simplify::{Simplifier, truth};
use selgen_ir::tree::{Action, Block, BlockId, Exit, Node, NodeId, Op, Procedure, TempId};
use std::rc::Rc;

/// Which constants are propagated.
#[derive(Clone, Copy, PartialEq)]
pub enum Constants {
    All,
    /// Only integers, and of those only 0 beyond its block. The others may have been put in registers on purpose.
    Near,
}

#[derive(Clone, Copy, Default)]
struct Known {
    /// Changes whenever the temporary does.
    stamp: u32,
    /// A tree that may stand for it. If that is a temporary, only while it has the stamp beside it.
    value: Option<(NodeId, u32)>,
}

struct Propagation<'s> {
    simplify: Simplifier<'s>,
    constants: Constants,
    /// After a second return from a call, a copy has its value though the original may have changed.
    follows_copies: bool,
    /// The last stamp before the current block.
    block_start: u32,
    known: Scoped<Known>,
    stamps: u32,
    rebuilder: Rebuilder,
    /// The procedure in SSA form and the constant in each version, if there is any φ-function.
    solution: Option<(Ssa, Vec<Option<i64>>)>,
    change: Option<Change>,
}

pub fn run(code: &mut Procedure, analyses: &mut Analyses, simplify: Simplifier<'_>, constants: Constants) {
    let (flow, phis): (Rc<Flow>, Option<Rc<Phis>>) = (analyses.flow(code), analyses.phis(code));
    let solve = |phis: &Phis| {
        let ssa: Ssa = Ssa::new(code, &flow, phis)?;
        let found: Vec<Option<i64>> = sccp::constants(code, &flow, phis, &ssa);
        Some((ssa, found))
    };
    let solution = phis.as_deref().filter(|phis| constants == Constants::All && phis.count() > 0).and_then(solve);
    let known: Scoped<Known> = Scoped::new(vec![Known::default(); code.temps.len()]);
    let (follows_copies, count): (bool, usize) = (!returns_twice(code), code.nodes.len());
    let mut state: Propagation<'_> = Propagation {
        simplify,
        constants,
        follows_copies,
        block_start: 0,
        known,
        stamps: 0,
        rebuilder: Rebuilder::new(code),
        solution,
        change: None,
    };
    for &(id, depth) in &flow.tree_order {
        state.block_start = state.stamps;
        // Without the φ-functions, each block starts knowing nothing.
        state.known.enter(phis.as_ref().map_or(0, |_| depth));
        phis.iter().flat_map(|phis| phis.at(id)).for_each(|&temp| state.set(temp, None));
        let mut block: Block = std::mem::take(&mut code.blocks[id]);
        let count: usize = block.stmts.len();
        block.stmts.retain_mut(|stmt| state.statement(code, &mut stmt.action));
        state.change = state.change.max((block.stmts.len() < count).then_some(Change::Assignments));
        block.exit.each_root_mut(|root| state.tree(code, root));
        if let Some(target) = decided(code, &block.exit) {
            (block.exit, state.change) = (Exit::Jump(target), Some(Change::Graph));
        }
        code.blocks[id] = block;
    }
    match state.change {
        Some(change) => analyses.changed(code, change),
        None => code.nodes.truncate(count),
    }
}

fn decided(code: &Procedure, exit: &Exit) -> Option<BlockId> {
    let value: i64 = match *exit {
        Exit::Branch { cond, .. } => truth(code, cond)?.into(),
        Exit::Switch { value: root, .. } | Exit::Table { index: root, .. } => code.nodes[root].integer()?,
        _ => return None,
    };
    sccp::target(exit, value)
}

/// Whether two nodes are equal but for equal leaves below them, as the rules for addresses make those anew.
fn is_same(code: &Procedure, one: NodeId, other: NodeId) -> bool {
    let (one, other): (&Node, &Node) = (&code.nodes[one], &code.nodes[other]);
    let mut operands = one.operands().iter().zip(other.operands());
    (one.op, one.payload) == (other.op, other.payload)
        && operands.all(|(&a, &b)| a == b || code.nodes[a] == code.nodes[b])
}

/// Whether a tree is a constant, or an address that is the same throughout the procedure.
pub fn is_fixed(code: &Procedure, id: NodeId) -> bool {
    let is_leaf = |node: &Node| node.operands().is_empty() && node.temp().is_none();
    let node: &Node = &code.nodes[id];
    is_leaf(node) || node.op == Op::AddP && node.operands().iter().all(|&operand| is_leaf(&code.nodes[operand]))
}

impl Propagation<'_> {
    fn set(&mut self, temp: TempId, value: Option<(NodeId, u32)>) {
        self.stamps += 1;
        self.known.set(temp.0, Known { stamp: self.stamps, value });
    }

    fn tree(&mut self, code: &mut Procedure, root: &mut NodeId) {
        let Propagation { simplify, constants, block_start, ref known, ref solution, .. } = *self;
        let value_of = |code: &Procedure, temp: TempId| {
            let Known { stamp: set_at, value } = known.get(temp.0);
            let (value, stamp): (NodeId, u32) = value?;
            let stands: bool = match code.nodes[value].temp() {
                Some(source) => known.get(source.0).stamp == stamp,
                None if constants == Constants::All => true,
                None => code.nodes[value].integer().is_some_and(|it| it == 0 || set_at > block_start),
            };
            stands.then_some(value)
        };
        let solved = |id: NodeId| solution.as_ref().and_then(|(ssa, found)| found[ssa.read[id.index()] as usize]);
        let old: NodeId = *root;
        self.rebuilder.tree(code, root, |code, id, node| match node.temp() {
            Some(_) if let Some(value) = solved(id) => code.leaf(Op::constant(node.op.result()), value),
            Some(temp) => value_of(code, temp).unwrap_or(id),
            None if node.operands().is_empty() => id,
            None => {
                let simpler: NodeId = simplify(code, node);
                if is_same(code, simpler, id) { id } else { simpler }
            }
        });
        self.change = self.change.max((*root != old).then_some(Change::Trees));
    }

    /// Whether the statement stays.
    fn statement(&mut self, code: &mut Procedure, action: &mut Action) -> bool {
        action.each_root_mut(|root| self.tree(code, root));
        match *action {
            Action::Check(holds, _) => return truth(code, holds) != Some(true),
            Action::Assign(temp, value) => match code.nodes[value].temp() {
                Some(source) if source == temp => return false,
                Some(source) if self.follows_copies => self.set(temp, Some((value, self.known.get(source.0).stamp))),
                _ => self.set(temp, is_fixed(code, value).then_some((value, 0))),
            },
            _ => action.defined().for_each(|temp| self.set(temp, None)),
        }
        true
    }
}
