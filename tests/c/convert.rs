//! `selgen convert` keeps every cost, and says what it leaves behind.

use crate::Workshop;
use crate::covers::descriptions;
use crate::support::Random;

#[test]
fn random_descriptions_keep_their_costs() {
    let workshop = Workshop::new();
    for seed in 0..6 {
        let (texts, trees) = descriptions(&mut Random(seed), false);
        for text in texts {
            workshop.write("old.md", text);
            assert_eq!(workshop.selgen("convert old.md -o new.md", "").status, Some(0));
            let [old, new] = ["old.md", "new.md"]
                .map(|spec| workshop.selgen(&format!("select {spec} --print cost"), trees.join("\n")).stdout);
            assert!(old == new && new.lines().count() == trees.len());
        }
    }
}

#[test]
fn templates_ranges_and_host_costs_carry_over() {
    let text = r##"%{
#include "c.h"
%}
%term NUM=5 cost=6 a=7 SPARE=9
%%
op: cost(reg,when) "st {%0},%1\t\042\\%%\nnop\n" 2

reg: when "?li %c,%0 # %a\n" (1)
reg: a "# by hand %F\n" move(a)
when: NUM "%a" (range(a, -8, 0x7fL))
when: NUM "%a" range(a, 1, 0)
when: a "" LBURG_MAX
"##;
    let expected = r##"# Converted from old.md.

op NUM/0 cost/2 a/0 SPARE/0
start op
host cost move  # move(a)

op -> cost(k0:reg, k1:when) cost 2 "st {{{k0}}},{k1}\t\"\\%" "nop"

reg -> k0:when cost 1 "li {out},{k0} # {(k0)}"
reg -> a cost move "# by hand %F"
when -> a2:NUM when a2 in -8..=127 "{a2}"
when -> a2:NUM when false "{a2}"
when -> a when false
"##;
    let workshop = Workshop::new();
    workshop.write("old.md", text);
    let converted = workshop.selgen("convert old.md", "");
    assert_eq!(converted.stdout, expected);
    let warnings: Vec<&str> = converted.stderr.lines().filter(|line| line.starts_with("warning")).collect();
    let losses = ["C text", "lose their numbers", "no known arity", "`host cost`", "`emit2`", "`?`", "`%F`"];
    assert!(
        warnings.len() == losses.len() && warnings.iter().zip(losses).all(|(line, loss)| line.contains(loss)),
        "{warnings:#?}"
    );
    workshop.write("new.md", expected);
    let trees = "cost(NUM[3], NUM[127])\ncost(a, NUM[-8])\ncost(a, NUM[128])\n";
    for print in ["asm", "cost"] {
        let [old, new] = ["old.md", "new.md"]
            .map(|spec| workshop.selgen(&format!("select {spec} --assume move=4 --print {print}"), trees).stdout);
        assert_eq!(old, new);
        assert!(if print == "cost" { new == "3\n6\nnone\n" } else { new.contains(",3 # 3") }, "{new}");
    }
}

#[test]
fn iburgs_numbers_become_names() {
    let converted = Workshop::new().selgen("convert", "%term A=1\n%%\ns: A = 12 (3,4);\ns: A = 5 (3);");
    assert!(converted.stdout.ends_with("r12: s -> A cost 3\nr5: s -> A cost 3\n"), "{converted:?}");
    for loss in ["numbered afresh", "the first now wins", "list of costs"] {
        assert!(converted.stderr.contains(loss), "{converted:?}");
    }
    assert_eq!(Workshop::new().selgen("convert", "%term A=1 B=2\n%%\ns: A = 1;\ns: B = 2;").stderr, "");
}

#[test]
fn a_description_without_terminals_is_refused() {
    for text in ["%%a:a\"(\"\n", "%%\nm: m = 1;"] {
        let converted = Workshop::new().selgen("convert", text);
        assert!(converted.status == Some(1) && converted.stdout.is_empty(), "{converted:?}");
        assert!(
            converted.stderr.contains("has no terminals") && converted.stderr.contains("<stdin>:"),
            "{converted:?}"
        );
    }
}

#[test]
fn a_bound_that_c_cannot_hold_is_left_to_the_host() {
    let workshop = Workshop::new();
    for (bound, is_guard) in
        [("18446744073709551615", true), ("-18446744073709551615", true), ("18446744073709551617", false)]
    {
        let spec = workshop.selgen("convert", format!("%term K=1\n%%\nr: K \"\" range(a, {bound}, {bound})\n")).stdout;
        assert_eq!(spec.contains("host cost"), !is_guard, "{spec}");
        workshop.selgen("gen -", &spec).ok();
    }
}
