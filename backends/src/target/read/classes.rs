//! The rules for copies, spills and reloads that differ by register class.

use super::{Reader, error};
use selgen::grammar::{Expr, Guard, Rule, Slot, Valuation};
use selgen_allocator::Register;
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
            self.note_spare_classes(rule);
            let (copy, temp, load): (&str, Op, Op) = (self.operator(rule, 0), Op::temp(ty), Scalar::of(ty).load());
            let ops: Vec<Option<Op>> = rule.pattern[0].children.iter().map(|&node| self.op(rule, node)).collect();
            if ![[temp, temp], [load, temp], [temp, load]].iter().any(|shape| ops == shape.map(Some)) {
                let message: String =
                    format!("where copies differ by class, `{copy}` takes two `{temp}`s, or a `{temp}` and a `{load}`");
                self.errors.push(error(&rule.span, message));
            }
        }
    }

    fn note_spare_classes(&mut self, rule: &Rule) {
        struct Anywhere(Register);
        impl Valuation for Anywhere {
            fn integer(&self, _: usize, _: Slot) -> Option<i64> {
                Some(self.0.0.into())
            }

            fn is_symbol(&self, _: usize) -> bool {
                false
            }
        }
        for atom in rule.guard.iter().flat_map(Guard::atoms) {
            let class: Vec<Register> =
                self.registers.ids().filter(|&it| atom.evaluate(&Anywhere(it)) == Some(true)).collect();
            let is_class: bool =
                matches!(atom, Guard::In(Expr::Value(node, _), _) if self.temp_type(rule, *node).is_some());
            let homes = self.target.nonterminals.iter().filter_map(|it| it.class.values());
            if is_class && !homes.flat_map(|it| &it.registers).any(|it| class.contains(it)) {
                self.target.only_copied.extend(class);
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
