//! The automaton that is built on demand: its cache changes no cover, however full it is, and stays within its bound.

use crate::engines::{Array, grammar};
use crate::support::hosted::Hosted;
use crate::support::{run, selgen_in, setting};
use selgen::matcher::plan::Plan;
use selgen::{Cover, Engine, Error, Ir, Matcher, Payload, Spec, Tree};
use std::cell::Cell;
use std::fs;
use std::process::Command;

type Outcome = Result<(u64, Vec<(usize, usize)>), Error<usize>>;

fn outcome<I: Ir<Node = usize>>(cover: Result<Cover<'_, I>, Error<usize>>) -> Outcome {
    cover.map(|cover| (cover.cost(), cover.steps().map(|step| (step.rule().index(), step.node())).collect()))
}

fn with_room_for(states: usize, spec: &Spec) -> Matcher {
    let mut plan: Plan = spec.plan(Engine::OnDemand).unwrap();
    plan.on_demand.as_mut().unwrap().most_states = states;
    Matcher::new(spec.clone(), plan)
}

#[test]
fn one_selector_for_many_trees_picks_the_covers_of_dp() {
    for seed in 0..setting("SELGEN_GRAMMARS", 100) {
        let (model, spec, trees) = grammar(seed);
        let matchers = [spec.matcher(Engine::Dp).unwrap(), with_room_for([1, 5, 15, 1001][seed as usize % 4], &spec)];
        let [mut dp, mut on_demand] = matchers.each_ref().map(Matcher::selector);
        for (index, tree) in trees.iter().chain(&trees).enumerate() {
            let (array, goal) = (Array::new(&spec, tree), format!("n{}", index % model.nonterminals));
            let (root, goal) = (array.nodes.len() - 1, spec.nonterminal(&goal).unwrap());
            let expected = outcome(dp.select_as(&array, root, goal));
            assert_eq!(outcome(on_demand.select_as(&array, root, goal)), expected, "seed {seed}, tree {index}");
            let found = outcome(on_demand.label_array(&array, 0..root + 1).unwrap().cover(root, goal));
            assert_eq!(found, expected, "seed {seed}, array {index}");
        }
    }
}

#[test]
fn auto_takes_it_for_host_costs_diverging_costs_and_large_tables() {
    let wide = format!("op K/0 W/30\nr -> K\ns -> K\ns -> W({}) cost 1\nr -> W({0})", ["r"; 30].join(", "));
    let diverging = "op X/0 U/1\na -> X\nb -> X\na -> U(a) cost 1\nb -> U(b) cost 2";
    for text in ["op K/0\nhost cost price\nr -> K cost price", diverging, &wide] {
        assert_eq!(Spec::parse("s", text).unwrap().matcher(Engine::Auto).unwrap().engine(), Engine::OnDemand, "{text}");
    }
}

#[test]
fn the_host_is_asked_only_where_a_rule_matches_and_any_cost_is_exact() {
    let text = "op K/0 V/0 U/1\nhost cost price(k)\nr -> U(k:K) cost price(k)\nr -> V\nr -> U(r) cost 1";
    let spec = Spec::parse("s", text).unwrap();
    let matcher = spec.matcher(Engine::OnDemand).unwrap();
    let mut selector = matcher.selector();
    let mut select = |text: &str| {
        let tree = Tree::parse(&spec, text).unwrap();
        let asked = Cell::new(0);
        let price = |_, operands: &[usize]| {
            asked.set(asked.get() + 1);
            let Payload::Int(value) = tree.payload(operands[0]) else { panic!("the rule does not match here") };
            u32::try_from(value).ok()
        };
        let host = Hosted { tree: &tree, predicate: &|_, _| false, cost: &price };
        (selector.select(&host, Tree::ROOT).map(|cover| cover.cost()).ok(), asked.get())
    };
    assert_eq!(select("U U V"), (Some(2), 0));
    for (price, cost) in [(0_i64, Some(1)), (7, Some(8)), (0xFFFF_FFFF, Some(1 << 32)), (-1, None)] {
        let tree = format!("U U K[{price}]");
        assert_eq!((select(&tree).0, select(&tree)), (cost, (cost, 1)));
    }
}

#[test]
fn a_node_with_more_tests_than_are_cached_is_labelled_all_the_same() {
    let rules: String = (0..100).map(|k| format!("r -> c:K when c * c == {} cost {}\n", k * k, 100 - k)).collect();
    let spec = Spec::parse("s", &format!("op K/0 U/1\n{rules}r -> U(r) cost 1")).unwrap();
    let matcher = spec.matcher(Engine::OnDemand).unwrap();
    let mut selector = matcher.selector();
    for k in (0..100).chain(0..100) {
        let tree = Tree::parse(&spec, &format!("U K[{k}]")).unwrap();
        assert_eq!(selector.select(&tree, Tree::ROOT).unwrap().cost(), 101 - k);
    }
}

#[test]
fn select_takes_a_tree_whose_nodes_could_be_very_many_parts_of_patterns() {
    let rules: String = (0..1000).map(|k| format!("a -> W(U(c:X)) when c == {k}\n")).collect();
    let spec = format!("op X/0 U/1 W/1\na -> X\nb -> X\na -> U(a) cost 1\nb -> U(b) cost 2\n{rules}");
    let trees = format!("U X\n{}X\nU U X\n", "U ".repeat(17_000));
    assert_eq!(crate::with_spec(spec, "select --print cost", trees).ok(), "1\n17000\n2\n");
}

#[test]
fn generated_code_that_makes_new_states_for_ever_stays_within_four_mebibytes() {
    let folder = tempfile::tempdir().unwrap();
    let spec = "op K/0 U/1\nhost cost price\ntop -> U(a) cost 9\ntop -> U(b)\na -> K\nb -> K cost price";
    selgen_in(folder.path(), &["gen", "-", "-o", "matcher.rs"], spec).ok();
    fs::write(folder.path().join("host.rs"), include_str!("hosts/endless.rs")).unwrap();
    run(Command::new("rustc").args(["--edition=2024", "host.rs"]).current_dir(&folder), "").ok();
    let peak: usize = run(&mut Command::new(folder.path().join("host")), "").ok().parse().unwrap();
    assert!((1 << 20..4 << 20).contains(&peak), "{peak} bytes");
}
