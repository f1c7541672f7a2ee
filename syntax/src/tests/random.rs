//! Random grammars against the oracles. `SELGEN_SYNTAXES` says how many of each kind.

use super::*;
use crate::diagram::Node;
use selgen_source::Random;

fn part(random: &mut Random, is_peg: bool, depth: usize) -> String {
    let ahead = if is_peg && random.one_in(10) { random.pick(&["&", "!"]) } else { "" };
    let primary = match random.below(10) {
        0 if depth < 2 => format!("({})", choice(random, is_peg, depth + 1)),
        0..4 => format!("r{}", random.below(4)),
        _ => format!("\"{}\"", random.pick(&["a", "b", "c", "d", "e", "f"][..if is_peg { 3 } else { 6 }])),
    };
    format!("{ahead}{primary}{}", if random.one_in(6) { random.pick(&["?", "*", "+"]) } else { "" })
}

fn choice(random: &mut Random, is_peg: bool, depth: usize) -> String {
    let alternative = |random: &mut Random| match random.below(12) {
        0 => "()".to_owned(),
        length => (0..length.div_ceil(4)).map(|_| part(random, is_peg, depth)).collect::<Vec<_>>().join(" "),
    };
    (0..=random.below(3)).map(|_| alternative(random)).collect::<Vec<_>>().join(if is_peg { " / " } else { " | " })
}

#[test]
fn random_grammars_agree_with_the_oracles() {
    let count = std::env::var("SELGEN_SYNTAXES").map_or(100, |count| count.parse().unwrap());
    for is_peg in [false, true] {
        let (mut tried, mut recursive, mut accepted, mut rejected) = (0, 0, 0, 0);
        for seed in 0.. {
            let random = &mut Random(seed);
            let rules: String = (0..4).map(|rule| format!("r{rule} = {}\n", choice(random, is_peg, 0))).collect();
            let Some(syntax) = compile(&rules).ok().filter(|syntax| syntax.parser.diagram.edges.len() > 6) else {
                continue;
            };
            let tally = syntax.verify(40, seed).unwrap_or_else(|error| panic!("{rules}\n{error}"));
            let nodes = &syntax.parser.diagram.nodes;
            let is_named_loop = |node: &Node| node.goal < 4 && node.corner == Some(crate::cfg::Symbol::Rule(node.goal));
            recursive += usize::from(nodes.iter().any(is_named_loop));
            (tried, accepted, rejected) =
                (tried + 1, accepted + tally.accepted, rejected + tally.inputs - tally.accepted);
            if tried == count {
                break;
            }
        }
        assert!(
            recursive > count / 20 && accepted > 5 * count && rejected > 5 * count,
            "{recursive} {accepted} {rejected}"
        );
    }
}

#[test]
fn random_rules_with_infix_alternatives_agree_with_the_oracles() {
    let mut tried = 0;
    for seed in 0..300 {
        let random = &mut Random(seed);
        let rules: String = (0..4).map(|rule| format!("r{rule} = {}\n", choice(random, true, 1))).collect();
        let rules = format!("r0 = r{0} \"-\" r{0} / \"-\" r{0}\n{rules}", random.below(2));
        if let Ok(syntax) = compile(&rules) {
            syntax.verify(20, seed).unwrap_or_else(|error| panic!("{rules}\n{error}"));
            tried += usize::from(syntax.parser.diagram.nodes.iter().any(|node| node.is_operand));
        }
    }
    assert!(tried > 20, "{tried}");
}

#[test]
fn memoised_matches_agree_with_backtracking() {
    let rules = r#"s = &(l ";") l ";" / l "!" / !(l "?") l
        l = e ("," e)*
        e = e "+" p "." / e "+" p / p
        p = "(" l ")" / "x""#;
    let tally = compile(rules).unwrap().verify(400, 0).unwrap();
    assert!(tally.accepted > 100 && tally.inputs > 300, "{tally:?}");
}

#[test]
fn verify_finds_a_wrong_table() {
    for mut syntax in both(SUMS) {
        let is_reduce = |step: &&mut Option<crate::cfg::Symbol>| **step == Some(crate::cfg::Symbol::Reduce(1));
        syntax
            .parser
            .diagram
            .code
            .iter_mut()
            .filter(is_reduce)
            .for_each(|step| *step = Some(crate::cfg::Symbol::Reduce(0)));
        let error = syntax.verify(100, 0).unwrap_err();
        assert!(error.message().starts_with("the parser and its oracle differ on") && error.message().contains('-'));
    }
}
