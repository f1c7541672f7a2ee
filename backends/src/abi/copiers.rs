//! Procedures that copy a long argument to the stack, since the code of a call can have no loop.
//!
//! A *copier* is called with the stack pointer where the real call will have it. So the place of the argument is among
//! its own parameters, and all that it must be told is the source, which comes in the register of the static link.

use super::entry_points;
use crate::target::Target;
use rustc_hash::FxHashMap;
use selgen_ir::tree::*;

/// Adds a copier for each [`Passing::Memory`] of an argument. They have only core operators, and are placed.
pub fn add(module: &mut Module, target: &Target) -> FxHashMap<Passing, ProcId> {
    let arguments = module.procedures.iter().flat_map(entry_points::calls).flat_map(|call| &call.arguments);
    let wanted: Vec<Passing> =
        arguments.map(|argument| argument.passing).filter(|passing| !passing.is_plain()).collect();
    let mut copiers: FxHashMap<Passing, ProcId> = FxHashMap::default();
    for passing in wanted {
        if let Passing::Memory { size, align, .. } = passing {
            copiers.entry(passing).or_insert_with(|| {
                module.procedures.push(copier(target, passing, size, align));
                ProcId::new(module.procedures.len() - 1)
            });
        }
    }
    copiers
}

fn copier(target: &Target, place: Passing, size: u32, align: u32) -> Procedure {
    let mut code: Procedure = Procedure { name: "copy_argument".to_owned(), ..Procedure::default() };
    let [from, to, end]: [TempId; 3] = [(); 3].map(|()| code.new_temp(Type::Ptr));
    let link: Passing = Passing::Register(target.description.convention.static_link.0);
    code.params =
        [(from, link), (to, place)].map(|(temp, passing)| Param { temp, scalar: Scalar::Ptr, passing }).into();
    let is_by_words: bool = align >= target.align(Type::Ptr) && size >= target.size(Type::Ptr);
    let byte: Scalar = if target.has(Type::Int) { Scalar::Byte } else { Scalar::Int8 };
    let unit: Scalar = if is_by_words { Scalar::Ptr } else { byte };
    let step: u32 = target.layout().size(unit);
    let past = |code: &mut Procedure, temp: TempId, bytes: u32| {
        let operands: [NodeId; 2] = [code.read(temp), code.leaf(Op::Const, bytes)];
        code.apply(Op::AddP, &operands)
    };
    let shift = |code: &mut Procedure, scalar: Scalar, offset: u32| {
        let [to, from]: [NodeId; 2] = [to, from].map(|temp| past(code, temp, offset));
        let value: NodeId = code.apply(scalar.load(), &[from]);
        Action::Store(code.apply(scalar.store(), &[to, value]))
    };
    let start: Vec<Action> = vec![Action::Assign(end, past(&mut code, from, size - size % step))];
    let mut turn: Vec<Action> = vec![shift(&mut code, unit, 0)];
    turn.extend([from, to].map(|temp| Action::Assign(temp, past(&mut code, temp, step))));
    let rest: Vec<Action> = (0..size % step).map(|offset| shift(&mut code, byte, offset)).collect();
    let operands: [NodeId; 2] = [code.read(from), code.read(end)];
    let again: Exit = Exit::Branch { cond: code.apply(Op::NeP, &operands), yes: BlockId(1), no: BlockId(2) };
    for (actions, exit) in [(start, Exit::Jump(BlockId(1))), (turn, again), (rest, Exit::Return(Vec::new()))] {
        let stmts: Vec<Stmt> = actions.into_iter().map(|action| Stmt { action, line: 0 }).collect();
        code.blocks.push(Block { stmts, exit, ..Block::default() });
    }
    code.compact();
    code
}
