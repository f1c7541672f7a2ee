//! The commands that build and run a program for a target, and how to read what a simulator prints.

use super::interrupts::FIXED_SECTION;
use super::spelling::Fragment;
use serde::{Deserialize, Serialize};
use std::collections::BTreeSet;

/// A spec's `command` and `pick` declarations.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Tools {
    /// The steps from assembly to a program, in order.
    pub build: Vec<Command>,
    /// What compiles a C file to an object.
    pub c: Option<Command>,
    /// The steps from assembly to an object, in order.
    pub assemble: Vec<Command>,
    /// The steps from objects to a program, in order.
    pub link: Vec<Command>,
    /// The triple for which clang reads C, and then its flags.
    pub clang: Option<Vec<String>>,
    /// What starts the program.
    pub run: Option<Command>,
    /// How the program's output, its messages and its status are found in what `run` prints.
    pub picks: [Option<Pick>; 3],
    /// What the commands find in their folder, such as a linker's script.
    pub(crate) files: Vec<File>,
}

/// A file that the spec gives. A line with a hole is written once for each fixed address.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct File {
    pub name: String,
    /// The holes are a section's name and its address.
    pub lines: Vec<Vec<Fragment>>,
}

fn has_hole(line: &[Fragment]) -> bool {
    line.iter().any(|fragment| matches!(fragment, Fragment::Hole(_)))
}

impl Tools {
    /// Whether some file tells the linker of the fixed addresses.
    pub(crate) fn places_sections(&self) -> bool {
        self.files.iter().flat_map(|file| &file.lines).any(|line| has_hole(line))
    }

    /// The name and the text of each file that the commands need for this assembly.
    pub fn files_for(&self, assembly: &str) -> Vec<(&str, String)> {
        let address = |rest: &str| u64::from_str_radix(rest.split(|c: char| !c.is_ascii_hexdigit()).next()?, 16).ok();
        let searched: &str = if self.places_sections() { assembly } else { "" };
        let addresses: BTreeSet<u64> = searched.split(FIXED_SECTION).skip(1).filter_map(address).collect();
        let text = |file: &File| {
            let mut text: String = String::new();
            for line in &file.lines {
                for address in if has_hole(line) { Vec::from_iter(addresses.iter().copied()) } else { vec![0] } {
                    text.extend(line.iter().map(|fragment| match fragment {
                        Fragment::Text(text) => text.clone(),
                        Fragment::Hole(0) => format!("{FIXED_SECTION}{address:x}"),
                        Fragment::Hole(_) => format!("{address:#x}"),
                    }));
                    text.push('\n');
                }
            }
            text
        };
        self.files.iter().map(|file| (&*file.name, text(file))).collect()
    }

    /// Whether other files can be linked with a program.
    pub fn takes_link(&self) -> bool {
        self.build.iter().chain(&self.run).any(|command| command.has(&Command::LINK))
    }

    /// The step of the build that is a C compiler's driver, and so takes C files and options in `{link}`.
    pub fn c_driver(&self) -> Option<&Command> {
        self.build.iter().find(|step| step.is_c_driver())
    }
}

/// Whether a program is named as gcc and clang are, with any triple before and any version after.
fn is_c_driver(name: &str) -> bool {
    let file: &str = name.rsplit(['/', '\\']).next().unwrap_or(name).trim_end_matches(".exe");
    let unversioned: &str = file.trim_end_matches(|c: char| c.is_ascii_digit() || c == '.' || c == '-');
    matches!(unversioned.rsplit('-').next(), Some("gcc" | "clang" | "cc"))
}

/// A program and its arguments.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Command {
    /// Never empty. A hole is an index into [`Command::HOLES`].
    pub arguments: Vec<Vec<Fragment>>,
    /// What to install if it does not work.
    pub package: Option<String>,
}

impl Command {
    /// The names of the holes that an argument may have.
    pub const HOLES: [&str; 7] = ["assembly", "program", "link", "arguments", "folder", "source", "object"];
    /// The hole for the file of assembly.
    pub const ASSEMBLY: Fragment = Fragment::Hole(0);
    pub(super) const PROGRAM: Fragment = Fragment::Hole(1);
    /// The hole that stands for any number of files to link with.
    pub const LINK: Fragment = Fragment::Hole(2);
    /// The hole that stands for all the program's own arguments.
    pub const ARGUMENTS: Fragment = Fragment::Hole(3);
    pub(super) const SOURCE: Fragment = Fragment::Hole(5);
    /// The hole for the object that is made.
    pub const OBJECT: Fragment = Fragment::Hole(6);

    /// Whether one of its arguments has this hole.
    pub fn has(&self, hole: &Fragment) -> bool {
        self.arguments.iter().any(|argument| argument.contains(hole))
    }

    /// Whether it is a C compiler's driver that links, and so takes C files and options in `{link}`.
    pub fn is_c_driver(&self) -> bool {
        self.has(&Command::LINK) && self.is_named_as_c_driver()
    }

    /// Whether its program is a C compiler's driver.
    pub fn is_named_as_c_driver(&self) -> bool {
        is_c_driver(&self.name())
    }

    /// Its arguments after the program that have no hole.
    pub fn plain_arguments(&self) -> impl Iterator<Item = &str> {
        self.arguments[1..].iter().filter_map(|argument| match &argument[..] {
            [Fragment::Text(text)] => Some(text.as_str()),
            _ => None,
        })
    }

    /// Puts the program's own arguments after it, if it comes last and they have no other place.
    pub(super) fn place_arguments(&mut self) {
        if !self.has(&Command::ARGUMENTS) && self.arguments.last().is_some_and(|last| *last == [Command::PROGRAM]) {
            self.arguments.push(vec![Command::ARGUMENTS]);
        }
    }

    /// Its program, as the spec writes it.
    pub fn name(&self) -> String {
        let written = |fragment: &Fragment| match fragment {
            Fragment::Text(text) => text.clone(),
            Fragment::Hole(index) => format!("{{{}}}", Command::HOLES[*index]),
        };
        self.arguments[0].iter().map(written).collect()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum Notation {
    Text,
    Decimal,
    Hex,
}

/// Where something of the program's stands in what a simulator prints.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Pick {
    pub(super) notation: Notation,
    pub(super) after: String,
    /// Only text has an end of its own.
    pub(super) before: Option<String>,
}

fn find(haystack: &[u8], needle: &str) -> Option<usize> {
    haystack.windows(needle.len()).position(|window| window == needle.as_bytes())
}

impl Pick {
    /// The text between the marks, or the low byte of the number after each mark. `printed` may be cut short.
    pub fn bytes(&self, printed: &[u8]) -> Vec<u8> {
        let past = |text: &[u8]| find(text, &self.after).map(|at| at + self.after.len());
        let mut rest: &[u8] = printed;
        let mut bytes: Vec<u8> = Vec::new();
        while let Some(start) = past(rest) {
            rest = &rest[start..];
            let radix: u32 = match self.notation {
                Notation::Text => {
                    let end: Option<usize> = self.before.as_ref().and_then(|before| find(rest, before));
                    return rest[..end.unwrap_or(rest.len())].to_vec();
                }
                Notation::Decimal => 10,
                Notation::Hex => 16,
            };
            let digits = rest.trim_ascii_start().iter().map_while(|&byte| char::from(byte).to_digit(radix));
            bytes.extend(digits.reduce(|number, digit| (number * radix + digit) % 256).map(|number| number as u8));
        }
        bytes
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn picked(notation: Notation, after: &str, before: Option<&str>, printed: &str) -> Vec<u8> {
        Pick { notation, after: after.to_owned(), before: before.map(str::to_owned) }.bytes(printed.as_bytes())
    }

    #[test]
    fn a_c_driver_is_known_by_its_name() {
        for name in ["cc", "gcc", "gcc-12", "clang-19", "clang18", "/opt/bin/m68k-linux-gnu-gcc-12.2", "gcc.exe"] {
            assert!(is_c_driver(name), "{name}");
        }
        for name in ["ld.lld", "gcc-ar", "sdcc", "/opt/gcc/as", "x86_64-linux-gnu-g++", "sh", ""] {
            assert!(!is_c_driver(name), "{name}");
        }
    }

    #[test]
    fn text_lies_between_its_marks_or_runs_to_the_end() {
        assert_eq!(picked(Notation::Text, "go\n", Some("halt"), "load\ngo\nhi go\nhalt 0"), b"hi go\n");
        assert_eq!(picked(Notation::Text, "go\n", Some("halt"), "go\ncut sh"), b"cut sh");
        assert_eq!(picked(Notation::Text, "go\n", None, "no such file"), b"");
    }

    #[test]
    fn each_mark_with_a_number_is_a_byte() {
        assert_eq!(picked(Notation::Hex, "@", None, "@48\n@ 0012a)@x@"), [0x48, 0x2a]);
        assert_eq!(picked(Notation::Decimal, "a0=", None, "a0=258 a1=7"), [2]);
    }
}
