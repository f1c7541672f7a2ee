//! The extension packages, and the package holds all that it needs.

use crate::support::{project, run};
use crate::{node_tool, tool};
use serde_json::Value;
use std::fs;
use tempfile::TempDir;

/// Loads the extension where no other packages are in reach. Each class of VS Code's own module is an empty one.
const LOAD: &str = "
    const Module = require('node:module'), load = Module._load;
    const vscode = new Proxy({ __esModule: true }, { get: (known, name) => known[name] ?? class {} });
    Module._load = (name, ...rest) => name === 'vscode' ? vscode : load(name, ...rest);
    console.log(Object.keys(require('./extension/')).join(' '));
";

#[test]
fn the_extension_packages() {
    let folder = TempDir::new().unwrap();
    let packed = run(node_tool("npm").args(["run", "package", "--", "--out"]).arg(folder.path().join("a.vsix")), "");
    assert_eq!(packed.status, Some(0), "{}{}", packed.stdout, packed.stderr);
    run(tool("unzip", "unzip").args(["-q", "a.vsix"]).current_dir(&folder), "").ok();
    assert_eq!(run(node_tool("node").args(["-e", LOAD]).current_dir(&folder), "").ok(), "activate deactivate\n");

    let json = |path: &str| -> Value {
        let text = fs::read_to_string(folder.path().join("extension").join(path));
        serde_json::from_str(&text.unwrap_or_else(|cause| panic!("{path}: {cause}"))).unwrap()
    };
    let manifest = json("package.json");
    let each = |kind: &str| manifest["contributes"][kind].as_array().unwrap();
    for grammar in each("grammars") {
        assert_eq!(json(grammar["path"].as_str().unwrap())["scopeName"], grammar["scopeName"]);
    }
    for language in each("languages") {
        assert!(json(language["configuration"].as_str().unwrap())["comments"].is_object());
    }
    assert_eq!(manifest["version"], env!("CARGO_PKG_VERSION"));
    let settings: Vec<_> = manifest["contributes"]["configuration"]["properties"].as_object().unwrap().keys().collect();
    assert_eq!(
        manifest["capabilities"]["untrustedWorkspaces"]["restrictedConfigurations"],
        serde_json::json!(settings)
    );
}

#[test]
fn the_lock_file_works_with_any_registry() {
    assert!(!fs::read_to_string(project("editors/vscode/package-lock.json")).unwrap().contains("\"resolved\""));
}
