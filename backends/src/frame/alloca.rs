//! Turns `alloca` into moves of the stack pointer.
//!
//! A frame's *extent* is the address above its outgoing arguments, which is what `StackSave` gives. New memory starts at
//! the extent once that has been lowered. Each return first puts the extent back, so that the epilogue is the usual one.
//!
//! On a hosted target the stack pointer goes down by at most one step of the probes at a time, and the stack is touched
//! after each, so no size can take it over the guard page. On a bare machine the run-time system has tested the size.
//!
//! A spec with no rule for `SETSP` can only add constants to its stack pointer. There, loops add ever smaller ones.

use crate::Error;
use crate::abi::entry_points;
use crate::target::Target;
use crate::target::capabilities::Capabilities;
use selgen_allocator::{Register, RegisterSet};
use selgen_ir::tree::{Action, Block, Call, Callee, Exit, Intrinsic, NodeId, Procedure, Splitter, Stmt};
use selgen_ir::{BlockId, Family, Module, Op, Scalar, TempId, Type};
use selgen_operators::DriverOp;

/// The distance between probes: half of the smallest page.
pub const STEP: i64 = 2048;
/// More probes than this are made by a loop.
pub const MOST_UNROLLED: i64 = 4;
/// How many times as far each loop of constants moves the stack pointer as the next.
const LOOP_RATIO: i64 = 16;

fn intrinsics(procedure: &Procedure) -> impl Iterator<Item = Intrinsic> {
    entry_points::callees(procedure)
        .filter_map(|callee| if let Callee::Intrinsic(it) = callee { Some(it) } else { None })
}

/// Whether a procedure's stack pointer moves by amounts that are not known, before [`expand`] or after it.
pub fn is_dynamic(procedure: &Procedure) -> bool {
    intrinsics(procedure).any(|intrinsic| matches!(intrinsic, Intrinsic::Alloca { .. } | Intrinsic::Adjust { .. }))
}

/// The preserved register from which such a procedure reaches its frame, for a spec that declares no frame pointer.
/// It is none of those that are `named`, none that a rule names, and not that of the static link.
pub fn base_register(target: &Target, mut named: RegisterSet) -> Option<Register> {
    for (rule, action) in target.rules.iter().zip(&target.description.rules) {
        let holders = rule.operands.iter().chain([&rule.out]).flatten().map(|holder| holder.registers);
        let only = holders.chain(rule.scratch.iter().copied()).filter_map(RegisterSet::single);
        named = named | only.chain(action.clobbers.iter().copied()).collect();
    }
    named.insert(target.description.convention.static_link);
    let free: RegisterSet = target.home_holder(Type::Ptr).registers - target.machine.overlaps_of(named);
    free.iter().find(|&register| target.machine.units(register).is_subset(target.machine.preserved()))
}

/// Refuses `alloca` if the spec has no register from which to reach the frame.
pub fn admit(module: &Module, target: &Target) -> Result<(), Error> {
    let mut stmts = module.procedures.iter().flat_map(|code| &code.blocks).flat_map(|block| &block.stmts);
    let Some(first) = stmts.find(|stmt| alignment_of(&stmt.action).is_some()) else { return Ok(()) };
    if target.description.convention.frame_pointer.is_some() || base_register(target, RegisterSet::EMPTY).is_some() {
        return Ok(());
    }
    let needed: &str = "a `frame pointer`, or a `preserved` register for pointers that no rule names";
    Err(Error::new(format!("for `alloca`, `{}` needs {needed}", target.description.name)).at(first.line))
}

pub fn expand(module: &mut Module, capabilities: &Capabilities<'_>) {
    let target: &Target = capabilities.target;
    let uses_stack = |code: &&mut Procedure| {
        intrinsics(code).any(|intrinsic| matches!(intrinsic, Intrinsic::Alloca { .. } | Intrinsic::StackRestore))
    };
    for code in module.procedures.iter_mut().filter(uses_stack) {
        let can_set: bool = capabilities.has_driver_op(DriverOp::SetSp);
        let on_entry: Option<TempId> = if is_dynamic(code) { Some(save_on_entry(code)) } else { None };
        Splitter::run(code, |out, block| Expander { out, target, can_set }.block(block, on_entry));
    }
}

fn alignment_of(action: &Action) -> Option<u32> {
    let Action::Call(call) = action else { return None };
    if let Callee::Intrinsic(Intrinsic::Alloca { align }) = call.callee { Some(align) } else { None }
}

fn save(temp: TempId) -> Action {
    Action::call(Callee::Intrinsic(Intrinsic::StackSave), &[], Some((Scalar::Ptr, temp)))
}

/// Keeps the first extent, after the statements that store the parameters.
fn save_on_entry(code: &mut Procedure) -> TempId {
    let (temp, line): (TempId, u32) = (code.new_temp(Type::Ptr), code.line);
    let stmts: &mut Vec<Stmt> = &mut code.blocks[0].stmts;
    let place: usize = stmts.iter().position(|stmt| !matches!(stmt.action, Action::Store(_))).unwrap_or(stmts.len());
    stmts.insert(place, Stmt { action: save(temp), line });
    temp
}

struct Expander<'a, 'p> {
    out: &'a mut Splitter<'p>,
    target: &'a Target,
    /// Whether the spec has a rule for `SETSP`.
    can_set: bool,
}

impl Expander<'_, '_> {
    /// A procedure with no `alloca` has no extent `on_entry`, and nothing to restore.
    fn block(&mut self, mut block: Block, on_entry: Option<TempId>) {
        for Stmt { action, line } in block.stmts {
            self.out.line = line;
            match (alignment_of(&action), action) {
                (Some(align), Action::Call(call)) => self.alloca(&call, align.into()),
                (_, Action::Call(call)) if call.callee == Callee::Intrinsic(Intrinsic::StackRestore) => {
                    if on_entry.is_some() {
                        self.restore(call.arguments[0].value);
                    }
                }
                (_, action) => self.out.emit(action),
            }
        }
        self.out.line = block.line;
        if let (Exit::Return(results), Some(extent)) = (&mut block.exit, on_entry) {
            // A result may be read from the memory that is about to end.
            for result in results {
                let held: TempId = self.hold(*result);
                *result = self.out.code.read(held);
            }
            let extent: NodeId = self.out.code.read(extent);
            self.restore(extent);
        }
        self.out.end(block.exit);
    }

    fn unit(&self) -> i64 {
        self.target.description.convention.stack_align.into()
    }

    fn hold(&mut self, value: NodeId) -> TempId {
        let temp: TempId = self.out.code.new_temp(self.out.code.type_of(value));
        self.out.emit(Action::Assign(temp, value));
        temp
    }

    fn with(&mut self, family: Family, value: NodeId, constant: i64) -> NodeId {
        let ty: Type = self.out.code.type_of(value);
        let constant: NodeId = self.out.code.constant(ty, constant);
        self.out.code.apply(family.of(ty), &[value, constant])
    }

    /// An unsigned integer, or a pointer, as an integer of another type.
    fn convert(&mut self, value: NodeId, to: Type) -> NodeId {
        let from: Type = self.out.code.type_of(value);
        let mut families = [Family::PToI, Family::Zext, Family::Trunc].into_iter();
        families.find_map(|family| family.between(from, to)).map_or(value, |op| self.out.code.apply(op, &[value]))
    }

    fn extent(&mut self) -> NodeId {
        let temp: TempId = self.out.code.new_temp(Type::Ptr);
        self.out.emit(save(temp));
        self.out.code.read(temp)
    }

    fn adjust(&mut self, bytes: i64) {
        self.out.emit(Action::call(Callee::Intrinsic(Intrinsic::Adjust { bytes: bytes as i32 }), &[], None));
    }

    fn set_extent(&mut self, extent: NodeId) {
        self.out.emit(Action::call(Callee::Intrinsic(Intrinsic::StackRestore), &[(Scalar::Ptr, extent)], None));
    }

    fn alloca(&mut self, call: &Call, align: i64) {
        let (size, padding): (NodeId, i64) = (call.arguments[0].value, (align - self.unit()).max(0));
        let ty: Type = self.out.code.type_of(size);
        let known: Option<u64> = self.out.code.nodes[size].integer().map(|size| ty.unsigned(size));
        match known.filter(|&size| size <= (MOST_UNROLLED * STEP) as u64) {
            Some(size) => self.lower_by_constant(size.next_multiple_of(self.unit() as u64) as i64 + padding),
            None => {
                let wide: NodeId = self.convert(size, if ty == Type::Int64 { ty } else { Type::Int });
                let left: TempId = self.hold(wide);
                self.lower_by_variable(left);
                if padding > 0 {
                    self.lower_by_constant(padding);
                }
            }
        }
        let Some(result) = call.results.first() else { return };
        let mut start: NodeId = self.extent();
        if padding > 0 {
            let low: NodeId = self.convert(start, Type::Int);
            let negated: NodeId = self.out.code.apply(Op::Neg, &[low]);
            let gap: NodeId = self.with(Family::And, negated, align - 1);
            start = self.out.code.apply(Op::AddP, &[start, gap]);
        }
        self.out.emit(Action::Assign(result.temp, start));
    }

    /// It adjusts even by 0, which marks the frame as dynamic.
    fn lower_by_constant(&mut self, bytes: i64) {
        for taken in (0..bytes.max(1)).step_by(STEP as usize) {
            self.adjust(-STEP.min(bytes - taken));
        }
    }

    fn lower_by_variable(&mut self, mut left: TempId) {
        if !self.can_set || !self.target.description.is_bare() {
            self.repeat(left, -STEP);
        }
        let rest: NodeId = self.out.code.read(left);
        let rest: NodeId = self.convert(rest, Type::Int);
        let rest: NodeId = self.with(Family::Add, rest, self.unit() - 1);
        let rest: NodeId = self.with(Family::And, rest, -self.unit());
        if !self.can_set {
            left = self.hold(rest);
            return self.move_in_loops(left, -STEP / LOOP_RATIO);
        }
        let operands: [NodeId; 2] = [self.extent(), self.out.code.apply(Op::Neg, &[rest])];
        let extent: NodeId = self.out.code.apply(Op::AddP, &operands);
        self.set_extent(extent);
        self.adjust(0);
    }

    fn restore(&mut self, extent: NodeId) {
        if self.can_set {
            return self.set_extent(extent);
        }
        let ty: Type = if self.target.size(Type::Ptr) == 8 { Type::Int64 } else { Type::Int };
        let now: NodeId = self.extent();
        let operands: [NodeId; 2] = [self.convert(extent, ty), self.convert(now, ty)];
        let distance: NodeId = self.out.code.apply(Family::Sub.of(ty), &operands);
        let left: TempId = self.hold(distance);
        self.move_in_loops(left, STEP);
    }

    /// Moves the stack pointer by the multiple of its alignment that is `left`, in the direction of the `first` step.
    fn move_in_loops(&mut self, left: TempId, first: i64) {
        let mut step: i64 = first;
        while step.abs() > self.unit() {
            self.repeat(left, step);
            step /= LOOP_RATIO;
        }
        self.repeat(left, first.signum() * self.unit());
    }

    /// Adds `step` to the stack pointer for as long as so many bytes are `left`, and counts them off.
    fn repeat(&mut self, left: TempId, step: i64) {
        let [test, yes, no]: [BlockId; 3] = [(); 3].map(|()| self.out.code.new_block());
        self.out.end(Exit::Jump(test));
        self.out.start(yes);
        self.adjust(step);
        let bytes: NodeId = self.out.code.read(left);
        let fewer: NodeId = self.with(Family::Add, bytes, -step.abs());
        self.out.emit(Action::Assign(left, fewer));
        self.out.end(Exit::Jump(test));
        self.out.start(test);
        let cond: NodeId = self.with(Family::GeU, bytes, step.abs());
        self.out.end(Exit::Branch { cond, yes, no });
        self.out.start(no);
    }
}
