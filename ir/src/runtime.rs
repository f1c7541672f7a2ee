//! The run-time system on top of a C library.

use crate::tree::*;
use rustc_hash::FxHashMap;

/// Turns each call of the run-time system and each check into calls of the C library.
pub fn use_c_library(module: &mut Module) {
    let mut procedures: Vec<Procedure> = std::mem::take(&mut module.procedures);
    let stop: ProcId = ProcId::new(procedures.len());
    let mut library: Library<'_> =
        Library { module, functions: FxHashMap::default(), strings: FxHashMap::default(), stop, stops: false };
    procedures.iter_mut().for_each(|procedure| library.rewrite(procedure));
    if library.stops {
        procedures.push(library.stop_procedure());
    }
    module.procedures = procedures;
}

struct Library<'m> {
    module: &'m mut Module,
    functions: FxHashMap<&'static str, ExternId>,
    strings: FxHashMap<&'static str, GlobalId>,
    /// The procedure that reports a fault, which is added only if something `stops`.
    stop: ProcId,
    stops: bool,
}

/// The block that stops a procedure with each fault at each line.
type Failures = FxHashMap<(Fault, u32), BlockId>;

impl Library<'_> {
    fn function(&mut self, name: &'static str) -> Callee {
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
        Callee::Extern(*self.functions.entry(name).or_insert_with(|| {
            let variadic: bool = name.ends_with("printf");
            self.module.add_extern(Extern { name: name.to_owned(), params: params.to_vec(), variadic, result, line: 0 })
        }))
    }

    fn string(&mut self, code: &mut Procedure, text: &'static str) -> (Scalar, NodeId) {
        let global: GlobalId = *self.strings.entry(text).or_insert_with(|| self.module.add_string(text.as_bytes(), 0));
        (Scalar::Ptr, code.leaf(Op::Global, global.0))
    }

    fn rewrite(&mut self, code: &mut Procedure) {
        let mut failures: Failures = Failures::default();
        Splitter::run(code, |out, block| {
            for Stmt { action, line } in block.stmts {
                out.line = line;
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
            out.end(block.exit);
        });
    }

    fn check(&mut self, out: &mut Splitter<'_>, failures: &mut Failures, holds: NodeId, fault: Fault) {
        self.stops = true;
        let line: u32 = out.line;
        let no: BlockId = *failures.entry((fault, line)).or_insert_with(|| {
            let arguments: [(Scalar, NodeId); 2] =
                [(Scalar::Int, out.code.leaf(Op::Const, line as i32)), self.string(out.code, fault.message())];
            let action: Action = Action::call(Callee::Direct(self.stop), &arguments, None);
            let block: BlockId = out.code.new_block();
            out.code.blocks[block] = Block { stmts: vec![Stmt { action, line }], exit: Exit::Unreachable, line };
            block
        });
        let yes: BlockId = out.code.new_block();
        out.end(Exit::Branch { cond: holds, yes, no });
        out.start(yes);
    }

    fn routine(&mut self, out: &mut Splitter<'_>, failures: &mut Failures, routine: Routine, call: &Call) {
        let Argument { scalar, value } = call.arguments[0];
        let (name, format): (&'static str, Option<&'static str>) = match routine {
            Routine::WriteInt => ("printf", Some("%d")),
            Routine::WriteReal => ("printf", Some("%.6f")),
            Routine::WriteString => ("printf", Some("%s")),
            Routine::WriteChar => ("putchar", None),
            Routine::Dispose => ("free", None),
            Routine::New => return self.allocate(out, failures, value, call.result),
        };
        let arguments: Vec<(Scalar, NodeId)> =
            format.map(|format| self.string(out.code, format)).into_iter().chain([(scalar, value)]).collect();
        out.emit(Action::call(self.function(name), &arguments, None));
    }

    fn allocate(&mut self, out: &mut Splitter<'_>, failures: &mut Failures, size: NodeId, result: Option<Param>) {
        let (nil, one): (NodeId, NodeId) = (out.code.leaf(Op::ConstP, 0), out.code.leaf(Op::ConstP, 1));
        let size: NodeId = match out.code.nodes[size].int() {
            Some(size) => out.code.leaf(Op::ConstP, i64::from(size) & self.module.layout.address_mask()),
            None => out.code.apply(Op::AddP, &[nil, size]),
        };
        let temp: TempId = result.map_or_else(|| out.code.new_temp(Type::Ptr), |result| result.temp);
        let arguments: [(Scalar, NodeId); 2] = [(Scalar::Ptr, one), (Scalar::Ptr, size)];
        out.emit(Action::call(self.function("calloc"), &arguments, Some((Scalar::Ptr, temp))));
        let pointer: NodeId = out.code.read(temp);
        let holds: NodeId = out.code.apply(Op::NeP, &[pointer, nil]);
        self.check(out, failures, holds, Fault::OutOfMemory);
    }

    /// Takes a line and a cause. It flushes first, so that the message follows what was printed.
    fn stop_procedure(&mut self) -> Procedure {
        let mut code: Procedure = Procedure { name: "stop".to_owned(), ..Procedure::default() };
        let [line, cause] = [Scalar::Int, Scalar::Ptr].map(|scalar| {
            let temp: TempId = code.new_temp(scalar.ty());
            code.params.push(Param { temp, scalar });
            (scalar, code.read(temp))
        });
        let file: GlobalId = self.module.add_string(self.module.file.clone().as_bytes(), 0);
        let file: (Scalar, NodeId) = (Scalar::Ptr, code.leaf(Op::Global, file.0));
        let format: (Scalar, NodeId) = self.string(&mut code, "%s:%d: error: %s\n");
        let actions: [Action; 3] = [
            Action::call(self.function("fflush"), &[(Scalar::Ptr, code.leaf(Op::ConstP, 0))], None),
            Action::call(
                self.function("dprintf"),
                &[(Scalar::Int, code.leaf(Op::Const, 2)), format, file, line, cause],
                None,
            ),
            Action::call(self.function("exit"), &[(Scalar::Int, code.leaf(Op::Const, 1))], None),
        ];
        code.blocks.push(Block { stmts: actions.map(|action| Stmt { action, line: 0 }).into(), ..Block::default() });
        code.compact();
        code
    }
}
