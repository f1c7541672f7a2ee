//! What a debugger or an unwinder is told: the file, the procedures' names, and how to find each caller's frame.
//!
//! The spec spells all of it. Offsets count from the caller's stack pointer, which DWARF calls the canonical frame
//! address.

use crate::abi::symbols::Symbols;
use crate::target::Target;
use crate::target::description::{Convention, Description};
use crate::target::quote::in_string;
use crate::target::spelling::Spelling;
use crate::{Error, Options};
use selgen_allocator::Register;
use selgen_ir::tree::Symbol;
use selgen_ir::{Module, ProcId, SourceFiles};

/// A change in how the caller's registers are found.
#[derive(Clone, Copy)]
pub enum Unwind {
    /// The caller's stack pointer is this register plus an offset.
    Base(Register, i64),
    Saved(Register, i64),
    Restored(Register),
}

impl Unwind {
    pub fn write(self, out: &mut String, description: &Description) {
        let spelling: &Spelling = &description.spelling;
        let (spelled, register, offset) = match self {
            Unwind::Base(register, offset) => (&spelling.frame_base, register, offset),
            Unwind::Saved(register, offset) => (&spelling.frame_saved, register, offset),
            Unwind::Restored(register) => (&spelling.frame_restored, register, 0),
        };
        if let Some(number) = description.registers[register.index()].dwarf {
            spelled.write(out, "\t", &[&number, &offset]);
        }
    }
}

/// Refuses a spec that does not say all that a debugger needs.
pub fn admit(target: &Target) -> Result<(), Error> {
    let Description { name, spelling, .. } = &target.description;
    if spelling.line.is_empty() {
        let remedy: &str = "for GNU as or llvm-mc, add `include dwarf` and `names dwarf of REGISTERS = NUMBERS`";
        return Err(Error::new(format!("`{name}` does not say how to write debugging information; {remedy}")));
    }
    let missing: Vec<&str> = unnumbered_registers(target);
    if missing.is_empty() || spelling.frame_base.is_empty() {
        return Ok(());
    }
    let missing: String = missing.join(" ");
    Err(Error::new(format!("for debugging information, `{name}` needs `names dwarf of {missing} = NUMBERS`")))
}

/// Whether code has call-frame directives even without `-g`. C++ exceptions, `pthread_exit` and profilers all
/// unwind through it, and a bare machine has none of them.
pub fn has_unwind_tables(target: &Target) -> bool {
    let description: &Description = &target.description;
    !description.is_bare() && !description.spelling.frame_base.is_empty() && unnumbered_registers(target).is_empty()
}

/// The registers that call-frame directives must name, and that have no DWARF number.
fn unnumbered_registers(target: &Target) -> Vec<&str> {
    let Description { convention, registers, .. } = &target.description;
    let Convention { stack_pointer, frame_pointer, return_address, .. } = *convention;
    let pointers = [Some(stack_pointer), frame_pointer, return_address].into_iter().flatten();
    let saved = [false, true].into_iter().flat_map(|real| target.saved_lists(target.machine.preserved(), real));
    let needed = pointers.chain(saved.flatten()).map(|register| &registers[register.index()]);
    needed.filter(|register| register.dwarf.is_none()).map(|register| &*register.name).collect()
}

/// The name of a source file, for a string.
fn file_name(name: &str) -> String {
    in_string(if name.is_empty() { "<unknown>" } else { name })
}

/// Declares the source files, which are numbered from 1.
pub fn write_files(out: &mut String, module: &Module, description: &Description) -> Result<(), Error> {
    let Description { name, spelling, .. } = description;
    let line = |file: u32| spelling.line.inline(&[&1, &"", &file]);
    if !module.more_files.is_empty() && line(1) == line(2) {
        return Err(Error::new(format!("to debug several files, `{name}` needs `{{file}}` in its `spell line`")));
    }
    for (file, number) in module.source_files().names().zip(1u32..) {
        spelling.file.write(out, "\t", &[&file_name(file), &number]);
    }
    Ok(())
}

/// The label after a procedure's last instruction.
pub fn end_label(id: ProcId, spelling: &Spelling) -> String {
    spelling.local.inline(&[&format_args!("debug_{}", id.index())])
}

/// Describes the procedures that have lines. They lie in a row, unless some have sections of their own.
pub fn write_unit(out: &mut String, module: &Module, symbols: &Symbols, description: &Description, options: &Options) {
    let (spelling, bytes): (&Spelling, u32) = (&description.spelling, description.layout.pointer_size);
    let ids: Vec<ProcId> =
        (0..module.procedures.len()).map(ProcId::new).filter(|&id| module.procedures[id].line > 0).collect();
    let (Some(&first), Some(&last)) = (ids.first(), ids.last()) else { return };
    let begin = |id: ProcId| symbols.label(symbols.procedure(id));
    let (file, folder): (String, String) =
        (file_name(&module.file), in_string(options.folder.as_deref().unwrap_or(".")));
    let is_apart = |symbol: &Symbol| symbol.is_placed() || symbol.group.is_some();
    // With an empty range, a debugger goes by those of the procedures.
    let [low, high]: [String; 2] = if ids.iter().any(|&id| is_apart(&module.procedures[id].symbol)) {
        ["0", "0"].map(str::to_owned)
    } else {
        [begin(first).to_owned(), end_label(last, spelling)]
    };
    out.push('\n');
    spelling.unit_begin.write(out, "\t", &[&file, &folder, &low, &high, &bytes]);
    let files: SourceFiles = module.source_files();
    for id in ids {
        let (name, (file, line)): (&str, (usize, u32)) =
            (&module.procedures[id].name, files.index(module.procedures[id].line));
        let name: String = in_string(if name.is_empty() { begin(id) } else { name });
        let end: String = end_label(id, spelling);
        spelling.unit_procedure.write(out, "\t", &[&name, &line, &begin(id), &end, &bytes, &(file + 1)]);
    }
    spelling.unit_end.write(out, "\t", &[]);
}
