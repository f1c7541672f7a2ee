//! Holds a matcher against independent oracles, in your own tests and on your own trees.
//!
//! A [`Verifier`] finds least costs by two methods that share no matching code with any engine: exhaustive
//! search, and an Earley parser on the tree's prefix string. It takes a generated matcher through
//! [`generated!`], and a [`Matcher`](crate::Matcher) through [`interpreted`]. With the cargo feature
//! `proptest`, `trees` is a strategy for the trees of a grammar. If the spec declares a `value`, `select_block` is
//! checked too, on random blocks and on yours.
//!
//! The modules [`differential`] and [`blocks`] serve the command and the macro, and may change in any release.

pub mod blocks;
mod candidate;
mod cross_check;
pub mod differential;
// The oracle of `selgen-syntax` too.
#[doc(hidden)]
pub mod earley;
mod exhaustive;
mod grow;
mod mock_host;
mod oracles;
mod prefix;
mod semantics;
mod shrink;
mod snapshot;
#[cfg(feature = "proptest")]
mod strategy;
mod tables;

/// A generated matcher on the host's IR, as a [`Candidate`].
///
/// It takes the path of the generated module, and a reference to a value that implements that module's `Ir`,
/// as in `verifier.assert_optimal(&generated!(crate::toy, &program), root)`. The project `examples/verified`
/// in selgen's source shows it at work.
#[doc(inline)]
pub use crate::__generated_candidate as generated;
pub use candidate::{BlockCandidate, Candidate, Interpreted, interpreted};
#[cfg(feature = "proptest")]
pub use strategy::trees;

use crate::check::quoted;
use crate::grammar::{NonterminalId, RuleId};
use crate::matcher::tree::Tree;
use crate::matcher::{Host, Ir};
use crate::runtime::host::{Error, Nodes};
use crate::spec::interface::Spec;
use blocks::{Block, Finding, Judge, Selection};
use mock_host::MockHost;
use oracles::{Claim, Oracles, Ruling};
use rustc_hash::FxHashMap;
use semantics::Subject;
use snapshot::{Relay, Snapshot};
use std::fmt;
use std::sync::{Mutex, PoisonError};

/// How many random blocks [`Verifier::check_optimal`] tries on a matcher that it has not met.
const RANDOM_BLOCKS: usize = 1000;

/// The oracles for one spec. Threads can share one.
///
/// ```
/// use selgen::verify::{Verifier, interpreted};
/// use selgen::{Engine, Spec, Tree};
///
/// let spec = Spec::parse("toy", "
///     op NUM/0 ADD/2
///     load:  reg -> NUM                              cost 1
///     add:   reg -> ADD(reg, reg)                    cost 1
///     quick: reg -> ADD(reg, c:NUM) when c in 1..=8  cost 1
/// ")?;
/// let verifier = Verifier::new(&spec);
/// let tree = Tree::parse(&spec, "ADD(NUM[100], NUM[3])")?;
/// assert_eq!(verifier.least_cost(&tree, Tree::ROOT, spec.start())?, Some(2));
///
/// let matcher = spec.matcher(Engine::Auto)?;
/// verifier.assert_optimal(&interpreted(&matcher, &tree), Tree::ROOT);
///
/// // A cover from anywhere else can be checked too. This one is valid, though not the best.
/// let [load, add] = ["load", "add"].map(|name| spec.rule(name).unwrap());
/// let steps = [(load, 1), (load, 2), (add, 0)];
/// verifier.check_cover(&tree, Tree::ROOT, spec.start(), 3, steps)?;
/// let fault = verifier.check_cover(&tree, Tree::ROOT, spec.start(), 2, steps).unwrap_err();
/// assert!(fault.to_string().ends_with("its rules add up to 3, not to 2"));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Verifier {
    spec: Spec,
    oracles: Oracles,
    /// The names of the matchers that have passed the random blocks.
    passed: Mutex<Vec<&'static str>>,
}

/// What a [`Verifier`] found wrong. It displays as one sentence, with the tree or the block.
#[derive(Clone)]
pub struct Fault {
    tree: Option<Box<Tree>>,
    cause: String,
}

impl Verifier {
    /// The oracles for `spec`. A generated matcher must come from the same text.
    pub fn new(spec: &Spec) -> Verifier {
        Verifier { spec: spec.clone(), oracles: Oracles::new(spec.grammar(), usize::MAX), passed: Mutex::default() }
    }

    /// Checks that for every goal the matcher finds a cover of the tree at `root` just if there is one, and
    /// that the cover is valid, adds up, and costs the least. A fault is told about the smallest subtree that
    /// shows one.
    ///
    /// If the spec declares a `value`, the first call for each matcher also tries it on 1,000
    /// [random blocks](Self::check_random_blocks).
    pub fn check_optimal<N: Copy>(&self, candidate: &impl Candidate<N>, root: N) -> Result<(), Fault> {
        let snapshot: Snapshot<_> = self.snapshot(candidate.host(), root)?;
        let Err(fault) = self.judge(candidate, &snapshot) else { return self.check_random_blocks_once(candidate) };
        let arities = (0..snapshot.relay.nodes.len()).map(|node| snapshot.tree.children(node).count());
        for subtree in shrink::small_subtrees(arities) {
            self.judge(candidate, &self.snapshot(candidate.host(), snapshot.relay.nodes[subtree.start])?)?;
        }
        Err(fault)
    }

    /// [`check_optimal`](Self::check_optimal), for a test.
    ///
    /// # Panics
    /// With the [`Fault`], if there is one.
    #[track_caller]
    pub fn assert_optimal<N: Copy>(&self, candidate: &impl Candidate<N>, root: N) {
        if let Err(fault) = self.check_optimal(candidate, root) {
            panic!("{fault}");
        }
    }

    /// Checks what `select_block` makes of the host's block with these roots. Each cover must be a derivation that adds
    /// up, repeated names must have equal values, each cut node must be computed once and before its uses, loads must stay
    /// in their epochs and stores in their order, and no cover may be missed. A fault is told about as few of the roots
    /// as show one.
    pub fn check_block<N: Copy>(
        &self,
        candidate: &impl BlockCandidate<N>,
        roots: impl IntoIterator<Item = N>,
    ) -> Result<(), Fault> {
        let mut roots: Vec<N> = roots.into_iter().collect();
        let Err(mut fault) = self.judge_block(candidate, &roots) else {
            return self.check_random_blocks_once(candidate);
        };
        // Runs of roots are left out, ever shorter ones, so that a long block takes few trials.
        let mut length: usize = roots.len() / 2;
        while length > 0 {
            for start in (0..roots.len()).step_by(length).rev() {
                let fewer: Vec<N> = [&roots[..start], &roots[roots.len().min(start + length)..]].concat();
                if let Err(smaller) = self.judge_block(candidate, &fewer) {
                    (roots, fault) = (fewer, smaller);
                }
            }
            length /= 2;
        }
        Err(fault)
    }

    /// [`check_block`](Self::check_block), for a test.
    ///
    /// # Panics
    /// With the [`Fault`], if there is one.
    #[track_caller]
    pub fn assert_block<N: Copy>(&self, candidate: &impl BlockCandidate<N>, roots: impl IntoIterator<Item = N>) {
        if let Err(fault) = self.check_block(candidate, roots) {
            panic!("{fault}");
        }
    }

    /// Checks the matcher as [`check_block`](Self::check_block) does, on `count` blocks that are made from the spec. They
    /// have shared nodes, repeated subtrees, ids that collide with the nodes' numbers, effects, and a mock host. A
    /// fault is told about the smallest block that is found to show it. A spec with no `value` has no blocks.
    pub fn check_random_blocks<N>(&self, candidate: &impl Candidate<N>, count: usize, seed: u64) -> Result<(), Fault> {
        if self.spec.grammar().operators.iter().all(|op| op.value.is_none()) {
            return Ok(());
        }
        let judge: Judge<'_> = Judge { spec: &self.spec, oracles: &self.oracles };
        let trial = |block: &Block, mock: MockHost| {
            judge.mock_selection(block, mock, |host| candidate.select_mock(host)).map(|covers| covers.is_some())
        };
        match judge.random_blocks(count, seed, trial) {
            Ok(Ok(_)) => Ok(()),
            Ok(Err(Finding { listing, mut cause, mock })) => {
                cause.extend(mock.remark(self.spec.grammar()).map(|remark| format!("; {remark}")));
                Err(Fault::on_block(&listing, &cause))
            }
            Err(errors) => Err(Fault { tree: None, cause: errors.to_string() }),
        }
    }

    /// The least cost of the tree at `root` as `goal`, or `None` if it has no cover.
    pub fn least_cost<I: Ir>(&self, ir: &I, root: I::Node, goal: NonterminalId) -> Result<Option<u64>, Fault> {
        let snapshot: Snapshot<_> = self.snapshot(Host(Some(self.spec.grammar()), ir), root)?;
        let ruling: Result<Ruling<'_>, String> = self.oracles.consult(self.subject(&snapshot), Tree::ROOT, &[goal]);
        ruling.map(|ruling| ruling.cost(goal)).map_err(|cause| Fault::on(&snapshot.tree, cause))
    }

    /// Checks that `steps` derive the tree at `root` from `goal`, and that they cost `cost`. It need not be the least.
    ///
    /// Each step is a rule and the node at its root, in the order of [`Cover::steps`](crate::Cover::steps).
    pub fn check_cover<I: Ir>(
        &self,
        ir: &I,
        root: I::Node,
        goal: NonterminalId,
        cost: u64,
        steps: impl IntoIterator<Item = (RuleId, I::Node)>,
    ) -> Result<(), Fault> {
        let snapshot: Snapshot<_> = self.snapshot(Host(Some(self.spec.grammar()), ir), root)?;
        let check = |claim: Claim<usize>| {
            self.oracles
                .check_cover(self.subject(&snapshot), (Tree::ROOT, goal), &claim, &|node| snapshot.identity(node))
        };
        let checked = snapshot.claim(cost, steps.into_iter().map(|(rule, node)| (rule.index(), node))).and_then(check);
        checked.map_err(|cause| Fault::on(&snapshot.tree, format!("the cover is wrong: {cause}")))
    }

    fn check_random_blocks_once<N>(&self, candidate: &impl Candidate<N>) -> Result<(), Fault> {
        let mut passed = self.passed.lock().unwrap_or_else(PoisonError::into_inner);
        if !passed.contains(&candidate.name()) {
            self.check_random_blocks(candidate, RANDOM_BLOCKS, 0)?;
            passed.push(candidate.name());
        }
        Ok(())
    }

    fn judge_block<N: Copy>(&self, candidate: &impl BlockCandidate<N>, roots: &[N]) -> Result<(), Fault> {
        let host = candidate.host();
        let (block, nodes): (Block, Vec<N>) =
            Block::read(self.spec.grammar(), &host, |node| candidate.facts(node), roots).map_err(|error| Fault {
                tree: None,
                cause: format!("the block is malformed: {}, by its `id`", error.map(|node| host.id(node))),
            })?;
        if let Some(node) = blocks::misused(self.spec.grammar(), &block) {
            let error: Error<usize> = Error::WrongResults(host.id(nodes[node]));
            return Err(Fault { tree: None, cause: format!("the block is malformed: {error}, by its `id`") });
        }
        let places: FxHashMap<usize, usize> = nodes.iter().map(|&node| host.id(node)).zip(0..).collect();
        let mut selection: Selection = candidate.select_block(roots);
        for (_, node) in selection.iter_mut().flatten().flatten().flat_map(|(_, steps)| steps) {
            *node = places.get(node).copied().unwrap_or(usize::MAX);
        }
        let judge: Judge<'_> = Judge { spec: &self.spec, oracles: &self.oracles };
        let verdict: Result<(), String> = judge.selection(&block, &Relay { host, nodes }, &selection);
        verdict.map_err(|cause| Fault::on_block(&block.listing(&self.spec), &cause))
    }

    fn snapshot<H: Nodes>(&self, host: H, root: H::Node) -> Result<Snapshot<H>, Fault> {
        Snapshot::new(&self.spec, host, root).map_err(|cause| Fault { tree: None, cause })
    }

    fn subject<'a, H: Nodes>(&'a self, snapshot: &'a Snapshot<H>) -> Subject<'a> {
        Subject { grammar: self.spec.grammar(), tree: &snapshot.tree, host: &snapshot.relay }
    }

    fn judge<H: Nodes>(&self, candidate: &impl Candidate<H::Node>, snapshot: &Snapshot<H>) -> Result<(), Fault> {
        let goals: Vec<NonterminalId> =
            self.spec.grammar().nonterminals.ids().filter(|&id| Some(id) != self.spec.grammar().wildcard).collect();
        let fault = |cause: String| Fault::on(&snapshot.tree, cause);
        let ruling: Ruling<'_> = self.oracles.consult(self.subject(snapshot), Tree::ROOT, &goals).map_err(fault)?;
        goals.iter().try_for_each(|&goal| {
            let selected = candidate.select(snapshot.relay.nodes[Tree::ROOT], goal.index());
            let claim: Option<Claim<usize>> =
                selected.map(|(cost, steps)| snapshot.claim(cost, steps)).transpose().map_err(fault)?;
            ruling
                .judge(goal, claim.as_ref(), &|node| snapshot.identity(node))
                .map_err(|cause| fault(format!("the matcher {cause}")))
        })
    }
}

impl fmt::Debug for Verifier {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Verifier").field(&self.spec).finish()
    }
}

impl Fault {
    fn on(tree: &Tree, cause: String) -> Fault {
        Fault { tree: Some(Box::new(tree.clone())), cause }
    }

    fn on_block(listing: &str, cause: &str) -> Fault {
        Fault { tree: None, cause: format!("on this block, the matcher {cause}\n{listing}") }
    }

    /// The tree that shows it. There is none for a block, or if the host's nodes make no tree over the spec's operators.
    pub fn tree(&self) -> Option<&Tree> {
        self.tree.as_deref()
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(tree) = &self.tree {
            write!(f, "on {}, ", quoted(&tree.to_string()))?;
        }
        f.write_str(&self.cause)
    }
}

/// Shows the sentence too, so that `unwrap` prints something readable.
impl fmt::Debug for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for Fault {}
