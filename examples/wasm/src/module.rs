//! Reads a WebAssembly module with `wasmparser`.

use crate::Result;
use crate::graph::Function;
use crate::translate::translate;
use wasmparser::{ExternalKind, FuncType, Parser, Payload, ValType, Validator};

#[derive(Default)]
pub struct Module {
    pub types: Vec<FuncType>,
    /// For each function, the index of its type.
    pub signatures: Vec<u32>,
    pub functions: Vec<Function>,
    pub exports: Vec<(String, usize)>,
    pub memory_bytes: u64,
}

impl Module {
    /// Takes the text or the binary format. The module is validated first, so later steps can trust it.
    pub fn read(source: &[u8]) -> Result<Module> {
        let bytes: &[u8] = &wat::parse_bytes(source)?;
        Validator::new().validate_all(bytes)?;
        let mut module: Module = Module::default();
        for payload in Parser::new(0).parse_all(bytes) {
            module.section(payload?)?;
        }
        Ok(module)
    }

    pub fn signature(&self, function: usize) -> &FuncType {
        &self.types[self.signatures[function] as usize]
    }

    fn section(&mut self, payload: Payload<'_>) -> Result<()> {
        match payload {
            Payload::TypeSection(types) => {
                for signature in types.into_iter_err_on_gc_types() {
                    let signature: FuncType = signature?;
                    let integers: bool = signature.params().iter().all(|ty| *ty == ValType::I32);
                    if !integers || !matches!(signature.results(), [] | [ValType::I32]) {
                        return Err(format!("unsupported type `{signature}`: use i32, and one result at most").into());
                    }
                    self.types.push(signature);
                }
            }
            Payload::FunctionSection(functions) => {
                for signature in functions {
                    self.signatures.push(signature?);
                }
            }
            Payload::MemorySection(memories) => {
                for (index, memory) in memories.into_iter().enumerate() {
                    let memory: wasmparser::MemoryType = memory?;
                    if index > 0 || memory.memory64 {
                        return Err("unsupported memory: there may be one, with 32-bit addresses".into());
                    }
                    self.memory_bytes = memory.initial << 16;
                }
            }
            Payload::ExportSection(exports) => {
                for export in exports {
                    let export: wasmparser::Export<'_> = export?;
                    if export.kind == ExternalKind::Func {
                        self.exports.push((export.name.to_owned(), export.index as usize));
                    }
                }
            }
            Payload::CodeSectionEntry(body) => {
                let index: usize = self.functions.len();
                let function: Function =
                    translate(self, index, &body).map_err(|error| format!("function {index}: {error}"))?;
                self.functions.push(function);
            }
            Payload::ImportSection(_) => return Err("imports are not supported".into()),
            Payload::DataSection(_) => return Err("data segments are not supported".into()),
            Payload::StartSection { .. } => return Err("a start function is not supported".into()),
            Payload::ElementSection(_) => return Err("element segments are not supported".into()),
            // The other sections do nothing until an instruction uses them, and that is refused.
            _ => {}
        }
        Ok(())
    }
}
