//! The random programs are well defined, so they print the same however they are lowered.

use crate::*;
use selgen_ir::leader::random::{Settings, program};

#[test]
fn a_random_program_prints_the_same_in_every_layout() {
    let count = std::env::var("SELGEN_PROGRAMS").map_or(40, |count| count.parse().unwrap());
    for seed in 0..count {
        let integer_only = seed % 4 == 0;
        let text = program(seed, Settings { integer_only, ..Settings::default() });
        assert!(!integer_only || !text.contains("real") && !text.contains("extern"));
        let checked = module(&text);
        let expected = output(&checked);
        assert!(expected.ends_with('\n') && expected.len() > 10, "seed {seed}: {expected}");
        let other = module_for(&text, layout(if integer_only { 2 } else { 4 }, true, 2), false);
        assert!(output(&other) == expected, "seed {seed}");
        assert!(run(&checked.to_string()) == expected, "seed {seed}");
    }
}

#[test]
fn some_unguarded_programs_stop() {
    let stopped = |&seed: &u64| run(&program(seed, Settings { faults: true, ..Settings::default() })).ends_with('>');
    assert!((2..18).contains(&(0..20).filter(stopped).count()));
}

#[test]
fn random_ir_has_every_operator_and_every_kind_of_statement() {
    let text = |seed| module(&selgen_ir::random::program(seed, Default::default())).to_string();
    let all: String = (0..20).map(text).collect();
    let words: std::collections::HashSet<_> = all.split(|c: char| !c.is_alphanumeric()).collect();
    let others = ["volatile", "copy", "check", "switch", "table", "value", "in", "dispose"];
    for word in selgen_ir::Op::ALL.iter().map(|op| op.name()).chain(others) {
        assert!(words.contains(word), "no {word}");
    }
}
