//! LLVM's intrinsic functions, but for those on floats. A name here has no `llvm.` before it, and no types after it.

use super::Meaning;
use super::builder::Parts;
use super::function::{Lowerer, Val};
use super::integers::Int;
use crate::llvm::syntax::{Access, Opcode, Operand, Signature, Value};
use crate::llvm::types::{Kind, Ty};
use crate::llvm::{Failure, Outcome, invalid, unsupported};
use crate::tree::{Family, Intrinsic, NodeId, Referent, Type};
use smallvec::smallvec;

/// Those that only tell the optimiser or a debugger something, by their first word.
#[rustfmt::skip]
const HINTS: [&str; 12] = [
    "lifetime", "dbg", "assume", "invariant", "prefetch", "donothing", "sideeffect", "pseudoprobe", "fake", "var", "pcmarker",
    "codeview",
];

/// Those that give their first argument.
const IDENTITIES: [&str; 9] = [
    "expect",
    "expect.with.probability",
    "launder.invariant.group",
    "strip.invariant.group",
    "ptr.annotation",
    "annotation",
    "ssa.copy",
    "threadlocal.address",
    "arithmetic.fence",
];

/// Drops the types that end an overloaded name, such as `.i32` or `.p0.v4f32`.
fn stem(mut name: &str) -> &str {
    let is_type = |word: &str| {
        let letters: &str = word.split(|c: char| c.is_ascii_digit()).next().unwrap_or(word);
        letters.len() < word.len() && ["i", "f", "p", "v", "bf", "nxv", "ppcf", "a"].contains(&letters)
            || word.starts_with("sl_")
    };
    while let Some((rest, _)) = name.rsplit_once('.').filter(|(_, last)| is_type(last)) {
        name = rest;
    }
    name
}

pub fn unknown(name: &str) -> Box<Failure> {
    let remedy: &str = match name {
        "returnaddress" | "frameaddress" => "pass what is needed as an argument",
        _ if name.starts_with("experimental.constrained.") => "compile without `-frounding-math` and `FENV_ACCESS`",
        "eh.unwind.init" => "save the registers with `setjmp`",
        _ if name.starts_with("eh.") => "compile with `-fno-exceptions`",
        _ => "write the operation in plain C, or in inline assembly",
    };
    unsupported(&format!("the intrinsic `llvm.{name}`"), remedy)
}

impl<'s> Lowerer<'_, '_, 's> {
    pub fn intrinsic(&mut self, full: &str, signature: &Signature, arguments: &[Operand<'s>]) -> Outcome<Parts> {
        let (name, ty): (&str, Ty) = (stem(full), signature.result.ty);
        if HINTS.contains(&name.split('.').next().unwrap_or(name))
            || ["va_end", "experimental.noalias.scope.decl"].contains(&name)
        {
            return if ty == Ty::VOID { Ok(Parts::new()) } else { Ok(self.zero(ty)?.parts) };
        } else if let ("load.relative", [table, offset]) = (name, arguments) {
            self.unit.types.agree(Ty::POINTER, ty)?;
            return self.load_relative(table, offset);
        } else if arguments.iter().any(|argument| *self.kind(argument.ty) == Kind::Metadata) {
            return Err(unknown(name));
        }
        let values: Vec<Val> = arguments.iter().map(|argument| self.operand(argument)).collect::<Outcome<_>>()?;
        let parts: Parts = self.intrinsic_on(name, signature, &values)?;
        // The parser has not checked an intrinsic's types.
        let wanted: Vec<Type> = if ty == Ty::VOID { Vec::new() } else { self.part_types(ty)? };
        let agrees: bool = parts.iter().map(|&part| self.b.ty(part)).eq(wanted);
        if agrees { Ok(parts) } else { Err(invalid(format!("`llvm.{name}` does not give this type"))) }
    }

    fn intrinsic_on(&mut self, name: &str, signature: &Signature, values: &[Val]) -> Outcome<Parts> {
        let ty: Ty = signature.result.ty;
        match (name, values) {
            (_, [first, ..]) if IDENTITIES.contains(&name) => return Ok(first.parts.clone()),
            ("memcpy" | "memmove" | "memset" | "memcpy.inline" | "memset.inline", _) => {
                let addresses = signature.params.iter().filter(|param| param.ty == Ty::POINTER);
                let align: u32 = addresses.map(|param| param.align.unwrap_or(1)).min().unwrap_or(1);
                self.bulk(name.trim_end_matches(".inline"), name.ends_with(".inline"), values, align)?;
            }
            ("experimental.memset.pattern", [to, value, count, is_volatile]) => {
                let access: Access = Access::plain(signature.params[0].align.unwrap_or(1));
                let is_volatile: bool = self.b.small(&self.int(is_volatile)?) != Some(0);
                self.fill(self.pointer(to)?, value, &self.int(count)?, Access { is_volatile, ..access })?;
            }
            ("va_start", [list]) => self.va_start(self.pointer(list)?)?,
            ("va_copy", [to, from]) => self.va_copy(self.pointer(to)?, self.pointer(from)?)?,
            ("stacksave", []) => return Ok(self.builtin(Intrinsic::StackSave, &[], Some(Type::Ptr))),
            ("stackrestore", [mark]) => return Ok(self.builtin(Intrinsic::StackRestore, &[self.pointer(mark)?], None)),
            ("trap" | "debugtrap" | "ubsantrap", _) => return self.library("abort", &[], Ty::VOID),
            ("clear_cache", _) => return self.library("__clear_cache", values, Ty::VOID),
            ("frameaddress", [level]) if self.b.small(&self.int(level)?) == Some(0) => {
                return Ok(smallvec![self.frame_address()?]);
            }
            ("eh.sjlj.setjmp", [buffer]) => return self.set_jump(self.pointer(buffer)?, ty),
            ("eh.sjlj.longjmp", [buffer]) => self.long_jump(self.pointer(buffer)?)?,
            ("get.rounding" | "flt.rounds", []) => return Ok(smallvec![self.rounding_mode(ty)?]),
            ("experimental.cttz.elts", [vector, _]) => return self.leading_zero_lanes(vector, ty),
            ("masked.load" | "masked.gather", [places, .., mask, others]) => {
                return self.masked(places, mask, others, true);
            }
            ("masked.store" | "masked.scatter", [lanes, places, .., mask]) => {
                return self.masked(places, mask, lanes, false);
            }
            ("is.constant", [_]) => return Ok(self.b.int(1, 0).limbs),
            ("allow.runtime.check" | "allow.ubsan.check", _) => return Ok(self.b.int(1, 1).limbs),
            ("objectsize", [_, wants_least, ..]) => {
                let unknown: i64 = if self.b.small(&self.int(wants_least)?) == Some(0) { -1 } else { 0 };
                return Ok(self.b.int(self.width(ty)?, unknown).limbs);
            }
            _ if let Some(operation) = name.strip_prefix("vector.reduce.") => return self.reduce(operation, values),
            _ if !self.is_lane_by_lane(values, ty) => return Err(unknown(name)),
            _ if let Some(first) = self.unit.types.member(ty, 0).filter(|_| self.unit.types.lanes(ty).is_none()) => {
                return self.pairs(name, values, first.ty, ty);
            }
            _ => return self.each_lane(values, ty, |this, values, ty| this.scalar_intrinsic(name, values, ty)),
        }
        Ok(Parts::new())
    }

    /// Whether each vector among the operands has as many lanes as the result, or as the first of several.
    fn is_lane_by_lane(&self, values: &[Val], ty: Ty) -> bool {
        let lanes = |ty: Ty| self.unit.types.lanes(ty).map(|lanes| lanes.0);
        let count: Option<u64> = lanes(ty).or_else(|| lanes(self.unit.types.member(ty, 0)?.ty));
        values.iter().all(|value| lanes(value.ty).is_none() || lanes(value.ty) == count)
    }

    fn load_relative(&mut self, table: &Operand<'s>, offset: &Operand<'s>) -> Outcome<Parts> {
        let (offset, intptr): (Val, Type) = (self.operand(offset)?, self.b.layout.intptr());
        let offset: NodeId = self.b.resized(&self.int(&offset)?, intptr, true);
        if let Value::Symbol(id) = table.value
            && let Meaning::Relative(global) = self.unit.meanings[id.index()]
        {
            let (table, index): (NodeId, NodeId) =
                (self.leaf(Referent::Global(global)), self.b.with(Family::Shr, offset, 2));
            let entry: NodeId =
                self.b.add(Family::Index.of(intptr), self.b.layout.pointer_size.into(), &[table, index]);
            return self.load(Ty::POINTER, entry, Access::plain(self.b.layout.pointer_align));
        }
        let table: NodeId = self.operand(table).and_then(|table| self.pointer(&table))?;
        let (table, int): (NodeId, Ty) = (self.b.hold(table), self.unit.types.integer(32));
        let entry: NodeId = self.b.apply(Family::AddP.of(intptr), &[table, offset]);
        let distance: NodeId = self.load(int, entry, Access::plain(4))?[0];
        // The target is another object.
        let (base, distance): (NodeId, NodeId) = (self.b.pointer_bits(table), self.b.convert(distance, intptr, true));
        let target: NodeId = self.b.binary(Family::Add, base, distance);
        Ok(smallvec![self.b.pointer(target)])
    }

    /// Applies an instruction or an intrinsic to two scalars of one type.
    pub fn combine(&mut self, name: &str, left: &Val, right: &Val) -> Outcome<Parts> {
        self.unit.types.agree(left.ty, right.ty)?;
        let values: [Val; 2] = [left.clone(), right.clone()];
        match crate::llvm::parse::opcode(name) {
            Some(opcode @ (Opcode::Integer(_) | Opcode::Float(Family::AddF | Family::SubF | Family::MulF))) => {
                self.scalar(&opcode, &values, left.ty)
            }
            _ => self.scalar_intrinsic(name, &values, left.ty),
        }
    }

    /// Those that give two results. For vectors, each is a vector of the lanes' own.
    fn pairs(&mut self, name: &str, values: &[Val], first: Ty, ty: Ty) -> Outcome<Parts> {
        let second: Ty = self.unit.types.member(ty, 1).map_or(first, |member| self.unit.types.scalar(member.ty));
        let mut halves: [Parts; 2] = Default::default();
        for lane in self.columns(values, self.unit.types.lanes(first).map_or(1, |lanes| lanes.0))? {
            let results: [Parts; 2] = match (name.strip_suffix(".with.overflow").and_then(checked), &lane[..]) {
                (Some((family, is_signed)), [left, right]) if left.ty == right.ty => {
                    let (result, overflows): (Int, NodeId) =
                        self.b.checked(family, is_signed, &self.int(left)?, &self.int(right)?);
                    [result.limbs, smallvec![self.b.flag(overflows)]]
                }
                (_, [value]) => self.float_pair(name, value, second)?,
                _ => return Err(unknown(name)),
            };
            halves.iter_mut().zip(results).for_each(|(half, parts)| half.extend(self.b.hold_all(&parts)));
        }
        Ok(halves.concat().into())
    }

    fn scalar_intrinsic(&mut self, name: &str, values: &[Val], ty: Ty) -> Outcome<Parts> {
        use Family::*;
        let Some(first) = values.first() else { return Err(unknown(name)) };
        if let ("ptrmask", [_, mask]) = (name, values) {
            // The result stays in its object, so it is reached by an offset.
            let (pointer, intptr): (NodeId, Type) = (self.b.hold(self.pointer(first)?), self.b.layout.intptr());
            let (bits, mask): (NodeId, NodeId) =
                (self.b.pointer_bits(pointer), self.b.resized(&self.int(mask)?, intptr, true));
            let kept: NodeId = self.b.binary(And, bits, mask);
            let offset: NodeId = self.b.binary(Sub, kept, bits);
            return Ok(smallvec![self.b.apply(AddP.of(intptr), &[pointer, offset])]);
        } else if !matches!(self.kind(first.ty), Kind::Integer(_)) {
            return self.float_intrinsic(name, values, ty);
        }
        let same: Vec<Int> =
            values.iter().take_while(|it| it.ty == first.ty).map(|it| self.int(it)).collect::<Outcome<_>>()?;
        let result: Int = match (name, &same[..]) {
            ("abs", [value, ..]) => self.b.magnitude(value),
            ("ctlz", [value, ..]) => self.b.count(Clz, value),
            ("cttz", [value, ..]) => self.b.count(Ctz, value),
            ("ctpop", [value]) => self.b.count(Popcnt, value),
            ("bswap" | "bitreverse", [value]) => self.b.reverse(value, name == "bitreverse"),
            ("fshl" | "fshr", [high, low, count]) => {
                self.b.funnel(if name == "fshl" { RotL } else { RotR }, high, low, count)
            }
            ("smin", [left, right]) => self.b.winner(Lt, left, right),
            ("smax", [left, right]) => self.b.winner(Gt, left, right),
            ("umin", [left, right]) => self.b.winner(LtU, left, right),
            ("umax", [left, right]) => self.b.winner(GtU, left, right),
            ("scmp" | "ucmp", [left, right]) => self.b.order(name == "scmp", left, right, self.width(ty)?),
            (_, [left, right])
                if let Some((family @ (Add | Sub | Shl), is_signed)) = name.strip_suffix(".sat").and_then(checked) =>
            {
                self.b.saturated(family, is_signed, left, right)
            }
            _ => return Err(unknown(name)),
        };
        Ok(result.limbs)
    }
}

/// The operation that a word such as `uadd` names, and whether it is signed.
fn checked(word: &str) -> Option<(Family, bool)> {
    let (sign, operation): (&str, &str) = word.split_at_checked(1).filter(|(sign, _)| ["s", "u"].contains(sign))?;
    let all: [(&str, Family); 4] =
        [("add", Family::Add), ("sub", Family::Sub), ("mul", Family::Mul), ("shl", Family::Shl)];
    all.into_iter().find(|it| it.0 == operation).map(|(_, family)| (family, sign == "s"))
}
