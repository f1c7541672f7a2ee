//! What the parser makes of the text. It has checked each instruction's types, but not those of the locals that it uses.

use super::lexer::canonical;
use super::types::Ty;
use crate::tree::{Family, Symbol};

selgen_source::id_type! {
    /// A variable, an alias or a function.
    pub struct SymbolId(u32);
    /// A parameter, a result or a block of one function.
    pub struct LocalId(u32) indexes Local;
}

/// The name of a local. One that has none in the text takes the next number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Name<'s> {
    Number(u32),
    Text(Spelling<'s>),
}

/// A name as it is written, which equals any other spelling of it.
#[derive(Clone, Copy, Debug)]
pub struct Spelling<'s>(pub &'s str);

impl PartialEq for Spelling<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.0 == other.0 || canonical(self.0) == canonical(other.0)
    }
}

impl Eq for Spelling<'_> {}

impl std::hash::Hash for Spelling<'_> {
    fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
        canonical(self.0).hash(state);
    }
}

impl<'s> Name<'s> {
    pub fn new(text: &'s str) -> Name<'s> {
        text.parse().map_or(Name::Text(Spelling(text)), Name::Number)
    }
}

#[derive(Debug)]
pub struct Operand<'s> {
    pub ty: Ty,
    pub value: Value<'s>,
}

impl Operand<'_> {
    /// The symbol that a constant is, or is computed from first.
    pub fn root(&self) -> Option<SymbolId> {
        match &self.value {
            Value::Symbol(id) => Some(*id),
            Value::Expression(expression) => expression.operands[0].root(),
            _ => None,
        }
    }
}

#[derive(Debug)]
pub enum Value<'s> {
    Local(LocalId),
    /// An integer, which goes on with its sign, or the bits of a float.
    Number(i64),
    /// Likewise with words of 64 bits, the least significant first.
    Wide(Vec<u64>),
    /// Also what is undefined.
    Zero,
    Symbol(SymbolId),
    /// The address of a function's block.
    Label(SymbolId, Name<'s>),
    Elements(Vec<Operand<'s>>),
    Bytes(Vec<u8>),
    /// A vector of one element, repeated.
    Splat(Box<Operand<'s>>),
    Expression(Box<Instruction<'s>>),
}

#[derive(Debug)]
pub struct Instruction<'s> {
    pub opcode: Opcode<'s>,
    /// The type of its result.
    pub ty: Ty,
    pub operands: Vec<Operand<'s>>,
    /// Where a terminator goes, with a `switch`'s default first, or where each operand of a `phi` comes from.
    pub blocks: Vec<LocalId>,
    pub result: Option<LocalId>,
    /// Its offset in the text.
    pub at: usize,
    /// The metadata node that gives its source line.
    pub location: Option<u32>,
}

#[derive(Debug)]
pub enum Opcode<'s> {
    /// With two integers.
    Integer(Family),
    /// With one float or two.
    Float(Family),
    FRem,
    Freeze,
    Cast(Cast),
    ICmp(Family),
    /// With the outcomes for which it holds.
    FCmp(u8),
    Select,
    GetElementPtr {
        source: Ty,
        is_inbounds: bool,
    },
    /// With the index of the member's first part.
    ExtractValue(usize),
    InsertValue(usize),
    ExtractElement,
    InsertElement,
    ShuffleVector,
    Alloca {
        ty: Ty,
        align: u32,
    },
    Load(Access),
    /// The value comes before the address.
    Store(Access),
    Fence {
        order: Order,
        is_for_signals: bool,
    },
    /// These two end with the alignment.
    CmpXchg([Order; 2], u32),
    AtomicRmw(&'s str, Order, u32),
    /// The operands are the arguments, and then the callee unless that is assembly or an intrinsic.
    Call(Box<Call<'s>>),
    VaArg,
    Phi,
    Ret,
    Br,
    Switch,
    IndirectBr,
    Unreachable,
}

impl Opcode<'_> {
    pub fn is_terminator(&self) -> bool {
        matches!(self, Opcode::Ret | Opcode::Br | Opcode::Switch | Opcode::IndirectBr | Opcode::Unreachable)
    }
}

/// The predicates of `fcmp`. The index of each has a bit for each outcome for which it holds: 1 for equal, 2 for greater,
/// 4 for less and 8 for unordered.
pub const PREDICATES: [&str; 16] =
    ["false", "oeq", "ogt", "oge", "olt", "ole", "one", "ord", "uno", "ueq", "ugt", "uge", "ult", "ule", "une", "true"];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cast {
    /// Between integers and pointers.
    Resize {
        is_signed: bool,
    },
    Float,
    ToFloat {
        is_signed: bool,
    },
    ToInteger {
        is_signed: bool,
    },
    Bits,
}

/// C's `memory_order`, with its numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Order {
    Relaxed = 0,
    Acquire = 2,
    Release = 3,
    AcquireRelease = 4,
    Sequential = 5,
}

#[derive(Clone, Copy, Debug)]
pub struct Access {
    pub align: u32,
    pub is_volatile: bool,
    pub atomic: Option<Order>,
}

#[derive(Debug)]
pub struct Call<'s> {
    pub signature: Signature,
    pub returns_twice: bool,
    /// Whether it is `musttail`.
    pub is_tail: bool,
    /// The template and the constraints of inline assembly.
    pub assembly: Option<[&'s str; 2]>,
    /// The name of an intrinsic, after its `llvm.`. It need not be declared.
    pub intrinsic: Option<&'s str>,
}

#[derive(Clone, Debug)]
pub struct Signature {
    pub result: Param,
    /// A call has one for each argument.
    pub params: Vec<Param>,
    /// If it is variadic, how many of them are named.
    pub named: Option<usize>,
}

/// A type, and the attributes that bear on how it is passed.
#[derive(Clone, Copy, Debug)]
pub struct Param {
    pub ty: Ty,
    /// Whether it is extended with its sign or with zeros, if at all.
    pub is_signed: Option<bool>,
    pub pointee: Option<(Pointee, Ty)>,
    /// Of the pointee, or else of its place on the stack.
    pub align: Option<u32>,
    /// Whether the callee is known not to write through it.
    pub is_unwritten: bool,
}

impl From<Ty> for Param {
    fn from(ty: Ty) -> Param {
        Param { ty, is_signed: None, pointee: None, align: None, is_unwritten: false }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pointee {
    ByValue,
    Result,
    /// An operand of inline assembly that is in memory.
    Element,
}

/// The attributes that give the section of code, of zeros, of other variables, of constants, and of constants with addresses.
pub const SECTIONS: [&str; 5] =
    ["implicit-section-name", "bss-section", "data-section", "rodata-section", "relro-section"];

/// The attributes of a function that matter here.
#[derive(Clone, Copy, Default)]
pub struct Traits<'s> {
    pub is_never_inlined: bool,
    pub returns_twice: bool,
    pub never_unwinds: bool,
    pub is_unoptimised: bool,
    /// Whether it must touch each page of its frame.
    pub probes_stack: bool,
    /// If it must not be called, the program's reason.
    pub objection: Option<&'s str>,
    /// What `#pragma clang section` says, by the names in [`SECTIONS`].
    pub sections: [Option<&'s str>; 5],
    pub is_naked: bool,
    /// If it is a handler, its vector or its kind, or else nothing.
    pub interrupt: Option<&'s str>,
    /// An attribute that its definition can't be compiled with.
    pub refused: Option<&'s str>,
}

/// A variable, an alias or a function, without its body.
pub struct Heading<'s> {
    pub symbol: Symbol,
    /// Whether another module's definition may differ from this one.
    pub is_replaceable: bool,
    pub align: Option<u32>,
    pub location: Option<u32>,
    pub what: What<'s>,
}

pub enum What<'s> {
    Variable {
        ty: Ty,
        initial: Option<Operand<'s>>,
        is_constant: bool,
        is_thread_local: bool,
    },
    Alias {
        aliasee: Operand<'s>,
        ty: Ty,
    },
    Function(Function<'s>),
    /// With the reason why it can't be used.
    Refused(String),
}

pub struct Function<'s> {
    pub signature: Signature,
    pub names: Vec<Option<&'s str>>,
    pub traits: Traits<'s>,
    /// The offset of its body.
    pub body: Option<usize>,
}

/// The local for each name. Most names are small numbers, which need no hashing.
#[derive(Default)]
pub struct Names<'s> {
    numbered: Vec<Option<LocalId>>,
    others: rustc_hash::FxHashMap<Name<'s>, Option<LocalId>>,
}

impl<'s> Names<'s> {
    /// For a body with so many bytes of text.
    pub fn new(bytes: usize) -> Names<'s> {
        Names { numbered: vec![None; bytes / 24], ..Names::default() }
    }

    pub fn get(&self, name: &Name<'s>) -> Option<LocalId> {
        match *name {
            Name::Number(number) if let Some(&local) = self.numbered.get(number as usize) => local,
            _ => *self.others.get(name)?,
        }
    }

    pub fn entry(&mut self, name: Name<'s>) -> &mut Option<LocalId> {
        match name {
            Name::Number(number) if (number as usize) < self.numbered.len() => &mut self.numbered[number as usize],
            _ => self.others.entry(name).or_default(),
        }
    }
}

#[derive(Default)]
pub struct Body<'s> {
    /// The parameters come first.
    pub locals: Vec<Local>,
    pub names: Names<'s>,
    pub blocks: Vec<Vec<Instruction<'s>>>,
    /// Each block's own local.
    pub labels: Vec<LocalId>,
    /// For the offset of each branch that has weights, their metadata node.
    pub weights: rustc_hash::FxHashMap<usize, u32>,
}

#[derive(Clone, Copy, Default)]
pub struct Local {
    pub is_defined: bool,
    /// Its index, if it is a block.
    pub block: Option<u32>,
    pub uses: u32,
    /// How many of those are the address of a load or a store, or the base of a `getelementptr`.
    pub accesses: u32,
    /// The block of its last use. A `phi` uses it in the block that it comes from.
    pub user: Option<LocalId>,
}
