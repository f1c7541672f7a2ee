//! Runs a long procedure for a spec that has delay slots or pools. A probe has one instruction, and so shows neither a
//! `size` that is too small to keep many literals in reach, nor what goes wrong only when instructions change places.

use super::compare::compare;
use super::{Runner, table};
use crate::Level;
use crate::target::Target;
use selgen::grammar::{Clause, Grammar};
use selgen_ir::Type;
use selgen_source::{Diagnostic, Random};

/// The most steps that the procedure has, and how many bytes are allowed for each.
const STEPS: u64 = 300;
const STEP_BYTES: u64 = 200;

/// What is wrong, if a program of at most `room` bytes fails.
pub fn test(
    grammar: &Grammar,
    target: &Target,
    room: u64,
    runner: &dyn Runner,
) -> Result<Option<Diagnostic>, Diagnostic> {
    let is_cause = |clause: &&Clause| clause.keyword.is("pool") || clause.keyword.is("delay");
    let causes = || grammar.declarations.iter().filter(is_cause);
    if causes().next().is_none() {
        return Ok(None);
    }
    let text: String = program(STEPS.min(room / STEP_BYTES), target.has(Type::Real));
    for level in [Level::O1, Level::O0] {
        let Some(fault) = compare(target, runner, &text, level, None)?.and_then(|found| found.fault) else { continue };
        let mut error: Diagnostic =
            Diagnostic::error(format!("each rule works by itself, but a long procedure {}", fault.what));
        error = causes().fold(error, |error, clause| error.label(clause.keyword.span.clone(), ""));
        error = error.help(format!("it has many constants and branches:{}", table(fault.details)));
        if !target.description.literals.is_empty() {
            error =
                error.help("each `size` must be at least the bytes that the lines take, for literals and for rules");
        }
        if target.description.delay_slot.is_some() {
            error = error
                .help("the lines of a rule with `delay split` may share nothing but the registers that they print");
        }
        return Ok(Some(error));
    }
    Ok(None)
}

/// A procedure `step(n, m)` mixes its parameters with constants that all differ. Its first part runs straight through.
fn program(steps: u64, has_reals: bool) -> String {
    let mut random: Random = Random(steps);
    let mut body: String = String::new();
    for step in 0..steps {
        let (constant, offset): (i32, u64) = (random.bits() as i32, step % 60 * 4);
        let cell: String = format!("ADDP(GLOBAL[cells], {offset})");
        body += &match random.below(if step < steps / 2 { 5 } else { 9 }) {
            0 => format!("k = volatile LOAD({cell})\nn = ADD(XOR(n, {constant}), k)\n"),
            1 => format!("m = SUB(XOR(m, {constant}), SHRU(n, 3))\nvolatile STORE({cell}, m)\n"),
            2 if has_reals => format!("x = ADDF(MULF(x, CONSTF[0.5]), CONSTF[{step}.25])\nn = XOR(n, FTOI(x))\n"),
            2 | 3 => format!("n = XOR(MUL(n, m), MOD(XOR(m, {constant}), {}))\n", step + 1001),
            4 => format!("m = ADD(ADD(m, SET(LT(n, {constant}))), MULH(n, m))\n"),
            5 => format!("n = call extern mix(int n, int {constant}) -> int\n"),
            6 => format!(
                "k = AND(n, 3)\njump loop{step}\nloop{step}:\nm = ADD(XOR(m, k), {constant})\nk = SUB(k, 1)\n\
                 branch GE(k, 0), loop{step}, next{step}\nnext{step}:\n"
            ),
            _ => format!(
                "branch LT(n, m), then{step}, else{step}\nthen{step}:\nvolatile STORE({cell}, n)\nn = SUB(n, {constant})\n\
                 jump next{step}\nelse{step}:\nm = XOR(m, ADD(n, {step}))\njump next{step}\nnext{step}:\n"
            ),
        };
    }
    let (real, first): (&str, &str) = if has_reals { (", x real", "x = ITOF(n)\n") } else { ("", "") };
    let letters = ["n", "m"].map(|name| {
        (0..8).map(move |at| format!("call extern putchar(int ADD(AND(SHRU({name}, {}), 15), 97))\n", 4 * at))
    });
    let letters: String = letters.into_iter().flatten().collect();
    // Procedures are called as externs, so that none is inlined.
    format!(
        "selgen-ir 1\nextern putchar(int)\nextern step(int, int) symbol selgen_step\n\
         extern mix(int, int) -> int symbol selgen_mix\nglobal cells size 240 align 8\n\
         export proc selgen_mix(a int, b int) -> int\nstart:\nreturn SUB(a, b)\nend\n\
         export proc selgen_step(n int, m int)\ntemp k int{real}\nstart:\n{first}{body}{letters}\
         call extern putchar(int 10)\nreturn\nend\n\
         export proc main() -> int\nstart:\ncall extern step(int 1, int 2)\ncall extern step(int -77, int 5)\nreturn 0\nend\n"
    )
}
