//! Leader is safe unless told otherwise.

use crate::targets::{Folder, VARIANTS, all_flags, output, selgen};

const BOUNDS: &str = "program 'P' var 'a' arr 1 4 int var 'b' arr 1 4 int var 'i' int
begin for var 'i' end 1 5 1 assign var 'a' ind var 'i' end end int 9 end
 write int var 'b' ind int mi var 'i' end 5 end end";

#[test]
fn checks_are_on_unless_the_last_flag_says_otherwise() {
    let folder = Folder::new();
    let file = folder.file("bounds.ldr", BOUNDS);
    let ran = selgen("run", &file, &[]);
    assert!(ran.status == Some(1) && ran.stderr.ends_with("bounds.ldr:2: error: index out of bounds\n"), "{ran:?}");
    for (flags, checks) in [
        ("", true),
        ("--checks", true),
        ("--no-checks", false),
        ("--checks --no-checks --no-checks", false),
        ("--no-checks --checks --checks", true),
    ] {
        let flags: Vec<_> = flags.split_whitespace().chain(["--emit=ir"]).collect();
        assert_eq!(output("compile", &file, &flags).contains("check "), checks, "{flags:?}");
    }
    assert!(selgen_ir::leader::Options::default().checks);
}

/// Each procedure prints what it finds in its variables and leaves them dirty, and runs twice in a loop.
#[test]
fn variables_and_results_start_as_zero_on_each_entry() {
    let array = |length: usize, ty: &str, value: &str| {
        let element = "var 'a' ind var 'i' end end";
        let body = format!(
            "for var 'i' end 1 {length} 1 if {ty} ne {element} var 'z' end write \"!\" end assign {element} {ty} {value} end"
        );
        (format!("var 'z' {ty} var 'a' arr 1 {length} {ty} var 'i' int"), body)
    };
    let mut cases: Vec<_> = [1, 8, 9, 15, 71, 73, 263, 287].map(|length| array(length, "char", "int to char 7")).into();
    cases.extend([3, 17, 19, 67].map(|length| array(length, "int", "-1")));
    let scalars = "write int var 'n' end write bool ptr eq var 'p' end nil
        assign var 'n' end int 7 assign var 'p' end ptr char \"text\"";
    let fields = "write int var 'r' fil 'n' ind 2 end write bool var 'r' fil 'b' end
        assign var 'r' fil 'n' ind 2 end int 7 assign var 'r' fil 'b' end bool true";
    cases.extend(
        [
            ("var 'n' int var 'p' ptr char", scalars),
            (
                &format!("var 'n' int var 'p' ptr char procbody 'inner' proc end void begin {scalars} end"),
                "icall 'inner' end",
            ),
            ("var 'r' rec 'b' bool 'n' arr 1 2 int proc end void end", fields),
            // A target without reals has no store for them.
            ("var 'unused' real var 'r' rec 'b' bool real 'n' arr 1 2 int end", fields),
        ]
        .map(|(variables, body)| (variables.to_owned(), body.to_owned())),
    );
    let (mut text, mut calls) = ("program 'P' var 'k' int\n".to_owned(), String::new());
    for (number, (variables, body)) in cases.iter().enumerate() {
        text += &format!(
            "procbody 'f{number}' proc end int {variables} begin {body} if int eq var 'k' end 1 result 0 int 5 end end\n"
        );
        calls += &format!("for var 'k' end 1 2 1 write int icall 'f{number}' end end write \" \"\n");
    }
    let folder = Folder::new();
    let file = folder.file("zero.ldr", &format!("{text}begin {calls} end"));
    let expected = "50 ".repeat(12) + &"0true50true0 ".repeat(2) + &"0false50false0 ".repeat(2);
    assert_eq!(output("run", &file, &["--interpret"]), expected);
    for flag in all_flags() {
        for [level, frames] in &VARIANTS[..2] {
            assert_eq!(output("run", &file, &[&flag, level, frames]), expected, "{flag} {level}");
        }
    }
}

#[test]
fn a_procedure_value_starts_as_nil_and_a_real_as_zero() {
    let folder = Folder::new();
    for (ty, selector) in
        [("proc end void", ""), ("arr 1 2 proc end void", "ind 2"), ("arr 1 50 proc end void", "ind 50")]
    {
        let text = format!(
            "program 'P' procbody 'g' proc end void begin end
            procbody 'f' proc 'first' bool end real var 'v' {ty} var 'x' arr 1 2 real begin
              write real real plus var 'x' ind 2 end 1.0 assign var 'x' ind 2 end real 2.0
              if par 'first' end assign var 'v' {selector} end proc end void procval 'g' end
              vcall var 'v' {selector} end end
            end begin write real icall 'f' bool true end icall 'f' bool false end end"
        );
        for level in ["-O0", "-O1"] {
            let ran = selgen("run", &folder.file("nil.ldr", &text), &[level]);
            assert_eq!(ran.stdout, "1.0000000.0000001.000000");
            assert!(ran.stderr.ends_with(":5: error: nil procedure value called\n"), "{ran:?}");
        }
    }
}

/// The checks that `-O1` leaves in a procedure with this body. `$i` is a variable, and `a[…]` reads an `arr 1 10`.
fn checks_left(body: &str) -> usize {
    let body = body.replace("a[", "write int var 'a' ind ").replace(']', " end");
    let mut text = format!(
        "program 'P' type 'link' ptr rec 'next' type 'link' end var 'a' arr 1 10 int var 'bytes' arr 0 255 int var 'g' int
        extern 'unknown' proc ref int end void
        export procbody 'f' proc 'x' int 'c' char 'r' ref int 'list' type 'link' end void
          var 'i' int var 'j' int var 's' int var 'p' type 'link'
          procbody 'shows' proc end void begin write int $s write int $g if int lt $g 0 icall 'shows' end write \"!\" end end
          procbody 'changes' proc end void begin if int lt $s 0 icall 'changes' end end assign $s int -1 end
        begin assign $p type 'link' par 'list' end {body} end
        begin icall 'unknown' ref $g end end"
    );
    for (kind, names) in [("var", "ijgsp"), ("par", "xcr")] {
        for name in names.chars() {
            text = text.replace(&format!("${name}"), &format!("{kind} '{name}' end"));
        }
    }
    let folder = Folder::new();
    let passes = output("compile", &folder.file("p.ldr", &text), &["--emit=passes"]);
    passes.rsplit("# after ").next().unwrap().matches("  check ").count()
}

#[test]
fn needless_checks_are_removed() {
    for body in [
        "for $i 1 10 1 a[$i] end",
        "for $i 10 1 -3 a[$i] end",
        "for $i 0 9 1 a[int plus $i 1] a[int mi 10 $i] end",
        "for $i 1 10 1 for $j $i 10 1 a[$j] end for $j 1 $i 1 a[$j] a[int plus int mi $i $j 1] end end",
        "for $i 10 1 -1 for $j $i 1 -1 a[$j] end end",
        "for $i 1 9 1 a[$i] end for $j 1 $i 1 a[$j] end",
        "for $i 1 10 1 a[$i] if int eq $x $i assign $i int int plus $i 2 end end",
        "for $g 1 10 1 a[$g] icall 'shows' end a[$g] end",
        "for $s 1 10 1 a[$s] icall 'shows' end a[$s] end",
        "if int le $x 10 for $i 1 $x 1 a[$i] end end",
        "for $i 0 1000 1 for $j 1 10 1 a[int plus int mod $i $j 1] write int int div $x $j end end",
        "for $i 1 $x 1 write int var 'bytes' ind int and $i 255] write int var 'bytes' ind char to int $c] end",
        "assign $i int 1 repeat a[$i] assign $i int int plus $i 1 until int gt $i 10",
        "while int ne $r 0 if int eq $r 5 assign $i int int and int plus $i 1 7 end a[int plus $i 1] end",
        "if bool and int ge $r 1 int le $r 10 a[$r] end",
        "if int ne $x 0 write int int div 100 $x end",
        "new $p assign var 'p' deref fil 'next' end type 'link' nil",
        "while ptr ne $p nil assign $p type 'link' var 'p' deref fil 'next' end end",
    ] {
        assert_eq!(checks_left(body), 0, "{body}");
    }
}

#[test]
fn a_check_that_can_fail_stays() {
    for body in [
        "for $i 1 11 1 a[$i] end",
        "for $i 10 0 -1 a[$i] end",
        "for $i 1 10 1 end a[$i]",
        "for $i 1 10 1 assign $i int int plus $i 1 a[$i] end",
        "for $i 1 10 1 a[$i] assign $i int $x end",
        "for $i 1 10 2147483647 a[$i] end",
        "for $i 1 $x 1 a[int plus int mod $i 10 1] end",
        "for $s 1 10 1 icall 'changes' end a[$s] end",
        "for $g 1 10 1 assign $r int 11 a[$g] end",
        "for $g 1 10 1 icall 'unknown' ref $s end a[$g] end",
        "if int ne $x 0 write int int div $r $x end",
        "for $i 0 5 1 write int int div 100 $i end",
    ] {
        assert_eq!(checks_left(body), 1, "{body}");
    }
}
