//! Keeps the frames of the procedures that are never re-entered among the variables, where they are cheap to address.
//!
//! A procedure is re-entered if it is on a cycle of calls, or if two *threads* reach it. The program is one thread, and
//! each interrupt handler is another. Whatever code that selgen cannot see may call counts as reached by any number.
//!
//! Two procedures of one thread are active at once only if one leads to the other in the call graph. So each frame starts
//! where the furthest of its callers' ends, and the others share their bytes.

use super::returns_twice;
use crate::abi::{entry_points, rounding};
use crate::legalise::call_graph::CallGraph;
use crate::legalise::runtime::StackChecks;
use crate::target::Target;
use crate::target::description::{Description, HALT, Routine};
use rustc_hash::{FxHashMap, FxHashSet};
use selgen_ir::tree::{Callee, Extern, Global, Referent, Scalar};
use selgen_ir::{GlobalId, Module, ProcId};

/// What reaches a procedure.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Thread {
    Program,
    Handler(usize),
    Several,
}

#[derive(Default)]
pub struct StaticFrames {
    /// For each procedure, the symbol of its frame if that is static.
    symbols: Vec<Option<GlobalId>>,
    /// The strongly connected components of the call graph, callers first, each with what reaches it.
    components: Vec<(Vec<usize>, Thread)>,
    callees: Vec<Vec<usize>>,
    pub align: u32,
}

impl StaticFrames {
    /// Chooses the frames of a whole program, and adds their symbols to it.
    pub fn new(module: &mut Module, target: &Target, checks: Option<&StackChecks>) -> StaticFrames {
        let description: &Description = &target.description;
        if !description.has_static_frames || module.main().is_none() {
            return StaticFrames::default();
        }
        let graph: CallGraph = CallGraph::new(module, description);
        let mut threads: Vec<Option<Thread>> = roots(module, description, &graph);
        let align: u32 = description.convention.stack_align.max(module.layout.largest_align());
        let mut frames = StaticFrames { symbols: vec![None; graph.procedures], align, ..StaticFrames::default() };
        let switches: Vec<bool> = rounding::plan(module, target).iter().map(|it| it.is_needed).collect();
        let tests: Option<&StackChecks> =
            checks.filter(|it| it.depth.as_ref().is_none_or(|depth| !depth.guards_frames));
        for members in graph.components() {
            let thread: Thread = match members.iter().filter_map(|&node| threads[node]).reduce(either) {
                Some(thread) => thread,
                // It stands for a kind of call that the program does not make.
                None if members.iter().all(|&node| node >= graph.procedures) => continue,
                None => Thread::Program,
            };
            for &callee in members.iter().flat_map(|&node| &graph.callees[node]) {
                threads[callee] = Some(threads[callee].map_or(thread, |known| either(known, thread)));
            }
            if let [node] = members[..]
                && let Some(code) = module.procedures.get(node)
                && thread != Thread::Several
                && !graph.callees[node].contains(&node)
                && !(returns_twice::has_call(code) || super::alloca::is_dynamic(code) || switches[node])
                // These find the stack pointer by the address of a slot.
                && tests.is_none_or(|checks| ![checks.test, checks.set_limit].contains(&ProcId::new(node)))
            {
                let name: String = format!("{}_frame", code.name);
                frames.symbols[node] = Some(module.add_global(Global { name, align, ..Global::default() }));
            }
            frames.components.push((members, thread));
        }
        StaticFrames { callees: graph.callees, ..frames }
    }

    pub fn symbol(&self, id: ProcId) -> Option<GlobalId> {
        self.symbols.get(id.index()).copied().flatten()
    }

    pub fn symbols(&self) -> impl Iterator<Item = GlobalId> {
        self.symbols.iter().flatten().copied()
    }

    /// Given the bytes of each procedure's frame, the offset of each that is not empty, in order, and the bytes of all.
    pub fn overlay(&self, sizes: &[u32]) -> (Vec<(u64, GlobalId)>, u64) {
        let mut starts: Vec<u64> = vec![0; self.callees.len()];
        let mut placed: Vec<(Thread, u64, GlobalId)> = Vec::new();
        let mut totals: FxHashMap<Thread, u64> = FxHashMap::default();
        for (members, thread) in &self.components {
            let mut end: u64 = members.iter().map(|&node| starts[node]).max().unwrap_or(0);
            if let Some(symbol) = self.symbol(ProcId::new(members[0])).filter(|_| sizes[members[0]] > 0) {
                placed.push((*thread, end, symbol));
                end += u64::from(sizes[members[0]].next_multiple_of(self.align));
                totals.entry(*thread).and_modify(|total| *total = end.max(*total)).or_insert(end);
            }
            members.iter().flat_map(|&node| &self.callees[node]).for_each(|&to| starts[to] = starts[to].max(end));
        }
        placed.sort_unstable();
        let (mut offsets, mut base): (Vec<(u64, GlobalId)>, u64) = (Vec::new(), 0);
        for of_one in placed.chunk_by(|a, b| a.0 == b.0) {
            offsets.extend(of_one.iter().map(|&(_, offset, symbol)| (base + offset, symbol)));
            base += totals[&of_one[0].0];
        }
        (offsets, base)
    }
}

fn either(a: Thread, b: Thread) -> Thread {
    if a == b { a } else { Thread::Several }
}

/// For each node of the call graph, what starts it from outside.
fn roots(module: &Module, description: &Description, graph: &CallGraph) -> Vec<Option<Thread>> {
    let mut threads: Vec<Option<Thread>> = vec![None; graph.callees.len()];
    let exports: FxHashMap<&str, ProcId> = module.exported_procedures().collect();
    let main: Option<ProcId> = module.main();
    let mut unseen: Vec<usize> = graph.callees[graph.any_routine()].clone();
    // The exports that nothing outside can use have been made local.
    unseen.extend(
        exports.values().filter(|&&id| Some(id) != main && !module.procedures[id].is_handler()).map(|id| id.index()),
    );
    // A table in a section of its own may be one of vectors.
    for address in module.globals.iter().filter(|global| global.symbol.is_kept()).flat_map(|it| &it.addresses) {
        let id: Option<ProcId> = match address.referent {
            Referent::Procedure(id) => Some(id),
            Referent::Extern(id) => exports.get(&*module.externs[id].name).copied(),
            _ => None,
        };
        unseen.extend(id.filter(|&id| module.procedures[id].symbol.interrupt.is_none()).map(ProcId::index));
    }
    let called = module.procedures.iter().flat_map(entry_points::callees);
    let externs =
        called.filter_map(|callee| if let Callee::Extern(id) = callee { Some(&module.externs[id]) } else { None });
    let outside: Vec<&Extern> = externs.filter(|function| !exports.contains_key(&*function.name)).collect();
    let labels: FxHashSet<&str> = description.routines.iter().flat_map(Routine::labels).chain([HALT]).collect();
    // Such a function is in a real object.
    let is_unknown =
        |it: &&Extern| it.inline.is_none() && !description.has_routine(&it.name) && !labels.contains(&*it.name);
    let may_get_code = |it: &&Extern| it.variadic || it.params.iter().any(|param| param.scalar == Scalar::Ptr);
    if outside.iter().any(|function| is_unknown(function) || may_get_code(function)) {
        unseen.extend(entry_points::values(module).map(ProcId::index));
    }
    for (index, code) in module.procedures.iter().enumerate() {
        threads[index] = match &code.symbol {
            symbol if symbol.interrupt.is_some() => Some(Thread::Handler(index)),
            _ if main == Some(ProcId::new(index)) => Some(Thread::Program),
            symbol => (symbol.is_used || symbol.address.is_some()).then_some(Thread::Several),
        };
    }
    unseen.into_iter().for_each(|node| threads[node] = Some(Thread::Several));
    threads
}
