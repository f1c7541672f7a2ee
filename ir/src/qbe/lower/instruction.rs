//! What each instruction computes, in the IR's operators.

use super::Lowerer;
use crate::qbe::opcode::{Opcode, holder};
use crate::qbe::syntax::{Class, Instruction, Part, Temp, Value};
use crate::tree::*;

impl Lowerer<'_> {
    pub fn instruction(&mut self, instruction: &Instruction, is_in_first_block: bool) {
        let Instruction { opcode, class, result, operands: [a, b], .. } = *instruction;
        match (opcode, result) {
            (Opcode::Call(index), _) => self.call(a, index, result),
            (Opcode::Store(ty), _) => self.store(ty, a, b),
            (Opcode::Blit(size @ 1..), _) => self.blit(a, b, size),
            (Opcode::Location(line @ 1..), _) => self.line = self.debug_lines.map_or(self.line, |after| after + line),
            (Opcode::VaStart, _) => self.intrinsic(Intrinsic::VaStart, (Type::Ptr, a), None),
            (_, None) => {}
            (Opcode::VaArg, Some(temp)) => self.intrinsic(Intrinsic::VaArg, (Type::Ptr, a), Some((class.ty(), temp))),
            (Opcode::Alloc(align), Some(temp)) => self.alloc(temp, a, align.into(), is_in_first_block),
            (_, Some(temp)) => {
                let is_pointer: bool = self.locals[temp as usize].ty == Type::Ptr && class == self.address;
                let tree: NodeId = self.expression(instruction, if is_pointer { Type::Ptr } else { class.ty() });
                self.assign(temp, tree);
            }
        }
    }

    /// The tree of an instruction that has no effect. It has the `wanted` type, or else that of the instruction's class.
    fn expression(&mut self, instruction: &Instruction, wanted: Type) -> NodeId {
        let Instruction { opcode, class, operands: [a, b], .. } = *instruction;
        let ty: Type = class.ty();
        match opcode {
            Opcode::Binary(family @ (Family::Add | Family::Sub), _) if wanted == Type::Ptr => self.offset(family, a, b),
            Opcode::Binary(integer, float) => {
                let operands: [NodeId; 2] = [a, b].map(|operand| self.value(operand, ty));
                self.code.apply(float.filter(|_| class.is_float()).unwrap_or(integer).of(ty), &operands)
            }
            Opcode::Negate => {
                let operand: NodeId = self.value(a, ty);
                self.code.apply(if class.is_float() { Family::NegF } else { Family::Neg }.of(ty), &[operand])
            }
            Opcode::Shift(family) => {
                let (shifted, count): (NodeId, NodeId) = (self.value(a, ty), self.value(b, Type::Int));
                let count: NodeId = match self.code.nodes[count].integer() {
                    Some(count) => self.constant(ty, count & i64::from(ty.bits() - 1)),
                    None => self.cast(count, ty),
                };
                self.code.apply(family.of(ty), &[shifted, count])
            }
            Opcode::Compare(family, compared) => {
                let cond: NodeId = self.compare(family, compared, [a, b]);
                self.code.apply(Family::Set.of(ty), &[cond])
            }
            Opcode::Ordered(is_ordered, compared) => {
                let (test, both): (Family, Family) =
                    if is_ordered { (Family::EqF, Family::And) } else { (Family::NeF, Family::Or) };
                let outcomes: [NodeId; 2] = [a, b].map(|operand| {
                    let operand: NodeId = self.value(operand, compared.ty());
                    let cond: NodeId = self.code.apply(test.of(compared.ty()), &[operand; 2]);
                    self.code.apply(Family::Set.of(ty), &[cond])
                });
                self.code.apply(both.of(ty), &outcomes)
            }
            Opcode::Load(part) => self.load(a, part.filter(|part| part.ty != ty), wanted, ty),
            Opcode::Extend(part) => self.extend(a, part, ty),
            Opcode::Convert(family, from) => {
                let operand: NodeId = self.value(a, from.ty());
                self.convert(family, operand, ty)
            }
            Opcode::Cast => {
                let operand: NodeId = self.value(a, class.cast().ty());
                self.cast(operand, ty)
            }
            _ => self.value(a, wanted),
        }
    }

    /// A sum or a difference that is to be a pointer. It is one of integers, unless it is sure to stay in its base's object.
    fn offset(&mut self, family: Family, a: Value, b: Value) -> NodeId {
        let (ty, operands): (Type, [NodeId; 2]) = (self.address.ty(), [a, b].map(|it| self.natural(it, self.address)));
        let parts: Option<(NodeId, NodeId, Value)> = match operands.map(|it| self.code.type_of(it) == Type::Ptr) {
            [true, false] => Some((operands[0], operands[1], b)),
            [false, true] if family == Family::Add => Some((operands[1], operands[0], a)),
            _ => None,
        };
        if let Some((base, bytes, offset)) = parts {
            let number: Option<i64> = self.code.nodes[bytes].integer();
            if let Some(number) = number.filter(|number| number.unsigned_abs() <= MAX_SIZE.into()) {
                let bytes: NodeId = self.code.leaf(Op::Const, if family == Family::Sub { -number } else { number });
                return self.code.apply(Op::AddP, &[base, bytes]);
            } else if number.is_none() && matches!(offset, Value::Temp(temp) if self.locals[temp as usize].is_pure) {
                let mut bytes: NodeId = self.cast(bytes, ty);
                if family == Family::Sub {
                    bytes = self.code.apply(Family::Neg.of(ty), &[bytes]);
                }
                return self.code.apply(Family::AddP.of(ty), &[base, bytes]);
            }
        }
        let operands: [NodeId; 2] = operands.map(|operand| self.cast(operand, ty));
        self.code.apply(family.of(ty), &operands)
    }

    /// Compares pointers as such where it can, since that lets no object escape.
    fn compare(&mut self, family: Family, class: Class, operands: [Value; 2]) -> NodeId {
        let operands: [NodeId; 2] = operands.map(|operand| self.natural(operand, class));
        let has_pointer: bool = class == self.address && operands.iter().any(|&it| self.code.type_of(it) == Type::Ptr);
        let op: Op = family.at(Type::Ptr).filter(|_| has_pointer).unwrap_or_else(|| family.of(class.ty()));
        let operands: [NodeId; 2] = operands.map(|operand| self.cast(operand, op.ty()));
        self.code.apply(op, &operands)
    }

    /// Loads a whole value of the `wanted` type, or else a part that is extended to `ty`.
    fn load(&mut self, address: Value, part: Option<Part>, wanted: Type, ty: Type) -> NodeId {
        let address: NodeId = self.value(address, Type::Ptr);
        let Some(part) = part else { return self.code.apply(Scalar::of(wanted).load(), &[address]) };
        let scalar: Scalar = match (part.ty, part.is_signed) {
            (Type::Int8, true) => Scalar::SByte,
            (Type::Int8, false) => Scalar::Byte,
            (Type::Int16, true) => Scalar::Short,
            (Type::Int16, false) => Scalar::UShort,
            _ => Scalar::Int,
        };
        let word: NodeId = self.code.apply(scalar.load(), &[address]);
        self.widen(word, part, ty)
    }

    fn widen(&mut self, tree: NodeId, part: Part, to: Type) -> NodeId {
        if self.code.type_of(tree) == to {
            return tree;
        }
        self.convert(if part.is_signed { Family::Sext } else { Family::Zext }, tree, to)
    }

    pub fn extend(&mut self, value: Value, part: Part, to: Type) -> NodeId {
        let word: NodeId = self.value(value, Type::Int);
        let Node { op, payload, .. } = self.code.nodes[word];
        let is_extended: bool = op.is_load()
            && Scalar::accessed_by(op).is_some_and(|it| it.stored() == part.ty && it.is_unsigned() != part.is_signed);
        let narrow: NodeId = if op == Op::Const {
            return self
                .constant(to, if part.is_signed { part.ty.signed(payload) } else { part.ty.unsigned(payload) as i64 });
        } else if part.ty == Type::Int || is_extended {
            word
        } else if part.is_signed {
            self.convert(Family::Trunc, word, part.ty)
        } else {
            let mask: NodeId = self.constant(Type::Int, part.ty.unsigned(-1) as i64);
            self.code.apply(Op::And, &[word, mask])
        };
        self.widen(narrow, part, to)
    }

    fn store(&mut self, ty: Type, value: Value, address: Value) {
        let mut value: NodeId = self.natural(value, holder(ty));
        if ty != self.address.ty() || self.code.type_of(value) != Type::Ptr {
            value = self.cast(value, holder(ty).ty());
        }
        let op: Op = match ty {
            Type::Int8 => Op::StoreB,
            Type::Int16 => Op::StoreH,
            _ => Scalar::of(self.code.type_of(value)).store(),
        };
        let address: NodeId = self.value(address, Type::Ptr);
        let root: NodeId = self.code.apply(op, &[address, value]);
        self.act(Action::Store(root));
    }

    fn blit(&mut self, from: Value, to: Value, size: u32) {
        let [from, to]: [NodeId; 2] = [from, to].map(|address| self.value(address, Type::Ptr));
        let align: u32 = 1 << (size | self.alignment(from) | self.alignment(to)).trailing_zeros();
        self.act(Action::Copy { to, from, size, align });
    }

    /// A number whose lowest set bit an address is sure to be a multiple of.
    fn alignment(&self, address: NodeId) -> u32 {
        let Node { op, kids: [base, bytes, _], payload } = self.code.nodes[address];
        match op {
            Op::Slot => self.module.slots[payload as usize].align,
            Op::Global => self.module.globals[payload as usize].align,
            Op::AddP if let Some(bytes) = self.code.nodes[bytes].int() => self.alignment(base) | bytes as u32,
            _ => 1,
        }
    }

    /// Only the first block is sure to run once, so an `alloc` in any other takes more stack each time.
    fn alloc(&mut self, temp: Temp, size: Value, align: u32, is_in_first_block: bool) {
        let (Value::Bits(size), true) = (size, is_in_first_block) else {
            return self.intrinsic(Intrinsic::Alloca { align }, (self.address.ty(), size), Some((Type::Ptr, temp)));
        };
        let slot: SlotId = self.slot((size as u32).next_multiple_of(align), align);
        if self.locals[temp as usize].counts.assignments == 1 {
            self.locals[temp as usize].slot = Some(slot);
        } else {
            let address: NodeId = self.code.leaf(Op::Slot, slot.0);
            self.assign(temp, address);
        }
    }
}
