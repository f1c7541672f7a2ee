//! What the linker and a procedure's calls allow the passes to assume.

use crate::abi::entry_points::calls;
use selgen_ir::tree::*;

/// Whether the linker is sure to take this module's definition. Of a group, it may take another module's copy.
pub fn is_final(symbol: &Symbol) -> bool {
    symbol.linkage == Linkage::Local || symbol.linkage.is_final() && symbol.group.is_none()
}

/// Whether control may come back to one of a procedure's calls from any later call, along edges that its graph lacks.
pub fn returns_twice(code: &Procedure) -> bool {
    calls(code).any(|call| call.returns_twice)
}

/// Whether a call of a procedure does no more than assign its parameters, run this body, and assign its results.
pub fn is_transparent(code: &Procedure) -> bool {
    let needs_own_frame = |call: &Call| {
        use Intrinsic::*;
        call.returns_twice
            || call.is_tail
            || matches!(call.callee, Callee::Intrinsic(Alloca { .. } | StackSave | StackRestore))
    };
    let mut signature = code.params.iter().map(Param::passed).chain(code.results.iter().copied());
    is_final(&code.symbol)
        && !code.variadic
        && !code.is_naked
        && !code.is_handler()
        && code.symbol.address.is_none()
        && signature.all(|passed| passed.passing.is_plain())
        && !calls(code).any(needs_own_frame)
}

/// Whether each value that one side gives is what the other takes. A whole register may be taken for a narrow scalar in it.
fn serve(mut given: impl Iterator<Item = Passed>, mut taken: impl Iterator<Item = Passed>) -> bool {
    let whole = |passed: Passed| Passed { scalar: Scalar::of(passed.scalar.ty()), ..passed };
    let serves = |one: Passed, other: Passed| one == other || is_in_register(&one) && whole(one) == other;
    given.all(|one| taken.next().is_some_and(|other| serves(one, other))) && taken.next().is_none()
}

fn is_in_register(passed: &Passed) -> bool {
    matches!(passed.passing, Passing::Register(_))
}

/// Whether a call passes and takes just what a heading has.
pub fn fits(call: &Call, params: impl Iterator<Item = Passed>, variadic: bool, results: &[Passed]) -> bool {
    let named = call.arguments.iter().take(call.named.map_or(usize::MAX, |named| named as usize));
    let are_optional: bool = matches!(results, [only] if only.passing.is_plain()) || results.iter().all(is_in_register);
    call.named.is_some() == variadic
        && serve(named.map(Argument::passed), params)
        && (call.results.is_empty() && are_optional
            || serve(results.iter().copied(), call.results.iter().map(Param::passed)))
}

/// Whether a call returns once, and passes and takes just what a procedure's heading has.
pub fn fits_procedure(call: &Call, code: &Procedure) -> bool {
    !call.returns_twice && fits(call, code.params.iter().map(Param::passed), code.variadic, &code.results)
}
