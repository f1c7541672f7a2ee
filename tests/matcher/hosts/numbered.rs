// A host for the random grammars. Each line of input is the number of a matcher and a tree, children first:
// for each node its operator, payload, size and children. `matchers.rs` names the matchers.

struct Node {
    op: usize,
    payload: String,
    size: i64,
    children: Vec<usize>,
}

macro_rules! matcher {
    ($name:ident, $file:literal) => {
        mod $name {
            include!($file);

            struct Array<'a>(&'a [super::Node]);

            impl Ir for Array<'_> {
                type Node = usize;
                fn op(&self, node: usize) -> Option<Op> {
                    Some([Op::K, Op::L, Op::U, Op::V, Op::B, Op::C, Op::T][self.0[node].op])
                }
                fn child(&self, node: usize, index: usize) -> Option<usize> {
                    self.0[node].children.get(index).copied()
                }
                fn id(&self, node: usize) -> usize {
                    node
                }
                fn payload(&self, node: usize) -> Payload<'_> {
                    match self.0[node].payload.as_str() {
                        "-" => Payload::None,
                        text => text.parse().map_or(Payload::Symbol(text), Payload::Int),
                    }
                }
                fn size(&self, node: usize) -> i64 {
                    self.0[node].size
                }
                fn odd(&self, _: usize, x: usize) -> bool {
                    matches!(self.payload(x), Payload::Int(value) if value % 2 != 0)
                }
                fn price(&self, node: usize) -> Option<u32> {
                    if let Payload::Int(value) = self.payload(node) { Some(value.rem_euclid(5) as u32) } else { None }
                }
            }

            fn text(cover: Result<Cover<'_, Array<'_>>, Error<usize>>) -> String {
                match cover {
                    Ok(cover) => format!("{} {:?}", cover.cost(), cover.steps().map(|step| (step.index(), step.node())).collect::<Vec<_>>()),
                    Err(error) => format!("{error:?}"),
                }
            }

            pub fn run(nodes: &[super::Node]) -> String {
                let (ir, root, mut selector) = (Array(nodes), nodes.len() - 1, Selector::new());
                let as_tree = text(selector.select(&ir, root));
                assert_eq!(text(selector.label_array(&ir, 0..nodes.len()).unwrap().cover(root, START)), as_tree);
                for _ in 0..2 {
                    let swept = selector.select_array(&ir, 0..nodes.len(), START).map(|forest| (forest.cost(), forest.steps().len()));
                    assert_eq!(swept, selector.select(&ir, root).map(|cover| (cover.cost(), cover.steps().len())));
                }
                as_tree
            }
        }
    };
}

include!("matchers.rs");

fn main() {
    for line in std::io::stdin().lines() {
        let line = line.unwrap();
        let (matcher, nodes) = line.split_once(';').unwrap();
        let node = |text: &str| {
            let fields: Vec<&str> = text.split_whitespace().collect();
            let children = fields[3..].iter().map(|child| child.parse().unwrap()).collect();
            Node { op: fields[0].parse().unwrap(), payload: fields[1].to_owned(), size: fields[2].parse().unwrap(), children }
        };
        println!("{}", MATCHERS[matcher.parse::<usize>().unwrap()](&nodes.split(';').map(node).collect::<Vec<_>>()));
    }
}
