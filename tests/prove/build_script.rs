//! The lints that a build script gives as Cargo warnings.

use selgen::Builder;
use std::process::Command;

const SPEC: &str = "op C/0 U/1
r -> c:C when c == 0xFFFF_FFFF_0000_0000 cost 1
r -> C cost 2
r -> C cost 2
r -> U(r) when fast
other_goal -> U(r)
r -> U(C) cost 1
r -> U(c:C) when c == 1 cost 2
host predicate fast
";

/// The test runs itself again, as the build script.
#[test]
fn a_build_script_warns_of_rules_that_are_of_no_use() {
    if let Ok(warnings) = std::env::var("BUILD_SCRIPT_WARNINGS") {
        let builder = Builder::new("spec.sel").assume("fast", false);
        return if warnings == "off" { builder.warnings(false) } else { builder }.build();
    }
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("spec.sel"), SPEC).unwrap();
    let warnings = |setting: &str| -> Vec<String> {
        let mut script = Command::new(std::env::current_exe().unwrap());
        script.args(["a_build_script_warns", "--nocapture"]).current_dir(&folder);
        let output = script.env("OUT_DIR", ".").env("BUILD_SCRIPT_WARNINGS", setting).output().unwrap();
        assert!(output.status.success() && folder.path().join("spec.rs").exists(), "{output:?}");
        let text = String::from_utf8(output.stdout).unwrap();
        text.split("cargo::warning=").skip(1).map(|rest| rest.lines().next().unwrap().to_owned()).collect()
    };
    assert_eq!(
        warnings("default"),
        [
            "spec.sel:2:1: this guard is never true; `c` is a signed number of 64 bits: `zext(c, 64)` reads it as unsigned",
            "spec.sel:4:1: rule 3 (line 4) is a duplicate of rule 2 (line 3); \
             both match the same trees at the same cost, so one of them can never win",
            "spec.sel:8:1: rule 7 (line 8) can never win: it can never beat rule 6 (line 7); \
             wherever it matches, something else costs less",
        ]
    );
    assert!(warnings("off").is_empty());
}
