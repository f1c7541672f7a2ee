// Times `select_block` on random blocks for `blocks.sel`, whose matcher comes before this file. It prints the
// nanoseconds a node, the share of the nodes that have several users, and the sum of the rules' numbers. Its argument is
// how many operands in a hundred are an earlier value, or `trees` to give the statements of blocks without sharing to
// `select` one by one.

use std::hint::black_box;
use std::time::{Duration, Instant};

const BLOCKS: usize = 500;

struct Node {
    op: Op,
    children: [Option<u32>; 2],
    value: i64,
    uses: u32,
    epoch: u32,
}

#[derive(Default)]
struct Function {
    nodes: Vec<Node>,
    /// The statements of each block.
    blocks: Vec<Vec<u32>>,
    seed: u64,
}

impl Function {
    fn below(&mut self, end: usize) -> usize {
        self.seed = self.seed.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (self.seed >> 33) as usize % end
    }

    fn add(&mut self, op: Op, children: [Option<u32>; 2], epoch: u32) -> u32 {
        children.iter().flatten().for_each(|&child| self.nodes[child as usize].uses += 1);
        let value: i64 = [1, 2, 3, 8, 24, 255, 4096][self.below(7)];
        self.nodes.push(Node { op, children, value, uses: 0, epoch });
        self.nodes.len() as u32 - 1
    }

    /// `first` is the first node of the block.
    fn expression(&mut self, depth: usize, (first, epoch, sharing): (usize, u32, usize)) -> u32 {
        if self.nodes.len() > first && self.below(100) < sharing {
            let earlier: usize = first + self.below(self.nodes.len() - first);
            if self.nodes[earlier].op != Op::Store {
                return earlier as u32;
            }
        }
        let inner = [Op::Load, Op::Load, Op::Neg, Op::Add, Op::Add, Op::Add, Op::Sub, Op::Mul, Op::And, Op::Shl];
        let (op, arity): (Op, usize) = match inner[self.below(inner.len())] {
            _ if self.below(5) <= depth => ([Op::Arg, Op::Const][self.below(2)], 0),
            op @ (Op::Load | Op::Neg) => (op, 1),
            op => (op, 2),
        };
        let children = [0, 1].map(|at| (at < arity).then(|| self.expression(depth + 1, (first, epoch, sharing))));
        self.add(op, children, epoch)
    }

    fn random(sharing: usize) -> Function {
        let mut function: Function = Function::default();
        for _ in 0..BLOCKS {
            let (first, statements): (usize, u32) = (function.nodes.len(), 1 + function.below(8) as u32);
            let statement = |epoch: u32| {
                let children = [1, 0].map(|depth| Some(function.expression(depth, (first, epoch, sharing))));
                function.add(Op::Store, children, epoch)
            };
            let roots: Vec<u32> = (0..statements).map(statement).collect();
            function.blocks.push(roots);
        }
        function
    }
}

impl Ir for Function {
    type Node = u32;
    fn op(&self, node: u32) -> Option<Op> {
        Some(self.nodes[node as usize].op)
    }
    fn child(&self, node: u32, index: usize) -> Option<u32> {
        *self.nodes[node as usize].children.get(index)?
    }
    fn id(&self, node: u32) -> usize {
        node as usize
    }
    fn payload(&self, node: u32) -> Payload<'_> {
        Payload::Int(self.nodes[node as usize].value)
    }
}

impl Dag for Function {
    fn uses(&self, node: u32) -> u32 {
        self.nodes[node as usize].uses
    }
    fn effect(&self, node: u32) -> Effect {
        match self.nodes[node as usize].op {
            Op::Load => Effect::Load,
            Op::Store => Effect::Store,
            _ => Effect::Pure,
        }
    }
    fn epoch(&self, node: u32) -> u32 {
        self.nodes[node as usize].epoch
    }
    fn value(&self, node: u32) -> Option<Op> {
        (self.nodes[node as usize].op != Op::Store).then_some(Op::Value)
    }
}

fn main() {
    let sharing: Option<usize> = std::env::args().nth(1).unwrap().parse().ok();
    let (function, mut selector): (Function, Selector<u32>) = (Function::random(sharing.unwrap_or(0)), Selector::new());
    let rules = |cover: Cover<'_, Function>| cover.steps().map(|step| step.index()).sum::<usize>();
    let (start, mut best, mut passes): (Instant, Duration, u32) = (Instant::now(), Duration::MAX, 0);
    let mut sum: usize = 0;
    while passes < 3 || start.elapsed() < Duration::from_millis(60) {
        let before: Instant = Instant::now();
        sum = 0;
        for roots in &function.blocks {
            sum += match sharing {
                Some(_) => selector.select_block(&function, roots.iter().copied()).unwrap().map(rules).sum::<usize>(),
                None => roots.iter().map(|&root| rules(selector.select(&function, root).unwrap())).sum(),
            };
        }
        (best, passes) = (best.min(before.elapsed()), passes + 1);
    }
    let (count, shared) = (function.nodes.len() as f64, function.nodes.iter().filter(|node| node.uses > 1).count());
    println!("{} {} {}", best.as_secs_f64() * 1e9 / count, shared as f64 / count, black_box(sum));
}
