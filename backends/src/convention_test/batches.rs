//! Runs cases in batches, many to a program, and judges what each call left.
//!
//! One call may spoil all that follow it, so only a program's first failure counts.

use super::case::{Caller, Case, Value};
use super::marks::Marks;
use super::program::{Call, Output, Program, Record, Stop};
use super::signature::{Rest, Signature};
use super::{Tester, c_side, ir_side, places};
use crate::{Error, Level};
use selgen_allocator::Register;
use selgen_source::{Diagnostic, Random};

/// The most cases in one program.
const LARGEST_BATCH: usize = 120;
/// The bytes of stack above a caller's frame that are watched, beyond those that it may use.
const WATCHED: u32 = 16;

#[derive(Clone)]
pub enum Symptom {
    /// The value with this index arrived as these bytes.
    Wrong(usize, Vec<u8>),
    /// The sender's own copy of the value with this index was changed.
    Overwritten(usize),
    Unpreserved(Vec<Register>),
    /// The stack above the caller's frame was changed.
    StackOverwritten,
    Misaligned,
    Stopped(Stop),
}

#[derive(Clone)]
pub struct Failure {
    pub case: Case,
    pub level: Level,
    pub symptom: Symptom,
}

/// What became of some cases.
#[derive(Default)]
pub struct Judged {
    /// For each that could not be tested, why that is.
    pub untested: Vec<String>,
    pub failure: Option<Failure>,
}

pub struct Batches<'a> {
    tester: &'a Tester<'a>,
    marks: Marks,
    /// The bytes at the bottom of the window that any callee may use.
    reserved: usize,
    random_marks: Vec<u8>,
    /// The same, with zeros in the registers that are not preserved. A count that a caller fails to set is then too low.
    zeroed_marks: Vec<u8>,
}

impl<'a> Batches<'a> {
    pub fn new(tester: &'a Tester<'a>) -> Batches<'a> {
        let reserved: u32 = places::placement(tester.target, &Signature::default(), Caller::C).stack;
        let marks: Marks = Marks::new(tester.target, reserved + WATCHED);
        let random_marks: Vec<u8> = marks.random(&mut Random(tester.seed));
        let mut zeroed_marks: Vec<u8> = random_marks.clone();
        for carrier in marks.carriers.iter().filter(|carrier| !carrier.is_preserved) {
            zeroed_marks[carrier.bytes()].fill(0);
        }
        Batches { tester, marks, reserved: reserved as usize, random_marks, zeroed_marks }
    }

    /// The most bytes that the cases of one program may weigh.
    fn room(&self) -> u64 {
        let description = &self.tester.target.description;
        let addresses: u64 = 1 << (8 * description.layout.pointer_size).min(32);
        description.bare.memory_size.map_or(addresses, u64::from) / 2
    }

    /// How many of the first cases fit one program.
    pub fn fitting(&self, cases: &[Case]) -> usize {
        let mut room: u64 = self.room();
        let fits = |case: &&Case| {
            room = room.saturating_sub(weight(case));
            room > 0
        };
        cases.iter().take(LARGEST_BATCH).take_while(fits).count().max(1)
    }

    /// Deals the cases out to an even number of programs, so that each has some of every kind.
    pub fn deal(&self, cases: Vec<Case>) -> Vec<Vec<Case>> {
        let by_weight: u64 = cases.iter().map(weight).sum::<u64>().div_ceil(self.room());
        let count: usize = cases.len().div_ceil(LARGEST_BATCH).max(by_weight as usize).next_multiple_of(2);
        let mut batches: Vec<Vec<Case>> = vec![Vec::new(); count];
        for (index, case) in cases.into_iter().enumerate() {
            // The two calls of every other signature change places, so that each side gets both levels.
            batches[(index ^ (index >> 1 & 1)) % count].push(case);
        }
        batches.retain(|batch| !batch.is_empty());
        batches
    }

    fn program(&self, cases: &[Case], level: Level) -> Program {
        let mut program: Program = Program { level, ..Program::default() };
        for (number, case) in cases.iter().enumerate() {
            program.c += &c_side::write(case, number);
            program.ir += &ir_side::write(case, number);
            program.calls.push(self.call(case, number));
        }
        program
    }

    fn call(&self, case: &Case, number: usize) -> Call {
        let (caller, callee): (&str, &str) = if case.caller == Caller::C { ("c", "ir") } else { ("ir", "c") };
        let marks: &[u8] = if case.signature.rest == Rest::Variadic { &self.zeroed_marks } else { &self.random_marks };
        Call {
            function: format!("selgen_{caller}_caller_{number}"),
            callee: Some(format!("selgen_{callee}_callee_{number}")),
            marks: marks.to_vec(),
            pointers: Vec::new(),
            cells: case.sent.clone(),
            size: 2 * case.half(),
        }
    }

    /// Whether a call works with C on both sides. If not, the fault is the C compiler's, and nothing can be learnt.
    pub fn works_in_c(&self, case: &Case) -> Result<bool, Diagnostic> {
        let call: Call =
            Call { function: c_side::CALLER.to_owned(), callee: Some(c_side::CALLEE.to_owned()), ..self.call(case, 0) };
        let program: Program = Program { c: c_side::write_both(case), calls: vec![call], ..Program::default() };
        let records: Vec<Record> = program.run(self.tester, &self.marks)?.records;
        Ok(records.first().is_some_and(|record| wrong_value(case, record).is_none()))
    }

    /// Runs cases up to the first that fails, and does not with C on both sides.
    pub fn run_with_control(&self, cases: &[Case], level: Level) -> Result<Judged, Diagnostic> {
        let (mut cases, mut dropped): (Vec<Case>, Vec<String>) = (cases.to_vec(), Vec::new());
        loop {
            let mut judged: Judged = self.run(&cases, level)?;
            match &judged.failure {
                Some(Failure { case, .. }) if !self.works_in_c(case)? => {
                    let reason: &str = "a call that fails between two C functions too";
                    dropped
                        .extend(cases.extract_if(.., |it| it.signature == case.signature).map(|_| reason.to_owned()));
                }
                _ => {
                    judged.untested.append(&mut dropped);
                    return Ok(judged);
                }
            }
        }
    }

    /// Runs cases up to the first that fails.
    pub fn run(&self, cases: &[Case], level: Level) -> Result<Judged, Diagnostic> {
        if cases.is_empty() {
            return Ok(Judged::default());
        }
        let program: Program = self.program(cases, level);
        let Output { records, stop, types } = program.run(self.tester, &self.marks)?;
        let failed = |case: &Case, symptom: Symptom| {
            Ok(Judged { untested: Vec::new(), failure: Some(Failure { case: case.clone(), level, symptom }) })
        };
        for ((case, call), record) in cases.iter().zip(&program.calls).zip(&records) {
            if let Some(symptom) = self.symptom(case, call, record) {
                return failed(case, symptom);
            }
        }
        match (stop, cases) {
            (None, _) => Ok(Judged::default()),
            (Some(Stop::Uncompiled(error)), [_]) => Ok(Judged { untested: vec![uncompiled(&error)], failure: None }),
            (Some(stop), [case]) => failed(case, Symptom::Stopped(stop)),
            (Some(Stop::Uncompiled(_)), _) => self.run_those_that_compile(cases, level),
            (Some(_), _) if types.is_none() => self.run_in_halves(cases, level),
            (Some(_), _) => {
                // If the case passes by itself, the program was too large.
                let alone: Judged = self.run(&cases[records.len()..][..1], level)?;
                if alone.failure.is_some() { Ok(alone) } else { self.run_in_halves(cases, level) }
            }
        }
    }

    fn run_in_halves(&self, cases: &[Case], level: Level) -> Result<Judged, Diagnostic> {
        let (first, second): (&[Case], &[Case]) = cases.split_at(cases.len() / 2);
        let mut judged: Judged = self.run(first, level)?;
        if judged.failure.is_none() {
            let rest: Judged = self.run(second, level)?;
            judged.untested.extend(rest.untested);
            judged.failure = rest.failure;
        }
        Ok(judged)
    }

    fn run_those_that_compile(&self, cases: &[Case], level: Level) -> Result<Judged, Diagnostic> {
        let (mut kept, mut untested): (Vec<Case>, Vec<String>) = Default::default();
        for case in cases {
            match self.program(std::slice::from_ref(case), level).refusal(self.tester.target, &self.marks) {
                Some(error) => untested.push(uncompiled(&error)),
                None => kept.push(case.clone()),
            }
        }
        let mut judged: Judged = match untested.len() {
            0 => self.run_in_halves(cases, level)?,
            _ => self.run(&kept, level)?,
        };
        judged.untested.extend(untested);
        Ok(judged)
    }

    fn symptom(&self, case: &Case, call: &Call, record: &Record) -> Option<Symptom> {
        let watched = self.reserved..self.marks.window as usize;
        let lost: Vec<Register> = self.marks.unpreserved(&call.marks, &record.marks);
        let align: u64 = self.tester.target.description.convention.stack_align.into();
        if let Some(symptom) = wrong_value(case, record) {
            Some(symptom)
        } else if call.marks[watched.clone()] != record.marks[watched] {
            Some(Symptom::StackOverwritten)
        } else if !lost.is_empty() {
            Some(Symptom::Unpreserved(lost))
        } else if !record.depth.is_some_and(|depth| depth.is_multiple_of(align)) {
            Some(Symptom::Misaligned)
        } else {
            None
        }
    }
}

fn uncompiled(error: &Error) -> String {
    format!("a call that does not compile: {}", error.message())
}

fn wrong_value(case: &Case, record: &Record) -> Option<Symptom> {
    for (index, value) in case.values.iter().enumerate() {
        let received: &[u8] = case.received(value, &record.cells);
        if case.expected(value).iter().zip(received).any(|(expected, byte)| expected.is_some_and(|it| it != *byte)) {
            return Some(Symptom::Wrong(index, received.to_vec()));
        }
    }
    let is_changed = |value: &Value| case.sent[value.cell_bytes()] != record.cells[value.cell_bytes()];
    case.values.iter().position(is_changed).map(Symptom::Overwritten)
}

/// An estimate of the bytes that a case adds to a program on a small machine.
fn weight(case: &Case) -> u64 {
    200 + 40 * case.values.len() as u64 + 14 * u64::from(case.half())
}
