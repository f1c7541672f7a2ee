//! Each wrong spec or tree gets its place and its cause.

use crate::model::Model;
use crate::support::{Random, project, setting};
use crate::with_spec;
use selgen::{Engine, Spec, Tree};
use selgen_backends::target::read_target_part;
use std::fs;

/// The place and the whole text of each error.
fn errors(text: &str) -> Vec<(String, String)> {
    let read = |spec: Spec| read_target_part(spec.grammar()).and_then(|_| spec.matcher(Engine::Dp));
    let errors = Spec::parse("s.md", text).and_then(read).expect_err(text);
    errors
        .iter()
        .map(|error| {
            (error.span().map_or(String::new(), |span| format!("{}:{}", span.line(), span.column())), error.to_string())
        })
        .collect()
}

#[track_caller]
fn one_error(text: &str, place: &str, cause: &str) {
    let found = errors(text);
    let shown: String = found.iter().map(|(_, text)| text.chars().take(400).collect::<String>()).collect();
    assert!(
        found.len() == 1 && found[0].0.starts_with(place) && found[0].1.contains(cause),
        "expected {place} {cause}\n{shown}"
    );
}

#[test]
fn wrong_statements() {
    for (line, place, cause) in [
        ("reg -> NUMBR", "3:8", "did you mean `NUMBER`?"),
        ("reg -> ADD(reg, rge)", "3:17", "did you mean `reg`?"),
        ("reg -> ADD(reg)", "3:8", "`ADD` takes 2 operands, but has 1 here"),
        ("reg -> ADD reg cost 1", "3:8", "`ADD` takes 2 operands, but has 1 here"),
        ("reg -> ADD reg reg reg", "3:20", "the pattern ended before this"),
        ("reg -> + reg reg", "3:8", "goes in single quotes"),
        ("reg -> reg(NUMBER)", "3:8", "is a nonterminal, so it takes no operands"),
        ("reg -> a:ADD(a, reg)", "3:14", "cannot equal a part of itself"),
        ("reg -> out:NUMBER", "3:8", "`out` is the rule's result"),
        ("ADD -> reg", "3:1", "`ADD` is an operator"),
        ("reg ->", "3:7", "expected an operator or a nonterminal after `->`"),
        ("reg -> NUMBER cots 1", "3:15", "did you mean `cost`?"),
        ("reg -> n:NUMBER when n > 0 && n < 9", "3:28", "joined by `and`"),
        ("reg -> n:NUMBER when !pow2(n)", "3:22", "joined by `and`"),
        ("reg -> n:NUMBER if n > 0", "3:17", "a guard starts with `when`"),
        ("reg -> NUMBER cost 1 // one", "3:22", "a comment starts with `#`"),
        ("reg -> reg[2]", "3:11", "only an operator takes square brackets"),
        ("reg -> NUMBER 1", "3:15", "a cost is written `cost 1`"),
        ("reg -> NUMBER cost -1", "3:20", "cannot be negative"),
        ("reg -> NUMBER cost 1 cost 2", "3:22", "has `cost` twice"),
        ("reg -> NUMBER cost 1000001", "3:20", "limit on a rule's cost, which is 1000000"),
        ("reg -> NUMBER cost 1/0", "3:20", "this has no value"),
        ("reg -> n:NUMBER when m == 1", "3:22", "unknown name `m`"),
        ("reg -> n:NUMBER when n", "3:22", "expected a condition, found a number"),
        ("reg -> n:NUMBER when n = 1", "3:24", "expected `==`"),
        ("reg -> n:NUMBER when n * n * n > 0", "3:22", "127 bits"),
        ("reg -> n:NUMBER when n in 0..n", "3:30", "must be a constant"),
        ("reg -> n:NUMBER when n.size == 1", "3:24", "unknown attribute `size`"),
        ("reg -> n:NUMBER tie n", "3:21", "no register to tie"),
        ("reg -> left:reg \"mov {lfet}\"", "3:23", "did you mean `left`?"),
        ("reg -> ADD(reg, reg) \"{reg}\"", "3:24", "more than one `reg`"),
        ("reg -> NUMBER \"push {r4\"", "3:21", "this brace has no partner"),
        ("reg -> NUMBER \"li", "3:15", "no closing `\"`"),
        ("reg -> NUMBER \u{201C}li\u{201D}", "3:15", "curly quote"),
        ("a: reg -> NUMBER\na: reg -> reg", "4:1", "two rules are named `a`"),
        ("reg: NUMBER", "3:1", "a rule is written `nonterminal -> pattern`"),
        ("cost 1", "3:1", "indent this line further"),
        ("op ADD/2", "3:4", "`ADD` is declared twice"),
        ("op MUL", "3:4", "write `MUL/2`"),
        ("op X/0 [a: float]", "3:12", "neither `int` nor an enum"),
        ("strat reg", "3:1", "did you mean `start`?"),
        ("start rag", "3:7", "did you mean `reg`?"),
        ("commutative NUMBER", "3:13", "no two operands to swap"),
        ("value ADD = reg", "3:7", "cannot stand for a value"),
        ("guard g(x) = g(x)", "3:14", "unknown name `g`"),
        ("for (a, b) in (1, 2) (3)\n  reg -> NUMBER", "3:22", "2 variables, but this row has 1"),
        ("for a in 1 2\nreg -> NUMBER", "3:1", "has no body"),
        ("for a in 1 2 3\n  reg -> NUMBR cost a", "4:10", "did you mean `NUMBER`?"),
        ("include \"no such file\"", "3:9", "cannot read `no such file`"),
    ] {
        one_error(&format!("op NUMBER/0 ADD/2\nreg -> NUMBER\n{line}"), place, cause);
    }
}

#[test]
fn wrong_files() {
    one_error("", "1:1", "the spec has no rules");
    one_error("r -> K\nr -> L", "1:1", "declares no operators");
    one_error("# Title\n\nSome prose.\nMore of it's here.", "3:1", "no `selgen` code fence");
    one_error("```text\nop K/0\nr -> K\n```", "1:1", "no `selgen` code fence");
    one_error("\n```selgen\nop K/0\nr -> K\n\nSome prose.", "2:1", "not closed");
    one_error("```selgen\nop K/0\n\n```selgen\nr -> K\n```", "1:1", "not closed");
}

#[test]
fn one_run_reports_every_error_in_order() {
    let found = errors("op K/0 B/2\nr -> KK\nr -> K \"\nr -> B(r)\nstart q\nr -> K when z\n");
    assert_eq!(found.iter().map(|(place, _)| place).collect::<Vec<_>>(), ["2:6", "3:8", "4:6", "5:7", "6:13"]);
    let many = errors(&format!("op K/0\n{}", "r -> X\n".repeat(5000)));
    assert!(many.len() == 51 && many[50].1.contains("stopped after 50 errors"));
}

#[test]
fn an_error_in_a_family_has_its_place_in_the_body_and_names_the_member() {
    for (family, place, cause, row, member) in [
        ("for OP in ADD NEG\n  r -> OP(r, r)", "4:8", "`NEG` takes 1 operand", "3:15", "for OP = NEG"),
        ("for OP in ADD ADT\n  r -> OP(r, r)", "4:8", "did you mean `ADD`?", "3:15", "for OP = ADT"),
        ("for n in 1 2\n  r -> K cost 1 - n", "4:15", "cannot be negative", "3:12", "for n = 2"),
        ("for n in 2 1\n  r -> K cost n - 2", "4:15", "cannot be negative", "3:12", "for n = 1"),
        ("for (a, b) in (1, 2) (3, x)\n  r -> K cost a b", "4:17", "found `2`", "3:19", "for a = 1, b = 2"),
        ("for a in A\n for b in D X\n  r -> {a}{b}D(r, r)", "5:8", "`AXD`", "4:13", "for a = A, b = X"),
        ("for t in \"{k}\" \"{j}\"\n  r -> k:K t", "4:12", "unknown name `j`", "3:16", "for t = {j}"),
        ("for t in L K\n  op t/0", "4:6", "`K` is declared twice", "3:12", "for t = K"),
        ("for e in huge\n  endian e", "4:10", "`little`", "3:10", "for e = huge"),
    ] {
        let text = format!("op K/0 NEG/1 ADD/2\nr -> K\n{family}");
        for part in [cause, &format!("s.md:{row}\n"), member] {
            one_error(&text, place, part);
        }
    }
    one_error("op K/0\nfor n in a a\n  n: r -> K", "3:3", "two rules are named `a`");
}

#[test]
fn errors_in_the_target_part_are_told_once_each_and_in_order() {
    let places = |text: &str| {
        let found = errors(&format!("op K/0\nregisters all = r0\nr -> K\n{text}"));
        found.into_iter().map(|(place, _)| place).collect::<Vec<_>>()
    };
    let values = "1 ".repeat(60);
    assert_eq!(places(&format!("for n in {values}\n  r -> K clobber x\n  r -> K clobber y")), ["5:18", "6:18"]);
    assert_eq!(places(&format!("for n in {values}\n  preserved x\n  reserved y")), ["5:13", "6:12"]);
    assert_eq!(places(&"reserved x\n".repeat(5000)).len(), 51);
}

#[test]
fn an_error_in_a_named_guard_shows_the_use_that_causes_it() {
    one_error("op K/0\nguard g(x, n) = multiple(x, n)\nr -> k:K when g(k, 0)", "2:17", "s.md:3:15");
}

#[test]
fn the_deepest_pattern_and_guard_are_read() {
    let text = format!("op K/0 U/1\nr -> {}k:K when {}k == 0{}", "U ".repeat(63), "(".repeat(63), ")".repeat(63));
    assert_eq!(Spec::parse("s.md", &text).unwrap().rules().count(), 1);
}

/// `SELGEN_MUTANTS` sets how many are tried.
#[test]
fn mangled_specs_and_trees_never_panic() {
    let page = |name: &str| fs::read_to_string(project(name)).unwrap();
    let fences = page("docs/specs.md")
        .split("```selgen\n")
        .skip(1)
        .map(|rest| rest.split("```").next().unwrap().to_owned())
        .collect::<Vec<_>>();
    let files = ["hosts/typed.md", "cases/comments.md", "cases/diverging.brg", "cases/chain_cycle.md"]
        .map(|name| page(&format!("tests/matcher/{name}")));
    let signs = [
        "é",
        "\u{10FFFF}",
        "\n",
        "\n  ",
        "{",
        "}",
        "(",
        ")",
        "\"",
        "'",
        "\\",
        "..",
        ":",
        "-",
        "0",
        "18446744073709551616",
        "for x in 1 2\n ",
        "{x}",
        "->",
        "%%",
        "/*",
        "%{",
        "```",
    ];
    let (mut read, mut refused) = (0, 0);
    for seed in 0..setting("SELGEN_MUTANTS", 600) {
        let random = &mut Random(seed);
        let original =
            if random.one_in(3) { Model::random(random).text() } else { random.pick(&[&fences[..], &files].concat()) };
        let mut mangle = |text: &str| {
            let mut words: Vec<&str> = text.split_inclusive(|c: char| !c.is_alphanumeric()).collect();
            for _ in 0..random.below(3) {
                let at = random.below(words.len());
                match random.below(4) {
                    0 => words[at] = "",
                    1 => words[at] = random.pick(&words),
                    2 => words.truncate(at + 1),
                    _ => words.insert(at, random.pick(&signs)),
                }
            }
            words.concat()
        };
        let text = mangle(&original);
        match Spec::parse("s.md", &text).and_then(|spec| spec.rust(Engine::Auto).map(|_| spec)) {
            Ok(spec) => {
                read += 1;
                let shown =
                    Tree::parse(&spec, &mangle("B(K[-1, size=2], U L[\"a\\n\"]) # c")).map(|tree| tree.to_string());
                match shown {
                    Ok(shown) => assert_eq!(Tree::parse(&spec, &shown).unwrap().to_string(), shown),
                    Err(error) => assert!(error.to_string().starts_with("error")),
                }
            }
            Err(errors) => {
                refused += 1;
                assert!(errors[0].span().is_some() && errors.to_string().contains("s.md:"), "seed {seed}: {errors}");
            }
        }
    }
    assert!(read > 0 && refused > 0);
}

#[test]
fn wrong_trees() {
    let cases = [
        ("ADD(NUM, NUMM)", "1:10", "did you mean `NUM`?"),
        ("ADD(NUM)", "2:1", "`ADD` takes 2 operands, but has 1 here"),
        ("ADD NUM", "3:1", "`ADD` takes 2 operands, but has 1 here"),
        ("ADD(NUM, NUM, NUM)", "4:1", "but has 3 here"),
        ("ADD(NUM, NUM", "5:13", "expected `,` or `)`, found the end of the line"),
        ("NUM NUM", "6:5", "a line holds one tree"),
        ("NUM[9223372036854775808]", "7:5", "does not fit"),
        ("NUM[a.b]", "8:6", "goes in double quotes"),
        ("NUM[\"a]", "9:5", "no closing"),
        ("NUM[size=1]", "10:5", "has no attribute `size`"),
        ("ADD(, NUM)", "11:5", "expected an operator"),
        ("NUM(1)", "12:5", "a payload goes in square brackets"),
    ];
    let trees: String = cases.iter().map(|case| format!("{}\n", case.0)).collect();
    let ran = with_spec("op NUM/0 ADD/2\nr -> NUM cost 1", "select --print cost", trees + "NUM");
    assert_eq!((ran.status, ran.stdout), (Some(1), "none\n".repeat(cases.len()) + "1\n"));
    let messages: Vec<&str> = ran.stderr.split("error: ").skip(1).collect();
    assert_eq!(messages.len(), cases.len());
    for ((tree, place, cause), message) in cases.iter().zip(messages) {
        assert!(
            message.contains(&format!("<stdin>:{place}\n")) && message.contains(cause) && message.contains(tree),
            "{message}"
        );
    }
}
