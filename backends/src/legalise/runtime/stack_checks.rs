//! Adds the tests for an overflow of the stack on a bare machine. `frame/bare/stack.rs` works out their limit.

use super::depth_checks::{self, DepthChecks};
use crate::abi::entry_points;
use crate::legalise::call_graph::CallGraph;
use crate::legalise::library::Library;
use crate::target::description::Description;
use rustc_hash::FxHashSet;
use selgen_ir::tree::*;

/// The bytes of slots from which on a checked procedure's callers test for them.
const LARGE_FRAME: u32 = 128;

/// The tests for an overflow of the stack that a module has been given.
pub struct StackChecks {
    /// The procedures that call `test` when they are entered.
    pub checked: Vec<ProcId>,
    /// For each of the module's own procedures, the bytes of its frame that those test for before they call it directly.
    pub ahead: Vec<u32>,
    /// It stops the program if the stack has grown past the limit.
    pub test: ProcId,
    /// It calls `set_limit` when it is entered.
    pub main: ProcId,
    /// It sets the limit `room` bytes below its own frame.
    pub set_limit: ProcId,
    /// A constant `int`, which the back end fills in once it knows the sizes of all frames.
    pub room: GlobalId,
    /// The counting of levels, if the machine has a return stack. Where that guards the frames too, its report stands for
    /// `test` and `set_limit`, and its limit for `room`.
    pub depth: Option<DepthChecks>,
}

/// Adds the tests to the `checked` procedures and to those that call `alloca`, unless there are none or the module is no
/// whole program.
pub fn add(
    module: &mut Module,
    library: &mut Library<'_>,
    description: &Description,
    mut checked: Vec<ProcId>,
    stack_align: u32,
) -> Option<StackChecks> {
    let main: ProcId = module.main()?;
    let has_small_frames: bool =
        description.convention.return_stack.is_some() && are_small(module, description, &checked);
    let depth: Option<DepthChecks> = depth_checks::add(module, library, description, &checked, has_small_frames);
    if let Some(&DepthChecks { report, limit, .. }) = depth.as_ref().filter(|_| has_small_frames) {
        let ahead: Vec<u32> = vec![0; module.procedures.len()];
        return Some(StackChecks { checked, ahead, test: report, main, set_limit: report, room: limit, depth });
    }
    checked.extend((0..module.procedures.len()).map(ProcId::new).filter(|&id| calls_alloca(&module.procedures[id])));
    checked.retain(|&id| !module.procedures[id].is_naked);
    checked.sort_unstable();
    checked.dedup();
    if checked.is_empty() {
        return None;
    }
    let ahead: Vec<u32> = bytes_ahead(module, &checked);
    let lines: Vec<u32> = module.procedures.iter().map(|procedure| procedure.line).collect();
    let (test, set_limit) = (library.link(module, "test_stack")?, library.link(module, "set_stack_limit")?);
    let test_for = |code: &mut Procedure, line: u32, bytes: NodeId| {
        let line: NodeId = code.constant(Type::Int, line.into());
        Action::call(Callee::Direct(test), &[(Scalar::Int, line), (Scalar::Int, bytes)], None)
    };
    for code in &mut module.procedures[..ahead.len()] {
        for block in 0..code.blocks.len() {
            for stmt in std::mem::take(&mut code.blocks[block].stmts) {
                let needed: Option<(u32, NodeId)> = match &stmt.action {
                    Action::Call(call) => match call.callee {
                        Callee::Direct(id) if ahead[id.index()] > 0 => {
                            Some((lines[id.index()], code.constant(Type::Int, ahead[id.index()].into())))
                        }
                        Callee::Intrinsic(Intrinsic::Alloca { align }) => {
                            Some((stmt.line, padded(code, call.arguments[0].value, align + stack_align)))
                        }
                        _ => None,
                    },
                    _ => None,
                };
                if let Some((line, bytes)) = needed {
                    let action: Action = test_for(code, line, bytes);
                    code.blocks[block].stmts.push(Stmt { action, line: stmt.line });
                }
                code.blocks[block].stmts.push(stmt);
            }
        }
        code.compact();
    }
    for &id in &checked {
        let code: &mut Procedure = &mut module.procedures[id];
        let nothing_ahead: NodeId = code.constant(Type::Int, 0);
        let action: Action = test_for(code, lines[id.index()], nothing_ahead);
        call_first(code, action);
    }
    call_first(&mut module.procedures[main], Action::call(Callee::Direct(set_limit), &[], None));
    Some(StackChecks { checked, ahead, test, main, set_limit, room: library.linked_global("stack_room")?, depth })
}

/// Whether little is lost if each level of a recursion is taken to have the largest frame.
fn are_small(module: &Module, description: &Description, heads: &[ProcId]) -> bool {
    let is_below: Vec<bool> = CallGraph::new(module, description).reached_from(heads);
    let mut frames = slot_sizes(module).into_iter().zip(is_below);
    !module.procedures.iter().any(calls_alloca) && frames.all(|(size, is_below)| !is_below || size < LARGE_FRAME.into())
}

/// For each procedure, the bytes of the slots that are used.
fn slot_sizes(module: &Module) -> Vec<u64> {
    let nodes = module.procedures.iter().flat_map(|procedure| &procedure.nodes);
    let used: FxHashSet<i64> = nodes.filter(|node| node.op == Op::Slot).map(|node| node.payload).collect();
    let mut sizes: Vec<u64> = vec![0; module.procedures.len()];
    for slot in used.into_iter().map(|index| &module.slots[index as usize]) {
        sizes[slot.owner.index()] += u64::from(slot.size);
    }
    sizes
}

fn calls_alloca(code: &Procedure) -> bool {
    entry_points::callees(code).any(|callee| matches!(callee, Callee::Intrinsic(Intrinsic::Alloca { .. })))
}

/// An unsigned size of any type plus its padding, as an `int`. A size that no stack can have is cut to one that is still
/// too large.
fn padded(code: &mut Procedure, size: NodeId, padding: u32) -> NodeId {
    let ty: Type = code.type_of(size);
    let bytes: NodeId = if let Some(widen) = Family::Zext.between(ty, Type::Int) {
        code.apply(widen, &[size])
    } else {
        let most: NodeId = code.constant(ty, MAX_SIZE.into());
        let is_less: NodeId = code.apply(Family::LtU.of(ty), &[size, most]);
        let least: NodeId = code.apply(Family::Select.of(ty), &[is_less, size, most]);
        Family::Trunc.between(ty, Type::Int).map_or(least, |narrow| code.apply(narrow, &[least]))
    };
    let padding: NodeId = code.constant(Type::Int, padding.into());
    code.apply(Op::Add, &[bytes, padding])
}

/// See [`StackChecks::ahead`]. It is zero for a procedure that is also called as an `extern`.
fn bytes_ahead(module: &Module, checked: &[ProcId]) -> Vec<u32> {
    let sizes: Vec<u64> = slot_sizes(module);
    let externs: FxHashSet<&str> = module.externs.iter().map(|function| &*function.name).collect();
    let aliased: FxHashSet<ProcId> = module.globals.iter().filter_map(|global| global.aliased_procedure()).collect();
    let mut ahead: Vec<u32> = vec![0; sizes.len()];
    for &id in checked {
        let size: u32 = sizes[id.index()].min(i32::MAX as u64) as u32;
        if size >= LARGE_FRAME && !externs.contains(&*module.procedures[id].name) && !aliased.contains(&id) {
            ahead[id.index()] = size;
        }
    }
    ahead
}

/// Makes a call before any other that a procedure makes.
fn call_first(procedure: &mut Procedure, action: Action) {
    let stmts: &mut Vec<Stmt> = &mut procedure.blocks[0].stmts;
    let place: usize = stmts.iter().position(|stmt| matches!(stmt.action, Action::Call(_))).unwrap_or(stmts.len());
    stmts.insert(place, Stmt { action, line: procedure.line });
    procedure.compact();
}
