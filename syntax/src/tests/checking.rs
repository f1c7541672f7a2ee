//! The trees of a syntax as the input of `check`.

use super::*;
use selgen::Tree;
use selgen::check::{Completeness, Input, completeness};

/// The smallest tree of the syntax with no cover, and its text.
fn gap(rules: &str, syntax: &str) -> Option<(String, Option<String>)> {
    let head = HEAD.replace("r -> N\n", &format!("{rules}\n"));
    let spec = Spec::parse("spec", &format!("{head} {}", format!("{syntax}\n{TOKENS}").replace('\n', "\n "))).unwrap();
    let syntax = Syntax::new(&spec).unwrap();
    let input = Input::new(syntax.input_grammar().unwrap(), spec.grammar()).unwrap();
    match completeness(spec.grammar(), Some(&input)).unwrap() {
        Completeness::Refuted(gap) => Some((gap.tree.clone(), syntax.unparse(&Tree::parse(&spec, &gap.tree).unwrap()))),
        _ => None,
    }
}

#[test]
fn a_gap_is_found_just_where_a_text_has_no_cover() {
    let sums = "r -> V\nr -> NEG(r)\nr -> '+'(r, r)\nr -> '-'(r, r)";
    let calls = r#"e = NUM => N[NUM] | "[" f:e args:e* "]" => CALL(f, args) | "!" => V"#;
    let compare = r#"e = c:("lt" | "gt") NUM => CMP[cond=c](W[width=NUM], N["s"])"#;
    let twice = r#"e = "sq" x => '*'(x, x)
        x = NAME => V[NAME]"#;
    for (rules, syntax, wanted) in [
        (&*format!("{sums}\nr -> n:N when n >= 0\nr -> '*'(r, r)"), SUMS, None),
        (&format!("{sums}\nr -> n:N when n < 256\nr -> '*'(r, r)"), SUMS, Some(("N[256]", "256"))),
        (&format!("{sums}\nr -> N\nr -> '*'(r, N)\nr -> '*'(r, V)"), SUMS, Some(("*(N[0], NEG(N[0]))", "0 * - 0"))),
        ("r -> N\nr -> V\nr -> CALL(r, r..)", calls, None),
        ("r -> N\nr -> V\nr -> CALL(r, n..)\nn -> N", calls, Some(("CALL(N[0], V)", "[ 0 ! ]"))),
        ("r -> CMP(W, s:N) when symbol(s)", compare, None),
        ("r -> CMP[cond=lt](W, N)", compare, Some(("CMP[cond=gt](W[width=0], N[x])", "gt 0"))),
        ("r -> CMP[cond=lt](W, N)", &compare.replace(" | \"gt\"", ""), None),
        // At the start of a line, `gt` would be the other token.
        (
            "r -> CMP[cond=lt](N, N)",
            "token LABEL = /^g[a-z]*/\ne = \"?\" NAME => CMP[cond=NAME](N, N) | LABEL => ()",
            Some(("CMP[cond=gt](N, N)", "? gt")),
        ),
        ("r -> CMP[cond=lt](N, N)", "token C = /=(?<c>l.)/ => symbol\ne = C => CMP[cond=C](N, N)", None),
        ("r -> '*'(V, N)", twice, Some(("*(V[x], V[x])", "sq x"))),
        ("r -> n:N when n < 10", "token D = /#(?<n>[0-9])/ => integer\ne = D => N[D]", None),
        ("r -> n:N when n < 26", "token D = /#(?<n>[0-9a-f]{4})/ => hex\ne = D => N[D]", Some(("N[26]", "#001a"))),
        ("r -> N", "e = NUM NAME => N[NUM], V[NAME]", Some(("V[x]", "1 x"))),
    ] {
        let wanted = wanted.map(|(tree, text)| (tree.to_owned(), Some(text.to_owned())));
        assert_eq!(gap(rules, syntax), wanted, "{rules}");
    }
}

#[test]
fn a_tree_that_ordered_choice_rules_out_has_no_text() {
    assert_eq!(gap("r -> N", "e = \"x\" => N / \"x\" => V"), Some(("V".to_owned(), None)));
}
