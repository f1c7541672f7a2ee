//! `leaf` names the operator of a payload that stands by itself in a tree.

use crate::{select, with_spec};

const SPEC: &str = "op K/0 REG/0 '-'/1 ADD/2\nleaf K\nr -> K\nr -> REG\nr -> '-' r\nr -> ADD(r, r)";

#[test]
fn a_bare_payload_is_that_leaf() {
    let bare = select(SPEC, "table", "ADD(ADD x -5, ADD - 0x10 ADD \"ADD\" REG)");
    assert_eq!(bare, select(SPEC, "table", "ADD(ADD K[x] K[-5], ADD - K[16] ADD K[ADD] REG)"));
}

#[test]
fn a_misspelt_operator_is_still_pointed_out() {
    for (tree, advice) in [
        ("ADDD(a, b)", "unknown operator `ADDD`"),
        ("REGG[a]", "did you mean `REG`?"),
        ("- ADDD a b", "`ADDD` is read as a leaf; did you mean `ADD`?"),
        ("ADD * a", "unknown operator `*`"),
        ("5(a)", "unknown operator `5`"),
    ] {
        let errors = with_spec(SPEC, "select", tree).stderr;
        assert!(errors.contains(advice), "{errors}");
    }
}

#[test]
fn the_declaration_takes_one_leaf() {
    for (line, error) in [
        ("leaf ADD", "`ADD` has operands"),
        ("leaf REG", "bare leaves are already `K`"),
        ("leaf Q", "unknown operator"),
    ] {
        let errors = with_spec(format!("{SPEC}\n{line}"), "select", "").stderr;
        assert!(errors.contains(error) && errors.contains("spec.md:7:6"), "{errors}");
    }
}

#[test]
fn the_word_is_not_reserved() {
    let spec = "op K/0 ADD/2\nr -> ADD(leaf,\nleaf) cost 1\nr -> ADD r\n  leaf cost 2\nleaf -> K\nleaf K";
    assert_eq!(select(spec, "cost", "ADD ADD 1 2 3"), "3\n");
}
