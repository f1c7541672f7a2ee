//! Drops the procedures, data and declarations that nothing reaches.

use super::references::{self, Table};
use crate::tree::*;
use rustc_hash::FxHashMap;

/// The roots are what has a section of its own, and the exports for which `is_root` holds.
pub fn run(module: &mut Module, is_root: &dyn Fn(&str, &Symbol) -> bool) {
    let mut is_kept: [Vec<bool>; 4] = reached(module, is_root);
    is_kept[Table::Slots as usize] =
        module.slots.iter().map(|slot| is_kept[Table::Procedures as usize][slot.owner.index()]).collect();
    let numbers: [Vec<u32>; 4] = [
        keep(&mut module.globals, &is_kept[Table::Globals as usize]),
        keep(&mut module.procedures, &is_kept[Table::Procedures as usize]),
        keep(&mut module.externs, &is_kept[Table::Externs as usize]),
        keep(&mut module.slots, &is_kept[Table::Slots as usize]),
    ];
    references::in_module(module, |table, id| *id = numbers[table as usize][*id as usize]);
}

fn reached(module: &mut Module, is_root: &dyn Fn(&str, &Symbol) -> bool) -> [Vec<bool>; 4] {
    let mut pending: Vec<(Table, u32)> = Vec::new();
    let mut exports: FxHashMap<String, (Table, u32)> = FxHashMap::default();
    let globals = module.globals.iter().zip(0..).map(|(it, id)| (&it.name, &it.symbol, (Table::Globals, id)));
    let procedures = module.procedures.iter().zip(0..).map(|(it, id)| (&it.name, &it.symbol, (Table::Procedures, id)));
    for (name, symbol, row) in globals.chain(procedures) {
        let is_export: bool = symbol.linkage != Linkage::Local && symbol.linkage.is_defined();
        if symbol.section.is_some() || is_export && is_root(name, symbol) {
            pending.push(row);
        } else if is_export {
            exports.insert(name.clone(), row);
        }
    }
    let mut is_reached: [Vec<bool>; 4] = references::sizes(module).map(|size| vec![false; size]);
    while let Some((table, id)) = pending.pop() {
        if std::mem::replace(&mut is_reached[table as usize][id as usize], true) {
            continue;
        }
        let mut visit = |table: Table, id: &mut u32| pending.push((table, *id));
        match table {
            Table::Globals if module.globals[id as usize].symbol.linkage.is_defined() => {
                references::in_global(&mut module.globals[id as usize], &mut visit);
            }
            Table::Globals => pending.extend(exports.get(&module.globals[id as usize].name)),
            Table::Procedures => references::in_procedure(&mut module.procedures[id as usize], &mut visit),
            Table::Externs => pending.extend(exports.get(&module.externs[id as usize].name)),
            Table::Slots => {}
        }
    }
    is_reached
}

/// Keeps some rows of a table, and returns the new number of each.
fn keep<T>(table: &mut Vec<T>, is_kept: &[bool]) -> Vec<u32> {
    let mut kept = is_kept.iter();
    table.retain(|_| kept.next() == Some(&true));
    is_kept.iter().scan(0, |count, &kept| Some(std::mem::replace(count, *count + u32::from(kept)))).collect()
}
