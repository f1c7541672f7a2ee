//! Turns a loop into a `LOOP` if its counter does nothing but count from one constant to another.
//!
//! The counter is set just before the loop, and stepped in the block that tests it. That block then runs a known number of
//! times before it leaves the loop, whatever else the loop does, and so the counter may as well count down to 0.

use super::{Finder, Instead, assignment_at};
use crate::optimise::analysis::{Flow, LoopId, Loops};
use selgen_ir::tree::{BlockId, Exit, Node, NodeId, evaluate};
use selgen_ir::{Op, TempId, Type};
use std::cell::LazyCell;

/// An assignment: its block, its place in that, and its value.
#[derive(Clone, Copy)]
struct Setting {
    block: BlockId,
    index: usize,
    value: NodeId,
}

/// How often a temporary is set, and the first two assignments among those times.
#[derive(Clone, Copy, Default)]
struct Settings {
    count: u32,
    first: [Option<Setting>; 2],
}

impl Settings {
    fn only(self) -> Option<Setting> {
        self.first[0].filter(|_| self.count == 1)
    }
}

/// The parts of a counted loop.
struct Counted {
    counter: TempId,
    start: Setting,
    step: Setting,
    /// Where the stepped value is another temporary, its copy back into the counter.
    copy: Option<Setting>,
    /// The assignment of the limit, if only the test reads that.
    limit: Option<Setting>,
    trips: i32,
    again: BlockId,
    done: BlockId,
}

/// How often a test runs, if the loop goes on while `holds` is true of the stepped counter. The counter must keep its sign,
/// so that every order sees it go one way.
fn trips(start: i64, by: i64, limit: i64, holds: impl Fn(i64) -> bool) -> Option<i32> {
    let (steps, after) = ((limit - start).checked_div(by)?, |trips: i64| start + trips * by);
    let is_right = |&trips: &i64| {
        trips >= 2
            && i32::try_from(after(trips)).is_ok()
            && (after(1) < 0) == (after(trips) < 0)
            && holds(after(1))
            && holds(after(trips - 1))
            && !holds(after(trips))
    };
    [steps, steps + 1].into_iter().find(is_right)?.try_into().ok()
}

impl Finder<'_> {
    pub(super) fn counters(&mut self) {
        let code = self.code;
        let settings: LazyCell<Vec<Settings>, _> = LazyCell::new(|| {
            let mut all: Vec<Settings> = vec![Settings::default(); code.temps.len()];
            code.params.iter().for_each(|param| all[param.temp.index()].count += 1);
            for (id, block) in (0..).map(BlockId).zip(&code.blocks) {
                for (index, stmt) in block.stmts.iter().enumerate() {
                    for temp in stmt.action.defined() {
                        let Settings { count, first } = &mut all[temp.index()];
                        if let Some(place) = first.get_mut(*count as usize) {
                            *place = assignment_at(block, index).map(|(_, value)| Setting { block: id, index, value });
                        }
                        *count += 1;
                    }
                }
            }
            all
        });
        let shape: LazyCell<(Flow, Loops), _> = LazyCell::new(|| {
            let flow: Flow = Flow::new(code);
            let loops: Loops = Loops::new(&flow);
            (flow, loops)
        });
        for (id, block) in (0..).map(BlockId).zip(&code.blocks) {
            let Exit::Branch { cond, yes, no } = block.exit else { continue };
            let tested: Option<TempId> = code.nodes[code.nodes[cond].kids[0]].temp();
            let is_stepped = |index: usize| {
                assignment_at(block, index).is_some_and(|it| Some(it.0) == tested && code.nodes[it.1].op == Op::Add)
            };
            if !(0..block.stmts.len()).any(is_stepped) {
                continue;
            }
            let found = [[yes, no], [no, yes]].into_iter().filter_map(|ways| self.counted(id, cond, ways, &settings));
            let Some(counted) = found.into_iter().find(|it| is_loop(it, &shape.0, &shape.1) && self.pays(it, cond))
            else {
                continue;
            };
            let Counted { counter, start, step, copy, limit, trips, again, done } = counted;
            for setting in [Some(step), copy, limit].into_iter().flatten() {
                self.change(setting.value).instead = Some(Instead::Nothing);
            }
            self.change(start.value).instead = Some(Instead::Start(counter, trips - 1));
            self.change(cond).instead = Some(Instead::Loop { counter, most: trips - 1, again, done });
        }
    }

    /// The parts around the test that ends a block, if it is taken to go on at `again`.
    fn counted(&self, block: BlockId, cond: NodeId, [again, done]: [BlockId; 2], all: &[Settings]) -> Option<Counted> {
        let nodes: &[Node] = &self.code.nodes;
        let Node { op, kids: [left, right, _], .. } = nodes[cond.index()];
        let is_comparison: bool = op.ty() == Type::Int && op.negated().is_some();
        let stepped: TempId = nodes[left.index()].temp().filter(|_| is_comparison)?;
        let is_step = |setting: &Setting| setting.block == block && nodes[setting.value.index()].op == Op::Add;
        let step: Setting = all[stepped.index()].first.into_iter().flatten().find(is_step)?;
        let [from, by, _]: [Node; 3] = nodes[step.value.index()].kids.map(|kid| nodes[kid.index()]);
        let (counter, by): (TempId, i64) = (from.temp()?, by.integer()?);
        let Settings { count: 2, first: [Some(one), Some(other)] } = all[counter.index()] else { return None };
        let (start, next) = if nodes[one.value.index()].op == Op::Const { (one, other) } else { (other, one) };
        let copy: Option<Setting> = Some(next).filter(|_| stepped != counter);
        let is_copied: bool = nodes[next.value.index()].temp() == Some(stepped)
            && all[stepped.index()].count == 1
            && self.reads[counter.index()] == 1
            && (next.block == again || next.block == block && next.index > step.index);
        if self.reads[stepped.index()] != 2 || (copy.is_some() && !is_copied) {
            return None;
        }
        let held: Option<TempId> = nodes[right.index()].temp();
        let setting: Option<Setting> = held.and_then(|temp| all[temp.index()].only());
        let limit: i64 = nodes[setting.map_or(right, |it| it.value).index()].integer()?;
        let is_yes: bool = matches!(self.code.blocks[block].exit, Exit::Branch { yes, .. } if yes == again);
        let holds = |value: i64| (evaluate(op, 0, [value, limit, 0]) == Ok(1)) == is_yes;
        let trips: i32 = trips(nodes[start.value.index()].integer()?, by, limit, holds)?;
        let limit: Option<Setting> = setting.filter(|_| held.is_some_and(|temp| self.reads[temp.index()] == 1));
        Some(Counted { counter, start, step, copy, limit, trips, again, done })
    }

    fn pays(&self, counted: &Counted, cond: NodeId) -> bool {
        let apart = [counted.step.value, cond].map(|root| self.capabilities.cost_of(self.code, root).unwrap_or(0));
        self.capabilities.cost_of_loop((counted.trips - 1).into()).is_some_and(|cost| cost < apart[0] + apart[1])
    }
}

/// Whether the test leaves a loop that is entered only by way of the start, and any copy runs just after the test.
fn is_loop(counted: &Counted, flow: &Flow, loops: &Loops) -> bool {
    let Counted { start, step, copy, again, done, .. } = *counted;
    let Some(id): Option<LoopId> = loops.of(step.block) else { return false };
    let mut entries = flow.predecessors(loops.all[id].header).iter().filter(|&&from| !loops.contains(id, from));
    entries.all(|&from| from == start.block)
        && loops.contains(id, again)
        && !loops.contains(id, done)
        && copy.is_none_or(|copy| copy.block == step.block || flow.predecessors(again) == [step.block])
}
