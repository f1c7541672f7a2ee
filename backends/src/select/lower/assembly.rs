//! Inline assembly, which is one instruction whose operands have been [fitted](crate::abi::inline) to the target.

use super::Lowerer;
use crate::Error;
use crate::abi::inline::Fitted;
use crate::select::code::Form;
use crate::target::forest::NodeId;
use selgen_allocator::Value;
use selgen_ir::tree::Call;
use std::sync::Arc;

impl Lowerer<'_, '_> {
    pub(super) fn assembly(&mut self, call: &Call, fitted: &Arc<Fitted>) -> Result<(), Error> {
        let mut values: Vec<Value> = Vec::new();
        for (index, port) in fitted.ports[..fitted.outputs].iter().enumerate() {
            values.push(match call.results.get(index) {
                Some(result) => self.value_of(result.temp),
                None => self.code.new_value(self.target.home_holder(port.carrier)),
            });
        }
        for argument in &call.arguments {
            let tree: NodeId = self.tree(argument.value);
            values.push(self.value(tree, argument.scalar.ty())?);
        }
        let (instruction, mut operands) = fitted.instruction(&values);
        if !self.code.reserved.is_empty() {
            operands.iter_mut().for_each(|operand| operand.registers = operand.registers - self.code.reserved);
            if self.code.reserved.intersects(fitted.clobbers)
                || !selgen_allocator::satisfiable(&self.target.machine, instruction, &operands)
            {
                return Err(Error::new("this assembly leaves no register for the frame, which `alloca` needs".into()));
            }
        }
        let form: Form = Form::Assembly { index: self.code.assembly.len() as u32, unique: self.reducer.new_labels(1) };
        self.code.assembly.push(Arc::clone(fitted));
        self.code.push(form, instruction, &operands);
        call.results.iter().try_for_each(|result| self.store_if_in_frame(result.temp))
    }
}
