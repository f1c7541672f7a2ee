//! The texts of all files, open or saved, and which spec each is a part of.

use crate::document::{self, Document};
use crate::neighbours::{self, Neighbours, Saved};
use crate::uri;
use lsp_types::{Location, Uri};
use rustc_hash::FxHashMap;
use selgen::spec::Loader;
use selgen_source::{Source, Span};
use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::{fs, io};

/// A spec, by the file that is read first and its number among that page's specs.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Root {
    pub file: PathBuf,
    pub part: usize,
}

/// Changes whenever a file's text does.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Stamp {
    Open(u64),
    Saved(Saved),
}

/// The files that something was made from, also those that were missing.
pub type Inputs = BTreeMap<PathBuf, Stamp>;

#[derive(Default)]
pub struct Workspace {
    pub documents: BTreeMap<Uri, Document>,
    pub folders: Vec<PathBuf>,
    neighbours: Neighbours,
    /// The identity of each source's name.
    files: RefCell<FxHashMap<String, PathBuf>>,
}

impl Workspace {
    /// Takes note of what has changed on the disk.
    pub fn look_around(&mut self) {
        let specs = self.documents.values().filter(|document| !document.page().parts.is_empty());
        let open: Vec<&Path> = specs.map(|each| Path::new(&each.name)).filter(|path| path.is_absolute()).collect();
        if !open.is_empty() {
            self.neighbours.search(&open, &self.folders);
        }
        self.files.take();
    }

    /// The document of a file, if it is open. Under two names, that is the one which was changed last.
    pub fn open(&self, file: &Path) -> Option<&Document> {
        self.documents.values().filter(|document| document.file == file).max_by_key(|document| document.revision)
    }

    pub fn stamp(&self, file: &Path) -> Stamp {
        self.open(file).map_or_else(|| Stamp::Saved(neighbours::saved(file)), |open| Stamp::Open(open.revision))
    }

    pub fn is_current(&self, inputs: &Inputs) -> bool {
        inputs.iter().all(|(file, &stamp)| self.stamp(file) == stamp)
    }

    /// The specs that include a file and that nothing includes, the open ones first and then the nearest.
    pub fn includers(&self, file: &Path) -> Vec<Root> {
        let saved =
            self.neighbours.0.iter().filter(|(file, each)| !each.includes.is_empty() && self.open(file).is_none());
        let open = self.documents.values().map(|document| (&document.file, &document.page().includes));
        let mut users: FxHashMap<&Path, Vec<&Path>> = FxHashMap::default();
        for (user, includes) in open.chain(saved.map(|(file, each)| (file, &each.includes))) {
            includes.iter().for_each(|included| users.entry(included).or_default().push(user));
        }
        let (mut pending, mut reached): (Vec<&Path>, BTreeSet<&Path>) = (vec![file], BTreeSet::new());
        while let Some(next) = pending.pop() {
            pending.extend(users.get(next).into_iter().flatten().filter(|&&user| reached.insert(user)));
        }
        let mut tops: Vec<&Path> = reached.into_iter().filter(|top| !users.contains_key(top)).collect();
        let shared = |top: &Path| top.components().zip(file.components()).take_while(|(a, b)| a == b).count();
        tops.sort_by_key(|top| (self.open(top).is_none(), std::cmp::Reverse(shared(top))));
        tops.into_iter().map(|top| Root { file: top.to_owned(), part: 0 }).collect()
    }

    /// The specs that a part of a file belongs to.
    pub fn roots(&self, file: &Path, part: usize) -> Vec<Root> {
        let includers: Vec<Root> = self.includers(file);
        if includers.is_empty() { vec![Root { file: file.to_owned(), part }] } else { includers }
    }

    /// The text of a spec's first file, and the loader for the others.
    pub fn read(&self, root: &Root) -> Option<(Source, Texts<'_>)> {
        let mut texts: Texts<'_> = Texts { workspace: self, inputs: Inputs::new(), edited: FxHashMap::default() };
        texts.inputs.insert(root.file.clone(), self.stamp(&root.file));
        let source: Source = match self.open(&root.file) {
            Some(document) => document.page().parts.get(root.part)?.source.clone(),
            None => {
                let path: &Path = self.neighbours.0.get(&root.file).map_or(&root.file, |known| &known.path);
                Source::from_vec(path.display().to_string(), texts.read(path).ok()?)
            }
        };
        Some((source, texts))
    }

    /// The identity of the file that a source is read from.
    pub fn file(&self, source: &Source) -> PathBuf {
        let mut files = self.files.borrow_mut();
        files.entry(source.name().to_owned()).or_insert_with_key(|name| uri::identity(Path::new(name))).clone()
    }

    /// Where the editor finds a place, unless that is built in.
    pub fn locate(&self, span: &Span) -> Option<Location> {
        if document::is_built_in(span) {
            return None;
        }
        Some(match self.open(&self.file(span.source())) {
            Some(open) => Location { uri: open.uri.clone(), range: document::range(span, open.mark()) },
            None => Location { uri: uri::of(Path::new(span.source().name()))?, range: document::range(span, 0) },
        })
    }
}

/// Gives the reader of specs the editor's text of a file in place of the saved one.
pub struct Texts<'w> {
    workspace: &'w Workspace,
    pub inputs: Inputs,
    /// Texts that go before even the editor's, to try an edit.
    pub edited: FxHashMap<PathBuf, String>,
}

impl Loader for Texts<'_> {
    fn read(&mut self, path: &Path) -> io::Result<Vec<u8>> {
        let file: PathBuf = uri::identity(path);
        self.inputs.insert(file.clone(), self.workspace.stamp(&file));
        match self.edited.get(&file).or(self.workspace.open(&file).map(|open| &open.text)) {
            Some(text) => Ok(selgen_source::encode(text).into_owned()),
            // A device or a pipe may never end, or may be the editor's own messages.
            None if fs::metadata(path).is_ok_and(|about| !about.is_file() && !about.is_dir()) => {
                Err(io::Error::other("it is not a plain file"))
            }
            None => fs::read(path),
        }
    }

    fn identify(&self, path: &Path) -> PathBuf {
        uri::identity(path)
    }
}
