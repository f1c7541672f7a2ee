//! What the assembly calls each global, procedure and C function.
//!
//! A name in the IR may hold anything. What other files can't see gets a plain word made from its name and a number,
//! so it is never a register, a directive or a C symbol. A C symbol that is not a plain word appears only in
//! quotes, where it is made an alias of such a word: assemblers don't take quotes in every operand.

use crate::Error;
use crate::target::description::Description;
use crate::target::quote::{around_hole, in_string};
use crate::target::spelling::Spelling;
use rustc_hash::FxHashSet;
use selgen_ir::{ExternId, GlobalId, Module, ProcId};

pub struct Symbols {
    /// The globals, then the procedures, then the C functions, then the spec's routines. A `GLOBAL`'s payload is an index.
    names: Vec<String>,
    procedures: usize,
    externs: usize,
    routines: usize,
    /// For each procedure, the symbol that it is exported as.
    exports: Vec<Option<String>>,
    /// The plain word and the quoted symbol of each C function that needs both.
    pub aliases: Vec<(String, String)>,
}

fn is_plain(name: &str) -> bool {
    let is_letter = |c: char| c.is_ascii_alphabetic() || c == '_';
    name.starts_with(is_letter) && name.chars().all(|c| is_letter(c) || c.is_ascii_digit())
}

/// Refuses a C symbol that the assembler would take for something else, even in quotes.
pub fn admit(module: &Module, description: &Description) -> Result<(), Error> {
    let Spelling { symbol, register, local, reserved, .. } = &description.spelling;
    let [register, local]: [[String; 2]; 2] = [register, local].map(around_hole);
    let mistake = |name: &str| {
        let spelled: String = symbol.inline(&[&name]);
        let number: Option<&str> = spelled.strip_prefix(&local[0]).and_then(|rest| rest.strip_suffix(&local[1]));
        if reserved.matches(name) {
            Some("keeps that name for itself")
        } else if number.is_some_and(|number| number.parse::<u32>().is_ok()) {
            Some("has labels of that form")
        } else if !is_plain(name) && !register[0].is_empty() && spelled.starts_with(&register[0]) {
            Some("takes such a name for a register")
        } else {
            None
        }
    };
    let exported = module.procedures.iter().filter(|procedure| procedure.is_exported()).map(|it| (it.line, &it.name));
    let public = module.externs.iter().map(|function| (function.line, &function.name)).chain(exported);
    let Some((line, name, reason)) = public.filter_map(|(line, name)| Some((line, name, mistake(name)?))).min() else {
        return Ok(());
    };
    Err(Error::new(format!("`{name}` cannot be a C symbol: the assembler of `{}` {reason}", description.name)).at(line))
}

impl Symbols {
    pub fn new(module: &Module, description: &Description) -> Symbols {
        let spelling: &Spelling = &description.spelling;
        let exported =
            module.procedures.iter().filter(|procedure| procedure.is_exported()).map(|procedure| &procedure.name);
        let externs = module.externs.iter().map(|function| &function.name);
        let routines = description.routines.iter().map(|routine| &routine.name);
        let taken: FxHashSet<&String> = externs.chain(exported).chain(routines).collect();
        let private = |name: &str, number: usize| {
            let letters = name.chars().filter(|c| c.is_ascii_alphanumeric() || *c == '_');
            let stem: String = letters.skip_while(char::is_ascii_digit).take(40).collect();
            let mut word: String = format!("{stem}_{number}");
            while taken.contains(&word) {
                word.push('_');
            }
            spelling.symbol.inline(&[&word])
        };
        let public = |name: &str| {
            let symbol: String = spelling.symbol.inline(&[&in_string(name)]);
            if is_plain(name) { symbol } else { spelling.quoted.inline(&[&symbol]) }
        };
        let mut names: Vec<String> = Vec::new();
        for global in &module.globals {
            names.push(private(&global.name, names.len()));
        }
        let procedures: usize = names.len();
        for procedure in &module.procedures {
            let is_direct: bool = procedure.is_exported() && is_plain(&procedure.name);
            names.push(if is_direct { public(&procedure.name) } else { private(&procedure.name, names.len()) });
        }
        let externs: usize = names.len();
        let mut aliases: Vec<(String, String)> = Vec::new();
        for name in module.externs.iter().map(|function| &function.name) {
            if is_plain(name) {
                names.push(public(name));
            } else {
                let word: String = private(name, names.len());
                aliases.push((word.clone(), public(name)));
                names.push(word);
            }
        }
        let routines: usize = names.len();
        names.extend(description.routines.iter().map(|routine| spelling.symbol.inline(&[&routine.name])));
        let exports =
            module.procedures.iter().map(|procedure| procedure.is_exported().then(|| public(&procedure.name)));
        Symbols { names, procedures, externs, routines, exports: exports.collect(), aliases }
    }

    pub fn name(&self, symbol: i64) -> &str {
        &self.names[symbol as usize]
    }

    pub fn global(&self, id: GlobalId) -> i64 {
        id.0.into()
    }

    pub fn procedure(&self, id: ProcId) -> i64 {
        (self.procedures + id.index()) as i64
    }

    pub fn function(&self, id: ExternId) -> i64 {
        (self.externs + id.index()) as i64
    }

    pub fn routine(&self, index: usize) -> i64 {
        (self.routines + index) as i64
    }

    pub fn export(&self, id: ProcId) -> Option<&str> {
        self.exports[id.index()].as_deref()
    }
}
