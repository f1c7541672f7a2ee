//! Dead-code elimination: removes assignments whose values nothing needs. It also gives each web of a temporary, which
//! is a set of definitions and uses that reach each other, a temporary of its own.
//!
//! A version is needed if an effect or a needed version reads it. Versions that a needed φ-function joins must share a
//! temporary, and no others do.

use super::analysis::{Analyses, Change, Ssa, Version};
use selgen_ir::tree::{Action, BlockId, Call, Callee, Passing, Procedure, TempId, Type};
use selgen_source::collections::{Lists, find_root};

pub fn run(code: &mut Procedure, analyses: &mut Analyses) {
    let Some(mut ssa) = analyses.phis(code).and_then(|phis| Ssa::new(code, &analyses.flow(code), &phis)) else {
        return;
    };
    let count: usize = ssa.trees.len();
    let mut webs: Webs = Webs { parents: (0..count as u32).collect(), temps: vec![None; count], types: Vec::new() };
    let (mut needed, operands): (Vec<bool>, Lists<Version>) = (vec![false; count], Lists::group(count, &ssa.merges));
    let mut pending: Vec<Version> = std::mem::take(&mut ssa.observed);
    while let Some(version) = pending.pop() {
        if std::mem::replace(&mut needed[version as usize], true) {
            continue;
        } else if let Some(root) = ssa.trees[version as usize] {
            pending
                .extend(code.tree(root).filter(|&id| code.nodes[id].temp().is_some()).map(|id| ssa.read[id.index()]));
            continue;
        }
        for &operand in operands.get(version as usize) {
            webs.join(version, operand);
            pending.push(operand);
        }
    }
    for param in &mut code.params {
        param.temp = webs.temp(param.temp.0, param.scalar.ty());
    }
    // The trees lie in the order of their statements, so this is the first node of the next one.
    let (mut first, mut has_dropped): (usize, bool) = (0, false);
    for (id, block) in (0..).map(BlockId).zip(&mut code.blocks) {
        let mut rename = |webs: &mut Webs, root: usize, stays: bool| {
            let range = std::mem::replace(&mut first, root + 1)..if stays { root + 1 } else { 0 };
            for index in range {
                if let Some(temp) = code.nodes[index].temp() {
                    code.nodes[index].payload = webs.temp(ssa.read[index], code.temps[temp]).0.into();
                }
            }
        };
        let mut next: Version = ssa.first_made(id);
        block.stmts.retain_mut(|stmt| {
            let version: Version = next;
            next += stmt.action.defined().count() as u32;
            let stays: bool = !matches!(stmt.action, Action::Assign(..)) || needed[version as usize];
            stmt.action.each_root(|root| rename(&mut webs, root.index(), stays));
            if let Action::Call(call) = &mut stmt.action
                && has_optional_result(call)
                && !needed[version as usize]
            {
                call.results.clear();
            }
            for (temp, version) in stmt.action.defined_mut().zip(version..).filter(|_| stays) {
                *temp = webs.temp(version, code.temps[*temp]);
            }
            has_dropped |= !stays;
            stays
        });
        block.exit.each_root(|root| rename(&mut webs, root.index(), true));
    }
    code.temps = webs.types;
    if has_dropped {
        code.compact();
    }
    analyses.forget(Change::Assignments);
}

/// Whether a call is made in the same way without its result.
fn has_optional_result(call: &Call) -> bool {
    let [result] = call.results[..] else { return false };
    matches!(result.passing, Passing::Value | Passing::Register(_)) && !matches!(call.callee, Callee::Intrinsic(_))
}

/// The versions that share a temporary, as a forest.
struct Webs {
    parents: Vec<u32>,
    temps: Vec<Option<TempId>>,
    types: Vec<Type>,
}

impl Webs {
    fn join(&mut self, one: Version, other: Version) {
        let [a, b]: [u32; 2] = [one, other].map(|version| find_root(&mut self.parents, version));
        self.parents[a.max(b) as usize] = a.min(b);
    }

    fn temp(&mut self, version: Version, ty: Type) -> TempId {
        *self.temps[find_root(&mut self.parents, version) as usize].get_or_insert_with(|| {
            self.types.push(ty);
            TempId::new(self.types.len() - 1)
        })
    }
}
