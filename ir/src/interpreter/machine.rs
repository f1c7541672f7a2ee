//! The state of a run, and the loop that executes instructions.

use super::code::{Code, Instruction, Kind};
use super::intrinsics::Landing;
use super::memory::Memory;
use super::objects::Value;
use super::symbols::Symbols;
use super::{Access, Device, Step, Stop, fail};
use crate::tree::*;
use std::io;

#[derive(Clone, Copy)]
pub struct Frame {
    pub procedure: ProcId,
    /// The frame of the enclosing procedure, counted from 1, or 0. `ENV` gives this number.
    pub link: u32,
    /// Its first register.
    pub base: u32,
    /// Its first object on the stack, and the first that `alloca` makes.
    pub slots: u32,
    pub allocas: u32,
    /// Its first unnamed argument.
    pub unnamed: u32,
    /// The instruction that made the call.
    pub caller: u32,
}

pub struct Machine<'m> {
    pub module: &'m Module,
    pub code: &'m Code,
    pub symbols: &'m Symbols,
    pub memory: Memory,
    pub device: &'m mut dyn Device,
    pub output: io::BufWriter<&'m mut dyn io::Write>,
    pub errors: &'m mut dyn io::Write,
    pub frames: Vec<Frame>,
    pub registers: Vec<Value>,
    /// Those of the call that is being made.
    pub arguments: Vec<Value>,
    /// The unnamed arguments of all active calls.
    pub unnamed: Vec<(Passed, Value)>,
    /// The calls of `setjmp` in active frames, outermost first, and how many there have ever been.
    pub landings: Vec<Landing>,
    pub landings_made: u32,
    /// The next instruction, or the one that failed.
    pub at: usize,
}

/// [`evaluate`], with short cuts for the commonest operators.
#[inline(always)]
fn compute(op: Op, a: i64, b: i64) -> Result<i64, Fault> {
    let (i, j): (i32, i32) = (a as i32, b as i32);
    let (x, y): (f64, f64) = (f64::from_bits(a as u64), f64::from_bits(b as u64));
    Ok(match op {
        Op::Add => i.wrapping_add(j) as i64,
        Op::Sub => i.wrapping_sub(j) as i64,
        Op::Mul => i.wrapping_mul(j) as i64,
        Op::Div if j > 0 => (i / j) as i64,
        Op::Mod if j > 0 => (i % j) as i64,
        Op::Shl => i.wrapping_shl(j as u32) as i64,
        Op::Shr => i.wrapping_shr(j as u32) as i64,
        Op::ShrU => (i as u32).wrapping_shr(j as u32) as i32 as i64,
        Op::Add64 => a.wrapping_add(b),
        Op::Sub64 => a.wrapping_sub(b),
        Op::And | Op::And64 => a & b,
        Op::Or | Op::Or64 => a | b,
        Op::Xor | Op::Xor64 => a ^ b,
        Op::Eq | Op::Eq64 | Op::EqP => (a == b) as i64,
        Op::Ne | Op::Ne64 | Op::NeP => (a != b) as i64,
        Op::Lt | Op::Lt64 => (a < b) as i64,
        Op::Ge | Op::Ge64 => (a >= b) as i64,
        Op::Gt | Op::Gt64 => (a > b) as i64,
        Op::Le | Op::Le64 => (a <= b) as i64,
        Op::LtU | Op::LtU64 => ((a as u64) < b as u64) as i64,
        Op::LeU | Op::LeU64 => (a as u64 <= b as u64) as i64,
        Op::Set => a,
        Op::AddF => (x + y).to_bits() as i64,
        Op::SubF => (x - y).to_bits() as i64,
        Op::MulF => (x * y).to_bits() as i64,
        Op::DivF => (x / y).to_bits() as i64,
        Op::LtF => (x < y) as i64,
        Op::GtF => (x > y) as i64,
        _ => return evaluate_rare(op, [a, b, 0]),
    })
}

#[inline(never)]
fn evaluate_rare(op: Op, operands: [i64; 3]) -> Result<i64, Fault> {
    evaluate(op, 0, operands)
}

#[cold]
fn misaligned<T>(op: Op, align: u32) -> Step<T> {
    fail(format!("the address of {op} is no multiple of {align}; a smaller alignment is written as in `{op}[1]`"))
}

impl Machine<'_> {
    #[inline(always)]
    pub fn frame(&self) -> Frame {
        self.frames[self.frames.len() - 1]
    }

    /// A register of the current frame.
    #[inline(always)]
    pub fn register(&mut self, number: u32) -> &mut Value {
        let base: u32 = self.frame().base;
        &mut self.registers[(base + number) as usize]
    }

    pub fn run(&mut self) -> Step<std::convert::Infallible> {
        loop {
            let mut at: usize = self.at;
            let outcome: Step<Value> = self.run_in_frame(&mut at);
            self.at = at;
            let (value, instruction): (Value, Instruction) = (outcome?, self.code.instructions[at]);
            match instruction.kind {
                Kind::Call => self.call(&self.code.calls[instruction.c as usize], value)?,
                Kind::Volatile => self.volatile(instruction, value)?,
                Kind::ReturnAll => self.leave_with(&self.code.returns[instruction.c as usize])?,
                _ => self.leave(value)?,
            }
        }
    }

    /// Runs up to a call, a volatile access or a return, and gives its operand.
    #[inline(always)]
    fn run_in_frame(&mut self, at: &mut usize) -> Step<Value> {
        let frame: Frame = self.frame();
        let (instructions, mask): (&[Instruction], i64) = (&self.code.instructions, self.module.layout.address_mask());
        let (registers, memory): (&mut [Value], &mut Memory) =
            (&mut self.registers[frame.base as usize..], &mut self.memory);
        // The number of the frame that is so many levels out.
        let outer = |levels: u32| (0..levels).fold(self.frames.len(), |at, _| self.frames[at - 1].link as usize);
        loop {
            let Instruction { kind, op, to, a, b, c, constant, tag } = instructions[*at];
            let (a, b): (Value, Value) = (registers[a as usize], registers[b as usize]);
            let b: Value = Value { bits: b.bits | constant, tag: b.tag | tag };
            match kind {
                Kind::Move => registers[to as usize] = b,
                Kind::Compute => registers[to as usize].bits = compute(op, a.bits, b.bits)?,
                Kind::Carry => {
                    registers[to as usize].bits = evaluate_rare(op, [registers[c as usize].bits, a.bits, b.bits])?
                }
                Kind::Select => registers[to as usize] = if registers[c as usize].bits != 0 { a } else { b },
                Kind::Cast => registers[to as usize] = (a.bits & b.bits).into(),
                Kind::Address => {
                    let bits: i64 = a.bits.wrapping_add(b.bits.wrapping_mul(c as i64)) & mask;
                    registers[to as usize] = Value { bits, tag: a.tag };
                }
                Kind::Slot => {
                    let first: u32 = if c == 0 { frame.slots } else { self.frames[outer(c) - 1].slots };
                    registers[to as usize] = memory.stack()[first as usize + b.bits as usize].pointer();
                }
                Kind::Env => registers[to as usize] = (outer(c) as i64).into(),
                Kind::Load if b.bits as u32 & c != 0 => return misaligned(op, c + 1),
                Kind::Load => registers[to as usize] = memory.load(op, b)?,
                Kind::Store if a.bits as u32 & c != 0 => return misaligned(op, c + 1),
                Kind::Store => memory.store(op, a, b)?,
                Kind::Copy => memory.copy(a, b, c as usize)?,
                Kind::Check if b.bits == 0 => return Err(Fault::ALL[c as usize].into()),
                Kind::Check => {}
                Kind::Jump => {
                    *at = to as usize;
                    continue;
                }
                Kind::Branch => {
                    *at = if compute(op, a.bits, b.bits)? == 0 { c } else { to } as usize;
                    continue;
                }
                Kind::Switch => {
                    let cases: &[(i64, u32)] = &self.code.switches[c as usize];
                    *at =
                        cases.binary_search_by_key(&b.bits, |case| case.0).map_or(to, |found| cases[found].1) as usize;
                    continue;
                }
                Kind::Call | Kind::Volatile | Kind::Return | Kind::ReturnAll => return Ok(b),
                Kind::Unreachable => return fail("control reached `unreachable`"),
            }
            *at += 1;
        }
    }

    fn volatile(&mut self, Instruction { op, a, c, .. }: Instruction, pointer: Value) -> Step {
        let (scalar, layout): (Scalar, Layout) = (Scalar::ALL[c as usize], self.module.layout);
        let bits = |value: i64| value as u64 & u64::MAX >> (64 - 8 * layout.size(scalar));
        let (is_constant, address): (bool, u64) = (self.memory.is_constant(pointer), pointer.bits as u64);
        let is_vacant: bool = is_constant && address != 0;
        let explain = |stop: Stop| {
            if is_vacant { Stop::Error(format!("no device is at the address {address:#x}").into()) } else { stop }
        };
        let mut value: Value = *self.register(a);
        if op.is_load() {
            value = match if is_constant { self.device.load(address, scalar) } else { None } {
                Some(found) => Value { bits: self.cut(scalar, found as i64), ..Value::NIL },
                None => self.memory.load(op, pointer).map_err(explain)?,
            };
        } else if !is_constant || !self.device.store(address, scalar, bits(value.bits)) {
            self.memory.store(op, pointer, value).map_err(explain)?;
        }
        let line: u32 = self.code.lines[self.at];
        self.device.watch(Access { line, is_store: !op.is_load(), scalar, value: bits(value.bits) });
        self.resume(value);
        Ok(())
    }

    /// The scalar that has these low bits, as a register holds it.
    pub fn cut(&self, scalar: Scalar, bits: i64) -> i64 {
        match scalar.stored() {
            Type::Ptr => bits & self.module.layout.address_mask(),
            ty if ty.is_float() || scalar.is_unsigned() => ty.unsigned(bits) as i64,
            ty => ty.signed(bits),
        }
    }

    /// Goes on after the call or the volatile access at the current instruction.
    #[inline]
    pub fn resume(&mut self, result: Value) {
        *self.register(self.code.instructions[self.at].to) = result;
        self.at += 1;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_short_cuts_agree_with_evaluate() {
        let edges = [0, 1, -1, 7, -7, 31, 33, 1 << 31, (1 << 31) - 1, i64::MIN, i64::MAX, 1.5f64.to_bits() as i64];
        for &op in Op::ALL.iter().filter(|op| op.operands().len() == 2 && !op.is_store()) {
            let held =
                |index: usize| edges.map(|it| if op.operands()[index].is_integer() { op.ty().signed(it) } else { it });
            for (a, b) in held(0).into_iter().flat_map(|a| held(1).map(|b| (a, b))) {
                let is_nan = |value: i64| op.result().is_float() && float(op.result(), value).is_nan();
                let [short, long] = [compute(op, a, b), evaluate(op, 0, [a, b, 0])];
                assert!(short == long || short.is_ok_and(is_nan) && long.is_ok_and(is_nan), "{op} {a} {b}");
            }
        }
    }
}
