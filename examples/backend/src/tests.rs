use crate::{SPEC, compile_and_check, read, target};
use selgen::Source;
use selgen_backends::{Frames, Level, Options};
use selgen_ir::{Builder, Op, Routine, Scalar};

const TOUR: &str = include_str!("../programs/tour.ldr");

fn output(spec: &str, program: &str, options: &Options) -> crate::Result<String> {
    let target = target(spec)?;
    let module = read(&Source::new("program", program), &target)?;
    Ok(compile_and_check(module, &target, options)?.1.output)
}

#[test]
fn the_programs_print_their_known_results_in_every_mode() {
    for level in [Level::O0, Level::O1] {
        for frames in [Frames::Display, Frames::StaticChain] {
            let mut options = Options::default();
            (options.level, options.frames) = (level, frames);
            assert_eq!(output(SPEC, include_str!("../programs/gcd.ir"), &options).unwrap(), "21");
            assert_eq!(output(SPEC, TOUR, &options).unwrap(), "45 40230 2046 .abb.");
        }
    }
}

/// The module comes from the builder, as another front end's would.
#[test]
fn each_operator_agrees_with_the_interpreter_on_variables_and_constants() {
    use Op::*;
    let target = target(SPEC).unwrap();
    let values = [i32::MIN, -129, -128, -7, 1, 5, 31, 127, 128, i32::MAX];
    let comparisons = [Eq, Ne, Lt, Ge, Gt, Le, LtU, GeU, GtU, LeU];
    for op in [Add, Sub, Mul, MulH, Div, Mod, And, Or, Xor, Shl, Shr, ShrU].into_iter().chain(comparisons) {
        let mut builder = Builder::new("operators", target.layout());
        let main = builder.export("main", &[], Some(Scalar::Int));
        let globals = values.map(|value| builder.global(&format!("v{value:x}"), 4, 4, &value.to_le_bytes()));
        let mut body = builder.body(main);
        for left in globals {
            for (right, constant) in globals.into_iter().zip(values) {
                let constant = if matches!(op, Shl | Shr | ShrU) { constant & 31 } else { constant };
                let [first, second, third] = [left, left, right].map(|global| {
                    let address = body.global_address(global);
                    body.apply(Load, [address])
                });
                for operands in [[first, body.int(constant)], [second, third]] {
                    let mut result = body.apply(op, operands);
                    if comparisons.contains(&op) {
                        result = body.apply(Set, [result]);
                    }
                    body.call_runtime(Routine::WriteInt, result, None);
                }
            }
        }
        let status = body.int(3);
        body.leave(Some(status));
        let checked = compile_and_check(builder.finish().unwrap(), &target, &Options::default());
        assert_eq!(checked.unwrap_or_else(|error| panic!("{op:?}: {error}")).1.status, 3);
    }
}

#[test]
fn a_mistake_in_the_spec_is_found() {
    let error = |from, to| output(&SPEC.replace(from, to), TOUR, &Options::default()).unwrap_err().to_string();
    assert!(error("(MUL, mul)", "(MUL, xor)").contains("but the interpreter"));
    assert!(error("-128..=127", "-128..=2047").contains("does not fit a byte"));
}
