//! Registers, their sets and their names.

use super::{error, number};
use crate::target::description::{RegisterInfo, ViewId};
use crate::target::spelling::Spelled;
use indexmap::{IndexMap, IndexSet};
use selgen::grammar::limits;
use selgen::spec::registers::{LIST, names, sees_name};
use selgen::spec::{Cursor, Parsed, Token};
use selgen_allocator::Register;

/// Which piece of a register to print: halves to take, 0 for the low one, and then a width.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub(super) struct View {
    pub halves: Vec<usize>,
    pub bits: Option<u32>,
}

impl View {
    /// Reads a format such as `8`, `low` or `high.low`.
    pub fn parse(format: &str) -> Option<View> {
        let mut view: View = View::default();
        for word in format.split('.') {
            match word {
                _ if view.bits.is_some() => return None,
                "low" => view.halves.push(0),
                "high" => view.halves.push(1),
                _ => view.bits = Some(word.parse().ok()?),
            }
        }
        Some(view)
    }
}

pub(super) struct Registers {
    all: Vec<RegisterInfo>,
    /// Each set, and each register as a set of one.
    sets: IndexMap<String, Vec<Register>>,
    views: IndexSet<View>,
}

impl Default for Registers {
    fn default() -> Registers {
        let views: IndexSet<View> = [View::default()].into_iter().collect();
        Registers { all: Vec::new(), sets: IndexMap::new(), views }
    }
}

impl std::ops::Index<Register> for Registers {
    type Output = RegisterInfo;

    fn index(&self, id: Register) -> &RegisterInfo {
        &self.all[usize::from(id.0)]
    }
}

impl Registers {
    /// Each register by each of its names.
    pub fn all_names(&self) -> rustc_hash::FxHashMap<String, Register> {
        let mut names = rustc_hash::FxHashMap::default();
        for (index, info) in self.all.iter().enumerate() {
            let all = info.narrow_names.iter().map(|(_, name)| name).chain([&info.name]);
            names.extend(all.map(|name| (name.clone(), Register(index as u8))));
        }
        names
    }

    /// The first set whose registers all have so many bits.
    pub fn set_with(&self, bits: u32) -> Option<&str> {
        let is_set = |name: &str, members: &[Register]| self[members[0]].name != name;
        let fits = |members: &[Register]| members.iter().all(|&id| self[id].bits >= bits);
        self.sets.iter().find(|(name, members)| is_set(name, members) && fits(members)).map(|(name, _)| name.as_str())
    }

    /// `SET = LIST [, N bits]`
    pub fn declare(&mut self, cursor: &mut Cursor<'_>, pointer_bits: u32) -> Parsed<()> {
        let set: &Token = cursor.name("a name for the set")?;
        cursor.expect("=")?;
        let first_new: usize = self.all.len();
        let mut members: IndexSet<Register> = IndexSet::new();
        while members.is_empty() || sees_name(cursor) {
            let start: Option<&Token> = cursor.peek();
            let names: Vec<String> = names(cursor)?;
            let parts: Vec<Register> = if cursor.eat("(") { self.halves(cursor)? } else { Vec::new() };
            let start: &Token = start.unwrap_or(set);
            for name in names {
                match self.sets.get(&name) {
                    Some(_) if !parts.is_empty() => return Err(start.error(format!("`{name}` is declared twice"))),
                    Some(known) => members.extend(known),
                    None => members.extend([self.add(name, &parts, pointer_bits, start)?]),
                }
            }
        }
        if cursor.eat(",") {
            let bits: u32 = number(cursor, "a number of bits", 4096).map_err(|error| error.help(LIST))?;
            if !bits.is_multiple_of(8) {
                return Err(cursor.previous().error("a register must be a whole number of bytes"));
            }
            cursor.expect("bits")?;
            self.all[first_new..].iter_mut().for_each(|register| register.bits = bits);
        }
        match self.sets.insert(set.text.to_string(), members.into_iter().collect()) {
            Some(_) => Err(set.error(format!("`{}` already names a register or a set", set.text))),
            None => Ok(()),
        }
    }

    fn halves(&self, cursor: &mut Cursor<'_>) -> Parsed<Vec<Register>> {
        let halves: Vec<Register> = cursor.list(")", |cursor| self.one(cursor))?;
        match halves[..] {
            [low, high] if !self.overlap(low, high) => Ok(halves),
            _ => Err(cursor.previous().error("a register is made of two others: its low half and its high half")),
        }
    }

    fn add(&mut self, name: String, parts: &[Register], bits: u32, at: &Token) -> Parsed<Register> {
        if self.all.len() == limits::REGISTERS {
            return Err(limits::exceeded("registers", limits::REGISTERS, &at.span));
        }
        let id: Register = Register(self.all.len() as u8);
        let bits: u32 = if parts.is_empty() { bits } else { parts.iter().map(|&part| self[part].bits).sum() };
        self.sets.insert(name.clone(), vec![id]);
        self.all.push(RegisterInfo { name, bits, narrow_names: Vec::new(), parts: parts.to_vec(), dwarf: None });
        Ok(id)
    }

    pub fn overlap(&self, a: Register, b: Register) -> bool {
        let (part, whole): (Register, Register) = if a.0 < b.0 { (a, b) } else { (b, a) };
        a == b || self[whole].parts.iter().any(|&half| self.overlap(part, half))
    }

    /// `of LIST = NUMBERS`
    fn dwarf_numbers(&mut self, cursor: &mut Cursor<'_>) -> Parsed<()> {
        cursor.expect("of")?;
        let registers: Vec<Register> = self.list(cursor)?;
        cursor.expect("=")?;
        let sign: &Token = cursor.previous();
        let one = |cursor: &mut Cursor<'_>| {
            let number: Option<u16> = cursor.integer("a register's number")?.try_into().ok();
            number.map(u32::from).ok_or_else(|| cursor.previous().error("expected a number from 0 to 65535"))
        };
        let mut given: Vec<u32> = Vec::new();
        while !cursor.at_end() && given.len() <= registers.len() {
            let first: u32 = one(cursor)?;
            given.extend(first..=if cursor.eat("..") { one(cursor)? } else { first });
        }
        if given.len() != registers.len() {
            let more_or_fewer: &str = if given.len() > registers.len() { "more" } else { "fewer" };
            return Err(sign.error(format!("there are {} registers, but {more_or_fewer} numbers", registers.len())));
        }
        for (register, number) in registers.into_iter().zip(given) {
            if self.all[usize::from(register.0)].dwarf.replace(number).is_some() {
                return Err(sign.error(format!("`{}` has a DWARF number already", self[register].name)));
            }
        }
        Ok(())
    }

    /// `N of LIST = NAMES` or `dwarf of LIST = NUMBERS`
    pub fn names(&mut self, cursor: &mut Cursor<'_>) -> Parsed<()> {
        if cursor.eat("dwarf") {
            return self.dwarf_numbers(cursor);
        }
        let bits: u32 = number(cursor, "a number of bits", 4096)?;
        cursor.expect("of")?;
        let registers: Vec<Register> = self.list(cursor)?;
        cursor.expect("=")?;
        let sign: &Token = cursor.previous();
        let mut given: Vec<String> = Vec::new();
        while !cursor.at_end() {
            given.extend(names(cursor)?);
        }
        if given.len() != registers.len() {
            return Err(sign.error(format!("there are {} registers, but {} names", registers.len(), given.len())));
        }
        for (register, name) in registers.into_iter().zip(given) {
            if bits >= self[register].bits || self[register].name_for(bits).is_some() {
                return Err(sign.error(format!("`{}` cannot have another name for {bits} bits", self[register].name)));
            }
            self.all[register.index()].narrow_names.push((bits, name));
        }
        Ok(())
    }

    /// Takes registers, ranges and sets, at least one.
    pub fn list(&self, cursor: &mut Cursor<'_>) -> Parsed<Vec<Register>> {
        let mut members: IndexSet<Register> = IndexSet::new();
        while members.is_empty() || sees_name(cursor) {
            members.extend(self.item(cursor)?);
        }
        Ok(members.into_iter().collect())
    }

    /// Takes a register, a range or a set.
    pub fn item(&self, cursor: &mut Cursor<'_>) -> Parsed<Vec<Register>> {
        let start = cursor.span();
        let mut members: Vec<Register> = Vec::new();
        for name in names(cursor)? {
            let unknown = || error(&start, format!("unknown register or set `{name}`"));
            members.extend(self.sets.get(&name).ok_or_else(|| unknown().suggest(&name, self.sets.keys()))?);
        }
        Ok(members)
    }

    pub fn one(&self, cursor: &mut Cursor<'_>) -> Parsed<Register> {
        match self.item(cursor)?[..] {
            [register] => Ok(register),
            _ => Err(cursor.previous().error("expected one register, not a set")),
        }
    }

    /// The registers that have one of these names, at any width.
    pub fn named(&self, names: &rustc_hash::FxHashSet<&str>) -> Vec<Register> {
        let whole = (0..).map(Register).zip(&self.all).map(|(id, register)| (id, &register.name));
        let narrow = (0..)
            .map(Register)
            .zip(&self.all)
            .flat_map(|(id, it)| it.narrow_names.iter().map(move |name| (id, &name.1)));
        whole.chain(narrow).filter(|(_, name)| names.contains(name.as_str())).map(|(id, _)| id).collect()
    }

    pub fn ids(&self) -> impl Iterator<Item = Register> + use<> {
        (0..self.all.len()).map(|index| Register(index as u8))
    }

    pub fn view(&mut self, view: View) -> ViewId {
        ViewId(self.views.insert_full(view).0 as u32)
    }

    /// What `view` calls `register`, if it has that piece.
    pub fn name(&self, register: Register, view: &View) -> Option<&str> {
        let piece: Register = view.halves.iter().try_fold(register, |id, &half| self[id].parts.get(half).copied())?;
        self[piece].name_for(view.bits.unwrap_or(self[piece].bits))
    }

    /// The registers, and their text in each view.
    pub fn finish(self, spelling: &Spelled) -> (Vec<RegisterInfo>, Vec<Vec<String>>) {
        let text = |index: usize, view: &View| {
            let register: Register = Register(index as u8);
            spelling.inline(&[&self.name(register, view).unwrap_or(&self[register].name)])
        };
        let views = self.views.iter().map(|view| (0..self.all.len()).map(|index| text(index, view)).collect());
        let views: Vec<Vec<String>> = views.collect();
        (self.all, views)
    }
}
