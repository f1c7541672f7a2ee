//! The phases of the driver in their order, and ways for tests and tools to look into them.

use crate::abi::addressing::Addressing;
use crate::abi::bind::bind;
use crate::abi::inline::{self, Inlines};
use crate::abi::symbols::Symbols;
use crate::emit::{Emitter, Part, debug};
use crate::frame::Layouts;
use crate::frame::static_frames::StaticFrames;
use crate::legalise::runtime::StackChecks;
use crate::select::arrange::{self, Arrangement};
use crate::select::code::Code;
use crate::select::lower::{self, Context};
use crate::select::reduce::Reducer;
use crate::select::refine::refine;
use crate::select::transcript::Transcript;
use crate::target::capabilities::Capabilities;
use crate::target::quote::SourceLines;
use crate::workers::{Queue, Workers};
use crate::{Error, Level, Options, Target, abi, legalise, optimise};
use selgen_ir::tree::Procedure;
use selgen_ir::{Module, Op, ProcId};
use std::borrow::Cow;

/// A module after the phases that work on all of it, ready for instruction selection.
struct Prepared<'t> {
    module: Module,
    capabilities: Capabilities<'t>,
    stack_checks: Option<StackChecks>,
    layouts: Layouts,
    symbols: Symbols,
    addressing: Addressing,
    inlines: Inlines,
    workers: Workers,
}

impl Prepared<'_> {
    fn context(&self) -> Context<'_> {
        let Prepared { module, capabilities, layouts, symbols, addressing, inlines, .. } = self;
        Context { module, capabilities, layouts, symbols, addressing, inlines }
    }
}

/// Settles what each symbol stands for, and refuses a module that the target cannot run.
fn admit(module: &mut Module, target: &Target, options: &Options) -> Result<Inlines, Error> {
    module.lower_control();
    inline::refuse_unfit(module, target);
    module.settle_refusals().map_err(|refused| Error::new(refused.message).at(refused.line))?;
    bind(module)?;
    abi::firmware::admit(module, &target.description)?;
    let inlines: Inlines = inline::place(module, target)?;
    legalise::admit(module, target, options).map(|()| inlines)
}

/// The target and the options that the phases see. `-Os` is `-O1` for a target that prefers size.
fn at_level<'t, 'o>(target: &'t Target, options: &'o Options) -> (&'t Target, Cow<'o, Options>) {
    match options.level {
        Level::Os => (target.for_size(), Cow::Owned(Options { level: Level::O1, ..options.clone() })),
        _ => (target, Cow::Borrowed(options)),
    }
}

/// The phases that work on the whole module.
fn prepare<'t>(mut module: Module, target: &'t Target, options: &Options) -> Result<Prepared<'t>, Error> {
    let mut capabilities = Capabilities::new(target);
    let inlines: Inlines = admit(&mut module, target, options)?;
    if target.description.is_bare() {
        legalise::runtime::start_up(&mut module);
    }
    let addressing = Addressing::new(&module, &capabilities, options)?;
    capabilities.tables = addressing.table.is_some();
    let workers: Workers = Workers::new(&module.procedures, options.jobs);
    legalise::prepare(&mut module, &capabilities, &workers)?;
    abi::lower(&mut module, target)?;
    if options.level == Level::O1 {
        optimise::optimise(&mut module, &capabilities.copier(), &workers);
    }
    let stack_checks: Option<StackChecks> = legalise::legalise(&mut module, &capabilities, options, &workers)?;
    addressing.add_cells(&mut module);
    let statics: StaticFrames = match options.supplies_externs || addressing.variable() != Op::Global.into() {
        true => StaticFrames::default(),
        false => StaticFrames::new(&mut module, target, stack_checks.as_ref()),
    };
    let layouts = Layouts::new(&mut module, &capabilities, &inlines, statics, options);
    legalise::refuse::too_much_data(&module, target, layouts.frames.iter().map(|frame| frame.size))
        .map_err(Error::of_limit)?;
    let symbols = Symbols::new(&module, &target.description);
    let mut prepared: Prepared<'t> =
        Prepared { module, capabilities, stack_checks, layouts, symbols, addressing, inlines, workers };
    let sites = arrange::find_sibling_calls(prepared.context(), options.level, &prepared.workers)?;
    if options.level != Level::O0 || sites.iter().any(|sites| !sites.is_empty()) {
        let Prepared { module, layouts, workers, .. } = &mut prepared;
        let arrange = |id: ProcId, code: &mut Procedure| {
            arrange::arrange(code, &sites[id.index()], &layouts.frames[id.index()], options.level, target.prefers_size)
        };
        let arranged: Vec<Arrangement> = workers.map(&mut module.procedures, arrange);
        layouts.frames.iter_mut().zip(arranged).for_each(|(frame, arrangement)| frame.arrangement = arrangement);
    }
    Ok(prepared)
}

/// All phases: [`prepare`], and then selection, allocation and emission for each procedure.
fn run(module: Module, target: &Target, options: &Options, extra: Option<Extra>) -> Result<Compiled, Error> {
    let (target, options): (&Target, Cow<'_, Options>) = at_level(target, options);
    let options: &Options = &options;
    if options.debug {
        debug::admit(target)?;
    }
    let prepared: Prepared<'_> = prepare(module, target, options)?;
    let context: Context<'_> = prepared.context();
    let mut reducer = Reducer::new(target);
    reducer.annotates = options.annotate;
    reducer.trees = (extra == Some(Extra::RecordTrees)).then(Vec::new);
    let mut emitter = Emitter::new(context, options)?;
    let mut ids: Vec<ProcId> = (0..context.module.procedures.len()).map(ProcId::new).collect();
    // To a debugger, code with no line would belong to the last line before it.
    ids.sort_by_key(|&id| options.debug && context.module.procedures[id].line > 0);
    // Recorded trees show the numbers of labels, and the padding before a remark depends on them.
    let may_share: bool = prepared.workers.count() > 1 && !options.annotate && reducer.trees.is_none();
    // So may a message. After a failure, one thread therefore starts again, and finds the first error in the file.
    if let Some((parts, uses)) = may_share.then(|| print_apart(&prepared, &ids, options, extra).ok()).flatten() {
        emitter.join(parts);
        reducer.uses = uses;
    } else {
        let mut code: Code = new_code(extra);
        for id in ids {
            generate(context, id, options, &mut reducer, &mut code, |code, reducer| {
                emitter.procedure(id, code, reducer)
            })?;
        }
    }
    let is_handler = |(_, procedure): &(u64, &Procedure)| procedure.is_handler();
    let handler_frame: Option<u64> =
        emitter.frames().iter().copied().zip(&context.module.procedures).find(is_handler).map(|(bytes, _)| bytes);
    let assembly: String = emitter.finish(&reducer.uses, prepared.stack_checks.as_ref())?;
    Ok(Compiled { assembly, uses: reducer.uses, handler_frame, trees: reducer.trees.unwrap_or_default() })
}

fn new_code(extra: Option<Extra>) -> Code {
    let mut code = Code::default();
    code.checks_allocation = extra == Some(Extra::CheckAllocation);
    code
}

/// Selects a procedure's instructions, allocates their registers, and has them printed.
fn generate<'t, T>(
    context: Context<'t>,
    id: ProcId,
    options: &Options,
    reducer: &mut Reducer<'t>,
    code: &mut Code,
    print: impl FnOnce(&Code, &mut Reducer<'t>) -> Result<T, Error>,
) -> Result<T, Error> {
    let at_its_line = |error: Error| error.at(context.module.procedures[id].line);
    lower::procedure(context, id, options.level, reducer, code)?;
    code.allocate(context.capabilities.target).map_err(at_its_line)?;
    refine(code, context.capabilities, &context.layouts.frames[id.index()], reducer);
    let printed: T = print(code, reducer).map_err(at_its_line)?;
    reducer.end_procedure();
    Ok(printed)
}

/// Procedures that have been printed apart, and how often they use each rule.
type Printed = (Vec<Part>, Vec<u64>);

/// Generates the procedures on all threads, and gives them in this `order`.
fn print_apart(
    prepared: &Prepared<'_>,
    order: &[ProcId],
    options: &Options,
    extra: Option<Extra>,
) -> Result<Printed, Error> {
    let Prepared { module, capabilities, layouts, symbols, addressing, inlines, workers, .. } = prepared;
    let mut places: Vec<usize> = vec![0; order.len()];
    order.iter().enumerate().for_each(|(place, id)| places[id.index()] = place);
    let new_capabilities = capabilities.copier();
    let print_share = |queue: Queue<'_, &Procedure>| -> Result<Printed, Error> {
        let capabilities: &Capabilities<'_> = &new_capabilities();
        let context: Context<'_> = Context { module, capabilities, layouts, symbols, addressing, inlines };
        let (mut reducer, mut code): (Reducer<'_>, Code) = (Reducer::new(capabilities.target), new_code(extra));
        let mut emitter = Emitter::for_parts(context, options)?;
        let mut parts: Vec<Part> = Vec::new();
        for (id, _) in queue {
            let previous: Option<ProcId> = order[..places[id.index()]].last().copied();
            let print = |code: &Code, reducer: &mut _| emitter.part(id, previous, code, reducer);
            parts.push(generate(context, id, options, &mut reducer, &mut code, print)?);
        }
        Ok((parts, reducer.uses))
    };
    let (mut all_parts, mut all_uses): Printed = (Vec::new(), vec![0; capabilities.target.rules.len()]);
    for share in workers.share(&module.procedures, print_share) {
        let (parts, uses): Printed = share?;
        all_parts.extend(parts);
        all_uses.iter_mut().zip(uses).for_each(|(sum, count)| *sum += count);
    }
    all_parts.sort_unstable_by_key(|part| places[part.id.index()]);
    Ok((all_parts, all_uses))
}

/// Fails if the spec does not say what [`Options::debug`] needs.
pub fn admit_debug(target: &Target) -> Result<(), Error> {
    debug::admit(target)
}

/// Work that a run does only for a test or a benchmark.
#[derive(Clone, Copy, PartialEq)]
enum Extra {
    CheckAllocation,
    RecordTrees,
}

pub(crate) struct Compiled {
    pub assembly: String,
    /// How often each rule of the spec was used.
    pub uses: Vec<u64>,
    /// The bytes of stack that the first interrupt handler is taken to use, without its callees'.
    pub handler_frame: Option<u64>,
    trees: Vec<(String, String)>,
}

pub(crate) fn compile_in_full(module: Module, target: &Target, options: &Options) -> Result<Compiled, Error> {
    run(module, target, options, None)
}

/// Does what [`compile`](crate::compile) does, and fails if the allocator's independent checker rejects the registers
/// of any procedure. That is slow, and meant for tests.
pub fn compile_checked(module: Module, target: &Target, options: &Options) -> Result<String, Error> {
    Ok(run(module, target, options, Some(Extra::CheckAllocation))?.assembly)
}

/// All trees that are covered while a module is compiled, in order. Each is the name of its goal nonterminal, and the
/// tree as `selgen select` reads it.
pub fn selected_trees(module: Module, target: &Target, options: &Options) -> Result<Vec<(String, String)>, Error> {
    Ok(run(module, target, options, Some(Extra::RecordTrees))?.trees)
}

/// Shows how [`compile`](crate::compile) would order a module's instructions: each tree with its Sethi–Ullman numbers, and
/// each condition with its true and false labels. The text is for people, and its form may change.
pub fn show_order(module: Module, target: &Target, options: &Options) -> Result<String, Error> {
    let (target, options): (&Target, Cow<'_, Options>) = at_level(target, options);
    let options: &Options = &options;
    let prepared: Prepared<'_> = prepare(module, target, options)?;
    let context: Context<'_> = prepared.context();
    let mut reducer = Reducer::new(target);
    let mut code = Code::default();
    let source = SourceLines::new(context.module, options.source.iter().chain(&options.sources));
    reducer.transcript = Some(Transcript::new(target, context.symbols, source));
    for id in (0..context.module.procedures.len()).map(ProcId::new) {
        lower::procedure(context, id, options.level, &mut reducer, &mut code)?;
        reducer.end_procedure();
    }
    Ok(reducer.transcript.map(|transcript| transcript.text).unwrap_or_default())
}

/// The module as text after each pass of `-O1` that changes it, under a comment that names the pass.
pub fn show_passes(mut module: Module, target: &Target) -> Result<String, Error> {
    admit(&mut module, target, &Options::default())?;
    let (mut shown, mut last): (String, String) = (String::new(), String::new());
    let mut show = |pass: &str, module: &Module| {
        let text: String = module.to_string();
        if text != last {
            shown += &format!("# after {pass}\n{text}\n");
            last = text;
        }
    };
    let capabilities = Capabilities::new(target);
    legalise::prepare(&mut module, &capabilities, &Workers::default())?;
    show("reading", &module);
    abi::lower(&mut module, target)?;
    show("abi", &module);
    optimise::optimise_in_steps(&mut module, &capabilities.copier(), &mut show);
    Ok(shown)
}
