//! Takes the library's source apart into its definitions, and puts some of them together again as one unit of C. The top of
//! `machine.c` says how a definition is written.

use std::collections::{BTreeSet, HashMap};

/// The files in their order, each with what `$` stands for in its templates.
const FILES: [(&str, &[&str]); 14] = [
    (include_str!("machine.c"), &[]),
    (include_str!("ctype.c"), &[]),
    (include_str!("string.c"), &[]),
    (include_str!("math.c"), &[]),
    (include_str!("elementary.c"), &[]),
    (include_str!("complex.c"), &[]),
    (include_str!("decimal.c"), &[]),
    (include_str!("stdio.c"), &[]),
    (include_str!("printf.c"), &[]),
    (include_str!("malloc.c"), &[]),
    (include_str!("stdlib.c"), &[]),
    (include_str!("exit.c"), &[]),
    (include_str!("atomic.c"), &["1", "2", "4", "8"]),
    (include_str!("cxx.c"), &["j", "m", "t", "y"]),
];

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    /// A type, a declaration or a directive, which every unit has.
    Common,
    /// Every unit has it too, but its words count once it is used.
    Macro,
    Private,
    Public,
}

struct Member {
    kind: Kind,
    text: String,
}

impl Member {
    /// The text up to the end of its name.
    fn head(&self) -> &str {
        match self.kind {
            Kind::Macro => &self.text[.."#define ".len() + words(&self.text).nth(1).map_or(0, str::len)],
            _ => self.text.split(['(', '[', '=', '{', ';']).next().unwrap_or_default(),
        }
    }

    fn name(&self) -> &str {
        words(self.head()).last().unwrap_or_default()
    }

    /// What stands for it if the program has its own.
    fn declaration(&self) -> String {
        format!("extern {};\n", self.text.split(['=', '{', ';']).next().unwrap_or_default())
    }
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c: char| !c.is_ascii_alphanumeric() && c != '_').filter(|word| !word.is_empty())
}

/// The symbol of a public name. A final underscore lets C define what it knows as a builtin.
pub fn symbol(name: &str) -> &str {
    name.strip_suffix('_').unwrap_or(name)
}

pub struct Archive {
    members: Vec<Member>,
    by_name: HashMap<String, usize>,
}

/// The members that some symbols lead to.
#[derive(Default)]
pub struct Selection {
    taken: BTreeSet<usize>,
    /// The symbols that they may use, and that are defined elsewhere.
    pub left: BTreeSet<String>,
}

impl Selection {
    pub fn is_empty(&self) -> bool {
        self.taken.is_empty()
    }
}

impl Archive {
    pub fn new() -> Archive {
        let mut members: Vec<Member> = Vec::new();
        for (text, instances) in FILES {
            let mut found: Vec<Member> = Vec::new();
            for line in text.split_inclusive('\n').filter(|line| !line.trim_start().starts_with("//")) {
                let kind: Kind = match (line.chars().next(), words(line).next(), found.last_mut()) {
                    (Some(' ' | '}' | '\n'), _, Some(member)) => {
                        member.text += line;
                        continue;
                    }
                    (Some('#'), Some("define"), _) => Kind::Macro,
                    (Some('#'), ..) | (_, None | Some("typedef" | "struct" | "enum" | "extern"), _) => Kind::Common,
                    (_, Some("static"), _) => Kind::Private,
                    _ => Kind::Public,
                };
                found.push(Member { kind, text: line.to_owned() });
            }
            for member in found {
                match member.text.contains('$') {
                    true => members.extend(
                        instances.iter().map(|it| Member { kind: member.kind, text: member.text.replace('$', it) }),
                    ),
                    false => members.push(member),
                }
            }
        }
        let named = members.iter().enumerate().filter(|(_, member)| member.kind != Kind::Common);
        let by_name: HashMap<String, usize> = named.map(|(index, it)| (symbol(it.name()).to_owned(), index)).collect();
        Archive { members, by_name }
    }

    /// The members that these symbols need, apart from those for which `is_defined` holds. Unknown symbols are passed over.
    pub fn select<'s>(
        &self,
        symbols: impl IntoIterator<Item = &'s str>,
        is_defined: &dyn Fn(&str) -> bool,
    ) -> Selection {
        let find = |name: &str| self.by_name.get(name).copied();
        let mut pending: Vec<usize> =
            symbols.into_iter().filter_map(find).filter(|&index| self.members[index].kind == Kind::Public).collect();
        let mut selection: Selection = Selection::default();
        while let Some(index) = pending.pop() {
            let member: &Member = &self.members[index];
            if member.kind == Kind::Public && is_defined(symbol(member.name())) {
                selection.left.insert(symbol(member.name()).to_owned());
            } else if selection.taken.insert(index) {
                pending.extend(words(&member.text).filter_map(find));
            }
        }
        selection
    }

    /// Whether some of the members have this word.
    pub fn mentions(&self, selection: &Selection, word: &str) -> bool {
        selection.taken.iter().any(|&index| words(&self.members[index].text).any(|it| it == word))
    }

    /// The members as C.
    pub fn unit(&self, selection: &Selection) -> String {
        let mut text: String = String::new();
        for (index, member) in self.members.iter().enumerate() {
            if matches!(member.kind, Kind::Common | Kind::Macro) || selection.taken.contains(&index) {
                text += &member.text;
            } else if member.kind == Kind::Public && selection.left.contains(symbol(member.name())) {
                text += &member.declaration();
            }
        }
        text
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::cc::libc::headers::HEADERS;

    #[test]
    fn each_name_is_defined_once_and_each_declared_function_is_defined() {
        let archive = Archive::new();
        assert_eq!(archive.by_name.len(), archive.members.iter().filter(|it| it.kind != Kind::Common).count());
        let lines = HEADERS.iter().filter(|(name, _)| name.ends_with(".h")).flat_map(|(_, text)| text.lines());
        let prototypes = lines.filter(|line| line.ends_with(");"));
        let names: Vec<&str> =
            prototypes.flat_map(|line| line.split('(').rev().skip(1)).filter_map(|it| words(it).last()).collect();
        assert!(names.len() > 150);
        for name in names.into_iter().filter(|name| !["__LIBC_FORMAT", "__LIBC_LONG", "void", "int"].contains(name)) {
            assert!(!archive.select([name], &|_| false).is_empty(), "{name}");
        }
    }

    #[test]
    fn a_symbol_brings_what_it_mentions_but_for_the_programs_own() {
        let archive = Archive::new();
        let selection = archive.select(["strdup", "allocate", "unknown"], &|name| name == "malloc");
        let unit = archive.unit(&selection);
        assert!(unit.contains("size_t strlen(") && unit.contains("extern void *malloc(size_t bytes) ;"));
        assert!(!unit.contains("allocate(") && !unit.contains("strcmp("));
        assert_eq!(Vec::from_iter(selection.left), ["malloc"]);
    }
}
