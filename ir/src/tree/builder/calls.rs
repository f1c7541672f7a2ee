//! Makes calls, and the intrinsics that are written as calls.

use super::{Body, Signature, Tree};
use crate::tree::*;

/// What [`Body::invoke`] calls. A [`ProcId`] or an [`ExternId`] converts to one.
#[derive(Debug)]
#[non_exhaustive]
pub enum Function<'s> {
    /// A procedure.
    Procedure(ProcId),
    /// A C function.
    External(ExternId),
    /// The address of a C function, or of a procedure that is not nested.
    Pointer(Tree, &'s Signature),
    /// The two halves of a [procedure value](Body::procedure_value).
    Value((Tree, Tree), &'s Signature),
}

impl From<ProcId> for Function<'_> {
    fn from(id: ProcId) -> Self {
        Function::Procedure(id)
    }
}

impl From<ExternId> for Function<'_> {
    fn from(id: ExternId) -> Self {
        Function::External(id)
    }
}

impl Body<'_> {
    fn any_call(
        &mut self,
        callee: Callee,
        arguments: impl IntoIterator<Item = (Scalar, Tree)>,
        result: Option<(Scalar, TempId)>,
    ) {
        let arguments: Vec<(Scalar, NodeId)> =
            arguments.into_iter().map(|(scalar, tree)| (scalar, self.root(tree))).collect();
        let mut action: Action = match callee {
            Callee::Extern(id) if let Some(function) = self.builder.module.externs.get(id.index()) => {
                Action::call_extern(id, function, &arguments, result)
            }
            _ => Action::call(callee, &arguments, result),
        };
        if let (Callee::Direct(id), Action::Call(call)) = (callee, &mut action)
            && let Some(code) = self.builder.module.procedures.get(id.index()).filter(|code| code.variadic)
        {
            call.named = Some(code.params.len() as u32);
        }
        self.emit(action);
    }

    /// Calls a procedure, and puts its result in a temporary if one is given.
    pub fn call(
        &mut self,
        procedure: ProcId,
        arguments: impl IntoIterator<Item = (Scalar, Tree)>,
        result: Option<(Scalar, TempId)>,
    ) {
        self.any_call(Callee::Direct(procedure), arguments, result);
    }

    /// Calls a C function.
    pub fn call_external(
        &mut self,
        function: ExternId,
        arguments: impl IntoIterator<Item = (Scalar, Tree)>,
        result: Option<(Scalar, TempId)>,
    ) {
        self.any_call(Callee::Extern(function), arguments, result);
    }

    /// Calls the two halves of a procedure value.
    pub fn call_value(
        &mut self,
        (code, env): (Tree, Tree),
        arguments: impl IntoIterator<Item = (Scalar, Tree)>,
        result: Option<(Scalar, TempId)>,
    ) {
        let callee: Callee = Callee::Value { code: self.root(code), env: self.root(env) };
        self.any_call(callee, arguments, result);
    }

    /// Calls the run-time system.
    pub fn call_runtime(&mut self, routine: Routine, argument: Tree, result: Option<TempId>) {
        self.any_call(Callee::Runtime(routine), [(routine.param(), argument)], result.map(|temp| (Scalar::Ptr, temp)));
    }

    /// Makes a call of any kind, and gives a new temporary for each result.
    ///
    /// An argument has its parameter's type. One that goes to `...` has its tree's, unless [`pass_as`](Self::pass_as) says
    /// otherwise. An aggregate, as an argument or a result, is given by its address.
    ///
    /// ```
    /// use selgen_ir::{Builder, Function, Layout, Op, Scalar, Signature, Type};
    ///
    /// let mut builder = Builder::new("divide.toy", Layout::default());
    /// let signature = Signature::new().params([Scalar::Int64; 2]).result(Scalar::Int64).result(Scalar::Int64);
    /// let divide = builder.procedure_with("divide", None, &signature);
    /// let mut body = builder.body(divide);
    /// let results = [Op::DivU64, Op::ModU64].map(|op| {
    ///     let operands = [body.read(body.params()[0]), body.read(body.params()[1])];
    ///     body.apply(op, operands)
    /// });
    /// body.leave_with(results);
    ///
    /// let (format, printf) = (builder.string(b"%llu r %llu"), builder.external("printf", &[Scalar::Ptr], true, None));
    /// let main = builder.export("main", &[], Some(Scalar::Int));
    /// let mut body = builder.body(main);
    /// let (code, arguments) = (body.code_address(divide), [1 << 40, 1000].map(|n| body.integer(Type::Int64, n)));
    /// let results = body.invoke(Function::Pointer(code, &signature), arguments);
    /// let arguments = [body.global_address(format), body.read(results[0]), body.read(results[1])];
    /// body.invoke(printf, arguments);
    /// let status = body.int(0);
    /// body.leave(Some(status));
    ///
    /// let mut output = Vec::new();
    /// selgen_ir::interpret(&builder.finish()?, &mut output)?;
    /// assert_eq!(output, b"1099511627 r 776");
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn invoke<'s>(
        &mut self,
        function: impl Into<Function<'s>>,
        arguments: impl IntoIterator<Item = Tree>,
    ) -> Vec<TempId> {
        let (callee, signature, returns_twice): (Callee, Signature, bool) = self.callee(function.into());
        let argument = |(index, tree): (usize, Tree)| {
            let own: Scalar = Scalar::of(Some(self.type_of(&tree)).filter(|ty| ty.is_value()).unwrap_or(Type::Int));
            let passed: Passed = tree.passed.or(signature.params.get(index).copied()).unwrap_or(own.into());
            Argument::new(self.root(tree), passed)
        };
        let arguments: Vec<Argument> = arguments.into_iter().enumerate().map(argument).collect();
        let is_indirect: bool = matches!(callee, Callee::Pointer(_) | Callee::Value { .. });
        if is_indirect && !signature.variadic && arguments.len() != signature.params.len() {
            self.fail(&format!("the signature has {} parameters, not {}", signature.params.len(), arguments.len()));
        }
        let results: Vec<Param> =
            signature.results.iter().map(|&passed| Param::new(self.temp(passed.scalar), passed)).collect();
        let temps: Vec<TempId> = results.iter().map(|result| result.temp).collect();
        let named: Option<u32> = signature.variadic.then_some(signature.params.len() as u32);
        self.emit(Action::Call(Box::new(Call { callee, arguments, named, results, returns_twice, is_tail: false })));
        temps
    }

    /// The callee, its signature, and whether it is known to return twice. A wrong id is left to the validator.
    fn callee(&mut self, function: Function<'_>) -> (Callee, Signature, bool) {
        let module: &Module = &self.builder.module;
        match function {
            Function::Procedure(id) if let Some(code) = module.procedures.get(id.index()) => {
                let params: Vec<Passed> = code.params.iter().map(Param::passed).collect();
                (
                    Callee::Direct(id),
                    Signature { params, variadic: code.variadic, results: code.results.clone() },
                    false,
                )
            }
            Function::External(id) if let Some(function) = module.externs.get(id.index()) => {
                let (params, results): (Vec<Passed>, Vec<Passed>) = (function.params.clone(), function.results.clone());
                (
                    Callee::Extern(id),
                    Signature { params, variadic: function.variadic, results },
                    function.returns_twice(),
                )
            }
            Function::Procedure(id) => (Callee::Direct(id), Signature::new(), false),
            Function::External(id) => (Callee::Extern(id), Signature::new(), false),
            Function::Pointer(code, signature) => (Callee::Pointer(self.root(code)), signature.clone(), false),
            Function::Value((code, env), signature) => {
                (Callee::Value { code: self.root(code), env: self.root(env) }, signature.clone(), false)
            }
        }
    }

    /// Says how [`invoke`](Self::invoke) passes an argument, such as the address of an aggregate that goes to `...`.
    pub fn pass_as(&self, passed: impl Into<Passed>, mut argument: Tree) -> Tree {
        argument.passed = Some(passed.into());
        argument
    }

    /// Says that the call just made may return twice. `setjmp` and its kin are known by name, and don't need this.
    pub fn returns_twice(&mut self) {
        let block: BlockId = self.block;
        match self.code().blocks[block].stmts.last_mut() {
            Some(Stmt { action: Action::Call(call), .. }) => call.returns_twice = true,
            _ => self.fail("only a call can return twice"),
        }
    }

    fn intrinsic(&mut self, intrinsic: Intrinsic, arguments: Vec<(Scalar, Tree)>, result: Option<Param>) {
        let arguments: Vec<Argument> =
            arguments.into_iter().map(|(scalar, tree)| Argument::new(self.root(tree), scalar)).collect();
        let (callee, results): (Callee, Vec<Param>) = (Callee::Intrinsic(intrinsic), Vec::from_iter(result));
        self.emit(Action::Call(Box::new(Call {
            callee,
            arguments,
            named: None,
            results,
            returns_twice: false,
            is_tail: false,
        })));
    }

    fn intrinsic_giving(&mut self, intrinsic: Intrinsic, arguments: Vec<(Scalar, Tree)>, result: Passed) -> TempId {
        let temp: TempId = self.temp(result.scalar);
        self.intrinsic(intrinsic, arguments, Some(Param::new(temp, result)));
        temp
    }

    /// Adds an unsigned number of bytes to the frame, and gives a temporary with their address.
    pub fn alloca(&mut self, size: Tree, align: u32) -> TempId {
        let scalar: Scalar = Scalar::of(Some(self.type_of(&size)).filter(|ty| ty.is_integer()).unwrap_or(Type::Int));
        self.intrinsic_giving(Intrinsic::Alloca { align }, vec![(scalar, size)], Scalar::Ptr.into())
    }

    /// Gives a temporary that stands for the present extent of the frame.
    pub fn stack_save(&mut self) -> TempId {
        self.intrinsic_giving(Intrinsic::StackSave, Vec::new(), Scalar::Ptr.into())
    }

    /// Ends the memory that [`alloca`](Self::alloca) has given since that extent was saved.
    pub fn stack_restore(&mut self, saved: Tree) {
        self.intrinsic(Intrinsic::StackRestore, vec![(Scalar::Ptr, saved)], None);
    }

    /// Sets the `va_list` at an address to the procedure's first unnamed argument. 32 bytes aligned to 8 hold any target's.
    pub fn va_start(&mut self, list: Tree) {
        self.intrinsic(Intrinsic::VaStart, vec![(Scalar::Ptr, list)], None);
    }

    /// Gives a temporary with the next argument of the `va_list` at an address.
    pub fn va_arg(&mut self, list: Tree, passed: impl Into<Passed>) -> TempId {
        self.intrinsic_giving(Intrinsic::VaArg, vec![(Scalar::Ptr, list)], passed.into())
    }

    /// Makes the `va_list` at one address a copy of that at another.
    pub fn va_copy(&mut self, to: Tree, from: Tree) {
        self.intrinsic(Intrinsic::VaCopy, vec![(Scalar::Ptr, to), (Scalar::Ptr, from)], None);
    }
}
