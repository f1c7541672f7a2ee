//! What a cover comes to, apart from the payloads of its leaves.

use crate::select::sethi_ullman::Counts;
use crate::target::Holder;
use crate::target::description::{Expression, ViewId};
use selgen_allocator::{Operand, RegisterSet, Value};
use std::ops::Range;

/// A node of a covered tree: the children to take from the root of a tile.
#[derive(Clone, Copy)]
pub struct Leaf<'t> {
    pub tile: usize,
    pub path: &'t [u16],
}

/// The instructions of one cover. Its ranges are of the tables in [`Recipes`].
#[derive(Clone)]
pub struct Recipe {
    pub origins: Range<usize>,
    pub patterns: Range<usize>,
    /// Where the results of its tiles start.
    pub made: usize,
    /// How many local labels it has.
    pub labels: u32,
    /// Which of its values is the tree's, if that has one.
    pub result: usize,
    pub reach: Option<u64>,
}

/// Where one of a recipe's values comes from.
#[derive(Clone, Copy)]
pub enum Origin<'t> {
    Temp(Leaf<'t>),
    New(Holder),
}

selgen_source::id_type! {
    /// An index into [`Recipes::patterns`].
    pub struct PatternId(pub u32);
}

/// One instruction of a recipe.
#[derive(Clone)]
pub struct Pattern {
    /// The tile at its root.
    pub tile: usize,
    /// Where each of its first operands, those that it reads, is in the tree.
    pub inputs: Range<usize>,
    /// Whether each of those holds all that a temporary of its type would.
    pub has_plain_inputs: bool,
    pub flags: Option<FlagLines>,
    /// Their values are numbered as the recipe's origins are.
    pub operands: Range<usize>,
    pub clobbers: RegisterSet,
    /// Its tile, if it needs and changes no register but its result, so that it could be repeated elsewhere.
    pub alone: Option<usize>,
    pub parts: Range<usize>,
    /// One for each of its parts that prints a number, a symbol or a label.
    pub numbers: Range<usize>,
    /// Its rule, and those of its flags and its operand text.
    pub rules: Range<usize>,
    /// A bound on its bytes.
    pub size: u32,
    /// The operand that a `COPY` writes, if the spec has delays or pools.
    pub destination: Option<u16>,
}

/// The first lines of an instruction, where they set the flags and do nothing else.
#[derive(Clone)]
pub struct FlagLines {
    pub rule: usize,
    pub tile: usize,
    /// How many of the instruction's parts, numbers and bytes they have.
    pub parts: usize,
    pub numbers: usize,
    pub size: u32,
    /// Their parts without any remarks.
    pub plain: Range<usize>,
    /// The instruction without them, once that has been asked for.
    pub rest: Option<PatternId>,
}

/// A piece of an instruction's lines.
#[derive(PartialEq)]
pub enum Part<'t> {
    Text(String),
    Register {
        operand: u16,
        view: ViewId,
    },
    Decimal,
    Hex,
    Real,
    Symbol,
    /// Where the instruction jumps to, or its table.
    Target,
    Local,
    /// The blanks before a remark.
    Padding,
    /// The `REGISTERS` leaf, with this between the registers.
    List(&'t str),
    /// The start of a literal of this kind, and its end.
    Literal(usize),
    LiteralEnd,
    /// Comes between two lines that may be parted.
    Split,
}

/// What a tile that is an instruction comes to.
#[derive(Clone, Copy)]
pub struct Numbered {
    /// Its Sethi–Ullman numbers.
    pub need: Counts,
    /// How many of its cover's instructions come before it.
    pub rank: u32,
}

pub enum Number<'t> {
    Payload(Leaf<'t>),
    Label(Leaf<'t>),
    /// One of the recipe's local labels.
    Local(u32),
    /// An expression in the template of a tile's rule.
    Computed(usize, &'t Expression),
}

#[derive(Default)]
pub struct Recipes<'t> {
    pub(super) origins: Vec<Origin<'t>>,
    /// For each tile, the value that it makes.
    pub(super) made: Vec<Option<Value>>,
    /// For each tile that is an instruction, its Sethi–Ullman numbers and its place in the order.
    pub(super) numbered: Vec<Option<Numbered>>,
    pub(super) rules: Vec<usize>,
    pub(super) patterns: Vec<Pattern>,
    pub(super) operands: Vec<Operand>,
    pub(super) inputs: Vec<Leaf<'t>>,
    pub(super) parts: Vec<Part<'t>>,
    pub(super) numbers: Vec<Number<'t>>,
}

impl<'t> Recipes<'t> {
    pub fn parts(&self, pattern: PatternId) -> &[Part<'t>] {
        &self.parts[self.patterns[pattern.index()].parts.clone()]
    }

    pub fn pattern(&self, pattern: PatternId) -> &Pattern {
        &self.patterns[pattern.index()]
    }

    pub fn operands(&self, pattern: PatternId) -> &[Operand] {
        &self.operands[self.patterns[pattern.index()].operands.clone()]
    }

    /// Its own rule first.
    pub fn rules(&self, pattern: PatternId) -> &[usize] {
        &self.rules[self.patterns[pattern.index()].rules.clone()]
    }

    pub fn size(&self, pattern: PatternId) -> u32 {
        self.patterns[pattern.index()].size
    }
}
