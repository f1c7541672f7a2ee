//! Decides for each shared pure node whether to compute it once or to fold it into its users, after
//! Koes and Goldstein, *Near-Optimal Instruction Selection on DAGs* (2008).
//!
//! The block has been labelled with every such node folded. Its cover is followed from the users down,
//! and each use of a shared node is priced both ways: as it was covered, and as a leaf. The node is kept
//! if the uses would save at least what it costs to compute. Pricing stops at the next shared node, so
//! each node is passed a bounded number of times.

use super::Vec;
use super::dag::{Edge, Effect, GROWTH, Graph, ViewLabels};
use super::label::Engine;
use super::shape::{Form, Link, Operand, Shape};

/// The most copies of a vertex that can't be kept.
const COPIES: i64 = 1 << 24;
/// A saving that no cost outweighs.
const CERTAIN: i64 = 1 << 50;

/// How often a vertex is reduced, and how often a cover passes it. That includes the copies under a repeated name,
/// which are counted but not reduced.
#[derive(Clone, Copy, Default)]
struct Uses {
    times: i64,
    visits: i64,
}

impl Uses {
    fn plus(self, other: Uses) -> Uses {
        Uses { times: self.times + other.times, visits: self.visits + other.visits }
    }
}

/// Uses of a shared vertex as `goal`, which go away if the shared vertex `within` is kept.
#[derive(Clone, Copy)]
struct Demand {
    goal: usize,
    uses: Uses,
    within: Option<usize>,
    next: Option<usize>,
}

#[derive(Clone, Copy, Default)]
struct Account {
    demands: Option<usize>,
    /// What the rules that reach through this vertex would save if it were a leaf.
    saving: i64,
    /// How often it is folded if all that can be kept is.
    copies: i64,
    keep: bool,
    /// Some shared vertex lies in its tree. Where none does, there is nothing to book.
    is_above_shared: bool,
}

pub struct Sharing {
    accounts: Vec<Account>,
    demands: Vec<Demand>,
    goals: Vec<(usize, Uses)>,
    /// A node of the view, and its demand.
    pending: Vec<(usize, Demand)>,
}

/// A labelled block.
pub struct Labelled<'a, N, E: Engine> {
    pub graph: &'a mut Graph<N>,
    pub engine: &'a E,
    pub labels: &'a [E::Label],
}

impl<N: Copy, E: Engine> Labelled<'_, N, E> {
    fn is_shared(&self, index: usize) -> bool {
        let vertex = &self.graph.vertices[index];
        vertex.facts.effect == Effect::Pure && (vertex.readers > 1 || vertex.kept)
    }

    fn form(&self, node: usize, goal: usize) -> Option<Form> {
        self.engine.choice(self.labels[node], goal).map(|choice| self.engine.shape().forms[choice])
    }
}

impl Sharing {
    pub const fn empty() -> Sharing {
        Sharing { accounts: Vec::new(), demands: Vec::new(), goals: Vec::new(), pending: Vec::new() }
    }

    pub fn keeps(&self, index: usize) -> bool {
        self.accounts[index].keep
    }

    /// Fails with a vertex that can't be kept, and would be copied beyond all reason.
    pub fn decide<N: Copy, E: Engine>(&mut self, block: &mut Labelled<'_, N, E>, start: usize) -> Result<(), usize> {
        self.accounts.clear();
        self.accounts.resize(block.graph.vertices.len(), Account::default());
        self.demands.clear();
        if !self.find_shared(block) {
            block.graph.edges.iter_mut().for_each(|edge| edge.can_cut = false);
            return Ok(());
        }
        for index in (0..block.graph.vertices.len()).rev() {
            let kept: bool = block.graph.vertices[index].kept;
            if block.is_shared(index) {
                let visits: i64 = self.gather(index);
                let is_leaf: bool = block.graph.edges_of(index).is_empty();
                let multiplied: bool =
                    !is_leaf && visits > i64::from(GROWTH) * i64::from(block.graph.vertices[index].readers);
                let saving: Option<i64> = self.saving(block, index, kept);
                let keep: bool = saving.is_some_and(|saving| multiplied || saving >= i64::from(is_leaf && !kept));
                self.accounts[index].keep = keep;
                if !keep && !is_leaf && visits > COPIES {
                    return Err(index);
                }
                for at in 0..if keep { 0 } else { self.goals.len() } {
                    let (goal, uses): (usize, Uses) = self.goals[at];
                    self.follow(block, 2 * index + 1, goal, Some(uses));
                }
            }
            if (kept || self.accounts[index].keep) && self.accounts[index].is_above_shared {
                let goal: usize = block.graph.vertices[index].goal(block.engine, block.labels[2 * index + 1], start);
                self.follow(block, 2 * index + 1, goal, Some(Uses { times: 1, visits: 1 }));
            }
        }
        for edge in &mut block.graph.edges {
            edge.can_cut &= self.accounts[edge.to].keep;
        }
        Ok(())
    }

    /// Marks the vertices that lie above shared ones, and says whether any is shared.
    fn find_shared<N: Copy, E: Engine>(&mut self, block: &Labelled<'_, N, E>) -> bool {
        let count: usize = block.graph.vertices.len();
        let Some(first) = (0..count).position(|index| block.is_shared(index)) else { return false };
        for index in first..count {
            let leads_there =
                |edge: &Edge| block.is_shared(edge.to) | (!edge.cut & self.accounts[edge.to].is_above_shared);
            self.accounts[index].is_above_shared =
                block.graph.edges[block.graph.edges_of(index)].iter().any(leads_there);
        }
        true
    }

    /// Keeps each shared pure vertex that has operands and can be kept, whatever that costs. Says whether there is one,
    /// and the rest would not be copied beyond all reason.
    pub fn keep_all<N: Copy>(&mut self, graph: &mut Graph<N>) -> bool {
        self.accounts.clear();
        self.accounts.resize(graph.vertices.len(), Account::default());
        for index in (0..graph.vertices.len()).rev() {
            let (vertex, account) = (&graph.vertices[index], &mut self.accounts[index]);
            let is_shared: bool = vertex.is_root || vertex.users.max(vertex.facts.uses) > 1;
            let is_pure: bool = vertex.facts.effect == Effect::Pure;
            account.keep = is_pure && is_shared && vertex.facts.value.is_some() && !graph.edges_of(index).is_empty();
            let copies: i64 = if account.keep || !is_pure { 1 } else { account.copies + i64::from(vertex.is_root) };
            for edge in graph.edges_of(index) {
                if copies > COPIES {
                    return false;
                }
                self.accounts[graph.edges[edge].to].copies += copies;
            }
        }
        for edge in &mut graph.edges {
            edge.can_cut = self.accounts[edge.to].keep;
        }
        self.accounts.iter().any(|account| account.keep)
    }

    /// Whether no vertex is copied beyond all reason, with the cuts that the graph has now.
    pub fn can_fold<N: Copy>(&mut self, graph: &Graph<N>) -> bool {
        self.accounts.iter_mut().for_each(|account| account.copies = 0);
        for index in (0..graph.vertices.len()).rev() {
            let copies: i64 = self.accounts[index].copies + i64::from(graph.vertices[index].kept);
            for edge in &graph.edges[graph.edges_of(index)] {
                if copies > COPIES {
                    return false;
                }
                self.accounts[edge.to].copies += if edge.cut { 0 } else { copies };
            }
        }
        true
    }

    /// Sums a vertex's demands by goal, into `goals`, and gives the number of visits.
    fn gather(&mut self, index: usize) -> i64 {
        self.goals.clear();
        let mut next: Option<usize> = self.accounts[index].demands;
        while let Some(demand) = next.map(|at| self.demands[at]) {
            next = demand.next;
            if demand.within.is_some_and(|within| self.accounts[within].keep) {
                continue;
            }
            match self.goals.iter_mut().find(|entry| entry.0 == demand.goal) {
                Some(entry) => entry.1 = entry.1.plus(demand.uses),
                None => self.goals.push((demand.goal, demand.uses)),
            }
        }
        self.goals.iter().map(|entry| entry.1.visits).sum()
    }

    /// What keeping a vertex would save, if that is possible. One that is `kept` anyway is paid for.
    fn saving<N: Copy, E: Engine>(&mut self, block: &mut Labelled<'_, N, E>, index: usize, kept: bool) -> Option<i64> {
        let once: i64 = self.follow(block, 2 * index + 1, block.graph.vertices[index].facts.value?.1, None)?;
        let mut saving: i64 = self.accounts[index].saving - if kept { 0 } else { once };
        for at in 0..self.goals.len() {
            let (goal, Uses { times, .. }): (usize, Uses) = self.goals[at];
            let as_leaf: i64 = self.follow(block, 2 * index, goal, None)?;
            saving =
                saving.saturating_add(times.saturating_mul(self.follow(block, 2 * index + 1, goal, None)? - as_leaf));
        }
        Some(saving).filter(|&saving| saving > -CERTAIN / 2)
    }

    /// The cost of deriving `goal` at `root`, down to the next shared vertices. With `uses`, it also books
    /// that many of them.
    fn follow<N: Copy, E: Engine>(
        &mut self,
        block: &mut Labelled<'_, N, E>,
        root: usize,
        goal: usize,
        uses: Option<Uses>,
    ) -> Option<i64> {
        let engine: &E = block.engine;
        let shape: Shape<'_> = engine.shape();
        let mut total: i64 = 0;
        self.pending.clear();
        self.pending.push((root, Demand { goal, uses: uses.unwrap_or_default(), within: None, next: None }));
        while let Some((node, demand)) = self.pending.pop() {
            let form: Form = block.form(node, demand.goal)?;
            let cost: i64 = ViewLabels(block.graph, block.labels).own_cost(engine, node, demand.goal, form) as i64;
            total += cost;
            self.book(demand.within, cost.saturating_mul(demand.uses.times));
            let mut split: Option<usize> = None;
            let (mut operands, mut member): (&[Operand], usize) = (shape.operands_of(form), 0);
            while let Some((&operand, others)) = operands.split_first() {
                if (operand.1 && uses.is_none()) || member == block.graph.members(node, shape.path_of(operand)) {
                    (operands, member) = (others, 0);
                    continue;
                }
                member += 1;
                let (mut at, mut within): (usize, Option<usize>) = (node, demand.within);
                for &position in shape.path_of(operand) {
                    if at != node && block.is_shared(at / 2) {
                        (within, split) = (Some(at / 2), split.or(Some(at / 2)));
                    }
                    let position: usize = position
                        .checked_sub(Link::LIST)
                        .map_or(position.into(), |first| usize::from(first) + member - 1);
                    let edge = &mut block.graph.edges[block.graph.vertices[at / 2].edges + position];
                    edge.can_cut |= uses.is_some();
                    at = 2 * edge.to + usize::from(!edge.cut);
                }
                let below: Demand = Demand {
                    goal: usize::from(operand.0),
                    uses: if operand.1 { Uses { times: 0, ..demand.uses } } else { demand.uses },
                    within,
                    next: None,
                };
                if at == node || !block.is_shared(at / 2) {
                    if uses.is_none() || within.is_some() || (at % 2 == 1 && self.accounts[at / 2].is_above_shared) {
                        self.pending.push((at, below));
                    }
                } else if uses.is_some() {
                    let next: Option<usize> = self.accounts[at / 2].demands.replace(self.demands.len());
                    self.demands.push(Demand { next, ..below });
                }
            }
            self.book(
                split,
                if form.3 == i32::MIN { -CERTAIN } else { i64::from(form.3) }.saturating_mul(demand.uses.times),
            );
        }
        Some(total)
    }

    fn book(&mut self, vertex: Option<usize>, saving: i64) {
        if let Some(account) = vertex.map(|index| &mut self.accounts[index]) {
            account.saving = account.saving.saturating_add(saving).max(-CERTAIN);
        }
    }
}
