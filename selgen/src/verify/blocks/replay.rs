//! Follows a block's covers as if they were run, and checks that they do what the block does.
//!
//! It is not told where the block was cut. Each step's rule is laid on the block in every way, with each operator on a
//! node itself or on the leaf for it, and one of those ways must be right at that point of the run.

use super::Covers;
use super::block::{Block, Node};
use super::flags::{Flags, is_in_flags};
use super::view::{Place, View};
use crate::grammar::{Grammar, NonterminalId, OpId, PatternNode, Rule, Symbol};
use crate::matcher::print::rule_label;
use crate::runtime::dag::Effect;
use crate::spec::interface::Spec;
use crate::verify::semantics::{Answers, reduced};
use rustc_hash::FxHashSet;

/// The most ways in which one rule is laid on its node.
const PLACEMENTS: usize = 100_000;

/// What a step has derived, for a later one to use.
struct Derived {
    nonterminal: NonterminalId,
    node: usize,
    /// The ways in which the step may have seen its node.
    places: Vec<Place>,
    /// The least and the most that it can have cost.
    cost: (u64, u64),
}

/// Why a way to lay a rule is wrong. The later the kind, the nearer it came to being right.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Objection {
    Order(String),
    Unequal(String),
    Guard,
}

struct Run<'a> {
    grammar: &'a Grammar,
    block: &'a Block,
    /// Node `2 * n` is node `n` of the block, and the next is its leaf.
    view: View<'a>,
    users: Vec<u32>,
    stores: Vec<usize>,
    /// How many of the stores have been made.
    stored: usize,
    has_cover: Vec<bool>,
    /// For a load or a store, whether a step has made it.
    is_made: Vec<bool>,
    /// Whether a list in a node's tree has members.
    has_members: Vec<bool>,
    asks_host: bool,
    flags: Flags,
}

/// Says what is wrong with the covers, as a sentence that goes on from the matcher's name.
pub fn check(spec: &Spec, block: &Block, host: &dyn Answers, covers: &Covers) -> Result<(), String> {
    let (grammar, count): (&Grammar, usize) = (spec.grammar(), block.nodes.len());
    let mut view: View<'_> = View::new(spec, block, host);
    for node in 0..count {
        view.open(Place { node, is_cut: false });
        view.open(Place { node, is_cut: true });
    }
    let mut has_members: Vec<bool> = Vec::new();
    for Node { op, children, .. } in &block.nodes {
        let is_longer: bool = grammar.operators[*op].is_variadic && children.len() > grammar.operators[*op].arity;
        has_members.push(is_longer || children.iter().any(|&child| has_members[child]));
    }
    let mut run: Run<'_> = Run {
        grammar,
        block,
        view,
        users: block.users(),
        stores: block.stores(),
        stored: 0,
        has_cover: vec![false; count],
        is_made: vec![false; count],
        has_members,
        asks_host: grammar.rules.iter().any(|rule| rule.asks_host()),
        flags: Flags::default(),
    };
    let mut last: Option<usize> = None;
    for (cost, steps) in covers {
        let &(_, root) = steps.last().ok_or("gives a cover with no steps")?;
        if steps.iter().any(|&(rule, node)| rule >= grammar.rules.len() || node >= count) {
            return Err("gives a step whose rule the spec lacks, or whose node the block lacks".to_owned());
        }
        run.cover(root, *cost, steps).map_err(|cause| format!("gives a wrong cover of n{root}: {cause}"))?;
        last = Some(root);
    }
    run.finish(last)
}

impl Run<'_> {
    fn cover(&mut self, root: usize, cost: u64, steps: &[(usize, usize)]) -> Result<(), String> {
        if self.has_cover[root] {
            return Err("it has had one already".to_owned());
        }
        let mut derived: Vec<Derived> = Vec::new();
        for (number, &(rule, node)) in (1..).zip(steps) {
            let rule: &Rule = &self.grammar.rules.as_ref()[rule];
            self.step(root, rule, node, &mut derived)
                .map_err(|cause| format!("step {number}, rule {} at n{node}, {cause}", rule_label(rule)))?;
        }
        let goals: Vec<NonterminalId> = goals(self.grammar, &self.block.nodes[root], self.users[root]);
        let (least, most): (u64, u64) = match &derived[..] {
            [only] if goals.contains(&only.nonterminal) => only.cost,
            _ => return Err(format!("its steps do not make one `{}`", self.grammar.nonterminals[goals[0]].name)),
        };
        if !(least..=most).contains(&cost) {
            return Err(format!("its rules add up to {least}, not to {cost}"));
        }
        self.has_cover[root] = true;
        self.stored += usize::from(self.block.nodes[root].effect == Effect::Store);
        Ok(())
    }

    /// Takes a step's operands from the end of `derived`, and leaves its result there.
    fn step(&mut self, root: usize, rule: &Rule, node: usize, derived: &mut Vec<Derived>) -> Result<(), String> {
        // A host may show that leaf as a node of its own.
        let is_reuse = |op: OpId| {
            self.grammar.operators[op].flags.is_some()
                && (op != self.block.nodes[node].op || self.flags.hold(node, rule.lhs))
        };
        if rule.pattern[0].symbol.operator().is_some_and(is_reuse) {
            let places: Vec<Place> = [false, true].map(|is_cut| Place { node, is_cut }).into();
            derived.push(Derived { nonterminal: rule.lhs, node, places, cost: (0, 0) });
            return if self.flags.hold(node, rule.lhs) { Ok(()) } else { Err("finds the flags changed".to_owned()) };
        }
        rule.list().map_or(Ok(()), |list| self.gather(rule, (node, list), derived))?;
        let given: Vec<Derived> = derived.split_off(derived.len().saturating_sub(rule.operands().count()));
        if !given.iter().map(|each| each.nonterminal).eq(rule.operands().map(|(_, id)| id)) {
            return Err("does not follow the steps for its operands".to_owned());
        }
        let mut operands: Vec<Option<&Derived>> = vec![None; rule.pattern.len()];
        rule.operands().zip(&given).for_each(|((index, _), each)| operands[index] = Some(each));
        let nodes: Vec<Option<usize>> = operands.iter().map(|operand| operand.map(|each| each.node)).collect();
        self.flags.check(self.grammar, self.block, rule, &nodes)?;
        self.flags.pass(rule, node);

        let (mut right, mut nearest): (Vec<(Vec<Place>, u64)>, Option<Objection>) = (Vec::new(), None);
        for places in self.placements(rule, node, &operands) {
            match self.price(root, rule, &places) {
                Ok(cost) => right.push((places, cost)),
                Err(objection) => nearest = nearest.max(Some(objection)),
            }
        }
        let Some((places, _)) = right.first() else {
            return Err(match nearest {
                Some(Objection::Order(cause) | Objection::Unequal(cause)) => cause,
                Some(Objection::Guard) => "does not apply there".to_owned(),
                None => "does not match there".to_owned(),
            });
        };
        for Place { node, .. } in computed(rule, places).filter(|place| !place.is_cut) {
            if self.block.nodes[node].effect != Effect::Pure && std::mem::replace(&mut self.is_made[node], true) {
                return Err(format!("makes n{node} a second time"));
            }
        }
        let seen = [false, true].map(|is_cut| Place { node, is_cut });
        derived.push(Derived {
            nonterminal: rule.lhs,
            node,
            places: seen.into_iter().filter(|&place| right.iter().any(|(places, _)| places[0] == place)).collect(),
            cost: self.total(rule, &right, &operands),
        });
        Ok(())
    }

    /// Makes one operand of the steps for the members of a rule's list. It lies on the node that has the list.
    fn gather(&self, rule: &Rule, (root, list): (usize, usize), derived: &mut Vec<Derived>) -> Result<(), String> {
        let nonterminal: NonterminalId = rule.pattern[list].symbol.nonterminal().unwrap_or(rule.lhs);
        let before: usize = rule.operands().take_while(|&(index, _)| index != list).count();
        for places in self.placements(rule, root, &vec![None; rule.pattern.len()]) {
            let holder: &Node = &self.block.nodes[places[list].node];
            let members: &[usize] = &holder.children[self.grammar.operators[holder.op].arity..];
            let wanted: Vec<(usize, NonterminalId)> = reduced(rule, members.len());
            let Some(first) = derived.len().checked_sub(wanted.len()) else { continue };
            let at =
                |place: usize| members.get(place.wrapping_sub(before)).copied().unwrap_or(places[wanted[place].0].node);
            if derived[first..]
                .iter()
                .enumerate()
                .all(|(place, each)| (each.node, each.nonterminal) == (at(place), wanted[place].1))
            {
                let costs = derived.drain(first + before..first + before + members.len()).map(|member| member.cost);
                let cost: (u64, u64) = costs.fold((0, 0), |sum, cost| (sum.0 + cost.0, sum.1.saturating_add(cost.1)));
                derived.insert(
                    first + before,
                    Derived { nonterminal, node: places[list].node, places: vec![places[list]], cost },
                );
                return Ok(());
            }
        }
        Err("does not follow the steps for the members of its list".to_owned())
    }

    /// Every way in which a pattern lies on `root`, with its operands where the earlier steps derived them.
    fn placements(&self, rule: &Rule, root: usize, operands: &[Option<&Derived>]) -> Vec<Vec<Place>> {
        let mut found: Vec<Vec<Place>> = Vec::new();
        // The parts before the number are placed, and their children have their nodes.
        let mut pending: Vec<(usize, Vec<Place>)> =
            vec![(0, vec![Place { node: root, is_cut: false }; rule.pattern.len()])];
        while found.len() < PLACEMENTS
            && let Some((next, places)) = pending.pop()
        {
            let Some(part) = rule.pattern.get(next) else {
                found.push(places);
                continue;
            };
            let node: usize = places[next].node;
            for place in [false, true].map(|is_cut| Place { node, is_cut }) {
                if !self.fits(part, place, operands[next]) {
                    continue;
                }
                let mut places: Vec<Place> = places.clone();
                places[next] = place;
                for (&own, &child) in part.children.iter().zip(&self.block.nodes[node].children) {
                    places[own].node = child;
                }
                if let Some(&list) = part.children.last().filter(|&&last| rule.pattern[last].is_list) {
                    places[list].node = node;
                }
                if matches!(part.symbol, Symbol::Operator(op) if self.grammar.operators[op].commutative) {
                    let mut swapped: Vec<Place> = places.clone();
                    swapped.swap(part.children[0], part.children[1]);
                    pending.push((next + 1, swapped));
                }
                pending.push((next + 1, places));
            }
        }
        found
    }

    fn fits(&self, part: &PatternNode, place: Place, operand: Option<&Derived>) -> bool {
        let node: &Node = &self.block.nodes[place.node];
        match (part.symbol, operand) {
            _ if part.is_list && place.is_cut => false,
            (_, Some(operand)) => operand.node == place.node && operand.places.contains(&place),
            // No step shows how a copy was seen, and only a guard that names it could tell.
            (Symbol::Nonterminal(_), None) => !place.is_cut || (part.name.is_some() && self.has_cover[place.node]),
            (Symbol::Operator(op), None) if place.is_cut => {
                node.value == Some(op) && (node.op != op || self.has_cover[place.node])
            }
            (Symbol::Operator(op), None) => node.op == op,
        }
    }

    /// A rule's own cost, if it may be used in this way now, in the cover of `root`.
    fn price(&self, root: usize, rule: &Rule, places: &[Place]) -> Result<u64, Objection> {
        computed(rule, places).try_for_each(|place| self.check_order(root, place)).map_err(Objection::Order)?;
        for (part, again) in rule.pattern.iter().zip(places) {
            if let Some(first) = part.repeats.map(|first| places[first].node)
                && !self.have_one_value(first, again.node)
            {
                return Err(Objection::Unequal(format!("takes n{first} and n{} for the same value", again.node)));
            }
        }
        let seen: Vec<usize> = places.iter().map(|place| 2 * place.node + usize::from(place.is_cut)).collect();
        self.view.subject().guarded_cost(rule, &seen).ok_or(Objection::Guard)
    }

    fn check_order(&self, root: usize, Place { node, is_cut }: Place) -> Result<(), String> {
        let Node { effect, epoch, .. } = self.block.nodes[node];
        let is_earlier = |store: &&usize| self.block.nodes[**store].epoch < epoch;
        let (latest, due): (Option<&usize>, Option<&usize>) =
            (self.stores[..self.stored].last(), self.stores.get(self.stored));
        match (effect, latest.filter(|store| !is_earlier(store)), due.filter(is_earlier)) {
            _ if is_cut && self.has_cover[node] => Ok(()),
            _ if is_cut => Err(format!("uses n{node} before it is computed")),
            (Effect::Pure, ..) => Ok(()),
            _ if self.is_made[node] => Err(format!("makes n{node} a second time")),
            (Effect::Store, ..) if node != root => Err(format!("folds the store n{node} into its user")),
            (_, Some(store), _) => Err(format!("moves n{node} after the store n{store}")),
            (_, _, Some(store)) => Err(format!("moves n{node} before the store n{store}")),
            (_, None, None) => Ok(()),
        }
    }

    /// Whether two nodes have the same value, whatever the memory holds and the calls give.
    fn have_one_value(&self, first: usize, second: usize) -> bool {
        let mut pending: Vec<(usize, usize)> = vec![(first, second)];
        let mut seen: FxHashSet<(usize, usize)> = FxHashSet::default();
        while let Some((first, second)) = pending.pop() {
            if first == second || !seen.insert((first, second)) {
                continue;
            }
            let (a, b): (&Node, &Node) = (&self.block.nodes[first], &self.block.nodes[second]);
            let is_same_state: bool = match (a.effect, b.effect) {
                (Effect::Store, _) | (_, Effect::Store) => false,
                (Effect::Load, Effect::Load) => a.epoch == b.epoch,
                _ => true,
            };
            if !is_same_state
                || a.children.len() != b.children.len()
                || (a.op, &a.payload, &a.attributes) != (b.op, &b.payload, &b.attributes)
            {
                return false;
            }
            pending.extend(a.children.iter().copied().zip(b.children.iter().copied()));
        }
        true
    }

    /// Adds the operands' costs to a rule's own, given the right ways to lay it. A copy costs what its original does,
    /// unless the host has a say and can tell them apart. `_` costs nothing, but for the members of lists under it.
    fn total(&self, rule: &Rule, ways: &[(Vec<Place>, u64)], operands: &[Option<&Derived>]) -> (u64, u64) {
        let own: (u64, u64) = ways.iter().fold((u64::MAX, 0), |(least, most), way| (least.min(way.1), most.max(way.1)));
        let originals: Vec<usize> = originals(self.grammar, rule);
        let cost = |(index, part): (usize, &PatternNode)| {
            let Symbol::Nonterminal(id) = part.symbol else { return (0, 0) };
            let mut nodes = ways.iter().map(|(places, _)| places[index].node);
            if Some(id) == self.grammar.wildcard && nodes.clone().all(|node| !self.has_members[node]) {
                return (0, 0);
            }
            let is_priced_alike = |first: &&Derived| !self.asks_host || nodes.all(|node| node == first.node);
            operands[originals[index]].filter(is_priced_alike).map_or((0, u64::MAX), |derived| derived.cost)
        };
        let costs = rule.pattern.iter().enumerate().map(cost);
        costs.fold(own, |sum, cost| (sum.0.saturating_add(cost.0), sum.1.saturating_add(cost.1)))
    }

    /// Checks that nothing is left undone, given the root of the last cover.
    fn finish(&self, last: Option<usize>) -> Result<(), String> {
        if let Some(root) = self.block.roots.iter().chain(&self.stores).find(|&&node| !self.has_cover[node]) {
            return Err(format!("gives no cover of n{root}, which is a root or a store"));
        }
        for (index, node) in self.block.nodes.iter().enumerate() {
            // Another block can compute a pure leaf for itself.
            let is_costly: bool = node.effect != Effect::Pure || !node.children.is_empty();
            if node.is_used_elsewhere && node.value.is_some() && is_costly && !self.has_cover[index] {
                return Err(format!("does not keep n{index}, which another block uses"));
            }
        }
        match self.block.roots.split_last() {
            // A result in the flags must be taken while it is there.
            Some((&root, _)) if is_in_flags(self.grammar, self.block.nodes[root].op) => Ok(()),
            Some((&branch, others)) if self.users[branch] == 0 && !others.contains(&branch) && last != Some(branch) => {
                Err(format!("does not end with the last root, n{branch}"))
            }
            _ => Ok(()),
        }
    }
}

/// For each part of a pattern, the first that is sure to match an equal subtree with the same symbol. That may be itself.
fn originals(grammar: &Grammar, rule: &Rule) -> Vec<usize> {
    let mut originals: Vec<usize> = (0..rule.pattern.len()).collect();
    let mut repeated: Vec<Option<usize>> = vec![None; rule.pattern.len()];
    for (index, part) in rule.pattern.iter().enumerate() {
        let first: Option<usize> = part.repeats.or(repeated[index]);
        let Some(first) = first.filter(|&first| rule.pattern[first].symbol == part.symbol) else { continue };
        originals[index] = originals[first];
        // Two commutative operators may lie different ways round.
        if !part.symbol.operator().is_some_and(|op| grammar.operators[op].commutative) {
            part.children.iter().zip(&rule.pattern[first].children).for_each(|(&own, &its)| repeated[own] = Some(its));
        }
    }
    originals
}

/// The places of the operators that a rule's code stands for. A copy has no code.
fn computed(rule: &Rule, places: &[Place]) -> impl Iterator<Item = Place> {
    let parts = rule.pattern.iter().zip(places);
    parts.filter(|(part, _)| matches!(part.symbol, Symbol::Operator(_)) && !part.copy).map(|(_, &place)| place)
}

/// What a node's own tree may be derived as, if it has so many users in the block.
pub fn goals(grammar: &Grammar, node: &Node, users: u32) -> Vec<NonterminalId> {
    match node.value.and_then(|leaf| grammar.operators[leaf].value) {
        Some(value) if users > 0 || node.is_used_elsewhere => vec![value],
        Some(value) => vec![grammar.start, value],
        None => vec![grammar.start],
    }
}
