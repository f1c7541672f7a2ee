//! The IR's types and operators, on which target specs write their patterns.
//!
//! A name with no suffix works on `int`; `P` marks a pointer, `F` a real, `B` a byte in memory and
//! `U` an unsigned reading of an `int`.

use std::fmt;

/// The type of a tree's value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub enum Type {
    /// 32 bits, in two's complement.
    Int,
    /// An address, of the layout's size.
    Ptr,
    /// An IEEE double.
    Real,
    /// The outcome of a comparison. It can be tested, but not held in a temporary.
    Cond,
    /// No value: the operator is the root of a statement.
    Void,
}

impl Type {
    /// The name in specs and in the IR's text.
    pub fn name(self) -> &'static str {
        match self {
            Type::Int => "int",
            Type::Ptr => "ptr",
            Type::Real => "real",
            Type::Cond => "cond",
            Type::Void => "void",
        }
    }
}

impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

/// What an operator's payload means.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Payload {
    /// It has none, and holds 0.
    None,
    /// An `int`, sign-extended.
    Int,
    /// An address, from 0 to the largest that a pointer holds.
    Address,
    /// The bits of a real.
    Bits,
    /// 2, 4 or 8.
    Scale,
    /// A `TempId`.
    Temp,
    /// A `SlotId`.
    Slot,
    /// A `GlobalId`.
    Global,
    /// A `ProcId`.
    Proc,
}

/// One row of the table of operators.
#[derive(Debug)]
pub struct OpInfo {
    /// The name in specs and in the IR's text.
    pub name: &'static str,
    /// The types of the operands.
    pub operands: &'static [Type],
    /// The type of the value.
    pub result: Type,
    /// What the payload of its nodes means.
    pub payload: Payload,
    /// Whether its two operands can be swapped.
    pub commutative: bool,
    /// Whether a target must cover it. Every other operator can be expanded into those that are.
    pub core: bool,
}

macro_rules! operators {
    ($($(#[$doc:meta])* $op:ident $name:literal [$payload:ident] ($($operand:ident),*) -> $result:ident,
       $core:literal, $commutative:literal;)*) => {
        /// An operator of the tree IR.
        ///
        /// ```
        /// use selgen_operators::{Op, Type};
        ///
        /// assert_eq!(Op::from_name("ADDP"), Some(Op::AddP));
        /// assert_eq!((Op::AddP.operands(), Op::AddP.result()), (&[Type::Ptr, Type::Int][..], Type::Ptr));
        /// ```
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[non_exhaustive]
        pub enum Op {
            $($(#[$doc])* $op,)*
        }

        impl Op {
            /// Every operator.
            pub const ALL: &'static [Op] = &[$(Op::$op),*];

            /// The operator that has this name.
            pub fn from_name(name: &str) -> Option<Op> {
                match name {
                    $($name => Some(Op::$op),)*
                    _ => None,
                }
            }
        }

        static TABLE: &[OpInfo] = &[$(OpInfo {
            name: $name,
            operands: &[$(Type::$operand),*],
            result: Type::$result,
            payload: Payload::$payload,
            commutative: $commutative,
            core: $core,
        }),*];
    };
}

// Each row: the name, [payload], (operands) -> result, whether it is core, whether it commutes.
operators! {
    /// An `int` constant.
    Const "CONST" [Int] () -> Int, true, false;
    /// A constant address. 0 is nil.
    ConstP "CONSTP" [Address] () -> Ptr, true, false;
    /// A real constant.
    ConstF "CONSTF" [Bits] () -> Real, true, false;
    /// An `int` temporary.
    Temp "TEMP" [Temp] () -> Int, true, false;
    /// A pointer temporary.
    TempP "TEMPP" [Temp] () -> Ptr, true, false;
    /// A real temporary.
    TempF "TEMPF" [Temp] () -> Real, true, false;
    /// The address of a global or a string.
    Global "GLOBAL" [Global] () -> Ptr, true, false;
    /// The address of a slot in the frame of this procedure or of one that encloses it.
    Slot "SLOT" [Slot] () -> Ptr, true, false;
    /// The first half of a procedure value: where a call through it goes.
    Code "CODE" [Proc] () -> Ptr, true, false;
    /// The second half of a procedure value: the frames that enclose the procedure now. Nil if none does.
    Env "ENV" [Proc] () -> Ptr, true, false;

    /// The `int` at an address.
    Load "LOAD" [None] (Ptr) -> Int, true, false;
    /// The byte at an address, from 0 to 255.
    LoadB "LOADB" [None] (Ptr) -> Int, true, false;
    /// The pointer at an address.
    LoadP "LOADP" [None] (Ptr) -> Ptr, true, false;
    /// The real at an address.
    LoadF "LOADF" [None] (Ptr) -> Real, true, false;
    /// Stores an `int` at an address.
    Store "STORE" [None] (Ptr, Int) -> Void, true, false;
    /// Stores the low byte of an `int` at an address.
    StoreB "STOREB" [None] (Ptr, Int) -> Void, true, false;
    /// Stores the second pointer at the first.
    StoreP "STOREP" [None] (Ptr, Ptr) -> Void, true, false;
    /// Stores a real at an address.
    StoreF "STOREF" [None] (Ptr, Real) -> Void, true, false;

    /// An address plus a signed number of bytes.
    AddP "ADDP" [None] (Ptr, Int) -> Ptr, true, false;
    /// An address plus a signed index times the payload. Undefined if that product is not an `int`.
    Index "INDEX" [Scale] (Ptr, Int) -> Ptr, false, false;

    /// The sum, wrapping.
    Add "ADD" [None] (Int, Int) -> Int, true, true;
    /// The difference, wrapping.
    Sub "SUB" [None] (Int, Int) -> Int, true, false;
    /// Bitwise and.
    And "AND" [None] (Int, Int) -> Int, true, true;
    /// Bitwise or.
    Or "OR" [None] (Int, Int) -> Int, true, true;
    /// Bitwise exclusive or.
    Xor "XOR" [None] (Int, Int) -> Int, true, true;
    /// The negation, wrapping.
    Neg "NEG" [None] (Int) -> Int, false, false;
    /// Bitwise not.
    Not "NOT" [None] (Int) -> Int, false, false;
    /// The magnitude, wrapping.
    Abs "ABS" [None] (Int) -> Int, false, false;
    /// The low half of the product.
    Mul "MUL" [None] (Int, Int) -> Int, false, true;
    /// The high half of the signed product.
    MulH "MULH" [None] (Int, Int) -> Int, false, true;
    /// The quotient, rounded toward zero. Undefined for a divisor of 0, and for the least `int` by -1.
    Div "DIV" [None] (Int, Int) -> Int, false, false;
    /// The remainder, with the dividend's sign. Undefined where `DIV` is.
    Mod "MOD" [None] (Int, Int) -> Int, false, false;
    /// Shifts left by the low five bits of the count.
    Shl "SHL" [None] (Int, Int) -> Int, false, false;
    /// Shifts right by the low five bits of the count, keeping the sign.
    Shr "SHR" [None] (Int, Int) -> Int, false, false;
    /// Shifts right by the low five bits of the count, bringing in zeros.
    ShrU "SHRU" [None] (Int, Int) -> Int, false, false;

    /// The sum of reals.
    AddF "ADDF" [None] (Real, Real) -> Real, true, true;
    /// The difference of reals.
    SubF "SUBF" [None] (Real, Real) -> Real, true, false;
    /// The product of reals.
    MulF "MULF" [None] (Real, Real) -> Real, true, true;
    /// The quotient of reals.
    DivF "DIVF" [None] (Real, Real) -> Real, true, false;
    /// The real with its sign changed.
    NegF "NEGF" [None] (Real) -> Real, true, false;
    /// The real with its sign cleared.
    AbsF "ABSF" [None] (Real) -> Real, true, false;
    /// An `int` as a real.
    IToF "ITOF" [None] (Int) -> Real, true, false;
    /// A real as an `int`, rounded toward zero. Undefined if that does not fit.
    FToI "FTOI" [None] (Real) -> Int, true, false;

    /// Equal.
    Eq "EQ" [None] (Int, Int) -> Cond, true, true;
    /// Not equal.
    Ne "NE" [None] (Int, Int) -> Cond, true, true;
    /// Less.
    Lt "LT" [None] (Int, Int) -> Cond, true, false;
    /// Greater or equal.
    Ge "GE" [None] (Int, Int) -> Cond, true, false;
    /// Greater.
    Gt "GT" [None] (Int, Int) -> Cond, false, false;
    /// Less or equal.
    Le "LE" [None] (Int, Int) -> Cond, false, false;
    /// Less, unsigned.
    LtU "LTU" [None] (Int, Int) -> Cond, false, false;
    /// Greater or equal, unsigned.
    GeU "GEU" [None] (Int, Int) -> Cond, false, false;
    /// Greater, unsigned.
    GtU "GTU" [None] (Int, Int) -> Cond, false, false;
    /// Less or equal, unsigned.
    LeU "LEU" [None] (Int, Int) -> Cond, false, false;
    /// Equal pointers.
    EqP "EQP" [None] (Ptr, Ptr) -> Cond, true, true;
    /// Unequal pointers.
    NeP "NEP" [None] (Ptr, Ptr) -> Cond, true, true;
    /// Equal reals. False on a NaN.
    EqF "EQF" [None] (Real, Real) -> Cond, true, true;
    /// Unequal reals. True on a NaN.
    NeF "NEF" [None] (Real, Real) -> Cond, true, true;
    /// Less. False on a NaN.
    LtF "LTF" [None] (Real, Real) -> Cond, true, false;
    /// Less or equal. False on a NaN.
    LeF "LEF" [None] (Real, Real) -> Cond, true, false;
    /// Greater. False on a NaN.
    GtF "GTF" [None] (Real, Real) -> Cond, false, false;
    /// Greater or equal. False on a NaN.
    GeF "GEF" [None] (Real, Real) -> Cond, false, false;
    /// The opposite of `LTF`, so true on a NaN.
    NotLtF "NLTF" [None] (Real, Real) -> Cond, false, false;
    /// The opposite of `LEF`, so true on a NaN.
    NotLeF "NLEF" [None] (Real, Real) -> Cond, false, false;
    /// The opposite of `GTF`, so true on a NaN.
    NotGtF "NGTF" [None] (Real, Real) -> Cond, false, false;
    /// The opposite of `GEF`, so true on a NaN.
    NotGeF "NGEF" [None] (Real, Real) -> Cond, false, false;

    /// 1 if the condition holds, else 0.
    Set "SET" [None] (Cond) -> Int, false, false;
    /// The first `int` if the condition holds, else the second. Both are evaluated.
    Select "SELECT" [None] (Cond, Int, Int) -> Int, false, false;
    /// `SELECT` for pointers.
    SelectP "SELECTP" [None] (Cond, Ptr, Ptr) -> Ptr, false, false;
    /// `SELECT` for reals.
    SelectF "SELECTF" [None] (Cond, Real, Real) -> Real, false, false;
}

impl Op {
    /// The operator's row of the table.
    #[inline]
    pub fn info(self) -> &'static OpInfo {
        &TABLE[self as usize]
    }

    /// The name in specs and in the IR's text.
    pub fn name(self) -> &'static str {
        self.info().name
    }

    /// The types of the operands.
    #[inline]
    pub fn operands(self) -> &'static [Type] {
        self.info().operands
    }

    /// The type of the value.
    #[inline]
    pub fn result(self) -> Type {
        self.info().result
    }

    /// The comparison that holds exactly when this one does not.
    pub fn negated(self) -> Option<Op> {
        use Op::*;
        let ordinary: [(Op, Op); 7] = [(Eq, Ne), (Lt, Ge), (Gt, Le), (LtU, GeU), (GtU, LeU), (EqP, NeP), (EqF, NeF)];
        let unordered: [(Op, Op); 4] = [(LtF, NotLtF), (LeF, NotLeF), (GtF, NotGtF), (GeF, NotGeF)];
        self.partner(&ordinary).or_else(|| self.partner(&unordered))
    }

    /// The operator that gives the same value with its two operands swapped.
    pub fn swapped(self) -> Option<Op> {
        use Op::*;
        let ints: [(Op, Op); 4] = [(Lt, Gt), (Le, Ge), (LtU, GtU), (LeU, GeU)];
        let reals: [(Op, Op); 4] = [(LtF, GtF), (LeF, GeF), (NotLtF, NotGtF), (NotLeF, NotGeF)];
        if self.info().commutative { Some(self) } else { self.partner(&ints).or_else(|| self.partner(&reals)) }
    }

    fn partner(self, pairs: &[(Op, Op)]) -> Option<Op> {
        pairs.iter().find_map(|&(a, b)| if self == a { Some(b) } else { (self == b).then_some(a) })
    }

    /// Whether it reads memory.
    #[inline]
    pub fn is_load(self) -> bool {
        matches!(self, Op::Load | Op::LoadB | Op::LoadP | Op::LoadF)
    }

    /// The leaf that reads a temporary of this type.
    pub fn temp(ty: Type) -> Op {
        match ty {
            Type::Ptr => Op::TempP,
            Type::Real => Op::TempF,
            Type::Int | Type::Cond | Type::Void => Op::Temp,
        }
    }

    /// The leaf for a constant of this type.
    pub fn constant(ty: Type) -> Op {
        match ty {
            Type::Ptr => Op::ConstP,
            Type::Real => Op::ConstF,
            Type::Int | Type::Cond | Type::Void => Op::Const,
        }
    }
}

impl fmt::Display for Op {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}
