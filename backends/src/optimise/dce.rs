//! Dead-code elimination: removes assignments whose values nothing needs. It also gives each web of a temporary, which
//! is a set of definitions and uses that reach each other, a temporary of its own.
//!
//! Every assignment, and every merge of values, makes a *version*. A version is needed if an effect or
//! a needed version reads it. Versions that a needed merge joins must share a temporary, and no others do.

use super::analysis::{Flow, Phis, Scoped};
use selgen_ir::tree::{Action, Block, BlockId, Call, Callee, NodeId, Passing, Procedure, TempId, Type};
use selgen_source::collections::{Lists, find_root};

/// The first versions are the temporaries' values on entry.
struct Versions {
    count: u32,
    /// The first version of each block: its merges come first, then one for each temporary that a statement sets.
    firsts: Vec<u32>,
    /// For each leaf that reads a temporary.
    read: Vec<u32>,
    /// Each version with one that it is computed from, and with one that it merges.
    reads: Vec<(u32, u32)>,
    merges: Vec<(u32, u32)>,
    /// Those that effects read.
    roots: Vec<u32>,
}

pub fn run(code: &mut Procedure) {
    let flow: Flow = Flow::new(code);
    let Some(phis) = Phis::new(code, &flow).filter(|phis| phis.are_few(&flow)) else { return };
    let mut versions: Versions = Versions::new(code, &flow, &phis);
    let sources: Lists<u32> = Lists::group(versions.count as usize, &[&versions.reads[..], &versions.merges].concat());
    let mut needed: Vec<bool> = vec![false; versions.count as usize];
    while let Some(version) = versions.roots.pop() {
        if !std::mem::replace(&mut needed[version as usize], true) {
            versions.roots.extend(sources.get(version as usize));
        }
    }
    let mut webs: Webs =
        Webs { parents: (0..versions.count).collect(), temps: vec![None; needed.len()], types: Vec::new() };
    for &(merge, source) in versions.merges.iter().filter(|(merge, _)| needed[*merge as usize]) {
        let (a, b): (usize, usize) = (webs.find(merge), webs.find(source));
        webs.parents[a.max(b)] = a.min(b) as u32;
    }
    for param in &mut code.params {
        param.temp = webs.temp(param.temp.0, param.scalar.ty());
    }
    let mut blocks: Vec<Block> = std::mem::take(&mut code.blocks);
    for (index, block) in blocks.iter_mut().enumerate() {
        let mut next: u32 = versions.firsts[index] + phis.at(BlockId::new(index)).len() as u32;
        block.stmts.retain_mut(|stmt| {
            let version: u32 = next;
            next += stmt.action.defined().count() as u32;
            match &mut stmt.action {
                Action::Assign(..) if !needed[version as usize] => return false,
                Action::Call(call) if has_optional_result(call) && !needed[version as usize] => call.results.clear(),
                _ => {}
            }
            for (temp, version) in stmt.action.defined_mut().zip(version..) {
                *temp = webs.temp(version, code.temps[*temp]);
            }
            true
        });
        block.each_root(|root| {
            for id in code.tree(root) {
                if let Some(temp) = code.nodes[id].temp() {
                    code.nodes[id].payload = webs.temp(versions.read[id.index()], code.temps[temp]).0.into();
                }
            }
        });
    }
    (code.blocks, code.temps) = (blocks, webs.types);
    code.compact();
}

/// Whether a call is made in the same way without its result.
fn has_optional_result(call: &Call) -> bool {
    let [result] = call.results[..] else { return false };
    matches!(result.passing, Passing::Value | Passing::Register(_)) && !matches!(call.callee, Callee::Intrinsic(_))
}

impl Versions {
    fn new(code: &Procedure, flow: &Flow, phis: &Phis) -> Versions {
        let mut count: u32 = code.temps.len() as u32;
        let mut firsts: Vec<u32> = Vec::new();
        for (id, block) in (0..).map(BlockId).zip(&code.blocks) {
            firsts.push(count);
            count += (phis.at(id).len() + block.stmts.iter().flat_map(|stmt| stmt.action.defined()).count()) as u32;
        }
        let (read, reads, merges, roots) = (vec![0; code.nodes.len()], Vec::new(), Vec::new(), Vec::new());
        let mut versions: Versions = Versions { count, firsts, read, reads, merges, roots };
        let mut current: Scoped<u32> = Scoped::new((0..code.temps.len() as u32).collect());
        for &(id, depth) in &flow.tree_order {
            current.enter(depth);
            let first: u32 = versions.firsts[id.index()];
            phis.at(id).iter().zip(first..).for_each(|(temp, version)| current.set(temp.0, version));
            let mut version: u32 = first + phis.at(id).len() as u32;
            for stmt in &code.blocks[id].stmts {
                let reader: Option<u32> = matches!(stmt.action, Action::Assign(..)).then_some(version);
                stmt.action.each_root(|root| versions.note_reads(code, root, &current, reader));
                for temp in stmt.action.defined() {
                    current.set(temp.0, version);
                    version += 1;
                }
            }
            code.blocks[id].exit.each_root(|root| versions.note_reads(code, root, &current, None));
            for &next in flow.successors(id) {
                let merges = (versions.firsts[next.index()]..).zip(phis.at(next));
                versions.merges.extend(merges.map(|(merge, temp)| (merge, current.get(temp.0))));
            }
        }
        versions
    }

    fn note_reads(&mut self, code: &Procedure, root: NodeId, current: &Scoped<u32>, reader: Option<u32>) {
        for (id, temp) in code.tree(root).filter_map(|id| Some((id, code.nodes[id].temp()?))) {
            self.read[id.index()] = current.get(temp.0);
            match reader {
                Some(reader) => self.reads.push((reader, current.get(temp.0))),
                None => self.roots.push(current.get(temp.0)),
            }
        }
    }
}

/// The versions that share a temporary, as a forest.
struct Webs {
    parents: Vec<u32>,
    temps: Vec<Option<TempId>>,
    types: Vec<Type>,
}

impl Webs {
    fn find(&mut self, version: u32) -> usize {
        find_root(&mut self.parents, version) as usize
    }

    fn temp(&mut self, version: u32, ty: Type) -> TempId {
        let web: usize = self.find(version);
        *self.temps[web].get_or_insert_with(|| {
            self.types.push(ty);
            TempId::new(self.types.len() - 1)
        })
    }
}
