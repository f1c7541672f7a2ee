//! The addressing modes and special forms of each target, one tree at a time: each is chosen, and computes what
//! the interpreter does. `SNAPSHOTS=overwrite cargo test --test compile forms` takes new snapshots.

use crate::{Folder, instructions, on_each_target, output, path};
use std::fmt::Write;

on_each_target!(forms_compute_their_trees);

const PARAMETERS: &str = "a int, b int, p ptr, i int, x real, y real";

/// The arguments a, b, i, x and y.
const ARGUMENTS: [[&str; 5]; 4] = [
    ["-2147483648", "2147483647", "0", "1.5", "1.5"],
    ["2147483647", "-1", "3", "-0.25", "8.0"],
    ["0", "33", "1", "3.0", "DIVF(0.0, 0.0)"],
    ["-12345", "-12345", "2", "7.0", "-7.0"],
];

/// Fills `area` with bytes that make modest reals in either byte order, and sums it.
const HELPERS: &str = r#"selgen-ir 1
extern printf(ptr, ...) -> int
string int_line "%s %d\n"
string real_line "%s %.9g\n"
string digits "0123456789abcdef"
global area size 4400 align 8

proc fill()
  temp n int
start:
  n = 0
  jump more
more:
  STOREB(ADDP(GLOBAL[area], n), ADD(MOD(MUL(n, n), 7), 60))
  n = ADD(n, 1)
  branch LT(n, 4400), more, done
done:
  return
end

proc sum() -> int
  temp n int, total int
start:
  n = 0
  total = 0
  jump more
more:
  total = ADD(MUL(total, 31), LOADB(ADDP(GLOBAL[area], n)))
  n = ADD(n, 1)
  branch LT(n, 4400), more, done
done:
  return total
end
"#;

/// Each form's name, type and text.
fn forms() -> impl Iterator<Item = [&'static str; 3]> {
    let lines = include_str!("forms/forms.txt").lines().filter(|line| !line.is_empty() && !line.starts_with('#'));
    lines.map(|line| line.splitn(3, ' ').collect::<Vec<_>>().try_into().unwrap())
}

/// A procedure for each form, and a `main` that prints their results, or the sum of `area` where there is none.
fn program(target: &str) -> String {
    let layout = selgen_specs::target(target).unwrap().layout();
    let (mut text, mut main) = (HELPERS.replacen('\n', &format!("\nlayout {layout}\n"), 1), String::new());
    for [name, result, form] in forms() {
        let (arrow, body) = match result {
            "void" => (String::new(), format!("{form}\nreturn")),
            _ => (format!("-> {result}"), format!("return {form}")),
        };
        writeln!(text, "string name_{name} \"{name}\"").unwrap();
        writeln!(text, "export proc form_{name}({PARAMETERS}) {arrow}\nstart:\n{body}\nend").unwrap();
        main += "call proc fill()\n";
        for [a, b, i, x, y] in ARGUMENTS {
            let call = format!(
                "call proc form_{name}(int {a}, int {b}, ptr ADDP(GLOBAL[area], 2056), int {i}, real {x}, real {y})"
            );
            let (shown, calls) = match result {
                "void" => ("int", format!("{call}\nan_int = call proc sum() -> int")),
                _ => (result, format!("an_{result} = {call} {arrow}")),
            };
            let arguments = format!("ptr GLOBAL[{shown}_line], ptr GLOBAL[name_{name}], {shown} an_{shown}");
            writeln!(main, "{calls}\ncall extern printf({arguments})").unwrap();
        }
    }
    text + &format!("export proc main() -> int\ntemp an_int int, an_real real\nstart:\n{main}return 0\nend\n")
}

fn forms_compute_their_trees(target: &str) {
    let folder = Folder::new();
    let file = folder.file("forms.ir", &program(target));
    let expected = output("run", &file, &["--interpret"]);
    assert_eq!(expected.lines().count(), forms().count() * ARGUMENTS.len());
    for level in ["-O0", "-O1"] {
        snapbox::assert_data_eq!(output("run", &file, &["--target", target, level]), &*expected);
    }
}

/// Drops the numbers that make labels and symbols unique, so that a new form changes no other.
fn without_serial_numbers(text: &str) -> String {
    let mut kept = String::new();
    for character in text.chars() {
        if !(character.is_ascii_digit() && (kept.ends_with(".L") || kept.ends_with('_'))) {
            kept.push(character);
        }
    }
    kept
}

#[test]
fn forms_are_chosen() {
    let folder = Folder::new();
    for target in crate::TARGETS {
        let file = folder.file("forms.ir", &program(target));
        let assembly = output("compile", &file, &["--target", target]);
        let mut shown = String::new();
        for [name, _, form] in forms() {
            let lines = instructions(&assembly, &format!("form_{name}"));
            writeln!(shown, "# {form}\n\t{}", without_serial_numbers(&lines.join("\n\t"))).unwrap();
        }
        let expected = snapbox::Data::read_from(&path(&format!("compile/forms/{target}.s")), None);
        snapbox::assert_data_eq!(shown, expected.raw());
    }
}

/// The code between the loads and their constant is more than a 16-bit displacement spans.
#[test]
fn a_constant_may_be_far_from_the_program_counter() {
    let step = "STORE(GLOBAL[g], XOR(LOAD(GLOBAL[g]), 19088743))\n".repeat(4000);
    let text = format!(
        "selgen-ir 1\nglobal g size 4 align 4\nstring text \"abc\"\nexport proc main() -> int\nstart:\n\
         call runtime write_string(ptr GLOBAL[text])\n\
         call runtime write_char(int LOADB(ADDP(ADDP(GLOBAL[text], LOAD(GLOBAL[g])), 2)))\n{step}return 0\nend\n"
    );
    let (folder, flags) = (Folder::new(), ["--target=m68k", "-O0"]);
    let file = folder.file("far.ir", &text);
    assert!(output("compile", &file, &flags).contains("+2,%pc,%d"));
    assert_eq!(output("run", &file, &flags), "abcc");
}

/// The body is over 1 MiB, which neither a RISC-V branch nor a `j` reaches over.
#[test]
fn a_loop_may_be_longer_than_any_jump() {
    let step = "g = XOR(MUL(g, 305419897), 19088743)\n".repeat(45_000);
    let text = format!(
        "selgen-ir 1\nexport proc main() -> int\ntemp g int, n int\nstart:\ng = 0\nn = 3\njump test\n\
         test:\nbranch GT(n, 0), body, done\nbody:\n{step}n = SUB(n, 1)\njump test\n\
         done:\ncall runtime write_int(int g)\nreturn 0\nend\n"
    );
    let folder = Folder::new();
    let file = folder.file("long.ir", &text);
    let expected = (0..3 * 45_000).fold(0_i32, |g, _| g.wrapping_mul(305419897) ^ 19088743);
    assert_eq!(output("run", &file, &["--target=riscv64", "-O0"]), expected.to_string());
}
