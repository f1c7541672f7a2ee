//! Folds a reload into the instruction that is its only reader, and a spill into the one whose result it alone takes.
//!
//! The spec needs no rules for that beyond those that it has for operands in memory. The instruction's tree is selected
//! again, with a load of the slot in place of the register, or under a store to the slot. If one instruction covers that,
//! and takes the registers as they are, it replaces the old one and the edits. It is the cheapest cover, so it costs no
//! more than they did.
//!
//! Which registers are read later is found anew, on real registers, since the allocator lets one reload serve many uses.

use super::{operands_of, registers_of};
use crate::abi::convention::low_part;
use crate::emit::block_order::edges_from;
use crate::emit::late::Place;
use crate::emit::stack::Stack;
use crate::select::allocated::EditPlace;
use crate::select::code::{Code, Form, Source};
use crate::select::reduce::Reducer;
use crate::target::Target;
use crate::target::forest::{Forest, NodeId};
use selgen_allocator::{BlockId, Edit, InstructionId, Kind, Machine, Register, RegisterSet, Slot, Value};
use selgen_ir::{Op, Scalar, Type};
use selgen_source::collections::Lists;

/// The deepest tree of one instruction that is selected again.
const DEEPEST: usize = 8;

/// A spill or a reload that an instruction might make itself.
#[derive(Clone, Copy)]
struct Access {
    edit: EditPlace,
    register: Register,
    slot: Slot,
    kind: Kind,
}

struct Folder<'a, 't> {
    code: &'a mut Code,
    target: &'a Target,
    reducer: &'a mut Reducer<'t>,
    stack: &'a Stack,
    folded: Vec<EditPlace>,
}

pub fn run(code: &mut Code, target: &Target, reducer: &mut Reducer<'_>, stack: &Stack, predecessors: &Lists<BlockId>) {
    let live_out: Vec<RegisterSet> = live_out(code, &target.machine, predecessors);
    // What is repeated elsewhere must stay as it is.
    for edit in code.allocated.edits() {
        if let Edit::Recompute { instruction, .. } = edit {
            code.sources.get_mut(instruction.index()).into_iter().for_each(|source| *source = None);
        }
    }
    let mut folder: Folder<'_, '_> = Folder { code, target, reducer, stack, folded: Vec::new() };
    for (block, live) in folder.code.function.blocks().zip(live_out) {
        folder.block(block, live);
    }
    folder.reducer.forest.clear();
    folder.code.allocated.remove_edits(folder.folded);
}

/// What is live before some code, as a function of what is live after it.
#[derive(Clone, Copy, Default)]
struct Transfer {
    read: RegisterSet,
    written: RegisterSet,
}

impl Transfer {
    /// Puts something before the code.
    fn prepend(&mut self, machine: &Machine, (read, written): (RegisterSet, RegisterSet)) {
        let written: RegisterSet = machine.units_of(written);
        *self = Transfer { read: (self.read - written) | machine.units_of(read), written: self.written | written };
    }

    fn prepend_edits(&mut self, machine: &Machine, edits: &[Edit]) {
        for (read, written) in edits.iter().rev().copied().map(registers_of) {
            self.prepend(machine, (read.into_iter().collect(), written.into_iter().collect()));
        }
    }
}

/// For each block, the indivisible registers that may be read after it.
fn live_out(code: &Code, machine: &Machine, predecessors: &Lists<BlockId>) -> Vec<RegisterSet> {
    let summarise = |block: BlockId| {
        let mut transfer: Transfer = Transfer::default();
        transfer.prepend_edits(machine, code.allocated.at_end(block));
        for id in code.instructions(block).rev() {
            if code.allocated.is_kept(id) {
                transfer.prepend(machine, operands_of(code, id));
            }
            transfer.prepend_edits(machine, code.allocated.before(id));
        }
        transfer
    };
    let transfers: Vec<Transfer> = code.function.blocks().map(summarise).collect();
    let mut live_out: Vec<RegisterSet> = vec![RegisterSet::EMPTY; transfers.len()];
    let (mut work, mut is_waiting): (Vec<BlockId>, Vec<bool>) =
        (code.function.blocks().collect(), vec![true; transfers.len()]);
    // A block waits again only if its set has grown, so at most once for each register.
    while let Some(block) = work.pop() {
        is_waiting[block.index()] = false;
        let Transfer { read, written } = transfers[block.index()];
        let live_in: RegisterSet = read | (live_out[block.index()] - written);
        for &from in predecessors.get(block.index()) {
            let edges = &code.allocated.edges[edges_from(&code.allocated, from.index())];
            let mut edge: Transfer = Transfer { read: live_in, ..Transfer::default() };
            if let Ok(index) = edges.binary_search_by_key(&block, |edge| edge.to) {
                edge.prepend_edits(machine, &edges[index].edits);
            }
            if !edge.read.is_subset(live_out[from.index()]) {
                live_out[from.index()] = live_out[from.index()] | edge.read;
                if !std::mem::replace(&mut is_waiting[from.index()], true) {
                    work.push(from);
                }
            }
        }
    }
    live_out
}

impl Folder<'_, '_> {
    fn block(&mut self, block: BlockId, live_out: RegisterSet) {
        let machine: &Machine = &self.target.machine;
        let mut live: Transfer = Transfer { read: live_out, ..Transfer::default() };
        // The spill that comes next, if nothing reads its register afterwards.
        let mut spill: Option<Access> = None;
        let step = |live: &mut Transfer, spill: &mut Option<Access>, edits: &[Edit], place: EditPlace| {
            let Some((&first, rest)) = edits.split_first() else { return };
            live.prepend_edits(machine, rest);
            *spill = match first {
                Edit::Spill { kind, from, to } if !machine.units(from).intersects(live.read) => {
                    Some(Access { edit: place, register: from, slot: to, kind })
                }
                _ => None,
            };
            live.prepend_edits(machine, &[first]);
        };
        step(&mut live, &mut spill, self.code.allocated.at_end(block), EditPlace::AtEnd(block, 0));
        for id in self.code.instructions(block).rev() {
            if self.code.allocated.is_kept(id) {
                let (read, written): (RegisterSet, RegisterSet) = operands_of(self.code, id);
                let spill: Option<Access> = spill.take().filter(|it| written.single() == Some(it.register));
                if spill.is_some() || !self.code.allocated.before(id).is_empty() {
                    self.instruction(block, id, spill, live.read - machine.units_of(written));
                }
                live.prepend(machine, (read, written));
            }
            step(&mut live, &mut spill, self.code.allocated.before(id), EditPlace::Before(id, 0));
        }
    }

    /// Tries an instruction with the `spill` of its result and each reload. The `needed` registers are read later.
    fn instruction(&mut self, block: BlockId, id: InstructionId, spill: Option<Access>, needed: RegisterSet) {
        let (machine, edits): (&Machine, &[Edit]) = (&self.target.machine, self.code.allocated.before(id));
        let reload = |(index, &edit): (usize, &Edit)| {
            let Edit::Reload { kind, from: slot, to: register } = edit else { return None };
            let interferes = |&later: &Edit| {
                let (read, written) = registers_of(later);
                matches!(later, Edit::Spill { to, .. } if to == slot)
                    || read.into_iter().chain(written).any(|other| machine.overlaps(register).contains(other))
            };
            (!machine.units(register).intersects(needed) && !edits[index + 1..].iter().any(interferes))
                .then_some(Access { edit: EditPlace::Before(id, index), register, slot, kind })
        };
        let reloads: Vec<Access> = edits.iter().enumerate().filter_map(reload).collect();
        let both = reloads.iter().filter(|_| spill.is_some()).map(|&reload| (Some(reload), spill));
        let alone = reloads.iter().map(|&reload| (Some(reload), None)).chain(spill.map(|spill| (None, Some(spill))));
        if let Some((reload, spill)) =
            both.chain(alone).find(|&(reload, spill)| self.fold(block, id, reload, spill).is_some())
        {
            self.folded.extend(reload.into_iter().chain(spill).map(|access| access.edit));
        }
    }

    /// Gives an instruction its new form, if it has one.
    fn fold(&mut self, block: BlockId, id: InstructionId, reload: Option<Access>, spill: Option<Access>) -> Option<()> {
        let (code, target): (&Code, &Target) = (self.code, self.target);
        let (source, form): (Source, Form) = (code.source(id)?, code.form(id));
        let mut goal: usize = target.description.rules[self.reducer.rule_of(form)?].nonterminal;
        let (inputs, registers): (&[NodeId], Vec<Register>) =
            (code.inputs(source), code.allocated.registers(id).to_vec());
        let (read, mut out): (&[Register], Option<Register>) =
            match (registers.split_at(inputs.len()), target.holders[goal]) {
                ((read, []), None) => (read, None),
                ((read, &[out]), Some(_)) => (read, Some(out)),
                _ => return None,
            };
        if !self.reducer.has_plain_inputs(form) || !code.function.instruction(id).clobbers.is_empty() {
            return None;
        }
        let (forest, depth): (&mut Forest, u32) = (&mut self.reducer.forest, code.depth_before(id));
        forest.clear();
        let address = |forest: &mut Forest, access: Access, ty: Type| {
            let (held, Place(pointer, offset)) =
                (Type::VALUES[access.kind.index()], self.stack.spill(access.slot, depth));
            let is_bits = |ty: Type| ty.is_integer() || ty == Type::Ptr;
            let fits: bool = held == ty || is_bits(held) && is_bits(ty) && target.size(ty) <= target.size(held);
            let base: NodeId = fits.then(|| match self.stack.symbol {
                Some(frame) => forest.add(Op::Global, frame.0.into(), &[]),
                None => forest.apply(pointer, &[]),
            })?;
            Some(forest.offset(base, offset + i64::from(low_part(target, 0, target.size(held), target.size(ty)))))
        };
        let mut leaves: Vec<NodeId> = Vec::with_capacity(inputs.len());
        let mut loads: usize = 0;
        for (index, (&node, &register)) in inputs.iter().zip(read).enumerate() {
            let ty: Type = code.trees.operator(node).result();
            leaves.push(match reload.filter(|it| target.machine.overlaps(it.register).contains(register)) {
                Some(reload) => {
                    loads += 1;
                    let address: NodeId = address(forest, reload, ty).filter(|_| reload.register == register)?;
                    forest.apply(Scalar::of(ty).load(), &[address])
                }
                None => forest.temp(ty, Value(index as u32)),
            });
        }
        if loads != usize::from(reload.is_some()) {
            return None;
        }
        let mut root: NodeId = copy(&code.trees, source.root, (inputs, &leaves), forest, DEEPEST)?;
        let opposite: Option<NodeId> = match source.opposite {
            Some(other) => Some(copy(&code.trees, other, (inputs, &leaves), forest, DEEPEST)?),
            None => None,
        };
        if let Some(spill) = spill {
            let ty: Type = code.trees.operator(source.root).result();
            let fills_slot: bool =
                goal == target.home(ty) && target.size(ty) == target.size(Type::VALUES[spill.kind.index()]);
            let address: NodeId = address(forest, spill, ty).filter(|_| fills_slot)?;
            (root, goal, out) =
                (forest.apply(Scalar::of(ty).store(), &[address, root]), target.description.start, None);
        }
        let is_branch: bool = code.function.instruction(id).branches;
        let (new, chosen, reach) = self.reducer.reselect(self.code, root, goal, read, out)?;
        if is_branch && reach != self.code.terminators[block.index()].reach {
            return None;
        }
        if let Some(root) = opposite {
            let other = self.reducer.reselect(self.code, root, goal, read, out);
            let (other, ..) = other.filter(|other| other.1 == chosen && other.2 == reach)?;
            self.code.terminators[block.index()].opposite = Some(other);
        }
        self.reducer.count_instead(form, new);
        self.code.set_form(id, new);
        self.code.allocated.set_registers(id, &chosen);
        Some(())
    }
}

/// Copies an instruction's tree, with a new leaf for each of its inputs. A pattern may name one input twice.
fn copy(
    old: &Forest,
    node: NodeId,
    (inputs, leaves): (&[NodeId], &[NodeId]),
    new: &mut Forest,
    depth: usize,
) -> Option<NodeId> {
    let repeated = || inputs.iter().position(|&input| old.are_equal(input, node, DEEPEST));
    if let Some(index) = inputs.iter().position(|&input| input == node).or_else(repeated) {
        return Some(leaves[index]);
    }
    let mut children: [NodeId; 3] = Default::default();
    for (child, &original) in children.iter_mut().zip(old.children(node)) {
        *child = copy(old, original, (inputs, leaves), new, depth.checked_sub(1)?)?;
    }
    (!old.operator(node).is_temp()).then(|| new.adopt(old, node, children))
}
