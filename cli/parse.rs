//! `selgen parse`: reads text by a spec's syntax rules, and prints its trees as they stream in.

use crate::io::{self, Outcome};
use crate::spec;
use clap::Args;
use selgen_syntax::Syntax;
use std::cell::RefCell;
use std::io::{BufWriter, Read, StdoutLock, Write};
use std::path::PathBuf;
use std::process::ExitCode;

#[derive(Args)]
pub struct ParseArgs {
    /// A spec's path, or the name of a built-in spec
    spec: PathBuf,
    /// The text to read [default: standard input]
    file: Option<PathBuf>,
}

/// Writes out the trees so far before it waits for more input.
struct Flushing<'a, R> {
    input: R,
    out: &'a RefCell<BufWriter<StdoutLock<'static>>>,
}

impl<R: Read> Read for Flushing<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
        // What is not written stays in the buffer, so a later write fails too.
        _ = self.out.borrow_mut().flush();
        self.input.read(buffer)
    }
}

pub fn parse(args: &ParseArgs) -> Outcome {
    let syntax: Syntax = Syntax::new(&spec::checked(spec::grammar(&args.spec)?)?)?;
    syntax.warnings().iter().for_each(io::report);
    let (name, input) = io::open(args.file.as_deref())?;
    let out = RefCell::new(BufWriter::with_capacity(1 << 16, std::io::stdout().lock()));
    let mut reader = syntax.reader(&name, Flushing { input, out: &out });
    let (mut status, mut written): (ExitCode, std::io::Result<()>) = (ExitCode::SUCCESS, Ok(()));
    while written.is_ok()
        && let Some(found) = reader.next_tree()
    {
        match found {
            Ok(tree) => written = writeln!(out.borrow_mut(), "{tree}"),
            Err(error) => {
                written = out.borrow_mut().flush();
                io::report(&error);
                status = ExitCode::FAILURE;
            }
        }
    }
    written.and_then(|()| out.borrow_mut().flush()).or_else(io::stdout_failed)?;
    Ok(status)
}
