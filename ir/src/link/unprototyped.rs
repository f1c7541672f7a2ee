//! Makes the calls of a variadic procedure variadic where they were written without its prototype, as after C's
//! `int printf();`. Most conventions pass such arguments alike, so old programs rely on it, but a bare machine's need not.

use super::references::calls;
use crate::tree::*;
use rustc_hash::FxHashMap;

pub fn run(module: &mut Module) {
    let defined = module.procedures.iter().filter(|code| code.variadic && code.symbol.linkage == Linkage::Exported);
    let named: FxHashMap<&str, Vec<Passed>> =
        defined.map(|code| (code.name.as_str(), code.params.iter().map(Param::passed).collect())).collect();
    let may_be_unnamed = |passed: &Passed| {
        passed.scalar.stored() == passed.scalar.ty() && ![Passed::RESULT_ADDRESS, Passed::ENVIRONMENT].contains(passed)
    };
    for function in module.externs.iter_mut().filter(|function| function.inline.is_none()) {
        if let Some(params) = named.get(function.name.as_str())
            && function.params.strip_prefix(&params[..]).is_some_and(|rest| rest.iter().all(may_be_unnamed))
        {
            (function.params, function.variadic) = (params.clone(), true);
        }
    }
    for call in module.procedures.iter_mut().flat_map(calls) {
        if let Callee::Extern(id) = call.callee
            && module.externs[id].variadic
        {
            call.named = Some(module.externs[id].params.len() as u32);
        }
    }
}
