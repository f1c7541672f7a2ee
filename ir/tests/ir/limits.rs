//! Deep and large programs, on the small stack of a test's thread.

use crate::*;

#[test]
fn nesting_works_to_the_limit_and_is_refused_past_it() {
    let shapes = [
        ("expressions", "begin write int ", "int plus 1 ", "0", "", " end", "10000"),
        ("expressions", "begin if ", "bool and true ", "true", "", " write int 1 end end", "1"),
        ("expressions", "var 'a' arr 0 0 int begin write int ", "var 'a' ind ", "0", " end", " end", "0"),
        (
            "expressions",
            "extern 'abs' proc int end int begin write int ",
            "icall 'abs' int ",
            "-3",
            " end",
            " end",
            "3",
        ),
        ("statements", "begin ", "if true ", "write int int neg 1", " end", " end", "-1"),
        ("types", "var ", "rec ", "int", " end", " begin end", ""),
        ("procedures", "", "procbody 'p' proc end void ", "", " begin end", " begin icall 'p' end end", ""),
    ];
    for (what, before, open, middle, close, after, expected) in shapes {
        let text = |depth| format!("program 'P' {before}{}{middle}{}{after}", open.repeat(depth), close.repeat(depth));
        assert_eq!(run(&module(&text(10_000)).to_string()), expected, "{open}");
        assert_eq!(errors(&text(10_001)), [format!("1: {what} are nested deeper than the limit of 10000")]);
    }
}

#[test]
fn long_chains_of_type_names_are_compared() {
    let chain = |name: char| {
        (0..20_000).map(|n| format!("type '{name}{n}' rec type '{name}{}' end ", n + 1)).collect::<String>()
    };
    let ends = "type 'a20000' int type 'b20000' int var 'a' type 'a0' var 'b' type 'b0'";
    let body = "assign var 'a' end type 'b0' var 'b' end ".repeat(10_000);
    assert_eq!(run(&format!("program 'P' {} {} {ends} begin {body} write int 1 end", chain('a'), chain('b'))), "1");
}

#[test]
fn deep_recursion_runs_and_endless_recursion_is_stopped() {
    let text = "program 'P' procbody 'f' proc 'n' int end int begin result 0 int 0 if int ne par 'n' end 0
        result 0 int int plus 1 icall 'f' int int mi par 'n' end 1 end end end begin write int icall 'f' int 200000 end end";
    assert_eq!(run(text), "200000");
    assert_eq!(output(&module_for(text, layout(2, false, 2), true)), "<t:2: error: stack overflow>");
}

#[test]
fn a_small_address_space_is_named() {
    let mut options = Options::default();
    options.layout = layout(2, false, 2);
    let error = read(&Source::new("t", "program 'P' var arr 1 20000 int begin end"), &options).unwrap_err();
    assert_eq!(error[0].message(), "this variable is larger than the 64 KiB that the target's pointers reach");
    let module = module_for("program 'P' var 'p' ptr int begin loop new var 'p' end end end", options.layout, false);
    assert_eq!(output(&module), "<t:1: error: out of memory>");
}
