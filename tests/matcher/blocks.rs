//! Basic blocks: the covers do what the block does, and cost little more than the best that could be had.
//!
//! `SELGEN_BLOCKS` sets how many random blocks are tried.

use crate::support::{Random, setting};
use selgen::{Cover, Dag, Effect, Engine, Error, Ir, Matcher, OpId, Payload, Spec};
use std::cell::Cell;

/// Every rule computes its pattern, so a cover can be run by evaluating the nodes that it covers.
pub const SPEC: &str = "
op VALUE/0 ARG/0 CONST/0 ADD/2 MUL/2 LOAD/1 CALL/1 STORE/2
commutative ADD MUL
value VALUE = reg
stmt -> STORE(addr, reg)                         cost 2
stmt -> STORE(a:addr, ADD(LOAD(a), reg))         cost 3
stmt -> reg
kept: reg -> VALUE
reg  -> ARG
reg  -> CONST                                    cost 1
reg  -> ADD(reg, reg)                            cost 2
reg  -> ADD(reg, c:CONST) when c in 0..8         cost 1
reg  -> ADD(reg, LOAD(addr))                     cost 3
reg  -> ADD(reg, MUL(reg, reg))                  cost 4
reg  -> MUL(reg, reg)                            cost 3
reg  -> LOAD(addr)                               cost 2
reg  -> CALL(reg)                                cost 5
addr -> reg
addr -> ADD(reg, CONST)
addr -> ADD(reg, reg)                            cost 1
";

struct Node {
    op: &'static str,
    value: i64,
    children: Vec<usize>,
    epoch: u32,
    uses: u32,
}

struct Block<'a> {
    spec: &'a Spec,
    nodes: Vec<Node>,
    roots: Vec<usize>,
    asked: Cell<usize>,
}

impl<'a> Block<'a> {
    fn new(spec: &'a Spec) -> Block<'a> {
        Block { spec, nodes: Vec::new(), roots: Vec::new(), asked: Cell::new(0) }
    }

    fn add(&mut self, op: &'static str, value: i64, children: &[usize]) -> usize {
        children.iter().for_each(|&child| self.nodes[child].uses += 1);
        self.nodes.push(Node { op, value, children: children.to_vec(), epoch: self.roots.len() as u32, uses: 0 });
        self.roots.extend(matches!(op, "STORE" | "CALL").then_some(self.nodes.len() - 1));
        self.nodes.len() - 1
    }

    fn random(spec: &'a Spec, random: &mut Random) -> Block<'a> {
        let mut block = Block::new(spec);
        let mut values = vec![block.add("ARG", 1, &[]), block.add("CONST", 4, &[])];
        for _ in 0..4 + random.below(8) {
            let (op, arity) = random.pick(&[
                ("ARG", 0),
                ("CONST", 0),
                ("ADD", 2),
                ("ADD", 2),
                ("ADD", 2),
                ("MUL", 2),
                ("LOAD", 1),
                ("LOAD", 1),
                ("STORE", 2),
                ("CALL", 1),
            ]);
            let children: Vec<usize> =
                (0..arity).map(|_| values[values.len() - 1 - random.below(values.len().min(4))]).collect();
            let node = block.add(op, if arity == 0 { random.below(12) as i64 } else { 0 }, &children);
            values.extend((op != "STORE").then_some(node));
        }
        block.add("STORE", 0, &values[values.len() - 2..]);
        // Dead nodes are no users.
        for node in (0..block.nodes.len()).rev() {
            if block.nodes[node].uses == 0 && !block.roots.contains(&node) {
                std::mem::take(&mut block.nodes[node].children)
                    .into_iter()
                    .for_each(|child| block.nodes[child].uses -= 1);
                block.nodes[node].op = "ARG";
            }
        }
        block
    }

    fn selected(&self, matcher: &Matcher) -> Result<Vec<(usize, u64)>, Error<usize>> {
        Ok(matcher
            .selector()
            .select_block(self, self.roots.iter().copied())?
            .map(|cover| (cover.root(), cover.cost()))
            .collect())
    }
}

impl Ir for Block<'_> {
    type Node = usize;
    fn op(&self, node: usize) -> Option<OpId> {
        self.spec.operator(self.nodes[node].op)
    }
    fn child(&self, node: usize, index: usize) -> Option<usize> {
        self.nodes[node].children.get(index).copied()
    }
    fn id(&self, node: usize) -> usize {
        node
    }
    fn payload(&self, node: usize) -> Payload<'_> {
        Payload::Int(self.nodes[node].value)
    }
    fn predicate(&self, _: &str, _: usize, _: &[usize]) -> bool {
        self.asked.set(self.asked.get() + 1);
        true
    }
}

impl Dag for Block<'_> {
    fn uses(&self, node: usize) -> u32 {
        self.nodes[node].uses
    }
    fn effect(&self, node: usize) -> Effect {
        match self.nodes[node].op {
            "LOAD" => Effect::Load,
            "STORE" | "CALL" => Effect::Store,
            _ => Effect::Pure,
        }
    }
    fn epoch(&self, node: usize) -> u32 {
        self.nodes[node].epoch
    }
    fn value(&self, node: usize) -> Option<OpId> {
        self.spec.operator("VALUE").filter(|_| self.nodes[node].op != "STORE")
    }
}

/// A machine in which every load sees every earlier effect, so that any misplaced one shows.
#[derive(Default, PartialEq, Debug)]
struct Machine {
    effects: Vec<Vec<i64>>,
    loads: usize,
}

impl Machine {
    fn execute(&mut self, node: &Node, operands: Vec<i64>) -> i64 {
        match node.op {
            "ADD" => operands[0].wrapping_add(operands[1]),
            "MUL" => operands[0].wrapping_mul(operands[1]),
            "LOAD" => {
                self.loads += 1;
                operands[0] ^ (1000 * self.effects.len() as i64)
            }
            "STORE" | "CALL" => self.effects.push_mut(operands)[0] ^ 77,
            _ => node.value,
        }
    }

    /// Each step covers the nodes from its own down to its operands.
    fn run(&mut self, block: &Block<'_>, cover: &Cover<'_, Block<'_>>, kept: &[Option<i64>]) -> i64 {
        fn tile(machine: &mut Machine, block: &Block<'_>, node: usize, operands: &[(usize, i64)]) -> i64 {
            operands.iter().find(|operand| operand.0 == node).map(|operand| operand.1).unwrap_or_else(|| {
                let values =
                    block.nodes[node].children.iter().map(|&child| tile(machine, block, child, operands)).collect();
                machine.execute(&block.nodes[node], values)
            })
        }
        let mut stack = Vec::new();
        for step in cover.steps() {
            let values = stack.split_off(stack.len() - step.operands().count());
            let is_kept = block.spec.rule_name(step.rule()) == Some("kept");
            stack.push(if is_kept {
                kept[step.node()].unwrap()
            } else {
                tile(self, block, step.node(), &step.operands().zip(values).collect::<Vec<_>>())
            });
        }
        stack[0]
    }
}

/// The block with some edges cut. A node comes with whether it is seen as a leaf.
struct Cut<'a>(&'a Block<'a>, Vec<(usize, usize)>);

impl Ir for Cut<'_> {
    type Node = (usize, bool);
    fn op(&self, (node, leaf): (usize, bool)) -> Option<OpId> {
        if leaf { self.0.value(node) } else { self.0.op(node) }
    }
    fn child(&self, (node, leaf): (usize, bool), index: usize) -> Option<(usize, bool)> {
        Some((self.0.child(node, index).filter(|_| !leaf)?, self.1.contains(&(node, index))))
    }
    fn id(&self, (node, leaf): (usize, bool)) -> usize {
        2 * node + usize::from(leaf)
    }
    fn payload(&self, (node, leaf): (usize, bool)) -> Payload<'_> {
        if leaf { Payload::Id(node as u64) } else { self.0.payload(node) }
    }
}

/// The least cost over every choice of cutting or folding each edge into a shared pure node, if they are few.
fn exhaustive(block: &Block<'_>, matcher: &Matcher) -> Option<u64> {
    let edges = |node: usize| {
        block.nodes[node].children.iter().copied().enumerate().map(move |(index, child)| ((node, index), child))
    };
    let is_free = |child: usize| {
        block.effect(child) == Effect::Pure && block.nodes[child].uses > 1 && block.nodes[child].op != "ARG"
    };
    let free: Vec<(usize, usize)> =
        (0..block.nodes.len()).flat_map(edges).filter(|edge| is_free(edge.1)).map(|edge| edge.0).collect();
    let mut selector = matcher.selector();
    let cost = |choice: usize| {
        let mut cut = Cut(
            block,
            free.iter().enumerate().filter(|(bit, _)| choice >> bit & 1 == 1).map(|(_, edge)| *edge).collect(),
        );
        // The epoch of each copy of each node.
        let mut copies = vec![Vec::new(); block.nodes.len()];
        let (mut trees, mut total) = (block.roots.clone(), 0);
        for node in (0..block.nodes.len()).rev() {
            if trees.contains(&node) {
                copies[node].push(block.epoch(node));
            }
            for (edge, child) in edges(node) {
                let may_fold = block.nodes[child].uses == 1
                    && copies[node] == [block.epoch(child)]
                    && block.effect(child) == Effect::Load;
                cut.1.extend((block.effect(child) != Effect::Pure && !may_fold).then_some(edge));
                if !cut.1.contains(&edge) {
                    let above = copies[node].clone();
                    copies[child].extend(above);
                } else if !trees.contains(&child) {
                    trees.push(child);
                }
            }
        }
        for root in trees {
            total += selector.select(&cut, (root, false)).unwrap().cost();
        }
        total
    };
    (!free.is_empty() && free.len() <= 8).then(|| (0..1 << free.len()).map(cost).min())?
}

#[test]
fn random_blocks_keep_their_meaning_and_come_close_to_the_best() {
    let spec = Spec::parse("blocks", SPEC).unwrap();
    let [dp, burs] = [Engine::Dp, Engine::Burs].map(|engine| spec.matcher(engine).unwrap());
    let (mut compared, mut optimal, mut ours, mut best, mut worst) = (0, 0, 0, 0, 1.0_f64);
    let mut selector = burs.selector();
    for seed in 0..setting("SELGEN_BLOCKS", 400) {
        let block = Block::random(&spec, &mut Random(seed));
        let (mut expected, mut values) = (Machine::default(), Vec::new());
        for node in &block.nodes {
            values.push(expected.execute(node, node.children.iter().map(|&child| values[child]).collect()));
        }
        let (mut machine, mut kept, mut cost) = (Machine::default(), vec![None; values.len()], 0);
        for cover in selector.select_block(&block, block.roots.iter().copied()).unwrap() {
            let value = machine.run(&block, &cover, &kept);
            assert_eq!(kept[cover.root()].replace(value), None, "seed {seed}");
            cost += cover.cost();
        }
        assert_eq!(machine, expected, "seed {seed}");
        assert_eq!(block.selected(&dp), block.selected(&burs), "seed {seed}");
        if let Some(least) = exhaustive(&block, &burs) {
            assert!(cost >= least, "seed {seed}");
            (compared, optimal, ours, best) =
                (compared + 1, optimal + u64::from(cost == least), ours + cost, best + least);
            worst = worst.max(cost as f64 / least as f64);
        }
    }
    let excess = ours as f64 / best as f64 - 1.0;
    println!(
        "{optimal} of {compared} blocks at the least cost; {:.2}% over it in all, {:.0}% at worst",
        100.0 * excess,
        100.0 * (worst - 1.0)
    );
    assert!(compared > 0 && excess < 0.02);
}

#[test]
fn an_address_is_folded_twice_and_a_product_is_kept() {
    let spec = Spec::parse("blocks", SPEC).unwrap();
    let mut block = Block::new(&spec);
    let (base, offset) = (block.add("ARG", 0, &[]), block.add("CONST", 64, &[]));
    let (address, product) = (block.add("ADD", 0, &[base, offset]), block.add("MUL", 0, &[base, base]));
    let stores = [0, 1].map(|_| block.add("STORE", 0, &[address, product]));
    assert_eq!(
        block.selected(&spec.matcher(Engine::Burs).unwrap()),
        Ok(vec![(product, 3), (stores[0], 2), (stores[1], 2)])
    );
}

#[test]
fn a_call_whose_result_is_unused_needs_no_rule_of_its_own() {
    let spec = Spec::parse("blocks", &SPEC.replace("stmt -> reg\n", "")).unwrap();
    let mut block = Block::new(&spec);
    let argument = block.add("ARG", 0, &[]);
    let call = block.add("CALL", 0, &[argument]);
    assert_eq!(block.selected(&spec.matcher(Engine::Burs).unwrap()), Ok(vec![(call, 5)]));
}

#[test]
fn a_ladder_of_diamonds_is_labelled_at_most_twice() {
    let spec = Spec::parse("blocks", "op VALUE/0 ARG/0 ADD/2 STORE/2\nvalue VALUE = r\nhost predicate p\ns -> STORE(r, r)\nr -> VALUE\nr -> ARG\nr -> ADD(r, r) when p").unwrap();
    let mut block = Block::new(&spec);
    let first = block.add("ARG", 0, &[]);
    let last = (0..100_000).fold(first, |below, _| block.add("ADD", 0, &[below, below]));
    block.add("STORE", 0, &[first, last]);
    assert_eq!(block.selected(&spec.matcher(Engine::Burs).unwrap()).unwrap().len(), 100_000);
    assert_eq!(block.asked.get(), 200_000);
}

#[test]
fn a_malformed_block_is_an_error_at_its_node() {
    let spec = Spec::parse("blocks", SPEC).unwrap();
    let matcher = spec.matcher(Engine::Burs).unwrap();
    let spoilt = |spoil: fn(&mut [Node])| {
        let mut block = Block::new(&spec);
        for (op, children) in [("ARG", &[][..]), ("CALL", &[0]), ("LOAD", &[1]), ("STORE", &[0, 2])] {
            block.add(op, 0, children);
        }
        spoil(&mut block.nodes);
        block.selected(&matcher).err()
    };
    assert_eq!(spoilt(|_| {}), None);
    assert_eq!(spoilt(|nodes| nodes[2].epoch = 0), Some(Error::OutOfOrder(2)));
    assert_eq!(spoilt(|nodes| nodes[2].children = vec![3]), Some(Error::Cycle(3)));
    assert_eq!(spoilt(|nodes| nodes[2].children.clear()), Some(Error::WrongChildren(2)));
    assert_eq!(spoilt(|nodes| nodes[0].op = "UNHEARD"), Some(Error::UnknownOperator(0)));
}
