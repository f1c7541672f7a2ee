//! Prints each kind of late tree once. These trees, such as spills, are selected after allocation, when only the spare
//! registers are free. A cover that needs more is thus found in the spec, and not in the first program with a large
//! frame. A tree with no cover at all is left to the proof of completeness.

use crate::Error;
use crate::abi::symbols::Symbols;
use crate::emit::late::{Buffers, Late, Place};
use crate::emit::listing::Listing;
use crate::select::reduce::Reducer;
use crate::target::description::{Action, Convention, Description};
use crate::target::{self, Target};
use selgen::Diagnostic;
use selgen::grammar::Grammar;
use selgen_allocator::{Register, RegisterSet};
use selgen_ir::tree::Global;
use selgen_ir::{Module, Scalar, Type};
use selgen_operators::DriverOp;

const ONLY_SPARE: &str =
    "late trees are selected after allocation, so they compute only in what `spare LIST` sets aside";
const ASIDE: &str = "late trees are selected after allocation, so they compute in what `spare LIST` sets aside, and \
    change another register only while a spare one of its width keeps it. Declare one more that `COPY` rules take \
    to and from that register. A cell of memory will do, as in `registers aside = keep, 8 bits` and `spare keep`, with \
    guards like `when to in aside`. Or else give the whole tree a rule that puts back what it changes";
const NO_REWRITE: &str = "late trees are selected after allocation, so give this one a cheaper rule with instructions";

#[derive(Clone, Copy)]
enum Tree {
    Store(Type, Register, Place),
    Load(Scalar, Register, Place),
    Copy(Type, Register, Register),
    WithConstant(DriverOp, i64),
    Jump(u64),
    /// Of so many registers.
    List(DriverOp, usize),
    Bare(DriverOp),
}

/// Offsets of every length that a frame can have.
fn offsets(target: &Target) -> impl Iterator<Item = i64> {
    (3..(8 * target.description.layout.pointer_size).min(31)).map(|power| (1_i64 << power) + 8)
}

/// Places in a frame at every such distance.
pub fn places(target: &Target) -> impl Iterator<Item = Place> {
    let has_frame_pointer: bool = target.description.convention.frame_pointer.is_some();
    let around = offsets(target).filter(move |_| has_frame_pointer).flat_map(|offset| [-offset, offset]);
    let above = std::iter::once(0).chain(offsets(target));
    let on_stack = above.map(|offset| Place(DriverOp::Sp, offset));
    on_stack.chain(around.map(|offset| Place(DriverOp::Fp, offset)))
}

/// The offsets in a static frame that are tried, if the spec has those.
pub fn static_offsets(target: &Target) -> impl Iterator<Item = i64> {
    std::iter::once(0).chain(offsets(target)).filter(|_| target.description.has_static_frames)
}

fn first_register(target: &Target, ty: Type) -> Register {
    target.home_holder(ty).registers.iter().next().unwrap_or(Register(0))
}

/// Each type with the registers to try it in. One is enough unless the rules tell them apart.
fn holdings(target: &Target) -> impl Iterator<Item = (Type, RegisterSet)> {
    target.types().map(|ty| match target.description.has_classes || target.accumulators.are_lent {
        true => (ty, target.copied(ty)),
        false => (ty, RegisterSet::only(first_register(target, ty))),
    })
}

fn accesses(target: &Target, pointer: DriverOp, offset: i64) -> impl Iterator<Item = Tree> {
    let place: Place = Place(pointer, offset);
    let held = holdings(target).flat_map(|(ty, registers)| registers.iter().map(move |register| (ty, register)));
    held.flat_map(move |(ty, register)| [Tree::Store(ty, register, place), Tree::Load(Scalar::of(ty), register, place)])
}

fn copies(target: &Target) -> impl Iterator<Item = Tree> {
    holdings(target).flat_map(|(ty, registers)| {
        registers.iter().flat_map(move |to| registers.iter().map(move |from| Tree::Copy(ty, to, from)))
    })
}

/// Fails if a spill, a reload or the taking of a frame could not be printed.
pub fn check(target: &Target, grammar: &Grammar) -> Result<(), Diagnostic> {
    let trees =
        |offset: i64| accesses(target, DriverOp::Sp, offset).chain([Tree::WithConstant(DriverOp::Adjust, -offset)]);
    let mut found: Vec<Diagnostic> = print_all(target, grammar, offsets(target).flat_map(trees), Diagnostic::error);
    let in_static = static_offsets(target).flat_map(|offset| accesses(target, DriverOp::Fp, offset));
    found.extend(print_in(Some(0), target, grammar, in_static, Diagnostic::error));
    if target.accumulators.are_lent {
        found.extend(print_all(target, grammar, copies(target), Diagnostic::error));
    }
    found.into_iter().next().map_or(Ok(()), Err)
}

/// Warns of the other late trees that could not be printed. Some programs do without them.
pub fn late_warnings(target: &Target, grammar: &Grammar) -> Vec<Diagnostic> {
    let description: &Description = &target.description;
    let mut trees: Vec<Tree> = copies(target).collect();
    trees.extend([Tree::Bare(DriverOp::Return), Tree::Jump(0)]);
    for offset in offsets(target) {
        trees.extend([Tree::Jump(offset as u64), Tree::WithConstant(DriverOp::Adjust, offset)]);
        if target.has(Type::Int) {
            trees.push(Tree::Load(Scalar::Byte, first_register(target, Type::Int), Place(DriverOp::Sp, offset)));
        }
        if description.convention.frame_pointer.is_some() {
            trees.extend(accesses(target, DriverOp::Fp, -offset).chain(accesses(target, DriverOp::Fp, offset)));
            trees.extend([Tree::WithConstant(DriverOp::Enter, offset), Tree::Bare(DriverOp::Leave)]);
        }
    }
    for count in 1..=description.convention.preserved.len() {
        trees.extend(
            [DriverOp::Save, DriverOp::Restore, DriverOp::SaveF, DriverOp::RestoreF].map(|op| Tree::List(op, count)),
        );
    }
    let mut found: Vec<Diagnostic> = print_all(target, grammar, trees.into_iter(), Diagnostic::warning);
    for (rule, action) in grammar.rules.iter().zip(&description.rules) {
        let is_spoiled = |id: Register| in_use(target, action).contains(id) && !is_put_aside(target, action, id);
        let spoiled = action.clobbers.iter().find(|&&id| is_spoiled(id));
        if let Some(id) = spoiled.filter(|_| found.iter().all(|known| known.span() != Some(&rule.span))) {
            let name: &str = &description.registers[usize::from(id.0)].name;
            let warning: Diagnostic = Diagnostic::warning(format!("this rule clobbers `{name}`, which may be in use"));
            found.push(warning.at(rule.span.clone()).help(ONLY_SPARE));
        }
    }
    found
}

/// Whether the driver keeps a register elsewhere while such a rule clobbers it.
fn is_put_aside(target: &Target, action: &Action, register: Register) -> bool {
    let symbols: Symbols = Symbols::new(&Module::default(), &target.description);
    let (reducer, listing) = (&mut Reducer::new(target), &mut Listing::new(&target.description, &symbols));
    let late: &mut Late<'_, '_> = &mut Late { target, reducer, listing, buffers: &mut Buffers::default() };
    ![DriverOp::Jump, DriverOp::Return].into_iter().any(|op| target.is_rule_for(action, op)) && late.can_lend(register)
}

/// The registers that may hold a value across a rule that is only ever selected late.
fn in_use(target: &Target, action: &Action) -> RegisterSet {
    let convention: &Convention = &target.description.convention;
    let is_for = |ops: &[DriverOp]| ops.iter().any(|&op| target.is_rule_for(action, op));
    let held: RegisterSet = if is_for(&[DriverOp::Jump, DriverOp::Adjust]) {
        target.holders.iter().flatten().fold(RegisterSet::EMPTY, |all, holder| all | holder.registers)
    } else if is_for(&[DriverOp::Enter, DriverOp::Save, DriverOp::SaveF]) {
        target::set(&convention.passed()) | target.machine.preserved()
    } else if is_for(&[DriverOp::Leave, DriverOp::Restore, DriverOp::RestoreF, DriverOp::Return]) {
        target::set(&convention.returned()) | target.machine.preserved()
    } else {
        RegisterSet::EMPTY
    };
    target.machine.overlaps_of(held)
}

/// A message for each rule that keeps one of the trees from being printed.
fn print_all(
    target: &Target,
    grammar: &Grammar,
    trees: impl Iterator<Item = Tree>,
    message: fn(String) -> Diagnostic,
) -> Vec<Diagnostic> {
    print_in(None, target, grammar, trees, message)
}

/// The same, where `FP` may stand for the symbol of a static frame.
fn print_in(
    static_frame: Option<i64>,
    target: &Target,
    grammar: &Grammar,
    trees: impl Iterator<Item = Tree>,
    message: fn(String) -> Diagnostic,
) -> Vec<Diagnostic> {
    let description: &Description = &target.description;
    let mut module: Module = Module::default();
    module.add_global(Global::default());
    let symbols: Symbols = Symbols::new(&module, description);
    let (reducer, listing) = (&mut Reducer::new(target), &mut Listing::new(description, &symbols));
    let mut found: Vec<Diagnostic> = Vec::new();
    for tree in trees {
        reducer.forest.clear();
        reducer.uses.fill(0);
        let buffers: &mut Buffers = &mut Buffers::default();
        buffers.static_frame = static_frame;
        let Err(error) = print(&mut Late { target, reducer, listing, buffers }, tree) else {
            continue;
        };
        let used = (0..reducer.uses.len()).filter(|&rule| reducer.uses[rule] > 0);
        let suspect: Option<usize> = used.max_by_key(|&rule| suspicion(target, &description.rules[rule]));
        let (rule, help): (usize, &str) = match (error.rule, suspect) {
            (Some(rule), _) if description.rules[rule].rewrite.is_some() => (rule, NO_REWRITE),
            (Some(rule), _) => (rule, "narrow its guard to the constants for which the template is right"),
            (None, Some(rule)) if target.accumulators.are_lent => (rule, ASIDE),
            (None, Some(rule)) => (rule, ONLY_SPARE),
            (None, None) => continue,
        };
        let on_bytes: Option<String> = (0..description.nonterminals.len())
            .filter(|_| help == ASIDE)
            .find_map(|index| description.advice_on_nonterminal(index));
        let help: &str = on_bytes.as_deref().unwrap_or(help);
        let span = &grammar.rules.as_ref()[rule].span;
        if found.iter().all(|known| known.span() != Some(span)) {
            let fault: Diagnostic = message(error.message().to_owned()).label(span.clone(), "its cover has this rule");
            found.push(fault.help(help).adding((help == ONLY_SPARE).then(|| more_spare(target)).flatten()));
        }
    }
    found
}

/// The line that makes up two spare registers for pointers, which is enough to add a large offset to one.
fn more_spare(target: &Target) -> Option<String> {
    let (description, convention): (&Description, &Convention) = (&target.description, &target.description.convention);
    let mut busy: Vec<Register> = [convention.passed(), convention.returned(), convention.preserved.clone()].concat();
    busy.extend(convention.variadic_count);
    let busy: RegisterSet = target.machine.overlaps_of(target::set(&busy));
    let free = target.home_holder(Type::Ptr).registers.iter().filter(|&id| !busy.contains(id));
    let names = free.map(|id| description.registers[usize::from(id.0)].name.as_str());
    let names: Vec<&str> = names.filter(|name| selgen::spec::is_name(name)).collect();
    let count: usize = 2_usize.saturating_sub(description.spare.len());
    (1..=names.len()).contains(&count).then(|| format!("spare {}", names[names.len() - count..].join(" ")))
}

/// Ranks the rules of a cover by how likely each is to be the one that lacks a register.
fn suspicion(target: &Target, action: &Action) -> (bool, bool, bool) {
    let borrows: bool = !action.scratch.is_empty() || !action.clobbers.is_empty();
    let computes: bool = !action.lines.is_empty() && target.holders[action.nonterminal].is_some();
    let is_leaf: bool = action.operands.iter().all(|operand| operand.nonterminal.is_none());
    (borrows, computes, is_leaf && computes)
}

fn print(late: &mut Late<'_, '_>, tree: Tree) -> Result<(), Error> {
    match tree {
        Tree::Store(ty, from, place) => late.store(ty, from, place),
        Tree::Load(scalar, to, place) => late.load(scalar, to, place),
        Tree::Copy(ty, to, from) => late.copy(ty, to, from),
        Tree::WithConstant(op, constant) => late.with_constant(op, constant),
        Tree::Jump(distance) => late.jump(0, distance),
        Tree::List(op, count) => late.with_list(op, &vec![first_register(late.target, Type::Ptr); count]),
        Tree::Bare(op) => late.statement(op, &[]),
    }
}
