//! Renames a name everywhere, or says why that cannot be done.
//!
//! Each rename is tried first. The edited spec must have no more errors than before, each of its words must refer to what it
//! did, and its templates must print what they did.

use super::navigation::Sharer;
use super::{Context, Refusal, View, workspace_edit};
use crate::checks::first_look;
use crate::document::{first_line, is_built_in};
use crate::index::{Analysis, Kind, Mention, Name, Role, Spelling};
use lsp_server::ErrorCode;
use lsp_types::{Location, PrepareRenameResponse, RenameParams, TextDocumentPositionParams, TextEdit, WorkspaceEdit};
use selgen::grammar::{Piece, Rule};
use selgen::spec::survey::tokens;
use selgen::spec::{Cursor, Loader, Token, is_name, registers};
use selgen_source::{Interrupt, Severity, Source, Span};
use std::collections::BTreeMap;
use std::path::PathBuf;

/// For each file, the new text of each place, by its first byte.
type Edits = BTreeMap<PathBuf, BTreeMap<usize, (Span, String)>>;

fn refusal(cause: String) -> Refusal {
    Refusal(ErrorCode::RequestFailed, cause)
}

/// Fails if some mention of a name cannot be edited.
fn check_spellings(analysis: &Analysis, name: &Name) -> Result<(), Refusal> {
    for Mention { span, spelling, .. } in analysis.index.mentions_of(name) {
        if is_built_in(span) {
            let include: &str = span.source().name().trim_matches(['<', '>']);
            return Err(refusal(format!("`{}` comes from `include {include}`, so it cannot be renamed", name.text)));
        }
        if *spelling == Spelling::Pasted {
            let (name, text): (&str, &str) = (&name.text, span.text());
            return Err(refusal(format!(
                "`{name}` cannot be renamed, since a family makes it from `{text}` at {span}"
            )));
        }
    }
    Ok(())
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
    let found = first_look(source, loader, &Interrupt::default()).0.into_iter().map(|fault| fault.diagnostic);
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
        // A row's value may name an operand of each rule of its family.
        let Some(mention) = mentions.iter().min_by_key(|mention| mention.role != Role::Declares) else {
            return Ok(None);
        };
        check_spellings(&view.analysis, &mention.name)?;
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
        let written: String = if is_name(new) { new.to_owned() } else { format!("'{new}'") };
        let sharers: Vec<Sharer> = if *name.text == *new { Vec::new() } else { self.sharers(&view, &name) };
        let mut edits: Edits = Edits::new();
        for Sharer { analysis, name, .. } in &sharers {
            check_spellings(analysis, name)?;
            let is_rival = |other: &&Name| {
                *other.text == *new && other.scope == name.scope && name.kind.rivals().contains(&other.kind)
            };
            if let Some(rival) = analysis.index.mentions.iter().map(|mention| &mention.name).find(is_rival) {
                return Err(refusal(format!("the {} `{new}` exists already", rival.kind.noun())));
            }
            for mention in analysis.index.mentions_of(name) {
                let (span, text): (&Span, String) = match &mention.spelling {
                    Spelling::Range(range) => (range, split_range(range, &name.text, &written)),
                    _ => (&mention.span, written.clone()),
                };
                edits
                    .entry(self.workspace.file(span.source()))
                    .or_default()
                    .insert(span.range().start, (span.clone(), text));
            }
        }
        if let Some(harm) = sharers.iter().find_map(|sharer| self.harm(sharer, new, &edits)) {
            return Err(refusal(format!("`{}` cannot be renamed to `{new}`: {harm}", name.text)));
        }
        let all = edits.into_values().flat_map(BTreeMap::into_values).filter_map(|(span, new_text)| {
            let Location { uri, range } = self.workspace.locate(&span)?;
            Some((uri, TextEdit { range, new_text }))
        });
        Ok(Some(workspace_edit(all)))
    }

    /// What else the edits would do to a spec.
    fn harm(&self, Sharer { root, analysis: before, name }: &Sharer, new: &str, edits: &Edits) -> Option<String> {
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
        // A misspelt word may come to mean the new name, but only where there was an error.
        let is_healed = |mention: &&Mention| !old_errors.is_empty() && *mention.name.text == *new;
        let renamed: Name = Name { text: new.into(), ..name.clone() };
        let meanings = |analysis: &Analysis| -> Vec<Name> {
            let kept = analysis.index.mentions.iter().filter(|each| !is_built_in(&each.span) && !is_healed(each));
            let names = kept.map(|mention| if mention.name == *name { &renamed } else { &mention.name });
            names.filter(|&each| old_errors.is_empty() || *each != renamed).cloned().collect()
        };
        if meanings(before) != meanings(&after) {
            return Some("another word of the spec would change its meaning".to_owned());
        }
        let may_print_otherwise: bool = name.kind == Kind::Register || new_errors.len() < old_errors.len();
        (!may_print_otherwise && printed(before) != printed(&after))
            .then(|| "a family also prints it in a template".to_owned())
    }
}
