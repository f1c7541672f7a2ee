//! Finds guards that are never true, and those that take a payload for an unsigned number.

use super::alphabet::Alphabet;
use super::bdd::{Set, Value};
use super::bit_blast;
use super::fit::Trial;
use super::host::agreeing;
use super::input::map_values;
use super::wording::point;
use crate::grammar::{Expr, Grammar, Guard, Intervals, Rule, RuleId, Slot, Symbol};
use crate::runtime::arithmetic::Binary;
use selgen_source::Diagnostic;

/// How many of a guard's own bounds are tried before its circuit is built.
const TRIED: usize = 16;

#[derive(Clone, Copy, Default)]
pub struct Flaw {
    /// Otherwise only a part of the guard is of no use.
    pub is_never_true: bool,
    /// A value that the guard wants to be 2^63 or more.
    unsigned: Option<(usize, Slot)>,
}

pub fn flaw(grammar: &Grammar, rule: &Rule, alphabet: &mut Alphabet) -> Option<Flaw> {
    let whole: Guard = agreeing(rule.guard.as_ref()?, true);
    let guard: Guard =
        Guard::And(whole.conjuncts().into_iter().filter(|part| bit_blast::values(part).is_some()).cloned().collect());
    let values: Vec<(usize, Slot)> = bit_blast::values(&guard)?;
    let too_great: Option<(usize, Slot)> = whole.atoms().into_iter().find_map(out_of_reach);
    if is_true_at_a_bound(grammar, &guard, &values) || is_possible(rule, &guard, &values, alphabet) != Some(false) {
        return too_great.map(|value| Flaw { is_never_true: false, unsigned: Some(value) });
    }
    let mut helped: Vec<(usize, Slot)> = values.clone();
    helped.retain(|&value| is_possible(rule, &zero_extended(&guard, value), &values, alphabet) == Some(true));
    Some(Flaw { is_never_true: true, unsigned: helped.first().copied().or(too_great) })
}

pub fn warning(grammar: &Grammar, culprits: &[RuleId], flaw: Flaw) -> Diagnostic {
    let (message, role): (&str, &str) = match flaw.is_never_true {
        true => ("this guard is never true", "never applies"),
        false => ("this guard compares with a number that is out of reach", "never meets it"),
    };
    point(Diagnostic::warning(message), grammar, culprits, role).help(match flaw.unsigned {
        Some((node, slot)) => {
            let name: String = grammar.expr_text(&grammar.rules[culprits[0]], &Expr::Value(node, slot));
            format!("`{name}` is a signed number of 64 bits: `zext({name}, 64)` reads it as unsigned")
        }
        None => "no payloads and attributes satisfy all of it at once".to_owned(),
    })
}

/// The value that an atom tells apart from others at a bound that only an unsigned number of 64 bits can have.
fn out_of_reach(atom: &Guard) -> Option<(usize, Slot)> {
    let Guard::In(Expr::Value(node, slot), set) = atom else { return None };
    if *set == Intervals::powers_of_two() {
        return None;
    }
    // `c <= 0xFFFF_FFFF_FFFF_FFFF` is a way to say that there is no upper bound, so only a range's start counts. The
    // range above the largest payload is there by chance in `c != 0x7FFF_FFFF_FFFF_FFFF`.
    let is_unsigned =
        |&(low, high): &(i128, i128)| (1 << 63..=1 << 64).contains(&low) && (low, high) != (1 << 63, i128::MAX);
    set.ranges().iter().any(is_unsigned).then_some((*node, *slot))
}

fn zero_extended(guard: &Guard, value: (usize, Slot)) -> Guard {
    map_values(guard, &|node, slot| match Expr::Value(node, slot) {
        own if (node, slot) == value => Expr::Binary(Binary::ZeroExtend, own.into(), Expr::Integer(64).into()),
        other => other,
    })
}

/// Most guards are true where all their values are 0, or one of the bounds that they mention.
fn is_true_at_a_bound(grammar: &Grammar, guard: &Guard, values: &[(usize, Slot)]) -> bool {
    let ranges =
        guard.atoms().into_iter().flat_map(|atom| if let Guard::In(_, set) = atom { set.ranges() } else { &[] });
    let bounds = ranges.flat_map(|&(low, high)| [low, high]).filter_map(|bound| i64::try_from(bound).ok());
    let can_be = |slot: Slot, number: i64| match slot {
        Slot::Attribute(id) => grammar.variants(id).is_none_or(|names| (0..names.len() as i64).contains(&number)),
        Slot::Payload => true,
    };
    std::iter::once(0).chain(bounds).take(TRIED).any(|number| {
        values.iter().all(|&(_, slot)| can_be(slot, number))
            && guard.evaluate(&Trial(values, &vec![Value::Integer(number); values.len()])) == Some(true)
    })
}

/// Whether any values at all make a guard of the rule true, if that can be told.
fn is_possible(rule: &Rule, guard: &Guard, values: &[(usize, Slot)], alphabet: &mut Alphabet) -> Option<bool> {
    let mut holds: Set = alphabet.truth(guard, values)?.yes;
    for (place, &(node, slot)) in values.iter().enumerate() {
        let domain: Set = alphabet.domain(slot, matches!(rule.pattern[node].symbol, Symbol::Nonterminal(_)));
        let domain: Set = alphabet.sets.moved(domain, place);
        holds = alphabet.attempt(|sets| Some(sets.and(holds, domain)))?;
    }
    Some(holds != Set::EMPTY)
}
