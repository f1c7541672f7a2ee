//! The first program, which checks what all calls rely on: the types, the preserved registers and the stack's alignment.
//!
//! A *crowded* function holds more values at once than there are registers, so it uses all that it may. One in C shows
//! which registers C changes. One that calls `selgen_trash` meanwhile shows in which C expects its values to last.

use super::ir_side::cell;
use super::marks::{Carrier, Marks, ordinary_bytes};
use super::program::{Call, Output, Program, Record, Stop, number};
use super::types::CTypes;
use super::{Disagreement, Tester};
use crate::rule_test::table;
use crate::target::Target;
use selgen_allocator::Register;
use selgen_ir::{Scalar, Type};
use selgen_source::{Diagnostic, Random};

/// The bytes of the variables in C's frames. Between them, they give every remainder that an alignment could.
const FRAMES: [u32; 10] = [1, 3, 5, 9, 13, 17, 25, 33, 49, 65];
/// How many frames of selgen's are tried, each a step of the stack's alignment larger than the last.
const STEPS: usize = 4;

/// Why no signature is worth trying.
pub enum Obstacle {
    /// The program did not get as far as printing.
    Stopped(Stop),
    Faults(Disagreement),
}

struct Basics<'a> {
    tester: &'a Tester<'a>,
    marks: Marks,
    /// The values of a crowded function, each with its offset in the cells.
    held: Vec<(Scalar, u32)>,
    /// The marks and the cells that every call starts with.
    start: Call,
    align: u32,
}

pub fn check(tester: &Tester<'_>) -> Result<Result<CTypes, Obstacle>, Diagnostic> {
    let basics: Basics<'_> = Basics::new(tester);
    let Output { types, records, stop } = basics.program().run(tester, &basics.marks)?;
    let Some(types) = types else { return Ok(Err(Obstacle::Stopped(stop.unwrap_or(Stop::Hung)))) };
    let types: CTypes = match CTypes::new(tester, &types) {
        Ok(types) => types,
        Err(errors) => return Ok(Err(Obstacle::Faults(Disagreement { errors, is_certain: true }))),
    };
    let found: Disagreement = basics.judge(&records, stop);
    Ok(if found.errors.is_empty() { Ok(types) } else { Err(Obstacle::Faults(found)) })
}

impl<'a> Basics<'a> {
    fn new(tester: &'a Tester<'a>) -> Basics<'a> {
        let (target, marks): (&Target, Marks) = (tester.target, Marks::new(tester.target, 0));
        let float: Option<Type> = [Type::Real, Type::Real32].into_iter().find(|&ty| target.has(ty));
        let floats: usize = marks.carriers.iter().filter(|carrier| carrier.ty.is_float()).count();
        let others: usize = marks.carriers.len() - floats;
        let mut held: Vec<(Scalar, u32)> = Vec::new();
        let mut end: u32 = 0;
        for (ty, count) in
            float.map(|ty| (ty, floats + 2)).into_iter().chain([(Type::Ptr, others), (Type::Int, others)])
        {
            for _ in 0..count {
                end = end.next_multiple_of(target.size(ty));
                held.push((Scalar::of(ty), end));
                end += target.size(ty);
            }
        }
        let random: &mut Random = &mut Random(tester.seed);
        let cells: Vec<u8> = ordinary_bytes(end.next_multiple_of(8), random);
        let start: Call = Call { marks: marks.random(random), size: 2 * cells.len() as u32, cells, ..Call::default() };
        Basics { tester, marks, held, start, align: target.description.convention.stack_align }
    }

    fn program(&self) -> Program {
        let mut program: Program = Program::default();
        let mut add = |function: String, size: u32| {
            let cells: Vec<u8> = if size == self.start.size { self.start.cells.clone() } else { Vec::new() };
            program.calls.push(Call { function, cells, size, ..self.start.clone() });
        };
        (0..FRAMES.len()).for_each(|index| add(format!("selgen_c_frame_{index}"), 0));
        (0..STEPS).for_each(|index| add(format!("selgen_ir_frame_{index}"), 8));
        for name in ["c_crowded", "c_holder", "ir_holder"] {
            add(format!("selgen_{name}"), self.start.size);
        }
        for (index, size) in FRAMES.into_iter().enumerate() {
            program.c += &format!(
                "void selgen_c_frame_{index}(void) {{\n  unsigned char room[{size}];\n  overwrite(room, {size}, 0);\n  \
                 selgen_note();\n  overwrite(room, {size}, 0);\n}}\n"
            );
        }
        program.c += &format!(
            "void selgen_c_aligned(void) {{\n  _Alignas({}) char aligned = 0;\n  CELL(volatile pointer, 0) = &aligned;\n}}\n",
            2 * self.align
        );
        // The first stores each value where it was, since selgen's holder calls it.
        program.c += &self.crowded_c("selgen_c_crowded", "", 0);
        program.c += &self.crowded_c("selgen_c_holder", "  selgen_trash();\n", self.half());
        program.ir += "extern selgen_c_aligned()\nextern selgen_c_crowded()\n";
        for index in 0..STEPS {
            program.ir += &format!(
                "export proc selgen_ir_frame_{index}()\nslot room size {} align 1\nstart:\nvolatile STOREB(SLOT[room], 0)\n\
                 call extern selgen_c_aligned()\ncall extern selgen_note()\nvolatile STOREB(SLOT[room], 0)\nreturn\nend\n",
                1 + index as u32 * self.align
            );
        }
        program.ir += &self.crowded_ir();
        program
    }

    fn half(&self) -> u32 {
        self.start.size / 2
    }

    fn crowded_c(&self, name: &str, meanwhile: &str, distance: u32) -> String {
        let (mut loads, mut stores): (String, String) = Default::default();
        for &(scalar, offset) in &self.held {
            let ty: &str = super::c_side::type_name(scalar);
            loads += &format!("  {ty} v{offset} = CELL(volatile {ty}, {offset});\n");
            stores += &format!("  CELL(volatile {ty}, {}) = v{offset};\n", distance + offset);
        }
        format!("void {name}(void) {{\n{loads}{meanwhile}{stores}}}\n")
    }

    fn crowded_ir(&self) -> String {
        let (mut temps, mut loads, mut stores): (String, String, String) = Default::default();
        for &(scalar, offset) in &self.held {
            temps += &format!("temp v{offset} {scalar}\n");
            loads += &format!("v{offset} = volatile {}({})\n", scalar.load(), cell(offset));
            stores += &format!("volatile {}({}, v{offset})\n", scalar.store(), cell(self.half() + offset));
        }
        format!(
            "export proc selgen_ir_holder()\n{temps}start:\n{loads}call extern selgen_c_crowded()\n{stores}return\nend\n"
        )
    }

    fn judge(&self, records: &[Record], stop: Option<Stop>) -> Disagreement {
        let (frames, crowded): (&[Record], &[Record]) = records.split_at(records.len().min(FRAMES.len() + STEPS));
        let mut errors: Vec<Diagnostic> = Vec::new();
        if frames.len() == FRAMES.len() + STEPS {
            errors.extend(self.misalignment(&frames[..FRAMES.len()], &frames[FRAMES.len()..]));
        }
        errors.extend(crowded.first().and_then(|record| self.changed_by_c(record)));
        errors.extend(crowded.get(1).and_then(|record| self.relied_on_by_c(record)));
        if errors.is_empty() {
            errors.extend(crowded.get(2).and_then(|record| self.changed_by_selgen(record)));
            errors.extend(stop.map(|stop| self.stopped(&stop, crowded.len())));
        }
        // The guards are made of loads and stores, so a wrong rule for one would look the same.
        Disagreement { errors, is_certain: false }
    }

    /// The error for a program that has stopped after so many crowded functions.
    fn stopped(&self, stop: &Stop, crowded: usize) -> Diagnostic {
        let (what, details): (&str, Vec<(&str, String)>) = stop.describe();
        let (call, facts): (&str, &[&str]) = match crowded {
            0 => ("a call with no arguments", &["stack pointer", "return address"]),
            1 => ("a C function whose callee changes all registers that are not preserved", &["preserved"]),
            _ => ("a procedure that keeps many values across a call of C", &["preserved", "stack pointer"]),
        };
        let help: String = format!("see the declaration `{}`{}", facts.join("`, or `"), table(details));
        self.tester.error(format!("{call} {what}"), facts).help(help)
    }

    fn misalignment(&self, in_c: &[Record], in_ir: &[Record]) -> Option<Diagnostic> {
        let grain = |records: &[Record]| {
            1 << records.iter().flat_map(|record| record.depth).fold(256, |all, it| all | it).trailing_zeros()
        };
        let (kept, align, compiler): (u32, u32, &str) = (grain(in_c), self.align, &self.tester.compiler);
        let target: &Target = self.tester.target;
        let address = |record: &Record| number(target, &record.cells[..target.size(Type::Ptr) as usize]);
        // A compiler may keep more than the convention asks. It is a fault only if its code counts on that.
        let is_relied_on: bool = in_ir.iter().any(|record| !address(record).is_multiple_of(2 * u64::from(align)));
        let message: String = if kept < align {
            format!("`{compiler}` aligns the stack only to {kept} bytes at a call, and selgen relies on {align}")
        } else if kept > align && is_relied_on {
            format!(
                "`{compiler}` relies on a stack that is aligned to {kept} bytes at a call, and selgen keeps {align}"
            )
        } else if grain(in_ir) < align {
            let message: String = format!("selgen's code aligns the stack only to {} bytes at a call", grain(in_ir));
            return Some(self.tester.error(message, &["stack pointer", "return address"]));
        } else {
            return None;
        };
        let pointer: &str = self.tester.register(target.description.convention.stack_pointer);
        Some(
            self.tester
                .error(message, &["stack pointer"])
                .help(format!("write `stack pointer {pointer} align {kept}`")),
        )
    }

    fn changed_by_c(&self, record: &Record) -> Option<Diagnostic> {
        let changed: String = self.tester.registers(&self.marks.unpreserved(&self.start.marks, &record.marks))?;
        let message: String = format!("a C function changes {changed}, which the spec says is preserved");
        Some(
            self.tester
                .error(message, &["preserved", "frame pointer"])
                .help(format!("take {changed} out of `preserved`")),
        )
    }

    /// The cells of the values that a crowded function has lost, with what it stored in their place.
    fn lost<'r>(&self, record: &'r Record) -> Vec<&'r [u8]> {
        let ranges =
            self.held.iter().map(|&(scalar, at)| at as usize..(at + self.tester.target.size(scalar.ty())) as usize);
        let stored: &[u8] = &record.cells[self.half() as usize..];
        ranges
            .filter(|range| stored[range.clone()] != self.start.cells[range.clone()])
            .map(|range| &stored[range])
            .collect()
    }

    fn relied_on_by_c(&self, record: &Record) -> Option<Diagnostic> {
        let lost: Vec<&[u8]> = self.lost(record);
        if lost.is_empty() {
            return None;
        }
        // A value has turned into the mark of its register, or a part of one into a part of the other.
        let has_turned_up = |carrier: &&Carrier| {
            let mark: &[u8] = &self.start.marks[carrier.bytes()];
            lost.iter().any(|value| {
                let size: usize = value.len().min(mark.len());
                value.chunks(size).any(|part| mark.chunks(size).any(|other| part == other))
            })
        };
        let changed = self.marks.carriers.iter().filter(|carrier| !carrier.is_preserved);
        let found: Vec<Register> = changed.filter(has_turned_up).map(|carrier| carrier.register).collect();
        let names: String = self.tester.registers(&found).unwrap_or_else(|| "a register".to_owned());
        let message: String = format!("C keeps values in {names} across a call, which the spec does not preserve");
        Some(self.tester.error(message, &["preserved"]).help(format!("add {names} to `preserved`")))
    }

    fn changed_by_selgen(&self, record: &Record) -> Option<Diagnostic> {
        let message: String = match self.tester.registers(&self.marks.unpreserved(&self.start.marks, &record.marks)) {
            Some(changed) => format!("a procedure that keeps many values does not preserve {changed}"),
            None if self.lost(record).is_empty() => return None,
            None => "a procedure that keeps many values across a call of C loses some".to_owned(),
        };
        Some(self.tester.error(message, &["preserved"]))
    }
}
