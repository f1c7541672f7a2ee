//! A program means the same once its operators are expanded, and once it calls the C library.

use super::expand::expand;
use super::runtime::{Hosted, use_c_library};
use selgen::Source;
use selgen_ir::leader::random::{self, Settings};
use selgen_ir::{Module, Op, Type};

fn module(text: &str) -> Module {
    selgen_ir::read_any(&Source::new("t", text)).unwrap()
}

fn output(module: &Module) -> String {
    let mut bytes = Vec::new();
    assert_eq!(selgen_ir::interpret(module, &mut bytes).unwrap(), 0);
    String::from_utf8_lossy(&bytes).into_owned()
}

fn samples(ty: Type) -> Vec<String> {
    let list = match ty {
        Type::Int => "0 1 -1 2 3 7 31 -8 65536 305419896 2147483647 -2147483648",
        Type::Real => "0.0 -1.5 2.0 DIVF(0.0,0.0)",
        Type::Ptr => "GLOBAL[text] ADDP(GLOBAL[text],1)",
        _ => "LTU(1,2) NLTF(1.0,2.0)",
    };
    list.split(' ').map(str::to_owned).collect()
}

/// A program that prints the operator's value on all samples.
fn program(op: Op) -> String {
    let mut operands = vec![Vec::new()];
    for &ty in op.operands() {
        let each = |before: &Vec<String>| {
            samples(ty).into_iter().map(|next| [before.clone(), vec![next]].concat()).collect::<Vec<_>>()
        };
        operands = operands.iter().flat_map(each).collect();
    }
    let mut text =
        "selgen-ir 1\nstring text \"abcdefghijklmnopqrstuvwxyz\"\nexport proc main() -> int\nb:\n".to_owned();
    for (number, mut operands) in operands.into_iter().enumerate() {
        let last = operands[operands.len() - 1].parse::<i32>().unwrap_or(1);
        match op {
            Op::Div | Op::Mod if last == 0 || operands == ["-2147483648", "-1"] => continue,
            Op::Index if !(0..4).contains(&last) => continue,
            Op::Shl | Op::Shr | Op::ShrU if !(0..32).contains(&last) => operands[1] = format!("OR({last}, 0)"),
            _ => {}
        }
        let tree = format!("{op}{}({})", if op == Op::Index { "[4]" } else { "" }, operands.join(", "));
        text += &match op.result() {
            Type::Int => format!("call runtime write_int(int {tree})\n"),
            Type::Real => format!("call runtime write_real(real {tree})\n"),
            Type::Ptr => format!("call runtime write_string(ptr {tree})\n"),
            _ => format!(
                "branch {tree}, y{number}, n{number}\ny{number}:\ncall runtime write_int(int SET({tree}))\njump n{number}\nn{number}:\n"
            ),
        };
        text += "call runtime write_char(int 32)\n";
    }
    text + "return 0\nend"
}

#[test]
fn each_expansion_agrees_with_its_operator() {
    for &op in Op::ALL.iter().filter(|op| !op.info().core) {
        let original = module(&program(op));
        let expected = output(&original);
        assert!(expected.len() >= 4, "{op}: {expected}");
        for only_core in [true, false] {
            let has = |other: Op| !only_core && other != op;
            let mut expanded = original.clone();
            expand(&mut expanded, &|code, id| has(code.nodes[id].op));
            assert_eq!(expanded.validate(), []);
            let mut nodes = expanded.procedures.iter().flat_map(|code| &code.nodes);
            assert!(nodes.all(|node| node.op.info().core || has(node.op)), "{op}");
            assert_eq!(output(&expanded), expected, "{op}");
        }
    }
}

#[test]
fn random_programs_print_the_same_on_core_operators_and_the_c_library() {
    for seed in 0..8 {
        let mut module = module(&random::program(seed, Settings::default()));
        let expected = output(&module);
        use_c_library(&mut module, Hosted { tests_writes: true, prints_reals: true });
        expand(&mut module, &|_, _| false);
        assert_eq!(module.validate(), []);
        assert!(output(&module) == expected, "seed {seed}");
    }
}
