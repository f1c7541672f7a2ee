//! Traces what an assembler rejects back to the inline assembly that it came from.

use super::failure::error_at;
use crate::toolchain::Workspace;
use selgen::Diagnostic;
use selgen_ir::tree::Inline;
use selgen_ir::{Module, SourceFiles};
use std::path::Path;

/// The most lines that are traced. Each takes a search through all the inline assembly.
const MOST_TRACED: usize = 20;

/// The templates of a module's inline assembly, each with its line.
pub struct InlineAssembly {
    templates: Vec<(String, u32)>,
    files: SourceFiles,
}

/// Whether a line of a template can have become a line of assembly: that has all the text around its operands, in order.
fn yields(template: &str, line: &str) -> bool {
    let mut pieces = template.trim().split('$');
    let texts = |piece| match str::strip_prefix(piece, '{') {
        Some(braced) => braced.split_once('}').map_or("", |(_, text)| text),
        None => str::trim_start_matches(piece, |c: char| c.is_ascii_digit()),
    };
    let after_first = pieces.next().filter(|first| !first.is_empty()).and_then(|first| line.trim().strip_prefix(first));
    let rest =
        after_first.and_then(|rest| pieces.map(texts).try_fold(rest, |rest, text| Some(rest.split_once(text)?.1)));
    rest.is_some_and(|rest| rest.is_empty() || template.contains('$'))
}

impl InlineAssembly {
    pub fn of(module: &Module) -> InlineAssembly {
        let templates = module.externs.iter().filter_map(|function| match function.inline.as_deref()? {
            Inline::Assembly(assembly) => Some((assembly.template.clone(), function.line)),
            _ => None,
        });
        InlineAssembly { templates: templates.collect(), files: module.source_files() }
    }

    /// Has a workspace trace the lines that its assembler rejects.
    pub fn attach(self, workspace: &mut Workspace) {
        workspace.trace = Box::new(move |said, path| self.trace(said, path));
    }

    /// The errors for the lines of the file of assembly that the assembler has named, as in `program.s:7: Error`.
    fn trace(&self, said: &str, path: &Path) -> Vec<Diagnostic> {
        let (name, bytes): (&str, Vec<u8>) = (&path.to_string_lossy(), std::fs::read(path).unwrap_or_default());
        let assembly: String = selgen_source::decode_utf8(&bytes);
        let lines: Vec<&str> = assembly.lines().collect();
        let named = |message: &str| {
            let number: usize = message.strip_prefix(name)?.strip_prefix(':')?.split(':').next()?.parse().ok()?;
            lines.get(number.checked_sub(1)?).copied()
        };
        let mut rejected: Vec<&str> = said.lines().filter_map(named).take(MOST_TRACED).collect();
        rejected.dedup();
        let traced = |text: &str| {
            let (_, line) = self.templates.iter().find(|(template, _)| template.lines().any(|it| yields(it, text)))?;
            Some(error_at(&format!("the assembler does not take `{}`", text.trim()), *line, &self.files, &[]))
        };
        rejected.into_iter().filter_map(traced).collect()
    }
}
