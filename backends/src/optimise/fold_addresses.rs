//! Repeats the sum for an address in each load and store that reads it, if their addressing modes then cost less than the
//! sum did. It is the choice that `select_block` makes for a shared node, between cutting it out and folding it into
//! each user, here for the one kind of node where folding is often free.
//!
//! The uses must all lie in the extended basic block of the sum, with its terms unchanged. A sum of two registers is not
//! carried over a call, since it would keep both alive.

use super::analysis::{Analyses, Change, variables};
use super::costs::{Costs, Sketch};
use super::jump_threading::incoming_edges;
use super::rewrite::{rebuild_all, renew};
use selgen_ir::tree::*;

/// The most statements between the sum and a use.
const FARTHEST: u32 = 32;

/// A temporary's latest assignment, which is of a sum.
#[derive(Clone, Copy)]
struct Sum {
    tree: NodeId,
    block: BlockId,
    time: u32,
    /// The reads that could take the tree, and what they would add.
    uses: u32,
    extra: u64,
}

pub fn run(code: &mut Procedure, analyses: &mut Analyses, costs: &Costs<'_>) {
    let (reads, ways): (Vec<u32>, Vec<u32>) = (variables::reads(code), incoming_edges(code));
    let mut sums: Vec<Option<Sum>> = vec![None; reads.len()];
    // Statements are timed from 1, and each temporary has the time when it was last set.
    let (mut set, mut time, mut last_call): (Vec<u32>, u32, u32) = (vec![0; reads.len()], 0, 0);
    // The blocks that control has come through, each the only way into the next, and for each block such a way.
    let (mut path, mut parents): (Vec<BlockId>, Vec<Option<BlockId>>) = (Vec::new(), vec![None; ways.len()]);
    for (id, block) in (0..).map(BlockId).zip(&code.blocks) {
        while path.pop_if(|last| Some(*last) != parents[id.index()]).is_some() {}
        path.push(id);
        block.exit.each_target(|to| parents[to.index()] = Some(id).filter(|_| ways[to.index()] == 1));
        for stmt in block.stmts.iter().map(Some).chain([None]) {
            time += 1;
            let visit = |root: NodeId| {
                for access in code.tree(root).map(|id| code.nodes[id]).filter(|it| Scalar::accessed_by(it.op).is_some())
                {
                    let Some(temp) = base(code, access.kids[0]) else { continue };
                    let Some(sum) = sums[temp.index()].as_mut().filter(|it| time - it.time <= FARTHEST) else {
                        continue;
                    };
                    let terms = code.tree(sum.tree).filter_map(|id| code.nodes[id].temp());
                    if path.binary_search(&sum.block).is_ok()
                        && terms.clone().all(|term| set[term.index()] < sum.time)
                        && (last_call < sum.time || terms.count() < 2)
                    {
                        let [with, without] = [Some(sum.tree), None].map(|tree| price(code, costs, access, tree));
                        (sum.uses, sum.extra) = (sum.uses + 1, sum.extra + with.saturating_sub(without));
                    }
                }
            };
            let Some(Stmt { action, .. }) = stmt else {
                block.exit.each_root(visit);
                break;
            };
            action.each_root(visit);
            for temp in action.defined() {
                let is_first: bool = std::mem::replace(&mut set[temp.index()], time) == 0;
                sums[temp.index()] = match *action {
                    Action::Assign(_, tree) if is_first && is_sum(code, tree) => {
                        Some(Sum { tree, block: id, time, uses: 0, extra: 0 })
                    }
                    _ => None,
                };
            }
            last_call = if matches!(action, Action::Call(_)) { time } else { last_call };
        }
    }
    for (sum, &reads) in sums.iter_mut().zip(&reads) {
        sum.take_if(|it| it.uses == 0 || it.uses < reads || it.extra >= costs.value(code, it.tree));
    }
    // The terms of one that is repeated stay as they are: their own reads in it were not counted as uses.
    if sums.iter().any(Option::is_some) {
        for block in &mut code.blocks {
            block.stmts.retain(|stmt| !matches!(stmt.action, Action::Assign(temp, _) if sums[temp.index()].is_some()));
        }
        rebuild_all(code, |code, _, id, node| match node.temp().and_then(|temp| sums[temp.index()]) {
            Some(sum) => sum.tree,
            None => renew(code, id, node),
        });
        analyses.forget(Change::Trees);
    }
}

/// The temporary that an address is, or is a constant away from.
fn base(code: &Procedure, address: NodeId) -> Option<TempId> {
    match code.nodes[address] {
        Node { op: Op::AddP, kids: [base, by, _], .. } if code.nodes[by].int().is_some() => code.nodes[base].temp(),
        node => node.temp(),
    }
}

/// Whether a tree adds a temporary or a constant to a pointer, and perhaps then a constant.
fn is_sum(code: &Procedure, tree: NodeId) -> bool {
    let is_part = |id: NodeId| {
        matches!(code.nodes[id].op.family(), Family::AddP | Family::Index | Family::Temp | Family::Const | Family::Slot)
    };
    (3..=5).contains(&code.tree(tree).len()) && code.tree(tree).all(is_part)
}

/// What a load like this access costs, with a sum in place of its temporary if one is given.
fn price(code: &Procedure, costs: &Costs<'_>, access: Node, sum: Option<NodeId>) -> u64 {
    let mut sketch: Sketch = Sketch::default();
    let mut address: NodeId = match sum {
        Some(tree) => sketch.copy(code, tree, 0, &|_, _| true, &|id| id.0),
        None => sketch.temp(Type::Ptr, 0),
    };
    if let Node { op: Op::AddP, kids: [_, by, _], .. } = code.nodes[access.kids[0]] {
        let by: NodeId = sketch.add(Op::Const, code.nodes[by].payload, &[]);
        address = sketch.add(Op::AddP, 0, &[address, by]);
    }
    sketch.add(Scalar::accessed_by(access.op).map_or(Op::Load, Scalar::load), 0, &[address]);
    costs.price(&sketch)
}
