//! The rules that change an operand, or that access two values.

use crate::faults::{changed, fails};

#[test]
fn a_wrong_step_is_found() {
    let post = r#"stepping -> POSTINC(p:preg, c:CONST) when c in -256..256 "[{p}], #{c}""#;
    for wrong in ["[{p}]", "[{p}, #{c}]!"] {
        fails(changed("aarch64", post, &post.replace("[{p}], #{c}", wrong)), "the rule");
    }
    fails(changed("m68k", r#"when c == size "({p})+""#, r#"when c == 2 * size "({p})+""#), "gives a wrong result");
}

#[test]
fn a_pair_in_the_wrong_order_is_found() {
    for name in ["ldp", "stp"] {
        let [right, wrong] = ["{x}, {y}", "{y}, {x}"].map(|order| format!("\"{name} {order}, {{a}}\""));
        fails(changed("aarch64", &right, &wrong), "gives a wrong result");
    }
}

/// The second load goes wrong only where the first has overwritten the base.
#[test]
fn a_pair_that_needs_its_base_afterwards_is_found() {
    let once = r#""ldp {x}, {y}, {a}""#;
    let (text, line) = changed("aarch64", once, &format!("{once} {once}"));
    let tested = crate::test(&text, &[format!("--line={line}")]);
    assert!(tested.status == Some(1) && tested.stderr.contains("LOADPAIR"), "{}", tested.stderr);
}

#[test]
fn a_loop_that_counts_wrongly_is_found() {
    fails(changed("m68k", "when most < 65536", "when most <= 65536"), "goes the wrong way");
    fails(changed("m68k", r#""dbra {n},{l}""#, r#""tst.l {n}" "jne {l}""#), "gives a wrong result");
}

/// The check of `condition kept` runs a branch twice, which a comparison that steps its address does not bear.
#[test]
fn a_branch_that_keeps_the_flags_passes_with_a_stepping_comparison() {
    let (text, line) = changed("m68k", "condition kept \"{f}j{c} {l}\"", "condition kept \"{f}j{c} {l}\"");
    let tested = crate::test(&text, &[format!("--line={line}"), "--rounds=8".to_owned()]);
    assert_eq!((tested.status, &*tested.stderr), (Some(0), ""));
}
