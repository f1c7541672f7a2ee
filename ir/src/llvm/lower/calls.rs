//! Both sides of a call.

use super::builder::Parts;
use super::function::{Lowerer, Val};
use super::integers::Int;
use super::signature::{Plan, Travel};
use crate::llvm::lexer::unescape_text;
use crate::llvm::syntax::{self, Access, Instruction, LocalId, Operand, Signature, SymbolId, Value, What};
use crate::llvm::types::{Kind, Ty};
use crate::llvm::{Failure, Outcome, REFUSAL, VA_ARG, invalid};
use crate::tree::{
    Action, Argument, Call, Callee, Linkage, Node, NodeId, Op, Param, Passed, ProcId, Procedure, Scalar,
};

impl<'s> Lowerer<'_, '_, 's> {
    /// Adds the trees in which a value travels. `scalars` has the type of each, and `is_signed` says how to extend an integer.
    fn pack(&mut self, value: &Val, is_signed: bool, scalars: &[Passed], all: &mut Vec<NodeId>) -> Outcome {
        match *self.kind(value.ty) {
            Kind::Integer(bits) if bits <= 64 => {
                let scalar: Scalar = scalars[all.len()].scalar;
                all.push(self.b.resized(&self.int(value)?, scalar.ty(), is_signed));
            }
            Kind::Integer(_) if self.b.layout.big_endian => all.extend(value.parts.iter().rev()),
            Kind::Vector(..) if self.unit.is_short_vector(value.ty) => all.extend(self.bit_cast(value, Ty::DOUBLE)?),
            Kind::Array(..) | Kind::Vector(..) | Kind::Struct { .. } => {
                self.members(value).iter().try_for_each(|member| self.pack(member, is_signed, scalars, all))?;
            }
            _ => all.extend(&value.parts),
        }
        Ok(())
    }

    /// The opposite of that, which takes the trees that it needs.
    pub fn unpack(&mut self, ty: Ty, trees: &mut dyn Iterator<Item = NodeId>) -> Outcome<Parts> {
        let mut parts: Parts = Parts::new();
        match *self.kind(ty) {
            Kind::Void => {}
            Kind::Integer(bits) => {
                let mut limbs: Parts = trees.take(bits.div_ceil(64) as usize).collect();
                if self.b.layout.big_endian {
                    limbs.reverse();
                }
                let whole: Int = Int { bits: self.b.ty(limbs[0]).bits() * limbs.len() as u32, limbs };
                parts = self.b.resize(&whole, bits, false).limbs;
            }
            Kind::Vector(..) if self.unit.is_short_vector(ty) => {
                parts = self.bit_cast(&Val { ty: Ty::DOUBLE, parts: trees.take(1).collect() }, ty)?;
            }
            Kind::Array(..) | Kind::Vector(..) | Kind::Struct { .. } => {
                for member in self.unit.types.members(ty) {
                    parts.extend(self.unpack(member.ty, trees)?);
                }
            }
            _ => parts.extend(trees.next()),
        }
        Ok(parts)
    }

    /// Gives the function's parameters their values.
    pub fn receive(&mut self, plan: &Plan) -> Outcome {
        let params: Vec<Param> = self.b.code.params.clone();
        let mut trees = params.iter().map(|param| self.b.read(param.temp)).collect::<Vec<NodeId>>().into_iter();
        for ((id, param), &travel) in (0..).map(LocalId::new).zip(&self.function.signature.params).zip(&plan.travels) {
            let parts: Parts = match travel {
                Travel::Scalars | Travel::Address => self.unpack(param.ty, &mut trees)?,
                Travel::Spilled => self.load(param.ty, trees.next().unwrap_or_default(), self.spill_access(param))?,
                Travel::Result(size, align) => {
                    self.result = Some(self.slot(size.into(), param.align.unwrap_or(align))?);
                    self.result.into_iter().collect()
                }
            };
            self.define(id, Val { ty: param.ty, parts });
        }
        Ok(())
    }

    /// A copy on the stack is aligned as the target has it, which may be less than LLVM does.
    fn spill_access(&self, param: &syntax::Param) -> Access {
        Access::plain(self.unit.types[param.ty].align.min(self.b.layout.largest_align()))
    }

    /// The trees that a `ret` returns.
    pub fn results(&mut self, value: Option<Val>) -> Outcome<Vec<NodeId>> {
        let (result, mut trees): (syntax::Param, Vec<NodeId>) = (self.function.signature.result, Vec::new());
        self.unit.types.agree(result.ty, value.as_ref().map_or(Ty::VOID, |value| value.ty))?;
        match value {
            Some(value) => {
                self.pack(&value, result.is_signed == Some(true), &self.b.code.results.clone(), &mut trees)?
            }
            None => trees.extend(self.result),
        }
        Ok(trees)
    }

    pub fn call(&mut self, call: &syntax::Call<'s>, instruction: &Instruction<'s>) -> Outcome<Parts> {
        let (arguments, callee): (&[Operand<'s>], &[Operand<'s>]) =
            instruction.operands.split_at(call.signature.params.len());
        let symbol: Option<SymbolId> =
            callee.first().and_then(|it| if let Value::Symbol(id) = it.value { Some(id) } else { None });
        if let Some(name) = call.intrinsic {
            return self.intrinsic(name, &call.signature, arguments);
        }
        let values: Vec<Val> = arguments.iter().map(|argument| self.operand(argument)).collect::<Outcome<_>>()?;
        if symbol.is_some_and(|id| self.unit.entity(id).name == VA_ARG) {
            return self.va_arg_record(&call.signature, &values);
        }
        if let Some([template, constraints]) = call.assembly {
            return self.assembly(template, constraints, &call.signature, &values);
        }
        let (mut signature, mut returns_twice): (Signature, bool) = (call.signature.clone(), call.returns_twice);
        let mut declared: Option<SymbolId> = None;
        if let Some(What::Function(function)) = symbol.map(|id| &self.unit.heading(id).what) {
            if let Some((id, reason)) = symbol.zip(function.traits.objection) {
                return Err(forbidden(&self.unit.name(id), &unescape_text(reason)));
            }
            inherit(&mut signature, &function.signature);
            (declared, returns_twice) =
                (symbol.filter(|_| function.body.is_none()), returns_twice || function.traits.returns_twice);
        }
        let plan: Plan = self.unit.plan(&signature)?;
        let callee: Callee = match declared {
            Some(id) => Callee::Extern(self.unit.declared(id, &plan)),
            None => {
                let address: NodeId = self.operand(&callee[0])?.parts[0];
                self.direct(address, &plan).map_or(Callee::Pointer(address), Callee::Direct)
            }
        };
        let parts: Parts = self.transfer(callee, &signature, plan, &values, returns_twice, call.is_tail)?;
        if let Some(id) = instruction.result.filter(|_| call.is_tail)
            && let Some(Action::Call(made)) = self.b.code.blocks[self.b.block].stmts.last().map(|stmt| &stmt.action)
            && made.results.iter().map(Param::passed).eq(self.b.code.results.iter().copied())
        {
            self.forwarded = Some((id, made.results.iter().map(|result| result.temp).collect()));
        }
        Ok(parts)
    }

    /// The procedure at an address, if it has the types of a call.
    fn direct(&self, address: NodeId, plan: &Plan) -> Option<ProcId> {
        let id: ProcId =
            Some(self.b.node(address)).filter(|node| node.op == Op::Code).map(|node| ProcId(node.payload as u32))?;
        let Procedure { params, variadic, results, .. } = &self.unit.module.procedures[id];
        let named: &[Passed] = &plan.params[..plan.named.unwrap_or(plan.params.len())];
        let agrees: bool = params.iter().map(Param::passed).eq(named.iter().copied()) && *results == plan.results;
        (agrees && *variadic == plan.named.is_some()).then_some(id)
    }

    /// Calls a function of the C library, whose narrow integers are unsigned.
    pub fn library(&mut self, name: &str, values: &[Val], result: Ty) -> Outcome<Parts> {
        let unsigned = |ty: Ty| syntax::Param { is_signed: Some(false), ..ty.into() };
        let params: Vec<syntax::Param> = values.iter().map(|value| unsigned(value.ty)).collect();
        let signature: Signature = Signature { result: unsigned(result), params, named: None };
        let plan: Plan = self.unit.plan(&signature)?;
        let callee: Callee =
            Callee::Extern(self.unit.external(name.to_owned(), Linkage::External.into(), &plan, self.b.line));
        self.transfer(callee, &signature, plan, values, false, false)
    }

    fn transfer(
        &mut self,
        mut callee: Callee,
        signature: &Signature,
        plan: Plan,
        values: &[Val],
        mut returns_twice: bool,
        is_tail: bool,
    ) -> Outcome<Parts> {
        let (mut trees, mut wanted): (Vec<NodeId>, Option<(NodeId, u32, u32)>) = (Vec::new(), None);
        for ((value, param), &travel) in values.iter().zip(&signature.params).zip(&plan.travels) {
            match travel {
                Travel::Scalars | Travel::Address => {
                    self.pack(value, param.is_signed == Some(true), &plan.params, &mut trees)?
                }
                // The stores go to a new slot, so they change nothing that another argument loads.
                Travel::Spilled => {
                    let align: u32 = param.align.unwrap_or(1).max(self.unit.types[value.ty].align);
                    let slot: NodeId = self.slot(self.unit.types[value.ty].size, align)?;
                    self.store(value, slot, self.spill_access(param))?;
                    trees.push(slot);
                }
                // LLVM counts on a result that the callee leaves alone to be unchanged, and may pass no address for it.
                Travel::Result(..)
                    if param.is_unwritten || self.b.node(value.parts[0]) == Node::new(Op::ConstP, 0, &[]) => {}
                Travel::Result(size, align) => wanted = Some((self.b.hold_address(value.parts[0]), size, align)),
            }
        }
        match &mut callee {
            Callee::Extern(id) => returns_twice |= self.unit.module.externs[*id].returns_twice(),
            Callee::Pointer(address) if self.b.ty(*address) != Scalar::Ptr.ty() => {
                return Err(invalid("only a `ptr` can be called"));
            }
            _ => {}
        }
        let arguments: Vec<Argument> =
            trees.into_iter().zip(plan.params).map(|(tree, passed)| Argument::new(tree, passed)).collect();
        let results: Vec<Param> =
            plan.results.into_iter().map(|it| Param::new(self.b.code.new_temp(it.scalar.ty()), it)).collect();
        let returned: Vec<NodeId> = results.iter().map(|result| self.b.read(result.temp)).collect();
        let named: Option<u32> = plan.named.map(|named| named as u32);
        self.effect(Action::Call(Box::new(Call { callee, arguments, named, results, returns_twice, is_tail })));
        if let Some((to, size, align)) = wanted {
            self.copy(to, returned[0], size, align);
        }
        self.unpack(signature.result.ty, &mut returned.into_iter())
    }
}

/// A call has the attributes of its callee's parameters too, where it has none of its own.
fn inherit(call: &mut Signature, callee: &Signature) {
    let pairs = call.params.iter_mut().zip(&callee.params).chain([(&mut call.result, &callee.result)]);
    for (own, declared) in pairs.filter(|(own, declared)| own.ty == declared.ty) {
        own.is_signed = own.is_signed.or(declared.is_signed);
        own.is_unwritten |= declared.is_unwritten;
        if own.pointee.is_none() && declared.pointee.is_some() {
            (own.pointee, own.align) = (declared.pointee, declared.align);
        }
    }
}

/// Refuses a call of a function that has C's attribute `error`.
fn forbidden(name: &str, reason: &str) -> Box<Failure> {
    let message: String = match name {
        REFUSAL => reason.to_owned(),
        _ => format!("`{name}` is called, but its attribute `error` forbids that: {reason}"),
    };
    Box::new(Failure { is_unsupported: true, ..*invalid(message) })
}
