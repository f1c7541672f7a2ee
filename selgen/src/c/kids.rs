//! The functions that find a rule's operands in a tree.

use super::job::{Interface, Job};
use super::syntax::numbers;
use crate::emit::writer::Writer;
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
    let p: &str = job.prefix;
    let mut codes: IndexMap<Vec<PathId>, Vec<usize>> = IndexMap::new();
    job.plan.forms.all.entries().for_each(|(id, form)| codes.entry(paths(form)).or_default().push(job.codes[id]));
    let (result, leave): (String, &str) = match job.interface {
        Interface::Lburg => (format!("{p}_sg_STATIC void "), "return;"),
        _ => ("NODEPTR_TYPE *".to_owned(), "return found;"),
    };
    out.line("");
    out.block(format!("{result}{p}_{name}(NODEPTR_TYPE a, int rule, NODEPTR_TYPE found[])"), |out| {
        out.line(format!("if (!a) {{ {p}_sg_null_parent(); {leave} }}"));
        out.line(format!("if (!found) {{ {p}_sg_null_kids(); {leave} }}"));
        let subject: String = if job.has_commuted_forms() { format!("{p}_sg_form(a, rule)") } else { "rule".into() };
        out.block(format!("switch ({subject})"), |out| {
            for (paths, codes) in &codes {
                for row in codes.chunks(10) {
                    out.line(row.iter().map(|code| format!("case {code}:")).collect::<Vec<String>>().join(" "));
                }
                for (index, &path) in paths.iter().enumerate() {
                    out.line(format!("    found[{index}] = {};", job.node(path)));
                }
                out.line(format!("    {leave}"));
            }
        });
        out.line(format!("{p}_sg_bad_rule(rule);"));
        out.line(leave);
    });
}
