//! The `dp` engine behind selgen's own interface: a function for each operator, and costs of 64 bits.
//!
//! What is not derived costs `NEVER`, which is so chosen that a pattern's operands cannot overflow when
//! they are added, and that no tree which fits in memory costs as much.

use super::Labeller;
use super::guard::Guards;
use super::job::Job;
use super::settle::{Price, Settled, Settler};
use super::syntax::{RESUME, comment, line_directive, narrowest};
use crate::generate::writer::Writer;
use crate::grammar::ids::Table;
use crate::grammar::{BURG_NEVER, Cost, Dialect, Form, FormId, Guard, OpId, Symbol};

pub struct Dp<'a> {
    job: &'a Job<'a>,
}

/// Writes the table of each operator's function, and `$visit` and `$step`, which call through it.
/// One small function for each operator saves fewer registers than one `switch` would, and each call
/// has a branch of its own to be predicted.
pub fn dispatch(out: &mut Writer, job: &Job<'_>) {
    let p: &str = job.prefix;
    let names = || (0..=job.grammar.operators.len()).map(|index| format!("{p}_sg_label_{index}"));
    job.text(out, "\ntypedef $label $labeller(NODEPTR_TYPE, int);");
    out.list(&format!("static {p}_sg_labeller "), names(), ";");
    out.list(&format!("static {p}_sg_labeller *const {p}_sg_labellers[] = {{"), names(), "};");
    job.text(out, include_str!("text/dispatch.c"));
}

/// Writes an operator's function, which has labelled the children as `$kid0` and so on before `body`.
pub fn labeller(out: &mut Writer, job: &Job<'_>, op: OpId, locals: &[&str], body: impl FnOnce(&mut Writer)) {
    let arity: usize = job.grammar.operators[op].arity;
    out.line("");
    out.line(comment(&job.grammar.operators[op].name));
    job.block(out, &format!("static $label $label_{}(NODEPTR_TYPE $a, int $depth)", op.index() + 1), |out| {
        for position in 0..arity {
            job.text(out, &format!("$label $kid{position} = $visit({}, $depth);", job.child("$a", position)));
        }
        locals.iter().for_each(|local| job.text(out, local));
        job.text(out, &(0..arity).fold("(void)$depth;".to_owned(), |line, at| format!("{line} (void)$kid{at};")));
        body(out);
    });
}

impl<'a> Dp<'a> {
    pub fn new(job: &'a Job<'a>) -> Dp<'a> {
        Dp { job }
    }

    fn price(&self, form: FormId) -> Price {
        let form: &Form = &self.job.plan.forms.all[form];
        match (&form.cost, &form.conditions[..]) {
            (Cost::Fixed(cost), []) => Price::Fixed((*cost).into()),
            (_, [Guard::Constant(Some(false))]) => Price::Never,
            _ => Price::Varies,
        }
    }

    /// Defines a state that no node owns.
    fn shared_state(&self, out: &mut Writer, name: &str, settled: &Settled) {
        let (job, p): (&Job<'_>, &str) = (self.job, self.job.prefix);
        let entries = || std::iter::once(None).chain(job.goals().map(|goal| settled.get(&goal)));
        let costs = entries().map(|entry| entry.map_or(format!("{p}_sg_NEVER"), |(_, cost)| cost.to_string()));
        out.list(&format!("static struct {p}_sg_state {name} = {{{{"), costs, "},");
        out.list("    {", entries().map(|entry| entry.map_or(0, |&(form, _)| job.codes[form]).to_string()), "}, 0};");
    }

    /// Tries one form. Its conditions and its host cost are asked only if it could still win.
    fn candidate(&self, out: &mut Writer, id: FormId, condition: Option<&str>) {
        let job: &Job<'_> = self.job;
        let form: &Form = &job.plan.forms.all[id];
        let (mut operators, mut costs): (Vec<String>, Vec<String>) = (Vec::new(), vec![form.cost.least().to_string()]);
        for node in &form.nodes {
            match (node.symbol, job.plan.forms.path(node.path)) {
                (Symbol::Operator(_), []) => {}
                (Symbol::Operator(op), _) => {
                    operators.push(format!("$op({}) == {}", job.node(node.path), job.operator_number(op)));
                }
                (Symbol::Nonterminal(_), []) => costs.push("$from".to_owned()),
                (Symbol::Nonterminal(goal), [at]) => costs.push(format!("$kid{at}->$cost[{}]", job.goal(goal))),
                (Symbol::Nonterminal(goal), _) => {
                    costs.push(format!("$load({})->$cost[{}]", job.node(node.path), job.goal(goal)));
                }
            }
        }
        let best: String = format!("$p->$cost[{}]", job.goal(form.lhs));
        let tests = operators.into_iter().chain([format!("($c = {}) < {best}", costs.join(" + "))]);
        let tests: Vec<String> = tests.chain(condition.map(str::to_owned)).collect();
        let derive = |cost: &str| format!("$derive_{}($a, $p, {cost}, {});", form.lhs.index(), job.codes[id]);
        out.line(job.describe(id));
        job.block(out, &format!("if ({})", tests.join(" && ")), |out| {
            let Cost::Host(which, nodes) = &form.cost else { return job.text(out, &derive("$c")) };
            let most: u32 = if job.grammar.dialect == Dialect::Native {
                job.text(
                    out,
                    &format!("int64_t $own = COST_{}({});", job.host_costs[*which], job.host_arguments(nodes)),
                );
                u32::MAX
            } else {
                job.text(out, "NODEPTR_TYPE a = $a;\n(void)a;");
                out.line(line_directive(&job.grammar.rules[form.rule].lburg_tail()));
                out.line(format!("int64_t {} = (int)({});", job.expand("$own"), job.grammar.host_costs[*which].name));
                out.line(RESUME);
                BURG_NEVER - 1
            };
            let total: &str = "$c + (uint64_t)$own";
            job.text(out, &format!("if ($own >= 0 && $own <= {most}LL && {total} < {best}) {}", derive(total)));
        });
    }
}

impl Labeller for Dp<'_> {
    fn states(&self, out: &mut Writer) {
        let job: &Job<'_> = self.job;
        let terms: usize = job.plan.forms.all.iter().map(|form| form.operands.len() + 1).max().unwrap_or(1);
        let text: String = include_str!("text/dp.c")
            .replace("@NEVER@", &format!("{:#x}ULL", u64::MAX / terms.max(2) as u64))
            .replace("@CODE@", narrowest(job.codes.iter().copied()))
            .replace("@COUNT@", &(job.grammar.nonterminals.len() + 1).to_string());
        job.text(out, &text);
        job.text(out, include_str!("text/pointer_states.c"));
        self.shared_state(out, &format!("{}_sg_blank", job.prefix), &Settled::new());
    }

    fn nodes(&self, out: &mut Writer) {
        let (job, forms) = (self.job, &self.job.plan.forms);
        let mut guards: Guards<'_> = Guards::new(job);
        let conditions: Table<FormId, Option<String>> = forms.all.map(|form| {
            (!form.conditions.is_empty()).then(|| guards.expression(out, &Guard::And(form.conditions.clone())))
        });
        let candidates = |out: &mut Writer, tried: &[FormId]| {
            job.text(out, "(void)$c;");
            for &form in tried.iter().filter(|&&form| self.price(form) != Price::Never) {
                self.candidate(out, form, conditions[form].as_deref());
            }
        };
        let head = |index: usize| {
            format!("$STATIC void $derive_{index}(NODEPTR_TYPE $a, $label $p, uint64_t $from, int $form_code)")
        };
        out.line("");
        forms.chains_from.ids().for_each(|goal| job.text(out, &(head(goal.index()) + ";")));
        for (goal, chains) in forms.chains_from.entries() {
            out.line("");
            job.block(out, &head(goal.index()), |out| {
                job.text(out, &format!("uint64_t $c = $p->$cost[{}] = $from;", job.goal(goal)));
                job.text(out, &format!("$p->$chosen[{}] = ($code)$form_code;\n(void)$a;", job.goal(goal)));
                candidates(out, chains);
            });
        }
        dispatch(out, job);
        let settler: Settler<'_> = Settler { forms, price: &|form| self.price(form) };
        for (op, rooted) in forms.at_operator.entries() {
            let is_fixed: bool = job.grammar.operators[op].arity == 0 || rooted.is_empty();
            labeller(out, job, op, &[], |out| {
                if let Some(settled) = is_fixed.then(|| settler.leaf(op)).flatten() {
                    self.shared_state(out, &job.expand("$shared"), &settled);
                    return job.text(out, "return $store($a, &$shared);");
                }
                job.text(out, "$label $p = ($label)ALLOC(sizeof *$p);\nuint64_t $c = 0;");
                job.text(out, "if (!$p) { $no_memory(); return $nothing; }");
                job.text(out, "*$p = $blank;\n$p->$owned = 1;\n$store($a, $p);");
                candidates(out, rooted);
                job.text(out, "return $p;");
            });
        }
    }
}
