//! Sets of payloads, and of tuples of payloads, as reduced ordered binary decision diagrams.
//!
//! A value is 66 bits: whether it is an integer, whether it is otherwise a symbol, and the integer from
//! its sign down. The values of a tuple are interleaved, which keeps comparisons and sums small. Equal
//! sets are the same node, so emptiness and inclusion cost nothing to read off. A set and its complement
//! share their node, and differ in the lowest bit of their number.

use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

/// The most values in a tuple.
pub const VALUES: usize = 8;

const IS_INTEGER: usize = 0;
const IS_SYMBOL: usize = 1;
const SIGN: usize = 2;
const LAST: usize = 65;
/// What the two constant sets have for a variable.
const END: usize = u32::MAX as usize;
/// What splitting one value into classes may take, and how much more for each set that splits it.
const CLASS_STEPS: usize = 2_000_000;
const CLASS_STEPS_EACH: usize = 200;
/// The most results that are remembered from one attempt to the next.
const REMEMBERED: usize = 400_000;

/// A payload or an attribute. Guards can't tell symbols apart, but equal subtrees can.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Value {
    Absent,
    Symbol(u32),
    Integer(i64),
}

impl Value {
    /// Its place in the order 0, 1, -1, 2, …, then symbols, then no value.
    pub fn distance(self) -> u128 {
        match self {
            Value::Integer(value) => 2 * u128::from(value.unsigned_abs()) - u128::from(value > 0),
            Value::Symbol(number) => (1 << 80) + u128::from(number),
            Value::Absent => 1 << 81,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Set(u32);

impl Set {
    pub const EMPTY: Set = Set(0);
    pub const FULL: Set = Set(1);

    pub fn all_if(truth: bool) -> Set {
        Set(truth.into())
    }

    fn is_complement(self) -> bool {
        self.0 & 1 == 1
    }

    fn complement_if(self, wanted: bool) -> Set {
        Set(self.0 ^ u32::from(wanted))
    }
}

/// The values that lie in just the same ones of some sets.
#[derive(Clone)]
pub struct Class {
    /// The places of those sets, in rising order.
    pub within: Vec<usize>,
    pub nearest: Value,
}

pub struct Sets {
    /// A variable, the set if it is 0, which is never a complement, and the set if it is 1.
    nodes: IndexSet<(u32, Set, Set), FxBuildHasher>,
    choices: FxHashMap<[Set; 3], Set>,
    /// At 0 every operation gives nonsense at once, which [`Sets::attempt`] throws away.
    fuel: usize,
}

impl Default for Sets {
    fn default() -> Sets {
        let end: (u32, Set, Set) = (END as u32, Set::EMPTY, Set::EMPTY);
        Sets { nodes: [end].into_iter().collect(), choices: FxHashMap::default(), fuel: usize::MAX }
    }
}

impl Sets {
    /// Runs `work`, unless it takes more than `steps`. Also gives how many it took.
    pub fn attempt<T>(&mut self, steps: usize, work: impl FnOnce(&mut Sets) -> Option<T>) -> (Option<T>, usize) {
        if self.choices.len() > REMEMBERED {
            self.choices.clear();
        }
        self.fuel = steps;
        let result: Option<T> = work(self);
        let left: usize = std::mem::replace(&mut self.fuel, usize::MAX);
        (result.filter(|_| left > 0), steps - left)
    }

    /// Takes `steps` from what is left, and says whether any is.
    pub fn spend(&mut self, steps: usize) -> bool {
        self.fuel = self.fuel.saturating_sub(steps);
        self.fuel > 0
    }

    pub fn node_count(&self) -> usize {
        self.nodes.len()
    }

    fn node(&mut self, variable: usize, low: Set, high: Set) -> Set {
        if low == high {
            return low;
        }
        let flip: bool = low.is_complement();
        let index: usize =
            self.nodes.insert_full((variable as u32, low.complement_if(flip), high.complement_if(flip))).0;
        Set(2 * index as u32).complement_if(flip)
    }

    fn top(&self, set: Set) -> usize {
        self.nodes[set.0 as usize / 2].0 as usize
    }

    /// The set for each value of a variable that is not below its top one.
    fn halves(&self, set: Set, variable: usize) -> [Set; 2] {
        let (top, low, high): (u32, Set, Set) = self.nodes[set.0 as usize / 2];
        let flip: bool = set.is_complement();
        if top as usize == variable { [low.complement_if(flip), high.complement_if(flip)] } else { [set, set] }
    }

    fn variable(&mut self, value: usize, level: usize) -> Set {
        self.node(level * VALUES + value, Set::EMPTY, Set::FULL)
    }

    pub fn is_integer(&mut self, value: usize) -> Set {
        self.variable(value, IS_INTEGER)
    }

    pub fn is_symbol(&mut self, value: usize) -> Set {
        let (integer, symbol): (Set, Set) = (self.is_integer(value), self.variable(value, IS_SYMBOL));
        self.without(symbol, integer)
    }

    /// Where each bit of a value is 1, from the lowest to the sign.
    pub fn bits(&mut self, value: usize) -> Vec<Set> {
        (SIGN..=LAST).rev().map(|level| self.variable(value, level)).collect()
    }

    /// The if-then-else of decision diagrams: `then` within `condition`, and `otherwise` outside it.
    pub fn choose(&mut self, condition: Set, then: Set, otherwise: Set) -> Set {
        if condition == Set::FULL || then == otherwise {
            return then;
        }
        if condition == Set::EMPTY {
            return otherwise;
        }
        if [then, otherwise].iter().all(|&set| set == Set::EMPTY || set == Set::FULL) {
            return condition.complement_if(then == Set::EMPTY);
        }
        // Of the four ways to put one question, only one is remembered.
        let (then, otherwise): (Set, Set) =
            if condition.is_complement() { (otherwise, then) } else { (then, otherwise) };
        let flip: bool = otherwise.is_complement();
        let question: [Set; 3] = [
            condition.complement_if(condition.is_complement()),
            then.complement_if(flip),
            otherwise.complement_if(flip),
        ];
        self.expand(question).complement_if(flip)
    }

    /// Answers [`Sets::choose`] for each value of the topmost variable.
    fn expand(&mut self, question: [Set; 3]) -> Set {
        let [condition, then, otherwise]: [Set; 3] = question;
        let variable: usize = self.top(condition).min(self.top(then)).min(self.top(otherwise));
        let [a, b, c]: [[Set; 2]; 3] =
            [self.halves(condition, variable), self.halves(then, variable), self.halves(otherwise, variable)];
        if a == [Set::EMPTY, Set::FULL] {
            return if self.spend(1) { self.node(variable, c[0], b[1]) } else { Set::EMPTY };
        }
        if let Some(&known) = self.choices.get(&question) {
            return known;
        }
        if !self.spend(1) {
            return Set::EMPTY;
        }
        let (low, high): (Set, Set) = (self.choose(a[0], b[0], c[0]), self.choose(a[1], b[1], c[1]));
        if self.fuel == 0 {
            return Set::EMPTY;
        }
        let result: Set = self.node(variable, low, high);
        self.choices.insert(question, result);
        result
    }

    pub fn and(&mut self, a: Set, b: Set) -> Set {
        self.choose(a, b, Set::EMPTY)
    }

    pub fn or(&mut self, a: Set, b: Set) -> Set {
        self.choose(a, Set::FULL, b)
    }

    pub fn not(&mut self, a: Set) -> Set {
        a.complement_if(true)
    }

    pub fn without(&mut self, a: Set, b: Set) -> Set {
        self.choose(b, Set::EMPTY, a)
    }

    pub fn xor(&mut self, a: Set, b: Set) -> Set {
        self.choose(a, b.complement_if(true), b)
    }

    /// A set of single values, as a condition on value number `value` of a tuple.
    pub fn moved(&mut self, set: Set, value: usize) -> Set {
        fn go(sets: &mut Sets, set: Set, value: usize, done: &mut FxHashMap<Set, Set>) -> Set {
            if let Some(&known) = done.get(&set) {
                return known;
            }
            let variable: usize = sets.top(set);
            let [low, high]: [Set; 2] = sets.halves(set, variable);
            let (low, high): (Set, Set) = (go(sets, low, value, done), go(sets, high, value, done));
            let result: Set = sets.node(variable + value, low, high);
            done.insert(set, result);
            result
        }
        go(self, set, value, &mut [Set::EMPTY, Set::FULL].into_iter().map(|end| (end, end)).collect())
    }

    /// The set of just this value, or of all symbols.
    pub fn only(&mut self, value: Value) -> Set {
        let bits = (IS_INTEGER..=LAST).rev().filter_map(|level| Some((level, bit(value, level)?)));
        bits.fold(Set::FULL, |rest, (level, is_one)| match is_one {
            true => self.node(level * VALUES, Set::EMPTY, rest),
            false => self.node(level * VALUES, rest, Set::EMPTY),
        })
    }

    pub fn contains(&self, mut set: Set, value: Value) -> bool {
        while self.top(set) != END {
            let variable: usize = self.top(set);
            set = self.halves(set, variable)[usize::from(bit(value, variable / VALUES).unwrap_or(false))];
        }
        set == Set::FULL
    }

    /// A member whose values are integers where they can be, with the leading bits of `wishes`.
    pub fn pick(&self, mut set: Set, wishes: &[i64]) -> Option<Vec<Value>> {
        let mut numbers: Vec<i64> = wishes.to_vec();
        let mut kinds: Vec<[bool; 2]> = vec![[true; 2]; wishes.len()];
        while self.top(set) != END {
            let (value, level): (usize, usize) = (self.top(set) % VALUES, self.top(set) / VALUES);
            let halves: [Set; 2] = self.halves(set, self.top(set));
            let wished: bool = level < SIGN || numbers[value] >> (LAST - level) & 1 == 1;
            let granted: bool = halves[usize::from(wished)] != Set::EMPTY;
            set = halves[usize::from(wished == granted)];
            match level {
                _ if granted => {}
                IS_INTEGER | IS_SYMBOL => kinds[value][level] = false,
                SIGN => numbers[value] = if wished { 0 } else { -1 },
                _ => numbers[value] ^= 1 << (LAST - level),
            }
        }
        let value = |(kind, number): ([bool; 2], i64)| match kind {
            [true, _] => Value::Integer(number),
            [false, true] => Value::Symbol(0),
            [false, false] => Value::Absent,
        };
        (set == Set::FULL).then(|| kinds.into_iter().zip(numbers).map(value).collect())
    }

    /// A member near zero, of a set of tuples of `count` values. For single values it is the nearest.
    pub fn nearest(&self, set: Set, count: usize) -> Option<Vec<Value>> {
        let signs = |choice: usize| (0..count).map(|value| -((choice >> value & 1) as i64)).collect::<Vec<i64>>();
        let members = (0..1 << count).filter_map(|choice| self.pick(set, &signs(choice)));
        members.min_by_key(|values| values.iter().map(|value| value.distance()).sum::<u128>())
    }

    /// The integers of a set of single values, unless they make more than `most` ranges.
    pub fn ranges(&self, set: Set, most: usize) -> Option<Vec<(i64, i64)>> {
        let [positive, negative]: [Set; 2] = self.halves(self.integers(set), SIGN * VALUES);
        let mut pending: Vec<(Set, usize, i64)> = vec![(positive, SIGN, 0), (negative, SIGN, i64::MIN)];
        let mut ranges: Vec<(i64, i64)> = Vec::new();
        while let Some((set, level, low)) = pending.pop() {
            let span: i64 = i64::MAX >> (level - SIGN);
            match (set, ranges.last_mut()) {
                (Set::EMPTY, _) => {}
                (Set::FULL, Some((_, end))) if *end + 1 == low => *end = low + span,
                (Set::FULL, _) => ranges.push((low, low + span)),
                _ => {
                    let [lower, upper]: [Set; 2] = self.halves(set, (level + 1) * VALUES);
                    pending.extend([(upper, level + 1, low + span / 2 + 1), (lower, level + 1, low)]);
                }
            }
            if ranges.len() > most {
                return None;
            }
        }
        Some(ranges)
    }

    fn integers(&self, set: Set) -> Set {
        self.halves(self.halves(set, IS_INTEGER * VALUES)[1], IS_SYMBOL * VALUES)[0]
    }

    /// The classes into which `sets` split `domain`, nearest first, unless they take too long to find.
    ///
    /// All the diagrams are walked at once, away from zero, so the first value found in a class is its
    /// nearest of that sign, and a combination of nodes that was seen before has nothing new below it.
    pub fn classes(&self, domain: Set, sets: &[Set]) -> Option<Vec<Class>> {
        let mut found: IndexMap<Vec<usize>, Value, FxBuildHasher> = IndexMap::default();
        let mut note = |within: Vec<usize>, value: Value| {
            let nearest: &mut Value = found.entry(within).or_insert(value);
            *nearest = std::cmp::min_by_key(*nearest, value, |value| value.distance());
        };
        for value in [Value::Symbol(0), Value::Absent].into_iter().filter(|&value| self.contains(domain, value)) {
            note((0..sets.len()).filter(|&place| self.contains(sets[place], value)).collect(), value);
        }
        // The domain is the last of each list.
        let all: Vec<(usize, Set)> = sets.iter().chain([&domain]).map(|&set| self.integers(set)).enumerate().collect();
        let half = |live: &[(usize, Set)], variable: usize, side: usize| -> Vec<(usize, Set)> {
            let halves = live.iter().map(|&(place, set)| (place, self.halves(set, variable)[side]));
            halves.filter(|&(_, set)| set != Set::EMPTY).collect()
        };
        let mut steps: usize = 0;
        for sign in 0..2 {
            let mut seen: FxHashSet<Vec<(usize, Set)>> = FxHashSet::default();
            let mut pending: Vec<(Vec<(usize, Set)>, i64)> = vec![(half(&all, SIGN * VALUES, sign), -(sign as i64))];
            while let Some((live, value)) = pending.pop() {
                steps += live.len() + 1;
                if steps > CLASS_STEPS + CLASS_STEPS_EACH * sets.len() {
                    return None;
                }
                if live.last().is_none_or(|&(place, _)| place < sets.len()) || seen.contains(&live) {
                    continue;
                }
                match live.iter().map(|&(_, set)| self.top(set)).min().filter(|&top| top != END) {
                    Some(top) => pending.extend([
                        (half(&live, top, 1 - sign), value ^ (1 << (LAST - top / VALUES))),
                        (half(&live, top, sign), value),
                    ]),
                    None => note(live[..live.len() - 1].iter().map(|&(at, _)| at).collect(), Value::Integer(value)),
                }
                seen.insert(live);
            }
        }
        let mut classes: Vec<Class> = found.into_iter().map(|(within, nearest)| Class { within, nearest }).collect();
        classes.sort_by_key(|class| class.nearest.distance());
        Some(classes)
    }
}

/// One of a value's 66 bits, unless it does not matter.
fn bit(value: Value, level: usize) -> Option<bool> {
    match (value, level) {
        (_, IS_INTEGER) => Some(matches!(value, Value::Integer(_))),
        (Value::Integer(_), IS_SYMBOL) => None,
        (_, IS_SYMBOL) => Some(value != Value::Absent),
        (Value::Integer(number), _) => Some(number >> (LAST - level) & 1 == 1),
        _ => None,
    }
}
