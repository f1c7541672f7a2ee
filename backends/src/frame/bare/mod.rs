//! Fits a program into a bare machine's memory: its code, its data and its stack.

mod return_stack;
mod stack;

pub use return_stack::ROUTINE_LEVELS;

use super::section::Section;
use crate::Error;
use crate::legalise::runtime::{DepthChecks, StackChecks};
use crate::target::description::{Bare, CodeMemory, Description};
use selgen_ir::tree::Procedure;
use selgen_ir::{GlobalId, Module};
use stack::StackNeed;

/// The most stack that a spec gets without asking. A port that runs under a user-mode emulator has Linux's 8 MiB, less
/// the environment.
const LARGEST_DEFAULT_STACK: u64 = 7 << 20;
/// The addresses that are left to vectors and devices, where a spec does not say how much room its code has.
const ADDRESSES_LEFT_FREE: u64 = 1024;

/// Bounds on the bytes that a program's procedures and routines take.
pub struct Sizes {
    pub code: u64,
    /// The stack of each procedure, without its callees'.
    pub frames: Vec<u64>,
    /// How much of that is the arguments that it pushes.
    pub pushed: Vec<u64>,
    /// The static frame of each procedure, and those of all once they share their bytes.
    pub static_frames: Vec<u32>,
    pub overlay: u64,
}

impl Sizes {
    pub fn new(procedures: usize) -> Sizes {
        Sizes {
            code: 0,
            frames: vec![0; procedures],
            pushed: vec![0; procedures],
            static_frames: vec![0; procedures],
            overlay: 0,
        }
    }
}

/// A memory, and the parts of a program that must share it.
struct Budget {
    room: u64,
    parts: Vec<(&'static str, u64)>,
    has_stack: bool,
}

/// Refuses a program that does not fit. Gives the bytes of the constants that tell its checks how far the stacks may grow.
pub fn fit(
    module: &Module,
    description: &Description,
    sizes: &Sizes,
    checks: Option<&StackChecks>,
) -> Result<Vec<(GlobalId, Vec<u8>)>, Error> {
    let need: StackNeed = StackNeed::new(module, description, sizes, checks);
    let largest: Option<&Procedure> = need.largest.map(|id| &module.procedures[id]);
    let main: Option<&Procedure> = module.main().map(|id| &module.procedures[id]);
    let declared: Option<u64> = description.bare.stack_size.map(u64::from);
    let mut stack: u64 = declared.unwrap_or(LARGEST_DEFAULT_STACK);
    if let Some(procedure) = largest.filter(|_| need.least > stack) {
        let (name, spec, least): (&str, &str, u64) = (&procedure.name, &description.name, need.least);
        let message: String =
            format!("with the frame of `{name}`, the stack takes {least} bytes, but `{spec}` has `stack size {stack}`");
        return Err(Error::new(message).at(procedure.line));
    }
    for Budget { room, mut parts, has_stack } in budgets(module, description, sizes) {
        let fixed: u64 = parts.iter().map(|&(_, bytes)| bytes).sum();
        if has_stack {
            parts.push(("stack", declared.unwrap_or(need.least)));
            stack = stack.min(room.saturating_sub(fixed));
        }
        let total: u64 = parts.iter().map(|&(_, bytes)| bytes).sum();
        if total > room {
            let listed = parts.iter().filter(|&&(_, bytes)| bytes > 0).map(|(part, bytes)| format!("{part} {bytes}"));
            let listed: String = listed.collect::<Vec<String>>().join(", ");
            let message: String = format!(
                "the program takes up to {total} bytes ({listed}), but `{}` has room for {room}",
                description.name
            );
            let blamed: Option<&Procedure> = if fixed <= room { largest } else { main };
            return Err(Error::new(message).at(blamed.map_or(0, |procedure| procedure.line)));
        }
    }
    let room: i64 = (stack as i64 - need.withheld as i64).clamp(i32::MIN.into(), i32::MAX.into());
    let depth: Option<&DepthChecks> = checks.and_then(|checks| checks.depth.as_ref());
    let levels: u64 =
        return_stack::fit(module, description, sizes, depth, stack.saturating_sub(need.withheld + need.least))?;
    let limits = depth.map(|depth| (depth.limit, levels as i64)).into_iter().chain(checks.map(|it| (it.room, room)));
    let in_bytes = |(id, value): (GlobalId, i64)| {
        let mut bytes: Vec<u8> = value.to_le_bytes()[..module.globals[id].size as usize].to_vec();
        if module.layout.big_endian {
            bytes.reverse();
        }
        (id, bytes)
    };
    Ok(limits.map(in_bytes).collect())
}

fn budgets(module: &Module, description: &Description, sizes: &Sizes) -> Vec<Budget> {
    let Bare { memory_size, code_memory, heap_start, heap_size, .. } = description.bare;
    let [constants, initial, zeros]: [u64; 3] = Section::ALL.map(|section| section.size(module));
    // Where the initial values are copied, they are among the constants, which then stay with the code.
    let is_copied: bool = description.copies_data() && matches!(code_memory, CodeMemory::Separate(_));
    let (in_rom, in_ram): (u64, u64) =
        if is_copied { (constants, initial + zeros) } else { (constants + initial, constants + initial + zeros) };
    let (code, data): ((&str, u64), (&str, u64)) = (("code", sizes.code), ("data", in_ram + sizes.overlay));
    let heap: (&str, u64) = ("heap", heap_start.map_or(0, |_| heap_size.into()));
    let addresses: u64 = 1 << (8 * description.layout.pointer_size).min(32);
    let with_stack = |room: u64, parts: &[(&'static str, u64)]| Budget { room, parts: parts.to_vec(), has_stack: true };
    let mut budgets: Vec<Budget> = Vec::from_iter(memory_size.map(|room| with_stack(room.into(), &[data])));
    match code_memory {
        CodeMemory::Unknown => budgets.push(with_stack(addresses - ADDRESSES_LEFT_FREE, &[code, data, heap])),
        CodeMemory::Shared => budgets[0].parts.insert(0, code),
        CodeMemory::Separate(room) => {
            budgets.push(with_stack(addresses, &[data, heap]));
            let parts: Vec<(&str, u64)> = vec![code, ("initial data", in_rom)];
            budgets.push(Budget { room: room.into(), parts, has_stack: false });
        }
    }
    budgets
}
