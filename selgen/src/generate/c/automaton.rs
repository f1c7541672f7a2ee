//! The automaton taken apart, so that C can lay it out in its own way. Only this file reads [`Tables`].

use crate::automaton::{SCALED_BYTES, Tables};
use crate::grammar::{AttributeId, FormId, Guard, NonterminalId, OpId, Slot};
use crate::matcher::plan::Plan;
use crate::runtime::automaton::{Classifier, More, Row};
use indexmap::IndexSet;
use rustc_hash::FxHashMap;
use selgen_source::ids::Table;

/// A cell below the number of states is a state. Any other is the question of that much less.
pub struct Automaton {
    /// For each state, the form that derives each nonterminal. State 0 derives nothing.
    pub choices: Vec<Table<NonterminalId, Option<FormId>>>,
    /// Each sends a state to its index in one dimension of an operator's cells. The first holds only 0.
    pub maps: Vec<Vec<usize>>,
    pub cells: Vec<usize>,
    pub blocks: Table<OpId, Block>,
    /// A test, the cell if it passes and the cell if it fails.
    pub questions: Vec<[usize; 3]>,
    pub tests: Vec<Guard>,
}

/// An operator's cells.
pub struct Block {
    pub start: usize,
    /// The map and the stride of each child. The second child's stride is 1.
    pub children: Vec<(usize, usize)>,
    pub values: Vec<Value>,
}

/// A dimension for one of the node's own values.
pub struct Value {
    pub slot: Slot,
    /// The first integer of each interval but the lowest.
    pub bounds: Vec<i64>,
    pub modulus: usize,
    /// The offset of the cell for no value, for a symbol, and then for each remainder in each interval.
    pub offsets: Vec<usize>,
}

fn widen(numbers: &[u16]) -> Vec<usize> {
    numbers.iter().map(|&number| number.into()).collect()
}

impl Automaton {
    pub fn new(plan: &Plan, tables: &Tables) -> Automaton {
        let mut map_starts: IndexSet<u32> = IndexSet::from([0]);
        let block = |(op, &Row(start, left, right, stride, _)): (OpId, &Row)| {
            let mut children: Vec<[u32; 2]> = vec![[left, stride.into()], [right, 1]];
            let mut values: Vec<Value> = Vec::new();
            if let Some(&More(first, end, first_classifier, end_classifier)) = tables.more.get(op.index()) {
                children.extend(&tables.later_children[first as usize..end as usize]);
                let classifiers: &[Classifier] =
                    &tables.classifiers[first_classifier as usize..end_classifier as usize];
                values.extend(
                    classifiers.iter().map(|classifier| Value::new(classifier, &tables.bounds, &tables.classes)),
                );
            }
            children.truncate(plan.grammar.operators[op].arity);
            let children = children.iter().map(|&[map, stride]| (map_starts.insert_full(map).0, stride as usize));
            Block { start: start as usize, children: children.collect(), values }
        };
        let blocks: Table<OpId, Block> = plan.grammar.operators.ids().zip(&tables.rows).map(block).collect();
        let choices = |state: usize| {
            let goals = plan.grammar.nonterminals.ids();
            goals.map(|goal| tables.automaton().choice(state, goal.index()).map(FormId::new)).collect()
        };
        Automaton {
            choices: (0..tables.states).map(choices).collect(),
            maps: map_starts.iter().map(|&start| widen(&tables.maps[start as usize..][..tables.states])).collect(),
            cells: widen(&tables.cells),
            blocks,
            questions: tables.questions.iter().map(|question| question.map(|number| number as usize)).collect(),
            tests: tables.tests.clone(),
        }
    }

    /// Multiplies each first child's map by its stride, if the maps then stay small. That saves a multiplication between
    /// a node's state and its parent's.
    pub fn scale(&mut self) {
        let mut maps: IndexSet<Vec<usize>> = IndexSet::from([self.maps[0].clone()]);
        let mut known: FxHashMap<(usize, usize), usize> = FxHashMap::default();
        let factor = |position: usize, stride: usize| if position == 0 { stride } else { 1 };
        for (position, &(map, stride)) in self.blocks.iter().flat_map(|block| block.children.iter().enumerate()) {
            let factor: usize = factor(position, stride);
            let scaled = || self.maps[map].iter().map(|index| index * factor).collect();
            let index: usize = *known.entry((map, factor)).or_insert_with(|| maps.insert_full(scaled()).0);
            if maps.len() * self.choices.len() > SCALED_BYTES || maps[index].iter().any(|&offset| offset > 0xFF) {
                return;
            }
        }
        for (position, child) in self.blocks.iter_mut().flat_map(|block| block.children.iter_mut().enumerate()) {
            *child = (known[&(child.0, factor(position, child.1))], if position == 0 { 1 } else { child.1 });
        }
        self.maps = maps.into_iter().collect();
    }

    /// Whether no first child's index needs to be multiplied.
    pub fn is_scaled(&self) -> bool {
        self.blocks.iter().filter_map(|block| block.children.first()).all(|&(_, stride)| stride <= 1)
    }

    /// Settles the payload of `op` as 0, and adds a block for each payload from 1 to `last`.
    pub fn split(&mut self, op: OpId, last: usize) {
        let (start, value): (usize, Option<Value>) = (self.blocks[op].start, self.blocks[op].values.pop());
        let start_for = |payload: usize| start + value.as_ref().map_or(0, |value| value.offset(payload));
        self.blocks[op].start = start_for(0);
        for payload in 1..=last {
            let children: Vec<(usize, usize)> = self.blocks[op].children.clone();
            self.blocks.push(Block { start: start_for(payload), children, values: Vec::new() });
        }
    }

    /// Gives a leaf other choices of the same costs, in a state of its own that its parents see as before.
    pub fn rechoose(&mut self, leaf: OpId, choices: Table<NonterminalId, Option<FormId>>) {
        let (old, new): (usize, usize) = (self.cells[self.blocks[leaf].start], self.choices.len());
        if self.choices.get(old).is_none_or(|present| *present == choices) {
            return;
        }
        let answers = self.questions.iter_mut().flat_map(|question| &mut question[1..]);
        self.cells.iter_mut().chain(answers).filter(|cell| **cell >= new).for_each(|question| *question += 1);
        self.choices.push(choices);
        self.maps.iter_mut().for_each(|map| map.push(map[old]));
        self.blocks[leaf].start = self.cells.len();
        self.cells.push(new);
    }
}

impl Value {
    fn offset(&self, integer: usize) -> usize {
        let rank: usize = self.bounds.partition_point(|&bound| bound <= integer as i64);
        self.offsets[2 + rank * self.modulus + integer % self.modulus]
    }

    pub fn new(classifier: &Classifier, bounds: &[i64], classes: &[u16]) -> Value {
        let bounds: &[i64] = &bounds[classifier.bounds[0] as usize..classifier.bounds[1] as usize];
        let modulus: usize = classifier.modulus as usize;
        let classes: &[u16] = &classes[classifier.classes as usize..][..2 + (bounds.len() + 1) * modulus];
        Value {
            slot: classifier.attribute.map_or(Slot::Payload, |id| Slot::Attribute(AttributeId::new(id as usize))),
            bounds: bounds.to_vec(),
            modulus,
            offsets: classes.iter().map(|&class| usize::from(class) * classifier.stride as usize).collect(),
        }
    }
}
