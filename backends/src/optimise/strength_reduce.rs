//! In an innermost loop, replaces an address that steps with a counter by a pointer that is stepped
//! beside it, where the spec's costs say that the addition is cheaper.
//!
//! An `int` offset wraps and a pointer may not. So the address must be used on every trip: each offset
//! is then a valid one, and two in a row differ by exactly the step. That does not hold for a type that is narrower than
//! both an `int` and a pointer, whose wrap may stay inside an object.

use super::analysis::linkage::returns_twice;
use super::analysis::{self, Analyses, Flow, Loop, Parents, Shapes};
use super::costs::Costs;
use super::rewrite::{Rebuilder, reading};
use super::simplify::{offset, simplify};
use rustc_hash::FxHashMap;
use selgen_ir::tree::*;
use std::rc::Rc;

/// The most bytes in a step.
const LONGEST_STEP: i128 = 1 << 20;

/// How a value changes in the loop.
#[derive(Clone, Copy, PartialEq)]
enum Change {
    None,
    /// By this much whenever the counter is stepped.
    Steps(TempId, i32),
    Other,
}

/// The uses of one address.
struct Stream {
    counter: TempId,
    step: i32,
    nodes: Vec<NodeId>,
    saving: u64,
}

pub fn run(code: &mut Procedure, analyses: &mut Analyses, costs: &Costs<'_>) {
    let Some(loops) = analyses.loops_with_preheaders(code).filter(|_| !returns_twice(code)) else { return };
    let (narrowest, count): (u32, usize) = (costs.layout.intptr().bits().min(32), code.nodes.len());
    let (flow, parents, mut shapes): (Rc<Flow>, Rc<Parents>, Shapes) =
        (analyses.flow(code), analyses.parents(code), Shapes::new(code));
    let mut has_changed: bool = false;
    let mut changes: Vec<Change> = vec![Change::Other; code.nodes.len()];
    let mut rebuilder: Rebuilder = Rebuilder::new(code);
    for it in loops.all.iter().filter(|it| it.is_innermost) {
        let mut streams: FxHashMap<u32, Stream> = FxHashMap::default();
        for (address, counter, step) in stepping_addresses(code, it, &flow, narrowest, &mut changes) {
            let new = || Stream { counter, step, nodes: Vec::new(), saving: 0 };
            let stream: &mut Stream = streams.entry(shapes.of(code, &parents, address)).or_insert_with(new);
            stream.nodes.push(address);
            stream.saving = stream.saving.max(costs.saving(code, &parents, &shapes.numbers, address));
        }
        let mut streams: Vec<Stream> = streams.into_values().collect();
        streams.sort_unstable_by_key(|stream| (std::cmp::Reverse(stream.saving), stream.nodes[0]));
        streams.truncate(costs.registers(Type::Ptr).count as usize / 2);
        streams.iter().for_each(|stream| has_changed |= reduce(code, it, stream, costs, &flow, &mut rebuilder));
    }
    if has_changed {
        analyses.changed(code, analysis::Change::Assignments);
    } else {
        code.nodes.truncate(count);
    }
}

/// The addresses, without their displacements, that every trip uses and that step with a counter. No integer in them
/// that steps has fewer than `narrowest` bits.
fn stepping_addresses(
    code: &Procedure,
    it: &Loop,
    flow: &Flow,
    narrowest: u32,
    changes: &mut [Change],
) -> Vec<(NodeId, TempId, i32)> {
    let mut temps: FxHashMap<TempId, Change> = FxHashMap::default();
    for action in it.blocks.iter().flat_map(|&block| &code.blocks[block].stmts).map(|stmt| &stmt.action) {
        for temp in action.defined() {
            let change: Change = step_of(code, action).map_or(Change::Other, |step| Change::Steps(temp, step));
            temps.entry(temp).and_modify(|known| *known = Change::Other).or_insert(change);
        }
    }
    let mut found: Vec<(NodeId, TempId, i32)> = Vec::new();
    for &block in it.blocks.iter().filter(|&&block| matches!(it.latches[..], [latch] if flow.dominates(block, latch))) {
        code.blocks[block].each_root(|root| {
            for id in code.tree(root) {
                let node: &Node = &code.nodes[id];
                let change: Change = match node.temp() {
                    Some(temp) => temps.get(&temp).copied().unwrap_or(Change::None),
                    None => change(code, node, changes),
                };
                let is_narrow: bool = change != Change::None && node.op.result().bits() < narrowest;
                changes[id.index()] = if is_narrow { Change::Other } else { change };
                let Some(mut address) = Scalar::accessed_by(node.op).map(|_| node.kids[0]) else { continue };
                if code.nodes[address].op == Op::AddP && code.nodes[code.nodes[address].kids[1]].op == Op::Const {
                    address = code.nodes[address].kids[0];
                }
                if let Change::Steps(counter, step) = changes[address.index()] {
                    found.push((address, counter, step));
                }
            }
        });
    }
    found
}

/// The constant that a statement adds to a temporary.
pub fn step_of(code: &Procedure, action: &Action) -> Option<i32> {
    let Action::Assign(temp, value) = *action else { return None };
    let Node { op, kids: [left, right, _], .. } = code.nodes[value];
    if op.family() != Family::Add || code.nodes[left].temp() != Some(temp) {
        return None;
    }
    code.nodes[right].integer()?.try_into().ok()
}

fn change(code: &Procedure, node: &Node, changes: &[Change]) -> Change {
    let [a, b, _]: [Change; 3] = node.kids.map(|operand| changes[operand.index()]);
    let constant: Option<i64> = code.nodes[node.kids[1]].integer();
    let (left, right): (i64, i64) = match (node.op.family(), constant) {
        _ if node.operands().is_empty() => return Change::None,
        (Family::Sext | Family::Trunc, _) => return a,
        (Family::Zext, _) if a == Change::None => return a,
        (Family::Add | Family::AddP, _) => (1, 1),
        (Family::Sub, _) => (1, -1),
        (Family::Index, _) => (1, node.payload),
        (Family::Mul, Some(factor)) => (factor, 0),
        (Family::Shl, Some(count)) => (1 << count, 0),
        (Family::Mul | Family::Shl, None) if (a, b) == (Change::None, Change::None) => return Change::None,
        _ => return Change::Other,
    };
    let (counter, first, second): (TempId, i32, i32) = match (a, b) {
        (Change::None, Change::None) => return Change::None,
        (Change::Steps(counter, step), Change::None) => (counter, step, 0),
        (Change::None, Change::Steps(counter, step)) => (counter, 0, step),
        (Change::Steps(counter, first), Change::Steps(other, second)) if counter == other => (counter, first, second),
        _ => return Change::Other,
    };
    let step: i128 = i128::from(first) * i128::from(left) + i128::from(second) * i128::from(right);
    if step.abs() <= LONGEST_STEP { Change::Steps(counter, step as i32) } else { Change::Other }
}

/// The counter's value on entry to the loop, if it is set to a constant shortly before.
fn start_of(code: &Procedure, it: &Loop, flow: &Flow, counter: TempId) -> Option<Node> {
    let above = |block: &BlockId| if let [only] = flow.predecessors(*block) { Some(*only) } else { None };
    let before = std::iter::successors(Some(it.preheader), above)
        .take(3)
        .flat_map(|block| code.blocks[block].stmts.iter().rev());
    let Action::Assign(_, value) = before.take(100).find(|stmt| stmt.action.defines(counter))?.action else {
        return None;
    };
    Some(code.nodes[value]).filter(|node| node.op.is_constant())
}

/// Says whether it has paid.
fn reduce(
    code: &mut Procedure,
    it: &Loop,
    stream: &Stream,
    costs: &Costs<'_>,
    flow: &Flow,
    rebuilder: &mut Rebuilder,
) -> bool {
    let pointer: TempId = code.new_temp(Type::Ptr);
    let old: NodeId = code.read(pointer);
    let next: NodeId = offset(code, old, stream.step);
    if stream.saving <= costs.value(code, next) {
        code.temps.pop();
        return false;
    }
    let (mut first, start): (NodeId, Option<Node>) = (stream.nodes[0], start_of(code, it, flow, stream.counter));
    rebuilder.tree(code, &mut first, |code, _, node| {
        simplify(code, start.filter(|_| node.temp() == Some(stream.counter)).unwrap_or(node))
    });
    let action: Action = Action::Assign(pointer, first);
    let preheader: &mut Block = &mut code.blocks[it.preheader];
    preheader.stmts.push(Stmt { action, line: preheader.line });
    for &node in &stream.nodes {
        code.nodes[node] = reading(code, pointer);
    }
    for &block in &it.blocks {
        let stmts: &mut Vec<Stmt> = &mut code.blocks[block].stmts;
        if let Some(at) = stmts.iter().position(|stmt| stmt.action.defines(stream.counter)) {
            stmts.insert(at, Stmt { action: Action::Assign(pointer, next), line: stmts[at].line });
        }
    }
    true
}
