//! Random grammars and trees, and their least costs by exhaustive search. Nothing here uses selgen.

use crate::support::Random;
use std::fmt::Write;

/// Each operator's name and arity. `B` and `T` may be commutative, and `K` has the attribute `size`.
pub const OPERATORS: [(&str, usize); 7] = [("K", 0), ("L", 0), ("U", 1), ("V", 1), ("B", 2), ("C", 2), ("T", 3)];
const VALUES: [i64; 14] = [0, 1, 2, 3, 4, 8, 9, -1, -4, -9, 12, 256, i64::MAX, i64::MIN];

#[derive(Clone, Copy, PartialEq, Debug)]
pub enum Value {
    Absent,
    Symbol,
    Int(i64),
}

#[derive(Clone, PartialEq, Debug)]
pub struct Node {
    pub op: usize,
    pub value: Value,
    pub size: i64,
    pub children: Vec<Node>,
}

#[derive(Clone)]
enum Pattern {
    Operator(usize, Vec<Pattern>),
    Nonterminal(usize),
    /// A nonterminal whose subtree must equal that of an earlier node.
    Repeat(usize, usize),
}

/// A question about the nodes `x` and `y`: its text, and its answer.
type Question = (&'static str, fn(&Node, &Node) -> Option<bool>);

fn int(node: &Node) -> Option<i128> {
    if let Value::Int(value) = node.value { Some(value.into()) } else { None }
}

/// The host predicate `odd`, and the host cost `price`.
pub fn odd(value: Value) -> bool {
    matches!(value, Value::Int(value) if value % 2 != 0)
}

pub fn price(value: Value) -> Option<u32> {
    if let Value::Int(value) = value { Some(value.rem_euclid(5) as u32) } else { None }
}

const QUESTIONS: [Question; 17] = [
    ("$x in 1..=8", |x, _| Some((1..=8).contains(&int(x)?))),
    ("$x in ..4", |x, _| Some(int(x)? < 4)),
    ("$x not in {0, 9..}", |x, _| Some(int(x)? != 0 && int(x)? < 9)),
    ("2 >= $x", |x, _| Some(2 >= int(x)?)),
    ("-$x in 1..9", |x, _| Some((1..9).contains(&-int(x)?))),
    ("3 - 2 * $x > -4", |x, _| Some(3 - 2 * int(x)? > -4)),
    ("$x + 1 > 9223372036854775807", |x, _| Some(int(x)? == i128::from(i64::MAX))),
    ("multiple($x, 4)", |x, _| Some(int(x)? % 4 == 0)),
    ("($x + 1) % 3 == 0", |x, _| Some((int(x)? + 1) % 3 == 0)),
    ("pow2($x)", |x, _| Some(int(x)? > 0 && int(x)?.count_ones() == 1)),
    ("$x & 6 != 0", |x, _| Some(int(x)? & 6 != 0)),
    ("12 / $x == 4", |x, _| Some(12_i128.checked_div(int(x)?)? == 4)),
    ("$x < $y", |x, y| Some(int(x)? < int(y)?)),
    ("$x * $y >= 8", |x, y| Some(int(x)? * int(y)? >= 8)),
    ("symbol($x)", |x, _| Some(x.value == Value::Symbol)),
    ("odd($y)", |_, y| Some(odd(y.value))),
    ("$x.size in 1..", |x, _| (x.op == 0).then_some(x.size >= 1)),
];

enum Guard {
    Ask(usize, usize, usize),
    Not(Box<Guard>),
    Both(bool, Box<[Guard; 2]>),
}

struct Rule {
    lhs: usize,
    pattern: Pattern,
    guard: Option<Guard>,
    /// Without one, it is the host's `price` of the root.
    cost: Option<u32>,
}

pub struct Model {
    pub nonterminals: usize,
    commutative: bool,
    rules: Vec<Rule>,
}

impl Pattern {
    /// `seen` are the nodes so far, in prefix order, without their children.
    fn random(random: &mut Random, nonterminals: usize, depth: usize, seen: &mut Vec<Pattern>) -> Pattern {
        let earlier = seen
            .iter()
            .enumerate()
            .find_map(|(at, node)| if let Pattern::Nonterminal(which) = node { Some((at, *which)) } else { None });
        let node = match earlier {
            Some((at, which)) if random.one_in(8) => Pattern::Repeat(at, which),
            _ if depth == 3 || random.below(6) < [1, 4, 5][depth] => Pattern::Nonterminal(random.below(nonterminals)),
            _ => Pattern::Operator(random.pick(&[0, 0, 0, 1, 2, 3, 4, 4, 5, 6]), Vec::new()),
        };
        seen.push(node.clone());
        match node {
            Pattern::Operator(op, _) => Pattern::Operator(
                op,
                (0..OPERATORS[op].1).map(|_| Pattern::random(random, nonterminals, depth + 1, seen)).collect(),
            ),
            leaf => leaf,
        }
    }

    fn text(&self, count: &mut usize, prefix: bool) -> String {
        *count += 1;
        let name = format!("p{}", *count - 1);
        match self {
            Pattern::Nonterminal(which) => format!("{name}:n{which}"),
            Pattern::Repeat(at, _) => format!("p{at}"),
            Pattern::Operator(op, children) => {
                let children: Vec<String> = children.iter().map(|child| child.text(count, prefix)).collect();
                let op = OPERATORS[*op].0;
                if prefix {
                    format!("{name}:{op} {}", children.join(" "))
                } else {
                    format!("{name}:{op}({})", children.join(", "))
                }
            }
        }
    }
}

impl Guard {
    fn random(random: &mut Random, seen: &[Pattern], depth: usize) -> Guard {
        match random.below(if depth < 2 { 7 } else { 1 }) {
            4 => Guard::Not(Guard::random(random, seen, depth + 1).into()),
            5 | 6 => Guard::Both(random.one_in(2), [0, 1].map(|_| Guard::random(random, seen, depth + 1)).into()),
            _ => {
                let named: Vec<usize> =
                    (0..seen.len()).filter(|&at| !matches!(seen[at], Pattern::Repeat(..))).collect();
                let x = random.pick(&named);
                let has_size = matches!(seen[x], Pattern::Operator(0, _) | Pattern::Nonterminal(_));
                Guard::Ask(random.below(QUESTIONS.len() - usize::from(!has_size)), x, random.pick(&named))
            }
        }
    }

    fn text(&self) -> String {
        match self {
            Guard::Ask(which, x, y) => {
                QUESTIONS[*which].0.replace("$x", &format!("p{x}")).replace("$y", &format!("p{y}"))
            }
            Guard::Not(inner) => format!("not {}", inner.text()),
            Guard::Both(all, parts) => {
                format!("({} {} {})", parts[0].text(), if *all { "and" } else { "or" }, parts[1].text())
            }
        }
    }

    /// 0 is false, 1 unknown and 2 true.
    fn truth(&self, nodes: &[&Node]) -> u8 {
        match self {
            Guard::Ask(which, x, y) => QUESTIONS[*which].1(nodes[*x], nodes[*y]).map_or(1, |truth| 2 * u8::from(truth)),
            Guard::Not(inner) => 2 - inner.truth(nodes),
            Guard::Both(true, parts) => parts[0].truth(nodes).min(parts[1].truth(nodes)),
            Guard::Both(false, parts) => parts[0].truth(nodes).max(parts[1].truth(nodes)),
        }
    }
}

impl Model {
    pub fn random(random: &mut Random) -> Model {
        let nonterminals = 1 + random.below(4);
        let mut rules = Vec::new();
        let mut plain =
            |lhs, pattern, cost: usize| rules.push(Rule { lhs, pattern, guard: None, cost: Some(cost as u32) });
        // A base that covers most trees, with cycles of chain rules.
        for which in 0..nonterminals {
            plain(which, Pattern::Nonterminal(random.below(nonterminals)), random.below(3));
            plain(random.below(nonterminals), Pattern::Nonterminal(which), random.below(3));
        }
        for (op, (_, arity)) in OPERATORS.iter().enumerate() {
            plain(0, Pattern::Operator(op, vec![Pattern::Nonterminal(0); *arity]), 2 + random.below(3));
        }
        rules.remove(2 * nonterminals + random.below(OPERATORS.len() * 3).min(OPERATORS.len() - 1));
        let host_costs = random.one_in(8);
        for _ in 0..4 + random.below(14) {
            let mut seen = Vec::new();
            let pattern = Pattern::random(random, nonterminals, 0, &mut seen);
            let guard = random.one_in(2).then(|| Guard::random(random, &seen, 0));
            let cost = Some(random.below(4) as u32).filter(|_| !host_costs || !random.one_in(4));
            rules.insert(random.below(rules.len()), Rule { lhs: random.below(nonterminals), pattern, guard, cost });
        }
        Model { nonterminals, commutative: random.one_in(2), rules }
    }

    pub fn text(&self) -> String {
        let mut text =
            "op K/0 [size: int] L/0 U/1 V/1 B/2 C/2 T/3\nhost predicate odd(x)\nhost cost price\nstart n0\n".to_owned();
        text += if self.commutative { "commutative B T\n" } else { "" };
        for (index, rule) in self.rules.iter().enumerate() {
            let guard = rule.guard.as_ref().map_or(String::new(), |guard| format!("when {}", guard.text()));
            let cost = rule.cost.map_or("price".to_owned(), |cost| cost.to_string());
            writeln!(text, "n{} -> {} {guard} cost {cost}", rule.lhs, rule.pattern.text(&mut 0, index % 2 == 0))
                .unwrap();
        }
        text
    }

    /// A tree that tends to fit the patterns.
    pub fn tree(&self, random: &mut Random, depth: usize) -> Node {
        self.instance(random, &Pattern::Nonterminal(0), depth, &mut Vec::new())
    }

    fn instance(&self, random: &mut Random, pattern: &Pattern, depth: usize, operands: &mut Vec<Node>) -> Node {
        match pattern {
            Pattern::Operator(op, children) => {
                let mut children: Vec<Node> = children
                    .iter()
                    .map(|child| self.instance(random, child, depth.saturating_sub(1), operands))
                    .collect();
                if children.len() > 1 && random.one_in(4) {
                    children.swap(0, 1);
                }
                let value = if random.one_in(8) {
                    random.pick(&[Value::Absent, Value::Symbol])
                } else {
                    Value::Int(random.pick(&VALUES))
                };
                Node { op: *op, value, size: if *op == 0 { random.below(3) as i64 } else { 0 }, children }
            }
            Pattern::Repeat(..) if !operands.is_empty() && !random.one_in(4) => operands[0].clone(),
            _ => {
                let leaf = Pattern::Operator(random.below(2), Vec::new());
                let chosen = if depth == 0 { &leaf } else { &self.rules[random.below(self.rules.len())].pattern };
                operands.push_mut(self.instance(random, chosen, depth, &mut Vec::new())).clone()
            }
        }
    }

    /// Every way to lay `pattern` on `node`: the nodes under it, in the pattern's prefix order.
    fn placements<'a>(&self, pattern: &'a Pattern, node: &'a Node) -> Vec<Vec<(&'a Pattern, &'a Node)>> {
        let Pattern::Operator(op, children) = pattern else { return vec![vec![(pattern, node)]] };
        let swaps = if *op != node.op { 0 } else { 1 + usize::from(self.commutative && (*op == 4 || *op == 6)) };
        let place = |swap: usize| {
            children.iter().enumerate().fold(vec![vec![(pattern, node)]], |ways, (index, child)| {
                let more = self.placements(child, &node.children[if index < 2 { index ^ swap } else { index }]);
                ways.iter().flat_map(|way| more.iter().map(|rest| [&way[..], rest].concat())).collect()
            })
        };
        (0..swaps).flat_map(place).collect()
    }

    /// The least cost of each nonterminal at `node`, over every rule, placement and chain that repeats no nonterminal.
    pub fn least(
        &self,
        node: &Node,
        goal: usize,
        chain: &[usize],
        known: &mut Vec<(*const Node, usize, Option<u64>)>,
    ) -> Option<u64> {
        if let Some(&(.., cost)) =
            known.iter().find(|entry| chain.is_empty() && std::ptr::eq(entry.0, node) && entry.1 == goal)
        {
            return cost;
        }
        let mut best = None::<u64>;
        for rule in self.rules.iter().filter(|rule| rule.lhs == goal && !chain.contains(&goal)) {
            for way in self.placements(&rule.pattern, node) {
                let nodes: Vec<&Node> = way.iter().map(|(_, node)| *node).collect();
                let chain = if way.len() == 1 { [chain, &[goal]].concat() } else { Vec::new() };
                let costs = way.iter().map(|&(pattern, node)| match *pattern {
                    Pattern::Operator(..) => Some(0),
                    Pattern::Repeat(at, _) if nodes[at] != node => None,
                    Pattern::Nonterminal(which) | Pattern::Repeat(_, which) => self.least(node, which, &chain, known),
                });
                let own = rule
                    .cost
                    .or(price(node.value))
                    .filter(|_| rule.guard.as_ref().is_none_or(|guard| guard.truth(&nodes) == 2));
                best = best.into_iter().chain(costs.chain([own.map(u64::from)]).sum::<Option<u64>>()).min();
            }
        }
        known.extend(chain.is_empty().then_some((std::ptr::from_ref(node), goal, best)));
        best
    }
}
