//! The trees that reach a procedure's own frame, and those that move its stack pointer for [`crate::frame::alloca`].

use super::{Lowerer, unprepared};
use crate::Error;
use crate::select::code::Form;
use crate::target::forest::NodeId;
use selgen_allocator::{Instruction, Value};
use selgen_ir::tree::{Call, Intrinsic};
use selgen_ir::{Op, Type};
use selgen_operators::DriverOp;

impl Lowerer<'_, '_> {
    /// The address this far above the stack pointer, where that was before any arguments were pushed.
    pub(super) fn on_stack(&mut self, offset: u32) -> NodeId {
        self.code.note_use_of_frame();
        let moves: bool = self.context.capabilities.pushes || self.frame.is_dynamic;
        let (pointer, offset): (NodeId, u32) = (self.forest().apply(DriverOp::Sp, &[]), offset + self.code.depth);
        self.forest().set_invariant(pointer, !moves);
        self.forest().offset(pointer, offset.into())
    }

    /// The address at `offset` in this procedure's frame.
    pub(super) fn frame_address(&mut self, offset: i32) -> NodeId {
        if let Some(symbol) = self.frame.symbol.map(|id| self.context.symbols.global(id)) {
            let base: NodeId = self.forest().add(Op::Global, symbol, &[]);
            return self.forest().offset(base, offset.into());
        }
        self.code.note_use_of_frame();
        if self.frame.has_frame_pointer {
            let pointer: NodeId = self.forest().apply(DriverOp::Fp, &[]);
            return self.forest().offset(pointer, offset.into());
        }
        let offset: u32 = self.frame.outgoing + offset as u32;
        let Some(register) = self.frame.base_register else { return self.on_stack(offset) };
        let base: Value = self.code.read_base(register, self.target);
        let base: NodeId = self.forest().temp(Type::Ptr, base);
        self.forest().offset(base, offset.into())
    }

    pub(super) fn move_stack(&mut self, intrinsic: Intrinsic, call: &Call) -> Result<(), Error> {
        self.pop_arguments();
        match intrinsic {
            Intrinsic::StackSave => {
                let extent: NodeId = self.on_stack(self.frame.outgoing);
                call.results.first().map_or(Ok(()), |result| self.set(result.temp, extent))
            }
            Intrinsic::StackRestore => {
                let (extent, outgoing): (NodeId, i64) =
                    (self.tree(call.arguments[0].value), self.frame.outgoing.into());
                let pointer: NodeId = self.forest().offset(extent, -outgoing);
                self.statement(DriverOp::SetSp, &[pointer])
            }
            Intrinsic::Adjust { bytes } => {
                self.code.push(Form::Adjust(bytes), Instruction::default(), &[]);
                if bytes > 0 || self.target.description.is_bare() {
                    return Ok(());
                }
                // It is a load, since the stack pointer may not have moved at all.
                let pointer: NodeId = self.on_stack(0);
                let probe: NodeId = self.forest().apply(Op::LoadP, &[pointer]);
                self.value(probe, Type::Ptr).map(drop)
            }
            _ => Err(unprepared()),
        }
    }
}
