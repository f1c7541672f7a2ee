//! Each instruction that computes a value, at each of its types, on constants and on operands that come from memory.

use crate::for_target;
use crate::targets::{Folder, hosted_flags, output};
use std::cmp::Ordering::{self, *};

/// The result's class, the instruction, each operand with its class, and the result.
const TABLE: &str = "
w add w:2147483647 w:1 -2147483648
l add l:4294967295 l:1 4294967296
s add s:s_1.5 s:s_0.25 s_1.75
d add d:d_0 d:-4616189618054758400 d_-1
w add l:4294967298 w:4294967295 1
w sub w:1 w:3 -2
l sub l:4294967296 l:1 4294967295
s sub s:s_1 s:s_0.25 s_0.75
d sub d:d_1e100 d:d_1e100 d_0
w mul w:65537 w:65537 131073
l mul l:65537 l:-65537 -4295098369
s mul s:s_1.5 s:s_-3 s_-4.5
d mul d:d_0.1 d:d_3 d_0.30000000000000004
w div w:-7 w:2 -3
l div l:-70000000001 l:2 -35000000000
s div s:s_1 s:s_3 s_0.33333334
d div d:d_-1 d:d_0 d_-inf
w rem w:-7 w:4 -3
l rem l:70000000001 l:-10 1
w udiv w:-7 w:2 2147483644
l udiv l:-1 l:10 1844674407370955161
w urem w:-7 w:10 9
l urem l:-1 l:10 5
w neg w:5 -5
l neg l:4294967296 -4294967296
s neg s:s_0 s_-0
d neg d:d_-2.5 d_2.5
w and w:12 w:10 8
l and l:-1 l:4294967296 4294967296
w or w:12 w:10 14
l or l:1 l:4294967296 4294967297
w xor w:12 w:10 6
l xor l:-1 l:4294967296 -4294967297
w sar w:-16 w:34 -4
l sar l:-8589934592 w:97 -1
w shr w:-16 w:28 15
l shr l:-1 w:-4 15
w shl w:3 w:63 -2147483648
l shl l:3 w:32 12884901888
l shl l:3 l:4294967297 6
w extsb w:384 -128
l extsb w:384 -128
w extub w:-1 255
l extub l:-2 254
w extsh w:98304 -32768
l extsh w:98304 -32768
w extuh w:-1 65535
l extuh w:-1 65535
l extsw w:-2 -2
l extsw l:6442450944 -2147483648
l extuw w:-2 4294967294
d exts s:s_0.1 d_0.10000000149011612
s truncd d:d_0.1 s_0.1
w stosi s:s_-2.75 -2
l stosi s:s_-1e10 -10000000000
w stoui s:s_3e9 3000000000
l stoui s:s_1e19 9999999980506447872
w dtosi d:d_-2.75 -2
l dtosi d:d_-1e18 -1000000000000000000
w dtoui d:d_4294967295.5 4294967295
l dtoui d:d_1e19 10000000000000000000
s swtof w:-16777217 s_-16777216
d swtof w:-7 d_-7
s uwtof w:-1 s_4294967296
d uwtof w:-1 d_4294967295
s sltof l:-4294967296 s_-4294967296
d sltof l:-9007199254740993 d_-9007199254740992
s ultof l:-1 s_18446744073709551616
d ultof l:-2048 d_18446744073709549568
w cast s:s_-2 3221225472
l cast d:d_1 4607182418800017408
s cast w:1069547520 s_1.5
d cast l:4611686018427387904 d_2
w copy l:-4294967295 1
l copy l:18446744073709551617 1
s copy s:s_1e-45 s_1e-45
d copy d:d_5e-324 d_5e-324";

/// The bits of a constant in a class.
fn bits(constant: &str, class: &str) -> u64 {
    let all = match constant.split_once('_') {
        Some(("s", text)) => text.parse::<f32>().unwrap().to_bits().into(),
        Some((_, text)) => text.parse::<f64>().unwrap().to_bits(),
        None => constant.parse::<i128>().unwrap() as u64,
    };
    if "ws".contains(class) { all as u32 as u64 } else { all }
}

fn comparisons() -> Vec<String> {
    let relations: [(&str, &[Ordering]); 4] =
        [("le", &[Less, Equal]), ("lt", &[Less]), ("ge", &[Greater, Equal]), ("gt", &[Greater])];
    let mut rows = Vec::new();
    let mut row = |name: &str, class: &str, (a, b): (&str, &str), holds: bool| {
        let result = ["w", "l"][rows.len() / 3 % 2];
        rows.push(format!("{result} c{name}{class} {class}:{a} {class}:{b} {}", u8::from(holds)));
    };
    for (class, negative) in [("w", "-1"), ("l", "-4294967295")] {
        for (pair, signed) in [((negative, "1"), Less), (("1", "1"), Equal), (("1", negative), Greater)] {
            row("eq", class, pair, signed == Equal);
            row("ne", class, pair, signed != Equal);
            for (name, orders) in relations {
                row(&format!("s{name}"), class, pair, orders.contains(&signed));
                row(&format!("u{name}"), class, pair, orders.contains(&signed.reverse()));
            }
        }
    }
    for class in ["s", "d"] {
        for (a, b, order) in
            [("-1", "2", Some(Less)), ("0", "-0", Some(Equal)), ("inf", "2", Some(Greater)), ("1", "nan", None)]
        {
            let pair = (&*format!("{class}_{a}"), &*format!("{class}_{b}"));
            row("eq", class, pair, order == Some(Equal));
            row("ne", class, pair, order != Some(Equal));
            row("o", class, pair, order.is_some());
            row("uo", class, pair, order.is_none());
            for (name, orders) in relations {
                row(name, class, pair, order.is_some_and(|order| orders.contains(&order)));
            }
        }
    }
    rows
}

/// A program that computes each row twice, and what it must print.
fn program(rows: &[String]) -> (String, String) {
    let (mut data, mut code, mut expected) = (String::new(), String::new(), String::new());
    for (number, row) in rows.iter().enumerate() {
        let [class, name, operands @ .., result] = &row.split(' ').collect::<Vec<_>>()[..] else { panic!("{row}") };
        let (mut constants, mut loaded) = (Vec::new(), Vec::new());
        for (index, (class, constant)) in operands.iter().map(|it| it.split_once(':').unwrap()).enumerate() {
            data += &format!("export data $x{number}_{index} = {{ {class} {constant} }}\n");
            code += &format!("%x{number}_{index} ={class} load $x{number}_{index}\n");
            constants.push(constant.to_owned());
            loaded.push(format!("%x{number}_{index}"));
        }
        for (temp, operands) in [(format!("%a{number}"), constants), (format!("%b{number}"), loaded)] {
            code += &format!("{temp} ={class} {name} {}\n", operands.join(", "));
            code += &match *class {
                "w" => format!("{temp}.l =l extuw {temp}\n"),
                "l" => format!("{temp}.l =l copy {temp}\n"),
                "s" => format!("{temp}.w =w cast {temp}\n{temp}.l =l extuw {temp}.w\n"),
                _ => format!("{temp}.l =l cast {temp}\n"),
            };
        }
        code += &format!("call $printf(M $format, ..., l %a{number}.l, l %b{number}.l)\n");
        expected += &format!("{0:x} {0:x}\n", bits(result, class));
    }
    let format = r#"data $format = { b "%llx %llx\n", b 0 }"#;
    (format!("{format}\n{data}export function w $main() {{\n@start\n{code}ret 0\n}}\n"), expected)
}

#[test]
fn each_instruction_gives_its_value_on_each_target() {
    let rows: Vec<_> = TABLE.trim().lines().map(str::to_owned).chain(comparisons()).collect();
    let ((text, expected), folder) = (program(&rows), Folder::new());
    let optimised = hosted_flags().into_iter().map(|flag| (flag, "-O1"));
    for (flag, level) in optimised.chain([("--interpret".to_owned(), "-O0"), ("--target=x86_64".to_owned(), "-O0")]) {
        let printed = output("run", &folder.file("all.ssa", &for_target(&text, &flag)), &[&flag, level]);
        assert_eq!(printed.lines().count(), rows.len());
        for ((row, found), wanted) in rows.iter().zip(printed.lines()).zip(expected.lines()) {
            assert_eq!(found, wanted, "{row} with {flag} {level}");
        }
    }
}
