//! Proves that every tree of the input has a cover, or finds the smallest that has none.
//!
//! The proof takes every test of the spec to fail, so it holds whatever the host answers. A tree that
//! the proof leaves out is only a suspect, since some test may pass on it after all. It is called
//! uncovered once a real matcher has failed on it, if need be after its payloads are bent to fail the
//! tests. If no suspect can be made to fail, nothing is claimed either way.

use super::alphabet::{Alphabet, LETTERS};
use super::draft::{Draft, Fitter};
use super::inclusion::{Limit, Search, Suspect};
use super::inferred::Inferred;
use super::input::Input;
use super::normal::{ItemId, Normal, Test, TestId};
use super::sets::{Set, Value};
use crate::api::Spec;
use crate::grammar::{Forms, Grammar, NonterminalId, RuleId, TieOrder};
use crate::matcher::Matcher;
use crate::plan::Engine;
use crate::tree::Tree;
use selgen_source::Diagnostics;

/// How many suspects are tried, and how many values for each of their payloads.
const SUSPECTS: usize = 24;
const MEMBERS: usize = 16;
/// The payloads of a larger suspect are left as they are.
const BENT_NODES: usize = 200;

pub enum Verdict {
    Complete,
    /// The input has no trees at all.
    Vacuous,
    Uncovered(Witness),
    /// The smallest suspect, and the rules with tests that cover it.
    Undecided(Witness, Vec<RuleId>),
    TooLarge(Limit),
}

pub struct Witness {
    pub draft: Draft,
    /// Its place among the goals.
    pub goal: usize,
}

/// The trees to cover.
pub enum Trees {
    /// The input grammar, over the operators of the spec.
    Given(Box<Matcher>, Vec<NonterminalId>),
    Inferred(Inferred),
}

/// One question of completeness. It stays the same while rules are added to mend the spec.
pub struct Question {
    pub trees: Trees,
    /// The spec's nonterminal for each goal.
    pub goals: Vec<NonterminalId>,
}

/// A matcher for a grammar, whatever its target part says.
pub fn matcher(grammar: Grammar) -> Result<Matcher, Diagnostics> {
    Spec::from_grammar(Grammar { declarations: Vec::new(), ..grammar })?.matcher(Engine::Dp)
}

impl Question {
    /// `spec` gains the operators that only the input has.
    pub fn new(spec: &mut Grammar, input: Option<&Input>) -> Result<Question, Diagnostics> {
        let Some(input) = input else {
            let inferred: Inferred = Inferred::new(spec, &Forms::new(spec, TieOrder::Lburg)?);
            return Ok(Question { trees: Trees::Inferred(inferred), goals: vec![spec.start] });
        };
        let (own, goals): (Vec<NonterminalId>, Vec<NonterminalId>) = input.goals().iter().copied().unzip();
        Ok(Question { trees: Trees::Given(matcher(input.join(spec)?)?.into(), own), goals })
    }
}

pub struct Prover<'a> {
    pub question: &'a Question,
    /// The spec, with no host.
    pub matcher: &'a Matcher,
    pub alphabet: Alphabet,
    pub steps: usize,
    input: Normal,
    spec: Normal,
    is_coarse: bool,
}

impl<'a> Prover<'a> {
    pub fn new(question: &'a Question, matcher: &'a Matcher) -> Prover<'a> {
        let (grammar, forms): (&Grammar, &Forms) = (&matcher.plan().grammar, &matcher.plan().forms);
        let (alphabet, (input, spec), is_coarse) = Alphabet::build(grammar, |alphabet| {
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
            (input, spec)
        });
        Prover { question, matcher, alphabet, steps: 0, input, spec, is_coarse }
    }

    pub fn verdict(&mut self) -> Verdict {
        self.decide().unwrap_or_else(Verdict::TooLarge)
    }

    fn decide(&mut self) -> Result<Verdict, Limit> {
        let (suspects, has_trees): (Vec<Suspect>, bool) = self.suspects(false)?;
        let Some(smallest) = suspects.first() else {
            return Ok(if has_trees { Verdict::Complete } else { Verdict::Vacuous });
        };
        let first: Witness = Witness { draft: smallest.draft.clone(), goal: smallest.goal };
        let mut found: Option<Witness> = suspects.iter().find_map(|suspect| self.refute(suspect));
        if found.as_ref().is_none_or(|found| found.draft != first.draft) {
            // A tree that fails even where all tests pass may have been dropped for one that only seemed to fail.
            let certain: Option<Witness> = self.suspects(true)?.0.iter().find_map(|suspect| self.refute(suspect));
            found = found.into_iter().chain(certain).min_by_key(|each| (each.goal > 0, each.draft.weight()));
        }
        match found {
            Some(witness) => Ok(Verdict::Uncovered(witness)),
            None if self.is_coarse => Err(Limit("the classes into which guards split one operator", LETTERS)),
            None => {
                let rules: Vec<RuleId> = self.tested_rules(&first);
                Ok(Verdict::Undecided(first, rules))
            }
        }
    }

    /// The smallest suspects, up to one that is plainly uncovered. Also whether the input has any tree.
    fn suspects(&mut self, hopeful: bool) -> Result<(Vec<Suspect>, bool), Limit> {
        let roots: Vec<ItemId> = match &self.question.trees {
            Trees::Given(_, own) => own.iter().map(|&id| id.into()).collect(),
            Trees::Inferred(_) => vec![Inferred::root()],
        };
        let goals: Vec<(ItemId, ItemId)> =
            roots.into_iter().zip(self.question.goals.iter().map(|&id| id.into())).collect();
        let mut search: Search<'_> = Search::new((&self.input, &self.spec), &self.alphabet, &goals, hopeful);
        let mut suspects: Vec<Suspect> = Vec::new();
        while suspects.len() < SUSPECTS && suspects.last().is_none_or(|last| !self.is_uncovered(&last.draft, last.goal))
        {
            match search.next() {
                Ok(Some(suspect)) => suspects.push(suspect),
                Err(limit) if suspects.is_empty() => return Err(limit),
                _ => break,
            }
        }
        self.steps += search.steps;
        Ok((suspects, search.found_a_tree()))
    }

    pub fn is_in_input(&self, draft: &Draft, goal: usize) -> bool {
        match &self.question.trees {
            Trees::Given(input, own) => derives(input, draft, own[goal]),
            Trees::Inferred(_) => true,
        }
    }

    pub fn is_uncovered(&self, draft: &Draft, goal: usize) -> bool {
        !derives(self.matcher, draft, self.question.goals[goal]) && self.is_in_input(draft, goal)
    }

    /// An uncovered tree of the suspect's shape, if one can be found.
    fn refute(&mut self, suspect: &Suspect) -> Option<Witness> {
        let goal: usize = suspect.goal;
        if self.is_uncovered(&suspect.draft, goal) {
            return Some(Witness { draft: suspect.draft.clone(), goal });
        }
        (suspect.draft.0.len() <= BENT_NODES).then_some(())?;
        let mut plain: Draft = suspect.draft.clone();
        // Each value that may be bent: its node, its dimension, and the first members of its class.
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
        let turned = |draft: &Draft, &(node, dimension, _): &(usize, usize, Vec<Value>), value: Value| {
            let mut draft: Draft = draft.clone();
            draft.0[node].values[dimension] = value;
            draft
        };
        let distinct: Draft = knobs
            .iter()
            .enumerate()
            .filter(|(_, (.., members))| !members.is_empty())
            .fold(plain.clone(), |draft, (number, knob)| turned(&draft, knob, knob.2[number % knob.2.len()]));
        let mut trials: Vec<Draft> = vec![plain.clone(), distinct.clone()];
        trials.extend([plain.clone(), distinct].map(|draft| self.failing_tests(draft)));
        trials.extend(knobs.iter().flat_map(|knob| knob.2.iter().map(|&value| turned(&plain, knob, value))));
        let trials: Vec<Draft> = trials.into_iter().map(|draft| self.passing_input(draft, &suspect.tests)).collect();
        let mut best: Draft =
            trials.into_iter().filter(|draft| self.is_uncovered(draft, goal)).min_by_key(Draft::weight)?;
        let shape = |draft: &Draft| draft.0.iter().map(|node| node.op).collect::<Vec<_>>();
        for knob in &knobs {
            if shape(&best) == shape(&plain) {
                let first: Value = plain.0[knob.0].values[knob.1];
                let nearer = std::iter::once(&first).chain(&knob.2).map(|&value| turned(&best, knob, value));
                let better =
                    nearer.filter(|draft| draft.weight() <= best.weight()).find(|draft| self.is_uncovered(draft, goal));
                best = better.unwrap_or(best);
            }
        }
        Some(Witness { draft: best, goal })
    }

    /// The draft, bent so that the spec's tests on several payloads fail at each node.
    fn failing_tests(&mut self, mut draft: Draft) -> Draft {
        for root in (0..draft.0.len()).rev() {
            let productions =
                self.spec.at_operator[draft.0[root].op].iter().chain(self.spec.chains_from.iter().flatten());
            let mut tests: Vec<TestId> = productions.flat_map(|each| each.tests.iter().copied()).collect();
            tests.sort_unstable();
            tests.dedup();
            let is_sum = |test: &&Test| super::circuit::values(&test.0).is_some();
            let wishes: Vec<(&Test, bool)> =
                tests.iter().map(|id| &self.spec.tests[id.index()]).filter(is_sum).map(|test| (test, false)).collect();
            let forms: &Forms = &self.matcher.plan().forms;
            // One of a rule's tests is enough to stop it, so where not all can fail, some may.
            for some in wishes.chunks(1).filter(|_| wishes.len() > 1).chain([&wishes[..]]) {
                Fitter { draft: &mut draft, root, forms, alphabet: &mut self.alphabet }.fit(some);
            }
        }
        draft
    }

    /// The draft, bent so that the input's tests pass.
    fn passing_input(&mut self, mut draft: Draft, tests: &[Vec<TestId>]) -> Draft {
        let Trees::Given(input, _) = &self.question.trees else { return draft };
        for (root, tests) in tests.iter().enumerate().rev().filter(|(_, tests)| !tests.is_empty()) {
            let wishes: Vec<(&Test, bool)> = tests.iter().map(|id| (&self.input.tests[id.index()], true)).collect();
            Fitter { draft: &mut draft, root, forms: &input.plan().forms, alphabet: &mut self.alphabet }.fit(&wishes);
        }
        draft
    }

    /// The rules in a tree's cover that the proof could not count on.
    fn tested_rules(&self, witness: &Witness) -> Vec<RuleId> {
        let tree: Tree = witness.draft.tree(self.matcher.spec());
        let is_tested = |form| self.spec.productions().any(|each| each.form == Some(form) && !each.tests.is_empty());
        let mut selector = self.matcher.selector();
        let Ok(cover) = selector.select_as(&tree, Tree::ROOT, self.question.goals[witness.goal]) else {
            return Vec::new();
        };
        let mut rules: Vec<RuleId> =
            cover.steps().filter(|step| is_tested(step.form())).map(|step| step.rule()).collect();
        rules.sort_unstable();
        rules.dedup();
        rules
    }
}

pub fn derives(matcher: &Matcher, draft: &Draft, goal: NonterminalId) -> bool {
    matcher.selector().select_as(&draft.tree(matcher.spec()), Tree::ROOT, goal).is_ok()
}
