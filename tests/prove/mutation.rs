//! Shows that `check` and `verify` can fail. Each test takes a sample, which `docs/proving.md` says how to enlarge.

use crate::support::{Random, project, setting};
use crate::{TARGETS, built_in, covers};
use selgen::automaton::Tables;
use selgen::check::{Completeness, completeness};
use selgen::grammar::{Grammar, Slot, Symbol, Valuation};
use selgen::matcher::plan::Plan;
use selgen::runtime::automaton::{DETOUR, LEAST_NEAR};
use selgen::verify::differential::Tester;
use selgen::{Engine, Matcher, NonterminalId, Source, Spec, Tree};
use selgen_backends::check::InputGrammar;
use selgen_backends::{Options, Target};
use std::collections::BTreeMap;

/// `count` of the numbers below `total`, evenly spread.
fn sample(total: usize, count: u64) -> impl Iterator<Item = usize> {
    let count = total.min(count as usize);
    (0..count).map(move |index| (2 * index + 1) * total / (2 * count))
}

/// A payload for each node of a pattern. `None` is a symbol.
struct Payloads(Vec<Option<i64>>);

impl Valuation for Payloads {
    fn integer(&self, node: usize, _: Slot) -> Option<i64> {
        self.0[node]
    }

    fn is_symbol(&self, node: usize) -> bool {
        self.0[node].is_none()
    }
}

/// A random derivation as text, made without any of the code that `check` and `verify` use.
fn derive(grammar: &Grammar, goal: NonterminalId, depth: usize, random: &mut Random) -> String {
    let rules: Vec<_> = grammar.rules.iter().filter(|rule| rule.lhs == goal).collect();
    let shallow: Vec<_> = rules.iter().copied().filter(|rule| rule.operands().next().is_none()).collect();
    for _ in 0..1000 {
        let rule = random.pick(if depth == 0 && !shallow.is_empty() { &shallow } else { &rules });
        let mut payload = |_| {
            let bits = random.pick(&[2, 4, 12, 32, 63]);
            let value = (1_i64 << random.below(bits)) + random.below(3) as i64 - 1;
            random.pick(&[None, Some(0), Some(value), Some(value), Some(-value)])
        };
        let payloads = Payloads(rule.pattern.iter().map(&mut payload).collect());
        if rule.guard.as_ref().is_none_or(|guard| guard.evaluate(&payloads) == Some(true)) {
            let node = |(node, payload): (&selgen::grammar::PatternNode, Option<i64>)| match node.symbol {
                Symbol::Nonterminal(below) => derive(grammar, below, depth.saturating_sub(1), random),
                op => format!(
                    "{}[{}]",
                    grammar.symbol_name(op),
                    payload.map_or("x".to_owned(), |value| value.to_string())
                ),
            };
            return rule.pattern.iter().zip(payloads.0).map(node).collect::<Vec<_>>().join(" ");
        }
    }
    panic!("no rule for `{}` applies", grammar.nonterminals[goal].name);
}

/// What becomes of a target without one rule. It panics if `check` is wrong about it.
fn without_rule(whole: &Spec, index: usize) -> &'static str {
    let mut grammar = Grammar::clone(whole.grammar());
    grammar.rules =
        grammar.rules.entries().filter(|(id, _)| id.index() != index).map(|(_, rule)| rule.clone()).collect();
    let Ok((target, spec)) = Spec::from_grammar(grammar).and_then(|spec| Ok((Target::new(&spec)?, spec))) else {
        return "refused as a target";
    };
    let InputGrammar { text, goals, input, .. } = InputGrammar::new(&target, spec.grammar()).unwrap();
    let asked = Spec::parse("asked", &text).unwrap();
    if let Completeness::Refuted(gap) = completeness(spec.grammar(), Some(&input)).unwrap() {
        assert!(
            covers(whole, &gap.tree, gap.goal) && !covers(&spec, &gap.tree, gap.goal),
            "rule {}: {}",
            index + 1,
            gap.tree
        );
        return "uncovered, and select agrees";
    }
    let (matcher, random) = (spec.matcher(Engine::Dp).unwrap(), &mut Random(index as u64));
    for round in 0..setting("SELGEN_TREES", 200) as usize {
        let (own, covering) = &goals[if round % 2 == 0 { 0 } else { random.below(goals.len()) }];
        let text = derive(asked.grammar(), asked.nonterminal(own).unwrap(), round % 5, random);
        let tree = Tree::parse(&spec, &text).unwrap();
        let goal = spec.nonterminal(covering).unwrap();
        assert!(matcher.selector().select_as(&tree, Tree::ROOT, goal).is_ok(), "rule {}: {tree}", index + 1);
    }
    // The driver itself must ask for nothing beyond its grammar.
    let programs = ["abi", "corners", "data", "edges", "nesting", "order"];
    let name = programs[index % programs.len()];
    let text = std::fs::read_to_string(project(&format!("tests/leader/programs/{name}.ldr"))).unwrap();
    let mut reading = selgen_ir::leader::Options::default();
    (reading.layout, reading.checks) = (target.layout(), true);
    let module = selgen_ir::read(&Source::new(name, text), &reading).unwrap();
    if let Err(error) = selgen_backends::compile(module, &target, &Options::default()) {
        panic!("{whole:?} without rule {}, on {name}: {error}", index + 1);
    }
    "complete, and all trees stay covered"
}

#[test]
fn check_is_right_about_each_target_without_a_rule() {
    let mut all = BTreeMap::new();
    for name in TARGETS {
        let (spec, mut counts) = (built_in(name), BTreeMap::new());
        for index in sample(spec.rules().count(), setting("SELGEN_MUTANTS", 3)) {
            *counts.entry(without_rule(&spec, index)).or_insert(0) += 1;
        }
        println!("{name}: {counts:?}");
        all.extend(counts);
    }
    assert!(all.len() >= 2, "{all:?}");
}

fn with_tables(spec: &Spec, change: impl FnOnce(&mut Tables)) -> Matcher {
    let mut plan: Plan = spec.plan(Engine::Burs).unwrap();
    change(plan.tables.as_mut().unwrap());
    Matcher::new(spec.clone(), plan)
}

/// The name and the length of each table that `corrupt` can change.
fn sizes(tables: &Tables) -> [(&'static str, usize); 8] {
    [
        ("cells", tables.cells.len()),
        ("maps", tables.maps.len()),
        ("choices", tables.choices.len()),
        ("starts", tables.starts.len()),
        ("short cuts", tables.short_cuts.len()),
        ("classes", tables.classes.len()),
        ("bounds", tables.bounds.len()),
        ("questions", tables.questions.len()),
    ]
}

/// Makes one entry wrong but plausible, to show that `verify` can fail. `table` is a place in `sizes`.
fn corrupt(tables: &mut Tables, table: usize, entry: usize) {
    /// Puts the nearest other value of the table in its place.
    fn borrow<T: Copy + PartialEq>(values: &mut [T], entry: usize) {
        let own: T = values[entry];
        let other: Option<T> =
            values[entry..].iter().chain(values[..entry].iter().rev()).copied().find(|&each| each != own);
        values[entry] = other.unwrap_or(own);
    }
    // Short cuts would hide a wrong class or bound from every near payload.
    if matches!(table, 5 | 6) {
        tables.short_cuts.fill(DETOUR);
    }
    match table {
        0 => borrow(&mut tables.cells, entry),
        1 => borrow(&mut tables.maps, entry),
        2 => borrow(&mut tables.choices, entry),
        3 => borrow(&mut tables.starts, entry),
        4 => tables.short_cuts[entry] ^= 1,
        5 => borrow(&mut tables.classes, entry),
        6 => tables.bounds[entry] ^= 1,
        _ => tables.questions[entry].swap(1, 2),
    }
}

/// A random tree on which two matchers differ for some goal.
fn difference(spec: &Spec, matchers: [&Matcher; 2], trees: u64) -> Option<Tree> {
    let (grammar, random) = (spec.grammar(), &mut Random(1));
    let goals: Vec<_> = grammar.nonterminals.ids().collect();
    let tree = |round| Tree::parse(spec, &derive(grammar, random.pick(&goals), round as usize % 5, random)).unwrap();
    (0..trees).map(tree).find(|tree| {
        let [first, second] = matchers.map(|matcher| {
            let mut selector = matcher.selector();
            let mut cover =
                |&goal| Some(selector.select_as(tree, 0, goal).ok()?.steps().map(|s| (s.rule(), s.node())).collect());
            goals.iter().map(&mut cover).collect::<Vec<Option<Vec<_>>>>()
        });
        first != second
    })
}

const SMALL: &str = "
op NUM/0 ADD/2 GET/1 PUT/2
commutative ADD
stmt -> PUT(addr, reg)                        cost 2
stmt -> PUT(m:addr, ADD(GET(m), reg))         cost 1
addr -> reg
addr -> ADD(reg, c:NUM) when c in 0..=20 and multiple(c, 2)
reg -> NUM                                    cost 2
reg -> c:NUM when c in -8..=7                 cost 1
reg -> GET(addr)                              cost 2
reg -> ADD(reg, reg)                          cost 1
";

/// Gives how many mutants were caught, and how many there were. One that survives must make no difference.
fn corrupt_entries(name: &str, spec: &Spec, each: u64, trees: u64) -> (usize, usize) {
    let (sound, mut totals) = (spec.matcher(Engine::Burs).unwrap(), (0, 0));
    for (table, (table_name, length)) in sizes(sound.plan().tables.as_ref().unwrap()).into_iter().enumerate() {
        let (mutant, mut survivors) = (|entry| with_tables(spec, |tables| corrupt(tables, table, entry)), Vec::new());
        for entry in sample(length, each) {
            if Tester::against(mutant(entry)).unwrap().generate(100, 0).is_ok() {
                let differs = difference(spec, [&sound, &mutant(entry)], trees);
                assert!(differs.is_none(), "{name}: entry {entry} of {table_name} survives, but changes {differs:?}");
                survivors.push(entry);
            }
        }
        let count = sample(length, each).count();
        println!(
            "{name}: {table_name}: caught {} of {count} (of {length}); survivors {survivors:?}",
            count - survivors.len()
        );
        totals = (totals.0 + count - survivors.len(), totals.1 + count);
    }
    totals
}

#[test]
fn verify_catches_a_corrupt_table_entry() {
    let each = setting("SELGEN_MUTANTS", 6);
    let (caught, total) =
        corrupt_entries("small", &Spec::parse("small", SMALL).unwrap(), each, setting("SELGEN_TREES", 200));
    assert!(2 * caught > total, "{caught} of {total}");
    for name in TARGETS {
        corrupt_entries(name, &built_in(name), setting("SELGEN_TARGET_ENTRIES", 0), setting("SELGEN_TREES", 200));
    }
}

#[test]
fn a_wrong_short_cut_is_followed_up_to_where_it_shows() {
    let wrong = |tables: &mut Tables| {
        let eleven = usize::from(tables.rows[0].4) + (11 - LEAST_NEAR) as usize;
        tables.short_cuts[eleven] = tables.short_cuts[eleven + 1];
    };
    let mutant = with_tables(&Spec::parse("small", SMALL).unwrap(), wrong);
    let found = Tester::against(mutant).unwrap().generate(0, 0).err().unwrap();
    assert!(found.tree.unwrap().to_string().contains("NUM[11]"), "{}", found.error);
}

#[test]
fn a_disagreement_is_shrunk_to_a_smallest_tree() {
    let spec = Spec::parse("small", SMALL).unwrap();
    let moved = |tables: &mut Tables| {
        tables.short_cuts.fill(u32::MAX);
        tables.bounds.iter_mut().filter(|bound| **bound == 21).for_each(|bound| *bound = 15)
    };
    let tree =
        Tree::parse(&spec, "PUT(GET(NUM[1]), ADD(NUM[x], GET(ADD(GET(ADD(NUM[99], NUM[3])), NUM[20]))))").unwrap();
    let found = Tester::against(with_tables(&spec, moved)).unwrap().try_tree(&tree).err().unwrap();
    assert_eq!(found.tree.unwrap().to_string(), "ADD(NUM, NUM[16])");
    assert!(found.error.message().contains("the `burs` engine finds a cover of cost 5 as `addr`"), "{}", found.error);
}
