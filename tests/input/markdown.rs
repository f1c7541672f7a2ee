//! A Markdown spec means what its rendered page shows.

use crate::Folder;

const LIVE: &str = "```selgen\nop NUM/0\nreg -> NUM cost 1 \"new\"\n```\n";
const OLD: &str = "```selgen\nreg -> NUM cost 0 \"old\"\n```\n";

/// `text` with `first` before its first line, and `rest` before the others.
fn nested(first: &str, rest: &str, text: &str) -> String {
    text.lines().enumerate().map(|(at, line)| format!("{}{line}\n", if at == 0 { first } else { rest })).collect()
}

/// The warnings for a page that must select the new rule.
#[track_caller]
fn selects_new(page: &str) -> String {
    let folder = Folder::new();
    let [unix, windows] = [page.to_owned(), page.replace('\n', "\r\n")].map(|page| {
        let ran = folder.write("a.md", &page).shell("echo NUM | selgen select a.md");
        assert_eq!((ran.status, &*ran.stdout), (Some(0), "new\n"), "{page}\n{}", ran.stderr);
        ran.stderr
    });
    assert_eq!(unix, windows);
    unix
}

#[test]
fn every_fence_of_commonmark_is_read() {
    for page in [
        format!("Title\n\n{LIVE}\n1985 ~~~ a year\n"),
        format!("```text\nexample:\n    ```\n```\n\n{LIVE}"),
        format!("``` not `a` fence\n\n{LIVE}"),
        format!("A paragraph.\n{LIVE}More of it."),
        format!("<details>\n\n{LIVE}\n</details>"),
        format!("<!-- a comment -->\n{LIVE}"),
        format!("Of iburg's words,\n%term is one.\n\n{LIVE}"),
        nested("> > ", ">> ", LIVE),
        nested("- > 1. ", "  >    ", LIVE),
        nested("10) - ", "      ", LIVE),
        nested("-\t", "\t", LIVE),
        nested(">\t", ">\t", LIVE),
        nested("   ", " ", LIVE),
        LIVE.replace("```", "~~~").replace("selgen", " SelGen title=\"`a`\""),
        LIVE.replace("selgen", "{.selgen #rules}"),
        LIVE.replace("selgen", "&#115;elgen"),
        LIVE.replace("```\n", "  `````\t\n") + "Prose.",
        LIVE.replace("```\n", ""),
        LIVE.replace("\n```\n", ""),
        nested("> ", "> ", &LIVE.replace("```\n", "")) + "\nProse.",
        format!("```selgen\n```\n{LIVE}```c\nnever closed"),
    ] {
        assert_eq!(selects_new(&page), "", "{page}");
    }
}

#[test]
fn a_fence_that_the_page_does_not_show_as_one_is_not_read() {
    for (dead, why, warns) in [
        (format!("<!--\n{OLD}\n-->\n"), "HTML comment", false),
        (nested("> ", "> ", &format!("<!-- off\n\n{OLD}-->")), "HTML comment", false),
        (nested("    ", "    ", OLD), "indented code", false),
        (nested("\t", "\t", OLD), "indented code", false),
        (format!("- item\n\n{}", nested("      ", "      ", OLD)), "indented code", true),
        (format!("````markdown\n{OLD}````\n"), "another fence", false),
        (format!("~~~\n{OLD}~~~\n"), "another fence", false),
        (format!("<details>\n{OLD}</details>\n"), "block of HTML", true),
        (format!("Prose\n{}", nested("    ", "    ", OLD)), "continues a paragraph", true),
        (format!("```c\nint x;\n\n{OLD}"), "not closed", true),
    ] {
        let warnings = selects_new(&format!("{dead}\n{LIVE}"));
        assert!(if warns { warnings.contains(why) } else { warnings.is_empty() }, "{dead}\n{warnings}");
        Folder::new().write("a", dead).refuses("selgen gen a", &["has no `selgen` code fence", why]);
    }
    let cut_short = selects_new(&format!("{LIVE}\n- ```selgen\nreg -> NUM cost 0 \"old\"\n"));
    assert!(cut_short.contains("a.md:7:1") && cut_short.contains("leaves the quote or list"), "{cut_short}");
}

#[test]
fn indentation_counts_from_where_the_page_shows_the_text() {
    let family = "```selgen\nop NUM/0\nfor name in new\n  reg -> NUM\n    \"{name}\"\n```";
    selects_new(&nested("> > ", ">>", family).replace(">>for", "> > for"));
    selects_new(&nested("- ", "  ", family).replace("    reg", "\treg"));
}

#[test]
fn an_error_is_shown_at_its_place_in_the_file() {
    let wrong = "```selgen\nop NUM/0\n\nreg -> NUMB\n```";
    for (first, rest, place) in [
        ("", "", "a.md:6:8"),
        ("> - ", ">   ", "a.md:6:12"),
        ("- ", "\t", "a.md:6:9"),
        ("1.\u{A0}", "\u{A0}\u{A0}\u{A0}", "a.md:6:11"),
    ] {
        let page = format!("# Größen\u{A0}\t\n\n{}", nested(first, rest, wrong)).replace('\n', "\r\n");
        Folder::new().write("a.md", page).refuses("selgen gen a.md", &[place, "`NUMB`"]);
    }
}

#[test]
fn plain_specs_and_descriptions_are_not_taken_for_markdown() {
    selects_new("# ```selgen\n# ~~~~~~\n    op NUM/0\n\n    reg -> NUM \"new\" # <!--\n");
    selects_new(&format!("%{{\n/*\n{OLD}*/\n%}}\n%term NUM=1\n%%\nreg: NUM \"new\\n\"\n"));
    selects_new("# A port's comment\n%{\n/*\n~~~~~~\n*/\n%}\n%term NUM=1\n%%\nreg: NUM \"new\\n\"\n");
}
