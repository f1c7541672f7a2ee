//! Every engine, interpreted and generated, picks the same cover, at the cost that exhaustive search finds.
//!
//! `SELGEN_GRAMMARS` sets how many random grammars are tried. A twentieth of them are also generated.

use crate::model::{self, Model, Node, OPERATORS, Value};
use crate::support::{Random, project, run, setting};
use selgen::{Cover, Engine, Error, Ir, Matcher, OpId, Payload, Spec};
use std::fmt::Write;
use std::fs;
use std::process::Command;

/// A tree, children first.
pub struct Array<'a> {
    spec: &'a Spec,
    pub nodes: Vec<(&'a Node, Vec<usize>)>,
}

impl<'a> Array<'a> {
    pub fn new(spec: &'a Spec, root: &'a Node) -> Array<'a> {
        let mut array = Array { spec, nodes: Vec::new() };
        array.add(root);
        array
    }

    fn add(&mut self, node: &'a Node) -> usize {
        let children = node.children.iter().map(|child| self.add(child)).collect();
        self.nodes.push((node, children));
        self.nodes.len() - 1
    }

    /// As `hosts/numbered.rs` reads it.
    fn text(&self) -> String {
        let node = |(node, children): &(&Node, Vec<usize>)| {
            let payload = match node.value {
                Value::Absent => "-".to_owned(),
                Value::Symbol => "s".to_owned(),
                Value::Int(value) => value.to_string(),
            };
            format!(
                ";{} {payload} {}{}",
                node.op,
                node.size,
                children.iter().map(|child| format!(" {child}")).collect::<String>()
            )
        };
        self.nodes.iter().map(node).collect()
    }

    /// The cover as `hosts/numbered.rs` prints it, which must be the same for a tree and for an array.
    fn cover(&self, matcher: &Matcher, goal: usize) -> String {
        let text = |cover: Result<Cover<'_, Self>, Error<usize>>| match cover {
            Ok(cover) => format!(
                "{} {:?}",
                cover.cost(),
                cover.steps().map(|step| (step.rule().index(), step.node())).collect::<Vec<_>>()
            ),
            Err(error) => format!("{error:?}"),
        };
        let (mut selector, root, goal) =
            (matcher.selector(), self.nodes.len() - 1, self.spec.nonterminal(&format!("n{goal}")).unwrap());
        let as_tree = text(selector.select_as(self, root, goal));
        assert_eq!(text(selector.label_array(self, 0..root + 1).unwrap().cover(root, goal)), as_tree);
        let sorted = |cover: &str| {
            let mut words: Vec<String> = cover.split(['(', ')']).map(str::to_owned).collect();
            words.sort();
            words
        };
        // The second sweep uses the moves that the first has remembered.
        for _ in 0..2 {
            let swept = selector.select_array(self, 0..root + 1, goal).map(|forest| {
                (forest.cost(), forest.steps().map(|step| (step.rule().index(), step.node())).collect::<Vec<_>>())
            });
            assert!(swept.iter().all(|(_, steps)| steps.is_sorted_by_key(|step| step.1)));
            assert_eq!(
                sorted(&swept.map_or_else(|error| format!("{error:?}"), |(cost, steps)| format!("{cost} {steps:?}"))),
                sorted(&as_tree)
            );
        }
        as_tree
    }
}

impl Ir for Array<'_> {
    type Node = usize;
    fn op(&self, node: usize) -> Option<OpId> {
        self.spec.operator(OPERATORS[self.nodes[node].0.op].0)
    }
    fn child(&self, node: usize, index: usize) -> Option<usize> {
        self.nodes[node].1.get(index).copied()
    }
    fn id(&self, node: usize) -> usize {
        node
    }
    fn payload(&self, node: usize) -> Payload<'_> {
        match self.nodes[node].0.value {
            Value::Absent => Payload::None,
            Value::Symbol => Payload::Symbol("s"),
            Value::Int(value) => Payload::Int(value),
        }
    }
    fn attribute(&self, node: usize, _: &str) -> Option<i64> {
        Some(self.nodes[node].0.size)
    }
    fn predicate(&self, _: &str, _: usize, operands: &[usize]) -> bool {
        model::odd(self.nodes[operands[0]].0.value)
    }
    fn cost(&self, _: &str, root: usize, _: &[usize]) -> Option<u32> {
        model::price(self.nodes[root].0.value)
    }
}

pub fn grammar(seed: u64) -> (Model, Spec, Vec<Node>) {
    let random = &mut Random(seed);
    let model = Model::random(random);
    let spec = Spec::parse("random", &model.text()).unwrap_or_else(|errors| panic!("seed {seed}\n{errors}"));
    let trees = (0..40).map(|index| model.tree(random, index % 4)).collect();
    (model, spec, trees)
}

#[test]
fn interpreted_engines_agree_with_exhaustive_search() {
    let (grammars, mut tabled, mut covered, mut uncovered) = (setting("SELGEN_GRAMMARS", 100), 0, 0, 0);
    for seed in 0..grammars {
        let (model, spec, trees) = grammar(seed);
        let [dp, auto, on_demand] =
            [Engine::Dp, Engine::Auto, Engine::OnDemand].map(|engine| spec.matcher(engine).unwrap());
        tabled += u64::from(auto.engine() == Engine::Burs);
        for tree in &trees {
            let (array, known) = (Array::new(&spec, tree), &mut Vec::new());
            for goal in 0..model.nonterminals {
                let (cover, least) = (array.cover(&dp, goal), model.least(tree, goal, &[], known));
                for other in [&auto, &on_demand] {
                    assert_eq!(array.cover(other, goal), cover, "seed {seed}, n{goal}\n{}{tree:?}", model.text());
                }
                assert_eq!(
                    cover.split(' ').next().unwrap().parse().ok(),
                    least,
                    "seed {seed}, n{goal}\n{}{tree:?}",
                    model.text()
                );
                *if least.is_some() { &mut covered } else { &mut uncovered } += 1;
            }
        }
    }
    println!("{tabled} of {grammars} grammars have an automaton; {covered} covers, {uncovered} trees with none");
    assert!(tabled > grammars / 2 && tabled < grammars && covered > uncovered && uncovered > 0);
}

#[test]
fn generated_engines_agree_with_the_interpreter() {
    let seeds: Vec<u64> = (0..setting("SELGEN_GRAMMARS", 100) / 20).collect();
    let mut tabled = 0;
    for batch in seeds.chunks(10) {
        let folder = tempfile::tempdir().unwrap();
        let (mut modules, mut runs, mut input, mut expected) = (String::new(), Vec::new(), String::new(), Vec::new());
        for &seed in batch {
            let (_, spec, trees) = grammar(seed);
            let matcher = spec.matcher(Engine::Dp).unwrap();
            for code in [Engine::Dp, Engine::Burs, Engine::OnDemand].iter().filter_map(|&engine| spec.rust(engine).ok())
            {
                let number = runs.len();
                tabled += usize::from(code.contains("`burs` engine"));
                fs::write(folder.path().join(format!("m{number}.rs")), code).unwrap();
                writeln!(modules, "matcher!(m{number}, \"m{number}.rs\");").unwrap();
                runs.push(format!("m{number}::run"));
                for array in trees.iter().map(|tree| Array::new(&spec, tree)) {
                    writeln!(input, "{number}{}", array.text()).unwrap();
                    expected.push((seed, array.cover(&matcher, 0)));
                }
            }
        }
        writeln!(modules, "const MATCHERS: &[fn(&[Node]) -> String] = &[{}];", runs.join(", ")).unwrap();
        fs::write(folder.path().join("matchers.rs"), modules).unwrap();
        fs::copy(project("tests/matcher/hosts/numbered.rs"), folder.path().join("host.rs")).unwrap();
        run(Command::new("clippy-driver").args(["--edition=2024", "-Dwarnings", "host.rs"]).current_dir(&folder), "")
            .ok();
        let output = run(&mut Command::new(folder.path().join("host")), input).ok();
        assert_eq!(output.lines().count(), expected.len());
        for (line, (seed, cover)) in output.lines().zip(&expected) {
            assert_eq!(line, cover, "seed {seed}");
        }
    }
    assert!(tabled > 0);
}

#[test]
fn an_array_with_another_specs_operator_is_refused() {
    struct Foreign(selgen::OpId);
    impl selgen::Ir for Foreign {
        type Node = usize;
        fn op(&self, _: usize) -> Option<selgen::OpId> {
            Some(self.0)
        }
        fn child(&self, _: usize, _: usize) -> Option<usize> {
            None
        }
        fn id(&self, node: usize) -> usize {
            node
        }
        fn flat(&self, _: usize) -> Option<(selgen::OpId, [usize; 2])> {
            Some((self.0, [0; 2]))
        }
    }
    let host = Foreign(Spec::parse("other", "op A/0 B/0\nr -> B").unwrap().operator("B").unwrap());
    for guard in ["", "when c == 0"] {
        let spec = Spec::parse("own", &format!("op K/0\nr -> c:K {guard}")).unwrap();
        for engine in [Engine::Burs, Engine::Dp, Engine::OnDemand] {
            let matcher = spec.matcher(engine).unwrap();
            let error = matcher.selector().select_array(&host, 0..1, spec.start()).err();
            assert_eq!(error, Some(selgen::Error::UnknownOperator(0)));
        }
    }
}
