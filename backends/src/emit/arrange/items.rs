//! Recorded code as a sequence of items, and as a linked list in which they can be moved.

use super::effects::Effects;
use crate::target::delays::Flow;
use selgen_allocator::RegisterSet;
use std::ops::{Index, IndexMut, Range};

/// A place in the recorded text. The number of a label may take no bytes yet, so those before it are counted too.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Mark {
    pub at: usize,
    pub mentions: usize,
}

#[derive(Clone, Copy, Default)]
pub struct Stretch(pub Mark, pub Mark);

/// What is moved as one: the lines of a rule and of its flags, or one line of a rule that is split.
#[derive(Clone, Default)]
pub struct Instruction {
    pub text: Stretch,
    /// The call-frame directives that tell of it.
    pub unwind: Stretch,
    pub flow: Flow,
    pub effects: Effects,
    /// For liveness: the registers that hold something for it, and those whose old contents it ends.
    pub needs: RegisterSet,
    pub kills: RegisterSet,
    pub delay: u8,
    /// Whether it is one line, which may change places with other instructions.
    pub is_movable: bool,
    /// Whether it may stand in a delay slot.
    pub fits_slot: bool,
    /// Whether it does no harm where its result is not wanted.
    pub is_harmless: bool,
    /// Whether it may save or restore a register, or move the stack pointer.
    pub touches_frame: bool,
    /// Its label as it was printed, and as it is now.
    pub target: Option<(u32, u32)>,
    pub reach: Option<u64>,
    /// Which of the procedure's distances it was selected for, if a longer one can be chosen.
    pub site: Option<usize>,
    /// Indices into the recording's.
    pub literals: Range<usize>,
}

impl Instruction {
    pub fn label(&self) -> Option<u32> {
        self.target.map(|(_, label)| label)
    }

    pub fn retarget(&mut self, label: u32) {
        self.target = self.target.map(|(printed, _)| (printed, label));
    }
}

#[derive(Clone)]
pub enum Kind {
    /// Comments and directives that take no bytes. They stay where they are, and instructions pass them freely.
    Notes(Stretch),
    Label(u32),
    /// Bytes of which nothing is known, such as inline assembly or an entry of a jump table.
    Fixed(Stretch),
    Instruction(Box<Instruction>),
    Nop,
    /// The pool with this index.
    Pool(usize),
}

#[derive(Clone)]
pub struct Item {
    pub kind: Kind,
    /// A bound on its bytes.
    pub size: u64,
    /// Whether it is in a delay slot of the transfer before it.
    pub is_in_slot: bool,
}

impl Item {
    pub fn new(kind: Kind, size: impl Into<u64>) -> Item {
        Item { kind, size: size.into(), is_in_slot: false }
    }

    pub fn label(label: u32) -> Item {
        Item::new(Kind::Label(label), 0_u64)
    }

    pub fn instruction(&self) -> Option<&Instruction> {
        if let Kind::Instruction(instruction) = &self.kind { Some(instruction) } else { None }
    }

    pub fn instruction_mut(&mut self) -> Option<&mut Instruction> {
        if let Kind::Instruction(instruction) = &mut self.kind { Some(instruction) } else { None }
    }

    /// The same, if control goes straight through it and it is in no slot.
    pub fn plain(&self) -> Option<&Instruction> {
        self.instruction().filter(|instruction| instruction.flow == Flow::Plain && !self.is_in_slot)
    }

    /// The empty delay slots that follow it.
    pub fn empty_slots(&self, size: u32) -> impl Iterator<Item = Item> + use<> {
        let count: u8 = self.instruction().filter(|it| it.flow.is_transfer()).map_or(0, |it| it.delay);
        std::iter::repeat_n(Item { kind: Kind::Nop, size: size.into(), is_in_slot: true }, count.into())
    }
}

/// A circular list, whose node [`Chain::ENDS`] stands before the first item and after the last.
pub struct Chain {
    items: Vec<Item>,
    /// For each node, the one before it and the one after.
    links: Vec<[usize; 2]>,
}

impl Chain {
    pub const ENDS: usize = 0;

    /// Each transfer is followed by its slots, which have so many bytes and are empty.
    pub fn new(items: Vec<Item>, slot_size: u32) -> Chain {
        let ends: Item = Item::new(Kind::Fixed(Stretch::default()), 0_u64);
        let mut chain: Chain = Chain { items: vec![ends], links: vec![[Chain::ENDS; 2]] };
        for item in items {
            let slots = item.empty_slots(slot_size);
            for item in std::iter::once(item).chain(slots) {
                chain.insert_before(Chain::ENDS, item);
            }
        }
        chain
    }

    pub fn into_items(mut self) -> Vec<Item> {
        let order: Vec<usize> = self.after(Chain::ENDS).collect();
        order.into_iter().map(|node| std::mem::replace(&mut self.items[node], Item::label(0))).collect()
    }

    fn walk(&self, node: usize, way: usize) -> impl Iterator<Item = usize> {
        let step = move |&node: &usize| Some(self.links[node][way]).filter(|&next| next != Chain::ENDS);
        std::iter::successors(step(&node), step)
    }

    /// The nodes after one, in order.
    pub fn after(&self, node: usize) -> impl Iterator<Item = usize> {
        self.walk(node, 1)
    }

    /// The nodes before one, the nearest first.
    pub fn before(&self, node: usize) -> impl Iterator<Item = usize> {
        self.walk(node, 0)
    }

    pub fn next(&self, node: usize) -> usize {
        self.links[node][1]
    }

    pub fn is_notes(&self, node: usize) -> bool {
        matches!(self.items[node].kind, Kind::Notes(_))
    }

    pub fn insert_before(&mut self, place: usize, item: Item) -> usize {
        self.items.push(item);
        self.links.push([Chain::ENDS; 2]);
        self.link(self.items.len() - 1, place);
        self.items.len() - 1
    }

    pub fn move_before(&mut self, node: usize, place: usize) {
        if node != place {
            self.remove(node);
            self.link(node, place);
        }
    }

    /// Puts a node in place of an empty slot.
    pub fn move_into(&mut self, node: usize, slot: usize) {
        self.move_before(node, slot);
        self.remove(slot);
        self.items[node].is_in_slot = true;
    }

    pub fn remove(&mut self, node: usize) {
        let [before, after]: [usize; 2] = self.links[node];
        (self.links[before][1], self.links[after][0]) = (after, before);
    }

    fn link(&mut self, node: usize, place: usize) {
        let before: usize = self.links[place][0];
        self.links[node] = [before, place];
        (self.links[before][1], self.links[place][0]) = (node, node);
    }

    /// The first of some nodes in a row that is `wanted`, and can pass all before it and the effects that are `passed`
    /// already. The search ends at whatever is not a plain instruction.
    pub fn find_movable(
        &self,
        nodes: impl Iterator<Item = usize>,
        mut passed: Effects,
        wanted: impl Fn(usize, &Instruction) -> bool,
    ) -> Option<usize> {
        /// How many instructions are looked at.
        const WINDOW: usize = 24;
        for node in nodes.filter(|&node| !self.is_notes(node)).take(WINDOW) {
            let instruction: &Instruction = self[node].plain()?;
            if instruction.is_movable && !instruction.effects.conflicts(&passed) && wanted(node, instruction) {
                return Some(node);
            }
            passed.add(&instruction.effects);
        }
        None
    }
}

impl Index<usize> for Chain {
    type Output = Item;

    fn index(&self, node: usize) -> &Item {
        &self.items[node]
    }
}

impl IndexMut<usize> for Chain {
    fn index_mut(&mut self, node: usize) -> &mut Item {
        &mut self.items[node]
    }
}
