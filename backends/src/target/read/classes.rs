//! The rules for copies, spills and reloads that differ by register class.

use super::{Reader, error};
use selgen::grammar::{Expr, Guard, Rule};
use selgen_ir::{Op, Scalar, Type};
use selgen_operators::{DriverOp, Operator};

impl Reader<'_> {
    /// Notes whether the spec has such rules. If so, each of its `COPY` rules must be a copy, a spill or a reload, since
    /// any cover of those trees is taken for one.
    pub(super) fn classes(&mut self) {
        let rules = self.grammar.rules.iter();
        let copies: Vec<(&Rule, Type)> = rules.filter_map(|rule| Some((rule, self.copied_type(rule)?))).collect();
        self.target.has_classes = copies.iter().any(|(rule, _)| self.asks_for_class(rule));
        if !self.target.has_classes {
            return;
        }
        for (rule, ty) in copies {
            let (copy, temp, load): (&str, Op, Op) = (self.operator(rule, 0), Op::temp(ty), Scalar::of(ty).load());
            let ops: Vec<Option<Op>> = rule.pattern[0].children.iter().map(|&node| self.op(rule, node)).collect();
            if ![[temp, temp], [load, temp], [temp, load]].iter().any(|shape| ops == shape.map(Some)) {
                let message: String =
                    format!("where copies differ by class, `{copy}` takes two `{temp}`s, or a `{temp}` and a `{load}`");
                self.errors.push(error(&rule.span, message));
            }
        }
    }

    fn copied_type(&self, rule: &Rule) -> Option<Type> {
        Type::VALUES.into_iter().find(|&ty| self.operator(rule, 0) == Operator::from(DriverOp::copy(ty)).name())
    }

    fn asks_for_class(&self, rule: &Rule) -> bool {
        let mut atoms = rule.guard.iter().flat_map(Guard::atoms);
        atoms.any(|atom| matches!(atom, Guard::In(Expr::Value(node, _), _) if self.temp_type(rule, *node).is_some()))
    }
}
