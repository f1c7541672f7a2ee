//! The phases of the driver, in their order.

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
use crate::{Error, Options, Target, legalise, optimise};
use selgen_ir::{Module, ProcId};

pub struct Compiled {
    pub assembly: String,
    /// How often each rule of the spec was used.
    pub uses: Vec<u64>,
    /// If the options ask for them, all trees that were reduced, in order: the goal's name, and the tree as text.
    pub trees: Vec<(String, String)>,
}

/// Does all that concerns the module as a whole, and then `rest`.
fn prepared<T>(
    mut module: Module,
    target: &Target,
    options: &Options,
    rest: impl FnOnce(Context<'_>, Option<&StackChecks>) -> Result<T, Error>,
) -> Result<T, Error> {
    let capabilities: Capabilities<'_> = Capabilities::new(target);
    let checks: Option<StackChecks> = legalise::prepare(&mut module, &capabilities, options)?;
    let layouts: Layouts = Layouts::new(&mut module, &capabilities, options);
    legalise::refuse::too_much_data(&module, target, layouts.frames.iter().map(|frame| frame.size))?;
    let symbols: Symbols = Symbols::new(&module, &target.description);
    rest(
        Context { module: &module, capabilities: &capabilities, layouts: &layouts, symbols: &symbols },
        checks.as_ref(),
    )
}

/// [`compile`](crate::compile), with what tools want to know about it.
pub fn compile_in_full(module: Module, target: &Target, options: &Options) -> Result<Compiled, Error> {
    if options.debug {
        debug::admit(target)?;
    }
    prepared(module, target, options, |context, checks| {
        let mut reducer: Reducer<'_> = Reducer::new(target);
        (reducer.trees, reducer.annotates) = (options.record_trees.then(Vec::new), options.annotate);
        let (mut emitter, mut code): (Emitter<'_>, Code) = (Emitter::new(context, options), Code::default());
        let mut ids: Vec<ProcId> = (0..context.module.procedures.len()).map(ProcId::new).collect();
        // To a debugger, code with no line would belong to the last line before it.
        ids.sort_by_key(|&id| options.debug && context.module.procedures[id].line > 0);
        for id in ids {
            let at_its_line = |error: Error| error.at(context.module.procedures[id].line);
            lower::procedure(context, id, options, &mut reducer, &mut code)?;
            code.allocate(target, options.check_allocation).map_err(at_its_line)?;
            emitter.procedure(id, &code, &mut reducer).map_err(at_its_line)?;
            reducer.end_procedure();
        }
        let assembly: String = emitter.finish(&reducer.uses, checks)?;
        Ok(Compiled { assembly, uses: reducer.uses, trees: reducer.trees.unwrap_or_default() })
    })
}

/// Shows how [`compile`](crate::compile) would order a module's instructions: each tree with its Sethi–Ullman numbers, and
/// each condition with its true and false labels. The text is for people, and its form may change.
pub fn show_order(module: Module, target: &Target, options: &Options) -> Result<String, Error> {
    prepared(module, target, options, |context, _| {
        let (mut reducer, mut code): (Reducer<'_>, Code) = (Reducer::new(target), Code::default());
        let source: SourceLines<'_> = SourceLines::new(options.source.as_ref(), &context.module.file);
        reducer.transcript = Some(Transcript::new(target, context.symbols, source));
        for id in (0..context.module.procedures.len()).map(ProcId::new) {
            let name: &str = context.symbols.name(context.symbols.procedure(id));
            reducer.transcript.iter_mut().for_each(|transcript| transcript.procedure(name));
            lower::procedure(context, id, options, &mut reducer, &mut code)?;
            reducer.end_procedure();
        }
        Ok(reducer.transcript.map(|transcript| transcript.text).unwrap_or_default())
    })
}

/// The module as text after each pass of `-O1` that changes it, under a comment that names the pass.
pub fn show_passes(mut module: Module, target: &Target) -> Result<String, Error> {
    legalise::admit(&module, target, &Options::default())?;
    let (mut shown, mut last): (String, String) = (String::new(), String::new());
    let mut show = |pass: &str, module: &Module| {
        let text: String = module.to_string();
        if text != last {
            shown += &format!("# after {pass}\n{text}\n");
            last = text;
        }
    };
    show("reading", &module);
    optimise::optimise(&mut module, &Capabilities::new(target), &mut show);
    Ok(shown)
}
