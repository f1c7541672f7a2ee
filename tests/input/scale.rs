//! Below the limits, time grows with the input, and not with its square.

use crate::{Folder, each};

/// A debug build reads each of these in a second or two. Work for each pair of lines would take minutes.
const CAP: &str = "ulimit -t 20 -v 1048576;";
const COUNT: usize = 20_000;

#[test]
fn a_target_that_is_long_in_any_one_way_is_read() {
    let flags = each(COUNT, |at| format!("nonterminal f{at} = flags\nf{at} -> f{}\n", at + 1));
    for text in [
        each(COUNT, |at| format!("reg -> c:CONST when c == {at} \"li {{out}}, {{c}}\"\n")),
        format!("stmt -> RETURN cost 9\n{}", each(3 * COUNT, |at| format!("\"{{.l{at}}}:\"\n"))),
        format!("{flags}nonterminal f{COUNT} = flags\nf{COUNT} -> EQ(a:reg, b:reg) condition eq \"cmp {{a}}, {{b}}\""),
    ] {
        let folder = Folder::new();
        folder.write("spec", format!("{}\n```selgen\n{text}\n```", selgen_specs::text("riscv64").unwrap()));
        assert_eq!(folder.shell(&format!("{CAP} echo RETURN | selgen select spec --engine dp")).ok(), "ret\n");
    }
}

#[test]
fn a_long_fence_is_not_measured_again_for_each_line_in_it() {
    let page =
        format!("```selgen\nop K/0\nr -> K cost 3\n```\n{}\n{}", "`".repeat(10 * COUNT), "~~~selgen\n".repeat(COUNT));
    let ran = Folder::new().write("spec", page).shell(&format!("{CAP} echo K | selgen select spec --print cost"));
    assert_eq!(ran.ok(), "3\n");
}

#[test]
fn many_unknown_names_are_not_compared_with_all_known_ones() {
    let unknown = each(COUNT, |at| format!(" Y{at}"));
    for (known, user) in [("op X@/0", "commutative"), ("registers X@ = r0", "reserved")] {
        let known = each(COUNT, |at| known.replace('@', &at.to_string()) + "\n");
        let folder = Folder::new();
        folder.write("spec", format!("op K/0\nr -> K\n{known}for name in{unknown}\n  {user} name"));
        folder.refuses(&format!("{CAP} selgen gen spec"), &["unknown", "`Y0`"]);
    }
}
