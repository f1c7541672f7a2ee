//! Writes a module's static memory.

use super::linkage::{Directives, is_common};
use super::sections::{Placement, Sections};
use crate::Error;
use crate::select::lower::Context;
use crate::target::description::Description;
use crate::target::spelling::Spelling;
use rustc_hash::FxHashSet;
use selgen_ir::GlobalId;
use selgen_ir::tree::{Address, Global, Linkage, Referent};

const BYTES_A_LINE: usize = 16;

/// `late` has the bytes of the constants that were not known when the module was made.
pub fn write(
    out: &mut String,
    context: Context<'_>,
    sections: &Sections<'_>,
    late: &[(GlobalId, Vec<u8>)],
) -> Result<(), Error> {
    let Context { module, symbols, capabilities, .. } = context;
    let description: &Description = &capabilities.target.description;
    let spelling: &Spelling = &description.spelling;
    let frames: FxHashSet<GlobalId> = context.layouts.statics.symbols().collect();
    let defined =
        (0..).map(GlobalId).zip(&module.globals).filter(|(id, global)| global.has_memory() && !frames.contains(id));
    let mut placed: Vec<(Placement<'_>, GlobalId)> =
        defined.map(|(id, _)| (sections.placement(Referent::Global(id)), id)).collect();
    placed.sort_unstable();
    let mut current: Option<Placement<'_>> = None;
    for (placement, id) in placed {
        let (global, referent): (&Global, Referent) = (&module.globals[id], Referent::Global(id));
        // An empty variable still has an address of its own, unless it marks a place in a section.
        let (index, size): (i64, u32) = (symbols.global(id), global.size.max(global.symbol.section.is_none().into()));
        if is_common(&global.symbol, description) {
            let mut directives: Directives<'_> = Directives::new(out, context, referent);
            directives.define()?;
            directives.write(&spelling.common, &[&symbols.linked_name(index), &size, &global.align])?;
            continue;
        }
        if current.replace(placement) != Some(placement) {
            out.push('\n');
            sections.start(out, referent)?;
        }
        if global.align > 1 {
            spelling.align.write(out, "\t", &[&global.align, &global.align.ilog2()]);
        }
        if global.symbol.linkage != Linkage::Local {
            Directives::new(out, context, referent).define()?;
            spelling.object.write(out, "\t", &[&symbols.label(index), &size]);
        }
        spelling.label.write(out, "", &[&symbols.label(index)]);
        if sections.copies_data && !global.read_only && !global.is_thread_local {
            write_part(out, &[], 0, size, spelling);
            continue;
        }
        let bytes: &[u8] = late.iter().find(|(known, _)| *known == id).map_or(&global.bytes, |(_, bytes)| bytes);
        let (pointer_size, mut written): (u32, u32) = (module.layout.pointer_size, 0);
        for &Address { offset, referent: to, addend } in &global.addresses {
            write_part(out, bytes, written, offset, spelling);
            let name: &str = symbols.name(symbols.of(to));
            let value: String = match module.layout.intptr().signed(addend) {
                0 => name.to_owned(),
                addend => format!("{name}{addend:+}"),
            };
            Directives::new(out, context, referent).write(&spelling.address, &[&value, &pointer_size])?;
            written = offset + pointer_size;
        }
        write_part(out, bytes, written, size, spelling);
    }
    (0..module.globals.len()).try_for_each(|index| write_alias(out, context, GlobalId::new(index)))
}

/// Writes the bytes that the static frames share, with the label of each at its offset.
pub fn write_frames(
    out: &mut String,
    context: Context<'_>,
    sections: &Sections<'_>,
    (offsets, size): &(Vec<(u64, GlobalId)>, u64),
) -> Result<(), Error> {
    let Some(&(_, first)) = offsets.first() else { return Ok(()) };
    let (spelling, align): (&Spelling, u32) =
        (&context.capabilities.target.description.spelling, context.layouts.statics.align);
    out.push('\n');
    sections.start(out, Referent::Global(first))?;
    if align > 1 {
        spelling.align.write(out, "\t", &[&align, &align.ilog2()]);
    }
    let ends = offsets.iter().skip(1).map(|&(offset, _)| offset).chain([*size]);
    for (&(offset, id), end) in offsets.iter().zip(ends) {
        spelling.label.write(out, "", &[&context.symbols.label(context.symbols.global(id))]);
        if end > offset {
            spelling.space.write(out, "\t", &[&(end - offset)]);
        }
    }
    Ok(())
}

/// Defines a global's symbol if it is an alias. One of a procedure gets its type and its size from the assembler.
fn write_alias(out: &mut String, context: Context<'_>, id: GlobalId) -> Result<(), Error> {
    let Context { module, symbols, capabilities, .. } = context;
    let (alias, spelling): (&Global, &Spelling) = (&module.globals[id], &capabilities.target.description.spelling);
    let Some(Address { referent, addend, .. }) = alias.aliased() else { return Ok(()) };
    let (label, start): (&str, &str) = (symbols.label(symbols.global(id)), symbols.label(symbols.of(referent)));
    let value: String = if addend == 0 { start.to_owned() } else { format!("{start}{addend:+}") };
    let mut directives: Directives<'_> = Directives::new(out, context, Referent::Global(id));
    directives.define()?;
    directives.write(&spelling.alias, &[&label, &value])?;
    if let Referent::Global(id) = referent {
        let size: u32 = if alias.size > 0 { alias.size } else { module.globals[id].size - addend as u32 };
        spelling.object.write(out, "\t", &[&label, &size]);
    }
    Ok(())
}

/// Writes what a global that starts with `bytes` has between two offsets.
fn write_part(out: &mut String, bytes: &[u8], start: u32, end: u32, spelling: &Spelling) {
    let given: &[u8] = bytes.get(start as usize..bytes.len().min(end as usize)).unwrap_or_default();
    write_bytes(out, given, spelling);
    let rest: usize = (end - start) as usize - given.len();
    if rest > 0 {
        spelling.space.write(out, "\t", &[&rest]);
    }
}

pub fn write_bytes(out: &mut String, bytes: &[u8], spelling: &Spelling) {
    let mut values: String = String::new();
    for line in bytes.chunks(BYTES_A_LINE) {
        values.clear();
        line.iter().for_each(|&byte| values.extend([",", itoa::Buffer::new().format(byte)]));
        spelling.bytes.write(out, "\t", &[&&values[1..]]);
    }
}
