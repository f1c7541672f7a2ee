//! selgen's own interface in C, and what all three interfaces do with deep and faulty trees.

use crate::support::project;
use crate::{C89, C99, CPP, OPTIMISED, Workshop};
use std::fs;

#[test]
fn any_names_compile_and_other_files_can_include_the_declarations() {
    let (workshop, spec) = (Workshop::new(), fs::read_to_string(project("tests/c/clients/names.md")).unwrap());
    workshop.write("main.c", "#include \"names.c\"\n");
    workshop.write("names.md", spec);
    for (options, compiler) in
        [("--engine dp", C99), ("--engine dp", CPP), ("--engine burs --assume while=0", CPP), ("", C99)]
    {
        workshop.selgen(&format!("gen names.md --lang c {options} -o matcher.c"), "").ok();
        assert_eq!(
            workshop.compile(compiler, "main.c matcher.c").run("").ok(),
            "1 int: +(void,const); void: */(void); void: const; 1 1\n??/ é\"\\ 3 1000000\n"
        );
    }
}

#[test]
fn the_built_in_specs_compile_on_their_own() {
    let workshop = Workshop::new();
    for (spec, engine) in selgen_specs::names().flat_map(|spec| [(spec, "dp"), (spec, "burs"), (spec, "on-demand")]) {
        workshop.selgen(&format!("gen {spec} --lang c --engine {engine} -o matcher.c"), "").ok();
        workshop.compile(if engine == "dp" { C99 } else { CPP }, "-fsyntax-only matcher.c");
    }
}

#[test]
fn an_lburg_cost_is_asked_as_it_is_written() {
    let text = "%{\n#include \"node.h\"\n%}\n%term N=8\n%%\nstmt: N \"\" range(a, 1, 2)\nstmt: N \"\" a->value\nstmt: N \"\" 9\n%%\n\
        int main(void) {
            long values[] = {2, 3, 10, 40000, -1};
            NODEPTR_TYPE node = tree(burm_N_OP, 0, 0);
            node->kind = INTEGER;
            for (int at = 0; at < 5; at++) { node->value = values[at]; printf(\"%d\", burm_rule(burm_label(node), 1)); }
            return finish();
        }";
    let workshop = Workshop::new();
    workshop.selgen("gen - --lang c -o main.c", text).ok();
    assert_eq!(workshop.compile(C99, "main.c").run("").ok(), "12333");
}

#[test]
fn totals_are_exact_beyond_32_bits() {
    let main = "#include \"node.h\"\n#include \"matcher.c\"\nint main(void) {
        NODEPTR_TYPE node = tree(1, 0, 0);
        for (int level = 0; level < 4295; level++) node = tree(2, node, 0);
        printf(\"%d\", burm_rule(burm_label(tree(3, node, 0)), 1));
        return finish();
    }";
    let spec = "op L/0 U/1 T/1\ns -> T(dear)\ns -> T(cheap)\ndear -> L\ncheap -> L\ndear -> U(dear) cost 1000000\ncheap -> U(cheap) cost 999000";
    let workshop = Workshop::new();
    workshop.write("main.c", main);
    workshop.selgen("gen - --lang c -o matcher.c", spec).ok();
    assert_eq!(workshop.compile(C99, "main.c").run("").ok(), "2");
}

/// Runs `deep.c` with `dp`, `burs` and then `on-demand`, for as many as there are compilers.
fn deep(command: &str, grammar: &str, compilers: &[&[&str]], expected: &str) {
    let workshop = Workshop::new();
    workshop.write(
        "main.c",
        if grammar.contains("->") { "#define EQUAL\n#include \"deep.c\"\n" } else { "#include \"deep.c\"\n" },
    );
    for (engine, compiler) in ["dp", "burs", "on-demand"].into_iter().zip(compilers) {
        workshop.write("matcher.c", workshop.selgen(&format!("{command} --engine {engine}"), grammar).ok());
        assert_eq!(workshop.compile(compiler, "main.c").run("").ok(), expected, "{engine}");
    }
}

const IBURG_FAULTS: &str = "Cyclic tree in burm_label\nNULL tree in burm_label\nBad operator -5 in burm_state\n0\n\
    Bad operator 4 in burm_state\n0\nBad goal nonterminal 2 in burm_rule\n0 0\nBad external rule number 9 in burm_kids\n";

#[test]
fn gen_takes_deep_trees_and_reports_faulty_ones() {
    let spec = "op LEAF/0 WRAP/1 PAIR/2\nstmt -> LEAF\nstmt -> WRAP(stmt)\nstmt -> PAIR(stmt, stmt) cost 1\nstmt -> PAIR(a:stmt, a)";
    let expected = format!("1000000 steps to 7\n4 3\n{}", IBURG_FAULTS.replace("burm_state", "burm_label"));
    deep("gen - --lang c", spec, &[OPTIMISED, C99, OPTIMISED], &expected);
}

#[test]
fn iburg_takes_deep_trees_and_reports_faulty_ones() {
    let rules = "%term LEAF=1 WRAP=2 PAIR=3\n%%\nstmt: LEAF = 1;\nstmt: WRAP(stmt) = 2;\nstmt: PAIR(stmt,stmt) = 3;";
    deep("iburg", rules, &[C89, OPTIMISED], &format!("1000000 steps to 7\n{IBURG_FAULTS}"));
}

#[test]
fn lburg_takes_deep_trees_and_reports_faulty_ones() {
    let rules = "%term LEAF=1 WRAP=2 PAIR=3\n%%\nstmt: LEAF \"\"\nstmt: WRAP(stmt) \"\"\nstmt: PAIR(stmt,stmt) \"\"";
    let expected = "1000000 steps to 7\nburm_label: Cyclic tree\nburm_label: Null tree\nburm_label: Bad terminal -5\n0\n\
        burm_label: Bad terminal 4\n0\nburm_rule: Bad goal nonterminal 2\n0 0\nburm_kids: Bad rule number 9\n";
    deep("lburg -pburm", rules, &[OPTIMISED, C89], expected);
}

/// The manual's own test runs it with one engine, and with no warnings or sanitizers.
#[test]
fn the_manuals_example_is_clean_with_any_engine() {
    let (workshop, page) = (Workshop::new(), fs::read_to_string(project("docs/c.md")).unwrap());
    let block = |after: &str| page.split_once(&format!("{after}\n")).unwrap().1.split_once("```").unwrap().0;
    workshop.write("main.c", block("file=main.c"));
    for engine in ["dp", "burs", "on-demand"] {
        workshop.selgen(&format!("gen - --lang c --engine {engine} -o toy.c"), block("file=toy.sel")).ok();
        assert_eq!(workshop.compile(C99, "main.c").run("").ok(), block("&& ./main"));
    }
}

#[test]
fn nodes_may_be_indices_into_arrays_with_everyday_names() {
    let text = "%{\n#include <stdio.h>\n#include <stddef.h>\ntypedef int node;\n#define NODEPTR_TYPE node\n\
        int a[] = {0, 2, 1, 1}, child[] = {0, 2, 0, 0}, stack[] = {0, 3, 0, 0};\nptrdiff_t label[4];\n\
        #define OP_LABEL(n) a[n]\n#define LEFT_CHILD(n) child[n]\n#define RIGHT_CHILD(n) stack[n]\n\
        #define STATE_LABEL(n) label[n]\n#define PANIC printf\nptrdiff_t found[99], *frame = found;\n\
        #define ALLOC(bytes) (frame += 16)\n%}\n%term ONE=1 ADD=2\n%%\nreg: ONE = 1;\nreg: ADD(reg,reg) = 2;\n%%\n\
        int main(void) {
            node kids[2];
            burm_kids(1, burm_rule(burm_label(1), 1), kids);
            return printf(\"%d %d %d\", kids[0], kids[1], burm_rule(label[3], 1)) < 0;
        }";
    let workshop = Workshop::new();
    for (command, compiler) in [("iburg - main.c", C89), ("gen - --lang c -o main.c", CPP)] {
        workshop.selgen(command, text).ok();
        assert_eq!(workshop.compile(compiler, "main.c").run("").ok(), "2 3 1");
    }
}
