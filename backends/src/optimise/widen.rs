//! Widens a loop's `int` counter to the width of a pointer, so that no subscript has to extend it.
//!
//! An `int` wraps, and the wide counter would not. So the test at the loop's head must keep the one step in each turn
//! from overflowing. The narrow counter is still set, for what comes after the loop, and goes if nothing reads it.

use super::analysis::linkage::returns_twice;
use super::analysis::{Analyses, Change, Flow, LoopId, Loops, Parents};
use super::costs::{Costs, Sketch};
use super::rewrite::reading;
use super::strength_reduce::step_of;
use selgen_ir::tree::*;
use std::rc::Rc;

struct Counter {
    temp: TempId,
    step: i32,
    /// The statement that steps it.
    place: (BlockId, usize),
    preheader: BlockId,
    /// Its other reads in the loop, each with the node that extends it if there is one.
    reads: Vec<(NodeId, Option<NodeId>)>,
}

pub fn run(code: &mut Procedure, analyses: &mut Analyses, costs: &Costs<'_>) {
    let find = |code: &Procedure, analyses: &Analyses, loops: &Loops| -> Vec<Counter> {
        let (flow, parents): (Rc<Flow>, Rc<Parents>) = (analyses.flow(code), analyses.parents(code));
        let counters = (0..loops.all.len()).filter_map(|it| counter(code, &flow, loops, LoopId::new(it), &parents));
        counters.filter(|counter| saving(code, counter, costs) > 0).collect()
    };
    let extends_temp = |node: &Node| extended(node).is_some_and(|operand| code.nodes[operand].temp().is_some());
    if costs.layout.intptr() != Type::Int64
        || costs.pieces(Type::Int64) > 1
        || !code.nodes.iter().any(extends_temp)
        || analyses.loops(code).is_none_or(|loops| find(code, analyses, &loops).is_empty())
        || returns_twice(code)
    {
        return;
    }
    let Some(loops) = analyses.loops_with_preheaders(code) else { return };
    let mut counters: Vec<Counter> = find(code, analyses, &loops);
    // A statement that is added moves those after it.
    counters.sort_by_key(|counter| std::cmp::Reverse(counter.place));
    counters.iter().for_each(|counter| widen(code, counter));
    analyses.changed(code, Change::Assignments);
}

/// The `int` that a node extends to the width of a pointer.
fn extended(node: &Node) -> Option<NodeId> {
    match node.op {
        Op::Sext32To64 => Some(node.kids[0]),
        Op::AddP | Op::Index => Some(node.kids[1]),
        _ => None,
    }
}

fn counter(code: &Procedure, flow: &Flow, loops: &Loops, id: LoopId, parents: &Parents) -> Option<Counter> {
    let it = &loops.all[id];
    let Exit::Branch { cond, yes, no } = code.blocks[it.header].exit else { return None };
    let Node { op, kids: [left, right, _], .. } = code.nodes[cond];
    let stays: Op = match [yes, no].map(|target| loops.contains(id, target)) {
        [true, false] => op,
        [false, true] => op.negated()?,
        _ => return None,
    };
    let temp: TempId = code.nodes[left].temp().filter(|_| matches!(stays, Op::Lt | Op::Le | Op::Gt | Op::Ge))?;
    let places = it.blocks.iter().flat_map(|&block| (0..code.blocks[block].stmts.len()).map(move |at| (block, at)));
    let mut assignments = places.filter(|&(block, at)| code.blocks[block].stmts[at].action.defines(temp));
    let (Some(place @ (block, at)), None) = (assignments.next(), assignments.next()) else { return None };
    let action: &Action = &code.blocks[block].stmts[at].action;
    let step: i32 = step_of(code, action)?;
    // The last value that passes the test.
    let last: i64 = match (stays, code.nodes[right].integer()) {
        (Op::Lt, bound) if step > 0 => bound.unwrap_or(i32::MAX.into()) - 1,
        (Op::Gt, bound) if step < 0 => bound.unwrap_or(i32::MIN.into()) + 1,
        (Op::Le, bound) if step > 0 => bound?,
        (Op::Ge, bound) if step < 0 => bound?,
        _ => return None,
    };
    let is_reducible =
        |&from: &BlockId| flow.successors(from).iter().all(|&to| !flow.retreats(from, to) || flow.dominates(to, from));
    let steps_once: bool = block != it.header && loops.of(block) == Some(id) && it.blocks.iter().all(is_reducible);
    if !steps_once || i32::try_from(last + i64::from(step)).is_err() {
        return None;
    }
    let mut reads: Vec<(NodeId, Option<NodeId>)> = Vec::new();
    let mut note = |root: NodeId| {
        for read in code.tree(root).filter(|&node| code.nodes[node].temp() == Some(temp)) {
            reads.push((read, parents.of(read).filter(|&parent| extended(&code.nodes[parent]) == Some(read))));
        }
    };
    for &block in &it.blocks {
        code.blocks[block].each_root(|root| {
            if *action != Action::Assign(temp, root) {
                note(root);
            }
        });
    }
    Some(Counter { temp, step, place, preheader: it.preheader, reads })
}

/// What the reads of a counter would save.
fn saving(code: &Procedure, counter: &Counter, costs: &Costs<'_>) -> i64 {
    let price = |extension: Option<Node>, ty: Type| {
        let mut sketch: Sketch = Sketch::default();
        let value: NodeId = sketch.temp(ty, 0);
        match extension {
            Some(Node { op: op @ (Op::AddP | Op::Index), payload, .. }) => {
                let base: NodeId = sketch.temp(Type::Ptr, 1);
                let address: NodeId = sketch.add(op.family().of(ty), payload, &[base, value]);
                sketch.add(Op::Load, 0, &[address]);
            }
            Some(_) if ty == Type::Int => _ = sketch.add(Op::Sext32To64, 0, &[value]),
            None if ty == Type::Int64 => _ = sketch.add(Op::Trunc64To32, 0, &[value]),
            _ => {}
        }
        costs.price(&sketch) as i64
    };
    let extensions = counter.reads.iter().map(|(_, extension)| extension.map(|it| code.nodes[it]));
    extensions.map(|extension| price(extension, Type::Int) - price(extension, Type::Int64)).sum()
}

fn widen(code: &mut Procedure, counter: &Counter) {
    let wide: TempId = code.new_temp(Type::Int64);
    let (leaf, narrow): (NodeId, NodeId) = (code.read(wide), code.read(counter.temp));
    let cut: NodeId = code.apply(Op::Trunc64To32, &[leaf]);
    for &(read, extension) in &counter.reads {
        match extension.map(|it| (it, code.nodes[it].op)) {
            None => code.nodes[read] = code.nodes[cut],
            Some((it, Op::Sext32To64)) => code.nodes[it] = reading(code, wide),
            Some((it, op)) => (code.nodes[it].op, code.nodes[it].kids[1]) = (op.family().of(Type::Int64), leaf),
        }
    }
    let step: NodeId = code.constant(Type::Int64, counter.step.into());
    let (first, next): (NodeId, NodeId) = (code.apply(Op::Sext32To64, &[narrow]), code.apply(Op::Add64, &[leaf, step]));
    let preheader: &mut Block = &mut code.blocks[counter.preheader];
    preheader.stmts.push(Stmt { action: Action::Assign(wide, first), line: preheader.line });
    let (stmts, at): (&mut Vec<Stmt>, usize) = (&mut code.blocks[counter.place.0].stmts, counter.place.1);
    stmts[at].action = Action::Assign(counter.temp, cut);
    stmts.insert(at, Stmt { action: Action::Assign(wide, next), line: stmts[at].line });
}
