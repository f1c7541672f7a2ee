//! Links modules into one: puts their tables end to end, chooses the definition that counts for each symbol, points all
//! uses at it, and drops what nothing reaches.

mod append;
mod prune;
mod references;
mod refusals;
mod resolve;
mod unprototyped;

pub use refusals::Refused;

use crate::tree::*;
use rustc_hash::FxHashSet;
use selgen_source::{Diagnostic, Diagnostics, Source};

/// Links modules as a linker would their object files, and drops the code and data that no export leads to.
///
/// What stays undefined is left for the system's linker. An error shows its lines if their files are among `sources`.
///
/// ```
/// use selgen_ir::{interpret, link, read_any};
/// use selgen_source::Source;
///
/// let sources = [
///     Source::new("main.ldr", "program 'P' extern 'seven' proc end int begin write int icall 'seven' end end"),
///     Source::new("seven.ir", "selgen-ir 1\nexport proc seven() -> int\nstart:\nreturn 7\nend"),
/// ];
/// let module = link([read_any(&sources[0])?, read_any(&sources[1])?], &sources)?;
/// let mut output = Vec::new();
/// interpret(&module, &mut output)?;
/// assert_eq!(output, b"7");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn link(modules: impl IntoIterator<Item = Module>, sources: &[Source]) -> Result<Module, Diagnostics> {
    let mut modules = modules.into_iter().peekable();
    let first: &Module = modules.peek().ok_or_else(|| Diagnostic::error("there is no module to link"))?;
    let mut joiner: append::Joiner = append::Joiner::new(first);
    while let Some(module) = modules.next() {
        joiner.append(module, modules.peek().is_none())?;
    }
    let append::Joiner { mut module, origins, .. } = joiner;
    unprototyped::run(&mut module);
    resolve::run(&mut module, &origins, sources)?;
    prune::run(&mut module, &|_, _| true);
    // Each module may have been within the limits on data, and all together may not be.
    if let Some((site, cause)) = module.validate_data().first() {
        let line: u32 = if let validate::Site::Global(id) = *site { module.globals[id].line } else { 0 };
        return Err(module.source_files().error(cause, line, sources).into());
    }
    // A constant address may now be seen to reach another module's code.
    volatile::make_volatile(&mut module);
    Ok(module)
}

impl Module {
    /// Treats the module as a whole program: makes each export local unless it is `main`, is [kept](Symbol::is_kept) or
    /// `is_wanted`, and then drops what nothing reaches.
    pub fn internalise(&mut self, is_wanted: impl Fn(&str) -> bool) {
        let is_root = |name: &str, symbol: &Symbol| name == "main" || symbol.is_kept() || is_wanted(name);
        prune::run(self, &is_root);
        // What is declared as external still goes by the symbol, such as a call whose types are not its callee's.
        let declared = self.symbols().map(|it| self.symbol(it)).filter(|(_, symbol, _)| !symbol.linkage.is_defined());
        let named: FxHashSet<String> =
            declared.map(|(name, ..)| name).chain(self.named_in_assembly()).map(str::to_owned).collect();
        let globals = self.globals.iter_mut().map(|global| (&global.name, &mut global.symbol));
        for (name, symbol) in globals.chain(self.procedures.iter_mut().map(|code| (&code.name, &mut code.symbol))) {
            if symbol.linkage.is_defined() && !is_root(name, symbol) && !named.contains(name) {
                *symbol = Symbol::default();
            }
        }
    }
}
