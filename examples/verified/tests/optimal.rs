//! The generated matcher against selgen's oracles, on this compiler's own IR and with its own predicate.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use selgen::verify::{Verifier, generated, trees};
use selgen::{Ir, Payload, Spec, Tree};
use std::collections::BTreeSet;
use std::sync::LazyLock;
use verified_example::toy::{self, attribute::Width};
use verified_example::{Node, Program};

const TEXT: &str = include_str!("../toy.md");
static SPEC: LazyLock<Spec> = LazyLock::new(|| Spec::parse("toy.md", TEXT).unwrap());
static VERIFIER: LazyLock<Verifier> = LazyLock::new(|| Verifier::new(&SPEC));

/// `x[2] += y * 8`, in which the address is one shared node.
fn update() -> (Program, usize) {
    let mut program = Program::default();
    let [x, y, eight] = [Node::Variable(0), Node::Variable(1), Node::Number(8)].map(|leaf| program.push(leaf));
    let address = program.push(Node::Add(x, eight));
    let [old, product] = [Node::Load(Width::Word, address), Node::Multiply(eight, y)].map(|node| program.push(node));
    let sum = program.push(Node::Add(product, old));
    let store = program.push(Node::Store(address, sum));
    (program, store)
}

/// Copies one of selgen's trees into the IR.
fn lower(tree: &Tree, node: usize, program: &mut Program) -> usize {
    let children: Vec<_> =
        (0..).map_while(|index| tree.child(node, index)).map(|child| lower(tree, child, program)).collect();
    program.push(match (SPEC.operator_name(tree.op(node).unwrap()), tree.payload(node), &children[..]) {
        ("NUM", Payload::Int(value), []) => Node::Number(value),
        ("VAR", Payload::Int(number), []) => Node::Variable(number as u64),
        ("VALUE", Payload::Int(number), []) => Node::Outer(number as u64),
        ("ADD", _, &[a, b]) => Node::Add(a, b),
        ("MUL", _, &[a, b]) => Node::Multiply(a, b),
        ("LOAD", _, &[a]) => Node::Load([Width::Byte, Width::Word][tree.attribute(node, "width").unwrap() as usize], a),
        ("STORE", _, &[a, b]) => Node::Store(a, b),
        other => panic!("the IR has nothing for {other:?}"),
    })
}

#[test]
fn a_tree_of_our_own_gets_the_best_cover() {
    let (program, root) = update();
    VERIFIER.assert_optimal(&generated!(toy, &program), root);
    assert_eq!(program.cost(root), Some(4));
}

#[test]
fn a_block_of_our_own_keeps_its_meaning() {
    let (mut program, first) = update();
    let outer = program.push(Node::Outer(2));
    let pointer = program.push(Node::Load(Width::Word, outer));
    let second = program.push(Node::Store(outer, outer));
    let third = program.push(Node::Store(pointer, pointer));
    VERIFIER.assert_block(&generated!(toy, &program), [first, second, third]);
}

#[test]
fn a_fault_in_blocks_alone_is_caught_on_random_ones() {
    let changed = Spec::parse("changed.md", &TEXT.replace("reg -> VALUE", "reg -> v:VALUE when symbol(v)")).unwrap();
    let (program, root) = update();
    let fault = Verifier::new(&changed).check_optimal(&generated!(toy, &program), root).unwrap_err();
    assert!(fault.to_string().starts_with("on this block, the matcher gives a wrong cover"), "{fault}");
}

proptest! {
    #![proptest_config(ProptestConfig { failure_persistence: None, rng_seed: RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn so_does_every_tree_of_the_grammar(tree in trees(&SPEC, SPEC.start())) {
        let mut program = Program::default();
        let root = lower(&tree, Tree::ROOT, &mut program);
        prop_assert!(program.cost(root).is_some());
        VERIFIER.assert_optimal(&generated!(toy, &program), root);
    }
}

#[test]
fn those_trees_use_every_rule() {
    let (strategy, mut runner) = (trees(&SPEC, SPEC.start()), proptest::test_runner::TestRunner::deterministic());
    let mut used = BTreeSet::new();
    for _ in 0..256 {
        let mut program = Program::default();
        let root = lower(&strategy.new_tree(&mut runner).unwrap().current(), Tree::ROOT, &mut program);
        used.extend(toy::Selector::new().select(&program, root).unwrap().steps().map(|step| step.index()));
    }
    assert_eq!(used.len(), SPEC.rules().count());
}

#[test]
fn a_matcher_that_does_not_follow_the_spec_is_caught() {
    let changed = Spec::parse("changed.md", &TEXT.replace("when pow2(c)", "when pow2(c) and c < 8")).unwrap();
    let (program, root) = update();
    let fault = Verifier::new(&changed).check_optimal(&generated!(toy, &program), root).unwrap_err();
    assert_eq!(fault.tree().unwrap().to_string(), "MUL(NUM[8], VAR[id1])");
    assert!(fault.to_string().ends_with("rule 10 shift at `MUL`, does not apply there"), "{fault}");
}
