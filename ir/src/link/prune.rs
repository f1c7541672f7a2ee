//! Drops the procedures, data and declarations that nothing reaches.

use super::references::{self, Table};
use crate::tree::*;
use rustc_hash::{FxHashMap, FxHashSet};

/// The roots are what is [kept](Symbol::is_kept), what the module's assembly names, and the exports for which `is_root` holds.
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

/// A row of a table, by its number.
pub type Row = (Table, u32);

pub fn row(referent: Referent) -> Row {
    match referent {
        Referent::Global(id) => (Table::Globals, id.0),
        Referent::Procedure(id) | Referent::Label(id, _) => (Table::Procedures, id.0),
        Referent::Extern(id) => (Table::Externs, id.0),
    }
}

/// Tells what each row uses, by its id or by its name.
pub struct Graph {
    exports: FxHashMap<String, Row>,
    /// The local definitions whose names are in some assembly.
    named: FxHashMap<String, Vec<Row>>,
}

impl Graph {
    pub fn new(module: &Module) -> Graph {
        let mut graph: Graph = Graph { exports: FxHashMap::default(), named: FxHashMap::default() };
        let words: FxHashSet<&str> = module.named_in_assembly();
        for referent in module.symbols().filter(|it| !matches!(it, Referent::Extern(_))) {
            match module.symbol(referent) {
                (name, Symbol { linkage: Linkage::Local, .. }, _) if words.contains(name) => {
                    graph.named.entry(name.to_owned()).or_default().push(row(referent));
                }
                (name, &Symbol { linkage, .. }, _) if linkage != Linkage::Local && linkage.is_defined() => {
                    graph.exports.insert(name.to_owned(), row(referent));
                }
                _ => {}
            }
        }
        graph
    }

    fn named_in<'g>(&'g self, assembly: &'g str) -> impl Iterator<Item = Row> {
        let rows = |word: &str| self.exports.get(word).into_iter().chain(self.named.get(word).into_iter().flatten());
        symbols_in(assembly).flat_map(rows).copied()
    }

    /// The module stays as it is.
    pub fn each_use(&self, module: &mut Module, (table, id): Row, mut visit: impl FnMut(Row)) {
        let mut by_id = |table: Table, id: &mut u32| visit((table, *id));
        let name: &str = match table {
            Table::Globals if module.globals[id as usize].symbol.linkage.is_defined() => {
                return references::in_global(&mut module.globals[id as usize], &mut by_id);
            }
            Table::Procedures => return references::in_procedure(&mut module.procedures[id as usize], &mut by_id),
            Table::Globals => &module.globals[id as usize].name,
            Table::Externs => match module.externs[id as usize].inline.as_deref() {
                Some(Inline::Assembly(assembly)) => return self.named_in(&assembly.template).for_each(visit),
                Some(Inline::Refusal(_)) => return,
                None => &module.externs[id as usize].name,
            },
            Table::Slots => return,
        };
        self.exports.get(name).copied().into_iter().for_each(visit);
    }
}

fn reached(module: &mut Module, is_root: &dyn Fn(&str, &Symbol) -> bool) -> [Vec<bool>; 4] {
    let graph: Graph = Graph::new(module);
    let starts = |&referent: &Referent| {
        let (name, symbol, _) = module.symbol(referent);
        let is_export: bool = symbol.linkage != Linkage::Local && symbol.linkage.is_defined();
        symbol.is_kept() || is_export && is_root(name, symbol)
    };
    let mut pending: Vec<Row> = module.symbols().filter(starts).map(row).collect();
    pending.extend(module.assembly.iter().flat_map(|text| graph.named_in(text)));
    let mut is_reached: [Vec<bool>; 4] = references::sizes(module).map(|size| vec![false; size]);
    while let Some((table, id)) = pending.pop() {
        if !std::mem::replace(&mut is_reached[table as usize][id as usize], true) {
            graph.each_use(module, (table, id), |used| pending.push(used));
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
