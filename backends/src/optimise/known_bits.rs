//! Removes the masks and extensions that change no bit of their operand.
//!
//! A walk down the dominator tree finds, for each integer, which bits may be set and how many of the top ones are copies of
//! the sign. Where a temporary's values merge, the first walk knows nothing of it, and a second one knows what all its
//! assignments have in common. That needs one of them to dominate the merge, since an unset temporary holds any value.

use super::analysis::linkage::returns_twice;
use super::analysis::{Analyses, Change, Flow, Phis, Scoped};
use super::rewrite::{rebuild_all, renew};
use super::simplify::resize;
use selgen_ir::tree::{Action, Family, Node, NodeId, Procedure, TempId, Type};
use std::rc::Rc;

/// What is known of an integer, taken as sign-extended to 64 bits.
#[derive(Clone, Copy)]
struct Bits {
    /// The bits that may be set.
    ones: i64,
    /// The value is the sign extension of this many low bits.
    width: u32,
}

const UNKNOWN: Bits = Bits { ones: -1, width: i64::BITS };

pub fn run(code: &mut Procedure, analyses: &mut Analyses) {
    let has_work: bool = code.nodes.iter().any(|node| may_be_needless(code, node));
    if !has_work || returns_twice(code) {
        return;
    }
    let Some(phis) = analyses.phis(code) else { return };
    let flow: Rc<Flow> = analyses.flow(code);
    let mut known: Vec<Bits> = walk(code, &flow, &phis, &vec![UNKNOWN; code.temps.len()]);
    let assigned: Vec<Bits> = all_assigned(code, &known);
    let is_narrow = |temp: &TempId| assigned[temp.index()].width < code.temps[*temp].bits();
    if flow.order.iter().flat_map(|&block| phis.at(block)).any(is_narrow) {
        known = walk(code, &flow, &phis, &assigned);
    }
    if !(0..known.len()).any(|id| is_needless(code, NodeId::new(id), &known)) {
        return;
    }
    rebuild_all(code, |code, _, id, node| match node.op.family() {
        _ if !is_needless(code, id, &known) => renew(code, id, node),
        Family::And => node.kids[0],
        // No rule here changes a truncation, so the new operand is one too.
        extension => resize(code, code.nodes[node.kids[0]].kids[0], node.op.result(), extension),
    });
    analyses.forget(Change::Trees);
}

/// Whether a node is a mask, or an extension of what was just cut off.
fn may_be_needless(code: &Procedure, Node { op, kids: [a, b, _], .. }: &Node) -> bool {
    match op.family() {
        Family::And => code.nodes[*b].integer().is_some(),
        Family::Zext | Family::Sext => code.nodes[*a].op.family() == Family::Trunc,
        _ => false,
    }
}

/// What is known of each node, given what holds for every value that is assigned to each temporary.
fn walk(code: &Procedure, flow: &Flow, phis: &Phis, assigned: &[Bits]) -> Vec<Bits> {
    // Nothing for one that may not have been assigned yet.
    let mut temps: Scoped<Option<Bits>> = Scoped::new(vec![None; code.temps.len()]);
    let mut known: Vec<Bits> = vec![UNKNOWN; code.nodes.len()];
    let visit = |root: NodeId, temps: &Scoped<Option<Bits>>, known: &mut [Bits]| {
        for id in code.tree(root).filter(|&id| code.type_of(id).is_integer()) {
            let bits: Bits = match code.nodes[id].temp() {
                Some(temp) => temps.get(temp.0).unwrap_or(UNKNOWN),
                None => of_node(code, id, known),
            };
            known[id.index()] = bits.in_type(code.type_of(id));
        }
    };
    for &(block, depth) in &flow.tree_order {
        temps.enter(depth);
        phis.at(block).iter().for_each(|temp| temps.set(temp.0, temps.get(temp.0).and(Some(assigned[temp.index()]))));
        for stmt in &code.blocks[block].stmts {
            stmt.action.each_root(|root| visit(root, &temps, &mut known));
            stmt.action.defined().for_each(|temp| temps.set(temp.0, Some(of_action(&stmt.action, &known))));
        }
        code.blocks[block].exit.each_root(|root| visit(root, &temps, &mut known));
    }
    known
}

/// What is known of the values that a statement assigns.
fn of_action(action: &Action, known: &[Bits]) -> Bits {
    if let Action::Assign(_, value) = action { known[value.index()] } else { UNKNOWN }
}

/// For each temporary, what holds for every value that is assigned to it.
fn all_assigned(code: &Procedure, known: &[Bits]) -> Vec<Bits> {
    let mut assigned: Vec<Bits> = vec![Bits { ones: 0, width: 1 }; code.temps.len()];
    for action in code.blocks.iter().flat_map(|block| &block.stmts).map(|stmt| &stmt.action) {
        for temp in action.defined() {
            assigned[temp.index()] = assigned[temp.index()].either(of_action(action, known));
        }
    }
    assigned
}

/// Whether a node is a mask that clears nothing, or an extension that restores what was just cut off.
fn is_needless(code: &Procedure, id: NodeId, known: &[Bits]) -> bool {
    let Node { op, kids: [a, b, _], .. } = code.nodes[id];
    let whole = || (code.nodes[a].op.family() == Family::Trunc).then(|| known[code.nodes[a].kids[0].index()]);
    match op.family() {
        Family::And => code.nodes[b].integer().is_some_and(|mask| known[a.index()].ones & !mask == 0),
        Family::Zext => whole().is_some_and(|it| it.ones >> op.ty().bits() == 0),
        Family::Sext => whole().is_some_and(|it| it.width <= op.ty().bits()),
        _ => false,
    }
}

/// What follows from a node's operands, if it were computed in 64 bits.
fn of_node(code: &Procedure, id: NodeId, known: &[Bits]) -> Bits {
    use Family::*;
    let Node { op, kids, payload } = code.nodes[id];
    let ([a, b, c], ty): ([Bits; 3], Type) = (kids.map(|operand| known[operand.index()]), op.ty());
    let count = || code.nodes[kids[1]].integer().map(|count| count as u32 & (ty.bits() - 1));
    let with_ones = |ones: i64| Bits { ones, ..UNKNOWN };
    match op.family() {
        Const => Bits { ones: payload, width: width(payload) },
        Set => with_ones(1),
        Clz | Ctz | Popcnt => with_ones(i64::from(2 * ty.bits() - 1)),
        LoadZext => with_ones(ty.unsigned(-1) as i64),
        LoadSext => Bits { ones: -1, width: ty.bits() },
        Zext => with_ones(ty.unsigned(a.ones) as i64),
        Sext | Trunc => a,
        And => Bits { ones: a.ones & b.ones, width: a.width.max(b.width) },
        Or | Xor => a.either(b),
        Select => b.either(c),
        Add => Bits::sized(a.width.max(b.width) + 1, a.ones | b.ones >= 0),
        Sub => Bits::sized(a.width.max(b.width) + 1, false),
        Mul => Bits::sized(a.width + b.width, a.ones | b.ones >= 0),
        Shl if let Some(count) = count() => Bits { ones: a.ones << count, width: a.width + count },
        Shr if let Some(count) = count() => Bits { ones: a.ones >> count, width: a.width.saturating_sub(count).max(1) },
        ShrU if let Some(count) = count() => with_ones((ty.unsigned(a.ones) >> count) as i64),
        _ => UNKNOWN,
    }
}

/// The fewest bits that hold a signed number.
fn width(value: i64) -> u32 {
    i64::BITS + 1 - (value ^ (value >> 63)).leading_zeros()
}

impl Bits {
    /// Any number of a width, which may be too great for 64 bits.
    fn sized(width: u32, is_never_negative: bool) -> Bits {
        Bits { ones: if is_never_negative && width < i64::BITS { (1 << (width - 1)) - 1 } else { -1 }, width }
    }

    fn either(self, other: Bits) -> Bits {
        Bits { ones: self.ones | other.ones, width: self.width.max(other.width) }
    }

    /// What is left once the value is cut to a type.
    fn in_type(self, ty: Type) -> Bits {
        let ones: i64 = ty.signed(self.ones);
        Bits { ones, width: self.width.min(if ones < 0 { ty.bits() } else { width(ones) }) }
    }
}
