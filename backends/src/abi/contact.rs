//! Which calls and procedures may have C on their other side, so that the private convention must not serve them.
//!
//! That is plain for an `extern` and for an export. A code pointer can have come from C, or go there, only if some
//! pointer crosses the module's border. In a module that is *closed* in this way, a call through one goes to code whose
//! address the module takes, and the spec describes each C function among that.

use super::entry_points;
use super::placement::{Signature, place};
use crate::target::Target;
use rustc_hash::{FxHashMap, FxHashSet};
use selgen_ir::tree::{Callee, Extern, Global, Param, Passed, Procedure, Referent};
use selgen_ir::{Family, Module, ProcId, Scalar};

/// What the C library has beyond its leaf functions that neither gives nor takes a pointer to code.
#[rustfmt::skip]
const HARMLESS: &[&str] = &[
    "stdin", "stdout", "stderr", "environ", "fprintf", "fputs", "fputc", "putc", "fwrite", "fread", "fgets", "fgetc", "getc",
    "fopen", "fclose", "vprintf", "vfprintf", "vsprintf", "vsnprintf", "strtol", "strtoul", "strtoll", "strtoull", "getenv",
];

pub struct Contact {
    is_bare: bool,
    /// Whether a code pointer may be C's, or may reach C.
    is_open: bool,
    /// For each procedure, whether it is not nested and its address is taken.
    is_value: Vec<bool>,
    /// For each procedure, whether C's may take its place.
    is_weak: Vec<bool>,
    /// Whether the address is taken of a C function or of a weak procedure.
    has_foreign_value: bool,
    /// For each C function, whether it is a variadic export of the module.
    is_variadic_export: Vec<bool>,
    /// Whether the address is taken of a variadic procedure, and of a variadic C function.
    pub has_variadic_value: bool,
    pub has_variadic_function: bool,
}

impl Contact {
    pub fn new(module: &Module, target: &Target) -> Contact {
        let exports: FxHashMap<&str, &Procedure> =
            module.exported_procedures().map(|(name, id)| (name, &module.procedures[id])).collect();
        let export = |function: &Extern| exports.get(&*function.name).copied();
        let is_weak: Vec<bool> = module.procedures.iter().map(|it| !it.symbol.linkage.is_final()).collect();
        let mut is_value: Vec<bool> = vec![false; module.procedures.len()];
        let (mut has_variadic_value, mut has_foreign_value): (bool, bool) = (false, false);
        let addresses: FxHashSet<Referent> = entry_points::code_addresses(module).collect();
        let values = entry_points::procedures_among(module, addresses.iter().copied());
        for id in values.filter(|&id| module.procedures[id].parent.is_none()) {
            is_value[id.index()] = true;
            has_foreign_value |= is_weak[id.index()];
            has_variadic_value |= module.procedures[id].variadic;
        }
        let (mut has_variadic_function, mut has_unsaid_function): (bool, bool) = (false, false);
        for referent in addresses {
            if let Referent::Extern(id) = referent
                && export(&module.externs[id]).is_none()
            {
                let Extern { params, results, variadic, .. } = &module.externs[id];
                let signature: Signature<'_> = Signature { arguments: params, named: None, results, is_own: false };
                has_foreign_value = true;
                has_variadic_function |= variadic;
                has_unsaid_function |= place(target, &module.aggregates, signature).unsaid.is_some();
            }
        }
        let is_open: bool = has_variadic_function || has_unsaid_function || passes_pointers(module);
        Contact {
            is_bare: target.description.is_bare(),
            is_open,
            is_value,
            is_weak,
            has_foreign_value,
            is_variadic_export: module.externs.iter().map(|it| export(it).is_some_and(|own| own.variadic)).collect(),
            has_variadic_value,
            has_variadic_function,
        }
    }

    /// Whether C may call a procedure.
    pub fn may_enter(&self, id: ProcId, procedure: &Procedure) -> bool {
        procedure.is_exported() || (self.is_open && self.is_value[id.index()])
    }

    /// Whether a call may go to code that selgen has not compiled.
    pub fn may_leave(&self, callee: Callee) -> bool {
        match callee {
            Callee::Direct(id) => self.is_weak[id.index()],
            Callee::Extern(_) | Callee::Runtime(_) => true,
            Callee::Pointer(_) => self.is_open || self.has_foreign_value,
            Callee::Value { .. } => self.has_foreign_value,
            Callee::Intrinsic(_) => false,
        }
    }

    /// Whether a call that needs the private convention might reach C with it.
    pub fn must_be_described(&self, callee: Callee) -> bool {
        self.has_c()
            && match callee {
                Callee::Pointer(_) => self.is_open,
                Callee::Value { .. } => false,
                _ => self.may_leave(callee),
            }
    }

    /// Whether a variadic callee is taken to be a procedure of the module.
    pub fn is_own(&self, callee: Callee) -> bool {
        match callee {
            Callee::Extern(id) => self.is_variadic_export[id.index()],
            Callee::Pointer(_) => self.has_variadic_value,
            Callee::Direct(_) | Callee::Value { .. } | Callee::Runtime(_) | Callee::Intrinsic(_) => true,
        }
    }

    /// Whether there is any C. A bare machine's routines follow the private convention.
    pub fn has_c(&self) -> bool {
        !self.is_bare
    }
}

/// Whether a pointer can pass between the module and C in a way that might make it one to code.
fn passes_pointers(module: &Module) -> bool {
    let has_casts = || {
        let mut nodes = module.procedures.iter().flat_map(|procedure| &procedure.nodes);
        nodes.any(|node| matches!(node.op.family(), Family::PToI | Family::IToP))
    };
    let is_harmless = |name: &str| !entry_points::may_call_back(name) || HARMLESS.contains(&name);
    let is_shared = |global: &Global| {
        entry_points::is_shared(global) && (global.symbol.linkage.is_defined() || !is_harmless(&global.name))
    };
    let mut crossing: Vec<Passed> = Vec::new();
    let mut is_variadic: bool = false;
    for function in module.externs.iter().filter(|function| !is_harmless(&function.name)) {
        crossing.extend(function.params.iter().chain(&function.results));
        is_variadic |= function.variadic;
    }
    for procedure in module.procedures.iter().filter(|it| it.is_exported() && it.name != "main") {
        crossing.extend(procedure.params.iter().map(Param::passed).chain(procedure.results.iter().copied()));
        is_variadic |= procedure.variadic;
    }
    let is_word = |passed: &Passed| {
        passed.scalar.ty().is_integer() && module.layout.size(passed.scalar) >= module.layout.pointer_size
    };
    is_variadic
        || crossing.iter().any(|passed| passed.scalar == Scalar::Ptr)
        || module.globals.iter().any(is_shared)
        || (crossing.iter().any(is_word) && has_casts())
}
