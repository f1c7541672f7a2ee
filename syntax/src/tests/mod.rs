mod checking;
mod errors;
mod papers;
mod random;
mod reading;

use crate::Syntax;
use selgen::{Diagnostic, Diagnostics, Spec};

/// The syntax rules start in line 7.
const HEAD: &str = "enum Cond = lt gt\nop N/0 V/0 NEG/1 '+'/2 '-'/2 '*'/2 CALL/1.. LIST/0..\n\
    op CMP/2 [cond: Cond] W/0 [width: int]\nr -> N\nleaf N\nsyntax\n";
const TOKENS: &str = "token NUM = /[0-9]+/ => integer\ntoken NAME = /[a-z]+/ => symbol";

fn compile(rules: &str) -> Result<Syntax, Diagnostics> {
    Syntax::new(&Spec::parse("spec", &format!("{HEAD} {}", rules.replace('\n', "\n ")))?)
}

fn syntax(rules: &str) -> Syntax {
    compile(&format!("{rules}\n{TOKENS}")).unwrap()
}

/// The rules as they are, and with their choices in order.
fn both(rules: &str) -> [Syntax; 2] {
    let pair = [syntax(rules), syntax(&rules.replace(" | ", " / "))];
    assert!(!pair[0].is_peg() && pair[1].is_peg());
    pair
}

fn placed(error: &Diagnostic) -> String {
    let place = error.span().map(|span| format!("{}:{}: ", span.line(), span.column()));
    place.unwrap_or_default() + error.message()
}

/// Each tree and each error.
fn read(syntax: &Syntax, text: impl AsRef<[u8]>) -> Vec<String> {
    let mut reader = syntax.reader("input", text.as_ref());
    std::iter::from_fn(|| Some(reader.next_tree()?.map_or_else(|error| placed(&error), |tree| tree.to_string())))
        .collect()
}

const SUMS: &str = r#"sum = a:sum "+" b:term => '+'(a, b) | a:sum "-" b:term => '-'(a, b) | term
    term = a:term "*" b:atom => '*'(a, b) | atom
    atom = NUM => N[NUM] | NAME => V[NAME] | "(" sum ")" | "-" atom => NEG(atom)"#;
