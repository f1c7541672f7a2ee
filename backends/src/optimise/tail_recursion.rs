//! Turns a procedure's call of itself, when nothing follows it, into a jump to its start.
//!
//! A procedure with slots, or that gets an aggregate from a call, is left alone, since the arguments may point into its frame.

use super::analysis::linkage::{fits_procedure, is_transparent};
use crate::abi::entry_points::calls;
use selgen_ir::tree::*;

pub fn run(module: &mut Module) {
    let mut has_frame: Vec<bool> = vec![false; module.procedures.len()];
    let owners =
        module.slots.iter().map(|slot| slot.owner).chain(module.procedures.iter().filter_map(|code| code.parent));
    owners.for_each(|owner| has_frame[owner.index()] = true);
    for (id, code) in (0..).map(ProcId).zip(&mut module.procedures).filter(|(id, _)| !has_frame[id.index()]) {
        let tails: Vec<BlockId> =
            (0..code.blocks.len()).map(BlockId::new).filter(|&block| ends_in_call(code, id, block)).collect();
        let gets_aggregate = |call: &Call| call.results.iter().any(|result| !result.passing.is_plain());
        if tails.is_empty() || !is_transparent(code) || calls(code).any(gets_aggregate) {
            continue;
        }
        let start: BlockId = BlockId::new(code.blocks.len());
        tails.into_iter().for_each(|block| jump_back(code, block, start));
        let entry: Block = Block { exit: Exit::Jump(start), line: code.line, ..Block::default() };
        let first: Block = std::mem::replace(&mut code.blocks[0], entry);
        code.blocks.push(first);
        code.drop_unreachable_blocks();
        code.compact();
    }
}

fn ends_in_call(code: &Procedure, id: ProcId, block: BlockId) -> bool {
    let Some(Stmt { action: Action::Call(call), .. }) = code.blocks[block].stmts.last() else { return false };
    let exit: &Exit = match &code.blocks[block].exit {
        Exit::Jump(next) if code.blocks[*next].stmts.is_empty() => &code.blocks[*next].exit,
        exit => exit,
    };
    let Exit::Return(values) = exit else { return false };
    let returned = values.iter().map(|&value| code.nodes[value].temp());
    let returns_result: bool = returned.eq(call.results.iter().map(|result| Some(result.temp)));
    call.callee == Callee::Direct(id) && returns_result && fits_procedure(call, code)
}

fn jump_back(code: &mut Procedure, block: BlockId, start: BlockId) {
    let Some(Stmt { action: Action::Call(call), line }) = code.blocks[block].stmts.pop() else { return };
    // All arguments are evaluated before any parameter changes.
    let (mut first, mut then): (Vec<Action>, Vec<Action>) = (Vec::new(), Vec::new());
    for (param, argument) in code.params.clone().into_iter().zip(call.arguments) {
        let temp: TempId = code.new_temp(param.scalar.ty());
        first.push(Action::Assign(temp, argument.value));
        then.push(Action::Assign(param.temp, code.read(temp)));
    }
    code.blocks[block].stmts.extend(first.into_iter().chain(then).map(|action| Stmt { action, line }));
    code.blocks[block].exit = Exit::Jump(start);
}
