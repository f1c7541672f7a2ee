//! `check` and `verify` on random grammars, against all small trees. `SELGEN_GRAMMARS` says how many.

use crate::support::{Random, setting};
use selgen::check::{Completeness, Cuts, Input, completeness, completeness_with, lint};
use selgen::grammar::Grammar;
use selgen::verify::differential::Tester;
use selgen::{Engine, Matcher, Payload, RuleId, Spec, Tree};
use std::collections::BTreeSet;

const OPERATORS: [(&str, usize); 4] = [("N", 0), ("V", 0), ("U", 1), ("B", 2)];
/// In the order of their distance from zero. The guards below tell no others apart from all of these.
const PAYLOADS: [&str; 7] = ["0", "1", "-1", "2", "-2", "3", "x"];
const GUARDS: [&str; 8] =
    ["@ > 0", "@ == 0", "@ in -1..=1", "not @ == 1", "@ & 1 == 0", "@ < 0 or @ == 2", "integer(@)", "symbol(@)"];

/// Appends a pattern, and gives the names of its `N`s.
fn pattern(random: &mut Random, depth: usize, text: &mut String, names: &mut Vec<String>) {
    if random.one_in([6, 2, 2, 1][depth]) {
        return text.push_str(random.pick(&[" a", " a", " b", " c"]));
    }
    let (op, arity) = random.pick(&OPERATORS[..if depth < 2 { 4 } else { 2 }]);
    if op == "N" {
        names.push(format!("p{}", names.len()));
        text.push_str(&format!(" {}:N", names[names.len() - 1]));
    } else {
        text.push_str(&format!(" {op}"));
    }
    (0..arity).for_each(|_| pattern(random, depth + 1, text, names));
}

/// With `tests`, it also has guards on two payloads and equal subtrees.
fn grammar(random: &mut Random, rules: usize, tests: bool) -> String {
    let mut text = format!("op N/0 V/0 U/1 B/2\n{}start a\n", if random.one_in(2) { "commutative B\n" } else { "" });
    for index in 0..rules {
        let mut names = Vec::new();
        text += &format!("{} ->", if index < 3 { ["a", "b", "c"][index] } else { random.pick(&["a", "a", "b", "c"]) });
        match random.below(12) {
            0 if tests => text += " B m:a m",
            1 if tests => text += &format!(" B p:N q:N when {}", random.pick(&["p < q", "p >= q", "p + q == 3"])),
            2 => text += &format!(" U p:b when {}", random.pick(&GUARDS).replace('@', "p")),
            _ => pattern(random, 0, &mut text, &mut names),
        }
        names.retain(|_| random.one_in(2));
        let guards: Vec<_> =
            names.iter().map(|name| format!("({})", random.pick(&GUARDS).replace('@', name))).collect();
        if !guards.is_empty() {
            text += &format!(" when {}", guards.join(random.pick(&[" and ", " or "])));
        }
        text += &format!(" cost {}\n", random.below(4));
    }
    text
}

/// All trees of up to five nodes in which only `N` has a payload, the smallest first.
fn small_trees() -> Vec<Tree> {
    let mut sized: Vec<Vec<String>> =
        vec![vec![], PAYLOADS.iter().map(|c| format!("N[{c}]")).chain(["V".into()]).collect()];
    for size in 2..=5 {
        let mut all: Vec<_> = sized[size - 1].iter().map(|tree| format!("U {tree}")).collect();
        for left in 1..size - 1 {
            all.extend(
                sized[left].iter().flat_map(|a| sized[size - 1 - left].iter().map(move |b| format!("B {a} {b}"))),
            );
        }
        sized.push(all);
    }
    // Every grammar here has these operators in this order.
    let spec = Spec::parse("operators", "op N/0 V/0 U/1 B/2\na -> N").unwrap();
    sized.concat().iter().map(|text| Tree::parse(&spec, text).unwrap()).collect()
}

fn derives(matcher: &Matcher, tree: &Tree) -> bool {
    matcher.selector().select(tree, Tree::ROOT).is_ok()
}

/// Nodes, then the integers' distances from zero. A tree with a symbol comes after all that have none.
fn weight(tree: &Tree) -> (usize, u64) {
    let distance = |node| match selgen::Ir::payload(tree, node) {
        Payload::Int(value) => 2 * value.unsigned_abs() - u64::from(value > 0),
        Payload::None => 0,
        _ => 1 << 32,
    };
    (tree.node_count(), (0..tree.node_count()).map(distance).sum())
}

#[test]
fn completeness_agrees_with_trying_all_small_trees() {
    let (trees, mut outcomes) = (small_trees(), [0; 3]);
    for seed in 0..setting("SELGEN_GRAMMARS", 60) {
        let (random, tests) = (&mut Random(seed), seed % 4 == 3);
        let (own, given) = (grammar(random, 14, tests), grammar(random, 5, false));
        let (spec, input) = (Spec::parse("spec", &own).unwrap(), Spec::parse("input", &given).unwrap());
        let [covering, producing] = [&spec, &input].map(|spec| spec.matcher(Engine::Dp).unwrap());
        let is_gap = |tree: &Tree| derives(&producing, tree) && !derives(&covering, tree);
        let least = trees.iter().filter(|tree| is_gap(tree)).min_by_key(|tree| weight(tree));
        let input = Input::new(Grammar::clone(input.grammar()), spec.grammar()).unwrap();
        let story = format!("seed {seed}, {least:?}\n{own}\n{given}");
        match completeness(spec.grammar(), Some(&input)) {
            Ok(Completeness::Proved) => {
                assert!(least.is_none(), "{story}");
                outcomes[0] += 1;
            }
            Ok(Completeness::Refuted(gap)) => {
                let tree = Tree::parse(&spec, &gap.tree).unwrap();
                assert!(is_gap(&tree), "{tree}: {story}");
                // A guard on a nonterminal gives payloads to other operators, which the small trees lack.
                let is_comparable = !own.contains("p:b") && !given.contains("p:b");
                let size = |tree: &Tree| if is_comparable { weight(tree) } else { (tree.node_count(), 0) };
                assert!(tests || least.is_none_or(|least| size(&tree) <= size(least)), "{tree}: {story}");
                let mended = Spec::parse("mended", &format!("{own}{}", gap.suggestion.unwrap())).unwrap();
                assert!(crate::covers(&mended, &gap.tree, mended.start()), "{tree}: {story}");
                outcomes[1] += 1;
            }
            Ok(Completeness::DependsOnHost(_)) => panic!("it has no host: {story}"),
            Err(errors) => {
                assert!(errors.to_string().contains("has no trees") && least.is_none() || tests, "{errors}\n{story}");
                outcomes[2] += 1;
            }
        }
    }
    println!("proved, refuted, neither: {outcomes:?}");
    assert!(outcomes[0] >= 5 && outcomes[1] >= 10, "{outcomes:?}");
}

/// Takes a tree from `tokens`, and gives it in each way that cutting can leave it. Adds the same for each inner node
/// below its root to `values`.
fn cuttings<'a>(tokens: &mut impl Iterator<Item = &'a str>, values: &mut Vec<String>) -> Vec<String> {
    let root = tokens.next().unwrap();
    let mut ways = vec![root.to_owned()];
    for _ in 0..OPERATORS.iter().find(|(op, _)| root.starts_with(op)).unwrap().1 {
        let mut below = cuttings(tokens, values);
        if below[0].contains(' ') {
            values.extend(below.clone());
            below.push("V".into());
        }
        ways = ways.iter().flat_map(|way| below.iter().map(move |child| format!("{way} {child}"))).collect();
    }
    ways
}

#[test]
fn completeness_of_blocks_agrees_with_cutting_all_small_trees_in_every_way() {
    let (trees, mut outcomes) = (small_trees(), [0; 2]);
    for seed in 0..setting("SELGEN_GRAMMARS", 60) / 2 {
        let (random, general) = (&mut Random(seed), ["a -> b", "b -> a", "b -> V", "b -> U b", "b -> B b b", "b -> c"]);
        let given = grammar(random, 6, false);
        let more: Vec<_> = general.into_iter().filter(|_| !random.one_in(4)).collect();
        let own = format!("{given}value V = b\n{}", more.join("\n"));
        let (spec, input) = (Spec::parse("spec", &own).unwrap(), Spec::parse("input", &given).unwrap());
        let [covering, producing] = [&spec, &input].map(|spec| spec.matcher(Engine::Dp).unwrap());
        let fails = |text: &String, goal| {
            let (tree, goal) = (Tree::parse(&spec, text).unwrap(), spec.nonterminal(goal).unwrap());
            covering.selector().select_as(&tree, Tree::ROOT, goal).is_err()
        };
        let has_gap = trees.iter().filter(|tree| derives(&producing, tree)).any(|tree| {
            let (text, mut values) = (tree.to_string(), Vec::new());
            let roots = cuttings(&mut text.split(['(', ')', ',', ' ']).filter(|token| !token.is_empty()), &mut values);
            roots.iter().any(|root| fails(root, "a")) || values.iter().any(|value| fails(value, "b"))
        });
        let mut cuts = Cuts::new(spec.grammar()).unwrap();
        ["U", "B"].iter().for_each(|op| cuts.assume(spec.grammar(), op, "V").unwrap());
        let input = Input::new(Grammar::clone(input.grammar()), spec.grammar()).unwrap();
        match completeness_with(spec.grammar(), Some(&input), &cuts) {
            Ok(Completeness::Refuted(gap)) => {
                assert!(!crate::covers(&spec, &gap.tree, gap.goal), "seed {seed}: {}\n{own}", gap.tree);
                assert!(gap.error.to_string().contains("cutting makes this tree"), "seed {seed}: {}", gap.error);
                outcomes[0] += 1;
            }
            other => {
                assert!(!has_gap, "seed {seed}\n{own}");
                outcomes[1] += usize::from(other.is_ok());
            }
        }
    }
    assert!(outcomes.iter().all(|&count| count >= 3), "{outcomes:?}");
}

#[test]
fn the_engines_pass_verify_and_no_rule_that_is_said_to_lose_wins() {
    let (trees, mut losers) = (small_trees(), 0);
    for seed in 0..setting("SELGEN_GRAMMARS", 60) / 6 {
        let text = grammar(&mut Random(seed), 10, seed % 2 == 1);
        let spec = Spec::parse("spec", &text).unwrap();
        let mut tester = Tester::new(&spec).unwrap();
        if tester.burs_error.is_none() {
            tester.generate(50, seed).unwrap_or_else(|found| panic!("seed {seed}: {}\n{text}", found.error));
            assert!(seed % 2 == 1 || tester.coverage().unused.is_empty(), "seed {seed}\n{text}");
        }
        let mut winners: BTreeSet<RuleId> = tester.coverage().used.into_iter().collect();
        let matcher = spec.matcher(Engine::Dp).unwrap();
        for tree in &trees {
            for goal in spec.grammar().nonterminals.ids() {
                winners.extend(
                    matcher
                        .selector()
                        .select_as(tree, Tree::ROOT, goal)
                        .iter()
                        .flat_map(|c| c.steps())
                        .map(|s| s.rule()),
                );
            }
        }
        for warning in lint(spec.grammar()).unwrap().warnings {
            if ["never", "duplicate"].iter().any(|word| warning.message().contains(word)) {
                let wins = winners.iter().any(|&rule| Some(spec.rule_span(rule)) == warning.span());
                assert!(!wins, "seed {seed}: {warning}\n{text}");
                losers += 1;
            }
        }
    }
    assert!(losers >= 5, "{losers}");
}
