//! Rules as text, in the native syntax, for messages and generated comments.

use super::token::is_name;
use super::{
    AttributeId, Binary, Binding, Cost, Expr, Grammar, Guard, Intervals, Rule, Slot, Symbol, Unary, range_text,
};

impl Grammar {
    /// `lhs -> pattern`, without operand names.
    pub fn production_text(&self, rule: &Rule) -> String {
        format!("{} -> {}", self.nonterminals[rule.lhs].name, self.pattern_text(rule, 0, false))
    }

    /// The rule from its left side to its cost.
    pub fn rule_text(&self, rule: &Rule) -> String {
        let mut text: String = format!("{} -> {}", self.nonterminals[rule.lhs].name, self.pattern_text(rule, 0, true));
        if let Some(guard) = &rule.guard {
            text += &format!(" when {}", self.guard_text(rule, guard));
        }
        match &rule.cost {
            Cost::Fixed(0) => text,
            Cost::Fixed(cost) => format!("{text} cost {cost}"),
            Cost::Host(..) if let Some(formula) = &rule.formula => {
                format!("{text} cost {}", self.expr_text(rule, formula))
            }
            Cost::Host(id, nodes) => format!("{text} cost {}", self.call_text(rule, &self.host_costs[*id].name, nodes)),
        }
    }

    /// Whether `name` is the rule's, alone or after its nonterminal and a dot.
    pub(crate) fn is_called(&self, rule: &Rule, name: &str) -> bool {
        let own: Option<&str> =
            name.strip_prefix(&self.nonterminals[rule.lhs].name).and_then(|rest| rest.strip_prefix('.'));
        rule.name.as_deref() == Some(own.unwrap_or(name))
    }

    /// A symbol as a spec writes it, in quotes where it needs them.
    pub(crate) fn symbol_text(&self, symbol: Symbol) -> String {
        let name: &str = self.symbol_name(symbol);
        if is_name(name) { name.to_owned() } else { format!("'{name}'") }
    }

    pub(crate) fn pattern_text(&self, rule: &Rule, index: usize, with_names: bool) -> String {
        let node = &rule.pattern[index];
        let mut text: String = self.symbol_text(node.symbol);
        if let Some(name) = rule.pattern[node.repeats.unwrap_or(index)].name.as_ref().filter(|_| with_names) {
            let bare = |node: usize| self.pattern_text(rule, node, false);
            if node.repeats.is_some_and(|first| bare(first) == bare(index)) {
                return name.clone();
            }
            text = format!("{name}:{text}");
        }
        if with_names && !node.bindings.is_empty() {
            let values = node.bindings.iter().map(|Binding { name, slot, .. }| match slot {
                Slot::Attribute(id) if self.attributes[*id].name != *name => {
                    format!("{} as {name}", self.attributes[*id].name)
                }
                _ => name.clone(),
            });
            text += &format!("[{}]", values.collect::<Vec<String>>().join(", "));
        }
        let children: Vec<String> = node.children.iter().map(|&at| self.pattern_text(rule, at, with_names)).collect();
        let operator = node.symbol.operator().map(|op| &self.operators[op]);
        let has_list: bool = operator.is_some_and(|operator| operator.is_variadic || operator.list.is_some());
        let end: &str = if has_list { ".." } else { "" };
        if children.is_empty() { text } else { format!("{text}({}{end})", children.join(", ")) }
    }

    /// What a guard or a template calls a node of the pattern.
    pub(crate) fn operand_name<'a>(&'a self, rule: &'a Rule, node: usize) -> &'a str {
        let node = &rule.pattern[node];
        let payload: Option<&Binding> = node.bindings.iter().find(|binding| binding.slot == Slot::Payload);
        node.name.as_deref().or(payload.map(|binding| &*binding.name)).unwrap_or_else(|| self.symbol_name(node.symbol))
    }

    pub(crate) fn guard_text(&self, rule: &Rule, guard: &Guard) -> String {
        let part = |guard: &Guard| match guard {
            Guard::And(_) | Guard::Or(_) => format!("({})", self.guard_text(rule, guard)),
            _ => self.guard_text(rule, guard),
        };
        match guard {
            Guard::Constant(truth) => truth.map_or("unknown".to_owned(), |truth| truth.to_string()),
            Guard::In(expr, set) if *set == Intervals::powers_of_two() => {
                format!("pow2({})", self.expr_text(rule, expr))
            }
            Guard::In(expr, set) => format!("{} {}", self.expr_text(rule, expr), self.membership_text(expr, set)),
            Guard::Multiple(expr, of) => format!("multiple({}, {of})", self.expr_text(rule, expr)),
            Guard::IsSymbol(node) => self.call_text(rule, "symbol", &[*node]),
            Guard::IsInteger(node) => self.call_text(rule, "integer", &[*node]),
            Guard::Equal(first, second) => self.call_text(rule, "equal", &[*first, *second]),
            Guard::Predicate(id, nodes) => self.call_text(rule, &self.predicates[*id].name, nodes),
            Guard::Not(guard) => format!("not {}", part(guard)),
            Guard::And(guards) => guards.iter().map(part).collect::<Vec<String>>().join(" and "),
            Guard::Or(guards) => guards.iter().map(part).collect::<Vec<String>>().join(" or "),
        }
    }

    pub(crate) fn expr_text(&self, rule: &Rule, expr: &Expr) -> String {
        self.expr_text_with(expr, &|node, slot| match slot {
            Slot::Payload => self.operand_name(rule, node).to_owned(),
            Slot::Attribute(id) => format!("{}.{}", self.operand_name(rule, node), self.attributes[id].name),
        })
    }

    /// An expression, with `value` giving the text of each payload and attribute.
    pub(crate) fn expr_text_with(&self, expr: &Expr, value: &impl Fn(usize, Slot) -> String) -> String {
        let whole = |expr: &Expr| self.expr_text_with(expr, value);
        let part = |expr: &Expr| match expr {
            Expr::Binary(op, ..) if op.sign().is_some() => format!("({})", whole(expr)),
            _ => whole(expr),
        };
        match expr {
            Expr::Integer(value) => value.to_string(),
            Expr::Value(node, slot) => value(*node, *slot),
            Expr::Unary(Unary::Negate, a) => format!("-{}", part(a)),
            Expr::Unary(Unary::Complement, a) => format!("~{}", part(a)),
            Expr::Unary(Unary::Abs, a) => format!("abs({})", whole(a)),
            Expr::Unary(Unary::Log2, a) => format!("log2({})", whole(a)),
            Expr::Unary(Unary::Popcount, a) => format!("popcount({})", whole(a)),
            Expr::Unary(Unary::Ctz, a) => format!("ctz({})", whole(a)),
            Expr::Binary(op, a, b) => match op.sign() {
                Some(sign) => format!("{} {sign} {}", part(a), part(b)),
                None => {
                    format!("{}({}, {})", if *op == Binary::SignExtend { "sext" } else { "zext" }, whole(a), whole(b))
                }
            },
        }
    }

    /// An attribute's value: the name of a variant, or a number.
    pub(crate) fn attribute_text(&self, attribute: AttributeId, value: i64) -> String {
        let variant: Option<&String> =
            self.variants(attribute).and_then(|names| names.get(usize::try_from(value).ok()?));
        variant.map_or(value.to_string(), String::clone)
    }

    fn membership_text(&self, expr: &Expr, set: &Intervals) -> String {
        let variants: Option<&[String]> = match expr {
            Expr::Value(_, Slot::Attribute(id)) => self.variants(*id),
            _ => None,
        };
        let members: Vec<String> = match variants {
            Some(names) => {
                let numbers = |&(low, high): &(i128, i128)| low.max(0)..=high.min(names.len() as i128 - 1);
                set.ranges().iter().flat_map(numbers).map(|number| names[number as usize].clone()).collect()
            }
            None => set.ranges().iter().copied().map(range_text).collect(),
        };
        match &members[..] {
            [one] if one.contains("..") => format!("in {one}"),
            [one] => format!("== {one}"),
            _ => format!("in {{{}}}", members.join(", ")),
        }
    }

    fn call_text(&self, rule: &Rule, name: &str, nodes: &[usize]) -> String {
        let arguments: Vec<&str> = nodes.iter().map(|&node| self.operand_name(rule, node)).collect();
        if nodes.is_empty() { name.to_owned() } else { format!("{name}({})", arguments.join(", ")) }
    }
}

impl Binary {
    /// How it is written, unless that is as a function.
    pub(crate) fn sign(self) -> Option<&'static str> {
        Some(match self {
            Binary::Add => "+",
            Binary::Subtract => "-",
            Binary::Multiply => "*",
            Binary::Divide => "/",
            Binary::Remainder => "%",
            Binary::ShiftLeft => "<<",
            Binary::ShiftRight => ">>",
            Binary::And => "&",
            Binary::Or => "|",
            Binary::Xor => "^",
            Binary::SignExtend | Binary::ZeroExtend => return None,
        })
    }
}
