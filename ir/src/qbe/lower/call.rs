//! Calls. One that does not have the types of its callee goes through a pointer, and so just follows the convention.

use super::{Heading, Lowerer, passed};
use crate::qbe::syntax::{self, Abi, Function, Temp, Value};
use crate::tree::*;
use rustc_hash::FxHashMap;

/// The C functions that have been declared. Each signature with which a symbol is called gets a declaration of its own.
#[derive(Default)]
pub struct Externs {
    called: FxHashMap<(u32, Vec<Passed>, bool, Option<Passed>), ExternId>,
    /// What `hlt` calls.
    trap: Option<ExternId>,
}

impl Lowerer<'_> {
    /// The tree of an argument or of what is returned.
    pub fn sent(&mut self, value: Value, abi: Abi, passed: Passed) -> NodeId {
        match abi {
            Abi::Narrow(part) => {
                let extended: NodeId = self.extend(value, part, Type::Int);
                self.cast(extended, passed.scalar.ty())
            }
            _ => self.value(value, passed.scalar.ty()),
        }
    }

    pub fn call(&mut self, target: Value, index: u32, result: Option<Temp>) {
        let function: &Function = self.function;
        let call: &syntax::Call = &function.calls[index as usize];
        let heading: Option<&Heading> = call.direct.map(|id| &self.context.headings[id.index()]);
        let mut arguments: Vec<Argument> = Vec::with_capacity(call.arguments.len());
        for (index, &(abi, value)) in call.arguments.iter().enumerate() {
            let passed: Passed = heading.and_then(|it| it.params.get(index)).copied().unwrap_or_else(|| passed(abi));
            arguments.push(Argument::new(self.sent(value, abi, passed), passed));
        }
        let taken: Option<Passed> = call.result.map(|abi| heading.and_then(|it| it.result).unwrap_or(passed(abi)));
        let callee: Callee = match (call.direct, target) {
            (Some(id), _) => Callee::Direct(id),
            (None, Value::Symbol(name))
                if matches!(self.context.referents[name as usize], None | Some(Referent::Extern(_))) =>
            {
                let named = arguments.iter().take(call.named.map_or(usize::MAX, |named| named as usize));
                Callee::Extern(self.declare(name, named.map(Argument::passed).collect(), call.named.is_some(), taken))
            }
            (None, _) => Callee::Pointer(self.value(target, Type::Ptr)),
        };
        let returns_twice: bool = matches!(target, Value::Symbol(name)
            if Extern::is_named_as_returning_twice(&self.context.names[name as usize].text));
        self.perform(
            Call { callee, arguments, named: call.named, results: Vec::new(), returns_twice, is_tail: false },
            taken.zip(result),
        );
    }

    fn declare(&mut self, name: u32, params: Vec<Passed>, variadic: bool, result: Option<Passed>) -> ExternId {
        *self.externs.called.entry((name, params, variadic, result)).or_insert_with_key(|(_, params, ..)| {
            let bare: Extern = Extern::new(&self.context.names[name as usize].text, &[], variadic, None);
            self.module.add_extern(Extern {
                params: params.clone(),
                results: Vec::from_iter(result),
                line: self.line,
                ..bare
            })
        })
    }

    fn perform(&mut self, mut call: Call, result: Option<(Passed, Temp)>) {
        let result: Option<(Param, Temp)> =
            result.map(|(passed, temp)| (Param::new(self.receiver(temp, passed.scalar.ty()), passed), temp));
        call.results.extend(result.map(|(param, _)| param));
        self.act(Action::Call(Box::new(call)));
        if let Some((param, temp)) = result {
            self.received(temp, param.temp);
        }
    }

    pub fn intrinsic(&mut self, intrinsic: Intrinsic, (ty, value): (Type, Value), result: Option<(Type, Temp)>) {
        let arguments: Vec<Argument> = vec![Argument::new(self.value(value, ty), Scalar::of(ty))];
        let call: Call = Call {
            callee: Callee::Intrinsic(intrinsic),
            arguments,
            named: None,
            results: Vec::new(),
            returns_twice: false,
            is_tail: false,
        };
        self.perform(call, result.map(|(ty, temp)| (Scalar::of(ty).into(), temp)));
    }

    pub fn halt(&mut self) {
        let trap: ExternId = *self.externs.trap.get_or_insert_with(|| {
            let mut function: Extern = Extern { line: self.line, ..Extern::new("abort", &[], false, None) };
            if let Some(text) = &self.context.options.trap {
                let assembly: Assembly =
                    Assembly { template: text.replace('$', "$$"), operands: Vec::new(), clobbers: Vec::new() };
                (function.name, function.symbol) = ("hlt".to_owned(), Symbol::default());
                function.inline = Some(Box::new(Inline::Assembly(assembly)));
            }
            self.module.add_extern(function)
        });
        self.act(Action::call(Callee::Extern(trap), &[], None));
    }
}
