//! `selgen verify`: differential testing of selgen's own engines against the oracles, on the user's trees or on
//! generated ones. It keeps count of the rules that the covers use.
//!
//! Generated trees come in three rounds. The first has one for each kind of node that costs tell apart
//! (`check::explore`), and keeps apart as well the subtrees that the `burs` engine does. So it goes through
//! every entry that the engine can reach, and follows a wrong state upward until it makes a difference. The
//! second is random. The third grows trees around each rule that can win and has not yet. Random blocks come last.

use super::blocks::{Block, BlockTally, Finding};
use super::cross_check::{CrossCheck, ITEMS};
use super::grow::{Choices, Grower, random_choice};
use super::mock_host::MockHost;
use super::shrink::shrink;
use super::tables;
use crate::automaton::Tables;
use crate::check::alphabet::{Alphabet, Letter};
use crate::check::bdd::Value;

use crate::check::explore::{Visit, Visitor, explore};
use crate::check::fit::Fitter;
use crate::check::normal::{ItemId, Normal, Test};
use crate::check::term::{Node, Term};
use crate::check::winners::{Fate, fates};
use crate::check::{point, quoted};
use crate::grammar::{FormId, Forms, Grammar, OpId, RuleId, Symbol, limits};
use crate::matcher::Matcher;
use crate::matcher::plan::{Engine, Plan};
use crate::matcher::tree::{Footprint, Tree};
use crate::runtime::automaton::{LEAST_NEAR, MOST_NEAR};
use crate::spec::interface::Spec;
use indexmap::IndexSet;
use selgen_source::ids::Table;
use selgen_source::{Diagnostic, Diagnostics, Random};

/// The first round stops after this many steps, this many nodes in all, or at a tree with this many.
const STEPS: usize = 60_000_000;
const ALL_NODES: usize = 1_000_000;
const TREE_NODES: usize = 400;
/// The `on-demand` engine has a small cache here, so that it also fills it, does without it, and empties it.
const CACHED_STATES: usize = 101;
/// How far beyond the bounds of a guard a distant payload lies.
const FAR: i64 = 1 << 40;
/// The most nodes that a random tree has beyond those it needs.
const SPARE_NODES: usize = 40;
/// How many trees are grown around one rule, and around all.
const TRIES: usize = 300;
const ALL_TRIES: usize = 100_000;

/// A tree on which an engine and the oracles differ, shrunk.
pub struct Disagreement {
    /// There is none if the tables are wrong in a way that no tree could show, or if the error is a limit.
    pub tree: Option<Box<Tree>>,
    /// In place of a tree, the listing of a block.
    pub block: Option<String>,
    /// Who disagrees, and how.
    pub error: Diagnostic,
}

impl From<Diagnostic> for Disagreement {
    fn from(error: Diagnostic) -> Disagreement {
        Disagreement { tree: None, block: None, error }
    }
}

/// What has been tried so far.
#[derive(Clone, Copy, Default)]
pub struct Tally {
    /// All trees.
    pub trees: usize,
    /// Those that the start symbol derives.
    pub covered: usize,
    /// Those that were small enough for the exhaustive search.
    pub searched: usize,
}

/// The rules by what became of them.
#[derive(Default)]
pub struct Coverage {
    /// Those in the cover of some tree.
    pub used: Vec<RuleId>,
    /// Those that are proved to lose wherever they match.
    pub cannot_win: Vec<RuleId>,
    /// The rest.
    pub unused: Vec<RuleId>,
}

/// Tests the engines of one spec.
pub struct Tester {
    /// One for the spec. If that has host costs, which `burs` refuses, a second for the spec without its host.
    checks: Vec<CrossCheck>,
    used: Table<RuleId, bool>,
    /// The trees so far.
    pub tally: Tally,
    /// The random blocks so far.
    pub block_tally: BlockTally,
    /// Why there is no `burs` engine.
    pub burs_error: Option<Diagnostic>,
    /// Whether the first round came to its end.
    pub is_exhaustive: bool,
}

fn our_fault(grammar: &Grammar, mock: MockHost, message: String) -> Diagnostic {
    Diagnostic::error(message).help_if(mock.remark(grammar)).help("this is a fault in selgen, not in the spec")
}

impl Tester {
    /// A tester of each engine that takes the spec.
    pub fn new(spec: &Spec) -> Result<Tester, Diagnostics> {
        let mut specs: Vec<Spec> = vec![spec.clone()];
        if spec.grammar().rules.iter().any(|rule| rule.has_host_cost()) {
            let mut hostless: Grammar = Grammar::clone(spec.grammar());
            hostless.forget_host();
            specs.push(Spec::from_grammar(hostless)?);
        }
        let (mut checks, mut burs_error): (Vec<CrossCheck>, Option<Diagnostic>) = (Vec::new(), None);
        for spec in specs {
            let burs: Result<Matcher, Diagnostics> = spec.matcher(Engine::Burs);
            burs_error = burs.as_ref().err().and_then(|errors| errors.first().cloned());
            let mut matchers: Vec<Matcher> = std::iter::once(spec.matcher(Engine::Dp)?).chain(burs).collect();
            if checks.is_empty() {
                let mut plan: Plan = spec.plan(Engine::OnDemand)?;
                plan.on_demand.iter_mut().for_each(|tables| tables.most_states = tables.most_states.min(CACHED_STATES));
                matchers.push(Matcher::new(spec, plan));
            }
            checks.push(CrossCheck::new(matchers));
        }
        Ok(Tester { burs_error, ..Tester::on(checks) })
    }

    /// A tester of `dp` and a matcher of the same spec that was built some other way.
    pub fn against(matcher: Matcher) -> Result<Tester, Diagnostics> {
        Ok(Tester::on(vec![CrossCheck::new(vec![matcher.spec().matcher(Engine::Dp)?, matcher])]))
    }

    fn on(checks: Vec<CrossCheck>) -> Tester {
        let used: Table<RuleId, bool> = checks[0].grammar().rules.map(|rule| rule.is_implicit);
        let (tally, block_tally): (Tally, BlockTally) = Default::default();
        Tester { checks, used, tally, block_tally, burs_error: None, is_exhaustive: true }
    }

    /// The names of the engines.
    pub fn engines(&self) -> Vec<&'static str> {
        let is_tried =
            |engine: &Engine| self.checks.iter().flat_map(|check| &check.matchers).any(|it| it.engine() == *engine);
        [Engine::Dp, Engine::Burs, Engine::OnDemand].into_iter().filter(is_tried).map(Engine::name).collect()
    }

    /// Tries a tree of the user's.
    pub fn try_tree(&mut self, tree: &Tree) -> Result<(), Disagreement> {
        Footprint::Charts.admit(self.checks[0].matchers[0].plan(), tree)?;
        let before: Tally = self.tally;
        for check in &self.checks {
            for &mock in MockHost::all(check.grammar()).iter().rev() {
                // The tree counts once, however many hosts it meets.
                self.tally = before;
                Round { check, mock, used: &mut self.used, tally: &mut self.tally }.judge(tree)?;
            }
        }
        Ok(())
    }

    /// Makes trees and tries them. `random` of them are random, and so are as many blocks if the spec has a `value`.
    pub fn generate(&mut self, random: usize, seed: u64) -> Result<(), Disagreement> {
        for check in &self.checks {
            let inspect = |find: fn(&Matcher, &Tables) -> Option<String>| {
                let cause: Option<String> = check.burs().and_then(|(matcher, tables)| find(matcher, tables));
                cause.map_or(Ok(()), |cause| Err(Diagnostic::error(format!("the `burs` engine {cause}"))))
            };
            inspect(tables::circle)?;
            let grower: &mut Grower = &mut Grower::new(&check.matchers[0]);
            let mut bits: Random = Random(seed);
            let choices = &mut || random_choice(&mut bits);
            let mocks: &[MockHost] = MockHost::all(check.grammar());
            for &mock in mocks {
                let mut round: Round<'_> = Round { check, mock, used: &mut self.used, tally: &mut self.tally };
                self.is_exhaustive &= round.systematic(grower)?;
                round.random(grower, random.div_ceil(mocks.len() * self.checks.len()), choices)?;
            }
            for &mock in mocks {
                Round { check, mock, used: &mut self.used, tally: &mut self.tally }.directed(grower, choices)?;
            }
            inspect(tables::stray_short_cut)?;
        }
        if self.checks[0].grammar().operators.iter().any(|op| op.value.is_some()) {
            self.random_blocks(random, seed)?;
        }
        Ok(())
    }

    fn random_blocks(&mut self, count: usize, seed: u64) -> Result<(), Disagreement> {
        for check in &self.checks {
            let trial = |block: &Block, mock: MockHost| check.judge_block(block, mock);
            match check.block_judge().random_blocks(count.div_ceil(self.checks.len()), seed, trial) {
                Ok(Ok(BlockTally { blocks, covered })) => {
                    self.block_tally.blocks += blocks;
                    self.block_tally.covered += covered;
                }
                Ok(Err(Finding { listing, cause, mock })) => {
                    let error: Diagnostic = our_fault(check.grammar(), mock, format!("on that block, {cause}"));
                    return Err(Disagreement { tree: None, block: Some(listing), error });
                }
                Err(errors) => return Err(Diagnostic::error(errors.to_string()).into()),
            }
        }
        Ok(())
    }

    /// Sorts the rules by what has become of them so far.
    pub fn coverage(&self) -> Coverage {
        let matcher: &Matcher = &self.checks[0].matchers[0];
        let mut known: Option<Table<RuleId, Fate>> = None;
        let mut coverage: Coverage = Coverage::default();
        for (rule, &is_used) in self.used.entries().take(matcher.spec().rules().count()) {
            let mut loses = || {
                matches!(known.get_or_insert_with(|| rule_fates(matcher, &Grower::new(matcher)))[rule], Fate::Loses(_))
            };
            match is_used {
                true => coverage.used.push(rule),
                false if loses() => coverage.cannot_win.push(rule),
                false => coverage.unused.push(rule),
            }
        }
        coverage
    }

    /// The warning for rules that may be able to win, but did on no tree that was made.
    pub fn unexercised(&self, rules: &[RuleId]) -> Diagnostic {
        let warning: Diagnostic = Diagnostic::warning("no tree was found on which these rules win");
        point(warning, self.checks[0].grammar(), rules, "is not exercised")
            .help("`selgen verify SPEC TREES` tries your own")
    }
}

fn rule_fates(matcher: &Matcher, grower: &Grower) -> Table<RuleId, Fate> {
    fates(&matcher.plan().grammar, &matcher.plan().forms, (&grower.normal, &grower.alphabet), false)
}

/// The engines of one spec, with one mock host.
struct Round<'a> {
    check: &'a CrossCheck,
    mock: MockHost,
    used: &'a mut Table<RuleId, bool>,
    tally: &'a mut Tally,
}

impl<'a> Round<'a> {
    fn matcher(&self) -> &'a Matcher {
        &self.check.matchers[0]
    }

    fn judge(&mut self, tree: &Tree) -> Result<(), Disagreement> {
        let agreement = self.check.judge(tree, self.mock).map_err(|cause| self.shrunk(tree, cause))?;
        let Some(agreement) = agreement else {
            return Err(Diagnostic::error(limits::over("the Earley parser's items for a tree", ITEMS)).into());
        };
        agreement.rules.iter().for_each(|&rule| self.used[rule] = true);
        self.tally.trees += 1;
        self.tally.covered += usize::from(agreement.has_cover);
        self.tally.searched += usize::from(agreement.is_searched);
        Ok(())
    }

    fn shrunk(&self, tree: &Tree, cause: String) -> Disagreement {
        let (spec, grammar): (&Spec, &Grammar) = (self.matcher().spec(), self.check.grammar());
        let fails = |term: &Term| self.check.judge(&term.tree(spec), self.mock).is_err();
        let small: Tree = shrink(grammar, Term::of(grammar, tree), fails).tree(spec);
        let (tree, cause): (Tree, String) = match self.check.judge(&small, self.mock) {
            Err(cause) => (small, cause),
            Ok(_) => (tree.clone(), cause),
        };
        let error: Diagnostic = our_fault(grammar, self.mock, format!("on {}, {cause}", quoted(&tree.to_string())));
        Disagreement { tree: Some(Box::new(tree)), block: None, error }
    }

    /// Says whether it came to the end.
    fn systematic(&mut self, grower: &mut Grower) -> Result<bool, Disagreement> {
        let Grower { alphabet, normal, .. } = grower;
        let letters: Table<OpId, Vec<Letter>> = alphabet.letters.ids().map(|op| self.letters(alphabet, op)).collect();
        let arities: Table<OpId, usize> = self.check.grammar().operators.map(|operator| operator.arity);
        let mut walk: Walk<'_, '_> = Walk { round: self, alphabet, normal, nodes: 0, fault: None };
        let is_whole: bool = explore(normal, (&arities, &letters), &mut walk, STEPS, usize::MAX);
        walk.fault.map_or(Ok(is_whole), Err)
    }

    /// An operator's letters, and more with the values at which a guard or a table changes its answer.
    fn letters(&self, alphabet: &Alphabet, op: OpId) -> Vec<Letter> {
        let own: &[Letter] = &alphabet.letters[op];
        let mut all: IndexSet<Vec<Value>> = own.iter().map(|letter| letter.values.clone()).collect();
        let dimensions: usize = own.first().map_or(0, |letter| letter.values.len());
        for dimension in 0..dimensions {
            let slot = alphabet.slot(op, dimension);
            let mut edges: Vec<i64> =
                self.check.burs().map_or(Vec::new(), |(_, tables)| tables::edges(tables, op, slot));
            if dimension == 0 && !edges.is_empty() {
                // Near payloads have a table of their own, so the outermost intervals are tried beyond it too.
                let far: Vec<i64> =
                    edges.iter().flat_map(|edge| [-FAR, FAR].map(|by| edge.saturating_add(by))).collect();
                edges.extend(far.into_iter().chain(LEAST_NEAR - 1..=MOST_NEAR + 1));
            }
            for set in alphabet.watchers(op, dimension) {
                let ranges = alphabet.sets.ranges(set, 128).into_iter().flatten();
                edges.extend(ranges.flat_map(|(low, high)| [low.saturating_sub(1), low, high, high.saturating_add(1)]));
            }
            let others: &[Value] = &[Value::Absent, Value::Symbol(0)][..if dimension == 0 { 2 } else { 1 }];
            let values =
                edges.iter().map(|&edge| Value::Integer(edge)).filter(|&value| alphabet.admits(op, dimension, value));
            for value in values.chain(others.iter().copied().filter(|_| !edges.is_empty())) {
                for letter in own.iter().take(if dimensions > 1 { 16 } else { 1 }) {
                    all.insert([&letter.values[..dimension], &[value], &letter.values[dimension + 1..]].concat());
                }
            }
        }
        all.into_iter().map(|values| alphabet.letter(op, values)).collect()
    }

    fn random(&mut self, grower: &mut Grower, count: usize, choices: Choices<'_>) -> Result<(), Disagreement> {
        let (grammar, forms): (&Grammar, &Forms) = (self.check.grammar(), &self.matcher().plan().forms);
        let goals: Vec<ItemId> =
            grammar.nonterminals.ids().map(ItemId::from).filter(|&id| grower.has_trees(id)).collect();
        for number in (0..count).filter(|_| !goals.is_empty()) {
            let mut grow = |goal: ItemId, spare: usize| grower.grow(forms, (goal, None), spare, choices);
            let any: ItemId = goals[number / 2 % goals.len()];
            let start: ItemId = grammar.start.into();
            let goal: ItemId = if number % 2 == 0 && goals.contains(&start) { start } else { any };
            let (Some(mut term), Some(stray)) = (grow(goal, number % SPARE_NODES), grow(any, 2)) else { continue };
            // A subtree in the wrong place tries what happens where there is no cover.
            if number % 5 == 4 {
                term.replace(usize::from(choices()) % term.0.len(), stray.0);
            }
            self.judge(&term.tree(self.matcher().spec()))?;
        }
        Ok(())
    }

    fn directed(&mut self, grower: &mut Grower, choices: Choices<'_>) -> Result<(), Disagreement> {
        if !self.used.contains(&false) {
            return Ok(());
        }
        let (forms, fates): (&Forms, Table<RuleId, Fate>) =
            (&self.matcher().plan().forms, rule_fates(self.matcher(), grower));
        let mut wanted: Vec<FormId> =
            forms.all.ids().filter(|&id| !matches!(fates[forms.all[id].rule], Fate::Loses(_))).collect();
        let mut tries: usize = 0;
        for attempt in 0..TRIES {
            wanted.retain(|&id| !self.used[forms.all[id].rule]);
            for &id in wanted.iter().take(ALL_TRIES - tries) {
                let root: (ItemId, Option<FormId>) = match forms.all[id].nodes[0].symbol {
                    Symbol::Nonterminal(from) => (from.into(), None),
                    Symbol::Operator(_) => (forms.all[id].lhs.into(), Some(id)),
                };
                tries += 1;
                if let Some(term) = grower.grow(forms, root, attempt / 8, choices) {
                    self.judge(&term.tree(self.matcher().spec()))?;
                }
            }
        }
        Ok(())
    }
}

/// Turns each node of the first round into a tree, and tries it.
struct Walk<'w, 'a> {
    round: &'w mut Round<'a>,
    alphabet: &'w mut Alphabet,
    normal: &'w Normal,
    nodes: usize,
    fault: Option<Disagreement>,
}

impl Visitor for Walk<'_, '_> {
    type Witness = Term;

    fn visit(&mut self, visit: &Visit<'_, '_, Term>) -> Option<(Term, usize)> {
        let root: Node = Node::new(visit.op, visit.children.len(), visit.letter);
        let mut term: Term =
            Term(std::iter::once(&root).chain(visit.children.iter().flat_map(|child| &child.0)).cloned().collect());
        let wishes: Vec<(&Test, bool)> =
            visit.answers.iter().map(|&(id, passes)| (&self.normal.tests[id.index()], passes)).collect();
        let matcher: &Matcher = self.round.matcher();
        Fitter { term: &mut term, root: Tree::ROOT, forms: &matcher.plan().forms, alphabet: self.alphabet }
            .fit(&wishes);
        self.nodes += term.0.len();
        if self.nodes > ALL_NODES || term.0.len() > TREE_NODES {
            return None;
        }
        let tree: Tree = term.tree(matcher.spec());
        if let Err(fault) = self.round.judge(&tree) {
            self.fault = Some(fault);
            return None;
        }
        Some((term, self.round.check.state(&tree, self.round.mock)))
    }

    fn view(&self, op: OpId, position: usize, state: usize) -> usize {
        self.round.check.burs().map_or(0, |(_, tables)| tables::index(tables, op, position, state))
    }
}
