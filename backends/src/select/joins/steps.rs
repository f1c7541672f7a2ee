//! Joins `new = ADDP(old, CONST)` with an access nearby whose address is the old or the new value.
//!
//! The addition moves to the access, which then steps `new` in its register, after a copy from `old` that the allocator
//! coalesces. So nothing that the addition moves across may mention `new` or set `old`, and the statement of the access
//! has `new` only in that address. Copies of `new` that lie in the way follow the access.

use super::{Finder, Instead, Step, WINDOW, assignment_at, root_at};
use selgen_ir::tree::{Block, NodeId};
use selgen_ir::{Scalar, TempId, Type};
use std::ops::RangeInclusive;

/// The statement `new = ADDP(old, CONST[by])`.
#[derive(Clone, Copy)]
struct Addition {
    index: usize,
    root: NodeId,
    new: TempId,
    old: TempId,
    by: i32,
}

/// A way to join an addition.
struct Found {
    /// The statement of the access, and its node.
    index: usize,
    access: NodeId,
    is_before: bool,
    /// The statements that copy the new value, and one that copies the old value just for this address.
    followers: Vec<usize>,
    dead_copy: Option<usize>,
}

/// The statements and the temporaries of one join. Two that share none of either cannot disturb each other.
type Extent = (RangeInclusive<usize>, Vec<TempId>);

impl Finder<'_> {
    pub(super) fn steps(&mut self, block: &Block, is_crossed: &mut [bool]) {
        let mut taken: Vec<Extent> = Vec::new();
        for index in 0..block.stmts.len() {
            let Some(addition) = self.addition(block, index) else { continue };
            let Some(found) = self.earlier_access(block, addition).or_else(|| self.later_access(block, addition))
            else {
                continue;
            };
            let (first, last): (usize, usize) =
                (found.dead_copy.unwrap_or(index).min(found.index), index.max(found.index));
            let copies: Vec<(TempId, NodeId)> =
                found.followers.iter().chain(&found.dead_copy).filter_map(|&at| assignment_at(block, at)).collect();
            let temps: Vec<TempId> = copies.iter().map(|copy| copy.0).chain([addition.new, addition.old]).collect();
            taken.retain(|(statements, _)| statements.end() + WINDOW >= index);
            let disturbs = |(statements, theirs): &Extent| {
                *statements.start() <= last && first <= *statements.end() && theirs.iter().any(|it| temps.contains(it))
            };
            let Some(host) = root_at(block, found.index) else { continue };
            // An old value that lives on would need a register of its own, and the copy would stay.
            let old_dies: bool = temps[..temps.len() - 1].contains(&addition.old)
                || self.last_read[addition.old.index()] <= host.max(addition.root);
            if !old_dies || taken.iter().any(disturbs) || self.joins.steps.contains_key(&found.access) {
                continue;
            }
            for root in copies.iter().map(|copy| copy.1).chain([addition.root]) {
                self.change(root).instead = Some(Instead::Nothing);
            }
            let Addition { new, old, by, .. } = addition;
            self.change(host).copies_before.extend((new != old).then_some([new, old]));
            self.change(host).copies_after.extend(temps[..found.followers.len()].iter().map(|&to| [to, new]));
            self.joins.steps.insert(found.access, Step { pointer: new, by, is_before: found.is_before });
            is_crossed[first..=last].fill(true);
            taken.push((first..=last, temps));
        }
    }

    fn addition(&self, block: &Block, index: usize) -> Option<Addition> {
        let (new, root): (TempId, NodeId) =
            assignment_at(block, index).filter(|it| self.code.temps[it.0] == Type::Ptr)?;
        let (base, by) = self.displaced(root);
        Some(Addition { index, root, new, old: base.temp().filter(|_| by != 0)?, by: by as i32 })
    }

    /// The access in a tree that can make this step. `distance` says how far a temporary is from the old value.
    fn access_in(
        &self,
        root: NodeId,
        by: i32,
        distance: impl Fn(TempId) -> Option<i32>,
    ) -> Option<(NodeId, TempId, bool)> {
        self.code.tree(root).find_map(|id| {
            let node = self.code.nodes[id];
            Scalar::accessed_by(node.op)?;
            let (base, offset) = self.displaced(node.kids[0]);
            let from_old: i64 = i64::from(distance(base.temp()?)?) + offset;
            let is_before: bool = from_old == by.into();
            ((is_before || from_old == 0) && self.capabilities.steps(node.op, is_before, by)).then_some((
                id,
                base.temp()?,
                is_before,
            ))
        })
    }

    fn earlier_access(&self, block: &Block, Addition { index: end, new, old, by, .. }: Addition) -> Option<Found> {
        for index in (end.saturating_sub(WINDOW)..end).rev() {
            let root: NodeId = root_at(block, index)?;
            if assignment_at(block, index).is_some_and(|(set, _)| set == new || set == old) {
                return None;
            }
            match self.read_by(root).filter(|&temp| temp == new || temp == old).count() {
                0 => {}
                1 => {
                    let (access, _, is_before) = self.access_in(root, by, |temp| (temp == old).then_some(0))?;
                    return Some(Found { index, access, is_before, followers: Vec::new(), dead_copy: None });
                }
                _ => return None,
            }
        }
        None
    }

    /// A temporary that has the old value and is read once, and the statement that makes it a copy.
    fn copy_of_old(&self, block: &Block, addition: Addition) -> Option<(usize, TempId)> {
        let mut set_since: Vec<TempId> = vec![addition.new];
        for index in (addition.index.saturating_sub(WINDOW)..addition.index).rev() {
            root_at(block, index)?;
            let Some((set, value)) = assignment_at(block, index) else { continue };
            if set == addition.old {
                return None;
            } else if self.code.nodes[value].temp() == Some(addition.old) && !set_since.contains(&set) {
                return Some((index, set)).filter(|_| self.reads[set.index()] == 1);
            }
            set_since.push(set);
        }
        None
    }

    fn later_access(&self, block: &Block, addition: Addition) -> Option<Found> {
        let Addition { new, old, by, .. } = addition;
        let copy: Option<(usize, TempId)> = self.copy_of_old(block, addition);
        let is_old = |temp: TempId| temp == old || copy.is_some_and(|copy| copy.1 == temp);
        let (mut news, mut followers): (Vec<TempId>, Vec<usize>) = (vec![new], Vec::new());
        for index in addition.index + 1..=block.stmts.len().min(addition.index + WINDOW) {
            let (root, set): (NodeId, Option<TempId>) =
                (root_at(block, index)?, assignment_at(block, index).map(|it| it.0));
            if let Some(set) = set.filter(|_| self.code.nodes[root].temp().is_some_and(|from| news.contains(&from))) {
                news.push(set);
                followers.push(index);
                continue;
            } else if set.is_some_and(|set| news.contains(&set) || is_old(set)) {
                return None;
            }
            match self.read_by(root).filter(|&temp| news.contains(&temp) || is_old(temp)).count() {
                0 => {}
                // Nothing can follow a branch.
                1 if index < block.stmts.len() || followers.is_empty() => {
                    let distance =
                        |temp: TempId| if news.contains(&temp) { Some(by) } else { is_old(temp).then_some(0) };
                    let (access, base, is_before) = self.access_in(root, by, distance)?;
                    let dead_copy: Option<usize> = copy.filter(|copy| copy.1 == base).map(|copy| copy.0);
                    return Some(Found { index, access, is_before, followers, dead_copy });
                }
                _ => return None,
            }
        }
        None
    }
}
