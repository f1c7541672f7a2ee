//! The commands that build and run a program for a target, and how to read what a simulator prints.

use super::spelling::Fragment;
use serde::{Deserialize, Serialize};

/// A spec's `command` and `pick` declarations.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Tools {
    /// The steps from assembly to a program, in order.
    pub build: Vec<Command>,
    /// What starts the program.
    pub run: Option<Command>,
    /// How the program's output, its messages and its status are found in what `run` prints.
    pub picks: [Option<Pick>; 3],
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
    pub const HOLES: [&str; 4] = ["assembly", "program", "folder", "link"];
    pub(super) const ASSEMBLY: Fragment = Fragment::Hole(0);
    /// The hole that stands for any number of arguments.
    pub const LINK: Fragment = Fragment::Hole(3);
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
