//! Refuses what a target does not have, at the line that needs it.

use crate::Error;
use crate::target::Target;
use crate::target::description::Description;
use selgen_ir::{Module, Type};

pub fn other_layout(module: &Module, target: &Target) -> Result<(), Error> {
    let (made_for, wanted, name): (_, _, &str) = (module.layout, target.layout(), &target.description.name);
    // Where reals are soft, no instruction depends on their alignment.
    if made_for == wanted || (!target.has(Type::Real) && made_for == wanted.with_unaligned_reals()) {
        return Ok(());
    }
    Err(Error::new(format!("the module has the layout `{made_for}`, but `{name}` has `{wanted}`")))
}

/// The variables together, and with them each frame, must fit the memory.
pub fn too_much_data(module: &Module, target: &Target, frame_sizes: impl Iterator<Item = u32>) -> Result<(), Error> {
    let description: &Description = &target.description;
    let addresses: u64 = 1 << (8 * description.layout.pointer_size).min(32);
    let room: u64 = description.bare.memory_size.map_or(addresses, u64::from);
    let error = |what: String, bytes: u64, line: u32| {
        Error::new(format!("with {what}, the data takes {bytes} bytes, but `{}` has room for {room}", description.name))
            .at(line)
    };
    let mut total: u64 = 0;
    // What the driver has added comes first, so that the blame falls on something that has a line.
    let (added, declared): (Vec<_>, Vec<_>) =
        module.globals.iter().filter(|global| !global.is_alias).partition(|global| global.line == 0);
    for global in added.into_iter().chain(declared) {
        total = total.next_multiple_of(global.align.into()) + u64::from(global.size);
        if total > room {
            let what: String = if global.name.is_empty() { "this".to_owned() } else { format!("`{}`", global.name) };
            return Err(error(what, total, global.line));
        }
    }
    let mut with_frames = module.procedures.iter().zip(frame_sizes.map(|size| total + u64::from(size)));
    match with_frames.find(|&(_, bytes)| bytes > room) {
        Some((procedure, bytes)) => Err(error(format!("the frame of `{}`", procedure.name), bytes, procedure.line)),
        None => Ok(()),
    }
}
