//! What works on the frames themselves: the intrinsics, `setjmp` and `longjmp`.

use super::code::{CallSite, Received};
use super::machine::Machine;
use super::objects::{Handle, Storage, Value};
use super::unnamed::Unnamed;
use super::{Step, fail, reserve};
use crate::tree::*;

/// A call of `setjmp` that `longjmp` may come back from. The `jmp_buf` holds its number.
#[derive(Clone, Copy)]
pub struct Landing {
    number: u32,
    /// How many frames there were, and how many objects on the stack.
    pub depth: usize,
    objects: usize,
    at: usize,
}

impl Machine<'_> {
    pub fn intrinsic(&mut self, intrinsic: Intrinsic, site: &CallSite) -> Step<Value> {
        let (first, allocas): (Value, usize) =
            (self.arguments.first().copied().unwrap_or_default(), self.frame().allocas as usize);
        match intrinsic {
            Intrinsic::Alloca { align } => {
                let size: u64 = site.arguments[0].0.scalar.ty().unsigned(first.bits);
                return self.memory.push((size.try_into().unwrap_or(u32::MAX), align), Storage::Alloca, 0);
            }
            Intrinsic::StackSave => return Ok(Value::from(self.memory.stack_top() as i64)),
            Intrinsic::StackRestore => {
                let (stack, top): (&[Handle], u64) = (self.memory.stack(), first.bits as u64);
                let kept: usize = stack.partition_point(|object| u64::from(object.start) < top);
                if kept < allocas || top > self.memory.stack_top() || top == 0 {
                    return fail("the stack is restored to what this call has not saved, or has restored past");
                }
                self.memory.pop(kept);
            }
            Intrinsic::VaStart => self.memory.store_pointer(first, self.memory.stack()[allocas - 1].pointer())?,
            Intrinsic::VaArg => return self.next_argument(first, &site.results[0]),
            Intrinsic::Adjust { .. } => unreachable!("a valid module has none"),
            Intrinsic::VaCopy => self.memory.store_pointer(first, self.memory.load_pointer(self.arguments[1])?)?,
        }
        Ok(Value::default())
    }

    fn next_argument(&mut self, list: Value, result: &Received) -> Step<Value> {
        let cursor: Value = self.memory.load_pointer(list)?;
        let mut unnamed: Unnamed<'_> = self.rest_of(cursor)?;
        let before: &[(Passed, Value)] = unnamed.rest;
        let Some(value) = unnamed.take(result.passed) else {
            let Some(&(passed, _)) = before.first() else { return fail("`va_arg` finds no more arguments") };
            let [wanted, found] = [result.passed, passed].map(|passed| self.module.type_name(passed));
            return fail(format!("`va_arg` takes `{wanted}`, but the argument is `{found}`"));
        };
        let taken: usize = before.len() - unnamed.rest.len();
        self.memory.store_pointer(list, cursor.plus(taken))?;
        self.receive(result, self.frame(), value)
    }

    pub fn set_jump(&mut self, buffer: Value) -> Step<Value> {
        let (depth, objects, at): (usize, usize, usize) = (self.frames.len(), self.memory.stack().len(), self.at);
        let mut own =
            self.landings.iter().rev().take_while(|landing| (landing.depth, landing.objects) == (depth, objects));
        let number: u32 = match own.find(|landing| landing.at == at) {
            Some(landing) => landing.number,
            None => {
                reserve(&mut self.landings, 1).ok_or(Fault::OutOfMemory)?;
                self.landings_made = self.landings_made.wrapping_add(1);
                self.landings.push(Landing { number: self.landings_made, depth, objects, at });
                self.landings_made
            }
        };
        self.memory.write(buffer, 4)?.copy_from_slice(&number.to_le_bytes());
        Ok(Value::default())
    }

    /// Goes back to the call of `setjmp`, and gives what that returns now.
    pub fn long_jump(&mut self, buffer: Value, value: Value) -> Step<Value> {
        let number: &[u8] = self.memory.read(buffer, 4)?;
        let Some(&landing) = self.landings.iter().rfind(|landing| landing.number.to_le_bytes() == number) else {
            return fail("`longjmp` goes to a procedure that has returned, or that has not called `setjmp`");
        };
        self.unwind(landing.depth);
        self.memory.pop(landing.objects);
        self.at = landing.at;
        Ok(Value::from(if value.bits == 0 { 1 } else { value.bits }))
    }
}
