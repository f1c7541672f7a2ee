//! The library's diagnostics as the protocol's.

use super::fixes::{self, Fix};
use crate::document::is_built_in;
use crate::workspace::Workspace;
use lsp_types::{Diagnostic, DiagnosticRelatedInformation, DiagnosticSeverity, Location, Uri};
use selgen::grammar::Grammar;
use selgen::spec::survey::{self, Statement};
use selgen_source::{Severity, Source, Span};
use std::cell::LazyCell;
use std::path::PathBuf;

pub struct Finding {
    pub file: PathBuf,
    pub uri: Uri,
    pub diagnostic: Diagnostic,
    pub fixes: Vec<Fix>,
}

impl Finding {
    pub fn is_error(&self) -> bool {
        self.diagnostic.severity == Some(DiagnosticSeverity::ERROR)
    }
}

/// What the editor shows for the faults of the spec that starts with `root`.
pub fn findings(
    workspace: &Workspace,
    root: &Source,
    grammar: Option<&Grammar>,
    faults: &[selgen::Diagnostic],
) -> Vec<Finding> {
    let statements = LazyCell::new(|| {
        survey::fences(root).into_iter().flat_map(|fence| fence.statements).collect::<Vec<Statement>>()
    });
    // What concerns the IR's operators or the whole spec is shown where the spec begins.
    let beginning = || {
        let include = statements.iter().find(|each| each.declares("include") && each.included().is_none());
        let start: usize = include.or(statements.first()).map_or(0, |statement| statement.span.range().start);
        root.span(start..root.line_at(start).1.end)
    };
    let finding = |fault: &selgen::Diagnostic| {
        let is_shown = |span: &Span| !is_built_in(span) && span.range() != (0..0);
        let labels: Vec<(&Span, &str)> = fault.labels().collect();
        let main: Option<usize> = labels.iter().position(|(span, _)| is_shown(span));
        let place: Span = main.map_or_else(beginning, |main| visible(labels[main].0));
        let Location { uri, range } = workspace.locate(&place)?;
        let mut lines: Vec<String> = vec![fault.message().to_owned()];
        let mut related: Vec<DiagnosticRelatedInformation> = Vec::new();
        for (number, &(span, words)) in labels.iter().enumerate() {
            match workspace.locate(span).filter(|_| is_shown(span) && main != Some(number)) {
                Some(location) => {
                    let message: &str = if words.is_empty() { "also here" } else { words };
                    related.push(DiagnosticRelatedInformation { location, message: message.to_owned() });
                }
                None if words.is_empty() || is_built_in(span) && number > 0 => {}
                None => lines.push(words.to_owned()),
            }
        }
        lines.extend(fault.advice().map(|advice| format!("help: {advice}")));
        let is_error: bool = fault.severity() == Severity::Error;
        let diagnostic: Diagnostic = Diagnostic {
            range,
            severity: Some(if is_error { DiagnosticSeverity::ERROR } else { DiagnosticSeverity::WARNING }),
            source: Some("selgen".to_owned()),
            message: lines.join("\n"),
            related_information: (!related.is_empty()).then_some(related),
            ..Diagnostic::default()
        };
        let mut fixes: Vec<Fix> = Vec::from_iter(fixes::correction(workspace, fault));
        fixes.extend(fixes::insertions(workspace, root, grammar, fault.additions()));
        Some(Finding { file: workspace.file(place.source()), uri, diagnostic, fixes })
    };
    let mut found: Vec<Finding> = faults.iter().filter_map(finding).collect();
    // An editor may show nothing of a file that it has not opened.
    if let Some(error) = found.iter().find(|each| each.is_error() && workspace.open(&each.file).is_none()) {
        let includes_it =
            |each: &&Statement| each.included().is_some_and(|path| crate::uri::identity(&path) == error.file);
        let include: Option<&Statement> = statements.iter().find(includes_it);
        let notice: Option<Finding> = include.and_then(|include| notice(workspace, &include.span, error));
        found.extend(notice);
    }
    found
}

/// Says at an `include` that its file has this error.
fn notice(workspace: &Workspace, include: &Span, error: &Finding) -> Option<Finding> {
    let Location { uri, range } = workspace.locate(include)?;
    let cause: String = error.diagnostic.message.lines().next()?.to_owned();
    let location: Location = Location { uri: error.uri.clone(), range: error.diagnostic.range };
    let diagnostic: Diagnostic = Diagnostic {
        range,
        message: format!("in the included file: {cause}"),
        related_information: Some(vec![DiagnosticRelatedInformation { location, message: cause }]),
        ..error.diagnostic.clone()
    };
    Some(Finding { file: workspace.file(include.source()), uri, diagnostic, fixes: Vec::new() })
}

/// An empty place takes in the character before it, so that there is something to underline.
fn visible(span: &Span) -> Span {
    let start: usize = span.range().start;
    let can_widen: bool = span.range().is_empty() && span.source().line_at(start).1.start < start;
    if can_widen { span.source().span(start - 1..start) } else { span.clone() }
}
