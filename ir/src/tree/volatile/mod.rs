//! Makes the accesses to constant addresses volatile, since a device may sit there.
//!
//! This is done once, as a module is read or built, so the interpreter and both levels of the compiler see the same
//! statements, whatever a pass finds out later. An address counts if it *may* come from a constant.

mod analysis;

use super::*;
use analysis::{Device, Solution};

/// The module must be valid.
pub fn make_volatile(module: &mut Module) {
    if module.procedures.iter().all(|code| code.is_volatile_explicit) {
        return;
    }
    let (Some(solution), layout) = (Solution::new(module), module.layout) else { return };
    for (id, code) in (0..).map(ProcId).zip(&mut module.procedures).filter(|(_, code)| !code.is_volatile_explicit) {
        let device = |(address, node): (NodeId, &Node)| match node.op {
            Op::ConstP => Device::Surely,
            op if op.result() == Type::Ptr => solution.device(id, address),
            _ => Device::Never,
        };
        let devices: Vec<Device> = (0..).map(NodeId).zip(&code.nodes).map(device).collect();
        if devices.iter().any(|&device| device != Device::Never) {
            Splitter::run(code, |out, block| lift_block(out, block, &devices, &layout));
        }
    }
}

/// A load or a store that is to be volatile.
#[derive(Clone, Copy)]
struct Access {
    scalar: Scalar,
    address: NodeId,
    /// 0 if it is the natural one.
    align: u32,
    is_tentative: bool,
}

/// Makes each access to a device a statement of its own. `devices` tells for each node whether it may be a constant address.
fn lift_block(out: &mut Splitter<'_>, mut block: Block, devices: &[Device], layout: &Layout) {
    let at_device = |node: &Node| {
        let (scalar, address): (Scalar, NodeId) = (Scalar::accessed_by(node.op)?, node.kids[0]);
        let (device, align): (Device, u32) = (devices[address.index()], node.payload as u32);
        (device != Device::Never).then_some(Access { scalar, address, align, is_tentative: device == Device::Perhaps })
    };
    // The loads of a tree become statements, and its nodes change in place. The root stays if it is one already.
    let lift = |out: &mut Splitter<'_>, root: NodeId, keeps_root: bool| {
        for id in out.code.tree(root).filter(|&id| id != root || !keeps_root) {
            if let Some(access) = at_device(&out.code.nodes[id]) {
                let temp: TempId = out.code.new_temp(access.scalar.ty());
                access.load(out, temp, layout);
                out.code.nodes[id] = Node::new(Op::temp(access.scalar.ty()), temp.0.into(), &[]);
            }
        }
    };
    for Stmt { action, line } in std::mem::take(&mut block.stmts) {
        out.line = line;
        action.each_root(|root| lift(out, root, matches!(action, Action::Assign(..) | Action::Store(_))));
        match action {
            Action::Assign(temp, root) if let Some(access) = at_device(&out.code.nodes[root]) => {
                access.load(out, temp, layout);
            }
            Action::Store(root) if let Some(access) = at_device(&out.code.nodes[root]) => {
                access.store(out, out.code.nodes[root].kids[1], layout);
            }
            Action::Copy { to, from, size, align }
                if let device @ (Device::Perhaps | Device::Surely) = devices[to.index()].max(devices[from.index()]) =>
            {
                let scalar: Scalar = if align >= layout.size(Scalar::Int) { Scalar::Int } else { Scalar::Byte };
                copy(out, [to, from], size, scalar, device == Device::Perhaps, layout);
            }
            action => out.emit(action),
        }
    }
    out.line = block.line;
    block.each_root(|root| lift(out, root, false));
    out.end(block.exit);
}

/// A leaf with the value that a tree has now.
fn save(out: &mut Splitter<'_>, tree: NodeId) -> NodeId {
    let temp: TempId = out.code.new_temp(out.code.type_of(tree));
    out.emit(Action::Assign(temp, tree));
    out.code.read(temp)
}

/// The same bits in another type, cut or extended with zeros.
fn convert(code: &mut Procedure, value: NodeId, to: Type) -> NodeId {
    let families: [Family; 5] = [Family::Zext, Family::Trunc, Family::Bitcast, Family::PToI, Family::IToP];
    let from: Type = code.type_of(value);
    families.into_iter().find_map(|family| family.between(from, to)).map_or(value, |op| code.apply(op, &[value]))
}

impl Access {
    /// The integer type that holds all of an unaligned access.
    fn whole(self, layout: &Layout) -> Type {
        if layout.size(self.scalar) == 8 { Type::Int64 } else { Type::Int }
    }

    /// The aligned accesses that make up an unaligned one, from the lowest address up, each with its lowest bit.
    fn pieces(self, out: &mut Splitter<'_>, layout: &Layout) -> Vec<(Access, i64)> {
        let scalar: Scalar = [Scalar::Byte, Scalar::UShort, Scalar::Int][self.align.ilog2() as usize];
        let (start, size): (NodeId, u32) = (save(out, self.address), layout.size(self.scalar));
        let piece = |offset: u32| {
            let distance: NodeId = out.code.leaf(Op::Const, offset);
            let address: NodeId = if offset == 0 { start } else { out.code.apply(Op::AddP, &[start, distance]) };
            let below: u32 = if layout.big_endian { size - self.align - offset } else { offset };
            (Access { scalar, address, align: 0, ..self }, i64::from(8 * below))
        };
        (0..size).step_by(self.align as usize).map(piece).collect()
    }

    fn load(self, out: &mut Splitter<'_>, temp: TempId, layout: &Layout) {
        let Access { scalar, address, is_tentative, .. } = self;
        if self.align == 0 {
            return out.emit(Action::VolatileLoad { temp, scalar, address, is_tentative });
        }
        let whole: Type = self.whole(layout);
        let mut value: NodeId = out.code.constant(whole, 0);
        for (piece, shift) in self.pieces(out, layout) {
            let part: TempId = out.code.new_temp(Type::Int);
            piece.load(out, part, layout);
            let (part, shift): (NodeId, NodeId) = (out.code.read(part), out.code.constant(whole, shift));
            let part: NodeId = convert(out.code, part, whole);
            let part: NodeId = out.code.apply(Family::Shl.of(whole), &[part, shift]);
            value = out.code.apply(Family::Or.of(whole), &[value, part]);
        }
        if scalar == Scalar::Short {
            value = convert(out.code, value, Type::Int16);
            value = out.code.apply(Op::Sext16To32, &[value]);
        }
        let value: NodeId = convert(out.code, value, scalar.ty());
        out.emit(Action::Assign(temp, value));
    }

    fn store(self, out: &mut Splitter<'_>, value: NodeId, layout: &Layout) {
        let Access { scalar, address, is_tentative, .. } = self;
        if self.align == 0 {
            return out.emit(Action::VolatileStore { scalar, address, value, is_tentative });
        }
        let whole: Type = self.whole(layout);
        let bits: NodeId = convert(out.code, value, whole);
        let bits: NodeId = save(out, bits);
        for (piece, shift) in self.pieces(out, layout) {
            let shift: NodeId = out.code.constant(whole, shift);
            let part: NodeId = out.code.apply(Family::ShrU.of(whole), &[bits, shift]);
            let part: NodeId = convert(out.code, part, Type::Int);
            piece.store(out, part, layout);
        }
    }
}

/// A loop of volatile loads and stores, from the lowest address up.
fn copy(out: &mut Splitter<'_>, places: [NodeId; 2], size: u32, scalar: Scalar, is_tentative: bool, layout: &Layout) {
    let [to, from, done, temp] = [Type::Ptr, Type::Ptr, Type::Int, scalar.ty()].map(|ty| out.code.new_temp(ty));
    let [zero, step, size] = [0, layout.size(scalar), size].map(|value| out.code.leaf(Op::Const, value));
    for (temp, value) in [(to, places[0]), (from, places[1]), (done, zero)] {
        out.emit(Action::Assign(temp, value));
    }
    let [to, from, offset, value] = [to, from, done, temp].map(|temp| out.code.read(temp));
    let [to, from] = [to, from].map(|place| out.code.apply(Op::AddP, &[place, offset]));
    let (next, cond): (NodeId, NodeId) =
        (out.code.apply(Op::Add, &[offset, step]), out.code.apply(Op::Ne, &[offset, size]));
    let (body, after): (BlockId, BlockId) = (out.code.new_block(), out.code.new_block());
    out.end(Exit::Jump(body));
    out.start(body);
    out.emit(Action::VolatileLoad { temp, scalar, address: from, is_tentative });
    out.emit(Action::VolatileStore { scalar, address: to, value, is_tentative });
    out.emit(Action::Assign(done, next));
    out.end(Exit::Branch { cond, yes: body, no: after });
    out.start(after);
}
