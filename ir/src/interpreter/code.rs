//! Flattens procedures into instructions over the registers of a frame.
//!
//! Register 0 always holds zero. The temporaries follow it, and then the values inside one statement.

use super::calls::{copied, fits};
use super::memory::Shape;
use super::objects::{CONSTANT, Value};
use super::symbols::{Entry, Symbols};
use crate::tree::{self, *};

/// An instruction has two operands, A and B. A is register `a`, and B is register `b` or, if that is 0, `constant` with `tag`.
#[derive(Clone, Copy)]
pub struct Instruction {
    pub kind: Kind,
    pub op: Op,
    /// The register for the result, or the instruction to go to.
    pub to: u32,
    pub a: u32,
    pub b: u32,
    pub c: u32,
    pub constant: i64,
    pub tag: u32,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Move,
    Compute,
    /// The condition is in register `c`.
    Select,
    /// Likewise.
    Carry,
    /// The untraced pointer A & B.
    Cast,
    /// A + B × `c`.
    Address,
    /// Slot number B of the frame that is `c` levels out.
    Slot,
    /// The frame that is `c` levels out.
    Env,
    /// The address of a load or a store has none of the bits of `c`.
    Load,
    Store,
    /// Loads or stores scalar number `c` at B. What is stored is A.
    Volatile,
    Copy,
    /// Stops with fault number `c` if B is 0.
    Check,
    Jump,
    /// Goes to `c` if the comparison fails.
    Branch,
    Switch,
    /// Makes call number `c`, with B as the callee's enclosing frame.
    Call,
    Return,
    /// Returns the registers of list number `c`.
    ReturnAll,
    Unreachable,
}

pub enum Target {
    Procedure(ProcId),
    /// The register that holds the address of the code.
    Address(u32),
    Runtime(Routine),
    Intrinsic(Intrinsic),
}

pub struct CallSite {
    pub target: Target,
    /// The register of an `environment`, which is not among the arguments.
    pub environment: Option<u32>,
    pub arguments: Vec<(Passed, u32)>,
    pub results: Vec<Received>,
}

/// Where a result goes.
pub struct Received {
    pub passed: Passed,
    pub register: u32,
    /// If it is an aggregate, the caller's slot for its copy.
    pub slot: u32,
}

#[derive(Clone, Default)]
pub struct Procedure {
    pub entry: usize,
    pub registers: usize,
    pub slots: Vec<Shape>,
    /// Whether it is variadic, or takes more than plain scalars.
    pub copies_arguments: bool,
}

#[derive(Default)]
pub struct Code {
    pub instructions: Vec<Instruction>,
    pub lines: Vec<u32>,
    pub procedures: Vec<Procedure>,
    pub calls: Vec<CallSite>,
    pub returns: Vec<Vec<u32>>,
    pub switches: Vec<Vec<(i64, u32)>>,
}

pub fn register(temp: TempId) -> u32 {
    temp.0 + 1
}

#[derive(Clone, Copy)]
enum Operand {
    Register(u32),
    Constant(Value),
}

const NONE: Operand = Operand::Register(0);

impl Code {
    pub fn new(module: &Module, symbols: &Symbols) -> Code {
        let mut code: Code =
            Code { procedures: vec![Procedure::default(); module.procedures.len()], ..Code::default() };
        let place = |slot: &Slot| {
            let slots: &mut Vec<Shape> = &mut code.procedures[slot.owner.index()].slots;
            slots.push((slot.size, slot.align));
            slots.len() as i64 - 1
        };
        let positions: Vec<i64> = module.slots.iter().map(place).collect();
        let mut levels: Vec<u32> = Vec::new();
        for procedure in &module.procedures {
            levels.push(procedure.parent.map_or(0, |parent| levels[parent.index()] + 1));
        }
        let mut flattener: Flattener<'_> = Flattener {
            module,
            symbols,
            positions,
            levels,
            code,
            id: ProcId(0),
            free: 0,
            line: 0,
            operands: Vec::new(),
        };
        (0..module.procedures.len()).for_each(|index| flattener.procedure(ProcId::new(index)));
        flattener.code
    }
}

/// What the address of an access is checked to be a multiple of. Those of an `int`, a pointer or a `real` pass anywhere.
fn checked_align(op: Op, declared: u32, layout: &Layout) -> u32 {
    match Scalar::accessed_by(op) {
        Some(scalar) if declared != 0 => declared.min(layout.align(scalar)),
        Some(Scalar::Int | Scalar::Ptr | Scalar::Real) | None => 1,
        Some(scalar) => layout.align(scalar),
    }
}

struct Flattener<'m> {
    module: &'m Module,
    symbols: &'m Symbols,
    /// Of each slot in its frame.
    positions: Vec<i64>,
    /// How many procedures enclose each.
    levels: Vec<u32>,
    code: Code,
    id: ProcId,
    /// The first register that the current statement has not used.
    free: u32,
    line: u32,
    operands: Vec<Operand>,
}

impl Flattener<'_> {
    fn procedure(&mut self, id: ProcId) {
        let source: &tree::Procedure = &self.module.procedures[id];
        let (entry, first_switch): (usize, usize) = (self.code.instructions.len(), self.code.switches.len());
        let first_free: u32 = register(TempId::new(source.temps.len()));
        self.id = id;
        self.code.procedures[id.index()].entry = entry;
        self.code.procedures[id.index()].registers = first_free as usize;
        self.code.procedures[id.index()].copies_arguments =
            source.variadic || source.params.iter().any(|param| !param.passing.is_plain());
        let mut starts: Vec<u32> = Vec::new();
        for (index, block) in source.blocks.iter().enumerate() {
            starts.push(self.code.instructions.len() as u32);
            for stmt in &block.stmts {
                (self.free, self.line) = (first_free, stmt.line);
                self.action(&stmt.action);
            }
            (self.free, self.line) = (first_free, block.line);
            if block.exit != Exit::Jump(BlockId::new(index + 1)) {
                self.exit(&block.exit);
            }
        }
        for instruction in &mut self.code.instructions[entry..] {
            if matches!(instruction.kind, Kind::Jump | Kind::Branch | Kind::Switch) {
                instruction.to = starts[instruction.to as usize];
            }
            if instruction.kind == Kind::Branch {
                instruction.c = starts[instruction.c as usize];
            }
        }
        self.code.switches[first_switch..].iter_mut().flatten().for_each(|case| case.1 = starts[case.1 as usize]);
    }

    fn fresh(&mut self) -> u32 {
        self.free += 1;
        let registers: &mut usize = &mut self.code.procedures[self.id.index()].registers;
        *registers = (*registers).max(self.free as usize);
        self.free - 1
    }

    fn in_register(&mut self, operand: Operand) -> u32 {
        match operand {
            Operand::Register(register) => register,
            Operand::Constant(_) => self.compute(Kind::Move, Op::Const, None, [NONE, operand], 0),
        }
    }

    fn emit(&mut self, kind: Kind, op: Op, to: u32, [a, b]: [Operand; 2], c: u32) {
        let a: u32 = self.in_register(a);
        let (b, Value { bits: constant, tag }): (u32, Value) = match b {
            Operand::Register(register) => (register, Value::default()),
            Operand::Constant(constant) => (0, constant),
        };
        self.code.instructions.push(Instruction { kind, op, to, a, b, c, constant, tag });
        self.code.lines.push(self.line);
    }

    fn compute(&mut self, kind: Kind, op: Op, to: Option<u32>, operands: [Operand; 2], c: u32) -> u32 {
        let to: u32 = to.unwrap_or_else(|| self.fresh());
        self.emit(kind, op, to, operands, c);
        to
    }

    fn levels_out(&self, outer: ProcId) -> u32 {
        self.levels[self.id.index()] - self.levels[outer.index()]
    }

    fn env(&mut self, procedure: ProcId) -> Operand {
        let Some(parent) = self.module.procedures[procedure].parent else { return NONE };
        Operand::Register(self.compute(Kind::Env, Op::Env, None, [NONE; 2], self.levels_out(parent)))
    }

    /// Evaluates a tree. Its root's instruction, if it needs one, writes to `into` if that is given.
    fn tree(&mut self, root: NodeId, into: Option<u32>) -> Operand {
        let source: &tree::Procedure = &self.module.procedures[self.id];
        for id in source.tree(root) {
            let node: &Node = &source.nodes[id];
            let mut operands: [Operand; 3] = [NONE; 3];
            for operand in operands[..node.operands().len()].iter_mut().rev() {
                *operand = self.operands.pop().unwrap_or(NONE);
            }
            let value: Operand = self.node(node, operands, into.filter(|_| id == root));
            self.operands.push(value);
        }
        self.operands.pop().unwrap_or(NONE)
    }

    fn node(&mut self, &Node { op, payload, .. }: &Node, [a, b, c]: [Operand; 3], to: Option<u32>) -> Operand {
        let (layout, id): (&Layout, u32) = (&self.module.layout, payload as u32);
        let fixed = |bits: i64| Operand::Constant(Value { bits, tag: CONSTANT });
        let (kind, operands, extra): (Kind, [Operand; 2], u32) = match op.family() {
            Family::Const | Family::ConstF | Family::ConstP => return fixed(payload),
            Family::Temp => return Operand::Register(register(TempId(id))),
            Family::Global => return Operand::Constant(self.symbols.address(Referent::Global(GlobalId(id)))),
            Family::Code => return Operand::Constant(self.symbols.address(Referent::Procedure(ProcId(id)))),
            Family::Extern => return Operand::Constant(self.symbols.address(Referent::Extern(ExternId(id)))),
            Family::Env => return self.env(ProcId(id)),
            Family::Slot => {
                let levels: u32 = self.levels_out(self.module.slots[payload as usize].owner);
                (Kind::Slot, [NONE, fixed(self.positions[payload as usize])], levels)
            }
            Family::IToP => {
                let mask: i64 = op.ty().unsigned(layout.address_mask()) as i64;
                if let Operand::Constant(number) = a {
                    return fixed(number.bits & mask);
                }
                (Kind::Cast, [a, fixed(mask)], 0)
            }
            Family::AddP => (Kind::Address, [a, b], 1),
            Family::Index => (Kind::Address, [a, b], id),
            Family::Select => (Kind::Select, [b, c], self.in_register(a)),
            Family::AddC | Family::SubC => (Kind::Carry, [b, c], self.in_register(a)),
            _ if op.is_load() => (Kind::Load, [NONE, a], checked_align(op, id, layout) - 1),
            _ if op.is_store() => (Kind::Store, [a, b], checked_align(op, id, layout) - 1),
            _ => (Kind::Compute, [a, b], 0),
        };
        Operand::Register(self.compute(kind, op, to, operands, extra))
    }

    /// An instruction whose only operand is this tree.
    fn with_tree(&mut self, kind: Kind, to: u32, root: NodeId, c: u32) {
        let value: Operand = self.tree(root, None);
        self.emit(kind, Op::Const, to, [NONE, value], c);
    }

    fn action(&mut self, action: &Action) {
        match *action {
            Action::Assign(temp, value) => match self.tree(value, Some(register(temp))) {
                Operand::Register(found) if found == register(temp) => {}
                value => self.emit(Kind::Move, Op::Const, register(temp), [NONE, value], 0),
            },
            Action::Store(root) => _ = self.tree(root, None),
            Action::VolatileLoad { temp, scalar, address, .. } => {
                let address: Operand = self.tree(address, None);
                self.emit(Kind::Volatile, scalar.load(), register(temp), [NONE, address], scalar as u32);
            }
            Action::VolatileStore { scalar, address, value, .. } => {
                let operands: [Operand; 2] = [self.tree(value, None), self.tree(address, None)];
                self.compute(Kind::Volatile, scalar.store(), None, operands, scalar as u32);
            }
            Action::Check(holds, fault) => self.with_tree(Kind::Check, 0, holds, fault as u32),
            Action::Call(ref call) => self.call(call),
            Action::Copy { to, from, size, .. } => {
                let operands: [Operand; 2] = [self.tree(to, None), self.tree(from, None)];
                self.emit(Kind::Copy, Op::Const, 0, operands, size);
            }
        }
    }

    fn tree_in_register(&mut self, root: NodeId) -> u32 {
        let value: Operand = self.tree(root, None);
        self.in_register(value)
    }

    fn received(&mut self, result: &Param) -> Received {
        let slots: &mut Vec<Shape> = &mut self.code.procedures[self.id.index()].slots;
        let slot: u32 = slots.len() as u32;
        slots.extend(copied(self.module, result.passing));
        Received { passed: result.passed(), register: register(result.temp), slot }
    }

    fn call(&mut self, call: &Call) {
        let arguments: Vec<(Passed, u32)> =
            call.arguments.iter().map(|argument| (argument.passed(), self.tree_in_register(argument.value))).collect();
        let results: Vec<Received> = call.results.iter().map(|result| self.received(result)).collect();
        let mut site: CallSite = CallSite { target: Target::Address(0), environment: None, arguments, results };
        let env: Operand;
        (site.target, env) = match call.callee {
            Callee::Direct(callee) => (Target::Procedure(callee), self.env(callee)),
            Callee::Value { code, env } => (Target::Address(self.tree_in_register(code)), self.tree(env, None)),
            Callee::Pointer(code) => (Target::Address(self.tree_in_register(code)), NONE),
            Callee::Intrinsic(intrinsic) => (Target::Intrinsic(intrinsic), NONE),
            Callee::Runtime(routine) => (Target::Runtime(routine), NONE),
            Callee::Extern(function) => {
                let address: Value = self.symbols.address(Referent::Extern(function));
                match self.symbols.entry(address) {
                    Some(Entry::Procedure(export)) if fits(self.module, &site, &self.module.procedures[export]) => {
                        (Target::Procedure(export), NONE)
                    }
                    _ => (Target::Address(self.in_register(Operand::Constant(address))), NONE),
                }
            }
        };
        if site.arguments.first().is_some_and(|argument| argument.0 == Passed::ENVIRONMENT) {
            site.environment = Some(site.arguments.remove(0).1);
        }
        self.code.calls.push(site);
        let to: Option<u32> = call.results.first().map(|result| register(result.temp));
        self.compute(Kind::Call, Op::Const, to, [NONE, env], self.code.calls.len() as u32 - 1);
    }

    fn exit(&mut self, exit: &Exit) {
        let results: &[Passed] = &self.module.procedures[self.id].results;
        match exit {
            Exit::Jump(target) => self.emit(Kind::Jump, Op::Const, target.0, [NONE; 2], 0),
            Exit::Branch { cond, yes, no } => {
                let Node { op, kids: [a, b, _], .. } = self.module.procedures[self.id].nodes[*cond];
                let operands: [Operand; 2] = [self.tree(a, None), self.tree(b, None)];
                self.emit(Kind::Branch, op, yes.0, operands, no.0);
            }
            Exit::Switch { value, cases, default } => {
                self.code.switches.push(cases.iter().map(|&(label, target)| (label, target.0)).collect());
                self.with_tree(Kind::Switch, default.0, *value, self.code.switches.len() as u32 - 1);
            }
            Exit::Table { index, targets } => {
                self.code.switches.push((0..).zip(targets.iter().map(|target| target.0)).collect());
                self.with_tree(Kind::Switch, targets[0].0, *index, self.code.switches.len() as u32 - 1);
            }
            Exit::Computed { .. } => unreachable!("`lower_control` has run"),
            Exit::Return(values) if values.len() > 1 || results.iter().any(|result| !result.passing.is_plain()) => {
                let registers: Vec<u32> = values.iter().map(|&value| self.tree_in_register(value)).collect();
                self.code.returns.push(registers);
                self.emit(Kind::ReturnAll, Op::Const, 0, [NONE; 2], self.code.returns.len() as u32 - 1);
            }
            Exit::Return(values) if let Some(value) = values.first() => self.with_tree(Kind::Return, 0, *value, 0),
            Exit::Return(_) => self.emit(Kind::Return, Op::Const, 0, [NONE; 2], 0),
            Exit::Unreachable => self.emit(Kind::Unreachable, Op::Const, 0, [NONE; 2], 0),
        }
    }
}
