//! What each fuzz target does with its bytes. A reader must refuse them with a message that can be shown, or
//! accept them and give something that the next phase takes.

pub mod syntax;

use selgen::generate::c::{self, Tool};
use selgen::grammar::Grammar;
use selgen::matcher::tree::TreeReader;
use selgen::spec::{Loader, read};
use selgen::{Diagnostic, Engine, Matcher, Source, Spec, Tree};
use selgen_backends::target::read_target_part;
use selgen_ir::{Module, leader};
use selgen_source::Lines;
use std::hint::black_box;
use std::io;
use std::path::Path;
use std::sync::LazyLock;

/// Grammars with more rules take too long to turn into code at every run.
const SMALL: usize = 40;

/// Renders the first few errors, since that is slower than finding them.
fn show(errors: impl IntoIterator<Item = Diagnostic>) {
    errors.into_iter().take(2).for_each(|error| _ = black_box(error.to_string()));
}

/// The parts of the input between NUL bytes, as files named `0`, `1` and so on. The disk is never read.
struct Parts<'a>(Vec<&'a [u8]>);

impl Loader for Parts<'_> {
    fn read(&mut self, path: &Path) -> io::Result<Vec<u8>> {
        let part: Option<&&[u8]> = path.to_str().and_then(|name| self.0.get(name.parse::<usize>().ok()?));
        part.map(|bytes| bytes.to_vec()).ok_or(io::ErrorKind::NotFound.into())
    }
}

/// A native spec, plain or Markdown, with its includes and its target part.
pub fn spec(bytes: &[u8]) {
    let mut parts: Parts<'_> = Parts(bytes.split(|&byte| byte == 0).collect());
    let spec: Spec = match read(&Source::from_bytes("0.md", parts.0[0]), &mut parts).and_then(Spec::from_grammar) {
        Ok(spec) => spec,
        Err(errors) => return show(errors),
    };
    read_target_part(spec.grammar()).map_or_else(show, |part| show(part.warnings));
    if spec.rules().count() <= SMALL {
        spec.rust(Engine::Dp).map_or_else(show, drop);
        spec.c(Engine::Dp).map_or_else(show, drop);
    } else {
        spec.matcher(Engine::Dp).map_or_else(show, drop);
    }
}

/// A description for iburg or lburg. What `convert` makes of it must be a spec with as many rules.
pub fn burg(bytes: &[u8], tool: Tool) {
    let source: Source = Source::from_bytes("f.brg", bytes);
    let grammar: Grammar = match Grammar::read_burg(&source) {
        Ok(grammar) => grammar,
        Err(errors) => return show(errors),
    };
    if grammar.rules.len() <= SMALL {
        c::drop_in(&source, &c::Options::new(tool)).map_or_else(show, |(_, warnings)| show(warnings));
    }
    if !grammar.rules.is_empty() {
        let (text, _losses): (String, Vec<Diagnostic>) = match grammar.converted() {
            Ok(converted) => converted,
            Err(error) => return show([error]),
        };
        let native: Spec = Spec::parse("converted", &text).unwrap_or_else(|errors| panic!("{text}\n{errors}"));
        assert_eq!(native.rules().count(), grammar.rules.len(), "{text}");
    }
}

static TREES: LazyLock<Matcher> = LazyLock::new(|| {
    let spec: Spec = Spec::parse("trees.spec", include_str!("trees.spec")).expect("the spec is sound");
    spec.matcher(Engine::Dp).expect("dp takes any spec")
});

/// Trees, one a line. Each must print as text that reads back as itself.
pub fn trees(bytes: &[u8]) {
    let (mut lines, mut reader): (Lines<&[u8]>, TreeReader) = (Lines::new(bytes), TreeReader::new(TREES.spec()));
    let mut errors: Vec<Diagnostic> = Vec::new();
    while let Some((number, line)) = lines.next_line().expect("memory can be read") {
        match reader.read("f.trees", number, line) {
            Ok(true) => {
                let text: String = reader.tree().to_string();
                assert_eq!(Tree::parse(TREES.spec(), &text).map(|tree| tree.to_string()), Ok(text));
                black_box(TREES.selector().select(reader.tree(), Tree::ROOT).map(|cover| cover.cost()).ok());
            }
            Ok(false) => {}
            Err(error) => errors.push(error),
        }
    }
    show(errors);
}

/// LLVM IR. Its length picks the shape of the target's `va_list`.
pub fn llvm(bytes: &[u8]) {
    use selgen_ir::llvm::{Options, VaList, read};
    let mut options: Options = Options::default();
    options.va_list = Some([VaList::Private, VaList::Pointer, VaList::OffsetsFromStart][bytes.len() % 3]);
    match read(&Source::from_bytes("f.ll", bytes), &options) {
        // The text of a global is as long as its bytes.
        Ok(module) if module.globals.iter().any(|global| global.bytes.len() > 1 << 16) => {}
        Ok(module) => reads_back(&module),
        Err(errors) => show(errors),
    }
}

/// The IR's text.
pub fn ir(bytes: &[u8]) {
    selgen_ir::read_any(&Source::from_bytes("f.ir", bytes)).map_or_else(show, |module| reads_back(&module));
}

/// A Leader program. Its length picks the layout, and whether there are checks.
pub fn leader(bytes: &[u8]) {
    let mut options: leader::Options = leader::Options::default();
    options.checks = bytes.len().is_multiple_of(2);
    let size: u32 = [2, 4, 8][bytes.len() % 3];
    (options.layout.pointer_size, options.layout.pointer_align) = (size, size);
    leader::lower(&Source::from_bytes("f.ldr", bytes), &options).map_or_else(show, |module| reads_back(&module));
}

/// QBE's language. Its length picks the size of a pointer.
pub fn qbe(bytes: &[u8]) {
    let mut options: selgen_ir::qbe::Options = selgen_ir::qbe::Options::default();
    if bytes.len().is_multiple_of(4) {
        (options.layout.pointer_size, options.layout.pointer_align, options.returns_pointers_twice) = (4, 4, true);
    }
    match selgen_ir::qbe::read(&[Source::from_bytes("f.ssa", bytes)], &options) {
        // The text of a global is as long as its bytes.
        Ok(module) if module.globals.iter().any(|global| global.bytes.len() > 1 << 16) => {}
        Ok(module) => reads_back(&module),
        Err(errors) => show(errors),
    }
}

/// The module's text must be valid, and print as itself.
fn reads_back(module: &Module) {
    let text: String = module.to_string();
    let again: Module =
        selgen_ir::read_any(&Source::new("printed.ir", &text)).unwrap_or_else(|errors| panic!("{text}\n{errors}"));
    assert_eq!(again.to_string(), text);
}
