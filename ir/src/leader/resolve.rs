//! Finds the declaration that each reference means.
//!
//! Blocks are visited in the order in which they begin. Each name has a stack of the declarations
//! that are visible, so a look-up costs the same at any depth.

use super::syntax::*;
use super::token::Place;
use super::{Errors, quoted};
use rustc_hash::FxHashMap;

/// For each reference, its declaration, or nothing where an error has been reported.
pub fn resolve(program: &Program<'_>, errors: &mut Errors) -> Vec<Option<DeclId>> {
    let mut resolved: Vec<Option<DeclId>> = vec![None; program.refs.len()];
    let mut visible: FxHashMap<&str, Vec<DeclId>> = FxHashMap::default();
    let mut open: Vec<ScopeId> = Vec::new();
    let named =
        |scope: ScopeId| program.scopes[scope].decls.iter().filter_map(|&id| Some((id, program.decls[id].name?)));
    for (index, scope) in program.scopes.iter().enumerate() {
        for (_, name) in open.drain(scope.level as usize..).flat_map(named) {
            visible.entry(name).or_default().pop();
        }
        let id: ScopeId = ScopeId::new(index);
        open.push(id);
        for (decl, name) in named(id) {
            let stack: &mut Vec<DeclId> = visible.entry(name).or_default();
            if let Some(&first) = stack.last().filter(|&&first| program.decls[first].scope == id) {
                errors.twice(quoted(name), "block", program.decls[first].place, program.decls[decl].place);
            }
            stack.push(decl);
        }
        for &reference in &scope.refs {
            let place: Place = program.refs[reference].place;
            resolved[reference.index()] = match program.refs[reference].to {
                Target::Number { level, number } => by_number(program, &open, level, number, place, errors),
                Target::Name(name) => visible.get(name).and_then(|stack| stack.last().copied()).or_else(|| {
                    if !errors.is_full() {
                        let known = open.iter().rev().flat_map(|&scope| named(scope)).map(|(_, name)| name);
                        errors.push(errors.at(place, format!("{} is not declared", quoted(name))).suggest(name, known));
                    }
                    None
                }),
            };
        }
    }
    resolved
}

/// The declaration that has this number.
pub fn numbered(program: &Program<'_>, number: i32) -> Option<DeclId> {
    (1..=program.decls.len() as i64).contains(&i64::from(number)).then(|| DeclId(number as u32 - 1))
}

fn by_number(
    program: &Program<'_>,
    open: &[ScopeId],
    level: i32,
    number: i32,
    place: Place,
    errors: &mut Errors,
) -> Option<DeclId> {
    let Some(id) = numbered(program, number) else {
        errors.help(place, format!("there is no declaration {number}"), format!("there are {}", program.decls.len()));
        return None;
    };
    let decl: &Decl<'_> = &program.decls[id];
    let actual: u32 = program.scopes[decl.scope].level;
    let message: String = if matches!(decl.kind, DeclKind::Field { .. }) {
        format!("declaration {number} is a field of a record")
    } else if open.get(actual as usize) != Some(&decl.scope) {
        format!("declaration {number} belongs to another procedure")
    } else if i64::from(level) != i64::from(actual) {
        format!("declaration {number} is on level {actual}, not {level}")
    } else {
        return Some(id);
    };
    errors.push(errors.at(place, message).label(errors.span(decl.place), "declared here"));
    None
}
