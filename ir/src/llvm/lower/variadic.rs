//! `va_start`, `va_copy` and `va_arg`.
//!
//! For most triples clang writes `va_arg` out, for the ABI's shape of list, so the target's list must have that shape. A spec that
//! declares none has all unnamed arguments on the stack. It suits any shape, with a list that says the registers are used up.

use super::builder::Parts;
use super::function::{Lowerer, Val};
use super::signature::{Plan, Travel};
use crate::llvm::syntax::{Access, Pointee, Signature};
use crate::llvm::types::Ty;
use crate::llvm::{Outcome, VaList, invalid, require, unsupported};
use crate::tree::{
    Action, AggregateId, Argument, Call, Callee, Intrinsic, NodeId, Param, Passed, Scalar, TempId, Type,
};

/// An ABI's list that holds a plain pointer to the stack.
#[derive(Clone, Copy)]
struct Wrapper {
    size: u32,
    /// Where that pointer is.
    pointer: i64,
    /// Where its two offsets are, and the values that say no register is left.
    offsets: [(i64, i64); 2],
}

impl Lowerer<'_, '_, '_> {
    fn wrapper(&self) -> Outcome<Option<Wrapper>> {
        use VaList::*;
        let is_wide: bool = self.b.layout.pointer_size == 8;
        match (self.unit.triple.va_arg.list(), self.unit.options.va_list) {
            _ if self.unit.index.triple.is_none_or(str::is_empty) => Ok(None),
            (_, None | Some(Private | Pointer)) if self.unit.triple.leaves_va_arg() => Ok(None),
            (Some(Pointer), Some(Private)) => Ok(None),
            (Some(written), Some(target)) if written == target => Ok(None),
            (Some(OffsetsFromStart), Some(Private)) if is_wide => {
                Ok(Some(Wrapper { size: 24, pointer: 8, offsets: [(0, 48), (4, 176)] }))
            }
            (Some(OffsetsFromEnd), Some(Private)) if is_wide => {
                Ok(Some(Wrapper { size: 32, pointer: 0, offsets: [(24, 0), (28, 0)] }))
            }
            _ => {
                let what: String = format!("the `va_list` of `{}`", self.unit.index.triple.unwrap_or_default());
                Err(unsupported(&what, "make the module for a triple whose list has the shape of the target's"))
            }
        }
    }

    pub fn va_start(&mut self, list: NodeId) -> Outcome {
        require(self.b.code.variadic, "`llvm.va_start` needs a variadic function")?;
        let (wrapper, list): (Option<Wrapper>, NodeId) = (self.wrapper()?, self.b.hold_address(list));
        let pointer: NodeId = self.b.offset(list, wrapper.map_or(0, |wrapper| wrapper.pointer));
        self.builtin(Intrinsic::VaStart, &[pointer], None);
        for (offset, value) in wrapper.into_iter().flat_map(|wrapper| wrapper.offsets) {
            let (place, value): (NodeId, NodeId) = (self.b.offset(list, offset), self.b.constant(Type::Int, value));
            let value: Val = self.integer(self.b.whole(value));
            self.store(&value, place, Access::plain(4))?;
        }
        Ok(())
    }

    pub fn va_copy(&mut self, to: NodeId, from: NodeId) -> Outcome {
        match self.wrapper()? {
            Some(wrapper) => self.copy(to, from, wrapper.size, 8),
            None => _ = self.builtin(Intrinsic::VaCopy, &[to, from], None),
        }
        Ok(())
    }

    pub fn va_arg(&mut self, list: NodeId, ty: Ty) -> Outcome<Parts> {
        let mut carriers: Vec<(u64, Scalar)> = Vec::new();
        self.unit.carriers(ty, 0, &mut Plan::default(), &mut carriers)?;
        let list: NodeId = self.b.offset(list, self.wrapper()?.map_or(0, |wrapper| wrapper.pointer));
        let list: NodeId = self.b.hold_address(list);
        let taken =
            carriers.into_iter().map(|(_, scalar)| self.builtin(Intrinsic::VaArg, &[list], Some(scalar.ty()))[0]);
        let trees: Vec<NodeId> = taken.collect();
        self.unpack(ty, &mut trees.into_iter())
    }

    /// A call of [`VA_ARG`](crate::llvm::VA_ARG). The record is taken as a caller passes it, which is `byval`.
    pub fn va_arg_record(&mut self, signature: &Signature, values: &[Val]) -> Outcome<Parts> {
        if self.unit.triple.splits_records {
            return Err(unsupported("`va_arg` of a `struct` or a `union` for this triple", "pass a pointer to it"));
        }
        let (ty, to, list): (Ty, NodeId, NodeId) = match (values, signature.params.first().and_then(|it| it.pointee)) {
            ([to, list], Some((Pointee::Result, ty))) => (ty, self.pointer(to)?, self.pointer(list)?),
            ([_], _) if signature.result.ty == Ty::VOID => return Ok(Parts::new()),
            ([list], _) => return self.va_arg(self.pointer(list)?, signature.result.ty),
            _ => return Err(invalid("`selgen.va_arg` takes the address of a list")),
        };
        let id: AggregateId = self.unit.aggregate(ty, signature.params[0].align, Vec::new(), false)?;
        let to: NodeId = self.b.hold_address(to);
        let (from, record) = (self.next_aggregate(list, id.into())?, &self.unit.module.aggregates[id]);
        self.copy(to, from, record.size, record.align);
        Ok(Parts::new())
    }

    /// The instruction. What a caller passes as one aggregate is taken as one.
    pub fn va_arg_value(&mut self, list: NodeId, ty: Ty) -> Outcome<Parts> {
        let plan: Plan =
            self.unit.plan(&Signature { result: Ty::VOID.into(), params: vec![ty.into()], named: Some(0) })?;
        let Travel::Spilled = plan.travels[0] else { return self.va_arg(list, ty) };
        let from: NodeId = self.next_aggregate(list, plan.params[0])?;
        let parts: Parts = self.load(ty, from, Access::plain(1))?;
        Ok(self.b.hold_all(&parts))
    }

    /// The address of the next argument.
    fn next_aggregate(&mut self, list: NodeId, passed: Passed) -> Outcome<NodeId> {
        let list: NodeId = self.b.offset(list, self.wrapper()?.map_or(0, |wrapper| wrapper.pointer));
        let temp: TempId = self.b.code.new_temp(Type::Ptr);
        self.effect(Action::Call(Box::new(Call {
            callee: Callee::Intrinsic(Intrinsic::VaArg),
            arguments: vec![Argument::new(list, Scalar::Ptr)],
            named: None,
            results: vec![Param::new(temp, passed)],
            returns_twice: false,
            is_tail: false,
        })));
        Ok(self.b.read(temp))
    }
}
