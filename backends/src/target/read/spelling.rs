//! The `spell` and `command` declarations, whose strings have named holes.

use super::{Reader, choice, error};
use crate::target::spelling::{Fragment, Spelled, Spelling, fragments};
use crate::target::tools::{Command, Tools};
use selgen::spec::{Cursor, Parsed, Token, TokenKind};
use selgen_source::Diagnostic;
use std::path::{Path, PathBuf};

/// Takes strings for as long as there are any.
pub(super) fn strings(cursor: &mut Cursor<'_>, holes: &[&str]) -> Parsed<Vec<Vec<Fragment>>> {
    let read = |string: &Token| {
        fragments(&string.text, holes).map_err(|name| {
            let known: String = holes.iter().map(|hole| format!("`{{{hole}}}`, ")).collect();
            string.error(format!("unknown hole `{{{name}}}`")).help(format!("there are {known}`{{{{` and `}}}}`"))
        })
    };
    std::iter::from_fn(|| cursor.take_kind(TokenKind::String)).map(read).collect()
}

/// What `{here}` stands for: the folder of the file that has this word. An absolute path is never taken for an option.
fn folder_of(word: &Token) -> String {
    let file: PathBuf = std::path::absolute(word.span.source().name()).unwrap_or_default();
    file.parent().unwrap_or(Path::new(".")).display().to_string()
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
        let needed: &[usize] = match &*word.text {
            "bytes" | "space" => &[0],
            _ if lines.is_empty() => &[],
            "immediate" | "export" | "entry" | "relative_entry" | "line" => &[0],
            "weak" | "hidden" | "protected" | "address" | "section" => &[0],
            "real_enter" | "real_leave" => &[1],
            "alias" | "reference" | "common" | "frame_base" | "frame_saved" => &[0, 1],
            _ => &[],
        };
        if let Some(&hole) = needed.iter().find(|&&hole| lacks(hole)) {
            let message: String = format!("`{fact}` never prints `{{{}}}`", Spelling::HOLES[what][hole]);
            self.warnings.push(Diagnostic::warning(message).at(word.span.clone()));
        }
        if !is_included || !self.stated.contains_key(&fact) {
            *self.target.spelling.fields()[what] = Spelled::new(lines);
        }
        Ok(())
    }

    /// `clang "triple" "flag"…`
    fn clang(&mut self, cursor: &mut Cursor<'_>) -> Parsed<()> {
        let triple: &Token = cursor.string("a triple in double quotes")?;
        if !triple.text.starts_with(|c: char| c.is_ascii_alphabetic()) || triple.text.contains(char::is_whitespace) {
            let example: &str = r#"write a line like `command clang "TRIPLE" "FLAG"`"#;
            return Err(triple.error("`command clang` starts with a triple").help(example));
        }
        let flags = std::iter::from_fn(|| cursor.take_kind(TokenKind::String));
        self.target.tools.clang = Some([triple].into_iter().chain(flags).map(|word| word.text.to_string()).collect());
        Ok(())
    }

    /// `build|run|c|assemble|link "argument"… [package "name"]`, or `clang …`
    pub(super) fn command(&mut self, cursor: &mut Cursor<'_>) -> Parsed<()> {
        const KINDS: [&str; 6] = ["build", "run", "c", "assemble", "link", "clang"];
        let kind: &str = KINDS[choice(cursor, &KINDS).map_err(|error| error.wanting(&["file"]))?];
        let word: &Token = cursor.previous();
        if ["build", "assemble", "link"].contains(&kind) {
            self.stated.insert(format!("command {kind}"), word.span.clone());
        } else {
            self.once(&format!("command {kind}"), cursor)?;
        }
        let holes: &[&str] = match kind {
            "clang" => return self.clang(cursor),
            "c" => &["folder", "source", "object", "here"],
            "assemble" => &["assembly", "folder", "object", "here"],
            "link" => &["program", "link", "folder", "here"],
            _ => &["assembly", "program", "link", "arguments", "folder", "here"],
        };
        let mut arguments: Vec<Vec<Fragment>> = strings(cursor, holes)?;
        for fragment in arguments.iter_mut().flatten() {
            if let Fragment::Hole(index) = *fragment {
                let known: Option<usize> = Command::HOLES.iter().position(|&hole| hole == holes[index]);
                *fragment = known.map_or_else(|| Fragment::Text(folder_of(word)), Fragment::Hole);
            }
        }
        let Some(program) = arguments.first() else { return Err(cursor.expected("a program in double quotes")) };
        for (hole, name) in [(Command::LINK, "link"), (Command::ARGUMENTS, "arguments")] {
            if program.contains(&hole)
                || arguments.iter().any(|argument| argument.len() > 1 && argument.contains(&hole))
            {
                return Err(word.error(format!("`{{{name}}}` must be a whole argument, and not the first")));
            }
        }
        let package: Option<&Token> =
            if cursor.eat("package") { Some(cursor.string("a package's name")?) } else { None };
        let mut command: Command = Command { arguments, package: package.map(|name| name.text.to_string()) };
        match kind {
            "build" if command.has(&Command::ARGUMENTS) => {
                return Err(word.error("only `command run` has `{arguments}`"));
            }
            "build" => self.target.tools.build.push(command),
            "assemble" => self.target.tools.assemble.push(command),
            "link" => self.target.tools.link.push(command),
            "run" => {
                command.place_arguments();
                self.target.tools.run = Some(command);
            }
            _ if command.has(&Command::SOURCE) && command.has(&Command::OBJECT) => self.target.tools.c = Some(command),
            _ => {
                let example: &str = r#"write a line like `command c "cc" "-O2" "-c" "-o" "{object}" "{source}"`"#;
                return Err(word.error("`command c` must have `{source}` and `{object}`").help(example));
            }
        }
        Ok(())
    }

    /// Objects need both `command assemble` and `command link`, each with its input and its output.
    pub(super) fn check_object_commands(&mut self) {
        let Tools { assemble, link, .. } = &self.target.tools;
        for (kind, steps, other, holes, names) in [
            ("assemble", assemble, "link", [Command::ASSEMBLY, Command::OBJECT], "`{assembly}` and `{object}`"),
            ("link", link, "assemble", [Command::LINK, Command::PROGRAM], "`{link}` and `{program}`"),
        ] {
            let Some(place) = self.stated.get(&format!("command {kind}")) else { continue };
            if !holes.iter().all(|hole| steps.iter().any(|step| step.has(hole))) {
                self.errors.push(error(place, format!("`command {kind}` must have {names}")));
            } else if !self.stated.contains_key(&format!("command {other}")) {
                self.errors.push(error(place, format!("`command {kind}` needs a `command {other}` too")));
            }
        }
    }
}
