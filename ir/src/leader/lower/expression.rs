//! Lowers expressions, variables and calls.
//!
//! An expression becomes a tree with no effects, after statements for its calls and checks. The tree
//! is evaluated later than Leader says, by the statement that uses it. Only a call can come between,
//! and it cannot reach a temporary. So a tree is saved in a temporary just when it reads memory and
//! a later operand holds a call.
//!
//! A condition becomes jumping code: it is given the blocks to go to when true and when false.

use super::{Home, Location, Lowering, Value, procedure_of};
use crate::leader::grow_stack;
use crate::leader::syntax::{self, DeclId, DeclKind, ExprId, ExprKind, Operator, RefId, Selector, TypeId};
use crate::leader::token::{Word, unescape};
use crate::leader::types::Shape;
use crate::tree::*;

/// The most bytes that a lower bound may add to a displacement. A larger one is subtracted from the
/// index, whose product with the element's size might otherwise not fit an `int`.
const MAX_BIAS: i64 = 1 << 20;

fn operator_of(Operator { scalar, word, .. }: Operator) -> Op {
    let (int, real): (Op, Op) = match word {
        Word::Eq if scalar == Word::Ptr => return Op::EqP,
        Word::Ne if scalar == Word::Ptr => return Op::NeP,
        Word::Mod => return Op::Mod,
        Word::And => return Op::And,
        Word::Or => return Op::Or,
        Word::Xor => return Op::Xor,
        Word::Not => return Op::Not,
        Word::Shl => return Op::Shl,
        Word::Shr => return Op::Shr,
        Word::Neg => (Op::Neg, Op::NegF),
        Word::Abs => (Op::Abs, Op::AbsF),
        Word::Plus => (Op::Add, Op::AddF),
        Word::Mi => (Op::Sub, Op::SubF),
        Word::Mul => (Op::Mul, Op::MulF),
        Word::Div => (Op::Div, Op::DivF),
        Word::Eq => (Op::Eq, Op::EqF),
        Word::Ne => (Op::Ne, Op::NeF),
        Word::Lt => (Op::Lt, Op::LtF),
        Word::Le => (Op::Le, Op::LeF),
        Word::Gt => (Op::Gt, Op::GtF),
        Word::Ge => (Op::Ge, Op::GeF),
        _ => unreachable!("read as an operator"),
    };
    if scalar == Word::Real { real } else { int }
}

impl Lowering<'_, '_, '_> {
    fn declaration_of(&self, name: RefId) -> DeclId {
        self.checked.resolved[name.index()].expect("resolved")
    }

    /// Evaluates the tree now, into a new temporary.
    pub(super) fn copy(&mut self, tree: NodeId) -> NodeId {
        let temp: TempId = self.code.new_temp(self.code.nodes[tree].op.result());
        self.emit(Action::Assign(temp, tree));
        self.read(temp)
    }

    /// The tree's value now, in a form that no call can change.
    pub(super) fn save(&mut self, tree: NodeId) -> NodeId {
        if self.loads[tree.index()] { self.copy(tree) } else { tree }
    }

    /// The tree's value now, as a leaf that may be used several times.
    fn share(&mut self, tree: NodeId) -> NodeId {
        if self.code.nodes[tree].operands().is_empty() { tree } else { self.copy(tree) }
    }

    fn check(&mut self, holds: NodeId, fault: Fault, line: u32) {
        self.emit_at(Action::Check(holds, fault), line);
    }

    fn not_nil(&mut self, pointer: NodeId, fault: Fault, line: u32) -> NodeId {
        if !self.checks {
            return pointer;
        }
        let (pointer, nil): (NodeId, NodeId) = (self.share(pointer), self.apply(Op::ConstP, &[]));
        let holds: NodeId = self.apply(Op::NeP, &[pointer, nil]);
        self.check(holds, fault, line);
        pointer
    }

    /// Lowers an expression of any type.
    pub(super) fn value(&mut self, id: ExprId, ty: TypeId) -> Value {
        match self.program.exprs[id].kind {
            _ if self.types.scalar(ty).is_some() => Value::Scalar(self.scalar(id)),
            ExprKind::Procval(name) => {
                let procedure: i64 = self.procedure_named(self.declaration_of(name)).0.into();
                Value::Pair(self.node(Op::Code, procedure, &[]), self.node(Op::Env, procedure, &[]))
            }
            ExprKind::Nil => Value::Pair(self.apply(Op::ConstP, &[]), self.apply(Op::ConstP, &[])),
            _ => {
                let (location, _): (Location, TypeId) = self.variable(id);
                self.fetch(location, ty)
            }
        }
    }

    fn procedure_named(&self, decl: DeclId) -> ProcId {
        let DeclKind::Procedure { body, .. } = self.program.decls[decl].kind else { unreachable!("checked") };
        procedure_of(body)
    }

    /// Lowers `id`, which is evaluated before `later` but used after it.
    pub(super) fn scalar_before(&mut self, id: ExprId, later: ExprId) -> NodeId {
        let tree: NodeId = self.scalar(id);
        if self.program.exprs[later].calls { self.save(tree) } else { tree }
    }

    pub(super) fn scalar(&mut self, id: ExprId) -> NodeId {
        match self.program.exprs[id].kind {
            ExprKind::Int(value) => self.int(value),
            ExprKind::Variable { selectors, .. } if selectors.is_empty() => self.any_scalar(id),
            _ => grow_stack(|| self.any_scalar(id)),
        }
    }

    fn any_scalar(&mut self, id: ExprId) -> NodeId {
        match self.program.exprs[id].kind {
            ExprKind::Int(value) => self.int(value),
            ExprKind::Bool(value) => self.int(value.into()),
            ExprKind::Real(value) => self.node(Op::ConstF, value.to_bits() as i64, &[]),
            ExprKind::String(text) => self.string(&unescape(text)),
            ExprKind::Nil => self.apply(Op::ConstP, &[]),
            ExprKind::Variable { .. } => {
                let (location, ty): (Location, TypeId) = self.variable(id);
                self.fetch_scalar(location, ty)
            }
            ExprKind::Addr(variable) => self.address_of(variable),
            ExprKind::Call { .. } => {
                // The call gives the temporary its type.
                let temp: TempId = self.code.new_temp(Type::Int);
                self.call(id, Some(temp));
                self.read(temp)
            }
            ExprKind::Unary(operator, a) => {
                let a: NodeId = self.scalar(a);
                match operator.scalar {
                    Word::Bool => self.with_int(Op::Xor, a, 1),
                    _ => self.apply(operator_of(operator), &[a]),
                }
            }
            ExprKind::Binary(Operator { scalar: Word::Bool, word: Word::And | Word::Or, .. }, ..) => {
                let (yes, no): (NodeId, NodeId) = (self.int(1), self.int(0));
                self.choose(id, yes, no)
            }
            ExprKind::Binary(operator, a, b) => {
                let tree: NodeId = self.binary(operator, a, b);
                if self.code.nodes[tree].op.result() == Type::Cond { self.apply(Op::Set, &[tree]) } else { tree }
            }
            ExprKind::Convert(operator, to, a) => self.convert(operator, to, a),
            ExprKind::Procval(_) => unreachable!("checked to be a scalar"),
        }
    }

    fn binary(&mut self, operator: Operator, a: ExprId, b: ExprId) -> NodeId {
        let op: Op = operator_of(operator);
        let (mut a, mut b): (NodeId, NodeId) = (self.scalar_before(a, b), self.scalar(b));
        match (op, self.code.nodes[b].int()) {
            (Op::Shl | Op::Shr, Some(count)) => b = self.int(count & 31),
            (Op::Div | Op::Mod, None | Some(0 | -1)) if self.checks => {
                (a, b) = (self.share(a), self.share(b));
                let holds: NodeId = self.with_int(Op::Ne, b, 0);
                self.check(holds, Fault::DivisionByZero, operator.line);
                // Both halves are zero only for the least int and -1.
                let halves: [NodeId; 2] = [self.with_int(Op::Xor, a, i32::MIN), self.with_int(Op::Add, b, 1)];
                let either: NodeId = self.apply(Op::Or, &halves);
                let holds: NodeId = self.with_int(Op::Ne, either, 0);
                self.check(holds, Fault::DivisionOverflow, operator.line);
            }
            _ => {}
        }
        self.apply(op, &[a, b])
    }

    fn convert(&mut self, operator: Operator, to: Word, operand: ExprId) -> NodeId {
        let mut tree: NodeId = self.scalar(operand);
        match (operator.scalar, to) {
            (Word::Int, Word::Real) => self.apply(Op::IToF, &[tree]),
            (Word::Int, _) => match self.code.nodes[tree].int() {
                Some(value) => self.int(value & 255),
                None => self.with_int(Op::And, tree, 255),
            },
            (Word::Real, _) => {
                if self.checks {
                    tree = self.share(tree);
                    for (op, limit) in [(Op::GtF, f64::from(i32::MIN) - 1.0), (Op::LtF, f64::from(i32::MAX) + 1.0)] {
                        let limit: NodeId = self.node(Op::ConstF, limit.to_bits() as i64, &[]);
                        let holds: NodeId = self.apply(op, &[tree, limit]);
                        self.check(holds, Fault::Conversion, operator.line);
                    }
                }
                self.apply(Op::FToI, &[tree])
            }
            _ => tree,
        }
    }

    /// Ends the current block with code that goes to `yes` or to `no`.
    pub(super) fn condition(&mut self, id: ExprId, yes: BlockId, no: BlockId) {
        grow_stack(|| {
            let cond: NodeId = match self.program.exprs[id].kind {
                ExprKind::Bool(value) => return self.end(Exit::Jump(if value { yes } else { no })),
                ExprKind::Unary(_, a) => return self.condition(a, no, yes),
                ExprKind::Binary(Operator { word: word @ (Word::And | Word::Or), .. }, a, b) => {
                    let second: BlockId = self.code.new_block();
                    let (if_true, if_false): (BlockId, BlockId) =
                        if word == Word::And { (second, no) } else { (yes, second) };
                    self.condition(a, if_true, if_false);
                    self.start(second);
                    return self.condition(b, yes, no);
                }
                ExprKind::Binary(operator, a, b) => self.binary(operator, a, b),
                _ => {
                    let value: NodeId = self.scalar(id);
                    self.with_int(Op::Ne, value, 0)
                }
            };
            self.end(Exit::Branch { cond, yes, no });
        });
    }

    /// One of two leaves, by a condition.
    pub(super) fn choose(&mut self, cond: ExprId, yes: NodeId, no: NodeId) -> NodeId {
        let temp: TempId = self.code.new_temp(self.code.nodes[yes].op.result());
        let [if_true, if_false, after] = self.blocks();
        self.condition(cond, if_true, if_false);
        for (block, value) in [(if_true, yes), (if_false, no)] {
            self.start(block);
            self.emit(Action::Assign(temp, value));
            self.end(Exit::Jump(after));
        }
        self.start(after);
        self.read(temp)
    }

    pub(super) fn offset(&mut self, base: NodeId, offset: i32) -> NodeId {
        if offset == 0 { base } else { self.with_int(Op::AddP, base, offset) }
    }

    fn address(&mut self, location: Location) -> NodeId {
        let Location::Memory { base, offset } = location else { unreachable!("what has an address is in memory") };
        self.offset(base, offset)
    }

    fn address_of(&mut self, variable: ExprId) -> NodeId {
        let (location, _): (Location, TypeId) = self.variable(variable);
        self.address(location)
    }

    /// The addresses of the two halves of a procedure value.
    fn halves(&mut self, base: NodeId, offset: i32) -> [NodeId; 2] {
        let base: NodeId = self.share(base);
        [self.offset(base, offset), self.offset(base, offset + self.module.layout.pointer_size as i32)]
    }

    pub(super) fn fetch_scalar(&mut self, location: Location, ty: TypeId) -> NodeId {
        if let Location::Temp(temp) = location {
            return self.read(temp);
        }
        let address: NodeId = self.address(location);
        self.apply(self.types.scalar(ty).expect("checked to be a scalar").load(), &[address])
    }

    /// Reads a procedure value, an array or a record.
    fn fetch(&mut self, location: Location, ty: TypeId) -> Value {
        match (location, self.types.get(ty)) {
            (Location::Pair(code, env), _) => Value::Pair(self.read(code), self.read(env)),
            (Location::Memory { base, offset }, syntax::Type::Proc(_)) => {
                let [code, env] = self.halves(base, offset).map(|half| self.apply(Op::LoadP, &[half]));
                Value::Pair(code, env)
            }
            _ => Value::At(self.address(location)),
        }
    }

    pub(super) fn store(&mut self, location: Location, ty: TypeId, value: Value) {
        match (location, value) {
            (Location::Temp(temp), Value::Scalar(value)) => self.emit(Action::Assign(temp, value)),
            (_, Value::Scalar(value)) => {
                let address: NodeId = self.address(location);
                let root: NodeId = self.apply(self.types.scalar(ty).expect("a scalar").store(), &[address, value]);
                self.emit(Action::Store(root));
            }
            (Location::Pair(code_temp, env_temp), Value::Pair(code, env)) => {
                self.emit(Action::Assign(code_temp, code));
                self.emit(Action::Assign(env_temp, env));
            }
            (Location::Memory { base, offset }, Value::Pair(code, env)) => {
                for (address, half) in self.halves(base, offset).into_iter().zip([code, env]) {
                    let root: NodeId = self.apply(Op::StoreP, &[address, half]);
                    self.emit(Action::Store(root));
                }
            }
            (_, Value::At(from)) => {
                let (Shape { size, align, .. }, to): (Shape, NodeId) = (self.types.shape(ty), self.address(location));
                if size > 0 {
                    self.emit(Action::Copy { to, from, size: size as u32, align });
                }
            }
            (Location::Temp(_), Value::Pair(..)) => unreachable!("checked to have one type"),
        }
    }

    pub(super) fn variable(&mut self, id: ExprId) -> (Location, TypeId) {
        let ExprKind::Variable { name, selectors, .. } = &self.program.exprs[id].kind else { unreachable!("checked") };
        let decl: DeclId = self.declaration_of(*name);
        let (mut location, mut ty): (Location, TypeId) = (self.home(decl), self.program.decls[decl].ty);
        if self.program.decls[decl].kind == (DeclKind::Param { by_ref: true }) {
            location = Location::Memory { base: self.fetch_scalar(location, TypeId::STRING), offset: 0 };
        }
        for &(selector, place) in selectors.of(&self.program.selectors) {
            (location, ty) = match (selector, self.types.get(ty), location) {
                (Selector::Deref, &syntax::Type::Ptr(target), _) => {
                    let pointer: NodeId = self.fetch_scalar(location, ty);
                    (Location::Memory { base: self.not_nil(pointer, Fault::NilPointer, place.line), offset: 0 }, target)
                }
                (
                    Selector::Index(index),
                    &syntax::Type::Arr { low, high, element },
                    Location::Memory { base, offset },
                ) => {
                    let base: NodeId = if self.program.exprs[index].calls { self.save(base) } else { base };
                    let index: NodeId = self.index(index, low, high, place.line);
                    let (base, more): (NodeId, i64) = self.element(base, index, low, self.types.shape(element).size);
                    (self.displaced(base, offset, more), element)
                }
                (_, _, Location::Memory { base, offset }) => {
                    let field: DeclId = self.types.field(ty, selector).expect("checked to be a field");
                    (self.displaced(base, offset, self.types.offset(field) as i64), self.program.decls[field].ty)
                }
                _ => unreachable!("arrays and records are in memory"),
            };
        }
        (location, ty)
    }

    /// Both offsets are within [`MAX_SIZE`], and so is the result's.
    fn displaced(&mut self, base: NodeId, offset: i32, more: i64) -> Location {
        match i64::from(offset) + more {
            sum if sum.abs() <= MAX_SIZE.into() => Location::Memory { base, offset: sum as i32 },
            _ => Location::Memory { base: self.offset(base, offset), offset: more as i32 },
        }
    }

    fn index(&mut self, index: ExprId, low: i32, high: i32, line: u32) -> NodeId {
        let index: NodeId = self.scalar(index);
        if !self.checks || self.code.nodes[index].int().is_some_and(|value| (low..=high).contains(&value)) {
            return index;
        }
        let index: NodeId = self.share(index);
        let from_zero: NodeId = if low == 0 { index } else { self.with_int(Op::Sub, index, low) };
        let holds: NodeId = self.with_int(Op::LeU, from_zero, high.wrapping_sub(low));
        self.check(holds, Fault::Bounds, line);
        index
    }

    /// The address of an element, as a tree and a displacement.
    fn element(&mut self, base: NodeId, index: NodeId, low: i32, size: u64) -> (NodeId, i64) {
        let constant: Option<i64> =
            self.code.nodes[index].int().map(|at| (i64::from(at) - i64::from(low)) * size as i64);
        if let Some(offset) = constant.filter(|offset| offset.abs() <= MAX_SIZE.into()) {
            return (base, offset);
        }
        let (index, bias): (NodeId, i64) = match i64::from(low) * size as i64 {
            bias if bias.abs() <= MAX_BIAS => (index, bias),
            _ => (self.with_int(Op::Sub, index, low), 0),
        };
        let bytes: NodeId = match size {
            0 => return (base, 0),
            1 => index,
            2 | 4 | 8 => return (self.node(Op::Index, size as i64, &[base, index]), -bias),
            _ if size.is_power_of_two() => self.with_int(Op::Shl, index, size.ilog2() as i32),
            _ => self.with_int(Op::Mul, index, size as i32),
        };
        (self.apply(Op::AddP, &[base, bytes]), -bias)
    }

    pub(super) fn call(&mut self, id: ExprId, into: Option<TempId>) {
        let syntax::Expr { kind: ExprKind::Call { callee, arguments }, place, .. } = &self.program.exprs[id] else {
            unreachable!("read as a call")
        };
        let arguments: &[syntax::Argument] = arguments.of(&self.program.arguments);
        let last_call: Option<usize> = arguments.iter().rposition(|argument| self.program.exprs[argument.value].calls);
        let (mut callee, ty): (Callee, TypeId) = self.callee(*callee, last_call.is_some());
        let signature: &syntax::Signature<'_> = self.signature(ty);
        let mut lowered: Vec<(Scalar, NodeId)> = Vec::with_capacity(arguments.len());
        for (index, argument) in arguments.iter().enumerate() {
            let (value, scalar): (Value, Scalar) = match argument.ty {
                None => (Value::At(self.address_of(argument.value)), Scalar::Ptr),
                Some(ty) => (self.value(argument.value, ty.id), self.types.scalar(ty.id).unwrap_or(Scalar::Ptr)),
            };
            let scalar: Scalar = if index < signature.params.len() { scalar } else { Scalar::of(scalar.ty()) };
            let trees: [Option<NodeId>; 2] = match value {
                Value::Scalar(tree) | Value::At(tree) => [Some(tree), None],
                Value::Pair(code, env) => [Some(code), Some(env)],
            };
            for tree in trees.into_iter().flatten() {
                lowered.push((scalar, if Some(index) < last_call { self.save(tree) } else { tree }));
            }
        }
        if let Callee::Value { code, .. } = &mut callee {
            *code = self.not_nil(*code, Fault::NilCall, place.line);
        }
        let result: Option<(Scalar, TempId)> = self.result_of(signature).zip(into);
        if let Some((scalar, temp)) = result {
            self.code.temps[temp] = scalar.ty();
        }
        let action: Action = match callee {
            Callee::Extern(id) => Action::call_extern(id, &self.module.externs[id], &lowered, result),
            _ => Action::call(callee, &lowered, result),
        };
        self.emit_at(action, place.line);
    }

    fn callee(&mut self, callee: syntax::Callee, before_call: bool) -> (Callee, TypeId) {
        match callee {
            syntax::Callee::Direct(name) => {
                let decl: DeclId = self.declaration_of(name);
                match self.homes[decl.index()] {
                    Home::Extern(function) => (Callee::Extern(function), self.program.decls[decl].ty),
                    _ => (Callee::Direct(self.procedure_named(decl)), self.program.decls[decl].ty),
                }
            }
            syntax::Callee::Value(variable) => {
                let (location, ty): (Location, TypeId) = self.variable(variable);
                let Value::Pair(code, env) = self.fetch(location, ty) else { unreachable!("checked") };
                let [code, env] = [code, env].map(|half| if before_call { self.save(half) } else { half });
                (Callee::Value { code, env }, ty)
            }
        }
    }
}
