//! The states and transitions of the `burs` engine, as text.

use super::annotate;
use super::binding::{Binding, descend};
use super::classes::{class_of, described, sample};
use crate::automaton::{self, Cell, ItemId, Production, States, Yield};
use crate::grammar::{Forms, Grammar, Guard, OpId, PathId, Symbol, TieOrder};
use crate::matcher::print::{Output, rule_label, runs};
use crate::matcher::tree::Tree;
use crate::spec::interface::Spec;
use indexmap::IndexSet;
use rustc_hash::FxHashMap;
use selgen_source::Diagnostic;
use selgen_source::ids::Table;
use std::collections::BTreeSet;

/// In characters: where a state's line is broken, the longest example, and the longest set of states without a name.
const WIDTH: usize = 110;
const EXAMPLE: usize = 60;
const UNNAMED: usize = 11;
/// The widest that a column is padded.
const COLUMN: usize = 40;

const KEY: &str = "\
A state says what a node can be: each nonterminal with its rule, and in <> each inner part of a pattern.
Costs count from the least in that state. In state 0 a node can be nothing.
";

/// The automaton of the `burs` engine, ready to be printed. [`with_listing`] makes one.
pub struct Listing<'a> {
    spec: &'a Spec,
    forms: &'a Forms,
    states: &'a States<'a>,
    parts: FxHashMap<ItemId, (OpId, &'a Production)>,
    /// By the index in each dimension: the children, then the values that guards look at.
    cells: Table<OpId, FxHashMap<&'a [u16], Cell>>,
}

/// Builds a spec's automaton for `work` to list, or says why it has none.
pub fn with_listing<T>(spec: &Spec, work: impl FnOnce(&Listing<'_>) -> T) -> Result<T, Diagnostic> {
    let forms: Forms = Forms::new(spec.grammar(), TieOrder::Lburg)?;
    automaton::with_states(spec.grammar(), &forms, |states| {
        let mut parts: FxHashMap<ItemId, (OpId, &Production)> = FxHashMap::default();
        for (op, productions) in states.transitions.normal.productions.entries() {
            for production in productions {
                if let Yield::Part(item) = production.yields {
                    parts.insert(item, (op, production));
                }
            }
        }
        let cells = states.blocks.iter().map(|block| {
            let rank: usize = block.extents.len();
            (0..).zip(&block.cells).map(|(index, &cell)| (&block.coordinates[index * rank..][..rank], cell)).collect()
        });
        work(&Listing { spec, forms: &forms, states, parts, cells: cells.collect() })
    })
}

fn cell_text(cell: Cell) -> String {
    match cell {
        Cell::State(state) => state.index().to_string(),
        Cell::Question(question) => format!("?{}", question.index() + 1),
    }
}

/// An operator with its values in square brackets and its operands in round ones.
fn applied(operator: &str, values: &[String], operands: &[String]) -> String {
    let values: String = if values.is_empty() { String::new() } else { format!("[{}]", values.join(", ")) };
    if operands.is_empty() {
        format!("{operator}{values}")
    } else {
        format!("{operator}{values}({})", operands.join(", "))
    }
}

impl Listing<'_> {
    fn grammar(&self) -> &Grammar {
        self.spec.grammar()
    }

    /// Every state, with a tree that has it, and every transition that leads to another state than 0.
    pub fn whole(&self, out: &mut Output<'_>) {
        *out += &format!("{} states\n{KEY}\n", self.states.all.len());
        for (state, example) in self.examples().iter().enumerate().skip(1) {
            self.state(state, example.as_deref(), out);
        }
        *out +=
            "\nTransitions, from an operator and its operands' states. `_` is the state at the head of the column.\n";
        *out += "What is left out leads to state 0.\n\n";
        let mut sets: IndexSet<String> = IndexSet::new();
        self.grammar().operators.ids().for_each(|op| self.transitions(op, &mut sets, out));
        out.extend((!sets.is_empty()).then_some("\nSets of states\n"));
        out.extend((1..).zip(&sets).map(|(number, set)| format!("  S{number} = {set}\n")));
        out.extend((!self.states.questions.is_empty()).then_some("\nTests\n"));
        (0..self.states.questions.len()).for_each(|question| self.question(question, out));
    }

    /// The transition at each node of one tree, and the states that it reaches.
    pub fn run(&self, tree: &Tree, out: &mut Output<'_>) {
        let reached: Vec<usize> = self.label(tree);
        let note = |node: usize| {
            let operands: Vec<String> = tree.children(node).map(|child| reached[child].to_string()).collect();
            vec![format!("{} -> {}", applied(&self.operator(tree.operator(node)), &[], &operands), reached[node])]
        };
        annotate(tree, note, out);
        *out += KEY;
        for state in BTreeSet::from_iter(reached).into_iter().filter(|&state| state > 0) {
            self.state(state, None, out);
        }
    }

    /// The state of each node. A test that needs the host fails.
    fn label(&self, tree: &Tree) -> Vec<usize> {
        let mut reached: Vec<usize> = vec![0; tree.node_count()];
        for node in (0..tree.node_count()).rev() {
            let op: OpId = tree.operator(node);
            let operands = self.states.transitions.positions[op].iter().zip(tree.children(node));
            let operands =
                operands.map(|(&projection, child)| self.states.representers[projection].map[reached[child]]);
            let partitions = self.states.transitions.normal.partitions[op].iter();
            let at: Vec<u16> = operands.chain(partitions.map(|dimension| class_of(dimension, tree, node))).collect();
            let mut cell: Cell = self.cells[op][&at[..]];
            reached[node] = loop {
                let (test, passed, failed) = match cell {
                    Cell::State(state) => break state.index(),
                    Cell::Question(question) => self.states.questions[question.index()],
                };
                let binding = Binding(tree, |path: usize| descend(tree, self.forms, node, PathId::new(path)));
                let passes: bool = self.states.transitions.normal.tests[test.index()].evaluate(&binding) == Some(true);
                cell = if passes { passed } else { failed };
            };
        }
        reached
    }

    /// For each state the first tree that was found for it, if that is short and no test leads it elsewhere.
    fn examples(&self) -> Vec<Option<String>> {
        let mut examples: Vec<Option<String>> = Vec::new();
        for origin in self.states.origins.iter() {
            let example: Option<String> = origin.as_ref().and_then(|origin| {
                let operands: Vec<String> =
                    origin.children.iter().map(|child| examples[child.index()].clone()).collect::<Option<_>>()?;
                let dimensions = self.states.transitions.normal.partitions[origin.op].iter().zip(&origin.classes);
                let mut values: Vec<String> =
                    dimensions.filter_map(|(dimension, &class)| sample(self.grammar(), dimension, class)).collect();
                values.sort_by_key(|value| value.contains('='));
                let tree: Tree =
                    Tree::parse(self.spec, &applied(&self.operator(origin.op), &values, &operands)).ok()?;
                Some(tree.to_string()).filter(|text| text.len() <= EXAMPLE && self.label(&tree)[0] == examples.len())
            });
            examples.push(example);
        }
        examples
    }

    fn operator(&self, op: OpId) -> String {
        self.grammar().symbol_text(Symbol::Operator(op))
    }

    fn state(&self, state: usize, example: Option<&str>, out: &mut Output<'_>) {
        *out += &format!("state {state}{}\n", example.map_or(String::new(), |tree| format!(", as in {tree}")));
        let mut line: String = String::new();
        for entry in &self.states.all[state] {
            let text: String = match entry.form.map(|form| &self.grammar().rules[self.forms.all[form].rule]) {
                Some(rule) => format!("{} +{} by rule {}", self.item(entry.item), entry.cost, rule_label(rule)),
                None => format!("<{}> +{}", self.item(entry.item), entry.cost),
            };
            if !line.is_empty() && line.len() + text.len() > WIDTH {
                *out += &format!("  {}\n", std::mem::take(&mut line));
            }
            line = if line.is_empty() { text } else { format!("{line}; {text}") };
        }
        *out += &format!("  {line}\n");
    }

    fn item(&self, item: ItemId) -> String {
        let Some(&(op, production)) = self.parts.get(&item) else {
            return self.grammar().nonterminals.as_ref()[item.index()].name.clone();
        };
        let guarded = production.requirements.chunk_by(|a, b| a.0 == b.0).map(|guards| {
            let dimension = &self.states.transitions.normal.partitions[op][guards[0].0];
            described(self.grammar(), dimension, |class| guards.iter().all(|guard| dimension.1.truths[class][guard.1]))
        });
        let operands: Vec<String> = production.children.iter().map(|&child| self.item(child)).collect();
        applied(&self.operator(op), &guarded.collect::<Vec<String>>(), &operands)
    }

    /// The states that an operator's rules cannot tell apart as one of its operands. A long list goes into `sets`.
    fn group(&self, op: OpId, position: usize, index: u16, sets: &mut IndexSet<String>) -> String {
        let map: &[u16] = &self.states.representers[self.states.transitions.positions[op][position]].map;
        let text: String = runs((0..).zip(map).filter(|&(_, &group)| group == index).map(|(state, _)| state), ",");
        match text.len() {
            ..=UNNAMED if text.contains([',', '-']) => format!("{{{text}}}"),
            ..=UNNAMED => text,
            _ => format!("S{}", sets.insert_full(text).0 + 1),
        }
    }

    /// A line for each cell, or with two operands or more a table whose columns are for the second.
    fn transitions(&self, op: OpId, sets: &mut IndexSet<String>, out: &mut Output<'_>) {
        let arity: usize = self.states.transitions.positions[op].len();
        let is_dead = |cell: Cell| matches!(cell, Cell::State(state) if state.index() == 0);
        let live: Vec<&[u16]> = self.cells[op].iter().filter(|&(_, &cell)| !is_dead(cell)).map(|(&at, _)| at).collect();
        let columns: BTreeSet<u16> = live.iter().filter(|_| arity >= 2).map(|at| at[1]).collect();
        let with_second = |at: &[u16], second: u16| {
            let mut at: Vec<u16> = at.to_vec();
            if arity >= 2 {
                at[1] = second;
            }
            at
        };
        let mut table: Vec<Vec<String>> = Vec::new();
        if columns.len() > 1 {
            let heads = columns.iter().map(|&index| self.group(op, 1, index, sets));
            table.push([String::new(), String::new()].into_iter().chain(heads).collect());
        }
        let first: u16 = columns.first().copied().unwrap_or(0);
        for at in live.iter().map(|at| with_second(at, first)).collect::<BTreeSet<Vec<u16>>>() {
            let operand = |position: usize| match position {
                1 if columns.len() > 1 => "_".to_owned(),
                _ => self.group(op, position, at[position], sets),
            };
            let operands: Vec<String> = (0..arity).map(operand).collect();
            let dimensions = self.states.transitions.normal.partitions[op].iter().zip(&at[arity..]);
            let values: Vec<String> = dimensions
                .map(|(dimension, &class)| described(self.grammar(), dimension, |other| other == usize::from(class)))
                .collect();
            let seconds = std::iter::once(&first).chain(columns.iter().skip(1));
            let results = seconds.map(|&second| cell_text(self.cells[op][&with_second(&at, second)[..]]));
            let head: [String; 2] = [applied(&self.operator(op), &values, &operands), "->".to_owned()];
            table.push(head.into_iter().chain(results).collect());
        }
        let width = |column: usize| table.iter().map(|row| row[column].chars().count()).max().unwrap_or(0).min(COLUMN);
        let widths: Vec<usize> = (0..table.first().map_or(0, Vec::len)).map(width).collect();
        for row in &table {
            let padded: Vec<String> = row.iter().zip(&widths).map(|(text, &width)| format!("{text:width$}")).collect();
            *out += &format!("{}\n", padded.join(" ").trim_end());
        }
    }

    fn question(&self, number: usize, out: &mut Output<'_>) {
        let (normal, (test, passed, failed)) = (self.states.transitions.normal, self.states.questions[number]);
        let mut askers =
            self.forms.all.entries().filter(|(id, _)| normal.form_tests[*id].iter().flatten().any(|&own| own == test));
        let Some((_, form)) = askers.next() else { return };
        let rule = &self.grammar().rules[form.rule];
        let in_rule = |path: usize| form.places.iter().position(|place| place.index() == path).unwrap_or(0);
        let condition: String = match normal.tests[test.index()].renumbered(&in_rule) {
            Guard::Equal(first, _) => format!("the copies of `{}` are equal", self.grammar().operand_name(rule, first)),
            guard => format!("`{}`", self.grammar().guard_text(rule, &guard)),
        };
        let [passed, failed]: [String; 2] = [passed, failed].map(cell_text);
        *out +=
            &format!("  ?{} = if {condition} (rule {}) then {passed} else {failed}\n", number + 1, rule_label(rule));
    }
}
