//! Global value numbering: keeps a value for where it is computed again, if the spec's costs say that
//! this is cheaper. Also drops a check or a branch whose outcome an earlier one has settled.
//!
//! Values are numbered on a walk down the dominator tree. A load's number depends on the last write to
//! the memory that it reads, so stores and calls end its life, and a store gives its value to later loads.
//! A load looks past the stores that are a constant distance from it and miss its bytes.

use super::analysis::{Aliases, Analyses, CALLS, Change, Flow, Mask, Memory, Parents, Scoped, Span, bits};
use super::costs::Costs;
use super::rewrite::{reading, rebuild_all, renew};
use rustc_hash::FxHashMap;
use selgen_ir::tree::*;
use std::rc::Rc;

/// The most statements over which a value is kept, so that few are alive at once.
const FARTHEST: u32 = 100;
/// The simple instructions that keeping a value over a call is taken to cost.
const OVER_CALL: u64 = 2;
/// The most stores that a load looks past.
const MOST_PASSED: usize = 12;

/// The bytes that a load or a store touches.
#[derive(Clone, Copy)]
struct Place {
    /// The number of the address that they are counted from.
    base: u32,
    span: Span,
    /// The memory that a load from there reads.
    reads: Mask,
}

/// Where a value was last seen.
#[derive(Clone, Copy)]
struct Occurrence<T> {
    what: T,
    block: BlockId,
    time: u32,
    /// The version of [`CALLS`].
    calls: u32,
}

/// What is known of a value.
#[derive(Clone, Copy, Default)]
struct Facts {
    computed: Option<Occurrence<NodeId>>,
    held: Option<Occurrence<TempId>>,
    /// For a comparison: from which block on it is settled, and how.
    outcome: Option<(BlockId, bool)>,
    /// For an address: the number of another, and how many bytes it is past that.
    displaced: Option<(u32, i64)>,
}

/// What becomes of a node.
#[derive(Clone, Copy, PartialEq)]
enum Fate {
    Stays,
    /// It is computed into a temporary just before its statement.
    Kept(TempId),
    Replaced(TempId),
    /// It becomes whatever an earlier, equal node of its statement becomes.
    Mirrors(NodeId),
}

struct Numbering<'r> {
    memory: Aliases<'r>,
    costs: &'r Costs<'r>,
    flow: &'r Flow,
    parents: Rc<Parents>,
    /// The number for an operator on numbered operands, and for a load also on a version of memory.
    table: FxHashMap<Node, u32>,
    facts: Vec<Facts>,
    /// The numbers of the nodes and of what the temporaries hold, and the version of each bit of memory.
    numbers: Vec<u32>,
    temps: Scoped<u32>,
    versions: Scoped<u32>,
    /// For each version that a plain store made, its place and the version that a load from there saw before.
    stores: FxHashMap<u32, (Place, u32)>,
    fates: Vec<Fate>,
    /// The nodes of the current tree that are still to get one.
    pending: Vec<NodeId>,
    block: BlockId,
    time: u32,
    change: Option<Change>,
}

pub fn run(code: &mut Procedure, analyses: &mut Analyses, memory: &Memory, costs: &Costs<'_>) {
    let Some(phis) = analyses.phis(code) else { return };
    let (flow, memory): (Rc<Flow>, Aliases<'_>) = (analyses.flow(code), analyses.aliases(code, memory));
    let merged: Vec<Mask> = phis.of_memory(memory.block_writes(code, &flow));
    let mut facts: Vec<Facts> = Vec::with_capacity(code.temps.len() + code.nodes.len() / 2 + phis.count());
    facts.resize(code.temps.len(), Facts::default());
    let mut numbering: Numbering<'_> = Numbering {
        memory,
        costs,
        flow: &flow,
        parents: analyses.parents(code),
        table: FxHashMap::with_capacity_and_hasher(code.nodes.len() / 2, Default::default()),
        facts,
        numbers: vec![0; code.nodes.len()],
        temps: Scoped::new((0..code.temps.len() as u32).collect()),
        versions: Scoped::new(vec![0; Mask::BITS as usize]),
        stores: FxHashMap::default(),
        fates: vec![Fate::Stays; code.nodes.len()],
        pending: Vec::new(),
        block: BlockId(0),
        time: 0,
        change: None,
    };
    for &(block, depth) in &flow.tree_order {
        numbering.block = block;
        numbering.temps.enter(depth);
        numbering.versions.enter(depth);
        phis.at(block).iter().for_each(|&temp| numbering.forget(temp));
        numbering.write(merged[block.index()]);
        numbering.visit(code);
    }
    let (fates, mut made): (Vec<Fate>, Vec<NodeId>) = (numbering.fates, vec![NodeId(0); code.nodes.len()]);
    let Some(change) = numbering.change else { return };
    if change == Change::Graph {
        code.drop_unreachable_blocks();
    }
    rebuild_all(code, |code, before, id, node| {
        made[id.index()] = match fates[id.index()] {
            Fate::Stays => renew(code, id, node),
            Fate::Replaced(temp) => code.add(reading(code, temp)),
            Fate::Mirrors(other) => made[other.index()],
            Fate::Kept(temp) => {
                before.push(Action::Assign(temp, code.add(node)));
                code.read(temp)
            }
        };
        made[id.index()]
    });
    analyses.forget(change);
}

impl Numbering<'_> {
    fn fresh(&mut self) -> u32 {
        self.facts.push(Facts::default());
        self.facts.len() as u32 - 1
    }

    fn forget(&mut self, temp: TempId) {
        let number: u32 = self.fresh();
        self.temps.set(temp.0, number);
    }

    fn write(&mut self, mask: Mask) {
        self.time += 1;
        bits(mask).for_each(|bit| self.versions.set(bit, self.time));
    }

    fn here<T>(&self, what: T) -> Option<Occurrence<T>> {
        Some(Occurrence { what, block: self.block, time: self.time, calls: self.versions.get(CALLS.trailing_zeros()) })
    }

    fn facts(&mut self, node: NodeId) -> &mut Facts {
        &mut self.facts[self.numbers[node.index()] as usize]
    }

    fn outcome(&mut self, cond: NodeId) -> Option<bool> {
        self.facts(cond).outcome.filter(|&(from, _)| self.flow.dominates(from, self.block)).map(|(_, holds)| holds)
    }

    fn visit(&mut self, code: &mut Procedure) {
        let id: BlockId = self.block;
        if let [source] = *self.flow.predecessors(id)
            && let Exit::Branch { cond, yes, no } = code.blocks[source].exit
            && yes != no
        {
            self.facts(cond).outcome = Some((id, id == yes));
        }
        let mut block: Block = std::mem::take(&mut code.blocks[id]);
        block.stmts.retain(|stmt| self.statement(code, &stmt.action));
        block.exit.each_root(|root| self.number(code, root));
        if let Exit::Branch { cond, yes, no } = block.exit
            && let Some(holds) = self.outcome(cond)
        {
            (block.exit, self.change) = (Exit::Jump(if holds { yes } else { no }), Some(Change::Graph));
        }
        block.exit.each_root(|root| self.decide(code, root));
        self.time += 1;
        code.blocks[id] = block;
    }

    /// Whether the statement stays.
    fn statement(&mut self, code: &mut Procedure, action: &Action) -> bool {
        action.each_root(|root| self.number(code, root));
        if let Action::Check(holds, _) = *action {
            if self.outcome(holds) == Some(true) {
                self.change = self.change.max(Some(Change::Trees));
                return false;
            }
            self.facts(holds).outcome = Some((self.block, true));
        }
        action.each_root(|root| self.decide(code, root));
        let stored: Option<Place> =
            if let Action::Store(root) = *action { self.place(&code.nodes[root]) } else { None };
        let stored: Option<(Place, u32)> = stored.map(|place| (place, self.version(place.reads)));
        self.write(self.memory.writes(code, action));
        self.stores.extend(stored.map(|stored| (self.time, stored)));
        match *action {
            Action::Assign(temp, value) => {
                self.temps.set(temp.0, self.numbers[value.index()]);
                self.facts(value).held = self.here(temp);
            }
            Action::Store(root) => {
                let Node { op, kids: [address, value, _], .. } = code.nodes[root];
                // A store that truncates does not leave the value that it was given.
                if op.family() == Family::Store
                    && let Some(key) = self.key(Node::new(Family::Load.of(op.ty()), 0, &[address]))
                {
                    self.table.insert(key, self.numbers[value.index()]);
                }
            }
            _ => action.defined().for_each(|temp| self.forget(temp)),
        }
        true
    }

    /// An address as the number of another and a constant.
    fn displaced(&self, address: NodeId) -> (u32, i64) {
        let number: u32 = self.numbers[address.index()];
        self.facts[number as usize].displaced.unwrap_or((number, 0))
    }

    fn place(&self, access: &Node) -> Option<Place> {
        let size: u32 = self.memory.layout.size(Scalar::accessed_by(access.op)?);
        let (base, offset): (u32, i64) = self.displaced(access.kids[0]);
        let reads: Mask = self.memory.reads(access.kids[0]);
        Some(Place { base, span: Span::new(offset, size), reads })
    }

    fn version(&self, reads: Mask) -> u32 {
        bits(reads).map(|bit| self.versions.get(bit)).max().unwrap_or(0)
    }

    /// The version of the last write that may have changed a place.
    fn last_write(&self, place: Place) -> u32 {
        let mut version: u32 = self.version(place.reads);
        for _ in 0..MOST_PASSED {
            match self.stores.get(&version) {
                Some(&(it, before))
                    if (it.base, it.reads) == (place.base, place.reads) && it.span.is_apart_from(place.span) =>
                {
                    version = before
                }
                _ => break,
            }
        }
        version
    }

    /// What a node is looked up by, unless it never equals another.
    fn key(&self, mut node: Node) -> Option<Node> {
        if node.op.is_load() {
            node.payload = self.last_write(self.place(&node)?).into();
        }
        node.operands_mut().iter_mut().for_each(|operand| operand.0 = self.numbers[operand.index()]);
        if node.op.info().commutative {
            node.operands_mut().sort_unstable();
        }
        Some(node).filter(|node| node.op.result() != Type::Void)
    }

    fn number(&mut self, code: &Procedure, root: NodeId) {
        for id in code.tree(root) {
            let node: Node = code.nodes[id];
            let next: u32 = self.facts.len() as u32;
            let number: u32 = match node.temp() {
                Some(temp) => self.temps.get(temp.0),
                None => self.key(node).map_or(next, |key| *self.table.entry(key).or_insert(next)),
            };
            self.numbers[id.index()] = if number == next { self.fresh() } else { number };
            if let Some(temp) = node.temp() {
                self.facts(id).held = self.here(temp);
            } else if node.op == Op::AddP
                && let Some(bytes) = code.nodes[node.kids[1]].int()
            {
                let (base, offset): (u32, i64) = self.displaced(node.kids[0]);
                self.facts(id).displaced = Some((base, offset + i64::from(bytes)));
            }
        }
    }

    /// Goes down a tree, and replaces the largest parts that are worth it.
    fn decide(&mut self, code: &mut Procedure, root: NodeId) {
        let mirror: Option<(NodeId, NodeId)> = self.update(code, root);
        self.pending.push(root);
        while let Some(id) = self.pending.pop() {
            let node: Node = code.nodes[id];
            let is_value: bool = !matches!(node.op.result(), Type::Cond | Type::Void);
            if let Some((_, first)) = mirror.filter(|&(second, _)| second == id) {
                self.fates[id.index()] = Fate::Mirrors(first);
                // Equal values may be spelled differently.
                self.change = self.change.max(Some(Change::Assignments));
            } else if node.temp().is_some() || matches!(node.op.family(), Family::Const | Family::ConstP) {
                continue;
            } else if is_value && let Some(temp) = self.source(code, id) {
                self.fates[id.index()] = Fate::Replaced(temp);
                self.change = self.change.max(Some(Change::Assignments));
            } else {
                self.facts(id).computed = self.here(id);
                self.pending.extend(node.operands().iter().rev());
            }
        }
    }

    fn is_visible<T>(&self, occurrence: Option<Occurrence<T>>) -> bool {
        occurrence.is_some_and(|it| self.time - it.time <= FARTHEST && self.flow.dominates(it.block, self.block))
    }

    /// The second and the first copy of the address, in a statement that one rule may read, change and write.
    fn update(&self, code: &Procedure, root: NodeId) -> Option<(NodeId, NodeId)> {
        use Family::*;
        let Node { op, kids: [address, value, _], .. } = code.nodes[root];
        if op.family() != Store {
            return None;
        }
        let operation: &Node = &code.nodes[value];
        let is_simple: bool = matches!(operation.op.family(), Add | Sub | And | Or | Xor);
        let loads = operation
            .operands()
            .iter()
            .map(|&operand| &code.nodes[operand])
            .filter(|operand| operand.op.family() == Load);
        let second: NodeId =
            loads.map(|load| load.kids[0]).find(|at| self.numbers[at.index()] == self.numbers[address.index()])?;
        (is_simple && self.costs.updates_memory).then_some((second, address))
    }

    /// A temporary to take a node's value from, if that pays.
    fn source(&mut self, code: &mut Procedure, id: NodeId) -> Option<TempId> {
        let (Facts { computed, held, .. }, number): (Facts, u32) = (*self.facts(id), self.numbers[id.index()]);
        let held: Option<Occurrence<TempId>> =
            held.filter(|it| self.is_visible(held) && self.temps.get(it.what.0) == number);
        // A node that encloses this one comes later in the arena, and is not computed yet.
        let computed: Option<Occurrence<NodeId>> =
            computed.filter(|it| self.is_visible(computed) && (it.time < self.time || it.what < id));
        if held.is_none() && computed.is_none() {
            return None;
        }
        let saving = |node: NodeId| self.costs.saving(code, &self.parents, &self.numbers, node);
        let now: u32 = self.versions.get(CALLS.trailing_zeros());
        let keeping = |calls: u32| if calls == now { 0 } else { OVER_CALL * self.costs.unit };
        let gain: u64 = saving(id);
        if let Some(held) = held.filter(|held| gain > keeping(held.calls)) {
            return Some(held.what);
        }
        let Occurrence { what: first, calls, .. } = computed.filter(|it| gain > keeping(it.calls))?;
        if let Fate::Kept(temp) = self.fates[first.index()] {
            return Some(temp);
        }
        // The first use may have had the value for less than a register costs. If it is close by, `gain` covers both.
        let alone: u64 = self.costs.value(code, first);
        let total: u64 = if self.is_near(first, id) { gain } else { gain + saving(first).min(alone) };
        (total > alone + keeping(calls)).then(|| {
            let temp: TempId = code.new_temp(code.nodes[first].op.result());
            self.fates[first.index()] = Fate::Kept(temp);
            temp
        })
    }

    /// Whether `first` is below the top of what was priced for `second`.
    fn is_near(&self, first: NodeId, second: NodeId) -> bool {
        let top: Option<NodeId> = self.parents.path(second).last();
        self.parents.path(first).any(|id| Some(id) == top)
    }
}
