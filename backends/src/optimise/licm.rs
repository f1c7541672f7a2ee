//! Loop-invariant code motion: computes before a loop what does not change in it.
//!
//! A node's *level* is the number of loops around it in which its value varies, counted from the
//! outside. It can move to the preheader of the next loop. It does if the spec's costs say that a
//! register would save something, and either a register is likely to be free or even a spill would pay.
//! Constants and constant addresses come last, and take only the registers that are left.

use super::analysis::{
    Aliases, Analyses, CALLS, Change, Flow, LoopId, Loops, Mask, Memory, Parents, Phis, Place, Scoped, Shapes, may_trap,
};
use super::costs::{Costs, Registers};
use super::propagate::is_fixed;
use super::rewrite::reading;
use rustc_hash::FxHashMap;
use selgen_ir::tree::*;
use std::rc::Rc;

/// Registers that are left to the values inside a statement.
const SPARE: u32 = 2;
/// The most stores of a loop that are told apart by their offsets.
const MOST_STORES: usize = 16;

/// Where a temporary got its value: in which block, and from which moved tree if it was from one.
type Source = (BlockId, Option<TempId>);

#[derive(Clone, Default)]
struct Summary {
    writes: Mask,
    /// Its first stores at a constant distance from an address that it does not change, each with what it writes, and
    /// what all else writes.
    stores: Vec<(Place, Mask)>,
    other_writes: Mask,
    /// Whether a call, a check or a device may end the program in it.
    may_stop: bool,
    /// The last block that dominates all those from which it is left or repeated.
    end: BlockId,
    /// For each class, a guess at the registers that it needs throughout.
    pressure: [u32; 3],
}

/// The uses of one constant in one innermost loop.
struct Constant {
    block: BlockId,
    nodes: Vec<NodeId>,
    saving: u64,
}

struct Hoister<'h> {
    memory: Aliases<'h>,
    costs: &'h Costs<'h>,
    flow: &'h Flow,
    loops: &'h Loops,
    summaries: Vec<Summary>,
    parents: Rc<Parents>,
    shapes: Shapes,
    sources: Scoped<Source>,
    levels: Vec<u32>,
    /// The nodes of the current tree that are still to be looked at.
    pending: Vec<NodeId>,
    /// The current block, and the loops around it from the outside.
    block: BlockId,
    nest: Vec<LoopId>,
    /// The temporary for each shape of tree that has moved before each loop.
    moved: FxHashMap<(LoopId, Vec<Node>), TempId>,
    constants: FxHashMap<(LoopId, u32), Constant>,
    /// Put off until the end, so that the old trees stay whole.
    additions: Vec<(BlockId, Action)>,
    replacements: Vec<(NodeId, TempId)>,
}

pub fn run(code: &mut Procedure, analyses: &mut Analyses, memory: &Memory, costs: &Costs<'_>) {
    let Some((loops, phis)) = analyses.loops_with_preheaders(code).and_then(|it| Some((it, analyses.phis(code)?)))
    else {
        return;
    };
    let flow: Rc<Flow> = analyses.flow(code);
    let mut hoister: Hoister<'_> = Hoister {
        memory: analyses.aliases(code, memory),
        costs,
        flow: &flow,
        loops: &loops,
        summaries: Vec::new(),
        parents: analyses.parents(code),
        shapes: Shapes::new(code),
        sources: Scoped::new(vec![(BlockId(0), None); code.temps.len()]),
        levels: vec![0; code.nodes.len()],
        pending: Vec::new(),
        block: BlockId(0),
        nest: Vec::new(),
        moved: FxHashMap::default(),
        constants: FxHashMap::default(),
        additions: Vec::new(),
        replacements: Vec::new(),
    };
    hoister.summarise(code, &phis);
    for &(block, depth) in &flow.tree_order {
        hoister.sources.enter(depth);
        phis.at(block).iter().for_each(|temp| hoister.sources.set(temp.0, (block, None)));
        hoister.visit(code, block);
    }
    hoister.place_constants(code);
    if hoister.replacements.is_empty() {
        return;
    }
    for (node, temp) in hoister.replacements {
        code.nodes[node] = reading(code, temp);
    }
    for (block, action) in hoister.additions {
        let block: &mut Block = &mut code.blocks[block];
        block.stmts.push(Stmt { action, line: block.line });
    }
    analyses.changed(code, Change::Trees);
}

impl Hoister<'_> {
    fn summarise(&mut self, code: &Procedure, phis: &Phis) {
        // For each temporary, the last loop that was seen to read it, and to set it.
        let [mut read_in, mut set_in]: [Vec<Option<LoopId>>; 2] = [(); 2].map(|()| vec![None; code.temps.len()]);
        for (id, it) in (0..).map(LoopId).zip(&self.loops.all) {
            let mut summary: Summary =
                Summary { other_writes: self.memory.between_turns(code).writes, ..Summary::default() };
            let actions = || it.blocks.iter().flat_map(|&block| &code.blocks[block].stmts).map(|stmt| &stmt.action);
            actions().for_each(|action| action.defined().for_each(|temp| set_in[temp.index()] = Some(id)));
            actions().for_each(|action| {
                let stored: Option<Place> = match *action {
                    Action::Store(root) if summary.stores.len() < MOST_STORES => {
                        Place::of(code, &code.nodes[root], &self.memory)
                    }
                    _ => None,
                };
                let writes: Mask = self.memory.writes(code, action);
                match stored.filter(|place| place.base.temp().is_none_or(|base| set_in[base.index()] != Some(id))) {
                    Some(place) => summary.stores.push((place, writes)),
                    None => summary.other_writes |= writes,
                }
                summary.may_stop |= stops(action);
            });
            summary.writes = summary.stores.iter().fold(summary.other_writes, |all, (_, writes)| all | writes);
            let mut last: Option<BlockId> = None;
            for &block in &it.blocks {
                let ends = |&next: &BlockId| next == it.header || !self.loops.contains(id, next);
                if self.flow.successors(block).iter().any(ends) {
                    last = Some(self.flow.common_dominator(last.unwrap_or(block), block));
                }
                code.blocks[block].each_root(|root| {
                    for temp in code.tree(root).filter_map(|node| code.nodes[node].temp()) {
                        if phis.crosses.get(temp.index()) != Some(&false)
                            && read_in[temp.index()].replace(id) != Some(id)
                        {
                            let ty: Type = code.temps[temp];
                            summary.pressure[self.costs.registers(ty).class] += self.costs.pieces(ty);
                        }
                    }
                });
            }
            summary.end = last.unwrap_or(it.header);
            self.summaries.push(summary);
        }
    }

    fn visit(&mut self, code: &mut Procedure, id: BlockId) {
        self.block = id;
        self.nest.clear();
        self.nest.extend(self.loops.around(id));
        self.nest.reverse();
        // Whether the statement runs whenever its loop is entered, so that it may trap a little earlier.
        let mut is_certain: bool = self.nest.last().is_some_and(|&inner| {
            let Summary { may_stop, end, .. } = &self.summaries[inner.index()];
            let always: bool = self.loops.all[inner].is_innermost && !may_stop && self.flow.dominates(id, *end);
            always || id == self.loops.all[inner].header
        });
        let block: Block = std::mem::take(&mut code.blocks[id]);
        for stmt in &block.stmts {
            let mut moved: Option<(BlockId, TempId)> = None;
            stmt.action.each_root(|root| moved = self.tree(code, root, is_certain));
            is_certain &= !stops(&stmt.action);
            match (&stmt.action, moved) {
                (Action::Assign(temp, _), Some((preheader, moved))) => {
                    self.sources.set(temp.0, (preheader, Some(moved)))
                }
                (action, _) => action.defined().for_each(|temp| self.sources.set(temp.0, (id, None))),
            }
        }
        block.exit.each_root(|root| _ = self.tree(code, root, is_certain));
        code.blocks[id] = block;
    }

    fn level(&self, code: &Procedure, id: NodeId, is_certain: bool) -> u32 {
        let (node, depth): (&Node, u32) = (&code.nodes[id], self.nest.len() as u32);
        let varying = |varies: &dyn Fn(LoopId) -> bool| {
            self.nest.iter().rposition(|&it| varies(it)).map_or(0, |at| at as u32 + 1)
        };
        let own: u32 = match node.temp() {
            Some(temp) => varying(&|it| self.loops.contains(it, self.sources.get(temp.0).0)),
            None if node.op.is_load() => {
                let (reads, place) = (self.memory.reads(node.kids[0]), Place::of(code, node, &self.memory));
                let may_hit = |(stored, writes): &(Place, Mask)| {
                    writes & reads != 0 && !place.is_some_and(|it| it.misses(stored))
                };
                varying(&|it| {
                    let Summary { stores, other_writes, .. } = &self.summaries[it.index()];
                    other_writes & reads != 0 || stores.iter().any(may_hit)
                })
            }
            None => 0,
        };
        let safe: u32 = if may_trap(code, id, &self.memory) { depth - u32::from(is_certain) } else { 0 };
        node.operands().iter().map(|operand| self.levels[operand.index()]).fold(own.max(safe), u32::max)
    }

    /// Moves what it can of a tree. If that is all of it, returns where to, and the temporary.
    fn tree(&mut self, code: &mut Procedure, root: NodeId, is_certain: bool) -> Option<(BlockId, TempId)> {
        let inner: LoopId = *self.nest.last()?;
        for id in code.tree(root) {
            self.levels[id.index()] = self.level(code, id, is_certain);
        }
        self.pending.clear();
        self.pending.push(root);
        while let Some(id) = self.pending.pop() {
            let (node, level): (Node, usize) = (code.nodes[id], self.levels[id.index()] as usize);
            if let Some(temp) = node.temp() {
                self.replacements.extend(self.sources.get(temp.0).1.map(|moved| (id, moved)));
                continue;
            }
            let is_value: bool = !matches!(node.op.result(), Type::Cond | Type::Void);
            let saving: u64 =
                if is_value && level < self.nest.len() && !self.costs.is_immediate(code, &self.parents, id) {
                    self.shapes.of(code, &self.parents, id);
                    self.costs.saving(code, &self.parents, &self.shapes.numbers, id)
                } else {
                    0
                };
            if is_fixed(code, id) {
                // At a root, the register would still have to be copied.
                if id != root && saving > 0 {
                    let new = || Constant { block: self.block, nodes: Vec::new(), saving: 0 };
                    let constant: &mut Constant =
                        self.constants.entry((inner, self.shapes.numbers[id.index()])).or_insert_with(new);
                    constant.nodes.push(id);
                    constant.saving += saving;
                }
            } else if saving >= 2 * self.costs.unit || saving > 0 && self.has_room(inner, node.op.result()) {
                let temp: TempId = self.lift(code, id, level);
                self.replacements.push((id, temp));
                if id == root {
                    return Some((self.loops.all[self.nest[level]].preheader, temp));
                }
            } else {
                self.pending.extend(node.operands());
            }
        }
        None
    }

    fn has_room(&self, it: LoopId, ty: Type) -> bool {
        let (Registers { class, count, preserved }, summary) = (self.costs.registers(ty), &self.summaries[it.index()]);
        let room: u32 = if summary.writes & CALLS == 0 { count.saturating_sub(SPARE) } else { preserved };
        summary.pressure[class] + self.costs.pieces(ty) <= room
    }

    /// The temporary that holds a tree's value from before the loop at `level` of the nest.
    fn lift(&mut self, code: &mut Procedure, root: NodeId, level: usize) -> TempId {
        let (first, ty): (u32, Type) = (root.0 + 1 - code.tree(root).len() as u32, code.nodes[root].op.result());
        let copy = |id: NodeId| {
            let mut node: Node = code.nodes[id];
            node.operands_mut().iter_mut().for_each(|operand| operand.0 -= first);
            node.temp().and_then(|temp| self.sources.get(temp.0).1).map_or(node, |moved| reading(code, moved))
        };
        let key: (LoopId, Vec<Node>) = (self.nest[level], code.tree(root).map(copy).collect());
        if let Some(&temp) = self.moved.get(&key) {
            return temp;
        }
        let (temp, first): (TempId, u32) = (code.new_temp(ty), code.nodes.len() as u32);
        for mut node in key.1.iter().copied() {
            node.operands_mut().iter_mut().for_each(|operand| operand.0 += first);
            code.add(node);
        }
        self.additions.push((self.loops.all[key.0].preheader, Action::Assign(temp, NodeId::new(code.nodes.len() - 1))));
        self.moved.insert(key, temp);
        let (class, pieces): (usize, u32) = (self.costs.registers(ty).class, self.costs.pieces(ty));
        self.nest[level..].iter().for_each(|it| self.summaries[it.index()].pressure[class] += pieces);
        temp
    }

    /// The deepest loops choose first, and each constant goes as far out as there is room.
    fn place_constants(&mut self, code: &mut Procedure) {
        let mut constants: Vec<((LoopId, u32), Constant)> = self.constants.drain().collect();
        constants.sort_unstable_by_key(|(key, constant)| {
            (std::cmp::Reverse((self.loops.all[key.0].depth, constant.saving)), key.0, constant.nodes[0])
        });
        for (_, Constant { block, nodes, .. }) in constants {
            let ty: Type = code.nodes[nodes[0]].op.result();
            self.nest = self.loops.around(block).take_while(|&it| self.has_room(it, ty)).collect();
            self.nest.reverse();
            if !self.nest.is_empty() {
                let temp: TempId = self.lift(code, nodes[0], 0);
                self.replacements.extend(nodes.into_iter().map(|node| (node, temp)));
            }
        }
    }
}

fn stops(action: &Action) -> bool {
    matches!(action, Action::Call(_) | Action::Check(..)) || action.volatile().is_some()
}
