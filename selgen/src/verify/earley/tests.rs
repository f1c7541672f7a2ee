//! The grammars of the paper's sections 5 and 6, and random ones against a plain search.

use super::*;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

const AE: &str = "E:T E:E+T T:P T:T*P P:a";
const UBDA: &str = "A:x A:AA";
const BK: &str = "K: K:KJ J:F J:I F:x I:x";
const PAL: &str = "A:x A:xAx";
const LOGIC: &str = "F:C F:S F:P F:U C:U>U U:(F) U:~U U:L L:L' L:p L:q L:r S:U|S S:U|U P:U&P P:U&U";
const GRE: &str = "X:a X:Xb X:Ya Y:e Y:YdY";
const NSE: &str = "S:AB A:a A:SC B:b B:DB C:c D:d";

/// Capitals are nonterminals, and the first is the root.
fn parse(grammar: &str, text: &str, weights: &[u64]) -> (Parser, Chart, usize) {
    let symbol =
        |c: u8| if c.is_ascii_uppercase() { Symbol::Nonterminal(c.into()) } else { Symbol::Terminal(c.into()) };
    let production =
        |text: &str| Production { lhs: text.as_bytes()[0].into(), rhs: text.bytes().skip(2).map(symbol).collect() };
    let parser = Parser::new(128, grammar.split(' ').map(production).collect());
    let (tokens, root): (Vec<usize>, usize) = (text.bytes().map(usize::from).collect(), grammar.as_bytes()[0].into());
    let chart = parser.parse(&tokens, &[root], |production, _| Some(weights.get(production).copied().unwrap_or(1)));
    (parser, chart, root)
}

fn accepts(grammar: &str, text: &str) -> bool {
    let (_, chart, root) = parse(grammar, text, &[]);
    chart.weight(root).is_some()
}

fn attempts(grammar: &str, text: &str) -> i64 {
    assert!(accepts(grammar, text), "{grammar} refuses {text}");
    parse(grammar, text, &[]).1.attempts as i64
}

/// The degree of the polynomial that the work follows exactly, found by taking differences.
fn degree(grammar: &str, sentence: impl Fn(usize) -> String) -> usize {
    let mut work: Vec<i64> = (4..12).map(|n| attempts(grammar, &sentence(2 * n))).collect();
    let mut degree = 0;
    while work.iter().any(|each| *each != work[0]) {
        work = work.windows(2).map(|pair| pair[1] - pair[0]).collect();
        degree += 1;
    }
    degree
}

#[test]
fn the_papers_grammars_have_their_languages() {
    for (grammar, good, bad) in [
        (AE, &["a", "a+a*a", "a*a*a+a"][..], &["", "a+", "+a", "aa", "a+*a"][..]),
        (UBDA, &["x", "xxxx"], &["", "xy"]),
        (BK, &["", "x", "xxxxx"], &["y"]),
        (PAL, &["x", "xxxxx"], &["", "xx", "xxxx"]),
        (LOGIC, &["p", "(p&q)", "(p'&q)|r|p|q'", "p>((q>~(r'|(p&q)))>(q'|r))", "~(~p'&(q|r)&p')"], &["p&q|r", "p>q>r"]),
        (GRE, &["ededea", "ededeabbbb", "a"], &["eda", "ede"]),
        (NSE, &["adbcddb", "adddbcbcdddbcddddb", "abcdbcddbcb"], &["ad", "abc"]),
    ] {
        good.iter().for_each(|text| assert!(accepts(grammar, text), "{grammar} refuses {text}"));
        bad.iter().for_each(|text| assert!(!accepts(grammar, text), "{grammar} accepts {text}"));
    }
}

#[test]
fn work_grows_as_the_paper_says() {
    assert_eq!(degree(AE, |n| "a*a+".repeat(n) + "a"), 1);
    assert_eq!(degree(BK, |n| "x".repeat(n)), 1);
    assert_eq!(degree(PAL, |n| "x".repeat(n + 1)), 2);
    assert_eq!(degree(UBDA, |n| "x".repeat(n)), 3);
    assert_eq!(degree(LOGIC, |n| "(p&".repeat(n) + "q" + &")".repeat(n)), 1);
    assert_eq!(degree(GRE, |n| "ededea".to_owned() + &"b".repeat(n)), 1);
    assert_eq!(degree(NSE, |n| format!("a{}b", "d".repeat(n))), 1);
}

#[test]
fn work_is_within_the_papers_counts() {
    for n in [1, 10, 100] {
        let (a, b, count) = ("a".repeat(n), "b".repeat(n), n as i64);
        assert!(attempts("S:Ab A:a A:Ab", &format!("a{b}")) <= 4 * count + 7);
        assert!(attempts("S:aB B:aB B:b", &format!("{a}b")) <= 4 * count + 4);
        assert!(attempts("S:ab S:aSb", &format!("{a}{b}")) <= 6 * count + 4);
        assert!(attempts("S:AB A:a A:Ab B:bc B:bB B:Bd", &format!("a{b}cd")) <= 18 * count + 8);
    }
    for (n, count) in [(4, 79), (7, 194), (8, 251)] {
        assert!(attempts(GRE, &("ed".repeat(n) + "eabb")) <= count);
    }
}

#[test]
fn an_empty_nonterminal_serves_those_that_ask_for_it_later() {
    for (text, weight) in [("", Some(9)), ("a", Some(8)), ("aaaa", Some(5)), ("aaaaa", None)] {
        let (_, chart, root) = parse("S:AAAA A:a A:E E:", text, &[]);
        assert_eq!(chart.weight(root), weight, "{text}");
    }
}

#[test]
fn the_lightest_derivation_is_given() {
    let (_, chart, root) = parse(BK, "xx", &[0, 0, 5, 1, 0, 3]);
    assert_eq!((chart.weight(root), chart.derivation(root)), (Some(8), vec![1, 1, 0, 3, 5, 3, 5]));
}

/// The least weight of each nonterminal on each span, by trying every split until nothing improves.
fn relax(parser: &Parser, text: &[u8], weights: &[u64]) -> Option<u64> {
    fn span(best: &FxHashMap<[usize; 3], u64>, text: &[u8], rhs: &[Symbol], from: usize, to: usize) -> Option<u64> {
        match rhs.split_first() {
            None => (from == to).then_some(0),
            Some((&Symbol::Terminal(token), rest)) => {
                (from < to && usize::from(text[from]) == token).then(|| span(best, text, rest, from + 1, to))?
            }
            Some((&Symbol::Nonterminal(id), rest)) => {
                (from..=to).filter_map(|cut| Some(best.get(&[id, from, cut])? + span(best, text, rest, cut, to)?)).min()
            }
        }
    }
    let (mut best, mut improved) = (FxHashMap::default(), true);
    while std::mem::take(&mut improved) {
        for (production, own) in parser.productions.iter().zip(weights) {
            for (from, to) in (0..=text.len()).flat_map(|to| (0..=to).map(move |from| (from, to))) {
                let Some(weight) = span(&best, text, &production.rhs, from, to) else { continue };
                let known = best.entry([production.lhs, from, to]).or_insert(u64::MAX);
                improved |= weight + own < *known;
                *known = (weight + own).min(*known);
            }
        }
    }
    best.get(&[parser.productions[0].lhs, 0, text.len()]).copied()
}

proptest! {
    #![proptest_config(Config { cases: 1500, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn any_grammar_gets_its_least_weight_and_a_derivation_that_has_it(
        rules in prop::collection::vec((0..3_usize, prop::collection::vec(0..5_usize, 0..4), 0..4_u64), 3..9),
        text in prop::collection::vec(prop::sample::select(vec!['a', 'b']), 0..5),
    ) {
        let letter = |index: &usize| char::from(b"ABCab"[*index]);
        let written = rules.iter().map(|(lhs, rhs, _)| format!("{}:{}", letter(lhs), rhs.iter().map(letter).collect::<String>()));
        let (weights, text): (Vec<u64>, String) = (rules.iter().map(|rule| rule.2).collect(), text.into_iter().collect());
        let (parser, chart, root) = parse(&written.collect::<Vec<_>>().join(" "), &text, &weights);
        prop_assert_eq!(chart.weight(root), relax(&parser, text.as_bytes(), &weights));
        if let Some(weight) = chart.weight(root) {
            let mut form = vec![Symbol::Nonterminal(root)];
            for index in chart.derivation(root) {
                let at = form.iter().position(|symbol| matches!(symbol, Symbol::Nonterminal(_))).unwrap();
                prop_assert_eq!(form[at], Symbol::Nonterminal(parser.productions[index].lhs));
                form.splice(at..=at, parser.productions[index].rhs.iter().copied());
            }
            prop_assert_eq!(form, text.bytes().map(|c| Symbol::Terminal(c.into())).collect::<Vec<_>>());
            prop_assert_eq!(chart.derivation(root).iter().map(|&index| weights[index]).sum::<u64>(), weight);
        }
    }
}
