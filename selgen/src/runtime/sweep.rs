//! Covers all the trees of a labelled array in one backward pass, with no stack. Each node's user has left it an
//! order, and it leaves orders to its children.

use super::hint::select_unpredictable;
use super::host::{Error, Nodes, descend};
use super::label::{Buffers, Engine, Flat};
use super::mem;
use super::moves::{Move, Role, meaning, order};
use super::shape::{FlagUse, Link, Shape, members};
use super::walk::earlier_child;

impl<N: Copy, L: Copy + Default> Buffers<N, L> {
    /// Covers each node that nothing uses as `start`, and gives the cost of all.
    #[inline(always)]
    pub fn sweep<H: Flat<Node = N>, E: Engine<Label = L>>(
        &mut self,
        engine: &E,
        flat: H,
        nodes: impl DoubleEndedIterator<Item = N> + ExactSizeIterator + Clone,
        start: usize,
    ) -> Result<u64, Error<N>> {
        let host: &H = &flat;
        self.orders.clear();
        self.orders.resize(self.array.len(), order(engine, start, Role::Root));
        self.moves.begin(engine);
        let (mut rest, mut kept): (_, u64) = (nodes.clone(), 0);
        while let Some(node) = self.sweep_quickly(engine, flat, &mut rest) {
            let index: usize = host.id(node);
            let (label, given): (L, u32) = (*self.array.get(index).ok_or(Error::OutOfOrder(node))?, self.orders[index]);
            let (goal, role): (usize, Role) = meaning(engine, given);
            let Some(children) = self.moves.make(engine, node, label, given) else {
                return Err(self.cover_array(engine, host, node, goal).err().unwrap_or(Error::NoCover(node)));
            };
            for (link, order) in children {
                if !engine.shape().is_list(link) {
                    self.orders[host.id(earlier_child(host, node, link)?)] = order;
                    continue;
                }
                for position in members(link, engine.shape().inspect(host, node)?.1) {
                    let child: usize = host.id(earlier_child(host, node, position)?);
                    self.orders[child] = order;
                    self.moves.add_member(engine, self.array[child], order);
                }
            }
            // Only the totals that an engine keeps hold what the host's costs came to.
            kept = kept.saturating_add(engine.cost(label, start).filter(|_| role == Role::Root).unwrap_or(0));
        }
        if self.moves.totals.count != 2 * self.array.len() {
            self.find_shared(host, nodes)?;
        }
        if !engine.shape().flags.is_empty() {
            self.delay_flags(&engine.shape(), host);
        }
        Ok(self.moves.totals.cost.max(kept.saturating_add(self.moves.totals.members)))
    }

    /// Makes the moves that are known, and gives the first node whose move is not.
    #[inline(never)]
    fn sweep_quickly<H: Flat<Node = N>, E: Engine<Label = L>, R: DoubleEndedIterator<Item = N> + Clone>(
        &mut self,
        engine: &E,
        host: H,
        rest: &mut R,
    ) -> Option<N> {
        let (labels, arities, mut own): (&[L], &[u16], R) = (&self.array, engine.shape().arities, rest.clone());
        let orders: &mut [u32] = &mut self.orders[..labels.len()];
        let Some(mut replay) = self.moves.replay() else { return rest.next_back() };
        let mut make = |node: N| {
            let (index, (op, [left, right])): (usize, (usize, [usize; 2])) =
                (host.id(node), host.flat(&engine.shape(), node)?);
            let step: &Move = replay.find(engine, *labels.get(index)?, orders[index])?;
            // The places depend on the operator and not on the move, so that later loads need not wait for them.
            // As a signed number, `ANY_ARITY` is less than any other.
            let arity: i16 = *arities.get(op)? as i16;
            let (left, right): (usize, usize) =
                (select_unpredictable(arity > 0, left, index), select_unpredictable(arity > 1, right, index));
            orders.get(left).and(orders.get(right))?;
            replay.make(node, step)?;
            [orders[left], orders[right]] = step.children;
            Some(())
        };
        let unknown: Option<N> = own.rfind(|&node| make(node).is_none());
        let gain: u64 = replay.gain;
        self.moves.add(gain);
        *rest = own;
        unknown
    }

    /// Moves the step that sets flags to just before their reader, with the steps that pass them on.
    fn delay_flags<H: Nodes<Node = N>>(&mut self, shape: &Shape<'_>, host: &H) {
        let Buffers { orders: firsts, swept, moves, .. } = self;
        swept.clear();
        swept.extend(moves.tiles().iter().map(Some));
        for (at, tile) in moves.tiles().iter().enumerate().rev() {
            firsts[host.id(tile.node)] = at as u32;
        }
        moves.totals.tiles = 0;
        for start in 0..swept.len() {
            let mut at: usize = start;
            while let Some(tile) = swept.get_mut(at).and_then(Option::take) {
                moves.put(tile);
                let FlagUse(keeps, reads, ..): FlagUse = shape.flags[tile.form as usize];
                let last = shape.operands_of(shape.forms[tile.form as usize]).iter().rfind(|operand| !operand.1);
                at = match last.filter(|_| reads || (keeps && at != start)).map(|&last| shape.path_of(last)) {
                    Some([]) => at + 1,
                    Some(path) if path[path.len() - 1] < Link::LIST => {
                        firsts.get(host.id(descend(host, tile.node, path))).map_or(usize::MAX, |&first| first as usize)
                    }
                    _ => break,
                };
            }
        }
    }

    #[cold]
    fn find_shared<H: Nodes<Node = N>>(&mut self, host: &H, nodes: impl Iterator<Item = N>) -> Result<(), Error<N>> {
        self.orders.fill(0);
        for child in nodes.flat_map(|node| (0..).map_while(move |position| host.child(node, position))) {
            if self.orders.get_mut(host.id(child)).is_none_or(|used| mem::replace(used, 1) == 1) {
                return Err(Error::Shared(child));
            }
        }
        Ok(())
    }
}
