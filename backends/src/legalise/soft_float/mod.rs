//! Leaves only the floating point that a target has.
//!
//! A float that has no home becomes the integer of its bits, wherever it stands. An operator that has no rule is made of
//! others where that is exact (`expand`), and else becomes a call of a routine that works on the bits (`routines`). The
//! integer operators that this leaves, with bit casts and `SELECT`, are for the passes that follow.

mod expand;
mod routines;
#[cfg(test)]
mod tests;

use super::library::{HasFunction, Library};
use crate::optimise::rewrite::Rebuilder;
use crate::target::Target;
use crate::target::capabilities::Capabilities;
use expand::Expander;
use selgen_allocator::Value;
use selgen_ir::tree::*;

/// A `MUL` that costs more than this many `ADD`s is likely to be a loop itself.
const DEAREST_MULTIPLICATION: u64 = 12;

/// The floating point that a machine has.
#[derive(Clone, Copy)]
struct Hardware<'a> {
    has_home: &'a dyn Fn(Type) -> bool,
    /// Whether an operator that computes has a rule. All its types then have homes.
    has_rule: &'a dyn Fn(Op) -> bool,
    has_function: HasFunction<'a>,
    /// Whether it multiplies integers quickly.
    multiplies: &'a dyn Fn() -> bool,
}

impl Hardware<'_> {
    fn is_soft(&self, ty: Type) -> bool {
        ty.is_float() && !(self.has_home)(ty)
    }

    /// The type that holds a value.
    fn holder(&self, ty: Type) -> Type {
        if self.is_soft(ty) { bits_type(ty) } else { ty }
    }

    /// Whether this pass leaves an operator as it is.
    fn keeps(&self, op: Op) -> bool {
        if only_moves(op.family()) {
            return !op.value_types().any(|ty| self.is_soft(ty));
        }
        !op.value_types().any(Type::is_float) || (self.has_rule)(op)
    }

    fn retype(&self, scalar: &mut Scalar) {
        if self.is_soft(scalar.ty()) {
            *scalar = Scalar::of(bits_type(scalar.ty()));
        }
    }
}

/// The integer type that is as wide as a float.
fn bits_type(float: Type) -> Type {
    if float == Type::Real32 { Type::Int } else { Type::Int64 }
}

/// Whether a family hands on the bits of a float without looking at them.
fn only_moves(family: Family) -> bool {
    matches!(family, Family::ConstF | Family::Temp | Family::Load | Family::Store | Family::Select | Family::Bitcast)
}

pub fn lower(module: &mut Module, capabilities: &Capabilities<'_>) {
    let target: &Target = capabilities.target;
    // If a core operator has no rule, that is for the spec's author to hear of.
    let is_required = |op: Op| op.info().core && op.value_types().all(|ty| target.has(ty)) && !target.forbids(op);
    let cost = |op: Op| {
        capabilities.cost(Type::Int, |forest| {
            let operands = [Value(0), Value(1)].map(|value| forest.temp(Type::Int, value));
            forest.apply(op, &operands)
        })
    };
    let is_quick = |(product, sum): (u64, u64)| product <= DEAREST_MULTIPLICATION * sum.max(1);
    let hardware = Hardware {
        has_home: &|ty| target.has(ty),
        has_rule: &|op| capabilities.has(op) || is_required(op),
        has_function: &|name| target.description.has_routine(name),
        multiplies: &|| cost(Op::Mul).zip(cost(Op::Add)).is_some_and(is_quick),
    };
    lower_for(module, hardware);
}

fn lower_for(module: &mut Module, hardware: Hardware<'_>) {
    for function in &mut module.externs {
        function.params.iter_mut().chain(&mut function.results).for_each(|passed| hardware.retype(&mut passed.scalar));
    }
    let is_kept: Vec<bool> = Op::ALL.iter().map(|&op| hardware.keeps(op)).collect();
    let mut library: Option<Library<'_>> = None;
    for index in 0..module.procedures.len() {
        let mut code: Procedure = std::mem::take(&mut module.procedures[index]);
        if code.temps.iter().any(|&ty| hardware.is_soft(ty)) || code.nodes.iter().any(|node| !is_kept[node.op as usize])
        {
            rewrite(&mut code, &mut Expander { hardware, module, library: &mut library });
        }
        code.results.iter_mut().for_each(|result| hardware.retype(&mut result.scalar));
        module.procedures[index] = code;
    }
}

fn rewrite(code: &mut Procedure, expander: &mut Expander<'_, '_>) {
    let hardware: Hardware<'_> = expander.hardware;
    code.temps.iter_mut().for_each(|ty| *ty = hardware.holder(*ty));
    code.params.iter_mut().for_each(|param| hardware.retype(&mut param.scalar));
    let mut rebuilder = Rebuilder::new(code);
    Splitter::run(code, |out, mut block| {
        for Stmt { mut action, line } in block.stmts {
            out.line = line;
            action.each_root_mut(|root| rebuilder.tree(out, root, |out, _, node| expander.add(out, node)));
            match &mut action {
                Action::VolatileLoad { scalar, .. } | Action::VolatileStore { scalar, .. } => hardware.retype(scalar),
                Action::Call(call) => {
                    call.arguments.iter_mut().for_each(|argument| hardware.retype(&mut argument.scalar));
                    call.results.iter_mut().for_each(|result| hardware.retype(&mut result.scalar));
                }
                Action::Assign(..) | Action::Store(_) | Action::Copy { .. } | Action::Check(..) => {}
            }
            out.emit(action);
        }
        out.line = block.line;
        if let Exit::Branch { cond, yes, no } = &mut block.exit
            && let Some(opposite) = expander.only_opposite(out.code.nodes[*cond].op)
        {
            out.code.nodes[*cond].op = opposite;
            std::mem::swap(yes, no);
        }
        block.exit.each_root_mut(|root| rebuilder.tree(out, root, |out, _, node| expander.add(out, node)));
        out.end(block.exit);
    });
}
