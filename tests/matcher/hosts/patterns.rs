//! A host for `patterns.md`. It reads trees in prefix order, and prints their rules with the fields that it gets.

mod patterns;

use patterns::attribute::Cond;
use patterns::{Ir, Op, Payload, Reducer, START, Selector, rule};

/// An operator, a payload, an attribute and children.
struct Nodes(Vec<(Op, i64, i64, Vec<usize>)>);

impl Nodes {
    fn read(&mut self, numbers: &mut impl Iterator<Item = i64>) -> usize {
        use Op::*;
        let [op, payload, attribute, count] = [0; 4].map(|_| numbers.next().unwrap());
        let children = (0..count).map(|_| self.read(numbers)).collect();
        let op = [Num, Real, Single, Load, Add, Or, Mul, Sub, Cmp, Call, Tuple][op as usize];
        self.0.push((op, payload, attribute, children));
        self.0.len() - 1
    }
}

impl Ir for Nodes {
    type Node = usize;
    fn op(&self, node: usize) -> Option<Op> {
        Some(self.0[node].0)
    }
    fn child(&self, node: usize, index: usize) -> Option<usize> {
        self.0[node].3.get(index).copied()
    }
    fn id(&self, node: usize) -> usize {
        node
    }
    fn payload(&self, node: usize) -> Payload<'_> {
        Payload::Int(self.0[node].1)
    }
    fn width(&self, node: usize) -> i64 {
        self.0[node].2
    }
    fn cond(&self, node: usize) -> Cond {
        [Cond::Eq, Cond::Ne][self.0[node].2 as usize]
    }
}

struct Text;

impl Reducer for Text {
    type Node = usize;
    type Reg = String;
    type Arg = String;

    fn reg(&mut self, _: usize, rule: rule::Reg<Self>) -> String {
        use rule::Reg::*;
        match rule {
            Number { n } => n.to_string(),
            Zero => "0".to_owned(),
            Sparse { n } => format!("2^{}", n.ilog2()),
            Real { x } => format!("{x:?}"),
            Small { c: _ } => "small".to_owned(),
            Single { x } => format!("{x:?}f"),
            One => "one".to_owned(),
            Load { width, a } => format!("[{a}]{width}"),
            Plain { op, a, b } => format!("({a} {op:?} {b})"),
            MixedReg { a, b } => format!("({a} * {b})"),
            MixedNum { a, b } => format!("({a} * node {b})"),
            DropMul { op } | DropSub { op, x: _ } => format!("dropped {op:?}"),
            Sub { a, b } => format!("({a} - {b})"),
            Compare { test, name, code, a, b } => format!("{name}{code}({a} {} {b})", ["==", "!="][test as usize]),
            Call { f, args } => format!("{f}({})", args.join(", ")),
            Sum { f, args, n } => format!("{f}({})+{n}", args.join(", ")),
            Tuple { reg } => format!("<{}>", reg.join(", ")),
        }
    }

    fn arg(&mut self, _: usize, rule: rule::Arg<Self>) -> String {
        match rule {
            rule::Arg::Number { n } => format!("#{n}"),
            rule::Arg::Plain { reg } => reg,
        }
    }
}

fn main() {
    let mut selector = Selector::new();
    for line in std::io::stdin().lines() {
        let mut nodes = Nodes(Vec::new());
        let root = nodes.read(&mut line.unwrap().split(' ').map(|word| word.parse().unwrap()));
        let cost = selector.select(&nodes, root).unwrap().cost();
        assert_eq!(selector.select_array(&nodes, 0..root + 1, START).unwrap().cost(), cost);
        let last = selector.select(&nodes, root).unwrap().steps().last().unwrap().rule();
        if let patterns::Rule::Reg(rule::Reg::Call { args, .. }) = last {
            assert_eq!(args, nodes.0[root].3[1..]);
        }
        println!("{cost} {}", selector.reduce(&nodes, root, &mut Text).unwrap());
    }
}
