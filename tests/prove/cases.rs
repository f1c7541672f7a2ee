//! One spec a file, in a folder for each outcome. `NAME.input` is its input grammar, `NAME.flags` its other
//! arguments, and `NAME.out` all that `check` prints. `SNAPSHOTS=overwrite` writes those anew.

use crate::selgen;
use crate::support::{Ran, project};
use std::fs;

struct Case {
    /// Relative to this folder.
    path: String,
}

fn cases(folder: &str) -> Vec<Case> {
    let names = fs::read_dir(project("tests/prove").join(folder)).unwrap().map(|entry| entry.unwrap().file_name());
    let mut paths: Vec<_> = names.map(|name| format!("{folder}/{}", name.display())).collect();
    paths.retain(|path| path.ends_with(".spec"));
    paths.sort();
    assert!(!paths.is_empty(), "{folder} is empty");
    paths.into_iter().map(|path| Case { path }).collect()
}

impl Case {
    fn beside(&self, extension: &str) -> (String, Option<String>) {
        let path = self.path.replace(".spec", extension);
        let text = fs::read_to_string(project("tests/prove").join(&path)).ok();
        (path, text)
    }

    fn check(&self, more: &[&str]) -> Ran {
        let ((input, has_input), (_, flags)) = (self.beside(".input"), self.beside(".flags"));
        let mut arguments = vec!["check", &self.path];
        arguments.extend(has_input.iter().flat_map(|_| ["--input", &input]));
        arguments.extend(flags.iter().flat_map(|flags| flags.split_whitespace()).chain(more.iter().copied()));
        selgen(&arguments, "")
    }

    fn snapshot(&self, status: i32) -> Ran {
        let ran = self.check(&[]);
        let expected = snapbox::Data::read_from(&project("tests/prove").join(self.beside(".out").0), None).raw();
        snapbox::assert_data_eq!(format!("{}{}", ran.stdout, ran.stderr), expected);
        assert_eq!(ran.status, Some(status), "{}", self.path);
        ran
    }
}

#[test]
fn a_sound_spec_gets_no_warning() {
    for case in cases("sound") {
        assert!(case.check(&["--strict"]).ok().starts_with("complete: "), "{}", case.path);
    }
}

#[test]
fn a_warning_fails_only_a_strict_check() {
    for case in cases("warned") {
        assert!(case.snapshot(0).stderr.starts_with("warning: "), "{}", case.path);
        assert_eq!(case.check(&["--strict"]).status, Some(1), "{}", case.path);
    }
}

#[test]
fn an_uncovered_tree_fails_select_until_the_suggested_rule_is_added() {
    for case in cases("uncovered") {
        let ran = case.snapshot(1);
        let tree = ran.stdout.strip_prefix("uncovered: ").unwrap();
        let rule = ran.stderr.split_once("this rule would mend it: ").unwrap().1.lines().next().unwrap();
        let (folder, text) = (tempfile::tempdir().unwrap(), case.beside(".spec").1.unwrap());
        let mended = folder.path().join("mended");
        fs::write(&mended, format!("{text}{rule}\n")).unwrap();
        let goal = ran.stderr.split_once("has no cover as `").unwrap().1.split('`').next().unwrap();
        let before = selgen(&["select", &case.path, "--goal", goal, "--print", "cost"], tree);
        assert!(before.stdout == "none\n" && before.stderr.contains("has no cover"), "{}: {before:?}", case.path);
        assert_eq!(
            selgen(&["select", mended.to_str().unwrap(), "--goal", goal], tree).status,
            Some(0),
            "{}",
            case.path
        );
    }
}

#[test]
fn a_node_that_is_presumed_whole_is_listed_until_the_user_says_what_it_is() {
    let check = |more: &[&str]| selgen(&[&["check", "../../examples/wasm/x86.md", "--strict"], more].concat(), "");
    assert!(
        check(&[])
            .ok()
            .ends_with("suggest\nprovided that the host never keeps these as values (see `--value`): MEMORY\n")
    );
    assert!(check(&["--value", "MEMORY=none"]).ok().ends_with("suggest\n"));
    assert!(check(&["--value", "MEMORY=VALUE"]).stdout.starts_with("uncovered: MEMORY["));
    assert!(check(&["--value", "MEMORI=none"]).stderr.contains("did you mean `MEMORY`?"));
    assert!(check(&["--value", "MEMORY=CONST"]).stderr.contains("has no `value CONST = …`"));
}

#[test]
fn a_check_that_cannot_be_made_claims_nothing() {
    for case in cases("failed") {
        assert_eq!(case.snapshot(1).stdout, "", "{}", case.path);
    }
}

#[test]
fn verify_exercises_each_rule_of_a_sound_spec_that_can_win() {
    for case in cases("sound") {
        let report = selgen(&["verify", &case.path, "--random", "40"], "").ok();
        assert!(report.contains("rule coverage: ") && !report.contains("not exercised"), "{}: {report}", case.path);
    }
}

#[test]
fn verify_tells_rules_that_cannot_win_from_those_that_it_did_not_reach() {
    let spec = "warned/beaten_range_by_range.spec";
    assert!(selgen(&["verify", spec], "").ok().ends_with("rule coverage: 3 of 4\ncan never win: 3\n"));
    assert_eq!(
        selgen(&["verify", spec, "-"], "NUM[5]\r\n# nothing\nNUM[6]").ok(),
        "dp, burs and on-demand agree with the Earley parser on 2 trees, and with exhaustive search on 2 of them\n\
         covered as `reg`: 2\nrule coverage: 1 of 4\ncan never win: 3\nnot exercised: 2, 4\n"
    );
}

#[test]
fn verify_fails_on_a_line_that_is_no_tree_and_on_a_file_with_none() {
    let ran = selgen(&["verify", "book", "-"], "const\n+ const\nconst\n");
    assert!(ran.status == Some(1) && ran.stderr.contains("<stdin>:2:1") && ran.stdout.contains("2 trees"), "{ran:?}");
    let ran = selgen(&["verify", "book", "-"], "# nothing\n");
    assert!(ran.status == Some(1) && ran.stderr.contains("holds no tree") && ran.stdout.is_empty(), "{ran:?}");
}
