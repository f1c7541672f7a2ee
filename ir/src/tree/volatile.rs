//! Makes the accesses to constant addresses volatile, since a device may sit there.
//!
//! This is done once, as a module is read or built, so the interpreter and both levels of the compiler see the same
//! statements, whatever a pass finds out later. An address counts if it *may* come from a constant. That is found by
//! following pointers through the whole module, with no regard to the order of statements.
//!
//! Nil is the exception, since ordinary pointers hold it too: it counts only where nothing else can arrive. What is
//! added to it there is a constant address like any other.

use super::*;
use rustc_hash::FxHashMap;

/// What a pointer may come from, as a set of these bits.
type Sources = u8;
const NIL: Sources = 1;
const CONSTANT: Sources = 2;
const OTHER: Sources = 4;

/// Whether an address is a constant one.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Device {
    Never,
    Perhaps,
    Surely,
}

/// Something that holds or passes on pointers.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Place {
    Node(ProcId, NodeId),
    Temp(ProcId, TempId),
    /// The result of a procedure, or of any procedure value.
    Result(Option<ProcId>),
    /// An argument of any procedure value, by its position.
    Argument(usize),
    /// The contents of a global or a slot, by the leaf for its address.
    Object(Node),
    /// The contents of all memory that a computed address reaches.
    Memory,
}

/// The constraints of a flow-insensitive analysis: each edge passes on what may arrive at its start.
#[derive(Default)]
struct Graph {
    edges: FxHashMap<Place, Vec<Place>>,
    /// What is known to arrive somewhere, and has not been passed on yet.
    pending: Vec<(Place, Sources)>,
    /// Each address that is added to, and the sum.
    sums: Vec<(Place, Place)>,
}

/// The module must be valid.
pub fn make_volatile(module: &mut Module) {
    if !module.procedures.iter().flat_map(|code| &code.nodes).any(|node| node.op == Op::ConstP) {
        return;
    }
    let (sources, layout): (FxHashMap<Place, Sources>, Layout) = (Graph::new(module).solve(), module.layout);
    for (id, code) in (0..).map(ProcId).zip(&mut module.procedures) {
        let device = |address: NodeId| match sources.get(&Place::Node(id, address)) {
            Some(&found) if found & CONSTANT != 0 && found & OTHER != 0 => Device::Perhaps,
            Some(&found) if found == NIL || found & CONSTANT != 0 => Device::Surely,
            _ => Device::Never,
        };
        let devices: Vec<Device> = (0..code.nodes.len()).map(NodeId::new).map(device).collect();
        if devices.iter().any(|&device| device != Device::Never) {
            Splitter::run(code, |out, block| lift_block(out, block, &devices, &layout));
        }
    }
}

/// What an address is an offset from.
fn base(code: &Procedure, mut address: NodeId) -> NodeId {
    while matches!(code.nodes[address].op, Op::AddP | Op::Index) {
        address = code.nodes[address].kids[0];
    }
    address
}

impl Graph {
    fn new(module: &Module) -> Graph {
        let mut graph: Graph = Graph { pending: vec![(Place::Memory, OTHER)], ..Graph::default() };
        let procedures = || (0..).map(ProcId).zip(&module.procedures);
        let exports: FxHashMap<&str, ProcId> =
            procedures().filter(|(_, code)| code.is_exported()).map(|(id, code)| (&*code.name, id)).collect();
        let mut is_value: Vec<bool> = vec![false; module.procedures.len()];
        for (id, code) in procedures() {
            graph.procedure(id, code);
            for node in code.nodes.iter().filter(|node| node.op == Op::Code) {
                is_value[node.payload as usize] = true;
            }
            for stmt in code.blocks.iter().flat_map(|block| &block.stmts) {
                if let Action::Call(call) = &stmt.action {
                    graph.call(module, &exports, id, call);
                }
            }
        }
        for (id, code) in procedures() {
            if code.is_exported() {
                graph.pending.extend(code.params.iter().map(|param| (Place::Temp(id, param.temp), OTHER)));
            }
            if is_value[id.index()] {
                for (position, param) in code.params.iter().enumerate() {
                    graph.flow(Place::Argument(position), Place::Temp(id, param.temp));
                }
                graph.flow(Place::Result(Some(id)), Place::Result(None));
            }
        }
        graph
    }

    fn flow(&mut self, from: Place, to: Place) {
        self.edges.entry(from).or_default().push(to);
    }

    fn procedure(&mut self, id: ProcId, code: &Procedure) {
        let at = |node: NodeId| Place::Node(id, node);
        let mut is_accessed: Vec<bool> = vec![false; code.nodes.len()];
        let mut contents = |address: NodeId| {
            let base: NodeId = base(code, address);
            is_accessed[base.index()] = true;
            if is_object(&code.nodes[base]) { Place::Object(code.nodes[base]) } else { Place::Memory }
        };
        for (node, &Node { op, kids: [a, b, c], payload }) in (0..).map(NodeId).zip(&code.nodes) {
            match op {
                Op::ConstP => self.pending.push((at(node), if payload == 0 { NIL } else { CONSTANT })),
                Op::AddP | Op::Index => {
                    self.flow(at(a), at(node));
                    self.sums.push((at(a), at(node)));
                }
                Op::Global | Op::Slot | Op::Code | Op::Env => self.pending.push((at(node), OTHER)),
                Op::TempP => self.flow(Place::Temp(id, TempId(payload as u32)), at(node)),
                Op::SelectP => [b, c].into_iter().for_each(|value| self.flow(at(value), at(node))),
                Op::LoadP => self.flow(contents(a), at(node)),
                Op::StoreP => self.flow(at(b), contents(a)),
                _ if Scalar::accessed_by(op).is_some() => {
                    // It moves no pointer, but its address counts as used for an access.
                    contents(a);
                }
                _ => {}
            }
        }
        for block in &code.blocks {
            for stmt in &block.stmts {
                match stmt.action {
                    Action::Assign(temp, value) if code.temps[temp] == Type::Ptr => {
                        self.flow(at(value), Place::Temp(id, temp));
                    }
                    Action::Copy { to, from, .. } => self.flow(contents(from), contents(to)),
                    Action::VolatileLoad { temp, address, .. } => self.flow(contents(address), Place::Temp(id, temp)),
                    Action::VolatileStore { address, value, .. } => self.flow(at(value), contents(address)),
                    _ => {}
                }
            }
            if let Exit::Return(values) = &block.exit {
                values.iter().for_each(|&value| self.flow(at(value), Place::Result(Some(id))));
            }
        }
        for (&leaf, is_accessed) in code.nodes.iter().zip(is_accessed).filter(|(node, _)| is_object(node)) {
            self.pending.push((Place::Object(leaf), OTHER));
            // An object whose address is used for more than an access is a part of that memory.
            if !is_accessed {
                self.flow(Place::Object(leaf), Place::Memory);
                self.flow(Place::Memory, Place::Object(leaf));
            }
        }
    }

    fn call(&mut self, module: &Module, exports: &FxHashMap<&str, ProcId>, id: ProcId, call: &Call) {
        let results = call.results.iter().map(|result| Place::Temp(id, result.temp));
        let callee: Option<ProcId> = match call.callee {
            Callee::Direct(callee) => Some(callee),
            Callee::Value { .. } | Callee::Pointer(_) => None,
            Callee::Extern(function) if let Some(&export) = exports.get(&*module.externs[function].name) => {
                Some(export)
            }
            Callee::Extern(_) | Callee::Runtime(_) | Callee::Intrinsic(_) => {
                return self.pending.extend(results.map(|temp| (temp, OTHER)));
            }
        };
        for (position, argument) in call.arguments.iter().enumerate().filter(|(_, it)| it.scalar == Scalar::Ptr) {
            let param: Option<Place> = match callee {
                Some(callee) => module.procedures[callee].params.get(position).map(|it| Place::Temp(callee, it.temp)),
                None => Some(Place::Argument(position)),
            };
            if let Some(param) = param {
                self.flow(Place::Node(id, argument.value), param);
            }
        }
        for temp in results {
            self.flow(Place::Result(callee), temp);
        }
    }

    fn solve(mut self) -> FxHashMap<Place, Sources> {
        let mut sources: FxHashMap<Place, Sources> = FxHashMap::default();
        self.spread(&mut sources);
        let from_nil = self.sums.iter().filter(|(base, _)| sources.get(base) == Some(&NIL));
        self.pending.extend(from_nil.map(|&(_, sum)| (sum, CONSTANT)));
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

fn is_object(leaf: &Node) -> bool {
    matches!(leaf.op, Op::Global | Op::Slot)
}

/// Makes each access to a device a statement of its own. `devices` tells for each node whether it may be a constant address.
fn lift_block(out: &mut Splitter<'_>, mut block: Block, devices: &[Device], layout: &Layout) {
    let at_device = |access: &Node| {
        let (scalar, device): (Scalar, Device) = (Scalar::accessed_by(access.op)?, devices[access.kids[0].index()]);
        (device != Device::Never).then_some((scalar, device == Device::Perhaps))
    };
    // The loads of a tree become statements, and its nodes change in place. The root stays if it is one already.
    let lift = |out: &mut Splitter<'_>, root: NodeId, keeps_root: bool| {
        for id in out.code.tree(root).filter(|&id| id != root || !keeps_root) {
            let node: Node = out.code.nodes[id];
            if let Some((scalar, is_tentative)) = at_device(&node) {
                let temp: TempId = out.code.new_temp(scalar.ty());
                out.emit(Action::VolatileLoad { temp, scalar, address: node.kids[0], is_tentative });
                out.code.nodes[id] = Node::new(Op::temp(scalar.ty()), temp.0.into(), &[]);
            }
        }
    };
    for Stmt { action, line } in std::mem::take(&mut block.stmts) {
        out.line = line;
        action.each_root(|root| lift(out, root, matches!(action, Action::Assign(..) | Action::Store(_))));
        match action {
            Action::Assign(temp, root) if let Some((scalar, is_tentative)) = at_device(&out.code.nodes[root]) => {
                out.emit(Action::VolatileLoad { temp, scalar, address: out.code.nodes[root].kids[0], is_tentative });
            }
            Action::Store(root) if let Some((scalar, is_tentative)) = at_device(&out.code.nodes[root]) => {
                let [address, value, _] = out.code.nodes[root].kids;
                out.emit(Action::VolatileStore { scalar, address, value, is_tentative });
            }
            Action::Copy { to, from, size, align }
                if let device @ (Device::Perhaps | Device::Surely) = devices[to.index()].max(devices[from.index()]) =>
            {
                let has_words: bool = align >= layout.size(Scalar::Int);
                copy(
                    out,
                    [to, from],
                    size,
                    if has_words { Scalar::Int } else { Scalar::Byte },
                    device == Device::Perhaps,
                    layout,
                );
            }
            action => out.emit(action),
        }
    }
    out.line = block.line;
    block.each_root(|root| lift(out, root, false));
    out.end(block.exit);
}

/// A loop of volatile loads and stores, from the lowest address up.
fn copy(out: &mut Splitter<'_>, places: [NodeId; 2], size: u32, scalar: Scalar, is_tentative: bool, layout: &Layout) {
    let [to, from, done, temp] = [Type::Ptr, Type::Ptr, Type::Int, scalar.ty()].map(|ty| out.code.new_temp(ty));
    let [zero, step, size] = [0, layout.size(scalar), size].map(|value| out.code.leaf(Op::Const, value));
    for (temp, value) in [(to, places[0]), (from, places[1]), (done, zero)] {
        out.emit(Action::Assign(temp, value));
    }
    let [to, from, offset, value] = [to, from, done, temp].map(|temp| out.code.read(temp));
    let [to, from] = [to, from].map(|place| out.code.apply(Op::AddP, &[place, offset]));
    let (next, cond): (NodeId, NodeId) =
        (out.code.apply(Op::Add, &[offset, step]), out.code.apply(Op::Ne, &[offset, size]));
    let (body, after): (BlockId, BlockId) = (out.code.new_block(), out.code.new_block());
    out.end(Exit::Jump(body));
    out.start(body);
    out.emit(Action::VolatileLoad { temp, scalar, address: from, is_tentative });
    out.emit(Action::VolatileStore { scalar, address: to, value, is_tentative });
    out.emit(Action::Assign(done, next));
    out.end(Exit::Branch { cond, yes: body, no: after });
    out.start(after);
}
