//! Finds by experiment where C has each value of a signature.
//!
//! A guard calls C's callee with marks in all registers and on the stack, and what the callee receives is looked for
//! among them. C's caller gets its result from `selgen_trash` in the same way. This shows where C reads a value, which
//! no copy in a scratch register can confuse. Each call is made twice with other marks, so that one byte is enough.
//!
//! Some of those places must hold addresses. So a first program puts a different address in every place, and sees
//! through which the callee reads an argument or writes its result.

use super::Tester;
use super::c_side::{self, CALLEE, CALLER, OVERWRITTEN};
use super::case::{Caller, Case, Value};
use super::marks::{Marks, Spot, ordinary_bytes};
use super::places::Place;
use super::program::{Call, MOST_ALIGNED, Output, Program, Record, number};
use super::signature::{Rest, Signature};
use selgen_ir::{Scalar, Type};
use selgen_source::{Diagnostic, Random};

/// What C does with a signature.
#[derive(Default)]
pub struct Located {
    /// For each argument and then the result, if it was found.
    pub places: Vec<Option<Place>>,
    /// The offsets on the stack at which the callee writes, each with the argument that it keeps there.
    pub written: Vec<(u32, Option<usize>)>,
}

struct Experiment<'a> {
    tester: &'a Tester<'a>,
    case: Case,
    marks: Marks,
    /// Each place in the marks that can hold a pointer, with the offset in the cells that it may point to.
    pointers: Vec<[u32; 2]>,
    /// The two sets of marks and of cells.
    starts: [Call; 2],
}

/// Gives nothing for a `va_list`, whose shape is C's secret, or if the experiment crashes.
pub fn locate(tester: &Tester<'_>, signature: &Signature) -> Result<Option<Located>, Diagnostic> {
    if signature.rest == Rest::List {
        return Ok(None);
    }
    let experiment: Experiment<'_> = Experiment::new(tester, signature);
    let Some(records) = experiment.run(&experiment.pointers, &[CALLEE])? else { return Ok(None) };
    let addresses: Vec<Option<[u32; 2]>> =
        (0..experiment.case.values.len()).map(|index| experiment.address(index, &records)).collect();
    let followed: Vec<[u32; 2]> = addresses.iter().flatten().copied().collect();
    let Some(records) = experiment.run(&followed, &[CALLEE, CALLER])? else {
        return Ok(None);
    };
    let place = |(index, address): (usize, &Option<[u32; 2]>)| match address {
        Some([offset, _]) => experiment.marks.spot(*offset as usize).map(Place::Behind),
        None if index < experiment.case.arguments().len() => experiment.find(index, &records[..2]),
        None => experiment.find(index, &records[2..]),
    };
    let places: Vec<Option<Place>> = addresses.iter().enumerate().map(place).collect();
    Ok(Some(Located { places, written: experiment.written(&followed, &records[..2]) }))
}

impl<'a> Experiment<'a> {
    fn new(tester: &'a Tester<'a>, signature: &Signature) -> Experiment<'a> {
        let random: &mut Random = &mut Random(tester.seed);
        let case: Case = Case::new(signature.clone(), Caller::Selgen, tester.target.layout(), random);
        let word: u32 = case.layout.pointer_size;
        // The window must hold the arguments, however they are aligned, above any area that is reserved.
        let needed: u32 = case.arguments().iter().map(|it| it.laid_out.size + it.laid_out.align.max(word)).sum();
        let marks: Marks = Marks::new(tester.target, needed + 24 * word);
        let registers = marks.carriers.iter().filter(|carrier| carrier.size == word && !carrier.ty.is_float());
        let places = (0..marks.window).step_by(word as usize).chain(registers.map(|carrier| carrier.offset));
        let stride: u32 = case.values.iter().map(|value| value.laid_out.align).fold(8, u32::max);
        let pointers: Vec<[u32; 2]> =
            places.zip(0..).map(|(offset, index)| [offset, 2 * case.half() + index * stride]).collect();
        let size: u32 = (3 * case.half() + pointers.len() as u32 * stride).next_multiple_of(MOST_ALIGNED);
        let starts: [Call; 2] = std::array::from_fn(|_| Call {
            callee: Some("selgen_trash".to_owned()),
            marks: marks.random(random),
            cells: ordinary_bytes(size, random),
            size,
            ..Call::default()
        });
        Experiment { tester, case, marks, pointers, starts }
    }

    /// Calls each function from both starts.
    fn run(&self, pointers: &[[u32; 2]], functions: &[&str]) -> Result<Option<Vec<Record>>, Diagnostic> {
        let mut program: Program = Program { c: c_side::write_both(&self.case), ..Program::default() };
        for (&function, start) in functions.iter().flat_map(|function| self.starts.iter().map(move |it| (function, it)))
        {
            program.calls.push(Call { function: function.to_owned(), pointers: pointers.to_vec(), ..start.clone() });
        }
        let Output { records, stop, .. } = program.run(self.tester, &self.marks)?;
        Ok(if stop.is_none() { Some(records) } else { None })
    }

    /// The pointer through which the callee has read or written the value with this index.
    fn address(&self, index: usize, records: &[Record]) -> Option<[u32; 2]> {
        let value: &Value = &self.case.values[index];
        let significant: Vec<u32> = value.significant(&self.case.layout);
        let is_followed = |&[_, pointee]: &[u32; 2]| {
            self.starts.iter().zip(records).all(|(start, record)| {
                // An argument comes from what the pointer had, and the result goes there.
                let ((from, source), (to, destination)) = match index < self.case.arguments().len() {
                    true => ((pointee, &start.cells), (self.case.half() + value.offset, &record.cells)),
                    false => ((value.offset, &start.cells), (pointee, &record.cells)),
                };
                significant.iter().all(|at| source[(from + at) as usize] == destination[(to + at) as usize])
            })
        };
        self.pointers.iter().copied().find(is_followed)
    }

    /// Where the marks are that a value has been received as.
    fn find(&self, index: usize, records: &[Record]) -> Option<Place> {
        let value: &Value = &self.case.values[index];
        let start: usize = (self.case.half() + value.offset) as usize;
        let received: [&[u8]; 2] = [0, 1].map(|run| &records[run].cells[start..][..value.laid_out.size as usize]);
        let is_from =
            |at: usize, mark: usize| (0..2).all(|run| self.starts[run].marks.get(mark) == Some(&received[run][at]));
        // A byte may match by chance, so its neighbours have a say.
        let support = |at: usize, mark: usize| {
            let after: usize = (at..received[0].len()).zip(mark..).take_while(|&(at, mark)| is_from(at, mark)).count();
            after + (0..at).rev().zip((0..mark).rev()).take_while(|&(at, mark)| is_from(at, mark)).count()
        };
        let spot = |at: u32| {
            let matching = (0..self.marks.size as usize).filter(|&mark| is_from(at as usize, mark));
            self.marks.spot(matching.max_by_key(|&mark| support(at as usize, mark))?)
        };
        let spots: Option<Vec<Spot>> = value.significant(&self.case.layout).into_iter().map(spot).collect();
        self.converted(value, received).or(spots).map(Place::At)
    }

    /// The spots of a value that is one `float`, if it has come from a register that holds it as a `double`.
    fn converted(&self, value: &Value, received: [&[u8]; 2]) -> Option<Vec<Spot>> {
        if value.laid_out.size != 4 || value.laid_out.fields.iter().any(|field| field.scalar != Scalar::Real32) {
            return None;
        }
        let bits = |bytes: &[u8]| number(self.tester.target, bytes);
        let source = self.marks.carriers.iter().filter(|carrier| carrier.ty == Type::Real).find(|carrier| {
            let rounded = |run: usize| f64::from_bits(bits(&self.starts[run].marks[carrier.bytes()])) as f32;
            (0..2).all(|run| u64::from(rounded(run).to_bits()) == bits(received[run]))
        })?;
        Some(vec![Spot::Register(source.register); 4])
    }

    fn written(&self, pointers: &[[u32; 2]], records: &[Record]) -> Vec<(u32, Option<usize>)> {
        let is_pointer =
            |at: u32| pointers.iter().any(|&[start, _]| (start..start + self.case.layout.pointer_size).contains(&at));
        let is_changed = |at: usize| (0..2).any(|run| records[run].marks[at] != self.starts[run].marks[at]);
        let argument = |at: usize| {
            let index: usize = records[0].marks[at].wrapping_sub(OVERWRITTEN).into();
            Some(index)
                .filter(|_| index < self.case.signature.named.len() && records[0].marks[at] == records[1].marks[at])
        };
        let changed = (0..self.marks.window).filter(|&at| !is_pointer(at) && is_changed(at as usize));
        changed.map(|at| (at, argument(at as usize))).collect()
    }
}
