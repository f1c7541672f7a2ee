//! Which procedures may call which, on a bare machine, where all code is in view.

use crate::abi::entry_points;
use crate::target::description::Description;
use rustc_hash::{FxHashMap, FxHashSet};
use selgen_ir::tree::{Callee, Referent};
use selgen_ir::{Module, ProcId};
use selgen_source::graph::{self, DepthFirst};

/// The procedures are its first nodes. Two more stand for a call through any value or pointer, and for a call of any
/// routine of the spec, which keeps the edges linear in number.
pub struct CallGraph {
    pub callees: Vec<Vec<usize>>,
    pub procedures: usize,
}

impl CallGraph {
    pub fn new(module: &Module, description: &Description) -> CallGraph {
        let procedures: usize = module.procedures.len();
        let (any_value, any_routine): (usize, usize) = (procedures, procedures + 1);
        let exports: FxHashMap<&str, usize> =
            module.exported_procedures().map(|(name, id)| (name, id.index())).collect();
        let mut callees: Vec<Vec<usize>> = vec![Vec::new(); procedures + 2];
        callees[any_value].extend(entry_points::values(module).map(ProcId::index));
        for (caller, procedure) in module.procedures.iter().enumerate() {
            for callee in entry_points::callees(procedure) {
                callees[caller].push(match callee {
                    Callee::Direct(id) => id.index(),
                    Callee::Value { .. } | Callee::Pointer(_) => any_value,
                    Callee::Extern(id) => exports.get(&*module.externs[id].name).copied().unwrap_or(any_routine),
                    Callee::Runtime(_) => any_routine,
                    Callee::Intrinsic(_) => continue,
                });
            }
        }
        // A routine calls back what it names, and a rule may call an export as if that were a routine.
        let called = description.routines.iter().filter(|routine| routine.name != "start");
        let mut named: FxHashSet<&str> =
            description.names_in(called.flat_map(|it| it.words().chain([&*it.name]))).collect();
        named.extend(description.names_in(module.named_in_assembly().into_iter()));
        let local_aliases = module.globals.iter().filter(|global| named.contains(&*global.name));
        callees[any_routine].extend(local_aliases.filter_map(|alias| Some(alias.aliased_procedure()?.index())));
        callees[any_routine].extend(named.iter().filter_map(|name| exports.get(name)));
        callees[any_routine].sort_unstable();
        // A pointer may lead to a routine too. It gets that one's callees, so that each edge has a procedure at one end.
        if entry_points::code_addresses(module).any(|referent| matches!(referent, Referent::Extern(_))) {
            let called_back: Vec<usize> = callees[any_routine].clone();
            callees[any_value].extend(called_back);
        }
        // A table or some assembly has a handler's address in order to install it.
        for node in [any_value, any_routine] {
            callees[node].retain(|&callee| !module.procedures[callee].is_handler());
        }
        CallGraph { callees, procedures }
    }

    pub fn any_routine(&self) -> usize {
        self.procedures + 1
    }

    /// Searches from each node in turn, along the calls to those nodes for which `is_followed` holds.
    pub fn search(&self, is_followed: impl Fn(usize) -> bool) -> DepthFirst {
        let count: usize = self.callees.len();
        DepthFirst::new(count, 0..count, |node| self.callees[node].iter().copied().filter(|&to| is_followed(to)))
    }

    /// The strongly connected components, each before those that it calls.
    pub fn components(&self) -> Vec<Vec<usize>> {
        graph::components(&self.callees)
    }

    /// For each node, whether it is one of `roots` or may be called on the way from one.
    pub fn reached_from(&self, roots: &[ProcId]) -> Vec<bool> {
        let roots: Vec<usize> = roots.iter().map(|id| id.index()).collect();
        graph::reached(self.callees.len(), roots, |node| self.callees[node].iter().copied())
    }

    /// For each node, the most calls in a row from it, where a chain ends with a call of one of `heads`. Those must break
    /// all cycles. A call of a routine counts only if that calls back.
    pub fn longest_chains(&self, heads: &[ProcId]) -> Vec<u64> {
        self.chains(heads, true)
    }

    /// The same for just the chains that do end in that way.
    pub fn calls_up_to(&self, heads: &[ProcId]) -> Vec<u64> {
        self.chains(heads, false)
    }

    fn chains(&self, heads: &[ProcId], may_end_anywhere: bool) -> Vec<u64> {
        let mut is_head: Vec<bool> = vec![false; self.callees.len()];
        heads.iter().for_each(|id| is_head[id.index()] = true);
        let mut lengths: Vec<u64> = vec![0; self.callees.len()];
        for node in self.search(|node| !is_head[node]).postorder {
            let through = |&callee: &usize| match lengths[callee] {
                _ if is_head[callee] => 1,
                0 => u64::from(may_end_anywhere && callee < self.procedures),
                // A call through a pointer is counted with what it reaches.
                rest => rest + u64::from(callee != self.procedures),
            };
            lengths[node] = self.callees[node].iter().map(through).max().unwrap_or(0);
        }
        lengths
    }

    /// A procedure on each cycle of calls.
    pub fn cycle_heads(&self) -> Vec<ProcId> {
        let search: DepthFirst = self.search(|_| true);
        let mut heads: Vec<ProcId> = Vec::new();
        for (caller, callees) in self.callees.iter().enumerate() {
            // Every cycle has a back edge, and at least one end of an edge is a procedure.
            for &callee in callees.iter().filter(|&&callee| search.is_ancestor(callee, caller)) {
                heads.push(ProcId::new(if callee < self.procedures { callee } else { caller }));
            }
        }
        heads.sort_unstable();
        heads.dedup();
        heads
    }
}
