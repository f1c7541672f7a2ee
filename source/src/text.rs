//! Characters in names, and users' text in messages.

use crate::raw_byte;

/// Characters of users' text that a message quotes.
const QUOTED: usize = 80;

/// Whether `c` may stand in a name: a letter or a digit of any script, a mark that goes with one, or `_`.
#[inline]
pub fn in_name(c: char) -> bool {
    c == '_' || c.is_alphanumeric() || (!c.is_ascii() && unicode_ident::is_xid_continue(c))
}

/// Whether `c` is one of the blanks that word processors put in, which look like a space.
pub fn is_no_break_space(c: char) -> bool {
    matches!(c, '\u{A0}' | '\u{2007}' | '\u{202F}')
}

/// Names a character for a message, also one that is invisible or looks like another.
pub fn describe_char(c: char) -> String {
    match (c, raw_byte(c)) {
        (_, Some(byte)) => format!("byte 0x{byte:02X}, which is not UTF-8"),
        ('\u{201C}'..='\u{201E}', _) => format!("curly quote `{c}` (write a straight `\"`)"),
        ('\u{2018}'..='\u{201A}', _) => format!("curly quote `{c}` (write a straight `'`)"),
        ('\u{2010}'..='\u{2014}' | '\u{2212}', _) => format!("dash `{c}` (write `-`)"),
        ('\u{2026}', _) => format!("ellipsis `{c}` (write single dots)"),
        ('\u{AD}' | '\u{200B}'..='\u{200F}' | '\u{2060}' | '\u{FEFF}', _) => {
            format!("invisible character U+{:04X}", c as u32)
        }
        _ if is_no_break_space(c) => "no-break space".to_owned(),
        _ if c.is_control() => format!("control character U+{:04X}", c as u32),
        _ => format!("character `{c}`"),
    }
}

/// Why `what`, which opens `rest` of a line with a straight quote, never ends. If a curly quote is to blame, it
/// also gives that quote's offset.
pub fn unclosed_quote(what: &str, rest: &str) -> (Option<usize>, String) {
    let (straight, curly): (char, [char; 2]) =
        if rest.starts_with('"') { ('"', ['\u{201C}', '\u{201D}']) } else { ('\'', ['\u{2018}', '\u{2019}']) };
    match rest.find(curly) {
        Some(at) => (Some(at), format!("this {what} ends in a curly quote (write a straight `{straight}`)")),
        None => (None, format!("this {what} has no closing `{straight}`")),
    }
}

/// Text for a message, cut short if it is long.
pub fn shorten(text: &str) -> String {
    text.char_indices().nth(QUOTED).map_or_else(|| text.to_owned(), |(end, _)| format!("{}…", &text[..end]))
}
