//! Finds out whether a program can reach what its front end could not translate.

use super::prune::{self, Graph, Row};
use super::references::Table;
use crate::tree::*;
use rustc_hash::{FxHashMap, FxHashSet};

/// A use of an [`Inline::Refusal`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Refused {
    /// What is not supported.
    pub message: String,
    /// The source line of the use, or 0 if it has none.
    pub line: u32,
}

impl Module {
    /// Fails if an export or a section leads to a refusal. Otherwise drops the code and data that hold one.
    pub fn settle_refusals(&mut self) -> Result<(), Refused> {
        if !self.has_refusals() {
            return Ok(());
        }
        prune::run(self, &|_, _| true);
        self.first_refusal(true).map_or(Ok(()), Err)
    }

    /// Treats the module as a whole program: drops each export that leads to a refusal, unless `main` or a section
    /// leads to it. The other exports stay, since a library may use them. A module with no `main` stays as it is.
    pub fn drop_refused_exports(&mut self) {
        if !self.has_refusals() || self.main().is_none() {
            return;
        }
        let graph: Graph = Graph::new(self);
        let mut users: FxHashMap<Row, Vec<Row>> = FxHashMap::default();
        for referent in self.symbols() {
            let user: Row = prune::row(referent);
            graph.each_use(self, user, |used| users.entry(used).or_default().push(user));
        }
        let refusals = (0..).zip(&self.externs).filter(|(_, function)| function.refusal().is_some());
        let mut pending: Vec<Row> = refusals.map(|(id, _)| (Table::Externs, id)).collect();
        let mut leads: FxHashSet<Row> = FxHashSet::default();
        while let Some(row) = pending.pop() {
            leads.insert(row);
            pending.extend(users.remove(&row).unwrap_or_default());
        }
        let refused = self.symbols().filter(|&it| leads.contains(&prune::row(it))).map(|it| self.symbol(it));
        let refused: FxHashSet<String> =
            refused.filter(|(_, symbol, _)| symbol.linkage != Linkage::Local).map(|it| it.0.to_owned()).collect();
        prune::run(self, &|name, _| name == "main" || !refused.contains(name));
    }

    /// The first place that `main` or a section leads to, and that has the address of a refusal. It stands for a value that
    /// could not be translated, so the interpreter cannot wait for a call.
    pub(crate) fn refused_value(&self) -> Option<Refused> {
        if !self.has_refusals() {
            return None;
        }
        let mut program: Module = self.clone();
        prune::run(&mut program, &|name, _| name == "main");
        program.first_refusal(false)
    }

    fn has_refusals(&self) -> bool {
        self.externs.iter().any(|function| function.refusal().is_some())
    }

    /// The use on the lowest line.
    fn first_refusal(&self, counts_calls: bool) -> Option<Refused> {
        let mut found: Vec<(u32, &str)> = Vec::new();
        let mut note = |id: ExternId, line: u32| {
            let function: &Extern = &self.externs[id];
            found.extend(function.refusal().map(|message| (if line > 0 { line } else { function.line }, message)));
        };
        for global in &self.globals {
            for address in &global.addresses {
                if let Referent::Extern(id) = address.referent {
                    note(id, global.line);
                }
            }
        }
        for code in &self.procedures {
            let mut roots: Vec<(NodeId, u32)> = Vec::new();
            for block in &code.blocks {
                for Stmt { action, line } in &block.stmts {
                    action.each_root(|root| roots.push((root, *line)));
                    if let Action::Call(call) = action
                        && let Callee::Extern(id) = call.callee
                        && counts_calls
                    {
                        note(id, *line);
                    }
                }
                block.each_root(|root| roots.push((root, block.line)));
            }
            for (root, line) in roots {
                let leaves = code.tree(root).map(|id| &code.nodes[id]).filter(|node| node.op == Op::Extern);
                leaves.for_each(|leaf| note(ExternId(leaf.payload as u32), line));
            }
        }
        let (line, message): (u32, &str) = found.into_iter().min_by_key(|&(line, _)| (line == 0, line))?;
        Some(Refused { message: message.to_owned(), line })
    }
}
