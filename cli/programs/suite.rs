//! The programs of `selgen test --programs`, from easy to hard.
//!
//! A program says in comments what it must do, so no expectation comes from the compiler. In C, `//` stands for `#`.
//!
//! | Comment | Meaning |
//! |---|---|
//! | `#> TEXT` | the next line of its output |
//! | `#! TEXT` | the message with which it stops |
//! | `#? N` | its exit status, if that is not 0 |
//! | `#* N` | the statements on this line, which `; ` separates, are written out N times |

use selgen::{Source, Span};
use selgen_backends::{Frames, Target};

pub struct Program {
    pub name: &'static str,
    text: &'static str,
    pub is_c: bool,
    pub exercises: &'static str,
    /// What it depends on besides rules.
    pub relies_on: &'static str,
    pub frames: Frames,
    /// Whether it tests what only a bare machine has.
    is_for_bare: bool,
}

/// The text of each comment that says what a program must do.
pub struct Expected {
    pub lines: Vec<Span>,
    pub message: Option<Span>,
    pub status: Option<Span>,
}

const fn program(name: &'static str, text: &'static str, is_c: bool, about: [&'static str; 2]) -> Program {
    Program { name, text, is_c, exercises: about[0], relies_on: about[1], frames: Frames::Display, is_for_bare: false }
}

macro_rules! ir {
    ($name:literal, $exercises:literal, $relies_on:literal) => {
        program($name, include_str!(concat!("suite/", $name, ".ir")), false, [$exercises, $relies_on])
    };
}

macro_rules! c {
    ($name:literal, $exercises:literal, $relies_on:literal) => {
        program($name, include_str!(concat!("suite/", $name, ".c")), true, [$exercises, $relies_on])
    };
}

#[rustfmt::skip]
static SUITE: &[Program] = &[
    ir!("return", "a `main` that only returns 0", "`command build`, `command run`, the spellings, and any `routine start` and `routine exit`"),
    ir!("status", "the exit status", "`result`, any `routine start` and `routine exit`, and `pick status` if a simulator prints the status"),
    ir!("bytes", "writing single bytes", "`arguments`, `return address`, and any `routine put` and `pick output`"),
    ir!("text", "writing strings", "`spell constants`, `spell bytes`, and any `routine write_string`"),
    ir!("numbers", "constants, and writing them in decimal", "`preserved`, the `variadic` declarations where `printf` writes, and any `routine write_int`"),
    ir!("arithmetic", "sums, differences and bitwise operators", "`arguments` and `result`"),
    ir!("branches", "signed and unsigned comparisons, and a loop", "`spell local`"),
    ir!("variables", "initial values of variables and constants", "`endian`, `spell data`, `spell bytes`, `spell space`, and how the data is loaded or copied"),
    ir!("zeros", "variables that start as zeros, and do not overlap", "`spell zeros`, `spell space`, and that the loader or `routine start` clears them"),
    ir!("alignment", "the addresses of aligned variables", "`spell align`, the `align` of `stack pointer`, and the stack that `main` is given"),
    ir!("calls", "many arguments of mixed types, some on the stack", "`arguments`, `result` and `return address`"),
    ir!("recursion", "recursive procedures with variables in their frames", "`return address`, `preserved`, and the stack that `main` is given"),
    ir!("spills", "more live values than there are registers", "`registers`, `reserved` and `spare`"),
    ir!("preserved", "values that stay in registers while the program writes", "`preserved`, and that the C library or each `routine` keeps those registers"),
    ir!("arrays", "a sieve, a sort, and a copy of an array", "`endian` and `spell space`"),
    ir!("addresses", "pointers in initial data, and calls through them", "`spell address` and `type ptr`"),
    ir!("switch", "a dense switch and a sparse one", "`spell entry`"),
    ir!("shifts", "shifts by constant and variable counts", "any `routine` that a rule calls"),
    ir!("multiply", "products", "any `routine` that a rule calls"),
    ir!("divide", "quotients and remainders", "any `routine` that a rule calls"),
    ir!("narrow", "integers of 8 and 16 bits", "`arguments narrow` and `names`"),
    ir!("wide", "integers of 64 bits", "`endian`, `arguments wide` and `result`"),
    ir!("wide-divide", "products and quotients of 64 bits", "`arguments wide`, `result`, and any `routine` that a rule calls"),
    ir!("nested", "nested procedures, with a display", "`spell zeros`"),
    Program {
        name: "chain",
        frames: Frames::StaticChain,
        ..ir!("nested", "nested procedures, with a static chain", "`static link`, which no call may change on its way")
    },
    ir!("records", "aggregates by value, and several results", "`arguments aggregate`, `result aggregate` and `result address`"),
    ir!("variadic", "a procedure with unnamed arguments", "the `variadic` declarations"),
    ir!("heap", "lists that are made with `new` and disposed of", "`heap`, and any `routine new` and `routine dispose`"),
    ir!("frames", "a frame of 5,000 bytes", "`spare`, and `memory size` and `stack size`, which must not exceed what the machine has"),
    ir!("jumps", "branches over 400 statements", "`instruction size`, the rules' `size`s, their guards on labels, and `memory size`"),
    ir!("alloca", "a frame that grows", "`frame pointer` and `preserved`"),
    ir!("checks", "a check that fails, with its message and status", "any `routine put_error`, `routine exit` and `pick errors`"),
    Program {
        is_for_bare: true,
        ..ir!("overflow", "recursion until the stack is full", "`stack size` and `memory size`, which must not exceed what the machine has")
    },
    ir!("singles", "floats of 32 bits", "`arguments real32` and `result real32`"),
    ir!("reals", "floats of 64 bits", "`arguments real` and `result real`"),
    ir!("write-real", "writing floats", "`variadic real` and `variadic count` where `printf` writes, and any `routine write_real`"),
    c!("c-hello", "C's `puts`, and the result of its `main`", "`command clang`, and any `routine` with the name of a C function"),
    c!("c-integers", "C's integer types, and `printf`", "`command clang`, `arguments narrow`, and the `variadic` declarations"),
    c!("c-records", "C's records, by value and in initial data, and bit-fields", "`command clang`, the `align` of each `type`, and `spell address`"),
    c!("c-queens", "a search and an interpreter in C", "`spell entry`"),
    c!("c-variadic", "C's `va_arg`", "`command clang`, `arguments wide`, and the `variadic` declarations"),
    c!("c-library", "`string.h`, and `qsort` with a function of the program's", "`preserved`, and any `routine` with the name of a C function, such as `memmove`"),
    c!("c-heap", "a tree that is made with `calloc` and freed", "`heap`"),
    c!("c-reals", "C's floats, and `printf` of them", "`arguments real`, `variadic real` and `variadic count`"),
];

/// The programs for a target, in order.
pub fn programs(target: &Target) -> impl Iterator<Item = &'static Program> {
    SUITE.iter().filter(|program| target.is_bare() || !program.is_for_bare)
}

impl Program {
    /// The whole file, as `selgen run` takes it.
    pub fn source(&self, target: &Target) -> Source {
        let written_out = |line: &str| match line.split_once(" #* ") {
            Some((statements, times)) => {
                (statements.replace("; ", "\n  ") + "\n").repeat(times.parse().expect("a count"))
            }
            None => format!("{line}\n"),
        };
        let mut text: String = self.text.lines().map(written_out).collect();
        if text.contains("call proc show(") {
            // What a C library still holds would be lost in a crash.
            let (flush, declaration): (&str, &str) = match target.is_bare() {
                true => ("", ""),
                false => ("  call extern fflush(ptr CONSTP[0])\n", "extern fflush(ptr) -> int\n"),
            };
            text += &format!(
                "\n{declaration}proc show(n int) noinline\nstart:\n  call runtime write_int(int n)\n  \
                 call runtime write_char(int 10)\n{flush}  return\nend\n"
            );
        }
        Source::new(format!("{}.{}", self.name, if self.is_c { "c" } else { "ir" }), text)
    }

    pub fn expected(&self, source: &Source) -> Expected {
        let comments = |kind: char| -> Vec<Span> {
            let (mark, text): (String, &str) =
                (format!("{}{kind} ", if self.is_c { "//" } else { "#" }), source.text());
            let starts = text.match_indices(&mark).map(|(at, _)| at + mark.len());
            starts.map(|start| source.span(start..start + text[start..].find('\n').unwrap_or(0))).collect()
        };
        Expected { lines: comments('>'), message: comments('!').pop(), status: comments('?').pop() }
    }
}

impl Expected {
    pub fn output(&self) -> String {
        self.lines.iter().flat_map(|line| [line.text(), "\n"]).collect()
    }

    pub fn exit_status(&self) -> u8 {
        self.status.as_ref().map_or(0, |status| status.text().parse().expect("a status"))
    }
}
