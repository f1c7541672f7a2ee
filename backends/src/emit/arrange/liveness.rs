//! Which registers are live at each label and after each branch, by the usual backward data flow.

use super::effects;
use super::items::{Chain, Kind};
use crate::target::Target;
use crate::target::delays::Flow;
use rustc_hash::FxHashMap;
use selgen_allocator::RegisterSet;

pub struct Liveness {
    pub at_label: FxHashMap<u32, RegisterSet>,
    /// By the node of a branch: where it is not taken.
    pub after_branch: FxHashMap<usize, RegisterSet>,
}

/// Code that is entered only at its start, and left only at its end.
#[derive(Default)]
struct Block {
    needs: RegisterSet,
    kills: RegisterSet,
    /// The labels that it may go to, and whether it may go on to the next block.
    targets: Vec<u32>,
    goes_on: bool,
    branch: Option<usize>,
    predecessors: Vec<usize>,
}

/// The slots must still be empty. `entries` gives the labels that a fixed item names.
pub fn compute(chain: &Chain, target: &Target, entries: impl Fn(&Kind) -> Vec<u32>) -> Liveness {
    let open = || Block { goes_on: true, ..Block::default() };
    let (mut blocks, mut starts): (Vec<Block>, FxHashMap<u32, usize>) = (vec![open()], FxHashMap::default());
    // The block that jumps through the table whose entries may come next.
    let mut table: Option<usize> = None;
    for node in chain.after(Chain::ENDS) {
        let (last, kind): (usize, &Kind) = (blocks.len() - 1, &chain[node].kind);
        match kind {
            Kind::Label(label) => {
                table = table.filter(|&jump| blocks[jump].targets == [*label]);
                starts.insert(*label, blocks.len());
                blocks.push(open());
            }
            Kind::Fixed(_) => {
                table.into_iter().for_each(|jump| blocks[jump].targets.extend(entries(kind)));
                let block: &mut Block = &mut blocks[last];
                block.needs =
                    block.needs | if table.is_some() { RegisterSet::EMPTY } else { effects::all(target) - block.kills };
                block.goes_on = table.is_none();
            }
            Kind::Instruction(instruction) => {
                let block: &mut Block = &mut blocks[last];
                block.needs = block.needs | (instruction.needs - block.kills);
                block.kills = block.kills | instruction.kills;
                table = (instruction.flow == Flow::Table).then_some(last);
                if instruction.flow.is_barrier() || instruction.flow == Flow::Branch {
                    block.targets.extend(instruction.label());
                    if block.targets.is_empty() && instruction.flow != Flow::Return {
                        block.needs = block.needs | (effects::all(target) - block.kills);
                    }
                    block.goes_on = instruction.flow == Flow::Branch;
                    block.branch = block.goes_on.then_some(node);
                    blocks.push(open());
                }
            }
            Kind::Notes(_) | Kind::Nop | Kind::Pool(_) => {}
        }
    }
    let count: usize = blocks.len();
    let mut successors: Vec<Vec<usize>> = vec![Vec::new(); count];
    for index in 0..count {
        let Block { targets, goes_on, .. } = &blocks[index];
        successors[index].extend(targets.iter().filter_map(|label| starts.get(label)));
        if successors[index].len() < targets.len() {
            blocks[index].needs = effects::all(target);
        } else if *goes_on && index + 1 < count {
            successors[index].push(index + 1);
        }
        successors[index].iter().for_each(|&next| blocks[next].predecessors.push(index));
    }
    let pinned: RegisterSet = effects::pinned(target);
    let mut live: Vec<RegisterSet> = vec![pinned; count];
    let (mut pending, mut is_pending): (Vec<usize>, Vec<bool>) = ((0..count).collect(), vec![true; count]);
    while let Some(index) = pending.pop() {
        is_pending[index] = false;
        let out: RegisterSet = successors[index].iter().fold(RegisterSet::EMPTY, |all, &next| all | live[next]);
        let new: RegisterSet = pinned | blocks[index].needs | (out - blocks[index].kills);
        if std::mem::replace(&mut live[index], new) != new {
            let earlier = blocks[index].predecessors.iter();
            pending.extend(earlier.filter(|&&other| !std::mem::replace(&mut is_pending[other], true)));
        }
    }
    let branches = blocks.iter().enumerate().filter_map(|(index, block)| Some((block.branch?, live[index + 1])));
    Liveness {
        at_label: starts.iter().map(|(&label, &index)| (label, live[index])).collect(),
        after_branch: branches.collect(),
    }
}
