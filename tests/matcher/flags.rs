//! Flags in blocks and arrays: what a cover costs if it uses them again, how long that takes, and the order of steps.

use crate::support::setting;
use selgen::runtime::host::Nodes;
use selgen::verify::blocks::{Covers, MockDag, Selection};
use selgen::verify::{Candidate, Verifier, interpreted};
use selgen::{Dag, Effect, Engine, Ir, OpId, Spec, Step, Tree};

const SPEC: &str = "
op K/0 VALUE/0 FLAGS/0 BOTH/0 NOT/1 NEG/1 ADD/2 SUB/2 CMP/2 AND/2 TRAP/1 SEL/2 CALL/0.. ADDO/2 gives (flags OVER)
start stmt
value VALUE = reg
value FLAGS = flags cc
value BOTH = both
trap:   stmt -> TRAP(cc)               cost 1  keeps flags
kept:   reg -> VALUE
kept:   cc -> FLAGS
kept:   both -> BOTH
load:   reg -> K                       cost 1  keeps flags
test:   cc -> reg                      cost 1
set:    reg -> cc                      cost 1  keeps flags
not:    cc -> NOT(cc)                          keeps flags
cmp:    cc -> CMP(reg, reg)            cost 1
and:    cc -> AND(cc, K)               cost 1
sel:    reg -> SEL(cc, reg)            cost 1  keeps flags
neg:    reg -> NEG(reg)                cost 1
add:    reg -> ADD(reg, reg)           cost 1
double: reg -> ADD(x:reg, x)
zero:   reg -> SUB(m:NEG(reg), m)
call:   reg -> CALL(reg..)             cost 1
calls:  reg -> SUB(m:CALL(reg..), m)
after:  reg -> SEL(cc, CALL(reg..))    cost 1
addo:   both -> ADDO(reg, reg)         cost 1
over:   cc -> OVER(both)
";

const ENGINES: [Engine; 3] = [Engine::Burs, Engine::OnDemand, Engine::Dp];

/// An operator and its children.
type Node = (&'static str, &'static [usize]);

/// Nodes in the order of the program. Each `TRAP` is a root.
struct Program {
    spec: Spec,
    nodes: Vec<(OpId, Vec<usize>, u32)>,
    uses: Vec<u32>,
    roots: Vec<usize>,
    keeps_comparisons: bool,
}

impl Program {
    fn new(text: &str, nodes: &[Node]) -> Program {
        let spec = Spec::parse("flags", text).unwrap();
        let mut program =
            Program { spec, nodes: Vec::new(), uses: Vec::new(), roots: Vec::new(), keeps_comparisons: false };
        nodes.iter().for_each(|(op, children)| _ = program.add(op, children));
        program
    }

    fn add(&mut self, op: &str, children: &[usize]) -> usize {
        children.iter().for_each(|&child| self.uses[child] += 1);
        self.nodes.push((self.spec.operator(op).unwrap(), children.to_vec(), self.roots.len() as u32));
        self.uses.push(0);
        self.roots.extend((op == "TRAP").then_some(self.nodes.len() - 1));
        self.nodes.len() - 1
    }

    fn name(&self, node: usize) -> &str {
        self.spec.operator_name(self.nodes[node].0)
    }

    fn rules<'a>(&'a self, steps: impl Iterator<Item = Step<'a, Program>>) -> String {
        steps.map(|step| self.spec.rule_name(step.rule()).unwrap()).collect::<Vec<_>>().join(" ")
    }

    /// The cost and the rules of each cover, on which all engines agree.
    fn block(&self) -> Vec<(u64, String)> {
        let all = ENGINES.map(|engine| {
            let matcher = self.spec.matcher(engine).unwrap();
            let mut selector = matcher.selector();
            let covers = selector.select_block(self, self.roots.iter().copied()).unwrap();
            covers.map(|cover| (cover.cost(), self.rules(cover.steps()))).collect::<Vec<_>>()
        });
        assert!(all[0] == all[1] && all[0] == all[2]);
        all[0].clone()
    }

    fn verify(&self) {
        let matcher = self.spec.matcher(Engine::Auto).unwrap();
        Verifier::new(&self.spec).assert_block(&interpreted(&matcher, self), self.roots.iter().copied());
    }
}

impl Ir for Program {
    type Node = usize;
    fn id(&self, node: usize) -> usize {
        node
    }
    fn op(&self, node: usize) -> Option<OpId> {
        self.nodes.get(node).map(|known| known.0)
    }
    fn child(&self, node: usize, index: usize) -> Option<usize> {
        self.nodes[node].1.get(index).copied()
    }
}

impl Dag for Program {
    fn epoch(&self, node: usize) -> u32 {
        self.nodes[node].2
    }
    fn uses(&self, node: usize) -> u32 {
        self.uses[node]
    }
    fn value(&self, node: usize) -> Option<OpId> {
        match self.name(node) {
            "VALUE" | "NEG" | "ADD" | "SEL" => self.spec.operator("VALUE"),
            "CMP" if self.keeps_comparisons => self.spec.operator("VALUE"),
            "ADDO" => self.spec.operator("BOTH"),
            _ => None,
        }
    }
    fn effect(&self, node: usize) -> Effect {
        if self.name(node) == "TRAP" { Effect::Store } else { Effect::Pure }
    }
}

#[test]
fn a_copy_saves_what_its_original_does() {
    let last = |middle: &str, top: &str| {
        let mut program = Program::new(SPEC, &[("VALUE", &[]), ("CMP", &[0, 0]), ("TRAP", &[1])]);
        let twins = [(); 2].map(|()| program.add(middle, &[1]));
        let both = program.add(top, &twins);
        program.add("TRAP", &[both]);
        program.verify();
        program.block().pop().unwrap()
    };
    // The comparison is made for neither, but `set` counts twice.
    assert_eq!(last("NOT", "ADD"), (4, "kept not set double test trap".to_owned()));
    assert_eq!(last("NEG", "SUB"), (4, "kept set zero test trap".to_owned()));
    assert_eq!(last("CALL", "SUB"), (4, "kept set calls test trap".to_owned()));
}

#[test]
fn a_comparison_that_is_cut_is_tested_only_once_the_flags_have_changed() {
    let mut program = Program::new(SPEC, &[("VALUE", &[])]);
    let operand = (0..3).fold(0, |below, _| program.add("NEG", &[below]));
    let comparison = program.add("CMP", &[operand, 0]);
    for tested in [comparison, comparison, 0, comparison, comparison] {
        program.add("TRAP", &[tested]);
    }
    program.keeps_comparisons = true;
    program.verify();
    let expected = [
        (5, "kept neg neg neg kept cmp set"),
        (1, "kept trap"),
        (1, "kept trap"),
        (2, "kept test trap"),
        (2, "kept test trap"),
        (1, "kept trap"),
    ];
    assert_eq!(program.block(), expected.map(|(cost, rules)| (cost, rules.to_owned())));
}

#[test]
fn random_blocks_with_copies_and_lists_have_the_right_costs() {
    let with_host = format!("{SPEC}host cost price\nreg -> NEG(_) cost price\nreg -> ADD(_, x:cc) cost price");
    for (text, engines) in [(SPEC, &ENGINES[..1]), (&with_host, &ENGINES[1..])] {
        let spec = Spec::parse("flags", text).unwrap();
        let (verifier, tree) = (Verifier::new(&spec), Tree::parse(&spec, "K").unwrap());
        for matcher in engines.iter().map(|&engine| spec.matcher(engine).unwrap()) {
            let count = setting("SELGEN_BLOCKS", 600) as usize;
            verifier.check_random_blocks(&interpreted(&matcher, &tree), count, 0).unwrap();
        }
    }
}

/// A matcher whose answers for blocks are changed.
struct Tampered<C>(C, fn(Covers) -> Option<Covers>);

impl<C: Candidate<usize>> Candidate<usize> for Tampered<C> {
    fn name(&self) -> &'static str {
        "tampered"
    }
    fn select(&self, root: usize, goal: usize) -> Option<(u64, Vec<(usize, usize)>)> {
        self.0.select(root, goal)
    }
    fn host(&self) -> impl Nodes<Node = usize> {
        self.0.host()
    }
    fn select_mock(&self, block: &MockDag<'_>) -> Selection {
        Ok(self.0.select_mock(block)?.and_then(self.1))
    }
}

/// What `verify` says of a matcher that it accepts as long as its answers are not changed.
fn caught(text: &str, blocks: usize, change: fn(Covers) -> Option<Covers>) -> String {
    let spec = Spec::parse("t", text).unwrap();
    let (matcher, tree) = (spec.matcher(Engine::Auto).unwrap(), Tree::parse(&spec, "K").unwrap());
    let verifier = Verifier::new(&spec);
    verifier.check_random_blocks(&interpreted(&matcher, &tree), blocks, 0).unwrap();
    verifier
        .check_random_blocks(&Tampered(interpreted(&matcher, &tree), change), blocks, 0)
        .expect_err(text)
        .to_string()
}

#[test]
fn verify_knows_the_cost_of_what_is_not_reduced() {
    for rules in [
        "r -> B(m:U(r), m)",
        "r -> B(r, _)",
        "r -> B(x:r, x)\nr -> U(r) cost 1 + 0 * U",
        "r -> B(x:r, x)\nhost predicate fast\nr -> U(r) when fast",
    ] {
        let text = format!("op K/0 V/0 U/1 B/2\nvalue V = r\n{rules}\nr -> V\nr -> K cost 1\nr -> U(r) cost 2");
        let fault = caught(&text, 200, |mut covers| {
            covers.iter_mut().for_each(|(cost, steps)| *cost += u64::from(steps.iter().any(|step| step.0 == 0)));
            Some(covers)
        });
        assert!(fault.contains("its rules add up to"), "{fault}");
    }
}

#[test]
fn verify_catches_a_missed_cover_of_two_results_in_the_flags() {
    let text = "op K/0 V/0 C/0 ADDO/1 gives (flags CARRY, flags OVER) BOTH/2\nvalue V = r\nvalue C = both
        nonterminal cc = flags\ns -> BOTH(r, r) cost 1\nr -> V\nr -> K\nr -> cc cost 1 keeps flags
        both -> C\nboth -> ADDO(r) cost 1\ncc -> CARRY | OVER (both)";
    // It gives up where both results are taken from one cut node, by rule 4 and then rule 6 or 7.
    let fault = caught(text, setting("SELGEN_BLOCKS", 600) as usize, |covers| {
        let pairs = || covers.iter().flat_map(|cover| cover.1.windows(2)).filter(|pair| pair[0].0 == 4);
        let has_both = pairs().any(|one| pairs().any(|other| one[0] == other[0] && one[1].0 != other[1].0));
        (!has_both).then_some(covers)
    });
    assert!(fault.contains("finds no cover, but the oracles find one"), "{fault}");
}

/// If the time grew with the readers times the size of the comparison, this would take many minutes.
#[test]
fn many_readers_of_a_large_comparison_take_linear_time() {
    const COUNT: usize = 20_000;
    let mut program = Program::new(SPEC, &[("K", &[]), ("CMP", &[0, 0])]);
    let comparison = (0..COUNT).fold(1, |below, _| program.add("AND", &[below, 0]));
    (0..COUNT).for_each(|_| _ = program.add("TRAP", &[comparison]));
    let covers = program.block();
    assert_eq!(covers[0].0, COUNT as u64 + 4);
    assert!(covers.len() == COUNT && covers[1..].iter().all(|cover| *cover == (1, "kept trap".to_owned())));
}

#[test]
fn the_operands_of_a_comparison_that_is_made_many_times_are_computed_once() {
    for (ops, rules) in
        [(&["CMP"][..], "kept kept cmp trap"), (&["ADDO", "OVER", "NOT"], "kept kept addo over not trap")]
    {
        let mut program = Program::new(SPEC, &[("VALUE", &[])]);
        let operand = (0..50).fold(0, |below, _| program.add("NEG", &[below]));
        let setter = program.add(ops[0], &[operand, 0]);
        let comparison = ops[1..].iter().fold(setter, |below, op| program.add(op, &[below]));
        for _ in 0..50 {
            program.add("TRAP", &[comparison]);
            program.add("TRAP", &[0]);
        }
        program.verify();
        let covers = program.block();
        assert_eq!(covers.iter().map(|cover| cover.1.matches("neg").count()).sum::<usize>(), 50);
        assert_eq!(covers.iter().filter(|cover| cover.1 == rules).count(), 50);
    }
}

#[test]
fn an_array_sets_flags_right_before_their_reader() {
    let k: Node = ("K", &[]);
    let cases: [(&[Node], &str); 3] = [
        (
            &[k, k, ("CMP", &[0, 1]), ("NOT", &[2]), k, ("NEG", &[4]), ("SEL", &[3, 5]), ("TRAP", &[6])],
            "load load load neg cmp not sel test trap",
        ),
        (
            &[k, k, ("ADDO", &[0, 1]), k, ("NEG", &[3]), ("OVER", &[2]), ("TRAP", &[4]), ("TRAP", &[5])],
            "load load load neg test trap addo over trap",
        ),
        (&[k, k, ("CALL", &[1]), ("SEL", &[0, 2]), ("TRAP", &[3])], "load load test after test trap"),
    ];
    let without_blocks =
        SPEC.replace("value VALUE = reg\n", "").replace("value BOTH = both\n", "").replace("kept:   both -> BOTH", "");
    for (text, (nodes, expected)) in [SPEC, &without_blocks].into_iter().flat_map(|text| cases.map(|case| (text, case)))
    {
        let program = Program::new(text, nodes);
        for matcher in ENGINES.map(|engine| program.spec.matcher(engine).unwrap()) {
            let mut selector = matcher.selector();
            let forest = selector.select_array(&program, 0..nodes.len(), program.spec.start()).unwrap();
            assert_eq!(program.rules(forest.steps()), expected);
        }
    }
}
