//! Makes whole programs of probes, and reads what they print.
//!
//! A program is `harness.ir` as the spec compiles it, the stubs, the probes, and the image. After the image come its
//! junk once more, the *script*, and the script's numbers. The script has steps of three `int`s: where in the image to
//! put a word, where to take it from, and what to add. A trial's last step is to offset 0, and says if more follow.
//! An address that is farther from its base than an `int` reaches takes several steps.
//!
//! The program prints records of hexadecimal bytes between `<` and `>`. The first has the addresses in the header and
//! the last is empty. Each one between is a trial's: for each word that is not junk, the low 16 bits of its address, and
//! the word.

use super::image::{Base, CURSOR, Datum, Image, PRINTED};
use super::probe::Probe;
use super::stubs::{LABELS, NAMES, Name, Snippet, StubWriter, WAYS};
use super::trial::Trial;
use crate::abi::symbols::Symbols;
use crate::emit::data;
use crate::pipeline::{Compiled, compile_in_full};
use crate::target::Target;
use crate::target::quote::around_hole;
use crate::target::spelling::Spelling;
use crate::{Error, Level, Options};
use rustc_hash::FxHashMap;
use selgen_ir::{Module, Op, leader};
use selgen_source::Source;
use std::collections::BTreeSet;
use std::ops::Range;

/// The bytes of one step of the script.
const STEP: u64 = 12;
/// The most bytes of probes and script in one program.
const LARGEST_BATCH: u64 = 400_000;

/// One way to write the harness. Between them, they can do without most rules.
#[derive(Clone, Copy)]
pub struct Style {
    compare: Op,
    level: Level,
}

pub const STYLES: [Style; 3] = [
    Style { compare: Op::NeP, level: Level::O1 },
    Style { compare: Op::EqP, level: Level::O1 },
    Style { compare: Op::NeP, level: Level::O0 },
];

/// What all programs for a target have in common.
pub struct Harness {
    /// The bytes that a program may take beside this.
    pub room: u64,
    pub opening: Snippet,
    pub flag_setters: Vec<Snippet>,
    pub exits: Vec<Snippet>,
    /// The rules that it is made of.
    pub rules: Vec<usize>,
    compare: Op,
    common: String,
    footer: String,
    link: Snippet,
    tail: Snippet,
}

/// A program's text, and which of its lines each probe has.
pub struct Program {
    pub assembly: String,
    pub lines: Vec<Range<usize>>,
}

/// Reads IR that this crate wrote.
pub fn read(name: &str, text: &str, target: &Target) -> Result<Module, Error> {
    let mut options: leader::Options = leader::Options::default();
    options.layout = target.layout();
    selgen_ir::read(&Source::new(name, text), &options).map_err(|errors| Error::new(errors.to_string()))
}

/// The rules that a program is made of.
pub fn used(compiled: &Compiled) -> impl Iterator<Item = usize> {
    (0..compiled.uses.len()).filter(|&rule| compiled.uses[rule] > 0)
}

/// The text of `harness.ir`, with its holes filled.
fn source(target: &Target, image: &Image, compare: Op) -> String {
    let digit = |value: u32| char::from_digit(value % 16, 16).unwrap_or('0');
    let digits: String = (128..512).map(|byte| digit(byte / 16)).chain((128..512).map(digit)).collect();
    // Without this, a crash would take the last records with it.
    let (externs, flush): (&str, &str) = if target.description.is_bare() {
        ("", "")
    } else {
        ("extern fflush(ptr) -> int", "call extern fflush(ptr CONSTP[0])")
    };
    let low: u32 = PRINTED + if image.big_endian { image.word - 2 } else { 0 };
    let mut parts = include_str!("harness.ir").split(['{', '}']);
    let mut text: String = String::new();
    while let (Some(plain), hole) = (parts.next(), parts.next()) {
        text.push_str(plain);
        let offset: u32 = match hole.map_or(Vec::new(), |hole| hole.split(' ').collect())[..] {
            ["word"] => image.word,
            ["addresses"] => Base::Image.cell(),
            ["stack"] => Base::Window.cell(),
            ["cursor"] => CURSOR,
            ["printed"] => PRINTED,
            ["printed_low"] => low,
            ["printed_end"] => low + 2,
            ["inputs"] => image.inputs,
            ["outputs"] => image.outputs,
            ["window"] => image.window,
            ["window_size"] => image.arena - image.window,
            ["arena"] => image.arena,
            ["end" | "junk_inputs"] => image.end(),
            ["junk_outputs"] => image.end() + image.outputs - image.inputs,
            ref words => {
                text += &match *words {
                    ["if", a, b, differ, same] if compare == Op::NeP => {
                        format!("branch NEP({a}, {b}), {differ}, {same}")
                    }
                    ["if", a, b, differ, same] => format!("branch EQP({a}, {b}), {same}, {differ}"),
                    ["digits"] => digits.clone(),
                    ["externs"] => externs.to_owned(),
                    ["flush"] => flush.to_owned(),
                    _ => String::new(),
                };
                continue;
            }
        };
        text += &offset.to_string();
    }
    text
}

/// What the script adds to make a word, one step at a time.
fn addends(word: Datum) -> impl Iterator<Item = i64> {
    let int = |rest: i64| rest.clamp(i32::MIN.into(), i32::MAX.into());
    let all: i64 = if word.base == Base::Zero { 0 } else { word.offset };
    std::iter::successors(Some(all), move |&rest| Some(rest - int(rest)).filter(|&rest| rest != 0)).map(int)
}

fn steps(trial: &Trial) -> usize {
    1 + trial.words.iter().map(|&(_, word)| addends(word).count()).sum::<usize>()
}

fn script_offset(image: &Image) -> u32 {
    2 * image.end() - image.inputs
}

/// What the assembly calls the symbol with this value.
pub fn alias(value: Datum) -> String {
    let name: &str = NAMES[if value.base == Base::Callee { Name::Callee } else { Name::Image } as usize];
    match value.offset {
        0 => name.to_owned(),
        offset => format!("{name}_{}_{}", if offset < 0 { "less" } else { "plus" }, offset.unsigned_abs()),
    }
}

/// Defines the symbols with offsets that some probes name.
pub fn write_aliases(assembly: &mut String, spelling: &Spelling, probes: &[&Probe]) {
    let symbol = |name: &str| spelling.symbol.inline(&[&name]);
    let aliased: BTreeSet<Datum> = probes.iter().flat_map(|probe| probe.globals.iter().copied()).collect();
    for value in aliased.into_iter().filter(|value| value.offset != 0) {
        let other: String = format!("{}{:+}", symbol(&alias(Datum { offset: 0, ..value })), value.offset);
        spelling.alias.write(assembly, "\t", &[&symbol(&alias(value)), &other]);
    }
}

impl Harness {
    pub fn new(target: &Target, image: &Image, symbols: &Symbols, style: Style, room: u64) -> Result<Harness, Error> {
        let spelling: &Spelling = &target.description.spelling;
        let module: Module = read("harness.ir", &source(target, image, style.compare), target)?;
        let options: Options = Options { level: style.level, supplies_externs: true, ..Options::default() };
        let compiled: Compiled = compile_in_full(module, target, &options)?;
        let mut footer: String = String::new();
        spelling.footer.write(&mut footer, "\t", &[]);
        let mut common: String = compiled.assembly.strip_suffix(&footer).unwrap_or(&compiled.assembly).to_owned();
        spelling.code.write(&mut common, "\t", &[]);
        spelling.align.write(&mut common, "\t", &[&8, &3]);
        let mut stubs: StubWriter<'_> = StubWriter::new(target, image, symbols)?;
        stubs.reducer.labels = 5000;
        stubs.shared()?;
        let [head, tail] = stubs.chain(script_offset(image))?;
        common += &head.text;
        stubs.reducer.labels = LABELS;
        let opening: Snippet = stubs.opening().map(|()| stubs.take())?;
        let link: Snippet = stubs.link(style.compare).map(|()| stubs.take())?;
        let flag_setters: Vec<Snippet> = stubs.flag_setters(style.compare)?;
        let exit = |way: u32| stubs.exit(way, reach(room.min(LARGEST_BATCH))).map(|()| stubs.take());
        let exits: Vec<Snippet> = (0..WAYS).map(exit).collect::<Result<_, _>>()?;
        let rules: BTreeSet<usize> = used(&compiled).chain(stubs.rules()).collect();
        let (compare, rules): (Op, Vec<usize>) = (style.compare, rules.into_iter().collect());
        Ok(Harness { room, opening, flag_setters, exits, rules, compare, common, footer, link, tail })
    }

    /// The most bytes that the probes of one program should weigh, if it has several.
    pub fn batch(&self) -> u64 {
        self.room.min(LARGEST_BATCH)
    }

    /// A bound on the bytes that a probe adds to a program.
    pub fn weight(&self, probe: &Probe) -> u64 {
        let words: u64 = probe.trials.iter().map(|trial| steps(trial) as u64).sum();
        probe.code.size + self.link.size + words * (STEP + 4)
    }

    pub fn program(&self, target: &Target, image: &Image, probes: &[&Probe]) -> Program {
        let spelling: &Spelling = &target.description.spelling;
        let [before, _]: [String; 2] = around_hole(&spelling.local);
        let shared: String = format!("{before}{}", LABELS / 1000);
        let copy = |text: &str, number: usize| {
            text.replace(&shared, &format!("{before}{}", 10 + number))
                .replace("selgen_own", &format!("selgen_{number}"))
        };
        let mut assembly: String = self.common.clone();
        (0..probes.len()).for_each(|number| assembly += &copy(&self.link.text, number));
        assembly += &self.tail.text;
        let symbol = |name: &str| spelling.symbol.inline(&[&name]);
        write_aliases(&mut assembly, spelling, probes);
        let mut lines: Vec<Range<usize>> = Vec::new();
        let mut line: usize = 1 + assembly.matches('\n').count();
        for (number, probe) in probes.iter().enumerate() {
            assembly += &copy(&probe.code.text, number);
            lines.push(line..line + probe.code.text.matches('\n').count());
            line = lines[number].end;
        }
        spelling.data.write(&mut assembly, "\t", &[]);
        spelling.align.write(&mut assembly, "\t", &[&8, &3]);
        spelling.label.write(&mut assembly, "", &[&symbol(NAMES[Name::Image as usize])]);
        data::write_bytes(&mut assembly, &self.data(image, probes), spelling);
        assembly += &self.footer;
        Program { assembly, lines }
    }

    fn data(&self, image: &Image, probes: &[&Probe]) -> Vec<u8> {
        let put = |bytes: &mut Vec<u8>, value: i64, size: usize| match image.big_endian {
            true => bytes.extend_from_slice(&value.to_be_bytes()[8 - size..]),
            false => bytes.extend_from_slice(&value.to_le_bytes()[..size]),
        };
        let mut bytes: Vec<u8> = [&image.junk[..], &image.junk[image.inputs as usize..]].concat();
        let steps: usize = probes.iter().flat_map(|probe| &probe.trials).map(steps).sum();
        let first_number: usize = (bytes.len() + STEP as usize * steps).next_multiple_of(8);
        let (mut numbers, mut places): (Vec<u8>, FxHashMap<i64, usize>) = Default::default();
        for probe in probes {
            for (index, trial) in probe.trials.iter().enumerate() {
                let goes_on: bool = index + 1 < probe.trials.len();
                let last: (u32, Datum) = (0, Datum::at(Base::Image, goes_on == (self.compare == Op::NeP)));
                for &(at, Datum { base, offset }) in trial.words.iter().chain([&last]) {
                    let is_register: bool = (image.outputs..image.way).contains(&at);
                    let to: u32 = if is_register { at - image.outputs + image.inputs } else { at };
                    let mut from: usize = match base {
                        Base::Zero => *places.entry(offset).or_insert_with(|| {
                            put(&mut numbers, offset, image.word as usize);
                            first_number + numbers.len() - image.word as usize
                        }),
                        base => base.cell() as usize,
                    };
                    for addend in addends(Datum { base, offset }) {
                        [to.into(), from as i64, addend].into_iter().for_each(|number| put(&mut bytes, number, 4));
                        from = to as usize;
                    }
                }
            }
        }
        bytes.resize(first_number, 0);
        [bytes, numbers].concat()
    }
}

/// How far `finish` can be from a probe that follows so many bytes of others.
pub fn reach(bytes: u64) -> u64 {
    bytes + 8000
}

/// The bytes of each record that a program printed, up to the first that is not whole.
pub fn records(output: &[u8]) -> impl Iterator<Item = Vec<u8>> {
    output.split(|&byte| byte == b'<').skip(1).map_while(|rest| {
        let mut bytes: Vec<u8> = Vec::with_capacity(rest.len() / 2);
        let mut high: Option<u8> = None;
        for &character in rest {
            let digit: u8 = match character {
                b'0'..=b'9' => character - b'0',
                b'a'..=b'f' => character - b'a' + 10,
                // A simulator may wrap lines.
                b'\n' | b'\r' => continue,
                _ => return (character == b'>' && high.is_none()).then_some(bytes),
            };
            match high.take() {
                Some(high) => bytes.push(high << 4 | digit),
                None => high = Some(digit),
            }
        }
        None
    })
}

#[cfg(test)]
mod tests {
    #[test]
    fn records_end_at_the_first_broken_one() {
        let records: Vec<_> = super::records(b"banner\n<00ff>\nnoise<1\r\n2>\n<>\n<123>\n<45>").collect();
        assert_eq!(records, [vec![0, 255], vec![0x12], vec![]]);
    }
}
