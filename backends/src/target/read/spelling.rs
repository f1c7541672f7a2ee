//! Text with named holes: how the assembler spells things, and the commands that build and run a program.

use super::{Reader, choice};
use selgen::spec::{Cursor, Parsed, Token, TokenKind};
use selgen_source::Diagnostic;
use serde::{Deserialize, Serialize};
use std::fmt::{Display, Write};

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Fragment {
    Text(String),
    /// An index into the names of the holes that this kind of text may have.
    Hole(usize),
}

/// Lines with holes.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Spelled(Vec<Vec<Fragment>>);

impl Spelled {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// How many lines it has.
    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// Whether `text` is one of the lines, with anything in place of its holes.
    pub fn matches(&self, text: &str) -> bool {
        self.0.iter().any(|line| {
            let mut runs = line.split(|fragment| matches!(fragment, Fragment::Hole(_))).map(|run| {
                let mut plain: String = String::new();
                fill(&mut plain, run, &[]);
                plain
            });
            let Some(rest) = text.strip_prefix(&runs.next().unwrap_or_default()) else { return false };
            let Some(last) = runs.next_back() else { return rest.is_empty() };
            runs.try_fold(rest, |rest, run| Some(rest.split_once(&run)?.1)).is_some_and(|rest| rest.ends_with(&last))
        })
    }

    /// Appends each line, after `indent`.
    pub fn write(&self, out: &mut String, indent: &str, values: &[&dyn Display]) {
        for line in &self.0 {
            out.push_str(indent);
            fill(out, line, values);
            out.push('\n');
        }
    }

    /// Appends the text with no line end.
    pub fn write_inline(&self, out: &mut String, values: &[&dyn Display]) {
        self.0.iter().for_each(|line| fill(out, line, values));
    }

    pub fn inline(&self, values: &[&dyn Display]) -> String {
        let mut text: String = String::new();
        self.write_inline(&mut text, values);
        text
    }
}

fn fill(out: &mut String, line: &[Fragment], values: &[&dyn Display]) {
    for fragment in line {
        match fragment {
            Fragment::Text(text) => out.push_str(text),
            Fragment::Hole(index) => _ = write!(out, "{}", values[*index]),
        }
    }
}

/// Splits `text` at its holes, or gives what stands in braces that is not one of `holes`.
fn fragments<'t>(text: &'t str, holes: &[&str]) -> Result<Vec<Fragment>, &'t str> {
    let mut fragments: Vec<Fragment> = Vec::new();
    let mut rest: &str = text;
    while !rest.is_empty() {
        let (fragment, length): (Fragment, usize) = match rest.find(['{', '}']) {
            Some(0) if rest.starts_with("{{") || rest.starts_with("}}") => (Fragment::Text(rest[..1].to_owned()), 2),
            Some(0) => {
                let name: &str = rest[1..].split_once('}').ok_or(&rest[1..])?.0;
                (Fragment::Hole(holes.iter().position(|hole| *hole == name).ok_or(name)?), name.len() + 2)
            }
            found => {
                let length: usize = found.unwrap_or(rest.len());
                (Fragment::Text(rest[..length].to_owned()), length)
            }
        };
        fragments.push(fragment);
        rest = &rest[length..];
    }
    Ok(fragments)
}

/// Takes strings for as long as there are any.
fn strings(cursor: &mut Cursor<'_>, holes: &[&str]) -> Parsed<Vec<Vec<Fragment>>> {
    let read = |string: &Token| {
        fragments(&string.text, holes).map_err(|name| {
            let known: String = holes.iter().map(|hole| format!("`{{{hole}}}`, ")).collect();
            string.error(format!("unknown hole `{{{name}}}`")).help(format!("there are {known}`{{{{` and `}}}}`"))
        })
    };
    std::iter::from_fn(|| cursor.take_kind(TokenKind::String)).map(read).collect()
}

macro_rules! spellings {
    ($($what:ident($($hole:ident),*) = [$($line:literal),*];)*) => {
        /// Each field takes the values of its holes in the order in which `spellings!` lists them.
        #[derive(Clone, Debug, Serialize, Deserialize)]
        pub struct Spelling {
            $(pub $what: Spelled,)*
        }

        impl Default for Spelling {
            fn default() -> Spelling {
                let spelled = |lines: &[&str], holes: &[&str]| {
                    Spelled(lines.iter().flat_map(|line| fragments(line, holes)).collect())
                };
                Spelling { $($what: spelled(&[$($line),*], &[$(stringify!($hole)),*]),)* }
            }
        }

        impl Spelling {
            const WORDS: &[&str] = &[$(stringify!($what)),*];
            const HOLES: &[&[&str]] = &[$(&[$(stringify!($hole)),*]),*];

            fn fields(&mut self) -> Vec<&mut Spelled> {
                vec![$(&mut self.$what),*]
            }
        }
    };
}

spellings! {
    register(name) = ["{name}"];
    symbol(name) = ["{name}"];
    quoted(name) = ["\"{name}\""];
    alias(name, other) = [".set {name}, {other}"];
    local(name) = [".L{name}"];
    label(name) = ["{name}:"];
    export(name) = [".globl {name}"];
    begin(name) = [".type {name}, @function"];
    end(name) = [".size {name}, .-{name}"];
    code() = [".text"];
    data() = [".data"];
    constants() = [".section .rodata"];
    zeros() = [".bss"];
    align(bytes, log2) = [".balign {bytes}"];
    bytes(values) = [".byte {values}"];
    space(bytes) = [".zero {bytes}"];
    entry(label, table) = [".long {label}-{table}"];
    comment(text) = ["# {text}"];
    remark(text) = [];
    header() = [];
    long_header() = [];
    footer() = [];
    reserved(any) = [
        ".", ".text", ".data", ".bss", ".rodata", ".note.GNU-stack", ".eh_frame", ".debug_{any}", ".Ldebug_{any}",
        ".gasversion.", "*ABS*"
    ];
    real_enter(register, offset) = [];
    real_leave(register, offset) = [];
    real_result() = [];
    file(name) = [];
    line(line, entered) = [];
    entered() = [];
    frame_begin() = [];
    frame_base(register, offset) = [];
    frame_saved(register, offset) = [];
    frame_restored(register) = [];
    frame_end() = [];
    unit_begin(name, folder, begin, end, bytes) = [];
    unit_procedure(name, line, begin, end, bytes) = [];
    unit_end() = [];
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
    pub const HOLES: [&str; 4] = ["assembly", "program", "folder", "link"];
    pub(super) const ASSEMBLY: Fragment = Fragment::Hole(0);
    /// The hole that stands for any number of arguments.
    pub const LINK: Fragment = Fragment::Hole(3);
}

impl Reader<'_> {
    /// `WHAT "line"…`
    pub(super) fn spell(&mut self, cursor: &mut Cursor<'_>) -> Parsed<()> {
        let what: usize = choice(cursor, Spelling::WORDS)?;
        let fact: String = format!("spell {}", Spelling::WORDS[what]);
        // The spec's own spelling wins over one that `include dwarf` brings, wherever it stands.
        let is_included: bool = cursor.previous().span.source().name() == "<dwarf>";
        if !is_included {
            self.once(&fact, cursor)?;
        }
        let (word, lines): (&Token, Vec<Vec<Fragment>>) = (cursor.previous(), strings(cursor, Spelling::HOLES[what])?);
        let is_a_name: bool = ["register", "symbol", "quoted", "local", "label"].contains(&&*word.text);
        if is_a_name && lines.iter().flatten().filter(|&fragment| *fragment == Fragment::Hole(0)).count() != 1 {
            return Err(word.error(format!("`spell {}` must have `{{name}}` once", word.text)));
        }
        let lacks = |hole: usize| !lines.iter().flatten().any(|fragment| *fragment == Fragment::Hole(hole));
        // Some of these may be left out whole, but none can do its job without its holes.
        let lacking: Option<usize> = match &*word.text {
            "bytes" | "space" => lacks(0).then_some(0),
            "export" | "entry" | "line" if !lines.is_empty() => lacks(0).then_some(0),
            "real_enter" | "real_leave" if !lines.is_empty() => lacks(1).then_some(1),
            "alias" | "frame_base" | "frame_saved" if !lines.is_empty() => (0..2).find(|&hole| lacks(hole)),
            _ => None,
        };
        self.warnings.extend(lacking.map(|hole| {
            Diagnostic::warning(format!("`{fact}` never prints `{{{}}}`", Spelling::HOLES[what][hole]))
                .at(word.span.clone())
        }));
        if !is_included || !self.stated.contains_key(&fact) {
            *self.target.spelling.fields()[what] = Spelled(lines);
        }
        Ok(())
    }

    /// `build|run "argument"… [package "name"]`
    pub(super) fn command(&mut self, cursor: &mut Cursor<'_>) -> Parsed<()> {
        let runs: bool = choice(cursor, &["build", "run"])? == 1;
        if runs {
            self.once("command run", cursor)?;
        }
        let word: &Token = cursor.previous();
        let arguments: Vec<Vec<Fragment>> = strings(cursor, &Command::HOLES)?;
        let Some(program) = arguments.first() else { return Err(cursor.expected("a program in double quotes")) };
        let is_mixed = |argument: &Vec<Fragment>| argument.len() > 1 && argument.contains(&Command::LINK);
        if program.contains(&Command::LINK) || arguments.iter().any(is_mixed) {
            return Err(word.error("`{link}` must be a whole argument, and not the first"));
        }
        let package: Option<&Token> = cursor.eat("package").then(|| cursor.string("a package's name")).transpose()?;
        let command: Command = Command { arguments, package: package.map(|name| name.text.to_string()) };
        if runs {
            self.target.run = Some(command);
        } else {
            self.target.build.push(command);
        }
        Ok(())
    }
}
