//! What the assembly calls each global, procedure and C function.
//!
//! A name in the IR may hold anything. What other files can't see gets a plain word made from its name and a number,
//! so it is never a register, a directive or a C symbol. A C symbol that is not a plain word appears only in
//! quotes, where it is made an alias of such a word: assemblers don't take quotes in every operand.

use super::addressing::{all_referents, declaration};
use crate::Error;
use crate::target::description::Description;
use crate::target::quote::{around_hole, in_string};
use crate::target::spelling::Spelling;
use rustc_hash::{FxHashMap, FxHashSet};
use selgen_ir::tree::{Linkage, Referent, Symbol};
use selgen_ir::{ExternId, GlobalId, Module, ProcId};

pub struct Symbols {
    /// What code and data call the globals, then the procedures, then the C functions, then the spec's routines. A
    /// `GLOBAL`'s payload is an index.
    names: Vec<String>,
    procedures: usize,
    externs: usize,
    routines: usize,
    /// Those that are not plain words, by their indices.
    quoted: FxHashMap<i64, Quoted>,
}

/// A C symbol that is not a plain word.
pub struct Quoted {
    pub symbol: String,
    /// The plain word that labels its definition, if the module has that. An assembler takes an alias of a label for the
    /// label itself, so the word by which code reaches whichever definition counts is another.
    pub label: Option<String>,
}

pub fn is_plain(name: &str) -> bool {
    let is_letter = |c: char| c.is_ascii_alphabetic() || c == '_';
    name.starts_with(is_letter) && name.chars().all(|c| is_letter(c) || c.is_ascii_digit())
}

/// Whether a name is that of a local label.
pub fn is_label(spelled: &str, spelling: &Spelling) -> bool {
    let [before, after]: [String; 2] = around_hole(&spelling.local);
    let number: Option<&str> = spelled.strip_prefix(&before).and_then(|rest| rest.strip_suffix(&after));
    number.is_some_and(|number| number.parse::<u32>().is_ok())
}

/// The name and the line of each symbol that is not local.
pub fn public(module: &Module) -> impl Iterator<Item = (&str, u32)> {
    let declarations = all_referents(module).map(|referent| declaration(module, referent));
    declarations.filter(|(_, symbol, _)| symbol.linkage != Linkage::Local).map(|(name, _, line)| (name, line))
}

/// Refuses a C symbol that the assembler would take for something else, even in quotes.
pub fn admit(module: &Module, description: &Description) -> Result<(), Error> {
    let Spelling { symbol, register, reserved, .. } = &description.spelling;
    let [prefix, _]: [String; 2] = around_hole(register);
    let mistake = |name: &str| {
        let spelled: String = symbol.inline(&[&name]);
        if reserved.matches(name) {
            Some("keeps that name for itself")
        } else if is_label(&spelled, &description.spelling) {
            Some("has labels of that form")
        } else if !is_plain(name) && !prefix.is_empty() && spelled.starts_with(&prefix) {
            Some("takes such a name for a register")
        } else {
            None
        }
    };
    let Some((line, name, reason)) = public(module).filter_map(|(name, line)| Some((line, name, mistake(name)?))).min()
    else {
        return Ok(());
    };
    Err(Error::new(format!("`{name}` cannot be a C symbol: the assembler of `{}` {reason}", description.name)).at(line))
}

impl Symbols {
    pub fn new(module: &Module, description: &Description) -> Symbols {
        let spelling: &Spelling = &description.spelling;
        let mut taken: FxHashSet<&str> = public(module).map(|(name, _)| name).collect();
        taken.extend(module.named_in_assembly());
        taken.extend(description.routines.iter().map(|routine| &*routine.name));
        for Symbol { section, group, .. } in all_referents(module).map(|referent| declaration(module, referent).1) {
            taken.extend(section.iter().chain(group).map(String::as_str));
        }
        let private = |name: &str, number: usize, mark: &str| {
            let letters = name.chars().filter(|c| c.is_ascii_alphanumeric() || *c == '_');
            let stem: String = letters.skip_while(char::is_ascii_digit).take(40).collect();
            let mut word: String = format!("{stem}_{number}{mark}");
            while taken.contains(&*word) {
                word.push('_');
            }
            spelling.symbol.inline(&[&word])
        };
        let mut names: Vec<String> = Vec::new();
        let mut quoted: FxHashMap<i64, Quoted> = FxHashMap::default();
        for (index, referent) in all_referents(module).enumerate() {
            let (name, &Symbol { linkage, .. }, _) = declaration(module, referent);
            let is_alias: bool = matches!(referent, Referent::Global(id) if module.globals[id].is_alias);
            if (linkage != Linkage::Local || is_alias) && is_plain(name) {
                names.push(spelling.symbol.inline(&[&name]));
                continue;
            }
            names.push(private(name, index, ""));
            if linkage != Linkage::Local {
                let symbol: String = spelling.quoted.inline(&[&spelling.symbol.inline(&[&in_string(name)])]);
                let has_label: bool = linkage.is_defined() && spelling.reference.is_known();
                quoted.insert(index as i64, Quoted { symbol, label: has_label.then(|| private(name, index, "d")) });
            }
        }
        let (procedures, routines): (usize, usize) = (module.globals.len(), names.len());
        names.extend(description.routines.iter().map(|routine| spelling.symbol.inline(&[&routine.name])));
        Symbols { names, procedures, externs: procedures + module.procedures.len(), routines, quoted }
    }

    /// What code and data call a symbol.
    pub fn name(&self, symbol: i64) -> &str {
        &self.names[symbol as usize]
    }

    pub fn quoted(&self, symbol: i64) -> Option<&Quoted> {
        self.quoted.get(&symbol)
    }

    /// What the linker calls a symbol.
    pub fn linked_name(&self, symbol: i64) -> &str {
        self.quoted(symbol).map_or(self.name(symbol), |quoted| &quoted.symbol)
    }

    /// What labels the definition of a symbol.
    pub fn label(&self, symbol: i64) -> &str {
        self.quoted(symbol).and_then(|quoted| quoted.label.as_deref()).unwrap_or(self.name(symbol))
    }

    pub fn of(&self, referent: Referent) -> i64 {
        match referent {
            Referent::Global(id) => self.global(id),
            Referent::Extern(id) => self.function(id),
            Referent::Procedure(id) => self.procedure(id),
            _ => unreachable!("labels have become numbers"),
        }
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
}
