//! Fills in the words in braces that a file of routines leaves open.

/// Replaces each `{word}` by its value.
///
/// # Panics
/// If a word has none.
pub fn fill(template: &str, words: &[(impl AsRef<str>, String)]) -> String {
    let mut pieces = template.split('{');
    let mut text: String = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        let (word, rest): (&str, &str) = piece.split_once('}').expect("a closing brace");
        let known: Option<&(_, String)> = words.iter().find(|(known, _)| known.as_ref() == word);
        text.extend([&known.unwrap_or_else(|| panic!("`{word}` has no value")).1, rest]);
    }
    text
}
