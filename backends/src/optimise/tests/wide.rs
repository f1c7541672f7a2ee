//! What the passes may and may not do with the types, symbols and calls that Leader lacks.

use super::{Toy, output};
use crate::optimise::{clean_up, optimise_in_steps};
use selgen_ir::tree::Module;
use selgen_source::Source;

fn read(text: &str) -> Module {
    selgen_ir::read_any(&Source::new("t", format!("selgen-ir 1\n{}", text.replace("; ", "\n")))).unwrap()
}

/// The optimised text of a module whose lines are divided by semicolons. If it has a `main`, that must do as before.
pub fn module(text: &str) -> String {
    let mut module = read(text);
    let expected = module.main().map(|_| output(&module));
    assert!(expected.as_ref().is_none_or(|it| it.contains("Ok(")), "{expected:?}");
    optimise_in_steps(&mut module, &|| Toy::Rich, &mut |pass, module| assert_eq!(module.validate(), [], "{pass}"));
    assert_eq!(module.main().map(|_| output(&module)), expected, "{module}");
    module.to_string()
}

/// The statements of `f`, without their lines.
pub fn body(declarations: &str, heading: &str, statements: &str) -> String {
    let text = module(&format!("{declarations}; export proc f{heading}; start:; {statements}; end"));
    let procedure = text.split("export proc f(").nth(1).unwrap().split("\nend").next().unwrap();
    let lines = procedure.lines().skip_while(|line| !line.starts_with("b0:")).skip(1);
    lines.map(|line| line.split(" @").next().unwrap().trim()).collect::<Vec<_>>().join("; ")
}

#[test]
fn conversions_are_joined() {
    let apart = "OR64(ZEXT32TO64(TRUNC64TO32(x)), SHL64(ZEXT32TO64(TRUNC64TO32(SHRU64(x, 32))), 32))";
    for (ty, tree, simpler) in [
        ("int8", "TRUNC64TO8(SEXT8TO64(b))", "TEMP8[t1]"),
        ("int", "SEXT16TO32(LOAD16(p))", "LOADSH(TEMPP[t2])"),
        ("int64", "FTOBITS64(BITS64TOF(x))", "TEMP64[t0]"),
        ("real32", "BITSTOF32(LOAD(p))", "LOADF32(TEMPP[t2])"),
        ("int64", apart, "TEMP64[t0]"),
        ("int64", "PTOI64(I64TOP(x))", "TEMP64[t0]"),
        ("ptr", "I64TOP(ADD64(PTOI64(p), x))", "ADDP64(TEMPP[t2], TEMP64[t0])"),
        ("ptr", "ITOP(PTOI(p))", "ITOP(PTOI(TEMPP[t2]))"),
        ("ptr", "INDEX64[4](p, ADD64(x, 3))", "ADDP(INDEX64[4](TEMPP[t2], TEMP64[t0]), CONST[12])"),
        ("ptr", "ADDP64(p, MUL64(x, 4))", "INDEX64[4](TEMPP[t2], TEMP64[t0])"),
        ("ptr", "ADDP64(p, SHL64(x, 3))", "INDEX64[8](TEMPP[t2], TEMP64[t0])"),
        ("ptr", "ADDP(p, SHL(LOAD(p), 2))", "ADDP(TEMPP[t2], SHL(LOAD(TEMPP[t2]), CONST[2]))"),
        ("int8", "TRUNC32TO8(ADD(SEXT8TO32(b), 257))", "ADD8(TEMP8[t1], CONST8[1])"),
        ("int", "SET(LT(ZEXT8TO32(b), 200))", "SET(LTU8(TEMP8[t1], CONST8[-56]))"),
        ("int64", "MODU64(x, 16)", "AND64(TEMP64[t0], CONST64[15])"),
    ] {
        let found = body("", &format!("(x int64, b int8, p ptr) -> {ty}"), &format!("return {tree}"));
        assert_eq!(found, format!("return {simpler}"));
    }
}

#[test]
fn only_data_that_cannot_change_is_folded() {
    let folds = |declaration: &str, load: &str| {
        !body(&format!("global g size 4 align 4; {declaration}"), "() -> int", &format!("return {load}"))
            .contains("LOAD")
    };
    assert!(folds("export constant c size 4 align 4 (0: int 7)", "LOAD(GLOBAL[c])"));
    for other in [
        "export constant c size 4 align 4 weak",
        "export constant c size 4 align 4 group c",
        "extern constant c",
        "global c size 4 align 4",
    ] {
        assert!(
            !folds(
                &format!("{other}; export proc h(); start:; STORE(GLOBAL[g], PTOI(GLOBAL[c])); return; end"),
                "LOAD(GLOBAL[c])"
            ),
            "{other}"
        );
    }
    let table = "constant c size 16 align 8 (0: ptr GLOBAL[g] + 2, 8: short -3)";
    assert!(!folds(table, "LOAD(ADDP(GLOBAL[c], 4))"));
    let both = body(
        &format!("global g size 4 align 4; {table}"),
        "() -> (ptr, int)",
        "return LOADP(GLOBAL[c]), LOADH(ADDP(GLOBAL[c], 8))",
    );
    assert!(both.starts_with("return ADDP(GLOBAL[") && both.ends_with("CONST[2]), CONST[65533]"), "{both}");
}

#[test]
fn a_call_through_a_constant_is_direct_if_it_fits() {
    let declarations = "extern c(int) -> int; proc p(a int) -> int; start:; call extern c(int a); return a; end
        constant table size 16 align 8 (0: ptr CODE[p], 8: ptr EXTERN[c])";
    let call = |offset, argument| {
        body(declarations, "()", &format!("call pointer (LOADP(ADDP(GLOBAL[table], {offset})))({argument}); return"))
    };
    assert!(!call(0, "int 1").contains("pointer") && call(8, "int 1").starts_with("call extern"));
    assert!(call(0, "int64 1").starts_with("call pointer") && call(8, "int 1, ...").starts_with("call pointer"));
}

#[test]
fn a_store_ends_what_is_known_of_all_that_it_may_reach() {
    let is_loaded_again = |declarations: &str, between: &str| {
        let statements =
            format!("temp t int; t = DIV(LOAD(GLOBAL[g]), n); {between}; return t, DIV(LOAD(GLOBAL[g]), n)");
        body(declarations, "(p ptr, n int, x int64) -> (int, int)", &statements).matches("DIV").count() == 2
    };
    let local = "global g size 8 align 8; extern global other";
    assert!(!is_loaded_again(local, "STORE(p, 1); STORE(GLOBAL[other], 1); STORE(I64TOP(x), 1)"));
    assert!(is_loaded_again(local, "STORE16(ADDP64(GLOBAL[g], x), 1)"));
    assert!(is_loaded_again(local, "STORE(I64TOP(XOR64(PTOI64(GLOBAL[g]), x)), 1)"));
    assert!(is_loaded_again(&format!("{local}; export global h size 8 align 8 (0: ptr GLOBAL[g])"), "STORE(p, 1)"));
    for shared in [
        "extern global g",
        "export global g size 4 align 4",
        "export global g size 4 align 4 common",
        "global g size 4 align 4 section s",
    ] {
        let declarations =
            format!("{shared}; extern global other; extern puts(ptr); export proc w() weak; start:; return; end");
        for between in
            ["STORE(p, 1)", "STORE(GLOBAL[other], 1)", "call extern puts(ptr p)", "call pointer (p)()", "call proc w()"]
        {
            assert!(is_loaded_again(&declarations, between), "{shared}: {between}");
        }
    }
}

#[test]
fn a_weak_address_may_be_nil() {
    let test =
        |declaration| body(declaration, "() -> int", "check NEP(GLOBAL[g], CONSTP[0]) else nil_pointer; return 0");
    assert!(test("extern global g weak").starts_with("check"));
    assert_eq!(test("global g size 1 align 1"), "return CONST[0]");
}

#[test]
fn what_the_linker_can_reach_stays() {
    let text = module(
        "global lost size 8 align 8 (0: ptr CODE[dead]); global seen size 1 align 1; proc dead(); start:; return; end
        proc first(); start:; STOREB(GLOBAL[seen], 1); return; end
        constant constructors size 8 align 8 section \".init_array\" (0: ptr CODE[first]); export global e size 1 align 1",
    );
    let kept = ["lost", "dead", "seen", "first", "constructors", "export global"].map(|name| text.contains(name));
    assert_eq!(kept, [false, false, true, true, true, true], "{text}");
}

#[test]
fn a_procedure_that_needs_its_own_call_is_not_inlined() {
    let is_inlined = |heading: &str, statement: &str, arguments: &str| {
        let declarations = format!(
            "aggregate a size 4 align 4; extern setjmp(ptr) -> int; export proc p{heading}; start:; {statement}; return; end"
        );
        !body(&declarations, "(x ptr)", &format!("call proc p({arguments}); return")).contains("call proc")
    };
    assert!(is_inlined("(q ptr)", "STOREB(q, 1)", "ptr x"));
    for heading in ["(q ptr) weak", "(q ptr) section fast", "(q ptr) group p", "(q ptr, ...)"] {
        assert!(!is_inlined(heading, "STOREB(q, 1)", "ptr x"), "{heading}");
    }
    assert!(!is_inlined("(q aggregate a)", "STOREB(q, 1)", "aggregate a x"));
    assert!(!is_inlined("(q ptr)", "q = call builtin alloca[1](int 4) -> ptr", "ptr x"));
    assert!(!is_inlined("(q ptr)", "call extern setjmp(ptr q)", "ptr x"));
}

#[test]
fn values_survive_a_second_return() {
    let text = module(
        "extern setjmp(ptr) -> int; extern longjmp(ptr, int); global g size 4 align 4
        export proc main(n int, v ptr) -> int; temp kept int, again int; slot buffer size 512 align 16; slot s size 4 align 4
        start:; jump head; head:; kept = n; STORE(SLOT[s], 10); again = call extern setjmp(ptr SLOT[buffer]) -> int
        branch EQ(again, 0), first, second
        first:; n = ADD(n, 1); STORE(SLOT[s], 20); STORE(GLOBAL[g], 300); branch EQ(n, 7), head, leap
        leap:; call extern longjmp(ptr SLOT[buffer], int 1); unreachable
        second:; return ADD(kept, ADD(LOAD(SLOT[s]), LOAD(GLOBAL[g]))); end",
    );
    assert!(output(&selgen_ir::read_any(&Source::new("t", text)).unwrap()).ends_with("Ok(321)"));
}

#[test]
fn a_result_is_dropped_only_if_the_call_stays_the_same() {
    let declarations =
        "aggregate a size 64 align 4; extern one() -> int; extern two() -> (int, int); extern big() -> aggregate a";
    let statements = "temp i int, j int, p ptr; i = call extern one() -> int; i, j = call extern two() -> (int, int)
        p = call extern big() -> aggregate a; i = call builtin va_arg(ptr list) -> int; return";
    let found = body(declarations, "(list ptr)", statements);
    assert!(found.starts_with("call extern") && found.matches(" = call").count() == 3, "{found}");
}

#[test]
fn a_union_becomes_a_temporary() {
    let statements = "slot s size 8 align 8; STORE(SLOT[s], a); STOREF32(ADDP(SLOT[s], 4), b)
        return LOAD64(SLOT[s]), LOADSH(ADDP(SLOT[s], 2))";
    let found = body("", "(a int, b real32) -> (int64, int)", statements);
    assert!(!found.contains("SLOT") && found.contains("F32TOBITS"), "{found}");
}

#[test]
fn loops_on_other_types_are_improved_too() {
    let statements = "temp i int64; i = 0; jump next
        next:; STOREH(GLOBAL[g], ADD(LOADSH(GLOBAL[g]), LOAD(ADDP64(GLOBAL[a], MUL64(i, 20))))); i = ADD64(i, 1)
        branch LT64(i, DIVU64(n, m)), next, done; done:; return";
    let found = body("global g size 2 align 2; global a size 400 align 4", "(n int64, m int64)", statements);
    let inside = found.split("; b1:").nth(1).unwrap().split("; b2:").next().unwrap();
    assert!(inside.contains("CONST[20]") && ["MUL", "DIVU", "STORE"].iter().all(|op| !inside.contains(op)), "{found}");
}

/// Inlining leaves such code: a store that a flag rules out, and a wide access behind a test of the address.
#[test]
fn an_access_that_would_fault_is_not_made_ahead_of_its_test() {
    let is_moved = |declaration: &str, statement: &str| {
        let text = format!(
            "{declaration}; export proc main(n int, v ptr) -> int; temp i int, r int; start:; i = 0; r = 0; jump next
            next:; branch GT(i, ADD(n, 100)), rare, step; rare:; {statement}; jump step
            step:; i = ADD(i, 1); branch LT(i, 9), next, done; done:; return ADD(r, LOADB(ADDP(GLOBAL[g], n))); end"
        );
        let text = module(&text);
        let start = text.split("\nb0:").nth(1).unwrap().split("\nb1:").next().unwrap();
        start.contains("LOAD(")
    };
    let (store, load) = ("STORE(ADDP(GLOBAL[g], @), i)", "r = XOR(i, DIV(LOAD(ADDP(GLOBAL[g], @)), 7))");
    for statement in [store, load] {
        assert!(is_moved("global g size 16 align 4", &statement.replace('@', "4")), "{statement}");
        assert!(!is_moved("global g size 16 align 4", &statement.replace('@', "5")), "{statement}");
        assert!(!is_moved("global g size 16 align 1", &statement.replace('@', "4")), "{statement}");
    }
    assert!(!is_moved("constant g size 16 align 4", &store.replace('@', "4")));
}

/// The main loop of a bytecode interpreter, in which each case has values of its own.
#[test]
fn a_loop_with_many_cases_is_not_too_much_for_the_passes() {
    let each = |text: &str| (0..1000).map(|case| text.replace('@', &case.to_string())).collect::<String>();
    let cases = each(
        "c@:; temp a@ int, b@ int; a@ = LOAD(p); b@ = MULH(a@, n); branch LT(a@, @), top, d@
        d@:; STORE(p, a@); jump top; ",
    );
    let statements =
        format!("jump top; top:; p = ADDP(p, 4); switch LOAD(p){} else done; {cases}done:; return n", each(", @: c@"));
    assert!(!body("", "(p ptr, n int) -> int", &statements).contains("MULH"));
}

#[test]
fn the_clean_up_leaves_constants_outside_loops() {
    let mut module = read(
        "export proc f(x int) -> int; temp big int, zero int, copy int, count int
        start:; big = 123456; zero = 0; jump next
        next:; copy = OR(x, zero); count = 33; x = SUB(zero, SHL(XOR(copy, big), count)); branch LT(zero, x), next, done
        done:; return x; end",
    );
    clean_up(&mut module.procedures[0]);
    let text = module.to_string();
    assert!(text.contains("t0 = SUB(CONST[0], SHL(XOR(TEMP[t0], TEMP[t1]), CONST[1]))"), "{text}");
    assert!(text.contains("branch LT(CONST[0], TEMP[t0])"), "{text}");
}
