//! The instructions, by their names and their types.

use super::syntax::{Class, Part};
use crate::tree::{Family, Type};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Opcode {
    /// An operation on two integers, and the one on two floats if there is such.
    Binary(Family, Option<Family>),
    Negate,
    Shift(Family),
    Compare(Family, Class),
    /// Whether neither of two floats is a NaN, or with `false` whether one is.
    Ordered(bool, Class),
    /// Stores a value as this type. The address is the second operand.
    Store(Type),
    /// Loads a part, or else a value of the result's class.
    Load(Option<Part>),
    Extend(Part),
    /// Converts to or from a float. The class is the operand's.
    Convert(Family, Class),
    Cast,
    Copy,
    /// With the alignment.
    Alloc(u8),
    VaStart,
    VaArg,
    /// With the number of bytes.
    Blit(u32),
    /// With an index into the function's calls.
    Call(u32),
    /// `dbgloc`, with its line.
    Location(u32),
    /// What is left of the `alloc` of a slot that has become a temporary.
    Nothing,
}

/// The part that `sb`, `uh` and so on name.
pub fn part(name: &str) -> Option<Part> {
    let (is_signed, size): (bool, &u8) = match name.as_bytes() {
        [sign @ (b's' | b'u'), size] => (*sign == b's', size),
        _ => return None,
    };
    let ty: Type = match size {
        b'b' => Type::Int8,
        b'h' => Type::Int16,
        b'w' => Type::Int,
        _ => return None,
    };
    Some(Part { ty, is_signed })
}

/// The type that a letter names in data, in an aggregate or in a store.
pub fn stored(letter: &str) -> Option<Type> {
    match letter {
        "b" => Some(Type::Int8),
        "h" => Some(Type::Int16),
        _ => Class::named(letter).map(Class::ty),
    }
}

fn comparison(name: &str) -> Option<Opcode> {
    use Family::*;
    let (relation, letter): (&str, &str) = name.split_at_checked(name.len().checked_sub(1)?)?;
    let class: Class = Class::named(letter)?;
    let family: Family = match (relation, class.is_float()) {
        ("eq", false) => Eq,
        ("ne", false) => Ne,
        ("sle", false) => Le,
        ("slt", false) => Lt,
        ("sge", false) => Ge,
        ("sgt", false) => Gt,
        ("ule", false) => LeU,
        ("ult", false) => LtU,
        ("uge", false) => GeU,
        ("ugt", false) => GtU,
        ("eq", true) => EqF,
        ("ne", true) => NeF,
        ("le", true) => LeF,
        ("lt", true) => LtF,
        ("ge", true) => GeF,
        ("gt", true) => GtF,
        ("o" | "uo", true) => return Some(Opcode::Ordered(relation == "o", class)),
        _ => return None,
    };
    Some(Opcode::Compare(family, class))
}

impl Opcode {
    /// Any instruction whose operands are just values.
    pub fn named(name: &str) -> Option<Opcode> {
        use Family::*;
        Some(match name {
            "add" => Opcode::Binary(Add, Some(AddF)),
            "sub" => Opcode::Binary(Sub, Some(SubF)),
            "mul" => Opcode::Binary(Mul, Some(MulF)),
            "div" => Opcode::Binary(Div, Some(DivF)),
            "rem" => Opcode::Binary(Mod, None),
            "udiv" => Opcode::Binary(DivU, None),
            "urem" => Opcode::Binary(ModU, None),
            "and" => Opcode::Binary(And, None),
            "or" => Opcode::Binary(Or, None),
            "xor" => Opcode::Binary(Xor, None),
            "neg" => Opcode::Negate,
            "sar" => Opcode::Shift(Shr),
            "shr" => Opcode::Shift(ShrU),
            "shl" => Opcode::Shift(Shl),
            "load" | "loadl" | "loads" | "loadd" => Opcode::Load(None),
            "loadw" => Opcode::Load(part("sw")),
            "exts" => Opcode::Convert(FToF, Class::S),
            "truncd" => Opcode::Convert(FToF, Class::D),
            "stosi" => Opcode::Convert(FToI, Class::S),
            "stoui" => Opcode::Convert(FToU, Class::S),
            "dtosi" => Opcode::Convert(FToI, Class::D),
            "dtoui" => Opcode::Convert(FToU, Class::D),
            "swtof" => Opcode::Convert(IToF, Class::W),
            "uwtof" => Opcode::Convert(UToF, Class::W),
            "sltof" => Opcode::Convert(IToF, Class::L),
            "ultof" => Opcode::Convert(UToF, Class::L),
            "cast" => Opcode::Cast,
            "copy" => Opcode::Copy,
            "alloc1" | "alloc2" | "alloc4" => Opcode::Alloc(4),
            "alloc8" => Opcode::Alloc(8),
            "alloc16" => Opcode::Alloc(16),
            "vastart" => Opcode::VaStart,
            "vaarg" => Opcode::VaArg,
            _ if let Some(rest) = name.strip_prefix("store") => Opcode::Store(stored(rest)?),
            _ if let Some(rest) = name.strip_prefix("load") => Opcode::Load(Some(part(rest)?)),
            _ if let Some(rest) = name.strip_prefix("ext") => Opcode::Extend(part(rest)?),
            _ => comparison(name.strip_prefix('c')?)?,
        })
    }

    /// Whether it has a result. A call may or may not.
    pub fn has_result(self) -> bool {
        !matches!(self, Opcode::Store(_) | Opcode::VaStart | Opcode::Blit(_) | Opcode::Location(_) | Opcode::Nothing)
    }

    /// Whether its result can be of this class.
    pub fn gives(self, class: Class, address: Class) -> bool {
        match self {
            Opcode::Extend(Part { ty: Type::Int, .. }) => class == Class::L,
            Opcode::Binary(_, None)
            | Opcode::Shift(_)
            | Opcode::Compare(..)
            | Opcode::Ordered(..)
            | Opcode::Load(Some(_))
            | Opcode::Extend(_) => !class.is_float(),
            Opcode::Convert(family, from) => family.between(from.ty(), class.ty()).is_some(),
            Opcode::Alloc(_) => class == address,
            _ => true,
        }
    }

    /// The classes of its operands, given those of its result and of addresses.
    pub fn operands(self, class: Class, address: Class) -> [Option<Class>; 2] {
        match self {
            Opcode::Binary(..) => [Some(class); 2],
            Opcode::Negate | Opcode::Copy => [Some(class), None],
            Opcode::Shift(_) => [Some(class), Some(Class::W)],
            Opcode::Compare(_, compared) | Opcode::Ordered(_, compared) => [Some(compared); 2],
            Opcode::Store(ty) => [Some(holder(ty)), Some(address)],
            Opcode::Load(_) | Opcode::Alloc(_) | Opcode::VaStart | Opcode::VaArg | Opcode::Call(_) => {
                [Some(address), None]
            }
            Opcode::Extend(_) => [Some(Class::W), None],
            Opcode::Convert(_, from) => [Some(from), None],
            Opcode::Cast => [Some(class.cast()), None],
            Opcode::Blit(_) => [Some(address); 2],
            Opcode::Location(_) | Opcode::Nothing => [None; 2],
        }
    }
}

/// The class of the values that are stored as this type.
pub fn holder(ty: Type) -> Class {
    [Class::L, Class::S, Class::D].into_iter().find(|class| class.ty() == ty).unwrap_or(Class::W)
}
