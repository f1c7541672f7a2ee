//! Atomic operations, which become calls of libatomic's functions.

use super::builder::{Parts, word};
use super::function::{Lowerer, Val};
use super::integers::Int;
use crate::llvm::syntax::{Access, Order};
use crate::llvm::types::Ty;
use crate::llvm::{Outcome, invalid, unsupported};
use crate::tree::{Action, Assembly, BlockId, Callee, ExternId, Family, Inline, NodeId, Scalar, Type};

impl Lowerer<'_, '_, '_> {
    /// The integer type that has the bits of an atomic value.
    fn atomic_type(&mut self, ty: Ty) -> Outcome<Ty> {
        match self.unit.types[ty].bits {
            bits @ 8..=0xffff_ffff if bits.is_power_of_two() => Ok(self.unit.types.integer(bits as u32)),
            _ => Err(invalid("the bytes of an atomic value are a power of two")),
        }
    }

    /// Whether an access is too wide, or too little aligned, for the functions that are named for a size.
    fn is_irregular(&self, ty: Ty, align: u32) -> bool {
        let bits: u64 = self.unit.types[ty].bits;
        match u32::try_from(bits).ok().and_then(Type::integer) {
            Some(integer) => align < self.b.layout.align(Scalar::of(integer)),
            None => bits > 128 || align < 16 || self.b.layout.pointer_size < 8,
        }
    }

    /// Calls one of the other functions, which take the size and then only addresses.
    fn general(&mut self, name: &str, ty: Ty, places: &[NodeId], orders: &[Order], result: Ty) -> Outcome<Parts> {
        let size: Int = self.b.int(8 * self.b.layout.pointer_size, self.unit.types[ty].bits as i64 / 8);
        let mut values: Vec<Val> = vec![self.integer(size)];
        values.extend(places.iter().map(|&place| Val::new(Ty::POINTER, place)));
        values.extend(orders.iter().map(|&order| self.order(order)));
        self.library(&format!("__atomic_{name}"), &values, result)
    }

    /// Calls the function for values of a type, with an address before the other arguments and memory orders after them.
    fn atomic(
        &mut self,
        name: &str,
        ty: Ty,
        address: NodeId,
        others: &[Val],
        orders: &[Order],
        result: Ty,
    ) -> Outcome<Parts> {
        let mut values: Vec<Val> = [&[Val::new(Ty::POINTER, address)], others].concat();
        values.extend(orders.iter().map(|&order| self.order(order)));
        self.library(&format!("__atomic_{name}_{}", self.unit.types[ty].bits / 8), &values, result)
    }

    fn order(&mut self, order: Order) -> Val {
        let number: Int = self.b.int(word(&self.b.layout).bits(), order as i64);
        self.integer(number)
    }

    fn as_integer(&mut self, value: &Val) -> Outcome<Val> {
        let ty: Ty = self.atomic_type(value.ty)?;
        Ok(Val { ty, parts: self.bit_cast(value, ty)? })
    }

    /// A relaxed access to an aligned word is atomic if it is made once and whole.
    fn volatile(&self, ty: Ty, align: u32, order: Order) -> Option<Access> {
        let size: u64 = self.unit.types[ty].bits / 8;
        // A machine that aligns nothing moves a pointer byte by byte, and an interrupt may come between.
        let unit: u32 = if self.b.layout.pointer_align == 1 { 1 } else { self.b.layout.pointer_size };
        // A processor that aligns nothing to more than two bytes moves a word at any even address with one instruction.
        let is_aligned: bool = size.min(self.b.layout.largest_align().max(2).into()) <= align.into();
        let is_enough: bool = order == Order::Relaxed && size <= unit.into() && is_aligned;
        is_enough.then_some(Access { align, is_volatile: true, atomic: None })
    }

    pub fn atomic_load(&mut self, ty: Ty, address: NodeId, align: u32, order: Order) -> Outcome<Parts> {
        let integer: Ty = self.atomic_type(ty)?;
        if let Some(access) = self.volatile(ty, align, order) {
            return self.load(ty, address, access);
        } else if self.is_irregular(ty, align) {
            let (address, nothing): (NodeId, Val) = (self.b.hold(address), self.zero(ty)?);
            let (slot, access): (NodeId, Access) = self.expected(&nothing)?;
            self.general("load", ty, &[address, slot], &[order], Ty::VOID)?;
            return self.load(ty, slot, access);
        }
        let parts: Parts = self.atomic("load", ty, address, &[], &[order], integer)?;
        self.bit_cast(&Val { ty: integer, parts }, ty)
    }

    pub fn atomic_store(&mut self, value: &Val, address: NodeId, align: u32, order: Order) -> Outcome {
        self.atomic_type(value.ty)?;
        if let Some(access) = self.volatile(value.ty, align, order) {
            return self.store(value, address, access);
        } else if self.is_irregular(value.ty, align) {
            let places: [NodeId; 2] = [address, self.expected(value)?.0];
            return self.general("store", value.ty, &places, &[order], Ty::VOID).map(drop);
        }
        let bits: Val = self.as_integer(value)?;
        self.atomic("store", value.ty, address, &[bits], &[order], Ty::VOID).map(drop)
    }

    pub fn fence(&mut self, order: Order, is_for_signals: bool) -> Outcome {
        if !is_for_signals {
            let order: Val = self.order(order);
            return self.library("atomic_thread_fence", &[order], Ty::VOID).map(drop);
        }
        let nothing: Assembly = Assembly { template: String::new(), operands: Vec::new(), clobbers: Vec::new() };
        let barrier: ExternId = self.unit.inline(Inline::Assembly(nothing), Vec::new(), Vec::new(), self.b.line);
        self.effect(Action::call(Callee::Extern(barrier), &[], None));
        Ok(())
    }

    /// A slot that holds a value, and how it is accessed.
    fn expected(&mut self, value: &Val) -> Outcome<(NodeId, Access)> {
        let size: u64 = self.unit.types[value.ty].bits / 8;
        let (slot, access): (NodeId, Access) = (self.slot(size, size as u32)?, Access::plain(size as u32));
        self.store(value, slot, access).map(|()| (slot, access))
    }

    /// Gives whether the value at the address was the one in the slot. If not, the slot now has it.
    fn exchange_if(
        &mut self,
        address: NodeId,
        slot: NodeId,
        new: &Val,
        orders: [Order; 2],
        align: u32,
    ) -> Outcome<NodeId> {
        if self.is_irregular(new.ty, align) {
            let places: [NodeId; 3] = [address, slot, self.expected(new)?.0];
            return Ok(self.general("compare_exchange", new.ty, &places, &orders, Ty::FLAG)?[0]);
        }
        let others: [Val; 2] = [Val::new(Ty::POINTER, slot), self.as_integer(new)?];
        Ok(self.atomic("compare_exchange", new.ty, address, &others, &orders, Ty::FLAG)?[0])
    }

    pub fn compare_exchange(
        &mut self,
        address: NodeId,
        old: &Val,
        new: &Val,
        orders: [Order; 2],
        align: u32,
    ) -> Outcome<Parts> {
        self.atomic_type(old.ty)?;
        let (slot, access): (NodeId, Access) = self.expected(old)?;
        let has_worked: NodeId = self.exchange_if(address, slot, new, orders, align)?;
        let mut parts: Parts = self.load(old.ty, slot, access)?;
        parts.push(has_worked);
        Ok(parts)
    }

    /// `atomicrmw`. What libatomic has no function for is tried until no other thread has come between.
    pub fn update(&mut self, name: &str, address: NodeId, value: &Val, order: Order, align: u32) -> Outcome<Parts> {
        let ty: Ty = value.ty;
        if matches!(name, "xchg" | "add" | "sub" | "and" | "or" | "xor" | "nand") && !self.is_irregular(ty, align) {
            let function: String = if name == "xchg" { "exchange".to_owned() } else { format!("fetch_{name}") };
            let bits: Val = self.as_integer(value)?;
            let parts: Parts = self.atomic(&function, ty, address, std::slice::from_ref(&bits), &[order], bits.ty)?;
            return self.bit_cast(&Val { ty: bits.ty, parts }, ty);
        }
        let (address, value): (NodeId, Val) = (self.b.hold(address), self.held(value));
        let first: Val = Val { ty, parts: self.atomic_load(ty, address, align, Order::Relaxed)? };
        let (slot, access): (NodeId, Access) = self.expected(&first)?;
        let top: BlockId = self.b.start_loop();
        let old: Parts = self.load(ty, slot, access)?;
        let operands: [Val; 2] = [self.held(&Val { ty, parts: old }), value];
        let new: Val =
            Val { ty, parts: self.each_lane(&operands, ty, |this, lane, _| this.updated(name, &lane[0], &lane[1]))? };
        let has_worked: NodeId = self.exchange_if(address, slot, &new, [order, Order::Relaxed], align)?;
        let has_failed: NodeId = self.b.with(Family::Eq, has_worked, 0);
        self.b.repeat(has_failed, top);
        Ok(operands[0].parts.clone())
    }

    fn updated(&mut self, name: &str, old: &Val, value: &Val) -> Outcome<Parts> {
        let operation: &str = match name {
            "max" => "smax",
            "min" => "smin",
            "fmax" => "maxnum",
            "fmin" => "minnum",
            "fmaximum" | "fminimum" => &name[1..],
            "usub_sat" => "usub.sat",
            "umax" | "umin" | "fadd" | "fsub" | "add" | "sub" | "and" | "or" | "xor" => name,
            "xchg" => return Ok(value.parts.clone()),
            "nand" => {
                let both: Int = self.b.arithmetic(Family::And, &self.int(old)?, &self.int(value)?);
                return Ok(self.b.arithmetic_with(Family::Xor, &both, -1).limbs);
            }
            "uinc_wrap" | "udec_wrap" | "usub_cond" => return self.counted(name, &self.int(old)?, &self.int(value)?),
            _ => return Err(unsupported(&format!("`atomicrmw {name}`"), "use a loop of compare and exchange")),
        };
        self.combine(operation, old, value)
    }

    fn counted(&mut self, name: &str, old: &Int, limit: &Int) -> Outcome<Parts> {
        let (reaches, chosen, other): (NodeId, Int, Int) = match name {
            "uinc_wrap" => (
                self.b.compare(Family::GeU, old, limit),
                self.b.int(old.bits, 0),
                self.b.arithmetic_with(Family::Add, old, 1),
            ),
            "usub_cond" => {
                (self.b.compare(Family::GeU, old, limit), self.b.arithmetic(Family::Sub, old, limit), old.clone())
            }
            _ => {
                let lower: Int = self.b.arithmetic_with(Family::Sub, old, 1);
                (self.b.compare(Family::GeU, &lower, limit), limit.clone(), lower)
            }
        };
        Ok(self.b.pick(reaches, &chosen, &other).limbs)
    }
}
