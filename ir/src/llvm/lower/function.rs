//! The values of a function: how its instructions become trees and temporaries.
//!
//! Blocks are translated in reverse postorder, so a value is known before its uses. One that is used once, in its own block,
//! stays a tree and moves into its user. If that tree has a load, it is put in a temporary after all when something that may
//! write comes first. Any other value is put in temporaries at once.

use super::builder::{Builder, Parts, copied, one};
use super::control::Graph;
use super::integers::Int;
use super::signature::{Plan, foreign_float, other_type};
use super::{Meaning, Unit};
use crate::llvm::parse::Parser;
use crate::llvm::syntax::{Body, Function, Instruction, Local, LocalId, Operand, SymbolId, Value, What};
use crate::llvm::types::{Kind, Ty};
use crate::llvm::{Outcome, invalid, unsupported};
use crate::tree::{
    self, Action, BlockId, Callee, Exit, Linkage, NodeId, Op, ProcId, Procedure, Referent, Scalar, Symbol, TempId, Type,
};
use smallvec::smallvec;

/// The most nodes in a tree that moves into its user.
const LARGEST_TREE: u8 = 48;

/// A value of LLVM's, taken apart into scalars.
#[derive(Clone)]
pub struct Val {
    pub ty: Ty,
    pub parts: Parts,
}

impl Val {
    pub fn new(ty: Ty, part: NodeId) -> Val {
        Val { ty, parts: one(part) }
    }
}

pub struct Lowerer<'l, 'u, 's> {
    pub(super) unit: &'l mut Unit<'u, 's>,
    pub b: Builder,
    pub id: ProcId,
    pub body: &'l Body<'s>,
    pub function: &'l Function<'s>,
    /// The index of LLVM's block that is being translated.
    pub current: usize,
    /// The line of the text that the last instruction was on.
    pub text_line: u32,
    values: Vec<Option<Val>>,
    /// The values that are trees with a load, and whether each local is still one of those.
    waiting: Vec<LocalId>,
    is_waiting: Vec<bool>,
    /// The slot that stands for an `sret` parameter that does not travel.
    pub result: Option<NodeId>,
    /// The value of the last `musttail` call, and the temporaries that its `ret` returns as they are.
    pub forwarded: Option<(LocalId, Vec<tree::TempId>)>,
    /// The slot that stands for the frame's address.
    pub frame: Option<NodeId>,
    /// The bytes of its `alloca`s that have a fixed place.
    pub allocated: u64,
}

impl<'s> Unit<'_, 's> {
    pub(super) fn define_code(&mut self, symbol: SymbolId) -> Outcome {
        let (Meaning::Defined(Referent::Procedure(id)), What::Function(function @ Function { body: Some(start), .. })) =
            (self.meanings[symbol.index()], &self.heading(symbol).what)
        else {
            return Ok(());
        };
        let slots: usize = self.module.slots.len();
        let mut code: Procedure = match self.translate(id, function, *start..self.entity(symbol).range.end) {
            Err(failure) if failure.is_unsupported => {
                let mut code: Procedure = self.module.procedures[id].clone();
                let line: u32 = failure.at.map_or(0, |at| self.lines.blamed(at, failure.location));
                let line: u32 = if line == 0 { code.line } else { line };
                self.refuse_body(&mut code, &failure.message, line);
                code.labels = vec![code.new_block(); self.labels.get(&id).map_or(0, |labels| labels.len())];
                self.module.slots.truncate(slots);
                code
            }
            code => code?,
        };
        code.drop_unreachable_blocks();
        code.compact();
        self.module.procedures[id] = code;
        self.module.validate_body(id, &self.nesting, &mut |_, _| self.is_valid = false);
        Ok(())
    }

    fn translate(&mut self, id: ProcId, function: &Function<'s>, range: std::ops::Range<usize>) -> Outcome<Procedure> {
        let plan: Plan = self.plan(&function.signature)?;
        let body: Body<'s> = Parser::new(self.index, &mut self.types, &range).body(function, self.may_unwind)?;
        self.refuse_disagreement(id, function, &body)?;
        let graph: Graph<'_, 's> = Graph::new(&body)?;
        let mut b: Builder = Builder::new(self.module.procedures[id].clone(), self.module.layout);
        b.reserve(body.blocks.len(), body.blocks.iter().map(Vec::len).sum());
        let (values, is_waiting): (Vec<Option<Val>>, Vec<bool>) =
            (vec![None; body.locals.len()], vec![false; body.locals.len()]);
        let mut lowerer: Lowerer<'_, '_, 's> = Lowerer {
            unit: self,
            b,
            id,
            body: &body,
            function,
            current: 0,
            text_line: 0,
            values,
            waiting: Vec::new(),
            is_waiting,
            result: None,
            forwarded: None,
            frame: None,
            allocated: 0,
        };
        lowerer.receive(&plan)?;
        lowerer.blocks(graph)?;
        Ok(lowerer.b.code)
    }

    /// The IR's `main` has one of three types. C's may have others, as where an `int` has 16 bits, and is then called by one.
    pub(super) fn wrap_main(&mut self) {
        let Some(id) = self.module.main() else { return };
        let inner: &mut Procedure = &mut self.module.procedures[id];
        let (all, params): ([Scalar; 3], Vec<Scalar>) =
            ([Scalar::Int, Scalar::Ptr, Scalar::Ptr], inner.params.iter().map(|param| param.scalar).collect());
        let results: Vec<Scalar> = inner.results.iter().map(|result| result.scalar).collect();
        let fits =
            |(own, given): (&Scalar, Scalar)| own.ty().is_integer() == given.ty().is_integer() && !own.ty().is_float();
        let is_plain: bool = inner.params.iter().all(|param| param.passing == tree::Passing::Value);
        if params.len() != 1 && all.starts_with(&params) && results == [Scalar::Int] && !inner.variadic
            || params.len() > 3
            || !is_plain
            || !params.iter().zip(all).all(fits)
            || !matches!(results[..], [] | [Scalar::Int | Scalar::Int16 | Scalar::Int64 | Scalar::Int8])
        {
            return;
        }
        let symbol: Symbol = std::mem::replace(&mut inner.symbol, Linkage::Local.into());
        let mut outer: Procedure =
            Procedure { name: inner.name.clone(), symbol, line: inner.line, ..Procedure::default() };
        let count: usize = if params.len() == 1 { 2 } else { params.len() };
        outer.params =
            all[..count].iter().map(|&scalar| tree::Param::new(outer.new_temp(scalar.ty()), scalar)).collect();
        (outer.results, outer.is_volatile_explicit) = (vec![Scalar::Int.into()], true);
        outer.new_block();
        let (named, mut b): (Option<u32>, Builder) =
            (inner.variadic.then_some(params.len() as u32), Builder::new(outer, self.module.layout));
        let argument = |(temp, scalar): (TempId, Scalar)| {
            let given: NodeId = b.read(temp);
            tree::Argument::new(b.convert(given, scalar.ty(), true), scalar)
        };
        let arguments: Vec<tree::Argument> = (0..).map(TempId).zip(params).map(argument).collect();
        let results: Vec<tree::Param> =
            results.into_iter().map(|it| tree::Param::new(b.code.new_temp(it.ty()), it)).collect();
        let status: NodeId = if let [only] = results[..] { b.read(only.temp) } else { b.constant(Type::Int, 0) };
        b.emit(Action::Call(Box::new(tree::Call {
            callee: Callee::Direct(id),
            arguments,
            named,
            results,
            returns_twice: false,
            is_tail: false,
        })));
        let status: NodeId = b.convert(status, Type::Int, true);
        b.end(Exit::Return(vec![status]), BlockId(0));
        b.code.compact();
        self.module.procedures.push(b.code);
    }
}

impl<'s> Lowerer<'_, '_, 's> {
    pub fn kind(&self, ty: Ty) -> &Kind<'s> {
        &self.unit.types[ty].kind
    }

    /// Gives a local its value.
    pub fn define(&mut self, id: LocalId, mut value: Val) {
        let Local { uses, accesses, user, .. } = self.body.locals[id];
        let is_near: bool = uses == 1 && user == Some(self.body.labels[self.current]);
        match value.parts[..] {
            _ if uses == 0 => return,
            [only] if is_near && self.b.shape(only).nodes <= LARGEST_TREE => {
                if self.b.shape(only).has_load {
                    self.waiting.push(id);
                    self.is_waiting[id.index()] = true;
                }
            }
            // Each access can add the offset at no cost.
            [only] if accesses == uses || self.is_static_address(only) => value.parts[0] = self.b.hold_address(only),
            _ => value.parts = self.b.hold_all(&value.parts),
        }
        self.values[id.index()] = Some(value);
    }

    fn is_static_address(&self, tree: NodeId) -> bool {
        let tree::Node { op, kids, .. } = self.b.node(tree);
        op == Op::AddP && matches!(self.b.node(kids[0]).op, Op::Slot | Op::Global)
    }

    /// Emits a statement that may write memory. What the same instruction needs after it must have been held.
    pub fn effect(&mut self, action: Action) {
        self.flush();
        self.b.emit(action);
    }

    /// Makes the loads that are waiting for their users.
    pub fn flush(&mut self) {
        for id in self.waiting.drain(..) {
            if let Some(value) =
                self.values[id.index()].as_mut().filter(|_| std::mem::take(&mut self.is_waiting[id.index()]))
            {
                value.parts[0] = self.b.hold(value.parts[0]);
            }
        }
    }

    /// Forgets the loads that are waiting at the end of a block, where no user is left to come.
    pub fn forget_waiting(&mut self) {
        self.waiting.clear();
    }

    pub fn held(&mut self, value: &Val) -> Val {
        Val { ty: value.ty, parts: self.b.hold_all(&value.parts) }
    }

    pub fn part_types(&self, ty: Ty) -> Outcome<Vec<Type>> {
        let mut types: Vec<Type> = Vec::new();
        self.unit.part_types(ty, &mut types).map(|()| types)
    }

    pub fn zero(&mut self, ty: Ty) -> Outcome<Val> {
        Ok(Val { ty, parts: self.part_types(ty)?.into_iter().map(|part| self.b.constant(part, 0)).collect() })
    }

    pub fn leaf(&mut self, referent: Referent) -> NodeId {
        let (op, payload): (Op, u32) = match referent {
            Referent::Global(id) => (Op::Global, id.0),
            Referent::Procedure(id) => (Op::Code, id.0),
            Referent::Extern(id) => (Op::Extern, id.0),
            Referent::Label(_, label) => (Op::BlockAddr, label),
        };
        self.b.add(op, payload.into(), &[])
    }

    pub fn operand(&mut self, operand: &Operand<'s>) -> Outcome<Val> {
        let ty: Ty = operand.ty;
        if let Value::Local(id) = operand.value {
            let value: &Val = self.values[id.index()]
                .as_ref()
                .ok_or_else(|| invalid("this uses a value that is not defined before it"))?;
            self.is_waiting[id.index()] = false;
            return self.unit.types.agree(value.ty, ty).map(|()| Val { ty, parts: copied(&value.parts) });
        }
        self.unit.admit(ty)?;
        let parts: Parts = match (&operand.value, self.kind(ty)) {
            (_, Kind::Other(name)) => return Err(other_type(name)),
            (&Value::Number(bits), &Kind::Float(width)) => {
                smallvec![self.b.constant(if width == 32 { Type::Real32 } else { Type::Real }, bits)]
            }
            (&Value::Number(number), _) => self.b.int(self.unit.types[ty].bits as u32, number).limbs,
            (Value::Wide(words), _) => self.b.words(self.unit.types[ty].bits as u32, words).limbs,
            (Value::Zero | Value::Local(_), _) => return self.zero(ty),
            (&Value::Symbol(id), _) => {
                let (referent, offset): (Referent, i64) = self.unit.address(id)?;
                let base: NodeId = self.leaf(referent);
                smallvec![self.b.offset(base, offset)]
            }
            (&Value::Label(function, block), _) => {
                if !matches!(self.unit.meanings[function.index()], Meaning::Defined(it) if it == self.id.into()) {
                    return Err(unsupported("the address of another function's label", "keep it in a static table"));
                }
                let (id, label): (ProcId, u32) = self.unit.label(function, block)?;
                smallvec![self.leaf(Referent::Label(id, label))]
            }
            (Value::Bytes(bytes), _) => bytes.iter().map(|&byte| self.b.constant(Type::Int8, byte.into())).collect(),
            (Value::Elements(elements), _) => elements
                .iter()
                .map(|it| self.operand(it))
                .collect::<Outcome<Vec<Val>>>()?
                .into_iter()
                .flat_map(|it| it.parts)
                .collect(),
            (Value::Splat(element), _) => {
                let element: Val = self.operand(element)?;
                self.b.hold_all(&element.parts).repeat(self.unit.types.length(ty).unwrap_or(0) as usize).into()
            }
            (Value::Expression(expression), _) => {
                stacker::maybe_grow(128 << 10, 1 << 20, || self.operation(expression))?
            }
        };
        Ok(Val { ty, parts })
    }

    pub fn operands(&mut self, instruction: &Instruction<'s>) -> Outcome<smallvec::SmallVec<[Val; 3]>> {
        let mut values: smallvec::SmallVec<[Val; 3]> = smallvec::SmallVec::new();
        for operand in &instruction.operands {
            values.push(self.operand(operand)?);
        }
        Ok(values)
    }

    fn mistyped(&self, ty: Ty, wanted: &str) -> Box<crate::llvm::Failure> {
        match *self.kind(ty) {
            Kind::Foreign(name, _) => foreign_float(name),
            Kind::Other(name) => other_type(name),
            _ => invalid(format!("expected {wanted}, but found `{}`", self.unit.types.name(ty))),
        }
    }

    /// The width of an integer type.
    pub fn width(&self, ty: Ty) -> Outcome<u32> {
        self.unit.admit(ty)?;
        if let Kind::Integer(bits) = *self.kind(ty) { Ok(bits) } else { Err(self.mistyped(ty, "an integer")) }
    }

    pub fn float_type(&self, ty: Ty) -> Outcome<Type> {
        match ty {
            Ty::FLOAT => Ok(Type::Real32),
            Ty::DOUBLE => Ok(Type::Real),
            _ => Err(self.mistyped(ty, "a float")),
        }
    }

    pub fn int(&self, value: &Val) -> Outcome<Int> {
        Ok(Int { bits: self.width(value.ty)?, limbs: copied(&value.parts) })
    }

    pub fn float(&self, value: &Val) -> Outcome<NodeId> {
        self.float_type(value.ty).map(|_| value.parts[0])
    }

    pub fn pointer(&self, value: &Val) -> Outcome<NodeId> {
        if value.ty == Ty::POINTER { Ok(value.parts[0]) } else { Err(self.mistyped(value.ty, "a `ptr`")) }
    }

    pub fn integer(&mut self, value: Int) -> Val {
        Val { ty: self.unit.types.integer(value.bits), parts: value.limbs }
    }

    /// The members of an aggregate or the lanes of a vector.
    pub fn members(&self, value: &Val) -> Vec<Val> {
        let member = |it: crate::llvm::types::Member| Val {
            ty: it.ty,
            parts: value.parts[it.part..][..self.unit.types[it.ty].parts as usize].into(),
        };
        self.unit.types.members(value.ty).into_iter().map(member).collect()
    }
}
