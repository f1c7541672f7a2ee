//! Holds the smallest winning trees of random grammars against a search through all small trees.

use selgen::check::{Standing, standings};
use selgen::{Engine, RuleId, Spec, Tree};
use std::hash::{DefaultHasher, Hash, Hasher};

const NODES: usize = 5;

fn pattern(pick: &mut impl FnMut(u64) -> u64, depth: usize) -> String {
    match pick(if depth < 2 { 9 } else { 6 }) {
        6 => format!("N({})", pattern(pick, depth + 1)),
        7 | 8 => format!("P({}, {})", pattern(pick, depth + 1), pattern(pick, depth + 1)),
        leaf => ["r", "s", "r", "A", "B", "B[1]"][leaf as usize].to_owned(),
    }
}

#[test]
fn no_smaller_tree_wins() {
    let mut sized: Vec<Vec<String>> = vec![Vec::new(), ["A", "B[0]", "B[1]"].map(str::to_owned).into()];
    for size in 2..=NODES {
        let mut trees: Vec<String> = sized[size - 1].iter().map(|child| format!("N({child})")).collect();
        for left in 1..size - 1 {
            trees.extend(
                sized[left].iter().flat_map(|a| sized[size - 1 - left].iter().map(move |b| format!("P({a}, {b})"))),
            );
        }
        sized.push(trees);
    }
    let (mut hasher, mut won) = (DefaultHasher::new(), 0);
    let mut pick = |count: u64| {
        count.hash(&mut hasher);
        hasher.finish() % count
    };
    for _ in 0..crate::support::setting("SELGEN_GRAMMARS", 30) {
        let mut rule = |_| format!("{} -> {} cost {}\n", ["r", "s"][pick(2) as usize], pattern(&mut pick, 0), pick(4));
        let text =
            format!("op A/0 B/0 N/1 P/2\nr -> A cost 2\ns -> B cost 2\n{}", (0..9).map(&mut rule).collect::<String>());
        let spec = Spec::parse("random", &text).unwrap();
        let (matcher, rules): (_, Vec<RuleId>) = (spec.matcher(Engine::Dp).unwrap(), spec.rules().collect());
        let mut selector = matcher.selector();
        for (&rule, standing) in rules.iter().zip(standings(spec.grammar(), &rules).unwrap()) {
            let mut wins = |tree: &str| {
                let tree = Tree::parse(&spec, tree).unwrap();
                let cover = selector.select_as(&tree, Tree::ROOT, spec.grammar().rules[rule].lhs);
                cover.is_ok_and(|cover| cover.steps().last().unwrap().rule() == rule)
            };
            let least = (1..=NODES).find(|&size| sized[size].iter().any(|tree| wins(tree)));
            let found = if let Standing::Wins(tree) = &standing { Some(tree) } else { None };
            let size = found.map(|tree| tree.matches(char::is_uppercase).count());
            assert!(found.is_none_or(|tree| wins(tree)), "{rule:?} {standing:?}\n{text}");
            assert_eq!(size.filter(|&size| size <= NODES), least, "{rule:?} {standing:?}\n{text}");
            won += usize::from(least.is_some());
        }
    }
    assert!(won > 0);
}
