//! A whole program: its procedures, and the data and C functions that they name.

pub mod builder;
pub mod evaluate;
pub mod layout;
pub mod nesting;
pub mod procedure;
pub mod split;
pub mod validate;
pub mod volatile;

use crate::{Layout, Op, Type, id_type};
use procedure::Procedure;
use std::fmt;

/// The most bytes in one global or one frame.
pub const MAX_SIZE: u32 = 1 << 30;

/// The most bytes in one global or one frame, with this layout.
pub(crate) fn max_size(layout: &Layout) -> u32 {
    if layout.pointer_size == 2 { u16::MAX.into() } else { MAX_SIZE }
}

/// Names what [`max_size`] returned.
pub(crate) fn describe_limit(limit: u64) -> &'static str {
    if limit == u64::from(MAX_SIZE) { "the limit of 1 GiB" } else { "the 64 KiB that the target's pointers reach" }
}

/// Whether an object file can hold this name as a symbol, once it is quoted for the assembler.
pub(crate) fn is_symbol(name: &str) -> bool {
    !name.is_empty() && !name.contains(char::is_control)
}

id_type!(
    /// A procedure of a [`Module`].
    ProcId, Procedure
);
id_type!(
    /// A global variable or a string of a [`Module`].
    GlobalId, Global
);
id_type!(
    /// A piece of some procedure's frame.
    SlotId, Slot
);
id_type!(
    /// A C function that a [`Module`] declares.
    ExternId, Extern
);

/// A program in the tree IR.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Module {
    #[doc(hidden)]
    pub layout: Layout,
    /// The name of the file that line numbers count in.
    #[doc(hidden)]
    pub file: String,
    #[doc(hidden)]
    pub globals: Vec<Global>,
    #[doc(hidden)]
    pub externs: Vec<Extern>,
    /// The slots of all procedures.
    #[doc(hidden)]
    pub slots: Vec<Slot>,
    /// A procedure comes after the one that encloses it. The program starts at the one exported as `main`.
    #[doc(hidden)]
    pub procedures: Vec<Procedure>,
}

impl Module {
    /// The layout that the module's sizes and offsets were worked out for.
    pub fn layout(&self) -> Layout {
        self.layout
    }

    #[doc(hidden)]
    pub fn add_global(&mut self, global: Global) -> GlobalId {
        self.globals.push(global);
        GlobalId::new(self.globals.len() - 1)
    }

    /// Adds a read-only global of these bytes and a zero.
    #[doc(hidden)]
    pub fn add_string(&mut self, text: &[u8], line: u32) -> GlobalId {
        let bytes: Vec<u8> = [text, &[0]].concat();
        self.add_global(Global {
            name: String::new(),
            size: bytes.len() as u32,
            align: 1,
            bytes,
            read_only: true,
            line,
        })
    }

    #[doc(hidden)]
    pub fn add_extern(&mut self, function: Extern) -> ExternId {
        self.externs.push(function);
        ExternId::new(self.externs.len() - 1)
    }

    /// The procedure where the program starts.
    #[doc(hidden)]
    pub fn main(&self) -> Option<ProcId> {
        self.procedures.iter().position(|procedure| procedure.exported && procedure.name == "main").map(ProcId::new)
    }
}

/// Static memory: a variable, or a string with its final zero.
#[derive(Clone, Debug, PartialEq)]
#[doc(hidden)]
pub struct Global {
    /// For people only: it may be empty, repeat another, and hold any character.
    pub name: String,
    pub size: u32,
    pub align: u32,
    /// The first bytes. The rest start as zero.
    pub bytes: Vec<u8>,
    pub read_only: bool,
    pub line: u32,
}

/// Memory in a procedure's frame, which starts undefined. The driver gives it an offset.
#[derive(Clone, Debug, PartialEq)]
#[doc(hidden)]
pub struct Slot {
    /// For people only, as a global's is.
    pub name: String,
    pub owner: ProcId,
    pub size: u32,
    pub align: u32,
}

/// A C function.
#[derive(Clone, Debug, PartialEq)]
#[doc(hidden)]
pub struct Extern {
    /// Its symbol.
    pub name: String,
    pub params: Vec<Scalar>,
    pub variadic: bool,
    pub result: Option<Scalar>,
    pub line: u32,
}

/// A type as memory and calling conventions see it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Scalar {
    /// C's `unsigned char`. In a tree it is an `int` from 0 to 255.
    Byte,
    /// C's 32-bit `int`.
    Int,
    /// A pointer.
    Ptr,
    /// C's `double`.
    Real,
}

#[doc(hidden)]
impl Scalar {
    pub const ALL: [Scalar; 4] = [Scalar::Byte, Scalar::Int, Scalar::Ptr, Scalar::Real];

    /// The type of its value in a tree.
    pub fn ty(self) -> Type {
        match self {
            Scalar::Byte | Scalar::Int => Type::Int,
            Scalar::Ptr => Type::Ptr,
            Scalar::Real => Type::Real,
        }
    }

    /// What holds a whole value of this type.
    pub fn of(ty: Type) -> Scalar {
        match ty {
            Type::Ptr => Scalar::Ptr,
            Type::Real => Scalar::Real,
            _ => Scalar::Int,
        }
    }

    /// What a load or a store moves.
    pub fn accessed_by(op: Op) -> Option<Scalar> {
        Scalar::ALL.into_iter().find(|scalar| op == scalar.load() || op == scalar.store())
    }

    pub fn load(self) -> Op {
        [Op::LoadB, Op::Load, Op::LoadP, Op::LoadF][self as usize]
    }

    pub fn store(self) -> Op {
        [Op::StoreB, Op::Store, Op::StoreP, Op::StoreF][self as usize]
    }

    pub fn name(self) -> &'static str {
        ["byte", "int", "ptr", "real"][self as usize]
    }
}

impl fmt::Display for Scalar {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

/// A service of the run-time system, which comes from the C library where there is one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Routine {
    /// Prints an `int` in decimal.
    WriteInt,
    /// Prints the low byte of an `int`.
    WriteChar,
    /// Prints a real as C's `%.6f`.
    WriteReal,
    /// Prints the bytes at a pointer, up to a zero.
    WriteString,
    /// Takes a number of bytes, at least 1, and returns a pointer to that many zeros.
    New,
    /// Frees what `New` returned, and does nothing on nil.
    Dispose,
}

#[doc(hidden)]
impl Routine {
    pub const ALL: [Routine; 6] =
        [Self::WriteInt, Self::WriteChar, Self::WriteReal, Self::WriteString, Self::New, Self::Dispose];

    pub fn name(self) -> &'static str {
        ["write_int", "write_char", "write_real", "write_string", "new", "dispose"][self as usize]
    }

    /// Each takes one argument.
    pub fn param(self) -> Scalar {
        match self {
            Routine::WriteInt | Routine::WriteChar | Routine::New => Scalar::Int,
            Routine::WriteReal => Scalar::Real,
            Routine::WriteString | Routine::Dispose => Scalar::Ptr,
        }
    }

    pub fn result(self) -> Option<Scalar> {
        (self == Routine::New).then_some(Scalar::Ptr)
    }
}

/// A run-time error that a check can stop the program with.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Fault {
    /// An `int` is divided by zero.
    DivisionByZero,
    /// The least `int` is divided by -1.
    DivisionOverflow,
    /// An index is outside its array.
    Bounds,
    /// Nil is followed.
    NilPointer,
    /// Nil is called.
    NilCall,
    /// A NaN, or a real too large, is converted to `int`.
    Conversion,
    /// The heap is exhausted.
    OutOfMemory,
}

#[doc(hidden)]
impl Fault {
    pub const ALL: [Fault; 7] = [
        Self::DivisionByZero,
        Self::DivisionOverflow,
        Self::Bounds,
        Self::NilPointer,
        Self::NilCall,
        Self::Conversion,
        Self::OutOfMemory,
    ];

    pub fn name(self) -> &'static str {
        ["division_by_zero", "division_overflow", "bounds", "nil_pointer", "nil_call", "conversion", "out_of_memory"]
            [self as usize]
    }

    /// The cause. A program that stops prints `FILE:LINE: error: CAUSE`.
    pub fn message(self) -> &'static str {
        match self {
            Fault::DivisionByZero => "division by zero",
            Fault::DivisionOverflow => "division of the least int by -1",
            Fault::Bounds => "index out of bounds",
            Fault::NilPointer => "nil pointer followed",
            Fault::NilCall => "nil procedure value called",
            Fault::Conversion => "real does not fit an int",
            Fault::OutOfMemory => "out of memory",
        }
    }
}
