//! A Leader program as it is written. Everything sits in tables, so that nothing recurses on drop.

use super::token::{Place, Word};

selgen_source::id_type! {
    pub struct TypeId(pub u32) indexes Type<'a>;
    pub struct DeclId(pub u32) indexes Decl<'a>;
    pub struct ScopeId(pub u32) indexes Scope;
    pub struct RefId(pub u32) indexes Ref<'a>;
    pub struct ExprId(pub u32) indexes Expr<'a>;
    pub struct StmtId(pub u32) indexes Stmt<'a>;
}

#[derive(Default)]
pub struct Program<'a> {
    /// Starts with the types that [`TypeId`] has constants for.
    pub types: Vec<Type<'a>>,
    /// In the order of their numbers.
    pub decls: Vec<Decl<'a>>,
    /// In the order in which they begin. The first is the program's own.
    pub scopes: Vec<Scope>,
    pub refs: Vec<Ref<'a>>,
    pub exprs: Vec<Expr<'a>>,
    pub stmts: Vec<Stmt<'a>>,
    pub selectors: Vec<(Selector<'a>, Place)>,
    pub arguments: Vec<Argument>,
}

/// Some rows of a table that lie together. Expressions are most of a program, and this keeps them small.
#[derive(Clone, Copy)]
pub struct Rows {
    start: u32,
    end: u32,
}

impl Rows {
    pub fn add<T>(table: &mut Vec<T>, mut rows: Vec<T>) -> Rows {
        let start: u32 = table.len() as u32;
        table.append(&mut rows);
        Rows { start, end: table.len() as u32 }
    }

    pub fn of<T>(self, table: &[T]) -> &[T] {
        &table[self.start as usize..self.end as usize]
    }

    pub fn is_empty(self) -> bool {
        self.start == self.end
    }
}

/// The program or a `procbody`: what the language calls a block.
#[derive(Default)]
pub struct Scope {
    pub parent: Option<ScopeId>,
    /// The level of its parameters and declarations.
    pub level: u32,
    /// Its `procbody`.
    pub owner: Option<DeclId>,
    /// Its parameters, then its declarations.
    pub decls: Vec<DeclId>,
    /// The references that are written directly in it.
    pub refs: Vec<RefId>,
    pub body: Vec<StmtId>,
    pub place: Place,
    pub end_line: u32,
}

pub struct Decl<'a> {
    pub name: Option<&'a str>,
    pub kind: DeclKind,
    /// For a procedure, its signature.
    pub ty: TypeId,
    pub scope: ScopeId,
    pub place: Place,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum DeclKind {
    Var,
    Param { by_ref: bool },
    Type,
    Field { record: TypeId },
    Procedure { body: ScopeId, exported: bool },
    Extern,
}

impl DeclKind {
    pub fn describe(self) -> &'static str {
        match self {
            DeclKind::Var => "a variable",
            DeclKind::Param { .. } => "a parameter",
            DeclKind::Type => "a type",
            DeclKind::Field { .. } => "a field",
            DeclKind::Procedure { .. } => "a procedure",
            DeclKind::Extern => "a C function",
        }
    }
}

pub struct Ref<'a> {
    pub to: Target<'a>,
    pub place: Place,
}

#[derive(Clone, Copy)]
pub enum Target<'a> {
    Name(&'a str),
    Number { level: i32, number: i32 },
}

impl TypeId {
    /// The type of what has been reported as wrong. It fits everywhere.
    pub const ERROR: TypeId = TypeId(0);
    pub const INT: TypeId = TypeId(1);
    pub const CHAR: TypeId = TypeId(2);
    pub const BOOL: TypeId = TypeId(3);
    pub const REAL: TypeId = TypeId(4);
    pub const NIL: TypeId = TypeId(5);
    pub const STRING: TypeId = TypeId(6);

    /// The type that a keyword stands for by itself.
    pub fn of_word(word: Word) -> Option<TypeId> {
        match word {
            Word::Int => Some(TypeId::INT),
            Word::Char => Some(TypeId::CHAR),
            Word::Bool => Some(TypeId::BOOL),
            Word::Real => Some(TypeId::REAL),
            _ => None,
        }
    }
}

pub enum Type<'a> {
    Error,
    Basic(Word),
    Nil,
    Ptr(TypeId),
    Arr { low: i32, high: i32, element: TypeId },
    Rec(Vec<DeclId>),
    Proc(Signature<'a>),
    Named(RefId),
}

impl Type<'_> {
    pub fn predefined() -> Vec<Self> {
        let basic = [Word::Int, Word::Char, Word::Bool, Word::Real].map(Type::Basic);
        [Type::Error].into_iter().chain(basic).chain([Type::Nil, Type::Ptr(TypeId::CHAR)]).collect()
    }
}

pub struct Signature<'a> {
    pub params: Vec<Formal<'a>>,
    pub variadic: bool,
    pub result: Option<WrittenType>,
}

pub struct Formal<'a> {
    pub name: Option<&'a str>,
    pub by_ref: bool,
    pub ty: WrittenType,
}

/// A type at one place where it is written.
#[derive(Clone, Copy)]
pub struct WrittenType {
    pub id: TypeId,
    pub place: Place,
}

pub struct Expr<'a> {
    pub kind: ExprKind<'a>,
    pub place: Place,
    /// Whether it holds a call, which is the only effect that an expression can have.
    pub calls: bool,
}

pub enum ExprKind<'a> {
    Int(i32),
    Real(f64),
    String(&'a str),
    Bool(bool),
    Nil,
    /// `word` is `var` or `par`.
    Variable {
        word: Word,
        name: RefId,
        selectors: Rows,
    },
    Call {
        callee: Callee,
        arguments: Rows,
    },
    Addr(ExprId),
    Procval(RefId),
    Unary(Operator, ExprId),
    Binary(Operator, ExprId, ExprId),
    /// `to`, with its two types.
    Convert(Operator, Word, ExprId),
}

#[derive(Clone, Copy)]
pub struct Operator {
    /// The type of the operands.
    pub scalar: Word,
    pub word: Word,
    /// Where `word` is written.
    pub start: u32,
    pub line: u32,
}

impl Operator {
    pub fn place(self) -> Place {
        Place { start: self.start, end: self.start + Word::TEXTS[self.word as usize].len() as u32, line: self.line }
    }
}

#[derive(Clone, Copy)]
pub enum Selector<'a> {
    FieldName(&'a str),
    FieldNumber(i32),
    Index(ExprId),
    Deref,
}

#[derive(Clone, Copy)]
pub enum Callee {
    Direct(RefId),
    Value(ExprId),
}

#[derive(Clone, Copy)]
pub struct Argument {
    /// Absent after `ref`.
    pub ty: Option<WrittenType>,
    pub value: ExprId,
}

pub struct Stmt<'a> {
    pub kind: StmtKind<'a>,
    /// Its first word.
    pub place: Place,
}

pub enum StmtKind<'a> {
    Assign(ExprId, WrittenType, ExprId),
    Call(ExprId),
    Result(i32, WrittenType, ExprId),
    Return,
    If(ExprId, Vec<StmtId>, Vec<StmtId>),
    While(ExprId, Vec<StmtId>),
    Repeat(Vec<StmtId>, ExprId),
    For { variable: ExprId, from: ExprId, to: ExprId, step: i32, body: Vec<StmtId> },
    Loop(Vec<StmtId>),
    Exit,
    Case(ExprId, Vec<Arm>, Vec<StmtId>),
    WriteString(&'a str),
    Write(WrittenType, ExprId),
    New(ExprId),
    Dispose(ExprId),
}

pub struct Arm {
    pub labels: Vec<(i32, Place)>,
    pub body: Vec<StmtId>,
}
