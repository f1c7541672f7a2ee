//! A host for the spec in `cut_nodes.rs`, in whose blocks node 2 is cut.

mod cut;
use cut::{Dag, Effect, Ir, Op, Payload, Rule, Selector, rule::Stmt};

/// The id of node 0, and each node's operator, children and uses.
struct Block<'a>(u64, &'a [(Op, &'a [usize], u32)]);

impl Ir for Block<'_> {
    type Node = usize;
    fn op(&self, node: usize) -> Option<Op> {
        Some(self.1[node].0)
    }
    fn child(&self, node: usize, index: usize) -> Option<usize> {
        self.1[node].1.get(index).copied()
    }
    fn id(&self, node: usize) -> usize {
        node
    }
    fn payload(&self, node: usize) -> Payload<'_> {
        [Payload::Id(self.0), Payload::Id(1001)].get(node).copied().unwrap_or(Payload::None)
    }
    fn width(&self, node: usize) -> i64 {
        assert!(matches!(self.1[node].0, Op::Value | Op::Load));
        32
    }
}

impl Dag for Block<'_> {
    fn uses(&self, node: usize) -> u32 {
        self.1[node].2
    }
    fn epoch(&self, _: usize) -> u32 {
        0
    }
    fn effect(&self, node: usize) -> Effect {
        match self.1[node].0 {
            Op::Load => Effect::Load,
            Op::Store | Op::Jump | Op::Put => Effect::Store,
            _ => Effect::Pure,
        }
    }
    fn value(&self, node: usize) -> Option<Op> {
        (self.effect(node) != Effect::Store).then_some(Op::Value)
    }
}

fn last_rule(id: u64, rest: &[(Op, &[usize], u32)]) -> Rule<usize> {
    let nodes = [&[(Op::Value, &[][..], 1), (Op::Value, &[], 1)], rest].concat();
    let (block, mut selector) = (Block(id, &nodes), Selector::new());
    let covers = selector.select_block(&block, [nodes.len() - 1]).unwrap();
    covers.last().unwrap().steps().last().unwrap().rule()
}

fn main() {
    let update = |address: &'static [usize]| {
        [(Op::Load, &[1][..], 2), (Op::Load, &[2], 1), (Op::Inc, &[3], 1), (Op::Store, address, 0)]
    };
    for id in 0..20 {
        assert!(matches!(last_rule(id, &update(&[0, 4])), Rule::Stmt(Stmt::Store { .. })), "{id}");
    }
    assert!(matches!(last_rule(0, &update(&[2, 4])), Rule::Stmt(Stmt::Rmw { .. })));
    assert!(matches!(last_rule(0, &[(Op::Load, &[1], 2), (Op::Jump, &[2], 0)]), Rule::Stmt(Stmt::Indirect { .. })));
    assert!(matches!(last_rule(0, &[(Op::Inc, &[1], 2), (Op::Put, &[2], 0)]), Rule::Stmt(Stmt::Wide { .. })));
    println!("done");
}
