//! The copies, spills and reloads of a spec in which they differ by register class.

use super::late_trees::{places, static_offsets};
use crate::abi::symbols::Symbols;
use crate::emit::late::{Access, Buffers, Late, Place};
use crate::emit::listing::Listing;
use crate::select::reduce::Reducer;
use crate::target::Target;
use crate::target::forest::NodeId;
use selgen::Diagnostic;
use selgen::grammar::Grammar;
use selgen_allocator::{Register, RegisterSet};
use selgen_ir::{Module, Op, Scalar, Type};
use selgen_operators::{DriverOp, Operator};

/// How one type is spilled or reloaded at one place.
struct Transfer {
    access: Access,
    ty: Type,
    place: Place,
    /// Whether the place is in a static frame.
    is_static: bool,
    /// The registers that a `COPY` rule takes.
    by_class: RegisterSet,
    /// The other registers of the type's home that the cover of the plain store or load does not take either.
    stranded: RegisterSet,
}

impl Transfer {
    fn new(late: &mut Late<'_, '_>, access: Access, ty: Type, place: Place) -> Transfer {
        let target: &Target = late.target;
        let address: NodeId = late.address(place);
        let by_class: RegisterSet =
            target.copied(ty).iter().filter(|&it| late.by_class(access, ty, it, address).is_some()).collect();
        let plain: Option<RegisterSet> = if access == Access::Spill {
            let leaf: NodeId = late.leaf(ty, Register(0));
            let root: NodeId = late.reducer.forest.apply(Scalar::of(ty).store(), &[address, leaf]);
            late.reducer.registers_for(root, target.description.start, leaf)
        } else {
            let root: NodeId = late.reducer.forest.apply(Scalar::of(ty).load(), &[address]);
            late.reducer.registers_for(root, target.home(ty), root)
        };
        // A tree with no cover at all is left to the proof of completeness.
        // Any value can be copied to an accumulator and back.
        let plain: Option<RegisterSet> = plain.filter(|&plain| !target.accumulators.is_one(plain));
        let held: RegisterSet = target.home_holder(ty).registers | (target.holding(ty) & target.accumulators.all);
        let stranded: RegisterSet = plain.map_or(RegisterSet::EMPTY, |plain| held - by_class - plain);
        Transfer { access, ty, place, is_static: late.buffers.static_frame.is_some(), by_class, stranded }
    }

    /// The pattern of its `COPY`, whose register is `r`.
    fn pattern(&self, address: &str) -> String {
        let (copy, temp, load): (&str, Op, Op) = (copy_name(self.ty), Op::temp(self.ty), Scalar::of(self.ty).load());
        match self.access {
            Access::Spill => format!("{copy}({load}({address}), r:{temp})"),
            Access::Reload => format!("{copy}(r:{temp}, {load}({address}))"),
        }
    }
}

fn copy_name(ty: Type) -> &'static str {
    Operator::from(DriverOp::copy(ty)).name()
}

fn transfers(target: &Target) -> Vec<Transfer> {
    let symbols: Symbols = Symbols::new(&Module::default(), &target.description);
    let (reducer, listing) = (&mut Reducer::new(target), &mut Listing::new(&target.description, &symbols));
    let mut found: Vec<Transfer> = Vec::new();
    let in_static = || static_offsets(target).map(|offset| (Place(DriverOp::Fp, offset), Some(0)));
    let all = || places(target).map(|place| (place, None)).chain(in_static());
    for (ty, (place, static_frame)) in target.types().flat_map(|ty| all().map(move |place| (ty, place))) {
        reducer.forest.clear();
        let late: &mut Late<'_, '_> = &mut Late { target, reducer, listing, buffers: &mut Buffers::default() };
        late.buffers.static_frame = static_frame;
        found.extend([Access::Spill, Access::Reload].map(|access| Transfer::new(late, access, ty, place)));
    }
    found
}

/// Fails if no rule spills or reloads some register of a home.
pub fn check(target: &Target, grammar: &Grammar) -> Result<(), Diagnostic> {
    if !target.description.has_classes {
        return Ok(());
    }
    let Some(transfer) = transfers(target).into_iter().find(|it| !it.stranded.is_empty()) else { return Ok(()) };
    let Transfer { access, ty, place: Place(pointer, offset), stranded, .. } = transfer;
    let names: Vec<&str> = stranded.iter().map(|it| &*target.description.registers[it.index()].name).collect();
    let verb: &str = if access == Access::Spill { "spills" } else { "reloads" };
    let pointer: &str = if transfer.is_static { Op::Global.name() } else { Operator::from(pointer).name() };
    let message: String = format!("no rule {verb} the `{ty}` in `{}` at {pointer}{offset:+}", names.join("`, `"));
    let rule: String = format!("stmt -> {} when r in {{{}}} cost 1 \"…\"", transfer.pattern("a:…"), names.join(", "));
    let home = &grammar.nonterminals.as_ref()[target.home(ty)];
    Err(Diagnostic::error(message)
        .label(home.span.clone(), "this home has it")
        .help(format!("write a rule like `{rule}`")))
}

fn numbers(registers: RegisterSet) -> String {
    let numbers: Vec<String> = registers.iter().map(|register| register.0.to_string()).collect();
    format!("{{{}}}", numbers.join(", "))
}

/// The rules of the input grammar for copies between any two registers, and for the spills and reloads that the spec has.
pub fn input_rules(target: &Target) -> Vec<String> {
    let has_classes: bool = target.description.has_classes;
    let mut rules: Vec<String> = Vec::new();
    for ty in target.types() {
        let (temp, all): (Op, String) = (Op::temp(ty), numbers(target.copied(ty)));
        let head: String = format!("stmt -> {}(a:{temp}, b:{temp}) when", copy_name(ty));
        if !has_classes {
            rules.push(format!("{head} symbol(a) and symbol(b)"));
            continue;
        }
        // No register is copied to itself.
        for to in target.copied(ty).iter() {
            rules.push(format!("{head} a == {0} and b in {all} and b != {0}", to.0));
        }
    }
    let transfers: Vec<Transfer> = if has_classes { transfers(target) } else { Vec::new() };
    for transfer in transfers.iter().filter(|transfer| !transfer.by_class.is_empty() && !transfer.is_static) {
        let Place(pointer, offset) = transfer.place;
        let pattern: String = transfer.pattern(&format!("ADDP({}, c:CONST)", Operator::from(pointer).name()));
        rules.push(format!("stmt -> {pattern} when c == {offset} and r in {}", numbers(transfer.by_class)));
    }
    rules
}
