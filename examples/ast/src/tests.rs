use crate::ast::parse;
use crate::select::{Features, compile};

fn code(text: &str, multiply_add: bool) -> String {
    compile(&parse(text).unwrap(), Features { multiply_add }).unwrap().to_string().replace('\n', "; ")
}

#[test]
fn guards_choose_the_cheap_forms_on_either_side() {
    assert_eq!(code("127 + a", false), "add r4, r0, 127; ret r4");
    assert_eq!(code("a + 128", false), "li r4, 128; add r5, r0, r4; ret r5");
    assert_eq!(code("1024 * b", false), "shl r4, r1, 10; ret r4");
    assert_eq!(code("b * -8", false), "mul r4, r1, -8; ret r4");
}

#[test]
fn the_host_decides_on_multiply_add() {
    assert_eq!(code("c + a * b", true), "madd r4, r0, r1, r2; ret r4");
    assert_eq!(code("c + a * b", false), "mul r4, r0, r1; add r5, r2, r4; ret r5");
}

#[test]
fn the_attribute_tells_comparisons_apart() {
    assert_eq!(code("if a == 0 then b else c", false), "sel r4, r0, r2, r1; ret r4");
    assert_eq!(code("if a > 0 then b else c", false), "sgt r4, r0, 0; sel r5, r4, r1, r2; ret r5");
}

#[test]
fn repeated_names_need_equal_subtrees() {
    assert_eq!(code("if a - b < 9 then a - b else 9", false), "sub r4, r0, r1; min r5, r4, 9; ret r5");
    assert_eq!(code("if a < b then c else b", false), "slt r4, r0, r1; sel r5, r4, r2, r1; ret r5");
    assert!(!code("if (a < b) < c then a > b else c", false).contains("min"));
}

/// Every expression of two operators over these leaves, and every choice on a comparison of them.
#[test]
fn code_computes_what_the_tree_means() {
    let leaves = ["a", "b", "0", "-128", "128", "-2147483648"];
    let operators = ["+", "-", "*", "==", "!=", "<", ">"];
    let mut texts = Vec::new();
    for (x, y) in leaves.iter().flat_map(|x| leaves.map(|y| (x, y))) {
        for (first, z) in operators.iter().flat_map(|first| leaves.map(|z| (first, z))) {
            texts.extend(operators.map(|second| format!("({x} {first} {y}) {second} {z}")));
            texts.extend(operators.map(|second| format!("{z} {second} ({x} {first} {y})")));
            texts.extend(leaves.map(|no| format!("if {x} {first} {y} then {z} else {no}")));
        }
    }
    for text in texts {
        let expr = parse(&text).unwrap();
        for multiply_add in [false, true] {
            let program = compile(&expr, Features { multiply_add }).unwrap();
            for variables in [[0, 1, 0, 0], [7, -3, 0, 0], [i32::MAX, i32::MAX, 0, 0]] {
                assert_eq!(program.run(&variables), expr.evaluate(&variables), "{text} on {variables:?}\n{program}");
            }
        }
    }
}

#[test]
fn the_parser_knows_precedence_and_names_mistakes() {
    assert_eq!(parse("10 - a - b * 2").unwrap().evaluate(&[1, 3, 0, 0]), 3);
    assert_eq!(parse("a + e").unwrap_err(), "expected an operand, found `e`");
    assert_eq!(parse("if a then b").unwrap_err(), "expected `else` at the end");
    assert_eq!(parse("a b").unwrap_err(), "expected an operator, found `b`");
    assert_eq!(parse(&"(".repeat(200)).unwrap_err(), "expected an operand at the end");
    assert_eq!(parse(&"(".repeat(201)).unwrap_err(), "an expression may have 200 words");
}
