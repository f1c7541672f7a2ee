//! The engines, run straight from a [`Plan`] with no code generated.

use super::plan::Plan;
use crate::automaton::closure::{Closure, Derivation};
use crate::automaton::{self as built, Tables};
use crate::grammar::{Cost, Form, FormId, Guard, NonterminalId, OpId, PathId, PredicateId, Slot, Symbol, Valuation};
use crate::runtime::automaton::{self, Automaton};
use crate::runtime::cache::Cache;
use crate::runtime::host::{Nodes, Probe};
use crate::runtime::label::Engine;
use crate::runtime::productions::Productions;
use crate::runtime::shape::Shape;
use std::cell::RefCell;

/// The tree at one node, for a form's conditions to ask about.
struct Facts<'a, 'p, H: Nodes> {
    plan: &'a Plan,
    probe: RefCell<&'a mut Probe<'p, H>>,
}

impl<H: Nodes> Facts<'_, '_, H> {
    fn path(&self, node: usize) -> &[u16] {
        self.plan.forms.path(PathId::new(node))
    }

    /// Calls `ask` with the host, the root and the nodes at these paths.
    fn ask_host<T>(&self, nodes: &[usize], ask: impl FnOnce(&H, H::Node, &[H::Node]) -> T) -> T {
        let mut probe = self.probe.borrow_mut();
        probe.scratch.clear();
        for &node in nodes {
            let operand: H::Node = probe.at(self.path(node));
            probe.scratch.push(operand);
        }
        ask(probe.host, probe.root, probe.scratch)
    }

    /// A form's own cost here, if its conditions hold.
    fn cost(&self, form: &Form) -> Option<u32> {
        if form.conditions.iter().any(|condition| condition.evaluate(self) != Some(true)) {
            return None;
        }
        self.price(form)
    }

    /// Its own cost, whatever its conditions say.
    fn price(&self, form: &Form) -> Option<u32> {
        match &form.cost {
            Cost::Fixed(cost) => Some(*cost),
            Cost::Host(id, nodes) => self.ask_host(nodes, |host, root, operands| host.cost(id.index(), root, operands)),
        }
    }
}

impl<H: Nodes> Valuation for Facts<'_, '_, H> {
    fn integer(&self, node: usize, slot: Slot) -> Option<i64> {
        match slot {
            Slot::Payload => self.probe.borrow().integer(self.path(node)),
            Slot::Attribute(id) => self.probe.borrow().attribute(&self.plan.shape(), self.path(node), id.index()),
        }
    }

    fn is_symbol(&self, node: usize) -> bool {
        self.probe.borrow().is_symbol(self.path(node))
    }

    fn equal(&self, first: usize, second: usize) -> Option<bool> {
        Some(self.probe.borrow_mut().equal(&self.plan.shape(), self.path(first), self.path(second)))
    }

    fn predicate(&self, predicate: PredicateId, nodes: &[usize]) -> Option<bool> {
        Some(self.ask_host(nodes, |host, root, operands| host.predicate(predicate.index(), root, operands)))
    }
}

/// The `burs` engine. A label is a state.
pub struct Burs<'a> {
    plan: &'a Plan,
    shape: Shape<'a>,
    automaton: Automaton<'a, &'a [automaton::Row], u16, u16, u32>,
    tests: &'a [Guard],
}

impl<'a> Burs<'a> {
    pub fn new(plan: &'a Plan, tables: &'a Tables) -> Burs<'a> {
        Burs { plan, shape: plan.shape(), automaton: tables.automaton(), tests: &tables.tests }
    }
}

impl<'a> Engine for Burs<'a> {
    type Label = u16;
    type Quick = Automaton<'a, &'a [automaton::Row], u16, u16, u32>;

    #[inline(always)]
    fn shape(&self) -> Shape<'_> {
        self.shape
    }

    #[inline(always)]
    fn label<H: Nodes>(&mut self, probe: Probe<'_, H>, op: usize, child: impl Fn(usize) -> u16) -> u16 {
        let passes = |probe: &mut Probe<'_, H>, test: usize| {
            self.tests[test].evaluate(&Facts { plan: self.plan, probe: RefCell::new(probe) }) == Some(true)
        };
        self.automaton.state(probe, op, |index| child(index).into(), passes) as u16
    }

    #[inline(always)]
    fn state(&self, label: u16) -> Option<(usize, usize)> {
        Some((label.into(), self.automaton.states))
    }

    #[inline(always)]
    fn quick(&self) -> Self::Quick {
        self.automaton
    }

    #[inline(always)]
    fn choice(&self, label: u16, goal: usize) -> Option<usize> {
        self.automaton.choice(label.into(), goal)
    }
}

/// The `on-demand` engine. A label is as [`Cache`] has it.
pub struct OnDemand<'a> {
    plan: &'a Plan,
    shape: Shape<'a>,
    tables: &'a built::OnDemand,
    productions: Productions<'a>,
    pub cache: Cache,
}

impl<'a> OnDemand<'a> {
    pub fn new(plan: &'a Plan, tables: &'a built::OnDemand) -> OnDemand<'a> {
        OnDemand { plan, shape: plan.shape(), tables, productions: tables.productions(), cache: Cache::empty() }
    }
}

impl Engine for OnDemand<'_> {
    type Label = u32;
    type Quick = ();

    fn quick(&self) {}

    #[inline(always)]
    fn shape(&self) -> Shape<'_> {
        self.shape
    }

    #[inline(always)]
    fn clear(&mut self) {
        self.cache.clear();
    }

    #[inline(always)]
    fn recall(&self, op: usize, arity: usize, children: &[u32]) -> Option<u32> {
        self.cache.recall(op, arity, children)
    }

    fn label<H: Nodes>(&mut self, mut probe: Probe<'_, H>, op: usize, child: impl Fn(usize) -> u32) -> u32 {
        let (plan, tables, productions) = (self.plan, self.tables, &self.productions);
        let ask = |question: usize| {
            productions.class(&probe, question).unwrap_or_else(|| {
                let facts: Facts<'_, '_, H> = Facts { plan, probe: RefCell::new(&mut probe) };
                match question.checked_sub(productions.first_cost) {
                    Some(at) => facts.price(&plan.forms.all[tables.costs[at]]).map_or(0, |cost| u64::from(cost) + 1),
                    None => (tables.tests[question - tables.classifiers.len()].evaluate(&facts) == Some(true)).into(),
                }
            })
        };
        self.cache.label(productions, (op, self.shape.arity(op)), child, ask)
    }

    #[inline(always)]
    fn state(&self, label: u32) -> Option<(usize, usize)> {
        Some((Cache::state(label)?, self.productions.most_states))
    }

    #[inline(always)]
    fn generation(&self) -> u64 {
        self.cache.generation
    }

    fn choice(&self, label: u32, goal: usize) -> Option<usize> {
        self.cache.choice(label, goal)
    }

    fn host_cost(&self, label: u32, goal: usize) -> u32 {
        self.cache.host_cost(label, goal)
    }
}

/// What the `dp` engine knows about one node. Its ranges end where the next row's start.
#[derive(Clone, Copy)]
struct Row {
    /// Its operator's number, which row 0 lacks.
    op: u32,
    children: u32,
    derivations: usize,
}

/// The `dp` engine: at each node, every rule for its operator is matched against the tree and priced
/// from the least costs below. A label is the number of a row, and row 0 derives nothing.
pub struct Dp<'a> {
    plan: &'a Plan,
    rows: Vec<Row>,
    children: Vec<u32>,
    derivations: Vec<Derivation>,
    closure: Closure,
}

impl<'a> Dp<'a> {
    pub fn new(plan: &'a Plan) -> Dp<'a> {
        let blank: Row = Row { op: u32::MAX, children: 0, derivations: 0 };
        Dp {
            plan,
            rows: vec![blank],
            children: Vec::new(),
            derivations: Vec::new(),
            closure: Closure::new(&plan.forms),
        }
    }

    /// All that the node with this label derives, by nonterminal.
    pub fn derivations(&self, label: u32) -> &[Derivation] {
        let end: usize = self.rows.get(label as usize + 1).map_or(self.derivations.len(), |next| next.derivations);
        &self.derivations[self.rows[label as usize].derivations..end]
    }

    fn derivation(&self, label: u32, nonterminal: NonterminalId) -> Option<&Derivation> {
        let all: &[Derivation] = self.derivations(label);
        all.binary_search_by_key(&nonterminal, |derivation| derivation.nonterminal).ok().map(|at| &all[at])
    }

    /// The least cost of a form's operands, if its pattern lies on the node with this label.
    pub fn operands_cost(&self, form: &Form, label: u32) -> Option<u64> {
        let step = |label: u32, &position: &u16| {
            self.children[self.rows[label as usize].children as usize + usize::from(position)]
        };
        form.nodes.iter().try_fold(0_u64, |cost, node| {
            let label: u32 = self.plan.forms.path(node.path).iter().fold(label, step);
            match node.symbol {
                Symbol::Operator(op) => (self.rows[label as usize].op as usize == op.index()).then_some(cost),
                Symbol::Nonterminal(nonterminal) => {
                    Some(cost.saturating_add(self.derivation(label, nonterminal)?.cost))
                }
            }
        })
    }

    /// The least total cost through `form` at a labelled node, if it matches there.
    pub fn total<H: Nodes>(&self, probe: &mut Probe<'_, H>, label: u32, form: FormId) -> Option<u64> {
        let form: &Form = &self.plan.forms.all[form];
        let operands: u64 = self.operands_cost(form, label)?;
        Some(operands.saturating_add(Facts { plan: self.plan, probe: RefCell::new(probe) }.cost(form)?.into()))
    }
}

impl Engine for Dp<'_> {
    type Label = u32;
    type Quick = ();

    fn quick(&self) {}

    fn shape(&self) -> Shape<'_> {
        self.plan.shape()
    }

    fn clear(&mut self) {
        self.rows.truncate(1);
        self.children.clear();
        self.derivations.clear();
    }

    fn label<H: Nodes>(&mut self, mut probe: Probe<'_, H>, op: usize, child: impl Fn(usize) -> u32) -> u32 {
        let (plan, op, label): (&Plan, OpId, u32) = (self.plan, OpId::new(op), self.rows.len() as u32);
        self.rows.push(Row {
            op: op.index() as u32,
            children: self.children.len() as u32,
            derivations: self.derivations.len(),
        });
        self.children.extend((0..plan.grammar.operators[op].arity).map(child));
        let facts: Facts<'_, '_, H> = Facts { plan, probe: RefCell::new(&mut probe) };
        for &id in &plan.forms.at_operator[op] {
            let form: &Form = &plan.forms.all[id];
            let Some(operands) = self.operands_cost(form, label) else { continue };
            let least: u64 = operands.saturating_add(form.cost.least().into());
            if !self.closure.improves(form.lhs, least) {
                continue;
            }
            let Some(own) = facts.cost(form) else { continue };
            self.closure.offer(&plan.forms, id, operands.saturating_add(own.into()), |chain| {
                facts.cost(&plan.forms.all[chain])
            });
        }
        // This is most of the memory of a large tree, so it grows by less than doubling.
        if self.derivations.capacity() - self.derivations.len() < plan.grammar.nonterminals.len() {
            self.derivations.reserve_exact(self.derivations.len() / 8 + 16 * plan.grammar.nonterminals.len());
        }
        self.derivations.extend(self.closure.drain());
        label
    }

    fn choice(&self, label: u32, goal: usize) -> Option<usize> {
        self.derivation(label, NonterminalId::new(goal)).map(|derivation| derivation.form.index())
    }

    fn cost(&self, label: u32, goal: usize) -> Option<u64> {
        self.derivation(label, NonterminalId::new(goal)).map(|derivation| derivation.cost)
    }
}
