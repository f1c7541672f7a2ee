//! The classes into which the automaton splits a payload or an attribute, in words.

use crate::automaton::partition::Partition;
use crate::grammar::{Grammar, Sample, Slot, open_ended, range_text};
use crate::matcher::Ir;
use crate::matcher::tree::Tree;
use crate::runtime::host::Payload;

/// How many ranges of a class are spelled out.
const SHOWN: usize = 5;

type Dimension = (Slot, Partition);

fn class_of_integer(partition: &Partition, value: i64) -> usize {
    let interval: usize = partition.bounds.partition_point(|&bound| bound <= value);
    partition.classes[2 + interval * partition.modulus + value.rem_euclid(partition.modulus as i64) as usize].into()
}

pub fn class_of((slot, partition): &Dimension, tree: &Tree, node: usize) -> u16 {
    let is_symbol: bool = *slot == Slot::Payload && matches!(tree.payload(node), Payload::Symbol(_));
    tree.integer(node, *slot)
        .map_or(partition.classes[usize::from(is_symbol)], |value| class_of_integer(partition, value) as u16)
}

/// A member of a class, as a tree's text has it. `None` is the absent value.
pub fn sample(grammar: &Grammar, (slot, partition): &Dimension, class: u16) -> Option<String> {
    match (*slot, partition.samples[usize::from(class)]) {
        (Slot::Payload, Sample::Integer(value)) => Some(value.to_string()),
        (Slot::Payload, Sample::Symbol) => Some("x".to_owned()),
        (Slot::Attribute(id), Sample::Integer(value)) => {
            Some(format!("{}={}", grammar.attributes[id].name, grammar.attribute_text(id, value)))
        }
        _ => None,
    }
}

/// The values of the classes that `is_member` picks, such as `1..=8 | symbol`.
pub fn described(grammar: &Grammar, (slot, partition): &Dimension, is_member: impl Fn(usize) -> bool) -> String {
    let (name, variants): (String, Option<&[String]>) = match *slot {
        Slot::Payload => (String::new(), None),
        Slot::Attribute(id) => (format!("{}=", grammar.attributes[id].name), grammar.variants(id)),
    };
    let mut members: Vec<String> = match variants {
        Some(names) => {
            let picked = (0..).zip(names).filter(|&(value, _)| is_member(class_of_integer(partition, value)));
            picked.map(|(_, name)| name.clone()).collect()
        }
        None => integers(partition, &is_member),
    };
    if members.len() > SHOWN {
        members.splice(SHOWN - 1..members.len() - 1, ["…".to_owned()]);
    }
    members.extend((*slot == Slot::Payload && is_member(partition.classes[1].into())).then(|| "symbol".to_owned()));
    members.extend(is_member(partition.classes[0].into()).then(|| "none".to_owned()));
    name + &members.join(" | ")
}

fn integers(partition: &Partition, is_member: &impl Fn(usize) -> bool) -> Vec<String> {
    // Each range with its remainders, or with none if it has all its integers.
    let mut ranges: Vec<(i64, i64, Vec<i64>)> = Vec::new();
    let modulus: i64 = partition.modulus as i64;
    let lows = std::iter::once(i64::MIN).chain(partition.bounds.iter().copied());
    for (low, high) in lows.zip(partition.bounds.iter().map(|bound| bound - 1).chain([i64::MAX])) {
        let tried = || (low..=high).take(partition.modulus);
        let picked = tried().filter(|&value| is_member(class_of_integer(partition, value)));
        let mut remainders: Vec<i64> = picked.map(|value| value.rem_euclid(modulus)).collect();
        remainders.sort_unstable();
        match remainders.len() {
            0 => continue,
            count if count == tried().count() => remainders.clear(),
            _ => {}
        }
        match ranges.last_mut() {
            Some((_, end, same)) if *end + 1 == low && *same == remainders => *end = high,
            _ => ranges.push((low, high, remainders)),
        }
    }
    let text = |(low, high, remainders): &(i64, i64, Vec<i64>)| {
        let range: String = range_text(open_ended((*low, *high)));
        let listed: String = crate::matcher::print::runs(remainders.iter().map(|&remainder| remainder as usize), ",");
        if remainders.is_empty() { range } else { format!("{range} that are {listed} mod {modulus}") }
    };
    ranges.iter().map(text).collect()
}
