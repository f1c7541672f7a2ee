//! The module `engine` of a generated matcher: tables for `burs` and `on-demand`, straight-line code for `dp`.

use super::guard::{guard, host_arguments};
use super::{code, place};
use crate::automaton::settle::{Price, Settler};
use crate::automaton::{Linked, OnDemand, Tables};
use crate::generate::writer::Writer;
use crate::grammar::{Cost, Form, FormId, Guard, Symbol};
use crate::matcher::plan::Plan;
use crate::runtime::shape::Shape;
use std::fmt::{Debug, Write};

/// The most costs in the rows that leaves share, which each new selector fills.
const LEAF_COSTS: usize = 1 << 13;

pub fn write(out: &mut Writer, plan: &Plan) {
    // A guard is printed as the spec has it, even if that could be simpler.
    out.line("\n#[allow(unused, clippy::nonminimal_bool, clippy::overly_complex_bool_expr, clippy::collapsible_if, clippy::single_match, clippy::match_like_matches_macro, clippy::collapsible_match, clippy::only_used_in_recursion)]");
    out.line("mod engine {");
    out.line("use super::runtime::{arithmetic::{Binary, Unary}, host::{Nodes, Probe}, label::Engine, shape::{FlagUse as U, Form as F, Link as L, Operand as O, Piece as P, Shape}};");
    shape(out, &plan.shape());
    let sides: Vec<u16> = plan.forms.all.iter().map(|form| form.lhs.index() as u16).collect();
    table(out, "sides", narrowest(&sides), &sides);
    match (&plan.tables, &plan.on_demand) {
        (Some(tables), _) => burs(out, plan, tables),
        (_, Some(tables)) => on_demand(out, plan, tables),
        _ => dp(out, plan),
    }
    out.line("}");
}

/// A `match` on a number, in the form that clippy likes for so many arms.
pub fn switch(out: &mut Writer, subject: &str, arms: impl IntoIterator<Item = (usize, String)>, otherwise: &str) {
    let arms: Vec<(usize, String)> = arms.into_iter().collect();
    match &arms[..] {
        [] => out.line(otherwise),
        [(number, value)] if otherwise == "false" => out.line(format!("{subject} == {number} && ({value})")),
        [(number, value)] => out.line(format!("if {subject} == {number} {{ {value} }} else {{ {otherwise} }}")),
        _ => out.block(format!("match {subject}"), |out| {
            arms.iter().for_each(|(number, value)| out.line(format!("{number} => {value},")));
            out.line(format!("_ => {otherwise},"));
        }),
    }
}

/// Writes a static array, and gives the field that refers to it. The run-time's types debug-print as Rust, and
/// the commonest go by one letter.
fn table<T: Debug>(out: &mut Writer, field: &str, kind: &str, items: &[T]) -> String {
    let name: String = field.to_uppercase();
    out.list_with(&format!("pub static {name}: [{kind}; {}] = [", items.len()), items, "];", |text, item| {
        _ = write!(text, "{item:?}");
        if kind.len() == 1 {
            text.replace_range(..text.find('(').unwrap_or(0), kind);
        }
        text.retain(|c| c != ' ');
    });
    format!("{field}: &{name}")
}

/// The largest table is mostly small numbers, so as a string it is half the size.
fn maps(out: &mut Writer, kind: &str, maps: &[Vec<u16>]) {
    let (states, count, all): (usize, usize, Vec<u16>) = (maps[0].len(), maps.len(), maps.concat());
    // The compiler limits the steps of a `const fn`. The digits run from `#` to `~`, without the backslash.
    if all.len() > 100_000 || all.iter().any(|&index| index >= u16::from(b'~' - b'#')) {
        out.line(format!("pub static MAPS: [[{kind}; {states}]; {count}] = ["));
        maps.iter().for_each(|map| out.list("[", map, "],"));
        return out.line("];");
    }
    out.lines(include_str!("digits.txt"));
    out.line(format!("pub static MAPS: [[u8; {states}]; {count}] = digits(b\"\\"));
    let digit = |&index: &u16| char::from(b'#' + index as u8 + u8::from(index >= u16::from(b'\\' - b'#')));
    all.chunks(120).for_each(|line| out.line(line.iter().map(digit).chain(['\\']).collect::<String>()));
    out.line("\");");
}

fn narrowest<T: Copy + Into<u32>>(items: &[T]) -> &'static str {
    match items.iter().map(|&item| item.into()).max().unwrap_or(0) {
        0..=0xFF => "u8",
        0x100..=0xFFFF => "u16",
        _ => "u32",
    }
}

fn shape(out: &mut Writer, shape: &Shape<'_>) {
    let fields: [String; 14] = [
        format!("nonterminals: {}", shape.nonterminals),
        table(out, "arities", "u16", shape.arities),
        table(out, "pieces", "P", shape.pieces),
        format!("inner: {}", shape.inner),
        table(out, "links", "L", shape.links),
        table(out, "forms", "F", shape.forms),
        table(out, "operands", "O", shape.operands),
        table(out, "paths", "u16", shape.paths),
        table(out, "attributes", "[u32; 2]", shape.attributes),
        table(out, "nested", "[u16; 3]", shape.nested),
        format!("has_wildcard: {}", shape.has_wildcard),
        table(out, "roles", "u8", shape.roles),
        table(out, "results", "[u16; 2]", shape.results),
        table(out, "flags", "U", shape.flags),
    ];
    out.list("pub const SHAPE: Shape<'static> = Shape {", fields, "};");
}

fn burs(out: &mut Writer, plan: &Plan, tables: &Tables) {
    out.line("use super::runtime::automaton::{Automaton, Classifier, Columns, More as M};");
    let linked: Linked = Linked::new(tables);
    let [index, cell, choice]: [&str; 3] =
        [narrowest(&linked.maps.concat()), narrowest(&tables.cells), narrowest(&tables.choices)];
    maps(out, index, &linked.maps);
    out.line(format!("type Rows = Columns<{index}, {}, {}, {}>;", linked.rows.len(), tables.states, linked.is_scaled));
    out.line("pub static ROWS: Rows = Columns {");
    out.list("maps: [[", linked.rows.iter().map(|row| format!("&MAPS[{}]", row.1)), "],");
    out.list("[", linked.rows.iter().map(|row| format!("&MAPS[{}]", row.2)), "]],");
    out.list("cells: [", linked.rows.iter().map(|row| row.0), "],");
    out.list("strides: [", linked.rows.iter().map(|row| row.3), "],");
    out.list("short_cuts: [", linked.rows.iter().map(|row| row.4), "]};");
    let fields: [String; 13] = [
        format!("states: {}", tables.states),
        "rows: &ROWS".to_owned(),
        "maps: MAPS.as_flattened()".to_owned(),
        table(out, "cells", cell, &tables.cells),
        table(out, "starts", "[u32; 2]", &tables.starts),
        table(out, "choices", choice, &tables.choices),
        table(out, "short_cuts", "u32", &tables.short_cuts),
        table(out, "more", "M", &tables.more),
        table(out, "later_children", "[u32; 2]", &linked.later_children),
        table(out, "classifiers", "Classifier", &tables.classifiers),
        table(out, "bounds", "i64", &tables.bounds),
        table(out, "classes", "u16", &tables.classes),
        table(out, "questions", "[u32; 3]", &tables.questions),
    ];
    out.line(format!("type Tables = Automaton<'static, &'static Rows, {index}, {cell}, {choice}>;"));
    out.list("const AUTOMATON: Tables = Automaton {", fields, "};");
    out.line(format!("pub type Label = {};", if tables.states <= 256 { "u8" } else { "u16" }));
    out.lines(include_str!("burs.txt"));
    out.block("fn test<H: Nodes>(p: &mut Probe<'_, H>, test: usize) -> bool", |out| {
        switch(out, "test", tables.tests.iter().map(|test| guard(&plan.forms, test)).enumerate(), "false");
    });
}

fn on_demand(out: &mut Writer, plan: &Plan, tables: &OnDemand) {
    out.line("use super::runtime::{cache::Cache, classifier::Classifier, productions::{Condition as C, Production as R, Productions}};");
    let first_cost: usize = tables.productions().first_cost;
    let fields: [String; 13] = [
        format!("most_states: {}", tables.most_states),
        table(out, "is_operand", "bool", &tables.is_operand),
        table(out, "operators", "[u32; 2]", &tables.operators),
        table(out, "chains", "u32", &tables.chains),
        table(out, "is_closed", "bool", &tables.is_closed),
        table(out, "productions", "R", &tables.productions),
        table(out, "children", "u32", &tables.children),
        table(out, "conditions", "C", &tables.conditions),
        table(out, "edges", "u16", &tables.edges),
        table(out, "classifiers", "Classifier", &tables.classifiers),
        table(out, "bounds", "i64", &tables.bounds),
        table(out, "classes", "u16", &tables.classes),
        format!("first_cost: {first_cost}"),
    ];
    out.list("const GRAMMAR: Productions<'static> = Productions {", fields, "};");
    out.lines(include_str!("on_demand.txt"));
    out.block("fn answer<H: Nodes>(p: &mut Probe<'_, H>, question: usize) -> u64", |out| {
        let tests = tables.tests.iter().map(|test| format!("u64::from({})", guard(&plan.forms, test)));
        let costs = tables.costs.iter().filter_map(|&form| asked_cost(plan, &plan.forms.all[form]));
        let answers = tests.chain(costs.map(|asked| format!("{asked}.map_or(0, |cost| u64::from(cost) + 1)")));
        switch(out, "question", (tables.classifiers.len()..).zip(answers), "0");
    });
}

/// The `Option<u32>` that a form costs, unless that is fixed.
fn asked_cost(plan: &Plan, form: &Form) -> Option<String> {
    let Cost::Host(which, nodes) = &form.cost else { return None };
    Some(format!("p.host.cost({})", host_arguments(&plan.forms, which.index(), nodes)))
}

/// Writes the rows of the leaves whose rules ask nothing, and gives each operator's, or 0.
fn leaves(out: &mut Writer, plan: &Plan) -> Vec<u32> {
    let settler: Settler<'_> = Settler { forms: &plan.forms, price: &|form| Price::of(&plan.forms.all[form]) };
    let (mut rows, mut ops): (Vec<u32>, Vec<u32>) = Default::default();
    let mut derived: Vec<(u32, usize, usize, i64)> = Vec::new();
    for (op, operator) in plan.grammar.operators.entries() {
        let has_room: bool = (ops.len() + 1) * plan.grammar.nonterminals.len() <= LEAF_COSTS;
        let is_leaf: bool = operator.arity == 0 && !operator.any_arity && !operator.is_variadic;
        let settled = (has_room && is_leaf).then(|| settler.leaf(op)).flatten();
        ops.extend(settled.as_ref().map(|_| op.index() as u32));
        let row: u32 = if settled.is_some() { ops.len() as u32 } else { 0 };
        derived.extend(settled.iter().flatten().map(|(goal, (form, cost))| (row, goal.index(), form.index(), *cost)));
        rows.push(row);
    }
    table(out, "leaf_rows", "u16", &rows);
    let fields: [String; 2] = [table(out, "ops", "u32", &ops), table(out, "derived", "(u32, u32, u32, u64)", &derived)];
    out.list("const LEAVES: Leaves<'static> = Leaves {", fields, "};");
    rows
}

fn dp(out: &mut Writer, plan: &Plan) {
    let (grammar, forms) = (&plan.grammar, &plan.forms);
    out.line(format!("const N: usize = {};", grammar.nonterminals.len()));
    out.lines(include_str!("dp.txt"));
    let leaf_rows: Vec<u32> = leaves(out, plan);
    let rooted = || forms.at_operator.entries().filter(|(op, rooted)| !rooted.is_empty() && leaf_rows[op.index()] == 0);
    let parameters: &str = "p: &mut Probe<'_, H>, below: Below<'_, N>, row: &mut Row<N>";
    out.block(format!("#[inline(always)] fn fill<H: Nodes>(op: usize, {parameters})"), |out| {
        let calls = rooted().map(|(op, _)| (op.index(), format!("op{}(p, below, row)", op.index())));
        switch(out, "op", calls, "row.begin()");
    });
    for (op, rooted) in rooted() {
        out.block(format!("fn op{}<H: Nodes>({parameters})", op.index()), |out| {
            out.line("row.begin();");
            rooted.iter().for_each(|&form| candidate(out, plan, form));
        });
    }
    let parameters: &str = "p: &mut Probe<'_, H>, row: &mut Row<N>, from: u64, form: u32";
    for (nonterminal, chains) in forms.chains_from.entries() {
        let at: usize = nonterminal.index();
        out.block(format!("fn derive{at}<H: Nodes>({parameters})"), |out| {
            out.line(format!("(row.cost[{at}], row.form[{at}]) = (from, form);"));
            chains.iter().for_each(|&form| candidate(out, plan, form));
        });
    }
}

/// Tries one form. Its conditions and its host cost are asked only if it could still win.
fn candidate(out: &mut Writer, plan: &Plan, id: FormId) {
    let form: &Form = &plan.forms.all[id];
    let (mut tests, mut costs): (Vec<String>, Vec<String>) = (Vec::new(), vec![form.cost.least().to_string()]);
    for node in &form.nodes {
        match (node.symbol, plan.forms.path(node.path)) {
            (Symbol::Operator(_), []) => {}
            (Symbol::Nonterminal(_), []) => costs.push("from".to_owned()),
            (Symbol::Operator(op), path) => tests.push(format!("below.at(row, &{path:?}).op == {}", op.index())),
            (Symbol::Nonterminal(nonterminal), path) => {
                costs.push(format!("below.at(row, &{path:?}).cost[{}]", nonterminal.index()))
            }
        }
    }
    let lhs: usize = form.lhs.index();
    let mut action: String = format!("derive{lhs}(p, row, cost, {});", id.index());
    if let Some(asked) = asked_cost(plan, form) {
        action = format!(
            "let cost = sum([cost, {asked}.map_or(NEVER, u64::from)]); if cost < row.cost[{lhs}] {{ {action} }}"
        );
    }
    if !form.conditions.is_empty() {
        action = format!("if {} {{ {action} }}", guard(&plan.forms, &Guard::And(form.conditions.clone())));
    }
    action = format!("let cost = sum([{}]); if cost < row.cost[{lhs}] {{ {action} }}", costs.join(", "));
    let rule = &plan.grammar.rules[form.rule];
    out.line(format!("// {} {}", code(&plan.grammar.production_text(rule)), place(&rule.span)));
    out.line(if tests.is_empty() { action } else { format!("if {} {{ {action} }}", tests.join(" && ")) });
}
