//! Finds the saved specs that include other files, so that a fragment is known for one when it is opened alone.

use crate::page::{self, Page};
use crate::uri;
use rustc_hash::FxHashSet;
use selgen_source::Source;
use std::collections::{BTreeMap, VecDeque};
use std::fs;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

/// The most entries of folders that one search looks at, and the most bytes of a file that it reads.
const ENTRIES: usize = 10_000;
const BYTES: u64 = 1 << 20;

/// When a file was changed and how long it is, if it is a plain file.
pub type Saved = Option<(Option<SystemTime>, u64)>;

pub fn saved(path: &Path) -> Saved {
    fs::metadata(path).ok().filter(fs::Metadata::is_file).map(|about| (about.modified().ok(), about.len()))
}

pub struct Neighbour {
    /// As it was found.
    pub path: PathBuf,
    pub includes: Vec<PathBuf>,
    saved: Saved,
}

/// By their identities.
#[derive(Default)]
pub struct Neighbours(pub BTreeMap<PathBuf, Neighbour>);

impl Neighbours {
    /// Looks in the folder of each of the `open` files and in the one above, and then through `folders`, nearest first.
    pub fn search(&mut self, open: &[&Path], folders: &[PathBuf]) {
        let mut earlier: BTreeMap<PathBuf, Neighbour> = std::mem::take(&mut self.0);
        let near = open.iter().flat_map(|path| path.ancestors().skip(1).take(2)).map(|path| (path.to_owned(), false));
        let mut pending: VecDeque<(PathBuf, bool)> =
            near.chain(folders.iter().map(|path| (path.clone(), true))).collect();
        let mut seen: FxHashSet<(PathBuf, bool)> = FxHashSet::default();
        let mut room: usize = ENTRIES;
        while let Some((folder, descends)) = pending.pop_front() {
            if !seen.insert((folder.clone(), descends)) {
                continue;
            }
            // One crowded folder must leave room for the others.
            for entry in fs::read_dir(&folder).into_iter().flatten().flatten().take(room.min(ENTRIES / 5)) {
                room -= 1;
                let (path, name): (PathBuf, String) = (entry.path(), entry.file_name().to_string_lossy().into());
                if entry.file_type().is_ok_and(|kind| kind.is_dir()) {
                    let is_of_tools: bool = name.starts_with('.') || name == "target" || name == "node_modules";
                    pending.extend((descends && !is_of_tools).then_some((path, true)));
                } else if page::may_be_spec(&path, open) {
                    self.add(path, &mut earlier);
                }
            }
        }
    }

    fn add(&mut self, path: PathBuf, earlier: &mut BTreeMap<PathBuf, Neighbour>) {
        let Some(saved) = saved(&path).filter(|&(_, length)| length <= BYTES) else { return };
        self.0.entry(uri::identity(&path)).or_insert_with_key(|file| {
            earlier.remove(file).filter(|known| known.saved == Some(saved)).unwrap_or_else(|| {
                let source: Source = Source::from_vec(path.display().to_string(), fs::read(&path).unwrap_or_default());
                let mut rests = source.text().split("include").skip(1);
                let may_include: bool = rests.any(|rest| rest.trim_start().starts_with('"'));
                let page: Page =
                    if may_include { Page::new(&source, page::is_markdown(&path)) } else { Page::default() };
                Neighbour { path, includes: page.includes, saved: Some(saved) }
            })
        });
    }
}
