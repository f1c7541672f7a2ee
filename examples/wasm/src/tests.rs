use crate::program::Program;
use crate::{CALLS, DEMO};

/// A module of one function `f` with two parameters.
fn module(body: &str) -> String {
    format!("(module (memory 1) (func (export \"f\") (param i32 i32) (result i32) {body}))")
}

/// What `f` gives for each pair of arguments: its result or its trap.
fn outcomes<const N: usize>(body: &str, calls: [[i32; 2]; N]) -> [String; N] {
    let program = Program::build(module(body).as_bytes()).unwrap();
    calls.map(|arguments| program.call("f", &arguments).map_or_else(|trap| trap.to_string(), |n| n.to_string()))
}

const BOUNDS: &str = "trap: out of bounds, or out of stack";
const DIVISION: &str = "trap: division by zero, or overflow";

#[test]
fn the_demo_gives_the_known_results() {
    let program = Program::build(DEMO).unwrap();
    for (export, arguments, expected) in CALLS {
        assert_eq!(program.call(export, arguments).unwrap(), expected, "{export}");
    }
}

#[test]
fn loads_fold_only_where_it_is_safe_and_addresses_fold_twice() {
    let program = Program::build(DEMO).unwrap();
    let accesses = |export| {
        let lines = program.assembly(export).unwrap().lines();
        lines.filter(|line| line.contains("%gs")).map(str::trim).collect::<Vec<_>>().join("; ")
    };
    assert_eq!(accesses("folds"), "movl $7, %gs:(%ebx); subl %gs:(%ebx), %esi");
    assert_eq!(accesses("does_not_fold"), "movl $7, %gs:(%ebx); movl %gs:(%ebx), %edi; movl $100, %gs:(%ebx)");
    assert_eq!(accesses("shares_an_address"), "movl %gs:(%ebx,%esi,4), %edi; movl $1, %gs:(%ebx,%esi,4)");
    assert_eq!(accesses("updates"), "addl %esi, %gs:8(%rbx); movl %gs:8(%rbx), %eax");
}

#[test]
fn the_spec_is_complete() {
    selgen::check("x86.md").unwrap();
}

#[test]
fn a_division_and_a_comparison_are_made_once_for_two_users() {
    let program = Program::build(DEMO).unwrap();
    let count = |export, instruction| program.assembly(export).unwrap().matches(instruction).count();
    assert_eq!(
        [count("divides_once", "div"), count("compares_once", "cmpl"), count("compares_once", "cmov")],
        [1, 1, 2]
    );
}

#[test]
fn flags_that_have_changed_are_set_again() {
    let less = "(i32.lt_s (local.get 0) (local.get 1))";
    let body = format!(
        "(i32.sub (select (local.get 0) (local.get 1) {less})
                  (select (i32.xor (local.get 0) (local.get 0)) (i32.const 100) {less}))"
    );
    assert_eq!(outcomes(&body, [[3, 8], [8, 3]]), ["3", "-97"]);
}

#[test]
fn a_load_stays_before_a_call() {
    let text = "(module (memory 1) (func $set (i32.store (i32.const 0) (i32.const 9)))
        (func (export \"f\") (result i32) i32.const 1 (i32.load (i32.const 0)) call $set i32.add))";
    assert_eq!(Program::build(text.as_bytes()).unwrap().call("f", &[]).unwrap(), 1);
}

#[test]
fn an_address_wraps_and_an_offset_does_not() {
    let sum = "(i32.load (i32.add (i32.add (local.get 0) (local.get 1)) (i32.const 8)))";
    assert_eq!(outcomes(sum, [[-4, 0], [65524, 0], [65524, 1]]), ["0", "0", BOUNDS]);
    assert_eq!(outcomes("(i32.load offset=8 (local.get 0))", [[-4, 0], [4, 0]]), [BOUNDS, "0"]);
    assert_eq!(outcomes("(i32.load offset=0xfffffffc (local.get 0))", [[4, 0]]), [BOUNDS]);
}

#[test]
fn traps_are_not_lost() {
    assert_eq!(outcomes("(drop (i32.load (local.get 0))) i32.const 1", [[0, 0], [-1, 0]]), ["1", BOUNDS]);
    let calls = [[-7, 2], [1, 0], [i32::MIN, -1]];
    assert_eq!(outcomes("(i32.div_s (local.get 0) (local.get 1))", calls), ["-3", DIVISION, DIVISION]);
    assert_eq!(outcomes("(i32.rem_s (local.get 0) (local.get 1))", calls), ["-1", DIVISION, "0"]);
    assert_eq!(outcomes("(i32.div_u (local.get 0) (local.get 1))", calls), ["2147483644", DIVISION, "0"]);
    assert_eq!(outcomes("unreachable", [[0, 0]]), ["trap: unreachable"]);
    assert_eq!(outcomes("(call 0 (local.get 0) (local.get 1))", [[0, 0]]), [BOUNDS]);
}

#[test]
fn operands_cross_branches() {
    let body = "i32.const 100 (block (result i32) i32.const 20 i32.const 3 (br_if 0 (local.get 0)) i32.add) i32.add";
    assert_eq!(outcomes(body, [[0, 0], [1, 0]]), ["123", "103"]);
    let body = "local.get 1 (if (local.get 0) (then i32.const 5 (br 1) (block (loop)) drop) (else nop))";
    assert_eq!(outcomes(body, [[0, 8], [1, 8]]), ["8", "5"]);
    let body = "local.get 1 (if (local.get 0) (then i32.const 4 i32.const 5 return))";
    assert_eq!(outcomes(body, [[0, 8], [1, 8]]), ["8", "5"]);
}

#[test]
fn what_is_not_supported_is_named() {
    let error = |text: &str| Program::build(text.as_bytes()).err().unwrap().to_string();
    assert_eq!(error(&module("(i32.clz (local.get 0))")), "function 0: unsupported instruction `I32Clz` at byte 0x28");
    assert_eq!(error(&module("(local f32) local.get 0")), "function 0: unsupported type `f32` of a local");
    assert_eq!(error("(module (memory 1) (data \"x\"))"), "data segments are not supported");
    assert!(error("(module (func (param i64)))").starts_with("unsupported type `(func (param i64))`"));
    assert!(error(&module("i32.add")).starts_with("type mismatch"));
}

type Meaning = fn(i32, i32) -> i32;

const OPERATORS: [(&str, Meaning); 19] = [
    ("add", i32::wrapping_add),
    ("sub", i32::wrapping_sub),
    ("mul", i32::wrapping_mul),
    ("and", |a, b| a & b),
    ("or", |a, b| a | b),
    ("xor", |a, b| a ^ b),
    ("shl", |a, b| a.wrapping_shl(b as u32)),
    ("shr_s", |a, b| a.wrapping_shr(b as u32)),
    ("shr_u", |a, b| (a as u32).wrapping_shr(b as u32) as i32),
    ("eq", |a, b| (a == b).into()),
    ("ne", |a, b| (a != b).into()),
    ("lt_s", |a, b| (a < b).into()),
    ("gt_s", |a, b| (a > b).into()),
    ("le_s", |a, b| (a <= b).into()),
    ("ge_s", |a, b| (a >= b).into()),
    ("lt_u", |a, b| ((a as u32) < b as u32).into()),
    ("gt_u", |a, b| (a as u32 > b as u32).into()),
    ("le_u", |a, b| (a as u32 <= b as u32).into()),
    ("ge_u", |a, b| (a as u32 >= b as u32).into()),
];

/// Random stack code and its result, which is worked out while the code is written. Operands stay on the stack across
/// stores and branches, and deep stacks make the allocator spill.
fn random_function(mut seed: u64) -> (String, i32) {
    let mut below = |limit: usize| {
        seed = seed.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (seed >> 33) as usize % limit
    };
    let (mut locals, mut memory, mut stack) = ([5, -9], [0i32; 4], Vec::<i32>::new());
    let mut text = String::new();
    for _ in 0..60 {
        let (local, constant) = (below(2), [0, 1, 2, 3, -1, 40, i32::MIN, 123456789][below(8)]);
        let (name, meaning) = OPERATORS[if below(3) > 0 { below(7) } else { below(OPERATORS.len()) }];
        let address = format!("(i32.shl (i32.and (local.get {local}) (i32.const 3)) (i32.const 2))");
        let cell = &mut memory[locals[local] as usize & 3];
        let (code, taken, result) = match (below(14), stack.as_slice()) {
            (0..=2, &[.., a, b]) => (format!("i32.{name}"), 2, Some(meaning(a, b))),
            (3, &[.., a, b, test]) => ("select".to_owned(), 3, Some(if test != 0 { a } else { b })),
            (13, &[.., a]) => {
                let test = format!("(i32.{name} (local.get 0) (local.get 1))");
                let is_true = meaning(locals[0], locals[1]) != 0;
                let code = format!(
                    "i32.const {constant} {test} select (select (local.get {local}) (i32.const 7) {test}) i32.sub"
                );
                (code, 1, Some(if is_true { a.wrapping_sub(locals[local]) } else { constant.wrapping_sub(7) }))
            }
            (4, &[.., a]) => {
                locals[local] = a;
                (format!("local.tee {local}"), 0, None)
            }
            (5, &[.., a]) => {
                *cell = a;
                (format!("local.set 2 (i32.store {address} (local.get 2))"), 1, None)
            }
            (6, _) => {
                *cell = meaning(*cell, constant);
                (format!("(i32.store {address} (i32.{name} (i32.load {address}) (i32.const {constant})))"), 0, None)
            }
            (7, &[.., a, b]) if below(3) == 0 => {
                let code = format!("i32.{name} (if (result i32) (then i32.const {constant}) (else local.get {local}))");
                (code, 2, Some(if meaning(a, b) != 0 { constant } else { locals[local] }))
            }
            (8..=10, _) => (format!("(i32.load {address})"), 0, Some(*cell)),
            (11, _) => (format!("local.get {local}"), 0, Some(locals[local])),
            _ => (format!("i32.const {constant}"), 0, Some(constant)),
        };
        text += &format!("{code}\n");
        stack.truncate(stack.len() - taken);
        stack.extend(result);
    }
    for (index, value) in memory.into_iter().enumerate() {
        text += &format!("(i32.load (i32.const {}))\n", 4 * index);
        stack.push(value);
    }
    text += &"i32.const 31 i32.mul i32.add\n".repeat(stack.len() - 1);
    (text, stack.into_iter().rev().fold(0, |hash: i32, value| hash.wrapping_mul(31).wrapping_add(value)))
}

#[test]
fn random_blocks_compute_what_their_stack_code_means() {
    let functions: Vec<(String, i32)> = (0..100).map(random_function).collect();
    let mut text = String::from("(memory 1)");
    for (index, (body, _)) in functions.iter().enumerate() {
        text += &format!("(func (export \"{index}\") (param i32 i32) (result i32) (local i32) {body})");
    }
    let program = Program::build(text.as_bytes()).unwrap();
    for (index, (body, expected)) in functions.iter().enumerate() {
        let export = index.to_string();
        let assembly = program.assembly(&export).unwrap();
        assert_eq!(program.call(&export, &[5, -9]).unwrap(), *expected, "{body}\n{assembly}");
    }
    assert!((0..100).any(|index| program.assembly(&index.to_string()).unwrap().contains("%r9d")), "nothing spilled");
}
