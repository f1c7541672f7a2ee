//! Holds a spec's engines against the oracles, and against each other, one tree at a time.

use super::blocks::{self, Block, Covers, Judge, MadeUp};
use super::meaning::{Answers, Subject};
use super::oracles::{Claim, Oracles, Ruling};
use super::tables;
use crate::grammar::{Grammar, HostCostId, NonterminalId, OpId, PredicateId, RuleId};
use crate::ids::Id;
use crate::matcher::{Cover, Host, Ir, Matcher};
use crate::plan::Engine;
use crate::runtime::host::{Error, Payload};
use crate::tree::Tree;
use rustc_hash::FxHasher;
use std::hash::{Hash, Hasher};
use std::panic::{AssertUnwindSafe, catch_unwind};

/// A made-up host. Each is pure, as a real one must be.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Mood {
    /// Every predicate holds, and every cost is 0.
    Yes,
    /// None holds, and every cost refuses.
    No,
    /// The answers are a hash of the question and of this number.
    Fickle(u64),
}

impl Mood {
    pub fn all(grammar: &Grammar) -> &'static [Mood] {
        let all: &[Mood; 4] = &[Mood::Yes, Mood::No, Mood::Fickle(1), Mood::Fickle(2)];
        if grammar.rules.iter().any(|rule| rule.asks_host()) { all } else { &all[..1] }
    }

    /// The cost that it gives for `name`, which as a predicate holds if there is one. Each node has an operator, a size
    /// and a payload.
    pub fn answer<'a>(self, name: &str, nodes: impl Iterator<Item = (OpId, usize, Payload<'a>)>) -> Option<u32> {
        let Mood::Fickle(salt) = self else { return (self == Mood::Yes).then_some(0) };
        let mut hasher: FxHasher = FxHasher::default();
        (salt, name).hash(&mut hasher);
        for (op, size, payload) in nodes {
            let number: Option<i64> = if let Payload::Int(value) = payload { Some(value) } else { None };
            (op, size, number).hash(&mut hasher);
        }
        let hash: u64 = hasher.finish().wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32;
        (hash & 16 == 0).then_some([0, 0, 1, 1, 2, 3, 7, 100][hash as usize & 7])
    }

    /// How it answered, for the report of a fault, unless the spec never asks.
    pub fn remark(self, grammar: &Grammar) -> Option<&'static str> {
        (Mood::all(grammar).len() > 1).then_some(match self {
            Mood::Yes => "every host predicate was true, and every host cost 0",
            Mood::No => "every host predicate was false, and every host cost refused",
            Mood::Fickle(_) => "the host's answers were made up from the nodes asked about",
        })
    }
}

/// A tree with such a host. Its `id`s put children first, so that it is also an array.
struct Hosted<'a> {
    grammar: &'a Grammar,
    tree: &'a Tree,
    mood: Mood,
}

impl Hosted<'_> {
    fn answer(&self, name: &str, root: usize, operands: &[usize]) -> Option<u32> {
        let look = |&node: &usize| (self.tree.operator(node), self.tree.subtree(node).len(), self.tree.payload(node));
        self.mood.answer(name, operands.iter().chain([&root]).map(look))
    }
}

impl Answers for Hosted<'_> {
    fn predicate(&self, predicate: usize, root: usize, operands: &[usize]) -> bool {
        self.answer(&self.grammar.predicates[PredicateId::new(predicate)].name, root, operands).is_some()
    }

    fn cost(&self, cost: usize, root: usize, operands: &[usize]) -> Option<u32> {
        self.answer(&self.grammar.host_costs[HostCostId::new(cost)].name, root, operands)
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
    pub rules: Vec<RuleId>,
    pub has_cover: bool,
    pub is_searched: bool,
}

/// For each goal, a cover or none.
type Claims = Vec<Option<Claim<usize>>>;

pub struct Bench {
    /// All of one spec. The first is `dp`.
    pub matchers: Vec<Matcher>,
    oracles: Oracles,
    goals: Vec<NonterminalId>,
}

pub fn engine_name(engine: Engine) -> &'static str {
    if engine == Engine::Burs { "burs" } else { "dp" }
}

pub fn claim<I: Ir>(cover: &Cover<'_, I>) -> Claim<I::Node> {
    Claim { cost: cover.cost(), steps: cover.steps().map(|step| (step.rule().index(), step.node())).collect() }
}

/// Runs an engine's code, which may be broken enough to panic.
fn guarded<T>(matcher: &Matcher, run: impl FnOnce() -> Result<T, String>) -> Result<T, String> {
    let outcome: Result<T, String> = catch_unwind(AssertUnwindSafe(run)).unwrap_or_else(|_| Err("panics".to_owned()));
    outcome.map_err(|cause| format!("the `{}` engine {cause}", engine_name(matcher.engine())))
}

impl Bench {
    pub fn new(matchers: Vec<Matcher>) -> Bench {
        let grammar: &Grammar = matchers[0].spec().grammar();
        // The start symbol comes first, since a fault is best told about that.
        let others = grammar.nonterminals.ids().filter(|&id| id != grammar.start);
        Bench {
            oracles: Oracles::new(grammar),
            goals: std::iter::once(grammar.start).chain(others).collect(),
            matchers,
        }
    }

    pub fn grammar(&self) -> &Grammar {
        self.matchers[0].spec().grammar()
    }

    /// The matcher that has tables, if there is one.
    pub fn burs(&self) -> Option<(&Matcher, &crate::burs::Tables)> {
        self.matchers.iter().find_map(|matcher| Some((matcher, matcher.plan().tables.as_ref()?)))
    }

    /// The state that the `burs` engine gives a tree, or 0 if there is no such engine.
    pub fn state(&self, tree: &Tree, mood: Mood) -> usize {
        let hosted: Hosted<'_> = Hosted { grammar: self.grammar(), tree, mood };
        let host: Host<'_, Hosted<'_>> = Host(Some(self.grammar()), &hosted);
        let nodes = (0..tree.node_count()).rev();
        self.burs().map_or(0, |(matcher, tables)| tables::state(matcher.plan(), tables, host, nodes))
    }

    pub fn block_judge(&self) -> Judge<'_> {
        Judge { spec: self.matchers[0].spec(), oracles: &self.oracles }
    }

    /// Says whether a block has a cover. It fails with a sentence on who disagrees.
    pub fn judge_block(&self, block: &Block, mood: Mood) -> Result<bool, String> {
        let mut agreed: Option<Option<Covers>> = None;
        for matcher in &self.matchers {
            let blame = |cause: String| format!("the `{}` engine {cause}", engine_name(matcher.engine()));
            let select = |host: &MadeUp<'_>| blocks::select(matcher, host, host.roots());
            let covers: Option<Covers> = self.block_judge().made_up(block, mood, select).map_err(blame)?;
            if agreed.is_some_and(|agreed| agreed != covers) {
                return Err(blame("covers it unlike `dp`".to_owned()));
            }
            agreed = Some(covers);
        }
        Ok(agreed.flatten().is_some())
    }

    /// It fails with a sentence on who disagrees.
    pub fn judge(&self, tree: &Tree, mood: Mood) -> Result<Agreement, String> {
        let hosted: Hosted<'_> = Hosted { grammar: self.grammar(), tree, mood };
        let subject: Subject<'_> = Subject { grammar: self.grammar(), tree, host: &hosted };
        let ruling: Ruling<'_> = self.oracles.consult(subject, Tree::ROOT, &self.goals)?;
        let mut agreed: Option<Claims> = None;
        for matcher in &self.matchers {
            agreed = Some(guarded(matcher, || {
                let claims: Claims = self.claims(matcher, &hosted)?;
                for (index, (&goal, claim)) in self.goals.iter().zip(&claims).enumerate() {
                    let earlier: Option<&Option<Claim<usize>>> = agreed.as_ref().map(|agreed| &agreed[index]);
                    if earlier != Some(claim) {
                        ruling.judge(goal, claim.as_ref(), &|node| node)?;
                    }
                    if earlier.is_some_and(|earlier| earlier != claim) {
                        return Err(format!(
                            "settles a tie for `{}` unlike `dp`",
                            self.grammar().nonterminals[goal].name
                        ));
                    }
                }
                Ok(claims)
            })?);
        }
        let steps = agreed.iter().flatten().flatten().flat_map(|claim| &claim.steps);
        let rules: Vec<RuleId> = steps.map(|&(index, _)| RuleId::new(index)).collect();
        Ok(Agreement { rules, has_cover: ruling.cost(self.goals[0]).is_some(), is_searched: ruling.is_searched })
    }

    /// Labels the tree as an array for all goals, and then as a tree and in a sweep for the first that has a cover.
    fn claims(&self, matcher: &Matcher, hosted: &Hosted<'_>) -> Result<Claims, String> {
        let answer = |cover: Result<Cover<'_, Hosted<'_>>, Error<usize>>| match cover {
            Ok(cover) => Ok(Some(claim(&cover))),
            Err(Error::NoCover(_)) => Ok(None),
            Err(error) => Err(format!("fails with {error}")),
        };
        let mut selector = matcher.selector();
        let nodes = (0..hosted.tree.node_count()).rev();
        let mut labelled = selector.label_array(hosted, nodes).map_err(|error| format!("fails with {error}"))?;
        let claims: Claims =
            self.goals.iter().map(|&goal| answer(labelled.cover(Tree::ROOT, goal))).collect::<Result<_, _>>()?;
        let first: usize = claims.iter().position(Option::is_some).unwrap_or(0);
        if answer(selector.select_as(hosted, Tree::ROOT, self.goals[first]))? != claims[first] {
            return Err("covers it one way as a tree and another way as an array".to_owned());
        }
        // A sweep would take the ignored children of an operator with no arity for trees of their own.
        let tree: &Tree = hosted.tree;
        let is_whole = |node: usize| tree.children(node).count() == self.grammar().operators[tree.operator(node)].arity;
        if let Some(claim) = claims[first].as_ref().filter(|_| (0..tree.node_count()).all(is_whole)) {
            let forest = selector.select_array(hosted, (0..tree.node_count()).rev(), self.goals[first]);
            let forest = forest.map_err(|error| format!("fails in a sweep with {error}"))?;
            let mut swept: Vec<(usize, usize)> =
                forest.steps().map(|step| (step.rule().index(), step.node())).collect();
            let mut steps: Vec<(usize, usize)> = claim.steps.clone();
            [&mut swept, &mut steps].into_iter().for_each(|steps| steps.sort_unstable());
            if (forest.cost(), swept) != (claim.cost, steps) {
                return Err("covers it one way as a tree and another way in a sweep".to_owned());
            }
        }
        Ok(claims)
    }
}
