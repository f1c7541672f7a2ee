//! The part of a probe's code that is not the instruction under test: how control gets there, and each way on.

use super::harness::{self, Harness};
use super::image::{Base, Datum, Image, Spot};
use super::probe::{Maker, Probe};
use super::scaffold::{LABELS, Name, Scaffold, Snippet, WAYS};
use super::tree::Tree;
use super::trial::{Content, Subject, Trial, entries, way_of};
use crate::Error;
use crate::emit::late::Place;
use crate::target::description::Action;
use crate::target::forest::{DriverOp, Operator};
use selgen_allocator::RegisterSet;
use selgen_ir::{Scalar, Type};
use selgen_source::Random;

/// Where a probe's labels start: the scaffold's, those of the ways out and of a table, and the instruction's own.
const SCAFFOLD_LABELS: u32 = LABELS + 300;
pub const WAY_LABELS: u32 = LABELS + 600;
pub const OWN_LABELS: u32 = LABELS + 700;

impl Maker<'_> {
    /// How far from a jump or a branch its label is put.
    pub(super) fn distance(&self, tree: &Tree, action: &Action, number: usize) -> u64 {
        let mut kin = self.target.description.rules.iter().filter(|other| other.line == action.line);
        let is_first_of_family: bool = kin.next().is_some_and(|first| std::ptr::eq(first, action));
        let wanted: u64 = match (tree.op, number) {
            (Operator::Driver(DriverOp::Jump), _) => tree.kids[0].payload as u64,
            // The longest take a program each.
            (Operator::Driver(DriverOp::Branch), 2 | 3) if is_first_of_family => u64::MAX,
            (Operator::Driver(DriverOp::Branch), 4 | 5) => 5000,
            (Operator::Driver(DriverOp::Branch), 6 | 7) => 300,
            _ => 0,
        };
        wanted.min(action.reach.unwrap_or(u64::MAX)).min(self.harness.room)
    }

    /// Puts an instruction between a probe's opening and its exits. It runs with this stack pointer, and its label is
    /// at most `distance` bytes ahead, or behind if `backward`.
    pub(super) fn surround(
        &mut self,
        subject: &Subject<'_>,
        body: &Snippet,
        stack: Datum,
        distance: u64,
        backward: bool,
    ) -> Result<Snippet, Error> {
        let (target, image, harness, tree) = (self.target, self.image, self.harness, subject.tree);
        let scaffold: &mut Scaffold<'_> = &mut self.scaffold;
        scaffold.take();
        scaffold.reducer.labels = SCAFFOLD_LABELS;
        let after: Option<Datum> = subject.stack_after(target, image);
        let far: u64 = harness::reach(harness.batch() + distance);
        let exit = |scaffold: &mut Scaffold<'_>, way: u32| {
            after.map_or(Ok(()), |_| scaffold.note_stack(subject.witness, 0))?;
            scaffold.adjust(image.stack.offset - after.unwrap_or(stack).offset)?;
            if distance > harness.batch() / 2 {
                scaffold.exit(way, far)?
            } else {
                scaffold.put(&harness.exits[way as usize])
            }
            Ok::<Snippet, Error>(scaffold.take())
        };
        let ways: u32 = match tree.op {
            Operator::Driver(DriverOp::Table) => WAYS,
            Operator::Driver(DriverOp::Jump | DriverOp::Branch | DriverOp::Return) => 2,
            _ => 1,
        };
        let exits: Vec<Snippet> = (0..ways).map(|way| exit(scaffold, way)).collect::<Result<_, _>>()?;
        scaffold.put(&harness.opening);
        scaffold.adjust(stack.offset - image.stack.offset)?;
        match tree.op {
            Operator::Driver(DriverOp::Jump | DriverOp::Branch) => {
                let pad: u64 = distance.saturating_sub(body.size + exits[0].size.max(exits[1].size));
                if backward {
                    scaffold.late().jump(WAY_LABELS, pad + exits[1].size + 64)?;
                    scaffold.define(WAY_LABELS + 1);
                    scaffold.put(&exits[1]);
                    scaffold.pad(pad);
                    scaffold.define(WAY_LABELS);
                }
                scaffold.put(body);
                scaffold.put(&exits[0]);
                if !backward {
                    scaffold.pad(pad);
                    scaffold.define(WAY_LABELS + 1);
                    scaffold.put(&exits[1]);
                }
            }
            Operator::Driver(DriverOp::Table) => {
                scaffold.put(body);
                scaffold.define(WAY_LABELS + WAYS);
                let spelling = &target.description.spelling;
                let label = |way: u32| spelling.local.inline(&[&(WAY_LABELS + way)]);
                for index in 0..entries(image) {
                    spelling.entry.write(&mut scaffold.listing.text, "\t", &[&label(way_of(index)), &label(WAYS)]);
                    scaffold.listing.position += u64::from(image.word.max(4));
                }
                for (way, exit) in (0..).zip(&exits) {
                    scaffold.define(WAY_LABELS + way);
                    scaffold.put(exit);
                }
            }
            Operator::Driver(DriverOp::Return) => {
                scaffold.call(Name::Helper)?;
                scaffold.put(&exits[0]);
                scaffold.end(Name::Probe);
                scaffold.begin(Name::Helper);
                scaffold.put(body);
                scaffold.put(&exits[1]);
                scaffold.end(Name::Helper);
                return Ok(scaffold.take());
            }
            op => {
                if let Operator::Driver(restore @ (DriverOp::Restore | DriverOp::RestoreF)) = op {
                    scaffold.late().with_list(
                        if restore == DriverOp::Restore { DriverOp::Save } else { DriverOp::SaveF },
                        subject.list,
                    )?;
                    let overlaps: RegisterSet = target.machine.overlaps_of(subject.list.iter().copied().collect());
                    let junk: Place = Place(DriverOp::Sp, i64::from(subject.list_size(target)) + 8);
                    for &(register, ty, _) in image.carriers.iter().filter(|carrier| overlaps.contains(carrier.0)) {
                        scaffold.late().load(Scalar::of(ty), register, junk)?;
                    }
                }
                scaffold.put(body);
                scaffold.put(&exits[0]);
            }
        }
        scaffold.end(Name::Probe);
        Ok(scaffold.take())
    }
}

/// Probes with no instruction, which pass if the harness works and a program can have `pad` more bytes.
pub fn calibration(scaffold: &mut Scaffold<'_>, harness: &Harness, image: &Image, pad: u64) -> Vec<Probe> {
    let mut random: Random = Random(1);
    let mut probe = |way: u32| {
        let content = |spot: Spot, ty: Type, size: u32, value: Datum| Content { spot, ty, size, value, keeps: None };
        let mut given: Vec<Content> = Vec::new();
        for &(register, ty, _) in &image.carriers {
            let bits: i64 = if ty == Type::Real { super::edges::real(&mut random) } else { random.bits() as i64 };
            given.push(content(Spot::Register(register), ty, image.width(register), Datum::number(bits)));
        }
        let addresses: [Datum; 3] =
            [Datum::at(Base::Image, -70_001), Datum::at(Base::Window, 300), Datum::at(Base::Callee, 0)];
        let places: [Datum; 3] =
            [image.middle(), Datum::at(Base::Image, image.arena), Datum::at(Base::Image, image.end() - 8)];
        let pointer = |(at, value)| content(Spot::Memory(at), Type::Ptr, image.word, image.wrapped(value));
        given.extend(places.into_iter().zip(addresses).map(pointer));
        let trials =
            [Vec::new(), given, Vec::new()].into_iter().flat_map(|given| Trial::new(image, given, Vec::new(), way));
        scaffold.put(&harness.opening);
        scaffold.put(&harness.exits[way as usize]);
        scaffold.pad(if way + 1 == WAYS { pad } else { 0 });
        scaffold.end(Name::Probe);
        Probe { code: scaffold.take(), stack_top: image.window, trials: trials.collect(), ..Probe::default() }
    };
    (0..WAYS).map(&mut probe).collect()
}
