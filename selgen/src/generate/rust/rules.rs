//! The typed results: an enum of rules for each nonterminal, and the reducer that takes them.
//!
//! One function for each nonterminal builds its enum from a form. It gets the fields from a `Source`,
//! which is a stack of values when reducing and the tree itself when iterating.

use super::naming::Naming;
use super::variants::{Constant, Content, Field, Variant, Variants};
use super::{code, place};
use crate::generate::writer::Writer;
use crate::grammar::{Form, FormId, Grammar, NonterminalId, Reading, Rule};
use crate::matcher::plan::Plan;
use selgen_source::ids::Table;

/// The most rules of one variant that its documentation lists.
const LISTED: usize = 8;

/// A nonterminal, as the code here needs it.
struct Group<'a> {
    name: &'a str,
    kind: &'a str,
    method: &'a str,
    variants: Vec<&'a Variant>,
    forms: Vec<FormId>,
    /// Whether any of its rules has a field that holds a node or an operand.
    generic: bool,
    /// Whether any has a field that comes from the tree.
    reads: bool,
}

impl Group<'_> {
    fn rule_type(&self, reducer: &str) -> String {
        if self.generic { format!("rule::{}<{reducer}>", self.kind) } else { format!("rule::{}", self.kind) }
    }
}

pub fn write(out: &mut Writer, plan: &Plan, naming: &Naming) {
    let grammar: &Grammar = &plan.grammar;
    let variants: Variants = Variants::new(grammar);
    let mut groups: Table<NonterminalId, Group<'_>> = Table::default();
    // `_` comes last, and is never reduced.
    for (id, each) in grammar.nonterminals.entries().filter(|&(id, _)| Some(id) != grammar.wildcard) {
        let ((kind, method), (variants, forms)) = (&naming.nonterminals[id], Default::default());
        groups.push(Group { name: &each.name, kind, method, variants, forms, generic: false, reads: false });
    }
    for variant in &variants.all {
        let group: &mut Group<'_> = &mut groups[grammar.rules[variant.rules[0]].lhs];
        group.variants.push(variant);
        for Field { content, .. } in &variants.fields[variant.rules[0]] {
            group.generic |= matches!(content, Content::Operand(_) | Content::List(_) | Content::Node);
            group.reads |= !matches!(content, Content::Member(_));
        }
    }
    for (id, form) in plan.forms.all.entries().filter(|(_, form)| Some(form.lhs) != grammar.wildcard) {
        groups[form.lhs].forms.push(id);
    }
    let context: Context<'_> = Context { plan, naming, variants: &variants, groups };
    context.enums(out);
    context.reducer(out);
    context.builders(out);
    context.steps(out);
}

struct Context<'a> {
    plan: &'a Plan,
    naming: &'a Naming,
    variants: &'a Variants,
    groups: Table<NonterminalId, Group<'a>>,
}

impl Context<'_> {
    fn each(&self, out: &mut Writer, line: impl Fn(&Group<'_>) -> String) {
        self.groups.iter().for_each(|group| out.lines(&line(group)));
    }

    /// A field's type, as the module `rule` spells it.
    fn field_type(&self, content: &Content) -> String {
        let enumeration = |id| format!("super::attribute::{}", self.naming.enums[id].0);
        match *content {
            Content::Operand(id) => format!("R::{}", self.groups[id].kind),
            Content::List(id) => format!("super::runtime::Vec<R::{}>", self.groups[id].kind),
            Content::Node => "R::Node".to_owned(),
            Content::Payload(Reading::Single) => "f32".to_owned(),
            Content::Payload(Reading::Double) => "f64".to_owned(),
            Content::Payload(Reading::Integer) | Content::Member(Constant::Integer(_)) => "i64".to_owned(),
            Content::Attribute(id) => {
                self.plan.grammar.attributes[id].enumeration.map_or("i64".to_owned(), enumeration)
            }
            Content::Member(Constant::Operator(_)) => "super::Op".to_owned(),
            Content::Member(Constant::Variant(id, _)) => enumeration(id),
            Content::Member(Constant::Text(_)) => "&'static str".to_owned(),
        }
    }

    /// The expression for a field, where `s` is the source.
    fn field_value(&self, form: &Form, field: &Field) -> String {
        let steps: &[u16] = self.plan.forms.path(form.places[field.node]);
        let text = |steps: &[u16]| format!("{steps:?}").replace(' ', "");
        let path: String = text(steps);
        match &field.content {
            Content::Operand(id) => format!("s.n{}(&{path})", id.index()),
            Content::List(id) => {
                let (stem, first): (&[u16], &[u16]) = steps.split_at(steps.len() - 1);
                let above: String = stem.iter().map(|position| format!("{position},")).collect();
                format!("s.list(&{}, {}, |s, at| s.n{}(&[{above}at]))", text(stem), first[0], id.index())
            }
            Content::Node => format!("s.node(&{path})"),
            Content::Payload(Reading::Integer) => format!("s.integer(&{path})"),
            Content::Payload(Reading::Single) => format!("f32::from_bits(s.integer(&{path}) as u32)"),
            Content::Payload(Reading::Double) => format!("f64::from_bits(s.integer(&{path}) as u64)"),
            Content::Attribute(id) => format!("Ir::{}(s.ir(), s.node(&{path}))", self.naming.attributes[*id]),
            Content::Member(Constant::Operator(op)) => format!("Op::{}", self.naming.operators[*op]),
            Content::Member(Constant::Variant(id, number)) => {
                let (name, variants) = &self.naming.enums[*id];
                format!("attribute::{name}::{}", variants[*number])
            }
            Content::Member(Constant::Integer(value)) => value.to_string(),
            Content::Member(Constant::Text(text)) => format!("\"{}\"", text.escape_default()),
        }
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
                for Variant { name, rules } in &group.variants {
                    for (number, rule) in rules.iter().map(|&id| &grammar.rules[id]).enumerate().take(LISTED) {
                        let lead: &str = if number == 0 { "///" } else { "/// or" };
                        out.line(format!("{lead} {} {}", code(&grammar.rule_text(rule)), place(&rule.span)));
                    }
                    if rules.len() > LISTED {
                        out.line(format!("/// or {} more", rules.len() - LISTED));
                    }
                    let field = |field: &Field| format!("{}: {}", field.name, self.field_type(&field.content));
                    out.line(format!("{name}{},", braces(self.variants.fields[rules[0]].iter().map(field))));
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
            let source: &str = if group.reads { "s" } else { "_" };
            let parameters: String = format!("{form}: u32, {source}: &mut impl Source<R>");
            out.block(format!("fn build{}<R: Reducer>({parameters}) -> {}", id.index(), group.rule_type("R")), |out| {
                out.line(format!("use self::rule::{} as E;", group.kind));
                exhaustive(out, "form", group.forms.iter().map(|&form| (form.index(), self.construction(form))));
            });
        }
    }

    /// The fields come last first, since that is how a stack gives them.
    fn construction(&self, form: FormId) -> String {
        let form: &Form = &self.plan.forms.all[form];
        let rule: &Rule = &self.plan.grammar.rules[form.rule];
        let mut fields: Vec<&Field> = self.variants.fields[form.rule].iter().collect();
        fields.sort_by_key(|field| rule.order.iter().position(|&node| node == field.node));
        let fields = fields.into_iter().rev().map(|field| format!("{}: {}", field.name, self.field_value(form, field)));
        format!("E::{}{}", self.variants.all[self.variants.of_rule[&form.rule]].name, braces(fields))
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
