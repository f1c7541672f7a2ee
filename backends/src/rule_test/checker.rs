//! Compares what a trial left with what it should have, and puts a difference into words.

use super::content::Content;
use super::image::{Base, Datum, Image, Location};
use super::probe::Probe;
use super::trial::Trial;
use crate::target::Target;
use crate::target::description::{Extension, Nonterminal};
use selgen_allocator::Register;
use selgen_ir::Type;

/// The lines of a failure's report, each with its heading.
pub type Details = Vec<(&'static str, String)>;

/// What a rule did wrong.
#[derive(Clone, Debug)]
pub struct Fault {
    /// The rest of a sentence that starts with "the rule".
    pub what: String,
    pub details: Details,
}

impl Fault {
    pub fn new(what: &str, details: Details) -> Fault {
        Fault { what: what.to_owned(), details }
    }

    /// The tools did not build a program, and said this.
    pub fn refusal(messages: &str) -> Fault {
        let details = messages.lines().take(6).map(|line| ("tools", line.trim().to_owned()));
        Fault::new("does not assemble or link", details.collect())
    }
}

/// Checks the records of one run of one program.
pub struct Checker<'a> {
    target: &'a Target,
    image: &'a Image,
    /// The address of each [`Base`] in this run.
    addresses: [u64; 4],
}

impl<'a> Checker<'a> {
    /// Takes the program's first record.
    pub fn new(target: &'a Target, image: &'a Image, header: &[u8]) -> Option<Checker<'a>> {
        if header.len() != 24 {
            return None;
        }
        let [first, second, third] = [0, 8, 16].map(|at| Image::read(header, &image.byte_offsets(at, image.word)));
        Some(Checker { target, image, addresses: [0, first, second, third] })
    }

    fn bits(&self, value: Datum, size: u32) -> u64 {
        let bits: u64 = self.addresses[value.base as usize].wrapping_add(value.offset as u64);
        let size: u32 = if value.base == Base::Zero { size } else { size.min(self.image.word) };
        bits & u64::MAX >> (64 - 8 * size)
    }

    fn write(&self, memory: &mut [u8], bytes: &[u32], value: Datum) {
        bytes.iter().zip(self.bits(value, 8).to_le_bytes()).for_each(|(&at, byte)| memory[at as usize] = byte);
    }

    /// The image as a record describes it.
    fn after(&self, record: &[u8]) -> Option<Vec<u8>> {
        let (mut memory, word): (Vec<u8>, usize) = (self.image.junk.clone(), self.image.word as usize);
        for change in record.chunks(2 + word) {
            let low: [u8; 2] = *change.first_chunk()?;
            let address: u16 = if self.image.big_endian { u16::from_be_bytes(low) } else { u16::from_le_bytes(low) };
            let at: usize = address.wrapping_sub(self.addresses[Base::Image as usize] as u16).into();
            memory.get_mut(at..at + word)?.copy_from_slice(change.get(2..2 + word)?);
        }
        Some(memory)
    }

    /// The bytes of the image that a probe may leave in any state.
    pub fn unconstrained(&self, probe: &Probe) -> Vec<u32> {
        let registers =
            probe.changeable.iter().flat_map(|register| self.image.bytes(Location::Register(register), u32::MAX));
        registers.chain(self.image.window..probe.stack_top).collect()
    }

    pub fn check(&self, trial: &Trial, unconstrained: &[u32], record: &[u8]) -> Result<(), Fault> {
        let image: &Image = self.image;
        let fault = |what: String, mut details: Details| {
            details.splice(0..0, self.inputs(trial));
            Err(Fault { what, details })
        };
        let Some(after) = self.after(record) else { return fault("derails the harness".to_owned(), Vec::new()) };
        let mut correct: Vec<u8> = image.junk.clone();
        for &(at, value) in &trial.words {
            self.write(&mut correct, &image.byte_offsets(at, image.word), value);
        }
        if let Some([to, from, size]) = trial.copied.map(|numbers| numbers.map(|number| number as usize)) {
            correct.copy_within(from..from + size, to);
        }
        unconstrained.iter().for_each(|&at| correct[at as usize] = after[at as usize]);
        let differ = |expected: String, actual: String| vec![("expected", expected), ("actual", actual)];
        for (at, value) in [(image.stack_pointer, image.stack), (image.way, Datum::at(Base::Image, trial.way))] {
            let bytes: Vec<u32> = image.byte_offsets(at, image.word);
            self.write(&mut correct, &bytes, value);
            let error: i64 = Image::read(&after, &bytes).wrapping_sub(self.bits(value, image.word)) as i64;
            if error != 0 && at == image.way {
                let ways: Details = differ(way(trial.way.into()), way(i64::from(trial.way) + error));
                return fault("goes the wrong way".to_owned(), ways);
            } else if error != 0 {
                return fault(format!("leaves the stack pointer {error} bytes off"), Vec::new());
            }
        }
        for content in &trial.expected {
            let bytes: Vec<u32> = image.bytes(content.location, content.size);
            let (expected, actual): (u64, u64) =
                (self.bits(content.value, bytes.len() as u32), Image::read(&after, &bytes));
            if !content.accepts(expected, actual) {
                let shown = |bits: u64| self.show(&Content { value: Datum::number(bits as i64), ..*content });
                return fault(self.diagnose(content, expected ^ actual), differ(shown(expected), shown(actual)));
            }
            bytes.iter().for_each(|&at| correct[at as usize] = after[at as usize]);
        }
        if correct == after {
            return Ok(());
        }
        let at: u32 = correct.iter().zip(&after).position(|(correct, found)| correct != found).unwrap_or(0) as u32;
        let holds =
            |&&(register, ..): &&(Register, Type, u32)| image.bytes(Location::Register(register), 8).contains(&at);
        let is_copied: bool = trial.copied.is_some_and(|[to, _, size]| (to..to + size).contains(&at));
        let (what, location, ty, size): (String, Location, Type, u32) = match image.carriers.iter().find(holds) {
            Some(&(register, ty, _)) => {
                let what: String = format!("changes `{}` without declaring it", self.name(register));
                (what, Location::Register(register), ty, image.width(register))
            }
            None => {
                let what: &str = if is_copied { "gives a wrong result" } else { "changes memory that it should not" };
                let on_stack: bool = (image.window..image.arena).contains(&at);
                let address: Datum =
                    if on_stack { Datum::at(Base::Window, at - image.window) } else { Datum::at(Base::Image, at) };
                (what.to_owned(), Location::Memory(address), Type::Int8, 1)
            }
        };
        let shown = |memory: &[u8]| {
            let value: Datum = Datum::number(Image::read(memory, &image.bytes(location, size)) as i64);
            self.show(&Content::new(location, ty, size, value))
        };
        fault(what, differ(shown(&correct), shown(&after)))
    }

    /// What it means that these bits of a result are wrong.
    fn diagnose(&self, content: &Content, bits: u64) -> String {
        let keeps: Option<&Nonterminal> = content.keeps.map(|at| &self.target.description.nonterminals[at]);
        match keeps.and_then(|keeps| Some((keeps, keeps.class.values()?))) {
            Some((keeps, values)) if bits.trailing_zeros() >= values.bits => {
                let kind: &str = if values.extension == Some(Extension::Sign) { "sign" } else { "zero" };
                format!("breaks the invariant that `{}` is {kind} extended", keeps.name)
            }
            _ if content.ty == Type::Real32 && bits.trailing_zeros() >= 32 => {
                "does not leave ones above its `real32`, as the other rules need".to_owned()
            }
            _ => "gives a wrong result".to_owned(),
        }
    }

    pub fn inputs(&self, trial: &Trial) -> Details {
        trial
            .given
            .iter()
            .filter(|content| content.ty != Type::Void)
            .map(|content| ("input", self.show(content)))
            .collect()
    }

    fn name(&self, register: Register) -> &str {
        &self.target.description.registers[register.index()].name
    }

    fn show(&self, content: &Content) -> String {
        let place: String = match content.location {
            Location::Register(register) => self.name(register).to_owned(),
            Location::Memory(address) => format!("[{:#x}]", self.bits(address, self.image.word)),
        };
        let (bits, digits): (u64, usize) = (self.bits(content.value, content.size), 2 * content.size as usize);
        match content.ty {
            ty if ty.is_integer() => format!("{place} = 0x{bits:0digits$x} ({})", ty.signed(bits as i64)),
            Type::Real32 => format!("{place} = 0x{bits:0digits$x} ({:?})", f32::from_bits(bits as u32)),
            Type::Real => format!("{place} = 0x{bits:0digits$x} ({:?})", f64::from_bits(bits)),
            _ => format!("{place} = 0x{bits:0digits$x}"),
        }
    }
}

fn way(number: i64) -> String {
    if number == 0 { "straight on, or to label 0 of a table".to_owned() } else { format!("to label {number}") }
}
