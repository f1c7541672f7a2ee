//! The `on-demand` engine in C. It works as `runtime/productions.rs` and `runtime/cache.rs` do, but states lie in the
//! client's nodes and may outlast any call. So there is one cache, in static memory, which is never emptied unasked,
//! and a state that has no room there comes from `ALLOC`.

use super::Labeller;
use super::automaton::Value;
use super::burs::classifier;
use super::context::Context;
use super::dp::own_cost;
use super::guard::Guards;
use super::lists;
use super::syntax::{narrowest, numbers};
use crate::automaton;
use crate::generate::writer::Writer;
use crate::grammar::{FormId, NonterminalId};
use crate::runtime::productions::{Condition, Production};

/// The most nonterminals and parts of patterns for which a step works on the stack, in about 40 bytes each.
const ON_THE_STACK: usize = 400;

pub struct OnDemand<'a> {
    pub cx: &'a Context<'a>,
    pub tables: &'a automaton::OnDemand,
}

impl OnDemand<'_> {
    /// Items are numbered on from the nonterminals, which have the numbers that a client knows.
    fn item(&self, item: u32) -> usize {
        let item: usize = item as usize;
        if item < self.tables.is_operand.len() {
            self.cx.nonterminal_number(NonterminalId::new(item))
        } else {
            item + 1
        }
    }

    /// Operators and nonterminals count from 1, so their tables start with an empty entry.
    fn grammar(&self, out: &mut Writer) {
        let (cx, tables): (&Context<'_>, &automaton::OnDemand) = (self.cx, self.tables);
        let mut table = |name: &str, values: Vec<usize>| numbers(out, &cx.expand(name), &values);
        let wide = |number: u32| number as usize;
        let production = |&Production(item, form, cost, first, end): &Production| {
            [self.item(item), cx.codes[FormId::new(wide(form))], wide(cost), wide(first), wide(end)]
        };
        let chains = |goal: NonterminalId| [0, 1].map(|end| wide(tables.chains[goal.index() + end]));
        let is_operand = |goal: NonterminalId| usize::from(tables.is_operand[goal.index()]);
        let condition = |&Condition(question, first, end): &Condition| [question, first, end].map(wide);
        table("$operators", [0, 0].iter().chain(tables.operators.as_flattened()).map(|&at| wide(at)).collect());
        table("$productions", tables.productions.iter().flat_map(production).chain([0; 5]).collect());
        table("$children", tables.children.iter().map(|&item| self.item(item)).collect());
        table("$conditions", tables.conditions.iter().flat_map(condition).chain([0; 3]).collect());
        table("$edges", tables.edges.iter().map(|&edge| edge.into()).collect());
        table("$chains", [0, 0].into_iter().chain(cx.goals().flat_map(chains)).collect());
        table(
            "$is_closed",
            [0].into_iter().chain(cx.goals().map(|goal| tables.is_closed[goal.index()].into())).collect(),
        );
        table("$is_operand", [0].into_iter().chain(cx.goals().map(is_operand)).collect());
    }

    /// Writes `$answer`, which answers a question about a node.
    fn questions(&self, out: &mut Writer) {
        let (cx, tables, mut guards) = (self.cx, self.tables, Guards::new(self.cx));
        if !tables.classifiers.is_empty() {
            cx.text(out, include_str!("text/rank.c"));
        }
        let mut answers: Vec<String> = Vec::new();
        for (index, each) in tables.classifiers.iter().enumerate() {
            let value: Value = Value::new(each, &tables.bounds, &tables.classes);
            classifier(out, cx, &mut guards, &format!("$class_{index}"), &value);
            answers.push(format!("$class_{index}($a)"));
        }
        answers.extend(tables.tests.iter().map(|test| format!("{} ? 1 : 0", guards.expression(out, test))));
        for (index, &form) in tables.costs.iter().enumerate() {
            out.line("");
            cx.block(out, &format!("static uint64_t $price_{index}(NODEPTR_TYPE $a)"), |out| {
                let applies: String = own_cost(out, cx, &cx.plan.forms.all[form]).unwrap_or_default();
                cx.text(out, &format!("(void)$a;\nreturn {applies} ? (uint64_t)$own + 1 : 0;"));
            });
            answers.push(format!("$price_{index}($a)"));
        }
        out.line("");
        cx.block(out, "static uint64_t $answer(NODEPTR_TYPE $a, uint32_t $question)", |out| {
            cx.text(out, "(void)$a;");
            cx.block(out, "switch ($question)", |out| {
                answers
                    .iter()
                    .enumerate()
                    .for_each(|(at, answer)| cx.text(out, &format!("case {at}: return {answer};")));
                out.line("default: return 0;");
            });
        });
    }
}

impl Labeller for OnDemand<'_> {
    fn states(&self, out: &mut Writer) {
        let text: String = include_str!("text/on_demand.c")
            .replace("@CODE@", narrowest(self.cx.codes.iter().copied()))
            .replace("@COUNT@", &self.cx.grammar.nonterminals.len().to_string());
        self.cx.text(out, &text);
        self.cx.text(out, include_str!("text/free_state.c"));
        self.cx.text(out, include_str!("text/pointer_states.c"));
    }

    fn nodes(&self, out: &mut Writer) {
        let cx: &Context<'_> = self.cx;
        out.line("");
        self.grammar(out);
        self.questions(out);
        let parts: usize = (0..cx.grammar.operators.len()).map(|op| self.tables.parts(op)).max().unwrap_or(0);
        let text: String = [include_str!("text/on_demand_step.c"), include_str!("text/on_demand_cache.c")]
            .concat()
            .replace("@PARTS@", &parts.to_string())
            .replace("@FIRST_COST@", &self.tables.productions().first_cost.to_string())
            .replace("@IS_LARGE@", if cx.grammar.nonterminals.len() + parts > ON_THE_STACK { "1" } else { "0" })
            .replace("@MOST_CHILDREN@", &cx.most_children().to_string());
        cx.text(out, &lists::in_engine(cx, &text));
    }
}
