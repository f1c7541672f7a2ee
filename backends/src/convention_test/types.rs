//! Compares C's types with the spec's data layout, and notes which of them signatures can have.

use super::Tester;
use super::program::MOST_ALIGNED;
use super::signature::{Rest, Shape, Signature, c_name};
use selgen_ir::{Layout, Scalar, Type};
use selgen_source::Diagnostic;

/// The scalars that `harness.c` measures, after `int` and an over-aligned member.
const MEASURED: [Scalar; 6] = [Scalar::Ptr, Scalar::Int, Scalar::Int16, Scalar::Int64, Scalar::Real32, Scalar::Real];

pub struct CTypes {
    /// The bytes of C's `int`, to which narrower unnamed arguments are promoted.
    int_size: u32,
    has_alignas: bool,
    /// Whether C's `va_arg` finds an aggregate where C's caller puts it.
    pub takes_unnamed_aggregates: bool,
    /// The types that C has no twin of, or aligns in another way where the spec has not said how, each with a note on that.
    unlike: Vec<(Type, String)>,
}

impl CTypes {
    /// Reads a program's first record. It fails with each difference from what the spec declares.
    pub fn new(tester: &Tester<'_>, record: &[u8]) -> Result<CTypes, Vec<Diagnostic>> {
        let Some((order, [int_size, _, _, over_aligned, measures @ ..])) = record.split_first_chunk::<4>() else {
            return Err(vec![Diagnostic::error("the test of the convention did not print C's types")]);
        };
        let (layout, compiler): (Layout, &str) = (tester.target.layout(), &tester.compiler);
        let mut errors: Vec<Diagnostic> = Vec::new();
        let (declared, other): ([u8; 4], &str) =
            if layout.big_endian { ([1, 2, 3, 4], "little") } else { ([4, 3, 2, 1], "big") };
        if *order != declared {
            let message: String = format!("`{compiler}` stores 0x01020304 as the bytes {order:?}, not {declared:?}");
            let advice: Option<String> =
                order.iter().eq(declared.iter().rev()).then(|| format!("write `endian {other}`"));
            errors.push(tester.error(message, &["endian"]).help_if(advice));
        }
        let mut unlike: Vec<(Type, String)> = Vec::new();
        for (scalar, &[size, align]) in MEASURED.into_iter().zip(measures.as_chunks().0) {
            let (ty, size, align): (Type, u32, u32) = (scalar.ty(), size.into(), align.into());
            let (name, fact): (&str, String) = (c_name(scalar), format!("type {ty}"));
            let (message, line): (String, Option<String>) = if size != layout.size(scalar) {
                let message: String = format!("C's `{name}` has {size} bytes, and `{ty}` has {}", layout.size(scalar));
                (message, (ty == Type::Ptr).then(|| format!("{fact} size {size}")))
            } else if align != layout.align(scalar) {
                let message: String = format!(
                    "C aligns `{name}` to {align} bytes, and the spec aligns `{ty}` to {}",
                    layout.align(scalar)
                );
                let size: String = if ty == Type::Ptr { format!(" size {size}") } else { String::new() };
                // The other two follow from `int`.
                (message, (!matches!(ty, Type::Int16 | Type::Real32)).then(|| format!("{fact}{size} align {align}")))
            } else {
                continue;
            };
            let is_claimed: bool = tester.target.has(ty) || !tester.declarations(&format!("{fact} align")).is_empty();
            match line {
                Some(line) if is_claimed => {
                    errors.push(tester.error(message, &[&fact]).help(format!("write `{line}`")))
                }
                Some(line) => unlike.push((ty, format!("a `{ty}`, which `{line}` would describe"))),
                None => unlike.push((ty, format!("a `{ty}`, since {message}"))),
            }
        }
        if !errors.is_empty() {
            return Err(errors);
        }
        Ok(CTypes {
            int_size: (*int_size).into(),
            has_alignas: u32::from(*over_aligned) == MOST_ALIGNED,
            takes_unnamed_aggregates: true,
            unlike,
        })
    }

    /// Why a signature means something else to C than to the IR, if it does.
    pub fn difference(&self, signature: &Signature) -> Option<String> {
        let has = |holds: &dyn Fn(&Shape) -> bool| signature.values().any(|shape| shape.any(&holds));
        if !self.has_alignas && has(&|shape| matches!(shape, Shape::Aligned(..))) {
            return Some("an over-aligned aggregate, since the C compiler has no `_Alignas`".to_owned());
        }
        if !self.takes_unnamed_aggregates && signature.unnamed.iter().any(|shape| shape.scalar().is_none()) {
            return Some("an unnamed aggregate, which the C compiler cannot pass to its own functions".to_owned());
        }
        let is_used = |ty: Type| has(&|shape| shape.scalar().is_some_and(|scalar| scalar.stored() == ty));
        self.unlike.iter().find(|(ty, _)| is_used(*ty)).map(|(_, note)| note.clone())
    }

    /// Whether C passes a value of this type to `...` as it is.
    pub fn is_promoted(&self, shape: &Shape) -> bool {
        match shape.scalar() {
            Some(Scalar::Real32) => false,
            Some(scalar) => scalar.stored() == scalar.ty() && scalar.stored().bits() >= 8 * self.int_size,
            None => true,
        }
    }

    /// Whether C allows a signature. `va_start` needs a last named parameter, whose type is promoted.
    pub fn allows(&self, signature: &Signature) -> bool {
        let is_promoted = |shape: &Shape| self.is_promoted(shape);
        signature.unnamed.iter().all(is_promoted)
            && (signature.rest != Rest::Variadic || signature.named.last().is_some_and(is_promoted))
    }
}
