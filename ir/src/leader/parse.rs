//! Reads Leader by recursive descent; one token always decides.
//!
//! After a mistake it goes on at the next line that starts a statement or a declaration and is
//! indented no further than the one that failed. Counting `end`s would not do, as variables and
//! calls have them too.

use super::syntax::*;
use super::token::{Lexer, Place, Token, Word};
use super::{Errors, MAX_DEPTH, grow_stack};
use selgen_source::{Diagnostic, shorten};

/// The program, if its structure could be read. There may be errors even so.
pub fn parse<'a>(text: &'a str, errors: &mut Errors) -> Option<Program<'a>> {
    let (program, saw_long_string): (Option<Program<'a>>, bool) = attempt(text, true, errors);
    if program.is_some() || !saw_long_string {
        return program;
    }
    // A string that runs over a line end is allowed, but here it more likely lacks its closing quote.
    let mut other: Errors = Errors::new(&errors.source);
    attempt(text, false, &mut other);
    if other.first_offset() < errors.first_offset() {
        *errors = other;
    }
    None
}

fn attempt<'a>(text: &'a str, long_strings: bool, errors: &mut Errors) -> (Option<Program<'a>>, bool) {
    let mut lexer: Lexer<'a> = Lexer::new(text, long_strings);
    let (token, place): (Token<'a>, Place) = lexer.next(errors);
    let program: Program<'a> = Program { types: Type::predefined(), ..Program::default() };
    let (last, scope): (Place, ScopeId) = (Place::default(), ScopeId(0));
    let mut parser: Parser<'a, '_> =
        Parser { text, lexer, token, place, last, errors, program, scope, depth: [0; 4], failed: false, over: false };
    let whole: bool = parser.program().is_ok() && !parser.failed;
    (whole.then_some(parser.program), parser.lexer.saw_long_string)
}

/// A mistake that has been reported.
struct Failed;

type Parsed<T> = Result<T, Failed>;

/// What can hold more of its own kind. Each kind has the limit to itself.
#[derive(Clone, Copy)]
enum Nesting {
    Procedures,
    Types,
    Statements,
    Expressions,
}

struct Parser<'a, 'e> {
    text: &'a str,
    lexer: Lexer<'a>,
    token: Token<'a>,
    place: Place,
    /// The place of the token before.
    last: Place,
    errors: &'e mut Errors,
    program: Program<'a>,
    scope: ScopeId,
    depth: [u32; 4],
    failed: bool,
    /// Whether reading has been given up.
    over: bool,
}

fn starts_simple_statement(word: Word) -> bool {
    use Word::*;
    matches!(word, Assign | Icall | Vcall | Result | Return | Exit | Write | New | Dispose)
}

fn starts_statement(word: Word) -> bool {
    use Word::*;
    starts_simple_statement(word) || matches!(word, If | While | Repeat | For | Loop | Case)
}

fn ends_statements(word: Word) -> bool {
    matches!(word, Word::End | Word::Else | Word::Until | Word::Of)
}

fn starts_declaration(word: Word) -> bool {
    matches!(word, Word::Var | Word::Type | Word::Procbody | Word::Export | Word::Extern)
}

fn is_scalar(word: Word) -> bool {
    word == Word::Ptr || TypeId::of_word(word).is_some()
}

impl<'a> Parser<'a, '_> {
    fn advance(&mut self) {
        self.last = self.place;
        (self.token, self.place) = self.lexer.next(self.errors);
    }

    fn word(&self) -> Option<Word> {
        if let Token::Word(word) = self.token { Some(word) } else { None }
    }

    fn eat(&mut self, word: Word) -> bool {
        let found: bool = self.word() == Some(word);
        if found {
            self.advance();
        }
        found
    }

    fn expect(&mut self, word: Word, wanted: &str) -> Parsed<()> {
        if self.eat(word) { Ok(()) } else { self.expected(wanted) }
    }

    fn expected<T>(&mut self, wanted: &str) -> Parsed<T> {
        let found: String = match self.token {
            Token::Word(word) => format!("`{word}`"),
            Token::Unknown(text) => format!("`{}`", shorten(text)),
            Token::Name(_) => "a name".to_owned(),
            Token::String(_) => "a string".to_owned(),
            Token::Int(value) => format!("`{value}`"),
            Token::Real(_) => "a real number".to_owned(),
            Token::Bad | Token::EndOfFile => "the end of the file".to_owned(),
        };
        // An early end of the file after a mistake comes from skipping.
        if self.token != Token::Bad && !(self.failed && self.token == Token::EndOfFile) {
            let mut error: Diagnostic = self.errors.at(self.place, format!("expected {wanted}, found {found}"));
            if let Token::Unknown(text) = self.token {
                error = if wanted.contains("name") {
                    error.help(format!("a name is written in quotes: '{}'", shorten(text)))
                } else {
                    error.suggest(text, Word::TEXTS)
                };
            }
            self.errors.push(error);
        }
        self.failed = true;
        Err(Failed)
    }

    fn int(&mut self, wanted: &str) -> Parsed<i32> {
        let Token::Int(value) = self.token else { return self.expected(wanted) };
        self.advance();
        Ok(value)
    }

    fn optional_name(&mut self) -> Option<&'a str> {
        let Token::Name(name) = self.token else { return None };
        self.advance();
        Some(name)
    }

    fn name(&mut self) -> Parsed<&'a str> {
        self.optional_name().map_or_else(|| self.expected("a name"), Ok)
    }

    /// Reads the inside of something that nests.
    fn nested<T>(&mut self, kind: Nesting, read: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        if self.depth[kind as usize] == MAX_DEPTH {
            let what: &str = ["procedures", "types", "statements", "expressions"][kind as usize];
            self.errors.add(self.last, format!("{what} are nested deeper than the limit of {MAX_DEPTH}"));
            (self.failed, self.over) = (true, true);
            return Err(Failed);
        }
        self.depth[kind as usize] += 1;
        let result: Parsed<T> = grow_stack(|| read(self));
        self.depth[kind as usize] -= 1;
        result
    }

    /// The bytes before `place` on its line.
    fn column(&self, place: Place) -> usize {
        self.text[..place.start as usize].bytes().rev().take_while(|&byte| byte != b'\n').count()
    }

    /// Skips the rest of what began at `start` and went wrong. A token in its column that closes
    /// statements is taken for its own, if it is `compound`.
    fn recover(&mut self, start: Place, compound: bool, resumes: impl Fn(Word) -> bool) -> Parsed<()> {
        if self.over {
            return Err(Failed);
        }
        let column: usize = self.column(start);
        while self.token != Token::EndOfFile && !self.errors.is_full() {
            if self.place.line > self.last.line.max(start.line)
                && let Some(word) = self.word().filter(|&word| resumes(word))
                && self.column(self.place) + usize::from(compound && ends_statements(word)) <= column
            {
                return Ok(());
            }
            self.advance();
        }
        self.over = true;
        Err(Failed)
    }

    fn program(&mut self) -> Parsed<()> {
        self.program.scopes.push(Scope { place: self.place, ..Scope::default() });
        self.expect(Word::Program, "`program`")?;
        self.name()?;
        self.block()?;
        if self.token == Token::EndOfFile || self.failed {
            return Ok(());
        }
        self.expected("the end of the file after the program's `end`")
    }

    fn block(&mut self) -> Parsed<()> {
        while !self.eat(Word::Begin) {
            let (start, scope): (Place, ScopeId) = (self.place, self.scope);
            if self.declaration().is_err() {
                self.scope = scope;
                self.recover(start, false, |word| word == Word::Begin || starts_declaration(word))?;
            }
        }
        self.program.scopes[self.scope].body = self.statements()?;
        self.program.scopes[self.scope].end_line = self.place.line;
        self.expect(Word::End, "a statement or `end`")
    }

    /// Gives the next number to what began at `start`. Its type is filled in once that is read.
    fn declare(&mut self, name: Option<&'a str>, kind: DeclKind, scope: ScopeId, start: Place) -> DeclId {
        let id: DeclId = DeclId::new(self.program.decls.len());
        let place: Place = if name.is_some() { start.to(self.last) } else { start };
        self.program.decls.push(Decl { name, kind, ty: TypeId::ERROR, scope, place });
        if !matches!(kind, DeclKind::Field { .. }) {
            self.program.scopes[scope].decls.push(id);
        }
        id
    }

    fn declaration(&mut self) -> Parsed<()> {
        let start: Place = self.place;
        let Some(word) = self.word().filter(|&word| starts_declaration(word)) else {
            return self.expected("a declaration or `begin`");
        };
        self.advance();
        if word == Word::Export {
            self.expect(Word::Procbody, "`procbody`")?;
        }
        let named: bool = matches!(word, Word::Export | Word::Extern);
        let name: Option<&'a str> = if named { Some(self.name()?) } else { self.optional_name() };
        let kind: DeclKind = match word {
            Word::Var => DeclKind::Var,
            Word::Type => DeclKind::Type,
            Word::Extern => DeclKind::Extern,
            _ => DeclKind::Procedure { body: ScopeId::new(self.program.scopes.len()), exported: named },
        };
        let decl: DeclId = self.declare(name, kind, self.scope, start);
        self.program.decls[decl].ty = match kind {
            DeclKind::Procedure { body, .. } => self.nested(Nesting::Procedures, |p| p.procedure(decl, body, start))?,
            DeclKind::Extern => self.signature(None, true)?,
            _ => self.ty(if name.is_some() { "a type" } else { "a name or a type" })?.id,
        };
        Ok(())
    }

    fn procedure(&mut self, decl: DeclId, body: ScopeId, place: Place) -> Parsed<TypeId> {
        let outer: ScopeId = self.scope;
        let level: u32 = self.program.scopes[outer].level + 1;
        self.program.scopes.push(Scope { parent: Some(outer), level, owner: Some(decl), place, ..Scope::default() });
        let signature: TypeId = self.signature(Some(body), false)?;
        self.scope = body;
        self.block()?;
        self.scope = outer;
        Ok(signature)
    }

    fn add_type(&mut self, ty: Type<'a>) -> TypeId {
        self.program.types.push(ty);
        TypeId::new(self.program.types.len() - 1)
    }

    /// The parameters are declared in `body`, if there is one.
    fn signature(&mut self, body: Option<ScopeId>, external: bool) -> Parsed<TypeId> {
        self.expect(Word::Proc, "`proc`")?;
        let mut params: Vec<Formal<'a>> = Vec::new();
        while !matches!(self.word(), Some(Word::End | Word::Dots)) {
            let start: Place = self.place;
            let name: Option<&'a str> = self.optional_name();
            let by_ref: bool = self.eat(Word::Ref);
            let decl: Option<DeclId> = body.map(|body| self.declare(name, DeclKind::Param { by_ref }, body, start));
            let ty: WrittenType = self.ty(if name.is_some() || by_ref { "a type" } else { "a parameter or `end`" })?;
            if let Some(decl) = decl {
                self.program.decls[decl].ty = ty.id;
            }
            params.push(Formal { name, by_ref, ty });
        }
        let variadic: bool = self.eat(Word::Dots);
        if variadic && !external {
            self.errors.add(self.last, "only an `extern` can take `...`");
        }
        self.expect(Word::End, "`end`")?;
        let result: Option<WrittenType> = if self.eat(Word::Void) { None } else { Some(self.ty("a type or `void`")?) };
        Ok(self.add_type(Type::Proc(Signature { params, variadic, result })))
    }

    fn ty(&mut self, wanted: &str) -> Parsed<WrittenType> {
        let start: Place = self.place;
        let id: TypeId = match self.word() {
            Some(Word::Proc) => self.nested(Nesting::Types, |parser| parser.signature(None, false))?,
            Some(word @ (Word::Ptr | Word::Arr | Word::Rec)) => {
                self.advance();
                self.nested(Nesting::Types, |parser| parser.compound_type(word))?
            }
            Some(Word::Type) => {
                self.advance();
                let name: RefId = self.reference()?;
                self.add_type(Type::Named(name))
            }
            word => {
                let Some(id) = word.and_then(TypeId::of_word) else { return self.expected(wanted) };
                self.advance();
                id
            }
        };
        Ok(WrittenType { id, place: start.to(self.last) })
    }

    fn compound_type(&mut self, word: Word) -> Parsed<TypeId> {
        let start: Place = self.last;
        let ty: Type<'a> = match word {
            Word::Ptr => Type::Ptr(self.ty("a type")?.id),
            Word::Arr => {
                let (low, high): (i32, i32) = (self.int("the lower bound")?, self.int("the upper bound")?);
                if low > high {
                    self.errors.add(start.to(self.last), format!("the lower bound {low} is above the upper, {high}"));
                }
                let element: TypeId = self.ty("a type")?.id;
                if low > high { Type::Error } else { Type::Arr { low, high, element } }
            }
            _ => return self.record(),
        };
        Ok(self.add_type(ty))
    }

    fn record(&mut self) -> Parsed<TypeId> {
        let record: TypeId = self.add_type(Type::Error);
        let mut fields: Vec<DeclId> = Vec::new();
        while !self.eat(Word::End) {
            let start: Place = self.place;
            let name: Option<&'a str> = self.optional_name();
            let field: DeclId = self.declare(name, DeclKind::Field { record }, self.scope, start);
            self.program.decls[field].ty = self.ty(if name.is_some() { "a type" } else { "a field or `end`" })?.id;
            fields.push(field);
        }
        self.program.types[record] = Type::Rec(fields);
        Ok(record)
    }

    fn reference(&mut self) -> Parsed<RefId> {
        let start: Place = self.place;
        let to: Target<'a> = match self.optional_name() {
            Some(name) => Target::Name(name),
            None => {
                let level: i32 = self.int("a name, or a level and a number")?;
                Target::Number { level, number: self.int("a declaration's number after its level")? }
            }
        };
        let id: RefId = RefId::new(self.program.refs.len());
        self.program.refs.push(Ref { to, place: start.to(self.last) });
        self.program.scopes[self.scope].refs.push(id);
        Ok(id)
    }

    fn statements(&mut self) -> Parsed<Vec<StmtId>> {
        let mut list: Vec<StmtId> = Vec::new();
        while !self.word().is_some_and(ends_statements) {
            let place: Place = self.place;
            let compound: bool = !self.word().is_some_and(starts_simple_statement);
            match self.statement() {
                Ok(kind) => {
                    list.push(StmtId::new(self.program.stmts.len()));
                    self.program.stmts.push(Stmt { kind, place });
                }
                Err(Failed) => self.recover(place, compound, |word| starts_statement(word) || ends_statements(word))?,
            }
        }
        Ok(list)
    }

    fn statement(&mut self) -> Parsed<StmtKind<'a>> {
        let Some(word) = self.word().filter(|&word| starts_statement(word)) else {
            return self.expected("a statement or `end`");
        };
        if matches!(word, Word::Icall | Word::Vcall) {
            return Ok(StmtKind::Call(self.expr()?));
        }
        self.advance();
        Ok(match word {
            Word::Assign => StmtKind::Assign(self.variable()?, self.ty("the value's type")?, self.expr()?),
            Word::Result => {
                StmtKind::Result(self.int("the procedure's level")?, self.ty("the value's type")?, self.expr()?)
            }
            Word::Return => StmtKind::Return,
            Word::Exit => StmtKind::Exit,
            Word::New => StmtKind::New(self.variable()?),
            Word::Dispose => StmtKind::Dispose(self.variable()?),
            Word::Write => match self.token {
                Token::String(text) => {
                    self.advance();
                    StmtKind::WriteString(text)
                }
                _ => StmtKind::Write(self.ty("a string or a type")?, self.expr()?),
            },
            _ => self.nested(Nesting::Statements, |parser| parser.compound_statement(word))?,
        })
    }

    fn compound_statement(&mut self, word: Word) -> Parsed<StmtKind<'a>> {
        let kind: StmtKind<'a> = match word {
            Word::If => StmtKind::If(self.expr()?, self.statements()?, self.otherwise()?),
            Word::While => StmtKind::While(self.expr()?, self.statements()?),
            Word::Loop => StmtKind::Loop(self.statements()?),
            Word::Case => StmtKind::Case(self.expr()?, self.arms()?, self.otherwise()?),
            Word::For => {
                let (variable, from, to): (ExprId, ExprId, ExprId) = (self.variable()?, self.expr()?, self.expr()?);
                let step: i32 = self.int("the step, a whole number")?;
                if step == 0 {
                    self.errors.add(self.last, "the step of a `for` cannot be 0");
                }
                StmtKind::For { variable, from, to, step, body: self.statements()? }
            }
            _ => {
                let body: Vec<StmtId> = self.statements()?;
                self.expect(Word::Until, "a statement or `until`")?;
                return Ok(StmtKind::Repeat(body, self.expr()?));
            }
        };
        if self.eat(Word::End) { Ok(kind) } else { self.expected(&format!("the `end` of this `{word}`")) }
    }

    fn otherwise(&mut self) -> Parsed<Vec<StmtId>> {
        if self.eat(Word::Else) { self.statements() } else { Ok(Vec::new()) }
    }

    fn arms(&mut self) -> Parsed<Vec<Arm>> {
        let mut arms: Vec<Arm> = Vec::new();
        while self.eat(Word::Of) {
            let mut labels: Vec<(i32, Place)> = Vec::new();
            while labels.is_empty() || matches!(self.token, Token::Int(_)) {
                labels.push((self.int("a whole number")?, self.last));
            }
            arms.push(Arm { labels, body: self.statements()? });
        }
        Ok(arms)
    }

    fn variable(&mut self) -> Parsed<ExprId> {
        if matches!(self.word(), Some(Word::Var | Word::Par)) { self.expr() } else { self.expected("`var` or `par`") }
    }

    fn expr(&mut self) -> Parsed<ExprId> {
        use Word::{Addr, False, Icall, Nil, Par, Procval, True, Var, Vcall};
        let (start, token): (Place, Token<'a>) = (self.place, self.token);
        match token {
            Token::Int(_) | Token::Real(_) | Token::String(_) => {}
            Token::Word(True | False | Nil | Var | Par | Icall | Vcall | Addr | Procval) => {}
            Token::Word(word) if is_scalar(word) => {}
            _ => return self.expected("an expression"),
        }
        self.advance();
        let kind: ExprKind<'a> = match token {
            Token::Int(value) => ExprKind::Int(value),
            Token::Real(value) => ExprKind::Real(value),
            Token::String(text) => ExprKind::String(text),
            Token::Word(word @ (True | False)) => ExprKind::Bool(word == True),
            Token::Word(Nil) => ExprKind::Nil,
            Token::Word(Addr) => ExprKind::Addr(self.variable()?),
            Token::Word(Procval) => ExprKind::Procval(self.reference()?),
            Token::Word(word @ (Var | Par)) => {
                ExprKind::Variable { word, name: self.reference()?, selectors: self.selectors()? }
            }
            Token::Word(word @ (Icall | Vcall)) => self.call(word)?,
            Token::Word(scalar) => self.nested(Nesting::Expressions, |parser| parser.operation(scalar))?,
            _ => unreachable!("refused above"),
        };
        let calls = |expr: &ExprId| self.program.exprs[*expr].calls;
        let calls: bool = match &kind {
            ExprKind::Call { .. } => true,
            ExprKind::Addr(a) | ExprKind::Unary(_, a) | ExprKind::Convert(_, _, a) => calls(a),
            ExprKind::Binary(_, a, b) => calls(a) || calls(b),
            ExprKind::Variable { selectors, .. } => selectors
                .of(&self.program.selectors)
                .iter()
                .any(|(selector, _)| matches!(selector, Selector::Index(index) if calls(index))),
            _ => false,
        };
        self.program.exprs.push(Expr { kind, place: start.to(self.last), calls });
        Ok(ExprId::new(self.program.exprs.len() - 1))
    }

    fn selectors(&mut self) -> Parsed<Rows> {
        let mut selectors: Vec<(Selector<'a>, Place)> = Vec::new();
        while !self.eat(Word::End) {
            let start: Place = self.place;
            let selector: Selector<'a> = if self.eat(Word::Deref) {
                Selector::Deref
            } else if self.eat(Word::Ind) {
                Selector::Index(self.nested(Nesting::Expressions, Self::expr)?)
            } else if self.eat(Word::Fil) {
                match self.optional_name() {
                    Some(name) => Selector::FieldName(name),
                    None => Selector::FieldNumber(self.int("a field's name or number")?),
                }
            } else {
                return self.expected("`fil`, `ind`, `deref` or the variable's `end`");
            };
            selectors.push((selector, start.to(self.last)));
        }
        Ok(Rows::add(&mut self.program.selectors, selectors))
    }

    fn call(&mut self, word: Word) -> Parsed<ExprKind<'a>> {
        let callee: Callee =
            if word == Word::Icall { Callee::Direct(self.reference()?) } else { Callee::Value(self.variable()?) };
        let mut arguments: Vec<Argument> = Vec::new();
        while !self.eat(Word::End) {
            arguments.push(self.nested(Nesting::Expressions, |parser| {
                if parser.eat(Word::Ref) {
                    return Ok(Argument { ty: None, value: parser.variable()? });
                }
                let ty: WrittenType = parser.ty("an argument's type, `ref` or the call's `end`")?;
                Ok(Argument { ty: Some(ty), value: parser.expr()? })
            })?);
        }
        Ok(ExprKind::Call { callee, arguments: Rows::add(&mut self.program.arguments, arguments) })
    }

    fn operation(&mut self, scalar: Word) -> Parsed<ExprKind<'a>> {
        // The operators are declared together, from `to` to `ge`.
        let is_operator = |word: &Word| (Word::To as u8..=Word::Ge as u8).contains(&(*word as u8));
        let Some(word) = self.word().filter(is_operator) else {
            return self.expected(&format!("an operator after `{scalar}`"));
        };
        let operator: Operator = Operator { scalar, word, start: self.place.start, line: self.place.line };
        self.advance();
        Ok(match word {
            Word::Neg | Word::Abs | Word::Not => ExprKind::Unary(operator, self.expr()?),
            Word::To => {
                let Some(to) = self.word().filter(|&word| is_scalar(word)) else {
                    return self.expected("the type to convert to");
                };
                self.advance();
                ExprKind::Convert(operator, to, self.expr()?)
            }
            _ => ExprKind::Binary(operator, self.expr()?, self.expr()?),
        })
    }
}
