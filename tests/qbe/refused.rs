//! Wrong programs get an error with the line and the cause.

use crate::support::selgen_in;
use crate::targets::path;
use selgen::Source;
use selgen_ir::qbe;

/// In `text`, `;` ends a line, and `!` marks the line that is wrong.
#[track_caller]
fn refuses(target: &str, text: &str, cause: &str) {
    let text = text.replace(';', "\n");
    let line = text.split_once('!').unwrap().0.matches('\n').count() + 1;
    let options = selgen_specs::target(target).unwrap().qbe_options();
    let errors =
        qbe::read(&[Source::new("bad.ssa", text.replace('!', ""))], &options).map(drop).expect_err(&text).to_string();
    assert!(errors.contains(cause) && errors.contains(&format!("bad.ssa:{line}:")), "{text}\n{errors}");
}

#[test]
fn wrong_definitions() {
    for (text, cause) in [
        ("!func $f", "expected `function`, `data`, `type` or `dbgfile`"),
        ("export;!type :t = { w }", "expected `function` or `data`"),
        ("!thread function $f() {", "only data can be `thread`"),
        ("!section \"a\" section \"b\"", "only one section"),
        ("!section \"a\" \"aG\" data $d = {}", "flags can be"),
        ("!section \"a\" \"ax\" data $d = {}", "executable data"),
        ("data $d = {};!data $\"d\" = {}", "defined twice"),
        ("!data $d = align 3 {}", "power of two"),
        ("data $d = {;!w 1 w 2 }", "expected `,` or `}`"),
        ("!data $d = { w }", "expected a number"),
        ("!data $d = { w 0x10 }", "decimal integer"),
        ("!data $d = { d d_1e }", "no floating-point number"),
        ("!data $d = { h \"a\" }", "only `b`"),
        ("!data $d = { b \"a;}", "no closing quote"),
        ("!data $d = { w $d }", "an address is a field of type `l`"),
        ("!data $d = { z -1 }", "must be from 0"),
        ("!data $d = { z 1073741824, b 0 }", "1 GiB"),
        ("!data $d = { z 300000000, b 1 }", "256 MiB"),
        ("!common data $d = { w 1 }", "no initial data"),
        ("thread data $t = { w 1 };!data $d = { l $t }", "`$t` is thread-local"),
        ("!data $1 = {}", "a name must follow"),
        ("!data $d = { ? }", "unexpected character `?`"),
        ("!type :t = { :t }", "`:t` has not been defined above"),
        ("!type :t = { 8 }", "needs `align`"),
        ("!type :t = { l 200000000 }", "1 GiB"),
        ("!type :t = { { w } w }", "expected `{` or `}`"),
        ("!function $f(w %a, w %a) {", "two parameters"),
        ("!function $f(..., w %a) {", "`)` after `...`"),
        ("!function $f(env %a, env %b) {", "only one `env`"),
        ("!function $f(b %a) {", "expected a type"),
        ("function $f() {;!}", "expected a label"),
        ("function $f() {;@a;!", "the end of the file"),
        ("type :t = { w };!export function $main(:t %a) {;@a;ret;}", "cannot take an aggregate"),
    ] {
        refuses("x86_64", text, cause);
    }
}

#[test]
fn wrong_code() {
    for (code, cause) in [
        ("!%x =w frob 1", "no instruction `frob`"),
        ("!%x =w add 1", "a second operand"),
        ("!%x =w neg 1, 2", "expected the end of the line"),
        ("!add 1, 2", "must go to a temporary"),
        ("!%x =w storew 1, %l", "has no result"),
        ("!%x =s and 1, 2", "cannot give a result of type `s`"),
        ("!%x =w extsw 1", "cannot give a result of type `w`"),
        ("!%x =s exts 1", "cannot give a result of type `s`"),
        ("!%x =ub add 1, 2", "needs a result of type"),
        ("!%x =l add %w, 1;ret", "`%w` has the type `w`, but is used as `l`"),
        ("!call $g(s %d);ret", "`%d` has the type `d`, but is used as `s`"),
        ("!storew 1, %w;ret", "used as `l`"),
        ("!ret %d", "used as `w`"),
        ("!ret %x", "`%x` is never assigned"),
        ("!%w =d copy 0;ret", "both the types `w` and `d`"),
        ("!%x =l alloc4 -4;ret", "the size must be"),
        ("!blit %l, %l, %w", "a constant number of bytes"),
        ("!vastart %l", "end in `...`"),
        ("!call $g(..., ...)", "only one `...`"),
        ("!storew 1, thread $f;ret", "`$f` is not thread-local"),
        ("storew 1, thread $t;!storew 1, $t;ret", "`$t` is thread-local"),
        ("!jmp @start", "first block"),
        ("!jnz %w, @a, @b;@a;ret", "no block `@b`"),
        ("@a;!@a;ret", "two blocks"),
        ("ret;!ret", "after a jump"),
        ("@a;!}", "the last block must end"),
        ("!%x =w phi", "first block can have no `phi`"),
        ("@a;%y =w copy 1;!%x =w phi @start 1", "before the other instructions"),
        ("@a;!%x =w phi @start 1;jmp @a", "no value for `@a`"),
        ("@a;!%x =w phi @start 1, @a 2;ret", "`@a`, which does not jump here"),
        ("@a;!%x =w phi @start 1, @start 2;ret", "two values for `@start`"),
    ] {
        refuses("x86_64", &format!("function w $f(w %w, l %l, d %d) {{;@start;{code};}}"), cause);
    }
}

#[test]
fn code_for_64_bits_is_not_taken_for_32() {
    refuses("m68k", "function $f() {;@a;!%p =l alloc4 4;ret;}", "has the type `w` on this target");
    refuses("m68k", "function $f() {;@a;!call $puts(l $text);ret;}", "an address has the type `w`");
    refuses("m68k", "!data $d = { l $d }", "a field of type `w`");
}

#[test]
fn a_variadic_call_has_no_env_where_one_register_serves_both() {
    let text = "export function $f() {\n@start\ncall $g(env 1, w 2, ..., w 3)\nret\n}";
    let with = |target| selgen_in(&path(""), &["qbe", "-t", target], text);
    let errors = with("amd64_sysv").stderr;
    assert!(errors.contains("<stdin>:3:") && errors.contains("register rax for both"), "{errors}");
    assert!(with("arm64").ok().contains("x9"));
}
