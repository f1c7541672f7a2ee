//! Commands that can't be run in a test: those with placeholders, and the long campaigns. What they name must exist.

use crate::support::{project, selgen_in};
use std::fs;
use std::path::Path;
use std::sync::LazyLock;

pub type Verdict = Result<(), String>;

pub fn require(holds: bool, fault: impl FnOnce() -> String) -> Verdict {
    if holds { Ok(()) } else { Err(fault()) }
}

/// The path and the text of each file of Rust and each script.
static SOURCES: LazyLock<String> = LazyLock::new(|| {
    fn gather(folder: &Path, all: &mut String) {
        for path in fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
            if path.is_dir() && !["target", ".git", "manual", "node_modules"].iter().any(|name| path.ends_with(name)) {
                gather(&path, all);
            } else if path.extension().is_some_and(|kind| kind == "rs") || folder.ends_with("scripts") {
                *all += &format!("{}\n{}", path.display(), fs::read_to_string(&path).unwrap());
            }
        }
    }
    let mut all = String::new();
    gather(&project(""), &mut all);
    all
});

/// `selgen COMMAND …`: the command exists, and its help has each flag.
pub fn synopsis(line: &str) -> Verdict {
    let words: Vec<&str> = line.split([' ', '[', ']', '|', '=', '…']).filter(|word| !word.is_empty()).collect();
    let command = words[1..].iter().take(1).filter(|word| !word.starts_with('-') && **word != "COMMAND");
    let help = selgen_in(&project(""), &command.chain(&["--help"]).collect::<Vec<_>>(), "");
    require(help.status == Some(0), || help.stderr.clone())?;
    let flags = words.iter().filter(|word| word.len() > 1 && word.starts_with('-'));
    flags.map(|flag| flag.trim_end_matches(|c: char| c.is_ascii_digit())).try_for_each(|flag| {
        let known = help.stdout.split([' ', '\n', ',', '[', ']', '=']).any(|word| word == flag);
        require(known, || format!("the help has no `{flag}`"))
    })
}

/// A command for those who work on selgen, with any variables before it.
pub fn development(line: &str) -> Verdict {
    let words: Vec<&str> = line.split_whitespace().take_while(|word| *word != "#").collect();
    let (variables, words) = words.split_at(words.iter().take_while(|word| word.contains('=')).count());
    for name in variables.iter().map(|word| word.split('=').next().unwrap()) {
        require(SOURCES.contains(name) || name.starts_with("RUST"), || format!("nothing reads `{name}`"))?;
    }
    match words {
        [] => Ok(()),
        ["cargo", "test" | "bench", arguments @ ..] => cargo_targets(arguments),
        // `scripts/packaging` tries the first two.
        ["cargo", "install" | "package" | "build" | "doc" | "fuzz" | "+nightly", ..] => Ok(()),
        ["sudo", "apt-get" | "apt", "install", packages @ ..] => packages
            .iter()
            .try_for_each(|package| require(SOURCES.contains(package), || format!("no script installs `{package}`"))),
        // `scripts/test` and `tests/editors` run these.
        ["npm", "--prefix", "editors/vscode", "ci"] | ["npm", "--prefix", "editors/vscode", "run", "package"] => Ok(()),
        ["code", "--install-extension", path] => {
            let manifest = fs::read_to_string(project(path).with_file_name("package.json")).unwrap_or_default();
            require(manifest.contains(path.rsplit('/').next().unwrap()), || "nothing makes that package".to_owned())
        }
        [script, ..] if script.contains('/') => require(project(script).is_file(), || "no such script".to_owned()),
        _ => Err("the runner does not know this command".to_owned()),
    }
}

fn cargo_targets(arguments: &[&str]) -> Verdict {
    let mut rest = arguments.iter();
    while let Some(&word) = rest.next() {
        let exists = |stem: String| project(&stem).is_dir() || project(&(stem + ".rs")).exists();
        let found = match word {
            "--test" => rest.next().is_some_and(|name| exists(format!("tests/{name}"))),
            "--bench" => rest.next().is_some_and(|name| exists(format!("benches/{name}"))),
            "--manifest-path" => rest.next().is_some_and(|path| project(path).exists()),
            "-p" => rest.next().is_some_and(|name| exists(name.trim_start_matches("selgen-").to_owned())),
            _ => word.starts_with('-') || word.split("::").all(|name| SOURCES.contains(name)),
        };
        require(found, || format!("nothing answers to `{word}`"))?;
    }
    Ok(())
}
