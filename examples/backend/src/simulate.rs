//! Runs Wren's code, and stands in for the few C functions that Leader's `write`, `new` and `dispose` call.

use crate::Result;
use crate::assemble::{DATA_START, Image, Instruction, Operand};

const MEMORY_BYTES: usize = 1 << 22;
const SP: usize = 8;
const LR: usize = 9;
/// Where `main` returns to.
const HALT: i32 = -1;

/// What a program printed, and its exit status.
#[derive(Debug, PartialEq)]
pub struct Outcome {
    pub output: String,
    pub status: i32,
}

struct Machine<'a> {
    image: &'a Image<'a>,
    registers: [i32; 11],
    /// The operands of the last `cmp`.
    flags: (i32, i32),
    next: i32,
    memory: Vec<u8>,
    heap: usize,
    output: Vec<u8>,
}

pub fn simulate(image: &Image<'_>) -> Result<Outcome> {
    let mut memory: Vec<u8> = image.data.clone();
    let heap: usize = memory.len().next_multiple_of(4);
    memory.resize(heap + MEMORY_BYTES, 0);
    let mut machine: Machine<'_> =
        Machine { image, registers: [0; 11], flags: (0, 0), next: 0, memory, heap, output: Vec::new() };
    machine.registers[SP] = machine.memory.len() as i32;
    machine.registers[LR] = HALT;
    machine.next = machine.value(Operand::Symbol("main"))?;
    while machine.next != HALT {
        let instruction: &Instruction<'_> = image.code.get(machine.next as usize).ok_or("a jump leaves the code")?;
        machine.next += 1;
        machine.step(instruction).map_err(|error| format!("{error}, at {instruction:?}"))?;
    }
    Ok(Outcome { output: String::from_utf8_lossy(&machine.output).into_owned(), status: machine.registers[0] })
}

impl Machine<'_> {
    fn step(&mut self, instruction: &Instruction<'_>) -> Result<()> {
        use Operand::{Register, Symbol};
        match (instruction.name, instruction.operands.as_slice()) {
            ("call", &[Symbol(name)]) if !self.image.symbols.contains_key(name) => self.library(name)?,
            ("call", &[target]) => (self.next, self.registers[LR]) = (self.value(target)?, self.next),
            (name, &[target]) => {
                if self.is_taken(name)? {
                    self.next = self.value(target)?;
                }
            }
            ("cmp", &[Register(first), second]) => self.flags = (self.registers[first], self.value(second)?),
            (name, &[Register(first), second]) => {
                let (a, b): (i32, i32) = (self.registers[first], self.value(second)?);
                self.registers[first] = match name {
                    "mov" | "set" => b,
                    "add" => a.wrapping_add(b),
                    "sub" => a.wrapping_sub(b),
                    "mul" => a.wrapping_mul(b),
                    "and" => a & b,
                    "or" => a | b,
                    "xor" => a ^ b,
                    "shl" => a.wrapping_shl(b as u32),
                    "sar" => a.wrapping_shr(b as u32),
                    "shr" => (a as u32).wrapping_shr(b as u32) as i32,
                    _ => return Err("no such instruction".into()),
                };
            }
            (name, &[Register(first), Register(base), offset]) => {
                let address: i32 = self.registers[base].wrapping_add(self.value(offset)?);
                let stored: [u8; 4] = self.registers[first].to_le_bytes();
                match name {
                    "lea" => self.registers[first] = address,
                    "ldw" => self.registers[first] = i32::from_le_bytes(*self.bytes(address)?),
                    "ldb" => self.registers[first] = u8::from_le_bytes(*self.bytes(address)?).into(),
                    "stw" => *self.bytes(address)? = stored,
                    "stb" => *self.bytes(address)? = [stored[0]],
                    _ => return Err("no such instruction".into()),
                }
            }
            _ => return Err("no such instruction".into()),
        }
        if (self.registers[SP] as usize) < self.heap { Err("the stack is full".into()) } else { Ok(()) }
    }

    fn is_taken(&self, branch: &str) -> Result<bool> {
        let (a, b): (i32, i32) = self.flags;
        Ok(match branch {
            "jump" => true,
            "beq" => a == b,
            "bne" => a != b,
            "blt" => a < b,
            "bge" => a >= b,
            "bgt" => a > b,
            "ble" => a <= b,
            "blo" => (a as u32) < b as u32,
            "bhs" => a as u32 >= b as u32,
            _ => return Err("no such instruction".into()),
        })
    }

    fn value(&self, operand: Operand<'_>) -> Result<i32> {
        Ok(match operand {
            Operand::Register(index) => self.registers[index],
            Operand::Number(number) => number,
            Operand::Symbol(name) => *self.image.symbols.get(name).ok_or_else(|| format!("`{name}` is not defined"))?,
        })
    }

    fn bytes<const N: usize>(&mut self, address: i32) -> Result<&mut [u8; N]> {
        let at: usize = address as u32 as usize;
        let memory: Option<&mut [u8]> = self.memory.get_mut(at..).filter(|_| at >= DATA_START && at.is_multiple_of(N));
        Ok(memory.and_then(<[u8]>::first_chunk_mut).ok_or_else(|| format!("bad address {at:#x}"))?)
    }

    fn string(&mut self, address: i32) -> Result<Vec<u8>> {
        let mut text: Vec<u8> = Vec::new();
        while let [byte @ 1..=255] = *self.bytes(address + text.len() as i32)? {
            text.push(byte);
        }
        Ok(text)
    }

    fn library(&mut self, name: &str) -> Result<()> {
        let [first, second, ..] = self.registers;
        // A call may change these. Doing so finds code that counts on them.
        self.registers[..4].fill(0x5555_5555);
        match name {
            "putchar" => self.output.push(first as u8),
            "printf" => {
                let text: Vec<u8> = match self.string(first)?.as_slice() {
                    b"%d" => second.to_string().into_bytes(),
                    b"%s" => self.string(second)?,
                    _ => return Err("this `printf` knows only the formats \"%d\" and \"%s\"".into()),
                };
                self.output.extend(text);
            }
            "calloc" => {
                let end: usize = (self.heap + first as u32 as usize * second as u32 as usize).next_multiple_of(4);
                if end > self.registers[SP] as usize {
                    return Err("the heap is full".into());
                }
                self.memory[self.heap..end].fill(0);
                (self.registers[0], self.heap) = (self.heap as i32, end);
            }
            "free" => {}
            _ => return Err(format!("the simulator has no function `{name}`").into()),
        }
        Ok(())
    }
}
