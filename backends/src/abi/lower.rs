//! Applies the calling convention to each heading and call that is not placed yet.
//!
//! Afterwards every parameter, argument and result has a legal type and a place, and ordinary IR on both sides moves the
//! bytes between those pieces and the values that the program sees. A scalar that is its own piece is only relabelled.

use super::aggregates::{Outline, outline};
use super::contact::Contact;
use super::dropped::Dropped;
use super::marshal::{Marshal, Member, Memory};
use super::placement::{Piece, Place, Placement, Signature, Travel, place};
use super::variadic;
use crate::Error;
use crate::optimise::rewrite::insert;
use crate::target::Target;
use crate::target::schemes::{Schemes, VaList};
use rustc_hash::FxHashMap;
use selgen_ir::tree::*;

/// Fails on a call to or from C that the spec does not describe.
pub fn lower(module: &mut Module, target: &Target) -> Result<(), Error> {
    let unplaced: Vec<ProcId> =
        (0..).map(ProcId).zip(&module.procedures).filter(|(_, code)| has_work(code)).map(|(id, _)| id).collect();
    if unplaced.is_empty() {
        return Ok(());
    }
    let contact: Contact = Contact::new(module, target);
    let dropped: Dropped = Dropped::new(module, target);
    let is_narrow = |result: &Param| result.scalar.stored() != result.scalar.ty();
    let passes_on_narrow: bool = (module.procedures.iter().flat_map(super::entry_points::calls))
        .any(|call| call.is_tail && call.results.iter().any(is_narrow) && contact.may_leave(call.callee));
    let Module { layout, aggregates, externs, slots, procedures, .. } = module;
    for id in unplaced {
        let code: &mut Procedure = &mut procedures[id];
        let nodes: usize = code.nodes.len();
        let out: Marshal<'_> = Marshal { target, layout, aggregates, slots, id, code, actions: Vec::new() };
        let (schemes, copies) = (&target.description.convention.schemes, FxHashMap::default());
        let mut lowerer: Lowerer<'_> = Lowerer {
            out,
            schemes,
            contact: &contact,
            externs,
            dropped: &dropped,
            copies,
            is_changed: false,
            passes_on_narrow,
            result_address: None,
        };
        lowerer.procedure()?;
        if lowerer.is_changed || procedures[id].nodes.len() > nodes {
            procedures[id].compact();
        }
    }
    Ok(())
}

fn is_placed(passing: Passing) -> bool {
    matches!(passing, Passing::Register(_) | Passing::Stack(_) | Passing::Memory { .. })
}

fn is_heading_unplaced(code: &Procedure) -> bool {
    let first: Option<Passing> =
        code.params.first().map(|param| param.passing).or(code.results.first().map(|result| result.passing));
    first.is_some_and(|passing| !is_placed(passing))
}

fn is_call_unplaced(call: &Call) -> bool {
    let first: Option<Passing> =
        call.arguments.first().map(|it| it.passing).or(call.results.first().map(|result| result.passing));
    match call.callee {
        Callee::Runtime(_) | Callee::Intrinsic(_) => false,
        // With nothing to relabel, there may still be a hidden argument to add.
        _ => first.is_none_or(|passing| !is_placed(passing)),
    }
}

fn has_work(code: &Procedure) -> bool {
    is_heading_unplaced(code)
        || super::entry_points::calls(code).any(|call| is_call_unplaced(call) || variadic::is_intrinsic(call))
}

struct Lowerer<'a> {
    out: Marshal<'a>,
    schemes: &'a Schemes,
    contact: &'a Contact,
    externs: &'a [Extern],
    dropped: &'a Dropped,
    /// The slots for the copies that are passed by reference, by their position and type. All calls share them.
    copies: FxHashMap<(usize, Passing), Memory>,
    /// Whether a tree has been dropped or moved.
    is_changed: bool,
    /// Whether some `tail` call hands its caller's caller a narrow integer as C has left it.
    passes_on_narrow: bool,
    /// The procedure's `result_address` if nothing sets that, and the copy of it that is returned.
    result_address: Option<[TempId; 2]>,
}

/// How a procedure's `return` statements give their values.
struct Returns {
    declared: Vec<Passed>,
    placement: Placement,
    /// The temporary that keeps the hidden pointer.
    address: Option<TempId>,
}

impl Lowerer<'_> {
    fn procedure(&mut self) -> Result<(), Error> {
        let line: u32 = self.out.code.line;
        let has_intrinsic: bool = super::entry_points::calls(self.out.code).any(variadic::is_intrinsic);
        let starts_list: bool = has_intrinsic && variadic::starts_list(self.out.code);
        let mut returns: Option<Returns> = None;
        let mut unnamed: Option<variadic::Unnamed> = None;
        if is_heading_unplaced(self.out.code) || starts_list {
            let heading: Returns = self.heading().map_err(|error| error.at(line))?;
            unnamed = starts_list.then(|| variadic::save_registers(&mut self.out, &heading.placement));
            returns = Some(heading);
        }
        let entry: Vec<Stmt> = self.written(line);
        if has_intrinsic {
            self.is_changed = true;
            variadic::expand(&mut self.out, unnamed);
        }
        for id in (0..self.out.code.blocks.len()).map(BlockId::new) {
            let mut block: Block = std::mem::take(&mut self.out.code.blocks[id]);
            let forwards: bool = returns.as_ref().is_some_and(|it| self.forwards(&block, it));
            self.calls(&mut block.stmts)?;
            if forwards {
                self.return_pieces(&mut block);
            } else if let (Exit::Return(values), Some(returns)) = (&mut block.exit, &returns) {
                self.give(values, returns);
                block.stmts.append(&mut self.written(block.line));
            }
            self.out.code.blocks[id] = block;
        }
        self.out.code.blocks[0].stmts.splice(..0, entry);
        Ok(())
    }

    /// Whether a block ends in a `tail` call, and returns its results as they are from the same registers.
    fn forwards(&self, block: &Block, Returns { declared, address, .. }: &Returns) -> bool {
        let (Some(Stmt { action: Action::Call(call), .. }), Exit::Return(values)) = (block.stmts.last(), &block.exit)
        else {
            return false;
        };
        call.is_tail
            && address.is_none()
            && is_call_unplaced(call)
            && call.results.iter().map(Param::passed).eq(declared.iter().copied())
            && values.iter().zip(&call.results).all(|(&value, it)| self.out.code.nodes[value].temp() == Some(it.temp))
    }

    /// Has such a block return the pieces that its call has been given, and drops what puts those together.
    fn return_pieces(&mut self, block: &mut Block) {
        while block.stmts.pop_if(|stmt| !matches!(stmt.action, Action::Call(_))).is_some() {}
        if let Some(Stmt { action: Action::Call(call), .. }) = block.stmts.last() {
            let pieces = call.results.iter().take(self.out.code.results.len());
            block.exit = Exit::Return(pieces.map(|piece| self.out.code.read(piece.temp)).collect());
        }
        self.is_changed = true;
    }

    /// The statements that have been written since the last time.
    fn written(&mut self, line: u32) -> Vec<Stmt> {
        self.out.actions.drain(..).map(|action| Stmt { action, line }).collect()
    }

    fn outline(&self, results: &[Passed]) -> Outline {
        outline(results, self.out.aggregates, self.out.layout)
    }

    fn place(&self, signature: Signature<'_>) -> Result<Placement, Error> {
        let placement: Placement = place(self.out.target, self.out.aggregates, signature);
        let limit: u32 = if self.out.layout.pointer_size == 2 { u16::MAX.into() } else { MAX_SIZE };
        let results: u32 = if placement.results.is_indirect { self.outline(signature.results).size } else { 0 };
        if placement.stack.max(results) > limit {
            return Err(Error::new(format!("the arguments or the results of this call take more than {limit} bytes")));
        }
        Ok(placement)
    }

    /// Places the parameters and the results, and writes what must be done on entry.
    fn heading(&mut self) -> Result<Returns, Error> {
        let code: &mut Procedure = self.out.code;
        let (params, declared): (Vec<Param>, Vec<Passed>) =
            (std::mem::take(&mut code.params), std::mem::take(&mut code.results));
        let arguments: Vec<Passed> = params.iter().map(Param::passed).collect();
        let named: Option<usize> = code.variadic.then_some(params.len());
        let placement: Placement =
            self.place(Signature { arguments: &arguments, named, results: &declared, is_own: true })?;
        let may_be_entered: bool = self.contact.may_enter(self.out.id, self.out.code);
        if let Some(unsaid) = placement.unsaid.as_ref().filter(|_| may_be_entered && self.contact.has_c()) {
            let how: &str =
                if self.out.code.is_exported() { "is exported" } else { "has its address taken where C may get it" };
            return Err(unsaid.refusal(&format!("`{}`, which {how},", self.out.code.name), self.out.target));
        }
        let mut placed: Vec<Param> = Vec::with_capacity(placement.pieces.len());
        let mut address: Option<TempId> = None;
        if placement.results.is_indirect {
            let hidden: Param = Param::new(*address.insert(self.out.code.new_temp(Type::Ptr)), Scalar::Ptr);
            self.out.receive(&[(0, hidden)], placement.of(&placement.results), true, &mut placed);
        }
        let is_extended: bool = !may_be_entered || self.schemes.arguments.is_extended;
        for (mut param, travel) in params.into_iter().zip(&placement.arguments) {
            let declared: Passing = param.passing;
            if travel.is_indirect || !matches!(declared, Passing::Aggregate(_)) {
                param.passing = Passing::Value;
            }
            self.out.receive(&[(0, param)], placement.of(travel), is_extended, &mut placed);
            if declared == Passing::VaList && !travel.is_indirect {
                variadic::receive_pointer(&mut self.out, param.temp);
            } else if declared == Passing::ResultAddress && placement.returned_address.is_some() {
                let (kept, value): (TempId, NodeId) =
                    (self.out.code.new_temp(Type::Ptr), self.out.code.read(param.temp));
                self.out.actions.push(Action::Assign(*address.insert(kept), value));
                let mut stmts = self.out.code.blocks.iter().flat_map(|block| &block.stmts);
                self.result_address = stmts.all(|it| !it.action.defines(param.temp)).then_some([param.temp, kept]);
            }
        }
        self.out.code.params = placed;
        self.out.code.results = self.placed_results(&declared, &placement);
        Ok(Returns { declared, placement, address })
    }

    fn placed_results(&self, declared: &[Passed], placement: &Placement) -> Vec<Passed> {
        if placement.results.is_indirect || declared.is_empty() {
            let returned =
                placement.returned_address.map(|at| Passed { scalar: Scalar::Ptr, passing: Passing::Register(at.0) });
            return Vec::from_iter(returned);
        }
        let pieces: &[Piece] = placement.of(&placement.results);
        self.out
            .unchanged(declared, pieces)
            .map_or_else(|| pieces.iter().map(Piece::passed).collect(), |only| vec![only])
    }

    /// Replaces the values of a `return` by their pieces.
    fn give(&mut self, values: &mut Vec<NodeId>, Returns { declared, placement, address }: &Returns) {
        if address.is_none()
            && (declared.is_empty() || self.out.unchanged(declared, placement.of(&placement.results)).is_some())
        {
            return;
        }
        self.is_changed = true;
        let Outline { align, offsets, .. } = self.outline(declared);
        let member = |((&passed, offset), node): ((&Passed, u32), NodeId)| Member { offset, passed, node };
        let mut members: Vec<Member> = declared.iter().zip(offsets).zip(values.drain(..)).map(member).collect();
        let Some(address) = *address else {
            let mut pieces: Vec<Argument> = Vec::new();
            self.out.send(&mut members, placement.of(&placement.results), &mut pieces);
            return values.extend(pieces.iter().map(|piece| piece.value));
        };
        // One value may be read from where another is about to go.
        for member in members.iter_mut().filter(|_| declared.len() > 1) {
            member.node = self.out.share(member.node);
        }
        let memory: Memory = Memory { address: self.out.code.read(address), align };
        for Member { offset, passed, node } in members {
            if let Passing::Aggregate(id) = passed.passing {
                let (Aggregate { size, align, .. }, to) =
                    (&self.out.aggregates[id.index()], self.out.within(memory, offset));
                self.out.copy(to, Memory { address: node, align: *align }, *size);
            } else {
                self.out.store(passed.scalar, memory.address, offset, node);
            }
        }
        values.extend(placement.returned_address.map(|_| memory.address));
    }

    fn calls(&mut self, stmts: &mut Vec<Stmt>) -> Result<(), Error> {
        // Each statement that is added, with the index of the one that it goes before.
        let mut added: Vec<(usize, Stmt)> = Vec::new();
        for (index, Stmt { action, line }) in stmts.iter_mut().enumerate() {
            if let Action::Call(call) = action
                && is_call_unplaced(call)
            {
                let before: usize = self.call(call).map_err(|error| error.at(*line))?;
                let numbered = self.out.actions.drain(..).enumerate();
                added.extend(
                    numbered
                        .map(|(number, action)| (index + usize::from(number >= before), Stmt { action, line: *line })),
                );
            }
        }
        insert(stmts, &mut added);
        Ok(())
    }

    /// Places a call. Gives how many of the statements that it has written go before it; the others follow it.
    fn call(&mut self, call: &mut Call) -> Result<usize, Error> {
        if call.results.is_empty()
            && let Some(unwanted) = self.dropped.by(call, self.out.target)?
        {
            call.results.push(Param::new(self.out.code.new_temp(unwanted.ty()), unwanted));
        }
        let arguments: Vec<Passed> = call.arguments.iter().map(Argument::passed).collect();
        let results: Vec<Passed> = call.results.iter().map(Param::passed).collect();
        let (named, is_own): (Option<usize>, bool) =
            (call.named.map(|named| named as usize), self.contact.is_own(call.callee));
        let placement: Placement = self.place(Signature { arguments: &arguments, named, results: &results, is_own })?;
        self.admit(call, &placement)?;
        // The callee of a `tail` call returns the address of the result in the caller's stead.
        let is_forwarded = |&[param, _]: &[TempId; 2]| {
            let is_own = |it: &Argument| {
                it.passing == Passing::ResultAddress && self.out.code.nodes[it.value].temp() == Some(param)
            };
            call.is_tail && results.is_empty() && call.arguments.iter().any(is_own)
        };
        let returned: Option<Param> = self
            .result_address
            .filter(is_forwarded)
            .zip(placement.returned_address)
            .map(|([_, temp], at)| Param { temp, scalar: Scalar::Ptr, passing: Passing::Register(at.0) });
        let mut placed: Vec<Argument> = Vec::with_capacity(placement.pieces.len());
        let mut memory: Option<(Memory, Vec<u32>)> = None;
        if placement.results.is_indirect {
            let Outline { size, align, offsets } = self.outline(&results);
            let slot: Memory = self.out.new_slot("result", size, align);
            let hidden: Member = Member { offset: 0, passed: Scalar::Ptr.into(), node: slot.address };
            self.out.send(&mut [hidden], placement.of(&placement.results), &mut placed);
            memory = Some((slot, offsets));
        }
        call.named = named.map(|_| placed.len() as u32);
        for (index, (&argument, travel)) in call.arguments.iter().zip(&placement.arguments).enumerate() {
            let member: Member = self.travelling(index, argument, travel);
            self.is_changed |= travel.pieces.len() != 1;
            self.out.send(&mut [member], placement.of(travel), &mut placed);
            if named.is_some_and(|named| index < named) {
                call.named = Some(placed.len() as u32);
            }
        }
        if let (Some(_), Some(at)) = (named, self.out.target.description.convention.variadic_count) {
            if placed.iter().any(|argument| argument.passing == Passing::Register(at.0)) {
                let (place, spec): (String, &str) =
                    (Place::Register(at).describe(self.out.target), self.out.target.name());
                return Err(Error::new(format!(
                    "a variadic call cannot pass an environment: `{spec}` has {place} for both"
                )));
            }
            let value: NodeId = self.out.code.leaf(Op::Const, placement.floats);
            placed.push(Argument { value, scalar: Scalar::Int, passing: Passing::Register(at.0) });
        }
        call.arguments = placed;
        let before: usize = self.out.actions.len();
        let wanted: Vec<Param> = std::mem::take(&mut call.results);
        let is_extended: bool =
            self.schemes.results.is_extended || !self.passes_on_narrow && !self.contact.may_leave(call.callee);
        match (memory, &wanted[..]) {
            (Some((slot, offsets)), _) => self.take_from_memory(&wanted, slot, &offsets),
            (None, []) => call.results.extend(returned),
            (None, &[only]) => {
                self.out.receive(&[(0, only)], placement.of(&placement.results), is_extended, &mut call.results)
            }
            (None, _) => {
                let members: Vec<(u32, Param)> = self.outline(&results).offsets.into_iter().zip(wanted).collect();
                self.out.receive(&members, placement.of(&placement.results), false, &mut call.results);
            }
        }
        Ok(before)
    }

    /// Refuses a call that could not be made as its callee expects.
    fn admit(&self, call: &Call, placement: &Placement) -> Result<(), Error> {
        let target: &Target = self.out.target;
        let who = || match call.callee {
            Callee::Extern(id) => format!("`{}`", self.externs[id.index()].name),
            Callee::Direct(_) => "this call, which may go to C in the place of a weak procedure,".to_owned(),
            _ => "this call through a pointer, which may be C's,".to_owned(),
        };
        let has_two_kinds: bool = matches!(call.callee, Callee::Pointer(_))
            && self.contact.has_variadic_value
            && self.contact.has_variadic_function;
        let must_be_said: bool = self.contact.must_be_described(call.callee)
            || (has_two_kinds && call.named.is_some() && self.schemes.va_list.is_none());
        if let Some(unsaid) = placement.unsaid.as_ref().filter(|_| must_be_said) {
            return Err(unsaid.refusal(&who(), target));
        }
        let stack_align: u32 = target.description.convention.stack_align;
        let is_too_strict = |(argument, travel): &(&Argument, &Travel)| {
            let is_on_stack: bool = placement.of(travel).first().is_some_and(|piece| piece.carrier.is_none());
            is_on_stack
                && matches!(argument.passing, Passing::Aggregate(id) if self.out.aggregates[id.index()].align > stack_align)
        };
        if placement.stack_align > stack_align
            && (self.contact.may_leave(call.callee) || call.named.is_some())
            && let Some((_, travel)) = call.arguments.iter().zip(&placement.arguments).find(is_too_strict)
        {
            let (place, spec): (String, &str) = (placement.of(travel)[0].place.describe(target), target.name());
            return Err(Error::new(format!(
                "the argument at {place} must be aligned beyond the {stack_align} bytes of the stack of `{spec}`"
            )));
        }
        Ok(())
    }

    /// What travels for the argument at this position: itself, the address of a copy, or the pointer that a `va_list` is.
    fn travelling(
        &mut self,
        position: usize,
        Argument { value, scalar, passing }: Argument,
        travel: &Travel,
    ) -> Member {
        let copied: Option<(u32, u32)> = match passing {
            Passing::Aggregate(id) if travel.is_indirect => {
                Some((self.out.aggregates[id.index()].size, self.out.aggregates[id.index()].align))
            }
            Passing::Aggregate(_) => return Member { offset: 0, passed: Passed { scalar, passing }, node: value },
            Passing::VaList if self.schemes.va_list == Some(VaList::OffsetsFromEnd) => {
                Some(variadic::list_size(self.out.target))
            }
            _ => None,
        };
        let mut node: NodeId = value;
        if let Some((size, align)) = copied {
            let copy: Memory =
                *self.copies.entry((position, passing)).or_insert_with(|| self.out.new_slot("argument", size, align));
            self.out.copy(copy, Memory { address: value, align }, size);
            (node, self.is_changed) = (copy.address, true);
        } else if passing == Passing::VaList && !travel.is_indirect {
            node = self.out.load(Scalar::Ptr, value, 0);
        }
        Member { offset: 0, passed: scalar.into(), node }
    }

    fn take_from_memory(&mut self, wanted: &[Param], slot: Memory, offsets: &[u32]) {
        for (&Param { temp, scalar, passing }, &offset) in wanted.iter().zip(offsets) {
            let value: NodeId = match passing {
                Passing::Aggregate(_) => self.out.offset(slot.address, offset),
                _ => self.out.load(scalar, slot.address, offset),
            };
            self.out.actions.push(Action::Assign(temp, value));
        }
    }
}
