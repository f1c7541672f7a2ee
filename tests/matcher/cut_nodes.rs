//! What a rule sees of a node that has been cut out of a block.

use crate::support::{project, run, selgen_in};
use selgen::verify::{Verifier, interpreted};
use selgen::{Dag, Effect, Engine, Error, Ir, OpId, Payload, Spec};
use std::process::Command;

const SPEC: &str = "
op VALUE/0 [width: int] NAME/0 LOAD/1 [width: int] BYTE/1 EXTEND/1 INC/1 CALL/1 STORE/2 JUMP/1 PUT/1
start stmt
value VALUE = reg
kept:     reg  -> VALUE
name:     reg  -> NAME                             cost 1
load:     reg  -> LOAD(reg)                        cost 1
extend:   reg  -> EXTEND(BYTE(reg))                cost 1
inc:      reg  -> INC(reg)                         cost 1
call:     reg  -> CALL(reg)                        cost 1
store:    stmt -> STORE(reg, reg)                  cost 1
rmw:      stmt -> STORE(p:reg, INC(LOAD(p)))       cost 1
indirect: stmt -> JUMP(reg)                        cost 2
direct:   stmt -> JUMP(r:reg) when symbol(r)       cost 1
wide:     stmt -> PUT(reg)                         cost 2
narrow:   stmt -> PUT(v:VALUE) when v.width == 8   cost 1
";

/// Each node's operator, payload and children, in the order of the program. A `!` marks one that another block uses.
struct Block<'a>(&'a Spec, &'a [(&'a str, Payload<'a>, &'a [usize])]);

impl Block<'_> {
    fn name(&self, node: usize) -> &str {
        self.1[node].0.trim_end_matches('!')
    }
}

impl Ir for Block<'_> {
    type Node = usize;
    fn op(&self, node: usize) -> Option<OpId> {
        self.0.operator(self.name(node))
    }
    fn child(&self, node: usize, index: usize) -> Option<usize> {
        self.1[node].2.get(index).copied()
    }
    fn id(&self, node: usize) -> usize {
        node
    }
    fn payload(&self, node: usize) -> Payload<'_> {
        self.1[node].1
    }
    fn attribute(&self, node: usize, _: &str) -> Option<i64> {
        assert!(matches!(self.name(node), "VALUE" | "LOAD"), "`{}` has no width", self.name(node));
        Some(if self.name(node) == "LOAD" { 8 } else { 32 })
    }
}

impl Dag for Block<'_> {
    fn uses(&self, node: usize) -> u32 {
        let users = self.1.iter().flat_map(|user| user.2).filter(|&&child| child == node).count();
        users as u32 + u32::from(self.1[node].0.ends_with('!'))
    }
    fn effect(&self, node: usize) -> Effect {
        match self.name(node) {
            "LOAD" | "BYTE" => Effect::Load,
            "STORE" | "CALL" | "JUMP" | "PUT" => Effect::Store,
            _ => Effect::Pure,
        }
    }
    fn epoch(&self, node: usize) -> u32 {
        (0..node).filter(|&earlier| self.effect(earlier) == Effect::Store).count() as u32
    }
    fn value(&self, node: usize) -> Option<OpId> {
        self.0.operator("VALUE").filter(|_| !matches!(self.name(node), "STORE" | "JUMP" | "PUT"))
    }
}

/// The last rule of each cover, on which both engines and the oracle agree.
#[track_caller]
fn rules(nodes: &[(&str, Payload<'_>, &[usize])]) -> Result<String, Error<usize>> {
    static CHECKED: std::sync::LazyLock<(Spec, Verifier)> = std::sync::LazyLock::new(|| {
        let spec = Spec::parse("cut", SPEC).unwrap();
        (spec.clone(), Verifier::new(&spec))
    });
    let (spec, verifier) = &*CHECKED;
    let block = Block(spec, nodes);
    let roots: Vec<usize> = (0..nodes.len()).filter(|&node| block.effect(node) == Effect::Store).collect();
    let [dp, burs] = [Engine::Dp, Engine::Burs].map(|engine| {
        let matcher = spec.matcher(engine).unwrap();
        verifier.assert_block(&interpreted(&matcher, &block), roots.iter().copied());
        let mut selector = matcher.selector();
        let covers = selector.select_block(&block, roots.iter().copied())?;
        let names = covers.map(|cover| spec.rule_name(cover.steps().last().unwrap().rule()).unwrap());
        Ok(names.collect::<Vec<_>>().join(" "))
    });
    assert_eq!(dp, burs);
    dp
}

const NONE: Payload<'static> = Payload::None;
const X: (&str, Payload<'static>, &[usize]) = ("VALUE", Payload::Id(1001), &[]);

#[test]
fn a_cut_node_is_equal_to_no_leaf_of_the_host() {
    for payload in (0..20).map(Payload::Id).chain((0..20).map(Payload::Int)).chain([NONE]) {
        let update = [("LOAD", NONE, &[2][..]), ("INC", NONE, &[3]), ("STORE", NONE, &[0, 4])];
        let block = [&[("VALUE", payload, &[][..]), X, ("LOAD!", payload, &[1])], &update[..]].concat();
        assert_eq!(rules(&block).unwrap(), "load store", "{payload:?}");
    }
}

#[test]
fn a_cut_node_is_equal_to_itself_and_not_to_its_twin() {
    for (address, first, second) in [("LOAD!", "load rmw", "load load store"), ("CALL", "call rmw", "call call store")]
    {
        let same = [X, (address, NONE, &[0]), ("LOAD", NONE, &[1]), ("INC", NONE, &[2]), ("STORE", NONE, &[1, 3])];
        assert_eq!(rules(&same).unwrap(), first);
        let update = [("LOAD", NONE, &[2][..]), ("INC", NONE, &[3]), ("STORE", NONE, &[1, 4])];
        assert_eq!(rules(&[&[X, (address, NONE, &[0]), (address, NONE, &[0])], &update[..]].concat()).unwrap(), second);
    }
}

#[test]
fn equal_loads_match_a_repeated_name_only_within_an_epoch() {
    let update = [("LOAD", NONE, &[0][..]), ("LOAD", NONE, &[3]), ("INC", NONE, &[4]), ("STORE", NONE, &[1, 5])];
    let with = |between| rules(&[&[X, ("LOAD", NONE, &[0]), between], &update[..]].concat()).unwrap();
    assert_eq!(with(("NAME", NONE, &[])), "rmw");
    assert_eq!(with(("STORE", NONE, &[0, 0])), "load store store");
}

#[test]
fn a_cut_node_has_no_payload_for_a_guard() {
    let name = ("NAME", Payload::Symbol("f"), &[][..]);
    assert_eq!(rules(&[name, ("JUMP", NONE, &[0])]).unwrap(), "direct");
    for payload in [NONE, Payload::Symbol("f")] {
        assert_eq!(rules(&[X, ("CALL", payload, &[0]), ("JUMP", NONE, &[1])]).unwrap(), "call indirect");
    }
}

#[test]
fn a_cut_node_has_only_the_attributes_of_its_own_operator() {
    assert_eq!(rules(&[X, ("LOAD!", NONE, &[0]), ("PUT", NONE, &[1])]).unwrap(), "load narrow");
    assert_eq!(rules(&[X, ("CALL", NONE, &[0]), ("PUT", NONE, &[1])]).unwrap(), "call wide");
}

#[test]
fn a_shared_node_is_cut_if_folding_it_leaves_its_load_uncovered() {
    let byte = ("BYTE", NONE, &[0][..]);
    assert_eq!(rules(&[X, byte, ("EXTEND", NONE, &[1]), ("STORE", NONE, &[2, 2])]).unwrap(), "extend store");
    assert_eq!(rules(&[X, byte, ("EXTEND!", NONE, &[1]), ("STORE", NONE, &[0, 2])]).unwrap(), "extend store");
    let late = [X, byte, ("STORE", NONE, &[0, 0]), ("EXTEND", NONE, &[1]), ("STORE", NONE, &[0, 3])];
    assert_eq!(rules(&late), Err(Error::NoCover(1)));
}

#[test]
fn generated_matchers_see_a_cut_node_in_the_same_way() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    std::fs::write(folder.join("cut.sel"), SPEC).unwrap();
    std::fs::copy(project("tests/matcher/hosts/cut.rs"), folder.join("host.rs")).unwrap();
    for engine in ["dp", "burs"] {
        selgen_in(folder, &["gen", "cut.sel", "--engine", engine, "-o", "cut.rs"], "").ok();
        run(Command::new("rustc").args(["--edition=2024", "host.rs"]).current_dir(folder), "").ok();
        assert_eq!(run(&mut Command::new(folder.join("host")), "").ok(), "done\n");
    }
}
