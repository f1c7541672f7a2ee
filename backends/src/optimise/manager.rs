//! Runs passes. A procedure goes through all those that come in a row while it is in the cache, and they share its analyses.

use super::analysis::linkage::returns_twice;
use super::analysis::{Analyses, Change, Memory};
use super::costs::{Costs, Machine};
use super::simplify::Folder;
use crate::workers::Workers;
use selgen_ir::tree::{Module, ProcId, Procedure, Slot};

/// What a pass on one procedure may know besides that.
pub struct Context<'c> {
    pub id: ProcId,
    pub folder: &'c Folder<'c>,
    pub slots: &'c [Slot],
    pub costs: &'c Costs<'c>,
}

type OnProcedure = fn(&mut Procedure, &mut Analyses, &Context<'_>);

#[derive(Clone, Copy)]
pub enum Run {
    Module(fn(&mut Module, &mut Dirty, &ModuleContext<'_>)),
    /// It neither uses the shared analyses nor says what it has changed.
    Each(fn(&mut Procedure)),
    Procedure(OnProcedure),
    /// It runs only if a pass of another kind has changed the procedure since it last did. The number is its own, and below 8.
    CleanUp(u8, OnProcedure),
    /// These carry values from one place to another, so they skip a procedure with a call that returns twice.
    WithMemory(fn(&mut Procedure, &mut Analyses, &Context<'_>, &Memory)),
}

/// What a pass on the whole module may know besides that.
pub struct ModuleContext<'c> {
    pub workers: &'c Workers,
    pub prefers_size: bool,
}

pub type Pass = (&'static str, Run);

/// For each procedure, a bit for each clean-up that is due.
pub struct Dirty(pub Vec<u8>);

impl Dirty {
    pub fn mark(&mut self, id: ProcId) {
        self.0[id.index()] = u8::MAX;
    }
}

/// Sees the module, and the name of the pass that has just run.
pub type Watcher<'w> = &'w mut dyn FnMut(&str, &Module);

/// If there is a watcher, each pass runs on all procedures before the next.
pub fn run<M: Machine>(
    module: &mut Module,
    passes: &[Pass],
    new_machine: &(impl Fn() -> M + Sync),
    workers: &Workers,
    mut watcher: Option<Watcher<'_>>,
) {
    let mut dirty: Dirty = Dirty(vec![u8::MAX; module.procedures.len()]);
    let whole: ModuleContext<'_> = ModuleContext { workers, prefers_size: new_machine().prefers_size() };
    let is_local = |pass: &Pass| !matches!(pass.1, Run::Module(_));
    for stage in passes.chunk_by(|earlier, later| is_local(earlier) && is_local(later)) {
        // What these passes do to one procedure leaves true what is known of the others.
        let memory: Option<Memory> =
            stage.iter().any(|pass| matches!(pass.1, Run::WithMemory(_))).then(|| Memory::new(module, workers));
        match (stage[0], &mut watcher) {
            ((name, Run::Module(run)), watcher) => {
                run(module, &mut dirty, &whole);
                watcher.iter_mut().for_each(|watch| watch(name, module));
            }
            (_, Some(watch)) => run_in_steps(module, stage, memory.as_ref(), &mut dirty, &new_machine(), watch),
            (_, None) => run_on_each(module, stage, memory.as_ref(), &mut dirty, new_machine, workers),
        }
    }
}

fn run_in_steps(
    module: &mut Module,
    passes: &[Pass],
    memory: Option<&Memory>,
    dirty: &mut Dirty,
    machine: &dyn Machine,
    watch: Watcher<'_>,
) {
    let costs: &Costs<'_> = &Costs::new(machine, module.layout);
    let mut analyses: Vec<Analyses> = module.procedures.iter().map(|_| Analyses::default()).collect();
    for &pass in passes {
        let (folder, slots): (&Folder<'_>, &[Slot]) =
            (&Folder { layout: module.layout, globals: &module.globals }, &module.slots);
        for ((id, code), analyses) in (0..).map(ProcId).zip(&mut module.procedures).zip(&mut analyses) {
            run_on_one(
                code,
                &[pass],
                analyses,
                &Context { id, folder, slots, costs },
                memory,
                &mut dirty.0[id.index()],
            );
        }
        watch(pass.0, module);
    }
}

fn run_on_each<M: Machine>(
    module: &mut Module,
    passes: &[Pass],
    memory: Option<&Memory>,
    dirty: &mut Dirty,
    new_machine: &(impl Fn() -> M + Sync),
    workers: &Workers,
) {
    let (folder, slots): (&Folder<'_>, &[Slot]) =
        (&Folder { layout: module.layout, globals: &module.globals }, &module.slots);
    let shares: Vec<Vec<(ProcId, u8)>> = workers.share(&mut module.procedures, |queue| {
        let machine: M = new_machine();
        let costs: &Costs<'_> = &Costs::new(&machine, folder.layout);
        let improve = |(id, code): (ProcId, &mut Procedure)| {
            let mut due: u8 = dirty.0[id.index()];
            run_on_one(code, passes, &mut Analyses::default(), &Context { id, folder, slots, costs }, memory, &mut due);
            (id, due)
        };
        queue.map(improve).collect()
    });
    shares.into_iter().flatten().for_each(|(id, due)| dirty.0[id.index()] = due);
}

fn run_on_one(
    code: &mut Procedure,
    passes: &[Pass],
    analyses: &mut Analyses,
    context: &Context<'_>,
    memory: Option<&Memory>,
    due: &mut u8,
) {
    let memory: Option<&Memory> = memory.filter(|_| !returns_twice(code));
    for &(_, run) in passes {
        match (run, memory) {
            (Run::Each(run), _) => {
                run(code);
                analyses.forget(Change::Graph);
            }
            (Run::Procedure(run), _) => run(code, analyses, context),
            (Run::CleanUp(number, run), _) if *due & 1 << number != 0 => {
                run(code, analyses, context);
                analyses.take_change();
                *due &= !(1 << number);
            }
            (Run::WithMemory(run), Some(memory)) => run(code, analyses, context, memory),
            (Run::CleanUp(..) | Run::WithMemory(_) | Run::Module(_), _) => {}
        }
        if analyses.take_change() {
            *due = u8::MAX;
        }
    }
}
