//! In Markdown, the lines that are coloured as a spec are those that selgen reads.

use crate::tokeniser::tokenise;
use selgen::Spec;

/// What comes before a fence, what starts its first line and its others, and what comes after it.
const PLACES: &[[&str; 4]] = &[
    ["", "", "", ""],
    ["Prose.\n", "", "", "Prose.\n"],
    ["# Heading\n", "   ", "   ", ""],
    ["| a | b |\n|---|---|\n", "", "", ""],
    ["", "\u{A0}", "", ""],
    ["", "> ", "> ", ""],
    ["", ">\t", ">\t", ""],
    ["> > Prose.\n", "> > ", "> > ", ""],
    ["", "- ", "  ", ""],
    ["1. Item.\n\n", "   ", "   ", ""],
    ["10. Item.\n", "    ", "    ", ""],
    ["- Item.\n", "\t", "\t", ""],
    ["- Item.\n  - Item.\n    - Item.\n\n", "      ", "      ", ""],
    ["> - Item.\n", ">   ", ">   ", ""],
    ["- Item.\n", "  > ", "  > ", ""],
    ["<details>\n\n", "", "", "\n</details>\n"],
    ["<!-- A comment. -->\n", "", "", ""],
    // No fence can open in these.
    ["", "    ", "    ", ""],
    ["", "\t", "\t", ""],
    ["", ">     ", ">     ", ""],
    ["Prose.\n", "    ", "    ", ""],
    ["- Item.\n\n", "        ", "        ", ""],
    ["<!--\n\n", "", "", "-->\n"],
    ["<details>\n", "", "", "</details>\n"],
    ["<pre>\n\n", "", "", "</pre>\n"],
    ["``````text\n", "", "", "``````\n"],
    ["~~~~~~\n", "", "", "~~~~~~\n"],
    ["``````markdown\n", "", "", "``````\n"],
];

const FENCES: &[[&str; 2]] = &[
    ["```selgen", "```"],
    ["~~~selgen", "~~~"],
    ["````selgen", "````"],
    ["``` SelGen file=a.sel", "```  "],
    ["```{.selgen}", "```"],
    ["```selgen,ignore", "```"],
    ["```selgenx", "```"],
    ["```selgen-old", "```"],
    ["```text selgen", "```"],
];

/// Ways for a fence to end, and lines that only look like a fence's.
const OTHERS: &[&str] = &[
    "```selgen\nop IN/0\n`````\n",
    "~~~selgen `a`\nop IN/0\n   ~~~\t\n",
    "> ```selgen\n> op IN/0\n",
    "- ```selgen\n  op IN/0\n\n- Item.\n",
    "```selgen `a`\nop IN/0\n",
    "``selgen\nop IN/0\n``\n",
    "Prose ```selgen\nop IN/0\n",
    "# ```selgen\nop IN/0\n",
];

#[test]
fn a_fence_is_coloured_if_it_is_read() {
    let placed = PLACES.iter().flat_map(|[before, first, rest, after]| {
        FENCES.iter().map(move |[open, close]| format!("{before}{first}{open}\n{rest}op IN/0\n{rest}{close}\n{after}"))
    });
    let page = |case: String| format!("{case}\nop AFTER/0\n\n```selgen\nop LAST/0\nr -> LAST\n```\n");
    let pages: Vec<String> = placed.chain(OTHERS.iter().map(|case| case.to_string())).map(page).collect();
    let (mut wrong, mut counts) = (Vec::new(), [0, 0]);
    for (page, lines) in pages.iter().zip(tokenise("markdown", &pages)) {
        let spec = Spec::parse("page.md", page).unwrap_or_else(|errors| panic!("{page}{errors}"));
        counts[usize::from(spec.operator("IN").is_some())] += 1;
        for name in ["IN", "AFTER", "LAST"] {
            let line = &lines[page.lines().position(|line| line.ends_with(&format!("op {name}/0"))).unwrap()];
            if (line.is_spec() && line.text_in("keyword.control.declaration") == "op") != spec.operator(name).is_some()
            {
                wrong.push(format!("{name} in\n{page}"));
            }
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
    assert!(counts.iter().all(|&count| count > 100), "{counts:?}");
}

#[test]
fn only_a_closing_fence_ends_the_colours() {
    let page = "````selgen\nr -> K \"open\n```\n~~~~\n    ````\n```` x\n````\n*Prose.*";
    let lines = tokenise("markdown", &[page]).remove(0);
    let inside: Vec<bool> = lines.iter().map(|line| line.is_spec()).collect();
    assert_eq!(inside, [false, true, true, true, true, true, false, false]);
    assert_eq!(lines[7].text_in("markup.italic"), "*Prose.*");
}
