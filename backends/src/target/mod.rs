//! What the back end knows of a processor, all of it read from a spec.
//!
//! `read` turns the target part of a spec into a `Description`, which is plain data. A [`Target`] joins that with a
//! matcher for the trees of a `Forest`, and with the register sets that the allocator needs.
//!
//! Apart from [`Target`], what is public here serves selgen's command and its built-in specs, and may change.

pub(crate) mod accumulators;
mod by_size;
pub(crate) mod capabilities;
pub(crate) mod delays;
pub(crate) mod description;
pub(crate) mod forest;
pub(crate) mod inline;
pub(crate) mod interrupts;
pub(crate) mod joined;
pub(crate) mod matcher;
pub(crate) mod quote;
mod read;
pub(crate) mod schemes;
pub(crate) mod spelling;
mod text_size;
mod tools;
mod unnamed;

pub use description::{GROW_HEAP, HALT};
pub use interrupts::{MASK, RESTORE};
pub use read::{TargetPart, next_keywords, read_target_part};
pub use selgen_ir::llvm::triples::Unnamed;
pub use spelling::Fragment;
pub use tools::{Command, Pick, Tools};

use accumulators::Accumulators;
use description::{Action, Description, Values, ViewId};
use matcher::Select;
use selgen::{Diagnostics, Engine, Matcher, Spec};
use selgen_allocator::{Kind, Machine, Register, RegisterSet};
use selgen_ir::{Layout, Op, Scalar, Type, llvm};
use selgen_operators::{DriverOp, Operator};
use std::fmt;
use std::sync::{Arc, OnceLock};

/// The advice for a spec that cannot put anything at a fixed address.
pub(crate) const HOW_TO_PLACE: &str = "add `spell origin \".org {address}\"`, or on a bare machine a linker's script \
    as a `command file` with `{section}` and `{address}`";

/// The allocator's kind for a type.
pub(crate) fn kind(ty: Type) -> Kind {
    Kind(ty.index() as u16)
}

pub(crate) fn set(registers: &[Register]) -> RegisterSet {
    registers.iter().copied().collect()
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
    /// How many registers each class has. For Sethi-Ullman numbering, the homes of `int`, `ptr` and `real` are the classes.
    pub(crate) class_sizes: [u32; 3],
    pub(crate) has_rewrites: bool,
    pub(crate) accumulators: Accumulators,
    /// Whether it is for `-Os`, where no phase may trade bytes for speed.
    pub(crate) prefers_size: bool,
    smaller: OnceLock<Box<Target>>,
    matcher: Matching,
}

#[derive(Clone)]
enum Matching {
    Interpreted(Arc<Matcher>),
    /// With the text of the spec that it was generated from.
    Generated(fn() -> Box<dyn Select>, &'static str),
}

/// Where a value of some nonterminal may be.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Holder {
    pub registers: RegisterSet,
    pub view: ViewId,
    /// The type as which it is copied and spilled.
    pub carrier: Type,
    /// Which of the classes of [`Target::class_sizes`] it counts in.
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
    /// Reads a spec's target part, without the checks that [`Target::new`] goes on to make.
    pub(crate) fn unchecked(spec: &Spec) -> Result<Target, Diagnostics> {
        let description: Description = read_target_part(spec.grammar())?.description?;
        // This engine starts at once, and picks the covers that `burs` would.
        Ok(Target::assemble(description, Matching::Interpreted(spec.matcher(Engine::OnDemand)?.into())))
    }

    /// The layout that a module must be made for.
    pub fn layout(&self) -> Layout {
        self.description.layout
    }

    /// What the reader of LLVM IR must know of it.
    pub fn llvm_options(&self) -> llvm::Options {
        let mut options: llvm::Options = llvm::Options::default();
        options.layout = Some(self.layout());
        options.va_list = Some(match self.description.convention.schemes.va_list {
            None => llvm::VaList::Private,
            Some(schemes::VaList::Pointer) => llvm::VaList::Pointer,
            Some(schemes::VaList::OffsetsFromStart) => llvm::VaList::OffsetsFromStart,
            Some(schemes::VaList::OffsetsFromEnd) => llvm::VaList::OffsetsFromEnd,
        });
        options
    }

    /// What messages call its spec.
    pub fn name(&self) -> &str {
        &self.description.name
    }

    /// What QBE calls it, if its spec says so.
    pub fn qbe_name(&self) -> Option<&str> {
        self.description.qbe_name.as_deref()
    }

    /// How [`selgen_ir::qbe::read`] is to read a program for it.
    pub fn qbe_options(&self) -> selgen_ir::qbe::Options {
        let Description { layout, convention, spelling, .. } = &self.description;
        let [integers, pointers]: [&[Register]; 2] =
            [layout.intptr(), Type::Ptr].map(|ty| &convention.results[ty.index()][..]);
        let mut options: selgen_ir::qbe::Options = (*layout).into();
        options.returns_pointers_twice =
            pointers.len() > integers.len() && !integers.is_empty() && integers.iter().all(|it| pointers.contains(it));
        if !spelling.trap.is_empty() {
            spelling.trap.write(options.trap.insert(String::new()), "", &[]);
        }
        options
    }

    /// The commands that build and run its programs.
    pub fn tools(&self) -> &Tools {
        &self.description.tools
    }

    /// Whether its programs have no C library.
    pub fn is_bare(&self) -> bool {
        self.description.is_bare()
    }

    /// Whether its spec says how an interrupt handler ends.
    pub fn has_handlers(&self) -> bool {
        !self.description.interrupts.kinds.is_empty()
    }

    /// Whether its spec declares a `heap`.
    pub fn has_heap(&self) -> bool {
        self.description.bare.heap_size > 0
    }

    /// The names of the routines whose code its spec gives.
    pub fn routine_names(&self) -> impl Iterator<Item = &str> {
        self.description.routines.iter().filter(|routine| routine.lines.is_some()).map(|routine| &*routine.name)
    }

    /// The labels in that code.
    pub fn routine_labels(&self) -> impl Iterator<Item = &str> {
        self.description.routines.iter().flat_map(description::Routine::labels)
    }

    /// The names of the operators that its spec declares unsupported.
    pub fn unsupported(&self) -> impl Iterator<Item = &str> {
        self.description.unsupported.iter().map(String::as_str)
    }

    /// The names of its registers, in the order of their declaration.
    pub fn register_names(&self) -> impl Iterator<Item = &str> {
        self.description.registers.iter().map(|register| register.name.as_str())
    }

    /// The register that the nonterminal with this index prefers, if it stands for registers.
    pub fn preferred_register(&self, nonterminal: usize) -> Option<&str> {
        let first: &Register = self.description.nonterminals[nonterminal].class.values()?.registers.first()?;
        Some(&self.description.registers[usize::from(first.0)].name)
    }

    /// For each rule, what was read of its templates and constraints, as text that is only good for comparing.
    pub fn dump_rules(&self) -> impl Iterator<Item = String> {
        self.description.rules.iter().map(|action| format!("{action:?}"))
    }

    /// All of it but its matcher, for a build script to store. Only the same version of this crate can read the bytes.
    pub fn to_bytes(&self) -> Vec<u8> {
        postcard::to_allocvec(&self.description).expect("a description is plain data")
    }

    /// The target that [`Target::to_bytes`] stored. `matcher` boxes the matcher that was generated from its spec,
    /// which has this `text`.
    pub fn from_bytes(bytes: &[u8], text: &'static str, matcher: fn() -> Box<dyn Select>) -> Option<Target> {
        Some(Target::assemble(postcard::from_bytes(bytes).ok()?, Matching::Generated(matcher, text)))
    }

    /// A target with the same patterns and costs, and another description.
    pub(crate) fn with_description(&self, description: Description) -> Target {
        Target::assemble(description, self.matcher.clone())
    }

    pub(crate) fn selector(&self) -> Box<dyn Select + '_> {
        match &self.matcher {
            Matching::Interpreted(matcher) => Box::new(matcher.selector()),
            Matching::Generated(new, _) => new(),
        }
    }

    /// Whether a type is legal: the spec gives it a home.
    pub(crate) fn has(&self, ty: Type) -> bool {
        self.description.homes[ty.index()].is_some()
    }

    /// The legal types.
    pub(crate) fn types(&self) -> impl Iterator<Item = Type> + use<> {
        let homes: [Option<usize>; Type::VALUES.len()] = self.description.homes;
        Type::VALUES.into_iter().filter(move |ty| homes[ty.index()].is_some())
    }

    /// The registers that `SAVEF` is for, rather than `SAVE`.
    pub(crate) fn real_registers(&self) -> RegisterSet {
        let [int, ptr, real, real32] =
            [Type::Int, Type::Ptr, Type::Real, Type::Real32].map(|ty| self.home_holder(ty).registers);
        (real | (real32 - int)) - ptr
    }

    /// The lists in which these indivisible registers are saved, by `SAVEF` if they are `real` and else by `SAVE`. The
    /// first has those that are in no row. Each other is a part of a row, with no gap.
    pub(crate) fn saved_lists(&self, saved: RegisterSet, real: bool) -> Vec<Vec<Register>> {
        let (rows, reals): (&[Vec<Register>], RegisterSet) = (&self.description.convention.rows, self.real_registers());
        let is_of_kind = |&register: &Register| reals.contains(register) == real;
        let single: RegisterSet = saved - self.machine.units_of(rows.iter().flatten().copied().collect());
        let part = |row: &Vec<Register>| {
            let row: Vec<Register> = row.iter().copied().filter(is_of_kind).collect();
            let is_saved = |&register: &Register| self.machine.units(register).intersects(saved);
            Some(row[row.iter().position(is_saved)?..=row.iter().rposition(is_saved)?].to_vec())
        };
        std::iter::once(single.iter().filter(is_of_kind).collect()).chain(rows.iter().filter_map(part)).collect()
    }

    /// Whether a real that travels as an integer argument is moved by `FTOBITS` and `BITSTOF`.
    pub(crate) fn moves_bits(&self) -> bool {
        let convention = &self.description.convention;
        let may_be_bits: bool =
            convention.real_then_as_int || convention.schemes.variadic_as_int != schemes::Extent::None;
        may_be_bits && self.has(Type::Real) && self.size(Type::Ptr) == self.size(Type::Real)
    }

    /// The nonterminal of a type's temporaries.
    pub(crate) fn home(&self, ty: Type) -> usize {
        self.description.homes[ty.index()].unwrap_or(self.description.start)
    }

    /// Where a type's temporaries go. An unsupported type has no registers.
    pub(crate) fn home_holder(&self, ty: Type) -> Holder {
        let nowhere: Holder = Holder { registers: RegisterSet::EMPTY, view: ViewId(0), carrier: ty, class: 0 };
        self.holders[self.home(ty)].unwrap_or(nowhere)
    }

    /// The registers that some nonterminal or the convention puts a type in.
    pub(crate) fn holding(&self, ty: Type) -> RegisterSet {
        let Description { nonterminals, convention, registers, reserved, .. } = &self.description;
        let declared = nonterminals.iter().filter_map(|nonterminal| nonterminal.class.values());
        let sets = declared.filter(|values| values.ty == ty).map(|values| &values.registers);
        let all = sets.chain([&convention.arguments[ty.index()], &convention.results[ty.index()]]).flatten();
        let fits = all.filter(|register| registers[register.index()].bits >= 8 * self.size(ty));
        fits.copied().collect::<RegisterSet>() - self.machine.overlaps_of(set(reserved))
    }

    /// The registers that the `COPY` of a type must work on.
    pub(crate) fn copied(&self, ty: Type) -> RegisterSet {
        let convention = &self.description.convention;
        let address: Option<Register> = convention.schemes.result_address.and_then(|address| address.register);
        let hidden: RegisterSet = match ty {
            Type::Ptr => address.into_iter().chain([convention.static_link]).chain(convention.environment).collect(),
            Type::Int => convention.variadic_count.into_iter().collect(),
            _ => RegisterSet::EMPTY,
        };
        let carried = self.holders.iter().flatten().filter(|holder| holder.carrier == ty);
        carried.fold(self.holding(ty) | hidden, |all, holder| all | holder.registers)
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
        self.description.layout.size(Scalar::of(ty))
    }

    pub(crate) fn align(&self, ty: Type) -> u32 {
        self.description.layout.align(Scalar::of(ty))
    }

    fn assemble(description: Description, matcher: Matching) -> Target {
        let mut machine: Machine = Machine::default();
        for declared in &description.registers {
            machine.add_register(&declared.parts);
        }
        for ty in Type::VALUES {
            machine.add_kind(description.layout.size(Scalar::of(ty)));
        }
        machine.preserve(set(&description.convention.preserved));
        let all: RegisterSet = (0..description.registers.len()).map(|index| Register(index as u8)).collect();
        let reserved: RegisterSet = machine.overlaps_of(set(&description.reserved));
        let values = |nonterminal: usize| description.nonterminals[nonterminal].class.values();
        let homes: [RegisterSet; 3] = [description.main_integer(), Type::Ptr, Type::Real].map(|ty| {
            description.homes[ty.index()]
                .and_then(values)
                .map_or(RegisterSet::EMPTY, |values| set(&values.registers) - reserved)
        });
        let carriers: Vec<Type> = carriers(&description);
        let holder = |index: usize| {
            let values: &Values = values(index)?;
            let registers: RegisterSet = set(&values.registers) - reserved;
            let class: usize =
                homes.iter().position(|&home| machine.overlaps_of(home).intersects(registers)).unwrap_or(0);
            Some(Holder { registers, view: values.view, carrier: carriers[index], class })
        };
        let holders: Vec<Option<Holder>> = (0..description.nonterminals.len()).map(holder).collect();
        let operand_holder = |nonterminal: Option<usize>, fixed: Option<Register>| {
            let holder: Holder = holders[nonterminal?]?;
            Some(Holder { registers: fixed.map_or(holder.registers, |one| set(&[one])), ..holder })
        };
        let constraints = |action: &Action| Constraints {
            operands: action
                .operands
                .iter()
                .map(|operand| operand_holder(operand.nonterminal, operand.fixed))
                .collect(),
            out: operand_holder(Some(action.nonterminal), action.fixed_out),
            scratch: action.scratch.iter().map(|registers| set(registers) - reserved).collect(),
            clobbers: set(&action.clobbers),
        };
        let code = |op: Operator| description.operators.iter().position(|name| name == op.name());
        Target {
            accumulators: Accumulators::new(&description, &machine),
            rules: description.rules.iter().map(constraints).collect(),
            codes: Operator::all().map(|op| code(op).map_or(u16::MAX, |code| code as u16)).collect(),
            volatile: machine.units_of(all) - machine.preserved(),
            class_sizes: homes.map(|home| home.len() as u32),
            has_rewrites: description.rules.iter().any(|rule| rule.rewrite.is_some()),
            prefers_size: false,
            smaller: OnceLock::new(),
            holders,
            machine,
            description,
            matcher,
        }
    }
}

/// For each nonterminal that is a register, the type as which it is copied and spilled.
///
/// A conversion with no template leaves its value where it is. So its operand must be moved with all the bits of its
/// result, and where the two are equally wide they are moved alike, which lets the allocator coalesce them. Where
/// copies differ by class, it matters more that a value is moved as its own home is.
fn carriers(description: &Description) -> Vec<Type> {
    let values = |nonterminal: usize| description.nonterminals[nonterminal].class.values();
    let own = |nonterminal: usize| values(nonterminal).map_or(Type::Int, |values| carrier(description, values));
    let mut carriers: Vec<Type> = (0..description.nonterminals.len()).map(own).collect();
    let passed = |rule: &Action| Some((rule.operands[rule.passes?].nonterminal?, rule.nonterminal));
    let is_in_place = |&(from, to): &(usize, usize)| {
        values(from).zip(values(to)).is_some_and(|(from, to)| set(&from.registers) == set(&to.registers))
    };
    let passes: Vec<(usize, usize)> = description.rules.iter().filter_map(passed).filter(is_in_place).collect();
    let size = |ty: Type| description.layout.size(Scalar::of(ty));
    let rank = |ty: Type| (size(ty), ty == Type::Ptr, ty.index());
    let mut is_settled: bool = false;
    while !std::mem::replace(&mut is_settled, true) {
        for &(from, to) in &passes {
            let (low, high): (usize, usize) =
                if rank(carriers[from]) < rank(carriers[to]) { (from, to) } else { (to, from) };
            let (narrow, wide): (u32, u32) = (size(carriers[from]), size(carriers[to]));
            if carriers[low] != carriers[high] && (narrow < wide || narrow == wide && !description.has_classes) {
                (carriers[low], is_settled) = (carriers[high], false);
            }
        }
    }
    carriers
}

/// A reload restores the home's invariant, so an integer that keeps another one is moved as the widest type that its
/// registers hold, whose bits are all kept.
fn carrier(description: &Description, values: &Values) -> Type {
    let home = |ty: Type| description.homes[ty.index()].and_then(|home| description.nonterminals[home].class.values());
    let differs: bool =
        values.extension.is_some() && home(values.ty).is_some_and(|home| home.extension != values.extension);
    let size = |ty: Type| description.layout.size(Scalar::of(ty));
    let fits = |&ty: &Type| {
        let is_at_home: bool = home(ty).is_some_and(|home| set(&values.registers).is_subset(set(&home.registers)));
        differs && size(ty) > size(values.ty) && (is_at_home || (values.ty, ty) == (Type::Int, Type::Ptr))
    };
    [Type::Int16, Type::Int, Type::Int64, Type::Ptr]
        .into_iter()
        .filter(fits)
        .max_by_key(|&ty| size(ty))
        .unwrap_or(values.ty)
}

impl fmt::Debug for Target {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Target").field(&self.description.name).finish()
    }
}
