//! The TextMate grammars colour what selgen's readers read.

use crate::support::project;
use crate::tokeniser::{Line, tokenise};
use pulldown_cmark::{CodeBlockKind, Event, Parser, Tag};
use selgen::spec::{TokenKind, is_name};
use selgen::{Source, Spec};
use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

/// The files with this extension in a folder of the repository, at any depth.
fn files(folder: impl AsRef<Path>, extension: &str) -> Vec<PathBuf> {
    let paths = fs::read_dir(project("").join(folder)).unwrap().map(|entry| entry.unwrap().path());
    let below = |path: PathBuf| if path.is_dir() { files(path, extension) } else { vec![path] };
    let all = paths.filter(|path| !path.ends_with("target")).flat_map(below);
    all.filter(|path| path.extension().is_some_and(|own| own == extension)).collect()
}

fn read(path: impl AsRef<Path>) -> String {
    Source::from_vec("", fs::read(path).unwrap()).text().to_owned()
}

/// Each sample is a line, a scope, and all the text of the line that has that scope.
fn assert_samples(lines: &[Line], samples: &[(&str, &str, &str)]) {
    let found =
        samples.iter().zip(lines).map(|(&(text, scope, wanted), line)| (text, scope, wanted, line.text_in(scope)));
    let wrong: Vec<_> = found.filter(|(_, _, wanted, found)| wanted != found).collect();
    assert!(wrong.is_empty() && lines.len() == samples.len(), "{wrong:#?}");
}

fn text_of(samples: &[(&str, &str, &str)]) -> String {
    samples.iter().map(|sample| sample.0).collect::<Vec<_>>().join("\n")
}

#[test]
fn each_part_of_a_spec_has_its_scope() {
    let samples = [
        ("quick[name, T]: reg{T} -> ADD(a:reg, c:CONST)", "entity.name.tag", "quick"),
        ("quick[name, T]: reg{T} -> ADD(a:reg, c:CONST)", "entity.name.type", "reg{T}reg"),
        ("größe → '+' ä:Reg '#' _", "entity.name.function.operator", "'+''#'"),
        ("größe → '+' ä:Reg '#' _", "variable", "ä_"),
        ("op const/0 CALL/1.. ADDO/2 gives (SUM, flags OVER)", "entity.name", "constCALLADDOSUMOVER"),
        ("op const/0 CALL/1.. ADDO/2 gives (SUM, flags OVER)", "keyword.other", "givesflags"),
        ("r -> c:K when c not in 1..=0x1_F or pow2(c) and c < 1.0e-3f32", "constant.numeric", "10x1_F1.0e-3f32"),
        ("r -> c:K when c not in 1..=0x1_F or pow2(c) and c < 1.0", "keyword.operator.expression", "notinorand"),
        (r##"r -> K "#{out}, {{{a:32}}} \" {log2(c)}" # "no""##, "variable.other.hole", "{out}{a:32}{log2(c)}"),
        (r##"r -> K "#{out}, {{{a:32}}} \" {log2(c)}" # "no""##, "constant.character.escape", r#"{{}}\""#),
        (r##"r -> K "#{out}, {{{a:32}}} \" {log2(c)}" # "no""##, "comment", r#"# "no""#),
        (r#"r -> K "\q""#, "invalid", r"\q"),
        ("  cost 1 tie a keeps flags delay 1, split", "keyword.control", "costtiekeeps flagsdelay"),
        ("nonterminal a b = register int in address, sign extended", "keyword.other", "registerinsignextended"),
        ("stack pointer link align 4 always", "keyword.other", "pointeralignalways"),
        ("result int in a0, then a1", "keyword.other", "inthen"),
        ("host cost load(a)", "keyword", "hostcost"),
        // No word is reserved.
        ("start -> K", "keyword.control", "->"),
        ("op: value -> K", "keyword.control", "->"),
        ("r -> ADD(cost:size, when:K[condition]) when when.size == size cost 1", "keyword.control.part", "whencost"),
        ("r -> K cost cost size size", "keyword.control.part", "costsize"),
        ("for (size, cost) in (1, 2)", "keyword.control", "for"),
        ("registers size = cost early", "keyword.control", "registers"),
        // Half-typed text ends with its line.
        (r#"r -> K "open {a \"#, "string", r#""open {a \"#),
        ("r -> 'open (", "entity.name.function", "'open ("),
        ("nonterminal a = register int in", "keyword.control", "nonterminal"),
        ("start r", "keyword.control.declaration", "start"),
    ];
    let lines = tokenise("selgen", &[text_of(&samples)]).remove(0);
    assert_samples(&lines, &samples);
    assert!(lines.iter().all(|line| line.depth == 0));
}

#[test]
fn each_part_of_a_syntax_has_its_scope() {
    let samples = [
        ("> ```selgen", "meta.syntax", ""),
        ("> syntax start sum", "keyword.control.declaration", "syntaxstart"),
        (r##">   token S = /"[/#]\/'/ => symbol # why"##, "string.regexp", r##"/"[/#]\/'/"##),
        (r##">   token S = /"[/#]\/'/ => symbol # why"##, "comment", "# why"),
        (">", "string", ""),
        ("> # A comment.", "meta.syntax", "# A comment."),
        (">   skip /[open", "string.regexp", "/[open"),
        (r#">   sum = a:sum "{+}" b:cost / skip / size => '+'(a, K[b])"#, "keyword.control", "=>"),
        (r#">   sum = a:sum "{+}" b:cost / skip / size => '+'(a, K[b])"#, "variable", "ab"),
        (r#">   sum = a:sum "{+}" b:cost / skip / size => '+'(a, K[b])"#, "entity.name", "sum'+'K"),
        ("> syntax -> K cost 1", "keyword.control", "->cost"),
        ("> syntax", "meta.syntax", "syntax"),
        (">   ```", "meta.embedded", ""),
        (">   skip /a/", "string", ""),
    ];
    assert_samples(&tokenise("markdown", &[text_of(&samples)])[0], &samples);
}

#[test]
fn each_part_of_a_description_has_its_scope() {
    let samples = [
        ("/* %{", "comment", "/* %{"),
        ("*/ %{", "keyword", "%{"),
        ("#define X(a) a % 2", "keyword.control.directive.define", "#define"),
        ("static char *s = \"%}\"; /* left open", "meta.embedded.block.c", "static char *s = \"%}\"; /* left open"),
        ("%}", "keyword", "%}"),
        ("%{ int x; %} %start stmt", "meta.embedded.block.c", " int x; "),
        ("%term Asgn=1 REG=2", "entity.name.function.operator", "AsgnREG"),
        ("%%", "keyword", "%%"),
        ("# a comment", "comment", "# a comment"),
        ("stmt: Asgn(reg, REG) = 1 (2);", "entity.name.type", "stmtreg"),
        ("stmt: Asgn(reg, REG) = 1 (2);", "constant.numeric", "12"),
        (r#"reg: REG "mov %%%a,%c\n" move(a) // why"#, "variable.other.hole", "%a%c"),
        (r#"reg: REG "open"#, "string", "\"open"),
        ("reg: REG \"\" a ? b : 1", "entity.name.type", "reg"),
        ("%%", "keyword", "%%"),
        ("int f(void) { return 0; }", "keyword.control.c", "return"),
    ];
    for language in ["iburg", "lburg"] {
        assert_samples(&tokenise(language, &[text_of(&samples)])[0], &samples);
    }
}

/// Holds the colours of a line against selgen's lexer.
fn assert_as_lexed(text: &str, line: &Line, place: &str) {
    // The reader keeps what follows a target's keyword as tokens.
    const HEAD: &str = "op K/0\nr -> K\nspell x ";
    let spec = Spec::parse("line", &format!("{HEAD}{text}")).unwrap_or_else(|errors| panic!("{place}: {errors}"));
    let tokens = &spec.grammar().declarations[0].tokens[1..];
    let of = |kinds: &[TokenKind]| -> String {
        tokens.iter().filter(|token| kinds.contains(&token.kind)).map(|token| token.written()).collect()
    };
    let rest = &text[tokens.last().map_or(0, |last| last.span.range().end - HEAD.len())..];
    assert_eq!(line.text_in("comment"), rest.trim_start(), "{place}");
    assert_eq!(line.text_in("string"), of(&[TokenKind::String]), "{place}");
    assert_eq!(line.text_in("entity.name.function.operator.quoted"), of(&[TokenKind::Quoted]), "{place}");
    assert_eq!(line.text_in("constant.numeric"), of(&[TokenKind::Integer, TokenKind::Real]), "{place}");
    assert_eq!(line.text_in("keyword.control.arrow").is_empty(), !tokens.iter().any(|token| token.is("->")), "{place}");
    assert_eq!(line.text_in("invalid"), "", "{place}");
}

/// The numbers, from 0, of the lines in a page's `selgen` fences.
fn spec_lines(page: &str) -> BTreeSet<usize> {
    let fences = Parser::new(page).into_offset_iter().filter(|(event, _)| {
        matches!(event, Event::Start(Tag::CodeBlock(CodeBlockKind::Fenced(info))) if info.starts_with("selgen"))
    });
    let line_at = |offset: usize| page[..offset].matches('\n').count();
    fences.flat_map(|(_, bytes)| line_at(bytes.start) + 1..line_at(bytes.end)).collect()
}

#[test]
fn shipped_specs_are_coloured_as_they_are_lexed() {
    let mut paths = [files("specs", "md"), files("examples", "md")].concat();
    paths.extend(["docs/specs.md", "docs/recipes.md"].map(project));
    let pages: Vec<String> = paths.iter().map(read).collect();
    let mut count = 0;
    for ((path, page), lines) in paths.iter().zip(&pages).zip(tokenise("markdown", &pages)) {
        let inside = spec_lines(page);
        for (number, (text, line)) in page.lines().zip(&lines).enumerate() {
            let place = format!("{}:{}", path.display(), number + 1);
            assert_eq!(line.is_spec(), inside.contains(&number), "{place}");
            assert!(!line.is_spec() || line.depth == 1 + u64::from(line.has("meta.syntax")), "{place}");
            if line.is_spec() && !line.has("string.regexp") {
                assert_as_lexed(text, line, &place);
                count += 1;
            }
        }
    }
    assert!(count > 2000, "{count}");
}

#[test]
fn a_line_that_is_cut_short_leaves_nothing_open() {
    let page = read(project("examples/homemade/homemade.md"));
    let whole = spec_lines(&page).into_iter().map(|number| page.lines().nth(number).unwrap());
    let cut: Vec<&str> = whole.flat_map(|line| line.char_indices().map(|(end, _)| &line[..end])).collect();
    assert!(cut.len() > 1000);
    for (text, line) in cut.iter().zip(&tokenise("selgen", &[cut.join("\n")])[0]) {
        assert_eq!(line.depth, 0, "{text}");
    }
}

/// The words to try are those in the sources of the reader and in the grammar, and the reader says what each is.
#[test]
fn the_grammar_has_the_keywords_of_the_language() {
    let mut sources = files("selgen/src/spec", "rs");
    sources.push(project("operators/src/target_words.rs"));
    let (rust, grammar) =
        (sources.iter().map(read).collect::<String>(), read(project("editors/vscode/syntaxes/selgen.tmLanguage.json")));
    let words: BTreeSet<&str> = (rust.split('"').chain(grammar.split(|c: char| !c.is_alphanumeric())))
        .filter(|word| word.len() > 1 && is_name(word) && word.starts_with(char::is_lowercase))
        .filter(|word| *word != "not")
        .collect();
    // A scope, the lines in which a word `W` could have it, and the error for any other word there.
    let kinds: [(&str, &[&str], &str); 3] = [
        ("keyword.control.declaration", &["W slot"], "expected a rule or a declaration"),
        ("keyword.control.part", &["r -> K W 1", "r -> K W flags"], "expected `when`, `cost`"),
        (
            "support.function",
            &["r -> c:K when W(c)", "r -> c:K when W(c, 1)", "r -> c:K cost W(c)", "r -> c:K cost W(c, 1)"],
            "error",
        ),
    ];
    let tried = |forms: &[&str], word: &str| forms.iter().map(|form| form.replace('W', word)).collect::<Vec<_>>();
    let texts = kinds.iter().flat_map(|(_, forms, _)| words.iter().map(|word| tried(forms, word).join("\n")));
    let mut results = tokenise("selgen", &texts.collect::<Vec<_>>()).into_iter();
    for (scope, forms, refusal) in kinds {
        let is_read = |line: &String| {
            !Spec::parse("t", &format!("op K/0\nr -> K\n{line}"))
                .is_err_and(|error| error.to_string().contains(refusal))
        };
        let known: Vec<_> = words.iter().filter(|word| tried(forms, word).iter().any(is_read)).collect();
        let is_coloured =
            |word: &&&str| results.next().unwrap().iter().any(|line| line.text_in(scope).starts_with(**word));
        assert_eq!(words.iter().filter(is_coloured).collect::<Vec<_>>(), known, "{scope} in selgen.tmLanguage.json");
        assert!(known.len() >= 10, "{known:?}");
    }
}
