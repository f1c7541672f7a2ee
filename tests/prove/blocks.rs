//! `verify` and the `Verifier` on `select_block`: sound matchers pass, and each kind of faulty one is caught.
//!
//! `SELGEN_BLOCKS` sets how many random blocks each spec gets.

use crate::selgen;
use crate::support::setting;
use selgen::runtime::host::Nodes;
use selgen::verify::blocks::{MockDag, Selection, select};
use selgen::verify::{Candidate, Verifier, interpreted};
use selgen::{Dag, Effect, Engine, Ir, Matcher, OpId, Payload, Spec, Tree};

const RMW: &str = "
op VALUE/0 LOAD/1 INC/1 STORE/2
start stmt
value VALUE = reg
kept:  reg  -> v:VALUE
load:  reg  -> LOAD(a:reg)                 cost 1
inc:   reg  -> INC(a:reg)                  cost 1
store: stmt -> STORE(p:reg, v:reg)         cost 1
rmw:   stmt -> STORE(p:reg, INC(LOAD(p)))  cost 1
";

/// Two kinds of value, guards and attributes on leaves, the host, repeated patterns, and operators with no rule of their own.
const RICH: &str = "
op VALUE/0 [width: int] REAL/0 NUM/0 IN/0 LOAD/1 [width: int] BYTE/1 EXTEND/1 FLOAT/1 ADD/2 CMP/2 PICK/3 STORE/2 JUMP/1
commutative ADD
host predicate fits(x)
host cost price(x)
start stmt
value VALUE = reg
value REAL = real
stmt -> STORE(addr, reg)                               cost 3
stmt -> STORE(addr, real)                              cost 3
stmt -> STORE(m:addr, ADD(LOAD(m), reg))               cost 1
stmt -> STORE(m:ADD(reg, NUM), m)
stmt -> STORE(addr, v:VALUE) when v.width == 8         cost 1
stmt -> JUMP(r:reg) when symbol(r)
stmt -> JUMP(flags)                                    cost 1
addr -> reg
addr -> ADD(reg, c:NUM) when c in 0..8
addr -> v:VALUE when v == 0
flags -> CMP(reg, reg)                                 cost 1
flags -> CMP(a:reg, a)
reg -> VALUE
reg -> NUM                                             cost 1
reg -> IN                                              cost 1
reg -> LOAD(a:addr)                                    cost price(a)
reg -> LOAD(addr)                                      cost 4
reg -> EXTEND(BYTE(addr))                              cost 1
reg -> ADD(reg, reg)                                   cost 2
reg -> ADD(a:reg, a)                                   cost 1
reg -> ADD(a:reg, VALUE) when fits(a)                  cost 1
reg -> PICK(flags, reg, reg)                           cost 2
real -> REAL
real -> FLOAT(reg)                                     cost 2
real -> r:reg when fits(r)                             cost 1
real -> ADD(real, real)                                cost 2
";

#[test]
fn the_command_tries_blocks_if_the_spec_has_a_value() {
    let report = selgen(&["verify", "-", "--random", "300"], RMW).ok();
    let line = "`select_block` is right on 300 random blocks, and covers ";
    let covered: u64 = report.split_once(line).unwrap().1.split(' ').next().unwrap().parse().unwrap();
    assert!(covered > 250, "{report}");
    assert!(!selgen(&["verify", "-", "--random", "9"], &RMW.replace("value VALUE = reg", "")).ok().contains("block"));
}

#[test]
fn both_engines_pass_on_larger_specs() {
    let wasm = std::fs::read_to_string(crate::project("examples/wasm/x86.md")).unwrap();
    let fixed = RICH
        .replace("cost price(a)", "when fits(a) cost 1")
        .replace("real -> ADD(real, real)", "real -> ADD(REAL, REAL)");
    for (text, engine) in [(RICH, Engine::Dp), (RICH, Engine::OnDemand), (&fixed, Engine::Burs), (&wasm, Engine::Burs)]
    {
        let spec = Spec::parse("spec.md", text).unwrap();
        let (matcher, tree) = (spec.matcher(engine).unwrap(), Tree::parse(&spec, "VALUE").unwrap());
        let count = setting("SELGEN_BLOCKS", 1000) as usize;
        Verifier::new(&spec).check_random_blocks(&interpreted(&matcher, &tree), count, 1).unwrap();
    }
}

/// A mistake that a matcher could make.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Flaw {
    /// It takes the leaf with `Payload::Id(2 * n)` for the one that stands for node `n`.
    NumbersItsLeaves,
    IgnoresPayloads,
    IgnoresEpochs,
    IgnoresOtherBlocks,
    LoadsArePure,
    CallsArePure,
    ReversesCovers,
    RepeatsACover,
    DropsTheLastCover,
    Overcharges,
    GivesUp,
}

/// The block as a matcher with a flaw sees it.
struct Misread<'a, 'b>(&'a MockDag<'b>, Flaw);

impl Misread<'_, '_> {
    /// The cut node that the address of this load is taken for, in `STORE(cut, INC(LOAD(leaf)))`.
    fn mistaken_address(&self, load: usize) -> Option<usize> {
        let block = self.0;
        let is_cut = |node: usize| {
            block.uses(node) > 1 && (block.effect(node) != Effect::Pure || block.child(node, 0).is_some())
        };
        let Payload::Id(id) = block.payload(block.child(load, 0)?) else { return None };
        let store = block
            .roots()
            .iter()
            .find(|&&root| block.child(root, 1).and_then(|inc| block.child(inc, 0)) == Some(load))?;
        let cut = block.child(*store, 0).filter(|&cut| cut < load && is_cut(cut))?;
        (self.1 == Flaw::NumbersItsLeaves && id == 2 * cut as u64).then_some(cut)
    }
}

impl Ir for Misread<'_, '_> {
    type Node = usize;
    fn op(&self, node: usize) -> Option<OpId> {
        self.0.op(node)
    }
    fn child(&self, node: usize, index: usize) -> Option<usize> {
        let child = self.0.child(node, index)?;
        Some(self.mistaken_address(node).filter(|_| index == 0).unwrap_or(child))
    }
    fn id(&self, node: usize) -> usize {
        node
    }
    fn payload(&self, node: usize) -> Payload<'_> {
        if self.1 == Flaw::IgnoresPayloads { Payload::None } else { self.0.payload(node) }
    }
}

impl Dag for Misread<'_, '_> {
    fn uses(&self, node: usize) -> u32 {
        if self.1 == Flaw::IgnoresOtherBlocks { self.0.uses(node).min(1) } else { self.0.uses(node) }
    }
    fn effect(&self, node: usize) -> Effect {
        match (self.1, self.0.effect(node)) {
            (Flaw::LoadsArePure, Effect::Load) => Effect::Pure,
            (Flaw::CallsArePure, Effect::Store) if self.0.value(node).is_some() => Effect::Pure,
            (_, effect) => effect,
        }
    }
    fn epoch(&self, node: usize) -> u32 {
        match (self.1, self.0.effect(node)) {
            (Flaw::IgnoresEpochs, Effect::Load) => {
                let uses_it = |&&root: &&usize| root >= node && self.0.effect(root) == Effect::Store;
                self.0.roots().iter().find(uses_it).map_or(self.0.epoch(node), |&root| self.0.epoch(root))
            }
            _ => self.0.epoch(node),
        }
    }
    fn value(&self, node: usize) -> Option<OpId> {
        self.0.value(node)
    }
}

/// A matcher that is right on trees, and has a flaw on blocks.
struct Faulty<'a, C>(C, &'a Matcher, Flaw);

impl<C: Candidate<usize>> Candidate<usize> for Faulty<'_, C> {
    fn host(&self) -> impl Nodes<Node = usize> {
        self.0.host()
    }
    fn select(&self, root: usize, goal: usize) -> Option<(u64, Vec<(usize, usize)>)> {
        self.0.select(root, goal)
    }
    fn name(&self) -> &'static str {
        "faulty"
    }
    fn select_mock(&self, block: &MockDag<'_>) -> Selection {
        let sound = self.0.select_mock(block);
        let Ok(Some(mut covers)) = select(self.1, &Misread(block, self.2), block.roots()) else { return sound };
        let is_misread = |&(_, node): &(usize, usize)| Misread(block, self.2).mistaken_address(node).is_some();
        match self.2 {
            // Only the repeated name is wrong, so the load is read as it is wherever it has a step of its own.
            _ if covers.iter().any(|cover| cover.1.iter().any(is_misread)) => return sound,
            Flaw::ReversesCovers => covers.reverse(),
            Flaw::RepeatsACover => covers.insert(0, covers[0].clone()),
            Flaw::DropsTheLastCover => _ = covers.pop(),
            Flaw::Overcharges => covers[0].0 += 1,
            Flaw::GivesUp if covers.len() > 2 => return Ok(None),
            _ => {}
        }
        Ok(Some(covers))
    }
}

fn fault_of(flaw: Flaw) -> String {
    let spec = Spec::parse("rmw", RMW).unwrap();
    let (matcher, tree) = (spec.matcher(Engine::Burs).unwrap(), Tree::parse(&spec, "INC(VALUE)").unwrap());
    let faulty = Faulty(interpreted(&matcher, &tree), &matcher, flaw);
    Verifier::new(&spec).check_optimal(&faulty, Tree::ROOT).expect_err(&format!("{flaw:?} passes")).to_string()
}

#[test]
fn a_leaf_that_is_taken_for_a_cut_node_is_caught_and_shrunk() {
    let fault = fault_of(Flaw::NumbersItsLeaves);
    assert!(fault.contains("rule 5 rmw") && fault.contains("for the same value"), "{fault}");
    assert!(fault.contains("= VALUE[id") && fault.lines().count() <= 9, "{fault}");
}

#[test]
fn every_other_kind_of_faulty_matcher_is_caught_on_a_small_block() {
    for (flaw, words) in [
        (Flaw::IgnoresPayloads, "for the same value"),
        (Flaw::IgnoresEpochs, "after the store"),
        (Flaw::IgnoresOtherBlocks, "which another block uses"),
        (Flaw::LoadsArePure, "after the store"),
        (Flaw::CallsArePure, "folds the store"),
        (Flaw::ReversesCovers, "gives a wrong cover"),
        (Flaw::RepeatsACover, "it has had one already"),
        (Flaw::DropsTheLastCover, "gives no cover of"),
        (Flaw::Overcharges, "its rules add up to"),
        (Flaw::GivesUp, "finds no cover, but the oracles find one"),
    ] {
        let fault = fault_of(flaw);
        assert!(fault.contains(words) && fault.lines().count() <= 9, "{flaw:?}: {fault}");
    }
}
