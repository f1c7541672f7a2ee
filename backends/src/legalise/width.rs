//! How many bits of an integer matter: what is known of its upper bits, from the top few levels of its tree.

use rustc_hash::FxHashMap;
use selgen_ir::tree::{Action, Family, Node, NodeId, Procedure, TempId, Type};

/// How far below a node its operands are looked at.
const REACH: u32 = 4;

/// What the upper bits of a widened integer hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Extension {
    Any,
    Sign,
    Zero,
}

/// An integer is the extension of so many low bits. Where nothing is known, both are the bits of its type.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Width {
    pub signed: u32,
    pub unsigned: u32,
}

/// The temporaries that keep a width wherever they are read.
pub type Widths = FxHashMap<TempId, Width>;

impl Width {
    /// That of so many bits, extended to a type.
    pub fn extended(bits: u32, extension: Extension, ty: Type) -> Width {
        match extension {
            Extension::Any => Width::within(ty, u32::MAX, u32::MAX),
            Extension::Sign => Width::within(ty, bits, u32::MAX),
            Extension::Zero => Width::within(ty, u32::MAX, bits),
        }
    }

    /// That of a tree, which need not be compact.
    pub fn of(code: &Procedure, temps: &Widths, tree: NodeId) -> Width {
        measure(code, temps, tree, REACH)
    }

    /// Whether the integer is that extension of so many bits.
    pub fn fits(self, bits: u32, extension: Extension) -> bool {
        match extension {
            Extension::Any => true,
            Extension::Sign => self.signed <= bits,
            Extension::Zero => self.unsigned <= bits,
        }
    }

    fn within(ty: Type, signed: u32, unsigned: u32) -> Width {
        let unsigned: u32 = unsigned.min(ty.bits());
        Width { signed: signed.min(unsigned + 1).min(ty.bits()), unsigned }
    }
}

/// The widths of the `int64` temporaries that are set in one place.
pub fn of_wide_temps(code: &Procedure) -> Widths {
    let mut widths: Widths = Widths::default();
    if !code.temps.contains(&Type::Int64) {
        return widths;
    }
    let actions = || code.blocks.iter().flat_map(|block| &block.stmts).map(|stmt| &stmt.action);
    let mut definitions: Vec<u32> = vec![0; code.temps.len()];
    for temp in actions().flat_map(Action::defined).chain(code.params.iter().map(|param| param.temp)) {
        definitions[temp.index()] += 1;
    }
    for action in actions() {
        if let Action::Assign(temp, value) = *action
            && code.temps[temp] == Type::Int64
            && definitions[temp.index()] == 1
        {
            widths.insert(temp, Width::of(code, &widths, value));
        }
    }
    widths
}

fn measure(code: &Procedure, temps: &Widths, id: NodeId, reach: u32) -> Width {
    let Node { op, kids: [a, b, c], payload } = code.nodes[id];
    let (ty, from): (Type, u32) = (op.result(), op.ty().bits());
    let unknown: Width = Width::extended(0, Extension::Any, ty);
    let of = |kid: NodeId| match reach.checked_sub(1) {
        Some(reach) => measure(code, temps, kid, reach),
        None => Width::extended(0, Extension::Any, code.type_of(kid)),
    };
    let both = |a: NodeId, b: NodeId, signed: fn(u32, u32) -> u32, unsigned: fn(u32, u32) -> u32| {
        let (a, b): (Width, Width) = (of(a), of(b));
        Width::within(ty, signed(a.signed, b.signed), unsigned(a.unsigned, b.unsigned))
    };
    let count = || code.nodes[b].integer().map(|count| count as u32);
    let carried = |a: u32, b: u32| a.max(b) + 1;
    match op.family() {
        Family::Const => {
            Width::within(ty, 65 - (payload ^ payload >> 63).leading_zeros(), 64 - ty.unsigned(payload).leading_zeros())
        }
        // A temporary that has been split goes on as its low half.
        Family::Temp if let Some(width) = temps.get(&TempId(payload as u32)) => {
            Width::within(ty, width.signed, width.unsigned)
        }
        Family::LoadZext => Width::extended(from, Extension::Zero, ty),
        Family::LoadSext => Width::extended(from, Extension::Sign, ty),
        Family::Zext => Width::extended(of(a).unsigned, Extension::Zero, ty),
        Family::Sext | Family::Trunc | Family::Shr => {
            let Width { signed, unsigned } = of(a);
            let lost: u32 = if op.family() == Family::Shr { count().unwrap_or(0) } else { 0 };
            let unsigned: u32 = if unsigned < from { unsigned.saturating_sub(lost) } else { u32::MAX };
            Width::within(ty, signed.saturating_sub(lost).max(1), unsigned)
        }
        Family::ShrU => Width::extended(of(a).unsigned.saturating_sub(count().unwrap_or(0)), Extension::Zero, ty),
        Family::Shl if let Some(count) = count() => {
            let Width { signed, unsigned } = of(a);
            Width::within(ty, signed + count, unsigned + count)
        }
        Family::And => both(a, b, u32::max, u32::min),
        Family::Or | Family::Xor => both(a, b, u32::max, u32::max),
        Family::Select => both(b, c, u32::max, u32::max),
        Family::Add => both(a, b, carried, carried),
        Family::Sub => both(a, b, carried, |_, _| u32::MAX),
        Family::Mul => both(a, b, u32::saturating_add, u32::saturating_add),
        Family::DivU => Width::extended(of(a).unsigned, Extension::Zero, ty),
        Family::ModU => both(a, b, |_, _| u32::MAX, u32::min),
        Family::Mod => both(a, b, u32::min, |_, _| u32::MAX),
        Family::Set => Width::extended(1, Extension::Zero, ty),
        Family::Clz | Family::Ctz | Family::Popcnt => Width::extended(from.ilog2() + 1, Extension::Zero, ty),
        _ => unknown,
    }
}
