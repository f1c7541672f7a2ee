//! Keeps what has been found out about a procedure until a pass changes what it rests on.

use super::{Aliases, Flow, Loops, Memory, Origin, Parents, Phis};
use selgen_ir::tree::Procedure;
use std::cell::OnceCell;
use std::rc::Rc;

/// How much of a procedure a pass has changed. Each includes those before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Change {
    /// Trees and statements. A temporary may have lost an assignment that nothing reads now, and a new one may have one
    /// assignment, which dominates its uses.
    Trees,
    /// Which blocks assign which temporaries.
    Assignments,
    /// The blocks, or the edges between them.
    Graph,
}

/// Each is made when it is first asked for. A pass may hold on to one while it changes the procedure.
#[derive(Default)]
pub struct Analyses {
    flow: OnceCell<Rc<Flow>>,
    loops: OnceCell<Option<Rc<Loops>>>,
    phis: OnceCell<Option<Rc<Phis>>>,
    parents: OnceCell<Rc<Parents>>,
    origins: OnceCell<Rc<[Origin]>>,
    has_changed: bool,
}

impl Analyses {
    pub fn flow(&self, code: &Procedure) -> Rc<Flow> {
        self.flow.get_or_init(|| Rc::new(Flow::new(code))).clone()
    }

    /// The loops with their blocks, unless there are none or they nest too deep.
    pub fn loops(&self, code: &Procedure) -> Option<Rc<Loops>> {
        let find = || Loops::may_exist(code).then(|| Loops::with_blocks(&self.flow(code))).flatten().map(Rc::new);
        self.loops.get_or_init(find).clone()
    }

    /// The same, once each has a preheader. That counts as no change, since `jump_threading` removes an empty one.
    pub fn loops_with_preheaders(&mut self, code: &mut Procedure) -> Option<Rc<Loops>> {
        if self.loops(code)?.add_preheaders(code, &self.flow(code)) {
            (self.flow, self.loops, self.phis) = Default::default();
        }
        self.loops(code)
    }

    /// Nothing if finding them would not take linear time.
    pub fn phis(&self, code: &Procedure) -> Option<Rc<Phis>> {
        self.phis.get_or_init(|| Phis::new(code, &self.flow(code)).map(Rc::new)).clone()
    }

    pub fn parents(&self, code: &Procedure) -> Rc<Parents> {
        self.parents.get_or_init(|| Rc::new(Parents::new(code))).clone()
    }

    pub fn aliases<'m>(&self, code: &Procedure, memory: &'m Memory) -> Aliases<'m> {
        Aliases::new(memory, self.origins.get_or_init(|| memory.origins(code).into()).clone())
    }

    /// What a pass calls when it has changed the procedure. That is then compact again, with no unreachable blocks.
    pub fn changed(&mut self, code: &mut Procedure, change: Change) {
        if change == Change::Graph {
            code.drop_unreachable_blocks();
        }
        code.compact();
        self.forget(change);
    }

    /// The same for a pass that has tidied the procedure itself.
    pub fn forget(&mut self, change: Change) {
        (self.parents, self.origins, self.has_changed) = (OnceCell::new(), OnceCell::new(), true);
        if change >= Change::Assignments {
            self.phis = OnceCell::new();
        }
        if change == Change::Graph {
            (self.flow, self.loops) = Default::default();
        }
    }

    /// Whether there has been a change since this was last asked.
    pub fn take_change(&mut self) -> bool {
        std::mem::take(&mut self.has_changed)
    }
}
