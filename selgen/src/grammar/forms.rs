//! The rules as the engines see them: each way round that commutative operators allow, in the
//! order that settles ties.
//!
//! A form names the nodes of its pattern by their paths from the root, so that two rules that ask
//! the same question about the same place have equal conditions.

use super::{Cost, Grammar, Guard, NonterminalId, OpId, Rule, RuleId, Symbol, limits};
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashSet};
use selgen_source::Diagnostic;
use selgen_source::id_type;
use selgen_source::ids::Table;

id_type! {
    /// An index into [`Forms::all`].
    pub struct FormId(u32);
    /// A way down from a pattern's root. Number 0 is the root itself.
    pub struct PathId(u32);
}

/// Which of two rules at one operator wins a tie. Among chain rules it is the later, either way.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TieOrder {
    /// The earlier.
    Lburg,
    /// The later.
    Iburg,
}

/// A rule with one choice of operand order at each of its commutative operators.
#[derive(Clone, Debug)]
pub struct Form {
    /// The rule that it is a form of.
    pub rule: RuleId,
    /// The nonterminal that it derives.
    pub lhs: NonterminalId,
    /// The rule's cost. The arguments of a host cost are the indices of paths.
    pub cost: Cost,
    /// The pattern in prefix order, as it lies on the tree.
    pub nodes: Vec<FormNode>,
    /// Where each node of the rule's own pattern lies.
    pub places: Vec<PathId>,
    /// The nonterminals, in the order of reducing.
    pub operands: Vec<FormOperand>,
    /// The lists, each with the path to its first member. They are no part of `nodes` or `operands`.
    pub lists: Vec<FormOperand>,
    /// What must be true besides the pattern: equal subtrees, then the guard's conjuncts.
    pub conditions: Vec<Guard>,
}

/// One node of a form's pattern.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct FormNode {
    /// What it matches.
    pub symbol: Symbol,
    /// Where it lies.
    pub path: PathId,
}

/// A nonterminal in a form's pattern.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct FormOperand {
    /// What the subtree must derive.
    pub nonterminal: NonterminalId,
    /// Where the subtree lies.
    pub path: PathId,
    /// It is counted in the cost, but not reduced.
    pub copy: bool,
}

/// All the forms of a grammar's rules, indexed for matching.
#[derive(Clone, Debug)]
pub struct Forms {
    /// Each rule as written, followed by its commuted forms.
    pub all: Table<FormId, Form>,
    /// The forms rooted at each operator, in the order in which they are tried.
    pub at_operator: Table<OpId, Vec<FormId>>,
    /// The chain rules that have each nonterminal on the right, in the order in which they are tried.
    pub chains_from: Table<NonterminalId, Vec<FormId>>,
    paths: IndexSet<Box<[u16]>, FxBuildHasher>,
}

impl Form {
    /// Folds the pattern bottom-up and left to right, and gives the values of the root's children. `combine` gets each
    /// node below the root, with the values of that node's own children.
    pub(crate) fn fold_below_root<T>(
        &self,
        grammar: &Grammar,
        mut combine: impl FnMut(&FormNode, Vec<T>) -> T,
    ) -> Vec<T> {
        // The nodes from the root down to the current one, each with the values of its children so far.
        let mut open: Vec<(&FormNode, Vec<T>)> = Vec::new();
        let is_complete = |(node, children): &mut (&FormNode, Vec<T>)| match node.symbol {
            Symbol::Operator(op) => children.len() == grammar.operators[op].arity,
            Symbol::Nonterminal(_) => true,
        };
        for node in &self.nodes {
            open.push((node, Vec::new()));
            while let Some((node, children)) = open.pop_if(is_complete) {
                match open.last_mut() {
                    Some((_, siblings)) => siblings.push(combine(node, children)),
                    None => return children,
                }
            }
        }
        unreachable!("each operator of a pattern has as many children as its arity")
    }
}

impl Forms {
    /// A rule as written is the first of its forms, and the others are commuted.
    pub(crate) fn is_commuted(&self, id: FormId) -> bool {
        id.index() > 0 && self.all[FormId::new(id.index() - 1)].rule == self.all[id].rule
    }

    /// Fails if commuting takes the grammar past a limit on its size.
    pub fn new(grammar: &Grammar, order: TieOrder) -> Result<Forms, Diagnostic> {
        let mut forms: Forms = Forms {
            all: Table::default(),
            at_operator: grammar.operators.map(|_| Vec::new()),
            chains_from: grammar.nonterminals.map(|_| Vec::new()),
            paths: [Box::default()].into_iter().collect(),
        };
        let swappable: Table<RuleId, Vec<usize>> = grammar.rules.map(|rule| swappable(grammar, rule));
        let (mut count, mut size): (usize, usize) = (0, 0);
        for (id, rule) in grammar.rules.entries() {
            let ways: usize = 1 << swappable[id].len().min(24);
            count += ways;
            if count > limits::RULES {
                let what: &str = "rules after expansion, commuted forms included";
                return Err(limits::exceeded(what, limits::RULES, &rule.span));
            }
            size += (ways - 1) * (rule.pattern.len() + rule.guard.as_ref().map_or(0, Guard::terms));
            if size > limits::TOKENS {
                return Err(limits::exceeded("the nodes and terms of commuted forms", limits::TOKENS, &rule.span));
            }
        }
        for (id, rule) in grammar.rules.entries() {
            forms.add(id, rule, &swappable[id]);
        }
        forms.chains_from.iter_mut().for_each(|chains| chains.reverse());
        if order == TieOrder::Iburg {
            forms.at_operator.iter_mut().for_each(|rooted| rooted.reverse());
        }
        Ok(forms)
    }

    /// The children to take, from the root down.
    pub fn path(&self, path: PathId) -> &[u16] {
        &self.paths[path.index()]
    }

    fn add(&mut self, id: RuleId, rule: &Rule, swappable: &[usize]) {
        let mut seen: FxHashSet<(Vec<FormNode>, Vec<Guard>, Cost)> = FxHashSet::default();
        for choice in 0..1_usize << swappable.len() {
            let swapped =
                |node: usize| swappable.iter().position(|&at| at == node).is_some_and(|bit| choice >> bit & 1 == 1);
            let form: Form = self.form(id, rule, &swapped);
            if !swappable.is_empty() && !seen.insert((form.nodes.clone(), form.conditions.clone(), form.cost.clone())) {
                continue;
            }
            let id: FormId = self.all.push(form);
            match rule.pattern[0].symbol {
                Symbol::Operator(op) => self.at_operator[op].push(id),
                Symbol::Nonterminal(from) => self.chains_from[from].push(id),
            }
        }
    }

    fn form(&mut self, id: RuleId, rule: &Rule, swapped: &impl Fn(usize) -> bool) -> Form {
        let mut nodes: Vec<FormNode> = Vec::with_capacity(rule.pattern.len());
        let mut places: Vec<PathId> = vec![PathId(0); rule.pattern.len()];
        let mut pending: Vec<(usize, Box<[u16]>)> = vec![(0, Box::default())];
        while let Some((index, path)) = pending.pop() {
            let children: &[usize] = &rule.pattern[index].children;
            for position in (0..children.len()).rev() {
                let written: usize = if position < 2 && swapped(index) { 1 - position } else { position };
                pending.push((children[written], [&path[..], &[position as u16]].concat().into()));
            }
            places[index] = PathId::new(self.paths.insert_full(path).0);
            if !rule.pattern[index].is_list {
                nodes.push(FormNode { symbol: rule.pattern[index].symbol, path: places[index] });
            }
        }
        let place = |node: usize| places[node].index();
        let operands = |is_list: bool| -> Vec<FormOperand> {
            let nodes = rule.in_order().filter(|&at| rule.pattern[at].is_list == is_list);
            let operand = |at: usize| {
                let nonterminal: NonterminalId = rule.pattern[at].symbol.nonterminal()?;
                Some(FormOperand { nonterminal, path: places[at], copy: rule.pattern[at].copy })
            };
            nodes.filter_map(operand).collect()
        };
        Form {
            rule: id,
            lhs: rule.lhs,
            cost: match &rule.cost {
                Cost::Host(id, arguments) => Cost::Host(*id, arguments.iter().map(|&node| place(node)).collect()),
                fixed => fixed.clone(),
            },
            nodes,
            operands: operands(false),
            lists: operands(true),
            conditions: conditions(rule).iter().map(|condition| condition.renumbered(&place)).collect(),
            places,
        }
    }
}

fn conditions(rule: &Rule) -> Vec<Guard> {
    let equal = rule.pattern.iter().enumerate().filter_map(|(index, node)| Some(Guard::Equal(node.repeats?, index)));
    equal.chain(rule.guard.iter().flat_map(Guard::conjuncts).cloned()).collect()
}

/// The commutative nodes of a pattern at which a swap could make a difference.
fn swappable(grammar: &Grammar, rule: &Rule) -> Vec<usize> {
    fn alike(rule: &Rule, watched: &[usize], a: usize, b: usize) -> bool {
        let (first, second) = (&rule.pattern[a], &rule.pattern[b]);
        first.symbol == second.symbol
            && !watched.contains(&a)
            && !watched.contains(&b)
            && first.children.iter().zip(&second.children).all(|(&a, &b)| alike(rule, watched, a, b))
    }
    let mut watched: Vec<usize> = conditions(rule).iter().flat_map(Guard::nodes).collect();
    if let Cost::Host(_, arguments) = &rule.cost {
        watched.extend(arguments);
    }
    let matters = |&index: &usize| {
        let node = &rule.pattern[index];
        matches!(node.symbol, Symbol::Operator(op) if grammar.operators[op].commutative)
            && !alike(rule, &watched, node.children[0], node.children[1])
    };
    (0..rule.pattern.len()).filter(matters).collect()
}
