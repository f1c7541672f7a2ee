//! Writes those of a spec's own routines that a program needs.

use super::linkage::uses_of_symbols;
use crate::Error;
use crate::abi::addressing::{all_referents, declaration};
use crate::target::description::{Description, Piece, Rewritten, Routine, words_in};
use rustc_hash::FxHashSet;
use selgen_ir::Module;
use selgen_ir::tree::{Linkage, Symbol};

/// The code of `start`, of the routines that the program names or its rules call, and of those that any of them names. It
/// comes with a bound on its bytes. With `for_probes`, any rule's instructions may be added to the program.
pub fn text(
    module: &Module,
    description: &Description,
    uses: &[u64],
    for_probes: bool,
) -> Result<(String, u64), Error> {
    let (mut text, mut size): (String, u64) = (String::new(), 0);
    if description.routines.is_empty() {
        return Ok((text, size));
    }
    let mut pending: Vec<&str> = vec!["start"];
    pending.extend(description.names_in(module.named_in_assembly().into_iter()));
    let declared = uses_of_symbols(module).map(|referent| declaration(module, referent));
    pending.extend(declared.filter(|(_, symbol, _)| !symbol.linkage.is_defined()).map(|(name, ..)| name));
    let used = description.rules.iter().zip(uses).filter(|(_, count)| **count > 0);
    let mut trees: Vec<&Rewritten> = used.flat_map(|(rule, _)| &rule.rewrite).collect();
    while let Some(tree) = trees.pop() {
        trees.extend(tree.children());
        if let Rewritten::Call { routine, .. } = tree {
            pending.push(&description.routines[*routine].name);
        }
    }
    for (rule, _) in description.rules.iter().zip(uses).filter(|(_, count)| for_probes || **count > 0) {
        for (index, piece) in rule.lines.iter().flat_map(|line| line.iter().enumerate()) {
            // The first word of a line is an instruction, whose name a routine may share.
            if let Piece::Text(text) = piece {
                pending.extend(description.names_in(words_in(text).skip(usize::from(index == 0))));
            }
        }
    }
    let mut needed: FxHashSet<&str> = FxHashSet::default();
    while let Some(name) = pending.pop() {
        if needed.insert(name) {
            let named = description.routines.iter().filter(|routine| routine.name == name);
            pending.extend(description.names_in(named.flat_map(Routine::words)));
        }
    }
    let mut chosen: Vec<&Routine> =
        description.routines.iter().filter(|routine| needed.contains(&*routine.name)).collect();
    chosen.sort_by_key(|routine| routine.name != "start");
    for routine @ Routine { name, lines } in chosen {
        let Some(lines) = lines else { continue };
        let mut declared = all_referents(module).map(|referent| declaration(module, referent));
        let is_export = |symbol: &Symbol| symbol.linkage.is_defined() && symbol.linkage != Linkage::Local;
        let labels: Vec<&str> = routine.labels().collect();
        let is_taken = |twin: &str| twin == name || labels.contains(&twin);
        if let Some((twin, _, line)) = declared.find(|&(twin, symbol, _)| is_export(symbol) && is_taken(twin)) {
            let what: &str = if twin == name { "routine" } else { "label" };
            let message: String = format!("`{twin}` is exported, but `{}` has a {what} of that name", description.name);
            return Err(Error::new(message).at(line));
        }
        text.push('\n');
        description.spelling.comment.write(&mut text, "\t", &[&"a routine of the target's"]);
        description.spelling.label.write(&mut text, "", &[&description.spelling.symbol.inline(&[name])]);
        for line in lines {
            text.extend([if line.ends_with(':') { "" } else { "\t" }, line, "\n"]);
            // A string or a table can be longer than any instruction.
            let is_data: bool = line.contains('"') || line.matches(',').count() > 2;
            size += u64::from(description.instruction_size) + if is_data { 2 * line.len() as u64 } else { 0 };
        }
    }
    Ok((text, size))
}
