//! Expansions of loads and stores: unaligned ones, narrow ones that have no rule, and volatile ones.

use crate::Error;
use crate::legalise::builder::Builder;
use crate::legalise::halves::half_of;
use crate::legalise::width::Extension;
use selgen_ir::tree::Family::*;
use selgen_ir::tree::{Action, Node, NodeId, Op, Scalar, TempId, Type};

/// How an integer of this type goes to and from memory as an `int` or an `int64`.
fn piece(ty: Type, extension: Extension) -> Scalar {
    match (ty, extension == Extension::Sign) {
        (Type::Int8, false) => Scalar::Byte,
        (Type::Int8, true) => Scalar::SByte,
        (Type::Int16, false) => Scalar::UShort,
        (Type::Int16, true) => Scalar::Short,
        _ => Scalar::of(ty),
    }
}

fn extension_of(load: Op) -> Extension {
    if load.family() == LoadSext { Extension::Sign } else { Extension::Zero }
}

impl Builder<'_, '_, '_> {
    /// For a store, what is returned is the last of the stores that stand for it.
    pub(super) fn expand_access(&self, node: Node) -> NodeId {
        let Node { op, kids: [address, value, _], payload } = node;
        let scalar: Scalar = Scalar::accessed_by(op).expect("it is a load or a store");
        let (stored, extension): (Type, Extension) = (scalar.stored(), extension_of(op));
        let unsigned: Scalar = piece(stored, Extension::Zero);
        match payload as u32 {
            0 if self.machine.is_legal(stored) && op.is_store() => {
                self.plain(Store.of(stored), &[address, self.convert(value, stored, Extension::Any)])
            }
            0 if self.machine.is_legal(stored) => {
                self.convert(self.plain(Load.of(stored), &[address]), Type::Int, extension)
            }
            0 if extension == Extension::Sign && self.machine.accepts(unsigned.load()) => {
                self.extend_low(self.plain(unsigned.load(), &[address]), stored, extension)
            }
            0 => self.in_pieces(node, 0),
            align if align >= self.layout.align(scalar) || self.machine.allows_unaligned() => {
                self.add(Node { payload: 0, ..node })
            }
            align => self.in_pieces(node, align),
        }
    }

    /// An access by the widest integers that need no more than this alignment. With 0 they are bytes.
    fn in_pieces(&self, Node { op, kids: [address, value, _], .. }: Node, align: u32) -> NodeId {
        let address: NodeId = self.share(address);
        let scalar: Scalar = Scalar::accessed_by(op).expect("it is a load or a store");
        let (ty, bits): (Type, Type) = (scalar.ty(), Type::integer(8 * self.layout.size(scalar)).expect("its size"));
        // Pointers and floats become integers, and all that is narrow becomes an `int`.
        let whole: Type = piece(bits, Extension::Any).ty();
        if op.is_load() {
            return self.cast(self.load_pieces(address, bits, extension_of(op), align), whole, ty);
        }
        let mut stores: Vec<NodeId> = Vec::new();
        self.store_pieces(address, bits, self.cast(value, ty, whole), align, &mut stores);
        let last: NodeId = stores.pop().expect("there is a piece");
        stores.into_iter().for_each(|store| self.emit(Action::Store(store)));
        last
    }

    /// A value of another type with the same low bits.
    fn cast(&self, tree: NodeId, from: Type, to: Type) -> NodeId {
        match [Bitcast, PToI, IToP].into_iter().find_map(|family| family.between(from, to)) {
            Some(cast) => self.plain(cast, &[tree]),
            None => self.convert(tree, to, Extension::Any),
        }
    }

    fn is_one_piece(&self, ty: Type, align: u32) -> bool {
        ty == Type::Int8 || self.layout.align(Scalar::of(ty)) <= align
    }

    fn load_pieces(&self, address: NodeId, ty: Type, extension: Extension, align: u32) -> NodeId {
        let scalar: Scalar = piece(ty, extension);
        if self.is_one_piece(ty, align) {
            return self.plain(scalar.load(), &[address]);
        }
        let (half, [low, high]): (Type, [u32; 2]) = (half_of(ty), self.offsets(ty.bits() / 16));
        let load = |offset: u32, extension: Extension| {
            self.convert(
                self.load_pieces(self.offset(address, offset), half, extension, align),
                scalar.ty(),
                Extension::Zero,
            )
        };
        self.binary(Or, load(low, Extension::Zero), self.with(Shl, load(high, extension), half.bits().into()))
    }

    /// Adds the stores of the low bits of `value`, from the lowest address up. None of them reads memory, unless it is the only one.
    fn store_pieces(&self, address: NodeId, ty: Type, value: NodeId, align: u32, stores: &mut Vec<NodeId>) {
        let scalar: Scalar = piece(ty, Extension::Any);
        let value: NodeId = self.convert(value, scalar.ty(), Extension::Any);
        if self.is_one_piece(ty, align) {
            return stores.push(self.plain(scalar.store(), &[address, value]));
        }
        let (half, value): (Type, NodeId) = (half_of(ty), self.share(value));
        let mut halves: [NodeId; 2] = [value, self.with(ShrU, value, half.bits().into())];
        if self.layout.big_endian {
            halves.reverse();
        }
        self.store_pieces(address, half, halves[0], align, stores);
        self.store_pieces(self.offset(address, half.bits() / 8), half, halves[1], align, stores);
    }

    /// Emits a volatile access of a narrow integer as an `int`, for which the target has no rule.
    pub(super) fn expand_volatile(&self, action: Action) -> Result<(), Error> {
        let (Action::VolatileLoad { scalar, address, is_tentative, .. }
        | Action::VolatileStore { scalar, address, is_tentative, .. }) = action
        else {
            unreachable!("it is a volatile access");
        };
        let (op, stored): (Op, Type) = (action.volatile().expect("it is a volatile access"), scalar.stored());
        let access = |scalar: Scalar| if op.is_load() { scalar.load() } else { scalar.store() };
        let kin: [Scalar; 3] = [Scalar::of(stored), piece(stored, Extension::Zero), piece(stored, Extension::Sign)];
        // A pointer of the same size touches the same bytes.
        let pointer: Option<Scalar> =
            (!is_tentative && self.layout.size(Scalar::Ptr) == self.layout.size(scalar)).then_some(Scalar::Ptr);
        let exact: Option<Scalar> = kin.into_iter().find(|&scalar| self.machine.accepts(access(scalar))).or(pointer);
        match (action, exact) {
            (Action::VolatileLoad { temp, .. }, Some(scalar)) => {
                let loaded: TempId = self.new_temp(scalar.ty());
                self.emit(Action::VolatileLoad { temp: loaded, scalar, address, is_tentative });
                let bits: NodeId = self.cast(self.read(loaded), scalar.ty(), Type::Int);
                let narrow: NodeId = self.convert(bits, stored, Extension::Any);
                self.emit(Action::Assign(temp, self.convert(narrow, Type::Int, extension_of(op))));
            }
            (Action::VolatileStore { value, .. }, Some(scalar)) => {
                let value: NodeId = self.cast(value, Type::Int, scalar.ty());
                self.emit(Action::VolatileStore { scalar, address, value, is_tentative });
            }
            (Action::VolatileLoad { temp, .. }, None) if is_tentative => {
                self.emit(Action::Assign(temp, self.plain(op, &[address])));
            }
            (Action::VolatileStore { value, .. }, None) if is_tentative => {
                self.emit(Action::Store(self.plain(op, &[address, value])));
            }
            _ => {
                let (name, bits): (&str, u32) = (self.machine.name(), stored.bits());
                return Err(Error::new(format!(
                    "`{name}` has no rule for `{op}`, so it cannot make a volatile access of {bits} bits"
                )));
            }
        }
        Ok(())
    }
}
