//! Makes a temporary of each slot that is only loaded and stored, always as one type.
//!
//! Front ends keep their variables in such slots. The optimiser could do this too, but [`pointers`](super::pointers) must see
//! the addresses that pass through them.

use super::opcode::{Opcode, holder};
use super::syntax::*;
use crate::tree::Type;

#[derive(Clone, Copy)]
struct Candidate {
    size: i64,
    /// That of the first access.
    ty: Option<Type>,
    /// How many accesses have that type.
    accesses: u32,
}

/// The temporary that holds the address of a load or a store, and the type in memory.
fn access(instruction: &Instruction) -> Option<(usize, Type)> {
    match (instruction.opcode, instruction.operands) {
        (Opcode::Load(part), [Value::Temp(address), _]) => {
            Some((address as usize, part.map_or(instruction.class.ty(), |part| part.ty)))
        }
        (Opcode::Store(ty), [_, Value::Temp(address)]) => Some((address as usize, ty)),
        _ => None,
    }
}

pub fn run(function: &mut Function) {
    let counts: Vec<Counts> = function.counts();
    let mut candidates: Vec<Option<Candidate>> = vec![None; counts.len()];
    for instruction in &function.instructions[function.blocks[0].instructions.clone()] {
        if let Instruction { opcode: Opcode::Alloc(_), result: Some(temp), operands: [Value::Bits(size), _], .. } =
            *instruction
            && counts[temp as usize].assignments == 1
        {
            candidates[temp as usize] = Some(Candidate { size, ty: None, accesses: 0 });
        }
    }
    for (temp, ty) in function.instructions.iter().filter_map(access) {
        if let Some(candidate) = &mut candidates[temp] {
            let fits: bool = *candidate.ty.get_or_insert(ty) == ty && i64::from(ty.bits() / 8) <= candidate.size;
            candidate.accesses += u32::from(fits);
        }
    }
    let is_promoted = |temp: usize| candidates[temp].is_some_and(|candidate| candidate.accesses == counts[temp].uses);
    for instruction in &mut function.instructions {
        if instruction.result.is_some_and(|temp| is_promoted(temp as usize)) {
            (instruction.opcode, instruction.result, instruction.operands) = (Opcode::Nothing, None, [Value::None; 2]);
        }
        let Some((temp, ty)) = access(instruction).filter(|&(temp, _)| is_promoted(temp)) else { continue };
        function.classes[temp] = holder(ty);
        instruction.opcode = match instruction.opcode {
            Opcode::Load(Some(part)) if ty != instruction.class.ty() => Opcode::Extend(part),
            Opcode::Load(_) => Opcode::Copy,
            _ => {
                (instruction.class, instruction.result) = (holder(ty), Some(temp as Temp));
                instruction.operands[1] = Value::None;
                Opcode::Copy
            }
        };
    }
}
