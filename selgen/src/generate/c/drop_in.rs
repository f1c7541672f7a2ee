//! Stands in for iburg and lburg: checks a description as they do, and prints their interface.

use super::automaton::Automaton;
use super::burg_dp::BurgDp;
use super::burs::Burs;
use super::context::{Context, Interface};
use super::recalc::{Recalc, Recomputed, reads_temporary};
use super::skeleton;
use super::state_pointer::StatePointer;
use crate::automaton::settle::{Price, Settler};
use crate::grammar::{
    BURG_NEVER, Cost, Dialect, Grammar, HostFunction, NonterminalId, Rule, RuleId, Symbol, TieOrder, limits,
};
use crate::matcher::plan::{Engine, Plan};
use selgen_source::ids::Table;
use selgen_source::{Diagnostic, Diagnostics, Source};
use std::sync::Arc;

/// The program to stand in for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Tool {
    /// Numbered rules, and a matcher with external names.
    Iburg,
    /// Rules with templates, and a matcher for lcc.
    Lburg,
}

/// A command line of iburg or lburg.
#[derive(Clone, Debug)]
pub struct Options {
    /// Whose it is.
    pub tool: Tool,
    /// `-p`
    pub prefix: String,
    /// `-T`, which needs the `dp` engine.
    pub trace: bool,
    /// `-I`
    pub tables: bool,
    /// `-maxcost=`, from 1 to [`Options::MOST_COST`].
    pub max_cost: Option<u32>,
    /// `--recalc`
    pub recalc: Recalc,
    /// `--engine`
    pub engine: Engine,
}

impl Tool {
    /// Its command's name.
    pub fn name(self) -> &'static str {
        if self == Tool::Iburg { "iburg" } else { "lburg" }
    }
}

impl Options {
    /// The greatest `-maxcost`, at which a pattern's costs still add up within an `int`.
    pub const MOST_COST: u32 = limits::COST;

    /// What the tool does without flags.
    pub fn new(tool: Tool) -> Options {
        let prefix: String = if tool == Tool::Iburg { super::PREFIX.to_owned() } else { String::new() };
        Options { tool, prefix, trace: false, tables: false, max_cost: None, recalc: Recalc::Free, engine: Engine::Dp }
    }

    pub(super) fn infinity(&self) -> u32 {
        self.max_cost.unwrap_or(BURG_NEVER)
    }
}

/// The C for a description, and warnings about it.
pub fn drop_in(source: &Source, options: &Options) -> Result<(String, Vec<Diagnostic>), Diagnostics> {
    let mut grammar: Grammar = Grammar::read_burg(source)?;
    if grammar.rules.is_empty() {
        let warning: Diagnostic = Diagnostic::warning("the description has no rules, so there is no matcher");
        return Ok((skeleton::with_users_text(&grammar, "", "", None), vec![warning.at(source.span(0..0))]));
    }
    check_dialect(&grammar, options.tool)?;
    let prices: Table<RuleId, Price> = grammar.rules.map(price);
    let errors: Diagnostics = (faulty_rules(&grammar, &prices, options).chain(unreachable(&grammar)))
        .chain(negative_cycle(&grammar, &prices))
        .collect();
    if !errors.is_empty() {
        return Err(errors);
    }
    reprice(&mut grammar, &prices, options.infinity());
    let (interface, order): (Interface, TieOrder) = match options.tool {
        Tool::Iburg => {
            let state_pointer: StatePointer = StatePointer::of(&grammar, &options.prefix);
            (Interface::Iburg { tables: options.tables, state_pointer }, TieOrder::Iburg)
        }
        Tool::Lburg => (Interface::Lburg, TieOrder::Lburg),
    };
    let recalculates: bool =
        options.tool == Tool::Lburg && grammar.rules.iter().any(|rule| reads_temporary(&grammar, rule));
    let engine: Engine = if recalculates && options.engine == Engine::Auto { Engine::Dp } else { options.engine };
    let plan: Plan = Plan::new(Arc::new(grammar), engine, order)?;
    let cx: Context<'_> = Context::new(&plan, interface, &options.prefix)?;
    let code: String = match &plan.tables {
        None => skeleton::file(&cx, &BurgDp::new(&cx, &prices, options)),
        Some(tables) => {
            cx.refuse_rule_zero()?;
            let (recomputed, mut automaton): (Recomputed, Automaton) = if recalculates && options.recalc == Recalc::All
            {
                Recomputed::new(&plan)?
            } else {
                (Recomputed::default(), Automaton::new(&plan, tables))
            };
            if options.tool == Tool::Iburg {
                choose_leaves_as_iburg(&mut automaton, &plan);
            }
            skeleton::file(&cx, &Burs::new(&cx, automaton, recomputed))
        }
    };
    Ok((code, warnings(&plan, &prices, options)))
}

/// A rule's cost as it is written, within bounds that keep any sum inside an `int`.
fn price(rule: &Rule) -> Price {
    let bounded = |cost: i128| Price::Fixed(cost.clamp(i16::MIN.into(), (i32::MAX / 2).into()) as i64);
    rule.written_cost().map_or(Price::Varies, bounded)
}

/// The reader gave the costs their meaning for tools that run no C. Here each means what it says.
fn reprice(grammar: &mut Grammar, prices: &Table<RuleId, Price>, infinity: u32) {
    for (rule, &price) in grammar.rules.iter_mut().zip(prices.iter()) {
        let written: String = rule.burg.as_ref().map_or(String::new(), |burg| burg.cost.clone());
        rule.guard = None;
        match price {
            Price::Fixed(cost) if cost >= infinity.into() => rule.never_apply(),
            Price::Fixed(cost @ 0..) => rule.cost = Cost::Fixed(cost as u32),
            _ if written.trim_matches(['(', ')', ' ']) == "LBURG_MAX" => rule.never_apply(),
            _ => {
                let function = HostFunction { name: written, span: rule.span.clone(), parameters: Vec::new() };
                rule.cost = Cost::Host(grammar.host_costs.push(function), Vec::new());
            }
        }
    }
}

fn choose_leaves_as_iburg(automaton: &mut Automaton, plan: &Plan) {
    let price = |form| match &plan.forms.all[form] {
        form if form.conditions.is_empty() => Price::Fixed(form.cost.least().into()),
        _ => Price::Never,
    };
    let settler: Settler<'_> = Settler { forms: &plan.forms, price: &price };
    for (op, _) in plan.grammar.operators.entries().filter(|(_, operator)| operator.arity == 0) {
        if let Some(settled) = settler.iburg_leaf(op) {
            let goals = plan.grammar.nonterminals.ids();
            automaton.rechoose(op, goals.map(|goal| settled.get(&goal).map(|&(form, _)| form)).collect());
        }
    }
}

fn check_dialect(grammar: &Grammar, tool: Tool) -> Result<(), Diagnostic> {
    let (written, lacks): (Tool, &str) =
        if grammar.dialect == Dialect::Lburg { (Tool::Lburg, "number") } else { (Tool::Iburg, "template") };
    match grammar.rules.first() {
        Some(rule) if written != tool => {
            Err(Diagnostic::error(format!("this rule has no {lacks}, which {} needs", tool.name()))
                .at(rule.span.clone())
                .help(format!("the description is in {0}'s dialect: use `selgen {0}`", written.name())))
        }
        _ => Ok(()),
    }
}

fn faulty_rules<'a>(
    grammar: &'a Grammar,
    prices: &'a Table<RuleId, Price>,
    options: &'a Options,
) -> impl Iterator<Item = Diagnostic> + 'a {
    grammar.rules.iter().zip(prices.iter()).filter_map(move |(rule, price)| {
        if let Some(node) = rule.pattern.iter().find(|node| node.children.len() > 2) {
            let message: String = format!("{}'s interface has no third operand", options.tool.name());
            let error: Diagnostic = Diagnostic::error(message).at(node.span.clone());
            return Some(error.help("`selgen gen --lang c` takes any arity"));
        }
        let template: &str = rule.burg.as_ref().and_then(|burg| burg.template.as_deref()).unwrap_or("");
        if (template.len() - template.trim_end_matches('\\').len()) % 2 == 1 {
            let error: Diagnostic = Diagnostic::error("this template ends in a backslash").at(rule.lburg_tail());
            return Some(error.help(r"a backslash does not protect a quote: write `\042` for one"));
        }
        let most: u32 = options.max_cost.filter(|&most| matches!(price, Price::Fixed(cost) if *cost > most.into()))?;
        Some(Diagnostic::error(format!("this rule's cost is above `-maxcost={most}`")).at(rule.span.clone()))
    })
}

fn unreachable(grammar: &Grammar) -> Vec<Diagnostic> {
    let reached: Table<NonterminalId, bool> = grammar.reachable([grammar.start]);
    let start: &str = &grammar.nonterminals[grammar.start].name;
    let lost = grammar.nonterminals.entries().filter(|&(id, _)| !reached[id]).map(|(_, nonterminal)| {
        let known = grammar.nonterminals.entries().filter(|&(id, _)| reached[id]).map(|(_, known)| &known.name);
        Diagnostic::error(format!("`{}` cannot be reached from the start symbol `{start}`", nonterminal.name))
            .at(nonterminal.span.clone())
            .suggest(&nonterminal.name, known)
    });
    lost.take(50).collect()
}

/// Bellman and Ford's test. A negative cycle of chain rules has no least cost.
fn negative_cycle(grammar: &Grammar, prices: &Table<RuleId, Price>) -> Option<Diagnostic> {
    let chain = |(id, rule): (RuleId, &Rule)| match (rule.pattern[0].symbol, prices[id]) {
        (Symbol::Nonterminal(from), Price::Fixed(cost)) => Some((id, from, cost)),
        _ => None,
    };
    let chains: Vec<(RuleId, NonterminalId, i64)> = grammar.rules.entries().filter_map(chain).collect();
    let mut least: Table<NonterminalId, i64> = grammar.nonterminals.map(|_| 0);
    let mut reached_by: Table<NonterminalId, Option<(RuleId, NonterminalId)>> = grammar.nonterminals.map(|_| None);
    let mut lowered: Option<NonterminalId> = None;
    for _ in 0..=least.len() {
        lowered = None;
        for &(rule, from, cost) in &chains {
            let lhs: NonterminalId = grammar.rules[rule].lhs;
            if least[from] + cost < least[lhs] {
                least[lhs] = least[from] + cost;
                reached_by[lhs] = Some((rule, from));
                lowered = Some(lhs);
            }
        }
        lowered?;
    }
    // Going back as many steps as there are nonterminals ends on the cycle itself.
    let (rule, _) = (0..least.len()).try_fold(reached_by[lowered?]?, |(_, from), _| reached_by[from])?;
    let error: Diagnostic = Diagnostic::error("this rule lies on a cycle of chain rules whose total cost is negative");
    Some(error.at(grammar.rules[rule].span.clone()))
}

fn warnings(plan: &Plan, prices: &Table<RuleId, Price>, options: &Options) -> Vec<Diagnostic> {
    let grammar: &Grammar = &plan.grammar;
    let first = |message: &str, concerns: &dyn Fn(RuleId, &Rule) -> bool| {
        let (_, rule) = grammar.rules.entries().find(|&(id, rule)| concerns(id, rule))?;
        Some(Diagnostic::warning(message).at(rule.span.clone()))
    };
    let costs_too_much = |id: RuleId| matches!(prices[id], Price::Fixed(cost) if cost > options.infinity().into());
    let found: [Option<Diagnostic>; 3] = [
        first("a client cannot tell the rule number 0 from no rule", &|_, rule| rule.number == 0),
        first("this rule's cost is above 32767, so it never matches", &|id, _| {
            options.tool == Tool::Iburg && costs_too_much(id)
        }),
        first("the `burs` engine keeps no costs, so it never calls `mayrecalc`, and lcc needs `dp`", &|_, rule| {
            options.tool == Tool::Lburg
                && options.recalc == Recalc::Free
                && plan.tables.is_some()
                && reads_temporary(grammar, rule)
        }),
    ];
    found.into_iter().flatten().collect()
}
