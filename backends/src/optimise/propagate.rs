//! Propagates constants, constant addresses and copies, simplifies every tree, and decides the
//! branches and checks whose outcome is then known.

use super::analysis::linkage::returns_twice;
use super::analysis::{Flow, Phis, Scoped};
use super::rewrite::Rebuilder;
use super::simplify::{Simplifier, truth};
use selgen_ir::tree::{Action, Block, BlockId, Exit, Node, NodeId, Op, Procedure, TempId};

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
}

pub fn run(code: &mut Procedure, simplify: Simplifier<'_>, constants: Constants) {
    let flow: Flow = Flow::new(code);
    let phis: Option<Phis> = Phis::new(code, &flow);
    let known: Scoped<Known> = Scoped::new(vec![Known::default(); code.temps.len()]);
    let follows_copies: bool = !returns_twice(code);
    let mut state: Propagation<'_> = Propagation {
        simplify,
        constants,
        follows_copies,
        block_start: 0,
        known,
        stamps: 0,
        rebuilder: Rebuilder::new(code),
    };
    for &(id, depth) in &flow.tree_order {
        state.block_start = state.stamps;
        // Without the φ-functions, each block starts knowing nothing.
        state.known.enter(phis.as_ref().map_or(0, |_| depth));
        phis.iter().flat_map(|phis| phis.at(id)).for_each(|&temp| state.set(temp, None));
        let mut block: Block = std::mem::take(&mut code.blocks[id]);
        block.stmts.retain_mut(|stmt| state.statement(code, &mut stmt.action));
        block.exit.each_root_mut(|root| state.tree(code, root));
        if let Some(target) = decided(code, &block.exit) {
            block.exit = Exit::Jump(target);
        }
        code.blocks[id] = block;
    }
    code.drop_unreachable_blocks();
    code.compact();
}

fn decided(code: &Procedure, exit: &Exit) -> Option<BlockId> {
    match exit {
        Exit::Branch { cond, yes, no } => truth(code, *cond).map(|holds| if holds { *yes } else { *no }),
        Exit::Switch { value, cases, default } => {
            let value: i64 = code.nodes[*value].integer()?;
            Some(cases.binary_search_by_key(&value, |case| case.0).map_or(*default, |found| cases[found].1))
        }
        Exit::Table { index, targets } => targets.get(usize::try_from(code.nodes[*index].int()?).ok()?).copied(),
        _ => None,
    }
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
        let Propagation { simplify, constants, block_start, ref known, .. } = *self;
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
        self.rebuilder.tree(code, root, |code, id, node| match node.temp() {
            Some(temp) => value_of(code, temp).unwrap_or(id),
            None if node.operands().is_empty() => id,
            None => simplify(code, node),
        });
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
