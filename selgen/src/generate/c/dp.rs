//! The `dp` engine behind selgen's own interface: a function for each operator, and costs of 64 bits.
//!
//! What is not derived costs `NEVER`, which is so chosen that a pattern's operands cannot overflow when
//! they are added, and that no tree which fits in memory costs as much.

use super::Labeller;
use super::context::Context;
use super::guard::Guards;
use super::lists;
use super::syntax::{RESUME, comment, line_directive, narrowest};
use crate::automaton::settle::{Price, Settled, Settler};
use crate::generate::writer::Writer;
use crate::grammar::{BURG_NEVER, Cost, Dialect, Form, FormId, Guard, OpId, Symbol};
use selgen_source::ids::Table;

pub struct Dp<'a> {
    pub cx: &'a Context<'a>,
}

/// Writes the table of each operator's function, and `$visit` and `$step`, which call through it.
/// One small function for each operator saves fewer registers than one `switch` would, and each call
/// has a branch of its own to be predicted.
pub fn dispatch(out: &mut Writer, cx: &Context<'_>) {
    let p: &str = cx.prefix;
    let names = || (0..=cx.grammar.operators.len()).map(|index| format!("{p}_sg_label_{index}"));
    cx.text(out, "\ntypedef $label $labeller(NODEPTR_TYPE, int);");
    out.list(&format!("static {p}_sg_labeller "), names(), ";");
    out.list(&format!("static {p}_sg_labeller *const {p}_sg_labellers[] = {{"), names(), "};");
    cx.text(out, include_str!("text/dispatch.c"));
}

/// Writes an operator's function, which has labelled the children as `$kid0` and so on before `body`.
pub fn labeller(out: &mut Writer, cx: &Context<'_>, op: OpId, locals: &[&str], body: impl FnOnce(&mut Writer)) {
    let arity: usize = cx.grammar.operators[op].arity;
    out.line("");
    out.line(comment(&cx.grammar.operators[op].name));
    cx.block(out, &format!("static $label $label_{}(NODEPTR_TYPE $a, int $depth)", op.index() + 1), |out| {
        lists::check_count(out, cx, op);
        for position in 0..arity {
            cx.text(out, &format!("$label $kid{position} = $visit({}, $depth);", cx.child("$a", position)));
        }
        locals.iter().for_each(|local| cx.text(out, local));
        cx.text(out, &(0..arity).fold("(void)$depth;".to_owned(), |line, at| format!("{line} (void)$kid{at};")));
        lists::visit_members(out, cx, op);
        body(out);
    });
}

/// Unless the cost of `form` is fixed, declares `$own` as that cost at `$a`, and gives the test for whether it applies.
pub fn own_cost(out: &mut Writer, cx: &Context<'_>, form: &Form) -> Option<String> {
    let Cost::Host(which, nodes) = &form.cost else { return None };
    let most: u32 = if cx.grammar.dialect == Dialect::Native {
        cx.text(out, &format!("int64_t $own = COST_{}({});", cx.host_costs[*which], cx.host_arguments(nodes)));
        u32::MAX
    } else {
        cx.text(out, "NODEPTR_TYPE a = $a;\n(void)a;");
        out.line(line_directive(&cx.grammar.rules[form.rule].lburg_tail()));
        out.line(format!("int64_t {} = (int)({});", cx.expand("$own"), cx.grammar.host_costs[*which].name));
        out.line(RESUME);
        BURG_NEVER - 1
    };
    Some(format!("$own >= 0 && $own <= {most}LL"))
}

impl Dp<'_> {
    fn price(&self, form: FormId) -> Price {
        Price::of(&self.cx.plan.forms.all[form])
    }

    /// Defines a state that no node owns.
    fn shared_state(&self, out: &mut Writer, name: &str, settled: &Settled) {
        let (cx, p): (&Context<'_>, &str) = (self.cx, self.cx.prefix);
        let entries = || std::iter::once(None).chain(cx.goals().map(|goal| settled.get(&goal)));
        let costs = entries().map(|entry| entry.map_or(format!("{p}_sg_NEVER"), |(_, cost)| cost.to_string()));
        out.list(&format!("static struct {p}_sg_state {name} = {{{{"), costs, "},");
        out.list("    {", entries().map(|entry| entry.map_or(0, |&(form, _)| cx.codes[form]).to_string()), "}, 0};");
    }

    /// Tries one form. Its conditions and its host cost are asked only if it could still win.
    fn candidate(&self, out: &mut Writer, id: FormId, condition: Option<&str>) {
        let cx: &Context<'_> = self.cx;
        let form: &Form = &cx.plan.forms.all[id];
        let (mut operators, mut costs): (Vec<String>, Vec<String>) = (Vec::new(), vec![form.cost.least().to_string()]);
        for node in &form.nodes {
            match (node.symbol, cx.plan.forms.path(node.path)) {
                (Symbol::Operator(_), []) => {}
                (Symbol::Operator(op), _) => {
                    operators.push(format!("$op({}) == {}", cx.node(node.path), cx.operator_number(op)));
                    if cx.grammar.operators[op].is_variadic {
                        operators.push(format!("$load({}) != $nothing", cx.node(node.path)));
                    }
                }
                (Symbol::Nonterminal(_), []) => costs.push("$from".to_owned()),
                (Symbol::Nonterminal(goal), [at]) => costs.push(format!("$kid{at}->$cost[{}]", cx.goal(goal))),
                (Symbol::Nonterminal(goal), _) => {
                    costs.push(format!("$load({})->$cost[{}]", cx.node(node.path), cx.goal(goal)));
                }
            }
        }
        let best: String = format!("$p->$cost[{}]", cx.goal(form.lhs));
        let tests = operators.into_iter().chain([format!("($c = {}) < {best}", costs.join(" + "))]);
        let tests: Vec<String> = tests.chain(condition.map(str::to_owned)).collect();
        let derive = |cost: &str| format!("$derive_{}($a, $p, {cost}, {});", form.lhs.index(), cx.codes[id]);
        out.line(cx.describe(id));
        cx.block(out, &format!("if ({})", tests.join(" && ")), |out| {
            let Some(applies) = own_cost(out, cx, form) else { return cx.text(out, &derive("$c")) };
            let total: &str = "$c + (uint64_t)$own";
            cx.text(out, &format!("if ({applies} && {total} < {best}) {}", derive(total)));
        });
    }
}

impl Labeller for Dp<'_> {
    fn states(&self, out: &mut Writer) {
        let cx: &Context<'_> = self.cx;
        let terms: usize = cx.plan.forms.all.iter().map(|form| form.operands.len() + 1).max().unwrap_or(1);
        let text: String = include_str!("text/dp.c")
            .replace("@NEVER@", &format!("{:#x}ULL", u64::MAX / terms.max(2) as u64))
            .replace("@CODE@", narrowest(cx.codes.iter().copied()))
            .replace("@COUNT@", &(cx.grammar.nonterminals.len() + 1).to_string());
        cx.text(out, &text);
        cx.text(out, include_str!("text/free_state.c"));
        cx.text(out, include_str!("text/pointer_states.c"));
        self.shared_state(out, &format!("{}_sg_blank", cx.prefix), &Settled::new());
    }

    fn nodes(&self, out: &mut Writer) {
        let (cx, forms) = (self.cx, &self.cx.plan.forms);
        let mut guards: Guards<'_> = Guards::new(cx);
        let conditions: Table<FormId, Option<String>> = forms.all.map(|form| {
            (!form.conditions.is_empty()).then(|| guards.expression(out, &Guard::And(form.conditions.clone())))
        });
        let candidates = |out: &mut Writer, tried: &[FormId]| {
            cx.text(out, "(void)$c;");
            for &form in tried.iter().filter(|&&form| self.price(form) != Price::Never) {
                self.candidate(out, form, conditions[form].as_deref());
            }
        };
        let head = |index: usize| {
            format!("$STATIC void $derive_{index}(NODEPTR_TYPE $a, $label $p, uint64_t $from, int $form_code)")
        };
        out.line("");
        forms.chains_from.ids().for_each(|goal| cx.text(out, &(head(goal.index()) + ";")));
        for (goal, chains) in forms.chains_from.entries() {
            out.line("");
            cx.block(out, &head(goal.index()), |out| {
                cx.text(out, &format!("uint64_t $c = $p->$cost[{}] = $from;", cx.goal(goal)));
                cx.text(out, &format!("$p->$chosen[{}] = ($code)$form_code;\n(void)$a;", cx.goal(goal)));
                candidates(out, chains);
            });
        }
        dispatch(out, cx);
        let settler: Settler<'_> = Settler { forms, price: &|form| self.price(form) };
        for (op, rooted) in forms.at_operator.entries() {
            let is_fixed: bool = cx.grammar.operators[op].arity == 0 || rooted.is_empty();
            labeller(out, cx, op, &[], |out| {
                if let Some(settled) = is_fixed.then(|| settler.leaf(op)).flatten() {
                    self.shared_state(out, &cx.expand("$shared"), &settled);
                    return cx.text(out, "return $store($a, &$shared);");
                }
                cx.text(out, "$label $p = ($label)ALLOC(sizeof *$p);\nuint64_t $c = 0;");
                cx.text(out, "if (!$p) { $no_memory(); return $nothing; }");
                cx.text(out, "*$p = $blank;\n$p->$owned = 1;\n$store($a, $p);");
                candidates(out, rooted);
                cx.text(out, "return $p;");
            });
        }
    }
}
