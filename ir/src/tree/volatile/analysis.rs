//! Finds the addresses that may come from a constant, by following pointers through the whole module with no regard to
//! the order of statements.
//!
//! Nil is an exception, since ordinary pointers hold it too: it counts only where nothing else can arrive, and so does
//! what is added to it there. Even that may be an ordinary pointer which is tested before it is followed, so only an
//! offset from `CONSTP[0]` itself is surely a constant address.
//!
//! In a module with casts to pointers, integers are followed as well, and a plain number is like nil: it counts only
//! where it is cast and no ordinary pointer can have gone into it.

use crate::tree::*;
use rustc_hash::FxHashMap;

/// What a value may come from, as a set of these bits.
type Sources = u8;
const NIL: Sources = 1;
const NUMBER: Sources = 2;
const CONSTANT: Sources = 4;
const OTHER: Sources = 8;
/// An offset from a pointer that can hold only nil.
const PAST_NIL: Sources = 16;

/// Whether an address is a constant one.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Device {
    Never,
    Perhaps,
    Surely,
}

/// Something that holds or passes on pointers.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Place {
    Node(ProcId, NodeId),
    Temp(ProcId, TempId),
    /// A result of a procedure, or of any whose address is taken, by its position.
    Result(Option<ProcId>, usize),
    /// An argument of any procedure whose address is taken, by its position.
    Argument(usize),
    /// The contents of a global or a slot, by the leaf for its address.
    Object(Node),
    /// The contents of all memory that a computed address reaches, and all unnamed arguments.
    Memory,
}

pub struct Solution(FxHashMap<Place, Sources>);

impl Solution {
    /// There is no solution if nothing can be a constant address.
    pub fn new(module: &Module) -> Option<Solution> {
        let seeds = (0..).map(GlobalId).zip(&module.globals).filter(|(_, global)| global.has_constant_address);
        let (mut has_constants, mut has_casts): (bool, bool) = (seeds.clone().next().is_some(), false);
        for node in module.procedures.iter().flat_map(|code| &code.nodes) {
            has_constants |= node.op == Op::ConstP;
            has_casts |= node.op.family() == Family::IToP;
        }
        if !has_constants && !has_casts {
            return None;
        }
        let mut graph: Graph<'_> = Graph {
            module,
            has_casts,
            exports: module.exported_procedures().collect(),
            edges: FxHashMap::default(),
            pending: seeds.map(|(id, _)| (contents_of(id), CONSTANT)).chain([(Place::Memory, OTHER)]).collect(),
            sums: Vec::new(),
            casts: Vec::new(),
            is_value: vec![false; module.procedures.len()],
        };
        graph.build();
        Some(Solution(graph.solve()))
    }

    pub fn device(&self, id: ProcId, address: NodeId) -> Device {
        match self.0.get(&Place::Node(id, address)) {
            Some(&found) if found & (CONSTANT | OTHER) == CONSTANT => Device::Surely,
            Some(&found) if found == NIL || found & (CONSTANT | PAST_NIL) != 0 => Device::Perhaps,
            _ => Device::Never,
        }
    }
}

/// The constraints: each edge passes on what may arrive at its start.
struct Graph<'m> {
    module: &'m Module,
    has_casts: bool,
    exports: FxHashMap<&'m str, ProcId>,
    edges: FxHashMap<Place, Vec<Place>>,
    /// What is known to arrive somewhere, and has not been passed on yet.
    pending: Vec<(Place, Sources)>,
    /// Each address that is added to, and the sum.
    sums: Vec<(Place, Place)>,
    /// The casts to pointers.
    casts: Vec<Place>,
    /// Whether each procedure's address is taken.
    is_value: Vec<bool>,
}

/// What an address is an offset from.
fn base(code: &Procedure, mut address: NodeId) -> NodeId {
    while matches!(code.nodes[address].op.family(), Family::AddP | Family::Index) {
        address = code.nodes[address].kids[0];
    }
    address
}

fn is_object(leaf: &Node) -> bool {
    matches!(leaf.op, Op::Global | Op::Slot)
}

fn contents_of(id: GlobalId) -> Place {
    Place::Object(Node::new(Op::Global, id.0.into(), &[]))
}

impl Graph<'_> {
    fn flow(&mut self, from: Place, to: Place) {
        self.edges.entry(from).or_default().push(to);
    }

    /// Whether values of this type are followed.
    fn follows(&self, ty: Type) -> bool {
        ty == Type::Ptr || self.has_casts && ty.is_integer()
    }

    /// Whether memory can hold a whole pointer as this.
    fn holds_pointer(&self, scalar: Scalar) -> bool {
        self.follows(scalar.ty()) && self.module.layout.size(scalar) >= self.module.layout.pointer_size.min(4)
    }

    /// An object whose address is used for more than an access is a part of the memory that any pointer reaches.
    fn escape(&mut self, object: Place) {
        self.flow(object, Place::Memory);
        self.flow(Place::Memory, object);
    }

    fn take_address(&mut self, referent: Referent) {
        match referent {
            Referent::Global(id) => self.escape(contents_of(id)),
            Referent::Procedure(id) => self.is_value[id.index()] = true,
            Referent::Extern(id) if let Some(export) = self.exports.get(&*self.module.externs[id].name) => {
                self.is_value[export.index()] = true;
            }
            Referent::Extern(_) | Referent::Label(..) => {}
        }
    }

    fn build(&mut self) {
        let module: &Module = self.module;
        for (id, global) in (0..).map(GlobalId).zip(&module.globals) {
            global.addresses.iter().for_each(|address| self.take_address(address.referent));
            if global.symbol.linkage != Linkage::Local {
                self.escape(contents_of(id));
            }
        }
        for (id, code) in (0..).map(ProcId).zip(&module.procedures) {
            self.procedure(id, code);
        }
        for (id, code) in (0..).map(ProcId).zip(&module.procedures) {
            for (position, param) in code.params.iter().enumerate() {
                let temp: Place = Place::Temp(id, param.temp);
                // C may call a procedure whose address it is handed, so a cast in that one may get any integer.
                if code.is_exported() || !param.passing.is_plain() || self.has_casts && self.is_value[id.index()] {
                    self.pending.push((temp, OTHER));
                }
                if self.is_value[id.index()] && param.passing.is_plain() {
                    self.flow(Place::Argument(position), temp);
                }
            }
            for position in 0..code.results.len() {
                if self.is_value[id.index()] {
                    self.flow(Place::Result(Some(id), position), Place::Result(None, position));
                }
                if !code.symbol.linkage.is_final() {
                    self.pending.push((Place::Result(Some(id), position), OTHER));
                }
            }
        }
    }

    fn procedure(&mut self, id: ProcId, code: &Procedure) {
        let at = |node: NodeId| Place::Node(id, node);
        let mut is_accessed: Vec<bool> = vec![false; code.nodes.len()];
        let mut contents = |address: NodeId| {
            let base: NodeId = base(code, address);
            is_accessed[base.index()] = true;
            if is_object(&code.nodes[base]) { Place::Object(code.nodes[base]) } else { Place::Memory }
        };
        for (number, node) in (0..).map(NodeId).zip(&code.nodes) {
            match Scalar::accessed_by(node.op) {
                Some(scalar) if node.op.is_load() => self.load(scalar, contents(node.kids[0]), at(number)),
                Some(scalar) => self.store(scalar, at(node.kids[1]), contents(node.kids[0])),
                None if self.follows(node.op.result()) => self.operator(id, code, number),
                None => {}
            }
        }
        for block in &code.blocks {
            for stmt in &block.stmts {
                match stmt.action {
                    Action::Assign(temp, value) if self.follows(code.temps[temp]) => {
                        self.flow(at(value), Place::Temp(id, temp));
                    }
                    Action::Copy { to, from, .. } => self.flow(contents(from), contents(to)),
                    Action::VolatileLoad { temp, scalar, address, .. } => {
                        self.load(scalar, contents(address), Place::Temp(id, temp));
                    }
                    Action::VolatileStore { scalar, address, value, .. } => {
                        self.store(scalar, at(value), contents(address))
                    }
                    Action::Call(ref call) => self.call(id, call),
                    Action::Assign(..) | Action::Store(_) | Action::Check(..) => {}
                }
            }
            if let Exit::Jump(target) = block.exit {
                for (&value, &param) in block.arguments.iter().zip(&code.blocks[target].params) {
                    self.flow(at(value), Place::Temp(id, param));
                }
            } else if let Exit::Return(values) = &block.exit {
                for (position, &value) in values.iter().enumerate() {
                    self.flow(at(value), Place::Result(Some(id), position));
                }
            }
        }
        for (&leaf, is_accessed) in code.nodes.iter().zip(is_accessed).filter(|(node, _)| is_object(node)) {
            self.pending.push((Place::Object(leaf), OTHER));
            if !is_accessed {
                self.escape(Place::Object(leaf));
            }
        }
    }

    fn load(&mut self, scalar: Scalar, contents: Place, value: Place) {
        if self.holds_pointer(scalar) {
            self.flow(contents, value);
        } else if self.follows(scalar.ty()) {
            // It may be a piece of a pointer, which is put together again.
            self.pending.push((value, OTHER));
        }
    }

    fn store(&mut self, scalar: Scalar, value: Place, contents: Place) {
        if self.holds_pointer(scalar) {
            self.flow(value, contents);
        }
    }

    fn operator(&mut self, id: ProcId, code: &Procedure, number: NodeId) {
        let (node, here): (&Node, Place) = (&code.nodes[number], Place::Node(id, number));
        let (first, index): (Place, u32) = (Place::Node(id, node.kids[0]), node.payload as u32);
        match node.op.family() {
            Family::Const | Family::ConstP if node.payload == 0 => self.pending.push((here, NIL)),
            Family::ConstP => self.pending.push((here, CONSTANT)),
            Family::Const | Family::Set => self.pending.push((here, NUMBER)),
            Family::Temp => self.flow(Place::Temp(id, TempId(index)), here),
            Family::AddP | Family::Index if code.nodes[node.kids[0]].op == Op::ConstP => {
                self.pending.push((here, CONSTANT));
            }
            Family::AddP | Family::Index => {
                self.flow(first, here);
                self.sums.push((first, here));
            }
            Family::IToP => {
                self.flow(first, here);
                self.casts.push(here);
            }
            Family::Global
            | Family::Slot
            | Family::Env
            | Family::BlockAddr
            | Family::Bitcast
            | Family::FToI
            | Family::FToU => {
                self.pending.push((here, OTHER));
            }
            Family::Code | Family::Extern => {
                let is_code: bool = node.op == Op::Code;
                self.take_address(if is_code {
                    Referent::Procedure(ProcId(index))
                } else {
                    Referent::Extern(ExternId(index))
                });
                self.pending.push((here, OTHER));
            }
            _ => {
                for &operand in node.operands().iter().filter(|&&operand| code.type_of(operand) != Type::Cond) {
                    self.flow(Place::Node(id, operand), here);
                }
            }
        }
    }

    fn call(&mut self, id: ProcId, call: &Call) {
        let module: &Module = self.module;
        let results = call.results.iter().map(|result| Place::Temp(id, result.temp));
        let callee: Option<ProcId> = match call.callee {
            Callee::Direct(callee) => Some(callee),
            Callee::Value { .. } | Callee::Pointer(_) => None,
            Callee::Extern(function) if let Some(&export) = self.exports.get(&*module.externs[function].name) => {
                Some(export)
            }
            Callee::Intrinsic(Intrinsic::VaArg) if call.results[0].passing.is_plain() => {
                return self.flow(Place::Memory, Place::Temp(id, call.results[0].temp));
            }
            Callee::Extern(_) | Callee::Runtime(_) | Callee::Intrinsic(_) => {
                return self.pending.extend(results.map(|temp| (temp, OTHER)));
            }
        };
        for (position, argument) in call.arguments.iter().enumerate() {
            let param: Place = match callee {
                _ if !argument.passing.is_plain() || !self.follows(argument.scalar.ty()) => continue,
                Some(callee) if let Some(param) = module.procedures[callee].params.get(position) => {
                    Place::Temp(callee, param.temp)
                }
                None if call.named.is_none_or(|named| position < named as usize) => Place::Argument(position),
                _ => Place::Memory,
            };
            self.flow(Place::Node(id, argument.value), param);
        }
        for (position, (result, temp)) in call.results.iter().zip(results).enumerate() {
            if result.passing.is_plain() {
                self.flow(Place::Result(callee, position), temp);
            }
            if !result.passing.is_plain() || matches!(call.callee, Callee::Pointer(_)) {
                self.pending.push((temp, OTHER));
            }
        }
    }

    fn solve(mut self) -> FxHashMap<Place, Sources> {
        let mut sources: FxHashMap<Place, Sources> = FxHashMap::default();
        self.spread(&mut sources);
        let from_nil = self.sums.iter().filter(|(base, _)| sources.get(base) == Some(&NIL));
        let is_number = |cast: &Place| sources.get(cast).is_some_and(|found| found & (NUMBER | OTHER) == NUMBER);
        self.pending.extend(from_nil.map(|&(_, sum)| (sum, PAST_NIL)));
        self.pending.extend(self.casts.iter().copied().filter(is_number).map(|cast| (cast, CONSTANT)));
        self.spread(&mut sources);
        sources
    }

    fn spread(&mut self, sources: &mut FxHashMap<Place, Sources>) {
        while let Some((place, arriving)) = self.pending.pop() {
            let known: &mut Sources = sources.entry(place).or_default();
            if arriving & !*known != 0 {
                *known |= arriving;
                self.pending.extend(self.edges.get(&place).into_iter().flatten().map(|&next| (next, arriving)));
            }
        }
    }
}
