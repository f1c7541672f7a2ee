//! Which procedures may call which, on a bare machine, where all code is in view.

use crate::abi::entry_points;
use crate::target::description::Description;
use rustc_hash::{FxHashMap, FxHashSet};
use selgen_ir::tree::{Callee, Referent};
use selgen_ir::{Module, ProcId};
use selgen_source::graph::DepthFirst;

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
        let mut named: FxHashSet<&str> = called.flat_map(|it| it.words().chain([&*it.name])).collect();
        named.extend(module.named_in_assembly());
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
