//! Selects instructions for some blocks of an SSA form: calls, phis, pairs and flags.

mod block;
mod emit;
#[cfg(test)]
mod tests;
mod matcher {
    include!(concat!(env!("OUT_DIR"), "/ssa.rs"));
}

use block::Block;
use matcher::{Error, Op};

/// Adds the nodes of a block, given its two arguments.
type Recipe = fn(&mut Block, [usize; 2]);

const RECIPES: [(&str, Recipe); 6] = [
    ("call", |block, [a, b]| {
        let (five, sum): (usize, usize) = (block.numbered(Op::Const, 5, &[]), block.add(Op::Add, &[a, b]));
        let result: usize = block.add(Op::Call, &[a, sum, five, b]);
        block.add(Op::Return, &[result]);
    }),
    ("phi", |block, [a, b]| {
        let sum: usize = block.add(Op::Add, &[a, b]);
        block.numbered(Op::Jump, 1, &[b, sum]);
    }),
    ("pair", |block, [a, b]| {
        let pair: usize = block.add(Op::Divide, &[a, b]);
        let parts: [usize; 2] = [Op::Quotient, Op::Remainder].map(|op| block.add(op, &[pair]));
        block.numbered(Op::Jump, 1, &parts);
    }),
    ("selects", |block, [a, b]| {
        let less: usize = block.add(Op::Compare, &[a, b]);
        let sorted: [usize; 2] = [block.add(Op::Select, &[less, a, b]), block.add(Op::Select, &[less, b, a])];
        block.numbered(Op::Jump, 1, &sorted);
    }),
    ("checked", |block, [a, b]| {
        let checked: usize = block.add(Op::CheckedAdd, &[a, b]);
        let [sum, overflow]: [usize; 2] = [Op::Sum, Op::Overflow].map(|op| block.add(op, &[checked]));
        block.add(Op::TrapIf, &[overflow]);
        block.add(Op::Return, &[sum]);
    }),
    ("late", |block, [a, b]| {
        let checked: usize = block.add(Op::CheckedAdd, &[a, b]);
        let [sum, overflow]: [usize; 2] = [Op::Sum, Op::Overflow].map(|op| block.add(op, &[checked]));
        block.add(Op::Call, &[a]);
        block.add(Op::TrapIf, &[overflow]);
        block.add(Op::Return, &[sum]);
    }),
];

fn block(recipe: impl FnOnce(&mut Block, [usize; 2])) -> Block {
    let mut block: Block = Block::default();
    let arguments: [usize; 2] = [0, 1].map(|number| block.numbered(Op::Arg, number, &[]));
    recipe(&mut block, arguments);
    block
}

fn main() -> Result<(), Error<usize>> {
    for (name, recipe) in RECIPES {
        println!("{name:8} {}", emit::code(&block(recipe))?.join("; "));
    }
    Ok(())
}
