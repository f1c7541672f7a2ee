//! Calls that drop a scalar result which comes back through memory, and so must still pass the hidden pointer.
//!
//! That happens only on a machine with too few registers for 8 bytes. A call through a pointer or a value does not say
//! what it drops, so it is judged by all code whose address is taken and that has such parameters.

use super::entry_points;
use super::placement::{Signature, place};
use crate::Error;
use crate::target::Target;
use rustc_hash::{FxHashMap, FxHashSet};
use selgen_ir::tree::*;

/// The types of the named parameters, and whether more may follow.
type Parameters = (Vec<Type>, bool);

#[derive(Default)]
pub struct Dropped {
    /// The callees that return a scalar through memory, with that scalar.
    direct: FxHashMap<Referent, Scalar>,
    /// For those whose address is taken, the most aligned such scalar.
    indirect: FxHashMap<Parameters, Scalar>,
    /// The parameters of all other code whose address is taken.
    others: FxHashSet<Parameters>,
}

impl Dropped {
    pub fn new(module: &Module, target: &Target) -> Dropped {
        let is_in_memory = |&scalar: &Scalar| {
            let results: &[Passed] = &[scalar.into()];
            place(target, &[], Signature { arguments: &[], named: None, results, is_own: true }).results.is_indirect
        };
        let scalars: Vec<Scalar> = Type::VALUES.into_iter().map(Scalar::of).filter(is_in_memory).collect();
        let mut dropped: Dropped = Dropped::default();
        if scalars.is_empty() {
            return dropped;
        }
        let procedures =
            (0..).zip(&module.procedures).map(|(index, code)| (Referent::Procedure(ProcId(index)), &code.results));
        let externs = (0..).zip(&module.externs).map(|(index, it)| (Referent::Extern(ExternId(index)), &it.results));
        for (referent, results) in procedures.chain(externs) {
            if let [Passed { scalar, passing: Passing::Value }] = results[..]
                && scalars.contains(&scalar)
            {
                dropped.direct.insert(referent, scalar);
            }
        }
        for referent in entry_points::code_addresses(module).collect::<FxHashSet<Referent>>() {
            let parameters: Parameters = parameters(module, referent);
            let Some(&scalar) = dropped.direct.get(&referent) else {
                dropped.others.insert(parameters);
                continue;
            };
            let known: &mut Scalar = dropped.indirect.entry(parameters).or_insert(scalar);
            if module.layout.align(scalar) > module.layout.align(*known) {
                *known = scalar;
            }
        }
        dropped
    }

    /// The scalar for which a call that takes no result must make room. Fails if that depends on where it goes.
    pub fn by(&self, call: &Call, target: &Target) -> Result<Option<Scalar>, Error> {
        match call.callee {
            Callee::Direct(id) => return Ok(self.direct.get(&Referent::Procedure(id)).copied()),
            Callee::Extern(id) => return Ok(self.direct.get(&Referent::Extern(id)).copied()),
            _ => {}
        }
        let named = call.arguments.iter().take(call.named.map_or(usize::MAX, |named| named as usize));
        let parameters: Parameters = (named.map(|argument| argument.scalar.ty()).collect(), call.named.is_some());
        let scalar: Option<Scalar> = self.indirect.get(&parameters).copied();
        if scalar.is_some() && self.others.contains(&parameters) {
            return Err(Error::new(format!(
                "this call takes no result, but may or may not go to a procedure that returns 8 bytes, which `{}` has too few registers for",
                target.name()
            )));
        }
        Ok(scalar)
    }
}

fn parameters(module: &Module, code: Referent) -> Parameters {
    match code {
        Referent::Procedure(id) => {
            let Procedure { params, variadic, .. } = &module.procedures[id];
            (params.iter().map(|param| param.scalar.ty()).collect(), *variadic)
        }
        Referent::Extern(id) => {
            let Extern { params, variadic, .. } = &module.externs[id];
            (params.iter().map(|param| param.scalar.ty()).collect(), *variadic)
        }
        _ => unreachable!("only procedures and C functions are code"),
    }
}
