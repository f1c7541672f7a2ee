//! Repeats the sum for an address in each load and store that reads it, if their addressing modes then cost less than the
//! sum did. It is the choice that `select_block` makes for a shared node, between cutting it out and folding it into
//! each user, here for the one kind of node where folding is often free.
//!
//! The uses must all lie in the extended basic block of the sum, with its terms unchanged. A term that has to be computed gets
//! a temporary of its own. A sum of two registers is not carried over a call, since it would keep both alive.

use super::analysis::linkage::returns_twice;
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
    let sets_sum = |stmt: &Stmt| matches!(stmt.action, Action::Assign(_, tree) if is_sum(code, tree));
    // A term may have changed by the time that a call returns again.
    if !code.blocks.iter().flat_map(|block| &block.stmts).any(sets_sum) || returns_twice(code) {
        return;
    }
    let (reads, ways): (Vec<u32>, Vec<u32>) = (variables::reads(code), incoming_edges(code));
    let mut sums: Vec<Option<Sum>> = vec![None; reads.len()];
    // Statements are timed from 1, and each temporary has the time when it was last set.
    let (mut set, mut time, mut last_call): (Vec<u32>, u32, u32) = (vec![0; reads.len()], 0, 0);
    // The blocks that control has come through, each the only way into the next, and for each block such a way.
    let (mut path, mut parents): (Vec<BlockId>, Vec<Option<BlockId>>) = (Vec::new(), vec![None; ways.len()]);
    let mut accesses: Vec<(TempId, Node)> = Vec::new();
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
                    let terms: [Node; 2] = terms(code, sum.tree).map(|id| code.nodes[id]);
                    if path.binary_search(&sum.block).is_ok()
                        && terms.iter().filter_map(Node::temp).all(|term| set[term.index()] < sum.time)
                        && (last_call < sum.time
                            || terms.iter().any(|term| term.integer().is_some() || term.op == Op::Slot))
                    {
                        sum.uses += 1;
                        accesses.push((temp, access));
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
    // Prices are dear, so only the sums that all their readers could take get any.
    for (temp, access) in accesses {
        if let Some(sum) = sums[temp.index()].as_mut().filter(|it| it.uses == reads[temp.index()]) {
            let [with, without]: [u64; 2] = [Some(sum.tree), None].map(|tree| price(code, costs, access, tree));
            sum.extra += with.saturating_sub(without);
        }
    }
    for (sum, &reads) in sums.iter_mut().zip(&reads) {
        sum.take_if(|it| it.uses == 0 || it.uses < reads || it.extra >= own_cost(code, costs, it.tree));
    }
    // The terms of one that is repeated stay as they are: their own reads in it were not counted as uses.
    if sums.iter().any(Option::is_some) {
        let mut blocks: Vec<Block> = std::mem::take(&mut code.blocks);
        for block in &mut blocks {
            let mut stmts: Vec<Stmt> = Vec::with_capacity(block.stmts.len());
            for stmt in block.stmts.drain(..) {
                match stmt.action {
                    Action::Assign(temp, _) if let Some(sum) = &mut sums[temp.index()] => {
                        sum.tree =
                            on_leaves(code, sum.tree, &mut |action| stmts.push(Stmt { action, line: stmt.line }));
                    }
                    _ => stmts.push(stmt),
                }
            }
            block.stmts = stmts;
        }
        code.blocks = blocks;
        rebuild_all(code, |code, _, id, node| match node.temp().and_then(|temp| *sums.get(temp.index())?) {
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

fn adds(node: &Node) -> bool {
    matches!(node.op.family(), Family::AddP | Family::Index)
}

/// The node of a sum that is below any constant added last.
fn core(code: &Procedure, sum: NodeId) -> NodeId {
    let Node { op, kids: [inner, by, _], .. } = code.nodes[sum];
    if op == Op::AddP && code.nodes[by].int().is_some() && adds(&code.nodes[inner]) { inner } else { sum }
}

fn terms(code: &Procedure, sum: NodeId) -> [NodeId; 2] {
    let [pointer, offset, _]: [NodeId; 3] = code.nodes[core(code, sum)].kids;
    [pointer, offset]
}

/// Whether a tree adds to a pointer that is no symbol, and perhaps then adds a constant.
fn is_sum(code: &Procedure, tree: NodeId) -> bool {
    adds(&code.nodes[tree]) && {
        let pointer: &Node = &code.nodes[terms(code, tree)[0]];
        !pointer.operands().is_empty() || pointer.temp().is_some() || pointer.op == Op::Slot
    }
}

/// What a sum costs beyond its terms.
fn own_cost(code: &Procedure, costs: &Costs<'_>, sum: NodeId) -> u64 {
    // The top of a term may be part of the sum's instruction, as a shift or an extension often is.
    let (core, terms): (NodeId, [NodeId; 2]) = (core(code, sum), terms(code, sum));
    let keeps =
        |id: NodeId, _: u32| id == sum || id == core || terms.contains(&id) || code.nodes[id].operands().is_empty();
    let price = |root: NodeId| {
        let mut sketch: Sketch = Sketch::default();
        sketch.copy(code, root, 0, &keeps, &|id| id.0);
        costs.price(&sketch)
    };
    price(sum)
        .saturating_sub(terms.into_iter().filter(|&term| !code.nodes[term].operands().is_empty()).map(price).sum())
}

/// Sketches a sum as [`on_leaves`] would make it.
fn copy(sketch: &mut Sketch, code: &Procedure, sum: NodeId) -> NodeId {
    let core: NodeId = core(code, sum);
    let keeps = |id: NodeId, _: u32| id == sum || id == core || code.nodes[id].operands().is_empty();
    sketch.copy(code, sum, 0, &keeps, &|id| id.0)
}

/// The same sum with leaves as its terms. Any other term is first assigned to a new temporary.
fn on_leaves(code: &mut Procedure, sum: NodeId, emit: &mut dyn FnMut(Action)) -> NodeId {
    let core: NodeId = core(code, sum);
    let mut node: Node = code.nodes[core];
    for term in node.operands_mut() {
        if !code.nodes[*term].operands().is_empty() {
            let temp: TempId = code.new_temp(code.type_of(*term));
            emit(Action::Assign(temp, *term));
            *term = code.read(temp);
        }
    }
    let (made, by): (NodeId, NodeId) = (code.add(node), code.nodes[sum].kids[1]);
    if core == sum { made } else { code.apply(Op::AddP, &[made, by]) }
}

/// What a load like this access costs, with a sum in place of its temporary if one is given.
fn price(code: &Procedure, costs: &Costs<'_>, access: Node, sum: Option<NodeId>) -> u64 {
    let mut sketch: Sketch = Sketch::default();
    let mut address: NodeId = match sum {
        Some(tree) => copy(&mut sketch, code, tree),
        None => sketch.temp(Type::Ptr, 0),
    };
    if let Node { op: Op::AddP, kids: [_, by, _], .. } = code.nodes[access.kids[0]] {
        let by: NodeId = sketch.add(Op::Const, code.nodes[by].payload, &[]);
        address = sketch.add(Op::AddP, 0, &[address, by]);
    }
    sketch.add(Scalar::accessed_by(access.op).map_or(Op::Load, Scalar::load), 0, &[address]);
    costs.price(&sketch)
}
