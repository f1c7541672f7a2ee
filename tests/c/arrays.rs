//! `burm_label_array` on indices, and what it does with a faulty array. `covers.rs` tries it on pointers.

use crate::{C99, CPP, OPTIMISED, Workshop};

#[test]
fn an_array_of_indices_is_labelled_and_its_faults_are_reported() {
    let spec = "op K/0 U/1 P/2\nr -> K cost 2\nr -> c:K when c == 5 cost 1\nr -> U(r)\nr -> P(r, r)";
    let expected = "2 1 3 4\n2 1 3 4\nChild 1 of node 1 is not an earlier node in burm_label_array\n\
        Child 0 of node 2 is not an earlier node in burm_label_array\nBad operator 9 in burm_label\n\
        Child 0 of node 5 is not an earlier node in burm_label_array\n1 0 0 0 0 0 3\n";
    let workshop = Workshop::new();
    workshop.write("main.c", include_str!("clients/array.c"));
    for (engine, compiler) in [("burs", OPTIMISED), ("burs", CPP), ("dp", C99), ("on-demand", C99)] {
        workshop.selgen(&format!("gen - --lang c --engine {engine} -o matcher.c"), spec).ok();
        assert_eq!(workshop.compile(compiler, "main.c").run("").ok(), expected, "{engine}");
    }
}
