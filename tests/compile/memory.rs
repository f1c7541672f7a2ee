//! On a bare machine, code, data and stack never run into each other: a program is refused, or it stops with a message.

use crate::support::run;
use crate::targets::{changed, extended, port_flag, spec_text};
use crate::{Folder, VARIANTS, output, programs_in, selgen};
use std::process::Command;

const MSP430_MEMORY: &str = "memory size 0xfde0 with code";

/// Fills an array of ints, recurses `depth` deep, and then counts the elements that have changed.
fn recursion(elements: u32, depth: u32) -> String {
    format!(
        "program 'P' var 'a' arr 1 {elements} int var 'i' int var 'changed' int
         procbody 'f' proc 'n' int end int begin result 0 int 0
           if int gt par 'n' end 0 result 0 int int xor icall 'f' int int mi par 'n' end 1 end par 'n' end end end
         begin
           for var 'i' end 1 {elements} 1 assign var 'a' ind var 'i' end end int var 'i' end end
           write int icall 'f' int {depth} end write \" \"
           for var 'i' end 1 {elements} 1
             if int ne var 'a' ind var 'i' end end var 'i' end assign var 'changed' end int 1 end end
           write int var 'changed' end
         end"
    )
}

/// Whether the program ran to its end. Otherwise it must have stopped for want of stack.
#[track_caller]
fn survives(spec: &str, elements: u32, depth: u32, level: &str) -> bool {
    let folder = Folder::new();
    let ran = selgen("run", &folder.file("p.ldr", &recursion(elements, depth)), &[&folder.spec(spec), level]);
    if ran.status == Some(0) {
        assert_eq!(ran.stdout, format!("{} 0", (1..=depth).fold(0, |all, n| all ^ n)), "depth {depth}");
    } else {
        assert!(ran.status == Some(1) && ran.stderr.ends_with("p.ldr:2: error: stack overflow\n"), "{depth}: {ran:?}");
    }
    ran.status == Some(0)
}

#[test]
fn the_stack_stops_short_of_the_variables_and_has_nearly_all_that_they_leave() {
    let msp430 = spec_text("msp430");
    let (mut fits, mut overflows) = (300, 2000);
    assert!(survives(&msp430, 14000, fits, "-O0") && !survives(&msp430, 14000, overflows, "-O0"));
    while overflows - fits > 1 {
        let depth = (fits + overflows) / 2;
        *(if survives(&msp430, 14000, depth, "-O0") { &mut fits } else { &mut overflows }) = depth;
    }
    assert!(fits > 500, "{fits}");
}

#[test]
fn a_spec_with_no_stack_size_gets_the_default() {
    let rv32i = spec_text("rv32i");
    assert!(survives(&rv32i, 1, 100_000, "-O1") && !survives(&rv32i, 1, 100_000_000, "-O1"));
    let small = extended(&rv32i, "stack size 4096");
    assert!(survives(&small, 1, 50, "-O1") && !survives(&small, 1, 1000, "-O1"));
}

/// Each frame is filled, so one too many would reach the variable.
#[test]
fn the_last_large_frame_that_fits_is_used() {
    let program = |size: u32, depth: u32| {
        format!(
            "selgen-ir 1\nglobal g size 4000 align 2\nproc f(n int) -> int\nslot s size {size} align 2\n\
             temp r int, i int\nb:\ni = {size}\njump fill\nfill:\ni = SUB(i, 100)\nSTORE(ADDP(SLOT[s], i), n)\n\
             branch GT(i, 0), fill, filled\nfilled:\nr = 0\nbranch GT(n, 1), again, done\n\
             again:\nr = call proc f(int SUB(n, 1)) -> int\njump done\ndone:\nreturn ADD(r, LOAD(SLOT[s]))\nend\n\
             export proc main() -> int\ntemp r int\nb:\nSTORE(GLOBAL[g], 100)\nr = call proc f(int {depth}) -> int\n\
             call runtime write_int(int ADD(r, LOAD(GLOBAL[g])))\nreturn 0\nend\n"
        )
    };
    let folder = Folder::new();
    let spec = port_flag("msp430");
    for (size, most, sum) in [(50_000, 1, "101"), (19_000, 3, "106")] {
        for level in ["-O0", "-O1"] {
            assert_eq!(output("run", &folder.file("p.ir", &program(size, most)), &[&spec, level]), sum);
            let ran = selgen("run", &folder.file("p.ir", &program(size, most + 1)), &[&spec, level]);
            assert!(ran.status == Some(1) && ran.stderr.ends_with("p.ir:3: error: stack overflow\n"), "{ran:?}");
        }
    }
}

#[test]
fn every_kind_of_cycle_is_checked() {
    let endless = [
        // Through another procedure, a procedure value, an export called as an extern, a routine, and `main` itself.
        "proc f()\nb:\ncall proc g()\ncall proc g()\n{dot}return\nend\nproc g()\nb:\ncall proc f()\n{dot}return\nend",
        "proc f()\nb:\ncall value (LOADP(GLOBAL[cell]), ENV[f])()\n{dot}return\nend",
        "extern again() symbol f\nexport proc f()\nb:\ncall extern again()\n{dot}return\nend",
        "extern bounce()\nexport proc f()\nb:\ncall extern bounce()\n{dot}return\nend",
        "proc f()\nb:\ncall proc main()\n{dot}return\nend",
    ];
    let folder = Folder::new();
    let spec = folder.spec(&extended(&spec_text("msp430"), "routine bounce \"br #f\""));
    for procedures in endless {
        let text = format!(
            "selgen-ir 1\nglobal cell size 2 align 2\n{procedures}\nexport proc main() -> int\nb:\n\
             STOREP(GLOBAL[cell], CODE[f])\ncall proc f()\nreturn 0\nend\n"
        );
        let file = folder.file("p.ir", &text.replace("{dot}", "call runtime write_char(int 46)\n"));
        for level in ["-O0", "-O1"] {
            let ran = selgen("run", &file, &[&spec, level]);
            assert!(ran.status == Some(1) && ran.stderr.ends_with("error: stack overflow\n"), "{procedures}: {ran:?}");
        }
    }
}

#[test]
fn a_program_without_recursion_has_no_tests_of_the_stack() {
    let folder = Folder::new();
    let file =
        folder.file("p.ldr", "program 'P' procbody 'f' proc end void begin write int 5 end begin icall 'f' end end");
    let spec = port_flag("msp430");
    assert!(!output("compile", &file, &[&spec, "-O0"]).contains("stack"));
    assert!(output("compile", &folder.file("r.ldr", &recursion(1, 1)), &[&spec]).contains("test_stack"));
}

#[test]
fn what_does_not_fit_is_refused_with_its_parts() {
    let assignments: String = (1..400)
        .map(|i| format!("assign var 'a' ind {i} end int int xor var 'a' ind {} end {}\n", i + 1, i * 70001))
        .collect();
    let long = format!("program 'P' var 'a' arr 1 14000 int begin {assignments} write int var 'a' ind 1 end end");
    let frame = |name: &str, call: &str| {
        format!("proc {name}()\nslot s size 20000 align 2\nb:\nSTOREP(GLOBAL[g], SLOT[s])\n{call}\nreturn\nend\n")
    };
    let deep = format!(
        "selgen-ir 1\nglobal g size 8000 align 2\n{}{}{}export proc main() -> int\nb:\ncall proc a()\nreturn 0\nend",
        frame("a", "call proc b()"),
        frame("b", "call proc c()"),
        frame("c", "")
    );
    let cases = [
        (&long, MSP430_MEMORY, "(code "),
        (&long, "memory size 0xe000", "has room for 64512"),
        (&long, "memory size 0xe000\nmemory size 8192 for code", "has room for 8192"),
        (&recursion(14000, 1), "memory size 0xe000\nstack size 2000", "stack 2000), but"),
        (&deep, MSP430_MEMORY, "stack 600"),
        (&deep, "stack size 50000", "has `stack size 50000`"),
    ];
    let folder = Folder::new();
    let compile = |program: &str, memory: &str| {
        let spec = folder.spec(&changed(&spec_text("msp430"), &[(MSP430_MEMORY, memory)]));
        selgen("compile", &folder.file("program", program), &[&spec, "-O0"])
    };
    for (program, memory, message) in cases {
        let ran = compile(program, memory);
        assert!(
            ran.status == Some(1) && ran.stderr.contains(message) && ran.stderr.contains("program:"),
            "{}",
            ran.stderr
        );
    }
    compile(&long, "memory size 0xe000\nmemory size 0x8000 for code").ok();
}

/// The refusal rests on this bound, so it is held against the assembler's count.
#[test]
fn the_bound_on_the_code_of_the_msp430_is_true_and_close() {
    let folder = Folder::new();
    let tiny = changed(&spec_text("msp430"), &[(MSP430_MEMORY, "memory size 2 for code")]);
    let (tiny, mut measured) = (folder.spec(&tiny), 0);
    for file in ["leader/programs", "leader/small"].into_iter().flat_map(programs_in) {
        for [level, frames] in &VARIANTS[..2] {
            let compiled = selgen("compile", &file, &[&port_flag("msp430"), level, frames]);
            if ["no routine `printf`", "larger than the 64 KiB"].iter().any(|why| compiled.stderr.contains(why)) {
                break;
            }
            let object = folder.0.path().join("p.o");
            run(Command::new("llvm-mc").args(["-triple=msp430", "-filetype=obj", "-o"]).arg(&object), compiled.ok())
                .ok();
            let number_after = |text: &str, mark: &str| -> u32 {
                let rest = text.split_once(mark).unwrap().1.trim_start();
                rest.split(|c: char| !c.is_ascii_digit()).next().unwrap().parse().unwrap()
            };
            let size = number_after(&run(Command::new("llvm-size").arg("-A").arg(&object), "").ok(), ".text");
            let bound = number_after(&selgen("compile", &file, &[&tiny, level, frames]).stderr, "(code");
            assert!(
                size <= bound && bound <= size * 5 / 4 + 200,
                "{} {level}: {size} bytes, bound {bound}",
                file.display()
            );
            measured += 1;
        }
    }
    assert!(measured >= 16);
}

#[test]
fn declarations_of_memory_are_checked() {
    let folder = Folder::new();
    for (name, lines, message) in [
        ("x86_64", "stack size 4096", "only a bare machine has a `stack size`"),
        ("msp430", "memory size 4096 for code", "memory for code"),
        ("rv32i", "memory size 4096 with data", "expected `code`"),
        ("rv32i", "stack size 0", "from 1 to"),
    ] {
        let ran = selgen("check", &folder.file("spec.md", &extended(&spec_text(name), lines)), &[]);
        assert!(ran.status == Some(1) && ran.stderr.contains(message), "{}", ran.stderr);
    }
}
