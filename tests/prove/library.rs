//! `selgen::verify` on an interpreted matcher. `examples/verified` has it on a generated one.

use selgen::verify::{Verifier, interpreted};
use selgen::{Engine, Ir, OpId, Payload, Spec, Tree};

const SPEC: &str = "
op NUM/0 ADD/2 GET/1 PUT/2
commutative ADD
put:    stmt -> PUT(reg, reg)                          cost 2
update: stmt -> PUT(m:reg, ADD(GET(m), reg))           cost 1
load:   reg -> NUM                                     cost 1
get:    reg -> GET(reg)                                cost 2
add:    reg -> ADD(reg, reg)                           cost 2
quick:  reg -> ADD(reg, c:NUM) when c in 1..=8         cost 1
";

fn spec() -> Spec {
    Spec::parse("toy", SPEC).unwrap()
}

/// The checker's verdict on steps written as `RULE@NODE`.
fn verdict(tree: &str, goal: &str, cost: u64, steps: &str) -> String {
    let spec = spec();
    let step = |step: &str| {
        step.split_once('@').map(|(rule, node)| (spec.rule(rule).unwrap(), node.parse().unwrap())).unwrap()
    };
    let (tree, goal) = (Tree::parse(&spec, tree).unwrap(), spec.nonterminal(goal).unwrap());
    let checked = Verifier::new(&spec).check_cover(&tree, Tree::ROOT, goal, cost, steps.split_whitespace().map(step));
    checked.map_or_else(|fault| fault.to_string().split_once("wrong: ").unwrap().1.to_owned(), |()| "valid".to_owned())
}

#[test]
fn the_checker_takes_any_valid_cover_and_no_other() {
    let (sum, update) = ("ADD(NUM[3], NUM[9])", "PUT(NUM[1], ADD(NUM[9], GET(NUM[1])))");
    for (tree, goal, cost, steps, expected) in [
        (sum, "reg", 2, "load@2 quick@0", "valid"),
        (sum, "reg", 4, "load@1 load@2 add@0", "valid"),
        (sum, "reg", 4, "load@2 load@1 add@0", "valid"),
        (update, "stmt", 4, "load@1 load@3 update@0", "valid"),
        (update, "stmt", 3, "load@1 load@3 update@0", "its rules add up to 4, not to 3"),
        (sum, "reg", 2, "load@1 quick@0", "step 2, rule 6 quick at `ADD`, does not apply there"),
        (sum, "reg", 4, "load@1 load@1 add@0", "step 3, rule 5 add at `ADD`, does not match there"),
        (sum, "reg", 1, "load@0", "step 1, rule 3 load at `ADD`, does not match there"),
        (sum, "reg", 3, "load@1 add@0", "step 2, rule 5 add at `ADD`, does not follow the steps for its operands"),
        (sum, "reg", 3, "load@1 load@2 quick@0", "its steps do not make one `reg` at the root"),
        (sum, "stmt", 2, "load@2 quick@0", "its steps do not make one `stmt` at the root"),
        (sum, "reg", 1, "load@1", "its steps do not make one `reg` at the root"),
        (sum, "reg", 0, "", "its steps do not make one `reg` at the root"),
        (sum, "reg", 1, "load@7", "step 1 is at a node outside the tree"),
        (
            &update.replacen("[1]", "[2]", 1),
            "stmt",
            4,
            "load@1 load@3 update@0",
            "step 3, rule 2 update at `PUT`, does not apply there",
        ),
    ] {
        assert_eq!(verdict(tree, goal, cost, steps), expected, "{steps}");
    }
}

#[test]
fn a_matcher_from_an_older_spec_is_caught_on_the_smallest_subtree() {
    let old = Spec::parse("old", &SPEC.replace("1..=8", "1..=4")).unwrap();
    let tree = Tree::parse(&old, "PUT(GET(NUM[0]), GET(ADD(NUM[20], NUM[7])))").unwrap();
    let matcher = old.matcher(Engine::Burs).unwrap();
    Verifier::new(&old).assert_optimal(&interpreted(&matcher, &tree), Tree::ROOT);
    let fault = Verifier::new(&spec()).check_optimal(&interpreted(&matcher, &tree), Tree::ROOT).unwrap_err();
    assert_eq!(
        fault.to_string(),
        "on `ADD(NUM[20], NUM[7])`, the matcher finds a cover of cost 4 as `reg` (rules 5 add, 3 load, 3 load), \
         but the oracles find a cover of cost 2 (rules 6 quick, 3 load)"
    );
}

/// Operators by name, and children by index.
struct Graph<'a>(&'a Spec, &'a [(&'a str, &'a [usize])]);

impl Ir for Graph<'_> {
    type Node = usize;

    fn op(&self, node: usize) -> Option<OpId> {
        self.0.operator(self.1[node].0)
    }

    fn child(&self, node: usize, index: usize) -> Option<usize> {
        self.1[node].1.get(index).copied()
    }

    fn id(&self, node: usize) -> usize {
        node
    }

    fn payload(&self, _node: usize) -> Payload<'_> {
        Payload::Id(7)
    }
}

#[test]
fn shared_nodes_count_at_each_use_and_a_malformed_tree_is_a_fault() {
    let spec = spec();
    let (verifier, matcher) = (Verifier::new(&spec), spec.matcher(Engine::Auto).unwrap());
    let shared = Graph(&spec, &[("PUT", &[3, 1]), ("ADD", &[2, 2]), ("GET", &[3]), ("NUM", &[])]);
    assert_eq!(verifier.least_cost(&shared, 0, spec.start()).unwrap(), Some(6));
    verifier.assert_optimal(&interpreted(&matcher, &shared), 0);
    for (nodes, cause) in [
        (&[("GET", &[0][..])][..], "a cycle"),
        (&[("GET", &[])], "the wrong number of children"),
        (&[("NUM", &[0])], "the wrong number of children"),
        (&[("WHAT", &[])], "no operator"),
    ] {
        let fault = verifier.check_optimal(&interpreted(&matcher, &Graph(&spec, nodes)), 0).unwrap_err();
        assert!(fault.to_string().contains(cause) && fault.tree().is_none(), "{fault}");
    }
}
