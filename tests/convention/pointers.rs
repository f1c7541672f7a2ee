//! Calls whose callee is not the one that they name, or that name none.

use crate::frozen;
use crate::targets::{changed, extended, spec_text, with_spec};

#[test]
fn a_narrow_result_is_extended_though_no_pointer_crosses_to_c() {
    let spec = extended(&spec_text("x86_64"), r#"routine low "movl %edi, %eax" "ret""#);
    let module = "selgen-ir 1\nextern low(int) -> byte\nglobal cell size 8 align 8 (0: ptr EXTERN[low])\n\
                  export proc main() -> int\ntemp n int\nstart:\n\
                  n = call pointer (LOADP(GLOBAL[cell]))(int 0x1234) -> byte\n\
                  call runtime write_int(int n)\nreturn 0\nend\n";
    assert_eq!(with_spec(&spec, &["run", "-", "-O0", "--spec=spec.md"], module).ok(), 0x34.to_string());
}

#[test]
fn a_variadic_declaration_of_a_plain_export_needs_no_list() {
    let module = "selgen-ir 1\nextern g(int, ...) -> int symbol f\n\
                  export proc f(a int, b int) -> int\nstart:\nreturn ADD(a, b)\nend\n\
                  export proc main() -> int\ntemp n int\nstart:\nn = call extern g(int 1, int 2) -> int\nreturn n\nend\n";
    assert_eq!(with_spec(&frozen("x86_64"), &["run", "-", "--spec=spec.md"], module).status, Some(3));
}

#[test]
fn a_dropped_result_in_memory_is_told_from_the_parameters() {
    let spec = changed(&frozen("rv32i"), &[("RETURN cost 1", "RETURN cost 1 clobber a1..a7 t0..t5")]);
    let run = |other: &str, arguments: &str| {
        let module = format!(
            "selgen-ir 1\nexport proc main() -> int\nstart:\n\
             call value (CODE[inner], ENV[inner])(int 1, int 2)\n\
             call pointer (CODE[long])(int 3)\n\
             call pointer (CODE[other])({arguments})\nreturn 0\nend\n\
             proc inner(a int, b int) -> int64 in main\nstart:\ncall runtime write_int(int ADD(a, MUL(b, 10)))\nreturn 5\nend\n\
             proc long(a int) -> int64\nstart:\ncall runtime write_int(int a)\nreturn 5\nend\n\
             proc other({other})\nstart:\ncall runtime write_int(int a)\nreturn\nend\n"
        );
        with_spec(&spec, &["run", "-", "-O0", "--spec=spec.md"], &module)
    };
    assert_eq!(run("a int, p ptr", "int 4, ptr CONSTP[0]").ok(), "2134");
    let ran = run("a int", "int 4");
    assert!(ran.stderr.contains("this call takes no result") && ran.stderr.contains(":5"), "{ran:?}");
}
