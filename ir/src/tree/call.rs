//! Calls, and how their arguments and results are passed.

use super::{AggregateId, ExternId, NodeId, ProcId, Routine, Scalar, TempId};

/// A call, which is always a statement of its own. It carries its whole signature.
#[derive(Clone, Debug, PartialEq)]
pub struct Call {
    /// What is called.
    pub callee: Callee,
    /// The arguments, in order.
    pub arguments: Vec<Argument>,
    /// If the callee is variadic, how many of the arguments are for its named parameters.
    pub named: Option<u32>,
    /// Where the results go, each in a temporary of its own. A single scalar that is not wanted may be left out.
    pub results: Vec<Param>,
    /// Whether control may come back from it more than once, as from `setjmp`.
    pub returns_twice: bool,
    /// Whether it must take the place of its caller, which only returns its results, and whose frame it does not use.
    pub is_tail: bool,
}

/// What a call goes to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Callee {
    /// A procedure that is not nested, or whose parent is the caller or encloses it.
    Direct(ProcId),
    /// A procedure value, made of the `CODE` and the `ENV` of one procedure.
    Value {
        /// Where the call goes.
        code: NodeId,
        /// The frames that enclose the callee.
        env: NodeId,
    },
    /// The address of a C function, or of a procedure that is not nested.
    Pointer(NodeId),
    /// A C function.
    Extern(ExternId),
    /// A service of the run-time system.
    Runtime(Routine),
    /// An operation on the caller's own frame or arguments.
    Intrinsic(Intrinsic),
}

/// An operation that is written as a call, since it has effects that a pass must treat as a call's, and is compiled in line.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Intrinsic {
    /// Takes an unsigned number of bytes, of any integer type, and gives the address of so much more frame. That memory
    /// lasts until the procedure returns, or restores the stack to what it was before.
    Alloca {
        /// What the address is a multiple of.
        align: u32,
    },
    /// Gives a pointer that stands for the present extent of the frame.
    StackSave,
    /// Takes such a pointer, and ends the memory that has been added since.
    StackRestore,
    /// Takes the address of a `va_list`, and sets that to the procedure's first unnamed argument.
    VaStart,
    /// Takes the address of a `va_list`, and gives its next argument as the type of the result.
    VaArg,
    /// Takes the addresses of two, and makes the first a copy of the second.
    VaCopy,
    /// Adds to the stack pointer, and touches the stack there unless that has risen. A back end makes `Alloca` of it, and
    /// front ends don't use it.
    Adjust {
        /// A multiple of the stack's alignment.
        bytes: i32,
    },
}

impl Intrinsic {
    /// Every intrinsic of a front end, with the least alignment for `Alloca`.
    pub const ALL: [Intrinsic; 6] =
        [Self::Alloca { align: 1 }, Self::StackSave, Self::StackRestore, Self::VaStart, Self::VaArg, Self::VaCopy];

    /// The name in the IR's text.
    pub fn name(self) -> &'static str {
        match self {
            Intrinsic::Alloca { .. } => "alloca",
            Intrinsic::StackSave => "stack_save",
            Intrinsic::StackRestore => "stack_restore",
            Intrinsic::VaStart => "va_start",
            Intrinsic::VaArg => "va_arg",
            Intrinsic::VaCopy => "va_copy",
            Intrinsic::Adjust { .. } => "adjust",
        }
    }
}

/// The type of a parameter or a result.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Passed {
    /// The type of its tree or temporary. It is `ptr` for what is passed from memory.
    pub scalar: Scalar,
    /// How it is passed.
    pub passing: Passing,
}

impl Passed {
    /// A `va_list`, as `vprintf` takes one. It is given by its address.
    pub const VA_LIST: Passed = Passed { scalar: Scalar::Ptr, passing: Passing::VaList };
    /// The convention's hidden pointer to an aggregate result, as a first parameter.
    pub const RESULT_ADDRESS: Passed = Passed { scalar: Scalar::Ptr, passing: Passing::ResultAddress };
    /// A closure's environment, as a first parameter that C does not see.
    pub const ENVIRONMENT: Passed = Passed { scalar: Scalar::Ptr, passing: Passing::Environment };
}

impl From<Scalar> for Passed {
    fn from(scalar: Scalar) -> Passed {
        Passed { scalar, passing: Passing::Value }
    }
}

impl From<AggregateId> for Passed {
    fn from(id: AggregateId) -> Passed {
        Passed { scalar: Scalar::Ptr, passing: Passing::Aggregate(id) }
    }
}

/// How an argument or a result gets to the other side. A back end applies the target's calling convention by replacing
/// the first five with the last three, which front ends don't use.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Passing {
    /// The scalar itself is passed.
    Value,
    /// The aggregate at the address is passed. The other side gets the address of a copy in its own frame, which for a
    /// result lasts until the same call is made again.
    Aggregate(AggregateId),
    /// The `va_list` at the address is passed, as C passes one to `vprintf`. The callee gets the address of one.
    VaList,
    /// The first parameter is where an aggregate result goes, and travels as the convention's hidden pointer does.
    ResultAddress,
    /// The first parameter has a register of its own. So a call through a pointer may pass one that the callee does not take,
    /// or leave out one that the callee does not use.
    Environment,
    /// The scalar is in the target's register with this number.
    Register(u8),
    /// The scalar's own bytes are this far above the caller's stack pointer.
    Stack(u32),
    /// The bytes at the address are copied to the stack. The callee gets their address there.
    Memory {
        /// How far above the caller's stack pointer they start.
        offset: u32,
        /// How many there are.
        size: u32,
        /// What both addresses are multiples of.
        align: u32,
    },
}

impl Passing {
    /// Whether the other side gets the very scalar, as by an assignment.
    pub fn is_plain(self) -> bool {
        !matches!(self, Passing::Aggregate(_) | Passing::VaList | Passing::Memory { .. })
    }
}

/// A parameter or a call's result, which arrives in a temporary. A narrow scalar is within its range there.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Param {
    /// The temporary that holds it.
    pub temp: TempId,
    /// The type as which it is passed.
    pub scalar: Scalar,
    /// How it is passed.
    pub passing: Passing,
}

impl Param {
    /// One of this type.
    pub fn new(temp: TempId, passed: impl Into<Passed>) -> Param {
        let Passed { scalar, passing } = passed.into();
        Param { temp, scalar, passing }
    }

    /// Its type.
    pub fn passed(&self) -> Passed {
        Passed { scalar: self.scalar, passing: self.passing }
    }
}

/// An argument of a call. A narrow scalar must be within its range.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Argument {
    /// Its tree.
    pub value: NodeId,
    /// The type as which it is passed.
    pub scalar: Scalar,
    /// How it is passed.
    pub passing: Passing,
}

impl Argument {
    /// One of this type.
    pub fn new(value: NodeId, passed: impl Into<Passed>) -> Argument {
        let Passed { scalar, passing } = passed.into();
        Argument { value, scalar, passing }
    }

    /// Its type.
    pub fn passed(&self) -> Passed {
        Passed { scalar: self.scalar, passing: self.passing }
    }
}

/// A record, a union or an array, in as much detail as calling conventions need.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Aggregate {
    /// For people only.
    pub name: String,
    /// Its size in bytes, a multiple of its alignment.
    pub size: u32,
    /// What its address is a multiple of.
    pub align: u32,
    /// Its scalars, with those of nested aggregates, by rising offset. A union's overlap. With none it is opaque.
    pub fields: Vec<Field>,
    /// Whether it is a union or holds one.
    pub has_union: bool,
    /// Whether it travels as the convention's largest aggregates do, however small it is.
    pub is_in_memory: bool,
}

/// A scalar of an aggregate, or an array of them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Field {
    /// Where it starts.
    pub offset: u32,
    /// The type of each element.
    pub scalar: Scalar,
    /// How many elements there are.
    pub count: u32,
}
