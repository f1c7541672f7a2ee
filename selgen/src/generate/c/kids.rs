//! The functions that find a rule's operands in a tree.

use super::job::{Interface, Job};
use super::syntax::numbers;
use crate::generate::writer::Writer;
use crate::grammar::{Form, PathId, Rule};
use indexmap::IndexMap;

pub fn write(out: &mut Writer, job: &Job<'_>) {
    if job.has_commuted_forms() {
        commuted(out, job);
    }
    let kids = |form: &Form| form.operands.iter().filter(|operand| !operand.copy).map(|operand| operand.path).collect();
    finder(out, job, "kids", &kids);
    if job.interface == Interface::Native {
        finder(out, job, "operands", &|form| {
            let rule: &Rule = &job.grammar.rules[form.rule];
            rule.pattern.iter().zip(&form.places).filter(|(node, _)| node.name.is_some()).map(|(_, &at)| at).collect()
        });
    }
    if job.interface != Interface::Lburg {
        job.text(out, &include_str!("text/child.c").replace("@COUNT@", &job.most_children().max(2).to_string()));
    }
}

/// A client knows only the rule, so the node's state is asked which way round the rule lies there.
fn commuted(out: &mut Writer, job: &Job<'_>) {
    let mut goals: Vec<usize> = vec![0; job.last_rule + 1];
    for (_, form) in job.plan.forms.all.entries().filter(|&(id, _)| job.codes[id] > job.last_rule) {
        goals[job.grammar.rules[form.rule].number as usize] = job.nonterminal_number(form.lhs);
    }
    out.line("");
    numbers(out, &format!("{}_sg_commuted_goals", job.prefix), &goals);
    job.text(out, include_str!("text/commuted.c"));
}

fn finder(out: &mut Writer, job: &Job<'_>, name: &str, paths: &dyn Fn(&Form) -> Vec<PathId>) {
    let mut codes: IndexMap<Vec<PathId>, Vec<usize>> = IndexMap::new();
    job.plan.forms.all.entries().for_each(|(id, form)| codes.entry(paths(form)).or_default().push(job.codes[id]));
    let (result, leave): (&str, &str) = match job.interface {
        Interface::Lburg => ("$STATIC void ", "return;"),
        _ => ("NODEPTR_TYPE *", "return $found;"),
    };
    out.line("");
    job.block(out, &format!("{result}$_{name}(NODEPTR_TYPE $a, int $rule, NODEPTR_TYPE $found[])"), |out| {
        job.text(out, &format!("if (!$a) {{ $null_parent(); {leave} }}"));
        job.text(out, &format!("if (!$found) {{ $null_kids(); {leave} }}"));
        let subject: &str = if job.has_commuted_forms() { "$form($a, $rule)" } else { "$rule" };
        job.block(out, &format!("switch ({subject})"), |out| {
            for (paths, codes) in &codes {
                for row in codes.chunks(10) {
                    out.line(row.iter().map(|code| format!("case {code}:")).collect::<Vec<String>>().join(" "));
                }
                for (index, &path) in paths.iter().enumerate() {
                    job.text(out, &format!("    $found[{index}] = {};", job.node(path)));
                }
                job.text(out, &format!("    {leave}"));
            }
        });
        job.text(out, "$bad_rule($rule);");
        job.text(out, leave);
    });
}
