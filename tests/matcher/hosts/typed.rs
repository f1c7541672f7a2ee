// A host with boxed nodes and one with an arena, two matchers in one crate, and a count of allocations.

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::{AtomicUsize, Ordering};

mod typed {
    include!("typed.rs");
}
mod book;

use typed::{Error, Op, Payload, Rule, Selector, attribute::Type, rule};

struct Counting;
static ALLOCATIONS: AtomicUsize = AtomicUsize::new(0);
#[global_allocator]
static ALLOCATOR: Counting = Counting;

unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.fetch_add(1, Ordering::Relaxed);
        unsafe { System.alloc(layout) }
    }
    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[derive(Debug)]
struct Expr(Op, i64, Vec<Expr>);

struct Boxed<'a>(std::marker::PhantomData<&'a Expr>);

impl<'a> typed::Ir for Boxed<'a> {
    type Node = &'a Expr;
    fn op(&self, node: &'a Expr) -> Option<Op> {
        Some(node.0)
    }
    fn child(&self, node: &'a Expr, index: usize) -> Option<&'a Expr> {
        node.2.get(index)
    }
    fn id(&self, node: &'a Expr) -> usize {
        std::ptr::from_ref(node).addr()
    }
    fn payload(&self, node: &'a Expr) -> Payload<'_> {
        Payload::Int(node.1)
    }
    fn type_(&self, node: &'a Expr) -> Type {
        if node.1 == 0 { Type::Fn } else { Type::Self_ }
    }
    fn loop_(&self, _: &'a Expr, operand: &'a Expr) -> bool {
        operand.1 != 13
    }
}

impl<'a> typed::Reducer for Boxed<'a> {
    type Node = &'a Expr;
    type Type = String;
    type Node_ = i64;
    type R_ = ();
    fn type_(&mut self, _: &'a Expr, rule: rule::Type<Self>) -> String {
        match rule {
            rule::Type::Type { if_, else_, self_: () } => format!("{if_} else {else_}"),
            rule::Type::Fn { struct_, c } => format!("{struct_} plus {}", c.1),
            rule::Type::Node { node } => node.to_string(), // forgotten
        }
    }
    fn node(&mut self, at: &'a Expr, rule: rule::Node_<Self>) -> i64 {
        match rule {
            rule::Node_::Self_ { super_ } => super_.1,
            rule::Node_::Const => at.1,
            rule::Node_::PlusNodeNode { node, node2 } => node * 1000 + node2,
            rule::Node_::StarSlashNode { x } => x + 1,
        }
    }
    fn r(&mut self, _: &'a Expr, _: rule::R_) {}
}

struct Arena(Vec<(Option<book::Op>, Vec<u32>)>);

impl book::Ir for Arena {
    type Node = u32;
    fn op(&self, node: u32) -> Option<book::Op> {
        self.0[node as usize].0
    }
    fn child(&self, node: u32, index: usize) -> Option<u32> {
        self.0[node as usize].1.get(index).copied()
    }
    fn id(&self, node: u32) -> usize {
        node as usize
    }
}

fn number(value: i64) -> Expr {
    Expr(Op::Const, value, Vec::new())
}

fn typed_results() {
    let host = || Boxed(std::marker::PhantomData);
    let sum = Expr(Op::Plus, 0, vec![number(3), Expr(Op::Plus, 0, vec![number(20), number(0)])]);
    let choice = Expr(Op::Match, 0, vec![number(1), number(2), Expr(Op::U0430U0431, 0, Vec::new())]);
    let refused = Expr(Op::StarSlash, 0, vec![number(13)]);
    let mut selector = Selector::new();
    assert_eq!(selector.reduce(&host(), &sum, &mut host()).unwrap(), "20000 plus 3");
    assert_eq!(selector.reduce(&host(), &choice, &mut host()).unwrap(), "1 else 2");
    assert!(matches!(selector.reduce(&host(), &refused, &mut host()), Err(Error::NoCover(Expr(Op::StarSlash, ..)))));
    let ir = host();
    let cover = selector.select(&ir, &sum).unwrap();
    assert_eq!((cover.cost(), cover.steps().len()), (7, 4));
    assert!(matches!(cover.steps().last().unwrap().rule(), Rule::Type(rule::Type::Fn { struct_: Expr(Op::Plus, ..), c: Expr(_, 3, _) })));
}

fn deep_trees_and_no_allocation() {
    let mut spare: Selector<&Expr> = Selector::new();
    for round in 0..2 {
        let mut tree = (0..1_000_000).fold(number(0), |tree, _| Expr(Op::StarSlash, 0, vec![tree]));
        let (ir, before) = (Boxed(std::marker::PhantomData), ALLOCATIONS.load(Ordering::Relaxed));
        let mut selector = spare.recycle();
        let cover = selector.select(&ir, &tree).ok().unwrap();
        assert_eq!(ALLOCATIONS.load(Ordering::Relaxed) == before, round == 1);
        assert!(matches!(cover.reduce(&mut Boxed(std::marker::PhantomData)), typed::Value::Type(text) if text == "1000000"));
        spare = selector.recycle();
        while let Some(child) = tree.2.pop() {
            tree = child;
        }
    }
}

fn bad_input() {
    use book::{Error, Nonterminal, Op};
    let node = |op, children: &[u32]| (Some(op), children.to_vec());
    let arena = Arena(vec![
        node(Op::Const, &[]),
        (None, Vec::new()),
        node(Op::At, &[1]),
        node(Op::Plus, &[0]),
        node(Op::At, &[0, 0]),
        node(Op::At, &[6]),
        node(Op::Plus, &[0, 5]),
        node(Op::Equal, &[0, 0]),
        node(Op::At, &[7]),
        node(Op::At, &[0]),
    ]);
    let mut selector = book::Selector::new();
    let roots = [2, 3, 4, 8, 9];
    let expected = [Err(Error::UnknownOperator(1)), Err(Error::WrongChildren(3)), Err(Error::WrongChildren(4)), Err(Error::NoCover(7)), Ok(4)];
    assert_eq!(roots.map(|root| selector.select_as(&arena, root, Nonterminal::Reg).map(|cover| cover.cost())), expected);
    assert!(matches!(selector.select(&arena, 6), Err(Error::Cycle(5 | 6))));
    let mut labelled = selector.label_array(&arena, 0..10).unwrap();
    assert_eq!(roots.map(|root| labelled.cover(root, Nonterminal::Reg).map(|cover| cover.cost())), expected);
    assert_eq!(labelled.cover(6, Nonterminal::Reg).err(), Some(Error::OutOfOrder(5)));
    assert_eq!(selector.label_array(&arena, 1..10).err().unwrap().to_string(), "a node out of order: 1");
    let shared = Arena(vec![node(Op::Const, &[]), node(Op::At, &[0]), node(Op::At, &[0])]);
    assert_eq!(selector.select_array(&shared, 0..3, Nonterminal::Reg).err(), Some(Error::Shared(0)));
}

fn main() {
    typed_results();
    deep_trees_and_no_allocation();
    bad_input();
    println!("done");
}
