//! The operators that a back end adds to the IR's, to spell out frames, jumps and calls.

use crate::{Family, Op, Payload, Type};

macro_rules! driver_operators {
    ($($op:ident $name:literal ($($operand:ident),*) -> $result:ident;)*) => {
        /// An operator that only the driver makes. `docs/targets.md` defines them.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum DriverOp {
            $(#[doc = concat!("`", $name, "`")] $op,)*
        }

        const TABLE: &[(DriverOp, &str, &[Type], Type)] =
            &[$((DriverOp::$op, $name, &[$(Type::$operand),*], Type::$result)),*];
    };
}

// Each row: the name, (operands) -> result. A label or a list of registers counts as `Void`.
driver_operators! {
    Sp "SP" () -> Ptr; Fp "FP" () -> Ptr; ReadOnly "READONLY" () -> Ptr;
    Label "LABEL" () -> Void; Registers "REGISTERS" () -> Void;
    Jump "JUMP" (Void) -> Void; Branch "BRANCH" (Cond, Void) -> Void; Table "TABLE" (Int, Void) -> Void;
    Call "CALL" (Ptr) -> Void; Return "RETURN" () -> Void;
    Adjust "ADJUST" (Int) -> Void;
    Push "PUSH" (Int) -> Void; PushP "PUSHP" (Ptr) -> Void; PushF "PUSHF" (Real) -> Void;
    Push8 "PUSH8" (Int8) -> Void; Push16 "PUSH16" (Int16) -> Void; Push64 "PUSH64" (Int64) -> Void;
    PushF32 "PUSHF32" (Real32) -> Void;
    Enter "ENTER" (Int) -> Void; Leave "LEAVE" () -> Void;
    Save "SAVE" (Void) -> Void; SaveF "SAVEF" (Void) -> Void;
    Restore "RESTORE" (Void) -> Void; RestoreF "RESTOREF" (Void) -> Void;
    Copy "COPY" (Int, Int) -> Void; CopyP "COPYP" (Ptr, Ptr) -> Void; CopyF "COPYF" (Real, Real) -> Void;
    Copy8 "COPY8" (Int8, Int8) -> Void; Copy16 "COPY16" (Int16, Int16) -> Void; Copy64 "COPY64" (Int64, Int64) -> Void;
    CopyF32 "COPYF32" (Real32, Real32) -> Void;
    Block "BLOCK" (Ptr, Ptr, Int) -> Void;
    FToBits "FTOBITS" (Real) -> Ptr; BitsToF "BITSTOF" (Ptr) -> Real;
    Got "GOT" () -> Ptr; Relative "RELATIVE" () -> Ptr; Thread "THREAD" () -> Ptr;
    TableRel "TABLEREL" (Int, Void) -> Void; SetSp "SETSP" (Ptr) -> Void;
    PostInc "POSTINC" (Ptr, Int) -> Ptr; PreInc "PREINC" (Ptr, Int) -> Ptr; Loop "LOOP" (Int, Void) -> Void;
    LoadPair "LOADPAIR" (Int, Int, Ptr) -> Void; StorePair "STOREPAIR" (Ptr, Int, Int) -> Void;
    LoadPair64 "LOADPAIR64" (Int64, Int64, Ptr) -> Void; StorePair64 "STOREPAIR64" (Ptr, Int64, Int64) -> Void;
    LoadPairF "LOADPAIRF" (Real, Real, Ptr) -> Void; StorePairF "STOREPAIRF" (Ptr, Real, Real) -> Void;
    LoadPairF32 "LOADPAIRF32" (Real32, Real32, Ptr) -> Void; StorePairF32 "STOREPAIRF32" (Ptr, Real32, Real32) -> Void;
    TailCall "TAILCALL" (Ptr) -> Void; Dispatch "DISPATCH" (Int, Void) -> Void;
}

impl DriverOp {
    /// What it stands for, in a sentence.
    pub fn meaning(self) -> &'static str {
        use DriverOp::*;
        match self {
            Sp => "The stack pointer.",
            Fp => "The frame pointer.",
            ReadOnly => "The address of a string, of a real constant, or of a procedure that is used as a value.",
            Label => "A label in the code. In a guard it stands for the distance to that label.",
            Registers => "A list of registers, whose payload is its length.",
            Jump => "Jumps to the label.",
            Branch => "Jumps to the label if the condition holds.",
            Table => {
                "Jumps through the entry with that index in the table at the label, which follows the rule's code."
            }
            TableRel => "The same as `TABLE`, where addresses are `RELATIVE`.",
            Dispatch => "The same as `TABLE`, with the table anywhere in the procedure.",
            Call => "Calls the procedure at the address.",
            TailCall => "Jumps to a procedure for a sibling call. The frame has already been removed.",
            Return => "Returns. The frame has already been removed.",
            Adjust => "Adds a constant to the stack pointer.",
            SetSp => "Sets the stack pointer.",
            Push | PushP | PushF | Push8 | Push16 | Push64 | PushF32 => "Pushes an argument, as whole stack slots.",
            Enter => "Pushes the frame pointer, points it there, and takes that many more bytes of stack.",
            Leave => "Undoes `ENTER`.",
            Save | SaveF => "Pushes a list of callee-saved registers, with the first at the lowest address.",
            Restore | RestoreF => "Pops a list of callee-saved registers.",
            Copy | CopyP | CopyF | Copy8 | Copy16 | Copy64 | CopyF32 => "Copies the second register to the first.",
            Block => "Copies that many bytes from the second address to the first. Its payload is their alignment.",
            FToBits => "The bits of a real, in a pointer's register.",
            BitsToF => "The real whose bits are in a pointer's register.",
            Got => "The address of a symbol that another module may define, from the global offset table.",
            Relative => "The address of a symbol of this module, in position-independent code.",
            Thread => "The address of the running thread's copy of a thread-local variable.",
            PostInc => "The address in a pointer, which is stepped by the constant after the access.",
            PreInc => "The address in a pointer, which is stepped by the constant before the access.",
            Loop => {
                "If the counter is not 0, subtracts 1 from it and jumps. Its payload is the most that the counter can be."
            }
            LoadPair | LoadPair64 | LoadPairF | LoadPairF32 => "Loads two neighbouring values into two registers.",
            StorePair | StorePair64 | StorePairF | StorePairF32 => "Stores two values next to each other.",
        }
    }

    /// The address that steps its pointer before the access, or afterwards.
    pub fn step(is_before: bool) -> DriverOp {
        if is_before { DriverOp::PreInc } else { DriverOp::PostInc }
    }

    /// The operators that load and store two neighbouring values of this type, if it has any.
    pub fn pair(ty: Type) -> Option<[DriverOp; 2]> {
        use DriverOp::*;
        match ty {
            Type::Int => Some([LoadPair, StorePair]),
            Type::Int64 => Some([LoadPair64, StorePair64]),
            Type::Real => Some([LoadPairF, StorePairF]),
            Type::Real32 => Some([LoadPairF32, StorePairF32]),
            _ => None,
        }
    }

    /// Whether it is the `LOADPAIR` of some type.
    pub fn is_load_pair(self) -> bool {
        Type::VALUES.into_iter().filter_map(DriverOp::pair).any(|[load, _]| load == self)
    }

    /// Whether it is the `STOREPAIR` of some type.
    pub fn is_store_pair(self) -> bool {
        Type::VALUES.into_iter().filter_map(DriverOp::pair).any(|[_, store]| store == self)
    }

    /// The operator that pushes a value of this type.
    pub fn push(ty: Type) -> DriverOp {
        use DriverOp::*;
        [Push, PushP, PushF, Push8, Push16, Push64, PushF32][ty.index()]
    }

    /// The operator that copies a value of this type between registers.
    pub fn copy(ty: Type) -> DriverOp {
        use DriverOp::*;
        [Copy, CopyP, CopyF, Copy8, Copy16, Copy64, CopyF32][ty.index()]
    }
}

/// Any operator of the trees that a back end builds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    /// One of the IR's.
    Ir(Op),
    /// One that only the driver makes.
    Driver(DriverOp),
}

impl From<Op> for Operator {
    #[inline]
    fn from(op: Op) -> Operator {
        Operator::Ir(op)
    }
}

impl From<DriverOp> for Operator {
    #[inline]
    fn from(op: DriverOp) -> Operator {
        Operator::Driver(op)
    }
}

impl Operator {
    /// Every operator, in the order of their indices.
    pub fn all() -> impl Iterator<Item = Operator> {
        Op::ALL.iter().map(|&op| op.into()).chain(TABLE.iter().map(|row| row.0.into()))
    }

    /// The operator that has this name.
    pub fn from_name(name: &str) -> Option<Operator> {
        let in_driver = || TABLE.iter().find(|row| row.1 == name).map(|row| row.0.into());
        Op::from_name(name).map(Operator::Ir).or_else(in_driver)
    }

    /// Its place in [`Operator::all`].
    #[inline]
    pub fn index(self) -> usize {
        match self {
            Operator::Ir(op) => op as usize,
            Operator::Driver(op) => Op::ALL.len() + op as usize,
        }
    }

    /// The name in specs.
    pub fn name(self) -> &'static str {
        match self {
            Operator::Ir(op) => op.name(),
            Operator::Driver(op) => TABLE[op as usize].1,
        }
    }

    /// The types of its operands and of its value.
    #[inline]
    pub fn signature(self) -> (&'static [Type], Type) {
        match self {
            Operator::Ir(op) => (op.operands(), op.result()),
            Operator::Driver(op) => (TABLE[op as usize].2, TABLE[op as usize].3),
        }
    }

    /// The type of its value.
    #[inline]
    pub fn result(self) -> Type {
        self.signature().1
    }

    /// Whether its nodes carry a payload.
    pub fn has_payload(self) -> bool {
        use DriverOp::{Block, Label, Loop, Registers};
        match self {
            Operator::Ir(op) => !matches!(op.info().payload, Payload::None | Payload::Align),
            Operator::Driver(op) => self.is_symbol() || matches!(op, Label | Registers | Block | Loop),
        }
    }

    /// Whether it is a leaf whose payload is a symbol.
    #[inline]
    pub fn is_symbol(self) -> bool {
        use DriverOp::{Got, ReadOnly, Relative, Thread};
        matches!(self, Operator::Ir(Op::Global) | Operator::Driver(ReadOnly | Got | Relative | Thread))
    }

    /// Whether it is the `COPY` of some type.
    pub fn is_copy(self) -> bool {
        Type::VALUES.into_iter().any(|ty| self == DriverOp::copy(ty).into())
    }

    /// Whether it is a leaf that reads a temporary.
    #[inline]
    pub fn is_temp(self) -> bool {
        matches!(self, Operator::Ir(op) if op.family() == Family::Temp)
    }
}
