//! Alias analysis: what each load, store and call may touch.
//!
//! An address comes from an *object*, a global or a slot, or from somewhere unknown. An object
//! *escapes* if its address is stored, passed, returned, cast to an integer, mixed with another or part of initial data, or
//! if the linker shows it to C; only then can an unknown address reach it. A global that another module may define is
//! no object, since its size is not sure and it may have several names: its address counts as unknown. So does that of one
//! that shares a named section, since a program may walk through such a table.
//!
//! A set of memory is a mask, in which each object has a bit that it may share with others.

use super::Flow;
use super::linkage::is_final;
use crate::abi::entry_points;
use crate::workers::Workers;
use rustc_hash::FxHashMap;
use selgen_ir::tree::*;
use selgen_source::collections::Lists;
use std::rc::Rc;

pub type Mask = u64;

/// Written through unknown addresses, and read with each object that escapes.
const STRAY: Mask = 1;
/// Read through unknown addresses, and written with everything that those can reach.
const SHARED: Mask = 2;
/// Written by every call, and read by nothing.
pub const CALLS: Mask = 4;
const RESERVED_BITS: u32 = 3;

/// The positions of a mask's bits.
pub fn bits(mask: Mask) -> impl Iterator<Item = u32> {
    let rests = std::iter::successors(Some(mask), |rest| Some(rest & rest.wrapping_sub(1)));
    rests.take_while(|&rest| rest != 0).map(Mask::trailing_zeros)
}

/// The globals are numbered first, then the slots.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Object(pub u32);

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Origin {
    /// Of a temporary that is never set.
    None,
    Object(Object),
    Unknown,
}

/// A value at a fixed place in an object.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Cell {
    pub object: Object,
    pub offset: u32,
    /// The type of the bits that are there, however a load extends them.
    pub ty: Type,
}

/// The bytes that an access touches, counted from some address.
#[derive(Clone, Copy)]
pub struct Span {
    start: i64,
    end: i64,
}

impl Span {
    pub fn new(start: i64, size: u32) -> Span {
        Span { start, end: start + i64::from(size) }
    }

    pub fn covers(self, other: Span) -> bool {
        self.start <= other.start && other.end <= self.end
    }

    /// Whether they share no byte, even where addresses wrap at 16 bits.
    pub fn is_apart_from(self, other: Span) -> bool {
        let is_near: bool = self.end.max(other.end) - self.start.min(other.start) <= 1 << 16;
        is_near && (self.end <= other.start || other.end <= self.start)
    }
}

/// The bytes that a load or a store touches, where its address is a leaf or a constant away from one.
#[derive(Clone, Copy)]
pub struct Place {
    pub base: Node,
    pub span: Span,
}

impl Place {
    pub fn of(code: &Procedure, access: &Node, memory: &Memory) -> Option<Place> {
        let (base, offset): (NodeId, i32) = match code.nodes[access.kids[0]] {
            Node { op: Op::AddP, kids: [base, by, _], .. } => (base, code.nodes[by].int()?),
            _ => (access.kids[0], 0),
        };
        let span: Span = Span::new(offset.into(), memory.layout.size(Scalar::accessed_by(access.op)?));
        code.nodes[base].operands().is_empty().then_some(Place { base: code.nodes[base], span })
    }

    /// Whether they are sure to share no byte, so long as their base has one value.
    pub fn misses(&self, other: &Place) -> bool {
        self.base == other.base && self.span.is_apart_from(other.span)
    }
}

#[derive(Clone, Copy, Default, PartialEq)]
pub struct Effects {
    pub reads: Mask,
    pub writes: Mask,
}

impl std::ops::BitOrAssign for Effects {
    fn bitor_assign(&mut self, other: Effects) {
        *self = Effects { reads: self.reads | other.reads, writes: self.writes | other.writes };
    }
}

const UNKNOWN: Effects = Effects { reads: SHARED, writes: SHARED | STRAY };
/// What an object has besides its own bit once it escapes.
const ESCAPED: Effects = Effects { reads: STRAY, writes: SHARED };

/// What is known of an object.
struct Facts {
    size: u32,
    align: u32,
    read_only: bool,
    /// What a load and a store of it touch.
    touched: Effects,
}

pub struct Memory {
    pub layout: Layout,
    globals: u32,
    /// For each global, whether it is an object.
    is_object: Vec<bool>,
    objects: Vec<Facts>,
    /// For each procedure, then for a call through a value, then for a call of C.
    calls: Vec<Effects>,
    /// Whether C can start any procedure or name any global, and so perhaps on another thread.
    has_entries: bool,
    /// The bits of all globals.
    of_globals: Mask,
}

/// For each global, whether it is an object.
fn are_objects(globals: &[Global]) -> Vec<bool> {
    let mut members: FxHashMap<&str, u32> = FxHashMap::default();
    for section in globals.iter().filter_map(|global| global.symbol.section.as_deref()) {
        *members.entry(section).or_default() += 1;
    }
    // A number may lead to what has a fixed address.
    let is_alone = |global: &Global| {
        global.symbol.address.is_none() && global.symbol.section.as_deref().is_none_or(|section| members[section] == 1)
    };
    globals.iter().map(|global| is_final(&global.symbol) && !global.is_alias && is_alone(global)).collect()
}

/// What a procedure does by itself.
#[derive(Default)]
struct Summary {
    escaping: Vec<Object>,
    loaded: Vec<Object>,
    stored: Vec<Object>,
    /// What it touches through unknown addresses.
    others: Effects,
    /// The places in `calls` of all that it may call.
    callees: Vec<u32>,
}

impl Memory {
    /// It stays true while the passes change procedures, since none of them lets an object escape.
    pub fn new(module: &Module, workers: &Workers) -> Memory {
        let mut memory: Memory = Memory::of_objects(module);
        memory.calls = vec![Effects::default(); module.procedures.len() + 2];
        let summaries: Vec<Summary> = workers.map(&module.procedures, |_, code| memory.summary(code));
        for object in summaries.iter().flat_map(|summary| &summary.escaping) {
            memory.objects[object.0 as usize].touched |= ESCAPED;
        }
        memory.follow_calls(module, summaries);
        memory
    }

    /// One that knows the objects and their cells, but not what escapes or what a call does.
    pub fn of_objects(module: &Module) -> Memory {
        let globals = module.globals.iter().map(|global| (global.size, global.align, global.read_only));
        let slots = module.slots.iter().map(|slot| (slot.size, slot.align, false));
        let describe = |(number, (size, align, read_only)): (u32, (u32, u32, bool))| {
            let bit: Mask = if read_only { 0 } else { 1 << (RESERVED_BITS + number % (Mask::BITS - RESERVED_BITS)) };
            Facts { size, align, read_only, touched: Effects { reads: bit, writes: bit } }
        };
        let objects: Vec<Facts> = (0..).zip(globals.chain(slots)).map(describe).collect();
        let (layout, globals): (Layout, u32) = (module.layout, module.globals.len() as u32);
        let is_object: Vec<bool> = are_objects(&module.globals);
        let of_globals: Mask = objects[..globals as usize].iter().fold(0, |mask, it| mask | it.touched.writes);
        let mut memory: Memory =
            Memory { layout, globals, is_object, objects, calls: Vec::new(), has_entries: false, of_globals };
        for (index, global) in module.globals.iter().enumerate() {
            if entry_points::is_shared(global) {
                memory.objects[index].touched |= ESCAPED;
                memory.has_entries = true;
            }
            for address in &global.addresses {
                if let Referent::Global(id) = address.referent {
                    memory.objects[id.index()].touched |= ESCAPED;
                }
            }
        }
        memory
    }

    /// The object whose address a leaf is.
    pub fn object(&self, leaf: &Node) -> Option<Object> {
        match leaf.op {
            Op::Global if self.is_object[leaf.payload as usize] => Some(Object(leaf.payload as u32)),
            Op::Slot => Some(Object(self.globals + leaf.payload as u32)),
            _ => None,
        }
    }

    /// The leaf for an object's address.
    pub fn leaf(&self, Object(number): Object) -> Node {
        let (op, id): (Op, u32) =
            number.checked_sub(self.globals).map_or((Op::Global, number), |slot| (Op::Slot, slot));
        Node::new(op, id.into(), &[])
    }

    /// The cell that a load or a store names directly.
    pub fn cell(&self, code: &Procedure, access: &Node) -> Option<Cell> {
        let scalar: Scalar = Scalar::accessed_by(access.op)?;
        let (object, offset): (Object, u32) = self.place(code, access.kids[0], self.layout.size(scalar))?;
        Some(Cell { object, offset, ty: scalar.stored() })
    }

    /// The object and the offset that an address names directly, if so many bytes from there lie inside it.
    pub fn place(&self, code: &Procedure, address: NodeId, size: u32) -> Option<(Object, u32)> {
        let address: &Node = &code.nodes[address];
        let (base, offset): (&Node, i32) = match address.op {
            Op::AddP => (&code.nodes[address.kids[0]], code.nodes[address.kids[1]].int()?),
            _ => (address, 0),
        };
        let (object, offset): (Object, u32) = (self.object(base)?, offset.try_into().ok()?);
        (offset.checked_add(size)? <= self.objects[object.0 as usize].size).then_some((object, offset))
    }

    /// Whether a cell may be loaded where the program does not load it. Code that never runs may name one that is not aligned.
    pub fn may_load(&self, cell: Cell) -> bool {
        let align: u32 = self.layout.align(Scalar::of(cell.ty));
        cell.offset.is_multiple_of(align) && align <= self.objects[cell.object.0 as usize].align
    }

    /// Whether it may be stored likewise, with the value that it has.
    pub fn may_store(&self, cell: Cell) -> bool {
        self.may_load(cell) && !self.objects[cell.object.0 as usize].read_only
    }

    /// The offset just after a cell.
    pub fn end(&self, cell: Cell) -> u32 {
        cell.offset + self.layout.size(Scalar::of(cell.ty))
    }

    /// Whether two different cells share a byte.
    pub fn overlap(&self, a: Cell, b: Cell) -> bool {
        a != b && a.object == b.object && a.offset < self.end(b) && b.offset < self.end(a)
    }

    pub fn escapes(&self, object: Object) -> bool {
        self.touched(Origin::Object(object)).reads & STRAY != 0
    }

    /// What a load and what a store at such an address touch.
    pub fn touched(&self, origin: Origin) -> Effects {
        if let Origin::Object(object) = origin { self.objects[object.0 as usize].touched } else { UNKNOWN }
    }

    /// Whether another thread may use an object.
    pub fn is_shared(&self, object: Object) -> bool {
        let (own, of_c): (Effects, Effects) = (self.touched(Origin::Object(object)), self.calls[self.calls.len() - 1]);
        self.has_entries && own.writes & (of_c.reads | of_c.writes) != 0
    }

    pub fn call(&self, call: &Call) -> Effects {
        let mut effects: Effects = match call.callee {
            Callee::Runtime(Routine::WriteString) => Effects { reads: SHARED, writes: 0 },
            Callee::Intrinsic(_) => UNKNOWN,
            _ => Effects::default(),
        };
        self.summaries(call.callee).for_each(|summary| effects |= self.calls[summary]);
        // The call itself copies what is passed from memory.
        let arguments = call.arguments.iter().map(|argument| argument.passing);
        if !arguments.chain(call.results.iter().map(|result| result.passing)).all(Passing::is_plain) {
            effects |= UNKNOWN;
        }
        effects.writes |= CALLS;
        effects
    }

    /// The places in `calls` of what a callee may be.
    fn summaries(&self, callee: Callee) -> std::ops::Range<usize> {
        let (any_value, any_c): (usize, usize) = (self.calls.len() - 2, self.calls.len() - 1);
        match callee {
            Callee::Direct(id) => id.index()..id.index() + 1,
            Callee::Value { .. } => any_value..any_value + 1,
            Callee::Pointer(_) => any_value..any_c + 1,
            Callee::Extern(_) => any_c..any_c + 1,
            Callee::Runtime(_) | Callee::Intrinsic(_) => 0..0,
        }
    }

    /// What others may touch between two turns of a procedure's loops. If it polls, that is what C can, but for the
    /// slots that don't escape.
    pub fn between_turns(&self, code: &Procedure) -> Effects {
        let Effects { reads, writes } = self.calls[self.calls.len() - 1];
        let mask: Mask = if code.polls { self.of_globals | SHARED | STRAY } else { 0 };
        Effects { reads: reads & mask, writes: writes & mask }
    }

    /// The origin of each node.
    pub fn origins(&self, code: &Procedure) -> Vec<Origin> {
        self.trace(code).0
    }

    /// The origin of each node and of each temporary.
    fn trace(&self, code: &Procedure) -> (Vec<Origin>, Vec<Origin>) {
        let temps: Vec<Origin> = self.temp_origins(code);
        let mut origins: Vec<Origin> = vec![Origin::Unknown; code.nodes.len()];
        for (id, node) in code.nodes.iter().enumerate().filter(|(_, node)| node.op.result() == Type::Ptr) {
            origins[id] = match node.op.family() {
                Family::AddP | Family::Index => origins[node.kids[0].index()],
                Family::Temp => temps.get(node.payload as usize).copied().unwrap_or(Origin::Unknown),
                _ => self.object(node).map_or(Origin::Unknown, Origin::Object),
            };
        }
        (origins, temps)
    }

    fn summary(&self, code: &Procedure) -> Summary {
        let ((origins, temps), mut summary) = (self.trace(code), Summary::default());
        let Summary { escaping, loaded, stored, others, callees } = &mut summary;
        let object = |address: NodeId| if let Origin::Object(it) = origins[address.index()] { Some(it) } else { None };
        let mut escape = |address: NodeId| escaping.extend(object(address));
        let mut reads: Mask = 0;
        let mut load = |address: NodeId| object(address).map_or_else(|| reads = UNKNOWN.reads, |it| loaded.push(it));
        let mut writes: Mask = 0;
        let mut store = |address: NodeId| object(address).map_or_else(|| writes = UNKNOWN.writes, |it| stored.push(it));
        for node in &code.nodes {
            if matches!(node.op, Op::StoreP | Op::SelectP) {
                node.operands()[1..].iter().copied().for_each(&mut escape);
            } else if node.op.family() == Family::PToI {
                escape(node.kids[0]);
            } else if node.op.is_load() {
                load(node.kids[0]);
            }
        }
        for block in &code.blocks {
            for stmt in &block.stmts {
                match stmt.action {
                    Action::Assign(temp, value) if temps.get(temp.index()).is_none_or(|&it| it == Origin::Unknown) => {
                        escape(value)
                    }
                    Action::Assign(..) | Action::Check(..) => {}
                    Action::Store(root) => store(code.nodes[root].kids[0]),
                    Action::VolatileLoad { address, .. } => load(address),
                    Action::VolatileStore { address, value, .. } => {
                        store(address);
                        escape(value);
                    }
                    Action::Copy { to, from, .. } => {
                        store(to);
                        load(from);
                    }
                    Action::Call(ref call) => {
                        call.each_root(&mut escape);
                        *others |= self.call(call);
                        callees.extend(self.summaries(call.callee).map(|callee| callee as u32));
                    }
                }
            }
            block.exit.each_root(&mut escape);
        }
        *others |= Effects { reads, writes };
        summary
    }

    /// A temporary has an object as its origin if all that is ever assigned to it has. If none has one, the list is empty.
    fn temp_origins(&self, code: &Procedure) -> Vec<Origin> {
        let mut news: Vec<(TempId, Origin)> = code.params.iter().map(|param| (param.temp, Origin::Unknown)).collect();
        let mut copies: Vec<(u32, TempId)> = Vec::new();
        for action in code.blocks.iter().flat_map(|block| &block.stmts).map(|stmt| &stmt.action) {
            let Action::Assign(temp, mut base) = *action else {
                news.extend(action.defined().map(|temp| (temp, Origin::Unknown)));
                continue;
            };
            if code.temps[temp] != Type::Ptr {
                continue;
            }
            while matches!(code.nodes[base].op.family(), Family::AddP | Family::Index) {
                base = code.nodes[base].kids[0];
            }
            match code.nodes[base].temp() {
                Some(source) => copies.push((source.0, temp)),
                None => news.push((temp, self.object(&code.nodes[base]).map_or(Origin::Unknown, Origin::Object))),
            }
        }
        if news.iter().all(|&(_, origin)| origin == Origin::Unknown) {
            return Vec::new();
        }
        let copies: Lists<TempId> = Lists::group(code.temps.len(), &copies);
        let mut origins: Vec<Origin> = vec![Origin::None; code.temps.len()];
        while let Some((temp, origin)) = news.pop() {
            let old: Origin = origins[temp.index()];
            let new: Origin = if old == Origin::None || old == origin { origin } else { Origin::Unknown };
            if std::mem::replace(&mut origins[temp.index()], new) != new {
                news.extend(copies.get(temp.index()).iter().map(|&copy| (copy, new)));
            }
        }
        origins
    }

    /// Finds what each procedure touches, with all that it may call. C may call any of the module's entries.
    fn follow_calls(&mut self, module: &Module, summaries: Vec<Summary>) {
        let count: u32 = module.procedures.len() as u32;
        let (any_value, any_c): (u32, u32) = (count, count + 1);
        self.calls[any_c as usize] = UNKNOWN;
        let entries: Vec<ProcId> = entry_points::entries(module, entry_points::calls_back(module));
        self.has_entries |= !entries.is_empty();
        let mut callers: Vec<(u32, u32)> = entries.iter().map(|id| (id.0, any_c)).collect();
        callers.extend(entry_points::values(module).map(|id| (id.0, any_value)));
        for (id, Summary { loaded, stored, others: mut own, callees, .. }) in (0..).map(ProcId).zip(summaries) {
            loaded.into_iter().for_each(|object| own.reads |= self.touched(Origin::Object(object)).reads);
            stored.into_iter().for_each(|object| own.writes |= self.touched(Origin::Object(object)).writes);
            self.calls[id.index()] = own;
            let replacement: Option<u32> = (!is_final(&module.procedures[id].symbol)).then_some(any_c);
            callers.extend(callees.into_iter().chain(replacement).map(|callee| (callee, id.0)));
        }
        let callers: Lists<u32> = Lists::group(self.calls.len(), &callers);
        let mut stack: Vec<u32> = (0..=any_c).collect();
        while let Some(callee) = stack.pop() {
            let effects: Effects = self.calls[callee as usize];
            for &caller in callers.get(callee as usize) {
                let before: Effects = self.calls[caller as usize];
                self.calls[caller as usize] |= effects;
                if self.calls[caller as usize] != before {
                    stack.push(caller);
                }
            }
        }
    }
}

/// What is known of a module's memory, and of where one procedure's addresses come from.
pub struct Aliases<'m> {
    memory: &'m Memory,
    origins: Rc<[Origin]>,
}

impl std::ops::Deref for Aliases<'_> {
    type Target = Memory;

    fn deref(&self) -> &Memory {
        self.memory
    }
}

impl<'m> Aliases<'m> {
    pub(super) fn new(memory: &'m Memory, origins: Rc<[Origin]>) -> Aliases<'m> {
        Aliases { memory, origins }
    }

    pub fn origin(&self, address: NodeId) -> Origin {
        self.origins[address.index()]
    }

    /// The memory that a load from an address reads.
    pub fn reads(&self, address: NodeId) -> Mask {
        self.touched(self.origin(address)).reads
    }

    pub fn writes(&self, code: &Procedure, action: &Action) -> Mask {
        match *action {
            Action::Store(root) => self.touched(self.origin(code.nodes[root].kids[0])).writes,
            Action::Copy { to, .. } | Action::VolatileStore { address: to, .. } => self.touched(self.origin(to)).writes,
            Action::Call(ref call) => self.call(call).writes,
            Action::Assign(..) | Action::VolatileLoad { .. } | Action::Check(..) => 0,
        }
    }

    /// What each block writes. What others write between two turns of a loop counts for the blocks that go back.
    pub fn block_writes(&self, code: &Procedure, flow: &Flow) -> Vec<Mask> {
        let of_block = |(at, block): (BlockId, &Block)| {
            let goes_back: bool = flow.successors(at).iter().any(|to| flow.rank[to.index()] <= flow.rank[at.index()]);
            let by_others: Mask = if goes_back { self.between_turns(code).writes } else { 0 };
            block.stmts.iter().fold(by_others, |mask, stmt| mask | self.writes(code, &stmt.action))
        };
        (0..).map(BlockId).zip(&code.blocks).map(of_block).collect()
    }
}
