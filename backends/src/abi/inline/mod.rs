//! Inline assembly, which has a convention of its own for each use.
//!
//! It is fitted to the target before the optimiser runs, so both levels refuse the same. Its calls then pass only legal
//! types, and count as placed. To every pass they are calls of C, and selection makes one instruction of each.

mod locals;
mod operands;
mod text;

pub use text::Piece;

use super::bits::{self, Part};
use crate::Error;
use crate::target::Target;
use rustc_hash::FxHashMap;
use selgen_allocator::RegisterSet;
use selgen_ir::tree::*;
use std::sync::Arc;

/// A register that an instruction of inline assembly reads or writes.
#[derive(Clone, Copy)]
pub struct Port {
    /// The type as which it is in the register.
    pub carrier: Type,
    pub registers: RegisterSet,
    pub is_early: bool,
    /// For an input, the output whose register it has.
    pub tie: Option<usize>,
    /// Which result or argument it has a part of, and which of that one's bytes.
    source: usize,
    offset: u32,
    size: u32,
}

/// Inline assembly as one instruction.
pub struct Fitted {
    /// The outputs, and then the inputs.
    pub ports: Vec<Port>,
    pub outputs: usize,
    pub clobbers: RegisterSet,
    pub pieces: Vec<Piece>,
    /// A bound on its bytes.
    pub size: u32,
}

pub type Inlines = FxHashMap<ExternId, Arc<Fitted>>;

/// Makes a refusal of the assembly that does not fit the target, which then counts only where it can be reached.
pub fn refuse_unfit(module: &mut Module, target: &Target) {
    for function in &mut module.externs {
        if let Some(Err(message)) = function.assembly().map(|assembly| fit(assembly, function, target)) {
            function.inline = Some(Box::new(Inline::Refusal(message)));
        }
    }
}

fn fit(assembly: &Assembly, function: &Extern, target: &Target) -> Result<Fitted, String> {
    let parts: Vec<TemplatePart<'_>> = assembly.parts()?;
    let mut chosen: operands::Chosen = operands::choose(assembly, function, target)?;
    let pieces: Vec<Piece> = text::pieces(assembly, &parts, &mut chosen, &target.description)?;
    let size: u32 = target.description.size_of(&text::outline(&pieces)) as u32;
    let clobbers: RegisterSet = operands::clobbers(assembly, target)?;
    let fitted: Fitted = Fitted { ports: chosen.ports, outputs: chosen.outputs, clobbers, pieces, size };
    if !operands::is_satisfiable(&fitted, target) {
        return Err(format!(
            "`{}` has too few registers for the operands and clobbers of this assembly",
            target.name()
        ));
    }
    Ok(fitted)
}

/// Places each call of inline assembly, and keeps the local symbols that any assembly names.
pub fn place(module: &mut Module, target: &Target) -> Result<Inlines, Error> {
    locals::keep(module, &target.description);
    let mut inlines: Inlines = Inlines::default();
    for (id, function) in (0..).map(ExternId).zip(&mut module.externs) {
        let Some(assembly) = function.assembly() else { continue };
        let fitted: Fitted =
            fit(assembly, function, target).map_err(|message| Error::new(message).at(function.line))?;
        inlines.insert(id, Arc::new(fitted));
        // No pass may take it for the C function of that name.
        function.name.clear();
    }
    if inlines.is_empty() {
        return Ok(inlines);
    }
    let Module { layout, externs, procedures, .. } = module;
    let is_inline = |callee: Callee| matches!(callee, Callee::Extern(id) if inlines.contains_key(&id));
    for code in procedures.iter_mut().filter(|code| super::entry_points::callees(code).any(is_inline)) {
        Splitter::run(code, |out, block| {
            for Stmt { action, line } in block.stmts {
                out.line = line;
                match action {
                    Action::Call(call)
                        if let Callee::Extern(id) = call.callee
                            && let Some(fitted) = inlines.get(&id) =>
                    {
                        out.code.is_never_inlined |= text::defines_symbol(&fitted.pieces);
                        place_call(out, *call, fitted, &externs[id], layout);
                    }
                    action => out.emit(action),
                }
            }
            out.line = block.line;
            out.end(block.exit);
        });
    }
    Ok(inlines)
}

/// The registers that a procedure's inline assembly changes or must have.
pub fn named_registers(code: &Procedure, inlines: &Inlines) -> RegisterSet {
    let fitted = |callee: Callee| if let Callee::Extern(id) = callee { inlines.get(&id) } else { None };
    super::entry_points::callees(code).filter_map(fitted).fold(RegisterSet::EMPTY, |all, it| all | it.named())
}

/// Gives a call an argument or a result for each port. The register that they name is not used.
fn place_call(out: &mut Splitter<'_>, call: Call, fitted: &Fitted, function: &Extern, layout: &Layout) {
    let placed = |port: &Port| Passed { scalar: Scalar::of(port.carrier), passing: Passing::Register(0) };
    let (outputs, inputs): (&[Port], &[Port]) = fitted.ports.split_at(fitted.outputs);
    let mut arguments: Vec<Argument> = Vec::new();
    for port in inputs {
        let Argument { value, scalar, .. } = call.arguments[port.source];
        let value: NodeId = if port.size < layout.size(scalar) {
            let whole: Part<NodeId> = Part { offset: 0, size: layout.size(scalar), node: value };
            bits::gather(out.code, layout, &[whole], port.offset, port.size, port.carrier)
        } else {
            let widen: Family = if scalar.ty() == Type::Int { Family::Sext } else { Family::Zext };
            bits::recast(out.code, layout, value, port.carrier, widen)
        };
        arguments.push(Argument::new(value, placed(port)));
    }
    let results: Vec<Param> =
        outputs.iter().map(|port| Param::new(out.code.new_temp(port.carrier), placed(port))).collect();
    let mut parts: Vec<Vec<Part<NodeId>>> = vec![Vec::new(); function.results.len()];
    for (port, result) in outputs.iter().zip(&results) {
        parts[port.source].push(Part { offset: port.offset, size: port.size, node: out.code.read(result.temp) });
    }
    let wanted: Vec<Param> = call.results;
    out.emit(Action::Call(Box::new(Call { arguments, results, ..call })));
    for (result, parts) in wanted.iter().zip(&parts) {
        let value: NodeId = bits::scalar(out.code, layout, parts, 0, result.scalar);
        out.emit(Action::Assign(result.temp, value));
    }
}
