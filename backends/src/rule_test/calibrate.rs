//! Finds a harness that works, though the spec that compiles it may be wrong.
//!
//! The harness is first run on probes with no instruction. If that fails, a ladder of tiny programs, each compared with
//! the interpreter, narrows down which of its rules is at fault. It is then built again from a copy of the spec that
//! lacks the suspects, one line at a time, so that all rules can still be tested, the faulty one among them.

use super::compare::Comparison;
use super::harness::{Harness, STYLES, Style};
use super::image::Image;
use super::judge::Fault;
use super::probe::Probe;
use super::scaffold::Scaffold;
use super::schedule::{Bench, Outcome};
use super::{Runner, probe_wrapper, smoke_programs};
use crate::Error;
use crate::abi::symbols::Symbols;
use crate::target::Target;
use selgen::Spec;
use selgen::grammar::{Grammar, Guard};
use selgen_source::Diagnostic;

/// The sizes of program that are tried, until the target takes one.
const ROOMS: [u64; 5] = [2_200_000, 150_000, 24_000, 8000, SMALLEST];
const SMALLEST: u64 = 2000;

/// A harness, and what is known against it.
pub struct Calibrated {
    /// The harness, and the copy of the target that it was built for if that lacks some rules.
    pub working: Option<(Harness, Option<Target>)>,
    pub trouble: Option<Trouble>,
}

/// What went wrong with the first harness.
pub struct Trouble {
    pub fault: Fault,
    /// The rules that may be why, and how many at the front are the likeliest.
    pub suspects: Vec<usize>,
    pub likeliest: usize,
}

pub struct Calibrator<'a> {
    pub grammar: &'a Grammar,
    pub target: &'a Target,
    pub image: &'a Image,
    pub symbols: &'a Symbols,
    pub runner: &'a dyn Runner,
}

impl Calibrator<'_> {
    pub fn calibrate(&self) -> Result<Calibrated, Diagnostic> {
        let uncompiled = |error: Error| {
            let help: &str = "`selgen check` lists the trees that a target must cover";
            Diagnostic::error(format!("cannot compile the test harness: {}", error.message())).help(help)
        };
        let smallest: Harness = self.harness(self.target, STYLES[0], SMALLEST).map_err(uncompiled)?;
        let fault: Fault = match self.roomiest(self.target, STYLES[0])? {
            Some(Ok(harness)) => return Ok(Calibrated { working: Some((harness, None)), trouble: None }),
            Some(Err(fault)) => fault,
            None => return Err(Diagnostic::error("cannot compile the test harness")),
        };
        let rungs: Vec<Comparison> = smoke_programs::climb(self.target, self.runner)?;
        // One faulty rule is in all the programs that fail, and likely in few that pass.
        let innocence = |rule: &usize| {
            let count = |has: bool, fails: bool| {
                rungs.iter().filter(|rung| rung.rules.contains(rule) == has && rung.fault.is_some() == fails).count()
            };
            (count(false, true), count(true, false))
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
            let lacking: [&[usize]; 2] = [&[suspect], &family];
            for lacking in &lacking[..family.len().min(2)] {
                if let Some((harness, target)) = self.without(lacking)? {
                    let used = |rule: &usize| smallest.rules.contains(rule);
                    let suspects: Vec<usize> = lacking.iter().copied().filter(used).collect();
                    let trouble: Trouble = Trouble { fault, likeliest: suspects.len(), suspects };
                    return Ok(Calibrated { working: Some((harness, Some(target))), trouble: Some(trouble) });
                }
            }
        }
        let least: (usize, usize) = suspects.first().map(innocence).unwrap_or_default();
        suspects.retain(|rule| innocence(rule).0 == least.0);
        let likeliest: usize = suspects.iter().filter(|rule| innocence(rule) == least).count();
        let clearest: Option<Fault> = rungs.iter().find_map(|rung| rung.fault.clone());
        Ok(Calibrated {
            working: None,
            trouble: Some(Trouble { fault: clearest.unwrap_or(fault), suspects, likeliest }),
        })
    }

    fn harness(&self, target: &Target, style: Style, room: u64) -> Result<Harness, Error> {
        Harness::new(target, self.image, self.symbols, style, room)
    }

    /// What goes wrong on probes with no instruction, in a program with `pad` more bytes.
    fn fault(&self, target: &Target, harness: &Harness, pad: u64) -> Result<Option<Fault>, Diagnostic> {
        let mut scaffold: Scaffold<'_> =
            Scaffold::new(target, self.image, self.symbols).map_err(|error| Diagnostic::error(error.message()))?;
        let probes: Vec<Probe> = probe_wrapper::calibration(&mut scaffold, harness, self.image, pad);
        let bench: Bench<'_> = Bench { target: self.target, image: self.image, harness, runner: self.runner };
        let outcomes: Vec<Outcome> = bench.batch(&probes.iter().collect::<Vec<&Probe>>(), true)?;
        Ok(outcomes
            .into_iter()
            .find_map(|outcome| if let Outcome::Failed(failure) = outcome { Some(failure.fault) } else { None }))
    }

    /// The harness for the largest programs that work, or what is wrong with the smallest. `None` if none compiles.
    fn roomiest(&self, target: &Target, style: Style) -> Result<Option<Result<Harness, Fault>>, Diagnostic> {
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
        let lacking = grammar.rules.iter_mut().enumerate().filter(|(index, _)| rules.contains(index));
        lacking.for_each(|(_, rule)| rule.guard = Some(Guard::Constant(Some(false))));
        let Ok(target) = Spec::from_grammar(grammar).and_then(|spec| Target::new(&spec)) else { return Ok(None) };
        // The smallest goes first here, since it most likely fails.
        let compiled = STYLES.into_iter().find_map(|style| Some((style, self.harness(&target, style, SMALLEST).ok()?)));
        match compiled {
            Some((style, smallest)) if self.fault(&target, &smallest, 0)?.is_none() => {
                Ok(Some((self.roomiest(&target, style)?.and_then(Result::ok).unwrap_or(smallest), target)))
            }
            _ => Ok(None),
        }
    }
}
