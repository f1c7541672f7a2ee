//! What is known of a spec's `rewrite` rules before any is used: that their types are right, and what they ask for.

use crate::target::Target;
use crate::target::capabilities::Capabilities;
use crate::target::description::{Action, Expression, Rewritten};
use selgen::grammar::{Grammar, Rule, Symbol};
use selgen::{Diagnostic, Diagnostics};
use selgen_ir::tree::Payload;
use selgen_ir::{Op, Type};

pub fn check(target: &Target, grammar: &Grammar) -> Result<(), Diagnostics> {
    let fault = |(rule, action): (&Rule, &Action)| {
        let tree: &Rewritten = action.rewrite.as_ref()?;
        let checked = pattern_types(target, rule).and_then(|types| {
            expect(tree, types[0], &|index| types[action.operands[index].node])?;
            if are_legal(target, &types) { expect_legal(target, tree) } else { Ok(()) }
        });
        checked.err().map(|cause| Diagnostic::error(cause).at(rule.span.clone()))
    };
    let errors: Diagnostics = grammar.rules.iter().zip(&target.description.rules).filter_map(fault).collect();
    if errors.is_empty() { Ok(()) } else { Err(errors) }
}

fn of_the_ir(name: &str) -> Result<Op, String> {
    let bare: &str = name.trim_matches('\'');
    Op::from_name(name).ok_or_else(|| format!("a `rewrite` has only the IR's own operators, and `{bare}` is not one"))
}

/// The type of each node of a pattern.
fn pattern_types(target: &Target, rule: &Rule) -> Result<Vec<Type>, String> {
    let mut types: Vec<Type> = vec![Type::Void; rule.pattern.len()];
    for (index, node) in rule.pattern.iter().enumerate() {
        if let Symbol::Operator(op) = node.symbol {
            let op: Op = of_the_ir(&target.description.operators[op.index()])?;
            types[index] = op.result();
            node.children.iter().zip(op.operands()).for_each(|(&child, &ty)| types[child] = ty);
        }
    }
    Ok(types)
}

/// Whether a pattern with these types can ever match.
fn are_legal(target: &Target, types: &[Type]) -> bool {
    types.iter().all(|&ty| !ty.is_value() || target.has(ty))
}

/// Trees are rewritten during selection, which is too late to promote, split or soften a type.
fn expect_legal(target: &Target, tree: &Rewritten) -> Result<(), String> {
    if let Rewritten::Node { operator, .. } = tree
        && let Some(ty) = of_the_ir(operator)?.value_types().find(|&ty| !target.has(ty))
    {
        return Err(format!("a `rewrite` cannot make `{operator}`, since `{ty}` has no home"));
    }
    tree.children().iter().try_for_each(|child| expect_legal(target, child))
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

/// A rule of the input grammar for each node that rules rewrite to, unless the driver asks for it anyway.
pub fn input_rules(capabilities: &Capabilities<'_>, grammar: &Grammar) -> Vec<String> {
    let target: &Target = capabilities.target;
    let can_match = |rule: &Rule| pattern_types(target, rule).is_ok_and(|types| are_legal(target, &types));
    let rules = grammar.rules.iter().zip(&target.description.rules);
    let rewrites = rules.filter_map(|(rule, action)| action.rewrite.as_ref().filter(|_| can_match(rule)));
    let mut waiting: Vec<&Rewritten> = rewrites.collect();
    let mut found: Vec<String> = Vec::new();
    while let Some(tree) = waiting.pop() {
        // A condition is asked for with the operator that takes it, and not in a branch.
        for child in tree.children() {
            match operator(child) {
                Some(op) if op.result() == Type::Cond => waiting.extend(child.children()),
                _ => waiting.push(child),
            }
        }
        let Some(op) = operator(tree).filter(|op| !op.operands().is_empty()) else { continue };
        let has_float = |child: &Rewritten| operator(child).is_some_and(|op| op.info().payload == Payload::Bits);
        let mut guards: Vec<String> = Vec::new();
        if (!capabilities.accepts(op) || tree.children().iter().any(has_float))
            && let Some(pattern) = pattern(tree, op, &mut guards)
        {
            let result: &str = if op.is_store() { "stmt" } else { op.result().name() };
            let when: &str = if guards.is_empty() { "" } else { " when " };
            found.push(format!("{result} -> {pattern}{when}{}", guards.join(" and ")));
        }
    }
    found.sort_unstable();
    found.dedup();
    found
}

fn operator(tree: &Rewritten) -> Option<Op> {
    if let Rewritten::Node { operator, .. } = tree { Op::from_name(operator) } else { None }
}

/// A node with its constants and its condition, unless it has a payload that depends on the tree which was matched.
fn pattern(tree: &Rewritten, op: Op, guards: &mut Vec<String>) -> Option<String> {
    let mut text: String = op.to_string();
    if matches!(op.info().payload, Payload::Int | Payload::Bits | Payload::Scale) {
        let &Rewritten::Node { payload: Expression::Integer(value), .. } = tree else { return None };
        let value: i64 = match op.info().payload {
            Payload::Bits => op.ty().unsigned(value as i64) as i64,
            _ => op.ty().signed(value as i64),
        };
        text = format!("c{}:{op}", guards.len());
        guards.push(format!("c{} == {value}", guards.len()));
    }
    let mut operands: Vec<String> = Vec::new();
    for (child, ty) in tree.children().iter().zip(op.operands()) {
        operands.push(match operator(child) {
            Some(op) if op.result() == Type::Cond || (op.is_constant() && op != Op::ConstP) => {
                pattern(child, op, guards)?
            }
            _ => ty.to_string(),
        });
    }
    Some(if operands.is_empty() { text } else { format!("{text}({})", operands.join(", ")) })
}
