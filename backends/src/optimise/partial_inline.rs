//! Where a recursive procedure starts by testing for a trivial case, makes that test before each call
//! of itself. Most calls in a tree of calls are leaves, and these are then not made at all.

use super::analysis::linkage::{fits_procedure, is_transparent};
use super::analysis::{Analyses, Change};
use super::inline::{callees, direct, splice};
use super::rewrite::replace_actions;
use selgen_ir::tree::*;

/// The most nodes in the test and the trivial case, the most blocks in that case, and the most calls that get a copy.
const LARGEST: usize = 16;
const LONGEST: usize = 3;
const MOST_CALLS: usize = 4;

pub fn run(code: &mut Procedure, analyses: &mut Analyses, id: ProcId, slots: &[Slot]) {
    let calls: usize = callees(code).filter(|&callee| callee == id).count();
    if !(1..=MOST_CALLS).contains(&calls) || code.is_never_inlined || !is_transparent(code) {
        return;
    }
    let Some(guard) = guard(code, id, slots) else { return };
    replace_actions(code, |out, _, action| match direct(&action) {
        Some((callee, call)) if callee == id && fits_procedure(call, &guard) => splice(out, call, &guard, |slot| slot),
        _ => out.emit(action),
    });
    analyses.changed(code, Change::Graph);
}

/// A procedure that does the trivial case itself, and calls `id` for any other.
fn guard(code: &Procedure, id: ProcId, slots: &[Slot]) -> Option<Procedure> {
    let Block { stmts, exit: Exit::Branch { yes, no, .. }, line, .. } = &code.blocks[0] else { return None };
    // What comes before the test is done twice, and must leave the arguments as they are.
    let is_harmless = |stmt: &Stmt| matches!(stmt.action, Action::Assign(temp, _) if code.params.iter().all(|param| param.temp != temp));
    let trivial: BlockId =
        [*yes, *no].into_iter().find(|&arm| stmts.iter().all(is_harmless) && returns_soon(code, arm))?;
    let mut guard: Procedure = code.clone();
    let arguments: Vec<Argument> =
        code.params.iter().map(|param| Argument::new(guard.read(param.temp), param.passed())).collect();
    let results: Vec<Param> = code.results.iter().map(|&it| Param::new(guard.new_temp(it.scalar.ty()), it)).collect();
    let (exit, other): (Exit, BlockId) =
        (Exit::Return(results.iter().map(|result| guard.read(result.temp)).collect()), guard.new_block());
    let call: Call =
        Call { callee: Callee::Direct(id), arguments, named: None, results, returns_twice: false, is_tail: false };
    let call: Stmt = Stmt { action: Action::Call(Box::new(call)), line: *line };
    guard.blocks[other] = Block { stmts: vec![call], exit, line: *line, ..Block::default() };
    guard.blocks[0].exit.each_target_mut(|target| *target = if *target == trivial { trivial } else { other });
    guard.drop_unreachable_blocks();
    guard.compact();
    let needs_frame =
        |node: &Node| node.op == Op::Env || node.op == Op::Slot && slots[node.payload as usize].owner == id;
    (guard.nodes.len() <= LARGEST + code.params.len() && !guard.nodes.iter().any(needs_frame)).then_some(guard)
}

/// Whether control goes straight from this block to a return, with no call on the way.
fn returns_soon(code: &Procedure, start: BlockId) -> bool {
    let next = |block: &&Block| if let Exit::Jump(next) = block.exit { Some(&code.blocks[next]) } else { None };
    std::iter::successors(Some(&code.blocks[start]), next)
        .take(LONGEST)
        .take_while(|block| block.stmts.iter().all(|stmt| !matches!(stmt.action, Action::Call(_))))
        .any(|block| matches!(block.exit, Exit::Return(_)))
}
