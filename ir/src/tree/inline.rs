//! What stands in the place of a call, for an extern that is no symbol.

/// What a call of a local [`Extern`](super::Extern) is compiled to. A pass treats it as a call of any C function.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Inline {
    /// Lines of assembly.
    Assembly(Assembly),
    /// Nothing: a program that can reach the call, or the extern's address, is refused with this message. A reader leaves
    /// one where it cannot translate, since only the link tells what is reachable.
    Refusal(String),
}

/// Inline assembly. The call's results are its outputs, and the call's arguments its inputs.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Assembly {
    /// The text, in which `$N` and `${N}` stand for an operand, `${N:M}` for one with a modifier, `${:uid}` for a number
    /// that differs in each copy, and `$$` for a dollar sign.
    pub template: String,
    /// The outputs, in the order of the results. Then the others, of which all but immediates take the next argument.
    pub operands: Vec<Operand>,
    /// The names of the registers that it changes. It may always change the flags and memory.
    pub clobbers: Vec<String>,
}

/// An operand of inline assembly. A constraint is letters, such as `r`, or a register's name in braces.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Operand {
    /// A result.
    Output {
        /// Which registers it may be in.
        constraint: String,
        /// Whether it is written before the last input is read.
        is_early: bool,
    },
    /// An argument, with its constraint.
    Input(String),
    /// An argument that is in the register of the output with this number.
    Tied(u32),
    /// A constant.
    Immediate(i64),
}
