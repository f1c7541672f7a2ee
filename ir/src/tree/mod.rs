//! The IR's data structures, on which the back ends build.
//!
//! A [`Module`] holds procedures, and the data and C functions that they name. A [`Procedure`] is a graph of basic
//! [`Block`]s. Their statements have all the effects, and refer to trees of [`Node`]s, which have none. [`evaluate`]
//! defines what each operator computes, and [`Module::validate`] checks the rules that a module must keep.
//!
//! A front end needs none of this: it uses a [`Builder`](crate::Builder), which keeps working from release to release.

pub(crate) mod builder;
mod call;
mod constructors;
mod control;
mod evaluate;
mod files;
mod firmware;
mod inline;
mod layout;
pub(crate) mod nesting;
mod procedure;
mod scalar;
mod split;
mod symbol;
pub(crate) mod validate;
pub(crate) mod volatile;

pub use call::{Aggregate, Argument, Call, Callee, Field, Intrinsic, Param, Passed, Passing};
pub use evaluate::{evaluate, float, round};
pub use files::{SourceFile, SourceFiles};
pub use firmware::Interrupt;
pub use inline::{Assembly, Inline, Operand, Part as TemplatePart, symbols_in};
pub use layout::Layout;
pub(crate) use procedure::Copier;
pub use procedure::{Action, Block, BlockId, Exit, Node, NodeId, Procedure, Stmt, TempId};
pub use scalar::Scalar;
pub use selgen_operators::{Family, Op, OpInfo, Payload, Type};
pub use split::Splitter;
pub use symbol::{Address, Extern, Global, Linkage, Referent, Symbol, Visibility};

/// The most bytes in one global or one frame.
pub const MAX_SIZE: u32 = 1 << 30;

/// The most lines in a module that has several files. A check passes its line as an `int`.
pub(crate) const MAX_LINES: u32 = i32::MAX as u32;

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
    /// A type of record, union or array that a [`Module`] passes by value.
    #[derive(Default)]
    pub struct AggregateId(pub u32) indexes Aggregate;
}

/// A program in the tree IR.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Module {
    /// The layout that its sizes and offsets were worked out for.
    pub layout: Layout,
    /// The name of the file that line numbers count in.
    pub file: String,
    /// The files that the higher line numbers count in, in their order.
    pub more_files: Vec<SourceFile>,
    /// Its variables and strings.
    pub globals: Vec<Global>,
    /// The C functions that it may call.
    pub externs: Vec<Extern>,
    /// The types that it passes by value.
    pub aggregates: Vec<Aggregate>,
    /// The slots of all procedures.
    pub slots: Vec<Slot>,
    /// A procedure comes after the one that encloses it. The program starts at the one exported as `main`.
    pub procedures: Vec<Procedure>,
    /// Runs of lines of assembly that belong to no procedure. Each starts in the section for code.
    pub assembly: Vec<String>,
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
        self.add_global(Global { size, align: 1, bytes, read_only: true, line, ..Global::default() })
    }

    /// Adds a C function after the others.
    pub fn add_extern(&mut self, function: Extern) -> ExternId {
        self.externs.push(function);
        ExternId::new(self.externs.len() - 1)
    }

    /// Its globals, procedures and C functions.
    pub(crate) fn symbols(&self) -> impl Iterator<Item = Referent> + use<> {
        let globals = (0..self.globals.len()).map(|index| Referent::Global(GlobalId::new(index)));
        let procedures = (0..self.procedures.len()).map(|index| Referent::Procedure(ProcId::new(index)));
        globals.chain(procedures).chain((0..self.externs.len()).map(|index| Referent::Extern(ExternId::new(index))))
    }

    /// The name, the linking and the line of one of those.
    pub(crate) fn symbol(&self, referent: Referent) -> (&str, &Symbol, u32) {
        match referent {
            Referent::Global(id) => (&self.globals[id].name, &self.globals[id].symbol, self.globals[id].line),
            Referent::Extern(id) => (&self.externs[id].name, &self.externs[id].symbol, self.externs[id].line),
            Referent::Procedure(id) | Referent::Label(id, _) => {
                (&self.procedures[id].name, &self.procedures[id].symbol, self.procedures[id].line)
            }
        }
    }

    /// What all mentions of a symbol must agree on, in words.
    pub(crate) fn kind_of(&self, referent: Referent) -> &'static str {
        match referent {
            Referent::Global(id) if self.globals[id].aliased_procedure().is_some() => "a function",
            Referent::Global(id) if self.globals[id].is_thread_local => "a thread-local global",
            Referent::Global(_) => "a global",
            Referent::Procedure(_) | Referent::Extern(_) | Referent::Label(..) => "a function",
        }
    }

    /// Completes a valid module that came from outside.
    pub(crate) fn settle(&mut self) {
        // A file with no layout cannot know which alignments are the natural ones.
        for node in self.procedures.iter_mut().flat_map(|code| &mut code.nodes).filter(|node| node.payload != 0) {
            if Scalar::accessed_by(node.op).is_some_and(|scalar| node.payload >= self.layout.align(scalar).into()) {
                node.payload = 0;
            }
        }
        volatile::make_volatile(self);
    }

    /// The symbols of its procedures: their own, and their aliases.
    pub fn exported_procedures(&self) -> impl Iterator<Item = (&str, ProcId)> {
        let own = (0..).map(ProcId).zip(&self.procedures).filter(|(_, code)| code.is_exported());
        let aliases = self.globals.iter().filter(|global| global.symbol.linkage != Linkage::Local);
        own.map(|(id, code)| (&*code.name, id))
            .chain(aliases.filter_map(|alias| Some((&*alias.name, alias.aliased_procedure()?))))
    }

    /// The procedure where the program starts.
    pub fn main(&self) -> Option<ProcId> {
        self.procedures
            .iter()
            .position(|procedure| procedure.is_exported() && procedure.name == "main")
            .map(ProcId::new)
    }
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
