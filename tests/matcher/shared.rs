//! Blocks and arrays that stand for trees of astronomical size, because each level uses the one below twice.

use selgen::{Dag, Effect, Engine, Error, Ir, OpId, Payload, Spec};
use std::cell::Cell;

const SPEC: &str = "
op VALUE/0 NUM/0 [width: int] ODD/0 INC/1 ADD/2 MUL/2 PAIR/2 SUB/2 PUT/1
start stmt
value VALUE = reg
kept:   reg  -> VALUE
num:    reg  -> NUM                                  cost 1
inc:    reg  -> INC(reg)
add:    reg  -> ADD(reg, reg)
mul:    reg  -> MUL(reg, reg)                        cost 2
square: reg  -> MUL(x:reg, x)
pairs:  reg  -> PAIR(PAIR(ODD, ODD), PAIR(NUM, NUM))
pairs2: reg  -> PAIR(ODD, NUM)
sub:    reg  -> SUB(reg, reg)                        cost 4
zero:   reg  -> SUB(x:reg, x)
put:    stmt -> PUT(reg)                             cost 1
";

struct Graph {
    spec: Spec,
    /// An operator, a payload, a width and the children.
    nodes: Vec<(&'static str, i64, i64, Vec<usize>)>,
    uses: Vec<u32>,
    /// How often a child was asked for. Past a bound that is linear in the nodes, the test fails.
    asked: Cell<usize>,
}

impl Graph {
    fn new() -> Graph {
        Graph { spec: Spec::parse("shared", SPEC).unwrap(), nodes: Vec::new(), uses: Vec::new(), asked: Cell::new(0) }
    }

    fn add(&mut self, op: &'static str, children: &[usize]) -> usize {
        children.iter().for_each(|&child| self.uses[child] += 1);
        self.nodes.push((op, 0, 0, children.to_vec()));
        self.uses.push(0);
        self.nodes.len() - 1
    }

    fn tower(&mut self, op: &'static str, leaf: &'static str, height: usize) -> usize {
        let leaf = self.add(leaf, &[]);
        (0..height).fold(leaf, |below, _| self.add(op, &[below, below]))
    }

    /// The rules of the block's last cover.
    fn block(&self, roots: &[usize]) -> Result<Vec<&str>, Error<usize>> {
        let [dp, burs] = [Engine::Dp, Engine::Burs].map(|engine| {
            self.asked.set(0);
            let matcher = self.spec.matcher(engine).unwrap();
            let mut selector = matcher.selector();
            let cover = selector.select_block(self, roots.iter().copied())?.last().unwrap();
            Ok(cover.steps().map(|step| self.spec.rule_name(step.rule()).unwrap()).collect())
        });
        assert_eq!(dp, burs);
        dp
    }
}

impl Ir for Graph {
    type Node = usize;
    fn op(&self, node: usize) -> Option<OpId> {
        self.spec.operator(self.nodes[node].0)
    }
    fn child(&self, node: usize, index: usize) -> Option<usize> {
        self.asked.set(self.asked.get() + 1);
        assert!(self.asked.get() < 200 * self.nodes.len(), "the work is not linear");
        self.nodes[node].3.get(index).copied()
    }
    fn id(&self, node: usize) -> usize {
        node
    }
    fn payload(&self, node: usize) -> Payload<'_> {
        assert!(self.child(node, 2).is_none());
        Payload::Int(self.nodes[node].1)
    }
    fn attribute(&self, node: usize, _: &str) -> Option<i64> {
        Some(self.nodes[node].2)
    }
}

impl Dag for Graph {
    fn uses(&self, node: usize) -> u32 {
        self.uses[node]
    }
    fn effect(&self, node: usize) -> Effect {
        if self.nodes[node].0 == "PUT" { Effect::Store } else { Effect::Pure }
    }
    fn epoch(&self, node: usize) -> u32 {
        self.nodes[..node].iter().filter(|earlier| earlier.0 == "PUT").count() as u32
    }
    fn value(&self, node: usize) -> Option<OpId> {
        self.spec.operator("VALUE").filter(|_| self.nodes[node].0 != "PUT")
    }
}

#[test]
fn equal_towers_under_a_repeated_name_are_covered() {
    let mut graph = Graph::new();
    let towers = [(); 2].map(|()| graph.tower("ADD", "NUM", 200));
    let difference = graph.add("SUB", &towers);
    let root = graph.add("PUT", &[difference]);
    assert!(graph.block(&[root]).unwrap().ends_with(&["sub", "put"]));
}

#[test]
fn a_tower_of_repeated_names_is_covered() {
    let mut graph = Graph::new();
    let tower = graph.tower("MUL", "VALUE", 200);
    let root = graph.add("PUT", &[tower]);
    assert!(graph.block(&[root]).unwrap().ends_with(&["square", "put"]));
}

#[test]
fn a_gap_is_found_beside_a_tower_and_in_one() {
    let mut graph = Graph::new();
    let (tower, odd) = (graph.tower("ADD", "NUM", 200), graph.add("ODD", &[]));
    let roots = [tower, odd].map(|value| graph.add("PUT", &[value]));
    assert_eq!(graph.block(&roots), Err(Error::NoCover(odd)));
    let pairs = graph.tower("PAIR", "ODD", 200);
    let root = graph.add("PUT", &[pairs]);
    assert_eq!(graph.block(&[root]), Err(Error::NoCover(pairs)));
}

#[test]
fn subtrees_of_an_array_are_compared_in_linear_time() {
    let mut graph = Graph::new();
    let towers = [(); 2].map(|()| graph.tower("ADD", "VALUE", 200));
    graph.add("SUB", &towers);
    // Each of these comparisons fails only at the far end of the chain.
    (0..2_000).fold(towers[0], |below, _| {
        let next = graph.add("INC", &[below]);
        graph.add("SUB", &[next, below]);
        next
    });
    let mut cases = Vec::new();
    for (payload, width, rule) in [(0, 0, "zero"), (1, 0, "sub"), (0, 1, "sub"), (0, 0, "zero")] {
        // The right side is compared first, so the leaves that differ come last.
        let leaves = [(); 2].map(|()| graph.add("NUM", &[]));
        (graph.nodes[leaves[1]].1, graph.nodes[leaves[1]].2) = (payload, width);
        let sides = leaves.map(|leaf| {
            let tower = graph.tower("ADD", "NUM", 6);
            graph.add("ADD", &[leaf, tower])
        });
        cases.push((graph.add("SUB", &sides), rule));
    }
    for engine in [Engine::Dp, Engine::Burs, Engine::OnDemand] {
        graph.asked.set(0);
        let matcher = graph.spec.matcher(engine).unwrap();
        let mut selector = matcher.selector();
        let mut labelled = selector.label_array(&graph, 0..graph.nodes.len()).unwrap();
        for &(root, rule) in &cases {
            let cover = labelled.cover(root, graph.spec.nonterminal("reg").unwrap()).unwrap();
            assert_eq!(graph.spec.rule_name(cover.steps().last().unwrap().rule()), Some(rule));
        }
    }
}
