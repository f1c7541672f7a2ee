//! `explain` gives the right reason.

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
ADD       rule 3 quick (spec.md:5): r -> ADD(a:r, c:K) when c in 1..=8 cost 1, total 2
              addq R2,R1,3
            runner-up: rule 2 (spec.md:4), total 4
  K[3]    in rule 3 quick
  K[100]  rule 1 (spec.md:3): r -> c:K cost 1, total 1
              li R1,100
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

#[test]
fn a_drawing_shades_each_tile_and_keeps_text_as_text() {
    let shown = with_spec(SPEC, "explain --svg -", "ADD K[3] K[\"</text>&\"]").ok();
    let drawing = shown.split_once("<svg").unwrap().1;
    assert!(drawing.contains(">K[\"&lt;/text&gt;&amp;\"]</text>"), "{drawing}");
    assert_eq!(["rx=\"14\"", "stroke-width", "fill=\"#b91c1c\""].map(|part| drawing.matches(part).count()), [3, 1, 2]);
}
