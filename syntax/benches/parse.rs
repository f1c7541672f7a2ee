//! Times both parsers and pest on one language, at several sizes, and measures their memory.
//!
//! The whole text is one item, as a Java file is in Solomatin's paper, so nothing can be forgotten on the way. selgen's
//! parsers build every tree, and pest only its queue of pairs, which is then walked. Each figure comes from a process of
//! its own. Time is its processor time, and memory the rise of its peak resident size, both as Linux gives them.

#![allow(missing_docs, reason = "the code that pest generates has none")]

// That code names it.
extern crate alloc;

use pest::Parser;
use selgen::Spec;
use selgen_source::Random;
use selgen_syntax::Syntax;
use std::process::Command;

const SIZES: [usize; 4] = [1 << 18, 1 << 20, 1 << 22, 1 << 24];
/// Each size is read until so many characters have been.
const TOTAL: usize = 1 << 24;

const SPEC: &str = r#"
op NUM/0 VAR/0 NEG/1 ADD/2 SUB/2 MUL/2 DIV/2 INDEX/2 SET/2 CALL/0..
reg -> NUM
syntax
  token NAME   = /[a-z][a-z0-9]*/ => symbol
  token NUMBER = /[0-9]+/ => integer
  skip /[ \n]+/
  program = "{" statement* "}"
  sum     = a:sum "+" b:product => ADD(a, b) | a:sum "-" b:product => SUB(a, b) | product
  product = a:product "*" b:unary => MUL(a, b) | a:product "/" b:unary => DIV(a, b) | unary
  unary   = "-" unary => NEG(unary) | atom
  atom    = NAME "(" args:(sum ("," sum)*) ")" => CALL[NAME](args) | NAME "[" sum "]" => INDEX(VAR[NAME], sum)
          | NAME => VAR[NAME] | NUMBER => NUM[NUMBER] | "(" sum ")"
  statement = a:sum "=" b:sum ";" => SET(a, b) | sum ";"
"#;

#[derive(pest_derive::Parser)]
#[grammar_inline = r#"
WHITESPACE = _{ " " | "\n" }
name      = @{ 'a'..'z' ~ ('a'..'z' | '0'..'9')* }
number    = @{ '0'..'9'+ }
program   = _{ "{" ~ statement* ~ "}" }
statement = { sum ~ "=" ~ sum ~ ";" | sum ~ ";" }
sum       = { product ~ (add ~ product | sub ~ product)* }
product   = { unary ~ (mul ~ unary | div ~ unary)* }
unary     = _{ neg ~ unary | atom }
atom      = _{ call | index | name | number | "(" ~ sum ~ ")" }
call      = { name ~ "(" ~ sum ~ ("," ~ sum)* ~ ")" }
index     = { name ~ "[" ~ sum ~ "]" }
add = { "+" }
sub = { "-" }
mul = { "*" }
div = { "/" }
neg = { "-" }
"#]
struct Pest;

fn expression(random: &mut Random, depth: usize, text: &mut String) {
    let (before, between, after): (&str, Option<&str>, &str) = match random.below(if depth == 0 { 3 } else { 12 }) {
        0 | 1 => return *text += random.pick(&["i", "n", "x1", "sum", "count", "width"]),
        2 => return *text += &random.below(1000).to_string(),
        3 => ("-", None, ""),
        4 => ("table[", None, "]"),
        5 => ("max(", Some(", "), ")"),
        6 => ("(", Some(" + "), ")"),
        _ => ("", Some(random.pick(&[" + ", " - ", " * ", " / "])), ""),
    };
    *text += before;
    expression(random, depth - 1, text);
    if let Some(between) = between {
        *text += between;
        expression(random, depth - 1, text);
    }
    *text += after;
}

/// A program of about so many characters, and the number of its statements. A fifth of those are no assignments, so
/// that a PEG has to go back.
fn program(size: usize) -> (String, usize) {
    let (mut random, mut text, mut statements) = (Random(1), String::with_capacity(size + 4096), 0);
    text += "{\n";
    while text.len() < size {
        if !random.one_in(5) {
            text += random.pick(&["sum = ", "x1 = ", "table[i] = "]);
        }
        expression(&mut random, 4, &mut text);
        text += ";\n";
        statements += 1;
    }
    (text + "}", statements)
}

fn kilobytes(key: &str) -> f64 {
    let status: String = std::fs::read_to_string("/proc/self/status").expect("the benchmark needs Linux");
    let line: &str = status.lines().find_map(|line| line.strip_prefix(key)).expect("Linux gives this figure");
    line.trim_end_matches("kB").trim().parse().expect("it is a number")
}

/// The processor time so far, in user mode and in the kernel.
fn nanoseconds() -> f64 {
    let stat: String = std::fs::read_to_string("/proc/self/stat").expect("the benchmark needs Linux");
    let ticks = stat.rsplit(") ").next().unwrap_or_default().split(' ').skip(11).take(2);
    ticks.map(|ticks| ticks.parse::<f64>().expect("it is a number") * 1e7).sum()
}

/// Prints the nanoseconds and the bytes for a character.
fn measure(engine: &str, size: usize) {
    let rules: String = if engine == "packrat" { SPEC.replace(" | ", " / ") } else { SPEC.to_owned() };
    let syntax: Syntax = Syntax::new(&Spec::parse("bench", &rules).unwrap()).unwrap();
    assert_eq!(syntax.is_peg(), engine == "packrat");
    let (text, statements): (String, usize) = program(size);
    let (before, start, mut peak): (f64, f64, Option<f64>) = (kilobytes("VmRSS:"), nanoseconds(), None);
    for _ in 0..TOTAL / size {
        let found: usize = if engine == "pest" {
            let pairs = Pest::parse(Rule::program, &text).unwrap().flatten();
            pairs.filter(|pair| pair.as_rule() == Rule::statement).count()
        } else {
            let mut reader = syntax.reader("input", text.as_bytes());
            std::iter::from_fn(|| reader.next_tree().map(|tree| tree.unwrap().node_count())).count()
        };
        peak.get_or_insert_with(|| kilobytes("VmHWM:"));
        assert_eq!(found, statements);
    }
    let characters: f64 = text.len() as f64;
    let time: f64 = (nanoseconds() - start) / (TOTAL / size) as f64;
    print!(" {:.0} ns, {:.1} bytes |", time / characters, (peak.unwrap() - before) * 1024.0 / characters);
}

fn main() {
    let arguments: Vec<String> = std::env::args().collect();
    if let [_, flag, engine, size] = &arguments[..]
        && flag == "--measure"
    {
        return measure(engine, size.parse().unwrap());
    }
    println!("| Characters | LC(1) | packrat | pest |\n|---|---|---|---|");
    for size in SIZES {
        let cell = |engine: &str| {
            let mut child: Command = Command::new(std::env::current_exe().unwrap());
            let output = child.args(["--measure", engine, &size.to_string()]).output().unwrap();
            assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
            String::from_utf8(output.stdout).unwrap()
        };
        println!("| {size} |{}", ["lc", "packrat", "pest"].map(cell).concat());
    }
}
