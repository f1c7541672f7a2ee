//! Replaces each `@file` among the arguments by the words in that file, which are quoted as for gcc. As there, an
//! argument stays as it is if there is no such file, so that a file's own name may start with `@`.

use crate::io;
use selgen::Diagnostic;
use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};

/// The most files that one command reads, since a few that name each other twice would be read without end.
const MOST_FILES: usize = 2000;

/// An argument from its bytes, which need not be UTF-8 where the system allows that.
pub fn from_bytes(bytes: &[u8]) -> OsString {
    #[cfg(unix)]
    return std::os::unix::ffi::OsStringExt::from_vec(bytes.to_vec());
    #[cfg(not(unix))]
    return String::from_utf8_lossy(bytes).into_owned().into();
}

/// The file of arguments that an argument stands for, if it does.
pub fn file_of(argument: &OsStr) -> Option<PathBuf> {
    let path: PathBuf = from_bytes(argument.as_encoded_bytes().strip_prefix(b"@")?).into();
    (path.exists() && !path.is_dir()).then_some(path)
}

pub fn expand(arguments: &[OsString]) -> Result<Vec<OsString>, Diagnostic> {
    let mut pending: Vec<OsString> = arguments.iter().rev().cloned().collect();
    let (mut expanded, mut count): (Vec<OsString>, usize) = (Vec::new(), 0);
    while let Some(argument) = pending.pop() {
        let Some(path) = file_of(&argument) else {
            expanded.push(argument);
            continue;
        };
        count += 1;
        if count > MOST_FILES {
            let error: Diagnostic = Diagnostic::error(format!("more than {MOST_FILES} files of arguments are read"));
            return Err(error.help(format!("does `{}` name itself?", path.display())));
        }
        pending.extend(read(&path)?.into_iter().rev());
    }
    Ok(expanded)
}

fn read(path: &Path) -> Result<Vec<OsString>, Diagnostic> {
    words(&selgen_source::encode(io::read(Some(path))?.text()))
        .ok_or_else(|| Diagnostic::error(format!("a quote in `{}` is not closed", path.display())))
}

/// White space separates words, either kind of quote joins them, and a backslash takes the next byte as it is.
fn words(text: &[u8]) -> Option<Vec<OsString>> {
    let (mut all, mut word, mut quote): (Vec<OsString>, Option<Vec<u8>>, Option<u8>) = Default::default();
    let mut bytes = text.iter().copied();
    while let Some(byte) = bytes.next() {
        match byte {
            b'\\' => word.get_or_insert_default().extend(bytes.next()),
            _ if quote == Some(byte) => quote = None,
            b'"' | b'\'' if quote.is_none() => (quote, word) = (Some(byte), Some(word.unwrap_or_default())),
            _ if quote.is_none() && byte.is_ascii_whitespace() => all.extend(word.take().as_deref().map(from_bytes)),
            _ => word.get_or_insert_default().push(byte),
        }
    }
    all.extend(word.as_deref().map(from_bytes));
    quote.is_none().then_some(all)
}

#[cfg(test)]
mod tests {
    #[test]
    fn words_are_quoted_as_for_gcc() {
        let words = super::words(
            br#" -DA="b c"  'd"e' f\ g "" "h\"i"
-c"#,
        );
        assert_eq!(words.unwrap(), ["-DA=b c", "d\"e", "f g", "", "h\"i", "-c"]);
        assert_eq!(super::words(b"a 'b"), None);
    }
}
