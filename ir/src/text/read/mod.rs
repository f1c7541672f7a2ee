//! Reads a module: first the aggregates, then all other declarations and the labels, so that they may be used before they
//! stand, and then the statements and the initial data. A mistake costs one line. What is read is then validated.

mod data;
mod inline;
mod statement;

use super::line::{Line, Parsed};
use super::{MAGIC, VERSION};
use crate::tree::nesting::Nesting;
use crate::tree::validate::Site;
use crate::tree::*;
use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};
use selgen_source::{Diagnostic, Diagnostics, MOST_ERRORS, Source, shorten};
use std::borrow::Cow;

/// Reads IR for the layout that is `wanted`, or for the one that it gives.
pub fn read(source: &Source, wanted: Option<Layout>) -> Result<Module, Diagnostics> {
    let module: Module = Module { layout: wanted.unwrap_or_default(), file: source.name().into(), ..Module::default() };
    let mut reader: Reader<'_> = Reader { module, wanted, ..Reader::default() };
    let mut lines = Line::all(source);
    let mut first: Line<'_> =
        lines.next().ok_or_else(|| Diagnostic::error("the file is empty").at(source.span(0..0)))?;
    first.expect(MAGIC)?;
    if first.number::<u32>()? != VERSION {
        return Err(first.error(format!("this selgen reads version {VERSION} of the IR")).into());
    }
    first.finish()?;

    let aggregates = Line::all(source).filter(|&line| is_aggregate(line));
    let mut errors: Vec<Diagnostic> =
        aggregates.filter_map(|line| reader.aggregate(line).err()).take(MOST_ERRORS).collect();
    errors.extend(lines.filter_map(|line| reader.declaration(line).err()).take(MOST_ERRORS));
    if errors.is_empty() {
        errors.extend(reader.close().err());
        errors.extend(reader.open.map(|id| reader.error(Site::Procedure(id), "this procedure has no `end`")));
    }
    if errors.is_empty() {
        reader.nesting = Nesting::new(&reader.module.procedures);
        let statements: Vec<(ProcId, BlockId, Line<'_>)> = std::mem::take(&mut reader.statements);
        let read = statements.into_iter().filter_map(|(id, block, line)| reader.statement(id, block, line).err());
        errors.extend(read.take(MOST_ERRORS));
        let values: Vec<(GlobalId, Line<'_>)> = std::mem::take(&mut reader.initial_values);
        errors.extend(
            values.into_iter().filter_map(|(id, line)| reader.initial_values(id, line).err()).take(MOST_ERRORS),
        );
    }
    if errors.is_empty() {
        reader.module.procedures.iter_mut().for_each(Procedure::compact);
        let faults = reader.module.validate().into_iter().take(MOST_ERRORS);
        errors.extend(faults.map(|(site, cause)| reader.error(site, cause)));
    }
    if !errors.is_empty() {
        return Err(Diagnostics::in_order(errors));
    }
    reader.module.settle();
    Ok(reader.module)
}

/// The layout that a file of IR gives, if it gives a right one.
pub fn stated_layout(source: &Source) -> Option<Layout> {
    if !super::is_ir(source.text()) {
        return None;
    }
    let mut reader: Reader<'_> = Reader::default();
    let mut lines = Line::all(source).filter(|line| line.sees("layout"));
    lines.any(|line| reader.declaration(line).is_ok()).then_some(reader.module.layout)
}

/// The names of one kind, each with the number of its id.
#[derive(Default)]
struct Names<'s>(IndexMap<Cow<'s, str>, u32, FxBuildHasher>);

impl<'s> Names<'s> {
    /// Takes a new name from the line.
    fn declare(&mut self, line: &mut Line<'s>, id: usize) -> Parsed<String> {
        let name: Cow<'s, str> = line.name()?;
        match self.0.insert(name.clone(), id as u32) {
            Some(_) => Err(line.error(format!("`{}` is declared twice", shorten(&name)))),
            None => Ok(name.into_owned()),
        }
    }

    fn find(&self, name: &str, at: &Line<'_>, what: &str) -> Parsed<u32> {
        let unknown = || at.error(format!("there is no {what} `{}`", shorten(name))).suggest(name, self.0.keys());
        self.0.get(name).copied().ok_or_else(unknown)
    }

    /// Takes a known name from the line.
    fn take(&self, line: &mut Line<'_>, what: &str) -> Parsed<u32> {
        let name: Cow<'_, str> = line.name()?;
        self.find(&name, line, what)
    }
}

#[derive(Default)]
struct Locals<'s> {
    temps: Names<'s>,
    slots: Names<'s>,
    blocks: Names<'s>,
    /// For each block whose address is taken, its index among the procedure's labels.
    labels: FxHashMap<BlockId, u32>,
}

#[derive(Default)]
struct Reader<'s> {
    module: Module,
    wanted: Option<Layout>,
    globals: Names<'s>,
    externs: Names<'s>,
    aggregates: Names<'s>,
    procedures: Names<'s>,
    locals: Vec<Locals<'s>>,
    nesting: Nesting,
    /// For each name of a slot, its procedure if there is only one. That saves searching those around a use.
    sole_owners: FxHashMap<String, Option<ProcId>>,
    sites: FxHashMap<Site, Line<'s>>,
    statements: Vec<(ProcId, BlockId, Line<'s>)>,
    initial_values: Vec<(GlobalId, Line<'s>)>,
    /// The bytes that have been skipped to reach those.
    skipped: u64,
    /// The procedure that has had no `end` yet, and the label of the block that has had no exit.
    open: Option<ProcId>,
    open_block: Option<Line<'s>>,
}

fn scalar(line: &mut Line<'_>) -> Parsed<Scalar> {
    line.choice(&Scalar::ALL, Scalar::name)
}

/// Takes a list in which `...` may stand once, and gives how many items come before that.
fn variadic_list<'s, T>(
    line: &mut Line<'s>,
    must_be_last: bool,
    mut item: impl FnMut(&mut Line<'s>) -> Parsed<T>,
) -> Parsed<(Vec<T>, Option<u32>)> {
    let (mut items, mut named): (Vec<T>, Option<u32>) = (Vec::new(), None);
    line.list(|line| {
        if named.is_some() && must_be_last {
            return Err(line.error("`...` must come last"));
        }
        if named.is_none() && line.eat("...") {
            named = Some(items.len() as u32);
        } else {
            items.push(item(line)?);
        }
        Ok(())
    })?;
    Ok((items, named))
}

/// Takes the words that say how a symbol is linked, and those that set one of `flags`.
fn attributes(
    line: &mut Line<'_>,
    name: &mut String,
    symbol: &mut Symbol,
    flags: &mut [(&str, &mut bool)],
) -> Parsed<()> {
    let mut given: Vec<&str> = Vec::new();
    loop {
        let (word, mut at): (&str, Line<'_>) = (line.peek_word().unwrap_or(""), *line);
        let kind: &str = if matches!(word, "hidden" | "protected") { "the visibility" } else { word };
        if given.contains(&kind) {
            at.eat(word);
            return Err(at.error(format!("`{word}` repeats what has been given")));
        }
        given.push(kind);
        if line.eat("symbol") {
            if symbol.linkage == Linkage::Local {
                return Err(line.error("`symbol` is for what is `export` or `extern`"));
            }
            *name = line.name()?.into_owned();
        } else if line.eat("weak") {
            symbol.linkage = match symbol.linkage {
                Linkage::Exported => Linkage::Weak,
                Linkage::External => Linkage::ExternalWeak,
                _ => return Err(line.error("`weak` is for what is `export` or `extern`")),
            };
        } else if line.eat("common") {
            if std::mem::replace(&mut symbol.linkage, Linkage::Common) != Linkage::Exported {
                return Err(line.error("`common` is for an `export global`"));
            }
        } else if line.eat("hidden") {
            symbol.visibility = Visibility::Hidden;
        } else if line.eat("protected") {
            symbol.visibility = Visibility::Protected;
        } else if line.eat("section") {
            symbol.section = Some(line.name()?.into_owned());
        } else if line.eat("used") {
            if !symbol.linkage.is_defined() {
                return Err(line.error("`used` is for what the module defines"));
            }
            symbol.is_used = true;
        } else if line.eat("at") {
            symbol.address = Some(line.number()?);
        } else if line.eat("interrupt") {
            let kind: Option<Vec<u8>> = line.sees("\"").then(|| line.string()).transpose()?;
            let vector: Option<u32> = line.sees_number().then(|| line.number()).transpose()?;
            symbol.interrupt = Some(Interrupt { vector, kind: kind.map(|it| String::from_utf8_lossy(&it).into()) });
        } else if line.eat("group") {
            symbol.group = Some(line.name()?.into_owned());
        } else if let Some((_, flag)) = flags.iter_mut().find(|(word, _)| line.eat(word)) {
            **flag = true;
        } else {
            return Ok(());
        }
    }
}

/// Whether a statement starts with the temporaries that it sets.
fn assigns(mut line: Line<'_>) -> bool {
    while line.name_before(",").is_some() {}
    line.name_before("=").is_some()
}

/// Whether a line declares an aggregate. In a procedure, no name follows one that starts a line.
fn is_aggregate(mut line: Line<'_>) -> bool {
    line.eat("aggregate") && line.sees_name()
}

fn is_exit(line: Line<'_>) -> bool {
    ["jump", "branch", "switch", "table", "computed", "return", "unreachable"].iter().any(|word| line.sees(word))
        && !assigns(line)
}

/// Whether a line starts a block: it is a name, perhaps parameters, and a colon.
fn is_label(mut line: Line<'_>) -> bool {
    if line.name_before("(").is_none() {
        return line.name_before(":").is_some();
    }
    while line.name().is_ok() || line.eat(",") {}
    line.eat(")") && line.eat(":")
}

impl<'s> Reader<'s> {
    fn error(&self, site: Site, cause: impl Into<String>) -> Diagnostic {
        Diagnostic::error(cause).at(self.sites[&site].span())
    }

    fn declaration(&mut self, mut line: Line<'s>) -> Parsed<()> {
        if let Some(id) = self.open {
            return self.local(id, line);
        }
        let start: Line<'s> = line;
        let words: [&str; _] = [
            "layout",
            "file",
            "aggregate",
            "extern",
            "global",
            "constant",
            "string",
            "export",
            "proc",
            "alias",
            "assembly",
        ];
        let data: [&str; 3] = ["global", "constant", "string"];
        let site: Site = match line.choice(&words, |word| word)? {
            "layout" => return self.layout(line, start),
            "file" => return self.file(line),
            "assembly" => {
                self.module.assembly.push(inline::text(&mut line)?);
                return line.finish().map(drop);
            }
            "alias" => Site::Global(self.alias(line, Linkage::Local)?),
            "export" if line.eat("alias") => Site::Global(self.alias(line, Linkage::Exported)?),
            "aggregate" if is_aggregate(start) => return Ok(()),
            "aggregate" => return Err(line.expected("a name")),
            // A C function may be called `global`.
            "extern"
                if { line }.name_before("(").is_none()
                    && let Ok(kind) = line.choice(&data[..2], |word| word) =>
            {
                Site::Global(self.global(line, kind, Linkage::External)?)
            }
            "extern" => Site::Extern(self.external(line)?),
            "export" if let Ok(kind) = line.choice(&data, |word| word) => {
                Site::Global(self.global(line, kind, Linkage::Exported)?)
            }
            "export" => Site::Procedure(self.heading(line, Linkage::Exported)?),
            "proc" => Site::Procedure(self.heading(start, Linkage::Local)?),
            kind => Site::Global(self.global(line, kind, Linkage::Local)?),
        };
        self.sites.insert(site, start);
        Ok(())
    }

    fn file(&mut self, mut line: Line<'s>) -> Parsed<()> {
        let name: String = String::from_utf8_lossy(&line.string()?).into_owned();
        if line.eat("after") {
            let (after, least): (u32, u32) =
                (line.number()?, self.module.more_files.last().map_or(0, |file| file.after) + 1);
            if !(least..MAX_LINES).contains(&after) {
                return Err(line.error(format!("this must be from {least} to {}", MAX_LINES - 1)));
            }
            self.module.more_files.push(SourceFile { name, after });
        } else {
            self.module.file = name;
        }
        line.finish().map(drop)
    }

    fn layout(&mut self, mut line: Line<'s>, start: Line<'s>) -> Parsed<()> {
        let pointer_size: u32 = line.field("pointer")?;
        line.expect("endian")?;
        let big_endian: bool = line.choice(&["big", "little"], |word| word)? == "big";
        line.expect("align")?;
        let (int_align, pointer_align, real_align): (u32, u32, u32) =
            (line.field("int")?, line.field("ptr")?, line.field("real")?);
        let mut layout: Layout =
            Layout { pointer_size, big_endian, int_align, pointer_align, real_align, int64_align: None };
        if line.eat("int64") {
            layout.set_int64_align(line.number()?);
        }
        line.finish()?;
        if let Some(problem) = layout.problem() {
            return Err(Diagnostic::error(problem).at(start.span()));
        }
        if let Some(wanted) = self.wanted.filter(|&wanted| layout != wanted && layout != wanted.with_unaligned_reals())
        {
            let error: Diagnostic = Diagnostic::error("this IR was made for another data layout").at(start.span());
            return Err(error.help(format!("the target has `layout {wanted}`; make the IR again for that")));
        }
        self.module.layout = layout;
        Ok(())
    }

    fn external(&mut self, mut line: Line<'s>) -> Parsed<ExternId> {
        let name: String = self.externs.declare(&mut line, self.module.externs.len())?;
        let mut function: Extern = Extern::new(&name, &[], false, None);
        let named: Option<u32>;
        (function.params, named) = variadic_list(&mut line, true, |line| self.passed(line))?;
        (function.variadic, function.results) = (named.is_some(), self.results(&mut line)?);
        match inline::inline(&mut line)? {
            Some(inline) => (function.inline, function.symbol) = (Some(Box::new(inline)), Symbol::default()),
            None => attributes(&mut line, &mut function.name, &mut function.symbol, &mut [])?,
        }
        function.line = line.finish()?;
        Ok(self.module.add_extern(function))
    }

    /// Takes the name of a block whose address is wanted, and gives its index among the procedure's labels.
    fn label(&mut self, id: ProcId, line: &mut Line<'s>) -> Parsed<u32> {
        let block: BlockId = BlockId(self.locals[id.index()].blocks.take(line, "block")?);
        let labels: &mut Vec<BlockId> = &mut self.module.procedures[id].labels;
        Ok(*self.locals[id.index()].labels.entry(block).or_insert_with(|| {
            labels.push(block);
            labels.len() as u32 - 1
        }))
    }

    /// Takes the type of a parameter or a result.
    fn passed(&self, line: &mut Line<'s>) -> Parsed<Passed> {
        if line.eat("aggregate") {
            Ok(AggregateId(self.aggregates.take(line, "aggregate")?).into())
        } else if line.eat("va_list") {
            Ok(Passed::VA_LIST)
        } else if line.eat("result_address") {
            Ok(Passed::RESULT_ADDRESS)
        } else if line.eat("environment") {
            Ok(Passed::ENVIRONMENT)
        } else {
            scalar(line).map(Passed::from)
        }
    }

    fn results(&self, line: &mut Line<'s>) -> Parsed<Vec<Passed>> {
        if !line.eat("->") && !line.eat("→") {
            Ok(Vec::new())
        } else if line.sees("(") {
            line.list(|line| self.passed(line))
        } else {
            Ok(vec![self.passed(line)?])
        }
    }

    /// Opens a procedure before its heading is read, so that a mistake there does not spoil the lines of its body.
    fn heading(&mut self, mut line: Line<'s>, linkage: Linkage) -> Parsed<ProcId> {
        let id: ProcId = ProcId::new(self.locals.len());
        self.open = Some(id);
        self.locals.push(Locals::default());
        self.module.procedures.push(Procedure { symbol: linkage.into(), ..Procedure::default() });
        line.expect("proc")?;
        self.module.procedures[id].name = self.procedures.declare(&mut line, id.index())?;
        let (params, named): (Vec<Param>, Option<u32>) = variadic_list(&mut line, true, |line| {
            self.locals[id.index()].temps.declare(line, self.module.procedures[id].temps.len())?;
            let passed: Passed = self.passed(line)?;
            Ok(Param::new(self.module.procedures[id].new_temp(passed.scalar.ty()), passed))
        })?;
        let results: Vec<Passed> = self.results(&mut line)?;
        let code: &mut Procedure = &mut self.module.procedures[id];
        (code.params, code.variadic, code.results) = (params, named.is_some(), results);
        if line.eat("in") {
            code.parent = Some(ProcId(self.procedures.take(&mut line, "earlier procedure")?));
            if code.parent == Some(id) {
                return Err(line.error("a procedure cannot be nested in itself"));
            }
        }
        let flags: &mut [(&str, &mut bool)] = &mut [
            ("explicit_volatile", &mut code.is_volatile_explicit),
            ("polls", &mut code.polls),
            ("noinline", &mut code.is_never_inlined),
            ("naked", &mut code.is_naked),
        ];
        attributes(&mut line, &mut code.name, &mut code.symbol, flags)?;
        if line.eat("align") {
            code.align = line.number()?;
            attributes(&mut line, &mut code.name, &mut code.symbol, flags)?;
        }
        code.line = line.finish()?;
        Ok(id)
    }

    fn temp(&mut self, id: ProcId, line: &mut Line<'s>) -> Parsed<TempId> {
        let code: &mut Procedure = &mut self.module.procedures[id];
        self.locals[id.index()].temps.declare(line, code.temps.len())?;
        Ok(code.new_temp(scalar(line)?.ty()))
    }

    fn close(&mut self) -> Parsed<()> {
        let Some(label) = self.open_block.take() else { return Ok(()) };
        let error: Diagnostic = Diagnostic::error("this block has no exit").at(label.span());
        Err(error.help("a block ends with `jump`, `branch`, `switch`, `table`, `computed`, `return` or `unreachable`"))
    }

    /// A line inside a procedure.
    fn local(&mut self, id: ProcId, mut line: Line<'s>) -> Parsed<()> {
        let start: Line<'s> = line;
        let assigns: bool = assigns(line);
        if is_label(line) {
            let closed: Parsed<()> = self.close();
            self.open_block = Some(start);
            let block: BlockId = self.module.procedures[id].new_block();
            self.locals[id.index()].blocks.declare(&mut line, block.index())?;
            if line.sees("(") {
                self.module.procedures[id].blocks[block].params = line.list(|line| self.temp(id, line))?;
            }
            line.expect(":")?;
            self.module.procedures[id].blocks[block].is_cold = line.eat("cold");
            closed?;
        } else if !assigns && line.eat("end") {
            self.open = None;
            self.close()?;
        } else if !assigns && line.eat("temp") {
            self.temp(id, &mut line)?;
            while line.eat(",") {
                self.temp(id, &mut line)?;
            }
        } else if !assigns && line.eat("slot") {
            let name: String = self.locals[id.index()].slots.declare(&mut line, self.module.slots.len())?;
            self.sole_owners.entry(name.clone()).and_modify(|owner| *owner = None).or_insert(Some(id));
            self.sites.insert(Site::Slot(SlotId::new(self.module.slots.len())), start);
            self.module.slots.push(Slot { name, owner: id, size: line.field("size")?, align: line.field("align")? });
        } else {
            let label: Option<Line<'s>> = self.open_block;
            self.open_block = Some(label.unwrap_or(start)).filter(|_| !is_exit(line));
            label.ok_or_else(|| line.expected("a label, `temp`, `slot` or `end`"))?;
            self.statements.push((id, BlockId::new(self.module.procedures[id].blocks.len().max(1) - 1), line));
            return Ok(());
        }
        line.finish().map(drop)
    }
}
