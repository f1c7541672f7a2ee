//! Gives the members of records their alignments, and the records what clang would not find by itself.

use super::NO_PACKING;
use super::declarations::{Attributes, Declarator, Definition, Kind, Rewriter, Shape, Specifiers};
use super::tokens::number;
use std::ops::Range;

/// The widths at which gcc may make an ordinary integer of a bit-field.
const INTEGER_WIDTHS: [u64; 3] = [16, 32, 64];

/// A number of bits: a constant, and terms for clang to add to it.
#[derive(Default)]
struct Bits {
    constant: u64,
    terms: String,
}

/// Where the next member would be if all before it were aligned to a byte. Otherwise nothing depends on it.
#[derive(Default)]
struct Offset {
    whole_bytes: Bits,
    /// The bit-fields since then.
    run: Bits,
    /// In a union, the bits of each earlier member.
    earlier: Vec<String>,
}

impl Offset {
    /// Adds a member that is no bit-field.
    fn add(&mut self, bits: &str) {
        self.end_run();
        match number(bits) {
            Some(bits) => self.whole_bytes.constant += bits,
            None => self.whole_bytes.terms += &format!(" + {bits}"),
        }
    }

    /// Goes back to the start, as a union does for each member.
    fn restart(&mut self) {
        self.end_run();
        let Bits { constant, terms } = std::mem::take(&mut self.whole_bytes);
        self.earlier.push(format!("{constant}{terms}"));
    }

    /// The bits of the whole record.
    fn end(mut self, is_cxx: bool) -> String {
        self.restart();
        self.earlier.sort_unstable();
        self.earlier.dedup();
        let arrays = self.earlier.iter().enumerate().map(|(index, bits)| format!("char _{index}[{bits}]; "));
        match &self.earlier[..] {
            [only] => only.clone(),
            all if is_cxx => {
                let opened: String = all.iter().map(|bits| format!("::__selgen::larger<({bits}), ")).collect();
                format!("{opened}0{}", ">::value".repeat(all.len()))
            }
            _ => format!("sizeof(union {{ {} }})", arrays.collect::<String>()),
        }
    }
    fn end_run(&mut self) {
        let Bits { constant, terms } = std::mem::take(&mut self.run);
        match terms.is_empty() {
            true => self.whole_bytes.constant += constant.next_multiple_of(8),
            false => self.whole_bytes.terms += &format!(" + ({constant}{terms} + 7) / 8 * 8"),
        }
    }
}

/// A record whose members are being read.
#[derive(Default)]
pub struct Record {
    is_union: bool,
    is_packed: bool,
    /// The limit of `#pragma pack`.
    packing: Option<u32>,
    /// Whether it may hold a pointer to a virtual table. Only packing the whole class lowers that one's alignment.
    is_dynamic: bool,
    /// It is followed as long as a bit-field may yet align the record.
    offset: Option<Offset>,
    /// The alignments that it gets from its bit-fields if they are as wide as an integer, and in any case.
    from_widths: Vec<String>,
    from_bit_fields: Vec<String>,
    /// Those that a template would get from its bit-fields, but that no attribute can give it.
    unplaced: Vec<String>,
    /// Those of its other members.
    from_members: Vec<String>,
}

impl Record {
    /// The offset of the member that comes next.
    fn next_offset(&mut self) -> Option<&mut Offset> {
        let offset: &mut Offset = self.offset.as_mut()?;
        if self.is_union {
            offset.restart();
        }
        Some(offset)
    }
}

/// An attribute with each of some alignments.
fn aligned<'a>(first: &str, alignments: impl IntoIterator<Item = &'a String>) -> String {
    let all: Vec<String> = alignments.into_iter().map(|alignment| format!("__aligned__({alignment})")).collect();
    format!("__attribute__(({first}{}))", all.join(", "))
}

impl Rewriter<'_> {
    /// Reads what starts with `struct`, `union`, `class` or `enum`.
    pub fn tagged(&mut self, keyword: usize) -> (usize, Option<Definition>) {
        let is_enum: bool = self.get(keyword) == "enum";
        let is_scoped: bool = is_enum && matches!(self.get(keyword + 1), "class" | "struct");
        let mut attributes: Attributes = Attributes::default();
        let start: usize = self.attributes(keyword + 1 + usize::from(is_scoped), &mut attributes);
        let tag: Range<usize> = start..self.name(start);
        self.walk(tag.clone());
        let Some(open) = self.body(tag.end, is_enum) else { return (tag.end, None) };
        self.walk(tag.end..open);
        let close: usize = self.tokens.inside(open).end;
        let mut end: usize = close + 1;
        while matches!(self.get(end), "__attribute__" | "__attribute") && self.get(end + 1) == "(" {
            end = self.attribute(end, &mut attributes);
        }
        if is_enum {
            self.walk(self.tokens.inside(open));
            return (end, Some(Definition { keyword, tag, alignments: Vec::new(), bits: None }));
        }
        // Of a record's own alignments, gcc takes the last and clang the greatest.
        attributes.aligned.pop();
        attributes.alignments.drain(..attributes.aligned.len());
        attributes.aligned.into_iter().for_each(|earlier| self.tokens.replace(earlier, "__aligned__(1)"));
        let mut record: Record = self.record(keyword, &tag, open, attributes.is_packed);
        self.scope(open, Some(&mut record));
        record.from_bit_fields.append(&mut record.from_widths);
        if record.is_dynamic {
            record.from_bit_fields.push(self.rules.largest_align.min(record.packing.unwrap_or(u32::MAX)).to_string());
        }
        if !record.unplaced.is_empty() {
            let others = record.from_members.iter().chain(&record.from_bit_fields).chain(&attributes.alignments);
            let others: String = others.map(|alignment| format!("({alignment}) > 1 || ")).collect();
            let message: &str = "a template that only such a bit-field aligns is not supported on this target: give the class \
                the attribute `aligned(2)`";
            let check: String =
                format!("_Static_assert({others}(({})) == 1, \"{message}\");", record.unplaced.join(") * ("));
            self.tokens.put_before(close, &check);
        }
        if !record.from_bit_fields.is_empty() {
            self.tokens.put_after(
                close,
                &aligned(if record.is_dynamic { "__packed__, " } else { "" }, &record.from_bit_fields),
            );
        }
        let alignments: Vec<String> = [record.from_members, record.from_bit_fields, attributes.alignments].concat();
        let bits: Option<String> = record.offset.filter(|_| tag.is_empty()).map(|offset| offset.end(self.is_cxx));
        (end, Some(Definition { keyword, tag, alignments, bits }))
    }

    /// The brace that opens the body after a tag, if there is one.
    fn body(&self, mut at: usize, is_enum: bool) -> Option<usize> {
        at += usize::from(
            self.is_cxx && matches!(self.get(at), "final" | "__final") && matches!(self.get(at + 1), ":" | "{"),
        );
        if is_enum && self.get(at) == ":" {
            at += 1;
            while self.name(at) > at {
                at = self.name(at);
            }
        } else if self.is_cxx && matches!(self.get(at), ":" | "<") {
            while !matches!(self.get(at), "{" | ";" | ")" | "]" | "}" | "") {
                at = self.name(at).max(self.tokens.after(at));
            }
        }
        (self.get(at) == "{").then_some(at)
    }

    fn record(&mut self, keyword: usize, tag: &Range<usize>, open: usize, is_packed: bool) -> Record {
        let (bases, body): (Range<usize>, Range<usize>) = (tag.end..open, self.tokens.inside(open));
        let packing: Option<u32> = self.tokens.packing(open);
        if packing != self.tokens.packing(body.end) {
            let message: &str =
                "a `#pragma pack` inside a record is not supported on this target: move it before the record";
            self.tokens.refuse(keyword, message);
        }
        let outermost = || self.tokens.outermost(bases.clone()).chain(self.tokens.outermost(body.clone()));
        let is_dynamic: bool = self.is_cxx && !is_packed && outermost().any(|at| self.get(at) == "virtual");
        let has_bit_fields: bool = outermost()
            .any(|at| self.get(at) == ":" && !matches!(self.get(at - 1), ")" | "public" | "protected" | "private"));
        let follows_offset: bool = (has_bit_fields || tag.is_empty() && bases.is_empty())
            && self.rules.largest_align == 2
            && !is_dynamic
            && packing != Some(1);
        let (is_union, mut offset): (bool, Option<Offset>) =
            (self.get(keyword) == "union", follows_offset.then(Offset::default));
        let colon: Option<usize> = self.tokens.outermost(bases.clone()).find(|&at| self.get(at) == ":");
        if let (Some(offset), Some(colon)) = (&mut offset, colon.filter(|_| has_bit_fields)) {
            let words = self
                .tokens
                .outermost(colon + 1..open)
                .filter(|&at| matches!(self.get(at), "public" | "protected" | "private"));
            let cuts: Vec<usize> = [colon].into_iter().chain(words).chain([open]).collect();
            let parts = cuts.windows(2).map(|pair| pair[0] + 1..pair[1]);
            let list: Vec<String> = parts.map(|part| self.tokens.text(part)).collect();
            offset.add(&format!("::__selgen::bases<{} >::value", list.join(" ")));
        }
        Record { is_union, is_packed, packing, is_dynamic, offset, ..Record::default() }
    }

    /// Adds a member whose declarator ends before a token.
    pub fn member(&mut self, record: &mut Record, specifiers: &Specifiers, declarator: &Declarator, end: usize) {
        if let Some(width) = declarator.width.clone() {
            return self.bit_field(record, declarator, width, end);
        }
        let (kind, name): (Kind, usize) = (self.kind(specifiers, declarator), declarator.name.unwrap_or(end));
        let is_packed: bool = record.is_packed || declarator.attributes.is_packed;
        if let (Kind::LongDouble, Some(size)) = (&kind, self.rules.long_double_size) {
            self.hide_long_double(specifiers, size, end);
        }
        let is_wide: bool = matches!(kind, Kind::Wide | Kind::LongDouble);
        if is_wide && !is_packed {
            (record.offset, record.from_widths, record.unplaced) = (None, Vec::new(), Vec::new());
        }
        if let Some(offset) = record.next_offset() {
            offset.add(&self.bits(specifiers, declarator, name));
        }
        record.from_members.extend(declarator.attributes.alignments.iter().cloned());
        // C++ does not say which of its types are records, but one that is defined here is.
        let is_record: bool = specifiers.definition.as_ref().is_some_and(|it| self.get(it.keyword) != "enum");
        let is_right: bool = if self.is_cxx { is_record && !is_wide && !record.is_dynamic } else { kind == Kind::Own };
        if is_right && !is_packed {
            record.from_members.extend(specifiers.definition.iter().flat_map(|it| it.alignments.iter().cloned()));
        }
        if is_packed || is_right || kind == Kind::Byte {
            return;
        }
        let alignment: String = if is_wide && self.rules.largest_align <= 2 {
            self.rules.largest_align.to_string()
        } else if declarator.shape == Shape::Pointer {
            self.alignment(&kind, "void *", "member", name)
        } else {
            let ty: String = self.type_text(specifiers, name);
            // These are in the library's `complex`, `atomic` and `duration`.
            let keeps_long_double: bool =
                self.tokens.is_system(name) && (ty == "_ComplexT" || matches!(self.get(name), "_M_fp" | "__r"));
            let alignment: String = self.alignment(&kind, &ty, if keeps_long_double { "of" } else { "member" }, name);
            if matches!(kind, Kind::Unknown(_)) { self.unless_long_double(&ty, alignment) } else { alignment }
        };
        self.tokens.spend(end, alignment.len());
        // After a trailing result type, an attribute would belong to that.
        if declarator.has_arrow {
            self.tokens.put_after(name, &format!("[[gnu::packed, gnu::aligned({alignment})]]"));
        } else {
            self.tokens.put_after(end - 1, &aligned("__packed__, ", [&alignment]));
        }
        record.from_members.push(alignment);
    }

    /// An expression for the bits in a member that is no bit-field.
    fn bits(&mut self, specifiers: &Specifiers, declarator: &Declarator, name: usize) -> String {
        if self.kind(specifiers, declarator) == Kind::Byte && declarator.bounds.is_empty() {
            return "8".to_owned();
        } else if self.is_cxx {
            return format!("8 * sizeof({})", self.get(name));
        }
        let ty: String =
            if declarator.shape == Shape::Pointer { "void *".to_owned() } else { self.type_text(specifiers, name) };
        let bound = |&open: &usize| match self.tokens.text(self.tokens.inside(open)) {
            count if count.is_empty() => " * 0".to_owned(),
            count => format!(" * ({count})"),
        };
        format!("8 * sizeof({ty}){}", declarator.bounds.iter().map(bound).collect::<String>())
    }

    /// Adds what has no declarator, which is a member if it is a record with no tag.
    pub fn anonymous_member(&mut self, record: &mut Record, specifiers: &Specifiers) {
        let is_member = |it: &&Definition| it.tag.is_empty() && self.get(it.keyword) != "enum";
        let Some(definition) = specifiers.definition.as_ref().filter(is_member) else { return };
        match (record.next_offset(), &definition.bits) {
            (Some(offset), Some(bits)) => offset.add(bits),
            _ => record.offset = None,
        }
        // It takes no attributes, so in a class that has been packed an empty array aligns it.
        if record.is_dynamic && !definition.alignments.is_empty() {
            let padding: String =
                format!("char __selgen_{}[0] {};", definition.keyword, aligned("", &definition.alignments));
            self.tokens.put_before(specifiers.start, &padding);
        }
        record.from_members.extend(definition.alignments.iter().cloned());
    }

    fn bit_field(&mut self, record: &mut Record, declarator: &Declarator, width: Range<usize>, end: usize) {
        let (most, own): (u32, &[String]) = (self.rules.largest_align, &declarator.attributes.alignments);
        let text: String = self.tokens.text(width);
        let known: Option<u64> = number(&text).filter(|&width| width < 1 << 16);
        let exceeds = |limit: u32| own.iter().any(|alignment| number(alignment).is_none_or(|it| it > limit.into()));
        if known != Some(0) && record.packing.is_some_and(exceeds) {
            let message: &str = "an `aligned` bit-field under `#pragma pack` is not supported on this target";
            self.tokens.refuse(end - 1, message);
        }
        if declarator.name.is_none() {
            own.iter().for_each(|alignment| self.demand(record, alignment.clone()));
        }
        if declarator.name.is_none() && known.is_none_or(|width| width == 0) {
            let choice = |otherwise: u32| {
                if known.is_some() { most.to_string() } else { format!("({text}) ? {otherwise} : {most}") }
            };
            self.demand(record, choice(1));
            if known.is_some() || own.is_empty() {
                self.tokens.put_after(end - 1, &aligned("", [&choice(2 * NO_PACKING)]));
            }
        }
        let is_packed: bool = record.is_packed || declarator.attributes.is_packed;
        let Some(offset) = record.next_offset() else { return };
        if !own.is_empty() {
            offset.end_run();
        }
        let mut chance: Option<String> = None;
        if !is_packed && known.is_none_or(|width| INTEGER_WIDTHS.contains(&width)) {
            let Offset { whole_bytes, run, .. } = &*offset;
            let (constant, is_known): (u64, bool) = (
                whole_bytes.constant + run.constant,
                whole_bytes.terms.is_empty() && run.terms.is_empty() && known.is_some(),
            );
            if is_known && constant.is_multiple_of(16) {
                (record.offset, record.from_widths, record.unplaced) = (None, vec![most.to_string()], Vec::new());
                return;
            } else if !is_known
                && (!run.terms.is_empty() || run.constant.is_multiple_of(8))
                && self.tokens.spend(end, whole_bytes.terms.len() + run.terms.len())
            {
                let widths: Vec<String> = INTEGER_WIDTHS.iter().map(|width| format!("({text}) == {width}")).collect();
                let place: String = format!("({constant}{}{}) % 16", whole_bytes.terms, run.terms);
                chance = Some(format!("({}) && {place} == 0 ? {most} : 1", widths.join(" || ")));
            }
        }
        let is_at_a_byte: bool = offset.run.terms.is_empty();
        match known {
            Some(width) => offset.run.constant += width,
            None => offset.run.terms += &format!(" + ({text})"),
        }
        match chance {
            Some(chance) if self.suits_record(&chance) => record.from_widths.push(chance),
            // Either alignment leaves the field where it is.
            Some(chance) if is_at_a_byte && declarator.name.is_some() && record.packing.is_none() => {
                self.tokens.put_after(end - 1, &aligned("", [&chance]));
                record.from_members.push(chance);
            }
            _ => record.unplaced.extend(chance),
        }
    }

    /// Whether an attribute of a record can hold an expression. A template's cannot use the names that are declared in it.
    fn suits_record(&self, expression: &str) -> bool {
        let mut words = expression.split(|c: char| !c.is_alphanumeric() && c != '_');
        let is_known = |word: &str| {
            !word.starts_with(|c: char| !c.is_ascii_digit())
                || word == "sizeof"
                || self.heading.clone().any(|at| self.get(at) == word)
        };
        !self.is_in_template || words.all(is_known)
    }

    /// Gives a record an alignment that comes from a bit-field.
    fn demand(&self, record: &mut Record, alignment: String) {
        if self.suits_record(&alignment) {
            record.from_bit_fields.push(alignment)
        } else {
            record.unplaced.push(alignment)
        }
    }
}
