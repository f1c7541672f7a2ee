//! The types of lcc's operators, which their names spell out: `ADDI4` adds integers of four bytes.
//!
//! What each takes is as in lcc 4: `src/ops.h` lists them, `src/dag.c`, `src/enode.c` and `cast` in `src/expr.c` build
//! them, and `prelabel` in `src/gen.c` brings in `VREGP`, and makes a `LOAD` of each integer conversion that does not widen.

use crate::grammar::{Dialect, Grammar, OpId, Symbol};
use selgen_source::ids::Table;
use std::collections::BTreeSet;

/// The most bytes of a scalar.
const LARGEST: u8 = 16;

/// A suffix and a size. `B` and `V` have the size 0, and so has the `P` of `VREGP`.
pub type Type = (char, u8);

const BLOCK: Type = ('B', 0);
const REGISTER: Type = ('P', 0);

#[derive(Clone, Copy, PartialEq, Eq)]
enum Generic {
    Leaf,
    /// `ADDRL` and `ADDRF`, which only ever have the size of the machine's pointers.
    Frame,
    Indir,
    Asgn,
    /// `ARG` and `RET`.
    Pass,
    Compare,
    /// `JUMP` and `LABEL`.
    Control,
    Call,
    Add,
    Sub,
    Shift,
    /// A machine may do it by a call, and then it is a root.
    Multiply,
    Arithmetic,
    /// From this suffix.
    Convert(char),
    Load,
}

fn parse(name: &str) -> Option<(Generic, Type)> {
    let stem: &str = name.trim_end_matches(|c: char| c.is_ascii_digit());
    let suffix: char = stem.chars().next_back()?;
    let size: u8 = match (suffix, &name[stem.len()..]) {
        ('B' | 'V', "") => 0,
        _ if name == "VREGP" => return Some((Generic::Leaf, REGISTER)),
        ('F' | 'I' | 'U' | 'P', digits) => digits.parse().ok().filter(|size| (1..=LARGEST).contains(size))?,
        _ => return None,
    };
    let generic: Generic = match &stem[..stem.len() - 1] {
        "CNST" | "ADDRG" => Generic::Leaf,
        "ADDRL" | "ADDRF" => Generic::Frame,
        "INDIR" => Generic::Indir,
        "ASGN" => Generic::Asgn,
        "ARG" | "RET" => Generic::Pass,
        "EQ" | "NE" | "LT" | "LE" | "GT" | "GE" => Generic::Compare,
        "JUMP" | "LABEL" => Generic::Control,
        "CALL" => Generic::Call,
        "ADD" => Generic::Add,
        "SUB" => Generic::Sub,
        "LSH" | "RSH" => Generic::Shift,
        "MUL" | "DIV" | "MOD" => Generic::Multiply,
        "NEG" | "BCOM" | "BAND" | "BOR" | "BXOR" => Generic::Arithmetic,
        "LOAD" => Generic::Load,
        conversion @ ("CVF" | "CVI" | "CVU" | "CVP") => Generic::Convert(conversion.chars().next_back()?),
        _ => return None,
    };
    Some((generic, (suffix, size)))
}

/// The operators of one description. One whose name is not lcc's takes anything, and stands anywhere.
pub struct Types {
    operators: Table<OpId, Option<(Generic, Type)>>,
    /// The types of those that are in patterns, without pointers of a size that the machine doesn't have.
    used: BTreeSet<Type>,
    /// The size of `int`, if the description does any arithmetic on it.
    int: Option<u8>,
}

impl Types {
    /// There are none unless the grammar is in one of the burg dialects, and has operators with lcc's sizes.
    pub fn new(grammar: &Grammar) -> Option<Types> {
        let operators: Table<OpId, Option<(Generic, Type)>> = grammar.operators.map(|operator| parse(&operator.name));
        let nodes = grammar.rules.iter().flat_map(|rule| &rule.pattern);
        let found: Vec<(Generic, Type)> = nodes
            .filter_map(|node| if let Symbol::Operator(op) = node.symbol { operators[op] } else { None })
            .collect();
        if grammar.dialect == Dialect::Native || found.iter().all(|&(_, (_, size))| size == 0) {
            return None;
        }
        let pointers: BTreeSet<Type> =
            found.iter().filter(|each| each.0 == Generic::Frame).map(|each| each.1).collect();
        let exists = |ty: &Type| ty.0 != 'P' || *ty == REGISTER || pointers.is_empty() || pointers.contains(ty);
        let int = found.iter().filter_map(|&(generic, (suffix, size))| {
            let is_promoted: bool = matches!(generic, Generic::Add | Generic::Sub | Generic::Shift | Generic::Multiply);
            (is_promoted && suffix == 'I' && size > 1).then_some(size)
        });
        Some(Types { used: found.iter().map(|each| each.1).filter(exists).collect(), int: int.min(), operators })
    }

    /// Whether the name of `op` is lcc's, and says that it has no value.
    pub fn is_statement(&self, op: OpId) -> bool {
        self.operators[op].is_some_and(|(generic, (suffix, _))| match generic {
            Generic::Asgn | Generic::Pass | Generic::Compare | Generic::Control => true,
            _ => generic == Generic::Call && (suffix == 'V' || suffix == 'B'),
        })
    }

    /// Whether lcc ever lists `op` in a forest.
    pub fn may_be_root(&self, op: OpId) -> bool {
        self.operators[op].is_none_or(|(generic, ty)| {
            let is_listed: bool = matches!(generic, Generic::Call | Generic::Indir | Generic::Multiply);
            self.used.contains(&ty) && (is_listed || self.is_statement(op))
        })
    }

    /// Whether `op` may be an operand that must have one of `types`.
    pub fn has_one_of(&self, op: OpId, types: &[Type]) -> bool {
        self.operators[op].is_none_or(|(_, ty)| !self.is_statement(op) && types.contains(&ty))
    }

    /// The type of an operator's value. That of a statement is `V`.
    pub fn result(&self, op: OpId) -> Option<Type> {
        self.operators[op].map(|(_, ty)| if self.is_statement(op) { ('V', 0) } else { ty })
    }

    /// Each way in which `op` takes operands: the types that each of them may have.
    pub fn signatures(&self, op: OpId) -> Option<Vec<[Vec<Type>; 2]>> {
        let (generic, own): (Generic, Type) = self.operators[op]?;
        let types =
            |wanted: &dyn Fn(Type) -> bool| self.used.iter().copied().filter(|&ty| wanted(ty)).collect::<Vec<Type>>();
        let is_pointer = |ty: Type| ty.0 == 'P' && ty != REGISTER;
        let (same, pointer): (Vec<Type>, Vec<Type>) = (types(&|ty| ty == own), types(&is_pointer));
        let place: Vec<Type> = types(&|ty| is_pointer(ty) || (ty == REGISTER && own != BLOCK));
        let offset: Vec<Type> = types(&|ty| ty == ('I', own.1) || ty == ('U', own.1));
        Some(match generic {
            Generic::Indir | Generic::Asgn => vec![[place, same]],
            Generic::Call | Generic::Control => vec![[pointer.clone(), pointer]],
            Generic::Add if own.0 == 'P' => vec![[same.clone(), offset.clone()], [offset, same]],
            Generic::Sub if own.0 == 'P' => vec![[same, offset]],
            Generic::Shift => vec![[same, types(&|ty| ty.0 == 'I' && self.int.is_none_or(|int| ty.1 == int))]],
            Generic::Convert(from) => vec![[types(&|ty| ty.0 == from && self.converts(ty, own)), Vec::new()]],
            Generic::Load => vec![[types(&|ty| ty == own || narrows(ty, own)), Vec::new()]],
            _ => vec![[same.clone(), same]],
        })
    }

    fn converts(&self, from: Type, to: Type) -> bool {
        // What is narrower than `int` becomes an `int` before anything else.
        let is_promoted: bool = self.int.is_none_or(|int| from.0 == 'F' || from.1 >= int || to == ('I', int));
        from != to && from != REGISTER && is_promoted && !narrows(from, to)
    }
}

/// Whether a conversion needs no instruction.
fn narrows(from: Type, to: Type) -> bool {
    let has_operator: bool = matches!((from.0, to.0), ('I' | 'U', 'I' | 'U') | ('P', 'U') | ('U', 'P'));
    has_operator && to.1 <= from.1
}
