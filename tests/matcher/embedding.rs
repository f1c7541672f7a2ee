//! Generated matchers as a host meets them: typed results, errors as values, and clean builds.

use crate::support::{Ran, project, run, selgen_in};
use std::fs;
use std::path::Path;
use std::process::Command;

fn generate(folder: &Path, spec: &str, engine: &str, file: &str) {
    selgen_in(folder, &["gen", spec, "--engine", engine, "-o", file], "").ok();
}

fn tool(folder: &Path, name: &str, arguments: &str) -> Ran {
    run(Command::new(name).args(arguments.split(' ')).current_dir(folder), "")
}

#[test]
fn a_host_gets_typed_results_and_errors() {
    let folder = tempfile::tempdir().unwrap();
    let (folder, host) = (folder.path(), fs::read_to_string(project("tests/matcher/hosts/typed.rs")).unwrap());
    fs::write(folder.join("host.rs"), &host).unwrap();
    for engine in ["dp", "burs", "on-demand"] {
        generate(folder, project("tests/matcher/hosts/typed.md").to_str().unwrap(), engine, "typed.rs");
        generate(folder, "book", engine, "book.rs");
        tool(folder, "clippy-driver", "--edition=2024 -Dwarnings host.rs").ok();
        assert_eq!(run(&mut Command::new(folder.join("host")), "").ok(), "done\n");
    }
    fs::write(
        folder.join("host.rs"),
        host.lines().filter(|line| !line.ends_with("// forgotten")).collect::<Vec<_>>().join("\n"),
    )
    .unwrap();
    let errors = tool(folder, "rustc", "--edition=2024 --emit=metadata host.rs").stderr;
    assert!(errors.contains("E0004") && errors.contains("Type::Node { .. }` not covered"), "{errors}");
}

#[test]
fn a_matcher_builds_alone_in_every_edition_without_std_or_unsafe() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    fs::write(folder.join("tiny.md"), "op K/0\nr -> K").unwrap();
    fs::write(folder.join("blocks.md"), crate::blocks::SPEC).unwrap();
    let cases = project("tests/matcher/cases");
    let specs = ["tiny.md", "blocks.md", "m68k"]
        .map(str::to_owned)
        .into_iter()
        .chain(["chain_cycle.md", "comments.md"].map(|name| cases.join(name).display().to_string()));
    let mut library = "//! All.\n#![no_std]\n#![forbid(unsafe_code)]\n#![deny(missing_docs)]\n".to_owned();
    for (index, (spec, engine)) in specs
        .flat_map(|spec| [(spec.clone(), "dp"), (spec, "burs")])
        .chain([(cases.join("long_cost.md").display().to_string(), "dp")])
        .chain([(cases.join("diverging.brg").display().to_string(), "on-demand")])
        .enumerate()
    {
        generate(folder, &spec, engine, &format!("m{index}.rs"));
        library += &format!("/// One.\npub mod m{index};\n");
    }
    fs::write(folder.join("all.rs"), library).unwrap();
    tool(folder, "clippy-driver", "--edition=2024 --crate-type=lib --emit=metadata -Dwarnings all.rs").ok();
    for edition in ["2015", "2018", "2021"] {
        for file in ["m2.rs", "m3.rs"] {
            tool(folder, "rustc", &format!("--edition={edition} --crate-type=lib --emit=metadata {file}")).ok();
        }
    }
    tool(folder, "rustdoc", "--edition=2024 -Dwarnings m3.rs").ok();
    assert!(fs::read_to_string(folder.join("m1.rs")).unwrap().contains("/// `r -> K` tiny.md:2\n"));
}
