//! What goes into each package. `scripts/packaging` installs from them.

use crate::support::{project, run};
use std::process::Command;

#[test]
fn a_package_has_its_licences_its_readme_and_all_of_its_sources_and_no_more() {
    for folder in ["", "allocator", "backends", "ir", "lsp", "operators", "selgen", "source", "specs", "syntax"] {
        let mut list = Command::new(env!("CARGO"));
        list.args(["package", "--list", "--quiet", "--allow-dirty", "--offline"]).current_dir(project(folder));
        let sources = if folder.is_empty() { "cli" } else { "src" };
        let mut find = Command::new("find");
        find.args([sources, "-type", "f"]).current_dir(project(folder));
        let mut wanted: Vec<String> = run(&mut find, "").ok().lines().map(String::from).collect();
        wanted.extend(["LICENSE-APACHE", "LICENSE-MIT", "README.md"].map(String::from));
        if folder == "specs" {
            wanted.extend(selgen_specs::names().map(|name| format!("{name}.md")).chain(["build.rs".to_owned()]));
        }
        wanted.sort();
        let listed = run(&mut list, "").ok();
        let mut own: Vec<&str> = listed.lines().filter(|name| !name.to_lowercase().contains("cargo")).collect();
        own.sort();
        assert_eq!(own, wanted, "{folder}");
    }
}
