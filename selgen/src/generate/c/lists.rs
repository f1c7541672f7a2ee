//! Operators with any number of children. The engines match the children that patterns spell out, and the code here
//! sees to the others.

use super::context::Context;
use super::syntax::numbers;
use crate::generate::writer::Writer;
use crate::grammar::{OpId, Operator};

impl Context<'_> {
    pub fn has_lists(&self) -> bool {
        self.grammar.operators.iter().any(|operator| operator.is_variadic)
    }
}

/// Defines `$child_count`, and if the spec has lists, `$has_enough` and `$is_listed`.
pub fn support(cx: &Context<'_>) -> String {
    if !cx.has_lists() {
        return "#define $child_count($p, $which) $arities[$which]\n".to_owned();
    }
    // An operator that no pattern has derives nothing, so any goal will do for its list.
    let goal = |op: &Operator| if op.is_variadic { op.list.map_or(1, |list| cx.nonterminal_number(list)) } else { 0 };
    let goals: Vec<usize> = std::iter::once(0).chain(cx.grammar.operators.iter().map(goal)).collect();
    let mut table: Writer = Writer::default();
    numbers(&mut table, "$list_goals", &goals);
    table.finish() + include_str!("text/lists.c")
}

/// An engine's text, in which `@LISTED@` starts `$step`, and `@LISTS@` sends a node with a list to `$deep`.
pub fn in_engine(cx: &Context<'_>, text: &str) -> String {
    let listed: &str =
        "    if (!$has_enough($a, $which) || !$is_listed($a, $which))\n        return $store($a, $nothing);\n";
    let lists: &str = "    if ($list_goals[$which])\n        return $store($a, $deep($a));\n";
    let [listed, lists]: [&str; 2] = if cx.has_lists() { [listed, lists] } else { [""; 2] };
    text.replace("    @LISTED@\n", listed).replace("    @LISTS@\n", lists)
}

/// The first statement of the function that labels a node of `op`.
pub fn check_count(out: &mut Writer, cx: &Context<'_>, op: OpId) {
    if cx.grammar.operators[op].is_variadic {
        cx.text(out, &format!("if (!$has_enough($a, {})) return $store($a, $nothing);", op.index() + 1));
    }
}

/// Labels the members of its list, and leaves that function if one of them has no cover.
pub fn visit_members(out: &mut Writer, cx: &Context<'_>, op: OpId) {
    let (operator, which): (&Operator, usize) = (&cx.grammar.operators[op], op.index() + 1);
    if operator.is_variadic {
        let first: usize = operator.arity;
        cx.text(out, &format!("for (int $at = {first}, $end = $child_count($a, {which}); $at < $end; $at++)"));
        cx.text(out, "    $visit($child($a, $at), $depth);");
        cx.text(out, &format!("if (!$is_listed($a, {which})) return $store($a, $nothing);"));
    }
}

/// Writes `$_list`, which finds the list that a rule reduces.
pub fn finder(out: &mut Writer, cx: &Context<'_>) {
    out.line("");
    cx.block(out, "int $_list(NODEPTR_TYPE $a, int $rule, NODEPTR_TYPE *$holder)", |out| {
        cx.text(out, "(void)$holder;\nif (!$a) { $null_parent(); return 0; }");
        let subject: &str = if cx.has_commuted_forms() { "$form($a, $rule)" } else { "$rule" };
        cx.block(out, &format!("switch ({subject})"), |out| {
            for (id, form) in cx.plan.forms.all.entries() {
                let Some(list) = form.lists.iter().find(|list| !list.copy) else { continue };
                let path: &[u16] = cx.plan.forms.path(list.path);
                let holder: String =
                    path[..path.len() - 1].iter().fold(cx.expand("$a"), |node, &at| cx.child(&node, at.into()));
                cx.text(
                    out,
                    &format!("case {}: *$holder = {holder}; return {};", cx.codes[id], cx.goal(list.nonterminal)),
                );
            }
            out.line("default: return 0;");
        });
    });
}
