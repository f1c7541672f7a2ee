//! Replaces an integer type that has no home by pairs of the type that is half as wide.
//!
//! Trees are rebuilt from the leaves up, and a wide value becomes two trees. A half that nothing reads is never
//! computed. The operators that are not [`is_splittable`] have been expanded before, and the calling convention has left no
//! wide value in a call.

use super::builder::{Builder, Context, Rewrite};
use super::halves::{Halves, half_of};
use super::machine::Machine;
use super::width::{self, Extension, Widths};
use selgen_ir::tree::Family::*;
use selgen_ir::tree::{Action, Exit, Family, Node, NodeId, Op, ProcId, Procedure, Scalar, TempId, Type};

/// A wide tree of more nodes is computed at once. Otherwise a long sum would hold all its carries until the end.
const LARGEST: u32 = 12;

/// Whether this pass takes a node on a wide type. Below `int64`, a routine is shorter than the pieces of a product or of a
/// shift by a variable, which would be routines themselves.
pub fn is_splittable(machine: &dyn Machine, code: &Procedure, node: &Node) -> bool {
    let (family, ty): (Family, Type) = (node.op.family(), node.op.ty());
    match family {
        _ if ty == Type::Int64 => has_halves(family),
        Mul => [Mul, MulHU].into_iter().all(|part| machine.accepts(part.of(half_of(ty)))),
        Shl | Shr | ShrU => code.nodes[node.kids[1]].integer().is_some(),
        AddP | Index | LoadZext | LoadSext | StoreTrunc => true,
        _ => has_halves(family),
    }
}

fn has_halves(family: Family) -> bool {
    matches!(family, Const | Temp | Load | Store | Sext | Zext | Trunc | Bitcast | PToI | IToP | Set | Select)
        || matches!(
            family,
            Add | Sub | And | Or | Xor | Neg | Not | Mul | Shl | Shr | ShrU | Clz | Ctz | Popcnt | Bswap
        )
        || matches!(family, Eq | Ne | Lt | Ge | Gt | Le | LtU | GeU | GtU | LeU)
}

pub fn run(context: &mut Context<'_>, id: ProcId, wide: Type) {
    let (code, half): (&mut Procedure, Type) = (&mut context.module.procedures[id], half_of(wide));
    let widths: Widths = width::of_wide_temps(code);
    let mut highs: Vec<Option<TempId>> = vec![None; code.temps.len()];
    for (index, high) in highs.iter_mut().enumerate() {
        if code.temps[index] == wide {
            code.temps[index] = half;
            *high = Some(code.new_temp(half));
        }
    }
    let (values, sizes): (Vec<Value>, Vec<u32>) =
        (vec![Value::Whole(NodeId(0)); code.nodes.len()], vec![0; code.nodes.len()]);
    context.rewrite(id, widths, &mut Split { wide, half, highs, values, sizes });
}

#[derive(Clone, Copy)]
enum Value {
    Whole(NodeId),
    Split(Halves),
}

struct Split {
    wide: Type,
    half: Type,
    /// A wide temporary keeps its low half, and this one has the other.
    highs: Vec<Option<TempId>>,
    /// What each old node has become, and how many old nodes that stands for which are not yet computed.
    values: Vec<Value>,
    sizes: Vec<u32>,
}

impl Rewrite for Split {
    fn action(&mut self, build: &Builder<'_, '_, '_>, mut action: Action) {
        let scalar: Scalar = Scalar::of(self.half);
        match action {
            Action::Assign(low, root) if let Some(high) = self.highs[low.index()] => {
                self.tree(build, root);
                assign(build, [low, high], self.halves(root));
            }
            Action::VolatileLoad { temp, scalar: part, address, is_tentative }
                if let Some(high) = self.highs[temp.index()].filter(|_| part.stored() != self.wide) =>
            {
                self.tree(build, address);
                let (loaded, scalar): (TempId, Scalar) = (build.new_temp(part.stored()), Scalar::of(part.stored()));
                build.emit(Action::VolatileLoad { temp: loaded, scalar, address: self.whole(address), is_tentative });
                let extension: Extension = if part.is_unsigned() { Extension::Zero } else { Extension::Sign };
                assign(build, [temp, high], build.extended_halves(self.half, build.read(loaded), extension));
            }
            Action::VolatileStore { scalar: part, address, value, is_tentative }
                if part.ty() == self.wide && part.stored() != self.wide =>
            {
                [address, value].into_iter().for_each(|root| self.tree(build, root));
                let value: NodeId = build.convert(self.halves(value).low, part.stored(), Extension::Any);
                let (scalar, address): (Scalar, NodeId) = (Scalar::of(part.stored()), self.whole(address));
                build.emit(Action::VolatileStore { scalar, address, value, is_tentative });
            }
            Action::Store(root) if build.node(root).op == Store.of(self.wide) => {
                let [address, value, _] = build.node(root).kids;
                let [(first, early), (second, late)] = self.stores(build, address, value);
                let late: NodeId = build.settled(late);
                for (address, value) in [(first, early), (second, late)] {
                    let store: Node = Node::new(scalar.store(), self.align(build), &[address, value]);
                    build.emit(Action::Store(build.add(store)));
                }
            }
            Action::VolatileStore { scalar: whole, address, value, is_tentative } if whole.ty() == self.wide => {
                let stores = self.stores(build, address, value).map(|(address, value)| (address, build.settled(value)));
                for (address, value) in stores {
                    build.emit(Action::VolatileStore { scalar, address, value, is_tentative });
                }
            }
            Action::VolatileLoad { temp, address, is_tentative, .. } if let Some(high) = self.highs[temp.index()] => {
                self.tree(build, address);
                for (address, temp) in self.in_memory(build, self.whole(address), [temp, high]) {
                    build.emit(Action::VolatileLoad { temp, scalar, address, is_tentative });
                }
            }
            _ => {
                action.each_root_mut(|root| self.replace(build, root));
                build.emit(action);
            }
        }
    }

    fn exit(&mut self, build: &Builder<'_, '_, '_>, mut exit: Exit) {
        if let Exit::Branch { cond, yes, no } = exit
            && let Node { op, kids: [a, b, _], .. } = build.node(cond)
            && op.ty() == self.wide
        {
            self.tree(build, a);
            self.tree(build, b);
            return build.branch_on_halves(op.family(), self.halves(a), self.halves(b), yes, no);
        }
        match &mut exit {
            Exit::Table { index, .. } if self.wide == Type::Int => {
                self.tree(build, *index);
                *index = build.table_index(self.halves(*index).low);
            }
            _ => exit.each_root_mut(|root| self.replace(build, root)),
        }
        build.end(exit);
    }
}

/// Sets the two halves of a temporary, either of which the new values may read.
fn assign(build: &Builder<'_, '_, '_>, [low, high]: [TempId; 2], value: Halves) {
    let reads = |tree: NodeId, temp: TempId| build.contains(tree, |node| node.temp() == Some(temp));
    let order: [(TempId, NodeId); 2] = match (reads(value.high, low), reads(value.low, high)) {
        (false, _) => [(low, value.low), (high, value.high)],
        (true, false) => [(high, value.high), (low, value.low)],
        (true, true) => [(high, value.high), (low, build.save(value.low))],
    };
    order.into_iter().for_each(|(temp, value)| build.emit(Action::Assign(temp, value)));
}

impl Split {
    fn whole(&self, old: NodeId) -> NodeId {
        match self.values[old.index()] {
            Value::Whole(tree) => tree,
            Value::Split(_) => unreachable!("calls, switches and the other operators have lost their wide operands"),
        }
    }

    fn halves(&self, old: NodeId) -> Halves {
        match self.values[old.index()] {
            Value::Split(halves) => halves,
            Value::Whole(_) => unreachable!("the tree is wide"),
        }
    }

    fn replace(&mut self, build: &Builder<'_, '_, '_>, root: &mut NodeId) {
        self.tree(build, *root);
        *root = self.whole(*root);
    }

    /// The payload of a half's load or store.
    fn align(&self, build: &Builder<'_, '_, '_>) -> i64 {
        let [wide, half]: [u32; 2] = [self.wide, self.half].map(|ty| build.layout.align(Scalar::of(ty)));
        if wide < half { wide.into() } else { 0 }
    }

    /// Gives something of the low half and of the high half its address, with the lower address first.
    fn in_memory<T>(&self, build: &Builder<'_, '_, '_>, address: NodeId, [low, high]: [T; 2]) -> [(NodeId, T); 2] {
        let first: NodeId = build.share(address);
        let second: NodeId = build.offset(first, self.half.bits() / 8);
        if build.layout.big_endian { [(first, high), (second, low)] } else { [(first, low), (second, high)] }
    }

    /// The addresses and the values of a wide store's halves, from its old operands.
    fn stores(&mut self, build: &Builder<'_, '_, '_>, address: NodeId, value: NodeId) -> [(NodeId, NodeId); 2] {
        self.tree(build, address);
        self.tree(build, value);
        let Halves { low, high, .. } = self.halves(value);
        self.in_memory(build, self.whole(address), [low, high])
    }

    fn tree(&mut self, build: &Builder<'_, '_, '_>, root: NodeId) {
        for id in build.inspect(|code| code.tree(root)) {
            let mut node: Node = build.node(id);
            let mut size: u32 = 1 + node.operands().iter().map(|kid| self.sizes[kid.index()]).sum::<u32>();
            self.values[id.index()] = if node.op.result() == self.wide {
                let mut halves: Halves = self.wide_value(build, node);
                let width = build.width(id);
                halves.is_short |= width.fits(self.half.bits(), Extension::Sign);
                if width.fits(self.half.bits(), Extension::Zero) {
                    halves.high = build.constant(self.half, 0);
                }
                if size > LARGEST && id != root {
                    (halves, size) = (build.share_halves(halves), 1);
                }
                Value::Split(halves)
            } else if node.op.operands().contains(&self.wide) {
                Value::Whole(self.other_value(build, node))
            } else {
                node.operands_mut().iter_mut().for_each(|kid| *kid = self.whole(*kid));
                Value::Whole(build.add(node))
            };
            self.sizes[id.index()] = size;
        }
    }

    /// An old node that gives a wide value.
    fn wide_value(&self, build: &Builder<'_, '_, '_>, node: Node) -> Halves {
        let (Node { op, kids: [a, b, c], payload }, half): (Node, Type) = (node, self.half);
        let from_zero = |low: NodeId| build.extended_halves(half, low, Extension::Zero);
        let shifted =
            |a: NodeId, count: i64| build.binary_halves(Shl, self.halves(a), build.constant_halves(half, count));
        match op.family() {
            Const => build.constant_halves(half, payload),
            Temp => {
                let low: TempId = TempId(payload as u32);
                [low, self.highs[low.index()].expect("it is wide")].map(|temp| build.read(temp)).into()
            }
            Load => {
                let address: NodeId = build.share(self.whole(a));
                let load = |offset: u32| {
                    build.add(Node::new(Load.of(half), self.align(build), &[build.offset(address, offset)]))
                };
                build.offsets(half.bits() / 8).map(load).into()
            }
            LoadZext | LoadSext => {
                let extension: Extension = if op.family() == LoadSext { Extension::Sign } else { Extension::Zero };
                build.extended_halves(half, build.plain(Load.of(op.ty()), &[self.whole(a)]), extension)
            }
            Sext => build.extended_halves(half, self.whole(a), Extension::Sign),
            Zext => from_zero(self.whole(a)),
            Set => from_zero(build.set(half, self.whole(a))),
            Select => build.select_halves(self.whole(a), self.halves(b), self.halves(c)),
            Bitcast | PToI if build.node(a).op.is_constant() => build.constant_halves(half, build.node(a).payload),
            PToI if half == Type::Int8 => build.pointer_bytes(self.whole(a)),
            PToI if let Some(cast) = PToI.between(Type::Ptr, half) => {
                if build.layout.intptr().bits() <= half.bits() {
                    return from_zero(build.plain(cast, &[self.whole(a)]));
                }
                build.halves_through_cell(half, self.whole(a))
            }
            Bitcast | PToI => build.halves_through_cell(half, self.whole(a)),
            Mul if let Some(count) = build.exponent(b) => shifted(a, count),
            family if op.operands().len() == 1 => build.unary_halves(family, self.halves(a)),
            family => build.binary_halves(family, self.halves(a), self.halves(b)),
        }
    }

    /// An old node that has a wide operand, and gives something else.
    fn other_value(&self, build: &Builder<'_, '_, '_>, node: Node) -> NodeId {
        let Node { op, kids: [a, b, _], .. } = node;
        if matches!(op.family(), AddP | Index) {
            return build.address_with_halves(node, self.whole(a), self.halves(b));
        } else if op.family() == StoreTrunc {
            let stored: Type = Scalar::accessed_by(op).expect("it is a store").stored();
            let low: NodeId = build.convert(self.halves(b).low, stored, Extension::Any);
            return build.plain(Store.of(stored), &[self.whole(a), low]);
        }
        let value: Halves = self.halves(a);
        let is_low_enough: bool =
            build.layout.intptr().bits() <= self.half.bits() || build.value(value.high) == Some(0);
        match op.family() {
            Trunc => build.convert(value.low, op.result(), Extension::Any),
            Bitcast if let Some(bits) = build.value(a) => build.constant(op.result(), self.wide.unsigned(bits) as i64),
            IToP if op == Op::I16ToP => build.pointer_of_bytes(value),
            IToP if is_low_enough && let Some(cast) = IToP.between(self.half, Type::Ptr) => {
                build.plain(cast, &[value.low])
            }
            Bitcast | IToP => build.join_through_cell(op.result(), value),
            family => build.compare_halves(family, value, self.halves(b)),
        }
    }
}
