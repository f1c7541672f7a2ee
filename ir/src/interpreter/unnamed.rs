//! Takes the unnamed arguments of a call one by one, for `va_arg` and `printf`.

use super::calls::agree;
use super::machine::Machine;
use super::objects::{Storage, Value};
use super::{Step, fail};
use crate::tree::*;

/// The arguments that have not been taken yet.
pub struct Unnamed<'a> {
    pub module: &'a Module,
    pub rest: &'a [(Passed, Value)],
}

impl Unnamed<'_> {
    /// The next argument, if it has this type. A pointer and an integer of its size may stand for each other.
    pub fn take(&mut self, wanted: Passed) -> Option<Value> {
        let (&(passed, value), rest) = self.rest.split_first()?;
        let layout: &Layout = &self.module.layout;
        let as_integer = |scalar: Scalar| if scalar == Scalar::Ptr { layout.intptr() } else { scalar.ty() };
        let are_plain: bool = passed.passing.is_plain() && wanted.passing.is_plain();
        if agree(self.module, passed, wanted) || are_plain && passed.scalar.ty() == wanted.scalar.ty() {
            self.rest = rest;
            return Some(value);
        }
        let bits: i64 = if are_plain && as_integer(passed.scalar) == as_integer(wanted.scalar) {
            self.rest = rest;
            value.bits
        } else if wanted.passing.is_plain() {
            self.join(layout.size(wanted.scalar))?
        } else {
            return None;
        };
        Some(Value::from(match wanted.scalar.ty() {
            Type::Ptr => bits & layout.address_mask(),
            ty if ty.is_float() => ty.unsigned(bits) as i64,
            ty => ty.signed(bits),
        }))
    }

    /// The value of so many bytes that a calling convention has placed as integers, in the order of memory.
    fn join(&mut self, size: u32) -> Option<i64> {
        let (mut bits, mut done): (u64, u32) = (0, 0);
        while done < 8 * size {
            let (&(Passed { scalar, passing }, value), rest) = self.rest.split_first()?;
            let (ty, is_placed): (Type, bool) =
                (scalar.ty(), matches!(passing, Passing::Register(_) | Passing::Stack(_)));
            if !is_placed || !ty.is_integer() {
                return None;
            }
            let piece: u64 = ty.unsigned(value.bits);
            bits = if self.module.layout.big_endian {
                bits.unbounded_shl(ty.bits()) | piece
            } else {
                bits | piece << done
            };
            (self.rest, done) = (rest, done + ty.bits());
        }
        Some(bits as i64)
    }
}

impl Machine<'_> {
    /// The arguments that are left in a `va_list`, given the pointer that it holds.
    pub fn rest_of(&self, cursor: Value) -> Step<Unnamed<'_>> {
        let found = self.memory.object(cursor);
        if Storage::of(cursor.tag) == Some(Storage::Unnamed) && found.is_err() {
            return fail("a `va_list` is used after its procedure has returned");
        }
        match found {
            Ok((object, offset)) if object.is(Storage::Unnamed) && offset as u64 <= object.size.into() => {
                let all: &[(Passed, Value)] = &self.unnamed[object.number as usize..][..object.size as usize];
                Ok(Unnamed { module: self.module, rest: &all[offset as usize..] })
            }
            _ => fail("a `va_list` is used that `va_start` has not set"),
        }
    }
}
