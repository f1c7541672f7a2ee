//! The instructions that compute a value, on scalars and, a lane at a time, on vectors.

use super::builder::Parts;
use super::function::{Lowerer, Val};
use super::integers::Int;
use crate::llvm::syntax::{Cast, Instruction, Opcode};
use crate::llvm::types::Ty;
use crate::llvm::{Outcome, invalid, require};
use crate::tree::{Family, NodeId, Op, Type};
use smallvec::{SmallVec, smallvec};

impl<'s> Lowerer<'_, '_, 's> {
    /// Translates an instruction that is no phi and no terminator, or a constant expression.
    pub fn operation(&mut self, instruction: &Instruction<'s>) -> Outcome<Parts> {
        let (opcode, ty): (&Opcode<'s>, Ty) = (&instruction.opcode, instruction.ty);
        self.unit.admit(ty)?;
        if let Opcode::Call(call) = opcode {
            return self.call(call, instruction);
        }
        let values: SmallVec<[Val; 3]> = self.operands(instruction)?;
        match (opcode, &values[..]) {
            (&Opcode::Alloca { ty, align }, count) => Ok(smallvec![self.alloca(ty, align, count.first())?]),
            (&Opcode::Load(access), [address]) => self.load(ty, self.pointer(address)?, access),
            (&Opcode::Store(access), [value, address]) => {
                self.store(value, self.pointer(address)?, access).map(|()| Parts::new())
            }
            (&Opcode::Fence { order, is_for_signals }, _) => self.fence(order, is_for_signals).map(|()| Parts::new()),
            (&Opcode::CmpXchg(orders, align), [address, old, new]) => {
                self.compare_exchange(self.pointer(address)?, old, new, orders, align)
            }
            (&Opcode::AtomicRmw(name, order, align), [address, value]) => {
                self.update(name, self.pointer(address)?, value, order, align)
            }
            (Opcode::VaArg, [list]) => self.va_arg_value(self.pointer(list)?, ty),
            (Opcode::Freeze, [value]) => Ok(value.parts.clone()),
            (Opcode::Cast(Cast::Bits), [value]) => self.bit_cast(value, ty),
            (Opcode::Select, [flag, yes, no]) if flag.ty == Ty::FLAG => {
                let cond: NodeId = self.b.test(flag.parts[0]);
                Ok(self.b.choose(cond, &yes.parts, &no.parts))
            }
            (&Opcode::ExtractValue(first), [whole]) => {
                Ok(whole.parts[first..][..self.unit.types[ty].parts as usize].into())
            }
            (&Opcode::InsertValue(first), [whole, member]) => {
                let mut parts: Parts = whole.parts.clone();
                parts[first..][..member.parts.len()].copy_from_slice(&member.parts);
                Ok(parts)
            }
            (Opcode::ExtractElement, [vector, index]) => self.extract(&self.members(vector), index),
            (Opcode::InsertElement, [vector, new, index]) => self.insert(vector, new, index),
            (Opcode::ShuffleVector, [first, second, mask]) => {
                let lanes: Vec<Val> =
                    [first, second].map(|it| self.held(it)).iter().flat_map(|it| self.members(it)).collect();
                let chosen = self.members(mask).into_iter().map(|index| self.extract(&lanes, &index));
                Ok(chosen.collect::<Outcome<Vec<Parts>>>()?.concat().into())
            }
            _ => self.each_lane(&values, ty, |this, values, ty| this.scalar(opcode, values, ty)),
        }
    }

    /// Applies a function of scalars to each lane if the result is a vector. An operand that is none goes to every lane.
    pub fn each_lane(
        &mut self,
        values: &[Val],
        ty: Ty,
        mut scalar: impl FnMut(&mut Self, &[Val], Ty) -> Outcome<Parts>,
    ) -> Outcome<Parts> {
        let Some((count, element)) = self.unit.types.lanes(ty) else { return scalar(self, values, ty) };
        let columns: Vec<Vec<Val>> = self.columns(values, count)?;
        let mut parts: Parts = Parts::new();
        for lane in &columns {
            let result: Parts = scalar(self, lane, element)?;
            parts.extend(self.b.hold_all(&result));
        }
        Ok(parts)
    }

    /// For each of so many lanes, its operands.
    pub fn columns(&mut self, values: &[Val], count: u64) -> Outcome<Vec<Vec<Val>>> {
        let mut columns: Vec<Vec<Val>> = vec![Vec::new(); count as usize];
        for value in values {
            let value: Val = self.held(value);
            let lanes: Vec<Val> = if self.unit.types.lanes(value.ty).is_some() {
                self.members(&value)
            } else {
                vec![value; columns.len()]
            };
            require(lanes.len() == columns.len(), "these vectors differ in length")?;
            columns.iter_mut().zip(lanes).for_each(|(column, lane)| column.push(lane));
        }
        Ok(columns)
    }

    pub fn scalar(&mut self, opcode: &Opcode<'s>, values: &[Val], ty: Ty) -> Outcome<Parts> {
        let part: NodeId = match (opcode, values) {
            (&Opcode::Integer(family), [left, right]) => {
                return Ok(self.b.arithmetic(family, &self.int(left)?, &self.int(right)?).limbs);
            }
            (&Opcode::Float(family), [only]) => self.b.unary(family, self.float(only)?),
            (&Opcode::Float(family), [left, right]) => self.b.binary(family, self.float(left)?, self.float(right)?),
            (Opcode::FRem, _) => return self.libm("fmod", values, ty),
            (&Opcode::Cast(cast), [value]) => return self.cast(cast, value, ty),
            (&Opcode::ICmp(family), [left, right]) => {
                let cond: NodeId = match family.at(Type::Ptr).filter(|_| left.ty == Ty::POINTER) {
                    Some(op) => self.b.apply(op, &[left.parts[0], right.parts[0]]),
                    None => {
                        let (left, right): (Int, Int) = (self.number(left)?, self.number(right)?);
                        self.b.compare(family, &left, &right)
                    }
                };
                self.b.flag(cond)
            }
            (&Opcode::FCmp(outcomes), [left, right]) => {
                let cond: NodeId = self.b.compare_floats(outcomes, self.float(left)?, self.float(right)?);
                self.b.flag(cond)
            }
            (Opcode::Select, [flag, yes, no]) if flag.ty == Ty::FLAG => {
                let cond: NodeId = self.b.test(flag.parts[0]);
                return Ok(self.b.choose(cond, &yes.parts, &no.parts));
            }
            (&Opcode::GetElementPtr { source, is_inbounds }, [base, indices @ ..]) => {
                self.element_address(source, is_inbounds, self.pointer(base)?, indices)?
            }
            _ => return Err(invalid("the operands do not suit this instruction")),
        };
        Ok(smallvec![part])
    }

    fn element_address(
        &mut self,
        source: Ty,
        is_inbounds: bool,
        mut address: NodeId,
        indices: &[Val],
    ) -> Outcome<NodeId> {
        let (intptr, mut outer, mut constant): (Type, Option<Ty>, i64) = (self.b.layout.intptr(), None, 0);
        // An offset from nil is how LLVM makes a pointer of an integer, in which any object may be.
        let is_number: bool = self.b.node(address).op == Op::ConstP;
        if is_number {
            address = self.b.pointer_bits(address);
        }
        for index in indices {
            let index: NodeId = self.b.resized(&self.int(index)?, intptr, true);
            let (inner, bytes, stride) = self.unit.index_step(source, outer, self.b.node(index).integer())?;
            outer = Some(inner);
            match bytes {
                Some(bytes) => constant = constant.wrapping_add(bytes),
                None if is_inbounds && !is_number && matches!(stride, 2 | 4 | 8) => {
                    address = self.b.add(Family::Index.of(intptr), stride, &[address, index]);
                }
                None => {
                    let bytes: NodeId = match stride.count_ones() {
                        1 => self.b.with(Family::Shl, index, stride.trailing_zeros()),
                        _ => self.b.with(Family::Mul, index, stride),
                    };
                    let family: Family = if is_number { Family::Add } else { Family::AddP };
                    address = self.b.apply(family.of(intptr), &[address, bytes]);
                }
            }
        }
        let address: NodeId = if is_number { self.b.pointer(address) } else { address };
        Ok(self.b.offset(address, constant))
    }

    /// The lane with an index. One that is out of range gives any.
    fn extract(&mut self, lanes: &[Val], index: &Val) -> Outcome<Parts> {
        let index: Int = self.int(index)?;
        if let Some(known) = self.b.small(&index) {
            return Ok(lanes[known as usize % lanes.len()].parts.clone());
        }
        let (index, mut chosen): (NodeId, Parts) = (self.lane_index(&index), lanes[0].parts.clone());
        for (number, lane) in (0..).zip(lanes).skip(1) {
            let is_it: NodeId = self.b.with(Family::Eq, index, number);
            chosen = self.b.choose(is_it, &lane.parts, &chosen);
            chosen = self.b.hold_all(&chosen);
        }
        Ok(chosen)
    }

    fn lane_index(&mut self, index: &Int) -> NodeId {
        let index: NodeId = self.b.resized(index, Type::Int, false);
        self.b.hold(index)
    }

    fn insert(&mut self, vector: &Val, new: &Val, index: &Val) -> Outcome<Parts> {
        let (index, new): (NodeId, Val) = (self.lane_index(&self.int(index)?), self.held(new));
        let mut parts: Parts = Parts::new();
        for (number, lane) in (0..).zip(self.members(vector)) {
            parts.extend(match self.b.node(index).integer() {
                Some(known) => (if known == number { &new } else { &lane }).parts.clone(),
                None => {
                    let is_it: NodeId = self.b.with(Family::Eq, index, number);
                    self.b.choose(is_it, &new.parts, &lane.parts)
                }
            });
        }
        Ok(parts)
    }
}
