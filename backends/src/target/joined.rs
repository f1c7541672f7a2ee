//! Which statements a spec can join into one instruction, and whether that pays. `select/joins` finds them.

use super::Target;
use super::capabilities::Capabilities;
use super::description::Description;
use super::forest::{Forest, NodeId};
use super::matcher::Tile;
use rustc_hash::FxHashMap;
use selgen_allocator::Value;
use selgen_ir::{Family, Op, Scalar, Type};
use selgen_operators::{DriverOp, Operator};
use std::cell::RefCell;

/// Which kinds a spec has any rule for, and the answers so far.
#[derive(Default)]
pub struct Joined {
    pub has_steps: bool,
    pub has_pairs: bool,
    pub has_loops: bool,
    known: RefCell<FxHashMap<Question, bool>>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Question {
    Step { access: Op, is_before: bool, by: i32 },
    Pair { access: Op, offset: i64 },
}

impl Joined {
    pub fn new(target: &Target) -> Joined {
        let mut joined: Joined = Joined::default();
        let code = |op: DriverOp| Some(usize::from(target.codes[Operator::Driver(op).index()]));
        let pairs = || Type::VALUES.into_iter().filter_map(DriverOp::pair).flatten();
        for action in &target.description.rules {
            if action.root == code(DriverOp::Loop) {
                joined.has_loops = true;
            } else if action.nonterminal == target.description.start && pairs().any(|op| action.root == code(op)) {
                joined.has_pairs = true;
            } else {
                joined.has_steps |= action.operands.iter().any(|operand| operand.update.is_some());
            }
        }
        joined
    }
}

/// A load, or a store of a temporary.
fn plain_access(forest: &mut Forest, access: Op, address: NodeId) -> NodeId {
    match access.operands() {
        &[_, ty] => {
            let value: NodeId = forest.temp(ty, Value(1));
            forest.apply(access, &[address, value])
        }
        _ => forest.apply(access, &[address]),
    }
}

fn displaced(forest: &mut Forest, offset: i64) -> NodeId {
    let base: NodeId = forest.temp(Type::Ptr, Value(0));
    forest.offset(base, offset)
}

impl Capabilities<'_> {
    fn remembered(&self, question: Question, answer: impl FnOnce() -> Option<bool>) -> bool {
        *self.joined.known.borrow_mut().entry(question).or_insert_with(|| answer() == Some(true))
    }

    fn cost_of_access(&self, access: Op, offset: i64) -> Option<u64> {
        self.cost(access.result(), |forest| {
            let address: NodeId = displaced(forest, offset);
            plain_access(forest, access, address)
        })
    }

    /// Whether an access that steps its pointer, before or afterwards, is cheaper than an access and an addition.
    pub fn steps(&self, access: Op, is_before: bool, by: i32) -> bool {
        self.remembered(Question::Step { access, is_before, by }, || {
            let build = |forest: &mut Forest| {
                let operands: [NodeId; 2] = [displaced(forest, 0), forest.constant(by)];
                let address: NodeId = forest.apply(DriverOp::step(is_before), &operands);
                plain_access(forest, access, address)
            };
            let together: u64 = self.cost(access.result(), build)?;
            if self.target.has_rewrites {
                let Description { start, rules, forms, .. } = &self.target.description;
                let (mut forest, mut tiles): (Forest, Vec<Tile>) = (Forest::new(self.target), Vec::new());
                let root: NodeId = build(&mut forest);
                let goal: usize = if access.is_load() { self.target.home(access.result()) } else { *start };
                self.target.selector().select(&forest, root, goal, &mut tiles).ok()?;
                if tiles.iter().any(|tile| rules[forms[tile.form as usize].rule].rewrite.is_some()) {
                    return None;
                }
            }
            let addition: u64 = self.cost(Type::Ptr, |forest| displaced(forest, by.into()))?;
            Some(together < self.cost_of_access(access, 0)?.saturating_add(addition))
        })
    }

    /// The type as which two values of this one are a pair. For a pointer that is an integer.
    pub fn paired_type(&self, ty: Type) -> Option<Type> {
        let whole: Type = if ty == Type::Ptr { self.target.layout().intptr() } else { ty };
        let casts = [Family::PToI.between(ty, whole), Family::IToP.between(whole, ty)];
        let is_usable: bool =
            self.target.has(whole) && (ty == whole || casts.iter().all(|op| op.is_some_and(|op| self.has(op))));
        DriverOp::pair(whole).filter(|_| is_usable).map(|_| whole)
    }

    /// Whether the pair of two such loads or stores, from this offset on, is cheaper than the two.
    pub fn pairs(&self, access: Op, offset: i64) -> bool {
        self.remembered(Question::Pair { access, offset }, || {
            let ty: Type = Scalar::accessed_by(access)?.ty();
            let [load, store]: [DriverOp; 2] = DriverOp::pair(ty)?;
            let cost = |offset: i64| {
                self.cost(Type::Void, |forest| {
                    let address: NodeId = displaced(forest, offset);
                    let [first, second]: [NodeId; 2] = [1, 2].map(|number| forest.temp(ty, Value(number)));
                    match access.is_load() {
                        true => forest.apply(load, &[first, second, address]),
                        false => forest.apply(store, &[address, first, second]),
                    }
                })
            };
            // The rule for a plain pointer takes any address.
            cost(0)?;
            let next: i64 = offset + i64::from(self.target.size(ty));
            Some(
                cost(offset)? < self.cost_of_access(access, offset)?.saturating_add(self.cost_of_access(access, next)?),
            )
        })
    }

    /// The cost of a `LOOP` whose counter is at most this.
    pub fn cost_of_loop(&self, most: i64) -> Option<u64> {
        self.cost(Type::Void, |forest| {
            let operands: [NodeId; 2] = [forest.temp(Type::Int, Value(0)), forest.label(0, 0)];
            forest.add(DriverOp::Loop, most, &operands)
        })
    }
}
