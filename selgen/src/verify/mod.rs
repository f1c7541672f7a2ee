//! Holds a matcher against independent oracles, in your own tests and on your own trees.
//!
//! A [`Verifier`] finds least costs by two methods that share no matching code with any engine: exhaustive
//! search, and an Earley parser on the tree's prefix string. It takes a generated matcher through
//! [`generated!`], and a [`Matcher`](crate::Matcher) through [`interpreted`]. With the cargo feature
//! `proptest`, `trees` is a strategy for the trees of a grammar.

mod bench;
#[allow(missing_docs)]
mod campaign;
mod candidate;
mod earley;
mod exhaustive;
mod grow;
mod meaning;
mod oracles;
mod prefix;
mod shrink;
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
pub use candidate::{Candidate, interpreted};
#[cfg(feature = "proptest")]
pub use strategy::trees;

/// What the command needs. None of it is promised to stay.
#[doc(hidden)]
pub mod internal {
    pub use super::campaign::{Campaign, Coverage, Disagreement, Tally};
    pub use super::tables::{corrupt, sizes};
}

use crate::api::Spec;
use crate::check::quoted;
use crate::grammar::{NonterminalId, RuleId};
use crate::matcher::{Host, Ir};
use crate::runtime::host::Nodes;
use crate::tree::Tree;
use candidate::Snapshot;
use meaning::Subject;
use oracles::{Claim, Oracles, Ruling};
use std::fmt;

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
}

/// What a [`Verifier`] found wrong. It displays as one sentence, with the tree.
#[derive(Clone)]
pub struct Fault {
    tree: Option<Box<Tree>>,
    cause: String,
}

impl Verifier {
    /// The oracles for `spec`. A generated matcher must come from the same text.
    pub fn new(spec: &Spec) -> Verifier {
        Verifier { spec: spec.clone(), oracles: Oracles::new(spec.grammar()) }
    }

    /// Checks that for every goal the matcher finds a cover of the tree at `root` just if there is one, and
    /// that the cover is valid, adds up, and costs the least. A fault is told about the smallest subtree that
    /// shows one.
    pub fn check_optimal<N: Copy>(&self, candidate: &impl Candidate<N>, root: N) -> Result<(), Fault> {
        let snapshot: Snapshot<_> = self.snapshot(candidate.host(), root)?;
        let Err(fault) = self.judge(candidate, &snapshot) else { return Ok(()) };
        let arities = (0..snapshot.nodes.len()).map(|node| snapshot.tree.children(node).count());
        for subtree in shrink::small_subtrees(arities) {
            self.judge(candidate, &self.snapshot(candidate.host(), snapshot.nodes[subtree.start])?)?;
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

    fn snapshot<H: Nodes>(&self, host: H, root: H::Node) -> Result<Snapshot<H>, Fault> {
        Snapshot::new(&self.spec, host, root).map_err(|cause| Fault { tree: None, cause })
    }

    fn subject<'a, H: Nodes>(&'a self, snapshot: &'a Snapshot<H>) -> Subject<'a> {
        Subject { grammar: self.spec.grammar(), tree: &snapshot.tree, host: snapshot }
    }

    fn judge<H: Nodes>(&self, candidate: &impl Candidate<H::Node>, snapshot: &Snapshot<H>) -> Result<(), Fault> {
        let goals: Vec<NonterminalId> = self.spec.grammar().nonterminals.ids().collect();
        let fault = |cause: String| Fault::on(&snapshot.tree, cause);
        let ruling: Ruling<'_> = self.oracles.consult(self.subject(snapshot), Tree::ROOT, &goals).map_err(fault)?;
        goals.iter().try_for_each(|&goal| {
            let selected = candidate.select(snapshot.nodes[Tree::ROOT], goal.index());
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

    /// The tree that shows it. There is none if the host's nodes make no tree over the spec's operators.
    pub fn tree(&self) -> Option<&Tree> {
        self.tree.as_deref()
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.tree.iter().try_for_each(|tree| write!(f, "on {}, ", quoted(&tree.to_string())))?;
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
