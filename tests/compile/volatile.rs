//! Volatile accesses, as a device sees them: a page that faults on the hosted targets, and the simulator's tracer on
//! the MSP430.

use crate::targets::{changed, extended, hosted_flags, port_flag, spec_text};
use crate::{Folder, finish, output, path, selgen};
use std::process::Command;

/// Statements, and their accesses as `r` or `w`, the size and the offset. `$8` is the constant address of offset 8.
const CASES: &[(&str, &str)] = &[
    // Unused, repeated, and out of the order that would take fewest registers.
    ("x = LOADB($0)\nx = LOAD($4)\nx = 0", "r1@0 r4@4"),
    ("x = SUB(LOAD($4), LOAD($4))\nx = MUL(LOAD($8), 0)", "r4@4 r4@4 r4@8"),
    ("x = LOADB($0)\ny = LOADB($1)\nSTORE(GLOBAL[g], OR(x, SHL(y, 8)))", "r1@0 r1@1"),
    ("STORE(GLOBAL[g], ADD(LOADB($2), MUL(SUB(LOADB($1), LOADB($3)), LOAD($4))))", "r1@2 r1@1 r1@3 r4@4"),
    ("STOREB($0, 1)\nSTOREB($0, 2)\nSTORE($4, 3)\nSTORE(GLOBAL[g], LOAD($4))", "w1@0 w1@0 w4@4 r4@4"),
    // What a rule would narrow, clear or update in place.
    ("STORE($4, 0)\nSTOREB($0, 0)", "w4@4 w1@0"),
    ("STORE($4, OR(LOAD($4), 1))\nSTORE($8, LOAD($4))", "r4@4 w4@4 r4@4 w4@8"),
    ("STOREB(GLOBAL[g], LOAD($4))\nx = LOADB(ADDP(GLOBAL[g], AND(LOAD($8), 1)))", "r4@4 r4@8"),
    ("branch EQ(LOAD($4), 0x12345), same, same\nsame:", "r4@4"),
    ("branch EQ(LOAD($4), 7), a, b\na:\nSTORE(GLOBAL[g], 1)\njump b\nb:", "r4@4"),
    ("switch LOADB($1), 1: c else c\nc:\ncheck GEU(LOADB($2), 0) else bounds", "r1@1 r1@2"),
    ("call proc two(int LOADB($3), int LOADB($2))\nx = ABS(LOAD($4))", "r1@3 r1@2 r4@4"),
    (
        "x = 3\njump d\nd:\ny = LOAD($4)\nSTOREB(ADDP($0, x), y)\nx = SUB(x, 1)\nbranch GT(x, 1), d, e\ne:",
        "r4@4 w1@3 r4@4 w1@2",
    ),
    // Constants by other ways.
    ("x = LOAD(INDEX[4]($4, one))\nx = LOADB(SELECTP(EQ(one, 1), $1, $2))", "r4@8 r1@1"),
    ("p = $4\nx = LOAD(p)\nx = LOAD(p)\np = GLOBAL[g]\nx = LOAD(p)", "r4@4 r4@4"),
    ("call proc touch(ptr $2)\ncall proc touch(ptr GLOBAL[g])\ncall value (CODE[tap], ENV[tap])(ptr $3)", "r1@2 r1@3"),
    ("p = call proc port() -> ptr\nx = LOADB(p)", "r1@1"),
    ("STOREP(SLOT[s], $2)\ncopy GLOBAL[h], SLOT[s] size 8 align 8\nx = LOADB(LOADP(GLOBAL[h]))", "r1@2"),
    ("p = CONSTP[0]\njump f\nf:\nx = LOADB(ADDP(CONSTP[0], ADD(one, BASE)))", "r1@1"),
    ("copy GLOBAL[h], $4 size 8 align 4\ncopy $1, GLOBAL[h] size 2 align 1", "r4@4 r4@8 w1@1 w1@2"),
];

/// With a device whose address comes from C.
const HOSTED_CASES: &[(&str, &str)] = &[
    (
        "p = call extern device() -> ptr\nx = volatile LOAD(p)\nx = volatile LOAD(p)\nvolatile STOREB(p, 0)",
        "r4@0 r4@0 w1@0",
    ),
    (
        "temp r real\nr = volatile LOADF($8)\nSTOREF($16, 0.0)\nSTOREF($8, ADDF(LOADF($16), 1.0))",
        "r8@8 w8@16 r8@16 w8@8",
    ),
];

/// A program of all these cases with the device at `base`, and all their accesses.
fn program(cases: &[(&str, &str)], base: u32) -> (String, Vec<String>) {
    let mut text = "selgen-ir 1\nextern device() -> ptr\nglobal g size 4 align 4\nglobal h size 8 align 8
        global unit size 1 align 1 \"\\x01\"\nproc two(a int, b int)\ns:\nreturn\nend\nproc port() -> ptr\ns:\nreturn $1\nend\n"
        .to_owned();
    for name in ["touch", "tap"] {
        text += &format!("proc {name}(p ptr)\ntemp x int\ns:\nx = LOADB(p)\nreturn\nend\n");
    }
    for (index, (body, _)) in cases.iter().enumerate() {
        text += &format!(
            "proc case{index}()\ntemp x int, y int, one int, p ptr\nslot s size 8 align 8
            start:\none = LOADB(GLOBAL[unit])\n{body}\nreturn\nend\n"
        );
    }
    let calls: String = (0..cases.len()).map(|index| format!("call proc case{index}()\n")).collect();
    text = format!("{text}export proc main() -> int\ns:\n{calls}return AND(LOADB($0), 0)\nend\n");
    for offset in (0..=16).rev() {
        text = text.replace(&format!("${offset}"), &format!("CONSTP[{:#x}]", base + offset));
    }
    let accesses = cases.iter().flat_map(|case| case.1.split(' ')).chain(["r1@0"]).map(str::to_owned);
    (text.replace("BASE", &base.to_string()), accesses.collect())
}

fn seen_by_the_device(file: &std::path::Path, flag: &str, level: &str) -> String {
    let link = format!("--link={}", path("compile/volatile/device.c").display());
    output("run", file, &[flag, level, &link]).trim_end().to_owned()
}

#[test]
fn a_device_sees_each_access_once_in_order_and_at_its_width() {
    let (folder, (text, expected)) = (Folder::new(), program(&[CASES, HOSTED_CASES].concat(), 0x1000_0000));
    let file = folder.file("device.ir", &text);
    for flag in hosted_flags() {
        for level in ["-O0", "-O1"] {
            assert_eq!(seen_by_the_device(&file, &flag, level), expected.join(" "), "{flag} {level}");
        }
    }
}

/// With more values alive than there are registers, the allocator must spill them, and not load them again.
#[test]
fn a_loaded_value_is_not_loaded_again() {
    let each = |line: &dyn Fn(usize) -> String| (0..40).map(line).collect::<String>();
    let loads = each(&|n| format!("temp v{n} int\nv{n} = LOAD($4)\n"));
    let body = loads + &each(&|n| format!("call runtime write_string(ptr GLOBAL[h])\nSTORE($8, v{n})\n"));
    let accesses = "r4@4 ".repeat(40) + &"w4@8 ".repeat(40);
    let (folder, (text, expected)) = (Folder::new(), program(&[(&body, accesses.trim_end())], 0x1000_0000));
    for flag in ["--target=m68k", "--target=x86_64"] {
        assert_eq!(seen_by_the_device(&folder.file("many.ir", &text), flag, "-O1"), expected.join(" "), "{flag}");
    }
}

#[test]
fn the_msp430_splits_an_int_lowest_address_first() {
    const BASE: u32 = 0x180;
    let (folder, (text, whole)) = (Folder::new(), program(CASES, BASE));
    let halves = |access: &String| match access.split_once("4@") {
        Some((way, offset)) => format!("{way}2@{offset} {way}2@{}", offset.parse::<u32>().unwrap() + 2),
        None => access.clone(),
    };
    let expected: Vec<_> = whole.iter().map(halves).collect();
    for level in ["-O0", "-O1"] {
        folder.file("a.s", &output("compile", &folder.file("device.ir", &text), &[&port_flag("msp430"), level]));
        let tool =
            |name: &str, arguments: &[&str]| finish(Command::new(name).args(arguments).current_dir(folder.0.path()));
        tool("llvm-mc", &["-triple=msp430", "-filetype=obj", "-o", "a.o", "a.s"]).ok();
        tool("ld.lld", &["-N", "-Ttext=0x200", "-o", "a.elf", "a.o"]).ok();
        let script =
            ["simio add tracer t", "simio config t verbose", "prog a.elf", "set 0 0x200", "setbreak 0x202", "run"];
        let log = tool("mspdebug", &[&["-n", "sim"], &script[..]].concat()).stdout;
        let access = |line: &str| {
            let (what, rest) = line.split_once(": ")?.1.split_once(" => 0x")?;
            let offset = u32::from_str_radix(rest.get(..4)?, 16).ok()?.checked_sub(BASE)?;
            Some(format!("{}{}@{offset}", &what[..1], if what.ends_with(".b") { 1 } else { 2 }))
        };
        assert_eq!(log.lines().filter_map(access).collect::<Vec<_>>().join(" "), expected.join(" "), "{level}\n{log}");
    }
}

#[test]
fn a_rewrite_that_splits_a_load_goes_from_the_lowest_address_up() {
    let byte = |at: u32| format!("SHL(LOADB(ADDP({{a}}, CONST[{at}])), CONST[{}])", 8 * at);
    let tree = format!("OR(OR({}, {}), OR({}, LOADB({{a}})))", byte(3), byte(1), byte(2));
    let folder = Folder::new();
    // A reload comes after allocation, and so needs a rule with instructions.
    let reload = r#"reg -> LOAD(ADDP(SP, c:CONST)) cost 1 "li {out}, {c}" "add {out}, {out}, sp" "lw {out}, 0({out})""#;
    let rules = format!("{reload}\nreg -> LOAD(a:preg) cost 9 rewrite \"{tree}\"");
    let spec = changed(&spec_text("riscv64"), &[("(LOAD, reg, lw) ", ""), ("", &rules)]);
    let (text, expected) = program(&[("STORE($8, LOAD($4))", "r1@4 r1@5 r1@6 r1@7 w4@8")], 0x1000_0000);
    assert_eq!(seen_by_the_device(&folder.file("split.ir", &text), &folder.spec(&spec), "-O1"), expected.join(" "));
}

/// Each rule costs nothing, and so wins. An access that is not volatile may use it.
#[test]
fn a_rewrite_that_would_widen_an_access_is_refused_by_name() {
    let cases = [
        ("LOADB", "x = volatile LOADB(p)", "reg -> LOADB(a:preg) rewrite \"AND(LOAD({a}), CONST[255])\""),
        ("LOADB", "x = volatile LOADB(p)", "reg -> LOADB(a:preg) rewrite \"call low(LOAD({a}))\"\nroutine low \"ret\""),
        (
            "STOREB",
            "volatile STOREB(p, x)",
            "stmt -> STOREB(a:preg, b:reg) rewrite \"STORE({a}, OR(AND(LOAD({a}), CONST[-256]), AND({b}, CONST[255])))\"",
        ),
    ];
    for (op, statement, rule) in cases {
        let (folder, text) =
            (Folder::new(), format!("selgen-ir 1\nexport proc f(p ptr, x int)\ns:\n{statement}\nreturn\nend"));
        let flag = folder.spec(&extended(&spec_text("riscv64"), rule));
        let ran = selgen("compile", &folder.file("f.ir", &text), &[&flag]);
        assert!(
            ran.status == Some(1)
                && ran.stderr.contains(&format!("cannot make a volatile `{op}`"))
                && ran.stderr.contains("f.ir:4"),
            "{ran:?}"
        );
        output("compile", &folder.file("f.ir", &text.replace("volatile ", "")), &[&flag]);
    }
}

/// The cell may hold a constant address, so the store is volatile, but only where a target can make it so.
#[test]
fn an_access_that_may_be_to_ordinary_memory_falls_back_to_a_rewrite_that_widens_it() {
    let rule =
        "stmt -> STOREB(a:preg, b:reg) rewrite \"STORE({a}, OR(AND(LOAD({a}), CONST[-256]), AND({b}, CONST[255])))\"";
    let text = "selgen-ir 1\nglobal cell size 8 align 8\nglobal word size 4 align 4 (0: int 0x500)
        export proc main() -> int\ns:\nSTOREP(GLOBAL[cell], CONSTP[1])\nSTOREP(GLOBAL[cell], GLOBAL[word])
        STOREB(LOADP(GLOBAL[cell]), 0x107)\ncall runtime write_int(int LOAD(GLOBAL[word]))\nreturn 0\nend";
    let folder = Folder::new();
    let (file, flag) = (folder.file("cell.ir", text), folder.spec(&extended(&spec_text("riscv64"), rule)));
    assert!(output("compile", &file, &[&flag, "--emit=ir"]).contains("volatile STOREB?"));
    for level in ["-O0", "-O1"] {
        assert!(!output("compile", &file, &[&flag, level]).contains("\tsb "));
        assert_eq!(output("run", &file, &[&flag, level]), "1287");
    }
}

/// No call gives the procedure anything but nil, which does not make its pointer a device's.
#[test]
fn a_pointer_that_is_always_nil_and_a_tentative_load_may_be_widened() {
    let text = "selgen-ir 1\nglobal word size 4 align 4 (0: int 0x507)
        proc get(p ptr) -> int\ns:\nbranch EQP(p, CONSTP[0]), none, some\nnone:\nreturn 10\nsome:\nreturn LOADB(p)\nend
        export proc main() -> int\ntemp x int, y int, p ptr\ns:\nx = call proc get(ptr CONSTP[0]) -> int
        p = GLOBAL[word]\ny = volatile LOADB?(p)\ncall runtime write_int(int ADD(x, y))\nreturn 0\nend";
    for rewrite in ["AND(LOAD({a}), CONST[255])\"", "call low(LOAD({a}))\"\nroutine low \"andi a0, a0, 255\" \"ret\""] {
        let folder = Folder::new();
        let flag = folder.spec(&extended(&spec_text("riscv64"), &format!("reg -> LOADB(a:preg) rewrite \"{rewrite}")));
        let file = folder.file("nil.ir", text);
        assert!(!output("compile", &file, &[&flag, "-O0"]).contains("\tlbu "));
        for level in ["-O0", "-O1"] {
            assert_eq!(output("run", &file, &[&flag, level]), "17");
        }
    }
}
