//! From text to trees, on both parsers.

use super::*;
use crate::parser::State;

#[test]
fn trees_lean_to_the_left_and_each_line_is_an_item() {
    for syntax in both(SUMS) {
        let trees = read(&syntax, "1 - 2 - x * 3\r\n\n \t\n-(1+2)\u{A0}* 4");
        assert_eq!(trees, ["-(-(N[1], N[2]), *(V[x], N[3]))", "*(NEG(+(N[1], N[2])), N[4])"]);
        assert!(read(&syntax, "").is_empty());
    }
}

#[test]
fn a_name_may_be_defined_again_and_a_declaration_may_share_the_line_of_its_keyword() {
    let spec = "op N/0 '+'/2\nsyntax -> N\nsyntax: reg -> '+'(reg,\n  syntax)\nreg ->\n  syntax\n\
        syntax sum = a:sum \"+\" b:term => '+'(a, b)\nsyntax sum = term # a comment\n\
        syntax\n  term = n:D\n  => N[n]\n\n  token D = /[#'\"(\\/]|[/]->/ => symbol\nreg -> N";
    let spec = Spec::parse("spec", spec).unwrap();
    assert_eq!(spec.rules().count(), 4);
    assert_eq!(read(&Syntax::new(&spec).unwrap(), "# + /-> + '"), [r##"+(+(N["#"], N["/->"]), N["'"])"##]);
}

#[test]
fn repetitions_make_lists_and_an_item_gives_any_number_of_trees() {
    let rules = r#"item = "call" f:e "(" args:(e ("," e)*)? ")" => CALL(f, args) | "all" e+ | "none" e* => ()
          | "swap" a:e b:e => b, a, LIST | "twice" e => '+'(e, e) | "pair" p:(e e) => '-'(p)
        e = NUM => N[NUM]"#;
    for syntax in both(rules) {
        let trees = read(&syntax, "call 1()\ncall 1(2, 3, 4)\nall 5 6\nnone 7\nswap 8 9\ntwice 1\npair 1 2").join(" ");
        let wanted = "CALL(N[1]) CALL(N[1], N[2], N[3], N[4]) N[5] N[6] N[9] N[8] LIST +(N[1], N[1]) -(N[1], N[2])";
        assert_eq!(trees, wanted);
    }
}

#[test]
fn tokens_give_payloads_and_attributes() {
    let rules = r#"token INT = /[-+][0-9][0-9a-fx_]*/ => integer
        token HEX = /\$(?<digits>[0-9a-f]+)/ => hex
        token F = /(?<value>[0-9]\.[0-9]+(e[0-9]+)?)f/ => f32
        token D = /[0-9]\.[0-9]+/ => f64
        token TEXT = /'(?<text>[^'\n]*)'/ => symbol
        e = v:(INT | HEX | F | D | TEXT | "if" | NAME) => N[v] | "w" "." NUM => W["x y", width=NUM]
          | "<" a:e b:e => CMP[-1, cond=lt](a, b) | "?" NAME a:e b:e => CMP[cond=NAME](a, b)"#;
    for syntax in both(&rules.replace(" | ", "  | ")) {
        for (text, wanted) in [
            ("-0x1_0", "N[-16]"),
            ("+0b11", "N[3]"),
            ("-9223372036854775808", "N[-9223372036854775808]"),
            ("+9223372036854775808", "1:1: `+9223372036854775808` does not fit a signed 64-bit integer"),
            ("+1f", "1:1: `+1f` is no integer"),
            ("$0b", "N[11]"),
            ("1.0f", "N[1065353216]"),
            ("1.0e99f", "1:1: `1.0e99f` is no finite float of its type"),
            ("2.0", "N[4611686018427387904]"),
            ("'é \"'", r#"N["é \""]"#),
            ("if", "N[if]"),
            ("iffy", "N[iffy]"),
            ("w.8", r#"W["x y", width=8]"#),
            ("< x y", "CMP[-1, cond=lt](N[x], N[y])"),
            ("? gt x y", "CMP[cond=gt](N[x], N[y])"),
            ("? eq x y", "1:3: `eq` is no variant of `Cond`"),
        ] {
            assert_eq!(read(&syntax, text), [wanted]);
        }
        assert!(read(&syntax, b"'\xE9'")[0].ends_with("holds a byte that is not UTF-8"));
    }
}

#[test]
fn an_error_says_what_was_expected_and_the_next_line_is_read() {
    for syntax in both(SUMS) {
        let wanted = [
            "1:4: expected NUM, NAME, `-` or `(`, found the end of the line",
            "2:3: expected `+`, `-`, `*` or the end of the line, found `2`",
            "3:7: expected `+`, `-`, `*` or `)`, found character `é`",
            "N[4]",
            "5:2: expected `+`, `-`, `*` or the end of the line, found `)`",
        ];
        assert_eq!(read(&syntax, "1 +\n1 2 3\n(1 + 2é)\n4\n5)"), wanted);
    }
}

#[test]
fn where_line_ends_are_skipped_the_rules_say_where_an_item_ends() {
    let statements = format!("file = stmt*\nstmt = \"do\" sum \";\"\nskip /\\s+|\\/\\*[^*]*\\*\\//\n{SUMS}");
    for syntax in both(&statements) {
        let found = read(&syntax, "do 1 /* a\nb */ +\n2; do 3 3 do; do 4;\ndo 5\ndo 6;\n; do 7 +");
        let wanted = [
            "+(N[1], N[2])",
            "3:9: expected `;`, `+`, `-` or `*`, found `3`",
            "N[4]",
            "5:1: expected `;`, `+`, `-` or `*`, found `do`",
            "N[6]",
            "6:1: expected `do`, found `;`",
            "6:9: expected NUM, NAME, `-` or `(`, found the end of the input",
        ];
        assert_eq!(found, wanted);
    }
    for syntax in both(&format!("stmt = \"do\" sum\nskip /\\s+/\n{SUMS}")) {
        let found = read(&syntax, "do 1 do 2 + (3\n  + )\n  do 8\ndo 4 )\ndo 5");
        let wanted = [
            "N[1]",
            "2:5: expected NUM, NAME, `-` or `(`, found `)`",
            "4:6: expected `+`, `-`, `*` or the next item, found `)`",
            "N[5]",
        ];
        assert_eq!(found, wanted);
    }
}

#[test]
fn brackets_tell_where_a_faulty_item_ends() {
    let blocks = format!("stmt = sum \";\" | \"{{\" stmt* \"}}\"\nskip /\\s+/\n{SUMS}");
    let lists = "e = \"(\" \"-\" e \")\" => NEG(e) | NUM => N[NUM]\nskip /\\s+/";
    for (rules, text, wanted) in [
        (&*blocks, "1 +; 2; { 3; +; { 4; } 5; } 6; (7; 8;\n9;", ["1:4", "N[2]", "1:14", "N[6]", "1:34", "N[9]"]),
        (lists, "(- (+ (- 1))) 2 (- 3 4) 5 ) 6", ["1:5", "N[2]", "1:22", "N[5]", "1:27", "N[6]"]),
    ] {
        for syntax in both(rules) {
            let found = read(&syntax, text);
            assert_eq!(found.iter().map(|each| each.split(": ").next().unwrap()).collect::<Vec<_>>(), wanted);
        }
    }
}

#[test]
fn a_tree_comes_before_more_input_is_awaited() {
    struct Silent;
    impl std::io::Read for Silent {
        fn read(&mut self, _: &mut [u8]) -> std::io::Result<usize> {
            panic!("more input is awaited")
        }
    }
    for (rules, text) in [
        ("item = n", " 1\n"),
        ("item = n \"\\n\"", "  1\n"),
        ("token EOL = /(#.*)?\\n/\ntoken W = /^A(?-u:\\b)/\nitem = n EOL", "1 # one\n"),
        ("skip /\\s+/\nfile = (n \";\")*", "1\n;\n"),
    ] {
        for syntax in both(&format!("{rules}\nn = NUM => N[NUM] | NAME => V")) {
            let mut reader = syntax.reader("input", std::io::Read::chain(text.as_bytes(), Silent));
            assert_eq!(reader.next_tree().unwrap().unwrap().to_string(), "N[1]", "{rules}");
        }
    }
}

#[test]
fn of_a_skip_and_a_token_the_earlier_wins() {
    let (skip, token) = ("skip /#.*/", "token SIGN = /[#!]/");
    for (first, second, wanted) in [(skip, token, "V"), (token, skip, "VV")] {
        assert_eq!(read(&syntax(&format!("{first}\n{second}\ne = (SIGN => V)*")), "! #").concat(), wanted);
    }
}

#[test]
fn an_alternative_that_is_recursive_at_both_ends_leans_to_the_left() {
    let direct = r#"e = a:e "-" b:e => '-'(a, b) / a:e "+" b:e !"?" => '+'(a, b) / "-" e => NEG(e)
          / e "!" => CALL(e) / a:e "^" b:(e) => '*'(a, b) / "(" e ")" / NAME => V[NAME]"#;
    let indirect = r#"e = minus / plus / neg / call / power / "(" e ")" / NAME => V[NAME]
        minus = a:e "-" b:e => '-'(a, b)
        plus = a:e "+" b:e => '+'(a, b)
        neg = "-" e => NEG(e)
        call = e "!" => CALL(e)
        power = a:e "^" b:(e) => '*'(a, b)"#;
    for syntax in [direct, indirect].map(syntax) {
        for (text, wanted) in [
            ("a - b - c", "-(-(V[a], V[b]), V[c])"),
            ("a - b + c - d", "-(+(-(V[a], V[b]), V[c]), V[d])"),
            ("a - (b - c)", "-(V[a], -(V[b], V[c]))"),
            ("-a - -b! - c", "-(-(NEG(V[a]), NEG(CALL(V[b]))), V[c])"),
            ("a ^ b ^ c", "*(V[a], *(V[b], V[c]))"),
        ] {
            assert_eq!(read(&syntax, text), [wanted]);
        }
        assert_eq!(syntax.parse("input", &format!("a{}", " - a".repeat(5000))).unwrap()[0].node_count(), 10_001);
        assert!(syntax.verify(200, 0).unwrap().accepted > 50);
    }
}

#[test]
fn look_aheads_and_ordered_choice() {
    let syntax = syntax("e = !\"end\" &(_ \"!\") w:_ \"!\" => V[w] / \"end\" (!\";\" _)* \";\" => N / NUM => N[NUM]");
    assert_eq!(read(&syntax, "x!\n7!\nend 1 ! x;\n7\nend 1")[..4], ["V[x]", "V[7]", "N", "N[7]"]);
    assert!(read(&syntax, "end 1")[0].starts_with("1:6: expected"));
}

#[test]
fn indirect_left_recursion_works_from_each_of_its_rules() {
    let rules = r#"item = "p" primary | "c" call
        primary = call | field | NAME => V[NAME]
        call = primary "(" ")" => CALL(primary)
        field = primary "." NAME => '+'(primary, V[NAME])"#;
    for syntax in both(rules) {
        let wanted = ["+(CALL(+(V[x], V[y])), V[z])", "CALL(+(CALL(V[x]), V[y]))"];
        assert_eq!(read(&syntax, "p x.y().z\nc x().y()"), wanted);
        assert!(read(&syntax, "c x().y")[0].starts_with("1:8: expected `(` or `.`"));
    }
}

#[test]
fn deep_and_long_items_need_no_deep_stack() {
    let count = 30_000;
    let run = move || {
        for syntax in both(SUMS) {
            let text = format!("{}1{}\n1{}", "-(".repeat(count), ")".repeat(count), "+1".repeat(count));
            let sizes: Vec<_> = syntax.parse("input", &text).unwrap().iter().map(|tree| tree.node_count()).collect();
            assert_eq!(sizes, [count + 1, 2 * count + 1]);
            assert_eq!(read(&syntax, "(".repeat(count)).len(), 1);
        }
    };
    std::thread::Builder::new().stack_size(256 << 10).spawn(run).unwrap().join().unwrap();
}

#[test]
fn a_tree_that_doubles_at_each_token_is_refused() {
    let syntax = syntax("e = \"x\" => N | e \"!\" => '+'(e, e)");
    let found = read(&syntax, format!("x{}\nx!", "!".repeat(60)));
    assert_eq!(found, ["1:1: over the limit on the nodes and attributes of a tree, which is 4100000", "+(N, N)"]);
}

#[test]
fn a_line_has_only_so_many_errors() {
    let syntax = syntax("skip /\\n/\ne = NUM \";\" => N[NUM]");
    let found = read(&syntax, format!("{}\n1;", "x;".repeat(1000)));
    assert_eq!((found.len(), &*found[50]), (51, "N[1]"));
}

#[test]
fn a_match_that_fails_far_ahead_does_not_hide_shorter_or_later_ones() {
    let syntax = syntax("token LONG = /<+!/\ne = (\"<\" => N | LONG => V)+");
    let found = read(&syntax, format!("{0} {0}!", "<".repeat(100_000))).concat();
    assert_eq!(found, "N".repeat(100_000) + "V");
}

/// Plain backtracking takes exponential time on the first two, and quadratic time on the others.
#[test]
fn the_packrat_parser_takes_linear_time() {
    for (rules, [before, middle, after]) in [
        (r#"a = m "+" a / m "-" a / m  m = p "*" m / p  p = "(" a ")" / "x""#, ["(", "x", ")"]),
        (r#"e = e "-" e "!" / e "-" e / "(" e ")" / "x""#, ["x - (", "x", ")"]),
        (r#"s = ("x"* "+" / "x")*"#, ["x ", "", ""]),
        (r#"s = (&("x"* "+") "x")* "+""#, ["x ", "+", ""]),
        (r#"s = (e "+" / "x")*  e = f / "x"  f = e "x""#, ["x ", "", ""]),
    ] {
        let syntax = compile(&rules.replace("  ", "\n")).unwrap();
        let calls = |count: usize| {
            let text = [before.repeat(count), middle.to_owned(), after.repeat(count)].concat();
            let (mut state, mut input) =
                (State::default(), crate::input::Input::new(&syntax.parser.lexer, "", text.as_bytes()));
            assert!(syntax.parser.parse(&mut state, &mut input, 0, &mut Vec::new()).unwrap() >= count);
            state.packrat.total_calls
        };
        assert!(calls(2000) < 5 * calls(500), "{rules}: {} {}", calls(500), calls(2000));
    }
}

#[test]
fn a_drawing_has_each_rule_and_escapes_its_text() {
    let svg = syntax("e = !\"<&\" (NUM / \"\\n\")+ label:other? _* => N\nother = ()").railroad();
    for wanted in
        ["<svg", "&quot;&lt;&amp;&quot;", "not before", "label:", "other<", "NUM<", "=&gt; N", "class=\"repeat\""]
    {
        assert!(svg.contains(wanted), "{wanted}: {svg}");
    }
}
