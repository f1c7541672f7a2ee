//! Turns the stack code of one function into blocks.
//!
//! The operand stack holds nodes, so an instruction pops its children and pushes itself. Locals live in slots of the
//! frame, and a block remembers what each holds. Between blocks, each operand waits in the slot for its height.

use crate::Result;
use crate::graph::{Block, Detail, Function, Label, NodeId};
use crate::matcher::Op;
use crate::matcher::attribute::{Condition, Division};
use crate::module::Module;
use std::collections::{HashMap, HashSet};
use wasmparser::{BlockType, FuncType, FunctionBody, MemArg, Operator, ValType};

/// A `block`, `loop` or `if` that is open, or the function's body.
#[derive(Clone, Copy)]
struct Scope {
    /// Where `br` goes: the start of a loop, and the end of anything else.
    target: Label,
    is_loop: bool,
    /// Where an `if` goes on a false condition, until its `else` is met.
    otherwise: Option<Label>,
    height: usize,
    has_result: bool,
}

struct Translator<'m> {
    module: &'m Module,
    function: Function,
    locals: usize,
    labels: usize,
    /// The labels that have been jumped to.
    targets: HashSet<Label>,
    scopes: Vec<Scope>,
    block: Block,
    /// `None` is an operand that an earlier block left in its slot.
    stack: Vec<Option<NodeId>>,
    known: HashMap<usize, NodeId>,
    /// In code that cannot be reached, how many scopes have opened since it began.
    dead: Option<usize>,
}

pub fn translate(module: &Module, index: usize, body: &FunctionBody<'_>) -> Result<Function> {
    let signature: &FuncType = module.signature(index);
    let parameters: usize = signature.params().len();
    let mut locals: usize = parameters;
    for group in body.get_locals_reader()? {
        match group? {
            (count, ValType::I32) => locals += count as usize,
            (_, other) => return Err(format!("unsupported type `{other}` of a local").into()),
        }
    }
    let has_result: bool = !signature.results().is_empty();
    let mut translator: Translator<'_> = Translator {
        module,
        function: Function { parameters, slots: locals, blocks: Vec::new() },
        locals,
        labels: 1,
        targets: HashSet::new(),
        scopes: vec![Scope { target: Label(0), is_loop: false, otherwise: None, height: 0, has_result }],
        block: Block::default(),
        stack: Vec::new(),
        known: HashMap::new(),
        dead: None,
    };
    for local in parameters..locals {
        let zero: NodeId = translator.constant(0);
        translator.set(local, zero);
    }
    for operator in body.get_operators_reader()?.into_iter_with_offsets() {
        let (operator, offset) = operator?;
        translator.operator(operator).map_err(|error| format!("{error} at byte {offset:#x}"))?;
    }
    translator.leave(has_result);
    translator.start(None);
    Ok(translator.function)
}

impl Translator<'_> {
    fn operator(&mut self, operator: Operator<'_>) -> Result<()> {
        use Operator::*;
        match (&operator, self.dead) {
            (_, None) | (Else | End, Some(0)) => {}
            (Block { .. } | Loop { .. } | If { .. } | TryTable { .. }, Some(depth)) => {
                self.dead = Some(depth + 1);
                return Ok(());
            }
            (_, Some(depth)) => {
                self.dead = Some(depth - usize::from(matches!(operator, End)));
                return Ok(());
            }
        }
        match operator {
            I32Const { value } => {
                let constant: NodeId = self.constant(value);
                self.push(constant);
            }
            I32Add => self.apply(Op::Add, Detail::None, 2),
            I32Sub => self.apply(Op::Sub, Detail::None, 2),
            I32Mul => self.apply(Op::Mul, Detail::None, 2),
            I32And => self.apply(Op::And, Detail::None, 2),
            I32Or => self.apply(Op::Or, Detail::None, 2),
            I32Xor => self.apply(Op::Xor, Detail::None, 2),
            I32Shl => self.apply(Op::Shl, Detail::None, 2),
            I32ShrS => self.apply(Op::Sar, Detail::None, 2),
            I32ShrU => self.apply(Op::Shr, Detail::None, 2),
            I32DivS => self.divide(Op::Quotient, Division::Signed),
            I32DivU => self.divide(Op::Quotient, Division::Unsigned),
            I32RemS => self.divide(Op::Remainder, Division::Wide),
            I32RemU => self.divide(Op::Remainder, Division::Unsigned),
            I32Eq => self.compare(Condition::E),
            I32Ne => self.compare(Condition::Ne),
            I32LtS => self.compare(Condition::L),
            I32LtU => self.compare(Condition::B),
            I32GtS => self.compare(Condition::G),
            I32GtU => self.compare(Condition::A),
            I32LeS => self.compare(Condition::Le),
            I32LeU => self.compare(Condition::Be),
            I32GeS => self.compare(Condition::Ge),
            I32GeU => self.compare(Condition::Ae),
            I32Eqz => {
                self.operator(I32Const { value: 0 })?;
                self.compare(Condition::E);
            }
            Select => self.apply(Op::Select, Detail::None, 3),
            Drop => self.discard(),
            Nop => {}

            LocalGet { local_index } => {
                let value: NodeId = self.get(local_index as usize);
                self.push(value);
            }
            LocalSet { local_index } | LocalTee { local_index } => {
                let value: NodeId = self.pop();
                self.set(local_index as usize, value);
                if matches!(operator, LocalTee { .. }) {
                    self.push(value);
                }
            }
            I32Load { memarg } => self.load(Op::Load, memarg),
            I32Load8U { memarg } => self.load(Op::Load8, memarg),
            I32Store { memarg } => self.store(Op::Store, memarg),
            I32Store8 { memarg } => self.store(Op::Store8, memarg),
            Call { function_index } => self.call(function_index as usize),

            Block { blockty } => self.open(blockty, false, None)?,
            Loop { blockty } => self.open(blockty, true, None)?,
            If { blockty } => {
                let otherwise: Label = self.label();
                self.jump_on(Op::JumpUnless, otherwise);
                self.open(blockty, false, Some(otherwise))?;
            }
            Else => self.otherwise(),
            End => self.close(),
            Br { relative_depth } => self.branch(self.scope(relative_depth)),
            BrIf { relative_depth } => self.branch_if(self.scope(relative_depth)),
            Return => self.leave(self.scopes[0].has_result),
            Unreachable => self.finish(Op::Trap, Detail::None, &[]),
            other => return Err(format!("unsupported instruction `{other:?}`").into()),
        }
        Ok(())
    }

    fn push(&mut self, value: NodeId) {
        self.stack.push(Some(value));
    }

    fn pop(&mut self) -> NodeId {
        let top: Option<NodeId> = self.stack.pop().expect("the module is valid");
        top.unwrap_or_else(|| self.get(self.locals + self.stack.len()))
    }

    fn pop_many(&mut self, count: usize) -> Vec<NodeId> {
        let mut values: Vec<NodeId> = (0..count).map(|_| self.pop()).collect();
        values.reverse();
        values
    }

    /// An unused value is still computed, since a load in it may trap.
    fn discard(&mut self) {
        if let Some(Some(value)) = self.stack.pop() {
            self.block.add(Op::Drop, Detail::None, &[value]);
        }
    }

    fn constant(&mut self, value: i32) -> NodeId {
        self.block.add(Op::Const, Detail::Number(value.into()), &[])
    }

    fn apply(&mut self, op: Op, detail: Detail, arity: usize) {
        let children: Vec<NodeId> = self.pop_many(arity);
        let value: NodeId = self.block.add(op, detail, &children);
        self.push(value);
    }

    /// The remainder of the least integer by -1 must not trap, so it takes a division in 64 bits, unless the block has
    /// got past one in 32.
    fn divide(&mut self, result: Op, mut division: Division) {
        let operands: Vec<NodeId> = self.pop_many(2);
        if division == Division::Wide && self.block.has_divided(Division::Signed, &operands) {
            division = Division::Signed;
        }
        let pair: NodeId = self.block.add(Op::Divide, Detail::Division(division), &operands);
        self.push(pair);
        self.apply(result, Detail::None, 1);
    }

    fn compare(&mut self, condition: Condition) {
        self.apply(Op::Compare, Detail::Condition(condition), 2);
    }

    fn get(&mut self, slot: usize) -> NodeId {
        *self.known.entry(slot).or_insert_with(|| {
            let place: NodeId = self.block.add(Op::Slot, Detail::Number(slot as i64), &[]);
            self.block.add(Op::Load, Detail::None, &[place])
        })
    }

    fn set(&mut self, slot: usize, value: NodeId) {
        let place: NodeId = self.block.add(Op::Slot, Detail::Number(slot as i64), &[]);
        self.block.add(Op::Store, Detail::None, &[place, value]);
        self.known.insert(slot, value);
        self.function.slots = self.function.slots.max(slot + 1);
    }

    fn load(&mut self, op: Op, memarg: MemArg) {
        self.apply(Op::Memory, Detail::Number(memarg.offset as i64), 1);
        self.apply(op, Detail::None, 1);
    }

    fn store(&mut self, op: Op, memarg: MemArg) {
        let (value, address): (NodeId, NodeId) = (self.pop(), self.pop());
        let place: NodeId = self.block.add(Op::Memory, Detail::Number(memarg.offset as i64), &[address]);
        self.block.add(op, Detail::None, &[place, value]);
    }

    fn call(&mut self, function: usize) {
        let signature: &FuncType = self.module.signature(function);
        let arguments: Vec<NodeId> = self.pop_many(signature.params().len());
        let result: NodeId = self.block.add(Op::Call, Detail::Number(function as i64), &arguments);
        if !signature.results().is_empty() {
            self.push(result);
        }
    }

    fn label(&mut self) -> Label {
        self.labels += 1;
        Label(self.labels - 1)
    }

    fn scope(&self, depth: u32) -> Scope {
        self.scopes[self.scopes.len() - 1 - depth as usize]
    }

    /// Puts the operands in their slots, for the next block to find.
    fn flush(&mut self) {
        for height in 0..self.stack.len() {
            if let Some(value) = self.stack[height].take() {
                self.set(self.locals + height, value);
            }
        }
    }

    fn start(&mut self, label: Option<Label>) {
        self.flush();
        self.function.blocks.push(std::mem::take(&mut self.block));
        self.block.label = label;
        self.known.clear();
        self.dead = None;
    }

    /// Ends the block with a statement that control never passes.
    fn finish(&mut self, op: Op, detail: Detail, children: &[NodeId]) {
        self.flush();
        self.block.add(op, detail, children);
        self.dead = Some(0);
    }

    fn leave(&mut self, has_result: bool) {
        let result: NodeId = if has_result { self.pop() } else { self.constant(0) };
        self.finish(Op::Return, Detail::None, &[result]);
    }

    fn jump_on(&mut self, op: Op, label: Label) {
        let condition: NodeId = self.pop();
        self.flush();
        self.targets.insert(label);
        self.block.add(op, Detail::Number(label.0 as i64), &[condition]);
        self.start(None);
    }

    fn branch(&mut self, scope: Scope) {
        if scope.has_result && !scope.is_loop {
            let result: NodeId = self.pop();
            while self.stack.len() > scope.height {
                self.discard();
            }
            self.push(result);
        }
        self.targets.insert(scope.target);
        self.finish(Op::Jump, Detail::Number(scope.target.0 as i64), &[]);
    }

    /// A result moves to its slot only if the branch is taken, so then the jump is over a `br`.
    fn branch_if(&mut self, scope: Scope) {
        if !scope.has_result || scope.is_loop {
            return self.jump_on(Op::JumpIf, scope.target);
        }
        let not_taken: Label = self.label();
        self.jump_on(Op::JumpUnless, not_taken);
        let height: usize = self.stack.len();
        self.branch(scope);
        self.start(Some(not_taken));
        self.stack = vec![None; height];
    }

    fn open(&mut self, ty: BlockType, is_loop: bool, otherwise: Option<Label>) -> Result<()> {
        let has_result: bool = match ty {
            BlockType::Empty => false,
            BlockType::Type(ValType::I32) => true,
            other => return Err(format!("unsupported block type `{other:?}`").into()),
        };
        let target: Label = self.label();
        if is_loop {
            self.start(Some(target));
        }
        self.scopes.push(Scope { target, is_loop, otherwise, height: self.stack.len(), has_result });
        Ok(())
    }

    fn otherwise(&mut self) {
        let scope: Scope = self.scopes.pop().expect("the module is valid");
        if self.dead.is_none() {
            self.branch(scope);
        }
        self.start(scope.otherwise);
        self.stack = vec![None; scope.height];
        self.scopes.push(Scope { otherwise: None, ..scope });
    }

    fn close(&mut self) {
        let scope: Scope = self.scopes.pop().expect("the module is valid");
        if scope.otherwise.is_some() {
            self.start(scope.otherwise);
            self.stack = vec![None; scope.height];
        }
        // An end that nothing jumps to does not end the block.
        if self.targets.contains(&scope.target) || self.dead.is_some() {
            self.start((!scope.is_loop).then_some(scope.target));
            self.stack = vec![None; scope.height + usize::from(scope.has_result)];
        }
    }
}
