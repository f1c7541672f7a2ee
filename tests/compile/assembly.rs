//! Inline assembly, aliases and refusals, with the real assemblers, linkers and emulators.

use crate::linking::{frozen, runs_everywhere};
use crate::targets::{any_target, extended, port_flag, spec_text};
use crate::{Folder, finish, on_targets, output, path, selgen};
use selgen::Source;
use selgen_backends::{Level, Options, pipeline};
use std::process::Command;

on_targets!(operands_get_their_registers: aarch64 m68k riscv64 x86_64 rv32i msp430);
on_targets!(c_makes_system_calls: aarch64 m68k riscv64 x86_64);
on_targets!(a_branch_reaches_over_long_text: aarch64 riscv64 rv32i msp430);

/// What a processor's assembly is for `$0 = $0 + $2`, for `$0 = $1` and for an immediate's `$0 = $0 + $2`. Then the type
/// of its registers, a register that is preserved, and a line that clears that.
fn dialect(name: &str) -> [&'static str; 6] {
    match name {
        "x86_64" => ["add $2, $0", "mov $1, $0", "add $2, $0", "int", "rbx", "xor %ebx, %ebx"],
        "aarch64" => ["add $0, $0, $2", "mov $0, $1", "add $0, $0, $2", "int", "x19", "mov x19, 0"],
        "m68k" => ["add.l $2, $0", "move.l $1, $0", "add.l $2, $0", "int", "d2", "clr.l %d2"],
        "msp430" => ["add $2, $0", "mov $1, $0", "add $2, $0", "int16", "r10", "clr r10"],
        _ => ["add $0, $0, $2", "mv $0, $1", "addi $0, $0, $2", "int", "s0", "li s0, 0"],
    }
}

/// `operands.ir` in a processor's assembly.
fn operands(name: &str) -> String {
    let [add, copy, add_immediate, ty, preserved, clear] = dialect(name);
    let text = std::fs::read_to_string(path("compile/assembly/operands.ir")).unwrap();
    let mut text = text.replace("WORD", ty);
    for (word, op, name) in
        [("NARROW", "TRUNC32TO16", "a"), ("NARROW", "TRUNC32TO16", "b"), ("WIDEN", "SEXT16TO32", "word")]
    {
        text = text
            .replace(&format!("{word}({name})"), &if ty == "int" { name.to_owned() } else { format!("{op}({name})") });
    }
    [("<add>", add), ("<copy>", copy), ("<immediate>", add_immediate), ("<preserved>", preserved), ("<clear>", clear)]
        .iter()
        .fold(text, |text, (hole, line)| text.replace(hole, line))
}

fn operands_get_their_registers(name: &str) {
    let (folder, text, (flag, target)) = (Folder::new(), operands(name), any_target(name));
    let expected = "12 7 19 105 7 -3 305419896 1 36 ";
    for level in ["-O0", "-O1"] {
        assert_eq!(output("run", &folder.file("a.ir", &text), &[&flag, level]), expected, "{level}");
    }
    for level in [Level::O0, Level::O1] {
        let (mut reading, mut options) = (selgen_ir::leader::Options::default(), Options::default());
        (reading.layout, options.level) = (target.layout(), level);
        let module = selgen_ir::read(&Source::new("a.ir", &*text), &reading).unwrap();
        pipeline::compile_checked(module, &target, &options).unwrap();
    }
    // A released spec has registers for operands, and says what it lacks for an immediate.
    let ran = selgen("run", &folder.file("a.ir", &text), &[&frozen(name)]);
    assert!(ran.stderr.contains("add a line like `spell immediate") && ran.stderr.contains("a.ir:"), "{}", ran.stderr);
    let mark = match name {
        "x86_64" => "$$",
        "m68k" | "msp430" => "#",
        _ => "",
    };
    let bare = text.replace(&format!("{}\" (out r, tied 0, imm", dialect(name)[2]), &{
        format!("{}\" (out r, tied 0, imm", dialect(name)[2].replace("$2", &format!("{mark}${{2:c}}")))
    });
    assert_eq!(output("run", &folder.file("a.ir", &bare), &[&frozen(name)]), expected);
}

fn c_makes_system_calls(name: &str) {
    let expected = std::fs::read_to_string(path("compile/assembly/system.out")).unwrap();
    for level in ["-O0", "-O1"] {
        assert_eq!(output("run", &path("compile/assembly/system.c"), &["--target", name, level]), expected, "{level}");
    }
}

fn a_branch_reaches_over_long_text(name: &str) {
    let count = if name == "aarch64" { 300_000 } else { 1500 };
    let text = format!(
        "selgen-ir 1\nextern long() assembly \".rept {count}\\nnop\\n.endr\"\nglobal g size 4 align 4
        export proc main() -> int\ntemp n int\na:\nn = volatile LOAD(GLOBAL[g])\nbranch EQ(n, 0), c, b
        b:\ncall extern long()\nvolatile STORE(GLOBAL[g], 0)\njump c\nc:\nreturn n\nend"
    );
    output("run", &Folder::new().file("a.ir", &text), &[&any_target(name).0, "-O0"]);
}

#[test]
fn aliases_stand_for_their_objects() {
    runs_everywhere("compile/assembly/aliases.ir");
}

#[test]
fn aliases_and_aligned_procedures_are_in_the_object() {
    let folder = Folder::new();
    folder.file("a.s", &output("compile", &path("compile/assembly/aliases.ir"), &["--target=m68k"]));
    let tool = |name: &str, arguments: &[&str]| {
        finish(Command::new(format!("m68k-linux-gnu-{name}")).args(arguments).current_dir(folder.0.path())).ok()
    };
    tool("as", &["a.s", "-o", "a.o"]);
    let symbols = tool("readelf", &["-sW", "a.o"]);
    let row = |name: &str| -> Vec<&str> {
        symbols.lines().find(|line| line.ends_with(&format!(" {name}"))).unwrap().split_whitespace().collect()
    };
    assert_eq!(row("second")[2..5], ["4", "OBJECT", "WEAK"]);
    assert_eq!(row("the pair")[2..5], ["8", "OBJECT", "GLOBAL"]);
    assert_eq!(row("weak twice")[3..5], ["FUNC", "WEAK"]);
    assert_ne!(row("weak twice")[2], "0");
    assert_eq!(u32::from_str_radix(row("weak twice")[1], 16).unwrap() % 64, 0);
    assert!(tool("readelf", &["-SW", "a.o"]).lines().any(|line| line.contains(" .text ") && line.ends_with(" 64")));
}

#[test]
fn a_modules_assembly_defines_and_uses_symbols() {
    let text = "selgen-ir 1\nassembly \".data\"\nassembly \"through: JUMP inner\\n.data\\n.byte 1\"\nextern through() -> int
        proc inner() -> int\nb:\nreturn 9\nend
        export proc main() -> int\ntemp n int\nb:\nn = call extern through() -> int\ncall runtime write_int(int n)\nreturn 0\nend";
    for (flag, jump) in [("--target=x86_64".to_owned(), "jmp"), (port_flag("rv32i"), "j"), (port_flag("msp430"), "jmp")]
    {
        assert_eq!(output("run", &Folder::new().file("a.ir", &text.replace("JUMP", jump)), &[&flag]), "9");
    }
}

#[test]
fn a_plain_access_to_a_constant_address_is_made() {
    let text = "selgen-ir 1\nexport proc main() -> int explicit_volatile\ntemp p ptr\nb:\np = CONSTP[0x1f0]
        STORE(CONSTP[0x1f0], 1)\nSTORE(ITOP(0x1f0), ADD(LOAD(p), 2))\nSTOREB(ADDP(CONSTP[0], 0x1f1), 1)
        call runtime write_int(int LOAD(CONSTP[0x1f0]))\nreturn 0\nend";
    let file = Folder::new();
    let file = file.file("a.ir", &text.replace("0x1f", "0xe00"));
    for level in ["-O0", "-O1"] {
        assert_eq!(output("run", &file, &[&port_flag("msp430"), level]), "259");
    }
}

#[test]
fn a_refusal_stops_only_what_can_reach_it() {
    let folder = Folder::new();
    let text = "selgen-ir 1\nextern no() refused \"not this\"\nexport proc f()\nb:\nbranch EQ(0, 1), c, d
        c:\ncall extern no()\njump d\nd:\nreturn\nend\nexport proc main() -> int\nb:\nreturn 0\nend";
    let file = folder.file("a.ir", text);
    for level in ["-O0", "-O1"] {
        let ran = selgen("compile", &file, &["--target=m68k", level]);
        assert!(ran.stderr.contains("error: not this") && ran.stderr.contains("a.ir:7"), "{}", ran.stderr);
    }
    output("run", &file, &["--target=m68k"]);
    output("compile", &folder.file("b.ir", &text.replace("export proc f", "proc f")), &["--target=m68k", "-O0"]);
}

#[test]
fn what_a_spec_does_not_declare_is_refused_by_name() {
    let folder = Folder::new();
    let many = format!("({}) assembly \"\" ({})", ["int"; 9].join(", "), ["in d"; 9].join(", "));
    for (flag, declaration, cause) in [
        ("--target=m68k", "(int) assembly \"\" (in t)", "`names constraint \"t\" = LIST`"),
        ("--target=m68k", "(int) assembly \"\" (in i)", "must be a constant number"),
        ("--target=m68k", "(int) assembly \"${0:y}\" (in r)", "`names modifier \"y\" of LIST = NAMES`"),
        ("--target=m68k", "() assembly \"${0:y}\" (immediate 1)", "`names modifier \"y\" immediate"),
        ("--target=m68k", "() assembly \"\" clobbers (z9)", "no register `z9`"),
        ("--target=m68k", "() assembly \"\" clobbers (a6)", "the frame pointer"),
        ("--target=m68k", "(int) assembly \"\" (in \"{sp}\")", "never gives a value the register `{sp}`"),
        ("--target=m68k", "(int64) assembly \"$0\" (in r)", "takes two registers"),
        ("--target=m68k", &many, "too few registers"),
        ("--target=x86_64", "(int16) assembly \"\" (in x)", "an operand of the type `int16`"),
        ("--target=x86_64", "(int, int) assembly \"\" (in \"{ax}\", in \"{eax}\")", "too few registers"),
        (&frozen("msp430"), "(int) assembly \"$0\" (in r)", "`names modifier \"\" = low`"),
    ] {
        let types = declaration[1..].split(')').next().unwrap().split(", ").filter(|ty| !ty.is_empty());
        let arguments = types.map(|ty| format!("{ty} 1")).collect::<Vec<_>>().join(", ");
        let text =
            format!("selgen-ir 1\nextern a{declaration}\nexport proc f()\nb:\ncall extern a({arguments})\nreturn\nend");
        let ran = selgen("compile", &folder.file("a.ir", &text), &[flag]);
        assert!(ran.stderr.contains(cause) && ran.stderr.contains("a.ir:5"), "{declaration}: {}", ran.stderr);
    }
}

#[test]
fn wrong_declarations_of_names_are_refused() {
    for (line, cause) in [
        ("names constraint \"\" = general", "a constraint is a letter"),
        ("names modifier \"k\" = 24", "no register has a name for this piece"),
        ("names modifier \"k\" of a0 a1 = x", "there are 2 registers, but 1 names"),
        ("names modifier \"k\" register \"{value}\"", "unknown hole"),
        ("names modifier \"z\" zero \"x0\"", "twice"),
        ("names other of a0 = a1", "`a1` already names a register"),
    ] {
        let spec = selgen::Spec::parse("spec.md", &extended(&spec_text("rv32i"), line)).unwrap();
        let error = selgen_backends::Target::new(&spec).unwrap_err().to_string();
        assert!(error.contains(cause), "{line}: {error}");
    }
}

#[test]
fn an_unaligned_copy_moves_words_where_the_spec_allows() {
    let text = "selgen-ir 1\nexport proc f(to ptr, from ptr)\nb:\ncopy to, from size 12 align 1\nreturn\nend";
    let folder = Folder::new();
    for target in ["aarch64", "m68k", "x86_64"] {
        let assembly = output("compile", &folder.file("a.ir", text), &["--target", target]);
        assert!(crate::instructions(&assembly, "f").len() <= 6, "{assembly}");
    }
}
