//! The `dp` engine with the states of iburg and lburg, whose layout clients read: absolute costs in
//! `short`s, and each nonterminal's rule in a bit-field.
//!
//! A nonterminal is derived exactly where its rule field is not 0. If the cost is infinity all the same,
//! smaller costs have added up past it. Clients then see no rule, and at the root that is reported.
//!
//! Two things are worked out beforehand: the states of leaves, and what follows by chain rules from
//! a nonterminal that is recorded before any of its consequences.

use super::Labeller;
use super::dp::{dispatch, labeller};
use super::drop_in::Options;
use super::job::{Interface, Job};
use super::recalc::{Recalc, reads_temporary};
use super::settle::{Price, Settled, Settler};
use super::syntax::{RESUME, comment, line_directive, short};
use crate::generate::writer::Writer;
use crate::grammar::ids::Table;
use crate::grammar::{Form, FormId, NonterminalId, OpId, PathId, Rule, RuleId, Symbol};

/// The most nonterminals that are recorded at one stroke. It keeps the code linear in the grammar.
const STROKE: usize = 48;

pub struct Classic<'a> {
    job: &'a Job<'a>,
    prices: &'a Table<RuleId, Price>,
    infinity: i64,
    trace: bool,
    recalc: Recalc,
    /// The forms of each nonterminal. A state records a place in this list, from 1.
    derivers: Table<NonterminalId, Vec<FormId>>,
}

impl<'a> Classic<'a> {
    pub fn new(job: &'a Job<'a>, prices: &'a Table<RuleId, Price>, options: &Options) -> Classic<'a> {
        let mut derivers: Table<NonterminalId, Vec<FormId>> = job.grammar.nonterminals.map(|_| Vec::new());
        job.plan.forms.all.entries().for_each(|(id, form)| derivers[form.lhs].push(id));
        Classic {
            job,
            prices,
            infinity: options.infinity().into(),
            trace: options.trace,
            recalc: options.recalc,
            derivers,
        }
    }

    fn is_lburg(&self) -> bool {
        self.job.interface == Interface::Lburg
    }

    fn form(&self, form: FormId) -> &Form {
        &self.job.plan.forms.all[form]
    }

    fn rule(&self, form: FormId) -> &Rule {
        &self.job.grammar.rules[self.form(form).rule]
    }

    fn price(&self, form: FormId) -> Price {
        match self.prices[self.form(form).rule] {
            Price::Fixed(cost) if cost >= self.infinity => Price::Never,
            price => price,
        }
    }

    /// Whatever is worked out beforehand is missing from a trace, so a tracing labeller settles nothing.
    fn settle(&self, how: impl FnOnce(&Settler<'_>) -> Option<Settled>) -> Option<Settled> {
        if self.trace { None } else { how(&Settler { forms: &self.job.plan.forms, price: &|form| self.price(form) }) }
    }

    fn place(&self, form: FormId) -> usize {
        self.derivers[self.form(form).lhs].partition_point(|&earlier| earlier <= form)
    }

    fn field(&self, goal: NonterminalId) -> String {
        format!("rule.{}_{}", self.job.prefix, self.job.nonterminals[goal])
    }

    fn cost(&self, goal: NonterminalId) -> String {
        format!("cost[{}]", self.job.goal(goal))
    }

    /// What the functions for nonterminals take to find the state: its declaration and its name.
    fn context(&self) -> (&'static str, &'static str) {
        if self.is_lburg() { ("NODEPTR_TYPE $a", "$a") } else { ("struct $_state *$p", "$p") }
    }

    fn layout(&self, out: &mut Writer) {
        let job: &Job<'_> = self.job;
        job.text(out, "\nstruct $_state {");
        if !self.is_lburg() {
            job.text(out, "    int op;\n    struct $_state *left, *right;");
        }
        job.text(
            out,
            &format!("    {} cost[{}];\n    struct {{", short(self.infinity as usize), self.derivers.len() + 1),
        );
        for (goal, forms) in self.derivers.entries() {
            job.text(out, &format!("        unsigned int $_{}:{};", job.nonterminals[goal], forms.len().ilog2() + 1));
        }
        out.line("    } rule;\n};");
    }

    fn constant_state(&self, out: &mut Writer, declaration: &str, op: usize, settled: &Settled) {
        let entries = || self.job.goals().map(|goal| settled.get(&goal));
        let cost = |entry: Option<&(FormId, i64)>| {
            entry.map_or(self.infinity, |&(_, cost)| cost.clamp(i16::MIN.into(), self.infinity)).to_string()
        };
        let head: String = if self.is_lburg() { String::new() } else { format!("{op}, 0, 0, ") };
        out.list(&self.job.expand(&format!("{declaration} = {{{head}{{0,")), entries().map(cost), "},");
        out.list("    {", entries().map(|entry| entry.map_or(0, |&(form, _)| self.place(form)).to_string()), "}};");
    }

    fn choice(&self, out: &mut Writer) {
        let job: &Job<'_> = self.job;
        out.line("");
        for (goal, forms) in self.derivers.entries() {
            let head: String = format!("static {} $_decode_{}[] = {{0,", short(job.last_rule), job.nonterminals[goal]);
            out.list(&job.expand(&head), forms.iter().map(|&form| job.codes[form].to_string()), "};");
        }
        out.line("");
        job.block(out, "$INLINE int $choice($label $p, int $goal)", |out| {
            job.text(out, "if ($p->cost[$goal] >= $MAX) return 0;");
            job.block(out, "switch ($goal)", |out| {
                for (goal, name) in job.nonterminals.entries() {
                    job.text(
                        out,
                        &format!("case {}: return $_decode_{name}[$p->{}];", job.goal(goal), self.field(goal)),
                    );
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
        job.text(out, &text.replace("@START@", &self.field(job.grammar.start)));
    }

    fn has_closure(&self, goal: NonterminalId) -> bool {
        !self.job.plan.forms.chains_from[goal].is_empty()
    }

    /// Writes, for each nonterminal, `$offer_…`, which records a candidate if it wins, and
    /// `$_closure_…`, which offers the chain rules from there.
    fn recorders(&self, out: &mut Writer) {
        let job: &Job<'_> = self.job;
        let (parameter, context): (&str, &str) = self.context();
        let closure = |name: &str| format!("$STATIC void $_closure_{name}({parameter}, int $c)");
        let chained = || job.nonterminals.entries().filter(|&(goal, _)| self.has_closure(goal));
        out.line("");
        chained().for_each(|(_, name)| job.text(out, &(closure(name) + ";")));
        let node: &str = if self.is_lburg() { "NODEPTR_TYPE $a, " } else { "" };
        for (goal, name) in job.nonterminals.entries() {
            let (field, cost): (String, String) = (self.field(goal), self.cost(goal));
            let parameters: String = format!("{node}$label $p, int $c, unsigned $place");
            out.line("");
            job.block(out, &format!("$INLINE void $offer_{name}({parameters})"), |out| {
                job.text(out, &format!("(void){context};"));
                job.block(out, &format!("if ($c < $p->{cost} || !$p->{field})"), |out| {
                    job.text(out, "if ($c > $MAX) $c = $MAX;");
                    job.text(out, &format!("$p->{cost} = ({})$c;", short(self.infinity as usize)));
                    job.text(out, &format!("$p->{field} = $place;"));
                    if self.has_closure(goal) {
                        job.text(out, &format!("$_closure_{name}({context}, $c);"));
                    }
                });
            });
            self.stroke(out, goal, &parameters);
        }
        for (goal, name) in chained() {
            out.line("");
            job.block(out, &closure(name), |out| {
                if self.is_lburg() {
                    job.text(out, "$label $p = $load($a);");
                }
                job.text(out, "(void)$p; (void)$c;");
                job.plan.forms.chains_from[goal].iter().for_each(|&chain| self.candidate(out, chain));
            });
        }
    }

    /// Writes `$record_…`, which does what `$offer_…` does, but at one stroke where it can.
    fn stroke(&self, out: &mut Writer, goal: NonterminalId, parameters: &str) {
        let (job, name): (&Job<'_>, &str) = (self.job, &self.job.nonterminals[goal]);
        let settled: Option<Settled> = (self.settle(|settler| settler.closure(self.derivers[goal][0], STROKE)))
            .filter(|settled| settled.len() > 1 && settled.values().all(|(_, cost)| (0..self.infinity).contains(cost)));
        let Some(settled) = settled else {
            return job.text(out, &format!("#define $record_{name} $offer_{name}"));
        };
        let dearest: i64 = settled.values().map(|&(_, cost)| cost).max().unwrap_or(0);
        let untouched: String = settled.keys().map(|&goal| format!(" && !$p->{}", self.field(goal))).collect();
        job.block(out, &format!("$INLINE void $record_{name}({parameters})"), |out| {
            job.block(out, &format!("if ($c < $MAX - {dearest}{untouched})"), |out| {
                for (&reached, &(form, cost)) in &settled {
                    let place: String =
                        if reached == goal { "$place".to_owned() } else { self.place(form).to_string() };
                    let kind: &str = short(self.infinity as usize);
                    let (cost_field, field): (String, String) = (self.cost(reached), self.field(reached));
                    job.text(out, &format!("$p->{cost_field} = ({kind})($c + {cost}); $p->{field} = {place};"));
                }
                out.line("return;");
            });
            job.text(out, &format!("$offer_{name}({}$p, $c, $place);", if self.is_lburg() { "$a, " } else { "" }));
        });
    }

    /// The state of a node below the root.
    fn state_at(&self, path: PathId) -> String {
        let steps: &[u16] = self.job.plan.forms.path(path);
        if self.is_lburg() && steps.len() > 1 {
            return format!("$load({})", self.job.node(path));
        }
        let step = |state: String, &position: &u16| state + if position == 0 { "->left" } else { "->right" };
        steps[1..].iter().fold(format!("$kid{}", steps[0]), step)
    }

    /// Tries one rule. Its cost expression runs whenever its operators match, since it may have effects.
    fn candidate(&self, out: &mut Writer, id: FormId) {
        let (job, rule): (&Job<'_>, &Rule) = (self.job, self.rule(id));
        let (mut operators, mut derived, mut costs): (Vec<String>, Vec<String>, Vec<String>) = Default::default();
        for node in &self.form(id).nodes {
            match (node.symbol, job.plan.forms.path(node.path).is_empty()) {
                (Symbol::Operator(_), true) => {}
                (Symbol::Nonterminal(_), true) => costs.push("$c".to_owned()),
                (Symbol::Operator(op), false) => {
                    // lburg does not use `OP_LABEL` below the root, and lcc's own checker needs it so.
                    let holder: String = if self.is_lburg() { job.node(node.path) } else { self.state_at(node.path) };
                    operators.push(format!("({holder})->op == {}", job.operator_number(op)));
                }
                (Symbol::Nonterminal(goal), false) => {
                    derived.push(format!("{}->{}", self.state_at(node.path), self.field(goal)));
                    costs.push(format!("{}->{}", self.state_at(node.path), self.cost(goal)));
                }
            }
        }
        let is_chain: bool = matches!(rule.pattern[0].symbol, Symbol::Nonterminal(_));
        let mut body = |out: &mut Writer| {
            if self.is_lburg() && reads_temporary(job.grammar, rule) {
                job.text(out, "if (mayrecalc($a)) $recalculate($a, $p);");
            }
            out.block("", |out| {
                let own: String = job.expand("$own");
                if let Price::Fixed(cost) = self.prices[self.form(id).rule] {
                    costs.push(cost.to_string());
                } else {
                    out.line(line_directive(&rule.lburg_tail()));
                    out.line(format!("int {own} = ({});", rule.burg.as_ref().map_or("0", |burg| &burg.cost)));
                    out.line(RESUME);
                    // The sum must not overflow, whatever the expression gives.
                    job.text(out, &format!("if ({own} > {0}) {own} = {0};", i32::MAX / 2));
                    derived.push(format!("{own} < $MAX"));
                    costs.push(own);
                }
                self.comparison(out, id, is_chain, &derived, &costs.join(" + "));
            });
        };
        out.line(job.describe(id));
        if operators.is_empty() { body(out) } else { job.block(out, &format!("if ({})", operators.join(" && ")), body) }
    }

    fn comparison(&self, out: &mut Writer, id: FormId, is_chain: bool, derived: &[String], total: &str) {
        let (job, lhs): (&Job<'_>, NonterminalId) = (self.job, self.form(id).lhs);
        if self.trace {
            let node: &str = if self.is_lburg() { "$a" } else { "$_np" };
            let when: &str = if is_chain { "if ($c < $MAX) " } else { "" };
            job.text(out, &format!("{when}$_trace({node}, {}, {total}, $p->{});", self.job.codes[id], self.cost(lhs)));
        }
        if self.price(id) != Price::Never {
            let when: String =
                if derived.is_empty() { String::new() } else { format!("if ({}) ", derived.join(" && ")) };
            let (how, node) = (if is_chain { "offer" } else { "record" }, if self.is_lburg() { "$a, " } else { "" });
            job.text(
                out,
                &format!("{when}${how}_{}({node}$p, {total}, {});", self.job.nonterminals[lhs], self.place(id)),
            );
        }
    }

    fn candidates(&self, out: &mut Writer, op: OpId) {
        self.job.plan.forms.at_operator[op].iter().for_each(|&form| self.candidate(out, form));
        self.job.text(out, "return $p;");
    }

    fn leaf(&self, op: OpId) -> Option<Settled> {
        let settle = |settler: &Settler<'_>| if self.is_lburg() { settler.leaf(op) } else { settler.iburg_leaf(op) };
        if self.job.grammar.operators[op].arity == 0 { self.settle(settle) } else { None }
    }

    /// Writes iburg's `$_state`, which needs no tree, and a function under it for each operator.
    fn iburg_states(&self, out: &mut Writer) {
        let job: &Job<'_> = self.job;
        for (op, operator) in job.grammar.operators.entries() {
            let number: usize = job.operator_number(op);
            out.line("");
            out.line(comment(&operator.name));
            job.block(out, &format!("$INLINE $label $state_{}($label $kid0, $label $kid1)", op.index() + 1), |out| {
                if let Some(settled) = self.leaf(op) {
                    self.constant_state(out, "static struct $_state $shared", number, &settled);
                    return job.text(out, "(void)$kid0; (void)$kid1;\nreturn &$shared;");
                }
                job.text(out, "$label $p = ($label)ALLOC(sizeof *$p);");
                job.text(out, "if (!$p) { $no_memory(); return $nothing; }\n*$p = $blank;");
                job.text(out, &format!("$p->op = {number}; $p->left = $kid0; $p->right = $kid1;"));
                self.candidates(out, op);
            });
        }
        let names = job.grammar.operators.ids().map(|op| job.expand(&format!("$state_{}", op.index() + 1)));
        out.line("");
        out.list(&job.expand("static $label (*const $states[])($label, $label) = {0,"), names, "};");
        job.text(out, include_str!("text/iburg_state.c"));
    }

    fn iburg_labeller(&self, out: &mut Writer, op: OpId) {
        let (job, arity): (&Job<'_>, usize) = (self.job, self.job.grammar.operators[op].arity);
        let [left, right] = [0, 1].map(|at| if at < arity { format!("$kid{at}") } else { "0".to_owned() });
        labeller(out, job, op, &["$label $p;"], |out| {
            if self.trace {
                job.text(out, "$_np = $a;");
            }
            job.text(out, &format!("$p = $state_{}({left}, {right});", op.index() + 1));
            self.job.text(out, "return $store($a, $p);");
        });
    }

    /// Every node gets a state of its own, since a client may free or change it.
    fn lburg_labeller(&self, out: &mut Writer, op: OpId) {
        let job: &Job<'_> = self.job;
        let leaf: Option<Settled> = self.leaf(op).filter(|settled| !settled.is_empty());
        let mut first: String = "$blank".to_owned();
        if let Some(settled) = &leaf {
            first = format!("$leaf_{}", op.index() + 1);
            out.line("");
            self.constant_state(out, &format!("static const struct $_state {first}"), 0, settled);
        }
        let locals: [&str; 2] = ["$label $p = ($label)allocate(sizeof *$p, FUNC);", "int $c = 0;"];
        labeller(out, job, op, &locals, |out| {
            job.text(out, &format!("(void)$c;\n*$p = {first};\n$store($a, $p);"));
            if leaf.is_some() { job.text(out, "return $p;") } else { self.candidates(out, op) }
        });
    }

    /// Writes the function that gives a temporary's reader its part of the state of the temporary's value.
    fn recalculate(&self, out: &mut Writer) {
        let job: &Job<'_> = self.job;
        out.line("");
        job.block(out, "$APART void $recalculate(NODEPTR_TYPE $a, $label $p)", |out| {
            job.text(out, "$label $q = $unpack($a->syms[RX]->u.t.cse->x.state);");
            if self.recalc == Recalc::All {
                return job.text(out, "*$p = *$q;");
            }
            for (cost, field) in self.job.goals().map(|goal| (self.cost(goal), self.field(goal))) {
                job.text(out, &format!("if ($q->{cost} == 0) {{ $p->{cost} = 0; $p->{field} = $q->{field}; }}"));
            }
        });
    }
}

impl Labeller for Classic<'_> {
    fn states(&self, out: &mut Writer) {
        let job: &Job<'_> = self.job;
        self.layout(out);
        job.text(out, &format!("\n#define $MAX {}\ntypedef struct $_state *$label;", self.infinity));
        if self.is_lburg() {
            job.text(out, "#define $pack($result) ($result)\n#define $unpack($state) (($label)($state))");
            job.text(out, "#define $nothing (&$unknown)");
        } else {
            job.text(out, &include_str!("text/pointer_states.c").replace("$blank", "$unknown"));
        }
        self.constant_state(out, "static const struct $_state $blank", 0, &Settled::new());
        self.constant_state(out, "static struct $_state $unknown", i32::MAX as usize, &Settled::new());
        self.choice(out);
        if !self.is_lburg() {
            if self.trace {
                job.text(out, "\nstatic NODEPTR_TYPE $_np;");
            }
            self.recorders(out);
            self.iburg_states(out);
        }
    }

    fn nodes(&self, out: &mut Writer) {
        let job: &Job<'_> = self.job;
        if self.is_lburg() {
            self.recorders(out);
            if job.grammar.rules.iter().any(|rule| reads_temporary(job.grammar, rule)) {
                self.recalculate(out);
            }
        }
        dispatch(out, job);
        for op in job.grammar.operators.ids() {
            if self.is_lburg() { self.lburg_labeller(out, op) } else { self.iburg_labeller(out, op) }
        }
    }
}
