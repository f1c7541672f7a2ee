//! What is particular to the AArch64 spec, in which the porting guide ends.

use crate::targets::{Folder, VARIANTS, changed, path, prints_its_out, spec_text, with_spec};
use std::collections::BTreeSet;
use std::fmt::Write;

fn spec() -> String {
    spec_text("aarch64")
}

fn assembly(spec: &str, program: &str, level: &str) -> String {
    with_spec(spec, &["compile", "-", "--spec=spec.md", level], program).ok()
}

#[track_caller]
fn agrees_with_the_interpreter(spec: &str, program: &str, level: &str) {
    let expected = with_spec(spec, &["run", "-", "--interpret"], program).ok();
    assert_eq!(with_spec(spec, &["run", "-", "--spec=spec.md", level], program).ok(), expected, "{level} {program}");
}

/// The guard takes all 1,302 masks that the architecture can encode, and none that is one bit away from those.
#[test]
fn just_the_masks_are_logical_immediates() {
    let mut masks = BTreeSet::new();
    for (bits, ones) in [2, 4, 8, 16, 32].into_iter().flat_map(|bits| (1..bits).map(move |ones| (bits, ones))) {
        let word = (0..32).step_by(bits).fold(0_u32, |word, at| word | ((1 << ones) - 1) << at);
        masks.extend((0..32).map(|by| word.rotate_left(by)));
    }
    assert_eq!(masks.len(), 1302);
    let tried: BTreeSet<u32> = masks.iter().flat_map(|&mask| [0, 1, 1 << 13, 1 << 31].map(|bit| mask ^ bit)).collect();
    let trees: String = tried.iter().map(|&value| format!("XOR(TEMP[a], CONST[{}])\n", value as i32)).collect();
    let costs = with_spec(&spec(), &["select", "spec.md", "--goal=reg", "--print=cost"], &trees).ok();
    let taken = tried.iter().zip(costs.lines()).filter(|&(_, cost)| cost == "4").map(|(&value, _)| value);
    assert_eq!(taken.collect::<BTreeSet<_>>(), masks);
}

/// Bits far apart are compared in such a guard, which the proof must still decide.
#[test]
fn a_guard_on_masks_is_counted_on() {
    let guards: String =
        spec().split("```").find(|part| part.contains("guard is_mask")).unwrap().replacen("selgen", "", 1);
    let rules = "op NUM/0\nreg -> c:NUM when is_mask(c)\nreg -> c:NUM when not is_mask(c) and c != 0x0ff00ff1 cost 1";
    assert_eq!(with_spec("", &["check", "-"], &(guards + rules)).stdout, format!("uncovered: NUM[{}]\n", 0x0ff00ff1));
}

#[test]
fn what_the_processor_is_good_at_is_used() {
    let program = "selgen-ir 1\nglobal g size 8 align 8\nextern other(int) -> int
        export proc f(p ptr, a int, b int, c int) -> int\ntemp r int\nstart:
        STORE(INDEX[4](p, a), ADD(b, SHL(c, 3)))\nSTOREB(ADDP(p, b), 0)\nSTORE(GLOBAL[g], SUB(c, AND(a, 255)))
        r = call extern other(int ADD(MUL(a, b), c)) -> int\nbranch EQ(r, 0), one, two
        one:\nr = call extern other(int MOD(XOR(a, 252645135), b)) -> int\nbranch NE(AND(r, 4), 0), two, three
        two:\nreturn SELECT(LT(a, b), c, 305419896)\nthree:\nreturn SET(GT(a, c))\nend\n";
    let text = assembly(&spec(), program, "-O1");
    let wanted = [
        ", lsl #3\n",
        ", uxtb\n",
        ", sxtw #2]",
        "strb wzr, ",
        "\tmadd ",
        "\tmsub ",
        "\tcsel ",
        "\tcset ",
        "\tcb",
        "\ttb",
        ", #252645135\n",
        "\tmovk ",
        "\tadrp ",
        ", :lo12:g",
        "\tstp x19, x20, ",
        "\tldp x19, x20, ",
    ];
    assert!(wanted.iter().all(|part| text.contains(part)), "{:?}\n{text}", wanted.map(|part| text.contains(part)));
}

/// Values that live across a call, beside a variable of so many bytes, with arguments on the stack.
fn with_frame(bytes: usize) -> String {
    let each = |count: usize, text: &dyn Fn(usize) -> String| (0..count).map(text).collect::<String>();
    format!(
        "selgen-ir 1\nextern printf(ptr, ...) -> int\nstring format \"{}\\n\"
         export proc main() -> int\nslot big size {bytes} align 4\n{}start:\nSTORE(ADDP(SLOT[big], {}), 7)\n{}\
         call extern printf(ptr GLOBAL[format]{})\ncall runtime write_int(int LOAD(ADDP(SLOT[big], {2})))\nreturn 0\nend\n",
        " %d %f".repeat(13),
        each(13, &|n| format!("temp i{n} int, r{n} real\n")),
        bytes - 4,
        each(13, &|n| format!(
            "i{n} = call extern printf(ptr ADDP(GLOBAL[format], 78)) -> int\nr{n} = ITOF(ADD(i{n}, {n}))\n"
        )),
        each(13, &|n| format!(", int i{n}, real r{n}")),
    )
}

/// The emulator lets a misaligned `sp` pass, as the processor would not.
fn assert_aligned(assembly: &str) {
    let moves =
        assembly.lines().filter(|line| line.contains(" sp, sp, #") || line.contains("[sp], #") || line.ends_with("]!"));
    let bytes: Vec<i64> =
        moves.map(|line| line.rsplit('#').next().unwrap().trim_end_matches("]!").parse().unwrap()).collect();
    assert!(!bytes.is_empty() && bytes.iter().all(|bytes| bytes % 16 == 0), "{assembly}");
}

#[test]
fn frames_of_any_size_keep_the_stack_aligned() {
    for (bytes, level) in [(4, "-O1"), (5000, "-O0"), (70_000, "-O1"), (3_000_004, "-O1")] {
        agrees_with_the_interpreter(&spec(), &with_frame(bytes), level);
        assert_aligned(&assembly(&spec(), &with_frame(bytes), "-O1"));
    }
}

/// It also has a rule only for pairs, so a register that is left over is stored.
#[test]
fn a_frame_pointer_may_be_pushed_on_a_stack_that_is_always_aligned() {
    let rules = r#"frame pointer x29
base -> FP "x29"
preg -> FP cost 4 "mov {out}, x29"
stmt -> ENTER(n:CONST) when n < 4096 "str x29, [sp, #-16]!" "mov x29, sp" "sub sp, sp, #{n}"
stmt -> ENTER(n:reg) "str x29, [sp, #-16]!" "mov x29, sp" "sub sp, sp, {n}, sxtw"
stmt -> LEAVE "mov sp, x29" "ldr x29, [sp], #16""#;
    let spec = changed(&spec(), &[("x30 sp", "x29 x30 sp"), ("when list == 1", "when list == 0"), ("", rules)]);
    for bytes in [4, 70_000] {
        agrees_with_the_interpreter(&spec, &with_frame(bytes), "-O1");
        assert_aligned(&assembly(&spec, &with_frame(bytes), "-O1"));
    }
    prints_its_out(&path("leader/programs/abi.ldr"), &Folder::new().spec(&spec), &VARIANTS[..2]);
    let first = spec.lines().position(|line| line.starts_with("stmt -> ENTER")).unwrap() + 1;
    let lines = [0, 1, 2].map(|offset| format!("--line={}", first + offset));
    let report = with_spec(&spec, &["test", "spec.md", "--strict", &lines[0], &lines[1], &lines[2]], "").ok();
    assert!(report.contains(" 3 passed"), "{report}");
}

/// Each negation is made 64 KiB long, and the assembler refuses a branch that does not reach.
#[test]
fn branches_reach_across_any_code() {
    let padded = r#"reg -> NEG(a:reg) size 65536 "neg {out}, {a}" "b {.on}" ".space 65528" "{.on}:""#;
    let spec = changed(&spec(), &[("", padded)]);
    for (count, condition) in [(1, "int lt var 'i' end 0"), (17, "int eq var 'i' end 0"), (17, "int gt var 'i' end 0")]
    {
        let mut program = format!("program 'P' var 'i' int begin for var 'i' end -1 1 1 if {condition}\n");
        (0..count).for_each(|_| writeln!(program, "write int int neg var 'i' end").unwrap());
        agrees_with_the_interpreter(&spec, &(program + "end end end"), "-O0");
    }
}

#[test]
fn the_code_is_position_independent() {
    let spec = changed(&spec(), &[("\"-static\"", "\"-static-pie\"")]);
    prints_its_out(&path("compile/cases/cases.ldr"), &Folder::new().spec(&spec), &VARIANTS[3..]);
}
