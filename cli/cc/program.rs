//! Links the modules of a program as IR, and generates its code.

use super::failure::Failure;
use super::front_end::FrontEnd;
use super::libc;
use selgen::Source;
use selgen_backends::{Error, Target};
use selgen_ir::Module;

/// What a program may define for the C and C++ libraries to call in place of their own.
#[rustfmt::skip]
const REPLACEABLE: &[&str] = &[
    "malloc", "calloc", "realloc", "free", "aligned_alloc", "memalign", "posix_memalign", "_Znw", "_Zna", "_Zdl", "_Zda",
    "__wrap_", "_start",
];

/// Links modules, for a bare machine with its C library. If they are all that it gets, only what it can reach is kept.
pub fn link(
    modules: Vec<Module>,
    front_end: &FrontEnd<'_>,
    sources: &[Source],
    is_all: bool,
) -> Result<Module, Failure> {
    let mut module: Module = selgen_ir::link(modules, sources)?;
    if front_end.target.is_bare() {
        module = libc::link(module, front_end, sources, is_all)?;
    }
    if is_all {
        selgen_backends::keep_roots(&mut module, front_end.target);
    }
    Ok(module)
}

/// What else may use a module's exports.
#[derive(Clone, Copy)]
pub enum Reach<'r> {
    /// Anything.
    Open,
    /// The C library, and other code that wants these.
    Whole(&'r dyn Fn(&str) -> bool),
}

impl Reach<'_> {
    /// For a file of assembly. Where objects hold IR, no other is linked with one that has a `main`.
    pub fn of_assembly(module: &Module, target: &Target) -> Reach<'static> {
        let is_whole: bool = module.main().is_some() && target.tools().link.is_empty();
        if is_whole { Reach::Whole(&|_| false) } else { Reach::Open }
    }

    /// If a whole program is refused, it is tried again with only the exports that are wanted. The others then need no
    /// convention that C knows, and those that nothing calls are dropped with whatever they hold that is not supported.
    pub fn generate<T>(self, module: Module, mut write: impl FnMut(Module) -> Result<T, Error>) -> Result<T, Error> {
        let Reach::Whole(is_wanted) = self else { return write(module) };
        let mut closed: Module = module.clone();
        write(module).or_else(|_| {
            closed.internalise(|name| is_wanted(name) || REPLACEABLE.iter().any(|start| name.starts_with(start)));
            write(closed)
        })
    }
}
