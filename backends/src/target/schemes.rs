//! The schemes that a calling convention chooses from, beyond its lists of registers. `docs/conventions.md` defines them.
//!
//! The default of each is that the spec has left it unsaid.

use selgen_allocator::Register;
use selgen_ir::Type;
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Schemes {
    pub arguments: Direction,
    pub results: Direction,
    /// For each of [`Type::VALUES`], the registers that the parts of a result take in turn.
    pub result_sequences: [Vec<Register>; Type::VALUES.len()],
    /// The registers for the words of a wide result that the spec has too few for.
    pub private_results: Vec<Register>,
    pub wide: Option<Wide>,
    /// The argument with some number takes the float register with that number, and uses up its words.
    pub floats_by_position: bool,
    /// A float gets a register of its own only if each argument before it did.
    pub floats_while_leading: bool,
    /// The strictest alignment that an argument gets on the stack, if that is not the stack's own.
    pub strictest_align: Option<u32>,
    /// The bytes that each call leaves free below its arguments on the stack.
    pub reserved_area: u32,
    pub result_address: Option<ResultAddress>,
    /// The arguments of a variadic call whose floats travel as integers.
    pub variadic_as_int: Extent,
    /// Whether the floats among the results of a variadic function do too.
    pub variadic_result_as_int: bool,
    /// The schemes for two results of one float type, if those differ from an aggregate's.
    pub complex_results: Vec<AggregateScheme>,
    /// The arguments of a variadic call that get no registers.
    pub variadic_on_stack: Extent,
    /// An unnamed argument is [`Wide::is_aligned`], whatever a named one is.
    pub variadic_aligned: bool,
    pub va_list: Option<VaList>,
}

/// What is said of arguments and of results alike.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Direction {
    /// For each of [`Type::VALUES`].
    pub routes: [Route; Type::VALUES.len()],
    /// The first that applies is used. The last applies to all.
    pub aggregates: Vec<AggregateScheme>,
    /// Whether the receiver of a narrow integer may rely on its being extended.
    pub is_extended: bool,
}

/// How the scalars of one type travel.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Route {
    #[default]
    Unsaid,
    /// In the type's own list.
    Registers,
    /// As an integer with the same bits.
    AsInt,
    Stack,
}

/// How an argument takes several registers.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Wide {
    /// What is aligned to more than a word starts at an even place in the list.
    pub is_aligned: bool,
    /// The most bytes of an argument that takes the last registers, and goes on in the stack.
    pub most_split: u32,
    /// Whether a later argument may take the registers that it passed over.
    pub is_backfilled: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum AggregateScheme {
    /// Up to so many floats of one type, each in a register.
    UniformFloats(u32),
    /// A float, and perhaps one more float or integer, each in a register.
    FloatFields,
    /// Up to so many bytes: a word that holds only floats goes in a float register, and any other in an integer one.
    ClassifiedWords(u32),
    /// Up to so many bytes, as a wide integer.
    Words(u32),
    /// As its only float, or as the integer of its size.
    Scalar,
    OnStack,
    /// As the address of a copy. For a result, that is the hidden pointer.
    Indirect,
}

/// How the callee learns where to put a result in memory.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct ResultAddress {
    /// Without one, it is the first argument.
    pub register: Option<Register>,
    /// Whether it comes back as a pointer result does.
    pub is_returned: bool,
}

/// Some of the arguments of a variadic call.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Extent {
    #[default]
    None,
    Unnamed,
    /// Those and the one before them.
    FromLastNamed,
    All,
}

/// The shape of a `va_list`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum VaList {
    /// The address of the next argument. The registers are saved right below the arguments on the stack.
    Pointer,
    /// Two offsets that count up from the start of an area of saved registers, the stack's pointer, and the area's.
    OffsetsFromStart,
    /// The stack's pointer, those to the ends of two areas of saved registers, and two offsets that count up to 0.
    OffsetsFromEnd,
}
