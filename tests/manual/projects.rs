//! The Cargo projects that the manual shows.

use crate::page::{Part, parts};
use crate::reader::{save, shell};
use crate::support::{project, run};
use std::fs;
use std::path::PathBuf;

#[test]
fn the_readmes_crate_is_small_and_follows_its_spec() {
    let folder = tempfile::tempdir().unwrap();
    let cargo = |arguments: &str| run(&mut shell(folder.path(), &format!("cargo {arguments}")), "");
    let write = |name: &str, text: &str| save(&folder.path().join(name), text);
    let read = |name: &str| fs::read_to_string(folder.path().join(name)).unwrap();
    for (_, part) in parts(&fs::read_to_string(project("README.md")).unwrap()) {
        if let Part::Fence { info, text } = part
            && let Some((_, name)) = info.split_once(" file=")
        {
            write(name, &text);
        }
    }
    assert!((read("build.rs") + &read("src/main.rs")).lines().count() < 40);
    // The page itself is run with a crate of this name, in the same target folder.
    write("Cargo.toml", &read("Cargo.toml").replace("\"toy\"", "\"included\""));
    let spec = read("toy.md");
    write("toy.md", "include \"rules.md\"");
    write("rules.md", &spec);
    assert!(cargo("run -q").ok().contains("addq"));

    let dependencies = cargo("tree -q --prefix none").ok();
    for name in ["clap", "indicatif", "tempfile", "proptest", "selgen-backends", "selgen-ir"] {
        assert!(!dependencies.contains(name), "{dependencies}");
    }

    write("rules.md", &spec.replace("n:NUM)", "n:NUN)"));
    let errors = cargo("run -q").stderr;
    assert!(errors.contains("rules.md:6:28") && errors.contains("did you mean `NUM`?"), "{errors}");
}

#[test]
fn every_example_project_passes_its_tests() {
    let folders = fs::read_dir(project("examples")).unwrap().map(|entry| entry.unwrap().path());
    let projects: Vec<PathBuf> = folders.filter(|folder| folder.join("Cargo.toml").exists()).collect();
    assert!(projects.len() >= 4);
    for folder in projects {
        let output = run(&mut shell(&folder, "cargo test -q"), "").ok();
        assert!(output.lines().any(|line| line.starts_with("running") && line != "running 0 tests"), "{output}");
    }
}
