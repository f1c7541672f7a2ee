//! Finds a harness that works, though the spec that compiles it may be wrong.
//!
//! The harness is first run on probes with no instruction. If that fails, a ladder of tiny programs, each compared with
//! the interpreter, narrows down which of its rules is at fault. It is then built again from a copy of the spec that
//! lacks the suspects, one line at a time, so that all rules can still be tested, the faulty one among them.

use super::harness::{self, Harness, STYLES, Style};
use super::image::Image;
use super::judge::Fault;
use super::probe::{self, Probe};
use super::scaffold::Scaffold;
use super::schedule::{Bench, Outcome};
use super::{Run, Runner, in_parallel};
use crate::symbols::Symbols;
use crate::target::Target;
use crate::{Compiled, Error, Level, Options, compile_in_full};
use selgen::Spec;
use selgen::internal::{Grammar, Guard};
use selgen_ir::Module;
use selgen_source::Diagnostic;

/// The sizes of program that are tried, until the target takes one.
const ROOMS: [u64; 5] = [2_200_000, 150_000, 24_000, 8000, SMALLEST];
const SMALLEST: u64 = 2000;

/// The body of a procedure `step(p ptr, q ptr)`, where `p` points at a variable and `q` at letters, and then at -3.
const LADDER: [&str; 16] = [
    "",
    "call runtime write_char(int LOADB(GLOBAL[letters]))",
    "call runtime write_char(int LOADB(q))",
    "call runtime write_char(int LOADB(ADDP(q, 5)))\ncall runtime write_char(int LOADB(ADDP(q, 9)))",
    "call runtime write_char(int LOADB(ADDP(ADDP(q, LOADB(ADDP(q, 16))), -250)))",
    "call runtime write_char(int LOADB(ADDP(ADDP(q, 7), LOAD(ADDP(q, 20)))))",
    "STOREP(p, LOADP(q))\n{show}",
    "STORE(p, LOAD(q))\n{show}",
    "STOREP(ADDP(p, 8), ADDP(q, 3))\ncall extern other()\ncall runtime write_char(int LOADB(LOADP(ADDP(p, 8))))",
    "branch NEP(p, q), yes, no\nyes:\ncall runtime write_char(int 89)\njump no\nno:",
    "p = ADDP(q, 4)\njump more\nmore:\ncall runtime write_char(int LOADB(q))\nq = ADDP(q, 1)\nbranch NEP(p, q), more, no\nno:",
    "branch NEP(LOADP(p), LOADP(ADDP(p, 8))), yes, no\nyes:\ncall runtime write_char(int 89)\njump no\nno:",
    "STORE(p, LOADB(q))\n{show}",
    "STOREP(ADDP(p, 8), CONSTP[0])\nSTORE(p, 1145258561)\n{show}",
    "q = call extern again(ptr q) -> ptr\ncall runtime write_char(int LOADB(q))",
    "STOREF(p, LOADF(q))\n{show}",
];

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

/// How a whole program fared against the interpreter.
pub struct Comparison {
    /// The rules that it has.
    pub rules: Vec<usize>,
    pub fault: Option<Fault>,
    /// The index of the first line that differs, what it should be, and what it is.
    pub lines: Option<(usize, String, String)>,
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
        let rungs: Vec<Comparison> = self.ladder()?;
        // One faulty rule is in all the programs that fail, and likely in few that pass.
        let innocence = |rule: &usize| {
            let count = |has: bool, fails: bool| {
                rungs.iter().filter(|rung| rung.rules.contains(rule) == has && rung.fault.is_some() == fails).count()
            };
            (count(false, true), count(true, false))
        };
        let mut suspects: Vec<usize> = smallest.rules.clone();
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
        let least: (usize, usize) = innocence(&suspects[0]);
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
        let probes: Vec<Probe> = probe::calibration(&mut scaffold, harness, self.image, pad);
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

    fn ladder(&self) -> Result<Vec<Comparison>, Diagnostic> {
        let shown = (0..8).map(|at| format!("call runtime write_char(int LOADB(ADDP(GLOBAL[cell], {at})))\n"));
        let show: String = shown.fold("call extern other()\n".to_owned(), |all, line| all + &line);
        let minus_three: &str = if self.image.big_endian { r"\xff\xff\xff\xfd" } else { r"\xfd\xff\xff\xff" };
        // Its procedures are called as externs, so that none is inlined.
        let program = |body: &str| {
            format!(
                "selgen-ir 1\nglobal cell size 16 align 8 \"--------\"\nglobal letters size 24 align 8 \"ABCDEFGHIJKLMNOP\\xfcxyz{minus_three}\"\n\
                 extern other() symbol selgen_other\nextern again(ptr) -> ptr symbol selgen_again\n\
                 extern step(ptr, ptr) symbol selgen_step\n\
                 export proc selgen_again(p ptr) -> ptr\nstart:\nreturn p\nend\n\
                 export proc selgen_other()\nstart:\nreturn\nend\n\
                 export proc selgen_step(p ptr, q ptr)\nstart:\n{}\nreturn\nend\n\
                 export proc main() -> int\nstart:\ncall extern step(ptr GLOBAL[cell], ptr GLOBAL[letters])\n\
                 call runtime write_char(int 46)\nreturn 0\nend\n",
                body.replace("{show}", &show)
            )
        };
        let least: &str =
            "selgen-ir 1\nexport proc main() -> int\nstart:\ncall runtime write_char(int 46)\nreturn 0\nend\n";
        let programs: Vec<String> = [least.to_owned()].into_iter().chain(LADDER.map(program)).collect();
        let rungs = in_parallel(&programs, || (), |(), text| compare(self.target, self.runner, text, Level::O1, None));
        rungs.into_iter().flat_map(Result::transpose).collect()
    }
}

/// Runs a program on the target and in the interpreter. Gives nothing if the spec cannot compile it, or does so without
/// the rule that is `needed`.
pub fn compare(
    target: &Target,
    runner: &dyn Runner,
    text: &str,
    level: Level,
    needed: Option<usize>,
) -> Result<Option<Comparison>, Diagnostic> {
    let internal = |cause: String| Diagnostic::error(format!("a program of the harness is wrong: {cause}"));
    let module: Module = harness::read("program.ir", text, target).map_err(|error| internal(error.to_string()))?;
    let mut expected: Vec<u8> = Vec::new();
    selgen_ir::interpret(&module, &mut expected).map_err(|error| internal(error.to_string()))?;
    let compiled: Option<Compiled> = compile_in_full(module, target, &Options { level, ..Options::default() }).ok();
    let Some(compiled) = compiled.filter(|compiled| needed.is_none_or(|rule| compiled.uses[rule] > 0)) else {
        return Ok(None);
    };
    let rules: Vec<usize> = harness::used(&compiled).collect();
    let (what, output, ending): (&str, Vec<u8>, Option<String>) = match runner.run(&compiled.assembly)? {
        Run::Ended { output, .. } if output == expected => {
            return Ok(Some(Comparison { rules, fault: None, lines: None }));
        }
        Run::Ended { output, ending } if expected.starts_with(&output) => ("crashes", output, Some(ending)),
        Run::Ended { output, .. } => ("gives a wrong result", output, None),
        Run::Hung { output } => ("hangs", output, None),
        Run::Refused { messages } => {
            return Ok(Some(Comparison { rules, fault: Some(Fault::refusal(&messages)), lines: None }));
        }
    };
    let lines = |output: &[u8]| {
        let shown = |line: &[u8]| line[..line.len().min(100)].escape_ascii().to_string();
        output.split(|&byte| byte == b'\n').map(shown).collect::<Vec<String>>()
    };
    let differing = lines(&expected).into_iter().zip(lines(&output)).enumerate().find(|(_, (a, b))| a != b);
    let (line, (expected, actual)) = differing.unwrap_or_default();
    let outputs = [("expected", format!("the output \"{expected}\"")), ("actual", format!("the output \"{actual}\""))];
    let details: Vec<(&'static str, String)> =
        outputs.into_iter().chain(ending.map(|ending| ("ended", ending))).collect();
    Ok(Some(Comparison {
        rules,
        fault: Some(Fault { what: what.to_owned(), details }),
        lines: Some((line, expected, actual)),
    }))
}
