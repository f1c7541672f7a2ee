use crate::block::Block;
use crate::emit::code;
use crate::matcher::{self, Error, Op, START, Selector, tree_text};
use crate::{RECIPES, block};
use selgen::Spec;
use selgen::verify::{Verifier, generated};
use std::collections::HashMap;

fn text(recipe: impl FnOnce(&mut Block, [usize; 2])) -> String {
    code(&block(recipe)).unwrap().join("; ")
}

#[test]
fn the_spec_is_complete() {
    selgen::check("ssa.md").unwrap();
}

#[test]
fn the_matcher_is_right_on_these_blocks_and_on_random_ones() {
    let verifier = Verifier::new(&Spec::load("ssa.md").unwrap());
    for block in RECIPES.map(|(_, recipe)| block(recipe)) {
        verifier.assert_block(&generated!(matcher, &block), block.roots.clone());
        verifier.assert_optimal(&generated!(matcher, &block), block.roots[0]);
    }
}

#[test]
fn a_comparison_is_made_again_once_the_flags_have_changed() {
    let code = text(|block, [a, b]| {
        let (less, sum) = (block.add(Op::Compare, &[a, b]), block.add(Op::Add, &[a, b]));
        let selects = [[a, b], [sum, a], [b, a]].map(|[yes, no]| block.add(Op::Select, &[less, yes, no]));
        block.numbered(Op::Jump, 1, &selects);
    });
    let expected = "cmp a0, a1; sell r1, a0, a1; add r2, a0, a1; cmp a0, a1; sell r3, r2, a0; sell r4, a1, a0";
    assert_eq!(code, format!("{expected}; jmp L1(r1, r3, r4)"));
}

#[test]
fn other_values_are_computed_before_a_checked_addition() {
    let code = text(|block, [a, b]| {
        let (product, checked) = (block.add(Op::Mul, &[a, b]), block.add(Op::CheckedAdd, &[a, b]));
        let [sum, overflow] = [Op::Sum, Op::Overflow].map(|op| block.add(op, &[checked]));
        block.add(Op::TrapIf, &[overflow]);
        block.numbered(Op::Jump, 1, &[sum, product, product]);
    });
    assert_eq!(code, "mul r1, a0, a1; add r2, a0, a1; jo trap; jmp L1(r2, r1, r1)");
}

#[test]
fn a_list_may_be_empty_or_long() {
    assert_eq!(text(|block, _| _ = block.numbered(Op::Jump, 7, &[])), "jmp L7()");
    let long = |count| block(|block, [a, _]| _ = block.numbered(Op::Jump, 7, &vec![a; count]));
    assert_eq!(code(&long(65_000)).unwrap()[0].matches("a0").count(), 65_000);
    assert_eq!(code(&long(65_001)), Err(Error::TooLarge(2)));
    assert_eq!(tree_text(&long(3), 2).unwrap(), "JUMP[7](ARG[0], ARG[0], ARG[0])");
}

#[test]
fn wrong_children_and_results_are_errors_that_name_the_node() {
    let errors = |recipe: fn(&mut Block, [usize; 2]) -> usize| {
        let block = block(|block, arguments| {
            let value = recipe(block, arguments);
            block.add(Op::Return, &[value]);
        });
        let (root, mut selector) = (*block.roots.last().unwrap(), Selector::new());
        let in_array = selector.label_array(&block, 0..root + 1).unwrap().cover(root, START).err();
        [code(&block).err(), selector.select(&block, root).err(), in_array]
    };
    assert_eq!(errors(|block, _| block.add(Op::Call, &[])), [Some(Error::WrongChildren(2)); 3]);
    assert_eq!(errors(|block, [a, b]| block.add(Op::Divide, &[a, b])), [Some(Error::WrongResults(2)); 3]);
    let sum_of_division = |block: &mut Block, operands: [usize; 2]| {
        let pair = block.add(Op::Divide, &operands);
        block.add(Op::Sum, &[pair])
    };
    assert_eq!(errors(sum_of_division), [Some(Error::WrongResults(2)); 3]);
}

/// Runs code on a machine whose arithmetic and calls spoil the flags. Gives the arguments of its jump, unless it traps.
fn run(code: &[String], arguments: [i8; 2]) -> Option<Vec<i8>> {
    let mut registers: HashMap<&str, i8> = HashMap::from([("a0", arguments[0]), ("a1", arguments[1])]);
    let mut flags: Option<(&str, bool)> = None;
    for line in code {
        let words: Vec<&str> = line.split([' ', ',', '(', ')']).filter(|word| !word.is_empty()).collect();
        let at = |index: usize| words[index].parse().unwrap_or_else(|_| registers[words[index]]);
        let holds = |condition: &str| flags.filter(|flags| flags.0 == condition).expect("the flags are spoilt").1;
        let value = match words[0] {
            "jmp" => return Some((2..words.len()).map(at).collect()),
            "cmp" | "test" => {
                flags = Some(if words[0] == "cmp" { ("l", at(1) < at(2)) } else { ("ne", at(1) != 0) });
                continue;
            }
            "mov" => at(2),
            "add" => {
                flags = Some(("o", at(2).checked_add(at(3)).is_none()));
                at(2).wrapping_add(at(3))
            }
            "sub" | "call" => {
                flags = None;
                at(2).wrapping_sub(at(3))
            }
            name => match (name.strip_prefix("set"), name.strip_prefix("sel")) {
                (Some(condition), _) => holds(condition).into(),
                (_, Some(condition)) => at(if holds(condition) { 2 } else { 3 }),
                _ if holds(&name[1..]) => return None,
                _ => continue,
            },
        };
        registers.insert(words[1], value);
    }
    unreachable!("a block ends with a jump")
}

#[test]
fn random_blocks_compute_what_they_mean() {
    let mut seed: u64 = 1;
    let mut below = |limit: usize| {
        seed = seed.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (seed >> 33) as usize % limit
    };
    let mut all = String::new();
    for _ in 0..2000 {
        let (arguments, mut traps, mut expected) = ([0; 2].map(|_| below(256) as i8), false, None);
        let block = block(|block, nodes| {
            let mut values: Vec<(usize, i8)> = nodes.into_iter().zip(arguments).collect();
            let mut conditions = values.clone();
            for _ in 0..below(12) {
                let [(a, x), (b, y)] = [0; 2].map(|_| values[below(values.len())]);
                let (c, truth) = conditions[conditions.len() - 1 - below(2)];
                match below(8) {
                    0 => values.push((block.add(Op::Sub, &[a, b]), x.wrapping_sub(y))),
                    1 => values.push((block.add(Op::Call, &[a, b]), x.wrapping_sub(y))),
                    2 => conditions.push((block.add(Op::Compare, &[a, b]), (x < y).into())),
                    3 => {
                        let checked = block.add(Op::CheckedAdd, &[a, b]);
                        values.push((block.add(Op::Sum, &[checked]), x.wrapping_add(y)));
                        conditions.push((block.add(Op::Overflow, &[checked]), x.checked_add(y).is_none().into()));
                    }
                    4 if below(2) == 0 => values.push((c, truth)),
                    4 => (_, traps) = (block.add(Op::TrapIf, &[c]), traps || truth != 0),
                    _ => values.push((block.add(Op::Select, &[c, a, b]), if truth != 0 { x } else { y })),
                }
            }
            let (nodes, results): (Vec<usize>, Vec<i8>) = values.into_iter().filter(|_| below(4) > 0).unzip();
            block.numbered(Op::Jump, 1, &nodes);
            expected = Some(results).filter(|_| !traps);
        });
        let code = code(&block).unwrap();
        assert_eq!(run(&code, arguments), expected, "{arguments:?} {code:?}");
        all.extend(code.iter().map(|line| line.split(' ').next().unwrap().to_owned() + " "));
    }
    for run in ["add jo ", "add seto ", "add selo selo ", "cmp sell sell ", "test selne selne "] {
        assert!(all.contains(run), "{run}");
    }
}
