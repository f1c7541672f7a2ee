//! Which procedures may call which, on a bare machine, where all code is in view.

use crate::emit::routines;
use crate::target::description::Description;
use rustc_hash::{FxHashMap, FxHashSet};
use selgen_ir::tree::{Action, Callee};
use selgen_ir::{Module, Op};

/// The procedures are its first nodes. Two more stand for a call of any procedure value, and for a call of any routine
/// of the spec, which keeps the edges linear in number.
pub struct CallGraph {
    pub callees: Vec<Vec<usize>>,
    pub procedures: usize,
}

/// A depth-first search of a [`CallGraph`].
pub struct Search {
    /// Each node after its callees, but for those that close a cycle.
    pub postorder: Vec<usize>,
    /// The caller and the callee of each call that closes a cycle.
    pub back_edges: Vec<(usize, usize)>,
}

impl CallGraph {
    pub fn new(module: &Module, description: &Description) -> CallGraph {
        let procedures: usize = module.procedures.len();
        let (any_value, any_routine): (usize, usize) = (procedures, procedures + 1);
        let exported = module.procedures.iter().enumerate().filter(|(_, procedure)| procedure.exported);
        let exports: FxHashMap<&str, usize> = exported.map(|(index, procedure)| (&*procedure.name, index)).collect();
        let mut callees: Vec<Vec<usize>> = vec![Vec::new(); procedures + 2];
        for (caller, procedure) in module.procedures.iter().enumerate() {
            let values = procedure.nodes.iter().filter(|node| node.op == Op::Code);
            callees[any_value].extend(values.map(|node| node.payload as usize));
            for stmt in procedure.blocks.iter().flat_map(|block| &block.stmts) {
                let Action::Call(call) = &stmt.action else { continue };
                callees[caller].push(match call.callee {
                    Callee::Direct(id) => id.index(),
                    Callee::Value { .. } => any_value,
                    Callee::Extern(id) => exports.get(&*module.externs[id].name).copied().unwrap_or(any_routine),
                    Callee::Runtime(_) => any_routine,
                });
            }
        }
        // A routine calls back what it names, and a rule may call an export as if that were a routine.
        let called = description.routines.iter().filter(|routine| routine.name != "start");
        let named: FxHashSet<&str> = called.flat_map(|it| routines::words(it).chain([&*it.name])).collect();
        callees[any_routine].extend(named.iter().filter_map(|name| exports.get(name)));
        callees[any_routine].sort_unstable();
        CallGraph { callees, procedures }
    }

    pub fn any_routine(&self) -> usize {
        self.procedures + 1
    }

    /// Searches from each node in turn, along the calls of those nodes for which `is_followed` holds.
    pub fn search(&self, is_followed: impl Fn(usize) -> bool) -> Search {
        #[derive(Clone, Copy, PartialEq)]
        enum State {
            Unseen,
            Open,
            Done,
        }
        let mut search: Search = Search { postorder: Vec::new(), back_edges: Vec::new() };
        let mut states: Vec<State> = vec![State::Unseen; self.callees.len()];
        let mut path: Vec<(usize, std::slice::Iter<'_, usize>)> = Vec::new();
        for root in 0..self.callees.len() {
            if states[root] == State::Unseen {
                states[root] = State::Open;
                path.push((root, self.callees[root].iter()));
            }
            while let Some((caller, callees)) = path.last_mut() {
                let caller: usize = *caller;
                match callees.find(|&&callee| is_followed(callee)).map(|&callee| (callee, states[callee])) {
                    Some((callee, State::Unseen)) => {
                        states[callee] = State::Open;
                        path.push((callee, self.callees[callee].iter()));
                    }
                    Some((callee, State::Open)) => search.back_edges.push((caller, callee)),
                    Some((_, State::Done)) => {}
                    None => {
                        states[caller] = State::Done;
                        search.postorder.push(caller);
                        path.pop();
                    }
                }
            }
        }
        search
    }
}
