//! The messages to and from the editor, and the threads whose results join them.

use crate::checks::Stage;
use crate::uri;
use lsp_server::{Message, Notification, Response};
use rustc_hash::FxHashMap;
use selgen_source::STACK;
use serde_json::Value;
use std::io::{self, BufRead, ErrorKind, Write};
use std::sync::mpsc::Sender;
use std::thread::{self, JoinHandle};

/// What the server's loop waits for.
pub enum Event {
    Message(Message),
    /// A message was framed well, but is no JSON-RPC.
    Malformed(String),
    /// The input has ended, or cannot be read.
    Closed(io::Result<()>),
    /// A part of the run with this number is done.
    Checked(u64, Stage),
    /// A request has been answered in the background.
    Answered(Response),
}

/// Starts a thread with as much stack as a command has.
pub fn spawn(work: impl FnOnce() + Send + 'static) -> JoinHandle<()> {
    thread::Builder::new().stack_size(STACK).spawn(work).expect("the system can start a thread")
}

/// Turns the input into events, until it ends.
pub fn listen(mut input: impl BufRead, events: &Sender<Event>) {
    loop {
        let event: Event = match Message::read(&mut input) {
            Ok(Some(message)) => Event::Message(message),
            Ok(None) => Event::Closed(Ok(())),
            Err(cause) if is_in_payload(&cause) => Event::Malformed(selgen_source::shorten(&cause.to_string())),
            Err(cause) => Event::Closed(Err(cause)),
        };
        let is_last: bool = matches!(event, Event::Closed(_));
        if events.send(event).is_err() || is_last {
            return;
        }
    }
}

/// After such a fault the next message can still be found.
fn is_in_payload(cause: &io::Error) -> bool {
    let is_not_utf8: bool = cause.get_ref().is_some_and(|inner| inner.is::<std::string::FromUtf8Error>());
    cause.kind() == ErrorKind::InvalidData && (is_not_utf8 || cause.to_string().starts_with("malformed LSP payload"))
}

pub struct Client {
    output: Box<dyn Write>,
    /// How the editor spells each URI that it has not escaped as the standard asks.
    spellings: FxHashMap<String, String>,
}

impl Client {
    pub fn new(output: Box<dyn Write>) -> Client {
        Client { output, spellings: FxHashMap::default() }
    }

    /// Escapes the URI of the document that a message is about. Answers get the editor's own spelling back.
    pub fn repair(&mut self, params: &mut Value) {
        if let Some(Value::String(written)) = params.pointer_mut("/textDocument/uri") {
            let escaped: String = uri::escape(written);
            if escaped != *written {
                self.spellings.insert(escaped.clone(), std::mem::replace(written, escaped));
            }
        }
    }

    fn respell(&self, value: &mut Value) {
        let spelt = |text: String| self.spellings.get(&text).cloned().unwrap_or(text);
        match value {
            _ if self.spellings.is_empty() => {}
            Value::String(text) => *text = spelt(std::mem::take(text)),
            Value::Array(items) => items.iter_mut().for_each(|item| self.respell(item)),
            Value::Object(fields) => {
                *fields = std::mem::take(fields).into_iter().map(|(key, field)| (spelt(key), field)).collect();
                fields.values_mut().for_each(|field| self.respell(field));
            }
            _ => {}
        }
    }

    /// An editor that takes no more has gone, and then the input ends too.
    pub fn send(&mut self, message: impl Into<Message>) {
        let mut message: Message = message.into();
        if let Message::Response(Response { response_result: Ok(value), .. })
        | Message::Notification(Notification { params: value, .. }) = &mut message
        {
            self.respell(value);
        }
        _ = message.write(&mut self.output);
    }

    pub fn notify<N: lsp_types::notification::Notification>(&mut self, params: N::Params) {
        self.send(Notification::new(N::METHOD.to_owned(), params));
    }
}
