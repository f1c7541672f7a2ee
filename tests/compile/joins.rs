//! Accesses that step their pointers, pairs of accesses, and counted loops. `SELGEN_JOINS=N` tries more random programs.

use crate::support::{Random, setting};
use crate::targets::{extended, spec_text, with_spec};
use crate::{Folder, instructions, on_targets, output};

on_targets!(random_accesses_do_what_the_interpreter_does: aarch64 m68k);

/// A program that runs each body twice as `work(p, q)`, with both pointers into one area, and prints sums of all it leaves.
fn program(target: &str, bodies: &[(&str, String)]) -> String {
    let layout = selgen_specs::target(target).unwrap().layout();
    let mut text = format!(
        "selgen-ir 1\nlayout {layout}\nextern printf(ptr, ...) -> int\nstring line \"%d %d\\n\"\nglobal area size 4096 align 8
        proc renew() -> int\ntemp i int, sum int\nstart:\ni = 0\nsum = 0\njump next
        next:\nsum = ADD(MUL(sum, 31), LOADB(ADDP(GLOBAL[area], i)))\nSTOREB(ADDP(GLOBAL[area], i), ADD(MODU(MUL(i, 7), 61), 1))
        i = ADD(i, 1)\nbranch LT(i, 4096), next, done\ndone:\nreturn sum\nend\n"
    );
    let mut main = String::from("sum = call proc renew() -> int\n");
    for (number, (ty, body)) in bodies.iter().enumerate() {
        text += &format!(
            "extern far{number}(ptr, ptr, int) -> int symbol work{number}
            export proc work{number}(p ptr, q ptr, n int) -> int\ntemp r ptr, s ptr, x {ty}, y {ty}, i int, j int
            start:\nr = p\ns = q\njump again\nagain:\n{body}\nn = SUB(n, 1)\nbranch NE(n, 0), again, done
            done:\nreturn SUB(PTOI(p), PTOI(q))\nend\n"
        );
        main += &format!(
            "apart = call extern far{number}(ptr ADDP(GLOBAL[area], 2048), ptr ADDP(GLOBAL[area], 2056), int 2) -> int
            sum = call proc renew() -> int\ncall extern printf(ptr GLOBAL[line], int apart, int sum)\n"
        );
    }
    text + &format!("export proc main() -> int\ntemp apart int, sum int\nstart:\n{main}return 0\nend\n")
}

/// Runs such a program on the target and in the interpreter, and gives its assembly.
fn checked(target: &str, bodies: &[(&str, String)]) -> String {
    let folder = Folder::new();
    let file = folder.file("joins.ir", &program(target, bodies));
    let (expected, found) = (output("run", &file, &["--interpret"]), output("run", &file, &["--target", target]));
    assert_eq!((expected.lines().count(), found.lines().count()), (bodies.len(), bodies.len()));
    for ((expected, found), (_, body)) in expected.lines().zip(found.lines()).zip(bodies) {
        assert_eq!(found, expected, "{body}");
    }
    output("compile", &file, &["--target", target])
}

fn random_body(random: &mut Random) -> (&'static str, String) {
    let kinds = [("int", "", 4), ("int", "B", 1), ("int", "H", 2), ("int64", "64", 8), ("real", "F", 8)];
    let (ty, suffix, size) = random.pick(&kinds);
    let mut lines = vec![format!("x = LOAD{suffix}(p)\ny = x")];
    for label in 0..4 + random.below(14) {
        let [a, b] = [(); 2].map(|()| random.pick(&["p", "p", "q", "q", "r", "s"]));
        let by = size * random.pick(&[1, 1, -1, -1, 2]);
        let [at, other] = [a, b].map(|base| format!("ADDP({base}, {})", size * random.pick(&[0, 0, 0, 1, 1, -1])));
        let value = random.pick(&["x", "y"]);
        lines.push(match random.below(12) {
            0..3 => format!("{a} = ADDP({a}, {by})"),
            3 => format!("{a} = ADDP({b}, {by})"),
            4 => format!("{a} = {b}"),
            5 => format!("STORE{suffix}({at}, LOAD{suffix}({other}))"),
            6 | 7 => format!("STORE{suffix}({at}, {value})"),
            8 if ty == "int" => format!("{value} = ADD(LOAD{suffix}({at}), LOAD{suffix}({other}))"),
            9 if ty == "int" => format!(
                "branch GT(LOAD{suffix}({at}), 30), yes{label}, no{label}\nyes{label}:\nSTOREB(ADDP(q, 99), n)\njump no{label}\nno{label}:"
            ),
            _ => format!("{value} = LOAD{suffix}({at})"),
        });
    }
    lines.push(format!("STORE{suffix}(ADDP(GLOBAL[area], 8), x)\nSTORE{suffix}(ADDP(GLOBAL[area], 32), y)"));
    (ty, lines.join("\n"))
}

fn random_accesses_do_what_the_interpreter_does(target: &str) {
    for seed in 0..setting("SELGEN_JOINS", 1) {
        let mut random = Random(seed);
        let assembly = checked(target, &(0..80).map(|_| random_body(&mut random)).collect::<Vec<_>>());
        let wanted: &[&str] = if target == "m68k" { &[")+,", "-(%a"] } else { &["]!", "], #", "ldp ", "stp "] };
        let has = |form: &&str| assembly.lines().any(|line| line.contains(form) && !line.contains("sp"));
        assert!(wanted.iter().all(has), "{assembly}");
    }
}

#[test]
fn each_form_is_chosen() {
    let forward = "STORE(p, LOAD(q))\np = ADDP(p, 4)\nq = ADDP(q, 4)";
    let backward = "p = ADDP(p, -1)\nSTOREB(p, n)";
    let pointers = "STOREP(ADDP(p, 8), CONSTP[0])\nSTORE64(p, SEXT32TO64(n))\nSTORE64(q, ADD64(LOAD64(ADDP(q, 16)), LOAD64(ADDP(q, 24))))";
    for (target, body, forms) in [
        ("m68k", forward, &[")+,(%a"][..]),
        ("m68k", backward, &[",-(%a"]),
        ("aarch64", forward, &["], #4"]),
        ("aarch64", backward, &[", #-1]!"]),
        ("aarch64", pointers, &[", xzr, [", "ldp x"]),
    ] {
        let assembly = checked(target, &[("int", body.to_owned())]);
        let code = instructions(&assembly, "work0");
        assert!(forms.iter().all(|form| code.iter().any(|line| line.contains(form))), "{body}: {code:#?}");
    }
}

#[test]
fn a_loop_counts_down_only_if_its_trips_are_known_and_fit() {
    let loops = [
        (0, 1, "NE(i, 100)", "", true),
        (0, 1, "LT(i, 65536)", "", true),
        (0, 1, "LE(i, 65536)", "", false),
        (3, 7, "LE(i, 100)", "", true),
        (3, 7, "LTU(i, 94)", "", true),
        (90, -4, "GT(i, 9)", "", true),
        (-20, 1, "NE(i, -5)", "", true),
        (-20, 1, "GTU(i, 5)", "", false),
        (0, 1, "NE(i, 100)", "STORE(q, i)", false),
        (0, 1, "NE(i, n)", "", false),
    ];
    let body = |&(start, by, test, extra, _): &(i32, i32, &str, &str, bool)| {
        let work = "volatile STORE(p, ADD(LOAD(p), 1))";
        (
            "int",
            format!(
                "i = {start}\njump trip\ntrip:\n{work}\n{extra}\ni = ADD(i, {by})\nbranch {test}, trip, after\nafter:"
            ),
        )
    };
    let assembly = checked("m68k", &loops.iter().map(body).collect::<Vec<_>>());
    for (number, case) in loops.iter().enumerate() {
        let code = instructions(&assembly, &format!("work{number}"));
        assert_eq!(code.iter().any(|line| line.starts_with("dbra")), case.4, "{case:?}: {code:#?}");
    }
}

/// The `rewrite` drops its operand, and with it the step, unless that has been made before.
#[test]
fn a_rewrite_never_sees_a_step() {
    let spec = extended(&spec_text("m68k"), "dreg -> MULHU(a:dreg, b:memory) rewrite \"{a}\"");
    let text = program("m68k", &[("int", "STORE(q, MULHU(n, LOAD(p)))\np = ADDP(p, 4)".to_owned())]);
    let assembly = with_spec(&spec, &["compile", "--spec", "spec.md", "-"], &text).ok();
    assert!(instructions(&assembly, "work0").iter().any(|line| line.contains(")+,%d")), "{assembly}");
}

#[test]
fn a_rule_that_cannot_keep_its_changes_is_refused() {
    for (rule, cause) in [
        (
            r#"dreg -> ABS(a:memory) "tst.l {a}" "move.l {a},{out}""#,
            "may step a pointer, but is printed more than once",
        ),
        (r#"dreg -> AND(_a:memory, c:CONST) when c == 0 "moveq #0,{out}""#, "may step a pointer, but is never printed"),
        (r#"step4 -> POSTINC(p:base, c:CONST) when c == 4 "({p})+""#, "so it must be a register with a name"),
        (r#"areg -> LOADP(POSTINC(p:areg, c:CONST)) when c == 4 tie p "move.l ({p})+,{out}""#, "and no `tie`"),
    ] {
        let ran = with_spec(&extended(&spec_text("m68k"), rule), &["check", "spec.md"], "");
        assert!(ran.status == Some(1) && ran.stderr.contains(cause), "{ran:?}");
    }
}

#[test]
fn blocks_that_do_the_same_are_merged() {
    let arm = |name: &str, next: &str| {
        format!("branch EQ(LOAD(p), {}), {name}, {next}\n{name}:\nSTORE(q, 12345)\nreturn 7\n{next}:\n", name.len())
    };
    let assembly = checked("aarch64", &[("int", arm("a", "second") + "STORE(p, LOAD(q))\n" + &arm("bb", "third"))]);
    assert_eq!(assembly.matches("#12345").count(), 1, "{assembly}");
}
