//! Tests a target's calling convention against its C compiler.
//!
//! This is the second half of `selgen test`, and `docs/testing.md` is the user's view. Each program is a file of C linked
//! with one of assembly, which has IR as the spec compiles it and some routines on real registers (`program`, `stubs`,
//! `marks`). [`test()`] takes these steps:
//!
//! 1. One program compares the data layout, the preserved registers and the stack's alignment (`basics`, `types`).
//! 2. It makes signatures (`generate`, `signature`), and leaves out those that the spec does not describe (`places`).
//! 3. Each is called from both sides (`case`, `c_side`, `ir_side`), many to a program (`batches`).
//! 4. A failure is made small (`shrink`). An experiment finds where C has each of its values (`locate`), and that is
//!    compared with where selgen has them (`places`, `report`).

mod basics;
mod batches;
mod c_side;
mod case;
mod generate;
mod ir_side;
mod locate;
mod marks;
mod places;
mod program;
mod report;
mod shrink;
mod signature;
mod stubs;
mod types;

use crate::Level;
use crate::rule_test::{Run, Runner, in_parallel, table};
use crate::target::{Command, Target, Tools};
use basics::Obstacle;
use batches::{Batches, Failure, Judged};
use case::{Caller, Case};
use generate::Generator;
use indexmap::IndexMap;
use program::Stop;
use selgen::grammar::{Clause, Grammar};
use selgen_allocator::Register;
use selgen_ir::Scalar;
use selgen_source::{Diagnostic, Random, Span};
use signature::{Rest, Shape, Signature};
use types::CTypes;

/// How many programs run before it is asked whether one has failed.
const WAVE: usize = 8;
/// How many random signatures are drawn for each that is wanted, at most, if the spec describes few.
const MOST_DRAWS: usize = 50;

/// A [`Runner`] that can also link C.
pub trait CRunner: Runner {
    /// Builds a program from assembly and from C, which the spec's C compiler compiles, and runs it.
    fn run_with_c(&self, assembly: &str, c: &str) -> Result<Run, Diagnostic>;
}

/// How thoroughly to test.
pub struct Settings {
    /// Chooses the random signatures, and all values.
    pub seed: u64,
    /// How many random signatures follow the systematic ones.
    pub signatures: usize,
}

/// What the test found of a convention.
pub enum Verdict {
    /// Every call that could be made did what it should.
    Agrees {
        /// How many signatures were called, in one direction or both.
        signatures: usize,
        /// How many calls that took.
        calls: usize,
    },
    /// The spec and the compiler differ.
    Disagrees(Disagreement),
    /// Nothing is known of it, for this reason.
    Unproved(String),
}

/// How a spec and a C compiler differ.
pub struct Disagreement {
    /// At least one.
    pub errors: Vec<Diagnostic>,
    /// Whether the fault is in a declaration even if some of the spec's rules are wrong too.
    pub is_certain: bool,
}

/// Each kind of call that was left out, with the number of them.
pub type LeftOut = IndexMap<String, usize>;

/// The outcome of [`test()`].
pub struct Report {
    /// The name of the C compiler, which is empty if there is none.
    pub compiler: String,
    /// Whether the spec agrees with it.
    pub verdict: Verdict,
    /// The calls that were not tested.
    pub left_out: LeftOut,
}

/// Tests the convention of a target, which was made from this grammar.
pub fn test(
    grammar: &Grammar,
    target: &Target,
    settings: &Settings,
    runner: &dyn CRunner,
) -> Result<Report, Diagnostic> {
    let tools: &Tools = target.tools();
    // A driver that is set up for a bare machine's assembly need not be for its C.
    let driver: Option<&Command> = tools.c_driver().filter(|_| !target.description.is_bare());
    let Some(compiler) = tools.c.as_ref().or(driver) else {
        let verdict: Verdict = Verdict::Unproved("the spec has no `command c` to name a C compiler".to_owned());
        return Ok(Report { compiler: String::new(), verdict, left_out: LeftOut::new() });
    };
    let tester: Tester<'_> = Tester { grammar, target, runner, compiler: compiler.name(), seed: settings.seed };
    if !tools.takes_link() {
        let message: String = format!("no command of `{}` takes `{{link}}`, so C cannot be linked", target.name());
        return Err(tester.error(message, &["command c"]));
    }
    let mut left_out: LeftOut = LeftOut::new();
    runner.begin("comparing with C", 1);
    let verdict: Verdict = match basics::check(&tester)? {
        Ok(types) => tester.signatures(types, settings.signatures, &mut left_out)?,
        Err(Obstacle::Faults(disagreement)) => Verdict::Disagrees(disagreement),
        Err(Obstacle::Stopped(stop)) => tester.without_program(&stop),
    };
    Ok(Report { compiler: tester.compiler, verdict, left_out })
}

/// What all steps share.
struct Tester<'a> {
    grammar: &'a Grammar,
    target: &'a Target,
    runner: &'a dyn CRunner,
    /// What messages call the C compiler.
    compiler: String,
    seed: u64,
}

impl Tester<'_> {
    /// The verdict if not even the first program prints anything.
    fn without_program(&self, stop: &Stop) -> Verdict {
        let (what, details): (&str, Vec<(&str, String)>) = stop.describe();
        let is_guessed: bool = self.target.tools().c.is_none() && matches!(stop, Stop::Unbuilt(_));
        if let Some((_, said)) = details.first().filter(|_| is_guessed || matches!(stop, Stop::Uncompiled(_))) {
            return Verdict::Unproved(format!("a program with C {what}: {said}"));
        }
        let error: Diagnostic = self.error(format!("a program with C from `{}` {what}", self.compiler), &["command c"]);
        let help: String = format!("the fault may be in a command, or in how a byte is printed{}", table(details));
        Verdict::Disagrees(Disagreement { errors: vec![error.help(help)], is_certain: false })
    }

    fn signatures(&self, mut types: CTypes, count: usize, left_out: &mut LeftOut) -> Result<Verdict, Diagnostic> {
        let batches: Batches<'_> = Batches::new(self);
        let pair: Shape = Shape::of_scalars(&[Scalar::Int; 2]);
        let control: Signature = Signature::variadic(Rest::Variadic, vec![Scalar::Ptr.into()], vec![pair]);
        types.takes_unnamed_aggregates = batches.works_in_c(&self.case(control, Caller::C))?;

        let (cases, signatures): (Vec<Case>, usize) = self.cases(&types, count, left_out);
        let mut calls: usize = cases.len();
        self.runner.begin("calling C", calls);
        let levels = [Level::O0, Level::O1].into_iter().cycle().skip(self.seed as usize % 2);
        let dealt: Vec<(Vec<Case>, Level)> = batches.deal(cases).into_iter().zip(levels).collect();
        let run = |(cases, level): &(Vec<Case>, Level)| {
            batches.run_with_control(cases, *level).inspect(|_| self.runner.advance(cases.len()))
        };
        for judged in dealt.chunks(WAVE).flat_map(|wave| in_parallel(wave, run)) {
            let Judged { untested, failure } = judged?;
            calls -= untested.len();
            untested.into_iter().for_each(|reason| *left_out.entry(reason).or_default() += 1);
            if let Some(failure) = failure {
                self.runner.begin("shrinking a failure", shrink::MOST_ROUNDS);
                let smallest: Failure = shrink::shrink(self, &batches, &types, failure)?;
                return report::explain(self, &smallest).map(Verdict::Disagrees);
            }
        }
        Ok(if calls == 0 {
            Verdict::Unproved("no call could be compiled".to_owned())
        } else {
            Verdict::Agrees { signatures, calls }
        })
    }

    /// A case whose values depend only on the seed.
    fn case(&self, signature: Signature, caller: Caller) -> Case {
        Case::new(signature, caller, self.target.layout(), &mut Random(self.seed))
    }

    /// The calls of the systematic signatures and of so many random ones, and how many signatures that is in all.
    fn cases(&self, types: &CTypes, count: usize, left_out: &mut LeftOut) -> (Vec<Case>, usize) {
        let capacity = |scalar| places::capacity(self.target, scalar);
        let generator: Generator<'_> = Generator { layout: self.target.layout(), types, capacity: &capacity };
        let (mut cases, mut signatures): (Vec<Case>, usize) = (Vec::new(), 0);
        let (shapes, values): (&mut Random, &mut Random) = (&mut Random(self.seed), &mut Random(!self.seed));
        let mut add = |signature: &Signature| {
            let before: usize = cases.len();
            for caller in [Caller::Selgen, Caller::C] {
                match self.obstacle(types, signature, caller) {
                    Some(reason) => *left_out.entry(reason).or_default() += 1,
                    None => cases.push(Case::new(signature.clone(), caller, generator.layout, values)),
                }
            }
            cases.len() > before
        };
        signatures += generator.systematic().into_iter().filter(&mut add).count();
        signatures += (0..MOST_DRAWS * count).map(|_| generator.random(shapes)).filter(add).take(count).count();
        (cases, signatures)
    }

    /// Why a call cannot be tested, if it cannot.
    fn obstacle(&self, types: &CTypes, signature: &Signature, caller: Caller) -> Option<String> {
        places::refusal(self.target, signature, caller).or_else(|| types.difference(signature))
    }

    /// The declarations that start with the first of these words, and have the others.
    fn declarations(&self, words: &str) -> Vec<Span> {
        let (keyword, others): (&str, &str) = words.split_once(' ').unwrap_or((words, ""));
        // The list after `in` or `as` may repeat a word, as in `arguments real as int`.
        let has = |clause: &Clause, word: &str| {
            clause.tokens.iter().take_while(|token| !token.is("in") && !token.is("as")).any(|token| token.is(word))
        };
        let clauses = self.grammar.declarations.iter().filter(|clause| clause.keyword.is(keyword));
        let chosen = clauses.filter(|clause| others.split_whitespace().all(|word| has(clause, word)));
        chosen.map(|clause| clause.keyword.span.to(&clause.tokens.last().unwrap_or(&clause.keyword).span)).collect()
    }

    /// An error at those of these declarations that the spec has. If it has none, it is at those that start alike.
    fn error(&self, message: String, facts: &[&str]) -> Diagnostic {
        let mut spans: Vec<Span> = facts.iter().flat_map(|fact| self.declarations(fact)).collect();
        if spans.is_empty() {
            spans = self.declarations(facts[0].split(' ').next().unwrap_or_default());
        }
        spans.sort_by_key(|span| span.range().start);
        spans.dedup();
        spans.into_iter().fold(Diagnostic::error(message), Diagnostic::at)
    }

    fn register(&self, register: Register) -> &str {
        &self.target.description.registers[register.index()].name
    }

    /// The names of some registers as a spec lists them, if there are any.
    fn registers(&self, registers: &[Register]) -> Option<String> {
        let names: Vec<&str> = registers.iter().map(|&register| self.register(register)).collect();
        if names.is_empty() { None } else { Some(format!("`{}`", names.join(" "))) }
    }
}
