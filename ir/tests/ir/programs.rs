//! Right programs mean what the manual says.

use crate::*;

#[test]
fn every_program_prints_its_output_in_every_layout() {
    for path in [files("programs"), files("small")].concat().iter().filter(|path| !path.with_extension("c").exists()) {
        let [text, expected] = ["ldr", "out"].map(|end| std::fs::read_to_string(path.with_extension(end)).unwrap());
        for (layout, checks) in [(Layout::default(), true), (layout(4, true, 2), false)] {
            assert_eq!(output(&module_for(&text, layout, checks)), expected, "{path:?}");
        }
    }
}

#[test]
fn a_condition_is_jumping_code() {
    let text = module(
        "program 'P' var 'A' bool var 'B' bool var 'C' bool var 'D' bool var 'E' bool begin
           if bool or bool or var 'A' end bool and bool and var 'B' end var 'C' end var 'D' end var 'E' end write int 1
         end end",
    )
    .to_string();
    assert_eq!((text.matches("branch NE(LOADB(").count(), text.matches("branch").count()), (5, 5), "{text}");
    assert!(!text.contains("SET") && !text.contains(" = "), "{text}");
}

#[test]
fn an_operand_is_saved_only_if_a_later_call_could_change_it() {
    let saves = |expression: &str| {
        let text = format!(
            "program 'P' var 'g' int procbody 'f' proc 'n' int end int begin result 0 int int plus {expression} end
             begin end"
        );
        module(&text).to_string().matches("= LOAD(").count()
    };
    assert_eq!(saves("var 'g' end icall 'f' int 1 end"), 1);
    assert_eq!(saves("icall 'f' int 1 end var 'g' end"), 0);
    assert_eq!(saves("var 'g' end var 'g' end"), 0);
    assert_eq!(saves("par 'n' end icall 'f' int 1 end"), 0);
}

#[test]
fn run_time_errors_stop_at_the_line_of_the_operation() {
    let cases = [
        ("write int int\ndiv 1 var 'i' end", "division by zero"),
        ("write int int\nmod 1 0", "division by zero"),
        ("write int int\ndiv -2147483648 -1", "division of the least int by -1"),
        ("write int int\nmod -2147483648 int not var 'i' end", "division of the least int by -1"),
        ("write int var 'a'\nind var 'i' end end", "index out of bounds"),
        ("write int var 'a'\nind 4 end", "index out of bounds"),
        ("write int var 'a'\nind -2147483648 end", "index out of bounds"),
        ("assign var 'p'\nderef end int\nint div 1 0", "nil pointer followed"),
        ("assign var 'p' end ptr int addr var 'p'\nderef end", "nil pointer followed"),
        ("\nvcall var 'f' end\nend", "nil procedure value called"),
        ("write int real\nto int 2147483648.0", "real does not fit an int"),
        ("write int real\nto int -2147483649.0", "real does not fit an int"),
        ("write int real\nto int real div 0.0 0.0", "real does not fit an int"),
        ("assign var 's' end ptr char \"a\"\nassign var 's' deref end char int to char 1", "a string or a constant is"),
        ("new var 'p' end dispose var 'p' end\ndispose var 'p' end", "what is freed was not allocated"),
        ("\nicall 'fork' end", "the interpreter does not know the C function `fork`"),
        ("\nicall 'sqrt' int 1 end", "the C function `sqrt` is declared with the wrong types"),
    ];
    for (statement, cause) in cases {
        let found = run(&format!(
            "program 'P' var 'i' int var 'a' arr 1 3 int var 'p' ptr int var 'f' proc end void var 's' ptr char \
             extern 'fork' proc end int extern 'sqrt' proc int end void begin write \"go\" {statement} write \"on\" end"
        ));
        assert!(found.starts_with(&format!("go<t:2: error: {cause}")), "{statement}: {found}");
    }
}

#[test]
fn corners_of_the_language() {
    let cases = [
        ("begin write int real to int -2147483648.9 write int real to int 2147483647.9 end", "-21474836482147483647"),
        ("begin write real real div 1.0 0.0 write real -1. write real -.5 end", "inf-1.000000-0.500000"),
        ("begin write \"a\0b\" write \"two\nlines\" write \"\" end", "a\0btwo\nlines"),
        ("begin write int 1 return write int 2 end", "1"),
        ("begin loop while true exit end write int 1 end write int 2 case 1 end end", "2"),
        ("var 'a' arr 2147483646 2147483647 real begin write real var 'a' ind int not -2147483648 end end", "0.000000"),
        ("var 'a' arr 1 2 rec end begin assign var 'a' ind 1 end rec end var 'a' ind 2 end end", ""),
        ("var 'p' ptr arr 0 2147483647 real begin write bool ptr eq nil var 'p' end end", "true"),
        // Equal unfoldings, written with different periods.
        (
            "type 'A' ptr type 'A' type 'B' ptr ptr type 'B' var 'a' type 'A' var 'b' type 'B'
             begin assign var 'a' end type 'B' addr var 'b' end write bool ptr ne var 'a' end var 'b' end end",
            "true",
        ),
        // Fields in a signature and in a statement take numbers; the parameters of a type do not.
        (
            "var proc int rec int end end void procbody proc rec int end end void var int
               begin assign var 1 6 end int par 1 4 fil 5 end write int var 1 6 end end var rec int end
             begin assign var 0 7 fil 8 end int 9 icall 0 3 rec int end var 0 7 end end end",
            "9",
        ),
        // An array is copied on entry, so after the later argument's effect.
        (
            "var 'a' arr 0 0 int procbody 'set' proc end int begin assign var 'a' ind 0 end int 5 result 0 int 0 end
             procbody 'f' proc 'c' arr 0 0 int int end void begin write int par 'c' ind 0 end end
             begin icall 'f' arr 0 0 int var 'a' end int icall 'set' end end end",
            "5",
        ),
        // A procedure value is read before the arguments.
        (
            "var 'v' proc int end void procbody 'f' proc int end void begin write \"f\" end
             procbody 'g' proc end int begin assign var 'v' end proc int end void nil result 0 int 0 end
             begin assign var 'v' end proc int end void procval 'f' vcall var 'v' end int icall 'g' end end end",
            "f",
        ),
        // The first bound is read before the second, and both before the variable is set.
        (
            "var 'i' int procbody 'f' proc end int begin assign var 'i' end int 7 result 0 int 2 end
             procbody 'p' proc 'r' ref int end void begin for par 'r' end var 'i' end icall 'f' end 1
               write int var 'i' end end for par 'r' end 5 var 'i' end -1 write int var 'i' end end end
             begin icall 'p' ref var 'i' end end end",
            "012543",
        ),
        (
            "export procbody 'twice' proc 'n' int end int begin result 0 int int shl par 'n' end 33 end
             procbody 'p' proc end void extern 'twice' proc int end int extern 'exit' proc int end void
               begin icall 'exit' int icall 'twice' int 21 end end end begin icall 'p' end end",
            "<exit 42>",
        ),
    ];
    for (text, expected) in cases {
        assert_eq!(run(&format!("program 'P' {text}")), expected, "{text}");
    }
}

#[test]
fn printf_is_as_in_c() {
    let cases = [
        ("%5d|%-5d|%05d|%+d|%.3d", "int 42 int 42 int -42 int 1 int 7", "   42|42   |-0042|+1|007"),
        ("%x|%#X|%o|%u|%c|%%", "int 255 int 255 int 8 int -1 char int to char 65", "ff|0XFF|10|4294967295|A|%"),
        ("%.2s|%*s|%d", "ptr char \"abc\" int 3 ptr char \"a\" bool true", "ab|  a|1"),
        ("%.0f|%8.3f|%e|%lf", "real 2.5 real -0.125 real 1234.5 real 1.0", "2|  -0.125|1.234500e+03|1.000000"),
        ("%g|%g|%g|%.17g", "real 100000.0 real 1e6 real 0.00001 real 0.1", "100000|1e+06|1e-05|0.10000000000000001"),
        ("%d", "real 1.0", "<t:1: error: `printf` needs an argument of type `int` for its format>"),
    ];
    for (format, arguments, expected) in cases {
        let call = format!("icall 'printf' ptr char \"{format}\" {arguments} end");
        assert_eq!(run(&format!("program 'P' extern 'printf' proc ptr char ... end int begin {call} end")), expected);
    }
}

#[test]
fn the_other_c_functions_are_as_in_c() {
    let cases = [
        ("strlen", "ptr char", "int", "ptr char \"four\"", "4"),
        ("strcmp", "ptr char ptr char", "int", "ptr char \"a\" ptr char \"b\"", "-1"),
        ("atoi", "ptr char", "int", "ptr char \" -12x\"", "-12"),
        ("toupper", "int", "char", "int 97", "A"),
        ("tolower", "int", "char", "int 65", "a"),
        ("abs", "int", "int", "int -3", "3"),
        ("putchar", "int", "int", "int 321", "A65"),
        ("puts", "ptr char", "int", "ptr char \"a\"", "a\n2"),
        ("sqrt", "real", "real", "real 2.0", "1.414214"),
        ("floor", "real", "real", "real -2.5", "-3.000000"),
        ("pow", "real real", "real", "real 2.0 real 3.0", "8.000000"),
    ];
    for (name, params, result, arguments, expected) in cases {
        let body = format!("begin write {result} icall '{name}' {arguments} end end");
        assert_eq!(run(&format!("program 'P' extern '{name}' proc {params} end {result} {body}")), expected);
    }
}

#[test]
fn output_that_cannot_be_written_is_an_error() {
    let error = interpret(&module("program 'P' begin loop write int 1 end end"), &mut &mut [0u8; 4][..]).unwrap_err();
    assert!(matches!(error, selgen_ir::RunError::Output(_)), "{error}");
}

#[test]
fn the_example_in_the_manual_runs() {
    assert_eq!(run(&example("leader")), "1 4 9 ");
}
