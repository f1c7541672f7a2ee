//! What is in `editors/` works: the extension for VS Code, and the set-ups for other editors.

mod colours;
mod fences;
mod package;
mod sessions;
#[path = "../support/mod.rs"]
mod support;
mod tokeniser;

use std::env;
use std::path::PathBuf;
use std::process::Command;
use support::project;

/// A program that finds `selgen`, and the tools that `scripts/test` keeps in its cache, on its path.
fn tool(name: &str, package: &str) -> Command {
    let home = || PathBuf::from(env::var_os("HOME").unwrap()).join(".cache");
    let cache = env::var_os("XDG_CACHE_HOME").map_or_else(home, PathBuf::from).join("selgen");
    let mut folders = vec![PathBuf::from(env!("CARGO_BIN_EXE_selgen")).parent().unwrap().to_owned()];
    folders.extend(["node/bin", "nvim/bin"].map(|folder| cache.join(folder)));
    folders.extend(env::split_paths(&env::var_os("PATH").unwrap()));
    assert!(folders.iter().any(|folder| folder.join(name).is_file()), "`{name}` is missing: install {package}");
    let mut command = Command::new(name);
    command.env("PATH", env::join_paths(folders).unwrap());
    command
}

/// `node` or `npm`, in the extension's folder.
fn node_tool(name: &str) -> Command {
    let folder = project("editors/vscode");
    assert!(folder.join("node_modules").is_dir(), "the packages of editors/vscode are missing: run `npm ci` there");
    let mut command = tool(name, "nodejs 20 or later, with npm");
    command.current_dir(folder);
    command
}
