//! Makes a program fail if the C library cannot write its output, as on a full disk.
//!
//! The result of each write is tested, and the last buffer is flushed before the program ends. That flush alone would not
//! do, since the library drops a buffer that it could not write, and has then nothing left to fail on.

use super::Library;
use crate::tree::*;

/// Whether a module is a whole program that writes through the run-time system.
pub fn writes(module: &Module) -> bool {
    let is_write = |stmt: &Stmt| match &stmt.action {
        Action::Call(call) => matches!(
            call.callee,
            Callee::Runtime(Routine::WriteInt | Routine::WriteChar | Routine::WriteReal | Routine::WriteString)
        ),
        _ => false,
    };
    let mut stmts = module.procedures.iter().flat_map(|code| &code.blocks).flat_map(|block| &block.stmts);
    module.main().is_some() && stmts.any(is_write)
}

impl Library<'_, '_> {
    /// Calls a C function that writes, and has its result tested.
    pub(super) fn write(&mut self, out: &mut Splitter<'_>, name: &'static str, arguments: &[(Scalar, NodeId)]) {
        let Some(test) = self.test_write else { return out.emit(Action::call(self.function(name), arguments, None)) };
        let result: TempId = out.code.new_temp(Type::Int);
        out.emit(Action::call(self.function(name), arguments, Some((Scalar::Int, result))));
        let result: NodeId = out.code.read(result);
        out.emit(Action::call(Callee::Direct(test), &[(Scalar::Int, result)], None));
    }

    /// Writes what is buffered, if writes are tested. The program is about to end.
    pub(super) fn flush(&mut self, out: &mut Splitter<'_>) {
        if self.test_write.is_some() {
            let every_stream: NodeId = out.code.leaf(Op::ConstP, 0);
            self.write(out, "fflush", &[(Scalar::Ptr, every_stream)]);
        }
    }

    /// Adds the procedure that takes the result of a write, and stops the program if that is negative.
    pub(super) fn add_write_test(&mut self) {
        let mut code: Procedure = Procedure { name: "written".to_owned(), ..Procedure::default() };
        let temp: TempId = code.new_temp(Type::Int);
        code.params.push(Param { temp, scalar: Scalar::Int });
        let [test, done, failed]: [BlockId; 3] = std::array::from_fn(|_| code.new_block());
        let operands: [NodeId; 2] = [code.read(temp), code.leaf(Op::Const, 0)];
        code.blocks[test].exit = Exit::Branch { cond: code.apply(Op::Lt, &operands), yes: failed, no: done };
        code.blocks[done].exit = Exit::Return(None);
        let message: (Scalar, NodeId) = self.string(&mut code, "error: cannot write to standard output\n");
        let actions: [Action; 2] = [
            Action::call(self.function("dprintf"), &[(Scalar::Int, code.leaf(Op::Const, 2)), message], None),
            Action::call(self.function("exit"), &[(Scalar::Int, code.leaf(Op::Const, 1))], None),
        ];
        code.blocks[failed].stmts = actions.map(|action| Stmt { action, line: 0 }).into();
        code.compact();
        self.test_write = Some(ProcId::new(self.first + self.module.procedures.len()));
        self.module.procedures.push(code);
    }
}
