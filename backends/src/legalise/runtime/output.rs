//! Makes a program fail if the C library cannot write its output, as on a full disk.
//!
//! The result of each write is tested, and the last buffer is flushed before the program ends. That flush alone would not
//! do, since the library drops a buffer that it could not write, and has then nothing left to fail on. Nor can `ferror` be
//! asked, since `stdout` is a macro that each library spells in its own way.

use super::Runtime;
use selgen_ir::tree::*;

const WRITES: [Routine; 4] = [Routine::WriteInt, Routine::WriteChar, Routine::WriteReal, Routine::WriteString];
/// From this many calls of a routine on, a procedure that makes and tests the write is smaller than a test at each.
const WORTH_SHARING: usize = 4;

/// The routine, if an action writes through the run-time system.
fn written_by(action: &Action) -> Option<Routine> {
    let Action::Call(call) = action else { return None };
    match call.callee {
        Callee::Runtime(routine) if WRITES.contains(&routine) => Some(routine),
        _ => None,
    }
}

/// The routine of each write in a procedure.
pub fn writes_in(code: &Procedure) -> impl Iterator<Item = Routine> {
    code.blocks.iter().flat_map(|block| &block.stmts).filter_map(|stmt| written_by(&stmt.action))
}

/// Whether a module is a whole program that writes through the run-time system.
pub fn writes(module: &Module) -> bool {
    module.main().is_some() && module.procedures.iter().flat_map(writes_in).next().is_some()
}

/// Sends the writes of each frequent kind through one procedure, so that they share their format and their test.
pub fn share_writes(module: &mut Module) {
    for routine in WRITES {
        if module.procedures.iter().flat_map(writes_in).filter(|&it| it == routine).count() < WORTH_SHARING {
            continue;
        }
        let shared: Callee = Callee::Direct(ProcId::new(module.procedures.len()));
        for stmt in module.procedures.iter_mut().flat_map(|code| &mut code.blocks).flat_map(|block| &mut block.stmts) {
            if written_by(&stmt.action) == Some(routine)
                && let Action::Call(call) = &mut stmt.action
            {
                call.callee = shared;
            }
        }
        module.procedures.push(writer(routine));
    }
}

/// A procedure that only calls `routine`.
fn writer(routine: Routine) -> Procedure {
    let mut code: Procedure = Procedure { name: routine.name().to_owned(), ..Procedure::default() };
    let scalar: Scalar = routine.param();
    let temp: TempId = code.new_temp(scalar.ty());
    code.params.push(Param::new(temp, scalar));
    let action: Action = Action::call(Callee::Runtime(routine), &[(scalar, code.read(temp))], None);
    code.blocks.push(Block {
        stmts: vec![Stmt { action, line: 0 }],
        exit: Exit::Return(Vec::new()),
        ..Block::default()
    });
    code
}

/// Where a program goes when a write has failed.
#[derive(Default)]
pub struct WriteTests {
    /// The procedure that reports it, if several need one.
    report: Option<ProcId>,
    /// The block for that in the procedure that is being rewritten.
    pub failed: Option<BlockId>,
}

impl Runtime<'_, '_> {
    /// Has writes tested from now on, in so many procedures.
    pub(super) fn test_writes(&mut self, procedures: usize) {
        let mut tests: WriteTests = WriteTests::default();
        if procedures > 1 {
            let mut code: Procedure = Procedure { name: "write_failed".to_owned(), ..Procedure::default() };
            let block: Block = self.report_failed_write(&mut code);
            code.blocks.push(block);
            code.compact();
            tests.report = Some(ProcId::new(self.module.procedures.len()));
            self.module.procedures.push(code);
        }
        self.write_tests = Some(tests);
    }

    /// Calls a C function that writes, and tests its result.
    pub(super) fn write(&mut self, out: &mut Splitter<'_>, name: &'static str, arguments: &[(Scalar, NodeId)]) {
        let Some(mut tests) = self.write_tests.take() else {
            return out.emit(self.call_c(name, arguments, None));
        };
        let result: TempId = out.code.new_temp(Type::Int);
        out.emit(self.call_c(name, arguments, Some((Scalar::Int, result))));
        let no: BlockId = *tests.failed.get_or_insert_with(|| {
            let block: BlockId = out.code.new_block();
            out.code.blocks[block] = match tests.report {
                Some(report) => last_block([Action::call(Callee::Direct(report), &[], None)]),
                None => self.report_failed_write(out.code),
            };
            block
        });
        self.write_tests = Some(tests);
        let operands: [NodeId; 2] = [out.code.read(result), out.code.leaf(Op::Const, 0)];
        let (cond, yes): (NodeId, BlockId) = (out.code.apply(Op::Ge, &operands), out.code.new_block());
        out.end(Exit::Branch { cond, yes, no });
        out.start(yes);
    }

    /// Writes what is buffered, if writes are tested. The program is about to end.
    pub(super) fn flush(&mut self, out: &mut Splitter<'_>) {
        if self.write_tests.is_some() {
            let every_stream: NodeId = out.code.leaf(Op::ConstP, 0);
            self.write(out, "fflush", &[(Scalar::Ptr, every_stream)]);
        }
    }

    fn report_failed_write(&mut self, code: &mut Procedure) -> Block {
        let message: (Scalar, NodeId) = self.string(code, "error: cannot write to standard output\n");
        last_block([
            self.call_c("dprintf", &[(Scalar::Int, code.leaf(Op::Const, 2)), message], None),
            self.call_c("exit", &[(Scalar::Int, code.leaf(Op::Const, 1))], None),
        ])
    }
}

/// A block whose actions end the program.
fn last_block<const N: usize>(actions: [Action; N]) -> Block {
    Block { stmts: actions.map(|action| Stmt { action, line: 0 }).into(), exit: Exit::Unreachable, ..Block::default() }
}
