//! Where the calling convention puts each piece of each argument and result. [`place`] is a pure function of a signature.
//!
//! A *word* is as wide as a pointer. Whatever takes several registers is cut into words in the order of its bytes in memory.
//! Where the spec leaves something unsaid, the private convention of `docs/conventions.md` is followed, and the
//! [`Placement`] says so, since it may then not be used with C.

use super::aggregates::{self, Share};
use super::convention::low_part;
use crate::Error;
use crate::target::Target;
use crate::target::description::Convention;
use crate::target::schemes::{AggregateScheme, Direction, Extent, ResultAddress, Route, Schemes, VaList, Wide};
use selgen_allocator::{Register, RegisterSet};
use selgen_ir::tree::{Aggregate, Passed, Passing};
use selgen_ir::{Layout, Scalar, Type};
use std::ops::Range;

/// All that decides where the arguments and results of a call go.
#[derive(Clone, Copy)]
pub struct Signature<'a> {
    pub arguments: &'a [Passed],
    /// If the callee is variadic, how many of the arguments have names.
    pub named: Option<usize>,
    pub results: &'a [Passed],
    /// Whether the callee is a procedure that selgen compiles. That matters only if it is variadic, and the spec has no
    /// `variadic list`.
    pub is_own: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Place {
    Register(Register),
    /// So many bytes above the stack pointer at the call.
    Stack(u32),
}

impl Place {
    /// For a message, as in "register rdi".
    pub fn describe(self, target: &Target) -> String {
        match self {
            Place::Register(register) => format!("register {}", target.description.registers[register.index()].name),
            Place::Stack(offset) => format!("{offset} bytes above the stack pointer"),
        }
    }
}

/// Some bytes of an argument or a result, and where they travel.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Piece {
    /// Where they start in the value, as memory holds that. Several results count as one record.
    pub offset: u32,
    /// How many there are. The last word of an aggregate may reach past its end.
    pub size: u32,
    /// The legal type whose low bytes they are in their place. Without one they are copied to the stack as they are.
    pub carrier: Option<Type>,
    pub place: Place,
}

impl Piece {
    /// As a placed argument or result has it, if it is no block.
    pub fn passed(&self) -> Passed {
        let passing: Passing = match self.place {
            Place::Register(register) => Passing::Register(register.0),
            Place::Stack(offset) => Passing::Stack(offset),
        };
        Passed { scalar: Scalar::of(self.carrier.unwrap_or(Type::Ptr)), passing }
    }
}

/// How one argument travels, or all the results.
#[derive(Clone, Debug, Default)]
pub struct Travel {
    /// Which of the [`Placement::pieces`] are its own.
    pub pieces: Range<usize>,
    /// Whether its only piece is the address of a copy. For results, that is the hidden pointer.
    pub is_indirect: bool,
}

/// What a spec would have to declare before a signature can be shared with C.
#[derive(Clone, Debug)]
pub struct Unsaid {
    /// As in "returns an aggregate".
    pub what: String,
    /// Its first words.
    pub declaration: String,
}

impl Unsaid {
    /// The error for a callee or a procedure with such a signature.
    pub fn refusal(&self, who: &str, target: &Target) -> Error {
        let (Unsaid { what, declaration }, spec) = (self, target.name());
        Error::new(format!("{who} {what}, and `{spec}` does not say how C does that: it needs `{declaration} …`"))
            .of_limit()
    }
}

pub struct Placement {
    pub pieces: Vec<Piece>,
    pub arguments: Vec<Travel>,
    pub results: Travel,
    /// The register in which the callee gives the hidden pointer back, if it must.
    pub returned_address: Option<Register>,
    /// The bytes of stack that the arguments take, with the reserved area.
    pub stack: u32,
    /// The strictest alignment of an argument there.
    pub stack_align: u32,
    /// The registers that no further argument could take.
    pub taken: RegisterSet,
    /// How many registers for floats the arguments take.
    pub floats: u32,
    pub unsaid: Option<Unsaid>,
}

impl Placement {
    pub fn of(&self, travel: &Travel) -> &[Piece] {
        &self.pieces[travel.pieces.clone()]
    }
}

/// Applies the target's convention to a signature, none of which is placed yet.
pub fn place(target: &Target, aggregates: &[Aggregate], signature: Signature<'_>) -> Placement {
    let mut placer: Placer<'_> = Placer::new(target, aggregates, true);
    placer.returns_bits = signature.named.is_some() && placer.convention.schemes.variadic_result_as_int;
    let mut results: Travel = placer.results(signature.results);
    placer = Placer { pieces: placer.pieces, unsaid: placer.unsaid, ..Placer::new(target, aggregates, false) };
    placer.is_own = signature.is_own;
    placer.is_variadic = signature.named.is_some();
    if placer.is_variadic && placer.is_own {
        placer.need_list("takes unnamed arguments");
    }
    if results.is_indirect {
        results.pieces = placer.argument(Passed { passing: Passing::ResultAddress, scalar: Scalar::Ptr }).pieces;
    }
    let mut arguments: Vec<Travel> = Vec::with_capacity(signature.arguments.len());
    for (index, &passed) in signature.arguments.iter().enumerate() {
        placer.is_named = signature.named.is_none_or(|named| index < named);
        placer.is_last_named = signature.named == Some(index + 1);
        arguments.push(placer.argument(passed));
    }
    let convention: &Convention = &target.description.convention;
    let has_address: bool =
        results.is_indirect || signature.arguments.first().is_some_and(|first| first.passing == Passing::ResultAddress);
    let is_returned: bool = has_address && convention.schemes.result_address.is_some_and(|address| address.is_returned);
    let returned_address: Option<Register> = is_returned.then(|| convention.results[Type::Ptr.index()][0]);
    let Placer { pieces, stack, stack_align, taken, floats, unsaid, .. } = placer;
    Placement { pieces, arguments, results, returned_address, stack, stack_align, taken, floats, unsaid }
}

/// Where an unnamed argument of one of selgen's own procedures would go once these registers are `taken`. Offsets on the
/// stack count from its own start, and each word is a piece of its own.
pub fn place_unnamed(target: &Target, aggregates: &[Aggregate], passed: Passed, taken: RegisterSet) -> Placement {
    let mut placer: Placer<'_> = Placer::new(target, aggregates, false);
    (placer.is_own, placer.is_variadic, placer.is_named, placer.joins, placer.stack) = (true, true, false, false, 0);
    placer.taken = taken;
    let arguments: Vec<Travel> = vec![placer.argument(passed)];
    let Placer { pieces, stack, stack_align, taken, floats, unsaid, .. } = placer;
    Placement {
        pieces,
        arguments,
        results: Travel::default(),
        returned_address: None,
        stack,
        stack_align,
        taken,
        floats,
        unsaid,
    }
}

/// The registers for the words of arguments, each with the legal type as which it holds one.
pub fn word_registers(target: &Target) -> impl Iterator<Item = (Register, Type)> {
    let placer: Placer<'_> = Placer::new(target, &[], false);
    placer
        .list(placer.word_type())
        .iter()
        .map(move |&register| (register, placer.word_carrier(Place::Register(register))))
}

/// The arguments of one call so far, or its results.
struct Placer<'t> {
    target: &'t Target,
    convention: &'t Convention,
    layout: &'t Layout,
    aggregates: &'t [Aggregate],
    is_result: bool,
    /// Whether these are results whose floats travel as integers.
    returns_bits: bool,
    is_own: bool,
    is_variadic: bool,
    /// Whether the present argument has a name.
    is_named: bool,
    /// Whether it is the last such one of a variadic function.
    is_last_named: bool,
    /// Whether the words of a scalar are joined into wider pieces.
    joins: bool,
    /// How many arguments came before the present one.
    position: u32,
    /// Whether one of those found too few registers.
    has_overflowed: bool,
    pieces: Vec<Piece>,
    stack: u32,
    stack_align: u32,
    taken: RegisterSet,
    floats: u32,
    unsaid: Option<Unsaid>,
}

impl<'t> Placer<'t> {
    fn new(target: &'t Target, aggregates: &'t [Aggregate], is_result: bool) -> Placer<'t> {
        let convention: &Convention = &target.description.convention;
        Placer {
            target,
            convention,
            layout: &target.description.layout,
            aggregates,
            is_result,
            returns_bits: false,
            is_own: false,
            is_variadic: false,
            is_named: true,
            is_last_named: false,
            joins: true,
            position: 0,
            has_overflowed: false,
            pieces: Vec::new(),
            stack: convention.schemes.reserved_area,
            stack_align: 1,
            taken: RegisterSet::EMPTY,
            floats: 0,
            unsaid: None,
        }
    }

    fn direction(&self) -> &'t Direction {
        if self.is_result { &self.convention.schemes.results } else { &self.convention.schemes.arguments }
    }

    fn is_among(&self, extent: Extent) -> bool {
        match extent {
            Extent::None => false,
            Extent::Unnamed => !self.is_named,
            Extent::FromLastNamed => !self.is_named || self.is_last_named,
            Extent::All => self.is_variadic,
        }
    }

    /// Whether the present floats travel as integers because the function is variadic.
    fn must_be_bits(&self) -> bool {
        self.returns_bits || self.is_among(self.convention.schemes.variadic_as_int)
    }

    /// Whether the present argument may have no register.
    fn is_kept_on_stack(&self) -> bool {
        let is_private: bool = self.is_own && !self.is_named && self.convention.schemes.va_list.is_none();
        is_private || self.is_among(self.convention.schemes.variadic_on_stack)
    }

    fn declared(&self, ty: Type) -> &'t [Register] {
        let lists = if self.is_result { &self.convention.schemes.result_sequences } else { &self.convention.arguments };
        if self.target.has(ty) { &lists[ty.index()] } else { &[] }
    }

    /// The registers that a value of this type may take now.
    fn list(&self, ty: Type) -> &'t [Register] {
        if self.is_kept_on_stack() { &[] } else { self.declared(ty) }
    }

    /// The type whose list words take.
    fn word_type(&self) -> Type {
        let intptr: Type = self.layout.intptr();
        if intptr == Type::Int || !self.declared(intptr).is_empty() { intptr } else { Type::Ptr }
    }

    fn holds(&self, ty: Type, place: Place) -> bool {
        match place {
            Place::Register(at) => {
                self.target.home_holder(ty).registers.contains(at) || self.declared(ty).contains(&at)
            }
            Place::Stack(_) => self.target.has(ty),
        }
    }

    fn word_carrier(&self, place: Place) -> Type {
        if self.holds(self.layout.intptr(), place) { self.layout.intptr() } else { Type::Ptr }
    }

    /// Notes what the spec does not say. With no registers for arguments, there is only one way to pass them.
    fn lack(&mut self, noun: &str, subject: &str) {
        let has_choice: bool = self.is_result || self.convention.arguments.iter().any(|list| !list.is_empty());
        let (verb, keyword): (&str, &str) = if self.is_result { ("returns", "result") } else { ("takes", "arguments") };
        if has_choice && self.unsaid.is_none() {
            self.unsaid = Some(Unsaid { what: format!("{verb} {noun}"), declaration: format!("{keyword} {subject}") });
        }
    }

    fn need_list(&mut self, what: &str) {
        let Convention { arguments, schemes, .. } = self.convention;
        if schemes.va_list.is_none() && arguments.iter().any(|list| !list.is_empty()) {
            self.unsaid
                .get_or_insert_with(|| Unsaid { what: what.to_owned(), declaration: "variadic list as".to_owned() });
        }
    }

    fn results(&mut self, results: &[Passed]) -> Travel {
        let complex: &[AggregateScheme] = &self.convention.schemes.complex_results;
        let is_direct: bool = match *results {
            [] => true,
            [Passed { passing: Passing::Aggregate(id), .. }] => {
                self.aggregate(&self.aggregates[id.index()], "an aggregate")
            }
            [Passed { scalar, .. }] => self.scalar(scalar.stored()),
            [real, imaginary] if real == imaginary && real.scalar.ty().is_float() && !complex.is_empty() => {
                self.by_schemes(&aggregates::record(results, self.aggregates, self.layout), complex)
            }
            _ => self.aggregate(&aggregates::record(results, self.aggregates, self.layout), "several results"),
        };
        Travel { pieces: 0..self.pieces.len(), is_indirect: !is_direct }
    }

    fn argument(&mut self, passed: Passed) -> Travel {
        let first: usize = self.pieces.len();
        let mut is_indirect: bool = false;
        match passed.passing {
            Passing::Aggregate(id) => is_indirect = !self.aggregate(&self.aggregates[id.index()], "an aggregate"),
            Passing::VaList => {
                self.need_list("takes a `va_list`");
                is_indirect = self.convention.schemes.va_list.is_some_and(|shape| shape != VaList::Pointer);
                if !is_indirect {
                    self.scalar(Type::Ptr);
                }
            }
            Passing::Environment => {
                let at: Register = self.convention.environment.unwrap_or(self.convention.static_link);
                self.push(0, self.layout.pointer_size, Type::Ptr, Place::Register(at));
                return Travel { pieces: first..first + 1, is_indirect };
            }
            Passing::ResultAddress => match self.convention.schemes.result_address {
                Some(ResultAddress { register: Some(at), .. }) => {
                    self.push(0, self.layout.pointer_size, Type::Ptr, Place::Register(at));
                    return Travel { pieces: first..first + 1, is_indirect };
                }
                declared => {
                    if declared.is_none() && self.unsaid.is_none() {
                        let what: String = "returns its result in memory".to_owned();
                        self.unsaid = Some(Unsaid { what, declaration: "result address".to_owned() });
                    }
                    self.scalar(Type::Ptr);
                }
            },
            _ => drop(self.scalar(passed.scalar.stored())),
        }
        if is_indirect {
            self.scalar(Type::Ptr);
        }
        self.position += 1;
        Travel { pieces: first..self.pieces.len(), is_indirect }
    }

    fn push(&mut self, offset: u32, size: u32, carrier: Type, place: Place) {
        self.pieces.push(Piece { offset, size, carrier: Some(carrier), place });
    }

    fn take(&mut self, register: Register) {
        self.taken = self.taken | self.target.machine.overlaps(register);
    }

    fn take_first(&mut self, ty: Type) -> Option<Register> {
        let free: Register = self.list(ty).iter().copied().find(|&register| !self.taken.contains(register))?;
        self.take(free);
        Some(free)
    }

    /// The alignment that an argument gets on the stack.
    fn capped(&self, align: u32) -> u32 {
        align.min(self.convention.schemes.strictest_align.unwrap_or(self.convention.stack_align))
    }

    /// Takes whole slots of the stack for so many bytes.
    fn take_stack(&mut self, size: u32, align: u32) -> Range<u32> {
        let align: u32 = self.capped(align);
        // What is too large is refused by its size, which only must not wrap.
        let start: u32 = self.stack.min(1 << 31).next_multiple_of(align);
        self.stack = start + size.next_multiple_of(self.convention.slot);
        self.stack_align = self.stack_align.max(align);
        start..self.stack
    }

    /// Gives where so many bytes start that are the least significant ones of slots of their own.
    fn take_low_stack(&mut self, size: u32, align: u32) -> u32 {
        let slots: Range<u32> = self.take_stack(size, align);
        low_part(self.target, slots.start, slots.end - slots.start, size)
    }

    /// Places a scalar, unless it is a result that must go through memory.
    fn scalar(&mut self, ty: Type) -> bool {
        let route: Route = self.direction().routes[ty.index()];
        let Some(bits) = Type::integer(ty.bits()).filter(|_| ty.is_float()) else { return self.integer(ty, ty) };
        let must_be_bits: bool = self.must_be_bits();
        let is_native: bool =
            self.target.has(ty) && (route == Route::Registers || (route == Route::Unsaid && ty == Type::Real));
        if route == Route::Stack {
            self.on_stack(bits, ty);
            return true;
        } else if is_native && !must_be_bits {
            if let Some(register) = self.take_float(ty) {
                self.push(0, self.target.size(ty), ty, Place::Register(register));
                return true;
            } else if !self.convention.real_then_as_int {
                // Without a list, floats go on the stack whatever is free.
                if !self.list(ty).is_empty() {
                    self.run_out(ty);
                }
                self.on_stack(bits, ty);
                return true;
            }
        } else if !must_be_bits && route != Route::AsInt && !self.is_among(self.convention.schemes.variadic_on_stack) {
            self.lack_float(ty);
        }
        self.integer(bits, ty)
    }

    fn lack_float(&mut self, ty: Type) {
        let keyword: &str = if self.is_result { "result" } else { "arguments" };
        let home: String = if self.target.has(ty) { String::new() } else { format!("a home for `{ty}` and ") };
        self.lack(&format!("a `{ty}`"), &format!("{ty} as int`, or {home}`{keyword} {ty} in"));
    }

    fn take_float(&mut self, ty: Type) -> Option<Register> {
        let schemes = &self.convention.schemes;
        if !self.is_result && schemes.floats_while_leading && self.floats < self.position {
            return None;
        }
        let register: Register = if !self.is_result && schemes.floats_by_position {
            let register: Register = *self.list(ty).get(self.position as usize)?;
            self.take_words(self.target.size(ty), self.target.align(ty));
            register
        } else {
            self.take_first(ty)?
        };
        self.floats += 1;
        Some(register)
    }

    /// The type in whose list an integer or a pointer travels, unless it takes several words.
    fn list_type(&self, ty: Type) -> Option<Type> {
        let (size, word): (u32, u32) = (self.target.size(ty), self.layout.pointer_size);
        let is_int_wide: bool = !self.target.has(Type::Int)
            || word < 4
                && self.convention.schemes.wide.is_some()
                && self.convention.arguments[Type::Int.index()].is_empty();
        if ty == Type::Ptr || !self.declared(ty).is_empty() {
            Some(ty)
        } else if size == word || (size < word && is_int_wide) {
            Some(self.word_type())
        } else if size <= 4 && !is_int_wide {
            Some(Type::Int)
        } else {
            None
        }
    }

    /// Places an integer or a pointer that stands for a value of the type `whole`.
    fn integer(&mut self, ty: Type, whole: Type) -> bool {
        let size: u32 = self.target.size(ty);
        if self.direction().routes[ty.index()] == Route::Stack {
            self.on_stack(ty, whole);
            return true;
        }
        let Some(listed) = self.list_type(ty) else { return self.wide(ty, whole) };
        let Some(register) = self.take_first(listed) else {
            self.has_overflowed = true;
            self.on_stack(ty, whole);
            return true;
        };
        let place: Place = Place::Register(register);
        let has_invariant = || {
            let home = self.target.description.nonterminals[self.target.home(Type::Int)].class.values();
            home.is_some_and(|home| home.extension.is_some()) && self.layout.pointer_size == 8
        };
        let is_moved_as_bits: bool = !self.is_result && (!self.is_named || self.convention.real_then_as_int);
        let carrier: Type = match listed {
            _ if whole == Type::Real && is_moved_as_bits && self.target.moves_bits() => Type::Real,
            Type::Ptr if ty != Type::Ptr => self.word_carrier(place),
            // Nobody has extended a float's bits.
            Type::Int if whole.is_float() && has_invariant() => self.word_carrier(place),
            Type::Int8 | Type::Int16 => {
                [Type::Int, Type::Int16].into_iter().find(|&wider| self.holds(wider, place)).unwrap_or(listed)
            }
            _ => listed,
        };
        self.push(0, size, carrier, place);
        true
    }

    /// Puts all of a scalar on the stack.
    fn on_stack(&mut self, ty: Type, whole: Type) {
        let (size, word): (u32, u32) = (self.target.size(ty), self.layout.pointer_size);
        let carrier: Type = match self.list_type(ty) {
            _ if self.target.has(whole) && (size >= 4 || whole == Type::Ptr) => whole,
            _ if size == 4 && self.target.has(Type::Int) => Type::Int,
            Some(Type::Ptr) | None if size <= word => self.word_carrier(Place::Stack(0)),
            Some(Type::Int8 | Type::Int16) if self.convention.slot >= 4 && self.target.has(Type::Int) => Type::Int,
            Some(Type::Int8) if self.convention.slot == 2 && self.target.has(Type::Int16) => Type::Int16,
            Some(listed) => listed,
            None => {
                let (first, start): (usize, u32) =
                    (self.pieces.len(), self.take_low_stack(size, self.scalar_align(whole)));
                self.stack_words(0..size, start);
                return self.join(first, whole);
            }
        };
        let align: u32 =
            if self.target.size(carrier) == size { self.scalar_align(whole) } else { self.target.align(carrier) };
        let start: u32 = self.take_low_stack(self.target.size(carrier), align);
        self.push(0, size, carrier, Place::Stack(start));
    }

    /// A float with no home is aligned at least as its bits are.
    fn scalar_align(&self, ty: Type) -> u32 {
        let bits: Option<Type> = Type::integer(ty.bits()).filter(|_| !self.target.has(ty));
        self.target.align(ty).max(bits.map_or(1, |bits| self.target.align(bits)))
    }

    fn stack_words(&mut self, bytes: Range<u32>, start: u32) {
        let (word, carrier): (u32, Type) = (self.layout.pointer_size, self.word_carrier(Place::Stack(0)));
        for offset in bytes.clone().step_by(word as usize) {
            self.push(offset, word, carrier, Place::Stack(start + offset - bytes.start));
        }
    }

    fn register_words(&mut self, registers: &[Register]) {
        let word: u32 = self.layout.pointer_size;
        for (index, place) in (0..).zip(registers.iter().copied().map(Place::Register)) {
            self.push(index * word, word, self.word_carrier(place), place);
        }
    }

    /// Places a scalar of several words.
    fn wide(&mut self, ty: Type, whole: Type) -> bool {
        let (first, size, word): (usize, u32, u32) =
            (self.pieces.len(), self.target.size(ty), self.layout.pointer_size);
        if !self.is_result && self.convention.schemes.wide.is_none() {
            self.lack(&format!("a value of {size} bytes"), "wide in words");
        }
        let mut registers: &[Register] = self.take_words(size, self.scalar_align(whole));
        if self.is_result && registers.is_empty() {
            self.lack(&format!("a value of {size} bytes"), &format!("{} in …, then", self.word_type()));
            let Some(private) = self.convention.schemes.private_results.get(..(size / word) as usize) else {
                return false;
            };
            registers = private;
        } else if registers.is_empty() {
            self.on_stack(ty, whole);
            return true;
        }
        self.register_words(registers);
        let done: u32 = registers.len() as u32 * word;
        if done < size {
            let start: u32 = self.take_stack(size - done, 1).start;
            self.stack_words(done..size, start);
        }
        self.join(first, whole);
        true
    }

    fn wide_scheme(&self) -> Wide {
        let private: Wide = Wide { is_backfilled: true, ..Wide::default() };
        let wide: Wide = self.convention.schemes.wide.filter(|_| !self.is_result).unwrap_or(private);
        Wide { is_aligned: wide.is_aligned || (!self.is_named && self.convention.schemes.variadic_aligned), ..wide }
    }

    /// Takes the registers for the words of a value: for all of them, for the first ones if it is split, or none.
    fn take_words(&mut self, size: u32, align: u32) -> &'t [Register] {
        let (list, wide): (&[Register], Wide) = (self.list(self.word_type()), self.wide_scheme());
        let count: usize = size.div_ceil(self.layout.pointer_size) as usize;
        let may_split: bool = size <= wide.most_split && !self.has_overflowed;
        let run = |start: usize| &list[start..list.len().min(start + count)];
        let is_free = |&start: &usize| {
            (may_split || run(start).len() == count)
                && run(start).iter().all(|&register| !self.taken.contains(register))
        };
        let (schemes, word): (&Schemes, u32) = (&self.convention.schemes, self.layout.pointer_size);
        let is_aligned = |&start: &usize| {
            if self.is_named || schemes.va_list != Some(VaList::Pointer) {
                return !wide.is_aligned || align <= word || start.is_multiple_of(2);
            }
            // `va_arg` sees only the address at which the register is saved, and aligns that as one on the stack.
            let below_stack: u32 = (list.len() - start) as u32 * word;
            below_stack.abs_diff(schemes.reserved_area).is_multiple_of(self.capped(align).max(word))
        };
        let start: usize = (0..list.len()).filter(is_aligned).find(is_free).unwrap_or(list.len());
        let passed_over: &[Register] = if wide.is_backfilled { &[] } else { &list[..start] };
        passed_over.iter().chain(run(start)).for_each(|&register| self.take(register));
        self.has_overflowed |= run(start).len() < count;
        run(start)
    }

    /// Joins the words of a scalar, which are the pieces from `first` on, where a legal type holds several as they lie.
    fn join(&mut self, first: usize, whole: Type) {
        let words: Vec<Piece> = self.pieces.split_off(first);
        let mut rest: &[Piece] = &words;
        while let Some(&word) = rest.first() {
            let joined = |ty: Type| {
                let size: u32 = self.target.size(ty);
                let run: &[Piece] = rest.get(..(size / word.size) as usize)?;
                if !self.joins || !self.target.has(ty) || run.len() < 2 || !word.offset.is_multiple_of(size) {
                    return None;
                }
                let place: Place = match word.place {
                    Place::Stack(_) => word.place,
                    Place::Register(_) => Place::Register(
                        self.target.home_holder(ty).registers.iter().find(|&pair| self.is_made_of(pair, run))?,
                    ),
                };
                Some(Piece { size, carrier: Some(ty), place, ..word })
            };
            let piece: Piece = joined(whole).or_else(|| joined(Type::Int)).unwrap_or(word);
            rest = &rest[(piece.size / word.size) as usize..];
            self.pieces.push(piece);
        }
    }

    fn is_made_of(&self, register: Register, words: &[Piece]) -> bool {
        match (words, &self.target.description.registers[register.index()].parts[..]) {
            ([word], _) => word.place == Place::Register(register),
            (_, &[low, high]) => {
                let (first, second): (&[Piece], &[Piece]) = words.split_at(words.len() / 2);
                let [low_words, high_words] = if self.layout.big_endian { [second, first] } else { [first, second] };
                self.is_made_of(low, low_words) && self.is_made_of(high, high_words)
            }
            _ => false,
        }
    }

    fn aggregate(&mut self, aggregate: &Aggregate, noun: &str) -> bool {
        let mut schemes: &[AggregateScheme] = &self.direction().aggregates;
        if schemes.is_empty() {
            self.lack(noun, "aggregate");
            schemes = if self.is_result { &[AggregateScheme::Indirect] } else { &[AggregateScheme::OnStack] };
        }
        self.by_schemes(aggregate, schemes)
    }

    /// Places an aggregate by the first scheme that applies, unless that says that its address travels instead.
    fn by_schemes(&mut self, aggregate: &Aggregate, schemes: &[AggregateScheme]) -> bool {
        let &Aggregate { size, align, .. } = aggregate;
        for &scheme in &schemes[if aggregate.is_in_memory { schemes.len() - 1 } else { 0 }..] {
            let shares: Option<Vec<Share>> = match scheme {
                AggregateScheme::UniformFloats(most) => aggregates::uniform_floats(aggregate, most, self.layout),
                AggregateScheme::FloatFields => aggregates::float_fields(aggregate, self.layout),
                AggregateScheme::ClassifiedWords(most) => aggregates::classified_words(aggregate, most, self.layout),
                AggregateScheme::Words(most) if size <= most => {
                    self.words(size, align);
                    return true;
                }
                AggregateScheme::Scalar if let Some(ty) = aggregates::scalar(aggregate, self.layout) => {
                    return self.scalar(ty);
                }
                AggregateScheme::Words(_) | AggregateScheme::Scalar => None,
                // It has no bytes, but the callee still gets their address.
                AggregateScheme::OnStack if size == 0 && aggregate.is_in_memory => {
                    let place: Place = Place::Stack(self.take_stack(size, align).start);
                    self.pieces.push(Piece { offset: 0, size, carrier: None, place });
                    return true;
                }
                AggregateScheme::OnStack => {
                    let slots: Range<u32> = self.take_stack(size, align);
                    let padded: u32 = if size < self.convention.slot { slots.end - slots.start } else { size };
                    self.block(0..size, low_part(self.target, slots.start, padded, size));
                    return true;
                }
                AggregateScheme::Indirect => return false,
            };
            let Some(shares) = shares.filter(|shares| self.are_hard(shares)) else { continue };
            let is_row: bool = matches!(scheme, AggregateScheme::UniformFloats(_));
            if if is_row { self.take_row(&shares) } else { self.take_all(&shares) } {
                return true;
            } else if scheme != AggregateScheme::FloatFields {
                self.overflow(&shares, size, align);
                return true;
            }
        }
        false
    }

    fn block(&mut self, bytes: Range<u32>, start: u32) {
        if !bytes.is_empty() {
            let (offset, size): (u32, u32) = (bytes.start, bytes.end - bytes.start);
            self.pieces.push(Piece { offset, size, carrier: None, place: Place::Stack(start) });
        }
    }

    fn words(&mut self, size: u32, align: u32) {
        if size == 0 {
            return;
        }
        let registers: &[Register] = self.take_words(size, align);
        self.register_words(registers);
        let done: u32 = registers.len() as u32 * self.layout.pointer_size;
        if done < size {
            let start: u32 = self.take_stack(size - done, if done == 0 { align } else { 1 }).start;
            self.block(done..size, start);
        }
    }

    /// Whether the floats among these travel in registers of their own here.
    fn are_hard(&mut self, shares: &[Share]) -> bool {
        for ty in shares.iter().filter_map(|share| share.float) {
            if self.must_be_bits() || self.direction().routes[ty.index()] == Route::AsInt {
                return false;
            } else if self.declared(ty).is_empty() {
                self.lack_float(ty);
                return false;
            }
        }
        true
    }

    /// Gives each share a register, or none of them.
    fn take_all(&mut self, shares: &[Share]) -> bool {
        let (first, taken, floats): (usize, RegisterSet, u32) = (self.pieces.len(), self.taken, self.floats);
        for &Share { offset, size, float } in shares {
            let Some(register) = self.take_first(float.unwrap_or(self.word_type())) else {
                self.pieces.truncate(first);
                (self.taken, self.floats) = (taken, floats);
                return false;
            };
            let place: Place = Place::Register(register);
            self.floats += u32::from(float.is_some());
            self.push(offset, size, float.unwrap_or(self.word_carrier(place)), place);
        }
        true
    }

    /// The same for floats of one type, which take neighbours in their list. A gap that is too short stays free.
    fn take_row(&mut self, shares: &[Share]) -> bool {
        let Some(ty) = shares.first().and_then(|share| share.float) else { return self.take_all(shares) };
        let is_free = |row: &&[Register]| row.iter().all(|&register| !self.taken.contains(register));
        let Some(row) = self.list(ty).windows(shares.len()).find(is_free) else { return false };
        for (&Share { offset, size, .. }, &register) in shares.iter().zip(row) {
            self.take(register);
            self.floats += 1;
            self.push(offset, size, ty, Place::Register(register));
        }
        true
    }

    /// Notes that an argument has found too few registers in this type's list.
    fn run_out(&mut self, ty: Type) {
        if !self.wide_scheme().is_backfilled {
            self.list(ty).iter().for_each(|&register| self.take(register));
        }
        self.has_overflowed = true;
    }

    /// Puts an aggregate on the stack that has found too few registers for its shares.
    fn overflow(&mut self, shares: &[Share], size: u32, align: u32) {
        shares.iter().for_each(|share| self.run_out(share.float.unwrap_or(self.word_type())));
        let start: u32 = self.take_stack(size, align).start;
        self.block(0..size, start);
    }
}
