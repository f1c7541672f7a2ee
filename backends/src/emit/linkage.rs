//! The directives that tell the linker who defines a symbol and who sees it.

use crate::Error;
use crate::abi::addressing::{all_referents, declaration, referent};
use crate::abi::entry_points;
use crate::abi::symbols::Symbols;
use crate::select::lower::Context;
use crate::target::description::Description;
use crate::target::spelling::{Spelled, Spelling};
use rustc_hash::{FxHashMap, FxHashSet};
use selgen_ir::Module;
use selgen_ir::tree::{Callee, Linkage, Referent, Symbol, Visibility};
use std::fmt::Display;

/// Writes directives about one symbol, and refuses it if the spec does not say how to spell one.
pub struct Directives<'a> {
    pub out: &'a mut String,
    context: Context<'a>,
    referent: Referent,
}

impl<'a> Directives<'a> {
    pub fn new(out: &'a mut String, context: Context<'a>, referent: Referent) -> Directives<'a> {
        Directives { out, context, referent }
    }

    fn description(&self) -> &'a Description {
        &self.context.capabilities.target.description
    }

    pub fn write(&mut self, spelled: &Spelled, values: &[&dyn Display]) -> Result<(), Error> {
        let Some(advice) = spelled.advice() else {
            spelled.write(self.out, "\t", values);
            return Ok(());
        };
        let (name, _, line): (&str, &Symbol, u32) = declaration(self.context.module, self.referent);
        let spec: &str = &self.description().name;
        Err(Error::new(format!("`{name}` needs a directive that `{spec}` does not spell; add a line like `{advice}`"))
            .of_limit()
            .at(line))
    }

    /// Says how a symbol that the module defines is linked. Its label comes next, unless it is [common](is_common).
    pub fn define(&mut self) -> Result<(), Error> {
        let Context { module, symbols, .. } = self.context;
        let (spelling, symbol): (&Spelling, &Symbol) =
            (&self.description().spelling, declaration(module, self.referent).1);
        if symbol.linkage == Linkage::Local {
            return Ok(());
        }
        let index: i64 = symbols.of(self.referent);
        let (linked, label): (&str, &str) = (symbols.linked_name(index), symbols.label(index));
        self.visibility(symbol.visibility)?;
        if is_common(symbol, self.description()) {
            return Ok(());
        }
        self.write(if symbol.linkage == Linkage::Exported { &spelling.export } else { &spelling.weak }, &[&linked])?;
        if linked != label {
            self.write(&spelling.alias, &[&linked, &label])?;
        }
        Ok(())
    }

    fn visibility(&mut self, visibility: Visibility) -> Result<(), Error> {
        let (spelling, symbols): (&Spelling, &Symbols) = (&self.description().spelling, self.context.symbols);
        let name: &str = symbols.linked_name(symbols.of(self.referent));
        match visibility {
            Visibility::Hidden => self.write(&spelling.hidden, &[&name]),
            Visibility::Protected => self.write(&spelling.protected, &[&name]),
            _ => Ok(()),
        }
    }
}

/// Whether the linker gives a symbol its memory. On a bare machine it would take that from a section which nothing may
/// clear, so there a common variable is a weak one among the other zeros.
pub fn is_common(symbol: &Symbol, description: &Description) -> bool {
    symbol.linkage == Linkage::Common && !description.is_bare()
}

/// Writes what must be said before any code: the plain words for symbols that need quotes, and how those of other
/// modules are linked.
pub fn declare(out: &mut String, context: Context<'_>) -> Result<(), Error> {
    let Context { module, symbols, capabilities, .. } = context;
    let description: &Description = &capabilities.target.description;
    let spelling: &Spelling = &description.spelling;
    let linkage = |referent: Referent| declaration(module, referent).1.linkage;
    let defined: FxHashMap<&str, Linkage> = all_referents(module)
        .filter(|&referent| linkage(referent).is_defined() && linkage(referent) != Linkage::Local)
        .map(|referent| (declaration(module, referent).0, linkage(referent)))
        .collect();
    let mut marked: Vec<Referent> = Vec::new();
    for referent in all_referents(module) {
        let ((name, symbol, _), index) = (declaration(module, referent), symbols.of(referent));
        let definition: Option<Linkage> = defined.get(name).copied();
        if let Some(quoted) = symbols.quoted(index) {
            let names: [&dyn Display; 2] = [&symbols.name(index), &quoted.symbol];
            let mut directives: Directives<'_> = Directives::new(out, context, referent);
            if definition.is_some_and(|linkage| spelling.reference.is_known() || !linkage.is_final()) {
                directives.write(&spelling.reference, &names)?;
            } else if !symbol.linkage.is_defined() {
                directives.write(&spelling.alias, &names)?;
            }
        }
        let is_usual: bool = symbol.linkage == Linkage::External && symbol.visibility == Visibility::Default;
        if !symbol.linkage.is_defined() && !is_usual && definition.is_none() && !description.has_routine(name) {
            marked.push(referent);
        }
    }
    if marked.is_empty() {
        return Ok(());
    }
    // A directive alone would make the linker look for a symbol that nothing uses.
    let used: FxHashSet<Referent> = uses_of_symbols(module).collect();
    let is_required = |referent: &&Referent| linkage(**referent) == Linkage::External;
    let required: FxHashSet<&str> = used.iter().filter(is_required).map(|&it| declaration(module, it).0).collect();
    for referent in marked.into_iter().filter(|referent| used.contains(referent)) {
        let (name, symbol, _): (&str, &Symbol, u32) = declaration(module, referent);
        let mut directives: Directives<'_> = Directives::new(out, context, referent);
        directives.visibility(symbol.visibility)?;
        if !required.contains(name) {
            directives.write(&spelling.weak, &[&symbols.linked_name(symbols.of(referent))])?;
        }
    }
    Ok(())
}

/// What trees and initial data have the address of, and the C functions that are called.
pub fn uses_of_symbols(module: &Module) -> impl Iterator<Item = Referent> {
    let in_trees = module.procedures.iter().flat_map(|procedure| &procedure.nodes).filter_map(referent);
    let in_data = module.globals.iter().flat_map(|global| &global.addresses).map(|address| address.referent);
    let called = module.procedures.iter().flat_map(entry_points::callees).filter_map(|callee| match callee {
        Callee::Extern(id) => Some(Referent::Extern(id)),
        _ => None,
    });
    in_trees.chain(in_data).chain(called)
}
