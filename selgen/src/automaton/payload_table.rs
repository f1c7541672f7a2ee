//! Works out beforehand where each common payload leads, so that labelling needs no search and no test for it.

use super::tables::{Starts, Tables, intern};
use crate::grammar::{Guard, Sample, Slot};
use crate::runtime::automaton::{Classifier, DETOUR, LEAST_NEAR, MOST_NEAR, More, Row};
use crate::runtime::host::Payload;
use rustc_hash::FxHashMap;

/// The most operators whose payloads get short cuts of their own.
const SHORT_CUTS: usize = 64;

impl Tables {
    /// Gives short cuts to each operator that has further dimensions, and to each leaf that has questions.
    pub(super) fn short_cuts(&mut self) {
        let (mut table, mut starts): (Vec<u32>, Starts<u32>) = Default::default();
        if self.more.iter().all(|more| more.0 == more.1 && more.2 == more.3) && self.questions.is_empty() {
            self.more.clear();
            return;
        }
        let columns: usize = (LEAST_NEAR..=MOST_NEAR).count() + 2;
        intern(&mut table, &mut starts, &vec![0; columns]);
        let detour: u32 = intern(&mut table, &mut starts, &vec![DETOUR; columns]);
        let mut answers: FxHashMap<(u32, u16), u32> = FxHashMap::default();
        for op in 0..self.more.len() {
            let (More(first, end, from, to), Row(cells, left, ..)) = (self.more[op], self.rows[op]);
            let classifiers: Vec<Classifier> = self.classifiers[from as usize..to as usize].to_vec();
            let is_asked: bool = left == 0 && usize::from(self.cells[cells as usize]) >= self.states;
            if first == end && classifiers.is_empty() && !is_asked {
                continue;
            }
            if first != end || classifiers.iter().any(|each| each.attribute.is_some()) || starts.len() >= SHORT_CUTS {
                self.rows[op].4 = detour as u16;
                continue;
            }
            let far: u32 = classifiers.first().map_or(0, |only| self.far_offset(only));
            let mut cut = |payload: Payload<'_>, sample: Sample| {
                let offset: u32 =
                    classifiers.first().map_or(0, |only| self.automaton().class(only, payload) as u32 * only.stride);
                let answer: Option<u16> = (left == 0).then(|| self.answer(cells + offset, &sample)).flatten();
                // An answer gets a cell of its own, after all the blocks.
                answer.map_or(offset, |state| {
                    *answers.entry((cells, state)).or_insert_with(|| {
                        self.cells.push(state);
                        self.cells.len() as u32 - 1 - cells
                    })
                })
            };
            let mut cuts: Vec<u32> =
                (LEAST_NEAR..=MOST_NEAR).map(|value| cut(Payload::Int(value), Sample::Integer(value))).collect();
            let [none, symbol]: [u32; 2] = [cut(Payload::None, Sample::Absent), cut(Payload::Id(0), Sample::Symbol)];
            cuts.extend([far, if none == symbol { none } else { DETOUR }]);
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

    /// The state that a leaf's cell leads to, if it has questions and the payload alone answers them.
    fn answer(&self, place: u32, payload: &Sample) -> Option<u16> {
        let mut cell: usize = Some(self.cells[place as usize].into()).filter(|&cell| cell >= self.states)?;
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
