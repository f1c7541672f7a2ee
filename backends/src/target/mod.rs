//! The one value that the driver knows a processor by.

pub mod capabilities;
pub mod description;
pub mod forest;
pub mod matcher;
pub mod quote;
pub mod read;

use crate::check::{late_trees, register_pressure, rewrites};
use crate::select::sethi_ullman;
use description::{self as part, Action, Class, Description, RegisterId, Values, ViewId};
use forest::{DriverOp, Operator};
use matcher::Select;
use selgen::{Diagnostics, Engine, Matcher, Spec};
use selgen_allocator::{Kind, Machine, Register, RegisterSet};
use selgen_ir::{Layout, Op, Type};
use std::fmt;

/// The types that registers hold, in the order in which a spec's tables list them.
pub const TYPES: [Type; 3] = [Type::Int, Type::Ptr, Type::Real];

/// The index of a type in [`TYPES`].
pub fn type_index(ty: Type) -> usize {
    TYPES.iter().position(|&known| known == ty).unwrap_or(0)
}

/// The allocator's kind for a type.
pub fn kind(ty: Type) -> Kind {
    Kind(type_index(ty) as u16)
}

pub fn register(id: RegisterId) -> Register {
    Register(id.0)
}

pub fn set(registers: &[RegisterId]) -> RegisterSet {
    registers.iter().copied().map(register).collect()
}

/// A processor with its calling convention and its assembler, as one spec describes them. Threads can
/// share one.
///
/// ```
/// use selgen::Spec;
/// use selgen_backends::Target;
///
/// let spec = Spec::parse("toy", "op NUM/0\nreg -> NUM")?;
/// assert!(Target::new(&spec).unwrap_err().to_string().contains("this spec is not a target"));
/// # Ok::<(), selgen::Diagnostics>(())
/// ```
pub struct Target {
    pub(crate) description: Description,
    pub(crate) machine: Machine,
    /// For each nonterminal that is a register, where its values go.
    pub(crate) holders: Vec<Option<Holder>>,
    pub(crate) rules: Vec<Constraints>,
    /// The spec's number for each [`Operator`], by its index.
    pub(crate) codes: Vec<u16>,
    /// What a call may change.
    pub(crate) volatile: RegisterSet,
    /// How many registers each of [`order`]'s classes has.
    pub(crate) class_sizes: sethi_ullman::Counts,
    pub(crate) has_rewrites: bool,
    matcher: Matching,
}

enum Matching {
    Interpreted(Box<Matcher>),
    Generated(fn() -> Box<dyn Select>),
}

/// Where a value of some nonterminal may be.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Holder {
    pub registers: RegisterSet,
    pub view: ViewId,
    /// The type as which it is copied and spilled.
    pub carrier: Type,
    /// Which of [`order`]'s classes it counts in.
    pub class: usize,
}

/// A rule's registers, as the allocator wants them.
#[derive(Debug)]
pub(crate) struct Constraints {
    /// For each operand that is a nonterminal in a register, where it must be.
    pub operands: Vec<Option<Holder>>,
    pub out: Option<Holder>,
    pub scratch: Vec<RegisterSet>,
    pub clobbers: RegisterSet,
}

impl Target {
    /// Makes a target of a spec that has the target part. It selects with no code generated.
    pub fn new(spec: &Spec) -> Result<Target, Diagnostics> {
        let description: Description = read::read(spec.grammar())?.description?;
        // `dp` starts at once, and picks the covers that an automaton would.
        let target: Target = Target::assemble(description, Matching::Interpreted(spec.matcher(Engine::Dp)?.into()));
        rewrites::check(&target, spec.grammar())?;
        register_pressure::check(&target, spec.grammar())?;
        late_trees::check(&target, spec.grammar())?;
        Ok(target)
    }

    /// A target that [`Target::new`] has accepted at build time, with the matcher generated from its spec.
    #[doc(hidden)]
    pub fn generated(description: Description, matcher: fn() -> Box<dyn Select>) -> Target {
        Target::assemble(description, Matching::Generated(matcher))
    }

    /// The layout that a module must be made for.
    pub fn layout(&self) -> Layout {
        let declared: &part::Layout = &self.description.layout;
        let mut layout: Layout = Layout::default();
        (layout.pointer_size, layout.big_endian) = (declared.pointer_size, declared.big_endian);
        [layout.int_align, layout.pointer_align, layout.real_align] = declared.align;
        layout
    }

    #[doc(hidden)]
    pub fn description(&self) -> &Description {
        &self.description
    }

    pub(crate) fn selector(&self) -> Box<dyn Select + '_> {
        match &self.matcher {
            Matching::Interpreted(matcher) => Box::new(matcher.selector()),
            Matching::Generated(new) => new(),
        }
    }

    /// The types that it supports.
    pub(crate) fn types(&self) -> impl Iterator<Item = Type> + use<> {
        TYPES.into_iter().take(if self.description.layout.reals { 3 } else { 2 })
    }

    /// The registers that `SAVEF` is for, rather than `SAVE`.
    pub(crate) fn real_registers(&self) -> RegisterSet {
        self.home_holder(Type::Real).registers - self.home_holder(Type::Ptr).registers
    }

    /// The nonterminal of a type's temporaries.
    pub(crate) fn home(&self, ty: Type) -> usize {
        self.description.homes[type_index(ty)].unwrap_or(self.description.start)
    }

    /// Where a type's temporaries go. An unsupported type has no registers.
    pub(crate) fn home_holder(&self, ty: Type) -> Holder {
        let nowhere: Holder = Holder { registers: RegisterSet::EMPTY, view: ViewId(0), carrier: ty, class: 0 };
        self.holders[self.home(ty)].unwrap_or(nowhere)
    }

    /// Whether a rule's pattern has this operator at its root.
    pub(crate) fn is_rule_for(&self, rule: &Action, op: DriverOp) -> bool {
        rule.root == Some(self.codes[Operator::Driver(op).index()].into())
    }

    /// Whether the spec declares an operator unsupported.
    pub(crate) fn forbids(&self, op: Op) -> bool {
        self.description.unsupported.iter().any(|name| name == op.name())
    }

    pub(crate) fn size(&self, ty: Type) -> u32 {
        self.description.layout.size(part::Type::ALL[type_index(ty)])
    }

    pub(crate) fn align(&self, ty: Type) -> u32 {
        self.description.layout.align[type_index(ty)]
    }

    fn assemble(description: Description, matcher: Matching) -> Target {
        let mut machine: Machine = Machine::default();
        for declared in &description.registers {
            machine.add_register(&declared.parts.iter().copied().map(register).collect::<Vec<Register>>());
        }
        for ty in part::Type::ALL {
            machine.add_kind(description.layout.size(ty));
        }
        machine.preserve(set(&description.convention.preserved));
        let all: RegisterSet = (0..description.registers.len()).map(|index| Register(index as u8)).collect();
        let reserved: RegisterSet = machine.overlaps_of(set(&description.reserved));
        let values = |nonterminal: usize| description.nonterminals[nonterminal].class.values();
        let homes: [RegisterSet; 3] = description
            .homes
            .map(|home| home.and_then(values).map_or(RegisterSet::EMPTY, |values| set(&values.registers) - reserved));
        let holder = |class: &Class| {
            let values: &Values = class.values()?;
            let registers: RegisterSet = set(&values.registers) - reserved;
            let class: usize =
                homes.iter().position(|&home| machine.overlaps_of(home).intersects(registers)).unwrap_or(0);
            Some(Holder { registers, view: values.view, carrier: carrier(&description, values), class })
        };
        let holders: Vec<Option<Holder>> = description.nonterminals.iter().map(|known| holder(&known.class)).collect();
        let placed = |nonterminal: Option<usize>, fixed: Option<RegisterId>| {
            let holder: Holder = holders[nonterminal?]?;
            Some(Holder { registers: fixed.map_or(holder.registers, |one| set(&[one])), ..holder })
        };
        let constraints = |action: &Action| Constraints {
            operands: action.operands.iter().map(|operand| placed(operand.nonterminal, operand.fixed)).collect(),
            out: placed(Some(action.nonterminal), action.fixed_out),
            scratch: action.scratch.iter().map(|registers| set(registers) - reserved).collect(),
            clobbers: set(&action.clobbers),
        };
        let code = |op: Operator| description.operators.iter().position(|name| name == op.name());
        Target {
            rules: description.rules.iter().map(constraints).collect(),
            codes: Operator::all().map(|op| code(op).map_or(u16::MAX, |code| code as u16)).collect(),
            volatile: machine.units_of(all) - machine.preserved(),
            class_sizes: homes.map(|home| home.len() as u32),
            has_rewrites: description.rules.iter().any(|rule| rule.rewrite.is_some()),
            holders,
            machine,
            description,
            matcher,
        }
    }
}

/// A reload restores the home's invariant, so an `int` that keeps another one is moved as a pointer,
/// whose bits are all kept.
fn carrier(description: &Description, values: &Values) -> Type {
    let home: Option<&Values> =
        description.homes[values.ty as usize].and_then(|home| description.nonterminals[home].class.values());
    let differs: bool = values.extension.is_some() && home.is_some_and(|home| home.extension != values.extension);
    if values.ty == part::Type::Int && differs && description.layout.pointer_size > 4 {
        Type::Ptr
    } else {
        TYPES[values.ty as usize]
    }
}

impl fmt::Debug for Target {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Target").field(&self.description.name).finish()
    }
}
