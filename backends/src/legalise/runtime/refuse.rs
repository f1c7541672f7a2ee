//! Refuses what a bare machine lacks. It has no library, so whatever a program imports must be a routine of the spec.

use crate::Error;
use crate::target::description::{Description, GROW_HEAP, HALT};
use rustc_hash::FxHashSet;
use selgen_ir::tree::*;

/// Fails at the first use of a function or a variable that nothing defines, or of `new` without a heap.
pub fn missing_symbols(module: &Module, description: &Description) -> Result<(), Error> {
    let lacks = |lack: &str, what: &str, name: &str, line: u32| {
        Err(Error::new(format!("`{}` has {lack}, and no {what} `{name}`", description.name)).at(line))
    };
    let mut exported: FxHashSet<&str> = module.exported_procedures().map(|(name, _)| name).collect();
    exported.extend(module.globals.iter().filter(|global| global.is_alias).map(|alias| &*alias.name));
    // Assembly may define what it names.
    exported.extend(module.named_in_assembly());
    // The address of a weak symbol that nothing defines is nil.
    let is_missing = |name: &str, symbol: &Symbol| {
        let is_supplied: bool = name == HALT || (name == GROW_HEAP && description.bare.heap_size > 0);
        symbol.linkage == Linkage::External
            && !description.has_routine(name)
            && !exported.contains(name)
            && !is_supplied
    };
    let admit = |referent: Referent, line: u32| match referent {
        Referent::Extern(id) if is_missing(&module.externs[id].name, &module.externs[id].symbol) => {
            lacks("no C library of its own", "routine", &module.externs[id].name, line)
        }
        Referent::Global(id) if is_missing(&module.globals[id].name, &module.globals[id].symbol) => {
            lacks("no C library of its own", "variable", &module.globals[id].name, line)
        }
        _ => Ok(()),
    };
    let imports: bool = !module.externs.is_empty() || module.globals.iter().any(|it| !it.symbol.linkage.is_defined());
    let has_heap: bool = description.bare.heap_size > 0 || description.has_routine(Routine::New.name());
    for code in &module.procedures {
        let admit_tree = |root: NodeId, line: u32| {
            code.tree(root).filter_map(|id| referent(&code.nodes[id])).try_for_each(|referent| admit(referent, line))
        };
        let mut roots: Vec<(NodeId, u32)> = Vec::new();
        for block in &code.blocks {
            for Stmt { action, line } in &block.stmts {
                action.each_root(|root| roots.push((root, *line)));
                let Action::Call(call) = action else { continue };
                match call.callee {
                    Callee::Extern(id) => admit(Referent::Extern(id), *line)?,
                    Callee::Runtime(Routine::New) if !has_heap => {
                        lacks("no `heap`", "routine", "new", *line).map_err(Error::of_limit)?
                    }
                    _ => {}
                }
            }
            block.exit.each_root(|root| roots.push((root, block.line)));
        }
        if imports {
            roots.into_iter().try_for_each(|(root, line)| admit_tree(root, line))?;
        }
    }
    for global in &module.globals {
        global.addresses.iter().try_for_each(|address| admit(address.referent, global.line))?;
    }
    Ok(())
}

/// What a leaf names, if that may be defined elsewhere.
fn referent(node: &Node) -> Option<Referent> {
    match node.op {
        Op::Global => Some(Referent::Global(GlobalId(node.payload as u32))),
        Op::Extern => Some(Referent::Extern(ExternId(node.payload as u32))),
        _ => None,
    }
}
