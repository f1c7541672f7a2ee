//! The typed results: an enum of rules for each nonterminal, and the reducer that takes them.
//!
//! One function for each nonterminal builds its enum from a form. It gets the fields from a `Source`,
//! which is a stack of values when reducing and the tree itself when iterating.

use super::naming::{Naming, fields};
use super::{code, place};
use crate::generate::writer::Writer;
use crate::grammar::{FormId, Grammar, NonterminalId, RuleId};
use crate::matcher::plan::Plan;
use selgen_source::ids::Table;

/// A nonterminal, as the code here needs it.
struct Group<'a> {
    name: &'a str,
    kind: &'a str,
    method: &'a str,
    rules: Vec<RuleId>,
    forms: Vec<FormId>,
    /// Whether any of its rules has a field.
    generic: bool,
}

impl Group<'_> {
    fn rule_type(&self, reducer: &str) -> String {
        if self.generic { format!("rule::{}<{reducer}>", self.kind) } else { format!("rule::{}", self.kind) }
    }
}

pub fn write(out: &mut Writer, plan: &Plan, naming: &Naming) {
    let grammar: &Grammar = &plan.grammar;
    let fields: Table<RuleId, Vec<(usize, String)>> = grammar.rules.map(|rule| fields(grammar, rule));
    let mut groups: Table<NonterminalId, Group<'_>> = Table::default();
    for (each, (kind, method)) in grammar.nonterminals.iter().zip(naming.nonterminals.iter()) {
        groups.push(Group { name: &each.name, kind, method, rules: Vec::new(), forms: Vec::new(), generic: false });
    }
    for (id, rule) in grammar.rules.entries() {
        groups[rule.lhs].rules.push(id);
        groups[rule.lhs].generic |= !fields[id].is_empty();
    }
    plan.forms.all.entries().for_each(|(id, form)| groups[form.lhs].forms.push(id));
    let context: Context<'_> = Context { plan, naming, fields, groups };
    context.enums(out);
    context.reducer(out);
    context.builders(out);
    context.steps(out);
}

struct Context<'a> {
    plan: &'a Plan,
    naming: &'a Naming,
    fields: Table<RuleId, Vec<(usize, String)>>,
    groups: Table<NonterminalId, Group<'a>>,
}

impl Context<'_> {
    fn each(&self, out: &mut Writer, line: impl Fn(&Group<'_>) -> String) {
        self.groups.iter().for_each(|group| out.lines(&line(group)));
    }

    /// The nonterminal of a field, unless it is an operator's node.
    fn field_group(&self, rule: RuleId, node: usize) -> Option<(NonterminalId, &Group<'_>)> {
        let nonterminal: NonterminalId = self.plan.grammar.rules[rule].pattern[node].symbol.nonterminal()?;
        Some((nonterminal, &self.groups[nonterminal]))
    }

    fn enums(&self, out: &mut Writer) {
        let grammar: &Grammar = &self.plan.grammar;
        out.line(
            "/// The rules of each nonterminal. A field holds what an operand reduced to, or a named operator's node.",
        );
        out.line("#[allow(missing_docs)]\npub mod rule {");
        for group in self.groups.iter() {
            out.line(format!("/// The rules for {}.\n#[derive(Debug)]", code(group.name)));
            let parameter: &str = if group.generic { "<R: super::Reducer>" } else { "" };
            out.block(format!("pub enum {}{parameter}", group.kind), |out| {
                for (id, rule) in group.rules.iter().map(|&id| (id, &grammar.rules[id])) {
                    let field = |(node, name): &(usize, String)| {
                        format!("{name}: R::{}", self.field_group(id, *node).map_or("Node", |(_, group)| group.kind))
                    };
                    out.line(format!("/// {} {}", code(&grammar.rule_text(rule)), place(&rule.span)));
                    out.line(format!("{}{},", self.naming.rules[id], braces(self.fields[id].iter().map(field))));
                }
            });
        }
        out.line("}\n");
    }

    fn reducer(&self, out: &mut Writer) {
        out.line("/// Turns each rule of a cover into a value, given the values of its operands.");
        out.block("pub trait Reducer: Sized", |out| {
            out.lines("/// The same as [`Ir::Node`].\ntype Node: Copy;");
            self.each(out, |group| {
                let Group { kind, method, .. } = group;
                let (name, rule): (String, String) = (code(group.name), group.rule_type("Self"));
                format!("/// What {name} reduces to.\ntype {kind};\n/// Reduces {name} at `node`.\nfn {method}(&mut self, node: Self::Node, rule: {rule}) -> Self::{kind};")
            });
        });
        out.line("\n/// What a cover reduced to, by its goal.\n#[allow(missing_docs)]\n#[derive(Debug)]");
        out.block("pub enum Value<R: Reducer>", |out| self.each(out, |group| format!("{0}(R::{0}),", group.kind)));
        out.line("\n/// Any rule, with its operands' nodes as its fields.\n#[allow(missing_docs)]\n#[derive(Debug)]");
        out.block("pub enum Rule<N: Copy>", |out| {
            self.each(out, |group| format!("{}({}),", group.kind, group.rule_type("Nodes<N>")));
            if !self.groups.iter().any(|group| group.generic) {
                out.line("#[doc(hidden)] _Never(core::convert::Infallible, N),");
            }
        });
        out.line("\n/// The reducer for which every operand stands for its own node.\n#[derive(Debug)]");
        out.line("pub struct Nodes<N>(core::marker::PhantomData<N>);\n");
        out.block("impl<N: Copy> Reducer for Nodes<N>", |out| {
            out.line("type Node = N;");
            self.each(out, |group| {
                let Group { kind, method, .. } = group;
                format!(
                    "type {kind} = N; fn {method}(&mut self, node: N, _: {}) -> N {{ node }}",
                    group.rule_type("Self")
                )
            });
        });
        let start: &str = self.groups[self.plan.grammar.start].kind;
        out.line(format!("\n/// What the start symbol reduces to.\npub type Start<R> = <R as Reducer>::{start};\n"));
    }

    fn builders(&self, out: &mut Writer) {
        let getters = self.groups.entries().map(|(id, group)| format!("n{} {}", id.index(), group.kind));
        out.lines(include_str!("sources.txt"));
        out.list("sources!(", getters, ");");
        for (id, group) in self.groups.entries().filter(|(_, group)| !group.forms.is_empty()) {
            let form: &str = if group.forms.len() > 1 { "form" } else { "_" };
            let source: &str = if group.generic { "s" } else { "_" };
            let parameters: String = format!("{form}: u32, {source}: &mut impl Source<R>");
            out.block(format!("fn build{}<R: Reducer>({parameters}) -> {}", id.index(), group.rule_type("R")), |out| {
                out.line(format!("use self::rule::{} as E;", group.kind));
                exhaustive(out, "form", group.forms.iter().map(|&form| (form.index(), self.construction(form))));
            });
        }
    }

    /// The fields come last first, since that is how a stack gives them.
    fn construction(&self, form: FormId) -> String {
        let form = &self.plan.forms.all[form];
        let field = |(node, name): &(usize, String)| {
            let getter: String =
                self.field_group(form.rule, *node).map_or("node".to_owned(), |(id, _)| format!("n{}", id.index()));
            let path: String = format!("{:?}", self.plan.forms.path(form.places[*node])).replace(' ', "");
            format!("{name}: s.{getter}(&{path})")
        };
        format!("E::{}{}", self.naming.rules[form.rule], braces(self.fields[form.rule].iter().rev().map(field)))
    }

    fn steps(&self, out: &mut Writer) {
        let by_side = |out: &mut Writer, arm: &dyn Fn(usize, &Group<'_>) -> String| {
            let derived = self.groups.entries().filter(|(_, group)| !group.forms.is_empty());
            let arms = derived.map(|(id, group)| (id.index(), arm(id.index(), group)));
            exhaustive(out, "engine::SIDES[form as usize]", arms);
        };
        out.block("fn rule_at<I: Ir>(form: u32, at: &mut At<'_, I>) -> Rule<I::Node>", |out| {
            by_side(out, &|id, group| format!("Rule::{}(build{id}::<Nodes<I::Node>>(form, at))", group.kind));
        });
        out.block("fn reduce_at<I: Ir, R: Reducer<Node = I::Node>>(form: u32, stack: &mut Stack<'_, I, R>, reducer: &mut R) -> Value<R>", |out| {
            by_side(out, &|id, group| format!("Value::{}(Reducer::{}(reducer, stack.at.node, build{id}::<R>(form, stack)))", group.kind, group.method));
        });
        out.line("#[allow(unreachable_patterns)]");
        out.block("fn start_value<R: Reducer>(value: Value<R>) -> Start<R>", |out| {
            let start: &str = self.groups[self.plan.grammar.start].kind;
            out.line(format!("match value {{ Value::{start}(value) => value, _ => unreachable!() }}"));
        });
        out.line("");
    }
}

/// A `match` whose last arm is the default.
fn exhaustive(out: &mut Writer, subject: &str, arms: impl Iterator<Item = (usize, String)>) {
    let mut arms: Vec<(usize, String)> = arms.collect();
    let (_, last): (usize, String) = arms.pop().unwrap_or_default();
    super::engine::switch(out, subject, arms, &last);
}

fn braces(fields: impl Iterator<Item = String>) -> String {
    let fields: Vec<String> = fields.collect();
    if fields.is_empty() { String::new() } else { format!(" {{ {} }}", fields.join(", ")) }
}
