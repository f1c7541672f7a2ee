//! Wrong Leader programs are refused, with the place and the cause.

use crate::*;

#[test]
fn every_refused_file_has_one_error_at_the_line_that_it_names() {
    for path in files("refused") {
        let text = std::fs::read_to_string(&path).unwrap();
        let line = text.strip_prefix("# error on line ").unwrap().split(':').next().unwrap();
        let found = errors(&text);
        assert!(found.len() == 1 && found[0].starts_with(&format!("{line}: ")), "{path:?}: {found:?}");
    }
}

/// Each case has its one error on the line after the first line end.
fn refuses(frame: &str, cases: &[(&str, &str)]) {
    for (text, cause) in cases {
        let found = errors(&frame.replace('@', text));
        assert!(found.len() == 1 && found[0].starts_with("2: ") && found[0].contains(cause), "{text}: {found:?}");
    }
}

#[test]
fn wrong_declarations() {
    let cases = [
        ("var 'x' int\ntype 'x' int", "'x' occurs twice in one block"),
        ("procbody proc 'x' int end void\nvar 'x' int begin end", "'x' occurs twice in one block"),
        ("var rec 'x' int\n'x' int end", "'x' occurs twice in one record"),
        ("\ntype 'A' type 'A'", "contains itself"),
        ("var type 'A'\ntype 'A' arr 0 0 type 'B'\ntype 'B' rec type 'A' end", "contains itself"),
        ("var\narr 2 1 int", "lower bound 2 is above"),
        ("\nvar arr 0 268435456 int", "larger than the limit of 1 GiB"),
        ("procbody proc arr 1 200000000 int end void\nvar arr 1 200000000 int begin end", "frame is larger"),
        ("procbody proc int\n... end void begin end", "only an `extern`"),
        ("extern 'f' proc ptr proc\n... end void end void", "only an `extern`"),
        ("procbody proc end void\nexport procbody 'f' proc end void begin end begin end", "nested procedure cannot"),
        ("\nexport procbody 'main' proc end int begin end", "cannot be named 'main'"),
        ("\nextern '' proc end void", "C symbol cannot be empty"),
        ("extern 'f' proc\nrec int end end void", "cannot be passed by value"),
        ("export procbody 'f' proc\nproc end void end void begin end", "cannot be passed by value"),
        ("var proc end\narr 0 1 int", "a result cannot be"),
        ("type 'F' proc end\ntype 'F'", "a result cannot be"),
        ("var 'v' int var\ntype 'v'", "'v' is a variable, not a type"),
        ("procbody proc end void begin\nresult 0 int 1 end", "no result to set"),
        ("procbody proc end int begin\nresult 1 int 1 end", "no enclosing procedure is declared on level 1"),
        ("procbody proc 'n' int end void begin write int\nvar 'n' end end", "is a parameter, not a variable"),
        ("var\nx int", "expected a name or a type, found `x`"),
    ];
    refuses("program 'P' @ begin end", &cases);
}

#[test]
fn wrong_statements() {
    let cases = [
        ("write real\n1", "expected `real`, found `int`"),
        ("assign var 'i' end\nchar int to char 1", "the variable is `int`, not `char`"),
        ("assign var 'a' end\narr 0 2 int var 'a' end", "is `arr 1 3 int`, not `arr 0 2 int`"),
        ("assign var 'p' end ptr int\naddr var 'a' end", "found `ptr arr 1 3 int`"),
        ("assign var 'i' end int\nnil", "found `nil`"),
        ("if ptr eq var 'p' end\n\"a\" end", "expected `ptr int`, found `ptr char`"),
        ("if ptr eq nil\nprocval 'f' end", "expected a pointer"),
        ("if ptr\nlt nil nil end", "no `lt` on `ptr`"),
        ("if bool\nxor true true end", "no `xor` on `bool`"),
        ("write real real\nmod 1.0 1.0", "no `mod` on `real`"),
        ("write bool int\nto bool 1", "no conversion from `int` to `bool`"),
        ("while\n1 end", "expected `bool`"),
        ("while true\nexit end", "`exit` outside"),
        ("\nresult 0 int 1", "no enclosing procedure"),
        ("case 1 of 1 2 of\n2 end", "the label 2 occurs twice"),
        ("for var 'i' end 1 2\n0 end", "cannot be 0"),
        ("for var 'a'\nind 1 end 1 2 1 end", "cannot have a selector"),
        ("write\nptr int nil", "cannot print"),
        ("new\nvar 'i' end", "`new` needs a pointer"),
        ("\nnew var 'huge' end", "larger than the limit"),
        ("write int var 'i'\nind 1 end", "`ind` needs an array"),
        ("write int var 'r'\nfil 'y' end", "has no field 'y'"),
        ("write int var 'r'\nfil 1 end", "declaration 1 is not a field"),
        ("write int var\n0 5 end", "is a field of a record"),
        ("write int\nicall 'f' ref var 'i' end end", "has no value"),
        ("icall 'f'\nint 1 end", "is `ref`"),
        ("icall 'f' ref\nvar 'p' end end", "expected `int`, found `ptr int`"),
        ("icall 'c' ref\nvar 'i' end end", "is not `ref`"),
        ("\nicall 'c' end", "takes at least 1 argument,"),
        ("icall 'c' int 1\narr 1 3 int var 'a' end end", "cannot be passed by value"),
        ("\nvcall var 'i' end end", "needs a procedure value"),
        ("if ptr eq nil procval\n'c' end", "is a C function, not a `procbody`"),
        ("write int\n-2147483649", "does not fit"),
        ("write int\n0x10", "not a decimal number"),
        ("write\n\"\\q\"", "unknown escape"),
        ("write\n\"open\nwrite \"b\"\n", "no closing `\"`"),
        ("write\n\u{201C}a\u{201D}", "curly quote"),
        ("end\nwrite", "expected the end of the file"),
        ("if true\n", "found the end of the file"),
    ];
    let declarations = "var 'i' int var 'a' arr 1 3 int var 'p' ptr int var 'r' rec 'x' int end \
        var 'huge' ptr arr 0 2000000000 int procbody 'f' proc ref int end void begin end extern 'c' proc int ... end void";
    refuses(&format!("program 'P' {declarations} begin @ end"), &cases);
}

#[test]
fn several_mistakes_are_found_in_one_run() {
    let syntax = "program 'P'\nvar 'x' itn\nbegin\n  asign var 'x' end int 1\n  if true\n    write int var 'x' 1\n  end
  while\n    write int 1\n  end\n  write int 2\nend";
    assert_eq!(errors(syntax).iter().map(|error| &error[..2]).collect::<Vec<_>>(), ["2:", "4:", "6:", "9:"]);
    let meaning = "program 'P'\nbegin\n exit\n write int var 'y' ind 1 fil 'z' end\n write real 1\nend";
    assert_eq!(errors(meaning).iter().map(|error| &error[..2]).collect::<Vec<_>>(), ["3:", "4:", "5:"]);
    let many = errors(&format!("program 'P' begin {} end", "exit ".repeat(1000)));
    assert_eq!((many.len(), many[50].as_str()), (51, "0: stopped after 50 errors"));
}

#[test]
fn misspelt_names_get_a_suggestion() {
    for (statement, meant) in
        [("new var 'cuont' end", "count"), ("new var 'count' fil 'nxet' end", "next"), ("retrun", "return")]
    {
        let text = shown(&format!("program 'P' var 'count' rec 'next' ptr int end begin {statement} end"));
        assert!(text.contains(&format!("did you mean `{meant}`?")), "{text}");
    }
}

#[test]
fn a_program_cut_or_spoilt_anywhere_never_panics() {
    let mut refused = 0;
    for path in files("programs") {
        let text = std::fs::read_to_string(path).unwrap();
        let words: Vec<_> = text.split_inclusive(' ').collect();
        for at in (0..words.len()).step_by(2) {
            let other = [words[at * 7 % words.len()]];
            for parts in [[&words[..at], &[], &[]], [&words[..at], &other, &words[at + 1..]]] {
                match selgen_ir::read_any(&Source::new("t", parts.concat().concat())) {
                    Ok(module) => assert_eq!(module.validate(), []),
                    Err(errors) => refused += usize::from(!errors.is_empty()),
                }
            }
        }
    }
    assert!(refused > 1000);
}
