//! Copies, spills and reloads that differ by register class.
//!
//! Each machine keeps `int`s in registers that do no arithmetic on them: an RV32 and an x86-64 in those for floats, and
//! an MC68020 in its address registers. The assembler refuses each instruction here on a register of the wrong class.

use crate::targets::{changed, extended, prints_its_out, seeds, spec_text, with_spec};
use crate::{Folder, Ran, VARIANTS, output, path, random_ir, selgen};
use selgen::Spec;
use selgen_backends::Target;

const RV32_RULES: &str = r#"registers cell = ft0..ft3
nonterminal any = register int in general cell
reg -> any
any -> reg
for (TO, FROM, name) in (general, general, mv) (cell, cell, "fmv.s") (cell, general, "fmv.w.x") (general, cell, "fmv.x.w")
  stmt -> COPY(to:TEMP, from:TEMP) when to in TO and from in FROM cost 1 "{name} {to}, {from}"
stmt -> COPY(LOAD(a:addr), r:TEMP) when r in cell cost 1 "fsw {r}, {a}"
stmt -> COPY(r:TEMP, LOAD(a:addr)) when r in cell cost 1 "flw {r}, {a}""#;

const M68K_RULES: &str = r#"nonterminal any = register int in data a2..a5
dreg -> any
any -> dreg
guard is_address(r) = r not in data
stmt -> COPY(to:TEMP, from:TEMP) when to in data cost 3 "move.l {from},{to}"
stmt -> COPY(to:TEMP, from:TEMP) when is_address(to) and from in data cost 3 "movea.l {from},{to}"
stmt -> COPY(to:TEMP, from:TEMP) when is_address(to) and from in {a2, a3, a4, a5} cost 3 "lea ({from}),{to}"
stmt -> COPY(LOAD(a:addr), r:TEMP) when is_address(r) cost 5 "pea ({r})" "move.l (%sp)+,{a}"
stmt -> COPY(r:TEMP, LOAD(a:addr)) when is_address(r) cost 3 "movea.l {a},{r}""#;

/// Its `wide` is moved with 64 bits, as a pointer, for which there is no copy into an SSE2 register.
const X86_RULES: &str = r#"nonterminal any = register int in general xmm8..xmm15
reg -> any
any -> reg
reserved rbp r12..r15
stmt -> COPY(to:TEMP, from:TEMP) when to in general and from in general cost 4 "movl {from}, {to}"
stmt -> COPY(to:TEMP, from:TEMP) when to in vector and from in vector cost 4 "movaps {from}, {to}"
for (TO, FROM) in (general, vector) (vector, general)
  stmt -> COPY(to:TEMP, from:TEMP) when to in TO and from in FROM cost 4 "movd {from}, {to}"
stmt -> COPY(LOAD(a:addr), r:TEMP) when r in vector cost 4 "movss {r}, {a}"
stmt -> COPY(r:TEMP, LOAD(a:addr)) when r in vector cost 4 "movss {a}, {r}""#;

fn x86() -> String {
    let copies = "  stmt -> COPY{T}(to:TEMP{T}, from:TEMP{T}) cost 4 \"mov{x} {from}, {to}\"\n";
    let changes = [
        ("\nreg -> TEMP\n", "\nany -> TEMP\n"),
        (copies, "stmt -> COPY64(to:TEMP64, from:TEMP64) cost 4 \"movq {from}, {to}\"\n"),
    ];
    extended(&changed(&spec_text("x86_64"), &changes), X86_RULES)
}

fn rv32() -> String {
    let changes = [
        ("\nreg -> TEMP\n", "\nany -> TEMP\n"),
        ("stmt -> COPY(to:TEMP, from:TEMP) cost 1 \"mv {to}, {from}\"\n", ""),
        ("\"-march=rv32i\"", "\"-march=rv32if\""),
    ];
    extended(&changed(&spec_text("rv32i"), &changes), RV32_RULES)
}

fn m68k() -> String {
    let copy = "stmt -> COPY(to:TEMP, from:TEMP) cost 3 \"move.l {from},{to}\"\n";
    extended(&changed(&spec_text("m68k"), &[("dreg -> TEMP\n", "any -> TEMP\n"), (copy, "")]), M68K_RULES)
}

/// Runs `selgen test` on the rules for `COPY`.
fn test_copies(spec: &str) -> Ran {
    let lines = (1..).zip(spec.lines()).filter(|(_, line)| line.contains("-> COPY("));
    let flags = lines.map(|(number, _)| format!("--line={number}"));
    with_spec(spec, &["test".to_owned(), "spec.md".to_owned()].into_iter().chain(flags).collect::<Vec<_>>(), "")
}

/// More values than there are registers go round a loop with a call, and start as narrow arguments on the stack.
fn crowded() -> String {
    let each = |line: &dyn Fn(usize) -> String| (0..40).map(line).collect::<Vec<_>>();
    format!(
        "selgen-ir 1\nglobal cell size 4 align 4\nexport proc mix(n int, {}) -> int weak\ntemp first int\ns:\njump again\n\
         again:\nfirst = v0\n{}v39 = ADD(first, n)\nn = SUB(n, 1)\nbranch EQ(AND(n, 3), 0), show, test\n\
         show:\ncall runtime write_char(int 46)\njump test\ntest:\nbranch GT(n, 0), again, done\ndone:\n{}return n\nend\n\
         export proc main() -> int\ntemp n int\ns:\nn = call proc mix(int 9, {}) -> int\ncall runtime write_int(int n)\nreturn 0\nend\n",
        each(&|i| format!("v{i} {}", ["int", "short", "byte"][i % 3])).join(", "),
        each(&|i| format!("v{i} = v{}\n", i + 1))[..39].concat(),
        each(&|i| format!("n = XOR(ADD(SHL(n, 1), SHRU(n, 31)), v{i})\nvolatile STORE(GLOBAL[cell], n)\n")).concat(),
        each(&|i| format!("{} {}", ["int", "short", "byte"][i % 3], 5 * i + 3)).join(", "),
    )
}

#[test]
fn programs_run_with_values_in_every_class() {
    let folder = Folder::new();
    let file = folder.file("crowded.ir", &crowded());
    let expected = output("run", &file, &["--interpret"]);
    for (spec, used) in [(rv32(), &["fmv.w.x ", "fmv.x.w ", "fsw ", "flw "][..]), (m68k(), &["movea.l ", "pea (%a"])] {
        let flag = folder.spec(&spec);
        let assembly = output("compile", &file, &[&flag, "-O1"]);
        assert!(used.iter().all(|name| assembly.contains(name)), "{assembly}");
        for level in ["-O0", "-O1"] {
            assert_eq!(output("run", &file, &[&flag, level]), expected, "{level}");
        }
        prints_its_out(&path("compile/frames/alloca.ir"), &flag, &VARIANTS[1..2]);
    }
}

/// Each of 28 values is added to in a loop with no call, and 26 registers can add.
#[test]
fn a_value_waits_in_another_class_before_it_is_spilled() {
    let each = |line: &dyn Fn(usize) -> String| (0..28).map(line).collect::<String>();
    let text = format!(
        "selgen-ir 1\nglobal cell size 4 align 4 (0: int 3)\nexport proc main() -> int\n{}s:\n{}jump again\nagain:\n{}\
         branch LT(v0, 1000), again, done\ndone:\nreturn AND(v5, 127)\nend\n",
        each(&|i| format!("temp v{i} int\n")),
        each(&|i| format!("v{i} = volatile LOAD(GLOBAL[cell])\n")),
        each(&|i| format!("v{i} = ADD(v{i}, v{})\n", (i + 1) % 28)),
    );
    let folder = Folder::new();
    let (file, flag) = (folder.file("p.ir", &text), folder.spec(&rv32()));
    let assembly = output("compile", &file, &[&flag]);
    let body = assembly.split_once("\nmain:").unwrap().1;
    let is_spill = |line: &str| line.starts_with("\tsw ") && !line.starts_with("\tsw s") || line.starts_with("\tfsw ");
    assert!(body.contains("fmv.x.w ") && !body.lines().any(is_spill), "{assembly}");
    assert_eq!(selgen("run", &file, &[&flag]), selgen("run", &file, &["--interpret"]));
}

#[test]
fn random_ir_runs() {
    for spec in [rv32(), m68k(), x86()] {
        let (folder, target) = (Folder::new(), Target::new(&Spec::parse("spec.md", &spec).unwrap()).unwrap());
        let seeds = if std::env::var_os("SELGEN_SEEDS").is_some() { seeds() } else { 0..2 };
        random_ir::agree(seeds, &folder.spec(&spec), &target, &[]);
    }
}

#[test]
fn the_rules_are_complete_and_are_run_on_their_own_registers() {
    let checked = with_spec(&rv32(), &["check", "spec.md", "--strict"], "").ok();
    assert!(checked.contains("complete"), "{checked}");
    for (spec, rules) in [(rv32(), 6), (m68k(), 5)] {
        let report = test_copies(&spec).ok();
        assert!(report.contains(&format!(": {rules} passed, 0 failed, 0 not exercised")), "{report}");
    }
}

#[test]
fn a_wrong_rule_is_caught() {
    let mistakes = [
        (rv32(), "\"fmv.s\"", "\"fneg.s\"", "{name} {to}, {from}"),
        (rv32(), "\"fsw {r}, {a}\"", "\"\"", "COPY(LOAD(a:addr), r:TEMP)"),
        (m68k(), "\"movea.l {a},{r}\"", "\"movea.w {a},{r}\"", "movea.w {a},{r}"),
    ];
    for (spec, right, wrong, blamed) in mistakes {
        let ran = test_copies(&changed(&spec, &[(right, wrong)]));
        assert!(ran.status == Some(1) && ran.stderr.contains(blamed), "{wrong}: {ran:?}");
    }
}

#[test]
fn a_missing_or_misplaced_rule_is_refused() {
    let mistakes = [
        (" (cell, cell, \"fmv.s\")", "", "COPY(TEMP["),
        ("r:TEMP) when r in cell", "r:TEMP) when r in {ft0, ft1}", "no rule spills the `int` in `ft2`, `ft3` at SP+0"),
        ("(a:addr)) when r in cell", "(a:addr)) when r in ft0", "no rule reloads the `int` in `ft1`, `ft2`, `ft3`"),
        ("COPY(LOAD(a:addr), r:TEMP)", "STORE(a:addr, r:TEMP)", "only a `TEMP` that a `COPY` moves"),
        ("COPY(LOAD(a:addr), r:TEMP)", "COPY(a:src, r:TEMP)", "`COPY` takes two `TEMP`s, or a `TEMP` and a `LOAD`"),
        ("when r in cell", "when r in cells", "did you mean `cell`?"),
    ];
    for (right, wrong, message) in mistakes {
        let ran = with_spec(&changed(&rv32(), &[(right, wrong)]), &["check", "spec.md"], "");
        assert!(ran.status == Some(1) && ran.stderr.contains(message), "{wrong}: {ran:?}");
    }
}
