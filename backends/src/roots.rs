//! Finds the exports that a bare machine can use, so that the others can go.

use crate::Target;
use crate::target::description::{Description, Piece, words_in};
use crate::target::spelling::Fragment;
use rustc_hash::FxHashSet;
use selgen_ir::Module;

/// On a bare machine, takes a module that has a `main` as the whole program. It keeps only what is reached from `main`,
/// from the exports that the spec names, and from what has a section of its own.
///
/// Any other module stays as it is, since other code may use any of its exports.
pub fn keep_roots(module: &mut Module, target: &Target) {
    keep_roots_and(module, target, &|_| false);
}

/// Does what [`keep_roots`] does, with further exports as roots.
pub fn keep_roots_and(module: &mut Module, target: &Target, is_root: &dyn Fn(&str) -> bool) {
    if !target.is_bare() || module.main().is_none() {
        return;
    }
    let Description { routines, rules, spelling, tools, .. } = &target.description;
    let ends: [String; 2] = [&spelling.header, &spelling.footer].map(|spelled| {
        let mut text: String = String::new();
        spelled.write(&mut text, "", &[]);
        text
    });
    let mut named: FxHashSet<&str> = ends.iter().flat_map(|text| words_in(text)).collect();
    for routine in routines {
        named.extend(routine.words().chain([&*routine.name]));
    }
    for piece in rules.iter().flat_map(|rule| &rule.lines).flatten() {
        if let Piece::Text(text) = piece {
            named.extend(words_in(text));
        }
    }
    let commands = [&tools.build, &tools.link].into_iter().flatten().chain(&tools.run);
    for fragment in commands.flat_map(|it| &it.arguments).chain(tools.files.iter().flat_map(|it| &it.lines)).flatten() {
        if let Fragment::Text(text) = fragment {
            named.extend(words_in(text));
        }
    }
    // A variable called `sp` must lose that name, or the assembler takes it for the register.
    target.register_names().for_each(|name| _ = named.remove(name));
    module.internalise(|name| {
        is_root(name)
            || [name, &spelling.symbol.inline(&[&name])].iter().any(|it| words_in(it).all(|word| named.contains(word)))
    });
}
