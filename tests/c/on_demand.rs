//! The cache of the `on-demand` engine: threads share it, it fills up, and it can be emptied.

use crate::{C99, OPTIMISED, Workshop};

const SPEC: &str = "op K/0 U/1\nhost cost price\ntop -> U(a) cost 9\ntop -> U(b)\na -> K\nb -> K cost price";

#[test]
fn threads_that_make_new_states_for_ever_get_the_right_rules() {
    let workshop = Workshop::new();
    workshop.write("main.c", include_str!("clients/threads.c"));
    workshop.selgen("gen - --lang c -o matcher.c", SPEC).ok();
    for (compiler, flags, expected) in [
        (OPTIMISED, "-pthread", "0 wrong, then 0 and 2 allocated\n"),
        (C99, "-pthread -Dburm_CACHE_BYTES=20000", "0 wrong, then 0 and 2 allocated\n"),
        // A compiler without atomics gets no cache.
        (OPTIMISED, "-pthread -U__ATOMIC_ACQUIRE", "0 wrong, then 2 and 2 allocated\n"),
    ] {
        assert_eq!(workshop.compile(compiler, &format!("{flags} main.c")).run("").ok(), expected, "{flags}");
    }
}

#[test]
fn a_step_for_many_nonterminals_works_on_the_heap() {
    let chain: String = (0..500).map(|at| format!("n{at} -> n{}\n", at + 1)).collect();
    let main = "#include \"node.h\"\n#include \"matcher.c\"\n\
        int main(void) { printf(\"%d\", burm_rule(burm_label(tree(1, 0, 0)), 300)); return finish(); }";
    let workshop = Workshop::new();
    workshop.write("main.c", main);
    workshop.selgen("gen - --lang c --engine on-demand -o matcher.c", format!("op K/0\n{chain}n500 -> K")).ok();
    assert_eq!(workshop.compile(C99, "main.c").run("").ok(), "300");
}
