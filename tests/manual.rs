//! What the README and the manual show really works.

mod support;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use support::{project, run, selgen_in};

/// The text of each code fence of this language.
fn fences<'a>(page: &'a str, language: &str) -> Vec<&'a str> {
    page.split(&format!("\n```{language}\n")).skip(1).map(|rest| rest.split_once("```").unwrap().0).collect()
}

fn pages() -> Vec<PathBuf> {
    let docs = fs::read_dir(project("docs")).unwrap().map(|entry| entry.unwrap().path());
    docs.filter(|path| path.extension().is_some_and(|kind| kind == "md"))
        .chain(["README.md", "ARCHITECTURE.md"].map(project))
        .collect()
}

/// Cargo, for a project of a user's. They all build in one folder, so that selgen is compiled once.
fn cargo(folder: &Path, arguments: &str) -> Command {
    let mut command = Command::new(env!("CARGO"));
    command
        .args(arguments.split(' '))
        .current_dir(folder)
        .env("CARGO_TARGET_DIR", Path::new(env!("CARGO_TARGET_TMPDIR")).join("users"));
    command.env("CARGO_PROFILE_DEV_DEBUG", "false").env("CARGO_INCREMENTAL", "0");
    command
}

#[test]
fn the_readmes_first_command_prints_what_it_shows() {
    let readme = fs::read_to_string(project("README.md")).unwrap();
    let (command, output) = fences(&readme, "console")[0].split_once('\n').unwrap();
    let arguments: Vec<&str> = command.split_once(" -- ").unwrap().1.split(' ').collect();
    assert_eq!(selgen_in(&project("."), &arguments, command.split('\'').nth(1).unwrap()).ok(), output);
}

#[test]
fn the_readmes_crate_builds_and_follows_its_spec() {
    let readme = fs::read_to_string(project("README.md")).unwrap();
    let (rust, spec, folder) = (fences(&readme, "rust"), fences(&readme, "selgen")[0], tempfile::tempdir().unwrap());
    assert!(rust.concat().lines().count() < 40);
    let write = |name: &str, text: &str| fs::write(folder.path().join(name), text).unwrap();
    let dependency = fences(&readme, "toml")[0].replace("\"../selgen/selgen\"", &format!("{:?}", project("selgen")));
    fs::create_dir(folder.path().join("src")).unwrap();
    fs::copy(project("Cargo.lock"), folder.path().join("Cargo.lock")).unwrap();
    write("Cargo.toml", &format!("[package]\nname = \"toy\"\nedition = \"2024\"\n{dependency}"));
    write("build.rs", rust[0]);
    write("src/main.rs", rust[1]);
    write("toy.md", "include \"rules.md\"");
    write("rules.md", spec);
    assert_eq!(run(&mut cargo(folder.path(), "run -q"), "").ok(), *fences(&readme, "text").last().unwrap());

    let dependencies = run(&mut cargo(folder.path(), "tree -q --prefix none"), "").ok();
    assert!(
        ["clap", "indicatif", "tempfile", "proptest", "selgen-backends", "selgen-ir"]
            .iter()
            .all(|name| !dependencies.contains(name)),
        "{dependencies}"
    );

    write("rules.md", &spec.replace("n:NUM)", "n:NUN)"));
    let errors = run(&mut cargo(folder.path(), "run -q"), "").stderr;
    assert!(errors.contains("rules.md:6:28") && errors.contains("did you mean `NUM`?"), "{errors}");
}

#[test]
fn every_example_project_passes_its_tests() {
    let folders = fs::read_dir(project("examples")).unwrap().map(|entry| entry.unwrap().path());
    let projects: Vec<PathBuf> = folders.filter(|folder| folder.join("Cargo.toml").exists()).collect();
    assert!(projects.len() >= 4);
    for folder in projects {
        let ran = run(&mut cargo(&folder, "test -q"), "");
        assert!(
            ran.stdout.contains("test result: ok. ")
                && ran.stdout.lines().any(|line| line.starts_with("running") && line != "running 0 tests"),
            "{ran:?}"
        );
        ran.ok();
    }
}

#[test]
fn the_specs_in_the_manual_are_read() {
    for page in ["docs/specs.md", "docs/embedding.md"] {
        let text = fs::read_to_string(project(page)).unwrap();
        assert!(!fences(&text, "selgen").is_empty());
        for spec in fences(&text, "selgen") {
            selgen::Spec::parse(page, spec).unwrap();
        }
    }
}

#[test]
fn every_link_in_the_manual_leads_somewhere() {
    for page in pages() {
        let text = fs::read_to_string(&page).unwrap();
        let prose: String = text.split('`').step_by(2).collect();
        for link in
            prose.split("](").skip(1).map(|rest| rest.split_once(')').unwrap().0).filter(|link| !link.contains("://"))
        {
            let (file, heading) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { page.clone() } else { page.parent().unwrap().join(file) };
            let anchor = |line: &str| {
                line.trim_start_matches(['#', ' '])
                    .to_lowercase()
                    .replace(' ', "-")
                    .replace(|c: char| c != '-' && !c.is_alphanumeric(), "")
            };
            let has_heading = || {
                fs::read_to_string(&target)
                    .unwrap()
                    .lines()
                    .any(|line| line.starts_with('#') && anchor(line) == heading)
            };
            assert!(target.exists() && (heading.is_empty() || has_heading()), "{}: {link}", page.display());
        }
    }
}
