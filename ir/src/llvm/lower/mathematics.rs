//! LLVM's intrinsics on floats. Those that are not a few operators become calls of the C library.

use super::builder::{Parts, word};
use super::function::{Lowerer, Val};
use super::integers::Int;
use super::intrinsics::unknown;
use crate::llvm::syntax::Access;
use crate::llvm::types::{Kind, Ty};
use crate::llvm::{Outcome, require};
use crate::tree::{Family, NodeId, Type};
use smallvec::smallvec;

/// Those whose name and arguments are the library's.
pub const LIBM: [&str; 25] = [
    "floor",
    "ceil",
    "trunc",
    "rint",
    "nearbyint",
    "round",
    "roundeven",
    "sin",
    "cos",
    "tan",
    "asin",
    "acos",
    "atan",
    "atan2",
    "sinh",
    "cosh",
    "tanh",
    "exp",
    "exp2",
    "exp10",
    "log",
    "log2",
    "log10",
    "pow",
    "fma",
];

impl Lowerer<'_, '_, '_> {
    /// Calls the version of a function for the type of its first argument.
    pub fn libm(&mut self, name: &str, values: &[Val], result: Ty) -> Outcome<Parts> {
        let suffix: &str = if self.float_type(values[0].ty)? == Type::Real32 { "f" } else { "" };
        self.library(&format!("{name}{suffix}"), values, result)
    }

    /// For an intrinsic that has at least one argument.
    pub fn float_intrinsic(&mut self, name: &str, values: &[Val], ty: Ty) -> Outcome<Parts> {
        let first: &Val = &values[0];
        if !matches!(self.kind(first.ty), Kind::Float(_) | Kind::Foreign(..)) {
            return Err(unknown(name));
        }
        let own: Type = self.float_type(first.ty)?;
        let floats: Vec<NodeId> = values.iter().take_while(|it| it.ty == first.ty).map(|it| it.parts[0]).collect();
        let part: NodeId = match (name, &floats[..], &values[floats.len()..]) {
            (_, _, []) if LIBM.contains(&name) => return self.libm(name, values, first.ty),
            ("sqrt", &[value], []) => self.b.unary(Family::SqrtF, value),
            ("fabs", &[value], []) => self.b.unary(Family::AbsF, value),
            ("copysign", &[value, sign], []) => self.b.copy_sign(value, sign),
            ("canonicalize", &[value], []) => {
                let one: NodeId = self.b.real(own, 1.0);
                self.b.binary(Family::MulF, value, one)
            }
            // The language allows either one rounding or two.
            ("fmuladd", &[a, b, c], []) => {
                let product: NodeId = self.b.binary(Family::MulF, a, b);
                self.b.binary(Family::AddF, product, c)
            }
            ("minnum" | "minimum" | "minimumnum" | "maxnum" | "maximum" | "maximumnum", &[left, right], []) => {
                let family: Family = if name.starts_with("min") { Family::LtF } else { Family::GtF };
                self.b.extremum(family, !name.ends_with("num"), left, right)
            }
            ("fptosi.sat" | "fptoui.sat", &[value], []) => {
                return Ok(self.b.saturate_float(value, name == "fptosi.sat", self.width(ty)?).limbs);
            }
            ("is.fpclass", &[value], [mask]) if let Some(mask) = self.b.small(&self.int(mask)?) => {
                self.b.classify(value, mask)
            }
            ("lround" | "llround" | "lrint" | "llrint", [_], []) => {
                let long: Ty = self.unit.types.integer(64);
                let limbs: Parts =
                    self.libm(if name.ends_with("round") { "llround" } else { "llrint" }, values, long)?;
                return Ok(self.b.resize(&Int { bits: 64, limbs }, self.width(ty)?, true).limbs);
            }
            ("ldexp", [_], [exponent]) => {
                let (mut exponent, bits): (Int, u32) = (self.int(exponent)?, word(&self.b.layout).bits());
                // Any float overflows or underflows well within a C `int`.
                for (family, limit) in [(Family::Lt, i16::MAX), (Family::Gt, i16::MIN)] {
                    if exponent.bits > bits {
                        let limit: Int = self.b.int(exponent.bits, limit);
                        exponent = self.b.winner(family, &exponent, &limit);
                    }
                }
                let exponent: Int = self.b.resize(&exponent, bits, true);
                let arguments: [Val; 2] = [first.clone(), self.integer(exponent)];
                return self.libm(name, &arguments, first.ty);
            }
            ("powi", &[base], [exponent]) => {
                // A double holds any such exponent exactly.
                let base: NodeId = self.b.cast(Family::FToF, base, Type::Real);
                let exponent: NodeId = self.b.integer_to_float(&self.int(exponent)?, true, Type::Real);
                let power: NodeId =
                    self.libm("pow", &[base, exponent].map(|it| Val::new(Ty::DOUBLE, it)), Ty::DOUBLE)?[0];
                self.b.cast(Family::FToF, power, own)
            }
            _ => return Err(unknown(name)),
        };
        Ok(smallvec![part])
    }

    /// Those that give two results, of which the second has the type `second`.
    pub fn float_pair(&mut self, name: &str, value: &Val, second: Ty) -> Outcome<[Parts; 2]> {
        let written: Ty = match name {
            "sincos" => {
                let value: [Val; 1] = [self.held(value)];
                return Ok([self.libm("sin", &value, value[0].ty)?, self.libm("cos", &value, value[0].ty)?]);
            }
            "frexp" => self.unit.types.integer(word(&self.b.layout).bits()),
            "modf" => value.ty,
            _ => return Err(unknown(name)),
        };
        require(self.unit.types[written].bits > 0, "expected a float")?;
        let align: u32 = self.b.layout.largest_align();
        let slot: NodeId = self.slot(self.unit.types[written].size, align)?;
        let first: Parts = self.libm(name, &[value.clone(), Val::new(Ty::POINTER, slot)], value.ty)?;
        let other: Val = Val { ty: written, parts: self.load(written, slot, Access::plain(align))? };
        Ok([
            first,
            if name == "modf" {
                other.parts
            } else {
                self.b.resize(&self.int(&other)?, self.width(second)?, true).limbs
            },
        ])
    }
}
