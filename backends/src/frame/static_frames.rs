//! Keeps the frames of the procedures that are never re-entered among the variables, where they are cheap to address.
//!
//! A procedure may be re-entered if it is on a cycle of calls, or if it is *exposed*: reached from an interrupt handler, or
//! from code that selgen cannot see. A handler's own code counts, since many things can let it interrupt itself.
//!
//! Two of the others are active at once only if one leads to the other in the call graph. So each frame starts where the
//! furthest of its callers' ends, and the rest share their bytes.

use super::returns_twice;
use crate::abi::{entry_points, rounding};
use crate::legalise::call_graph::CallGraph;
use crate::legalise::runtime::StackChecks;
use crate::target::Target;
use crate::target::description::{Description, HALT, Routine};
use crate::target::interrupts::RESTORE;
use rustc_hash::{FxHashMap, FxHashSet};
use selgen_ir::tree::{Action, Callee, Extern, Global, Linkage, Procedure, Referent, Scalar};
use selgen_ir::{GlobalId, Module, ProcId};

/// The routines whose arguments are known to be no addresses of code.
const TAKE_NUMBERS: [&str; 5] = ["put", "put_error", "exit", HALT, RESTORE];

#[derive(Default)]
pub struct StaticFrames {
    /// For each procedure, the symbol of its frame if that is static.
    symbols: Vec<Option<GlobalId>>,
    /// The strongly connected components of the call graph, callers first.
    components: Vec<Vec<usize>>,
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
        let is_exposed: Vec<bool> = graph.reached_from(&unseen_entries(module, description, &graph));
        let align: u32 = description.convention.stack_align.max(module.layout.largest_align());
        let mut frames = StaticFrames { symbols: vec![None; graph.procedures], align, ..StaticFrames::default() };
        let switches: Vec<bool> = rounding::plan(module, target).iter().map(|it| it.is_needed).collect();
        let tests: Option<&StackChecks> =
            checks.filter(|it| it.depth.as_ref().is_none_or(|depth| !depth.guards_frames));
        for members in graph.components() {
            if let [node] = members[..]
                && let Some(code) = module.procedures.get(node)
                && !is_exposed[node]
                && !graph.callees[node].contains(&node)
                && !(returns_twice::has_call(code) || super::alloca::is_dynamic(code) || switches[node])
                // These find the stack pointer by the address of a slot.
                && tests.is_none_or(|checks| ![checks.test, checks.set_limit].contains(&ProcId::new(node)))
            {
                let name: String = format!("{}_frame", code.name);
                frames.symbols[node] = Some(module.add_global(Global { name, align, ..Global::default() }));
            }
            frames.components.push(members);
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
        let (mut placed, mut total): (Vec<(u64, GlobalId)>, u64) = (Vec::new(), 0);
        for members in &self.components {
            let mut end: u64 = members.iter().map(|&node| starts[node]).max().unwrap_or(0);
            if let Some(symbol) = self.symbol(ProcId::new(members[0])).filter(|_| sizes[members[0]] > 0) {
                placed.push((end, symbol));
                end += u64::from(sizes[members[0]].next_multiple_of(self.align));
                total = total.max(end);
            }
            members.iter().flat_map(|&node| &self.callees[node]).for_each(|&to| starts[to] = starts[to].max(end));
        }
        placed.sort_unstable();
        (placed, total)
    }
}

/// The procedures that may start at a time that the call graph does not show.
fn unseen_entries(module: &Module, description: &Description, graph: &CallGraph) -> Vec<ProcId> {
    let exports: FxHashMap<&str, ProcId> = module.exported_procedures().collect();
    let main: Option<ProcId> = module.main();
    let mut found: Vec<ProcId> = graph.callees[graph.any_routine()].iter().copied().map(ProcId::new).collect();
    // The exports that nothing outside can use have been made local.
    found.extend(exports.values().filter(|&&id| Some(id) != main));
    // A table in a section of its own may be one of vectors.
    for address in module.globals.iter().filter(|global| global.symbol.is_kept()).flat_map(|it| &it.addresses) {
        found.extend(match address.referent {
            Referent::Procedure(id) => Some(id),
            Referent::Extern(id) => exports.get(&*module.externs[id].name).copied(),
            _ => None,
        });
    }
    if may_leak_code(module, description, &exports) {
        found.extend(entry_points::values(module));
    }
    let is_marked = |id: &ProcId| {
        let code: &Procedure = &module.procedures[*id];
        code.is_handler() || Some(*id) != main && (code.symbol.is_used || code.symbol.address.is_some())
    };
    found.extend((0..graph.procedures).map(ProcId::new).filter(is_marked));
    found
}

/// Whether the address of a procedure may get to code that selgen cannot see, or to the hardware.
fn may_leak_code(module: &Module, description: &Description, exports: &FxHashMap<&str, ProcId>) -> bool {
    let callees = || module.procedures.iter().flat_map(entry_points::callees);
    let labels: FxHashSet<&str> = description.routines.iter().flat_map(Routine::labels).chain([HALT]).collect();
    let may_get_it = |callee: Callee| {
        let Callee::Extern(id) = callee else { return false };
        let Extern { name, params, variadic, .. } = &module.externs[id];
        // Anything else is inline assembly, or in a real object.
        let is_routine: bool = description.has_routine(name) || labels.contains(&**name);
        let takes_nothing: bool = params.is_empty() && !variadic || TAKE_NUMBERS.contains(&&**name);
        !(exports.contains_key(&**name) || is_routine && takes_nothing)
    };
    let is_in_view = |global: &Global| global.symbol.linkage != Linkage::Local || global.symbol.is_used;
    let mut stmts = module.procedures.iter().flat_map(|code| &code.blocks).flat_map(|block| &block.stmts);
    // A program that calls through no pointer takes addresses only for others.
    !callees().any(|callee| matches!(callee, Callee::Pointer(_) | Callee::Value { .. }))
        || callees().any(may_get_it)
        || !module.assembly.is_empty()
        || module.globals.iter().any(is_in_view)
        || stmts.any(|stmt| matches!(stmt.action, Action::VolatileStore { scalar: Scalar::Ptr, .. }))
}
