//! The functions that find a rule's operands in a tree.

use super::context::{Context, Interface};
use super::syntax::numbers;
use crate::generate::writer::Writer;
use crate::grammar::{Form, PathId, Rule};
use indexmap::IndexMap;

pub fn write(out: &mut Writer, cx: &Context<'_>) {
    if cx.has_commuted_forms() {
        commuted(out, cx);
    }
    let kids = |form: &Form| form.operands.iter().filter(|operand| !operand.copy).map(|operand| operand.path).collect();
    finder(out, cx, "kids", &kids);
    if cx.interface == Interface::Native {
        finder(out, cx, "operands", &|form| {
            let rule: &Rule = &cx.grammar.rules[form.rule];
            rule.pattern
                .iter()
                .zip(&form.places)
                .filter(|(node, _)| node.is_named() && !node.is_list)
                .map(|(_, &at)| at)
                .collect()
        });
    }
    if cx.interface != Interface::Lburg {
        let count: String = if cx.has_lists() {
            "$child_count($p, $index($op($p)))".to_owned()
        } else {
            cx.most_children().max(2).to_string()
        };
        cx.text(out, &include_str!("text/child.c").replace("@COUNT@", &count));
    }
}

/// A client knows only the rule, so the node's state is asked which way round the rule lies there.
fn commuted(out: &mut Writer, cx: &Context<'_>) {
    let mut goals: Vec<usize> = vec![0; cx.last_rule + 1];
    for (_, form) in cx.plan.forms.all.entries().filter(|&(id, _)| cx.codes[id] > cx.last_rule) {
        goals[cx.grammar.rules[form.rule].number as usize] = cx.nonterminal_number(form.lhs);
    }
    out.line("");
    numbers(out, &format!("{}_sg_commuted_goals", cx.prefix), &goals);
    cx.text(out, include_str!("text/commuted.c"));
}

fn finder(out: &mut Writer, cx: &Context<'_>, name: &str, paths: &dyn Fn(&Form) -> Vec<PathId>) {
    let mut codes: IndexMap<Vec<PathId>, Vec<usize>> = IndexMap::new();
    cx.plan.forms.all.entries().for_each(|(id, form)| codes.entry(paths(form)).or_default().push(cx.codes[id]));
    let (result, leave): (&str, &str) = match cx.interface {
        Interface::Lburg => ("$STATIC void ", "return;"),
        _ => ("NODEPTR_TYPE *", "return $found;"),
    };
    out.line("");
    cx.block(out, &format!("{result}$_{name}(NODEPTR_TYPE $a, int $rule, NODEPTR_TYPE $found[])"), |out| {
        cx.text(out, &format!("if (!$a) {{ $null_parent(); {leave} }}"));
        cx.text(out, &format!("if (!$found) {{ $null_kids(); {leave} }}"));
        let subject: &str = if cx.has_commuted_forms() { "$form($a, $rule)" } else { "$rule" };
        cx.block(out, &format!("switch ({subject})"), |out| {
            for (paths, codes) in &codes {
                for row in codes.chunks(10) {
                    out.line(row.iter().map(|code| format!("case {code}:")).collect::<Vec<String>>().join(" "));
                }
                for (index, &path) in paths.iter().enumerate() {
                    cx.text(out, &format!("    $found[{index}] = {};", cx.node(path)));
                }
                cx.text(out, &format!("    {leave}"));
            }
        });
        cx.text(out, "$bad_rule($rule);");
        cx.text(out, leave);
    });
}
