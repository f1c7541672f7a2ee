//! Lists, `_`, alternatives, values in brackets, floats and computed costs, in every engine, language and tool.

use crate::support::{Random, project, run, selgen_in, setting};
use crate::with_spec;
use selgen::verify::{Verifier, interpreted};
use selgen::{Checker, Engine, Ir, Payload, Spec, Tree};
use std::fs;
use std::process::Command;

const SPEC: &str = include_str!("hosts/patterns.md");
const TREES: &str = include_str!("hosts/patterns.trees");

/// The spec without what keeps it from `burs`.
fn finite() -> String {
    SPEC.replace("MUL(_, NUM[0]) | SUB(x:_, x)", "MUL(NUM[-5], NUM[0]) | SUB(x:NUM, x)").replace("1 + width / 32", "1")
}

/// A tree as the hosts read it.
fn numbers(tree: &Tree) -> String {
    let node = |node: usize| {
        let payload = if let Payload::Int(value) = tree.payload(node) { value } else { 0 };
        let attribute = tree.attributes(node).next().map_or(0, |(_, value)| value);
        format!("{} {payload} {attribute} {}", tree.operator(node).index(), tree.children(node).count())
    };
    (0..tree.node_count()).map(node).collect::<Vec<_>>().join(" ") + "\n"
}

const REDUCED: &str = "\
1 2^10
2 1025
2 128
2 small
3 0.5
3 -2.5
1 one
3 0.25f
4 [0]64
1 [0]-999
6 (1 Or (0 Add 0))
4 (0 * node 1)
7 (0 * 9.0)
1 dropped Mul
3 dropped Mul
9 dropped Sub
9 (<1> - <1, 2>)
3 se\"t-1(0 == 0)
3 clear16(0 != 0)
3 0()
8 0(#3, 30, 0(#4))
3 0(#1, #2)+5
1 <>
";

#[test]
fn a_reducer_gets_lists_values_and_members() {
    let (folder, spec) = (tempfile::tempdir().unwrap(), Spec::parse("patterns.md", SPEC).unwrap());
    for engine in [Engine::Auto, Engine::Dp] {
        fs::write(folder.path().join("patterns.rs"), spec.rust(engine).unwrap()).unwrap();
        fs::copy(project("tests/matcher/hosts/patterns.rs"), folder.path().join("host.rs")).unwrap();
        run(Command::new("clippy-driver").args(["--edition=2024", "-Dwarnings", "host.rs"]).current_dir(&folder), "")
            .ok();
        let input: String = TREES.lines().map(|line| numbers(&Tree::parse(&spec, line).unwrap())).collect();
        assert_eq!(run(&mut Command::new(folder.path().join("host")), input).ok(), REDUCED);
    }
    let costs: String = REDUCED.lines().map(|line| format!("{}\n", line.split(' ').next().unwrap())).collect();
    assert_eq!(with_spec(SPEC, "select --print cost", TREES).ok(), costs);
}

#[test]
fn c_picks_the_same_rules() {
    // Nothing derives a `CMP` with another condition, here as a member of a list.
    let trees = format!(
        "{TREES}CALL(NUM[0], CMP[cond=ne](NUM[0], NUM[0]))\nADD(NUM[5], CALL(NUM[0], CMP[cond=ne](NUM[0], NUM[0])))"
    );
    for (text, engine) in [(SPEC.to_owned(), Engine::Dp), (SPEC.to_owned(), Engine::Auto), (finite(), Engine::Burs)] {
        let spec = Spec::parse("patterns.md", &text.replace(" (ne, \"clear\", 0x10)", "")).unwrap();
        let (folder, matcher) = (tempfile::tempdir().unwrap(), spec.matcher(Engine::Dp).unwrap());
        fs::write(folder.path().join("matcher.c"), spec.c(engine).unwrap()).unwrap();
        let mut gcc = Command::new("gcc");
        gcc.args("-std=c99 -pedantic -Wall -Wextra -Werror -fsanitize=address,undefined -I. -o host".split(' '));
        run(gcc.arg(project("tests/matcher/hosts/patterns.c")).current_dir(&folder), "").ok();
        let (mut input, mut expected, mut selector) = (String::new(), String::new(), matcher.selector());
        for tree in trees.lines().map(|line| Tree::parse(&spec, line).unwrap()) {
            input += &numbers(&tree);
            let cover = selector.select(&tree, Tree::ROOT);
            expected.extend(cover.iter().flat_map(|cover| cover.steps()).map(|step| format!("{} ", step.index() + 1)));
            expected.push('\n');
        }
        assert!(expected.ends_with("\n\n\n"));
        let host = || Command::new(folder.path().join("host"));
        assert_eq!(run(&mut host(), &input).ok(), expected, "{engine:?}");
        assert_eq!(run(host().arg("array"), &input).ok(), expected, "{engine:?}");
        assert!(run(&mut host(), "9 0 0 0").stderr.starts_with("Too few children of operator 10"));
    }
}

#[test]
fn the_tools_know_them() {
    let assembly = with_spec(SPEC, "select --print asm", "ADD(NUM[5], CALL(NUM[1024], NUM[1], NUM[20]))\n").ok();
    assert_eq!(assembly, "bit R1, 10\nli R2, 20\ncall R3, R1(#1, R2) + 5\n");
    let explain = |options: &str, tree: &str| with_spec(SPEC, &format!("explain{options}"), tree).stdout;
    let contains = |text: String, part: &str| assert!(text.contains(part), "{text}");
    contains(explain(" --steps", "LOAD[width=64](NUM[0])"), "reg -> LOAD(reg): 3 + 1 = 4, the best `reg` so far");
    contains(explain(" --why-not load", "LOAD(NUM[0])"), "its cost `1 + (LOAD.width / 32)` has no value here");
    contains(explain("", "MUL(NUM[3], NUM[0])"), "NUM[3]  not reduced");
    contains(explain(" --why-not arg.plain", "CALL(NUM[0], NUM[3])"), "its total of 2 loses by 2 to rule");
    contains(
        explain(" --why-not reg.number", "CALL(NUM[0], NUM[3])"),
        "the best cover with it costs 5, and loses by 2",
    );
    contains(explain("", "CALL(NUM[0], NUM[x])"), "it is needed as `arg`");
    contains(with_spec(SPEC, "select", "CALL(NUM[0], NUM[x])").stderr, "as a member of a list, it must be `arg`");
    contains(with_spec(SPEC, "select", "CALL()").stderr, "`CALL` takes 1 operand, but has 0 here");
    contains(with_spec(SPEC, "check", "").ok(), "complete:");
    let late = "op K/0 F/1..\nr -> K cost 1\nr -> F(r, a..)\na -> c:K when c < 9";
    assert_eq!(with_spec(late, "check", "").stdout, "uncovered: F(K[0], K[9])\n");
}

#[test]
fn the_library_proves_completeness() {
    let spec = |text: &str| Spec::parse("t", text).unwrap();
    let first = |checker: Checker| checker.check().unwrap_err()[0].message().to_owned();
    let hosted = spec("op K/0\nhost predicate fast\nr -> K when fast\nr -> K when fast");
    assert_eq!(first(Checker::new(&hosted)), "`K` has a cover only if the host agrees");
    assert_eq!(Checker::new(&hosted).trust_host(true).check().unwrap().warnings().len(), 2);
    assert_eq!(Checker::new(&hosted).assume("fast", true).check().unwrap().warnings().len(), 1);
    assert!(first(Checker::new(&hosted).assume("fast", true).strict(true)).contains("strict"));
    let (fixed, listed) = (spec("op K/0 F/1\nr -> K\nr -> F(r)"), spec("op K/0 F/0..\nr -> K\nr -> F(r..)"));
    assert_eq!(first(Checker::new(&fixed).input(&listed)), "only the input grammar lets `F` have a list");
    Checker::new(&listed).input(&fixed).check().unwrap();
    let wide = spec("op K/0 F/2\nr -> K\nr -> F(r, r)");
    assert_eq!(first(Checker::new(&listed).input(&wide)), "the input grammar must declare `F/0..` too");
    // `N[3](F())` has no cover, and no tree whose lists all have a member shows that.
    let empty = spec("op N/1 F/0..\nr -> F(r..)\nr -> n:N(r) when n < 3");
    for checker in [Checker::new(&empty), Checker::new(&listed).input(&empty)] {
        assert_eq!(first(checker), "the proof needs a `r` that holds no list, and there is none");
    }
    assert_eq!(first(Checker::new(&spec("op K/0\nr -> c:K cost 8 / c"))), "`K[0]` has no cover as `r`");
    assert!(selgen::check(project("specs/riscv64.md")).unwrap_err()[0].message().starts_with("only the back end"));
    let flags = fs::read_to_string(project("examples/ssa/ssa.md")).unwrap().replace("set:     reg -> c:cc", "#");
    assert!(first(Checker::new(&spec(&flags))).contains("OVERFLOW"));
}

#[test]
fn of_two_equal_chain_rules_the_one_that_loses_is_the_duplicate() {
    let spec = "op K/0\nfirst: a -> b cost 1\nsecond: a -> b cost 1\nb -> K";
    assert!(with_spec(spec, "select --print cover", "K").ok().starts_with("2 second"));
    assert!(with_spec(spec, "check", "").stderr.contains("rule 1 first (line 2) is a duplicate of rule 2 second"));
}

#[test]
fn mistakes_are_named() {
    let head = "enum C = eq ne\nop K/0 U/1 [c: C] L/0.. D/2 gives (Q, flags O) V/0 F/0\nr -> K\n";
    for (text, cause) in [
        ("r -> L", "`L` takes 0 operands and then one list"),
        ("r -> U(r..)", "`U` has a fixed number of children"),
        ("r -> L(K..)", "only a nonterminal or `_` can make a list"),
        ("r -> L(r..)\ns -> L(s..)", "the lists of `L` have two nonterminals"),
        ("r -> L(a:r..) when a == 1", "`a` is a list"),
        ("r -> D(L(r..), L(r..))", "only one list"),
        ("value L = r", "cannot stand for a value"),
        ("r -> K[WROD]", "unknown name `WROD`"),
        ("r -> U[c=eqq](r)", "unknown name `eqq`"),
        ("r -> U[d=1](r)", "`U` has no attribute `d`"),
        ("r -> U[x](x:r)", "already uses the name `x`"),
        ("r -> c:K when c + 1.5 > 0", "a float can only be compared"),
        ("r -> c:K when c in 0.5..2", "floats of one type"),
        ("r -> c:K when c in 0..2.5", "a float can only be compared"),
        ("r -> K[1.0e999]", "too large for its type"),
        ("r -> U(a:r) | K \"{a}\"", "unknown name `a`"),
        ("r -> U(x:_) tie x", "is not reduced"),
        ("n[X]: r -> K", "only in what is indented under their `for`"),
        ("for X in K\n  n[Y]: r -> X", "`Y` is not a variable of this family"),
        ("s -> Q(r)", "`K` does not give the result `Q`"),
        ("r -> U(D(r, r))", "`D` has several results"),
        ("p -> D(r, r)\ncc -> O(p)", "`cc` is not declared as flags"),
        ("value F = flags cc\ncc -> F\nnot -> U(cc)", "`not` is not declared as flags"),
        ("value F = flags cc\ncc -> U(r)", "it must have just one plain rule"),
        ("value F = flags cc\ncc -> F\np -> D(cc, cc)", "the flags of only one operand"),
        ("value F = flags cc\ncc -> F\nnot -> U(cc) cost 1 \"ne\"", "`not` is not declared as flags"),
        ("value V = p\np -> D(r, r)\nr -> O(V) cost 1", "nothing here sets the flags that `O` reads"),
        ("r -> O(_) cost 1", "nothing here sets the flags"),
        ("op B/2\np -> D(r, r)\nr -> B(Q(x:p), O(x)) cost 1", "nothing here sets the flags"),
        ("value V = p\np -> D(r, r)\np -> V cost 1\nr -> O(p) cost 1", "after `p`, but this rule changes them"),
        ("p -> D(r, r)\nq -> p\nr -> O(q) cost 1", "after `q`, but this rule changes them"),
        ("value V = p\np -> D(r, r) keeps flags\nq -> V\nr -> O(q) cost 1", "this rule does not set them"),
        ("op X/1 gives (K)", "`K` is declared twice"),
    ] {
        let errors = Spec::parse("t", &format!("{head}{text}")).unwrap_err().to_string();
        assert!(errors.contains(cause), "{text}\n{errors}");
    }
    let many = format!("op A/0 B/0 W/40\nr -> W({})", ["A | B"; 40].join(", "));
    assert!(Spec::parse("t", &many).unwrap_err().to_string().contains("over the limit"));
    let target = format!("include \"{}\"\nreg -> MUL(_, CONST[0])", project("specs/riscv64.md").display());
    assert!(with_spec(target, "check", "").stderr.contains("a target cannot have `_`"));
}

#[test]
fn verify_agrees_on_lists_results_and_flags() {
    let output = selgen_in(&project("examples/ssa"), &["verify", "ssa.md", "--random", "400"], "").ok();
    assert!(output.contains("`select_block` is right on") && output.contains("26 of 26"), "{output}");
}

#[test]
fn verify_catches_a_matcher_that_reads_changed_flags() {
    let text = "op K/0 V/0 F/0 C/0 NEG/1 CMP/1 SEL/2 ADDO/1 gives (flags OVER) USE/1
        value V = r\nvalue F = flags cc\nvalue C = both
        s -> USE(r) cost 1 keeps flags\nr -> V\nr -> K keeps flags\nr -> NEG(r) cost 1 LIE\ncc -> F\ncc -> r cost 1
        r -> cc cost 5 keeps flags\nr -> SEL(cc, r) cost 1 keeps flags\nboth -> C\nboth -> ADDO(r) cost 1\ncc -> OVER(both)";
    let without_result = text.replace("cc -> OVER(both)", "cc -> CMP(r) cost 1");
    let without_leaf = text.replace("value F = flags cc", "nonterminal cc = flags").replace("cc -> F\n", "");
    for (text, cause) in [(without_result, "finds the flags changed"), (without_leaf, "which they do not hold")] {
        let [honest, lying] = ["", "keeps flags"].map(|lie| Spec::parse("t", &text.replace("LIE", lie)).unwrap());
        let (verifier, tree) = (Verifier::new(&honest), Tree::parse(&honest, "K").unwrap());
        let check = |spec: &Spec| {
            verifier.check_random_blocks(&interpreted(&spec.matcher(Engine::Auto).unwrap(), &tree), 1500, 0)
        };
        check(&honest).unwrap();
        let fault = check(&lying).expect_err(cause).to_string();
        assert!(fault.contains(cause), "{fault}");
    }
}

#[test]
fn verify_catches_a_missed_cover_of_a_result_in_the_flags() {
    let text = "op K/0 V/0 C/0 NEG/1 ADDO/1 gives (SUM, flags OVER) USE/1 TRAP/1
        value V = r\nvalue C = both\nnonterminal cc = flags
        s -> USE(r) cost 1\ns -> TRAP(cc) cost 1\nr -> V\nr -> K\nr -> NEG(r) cost 1\ncc -> r cost 1
        r -> cc cost 5 GUARD\nboth -> C\nboth -> ADDO(r) cost 1\nr -> SUM(both)\ncc -> OVER(both)";
    let [whole, lacking] = ["", "when false"].map(|guard| Spec::parse("t", &text.replace("GUARD", guard)).unwrap());
    let (verifier, tree) = (Verifier::new(&whole), Tree::parse(&whole, "K").unwrap());
    let check = |spec: &Spec| {
        let blocks = setting("SELGEN_BLOCKS", 1000) as usize;
        verifier.check_random_blocks(&interpreted(&spec.matcher(Engine::Auto).unwrap(), &tree), blocks, 0)
    };
    check(&whole).unwrap();
    let fault = check(&lacking).unwrap_err().to_string();
    assert!(fault.contains("finds no cover, but the oracles find one") && fault.contains("OVER"), "{fault}");
}

#[test]
fn a_host_need_not_match_an_error_that_its_spec_cannot_have() {
    let (folder, spec) = (tempfile::tempdir().unwrap(), Spec::parse("t", "op V/0\nvalue V = r\nr -> V").unwrap());
    let host = "pub fn node(error: Error<u8>) -> u8 {
        use Error::*;
        match error {
            UnknownOperator(n) | WrongChildren(n) | Cycle(n) | NoCover(n) | OutOfOrder(n) | Shared(n) | TooLarge(n) => n,
        }
    }";
    fs::write(folder.path().join("host.rs"), spec.rust(Engine::Auto).unwrap() + host).unwrap();
    let arguments = "--edition=2024 --crate-type=lib --emit=metadata -Dwarnings host.rs".split(' ');
    run(Command::new("rustc").args(arguments).current_dir(&folder), "").ok();
}

fn random_pattern(random: &mut Random, depth: usize, lists: &mut usize) -> String {
    let mut below = |random: &mut Random| match (depth, random.below(8)) {
        (_, 0) => "_".to_owned(),
        (0..2, 1 | 2) => random_pattern(random, depth + 1, lists),
        (_, choice) => ["r", "s"][choice % 2].to_owned(),
    };
    let (left, right) = (below(random), below(random));
    match random.below(6) {
        0 | 1 if *lists == 0 => {
            *lists += 1;
            if random.one_in(2) { format!("F({left}, s..)") } else { "L(r..)".to_owned() }
        }
        2 => format!("(A | B)({left}, {right})"),
        3 => format!("A({left}, {right})"),
        4 => format!("K[{}]", random.below(3)),
        _ => "K".to_owned(),
    }
}

fn random_tree(random: &mut Random, depth: usize) -> String {
    let (op, count) = match random.below(if depth < 4 { 6 } else { 1 }) {
        0 | 1 => return format!("K[{}]", random.below(3)),
        choice => [("A", 2), ("B", 2), ("F", 1 + random.below(3)), ("L", random.below(3))][choice - 2],
    };
    let mut children: Vec<String> = (0..count).map(|_| random_tree(random, depth + 1)).collect();
    if op == "B" && random.one_in(3) {
        children[1] = children[0].clone();
    }
    format!("{op}({})", children.join(", "))
}

#[test]
fn random_grammars_get_optimal_covers() {
    for seed in 0..setting("SELGEN_GRAMMARS", 24) {
        let random = &mut Random(seed);
        let mut text = "op K/0 V/0 A/2 B/2 F/1.. L/0..\ncommutative A\nvalue V = r\nr -> V\ns -> r cost 1\n".to_owned();
        let plain =
            ["c:K cost 1 + c % 2", "A | B (r, r) cost 2", "B(x:r, x) cost 1", "F(r, s..) cost 2", "L(r..) cost 1"];
        text.extend(plain.iter().filter(|_| !random.one_in(8)).map(|rest| format!("r -> {rest}\n")));
        for _ in 0..6 {
            let lhs = random.pick(&["r", "s"]);
            text += &format!("{lhs} -> {} cost {}\n", random_pattern(random, 0, &mut 0), random.below(4));
        }
        if seed % 2 == 0 {
            text = text.replace('_', "r").replace(" + c % 2", "");
        }
        let spec = Spec::parse("random", &text).unwrap();
        let verifier = Verifier::new(&spec);
        for matcher in [Engine::OnDemand, Engine::Auto].map(|engine| spec.matcher(engine).unwrap()) {
            let mut tester =
                selgen::verify::differential::Tester::against(spec.matcher(matcher.engine()).unwrap()).unwrap();
            let trees = [0; 12].map(|_| Tree::parse(&spec, &random_tree(random, 0)).unwrap());
            for tree in &trees {
                tester.try_tree(tree).unwrap_or_else(|fault| panic!("{text}\n{}", fault.error));
            }
            let blocks = verifier.check_random_blocks(&interpreted(&matcher, &trees[0]), 40, seed);
            blocks.unwrap_or_else(|fault| panic!("{text}\n{fault}"));
        }
    }
}
