//! A *trial* is one execution of a probe: what is in registers and memory before, and what must be there after.
//!
//! The meaning of the trees that only the driver makes is written down here.

use super::content::{Content, Encoding, SingleFormat};
use super::hard_cases;
use super::image::{Base, Datum, Image, Location};
use super::inputs::{Chooser, FixedAddresses, Overlap};
use super::stubs::WAYS;
use super::tree::Tree;
use crate::abi::convention::{low_part, return_address_size};
use crate::target::Target;
use selgen_allocator::Register;
use selgen_ir::{Op, Scalar, Type};
use selgen_operators::{DriverOp, Operator};
use selgen_source::Random;

/// How many trials a probe has, and how many if it has a condition or another operator with many hard cases.
const TRIALS: usize = 4;
const MORE_TRIALS: usize = 8;
/// How far from its base an address can be given. The harness takes a step for each 2 GiB.
const FARTHEST: u64 = 1 << 36;

#[derive(Clone, Default)]
pub struct Trial {
    pub given: Vec<Content>,
    /// The same, as whole words of the image.
    pub words: Vec<(u32, Datum)>,
    pub expected: Vec<Content>,
    /// The exit by which control must leave, of [`WAYS`].
    pub way: u32,
    /// The offsets in the image that a block goes to and comes from, and its size.
    pub copied: Option<[u32; 3]>,
}

impl Trial {
    /// Fails if an address would have to be in anything but one whole word.
    pub fn new(image: &Image, given: Vec<Content>, expected: Vec<Content>, way: u32) -> Option<Trial> {
        let mut words: Vec<(u32, Datum)> = Vec::new();
        for content in &given {
            let bytes: Vec<u32> = image.bytes(content.location, content.size);
            if content.value.base != Base::Zero {
                let start: u32 = bytes[0] - bytes[0] % image.word;
                if bytes != image.byte_offsets(start, image.word) || content.value.offset.unsigned_abs() > FARTHEST {
                    return None;
                }
                words.retain(|word| word.0 != start);
                words.push((start, content.value));
                continue;
            }
            for (at, byte) in bytes.into_iter().zip(content.value.offset.to_le_bytes()) {
                let start: u32 = at - at % image.word;
                let index: usize = words.iter().rposition(|word| word.0 == start).unwrap_or_else(|| {
                    let junk: u64 = Image::read(&image.junk, &image.byte_offsets(start, image.word));
                    words.push((start, Datum::number(junk as i64)));
                    words.len() - 1
                });
                let shift: u32 = 8 * if image.big_endian { start + image.word - 1 - at } else { at - start };
                let word: &mut i64 = &mut words[index].1.offset;
                *word = *word & !(255 << shift) | i64::from(byte) << shift;
            }
        }
        Some(Trial { given, words, expected, way, copied: None })
    }
}

/// A register that an instruction reads.
pub struct Input<'t> {
    pub register: Register,
    pub tree: &'t Tree,
    pub nonterminal: usize,
}

/// An instruction, as far as its trials are concerned.
pub struct Subject<'t> {
    pub tree: &'t Tree,
    pub temps: usize,
    pub inputs: Vec<Input<'t>>,
    pub result: Option<Register>,
    /// The register and the number of each temporary that it changes.
    pub updated: Vec<(Register, i64)>,
    /// What the tree is derived as, and what the instruction itself yields. Conversions that take no instruction may
    /// lie between the two, so each has its own tree.
    pub goals: [(usize, &'t Tree); 2],
    pub singles: SingleFormat,
    /// The registers of a `SAVE` or a `RESTORE`.
    pub list: &'t [Register],
    /// Where the stack pointer is copied afterwards, if the tree is about the stack.
    pub stack_copy: Register,
    /// Whether the driver sees to it that what it loads is either just what it stores, or apart from that.
    pub stores_in_steps: bool,
}

/// How many entries a jump table has.
pub fn entries(image: &Image) -> u32 {
    if image.word == 2 { 20 } else { 300 }
}

/// The way that an entry leads to. Neighbours seldom have the same, and entries 256 apart never do.
pub fn way_of(entry: u32) -> u32 {
    (entry + entry / 3 % 2 * (entry / 7 % 2) + entry / 256 * 2) % WAYS
}

fn pointer_in(image: &Image, register: Register, value: Datum) -> Content {
    Content::new(Location::Register(register), Type::Ptr, image.word, value)
}

/// The address of the first or the second value of a pair.
fn address_of_half(target: &Target, pair: &Tree, ty: Type, half: usize) -> Tree {
    let size: Tree = Tree::leaf(Op::Const, target.size(ty).into());
    if half == 0 { pair.clone() } else { Tree { kids: vec![pair.clone(), size], ..Tree::leaf(Op::AddP, 0) } }
}

impl Subject<'_> {
    /// The register that is meant to change.
    pub fn written(&self) -> Option<Register> {
        let copied = self.inputs.iter().find(|input| self.tree.is_copy() && *input.tree == self.tree.kids[0]);
        self.result.or(copied.map(|input| input.register))
    }

    pub fn list_size(&self, target: &Target) -> u32 {
        let sizes = self.list.iter().map(|register| target.description.registers[register.index()].bits / 8);
        target.description.convention.pushed(sizes.sum())
    }

    /// Where the stack pointer ends up, if the tree is about the stack. It starts in the middle of the window.
    pub fn stack_after(&self, target: &Target, image: &Image) -> Option<Datum> {
        let Operator::Driver(op) = self.tree.op else { return None };
        let word: i64 = target.description.convention.pushed(image.word).into();
        let operand: Option<&Tree> = self.tree.kids.first();
        Some(image.middle().plus(match op {
            DriverOp::Adjust => operand?.payload,
            DriverOp::Enter => -word - operand?.payload,
            DriverOp::Leave => 16 + word,
            _ if self.tree.is_push() => {
                -i64::from(target.size(operand?.ty()).next_multiple_of(target.description.convention.slot))
            }
            DriverOp::Save | DriverOp::SaveF => -i64::from(self.list_size(target)),
            DriverOp::Restore | DriverOp::RestoreF | DriverOp::Call | DriverOp::Return => 0,
            _ => return None,
        }))
    }

    /// Some trials, unless none can be found. `turn` counts all that are tried for a rule.
    pub fn trials(
        &self,
        target: &Target,
        image: &Image,
        random: &mut Random,
        turn: &mut usize,
    ) -> Option<(FixedAddresses, Vec<Trial>)> {
        let stack: Option<Datum> = self.stack_after(target, image).map(|_| image.middle());
        let mut fixed: FixedAddresses = FixedAddresses { stack, ..FixedAddresses::default() };
        let varies: bool =
            self.tree.any(&|node| node.op.is_temp() || matches!(node.op, Operator::Ir(op) if op.is_load()));
        let is_hard: bool = self
            .tree
            .any(&|node| node.ty() == Type::Cond || matches!(node.op, Operator::Ir(op) if hard_cases::has_many(op)));
        let count: usize = match (varies, is_hard) {
            (false, _) => 1,
            (true, false) => TRIALS,
            (true, true) => MORE_TRIALS,
        };
        let mut trials: Vec<Trial> = Vec::new();
        for attempt in 0..3 * count {
            if trials.len() == count || (attempt == 4 && trials.is_empty()) {
                break;
            }
            *turn += 1;
            let mut tried: FixedAddresses = fixed.clone();
            let mut chooser: Chooser<'_> = Chooser::new(target, image, random, &mut tried, *turn, self.temps);
            if let Some(trial) = self.trial(&mut chooser) {
                trials.push(trial);
                fixed = tried;
            }
        }
        (!trials.is_empty()).then_some((fixed, trials))
    }

    fn trial(&self, chooser: &mut Chooser<'_>) -> Option<Trial> {
        let (target, image, kids): (&Target, &Image, &[Tree]) = (chooser.target, chooser.image, &self.tree.kids);
        let frame: Option<Register> = target.description.convention.frame_pointer;
        let after: Option<Datum> = self.stack_after(target, image);
        let (mut expected, mut way, mut copied): (Vec<Content>, u32, Option<[u32; 3]>) = (Vec::new(), 0, None);
        let encoding: Encoding<'_> = Encoding { target, image, singles: self.singles };
        let in_memory =
            |address: Datum, scalar: Scalar, value: Datum| Content::in_memory(target, address, scalar, value);
        let value_of = |tree: &Tree, content: Content| Content {
            keeps_nan: tree.only_moves() && !image.has_extended_floats,
            ..content
        };
        match self.tree.op {
            _ if self.tree.ty() != Type::Void => {
                for (nonterminal, tree) in self.goals {
                    let value: Datum = chooser.value(tree, None)?;
                    expected.push(value_of(tree, encoding.result(self.written()?, nonterminal, value)?));
                }
            }
            Operator::Ir(op) => {
                chooser.overlap = if self.stores_in_steps { Overlap::Whole } else { Overlap::Any };
                let (scalar, value): (Scalar, Datum) = (Scalar::accessed_by(op)?, chooser.value(&kids[1], None)?);
                let (address, size) = (chooser.address(&kids[0], scalar)?, |it: Scalar| target.layout().size(it));
                let straddles = |(at, held, _): (Datum, Scalar, Datum)| (at, size(held)) != (address, size(scalar));
                if self.stores_in_steps && chooser.cells_under(address, scalar).into_iter().any(straddles) {
                    return None;
                }
                expected.push(value_of(&kids[1], in_memory(address, scalar, value)));
            }
            _ if self.tree.is_copy() => {
                let (home, value): (usize, Datum) = (target.home(kids[1].ty()), chooser.value(&kids[1], None)?);
                expected.push(value_of(&kids[1], encoding.result(self.written()?, home, value)?));
            }
            Operator::Driver(DriverOp::Jump) => way = 1,
            Operator::Driver(DriverOp::Branch) => way = chooser.value(&kids[0], None)?.offset as u32,
            Operator::Driver(DriverOp::Loop) => {
                let most: i64 = self.tree.payload;
                let counts: [i64; 4] = [0, 1, most, 1 << chooser.random.below(most.max(1).ilog2() as usize + 1)];
                way = (chooser.number(&kids[0], Some(Datum::number(counts[chooser.turn % 4])))? != 0).into();
            }
            Operator::Driver(op) if op.is_store_pair() => {
                let scalar: Scalar = Scalar::of(kids[1].ty());
                for (half, kid) in kids[1..].iter().enumerate() {
                    let value: Datum = chooser.value(kid, None)?;
                    let address: Datum = chooser.address(&address_of_half(target, &kids[0], kid.ty(), half), scalar)?;
                    expected.push(value_of(kid, in_memory(address, scalar, value)));
                }
            }
            Operator::Driver(DriverOp::Table) => {
                let ends: [u32; 3] = [0, entries(image) - 1, chooser.random.below(entries(image) as usize) as u32];
                let index: i64 = chooser.number(&kids[0], Some(Datum::number(ends[(chooser.turn % 6).min(2)])))?;
                way = way_of(u32::try_from(index).ok().filter(|&index| index < entries(image))?);
            }
            Operator::Driver(DriverOp::Call) => {
                let callee: Datum = Datum::at(Base::Callee, 0);
                chooser.value(&kids[0], Some(callee)).filter(|&address| address == callee)?;
                let inside: Datum = image.middle().plus(-i64::from(return_address_size(target)));
                let aside: Datum = image.middle().plus(40);
                // The callee notes its stack pointer, and puts a register aside to do that.
                expected.push(in_memory(image.middle(), Scalar::Ptr, inside));
                expected.push(Content::new(Location::Memory(aside), Type::Void, 8, aside));
            }
            _ if self.tree.is_push() => {
                let (ty, size): (Type, i64) = (kids[0].ty(), image.middle().offset - after?.offset);
                let address: Datum = after?.plus(low_part(target, 0, size as u32, target.size(ty)).into());
                expected.push(value_of(&kids[0], in_memory(address, Scalar::of(ty), chooser.value(&kids[0], None)?)));
            }
            Operator::Driver(DriverOp::Enter) => {
                let old: Datum = chooser.value(&Tree::leaf(DriverOp::Fp, 0), None)?;
                let base: Datum = after?.plus(kids[0].payload);
                expected.extend([in_memory(base, Scalar::Ptr, old), pointer_in(image, frame?, base)]);
            }
            Operator::Driver(DriverOp::Leave) => {
                chooser.frame = Some(image.middle().plus(16));
                let old: Tree = Tree { kids: vec![Tree::leaf(DriverOp::Fp, 0)], ..Tree::leaf(Op::LoadP, 0) };
                expected.push(pointer_in(image, frame?, chooser.value(&old, None)?));
            }
            Operator::Driver(DriverOp::Block) => copied = Some(self.block(chooser)?),
            Operator::Driver(_) => {}
        }
        for &(register, temp) in &self.updated {
            let (changer, place): (&Tree, usize) = self.tree.changer_of(temp)?;
            let (changed, last): (&Tree, &Tree) = (&changer.kids[place], changer.kids.last()?);
            let value: Datum = match changer.op {
                Operator::Driver(DriverOp::Loop) if way == 0 => continue,
                Operator::Driver(DriverOp::Loop) => chooser.value(changed, None)?.plus(-1),
                _ if changer.is_step() => image.wrapped(chooser.value(changed, None)?.plus(last.payload)),
                _ => {
                    let kids: Vec<Tree> = vec![address_of_half(target, last, changed.ty(), place)];
                    chooser.value(&Tree { kids, ..Tree::leaf(Scalar::of(changed.ty()).load(), 0) }, None)?
                }
            };
            expected.push(value_of(changed, encoding.result(register, target.home(changed.ty()), value)?));
        }
        expected.extend(after.map(|after| pointer_in(image, self.stack_copy, after)));
        let mut given: Vec<Content> = Vec::new();
        for input in &self.inputs {
            let value: Datum = chooser.value(input.tree, None)?;
            let junk: i64 = [0, -1].get(chooser.random.below(8)).copied().unwrap_or(chooser.random.bits() as i64);
            if given.iter().all(|known| known.location != Location::Register(input.register)) {
                given.extend(encoding.input(input.register, input.nonterminal, value, junk)?);
            }
        }
        given.extend(frame.zip(chooser.frame).map(|(register, value)| pointer_in(image, register, value)));
        given.extend(chooser.cells.iter().map(|&(address, scalar, value)| in_memory(address, scalar, value)));
        Some(Trial { copied, ..Trial::new(image, given, expected, way)? })
    }

    fn block(&self, chooser: &mut Chooser<'_>) -> Option<[u32; 3]> {
        let (target, image, kids): (&Target, &Image, &[Tree]) = (chooser.target, chooser.image, &self.tree.kids);
        let (size, align): (u32, u32) = (kids[2].payload as u32, self.tree.payload as u32);
        // The driver writes out a copy of up to four moves.
        let moves = [Type::Int, Type::Ptr].into_iter().filter(|&ty| target.align(ty) <= align);
        if size % align != 0 || size <= 4 * moves.map(|ty| target.size(ty)).max().unwrap_or(1) {
            return None;
        }
        let wish = |which: u32| Datum::at(Base::Image, image.block(which) + 16 + align * (1 + which));
        let from: Datum = chooser.address_near(&kids[1], wish(0), size, align)?;
        let to: Datum =
            chooser.address_near(&kids[0], if chooser.turn % 8 == 7 { from } else { wish(1) }, size, align)?;
        let [to, from] = [to, from].map(|address| image.offset(address));
        (to == from || to.abs_diff(from) >= size).then_some([to, from, size])
    }
}
