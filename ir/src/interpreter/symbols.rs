//! Loads a module: gives each global and each function its address, and fills in the initial data.

use super::library::{self, Function};
use super::memory::Memory;
use super::objects::{CONSTANT, Storage, Value};
use crate::tree::*;
use rustc_hash::FxHashMap;

/// What is at the address of some code.
#[derive(Clone, Copy)]
pub enum Entry {
    Procedure(ProcId),
    Library(&'static Function),
    Unknown(ExternId),
}

pub struct Symbols {
    pub globals: Vec<Value>,
    pub externs: Vec<Value>,
    /// The addresses that `stdout` and `stderr` start with, if the module names them.
    pub streams: [Option<i64>; 2],
    /// The procedures, and then the C functions. Their addresses count from `step`.
    entries: Vec<Entry>,
    step: i64,
}

impl Symbols {
    /// Fails with the line of a global that does not fit.
    pub fn new(module: &Module, memory: &mut Memory) -> Result<Symbols, u32> {
        let is_crowded: bool =
            module.layout.pointer_size == 2 && module.procedures.len() + module.externs.len() >= 1 << 14;
        let mut symbols: Symbols = Symbols {
            globals: vec![Value::NIL; module.globals.len()],
            externs: Vec::new(),
            streams: [None; 2],
            entries: (0..module.procedures.len()).map(|index| Entry::Procedure(ProcId::new(index))).collect(),
            step: if is_crowded { 1 } else { 4 },
        };
        // As the linker would, an export supplies what is external and has its name.
        let mut named: FxHashMap<&str, Value> = FxHashMap::default();
        for (index, code) in module.procedures.iter().enumerate().filter(|(_, code)| code.is_exported()) {
            named.insert(&code.name, symbols.code(index));
        }
        for (index, global) in module.globals.iter().enumerate().filter(|(_, it)| it.has_memory()) {
            let storage: Storage = if global.read_only { Storage::Constant } else { Storage::Global };
            symbols.globals[index] =
                memory.add_data((global.size, global.align), &global.bytes, storage).ok_or(global.line)?;
            if global.symbol.linkage != Linkage::Local {
                named.insert(&global.name, symbols.globals[index]);
            }
        }
        for alias in module.globals.iter().filter(|global| global.symbol.linkage != Linkage::Local) {
            named.extend(
                alias.aliased().map(|it| (&*alias.name, symbols.address(it.referent).plus(it.addend as usize))),
            );
        }
        for (index, global) in module.globals.iter().enumerate().filter(|(_, it)| !it.symbol.linkage.is_defined()) {
            symbols.globals[index] = match named.get(&*global.name) {
                Some(&address) => address,
                None if let Some(known) = library::find(&global.name).filter(|_| global.may_be_code) => {
                    symbols.entries.push(Entry::Library(known));
                    symbols.code(symbols.entries.len() - 1)
                }
                None => symbols.variable(global, memory).ok_or(global.line)?,
            };
            named.insert(&global.name, symbols.globals[index]);
        }
        for (id, function) in (0..).map(ExternId).zip(&module.externs) {
            let address: Value = match function.inline {
                Some(_) => symbols.function(id, function),
                None => *named.entry(&function.name).or_insert_with(|| symbols.function(id, function)),
            };
            symbols.externs.push(address);
        }
        for (global, start) in module.globals.iter().zip(&symbols.globals).filter(|(global, _)| !global.is_alias) {
            for &Address { offset, referent, addend } in &global.addresses {
                let pointer: Value = symbols.address(referent).plus(addend as usize);
                memory.initialise(start.plus(offset as usize), pointer).ok_or(global.line)?;
            }
        }
        Ok(symbols)
    }

    /// Makes a variable of the C library.
    fn variable(&mut self, global: &Global, memory: &mut Memory) -> Option<Value> {
        let Some(stream) = ["stdout", "stderr"].iter().position(|&name| name == global.name) else {
            let is_weak: bool = global.symbol.linkage == Linkage::ExternalWeak;
            return if is_weak { Some(Value::NIL) } else { memory.add_unknown(&global.name, global.align) };
        };
        let Layout { pointer_size, pointer_align, .. } = memory.layout;
        let file: Value = memory.add_unknown(&format!("*{}", global.name), pointer_align)?;
        let variable: Value = memory.add_data((pointer_size, pointer_align), &[], Storage::Global)?;
        self.streams[stream] = Some(file.bits);
        memory.initialise(variable, file).map(|()| variable)
    }

    fn function(&mut self, id: ExternId, function: &Extern) -> Value {
        self.entries.push(match library::find(&function.name).filter(|_| function.inline.is_none()) {
            Some(known) => Entry::Library(known),
            None if function.symbol.linkage == Linkage::ExternalWeak => return Value::NIL,
            None => Entry::Unknown(id),
        });
        self.code(self.entries.len() - 1)
    }

    fn code(&self, index: usize) -> Value {
        Value { bits: (index as i64 + 1) * self.step, tag: CONSTANT }
    }

    pub fn address(&self, referent: Referent) -> Value {
        match referent {
            Referent::Global(id) => self.globals[id.index()],
            Referent::Procedure(id) => self.code(id.index()),
            Referent::Extern(id) => self.externs[id.index()],
            Referent::Label(..) => unreachable!("`lower_control` has run"),
        }
    }

    /// The code at an address.
    pub fn entry(&self, address: Value) -> Option<Entry> {
        if address.bits & (self.step - 1) != 0 || Storage::of(address.tag).is_some() {
            return None;
        }
        self.entries.get(((address.bits >> self.step.ilog2()) as usize).wrapping_sub(1)).copied()
    }
}

/// Makes `argc`, `argv` and an empty `envp`.
pub fn command_line(words: &[Vec<u8>], memory: &mut Memory) -> Option<[Value; 3]> {
    let (size, align): (usize, u32) = (memory.layout.pointer_size as usize, memory.layout.pointer_align);
    let list: Value = memory.add_data((((words.len() + 2) * size).try_into().ok()?, align), &[], Storage::Global)?;
    for (index, word) in words.iter().enumerate() {
        let text: Value = memory.add_data(((word.len() + 1).try_into().ok()?, 1), word, Storage::Global)?;
        memory.initialise(list.plus(index * size), text)?;
    }
    Some([Value::from(words.len() as i64), list, list.plus((words.len() + 1) * size)])
}
