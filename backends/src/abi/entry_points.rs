//! Where C can enter a module. It may do that from any thread or signal handler, and may leave by `longjmp`.

use selgen_ir::tree::{Action, Callee, Procedure};
use selgen_ir::{Module, Op, ProcId};

/// Functions of the C library that call nothing of the program's, start no thread, and wait for none.
#[rustfmt::skip]
const LEAF_FUNCTIONS: &[&str] = &[
    "printf", "dprintf", "sprintf", "snprintf", "scanf", "sscanf", "putchar", "getchar", "puts", "fflush", "exit",
    "abort", "malloc", "calloc", "realloc", "free", "memcpy", "memmove", "memset", "memcmp", "strlen", "strcmp",
    "strncmp", "strcpy", "strncpy", "strcat", "strchr", "atoi", "atof", "strtod", "toupper", "tolower", "rand", "srand",
    "abs", "fabs", "sqrt", "floor", "ceil", "round", "trunc", "fmod", "sin", "cos", "tan", "asin", "acos", "atan",
    "atan2", "hypot", "exp", "log", "log2", "log10", "pow",
];

/// Whether a C function may run code of the module, now or on another thread.
pub fn may_call_back(function: &str) -> bool {
    !LEAF_FUNCTIONS.contains(&function)
}

/// Whether the module has such a function.
pub fn calls_back(module: &Module) -> bool {
    module.externs.iter().any(|function| may_call_back(&function.name))
}

/// The procedures that C may start beside the first run of `main`. If it `calls_back`, those include `main`, and
/// whatever it may have been handed as a value.
pub fn entries(module: &Module, calls_back: bool) -> Vec<ProcId> {
    let main: Option<ProcId> = module.main();
    let is_entry = |&id: &ProcId| module.procedures[id].is_exported() && (calls_back || Some(id) != main);
    let mut found: Vec<ProcId> = (0..module.procedures.len()).map(ProcId::new).filter(is_entry).collect();
    if calls_back {
        found.extend(values(module));
    }
    found
}

/// The procedures that are used as values, some of them several times.
pub fn values(module: &Module) -> impl Iterator<Item = ProcId> {
    let nodes = module.procedures.iter().flat_map(|procedure| &procedure.nodes);
    nodes.filter(|node| node.op == Op::Code).map(|node| ProcId(node.payload as u32))
}

pub fn callees(procedure: &Procedure) -> impl Iterator<Item = Callee> {
    let stmts = procedure.blocks.iter().flat_map(|block| &block.stmts);
    stmts.filter_map(|stmt| if let Action::Call(call) = &stmt.action { Some(call.callee) } else { None })
}

/// For each procedure, whether it may run once one of `pending` has started.
pub fn reachable(module: &Module, mut pending: Vec<ProcId>) -> Vec<bool> {
    let mut is_reached: Vec<bool> = vec![false; module.procedures.len()];
    let mut unreached_values: Vec<ProcId> = values(module).collect();
    while let Some(id) = pending.pop() {
        if std::mem::replace(&mut is_reached[id.index()], true) {
            continue;
        }
        for callee in callees(&module.procedures[id]) {
            match callee {
                Callee::Direct(id) => pending.push(id),
                Callee::Value { .. } | Callee::Pointer(_) => pending.append(&mut unreached_values),
                Callee::Extern(_) | Callee::Runtime(_) | Callee::Intrinsic(_) => {}
            }
        }
    }
    is_reached
}
