//! The grammar of the `on-demand` engine, and one step of dynamic programming on it.
//!
//! A *production* has one operator, and an *item* for each child. An item is a nonterminal or, counting on from those,
//! an operator inside a pattern. So a node's state follows from the costs of its children's items, and from the answers
//! to some *questions* about the node: the class of a value, the result of a test, or a host's cost. The step notes
//! what it has asked, so that the cache can ask the same.

use super::classifier::Classifier;
use super::hint::select_unpredictable;
use super::host::{Nodes, Probe};
use super::{Vec, mem};

/// The cost of what is not derived.
const NEVER: u64 = u64::MAX;
/// The most answers that are noted for one node.
pub const NOTED: usize = 64;

/// The item that it derives, its form, its fixed cost, and the range of its conditions.
#[derive(Clone, Copy, Debug)]
pub struct Production(pub u32, pub u32, pub u32, pub u32, pub u32);

/// A question, and a range of `edges`. It holds if an odd number of those are at most the answer.
#[derive(Clone, Copy, Debug)]
pub struct Condition(pub u32, pub u32, pub u32);

#[derive(Clone, Copy)]
pub struct Productions<'a> {
    /// The most lists of costs and of choices that a cache may have.
    pub most_states: usize,
    /// For each nonterminal, whether some production has it as a child.
    pub is_operand: &'a [bool],
    /// Where each operator's productions start, and where their children do. One more entry ends the last.
    pub operators: &'a [[u32; 2]],
    /// Likewise for the chain rules from each nonterminal.
    pub chains: &'a [u32],
    /// For each nonterminal, whether those are not single rules but all that follows from it, each with its whole cost.
    pub is_closed: &'a [bool],
    pub productions: &'a [Production],
    pub children: &'a [u32],
    pub conditions: &'a [Condition],
    pub edges: &'a [u16],
    /// The first questions. Tests follow, which answer 1 or 0.
    pub classifiers: &'a [Classifier],
    pub bounds: &'a [i64],
    pub classes: &'a [u16],
    /// The first question for a host's cost. The answer is 1 more than that, or 0 if the rule does not apply.
    pub first_cost: usize,
}

impl Productions<'_> {
    /// The answer to a question, if that is for a class.
    #[inline]
    pub fn class<H: Nodes>(&self, probe: &Probe<'_, H>, question: usize) -> Option<u64> {
        let classifier: &Classifier = self.classifiers.get(question)?;
        Some(classifier.class(self.bounds, self.classes, classifier.value(probe)) as u64)
    }
}

/// An item with its cost, or a nonterminal with its *choice*: a form, and above 32 bits what the host asked for it. A
/// list of them is in rising order.
pub type Entry = (u32, u64);

#[inline]
pub fn find(entries: &[Entry], item: u32) -> Option<u64> {
    entries.binary_search_by_key(&item, |entry| entry.0).ok().map(|at| entries[at].1)
}

pub struct Step {
    /// What a parent can see of the state that the last run found. The least cost is 0.
    pub costs: Vec<Entry>,
    /// What a reducer can see of it.
    pub choices: Vec<Entry>,
    /// The questions that it asked, with their answers. They are not all here if there are more than [`NOTED`].
    pub answers: Vec<Entry>,
    /// The least cost of each nonterminal so far, and its choice.
    best: Vec<[u64; 2]>,
    /// A bit for each nonterminal that has one.
    derived: Vec<u64>,
    parts: Vec<Entry>,
    /// Ranges of chain rules that are still to be tried, each with the cost of their right side.
    chains: Vec<(u32, u32, u64)>,
    /// A host that panics leaves it so.
    is_running: bool,
}

impl Step {
    pub const fn empty() -> Step {
        Step {
            costs: Vec::new(),
            choices: Vec::new(),
            answers: Vec::new(),
            best: Vec::new(),
            derived: Vec::new(),
            parts: Vec::new(),
            chains: Vec::new(),
            is_running: false,
        }
    }

    /// Works out the state of a node from its children's costs. It tries the rules in the order in which `dp` does, and
    /// so settles ties alike.
    pub fn run<'e>(
        &mut self,
        grammar: &Productions<'_>,
        (op, arity): (usize, usize),
        child: impl Fn(usize) -> &'e [Entry],
        ask: &mut dyn FnMut(usize) -> u64,
    ) {
        if self.is_running || self.best.is_empty() {
            *self = Step::empty();
            self.best.resize(grammar.is_operand.len(), [NEVER, 0]);
            self.derived.resize(self.best.len().div_ceil(64), 0);
        }
        self.is_running = true;
        self.answers.clear();
        let ([first, children], [end, _]): ([u32; 2], [u32; 2]) = (grammar.operators[op], grammar.operators[op + 1]);
        let pair: [&[Entry]; 2] = [0, 1].map(|position| if position < arity { child(position) } else { &[] });
        for (index, production) in grammar.productions[first as usize..end as usize].iter().enumerate() {
            let items: &[u32] = &grammar.children[children as usize + index * arity..][..arity];
            let below: Option<u64> = items.iter().enumerate().try_fold(0_u64, |sum, (position, &item)| {
                let costs: &[Entry] = pair.get(position).copied().unwrap_or_else(|| child(position));
                find(costs, item).map(|cost| sum.saturating_add(cost))
            });
            let Some(below) = below else { continue };
            if (production.0 as usize) < self.best.len() {
                self.derive(grammar, production, below, ask);
            } else if self.host_cost(grammar, production, ask).is_some() {
                self.parts.push((production.0, below));
            }
        }
        self.gather(grammar);
        self.is_running = false;
    }

    /// Offers a production, and then, depth first, the chain rules from each nonterminal that gets cheaper.
    #[inline]
    fn derive<'g>(
        &mut self,
        grammar: &Productions<'g>,
        mut production: &'g Production,
        mut below: u64,
        ask: &mut dyn FnMut(usize) -> u64,
    ) {
        loop {
            let (lhs, least): (usize, u64) = (production.0 as usize, below.saturating_add(production.2.into()));
            let before: u64 = self.best[lhs][0];
            let own: Option<u32> = if least < before { self.host_cost(grammar, production, ask) } else { None };
            let total: u64 = own.map_or(NEVER, |own| least.saturating_add(own.into()));
            if total < before {
                self.best[lhs] = [total, u64::from(own.unwrap_or(0)) << 32 | u64::from(production.1)];
                self.derived[lhs / 64] |= 1 << (lhs % 64);
                let (first, end): (u32, u32) = (grammar.chains[lhs], grammar.chains[lhs + 1]);
                if grammar.is_closed[lhs] {
                    close(&mut self.best, &mut self.derived, &grammar.productions[first as usize..end as usize], total);
                } else if first < end {
                    self.chains.push((first, end, total));
                }
            }
            let Some((next, end, from)) = self.chains.pop() else { return };
            if next + 1 < end {
                self.chains.push((next + 1, end, from));
            }
            (production, below) = (&grammar.productions[next as usize], from);
        }
    }

    /// What the host asks for a production, which is usually 0, if its conditions hold.
    #[inline(always)]
    fn host_cost(
        &mut self,
        grammar: &Productions<'_>,
        production: &Production,
        ask: &mut dyn FnMut(usize) -> u64,
    ) -> Option<u32> {
        if production.3 == production.4 { Some(0) } else { self.check(grammar, production, ask) }
    }

    fn check(
        &mut self,
        grammar: &Productions<'_>,
        production: &Production,
        ask: &mut dyn FnMut(usize) -> u64,
    ) -> Option<u32> {
        let mut own: u32 = 0;
        for &Condition(question, first, end) in &grammar.conditions[production.3 as usize..production.4 as usize] {
            let noted: Option<u64> = self.answers.iter().find(|noted| noted.0 == question).map(|noted| noted.1);
            let answer: u64 = noted.unwrap_or_else(|| ask(question as usize));
            if noted.is_none() && self.answers.len() <= NOTED {
                self.answers.push((question, answer));
            }
            if grammar.edges[first as usize..end as usize].partition_point(|&edge| u64::from(edge) <= answer) & 1 == 0 {
                return None;
            }
            own = if question as usize >= grammar.first_cost { (answer - 1) as u32 } else { own };
        }
        Some(own)
    }

    /// Moves what has been derived to `costs` and `choices`.
    fn gather(&mut self, grammar: &Productions<'_>) {
        let count: usize = self.derived.iter().map(|word| word.count_ones() as usize).sum();
        self.choices.resize(count, (0, 0));
        self.costs.resize(count, (0, 0));
        let (best, choices, costs) = (&mut self.best[..], &mut self.choices[..], &mut self.costs[..]);
        let (mut chosen, mut priced): (usize, usize) = (0, 0);
        for (index, word) in self.derived.iter_mut().enumerate() {
            let mut bits: u64 = mem::take(word);
            while bits != 0 {
                let item: usize = 64 * index + bits.trailing_zeros() as usize;
                choices[chosen] = (item as u32, best[item][1]);
                costs[priced] = (item as u32, mem::replace(&mut best[item][0], NEVER));
                (chosen, priced, bits) =
                    (chosen + 1, priced + usize::from(grammar.is_operand[item]), bits & (bits - 1));
            }
        }
        self.costs.truncate(priced);
        self.costs.append(&mut self.parts);
        let least: u64 = self.costs.iter().map(|entry| entry.1).min().unwrap_or(0);
        self.costs.iter_mut().for_each(|entry| entry.1 -= if entry.1 == NEVER { 0 } else { least });
    }
}

/// Records all that follows from a nonterminal that costs `from`, wherever it is cheaper.
#[inline]
fn close(best: &mut [[u64; 2]], derived: &mut [u64], closure: &[Production], from: u64) {
    for &Production(lhs, form, cost, ..) in closure {
        let (lhs, total): (usize, u64) = (lhs as usize, from.saturating_add(cost.into()));
        let [before, choice]: [u64; 2] = best[lhs];
        best[lhs] = [total.min(before), select_unpredictable(total < before, form.into(), choice)];
        derived[lhs / 64] |= u64::from(total < before) << (lhs % 64);
    }
}
