//! Prints the trees that `tree_text.rs` expects.

mod matcher;
use matcher::{Error, Ir, Op, Payload, attribute::Cond, tree_text};

struct Nodes(Vec<(Option<Op>, Payload<'static>, Vec<usize>)>);

impl Ir for Nodes {
    type Node = usize;
    fn op(&self, node: usize) -> Option<Op> { self.0[node].0 }
    fn child(&self, node: usize, index: usize) -> Option<usize> { self.0[node].2.get(index).copied() }
    fn id(&self, node: usize) -> usize { node }
    fn payload(&self, node: usize) -> Payload<'_> { self.0[node].1 }
    fn cond(&self, _: usize) -> Cond { Cond::Self_ }
    fn width(&self, _: usize) -> i64 { -32 }
}

fn main() {
    let leaf = |payload| (Some(Op::K), payload, vec![]);
    let mut nodes = Nodes(vec![
        leaf(Payload::Int(i64::MIN)),
        leaf(Payload::Symbol("é \"#\\\r\n\t]")),
        leaf(Payload::Symbol("12")),
        leaf(Payload::None),
        (Some(Op::AB), Payload::Int(7), vec![0, 1]),
        (Some(Op::Plus), Payload::None, vec![3, 3]),
        (Some(Op::Cmp), Payload::None, vec![4, 2, 5]),
    ]);
    println!("{}", tree_text(&nodes, 6).unwrap());
    nodes.0.extend((6..200_006).map(|below| (Some(Op::Neg), Payload::None, vec![below])));
    println!("{}", tree_text(&nodes, 200_006).unwrap());

    nodes.0[5].2[1] = 100;
    assert!(matches!(tree_text(&nodes, 200_006), Err(Error::Cycle(5..=100))));
    nodes.0[5].2.pop();
    assert_eq!(tree_text(&nodes, 6), Err(Error::WrongChildren(5)));
    nodes.0[0].0 = None;
    assert_eq!(tree_text(&nodes, 6), Err(Error::UnknownOperator(0)));
}
