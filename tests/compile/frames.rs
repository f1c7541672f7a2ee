//! Frames that grow, that `longjmp` comes back to, and that hold values of every type.

use crate::linking::{frozen, runs_everywhere, runs_on};
use crate::targets::{all_flags, any_target, changed, hosted_flags, port_flag, spec_text};
use crate::{Folder, VARIANTS, instructions, output, path, selgen};
use selgen::Source;
use selgen_backends::{Frames, Level, Options, pipeline};
use selgen_ir::leader;
use std::fs;

#[test]
fn an_array_of_any_size_is_passed_by_value() {
    runs_on(&all_flags(), ["-O0", "-O1"], "compile/frames/open_arrays.ir");
}

#[test]
fn alloca_works_beside_arguments_spills_and_nested_procedures() {
    runs_everywhere("compile/frames/alloca.ir");
    runs_everywhere("compile/frames/variadic.ir");
}

/// The checker sees no register that is kept from it, so the assembly shows that only the prologue sets the base.
#[test]
fn only_a_procedure_with_alloca_gives_up_a_register() {
    let source = Source::new("alloca.ir", fs::read_to_string(path("compile/frames/alloca.ir")).unwrap());
    for (name, base) in [("x86_64", "%rbx"), ("riscv64", "s0"), ("aarch64", "x19")] {
        let (target, mut reading, mut options) = (any_target(name).1, leader::Options::default(), Options::default());
        (reading.layout, options.level, options.frames) = (target.layout(), Level::O1, Frames::StaticChain);
        let assembly =
            pipeline::compile_checked(selgen_ir::read(&source, &reading).unwrap(), &target, &options).unwrap();
        let sets = |line: &&&str| match line.split_once(' ') {
            Some((_, operands)) if name == "x86_64" => operands.ends_with(", %rbx") || operands.ends_with(", %ebx"),
            Some((mnemonic, operands)) => {
                !["sd", "ld", "stp", "ldp"].contains(&mnemonic)
                    && [base, "w19"].contains(&operands.split(',').next().unwrap())
            }
            None => false,
        };
        assert_eq!(instructions(&assembly, "crowded").iter().filter(sets).count(), 1, "{assembly}");
        let plain = "selgen-ir 1\nextern f()\nexport proc g(n int) -> int\ns:\ncall extern f()\nreturn n\nend\n";
        let assembly = output("compile", &Folder::new().file("p.ir", plain), &["--target", name]);
        assert_eq!(instructions(&assembly, "g").iter().filter(sets).count(), 1, "{assembly}");
    }
}

/// At `-O0` a long procedure is allocated in parts.
#[test]
fn a_long_procedure_finds_its_frame_after_alloca() {
    let step = |i: u32| {
        format!(
            "p = call builtin alloca[4](int 4) -> ptr\nSTORE(p, ADD(n, {i}))\nbranch EQ(n, -1), b{i}, a{i}\na{i}:\nn = LOAD(p)\njump b{i}\nb{i}:\n"
        )
    };
    let text = format!(
        "selgen-ir 1\nexport proc main() -> int\ntemp n int, p ptr\ns:\nn = 0\n{}call runtime write_int(int n)\nreturn 0\nend\n",
        (1..=200).map(step).collect::<String>()
    );
    for flag in ["--target=x86_64", "--target=riscv64"] {
        assert_eq!(output("run", &Folder::new().file("p.ir", &text), &[flag, "-O0"]), "20100");
    }
}

#[test]
fn no_alloca_steps_over_the_guard_page() {
    let link = format!("--link={}", path("compile/stacks/guard.c").display());
    for flag in hosted_flags().into_iter().chain([frozen("x86_64")]) {
        let printed = output("run", &path("compile/frames/guarded.ir"), &[&flag, &link]);
        assert_eq!(printed, "61 stopped at the guard, nothing below it\n", "{flag}");
    }
}

#[test]
fn exceptions_unwind_through_frames_that_have_grown() {
    let (folder, link) = (Folder::new(), format!("--link={}", path("compile/stacks/unwind.cc").display()));
    let grown = "temp grown ptr\nstart:\ngrown = call builtin alloca[32](int MUL(n, 3000)) -> ptr\n";
    let file =
        folder.file("p.ir", &fs::read_to_string(path("compile/stacks/unwind.ir")).unwrap().replace("start:\n", grown));
    for (target, level) in selgen_specs::target_names().zip(["-O1", "-O1", "-O1", "-O0"]) {
        let spec = folder.spec(&spec_text(target).replace("gcc\" \"-", "g++\" \"-O2\" \"-"));
        let printed = output("run", &file, &[&spec, level, &link]);
        assert_eq!(printed, "caught 7 with 1 2 3 4 0.5 1.5 2.5\ncleaned up\n", "{target} {level}");
    }
}

#[test]
fn too_much_alloca_stops_a_bare_machine() {
    let folder = Folder::new();
    let (small, large) = (port_flag("msp430"), frozen("rv32i"));
    for (flag, size) in [(&small, "int MUL(n, 4000)"), (&large, "int -1"), (&large, "int64 SHL64(ZEXT32TO64(n), 32)")] {
        let text = format!(
            "selgen-ir 1\nexport proc main() -> int\ntemp p ptr, n int\ns:\nn = 1\njump again\nagain:\n\
             p = call builtin alloca[2]({size}) -> ptr\nvolatile STOREB(p, 1)\nn = ADD(n, 1)\njump again\nend\n"
        );
        let ran = selgen("run", &folder.file("p.ir", &text), &[flag]);
        assert!(ran.status == Some(1) && ran.stderr.ends_with("error: stack overflow\n"), "{flag} {size}: {ran:?}");
    }
}

#[test]
fn alloca_is_refused_where_no_register_can_hold_the_base() {
    let folder = Folder::new();
    let flag = folder.spec(&changed(&spec_text("rv32i"), &[("preserved s0..s11", "")]));
    let ran = selgen("compile", &path("compile/frames/open_arrays.ir"), &[&flag]);
    let parts = ["for `alloca`", "a `frame pointer`", "open_arrays.ir:12:"];
    assert!(ran.status == Some(1) && parts.iter().all(|part| ran.stderr.contains(part)), "{}", ran.stderr);
}

fn each(count: usize, lines: &str) -> String {
    (0..count).map(|index| lines.replace('%', &index.to_string())).collect()
}

/// The `a`s and `x`s are dead on the first way out of `_setjmp`, where the `b`s and `y`s need more than all registers. The
/// jump comes from two levels of nesting further in, and from a frame of the same level as one that it returns to.
#[test]
fn what_is_live_across_setjmp_survives_longjmp() {
    let text = format!(
        "selgen-ir 1\nextern _setjmp(ptr) -> int\nextern longjmp(ptr, int)\nexport global one size 4 align 4 (0: int 1)
        global buffer size 1024 align 16
        proc outer(depth int)\nslot mine size 4 align 4\ns:\nSTORE(SLOT[mine], depth)\ncall proc middle(int depth)\nreturn\nend
        proc middle(depth int) in outer\nslot own size 4 align 4\ntemp r int, sum int, total real, p ptr\n{}s:
        STORE(SLOT[own], 50)\nbranch EQ(depth, 1), first, leave\nleave:\ncall proc inner(int 1)\nreturn\nfirst:\n{}
        p = call builtin alloca[4](int MUL(depth, 8)) -> ptr\nSTORE(p, 77)
        r = call extern _setjmp(ptr GLOBAL[buffer]) -> int\nbranch EQ(r, 0), onward, back
        onward:\n{}call builtin alloca[4](int MUL(depth, 800))\ncall proc inner(int 0)\nsum = 0\ntotal = 0.0\n{}
        call runtime write_int(int ADD(sum, FTOI(total)))\ncall proc outer(int 2)\nunreachable
        back:\nsum = ADD(r, LOAD(p))\ntotal = 0.0\n{}call runtime write_char(int 32)\ncall runtime write_int(int ADD(sum, FTOI(total)))
        call runtime write_char(int 32)\ncall runtime write_int(int LOAD(SLOT[mine]))\ncall proc inner(int 0)\nreturn\nend
        proc inner(jumps int) in middle\ns:\ncall runtime write_char(int 32)
        call runtime write_int(int ADD(LOAD(SLOT[mine]), LOAD(SLOT[own])))\ncall runtime write_char(int 32)
        branch EQ(jumps, 0), stay, jump_back\njump_back:\ncall extern longjmp(ptr GLOBAL[buffer], int 3)\nunreachable\nstay:\nreturn\nend
        export proc main() -> int\ns:\ncall proc outer(int LOAD(GLOBAL[one]))\nreturn 0\nend\n",
        each(30, "temp a% int, b% int, x% real, y% real\n"),
        each(30, "a% = volatile LOAD(GLOBAL[one])\na% = ADD(a%, %)\nx% = ITOF(MUL(a%, 2))\n"),
        each(30, "b% = volatile LOAD(GLOBAL[one])\nb% = MUL(b%, 1000)\ny% = ITOF(b%)\n"),
        each(30, "sum = ADD(sum, b%)\ntotal = ADDF(total, y%)\n"),
        each(30, "sum = ADD(sum, a%)\ntotal = ADDF(total, x%)\n"),
    );
    let folder = Folder::new();
    let file = folder.file("p.ir", &text);
    for flag in hosted_flags() {
        for [level, frames] in &VARIANTS[..if flag.contains("m68k") { 4 } else { 2 }] {
            assert_eq!(
                output("run", &file, &[&flag, level, frames]),
                " 51 60000 52  1475 1 51 ",
                "{flag} {level} {frames}"
            );
        }
    }
}

/// Both procedures have more values of each type than there are registers, so the inner one saves all that are preserved.
#[test]
fn values_of_every_type_are_spilled_and_preserved() {
    let types = [
        ("int8", "TRUNC32TO8(n)", "SEXT8TO32(v)"),
        ("int16", "TRUNC32TO16(n)", "SEXT16TO32(v)"),
        ("int", "n", "v"),
        ("int64", "SHL64(SEXT32TO64(n), 19)", "XOR(TRUNC64TO32(v), TRUNC64TO32(SHR64(v, 32)))"),
        ("ptr", "ADDP(GLOBAL[bytes], AND(n, 7))", "LOADB(v)"),
        ("real32", "BITSTOF32(AND(n, 0x3fffffff))", "F32TOBITS(v)"),
        ("real", "BITS64TOF(SHL64(ZEXT32TO64(n), 29))", "TRUNC64TO32(SHRU64(FTOBITS64(v), 29))"),
    ];
    let procedure = |name: &str, call: &str| {
        let all = |line: &dyn Fn(&str, &str, &str) -> String| -> String {
            types
                .iter()
                .map(|(ty, make, read)| each(14, &line(ty, make, &read.replace('v', &format!("{ty}_%")))))
                .collect()
        };
        format!(
            "export proc {name}(n int) -> int weak\n{}s:\n{}{call}\n{}return n\nend\n",
            all(&|ty, _, _| format!("temp {ty}_% {ty}\n")),
            all(&|ty, make, _| format!(
                "n = ADD(XOR(SHL(n, 3), SHRU(n, 5)), 7919)\n{ty}_% = {make}\nvolatile STORE(GLOBAL[cell], n)\n"
            )),
            all(&|_, _, read| format!("n = ADD(ADD(n, n), XOR(SHRU(n, 31), {read}))\n")),
        )
    };
    let text = format!(
        "selgen-ir 1\nglobal bytes size 8 align 1 \"abcdefgh\"\nglobal cell size 4 align 4\n{}{}\
         export proc main() -> int\ntemp n int\ns:\nn = call proc outer(int 12345) -> int\ncall runtime write_int(int n)\nreturn 0\nend\n",
        procedure("inner", "call runtime write_char(int 32)"),
        procedure("outer", "n = call proc inner(int n) -> int"),
    );
    let folder = Folder::new();
    let file = folder.file("p.ir", &text);
    let expected = output("run", &file, &["--interpret"]);
    let optimised = all_flags().into_iter().map(|flag| (flag, "-O1"));
    for (flag, level) in optimised.chain(hosted_flags().into_iter().map(|flag| (flag, "-O0"))) {
        assert_eq!(output("run", &file, &[&flag, level]), expected, "{flag} {level}");
    }
}
