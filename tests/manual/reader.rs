//! Follows a page from top to bottom as its reader would, in a folder of its own.
//!
//! | Fence | What is done with it |
//! |---|---|
//! | `console` | Each `$ ` line is run, and must print what follows it. There `[..]` is any text and `...` any lines. |
//! | `sh` | Each line is run, or looked up if it is a campaign. |
//! | `selgen`, `ir`, `leader` | It is read. |
//! | `LANGUAGE file=NAME`, `append=NAME` | It is written, for the commands below it. |
//! | `LANGUAGE from=PATH` | Its lines must be in that file of the repository. |
//! | `selgen with=PATH` | It is read as an addition to that spec. |
//! | `text` | It is a picture or a summary of syntax, and may hold no session. |
//!
//! Any other fence is a fault. A command in running text is run too, or looked up if it has placeholders.

use crate::lookup::{Verdict, development, require, synopsis};
use crate::page::{Part, parts};
use crate::support::{bash, project, run, selgen_in};
use selgen::Spec;
use selgen_backends::Target;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use tempfile::TempDir;

struct Reader {
    folder: PathBuf,
    /// The page is the README of a project, and `folder` is that project's.
    in_project: bool,
    /// A file that has been written since the last command.
    unused: Option<String>,
}

/// A shell with `selgen` on its path. Users' projects all build in one folder, so that the library is compiled once.
pub fn shell(folder: &Path, line: &str) -> Command {
    let mut command = bash(folder, line);
    command.env("CARGO_TARGET_DIR", Path::new(env!("CARGO_TARGET_TMPDIR")).join("users"));
    command.env("CARGO_PROFILE_DEV_DEBUG", "false").env("CARGO_INCREMENTAL", "0");
    command
}

/// Writes a file that a page shows. A crate gets this repository's selgen, and the versions that it has locked.
pub fn save(path: &Path, text: &str) {
    fs::create_dir_all(path.parent().unwrap()).unwrap();
    if path.ends_with("Cargo.toml") {
        fs::copy(project("Cargo.lock"), path.with_extension("lock")).unwrap();
    }
    fs::write(path, text.replace("\"../selgen/selgen\"", &format!("{:?}", project("selgen")))).unwrap();
}

/// All that is wrong with the page at `path`, whose text is `page`.
pub fn faults(path: &str, page: &str) -> Vec<String> {
    let empty = TempDir::new().unwrap();
    for name in ["examples", "specs", "tests"] {
        std::os::unix::fs::symlink(project(name), empty.path().join(name)).unwrap();
    }
    let in_project = path.starts_with("examples/");
    let folder = if in_project { project(path).parent().unwrap().to_owned() } else { empty.path().to_owned() };
    let mut reader = Reader { folder, in_project, unused: None };
    let mut faults = Vec::new();
    for (line, part) in parts(page) {
        let verdict = match &part {
            Part::Fence { info, text } => reader.fence(info, text),
            Part::Code(code) if is_command(code) => reader.command(code),
            _ => Ok(()),
        };
        faults.extend(verdict.err().map(|fault| format!("{path}:{line}: {fault}")));
    }
    faults.extend(reader.unused.map(|name| format!("{path}: no command follows the last change to `{name}`")));
    faults
}

fn is_command(code: &str) -> bool {
    let is_variable = |word: &&str| word.contains('=') && word.starts_with(|c: char| c.is_ascii_uppercase());
    let words: Vec<&str> = code.split(' ').skip_while(is_variable).collect();
    match words[..] {
        ["selgen", next, ..] => next != "=",
        ["cargo" | "echo" | "ln", _, ..] => true,
        [first, ..] => first.starts_with("scripts/") || first.starts_with(".ci/"),
        [] => false,
    }
}

/// Whether a line of `selgen …` only shows the shape of a command.
fn is_synopsis(line: &str) -> bool {
    let words: Vec<&str> = line.split(' ').collect();
    let is_placeholder = |word: &&str| word.len() > 2 && word.bytes().all(|c| c.is_ascii_uppercase() || c == b'.');
    words.get(2).is_none_or(|operand| operand.starts_with(['-', '[']))
        || words.iter().any(is_placeholder)
        || line.contains('…')
}

fn squeezed(line: &str) -> String {
    line.split_whitespace().collect::<Vec<_>>().join(" ")
}

impl Reader {
    fn fence(&mut self, info: &str, text: &str) -> Verdict {
        let (language, attribute) = info.split_once(' ').unwrap_or((info, ""));
        let in_repository = |path| fs::read_to_string(project(path)).map_err(|cause| format!("{path}: {cause}"));
        let read = |name, text: &str| Spec::parse(name, text).map_err(|errors| errors.to_string());
        match (language, attribute.split_once('=').unwrap_or((attribute, ""))) {
            (_, ("file", name)) => self.write(name, text),
            (_, ("append", name)) => {
                let old = fs::read_to_string(self.folder.join(name)).map_err(|cause| format!("{name}: {cause}"))?;
                self.write(name, &(old + text))
            }
            (_, ("from", path)) => {
                let whole = in_repository(path)?.lines().map(squeezed).collect::<Vec<_>>().join("\n");
                let mut lines = text.lines().map(squeezed).filter(|line| line != "...");
                lines.try_for_each(|line| require(whole.contains(&line), || format!("{path} lacks `{line}`")))
            }
            ("selgen", ("with", path)) => {
                let spec = read("spec.md", &format!("{}\n```selgen\n{text}```\n", in_repository(path)?))?;
                let is_target = !spec.grammar().declarations.is_empty();
                if is_target { Target::new(&spec).map(drop).map_err(|errors| errors.to_string()) } else { Ok(()) }
            }
            ("selgen", ("", _)) => read("spec", text).map(drop),
            ("ir" | "leader", ("", _)) => {
                let ran = selgen_in(&self.folder, &["compile", "--target", "riscv64"], text);
                require(ran.status == Some(0), || ran.stderr)
            }
            ("console", ("", _)) => self.session(text),
            ("sh", ("", _)) => {
                let joined = text.replace("\\\n", " ");
                let mut lines = joined.lines().filter(|line| !line.is_empty() && !line.starts_with('#'));
                lines.try_for_each(|line| self.command(line))
            }
            ("text", ("", _)) => text.lines().try_for_each(|line| match line.split(' ').next() {
                Some("$") => Err("a session belongs in a `console` fence".to_owned()),
                Some("selgen") if line.contains('[') => synopsis(line),
                _ => Ok(()),
            }),
            _ => Err(format!("nothing tries a fence with the info string `{info}`")),
        }
    }

    fn write(&mut self, name: &str, text: &str) -> Verdict {
        require(!self.in_project, || "an example's README cannot write files".to_owned())?;
        save(&self.folder.join(name), text);
        self.unused = Some(name.to_owned());
        Ok(())
    }

    /// A command whose output is not shown.
    fn command(&mut self, line: &str) -> Verdict {
        let verdict = match line.split(' ').collect::<Vec<_>>()[..] {
            ["selgen", ..] if is_synopsis(line) => synopsis(line),
            ["cargo", "run", ..] if !self.folder.join("Cargo.toml").exists() => Ok(()),
            ["selgen" | "echo" | "ln" | "mkdir" | "cp" | "cc" | "make", ..] | ["cargo", "run", ..] => {
                self.execute(line).and_then(|(done, output)| require(done, || output))
            }
            _ => development(line),
        };
        verdict.map_err(|fault| format!("`{line}`: {fault}"))
    }

    fn session(&mut self, text: &str) -> Verdict {
        let text = text.strip_prefix("$ ").ok_or("a session starts with `$ `")?.replace("\\\n", " ");
        text.split("\n$ ").try_for_each(|turn| {
            let (line, shown) = turn.split_once('\n').unwrap_or((turn, ""));
            let (done, output) = self.execute(line)?;
            let may_fail = shown.lines().any(|line| line.starts_with("error"));
            require(done || may_fail, || format!("`{line}` failed:\n{output}"))?;
            let [output, shown] = [&output, shown].map(|text| text.lines().map(str::trim_end).collect::<Vec<_>>());
            let [output, shown] = [output, shown].map(|lines| lines.join("\n").trim_end().to_owned() + "\n");
            let compare = snapbox::Assert::new().normalize_paths(false);
            compare.try_eq(Some(&line), output.into(), shown.into()).map_err(|diff| diff.to_string())
        })
    }

    /// Whether it succeeds, and both its streams together.
    fn execute(&mut self, line: &str) -> Result<(bool, String), String> {
        self.unused = None;
        let ran = run(&mut shell(&self.folder, &format!("exec 2>&1\n{line}")), "");
        require(ran.status != Some(127), || {
            format!("`{line}` needs a tool that `scripts/test` installs: {}", ran.stdout)
        })?;
        Ok((ran.status == Some(0), ran.stdout))
    }
}
