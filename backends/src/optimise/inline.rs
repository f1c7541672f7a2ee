//! Puts the bodies of small procedures, and of those that are called once, in place of their calls.
//!
//! Callees are finished before their callers, so a cycle of calls is never unrolled. A body can move
//! as it is: whoever may call it sees all the frames and procedures that it sees, but for its own.

use super::analysis::linkage::{fits_procedure, is_transparent};
use super::analysis::{Flow, Loops};
use super::global_dce::is_root;
use super::rewrite::replace_actions;
use rustc_hash::FxHashMap;
use selgen_ir::tree::*;
use selgen_source::graph::DepthFirst;

/// Sizes in nodes: what a call itself is worth, besides its arguments; the largest body that is copied
/// into a loop; and the largest that is moved to its only call.
const CALL: usize = 8;
const IN_LOOP: usize = 48;
const ONLY_CALL: usize = 1000;

/// The most bytes of slots that a body may bring into its caller's frame, and that all of them may.
const MOST_BYTES: u32 = 128;
const MOST_BYTES_IN_ALL: u32 = 1024;

/// A procedure that can be inlined.
#[derive(Clone, Copy)]
struct Body {
    size: usize,
    slot_bytes: u32,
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

/// The procedures that a procedure calls or takes the value of.
fn mentioned(code: &Procedure) -> impl Iterator<Item = ProcId> {
    let values = code.nodes.iter().filter(|node| matches!(node.op, Op::Code | Op::Env));
    callees(code).chain(values.map(|node| ProcId(node.payload as u32)))
}

pub fn run(module: &mut Module) {
    run_with(module, true);
}

/// Inlines only what is called once, or is no larger than its call.
pub fn run_for_size(module: &mut Module) {
    run_with(module, false);
}

fn run_with(module: &mut Module, may_grow: bool) {
    let mut uses: Vec<u32> = module.procedures.iter().map(|code| is_root(&code.symbol).into()).collect();
    module.procedures.iter().flat_map(mentioned).for_each(|id| uses[id.index()] += 1);
    for address in module.globals.iter().flat_map(|global| &global.addresses) {
        if let Referent::Procedure(id) = address.referent {
            uses[id.index()] += 1;
        }
    }
    let mut bodies: Vec<Option<Body>> = vec![None; uses.len()];
    let search =
        DepthFirst::new(uses.len(), 0..uses.len(), |id| callees(&module.procedures[id]).rev().map(ProcId::index));
    for id in search.postorder.into_iter().map(ProcId::new) {
        if callees(&module.procedures[id]).any(|callee| bodies[callee.index()].is_some()) {
            let mut code: Procedure = std::mem::take(&mut module.procedures[id]);
            inline_calls(module, id, &mut code, &bodies, &uses, may_grow);
            module.procedures[id] = code;
        }
        bodies[id.index()] = body(module, id);
    }
}

fn body(module: &Module, id: ProcId) -> Option<Body> {
    let code: &Procedure = &module.procedures[id];
    let size: usize = code.nodes.len() + code.blocks.iter().map(|block| 1 + block.stmts.len()).sum::<usize>();
    let needs_its_name = |other: ProcId| other == id || module.procedures[other].parent == Some(id);
    if size > ONLY_CALL || code.is_never_inlined || !is_transparent(code) || mentioned(code).any(needs_its_name) {
        return None;
    }
    let mut slots: Vec<usize> =
        code.nodes.iter().filter(|node| node.op == Op::Slot).map(|node| node.payload as usize).collect();
    slots.sort_unstable();
    slots.dedup();
    let own = slots.iter().map(|&slot| &module.slots[slot]).filter(|slot| slot.owner == id);
    let slot_bytes: u32 = own.map(|slot| slot.size.max(slot.align)).fold(0, u32::saturating_add);
    (slot_bytes <= MOST_BYTES).then_some(Body { size, slot_bytes })
}

fn inline_calls(
    module: &mut Module,
    id: ProcId,
    code: &mut Procedure,
    bodies: &[Option<Body>],
    uses: &[u32],
    may_grow: bool,
) {
    let loops: Loops = Loops::new(&Flow::new(code));
    let (mut growth, mut bytes): (usize, u32) = (code.nodes.len() / 2 + 4 * IN_LOOP, MOST_BYTES_IN_ALL);
    replace_actions(code, |out, block, action| {
        if let Some((callee, call)) = direct(&action)
            && let Some(Body { size, slot_bytes }) = bodies[callee.index()]
            && let extra = if uses[callee.index()] == 1 {
                0
            } else {
                size.saturating_sub((CALL + 2 * call.arguments.len()) / if may_grow { 1 } else { 2 })
            }
            && (extra == 0 || may_grow && loops.of(block).is_some() && size <= IN_LOOP && extra <= growth)
            && slot_bytes <= bytes
            && may_move(&module.procedures[callee].symbol, &out.code.symbol)
            && fits_procedure(call, &module.procedures[callee])
        {
            (growth, bytes) = (growth - extra, bytes - slot_bytes);
            splice(out, id, call, (callee, &module.procedures[callee]), &mut module.slots);
        } else {
            out.emit(action);
        }
    });
    code.drop_unreachable_blocks();
    code.compact();
}

/// Code stays in the section that it names, and in its group, since the linker may drop what else is in that.
fn may_move(from: &Symbol, to: &Symbol) -> bool {
    (from.section.is_none() || from.section == to.section) && (from.group.is_none() || from.group == to.group)
}

/// Emits a copy of a procedure's body in place of a call.
pub fn splice(
    out: &mut Splitter<'_>,
    caller: ProcId,
    call: &Call,
    (callee, body): (ProcId, &Procedure),
    all_slots: &mut Vec<Slot>,
) {
    let [temps, nodes, blocks]: [u32; 3] =
        [out.code.temps.len(), out.code.nodes.len(), out.code.blocks.len()].map(|count| count as u32);
    out.code.temps.extend(&body.temps);
    out.code.polls |= body.polls;
    out.code.is_volatile_explicit &= body.is_volatile_explicit;
    let mut slots: FxHashMap<i64, i64> = FxHashMap::default();
    for mut node in body.nodes.iter().copied() {
        node.operands_mut().iter_mut().for_each(|operand| operand.0 += nodes);
        if node.temp().is_some() {
            node.payload += i64::from(temps);
        } else if node.op == Op::Slot && all_slots[node.payload as usize].owner == callee {
            node.payload = *slots.entry(node.payload).or_insert_with(|| {
                all_slots.push(Slot { owner: caller, ..all_slots[node.payload as usize].clone() });
                all_slots.len() as i64 - 1
            });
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
