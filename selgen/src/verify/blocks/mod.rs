//! Holds `select_block` against an oracle, on a host's blocks and on random ones.
//!
//! A `Block` is copied from a host or generated (`grow`). A matcher's covers are followed as if they were run (`replay`),
//! and if it has none, that is checked too (`cuts`). A generated block that shows a fault is made smaller (`shrink`).

mod block;
mod cuts;
mod flags;
mod grow;
mod mock_dag;
mod replay;
mod shrink;
mod view;

pub(super) use block::Block;
pub use block::{Facts, facts};
pub(super) use flags::misused;
pub use mock_dag::MockDag;

use super::mock_host::MockHost;
use super::oracles::{Claim, Oracles};
use super::semantics::{Answers, ByName};
use crate::matcher::{Dag, Matcher};
use crate::runtime::host::Error;
use crate::spec::interface::Spec;
use grow::BlockGrower;
use selgen_source::{Diagnostics, Random};
use std::panic::{AssertUnwindSafe, catch_unwind};

/// The cost of each cover, and each step's rule and the `id` of its node.
pub type Covers = Vec<(u64, Vec<(usize, usize)>)>;

/// What a matcher makes of a block: covers, none, or the text of any other error.
pub type Selection = Result<Option<Covers>, String>;

/// What an interpreted matcher makes of a block.
pub fn select<I: Dag>(matcher: &Matcher, ir: &I, roots: &[I::Node]) -> Selection {
    let by_id = |Claim { cost, steps }: Claim<I::Node>| {
        (cost, steps.into_iter().map(|(rule, node)| (rule, ir.id(node))).collect())
    };
    match matcher.selector().select_block(ir, roots.iter().copied()) {
        Ok(covers) => Ok(Some(covers.map(|cover| by_id(Claim::of(&cover))).collect())),
        Err(Error::NoCover(_)) => Ok(None),
        Err(error) => Err(error.map(|node| ir.id(node)).to_string()),
    }
}

/// A block that shows a fault.
pub(super) struct Finding {
    /// The block, with a line for each node.
    pub listing: String,
    pub cause: String,
    pub mock: MockHost,
}

/// How many random blocks passed.
#[derive(Clone, Copy, Default)]
pub struct BlockTally {
    /// All of them.
    pub blocks: usize,
    /// Those that have a cover.
    pub covered: usize,
}

#[derive(Clone, Copy)]
pub(super) struct Judge<'a> {
    pub spec: &'a Spec,
    pub oracles: &'a Oracles,
}

impl Judge<'_> {
    /// Says what is wrong with a selection whose nodes are the block's, as a sentence that goes on from the matcher's name.
    pub fn selection(self, block: &Block, host: &dyn Answers, selection: &Selection) -> Result<(), String> {
        if let Some(node) = flags::misused(self.spec.grammar(), block) {
            let is_refused: bool = matches!(selection, Err(error) if error.contains("the results of"));
            return if is_refused {
                Ok(())
            } else {
                Err(format!("accepts a use that does not fit the results of n{node}"))
            };
        }
        match selection {
            Ok(Some(covers)) => replay::check(self.spec, block, host, covers),
            Ok(None) => cuts::check_uncovered(self, block, host),
            Err(error) => Err(format!("fails with {error}")),
        }
    }

    /// Puts a generated block to a matcher, which may be broken enough to panic, and gives its covers if they are right.
    pub fn mock_selection(
        self,
        block: &Block,
        mock: MockHost,
        select: impl FnOnce(&MockDag<'_>) -> Selection,
    ) -> Result<Option<Covers>, String> {
        let host: MockDag<'_> = MockDag::new(self.spec.grammar(), block, mock);
        let selection: Selection = catch_unwind(AssertUnwindSafe(|| select(&host))).or(Err("panics"))?;
        if let Some((node, name)) = host.wrong_question.take() {
            return Err(format!("asks for the attribute `{name}` of n{node}, whose operator does not have it"));
        }
        self.selection(block, &ByName(self.spec.grammar(), &host), &selection)?;
        Ok(selection.unwrap_or_default())
    }

    /// Puts `count` random blocks to `trial`, which says whether one is covered, up to the first that fails.
    pub fn random_blocks(
        self,
        count: usize,
        seed: u64,
        trial: impl Fn(&Block, MockHost) -> Result<bool, String>,
    ) -> Result<Result<BlockTally, Finding>, Diagnostics> {
        let (mut grower, mut random): (BlockGrower, Random) = (BlockGrower::new(self.spec)?, Random(seed));
        let mut tally: BlockTally = BlockTally::default();
        for &mock in MockHost::all(self.spec.grammar()).iter().cycle().take(count) {
            let Some(block) = grower.grow(&mut random) else { continue };
            match trial(&block, mock) {
                Ok(is_covered) => {
                    tally.blocks += 1;
                    tally.covered += usize::from(is_covered);
                }
                Err(cause) => {
                    let fault = |block: &Block| trial(block, mock).err();
                    let (block, cause): (Block, String) = shrink::shrink(self.spec.grammar(), block, cause, fault);
                    return Ok(Err(Finding { listing: block.listing(self.spec), cause, mock }));
                }
            }
        }
        Ok(Ok(tally))
    }
}
