//! Specs and trees that are very large in one way or another.

use crate::selgen;
use selgen::check::{Completeness, completeness, lint};
use selgen::{Engine, Spec};

fn lines(count: usize, line: impl Fn(usize) -> String) -> String {
    (0..count).map(|index| line(index) + "\n").collect()
}

/// `n0` asks whether there is an `A` exactly `depth` nodes down, and `m0` whether a `B`. Every tree has a
/// cover, but the proof has to remember every operator on the way, and no two memories include each other.
fn memory(depth: usize) -> String {
    let counters =
        lines(depth, |at| format!("for OP in A B\n  n{at} -> OP(n{0})\n  m{at} -> OP(m{0})\nn{at} -> END", at + 1));
    format!(
        "op A/1 B/1 END/0\nany -> END\nany -> A(any)\nany -> B(any)\nany -> n0\nany -> m0\n\
         {counters}n{depth} -> A(any)\nm{depth} -> B(any)\nn{depth} -> END\n"
    )
}

#[test]
fn a_proof_past_its_limit_fails_and_claims_nothing() {
    assert!(selgen(&["check", "-"], &memory(5)).stdout.starts_with("complete: "));
    let ran = selgen(&["check", "-"], &memory(30));
    assert!(ran.status == Some(1) && ran.stdout.is_empty(), "{ran:?}");
    assert!(ran.stderr.contains("completeness is not proved: over the limit on"), "{ran:?}");
}

#[test]
fn many_children_cost_a_sum_and_not_a_product() {
    let pattern =
        |special: usize| (0..40).map(|at| if at == special { "NUM" } else { "reg" }).collect::<Vec<_>>().join(", ");
    let rules = lines(40, |special| format!("reg -> CALL({}) cost 1", pattern(special)));
    let spec = Spec::parse("wide", &format!("op NUM/0 VAR/0 CALL/40\nreg -> NUM cost 1\nreg -> VAR\n{rules}")).unwrap();
    let Ok(Completeness::Refuted(gap)) = completeness(spec.grammar(), None) else { panic!("no gap is found") };
    assert_eq!(gap.tree, format!("CALL({})", ["VAR"; 40].join(", ")));
}

#[test]
fn a_long_chain_and_many_guards_are_taken() {
    let chain = lines(2_000, |at| format!("n{at} -> n{}", at + 1));
    assert!(
        selgen(&["check", "-", "--strict"], &format!("op NUM/0\n{chain}n2000 -> NUM")).ok().starts_with("complete")
    );
    let guards = lines(500, |at| format!("reg -> c:NUM when c == {}", at as i64 - 200));
    assert_eq!(selgen(&["check", "-"], &format!("op NUM/0\n{guards}")).stdout, "uncovered: NUM[-201]\n");
}

/// At these sizes, a proof or a lint that is quadratic would be past its limit on steps.
#[test]
fn wide_specs_are_proved_and_all_their_rules_judged() {
    let (leaf, sum) = ("r -> k cost 2\nk -> K", "op A/2\ncommutative A\nr -> K cost 1\nr -> A(r, r) cost 1");
    let shapes = [
        ("operators", leaf, lines(4_000, |at| format!("op B{at}/2\nr -> B{at}(r, r) cost 1"))),
        ("guards", leaf, lines(3_600, |at| format!("r -> c:K when c == {at} cost 1"))),
        ("constant operands", sum, lines(1_200, |at| format!("r -> A(r, c:K) when c == {at} cost 1"))),
        ("nonterminals", leaf, lines(2_000, |at| format!("op K{at}/0 U{at}/1\nr -> U{at}(n{at})\nn{at} -> K{at}"))),
        ("predicates", sum, lines(4_000, |at| format!("host predicate p{at}\nr -> A(r, r) when p{at}"))),
        ("host costs", sum, lines(4_000, |at| format!("host cost c{at}\nr -> A(r, r) cost c{at}"))),
        ("two payloads", sum, lines(1_200, |at| format!("r -> A(a:K, b:K) when a == {at} and b == {at} + 1"))),
        (
            "special cases under chains",
            "start k3000\nk0 -> K",
            lines(3_000, |at| format!("op U{at}/1\nk{} -> k{at}\nk0 -> U{at}(k0) cost 1\nk0 -> U{at}(K)", at + 1)),
        ),
        (
            "chains",
            "start k3600\nk0 -> K",
            lines(3_600, |at| format!("op U{at}/1\nk{} -> k{at}\nk0 -> U{at}(k{at})", at + 1)),
        ),
    ];
    for (name, base, rules) in shapes {
        let spec = Spec::parse(name, &format!("op K/0\n{base}\n{rules}")).unwrap();
        let lints = lint(spec.grammar()).unwrap();
        assert!(lints.unjudged == 0, "{name}: {}", lints.unjudged);
        assert!(matches!(completeness(spec.grammar(), None), Ok(Completeness::Proved)), "{name}");
    }
}

#[test]
fn guards_that_split_many_operators_alike_are_refused_by_name() {
    let rules = lines(1_500, |at| format!("op K{at}/0\nr -> K{at}\nr -> U(c:r) when c == {at}"));
    let spec = format!("op U/1\n{rules}r -> U(c:r) when not c in 0..1500");
    let errors = completeness(Spec::parse("wide", &spec).unwrap().grammar(), None).err().unwrap();
    assert!(errors.to_string().contains("over the limit on the entries in the table of which guards"), "{errors}");
}

#[test]
fn states_times_parts_of_patterns_have_a_limit() {
    // A rule that never applies has parts, but costs the automaton nothing.
    let spec = |leaves: usize| {
        let states = lines(leaves, |at| format!("op K{at}/0\nr -> K{at}"));
        let parts = lines(1_600, |at| format!("r -> {}B n{} n{} when false", "U ".repeat(60), at / 40, at % 40));
        Spec::parse("wide", &format!("op U/1 B/2\n{states}{parts}{}", lines(40, |at| format!("n{at} -> K0")))).unwrap()
    };
    assert!(spec(100).matcher(Engine::Burs).is_ok());
    let errors = spec(11_000).matcher(Engine::Burs).err().unwrap().to_string();
    assert!(errors.contains("over the limit on states times parts of patterns, which is 1000000000"), "{errors}");
}

#[test]
fn too_many_classes_matter_only_if_the_proof_needs_them() {
    let attributes = (0..20).map(|at| format!("a{at}: int")).collect::<Vec<_>>().join(", ");
    let spec = format!("op X/0 [{attributes}]\n{}", lines(20, |at| format!("reg -> n:X when n.a{at} == 0 cost {at}")));
    assert!(selgen(&["check", "-", "--strict"], &format!("{spec}reg -> X cost 99")).ok().starts_with("complete"));
    let ran = selgen(&["check", "-"], &format!("{spec}reg -> n:X when n.a0 != 0 cost 99"));
    assert!(ran.status == Some(1) && ran.stderr.contains("over the limit on the classes"), "{ran:?}");
}

#[test]
fn a_very_deep_tree_is_verified() {
    let report = selgen(&["verify", "book", "-"], &("@ ".repeat(30_000) + "const")).ok();
    assert!(report.contains("on 1 tree, and with exhaustive search on 0"), "{report}");
}
