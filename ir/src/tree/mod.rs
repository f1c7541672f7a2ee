//! The IR's data structures, on which the back ends build.
//!
//! A [`Module`] holds procedures, and the data and C functions that they name. A [`Procedure`] is a graph of basic
//! [`Block`]s. Their statements have all the effects, and refer to trees of [`Node`]s, which have none. [`evaluate`]
//! defines what each operator computes, and [`Module::validate`] checks the rules that a module must keep.
//!
//! A front end needs none of this: it uses a [`Builder`](crate::Builder), which keeps working from release to release.

pub(crate) mod builder;
mod evaluate;
mod layout;
pub(crate) mod nesting;
mod procedure;
mod split;
pub(crate) mod validate;
pub(crate) mod volatile;

pub use evaluate::evaluate;
pub use layout::Layout;
pub(crate) use procedure::Copier;
pub use procedure::{
    Action, Argument, Block, BlockId, Call, Callee, Exit, Node, NodeId, Param, Procedure, Stmt, TempId,
};
pub use selgen_operators::{Op, OpInfo, Payload, Type};
pub use split::Splitter;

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

selgen_source::id_type! {
    /// A procedure of a [`Module`].
    #[derive(Default)]
    pub struct ProcId(pub u32) indexes Procedure;
    /// A global variable or a string of a [`Module`].
    #[derive(Default)]
    pub struct GlobalId(pub u32) indexes Global;
    /// A piece of some procedure's frame.
    #[derive(Default)]
    pub struct SlotId(pub u32) indexes Slot;
    /// A C function that a [`Module`] declares.
    #[derive(Default)]
    pub struct ExternId(pub u32) indexes Extern;
}

/// A program in the tree IR.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Module {
    /// The layout that its sizes and offsets were worked out for.
    pub layout: Layout,
    /// The name of the file that line numbers count in.
    pub file: String,
    /// Its variables and strings.
    pub globals: Vec<Global>,
    /// The C functions that it may call.
    pub externs: Vec<Extern>,
    /// The slots of all procedures.
    pub slots: Vec<Slot>,
    /// A procedure comes after the one that encloses it. The program starts at the one exported as `main`.
    pub procedures: Vec<Procedure>,
}

impl Module {
    /// The layout that the module's sizes and offsets were worked out for.
    pub fn layout(&self) -> Layout {
        self.layout
    }

    /// Adds a global after the others.
    pub fn add_global(&mut self, global: Global) -> GlobalId {
        self.globals.push(global);
        GlobalId::new(self.globals.len() - 1)
    }

    /// Adds a read-only global of these bytes and a zero.
    pub fn add_string(&mut self, text: &[u8], line: u32) -> GlobalId {
        let bytes: Vec<u8> = [text, &[0]].concat();
        let size: u32 = bytes.len() as u32;
        self.add_global(Global { name: String::new(), size, align: 1, bytes, read_only: true, line })
    }

    /// Adds a C function after the others.
    pub fn add_extern(&mut self, function: Extern) -> ExternId {
        self.externs.push(function);
        ExternId::new(self.externs.len() - 1)
    }

    /// The procedure where the program starts.
    pub fn main(&self) -> Option<ProcId> {
        self.procedures.iter().position(|procedure| procedure.exported && procedure.name == "main").map(ProcId::new)
    }
}

/// Static memory: a variable, or a string with its final zero.
#[derive(Clone, Debug, PartialEq)]
pub struct Global {
    /// For people only: it may be empty, repeat another, and hold any character.
    pub name: String,
    /// Its size in bytes.
    pub size: u32,
    /// What its address is a multiple of.
    pub align: u32,
    /// The first bytes. The rest start as zero.
    pub bytes: Vec<u8>,
    /// Whether the program never writes it.
    pub read_only: bool,
    /// The source line, or 0 if it has none.
    pub line: u32,
}

/// Memory in a procedure's frame, which starts undefined. The driver gives it an offset.
#[derive(Clone, Debug, PartialEq)]
pub struct Slot {
    /// For people only, as a global's is.
    pub name: String,
    /// The procedure in whose frame it lies.
    pub owner: ProcId,
    /// Its size in bytes.
    pub size: u32,
    /// What its address is a multiple of.
    pub align: u32,
}

/// A C function.
#[derive(Clone, Debug, PartialEq)]
pub struct Extern {
    /// Its symbol.
    pub name: String,
    /// Its named parameters.
    pub params: Vec<Scalar>,
    /// Whether more arguments may follow those.
    pub variadic: bool,
    /// What it returns, if anything.
    pub result: Option<Scalar>,
    /// The source line, or 0 if it has none.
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

impl Scalar {
    /// Every scalar, in the order of declaration.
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

    /// The operator that loads it.
    pub fn load(self) -> Op {
        [Op::LoadB, Op::Load, Op::LoadP, Op::LoadF][self as usize]
    }

    /// The operator that stores it.
    pub fn store(self) -> Op {
        [Op::StoreB, Op::Store, Op::StoreP, Op::StoreF][self as usize]
    }

    /// The name in the IR's text.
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

impl Routine {
    /// Every routine, in the order of declaration.
    pub const ALL: [Routine; 6] =
        [Self::WriteInt, Self::WriteChar, Self::WriteReal, Self::WriteString, Self::New, Self::Dispose];

    /// The name in the IR's text.
    pub fn name(self) -> &'static str {
        ["write_int", "write_char", "write_real", "write_string", "new", "dispose"][self as usize]
    }

    /// The type of its one argument.
    pub fn param(self) -> Scalar {
        match self {
            Routine::WriteInt | Routine::WriteChar | Routine::New => Scalar::Int,
            Routine::WriteReal => Scalar::Real,
            Routine::WriteString | Routine::Dispose => Scalar::Ptr,
        }
    }

    /// What it returns, if anything.
    pub fn result(self) -> Option<Scalar> {
        if self == Routine::New { Some(Scalar::Ptr) } else { None }
    }

    /// The function of the C library that does its work, and the format if that is `printf`.
    pub fn c_function(self) -> (&'static str, Option<&'static str>) {
        match self {
            Routine::WriteInt => ("printf", Some("%d")),
            Routine::WriteChar => ("putchar", None),
            Routine::WriteReal => ("printf", Some("%.6f")),
            Routine::WriteString => ("printf", Some("%s")),
            Routine::New => ("calloc", None),
            Routine::Dispose => ("free", None),
        }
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

impl Fault {
    /// Every fault, in the order of declaration.
    pub const ALL: [Fault; 7] = [
        Self::DivisionByZero,
        Self::DivisionOverflow,
        Self::Bounds,
        Self::NilPointer,
        Self::NilCall,
        Self::Conversion,
        Self::OutOfMemory,
    ];

    /// The name in the IR's text.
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
