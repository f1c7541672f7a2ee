//! Where literals go, and what is said of a wrong `pool`. The assembler refuses any that is out of reach.

use crate::slips::{told, told_each};
use crate::targets::{arranged_spec, changed, spec_text, with_spec};

/// A program whose `main` has this body, and prints `n` at its end.
fn program(body: &str) -> String {
    format!(
        "selgen-ir 1\nglobal cell size 8 align 8 (0: int 5)\nexport proc main() -> int\ntemp n int, x real\nstart:\n\
         n = volatile LOAD(GLOBAL[cell])\nx = ITOF(n)\n{body}call runtime write_int(int n)\nreturn 0\nend\n"
    )
}

/// Runs a program against the interpreter, and gives the lines of its `main`.
fn agrees(name: &str, program: &str) -> Vec<String> {
    agrees_on(&arranged_spec(name), program)
}

#[track_caller]
fn agrees_on(spec: &str, program: &str) -> Vec<String> {
    let expected = with_spec(spec, &["run", "-", "--interpret"], program).ok();
    assert_eq!(with_spec(spec, &["run", "-", "--spec=spec.md"], program).ok(), expected);
    let assembly = with_spec(spec, &["compile", "-", "--spec=spec.md"], program).ok();
    let lines = assembly.lines().skip_while(|line| *line != "main:").take_while(|line| !line.contains(".size"));
    lines.map(|line| line.trim().to_owned()).collect()
}

/// The line before each pool.
fn before_pools(lines: &[String]) -> Vec<&str> {
    let starts = lines.windows(3).filter(|three| three[1].starts_with(".balign") && !three[0].starts_with('.'));
    starts.map(|three| three[0].split(' ').next().unwrap()).collect()
}

fn mixes(count: i32, constant: impl Fn(i32) -> i32) -> String {
    (0..count)
        .map(|step| format!("n = ADD(MUL(n, n), {})\nvolatile STORE(GLOBAL[cell], n)\n", constant(step)))
        .collect()
}

#[test]
fn equal_literals_are_shared_and_follow_the_procedure() {
    let lines = agrees("thumb", &program(&mixes(20, |step| 100_000 + step % 2)));
    assert_eq!(lines.iter().filter(|line| line.starts_with(".long 10000")).count(), 2);
    assert_eq!(before_pools(&lines), ["bx"]);
}

#[test]
fn straight_code_jumps_around_few_pools() {
    let body = mixes(600, |step| 100_000 + step);
    let pools = before_pools(&agrees("thumb", &program(&body))).join(" ");
    // Its instructions are counted as 9,600 bytes.
    assert!(pools.starts_with("b.n b.n") && pools.ends_with("bx") && pools.split(' ').count() <= 11, "{pools}");
    agrees("superh", &program(&body));
}

#[test]
fn a_pool_goes_where_control_does_not() {
    let step = |at: i32| {
        let [yes, no] = [1, 2].map(|side| mixes(3, |step| 100_000 * side + 10 * at + step));
        format!(
            "branch LT(n, 0), yes{at}, no{at}\nyes{at}:\n{yes}jump next{at}\nno{at}:\nvolatile STOREB(GLOBAL[cell], n)\n{no}n = XOR(n, 9)\njump next{at}\nnext{at}:\n"
        )
    };
    let spec = changed(&arranged_spec("thumb"), &[("when l <= 250 cost 1 size 2 \"b{c}.n", "cost 1 \"b{c}.w")]);
    let lines = agrees_on(&spec, &program(&(0..60).map(step).collect::<String>()));
    assert!(before_pools(&lines).len() > 4);
    // Each choice has a jump of its own, and no pool adds one.
    assert!(lines.iter().filter(|line| line.starts_with("b.n")).count() <= 60);
}

#[test]
fn jumps_reach_over_pools_and_tables() {
    let cases: Vec<_> = (0..400).map(|case| format!("{case}: case{}", case % 40)).collect();
    let blocks = (0..40).map(|case| format!("case{case}:\n{}jump again\n", mixes(8, |step| 1000 * case + 300 + step)));
    let body = format!(
        "jump again\nagain:\nbranch LT(LOAD(ADDP(GLOBAL[cell], 4)), 90), more, done\nmore:\n\
         STORE(ADDP(GLOBAL[cell], 4), ADD(LOAD(ADDP(GLOBAL[cell], 4)), 1))\nn = XOR(n, 77777)\n\
         switch AND(SHRU(n, 7), 511), {} else again\n{}done:\n",
        cases.join(", "),
        blocks.collect::<String>()
    );
    for name in ["thumb", "cramped", "superh"] {
        let lines = agrees(name, &program(&body));
        assert!(lines.iter().filter(|line| line.starts_with(".long .L")).count() > 400, "{name}");
    }
}

#[test]
fn a_transfer_that_steps_a_pointer_is_still_one() {
    let rule = "stmt -> CALL(LOADP(POSTINC(p:preg, c:CONST))) when c == 4 cost 9 clobber t9 delay 1\n\
                \"lw $t9, 0({p})\" \"addiu {p}, {p}, 4\" \"jalr $t9\"";
    let spec = selgen::Spec::parse("spec.md", &changed(&spec_text("mips"), &[("", rule)])).unwrap();
    selgen_backends::Target::new(&spec).unwrap();
}

#[test]
fn a_literal_may_have_to_lie_behind() {
    let steps = (0..80).map(|step| format!("x = ADDF(MULF(x, CONSTF[0.5]), CONSTF[{step}.5])\nn = XOR(n, FTOI(x))\n"));
    let lines = agrees("behind", &program(&steps.collect::<String>()));
    let loads: Vec<_> =
        lines.iter().enumerate().filter(|(_, line)| line.starts_with("vldr") && line.contains(".L")).collect();
    assert!(loads.len() >= 80);
    for (at, load) in loads {
        let label = format!("{}:", load.rsplit(' ').next().unwrap());
        // A line has at most 4 bytes, and a literal has two lines for its 8.
        assert!(lines[..at].iter().rev().take(110).any(|line| *line == label), "{load}");
    }
}

#[test]
fn a_pool_that_cannot_work_is_refused_and_its_advice_is_accepted() {
    let (thumb, word) = (arranged_spec("thumb"), "pool word size 4 ahead 1020 \".long {value}\"");
    let slips = [
        [word, "pool word size 4 \".long {value}\"", "write `ahead N`, `behind N` or both", "pool word"],
        [word, "pool word size 4 reach 9 \".long {value}\"", "expected `align`, `ahead` or `behind`", "pool word"],
        [word, "pool word size 4 ahead 1020 \".long 0\"", "never prints `{value}`", "pool word"],
        [word, "pool word size 6 align 4 ahead 99 \".long {value}\"", "write `size 8`", "pool word"],
        [word, "pool word size 4 ahead 6 \".long {value}\"", "write `ahead 7` or more", "reg -> c:CONST cost 2"],
        ["pool word", "pool hex", "`hex` is a format already", "pool hex"],
        ["{s:word}", "{s:wrod}", "error", "wrod"],
        ["{c:word}", "{c:wrod}", "the spec's pools hold `word`, `double`, `relative`", "wrod"],
        ["add {out}, {b}, {i}", "add {out}, {b}, {i:word}", "only constants, symbols and labels", "{i:word}"],
        ["add {out}, {b}, {i}", "add {out}, {b:word}, {i}", "may have a register", "{b:word}"],
        ["\"{.here}:\" ", "", "so this rule needs one", "{g:relative}"],
        ["\"b.n {l}\"", "\"ldr pc, {l:word}\"", "a pool needs a jump around it", "reg -> c:CONST cost 2"],
        ["{g:relative}", "{g:word}", "warning: no rule has a `relative` literal", "pool relative"],
    ];
    told_each(&thumb, &slips);
    // A sibling call is no jump around a pool.
    let with_sibling_calls =
        changed(&thumb, &[("stmt -> RETURN", "stmt -> TAILCALL(g:GLOBAL) \"b {g}\"\nstmt -> RETURN")]);
    told(&with_sibling_calls, ("\"b.n {l}\"", "\"ldr pc, {l:word}\""), "a pool needs a jump", "reg -> c:CONST cost 2");
    let tight = changed(&thumb, &[("word size 4 ahead 1020", "word size 4 ahead 32")]);
    agrees_on(&tight, &program(&mixes(9, |step| 100_000 + step)));
}

#[test]
fn test_finds_a_wrong_reach_or_size() {
    let thumb = arranged_spec("thumb");
    with_spec(&thumb, &["check", "--strict", "spec.md"], "").ok();
    with_spec(&thumb, &["test", "--strict", "spec.md"], "").ok();
    for (change, words) in [
        (("ahead 1020 behind", "ahead 1040 behind"), "the rule `freg -> c:CONSTF cost 2` does not assemble"),
        (("behind 1016", "behind 1040"), "the rule `freg -> c:CONSTF cost 2` does not assemble"),
        (("b:reg) cost 1 \"{name}", "b:reg) cost 1 size 1 \"{name}"), "but a long procedure does not assemble"),
    ] {
        let ran = with_spec(&changed(&thumb, &[change]), &["test", "spec.md"], "");
        assert!(ran.status == Some(1) && ran.stderr.contains(words), "{change:?} {ran:#?}");
    }
}
