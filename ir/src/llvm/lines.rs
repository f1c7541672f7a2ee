//! Source lines. They are those of the debugging metadata if the module has any, and else those of its own text.

use super::index::Index;
use super::lexer::{Kind, Lexer, Token, unescape_text};
use super::{Outcome, require};
use crate::tree::{MAX_LINES, Module, SourceFile};
use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};
use std::path::Path;

/// How many calls of inlined functions are followed outwards.
const MOST_INLINED: usize = 100;

/// The fields that matter of any metadata node.
#[derive(Clone, Copy, Default)]
struct Node<'s> {
    line: u32,
    file: Option<u32>,
    /// The node that gives its file, or for a variable's expression the one that gives all.
    scope: Option<u32>,
    inlined_at: Option<u32>,
    name: &'s str,
    folder: &'s str,
}

#[derive(Default)]
pub struct Lines {
    /// Where each line of the text starts, if there is no metadata.
    starts: Vec<u32>,
    /// For each node that has a line: the module's line, and the call that it was inlined at.
    places: FxHashMap<u32, (u32, Option<u32>)>,
    /// The last of the main file's lines.
    main: u32,
}

fn fields(mut lexer: Lexer<'_>) -> Node<'_> {
    let mut node: Node<'_> = Node::default();
    while lexer.token.kind != Kind::End {
        let field: Token<'_> = lexer.advance();
        let number = || lexer.token.text.parse::<u32>().ok();
        match field.text {
            _ if field.kind != Kind::Label => {}
            "line" => node.line = number().unwrap_or(0),
            "file" => node.file = number(),
            "scope" | "var" => node.scope = number(),
            "inlinedAt" => node.inlined_at = number(),
            "filename" => node.name = lexer.token.text,
            "directory" => node.folder = lexer.token.text,
            _ => {}
        }
    }
    node
}

impl Lines {
    /// Also gives the module its files.
    pub fn new(index: &Index<'_>, module: &mut Module) -> Outcome<Lines> {
        let mut nodes: IndexMap<u32, Node<'_>, FxBuildHasher> = IndexMap::default();
        let (mut unit, mut expressions): (Option<u32>, Vec<u32>) = (None, Vec::new());
        for (number, range) in &index.metadata {
            let mut lexer: Lexer<'_> = index.lexer(range);
            lexer.eat("distinct");
            match lexer.token.text {
                "DICompileUnit" => unit = unit.or(fields(lexer).file),
                "DIGlobalVariableExpression" => expressions.push(*number),
                "DILocation" | "DISubprogram" | "DILexicalBlock" | "DILexicalBlockFile" | "DIFile"
                | "DIGlobalVariable" => {}
                _ => continue,
            }
            nodes.insert(*number, fields(lexer));
        }
        let Some(main) = unit.and_then(|file| nodes.get(&file)) else {
            let starts: Vec<u32> = [0]
                .into_iter()
                .chain(memchr::memchr_iter(b'\n', index.text.as_bytes()).map(|at| at as u32 + 1))
                .collect();
            return Ok(Lines { starts, ..Lines::default() });
        };
        let name = |file: &Node<'_>| {
            let folder: String = if file.folder == main.folder { String::new() } else { unescape_text(file.folder) };
            Path::new(&folder).join(unescape_text(file.name)).display().to_string()
        };
        // Each file with its last line, and for each node with a line the index of its file.
        let mut files: IndexMap<String, u32, FxBuildHasher> = IndexMap::from_iter([(name(main), 1)]);
        let (mut known, mut found): (FxHashMap<u32, usize>, Vec<(u32, usize)>) = Default::default();
        for (&number, node) in nodes.iter().filter(|(_, node)| node.line > 0) {
            let file: Option<u32> = node.file.or_else(|| nodes.get(&node.scope?)?.file);
            let Some((id, file)) = file.and_then(|id| Some((id, nodes.get(&id)?))) else { continue };
            let file: usize = *known.entry(id).or_insert_with(|| {
                let entry: indexmap::map::Entry<'_, String, u32> = files.entry(name(file));
                let position: usize = entry.index();
                entry.or_insert(1);
                position
            });
            files[file] = files[file].max(node.line);
            found.push((number, file));
        }
        require(
            files.values().map(|&last| u64::from(last)).sum::<u64>() <= MAX_LINES.into(),
            "there are too many source lines",
        )?;
        let afters: Vec<u32> = files.values().scan(0, |sum, last| Some(std::mem::replace(sum, *sum + last))).collect();
        let mut lines: Lines = Lines { main: files[0], ..Lines::default() };
        for (number, file) in found {
            lines.places.insert(number, (afters[file] + nodes[&number].line, nodes[&number].inlined_at));
        }
        for number in expressions {
            let place: Option<(u32, Option<u32>)> = nodes[&number].scope.and_then(|it| lines.places.get(&it).copied());
            lines.places.extend(place.map(|place| (number, place)));
        }
        module.more_files = files.into_keys().zip(afters).map(|(name, after)| SourceFile { name, after }).collect();
        module.file = module.more_files.remove(0).name;
        Ok(lines)
    }

    /// The line of what is at an offset in the text and has this metadata, or 0.
    pub fn line(&self, at: usize, location: Option<u32>) -> u32 {
        let place: Option<&(u32, Option<u32>)> = location.and_then(|node| self.places.get(&node));
        place.map_or_else(|| self.starts.partition_point(|&start| start as usize <= at) as u32, |place| place.0)
    }

    /// The same, which is quick if the line of the text is the one after `last`. That is then updated.
    pub fn line_after(&self, last: &mut u32, at: usize, location: Option<u32>) -> u32 {
        *last = match self.starts.get(*last as usize..*last as usize + 2) {
            Some(&[start, end]) if (start..end).contains(&(at as u32)) => *last + 1,
            _ => self.line(at, location),
        };
        *last
    }

    /// The same for a message. Code that was inlined from a header is put down to the main file's call.
    pub fn blamed(&self, at: usize, location: Option<u32>) -> u32 {
        let place = |node: Option<u32>| self.places.get(&node?);
        let mut calls = std::iter::successors(place(location), |inner| place(inner.1)).take(MOST_INLINED);
        calls.find(|place| place.0 <= self.main).map_or_else(|| self.line(at, location), |place| place.0)
    }
}
