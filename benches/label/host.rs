// Times one matcher on the nodes in a file. `main.rs` describes the file and the modes.
//
// Whoever includes this file supplies `Ir`, `Op`, `Payload`, `ops`, `goal` and `selector`.

use std::hint::black_box;
use std::time::{Duration, Instant};

const NONE: u32 = u32::MAX;

/// A node of an array whose shape has been checked.
struct Flat {
    op: Op,
    kind: u8,
    children: [u32; 3],
    value: i64,
}

/// The node that the C hosts have, with the field for its state.
#[repr(C)]
struct Linked<'a> {
    op: Op,
    kind: u8,
    children: [Option<&'a Linked<'a>>; 3],
    value: i64,
    _state: usize,
}

#[inline(always)]
fn payload(kind: u8, value: i64) -> Payload<'static> {
    match kind {
        0 => Payload::None,
        1 => Payload::Int(value),
        _ => Payload::Id(value as u64),
    }
}

struct Array(Vec<Flat>);

impl Ir for Array {
    type Node = u32;
    fn op(&self, node: u32) -> Option<Op> {
        Some(self.0[node as usize].op)
    }
    fn child(&self, node: u32, index: usize) -> Option<u32> {
        self.0[node as usize].children.get(index).copied().filter(|&child| child != NONE)
    }
    fn id(&self, node: u32) -> usize {
        node as usize
    }
    fn payload(&self, node: u32) -> Payload<'_> {
        payload(self.0[node as usize].kind, self.0[node as usize].value)
    }
    #[inline(always)]
    fn flat(&self, node: u32) -> Option<(Op, [usize; 2])> {
        let node: &Flat = &self.0[node as usize];
        Some((node.op, [node.children[0] as usize, node.children[1] as usize]))
    }
}

struct Pointers<'a>(Vec<&'a Linked<'a>>);

impl<'a> Ir for Pointers<'a> {
    type Node = &'a Linked<'a>;
    fn op(&self, node: Self::Node) -> Option<Op> {
        Some(node.op)
    }
    fn child(&self, node: Self::Node, index: usize) -> Option<Self::Node> {
        *node.children.get(index)?
    }
    fn id(&self, node: Self::Node) -> usize {
        std::ptr::from_ref(node).addr()
    }
    fn payload(&self, node: Self::Node) -> Payload<'_> {
        payload(node.kind, node.value)
    }
}

/// The nodes lie side by side, children first, as they do for the C hosts.
fn link(nodes: &[Flat], roots: &[u32]) -> Pointers<'static> {
    let blank =
        |node: &Flat| Linked { op: node.op, kind: node.kind, children: [None; 3], value: node.value, _state: 0 };
    let mut done: Vec<&Linked<'_>> = Vec::new();
    for (linked, node) in nodes.iter().map(blank).collect::<Vec<_>>().leak().iter_mut().zip(nodes) {
        linked.children = node.children.map(|child| done.get(child as usize).copied());
        done.push(linked);
    }
    Pointers(roots.iter().map(|&root| done[root as usize]).collect())
}

/// Prints the least time that a pass took, in nanoseconds a node.
fn time(nodes: usize, mut pass: impl FnMut() -> usize) {
    let (start, mut best, mut passes): (Instant, Duration, u32) = (Instant::now(), Duration::MAX, 0);
    while passes < 3 || start.elapsed() < Duration::from_millis(60) {
        let before: Instant = Instant::now();
        black_box(pass());
        (best, passes) = (best.min(before.elapsed()), passes + 1);
    }
    println!("{}", best.as_secs_f64() * 1e9 / nodes as f64);
}

pub fn main() {
    let arguments: Vec<String> = std::env::args().skip(std::env::args().len() - 3).collect();
    let (bytes, ops, goal): (Vec<u8>, Vec<Op>, _) = (std::fs::read(&arguments[1]).unwrap(), ops(), goal());
    let (mut nodes, mut roots): (Vec<Flat>, Vec<u32>) = (Vec::new(), Vec::new());
    for record in bytes.chunks(24) {
        let word = |at: usize| u32::from_ne_bytes(record[at..at + 4].try_into().unwrap());
        if record[3] == 1 {
            roots.push(nodes.len() as u32);
        }
        let op: Op = ops[usize::from(u16::from_ne_bytes([record[0], record[1]]))];
        let value: i64 = i64::from_ne_bytes(record[16..].try_into().unwrap());
        nodes.push(Flat { op, kind: record[2], children: [word(4), word(8), word(12)], value });
    }
    let (count, array): (usize, Array) = (nodes.len(), Array(nodes));
    let is_array: bool = arguments[2].starts_with("array");
    let pointers: Pointers<'_> = if is_array { Pointers(Vec::new()) } else { link(&array.0, &roots) };
    let (mut flat, mut linked) = (selector(), selector());
    match arguments[2].as_str() {
        "cold" => time(count, || {
            let mut fresh = selector();
            pointers.0.iter().filter(|&&root| black_box(&mut fresh).label(&pointers, root).is_ok()).count()
        }),
        "costs" => {
            let costs: Vec<u64> =
                pointers.0.iter().map(|&root| linked.select_as(&pointers, root, goal).ok().unwrap().cost()).collect();
            assert_eq!(flat.select_array(&array, 0..count as u32, goal).unwrap().cost(), costs.iter().sum());
            print!("{}", costs.iter().map(|cost| format!("{cost}\n")).collect::<String>());
        }
        "label" => time(count, || {
            pointers.0.iter().filter(|&&root| black_box(&mut linked).label(&pointers, root).is_ok()).count()
        }),
        "walk" => time(count, || {
            let mut sum: usize = 0;
            for &root in &pointers.0 {
                let cover = linked.select_as(&pointers, root, goal).ok().unwrap();
                sum += cover.steps().map(|step| step.index()).sum::<usize>();
            }
            sum
        }),
        "array-label" => time(count, || usize::from(black_box(&mut flat).label_array(&array, 0..count as u32).is_ok())),
        _ => time(count, || {
            flat.select_array(&array, 0..count as u32, goal).unwrap().steps().map(|step| step.index()).sum()
        }),
    }
}
