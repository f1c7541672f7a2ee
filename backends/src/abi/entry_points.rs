//! Where C can enter a module. It may do that from any thread or signal handler, and may leave by `longjmp`.

use rustc_hash::FxHashMap;
use selgen_ir::tree::{Action, Call, Callee, Global, Linkage, Procedure, Referent};
use selgen_ir::{ExternId, Module, Op, ProcId};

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

/// Whether the module may reach such a function: by its name, or in a way that gives it none.
pub fn calls_back(module: &Module) -> bool {
    module.externs.iter().any(|function| may_call_back(&function.name)) || calls_unknown_code(module)
}

/// Whether the module may run C that no `extern` names: through a pointer, or in the place of a weak procedure. A call that
/// returns twice counts too, since C then comes back into the midst of a procedure.
pub fn calls_unknown_code(module: &Module) -> bool {
    let is_unknown = |call: &Call| call.returns_twice || matches!(call.callee, Callee::Pointer(_));
    module.procedures.iter().any(|procedure| !procedure.symbol.linkage.is_final() || calls(procedure).any(is_unknown))
}

/// Whether the code that a call runs may be C's, whatever that calls in turn.
pub fn may_be_foreign(module: &Module, callee: Callee) -> bool {
    match callee {
        Callee::Direct(id) => !module.procedures[id].symbol.linkage.is_final(),
        Callee::Extern(_) | Callee::Pointer(_) | Callee::Runtime(_) => true,
        Callee::Value { .. } | Callee::Intrinsic(_) => false,
    }
}

/// Whether C can reach a global without being handed its address: by its name, or by that of its section.
pub fn is_shared(global: &Global) -> bool {
    global.symbol.linkage != Linkage::Local || global.symbol.is_kept() || global.is_alias
}

/// The procedures that C may start beside the first run of `main`. If it `calls_back`, those include `main`, and
/// whatever it may have been handed as a value. It may also get a plain code pointer from an export or from shared data.
pub fn entries(module: &Module, calls_back: bool) -> Vec<ProcId> {
    let main: Option<ProcId> = module.main();
    let is_entry = |&id: &ProcId| {
        module.procedures[id].is_handler() || module.procedures[id].is_exported() && (calls_back || Some(id) != main)
    };
    let mut found: Vec<ProcId> = (0..module.procedures.len()).map(ProcId::new).filter(is_entry).collect();
    if calls_back {
        found.extend(values(module));
    } else if !found.is_empty() || module.globals.iter().any(is_shared) {
        found.extend(values(module).filter(|&id| module.procedures[id].parent.is_none()));
    }
    found
}

/// The code whose address is taken, in a tree or in initial data, some of it several times.
pub fn code_addresses(module: &Module) -> impl Iterator<Item = Referent> {
    let nodes = module.procedures.iter().flat_map(|procedure| &procedure.nodes);
    let in_trees = nodes.filter_map(|node| match node.op {
        Op::Code => Some(Referent::Procedure(ProcId(node.payload as u32))),
        Op::Extern => Some(Referent::Extern(ExternId(node.payload as u32))),
        _ => None,
    });
    let in_data = module.globals.iter().flat_map(|global| &global.addresses).map(|address| address.referent);
    in_trees.chain(in_data.filter(|referent| matches!(referent, Referent::Procedure(_) | Referent::Extern(_))))
}

/// The procedures whose addresses are taken, some of them several times.
pub fn values(module: &Module) -> impl Iterator<Item = ProcId> {
    procedures_among(module, code_addresses(module))
}

/// The procedures that some of these stand for. An `extern` may name one that is exported.
pub fn procedures_among(module: &Module, code: impl Iterator<Item = Referent>) -> impl Iterator<Item = ProcId> {
    let exports: FxHashMap<&str, ProcId> = module.exported_procedures().collect();
    code.filter_map(move |referent| match referent {
        Referent::Procedure(id) => Some(id),
        Referent::Extern(id) => exports.get(&*module.externs[id].name).copied(),
        _ => None,
    })
}

pub fn calls(procedure: &Procedure) -> impl Iterator<Item = &Call> {
    let stmts = procedure.blocks.iter().flat_map(|block| &block.stmts);
    stmts.filter_map(|stmt| if let Action::Call(call) = &stmt.action { Some(&**call) } else { None })
}

pub fn callees(procedure: &Procedure) -> impl Iterator<Item = Callee> {
    calls(procedure).map(|call| call.callee)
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
