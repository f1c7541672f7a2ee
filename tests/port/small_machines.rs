//! Machines of 8 bits: the 6502, a spec with rules for single bytes only, and what their declarations refuse.

use crate::cycles;
use crate::support::{Ran, project};
use crate::targets::{Folder, changed, finish, output, path, port, port_flag, selgen, spec_text, with_spec};

fn bytes_only() -> String {
    std::fs::read_to_string(path("port/small/bytes.sel")).unwrap()
}

fn check(spec: &str) -> Ran {
    with_spec(spec, &["check", "--strict", "spec.md"], "")
}

#[track_caller]
fn is_refused(ran: Ran, words: &[&str]) {
    assert!(ran.status == Some(1) && words.iter().all(|it| ran.stderr.contains(it)), "{words:?}: {}", ran.stderr);
}

fn run(name: &str, program: &str, spec: &str, level: &str) -> Ran {
    let folder = Folder::new();
    selgen("run", &folder.file(name, program), &[&folder.spec(spec), level])
}

#[test]
fn both_specs_are_complete_optimal_and_true() {
    for file in [port("6502"), path("port/small/bytes.sel")] {
        assert!(output("check", &file, &["--strict"]).starts_with("complete"));
        assert!(output("test", &file, &["--strict"]).contains(" 0 failed, 0 not exercised"));
    }
    output("verify", &port("6502"), &[]);
    let text = spec_text("6502");
    let fenced = text.split("```selgen\n").skip(1).flat_map(|rest| rest.split("```").next().unwrap().lines());
    assert!(fenced.filter(|line| !line.is_empty()).count() < 400);
}

#[test]
fn c_is_quicker_than_cc65s_and_about_as_small() {
    let rows = cycles::measure("-Os");
    let (cycles, bytes) = (cycles::mean(&rows, |row| row.cycles), cycles::mean(&rows, |row| row.bytes));
    let each: Vec<_> = rows.iter().map(|row| (&row.name, row.cycles, row.bytes)).collect();
    assert!(rows.len() >= 6 && cycles < 1.0 && bytes <= 1.25, "{cycles} {bytes} {each:?}");
}

#[test]
fn c_runs_on_single_bytes() {
    let flag = format!("--spec={}", path("port/small/bytes.sel").display());
    for (name, level) in [("crc", "-O0"), ("digits", "-O1"), ("tree", "-O1")] {
        let file = project(&format!("benches/small/{name}.c"));
        assert_eq!(output("run", &file, &[&flag, level]), std::fs::read_to_string(file.with_extension("out")).unwrap());
    }
}

#[test]
fn leader_runs_with_its_nested_frames() {
    crate::targets::prints_its_out(&path("leader/programs/nesting.ldr"), &port_flag("6502"), &crate::targets::VARIANTS);
}

/// Each procedure keeps a letter in its frame while it calls.
fn keeper(name: &str, letter: char, calls: &str) -> String {
    format!(
        "proc {name}(n int)\nslot own size 100 align 1\nstart:\nvolatile STOREB(SLOT[own], ADD(n, {}))\n\
         branch EQ(n, 0), done, more\nmore:\n{calls}\njump done\n\
         done:\nn = volatile LOADB(SLOT[own])\ncall runtime write_char(int n)\nreturn\nend\n",
        letter as u32
    )
}

#[test]
fn only_a_procedure_that_is_not_re_entered_has_a_static_frame() {
    let program = [
        "selgen-ir 1\nglobal table size 8 align 8 (0: ptr CODE[pointed])\n".to_owned(),
        keeper("leaf", 'l', ""),
        keeper("sister", 's', ""),
        keeper("even", 'e', "call proc odd(int SUB(n, 1))"),
        keeper("odd", 'o', "call proc leaf(int 0)\ncall proc even(int SUB(n, 1))"),
        keeper("pointed", 'p', "call pointer(LOADP(GLOBAL[table]))(int SUB(n, 1))"),
        keeper("top", 'A', "call proc even(int 3)\ncall proc sister(int 0)\ncall proc pointed(int 1)"),
        "export proc main() -> int\nstart:\ncall proc top(int 1)\nreturn 0\nend\n".to_owned(),
    ]
    .concat();
    let folder = Folder::new();
    let file = folder.file("frames.ir", &program);
    assert_eq!(output("run", &file, &[&port_flag("6502"), "-O0"]), output("run", &file, &["--interpret"]));
    let assembly = output("compile", &file, &[&port_flag("6502"), "-O0"]);
    let label = |name: &str| assembly.lines().position(|line| line.starts_with(&format!("_{name}_frame")));
    assert_eq!(["even", "odd", "pointed"].map(label), [None; 3]);
    let [top, leaf, sister] = ["top", "leaf", "sister"].map(|name| label(name).unwrap());
    assert!(top < leaf && leaf.abs_diff(sister) == 1, "the two leaves share their bytes:\n{assembly}");
}

#[test]
fn what_a_routine_calls_keeps_its_frame_on_the_stack() {
    let spec = changed(&spec_text("6502"), &[("", "routine again \"jmp _inner\"")]);
    let program = format!(
        "selgen-ir 1\nextern again(int)\nexport {}{}export proc main() -> int\nstart:\ncall proc outer(int 1)\nreturn 0\nend\n",
        keeper("inner", 'i', "call extern again(int SUB(n, 1))"),
        keeper("outer", 'A', "call extern again(int 2)"),
    );
    assert_eq!(run("again.ir", &program, &spec, "-O0").ok(), "ijkB");
}

fn descent(depth: u32, frame: u32) -> String {
    format!(
        "selgen-ir 1\nproc down(n int)\nslot own size {frame} align 1\nstart:\nvolatile STOREB(SLOT[own], n)\n\
         branch EQ(n, 0), done, more\nmore:\ncall proc down(int SUB(n, 1))\nn = volatile LOADB(SLOT[own])\njump done\n\
         done:\nreturn\nend\nexport proc main() -> int\nstart:\ncall proc down(int {depth})\n\
         call proc down(int {depth})\nreturn 0\nend\n"
    )
}

#[test]
fn a_recursion_stops_before_either_stack_overflows() {
    let spec = spec_text("6502");
    let cramped = changed(&spec, &[("", "stack size 2000")]);
    for (spec, frame, fits, overflows) in [(&spec, 1, 110, 128), (&spec, 1000, 50, 70), (&cramped, 100, 10, 20)] {
        assert_eq!(run("deep.ir", &descent(fits, frame), spec, "-O1").ok(), "");
        is_refused(run("deep.ir", &descent(overflows, frame), spec, "-O1"), &["deep.ir:2: error: stack overflow"]);
    }
}

#[test]
fn a_chain_of_calls_that_is_too_long_is_refused() {
    let link = |n: u32| format!("proc p{n}()\nstart:\ncall proc p{}()\nreturn\nend\n", n + 1);
    let program = format!(
        "selgen-ir 1\n{}proc p130()\nstart:\nreturn\nend\nexport proc main() -> int\nstart:\ncall proc p0()\nreturn 0\nend\n",
        (0..130).map(link).collect::<String>()
    );
    is_refused(run("chain.ir", &program, &spec_text("6502"), "-O0"), &["from `main` on take 136 levels", "has 128"]);
}

#[test]
fn test_finds_what_a_spec_says_wrongly() {
    let line = |text: &str, start: &str| (1 + text.lines().position(|it| it.contains(start)).unwrap()).to_string();
    for (old, new, tested, words) in [
        ("own stack size 256", "own stack size 512", "-> RETURN", "calls nest 244 deep"),
        ("size 7 tie a clobber a \"lda {out}+1\"", "size 7 tie a \"lda {out}+1\"", "-> SHR16(a:word", "`a`"),
        ("(ADDC16, carry, adc)", "(ADDC16, borrow, adc)", "-> OP(flag", "wrong result"),
    ] {
        let spec = changed(&spec_text("6502"), &[(old, new)]);
        is_refused(with_spec(&spec, &["test", "spec.md", "--timeout=2", "--line", &line(&spec, tested)], ""), &[words]);
    }
}

/// Each slip gets advice, and the spec that follows the advice is the one without the slip.
#[test]
fn a_declaration_that_cannot_work_gets_advice() {
    let spec = spec_text("6502");
    for (old, new, words) in [
        ("special = frames", "special = frames, 8 bits", "`return address on own stack size 256`"),
        ("own stack size 256", "own stack", "`return address on own stack size 256`"),
        ("own stack size 256", "own stack size 6", "at least 16 bytes"),
        ("result ptr in w0, then w1..w3", "result ptr in w0", "`result ptr in r0, then r1`"),
        ("type real unsupported", "", "write `type real unsupported`"),
        ("cell -> TEMP8", "", "`reg8 -> TEMP8`"),
        ("routine start", "routine begin", "`routine start`"),
    ] {
        is_refused(check(&changed(&spec, &[(old, new)])), &[words]);
    }
    let unspared = changed(&bytes_only(), &[("spare keep_a keep_x far", "spare far")]);
    is_refused(check(&unspared), &["it changes `a`, which needs a spare one of 8 bits"]);
}

#[test]
fn check_lists_the_rules_that_join_bytes_and_pointers() {
    let spec = bytes_only();
    let start = spec.find("A -> TRUNC16TO8(PTOI16").unwrap();
    let ran = check(&format!("{}{}", &spec[..start], &spec[spec.find("stmt -> JUMP").unwrap()..]));
    is_refused(ran, &["-> TRUNC16TO8(PTOI16(b:preg)) cost", "n:CONST16))) when n == 8 cost", "BRANCH(LT8("]);
}

/// The accumulator is only an aid here, since `int` has a home in four cells.
#[test]
fn an_accumulator_beside_a_home_for_int_is_tested() {
    let file = path("port/small/beside_int.sel");
    assert!(output("check", &file, &["--strict"]).starts_with("complete"));
    assert!(output("test", &file, &["--strict"]).contains(" 0 failed, 0 not exercised"));
}

fn lone_byte() -> String {
    std::fs::read_to_string(path("port/small/lone_byte.sel")).unwrap()
}

/// Nothing comes between the rules for such a byte and their reader, so no other rule need say that it changes the register.
#[test]
fn a_byte_in_a_lone_narrow_register_needs_no_spare_one() {
    let program = "selgen-ir 1\nglobal a size 1 align 1 \"a\"\nglobal b size 1 align 1 \"\\x02\"\n\
        export proc main() -> int\ntemp n int\nstart:\nn = volatile LOADB(GLOBAL[a])\n\
        STOREB(GLOBAL[a], ADD(ADD(n, 257), LOADB(GLOBAL[b])))\nvolatile STOREB(GLOBAL[b], 0)\n\
        n = volatile LOADB(GLOBAL[a])\ncall runtime write_char(int n)\nreturn 0\nend\n";
    for spec in [lone_byte(), lone_byte().replace(" clobber a", "")] {
        assert!(check(&spec).ok().starts_with("complete"));
        assert!(with_spec(&spec, &["test", "spec.md", "--strict"], "").ok().contains(" 0 failed, 0 not exercised"));
        for level in ["-O0", "-O1"] {
            assert_eq!(run("a.ir", program, &spec, level).ok(), "d");
        }
    }
    let wrong = changed(&lone_byte(), &[("tie a \"clc\" \"adc {g}\"", "tie a \"sec\" \"adc {g}\"")]);
    let line = format!("--line={}", wrong.lines().count() - 1);
    is_refused(with_spec(&wrong, &["test", "spec.md", &line], ""), &["LOADB(g:GLOBAL)) cost 2` gives a wrong result"]);
}

/// A sum of any length would read any number of registers at once, so its bytes must be able to wait.
#[test]
fn a_byte_that_must_wait_gets_advice() {
    let spec = lone_byte() + "A -> ADD(a:A, b:reg) cost 2 tie a \"clc\" \"adc {b}\"\n";
    is_refused(check(&spec), &["Declare it as `register int8`"]);
    let spec = spec.replace(" clobber a", "");
    let line = format!("--line={}", spec.lines().count());
    is_refused(with_spec(&spec, &["test", "spec.md", "--strict", &line], ""), &["Declare it as `register int8`"]);
}

#[test]
fn a_jump_or_a_return_may_clobber_only_what_is_not_in_use() {
    let program = "selgen-ir 1\nexport proc f(n int) -> int noinline\ntemp i int\nstart:\ni = 0\njump test\n\
        test:\nbranch LT(i, 3), more, done\nmore:\nbranch EQ(i, 1), odd, even\n\
        odd:\ncall runtime write_char(int 46)\njump next\neven:\ncall runtime write_char(int n)\njump next\n\
        next:\ni = ADD(i, 1)\njump test\ndone:\nreturn n\nend\n\
        export proc main() -> int\ntemp n int\nstart:\nn = call proc f(int 97) -> int\nreturn SUB(n, 97)\nend\n";
    let returning = |cell: &str| {
        let rule = format!("RETURN cost 6 size 3 clobber {cell} \"sty {cell}\" \"rts\"");
        changed(&spec_text("6502"), &[("RETURN cost 6 size 1 \"rts\"", &rule)])
    };
    assert_eq!(run("a.ir", program, &returning("z22"), "-O1").ok(), "a.a");
    is_refused(run("a.ir", program, &returning("z0"), "-O1"), &["`RETURN` clobbers `z0`, which is in use"]);
    let rv32i = std::fs::read_to_string(path("release/08df153/specs/rv32i.md")).unwrap();
    let jumping = |register: &str| {
        let rule = format!("stmt -> JUMP(l:LABEL) clobber {register} \"li {register}, 0\" \"j {{l}}\"");
        changed(&rv32i, &[("", &rule)])
    };
    assert_eq!(run("a.ir", program, &jumping("a7"), "-O0").ok(), "a.a");
    is_refused(run("a.ir", program, &jumping("s1"), "-O0"), &["clobbers `s1`, which is in use"]);
}

#[test]
fn a_spill_may_borrow_the_register_that_it_spills() {
    let file = path("port/small/z80.sel");
    assert!(output("check", &file, &["--strict"]).starts_with("complete"));
    for (name, level) in [("crc", "-O1"), ("queens", "-O0")] {
        let program = project(&format!("benches/small/{name}.c"));
        let expected = std::fs::read_to_string(program.with_extension("out")).unwrap();
        assert_eq!(output("run", &program, &[&format!("--spec={}", file.display()), level]), expected);
    }
}

/// `brk` stands for an interrupt that arrives while `shared` has something in its frame.
#[test]
fn a_handler_shares_no_static_frame_with_the_program() {
    let program = r#"#include <stdio.h>
#define KEEPER __attribute__((noinline)) static void
KEEPER own(char c) { volatile char kept = c; putchar(kept); }
KEEPER shared(char c) { volatile char kept = c; if (c == 'b') __asm__ volatile("brk\nnop"); putchar(kept); }
KEEPER outer(char c) { volatile char kept = c; shared(c + 1); putchar(kept); }
__attribute__((interrupt)) void handler(void) { static volatile char c = 'x'; own(c); shared(c + 1); }
int main(void) { static volatile char c = 'a'; *(void (*volatile *)(void))0xfffe = handler; outer(c); }
"#;
    for level in ["-O0", "-O1"] {
        assert_eq!(run("handler.c", program, &spec_text("6502"), level).ok(), "xyba");
    }
}

#[test]
fn a_handler_may_interrupt_itself() {
    let program = r#"#include <stdio.h>
static volatile char c = 'a';
__attribute__((interrupt)) void handler(void) { volatile char kept = c++; if (c < 'd') __asm__ volatile("brk\nnop"); putchar(kept); }
int main(void) { *(void (*volatile *)(void))0xfffe = handler; __asm__ volatile("brk\nnop"); }
"#;
    assert_eq!(run("nested.c", program, &spec_text("6502"), "-O1").ok(), "cba");
}

/// A routine calls `inner` while `outer` is active, and gets its address in a way that is no argument of a pointer's type.
#[test]
fn a_procedure_whose_address_is_handed_on_keeps_its_frame_on_the_stack() {
    let own_call = "call pointer(CODE[inner])(int 0)\n";
    for (jump, handing, argument, more) in [
        ("_hook", "STOREP(GLOBAL[hook], CODE[inner])\n", "", own_call),
        ("$f0", "volatile STOREP(CONSTP[240], CODE[inner])\n", "", own_call),
        ("$f0", "volatile STORE16(CONSTP[240], PTOI16(CODE[inner]))\n", "", ""),
        ("w0", "", "int16 PTOI16(CODE[inner])", own_call),
    ] {
        let routine = format!(
            "routine again \"lda {jump}\" \"sta far\" \"lda {jump}+1\" \"sta far+1\" \"lda #0\" \"sta w0\" \"sta w0+1\" \"sta w1\" \"sta w1+1\" \"jmp (far)\""
        );
        let program = format!(
            "selgen-ir 1\nextern again({})\nexport global hook size 2 align 2\n{}{}\
             export proc main() -> int\nstart:\n{more}call proc outer(int 1)\nreturn 0\nend\n",
            if argument.is_empty() { "" } else { "int16" },
            keeper("inner", 'i', ""),
            keeper("outer", 'A', &format!("{handing}call extern again({argument})")),
        );
        let ran = run("hook.ir", &program, &changed(&spec_text("6502"), &[("", &routine)]), "-O0");
        assert_eq!(ran.ok(), if more.is_empty() { "iB" } else { "iiB" }, "{handing}{argument}");
    }
}

#[test]
fn the_advice_on_a_narrow_stack_pointer_is_accepted() {
    let (pointer, address) = ("stack pointer frames align 1", "return address on own stack size 256");
    let narrow =
        [(pointer, "registers own = s, 8 bits\nstack pointer s align 1"), (address, "return address on stack")];
    let advice = check(&changed(&spec_text("6502"), &narrow)).stderr;
    let lines: Vec<_> = advice.split(", write ").nth(1).unwrap().split('`').skip(1).step_by(2).collect();
    let followed = changed(&spec_text("6502"), &[(address, ""), (pointer, &lines.join("\n"))]);
    assert!(check(&followed).ok().starts_with("complete"));
}

#[test]
fn a_late_tree_keeps_to_the_registers_of_its_rules() {
    let (folder, spec) = (Folder::new(), std::fs::read_to_string(path("port/small/avr.sel")).unwrap());
    is_refused(check(&changed(&spec, &[("spare X w2", "spare X")])), &["it changes `r30`, which needs a spare one"]);
    let simulator = folder.0.path().join("simulator");
    let mut gcc = std::process::Command::new("gcc");
    let built = finish(gcc.arg(path("port/small/avr.c")).args(["-lsimavr", "-o"]).arg(&simulator));
    assert_eq!(built.status, Some(0), "this needs the package libsimavr-dev: {}", built.stderr);
    let spec = spec.replace("\"SIMULATOR\"", &format!("{simulator:?}"));
    assert!(with_spec(&spec, &["test", "spec.md", "--strict"], "").ok().contains(" 0 failed, 0 not exercised"));
    let program = [
        "selgen-ir 1\n",
        &keeper("far", 'a', "call proc far(int SUB(n, 1))"),
        "export proc main() -> int\nstart:\ncall proc far(int 2)\nreturn 0\nend\n",
    ];
    for level in ["-O0", "-O1"] {
        assert_eq!(run("far.ir", &program.concat(), &spec, level).ok(), "abc");
    }
}
