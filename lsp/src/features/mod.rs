//! The answers to the editor's requests.

mod colours;
mod completion;
mod hover;
mod navigation;
mod outline;
mod rename;

pub use hover::Hovering;

use crate::checks::Checks;
use crate::document::{self, Document};
use crate::index::Analysis;
use crate::workspace::{Inputs, Root, Workspace};
use lsp_server::{ErrorCode, RequestId, Response};
use lsp_types::request::{self as ask, Request};
use lsp_types::{
    CodeAction, CodeActionKind, CodeActionParams, Range, TextDocumentPositionParams, TextEdit, Uri, WorkspaceEdit,
};
use selgen_source::{Source, Span};
use serde_json::{Value, json};
use std::collections::BTreeMap;
use std::rc::Rc;

/// Why a request gets no result.
pub struct Refusal(pub ErrorCode, pub String);

impl Refusal {
    pub fn internal() -> Refusal {
        Refusal(ErrorCode::InternalError, "selgen has a fault, which it has told on its standard error".to_owned())
    }

    pub fn response(self, id: RequestId) -> Response {
        Response::new_err(id, self.0 as i32, self.1)
    }
}

impl From<serde_json::Error> for Refusal {
    fn from(cause: serde_json::Error) -> Refusal {
        Refusal(ErrorCode::InvalidParams, cause.to_string())
    }
}

pub fn capabilities() -> Value {
    json!({
        "positionEncoding": "utf-16",
        "textDocumentSync": { "openClose": true, "change": 2, "save": { "includeText": false } },
        "codeActionProvider": { "codeActionKinds": ["quickfix"] },
        "completionProvider": { "triggerCharacters": ["{", "(", ":", "%", "\"", "/"] },
        "definitionProvider": true,
        "documentHighlightProvider": true,
        "documentSymbolProvider": true,
        "hoverProvider": true,
        "referencesProvider": true,
        "renameProvider": { "prepareProvider": true },
        "semanticTokensProvider": { "legend": colours::legend(), "full": true, "range": true },
        "workspace": { "workspaceFolders": { "supported": true, "changeNotifications": true } },
    })
}

/// The analysis of each spec that has been asked about, with the files that it was made from.
#[derive(Default)]
pub struct Analyses(BTreeMap<Root, (Inputs, Rc<Analysis>)>);

pub struct Context<'a> {
    pub workspace: &'a Workspace,
    pub analyses: &'a mut Analyses,
    pub capabilities: &'a Value,
}

/// One part of a document, in the spec that it belongs to.
struct View<'a> {
    document: &'a Document,
    root: Root,
    analysis: Rc<Analysis>,
    /// The part's text, under the name that the spec has for it.
    source: Source,
}

impl View<'_> {
    fn has(&self, span: &Span) -> bool {
        span.source().name() == self.source.name()
    }

    fn range(&self, span: &Span) -> Range {
        document::range(span, self.document.mark())
    }
}

impl<'a> Context<'a> {
    pub fn answer(&mut self, method: &str, params: Value) -> Result<Value, Refusal> {
        use serde_json::from_value as read;
        Ok(match method {
            ask::GotoDefinition::METHOD => json!(self.definition(&read(params)?)),
            ask::References::METHOD => json!(self.references(&read(params)?)),
            ask::DocumentHighlightRequest::METHOD => json!(self.highlights(&read(params)?)),
            ask::PrepareRenameRequest::METHOD => json!(self.prepare_rename(&read(params)?)?),
            ask::Rename::METHOD => json!(self.rename(&read(params)?)?),
            ask::Completion::METHOD => json!(self.completion(&read(params)?).unwrap_or_default()),
            ask::DocumentSymbolRequest::METHOD => json!(self.outline(&read(params)?)),
            ask::SemanticTokensFullRequest::METHOD => {
                json!(self.colours(&read::<lsp_types::SemanticTokensParams>(params)?.text_document.uri, None))
            }
            ask::SemanticTokensRangeRequest::METHOD => {
                let params: lsp_types::SemanticTokensRangeParams = read(params)?;
                json!(self.colours(&params.text_document.uri, Some(params.range)))
            }
            _ => return Err(Refusal(ErrorCode::MethodNotFound, format!("selgen has no method `{method}`"))),
        })
    }

    fn analysis(&mut self, root: &Root) -> Option<Rc<Analysis>> {
        if let Some((_, known)) = self.analyses.0.get(root).filter(|(inputs, _)| self.workspace.is_current(inputs)) {
            return Some(known.clone());
        }
        let (source, mut texts) = self.workspace.read(root)?;
        let analysis: Rc<Analysis> = Analysis::new(source, &mut texts).into();
        self.analyses.0.insert(root.clone(), (texts.inputs, analysis.clone()));
        Some(analysis)
    }

    fn view(&mut self, document: &'a Document, part: usize) -> Option<View<'a>> {
        let own: Root = Root { file: document.file.clone(), part };
        self.workspace.roots(&document.file, part).into_iter().take(1).chain([own]).find_map(|root| {
            let analysis: Rc<Analysis> = self.analysis(&root)?;
            let mut sources: Vec<&Source> = vec![&analysis.source];
            sources.extend(analysis.written().iter().map(|statement| statement.span.source()));
            sources.dedup_by_key(|source| source.name().as_ptr());
            let source: Source = sources.into_iter().find(|each| self.workspace.file(each) == document.file)?.clone();
            Some(View { document, root, analysis, source })
        })
    }

    /// A view of each part of a document.
    fn views(&mut self, uri: &Uri) -> Vec<View<'a>> {
        let Some(document) = self.workspace.documents.get(uri) else { return Vec::new() };
        // A file that is included is read whole.
        let most: usize = if self.workspace.includers(&document.file).is_empty() { usize::MAX } else { 1 };
        (0..document.page().parts.len().min(most)).filter_map(|part| self.view(document, part)).collect()
    }

    /// The view that a cursor is in, and its byte there.
    fn cursor(&mut self, at: &TextDocumentPositionParams) -> Option<(View<'a>, usize)> {
        let document: &Document = self.workspace.documents.get(&at.text_document.uri)?;
        let part: usize =
            document.page().parts.iter().rposition(|part| document::first_line(&part.source) <= at.position.line)?;
        let view: View<'a> = self.view(document, part)?;
        let offset: usize = document.offset_in(&view.source, at.position);
        Some((view, offset))
    }
}

/// Clippy takes a URI for mutable, since it has a cell that serves only its parser.
#[allow(clippy::mutable_key_type)]
fn workspace_edit(edits: impl IntoIterator<Item = (Uri, TextEdit)>) -> WorkspaceEdit {
    let mut changes: std::collections::HashMap<Uri, Vec<TextEdit>> = Default::default();
    edits.into_iter().for_each(|(uri, edit)| changes.entry(uri).or_default().push(edit));
    WorkspaceEdit::new(changes)
}

/// The fixes for the diagnostics on the lines of a range, or nothing while a proof may still find one.
pub fn quick_fixes(workspace: &Workspace, checks: &Checks, params: &CodeActionParams) -> Option<Vec<CodeAction>> {
    let is_wanted = |kinds: &Vec<CodeActionKind>| kinds.iter().any(|kind| ["", "quickfix"].contains(&kind.as_str()));
    let document: Option<&Document> = workspace.documents.get(&params.text_document.uri);
    let Some(Document { file, .. }) = document.filter(|_| params.context.only.as_ref().is_none_or(is_wanted)) else {
        return Some(Vec::new());
    };
    checks.is_settled(file).then_some(())?;
    let mut actions: Vec<CodeAction> = Vec::new();
    for (root, finding) in checks.shown(workspace, file) {
        let Range { start, end } = finding.diagnostic.range;
        let is_near: bool = start.line <= params.range.end.line && params.range.start.line <= end.line;
        actions.extend(finding.fixes.iter().enumerate().filter(|_| is_near).map(|(number, fix)| CodeAction {
            title: fix.title.clone(),
            kind: Some(CodeActionKind::QUICKFIX),
            diagnostics: Some(vec![checks.diagnostic(root, finding)]),
            edit: Some(workspace_edit([(fix.uri.clone(), fix.edit.clone())])),
            is_preferred: Some(number == 0),
            ..CodeAction::default()
        }));
    }
    Some(actions)
}
