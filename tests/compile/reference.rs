//! The interpreter as the reference: its C functions against glibc, and its limits on a host with little memory.

use crate::support::{Random, bash};
use crate::{Folder, finish, output};

/// Calls of `printf` with random flags, widths and precisions. Each prints its format and its result too.
fn printf_calls(text: &mut String, random: &mut Random) -> String {
    let ints = ["0", "1", "-1", "8", "65", "255", "-300", "123456789", "0x7fffffff", "0x80000000"];
    let reals =
        "0.0 -0.0 0.5 1.5 2.5 0.125 9.9995 0.0001 0.00009999995 100000.0 1e6 123456789.125 -1e-300 5e-324 1e22 1.7e308
        CONSTF[0x7ff0000000000000] CONSTF[0xfff0000000000000] CONSTF[0x7ff8000000000000] CONSTF[0xfff8000000000000]";
    let mut calls = String::new();
    for index in 0..3000 {
        let flags: String = (0..random.below(4)).map(|_| random.pick(&['-', '+', ' ', '#', '0'])).collect();
        let width = random.pick(&["", "", "1", "7", "25", "*"]);
        let precision = random.pick(&["", "", ".", ".0", ".1", ".3", ".17", ".60", ".*"]);
        let letter = random.pick(&"d i u o x X c s % f F e E g G lf lG".split(' ').collect::<Vec<_>>());
        let format = format!("%{flags}{width}{precision}{letter}");
        let stars: String = format.matches('*').map(|_| format!(", int {}", random.below(20) as i32 - 8)).collect();
        let value = match letter {
            "%" => String::new(),
            "s" => format!(", ptr ADDP(GLOBAL[word], {})", random.below(6)),
            "c" => format!(", int {}", 256 * random.below(2) + 65),
            _ if "diuoxX".contains(letter) => format!(", int {}", random.pick(&ints)),
            _ if random.one_in(4) => format!(", real {:?}", random.bits() as i32 as f64 / 4096.0),
            _ => format!(", real {}", random.pick(&reals.split_whitespace().collect::<Vec<_>>())),
        };
        *text += &format!("string f{index} \"{}{stars}{value} [{format}] \"\n", format.replace('%', "%%"));
        calls += &format!("n = call extern printf(ptr GLOBAL[f{index}]{stars}{value}) -> int\n{SHOW}");
    }
    calls
}

const SHOW: &str = "call extern printf(ptr GLOBAL[int], int n)\n";

#[test]
fn the_c_functions_do_what_glibc_does() {
    let mut text = "selgen-ir 1\nstring word \"hello\"\nstring int \"%d\\n\"\nstring real \"%.17g\\n\"
        extern printf(ptr, ...) -> int\nextern strcmp(ptr, ptr) -> int\n"
        .to_owned();
    let mut calls = printf_calls(&mut text, &mut Random(1));
    // Random formats seldom meet the one zero that `#` brings back.
    text += "string octal \"[%#.0o] [%.0o] [%#.0x]\\n\"\n";
    calls += "call extern printf(ptr GLOBAL[octal], int 0, int 0, int 0)\n";
    let strings =
        ["", "42", "\\x0b42", " \\t\\n\\x0c\\x0d-7x", "+5", "+-5", "- 5", "007", "0x10", "\\xa01", "2147483648"];
    let large = ["-2147483649", "4294967301", "9223372036854775807", "9223372036854775809", "-99999999999999999999"];
    for (index, string) in strings.into_iter().chain(large).enumerate() {
        text += &format!("string s{index} \"{string}\"\n");
        for name in ["atoi", "strlen"] {
            calls += &format!("n = call extern {name}(ptr GLOBAL[s{index}]) -> int\n{SHOW}");
        }
        for other in 0..=index {
            calls += &format!("n = call extern strcmp(ptr GLOBAL[s{other}], ptr GLOBAL[s{index}]) -> int\n");
            calls += &format!("n = SUB(SET(GT(n, 0)), SET(LT(n, 0)))\n{SHOW}");
        }
    }
    calls += &format!(
        "n = call extern puts(ptr GLOBAL[word]) -> int\n{SHOW}n = call extern putchar(int 321) -> int\n{SHOW}"
    );
    ["atoi", "strlen", "puts"].iter().for_each(|name| text += &format!("extern {name}(ptr) -> int\n"));
    text += "extern putchar(int) -> int\n";
    for name in ["toupper", "tolower", "abs"] {
        text += &format!("extern {name}(int) -> int\n");
        (-130..260).for_each(|value| calls += &format!("n = call extern {name}(int {value}) -> int\n{SHOW}"));
    }
    for name in ["fabs", "sqrt", "floor", "ceil", "sin", "cos", "exp", "log", "pow"] {
        let (params, exponent) = if name == "pow" { ("real, real", ", real -2.5") } else { ("real", "") };
        text += &format!("extern {name}({params}) -> real\n");
        for value in ["0.0", "-0.0", "0.3", "-0.5", "1.0", "2.5", "-7.25", "710.0", "1e22"] {
            calls += &format!("x = call extern {name}(real {value}{exponent}) -> real\n");
            calls += "call extern printf(ptr GLOBAL[real], real SELECTF(EQF(x, x), x, 12345.0))\n";
        }
    }
    let folder = Folder::new();
    let file =
        folder.file("c.ir", &format!("{text}export proc main() -> int\ntemp n int, x real\ns:\n{calls}return 0\nend"));
    let (ours, theirs) = (output("run", &file, &["--interpret"]), output("run", &file, &["--target=x86_64", "-O0"]));
    let differences: Vec<_> =
        ours.lines().zip(theirs.lines()).filter(|(ours, theirs)| ours != theirs).take(20).collect();
    assert!(ours == theirs, "{differences:#?}");
    assert!(ours.contains("\n[0] [] []\n"));
}

/// The cap is 128 MiB, which a debug build fills soon enough.
#[test]
fn a_host_that_is_short_of_memory_stops_the_program_by_name() {
    let recursion = |slots: &str| format!("proc f()\n{slots}\ns:\ncall proc f()\nreturn\nend");
    let allocation = |size: u32| {
        format!(
            "proc f()\ntemp p ptr\ns:\njump l\nl:\np = call runtime new(int {size}) -> ptr\nSTOREP(p, p)\njump l\nend"
        )
    };
    let temps: String = (0..500).map(|index| format!("temp t{index} int\n")).collect();
    let cases = [
        (recursion("slot s size 4096 align 8"), "stack overflow"),
        (recursion("slot a size 1 align 1\nslot b size 1 align 1\nslot c size 1 align 1"), "stack overflow"),
        (recursion(&temps), "stack overflow"),
        (allocation(4096), "out of memory"),
        (format!("layout pointer 4 endian big align int 4 ptr 4 real 4\n{}", allocation(100)), "out of memory"),
        ("global g size 0x3fffffff align 8\nproc f()\ns:\nreturn\nend".to_owned(), "out of memory"),
    ];
    for (declarations, cause) in cases {
        let folder = Folder::new();
        folder.file(
            "a.ir",
            &format!("selgen-ir 1\n{declarations}\nexport proc main() -> int\ns:\ncall proc f()\nreturn 0\nend"),
        );
        let ran = finish(&mut bash(folder.0.path(), "ulimit -v 131072; selgen run --interpret a.ir"));
        assert!(ran.status == Some(1) && ran.stderr.ends_with(&format!("error: {cause}\n")), "{declarations}: {ran:?}");
    }
}
