//! Turns a spec's names, which may hold anything, into distinct ASCII identifiers.

use rustc_hash::FxHashMap;

/// The most bytes of a name that count. An lburg cost is a whole C expression.
const LENGTH: usize = 60;

fn sign_name(c: char) -> String {
    const SIGNS: &str = "+plus -minus *star /slash %percent =equal <less >greater &amp |bar ^caret ~tilde !bang @at #hash $dollar ?query :colon .dot";
    SIGNS.split(' ').find_map(|entry| entry.strip_prefix(c)).map_or(format!("u{:04x}", c as u32), str::to_owned)
}

/// The words of a name, in lower case: `addImm8` is `add_imm8`, and `<=` is `less_equal`.
pub fn snake_case(name: &str) -> String {
    let has_letters: bool = name.contains(char::is_alphanumeric);
    let mut words: String = String::with_capacity(LENGTH);
    let mut previous: char = '_';
    for c in name[..name.floor_char_boundary(LENGTH)].chars() {
        let is_plain: bool = c.is_ascii_alphanumeric();
        let goes_on: bool =
            is_plain && previous.is_ascii_alphanumeric() && !(c.is_ascii_uppercase() && previous.is_ascii_lowercase());
        previous = c;
        if has_letters && !c.is_alphanumeric() {
            continue;
        }
        if !goes_on && !words.is_empty() {
            words.push('_');
        }
        if is_plain { words.push(c.to_ascii_lowercase()) } else { words += &sign_name(c) }
    }
    match words.chars().next() {
        None => "n".to_owned(),
        Some('0'..='9') => format!("n_{words}"),
        Some(_) => words,
    }
}

pub fn camel_case(name: &str) -> String {
    let mut words: String = snake_case(name);
    let mut starts_word: bool = true;
    for at in 0..words.len() {
        if std::mem::replace(&mut starts_word, words.as_bytes()[at] == b'_') {
            words[at..=at].make_ascii_uppercase();
        }
    }
    words.retain(|c| c != '_');
    words
}

/// A path without its folders, so that the output doesn't depend on where the spec lies.
pub fn file_name(path: &str) -> &str {
    path.rsplit(['/', '\\']).next().unwrap_or(path)
}

/// The identifiers of one scope.
pub struct Scope<'a> {
    reserved: &'a [&'a str],
    /// Each identifier taken, and the last number that was appended to it.
    taken: FxHashMap<String, usize>,
}

impl<'a> Scope<'a> {
    pub fn new(reserved: &'a [&'a str]) -> Scope<'a> {
        Scope { reserved, taken: FxHashMap::default() }
    }

    /// `wanted`, with `_` after it if it is reserved, and a number from 2 if it is taken.
    pub fn claim(&mut self, mut wanted: String) -> String {
        if self.reserved.contains(&wanted.as_str()) {
            wanted.push('_');
        }
        let mut name: String = wanted.clone();
        while self.taken.contains_key(&name) {
            let number: &mut usize = self.taken.entry(wanted.clone()).or_default();
            *number += 1;
            name = format!("{}{number}", wanted.trim_end_matches('_'));
        }
        self.taken.insert(name.clone(), 1);
        name
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_name_becomes_an_identifier() {
        let cases = [
            ("ADD", "Add", "add"),
            ("addImm_8", "AddImm8", "add_imm_8"),
            ("<=", "LessEqual", "less_equal"),
            ("i32.add", "I32Add", "i32_add"),
            ("8é", "N8U00e9", "n_8_u00e9"),
        ];
        for (name, camel, snake) in cases {
            assert_eq!((camel_case(name), snake_case(name)), (camel.to_owned(), snake.to_owned()));
        }
    }

    #[test]
    fn names_are_kept_apart() {
        let mut scope = Scope::new(&["type"]);
        let names = ["a", "a2", "a", "type", "type"].map(|name| scope.claim(name.to_owned()));
        assert_eq!(names, ["a", "a2", "a3", "type_", "type2"]);
    }
}
