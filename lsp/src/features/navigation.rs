//! Definitions and references.

use super::{Context, View};
use crate::document::{is_built_in, touches};
use crate::index::{Analysis, Mention, Name, Role};
use crate::uri;
use crate::workspace::Root;
use lsp_types::{
    DocumentHighlight, DocumentHighlightKind, Location, Range, ReferenceParams, TextDocumentPositionParams,
};
use selgen::spec::survey::{self, Statement};
use selgen_source::{Source, Span};
use std::collections::BTreeSet;
use std::path::PathBuf;
use std::rc::Rc;

/// One of the specs that have a name, and that name in it.
pub struct Sharer {
    pub root: Root,
    pub analysis: Rc<Analysis>,
    pub name: Name,
}

fn includes(source: &Source) -> impl Iterator<Item = Statement> {
    survey::fences(source).into_iter().flat_map(|fence| fence.statements).filter(|each| each.declares("include"))
}

/// The `include` that brings in a built-in text.
fn include_of(view: &View<'_>, built_in: &Span) -> Option<Span> {
    let word: &str = built_in.source().name().trim_matches(['<', '>']);
    let mut sources: Vec<&Source> = vec![&view.source, &view.analysis.source];
    sources.extend(view.analysis.written().iter().map(|statement| statement.span.source()));
    sources.dedup_by_key(|source| source.name().as_ptr());
    let mut all = sources.into_iter().flat_map(includes);
    all.find(|include| include.tokens.get(1).is_some_and(|name| name.is(word))).map(|include| include.span)
}

fn in_order(mut locations: Vec<Location>) -> Vec<Location> {
    locations.sort_by(|a, b| (&a.uri, a.range.start, a.range.end).cmp(&(&b.uri, b.range.start, b.range.end)));
    locations.dedup();
    locations
}

impl Context<'_> {
    pub(super) fn definition(&mut self, at: &TextDocumentPositionParams) -> Option<Vec<Location>> {
        let (view, offset): (View<'_>, usize) = self.cursor(at)?;
        let index = &view.analysis.index;
        let mentions: Vec<&Mention> = index.at(view.source.name(), offset);
        if mentions.is_empty() {
            let include: Statement =
                includes(&view.source).find(|each| touches(&each.span, view.source.name(), offset))?;
            let path: PathBuf = include.included()?;
            let open = self.workspace.open(&uri::identity(&path)).map(|document| document.uri.clone());
            let uri = open.or_else(|| uri::of(&path).filter(|_| path.is_file()))?;
            return Some(vec![Location { uri, range: Range::default() }]);
        }
        let (built_in, written): (Vec<&Mention>, Vec<&Mention>) = mentions
            .iter()
            .flat_map(|mention| index.definitions(&mention.name))
            .partition(|each| is_built_in(&each.span));
        let include: Option<Span> = built_in.first().and_then(|first| include_of(&view, &first.span));
        let spans = written.into_iter().map(|mention| &mention.span).chain(&include);
        Some(in_order(spans.filter_map(|span| self.workspace.locate(span)).collect()))
    }

    /// The view's spec, and every other that has one of the same mentions of a name through a file that they share.
    pub(super) fn sharers(&mut self, view: &View<'_>, name: &Name) -> Vec<Sharer> {
        let mut sharers: Vec<Sharer> =
            vec![Sharer { root: view.root.clone(), analysis: view.analysis.clone(), name: name.clone() }];
        let mut files: BTreeSet<PathBuf> = BTreeSet::new();
        let mut next: usize = 0;
        while let Some((analysis, name)) = sharers.get(next).map(|each| (each.analysis.clone(), each.name.clone())) {
            next += 1;
            for mention in analysis.index.mentions_of(&name).filter(|mention| !is_built_in(&mention.span)) {
                let file: PathBuf = self.workspace.file(mention.span.source());
                if !files.insert(file.clone()) {
                    continue;
                }
                for root in self.workspace.includers(&file) {
                    let is_new: bool = sharers.iter().all(|sharer| sharer.root != root);
                    let Some(analysis) = self.analysis(&root).filter(|_| is_new) else { continue };
                    let is_same = |other: &&Mention| {
                        (other.span.range(), other.name.kind, &other.name.text)
                            == (mention.span.range(), name.kind, &name.text)
                            && self.workspace.file(other.span.source()) == file
                    };
                    let same: Option<Name> = analysis.index.mentions.iter().find(is_same).map(|same| same.name.clone());
                    sharers.extend(same.map(|name| Sharer { root, analysis, name }));
                }
            }
        }
        sharers
    }

    pub(super) fn references(&mut self, params: &ReferenceParams) -> Option<Vec<Location>> {
        let (view, offset): (View<'_>, usize) = self.cursor(&params.text_document_position)?;
        let mut locations: Vec<Location> = Vec::new();
        for mention in view.analysis.index.at(view.source.name(), offset) {
            for Sharer { analysis, name, .. } in self.sharers(&view, &mention.name) {
                let is_wanted = |each: &&Mention| params.context.include_declaration || each.role != Role::Declares;
                let wanted = analysis.index.mentions_of(&name).filter(is_wanted);
                locations.extend(wanted.filter_map(|each| self.workspace.locate(&each.span)));
            }
        }
        Some(in_order(locations))
    }

    pub(super) fn highlights(&mut self, at: &TextDocumentPositionParams) -> Option<Vec<DocumentHighlight>> {
        let (view, offset): (View<'_>, usize) = self.cursor(at)?;
        let index = &view.analysis.index;
        let names: BTreeSet<&Name> = index.at(view.source.name(), offset).into_iter().map(|each| &each.name).collect();
        let mut found: Vec<&Mention> =
            index.mentions.iter().filter(|each| names.contains(&each.name) && view.has(&each.span)).collect();
        found.sort_by_key(|mention| mention.span.range().start);
        found.dedup_by_key(|mention| mention.span.range().start);
        let highlight = |mention: &Mention| DocumentHighlight {
            range: view.range(&mention.span),
            kind: Some(if mention.role == Role::Uses {
                DocumentHighlightKind::READ
            } else {
                DocumentHighlightKind::WRITE
            }),
        };
        Some(found.into_iter().map(highlight).collect())
    }
}
