//! The source files that a module's lines count in.
//!
//! A module has one run of line numbers, so code keeps its place wherever a pass moves it. Each further file takes the
//! numbers above some line.

use super::Module;
use selgen_source::{Diagnostic, Source, Span};

/// A source file after a module's first.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SourceFile {
    /// Its name in messages.
    pub name: String,
    /// The module's line that comes before the file's first.
    pub after: u32,
}

/// Tells which file each of a module's line numbers counts in. A module that was [linked](crate::link) has several.
#[derive(Clone, Debug)]
pub struct SourceFiles(Vec<SourceFile>);

impl Module {
    /// The files that its lines count in.
    pub fn source_files(&self) -> SourceFiles {
        let first: SourceFile = SourceFile { name: self.file.clone(), after: 0 };
        SourceFiles([&[first], &self.more_files[..]].concat())
    }
}

impl SourceFiles {
    /// The name of each, in order.
    pub fn names(&self) -> impl ExactSizeIterator<Item = &str> {
        self.0.iter().map(|file| &*file.name)
    }

    /// For a line of the module, the index of its file and its line there.
    pub fn index(&self, line: u32) -> (usize, u32) {
        let index: usize = self.0.partition_point(|file| file.after < line).max(1) - 1;
        (index, line - self.0[index].after)
    }

    /// For a line of the module, the name of its file and its line there.
    pub fn locate(&self, line: u32) -> (&str, u32) {
        let (index, line): (usize, u32) = self.index(line);
        (&self.0[index].name, line)
    }

    /// The text of a line of the module, if its file is among `sources`.
    pub fn span(&self, line: u32, sources: &[Source]) -> Option<Span> {
        let (file, line): (&str, u32) = self.locate(line);
        let source: &Source = sources.iter().find(|source| source.name() == file)?;
        let start: usize = source.text().split_inclusive('\n').take(line.checked_sub(1)? as usize).map(str::len).sum();
        let text: &str = source.text()[start..].lines().next()?;
        Some(source.span(start + text.len() - text.trim_start().len()..start + text.len()))
    }

    /// An error at a line of the module, or at none if that is 0. It shows the line if its file is among `sources`.
    pub fn error(&self, message: &str, line: u32, sources: &[Source]) -> Diagnostic {
        match (self.span(line, sources), self.locate(line)) {
            (Some(span), _) => Diagnostic::error(message).at(span),
            (None, (_, 0)) => Diagnostic::error(message),
            (None, (file, line)) => Diagnostic::error(format!("{file}:{line}: {message}")),
        }
    }
}
