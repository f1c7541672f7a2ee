//! A program as it is parsed. Types and data are in the IR's form already, and functions are still three-address code.

use super::opcode::Opcode;
use crate::tree::{AggregateId, GlobalId, Layout, Module, ProcId, Symbol, Type};
use std::borrow::Cow;
use std::fmt;
use std::ops::Range;

/// The type of a temporary.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Class {
    W,
    L,
    S,
    D,
}

impl Class {
    pub fn named(letter: &str) -> Option<Class> {
        match letter {
            "w" => Some(Class::W),
            "l" => Some(Class::L),
            "s" => Some(Class::S),
            "d" => Some(Class::D),
            _ => None,
        }
    }

    /// That of addresses.
    pub fn address(layout: &Layout) -> Class {
        if layout.pointer_size == 8 { Class::L } else { Class::W }
    }

    pub fn ty(self) -> Type {
        [Type::Int, Type::Int64, Type::Real32, Type::Real][self as usize]
    }

    pub fn is_float(self) -> bool {
        matches!(self, Class::S | Class::D)
    }

    /// The other one that is as wide.
    pub fn cast(self) -> Class {
        [Class::S, Class::D, Class::W, Class::L][self as usize]
    }
}

impl fmt::Display for Class {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(["w", "l", "s", "d"][*self as usize])
    }
}

/// The low bytes of an integer, and how they are extended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Part {
    pub ty: Type,
    pub is_signed: bool,
}

/// The type of a parameter, an argument or a result.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Abi {
    Base(Class),
    Narrow(Part),
    Aggregate(AggregateId),
    Environment,
}

impl Abi {
    /// The class of its value, given that of addresses.
    pub fn class(self, address: Class) -> Class {
        match self {
            Abi::Base(class) => class,
            Abi::Narrow(_) => Class::W,
            Abi::Aggregate(_) | Abi::Environment => address,
        }
    }

    /// How it travels. The sender extends a narrow integer to a word, and the receiver may not rely on that.
    pub fn widened(self) -> Abi {
        if let Abi::Narrow(_) = self { Abi::Base(Class::W) } else { self }
    }
}

/// The index of a temporary in its function.
pub type Temp = u32;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Value {
    /// An operand that an instruction does not have.
    None,
    Temp(Temp),
    Bits(i64),
    /// An index into [`Program::names`].
    Symbol(u32),
}

#[derive(Clone, Copy)]
pub struct Instruction {
    pub opcode: Opcode,
    /// That of the result, or `w` if there is none.
    pub class: Class,
    pub result: Option<Temp>,
    pub operands: [Value; 2],
    pub line: u32,
}

/// What an [`Opcode::Call`] has beside its callee, which is the first operand.
pub struct Call {
    /// An environment comes first.
    pub arguments: Vec<(Abi, Value)>,
    /// How many of them stand before `...`.
    pub named: Option<u32>,
    pub result: Option<Abi>,
    /// The callee, if it is defined here with the call's own types.
    pub direct: Option<ProcId>,
}

pub struct Phi {
    pub result: Temp,
    pub class: Class,
    /// Each predecessor with its value.
    pub sources: Vec<(u32, Value)>,
    pub line: u32,
}

#[derive(Clone, Copy)]
pub enum Jump {
    Always(u32),
    /// To the first block unless the value is zero.
    Test(Value, u32, u32),
    Return(Value),
    Halt,
}

impl Jump {
    /// Each block that it can go to, once.
    pub fn targets(self) -> impl Iterator<Item = u32> {
        let targets: [Option<u32>; 2] = match self {
            Jump::Always(target) => [Some(target), None],
            Jump::Test(_, yes, no) => [Some(yes), Some(no).filter(|&no| no != yes)],
            Jump::Return(_) | Jump::Halt => [None; 2],
        };
        targets.into_iter().flatten()
    }

    pub fn value(self) -> Value {
        if let Jump::Test(value, ..) | Jump::Return(value) = self { value } else { Value::None }
    }
}

pub struct Block {
    pub phis: Vec<Phi>,
    /// Its part of [`Function::instructions`].
    pub instructions: Range<usize>,
    pub jump: Jump,
    /// That of the jump.
    pub line: u32,
}

#[derive(Default)]
pub struct Function {
    pub name: String,
    pub symbol: Symbol,
    pub line: u32,
    /// The index in [`Program::debug_files`] of the last `dbgfile` before it.
    pub debug_file: Option<usize>,
    /// An environment comes first.
    pub params: Vec<(Abi, Temp)>,
    pub is_variadic: bool,
    pub result: Option<Abi>,
    /// That of each temporary.
    pub classes: Vec<Class>,
    pub blocks: Vec<Block>,
    pub instructions: Vec<Instruction>,
    pub calls: Vec<Call>,
}

impl Function {
    pub fn phis(&self) -> impl Iterator<Item = &Phi> {
        self.blocks.iter().flat_map(|block| &block.phis)
    }

    /// Each temporary, as often as it is assigned.
    pub fn assigned(&self) -> impl Iterator<Item = Temp> {
        let results = self.instructions.iter().filter_map(|instruction| instruction.result);
        self.params.iter().map(|&(_, temp)| temp).chain(results).chain(self.phis().map(|phi| phi.result))
    }

    /// Each value, as often as it is used.
    pub fn used(&self) -> impl Iterator<Item = Value> {
        let operands = self.instructions.iter().flat_map(|instruction| instruction.operands);
        let arguments = self.calls.iter().flat_map(|call| &call.arguments).map(|&(_, value)| value);
        let sources = self.phis().flat_map(|phi| &phi.sources).map(|&(_, value)| value);
        operands.chain(arguments).chain(sources).chain(self.blocks.iter().map(|block| block.jump.value()))
    }

    /// How often each temporary is assigned, and how often it is used.
    pub fn counts(&self) -> Vec<Counts> {
        let mut counts: Vec<Counts> = vec![Counts::default(); self.classes.len()];
        self.assigned().for_each(|temp| counts[temp as usize].assignments += 1);
        self.used().for_each(|value| {
            if let Value::Temp(temp) = value {
                counts[temp as usize].uses += 1;
            }
        });
        counts
    }
}

#[derive(Clone, Copy, Default)]
pub struct Counts {
    pub assignments: u32,
    pub uses: u32,
}

#[derive(Clone, Copy)]
pub enum Definition {
    Data(GlobalId),
    Function(ProcId),
}

/// What the text says of a symbol.
#[derive(Default)]
pub struct Name<'s> {
    pub text: Cow<'s, str>,
    /// With its line.
    pub definition: Option<(Definition, u32)>,
    /// The first line that uses it without `thread`, and the first that does so with it.
    pub first_uses: [Option<u32>; 2],
}

/// An address in initial data.
pub struct Reference {
    pub global: GlobalId,
    pub offset: u32,
    pub name: u32,
    pub addend: i64,
}

/// A file that `dbgfile` names.
pub struct DebugFile {
    pub name: String,
    /// The highest line that `dbgloc` gives in it.
    pub lines: u32,
    /// The module's line that comes before its first.
    pub after: u32,
}

#[derive(Default)]
pub struct Program<'s> {
    /// It has the files, the aggregates and the globals that are defined, but for the addresses in those.
    pub module: Module,
    pub names: Vec<Name<'s>>,
    pub references: Vec<Reference>,
    pub functions: Vec<Function>,
    pub debug_files: Vec<DebugFile>,
}

/// An error that concerns a whole line.
pub struct Problem {
    pub line: u32,
    pub message: String,
}
