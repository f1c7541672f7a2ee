//! A grammar made ready for matching. The interpreter runs a plan, and each output language prints one.

use super::features::Features;
use super::pieces::Pieces;
use super::whole::WholeForms;
use crate::automaton::{self, OnDemand, Tables};
use crate::grammar::{Forms, Grammar, Symbol, TieOrder};
use crate::runtime::shape::{ANY_ARITY, Shape};
use selgen_source::Diagnostic;
use std::sync::Arc;

/// How a matcher finds its covers. Every engine finds the same ones.
///
/// ```
/// use selgen::{Engine, Spec};
///
/// let spec = Spec::parse("toy", "op NUM/0\nreg -> NUM cost 1")?;
/// assert_eq!(spec.matcher(Engine::Auto)?.engine(), Engine::Burs);
/// # Ok::<(), selgen::Diagnostics>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Engine {
    /// `Burs` if the spec allows it, else `OnDemand`.
    #[default]
    Auto,
    /// Dynamic programming at each node. It takes any spec.
    Dp,
    /// A tree automaton, built beforehand: a table look-up at each node. It takes any spec without
    /// host costs whose costs do not diverge.
    Burs,
    /// A tree automaton, built while it runs: dynamic programming at the first node of its kind, and a look-up at
    /// the others. It takes any spec.
    OnDemand,
}

impl Engine {
    /// The name of the engine that a plan has chosen, as the command spells it.
    pub(crate) fn name(self) -> &'static str {
        match self {
            Engine::Burs => "burs",
            Engine::OnDemand => "on-demand",
            Engine::Auto | Engine::Dp => "dp",
        }
    }
}

/// A grammar with all the tables that one engine needs for it.
pub struct Plan {
    /// What the spec says.
    pub grammar: Arc<Grammar>,
    /// Its rules, each way round.
    pub forms: Forms,
    /// The automaton of the `burs` engine.
    pub tables: Option<Tables>,
    /// The productions of the `on-demand` engine. With neither these nor `tables`, the engine is `dp`.
    pub on_demand: Option<OnDemand>,
    arities: Vec<u16>,
    pieces: Pieces,
    whole: WholeForms,
    attributes: Vec<[u32; 2]>,
    nested: Vec<[u16; 3]>,
    features: Features,
}

impl Plan {
    /// Fails if the forms are past a limit, or if `engine` is `Burs` and the grammar has no automaton.
    pub fn new(grammar: Arc<Grammar>, engine: Engine, order: TieOrder) -> Result<Plan, Diagnostic> {
        let forms: Forms = Forms::new(&grammar, order)?;
        let pieces: Pieces = Pieces::new(&grammar, &forms);
        let goals: usize = grammar.nonterminals.len() + pieces.pieces.len() - forms.all.len();
        let tables: Option<Tables> = match engine {
            Engine::Auto => automaton::build(&grammar, &forms, goals).ok(),
            Engine::Dp | Engine::OnDemand => None,
            Engine::Burs => Some(automaton::build(&grammar, &forms, goals)?),
        };
        let on_demand: Option<OnDemand> =
            (tables.is_none() && engine != Engine::Dp).then(|| OnDemand::new(&grammar, &forms, goals));
        let needs_whole: bool = grammar.operators.iter().any(|op| op.value.is_some()) || grammar.has_flags();
        let whole: WholeForms = if needs_whole { WholeForms::new(&grammar, &forms) } else { WholeForms::default() };
        let arities: Vec<u16> =
            grammar.operators.iter().map(|op| if op.any_arity { ANY_ARITY } else { op.arity as u16 }).collect();
        let attributes: Vec<[u32; 2]> = (0..)
            .zip(grammar.operators.iter())
            .flat_map(|(index, op)| op.attributes.iter().map(move |id| [index, id.index() as u32]))
            .collect();
        let nested: Vec<[u16; 3]> = nested(&grammar, &forms);
        let features: Features = Features::new(&grammar, &forms);
        Ok(Plan { grammar, forms, tables, on_demand, arities, pieces, whole, attributes, nested, features })
    }

    /// The engine that it is for, which is never `Auto`.
    pub fn engine(&self) -> Engine {
        match (&self.tables, &self.on_demand) {
            (Some(_), _) => Engine::Burs,
            (_, Some(_)) => Engine::OnDemand,
            _ => Engine::Dp,
        }
    }

    #[inline]
    pub(crate) fn shape(&self) -> Shape<'_> {
        Shape {
            nonterminals: self.grammar.nonterminals.len(),
            arities: &self.arities,
            pieces: &self.pieces.pieces,
            inner: self.forms.all.len(),
            links: &self.pieces.links,
            forms: &self.whole.forms,
            operands: &self.whole.operands,
            paths: &self.whole.paths,
            attributes: &self.attributes,
            nested: &self.nested,
            has_wildcard: self.grammar.wildcard.is_some(),
            roles: &self.features.roles,
            results: &self.features.results,
            flags: &self.features.flags,
        }
    }
}

/// Each operator, position and operator under it that some pattern has, in order.
fn nested(grammar: &Grammar, forms: &Forms) -> Vec<[u16; 3]> {
    let mut triples: Vec<[u16; 3]> = Vec::new();
    // The operators on the way from the root to the current node.
    let mut above: Vec<u16> = Vec::new();
    for node in forms.all.iter().flat_map(|form| &form.nodes) {
        let Symbol::Operator(op) = node.symbol else { continue };
        let path: &[u16] = forms.path(node.path);
        above.truncate(path.len());
        if let (Some(&parent), Some(&position)) = (above.last(), path.last()) {
            triples.push([parent, position, op.index() as u16]);
        }
        if grammar.operators[op].arity > 0 {
            above.push(op.index() as u16);
        }
    }
    triples.sort_unstable();
    triples.dedup();
    triples
}
