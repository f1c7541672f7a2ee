//! The operators, nonterminals and attributes as enums, and the trait through which the host shows its IR.

use super::naming::{Naming, parameters};
use super::{code, place};
use crate::generate::writer::Writer;
use crate::grammar::{Grammar, HostFunction};
use crate::matcher::plan::Plan;
use selgen_source::Span;

pub fn write(out: &mut Writer, plan: &Plan, naming: &Naming) {
    let grammar: &Grammar = &plan.grammar;
    let operators = grammar.operators.entries().map(|(id, op)| {
        (format!("{}/{}{}", op.name, op.arity, if op.is_variadic { ".." } else { "" }), &naming.operators[id])
    });
    enumeration(out, "An operator of the spec.", "Op", operators);
    let named: usize = grammar.nonterminals.len() - usize::from(grammar.wildcard.is_some());
    let nonterminals =
        grammar.nonterminals.entries().take(named).map(|(id, each)| (each.name.clone(), &naming.nonterminals[id].0));
    enumeration(out, "A nonterminal of the spec.", "Nonterminal", nonterminals);
    let (start, _) = &naming.nonterminals[grammar.start];
    out.line(format!("/// The start symbol.\npub const START: Nonterminal = Nonterminal::{start};\n"));
    if !grammar.enums.is_empty() {
        out.line("/// The enums that attributes have as their types.");
        out.block("pub mod attribute", |out| {
            for (id, each) in grammar.enums.entries() {
                let (name, variants) = &naming.enums[id];
                let doc: String = format!("{} at {}.", code(&each.name), place(&each.span));
                enumeration(out, &doc, name, each.variants.iter().cloned().zip(variants));
            }
        });
        out.line("");
    }
    out.line("/// The host's IR. The matcher keeps nothing in its nodes.");
    out.block("pub trait Ir", |out| {
        out.lines(include_str!("ir.txt"));
        host_methods(out, grammar, naming);
    });
    out.line("\nstruct Host<'a, I>(&'a I);\n");
    out.block("impl<I: Ir> runtime::host::Nodes for Host<'_, I>", |out| adapter(out, grammar, naming));
    out.line("\n/// What `selgen::verify` needs to see of a host.\n#[doc(hidden)]");
    out.block("pub mod reflect", |out| {
        out.line("use super::{Host, Ir, Nonterminal as N, runtime::Vec};");
        out.line("pub use super::runtime::host::Nodes;");
        out.list(
            "pub const GOALS: &[N] = &[",
            naming.nonterminals.iter().take(named).map(|(kind, _)| format!("N::{kind}")),
            "];",
        );
        out.lines(include_str!("reflect.txt"));
        let has_blocks: bool = grammar.operators.iter().any(|op| op.value.is_some());
        out.lines(if has_blocks { include_str!("reflect_blocks.txt") } else { include_str!("reflect_no_blocks.txt") });
    });
    out.line("");
}

fn enumeration<'a>(out: &mut Writer, doc: &str, name: &str, variants: impl Iterator<Item = (String, &'a String)>) {
    out.line(format!("/// {doc}"));
    out.line("#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]");
    out.block(format!("pub enum {name}"), |out| {
        variants.for_each(|(text, variant)| out.line(format!("/** {} */ {variant},", block_safe(&code(&text)))))
    });
    out.line("");
}

/// Block comments nest, so neither end of one may stand inside.
fn block_safe(text: &str) -> String {
    text.replace("*/", "* /").replace("/*", "/ *")
}

fn host_methods(out: &mut Writer, grammar: &Grammar, naming: &Naming) {
    let cite = |name: &str, span: &Span| format!("{} ({})", code(name), place(span));
    for (id, attribute) in grammar.attributes.entries() {
        let kind: String =
            attribute.enumeration.map_or("i64".to_owned(), |id| format!("attribute::{}", naming.enums[id].0));
        let cited: String = cite(&attribute.name, &attribute.span);
        out.line(format!("/// The attribute {cited}. It is asked only of nodes whose operator has it."));
        out.line(format!("fn {}(&self, node: Self::Node) -> {kind};", naming.attributes[id]));
    }
    let mut method = |function: &HostFunction, name: &str, what: &str, result: &str| {
        let operands: String =
            parameters(&function.parameters).iter().map(|name| format!(", {name}: Self::Node")).collect();
        let cited: String = cite(&function.name, &function.span);
        out.line(format!("/// {cited} for a rule that matches at `node`{what}. It must be pure."));
        if function.parameters.len() > 5 {
            out.line("#[allow(clippy::too_many_arguments)]");
        }
        out.line(format!("fn {name}(&self, node: Self::Node{operands}) -> {result};"));
    };
    grammar.predicates.entries().for_each(|(id, function)| method(function, &naming.predicates[id], "", "bool"));
    for (id, function) in grammar.host_costs.entries().filter(|(id, _)| !grammar.formulas.contains_key(id)) {
        method(function, &naming.host_costs[id], ", or `None` to refuse it", "Option<u32>");
    }
}

fn adapter(out: &mut Writer, grammar: &Grammar, naming: &Naming) {
    out.line("type Node = I::Node;");
    for method in [
        "op(&self, node: I::Node) -> Option<usize> { Ir::op(self.0, node).map(|op| op as usize) }",
        "child(&self, node: I::Node, index: usize) -> Option<I::Node> { Ir::child(self.0, node, index) }",
        "id(&self, node: I::Node) -> usize { Ir::id(self.0, node) }",
        "payload(&self, node: I::Node) -> Payload<'_> { Ir::payload(self.0, node) }",
    ] {
        out.line(format!("#[inline(always)] fn {method}"));
    }
    let attributes = grammar.attributes.entries().map(|(id, attribute)| {
        let cast: &str = if attribute.enumeration.is_some() { " as i64" } else { "" };
        format!("Some(Ir::{}(self.0, _node){cast})", naming.attributes[id])
    });
    dispatch(out, "attribute(&self, _node: I::Node, _which: usize) -> Option<i64>", attributes, "None");
    let call = |(function, name): (&HostFunction, &String)| {
        let operands: String = (0..function.parameters.len()).map(|index| format!(", _operands[{index}]")).collect();
        format!("Ir::{name}(self.0, _node{operands})")
    };
    let signature = |name: &str, result: &str| {
        format!("{name}(&self, _which: usize, _node: I::Node, _operands: &[I::Node]) -> {result}")
    };
    let predicates = grammar.predicates.iter().zip(naming.predicates.iter());
    dispatch(out, &signature("predicate", "bool"), predicates.map(call), "false");
    let costs = grammar.host_costs.entries().map(|(id, function)| {
        grammar.formulas.get(&id).map_or_else(|| call((function, &naming.host_costs[id])), super::guard::formula)
    });
    dispatch(out, &signature("cost", "Option<u32>"), costs, "None");
}

fn dispatch(out: &mut Writer, signature: &str, answers: impl Iterator<Item = String>, otherwise: &str) {
    out.block(format!("#[inline(always)] fn {signature}"), |out| {
        super::engine::switch(out, "_which", answers.enumerate(), otherwise);
    });
}
