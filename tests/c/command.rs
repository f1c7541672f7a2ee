//! The command lines of `selgen iburg` and `selgen lburg`, and what they refuse.

use crate::Workshop;
use crate::support::run;
use std::process::Command;

const IBURG: &str = "%term A=1\n%%\nstmt: A = 1 (3);\n";
const LBURG: &str = "%term A=1\n%%\nstmt: A \"a\\n\" 3\n";

#[test]
fn the_binary_is_either_tool_under_its_name_and_its_output_is_reproducible() {
    let workshop = Workshop::new();
    for (tool, text) in [("iburg", IBURG), ("lburg", LBURG)] {
        std::os::unix::fs::symlink(env!("CARGO_BIN_EXE_selgen"), workshop.path().join(tool)).unwrap();
        let linked = |arguments: &[&str]| {
            run(Command::new(workshop.path().join(tool)).args(arguments).current_dir(workshop.path()), text)
        };
        workshop.write("in.md", text);
        linked(&["in.md", "-pown", "first.c"]).ok();
        workshop.selgen(&format!("{tool} -p own in.md second.c"), "").ok();
        assert!(workshop.read("first.c").contains("#define own_stmt_NT 1"));
        assert_eq!(workshop.read("first.c"), workshop.read("second.c"));
        assert_eq!(linked(&["-", "-"]).ok(), workshop.selgen(tool, text).ok());
        assert!(!workshop.path().join("-").exists());
        assert!(linked(&["--help"]).ok().starts_with(&format!("usage: {tool} [-T]")));
    }
}

#[test]
fn wrong_usage_is_named() {
    let workshop = Workshop::new();
    workshop.write("in.md", IBURG);
    let cases = [
        ("lburg -I", 1, "unknown flag `-I`"),
        ("lburg -maxcost=9", 1, "usage: lburg [-T] [-p PREFIX] [--recalc free|all] [--engine"),
        ("lburg --recalc=some", 1, "takes `free` or `all`"),
        ("iburg --recalc all", 1, "unknown flag `--recalc`"),
        ("iburg in.md -p", 1, "`-p` needs a value"),
        ("iburg -pa;b", 1, "`a;b` cannot start a name in C"),
        ("iburg -maxcost=1000001", 1, "`-maxcost` takes 1 to 1000000"),
        ("iburg -T --engine burs", 1, "only the `dp` engine"),
        ("lburg --engine on-demand", 1, "is for `selgen gen --lang c`"),
        ("iburg --engine fast", 1, "unknown engine `fast`"),
        ("lburg in.md --message-format xml", 1, "unknown format `xml`"),
        ("lburg in.md --message-format=xml", 1, "unknown format `xml`"),
        ("iburg absent.brg", 1, "cannot read `absent.brg`"),
        ("iburg in.md no/folder.c", 1, "cannot write `no/folder.c`"),
        ("iburg in.md ./in.md", 1, "would replace the input"),
        ("convert in.md -o in.md", 1, "would replace the input"),
        ("gen in.md --lang c -o in.md", 1, "would replace the input"),
        ("gen in.md --prefix own", 2, "only for `--lang c`"),
        ("gen in.md --lang c --prefix 1st", 2, "cannot start a name in C"),
    ];
    for (arguments, status, message) in cases {
        let ran = workshop.selgen(arguments, IBURG);
        assert!(
            ran.status == Some(status) && ran.stdout.is_empty() && ran.stderr.contains(message),
            "{arguments}: {ran:?}"
        );
    }
    assert_eq!(workshop.read("in.md"), IBURG);
}

#[test]
fn a_faulty_description_is_shown_and_changes_no_file() {
    let cases = [
        ("iburg", "s: U(NUMBR) = 1;", "3:6", "did you mean `NUMBER`?"),
        ("iburg", "s: V(s) = 1;", "3:4", "unknown terminal `V`"),
        ("iburg", "s: U(s) = 1;\ns: U(s,s) = 2;", "4:4", "takes 1 operand"),
        ("iburg", "s: U(s,s,s) = 1;", "3:4", "no third operand"),
        ("iburg", "s: NUMBER = 1;\ns: U(s) = 1;", "4:11", "two rules have the number 1"),
        ("iburg", "s: NUMBER = 1 (1,);", "3:18", "expected a cost"),
        ("iburg", "s: NUMBER = 1 (1;", "3:17", "expected `)`"),
        ("iburg", "s: NUMBER = 1000001;", "3:1", "a rule's number, which is 1000000"),
        ("iburg", "s: NUMBER = 99999999999;", "3:13", "larger than 2147483647"),
        ("iburg", "U: NUMBER = 1;", "3:1", "is a terminal"),
        ("iburg", "stmt: NUMBER = 1;\nstnt: U(stmt) = 2;", "4:1", "`stnt` cannot be reached"),
        ("iburg", "s: NUMBER \"\"", "3:1", "use `selgen lburg`"),
        ("iburg -maxcost=5", "s: NUMBER = 1 (6);", "3:1", "above `-maxcost=5`"),
        ("iburg --engine burs", "s: NUMBER = 0;", "3:1", "cannot have the number 0"),
        ("lburg", "s: NUMBER = 1;", "3:1", "use `selgen iburg`"),
        ("lburg", "s: NUMBER \"open", "3:11", "no closing `\"`"),
        ("lburg", "s: NUMBER \"say \\\"hi\\\"\"", "3:11", "ends in a backslash"),
        ("lburg", "s: NUMBER \"\" /* open", "3:14", "no closing `*/`"),
        ("lburg", "s: NUMBER \"\"\n%{\nint x;", "4:1", "no closing `%}`"),
        ("lburg", "#ifdef X\ns: NUMBER \"\"", "3:1", "`#ifdef` works only in C text"),
        ("lburg", "s: t \"\" -3\nt: NUMBER \"\"\nt: t \"\" -1", "5:1", "total cost is negative"),
        ("lburg --engine burs", "s: NUMBER \"\" range(a, 0, 1)", "3:1", "costs come from the host"),
    ];
    let workshop = Workshop::new();
    workshop.write("old.c", "old");
    for (command, rules, place, message) in cases {
        workshop.write("in.md", format!("%term NUMBER=1 U=2\n%%\n{rules}\n"));
        for output in ["old.c", "new.c"] {
            let ran = workshop.selgen(&format!("{command} in.md {output}"), "");
            let is_shown = ran.stderr.contains(&format!("in.md:{place}")) && ran.stderr.contains(message);
            assert!(ran.status == Some(1) && is_shown, "{rules}: {}", ran.stderr);
        }
        assert!(workshop.read("old.c") == "old" && !workshop.path().join("new.c").exists());
    }
    let native = workshop.selgen("lburg", "op A/0\nreg -> A\nreg -> A");
    assert!(native.stderr.matches("error").count() == 1 && native.stderr.contains("does not look like"), "{native:?}");
}

#[test]
fn doubtful_descriptions_go_through_with_a_warning() {
    let cases = [
        ("lburg", "", "has no rules"),
        ("iburg", "%term A=1\n", "has no rules"),
        ("iburg", "%term A=1\n%%\ns: A = 0;", "rule number 0"),
        ("iburg", "%term A=1\n%%\ns: A = 1 (40000);", "never matches"),
        ("iburg - - more", IBURG, "ignoring the arguments from `more` on"),
        ("lburg --engine burs", "%term INDIRI=1 VREGP=2\n%%\ns: INDIRI(VREGP) \"\"", "never calls `mayrecalc`"),
    ];
    for (command, text, message) in cases {
        let ran = Workshop::new().selgen(command, text);
        assert!(
            ran.status == Some(0) && ran.stdout.starts_with("/* Generated") && ran.stderr.contains(message),
            "{ran:?}"
        );
    }
}
