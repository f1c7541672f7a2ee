//! The table of the IR's operators, from which `include ir`, the text form, the validator and the manual's table follow.
//!
//! A *family* is one operation, and has an operator for each type that it works on. The name of that operator ends in the
//! type: nothing for `int`, the width for other integers, `P` for a pointer, `F` for a `real` and `F32` for a `real32`.

use crate::Type::{self, *};
use crate::op::{OpInfo, Payload};

/// The last of its arguments.
macro_rules! last {
    ($only:expr) => {
        $only
    };
    ($first:expr, $second:expr) => {
        $second
    };
}

/// The row of one operator. A family's signature calls the operator's type `T`, and the type that it converts to `U`.
macro_rules! row {
    ($family:ident, $payload:ident, ($($operand:ident),*), $result:ident, $name:literal, $t:expr, $u:expr, $core:expr) => {{
        const T: Type = $t;
        const U: Type = $u;
        let (family, payload): (Family, Payload) = (Family::$family, Payload::$payload);
        let (operands, commutative): (&[Type], bool) = (&[$($operand),*], family.is_commutative());
        OpInfo { name: $name, family, ty: T, to: U, operands, result: $result, payload, commutative, core: $core }
    }};
}

macro_rules! families {
    ($(#[doc = $doc:literal] $family:ident [$payload:ident] $operands:tt -> $result:ident $($commutative:ident)?:
        $($op:ident $name:literal ($t:ident $(-> $u:ident)?) $($core:ident)?),*;)*) => {
        /// An operation, apart from the type that it works on.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub enum Family {
            $(#[doc = $doc] $family,)*
        }

        impl Family {
            /// Every family.
            pub const ALL: &'static [Family] = &[$(Family::$family),*];

            /// Its operators, narrowest first.
            #[inline]
            pub const fn members(self) -> &'static [Op] {
                match self {
                    $(Family::$family => &[$(Op::$op),*],)*
                }
            }

            /// Whether its two operands can be swapped.
            pub const fn is_commutative(self) -> bool {
                match self {
                    $(Family::$family => !stringify!($($commutative)?).is_empty(),)*
                }
            }

            /// What it computes, in a sentence or two.
            pub fn meaning(self) -> &'static str {
                match self {
                    $(Family::$family => $doc.trim_start(),)*
                }
            }
        }

        /// An operator of the tree IR.
        ///
        /// ```
        /// use selgen_operators::{Family, Op, Type};
        ///
        /// assert_eq!(Op::from_name("ADDP"), Some(Op::AddP));
        /// assert_eq!((Op::AddP.operands(), Op::AddP.result()), (&[Type::Ptr, Type::Int][..], Type::Ptr));
        /// assert_eq!(Family::Add.at(Type::Int64), Some(Op::Add64));
        /// ```
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[non_exhaustive]
        pub enum Op {
            $($(#[doc = concat!("`", $name, "`.", $doc)] $op,)*)*
        }

        impl Op {
            /// Every operator.
            pub const ALL: &'static [Op] = &[$($(Op::$op,)*)*];

            /// The operator that has this name.
            pub fn from_name(name: &str) -> Option<Op> {
                match name {
                    $($($name => Some(Op::$op),)*)*
                    _ => None,
                }
            }
        }

        pub(crate) static TABLE: &[OpInfo] = &[$($(
            row!($family, $payload, $operands, $result, $name, $t, last!($t $(, $u)?), !stringify!($($core)?).is_empty()),
        )*)*];
    };
}

// Each family has its [payload] and (operands) -> result, and then each of its operators with its name and (type).
families! {
    /// An integer constant.
    Const [Int] () -> T:
        Const8 "CONST8" (Int8), Const16 "CONST16" (Int16), Const "CONST" (Int) core, Const64 "CONST64" (Int64);
    /// A constant address. 0 is nil.
    ConstP [Address] () -> T:
        ConstP "CONSTP" (Ptr) core;
    /// A floating-point constant.
    ConstF [Bits] () -> T:
        ConstF32 "CONSTF32" (Real32), ConstF "CONSTF" (Real) core;
    /// A temporary.
    Temp [Temp] () -> T:
        Temp8 "TEMP8" (Int8), Temp16 "TEMP16" (Int16), Temp "TEMP" (Int) core, Temp64 "TEMP64" (Int64),
        TempP "TEMPP" (Ptr) core, TempF32 "TEMPF32" (Real32), TempF "TEMPF" (Real) core;
    /// The address of a global or a string.
    Global [Global] () -> T:
        Global "GLOBAL" (Ptr) core;
    /// The address of a slot in the frame of this procedure or of one that encloses it.
    Slot [Slot] () -> T:
        Slot "SLOT" (Ptr) core;
    /// The address of a procedure's code, which is also the first half of a procedure value.
    Code [Proc] () -> T:
        Code "CODE" (Ptr) core;
    /// The second half of a procedure value: the frames that enclose the procedure now. Nil if none does.
    Env [Proc] () -> T:
        Env "ENV" (Ptr) core;
    /// The address of a C function.
    Extern [Extern] () -> T:
        Extern "EXTERN" (Ptr) core;
    /// What stands for a block of this procedure in a computed jump. It is not nil, and cannot be followed.
    BlockAddr [Label] () -> T:
        BlockAddr "BLOCKADDR" (Ptr) core;

    /// The value at an address.
    Load [Align] (Ptr) -> T:
        Load8 "LOAD8" (Int8), Load16 "LOAD16" (Int16), Load "LOAD" (Int) core, Load64 "LOAD64" (Int64),
        LoadP "LOADP" (Ptr) core, LoadF32 "LOADF32" (Real32), LoadF "LOADF" (Real) core;
    /// The narrow integer at an address, extended with zeros.
    LoadZext [Align] (Ptr) -> U:
        LoadB "LOADB" (Int8 -> Int) core, LoadH "LOADH" (Int16 -> Int);
    /// The narrow integer at an address, extended with its sign.
    LoadSext [Align] (Ptr) -> U:
        LoadSB "LOADSB" (Int8 -> Int), LoadSH "LOADSH" (Int16 -> Int);
    /// Stores its second operand at the first.
    Store [Align] (Ptr, T) -> Void:
        Store8 "STORE8" (Int8), Store16 "STORE16" (Int16), Store "STORE" (Int) core, Store64 "STORE64" (Int64),
        StoreP "STOREP" (Ptr) core, StoreF32 "STOREF32" (Real32), StoreF "STOREF" (Real) core;
    /// Stores the low bits of its second operand at the first.
    StoreTrunc [Align] (Ptr, T) -> Void:
        StoreB "STOREB" (Int -> Int8) core, StoreH "STOREH" (Int -> Int16);
    /// An address plus a signed number of bytes.
    AddP [None] (Ptr, T) -> Ptr:
        AddP16 "ADDP16" (Int16), AddP "ADDP" (Int) core, AddP64 "ADDP64" (Int64);
    /// An address plus a signed index times the payload. Undefined if that overflows an index narrower than a pointer.
    Index [Scale] (Ptr, T) -> Ptr:
        Index16 "INDEX16" (Int16), Index "INDEX" (Int), Index64 "INDEX64" (Int64);

    /// The sum, wrapping.
    Add [None] (T, T) -> T commutative:
        Add8 "ADD8" (Int8), Add16 "ADD16" (Int16), Add "ADD" (Int) core, Add64 "ADD64" (Int64);
    /// The difference, wrapping.
    Sub [None] (T, T) -> T:
        Sub8 "SUB8" (Int8), Sub16 "SUB16" (Int16), Sub "SUB" (Int) core, Sub64 "SUB64" (Int64);
    /// Bitwise and.
    And [None] (T, T) -> T commutative:
        And8 "AND8" (Int8), And16 "AND16" (Int16), And "AND" (Int) core, And64 "AND64" (Int64);
    /// Bitwise or.
    Or [None] (T, T) -> T commutative:
        Or8 "OR8" (Int8), Or16 "OR16" (Int16), Or "OR" (Int) core, Or64 "OR64" (Int64);
    /// Bitwise exclusive or.
    Xor [None] (T, T) -> T commutative:
        Xor8 "XOR8" (Int8), Xor16 "XOR16" (Int16), Xor "XOR" (Int) core, Xor64 "XOR64" (Int64);
    /// The negation, wrapping.
    Neg [None] (T) -> T:
        Neg8 "NEG8" (Int8), Neg16 "NEG16" (Int16), Neg "NEG" (Int), Neg64 "NEG64" (Int64);
    /// Bitwise not.
    Not [None] (T) -> T:
        Not8 "NOT8" (Int8), Not16 "NOT16" (Int16), Not "NOT" (Int), Not64 "NOT64" (Int64);
    /// The magnitude, wrapping.
    Abs [None] (T) -> T:
        Abs8 "ABS8" (Int8), Abs16 "ABS16" (Int16), Abs "ABS" (Int), Abs64 "ABS64" (Int64);
    /// The low half of the product.
    Mul [None] (T, T) -> T commutative:
        Mul8 "MUL8" (Int8), Mul16 "MUL16" (Int16), Mul "MUL" (Int), Mul64 "MUL64" (Int64);
    /// The high half of the signed product.
    MulH [None] (T, T) -> T commutative:
        MulH8 "MULH8" (Int8), MulH16 "MULH16" (Int16), MulH "MULH" (Int), MulH64 "MULH64" (Int64);
    /// The high half of the unsigned product.
    MulHU [None] (T, T) -> T commutative:
        MulHU8 "MULHU8" (Int8), MulHU16 "MULHU16" (Int16), MulHU "MULHU" (Int), MulHU64 "MULHU64" (Int64);
    /// The quotient, rounded toward zero. Undefined for a divisor of 0, and for the least number by -1.
    Div [None] (T, T) -> T:
        Div8 "DIV8" (Int8), Div16 "DIV16" (Int16), Div "DIV" (Int), Div64 "DIV64" (Int64);
    /// The remainder, with the dividend's sign. Undefined where the quotient is.
    Mod [None] (T, T) -> T:
        Mod8 "MOD8" (Int8), Mod16 "MOD16" (Int16), Mod "MOD" (Int), Mod64 "MOD64" (Int64);
    /// The unsigned quotient. Undefined for a divisor of 0.
    DivU [None] (T, T) -> T:
        DivU8 "DIVU8" (Int8), DivU16 "DIVU16" (Int16), DivU "DIVU" (Int), DivU64 "DIVU64" (Int64);
    /// The unsigned remainder. Undefined for a divisor of 0.
    ModU [None] (T, T) -> T:
        ModU8 "MODU8" (Int8), ModU16 "MODU16" (Int16), ModU "MODU" (Int), ModU64 "MODU64" (Int64);
    /// Shifts left. As in every shift and rotation, the count is taken modulo the width.
    Shl [None] (T, T) -> T:
        Shl8 "SHL8" (Int8), Shl16 "SHL16" (Int16), Shl "SHL" (Int), Shl64 "SHL64" (Int64);
    /// Shifts right, keeping the sign.
    Shr [None] (T, T) -> T:
        Shr8 "SHR8" (Int8), Shr16 "SHR16" (Int16), Shr "SHR" (Int), Shr64 "SHR64" (Int64);
    /// Shifts right, bringing in zeros.
    ShrU [None] (T, T) -> T:
        ShrU8 "SHRU8" (Int8), ShrU16 "SHRU16" (Int16), ShrU "SHRU" (Int), ShrU64 "SHRU64" (Int64);
    /// Rotates left.
    RotL [None] (T, T) -> T:
        RotL8 "ROTL8" (Int8), RotL16 "ROTL16" (Int16), RotL "ROTL" (Int), RotL64 "ROTL64" (Int64);
    /// Rotates right.
    RotR [None] (T, T) -> T:
        RotR8 "ROTR8" (Int8), RotR16 "ROTR16" (Int16), RotR "ROTR" (Int), RotR64 "ROTR64" (Int64);
    /// The number of zeros above the highest one. For 0 it is the width.
    Clz [None] (T) -> T:
        Clz8 "CLZ8" (Int8), Clz16 "CLZ16" (Int16), Clz "CLZ" (Int), Clz64 "CLZ64" (Int64);
    /// The number of zeros below the lowest one. For 0 it is the width.
    Ctz [None] (T) -> T:
        Ctz8 "CTZ8" (Int8), Ctz16 "CTZ16" (Int16), Ctz "CTZ" (Int), Ctz64 "CTZ64" (Int64);
    /// The number of ones.
    Popcnt [None] (T) -> T:
        Popcnt8 "POPCNT8" (Int8), Popcnt16 "POPCNT16" (Int16), Popcnt "POPCNT" (Int), Popcnt64 "POPCNT64" (Int64);
    /// The bytes in the opposite order.
    Bswap [None] (T) -> T:
        Bswap16 "BSWAP16" (Int16), Bswap "BSWAP" (Int), Bswap64 "BSWAP64" (Int64);
    /// Adds with a carry: the sum of the integers, and 1 more if the condition holds.
    AddC [None] (Cond, T, T) -> T:
        AddC8 "ADDC8" (Int8), AddC16 "ADDC16" (Int16), AddC "ADDC" (Int), AddC64 "ADDC64" (Int64);
    /// Subtracts with a borrow: the difference of the integers, and 1 less if the condition holds.
    SubC [None] (Cond, T, T) -> T:
        SubC8 "SUBC8" (Int8), SubC16 "SUBC16" (Int16), SubC "SUBC" (Int), SubC64 "SUBC64" (Int64);

    /// The sum. Like all arithmetic on floats, it is rounded once, to the nearest with ties to even.
    AddF [None] (T, T) -> T commutative:
        AddF32 "ADDF32" (Real32), AddF "ADDF" (Real) core;
    /// The difference.
    SubF [None] (T, T) -> T:
        SubF32 "SUBF32" (Real32), SubF "SUBF" (Real) core;
    /// The product.
    MulF [None] (T, T) -> T commutative:
        MulF32 "MULF32" (Real32), MulF "MULF" (Real) core;
    /// The quotient.
    DivF [None] (T, T) -> T:
        DivF32 "DIVF32" (Real32), DivF "DIVF" (Real) core;
    /// The float with its sign changed.
    NegF [None] (T) -> T:
        NegF32 "NEGF32" (Real32), NegF "NEGF" (Real) core;
    /// The float with its sign cleared.
    AbsF [None] (T) -> T:
        AbsF32 "ABSF32" (Real32), AbsF "ABSF" (Real) core;
    /// The square root.
    SqrtF [None] (T) -> T:
        SqrtF32 "SQRTF32" (Real32), SqrtF "SQRTF" (Real);

    /// Widens an integer, repeating its sign.
    Sext [None] (T) -> U:
        Sext8To16 "SEXT8TO16" (Int8 -> Int16), Sext8To32 "SEXT8TO32" (Int8 -> Int),
        Sext8To64 "SEXT8TO64" (Int8 -> Int64), Sext16To32 "SEXT16TO32" (Int16 -> Int),
        Sext16To64 "SEXT16TO64" (Int16 -> Int64), Sext32To64 "SEXT32TO64" (Int -> Int64);
    /// Widens an integer with zeros.
    Zext [None] (T) -> U:
        Zext8To16 "ZEXT8TO16" (Int8 -> Int16), Zext8To32 "ZEXT8TO32" (Int8 -> Int),
        Zext8To64 "ZEXT8TO64" (Int8 -> Int64), Zext16To32 "ZEXT16TO32" (Int16 -> Int),
        Zext16To64 "ZEXT16TO64" (Int16 -> Int64), Zext32To64 "ZEXT32TO64" (Int -> Int64);
    /// The low bits of an integer.
    Trunc [None] (T) -> U:
        Trunc16To8 "TRUNC16TO8" (Int16 -> Int8), Trunc32To8 "TRUNC32TO8" (Int -> Int8),
        Trunc64To8 "TRUNC64TO8" (Int64 -> Int8), Trunc32To16 "TRUNC32TO16" (Int -> Int16),
        Trunc64To16 "TRUNC64TO16" (Int64 -> Int16), Trunc64To32 "TRUNC64TO32" (Int64 -> Int);
    /// A signed integer as the nearest float.
    IToF [None] (T) -> U:
        IToF32 "ITOF32" (Int -> Real32), IToF "ITOF" (Int -> Real) core, I64ToF32 "I64TOF32" (Int64 -> Real32),
        I64ToF "I64TOF" (Int64 -> Real);
    /// An unsigned integer as the nearest float.
    UToF [None] (T) -> U:
        UToF32 "UTOF32" (Int -> Real32), UToF "UTOF" (Int -> Real), U64ToF32 "U64TOF32" (Int64 -> Real32),
        U64ToF "U64TOF" (Int64 -> Real);
    /// A float as a signed integer, rounded toward zero. Undefined if that does not fit.
    FToI [None] (T) -> U:
        F32ToI "F32TOI" (Real32 -> Int), F32ToI64 "F32TOI64" (Real32 -> Int64), FToI "FTOI" (Real -> Int) core,
        FToI64 "FTOI64" (Real -> Int64);
    /// A float as an unsigned integer, rounded toward zero. Undefined if that does not fit.
    FToU [None] (T) -> U:
        F32ToU "F32TOU" (Real32 -> Int), F32ToU64 "F32TOU64" (Real32 -> Int64), FToU "FTOU" (Real -> Int),
        FToU64 "FTOU64" (Real -> Int64);
    /// A float as the nearest float of the other width.
    FToF [None] (T) -> U:
        F32ToF "F32TOF" (Real32 -> Real), FToF32 "FTOF32" (Real -> Real32);
    /// The same bits as a value of another type.
    Bitcast [None] (T) -> U:
        F32ToBits "F32TOBITS" (Real32 -> Int), BitsToF32 "BITSTOF32" (Int -> Real32),
        FToBits64 "FTOBITS64" (Real -> Int64), Bits64ToF "BITS64TOF" (Int64 -> Real);
    /// An address as an integer, cut or extended with zeros. The object that it points into escapes.
    PToI [None] (T) -> U:
        PToI16 "PTOI16" (Ptr -> Int16), PToI "PTOI" (Ptr -> Int), PToI64 "PTOI64" (Ptr -> Int64);
    /// An integer as an address, cut or extended with zeros. It may point into any object that has escaped.
    IToP [None] (T) -> U:
        I16ToP "I16TOP" (Int16 -> Ptr), IToP "ITOP" (Int -> Ptr), I64ToP "I64TOP" (Int64 -> Ptr);

    /// Equal.
    Eq [None] (T, T) -> Cond commutative:
        Eq8 "EQ8" (Int8), Eq16 "EQ16" (Int16), Eq "EQ" (Int) core, Eq64 "EQ64" (Int64), EqP "EQP" (Ptr) core;
    /// Not equal.
    Ne [None] (T, T) -> Cond commutative:
        Ne8 "NE8" (Int8), Ne16 "NE16" (Int16), Ne "NE" (Int) core, Ne64 "NE64" (Int64), NeP "NEP" (Ptr) core;
    /// Less, signed.
    Lt [None] (T, T) -> Cond:
        Lt8 "LT8" (Int8), Lt16 "LT16" (Int16), Lt "LT" (Int) core, Lt64 "LT64" (Int64);
    /// Greater or equal, signed.
    Ge [None] (T, T) -> Cond:
        Ge8 "GE8" (Int8), Ge16 "GE16" (Int16), Ge "GE" (Int) core, Ge64 "GE64" (Int64);
    /// Greater, signed.
    Gt [None] (T, T) -> Cond:
        Gt8 "GT8" (Int8), Gt16 "GT16" (Int16), Gt "GT" (Int), Gt64 "GT64" (Int64);
    /// Less or equal, signed.
    Le [None] (T, T) -> Cond:
        Le8 "LE8" (Int8), Le16 "LE16" (Int16), Le "LE" (Int), Le64 "LE64" (Int64);
    /// Less, unsigned.
    LtU [None] (T, T) -> Cond:
        LtU8 "LTU8" (Int8), LtU16 "LTU16" (Int16), LtU "LTU" (Int), LtU64 "LTU64" (Int64), LtP "LTP" (Ptr);
    /// Greater or equal, unsigned.
    GeU [None] (T, T) -> Cond:
        GeU8 "GEU8" (Int8), GeU16 "GEU16" (Int16), GeU "GEU" (Int), GeU64 "GEU64" (Int64), GeP "GEP" (Ptr);
    /// Greater, unsigned.
    GtU [None] (T, T) -> Cond:
        GtU8 "GTU8" (Int8), GtU16 "GTU16" (Int16), GtU "GTU" (Int), GtU64 "GTU64" (Int64), GtP "GTP" (Ptr);
    /// Less or equal, unsigned.
    LeU [None] (T, T) -> Cond:
        LeU8 "LEU8" (Int8), LeU16 "LEU16" (Int16), LeU "LEU" (Int), LeU64 "LEU64" (Int64), LeP "LEP" (Ptr);
    /// Whether the signed sum overflows.
    AddO [None] (T, T) -> Cond commutative:
        AddO8 "ADDO8" (Int8), AddO16 "ADDO16" (Int16), AddO "ADDO" (Int), AddO64 "ADDO64" (Int64);
    /// Whether the signed difference overflows.
    SubO [None] (T, T) -> Cond:
        SubO8 "SUBO8" (Int8), SubO16 "SUBO16" (Int16), SubO "SUBO" (Int), SubO64 "SUBO64" (Int64);
    /// Whether the signed product overflows.
    MulO [None] (T, T) -> Cond commutative:
        MulO8 "MULO8" (Int8), MulO16 "MULO16" (Int16), MulO "MULO" (Int), MulO64 "MULO64" (Int64);
    /// Whether the unsigned sum overflows, which is its carry. The borrow of a difference is `LTU`.
    AddOU [None] (T, T) -> Cond commutative:
        AddOU8 "ADDOU8" (Int8), AddOU16 "ADDOU16" (Int16), AddOU "ADDOU" (Int), AddOU64 "ADDOU64" (Int64);
    /// Whether the unsigned product overflows.
    MulOU [None] (T, T) -> Cond commutative:
        MulOU8 "MULOU8" (Int8), MulOU16 "MULOU16" (Int16), MulOU "MULOU" (Int), MulOU64 "MULOU64" (Int64);
    /// Equal floats. False on a NaN.
    EqF [None] (T, T) -> Cond commutative:
        EqF32 "EQF32" (Real32), EqF "EQF" (Real) core;
    /// Unequal floats. True on a NaN.
    NeF [None] (T, T) -> Cond commutative:
        NeF32 "NEF32" (Real32), NeF "NEF" (Real) core;
    /// Less. False on a NaN.
    LtF [None] (T, T) -> Cond:
        LtF32 "LTF32" (Real32), LtF "LTF" (Real) core;
    /// Less or equal. False on a NaN.
    LeF [None] (T, T) -> Cond:
        LeF32 "LEF32" (Real32), LeF "LEF" (Real) core;
    /// Greater. False on a NaN.
    GtF [None] (T, T) -> Cond:
        GtF32 "GTF32" (Real32), GtF "GTF" (Real);
    /// Greater or equal. False on a NaN.
    GeF [None] (T, T) -> Cond:
        GeF32 "GEF32" (Real32), GeF "GEF" (Real);
    /// The opposite of `LTF`, so true on a NaN.
    NotLtF [None] (T, T) -> Cond:
        NotLtF32 "NLTF32" (Real32), NotLtF "NLTF" (Real);
    /// The opposite of `LEF`, so true on a NaN.
    NotLeF [None] (T, T) -> Cond:
        NotLeF32 "NLEF32" (Real32), NotLeF "NLEF" (Real);
    /// The opposite of `GTF`, so true on a NaN.
    NotGtF [None] (T, T) -> Cond:
        NotGtF32 "NGTF32" (Real32), NotGtF "NGTF" (Real);
    /// The opposite of `GEF`, so true on a NaN.
    NotGeF [None] (T, T) -> Cond:
        NotGeF32 "NGEF32" (Real32), NotGeF "NGEF" (Real);

    /// 1 if the condition holds, else 0.
    Set [None] (Cond) -> T:
        Set8 "SET8" (Int8), Set16 "SET16" (Int16), Set "SET" (Int), Set64 "SET64" (Int64);
    /// The first value if the condition holds, else the second. Both are evaluated.
    Select [None] (Cond, T, T) -> T:
        Select8 "SELECT8" (Int8), Select16 "SELECT16" (Int16), Select "SELECT" (Int), Select64 "SELECT64" (Int64),
        SelectP "SELECTP" (Ptr), SelectF32 "SELECTF32" (Real32), SelectF "SELECTF" (Real);
}
