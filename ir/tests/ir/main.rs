//! The Leader reader, the IR's text, the builder and the interpreter, tried as a user would.

mod builder;
mod inline;
mod interpreter;
mod limits;
mod link;
mod memory;
mod programs;
mod random;
mod refused;
mod text;
mod volatile;
mod wide_text;

use selgen_ir::leader::Options;
use selgen_ir::{Layout, Module, interpret, read};
use selgen_source::Source;
use std::path::{Path, PathBuf};

/// The Leader files in one folder of `tests/leader`.
fn files(folder: &str) -> Vec<PathBuf> {
    let entries = std::fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("../tests/leader").join(folder));
    let paths = entries.unwrap().map(|entry| entry.unwrap().path());
    let files: Vec<_> = paths.filter(|path| path.extension().unwrap() == "ldr").collect();
    assert!(!files.is_empty());
    files
}

fn layout(pointer_size: u32, big_endian: bool, align: u32) -> Layout {
    let mut layout = Layout::default();
    (layout.pointer_size, layout.big_endian) = (pointer_size, big_endian);
    (layout.int_align, layout.pointer_align, layout.real_align) = (align.min(4), align.min(pointer_size), align);
    layout
}

fn module_for(text: &str, layout: Layout, checks: bool) -> Module {
    let mut options = Options::default();
    (options.layout, options.checks) = (layout, checks);
    let module = read(&Source::new("t", text), &options).unwrap();
    assert_eq!(module.validate(), []);
    module
}

fn module(text: &str) -> Module {
    module_for(text, Layout::default(), true)
}

/// What the program prints, followed by the error or the status that it stops with.
fn output(module: &Module) -> String {
    let mut bytes = Vec::new();
    let end = match interpret(module, &mut bytes) {
        Ok(0) => String::new(),
        Ok(status) => format!("<exit {status}>"),
        Err(error) => format!("<{error}>"),
    };
    String::from_utf8_lossy(&bytes).into_owned() + &end
}

fn run(text: &str) -> String {
    output(&module(text))
}

/// Each error as `LINE: MESSAGE`.
fn errors(text: &str) -> Vec<String> {
    let errors = read(&Source::new("t", text), &Options::default()).map(drop).expect_err(text);
    errors.iter().map(|error| format!("{}: {}", error.span().map_or(0, |span| span.line()), error.message())).collect()
}

/// All errors as they are shown.
fn shown(text: &str) -> String {
    read(&Source::new("t", text), &Options::default()).map(drop).expect_err(text).to_string()
}

/// A page of the manual.
fn page(name: &str) -> String {
    std::fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("../docs/{name}.md"))).unwrap()
}

/// The example on a page, whose fence has the page's name.
fn example(name: &str) -> String {
    page(name).split(&format!("```{name}\n")).nth(1).unwrap().split("```").next().unwrap().to_owned()
}
