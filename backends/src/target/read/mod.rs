//! Reads the target part of a spec, which `docs/targets.md` defines, into plain data.
//!
//! Whatever is written must be right, or the spec is refused. What is left out matters only to
//! someone who compiles with the spec, so that is kept apart, in `TargetPart::description`.

mod bare;
mod classes;
mod convention;
mod delays;
mod flags;
mod inline;
mod interrupts;
mod lacks;
mod lints;
mod machine;
mod narrow;
mod passing;
mod pools;
mod registers;
mod rewrite;
mod rules;
mod shape;
mod spelling;
mod templates;
mod transient;
mod updates;

use super::description::*;
use registers::Registers;
use rustc_hash::{FxHashMap, FxHashSet};
use selgen::grammar::{Clause, Dialect, Forms, Grammar, Operator, TieOrder};
use selgen::spec::{Cursor, Parsed, Token, TokenKind, one_per_place, twice};
use selgen_ir::{Layout, Type};
use selgen_operators::target_words::DECLARATIONS;
use selgen_source::{Diagnostic, Diagnostics, MOST_ERRORS, Span};

/// The target part of a spec.
#[derive(Clone, Debug)]
pub struct TargetPart {
    /// The target, or what the spec lacks to be one.
    pub(crate) description: Result<Description, Diagnostics>,
    /// Whether the spec sets out to be a target: it includes the IR, and declares something of a machine.
    pub is_meant: bool,
    /// What is allowed, but most likely wrong.
    pub warnings: Vec<Diagnostic>,
}

/// Reads the declarations and constraints that the core left unread.
pub fn read_target_part(grammar: &Grammar) -> Result<TargetPart, Diagnostics> {
    let covers_ir: bool = grammar.operators.iter().any(|operator| operator.span.source().name() == "<ir>");
    let no_target = || {
        let error: Diagnostic = Diagnostic::error("this spec is not a target").at(grammar.source.span(0..0));
        let error: Diagnostic = error.help("a target starts with `include ir`, and declares its registers");
        TargetPart { description: Err(error.into()), is_meant: false, warnings: Vec::new() }
    };
    if grammar.declarations.is_empty() {
        return Ok(no_target());
    }
    if let Some((feature, span)) = grammar.host_only_feature().filter(|_| covers_ir) {
        let error: Diagnostic = Diagnostic::error(format!("a target cannot have {feature}")).at(span.clone());
        return Err(error.help("that is for a selector which another compiler embeds").into());
    }
    let mut reader: Reader<'_> = Reader::new(grammar);
    for word in DECLARATIONS {
        for clause in grammar.declarations.iter().filter(|clause| clause.keyword.is(word)) {
            reader.attempt(&clause.keyword.span, |reader| reader.declaration(clause));
        }
        // A register that failed to be declared would be blamed again at each use.
        if *word == "registers" && !reader.errors.is_empty() {
            return Err(reader.refusal());
        }
    }
    reader.nonterminals();
    if reader.errors.is_empty() {
        reader.rules(covers_ir);
        reader.classes();
        reader.check_convention();
        reader.check_widths();
        reader.check_schemes();
        reader.check_object_commands();
        reader.check_interrupts();
    }
    if reader.errors.is_empty() && covers_ir && reader.lacks.is_empty() {
        reader.delays();
        reader.check_pools();
    }
    if !reader.errors.is_empty() {
        return Err(reader.refusal());
    }
    if !covers_ir {
        return Ok(no_target());
    }
    reader.note_lacks();
    if !reader.lacks.is_empty() {
        return Ok(TargetPart { description: Err(reader.lacks.into()), is_meant: true, warnings: reader.warnings });
    }
    reader.lint();
    Ok(TargetPart { warnings: std::mem::take(&mut reader.warnings), description: reader.finish(), is_meant: true })
}

/// The keywords of which one must follow the beginning of a declaration, given the `earlier` ones that it may depend on.
pub fn next_keywords(earlier: &[&[Token]], beginning: &[Token]) -> Vec<String> {
    let clause = |tokens: &[Token]| {
        let (keyword, rest) = tokens.split_first().filter(|(first, _)| DECLARATIONS.contains(&&*first.text))?;
        Some(Clause { keyword: keyword.clone(), tokens: rest.to_vec() })
    };
    let (Some(last), Some(own)) = (beginning.last(), clause(beginning)) else { return Vec::new() };
    let grammar: Grammar = Grammar::empty(last.span.source(), Dialect::Native);
    let mut reader: Reader<'_> = Reader::new(&grammar);
    earlier.iter().filter_map(|tokens| clause(tokens)).for_each(|each| _ = reader.declaration(&each));
    let is_at_end = |error: &Diagnostic| error.span().is_some_and(|span| span.range().start == last.span.range().end);
    reader.declaration(&own).err().filter(is_at_end).map_or(Vec::new(), |error| error.keywords().to_vec())
}

struct Reader<'a> {
    grammar: &'a Grammar,
    target: Description,
    registers: Registers,
    /// Where each fact that may be stated only once was stated.
    stated: FxHashMap<String, Span>,
    errors: Vec<Diagnostic>,
    /// Where the statements start that had an error, so that a family's other copies are passed over.
    failed: FxHashSet<(&'a str, usize)>,
    warnings: Vec<Diagnostic>,
    /// What a target must say and this spec does not.
    lacks: Vec<Diagnostic>,
}

impl<'a> Reader<'a> {
    fn new(grammar: &'a Grammar) -> Reader<'a> {
        let mut layout: Layout = Layout::default();
        (layout.pointer_size, layout.pointer_align) = (4, 4);
        // In quotes, an operator of the spec's own is never taken for the IR's of that name.
        let name = |operator: &Operator| match operator.span.source().name() {
            "<ir>" => operator.name.clone(),
            _ => format!("'{}'", operator.name),
        };
        let target: Description = Description {
            layout,
            has_reals: true,
            name: grammar.source.name().to_owned(),
            operators: grammar.operators.iter().map(name).collect(),
            start: grammar.start.index(),
            instruction_size: 16,
            ..Description::default()
        };
        let (registers, stated, errors, failed, warnings, lacks) = Default::default();
        Reader { grammar, target, registers, stated, errors, failed, warnings, lacks }
    }

    /// Reads the statement at `place`, unless that could tell nothing new.
    fn attempt<T>(&mut self, place: &'a Span, read: impl FnOnce(&mut Self) -> Parsed<T>) -> Option<T> {
        if self.errors.len() >= MOST_ERRORS || self.failed.contains(&place.position()) {
            return None;
        }
        let result: Parsed<T> = read(self);
        if result.is_err() {
            self.failed.insert(place.position());
        }
        result.map_err(|error| self.errors.push(error)).ok()
    }

    fn refusal(self) -> Diagnostics {
        Diagnostics::in_order(one_per_place(self.errors))
    }

    fn declaration(&mut self, clause: &Clause) -> Parsed<()> {
        let cursor: &mut Cursor<'_> = &mut Cursor::of(clause);
        let lacks_number: bool = cursor.peek().is_none_or(|next| next.kind == TokenKind::Name);
        let second = |words: &[&str]| choice(&mut Cursor::of(clause), words).map(drop);
        let instead =
            |what: &str, words: &[&str]| second(words).map_err(|_| cursor.offer(cursor.expected(what), words));
        match &*clause.keyword.text {
            "stack" => second(&["pointer", "size"])?,
            "static" => second(&["link", "frames", "addresses"])?,
            "instruction" => second(&["size", "align"])?,
            "heap" if lacks_number => instead("`size` or an address", &["size"])?,
            "names" if lacks_number => {
                instead("a number of bits", &["dwarf", "constraint", "modifier", "other", "qbe"])?
            }
            _ => {}
        }
        match &*clause.keyword.text {
            "endian" => self.endian(cursor)?,
            "type" => self.data_type(cursor)?,
            "spell" => self.spell(cursor)?,
            "command" if cursor.eat("file") => self.command_file(cursor)?,
            "interrupt" => self.interrupt(cursor)?,
            "command" => self.command(cursor)?,
            "pick" => self.pick(cursor)?,
            "routine" => self.routine(cursor)?,
            "memory" => self.memory(cursor)?,
            "stack" if cursor.sees(0, "size") => self.stack_size(cursor)?,
            "static" if cursor.eat("addresses") => {
                cursor.expect("absolute")?;
                self.once("static addresses", cursor)?;
                self.target.has_absolute_addresses = true;
            }
            "static" if cursor.eat("frames") => self.static_frames(cursor)?,
            "delay" => self.delay_slot(cursor)?,
            "pool" => self.pool(cursor)?,
            "heap" => self.heap(cursor)?,
            "unsupported" => self.unsupported(cursor)?,
            "instruction" if cursor.eat("align") => {
                let is_loop: bool = choice(cursor, &["loops", "procedures"])? == 0;
                self.once(if is_loop { "instruction align loops" } else { "instruction align procedures" }, cursor)?;
                let bytes: u32 = number(cursor, "a number of bytes", 1 << 12)?;
                if !bytes.is_power_of_two() {
                    return Err(cursor.previous().error("an alignment is a power of two"));
                }
                *(if is_loop { &mut self.target.loop_align } else { &mut self.target.procedure_align }) = bytes;
            }
            "instruction" => {
                cursor.expect("size")?;
                self.once("instruction size", cursor)?;
                self.target.instruction_size = number(cursor, "a number of bytes", 1 << 16)?;
            }
            "registers" => self.registers.declare(cursor, 8 * self.target.layout.pointer_size)?,
            "names" if cursor.eat("qbe") => {
                self.once("names qbe", cursor)?;
                cursor.expect("=")?;
                self.target.qbe_name = Some(cursor.name("QBE's name for the target")?.text.to_string());
            }
            "names" if self.inline_names(cursor)? => {}
            "names" => self.registers.names(cursor)?,
            "reserved" => self.target.reserved.extend(self.registers.list(cursor)?),
            "spare" => {
                self.stated.insert("spare".to_owned(), cursor.span());
                self.target.spare.extend(self.registers.list(cursor)?);
            }
            _ => self.convention(cursor)?,
        }
        cursor.finish()
    }

    /// Notes that `fact` is stated at the token last taken, and fails if it has been already.
    fn once(&mut self, fact: &str, cursor: &Cursor<'_>) -> Parsed<()> {
        match self.stated.insert(fact.to_owned(), cursor.previous().span.clone()) {
            Some(first) => Err(twice(fact, &cursor.previous().span, &first)),
            None => Ok(()),
        }
    }

    fn finish(mut self) -> Result<Description, Diagnostics> {
        let forms: Forms = Forms::new(self.grammar, TieOrder::Lburg)?;
        for form in forms.all.iter() {
            let operands: &[Operand] = &self.target.rules[form.rule.index()].operands;
            let paths = operands.iter().map(|operand| forms.path(form.places[operand.node]).to_vec());
            self.target.forms.push(Placement { rule: form.rule.index(), paths: paths.collect() });
        }
        self.target.has_sizes =
            self.stated.contains_key("instruction size") || self.target.rules.iter().any(|rule| rule.has_size);
        // A port may have begun on its rules for reals before it drops `type real unsupported`.
        if !self.target.has_reals {
            self.target.homes[Type::Real.index()] = None;
        }
        let convention: &mut Convention = &mut self.target.convention;
        if convention.slot == 0 {
            convention.slot = self.target.layout.pointer_size;
        }
        let pointers = [Some(convention.stack_pointer), convention.frame_pointer, convention.return_address];
        self.target.reserved.extend(pointers.into_iter().flatten().chain(self.target.spare.iter().copied()));
        self.target.spelling.drop_foreign_defaults(|word| self.stated.contains_key(&format!("spell {word}")));
        self.target.convention.schemes.private_results = self.private_results();
        self.note_stepwise_stores();
        (self.target.registers, self.target.views) = self.registers.finish(&self.target.spelling.register);
        transient::join(&mut self.target);
        Ok(self.target)
    }
}

fn error(span: &Span, message: impl Into<String>) -> Diagnostic {
    Diagnostic::error(message).at(span.clone())
}

/// Takes a number from 1 to `most`.
fn number(cursor: &mut Cursor<'_>, what: &str, most: u32) -> Parsed<u32> {
    let value: Option<u32> = u32::try_from(cursor.integer(what)?).ok().filter(|value| (1..=most).contains(value));
    value.ok_or_else(|| cursor.previous().error(format!("expected {what} from 1 to {most}")))
}

/// Takes a power of two up to `most`.
fn alignment(cursor: &mut Cursor<'_>, most: u32) -> Parsed<u32> {
    let value: u32 = number(cursor, "a number of bytes", most)?;
    if value.is_power_of_two() { Ok(value) } else { Err(cursor.previous().error("expected a power of two")) }
}

/// Takes the name of a type that registers hold.
fn value_type(cursor: &mut Cursor<'_>) -> Parsed<Type> {
    Ok(Type::VALUES[choice(cursor, &Type::VALUES.map(Type::name))?])
}

/// Takes one of two or more `words`, and gives its index.
fn choice(cursor: &mut Cursor<'_>, words: &[&str]) -> Parsed<usize> {
    words.iter().position(|word| cursor.eat(word)).ok_or_else(|| cursor.expected_among(words))
}
