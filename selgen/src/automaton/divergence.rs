//! Proves that a grammar has no end of states, as soon as two of them show it.
//!
//! Say a new state chooses the same rules as a state that occurs below it in its own tree, with costs
//! that are greater by `d`. The nodes between the two are then a context that might add `d` each time
//! it is repeated. To be sure, the context is applied once more, to the lower state plus a huge
//! multiple of `d`. Each rule's total is linear in that multiple, so a rule that wins at both ends wins
//! everywhere between them. If all the same rules win, the repeats give far more states than any table
//! could hold.

use super::Obstacle;
use super::states::{Origin, StateId, States};
use super::transition::Entry;
use crate::grammar::FormId;

/// How many nodes the context may have.
const CONTEXT: usize = 32;
const HUGE: u64 = 1 << 24;

pub(super) fn check(states: &mut States<'_>, state: StateId) -> Result<(), Obstacle> {
    // From the top down: a node's state, and the child through which the context goes on.
    let mut context: Vec<(StateId, usize)> = Vec::new();
    let mut lower: StateId = state;
    while context.len() < CONTEXT {
        let children: &[StateId] = states.origins[lower].as_ref().map_or(&[], |origin| &origin.children);
        let Some((position, &newest)) = children.iter().enumerate().max_by_key(|(_, child)| **child) else { break };
        context.push((lower, position));
        lower = newest;
        let (above, below): (&[Entry], &[Entry]) = (&states.all[state.index()], &states.all[lower.index()]);
        if same_choices(above, below) && above.iter().zip(below).all(|(above, below)| above.cost >= below.cost) {
            return pump(states, &context, lower).map_or(Ok(()), Err);
        }
    }
    Ok(())
}

fn same_choices(first: &[Entry], second: &[Entry]) -> bool {
    first.len() == second.len() && first.iter().zip(second).all(|(a, b)| a.item == b.item && a.form == b.form)
}

/// Applies the context to `lower` plus a huge multiple of the gain, as in a pumping lemma.
fn pump(states: &mut States<'_>, context: &[(StateId, usize)], lower: StateId) -> Option<Obstacle> {
    let (above, below): (&[Entry], &[Entry]) = (&states.all[context[0].0.index()], &states.all[lower.index()]);
    let repeated = |times: u64| -> Option<Vec<Entry>> {
        let entry = |(above, below): (&Entry, &Entry)| {
            let gain: u64 = (above.cost - below.cost).checked_mul(times).filter(|gain| *gain < 1 << 60)?;
            Some(Entry { cost: below.cost + gain, ..*below })
        };
        above.iter().zip(below).map(entry).collect()
    };
    let mut current: Vec<Entry> = repeated(HUGE)?;
    for &(state, position) in context.iter().rev() {
        let origin: &Origin = states.origins[state].as_ref()?;
        let mut children: Vec<Vec<u64>> = vec![Vec::new(); origin.children.len()];
        for (index, costs) in children.iter_mut().enumerate() {
            let child: &[Entry] =
                if index == position { &current } else { &states.all[origin.children[index].index()] };
            states.transitions.project(states.transitions.positions[origin.op][index], child, costs);
        }
        let children: Vec<&[u64]> = children.iter().map(Vec::as_slice).collect();
        states.transitions.apply(origin.op, &origin.classes, &children, &origin.failed, &mut current);
        if !same_choices(&current, &states.all[state.index()]) {
            return None;
        }
    }
    (current == repeated(HUGE + 1)?).then(|| Obstacle::Diverges(witnesses(states, context, lower)))
}

/// At the first node of the context that shows it, a rule whose cost keeps level and one that falls behind.
fn witnesses(states: &States<'_>, context: &[(StateId, usize)], lower: StateId) -> Vec<FormId> {
    let pairs = states.all[context[0].0.index()].iter().zip(states.all[lower.index()].iter());
    let mut gains: Vec<(u64, FormId)> =
        pairs.filter_map(|(above, below)| Some((above.cost - below.cost, above.form?))).collect();
    gains.sort_unstable();
    gains.dedup_by_key(|(gain, _)| *gain);
    let mut forms: Vec<FormId> = gains.into_iter().map(|(_, form)| form).collect();
    if forms.len() < 2 {
        // The gap is between parts of patterns here, so the rules that end elsewhere in the context show it.
        let entries = context.iter().flat_map(|(state, _)| states.all[state.index()].iter());
        forms = entries.filter_map(|entry| entry.form).collect();
    }
    forms
}
