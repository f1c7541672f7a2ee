//! The stubs around an instruction under test, which load every register before it and store every register after.
//!
//! They are made of late trees on real registers, so they need nothing that a spill does not.
//!
//! ```text
//! chain:   save the preserved registers, then for each probe: call it until it has had all its trials
//! probe:   call start; set the flags; the instruction; jump to finish, by one of its ways in
//! start:   call the harness's `prepare`; load all registers
//! finish:  store all registers, and the way; call the harness's `report`; return to the chain
//! ```
//!
//! One pointer register, the *base*, holds the image's address meanwhile, and its own value goes by way of the stack.

use super::image::{Base, CURSOR, Image, SAVED, WINDOW_AT};
use crate::Error;
use crate::abi::convention::return_address_size;
use crate::abi::symbols::Symbols;
use crate::emit::late::{Buffers, Late, Place};
use crate::emit::listing::Listing;
use crate::select::reduce::Reducer;
use crate::target::description::Convention;
use crate::target::forest::NodeId;
use crate::target::spelling::Spelling;
use crate::target::{self, Target};
use selgen_allocator::{Register, RegisterSet};
use selgen_ir::tree::Extern;
use selgen_ir::{Module, Op, Scalar, Type};
use selgen_operators::DriverOp;

/// The ways by which control can leave an instruction. The first is straight on.
pub const WAYS: u32 = 4;
/// The labels of those ways into `finish`, and then of its common part. The harness's own are lower.
const FINISH: u32 = 9000;
/// Text that is repeated has labels from here on, and each copy gets other digits for all but the last three.
pub const LABELS: u32 = 4_242_424_000;

/// A symbol, as the payload of a `GLOBAL`. The numbers below these are a tree's own globals.
#[derive(Clone, Copy)]
pub enum Name {
    Image = 4,
    Callee,
    Start,
    Finish,
    Chain,
    State,
    Begin,
    Prepare,
    Report,
    /// These two are others in each copy of a probe.
    Probe,
    Helper,
}

#[rustfmt::skip]
pub const NAMES: [&str; 15] = [
    "selgen_global_0", "selgen_global_1", "selgen_global_2", "selgen_global_3", "selgen_image", "selgen_callee",
    "selgen_start", "selgen_finish", "selgen_chain", "selgen_state", "selgen_begin", "selgen_prepare", "selgen_report",
    "selgen_own_probe", "selgen_own_helper",
];

pub fn symbols(target: &Target) -> Symbols {
    let mut module: Module = Module::default();
    for name in NAMES {
        module.add_extern(Extern::new(name, &[], false, None));
    }
    Symbols::new(&module, &target.description)
}

/// The cells at the bottom of the chain's frame.
#[derive(Clone, Copy)]
enum Cell {
    Base,
    Way,
    /// The return addresses of the three levels of calls, and the value that their register has in a trial.
    Chain,
    Probe,
    Start,
    Link,
    /// C's way of rounding reals. All probes run in the IR's.
    Mode,
}

/// Assembly text, and a bound on its bytes.
#[derive(Clone, Default)]
pub struct Snippet {
    pub text: String,
    pub size: u64,
}

pub struct StubWriter<'t> {
    pub reducer: Reducer<'t>,
    pub listing: Listing<'t>,
    target: &'t Target,
    image: &'t Image,
    symbols: &'t Symbols,
    buffers: Buffers,
    base: Register,
    work: Register,
    /// The type as which all the bits of those two are moved. It is `ptr`, unless they are wider than that.
    whole: Type,
    link: Option<Register>,
    /// The bytes of stack that a call takes.
    step: i64,
}

type Done = Result<(), Error>;

impl<'t> StubWriter<'t> {
    pub fn new(target: &'t Target, image: &'t Image, symbols: &'t Symbols) -> Result<StubWriter<'t>, Error> {
        let home: RegisterSet = target.home_holder(Type::Ptr).registers;
        let two = |whole: Type| {
            let mut pointers = image.carriers.iter().filter(|&&(at, ty, _)| ty == whole && home.contains(at));
            Some((pointers.next()?.0, pointers.next()?.0, whole))
        };
        let Some((base, work, whole)) = [Type::Ptr, Type::Int, Type::Int64].into_iter().find_map(two) else {
            return Err(Error::new("the harness needs two registers for pointers".to_owned()));
        };
        Ok(StubWriter {
            reducer: Reducer::new(target),
            listing: Listing::new(&target.description, symbols),
            buffers: Buffers::default(),
            link: target.description.convention.return_address,
            step: return_address_size(target).into(),
            target,
            image,
            symbols,
            base,
            work,
            whole,
        })
    }

    pub fn late(&mut self) -> Late<'_, 't> {
        Late { target: self.target, reducer: &mut self.reducer, listing: &mut self.listing, buffers: &mut self.buffers }
    }

    /// What has been written since the last time.
    pub fn take(&mut self) -> Snippet {
        Snippet { text: std::mem::take(&mut self.listing.text), size: std::mem::take(&mut self.listing.position) }
    }

    pub fn put(&mut self, snippet: &Snippet) {
        self.listing.text.push_str(&snippet.text);
        self.listing.position += snippet.size;
    }

    /// The rules that have been used since the last time.
    pub fn rules(&mut self) -> Vec<usize> {
        let counts = self.reducer.uses.iter_mut().map(std::mem::take).enumerate();
        counts.filter(|&(_, count)| count > 0).map(|(rule, _)| rule).collect()
    }

    fn spelling(&self) -> &'t Spelling {
        &self.target.description.spelling
    }

    pub fn begin(&mut self, name: Name) {
        self.spelling().begin.write(&mut self.listing.text, "\t", &[&self.symbols.name(name as i64)]);
        self.spelling().label.write(&mut self.listing.text, "", &[&self.symbols.name(name as i64)]);
    }

    pub fn end(&mut self, name: Name) {
        self.spelling().end.write(&mut self.listing.text, "\t", &[&self.symbols.name(name as i64)]);
    }

    /// Bytes that are never executed.
    pub fn pad(&mut self, bytes: u64) {
        if bytes >= 8 {
            self.spelling().space.write(&mut self.listing.text, "\t", &[&(bytes / 8 * 8)]);
            self.listing.position += bytes;
        }
    }

    pub fn call(&mut self, name: Name) -> Done {
        let callee: NodeId = self.reducer.forest.add(Op::Global, name as i64, &[]);
        self.late().statement(DriverOp::Call, &[callee])
    }

    /// Returns from a stub, and ends it.
    fn return_from(&mut self, name: Name) -> Done {
        self.late().statement(DriverOp::Return, &[])?;
        self.end(name);
        Ok(())
    }

    /// Adds any number of bytes to the stack pointer.
    pub fn adjust(&mut self, bytes: i64) -> Done {
        let most: i64 = 1 << ((8 * self.image.word).min(32) - 2);
        let part: i64 = bytes.clamp(-most, most);
        self.late().adjust(part)?;
        if part == bytes { Ok(()) } else { self.adjust(bytes - part) }
    }

    /// Puts the stack pointer plus `offset` in a register.
    pub fn note_stack(&mut self, to: Register, offset: i64) -> Done {
        let pointer: NodeId = self.reducer.forest.apply(DriverOp::Sp, &[]);
        let address: NodeId = self.reducer.forest.offset(pointer, offset);
        self.late().compute(address, Type::Ptr, to)
    }

    /// Jumps into `finish` from at most `distance` bytes away.
    pub fn exit(&mut self, way: u32, distance: u64) -> Done {
        self.late().jump(FINISH + way, distance)
    }

    fn address_of(&mut self, to: Register, name: Name, offset: u32) -> Done {
        let symbol: NodeId = self.reducer.forest.add(Op::Global, name as i64, &[]);
        let address: NodeId = self.reducer.forest.offset(symbol, offset.into());
        let (length, position): (usize, u64) = (self.listing.text.len(), self.listing.position);
        let at_once: Done = self.late().compute(address, Type::Ptr, to);
        if at_once.is_ok() || offset == 0 {
            return at_once;
        }
        // The symbol and the offset each wanted a spare register, and a spill needs only one.
        self.listing.text.truncate(length);
        (self.listing.position, self.buffers) = (position, Buffers::default());
        self.reducer.forest.clear();
        self.address_of(to, name, 0)?;
        let symbol: NodeId = self.late().leaf(Type::Ptr, to);
        let address: NodeId = self.reducer.forest.offset(symbol, offset.into());
        self.late().compute(address, Type::Ptr, to)
    }

    fn in_image(&mut self, offset: u32) -> NodeId {
        let base: Register = self.base;
        let pointer: NodeId = self.late().leaf(Type::Ptr, base);
        self.reducer.forest.offset(pointer, offset.into())
    }

    fn load(&mut self, ty: Type, to: Register, offset: u32) -> Done {
        let address: NodeId = self.in_image(offset);
        self.late().load_at(Scalar::of(ty), to, address)
    }

    fn store(&mut self, ty: Type, from: Register, offset: u32) -> Done {
        let address: NodeId = self.in_image(offset);
        self.late().store_at(ty, from, address)
    }

    fn type_of(&self, cell: Cell) -> Type {
        if matches!(cell, Cell::Base) { self.whole } else { Type::Ptr }
    }

    /// Stores a register in a cell, from so many calls below the chain.
    fn store_cell(&mut self, from: Option<Register>, cell: Cell, calls: i64) -> Done {
        let place: Place = Place(DriverOp::Sp, 8 * cell as i64 + calls * self.step);
        let ty: Type = self.type_of(cell);
        from.map_or(Ok(()), |from| self.late().store(ty, from, place))
    }

    fn load_cell(&mut self, to: Option<Register>, cell: Cell, calls: i64) -> Done {
        let place: Place = Place(DriverOp::Sp, 8 * cell as i64 + calls * self.step);
        let scalar: Scalar = Scalar::of(self.type_of(cell));
        to.map_or(Ok(()), |to| self.late().load(scalar, to, place))
    }

    /// Calls a procedure of the harness, with the stack aligned.
    fn call_harness(&mut self, name: Name, calls: i64) -> Done {
        let gap: i64 = (-calls * self.step).rem_euclid(self.target.description.convention.stack_align.into());
        self.adjust(-gap)?;
        self.call(name)?;
        self.adjust(gap)
    }

    fn carriers(&self, among: RegisterSet) -> Vec<(Register, Type, u32)> {
        let is_among = |&(at, ..): &(Register, Type, u32)| self.target.machine.overlaps(at).intersects(among);
        self.image.carriers.iter().copied().filter(is_among).collect()
    }

    /// Stores registers in a part of the image. The base's own value must be in its cell.
    fn store_all(&mut self, among: RegisterSet, part: u32, calls: i64) -> Done {
        self.address_of(self.base, Name::Image, 0)?;
        let mut own: Option<u32> = None;
        for (register, ty, offset) in self.carriers(among) {
            if register == self.base { own = Some(offset) } else { self.store(ty, register, part + offset)? }
        }
        self.load_cell(Some(self.work), Cell::Base, calls)?;
        own.map_or(Ok(()), |offset| self.store(self.whole, self.work, part + offset))
    }

    /// Loads registers from a part of the image. The return address's value is left in its cell.
    fn load_all(&mut self, among: RegisterSet, part: u32, calls: i64) -> Done {
        self.address_of(self.base, Name::Image, 0)?;
        let is_late = |&(at, ..): &(Register, Type, u32)| at == self.base || Some(at) == self.link;
        let (late, early): (Vec<_>, Vec<_>) = self.carriers(among).into_iter().partition(is_late);
        for (register, ty, offset) in late {
            self.load(ty, self.work, part + offset)?;
            self.store_cell(Some(self.work), if register == self.base { Cell::Base } else { Cell::Link }, calls)?;
        }
        early.into_iter().try_for_each(|(register, ty, offset)| self.load(ty, register, part + offset))?;
        self.load_cell(Some(self.base), Cell::Base, calls)
    }

    /// The procedures that all probes share.
    pub fn shared(&mut self) -> Done {
        let (image, base, work): (&Image, Register, Register) = (self.image, self.base, self.work);
        self.begin(Name::State);
        for &result in &self.target.description.convention.results[Type::Ptr.index()] {
            self.address_of(base, Name::Image, 0)?;
            if result != base {
                self.late().copy(Type::Ptr, result, base)?;
            }
        }
        self.return_from(Name::State)?;

        self.begin(Name::Callee);
        // It notes its stack pointer for the trial to check, and puts the base aside meanwhile.
        let (note, aside): (Place, Place) = (Place(DriverOp::Sp, self.step), Place(DriverOp::Sp, self.step + 40));
        let whole: Type = self.whole;
        self.late().store(whole, base, aside)?;
        self.note_stack(base, 0)?;
        self.late().store(Type::Ptr, base, note)?;
        self.late().load(Scalar::of(whole), base, aside)?;
        self.return_from(Name::Callee)?;

        self.begin(Name::Start);
        self.store_cell(self.link, Cell::Start, 2)?;
        self.call_harness(Name::Prepare, 2)?;
        self.load_cell(self.link, Cell::Start, 2)?;
        self.load_all(image.observable, image.inputs, 2)?;
        self.return_from(Name::Start)?;

        self.begin(Name::Finish);
        for way in 0..WAYS {
            self.listing.define(FINISH + way);
            self.store_cell(Some(base), Cell::Base, 1)?;
            self.address_of(base, Name::Image, way)?;
            self.late().jump(FINISH + WAYS, 400)?;
        }
        self.listing.define(FINISH + WAYS);
        self.store_cell(Some(base), Cell::Way, 1)?;
        self.store_all(image.observable, image.outputs, 1)?;
        self.load_cell(Some(work), Cell::Way, 1)?;
        self.store(Type::Ptr, work, image.way)?;
        self.note_stack(work, 0)?;
        self.store(Type::Ptr, work, image.stack_pointer)?;
        self.call_harness(Name::Report, 1)?;
        self.address_of(base, Name::Image, 0)?;
        self.load(Type::Ptr, work, 0)?;
        self.load_cell(self.link, Cell::Probe, 1)?;
        self.return_from(Name::Finish)
    }

    /// How a probe starts.
    pub fn opening(&mut self) -> Done {
        self.begin(Name::Probe);
        self.store_cell(self.link, Cell::Probe, 1)?;
        self.call(Name::Start)?;
        self.load_cell(self.link, Cell::Link, 1)
    }

    /// A link of the chain. It calls a probe for as long as `compare` holds for the header's first word and the image.
    pub fn link(&mut self, compare: Op) -> Done {
        let again: u32 = self.reducer.new_labels(1);
        self.listing.define(again);
        self.call(Name::Probe)?;
        let condition: NodeId = self.condition(compare, [self.work, self.base]);
        // The comparison may change any register that a call does.
        let usual: Option<RegisterSet> = self.buffers.live.replace(RegisterSet::EMPTY);
        self.late().branch(condition, again)?;
        self.buffers.live = usual;
        Ok(())
    }

    fn condition(&mut self, compare: Op, registers: [Register; 2]) -> NodeId {
        let pointers: [NodeId; 2] = registers.map(|register| self.late().leaf(Type::Ptr, register));
        self.reducer.forest.apply(compare, &pointers)
    }

    /// Three comparisons that change nothing but the flags, and leave those as for less, greater and equal. They show
    /// an instruction that depends on the flags before it, as an addition with the carry does.
    pub fn flag_setters(&mut self, compare: Op) -> Result<Vec<Snippet>, Error> {
        let mut setters: Vec<Snippet> = Vec::new();
        for registers in [[self.base, self.work], [self.work, self.base], [self.base, self.base]] {
            let next: u32 = self.reducer.new_labels(1);
            let condition: NodeId = self.condition(compare, registers);
            self.late().branch_to_next(condition, next)?;
            setters.push(self.take());
        }
        Ok(setters)
    }

    /// What comes before the chain's links, and what after. The script is at this offset in the image.
    pub fn chain(&mut self, script: u32) -> Result<[Snippet; 2], Error> {
        let convention: &Convention = &self.target.description.convention;
        let needed: u32 = self.step as u32 + WINDOW_AT + self.image.arena - self.image.window;
        let frame: i64 = i64::from(needed.next_multiple_of(convention.stack_align)) - self.step;
        let preserved: RegisterSet = self.target.machine.preserved() | target::set(convention.frame_pointer.as_slice());
        let (base, work): (Register, Register) = (self.base, self.work);
        self.begin(Name::Chain);
        self.adjust(-frame)?;
        self.store_cell(self.link, Cell::Chain, 0)?;
        self.store_cell(Some(base), Cell::Base, 0)?;
        self.store_all(preserved, SAVED, 0)?;
        self.store(Type::Ptr, base, Base::Image.cell())?;
        self.note_stack(work, WINDOW_AT.into())?;
        self.store(Type::Ptr, work, Base::Window.cell())?;
        for (name, offset, cell) in [(Name::Callee, 0, Base::Callee.cell()), (Name::Image, script, CURSOR)] {
            self.address_of(work, name, offset)?;
            self.store(Type::Ptr, work, cell)?;
        }
        self.call(Name::Begin)?;
        let (spelling, mode): (&Spelling, Place) = (self.spelling(), Place(DriverOp::Sp, 8 * Cell::Mode as i64));
        self.late().switch_rounding(&spelling.real_enter, mode);
        let head: Snippet = self.take();
        self.late().switch_rounding(&spelling.real_leave, mode);
        self.load_all(preserved, SAVED, 0)?;
        self.load_cell(self.link, Cell::Chain, 0)?;
        self.adjust(frame)?;
        self.return_from(Name::Chain)?;
        Ok([head, self.take()])
    }
}
