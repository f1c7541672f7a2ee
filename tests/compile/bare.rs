//! The ports to machines with no C library, and what the spec language has for them.

use crate::targets::{agrees, extended, port, port_flag, prints_its_out, seeds, spec_text};
use crate::{Folder, VARIANTS, output, path, programs_in, selgen};
use selgen::Spec;
use selgen_backends::Target;

/// The flag for a spec with more lines at its end.
fn with_lines(folder: &Folder, name: &str, lines: &str) -> String {
    folder.spec(&extended(&spec_text(name), lines))
}

/// Every program prints what it should, or is refused for the reason given.
fn programs(name: &str, refused: &[(&str, &str)], too_much: &[&str]) {
    let everywhere = [("abi", "no routine"), ("bytes", "no routine `low`"), ("names", "no routine `a0`")];
    for file in ["leader/programs", "leader/small", "compile/cases"].into_iter().flat_map(programs_in) {
        let stem = file.file_stem().unwrap().to_str().unwrap();
        if let Some((_, reason)) = everywhere.iter().chain(refused).find(|(program, _)| *program == stem) {
            let ran = selgen("compile", &file, &[&port_flag(name)]);
            assert!(
                ran.status == Some(1) && ran.stderr.contains(reason) && ran.stderr.contains(".ldr:"),
                "{}",
                ran.stderr
            );
        } else if !too_much.contains(&stem) {
            prints_its_out(&file, &port_flag(name), &VARIANTS[..2]);
        }
    }
}

#[test]
fn programs_on_rv32i() {
    programs("rv32i", &[], &[]);
}

/// One program is too deep for its stack, and one takes its simulator too long.
#[test]
fn programs_on_the_msp430() {
    programs("msp430", &[("data", "64 KiB"), ("matmul", "64 KiB"), ("sieve", "64 KiB")], &["man_or_boy", "mandelbrot"]);
}

fn random_programs(name: &str) {
    let target = Target::new(&Spec::load(port(name)).unwrap()).unwrap();
    seeds().for_each(|seed| agrees(seed, &port_flag(name), &target));
}

#[test]
fn random_programs_on_rv32i() {
    random_programs("rv32i");
}

#[test]
fn random_programs_on_the_msp430() {
    random_programs("msp430");
}

#[test]
fn the_ports_are_complete_and_their_covers_optimal() {
    for name in ["rv32i", "msp430"] {
        assert!(output("check", &port(name), &["--strict"]).contains("complete"));
        assert!(output("verify", &port(name), &[]).contains("agree"));
    }
}

#[test]
fn rv32i_is_a_short_spec() {
    let text = spec_text("rv32i");
    let fenced = text.split("```selgen\n").skip(1).flat_map(|rest| rest.split("```").next().unwrap().lines());
    assert!((50..150).contains(&fenced.count()));
}

#[test]
fn only_what_a_program_uses_is_emitted() {
    let folder = Folder::new();
    let defines = |statement: &str| {
        let file = folder.file("p.ldr", &format!("program 'P' var 'n' int var 'p' ptr int begin {statement} end"));
        let assembly = output("compile", &file, &[&port_flag("msp430"), "-O0"]);
        ["put", "multiply", "digits", "heap", "div"]
            .map(|name| assembly.lines().any(|line| line.starts_with(name) && line.ends_with(':')))
    };
    assert_eq!(defines(""), [false; 5]);
    assert_eq!(defines("write int int mul var 'n' end var 'n' end"), [true, true, true, false, false]);
    assert_eq!(
        defines("new var 'p' end assign var 'n' end int int div 1 var 'n' end"),
        [true, false, true, true, true]
    );
}

#[test]
fn an_exhausted_heap_stops_the_program_and_a_heap_may_be_a_range() {
    let folder = Folder::new();
    let text = spec_text("msp430").replace("heap size 0x7000", "heap 0x8000..0x8100");
    let program = "program 'P' var 'p' ptr arr 1 15 int begin loop\nnew var 'p' end write \".\" end end";
    let ran = selgen("run", &folder.file("p.ldr", program), &[&folder.spec(&text)]);
    assert!(
        ran.status == Some(1) && ran.stdout == "...." && ran.stderr.ends_with("p.ldr:2: error: out of memory\n"),
        "{ran:?}"
    );
}

#[test]
fn a_block_may_be_empty_and_none_has_a_negative_size() {
    let folder = Folder::new();
    for size in [-8, i32::MAX] {
        let text = format!(
            "selgen-ir 1\nexport proc main() -> int\ntemp p ptr, q ptr\nstart:\np = call runtime new(int 0) -> ptr
            q = call runtime new(int 0) -> ptr\ncall runtime write_int(int SET(NEP(p, q)))\ncall runtime dispose(ptr p)
            p = call runtime new(int {size}) -> ptr\nreturn 0\nend"
        );
        for port in ["rv32i", "msp430"] {
            let ran = selgen("run", &folder.file("p.ir", &text), &[&port_flag(port)]);
            assert!(ran.stdout == "1" && ran.stderr.ends_with("p.ir:9: error: out of memory\n"), "{ran:?}");
        }
    }
}

#[test]
fn a_program_may_call_a_routine_of_the_spec_and_its_status_is_passed_on() {
    let folder = Folder::new();
    let file = folder
        .file("p.ldr", "program 'P' extern 'exit' proc int end void begin write \"é\" icall 'exit' int 42 end end");
    for name in ["rv32i", "msp430"] {
        let ran = selgen("run", &file, &[&port_flag(name)]);
        assert_eq!((ran.status, &*ran.stdout, &*ran.stderr), (Some(42), "é", ""));
    }
}

#[test]
fn what_a_machine_lacks_is_refused_at_its_line() {
    let folder = Folder::new();
    let array = "arr 1 8150 int";
    let cases = [
        (
            "unsupported DIV",
            "var 'n' int begin\nwrite int int div 1 var 'n' end end".to_owned(),
            "does not support `DIV`",
        ),
        (
            "",
            format!("var 'a' {array}\nvar 'b' {array} begin assign var 'a' end {array} var 'b' end end"),
            "with `b`, the data takes 65208 bytes",
        ),
        (
            "",
            format!(
                "var 'a' {array}\nprocbody 'f' proc end void var 'b' {array} begin assign var 'a' end {array} var 'b' end end begin end"
            ),
            "the frame of `f`",
        ),
        (
            "",
            "\nexport procbody 'exit' proc end void begin end var 'p' ptr int begin new var 'p' end end".to_owned(),
            "`exit` is exported",
        ),
        (
            "",
            "extern 'selgen_state' proc end void begin\nicall 'selgen_state' end end".to_owned(),
            "no routine `selgen_state`",
        ),
    ];
    for (lines, program, message) in cases {
        let file = folder.file("p.ldr", &format!("program 'P' {program}"));
        let ran = selgen("compile", &file, &[&with_lines(&folder, "msp430", lines), "-O0"]);
        assert!(
            ran.status == Some(1) && ran.stderr.contains(message) && ran.stderr.contains("p.ldr:2:"),
            "{}",
            ran.stderr
        );
    }
}

/// Values, conditions and statements, with operands used twice, and calls whose arguments go on the stack.
#[test]
fn rules_rewrite_trees_to_other_trees_and_to_calls() {
    let folder = Folder::new();
    let spec = with_lines(
        &folder,
        "msp430",
        r#"long -> XOR(a:long, b:long) rewrite "SUB(OR({a}, {b}), AND({a}, {b}))"
test -> GT(a:long, b:long) rewrite "NE(AND(call third(CONST[1], CONST[2], CONST[-1]), CONST[1]), call at_most({a}, {b}))"
stmt -> STOREB(p:addr, b:long) rewrite "call store_byte({p}, {b})"
long -> SET(c:test) "mov #0, {out:high}" "mov #1, {out:low}" "j{c} {.done}" "clr {out:low}" "{.done}:"
routine third "mov 2(sp), r12" "mov 4(sp), r13" "ret"
routine at_most "cmp r12, r14" "subc r13, r15" "mov #1, r12" "mov #0, r13" "jge 1f" "clr r12" "1:" "ret"
routine store_byte "mov.b r13, 0(r12)" "ret""#,
    );
    let target = Target::new(&Spec::load(&spec["--spec=".len()..]).unwrap()).unwrap();
    (0..3).for_each(|seed| agrees(seed, &spec, &target));
    let statement = "assign var 0 2 end bool int gt var 0 1 end 0";
    let file = folder.file("p.ldr", &format!("program 'P' var int var bool begin {statement} end"));
    let assembly = output("compile", &file, &[&spec, "-O0"]);
    assert!(assembly.contains("call #store_byte") && assembly.contains("call #at_most"));

    let circle = with_lines(&folder, "rv32i", "reg -> ADD(a:reg, b:reg) rewrite \"ADD({b}, {a})\"");
    let ran = selgen("compile", &path("leader/small/fib.ldr"), &[&circle]);
    assert!(ran.status == Some(1) && ran.stderr.contains("rewrites its tree without end"), "{}", ran.stderr);
}

/// Where arguments are pushed, such a call comes between the pushes of another.
#[test]
fn a_rule_may_call_the_c_library() {
    let folder = Folder::new();
    let rule = "dreg -> DIV(a:dreg, b:dreg) rewrite \"call __divsi3({a}, {b})\"";
    let spec = with_lines(&folder, "m68k", rule);
    let file = path("leader/programs/edges.ldr");
    assert!(output("compile", &file, &[&spec, "-O0"]).contains("jbsr __divsi3"));
    let target = Target::new(&Spec::load(&spec["--spec=".len()..]).unwrap()).unwrap();
    (0..2).for_each(|seed| agrees(seed, &spec, &target));
}

/// A `main` that calls itself passes its own arguments.
#[test]
fn main_gets_no_arguments() {
    let text = "selgen-ir 1\nexport proc main(argc int, argv ptr, envp ptr) -> int\ntemp status int\nstart:
        branch EQ(argc, 0), first, again\nagain:\nreturn argc\nfirst:
        status = call proc main(int 40, ptr argv, ptr envp) -> int
        return ADD(status, ADD(SET(EQP(LOADP(argv), CONSTP[0])), SET(EQP(LOADP(envp), CONSTP[0]))))\nend\n";
    let folder = Folder::new();
    for (name, level) in [("rv32i", "-O0"), ("msp430", "-O1")] {
        assert_eq!(selgen("run", &folder.file("p.ir", text), &[&port_flag(name), level]).status, Some(42));
    }
}

#[test]
fn what_nothing_defines_is_refused_by_name() {
    let main = |body: &str| format!("export proc main() -> int\nstart:\n{body}\nend\n");
    let cases = [
        (format!("extern global errno\n{}", main("return LOAD(GLOBAL[errno])")), "no variable `errno`", 5),
        (format!("extern f()\n{}", main("call pointer (EXTERN[f])()\nreturn 0")), "no routine `f`", 5),
        (
            format!("extern global x\nexport global p size 4 align 4 (0: ptr GLOBAL[x])\n{}", main("return 0")),
            "no variable `x`",
            3,
        ),
    ];
    let folder = Folder::new();
    for (text, message, line) in cases {
        let ran = selgen("compile", &folder.file("p.ir", &format!("selgen-ir 1\n{text}")), &[&port_flag("rv32i")]);
        let is_named = ran.stderr.contains(message) && ran.stderr.contains(&format!("p.ir:{line}:"));
        assert!(ran.status == Some(1) && is_named, "{ran:?}");
    }
}

#[test]
fn recursion_through_a_table_and_alloca_are_kept_within_the_stack() {
    let through_table = "global table size 8 align 4 (0: ptr CODE[down], 4: ptr EXTERN[put])\nextern put(int)
        proc down()\ntemp next ptr\nstart:\nnext = volatile LOADP(GLOBAL[table])\ncall pointer (next)()
        call pointer (LOADP(ADDP(GLOBAL[table], 4)))(int 46)\nreturn\nend
        export proc main() -> int\nstart:\ncall proc down()\nreturn 0\nend\n";
    let taking = |size: &str, times: u32| {
        format!(
            "export proc main() -> int\ntemp p ptr, n int\nstart:\nn = 0\njump again\nagain:
            p = call builtin alloca[8]({size}) -> ptr\nvolatile STORE(p, n)\nn = ADD(n, 1)
            branch LT(n, {times}), again, done\ndone:\nreturn 0\nend\n"
        )
    };
    let cases = [
        (through_table.to_owned(), Some(4)),
        (taking("int 1000", 3), None),
        (taking("int16 1000", 9), Some(8)),
        (taking("int -8", 1), Some(8)),
        (taking("int64 0x100000008", 1), Some(8)),
    ];
    let folder = Folder::new();
    for (name, level) in [("rv32i", "-O1"), ("msp430", "-O0")] {
        let spec = with_lines(&folder, name, "stack size 4096");
        for (text, line) in &cases {
            let ran = selgen("run", &folder.file("p.ir", &format!("selgen-ir 1\n{text}")), &[&spec, level]);
            let message = line.map_or(String::new(), |line| format!("p.ir:{line}: error: stack overflow\n"));
            assert!(ran.status == Some(line.is_some().into()) && ran.stderr.ends_with(&message), "{text}{ran:?}");
        }
    }
}
