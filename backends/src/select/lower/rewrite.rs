//! Carries out the `rewrite` rules of a cover.
//!
//! A tree is covered, the nodes at which such rules won are replaced in place, innermost first, and it is covered
//! again, until only instructions are left. A call is made there and then, and its result takes its place.

use super::Lowerer;
use crate::Error;
use crate::select::reduce::Rewrite;
use crate::target::description::Rewritten;
use crate::target::forest::NodeId;
use selgen_ir::tree::Payload;
use selgen_ir::{Op, Type};

/// More rounds than this are taken to be a circle.
const MOST_ROUNDS: usize = 64;

impl Lowerer<'_, '_> {
    /// Says whether anything is left of the tree: a statement may turn into just a call.
    pub(super) fn rewrite(&mut self, root: NodeId, goal: usize) -> Result<bool, Error> {
        if !self.target.has_rewrites {
            return Ok(true);
        }
        let mut remains: bool = true;
        for round in 0.. {
            let found: Vec<Rewrite> = if remains { self.reducer.rewrites(root, goal)? } else { Vec::new() };
            let Some(first) = found.first() else { break };
            if round == MOST_ROUNDS || self.rewriting == MOST_ROUNDS {
                return Err(self.fault(first.rule, "rewrites its tree without end"));
            }
            self.rewriting += 1;
            for rewrite in found {
                let node: NodeId = rewrite.node;
                match self.replacement(rewrite)? {
                    Some(new) => self.forest().replace(node, new),
                    None => remains = false,
                }
            }
            self.rewriting -= 1;
        }
        Ok(remains)
    }

    pub(super) fn fault(&self, rule: usize, what: &str) -> Error {
        let (spec, line): (&str, u32) = (&self.target.description.name, self.target.description.rules[rule].line);
        Error::new(format!("the rule at {spec}:{line} {what}"))
    }

    fn type_of(&self, node: NodeId) -> Type {
        self.reducer.forest.operator(node).result()
    }

    /// The tree that a rule makes, or nothing if that is a statement which has become just a call.
    pub(super) fn replacement(&mut self, mut rewrite: Rewrite) -> Result<Option<NodeId>, Error> {
        let Some(tree) = &self.target.description.rules[rewrite.rule].rewrite else { return Ok(Some(rewrite.node)) };
        for (index, operand) in rewrite.operands.iter_mut().enumerate() {
            let ty: Type = self.type_of(*operand);
            if mentions(tree, index) > 1 && ty != Type::Cond && !self.forest().children(*operand).is_empty() {
                *operand = self.computed(*operand, ty)?;
            }
        }
        let ty: Type = self.type_of(rewrite.node);
        let new: NodeId = self.build(tree, ty, &rewrite)?;
        if ty == Type::Void && matches!(tree, Rewritten::Call { .. }) { Ok(None) } else { Ok(Some(new)) }
    }

    /// Computes a tree, and gives a leaf that stands for its value.
    pub(super) fn computed(&mut self, tree: NodeId, ty: Type) -> Result<NodeId, Error> {
        self.value(tree, ty).map(|value| self.forest().temp(ty, value))
    }

    fn build(&mut self, tree: &Rewritten, ty: Type, rewrite: &Rewrite) -> Result<NodeId, Error> {
        match tree {
            Rewritten::Operand(index) => Ok(rewrite.operands[*index]),
            Rewritten::Node { operator, payload, children } => {
                let op: Op = Op::from_name(operator).unwrap_or(Op::Const);
                let payload: Option<i128> =
                    payload.evaluate(&|index| self.reducer.forest.value(rewrite.operands[index]));
                let payload: i128 = payload.ok_or_else(|| self.fault(rewrite.rule, "computes an undefined number"))?;
                let built = children.iter().zip(op.operands()).map(|(child, &ty)| self.build(child, ty, rewrite));
                let operands: Vec<NodeId> = built.collect::<Result<_, _>>()?;
                let payload: i64 = match op.info().payload {
                    Payload::Int => op.ty().signed(payload as i64),
                    Payload::Bits => op.ty().unsigned(payload as i64) as i64,
                    _ => payload as i64,
                };
                Ok(self.forest().add(op, payload, &operands))
            }
            Rewritten::Call { routine, arguments } => {
                let mut values: Vec<(Type, NodeId)> = Vec::new();
                for argument in arguments {
                    let tree: NodeId = self.build(argument, Type::Int, rewrite)?;
                    values.push((self.type_of(tree), self.computed(tree, self.type_of(tree))?));
                }
                self.call_routine(*routine, &values, ty)
            }
        }
    }
}

fn mentions(tree: &Rewritten, operand: usize) -> usize {
    match tree {
        Rewritten::Operand(index) => usize::from(*index == operand),
        _ => tree.children().iter().map(|child| mentions(child, operand)).sum(),
    }
}
