//! What the README and the manual show really works. `SELGEN_PAGE=NAME` tries only the pages with that in their path.

mod lookup;
mod page;
mod projects;
mod reader;
#[path = "../support/mod.rs"]
mod support;

use page::{Part, pages, parts};
use std::fs;
use support::project;

#[test]
fn all_pages_do_what_they_show() {
    let wanted = std::env::var("SELGEN_PAGE").unwrap_or_default();
    let pages: Vec<String> = pages().into_iter().filter(|path| path.contains(&wanted)).collect();
    assert!(!pages.is_empty());
    let follow = |path: &String| reader::faults(path, &fs::read_to_string(project(path)).unwrap());
    let faults: Vec<String> = pages.iter().flat_map(follow).collect();
    assert!(faults.is_empty(), "{}", faults.join("\n\n"));
}

#[test]
fn the_runner_finds_each_kind_of_fault() {
    for (page, fault) in [
        ("```\nx\n```", "nothing tries a fence"),
        ("```rust\nfn main() {}\n```", "nothing tries a fence"),
        ("```console\n$ echo one\ntwo\n```", "two"),
        ("```console\n$ echo one\n```", "one"),
        ("```console\n$ echo one; false\none\n```", "failed"),
        ("```text\n$ selgen spec\n```", "belongs in a `console` fence"),
        ("```selgen\nop A/0\nr -> B\n```", "`B`"),
        ("```selgen with=specs/book.md\nReg -> B\n```", "`B`"),
        ("```selgen from=specs/book.md\nstart Reg\n```", "lacks `start Reg`"),
        ("```leader\nprogram\n```", "error"),
        ("```selgen file=a.sel\nop A/0\n```", "no command follows"),
        ("```sh\nrm -r x\n```", "does not know"),
        ("`selgen check SPEC --loose`", "no `--loose`"),
        ("`selgen chek`", "unrecognized subcommand"),
        ("`selgen check absent.md`", "cannot read"),
        ("`cargo test --test absent`", "nothing answers"),
        ("`SELGEN_ABSENT=1 cargo test`", "nothing reads"),
    ] {
        let faults = reader::faults("page.md", page);
        assert!(faults.len() == 1 && faults[0].contains(fault), "{page}\n{faults:?}");
    }
}

#[test]
fn every_link_leads_somewhere() {
    let parts_of = |path: &std::path::Path| parts(&fs::read_to_string(path).unwrap()).into_iter().map(|(_, part)| part);
    let anchor =
        |text: &str| text.to_lowercase().replace(' ', "-").replace(|c: char| c != '-' && !c.is_alphanumeric(), "");
    for page in pages().iter().map(|path| project(path)) {
        for part in parts_of(&page) {
            let Part::Link(link) = part else { continue };
            let (file, heading) = link.split_once('#').unwrap_or((&link, ""));
            let target = if file.is_empty() { page.clone() } else { page.with_file_name(file) };
            let has_heading =
                || parts_of(&target).any(|part| matches!(part, Part::Heading(text) if anchor(&text) == heading));
            let leads = link.contains("://") || (target.exists() && (heading.is_empty() || has_heading()));
            assert!(leads, "{}: {link}", page.display());
        }
    }
}

#[test]
fn the_readme_lists_every_page() {
    let readme = fs::read_to_string(project("README.md")).unwrap();
    for page in pages().iter().filter(|path| path.starts_with("docs/")) {
        assert!(readme.contains(&format!("]({page})")), "{page}");
    }
}
