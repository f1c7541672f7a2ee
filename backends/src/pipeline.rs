//! The phases of the driver in their order, and ways for tests and tools to look into them.

use crate::abi::addressing::Addressing;
use crate::abi::bind::bind;
use crate::abi::inline::{self, Inlines};
use crate::abi::symbols::Symbols;
use crate::emit::{Emitter, debug};
use crate::frame::Layouts;
use crate::legalise::runtime::StackChecks;
use crate::select::code::Code;
use crate::select::lower::{self, Context};
use crate::select::reduce::Reducer;
use crate::select::transcript::Transcript;
use crate::target::capabilities::Capabilities;
use crate::target::quote::SourceLines;
use crate::{Error, Level, Options, Target, abi, legalise, optimise};
use selgen_ir::{Module, ProcId};

/// A module after the phases that work on all of it, ready for instruction selection.
struct Prepared<'t> {
    module: Module,
    capabilities: Capabilities<'t>,
    stack_checks: Option<StackChecks>,
    layouts: Layouts,
    symbols: Symbols,
    addressing: Addressing,
    inlines: Inlines,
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
    let inlines: Inlines = inline::place(module, target)?;
    legalise::admit(module, target, options).map(|()| inlines)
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
    legalise::prepare(&mut module, &capabilities)?;
    abi::lower(&mut module, target)?;
    if options.level == Level::O1 {
        optimise::optimise(&mut module, &capabilities, &mut |_, _| {});
    }
    let stack_checks: Option<StackChecks> = legalise::legalise(&mut module, &capabilities, options)?;
    addressing.add_cells(&mut module);
    let layouts = Layouts::new(&mut module, &capabilities, &inlines, options);
    legalise::refuse::too_much_data(&module, target, layouts.frames.iter().map(|frame| frame.size))?;
    let symbols = Symbols::new(&module, &target.description);
    Ok(Prepared { module, capabilities, stack_checks, layouts, symbols, addressing, inlines })
}

/// All phases: [`prepare`], and then selection, allocation and emission for one procedure after another.
fn run(module: Module, target: &Target, options: &Options, extra: Option<Extra>) -> Result<Compiled, Error> {
    if options.debug {
        debug::admit(target)?;
    }
    let prepared: Prepared<'_> = prepare(module, target, options)?;
    let context: Context<'_> = prepared.context();
    let mut reducer = Reducer::new(target);
    reducer.annotates = options.annotate;
    reducer.trees = (extra == Some(Extra::RecordTrees)).then(Vec::new);
    let mut emitter = Emitter::new(context, options)?;
    let mut code = Code::default();
    code.checks_allocation = extra == Some(Extra::CheckAllocation);
    let mut ids: Vec<ProcId> = (0..context.module.procedures.len()).map(ProcId::new).collect();
    // To a debugger, code with no line would belong to the last line before it.
    ids.sort_by_key(|&id| options.debug && context.module.procedures[id].line > 0);
    for id in ids {
        let at_its_line = |error: Error| error.at(context.module.procedures[id].line);
        lower::procedure(context, id, options.level, &mut reducer, &mut code)?;
        code.allocate(target).map_err(at_its_line)?;
        emitter.procedure(id, &code, &mut reducer).map_err(at_its_line)?;
        reducer.end_procedure();
    }
    let assembly: String = emitter.finish(&reducer.uses, prepared.stack_checks.as_ref())?;
    Ok(Compiled { assembly, uses: reducer.uses, trees: reducer.trees.unwrap_or_default() })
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
    legalise::prepare(&mut module, &capabilities)?;
    show("reading", &module);
    abi::lower(&mut module, target)?;
    show("abi", &module);
    optimise::optimise(&mut module, &capabilities, &mut show);
    Ok(shown)
}
