//! Guards as C functions of the rule's root, `$a`.
//!
//! Arithmetic that cannot leave 64 bits is plain C. The rest goes through the 128-bit numbers of
//! `text/wide.c`, which are enough for every expression that a spec may hold.

use super::context::Context;
use super::syntax::int64;
use crate::generate::condition::{Atom, Condition};
use crate::generate::names::snake_case;
use crate::generate::writer::Writer;
use crate::grammar::{AttributeId, Expr, Guard, Intervals, PathId, Slot, limits};
use crate::runtime::arithmetic::{Binary, Unary};
use rustc_hash::FxHashMap;

/// Something that is written once, before the first function that needs it.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Support {
    Slot(Slot),
    Wide,
    Equal,
}

/// Writes functions between those of an engine, and remembers which it has written.
pub struct Guards<'a> {
    cx: &'a Context<'a>,
    /// Nodes are the parameters of a computed cost, and not paths from `$a`.
    has_parameters: bool,
    /// The name of the function with each body.
    functions: FxHashMap<Vec<String>, String>,
}

impl<'a> Guards<'a> {
    pub fn new(cx: &'a Context<'a>) -> Guards<'a> {
        Guards { cx, has_parameters: false, functions: FxHashMap::default() }
    }

    /// Defines each computed cost as a client would define a host cost.
    pub fn formulas(cx: &'a Context<'a>, out: &mut Writer) {
        let mut guards: Guards<'a> = Guards { has_parameters: true, ..Guards::new(cx) };
        for (id, function) in cx.grammar.host_costs.entries() {
            let Some(formula) = cx.grammar.formulas.get(&id) else { continue };
            guards.require(out, Support::Wide);
            let known: Vec<String> =
                formula.values().into_iter().map(|(node, slot)| guards.slot(out, &guards.node(node), slot).0).collect();
            let (value, most): (String, u32) = (guards.wide(out, formula), limits::COST);
            let parameters: String =
                (0..function.parameters.len()).map(|at| format!(", NODEPTR_TYPE $n{at}")).collect();
            out.line("");
            cx.block(out, &format!("$INLINE int64_t COST_{}(NODEPTR_TYPE $a{parameters})", cx.host_costs[id]), |out| {
                cx.text(out, &format!("(void)$a;\nif (!{}) return -1;\n$wide $value = {value};", join(known, true)));
                cx.text(out, "if (!$value.$known) return -1;\nif ($negative($value)) return 0;");
                cx.text(out, &format!("return $value.$high || $value.$low > {most} ? {most} : (int64_t)$value.$low;"));
            });
        }
    }

    /// An expression that is nonzero where `guard` is true.
    pub fn expression(&mut self, out: &mut Writer, guard: &Guard) -> String {
        self.condition(out, &Condition::new(guard, true))
    }

    /// The expressions for whether `node` has an integer in `slot`, and for that integer.
    pub fn slot(&mut self, out: &mut Writer, node: &str, slot: Slot) -> (String, String) {
        self.require(out, Support::Slot(slot));
        let p: &str = self.cx.prefix;
        match slot {
            Slot::Payload => (format!("{p}_sg_is_integer({node})"), format!("{p}_sg_payload({node})")),
            Slot::Attribute(id) => {
                (format!("{p}_sg_has_{}({node})", id.index()), format!("{p}_sg_attribute_{}({node})", id.index()))
            }
        }
    }

    fn node(&self, path: usize) -> String {
        if self.has_parameters { self.cx.expand(&format!("$n{path}")) } else { self.cx.node(PathId::new(path)) }
    }

    fn condition(&mut self, out: &mut Writer, whole: &Condition) -> String {
        match whole {
            Condition::In(expr, set) => self.membership(out, expr, set),
            Condition::Is(truth, atom) => format!("{}{}", if *truth { "" } else { "!" }, self.atom(out, atom)),
            Condition::All(parts) | Condition::Any(parts) => {
                let parts: Vec<String> = parts.iter().map(|part| self.condition(out, part)).collect();
                join(parts, matches!(whole, Condition::All(_)))
            }
        }
    }

    fn atom(&mut self, out: &mut Writer, atom: &Atom) -> String {
        let p: &str = self.cx.prefix;
        match atom {
            Atom::Symbol(node) => {
                self.require(out, Support::Slot(Slot::Payload));
                format!("{p}_sg_is_symbol({})", self.node(*node))
            }
            Atom::Integer(node) => self.slot(out, &self.node(*node), Slot::Payload).0,
            Atom::Equal(first, second) => {
                self.require(out, Support::Equal);
                format!("{p}_sg_equal({}, {})", self.node(*first), self.node(*second))
            }
            Atom::Predicate(id, nodes) => {
                format!("(PREDICATE_{}({}))", self.cx.predicates[*id], self.cx.host_arguments(nodes))
            }
        }
    }

    fn membership(&mut self, out: &mut Writer, expr: &Expr, set: &Intervals) -> String {
        let (cx, p): (&Context<'_>, &str) = (self.cx, self.cx.prefix);
        let known: Vec<String> =
            expr.values().into_iter().map(|(node, slot)| self.slot(out, &self.node(node), slot).0).collect();
        let (value, test): ([String; 2], String) = match self.narrow(out, expr) {
            Some(value) => (["int64_t".to_owned(), value], join(set.ranges().iter().filter_map(narrow_range), false)),
            None => {
                self.require(out, Support::Wide);
                let range = |&(low, high): &(i128, i128)| {
                    format!("{p}_sg_between({}, $value, {})", self.wide_constant(low), self.wide_constant(high))
                };
                let test: String = join(set.ranges().iter().map(range), false);
                ([format!("{p}_sg_wide"), self.wide(out, expr)], test)
            }
        };
        let body: Vec<String> = vec![
            format!("if (!{}) return 0;", join(known, true)),
            format!("{} $value = {};", value[0], value[1]),
            format!("return (void)$value, {test};"),
        ];
        let count: usize = self.functions.len();
        let name: &String = self.functions.entry(body).or_insert_with_key(|body| {
            out.line("");
            cx.block(out, &format!("$INLINE int $test_{count}(NODEPTR_TYPE $a)"), |out| {
                cx.text(out, "(void)$a;");
                body.iter().for_each(|line| cx.text(out, line));
            });
            format!("{p}_sg_test_{count}")
        });
        cx.expand(&format!("{name}($a)"))
    }

    /// `expr` as an `int64_t`, if it is sure to be one wherever its payloads and attributes are.
    fn narrow(&mut self, out: &mut Writer, expr: &Expr) -> Option<String> {
        match expr {
            Expr::Integer(value) => i64::try_from(*value).ok().map(int64),
            Expr::Value(node, slot) => Some(self.slot(out, &self.node(*node), *slot).1),
            Expr::Unary(Unary::Complement, a) => Some(format!("~{}", self.narrow(out, a)?)),
            Expr::Binary(op, a, b) => {
                let is_safe: bool = matches!(
                    (op, &**b),
                    (Binary::And | Binary::Or | Binary::Xor, _)
                        | (Binary::Divide | Binary::Remainder, Expr::Integer(1..))
                );
                let sign: &str = op.sign().filter(|_| is_safe)?;
                Some(format!("({} {sign} {})", self.narrow(out, a)?, self.narrow(out, b)?))
            }
            Expr::Unary(..) => None,
        }
    }

    fn wide(&mut self, out: &mut Writer, expr: &Expr) -> String {
        let p: &str = self.cx.prefix;
        match expr {
            Expr::Integer(value) => self.wide_constant(*value),
            Expr::Value(node, slot) => format!("{p}_sg_widen({})", self.slot(out, &self.node(*node), *slot).1),
            Expr::Unary(op, a) => format!("{p}_sg_{}({})", snake_case(&format!("{op:?}")), self.wide(out, a)),
            Expr::Binary(op, a, b) => {
                format!("{p}_sg_{}({}, {})", snake_case(&format!("{op:?}")), self.wide(out, a), self.wide(out, b))
            }
        }
    }

    fn wide_constant(&self, value: i128) -> String {
        format!("{}_sg_make({:#x}ULL, {:#x}ULL, 1)", self.cx.prefix, (value >> 64) as u64, value as u64)
    }

    fn require(&mut self, out: &mut Writer, support: Support) {
        if !self.cx.written.borrow_mut().insert(support) {
            return;
        }
        match support {
            Support::Slot(Slot::Payload) => self.cx.text(out, include_str!("text/payload.c")),
            Support::Slot(Slot::Attribute(id)) => self.attribute(out, id),
            Support::Wide => self.cx.text(out, include_str!("text/wide.c")),
            Support::Equal => {
                self.require(out, Support::Slot(Slot::Payload));
                let mut attributes: String = String::new();
                for slot in self.cx.grammar.attributes.ids().map(Slot::Attribute) {
                    let ((has_a, of_a), (has_b, of_b)) = (self.slot(out, "$a", slot), self.slot(out, "$b", slot));
                    attributes += &format!("\n        && {has_a} == {has_b} && (!{has_a} || {of_a} == {of_b})");
                }
                self.cx.text(out, &include_str!("text/equal.c").replace("@ATTRIBUTES@", &attributes));
            }
        }
    }

    /// The client is asked only about nodes whose operator has the attribute.
    fn attribute(&self, out: &mut Writer, id: AttributeId) {
        let carriers = self.cx.grammar.operators.entries().filter(|(_, operator)| operator.attributes.contains(&id));
        let cases: Vec<String> = carriers.map(|(op, _)| format!("case {}:", self.cx.operator_number(op))).collect();
        let text: String = include_str!("text/attribute.c")
            .replace("@NAME@", &self.cx.attributes[id])
            .replace("@INDEX@", &id.index().to_string())
            .replace("@CASES@", &cases.join(" "));
        self.cx.text(out, &text);
    }
}

/// All of the `parts`, or any of them.
fn join(parts: impl IntoIterator<Item = String>, all: bool) -> String {
    let parts: Vec<String> = parts.into_iter().collect();
    if parts.is_empty() {
        return u8::from(all).to_string();
    }
    format!("({})", parts.join(if all { " && " } else { " || " }))
}

/// The test for the part of a range that an `int64_t` can reach.
fn narrow_range(&(low, high): &(i128, i128)) -> Option<String> {
    let low: i64 = low.max(i64::MIN.into()).try_into().ok()?;
    let high: i64 = high.min(i64::MAX.into()).try_into().ok()?;
    if low == high {
        return Some(format!("$value == {}", int64(low)));
    }
    let above: Option<String> = (low > i64::MIN).then(|| format!("$value >= {}", int64(low)));
    let below: Option<String> = (high < i64::MAX).then(|| format!("$value <= {}", int64(high)));
    Some(join(above.into_iter().chain(below), true))
}
