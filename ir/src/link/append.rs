//! Puts modules end to end. Their ids and lines are moved up, and aggregates that are alike become one.

use super::references::{self, calls};
use crate::tree::*;
use rustc_hash::FxHashMap;
use selgen_source::Diagnostic;

/// The module that each symbol came from.
#[derive(Default)]
pub struct Origins {
    /// For each module, its file and how many rows each table had before it.
    pub modules: Vec<(String, [usize; 4])>,
}

impl Origins {
    /// The index of the module that has declared this.
    pub fn of(&self, referent: Referent) -> usize {
        let (table, id): (references::Table, u32) = match referent {
            Referent::Global(id) => (references::Table::Globals, id.0),
            Referent::Procedure(id) | Referent::Label(id, _) => (references::Table::Procedures, id.0),
            Referent::Extern(id) => (references::Table::Externs, id.0),
        };
        self.modules.partition_point(|(_, before)| before[table as usize] <= id as usize) - 1
    }
}

pub struct Joiner {
    pub module: Module,
    pub origins: Origins,
    /// The lines that are taken.
    lines: u32,
    /// Each aggregate, without its name.
    aggregates: FxHashMap<Aggregate, AggregateId>,
}

impl Joiner {
    /// An empty module that is like the first.
    pub fn new(first: &Module) -> Joiner {
        let module: Module = Module { layout: first.layout, file: first.file.clone(), ..Module::default() };
        Joiner { module, origins: Origins::default(), lines: 0, aggregates: FxHashMap::default() }
    }

    /// The first module keeps its ids and its lines, so its code is not looked at if it `is_last` too.
    pub fn append(&mut self, mut next: Module, is_last: bool) -> Result<(), Diagnostic> {
        if next.layout != self.module.layout {
            let error: Diagnostic = Diagnostic::error(format!(
                "`{}` and `{}` were made for different data layouts",
                self.module.file, next.file
            ));
            let has = |module: &Module| format!("`{}` has `layout {}`", module.file, module.layout);
            return Err(error.help(has(&self.module)).help(has(&next)));
        }
        let is_first: bool = self.origins.modules.is_empty();
        if is_first && is_last {
            self.module.more_files = std::mem::take(&mut next.more_files);
        } else {
            self.move_lines(&mut next)?;
        }
        self.merge_aggregates(&mut next);
        let before: [usize; 4] = references::sizes(&self.module);
        if !is_first {
            references::in_module(&mut next, |table, id| *id += before[table as usize] as u32);
        }
        self.module.assembly.append(&mut next.assembly);
        self.origins.modules.push((next.file, before));
        self.module.globals.append(&mut next.globals);
        self.module.procedures.append(&mut next.procedures);
        self.module.externs.append(&mut next.externs);
        self.module.slots.append(&mut next.slots);
        Ok(())
    }

    fn move_lines(&mut self, next: &mut Module) -> Result<(), Diagnostic> {
        let (after, mut last): (u32, u32) =
            (self.lines, next.more_files.last().map_or(1, |file| file.after.saturating_add(1)));
        let mut shift = |line: &mut u32| {
            last = last.max(*line);
            if *line > 0 {
                *line = line.saturating_add(after);
            }
        };
        next.globals.iter_mut().for_each(|global| shift(&mut global.line));
        next.externs.iter_mut().for_each(|function| shift(&mut function.line));
        for code in &mut next.procedures {
            shift(&mut code.line);
            for block in &mut code.blocks {
                shift(&mut block.line);
                block.stmts.iter_mut().for_each(|stmt| shift(&mut stmt.line));
            }
        }
        self.lines = after.saturating_add(last);
        if self.lines > MAX_LINES {
            return Err(Diagnostic::error(format!(
                "with `{}`, there are more lines than the limit of {MAX_LINES}",
                next.file
            )));
        }
        if after > 0 {
            self.module.more_files.push(SourceFile { name: next.file.clone(), after });
        }
        self.module
            .more_files
            .extend(next.more_files.drain(..).map(|file| SourceFile { after: file.after + after, ..file }));
        Ok(())
    }

    fn merge_aggregates(&mut self, next: &mut Module) {
        let merge = |aggregate: Aggregate| {
            *self.aggregates.entry(Aggregate { name: String::new(), ..aggregate.clone() }).or_insert_with(|| {
                self.module.aggregates.push(aggregate);
                AggregateId::new(self.module.aggregates.len() - 1)
            })
        };
        let ids: Vec<AggregateId> = next.aggregates.drain(..).map(merge).collect();
        if ids.iter().map(|id| id.index()).eq(0..ids.len()) {
            return;
        }
        let renumber = |passing: &mut Passing| {
            if let Passing::Aggregate(id) = passing {
                *id = ids[id.index()];
            }
        };
        for function in &mut next.externs {
            function.params.iter_mut().chain(&mut function.results).for_each(|passed| renumber(&mut passed.passing));
        }
        for code in &mut next.procedures {
            code.params.iter_mut().for_each(|param| renumber(&mut param.passing));
            code.results.iter_mut().for_each(|result| renumber(&mut result.passing));
            for call in calls(code) {
                call.arguments.iter_mut().for_each(|argument| renumber(&mut argument.passing));
                call.results.iter_mut().for_each(|result| renumber(&mut result.passing));
            }
        }
    }
}
