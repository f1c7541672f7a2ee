//! A call to or from C that the spec does not describe is refused at its line, with the declaration that it needs.

use crate::targets::{changed, spec_text, with_spec};
use crate::{frozen, mips};

const HEAD: &str = "selgen-ir 1\naggregate pair size 16 align 8 (0: int64, 8: real)\nglobal g size 64 align 32\n";

/// What the command says of a module, whose lines count from 4.
fn told(spec: &str, module: &str) -> String {
    let ran = with_spec(spec, &["compile", "-", "--spec=spec.md"], &format!("{HEAD}{module}"));
    assert_eq!(ran.status == Some(0), ran.stderr.is_empty(), "{ran:?}");
    ran.stderr
}

#[track_caller]
fn refuses(spec: &str, module: &str, line: u32, words: &[&str]) {
    let message = told(spec, module);
    assert!(message.contains(&format!(":{line}")) && words.iter().all(|word| message.contains(word)), "{message}");
}

/// A module whose line 8 is this statement.
fn calling(declaration: &str, statement: &str) -> String {
    format!(
        "{declaration}\nexport proc main() -> int\n  temp p ptr, x int64, y real\nb:\n  {statement}\n  return 0\nend\n"
    )
}

#[test]
fn a_call_of_c_is_refused_with_what_is_missing() {
    let (x86, m68k) = (frozen("x86_64"), frozen("m68k"));
    for (spec, declaration, call, words) in [
        (&x86, "f(aggregate pair)", "call extern f(aggregate pair GLOBAL[g])", "`arguments aggregate …`"),
        (&x86, "f() -> aggregate pair", "p = call extern f() -> aggregate pair", "`result aggregate …`"),
        (&x86, "f() -> (int64, real)", "x, y = call extern f() -> (int64, real)", "returns several results"),
        (&x86, "f(real32)", "call extern f(real32 1.5)", "a home for `real32` and `arguments real32 in …`"),
        (&x86, "f(va_list)", "call extern f(va_list GLOBAL[g])", "`variadic list as …`"),
        (&x86, "f(result_address)", "call extern f(result_address GLOBAL[g])", "`result address …`"),
        (&m68k, "f() -> int64", "x = call extern f() -> int64", "`result int in …, then …`"),
    ] {
        refuses(spec, &calling(&format!("extern {declaration}"), call), 8, &["`f` ", words]);
    }
}

#[test]
fn a_soft_float_is_not_guessed_to_travel_as_an_integer() {
    let soft = changed(&frozen("rv32i"), &[("routine start", "routine begin")]);
    let module = calling("extern f(real)", "call extern f(real 1.5)");
    refuses(&soft, &module, 8, &["`f` takes a `real`", "`arguments real as int`"]);
    assert_eq!(told(&changed(&soft, &[("", "arguments real as int\narguments wide in words, split")]), &module), "");
    refuses(&soft, &calling("extern f(int64)", "call extern f(int64 1)"), 8, &["`arguments wide in words …`"]);
}

#[test]
fn an_export_is_refused_at_its_heading_unless_the_machine_is_bare() {
    for heading in ["f(p aggregate pair)", "f(n int, ...)"] {
        let module = format!("export proc {heading}\nb:\n  return\nend\n");
        refuses(&frozen("aarch64"), &module, 4, &["`f`, which is exported,"]);
        assert_eq!(told(&frozen("rv32i"), &module), "");
    }
}

#[test]
fn a_code_pointer_is_private_only_while_no_pointer_crosses_to_c() {
    let (spec, own) = (frozen("x86_64"), "proc own(p aggregate pair)\nb:\n  return\nend\n");
    let call = "call pointer (LOADP(GLOBAL[g]))(aggregate pair GLOBAL[g])";
    for harmless in ["extern printf(ptr, ...) -> int", "extern sleep(int)", "extern global stdout"] {
        assert_eq!(told(&spec, &calling(harmless, call)), "");
        assert_eq!(told(&spec, &(calling(harmless, "STOREP(GLOBAL[g], CODE[own])") + own)), "");
    }
    for crossing in ["extern dlsym(ptr, ptr) -> ptr", "export global hook size 8 align 8"] {
        refuses(&spec, &calling(crossing, call), 8, &["through a pointer", "`arguments aggregate …`"]);
        refuses(
            &spec,
            &(calling(crossing, "STOREP(GLOBAL[g], CODE[own])") + own),
            11,
            &["`own`, which has its address taken"],
        );
        assert_eq!(told(&spec, &(calling(crossing, "call proc own(aggregate pair GLOBAL[g])") + own)), "");
    }
    let of_c = calling("extern puts(aggregate pair)", "call pointer (EXTERN[puts])(aggregate pair GLOBAL[g])");
    refuses(&spec, &of_c, 8, &["through a pointer"]);
}

#[test]
fn an_argument_that_the_stack_cannot_align_is_refused() {
    let module = "aggregate wide size 32 align 32\n".to_owned()
        + &calling("extern f(aggregate wide)", "call extern f(aggregate wide GLOBAL[g])");
    refuses(&spec_text("x86_64"), &module, 9, &["0 bytes above the stack pointer", "16 bytes"]);
    assert_eq!(told(&mips(), &module), "");
}

#[test]
fn arguments_past_the_limit_are_refused() {
    let arguments = ["aggregate huge GLOBAL[g]"; 9].join(", ");
    let module = calling("aggregate huge size 1073741824 align 8", &format!("call pointer (p)({arguments})"));
    refuses(&spec_text("x86_64"), &module, 8, &["take more than 1073741824 bytes"]);
}
