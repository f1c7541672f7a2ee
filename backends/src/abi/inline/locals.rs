//! Lets assembly name a local procedure or global, whose label is another word.
//!
//! Each that is named, or is marked as used, gets a local alias. That keeps it in the program, and tells the passes that unseen code uses it.

use crate::abi::addressing::{all_referents, declaration, is_thread_local};
use crate::abi::symbols;
use crate::target::description::Description;
use rustc_hash::{FxHashMap, FxHashSet};
use selgen_ir::Module;
use selgen_ir::tree::{Address, Global, Linkage, Referent};

/// Afterwards, a local alias has a name only if the assembly file must call it that.
pub fn keep(module: &mut Module, description: &Description) {
    let named: FxHashSet<&str> = module.named_in_assembly();
    let is_free = |name: &str| {
        symbols::is_plain(name) && !description.has_routine(name) && description.register_named(name).is_none()
    };
    // A name that several have stands for none of them.
    let mut owners: FxHashMap<&str, Option<Referent>> = FxHashMap::default();
    for referent in all_referents(module) {
        let (name, symbol, _) = declaration(module, referent);
        let can_have_alias: bool = match referent {
            Referent::Procedure(id) => module.procedures[id].parent.is_none(),
            Referent::Extern(id) if module.externs[id].inline.is_some() => continue,
            _ => true,
        };
        if (symbol.is_used || named.contains(name)) && is_free(name) {
            let owner: Option<Referent> = (can_have_alias && symbol.linkage == Linkage::Local).then_some(referent);
            owners.entry(name).and_modify(|owner| *owner = None).or_insert(owner);
        }
    }
    let mut aliases: Vec<Global> = owners.into_values().flatten().map(|owner| alias(module, owner)).collect();
    aliases.sort_by(|one, other| one.name.cmp(&other.name));
    let unnamed = module.globals.iter_mut().filter(|it| it.is_alias && it.symbol.linkage == Linkage::Local);
    unnamed.for_each(|global| global.name.clear());
    module.globals.append(&mut aliases);
}

fn alias(module: &Module, referent: Referent) -> Global {
    let (name, _, line) = declaration(module, referent);
    let size: u32 = match referent {
        Referent::Global(id) if module.globals[id].is_alias => return module.globals[id].clone(),
        Referent::Global(id) => module.globals[id].size,
        _ => 0,
    };
    Global {
        name: name.to_owned(),
        size,
        align: 1,
        addresses: vec![Address { offset: 0, referent, addend: 0 }],
        is_thread_local: is_thread_local(module, referent),
        is_alias: true,
        line,
        ..Global::default()
    }
}
