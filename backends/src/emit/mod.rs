//! Prints a file of assembly, one procedure at a time as their registers are allocated.

pub mod arrange;
pub mod block_order;
mod body;
mod borrow;
pub mod data;
pub mod debug;
mod handler;
mod labels;
pub mod late;
mod linkage;
pub mod listing;
mod probe;
mod routines;
mod sections;
pub mod stack;

use crate::frame::bare::{self, Sizes};
use crate::legalise::runtime::StackChecks;
use crate::select::code::Code;
use crate::select::lower::Context;
use crate::select::reduce::Reducer;
use crate::target::description::Description;
use crate::target::quote::SourceLines;
use crate::target::spelling::{Spelled, Spelling};
use crate::{Error, Level, Options};
use body::Jumps;
use handler::Boundary;
use labels::Labels;
use late::Late;
use linkage::Directives;
use listing::Listing;
use sections::{Placement, Sections};
use selgen_ir::tree::{Procedure, Referent};
use selgen_ir::{GlobalId, ProcId};
use selgen_operators::DriverOp;
use stack::Stack;

/// The lines of code from which on a file gets the spec's `long_header`.
const LONG_FILE: usize = 10_000;

pub struct Emitter<'t> {
    context: Context<'t>,
    options: &'t Options,
    listing: Listing<'t>,
    /// Where the code starts in it.
    start: usize,
    sections: Sections<'t>,
    /// The section that it is in.
    placement: Placement<'t>,
    late: late::Buffers,
    jumps: Jumps,
    sizes: Sizes,
}

/// A procedure that has been printed apart from the others.
pub struct Part {
    pub id: ProcId,
    text: String,
    labels: Labels,
    label_count: u32,
    /// Its share of each field of [`Sizes`].
    code: u64,
    frame: u64,
    pushed: u64,
    static_frame: u32,
}

impl<'t> Emitter<'t> {
    /// Starts a file.
    pub fn new(context: Context<'t>, options: &'t Options) -> Result<Emitter<'t>, Error> {
        let Context { module, capabilities, symbols, .. } = context;
        let spelling: &Spelling = &capabilities.target.description.spelling;
        let mut listing: Listing<'t> = Listing::new(&capabilities.target.description, symbols);
        spelling.header.write(&mut listing.text, "\t", &[]);
        if options.debug {
            debug::write_files(&mut listing.text, module, &capabilities.target.description)?;
        }
        linkage::declare(&mut listing.text, context)?;
        spelling.code.write(&mut listing.text, "\t", &[]);
        // A bare machine starts at its first routine, so those go before the module's own assembly.
        let start: usize = listing.text.len();
        for lines in &module.assembly {
            spelling.inline_begin.write(&mut listing.text, "\t", &[]);
            listing.text.extend([
                lines, "
",
            ]);
            spelling.inline_end.write(&mut listing.text, "\t", &[]);
            // It may end in any section, and at any byte.
            spelling.code.write(&mut listing.text, "\t", &[]);
            spelling.align.write(&mut listing.text, "\t", &[&4, &2]);
        }
        let mut emitter: Emitter<'t> = Emitter::for_parts(context, options)?;
        (emitter.start, emitter.listing.text, emitter.listing.labels) = (start, listing.text, listing.labels);
        emitter.sizes.code = module.assembly.iter().map(|lines| capabilities.target.description.size_of(lines)).sum();
        Ok(emitter)
    }

    /// One that starts no file, and only makes [`Part`]s.
    pub fn for_parts(context: Context<'t>, options: &'t Options) -> Result<Emitter<'t>, Error> {
        let Context { module, capabilities, symbols, addressing, .. } = context;
        let Description { rules, .. } = &capabilities.target.description;
        let mut listing: Listing<'t> = Listing::new(&capabilities.target.description, symbols);
        listing.labels = Labels::with_gaps();
        listing.debugged = options.debug.then(|| module.source_files());
        listing.unwinds = options.debug || debug::has_unwind_tables(capabilities.target);
        listing.source =
            options.annotate.then(|| SourceLines::new(module, options.source.iter().chain(&options.sources)));
        let sizes =
            rules.iter().filter(|rule| capabilities.target.is_rule_for(rule, DriverOp::Jump)).map(|rule| rule.size);
        let jumps: Jumps = Jumps {
            shortest_reach: rules.iter().filter_map(|rule| rule.reach).min(),
            longest: sizes.max().unwrap_or(0).into(),
            has_relative_tables: addressing.table == Some(DriverOp::TableRel),
        };
        let sizes: Sizes = Sizes::new(module.procedures.len());
        let (sections, placement) = (Sections::new(context)?, Placement::CODE);
        Ok(Emitter { context, options, start: 0, listing, sections, placement, late: Default::default(), jumps, sizes })
    }

    pub fn procedure(&mut self, id: ProcId, code: &Code, reducer: &mut Reducer<'t>) -> Result<(), Error> {
        let Context { capabilities, symbols, layouts, .. } = self.context;
        let spelling: &Spelling = &capabilities.target.description.spelling;
        let (name, text): (&str, &mut String) = (symbols.label(symbols.procedure(id)), &mut self.listing.text);
        text.push('\n');
        let placement: Placement<'t> = self.sections.placement(Referent::Procedure(id));
        if std::mem::replace(&mut self.placement, placement) != placement {
            self.sections.start(text, Referent::Procedure(id))?;
        }
        Directives::new(text, self.context, Referent::Procedure(id)).define()?;
        spelling.begin.write(text, "\t", &[&name]);
        // Padding would move a procedure off its fixed address.
        let is_placed: bool = self.context.module.procedures[id].symbol.address.is_some();
        let for_speed: u32 = if self.options.level == Level::O0 || capabilities.target.prefers_size || is_placed {
            0
        } else {
            capabilities.target.description.procedure_align
        };
        if let align @ 2.. = self.context.module.procedures[id].align.max(for_speed) {
            spelling.align.write(text, "\t", &[&align, &align.ilog2()]);
            self.sizes.code += u64::from(align - 1);
        }
        spelling.label.write(text, "", &[&name]);
        // No caller's frame lies above a handler's, and that of a naked procedure is not known.
        let (procedure, unwinds): (&Procedure, bool) = (&self.context.module.procedures[id], self.listing.unwinds);
        self.listing.unwinds &= !procedure.is_handler() && !procedure.is_naked;
        if self.listing.unwinds {
            spelling.frame_begin.write(text, "\t", &[]);
        }
        let mut stack: Stack = Stack::new(capabilities, &layouts.frames[id.index()], &code.allocated, code.makes_calls);
        stack.boundary = Boundary::new(procedure, code, stack.height, capabilities)?;
        self.late.static_frame = layouts.frames[id.index()].symbol.map(|symbol| symbols.global(symbol));
        self.sizes.static_frames[id.index()] = stack.static_size.unwrap_or(0);
        let late: Late<'_, '_> =
            Late { target: capabilities.target, reducer, listing: &mut self.listing, buffers: &mut self.late };
        let frameless: Option<Stack> = (!code.framing.is_empty()).then(|| Stack::frameless(capabilities));
        let arrangement = &layouts.frames[id.index()].arrangement;
        body::print(late, code, [&stack, frameless.as_ref().unwrap_or(&stack)], arrangement, self.jumps)?;
        // The procedure's start may be aligned.
        self.sizes.code += self.listing.size + u64::from(capabilities.target.description.instruction_size);
        self.sizes.frames[id.index()] =
            u64::from(stack.height + stack.boundary.height()) + u64::from(code.greatest_depth());
        self.sizes.pushed[id.index()] = code.greatest_depth().into();
        let text: &mut String = &mut self.listing.text;
        if std::mem::replace(&mut self.listing.unwinds, unwinds) {
            spelling.frame_end.write(text, "\t", &[]);
        }
        if self.options.debug {
            spelling.label.write(text, "", &[&debug::end_label(id, spelling)]);
        }
        spelling.end.write(text, "\t", &[&name]);
        Ok(())
    }

    /// Prints a procedure that will follow `previous` in the file. The reducer must have counted its labels from 0, and
    /// starts again for the next.
    pub fn part(
        &mut self,
        id: ProcId,
        previous: Option<ProcId>,
        code: &Code,
        reducer: &mut Reducer<'t>,
    ) -> Result<Part, Error> {
        self.placement = previous.map_or(Placement::CODE, |id| self.sections.placement(Referent::Procedure(id)));
        self.procedure(id, code, reducer)?;
        let text: String = self.listing.text.clone();
        self.listing.text.clear();
        Ok(Part {
            id,
            text,
            labels: std::mem::replace(&mut self.listing.labels, Labels::with_gaps()),
            label_count: std::mem::take(&mut reducer.labels),
            code: std::mem::take(&mut self.sizes.code),
            frame: self.sizes.frames[id.index()],
            pushed: self.sizes.pushed[id.index()],
            static_frame: self.sizes.static_frames[id.index()],
        })
    }

    /// Adds all procedures to the file, in the order that they were printed for.
    pub fn join(&mut self, parts: Vec<Part>) {
        let mut first_label: u32 = 0;
        for part in parts {
            part.labels.fill(&part.text, first_label, &mut self.listing.text);
            first_label += part.label_count;
            self.sizes.code += part.code;
            self.sizes.static_frames[part.id.index()] = part.static_frame;
            (self.sizes.frames[part.id.index()], self.sizes.pushed[part.id.index()]) = (part.frame, part.pushed);
        }
    }

    /// The bytes of stack that each procedure takes, without its callees'.
    pub fn frames(&self) -> &[u64] {
        &self.sizes.frames
    }

    /// The whole file, given how often each rule has been used.
    pub fn finish(mut self, uses: &[u64], checks: Option<&StackChecks>) -> Result<String, Error> {
        let Context { module, capabilities, symbols, .. } = self.context;
        let (description, mut text): (&Description, String) = (&capabilities.target.description, self.listing.text);
        let (routines, size): (String, u64) = routines::text(module, description, uses, self.options.supplies_externs)?;
        self.sizes.code += size;
        text.insert_str(self.start, &routines);
        let long_header: &Spelled = &description.spelling.long_header;
        if !long_header.is_empty() && text.lines().count() >= LONG_FILE {
            let mut lines: String = String::new();
            long_header.write(&mut lines, "\t", &[]);
            text.insert_str(self.start, &lines);
        }
        let frames: (Vec<(u64, GlobalId)>, u64) = self.context.layouts.statics.overlay(&self.sizes.static_frames);
        self.sizes.overlay = frames.1;
        let mut limits: Vec<(GlobalId, Vec<u8>)> = Vec::new();
        if description.is_bare() && !self.options.supplies_externs {
            limits = bare::fit(module, description, &self.sizes, checks).map_err(Error::of_limit)?;
        }
        handler::write_vectors(&mut text, self.context);
        data::write(&mut text, self.context, &self.sections, &limits)?;
        data::write_frames(&mut text, self.context, &self.sections, &frames)?;
        if self.options.debug {
            debug::write_unit(&mut text, module, symbols, description, self.options);
        }
        description.spelling.footer.write(&mut text, "\t", &[]);
        Ok(text)
    }
}
