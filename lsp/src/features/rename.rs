//! Renames a name everywhere, or says why that cannot be done.
//!
//! Each rename is tried first. The edited spec must have no more errors than before, each of its words must refer to what it
//! did, and its templates must print what they did.

use super::navigation::Sharer;
use super::{Context, Refusal, View, workspace_edit};
use crate::checks::first_look;
use crate::document::{first_line, is_built_in};
use crate::index::{Analysis, Kind, Mention, Name, Spelling};
use crate::workspace::Root;
use lsp_server::ErrorCode;
use lsp_types::{Location, PrepareRenameResponse, RenameParams, TextDocumentPositionParams, TextEdit, WorkspaceEdit};
use selgen::grammar::{Piece, Rule};
use selgen::spec::survey::tokens;
use selgen::spec::{Cursor, Loader, Token, is_name, registers};
use selgen_source::{Interrupt, Severity, Source, Span};
use std::collections::BTreeMap;
use std::path::PathBuf;
use std::rc::Rc;

/// For each file, the new text of each place, by its first byte.
type Edits = BTreeMap<PathBuf, BTreeMap<usize, (Span, String)>>;

/// A spec, and the names that its names become.
type Renamed = (Rc<Analysis>, BTreeMap<Name, Name>);

fn check_free(analysis: &Analysis, name: &Name, new: &str) -> Result<(), Refusal> {
    let is_rival =
        |other: &&Name| *other.text == *new && other.scope == name.scope && name.kind.rivals().contains(&other.kind);
    let rival: Option<&Name> = analysis.index.mentions.iter().map(|mention| &mention.name).find(is_rival);
    rival.map_or(Ok(()), |rival| Err(refusal(format!("the {} `{new}` exists already", rival.kind.noun()))))
}

fn refusal(cause: String) -> Refusal {
    Refusal(ErrorCode::RequestFailed, cause)
}

/// Of the places where a family pastes a name together, the one with the least text before its first variable. It fails if
/// the name cannot be edited.
fn stem<'a>(analysis: &'a Analysis, name: &'a Name) -> Result<Option<&'a Span>, Refusal> {
    let mut shortest: Option<&Span> = None;
    for Mention { span, spelling, .. } in analysis.index.mentions_of(name) {
        if is_built_in(span) {
            let include: &str = span.source().name().trim_matches(['<', '>']);
            return Err(refusal(format!("`{}` comes from `include {include}`, so it cannot be renamed", name.text)));
        }
        if *spelling == Spelling::Pasted && literal(span).is_empty() {
            return Err(pasted(name, span));
        }
        if *spelling == Spelling::Pasted && shortest.is_none_or(|other| literal(span).len() < literal(other).len()) {
            shortest = Some(span);
        }
    }
    Ok(shortest)
}

/// The `LOAD` of `LOAD{T}`.
fn literal(pasted: &Span) -> &str {
    pasted.text().split_once('{').map_or("", |(start, _)| start)
}

fn pasted(name: &Name, span: &Span) -> Refusal {
    refusal(format!("`{}` cannot have that name, since a family makes it from `{}` at {span}", name.text, span.text()))
}

/// A range of registers in which one has a new name, such as `r0..r2 temp r4..r7`.
fn split_range(range: &Span, old: &str, new: &str) -> String {
    let words: Vec<Token> = tokens(range);
    let names: Vec<String> = registers::names(&mut Cursor::after(&words[0], &words)).unwrap_or_default();
    let quoted = |name: &String| if is_name(name) { name.clone() } else { format!("'{name}'") };
    let run = |names: &[String]| match names {
        [first, _, .., last] => format!("{}..{}", quoted(first), quoted(last)),
        _ => names.iter().map(quoted).collect::<Vec<String>>().join(" "),
    };
    names.split(|name| name == old).map(run).collect::<Vec<String>>().join(&format!(" {new} ")).trim().to_owned()
}

fn edited(edits: &BTreeMap<usize, (Span, String)>) -> String {
    let (mut text, mut copied, mut whole): (String, usize, &str) = Default::default();
    for (span, new) in edits.values() {
        whole = span.source().text();
        text.extend([whole.get(copied..span.range().start).unwrap_or_default(), new]);
        copied = span.range().end;
    }
    text + &whole[copied..]
}

fn errors(source: &Source, loader: &mut dyn Loader) -> Vec<String> {
    let found = first_look(source, loader, &Interrupt::default()).0.into_iter();
    found.filter(|each| each.severity() == Severity::Error).map(|error| error.message().to_owned()).collect()
}

/// The text around the holes of all templates that are assembly.
fn printed(analysis: &Analysis) -> Vec<String> {
    let grammar = analysis.grammar();
    let is_assembly = |rule: &&Rule| !rule.constraints.iter().any(|clause| clause.keyword.is("rewrite"));
    let templates =
        grammar.iter().flat_map(|grammar| grammar.rules.iter()).filter(is_assembly).flat_map(|rule| &rule.templates);
    let pieces = templates.flat_map(|template| &template.pieces);
    pieces.filter_map(|piece| if let Piece::Text(text) = piece { Some(text.clone()) } else { None }).collect()
}

impl<'a> Context<'a> {
    fn renamed_at(&mut self, at: &TextDocumentPositionParams) -> Result<Option<(View<'a>, Name, Span)>, Refusal> {
        let Some((view, offset)) = self.cursor(at) else { return Ok(None) };
        let mentions: Vec<&Mention> = view.analysis.index.at(view.source.name(), offset);
        let Some(mention) = mentions.iter().min_by_key(|mention| mention.name.text.len()) else {
            return Ok(None);
        };
        stem(&view.analysis, &mention.name)?;
        let (name, span): (Name, Span) = (mention.name.clone(), mention.span.clone());
        Ok(Some((view, name, span)))
    }

    pub(super) fn prepare_rename(
        &mut self,
        at: &TextDocumentPositionParams,
    ) -> Result<Option<PrepareRenameResponse>, Refusal> {
        Ok(self.renamed_at(at)?.map(|(view, name, span)| PrepareRenameResponse::RangeWithPlaceholder {
            range: view.range(&span),
            placeholder: name.text.to_string(),
        }))
    }

    pub(super) fn rename(&mut self, params: &RenameParams) -> Result<Option<WorkspaceEdit>, Refusal> {
        let Some((view, name, _)) = self.renamed_at(&params.text_document_position)? else { return Ok(None) };
        let given: &str = params.new_name.trim();
        let new: &str = given.strip_prefix('\'').and_then(|rest| rest.strip_suffix('\'')).unwrap_or(given);
        let takes_quotes: bool = matches!(name.kind, Kind::Operator | Kind::Register) && view.analysis.survey.is_some();
        let is_quotable: bool =
            !new.is_empty() && !new.contains(|c: char| c == '\'' || c.is_control() || c.is_whitespace());
        if !(is_name(new) || takes_quotes && is_quotable) {
            return Err(refusal(format!(
                "`{given}` is not a name: that has letters, digits and `_`, and no digit first"
            )));
        }
        // Where a family pastes the name together, its start changes, and so does that of the others made there.
        let (old_start, new_start): (&str, &str) = match stem(&view.analysis, &name)? {
            None => (&name.text, new),
            Some(span) => {
                let end: Option<&str> = name.text.strip_prefix(literal(span));
                let start: Option<&str> = end.and_then(|end| new.strip_suffix(end)).filter(|start| is_name(start));
                (literal(span), start.ok_or_else(|| pasted(&name, span))?)
            }
        };
        let (mut edits, mut specs): (Edits, BTreeMap<Root, Renamed>) = Default::default();
        let mut names: Vec<Name> = Vec::from_iter((*name.text != *new).then(|| name.clone()));
        let mut next: usize = 0;
        while let Some(name) = names.get(next).cloned() {
            next += 1;
            let new: String = name.text.replacen(old_start, new_start, 1);
            let written: String = if is_name(&new) { new.clone() } else { format!("'{new}'") };
            for Sharer { root, analysis, name } in self.sharers(&view, &name) {
                stem(&analysis, &name)?;
                check_free(&analysis, &name, &new)?;
                for Mention { span, spelling, .. } in analysis.index.mentions_of(&name) {
                    let start: usize = span.range().start;
                    let (span, text): (Span, String) = match spelling {
                        Spelling::Plain => (span.clone(), written.clone()),
                        Spelling::Range(range) => (range.clone(), split_range(range, &name.text, &written)),
                        Spelling::Pasted if literal(span).starts_with(old_start) => {
                            let others = analysis.index.mentions.iter().filter(|other| other.span == *span);
                            let others: Vec<Name> =
                                others.map(|other| other.name.clone()).filter(|it| !names.contains(it)).collect();
                            names.extend(others);
                            (span.source().span(start..start + old_start.len()), new_start.to_owned())
                        }
                        Spelling::Pasted => return Err(pasted(&name, span)),
                    };
                    edits
                        .entry(self.workspace.file(span.source()))
                        .or_default()
                        .insert(span.range().start, (span, text));
                }
                let renamed: Name = Name { text: new.as_str().into(), ..name.clone() };
                specs.entry(root).or_insert_with(|| (analysis, BTreeMap::new())).1.insert(name, renamed);
            }
        }
        if let Some(harm) = specs.iter().find_map(|(root, renamed)| self.harm(root, renamed, &edits)) {
            return Err(refusal(format!("`{}` cannot be renamed to `{new}`: {harm}", name.text)));
        }
        let all = edits.into_values().flat_map(BTreeMap::into_values).filter_map(|(span, new_text)| {
            let Location { uri, range } = self.workspace.locate(&span)?;
            Some((uri, TextEdit { range, new_text }))
        });
        Ok(Some(workspace_edit(all)))
    }

    /// What else the edits would do to a spec.
    fn harm(&self, root: &Root, (before, names): &Renamed, edits: &Edits) -> Option<String> {
        let (source, mut texts) = self.workspace.read(root)?;
        let old_errors: Vec<String> = errors(&source, &mut texts);
        texts.edited = edits.iter().map(|(file, edits)| (file.clone(), edited(edits))).collect();
        let text: &str = texts.edited.get(&root.file).map_or(source.text(), String::as_str);
        let source: Source = Source::excerpt(source.name(), text, first_line(&source) as usize + 1);
        let new_errors: Vec<String> = errors(&source, &mut texts);
        if new_errors.len() > old_errors.len() {
            return new_errors.iter().find(|error| !old_errors.contains(error)).or(new_errors.first()).cloned();
        }
        let after: Analysis = Analysis::new(source, &mut texts);
        // A misspelt word may come to mean a new name, but only where there was an error.
        let is_compared = |name: &&Name| old_errors.is_empty() || !names.values().any(|new| new == *name);
        let meanings = |analysis: &Analysis| -> Vec<Name> {
            let written = analysis.index.mentions.iter().filter(|mention| !is_built_in(&mention.span));
            written.map(|each| names.get(&each.name).unwrap_or(&each.name)).filter(is_compared).cloned().collect()
        };
        if meanings(before) != meanings(&after) {
            return Some("another word of the spec would change its meaning".to_owned());
        }
        let may_print_otherwise: bool =
            names.keys().any(|name| name.kind == Kind::Register) || new_errors.len() < old_errors.len();
        (!may_print_otherwise && printed(before) != printed(&after))
            .then(|| "a family also prints it in a template".to_owned())
    }
}
