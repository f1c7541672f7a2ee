//! What is wrong with a spec's syntax rules, and where.

use super::*;

#[test]
fn each_mistake_has_its_place_and_its_cause() {
    for (rules, wanted) in [
        ("e = \"x\" => NEG", "7:13: `NEG` takes 1 operand, but has 0 here"),
        ("e = a:f* => NEG(a)\nf = \"x\" => N", "7:14: `NEG` takes 1 operand, but can have 0 here"),
        ("e = a:f+ => NEG(a)\nf = \"x\" => N", "7:14: `NEG` takes 1 operand, but can have more here"),
        ("e = a:f? => CALL(a)\nf = \"x\" => N", "7:14: `CALL` takes 1 operand, but can have 0 here"),
        ("e = a:\"x\" => NEG(a)", "7:19: `a` gives no tree"),
        ("e = \"x\" => NAG(N)", "7:13: unknown operator `NAG`"),
        ("e = (a:\"x\") => a", "7:17: `a` is no part of this alternative, and no operator"),
        ("e = f f => NEG(f)\nf = \"x\" => N", "7:17: two parts of this alternative are `f`"),
        ("e = a:\"x\" a:\"y\"", "7:12: `a` is declared twice"),
        ("e = \"x\" => N[x]", "7:15: `x` is no part of this alternative"),
        ("e = T => N[T]\ntoken T = /x/", "7:13: `T` has no payload"),
        ("e = a:(\"x\" \"y\") => N[a]", "7:23: `a` has no payload"),
        ("e = \"x\" => W", "7:13: `W` needs its attribute `width`"),
        ("e = a:\"x\" => W[width=a]", "7:23: `a` is a symbol"),
        ("e = \"x\" => CMP[cond=le](N, N)", "7:22: `le` is no part, and no variant of `Cond`"),
        ("e = (\"x\"?)*", "7:6: what this repeats can match nothing, so it would never end"),
        ("e = (!\"x\")+", "7:6: what this repeats can match nothing, so it would never end"),
        ("e = e \"x\"? | \"y\"", "7:6: this alternative leads back to its own rule without reading a token"),
        ("e = f\nf = \"(\" f \")\"", "8:2: `f` can match no text"),
        (
            "e = \"x\"? e \"y\" / \"z\"",
            "7:6: this alternative is left-recursive behind a look-ahead, or a part that can",
        ),
        ("e = f \"-\" e / \"z\"\nf = e \"!\"", "7:6: this alternative is recursive at both ends, by two"),
        ("e = g", "7:6: the syntax has no rule or token `g`"),
        ("e = \"x\" |", "7:11: expected a part after `|`"),
        ("e = '+'", "7:6: expected a name, a literal or `(`, found `'+'`"),
        ("e = (\"x\"", "7:10: expected `)` after `\"x\"`"),
        ("e = \"\"", "7:6: a literal cannot be empty"),
        ("e -> \"x\"", "7:2: expected a syntax rule, found `e`"),
        ("token T = /x/", "6:7: the syntax has no rules"),
        ("e = T\ntoken T = /x*/", "8:13: this regular expression can match nothing"),
        ("e = T\ntoken T = /x(/", "8:14: in this regular expression: unclosed group"),
        ("e = T\ntoken T = /x", "8:12: this regular expression has no closing `/`"),
        ("e = T\ntoken T = /<.*?>/", "8:13: a token is always the longest match"),
        ("e = T\ntoken T = /x/ => int", "8:19: expected `integer`, `hex`"),
        ("e = T\ntoken T = /x{999}{999}{999}/", "7:2: over the limit on the bytes of the tokens' automaton"),
        ("e = T U\ntoken T = /[a-z]+/\ntoken U = /if/", "9:8: no text is ever read as this `U`"),
        ("e = \"x\"\ntoken e = /y/", "8:8: `e` is declared twice"),
        ("e = \"x\"\nstart f", "8:8: the syntax has no rule or token `f`"),
    ] {
        let errors: Vec<String> = compile(rules).err().unwrap_or_default().iter().map(placed).collect();
        assert!(errors.len() == 1 && errors[0].starts_with(wanted), "{rules}\n{errors:?}");
    }
    assert_eq!(compile("a = x\nb = \"y\" => Q\nc = \"open").err().unwrap().len(), 3);
    let in_family = Spec::parse("spec", "op N/0\nfor X in 1 2\n  r -> N\n  syntax e = \"x\"").unwrap_err();
    assert_eq!(placed(&in_family[0]), "4:3: a family cannot hold `syntax`");
}

#[test]
fn rules_that_would_take_too_much_are_refused() {
    let doubling = |last: &str| (0..70).map(|n| format!("a{n} = a{0} a{0}\n", n + 1)).collect::<String>() + last;
    for (rules, wanted) in [
        (format!("e = {}", "(".repeat(100_000)), "the depth of groups"),
        (format!("e = \"x\" => {}", "NEG(".repeat(100_000)), "the depth of a tree"),
        (format!("e = {}", "\"x\" ".repeat(1000)), "the parts of an alternative"),
        (doubling("a70 = ()"), "the rules that match nothing"),
        (format!("e = a0 f\nf = \"y\" \"y\" | \"y\" \"y\"\n{}", doubling("a70 = \"x\"")), "x x …"),
    ] {
        let errors = compile(&rules).err().unwrap();
        assert!(errors[0].message().contains(wanted), "{errors}");
    }
}

#[test]
fn a_conflict_has_both_rules_and_a_shortest_input() {
    for (rules, places, input) in [
        ("e = e \"+\" e | \"x\"", ["e \"+\" e", "e \"+\" e"], "starts `x + x +`"),
        ("s = \"if\" s (\"else\" s)? | \"x\"", ["(\"else\" s)?", "\"else\" s"], "starts `if if x else`"),
        ("s = \"(\" a \")\"\na = b | c\nb = \"x\"\nc = \"x\"", ["\"x\"", "\"x\""], "starts `( x )`"),
        ("s = \"x\" \"y\" \"a\" | \"x\" \"y\" \"b\"", ["\"x\" \"y\" \"a\"", "\"x\" \"y\" \"b\""], "starts `x y`"),
        ("s = a | b\na = \"x\"\nb = \"x\"", ["\"x\"", "\"x\""], "is `x`"),
    ] {
        let errors = compile(rules).err().unwrap();
        let mut found: Vec<_> = errors[0].labels().map(|(span, _)| span.text()).collect();
        found.sort_by_key(|text| !text.starts_with('('));
        assert!(errors.len() == 1 && found == places, "{errors}");
        assert!(errors[0].advice().next().unwrap().ends_with(input), "{errors}");
    }
}

#[test]
fn doubtful_rules_get_warnings() {
    let warnings = |rules| compile(rules).unwrap().warnings().iter().map(placed).collect::<Vec<_>>();
    assert_eq!(warnings("e = \"x\"\nf = e"), ["7:2: the syntax builds no trees", "8:2: the syntax never uses `f`"]);
    assert_eq!(warnings("e = \"x\" => N / \"x\" \"y\""), ["7:17: this alternative is never taken"]);
    assert_eq!(warnings("e = e \"*\" e / \"x\" => N"), [""; 0]);
    let levels = warnings("e = e \"*\" e / e \"+\" e / \"x\" => N");
    assert_eq!(levels, ["7:16: these alternatives bind equally tightly, whatever their order"]);
}
