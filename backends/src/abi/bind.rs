//! Makes all addresses of one symbol name one entry of the module: its definition, or else its first declaration.
//!
//! A module may declare as external what it defines itself, or declare one thing twice. Alias analysis would take those
//! for different objects, and code would reach them in different ways. A call of an `extern` stays one, since its
//! signature need not be the definition's.

use super::addressing::{all_referents, declaration, is_thread_local, referent};
use crate::Error;
use rustc_hash::FxHashMap;
use selgen_ir::tree::{Linkage, Node, Referent, Symbol, Visibility};
use selgen_ir::{Module, Op};

pub fn bind(module: &mut Module) -> Result<(), Error> {
    // An alias is no object, so its uses stay with a declaration.
    let is_alias = |referent: Referent| matches!(referent, Referent::Global(id) if module.globals[id].is_alias);
    let mut public: Vec<Referent> = all_referents(module)
        .filter(|&it| declaration(module, it).1.linkage != Linkage::Local && !is_alias(it))
        .collect();
    public.sort_by_key(|&it| !declaration(module, it).1.linkage.is_defined());
    let mut by_name: FxHashMap<&str, Referent> = FxHashMap::default();
    let mut twins: Vec<(Referent, Referent)> = Vec::new();
    for referent in public {
        let (name, _, line): (&str, &Symbol, u32) = declaration(module, referent);
        let first: Referent = *by_name.entry(name).or_insert(referent);
        if is_thread_local(module, first) != is_thread_local(module, referent) {
            return Err(Error::new(format!("`{name}` is thread-local in only one of its declarations")).at(line));
        } else if first != referent {
            twins.push((referent, first));
        }
    }
    for &(twin, first) in &twins {
        merge(module, twin, first);
    }
    for &(twin, first) in &twins {
        let visibility: Visibility = declaration(module, first).1.visibility;
        symbol_mut(module, twin).visibility = visibility;
    }
    if !twins.is_empty() {
        redirect(module, &twins.into_iter().collect());
    }
    Ok(())
}

fn symbol_mut(module: &mut Module, referent: Referent) -> &mut Symbol {
    match referent {
        Referent::Global(id) => &mut module.globals[id].symbol,
        Referent::Extern(id) => &mut module.externs[id].symbol,
        Referent::Procedure(id) => &mut module.procedures[id].symbol,
        _ => unreachable!("labels have become numbers"),
    }
}

/// As a linker does, takes the narrower visibility, and leaves a symbol weak only if all declarations are.
fn merge(module: &mut Module, twin: Referent, first: Referent) {
    let Symbol { linkage, visibility, .. } = *declaration(module, twin).1;
    let symbol: &mut Symbol = symbol_mut(module, first);
    if visibility == Visibility::Hidden || symbol.visibility == Visibility::Default {
        symbol.visibility = visibility;
    }
    if symbol.linkage == Linkage::ExternalWeak {
        symbol.linkage = linkage;
    }
    if let (Referent::Global(twin), Referent::Global(first)) = (twin, first)
        && !module.globals[first].symbol.linkage.is_defined()
    {
        module.globals[first].read_only &= module.globals[twin].read_only;
    }
}

fn redirect(module: &mut Module, firsts: &FxHashMap<Referent, Referent>) {
    for node in module.procedures.iter_mut().flat_map(|procedure| &mut procedure.nodes) {
        *node = match referent(node).and_then(|twin| firsts.get(&twin)) {
            Some(Referent::Global(id)) => Node::new(Op::Global, id.0.into(), &[]),
            Some(Referent::Procedure(id)) => Node::new(Op::Code, id.0.into(), &[]),
            Some(Referent::Extern(id)) => Node::new(Op::Extern, id.0.into(), &[]),
            _ => continue,
        };
    }
    for address in module.globals.iter_mut().flat_map(|global| &mut global.addresses) {
        address.referent = firsts.get(&address.referent).copied().unwrap_or(address.referent);
    }
}
