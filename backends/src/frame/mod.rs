//! Gives each slot its offset, and plans how nested procedures reach the frames around them.
//!
//! Only a *captured* frame, one whose slots some nested procedure names, takes part in the display or the static
//! chain. Levels count just those, and links skip the others, so a procedure pays only if its frame is used.
//!
//! With a static chain, each procedure inside a captured frame gets the nearest one as its link, and keeps the link in
//! its own frame if that is captured too. With a display, a captured frame enters itself for as long as it lives.
//! That is not enough for a procedure *value*, which may be called when the display holds other frames. So the
//! value carries a link, the frames around it keep the chain, and its procedure rebuilds the display from that.
//!
//! The display is one array for the process, and is right only while one thread enters and leaves frames in order. So
//! each *nest*, an outermost captured frame with all inside it, keeps a static chain if C can start any of it.
//!
//! A long chain also has the jump pointers of Myers's applicative random-access stack, so that the code which reaches
//! a frame grows with the logarithm of the distance.

pub mod alloca;
pub mod bare;
mod returns_twice;
pub mod section;
pub mod static_frames;

use crate::abi::convention::{linkage_size, stack_size};
use crate::abi::inline::{self, Inlines};
use crate::abi::placement::{Signature, place};
use crate::abi::rounding::{self, Rounding};
use crate::abi::{copiers, entry_points, variadic};
use crate::optimise::analysis::variables;
use crate::select::arrange::Arrangement;
use crate::target::Target;
use crate::target::capabilities::Capabilities;
use crate::target::description::{Convention, Rewritten};
use crate::{Frames, Level, Options};
use rustc_hash::FxHashMap;
use selgen_allocator::{Register, RegisterSet};
use selgen_ir::tree::{Action, Argument, Call, Callee, Extern, Global, Node, Passed, Passing, Procedure, Slot};
use selgen_ir::{GlobalId, Module, Op, ProcId, Scalar, SlotId, TempId, Type};
use static_frames::StaticFrames;

/// A jump pointer that would pass fewer frames is not kept.
const SHORTEST_JUMP: u32 = 7;
/// The most entries of the display that a procedure value rebuilds. A nest with a deeper one keeps a chain.
const MOST_REBUILT: u32 = 8;

/// What is known of a frame before any tree is selected. Offsets count from its base, which is the frame
/// pointer, or else lies just above the outgoing arguments.
#[derive(Clone, Debug, Default)]
pub struct Frame {
    /// The nearest captured frame around it.
    pub outer: Option<ProcId>,
    /// How many captured frames are around it.
    pub level: u32,
    /// Whether its nest is reached through the display.
    pub uses_display: bool,
    /// Whether its callers pass `outer` as the static link.
    pub takes_link: bool,
    /// Where it keeps `outer` for those inside it, and at `-O0` for itself.
    pub chain: Option<i32>,
    /// A frame far along the chain, and where it keeps that one's base.
    pub jump: Option<(ProcId, i32)>,
    /// The entries of the display that it changes, innermost first, and where it keeps each one's old value.
    pub saved_entries: Vec<(u32, i32)>,
    pub rounding: Rounding,
    /// Where it keeps its caller's way of rounding, if it switches to another.
    pub saved_mode: Option<i32>,
    /// If so, for each temporary, whether it is only ever stored.
    pub only_stored: Vec<bool>,
    /// The offset of each temporary that lives in the frame, as most do at `-O0`.
    pub variables: Vec<Option<i32>>,
    /// For each parameter, whether any statement reads it.
    pub reads_parameter: Vec<bool>,
    /// The parameters on the stack that no statement sets, if it may make sibling calls.
    pub unchanged: FxHashMap<TempId, Passed>,
    /// The registers that may hold an argument or the static link on entry.
    pub passed: RegisterSet,
    pub has_frame_pointer: bool,
    /// The symbol that is its base, if it is static. Its arguments are on the stack all the same.
    pub symbol: Option<GlobalId>,
    /// Whether `alloca` moves its stack pointer.
    pub is_dynamic: bool,
    /// If so, and it has no frame pointer, the register that keeps the stack pointer as the prologue leaves it.
    pub base_register: Option<Register>,
    /// Whether values that the driver makes may stay in registers from one statement to the next.
    pub keeps_values: bool,
    /// Whether its statements may be joined. Those of the harness of `selgen test` are not, so that it needs fewer rules.
    pub joins: bool,
    /// The bytes of its slots.
    pub size: u32,
    /// The bytes at the stack pointer for arguments that are stored.
    pub outgoing: u32,
    /// The bytes right below its own arguments on the stack, where it saves the registers that hold unnamed ones.
    pub save_area: u32,
    pub arrangement: Arrangement,
}

/// For a temporary that is a parameter on the stack, its type and its offset from the frame pointer.
type Incoming = Option<(Scalar, i32)>;

pub struct Layouts {
    pub frames: Vec<Frame>,
    /// For each slot.
    pub offsets: Vec<i32>,
    /// The display, if frames are reached through one.
    pub display: Option<GlobalId>,
    /// The procedure that copies a long argument to each place on the stack.
    pub copiers: FxHashMap<Passing, ProcId>,
    pub statics: StaticFrames,
}

impl Layouts {
    pub fn new(
        module: &mut Module,
        capabilities: &Capabilities<'_>,
        inlines: &Inlines,
        statics: StaticFrames,
        options: &Options,
    ) -> Layouts {
        let copiers = copiers::add(module, capabilities.target);
        let (target, count): (&Target, usize) = (capabilities.target, module.procedures.len());
        let (mut captured, mut is_value): (Vec<bool>, Vec<bool>) = (vec![false; count], vec![false; count]);
        let mut owned: Vec<Vec<SlotId>> = vec![Vec::new(); count];
        let mut is_used: Vec<bool> = vec![false; module.slots.len()];
        for (index, procedure) in module.procedures.iter().enumerate() {
            for node in procedure.nodes.iter().filter(|node| matches!(node.op, Op::Slot | Op::Code)) {
                let named: usize = node.payload as usize;
                if node.op == Op::Code {
                    is_value[named] = true;
                    continue;
                }
                let owner: usize = module.slots[named].owner.index();
                captured[owner] |= owner != index;
                if !std::mem::replace(&mut is_used[named], true) {
                    owned[owner].push(SlotId::new(named));
                }
            }
        }
        let mut frames: Vec<Frame> = nest(module, target, options.frames, &captured, &is_value);
        let jumps: Vec<Option<ProcId>> = jumps(&frames);
        // Whether some link leads to a frame, directly or along the chain. Inner procedures come later.
        let mut is_linked: Vec<bool> = vec![false; count];
        for (index, frame) in frames.iter().enumerate().rev() {
            if let Some(outer) = frame.outer {
                is_linked[outer.index()] |= frame.takes_link || is_linked[index];
            }
        }
        let levels: u32 = frames.iter().filter(|frame| frame.uses_display).map(|frame| frame.level).max().unwrap_or(0);
        let display: Option<GlobalId> = (levels > 0).then(|| add_display(module, target, levels));
        let for_rules: u32 = stack_for_rewrites(target);
        let mut offsets: Vec<i32> = vec![0; module.slots.len()];
        for (index, frame) in frames.iter_mut().enumerate() {
            let procedure: &mut Procedure = &mut module.procedures[index];
            frame.keeps_values = options.level != Level::O0 && !returns_twice::has_call(procedure);
            frame.joins = frame.keeps_values && !options.supplies_externs;
            frame.passed = passed_registers(procedure, frame.takes_link, target);
            frame.is_dynamic = alloca::is_dynamic(procedure);
            let keeps_link: bool = frame.takes_link && !frame.uses_display && !frame.keeps_values;
            let mut reads: Vec<u32> = variables::reads(procedure);
            let in_frame: Vec<bool> = match options.level {
                Level::O0 => variables::in_frame(procedure, &reads),
                _ if frame.keeps_values => Vec::new(),
                _ => returns_twice::live_across(procedure),
            };
            let has_memory: bool = !owned[index].is_empty()
                || in_frame.contains(&true)
                || keeps_link
                || frame.is_dynamic
                || frame.rounding.is_needed
                || (frame.uses_display && frame.takes_link);
            frame.symbol = statics.symbol(ProcId::new(index));
            frame.has_frame_pointer =
                has_memory && frame.symbol.is_none() && target.description.convention.frame_pointer.is_some();
            if frame.is_dynamic && !frame.has_frame_pointer {
                frame.base_register = alloca::base_register(target, inline::named_registers(procedure, inlines))
                    .or_else(|| alloca::base_register(target, RegisterSet::EMPTY));
            }
            let mut area: Area<'_> = Area::new(target, frame.has_frame_pointer, 0);
            frame.saved_mode = frame.rounding.switches.then(|| area.take_type(Type::Int));
            if frame.rounding.switches {
                frame.only_stored = rounding::only_stored(procedure);
            }
            frame.chain =
                (keeps_link || (is_linked[index] && frame.outer.is_some())).then(|| area.take_type(Type::Ptr));
            if is_linked[index] && !frame.uses_display {
                frame.jump = jumps[index].map(|far| (far, area.take_type(Type::Ptr)));
            }
            if frame.uses_display {
                let levels = if frame.takes_link { 0 } else { frame.level }..frame.level + u32::from(captured[index]);
                frame.saved_entries = levels.rev().map(|level| (level, area.take_type(Type::Ptr))).collect();
            }
            frame.save_area = variadic::save_area_size(procedure, target);
            let mut in_place: Vec<(SlotId, i32)> = Vec::new();
            let mut incoming: Vec<Incoming> = vec![None; in_frame.len()];
            if frame.has_frame_pointer {
                incoming = stack_parameters(procedure, linkage_size(target) + frame.save_area);
                in_place = slots_in_place(procedure, ProcId::new(index), &module.slots, &incoming, &mut reads, target);
            }
            frame.reads_parameter = procedure.params.iter().map(|param| reads[param.temp.index()] > 0).collect();
            if capabilities.has_sibling_calls() {
                frame.unchanged = unchanged_parameters(procedure, frame.keeps_values);
            }
            let place = |((stays, incoming), &ty): ((bool, Incoming), &Type)| match incoming {
                Some((scalar, offset)) if scalar.stored() == scalar.ty() => stays.then_some(offset),
                _ => stays.then(|| area.take_type(ty)),
            };
            frame.variables = in_frame.into_iter().zip(incoming).zip(&procedure.temps).map(place).collect();
            for &(slot, offset) in &in_place {
                offsets[slot.index()] = offset;
                is_used[slot.index()] = false;
            }
            owned[index].sort_by_key(|&slot| (module.slots[slot].size, slot));
            for &slot in owned[index].iter().filter(|slot| is_used[slot.index()]) {
                let Slot { size, align, .. } = module.slots[slot];
                offsets[slot.index()] = area.take(size.max(1), align);
            }
            frame.size = area.size;
            if !capabilities.pushes {
                frame.outgoing = outgoing(&module.procedures[index], target).max(for_rules);
            }
        }
        Layouts { frames, offsets, display, copiers, statics }
    }
}

/// The frames before anything is placed in them: how they nest, and how each reaches those around it.
fn nest(module: &Module, target: &Target, access: Frames, captured: &[bool], is_value: &[bool]) -> Vec<Frame> {
    let mut frames: Vec<Frame> = Vec::with_capacity(captured.len());
    for procedure in &module.procedures {
        let outer: Option<ProcId> = procedure
            .parent
            .and_then(|parent| if captured[parent.index()] { Some(parent) } else { frames[parent.index()].outer });
        let level: u32 = outer.map_or(0, |outer| frames[outer.index()].level + 1);
        frames.push(Frame { outer, level, ..Frame::default() });
    }
    if access == Frames::Display && captured.contains(&true) {
        choose_display(module, target, is_value, &mut frames);
    }
    for ((frame, &is_value), rounding) in frames.iter_mut().zip(is_value).zip(rounding::plan(module, target)) {
        frame.rounding = rounding;
        frame.takes_link = frame.outer.is_some() && (!frame.uses_display || is_value);
    }
    frames
}

/// Gives the display to each nest that can have it. Outer procedures come first.
fn choose_display(module: &Module, target: &Target, is_value: &[bool], frames: &mut [Frame]) {
    let calls_back = |function: &Extern| {
        entry_points::may_call_back(&function.name) && !target.description.has_routine(&function.name)
    };
    let calls_back: bool = module.externs.iter().any(calls_back) || entry_points::calls_unknown_code(module);
    let is_entered: Vec<bool> = entry_points::reachable(module, entry_points::entries(module, calls_back));
    let mut needs_chain: Vec<bool> = vec![false; frames.len()];
    for (index, frame) in frames.iter().enumerate().rev() {
        needs_chain[index] |= is_entered[index] || (is_value[index] && frame.level > MOST_REBUILT);
        if let Some(outer) = frame.outer {
            needs_chain[outer.index()] |= needs_chain[index];
        }
    }
    for index in 0..frames.len() {
        frames[index].uses_display =
            frames[index].outer.map_or(!needs_chain[index], |outer| frames[outer.index()].uses_display);
    }
}

/// Where each frame's jump pointer leads, if it has one. Two equal jumps and a link make the next longer jump.
fn jumps(frames: &[Frame]) -> Vec<Option<ProcId>> {
    let level = |id: ProcId| frames[id.index()].level;
    let mut ends: Vec<ProcId> = Vec::with_capacity(frames.len());
    for (index, frame) in frames.iter().enumerate() {
        ends.push(frame.outer.map_or(ProcId::new(index), |outer| {
            let once: ProcId = ends[outer.index()];
            let twice: ProcId = ends[once.index()];
            if level(outer) - level(once) == level(once) - level(twice) { twice } else { outer }
        }));
    }
    frames.iter().zip(ends).map(|(frame, end)| (frame.level - level(end) >= SHORTEST_JUMP).then_some(end)).collect()
}

/// A stretch of a frame that is being handed out, away from the base.
pub struct Area<'t> {
    target: &'t Target,
    /// Whether it lies below a frame pointer.
    downward: bool,
    pub size: u32,
}

impl<'t> Area<'t> {
    pub fn new(target: &'t Target, downward: bool, size: u32) -> Area<'t> {
        Area { target, downward, size }
    }

    fn take(&mut self, size: u32, align: u32) -> i32 {
        if self.downward {
            // What is aligned is the caller's stack pointer, not the frame pointer.
            let linkage: u32 = linkage_size(self.target);
            self.size = (linkage + self.size + size).next_multiple_of(align) - linkage;
            -(self.size as i32)
        } else {
            self.size = self.size.next_multiple_of(align) + size;
            (self.size - size) as i32
        }
    }

    pub fn take_type(&mut self, ty: Type) -> i32 {
        self.take(self.target.size(ty), self.target.align(ty))
    }
}

fn add_display(module: &mut Module, target: &Target, levels: u32) -> GlobalId {
    let (size, align): (u32, u32) = (levels * target.size(Type::Ptr), target.align(Type::Ptr));
    module.add_global(Global { name: "display".to_owned(), size, align, ..Global::default() })
}

fn passed_registers(procedure: &Procedure, takes_link: bool, target: &Target) -> RegisterSet {
    let convention: &Convention = &target.description.convention;
    let mut passed: RegisterSet = convention.arguments.iter().flatten().copied().collect();
    for param in &procedure.params {
        if let Passing::Register(number) = param.passing {
            passed.insert(Register(number));
        }
    }
    if takes_link {
        passed.insert(convention.static_link);
    }
    passed
}

/// The most bytes of stack that the arguments of a call take.
fn outgoing(procedure: &Procedure, target: &Target) -> u32 {
    let calls = entry_points::calls(procedure).filter(|call| !matches!(call.callee, Callee::Intrinsic(_)));
    let stacks = calls.map(|call: &Call| stack_size(target, call.arguments.iter().map(Argument::passed)));
    stacks.max().unwrap_or(0).next_multiple_of(target.description.convention.stack_align)
}

/// For each temporary. The arguments on the stack start at `first` from the frame pointer.
fn stack_parameters(procedure: &Procedure, first: u32) -> Vec<Incoming> {
    let mut incoming: Vec<Incoming> = vec![None; procedure.temps.len()];
    for param in &procedure.params {
        if let Passing::Stack(offset) = param.passing {
            incoming[param.temp.index()] = Some((param.scalar, (first + offset) as i32));
        }
    }
    incoming
}

/// Unless a procedure `keeps_values`, only a call that is marked `tail` needs these.
fn unchanged_parameters(procedure: &Procedure, keeps_values: bool) -> FxHashMap<TempId, Passed> {
    let mut on_stack = procedure.params.iter().filter(|param| matches!(param.passing, Passing::Stack(_))).peekable();
    if on_stack.peek().is_none() || !keeps_values && !entry_points::calls(procedure).any(|call| call.is_tail) {
        return FxHashMap::default();
    }
    let mut found: FxHashMap<TempId, Passed> = on_stack.map(|param| (param.temp, param.passed())).collect();
    for temp in procedure.blocks.iter().flat_map(|block| &block.stmts).flat_map(|stmt| stmt.action.defined()) {
        found.remove(&temp);
    }
    found
}

/// Finds the slots that start as a copy of a parameter on the stack, and drops the copying: above a frame
/// pointer, such a slot can be the argument itself. Gives their offsets.
fn slots_in_place(
    procedure: &mut Procedure,
    id: ProcId,
    slots: &[Slot],
    incoming: &[Incoming],
    reads: &mut [u32],
    target: &Target,
) -> Vec<(SlotId, i32)> {
    let mut found: Vec<(SlotId, i32)> = Vec::new();
    let mut written: rustc_hash::FxHashSet<i64> = Default::default();
    let mut is_prologue: bool = true;
    let nodes: &Vec<Node> = &procedure.nodes;
    procedure.blocks[0].stmts.retain(|stmt| {
        // The prologue is the stores of temporaries in slots that the procedure starts with.
        let store: Option<Node> = if let Action::Store(root) = stmt.action { Some(nodes[root]) } else { None };
        let parts = store.map(|store| (store.op, nodes[store.kids[0]], nodes[store.kids[1]].temp()));
        let (true, Some((op, Node { op: Op::Slot, payload, .. }, Some(temp)))) = (is_prologue, parts) else {
            is_prologue = false;
            return true;
        };
        let slot: &Slot = &slots[payload as usize];
        let fits = |&(scalar, offset): &(Scalar, i32)| {
            let is_aligned: bool = (offset as u32 - linkage_size(target)).is_multiple_of(slot.align);
            op == scalar.store() && slot.size == target.layout().size(scalar) && is_aligned
        };
        let is_first: bool = written.insert(payload) && slot.owner == id && reads[temp.index()] == 1;
        let Some((_, offset)) = incoming[temp.index()].filter(|place| is_first && fits(place)) else { return true };
        found.push((SlotId(payload as u32), offset));
        reads[temp.index()] -= 1;
        false
    });
    if !found.is_empty() {
        procedure.compact();
    }
    found
}

/// A bound on the bytes of stack that the arguments of a call in a `rewrite` rule take.
fn stack_for_rewrites(target: &Target) -> u32 {
    let count =
        |tree: &Rewritten| if let Rewritten::Call { arguments, .. } = tree { Some(arguments.len()) } else { None };
    let Some(most) = target.description.rewritten_trees().into_iter().filter_map(count).max() else { return 0 };
    let convention = &target.description.convention;
    let stack = |ty: Type| {
        let arguments: Vec<Passed> = vec![Scalar::of(ty).into(); most];
        let signature: Signature<'_> = Signature { arguments: &arguments, named: None, results: &[], is_own: false };
        place(target, &[], signature).stack - convention.schemes.reserved_area
    };
    (convention.schemes.reserved_area + target.types().map(stack).sum::<u32>()).next_multiple_of(convention.stack_align)
}
