//! The trees that `select_block` makes by cutting: a node that is kept becomes the root of a tree of its own, which must
//! be covered as a value, and its user sees that value's leaf.
//!
//! Only the host knows which nodes it can keep, so that is inferred from the patterns unless the user says.

use super::bdd::Value;
use super::complete::derives;
use super::inclusion::Witness;
use super::inferred::{Admitted, admitted};
use super::normal::Heads;
use super::term::{Node, Term};
use crate::grammar::{Forms, Grammar, Kind, NonterminalId, OpId, ResultKind, Symbol, TieOrder};
use crate::matcher::Matcher;
use rustc_hash::{FxHashMap, FxHashSet};
use selgen_source::Diagnostic;
use selgen_source::ids::Table;

/// What `value VALUE = reg` declares.
#[derive(Clone, Copy)]
pub struct Leaf {
    pub op: OpId,
    pub goal: NonterminalId,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Keeping {
    Never,
    /// It is an operand, but nothing suggests that it is a value.
    Presumably,
    /// As any value that it derives.
    AsAny,
    /// As the leaf with this number.
    As(usize),
}

/// Which nodes of a block can be cut from their users, and as which leaves.
pub struct Cuts {
    pub(super) leaves: Vec<Leaf>,
    keeping: Table<OpId, Keeping>,
}

/// One of the trees into which a tree of the input is cut.
pub struct Piece {
    pub term: Term,
    pub goal: NonterminalId,
    /// For each node, the node of the whole tree that it is or stands for.
    pub places: Vec<usize>,
}

impl Cuts {
    /// Infers that from the patterns. A spec that declares no `value` has no cuts.
    pub fn new(grammar: &Grammar) -> Result<Cuts, Diagnostic> {
        let leaves: Vec<Leaf> =
            grammar.operators.entries().filter_map(|(op, operator)| Some(Leaf { op, goal: operator.value? })).collect();
        let keeping: Table<OpId, Keeping> = if leaves.is_empty() {
            grammar.operators.map(|_| Keeping::Never)
        } else {
            infer(&grammar.for_proof(), &leaves)?
        };
        Ok(Cuts { leaves, keeping })
    }

    /// Fixes what the host's `Dag::value` answers for an operator: the name of a leaf, or `none`.
    pub fn assume(&mut self, grammar: &Grammar, operator: &str, leaf: &str) -> Result<(), Diagnostic> {
        let name = |op: OpId| grammar.operators[op].name.as_str();
        let Some(op) = grammar.operators.ids().find(|&op| name(op) == operator) else {
            let error: Diagnostic = Diagnostic::error(format!("the spec has no operator `{operator}`"));
            return Err(error.suggest(operator, grammar.operators.ids().map(name)));
        };
        self.keeping[op] = match self.leaves.iter().position(|known| name(known.op) == leaf) {
            Some(number) => Keeping::As(number),
            None if leaf == "none" => Keeping::Never,
            None => {
                let error: Diagnostic = Diagnostic::error(format!("the spec has no `value {leaf} = …`"));
                return Err(error.suggest(leaf, self.leaves.iter().map(|known| name(known.op)).chain(["none"])));
            }
        };
        Ok(())
    }

    /// The operators that the proof takes never to be cut, though they have operands and are no statements or flags.
    pub fn presumed_whole(&self) -> impl Iterator<Item = OpId> {
        self.keeping.ids().filter(|&op| self.keeping[op] == Keeping::Presumably)
    }

    /// The leaves that may stand for a node.
    pub(super) fn leaves(&self, op: OpId) -> &[Leaf] {
        match self.keeping.get(op.index()) {
            Some(Keeping::AsAny) => &self.leaves,
            Some(&Keeping::As(number)) => &self.leaves[number..=number],
            _ => &[],
        }
    }

    /// The first of a tree's pieces, from below, that has no cover.
    pub(super) fn uncovered(&self, matcher: &Matcher, whole: &Witness, goal: NonterminalId) -> Option<Piece> {
        let found: Option<Piece> = self.uncovered_with(matcher, whole, goal, |_| Value::Absent);
        if found.is_some() || whole.cuts.is_empty() {
            return found;
        }
        // A leaf equals no other, which a tree can show only by giving each a payload of its own.
        self.uncovered_with(matcher, whole, goal, |number| Value::Symbol(number as u32))
    }

    /// The same, given the payload of each cut's leaf.
    fn uncovered_with(
        &self,
        matcher: &Matcher,
        whole: &Witness,
        goal: NonterminalId,
        payload: fn(usize) -> Value,
    ) -> Option<Piece> {
        let grammar: &Grammar = &matcher.plan().grammar;
        let mut leaves: FxHashMap<usize, Node> = FxHashMap::default();
        for (number, &root) in whole.cuts.iter().enumerate().rev() {
            let (node, piece): (&Node, Piece) = (&whole.term.0[root], piece(&whole.term, root, &leaves, goal));
            let candidates: &[Leaf] = self.leaves(node.op);
            let Some(leaf) = candidates.iter().find(|leaf| derives(matcher, &piece.term, leaf.goal)) else {
                let heads: Heads = Heads::new(grammar);
                let is_likely = |leaf: &&Leaf| heads.of([Symbol::Nonterminal(leaf.goal)]).contains(&node.op);
                return Some(Piece { goal: candidates.iter().find(is_likely).or(candidates.first())?.goal, ..piece });
            };
            leaves.insert(root, leaf_node(grammar, leaf.op, node, payload(number)));
        }
        Some(piece(&whole.term, 0, &leaves, goal)).filter(|top| !derives(matcher, &top.term, goal))
    }
}

/// The tree at `root`, down to the nodes that have leaves.
fn piece(whole: &Term, root: usize, leaves: &FxHashMap<usize, Node>, goal: NonterminalId) -> Piece {
    let mut piece: Piece = Piece { term: Term::default(), goal, places: Vec::new() };
    let (mut at, end): (usize, usize) = (root, whole.subtree(root).end);
    while at < end {
        piece.places.push(at);
        piece.term.0.push(leaves.get(&at).unwrap_or(&whole.0[at]).clone());
        at = if leaves.contains_key(&at) { whole.subtree(at).end } else { at + 1 };
    }
    piece
}

/// The leaf for a node has those of its attributes that the node has.
fn leaf_node(grammar: &Grammar, op: OpId, node: &Node, payload: Value) -> Node {
    let attributes = grammar.operators[op].attributes.iter().map(|wanted| {
        let place: Option<usize> = grammar.operators[node.op].attributes.iter().position(|own| own == wanted);
        place.map_or(Value::Absent, |place| node.values[1 + place])
    });
    Node { op, arity: 0, values: std::iter::once(payload).chain(attributes).collect() }
}

/// An operator with operands can be kept if a rule makes a value of it, and a result in the flags must be. So can one that is no statement, flags or list,
/// if it stands where a leaf may, or only inside patterns and never as what a statement tests.
/// A statement that some pattern spells out as an operand, as it may a call, counts as no statement.
fn infer(grammar: &Grammar, leaves: &[Leaf]) -> Result<Table<OpId, Keeping>, Diagnostic> {
    let admitted: Admitted = admitted(grammar, &Forms::new(grammar, TieOrder::Lburg)?);
    let heads: Heads = Heads::new(grammar);
    let values: FxHashSet<OpId> =
        heads.of(leaves.iter().map(|leaf| Symbol::Nonterminal(leaf.goal))).into_iter().collect();
    let takes_leaf: FxHashSet<Symbol> = taking(&heads, leaves);

    let spelled: FxHashSet<Symbol> = admitted.iter().flatten().flatten().flatten().copied().collect();

    // What starts a rule for a statement or for flags, any other rule, and a rule for a list; and what has no value.
    let [mut effects, mut rooted, mut lists, mut valueless]: [FxHashSet<OpId>; 4] = Default::default();
    for rule in grammar.rules.iter().filter(|rule| !rule.is_implicit) {
        let Symbol::Operator(op) = rule.pattern[0].symbol else { continue };
        let kind: Kind = grammar.nonterminals[rule.lhs].kind;
        if matches!(kind, Kind::Statement | Kind::Flags) {
            effects.insert(op);
            if kind == Kind::Flags || !spelled.contains(&Symbol::Operator(op)) {
                valueless.insert(op);
            }
        } else {
            rooted.insert(op);
            if rule.operands().any(|(_, operand)| operand == rule.lhs) {
                lists.insert(op);
            }
        }
    }
    let (mut beside_leaves, mut under_statements): (Vec<Symbol>, FxHashSet<Symbol>) = Default::default();
    for (op, positions) in admitted.entries() {
        for symbols in positions.iter().flatten() {
            if symbols.iter().any(|symbol| takes_leaf.contains(symbol)) {
                beside_leaves.extend(symbols);
            } else if effects.contains(&op) && !values.contains(&op) {
                under_statements.extend(symbols);
            }
        }
    }
    let beside_leaves: FxHashSet<OpId> = heads.of(beside_leaves).into_iter().collect();
    let keeping = |op: OpId| {
        let is_inner: bool = !rooted.contains(&op) && !under_statements.contains(&Symbol::Operator(op));
        if grammar.operators[op].arity == 0 || admitted[op].is_none() {
            Keeping::Never
        } else if values.contains(&op) || grammar.operators[op].result == Some(ResultKind::Flags) {
            Keeping::AsAny
        } else if valueless.contains(&op) {
            Keeping::Never
        } else if is_inner || (beside_leaves.contains(&op) && !lists.contains(&op)) {
            Keeping::AsAny
        } else {
            Keeping::Presumably
        }
    };
    Ok(grammar.operators.ids().map(keeping).collect())
}

/// The leaves, their nonterminals, and all nonterminals that derive those.
fn taking(heads: &Heads, leaves: &[Leaf]) -> FxHashSet<Symbol> {
    let mut above: FxHashMap<Symbol, Vec<Symbol>> = FxHashMap::default();
    for (lhs, roots) in heads.roots.entries() {
        roots.iter().for_each(|&root| above.entry(root).or_default().push(Symbol::Nonterminal(lhs)));
    }
    let mut pending: Vec<Symbol> =
        leaves.iter().flat_map(|leaf| [Symbol::Operator(leaf.op), Symbol::Nonterminal(leaf.goal)]).collect();
    let mut found: FxHashSet<Symbol> = FxHashSet::default();
    while let Some(symbol) = pending.pop() {
        found.insert(symbol);
        pending.extend(above.remove(&symbol).into_iter().flatten());
    }
    found
}
