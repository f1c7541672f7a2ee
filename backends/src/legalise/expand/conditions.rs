//! Expansions of comparisons, of tests for overflow, and of the operators that take a condition.

use crate::legalise::builder::Builder;
use crate::legalise::width::Extension;
use crate::target::capabilities::Shape;
use selgen_ir::tree::Family::{self, *};
use selgen_ir::tree::{Action, BlockId, Exit, Node, NodeId, Op, TempId, Type};

impl Builder<'_, '_, '_> {
    /// Ends the block with a branch whose comparison has no rule.
    pub(super) fn expand_branch(&self, cond: NodeId, yes: BlockId, no: BlockId) {
        let (node, cost) = (self.node(cond), |node: Node| self.machine.cost(self.shape(&node)));
        self.end(match self.cheapest(node, cost) {
            Some(cond) => Exit::Branch { cond, yes, no },
            None if let Some(cond) = self.cheapest_opposite(node, cost) => Exit::Branch { cond, yes: no, no: yes },
            None => Exit::Branch { cond: self.expand_comparison(cond), yes, no },
        });
    }

    /// The cheapest form of a comparison that has a cost: itself, its mirror image, or one with the next constant.
    fn cheapest(&self, node: Node, cost: impl Fn(Node) -> Option<u64>) -> Option<NodeId> {
        let Node { op, kids: [a, b, _], .. } = node;
        let mirrored: Option<Node> = op.swapped().map(|op| Node::new(op, 0, &[b, a]));
        let forms = [Some(node), mirrored, self.with_next_constant(node)].into_iter().flatten();
        let priced = forms.filter_map(|form| Some((cost(form)?, form)));
        priced.min_by_key(|&(cost, _)| cost).map(|(_, form)| self.add(form))
    }

    fn cheapest_opposite(&self, node: Node, cost: impl Fn(Node) -> Option<u64>) -> Option<NodeId> {
        self.cheapest(Node { op: node.op.negated()?, ..node }, cost)
    }

    /// `a > c` as `a >= c + 1`, and `a <= c` as `a < c + 1`.
    fn with_next_constant(&self, Node { op, kids: [a, b, _], .. }: Node) -> Option<Node> {
        let (value, ty): (i64, Type) = (self.value(b)?, op.ty());
        let family: Family = match op.family() {
            Gt if value != !ty.least() => Ge,
            Le if value != !ty.least() => Lt,
            GtU if value != -1 => GeU,
            LeU if value != -1 => LtU,
            _ => return None,
        };
        Some(Node::new(family.of(ty), 0, &[a, self.constant(ty, value.wrapping_add(1))]))
    }

    /// A condition that is nearer the core, and holds when this one does.
    pub(super) fn expand_comparison(&self, cond: NodeId) -> NodeId {
        let node @ Node { op, kids: [a, b, _], .. } = self.node(cond);
        let (family, ty): (Family, Type) = (op.family(), op.ty());
        let is_narrow: bool = ty.bits() < self.machine.main_integer().bits();
        let mirrored = || self.plain(op.swapped().expect("it has a mirror image"), &[b, a]);
        match family {
            _ if op.swapped().is_some_and(|swapped| swapped != op && self.machine.accepts(swapped)) => mirrored(),
            _ if ty == Type::Ptr => {
                let intptr: Type = self.layout.intptr();
                let cast: Op =
                    PToI.between(ty, if self.is_promoted(intptr) { Type::Int } else { intptr }).expect("a cast");
                self.binary(family, self.plain(cast, &[a]), self.plain(cast, &[b]))
            }
            AddO | SubO | AddOU | MulO | MulOU => self.expand_overflow(node),
            LtU | GeU if self.has(if family == LtU { Lt } else { Ge }, ty) && !is_narrow => {
                let biased = |operand: NodeId| self.with(Xor, operand, ty.least());
                self.binary(if family == LtU { Lt } else { Ge }, biased(a), biased(b))
            }
            _ if !is_narrow => mirrored(),
            _ => self.widen(node, self.wider_type(ty, &[family]).expect("the type is narrow")),
        }
    }

    fn expand_overflow(&self, node: Node) -> NodeId {
        let (Node { op, kids: [a, b, _], .. }, family, ty): (Node, Family, Type) =
            (node, node.op.family(), node.op.ty());
        let (stand_ins, is_native): (&[Family], bool) = match family {
            MulO => (&[Mul], self.has(MulH, ty)),
            MulOU => (&[Mul], self.has(MulHU, ty)),
            _ => (&[], false),
        };
        if !is_native && let Some(wide) = self.wider_type(ty, stand_ins) {
            return self.widen(node, wide);
        } else if family == MulOU {
            return self.with(Ne, self.binary(MulHU, a, b), 0);
        }
        let (a, b): (NodeId, NodeId) = (self.share(a), self.share(b));
        let differ = |a: NodeId, b: NodeId| self.binary(Xor, a, b);
        match op.family() {
            AddO => {
                let sum: NodeId = self.share(self.binary(Add, a, b));
                self.with(Lt, self.binary(And, differ(sum, a), differ(sum, b)), 0)
            }
            SubO => self.with(Lt, self.binary(And, differ(a, b), differ(a, self.binary(Sub, a, b))), 0),
            AddOU => self.binary(LtU, self.binary(Add, a, b), b),
            _ => self.binary(Ne, self.binary(MulH, a, b), self.sign(self.binary(Mul, a, b))),
        }
    }

    /// `SET`, `SELECT`, `ADDC` or `SUBC`, whose condition may have no rule in a branch either.
    pub(super) fn expand_choice(&self, node: Node, lacks_branch: bool) -> NodeId {
        let (Node { op, kids: [cond, a, b], .. }, family, ty): (Node, Family, Type) =
            (node, node.op.family(), node.op.ty());
        let (test, cost) = (self.node(cond), |test: Node| self.machine.cost(Shape::on(op, test.op)));
        let on = |cond: NodeId| self.add(Node { kids: [cond, a, b], ..node });
        if let Some(cond) = self.cheapest(test, cost) {
            return on(cond);
        } else if matches!(family, Set | Select)
            && let Some(opposite) = self.cheapest_opposite(test, cost)
        {
            return if family == Set { self.with(Xor, on(opposite), 1) } else { self.select(opposite, b, a) };
        }
        let main: Type = self.machine.main_integer();
        let has_at = |other: Type| self.has_on(family, other, test.op);
        match family {
            Set if let Some(other) =
                [Type::Int, Type::Int64, Type::Int16, Type::Int8].into_iter().find(|&it| has_at(it)) =>
            {
                self.convert(self.set(other, cond), ty, Extension::Zero)
            }
            Select if ty.is_integer() && ty.bits() < main.bits() && has_at(main) => self.widen(node, main),
            AddC | SubC if !self.machine.is_legal(ty) || self.has_on(Set, main, test.op) => {
                let step: Family = if family == AddC { Add } else { Sub };
                self.binary(step, self.binary(step, a, b), self.set(ty, cond))
            }
            _ if lacks_branch && !self.has_branch_on(test) => on(self.expand_comparison(cond)),
            Set => self.choose(cond, self.constant(ty, 1), self.constant(ty, 0)),
            Select => self.choose(cond, a, b),
            _ => {
                let (step, temp): (Family, TempId) = (if family == AddC { Add } else { Sub }, self.new_temp(ty));
                self.emit(Action::Assign(temp, self.binary(step, a, b)));
                self.when(cond, true, || self.emit(Action::Assign(temp, self.with(step, self.read(temp), 1))));
                self.read(temp)
            }
        }
    }

    /// Whether a branch can test some form of a comparison, or of its opposite.
    fn has_branch_on(&self, test: Node) -> bool {
        let cost = |node: Node| self.machine.cost(self.shape(&node));
        self.cheapest(test, cost).or_else(|| self.cheapest_opposite(test, cost)).is_some()
    }
}
