//! The reader of syntax rules, and both parsers.

use crate::{Parts, show};
use selgen::spec::read;
use selgen::{Diagnostic, Source, Spec, Tree};
use selgen_syntax::Syntax;
use std::hint::black_box;
use std::sync::LazyLock;

/// A spec, and after a NUL byte a text for it. Rules that are accepted must agree with their oracle.
pub fn rules(bytes: &[u8]) {
    let mut parts: Parts<'_> = Parts(bytes.split(|&byte| byte == 0).collect());
    let Ok(spec) = read(&Source::from_bytes("0.md", parts.0[0]), &mut parts).and_then(Spec::from_grammar) else {
        return;
    };
    let syntax: Syntax = match Syntax::new(&spec) {
        Ok(syntax) => syntax,
        Err(errors) => return show(errors),
    };
    syntax.verify(8, 0).expect("the parser is right");
    black_box(syntax.railroad());
    if let Err(errors) = syntax.input_grammar() {
        // Any other error would be in the text that selgen has written for itself.
        let is_own = |error: &Diagnostic| error.span().is_some_and(|span| span.source().name() == "<syntax>");
        assert!(!is_own(&errors[0]) || errors[0].message().contains("limit"), "{errors}");
    }
    for tree in trees(&spec, &syntax, parts.0.get(1).copied().unwrap_or(include_bytes!("syntax.txt"))).iter().take(1) {
        black_box(
            Tree::parse(&spec, tree).ok().filter(|tree| tree.node_count() < 20).map(|tree| syntax.unparse(&tree)),
        );
    }
}

/// The trees of a text. Each must print as what `select` reads as that tree.
fn trees(spec: &Spec, syntax: &Syntax, text: &[u8]) -> Vec<String> {
    let (mut reader, mut trees, mut errors) = (syntax.reader("f.txt", text), Vec::new(), Vec::<Diagnostic>::new());
    while let Some(found) = reader.next_tree() {
        match found {
            Ok(tree) => trees.push(tree.to_string()),
            Err(error) => errors.push(error),
        }
    }
    for tree in &trees {
        assert_eq!(Tree::parse(spec, tree).map(|tree| tree.to_string()).as_ref(), Ok(tree));
    }
    if !errors.is_empty() {
        trees.clear();
    }
    show(errors);
    trees
}

/// One language for each parser, first with an item on each line and then with line ends skipped.
static SYNTAXES: LazyLock<[[(Spec, Syntax); 2]; 2]> = LazyLock::new(|| {
    [" | ", " / "].map(|choice| {
        ["", "  skip /\\s+/"].map(|skip| {
            let text: String = include_str!("syntax.spec").replace(" | ", choice) + skip;
            let spec: Spec = Spec::parse("syntax.spec", &text).expect("the spec is sound");
            (spec.clone(), Syntax::new(&spec).expect("its syntax is sound"))
        })
    })
});

/// Text for the LC(1) parser.
pub fn left_corner(bytes: &[u8]) {
    SYNTAXES[0].iter().for_each(|(spec, syntax)| _ = trees(spec, syntax, bytes));
}

/// Text for the packrat parser, which must give the same trees as the other.
pub fn packrat(bytes: &[u8]) {
    for ((spec, plain), (_, ordered)) in SYNTAXES[0].iter().zip(&SYNTAXES[1]) {
        assert_eq!(trees(spec, ordered, bytes), trees(spec, plain, bytes));
    }
}
