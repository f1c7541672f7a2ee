//! Prints reals with selgen's own routine, where there is no `printf` to hand them to.

use crate::legalise::library::Library;
use crate::legalise::template::fill;
use crate::optimise::rewrite::replace_actions;
use selgen_ir::tree::*;

const WRITE_REAL: Callee = Callee::Runtime(Routine::WriteReal);

/// Sends each `write_real` to that routine, which still needs the run-time system's `write_char`.
pub fn link(module: &mut Module) {
    let writes = |code: &Procedure| crate::abi::entry_points::callees(code).any(|callee| callee == WRITE_REAL);
    if !module.procedures.iter().any(writes) {
        return;
    }
    let text: String = fill(include_str!("write_real.ir"), &[("int_align", module.layout.int_align.to_string())]);
    let mut library: Library<'_> = Library::new([("write_real.ir", text)], &|_| false);
    let routine: Callee = library.callee(module, "write_real_bits").expect("the file exports it");
    for code in module.procedures.iter_mut().filter(|code| writes(code)) {
        replace_actions(code, |out, _, action| match action {
            Action::Call(call) if call.callee == WRITE_REAL => {
                let bits: NodeId = out.code.apply(Op::FToBits64, &[call.arguments[0].value]);
                out.emit(Action::call(routine, &[(Scalar::Int64, bits)], None));
            }
            action => out.emit(action),
        });
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use selgen_source::{Random, Source};

    /// The interpreter formats with the host's own exact algorithm.
    #[test]
    fn it_prints_what_printf_does() {
        let mut reals = vec![0.0, 5e-324, f64::MIN_POSITIVE, f64::MAX, f64::INFINITY, f64::NAN, 1e9, 1e18, 1e23, 1e100];
        // Ties, which only multiples of 2^-7 can be, and carries into the whole part.
        reals.extend([0.0078125, 0.0234375, 5e-7, 1.5e-6, 0.9999995, 999_999_999.999_999_5, 2.0_f64.powi(-21)]);
        reals = reals.into_iter().flat_map(|real| [real, -real, real.next_up(), real.next_down()]).collect();
        let mut random = Random(6);
        for turn in 0..std::env::var("SELGEN_OPERANDS").map_or(100, |count| count.parse().unwrap()) {
            let exponent = if turn % 64 == 0 { random.below(2047) } else { 995 + random.below(100) } as u64;
            reals.push(f64::from_bits(random.bits() << 63 | exponent << 52 | random.bits() >> 12));
        }
        for batch in reals.chunks(10_000) {
            let write = |real: &f64| {
                format!("call runtime write_real(real CONSTF[{}])\ncall runtime write_char(int 10)\n", real.to_bits())
            };
            let body: String = batch.iter().map(write).collect();
            let text = format!("selgen-ir 1\nexport proc main() -> int\nstart:\n{body}return 0\nend\n");
            let mut module = selgen_ir::read_any(&Source::new("t", text)).unwrap();
            let output = |module: &Module| {
                let mut bytes = Vec::new();
                selgen_ir::interpret(module, &mut bytes).unwrap();
                String::from_utf8(bytes).unwrap()
            };
            let expected = output(&module);
            link(&mut module);
            assert!(module.validate().is_empty() && !module.to_string().contains("runtime write_real"));
            let found = output(&module);
            found.lines().zip(expected.lines()).for_each(|(found, expected)| assert_eq!(found, expected));
            assert_eq!(found.len(), expected.len());
        }
    }
}
