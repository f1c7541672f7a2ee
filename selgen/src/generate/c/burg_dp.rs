//! The `dp` engine with the states of iburg and lburg, whose layout clients read: absolute costs in
//! `short`s, and each nonterminal's rule in a bit-field.
//!
//! A nonterminal is derived exactly where its rule field is not 0. If the cost is infinity all the same,
//! smaller costs have added up past it. Clients then see no rule, and at the root that is reported.
//!
//! Two things are worked out beforehand: the states of leaves, and what follows by chain rules from
//! a nonterminal that is recorded before any of its consequences.

use super::Labeller;
use super::context::{Context, Interface};
use super::dp::{dispatch, labeller};
use super::drop_in::Options;
use super::recalc::{Recalc, reads_temporary};
use super::syntax::{RESUME, comment, line_directive, short};
use crate::automaton::settle::{Price, Settled, Settler};
use crate::generate::writer::Writer;
use crate::grammar::{Form, FormId, NonterminalId, OpId, PathId, Rule, RuleId, Symbol};
use selgen_source::ids::Table;

/// The most nonterminals that are recorded by one inlined closure. It keeps the code linear in the grammar.
const INLINED_CLOSURE: usize = 48;

pub struct BurgDp<'a> {
    cx: &'a Context<'a>,
    prices: &'a Table<RuleId, Price>,
    infinity: i64,
    trace: bool,
    recalc: Recalc,
    /// The forms of each nonterminal. A state records a place in this list, from 1.
    derivers: Table<NonterminalId, Vec<FormId>>,
}

impl<'a> BurgDp<'a> {
    pub fn new(cx: &'a Context<'a>, prices: &'a Table<RuleId, Price>, options: &Options) -> BurgDp<'a> {
        let mut derivers: Table<NonterminalId, Vec<FormId>> = cx.grammar.nonterminals.map(|_| Vec::new());
        cx.plan.forms.all.entries().for_each(|(id, form)| derivers[form.lhs].push(id));
        let infinity: i64 = options.infinity().into();
        BurgDp { cx, prices, infinity, trace: options.trace, recalc: options.recalc, derivers }
    }

    fn is_lburg(&self) -> bool {
        self.cx.interface == Interface::Lburg
    }

    fn form(&self, form: FormId) -> &Form {
        &self.cx.plan.forms.all[form]
    }

    fn rule(&self, form: FormId) -> &Rule {
        &self.cx.grammar.rules[self.form(form).rule]
    }

    fn price(&self, form: FormId) -> Price {
        match self.prices[self.form(form).rule] {
            Price::Fixed(cost) if cost >= self.infinity => Price::Never,
            price => price,
        }
    }

    /// Whatever is worked out beforehand is missing from a trace, so a tracing labeller settles nothing.
    fn settle(&self, how: impl FnOnce(&Settler<'_>) -> Option<Settled>) -> Option<Settled> {
        if self.trace { None } else { how(&Settler { forms: &self.cx.plan.forms, price: &|form| self.price(form) }) }
    }

    fn place(&self, form: FormId) -> usize {
        self.derivers[self.form(form).lhs].partition_point(|&earlier| earlier <= form)
    }

    fn field(&self, goal: NonterminalId) -> String {
        format!("rule.{}_{}", self.cx.prefix, self.cx.nonterminals[goal])
    }

    fn cost(&self, goal: NonterminalId) -> String {
        format!("cost[{}]", self.cx.goal(goal))
    }

    /// The C type of a cost in a state.
    fn cost_type(&self) -> &'static str {
        short(self.infinity as usize)
    }

    fn layout(&self, out: &mut Writer) {
        let cx: &Context<'_> = self.cx;
        cx.text(out, "\nstruct $_state {");
        if !self.is_lburg() {
            cx.text(out, "    int op;\n    struct $_state *left, *right;");
        }
        cx.text(out, &format!("    {} cost[{}];\n    struct {{", self.cost_type(), self.derivers.len() + 1));
        for (goal, forms) in self.derivers.entries() {
            cx.text(out, &format!("        unsigned int $_{}:{};", cx.nonterminals[goal], forms.len().ilog2() + 1));
        }
        out.line("    } rule;\n};");
    }

    fn constant_state(&self, out: &mut Writer, declaration: &str, op: usize, settled: &Settled) {
        let entries = || self.cx.goals().map(|goal| settled.get(&goal));
        let cost = |entry: Option<&(FormId, i64)>| {
            entry.map_or(self.infinity, |&(_, cost)| cost.clamp(i16::MIN.into(), self.infinity)).to_string()
        };
        let head: String = if self.is_lburg() { String::new() } else { format!("{op}, 0, 0, ") };
        out.list(&self.cx.expand(&format!("{declaration} = {{{head}{{0,")), entries().map(cost), "},");
        out.list("    {", entries().map(|entry| entry.map_or(0, |&(form, _)| self.place(form)).to_string()), "}};");
    }

    fn choice(&self, out: &mut Writer) {
        let cx: &Context<'_> = self.cx;
        out.line("");
        for (goal, forms) in self.derivers.entries() {
            let head: String = format!("static {} $_decode_{}[] = {{0,", short(cx.last_rule), cx.nonterminals[goal]);
            out.list(&cx.expand(&head), forms.iter().map(|&form| cx.codes[form].to_string()), "};");
        }
        out.line("");
        cx.block(out, "$INLINE int $choice($label $p, int $goal)", |out| {
            cx.text(out, "if ($p->cost[$goal] >= $MAX) return 0;");
            cx.block(out, "switch ($goal)", |out| {
                for (goal, name) in cx.nonterminals.entries() {
                    cx.text(out, &format!("case {}: return $_decode_{name}[$p->{}];", cx.goal(goal), self.field(goal)));
                }
            });
            out.line("return 0;");
        });
        let message: &str = "The least cost of a tree is %d or more, which is too great";
        let report: String = if self.is_lburg() {
            format!("fatal(\"$_label\", \"{message}\\n\", $MAX)")
        } else {
            format!("PANIC(\"{message}, in $_label\\n\", $MAX)")
        };
        let text: String = include_str!("text/covers.c").replace("@REPORT@", &report);
        cx.text(out, &text.replace("@START@", &self.field(cx.grammar.start)));
    }

    fn has_closure(&self, goal: NonterminalId) -> bool {
        !self.cx.plan.forms.chains_from[goal].is_empty()
    }

    /// Writes, for each nonterminal, `$offer_…`, which records a candidate if it wins, and
    /// `$_closure_…`, which offers the chain rules from there.
    fn recorders(&self, out: &mut Writer) {
        let cx: &Context<'_> = self.cx;
        // What a closure takes to find the state: its declaration and its name.
        let (parameter, context): (&str, &str) =
            if self.is_lburg() { ("NODEPTR_TYPE $a", "$a") } else { ("struct $_state *$p", "$p") };
        let closure = |name: &str| format!("$STATIC void $_closure_{name}({parameter}, int $c)");
        let chained = || cx.nonterminals.entries().filter(|&(goal, _)| self.has_closure(goal));
        out.line("");
        chained().for_each(|(_, name)| cx.text(out, &(closure(name) + ";")));
        let node: &str = if self.is_lburg() { "NODEPTR_TYPE $a, " } else { "" };
        for (goal, name) in cx.nonterminals.entries() {
            let (field, cost): (String, String) = (self.field(goal), self.cost(goal));
            let parameters: String = format!("{node}$label $p, int $c, unsigned $place");
            out.line("");
            cx.block(out, &format!("$INLINE void $offer_{name}({parameters})"), |out| {
                cx.text(out, &format!("(void){context};"));
                cx.block(out, &format!("if ($c < $p->{cost} || !$p->{field})"), |out| {
                    cx.text(out, "if ($c > $MAX) $c = $MAX;");
                    cx.text(out, &format!("$p->{cost} = ({})$c;", self.cost_type()));
                    cx.text(out, &format!("$p->{field} = $place;"));
                    if self.has_closure(goal) {
                        cx.text(out, &format!("$_closure_{name}({context}, $c);"));
                    }
                });
            });
            self.inlined_closure(out, goal, &parameters);
        }
        for (goal, name) in chained() {
            out.line("");
            cx.block(out, &closure(name), |out| {
                if self.is_lburg() {
                    cx.text(out, "$label $p = $load($a);");
                }
                cx.text(out, "(void)$p; (void)$c;");
                cx.plan.forms.chains_from[goal].iter().for_each(|&chain| self.candidate(out, chain));
            });
        }
    }

    /// Writes `$record_…`, which does what `$offer_…` does, but with the chain rules' closure inlined where it can.
    fn inlined_closure(&self, out: &mut Writer, goal: NonterminalId, parameters: &str) {
        let (cx, name): (&Context<'_>, &str) = (self.cx, &self.cx.nonterminals[goal]);
        let settled: Option<Settled> = (self
            .settle(|settler| settler.closure(self.derivers[goal][0], INLINED_CLOSURE)))
        .filter(|settled| settled.len() > 1 && settled.values().all(|(_, cost)| (0..self.infinity).contains(cost)));
        let Some(settled) = settled else {
            return cx.text(out, &format!("#define $record_{name} $offer_{name}"));
        };
        let highest: i64 = settled.values().map(|&(_, cost)| cost).max().unwrap_or(0);
        let untouched: String = settled.keys().map(|&goal| format!(" && !$p->{}", self.field(goal))).collect();
        cx.block(out, &format!("$INLINE void $record_{name}({parameters})"), |out| {
            cx.block(out, &format!("if ($c < $MAX - {highest}{untouched})"), |out| {
                for (&reached, &(form, cost)) in &settled {
                    let place: String =
                        if reached == goal { "$place".to_owned() } else { self.place(form).to_string() };
                    let kind: &str = self.cost_type();
                    let (cost_field, field): (String, String) = (self.cost(reached), self.field(reached));
                    cx.text(out, &format!("$p->{cost_field} = ({kind})($c + {cost}); $p->{field} = {place};"));
                }
                out.line("return;");
            });
            cx.text(out, &format!("$offer_{name}({}$p, $c, $place);", if self.is_lburg() { "$a, " } else { "" }));
        });
    }

    /// The state of a node below the root.
    fn state_at(&self, path: PathId) -> String {
        let steps: &[u16] = self.cx.plan.forms.path(path);
        if self.is_lburg() && steps.len() > 1 {
            return format!("$load({})", self.cx.node(path));
        }
        let step = |state: String, &position: &u16| state + if position == 0 { "->left" } else { "->right" };
        steps[1..].iter().fold(format!("$kid{}", steps[0]), step)
    }

    /// Tries one rule. Its cost expression runs whenever its operators match, since it may have effects.
    fn candidate(&self, out: &mut Writer, id: FormId) {
        let (cx, rule): (&Context<'_>, &Rule) = (self.cx, self.rule(id));
        let (mut operators, mut derived, mut costs): (Vec<String>, Vec<String>, Vec<String>) = Default::default();
        for node in &self.form(id).nodes {
            match (node.symbol, cx.plan.forms.path(node.path).is_empty()) {
                (Symbol::Operator(_), true) => {}
                (Symbol::Nonterminal(_), true) => costs.push("$c".to_owned()),
                (Symbol::Operator(op), false) => {
                    // lburg does not use `OP_LABEL` below the root, and lcc's own checker needs it so.
                    let holder: String = if self.is_lburg() { cx.node(node.path) } else { self.state_at(node.path) };
                    operators.push(format!("({holder})->op == {}", cx.operator_number(op)));
                }
                (Symbol::Nonterminal(goal), false) => {
                    derived.push(format!("{}->{}", self.state_at(node.path), self.field(goal)));
                    costs.push(format!("{}->{}", self.state_at(node.path), self.cost(goal)));
                }
            }
        }
        let is_chain: bool = matches!(rule.pattern[0].symbol, Symbol::Nonterminal(_));
        let mut body = |out: &mut Writer| {
            if self.is_lburg() && reads_temporary(cx.grammar, rule) {
                cx.text(out, "if (mayrecalc($a)) $recalculate($a, $p);");
            }
            out.block("", |out| {
                let own: String = cx.expand("$own");
                if let Price::Fixed(cost) = self.prices[self.form(id).rule] {
                    costs.push(cost.to_string());
                } else {
                    out.line(line_directive(&rule.lburg_tail()));
                    out.line(format!("int {own} = ({});", rule.burg.as_ref().map_or("0", |burg| &burg.cost)));
                    out.line(RESUME);
                    // The sum must not overflow, whatever the expression gives.
                    cx.text(out, &format!("if ({own} > {0}) {own} = {0};", i32::MAX / 2));
                    derived.push(format!("{own} < $MAX"));
                    costs.push(own);
                }
                self.comparison(out, id, is_chain, &derived, &costs.join(" + "));
            });
        };
        out.line(cx.describe(id));
        if operators.is_empty() { body(out) } else { cx.block(out, &format!("if ({})", operators.join(" && ")), body) }
    }

    fn comparison(&self, out: &mut Writer, id: FormId, is_chain: bool, derived: &[String], total: &str) {
        let (cx, lhs): (&Context<'_>, NonterminalId) = (self.cx, self.form(id).lhs);
        if self.trace {
            let node: &str = if self.is_lburg() { "$a" } else { "$_np" };
            let when: &str = if is_chain { "if ($c < $MAX) " } else { "" };
            cx.text(out, &format!("{when}$_trace({node}, {}, {total}, $p->{});", self.cx.codes[id], self.cost(lhs)));
        }
        if self.price(id) != Price::Never {
            let when: String =
                if derived.is_empty() { String::new() } else { format!("if ({}) ", derived.join(" && ")) };
            let (how, node) = (if is_chain { "offer" } else { "record" }, if self.is_lburg() { "$a, " } else { "" });
            cx.text(out, &format!("{when}${how}_{}({node}$p, {total}, {});", cx.nonterminals[lhs], self.place(id)));
        }
    }

    fn candidates(&self, out: &mut Writer, op: OpId) {
        self.cx.plan.forms.at_operator[op].iter().for_each(|&form| self.candidate(out, form));
        self.cx.text(out, "return $p;");
    }

    fn leaf(&self, op: OpId) -> Option<Settled> {
        let settle = |settler: &Settler<'_>| if self.is_lburg() { settler.leaf(op) } else { settler.iburg_leaf(op) };
        if self.cx.grammar.operators[op].arity == 0 { self.settle(settle) } else { None }
    }

    /// Writes iburg's `$_state`, which needs no tree, and a function under it for each operator.
    fn iburg_states(&self, out: &mut Writer) {
        let cx: &Context<'_> = self.cx;
        for (op, operator) in cx.grammar.operators.entries() {
            let number: usize = cx.operator_number(op);
            out.line("");
            out.line(comment(&operator.name));
            cx.block(out, &format!("$INLINE $label $state_{}($label $kid0, $label $kid1)", op.index() + 1), |out| {
                if let Some(settled) = self.leaf(op) {
                    self.constant_state(out, "static struct $_state $shared", number, &settled);
                    return cx.text(out, "(void)$kid0; (void)$kid1;\nreturn &$shared;");
                }
                cx.text(out, "$label $p = ($label)ALLOC(sizeof *$p);");
                cx.text(out, "if (!$p) { $no_memory(); return $nothing; }\n*$p = $blank;");
                cx.text(out, &format!("$p->op = {number}; $p->left = $kid0; $p->right = $kid1;"));
                self.candidates(out, op);
            });
        }
        let names = cx.grammar.operators.ids().map(|op| cx.expand(&format!("$state_{}", op.index() + 1)));
        out.line("");
        out.list(&cx.expand("static $label (*const $states[])($label, $label) = {0,"), names, "};");
        cx.text(out, include_str!("text/iburg_state.c"));
    }

    fn iburg_labeller(&self, out: &mut Writer, op: OpId) {
        let (cx, arity): (&Context<'_>, usize) = (self.cx, self.cx.grammar.operators[op].arity);
        let [left, right] = [0, 1].map(|at| if at < arity { format!("$kid{at}") } else { "0".to_owned() });
        labeller(out, cx, op, &["$label $p;"], |out| {
            if self.trace {
                cx.text(out, "$_np = $a;");
            }
            cx.text(out, &format!("$p = $state_{}({left}, {right});", op.index() + 1));
            self.cx.text(out, "return $store($a, $p);");
        });
    }

    /// Every node gets a state of its own, since a client may free or change it.
    fn lburg_labeller(&self, out: &mut Writer, op: OpId) {
        let cx: &Context<'_> = self.cx;
        let leaf: Option<Settled> = self.leaf(op).filter(|settled| !settled.is_empty());
        let mut first: String = "$blank".to_owned();
        if let Some(settled) = &leaf {
            first = format!("$leaf_{}", op.index() + 1);
            out.line("");
            self.constant_state(out, &format!("static const struct $_state {first}"), 0, settled);
        }
        let locals: [&str; 2] = ["$label $p = ($label)allocate(sizeof *$p, FUNC);", "int $c = 0;"];
        labeller(out, cx, op, &locals, |out| {
            cx.text(out, &format!("(void)$c;\n*$p = {first};\n$store($a, $p);"));
            if leaf.is_some() { cx.text(out, "return $p;") } else { self.candidates(out, op) }
        });
    }

    /// Writes the function that gives a temporary's reader its part of the state of the temporary's value.
    fn recalculate(&self, out: &mut Writer) {
        let cx: &Context<'_> = self.cx;
        out.line("");
        cx.block(out, "$APART void $recalculate(NODEPTR_TYPE $a, $label $p)", |out| {
            cx.text(out, "$label $q = $unpack($a->syms[RX]->u.t.cse->x.state);");
            if self.recalc == Recalc::All {
                return cx.text(out, "*$p = *$q;");
            }
            for (cost, field) in self.cx.goals().map(|goal| (self.cost(goal), self.field(goal))) {
                cx.text(out, &format!("if ($q->{cost} == 0) {{ $p->{cost} = 0; $p->{field} = $q->{field}; }}"));
            }
        });
    }
}

impl Labeller for BurgDp<'_> {
    fn states(&self, out: &mut Writer) {
        let cx: &Context<'_> = self.cx;
        self.layout(out);
        cx.text(out, &format!("\n#define $MAX {}\ntypedef struct $_state *$label;", self.infinity));
        if self.is_lburg() {
            cx.text(out, "#define $pack($result) ($result)\n#define $unpack($state) (($label)($state))");
            cx.text(out, "#define $nothing (&$unknown)");
        } else {
            cx.text(out, &include_str!("text/pointer_states.c").replace("$blank", "$unknown"));
        }
        self.constant_state(out, "static const struct $_state $blank", 0, &Settled::new());
        self.constant_state(out, "static struct $_state $unknown", i32::MAX as usize, &Settled::new());
        self.choice(out);
        if !self.is_lburg() {
            if self.trace {
                cx.text(out, "\nstatic NODEPTR_TYPE $_np;");
            }
            self.recorders(out);
            self.iburg_states(out);
        }
    }

    fn nodes(&self, out: &mut Writer) {
        let cx: &Context<'_> = self.cx;
        if self.is_lburg() {
            self.recorders(out);
            if cx.grammar.rules.iter().any(|rule| reads_temporary(cx.grammar, rule)) {
                self.recalculate(out);
            }
        }
        dispatch(out, cx);
        for op in cx.grammar.operators.ids() {
            if self.is_lburg() { self.lburg_labeller(out, op) } else { self.iburg_labeller(out, op) }
        }
    }
}
