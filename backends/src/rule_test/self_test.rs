//! Finds a harness that works, though the spec that compiles it may be wrong.
//!
//! The harness is first run on probes with no instruction. If that fails, a series of tiny programs, each compared with
//! the interpreter, narrows down which of its rules is at fault. It is then built again from a copy of the spec that
//! lacks the suspects, one line at a time, so that all rules can still be tested, the faulty one among them.

use super::batches::{Batches, Outcome};
use super::checker::Fault;
use super::compare::Comparison;
use super::content::Content;
use super::harness::{Harness, STYLES, Style};
use super::image::{Base, Datum, Image, Location};
use super::probe::Probe;
use super::stubs::{Name, StubWriter, WAYS};
use super::trial::Trial;
use super::{Runner, smoke_programs};
use crate::Error;
use crate::abi::symbols::Symbols;
use crate::target::Target;
use selgen::Spec;
use selgen::grammar::{Grammar, Guard};
use selgen_ir::Type;
use selgen_source::{Diagnostic, Random};

/// The sizes of program that are tried, until the target takes one.
const ROOMS: [u64; 5] = [2_200_000, 150_000, 24_000, 8000, SMALLEST];
const SMALLEST: u64 = 2000;

/// A harness, and what is known against it.
pub struct SelfTested {
    /// The harness, and the copy of the target that it was built for if that lacks some rules.
    pub working: Option<(Harness, Option<Target>)>,
    pub trouble: Option<HarnessFault>,
}

/// What went wrong with the first harness.
pub struct HarnessFault {
    pub fault: Fault,
    /// The rules that may be why, and how many at the front are the likeliest.
    pub suspects: Vec<usize>,
    pub likeliest: usize,
}

pub struct SelfTest<'a> {
    pub grammar: &'a Grammar,
    pub target: &'a Target,
    pub image: &'a Image,
    pub symbols: &'a Symbols,
    pub runner: &'a dyn Runner,
}

impl SelfTest<'_> {
    pub fn run(&self) -> Result<SelfTested, Diagnostic> {
        let uncompiled = |error: Error| {
            let help: &str = "`selgen check` lists the trees that a target must cover";
            Diagnostic::error(format!("cannot compile the test harness: {}", error.message())).help(help)
        };
        let smallest: Harness = self.harness(self.target, STYLES[0], SMALLEST).map_err(uncompiled)?;
        let fault: Fault = match self.largest_working(self.target, STYLES[0])? {
            Some(Ok(harness)) => return Ok(SelfTested { working: Some((harness, None)), trouble: None }),
            Some(Err(fault)) => fault,
            None => return Err(Diagnostic::error("cannot compile the test harness")),
        };
        let smoke_tests: Vec<Comparison> = smoke_programs::run_all(self.target, self.runner)?;
        // One faulty rule is in all the programs that fail, and likely in few that pass.
        let innocence = |rule: &usize| {
            let failed_without = smoke_tests.iter().filter(|test| test.fault.is_some() && !test.rules.contains(rule));
            let passed_with = smoke_tests.iter().filter(|test| test.fault.is_none() && test.rules.contains(rule));
            (failed_without.count(), passed_with.count())
        };
        let mut suspects: Vec<usize> = smallest.rules.clone();
        // A temporary's own rule has nothing in it that could be wrong.
        suspects.retain(|&rule| !self.target.description.rules[rule].lines.is_empty());
        suspects.sort_by_key(innocence);
        let line = |rule: usize| self.grammar.rules.as_ref()[rule].span.clone();
        let mut avoided: Vec<usize> = Vec::new();
        for &suspect in &suspects {
            if avoided.contains(&suspect) {
                continue;
            }
            let family: Vec<usize> = (0..self.target.rules.len()).filter(|&rule| line(rule) == line(suspect)).collect();
            avoided.extend(&family);
            // First without the rule alone, and then without all of its line, if that has more.
            let lacking: [&[usize]; 2] = [&[suspect], &family];
            for lacking in &lacking[..family.len().min(2)] {
                if let Some((harness, target)) = self.without(lacking)? {
                    let used = |rule: &usize| smallest.rules.contains(rule);
                    let suspects: Vec<usize> = lacking.iter().copied().filter(used).collect();
                    let trouble: HarnessFault = HarnessFault { fault, likeliest: suspects.len(), suspects };
                    return Ok(SelfTested { working: Some((harness, Some(target))), trouble: Some(trouble) });
                }
            }
        }
        let least: (usize, usize) = suspects.first().map(innocence).unwrap_or_default();
        suspects.retain(|rule| innocence(rule).0 == least.0);
        let likeliest: usize = suspects.iter().filter(|rule| innocence(rule) == least).count();
        let clearest: Option<Fault> = smoke_tests.iter().find_map(|test| test.fault.clone());
        let trouble: HarnessFault = HarnessFault { fault: clearest.unwrap_or(fault), suspects, likeliest };
        Ok(SelfTested { working: None, trouble: Some(trouble) })
    }

    fn harness(&self, target: &Target, style: Style, room: u64) -> Result<Harness, Error> {
        Harness::new(target, self.image, self.symbols, style, room)
    }

    /// What goes wrong on probes with no instruction, in a program with `pad` more bytes.
    fn fault(&self, target: &Target, harness: &Harness, pad: u64) -> Result<Option<Fault>, Diagnostic> {
        let mut stubs: StubWriter<'_> =
            StubWriter::new(target, self.image, self.symbols).map_err(|error| Diagnostic::error(error.message()))?;
        let probes: Vec<Probe> = empty_probes(&mut stubs, harness, self.image, pad);
        let batches: Batches<'_> = Batches { target: self.target, image: self.image, harness, runner: self.runner };
        let outcomes: Vec<Outcome> = batches.run(&probes.iter().collect::<Vec<&Probe>>(), true)?;
        Ok(outcomes.iter().find_map(Outcome::failure).map(|failure| failure.fault.clone()))
    }

    /// The harness for the largest programs that work, or what is wrong with the smallest. `None` if none compiles.
    fn largest_working(&self, target: &Target, style: Style) -> Result<Option<Result<Harness, Fault>>, Diagnostic> {
        let memory: u64 = target.description.bare.memory_size.map_or(self.image.mask as u64, u64::from);
        let rooms = ROOMS.into_iter().filter(|&room| room < memory / 2 || room == SMALLEST);
        let mut last: Option<Result<Harness, Fault>> = None;
        for harness in rooms.filter_map(|room| self.harness(target, style, room).ok()) {
            let Some(fault) = self.fault(target, &harness, harness.room)? else { return Ok(Some(Ok(harness))) };
            if last.is_none()
                && let Ok(smallest) = self.harness(target, style, SMALLEST)
                && let Some(fault) = self.fault(target, &smallest, 0)?
            {
                return Ok(Some(Err(fault)));
            }
            last = Some(Err(fault));
        }
        Ok(last)
    }

    /// A harness that works and has none of these rules, with the target that it is for.
    fn without(&self, rules: &[usize]) -> Result<Option<(Harness, Target)>, Diagnostic> {
        let mut grammar: Grammar = self.grammar.clone();
        for (_, rule) in grammar.rules.iter_mut().enumerate().filter(|(index, _)| rules.contains(index)) {
            rule.guard = Some(Guard::Constant(Some(false)));
        }
        let Ok(target) = Spec::from_grammar(grammar).and_then(|spec| Target::new(&spec)) else { return Ok(None) };
        // The smallest goes first here, since it most likely fails.
        let compiled = STYLES.into_iter().find_map(|style| Some((style, self.harness(&target, style, SMALLEST).ok()?)));
        match compiled {
            Some((style, smallest)) if self.fault(&target, &smallest, 0)?.is_none() => {
                Ok(Some((self.largest_working(&target, style)?.and_then(Result::ok).unwrap_or(smallest), target)))
            }
            _ => Ok(None),
        }
    }
}

/// Probes with no instruction, which pass if the harness works and a program can have `pad` more bytes.
fn empty_probes(stubs: &mut StubWriter<'_>, harness: &Harness, image: &Image, pad: u64) -> Vec<Probe> {
    let mut random: Random = Random(1);
    let probe = |way: u32| {
        let mut given: Vec<Content> = Vec::new();
        for &(register, ty, _) in &image.carriers {
            let bits: i64 =
                if ty.is_float() { super::edge_values::ordinary_float(ty, &mut random) } else { random.bits() as i64 };
            given.push(Content::new(Location::Register(register), ty, image.width(register), Datum::number(bits)));
        }
        let addresses: [Datum; 3] =
            [Datum::at(Base::Image, -70_001), Datum::at(Base::Window, 300), Datum::at(Base::Callee, 0)];
        let places: [Datum; 3] =
            [image.middle(), Datum::at(Base::Image, image.arena), Datum::at(Base::Image, image.end() - 8)];
        let pointer = |(at, value)| Content::new(Location::Memory(at), Type::Ptr, image.word, image.wrapped(value));
        given.extend(places.into_iter().zip(addresses).map(pointer));
        let trials =
            [Vec::new(), given, Vec::new()].into_iter().flat_map(|given| Trial::new(image, given, Vec::new(), way));
        stubs.put(&harness.opening);
        harness.flag_setters.get(way as usize).into_iter().for_each(|setter| stubs.put(setter));
        stubs.put(&harness.exits[way as usize]);
        stubs.pad(if way + 1 == WAYS { pad } else { 0 });
        stubs.end(Name::Probe);
        Probe { code: stubs.take(), stack_top: image.window, trials: trials.collect(), ..Probe::default() }
    };
    (0..WAYS).map(probe).collect()
}
