//! Joins two loads or two stores of neighbouring values from one base.
//!
//! The later load moves up to the earlier one's statement, across no store or call. The earlier store moves down to the
//! later one, across nothing that could read it or change its operands.

use super::{Finder, Instead, Pair, WINDOW, assignment_at, root_at};
use selgen_ir::tree::{Action, Block, Node, NodeId};
use selgen_ir::{Family, Op, Scalar, Type};

/// A load or a store that could be half of a pair.
#[derive(Clone, Copy)]
struct Half {
    access: NodeId,
    /// The first root of its statement.
    statement: NodeId,
    base: Node,
    offset: i64,
    ty: Type,
}

impl Finder<'_> {
    pub(super) fn pairs(&mut self, block: &Block, is_crossed: &[bool], offsets: &[i32]) {
        let (mut loads, mut store, mut roots): (Vec<Half>, Option<Half>, Vec<NodeId>) = Default::default();
        for (index, &is_crossed) in is_crossed.iter().enumerate() {
            let action: Option<&Action> = block.stmts.get(index).map(|stmt| &stmt.action);
            roots.clear();
            match action {
                _ if is_crossed => {}
                Some(Action::Call(call)) => call.each_root(|root| roots.push(root)),
                _ => roots.extend(root_at(block, index)),
            }
            for id in roots.iter().flat_map(|&root| self.code.tree(root)).filter(|&id| self.code.nodes[id].op.is_load())
            {
                store = store.filter(|store| self.is_apart(store, id));
                // A load that is extended at once is likely to have a rule for both.
                let above: Option<Family> = self.code.nodes.get(id.index() + 1).map(|node| node.op.family());
                let is_extended: bool = matches!(above, Some(Family::Sext | Family::Zext));
                let Some(half) = self.half(id, roots[0]).filter(|_| !is_extended) else { continue };
                let partner = |(at, &other): (usize, &Half)| Some((at, self.pair(other, half, offsets)?));
                match loads.iter().enumerate().find_map(partner) {
                    Some((at, pair)) => self.change(loads.remove(at).statement).loads_before.push(pair),
                    None => loads.push(half),
                }
                loads.drain(..loads.len().saturating_sub(WINDOW));
            }
            match (action, assignment_at(block, index)) {
                (_, Some((set, _))) if !is_crossed => {
                    loads.retain(|load| load.base.temp() != Some(set));
                    store = store.filter(|store| {
                        self.code.tree(store.access).len() <= 4 * WINDOW
                            && self.read_by(store.access).all(|it| it != set)
                    });
                }
                (Some(&Action::Store(root)), _) if !is_crossed => {
                    loads.clear();
                    let half: Option<Half> = self.half(root, root);
                    match store.zip(half).and_then(|(first, second)| Some((first, self.pair(first, second, offsets)?)))
                    {
                        Some((first, pair)) => {
                            self.change(first.statement).instead = Some(Instead::Nothing);
                            self.change(root).instead = Some(Instead::Stores(pair));
                            store = None;
                        }
                        None => store = half,
                    }
                }
                _ => (loads, store) = (Vec::new(), None),
            }
        }
    }

    fn half(&self, access: NodeId, statement: NodeId) -> Option<Half> {
        let node: Node = self.code.nodes[access];
        let scalar: Scalar = Scalar::accessed_by(node.op).filter(|scalar| scalar.stored() == scalar.ty())?;
        let (base, offset): (Node, i64) = self.displaced(node.kids[0]);
        let is_plain: bool = base.temp().is_some() || base.op == Op::Slot;
        Some(Half {
            access,
            statement,
            base,
            offset,
            ty: self.capabilities.paired_type(scalar.ty()).filter(|_| is_plain)?,
        })
    }

    /// Whether a load is known to read none of the bytes of a store.
    fn is_apart(&self, store: &Half, load: NodeId) -> bool {
        let (base, offset): (Node, i64) = self.displaced(self.code.nodes[load].kids[0]);
        let size = |scalar: Scalar| i64::from(self.capabilities.target.layout().size(scalar));
        let end: i64 = offset + Scalar::accessed_by(self.code.nodes[load].op).map_or(0, size);
        base == store.base && (end <= store.offset || store.offset + size(Scalar::of(store.ty)) <= offset)
    }

    fn pair(&self, first: Half, second: Half, offsets: &[i32]) -> Option<Pair> {
        let (low, high): (Half, Half) = if first.offset < second.offset { (first, second) } else { (second, first) };
        let Half { base, offset, ty, .. } = low;
        if (high.base, high.ty, high.offset) != (base, ty, offset + i64::from(self.capabilities.target.size(ty))) {
            return None;
        }
        let start: i64 = if base.op == Op::Slot { offsets[base.payload as usize].into() } else { 0 };
        let scalar: Scalar = Scalar::of(ty);
        let access: Op = if self.code.nodes[low.access].op.is_load() { scalar.load() } else { scalar.store() };
        self.capabilities.pairs(access, start + offset).then_some(Pair { accesses: [low.access, high.access], ty })
    }
}
