//! Translates a module: first all its symbols, then its data, and then one function at a time as it is parsed.

mod annotations;
mod assembly;
mod atomics;
mod bit_fields;
mod bits;
mod builder;
mod calls;
mod casts;
mod control;
mod data;
mod floats;
mod function;
mod integers;
mod intrinsics;
mod mathematics;
mod memory;
mod operations;
mod signature;
mod state;
mod threads;
mod uncorrected;
mod variadic;
mod vectors;
mod wide;

pub use uncorrected::Program;

use super::data_layout::DataLayout;
use super::index::{Entity, Index};
use super::lexer::{Kind as TokenKind, Lexer, unescape_text};
use super::lines::Lines;
use super::parse::Parser;
use super::syntax::{Heading, Name, SymbolId, What};
use super::triples::Triple;
use super::types::Types;
use super::{Failure, MAX_DEPTH, Options, Outcome, invalid, unsupported};
use crate::tree::nesting::Nesting;
use crate::tree::*;
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};
use selgen_source::Source;
use signature::Plan;

/// Ends the symbol of a function that passes vectors in selgen's own way, so that it does not link with one that doesn't.
const VECTOR_SUFFIX: &str = ".selgen_vectors";

/// What a symbol has become.
#[derive(Clone, Copy)]
enum Meaning {
    Defined(Referent),
    /// A table for `llvm.load.relative`, which here holds whole pointers.
    Relative(GlobalId),
    /// A declared function, an alias, or what is refused. It is looked into at each use.
    Deferred,
}

/// The types of a function in the IR: its parameters, whether it is variadic, and its results.
type Prototype = (Vec<Passed>, bool, Vec<Passed>);

/// The module that is being made, and what all its functions share.
#[derive(Clone)]
struct Unit<'u, 's> {
    index: &'u Index<'s>,
    headings: &'u [Heading<'s>],
    options: &'u Options,
    types: Types<'s>,
    triple: &'static Triple,
    cold_ways: FxHashMap<u32, usize>,
    lines: &'u Lines,
    module: Module,
    meanings: Vec<Meaning>,
    externs: FxHashMap<(String, Prototype), ExternId>,
    aggregates: FxHashMap<Aggregate, AggregateId>,
    /// For each function, the blocks whose addresses are taken, in the order of its `labels`.
    labels: FxHashMap<ProcId, IndexSet<Name<'s>, FxBuildHasher>>,
    /// Whether some symbol is mangled as C++'s are.
    is_cpp: bool,
    may_unwind: bool,
    /// What may be wrong with it, if it is clang's own and the triple is one that `selgen cc` corrects.
    doubts: Option<uncorrected::Doubts>,
    /// The weak definitions that an alias stays with even if they are replaced, each with its symbol once that is used.
    pinned: FxHashMap<SymbolId, Option<Referent>>,
    /// How many zeros have been written out to reach initial data.
    zeros: u64,
    /// How many aliases are being followed.
    depth: u32,
    nesting: Nesting,
    /// Whether all bodies so far are valid. Each is checked while it is in the cache.
    is_valid: bool,
}

/// Also says whether the bodies of its procedures are valid.
pub fn module(source: &Source, options: &Options) -> Outcome<(Module, bool)> {
    let index: Index<'_> = Index::new(source.text())?;
    if let Some(problem) = options.layout.and_then(|layout| layout.problem()) {
        return Err(invalid(problem));
    }
    let at: usize = index.data_layout.map_or(0, |stated| stated.1);
    let data_layout: DataLayout = match index.data_layout.filter(|stated| !stated.0.is_empty()) {
        Some((text, _)) => DataLayout::parse(text).map_err(|failure| failure.at(at, None))?,
        None => DataLayout::of(&options.layout.unwrap_or_default()),
    };
    let layout: Layout = data_layout.fit(options.layout).map_err(|failure| failure.at(at, None))?;
    refuse_hardening(&index)?;
    let mut types: Types<'_> = Types::new(data_layout);
    let headings =
        index.entities.iter().map(|it| Parser::new(&index, &mut types, &it.range).heading(it.name, it.is_function));
    let headings: Vec<Heading<'_>> = headings.collect::<Outcome<_>>()?;
    let mut module: Module = Module {
        layout,
        file: source.name().to_owned(),
        assembly: Vec::from_iter((!index.assembly.is_empty()).then(|| index.assembly.join("\n"))),
        ..Module::default()
    };
    let lines: Lines = Lines::new(&index, &mut module)?;
    let mut unit: Unit<'_, '_> = Unit {
        index: &index,
        headings: &headings,
        options,
        types,
        triple: Triple::of_module(index.triple),
        cold_ways: super::weights::cold_ways(&index),
        lines: &lines,
        module,
        meanings: Vec::new(),
        externs: FxHashMap::default(),
        aggregates: FxHashMap::default(),
        labels: FxHashMap::default(),
        is_cpp: index.entities.iter().any(|entity| entity.name.starts_with("_Z")),
        may_unwind: may_unwind(&index, &headings),
        doubts: None,
        pinned: pinned(&headings).map(|id| (id, None)).collect(),
        zeros: 0,
        depth: 0,
        nesting: Nesting::new(&[]),
        is_valid: true,
    };
    unit.doubts = unit.find_doubts()?;
    for step in [Unit::declare, Unit::define_data, Unit::annotate] {
        (0..headings.len()).try_for_each(|id| unit.at(SymbolId::new(id), step))?;
    }
    unit.nesting = Nesting::new(&unit.module.procedures);
    unit.define_functions()?;
    unit.wrap_main();
    Ok((unit.module, unit.is_valid))
}

/// Whether an exception may pass through the module's code. Rust's libraries come with code for that whatever the program does
/// on a panic, and say of each foreign function that it raises none. They leave that out for two that rustc declares itself.
fn may_unwind(index: &Index<'_>, headings: &[Heading<'_>]) -> bool {
    const PERSONALITY: &str = "rust_eh_personality";
    let may_raise = |(entity, heading): (&Entity<'_>, &Heading<'_>)| match &heading.what {
        _ if entity.name.starts_with("llvm.") || [PERSONALITY, "memcmp"].contains(&entity.name) => false,
        What::Function(function) => function.body.is_none() && !function.traits.never_unwinds,
        _ => false,
    };
    !index.symbols.contains_key(PERSONALITY) || index.entities.iter().zip(headings).any(may_raise)
}

/// The definitions that another module may replace, and that have an alias which it may not.
fn pinned(headings: &[Heading<'_>]) -> impl Iterator<Item = SymbolId> {
    let root = |heading: &Heading<'_>| match &heading.what {
        What::Alias { aliasee, .. } if !heading.is_replaceable => aliasee.root(),
        _ => None,
    };
    headings.iter().filter_map(root).filter(|id| {
        let Heading { symbol, is_replaceable, what, .. } = &headings[id.index()];
        *is_replaceable && symbol.linkage.is_defined() && symbol.group.is_none() && !matches!(what, What::Alias { .. })
    })
}

/// Some hardening is asked for by a flag of the whole module, as in `!{i32 8, !"cf-protection-branch", i32 1}`.
fn refuse_hardening(index: &Index<'_>) -> Outcome {
    #[rustfmt::skip]
    const FLAGS: [&str; 7] = [
        "cf-protection-branch", "cf-protection-return", "branch-target-enforcement", "sign-return-address", "kcfi",
        "guarded-control-stack", "override-stack-alignment",
    ];
    for (_, range) in &index.metadata {
        let mut lexer: Lexer<'_> = index.lexer(range);
        if !lexer.eat("!") {
            continue;
        }
        let [_, _, _, _, _, name, _, _, value] = std::array::from_fn(|_| lexer.advance());
        if name.kind == TokenKind::String && FLAGS.contains(&name.text) && value.text != "0" {
            return Err(
                unsupported(&format!("`{}`", name.text), "leave out the option that asks for it").at(name.at, None)
            );
        }
    }
    Ok(())
}

impl<'u, 's> Unit<'u, 's> {
    /// Does a step for a symbol, where a failure is unless it has a place of its own.
    fn at(&mut self, id: SymbolId, step: fn(&mut Self, SymbolId) -> Outcome) -> Outcome {
        step(self, id).map_err(|failure| failure.at(self.entity(id).range.start, None))
    }

    fn heading(&self, id: SymbolId) -> &'u Heading<'s> {
        &self.headings[id.index()]
    }

    fn entity(&self, id: SymbolId) -> &'u Entity<'s> {
        &self.index.entities[id.index()]
    }

    /// The linker's name for a symbol. A leading byte 1 tells LLVM to add no prefix, and ELF has none.
    fn name(&self, id: SymbolId) -> String {
        let name: &str = self.entity(id).name.trim_matches('"');
        unescape_text(name.strip_prefix("\\01").unwrap_or(name))
    }

    fn function_name(&self, id: SymbolId, plan: &Plan) -> String {
        let is_public: bool = self.heading(id).symbol.linkage != Linkage::Local;
        self.name(id) + if plan.has_vectors && is_public { VECTOR_SUFFIX } else { "" }
    }

    fn line(&self, id: SymbolId) -> u32 {
        self.lines.line(self.entity(id).range.start, self.heading(id).location)
    }

    fn declare(&mut self, id: SymbolId) -> Outcome {
        let Heading { symbol, align, what, .. } = self.heading(id);
        let meaning: Meaning = match what {
            _ if self.entity(id).name.starts_with("llvm.") => Meaning::Deferred,
            What::Variable { .. } => self.declare_variable(id)?,
            What::Function(function) if function.body.is_some() => {
                let mut code: Procedure =
                    Procedure { symbol: symbol.clone(), line: self.line(id), ..Procedure::default() };
                (code.align, code.is_never_inlined) = (align.unwrap_or(0), function.traits.is_never_inlined);
                (code.name, code.is_volatile_explicit) = (self.name(id), true);
                code.is_naked = function.traits.is_naked;
                if let Some(plan) = refusable(self.plan(&function.signature))? {
                    code.name = self.function_name(id, &plan);
                    code.params = plan.params.iter().map(|&it| Param::new(code.new_temp(it.scalar.ty()), it)).collect();
                    (code.variadic, code.results) = (plan.named.is_some(), plan.results);
                }
                self.module.procedures.push(code);
                Meaning::Defined(ProcId::new(self.module.procedures.len() - 1).into())
            }
            What::Refused(message) if symbol.linkage.is_defined() && symbol.linkage != Linkage::Local => {
                // Another module may use it.
                let mut code: Procedure =
                    Procedure { name: self.name(id), line: self.line(id), ..Procedure::default() };
                code.symbol = Symbol { linkage: Linkage::Exported, ..symbol.clone() };
                self.refuse_body(&mut code, message, self.line(id));
                self.module.procedures.push(code);
                Meaning::Deferred
            }
            What::Function(_) | What::Alias { .. } | What::Refused(_) => Meaning::Deferred,
        };
        self.meanings.push(meaning);
        if let (Meaning::Defined(referent), true) = (meaning, self.pinned.contains_key(&id)) {
            self.pin(id, referent);
        }
        Ok(())
    }

    /// Makes a weak definition local, and its symbol a weak alias of that.
    fn pin(&mut self, id: SymbolId, referent: Referent) {
        let (own, size): (&mut Symbol, u32) = match referent {
            Referent::Global(id) => {
                let Global { symbol, size, .. } = &mut self.module.globals[id];
                (symbol, *size)
            }
            Referent::Procedure(id) => (&mut self.module.procedures[id].symbol, 1),
            _ => return,
        };
        let symbol: Symbol =
            Symbol { visibility: std::mem::take(&mut own.visibility), ..std::mem::take(&mut own.linkage).into() };
        self.add_alias(id, symbol, size, (referent, 0));
    }

    /// What a symbol's address points into, and how far.
    fn address(&mut self, id: SymbolId) -> Outcome<(Referent, i64)> {
        let heading: &'u Heading<'s> = self.heading(id);
        match (self.meanings[id.index()], &heading.what) {
            (Meaning::Defined(referent), _) if let (Some(&known), 0) = (self.pinned.get(&id), self.depth) => {
                let outer: Referent = known.unwrap_or_else(|| self.by_symbol(id, referent));
                self.pinned.insert(id, Some(outer));
                Ok((outer, 0))
            }
            (Meaning::Defined(referent), _) => Ok((referent, 0)),
            (Meaning::Relative(_), _) => Err(data::not_constant()),
            (_, What::Refused(message)) => Err(Box::new(Failure { is_unsupported: true, ..*invalid(message) })),
            _ if self.entity(id).name.starts_with("llvm.") => Err(invalid("what is LLVM's own has no address")),
            (_, What::Function(function)) => {
                let plan: Plan = refusable(self.plan(&function.signature))?.unwrap_or_default();
                Ok((self.declared(id, &plan).into(), 0))
            }
            (_, What::Alias { .. }) if heading.is_replaceable => self.replaceable_alias(id),
            _ => self.aliasee(id),
        }
    }

    fn aliasee(&mut self, id: SymbolId) -> Outcome<(Referent, i64)> {
        let What::Alias { aliasee, .. } = &self.heading(id).what else { return Err(invalid("expected an alias")) };
        if self.depth == MAX_DEPTH {
            return Err(invalid("this alias leads back to itself, or through too many others"));
        }
        self.depth += 1;
        let found: Outcome<(Option<Referent>, i64)> = self.evaluate(aliasee);
        self.depth -= 1;
        let (referent, offset): (Option<Referent>, i64) = found?;
        Ok((referent.ok_or_else(data::not_constant)?, offset))
    }

    /// Another module's definition may take the place of such an alias, so it is used by its symbol.
    fn replaceable_alias(&mut self, id: SymbolId) -> Outcome<(Referent, i64)> {
        let own: Referent = self.aliasee(id)?.0;
        let referent: Referent = self.by_symbol(id, own);
        self.meanings[id.index()] = Meaning::Defined(referent);
        Ok((referent, 0))
    }

    /// Declares a symbol that is of the same kind as `own`.
    fn by_symbol(&mut self, id: SymbolId, own: Referent) -> Referent {
        let symbol: Symbol = Symbol { visibility: self.heading(id).symbol.visibility, ..Linkage::External.into() };
        match own {
            Referent::Global(global) => {
                let Global { read_only, is_thread_local, .. } = self.module.globals[global];
                let global: Global =
                    Global { name: self.name(id), symbol, align: 1, read_only, is_thread_local, ..Global::default() };
                self.module.add_global(global).into()
            }
            _ => self.external(self.name(id), symbol, &Plan::default(), self.line(id)).into(),
        }
    }

    /// A function that the module declares, with the types that one call gives it.
    fn declared(&mut self, id: SymbolId, plan: &Plan) -> ExternId {
        self.external(self.function_name(id, plan), self.heading(id).symbol.clone(), plan, self.line(id))
    }

    fn external(&mut self, name: String, symbol: Symbol, plan: &Plan, line: u32) -> ExternId {
        *self.externs.entry((name, plan.prototype())).or_insert_with_key(|(name, prototype)| {
            let (params, variadic, results): Prototype = prototype.clone();
            self.module.add_extern(Extern { name: name.clone(), symbol, inline: None, params, variadic, results, line })
        })
    }

    fn inline(&mut self, inline: Inline, params: Vec<Passed>, results: Vec<Passed>, line: u32) -> ExternId {
        let name: &str = if let Inline::Refusal(_) = inline { "refused" } else { "asm" };
        let (symbol, inline): (Symbol, Option<Box<Inline>>) = (Symbol::default(), Some(Box::new(inline)));
        self.module.add_extern(Extern { name: name.to_owned(), symbol, inline, params, variadic: false, results, line })
    }

    fn refusal(&mut self, message: &str, line: u32) -> ExternId {
        self.inline(Inline::Refusal(message.to_owned()), Vec::new(), Vec::new(), line)
    }

    /// Gives a procedure that has no blocks yet a body that is refused.
    fn refuse_body(&mut self, code: &mut Procedure, message: &str, line: u32) {
        let action: Action = Action::call(Callee::Extern(self.refusal(message, line)), &[], None);
        code.blocks = vec![Block { stmts: vec![Stmt { action, line }], line, ..Block::default() }];
    }

    /// The index in a function's `labels` of one of its blocks.
    fn label(&mut self, function: SymbolId, block: Name<'s>) -> Outcome<(ProcId, u32)> {
        let Meaning::Defined(Referent::Procedure(id)) = self.meanings[function.index()] else {
            return Err(invalid("`blockaddress` needs a function that is defined"));
        };
        Ok((id, self.labels.entry(id).or_default().insert_full(block).0 as u32))
    }
}

/// Gives nothing in the place of what is not supported.
fn refusable<T>(outcome: Outcome<T>) -> Outcome<Option<T>> {
    match outcome {
        Err(failure) if failure.is_unsupported => Ok(None),
        outcome => outcome.map(Some),
    }
}
