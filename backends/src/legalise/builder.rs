//! What the legaliser's passes make new trees, statements and blocks with.
//!
//! A [`Builder`] folds constants and identities as it goes, so a general formula shrinks where a half or an operand is
//! known. Each use of a node stands for a copy of its tree, so a tree that is used twice must be [shared](Builder::share).

use super::library::{HasFunction, Library, PREFIX};
use super::machine::Machine;
use super::width::{Extension, Width, Widths};
use crate::target::capabilities::Shape;
use rustc_hash::FxHashMap;
use selgen_ir::tree::*;
use std::borrow::Cow;
use std::cell::RefCell;

/// The routines for the operators that are too long to expand in line.
pub const ROUTINES: [(&str, &str); 2] =
    [("int.ir", include_str!("routines/int.ir")), ("int64.ir", include_str!("routines/int64.ir"))];

/// A module that is being legalised.
pub struct Context<'m> {
    pub module: &'m mut Module,
    pub machine: &'m dyn Machine,
    /// For the first procedures, whether they are known to need nothing more.
    pub finished: Vec<bool>,
    library: Library<'m>,
    /// For each procedure that has needed one, the slot through which it casts.
    cells: FxHashMap<ProcId, SlotId>,
    /// The procedure that is being rewritten, which has been taken out of the module.
    current: ProcId,
    widths: Widths,
}

/// A pass, which emits what stands for each statement and each exit.
pub trait Rewrite {
    fn action(&mut self, build: &Builder<'_, '_, '_>, action: Action);

    fn exit(&mut self, build: &Builder<'_, '_, '_>, exit: Exit);
}

impl<'m> Context<'m> {
    pub fn new(module: &'m mut Module, machine: &'m dyn Machine, has_function: HasFunction<'m>) -> Context<'m> {
        let (finished, cells, current, widths) = Default::default();
        let narrow = super::narrow::routines(machine).into_iter().map(|(name, text)| (name, Cow::from(text)));
        let files = narrow.chain(ROUTINES.map(|(name, text)| (name, Cow::from(text))));
        Context { module, machine, finished, library: Library::new(files, has_function), cells, current, widths }
    }

    /// Makes later casts in a procedure use a new slot, since the loads from the old one may have been moved.
    pub fn retire_cell(&mut self, id: ProcId) {
        self.cells.remove(&id);
    }

    /// Runs a pass over a compact procedure, some of whose temporaries have known widths, and leaves it compact.
    pub fn rewrite(&mut self, id: ProcId, widths: Widths, pass: &mut impl Rewrite) {
        let mut code: Procedure = std::mem::take(&mut self.module.procedures[id]);
        (self.current, self.widths) = (id, widths);
        let (machine, layout): (&dyn Machine, Layout) = (self.machine, self.module.layout);
        Splitter::run(&mut code, |out, block| {
            let build: Builder<'_, '_, '_> =
                Builder { out: RefCell::new(out), context: RefCell::new(self), machine, layout };
            for Stmt { action, line } in block.stmts {
                build.out.borrow_mut().line = line;
                pass.action(&build, action);
            }
            build.out.borrow_mut().line = block.line;
            pass.exit(&build, block.exit);
        });
        self.module.procedures[id] = code;
    }
}

/// Its methods take `&self`, so that calls nest as the trees do.
pub struct Builder<'a, 'p, 'm> {
    out: RefCell<&'a mut Splitter<'p>>,
    context: RefCell<&'a mut Context<'m>>,
    pub machine: &'m dyn Machine,
    pub layout: Layout,
}

/// Questions about trees.
impl Builder<'_, '_, '_> {
    /// Looks at the procedure.
    pub fn inspect<T>(&self, look: impl FnOnce(&Procedure) -> T) -> T {
        look(self.out.borrow().code)
    }

    /// The line of what is being rewritten.
    pub fn line(&self) -> u32 {
        self.out.borrow().line
    }

    pub fn node(&self, id: NodeId) -> Node {
        self.inspect(|code| code.nodes[id])
    }

    pub fn ty(&self, id: NodeId) -> Type {
        self.node(id).op.result()
    }

    /// The value of an integer constant.
    pub fn value(&self, id: NodeId) -> Option<i64> {
        self.node(id).integer()
    }

    /// The exponent of a constant that is a power of two, read as unsigned.
    pub fn exponent(&self, id: NodeId) -> Option<i64> {
        let value: u64 = self.ty(id).unsigned(self.value(id)?);
        if value.is_power_of_two() { Some(value.ilog2().into()) } else { None }
    }

    pub fn width(&self, tree: NodeId) -> Width {
        self.inspect(|code| Width::of(code, &self.context.borrow().widths, tree))
    }

    pub fn shape(&self, node: &Node) -> Shape {
        self.inspect(|code| Shape::of(code, node))
    }

    /// Whether any node of a tree is `wanted`.
    pub fn contains(&self, tree: NodeId, wanted: impl Fn(&Node) -> bool) -> bool {
        let mut stack: Vec<NodeId> = vec![tree];
        while let Some(node) = stack.pop().map(|id| self.node(id)) {
            if wanted(&node) {
                return true;
            }
            stack.extend(node.operands());
        }
        false
    }

    /// The integer that a condition tests, if that is 1 when it holds and else 0.
    fn tested_flag(&self, cond: NodeId) -> Option<NodeId> {
        let Node { op, kids: [flag, zero, _], .. } = self.node(cond);
        let is_flag: bool = op.family() == Family::Ne && self.value(zero) == Some(0) && self.width(flag).unsigned <= 1;
        is_flag.then_some(flag)
    }

    /// The outcome of a comparison, if it is plain to see.
    fn truth(&self, cond: NodeId) -> Option<bool> {
        let Node { op, kids: [a, b, _], .. } = self.node(cond);
        match (op.family(), self.value(a), self.value(b)) {
            (_, Some(a), Some(b)) => evaluate(op, 0, [a, b, 0]).ok().map(|outcome| outcome != 0),
            (Family::LtU | Family::AddOU, _, Some(0)) => Some(false),
            _ => None,
        }
    }
}

/// Questions about the machine.
impl Builder<'_, '_, '_> {
    /// Whether a family has an operator for a type, which the machine takes on any operands.
    pub fn has(&self, family: Family, ty: Type) -> bool {
        family.at(ty).is_some_and(|op| self.machine.accepts(op))
    }

    /// Whether it takes the operator with this constant as its second operand.
    pub fn has_with(&self, family: Family, ty: Type, constant: i64) -> bool {
        self.has(family, ty) || self.machine.cost(Shape::with_constant(family.of(ty), ty.signed(constant))).is_some()
    }

    /// Whether it takes an operator whose first operand is a condition, on this comparison.
    pub fn has_on(&self, family: Family, ty: Type, comparison: Op) -> bool {
        self.machine.cost(Shape::on(family.of(ty), comparison)).is_some()
    }
}

/// Trees.
impl Builder<'_, '_, '_> {
    /// Adds a node as it is, but for a constant count, which must be less than the width.
    pub fn add(&self, mut node: Node) -> NodeId {
        let most: i64 = i64::from(node.op.ty().bits()) - 1;
        if node.op.family().is_shift()
            && let Some(count) = self.value(node.kids[1]).filter(|count| count & !most != 0)
        {
            node.kids[1] = self.constant(node.op.ty(), count & most);
        }
        self.out.borrow_mut().code.add(node)
    }

    /// Adds an operator as it is.
    pub fn plain(&self, op: Op, operands: &[NodeId]) -> NodeId {
        self.add(Node::new(op, 0, operands))
    }

    pub fn constant(&self, ty: Type, value: i64) -> NodeId {
        self.out.borrow_mut().code.constant(ty, value)
    }

    pub fn read(&self, temp: TempId) -> NodeId {
        self.out.borrow_mut().code.read(temp)
    }

    /// Adds an operator, or something simpler with its value.
    pub fn apply(&self, op: Op, operands: &[NodeId]) -> NodeId {
        let node: Node = Node::new(op, 0, operands);
        self.folded(node).unwrap_or_else(|| self.add(node))
    }

    pub fn unary(&self, family: Family, a: NodeId) -> NodeId {
        self.apply(family.of(self.ty(a)), &[a])
    }

    pub fn binary(&self, family: Family, a: NodeId, b: NodeId) -> NodeId {
        self.apply(family.of(self.ty(a)), &[a, b])
    }

    pub fn with(&self, family: Family, a: NodeId, constant: i64) -> NodeId {
        self.binary(family, a, self.constant(self.ty(a), constant))
    }

    pub fn set(&self, ty: Type, cond: NodeId) -> NodeId {
        self.apply(Family::Set.of(ty), &[cond])
    }

    pub fn select(&self, cond: NodeId, yes: NodeId, no: NodeId) -> NodeId {
        self.apply(Family::Select.of(self.ty(yes)), &[cond, yes, no])
    }

    /// All ones if an integer is negative, and else zero.
    pub fn sign(&self, a: NodeId) -> NodeId {
        let ty: Type = self.ty(a);
        if self.width(a).unsigned < ty.bits() {
            return self.constant(ty, 0);
        }
        self.with(Family::Shr, a, i64::from(ty.bits()) - 1)
    }

    /// Something simpler than a node, if its constant operands allow that.
    pub fn folded(&self, node: Node) -> Option<NodeId> {
        use Family::*;
        let (Node { op, kids: [a, b, c], .. }, ty): (Node, Type) = (node, node.op.result());
        match op.family() {
            Set if let Some(flag) = self.tested_flag(a) => return Some(self.convert(flag, ty, Extension::Zero)),
            Set => return Some(self.constant(ty, self.truth(a)?.into())),
            Select => return Some(if self.truth(a)? { b } else { c }),
            AddC if !self.truth(a)? => return Some(self.binary(Add, b, c)),
            SubC if !self.truth(a)? => return Some(self.binary(Sub, b, c)),
            AddC | SubC => return None,
            _ if !ty.is_integer() || node.operands().is_empty() => return None,
            _ => {}
        }
        let (left, right): (Option<i64>, Option<i64>) = (self.value(a), self.value(node.operands().last().copied()?));
        let Some(right) = right else {
            return match left? {
                _ if op.info().commutative => Some(self.apply(op, &[b, a])),
                0 if op.family().is_shift() => Some(a),
                _ => None,
            };
        };
        if let Some(left) = left {
            return evaluate(op, 0, [left, right, 0]).ok().map(|value| self.constant(ty, value));
        }
        match (op.family(), right) {
            (Add | Sub | Or | Xor, 0) | (Mul | Div | DivU, 1) | (And, -1) => Some(a),
            (Mul | MulH | MulHU | And, 0) | (MulHU | Mod | ModU, 1) => Some(self.constant(ty, 0)),
            (Or, -1) => Some(b),
            (Sub, _) => Some(self.with(Add, a, right.wrapping_neg())),
            (And, _) if self.width(a).unsigned <= right.trailing_ones() => Some(a),
            (family, _) if family.is_shift() && right % i64::from(ty.bits()) == 0 => Some(a),
            _ => None,
        }
    }

    /// Whether a type has no home, and is held in a wider one.
    pub fn is_promoted(&self, ty: Type) -> bool {
        matches!(ty, Type::Int8 | Type::Int16) && !self.machine.is_legal(ty) && !self.machine.is_split(ty)
    }

    /// An integer as one of another type.
    ///
    /// If it is a constant, a load or a `TRUNC` of a promoted type, then that type does not occur in its extension.
    pub fn convert(&self, tree: NodeId, to: Type, extension: Extension) -> NodeId {
        let (tree, extension): (NodeId, Extension) = self.skip_conversions(tree, to, extension);
        let (node, from): (Node, Type) = (self.node(tree), self.ty(tree));
        let inner: NodeId = node.kids[0];
        if from == to {
            return tree;
        } else if let Some(value) = node.integer() {
            return self.constant(to, if extension == Extension::Zero { from.unsigned(value) as i64 } else { value });
        }
        let raw = |family: Family| self.plain(family.between(from, to).expect("two integer types"), &[tree]);
        match node.op.family() {
            _ if to.bits() < from.bits() => raw(Family::Trunc),
            Family::Trunc if self.is_promoted(from) => {
                let holder: Type = if node.op.ty().bits() < to.bits() { node.op.ty() } else { to };
                let extended: NodeId = self.extend_low(self.convert(inner, holder, Extension::Any), from, extension);
                self.convert(extended, to, extension)
            }
            Family::Load if self.is_promoted(from) => {
                let family: Family = if extension == Extension::Sign { Family::LoadSext } else { Family::LoadZext };
                let op: Op = family.between(from, Type::Int).expect("a narrow type");
                self.convert(self.add(Node { op, ..node }), to, extension)
            }
            _ => raw(if extension == Extension::Sign { Family::Sext } else { Family::Zext }),
        }
    }

    /// The innermost operand that one conversion takes to the same value, and the extension for that.
    fn skip_conversions(&self, mut tree: NodeId, to: Type, mut extension: Extension) -> (NodeId, Extension) {
        while self.ty(tree) != to {
            let (Node { op, kids: [inner, ..], .. }, bits): (Node, u32) = (self.node(tree), self.ty(tree).bits());
            let is_cut: bool = to.bits() < bits;
            extension = match op.family() {
                Family::Sext | Family::Zext if is_cut && self.is_promoted(to) && op.ty().bits() < to.bits() => break,
                Family::Zext => Extension::Zero,
                Family::Sext if is_cut || extension != Extension::Zero => Extension::Sign,
                Family::Trunc if is_cut || self.width(inner).fits(bits, extension) => extension,
                _ => break,
            };
            tree = inner;
        }
        (tree, extension)
    }

    /// Extends the low bits of an integer, those of the type `narrow`, within its own type.
    pub fn extend_low(&self, tree: NodeId, narrow: Type, extension: Extension) -> NodeId {
        use Family::*;
        let (ty, width): (Type, Width) = (self.ty(tree), self.width(tree));
        let (mask, top): (i64, i64) = (narrow.unsigned(-1) as i64, -narrow.least());
        if width.fits(narrow.bits(), extension) {
            return tree;
        } else if extension == Extension::Zero {
            return self.with(And, tree, mask);
        }
        let spare: i64 = (ty.bits() - narrow.bits()).into();
        let cost = |steps: &[(Family, i64)]| {
            let mut sketch: Procedure = Procedure { temps: vec![ty], ..Procedure::default() };
            let mut root: NodeId = sketch.read(TempId(0));
            for &(family, constant) in steps {
                let constant: NodeId = sketch.constant(ty, constant);
                root = sketch.apply(family.of(ty), &[root, constant]);
            }
            self.machine.tree_cost(&sketch, root)
        };
        let skipped: usize = width.fits(narrow.bits(), Extension::Zero).into();
        let shifts: &[(Family, i64)] = &[(Shl, spare), (Shr, spare)];
        let flips: &[(Family, i64)] = &[(And, mask), (Xor, top), (Add, -top)][skipped..];
        let shifts_win: bool = cost(shifts).is_some_and(|shifts| cost(flips).is_none_or(|flips| shifts <= flips));
        let steps: &[(Family, i64)] = if shifts_win { shifts } else { flips };
        steps.iter().fold(tree, |tree, &(family, constant)| self.with(family, tree, constant))
    }

    /// An address plus a constant, joined with the displacement that it has.
    pub fn offset(&self, address: NodeId, bytes: u32) -> NodeId {
        let joined = self.displaced(address).and_then(|(base, first)| Some((base, first.checked_add(bytes as i32)?)));
        match joined.unwrap_or((address, bytes as i32)) {
            (base, 0) => base,
            (base, bytes) => self.plain(Op::AddP, &[base, self.constant(Type::Int, bytes.into())]),
        }
    }

    /// An address as a base and a constant displacement, if it is one.
    fn displaced(&self, address: NodeId) -> Option<(NodeId, i32)> {
        let Node { op, kids: [base, bytes, _], .. } = self.node(address);
        if op.family() == Family::AddP { Some((base, self.value(bytes)?.try_into().ok()?)) } else { None }
    }

    /// Where the low and the high half of something lie in memory, if each has this size.
    pub fn offsets(&self, size: u32) -> [u32; 2] {
        if self.layout.big_endian { [size, 0] } else { [0, size] }
    }
}

/// Statements and blocks.
impl Builder<'_, '_, '_> {
    pub fn emit(&self, action: Action) {
        self.out.borrow_mut().emit(action);
    }

    pub fn end(&self, exit: Exit) {
        self.out.borrow_mut().end(exit);
    }

    pub fn start(&self, block: BlockId) {
        self.out.borrow_mut().start(block);
    }

    pub fn new_block(&self) -> BlockId {
        self.out.borrow_mut().code.new_block()
    }

    pub fn new_temp(&self, ty: Type) -> TempId {
        self.out.borrow_mut().code.new_temp(ty)
    }

    /// Notes the width of all that a temporary ever holds.
    pub fn know(&self, temp: TempId, width: Width) {
        self.context.borrow_mut().widths.insert(temp, width);
    }

    /// A leaf with the value that a tree has now.
    pub fn save(&self, tree: NodeId) -> NodeId {
        let (ty, temp): (Type, TempId) = (self.ty(tree), self.new_temp(self.ty(tree)));
        if ty.is_integer() {
            self.know(temp, self.width(tree));
        }
        self.emit(Action::Assign(temp, tree));
        self.read(temp)
    }

    /// The tree's value in a form that may be used many times: a leaf, a leaf with a displacement, or a comparison of those.
    pub fn share(&self, tree: NodeId) -> NodeId {
        let mut node: Node = self.node(tree);
        let as_leaf = |tree: NodeId| if self.node(tree).operands().is_empty() { tree } else { self.save(tree) };
        if node.op.result() == Type::Cond {
            node.operands_mut().iter_mut().for_each(|operand| *operand = self.share(*operand));
            return self.add(node);
        }
        match self.displaced(tree) {
            Some((base, bytes)) => self.plain(Op::AddP, &[as_leaf(base), self.constant(Type::Int, bytes.into())]),
            None => as_leaf(tree),
        }
    }

    /// A tree whose value no store can change.
    pub fn settled(&self, tree: NodeId) -> NodeId {
        if self.contains(tree, |node| node.op.is_load()) { self.save(tree) } else { tree }
    }

    /// `SELECT` by a branch around an assignment.
    pub fn choose(&self, cond: NodeId, yes: NodeId, no: NodeId) -> NodeId {
        let temp: TempId = self.new_temp(self.ty(yes));
        self.emit(Action::Assign(temp, yes));
        self.when(cond, false, || self.emit(Action::Assign(temp, no)));
        self.read(temp)
    }

    /// Emits statements that run only if the condition has this outcome.
    pub fn when(&self, cond: NodeId, outcome: bool, body: impl FnOnce()) {
        let (inside, after): (BlockId, BlockId) = (self.new_block(), self.new_block());
        let (yes, no): (BlockId, BlockId) = if outcome { (inside, after) } else { (after, inside) };
        self.end(Exit::Branch { cond, yes, no });
        self.start(inside);
        body();
        self.end(Exit::Jump(after));
        self.start(after);
    }

    /// Branches, and gives the values of the arm that was taken. `arm` is told whether the condition holds in it.
    pub fn either<const N: usize>(&self, cond: NodeId, ty: Type, arm: impl Fn(bool) -> [NodeId; N]) -> [NodeId; N] {
        if let Some(holds) = self.truth(cond) {
            return arm(holds);
        }
        self.fork(ty, |yes, no| self.end(Exit::Branch { cond, yes, no }), arm)
    }

    /// The same, where `test` emits the branches to the two arms.
    pub fn fork<const N: usize>(
        &self,
        ty: Type,
        test: impl FnOnce(BlockId, BlockId),
        arm: impl Fn(bool) -> [NodeId; N],
    ) -> [NodeId; N] {
        let temps: [TempId; N] = std::array::from_fn(|_| self.new_temp(ty));
        let [yes, no, after]: [BlockId; 3] = std::array::from_fn(|_| self.new_block());
        test(yes, no);
        for (block, holds) in [(yes, true), (no, false)] {
            self.start(block);
            temps.into_iter().zip(arm(holds)).for_each(|(temp, value)| self.emit(Action::Assign(temp, value)));
            self.end(Exit::Jump(after));
        }
        self.start(after);
        temps.map(|temp| self.read(temp))
    }

    /// Calls the routine that is named after a node's operator.
    pub fn call_routine(&self, node: Node) -> NodeId {
        let name: String = format!("{PREFIX}{}", node.op.name().to_lowercase());
        let Context { library, module, .. } = &mut **self.context.borrow_mut();
        library.call(module, &mut self.out.borrow_mut(), &name, node.operands(), node.op.result())
    }

    /// An address in the procedure's slot for casts, which holds any scalar. It serves them all, so what is loaded from it
    /// must be saved before the next one starts.
    pub fn cell(&self, offset: u32) -> NodeId {
        let slot: SlotId = {
            let Context { module, cells, current, .. } = &mut **self.context.borrow_mut();
            *cells.entry(*current).or_insert_with(|| {
                let align: u32 = self.layout.largest_align().min(self.machine.frame_align());
                module.slots.push(Slot { name: "cast".to_owned(), owner: *current, size: 8, align });
                SlotId::new(module.slots.len() - 1)
            })
        };
        self.offset(self.add(Node::new(Op::Slot, slot.0.into(), &[])), offset)
    }

    /// Stores a value in the slot for casts.
    pub fn put(&self, offset: u32, value: NodeId) {
        self.emit(Action::Store(self.plain(Family::Store.of(self.ty(value)), &[self.cell(offset), value])));
    }

    /// Loads a value from the slot for casts.
    pub fn get(&self, offset: u32, scalar: Scalar) -> NodeId {
        self.save(self.plain(scalar.load(), &[self.cell(offset)]))
    }
}
