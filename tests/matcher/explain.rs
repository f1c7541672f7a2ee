//! `explain` gives the right reason.

use crate::support::Random;
use crate::with_spec;

const SPEC: &str = "op K/0 NEG/1 ADD/2 F/0
commutative ADD
r -> c:K cost 1 \"li {out},{c}\"
r -> ADD(a:r, b:r) cost 2 \"add {out},{a},{b}\"
quick: r -> ADD(a:r, c:K) when c in 1..=8 cost 1 \"addq {out},{a},{c}\"
twice: r -> ADD(a:r, a) cost 2
r -> NEG(r) cost 1
f -> F
f -> r";

#[test]
fn the_cover_is_shown_with_instructions_and_runners_up() {
    let expected = "\
1 ADD       rule 3 quick (spec.md:5): r -> ADD(a:r, c:K) when c in 1..=8 cost 1, commuted, total 2
                addq R2,R1,3
              runner-up: rule 2 (spec.md:4): r -> ADD(a:r, b:r) cost 2, total 4
2   K[3]    in rule 3 quick
3   K[100]  rule 1 (spec.md:3): r -> c:K cost 1, total 1
                li R1,100
total cost 2
";
    assert_eq!(with_spec(SPEC, "explain", "ADD K[3] K[100]").ok(), expected);
}

#[test]
fn why_not_names_what_stopped_the_rule() {
    for (rule, tree, reason) in [
        ("quick", "K", "no node of the tree is `ADD`"),
        ("quick", "ADD NEG K NEG K", "it needs `K`, but finds node 4, `NEG`"),
        ("quick", "ADD K[9] NEG K", "`c in 1..=8` is not true where `c` is `K[9]`"),
        ("quick", "ADD K[1] K[1]", "it is in the cover"),
        ("5", "NEG F", "it needs `r`, but finds node 2, `F`, which can be `f`"),
        ("twice", "ADD K[1] K[2]", "the subtrees at node 2, `K[1]`, and at node 3, `K[2]`, are not equal"),
        ("twice", "ADD K[0] K[0]", "its total of 4 ties with rule 2 (spec.md:4), which is found first"),
        ("2", "ADD K[0] K[1]", "its total of 4 loses by 2 to rule 3 quick (spec.md:5)"),
        ("1", "ADD K[0] K[1]", "node 3, `K[1]`: it is the best `r` here, at 1, but the node lies inside rule 3 quick"),
        ("7", "K", "but the cover needs `r`, and gets it by rule 1"),
    ] {
        let shown = with_spec(SPEC, &format!("explain --why-not {rule}"), tree).stdout;
        assert!(shown.contains(reason), "{reason}\n{shown}");
    }
    assert!(with_spec(SPEC, "explain --why-not quik", "K").stderr.contains("did you mean `quick`?"));
    let lburg = "%term K=1\n%%\nr: K \"a\\n\" range(a, 0, 5)\nr: K \"b\\n\" move(a)\nr: K \"c\\n\" 9";
    assert!(
        with_spec(lburg, "explain --why-not 1", "K[6]").stdout.contains("`K in 0..=5` is not true where `K` is `K[6]`")
    );
    assert!(with_spec(lburg, "explain --why-not 3 --assume move=2", "K[6]").ok().contains("loses by 7 to rule 2"));
}

#[track_caller]
fn says(spec: &str, options: &str, tree: &str, parts: &[&str]) -> String {
    let shown = with_spec(spec, format!("explain {options}").trim_end(), tree).stdout;
    parts.iter().for_each(|part| assert!(shown.contains(part), "{part}\n{shown}"));
    shown
}

const MODES: &str = "op K/0 ADD/2 SUB/2 AND/2 GET/1 PUT/2 F/0
commutative ADD
host predicate aligned(x)
host cost price
s -> PUT(r, r) cost 2
update: s -> PUT(m:r, ADD(GET(m), r)) cost 1
r -> K cost 1
small: i -> c:K when c - 1 in 0..8
widen: r -> i cost 3
for OP in ADD SUB AND
  quick: r -> OP(r, i) cost 1
r -> ADD(r, r) cost 2
r -> GET(r) cost 4
fast: r -> GET(a:r) when aligned(a) cost 1
priced: r -> GET(r) cost price
load: t -> GET(r)
u -> r
r -> u";

#[test]
fn why_not_tries_both_ways_round_and_looks_into_an_operand() {
    let expected = "\
rule 6 quick_ADD (spec.md:11): r -> ADD(r, i) cost 1
  at node 1, `ADD`:
    as written, it needs `i`, but finds node 3, `K[x]`, which can be `r`, `u`
      rule 4 small (spec.md:8): i -> c:K when c - 1 in 0..=7
        `c - 1 in 0..=7` is not true where `c` is `K[x]`: `c - 1` is no integer, so nothing is known of it
    commuted, it needs `i`, but finds node 2, `K[10]`, which can be `r`, `u`
      rule 4 small (spec.md:8): i -> c:K when c - 1 in 0..=7
        `c - 1 in 0..=7` is not true where `c` is `K[10]`: `c - 1` is 9
";
    for name in ["quick_ADD", "6", "quick", ":11", "spec.md:11"] {
        assert_eq!(says(MODES, &format!("--goal r --why-not {name}"), "ADD K[10] K[x]", &[]), expected);
    }
    says(MODES, "--goal r --why-not quick", "K", &["no node of the tree is `ADD` or `SUB` or `AND`"]);
    says(
        MODES,
        "--goal r --why-not quick",
        "ADD K[1] SUB K K[1]",
        &["commuted, it is in the cover", "rule 7 quick_SUB"],
    );
}

#[test]
fn why_not_explains_chains_equal_subtrees_and_the_host() {
    for (options, tree, reason) in [
        ("widen", "K[0]", "no node of the tree can be `i`"),
        ("widen", "K[1]", "its total of 3 loses by 2 to rule 3 (spec.md:7)"),
        (
            "small",
            "K[1]",
            "the cover needs `r`, and gets it by rule 3 (spec.md:7); the best cover with it costs 3, and loses by 2",
        ),
        ("load", "GET K", "no cover has `t` there"),
        ("update", "PUT GET K[1] ADD K GET GET K[2]", "are not equal: node 3, `K[1]`, differs from node 8, `K[2]`"),
        ("fast", "GET K", "`aligned(a)` is not true where `a` is `K`: only the host knows `aligned`, unless `--assume"),
        ("fast --assume aligned=false", "GET K", "`aligned` is assumed false"),
        ("fast --assume aligned=true", "GET K", "it is in the cover"),
        ("priced", "GET K", "`--assume price=N` gives one"),
        ("priced --assume price=9", "GET K", "its total of 10 loses by 5"),
    ] {
        says(MODES, &format!("--goal r --why-not {options}"), tree, &[reason]);
    }
}

#[test]
fn a_way_round_a_cycle_of_chains_is_no_runner_up() {
    assert!(!says(MODES, "--goal r", "K[0]", &["total cost 1"]).contains("runner-up"));
    says(MODES, "--goal r", "K[1]", &["runner-up: rule 5 widen"]);
}

#[test]
fn no_cover_gives_the_node_what_it_can_be_and_what_was_needed() {
    let expected = "\
1 PUT       nothing by itself
2   K       `r`, `u`
3   SUB     nothing by itself  <-- at fault
4     K     `r`, `u`
5     K[9]  `r`, `u`
no cover as `s`: covering fails at node 3, `SUB`
  it can be nothing by itself
  it is needed as `r` (for rule 1)
  rule 7 quick_SUB (spec.md:11): r -> SUB(r, i) cost 1
    it needs `i`, but finds node 5, `K[9]`, which can be `r`, `u`
  node 5, `K[9]`, is not `i`:
    rule 4 small (spec.md:8): i -> c:K when c - 1 in 0..=7
      `c - 1 in 0..=7` is not true where `c` is `K[9]`: `c - 1` is 8
";
    assert_eq!(says(MODES, "", "PUT K SUB K K[9]", &[]), expected);
    says(MODES, "", "K", &["it can be `r`, `u`\n  it is needed as `s` (the goal)"]);
    says(
        MODES,
        "",
        "PUT K GET F",
        &["fails at node 4, `F`", "needed as `r` (for rule 10)", "no rule starts with `F`\n"],
    );
}

#[test]
fn steps_come_in_the_order_that_settles_ties() {
    let expected = "\
node 1, `K[1]`
  match rule 3, r -> K: 1, the best `r` so far
  chain rule 14, u -> r: 0 + 1 = 1, the best `u` so far
  chain rule 15, r -> u: 0 + 1 = 1, no better than 1
  match rule 4 small, i -> K: 0, the best `i` so far
  chain rule 5 widen, r -> i: 3 + 0 = 3, no better than 1
Reducing as `u`, operands first.
node 1, `K[1]`: rule 3, r -> K
node 1, `K[1]`: rule 14, u -> r
total cost 1
";
    says(MODES, "--goal u --steps", "K[1]", &[expected]);
    let shown = says(MODES, "--goal r --steps", "ADD GET K K[0]", &["i -> K: `c - 1 in 0..=7` is not true"]);
    let order: Vec<&str> = shown.lines().filter_map(|line| line.strip_prefix("node ")?.get(..1)).take(4).collect();
    assert_eq!(order, ["3", "2", "4", "1"]);
}

#[test]
fn the_automaton_shows_classes_and_tests_and_agrees_with_the_cover() {
    let tests = ["if `aligned(a)` (rule 11 fast) then", "if the copies of `m` are equal (rule 2 update) then"];
    says(MODES, "--automaton --assume price=none", "", &[&tests[..], &["K[1..=8]", "as in K[1]\n"]].concat());
    for (tree, rule) in [("PUT K[1] ADD K GET K[1]", "by rule 2 update"), ("PUT K[1] ADD K GET K[2]", "by rule 1\n")] {
        let shown = says(MODES, "- --automaton", tree, &[]);
        let state = shown.lines().next().unwrap().rsplit(' ').next().unwrap();
        assert!(shown.contains(&format!("state {state}\n  s +0 {rule}")), "{shown}");
    }
    let values = "enum E = a b c\nop K/0 [e: E]\nr -> k:K when k > 0 and multiple(k, 4) and k.e != b";
    says(values, "--automaton", "", &["K[1.. that are 0 mod 4, e=a | c] -> 1", "as in K[4, e=a]"]);
    let diverging = "op K/0 U/1\na -> K\nb -> K\na -> U(a) cost 1\nb -> U(b) cost 2";
    assert!(with_spec(diverging, "explain --automaton", "").stderr.contains("costs diverge"));
}

#[test]
fn a_drawing_shades_each_tile_and_keeps_text_as_text() {
    let shown = says(SPEC, "--svg -", "ADD K[3] K[\"</text>&\"]", &[">\"&lt;/text&gt;&amp;\"</text>"]);
    let drawing = shown.split_once("<svg").unwrap().1;
    // Two nodes, the edge between them and the key's line for one rule, and a node and a line for the other.
    assert_eq!(["#fde68a", "#bfdbfe", "</tspan> [r]"].map(|part| drawing.matches(part).count()), [4, 2, 2]);
}

#[test]
fn no_two_frames_of_a_drawing_overlap() {
    fn tree(random: &mut Random, size: usize) -> String {
        let left = 1 + random.below(size.max(3) - 2);
        match size {
            1 => format!("K[{}]", "x".repeat(1 + random.below(12))),
            _ if size == 2 || random.one_in(5) => format!("NEG {}", tree(random, size - 1)),
            _ => format!("ADD {} {}", tree(random, left), tree(random, size - 1 - left)),
        }
    }
    let random = &mut Random(1);
    let trees: Vec<String> = (0..20).map(|_| tree(random, 60)).collect();
    let shown = says(SPEC, "--svg -", &trees.join("\n"), &[]);
    let numbers = |line: &str| line.split('"').filter_map(|word| word.parse().ok()).collect::<Vec<i64>>();
    let frames: Vec<Vec<i64>> = shown.lines().filter(|line| line.contains("stroke-width=\"2\"")).map(numbers).collect();
    let size = numbers(shown.lines().find(|line| line.starts_with("<svg")).unwrap());
    assert_eq!(frames.len(), 20 * 60);
    for (index, a) in frames.iter().enumerate() {
        assert!((0..2).all(|axis| a[axis] > 0 && a[axis] + a[axis + 2] < size[axis]), "{a:?}");
        let meets =
            |b: &&Vec<i64>| (0..2).all(|axis| a[axis] <= b[axis] + b[axis + 2] && b[axis] <= a[axis] + a[axis + 2]);
        assert_eq!(frames[..index].iter().find(meets), None, "{a:?}");
    }
}

const LISTS: &str = "op CALL/1.. JUMP/0.. K/0 R/0 ADD/2 NEG/1 BAD/0 PUT/1
put: s -> PUT(r) cost 1
jump: s -> JUMP(a..) cost 1
call: r -> CALL(a, a..) cost 2
direct: r -> CALL(R, a..) cost 1
plus: r -> ADD(CALL(a, a..), K) cost 1
small: a -> K
a -> r
r -> R
load: r -> K cost 1
r -> ADD(r, r) cost 1
r -> ADD(x:r, x)
r -> NEG(_) cost 1
r -> NEG(r) cost 2";

#[test]
fn a_member_is_needed_by_the_rule_that_would_take_its_list() {
    for (tree, need) in [
        ("JUMP(K, BAD)", "`a` (for rule 2 jump)"),
        ("PUT(CALL(K, BAD))", "`a` (for rule 3 call)"),
        ("PUT(CALL(R, BAD))", "`a` (for rule 4 direct)"),
        ("PUT(ADD(CALL(R, BAD), K[1]))", "`a` (for rule 5 plus)"),
        ("JUMP(CALL(R, CALL(K, BAD)))", "`a` (for rule 3 call)"),
        ("PUT(CALL(R, ADD(R, BAD)))", "`r` (for rule 10)"),
        ("PUT(CALL(PUT(K), BAD))", "`a` (for rule 3 call)"),
        ("PUT(NEG(CALL(R, BAD)))", "`a` (as a member of a list, even under `_`)"),
    ] {
        says(LISTS, "", tree, &[&format!("it is needed as {need}\n")]);
    }
}

#[test]
fn why_not_prices_the_members_of_a_list_that_is_not_reduced() {
    for (rule, tree, reason) in [
        ("small", "PUT(ADD(CALL(R, K), CALL(R, K)))", "not reduced; the best cover with it costs 4, and loses by 1"),
        ("small", "PUT(NEG(CALL(R, K)))", "not reduced; the best cover with it costs 4, and loses by 2"),
        ("load", "PUT(NEG(CALL(R, CALL(R, K))))", "not reduced; the best cover with it costs 6, and loses by 3"),
        ("small", "PUT(NEG(JUMP(K)))", "no cover has `a` there"),
    ] {
        says(LISTS, &format!("--why-not {rule}"), tree, &[reason]);
    }
}
