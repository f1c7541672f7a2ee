//! What the interpreter makes of data, calls, frames, casts and the C library, in every kind of layout.

use crate::*;
use selgen_ir::tree::{Action, Passing};
use selgen_ir::{Device, Interpreter, Scalar};

const DECLARATIONS: &str = r#"
    aggregate pair size 16 align 8 (0: int64, 8: real32 * 2)
    extern printf(ptr, ...) -> int
    extern vprintf(ptr, va_list) -> int
    extern setjmp(ptr) -> int
    extern longjmp(ptr, int)
    string d "%d "
    string s "%s "
    string word "word"
    global a size 16 align 16 "abcdefghijklmno"
    global b size 16 align 16
    global buffer size 64 align 8
"#;

/// `main` starts at line 2 and all its statements are there. `show TREE` prints an `int`.
fn program(body: &str, rest: &str) -> String {
    let line = |line: &str| match line.trim().strip_prefix("show ") {
        Some(tree) => format!("call extern printf(ptr GLOBAL[d], int {tree}) @2\n"),
        None => format!("{line} @2\n"),
    };
    let lines = |text: &str| text.lines().filter(|text| !text.trim().is_empty()).map(line).collect::<String>();
    format!(
        "selgen-ir 1\nexport proc main(argc int, argv ptr) -> int\ntemp p ptr, q ptr, r ptr, x int, y int, w int64, f real32
        slot one size 32 align 8\nslot two size 32 align 8\nstart:\n{}return 0\nend\n{}{DECLARATIONS}",
        lines(body),
        lines(rest)
    )
}

#[track_caller]
fn prints(body: &str, rest: &str, expected: &str) {
    for layout in [layout(8, false, 8), layout(8, true, 8), layout(4, true, 2), layout(2, false, 1)] {
        assert_eq!(output(&module_for(&program(body, rest), layout, true)), expected, "{layout}");
    }
}

#[track_caller]
fn stops(body: &str, rest: &str, cause: &str) {
    let found = run(&program(body, rest));
    assert!(found.starts_with("<t:2: error: ") && found.contains(cause), "{body}: {found}");
}

#[test]
fn initial_data_points_to_data_and_code() {
    let rest = "constant table size 32 align 8 (0: ptr GLOBAL[word] + 1, 9: ptr CODE[seven], 24: ptr EXTERN[printf])
        proc seven() -> int\ns:\nreturn 7\nend";
    let body = "call pointer (LOADP(ADDP(GLOBAL[table], 24)))(ptr GLOBAL[s], ..., ptr LOADP(GLOBAL[table]))
        x = call pointer (LOADP[1](ADDP(GLOBAL[table], 9)))() -> int\nshow x
        show SET(EQP(LOADP(ADDP(GLOBAL[table], 24)), EXTERN[printf]))";
    prints(body, rest, "ord 7 1 ");
    stops("x = LOAD(ADDP(LOADP(GLOBAL[table]), 3))", rest, "outside its constant");
    stops("call pointer (CODE[seven])(int 1)", rest, "wrong types for `seven`");
    stops("call pointer (GLOBAL[a])()", rest, "no procedure value");
}

#[test]
fn symbols_are_bound_as_a_linker_would() {
    let rest = "export global c size 4 align 4 common\nexport global t size 4 align 4 thread weak (0: int 5)
        extern global alias thread symbol t\nextern global absent weak\nextern global errno\nextern nothing() weak";
    let body = "STORE(GLOBAL[c], LOAD(GLOBAL[alias]))\nshow LOAD(GLOBAL[c])
        show PTOI(GLOBAL[absent])\nshow PTOI(EXTERN[nothing])";
    prints(body, rest, "5 0 0 ");
    stops("x = LOAD(GLOBAL[errno])", rest, "does not know the C variable `errno`");
    stops("call extern nothing()", rest, "nil procedure value");
}

#[test]
fn aggregates_are_copied_both_ways_and_results_may_be_several() {
    let rest = "proc bump(p aggregate pair) -> (aggregate pair, short)\ns:\nSTORE64(p, ADD64(LOAD64(p), 1))\nreturn p, -2\nend";
    let body = "STORE64(SLOT[one], 40)\np, x = call proc bump(aggregate pair SLOT[one]) -> (aggregate pair, short)
        q, y = call pointer (CODE[bump])(aggregate pair p) -> (aggregate pair, short)
        show TRUNC64TO32(LOAD64(SLOT[one]))\nshow TRUNC64TO32(LOAD64(p))\nshow TRUNC64TO32(LOAD64(q))\nshow ADD(x, y)";
    prints(body, rest, "40 41 42 -4 ");
    stops(
        "p, x = call proc bump(aggregate pair GLOBAL[word]) -> (aggregate pair, short)",
        rest,
        "outside its constant",
    );
}

const VARIADIC: &str = "string mixed \"%lld %.1f %s \"
    proc take(n int, ...) -> ptr
    temp x int, p ptr\nslot list size 32 align 8\nslot copy size 32 align 8\ns:
    call builtin va_start(ptr SLOT[list])\nx = call builtin va_arg(ptr SLOT[list]) -> int\nshow x
    p = call builtin va_arg(ptr SLOT[list]) -> aggregate pair\nshow LOADB(p)
    call builtin va_copy(ptr SLOT[copy], ptr SLOT[list])\ncall proc pass(va_list SLOT[list])
    call extern vprintf(ptr GLOBAL[mixed], va_list SLOT[copy])
    call builtin va_start(ptr GLOBAL[buffer])\nreturn GLOBAL[buffer]\nend
    proc pass(list va_list)\ntemp w int64\ns:\nw = call builtin va_arg(ptr list) -> int64\nshow TRUNC64TO32(w)\nreturn\nend";

#[test]
fn unnamed_arguments_are_taken_copied_and_passed_on() {
    let rest = VARIADIC;
    let call =
        "p = call proc take(int 0, int 3, aggregate pair GLOBAL[a], int64 -5, real 1.5, ptr GLOBAL[word]) -> ptr";
    prints(call, rest, "3 97 -5 -5 1.5 word ");
    stops("call proc take(int 0)", rest, "`va_arg` finds no more arguments");
    stops("call proc take(int 0, real 1.0)", rest, "`va_arg` takes `int`, but the argument is `real`");
    stops("call proc pass(va_list GLOBAL[a])", rest, "`va_start` has not set");
    assert!(
        run(&program(&format!("{call}\ncall proc pass(va_list p)"), rest)).contains("after its procedure has returned")
    );
}

#[test]
fn the_stack_grows_and_is_restored() {
    let body = "x = 0\njump again\nagain:\np = call builtin stack_save() -> ptr
        q = call builtin alloca[64](int16 1000) -> ptr\nSTORE(ADDP(q, 996), x)\ny = OR(LOAD(ADDP(q, 996)), SHL(PTOI(q), 26))
        call builtin stack_restore(ptr p)\nx = ADD(x, 1)\nbranch LT(x, 100), again, done\ndone:\nshow y";
    prints(body, "", "99 ");
    let save = "p = call builtin stack_save() -> ptr\nq = call builtin alloca[4](int 8) -> ptr";
    stops(&format!("{save}\ncall builtin stack_restore(ptr p)\nx = LOAD(q)"), "", "after the stack was restored");
    stops(&format!("{save}\nx = LOAD(ADDP(q, 8))"), "", "outside its memory from `alloca`");
    stops("call builtin stack_restore(ptr SLOT[one])", "", "has not saved");
    stops("q = call builtin alloca[4](int64 0x100000000) -> ptr", "", "stack overflow");
}

#[test]
fn longjmp_comes_back_from_setjmp() {
    let rest = "proc throw(n int, ...)\nslot s size 100 align 4\ns:\ncall extern longjmp(ptr GLOBAL[buffer], int n)\nunreachable\nend
        proc set()\ns:\ncall extern setjmp(ptr GLOBAL[buffer])\nreturn\nend";
    let body = "STORE(SLOT[one], 0)\nx = call extern setjmp(ptr GLOBAL[buffer]) -> int\nshow x\ny = LOAD(SLOT[one])
        STORE(SLOT[one], ADD(y, 2))\nbranch LT(y, 5), more, done\nmore:\ncall proc throw(int y, int 1)\nunreachable\ndone:";
    prints(body, rest, "0 1 2 4 ");
    stops("call proc set()\ncall proc throw(int 1)", rest, "has returned");
}

#[test]
fn casts_and_comparisons_of_pointers_are_a_real_machines() {
    let body = "show LOADB(ITOP(ADD(PTOI(GLOBAL[a]), 2)))\nshow AND(PTOI(ADDP(GLOBAL[a], 19)), 15)
        w = SUB64(PTOI64(GLOBAL[a]), PTOI64(GLOBAL[b]))\nshow TRUNC64TO32(w)\nshow LOADB(I64TOP(ADD64(PTOI64(GLOBAL[b]), w)))
        show SET(EQP(ADDP(GLOBAL[a], 16), GLOBAL[b]))\nshow SET(LTP(GLOBAL[b], ADDP(GLOBAL[a], 17)))
        show SET(EQP(I64TOP(PTOI64(SLOT[two])), SLOT[two]))\nshow LOADB(ADDP(I64TOP(PTOI64(ADDP(GLOBAL[a], 16))), -2))
        STOREP(SLOT[one], GLOBAL[a])\nSTORE64(SLOT[two], LOAD64(SLOT[one]))\nshow LOADB(LOADP(SLOT[two]))
        p = call runtime new(int 9) -> ptr\nSTOREP(SLOT[one], p)\nSTOREB(p, 6)\ncopy ADDP(SLOT[two], 3), SLOT[one] size 8 align 1
        show LOADB(LOADP[1](ADDP(SLOT[two], 3)))\nshow SEXT16TO32(PTOI16(I16TOP(-3)))";
    prints(body, "", "99 3 -16 97 1 1 1 111 97 6 -3 ");
    let wide = "STOREP(SLOT[one], GLOBAL[a])\nshow SET(EQ64(LOAD64(SLOT[one]), PTOI64(GLOBAL[a])))
        w = 0xfedcba9876543210\nSTOREP(SLOT[one], I64TOP(w))\nshow SET(EQ64(PTOI64(LOADP(SLOT[one])), w))";
    assert_eq!(run(&program(wide, "")), "1 1 ");
    stops("x = LOAD(ITOP(ADD(PTOI(GLOBAL[a]), 14)))", "", "outside its global");
}

#[test]
fn a_misaligned_access_must_say_so() {
    stops("w = LOAD64(ADDP(GLOBAL[a], 4))", "", "the address of LOAD64 is no multiple of 8");
    stops("STORE[2](ADDP(GLOBAL[a], 1), 0)", "", "no multiple of 2");
    prints("w = LOAD64[4](ADDP(GLOBAL[a], 4))\nx = LOAD(ADDP(GLOBAL[a], 1))", "", "");
}

#[test]
fn printf_takes_every_length() {
    let rest = r#"string all "%hhd %hhu %hd %hx %ld %llu %zu %jd %p %#lx""#;
    let body = |long: &str| {
        format!(
            "call extern printf(ptr GLOBAL[all], int 255, int -1, int 65535, int -2, {long} -3, int64 -1, {long} 4, int64 -5, \
             ptr CONSTP[0], {long} 255)"
        )
    };
    let expected = "-1 255 -1 fffe -3 18446744073709551615 4 -5 (nil) 0xff";
    assert_eq!(run(&program(&body("int64"), rest)), expected);
    assert_eq!(output(&module_for(&program(&body("int"), rest), layout(4, true, 2), true)), expected);
    assert!(run(&program(&body("int"), rest)).contains("needs an argument of type `int64`"));
}

#[test]
fn the_library_has_the_everyday_functions() {
    let rest =
        "extern memmove(ptr, ptr, int) -> ptr\nextern memcmp(ptr, ptr, int) -> int\nextern realloc(ptr, int) -> ptr
        extern snprintf(ptr, int, ptr, ...) -> int\nextern sqrtf(real32) -> real32\nextern strchr(ptr, int) -> ptr
        extern strncpy(ptr, ptr, int) -> ptr\nextern strcat(ptr, ptr) -> ptr";
    let body = "call extern memmove(ptr ADDP(GLOBAL[a], 1), ptr GLOBAL[a], int 3)\ncall extern printf(ptr GLOBAL[s], ptr GLOBAL[a])
        x = call extern memcmp(ptr GLOBAL[a], ptr GLOBAL[word], int 2) -> int\nshow x
        p = call extern realloc(ptr CONSTP[0], int 4) -> ptr\nx = call extern snprintf(ptr p, int 4, ptr GLOBAL[d], int 12345) -> int
        q = call extern realloc(ptr p, int 40) -> ptr\ncall extern strcat(ptr q, ptr GLOBAL[word])
        r = call extern strchr(ptr q, int 50) -> ptr\ncall extern printf(ptr GLOBAL[s], ptr r)\nshow x
        call extern strncpy(ptr GLOBAL[a], ptr GLOBAL[word], int 6)\nshow LOADB(ADDP(GLOBAL[a], 5))
        f = call extern sqrtf(real32 49.0) -> real32\nshow F32TOI(f)";
    prints(body, rest, "aabcefghijklmno -1 23word 6 0 7 ");
}

#[test]
fn a_program_has_arguments_and_two_streams() {
    let rest = "extern global stdout\nextern global stderr\nextern fprintf(ptr, ptr, ...) -> int\nextern fputc(int, ptr) -> int
        extern fputs(ptr, ptr) -> int\nextern fwrite(ptr, int64, int64, ptr) -> int64";
    let body = "p = LOADP(GLOBAL[stdout])\nq = LOADP(GLOBAL[stderr])\nshow argc\ncall extern fputs(ptr LOADP(argv), ptr p)
        call extern fprintf(ptr q, ptr GLOBAL[s], ptr LOADP(ADDP(argv, 8)))\ncall extern fputc(int 33, ptr q)
        w = call extern fwrite(ptr GLOBAL[a], int64 2, int64 3, ptr p) -> int64\nshow TRUNC64TO32(w)\nshow PTOI(LOADP(ADDP(argv, 16)))";
    let (module, mut out, mut errors) = (module(&program(body, rest)), Vec::new(), Vec::new());
    Interpreter::new(&module).arguments(["a b"]).errors(&mut errors).run(&mut out).unwrap();
    assert_eq!([out, errors].map(|bytes| String::from_utf8(bytes).unwrap()), ["2 tabcdef3 0 ", "a b !"]);
    stops("call extern fputc(int 33, ptr GLOBAL[a])", rest, "neither `stdout` nor `stderr`");
}

#[test]
fn a_device_gives_and_takes_every_scalar() {
    struct Ones(Vec<u64>);
    impl Device for Ones {
        fn load(&mut self, _: u64, _: Scalar) -> Option<u64> {
            Some(u64::MAX)
        }
        fn store(&mut self, _: u64, _: Scalar, value: u64) -> bool {
            self.0.push(value);
            true
        }
    }
    let body = "show LOADSB(CONSTP[8])\nshow LOADH(CONSTP[8])\nshow LOADSH(CONSTP[8])\nshow SET(EQ8(LOAD8(CONSTP[8]), -1))
        STORE16(CONSTP[8], LOAD16(CONSTP[8]))\nSTORE64(CONSTP[8], LOAD64(CONSTP[8]))\nSTOREF32(CONSTP[8], LOADF32(CONSTP[8]))";
    let (mut device, mut out) = (Ones(Vec::new()), Vec::new());
    selgen_ir::interpret_with(&module(&program(body, "")), &mut out, &mut device).unwrap();
    assert_eq!((&out[..], &device.0[..]), (&b"-1 65535 -1 1 "[..], &[0xffff, u64::MAX, 0xffff_ffff][..]));
}

#[test]
fn placed_arguments_are_passed_and_their_pieces_joined() {
    let rest = r#"string long "%lld %.1f""#;
    let body = "call extern printf(ptr GLOBAL[long], int 1, int 2, int 0x3ff80000, int 0)";
    let mut module = module_for(&program(body, rest), layout(4, true, 2), true);
    let Action::Call(call) = &mut module.procedures[0].blocks[0].stmts[0].action else { panic!() };
    call.arguments.iter_mut().zip(0..).for_each(|(argument, index)| argument.passing = Passing::Stack(4 * index));
    assert_eq!(output(&module), "4294967298 1.5");
}

/// If each size took a block of its own, the heap would be full before a fifth of these steps were made.
#[test]
fn a_block_that_grows_in_small_steps_takes_linear_time_and_memory() {
    let body = "p = CONSTP[0]\nx = 0\njump more\nmore:\nq = p\np = call extern realloc(ptr p, int ADD(x, 64)) -> ptr
        STORE(ADDP(p, x), x)\nx = ADD(x, 64)\nbranch LT(x, 4000000), more, done\ndone:
        show LOAD(ADDP(p, 64))\nshow LOAD(ADDP(p, 3999872))\nshow LOAD(q)";
    let printed = run(&program(body, "extern realloc(ptr, int) -> ptr"));
    assert_eq!(printed, "64 3999872 <t:2: error: a heap block is used after it was freed>");
}
