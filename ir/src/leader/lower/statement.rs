//! Lowers statements.

use super::{Location, Lowering, Value};
use crate::leader::grow_stack;
use crate::leader::syntax::{self, Arm, ExprId, StmtId, StmtKind, TypeId};
use crate::leader::token::unescape;
use crate::tree::*;

impl Lowering<'_, '_, '_> {
    pub(super) fn statements(&mut self, list: &[StmtId]) {
        grow_stack(|| list.iter().for_each(|&stmt| self.statement(stmt)));
    }

    /// Lowers the statements into `block`, and goes on to `next` from the line of what holds them.
    fn branch_body(&mut self, block: BlockId, list: &[StmtId], next: BlockId) {
        let line: u32 = self.line;
        self.start(block);
        self.statements(list);
        self.line = line;
        self.end(Exit::Jump(next));
    }

    pub(super) fn blocks<const N: usize>(&mut self) -> [BlockId; N] {
        std::array::from_fn(|_| self.code.new_block())
    }

    fn jump_away(&mut self, target: BlockId) {
        self.end(Exit::Jump(target));
        let [unreachable] = self.blocks();
        self.start(unreachable);
    }

    fn statement(&mut self, id: StmtId) {
        let syntax::Stmt { kind, place } = &self.program.stmts[id];
        self.line = place.line;
        match kind {
            StmtKind::Assign(variable, ty, value) => {
                let (location, _): (Location, TypeId) = self.variable(*variable);
                self.assign(location, ty.id, *value);
            }
            StmtKind::Result(_, ty, value) => {
                let location: Location = self.home(self.checked.results[&id]);
                self.assign(location, ty.id, *value);
            }
            StmtKind::Call(call) => self.call(*call, None),
            StmtKind::Return => self.jump_away(self.leave),
            StmtKind::Exit => self.jump_away(self.loop_ends[self.loop_ends.len() - 1]),
            StmtKind::If(cond, yes, no) => {
                let [then, after] = self.blocks();
                let otherwise: BlockId = if no.is_empty() { after } else { self.code.new_block() };
                self.condition(*cond, then, otherwise);
                self.branch_body(then, yes, after);
                if !no.is_empty() {
                    self.branch_body(otherwise, no, after);
                }
                self.start(after);
            }
            StmtKind::While(cond, body) => {
                let [test, inside, after] = self.blocks();
                self.fall_into(test);
                self.condition(*cond, inside, after);
                self.branch_body(inside, body, test);
                self.start(after);
            }
            StmtKind::Repeat(body, cond) => {
                let [inside, after] = self.blocks();
                self.fall_into(inside);
                self.statements(body);
                self.line = self.program.exprs[*cond].place.line;
                self.condition(*cond, after, inside);
                self.start(after);
            }
            StmtKind::Loop(body) => {
                let [inside, after] = self.blocks();
                self.end(Exit::Jump(inside));
                self.loop_ends.push(after);
                self.branch_body(inside, body, inside);
                self.loop_ends.pop();
                self.start(after);
            }
            StmtKind::For { variable, from, to, step, body } => self.for_loop(*variable, *from, *to, *step, body),
            StmtKind::Case(value, arms, otherwise) => self.case(*value, arms, otherwise),
            StmtKind::WriteString(text) => self.write_bytes(&unescape(text)),
            StmtKind::Write(ty, value) => self.write(self.types.shape(ty.id).actual, *value),
            StmtKind::New(variable) => {
                let (location, ty): (Location, TypeId) = self.variable(*variable);
                let syntax::Type::Ptr(target) = self.types.get(ty) else { unreachable!("checked to be a pointer") };
                let size: NodeId = self.int(self.types.shape(*target).size.max(1) as i32);
                let temp: TempId = self.code.new_temp(Type::Ptr);
                self.emit(Action::runtime(Routine::New, size, Some(temp)));
                let pointer: NodeId = self.read(temp);
                self.store(location, ty, Value::Scalar(pointer));
            }
            StmtKind::Dispose(variable) => {
                let pointer: NodeId = self.scalar(*variable);
                self.emit(Action::runtime(Routine::Dispose, pointer, None));
            }
        }
    }

    fn assign(&mut self, mut location: Location, ty: TypeId, value: ExprId) {
        let expr: &syntax::Expr<'_> = &self.program.exprs[value];
        match (&mut location, &expr.kind) {
            (Location::Temp(temp), syntax::ExprKind::Call { .. }) => return self.call(value, Some(*temp)),
            (Location::Memory { base, .. }, _) if expr.calls => *base = self.save(*base),
            _ => {}
        }
        let value: Value = self.value(value, ty);
        self.store(location, ty, value);
    }

    fn for_loop(&mut self, variable: ExprId, from: ExprId, to: ExprId, step: i32, body: &[StmtId]) {
        let first: NodeId = self.scalar_before(from, to);
        let mut last: NodeId = self.scalar(to);
        if self.code.nodes[last].op != Op::Const {
            last = self.copy(last);
        }
        let (location, _): (Location, TypeId) = self.variable(variable);
        self.store(location, TypeId::INT, Value::Scalar(first));
        let [test, inside, after] = self.blocks();
        self.fall_into(test);
        let now: NodeId = self.fetch_scalar(location, TypeId::INT);
        let cond: NodeId = self.apply(if step > 0 { Op::Le } else { Op::Ge }, &[now, last]);
        self.end(Exit::Branch { cond, yes: inside, no: after });
        let line: u32 = self.line;
        self.start(inside);
        self.statements(body);
        self.line = line;
        let next: NodeId = self.with_int(Op::Add, now, step);
        self.store(location, TypeId::INT, Value::Scalar(next));
        self.end(Exit::Jump(test));
        self.start(after);
    }

    fn case(&mut self, value: ExprId, arms: &[Arm], otherwise: &[StmtId]) {
        let value: NodeId = self.scalar(value);
        let [after] = self.blocks();
        let default: BlockId = if otherwise.is_empty() { after } else { self.code.new_block() };
        let blocks: Vec<BlockId> = arms.iter().map(|_| self.code.new_block()).collect();
        let mut cases: Vec<(i64, BlockId)> = Vec::new();
        for (arm, &block) in arms.iter().zip(&blocks) {
            cases.extend(arm.labels.iter().map(|&(label, _)| (label.into(), block)));
        }
        cases.sort_unstable();
        self.end(if cases.is_empty() { Exit::Jump(default) } else { Exit::Switch { value, cases, default } });
        for (arm, block) in arms.iter().zip(blocks) {
            self.branch_body(block, &arm.body, after);
        }
        if !otherwise.is_empty() {
            self.branch_body(default, otherwise, after);
        }
        self.start(after);
    }

    fn write(&mut self, ty: TypeId, value: ExprId) {
        let routine: Routine = match ty {
            TypeId::INT => Routine::WriteInt,
            TypeId::CHAR => Routine::WriteChar,
            TypeId::REAL => Routine::WriteReal,
            _ => Routine::WriteString,
        };
        let value: NodeId = if ty == TypeId::BOOL {
            let (yes, no): (NodeId, NodeId) = (self.string(b"true"), self.string(b"false"));
            self.choose(value, yes, no)
        } else {
            self.scalar(value)
        };
        self.emit(Action::runtime(routine, value, None));
    }

    fn write_bytes(&mut self, bytes: &[u8]) {
        // A zero would end a string, so it goes out by itself.
        for piece in bytes.chunk_by(|&a, &b| a != 0 && b != 0) {
            let (routine, value): (Routine, NodeId) = match piece {
                [byte] => (Routine::WriteChar, self.int((*byte).into())),
                _ => (Routine::WriteString, self.string(piece)),
            };
            self.emit(Action::runtime(routine, value, None));
        }
    }
}
