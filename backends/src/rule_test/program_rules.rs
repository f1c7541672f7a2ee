//! Tests the rules that no probe can hold, since they need thread-local data, a frame that grows or goes, or a table that
//! is far away or that only position-independent code has. Each is put in a whole program, which the interpreter runs too.

use super::Runner;
use super::compare::{Comparison, compare_with};
use super::probe::Obstacle;
use super::rewrite_rules::Finding;
use crate::target::Target;
use crate::{Frames, Level, Options};
use selgen::grammar::{Rule, Symbol};
use selgen_operators::{DriverOp, Operator};
use selgen_source::Diagnostic;

pub const OPERATORS: [DriverOp; 5] =
    [DriverOp::Thread, DriverOp::SetSp, DriverOp::TableRel, DriverOp::TailCall, DriverOp::Dispatch];

/// How many values are live across the instruction under test, so that it is seen if it changes a register.
const LIVE: usize = 30;

/// The one of [`OPERATORS`] that a rule has.
pub fn operator(rule: &Rule, target: &Target) -> Option<DriverOp> {
    let has = |&op: &DriverOp| {
        let code: usize = target.codes[Operator::Driver(op).index()].into();
        rule.pattern.iter().any(|node| matches!(node.symbol, Symbol::Operator(id) if id.index() == code))
    };
    OPERATORS.into_iter().find(has)
}

pub fn test(
    target: &Target,
    rule: usize,
    op: DriverOp,
    runner: &dyn Runner,
) -> Result<Result<Finding, Obstacle>, Diagnostic> {
    let (text, pic): (String, Option<bool>) = (program(op), Some(true).filter(|_| op == DriverOp::TableRel));
    let mut found: Option<Finding> = None;
    // Some callees are reached in another way from position-independent code.
    let second = if op == DriverOp::TailCall { (Level::O1, Some(true)) } else { (Level::O0, pic) };
    for (runs, (level, pic)) in (1..).zip([(Level::O1, pic), second]) {
        let options: Options = Options { level, pic, frames: Frames::StaticChain, ..Options::default() };
        if found.as_ref().is_none_or(|finding| finding.fault.is_none())
            && let Some(Comparison { rules, fault, .. }) = compare_with(target, runner, &text, &options, Some(rule))?
        {
            found = Some(Finding { rules, trees: runs, calls: runs * CALLS.len(), fault });
        }
    }
    Ok(found.ok_or_else(|| Obstacle::Unprintable("no program that was compiled for it has it".to_owned())))
}

/// The arguments of `step`.
const CALLS: [u32; 8] = [0, 3, 7, 1, 6, 2, 5, 4];

/// A procedure `step(n)` loads many values, runs a body that may change `n`, and then prints all as letters.
fn program(op: DriverOp) -> String {
    let (data, body): (&str, String) = match op {
        // Eight arguments may leave no register for the callee's address, so one call through a pointer has just one.
        // The last calls pass an environment and a static link, whose registers a rule must leave alone too.
        DriverOp::TailCall => (
            "global hook size 8 align 8 (0: ptr CODE[last])\nglobal short size 8 align 8 (0: ptr CODE[mix])\n\
             global closed size 8 align 8 (0: ptr CODE[inner])\n\
             export proc first(a int, b int, c int, d int, e int, f int, g int, h int) -> int noinline\ntemp r int\nstart:\n\
             call proc show(int 40)\n\
             r = call proc second(int b, int c, int d, int e, int f, int g, int h, int a) -> int\nreturn r\nend\n\
             proc second(a int, b int, c int, d int, e int, f int, g int, h int) -> int noinline\ntemp r int, p ptr\nstart:\n\
             p = volatile LOADP(GLOBAL[hook])\n\
             r = call pointer (p)(int ADD(a, 3), int b, int c, int d, int e, int f, int g, int XOR(h, 5)) -> int\nreturn r\nend\n\
             proc last(a int, b int, c int, d int, e int, f int, g int, h int) -> int noinline\ntemp r int\nstart:\n\
             r = XOR(ADD(SUB(ADD(a, SHL(b, 1)), c), SHL(d, 2)), SUB(ADD(e, SHL(f, 3)), XOR(g, SHL(h, 1))))\n\
             r = call proc twice(int r) -> int\nreturn r\nend\n\
             proc twice(a int) -> int noinline\ntemp r int, p ptr\nstart:\np = volatile LOADP(GLOBAL[short])\n\
             r = call pointer (p)(int XOR(a, 9)) -> int\nreturn r\nend\n\
             proc mix(a int) -> int noinline\ntemp r int\nstart:\n\
             r = call proc selgen_linked(environment ADDP(GLOBAL[letters], AND(a, 7)), int a) -> int\nreturn r\nend\n\
             export proc selgen_linked(e environment, a int) -> int noinline\ntemp r int, p ptr\nstart:\n\
             p = volatile LOADP(GLOBAL[closed])\nr = call pointer (p)(environment ADDP(e, 1), int a) -> int\nreturn r\nend\n\
             proc inner(e environment, a int) -> int noinline\ntemp r int\nslot kept size 4 align 4\nstart:\n\
             volatile STORE(SLOT[kept], LOADB(e))\nr = call proc near(int a) -> int\nreturn r\nend\n\
             proc near(a int) -> int in inner noinline\ntemp r int\nstart:\n\
             r = call proc far(int ADD(a, 2)) -> int\nreturn r\nend\n\
             proc far(a int) -> int in inner noinline\ntemp r int\nstart:\n\
             r = volatile LOAD(SLOT[kept])\nreturn ADD(ADD(a, r), SHRU(a, 3))\nend\n\
             proc show(c int) noinline\nstart:\ncall extern putchar(int c)\nreturn\nend\n",
            "n = call proc first(int n, int v1, int v4, int v9, int v16, int v25, int v28, int v7) -> int\n".to_owned(),
        ),
        DriverOp::Dispatch => {
            let case = |case: u32| format!("case{case}:\nsum = ADD(XOR(sum, v{case}), {})\nn = ADD(n, 1)\njump next\n", 3 * case);
            let (targets, cases) = ((0..7).map(|case| format!("case{case}, ")), (0..7).map(case));
            let (targets, cases): (String, String) = (targets.collect(), cases.collect());
            ("", format!("sum = 0\njump next\nnext:\ntable n, {targets}chosen\n{cases}chosen:\nn = sum\n"))
        }
        DriverOp::Thread => (
            "export global first size 16 align 8 thread (0: int 3, 4: int 5, 9: byte 7, 12: int 11)\n\
             global second size 5000 align 8 thread\nglobal third size 8 align 8 thread (0: ptr GLOBAL[letters])\n",
            "STORE(ADDP(GLOBAL[second], 4996), ADD(LOAD(ADDP(GLOBAL[second], 4996)), LOAD(GLOBAL[first])))\n\
             STOREB(ADDP(GLOBAL[second], n), LOADB(ADDP(GLOBAL[first], 9)))\n\
             STORE(GLOBAL[first], ADD(LOAD(INDEX[4](GLOBAL[first], AND(n, 1))), LOAD(ADDP(GLOBAL[first], 12))))\n\
             STOREP(GLOBAL[third], ADDP(LOADP(GLOBAL[third]), 1))\n\
             n = ADD(ADD(LOAD(ADDP(GLOBAL[second], 4996)), LOADB(ADDP(GLOBAL[second], 3))), LOADB(LOADP(GLOBAL[third])))\n"
                .to_owned(),
        ),
        DriverOp::SetSp => (
            "",
            "p = call builtin alloca[1](int ADD(n, 1)) -> ptr\nSTOREB(ADDP(p, n), 9)\n\
             mark = call builtin stack_save() -> ptr\n\
             q = call builtin alloca[1](int ADD(SHL(n, 4), 40)) -> ptr\nSTOREB(q, n)\nSTOREB(ADDP(q, 39), 5)\n\
             call extern putchar(int 40)\nsum = ADD(LOADB(q), LOADB(ADDP(q, 39)))\n\
             call builtin stack_restore(ptr mark)\ncall extern putchar(int 41)\nn = ADD(sum, LOADB(ADDP(p, n)))\n"
                .to_owned(),
        ),
        _ => {
            let cases: String = CALLS.map(|case| format!("{case}: case{case}")).join(", ");
            let blocks = CALLS.map(|case| format!("case{case}:\nn = XOR(v{case}, {})\njump chosen\n", 3 * case));
            ("", format!("switch n, {cases} else chosen\n{}chosen:\n", blocks.concat()))
        }
    };
    let each = |line: &str| (0..LIVE).map(|index| line.replace('%', &index.to_string())).collect::<String>();
    let (temps, loads): (String, String) =
        (each("temp v% int\n"), each("v% = volatile LOADB(ADDP(GLOBAL[letters], %))\n"));
    let stores: String = each("volatile STOREB(ADDP(GLOBAL[copy], %), v%)\n");
    let calls: String = CALLS.map(|n| format!("call extern step(int {n})\n")).concat();
    // It is called as an extern, so that it is not inlined.
    format!(
        "selgen-ir 1\nextern putchar(int)\nextern step(int) symbol selgen_step\n{data}\
         global letters size 32 align 1 \"ABCDEFGHIJKLMNOPQRSTUVWXYZ012345\"\nglobal copy size {LIVE} align 1\n\
         export proc selgen_step(n int)\ntemp p ptr, q ptr, mark ptr, sum int\n{temps}start:\n{loads}{body}{stores}\
         call extern putchar(int ADD(AND(n, 15), 97))\ncall extern putchar(int ADD(AND(SHRU(n, 4), 15), 97))\n\
         p = GLOBAL[copy]\njump print\nprint:\ncall extern putchar(int LOADB(p))\np = ADDP(p, 1)\n\
         branch NEP(p, ADDP(GLOBAL[copy], {LIVE})), print, done\ndone:\ncall extern putchar(int 10)\nreturn\nend\n\
         export proc main() -> int\nstart:\n{calls}return 0\nend\n"
    )
}
