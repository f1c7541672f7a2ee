//! The loop that takes the editor's messages and the threads' results.
//!
//! It takes all the edits that are waiting before it checks anything, so it never falls behind a fast typist.

use crate::checks::Checks;
use crate::client::{self, Client, Event};
use crate::document::Document;
use crate::features::{self, Analyses, Context, Hovering, Refusal};
use crate::uri;
use crate::workspace::Workspace;
use lsp_server::{ErrorCode, Message, Notification, Request, RequestId, Response};
use lsp_types::notification::{self as notice, Notification as _};
use lsp_types::request::{self as ask, Request as _};
use lsp_types::{CodeActionParams, NumberOrString};
use rustc_hash::FxHashMap;
use selgen_source::Interrupt;
use serde_json::{Value, json};
use std::io::{self, BufRead, Write};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{self, Receiver, Sender};
use std::time::{Duration, Instant};

/// How long a shutdown waits for the work that is under way.
const LAST_WAIT: Duration = Duration::from_secs(1);

#[derive(Clone, Copy, PartialEq, Eq)]
enum Phase {
    Starting,
    Serving,
    ShutDown,
}

pub struct Server {
    client: Client,
    events: Receiver<Event>,
    sender: Sender<Event>,
    phase: Phase,
    /// What the editor has said that it can do.
    capabilities: Value,
    workspace: Workspace,
    checks: Checks,
    analyses: Analyses,
    revision: u64,
    /// A text has changed since the checks were started, or something on the disk may have.
    is_edited: bool,
    has_moved: bool,
    /// The requests for quick fixes that wait for a proof, and the hovers that wait for a search.
    waiting: Vec<(RequestId, CodeActionParams)>,
    hovers: FxHashMap<RequestId, Interrupt>,
}

impl Server {
    pub fn new(input: impl BufRead + Send + 'static, output: Box<dyn Write>) -> Server {
        let (sender, events): (Sender<Event>, Receiver<Event>) = mpsc::channel();
        let listener: Sender<Event> = sender.clone();
        client::spawn(move || client::listen(input, &listener));
        let (workspace, checks, analyses, waiting, hovers) = Default::default();
        Server {
            client: Client::new(output),
            events,
            sender,
            phase: Phase::Starting,
            capabilities: Value::Null,
            workspace,
            checks,
            analyses,
            revision: 0,
            is_edited: false,
            has_moved: false,
            waiting,
            hovers,
        }
    }

    pub fn run(mut self) -> io::Result<bool> {
        loop {
            let event: Option<Event> = self.events.try_recv().ok().or_else(|| {
                self.catch_up();
                self.next_before(self.checks.deadline())
            });
            match event {
                Some(Event::Closed(outcome)) => return outcome.map(|()| self.phase == Phase::ShutDown),
                Some(Event::Message(Message::Notification(said))) if said.method == notice::Exit::METHOD => {
                    return Ok(self.phase == Phase::ShutDown);
                }
                Some(event) => self.take(event),
                None => {}
            }
        }
    }

    fn next_before(&self, deadline: Option<Instant>) -> Option<Event> {
        match deadline {
            Some(deadline) => self.events.recv_timeout(deadline.saturating_duration_since(Instant::now())).ok(),
            None => self.events.recv().ok(),
        }
    }

    /// Runs `work`. A panic is a fault of selgen's and goes to standard error, but need not end the user's session.
    fn guarded<T>(&mut self, work: impl FnOnce(&mut Server) -> T) -> Option<T> {
        catch_unwind(AssertUnwindSafe(|| work(self))).ok()
    }

    fn take(&mut self, event: Event) {
        match event {
            Event::Message(Message::Request(mut request)) => {
                self.client.repair(&mut request.params);
                let id: RequestId = request.id.clone();
                match self.guarded(|server| server.request(request)).unwrap_or_else(|| Err(Refusal::internal())) {
                    Ok(Some(result)) => self.client.send(Response::new_ok(id, result)),
                    Ok(None) => {}
                    Err(refusal) => self.client.send(refusal.response(id)),
                }
            }
            Event::Message(Message::Notification(mut said)) if self.phase == Phase::Serving => {
                self.client.repair(&mut said.params);
                self.guarded(|server| server.notification(said));
            }
            Event::Malformed(cause) => self.client.notify::<notice::LogMessage>(lsp_types::LogMessageParams {
                typ: lsp_types::MessageType::ERROR,
                message: cause,
            }),
            // Its run is about to be replaced, or else is still good.
            Event::Checked(number, stage) => {
                self.guarded(|server| server.checks.record(&server.workspace, number, &stage));
            }
            Event::Answered(response) if self.hovers.remove(&response.id).is_some() => self.client.send(response),
            Event::Answered(_) | Event::Message(_) | Event::Closed(_) => {}
        }
    }

    /// Checks what has changed, publishes what is known, and answers the requests that have waited for that.
    fn catch_up(&mut self) {
        self.guarded(|server| {
            if std::mem::take(&mut server.has_moved) {
                server.workspace.look_around();
                server.is_edited = true;
            }
            if std::mem::take(&mut server.is_edited) {
                server.checks.refresh(&server.workspace, &server.sender);
            }
            server.checks.publish(&server.workspace, &mut server.client);
        });
        for (id, params) in std::mem::take(&mut self.waiting) {
            match features::quick_fixes(&self.workspace, &self.checks, &params) {
                Some(actions) => self.client.send(Response::new_ok(id, actions)),
                None => self.waiting.push((id, params)),
            }
        }
    }

    /// Gives up the requests under way that `is_meant` picks.
    fn abandon(&mut self, code: ErrorCode, is_meant: impl Fn(&RequestId) -> bool) {
        let hovers = self.hovers.extract_if(|id, _| is_meant(id)).map(|(id, interrupt)| {
            interrupt.raise();
            id
        });
        for id in hovers.chain(self.waiting.extract_if(.., |(id, _)| is_meant(id)).map(|(id, _)| id)) {
            self.client.send(Refusal(code, "the request is out of date".to_owned()).response(id));
        }
    }

    fn notification(&mut self, Notification { method, params }: Notification) -> Option<()> {
        match &*method {
            notice::Initialized::METHOD => self.watch_files(),
            notice::DidOpenTextDocument::METHOD => {
                let item = parameters::<notice::DidOpenTextDocument>(params)?.text_document;
                self.revision += 1;
                self.workspace.documents.insert(item.uri.clone(), Document::new(item, self.revision));
                self.has_moved = true;
            }
            notice::DidChangeTextDocument::METHOD => {
                let edit = parameters::<notice::DidChangeTextDocument>(params)?;
                let document: &mut Document = self.workspace.documents.get_mut(&edit.text_document.uri)?;
                edit.content_changes.iter().for_each(|change| document.change(change));
                self.revision += 1;
                (document.version, document.revision, self.is_edited) =
                    (edit.text_document.version, self.revision, true);
                self.abandon(ErrorCode::ContentModified, |_| true);
            }
            notice::DidCloseTextDocument::METHOD => {
                self.workspace.documents.remove(&parameters::<notice::DidCloseTextDocument>(params)?.text_document.uri);
                (self.analyses, self.has_moved) = (Analyses::default(), true);
            }
            notice::DidSaveTextDocument::METHOD | notice::DidChangeWatchedFiles::METHOD => self.has_moved = true,
            notice::DidChangeWorkspaceFolders::METHOD => {
                let removed: Vec<_> = folders(&params["event"]["removed"]).collect();
                self.workspace.folders.retain(|folder| !removed.contains(folder));
                self.workspace.folders.extend(folders(&params["event"]["added"]));
                self.has_moved = true;
            }
            notice::Cancel::METHOD => {
                let cancelled: RequestId = match parameters::<notice::Cancel>(params)?.id {
                    NumberOrString::Number(number) => number.into(),
                    NumberOrString::String(text) => text.into(),
                };
                self.abandon(ErrorCode::RequestCanceled, |id| *id == cancelled);
            }
            _ => {}
        }
        Some(())
    }

    fn watch_files(&mut self) {
        if self.capabilities["workspace"]["didChangeWatchedFiles"]["dynamicRegistration"] == true {
            let options: Value = json!({ "watchers": [{ "globPattern": "**/*.{md,markdown,sel,selgen}" }] });
            let method: &str = notice::DidChangeWatchedFiles::METHOD;
            let params: Value =
                json!({ "registrations": [{ "id": "specs", "method": method, "registerOptions": options }] });
            self.client.send(Request::new(0.into(), ask::RegisterCapability::METHOD.to_owned(), params));
        }
    }

    /// The result, unless that will come later.
    fn request(&mut self, Request { id, method, params }: Request) -> Result<Option<Value>, Refusal> {
        let refuse = |code: ErrorCode, cause: &str| Err(Refusal(code, cause.to_owned()));
        match (self.phase, method == ask::Initialize::METHOD) {
            (Phase::Starting, true) => return Ok(Some(self.initialize(&params))),
            (Phase::Starting, false) => return refuse(ErrorCode::ServerNotInitialized, "`initialize` must come first"),
            (Phase::Serving, true) => return refuse(ErrorCode::InvalidRequest, "the server is initialized already"),
            (Phase::ShutDown, _) => return refuse(ErrorCode::InvalidRequest, "the server is shut down"),
            (Phase::Serving, false) => self.catch_up(),
        }
        let mut context: Context<'_> =
            Context { workspace: &self.workspace, analyses: &mut self.analyses, capabilities: &self.capabilities };
        match &*method {
            ask::Shutdown::METHOD => {
                self.shut_down();
                Ok(Some(Value::Null))
            }
            ask::CodeActionRequest::METHOD => {
                self.waiting.push((id, serde_json::from_value(params)?));
                self.catch_up();
                Ok(None)
            }
            ask::HoverRequest::METHOD => match context.hover(&serde_json::from_value(params)?) {
                Some(hovering) if hovering.is_slow() => {
                    self.hover_later(id, hovering);
                    Ok(None)
                }
                hovering => Ok(Some(json!(hovering.map(Hovering::finish)))),
            },
            _ => context.answer(&method, params).map(Some),
        }
    }

    fn hover_later(&mut self, id: RequestId, hovering: Hovering) {
        self.hovers.insert(id.clone(), hovering.interrupt());
        let events: Sender<Event> = self.sender.clone();
        client::spawn(move || {
            _ = events.send(Event::Answered(match catch_unwind(AssertUnwindSafe(|| hovering.finish())) {
                Ok(hover) => Response::new_ok(id, hover),
                Err(_) => Refusal::internal().response(id),
            }));
        });
    }

    fn initialize(&mut self, params: &Value) -> Value {
        self.workspace.folders = folders(&params["workspaceFolders"]).collect();
        if self.workspace.folders.is_empty() {
            self.workspace.folders.extend(params["rootUri"].as_str().and_then(uri::path));
        }
        (self.phase, self.capabilities) = (Phase::Serving, params["capabilities"].clone());
        json!({
            "capabilities": features::capabilities(),
            "serverInfo": { "name": "selgen", "version": env!("CARGO_PKG_VERSION") },
        })
    }

    /// Lets the work that is under way end if it does so soon, for a client that sends all its messages at once.
    fn shut_down(&mut self) {
        let (deadline, mut later): (Instant, Vec<Event>) = (Instant::now() + LAST_WAIT, Vec::new());
        while !(self.checks.is_idle() && self.hovers.is_empty())
            && let Some(event) = self.next_before(Some(deadline))
        {
            match event {
                Event::Checked(..) | Event::Answered(_) => self.take(event),
                _ => later.push(event),
            }
            self.catch_up();
        }
        later.extend(self.events.try_iter());
        later.into_iter().for_each(|event| _ = self.sender.send(event));
        self.abandon(ErrorCode::RequestCanceled, |_| true);
        (self.phase, self.checks, self.workspace) = (Phase::ShutDown, Checks::default(), Workspace::default());
    }
}

fn parameters<N: notice::Notification>(params: Value) -> Option<N::Params> {
    serde_json::from_value(params).ok()
}

fn folders(list: &Value) -> impl Iterator<Item = std::path::PathBuf> {
    list.as_array().into_iter().flatten().filter_map(|folder| uri::path(folder["uri"].as_str()?))
}
