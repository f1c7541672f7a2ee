//! Checks declarations and statements, and notes which variables must live in memory.

use super::syntax::*;
use super::token::{Place, Word};
use super::types::Types;
use super::{Errors, grow_stack, quoted, wrong_kind};
use crate::Layout;
use crate::tree::max_size;
use rustc_hash::FxHashMap;

/// What lowering needs to know beyond the syntax. It is whole only if there were no errors.
pub struct Checked<'p, 'a> {
    pub program: &'p Program<'a>,
    pub types: Types<'p, 'a>,
    /// For each reference, the declaration that it names.
    pub resolved: Vec<Option<DeclId>>,
    /// For each declaration, whether a nested procedure, `ref` or `addr` reaches it. For a
    /// procedure, whether one nested in it sets its result.
    pub escapes: Vec<bool>,
    /// The procedure whose result each `result` sets.
    pub results: FxHashMap<StmtId, DeclId>,
}

pub fn check<'p, 'a>(program: &'p Program<'a>, layout: Layout, errors: &mut Errors) -> Checked<'p, 'a> {
    let resolved: Vec<Option<DeclId>> = super::resolve::resolve(program, errors);
    let types: Types<'p, 'a> = Types::new(program, &resolved, layout, errors);
    let escapes: Vec<bool> = vec![false; program.decls.len()];
    let found: Checked<'p, 'a> = Checked { program, types, resolved, escapes, results: FxHashMap::default() };
    let limit: u64 = max_size(&layout).into();
    let mut checker: Checker<'p, 'a, '_> = Checker { program, found, errors, limit, open: Vec::new(), loops: 0 };
    for (index, scope) in program.scopes.iter().enumerate() {
        checker.open.truncate(scope.level as usize);
        checker.open.push(ScopeId::new(index));
        checker.declarations(scope);
        checker.statements(&scope.body);
    }
    checker.found
}

/// The type of an expression. That of `addr` need not be written anywhere, so it may have no id.
#[derive(Clone, Copy)]
enum Found {
    Type(TypeId),
    PointerTo(TypeId),
}

struct Checker<'p, 'a, 'e> {
    program: &'p Program<'a>,
    found: Checked<'p, 'a>,
    errors: &'e mut Errors,
    /// The most bytes in a variable or a frame.
    limit: u64,
    /// The current block and those around it, by level.
    open: Vec<ScopeId>,
    loops: u32,
}

impl<'p, 'a> Checker<'p, 'a, '_> {
    fn get(&self, ty: TypeId) -> &'p Type<'a> {
        self.found.types.get(ty)
    }

    fn show(&self, ty: TypeId) -> String {
        format!("`{}`", self.found.types.show(ty))
    }

    fn too_large(&mut self, place: Place, what: &str, size: u64) -> bool {
        if size > self.limit {
            self.errors.add(place, format!("{what} is larger than {}", crate::tree::describe_limit(self.limit)));
        }
        size > self.limit
    }

    fn declarations(&mut self, scope: &Scope) {
        let mut total: u64 = 0;
        for decl in scope.decls.iter().map(|&decl| &self.program.decls[decl]) {
            match decl.kind {
                DeclKind::Var | DeclKind::Param { by_ref: false } => {
                    let size: u64 = self.found.types.shape(decl.ty).size;
                    if !self.too_large(decl.place, "this variable", size) && total <= self.limit {
                        total += size;
                        self.too_large(decl.place, "with this variable, the block's frame", total);
                    }
                }
                DeclKind::Procedure { exported: true, .. } if scope.level > 0 => {
                    self.errors.add(decl.place, "a nested procedure cannot be exported");
                }
                DeclKind::Procedure { exported: true, .. } if decl.name == Some("main") => {
                    self.errors.help(decl.place, "an `export` cannot be named 'main'", "the program's body is `main`");
                }
                DeclKind::Procedure { exported: true, .. } | DeclKind::Extern => self.c_function(decl),
                _ => {}
            }
        }
    }

    fn c_function(&mut self, decl: &Decl<'a>) {
        if !decl.name.is_some_and(crate::tree::is_symbol) {
            self.errors.add(decl.place, "a C symbol cannot be empty or hold a control character");
        }
        if let Type::Proc(signature) = self.get(decl.ty) {
            signature.params.iter().filter(|param| !param.by_ref).for_each(|param| self.c_value(param.ty));
        }
    }

    fn c_value(&mut self, ty: WrittenType) {
        if self.found.types.scalar(ty.id).is_none() {
            let message: String = format!("{} cannot be passed by value to or from C", self.show(ty.id));
            self.errors.help(ty.place, message, "C takes `int`, `char`, `bool`, `real`, `ptr` and `ref`");
        }
    }

    fn statements(&mut self, list: &[StmtId]) {
        grow_stack(|| list.iter().for_each(|&stmt| self.statement(stmt)));
    }

    fn statement(&mut self, id: StmtId) {
        // Each further mismatch might compare two large types all over again.
        if self.errors.is_full() {
            return;
        }
        let Stmt { kind, place } = &self.program.stmts[id];
        match kind {
            StmtKind::Assign(variable, written, value) => {
                let ty: TypeId = self.variable(*variable);
                self.typed_value(ty, *written, *value, "the variable");
                if !matches!(&self.program.exprs[*variable].kind, ExprKind::Variable { selectors, .. } if selectors.is_empty())
                {
                    self.too_large(*place, "the value", self.found.types.shape(ty).size);
                }
            }
            StmtKind::Call(call) => {
                self.call(*call);
            }
            StmtKind::Result(level, written, value) => {
                let ty: TypeId = self.result(id, *level, *place);
                self.typed_value(ty, *written, *value, "the result");
            }
            StmtKind::Exit if self.loops == 0 => {
                self.errors.help(*place, "`exit` outside a `loop`", "it does not leave a `while`, `repeat` or `for`");
            }
            StmtKind::Return | StmtKind::Exit | StmtKind::WriteString(_) => {}
            StmtKind::If(cond, yes, no) => {
                self.value(*cond, TypeId::BOOL);
                self.statements(yes);
                self.statements(no);
            }
            StmtKind::While(cond, body) | StmtKind::Repeat(body, cond) => {
                self.value(*cond, TypeId::BOOL);
                self.statements(body);
            }
            StmtKind::For { variable, from, to, body, .. } => {
                match &self.program.exprs[*variable].kind {
                    ExprKind::Variable { selectors, .. } if !selectors.is_empty() => {
                        let place: Place = selectors.of(&self.program.selectors)[0].1;
                        self.errors.add(place, "the variable of a `for` cannot have a selector");
                    }
                    _ => self.value(*variable, TypeId::INT),
                }
                self.value(*from, TypeId::INT);
                self.value(*to, TypeId::INT);
                self.statements(body);
            }
            StmtKind::Loop(body) => {
                self.loops += 1;
                self.statements(body);
                self.loops -= 1;
            }
            StmtKind::Case(value, arms, otherwise) => {
                self.value(*value, TypeId::INT);
                let mut seen: FxHashMap<i32, Place> = FxHashMap::default();
                for &(label, place) in arms.iter().flat_map(|arm| &arm.labels) {
                    if let Some(first) = seen.insert(label, place) {
                        self.errors.twice(format!("the label {label}"), "`case`", first, place);
                    }
                }
                arms.iter().for_each(|arm| self.statements(&arm.body));
                self.statements(otherwise);
            }
            StmtKind::Write(written, value) => {
                if !matches!(self.get(written.id), Type::Basic(_) | Type::Error) {
                    let message: String = format!("`write` cannot print {}", self.show(written.id));
                    self.errors.help(written.place, message, "it prints a string, `int`, `char`, `real` or `bool`");
                }
                self.value(*value, written.id);
            }
            StmtKind::New(variable) => {
                let ty: TypeId = self.variable(*variable);
                let target: TypeId = self.target(ty, "new", self.program.exprs[*variable].place);
                self.too_large(*place, "the new variable", self.found.types.shape(target).size);
            }
            StmtKind::Dispose(variable) => {
                let ty: TypeId = self.variable(*variable);
                self.target(ty, "dispose", self.program.exprs[*variable].place);
            }
        }
    }

    /// The type of the result that `result LEVEL` sets.
    fn result(&mut self, stmt: StmtId, level: i32, place: Place) -> TypeId {
        let body: Option<&ScopeId> = usize::try_from(level).ok().and_then(|level| self.open.get(level + 1));
        let Some(owner) = body.and_then(|&body| self.program.scopes[body].owner) else {
            let help: String = match self.open.len() {
                1 => "the program's body has no result".to_owned(),
                count => format!("this procedure is declared on level {}", count - 2),
            };
            self.errors.help(place, format!("no enclosing procedure is declared on level {level}"), help);
            return TypeId::ERROR;
        };
        self.found.escapes[owner.index()] |= body != self.open.last();
        self.found.results.insert(stmt, owner);
        match self.get(self.program.decls[owner].ty) {
            Type::Proc(Signature { result: Some(result), .. }) => result.id,
            _ => {
                self.errors.add(place, format!("the procedure on level {level} is `void`, so it has no result to set"));
                TypeId::ERROR
            }
        }
    }

    /// Checks `Type Expr` where `what` needs a value of type `wanted`.
    fn typed_value(&mut self, wanted: TypeId, written: WrittenType, value: ExprId, what: &str) {
        if self.found.types.equal(wanted, written.id) {
            return self.value(value, written.id);
        }
        self.errors.add(written.place, format!("{what} is {}, not {}", self.show(wanted), self.show(written.id)));
        self.expr(value);
    }

    fn value(&mut self, id: ExprId, wanted: TypeId) {
        let found: Found = self.expr(id);
        if !self.fits(found, wanted) {
            self.mismatch(id, &self.show(wanted), found);
        }
    }

    fn fits(&mut self, found: Found, wanted: TypeId) -> bool {
        match (found, self.get(wanted)) {
            (_, Type::Error) | (Found::Type(TypeId::NIL), Type::Ptr(_) | Type::Proc(_)) => true,
            (Found::Type(ty), _) => self.found.types.equal(ty, wanted),
            (Found::PointerTo(ty), Type::Ptr(target)) => self.found.types.equal(ty, *target),
            (Found::PointerTo(_), _) => false,
        }
    }

    fn mismatch(&mut self, id: ExprId, wanted: &str, found: Found) {
        let found: String = match found {
            Found::Type(ty) => self.show(ty),
            Found::PointerTo(ty) => format!("`ptr {}`", self.found.types.show(ty)),
        };
        let Expr { kind, place, .. } = &self.program.exprs[id];
        let message: String = format!("expected {wanted}, found {found}");
        match kind {
            ExprKind::Int(value) if wanted == "`real`" => {
                self.errors.help(*place, message, format!("write `{value}.0`"))
            }
            _ => self.errors.add(*place, message),
        }
    }

    fn expr(&mut self, id: ExprId) -> Found {
        let Expr { kind, place, .. } = &self.program.exprs[id];
        Found::Type(match kind {
            ExprKind::Int(_) => TypeId::INT,
            ExprKind::Real(_) => TypeId::REAL,
            ExprKind::String(_) => TypeId::STRING,
            ExprKind::Bool(_) => TypeId::BOOL,
            ExprKind::Nil => TypeId::NIL,
            ExprKind::Variable { .. } => self.variable(id),
            ExprKind::Addr(variable) => match self.address(*variable) {
                TypeId::ERROR => TypeId::ERROR,
                ty => return Found::PointerTo(ty),
            },
            ExprKind::Call { .. } => grow_stack(|| self.call(id)).unwrap_or_else(|| {
                self.errors.add(*place, "this procedure is `void`, so its call has no value");
                TypeId::ERROR
            }),
            ExprKind::Procval(name) => {
                self.named(*name, "a `procbody`", |kind| matches!(kind, DeclKind::Procedure { .. }))
            }
            ExprKind::Unary(operator, a) => grow_stack(|| self.operation(*operator, &[*a])),
            ExprKind::Binary(operator, a, b) => grow_stack(|| self.operation(*operator, &[*a, *b])),
            ExprKind::Convert(operator, to, a) => grow_stack(|| self.conversion(*operator, *to, *a)),
        })
    }

    fn operation(&mut self, operator: Operator, operands: &[ExprId]) -> TypeId {
        use Word::*;
        let Operator { scalar, word, .. } = operator;
        let compares: bool = matches!(word, Eq | Ne | Lt | Le | Gt | Ge);
        let exists: bool = match scalar {
            Int => true,
            Real => compares || matches!(word, Plus | Mi | Mul | Div | Neg | Abs),
            Char => compares,
            Bool => matches!(word, And | Or | Not | Eq | Ne),
            _ => matches!(word, Eq | Ne),
        };
        if !exists {
            self.errors.add(operator.place(), format!("there is no `{word}` on `{scalar}`"));
        }
        let ty: TypeId = TypeId::of_word(scalar).filter(|_| exists).unwrap_or(TypeId::ERROR);
        match *operands {
            [a, b] if exists && scalar == Ptr => self.pointers(a, b),
            _ => operands.iter().for_each(|&operand| self.value(operand, ty)),
        }
        if compares { TypeId::BOOL } else { ty }
    }

    fn pointers(&mut self, a: ExprId, b: ExprId) {
        let mut first: Option<TypeId> = None;
        for id in [a, b] {
            let found: Found = self.expr(id);
            let target: TypeId = match found {
                Found::PointerTo(target) => target,
                Found::Type(ty) => match self.get(ty) {
                    Type::Ptr(target) => *target,
                    Type::Nil | Type::Error => continue,
                    _ => {
                        self.mismatch(id, "a pointer", found);
                        continue;
                    }
                },
            };
            if let Some(first) = first.replace(target)
                && !self.found.types.equal(first, target)
            {
                self.mismatch(id, &format!("`ptr {}`", self.found.types.show(first)), found);
            }
        }
    }

    fn conversion(&mut self, operator: Operator, to: Word, operand: ExprId) -> TypeId {
        use Word::{Bool, Char, Int, Real};
        let (scalar, place): (Word, Place) = (operator.scalar, operator.place());
        if !matches!((scalar, to), (Int, Real | Char) | (Real | Char | Bool, Int)) {
            let help: &str = "`to` converts `int` to `real` or `char`, and `real`, `char` or `bool` to `int`";
            self.errors.help(place, format!("there is no conversion from `{scalar}` to `{to}`"), help);
        }
        self.value(operand, TypeId::of_word(scalar).unwrap_or(TypeId::ERROR));
        TypeId::of_word(to).unwrap_or(TypeId::ERROR)
    }

    /// The type of what a reference means, which must be `wanted`.
    fn named(&mut self, name: RefId, wanted: &str, fits: impl Fn(DeclKind) -> bool) -> TypeId {
        let Some(decl) = self.found.resolved[name.index()] else { return TypeId::ERROR };
        if fits(self.program.decls[decl].kind) {
            return self.program.decls[decl].ty;
        }
        self.errors.push(wrong_kind(self.program, name, decl, wanted, self.errors));
        TypeId::ERROR
    }

    /// Checks a variable whose address is taken.
    fn address(&mut self, id: ExprId) -> TypeId {
        if let ExprKind::Variable { name, selectors, .. } = &self.program.exprs[id].kind
            && let Some(decl) = self.found.resolved[name.index()]
            && selectors.is_empty()
            && self.program.decls[decl].kind != (DeclKind::Param { by_ref: true })
        {
            self.found.escapes[decl.index()] = true;
        }
        self.variable(id)
    }

    fn variable(&mut self, id: ExprId) -> TypeId {
        let ExprKind::Variable { word, name, selectors } = &self.program.exprs[id].kind else { return TypeId::ERROR };
        let mut ty: TypeId = match word {
            Word::Var => self.named(*name, "a variable", |kind| kind == DeclKind::Var),
            _ => self.named(*name, "a parameter", |kind| matches!(kind, DeclKind::Param { .. })),
        };
        if let Some(decl) = self.found.resolved[name.index()] {
            self.found.escapes[decl.index()] |= Some(&self.program.decls[decl].scope) != self.open.last();
        }
        for &(selector, place) in selectors.of(&self.program.selectors) {
            ty = match selector {
                Selector::Deref => self.target(ty, "deref", place),
                Selector::Index(index) => {
                    grow_stack(|| self.value(index, TypeId::INT));
                    match *self.get(ty) {
                        Type::Arr { element, .. } => self.within(element, self.found.types.shape(element).size, place),
                        _ => self.needs(ty, "ind", "an array", place),
                    }
                }
                Selector::FieldName(_) | Selector::FieldNumber(_) => self.field(ty, selector, place),
            };
        }
        ty
    }

    /// A part of a variable, which must lie within reach. A pointer may be to a type of any size.
    fn within(&mut self, ty: TypeId, bytes: u64, place: Place) -> TypeId {
        if self.too_large(place, "what this selects from", bytes) { TypeId::ERROR } else { ty }
    }

    fn needs(&mut self, ty: TypeId, word: &str, wanted: &str, place: Place) -> TypeId {
        if !matches!(self.get(ty), Type::Error) {
            self.errors.add(place, format!("`{word}` needs {wanted}, not {}", self.show(ty)));
        }
        TypeId::ERROR
    }

    fn target(&mut self, ty: TypeId, word: &str, place: Place) -> TypeId {
        if let Type::Ptr(target) = self.get(ty) { *target } else { self.needs(ty, word, "a pointer", place) }
    }

    fn field(&mut self, record: TypeId, selector: Selector<'a>, place: Place) -> TypeId {
        let Type::Rec(fields) = self.get(record) else { return self.needs(record, "fil", "a record", place) };
        match (self.found.types.field(record, selector), selector) {
            (Some(field), _) => {
                return self.within(self.program.decls[field].ty, self.found.types.offset(field), place);
            }
            (None, Selector::FieldName(name)) if !self.errors.is_full() => {
                let error = self.errors.at(place, format!("{} has no field {}", self.show(record), quoted(name)));
                self.errors
                    .push(error.suggest(name, fields.iter().filter_map(|&field| self.program.decls[field].name)));
            }
            (None, Selector::FieldNumber(number)) => {
                self.errors.add(place, format!("declaration {number} is not a field of {}", self.show(record)));
            }
            (None, _) => {}
        }
        TypeId::ERROR
    }

    /// The type of the call's value, if it has one.
    fn call(&mut self, id: ExprId) -> Option<TypeId> {
        let Expr { kind: ExprKind::Call { callee, arguments }, place, .. } = &self.program.exprs[id] else {
            return None;
        };
        let arguments: &[Argument] = arguments.of(&self.program.arguments);
        let ty: TypeId = match *callee {
            Callee::Value(variable) => self.variable(variable),
            Callee::Direct(name) => {
                self.named(name, "a procedure", |kind| matches!(kind, DeclKind::Procedure { .. } | DeclKind::Extern))
            }
        };
        let Type::Proc(signature) = self.get(ty) else {
            for argument in arguments {
                self.expr(argument.value);
            }
            return Some(self.needs(ty, "vcall", "a procedure value", *place));
        };
        let (given, wanted): (usize, usize) = (arguments.len(), signature.params.len());
        if given < wanted || given > wanted && !signature.variadic {
            let (least, s): (&str, &str) =
                (if signature.variadic { "at least " } else { "" }, if wanted == 1 { "" } else { "s" });
            self.errors.add(*place, format!("the procedure takes {least}{wanted} argument{s}, but is given {given}"));
        }
        for (index, argument) in arguments.iter().enumerate() {
            self.argument(*argument, signature.params.get(index), index);
        }
        signature.result.map(|result| result.id)
    }

    fn argument(&mut self, Argument { ty, value }: Argument, formal: Option<&Formal<'a>>, index: usize) {
        let what = |formal: &Formal<'a>| format!("parameter {}", formal.name.map_or((index + 1).to_string(), quoted));
        let place: Place = self.program.exprs[value].place;
        match (ty, formal) {
            (Some(written), Some(formal)) if formal.by_ref => {
                self.errors.help(written.place, format!("{} is `ref`", what(formal)), "write `ref` and a variable");
            }
            (Some(written), Some(formal)) if self.found.types.equal(formal.ty.id, written.id) => {
                self.value(value, written.id);
            }
            (Some(written), Some(formal)) => self.typed_value(formal.ty.id, written, value, &what(formal)),
            (Some(written), None) => {
                self.c_value(written);
                self.value(value, written.id);
            }
            (None, Some(formal)) if !formal.by_ref => {
                self.errors.help(place, format!("{} is not `ref`", what(formal)), "write its type and a value");
            }
            (None, _) => {
                let ty: TypeId = self.address(value);
                if let Some(formal) = formal.filter(|formal| !self.found.types.equal(formal.ty.id, ty)) {
                    self.mismatch(value, &self.show(formal.ty.id), Found::Type(ty));
                }
            }
        }
    }
}
