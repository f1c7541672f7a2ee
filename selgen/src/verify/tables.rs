//! All that `verify` knows about how the `burs` engine's tables are laid out.
//!
//! It uses this only to choose trees, so that they reach every entry. The oracles never see it.

use crate::automaton::Tables;
use crate::grammar::{FormId, OpId, Slot, Symbol};
use crate::matcher::interpreter::Burs;
use crate::matcher::plan::Plan;
use crate::matcher::tree::Tree;
use crate::matcher::{Host, Matcher};
use crate::runtime::automaton::{DETOUR, LEAST_NEAR, MOST_NEAR, More, Row};
use crate::runtime::host::{Payload, Probe};
use crate::runtime::label::{Buffers, Engine, Flat};
use crate::runtime::numbering::Numbering;

/// The state of the last node of an array, or 0 if the array is out of order.
pub fn state<H: Flat>(plan: &Plan, tables: &Tables, host: H, nodes: impl ExactSizeIterator<Item = H::Node>) -> usize {
    let mut buffers: Buffers<H::Node, u16> = Buffers::empty();
    _ = buffers.label_array(&mut Burs::new(plan, tables), host, nodes);
    buffers.array.last().map_or(0, |&state| state.into())
}

fn more(tables: &Tables, op: OpId) -> More {
    tables.more.get(op.index()).copied().unwrap_or(More(0, 0, 0, 0))
}

/// The index that a state has as one child of an operator.
pub fn index(tables: &Tables, op: OpId, position: usize, state: usize) -> usize {
    let (Row(_, left, right, ..), More(first, end, ..)) = (tables.rows[op.index()], more(tables, op));
    let later = tables.later_children[first as usize..end as usize].iter().map(|&[map, _]| map);
    [left, right].into_iter().chain(later).nth(position).map_or(0, |map| tables.maps[map as usize + state].into())
}

/// Values of one slot that have every remainder on both sides of each of its bounds.
pub fn edges(tables: &Tables, op: OpId, slot: Slot) -> Vec<i64> {
    let More(.., first, end) = more(tables, op);
    let attribute: Option<u32> = if let Slot::Attribute(id) = slot { Some(id.index() as u32) } else { None };
    let mut edges: Vec<i64> = Vec::new();
    for classifier in tables.classifiers[first as usize..end as usize].iter().filter(|each| each.attribute == attribute)
    {
        let (modulus, [from, to]): (i64, [u32; 2]) = (classifier.modulus.into(), classifier.bounds);
        for bound in tables.bounds[from as usize..to as usize].iter().chain(&[0]) {
            edges.extend((-modulus..modulus).map(|offset| bound.saturating_add(offset)));
        }
    }
    edges
}

/// Trees have only the payloads at the edges of classes, so each short cut is held against the way round it.
pub fn stray_short_cut(matcher: &Matcher, tables: &Tables) -> Option<String> {
    let (plan, mut leaf): (&Plan, Tree) = (matcher.plan(), Tree::empty(matcher.spec()));
    let mut state_of_leaf = |op: OpId, payload: Payload<'_>| {
        leaf.clear();
        let root: usize = leaf.open(op, payload);
        leaf.close(root);
        let probe: Probe<'_, _> = Probe {
            host: &Host(Some(&plan.grammar), &leaf),
            root,
            scratch: &mut Vec::new(),
            numbering: &mut Numbering::empty(),
        };
        Burs::new(plan, tables).label(probe, op.index(), |_| 0)
    };
    let far: usize = (LEAST_NEAR..=MOST_NEAR).count();
    for ((op, operator), &More(.., first, end)) in plan.grammar.operators.entries().zip(&tables.more) {
        let (Row(.., cuts), classifiers) = (tables.rows[op.index()], &tables.classifiers[first as usize..end as usize]);
        let mut distant: Vec<i64> = edges(tables, op, Slot::Payload);
        distant.retain(|edge| !(LEAST_NEAR..=MOST_NEAR).contains(edge));
        distant.extend([i64::MIN, LEAST_NEAR - 1, MOST_NEAR + 1, i64::MAX]);
        let payloads = ((LEAST_NEAR..=MOST_NEAR).map(Payload::Int).enumerate())
            .chain(distant.into_iter().map(|value| (far, Payload::Int(value))))
            .chain([(far + 1, Payload::None), (far + 1, Payload::Id(0))]);
        for (column, payload) in payloads {
            let states: u32 = tables.states as u32;
            let cut: u32 = if cuts == 0 { states } else { tables.short_cuts[usize::from(cuts) + column] };
            let offsets = classifiers.iter().map(|each| tables.automaton().class(each, payload) as u32 * each.stride);
            let is_right: bool = match cut.checked_sub(states) {
                Some(offset) => cut >= DETOUR || offset == offsets.sum(),
                None => cut == state_of_leaf(op, payload).into(),
            };
            if !is_right {
                return Some(format!("has a short cut for `{}`, number {column}, that leads astray", operator.name));
            }
        }
    }
    None
}

/// What would send the engine round in a circle, where no tree could show it.
pub fn circle(matcher: &Matcher, tables: &Tables) -> Option<String> {
    let plan: &Plan = matcher.plan();
    let leads_on =
        |(index, [_, passed, failed]): (usize, &[u32; 3])| *passed.max(failed) as usize >= tables.states + index;
    if let Some(index) = tables.questions.iter().enumerate().position(leads_on) {
        return Some(format!("has a question, number {index}, that does not lead to an earlier one"));
    }
    let (automaton, count) = (tables.automaton(), plan.grammar.nonterminals.len());
    for state in 0..tables.states {
        let next = |goal: usize| match plan.forms.all[FormId::new(automaton.choice(state, goal)?)].nodes[0].symbol {
            Symbol::Nonterminal(from) => Some(from.index()),
            Symbol::Operator(_) => None,
        };
        // The first goal from which each nonterminal was reached.
        let mut reached: Vec<Option<usize>> = vec![None; count];
        for goal in 0..count {
            let mut walk = std::iter::successors(Some(goal), |&at| next(at));
            if walk.find_map(|at| reached[at].or_else(|| reached[at].replace(goal))) == Some(goal) {
                return Some(format!("has a state, number {state}, whose chain rules go round in a circle"));
            }
        }
    }
    None
}
