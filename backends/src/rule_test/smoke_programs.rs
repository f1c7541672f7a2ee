//! Tiny programs, which between them tell apart the rules that the harness is made of.
//!
//! Each program adds as little as it can to those before it. Most end by calling `exit`, since to return from a procedure
//! that has called another takes a load, and that would put the same few rules in all of them.

use super::compare::{Comparison, compare};
use super::{Runner, in_parallel};
use crate::Level;
use crate::target::Target;
use selgen_ir::Type;
use selgen_source::Diagnostic;

/// Bodies of `main`.
const WHOLE: [&str; 4] = ["return 0", "{exit}", "{put}46)\n{exit}", "{put}46)\nreturn 0"];

/// Bodies of a procedure `step(p ptr, q ptr)`, where `p` points at a variable, and `q` at letters, at the byte 252
/// after 16 of them, and then at -3. `{show}` prints the variable.
const STEPS: [&str; 17] = [
    "",
    "{put}LOADB(GLOBAL[letters]))",
    "{put}LOADB(q))",
    "{put}LOADB(ADDP(q, 5)))\n{put}LOADB(ADDP(q, 9)))",
    "{put}LOADB(ADDP(ADDP(q, LOADB(ADDP(q, 16))), -250)))",
    "{put}LOADB(ADDP(ADDP(q, 7), LOAD(ADDP(q, 20)))))",
    "STOREP(p, CONSTP[{letters}])\n{show}",
    "STOREP(p, LOADP(q))\n{show}",
    "STORE(p, LOAD(q))\n{show}",
    "STOREP(ADDP(p, 8), ADDP(q, 3))\ncall extern other()\n{put}LOADB(LOADP(ADDP(p, 8))))",
    "branch NEP(p, q), yes, no\nyes:\n{put}89)\njump no\nno:",
    "p = ADDP(q, 4)\njump more\nmore:\n{put}LOADB(q))\nq = ADDP(q, 1)\nbranch NEP(p, q), more, no\nno:",
    "branch NEP(LOADP(p), LOADP(ADDP(p, 8))), yes, no\nyes:\n{put}89)\njump no\nno:",
    "STORE(p, LOADB(q))\n{show}",
    "STORE(p, LOADB(ADDP(q, 16)))\n{show}",
    "STOREP(ADDP(p, 8), CONSTP[0])\nSTORE(p, 1145258561)\n{show}",
    "q = call extern again(ptr q) -> ptr\n{put}LOADB(q))",
];

/// More of those, each for a target that has a home for the type. The harness moves registers as such types, and the
/// optimiser may compute its addresses in them.
const TYPED_STEPS: [(Type, &str); 11] = [
    (Type::Real, "STOREF(p, LOADF(q))\n{show}"),
    (Type::Real32, "STOREF32(p, LOADF32(q))\n{show}"),
    (Type::Int8, "STORE8(p, LOAD8(q))\n{show}"),
    (Type::Int8, "STORE8(p, CONST8[65])\n{show}"),
    (Type::Int8, "STORE(p, ZEXT8TO32(LOAD8(ADDP(q, 16))))\n{show}"),
    (Type::Int16, "STORE16(p, LOAD16(q))\n{show}"),
    (Type::Int16, "STORE16(p, CONST16[16961])\n{show}"),
    (Type::Int16, "{put}LOADB(ADDP16(ADDP(q, 7), TRUNC32TO16(LOAD(ADDP(q, 20))))))"),
    (Type::Int64, "STORE64(p, LOAD64(q))\n{show}"),
    (Type::Int64, "STORE64(p, CONST64[0x4847464544434241])\n{show}"),
    (Type::Int64, "{put}LOADB(ADDP64(ADDP(q, 7), SEXT32TO64(LOAD(ADDP(q, 20))))))"),
];

/// How each program fares that the spec can compile, the simplest first.
pub fn run_all(target: &Target, runner: &dyn Runner) -> Result<Vec<Comparison>, Diagnostic> {
    let show: String = (0..8).map(|at| format!("{{put}}LOADB(ADDP(GLOBAL[cell], {at})))\n")).collect();
    let minus_three: &str = if target.layout().big_endian { r"\xff\xff\xff\xfd" } else { r"\xfd\xff\xff\xff" };
    let letters: i64 = 0x4847_4645_4443_4241 & target.layout().address_mask();
    let whole = |rest: &str, main: &str| {
        format!(
            "selgen-ir 1\nextern exit(int)\nextern putchar(int)\n{rest}export proc main() -> int\nstart:\n{main}\nend\n"
        )
        .replace("{show}", &show)
        .replace("{letters}", &letters.to_string())
        .replace("{put}", "call extern putchar(int ")
        .replace("{exit}", "call extern exit(int 0)\nunreachable")
    };
    // Procedures are called as externs, so that none is inlined.
    let step = |body: &str| {
        let mut rest: String = format!(
            "global cell size 16 align 8 \"--------\"\n\
             global letters size 24 align 8 \"ABCDEFGHIJKLMNOP\\xfcxyz{minus_three}\"\n\
             extern step(ptr, ptr) symbol selgen_step\n\
             export proc selgen_step(p ptr, q ptr)\nstart:\n{body}\n{{put}}46)\n{{exit}}\nend\n"
        );
        if body.contains("other") {
            rest += "extern other() symbol selgen_other\nexport proc selgen_other()\nstart:\nreturn\nend\n";
        }
        if body.contains("again") {
            rest += "extern again(ptr) -> ptr symbol selgen_again\n\
                     export proc selgen_again(p ptr) -> ptr\nstart:\nreturn p\nend\n";
        }
        whole(&rest, "call extern step(ptr GLOBAL[cell], ptr GLOBAL[letters])\nunreachable")
    };
    let typed = TYPED_STEPS.into_iter().filter(|&(ty, _)| target.has(ty)).map(|(_, body)| body);
    let steps = STEPS.into_iter().chain(typed).map(step);
    let programs: Vec<String> = WHOLE.map(|main| whole("", main)).into_iter().chain(steps).collect();
    let results = in_parallel(&programs, |text| compare(target, runner, text, Level::O1, None));
    results.into_iter().flat_map(Result::transpose).collect()
}
