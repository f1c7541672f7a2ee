//! The declarations `arguments`, `result` and `variadic`, which say how values get to and from a callee.

use super::{Reader, alignment, choice, error, number, value_type};
use crate::target::description::{Convention, Piece, words_in};
use crate::target::schemes::*;
use rustc_hash::FxHashSet;
use selgen::spec::{Cursor, Parsed};
use selgen_allocator::Register;
use selgen_ir::{Scalar, Type};

const FLOATS: [Type; 2] = [Type::Real, Type::Real32];
/// The most bytes of an aggregate that a scheme may be limited to, and that a call may reserve.
const MOST_BYTES: u32 = 1024;

impl Reader<'_> {
    fn schemes(&mut self) -> &mut Schemes {
        &mut self.target.convention.schemes
    }

    pub(super) fn arguments(&mut self, cursor: &mut Cursor<'_>) -> Parsed<()> {
        match subject(cursor, &["on", "wide", "narrow", "aggregate", "environment"])? {
            Some("on") => self.stack_arguments(cursor),
            Some("environment") => {
                self.once("arguments environment", cursor)?;
                cursor.expect("in")?;
                self.target.convention.environment = Some(self.registers.one(cursor)?);
                Ok(())
            }
            Some("wide") => self.wide_arguments(cursor),
            Some("narrow") => {
                self.schemes().arguments.is_extended = self.extension("arguments narrow", "caller", cursor)?;
                Ok(())
            }
            Some(_) => {
                self.once("arguments aggregate", cursor)?;
                self.schemes().arguments.aggregates = aggregate_schemes(cursor, &["on stack", "by reference"])?;
                Ok(())
            }
            None => self.scalar_arguments(cursor),
        }
    }

    pub(super) fn result(&mut self, cursor: &mut Cursor<'_>) -> Parsed<()> {
        match subject(cursor, &["address", "narrow", "aggregate", "complex"])? {
            Some("address") => self.result_address(cursor),
            Some("complex") => {
                self.once("result complex", cursor)?;
                self.schemes().complex_results = aggregate_schemes(cursor, &["in memory"])?;
                Ok(())
            }
            Some("narrow") => {
                self.schemes().results.is_extended = self.extension("result narrow", "callee", cursor)?;
                Ok(())
            }
            Some(_) => {
                self.once("result aggregate", cursor)?;
                self.schemes().results.aggregates = aggregate_schemes(cursor, &["in memory"])?;
                Ok(())
            }
            None => self.scalar_results(cursor),
        }
    }

    pub(super) fn variadic(&mut self, cursor: &mut Cursor<'_>) -> Parsed<()> {
        const WORDS: [&str; 6] = ["real", "result", "count", "on", "wide", "list"];
        match WORDS[choice(cursor, &WORDS)?] {
            "real" => {
                self.once("variadic real", cursor)?;
                expect_words(cursor, "as int")?;
                self.schemes().variadic_as_int = extent(cursor)?;
            }
            "result" => {
                self.once("variadic result", cursor)?;
                expect_words(cursor, "as int")?;
                self.schemes().variadic_result_as_int = true;
            }
            "count" => {
                self.once("variadic count", cursor)?;
                cursor.expect("in")?;
                self.target.convention.variadic_count = Some(self.registers.one(cursor)?);
            }
            "on" => {
                cursor.expect("stack")?;
                self.once("variadic on stack", cursor)?;
                self.schemes().variadic_on_stack = extent(cursor)?;
            }
            "wide" => {
                self.once("variadic wide", cursor)?;
                cursor.expect("aligned")?;
                self.schemes().variadic_aligned = true;
            }
            _ => {
                self.once("variadic list", cursor)?;
                cursor.expect("as")?;
                let shape: usize = phrase(cursor, &["pointer", "offsets from start", "offsets from end"])?;
                self.schemes().va_list =
                    Some([VaList::Pointer, VaList::OffsetsFromStart, VaList::OffsetsFromEnd][shape]);
            }
        }
        Ok(())
    }

    /// `TYPES`, and then one of `routes`. Gives the registers too, if that is `in`.
    fn route(&mut self, cursor: &mut Cursor<'_>, routes: &[&str]) -> Parsed<(Vec<Type>, Route, Vec<Register>)> {
        let keyword: &str = &cursor.previous().text;
        let mut types: Vec<Type> = Vec::new();
        while types.is_empty() || !["in", "as", "on"].iter().any(|word| cursor.sees(0, word)) {
            let ty: Type = value_type(cursor)?;
            self.once(&format!("{keyword} {ty}"), cursor)?;
            types.push(ty);
        }
        let route: Route = [Route::Registers, Route::AsInt, Route::Stack][phrase(cursor, routes)?];
        if route == Route::AsInt && !types.iter().all(|ty| ty.is_float()) {
            return Err(cursor.previous().error("only `real` and `real32` can travel `as int`"));
        }
        if route != Route::Registers {
            return Ok((types, route, Vec::new()));
        }
        let registers: Vec<Register> = self.holders(cursor, self.widest(&types))?;
        Ok((types, route, registers))
    }

    fn widest(&self, types: &[Type]) -> u32 {
        types.iter().map(|&ty| 8 * self.target.layout.size(Scalar::of(ty))).max().unwrap_or(0)
    }

    /// `TYPES in LIST [, then as int] [, by position] [, while leading]`, `TYPES as int` or `TYPES on stack`
    fn scalar_arguments(&mut self, cursor: &mut Cursor<'_>) -> Parsed<()> {
        let (types, route, registers) = self.route(cursor, &["in", "as int", "on stack"])?;
        let convention: &mut Convention = &mut self.target.convention;
        for ty in &types {
            convention.arguments[ty.index()] = registers.clone();
            convention.schemes.arguments.routes[ty.index()] = route;
        }
        while route == Route::Registers && types.iter().all(|ty| ty.is_float()) && cursor.eat(",") {
            match phrase(cursor, &["then as int", "by position", "while leading"])? {
                0 => convention.real_then_as_int = true,
                1 => convention.schemes.floats_by_position = true,
                _ => convention.schemes.floats_while_leading = true,
            }
        }
        Ok(())
    }

    /// `TYPES in LIST [, then LIST]` or `TYPES as int`
    fn scalar_results(&mut self, cursor: &mut Cursor<'_>) -> Parsed<()> {
        let (types, route, registers) = self.route(cursor, &["in", "as int"])?;
        let mut sequence: Vec<Register> = registers.iter().copied().take(1).collect();
        if route == Route::Registers && cursor.eat(",") {
            cursor.expect("then")?;
            sequence.extend(self.holders(cursor, self.widest(&types))?);
            if sequence[1..].iter().any(|&later| self.registers.overlap(sequence[0], later)) {
                return Err(cursor.previous().error("the registers after `then` must be others than the first"));
            }
        }
        let convention: &mut Convention = &mut self.target.convention;
        for ty in types {
            convention.results[ty.index()] = registers.clone();
            convention.schemes.result_sequences[ty.index()] = sequence.clone();
            convention.schemes.results.routes[ty.index()] = route;
        }
        Ok(())
    }

    /// `stack [slot N] [align N] [reserve N]`
    fn stack_arguments(&mut self, cursor: &mut Cursor<'_>) -> Parsed<()> {
        const WORDS: [&str; 3] = ["slot", "align", "reserve"];
        cursor.expect("stack")?;
        loop {
            let word: &str = WORDS[choice(cursor, &WORDS)?];
            self.once(&format!("arguments on stack {word}"), cursor)?;
            match word {
                "slot" => self.target.convention.slot = alignment(cursor, 256)?,
                "align" => self.schemes().strictest_align = Some(alignment(cursor, 4096)?),
                _ => self.schemes().reserved_area = number(cursor, "a number of bytes", MOST_BYTES)?,
            }
            if cursor.at_end() {
                return Ok(());
            }
        }
    }

    /// `in words [, aligned] [, split [up to N]] [, backfilled]`
    fn wide_arguments(&mut self, cursor: &mut Cursor<'_>) -> Parsed<()> {
        self.once("arguments wide", cursor)?;
        expect_words(cursor, "in words")?;
        let mut wide: Wide = Wide::default();
        while cursor.eat(",") {
            match choice(cursor, &["aligned", "split", "backfilled"])? {
                0 => wide.is_aligned = true,
                1 if cursor.sees(0, "up") => wide.most_split = limit(cursor, "a number of bytes", MOST_BYTES)?,
                1 => wide.most_split = u32::MAX,
                _ => wide.is_backfilled = true,
            }
        }
        self.schemes().wide = Some(wide);
        Ok(())
    }

    /// `extended by caller|callee`. Says whether that is the `sender`.
    fn extension(&mut self, fact: &str, sender: &str, cursor: &mut Cursor<'_>) -> Parsed<bool> {
        const SIDES: [&str; 2] = ["caller", "callee"];
        self.once(fact, cursor)?;
        expect_words(cursor, "extended by")?;
        Ok(SIDES[choice(cursor, &SIDES)?] == sender)
    }

    /// `as argument [, returned]` or `in REG [, returned]`
    fn result_address(&mut self, cursor: &mut Cursor<'_>) -> Parsed<()> {
        self.once("result address", cursor)?;
        let mut address: ResultAddress = ResultAddress::default();
        if phrase(cursor, &["as argument", "in"])? == 1 {
            let [register] = self.holders(cursor, 8 * self.target.layout.pointer_size)?[..] else {
                return Err(cursor.previous().error("expected one register, not a set"));
            };
            address.register = Some(register);
        }
        if cursor.eat(",") {
            cursor.expect("returned")?;
            address.is_returned = true;
        }
        self.schemes().result_address = Some(address);
        Ok(())
    }

    /// Refuses a scheme that the other declarations leave unclear, or that could not work with them.
    pub(super) fn check_schemes(&mut self) {
        let faults = [self.lacking_companion(), self.lacking_result_register(), self.unworkable_list()];
        for (fact, message, help) in faults.into_iter().flatten() {
            self.errors.push(error(&self.stated[fact], message).help(help));
        }
    }

    pub(super) fn has_home(&self, ty: Type) -> bool {
        self.target.homes[ty.index()].is_some()
    }

    /// The type whose registers hold words, given the lists of one direction.
    pub(super) fn word_type(&self, lists: &[Vec<Register>]) -> Type {
        let intptr: Type = self.target.layout.intptr();
        if intptr == Type::Int || (self.has_home(intptr) && !lists[intptr.index()].is_empty()) {
            intptr
        } else {
            Type::Ptr
        }
    }

    fn lacking_companion(&self) -> Option<(&'static str, String, String)> {
        let Convention { schemes, real_then_as_int, slot, .. } = &self.target.convention;
        let needs = |fact: &'static str, what: &str, example: &str| {
            Some((fact, format!("`{fact}` needs a declaration of {what}"), format!("write a line like `{example}`")))
        };
        let takes_registers = |scheme: &AggregateScheme| {
            matches!(
                scheme,
                AggregateScheme::UniformFloats(_) | AggregateScheme::ClassifiedWords(_) | AggregateScheme::Words(_)
            )
        };
        let is_real_wide: bool = self.target.layout.pointer_size < 8;
        let has_registers: bool = self.target.convention.arguments.iter().any(|list| !list.is_empty());
        let real_route: Route = schemes.arguments.routes[Type::Real.index()];
        let spreading: [(&'static str, bool); 4] = [
            ("arguments aggregate", schemes.arguments.aggregates.iter().any(takes_registers)),
            (
                "arguments real",
                is_real_wide && (real_route == Route::AsInt || (real_route == Route::Registers && *real_then_as_int)),
            ),
            ("variadic real", is_real_wide && schemes.variadic_as_int != Extent::None),
            ("variadic wide", schemes.variadic_aligned),
        ];
        if let Some((fact, _)) =
            spreading.iter().find(|(_, spreads)| *spreads && has_registers && schemes.wide.is_none())
        {
            return needs(fact, "how an argument takes several registers", "arguments wide in words, aligned");
        }
        let results = [("result aggregate", &schemes.results.aggregates), ("result complex", &schemes.complex_results)];
        if let Some((fact, _)) = results.iter().find(|(_, list)| !list.is_empty() && schemes.result_address.is_none()) {
            return needs(fact, "where a result in memory goes", "result address as argument");
        }
        let slot: u32 = if *slot == 0 { self.target.layout.pointer_size } else { *slot };
        if !schemes.reserved_area.is_multiple_of(slot) {
            let message: String = format!("the reserved area is no whole number of slots, which have {slot} bytes");
            return Some(("arguments on stack reserve", message, format!("reserve a multiple of {slot}")));
        }
        None
    }

    fn lacking_result_register(&self) -> Option<(&'static str, String, String)> {
        let Schemes { results, complex_results, result_sequences, variadic_result_as_int, .. } =
            &self.target.convention.schemes;
        let word: Type = self.word_type(result_sequences);
        let words = |bytes: u32| bytes.div_ceil(self.target.layout.pointer_size);
        let floats = |count: u32| {
            FLOATS.into_iter().filter(|ty| !result_sequences[ty.index()].is_empty()).map(move |ty| (ty, count))
        };
        let needs = |scheme: &AggregateScheme| -> Vec<(Type, u32)> {
            match *scheme {
                AggregateScheme::UniformFloats(count) => floats(count).collect(),
                AggregateScheme::FloatFields => floats(2).collect(),
                AggregateScheme::ClassifiedWords(bytes) => floats(words(bytes)).chain([(word, words(bytes))]).collect(),
                AggregateScheme::Words(bytes) => vec![(word, words(bytes))],
                AggregateScheme::Scalar | AggregateScheme::OnStack | AggregateScheme::Indirect => Vec::new(),
            }
        };
        let bits: Option<AggregateScheme> = variadic_result_as_int.then_some(AggregateScheme::Words(8));
        let facts: [(&str, &[AggregateScheme]); 3] = [
            ("variadic result", bits.as_slice()),
            ("result aggregate", &results.aggregates),
            ("result complex", complex_results),
        ];
        let is_lacking = |&(ty, count): &(Type, u32)| result_sequences[ty.index()].len() < count as usize;
        let (fact, (ty, count)) =
            facts.into_iter().find_map(|(fact, list)| Some((fact, list.iter().flat_map(needs).find(is_lacking)?)))?;
        let message: String = format!("such a result may take {count} registers for `{ty}`, and there are fewer");
        Some((fact, message, format!("name the others after the first, as in `result {ty} in r0, then r1`")))
    }

    fn unworkable_list(&self) -> Option<(&'static str, String, String)> {
        let Convention { schemes, arguments, return_address, real_then_as_int, slot, .. } = &self.target.convention;
        let (shape, word): (VaList, u32) = (schemes.va_list?, self.target.layout.pointer_size);
        if schemes.variadic_on_stack != Extent::None && shape == VaList::Pointer {
            return None;
        }
        let words: &[Register] = &arguments[self.word_type(arguments).index()];
        let wide: Wide = schemes.wide.unwrap_or_default();
        let has_floats: bool = FLOATS.iter().any(|ty| !arguments[ty.index()].is_empty());
        let is_alike = |ty: &Type| ty.is_float() || arguments[ty.index()].is_empty() || arguments[ty.index()] == words;
        let is_shared: bool = Type::VALUES.iter().all(is_alike) && arguments[Type::Ptr.index()] == words;
        let mut demands: Vec<(bool, &str)> =
            vec![(is_shared, "integers and pointers that share one list of registers")];
        if shape == VaList::Pointer {
            let is_never_split = |scheme: &AggregateScheme| {
                matches!(scheme, AggregateScheme::OnStack | AggregateScheme::ClassifiedWords(_))
            };
            let takes_stack_early: bool = schemes.arguments.aggregates.iter().any(is_never_split)
                || schemes.arguments.routes.contains(&Route::Stack);
            let is_aligned: bool =
                wide.is_aligned || schemes.variadic_aligned || self.target.layout.largest_align() <= word;
            let is_apart: bool = return_address.is_some() || self.target.convention.return_stack.is_some();
            let has_room: bool = is_apart || schemes.reserved_area >= word * words.len() as u32;
            demands.push((!has_floats || schemes.variadic_as_int != Extent::None, "`variadic real as int`"));
            demands.extend(
                [
                    (
                        !has_floats || *real_then_as_int || schemes.variadic_as_int == Extent::All,
                        "floats that go on `then as int`, or `variadic real as int, named too`",
                    ),
                    (
                        wide.most_split == u32::MAX && !wide.is_backfilled,
                        "wide arguments that are `split`, and not `backfilled`",
                    ),
                    (is_aligned, "`variadic wide aligned`"),
                    (word < 4 || arguments[Type::Int.index()] == words, "registers for `int` too"),
                    (*slot == 0 || *slot == word, "stack slots as wide as a pointer"),
                    (!takes_stack_early, "arguments that go `on stack` only once the registers are used up"),
                    (has_room, "a return address in a register, or a `reserve` for the registers"),
                ]
                .map(|(is_met, what)| (is_met || words.is_empty(), what)),
            );
        } else {
            let [real, real32] = FLOATS.map(|ty| &arguments[ty.index()]);
            demands.extend([
                (wide.most_split == 0, "wide arguments that are not `split`"),
                (
                    !wide.is_backfilled || !(wide.is_aligned || schemes.variadic_aligned),
                    "wide arguments that are not both `aligned` and `backfilled`",
                ),
                (
                    real32.is_empty() || (real == real32 && self.has_home(Type::Real)),
                    "floats that share one list of registers",
                ),
                (
                    !real_then_as_int && !schemes.floats_by_position && !schemes.floats_while_leading,
                    "floats that take their registers in turn, and then the stack",
                ),
                (
                    !has_floats
                        || schemes.variadic_as_int != Extent::None
                        || !schemes.arguments.aggregates.contains(&AggregateScheme::FloatFields),
                    "unnamed aggregates that do not travel `as float fields`",
                ),
                (schemes.variadic_on_stack == Extent::None, "unnamed arguments in registers"),
            ]);
        }
        let (_, what) = demands.into_iter().find(|(is_met, _)| !is_met)?;
        let help: &str = "with `variadic on stack`, `variadic list as pointer` suits any convention";
        Some(("variadic list", format!("this `va_list` needs {what}"), help.to_owned()))
    }

    /// The registers that the words of a wide result may take where the spec names too few: its own, and then the others
    /// that a call may change, but that no instruction between a callee's last statement and its caller's next one names.
    pub(super) fn private_results(&self) -> Vec<Register> {
        let (target, convention) = (&self.target, &self.target.convention);
        let is_on_the_way = |root: usize| {
            ["RETURN", "LEAVE", "RESTORE", "RESTOREF", "ADJUST", "JUMP", "CALL"].contains(&&*target.operators[root])
        };
        let rules = target.rules.iter().filter(|rule| rule.root.is_some_and(is_on_the_way));
        let pieces = rules.clone().flat_map(|rule| rule.lines.iter().flatten());
        let mut text: String = String::new();
        text.extend(pieces.flat_map(|piece| if let Piece::Text(text) = piece { [text, " "] } else { ["", ""] }));
        for lines in [&target.spelling.real_enter, &target.spelling.real_leave, &target.spelling.real_result] {
            lines.write(&mut text, "", &[&"", &""]);
        }
        let named: FxHashSet<&str> = words_in(&text).collect();
        let mut busy: Vec<Register> = self.registers.named(&named);
        busy.extend(rules.flat_map(|rule| &rule.clobbers).chain(&convention.preserved).chain(&target.reserved));
        let word: Type = self.word_type(&convention.schemes.result_sequences);
        let home = |ty: Type| Some(&target.nonterminals[target.homes[ty.index()]?].class.values()?.registers);
        let mut chosen: Vec<Register> = convention.schemes.result_sequences[word.index()].clone();
        for &register in [word, Type::Ptr].into_iter().filter_map(home).flatten() {
            if !chosen.iter().chain(&busy).any(|&other| self.registers.overlap(register, other)) {
                chosen.push(register);
            }
        }
        chosen
    }
}

/// Takes one of `words` and gives it, unless the name of a type comes next.
fn subject(cursor: &mut Cursor<'_>, words: &[&'static str]) -> Parsed<Option<&'static str>> {
    if Type::VALUES.iter().any(|ty| cursor.sees(0, ty.name())) {
        return Ok(None);
    }
    let all: Vec<&str> = words.iter().copied().chain(Type::VALUES.map(Type::name)).collect();
    Ok(Some(words[choice(cursor, &all)?]))
}

fn expect_words(cursor: &mut Cursor<'_>, words: &str) -> Parsed<()> {
    words.split(' ').try_for_each(|word| cursor.expect(word))
}

/// Takes one of two or more phrases, and gives its index.
fn phrase(cursor: &mut Cursor<'_>, phrases: &[&str]) -> Parsed<usize> {
    let is_next = |phrase: &&str| phrase.split(' ').enumerate().all(|(ahead, word)| cursor.sees(ahead, word));
    let index: usize = phrases.iter().position(is_next).ok_or_else(|| cursor.expected_among(phrases))?;
    expect_words(cursor, phrases[index])?;
    Ok(index)
}

/// `up to N`
fn limit(cursor: &mut Cursor<'_>, what: &str, most: u32) -> Parsed<u32> {
    expect_words(cursor, "up to")?;
    number(cursor, what, most)
}

/// `[, [last] named too]`
fn extent(cursor: &mut Cursor<'_>) -> Parsed<Extent> {
    if !cursor.eat(",") {
        return Ok(Extent::Unnamed);
    }
    Ok([Extent::All, Extent::FromLastNamed][phrase(cursor, &["named too", "last named too"])?])
}

/// Schemes with commas between them, up to one that applies to every aggregate. `in_memory` are the phrases for those
/// that take no registers.
fn aggregate_schemes(cursor: &mut Cursor<'_>, in_memory: &[&str]) -> Parsed<Vec<AggregateScheme>> {
    const IN_REGISTERS: [&str; 5] =
        ["as uniform floats", "as float fields", "as classified words", "as words", "as scalar"];
    let (phrases, is_argument): (Vec<&str>, bool) =
        ([&IN_REGISTERS[..], in_memory].concat(), in_memory.contains(&"on stack"));
    let mut schemes: Vec<AggregateScheme> = Vec::new();
    loop {
        let scheme: AggregateScheme = match phrases[phrase(cursor, &phrases)?] {
            "as uniform floats" => AggregateScheme::UniformFloats(limit(cursor, "a number of floats", 16)?),
            "as float fields" => AggregateScheme::FloatFields,
            "as classified words" => AggregateScheme::ClassifiedWords(limit(cursor, "a number of bytes", MOST_BYTES)?),
            "as words" if is_argument && cursor.at_end() => AggregateScheme::Words(u32::MAX),
            "as words" => AggregateScheme::Words(limit(cursor, "a number of bytes", MOST_BYTES)?),
            "as scalar" => AggregateScheme::Scalar,
            "on stack" => AggregateScheme::OnStack,
            _ => AggregateScheme::Indirect,
        };
        schemes.push(scheme);
        if matches!(scheme, AggregateScheme::Words(u32::MAX) | AggregateScheme::OnStack | AggregateScheme::Indirect) {
            return Ok(schemes);
        }
        if !cursor.eat(",") {
            let help: String = format!("say how the others travel, as in `, {}`", in_memory[0]);
            return Err(cursor.previous().error("this scheme does not apply to every aggregate").help(help));
        }
    }
}
