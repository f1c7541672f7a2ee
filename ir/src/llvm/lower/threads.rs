//! Translates functions on several threads, and gives the module that one thread would.
//!
//! Each thread has a copy of the unit. What a function adds to that is taken out again as a [`Piece`], and the pieces are added to
//! the unit itself in the order of the text.

use super::{Meaning, Unit};
use crate::llvm::Outcome;
use crate::llvm::syntax::{SymbolId, What};
use crate::tree::*;
use std::cmp::Reverse;
use std::sync::atomic::{AtomicUsize, Ordering};

/// The bytes of text that repay the start of a thread.
const WORTH_A_THREAD: usize = 200_000;

/// A function, and the rows that it has added to each table.
struct Piece {
    id: ProcId,
    code: Procedure,
    slots: Vec<Slot>,
    externs: Vec<Extern>,
    aggregates: Vec<Aggregate>,
    is_valid: bool,
}

/// How many rows those tables had before any function was translated.
#[derive(Clone, Copy)]
struct Before {
    slots: usize,
    externs: usize,
    aggregates: usize,
}

impl Unit<'_, '_> {
    pub(super) fn define_functions(&mut self) -> Outcome {
        let has_body = |id: &SymbolId| matches!(&self.heading(*id).what, What::Function(it) if it.body.is_some());
        let functions: Vec<SymbolId> = (0..self.headings.len()).map(SymbolId::new).filter(has_body).collect();
        let threads: usize = self.threads(&functions);
        if threads == 1 {
            return functions.into_iter().try_for_each(|id| self.at(id, Unit::define_code));
        }
        let Module { slots, externs, aggregates, .. } = &self.module;
        let before: Before = Before { slots: slots.len(), externs: externs.len(), aggregates: aggregates.len() };
        self.translate_apart(functions, threads, before).into_iter().try_for_each(|(_, piece)| {
            piece?.into_iter().for_each(|piece| self.join(piece, before));
            Ok(())
        })
    }

    /// The first use of an alias that may be replaced changes the unit in other ways, so one thread does such a module.
    fn threads(&self, functions: &[SymbolId]) -> usize {
        let sizes = functions.iter().map(|&id| self.entity(id).range.len());
        let useful: usize = (sizes.clone().sum::<usize>() - sizes.max().unwrap_or(0)) / WORTH_A_THREAD;
        let has_alias: bool = self.headings.iter().any(|it| matches!(it.what, What::Alias { .. }) && it.is_replaceable);
        if useful == 0 || has_alias || !self.pinned.is_empty() {
            return 1;
        }
        selgen_source::threads(self.options.jobs).min(useful + 1)
    }

    /// Each thread takes the largest function that is left.
    fn translate_apart(
        &mut self,
        mut functions: Vec<SymbolId>,
        threads: usize,
        before: Before,
    ) -> Vec<(SymbolId, Outcome<Option<Piece>>)> {
        functions.sort_by_key(|&id| Reverse(self.entity(id).range.len()));
        // Code does not depend on initial data, which may be large.
        let data: Vec<Vec<u8>> = self.module.globals.iter_mut().map(|it| std::mem::take(&mut it.bytes)).collect();
        let next: AtomicUsize = AtomicUsize::new(0);
        let work = || {
            let mut own: Unit<'_, '_> = self.clone();
            let queue = std::iter::from_fn(|| functions.get(next.fetch_add(1, Ordering::Relaxed)).copied());
            queue.map(|id| (id, own.piece(id, before))).collect::<Vec<_>>()
        };
        let mut pieces = std::thread::scope(|scope| {
            let start = |_| std::thread::Builder::new().stack_size(selgen_source::STACK).spawn_scoped(scope, work).ok();
            let helpers: Vec<_> = (1..threads).filter_map(start).collect();
            let mut pieces: Vec<(SymbolId, Outcome<Option<Piece>>)> = work();
            pieces.extend(
                helpers.into_iter().flat_map(|it| it.join().unwrap_or_else(|it| std::panic::resume_unwind(it))),
            );
            pieces
        });
        self.module.globals.iter_mut().zip(data).for_each(|(global, bytes)| global.bytes = bytes);
        pieces.sort_unstable_by_key(|&(id, _)| id);
        pieces
    }

    fn piece(&mut self, symbol: SymbolId, before: Before) -> Outcome<Option<Piece>> {
        let Meaning::Defined(Referent::Procedure(id)) = self.meanings[symbol.index()] else { return Ok(None) };
        let heading: Procedure = self.module.procedures[id].clone();
        let outcome: Outcome = self.at(symbol, Unit::define_code);
        let piece: Piece = Piece {
            id,
            code: std::mem::replace(&mut self.module.procedures[id], heading),
            slots: self.module.slots.split_off(before.slots),
            externs: self.module.externs.split_off(before.externs),
            aggregates: self.module.aggregates.split_off(before.aggregates),
            is_valid: std::mem::replace(&mut self.is_valid, true),
        };
        for Extern { name, params, variadic, results, .. } in piece.externs.iter().filter(|it| it.inline.is_none()) {
            self.externs.remove(&(name.clone(), (params.clone(), *variadic, results.clone())));
        }
        piece.aggregates.iter().for_each(|aggregate| _ = self.aggregates.remove(aggregate));
        outcome.map(|()| Some(piece))
    }

    fn join(&mut self, Piece { id, mut code, slots, externs, aggregates, is_valid }: Piece, before: Before) {
        let aggregates: Vec<AggregateId> = aggregates.into_iter().map(|it| self.add_aggregate(it)).collect();
        let renumber = |passing: &mut Passing| {
            if let Passing::Aggregate(id) = passing
                && let Some(new) = id.index().checked_sub(before.aggregates)
            {
                *id = aggregates[new];
            }
        };
        let add = |mut function: Extern| {
            function.params.iter_mut().chain(&mut function.results).for_each(|it| renumber(&mut it.passing));
            if function.inline.is_some() {
                return self.module.add_extern(function);
            }
            let key = (function.name.clone(), (function.params.clone(), function.variadic, function.results.clone()));
            *self.externs.entry(key).or_insert_with(|| self.module.add_extern(function))
        };
        let externs: Vec<ExternId> = externs.into_iter().map(add).collect();
        let extern_for = |id: ExternId| id.index().checked_sub(before.externs).map_or(id, |new| externs[new]);
        if !externs.is_empty() || !aggregates.is_empty() {
            for stmt in code.blocks.iter_mut().flat_map(|block| &mut block.stmts) {
                let Action::Call(call) = &mut stmt.action else { continue };
                if let Callee::Extern(id) = &mut call.callee {
                    *id = extern_for(*id);
                }
                if !aggregates.is_empty() {
                    call.arguments.iter_mut().for_each(|argument| renumber(&mut argument.passing));
                    call.results.iter_mut().for_each(|result| renumber(&mut result.passing));
                }
            }
        }
        let shift: i64 = (self.module.slots.len() - before.slots) as i64;
        for node in &mut code.nodes {
            match node.op {
                Op::Slot => node.payload += shift,
                Op::Extern => node.payload = extern_for(ExternId(node.payload as u32)).0.into(),
                _ => {}
            }
        }
        self.module.slots.extend(slots);
        self.module.procedures[id] = code;
        self.is_valid &= is_valid;
    }
}
