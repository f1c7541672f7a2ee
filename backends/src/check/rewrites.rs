//! What is known of a spec's `rewrite` rules before any is used: that their types are right, and what they ask for.

use crate::target::Target;
use crate::target::description::{Action, Expression, Rewritten};
use selgen::grammar::{Grammar, Rule, Symbol};
use selgen::{Diagnostic, Diagnostics};
use selgen_ir::tree::Payload;
use selgen_ir::{Op, Type};

pub fn check(target: &Target, grammar: &Grammar) -> Result<(), Diagnostics> {
    let fault = |(rule, action): (&Rule, &Action)| {
        let tree: &Rewritten = action.rewrite.as_ref()?;
        let checked = pattern_types(grammar, rule)
            .and_then(|types| expect(tree, types[0], &|index| types[action.operands[index].node]));
        checked.err().map(|cause| Diagnostic::error(cause).at(rule.span.clone()))
    };
    let errors: Diagnostics = grammar.rules.iter().zip(&target.description.rules).filter_map(fault).collect();
    if errors.is_empty() { Ok(()) } else { Err(errors) }
}

fn of_the_ir(name: &str) -> Result<Op, String> {
    Op::from_name(name).ok_or_else(|| format!("a `rewrite` has only the IR's own operators, and `{name}` is not one"))
}

/// The type of each node of a pattern.
fn pattern_types(grammar: &Grammar, rule: &Rule) -> Result<Vec<Type>, String> {
    let mut types: Vec<Type> = vec![Type::Void; rule.pattern.len()];
    for (index, node) in rule.pattern.iter().enumerate() {
        if let Symbol::Operator(op) = node.symbol {
            let op: Op = of_the_ir(&grammar.operators[op].name)?;
            types[index] = op.result();
            node.children.iter().zip(op.operands()).for_each(|(&child, &ty)| types[child] = ty);
        }
    }
    Ok(types)
}

fn expect(tree: &Rewritten, expected: Type, operand: &dyn Fn(usize) -> Type) -> Result<(), String> {
    let found: Type = match tree {
        Rewritten::Operand(index) => operand(*index),
        Rewritten::Node { operator, children, .. } => {
            let op: Op = of_the_ir(operator)?;
            if matches!(op.info().payload, Payload::Temp | Payload::Global) {
                return Err(format!("a `rewrite` cannot make a new `{op}`"));
            }
            children.iter().zip(op.operands()).try_for_each(|(child, &ty)| expect(child, ty, operand))?;
            op.result()
        }
        Rewritten::Call { arguments, .. } => {
            for argument in arguments {
                // An argument may have any type.
                let [int, others @ ..] = Type::VALUES.map(|ty| expect(argument, ty, operand));
                if others.iter().all(Result::is_err) {
                    int?;
                }
            }
            if expected == Type::Cond { Type::Int } else { expected }
        }
    };
    if found != expected {
        return Err(format!("the rewritten tree has `{found}` where `{expected}` is needed"));
    }
    Ok(())
}

/// A rule of the input grammar for each operator that rules rewrite to, on the constants that they give it.
pub fn input_rules(target: &Target) -> Vec<String> {
    let rule = |tree: &Rewritten| {
        let Rewritten::Node { operator, children, .. } = tree else { return None };
        let op: Op = Op::from_name(operator).filter(|op| !op.info().core && op.info().payload == Payload::None)?;
        let mut guards: Vec<String> = Vec::new();
        let mut operands: Vec<String> = Vec::new();
        for (child, ty) in children.iter().zip(op.operands()) {
            operands.push(match child {
                Rewritten::Node { operator, payload: Expression::Integer(value), .. } if operator == "CONST" => {
                    guards.push(format!("c{} == {}", guards.len(), *value as i32));
                    format!("c{}:CONST", guards.len() - 1)
                }
                // Which values it takes is not known here.
                Rewritten::Node { operator, .. } if operator == "CONST" => return None,
                _ => ty.to_string(),
            });
        }
        let guard: String = if guards.is_empty() { String::new() } else { format!(" when {}", guards.join(" and ")) };
        Some(format!("{} -> {op}({}){guard}", op.result(), operands.join(", ")))
    };
    target.description.rewritten_trees().into_iter().filter_map(rule).collect()
}
