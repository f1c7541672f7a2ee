//! Proves that every tree of the input has a cover, or finds the smallest that has none.
//!
//! The proof takes every test of the spec to fail, so it holds whatever the host answers. A tree that
//! the proof leaves out is only a suspect, since some test may pass on it after all. It is called
//! uncovered once a real matcher has failed on it, if need be after its payloads are changed to fail the
//! tests. If no suspect can be made to fail, nothing is claimed either way.
//!
//! Whole trees come first. Once they are proved, the proof is made again with every way of cutting them.

use super::alphabet::Alphabet;
use super::bdd::{Set, Value};
use super::cuts::{Cuts, Piece};
use super::fit::Fitter;
use super::inclusion::{Limit, Order, STEPS, Search, Suspect, Witness};
use super::inferred::Inferred;
use super::input::Input;
use super::normal::{ItemId, Normal, Test, TestId};
use super::term::Term;
use super::transitions::Transitions;
use crate::grammar::{FormId, Forms, Grammar, NonterminalId, OpId, RuleId, TieOrder};
use crate::matcher::Matcher;
use crate::matcher::plan::Engine;
use crate::matcher::tree::Tree;
use crate::spec::interface::Spec;
use rustc_hash::FxHashSet;
use selgen_source::Diagnostics;

/// How many suspects are tried, and how many values for each of their payloads.
const SUSPECTS: usize = 24;
const MEMBERS: usize = 16;
/// The payloads of a larger suspect are left as they are.
const ADJUSTED_NODES: usize = 200;
/// How many of the tests at a node are defeated one by one.
const SINGLE_TESTS: usize = 32;
/// As how many steps a symbol or a rule counts, for building the automata.
const SETUP_STEPS: usize = 100;

pub enum Verdict {
    Complete,
    /// The input has no trees at all.
    Vacuous,
    /// A tree of the input, and the piece of it that has no cover.
    Uncovered(Witness, Piece),
    /// The smallest suspect, and the rules with tests that cover it.
    Undecided(Witness, Vec<RuleId>),
    TooLarge(Limit),
}

/// The trees to cover.
pub enum Trees {
    /// The input grammar, over the operators of the spec.
    Given(Box<Matcher>, Vec<NonterminalId>),
    Inferred(Inferred),
}

/// One question of completeness. It stays the same while suggested rules are added to the spec.
pub struct Question<'a> {
    pub trees: Trees,
    /// The spec's nonterminal for each goal.
    pub goals: Vec<NonterminalId>,
    pub cuts: &'a Cuts,
}

/// A matcher for a grammar, whatever its target part says.
pub fn matcher(grammar: Grammar) -> Result<Matcher, Diagnostics> {
    Spec::from_grammar(Grammar { declarations: Vec::new(), ..grammar })?.matcher(Engine::Dp)
}

impl<'a> Question<'a> {
    /// `spec` gains the operators that only the input has.
    pub fn new(spec: &mut Grammar, input: Option<&Input>, cuts: &'a Cuts) -> Result<Question<'a>, Diagnostics> {
        let Some(input) = input else {
            let inferred: Inferred = Inferred::new(spec, &Forms::new(spec, TieOrder::Lburg)?);
            return Ok(Question { trees: Trees::Inferred(inferred), goals: vec![spec.start], cuts });
        };
        let (own, goals): (Vec<NonterminalId>, Vec<NonterminalId>) = input.goals.iter().copied().unzip();
        Ok(Question { trees: Trees::Given(matcher(input.join(spec)?)?.into(), own), goals, cuts })
    }
}

pub struct Prover<'a> {
    pub question: &'a Question<'a>,
    /// The spec, with no host.
    pub matcher: &'a Matcher,
    pub alphabet: Alphabet,
    pub steps: usize,
    input: Normal,
    spec: Normal,
    /// The limit past which no guard was decided.
    exceeded: Option<Limit>,
}

impl<'a> Prover<'a> {
    /// `earlier` is an alphabet that has seen most of the guards, or else a new one.
    pub fn new(question: &'a Question<'a>, matcher: &'a Matcher, earlier: Alphabet) -> Prover<'a> {
        let (grammar, forms): (&Grammar, &Forms) = (&matcher.plan().grammar, &matcher.plan().forms);
        let kept: Vec<OpId> = grammar.operators.ids().filter(|&op| !question.cuts.leaves(op).is_empty()).collect();
        let (alphabet, (input, spec), exceeded) = earlier.build(grammar, |alphabet| {
            let mut spec: Normal = Normal::new(grammar, forms, alphabet);
            // Boxes are made of the classes that the input's guards tell apart, and they watch more payloads.
            let input: Normal = match &question.trees {
                Trees::Given(input, _) => {
                    let input: Normal = Normal::new(&input.plan().grammar, &input.plan().forms, alphabet);
                    spec.add_boxes(grammar, forms, alphabet);
                    input
                }
                Trees::Inferred(inferred) => {
                    spec.add_boxes(grammar, forms, alphabet);
                    inferred.normal(grammar, alphabet)
                }
            };
            question.cuts.leaves.iter().for_each(|leaf| alphabet.watch_as(&kept, leaf.op));
            (input, spec)
        });
        let steps: usize = SETUP_STEPS * (grammar.operators.len() + input.productions().count() + forms.all.len());
        Prover { question, matcher, alphabet, steps, input, spec, exceeded }
    }

    pub fn verdict(&mut self) -> Verdict {
        let cuts: &Cuts = self.question.cuts;
        let verdict: Result<Verdict, Limit> = match self.decide(None) {
            Ok(Verdict::Complete) if !cuts.leaves.is_empty() => self.decide(Some(cuts)),
            other => other,
        };
        verdict.unwrap_or_else(Verdict::TooLarge)
    }

    fn decide(&mut self, cuts: Option<&Cuts>) -> Result<Verdict, Limit> {
        let any: Result<Vec<Suspect>, Limit> = match self.suspects(cuts, false, (Order::Weakest, STEPS.1)) {
            Ok((suspects, true)) if suspects.is_empty() => return Ok(Verdict::Complete),
            Ok((suspects, false)) if suspects.is_empty() => return Ok(Verdict::Vacuous),
            other => other.map(|(suspects, _)| suspects),
        };
        // Where there is no proof within the limits, a small gap may still be found quickly.
        let steps: usize = if any.is_ok() { STEPS.1 } else { STEPS.1 / 10 };
        let smallest = self.suspects(cuts, false, (Order::Smallest, steps));
        let suspects: Vec<Suspect> = smallest.map(|(suspects, _)| suspects).or(any)?;
        let Some(first) = suspects.first().map(|suspect| suspect.witness.clone()) else {
            return Ok(Verdict::Complete);
        };
        let mut found: Option<Witness> = suspects.iter().find_map(|suspect| self.refute(suspect));
        if found.as_ref() != Some(&first) {
            // A tree that fails even where all tests pass may have been dropped for one that only seemed to fail.
            let certain: Option<Witness> = match self.suspects(cuts, true, (Order::Smallest, steps)) {
                Ok((suspects, _)) => suspects.iter().find_map(|suspect| self.refute(suspect)),
                Err(limit) if found.is_none() => return Err(self.exceeded.unwrap_or(limit)),
                Err(_) => None,
            };
            found = found.into_iter().chain(certain).min_by_key(|each| (each.goal > 0, each.term.weight()));
        }
        match (found.and_then(|witness| Some((self.uncovered(&witness)?, witness))), self.exceeded) {
            (Some((piece, witness)), _) => Ok(Verdict::Uncovered(witness, piece)),
            (None, Some(limit)) => Err(limit),
            (None, None) => {
                let rules: Vec<RuleId> = self.tested_rules(&first);
                Ok(Verdict::Undecided(first, rules))
            }
        }
    }

    /// The first suspects, up to one that is plainly uncovered. Also whether the input has any tree. With `optimistic`,
    /// the spec's tests are taken to pass.
    fn suspects(
        &mut self,
        cuts: Option<&Cuts>,
        optimistic: bool,
        (order, steps): (Order, usize),
    ) -> Result<(Vec<Suspect>, bool), Limit> {
        let roots: Vec<ItemId> = match &self.question.trees {
            Trees::Given(_, own) => own.iter().map(|&id| id.into()).collect(),
            Trees::Inferred(_) => vec![Inferred::root()],
        };
        let goals: Vec<(ItemId, ItemId)> =
            roots.into_iter().zip(self.question.goals.iter().map(|&id| id.into())).collect();
        let spec: Transitions<'_> =
            Transitions::new((&self.spec, &self.question.goals), &self.alphabet, cuts, optimistic);
        let mut search: Search<'_> = Search::new((&self.input, spec), &self.alphabet, &goals, (order, steps))?;
        let most: usize = if order == Order::Smallest { SUSPECTS } else { 1 };
        let mut suspects: Vec<Suspect> = Vec::new();
        let mut exceeded: Option<Limit> = None;
        while suspects.len() < most && suspects.last().is_none_or(|last| self.uncovered(&last.witness).is_none()) {
            match search.next() {
                Ok(Some(suspect)) => suspects.push(suspect),
                Ok(None) => break,
                Err(limit) => {
                    exceeded = Some(limit);
                    break;
                }
            }
        }
        self.steps += search.steps();
        match exceeded {
            Some(limit) if suspects.is_empty() => Err(limit),
            _ => Ok((suspects, goals.first().is_some_and(|&(item, _)| search.found_a_tree(item)))),
        }
    }

    pub fn is_in_input(&self, term: &Term, goal: usize) -> bool {
        match &self.question.trees {
            Trees::Given(input, own) => derives(input, term, own[goal]),
            Trees::Inferred(_) => true,
        }
    }

    /// If the tree is one of the input, the piece of it that has no cover.
    pub fn uncovered(&self, witness: &Witness) -> Option<Piece> {
        let piece: Option<Piece> =
            self.question.cuts.uncovered(self.matcher, witness, self.question.goals[witness.goal]);
        piece.filter(|_| self.is_in_input(&witness.term, witness.goal))
    }

    /// An uncovered tree of the suspect's shape, if one can be found.
    fn refute(&mut self, suspect: &Suspect) -> Option<Witness> {
        let witness: &Witness = &suspect.witness;
        if self.uncovered(witness).is_some() {
            return Some(witness.clone());
        }
        if witness.term.0.len() > ADJUSTED_NODES {
            return None;
        }
        let mut plain: Term = witness.term.clone();
        // Each value that may be changed: its node, its dimension, and the first members of its class.
        let mut knobs: Vec<(usize, usize, Vec<Value>)> = Vec::new();
        for (index, node) in plain.0.iter_mut().enumerate() {
            for dimension in 0..node.values.len() {
                let class: Set = self.alphabet.class_of(node.op, dimension, node.values[dimension]);
                knobs.push((index, dimension, self.alphabet.members(class, MEMBERS)));
            }
            if node.arity == 0 && self.alphabet.watchers(node.op, 0).is_empty() {
                node.values[0] = Value::Integer(0);
            }
        }
        let turned = |term: &Term, &(node, dimension, _): &(usize, usize, Vec<Value>), value: Value| {
            let mut term: Term = term.clone();
            term.0[node].values[dimension] = value;
            term
        };
        let distinct: Term = knobs
            .iter()
            .enumerate()
            .filter(|(_, (.., members))| !members.is_empty())
            .fold(plain.clone(), |term, (number, knob)| turned(&term, knob, knob.2[number % knob.2.len()]));
        let mut trials: Vec<Term> = vec![plain.clone(), distinct.clone()];
        trials.extend([plain.clone(), distinct].map(|term| self.failing_tests(term)));
        trials.extend(knobs.iter().flat_map(|knob| knob.2.iter().map(|&value| turned(&plain, knob, value))));
        let mut trials: Vec<Term> = trials.into_iter().map(|term| self.passing_input(term, &suspect.tests)).collect();
        let shape = |term: &Term| term.0.iter().map(|node| node.op).collect::<Vec<_>>();
        let is_uncovered = |term: &Term| {
            (witness.cuts.is_empty() || shape(term) == shape(&plain))
                && self.uncovered(&Witness { term: term.clone(), ..witness.clone() }).is_some()
        };
        trials.sort_by_cached_key(Term::weight);
        let mut best: Term = trials.into_iter().find(is_uncovered)?;
        for knob in &knobs {
            if shape(&best) == shape(&plain) {
                let first: Value = plain.0[knob.0].values[knob.1];
                let nearer = std::iter::once(&first).chain(&knob.2).map(|&value| turned(&best, knob, value));
                let better = nearer.filter(|term| term.weight() <= best.weight()).find(is_uncovered);
                best = better.unwrap_or(best);
            }
        }
        Some(Witness { term: best, ..witness.clone() })
    }

    /// The term, adjusted so that the spec's tests on several payloads fail at each node.
    fn failing_tests(&mut self, mut term: Term) -> Term {
        for root in (0..term.0.len()).rev() {
            let productions =
                self.spec.at_operator[term.0[root].op].iter().chain(self.spec.chains_from.iter().flatten());
            let mut tests: Vec<TestId> = productions.flat_map(|each| each.tests.iter().copied()).collect();
            tests.sort_unstable();
            tests.dedup();
            let is_sum = |test: &&Test| super::bit_blast::values(&test.0).is_some();
            let wishes: Vec<(&Test, bool)> =
                tests.iter().map(|id| &self.spec.tests[id.index()]).filter(is_sum).map(|test| (test, false)).collect();
            let forms: &Forms = &self.matcher.plan().forms;
            // One of a rule's tests is enough to stop it, so where not all can fail, some may.
            for some in wishes.chunks(1).take(SINGLE_TESTS).filter(|_| wishes.len() > 1).chain([&wishes[..]]) {
                Fitter { term: &mut term, root, forms, alphabet: &mut self.alphabet }.fit(some);
            }
        }
        term
    }

    /// The term, adjusted so that the input's tests pass.
    fn passing_input(&mut self, mut term: Term, tests: &[Vec<TestId>]) -> Term {
        let Trees::Given(input, _) = &self.question.trees else { return term };
        for (root, tests) in tests.iter().enumerate().rev().filter(|(_, tests)| !tests.is_empty()) {
            let wishes: Vec<(&Test, bool)> = tests.iter().map(|id| (&self.input.tests[id.index()], true)).collect();
            Fitter { term: &mut term, root, forms: &input.plan().forms, alphabet: &mut self.alphabet }.fit(&wishes);
        }
        term
    }

    /// The rules in a tree's cover that the proof could not count on.
    fn tested_rules(&self, witness: &Witness) -> Vec<RuleId> {
        let tree: Tree = witness.term.tree(self.matcher.spec());
        let tested: FxHashSet<FormId> = self.spec.tested_forms();
        let mut selector = self.matcher.selector();
        let Ok(cover) = selector.select_as(&tree, Tree::ROOT, self.question.goals[witness.goal]) else {
            return Vec::new();
        };
        let mut rules: Vec<RuleId> =
            cover.steps().filter(|step| tested.contains(&step.form())).map(|step| step.rule()).collect();
        rules.sort_unstable();
        rules.dedup();
        rules
    }
}

/// Whether the matcher covers the term as `goal`.
pub fn derives(matcher: &Matcher, term: &Term, goal: NonterminalId) -> bool {
    matcher.selector().select_as(&term.tree(matcher.spec()), Tree::ROOT, goal).is_ok()
}
