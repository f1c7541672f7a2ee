//! Parses the definitions of a program. It stops at the first error.

mod data;
mod function;
mod types;

use super::lexer::{Kind, Lexer, Token};
use super::literal;
use super::syntax::*;
use crate::tree::{AggregateId, Layout, Linkage, MAX_LINES, SourceFile, Symbol};
use rustc_hash::FxHashMap;
use selgen_source::{Diagnostic, Source, decode_utf8, shorten};
use std::borrow::Cow;

type Parsed<T = ()> = Result<T, Diagnostic>;

/// What all files share.
#[derive(Default)]
struct Shared<'s> {
    program: Program<'s>,
    names: FxHashMap<Cow<'s, str>, u32>,
    debug_files: FxHashMap<String, usize>,
    /// The one that the last `dbgfile` named.
    debug_file: Option<usize>,
    /// The lines of all files so far.
    lines: u32,
    /// How many zeros have been written out in initial data, to reach what follows them.
    skipped: u64,
}

struct Parser<'s, 'p> {
    shared: &'p mut Shared<'s>,
    source: &'s Source,
    lexer: Lexer<'s>,
    /// The first token that has not been taken.
    token: Token<'s>,
    layout: Layout,
    types: FxHashMap<&'s str, AggregateId>,
}

/// The words before `data` or `function`.
#[derive(Default)]
struct Prefix<'s> {
    symbol: Symbol,
    thread: Option<Token<'s>>,
    common: Option<Token<'s>>,
    /// The second string after `section`.
    flags: Option<Token<'s>>,
}

pub fn program(sources: &[Source], layout: Layout) -> Parsed<Program<'_>> {
    let mut shared: Shared<'_> = Shared::default();
    shared.program.module.layout = layout;
    for source in sources {
        shared.add_file(source.name(), source.text().len() + 1)?;
        let mut lexer: Lexer<'_> = Lexer::new(source, shared.lines);
        let token: Token<'_> = lexer.next()?;
        let mut parser: Parser<'_, '_> =
            Parser { shared: &mut shared, source, lexer, token, layout, types: FxHashMap::default() };
        while parser.skip_lines()? != Kind::End {
            parser.definition()?;
        }
        shared.lines = parser.token.line;
    }
    let mut files: Vec<DebugFile> = std::mem::take(&mut shared.program.debug_files);
    for file in files.iter_mut().filter(|file| file.lines > 0) {
        shared.add_file(&file.name, file.lines as usize)?;
        (file.after, shared.lines) = (shared.lines, shared.lines + file.lines);
    }
    Ok(Program { debug_files: files, ..shared.program })
}

impl Shared<'_> {
    /// Starts a file that has at most so many lines.
    fn add_file(&mut self, name: &str, lines: usize) -> Parsed {
        if lines > (MAX_LINES - self.lines) as usize {
            return Err(Diagnostic::error(format!("with `{name}`, the program is too long to count its lines")));
        }
        match self.lines {
            0 => self.program.module.file = name.to_owned(),
            after => self.program.module.more_files.push(SourceFile { name: name.to_owned(), after }),
        }
        Ok(())
    }
}

impl<'s> Parser<'s, '_> {
    fn take(&mut self) -> Parsed<Token<'s>> {
        Ok(std::mem::replace(&mut self.token, self.lexer.next()?))
    }

    /// Gives the kind of the first token that ends no line.
    fn skip_lines(&mut self) -> Parsed<Kind> {
        while self.token.kind == Kind::Newline {
            self.take()?;
        }
        Ok(self.token.kind)
    }

    fn eat(&mut self, sign: u8) -> Parsed<bool> {
        if self.token.kind == Kind::Sign(sign) { self.take().map(|_| true) } else { Ok(false) }
    }

    fn eat_word(&mut self, word: &str) -> Parsed<bool> {
        if self.token.text == word { self.take().map(|_| true) } else { Ok(false) }
    }

    fn expect(&mut self, kind: Kind, what: &str) -> Parsed<Token<'s>> {
        if self.token.kind == kind { self.take() } else { Err(self.expected(what)) }
    }

    fn expect_sign(&mut self, sign: u8) -> Parsed {
        if self.eat(sign)? { Ok(()) } else { Err(self.expected(&format!("`{}`", char::from(sign)))) }
    }

    /// Takes an integer from 0 to `most`.
    fn number(&mut self, what: &str, most: u32) -> Parsed<u32> {
        match self.token.kind {
            Kind::Integer(value) if (0..=most.into()).contains(&value) => self.take().map(|_| value as u32),
            Kind::Integer(_) => Err(self.error(self.token, format!("{what} must be from 0 to {most}"))),
            _ => Err(self.expected(what)),
        }
    }

    fn error(&self, token: Token<'_>, message: impl Into<String>) -> Diagnostic {
        let length: usize = if token.kind == Kind::Newline { 0 } else { token.text.len() };
        Diagnostic::error(message).at(self.source.span(token.start..token.start + length))
    }

    fn expected(&self, what: &str) -> Diagnostic {
        let found: String = match self.token.kind {
            Kind::Newline => "the end of the line".to_owned(),
            Kind::End => "the end of the file".to_owned(),
            _ => format!("`{}`", shorten(self.token.text)),
        };
        self.error(self.token, format!("expected {what}, but found {found}"))
    }

    /// The bytes between a token's quotes.
    fn bytes(&self, token: Token<'_>) -> Vec<u8> {
        let (first, last): (usize, usize) = (if token.kind == Kind::Symbol { 2 } else { 1 }, token.text.len() - 1);
        if token.text.contains('\n') {
            return literal::string(&self.source.span(token.start + first..token.start + last).saved_text());
        }
        literal::string(&token.text[first..last])
    }

    fn string(&mut self, what: &str) -> Parsed<String> {
        let token: Token<'s> = self.expect(Kind::String, what)?;
        Ok(decode_utf8(&self.bytes(token)))
    }

    /// The index of the symbol that a token names.
    fn name(&mut self, token: Token<'s>) -> u32 {
        let text: Cow<'s, str> =
            if token.text.ends_with('"') { decode_utf8(&self.bytes(token)).into() } else { token.text[1..].into() };
        let Shared { names, program, .. } = &mut *self.shared;
        *names.entry(text).or_insert_with_key(|text| {
            program.names.push(Name { text: text.clone(), ..Name::default() });
            program.names.len() as u32 - 1
        })
    }

    /// Takes a symbol that is used, and gives its index.
    fn used_symbol(&mut self, is_thread_local: bool) -> Parsed<u32> {
        let token: Token<'s> = self.expect(Kind::Symbol, "a symbol such as `$name`")?;
        let index: u32 = self.name(token);
        self.shared.program.names[index as usize].first_uses[usize::from(is_thread_local)].get_or_insert(token.line);
        Ok(index)
    }

    /// Takes a symbol that is defined, and gives its name and its line.
    fn defined_symbol(&mut self, definition: Definition) -> Parsed<(String, u32)> {
        let token: Token<'s> = self.expect(Kind::Symbol, "a symbol such as `$name`")?;
        let index: usize = self.name(token) as usize;
        let program: &mut Program<'s> = &mut self.shared.program;
        if let Some((_, line)) = program.names[index].definition.replace((definition, token.line)) {
            let files = program.module.source_files();
            let (file, line): (&str, u32) = files.locate(line);
            let error: Diagnostic = self.error(token, format!("`{}` is defined twice", shorten(token.text)));
            return Err(error.help(format!("it is first defined at {file}:{line}")));
        }
        Ok((program.names[index].text.to_string(), token.line))
    }

    fn definition(&mut self) -> Parsed {
        if self.eat_word("type")? {
            return self.aggregate();
        } else if self.eat_word("dbgfile")? {
            return self.debug_file();
        }
        let (start, prefix): (usize, Prefix<'s>) = (self.token.start, self.prefix()?);
        if self.eat_word("data")? {
            self.data(prefix)
        } else if self.eat_word("function")? {
            match prefix.thread.or(prefix.common) {
                Some(word) => Err(self.error(word, format!("only data can be `{}`", word.text))),
                None => self.function(prefix.symbol),
            }
        } else if self.token.start == start {
            Err(self.expected("`function`, `data`, `type` or `dbgfile`"))
        } else {
            Err(self.expected("`function` or `data`"))
        }
    }

    fn debug_file(&mut self) -> Parsed {
        let name: String = self.string("a file's name in quotes")?;
        let Shared { program, debug_files, debug_file, .. } = &mut *self.shared;
        *debug_file = Some(*debug_files.entry(name).or_insert_with_key(|name| {
            program.debug_files.push(DebugFile { name: name.clone(), lines: 0, after: 0 });
            program.debug_files.len() - 1
        }));
        Ok(())
    }

    fn prefix(&mut self) -> Parsed<Prefix<'s>> {
        let mut prefix: Prefix<'s> = Prefix::default();
        loop {
            self.skip_lines()?;
            match self.token.text {
                "export" => prefix.symbol.linkage = self.take().map(|_| Linkage::Exported)?,
                "thread" => prefix.thread = Some(self.take()?),
                "common" => prefix.common = Some(self.take()?),
                "section" if prefix.symbol.section.is_some() => {
                    return Err(self.error(self.token, "a definition can be in only one section"));
                }
                "section" => {
                    self.take()?;
                    prefix.symbol.section = Some(self.string("a section's name in quotes")?);
                    if self.token.kind == Kind::String {
                        prefix.flags = Some(self.take()?);
                    }
                }
                _ => return Ok(prefix),
            }
        }
    }

    /// Takes the commas and the items of a list, which may span lines, and its closing brace.
    fn items(&mut self, mut item: impl FnMut(&mut Self) -> Parsed) -> Parsed {
        while self.skip_lines()? != Kind::Sign(b'}') {
            item(self)?;
            if self.skip_lines()? != Kind::Sign(b'}') && !self.eat(b',')? {
                return Err(self.expected("`,` or `}`"));
            }
        }
        self.take().map(drop)
    }

    /// Takes what stands between the name of a type or of data and its contents. Gives the alignment, if there is one.
    /// As in QBE, that of a type is rounded down to a power of two.
    fn opening(&mut self, is_type: bool) -> Parsed<Option<u32>> {
        let mut align: Option<u32> = None;
        self.skip_lines()?;
        self.expect_sign(b'=')?;
        self.skip_lines()?;
        if self.eat_word("align")? {
            self.skip_lines()?;
            let (token, bytes): (Token<'s>, u32) = (self.token, self.number("an alignment", 4096)?);
            if !is_type && !bytes.is_power_of_two() {
                return Err(self.error(token, "an alignment must be a power of two"));
            }
            align = Some(1 << bytes.max(1).ilog2());
            self.skip_lines()?;
        }
        self.expect_sign(b'{').map(|()| align)
    }
}
