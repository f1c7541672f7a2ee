//! How the assembler spells names and directives: lines of text with named holes, and GNU's as the default.

use serde::{Deserialize, Serialize};
use std::fmt::{Display, Write};

/// A part of a text with holes.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Fragment {
    /// Text that stands for itself.
    Text(String),
    /// An index into the names of the holes that this kind of text may have.
    Hole(usize),
}

/// Lines with holes.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Spelled {
    lines: Vec<Vec<Fragment>>,
    /// If the spec's assembler is not GNU's and the spec does not spell this, a declaration for it to start from.
    advice: Option<String>,
}

impl Spelled {
    pub(super) fn new(lines: Vec<Vec<Fragment>>) -> Spelled {
        Spelled { lines, advice: None }
    }

    /// Whether the spec's assembler is known to take it.
    pub fn is_known(&self) -> bool {
        self.advice.is_none()
    }

    /// The declaration that the spec lacks, if it is not [known](Spelled::is_known).
    pub fn advice(&self) -> Option<&str> {
        self.advice.as_deref()
    }

    /// Whether it starts with one of these directives.
    fn is_one_of(&self, directives: &[&str]) -> bool {
        let first: Option<&Fragment> = self.lines.first().and_then(|line| line.first());
        let Some(Fragment::Text(text)) = first else { return false };
        text.split_whitespace().next().is_some_and(|word| directives.contains(&word))
    }

    pub fn is_empty(&self) -> bool {
        self.lines.is_empty()
    }

    pub(super) fn fragments(&self) -> &[Vec<Fragment>] {
        &self.lines
    }

    /// How many lines it has.
    pub fn len(&self) -> usize {
        self.lines.len()
    }

    /// Whether `text` is one of the lines, with anything in place of its holes.
    pub fn matches(&self, text: &str) -> bool {
        self.lines.iter().any(|line| {
            let mut runs = line.split(|fragment| matches!(fragment, Fragment::Hole(_))).map(|run| {
                let mut plain: String = String::new();
                fill(&mut plain, run, display(&[]));
                plain
            });
            let Some(rest) = text.strip_prefix(&runs.next().unwrap_or_default()) else { return false };
            let Some(last) = runs.next_back() else { return rest.is_empty() };
            runs.try_fold(rest, |rest, run| Some(rest.split_once(&run)?.1)).is_some_and(|rest| rest.ends_with(&last))
        })
    }

    /// Appends each line, after `indent`.
    pub fn write(&self, out: &mut String, indent: &str, values: &[&dyn Display]) {
        self.write_with(out, indent, display(values));
    }

    /// Likewise, with a function that appends what a hole stands for.
    pub fn write_with(&self, out: &mut String, indent: &str, mut hole: impl FnMut(&mut String, usize)) {
        for line in &self.lines {
            out.push_str(indent);
            fill(out, line, &mut hole);
            out.push('\n');
        }
    }

    /// Appends the text with no line end.
    pub fn write_inline(&self, out: &mut String, values: &[&dyn Display]) {
        for line in &self.lines {
            fill(out, line, display(values));
        }
    }

    pub fn inline(&self, values: &[&dyn Display]) -> String {
        let mut text: String = String::new();
        self.write_inline(&mut text, values);
        text
    }
}

fn display(values: &[&dyn Display]) -> impl Fn(&mut String, usize) {
    |out, index| write!(out, "{}", values[index]).expect("a string takes any text")
}

fn fill(out: &mut String, line: &[Fragment], mut hole: impl FnMut(&mut String, usize)) {
    for fragment in line {
        match fragment {
            Fragment::Text(text) => out.push_str(text),
            Fragment::Hole(index) => hole(out, *index),
        }
    }
}

/// Splits `text` at its holes, or gives what stands in braces that is not one of `holes`.
pub(super) fn fragments<'t>(text: &'t str, holes: &[&str]) -> Result<Vec<Fragment>, &'t str> {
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
                    Spelled::new(lines.iter().flat_map(|line| fragments(line, holes)).collect())
                };
                Spelling { $($what: spelled(&[$($line),*], &[$(stringify!($hole)),*]),)* }
            }
        }

        impl Spelling {
            pub(super) const WORDS: &[&str] = &[$(stringify!($what)),*];
            pub(super) const HOLES: &[&[&str]] = &[$(&[$(stringify!($hole)),*]),*];

            const DEFAULTS: &[&[&str]] = &[$(&[$($line),*]),*];

            pub(super) fn fields(&mut self) -> Vec<&mut Spelled> {
                vec![$(&mut self.$what),*]
            }
        }
    };
}

/// The spellings that only some programs need. They have no default for an assembler that is not GNU's.
#[rustfmt::skip]
const OPTIONAL: [&str; 12] = [
    "reference", "weak", "hidden", "protected", "common", "object", "address", "relocated", "thread_data", "thread_zeros",
    "section", "group",
];

impl Spelling {
    /// Whether the directives that every program has are those of GNU `as`, or of an assembler that follows it.
    fn is_gnu(&self) -> bool {
        let sections: [&Spelled; 4] = [&self.code, &self.data, &self.constants, &self.zeros];
        self.export.is_one_of(&[".globl", ".global"])
            && self.bytes.is_one_of(&[".byte", ".dc.b"])
            && self.label.inline(&[&"name"]) == "name:"
            && sections.iter().all(|section| section.is_one_of(&[".text", ".data", ".bss", ".section"]))
    }

    /// For another assembler, takes away each of GNU's optional spellings unless the spec `states` it.
    pub(super) fn drop_foreign_defaults(&mut self, states: impl Fn(&str) -> bool) {
        if self.is_gnu() {
            return;
        }
        for ((word, lines), spelled) in Spelling::WORDS.iter().zip(Spelling::DEFAULTS).zip(self.fields()) {
            if OPTIONAL.contains(word) && !states(word) {
                let lines: String = lines.iter().map(|line| format!(" {line:?}")).collect();
                *spelled = Spelled { lines: Vec::new(), advice: Some(format!("spell {word}{lines}")) };
            }
        }
    }
}

spellings! {
    register(name) = ["{name}"];
    symbol(name) = ["{name}"];
    immediate(value) = [];
    quoted(name) = ["\"{name}\""];
    alias(name, other) = [".set {name}, {other}"];
    reference(name, other) = [".weakref {name}, {other}"];
    local(name) = [".L{name}"];
    label(name) = ["{name}:"];
    export(name) = [".globl {name}"];
    weak(name) = [".weak {name}"];
    hidden(name) = [".hidden {name}"];
    protected(name) = [".protected {name}"];
    common(name, bytes, align) = [".comm {name}, {bytes}, {align}"];
    object(name, bytes) = [".type {name}, %object", ".size {name}, {bytes}"];
    begin(name) = [".type {name}, @function"];
    end(name) = [".size {name}, .-{name}"];
    code() = [".text"];
    data() = [".data"];
    constants() = [".section .rodata"];
    zeros() = [".bss"];
    relocated() = [".section .data.rel.ro,\"aw\""];
    thread_data() = [".section .tdata,\"awT\",%progbits"];
    thread_zeros() = [".section .tbss,\"awT\",%nobits"];
    section(name, flags, contents) = [".section \"{name}\",\"{flags}\",%{contents}"];
    group(name, flags, contents, group) = [".section \"{name}\",\"{flags}G\",%{contents},\"{group}\",comdat"];
    origin(address, hex) = [];
    align(bytes, log2) = [".balign {bytes}"];
    bytes(values) = [".byte {values}"];
    address(value, bytes) = [".{bytes}byte {value}"];
    space(bytes) = [".zero {bytes}"];
    entry(label, table) = [".long {label}-{table}"];
    relative_entry(label, table) = [".long {label}-{table}"];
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
    trap() = [];
    inline_begin() = [];
    inline_end() = [];
    file(name, file) = [];
    line(line, entered, file) = [];
    entered() = [];
    frame_begin() = [];
    frame_base(register, offset) = [];
    frame_saved(register, offset) = [];
    frame_restored(register) = [];
    frame_end() = [];
    unit_begin(name, folder, begin, end, bytes) = [];
    unit_procedure(name, line, begin, end, bytes, file) = [];
    unit_end() = [];
}
