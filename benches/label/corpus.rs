//! The grammars and trees to measure on: a folder that `SELGEN_CORPUS` names, or the project's own.

use crate::dialects::{self, Dialects};
use crate::support::project;
use selgen::{Engine, Ir, Matcher, Payload, Source, Spec, Tree};
use selgen_ir::leader;
use std::fs;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::path::{Path, PathBuf};

const RECORD: usize = 24;
/// The project's own trees are repeated up to about the size of a real corpus.
const NODES: usize = 200_000;

pub struct Case {
    pub name: String,
    pub spec: Spec,
    /// The spec's file.
    pub path: PathBuf,
    /// The same grammar for the peers, unless it has guards.
    pub dialects: Option<Dialects>,
    /// It has no finite automaton.
    pub diverges: bool,
    /// The next case is the same without its guards.
    pub is_followed_by_plain: bool,
    /// The file of nodes, in a folder that is this case's alone.
    pub nodes: PathBuf,
    pub node_count: usize,
    /// Each tree's least cost, one a line.
    pub costs: String,
    trees: Vec<Tree>,
    order: Vec<usize>,
}

impl Case {
    /// The trees are over `spec`, or over a spec that has the same operators in the same order.
    fn new(name: String, path: &Path, trees: Vec<Tree>, order: Vec<usize>, folder: &Path) -> Case {
        let spec: Spec = Spec::load(path).unwrap_or_else(|errors| panic!("{errors}"));
        let matcher: Matcher = spec.matcher(Engine::Dp).expect("a matcher");
        let cost =
            |tree: &Tree| matcher.selector().select(tree, Tree::ROOT).map(|cover| format!("{}\n", cover.cost())).ok();
        let costs: Vec<Option<String>> = trees.iter().map(cost).collect();
        let uncovered: usize = costs.iter().filter(|cost| cost.is_none()).count();
        if uncovered > 0 {
            println!("{name}: {uncovered} of {} trees have no cover, and are left out", trees.len());
        }
        let order: Vec<usize> = order.into_iter().filter(|&tree| costs[tree].is_some()).collect();
        let is_plain: bool = matcher.plan().forms.all.iter().all(|form| form.conditions.is_empty())
            && spec.grammar().operators.iter().all(|op| op.arity <= 2);
        let nodes: PathBuf = folder.join(&name).join("nodes");
        fs::create_dir_all(folder.join(&name)).expect("a folder");
        Case {
            node_count: write(&nodes, order.iter().map(|&tree| &trees[tree]), usize::MAX),
            costs: order.iter().filter_map(|&tree| costs[tree].as_deref()).collect(),
            dialects: is_plain.then(|| dialects::write(&spec, 1)),
            path: path.to_owned(),
            diverges: false,
            is_followed_by_plain: false,
            name,
            spec,
            nodes,
            trees,
            order,
        }
    }

    /// The same trees for a processor with two instruction sets, unless the grammar has guards.
    pub fn diverging(&self, folder: &Path) -> Option<Case> {
        let path: PathBuf = folder.join("diverging.brg");
        fs::write(&path, dialects::with_second_set(&self.dialects.as_ref()?.iburg)).expect("room for a grammar");
        let name: String = format!("{} with two instruction sets", self.name);
        let case: Case = Case::new(name, &path, self.trees.clone(), self.order.clone(), folder);
        case.spec.plan(Engine::Burs).is_err().then_some(Case { diverges: true, ..case })
    }

    /// A file with about `count` nodes, made of the same trees.
    pub fn resized(&self, count: usize, folder: &Path) -> PathBuf {
        let path: PathBuf = folder.join("resized");
        write(&path, self.order.iter().cycle().map(|&tree| &self.trees[tree]), count);
        path
    }
}

/// Writes trees until there are `most` nodes, and gives how many there are.
fn write<'a>(path: &Path, trees: impl Iterator<Item = &'a Tree>, most: usize) -> usize {
    fn node(tree: &Tree, at: usize, bytes: &mut Vec<u8>) -> u32 {
        let mut children: [u32; 3] = [u32::MAX; 3];
        for (index, child) in tree.children(at).enumerate() {
            *children.get_mut(index).expect("at most three children") = node(tree, child, bytes);
        }
        let (kind, value): (u8, i64) = match tree.payload(at) {
            Payload::Int(value) => (1, value),
            Payload::Symbol(name) => (2, BuildHasherDefault::<DefaultHasher>::new().hash_one(name) as i64),
            _ => (0, 0),
        };
        bytes.extend((tree.operator(at).index() as u16).to_ne_bytes());
        bytes.extend([kind, u8::from(at == Tree::ROOT)]);
        bytes.extend(children.iter().flat_map(|child| child.to_ne_bytes()).chain(value.to_ne_bytes()));
        (bytes.len() / RECORD - 1) as u32
    }
    let mut bytes: Vec<u8> = Vec::new();
    for tree in trees {
        if node(tree, Tree::ROOT, &mut bytes) as usize + 1 >= most {
            break;
        }
    }
    fs::write(path, &bytes).expect("room for the nodes");
    bytes.len() / RECORD
}

fn sorted_files(folder: &Path, extension: &str) -> Vec<PathBuf> {
    let entries = fs::read_dir(folder).unwrap_or_else(|cause| panic!("cannot read {}: {cause}", folder.display()));
    let mut paths: Vec<PathBuf> = entries.flatten().map(|entry| entry.path()).collect();
    paths.retain(|path| path.extension().is_some_and(|found| found == extension));
    paths.sort();
    assert!(!paths.is_empty(), "{} has no .{extension} file", folder.display());
    paths
}

fn parse<'a>(spec: &Spec, lines: impl Iterator<Item = &'a str>) -> Vec<Tree> {
    let lines = lines.filter(|line| !line.trim().is_empty() && !line.starts_with('#'));
    lines.map(|line| Tree::parse(spec, line).unwrap_or_else(|error| panic!("{error}"))).collect()
}

pub fn cases(folder: &Path) -> Vec<Case> {
    match std::env::var_os("SELGEN_CORPUS") {
        Some(corpus) => sorted_files(Path::new(&corpus), "trees").iter().map(|trees| given(trees, folder)).collect(),
        None => own(folder),
    }
}

/// `NAME.trees`, with its grammar in `NAME.brg`, `NAME.lburg.md` or `NAME.md`, and perhaps `NAME.order` and `NAME.costs`.
fn given(path: &Path, folder: &Path) -> Case {
    let beside = |extension: &str| fs::read_to_string(path.with_extension(extension)).ok();
    let name: String = path.file_stem().unwrap_or_default().display().to_string();
    let text: String = beside("trees").expect("trees as text");
    let load = |grammar: PathBuf, name: String, order: Option<String>| {
        let trees: Vec<Tree> = parse(&Spec::load(&grammar).unwrap_or_else(|errors| panic!("{errors}")), text.lines());
        let order: Vec<usize> = order.map_or((0..trees.len()).collect(), |order| {
            order.lines().map(|line| line.parse().expect("a tree's number")).collect()
        });
        Case::new(name, &grammar, trees, order, folder)
    };
    let mut grammars: Vec<PathBuf> = ["brg", "lburg.md", "md"].map(|extension| path.with_extension(extension)).into();
    grammars.retain(|path| path.exists());
    if let Some(costs) = beside("costs") {
        for grammar in &grammars {
            let case: Case = load(grammar.clone(), format!("{name} once"), None);
            assert!(case.costs.lines().eq(costs.lines()), "{} gives other costs than {name}.costs", grammar.display());
            for contestant in crate::rust::contestants(&case, &folder.join(&case.name)) {
                contestant.check_costs(&case);
            }
            let count: usize = costs.lines().count();
            println!("{}: all engines, interpreted and generated, give all {count} costs", grammar.display());
        }
    }
    let grammar: &PathBuf = grammars.first().unwrap_or_else(|| panic!("{} has no grammar beside it", path.display()));
    load(grammar.clone(), name.clone(), beside("order"))
}

/// Each target with the trees of the test programs, first as it is and then without its guards.
fn own(folder: &Path) -> Vec<Case> {
    let mut cases: Vec<Case> = Vec::new();
    for name in selgen_specs::target_names() {
        let path: PathBuf = project(&format!("specs/{name}.md"));
        let spec: Spec = Spec::load(&path).expect("a built-in spec");
        let trees: Vec<Tree> = labelled_trees(name, &spec);
        let rounds: usize = NODES.div_ceil(trees.iter().map(Tree::node_count).sum());
        let order: Vec<usize> = (0..rounds).flat_map(|_| 0..trees.len()).collect();
        let plain: PathBuf = folder.join(format!("{name}.brg"));
        fs::write(&plain, dialects::write(&spec, 1).iburg).expect("room for a grammar");
        let case: Case = Case::new(name.to_owned(), &path, trees.clone(), order.clone(), folder);
        cases.push(Case { is_followed_by_plain: true, ..case });
        cases.push(Case::new(format!("{name} without guards"), &plain, trees, order, folder));
    }
    cases
}

/// Every statement that the target's matcher labels while the test programs and kernels are compiled.
fn labelled_trees(name: &str, spec: &Spec) -> Vec<Tree> {
    let target = selgen_specs::target(name).expect("a built-in target");
    let mut lowering = leader::Options::default();
    (lowering.layout, lowering.checks) = (target.layout(), false);
    let mut trees: Vec<Tree> = Vec::new();
    for path in
        ["programs", "kernels"].iter().flat_map(|kind| sorted_files(&project(&format!("tests/leader/{kind}")), "ldr"))
    {
        let module = leader::lower(&Source::from_bytes("program", &fs::read(path).expect("a program")), &lowering)
            .expect("a right program");
        let selected =
            selgen_backends::pipeline::selected_trees(module, &target, &Default::default()).expect("assembly");
        let statements = selected.iter().filter(|(goal, _)| goal == spec.nonterminal_name(spec.start()));
        trees.extend(parse(spec, statements.map(|(_, text)| text.as_str())));
    }
    trees
}
