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
use super::job::{Interface, Job};
use super::settle::{Price, Settled, Settler};
use super::syntax::{RESUME, comment, line_directive, short};
use crate::emit::writer::Writer;
use crate::grammar::{Form, FormId, Grammar, NonterminalId, OpId, PathId, Rule, RuleId, Symbol};
use crate::ids::Table;

/// The most nonterminals that are recorded at one stroke. It keeps the code linear in the grammar.
const STROKE: usize = 48;

pub struct Classic<'a> {
    job: &'a Job<'a>,
    prices: &'a Table<RuleId, Price>,
    infinity: i64,
    trace: bool,
    /// The forms of each nonterminal. A state records a place in this list, from 1.
    derivers: Table<NonterminalId, Vec<FormId>>,
}

/// lcc may compute a temporary again instead of reading it, and lburg knows the rules for that by their names.
pub fn reads_temporary(grammar: &Grammar, rule: &Rule) -> bool {
    let name = |index: usize| match rule.pattern[index].symbol {
        Symbol::Operator(op) => grammar.operators[op].name.as_str(),
        Symbol::Nonterminal(_) => "",
    };
    rule.pattern[0].children.len() == 1 && name(0).starts_with("INDIR") && name(1) == "VREGP"
}

impl<'a> Classic<'a> {
    pub fn new(job: &'a Job<'a>, prices: &'a Table<RuleId, Price>, infinity: u32, trace: bool) -> Classic<'a> {
        let mut derivers: Table<NonterminalId, Vec<FormId>> = job.grammar.nonterminals.map(|_| Vec::new());
        job.plan.forms.all.entries().for_each(|(id, form)| derivers[form.lhs].push(id));
        Classic { job, prices, infinity: infinity.into(), trace, derivers }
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
    fn context(&self) -> (String, &'static str) {
        if self.is_lburg() {
            ("NODEPTR_TYPE a".into(), "a")
        } else {
            (format!("struct {}_state *p", self.job.prefix), "p")
        }
    }

    fn layout(&self, out: &mut Writer) {
        let (job, p): (&Job<'_>, &str) = (self.job, self.job.prefix);
        out.line(format!("\nstruct {p}_state {{"));
        if !self.is_lburg() {
            out.line(format!("    int op;\n    struct {p}_state *left, *right;"));
        }
        out.line(format!("    {} cost[{}];\n    struct {{", short(self.infinity as usize), self.derivers.len() + 1));
        for (goal, forms) in self.derivers.entries() {
            out.line(format!("        unsigned int {p}_{}:{};", job.nonterminals[goal], forms.len().ilog2() + 1));
        }
        out.line("    } rule;\n};");
    }

    fn constant_state(&self, out: &mut Writer, declaration: &str, op: usize, settled: &Settled) {
        let entries = || self.job.goals().map(|goal| settled.get(&goal));
        let cost = |entry: Option<&(FormId, i64)>| {
            entry.map_or(self.infinity, |&(_, cost)| cost.clamp(i16::MIN.into(), self.infinity)).to_string()
        };
        let head: String = if self.is_lburg() { String::new() } else { format!("{op}, 0, 0, ") };
        out.list(&format!("{declaration} = {{{head}{{0,"), entries().map(cost), "},");
        out.list("    {", entries().map(|entry| entry.map_or(0, |&(form, _)| self.place(form)).to_string()), "}};");
    }

    fn choice(&self, out: &mut Writer) {
        let (job, p): (&Job<'_>, &str) = (self.job, self.job.prefix);
        out.line("");
        for (goal, forms) in self.derivers.entries() {
            let head: String =
                format!("static {} {p}_decode_{}[] = {{0,", short(job.last_rule), job.nonterminals[goal]);
            out.list(&head, forms.iter().map(|&form| job.codes[form].to_string()), "};");
        }
        out.line("");
        out.block(format!("{p}_sg_INLINE int {p}_sg_choice({p}_sg_label p, int goal)"), |out| {
            job.text(out, "if (p->cost[goal] >= $_sg_MAX) return 0;");
            out.block("switch (goal)", |out| {
                for (goal, name) in job.nonterminals.entries() {
                    out.line(format!("case {}: return {p}_decode_{name}[p->{}];", job.goal(goal), self.field(goal)));
                }
            });
            out.line("return 0;");
        });
        let message: &str = "The least cost of a tree is %d or more, which is too great";
        let report: String = if self.is_lburg() {
            format!("fatal(\"$_label\", \"{message}\\n\", $_sg_MAX)")
        } else {
            format!("PANIC(\"{message}, in $_label\\n\", $_sg_MAX)")
        };
        let text: String = include_str!("text/covers.c").replace("@REPORT@", &report);
        job.text(out, &text.replace("@START@", &self.field(job.grammar.start)));
    }

    fn has_closure(&self, goal: NonterminalId) -> bool {
        !self.job.plan.forms.chains_from[goal].is_empty()
    }

    /// Writes, for each nonterminal, `$_sg_offer_…`, which records a candidate if it wins, and
    /// `$_closure_…`, which offers the chain rules from there.
    fn recorders(&self, out: &mut Writer) {
        let (job, p): (&Job<'_>, &str) = (self.job, self.job.prefix);
        let (parameter, context): (String, &str) = self.context();
        let closure = |name: &str| format!("{p}_sg_STATIC void {p}_closure_{name}({parameter}, int c)");
        let chained = || job.nonterminals.entries().filter(|&(goal, _)| self.has_closure(goal));
        out.line("");
        chained().for_each(|(_, name)| out.line(closure(name) + ";"));
        let node: &str = if self.is_lburg() { "NODEPTR_TYPE a, " } else { "" };
        for (goal, name) in job.nonterminals.entries() {
            let (field, cost): (String, String) = (self.field(goal), self.cost(goal));
            let parameters: String = format!("{node}{p}_sg_label p, int c, unsigned place");
            out.line("");
            out.block(format!("{p}_sg_INLINE void {p}_sg_offer_{name}({parameters})"), |out| {
                out.line(format!("(void){context};"));
                out.block(format!("if (c < p->{cost} || !p->{field})"), |out| {
                    out.line(format!("if (c > {p}_sg_MAX) c = {p}_sg_MAX;"));
                    out.line(format!("p->{cost} = ({})c;", short(self.infinity as usize)));
                    out.line(format!("p->{field} = place;"));
                    if self.has_closure(goal) {
                        out.line(format!("{p}_closure_{name}({context}, c);"));
                    }
                });
            });
            self.stroke(out, goal, &parameters);
        }
        for (goal, name) in chained() {
            out.line("");
            out.block(closure(name), |out| {
                if self.is_lburg() {
                    job.text(out, "$_sg_label p = $_sg_load(a);");
                }
                out.line("(void)p; (void)c;");
                job.plan.forms.chains_from[goal].iter().for_each(|&chain| self.candidate(out, chain));
            });
        }
    }

    /// Writes `$_sg_record_…`, which does what `$_sg_offer_…` does, but at one stroke where it can.
    fn stroke(&self, out: &mut Writer, goal: NonterminalId, parameters: &str) {
        let (p, name): (&str, &str) = (self.job.prefix, &self.job.nonterminals[goal]);
        let settled: Option<Settled> = (self.settle(|settler| settler.closure(self.derivers[goal][0], STROKE)))
            .filter(|settled| settled.len() > 1 && settled.values().all(|(_, cost)| (0..self.infinity).contains(cost)));
        let Some(settled) = settled else {
            return out.line(format!("#define {p}_sg_record_{name} {p}_sg_offer_{name}"));
        };
        let dearest: i64 = settled.values().map(|&(_, cost)| cost).max().unwrap_or(0);
        let untouched: String = settled.keys().map(|&goal| format!(" && !p->{}", self.field(goal))).collect();
        out.block(format!("{p}_sg_INLINE void {p}_sg_record_{name}({parameters})"), |out| {
            out.block(format!("if (c < {p}_sg_MAX - {dearest}{untouched})"), |out| {
                for (&reached, &(form, cost)) in &settled {
                    let place: String = if reached == goal { "place".to_owned() } else { self.place(form).to_string() };
                    let kind: &str = short(self.infinity as usize);
                    let (cost_field, field): (String, String) = (self.cost(reached), self.field(reached));
                    out.line(format!("p->{cost_field} = ({kind})(c + {cost}); p->{field} = {place};"));
                }
                out.line("return;");
            });
            out.line(format!("{p}_sg_offer_{name}({}p, c, place);", if self.is_lburg() { "a, " } else { "" }));
        });
    }

    /// The state of a node below the root.
    fn state_at(&self, path: PathId) -> String {
        let (p, steps): (&str, &[u16]) = (self.job.prefix, self.job.plan.forms.path(path));
        if self.is_lburg() && steps.len() > 1 {
            return format!("{p}_sg_load({})", self.job.node(path));
        }
        let step = |state: String, &position: &u16| state + if position == 0 { "->left" } else { "->right" };
        steps[1..].iter().fold(format!("{p}_sg_kid{}", steps[0]), step)
    }

    /// Tries one rule. Its cost expression runs whenever its operators match, since it may have effects.
    fn candidate(&self, out: &mut Writer, id: FormId) {
        let (job, p, rule): (&Job<'_>, &str, &Rule) = (self.job, self.job.prefix, self.rule(id));
        let (mut operators, mut derived, mut costs): (Vec<String>, Vec<String>, Vec<String>) = Default::default();
        for node in &self.form(id).nodes {
            match (node.symbol, job.plan.forms.path(node.path).is_empty()) {
                (Symbol::Operator(_), true) => {}
                (Symbol::Nonterminal(_), true) => costs.push("c".to_owned()),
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
                job.text(out, "if (mayrecalc(a)) $_sg_recalculate(a, p);");
            }
            out.block("", |out| {
                let own: String = format!("{p}_sg_own");
                if let Price::Fixed(cost) = self.prices[self.form(id).rule] {
                    costs.push(cost.to_string());
                } else {
                    out.line(line_directive(&rule.lburg_tail()));
                    out.line(format!("int {own} = ({});", rule.burg.as_ref().map_or("0", |burg| &burg.cost)));
                    out.line(RESUME);
                    // The sum must not overflow, whatever the expression gives.
                    out.line(format!("if ({own} > {0}) {own} = {0};", i32::MAX / 2));
                    derived.push(format!("{own} < {p}_sg_MAX"));
                    costs.push(own);
                }
                self.comparison(out, id, is_chain, &derived, &costs.join(" + "));
            });
        };
        out.line(job.describe(id));
        if operators.is_empty() { body(out) } else { out.block(format!("if ({})", operators.join(" && ")), body) }
    }

    fn comparison(&self, out: &mut Writer, id: FormId, is_chain: bool, derived: &[String], total: &str) {
        let (p, lhs): (&str, NonterminalId) = (self.job.prefix, self.form(id).lhs);
        if self.trace {
            let node: String = if self.is_lburg() { "a".to_owned() } else { format!("{p}_np") };
            let when: String = if is_chain { format!("if (c < {p}_sg_MAX) ") } else { String::new() };
            out.line(format!("{when}{p}_trace({node}, {}, {total}, p->{});", self.job.codes[id], self.cost(lhs)));
        }
        if self.price(id) != Price::Never {
            let when: String =
                if derived.is_empty() { String::new() } else { format!("if ({}) ", derived.join(" && ")) };
            let (how, node) = (if is_chain { "offer" } else { "record" }, if self.is_lburg() { "a, " } else { "" });
            out.line(format!(
                "{when}{p}_sg_{how}_{}({node}p, {total}, {});",
                self.job.nonterminals[lhs],
                self.place(id)
            ));
        }
    }

    fn candidates(&self, out: &mut Writer, op: OpId) {
        self.job.plan.forms.at_operator[op].iter().for_each(|&form| self.candidate(out, form));
        out.line("return p;");
    }

    fn leaf(&self, op: OpId) -> Option<Settled> {
        let settle = |settler: &Settler<'_>| if self.is_lburg() { settler.leaf(op) } else { settler.iburg_leaf(op) };
        if self.job.grammar.operators[op].arity == 0 { self.settle(settle) } else { None }
    }

    /// Writes iburg's `$_state`, which needs no tree, and a function under it for each operator.
    fn iburg_states(&self, out: &mut Writer) {
        let (job, p): (&Job<'_>, &str) = (self.job, self.job.prefix);
        for (op, operator) in job.grammar.operators.entries() {
            let number: usize = job.operator_number(op);
            let parameters: String = format!("{p}_sg_label {p}_sg_kid0, {p}_sg_label {p}_sg_kid1");
            out.line("");
            out.line(comment(&operator.name));
            out.block(format!("{p}_sg_INLINE {p}_sg_label {p}_sg_state_{}({parameters})", op.index() + 1), |out| {
                if let Some(settled) = self.leaf(op) {
                    self.constant_state(out, &format!("static struct {p}_state shared"), number, &settled);
                    return job.text(out, "(void)$_sg_kid0; (void)$_sg_kid1;\nreturn &shared;");
                }
                job.text(out, "$_sg_label p = ($_sg_label)ALLOC(sizeof *p);");
                job.text(out, "if (!p) { $_sg_no_memory(); return $_sg_nothing; }\n*p = $_sg_blank;");
                out.line(format!("p->op = {number}; p->left = {p}_sg_kid0; p->right = {p}_sg_kid1;"));
                self.candidates(out, op);
            });
        }
        let names = job.grammar.operators.ids().map(|op| format!("{p}_sg_state_{}", op.index() + 1));
        out.line("");
        out.list(
            &format!("static {p}_sg_label (*const {p}_sg_states[])({p}_sg_label, {p}_sg_label) = {{0,"),
            names,
            "};",
        );
        job.text(out, include_str!("text/iburg_state.c"));
    }

    fn iburg_labeller(&self, out: &mut Writer, op: OpId) {
        let (p, arity): (&str, usize) = (self.job.prefix, self.job.grammar.operators[op].arity);
        let [left, right] = [0, 1].map(|at| if at < arity { format!("{p}_sg_kid{at}") } else { "0".to_owned() });
        labeller(out, self.job, op, &[format!("{p}_sg_label p;")], |out| {
            if self.trace {
                out.line(format!("{p}_np = a;"));
            }
            out.line(format!("p = {p}_sg_state_{}({left}, {right});", op.index() + 1));
            self.job.text(out, "return $_sg_store(a, p);");
        });
    }

    /// Every node gets a state of its own, since a client may free or change it.
    fn lburg_labeller(&self, out: &mut Writer, op: OpId) {
        let (job, p): (&Job<'_>, &str) = (self.job, self.job.prefix);
        let leaf: Option<Settled> = self.leaf(op).filter(|settled| !settled.is_empty());
        let mut first: String = format!("{p}_sg_blank");
        if let Some(settled) = &leaf {
            first = format!("{p}_sg_leaf_{}", op.index() + 1);
            out.line("");
            self.constant_state(out, &format!("static const struct {p}_state {first}"), 0, settled);
        }
        let locals: [String; 2] =
            [format!("{p}_sg_label p = ({p}_sg_label)allocate(sizeof *p, FUNC);"), "int c = 0;".to_owned()];
        labeller(out, job, op, &locals, |out| {
            job.text(out, &format!("(void)c;\n*p = {first};\n$_sg_store(a, p);"));
            if leaf.is_some() { out.line("return p;") } else { self.candidates(out, op) }
        });
    }

    /// Writes the function that gives a temporary's reader all that costs nothing at the temporary's value.
    fn recalculate(&self, out: &mut Writer) {
        let p: &str = self.job.prefix;
        out.line("");
        out.block(format!("{p}_sg_APART void {p}_sg_recalculate(NODEPTR_TYPE a, {p}_sg_label p)"), |out| {
            self.job.text(out, "$_sg_label q = $_sg_unpack(a->syms[RX]->u.t.cse->x.state);");
            for (cost, field) in self.job.goals().map(|goal| (self.cost(goal), self.field(goal))) {
                out.line(format!("if (q->{cost} == 0) {{ p->{cost} = 0; p->{field} = q->{field}; }}"));
            }
        });
    }
}

impl Labeller for Classic<'_> {
    fn states(&self, out: &mut Writer) {
        let (job, p): (&Job<'_>, &str) = (self.job, self.job.prefix);
        self.layout(out);
        out.line(format!("\n#define {p}_sg_MAX {}\ntypedef struct {p}_state *{p}_sg_label;", self.infinity));
        if self.is_lburg() {
            job.text(out, "#define $_sg_pack(label) (label)\n#define $_sg_unpack(state) (($_sg_label)(state))");
            job.text(out, "#define $_sg_nothing (&$_sg_unknown)");
        } else {
            job.text(out, &include_str!("text/pointer_states.c").replace("_blank", "_unknown"));
        }
        self.constant_state(out, &format!("static const struct {p}_state {p}_sg_blank"), 0, &Settled::new());
        self.constant_state(
            out,
            &format!("static struct {p}_state {p}_sg_unknown"),
            i32::MAX as usize,
            &Settled::new(),
        );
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
