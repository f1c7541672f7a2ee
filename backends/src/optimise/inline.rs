//! Puts the bodies of small procedures, and of those that are called once, in place of their calls.
//!
//! Callees are finished before their callers, so a cycle of calls is never unrolled. A body can move
//! as it is: whoever may call it sees all the frames and procedures that it sees, but for its own.

use super::analysis::linkage::{fits_procedure, is_transparent};
use super::analysis::{Flow, Loops};
use super::global_dce::is_root;
use super::manager::Dirty;
use super::rewrite::replace_actions;
use crate::abi::entry_points::calls;
use rustc_hash::FxHashMap;
use selgen_ir::tree::*;
use selgen_source::collections::Lists;
use selgen_source::graph::DepthFirst;
use std::cell::LazyCell;

/// Sizes in nodes: what a call itself is worth, besides its arguments, and what a constant argument is likely to save.
const CALL: usize = 8;
const CONSTANT: usize = 3;
/// The largest body that is copied anywhere if it makes no call, into a loop, and into its only caller.
const LEAF: usize = 32;
const IN_LOOP: usize = 96;
const ONLY_CALL: usize = 1000;
/// The largest that is copied, and then only into a loop, where all code must fit in 64 KiB.
const IN_SMALL_MEMORY: usize = 48;

/// The most bytes of slots that a body may bring into its caller's frame, and that all of them may.
const MOST_BYTES: u32 = 128;
const MOST_BYTES_IN_ALL: u32 = 1024;

/// A procedure that can be inlined.
#[derive(Clone, Copy)]
struct Body {
    size: usize,
    slot_bytes: u32,
    is_leaf: bool,
}

/// The procedure of each direct call.
pub fn callees(code: &Procedure) -> impl DoubleEndedIterator<Item = ProcId> {
    code.blocks.iter().flat_map(|block| &block.stmts).filter_map(|stmt| direct(&stmt.action)).map(|(callee, _)| callee)
}

/// The callee and the call, if this is a direct one.
pub fn direct(action: &Action) -> Option<(ProcId, &Call)> {
    let Action::Call(call) = action else { return None };
    if let Callee::Direct(callee) = call.callee { Some((callee, call)) } else { None }
}

/// The procedures that a procedure takes the value of.
fn values(code: &Procedure) -> impl Iterator<Item = ProcId> {
    code.nodes.iter().filter(|node| matches!(node.op, Op::Code | Op::Env)).map(|node| ProcId(node.payload as u32))
}

/// Unless it `may_grow` the code, it inlines only what is called once or is no larger than its call.
pub fn run(module: &mut Module, dirty: &mut Dirty, may_grow: bool) {
    let mut uses: Vec<u32> = module.procedures.iter().map(|code| is_root(&code.symbol).into()).collect();
    let mut graph: Lists<ProcId> = Lists::default();
    module.procedures.iter().for_each(|code| graph.push(callees(code)));
    graph.items().iter().copied().chain(module.procedures.iter().flat_map(values)).for_each(|id| uses[id.index()] += 1);
    for address in module.globals.iter().flat_map(|global| &global.addresses) {
        if let Referent::Procedure(id) = address.referent {
            uses[id.index()] += 1;
        }
    }
    let mut bodies: Vec<Option<Body>> = vec![None; uses.len()];
    let search = DepthFirst::new(uses.len(), 0..uses.len(), |id| graph.get(id).iter().rev().map(|it| it.index()));
    for id in search.postorder.into_iter().map(ProcId::new) {
        if graph.get(id.index()).iter().any(|callee| bodies[callee.index()].is_some()) {
            let mut code: Procedure = std::mem::take(&mut module.procedures[id]);
            if inline_calls(module, id, &mut code, &bodies, &uses, may_grow) {
                dirty.mark(id);
            }
            module.procedures[id] = code;
        }
        bodies[id.index()] = body(module, id, if uses[id.index()] == 1 { ONLY_CALL } else { IN_LOOP });
    }
}

fn body(module: &Module, id: ProcId, largest: usize) -> Option<Body> {
    let code: &Procedure = Some(&module.procedures[id]).filter(|code| code.nodes.len() <= largest)?;
    let size: usize = code.nodes.len() + code.blocks.iter().map(|block| 1 + block.stmts.len()).sum::<usize>();
    let needs_its_name = |other: ProcId| other == id || module.procedures[other].parent == Some(id);
    if size > largest
        || code.is_never_inlined
        || !is_transparent(code)
        || callees(code).chain(values(code)).any(needs_its_name)
    {
        return None;
    }
    let mut slots: Vec<usize> =
        code.nodes.iter().filter(|node| node.op == Op::Slot).map(|node| node.payload as usize).collect();
    slots.sort_unstable();
    slots.dedup();
    let own = slots.iter().map(|&slot| &module.slots[slot]).filter(|slot| slot.owner == id);
    let slot_bytes: u32 = own.map(|slot| slot.size.max(slot.align)).fold(0, u32::saturating_add);
    (slot_bytes <= MOST_BYTES).then_some(Body { size, slot_bytes, is_leaf: calls(code).next().is_none() })
}

/// Whether it has inlined any.
fn inline_calls(
    module: &mut Module,
    id: ProcId,
    code: &mut Procedure,
    bodies: &[Option<Body>],
    uses: &[u32],
    may_grow: bool,
) -> bool {
    let has_room: bool = module.layout.pointer_size > 2;
    let largest: usize = if has_room { IN_LOOP } else { IN_SMALL_MEMORY };
    let loops: LazyCell<Loops, _> = LazyCell::new(|| Loops::new(&Flow::new(code)));
    let (mut growth, mut bytes): (usize, u32) = (code.nodes.len() / 2 + 4 * largest, MOST_BYTES_IN_ALL);
    let mut is_chosen = |block: BlockId, callee: ProcId, call: &Call| {
        let Some(Body { size, slot_bytes, is_leaf }) = bodies[callee.index()] else { return false };
        let constants: usize = call.arguments.iter().filter(|it| code.nodes[it.value].integer().is_some()).count();
        let worth: usize = CALL + 2 * call.arguments.len();
        let worth: usize = if may_grow { worth + CONSTANT * constants * usize::from(has_room) } else { worth / 2 };
        let extra: usize = if uses[callee.index()] == 1 { 0 } else { size.saturating_sub(worth) };
        let pays: bool = extra == 0
            || may_grow
                && extra <= growth
                && (has_room && is_leaf && size <= LEAF || size <= largest && loops.of(block).is_some());
        let body: &Procedure = &module.procedures[callee];
        let is_chosen: bool =
            pays && slot_bytes <= bytes && may_move(&body.symbol, &code.symbol) && fits_procedure(call, body);
        if is_chosen {
            (growth, bytes) = (growth - extra, bytes - slot_bytes);
        }
        is_chosen
    };
    let mut choices: Vec<bool> = Vec::new();
    for (block, Block { stmts, .. }) in (0..).map(BlockId).zip(&code.blocks) {
        choices.extend(
            stmts.iter().filter_map(|stmt| direct(&stmt.action)).map(|(callee, call)| is_chosen(block, callee, call)),
        );
    }
    if !choices.contains(&true) {
        return false;
    }
    let mut choices = choices.into_iter();
    replace_actions(code, |out, _, action| {
        let Some((callee, call)) = direct(&action).filter(|_| choices.next() == Some(true)) else {
            return out.emit(action);
        };
        let mut copies: FxHashMap<SlotId, SlotId> = FxHashMap::default();
        splice(out, call, &module.procedures[callee], |slot| {
            if module.slots[slot].owner != callee {
                return slot;
            }
            *copies.entry(slot).or_insert_with(|| {
                module.slots.push(Slot { owner: id, ..module.slots[slot].clone() });
                SlotId::new(module.slots.len() - 1)
            })
        });
    });
    code.drop_unreachable_blocks();
    code.compact();
    true
}

/// Code stays in the section that it names, and in its group, since the linker may drop what else is in that.
fn may_move(from: &Symbol, to: &Symbol) -> bool {
    (from.section.is_none() || from.section == to.section) && (from.group.is_none() || from.group == to.group)
}

/// Emits a copy of a procedure's body in place of a call. `rename` gives the slot that stands for each in the body.
pub fn splice(out: &mut Splitter<'_>, call: &Call, body: &Procedure, mut rename: impl FnMut(SlotId) -> SlotId) {
    let [temps, nodes, blocks]: [u32; 3] =
        [out.code.temps.len(), out.code.nodes.len(), out.code.blocks.len()].map(|count| count as u32);
    out.code.temps.extend(&body.temps);
    out.code.polls |= body.polls;
    out.code.is_volatile_explicit &= body.is_volatile_explicit;
    for mut node in body.nodes.iter().copied() {
        node.operands_mut().iter_mut().for_each(|operand| operand.0 += nodes);
        if node.temp().is_some() {
            node.payload += i64::from(temps);
        } else if node.op == Op::Slot {
            node.payload = rename(SlotId(node.payload as u32)).0.into();
        }
        out.code.add(node);
    }
    for (param, argument) in body.params.iter().zip(&call.arguments) {
        out.emit(Action::Assign(TempId(param.temp.0 + temps), argument.value));
    }
    out.code.blocks.resize_with(blocks as usize + body.blocks.len(), Block::default);
    let after: BlockId = out.code.new_block();
    out.end(Exit::Jump(BlockId(blocks)));
    for (id, mut block) in (blocks..).map(BlockId).zip(body.blocks.iter().cloned()) {
        block.each_root_mut(|root| root.0 += nodes);
        block.stmts.iter_mut().flat_map(|stmt| stmt.action.defined_mut()).for_each(|temp| temp.0 += temps);
        block.exit.each_target_mut(|target| target.0 += blocks);
        if let Exit::Return(values) = &block.exit {
            let results = call.results.iter().zip(values).map(|(result, &value)| Action::Assign(result.temp, value));
            block.stmts.extend(results.map(|action| Stmt { action, line: block.line }));
            block.exit = Exit::Jump(after);
        }
        out.code.blocks[id] = block;
        out.start(id);
    }
    out.start(after);
}
