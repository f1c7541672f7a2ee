//! Works out beforehand where each common payload leads, so that labelling needs no search and no test for it.

use super::tables::{Starts, Tables, intern};
use crate::grammar::{Guard, Sample, Slot};
use crate::runtime::automaton::{Classifier, DETOUR, LEAST_NEAR, MOST_NEAR, More, Row};
use crate::runtime::host::Payload;

/// The most operators whose payloads get short cuts of their own.
const SHORT_CUTS: usize = 64;
/// Past this many, a leaf's short cuts lead to its cells and not to its states, so that leaves with like guards share them.
const DIRECT: usize = 32;

impl Tables {
    /// Gives short cuts to each operator that has further dimensions, and to each leaf that has questions.
    pub(super) fn short_cuts(&mut self) {
        let (mut table, mut starts): (Vec<u32>, Starts<u32>) = Default::default();
        if self.more.iter().all(|more| more.0 == more.1 && more.2 == more.3) && self.questions.is_empty() {
            self.more.clear();
            return;
        }
        let columns: usize = (LEAST_NEAR..=MOST_NEAR).count() + 2;
        let states: u32 = self.states as u32;
        table.push(0);
        let detour: u32 = intern(&mut table, &mut starts, &vec![states + DETOUR; columns]);
        for op in 0..self.more.len() {
            let (More(first, end, from, to), Row(cells, left, right, ..)) = (self.more[op], self.rows[op]);
            let classifiers: Vec<Classifier> = self.classifiers[from as usize..to as usize].to_vec();
            let is_leaf: bool = left == 0 && right == 0;
            let is_asked: bool = is_leaf && usize::from(self.cells[cells as usize]) >= self.states;
            if first == end && classifiers.is_empty() && !is_asked {
                continue;
            }
            if first != end || classifiers.iter().any(|each| each.attribute.is_some()) || starts.len() >= SHORT_CUTS {
                self.rows[op].4 = detour as u16;
                continue;
            }
            let is_direct: bool = starts.len() < DIRECT;
            let cut = |offset: u32, sample: Option<Sample>| {
                let cell: Option<u16> = self.cells.get((cells + offset) as usize).copied().filter(|_| is_leaf);
                let state: Option<u16> = match cell {
                    Some(state) if u32::from(state) < states => cell.filter(|_| is_direct),
                    _ => cell.zip(sample).and_then(|(question, sample)| self.answer(question, &sample)),
                };
                state.map_or(states + offset, u32::from)
            };
            let near = |payload: Payload<'_>, sample: Sample| {
                let offset = |only: &Classifier| self.automaton().class(only, payload) as u32 * only.stride;
                cut(classifiers.first().map_or(0, offset), Some(sample))
            };
            let mut cuts: Vec<u32> =
                (LEAST_NEAR..=MOST_NEAR).map(|value| near(Payload::Int(value), Sample::Integer(value))).collect();
            let [none, symbol]: [u32; 2] = [near(Payload::None, Sample::Absent), near(Payload::Id(0), Sample::Symbol)];
            cuts.push(cut(classifiers.first().map_or(0, |only| self.far_offset(only)), None));
            cuts.push(if none == symbol { none } else { states + DETOUR });
            self.rows[op].4 = intern(&mut table, &mut starts, &cuts) as u16;
        }
        self.short_cuts = table;
    }

    /// What all the integers that are not near add to a cell's place, if it is the same for all.
    fn far_offset(&self, classifier: &Classifier) -> u32 {
        let bounds: &[i64] = &self.bounds[classifier.bounds[0] as usize..classifier.bounds[1] as usize];
        let class = |value: i64| self.automaton().class(classifier, Payload::Int(value));
        let mut firsts = bounds.iter().copied().filter(|bound| !(LEAST_NEAR..=MOST_NEAR).contains(bound));
        let is_uniform: bool = classifier.modulus == 1
            && class(MOST_NEAR + 1) == class(i64::MIN)
            && firsts.all(|first| class(first) == class(i64::MIN));
        if is_uniform { class(i64::MIN) as u32 * classifier.stride } else { DETOUR }
    }

    /// The state that a leaf's question leads to, if the payload alone answers it and those after it.
    fn answer(&self, cell: u16, payload: &Sample) -> Option<u16> {
        let mut cell: usize = cell.into();
        while let Some(question) = cell.checked_sub(self.states) {
            let [test, passed, failed]: [u32; 3] = self.questions[question];
            let test: &Guard = &self.tests[test as usize];
            if !test.atoms().into_iter().all(is_about_payload) {
                return None;
            }
            cell = if test.evaluate(payload) == Some(true) { passed } else { failed } as usize;
        }
        Some(cell as u16)
    }
}

pub(super) fn is_about_payload(atom: &Guard) -> bool {
    match atom {
        Guard::In(expr, _) | Guard::Multiple(expr, _) => expr.values().iter().all(|&(_, slot)| slot == Slot::Payload),
        atom => matches!(atom, Guard::Constant(_) | Guard::IsSymbol(_) | Guard::IsInteger(_)),
    }
}

#[cfg(test)]
mod tests {
    use crate::grammar::{Forms, TieOrder};
    use crate::runtime::host::Payload;
    use crate::runtime::label::Quick;
    use crate::spec::{Files, read};
    use selgen_source::Source;

    /// The states that look-ups alone give a leaf with each payload.
    fn quick<const N: usize>(guard: &str, values: [i64; N]) -> [Option<u16>; N] {
        let text = format!("op K/0\nhost predicate asks\nr -> K cost 2\nr -> c:K when {guard} cost 1");
        let grammar = read(&Source::new("t", text), &mut Files).unwrap();
        let tables = crate::automaton::build(&grammar, &Forms::new(&grammar, TieOrder::Lburg).unwrap(), 1).unwrap();
        values.map(|value| tables.automaton().label(0, &[], || Payload::Int(value)))
    }

    #[test]
    fn a_near_payload_answers_any_guard_on_itself() {
        let [three, five, six, far] = quick("c * c == 25 or multiple(c, 4096) or c == 3", [3, 5, 6, 4096]);
        assert!(three.is_some() && three == five && six.is_some() && six != five && far.is_none());
        assert_eq!(quick("c == 3 or asks", [3, 4]), [None; 2]);
    }

    #[test]
    fn far_payloads_need_no_search_if_they_are_all_alike() {
        let [zero, one, low, high] = quick("c == 0", [0, 1, i64::MIN, i64::MAX]);
        assert!(one.is_some() && one != zero && [low, high] == [one; 2]);
        for guard in ["c >= 0", "c == 1000", "c == -1000", "c in 200..=256", "multiple(c, 2)"] {
            assert_eq!(quick(guard, [5000]), [None], "{guard}");
        }
    }
}
