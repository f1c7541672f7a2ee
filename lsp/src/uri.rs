//! Between URIs and paths.

use lsp_types::Uri;
use percent_encoding::{AsciiSet, CONTROLS, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};
use std::fs;
use std::path::{Component, Path, PathBuf};

const IN_PATH: &AsciiSet =
    &NON_ALPHANUMERIC.remove(b'/').remove(b'-').remove(b'.').remove(b'_').remove(b'~').remove(b':');
/// What no URI of a file may hold, though some editors leave it in.
const FORBIDDEN: &AsciiSet = &CONTROLS
    .add(b' ')
    .add(b'"')
    .add(b'<')
    .add(b'>')
    .add(b'[')
    .add(b']')
    .add(b'\\')
    .add(b'^')
    .add(b'`')
    .add(b'{')
    .add(b'|')
    .add(b'}');

pub fn escape(uri: &str) -> String {
    utf8_percent_encode(uri, FORBIDDEN).to_string()
}

/// The file that a URI names, if it names one.
pub fn path(uri: &str) -> Option<PathBuf> {
    let rest: &str = uri.get(..5).filter(|scheme| scheme.eq_ignore_ascii_case("file:")).map(|_| &uri[5..])?;
    let local: &str = ["//localhost", "//"]
        .into_iter()
        .find_map(|host| rest.strip_prefix(host).filter(|path| path.starts_with('/')))
        .unwrap_or(rest);
    let text = percent_decode_str(local).decode_utf8_lossy();
    let has_drive: bool = cfg!(windows) && text.as_bytes().get(2) == Some(&b':');
    Some(PathBuf::from(&text[usize::from(has_drive)..]))
}

/// The URI of a file, under the name that it was reached by unless that has a `..` in it.
pub fn of(path: &Path) -> Option<Uri> {
    let is_direct: bool = path.is_absolute() && !path.components().any(|part| part == Component::ParentDir);
    let plain: PathBuf = if is_direct { path.components().collect() } else { identity(path) };
    let text: String = plain.to_string_lossy().trim_start_matches(r"\\?\").replace(std::path::MAIN_SEPARATOR, "/");
    format!("file:///{}", utf8_percent_encode(text.trim_start_matches('/'), IN_PATH)).parse().ok()
}

/// A path that is the same for every way of naming one file, also if that is not saved yet.
pub fn identity(path: &Path) -> PathBuf {
    let in_folder = || Some(fs::canonicalize(path.parent()?).ok()?.join(path.file_name()?));
    fs::canonicalize(path).ok().or_else(in_folder).unwrap_or_else(|| {
        let mut plain: PathBuf = PathBuf::new();
        for part in path.components() {
            if part != Component::ParentDir || !plain.pop() {
                plain.push(part);
            }
        }
        plain
    })
}
