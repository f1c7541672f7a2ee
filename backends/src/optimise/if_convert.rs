//! Replaces a branch that only picks one of two cheap values by `SELECT` or `SET`, where the spec has
//! a rule for that.

use super::analysis::{Aliases, Analyses, Change, Memory, Origin, may_trap};
use super::costs::Costs;
use super::jump_threading::incoming_edges;
use super::simplify::negate;
use selgen_ir::tree::*;

/// The most simple instructions that both values together may take, since both are now computed.
const HIGHEST_COST: u64 = 3;
/// The most nodes in one of them.
const LARGEST: usize = 8;

/// One way on from a branch: the assignment that is all it does, if there is one, and where it goes then.
type Arm = (Option<(TempId, NodeId)>, BlockId);

pub fn run(code: &mut Procedure, analyses: &mut Analyses, memory: &Memory, costs: &Costs<'_>) {
    let (ways, original): (Vec<u32>, usize) = (incoming_edges(code), code.nodes.len());
    let (aliases, mut has_changed): (Aliases<'_>, bool) = (analyses.aliases(code, memory), false);
    for id in (0..code.blocks.len()).map(BlockId::new) {
        let Exit::Branch { cond, yes, no } = code.blocks[id].exit else { continue };
        let arm = |target: BlockId| match (&code.blocks[target].stmts[..], &code.blocks[target].exit) {
            (&[Stmt { action: Action::Assign(temp, value), .. }], &Exit::Jump(next))
                if ways[target.index()] == 1
                    && value.index() < original
                    && code.tree(value).len() <= LARGEST
                    && !code.tree(value).any(|node| may_trap(code, node, memory)) =>
            {
                (Some((temp, value)), next)
            }
            _ => (None, target),
        };
        let arms: [Arm; 2] = [arm(yes), arm(no)];
        let (temp, values, next): (TempId, [Option<NodeId>; 2], BlockId) = match arms {
            [(Some((temp, value)), next), _] if next == no => (temp, [Some(value), None], next),
            [_, (Some((temp, value)), next)] if next == yes => (temp, [None, Some(value)], next),
            [(Some((temp, first)), next), (Some((other, second)), also)] if (temp, next) == (other, also) => {
                (temp, [Some(first), Some(second)], next)
            }
            _ => continue,
        };
        // A `SELECT` has no origin, so an object that it may point to must have escaped.
        let is_private = |value: &NodeId| match aliases.origin(*value) {
            Origin::Object(object) => !memory.escapes(object),
            origin => origin == Origin::None,
        };
        if code.temps[temp] == Type::Ptr && values.iter().flatten().any(is_private) {
            continue;
        }
        let values: [NodeId; 2] = values.map(|value| value.unwrap_or_else(|| code.read(temp)));
        if let Some(value) = choice(code, cond, values, costs) {
            let block: &mut Block = &mut code.blocks[id];
            block.stmts.push(Stmt { action: Action::Assign(temp, value), line: block.line });
            (block.exit, has_changed) = (Exit::Jump(next), true);
        }
    }
    if has_changed {
        analyses.changed(code, Change::Graph);
    } else {
        code.nodes.truncate(original);
    }
}

fn choice(code: &mut Procedure, cond: NodeId, [yes, no]: [NodeId; 2], costs: &Costs<'_>) -> Option<NodeId> {
    let ty: Type = code.type_of(yes);
    let tree: NodeId = match (code.nodes[yes].integer(), code.nodes[no].integer()) {
        (Some(1), Some(0)) => code.apply(Family::Set.of(ty), &[cond]),
        (Some(0), Some(1)) if let Some(opposite) = negate(code, cond) => code.apply(Family::Set.of(ty), &[opposite]),
        _ => {
            if costs.value(code, yes) + costs.value(code, no) > HIGHEST_COST * costs.unit {
                return None;
            }
            code.apply(Family::Select.of(ty), &[cond, yes, no])
        }
    };
    costs.cost(&Costs::sketch(code, tree, 1)).map(|_| tree)
}
