//! Holds a spec's engines against the oracles, and against each other, one tree at a time.

use super::blocks::{self, Block, Covers, Judge, MockDag};
use super::mock_host::MockHost;
use super::oracles::{Claim, Oracles, Ruling};
use super::semantics::{ByName, Subject};
use super::tables;
use crate::grammar::{Grammar, NonterminalId, OpId, Rule, RuleId};
use crate::matcher::tree::Tree;
use crate::matcher::{Cover, Host, Ir, Matcher, Selector};
use crate::runtime::cache::Cache;
use crate::runtime::host::{Error, Payload};
use rustc_hash::FxHashSet;
use selgen_source::Random;
use std::cell::RefCell;

use std::panic::{AssertUnwindSafe, catch_unwind};

/// A tree with a mock host. Its `id`s put children first, so that it is also an array.
struct Hosted<'a> {
    tree: &'a Tree,
    mock: MockHost,
}

impl Hosted<'_> {
    fn answer(&self, name: &str, root: usize, operands: &[usize]) -> Option<u32> {
        let look = |&node: &usize| (self.tree.operator(node), self.tree.subtree(node).len(), self.tree.payload(node));
        self.mock.answer(name, operands.iter().chain([&root]).map(look))
    }
}

impl Ir for Hosted<'_> {
    type Node = usize;

    fn op(&self, node: usize) -> Option<OpId> {
        self.tree.op(node)
    }

    fn child(&self, node: usize, index: usize) -> Option<usize> {
        self.tree.child(node, index)
    }

    fn id(&self, node: usize) -> usize {
        self.tree.node_count() - 1 - node
    }

    fn payload(&self, node: usize) -> Payload<'_> {
        self.tree.payload(node)
    }

    fn attribute(&self, node: usize, name: &str) -> Option<i64> {
        self.tree.attribute(node, name)
    }

    fn predicate(&self, name: &str, root: usize, operands: &[usize]) -> bool {
        self.answer(name, root, operands).is_some()
    }

    fn cost(&self, name: &str, root: usize, operands: &[usize]) -> Option<u32> {
        self.answer(name, root, operands)
    }
}

/// What all agreed on about one tree.
pub struct Agreement {
    /// The rules of its covers, for any goal.
    pub rules: FxHashSet<RuleId>,
    pub has_cover: bool,
    pub is_searched: bool,
}

/// The most items that the Earley parser may hold for one tree.
pub const ITEMS: usize = 8_000_000;

/// A hash of a cover or of none. A large tree has no room for the covers of all its goals.
fn digest(claim: Option<&Claim<usize>>) -> Option<(u64, u64)> {
    let mix = |hash: u64, &(rule, node): &(usize, usize)| Random(hash ^ (rule as u64) << 32 ^ node as u64).bits();
    claim.map(|claim| (claim.cost, claim.steps.iter().fold(0, mix)))
}

/// The engines and the oracles for one spec.
pub struct CrossCheck {
    /// All of one spec. The first is `dp`.
    pub matchers: Vec<Matcher>,
    oracles: Oracles,
    goals: Vec<NonterminalId>,
    /// That of the `on-demand` engine, which lasts from tree to tree.
    cache: RefCell<Cache>,
}

/// Puts the engine's name before what is wrong with it.
fn blame(matcher: &Matcher, cause: &str) -> String {
    format!("the `{}` engine {cause}", matcher.engine().name())
}

impl CrossCheck {
    pub fn new(matchers: Vec<Matcher>) -> CrossCheck {
        let grammar: &Grammar = matchers[0].spec().grammar();
        // The start symbol comes first, since a fault is best told about that.
        let others = grammar.nonterminals.ids().filter(|&id| id != grammar.start && Some(id) != grammar.wildcard);
        CrossCheck {
            oracles: Oracles::new(grammar, ITEMS),
            goals: std::iter::once(grammar.start).chain(others).collect(),
            matchers,
            cache: RefCell::new(Cache::empty()),
        }
    }

    pub fn grammar(&self) -> &Grammar {
        self.matchers[0].spec().grammar()
    }

    /// The matcher that has tables, if there is one.
    pub fn burs(&self) -> Option<(&Matcher, &crate::automaton::Tables)> {
        self.matchers.iter().find_map(|matcher| Some((matcher, matcher.plan().tables.as_ref()?)))
    }

    /// The state that the `burs` engine gives a tree, or 0 if there is no such engine.
    pub fn state(&self, tree: &Tree, mock: MockHost) -> usize {
        let hosted: Hosted<'_> = Hosted { tree, mock };
        let host: Host<'_, Hosted<'_>> = Host(Some(self.grammar()), &hosted);
        let nodes = (0..tree.node_count()).rev();
        self.burs().map_or(0, |(matcher, tables)| tables::state(matcher.plan(), tables, host, nodes))
    }

    pub fn block_judge(&self) -> Judge<'_> {
        Judge { spec: self.matchers[0].spec(), oracles: &self.oracles }
    }

    /// Says whether a block has a cover. It fails with a sentence on who disagrees.
    pub fn judge_block(&self, block: &Block, mock: MockHost) -> Result<bool, String> {
        let mut agreed: Option<Option<Covers>> = None;
        for matcher in &self.matchers {
            let select = |host: &MockDag<'_>| blocks::select(matcher, host, host.roots());
            let covers: Option<Covers> =
                self.block_judge().mock_selection(block, mock, select).map_err(|cause| blame(matcher, &cause))?;
            if agreed.is_some_and(|agreed| agreed != covers) {
                return Err(blame(matcher, "covers it unlike `dp`"));
            }
            agreed = Some(covers);
        }
        Ok(agreed.flatten().is_some())
    }

    /// It gives nothing if the tree needs more than [`ITEMS`], and fails with a sentence on who disagrees.
    pub fn judge(&self, tree: &Tree, mock: MockHost) -> Result<Option<Agreement>, String> {
        let hosted: Hosted<'_> = Hosted { tree, mock };
        let subject: Subject<'_> = Subject { grammar: self.grammar(), tree, host: &ByName(self.grammar(), &hosted) };
        let ruling: Ruling<'_> = self.oracles.consult(subject, Tree::ROOT, &self.goals)?;
        if !ruling.is_whole {
            return Ok(None);
        }
        let (mut agreed, mut rules): (Vec<Option<(u64, u64)>>, FxHashSet<RuleId>) = Default::default();
        for matcher in &self.matchers {
            let judge = |index: usize, claim: Option<&Claim<usize>>| {
                let (goal, earlier) = (self.goals[index], agreed.get(index).copied());
                if earlier == Some(digest(claim)) {
                    return Ok(());
                }
                ruling.judge(goal, claim, &|node| node)?;
                if earlier.is_some() {
                    return Err(format!("settles a tie for `{}` unlike `dp`", self.grammar().nonterminals[goal].name));
                }
                agreed.push(digest(claim));
                rules.extend(claim.iter().flat_map(|claim| &claim.steps).map(|&(rule, _)| RuleId::new(rule)));
                Ok(())
            };
            let mut selector: Selector<'_, usize> = matcher.selector();
            selector.swap_cache(&mut self.cache.borrow_mut());
            // A broken engine may panic.
            let outcome = catch_unwind(AssertUnwindSafe(|| self.claims(&mut selector, &hosted, judge)));
            selector.swap_cache(&mut self.cache.borrow_mut());
            outcome.unwrap_or_else(|_| Err("panics".to_owned())).map_err(|cause| blame(matcher, &cause))?;
        }
        Ok(Some(Agreement { rules, has_cover: ruling.cost(self.goals[0]).is_some(), is_searched: ruling.is_searched }))
    }

    /// Labels the tree as an array and shows `judge` the claim for each goal. The first goal that has a
    /// cover must then get the same one from `select_as` and from `select_array`.
    fn claims(
        &self,
        selector: &mut Selector<'_, usize>,
        hosted: &Hosted<'_>,
        mut judge: impl FnMut(usize, Option<&Claim<usize>>) -> Result<(), String>,
    ) -> Result<(), String> {
        let answer = |cover: Result<Cover<'_, Hosted<'_>>, Error<usize>>| match cover {
            Ok(cover) => Ok(Some(Claim::of(&cover))),
            Err(Error::NoCover(_) | Error::WrongResults(_)) => Ok(None),
            Err(error) => Err(format!("fails with {error}")),
        };
        let tree: &Tree = hosted.tree;
        let nodes = (0..tree.node_count()).rev();
        let mut labelled = selector.label_array(hosted, nodes).map_err(|error| format!("fails with {error}"))?;
        let mut first: Option<(NonterminalId, Option<(u64, u64)>)> = None;
        for (index, &goal) in self.goals.iter().enumerate() {
            let claim: Option<Claim<usize>> = answer(labelled.cover(Tree::ROOT, goal))?;
            judge(index, claim.as_ref())?;
            if first.is_none() && claim.is_some() {
                first = Some((goal, digest(claim.as_ref())));
            }
        }
        let (goal, expected) = first.unwrap_or((self.goals[0], None));
        let claim: Option<Claim<usize>> = answer(selector.select_as(hosted, Tree::ROOT, goal))?;
        if digest(claim.as_ref()) != expected {
            return Err("covers it one way as a tree and another way as an array".to_owned());
        }
        // `select_array` would take the ignored children of an operator with no arity for trees of their own.
        let is_whole = |node: usize| {
            self.grammar().operators[tree.operator(node)].children().contains(&tree.children(node).count())
        };
        if let Some(claim) = claim.filter(|_| (0..tree.node_count()).all(is_whole)) {
            let forest = selector.select_array(hosted, (0..tree.node_count()).rev(), goal);
            let forest = forest.map_err(|error| format!("fails in `select_array` with {error}"))?;
            let steps = forest.steps().map(|step| (step.rule().index(), step.node()));
            if forest.cost() != claim.cost || !steps.eq(in_array_order(self.grammar(), &claim.steps)) {
                return Err("covers it one way as a tree and another way in `select_array`".to_owned());
            }
        }
        Ok(())
    }
}

/// A tree's steps as `select_array` must give them. It has the nodes from last to first, and the steps at one node in the
/// same order. A step that leaves flags for the next stays with that one.
fn in_array_order(grammar: &Grammar, steps: &[(usize, usize)]) -> Vec<(usize, usize)> {
    let mut placed: Vec<(usize, (usize, usize))> = Vec::new();
    let mut reader: Option<usize> = None;
    let has_flags: bool = grammar.has_flags();
    for &(index, node) in steps.iter().rev() {
        let rule: &Rule = &grammar.rules[RuleId::new(index)];
        let place: usize = reader.unwrap_or(node);
        let has_last: bool = rule.operands().last().is_some_and(|(last, _)| !rule.pattern[last].is_list);
        let passes_on: bool = reader.is_some() && rule.keeps_flags && has_last;
        reader = Some(place).filter(|_| passes_on || (has_flags && grammar.flag_operands(rule).next().is_some()));
        placed.push((place, (index, node)));
    }
    placed.sort_by_key(|&(place, _)| place);
    placed.into_iter().rev().map(|(_, step)| step).collect()
}
