//! Drives `selgen lsp` over the protocol.

mod diagnostics;
#[path = "../support/editor.rs"]
mod editor;
mod help;
mod names;
mod protocol;
mod smallest;
#[path = "../support/mod.rs"]
mod support;
mod typing;

use editor::Editor;

/// A complete spec with most of what the core language has.
const TOY: &str = r#"enum Cond = eq ne
const BITS = 12
op CONST/0 LOAD/1 ADD/2 SUB/2 '*'/2 STORE/2 CMP/2 [cond: Cond]
commutative ADD
nonterminal addr = text
guard small(x) = x in 0..1 << BITS
stmt -> STORE(addr, v:reg) cost 1 "sw {v}, {addr}"  # the only reg store
reg -> c:CONST cost 1 "li {out}, {c}"
reg -> LOAD(a:addr) cost 1 "lw {out}, {a}"
for (OP, name) in (ADD, add) (SUB, sub) ('*', mul)
  reg -> OP(a:reg, b:reg) cost 1 "{name} {out}, {a}, {b}"
reg -> n:CMP(a:reg, b:reg) cost 2 scratch t "s{n.cond} {out}, {a}, {b}, {t}"
same: reg -> n:CMP(a:reg, a) when n.cond == eq cost 0 "li {out}, 1"
addr -> r:reg "0({r})"
addr -> ADD(r:reg, c:CONST) when small(c) and c > 2 "{c}({r}) reg {log2(c) + BITS}"
"#;

const CALC: &str = r#"enum Sign = plus minus
op NUM/0 ADD/2 [sign: Sign]
reg -> NUM
reg -> ADD(a:reg, b:reg) cost 1
syntax
  token NUMBER = /[0-9#]+/ => integer
  start sum
  sum = a:sum "+" b:term => ADD[sign=plus](a, b)
      | term
  term = n:NUMBER => NUM[n] | "(" a:(a:sum => a) ")" => a | "$" sum "$" => sum
"#;

const IBURG: &str = "%{\nint reg;\n%}\n%start stmt\n%term CNST=1 ADD=2 ASGN=3\n%%\nstmt: ASGN(reg, reg) = 1 (1); /* reg */\n\
    reg: CNST = 2 (1);\nreg: ADD(reg, reg) = 3 (1);\n%%\nint reg;\n";

fn opened(name: &str, text: &str) -> Editor {
    let mut editor = Editor::new();
    editor.open(name, text);
    editor
}

fn shipped(path: &str) -> String {
    std::fs::read_to_string(support::project(path)).unwrap()
}

const RV32I: &str = "examples/rv32i/rv32i.md";
const NONE: [&str; 0] = [];
