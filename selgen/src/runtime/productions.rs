//! The grammar of the `on-demand` engine, and one step of dynamic programming on it.
//!
//! A *production* has one operator, and an *item* for each child. An item is a nonterminal or, counting on from those,
//! an operator inside a pattern. So a node's state follows from the costs of its children's items, and from the answers
//! to some *questions* about the node: the class of a value, the result of a test, or a host's cost. The step notes
//! what it has asked, so that the cache can ask the same.

use super::Vec;
use super::classifier::Classifier;
use super::host::{Nodes, Probe};

/// The cost of what is not derived, and of an entry that no parent looks at.
pub const NEVER: u64 = u64::MAX;
/// The most answers that are noted for one node.
pub const NOTED: usize = 64;
/// Added to a nonterminal, it gives the item of the entry whose `form` is what the host asked for that nonterminal's.
pub const HOST_COST: u32 = 1 << 31;

/// The item that it derives, its form, its fixed cost, and the range of its conditions.
#[derive(Clone, Copy, Debug)]
pub struct Production(pub u32, pub u32, pub u32, pub u32, pub u32);

/// A question, and a range of `edges`. It holds if an odd number of those are at most the answer.
#[derive(Clone, Copy, Debug)]
pub struct Condition(pub u32, pub u32, pub u32);

#[derive(Clone, Copy)]
pub struct Productions<'a> {
    /// The most states that a cache may have.
    pub most_states: usize,
    /// For each nonterminal, whether some production has it as a child.
    pub is_operand: &'a [bool],
    /// Where each operator's productions start, and where their children do. One more entry ends the last.
    pub operators: &'a [[u32; 2]],
    /// Likewise for the chain rules from each nonterminal.
    pub chains: &'a [u32],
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

/// One item of a state. They come in rising order, and the least cost among them is 0.
#[derive(Clone, Copy)]
pub struct Entry {
    pub item: u32,
    pub form: u32,
    pub cost: u64,
}

#[inline]
pub fn find(entries: &[Entry], item: u32) -> Option<&Entry> {
    entries.binary_search_by_key(&item, |entry| entry.item).ok().map(|at| &entries[at])
}

/// The best way to derive a nonterminal so far: its total, its form, and the host's part in its own cost.
#[derive(Clone, Copy)]
struct Best(u64, u32, u32);

pub struct Step {
    /// The state that the last run found.
    pub entries: Vec<Entry>,
    /// The questions that it asked, with their answers. They are not all here if there are more than [`NOTED`].
    pub answers: Vec<(u32, u64)>,
    best: Vec<Best>,
    derived: Vec<u32>,
    parts: Vec<Entry>,
    /// Ranges of chain rules that are still to be tried, each with the cost of their right side.
    chains: Vec<(u32, u32, u64)>,
}

impl Step {
    pub const fn empty() -> Step {
        Step {
            entries: Vec::new(),
            answers: Vec::new(),
            best: Vec::new(),
            derived: Vec::new(),
            parts: Vec::new(),
            chains: Vec::new(),
        }
    }

    /// Works out the state of a node. It tries the rules in the order in which `dp` does, and so settles ties alike.
    pub fn run<'e>(
        &mut self,
        grammar: &Productions<'_>,
        (op, arity): (usize, usize),
        child: impl Fn(usize) -> &'e [Entry],
        ask: &mut dyn FnMut(usize) -> u64,
    ) {
        self.best.resize(grammar.is_operand.len(), Best(NEVER, 0, 0));
        for nonterminal in self.derived.drain(..) {
            self.best[nonterminal as usize].0 = NEVER;
        }
        self.answers.clear();
        self.parts.clear();
        self.chains.clear();
        let ([first, children], [end, _]): ([u32; 2], [u32; 2]) = (grammar.operators[op], grammar.operators[op + 1]);
        let pair: [&[Entry]; 2] = [0, 1].map(|position| if position < arity { child(position) } else { &[] });
        for (index, production) in grammar.productions[first as usize..end as usize].iter().enumerate() {
            let items: &[u32] = &grammar.children[children as usize + index * arity..][..arity];
            let below: Option<u64> = items.iter().enumerate().try_fold(0_u64, |sum, (position, &item)| {
                let entries: &[Entry] = pair.get(position).copied().unwrap_or_else(|| child(position));
                find(entries, item).map(|entry| sum.saturating_add(entry.cost))
            });
            let Some(below) = below else { continue };
            if (production.0 as usize) < self.best.len() {
                self.derive(grammar, production, below, ask);
            } else if self.host_cost(grammar, production, ask).is_some() {
                self.parts.push(Entry { item: production.0, form: 0, cost: below });
            }
        }
        self.gather(grammar);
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
            let before: u64 = self.best[lhs].0;
            let own: Option<u32> = if least < before { self.host_cost(grammar, production, ask) } else { None };
            let total: u64 = own.map_or(NEVER, |own| least.saturating_add(own.into()));
            if total < before {
                if before == NEVER {
                    self.derived.push(production.0);
                }
                self.best[lhs] = Best(total, production.1, own.unwrap_or(0));
                if grammar.chains[lhs] < grammar.chains[lhs + 1] {
                    self.chains.push((grammar.chains[lhs], grammar.chains[lhs + 1], total));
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
    #[inline]
    fn host_cost(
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

    fn gather(&mut self, grammar: &Productions<'_>) {
        self.derived.sort_unstable();
        let derived = self.derived.iter().map(|&item| (item, self.best[item as usize]));
        self.entries.clear();
        self.entries.extend(derived.clone().map(|(item, Best(cost, form, _))| Entry {
            item,
            form,
            cost: if grammar.is_operand[item as usize] { cost } else { NEVER },
        }));
        self.entries.extend_from_slice(&self.parts);
        let least: u64 = self.entries.iter().map(|entry| entry.cost).min().unwrap_or(0);
        self.entries.iter_mut().for_each(|entry| entry.cost -= if entry.cost == NEVER { 0 } else { least });
        let from_host = derived.filter(|(_, best)| best.2 > 0);
        self.entries.extend(from_host.map(|(item, best)| Entry { item: HOST_COST + item, form: best.2, cost: NEVER }));
    }
}
