//! Finds out whether a spec's rules for reals compute with more precision than a `real` has.
//!
//! The probes cannot say so, since they leave out the inputs that such a processor would round differently.

use super::Runner;
use super::compare::{Comparison, compare};
use crate::Level;
use crate::target::Target;
use selgen_ir::Type;
use selgen_source::Diagnostic;

/// 10^16 + 1 is rounded to 10^16 unless more bits are kept. 10^16 + 2.9999 is 10^16 + 2, unless it is first rounded to
/// more bits, which gives the tie 10^16 + 3.
const PROGRAM: &str = "selgen-ir 1
extern putchar(int)
global numbers size 32 align 8 (0: real 1e16, 8: real 1.0, 16: real 2.9999)
export proc main() -> int
  temp large real, small real
start:
  large = volatile LOADF(GLOBAL[numbers])
  small = volatile LOADF(ADDP(GLOBAL[numbers], 8))
  call extern putchar(int ADD(48, FTOI(SUBF(ADDF(large, small), large))))
  small = volatile LOADF(ADDP(GLOBAL[numbers], 16))
  volatile STOREF(ADDP(GLOBAL[numbers], 24), ADDF(large, small))
  small = volatile LOADF(ADDP(GLOBAL[numbers], 24))
  call extern putchar(int ADD(48, FTOI(SUBF(small, large))))
  call extern putchar(int 10)
  return 0
end
";

const NOTE: &str = "\
the rules compute with more precision than a `real` has, so programs get other results than the IR defines
  say how to switch the processor to double precision and back, and how to round what C returns:
    spell real_enter \"…\"
    spell real_leave \"…\"
    spell real_result \"…\"
  \"Rounding\" in the manual's page on targets explains them, with those for the MC68881";

/// What to tell the author of a spec that keeps excess precision, and has no spellings that switch it off.
pub fn note(target: &Target, runner: &dyn Runner) -> Result<Option<String>, Diagnostic> {
    if !target.has(Type::Real) || !target.description.spelling.real_enter.is_empty() {
        return Ok(None);
    }
    let comparison: Option<Comparison> = compare(target, runner, PROGRAM, Level::O1, None)?;
    let printed: Option<String> = comparison.and_then(|comparison| comparison.lines).map(|(_, _, actual)| actual);
    Ok(printed.filter(|printed| ["12", "04", "14"].contains(&printed.as_str())).map(|_| NOTE.to_owned()))
}
