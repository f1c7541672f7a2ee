//! A target as plain data. It refers to no source text, so it can be made at build time and stored.
//!
//! Nonterminals and rules are numbered as in the grammar.

use super::delays::{Conduct, DelaySlot, LiteralKind};
use super::inline::InlineNames;
use super::interrupts::Interrupts;
use super::schemes::Schemes;
use super::spelling::Spelling;
use super::tools::Tools;
use selgen::grammar::{Binary, Unary};
use selgen_allocator::Register;
use selgen_ir::{Family, Layout, Type};
use serde::{Deserialize, Serialize};

/// An index into [`Description::views`]. Number 0 gives each register its own name.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct ViewId(pub u32);

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Description {
    /// What messages call the spec.
    pub name: String,
    /// What QBE calls the target.
    pub qbe_name: Option<String>,
    pub layout: Layout,
    /// Whether the processor computes with `real`s. Otherwise they are soft.
    pub has_reals: bool,
    /// In the order of preference, with parts before what is made of them.
    pub registers: Vec<RegisterInfo>,
    /// Ways to print registers: for each, the text of every register.
    pub views: Vec<Vec<String>>,
    /// Never allocated. They include the stack and frame pointers, the return address and the spare registers.
    pub reserved: Vec<Register>,
    pub spare: Vec<Register>,
    /// The spare registers that the rules for `COPY` treat as a class of their own, so that no other rule can take them.
    pub only_copied: Vec<Register>,
    pub convention: Convention,
    pub operators: Vec<String>,
    pub nonterminals: Vec<Nonterminal>,
    pub start: usize,
    /// For each of [`Type::VALUES`], the nonterminal of its temporaries.
    pub homes: [Option<usize>; Type::VALUES.len()],
    pub rules: Vec<Action>,
    /// For each form, which is a rule with one order of its commutative operands, how it lies on a tree.
    pub forms: Vec<Placement>,
    pub instruction_size: u32,
    /// Whether the spec declares that, or gives some rule a `size`.
    pub has_sizes: bool,
    pub delay_slot: Option<DelaySlot>,
    /// The kinds of literal that pools hold.
    pub literals: Vec<LiteralKind>,
    /// What `-O1` aligns the starts of inner loops and of procedures to, unless that is 0.
    pub loop_align: u32,
    pub procedure_align: u32,
    /// Whether the rules for `GLOBAL`, `READONLY` and `TABLE` work only at the address that the linker chose.
    pub has_absolute_addresses: bool,
    pub spelling: Spelling,
    pub inline: InlineNames,
    pub tools: Tools,
    /// The routines that the spec has code for, and then the others that its rules call.
    pub routines: Vec<Routine>,
    pub bare: Bare,
    pub interrupts: Interrupts,
    /// The operators that programs must do without.
    pub unsupported: Vec<String>,
    /// Whether a load or a store may be at any address.
    pub allows_unaligned: bool,
    /// Whether some rule for a `COPY` asks which registers it is on.
    pub has_classes: bool,
    /// Whether some rule [stores in steps](Action::stores_in_steps).
    pub has_stepwise_stores: bool,
    /// Whether a procedure that is never re-entered keeps its frame among the variables.
    pub has_static_frames: bool,
}

impl Description {
    /// The integer type whose arithmetic is required: `int`, or else the widest that has a home.
    pub fn main_integer(&self) -> Type {
        [Type::Int, Type::Int16].into_iter().find(|ty| self.homes[ty.index()].is_some()).unwrap_or(Type::Int8)
    }

    /// Whether the spec has code for a routine of this name.
    pub fn has_routine(&self, name: &str) -> bool {
        self.routines.iter().any(|routine| routine.name == name && routine.lines.is_some())
    }

    /// Whether its code has delays or pools, and so is arranged after it is printed.
    pub fn is_arranged(&self) -> bool {
        self.delay_slot.is_some() || !self.literals.is_empty()
    }

    /// The names that these words of assembly may stand for: themselves, and what is spelled so as a symbol.
    pub fn names_in<'a, I: Iterator<Item = &'a str>>(&self, words: I) -> impl Iterator<Item = &'a str> + use<'a, I> {
        let [before, after]: [String; 2] = super::quote::around_hole(&self.spelling.symbol);
        words.flat_map(move |word| {
            let inner: Option<&str> = word.strip_prefix(&before).and_then(|rest| rest.strip_suffix(&after));
            inner.filter(|&inner| inner != word).into_iter().chain([word])
        })
    }

    /// The register that has this name, at any width.
    pub fn register_named(&self, name: &str) -> Option<Register> {
        let has_name = |it: &RegisterInfo| it.name == name || it.narrow_names.iter().any(|(_, narrow)| narrow == name);
        self.registers.iter().position(has_name).map(|index| Register(index as u8))
    }

    /// For each nonterminal, whether it is operand text that may be derived with a rule that `is_wanted`, given its index.
    pub(crate) fn texts_with(&self, is_wanted: impl Fn(usize, &Action) -> bool) -> Vec<bool> {
        let is_text = |rule: &Action| matches!(self.nonterminals[rule.nonterminal].class, Class::Text);
        let (mut found, mut has_changed): (Vec<bool>, bool) = (vec![false; self.nonterminals.len()], true);
        while std::mem::take(&mut has_changed) {
            for (index, rule) in self.rules.iter().enumerate().filter(|(_, rule)| is_text(rule)) {
                let mut operands = rule.operands.iter().flat_map(|operand| operand.nonterminal);
                if !found[rule.nonterminal] && (is_wanted(index, rule) || operands.any(|operand| found[operand])) {
                    (found[rule.nonterminal], has_changed) = (true, true);
                }
            }
        }
        found
    }

    /// Every tree and subtree that rules rewrite to.
    pub(crate) fn rewritten_trees(&self) -> Vec<&Rewritten> {
        let mut trees: Vec<&Rewritten> = self.rules.iter().flat_map(|rule| &rule.rewrite).collect();
        let mut next: usize = 0;
        while let Some(tree) = trees.get(next) {
            trees.extend(tree.children());
            next += 1;
        }
        trees
    }

    /// Whether the spec says how to put code or data at a fixed address.
    pub fn has_fixed_addresses(&self) -> bool {
        !self.spelling.origin.is_empty() || self.is_bare() && self.tools.places_sections()
    }

    /// Whether programs start with the spec's own code, and have no C library.
    pub fn is_bare(&self) -> bool {
        self.has_routine("start")
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct RegisterInfo {
    pub name: String,
    pub bits: u32,
    /// What its low bits are called, for some numbers of bits.
    pub narrow_names: Vec<(u32, String)>,
    /// None, or the low half and the high half.
    pub parts: Vec<Register>,
    /// What call-frame directives call it.
    pub dwarf: Option<u32>,
}

impl RegisterInfo {
    /// What so many of its low bits are called.
    pub fn name_for(&self, bits: u32) -> Option<&str> {
        let narrow: Option<&(u32, String)> = self.narrow_names.iter().find(|narrow| narrow.0 == bits);
        if bits == self.bits { Some(&self.name) } else { narrow.map(|(_, name)| &**name) }
    }
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Convention {
    pub stack_pointer: Register,
    pub stack_align: u32,
    /// Whether the stack is aligned between any two instructions, and not just at calls.
    pub is_always_aligned: bool,
    pub frame_pointer: Option<Register>,
    /// Without one, a call pushes the address.
    pub return_address: Option<Register>,
    /// The bytes of the stack that it is pushed on, if that is not the stack pointer's.
    pub return_stack: Option<u32>,
    pub static_link: Register,
    /// Without one, an `environment` travels where the static link does.
    pub environment: Option<Register>,
    pub preserved: Vec<Register>,
    /// The lists of those that are saved `in a row`.
    pub rows: Vec<Vec<Register>>,
    /// For each of [`Type::VALUES`].
    pub arguments: [Vec<Register>; Type::VALUES.len()],
    /// What the size of an argument on the stack is a multiple of.
    pub slot: u32,
    /// A float that finds no register of its own travels as an integer.
    pub real_then_as_int: bool,
    pub variadic_count: Option<Register>,
    /// For each of [`Type::VALUES`].
    pub results: [Vec<Register>; Type::VALUES.len()],
    pub schemes: Schemes,
}

impl Convention {
    /// The registers in which a callee may be given something: an argument, the hidden pointer, the static link or an
    /// environment.
    pub fn passed(&self) -> Vec<Register> {
        let address: Option<Register> = self.schemes.result_address.and_then(|address| address.register);
        self.arguments.concat().into_iter().chain(address).chain([self.static_link]).chain(self.environment).collect()
    }

    /// The registers that the spec names for results.
    pub fn returned(&self) -> Vec<Register> {
        [self.results.concat(), self.schemes.result_sequences.concat()].concat()
    }

    /// The bytes of stack that it takes to push so many. What is pushed lies lowest.
    pub fn pushed(&self, bytes: u32) -> u32 {
        if self.is_always_aligned { bytes.next_multiple_of(self.stack_align) } else { bytes }
    }
}

/// Code that a spec gives as lines of assembly, or that its `rewrite` rules call.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Routine {
    pub name: String,
    /// Without them, the linker must find it.
    pub lines: Option<Vec<String>>,
}

impl Routine {
    /// The words of its code, among which are the names of all that it calls.
    pub fn words(&self) -> impl Iterator<Item = &str> {
        self.lines.iter().flatten().flat_map(|line| words_in(line))
    }

    /// The labels that its code defines.
    pub fn labels(&self) -> impl Iterator<Item = &str> {
        self.lines.iter().flatten().filter_map(|line| Some(line.split_once(':')?.0))
    }
}

/// A function that every bare machine has: its routine `exit`, without the destructors.
pub const HALT: &str = "selgen_halt";
/// A function that a bare machine with a heap has. It takes an `int` of bytes from the heap for good, and returns their
/// address or nil.
pub const GROW_HEAP: &str = "selgen_grow_heap";

/// The words in a line of assembly, any of which may be a symbol.
pub fn words_in(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c: char| !c.is_alphanumeric() && c != '_')
}

/// The memory of a machine with no operating system.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Bare {
    /// The bytes that a program's data and stack may take, if the spec says.
    pub memory_size: Option<u32>,
    pub code_memory: CodeMemory,
    pub stack_size: Option<u32>,
    /// Without one, the heap is among the variables.
    pub heap_start: Option<i64>,
    pub heap_size: u32,
}

/// Where a program's code goes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum CodeMemory {
    /// Somewhere in the reach of a pointer.
    #[default]
    Unknown,
    /// In the memory of the data and the stack.
    Shared,
    /// In so many bytes of its own.
    Separate(u32),
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Nonterminal {
    pub name: String,
    pub class: Class,
}

/// What reducing a nonterminal yields.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Class {
    Statement,
    Text,
    Flags,
    Register(Values),
}

impl Class {
    pub fn values(&self) -> Option<&Values> {
        match self {
            Class::Register(values) => Some(values),
            _ => None,
        }
    }
}

/// What a register nonterminal holds, and where.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Values {
    pub ty: Type,
    /// How many low bits are the value: those of the type, or 8 for a `byte`.
    pub bits: u32,
    pub extension: Option<Extension>,
    pub registers: Vec<Register>,
    pub view: ViewId,
}

/// What the bits above a value hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Extension {
    Sign,
    Zero,
}

/// Where a rule's operands lie in a tree that one of its forms matches.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Placement {
    pub rule: usize,
    /// For each of the action's operands, the children to take from the root down.
    pub paths: Vec<Vec<u16>>,
}

/// What the reducer does for a rule.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Action {
    /// The rule's name, or else its left side and its pattern.
    pub title: String,
    /// The line of the spec where the rule starts.
    pub line: u32,
    pub nonterminal: usize,
    /// The operator at the root of the pattern. A chain rule has none.
    pub root: Option<usize>,
    /// The nodes of the pattern that are nonterminals or have names, left to right, without copies.
    pub operands: Vec<Operand>,
    /// With none, the rule passes on the operand that [`Action::passes`] names, if any.
    pub lines: Vec<Vec<Piece>>,
    pub passes: Option<usize>,
    /// What the rule's tree is replaced by. Such a rule has no lines, and is never reduced.
    pub rewrite: Option<Rewritten>,
    pub tie: Option<usize>,
    /// The operand that may change places with the tied one.
    pub commutes: Option<usize>,
    pub early: bool,
    pub fixed_out: Option<Register>,
    pub clobbers: Vec<Register>,
    /// The set of each scratch register.
    pub scratch: Vec<Vec<Register>>,
    /// How many local labels the templates have.
    pub labels: u32,
    pub condition: Option<String>,
    pub flags_after: Option<FlagsAfter>,
    /// A bound on the bytes of its own lines.
    pub size: u32,
    /// Whether the rule gives that itself.
    pub has_size: bool,
    /// The greatest distance up to which the guard holds for its `LABEL`, if there is such a limit.
    pub reach: Option<u64>,
    pub conduct: Conduct,
    /// Whether it is a store of several lines that may also read memory.
    pub stores_in_steps: bool,
}

/// What an instruction is known to leave in the flags.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum FlagsAfter {
    /// Those that it has read.
    Kept,
    /// For these conditions, what a comparison of its result with zero would.
    Result(Vec<String>),
}

impl FlagsAfter {
    /// The comparisons with zero that a result may stand in for.
    pub const COMPARISONS: [Family; 6] = [Family::Eq, Family::Ne, Family::Lt, Family::Le, Family::Gt, Family::Ge];
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Operand {
    /// Its index in the rule's pattern.
    pub node: usize,
    /// Without one, the operand is an operator.
    pub nonterminal: Option<usize>,
    pub fixed: Option<Register>,
    /// How the instruction changes the temporary that it stands for.
    pub update: Option<Update>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Update {
    /// It reads it, and leaves the new value in the same register.
    Steps,
    /// It only writes it.
    Sets,
}

/// A part of a template's line.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Piece {
    Text(String),
    /// The operand with this index. Any register that is all of it is printed in the view, if there is one.
    Operand(usize, Option<ViewId>),
    Out(ViewId),
    Scratch(usize, ViewId),
    Decimal(Expression),
    Hex(Expression),
    /// The real with these bits, in decimal.
    Real(Expression),
    /// The `REGISTERS` leaf, with this text between the registers.
    List(String),
    Label(u32),
    /// The pieces from here to the [`Piece::LiteralEnd`] are a literal of this kind, and its label stands in their place.
    Literal(usize),
    LiteralEnd,
}

/// The tree that a `rewrite` rule puts in place of the one it matches.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Rewritten {
    /// The tree under the action's operand with this index.
    Operand(usize),
    Node {
        operator: String,
        payload: Expression,
        children: Vec<Rewritten>,
    },
    /// The result of the routine with this index.
    Call {
        routine: usize,
        arguments: Vec<Rewritten>,
    },
}

impl Rewritten {
    pub fn children(&self) -> &[Rewritten] {
        match self {
            Rewritten::Operand(_) => &[],
            Rewritten::Node { children, .. } | Rewritten::Call { arguments: children, .. } => children,
        }
    }
}

/// A number that a template computes from payloads.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Expression {
    Integer(i128),
    /// The payload of the operand with this index.
    Payload(usize),
    /// The bits of the `real` that equals the `real32` with these bits.
    Widened(Box<Expression>),
    Unary(#[serde(with = "stored::UnaryDef")] Unary, Box<Expression>),
    Binary(#[serde(with = "stored::BinaryDef")] Binary, Box<[Expression; 2]>),
}

impl Expression {
    /// The value, unless it is undefined, as `log2(0)` is.
    pub fn evaluate(&self, payload: &impl Fn(usize) -> i64) -> Option<i128> {
        match self {
            Expression::Integer(value) => Some(*value),
            Expression::Payload(operand) => Some(payload(*operand).into()),
            Expression::Widened(a) => Some(f64::from(f32::from_bits(a.evaluate(payload)? as u32)).to_bits().into()),
            Expression::Unary(op, a) => op.apply(a.evaluate(payload)),
            Expression::Binary(op, both) => op.apply(both[0].evaluate(payload), both[1].evaluate(payload)),
        }
    }
}

/// Generated matchers hold a copy of the arithmetic, so its types can't derive anything of serde's.
mod stored {
    use super::{Binary, Deserialize, Serialize, Unary};

    #[derive(Serialize, Deserialize)]
    #[serde(remote = "Unary")]
    pub enum UnaryDef {
        Negate,
        Complement,
        Abs,
        Log2,
        Popcount,
        Ctz,
    }

    #[derive(Serialize, Deserialize)]
    #[serde(remote = "Binary")]
    pub enum BinaryDef {
        Add,
        Subtract,
        Multiply,
        Divide,
        Remainder,
        ShiftLeft,
        ShiftRight,
        And,
        Or,
        Xor,
        SignExtend,
        ZeroExtend,
    }
}
