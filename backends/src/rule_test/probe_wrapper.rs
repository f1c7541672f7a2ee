//! The part of a probe's code that is not the instruction under test: how control gets there, and each way on.

use super::harness;
use super::image::Datum;
use super::probe::ProbeMaker;
use super::stubs::{LABELS, Name, Snippet, StubWriter, WAYS};
use super::tree::Tree;
use super::trial::{Subject, entries, way_of};
use crate::Error;
use crate::emit::arrange::Exercise;
use crate::emit::late::Place;
use crate::target::description::Action;
use selgen_allocator::RegisterSet;
use selgen_ir::{Scalar, Type};
use selgen_operators::{DriverOp, Operator};

/// Where a probe's labels start: the stubs', those of the ways out and of a table, and the instruction's own.
const STUB_LABELS: u32 = LABELS + 300;
pub const WAY_LABELS: u32 = LABELS + 600;
pub const OWN_LABELS: u32 = LABELS + 700;

impl ProbeMaker<'_> {
    /// How far from a jump or a branch its label is put.
    pub(super) fn distance(&self, tree: &Tree, action: &Action, number: usize) -> u64 {
        let mut family = self.target.description.rules.iter().filter(|other| other.line == action.line);
        let is_first_of_family: bool = family.next().is_some_and(|first| std::ptr::eq(first, action));
        let distance: u64 = match (tree.op, number) {
            (Operator::Driver(DriverOp::Jump), _) => tree.kids[0].payload as u64,
            // The longest take a program each.
            (Operator::Driver(DriverOp::Branch | DriverOp::Loop), 2 | 3) if is_first_of_family => u64::MAX,
            (Operator::Driver(DriverOp::Branch | DriverOp::Loop), 4 | 5) => 5000,
            (Operator::Driver(DriverOp::Branch | DriverOp::Loop), 6 | 7) => 300,
            _ => 0,
        };
        distance.min(action.reach.unwrap_or(u64::MAX)).min(self.harness.room)
    }

    /// How the instruction of a rule's probe with this number is arranged, if the spec has delays or pools.
    pub(super) fn exercise(&self, subject: &Subject<'_>, number: usize) -> Exercise {
        let description = &self.target.description;
        let has_label: bool = subject.tree.kids.last().is_some_and(|kid| kid.is(DriverOp::Label));
        let (nonterminal, tree): (usize, &Tree) = subject.goals[1];
        let ty: Type = if tree.is_copy() { tree.kids[0].ty() } else { tree.ty() };
        // A copy keeps only the invariant of a home.
        let is_at_home: bool = ty.is_value() && (tree.is_copy() || nonterminal == self.target.home(ty));
        let can_copy: bool = description.delay_slot.is_some() && !description.has_classes && is_at_home;
        let most: u64 = self.harness.batch() / 2;
        match (number % 6, subject.written()) {
            (1 | 4, _) => Exercise::Slots,
            (2, _) if !has_label => Exercise::FarAhead(most),
            (3, _) if !has_label => Exercise::FarBehind(most),
            (5, Some(register)) if can_copy && self.target.holding(ty).contains(register) => {
                Exercise::Use(ty, register)
            }
            _ => Exercise::Plain,
        }
    }

    /// Puts an instruction between a probe's opening and its exits. It runs with this stack pointer, and its label is
    /// at most `distance` bytes away. The probe's number among its rule's decides the direction, and the flags.
    pub(super) fn wrap(
        &mut self,
        subject: &Subject<'_>,
        body: &Snippet,
        stack: Datum,
        distance: u64,
        number: usize,
        checks_flags: bool,
    ) -> Result<Snippet, Error> {
        let (target, image, harness, tree) = (self.target, self.image, self.harness, subject.tree);
        let stubs: &mut StubWriter<'_> = &mut self.stubs;
        stubs.take();
        stubs.reducer.labels = STUB_LABELS;
        let after: Option<Datum> = subject.stack_after(target, image);
        let far: u64 = harness::reach(harness.batch() + distance);
        let exit = |stubs: &mut StubWriter<'_>, way: u32| {
            if after.is_some() {
                stubs.note_stack(subject.stack_copy, 0)?;
            }
            stubs.adjust(image.stack.offset - after.unwrap_or(stack).offset)?;
            if distance > harness.batch() / 2 {
                stubs.exit(way, far)?
            } else {
                stubs.put(&harness.exits[way as usize])
            }
            Ok::<Snippet, Error>(stubs.take())
        };
        let ways: u32 = match tree.op {
            Operator::Driver(DriverOp::Table) => WAYS,
            Operator::Driver(DriverOp::Jump | DriverOp::Branch | DriverOp::Loop | DriverOp::Return) => 2,
            _ => 1 + u32::from(checks_flags),
        };
        let exits: Vec<Snippet> = (0..ways).map(|way| exit(stubs, way)).collect::<Result<_, _>>()?;
        stubs.put(&harness.opening);
        stubs.adjust(stack.offset - image.stack.offset)?;
        stubs.put(&harness.flag_setters[number % harness.flag_setters.len()]);
        let backward: bool = number % 2 == 1;
        match tree.op {
            Operator::Driver(DriverOp::Jump | DriverOp::Branch | DriverOp::Loop) => {
                let pad: u64 = distance.saturating_sub(body.size + exits[0].size.max(exits[1].size));
                if backward {
                    stubs.late().jump(WAY_LABELS, pad + exits[1].size + 64)?;
                    stubs.listing.define(WAY_LABELS + 1);
                    stubs.put(&exits[1]);
                    stubs.pad(pad);
                    stubs.listing.define(WAY_LABELS);
                }
                stubs.put(body);
                stubs.put(&exits[0]);
                if !backward {
                    stubs.pad(pad);
                    stubs.listing.define(WAY_LABELS + 1);
                    stubs.put(&exits[1]);
                }
            }
            Operator::Driver(DriverOp::Table) => {
                stubs.put(body);
                stubs.listing.define(WAY_LABELS + WAYS);
                let spelling = &target.description.spelling;
                let label = |way: u32| spelling.local.inline(&[&(WAY_LABELS + way)]);
                for index in 0..entries(image) {
                    spelling.entry.write(&mut stubs.listing.text, "\t", &[&label(way_of(index)), &label(WAYS)]);
                    stubs.listing.position += u64::from(image.word.max(4));
                }
                for (way, exit) in (0..).zip(&exits) {
                    stubs.listing.define(WAY_LABELS + way);
                    stubs.put(exit);
                }
            }
            Operator::Driver(DriverOp::Return) => {
                stubs.call(Name::Helper)?;
                stubs.put(&exits[0]);
                stubs.end(Name::Probe);
                stubs.begin(Name::Helper);
                stubs.put(body);
                stubs.put(&exits[1]);
                stubs.end(Name::Helper);
                return Ok(stubs.take());
            }
            op => {
                if let Operator::Driver(restore @ (DriverOp::Restore | DriverOp::RestoreF)) = op {
                    let save: DriverOp = if restore == DriverOp::Restore { DriverOp::Save } else { DriverOp::SaveF };
                    stubs.late().with_list(save, subject.list)?;
                    let listed: RegisterSet = target.machine.units_of(subject.list.iter().copied().collect());
                    let is_listed = |register| target.machine.units(register).is_subset(listed);
                    let junk: Place = Place(DriverOp::Sp, i64::from(subject.list_size(target)) + 8);
                    for &(register, ty, _) in image.carriers.iter().filter(|carrier| is_listed(carrier.0)) {
                        stubs.late().load(Scalar::of(ty), register, junk)?;
                    }
                }
                stubs.put(body);
                stubs.put(&exits[0]);
                if checks_flags {
                    stubs.listing.define(WAY_LABELS + 1);
                    stubs.put(&exits[1]);
                }
            }
        }
        stubs.end(Name::Probe);
        Ok(stubs.take())
    }
}
