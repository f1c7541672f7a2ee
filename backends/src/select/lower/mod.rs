//! From a procedure of the IR to instructions: builds the tree that the spec sees for each statement, and has it reduced.
//!
//! Block `n` stays block `n`, and temporary `n` becomes value `n`. But at `-O0` a long procedure is allocated in parts as
//! it is lowered, so that the allocator's tables stay small, and each part numbers its own values. That
//! does not lessen the work, but it saves a third of the peak memory on a procedure of 100,000 statements.

mod addresses;
mod assembly;
mod calls;
mod exits;
mod joined;
mod nesting;
mod overlap;
mod rewrite;
mod stack;
mod volatile;

use super::code::{Code, Terminator};
use super::joins::Joins;
use super::reduce::{Extras, Reducer};
use super::transcript::Transcript;
use crate::abi::addressing::{Addressing, referent};
use crate::abi::inline::Inlines;
use crate::abi::symbols::Symbols;
use crate::frame::{Frame, Layouts};
use crate::optimise::analysis::variables;
use crate::target::Target;
use crate::target::capabilities::Capabilities;
use crate::target::forest::{Forest, NodeId};
use crate::{Error, Level};
use rustc_hash::FxHashMap;
use selgen_allocator::{RegisterSet, Value};
use selgen_ir::tree::{self, Action, Callee, Node, Procedure, Referent};
use selgen_ir::{BlockId, Family, Module, Op, ProcId, Scalar, SlotId, TempId, Type};
use selgen_operators::{DriverOp, Operator};
use volatile::Access;

/// The instructions that make a part.
const PART: usize = 256;
/// The nodes from which on a procedure is cut into parts.
const LONG: usize = 1024;

/// What is the same for all procedures.
#[derive(Clone, Copy)]
pub struct Context<'a> {
    pub module: &'a Module,
    pub capabilities: &'a Capabilities<'a>,
    pub layouts: &'a Layouts,
    pub symbols: &'a Symbols,
    pub addressing: &'a Addressing,
    pub inlines: &'a Inlines,
}

struct Lowerer<'a, 't> {
    context: Context<'a>,
    target: &'a Target,
    id: ProcId,
    procedure: &'a Procedure,
    frame: &'a Frame,
    reducer: &'a mut Reducer<'t>,
    code: &'a mut Code,
    /// The frames around this one whose bases are kept in values.
    bases: FxHashMap<ProcId, Value>,
    /// The symbols whose addresses are kept in values.
    addresses: FxHashMap<Referent, Value>,
    /// If the procedure is cut into parts, the value of each temporary that the current one names.
    part: Option<FxHashMap<TempId, Value>>,
    /// The finished operands of the tree being built.
    built: Vec<NodeId>,
    /// How many rewrites are under way, one inside the other.
    rewriting: usize,
    joins: Joins,
    /// The value that a `LOADPAIR` has left for each of its loads, until the tree with that load is built.
    loaded: FxHashMap<tree::NodeId, (Type, Value)>,
    /// The accesses that step a pointer in the tree being built.
    stepping: Vec<NodeId>,
    /// What the sibling call that ends the current block stores.
    sibling_call: Option<Box<[(Type, u32)]>>,
}

/// Replaces what `code` holds by a procedure, which must be compact.
pub fn procedure(
    context: Context<'_>,
    id: ProcId,
    level: Level,
    reducer: &mut Reducer<'_>,
    code: &mut Code,
) -> Result<(), Error> {
    let (procedure, target): (&Procedure, &Target) = (&context.module.procedures[id], context.capabilities.target);
    code.clear();
    let frame: &Frame = &context.layouts.frames[id.index()];
    code.reserved = frame.base_register.map_or(RegisterSet::EMPTY, |register| target.machine.overlaps(register));
    code.function.rarity.extend_from_slice(&frame.arrangement.rarity);
    code.function.frameless = frame.arrangement.frameless;
    // A rewrite changes a tree after parts of it have been reduced.
    let keeps_trees: bool = level != Level::O0
        && !target.has_rewrites
        && (context.capabilities.has_memory_operands() || context.capabilities.reuses_flags());
    reducer.forest.keep(keeps_trees.then_some(&mut code.trees));
    code.first_label = reducer.new_labels(procedure.blocks.len() as u32 + 1);
    let part: Option<FxHashMap<TempId, Value>> =
        (level == Level::O0 && procedure.nodes.len() >= LONG).then(FxHashMap::default);
    if part.is_none() {
        for &ty in &procedure.temps {
            code.new_value(target.home_holder(ty));
        }
    }
    let (bases, addresses, built, loaded, stepping, sibling_call) = Default::default();
    let joins: Joins = match frame.joins {
        true => Joins::new(procedure, context.capabilities, &context.layouts.offsets),
        false => Joins::default(),
    };
    let mut lowerer: Lowerer<'_, '_> = Lowerer {
        context,
        target,
        id,
        procedure,
        frame,
        reducer,
        code,
        bases,
        addresses,
        part,
        built,
        rewriting: 0,
        joins,
        loaded,
        stepping,
        sibling_call,
    };
    lowerer.transcribe(|transcript, _| transcript.procedure(context.symbols.name(context.symbols.procedure(id))));
    lowerer.start_line(procedure.line);
    lowerer.receive().and_then(|()| lowerer.enter()).map_err(|error| error.at(procedure.line))?;
    for (index, block) in procedure.blocks.iter().enumerate() {
        lowerer.transcribe(|transcript, _| transcript.block(BlockId::new(index)));
        // How many of the statements that come next read a value from before them.
        let mut reading: usize = if index == 0 { variables::stored_on_entry(procedure).count() } else { 0 };
        for stmt in &block.stmts {
            if reading == 0 {
                lowerer.end_part_if_full().map_err(|error| error.at(procedure.line))?;
            }
            let leaves_value: bool = stmt.action.defined().any(|temp| lowerer.offset_of(temp).is_none());
            reading = reading.saturating_sub(1).max(leaves_value.into());
            lowerer.forest().clear();
            lowerer.start_line(stmt.line);
            lowerer.joined_action(&stmt.action).map_err(|error| error.at(stmt.line))?;
        }
        let terminator: Terminator = lowerer.exit(BlockId::new(index)).map_err(|error| error.at(block.line))?;
        let terminator: Terminator =
            Terminator { line: block.line, sibling_call: lowerer.sibling_call.take(), ..terminator };
        match lowerer.part {
            Some(_) => lowerer.code.end_block_of_part(terminator, index + 1 == procedure.blocks.len()),
            None => lowerer.code.end_block(terminator),
        }
    }
    reducer.forest.hand_over(&mut code.trees);
    Ok(())
}

fn unprepared() -> Error {
    Error::new("this statement should have been rewritten before selection".to_owned())
}

impl Lowerer<'_, '_> {
    fn forest(&mut self) -> &mut Forest {
        &mut self.reducer.forest
    }

    fn end_part_if_full(&mut self) -> Result<(), Error> {
        let Some(values) = self.part.as_mut().filter(|_| self.code.function.instruction_count() >= PART) else {
            return Ok(());
        };
        values.clear();
        self.code.function.end_block(&[]);
        self.code.allocate(self.target).map(|()| self.code.next_part())
    }

    fn value_of(&mut self, temp: TempId) -> Value {
        let Some(values) = &mut self.part else { return Value(temp.0) };
        *values.entry(temp).or_insert_with(|| self.code.new_value(self.target.home_holder(self.procedure.temps[temp])))
    }

    /// The leaf that reads a temporary from its value.
    fn leaf(&mut self, temp: TempId) -> NodeId {
        let (ty, value): (Type, Value) = (self.procedure.temps[temp], self.value_of(temp));
        self.forest().temp(ty, value)
    }

    fn start_line(&mut self, line: u32) {
        self.code.start_line(line);
        self.transcribe(|transcript, _| transcript.line(line));
    }

    fn transcribe(&mut self, write: impl FnOnce(&mut Transcript<'_>, &Forest)) {
        if let Some(transcript) = &mut self.reducer.transcript {
            write(transcript, &self.reducer.forest);
        }
    }

    fn value(&mut self, root: NodeId, ty: Type) -> Result<Value, Error> {
        self.rewrite(root, self.target.home(ty))?;
        self.reducer.value(self.code, root, ty)
    }

    /// Emits a statement's tree, and says how far its rule lets it jump.
    fn perform(&mut self, root: NodeId, extras: Extras<'_>) -> Result<Option<u64>, Error> {
        if !self.rewrite(root, self.target.description.start)? {
            return Ok(None);
        } else if self.target.description.has_stepwise_stores && self.load_overlaps_first(root)? {
            return self.perform(root, extras);
        }
        self.reducer.statement(self.code, root, extras)
    }

    fn statement(&mut self, op: impl Into<Operator>, operands: &[NodeId]) -> Result<(), Error> {
        let root: NodeId = self.forest().apply(op, operands);
        self.perform(root, Extras::default()).map(drop)
    }

    fn offset_of(&self, temp: TempId) -> Option<i32> {
        self.frame.variables.get(temp.index()).copied().flatten()
    }

    /// The address of a temporary that lives in the frame.
    fn variable(&mut self, temp: TempId) -> Option<NodeId> {
        self.offset_of(temp).map(|offset| self.frame_address(offset))
    }

    fn set(&mut self, temp: TempId, root: NodeId) -> Result<(), Error> {
        let ty: Type = self.procedure.temps[temp];
        match self.variable(temp) {
            Some(address) => self.statement(Scalar::of(ty).store(), &[address, root]),
            None => {
                let (from, to): (Value, Value) = (self.value(root, ty)?, self.value_of(temp));
                self.code.copy(to, from);
                Ok(())
            }
        }
    }

    /// Stores a temporary that has arrived in its value, if it lives in the frame.
    fn store_if_in_frame(&mut self, temp: TempId) -> Result<(), Error> {
        let (Some(address), ty) = (self.variable(temp), self.procedure.temps[temp]) else { return Ok(()) };
        let value: NodeId = self.leaf(temp);
        self.statement(Scalar::of(ty).store(), &[address, value])
    }

    /// Builds the spec's tree for one of the IR's.
    fn tree(&mut self, root: tree::NodeId) -> NodeId {
        let Context { module, layouts, .. } = self.context;
        for id in self.procedure.tree(root) {
            let Node { op, payload, kids } = self.procedure.nodes[id];
            let first: usize = self.built.len() - op.operands().len();
            if let Some(scalar) = Scalar::accessed_by(op) {
                if let Some(joined) = self.joined_access(id, self.built.get(first + 1).copied()) {
                    self.built.truncate(first);
                    self.built.push(joined);
                    continue;
                }
                self.built[first] = self.for_access(scalar, self.built[first]);
            }
            let (forest, operands): (&mut Forest, &[NodeId]) = (&mut self.reducer.forest, &self.built[first..]);
            let node: NodeId = match op {
                _ if op.family() == Family::Temp => match self.variable(TempId(payload as u32)) {
                    Some(address) => self.forest().apply(Scalar::of(op.result()).load(), &[address]),
                    None => self.leaf(TempId(payload as u32)),
                },
                _ if matches!(op.family(), Family::AddP | Family::Index) => {
                    forest.indexed(op, payload, operands[0], operands[1])
                }
                _ if let Some(referent) = referent(&self.procedure.nodes[id]) => self.address_of(referent),
                Op::Env => match layouts.frames[payload as usize].outer {
                    Some(outer) => self.base_of(outer),
                    None => forest.apply(Op::ConstP, &[]),
                },
                Op::Slot => {
                    let base: NodeId = self.base_of(module.slots[SlotId(payload as u32)].owner);
                    self.forest().offset(base, layouts.offsets[payload as usize].into())
                }
                _ if op.is_load() => {
                    let address: Node = self.procedure.nodes[kids[0]];
                    let load: NodeId = forest.apply(op, operands);
                    let is_constant: bool =
                        address.op == Op::Global && module.globals[address.payload as usize].read_only;
                    forest.set_invariant(load, is_constant)
                }
                _ => forest.add(op, payload, operands),
            };
            self.built.truncate(first);
            self.built.push(node);
        }
        let root: NodeId = self.built.pop().unwrap_or_default();
        if !self.stepping.is_empty() {
            self.isolate_steps(root);
        }
        root
    }

    fn action(&mut self, action: &Action) -> Result<(), Error> {
        let root: NodeId = match *action {
            Action::Assign(temp, root) => {
                let root: NodeId = self.tree(root);
                return self.set(temp, root);
            }
            Action::Store(root) => self.tree(root),
            Action::VolatileLoad { temp, scalar, address, is_tentative } => {
                let address: NodeId = self.tree(address);
                let value: NodeId = self.volatile(Access { scalar, address, value: None, is_tentative }, 0)?;
                return self.set(temp, value);
            }
            Action::VolatileStore { scalar, address, value, is_tentative } => {
                let (address, value): (NodeId, NodeId) = (self.tree(address), self.tree(value));
                return self.volatile(Access { scalar, address, value: Some(value), is_tentative }, 0).map(drop);
            }
            Action::Copy { to, from, size, align } => {
                let operands: [NodeId; 3] = [self.tree(to), self.tree(from), self.forest().constant(size)];
                self.forest().add(DriverOp::Block, align.into(), &operands)
            }
            Action::Call(ref call) if let Callee::Intrinsic(intrinsic) = call.callee => {
                return self.move_stack(intrinsic, call);
            }
            Action::Call(ref call)
                if let Callee::Extern(id) = call.callee
                    && let Some(fitted) = self.context.inlines.get(&id) =>
            {
                return self.assembly(call, fitted);
            }
            Action::Call(ref call) if call.is_tail => return self.sibling_call(call),
            Action::Call(ref call) => return self.call(call),
            Action::Check(..) => return Err(unprepared()),
        };
        self.perform(root, Extras::default()).map(drop)
    }
}
