//! Compiles a module, links it with `gcc`, and runs its functions.

use crate::graph::NodeId;
use crate::matcher::Selector;
use crate::module::Module;
use crate::{Result, select};
use std::process::{Command, Output};
use tempfile::TempDir;

pub struct Program {
    module: Module,
    /// The assembly of each function.
    functions: Vec<String>,
    folder: TempDir,
}

impl Program {
    pub fn build(source: &[u8]) -> Result<Program> {
        let module: Module = Module::read(source)?;
        let mut selector: Selector<NodeId> = Selector::new();
        let functions: Vec<String> = (0..module.functions.len())
            .map(|index| select::function(&module, index, &mut selector))
            .collect::<Result<_>>()?;

        let mut assembly: String = format!("{}\t.text\n{}", include_str!("entry.s"), functions.concat());
        assembly += "\t.data\n\t.globl memory_bytes, functions\n";
        assembly += &format!("memory_bytes:\n\t.quad {}\nfunctions:\n", module.memory_bytes);
        assembly.extend((0..functions.len()).map(|index| format!("\t.quad function{index}\n")));
        let folder: TempDir = tempfile::tempdir()?;
        std::fs::write(folder.path().join("module.s"), assembly)?;
        std::fs::write(folder.path().join("runtime.c"), include_str!("runtime.c"))?;
        let output: Output = Command::new("gcc")
            .args(["-o", "program", "module.s", "runtime.c"])
            .current_dir(&folder)
            .output()
            .map_err(|error| format!("cannot run `gcc`, from the package gcc: {error}"))?;
        if !output.status.success() {
            return Err(format!("`gcc` failed:\n{}", String::from_utf8_lossy(&output.stderr)).into());
        }
        Ok(Program { module, functions, folder })
    }

    pub fn assembly(&self, export: &str) -> Result<&str> {
        Ok(&self.functions[self.find(export)?])
    }

    /// Calls an exported function on a fresh memory. One that has no result gives 0.
    pub fn call(&self, export: &str, arguments: &[i32]) -> Result<i32> {
        let index: usize = self.find(export)?;
        let wanted: usize = self.module.functions[index].parameters;
        if arguments.len() != wanted {
            return Err(format!("`{export}` takes {wanted} argument(s), and not {}", arguments.len()).into());
        }
        let output: Output = Command::new(self.folder.path().join("program"))
            .arg(index.to_string())
            .args(arguments.iter().map(i32::to_string))
            .output()?;
        match output.status.code() {
            Some(0) => Ok(String::from_utf8(output.stdout)?.parse()?),
            Some(10) => Err("trap: out of bounds, or out of stack".into()),
            Some(11) => Err("trap: division by zero, or overflow".into()),
            Some(12) => Err("trap: unreachable".into()),
            _ => Err(format!("{}: {}", output.status, String::from_utf8_lossy(&output.stderr)).into()),
        }
    }

    fn find(&self, export: &str) -> Result<usize> {
        let found: Option<&(String, usize)> = self.module.exports.iter().find(|(name, _)| name == export);
        Ok(found.ok_or_else(|| format!("the module exports no function `{export}`"))?.1)
    }
}
