//! Volatile loads and stores.
//!
//! The spec sees each as a tree of its own, between memory and a register. So no pattern can join it with an operator
//! or a constant, and only the spec's plain rule for that access is used. If that rule is a `rewrite`, what it makes
//! must touch the same bytes, each once.

use super::Lowerer;
use crate::Error;
use crate::select::reduce::Rewrite;
use crate::target::description::Rewritten;
use crate::target::forest::NodeId;
use selgen_ir::{Op, Scalar, Type};
use selgen_operators::Operator;

/// Rewrites that make further accesses, one inside the other, are taken to be a circle from here on.
const DEEPEST: usize = 8;

/// A volatile load, or with a value a store.
pub(super) struct Access {
    pub scalar: Scalar,
    pub address: NodeId,
    pub value: Option<NodeId>,
    /// Whether the plain rule will do, should it touch other bytes.
    pub is_tentative: bool,
}

impl Lowerer<'_, '_> {
    /// Makes the access, which so many rewrites have led to. For a load it gives a leaf with the value.
    pub(super) fn volatile(&mut self, access: Access, depth: usize) -> Result<NodeId, Error> {
        let Access { scalar, address, value, is_tentative } = access;
        let address: NodeId = self.for_access(scalar, address);
        let value: Option<NodeId> = value.map(|value| self.computed(value, scalar.ty())).transpose()?;
        let (op, goal): (Op, usize) = match value {
            Some(_) => (scalar.store(), self.target.description.start),
            None => (scalar.load(), self.target.home(scalar.ty())),
        };
        let tree = |this: &mut Self, address: NodeId| {
            this.forest().apply(op, &[address].into_iter().chain(value).collect::<Vec<NodeId>>())
        };
        let mut root: NodeId = tree(self, address);
        if self.rewrite_at(root, goal)?.is_some() {
            // With the address as a leaf, each access in the new tree is one that the rule has made.
            let base: NodeId = self.computed(address, Type::Ptr)?;
            root = tree(self, base);
            if let Some(rewrite) = self.rewrite_at(root, goal)? {
                let rule: usize = rewrite.rule;
                let is_exact: bool = depth < DEEPEST
                    && !self.target.description.rules[rule].rewrite.iter().any(|tree| loads_argument(tree, false));
                if is_exact {
                    let Some(new) = self.replacement(rewrite)? else { return Ok(root) };
                    if let Some(pieces) = self.pieces(new, base, op) {
                        for (piece, scalar) in pieces {
                            let operands: &[NodeId] = self.forest().children(piece);
                            let access =
                                Access { scalar, address: operands[0], value: operands.get(1).copied(), is_tentative };
                            let made: NodeId = self.volatile(access, depth + 1)?;
                            self.forest().replace(piece, made);
                        }
                        return if value.is_some() { Ok(new) } else { self.computed(new, scalar.ty()) };
                    }
                    root = new;
                }
                if !is_tentative {
                    let cause: String =
                        format!("cannot make a volatile `{op}`, since it does not touch just those bytes");
                    return Err(self.fault(rule, &cause));
                }
            }
        }
        let made: NodeId = match value {
            Some(_) => self.perform(root, Default::default()).map(|_| root)?,
            None => self.computed(root, scalar.ty())?,
        };
        // It stays a plain load or store, with no spill folded into it.
        self.code.forget_source();
        Ok(made)
    }

    /// The `rewrite` that the cover of a tree has at its root.
    fn rewrite_at(&mut self, root: NodeId, goal: usize) -> Result<Option<Rewrite>, Error> {
        if !self.target.has_rewrites {
            return Ok(None);
        }
        let mut found: Vec<Rewrite> = self.reducer.rewrites(root, goal)?;
        // Asking counts as a use, but only what is carried out is one.
        found.iter().for_each(|rewrite| self.reducer.uses[rewrite.rule] -= 1);
        Ok(found.pop().filter(|rewrite| rewrite.node == root))
    }

    /// The accesses of a tree from the lowest address up, if together they do just what `op` does at `base`. A tree
    /// that has none has left the access to one of the spec's routines.
    fn pieces(&self, root: NodeId, base: NodeId, op: Op) -> Option<Vec<(NodeId, Scalar)>> {
        let (forest, size) = (&self.reducer.forest, |scalar: Scalar| i64::from(self.target.layout().size(scalar)));
        let (mut stack, mut found): (Vec<NodeId>, Vec<(i64, NodeId, Scalar)>) = (vec![root], Vec::new());
        while let Some(node) = stack.pop() {
            stack.extend(forest.children(node));
            if let Operator::Ir(piece) = forest.operator(node)
                && let Some(scalar) = Scalar::accessed_by(piece)
            {
                let address: NodeId = forest.children(node)[0];
                let (from, offset): (NodeId, i64) = forest.displaced(address).unwrap_or((address, 0));
                if from != base || piece.is_load() != op.is_load() {
                    return None;
                }
                found.push((offset, node, scalar));
            }
        }
        found.sort_by_key(|&(offset, ..)| offset);
        let mut end: i64 = 0;
        for &(offset, _, scalar) in &found {
            if offset != end {
                return None;
            }
            end += size(scalar);
        }
        let is_whole: bool = found.is_empty() || Scalar::accessed_by(op).map(size) == Some(end);
        is_whole.then(|| found.into_iter().map(|(_, node, scalar)| (node, scalar)).collect())
    }
}

/// Whether a rewritten tree loads something for a call. That load would be made at once, as a plain one.
fn loads_argument(tree: &Rewritten, is_argument: bool) -> bool {
    let loads: bool =
        matches!(tree, Rewritten::Node { operator, .. } if Op::from_name(operator).is_some_and(Op::is_load));
    let are_arguments: bool = is_argument || matches!(tree, Rewritten::Call { .. });
    is_argument && loads || tree.children().iter().any(|child| loads_argument(child, are_arguments))
}
