//! A form's conditions as a Rust expression, which asks the probe `p` about the tree.

use crate::generate::condition::{Atom, Condition};
use crate::grammar::{Expr, Forms, Guard, Intervals, PathId, Slot, limits};

pub fn guard(forms: &Forms, guard: &Guard) -> String {
    condition(forms, &Condition::new(guard, true), false)
}

/// The arguments of a host predicate or cost.
pub fn host_arguments(forms: &Forms, which: usize, nodes: &[usize]) -> String {
    let operands: Vec<String> = nodes.iter().map(|&node| format!("p.at({})", path(forms, node))).collect();
    format!("{which}, p.root, &[{}]", operands.join(", "))
}

fn path(forms: &Forms, node: usize) -> String {
    format!("&{:?}", forms.path(PathId::new(node)))
}

fn condition(forms: &Forms, whole: &Condition, nested: bool) -> String {
    match whole {
        Condition::In(expr, set) if set.complement().ranges().is_empty() => format!("{}.is_some()", value(forms, expr)),
        Condition::In(expr, set) => format!("matches!({}, Some({}))", value(forms, expr), ranges(set)),
        Condition::Is(truth, atom) => {
            let not: &str = if *truth { "" } else { "!" };
            match atom {
                Atom::Symbol(node) => format!("{not}p.is_symbol({})", path(forms, *node)),
                Atom::Integer(node) => {
                    format!("p.integer({}).is_{}()", path(forms, *node), if *truth { "some" } else { "none" })
                }
                Atom::Equal(first, second) => {
                    format!("{not}p.equal(&SHAPE, {}, {})", path(forms, *first), path(forms, *second))
                }
                Atom::Predicate(id, nodes) => {
                    format!("{not}p.host.predicate({})", host_arguments(forms, id.index(), nodes))
                }
            }
        }
        Condition::All(parts) | Condition::Any(parts) => {
            let all: bool = matches!(whole, Condition::All(_));
            let sign: &str = if all { " && " } else { " || " };
            let joined = || parts.iter().map(|part| condition(forms, part, true)).collect::<Vec<String>>().join(sign);
            match &parts[..] {
                [] => all.to_string(),
                [only] => condition(forms, only, nested),
                _ if nested => format!("({})", joined()),
                _ => joined(),
            }
        }
    }
}

fn ranges(set: &Intervals) -> String {
    let range = |&(low, high): &(i128, i128)| match (low, high) {
        _ if low == high => low.to_string(),
        (i128::MIN, _) => format!("..={high}"),
        (_, i128::MAX) => format!("{low}.."),
        _ => format!("{low}..={high}"),
    };
    set.ranges().iter().map(range).collect::<Vec<String>>().join(" | ")
}

/// An `Option<i128>`.
fn value(forms: &Forms, expr: &Expr) -> String {
    arithmetic(expr, "", &|node, slot| match slot {
        Slot::Payload => format!("p.integer({}).map(i128::from)", path(forms, node)),
        Slot::Attribute(id) => format!("p.attribute(&SHAPE, {}, {}).map(i128::from)", path(forms, node), id.index()),
    })
}

/// A computed cost, as the body of a host's `cost`.
pub fn formula(expr: &Expr) -> String {
    let value: String = arithmetic(expr, "runtime::arithmetic::", &|node, slot| {
        let attribute: Option<usize> = if let Slot::Attribute(id) = slot { Some(id.index()) } else { None };
        format!("engine::SHAPE.value(self, _operands[{node}], {attribute:?})")
    });
    format!("{value}.map(|cost| cost.clamp(0, {}) as u32)", limits::COST)
}

/// `module` is the path to the operations, and `leaf` gives each payload and attribute.
fn arithmetic(expr: &Expr, module: &str, leaf: &dyn Fn(usize, Slot) -> String) -> String {
    let part = |expr: &Expr| arithmetic(expr, module, leaf);
    match expr {
        Expr::Integer(value) => format!("Some({value}_i128)"),
        Expr::Value(node, slot) => leaf(*node, *slot),
        Expr::Unary(op, a) => format!("{module}Unary::{op:?}.apply({})", part(a)),
        Expr::Binary(op, a, b) => format!("{module}Binary::{op:?}.apply({}, {})", part(a), part(b)),
    }
}
