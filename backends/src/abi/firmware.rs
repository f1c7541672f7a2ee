//! Admits interrupt handlers, naked procedures and fixed addresses, and makes of them what the other phases know.
//!
//! A vector becomes a constant at a fixed address. An external variable at a fixed address becomes that number.

use super::addressing::{all_referents, declaration};
use super::entry_points;
use crate::Error;
use crate::target::HOW_TO_PLACE;
use crate::target::description::Description;
use crate::target::interrupts::Vectors;
use rustc_hash::FxHashMap;
use selgen_ir::tree::*;

pub fn admit(module: &mut Module, description: &Description) -> Result<(), Error> {
    for referent in all_referents(module) {
        if let Some(fault) = module.firmware_fault(referent) {
            return Err(Error::new(fault).at(declaration(module, referent).2));
        }
    }
    for code in module.procedures.iter_mut().filter(|code| code.is_naked) {
        // Its assembly takes its arguments as the convention passes them, and returns by itself.
        (code.is_never_inlined, code.symbol.is_used) = (true, true);
    }
    if module.procedures.iter().any(Procedure::is_handler) {
        refuse_calls(module)?;
        add_vectors(module, description)?;
    }
    name_addresses(module);
    admit_fixed(module, description)
}

/// Refuses a naked procedure whose assembly wants registers chosen. The calls of assembly must have been placed.
pub fn admit_naked(module: &Module) -> Result<(), Error> {
    for code in module.procedures.iter().filter(|code| code.is_naked) {
        let has_value = |block: &Block| match &block.exit {
            Exit::Return(values) => !values.is_empty(),
            exit => !matches!(exit, Exit::Unreachable | Exit::Jump(_)),
        };
        if entry_points::calls(code).any(|call| !call.arguments.is_empty() || !call.results.is_empty())
            || code.blocks.iter().any(has_value)
        {
            let message: String =
                format!("`{}` is naked, so its assembly can have only constants as operands", code.name);
            return Err(Error::new(message).at(code.line));
        }
    }
    Ok(())
}

fn refuse_calls(module: &Module) -> Result<(), Error> {
    for Stmt { action, line } in module.procedures.iter().flat_map(|code| &code.blocks).flat_map(|it| &it.stmts) {
        if let Action::Call(call) = action
            && let Callee::Direct(id) = call.callee
            && let callee = &module.procedures[id]
            && callee.is_handler()
        {
            let message: String = format!(
                "`{}` is an interrupt handler, and cannot be called; call a function that both use",
                callee.name
            );
            return Err(Error::new(message).at(*line));
        }
    }
    Ok(())
}

/// Refuses a handler that the spec does not describe, and fills in the table of vectors.
fn add_vectors(module: &mut Module, description: &Description) -> Result<(), Error> {
    let (spec, Layout { pointer_size: size, pointer_align: align, .. }) = (&description.name, module.layout);
    let mut owners: FxHashMap<u32, &str> = FxHashMap::default();
    let mut entries: Vec<Global> = Vec::new();
    for (id, Procedure { name, symbol, line, is_naked, .. }) in (0..).map(ProcId).zip(&module.procedures) {
        let Some(Interrupt { vector, kind, .. }) = &symbol.interrupt else { continue };
        let refuse = |problem: String| Err(Error::new(format!("`{name}` {problem}")).at(*line));
        if !is_naked && description.interrupts.ends(kind.as_deref()).is_none() {
            let kind: String = kind.as_ref().map_or(String::new(), |kind| format!("{kind:?} "));
            return refuse(format!(
                "is an interrupt handler, and `{spec}` does not say how one ends; add a line like `interrupt {kind}exit \"…\"`"
            ));
        }
        let Some(vector) = *vector else { continue };
        let Some(Vectors { first, last, address, .. }) = description.interrupts.vectors else {
            return refuse(format!(
                "is for vector {vector}, and `{spec}` has no `interrupt vectors`; declare them, or leave out the number"
            ));
        };
        if !(first..=last).contains(&vector) {
            return refuse(format!("is for vector {vector}, but those of `{spec}` are {first} to {last}"));
        } else if let Some(other) = owners.insert(vector, name) {
            return refuse(format!("is for vector {vector}, and so is `{other}`"));
        }
        entries.extend(address.map(|table| {
            let mut symbol: Symbol = Symbol::default();
            symbol.address = Some(table + u64::from((vector - first) * size));
            let addresses: Vec<Address> = vec![Address { offset: 0, referent: id.into(), addend: 0 }];
            let name: String = format!("vector {vector}");
            Global { name, symbol, size, align, addresses, read_only: true, line: *line, ..Global::default() }
        }));
    }
    module.globals.extend(entries);
    Ok(())
}

/// Puts its number in the place of each external variable that has a fixed address.
fn name_addresses(module: &mut Module) {
    let named = |global: &Global| global.symbol.address.filter(|_| !global.symbol.linkage.is_defined());
    let addresses: Vec<Option<u64>> = module.globals.iter().map(named).collect();
    if addresses.iter().all(Option::is_none) {
        return;
    }
    for node in module.procedures.iter_mut().flat_map(|code| &mut code.nodes).filter(|node| node.op == Op::Global) {
        if let Some(address) = addresses[node.payload as usize] {
            *node = Node::new(Op::ConstP, address as i64, &[]);
        }
    }
    for global in &mut module.globals {
        for pointer in std::mem::take(&mut global.addresses) {
            match pointer.referent {
                Referent::Global(id) if let Some(address) = addresses[id.index()] => {
                    let value: i64 = (address as i64).wrapping_add(pointer.addend);
                    global.set(pointer.offset, Scalar::Ptr, value, &module.layout);
                }
                _ => global.addresses.push(pointer),
            }
        }
    }
}

/// Refuses the definitions at fixed addresses that the spec cannot place, or that are known to overlap.
fn admit_fixed(module: &Module, description: &Description) -> Result<(), Error> {
    let mut fixed: Vec<(u64, u64, &str, u32)> = Vec::new();
    for referent in all_referents(module) {
        let (name, symbol, line): (&str, &Symbol, u32) = declaration(module, referent);
        let Some(address) = symbol.address.filter(|_| symbol.linkage.is_defined()) else { continue };
        let (size, align): (u32, u32) = match referent {
            Referent::Procedure(id) => {
                (1, module.layout.int_align.min(module.layout.pointer_align).max(module.procedures[id].align))
            }
            Referent::Global(id) => (module.globals[id].size.max(1), 1),
            _ => continue,
        };
        let problem: String = if !description.has_fixed_addresses() {
            format!("has a fixed address, and `{}` does not say how to place one; {HOW_TO_PLACE}", description.name)
        } else if !address.is_multiple_of(align.into()) {
            format!("is code, which starts at a multiple of {align}, and {address:#x} is none")
        } else {
            fixed.push((address, size.into(), name, line));
            continue;
        };
        return Err(Error::new(format!("`{name}` {problem}")).at(line));
    }
    fixed.sort_unstable();
    for (&(start, size, first, _), &(next, _, second, line)) in fixed.iter().zip(fixed.iter().skip(1)) {
        if next - start < size {
            return Err(Error::new(format!("`{second}` at {next:#x} overlaps `{first}` at {start:#x}")).at(line));
        }
    }
    Ok(())
}
