//! The random programs are well defined, so they print the same however they are lowered.

use crate::*;
use selgen_ir::leader::random::{Settings, program};
use selgen_ir::random::{self, Features};
use selgen_ir::tree::{BlockId, Procedure};
use std::collections::HashSet;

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

/// Whether a cycle has several ways in: then no cycle is left to collapse by merging blocks into their only predecessors.
fn is_irreducible(code: &Procedure) -> bool {
    let mut edges = Vec::new();
    (0..).map(BlockId).zip(&code.blocks).for_each(|(id, block)| block.exit.each_target(|to| edges.push((id, to))));
    loop {
        edges.retain(|(from, to)| from != to);
        let is_only_way = |&(from, to): &(BlockId, BlockId)| edges.iter().all(|edge| edge.1 != to || edge.0 == from);
        let Some((from, to)) = edges.iter().copied().find(is_only_way) else { return !edges.is_empty() };
        let merged = |block| if block == to { from } else { block };
        edges.iter_mut().for_each(|edge| *edge = (merged(edge.0), merged(edge.1)));
    }
}

#[test]
fn random_ir_has_every_operator_and_every_kind_of_statement() {
    let mut settings = random::Settings::default();
    settings.required = Features::ALL;
    let mut modules: Vec<_> = (0..40).map(|seed| module(&random::program(seed, settings))).collect();
    let all: String = modules.iter().map(|module| module.to_string()).collect();
    let words: HashSet<_> = all.split(|c: char| !c.is_alphanumeric() && c != '_').collect();
    let others = "volatile copy check switch table computed value pointer in dispose aggregate va_list va_start va_arg
        va_copy alloca stack_save stack_restore _setjmp weak common thread sbyte short ushort";
    let wanted = selgen_ir::Op::ALL.iter().map(|op| op.name()).chain(others.split_whitespace());
    assert_eq!(wanted.filter(|word| !words.contains(word)).collect::<Vec<_>>(), [""; 0]);
    assert!(modules.iter().flat_map(|module| &module.procedures).any(|code| code.results.len() > 1));
    assert!(
        modules.iter().any(|module| module
            .procedures
            .iter()
            .flat_map(|code| &code.blocks)
            .any(|it| it.params.len() > 1))
    );
    modules.iter_mut().flat_map(|module| &mut module.procedures).for_each(Procedure::drop_unreachable_blocks);
    assert!(modules.iter().flat_map(|module| &module.procedures).any(is_irreducible));
}

#[test]
fn random_ir_is_well_defined_in_every_layout() {
    let count = std::env::var("SELGEN_PROGRAMS").map_or(40, |count| count.parse().unwrap());
    for seed in 0..count {
        let mut settings = random::Settings::default();
        settings.layout =
            [layout(8, false, 8), layout(4, true, 2), layout(4, false, 8), layout(2, false, 2)][seed as usize % 4];
        let text = random::program(seed, settings);
        let module =
            selgen_ir::read_any(&Source::new("t", text)).unwrap_or_else(|error| panic!("seed {seed}: {error}"));
        let ending = selgen_ir::interpret(&module, &mut Vec::new()).map_err(|error| error.to_string());
        assert!(ending.as_ref().err().is_none_or(|error| error.ends_with("out of bounds")), "seed {seed}: {ending:?}");
    }
}

#[test]
fn random_ir_has_only_the_features_that_are_allowed() {
    let mut settings = random::Settings::default();
    settings.allowed = "int16,alloca".parse().unwrap();
    let all: String = (0..10).map(|seed| module(&random::program(seed, settings)).to_string()).collect();
    assert!(all.contains("ADD16") && all.contains("alloca"));
    for word in
        ["int64", "64(", "int8", "CONSTF", "extern", "PTOI", "ROTL", "...", "aggregate", "computed", "volatile LOADH"]
    {
        assert!(!all.contains(word), "{word}");
    }
    assert!("int128".parse::<Features>().unwrap_err().starts_with("`int128` is not one of int8,int16,"));
}
