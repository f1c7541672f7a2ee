//! On random grammars, every matcher in C picks the interpreter's cover.
//!
//! `SELGEN_C_BATCHES` sets how many programs each test builds, each with several grammars.

use crate::model::{self, Model, Node, OPERATORS, Value};
use crate::support::hosted::Hosted;
use crate::support::{Random, setting};
use crate::{C89, C99, CPP, OPTIMISED, Workshop};
use selgen::grammar::TieOrder;
use selgen::matcher::plan::Plan;
use selgen::{Engine, Ir, Matcher, Payload, Spec, Tree};

/// One program with many matchers, the questions to put to them, and the interpreter's answers.
struct Batch {
    workshop: Workshop,
    program: String,
    /// What each matcher was made from.
    origins: Vec<String>,
    /// The matcher, the question for people and for the program, and the answer.
    questions: Vec<(usize, String, String, String)>,
}

impl Batch {
    fn new() -> Batch {
        let program = "#include \"node.h\"\n".to_owned();
        Batch { workshop: Workshop::new(), program, origins: Vec::new(), questions: Vec::new() }
    }

    /// Adds the matcher that `command` makes of `text`, where `%` is its prefix, if the engine takes the grammar.
    /// `shows` is a macro of `covers.h`.
    fn add(&mut self, command: &str, text: &str, shows: &str, oracle: &Matcher, trees: &[String]) -> bool {
        let (index, spec) = (self.origins.len(), oracle.spec());
        let generated = self.workshop.selgen(&command.replace('%', &format!("m{index}")), text);
        if generated.stderr.contains("the `burs` engine cannot take") {
            return false;
        }
        assert_eq!(generated.status, Some(0), "{}\n{text}", generated.stderr);
        self.workshop.write(&format!("m{index}.c"), generated.stdout);
        // An automaton that is built on demand has no cache, one that fills up, or room enough.
        let bytes = [0, 3000, 1 << 20, 3000][index % 4];
        self.program += &format!(
            "#define m{index}_CACHE_BYTES {bytes}\n#define m{index}_ARRAYS\n\
             #define m{index}_trace(node, rule, cost, best) ((void)(node))\n#include \"m{index}.c\"\n\
             #define P(name) m{index}_##name\n#define {shows}\n#include \"covers.h\"\n"
        );
        self.origins.push(format!("{command}\n{text}"));
        for (text, (goal, nonterminal)) in
            trees.iter().zip(spec.grammar().nonterminals.entries().collect::<Vec<_>>().iter().cycle())
        {
            let tree = Tree::parse(spec, text).unwrap();
            // The host predicate and the host cost are those of `node.h`.
            let value =
                |node| if let Payload::Int(value) = tree.payload(node) { Value::Int(value) } else { Value::Absent };
            let host = Hosted {
                tree: &tree,
                predicate: &|_, operands| model::odd(value(operands[0])),
                cost: &|root, _| model::price(value(root)),
            };
            let (mut selector, mut answer) = (oracle.selector(), String::new());
            if let Ok(cover) = selector.select_as(&host, Tree::ROOT, *goal) {
                for step in cover.steps() {
                    let rule = &spec.grammar().rules[step.rule()];
                    answer += &format!(" {}@{}", rule.number, step.node());
                    let named = (0..rule.pattern.len()).filter(|&at| rule.pattern[at].name.is_some());
                    answer.extend(named.map(|at| format!(",{}", step.pattern_node(at))));
                }
                answer.extend((shows == "COSTS").then(|| format!(" = {}", cover.cost())));
            }
            let question = format!("{index} {} {}\n", nonterminal.name, numbered(spec, &tree));
            self.questions.push((index, format!("{text} as {}", nonterminal.name), question, answer));
        }
        true
    }

    /// Gives the number of questions that had a cover.
    fn check(self, compiler: &[&str]) -> usize {
        let printers: Vec<String> = (0..self.origins.len()).map(|index| format!("m{index}_print")).collect();
        let main = format!(
            "int main(void) {{ void (*print[])(NODEPTR_TYPE, const char *) = {{{}}}; int matcher, count; char goal[40];
             while (count = 0, scanf(\"%d %39s\", &matcher, goal) == 2) print[matcher](read_tree(&count), goal);
             return finish(); }}\n",
            printers.join(",")
        );
        self.workshop.write("main.c", self.program + &main);
        let input: String = self.questions.iter().map(|(_, _, question, _)| question.as_str()).collect();
        let output = self.workshop.compile(compiler, "main.c").run(&input).ok();
        assert_eq!(output.lines().count(), self.questions.len());
        for (line, (matcher, question, _, answer)) in output.lines().zip(&self.questions) {
            assert_eq!(line, answer, "{question}\n{}", self.origins[*matcher]);
        }
        self.questions.iter().filter(|(.., answer)| !answer.is_empty()).count()
    }
}

/// A tree as `read_tree` takes it.
fn numbered(spec: &Spec, tree: &Tree) -> String {
    let node = |node: usize| {
        let op = tree.operator(node);
        let number = spec.grammar().operators[op].number.unwrap_or(op.index() as u32 + 1);
        let (kind, value) = match tree.payload(node) {
            Payload::Int(value) => (1, value),
            Payload::Symbol(name) => (2, name.len() as i64),
            _ => (0, node as i64),
        };
        let size = tree.attribute(node, "size").unwrap_or(node as i64);
        format!("{number} {kind} {value} {size} {} ", tree.children(node).count())
    };
    (0..tree.node_count()).map(node).collect()
}

fn tree_text(node: &Node) -> String {
    let value = match node.value {
        Value::Absent => None,
        Value::Symbol => Some("s".repeat(1 + node.size as usize)),
        Value::Int(value) => Some(value.to_string()),
    };
    let values: Vec<String> = value.into_iter().chain((node.op == 0).then(|| format!("size={}", node.size))).collect();
    let values = if values.is_empty() { String::new() } else { format!("[{}]", values.join(", ")) };
    node.children.iter().fold(format!("{}{values}", OPERATORS[node.op].0), |text, child| text + " " + &tree_text(child))
}

#[test]
fn any_spec_gives_the_interpreters_covers_in_c_and_cpp() {
    let (mut covered, mut automata) = (0, 0);
    for seed in 0..setting("SELGEN_C_BATCHES", 3) {
        let (mut random, mut batch) = (Random(seed), Batch::new());
        for _ in 0..4 {
            let model = Model::random(&mut random);
            let oracle = Spec::parse("random", &model.text()).unwrap().matcher(Engine::Dp).unwrap();
            let trees: Vec<String> = (0..150).map(|_| tree_text(&model.tree(&mut random, 3))).collect();
            let mut add = |engine| {
                batch.add(
                    &format!("gen - --lang c --prefix % --engine {engine}"),
                    &model.text(),
                    "NAMED",
                    &oracle,
                    &trees,
                )
            };
            assert!(add("dp") && add("on-demand"));
            automata += usize::from(add("burs"));
        }
        covered += batch.check([C99, CPP, OPTIMISED][seed as usize % 3]);
    }
    assert!(covered > 1000 && automata > 3, "{covered} covers, {automata} automata");
}

/// A random expression over the payloads `x` and `y`.
fn expression(random: &mut Random, depth: usize) -> String {
    let mut part = || expression(random, depth.saturating_sub(1));
    if depth == 0 {
        return random.pick(&["x", "y", "x", "y", "3", "64", "-7", "0xFFFFFFFFFFFFFFFF", "0x100000001"]).to_owned();
    }
    let (a, b) = (part(), part());
    match random.below(16) {
        choice @ 0..10 => format!("({a} {} {b})", ["+", "-", "*", "/", "%", "<<", ">>", "&", "|", "^"][choice]),
        choice @ 10..12 => format!("{}({a}, {b})", ["sext", "zext"][choice - 10]),
        choice => format!("{}({a})", ["-", "~", "abs", "log2"][choice - 12]),
    }
}

#[test]
fn arithmetic_in_guards_never_wraps() {
    const VALUES: [i64; 12] = [0, 1, -1, 5, -6, 63, 64, 65, 1 << 32, -(1 << 40) - 9, i64::MAX, i64::MIN];
    for seed in 0..setting("SELGEN_C_BATCHES", 1) {
        let (mut random, mut text, mut goals) = (Random(seed), "op N/0 B/2\n".to_owned(), 0);
        let fixed = ["x * y", "x * y / 0x100000001", "x * y % (y - 1)", "(x << 62) >> y", "log2(x * y)", "sext(x, y)"];
        // A number of goals that is prime to the 144 trees has each goal meet each tree.
        while goals < 49 {
            let value =
                fixed.get(goals).map_or_else(|| expression(&mut random, 1 + goals % 2), |&text| text.to_owned());
            let guards = ["< 0", "% 7 in 1..=3", "% 3 == 0", ">= 0"].map(|test| format!("({value}) {test}"));
            let rules: String = guards.iter().map(|guard| format!("g{goals} -> B(x:N, y:N) when {guard}\n")).collect();
            if Spec::parse("wide", &format!("op N/0 B/2\n{rules}")).is_ok() {
                (text, goals) = (text + &rules, goals + 1);
            }
        }
        let pairs = VALUES.iter().flat_map(|x| VALUES.map(|y| format!("B N[{x}] N[{y}]")));
        let trees: Vec<String> = pairs.cycle().take(144 * goals).collect();
        let mut batch = Batch::new();
        let oracle = Spec::parse("wide", &text).unwrap().matcher(Engine::Dp).unwrap();
        assert!(batch.add("gen - --lang c --prefix % --engine dp", &text, "NAMED", &oracle, &trees));
        assert!(batch.check(C99) > 3000);
    }
}

/// Each terminal's name, number and arity. The last is in no pattern.
const TERMINALS: [(&str, u32, usize); 6] =
    [("A", 7, 0), ("B", 0, 0), ("U", 300, 1), ("P", 2, 2), ("Q", 41, 2), ("X", 5, 0)];

fn term(random: &mut Random, depth: usize, leaf: &mut dyn FnMut(&mut Random) -> String) -> String {
    let (name, _, arity) = random.pick(&TERMINALS[..5]);
    let mut child = |_| if depth == 0 || random.below(3) > 0 { leaf(random) } else { term(random, depth - 1, leaf) };
    let children: Vec<String> = (0..arity).map(&mut child).collect();
    if arity == 0 { name.to_owned() } else { format!("{name}({})", children.join(",")) }
}

/// One grammar with many ties, in iburg's dialect and in lburg's, and trees for it.
pub fn descriptions(random: &mut Random, one_rule_a_leaf: bool) -> ([String; 2], Vec<String>) {
    let count = 2 + random.below(3);
    let mut goal = |random: &mut Random| format!("n{}", random.below(count));
    let mut rules: Vec<(String, String)> =
        (0..count).map(|at| (format!("n{at}"), format!("n{}", (at + 1) % count))).collect();
    rules.extend(["A", "B", "U(n0)", "P(n0,n1)", "Q(n1,n1)"].map(|pattern| (goal(random), pattern.to_owned())));
    for _ in 0..6 + random.below(12) {
        let pattern = if random.one_in(5) { goal(random) } else { term(random, 2, &mut goal) };
        if !one_rule_a_leaf || pattern.len() > 1 {
            rules.insert(random.below(rules.len()), (goal(random), pattern));
        }
    }
    let terminals: String = TERMINALS.iter().map(|(name, number, _)| format!(" {name}={number}")).collect();
    let mut texts = [0, 1].map(|_| format!("%start n0\n%term{terminals}\n%%\n"));
    for (index, (lhs, pattern)) in rules.iter().enumerate() {
        let cost = if random.one_in(20) { 32767 } else { random.below(3) };
        texts[0] += &format!("{lhs}: {pattern} = {} ({cost});\n", 1 + index * 7 % 59);
        texts[1] += &format!("{lhs}: {pattern} \"\" {cost}\n");
    }
    let mut leaf = |random: &mut Random| if random.one_in(30) { "X" } else { random.pick(&["A", "B"]) }.to_owned();
    let trees = (0..150).map(|_| term(random, 2, &mut |random| term(random, 2, &mut leaf))).collect();
    (texts, trees)
}

#[test]
fn the_stand_ins_give_the_covers_and_costs_of_their_tools_order() {
    let mut covered = 0;
    for seed in 0..setting("SELGEN_C_BATCHES", 3) {
        let (mut random, mut batch) = (Random(seed), Batch::new());
        for one_rule_a_leaf in [false, true] {
            let ([iburg, lburg], trees) = descriptions(&mut random, one_rule_a_leaf);
            let oracle = |text: &str, order| {
                let spec = Spec::parse("random", text).unwrap();
                Matcher::new(spec.clone(), Plan::new(spec.grammar().clone(), Engine::Dp, order).unwrap())
            };
            let (first, last) = (oracle(&lburg, TieOrder::Lburg), oracle(&iburg, TieOrder::Iburg));
            assert!(batch.add("lburg -p%", &lburg, "COSTS", &first, &trees));
            batch.add("lburg -p% --engine burs", &lburg, "PLAIN", &first, &trees);
            // Without `-T`, iburg settles a leaf's ties in another way.
            if one_rule_a_leaf {
                assert!(batch.add("iburg -I -p%", &iburg, "COSTS", &last, &trees));
                batch.add("iburg -I -p% --engine burs", &iburg, "PLAIN", &last, &trees);
            } else {
                assert!(batch.add("iburg -I -T -p%", &iburg, "COSTS", &last, &trees));
                assert!(batch.add("lburg -T -p%", &lburg, "COSTS", &first, &trees));
            }
            if seed % 3 > 0 {
                let oracle = oracle(&iburg, TieOrder::Lburg);
                assert!(batch.add("gen - --lang c --prefix %", &iburg, "PLAIN", &oracle, &trees));
            }
        }
        covered += batch.check([C89, CPP, OPTIMISED][seed as usize % 3]);
    }
    assert!(covered > 1000, "{covered} covers");
}
