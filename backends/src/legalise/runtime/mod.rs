//! The run-time system, on top of a C library or of a bare machine.

mod bare;
mod constructors;
mod depth_checks;
mod files;
mod initial_data;
mod output;
mod refuse;
mod stack_checks;
mod write_real;

pub use depth_checks::DepthChecks;
pub use refuse::missing_symbols;
pub use stack_checks::StackChecks;

use super::call_graph::CallGraph;
use super::library::Library;
use crate::target::description::{Description, GROW_HEAP};
use crate::{Options, Target};
use bare::Bare;
use output::WriteTests;
use rustc_hash::FxHashMap;
use selgen_ir::tree::*;

/// Does for a program on a bare machine what a C library's start-up code would.
pub fn start_up(module: &mut Module) {
    bare::supply_arguments(module);
    constructors::add(module);
}

/// Adds the run-time system that a target calls for. On a bare machine that may add checks for an overflow of the stack,
/// which are returned.
pub fn add(module: &mut Module, target: &Target, options: &Options) -> Option<StackChecks> {
    let description: &Description = &target.description;
    if !description.is_bare() {
        // A spec that links nothing may be for a simulator, which has only what a program needs in order to print.
        let tests_writes: bool = !description.tools.build.is_empty();
        use_c_library(module, Hosted { tests_writes, prints_reals: target.has(Type::Real) });
        return None;
    }
    let machine = Bare {
        has_function: &|name| description.has_routine(name),
        heap_start: description.bare.heap_start,
        heap_size: description.bare.heap_size,
        stack_align: description.convention.stack_align,
    };
    let checked: Vec<ProcId> =
        if options.supplies_externs { Vec::new() } else { CallGraph::new(module, description).cycle_heads() };
    let checks: Option<StackChecks> = use_bare_machine(module, machine, description, checked);
    if description.copies_data() {
        initial_data::add(module);
    }
    checks
}

/// What the C library is relied on for.
#[derive(Clone, Copy)]
pub struct Hosted {
    /// Whether a program whose output cannot be written says so and fails.
    pub tests_writes: bool,
    /// Whether `printf` is given reals. Otherwise selgen's own routine prints them, with `putchar`.
    pub prints_reals: bool,
}

/// Turns each call of the run-time system and each check into calls of the C library.
pub fn use_c_library(module: &mut Module, hosted: Hosted) {
    if !hosted.prints_reals {
        write_real::link(module);
    }
    let tests_writes: bool = hosted.tests_writes && output::writes(module);
    if tests_writes {
        output::share_writes(module);
    }
    lower_calls(module, None, tests_writes);
}

/// Turns them into calls of procedures that are added to the module, and of the machine's own functions. Each of the
/// procedures in `checked` also gets a test for an overflow of the stack.
fn use_bare_machine(
    module: &mut Module,
    machine: Bare<'_>,
    description: &Description,
    checked: Vec<ProcId>,
) -> Option<StackChecks> {
    // The library's other names are its own, so a spec is free to use them for something else.
    let is_replaced = |name: &str| Routine::ALL.iter().any(|it| it.name() == name) && (machine.has_function)(name);
    let mut library: Library<'_> = Library::new([("bare.ir", bare::text(machine, module))], &is_replaced);
    let checks: Option<StackChecks> =
        stack_checks::add(module, &mut library, description, checked, machine.stack_align);
    if module.externs.iter().any(|function| function.name == GROW_HEAP)
        && let Some(id) = library.link(module, GROW_HEAP)
    {
        (module.procedures[id].name, module.procedures[id].symbol) = (GROW_HEAP.to_owned(), Linkage::Exported.into());
    }
    if !is_replaced(Routine::WriteReal.name()) {
        write_real::link(module);
    }
    lower_calls(module, Some(library), false);
    checks
}

fn lower_calls(module: &mut Module, bare: Option<Library<'_>>, tests_writes: bool) {
    let count: usize = module.procedures.len();
    let (functions, strings) = Default::default();
    let mut runtime = Runtime { module, bare, functions, strings, stop: None, write_tests: None };
    if tests_writes {
        let has_test = |code: &&Procedure| runtime.may_end(code) || output::writes_in(code).next().is_some();
        runtime.test_writes(runtime.module.procedures.iter().filter(has_test).count());
    }
    let needs_runtime = |stmt: &Stmt| match &stmt.action {
        Action::Call(call) => matches!(call.callee, Callee::Runtime(_)),
        action => matches!(action, Action::Check(..)),
    };
    for index in 0..count {
        let procedure: &Procedure = &runtime.module.procedures[index];
        let mut stmts = procedure.blocks.iter().flat_map(|block| &block.stmts);
        if (tests_writes && runtime.may_end(procedure)) || stmts.any(needs_runtime) {
            let mut procedure: Procedure = std::mem::take(&mut runtime.module.procedures[index]);
            runtime.rewrite(&mut procedure);
            runtime.module.procedures[index] = procedure;
        }
    }
    if let Some(file) = runtime.bare.as_ref().and_then(|library| library.linked_global("file")) {
        let stop: ProcId = runtime.stop();
        files::locate_lines(runtime.module, stop, file);
    }
}

struct Runtime<'m, 'a> {
    module: &'m mut Module,
    /// The routines of a bare machine.
    bare: Option<Library<'a>>,
    functions: FxHashMap<&'static str, ExternId>,
    strings: FxHashMap<&'static str, GlobalId>,
    /// The procedure that reports a fault, once something needs it.
    stop: Option<ProcId>,
    /// Present if the results of writes are tested.
    write_tests: Option<WriteTests>,
}

/// The block that stops a procedure with each fault at each line.
type Failures = FxHashMap<(Fault, u32), BlockId>;

impl Runtime<'_, '_> {
    fn function(&mut self, name: &'static str) -> ExternId {
        use Scalar::{Int, Ptr};
        let (params, result): (&[Scalar], Option<Scalar>) = match name {
            "printf" | "fflush" => (&[Ptr], Some(Int)),
            "dprintf" => (&[Int, Ptr], Some(Int)),
            "putchar" => (&[Int], Some(Int)),
            // A `size_t` travels as a pointer does.
            "calloc" => (&[Ptr, Ptr], Some(Ptr)),
            "free" => (&[Ptr], None),
            _ => (&[Int], None),
        };
        *self.functions.entry(name).or_insert_with(|| {
            let variadic: bool = name.ends_with("printf");
            self.module.add_extern(Extern::new(name, params, variadic, result))
        })
    }

    fn call_c(
        &mut self,
        name: &'static str,
        arguments: &[(Scalar, NodeId)],
        result: Option<(Scalar, TempId)>,
    ) -> Action {
        let id: ExternId = self.function(name);
        Action::call_extern(id, &self.module.externs[id], arguments, result)
    }

    fn string(&mut self, code: &mut Procedure, text: &'static str) -> (Scalar, NodeId) {
        let global: GlobalId = *self.strings.entry(text).or_insert_with(|| self.module.add_string(text.as_bytes(), 0));
        (Scalar::Ptr, code.leaf(Op::Global, global.0))
    }

    fn is_exit(&self, action: &Action) -> bool {
        let Action::Call(call) = action else { return false };
        matches!(call.callee, Callee::Extern(id) if self.module.externs[id].name == "exit")
    }

    /// Whether the program may end in this procedure without a fault.
    fn may_end(&self, code: &Procedure) -> bool {
        is_main(code) || code.blocks.iter().flat_map(|block| &block.stmts).any(|stmt| self.is_exit(&stmt.action))
    }

    fn rewrite(&mut self, code: &mut Procedure) {
        if let Some(tests) = &mut self.write_tests {
            tests.failed = None;
        }
        let mut failures: Failures = Failures::default();
        Splitter::run(code, |out, block| {
            for Stmt { action, line } in block.stmts {
                out.line = line;
                if self.is_exit(&action) {
                    self.flush(out);
                }
                match action {
                    Action::Check(holds, fault) => self.check(out, &mut failures, holds, fault),
                    Action::Call(call) => match call.callee {
                        Callee::Runtime(routine) => self.routine(out, &mut failures, routine, &call),
                        _ => out.emit(Action::Call(call)),
                    },
                    action => out.emit(action),
                }
            }
            out.line = block.line;
            if is_main(out.code) && matches!(block.exit, Exit::Return(_)) {
                self.flush(out);
            }
            out.end(block.exit);
        });
    }

    fn check(&mut self, out: &mut Splitter<'_>, failures: &mut Failures, holds: NodeId, fault: Fault) {
        let stop: ProcId = self.stop();
        let line: u32 = out.line;
        let no: BlockId = *failures.entry((fault, line)).or_insert_with(|| {
            let arguments: [(Scalar, NodeId); 2] =
                [(Scalar::Int, out.code.leaf(Op::Const, line as i32)), self.string(out.code, fault.message())];
            let action: Action = Action::call(Callee::Direct(stop), &arguments, None);
            let block: BlockId = out.code.new_block();
            out.code.blocks[block] =
                Block { stmts: vec![Stmt { action, line }], exit: Exit::Unreachable, line, ..Block::default() };
            block
        });
        let yes: BlockId = out.code.new_block();
        out.end(Exit::Branch { cond: holds, yes, no });
        out.start(yes);
    }

    fn routine(&mut self, out: &mut Splitter<'_>, failures: &mut Failures, routine: Routine, call: &Call) {
        let Argument { scalar, value, .. } = call.arguments[0];
        if let Some(callee) = self.on_bare_machine(routine) {
            let result: Option<TempId> = routine.result().map(|_| result_of(out, call.results.first().copied()));
            out.emit(Action::call(callee, &[(scalar, value)], routine.result().zip(result)));
            if let Some(pointer) = result {
                self.check_allocated(out, failures, pointer);
            }
            return;
        }
        let (name, format): (&'static str, Option<&'static str>) = routine.c_function();
        if routine == Routine::New {
            return self.allocate(out, failures, value, call.results.first().copied());
        } else if routine == Routine::Dispose {
            return out.emit(self.call_c(name, &[(scalar, value)], None));
        }
        let arguments: Vec<(Scalar, NodeId)> =
            format.map(|format| self.string(out.code, format)).into_iter().chain([(scalar, value)]).collect();
        self.write(out, name, &arguments);
    }

    fn allocate(&mut self, out: &mut Splitter<'_>, failures: &mut Failures, size: NodeId, result: Option<Param>) {
        let (nil, one): (NodeId, NodeId) = (out.code.leaf(Op::ConstP, 0), out.code.leaf(Op::ConstP, 1));
        let size: NodeId = match out.code.nodes[size].int() {
            Some(size) => out.code.leaf(Op::ConstP, i64::from(size) & self.module.layout.address_mask()),
            None => out.code.apply(Op::AddP, &[nil, size]),
        };
        let temp: TempId = result_of(out, result);
        let arguments: [(Scalar, NodeId); 2] = [(Scalar::Ptr, one), (Scalar::Ptr, size)];
        out.emit(self.call_c("calloc", &arguments, Some((Scalar::Ptr, temp))));
        self.check_allocated(out, failures, temp);
    }

    fn check_allocated(&mut self, out: &mut Splitter<'_>, failures: &mut Failures, pointer: TempId) {
        let operands: [NodeId; 2] = [out.code.read(pointer), out.code.leaf(Op::ConstP, 0)];
        let holds: NodeId = out.code.apply(Op::NeP, &operands);
        self.check(out, failures, holds, Fault::OutOfMemory);
    }

    /// What serves a routine on a bare machine. One that the library lacks is left to a function of its name.
    fn on_bare_machine(&mut self, routine: Routine) -> Option<Callee> {
        let name: &'static str = routine.name();
        if let Some(callee) = self.bare.as_mut()?.callee(self.module, name) {
            return Some(callee);
        }
        let function: Extern = Extern::new(name, &[routine.param()], false, routine.result());
        Some(Callee::Extern(*self.functions.entry(name).or_insert_with(|| self.module.add_extern(function))))
    }

    fn stop(&mut self) -> ProcId {
        let known: Option<ProcId> = self.stop.or_else(|| self.bare.as_mut()?.link(self.module, "stop"));
        let stop: ProcId = known.unwrap_or_else(|| {
            let file: GlobalId = self.module.add_string(self.module.file.clone().as_bytes(), 0);
            let (procedure, id): (Procedure, ProcId) =
                (self.stop_procedure(file), ProcId::new(self.module.procedures.len()));
            self.module.procedures.push(procedure);
            files::locate_lines(self.module, id, file);
            id
        });
        *self.stop.insert(stop)
    }

    /// Takes a line and a cause. It flushes first, so that the message follows what was printed.
    fn stop_procedure(&mut self, file: GlobalId) -> Procedure {
        let mut code: Procedure = Procedure { name: "stop".to_owned(), ..Procedure::default() };
        let [line, cause] = [Scalar::Int, Scalar::Ptr].map(|scalar| {
            let temp: TempId = code.new_temp(scalar.ty());
            code.params.push(Param::new(temp, scalar));
            (scalar, code.read(temp))
        });
        let file: (Scalar, NodeId) = (Scalar::Ptr, code.leaf(Op::Global, file.0));
        let format: (Scalar, NodeId) = self.string(&mut code, "%s:%d: error: %s\n");
        let actions: [Action; 3] = [
            self.call_c("fflush", &[(Scalar::Ptr, code.leaf(Op::ConstP, 0))], None),
            self.call_c("dprintf", &[(Scalar::Int, code.leaf(Op::Const, 2)), format, file, line, cause], None),
            self.call_c("exit", &[(Scalar::Int, code.leaf(Op::Const, 1))], None),
        ];
        code.blocks.push(Block { stmts: actions.map(|action| Stmt { action, line: 0 }).into(), ..Block::default() });
        code.compact();
        code
    }
}

fn is_main(code: &Procedure) -> bool {
    code.is_exported() && code.name == "main"
}

/// Where the pointer from `new` goes, which is checked even if it is not wanted.
fn result_of(out: &mut Splitter<'_>, wanted: Option<Param>) -> TempId {
    wanted.map_or_else(|| out.code.new_temp(Type::Ptr), |result| result.temp)
}
