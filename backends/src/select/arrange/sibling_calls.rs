//! Finds the *sibling calls*: those after which a procedure only returns what the callee has, so that it can remove its
//! frame first and jump.
//!
//! The callee's arguments on the stack take the place of the procedure's own, so they must fit there. They are kept in
//! registers up to the jump, and stored just before the epilogue, when nothing can read the old ones any more.

use super::has_plain_entry;
use crate::abi::addressing::declaration;
use crate::abi::convention::{stack_size, written_bytes};
use crate::frame::Frame;
use crate::select::lower::Context;
use crate::select::reduce::Reducer;
use crate::target::Target;
use crate::target::description::Values;
use crate::target::forest::NodeId;
use crate::{Error, Level};
use selgen_allocator::{Register, RegisterSet, Value};
use selgen_ir::tree::{
    self, Action, Argument, Block, BlockId, Call, Callee, Exit, Param, Passed, Passing, Procedure, Referent,
};
use selgen_ir::{Family, Op, ProcId, Scalar, TempId, Type};
use selgen_operators::DriverOp;

/// The most blocks and the most copies between a call and the return.
const FARTHEST: usize = 4;
const MOST_COPIES: usize = 32;
/// The most arguments that are stored, unless the call must become a jump. Each takes a register meanwhile.
const MOST_STORES: usize = 2;

/// A call's block, and its index there.
pub type Site = (BlockId, usize);

/// An argument of a sibling call that must be written to the stack.
#[derive(Clone, Copy, Debug)]
pub struct Store {
    pub argument: Argument,
    /// What is stored, and how far into the arguments.
    pub ty: Type,
    pub offset: u32,
}

pub fn find(
    context: Context<'_>,
    id: ProcId,
    level: Level,
    is_captured: bool,
    reducer: &mut Reducer<'_>,
) -> Result<Vec<Site>, Error> {
    let (code, frame): (&Procedure, &Frame) = (&context.module.procedures[id], &context.layouts.frames[id.index()]);
    let is_wanted: bool = level != Level::O0 && frame.keeps_values && context.capabilities.has_sibling_calls();
    // Each has an epilogue of its own.
    let is_wanted: bool = is_wanted && (!context.capabilities.target.prefers_size || code.blocks.len() == 1);
    let mut escaped: Option<Vec<bool>> = None;
    let mut sites: Vec<Site> = Vec::new();
    for (block_id, block) in (0..).map(BlockId).zip(&code.blocks) {
        for (index, stmt) in block.stmts.iter().enumerate() {
            let Action::Call(call) = &stmt.action else { continue };
            if !call.is_tail && !is_wanted {
                continue;
            }
            let mut check = || -> Result<(), &'static str> {
                require(context.capabilities.has_sibling_calls(), "the spec has no rule for `TAILCALL`")?;
                require(
                    only_returns(code, block, index, call).is_some(),
                    "its result must still be converted or moved",
                )?;
                let is_removable: bool = !is_captured && !frame.is_dynamic && has_plain_entry(code, frame);
                require(is_removable && !call.returns_twice, "the caller has work to do as it returns")?;
                let is_in_frame = |argument: &Argument| code.nodes[base_of(code, argument.value)].op == Op::Slot;
                let may_use_frame: bool = match call.is_tail {
                    true => call.arguments.iter().any(is_in_frame),
                    // Above a frame pointer, a slot may be its own argument, and so take none of the frame's bytes.
                    false => {
                        (frame.size > 0 || frame.has_frame_pointer)
                            && escaped.get_or_insert_with(|| after_escape(code))[block_id.index()]
                    }
                };
                require(!may_use_frame, "an argument is in the caller's frame")?;
                place_arguments(context, code, frame, call, reducer)
            };
            match check() {
                Ok(()) => sites.push((block_id, index)),
                Err(cause) if call.is_tail => {
                    let spec: &str = context.capabilities.target.name();
                    return Err(Error::new(format!("`{spec}` cannot make this tail call, since {cause}")).at(stmt.line));
                }
                Err(_) => {}
            }
        }
    }
    Ok(sites)
}

/// Ends each block with the call at its site.
pub fn apply(code: &mut Procedure, sites: &[Site]) {
    for &(id, index) in sites {
        let block: &mut Block = &mut code.blocks[id];
        block.stmts.truncate(index + 1);
        block.exit = Exit::Unreachable;
        if let Action::Call(call) = &mut block.stmts[index].action {
            call.is_tail = true;
        }
    }
    if !sites.is_empty() {
        code.drop_unreachable_blocks();
        code.compact();
    }
}

fn require(holds: bool, cause: &'static str) -> Result<(), &'static str> {
    holds.then_some(()).ok_or(cause)
}

/// Something, if only copies follow a call, and then a return of its results from the registers that they are in.
fn only_returns(code: &Procedure, block: &Block, index: usize, call: &Call) -> Option<()> {
    let (mut block, mut first): (&Block, usize) = (block, index + 1);
    let mut copies: Vec<(TempId, TempId)> = Vec::new();
    for _ in 0..FARTHEST {
        for stmt in &block.stmts[first..] {
            let Action::Assign(to, value) = stmt.action else { return None };
            copies.push((to, code.nodes[value].temp().filter(|_| copies.len() < MOST_COPIES)?));
        }
        match &block.exit {
            Exit::Jump(next) => (block, first) = (&code.blocks[*next], 0),
            Exit::Return(values) if values.is_empty() => return Some(()),
            Exit::Return(values) if values.len() == call.results.len() => {
                for ((&value, own), result) in values.iter().zip(&code.results).zip(&call.results) {
                    let origin = |temp: TempId, &(to, from): &(TempId, TempId)| if temp == to { from } else { temp };
                    let temp: TempId = copies.iter().rev().fold(code.nodes[value].temp()?, origin);
                    (temp == result.temp && own.passing == result.passing).then_some(())?;
                }
                return Some(());
            }
            _ => return None,
        }
    }
    None
}

/// What an address is an offset from.
fn base_of(code: &Procedure, mut address: tree::NodeId) -> tree::NodeId {
    while matches!(code.nodes[address].op.family(), Family::AddP | Family::Index) {
        address = code.nodes[address].kids[0];
    }
    address
}

/// For each block, whether the address of a slot may have been put anywhere by its end.
fn after_escape(code: &Procedure) -> Vec<bool> {
    let escapes = |&id: &BlockId| {
        // Each slot counts 1, and -1 if it is only loaded or stored there.
        let mut balance: i32 = 0;
        code.blocks[id].each_root(|root| {
            for node in code.tree(root).map(|id| &code.nodes[id]) {
                let is_access: bool = Scalar::accessed_by(node.op).is_some();
                balance += i32::from(node.op == Op::Slot)
                    - i32::from(is_access && code.nodes[base_of(code, node.kids[0])].op == Op::Slot);
            }
        });
        balance > 0
    };
    let mut found: Vec<bool> = vec![false; code.blocks.len()];
    let mut work: Vec<BlockId> = (0..code.blocks.len()).map(BlockId::new).filter(escapes).collect();
    while let Some(block) = work.pop() {
        if !std::mem::replace(&mut found[block.index()], true) {
            code.blocks[block].exit.each_target(|to| work.push(to));
        }
    }
    found
}

/// The arguments on the stack, but for the procedure's own parameters that are still where the callee wants them.
pub fn stores(target: &Target, code: &Procedure, frame: &Frame, call: &Call) -> Vec<Store> {
    let (slot, pointer): (u32, u32) = (target.description.convention.slot, target.size(Type::Ptr));
    let home: Option<&Values> = target.description.nonterminals[target.home(Type::Int)].class.values();
    let is_extended: bool = slot == pointer && slot > 4 && home.is_some_and(|home| home.extension.is_some());
    let is_in_place = |argument: &Argument| {
        let param: Option<&Passed> = code.nodes[argument.value].temp().and_then(|temp| frame.unchanged.get(&temp));
        argument.scalar.stored() == argument.scalar.ty() && param == Some(&argument.passed())
    };
    let store = |&argument: &Argument| {
        let offset: u32 = written_bytes(target, argument.passed()).filter(|_| !is_in_place(&argument))?.start;
        Some(match argument.scalar.ty() {
            // The callee may load the whole slot, and count on the extension.
            Type::Int if is_extended => Store { argument, ty: Type::Ptr, offset: offset - offset % slot },
            ty => Store { argument, ty, offset },
        })
    };
    call.arguments.iter().filter_map(store).collect()
}

/// Checks that the arguments and the callee's address have places that outlast the epilogue.
fn place_arguments(
    context: Context<'_>,
    code: &Procedure,
    frame: &Frame,
    call: &Call,
    reducer: &mut Reducer<'_>,
) -> Result<(), &'static str> {
    let target: &Target = context.capabilities.target;
    let (referent, takes_link): (Option<Referent>, bool) = match call.callee {
        Callee::Direct(id) => (Some(Referent::Procedure(id)), context.layouts.frames[id.index()].takes_link),
        Callee::Extern(id) if !context.inlines.contains_key(&id) => (Some(Referent::Extern(id)), false),
        Callee::Pointer(_) => (None, false),
        Callee::Value { .. } => (None, true),
        _ => return Err("it is compiled in line"),
    };
    let mut fixed: RegisterSet = takes_link.then_some(target.description.convention.static_link).into_iter().collect();
    for argument in &call.arguments {
        match argument.passing {
            Passing::Register(number) => fixed.insert(Register(number)),
            Passing::Stack(_) => {}
            _ => return Err("an aggregate is passed on the stack"),
        }
    }
    require(target.machine.units_of(fixed).is_subset(target.volatile), "an argument is in a preserved register")?;
    let needed: u32 = stack_size(target, call.arguments.iter().map(Argument::passed));
    let is_plain = |param: &Param| matches!(param.passing, Passing::Register(_) | Passing::Stack(_));
    // Memory that the procedure has been given may be pointed to.
    let own: u32 =
        stack_size(target, code.params.iter().map(Param::passed).filter(|_| code.params.iter().all(is_plain)));
    require(needed <= own, "its arguments take more stack than the caller's")?;
    let stores: Vec<Store> = stores(target, code, frame, call);
    require(call.is_tail || stores.len() <= MOST_STORES, "it is not worth it")?;
    reducer.forest.clear();
    let callee: NodeId = match referent {
        Some(referent) => {
            let leaf = context.addressing.callee(declaration(context.module, referent).1);
            reducer.forest.add(leaf, context.symbols.of(referent), &[])
        }
        None => reducer.forest.temp(Type::Ptr, Value(0)),
    };
    let root: NodeId = reducer.forest.apply(DriverOp::TailCall, &[callee]);
    let held = stores.iter().map(|store| target.home_holder(store.argument.scalar.ty()).registers);
    let others: Vec<RegisterSet> = fixed.iter().map(RegisterSet::only).chain(held).collect();
    require(reducer.covers(root), "the spec has no rule for a `TAILCALL` of this callee")?;
    require(reducer.can_jump(root, &others), "there are too few registers for its arguments")
}
