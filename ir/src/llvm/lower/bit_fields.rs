//! Whether a module from a user's own clang may have a record with bit-fields.
//!
//! clang starts a new unit for a field that would not fit its type's, where a loosely aligned target's compiler goes on with the
//! next bit. That leaves no trace in the types: two such units look like two integers. So an integer in a record is trusted only
//! if the module shows an access to the whole of it.

use super::Unit;
use crate::llvm::lexer::{Kind as TokenKind, Lexer};
use crate::llvm::types::{Kind, Member, Ty};
use rustc_hash::{FxHashMap, FxHashSet};

/// A node of the metadata for alias analysis: a type's name, and the node and the offset of each member.
type TypeNode<'s> = (&'s str, Vec<(u32, u64)>);

/// The metadata for alias analysis, in which each bit-field is a member but has no access.
#[derive(Default)]
pub struct AliasTypes<'s> {
    pub nodes: FxHashMap<u32, TypeNode<'s>>,
    /// The record and the offset of each access.
    accesses: FxHashSet<(u32, u64)>,
}

impl AliasTypes<'_> {
    pub fn are_given(&self) -> bool {
        self.nodes.values().any(|node| node.0 == "omnipotent char")
    }

    /// Whether a record has two integers in a row that nothing accesses.
    fn have_unseen_pair(&self) -> bool {
        let is_integer = |node: &TypeNode<'_>| {
            let is_other: bool = matches!(node.0, "float" | "double" | "long double") || node.0.ends_with(" pointer");
            node.1.len() <= 1 && !is_other && !node.0.starts_with("p1 ") && !node.0.starts_with("p2 ")
        };
        self.nodes.iter().any(|(&record, (_, members))| {
            let is_unseen = |&(member, offset): &(u32, u64)| {
                self.nodes.get(&member).is_some_and(is_integer) && !self.accesses.contains(&(record, offset))
            };
            members.windows(2).any(|pair| pair.iter().all(is_unseen))
        })
    }
}

/// Whether an integer is loaded or stored with no type for alias analysis, as bit-fields are.
fn has_untyped_access(text: &str) -> bool {
    let accesses = ["= load i", "= load volatile i", "  store i", "  store volatile i"];
    text.lines().any(|line| accesses.iter().any(|it| line.contains(it)) && !line.contains("!tbaa !"))
}

/// Whether unoptimised code masks or shifts what it has loaded from a member, or through a pointer that may lead to one.
fn has_masked_load(text: &str) -> bool {
    let (mut members, mut pointers, mut loaded): (FxHashSet<&str>, FxHashSet<&str>, FxHashSet<&str>) =
        Default::default();
    for line in text.lines() {
        if line.starts_with("define") {
            (members, pointers, loaded) = Default::default();
        }
        let Some((result, rest)) = line.trim_start().split_once(" = ") else { continue };
        let words: Vec<&str> =
            rest.split([' ', ',']).filter(|word| !matches!(*word, "" | "volatile")).take(4).collect();
        match words[..] {
            ["getelementptr", ..] if member_of(rest).is_some() => _ = members.insert(result),
            ["load", "ptr", ..] | ["call" | "phi" | "select" | "inttoptr", ..] => _ = pointers.insert(result),
            // The first byte of a record has no padding in it.
            ["load", ty, "ptr", address]
                if members.contains(address)
                    || ty != "i8" && pointers.contains(address)
                    || member_of(rest).is_some() =>
            {
                loaded.insert(result);
            }
            ["and" | "shl" | "lshr" | "ashr", _, value, by] if loaded.contains(value) && !by.starts_with('%') => {
                return true;
            }
            _ => {}
        }
    }
    false
}

/// The record and the index of the member whose address a line computes.
fn member_of(line: &str) -> Option<(&str, usize)> {
    let (record, rest): (&str, &str) = line.split_once("getelementptr ")?.1.split_once('%')?.1.split_once(", ptr ")?;
    let index: &str = rest.split_once(", i32 0, i32 ")?.1.split([',', ')']).next()?;
    Some((record.trim_matches('"'), index.parse().ok()?))
}

impl<'s> Unit<'_, 's> {
    pub(super) fn alias_types(&self) -> AliasTypes<'s> {
        let mut found: AliasTypes<'s> = AliasTypes::default();
        for (number, range) in &self.index.metadata {
            let mut lexer: Lexer<'s> = self.index.lexer(range);
            if !(lexer.eat("!") && lexer.eat("{")) {
                continue;
            }
            let is_named: bool = lexer.eat("!") && lexer.token.kind == TokenKind::String;
            let first: &'s str = lexer.advance().text;
            let mut pairs = std::iter::from_fn(|| {
                let [_, member, _, _, offset]: [&str; 5] = std::array::from_fn(|_| lexer.advance().text);
                member.parse::<u32>().ok().zip(offset.parse::<u64>().ok())
            });
            if is_named {
                found.nodes.insert(*number, (first, pairs.collect()));
            } else if let Ok(record) = first.parse() {
                found.accesses.extend(pairs.next().map(|(_, offset)| (record, offset)));
            }
        }
        found
    }

    /// `records` has the named types.
    pub(super) fn may_have_bit_fields(&self, records: &[(&str, Ty)], aliases: &AliasTypes<'s>) -> bool {
        let text: &str = self.index.text;
        let is_optimised: bool = aliases.are_given() || !text.contains(" optnone ");
        let seen: FxHashSet<(&str, usize)> = text.lines().filter(|_| !is_optimised).filter_map(member_of).collect();
        let described: FxHashSet<&str> = aliases.nodes.values().map(|node| node.0).collect();
        let bits = |member: &Member| if let Kind::Integer(bits) = self.types[member.ty].kind { bits } else { 0 };
        let has_unseen_unit = |&(name, ty): &(&str, Ty)| {
            if !matches!(self.types[ty].kind, Kind::Struct { .. })
                || name.split_once('.').is_some_and(|(_, tag)| described.contains(tag))
            {
                return false;
            }
            let unseen =
                |(index, member): (usize, &Member)| if seen.contains(&(name, index)) { 0 } else { bits(member) };
            let widths: Vec<u32> = self.types.members(ty).iter().enumerate().map(unseen).collect();
            widths.iter().any(|&width| width > 8) || widths.windows(2).any(|pair| pair == [8, 8])
        };
        // Initial data spells out the bytes of bit-fields, in a type that has no name.
        let has_bytes = |line: &str| line.starts_with('@') && line.contains("i8, i8");
        let has_access: bool = if is_optimised { has_untyped_access(text) } else { has_masked_load(text) };
        has_access || aliases.have_unseen_pair() || records.iter().any(has_unseen_unit) || text.lines().any(has_bytes)
    }
}
