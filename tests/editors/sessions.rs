//! A real editor, with nothing but the set-up in `editors/`, shows a diagnostic and applies its fix.
//! `SELGEN_EDITORS=neovim,emacs,helix` tries more than Neovim.

use crate::support::{project, run, selgen_in};
use crate::tool;
use std::fs;
use std::io::{Read, Write};
use std::path::Path;
use std::process::{Command, Stdio};
use tempfile::TempDir;

/// A file's name and text, a word of its error, and what the fix brings.
const CASES: &[[&str; 4]] = &[
    ["a.sel", "op K/0 ADD/2\ngröße -> K\ngröße -> ADD(größe, 𝑥:grße)\n", "unknown", "ADD(größe, 𝑥:größe)\n"],
    [
        "a.md",
        "# A\r\n\r\n> ```selgen\r\n> op K/0\r\n> reg -> c:K when c != 7\r\n> ```\r\n",
        "cover",
        "\r\n> reg -> c:K when c == 7",
    ],
    ["a.brg", "%term LEAF=1 NEG=2\n%%\nreg: LEAF = 1;\nreg: NEG(regg) = 2;\n", "mean", "NEG(reg) = 2;"],
    ["a.lburg", "%term LEAF=1 NEG=2\n%%\nreg: LEAF \"a\"\nreg: NEGG(reg) \"b\"\n", "unknown", "NEG(reg) \"b\""],
];

/// Keeps the user's own set-up out.
fn at_home<'a>(command: &'a mut Command, folder: &Path) -> &'a mut Command {
    let names = ["XDG_CONFIG_HOME", "XDG_CACHE_HOME", "XDG_DATA_HOME", "XDG_STATE_HOME"];
    command.current_dir(folder).envs(names.map(|name| (name, folder)))
}

fn install(set_up: &str, place: &Path) {
    fs::create_dir_all(place.parent().unwrap()).unwrap();
    fs::copy(project(set_up), place).unwrap();
}

/// What an editor prints that a script drives.
fn printed(command: &mut Command) -> String {
    let ran = run(command, "");
    assert_eq!(ran.status, Some(0), "{command:?}\n{}{}", ran.stdout, ran.stderr);
    ran.stdout
}

fn neovim(folder: &Path, name: &str) -> String {
    install("editors/neovim/selgen.lua", &folder.join("nvim/plugin/selgen.lua"));
    let mut nvim = tool("nvim", "neovim 0.9 or later");
    printed(at_home(&mut nvim, folder).args(["--headless", name, "-S"]).arg(project("tests/editors/fix.lua")))
}

fn emacs(folder: &Path, name: &str) -> String {
    let mut emacs = tool("emacs", "emacs 29 or later, and elpa-markdown-mode");
    at_home(&mut emacs, folder).args(["--batch", "-l"]).arg(project("editors/emacs/selgen.el"));
    printed(emacs.arg("-l").arg(project("tests/editors/fix.el")).arg(name).args(["-f", "selgen-test-fix"]))
}

/// Helix has no scripts, so this types into a terminal, and waits for the screen after each step.
fn helix(folder: &Path, name: &str) -> String {
    install("editors/helix/languages.toml", &folder.join("helix/languages.toml"));
    printed(tool("hx", "helix").arg("--version"));
    let mut script = tool("script", "bsdutils");
    let line = format!("stty rows 30 cols 200; timeout --foreground 60 hx {name}");
    at_home(&mut script, folder).args(["-qec", &line, "/dev/null"]).env("TERM", "xterm-256color");
    let mut child = script.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    let (mut keyboard, mut screen, mut shown) = (child.stdin.take().unwrap(), child.stdout.take().unwrap(), Vec::new());
    // The mark of a diagnostic in the margin, the menu of fixes, and the mark of a changed file.
    for (awaited, keys) in [("●", "[D a"), ("Change `|Add the rule", "\r"), ("[+]", ":wq\r")] {
        while !awaited.split('|').any(|word| String::from_utf8_lossy(&shown).contains(word)) {
            let mut bytes = [0; 1 << 16];
            let count = screen.read(&mut bytes).unwrap();
            assert!(count > 0, "Helix never showed `{awaited}` for {name}");
            shown.extend(&bytes[..count]);
        }
        keyboard.write_all(keys.as_bytes()).unwrap();
    }
    screen.read_to_end(&mut shown).unwrap();
    assert!(child.wait().unwrap().success());
    String::from_utf8_lossy(&shown).into_owned()
}

#[test]
fn an_editor_shows_an_error_and_applies_its_fix() {
    for editor in std::env::var("SELGEN_EDITORS").as_deref().unwrap_or("neovim").split(',') {
        let session = match editor {
            "neovim" => neovim,
            "emacs" => emacs,
            "helix" => helix,
            _ => panic!("SELGEN_EDITORS may list neovim, emacs and helix"),
        };
        for [name, text, error, fixed] in CASES {
            let folder = TempDir::new().unwrap();
            let path = folder.path().join(name);
            fs::write(&path, text).unwrap();
            let shown = session(folder.path(), name);
            assert!(shown.contains(error), "{editor}, {name}: {shown}");
            let saved = fs::read_to_string(&path).unwrap();
            assert!(saved.contains(fixed), "{editor}, {name}: {saved:?}");
            assert_eq!(selgen_in(folder.path(), &["check", name], "").status, Some(0), "{editor}: {saved}");
        }
    }
}
