//! Keeps each spec that the editor has a part of checked, and publishes what is found.
//!
//! A spec is read at once after each edit. Its proof and its lints then run on a thread, which the next
//! edit interrupts. A file that others include is judged by their runs. It also gets a *trial* of its own, which counts
//! only if it finds no error, since the file is then a whole spec too.

mod finding;
mod fixes;
mod proof;
mod remains;

pub use finding::Finding;
pub use proof::first_look;

use crate::client::{self, Client, Event};
use crate::workspace::{Inputs, Root, Workspace};
use lsp_types::notification::PublishDiagnostics;
use lsp_types::{Diagnostic, PublishDiagnosticsParams, Uri};
use proof::Rest;
use selgen::grammar::Grammar;
use selgen_source::{Interrupt, Source};
use std::collections::{BTreeMap, BTreeSet};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::mpsc::Sender;
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

/// How long the news that a spec has no errors waits for its proof. The longer time is for when the proof is likely to find
/// something, which would otherwise flicker.
const SHORT_WAIT: Duration = Duration::from_millis(15);
const LONG_WAIT: Duration = Duration::from_millis(500);
/// The most specs that are checked for the sake of one file that they include, unless more are open.
const INCLUDERS: usize = 4;

/// What a run's thread has found.
pub enum Stage {
    Found(Vec<selgen::Diagnostic>, Arc<Grammar>),
    Done,
}

struct Run {
    number: u64,
    source: Source,
    inputs: Inputs,
    /// Reading it has found no error.
    is_sound: bool,
    is_trial: bool,
    findings: Vec<Finding>,
    /// How many of the findings come from reading.
    read: usize,
    /// The last proof that came to an end found nothing.
    was_clean: bool,
    is_done: bool,
    /// Its files are not published before this.
    held_until: Option<Instant>,
    interrupt: Interrupt,
    thread: Option<JoinHandle<()>>,
}

impl Drop for Run {
    fn drop(&mut self) {
        self.interrupt.raise();
    }
}

impl Run {
    fn counts(&self) -> bool {
        !self.is_trial || self.is_done && !self.findings.iter().any(Finding::is_error)
    }
}

#[derive(Default)]
pub struct Checks {
    runs: BTreeMap<Root, Run>,
    started: u64,
    published: BTreeMap<PathBuf, PublishDiagnosticsParams>,
}

/// Each spec to check, and whether that is a trial.
fn wanted(workspace: &Workspace) -> BTreeMap<Root, bool> {
    let mut roots: BTreeMap<Root, bool> = BTreeMap::new();
    for document in workspace.documents.values() {
        let includers: Vec<Root> = workspace.includers(&document.file);
        for (part, _) in document.page().parts.iter().enumerate().filter(|(_, part)| part.is_checked) {
            roots.insert(Root { file: document.file.clone(), part }, !includers.is_empty());
        }
        roots.extend(includers.into_iter().take(INCLUDERS).map(|root| (root, false)));
    }
    roots
}

impl Checks {
    /// Starts a run for each spec that has changed, and ends those that are out of date.
    pub fn refresh(&mut self, workspace: &Workspace, events: &Sender<Event>) {
        let mut earlier: BTreeMap<Root, Run> = std::mem::take(&mut self.runs);
        earlier.values().filter(|run| !workspace.is_current(&run.inputs)).for_each(|run| run.interrupt.raise());
        for (root, is_trial) in wanted(workspace) {
            let run: Option<Run> = match earlier.remove(&root) {
                Some(run) if !run.interrupt.is_raised() => Some(run),
                last => self.start(workspace, (&root, is_trial), last, events),
            };
            if let Some(mut run) = run {
                run.is_trial = is_trial;
                self.runs.insert(root, run);
            }
        }
    }

    fn start(
        &mut self,
        workspace: &Workspace,
        (root, is_trial): (&Root, bool),
        last: Option<Run>,
        events: &Sender<Event>,
    ) -> Option<Run> {
        let (source, mut texts) = workspace.read(root)?;
        let interrupt: Interrupt = Interrupt::default();
        let (found, rest): (Vec<selgen::Diagnostic>, Option<Rest>) = first_look(&source, &mut texts, &interrupt);
        let findings: Vec<Finding> = finding::findings(workspace, &source, None, &found);
        let is_sound: bool = !findings.iter().any(Finding::is_error);
        let rest: Option<Rest> = rest.filter(|_| is_sound || !is_trial);
        let was_clean: bool = last.as_ref().is_some_and(|run| run.was_clean);
        let had_errors: bool = last.as_ref().is_some_and(|run| !run.is_sound);
        let wait: Duration = if was_clean || had_errors { SHORT_WAIT } else { LONG_WAIT };
        let mut thread: Option<JoinHandle<()>> = last.and_then(|mut run| run.thread.take());
        let is_done: bool = rest.is_none();
        self.started += 1;
        if let Some(rest) = rest {
            let (number, events, previous) = (self.started, events.clone(), thread.take());
            thread = Some(client::spawn(move || {
                // One spec takes one processor, however fast it is typed.
                _ = previous.map(JoinHandle::join);
                let send = |stage: Stage| _ = events.send(Event::Checked(number, stage));
                let work = || rest.run(&|found, grammar| send(Stage::Found(found, grammar.clone())));
                _ = catch_unwind(AssertUnwindSafe(work));
                send(Stage::Done);
            }));
        }
        Some(Run {
            number: self.started,
            source,
            inputs: texts.inputs,
            is_sound,
            is_trial,
            read: findings.len(),
            findings,
            was_clean,
            is_done,
            held_until: is_sound.then(|| Instant::now() + wait),
            interrupt,
            thread,
        })
    }

    /// Takes what a thread has found, unless its run is out of date.
    pub fn record(&mut self, workspace: &Workspace, number: u64, stage: &Stage) {
        let Some(run) = self.runs.values_mut().find(|run| run.number == number) else { return };
        let Stage::Found(found, grammar) = stage else {
            (run.is_done, run.held_until, run.was_clean) = (true, None, run.findings.len() == run.read);
            return;
        };
        run.findings.extend(finding::findings(workspace, &run.source, Some(grammar), found));
        if run.findings.iter().any(Finding::is_error) {
            run.held_until = run.held_until.min(Some(Instant::now() + SHORT_WAIT));
        }
    }

    /// When there will next be something to publish, if nothing else happens.
    pub fn deadline(&self) -> Option<Instant> {
        self.runs.values().filter_map(|run| run.held_until).min()
    }

    pub fn is_idle(&self) -> bool {
        self.runs.values().all(|run| run.is_done)
    }

    fn judges(&self, file: &Path) -> impl Iterator<Item = (&Root, &Run)> {
        self.runs
            .iter()
            .filter(move |(root, run)| run.inputs.contains_key(file) && (!run.is_trial || root.file == file))
    }

    /// Whether all is known about a file.
    pub fn is_settled(&self, file: &Path) -> bool {
        self.judges(file).all(|(_, run)| run.is_done)
    }

    /// What is shown in a file, each with the spec that found it. A warning of a spec that is not open, or of a trial, is
    /// shown only if every spec with the file in it agrees.
    pub fn shown(&self, workspace: &Workspace, file: &Path) -> Vec<(&Root, &Finding)> {
        let mut judges: Vec<(&Root, &Run)> = self.judges(file).filter(|(_, run)| run.counts()).collect();
        judges.sort_by_key(|(root, _)| root.file != file);
        let is_agreed = |finding: &Finding| {
            let is_same = |other: &Finding| other.file == file && other.diagnostic.range == finding.diagnostic.range;
            let mut finished = judges.iter().filter(|(_, run)| run.is_done && run.is_sound);
            workspace.open(file).is_some() && finished.all(|(_, run)| run.findings.iter().any(is_same))
        };
        let mut shown: Vec<(&Root, &Finding)> = Vec::new();
        for &(root, run) in &judges {
            let (is_heard, earlier): (bool, usize) =
                (!run.is_trial && workspace.open(&root.file).is_some(), shown.len());
            for finding in run.findings.iter().filter(|finding| finding.file == file) {
                let repeats = |(_, other): &(&Root, &Finding)| {
                    (other.diagnostic.range, other.is_error()) == (finding.diagnostic.range, finding.is_error())
                };
                if (is_heard || finding.is_error() || is_agreed(finding)) && !shown[..earlier].iter().any(repeats) {
                    shown.push((root, finding));
                }
            }
        }
        shown
    }

    /// A finding as it is published. In a file that several specs share, it says which one it holds for.
    pub fn diagnostic(&self, root: &Root, finding: &Finding) -> Diagnostic {
        let mut diagnostic: Diagnostic = finding.diagnostic.clone();
        if root.file != finding.file && self.judges(&finding.file).filter(|(_, run)| run.counts()).count() > 1 {
            diagnostic.message += &format!("\nas a part of `{}`", root.file.file_name().unwrap_or_default().display());
        }
        diagnostic
    }

    /// Sends the diagnostics of each file for which they or its version have changed.
    pub fn publish(&mut self, workspace: &Workspace, client: &mut Client) {
        let now: Instant = Instant::now();
        self.runs.values_mut().for_each(|run| run.held_until = run.held_until.filter(|&until| until > now));
        let specs = workspace.documents.values().filter(|document| !document.page().parts.is_empty());
        let found = self.runs.values().flat_map(|run| &run.findings).map(|finding| &finding.file);
        let files: BTreeSet<PathBuf> =
            specs.map(|document| &document.file).chain(found).chain(self.published.keys()).cloned().collect();
        for file in files {
            if self.judges(&file).any(|(_, run)| run.held_until.is_some()) {
                continue;
            }
            let shown: Vec<(&Root, &Finding)> = self.shown(workspace, &file);
            let open = workspace.open(&file).filter(|document| !document.page().parts.is_empty());
            let last: Option<&PublishDiagnosticsParams> = self.published.get(&file);
            let uri: Option<&Uri> = open.map(|document| &document.uri).or(shown.first().map(|(_, first)| &first.uri));
            let Some(uri) = uri.or(last.map(|last| &last.uri)).cloned() else { continue };
            let diagnostics: Vec<Diagnostic> = shown.iter().map(|(root, each)| self.diagnostic(root, each)).collect();
            let params: PublishDiagnosticsParams =
                PublishDiagnosticsParams { uri, diagnostics, version: open.map(|document| document.version) };
            if let Some(last) = last.filter(|last| last.uri != params.uri) {
                client.notify::<PublishDiagnostics>(PublishDiagnosticsParams::new(last.uri.clone(), Vec::new(), None));
            }
            if last != Some(&params) {
                client.notify::<PublishDiagnostics>(params.clone());
            }
            match open.is_some() || !params.diagnostics.is_empty() {
                true => self.published.insert(file, params),
                false => self.published.remove(&file),
            };
        }
    }
}
