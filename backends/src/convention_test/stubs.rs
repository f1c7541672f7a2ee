//! The routines that handle real registers. They are made of late trees, so they need nothing that a spill does not.
//!
//! ```text
//! a guard:  take a frame; call open; call the function under test; call close; return
//! open:     save all registers; have C copy the marks into the frame; load all registers from there
//! close:    store all registers there; have C copy that out; restore all registers
//! note:     record the stack pointer of its caller
//! trash:    load the marks into the registers that are not preserved
//! ```
//!
//! A guard's frame has the marks, a second place for each register, and two cells for return addresses. None of these
//! routines has an argument or a result, so they work however wrong the convention is.

use super::marks::{Carrier, Marks};
use crate::Error;
use crate::abi::convention::return_address_size;
use crate::abi::symbols::Symbols;
use crate::emit::late::{Buffers, Late, Place};
use crate::emit::listing::Listing;
use crate::select::reduce::Reducer;
use crate::target::Target;
use crate::target::forest::NodeId;
use crate::target::spelling::Spelling;
use selgen_allocator::Register;
use selgen_ir::tree::Extern;
use selgen_ir::{Module, Op, Scalar, Type};
use selgen_operators::DriverOp;

/// A symbol, as the payload of a `GLOBAL`. Each guard and its callee follow these.
#[derive(Clone, Copy)]
enum Name {
    Open,
    Close,
    Note,
    Trash,
    Before,
    After,
    Frame,
    Stack,
    Marks,
}

const NAMES: [&str; 9] = ["open", "close", "note", "trash", "before", "after", "frame", "stack", "marks"];

type Done = Result<(), Error>;

/// The assembly of the shared routines, and of `selgen_guard_N` for the callee with each index.
pub fn write(target: &Target, marks: &Marks, callees: &[&str]) -> Result<String, Error> {
    let shared = NAMES.iter().map(|name| format!("selgen_{name}"));
    let own = callees.iter().enumerate().flat_map(|(index, &callee)| [format!("selgen_guard_{index}"), callee.into()]);
    let mut module: Module = Module::default();
    for name in shared.chain(own) {
        module.add_extern(Extern::new(&name, &[], false, None));
    }
    let symbols: &Symbols = &Symbols::new(&module, &target.description);
    let home = |carrier: &&Carrier| target.home_holder(Type::Ptr).registers.contains(carrier.register);
    let mut pointers: Vec<&Carrier> = marks.carriers.iter().filter(home).collect();
    pointers.sort_by_key(|carrier| carrier.is_preserved);
    let [base, work, ..] = pointers[..] else {
        return Err(Error::new("the test needs two registers for pointers".to_owned()));
    };
    let mut writer: Writer<'_> = Writer {
        reducer: Reducer::new(target),
        listing: Listing::new(&target.description, symbols),
        buffers: Buffers::default(),
        base: *base,
        work: work.register,
        step: return_address_size(target).into(),
        grain: target.description.convention.stack_align.max(64).into(),
        target,
        marks,
        symbols,
    };
    writer.reducer.labels = 900_000;
    target.description.spelling.code.write(&mut writer.listing.text, "\t", &[]);
    target.description.spelling.align.write(&mut writer.listing.text, "\t", &[&8, &3]);
    writer.routine(Name::Open as i64, Writer::open)?;
    writer.routine(Name::Close as i64, Writer::close)?;
    writer.routine(Name::Note as i64, Writer::note)?;
    writer.routine(Name::Trash as i64, Writer::trash)?;
    for guard in (NAMES.len() as i64..).step_by(2).take(callees.len()) {
        writer.routine(guard, |writer| writer.guard(guard + 1))?;
    }
    Ok(writer.listing.text)
}

struct Writer<'t> {
    target: &'t Target,
    marks: &'t Marks,
    symbols: &'t Symbols,
    reducer: Reducer<'t>,
    listing: Listing<'t>,
    buffers: Buffers,
    /// Two registers for pointers, which are not preserved if that can be.
    base: Carrier,
    work: Register,
    /// The bytes of stack that a call takes.
    step: i64,
    /// What the stack is moved by, so that it stays as aligned as C has it, whatever the spec says.
    grain: i64,
}

impl<'t> Writer<'t> {
    fn late(&mut self) -> Late<'_, 't> {
        Late { target: self.target, reducer: &mut self.reducer, listing: &mut self.listing, buffers: &mut self.buffers }
    }

    fn routine(&mut self, symbol: i64, body: impl FnOnce(&mut Self) -> Done) -> Done {
        let (spelling, name): (&Spelling, &str) = (&self.target.description.spelling, self.symbols.name(symbol));
        spelling.export.write(&mut self.listing.text, "\t", &[&name]);
        spelling.begin.write(&mut self.listing.text, "\t", &[&name]);
        spelling.label.write(&mut self.listing.text, "", &[&name]);
        body(self)?;
        self.late().statement(DriverOp::Return, &[])?;
        spelling.end.write(&mut self.listing.text, "\t", &[&name]);
        Ok(())
    }

    fn call(&mut self, symbol: i64) -> Done {
        let callee: NodeId = self.reducer.forest.add(Op::Global, symbol, &[]);
        self.late().statement(DriverOp::Call, &[callee])
    }

    /// Runs `calls` with the return address kept in the cell at this offset from the stack pointer.
    fn keeping_link(&mut self, offset: i64, calls: impl FnOnce(&mut Self) -> Done) -> Done {
        let Some(link) = self.target.description.convention.return_address else { return calls(self) };
        self.late().store(Type::Ptr, link, Place(DriverOp::Sp, offset))?;
        calls(self)?;
        self.late().load(Scalar::Ptr, link, Place(DriverOp::Sp, offset))
    }

    /// How far a register's second place is above its mark.
    fn saved(&self) -> i64 {
        (self.marks.size - self.marks.window).into()
    }

    fn link_cells(&self) -> i64 {
        i64::from(self.marks.size) + self.saved()
    }

    fn guard(&mut self, callee: i64) -> Done {
        let needed: u64 = (self.link_cells() + 16 + self.step) as u64;
        let frame: i64 = needed.next_multiple_of(self.grain as u64) as i64 - self.step;
        self.late().adjust(-frame)?;
        self.keeping_link(self.link_cells(), |this| {
            [Name::Open as i64, callee, Name::Close as i64].into_iter().try_for_each(|symbol| this.call(symbol))
        })?;
        self.late().adjust(frame)
    }

    fn open(&mut self) -> Done {
        self.store_all(self.saved())?;
        self.publish_stack(Name::Frame, self.step)?;
        self.call_harness(Name::Before)?;
        self.load_all(0)
    }

    fn close(&mut self) -> Done {
        self.store_all(0)?;
        self.call_harness(Name::After)?;
        self.load_all(self.saved())
    }

    /// Calls C from `open` or `close`, with room for whatever area it expects its caller to reserve.
    fn call_harness(&mut self, name: Name) -> Done {
        let room: i64 = 2 * self.grain - self.step;
        self.keeping_link(self.step + self.link_cells() + 8, |this| {
            this.late().adjust(-room)?;
            this.call(name as i64)?;
            this.late().adjust(room)
        })
    }

    /// Stores each register in the guard's frame, so far above its mark. A spare one holds nothing.
    fn store_all(&mut self, above: i64) -> Done {
        for &Carrier { register, ty, offset, .. } in &self.marks.carriers {
            if !self.target.description.spare.contains(&register) {
                let place: Place = Place(DriverOp::Sp, self.step + above + i64::from(offset));
                self.late().store(ty, register, place)?;
            }
        }
        Ok(())
    }

    fn load_all(&mut self, above: i64) -> Done {
        for &Carrier { register, ty, offset, .. } in &self.marks.carriers {
            if !self.target.description.spare.contains(&register) {
                let place: Place = Place(DriverOp::Sp, self.step + above + i64::from(offset));
                self.late().load(Scalar::of(ty), register, place)?;
            }
        }
        Ok(())
    }

    fn point_base_at(&mut self, name: Name) -> Done {
        let (address, base): (NodeId, Register) =
            (self.reducer.forest.add(Op::Global, name as i64, &[]), self.base.register);
        self.late().compute(address, Type::Ptr, base)
    }

    /// Stores the stack pointer plus `offset` in a variable.
    fn publish_stack(&mut self, variable: Name, offset: i64) -> Done {
        let (base, work): (Register, Register) = (self.base.register, self.work);
        self.point_base_at(variable)?;
        let address: NodeId = self.late().address(Place(DriverOp::Sp, offset));
        self.late().compute(address, Type::Ptr, work)?;
        let operands: [NodeId; 2] = [base, work].map(|register| self.late().leaf(Type::Ptr, register));
        self.late().statement(Op::StoreP, &operands)
    }

    fn note(&mut self) -> Done {
        let room: i64 = self.grain;
        let cells: [(Register, Place); 2] =
            [(self.base.register, Place(DriverOp::Sp, 0)), (self.work, Place(DriverOp::Sp, 8))];
        self.late().adjust(-room)?;
        cells.into_iter().try_for_each(|(register, cell)| self.late().store(Type::Ptr, register, cell))?;
        self.publish_stack(Name::Stack, room + self.step)?;
        cells.into_iter().try_for_each(|(register, cell)| self.late().load(Scalar::Ptr, register, cell))?;
        self.late().adjust(room)
    }

    fn trash(&mut self) -> Done {
        let (base, room): (Carrier, i64) = (self.base, self.grain);
        let cell: Place = Place(DriverOp::Sp, 0);
        self.late().adjust(-room)?;
        self.late().store(Type::Ptr, base.register, cell)?;
        self.point_base_at(Name::Marks)?;
        let others = self.marks.carriers.iter().filter(|carrier| carrier.register != base.register);
        for carrier in others.chain([&base]).filter(|carrier| !carrier.is_preserved) {
            let pointer: NodeId = self.late().leaf(Type::Ptr, base.register);
            let address: NodeId = self.reducer.forest.offset(pointer, carrier.offset.into());
            self.late().load_at(Scalar::of(carrier.ty), carrier.register, address)?;
        }
        if base.is_preserved {
            self.late().load(Scalar::Ptr, base.register, cell)?;
        }
        self.late().adjust(room)
    }
}
