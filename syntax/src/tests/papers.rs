//! The worked examples of the papers.

use super::*;
use crate::cfg::{END, Symbol};
use crate::diagram::{NO_EDGE, Node};
use crate::parser::State;
use crate::verify::Event;

fn token(syntax: &Syntax, text: char) -> usize {
    let found = syntax.parser.lexer.longest(&text.to_string(), 0);
    found.map_or(END, |(token, _)| token)
}

/// How many characters match, and the productions that are completed, from 1. A chain is among them only with `=>`.
fn derive(syntax: &Syntax, text: &str) -> Option<(usize, Vec<usize>)> {
    let (tokens, mut events) = (text.chars().map(|c| token(syntax, c)).collect::<Vec<_>>(), Vec::new());
    let end = syntax.parser.parse(&mut State::default(), &mut &tokens[..], 0, &mut events)?;
    Some((
        end,
        events
            .iter()
            .filter_map(|event| if let Event::Reduce(index) = event { Some(index + 1) } else { None })
            .collect(),
    ))
}

/// Shpilevoy gives the algorithm and no grammar. These are the entries that its clauses 1 and 2 give for the usual one.
#[test]
fn the_left_corner_table_is_that_of_shpilevoys_algorithm() {
    let syntax = compile("E = E \"+\" T | T => ()\nT = T \"*\" F | F => ()\nF = \"(\" E \")\" | \"a\" => ()").unwrap();
    let diagram = &syntax.parser.diagram;
    let rule = |name: char| "ETF".find(name).unwrap();
    // The goal, the corner, the look-aheads, and the production or 0 for the clause that ends the goal.
    for (goal, corner, ahead, wanted) in [
        ('E', ' ', "(", 5),
        ('E', ' ', "a", 6),
        ('T', ' ', "(", 5),
        ('F', ' ', "a", 6),
        ('E', 'E', "+", 1),
        ('E', 'E', ")$", 0),
        ('E', 'T', "*", 3),
        ('E', 'T', "+)$", 2),
        ('E', 'F', "+*)$", 4),
        ('T', 'F', "+*)$", 4),
        ('T', 'T', "*", 3),
        ('T', 'T', "+)$", 0),
    ] {
        let wanted_corner = (corner != ' ').then(|| Symbol::Rule(rule(corner)));
        let node =
            diagram.nodes.get_index_of(&Node { corner: wanted_corner, ..Node::entry(rule(goal), false) }).unwrap();
        for next in ahead.chars() {
            let edge = &diagram.edges[diagram.entry(node, token(&syntax, next)) as usize];
            assert_eq!(edge.origin.map_or(0, |origin| origin + 1), wanted, "[{goal}, {corner}] {next}");
        }
    }
    assert!("+*)$".chars().all(|next| diagram.entry(0, token(&syntax, next)) == NO_EDGE));
    assert_eq!(derive(&syntax, "a+a*a"), Some((5, vec![6, 4, 2, 6, 4, 6, 3, 1])));
}

/// Of the grammars in Earley's §6, AE is LC(1). The ambiguous UBDA and BK are not, nor are the palindromes.
#[test]
fn earleys_grammars() {
    assert!(compile("E = T | E \"+\" T\nT = P | T \"*\" P\nP = \"a\"").unwrap().verify(100, 0).unwrap().accepted > 30);
    for rules in ["A = \"x\" | A A", "K = () | K J\nJ = F | I\nF = \"x\"\nI = \"x\"", "A = \"x\" | \"x\" A \"x\""] {
        assert!(compile(rules).err().unwrap()[0].message().starts_with("the syntax is not LC(1)"), "{rules}");
    }
}

const SOLOMATIN: &str = r#"S = A
    A = M "+" A / M "-" A / M => ()
    M = P "*" M / P "/" M / P => ()
    P = D => () / "(" A ")"
    D = DIGIT => ()
    token DIGIT = /[0-9]/"#;

/// Tables 2 and 4: for a rule at a place, the place after its match and the alternative that it takes.
#[test]
fn the_packrat_parser_has_solomatins_results() {
    for (rule, before, row) in [
        ("D", 9, [Some((2, 1)), None, Some((5, 1)), Some((7, 1)), Some((10, 1))]),
        ("P", 7, [Some((2, 1)), Some((8, 2)), Some((5, 1)), Some((7, 1)), Some((10, 1))]),
        ("M", 4, [Some((2, 3)), Some((10, 1)), Some((5, 3)), Some((7, 3)), Some((10, 3))]),
        ("A", 1, [Some((10, 1)), Some((10, 3)), Some((7, 2)), Some((7, 3)), Some((10, 3))]),
    ] {
        let syntax = compile(&format!("start {rule}\n{SOLOMATIN}")).unwrap();
        let cell = |place: usize| {
            derive(&syntax, &"5+(2-1)*3"[place - 1..]).map(|(end, steps)| (place + end, steps.last().unwrap() - before))
        };
        assert_eq!([1, 3, 4, 6, 9].map(cell), row, "{rule}");
    }
    assert_eq!(derive(&compile(SOLOMATIN).unwrap(), "5+(2-1)*3").map(|(end, _)| 1 + end), Some(10), "S");
    // His table 3 has the value of the whole as M[1] + A[3], which leans to the right as the grammar does.
    let rules = r#"A = a:M "+" b:A => '+'(a, b) / a:M "-" b:A => '-'(a, b) / M
        M = a:P "*" b:M => '*'(a, b) / P
        P = NUM => N[NUM] / "(" A ")""#;
    assert_eq!(read(&syntax(rules), "5 + (2 - 1)*3"), ["+(N[5], *(-(N[2], N[1]), N[3]))"]);
}

#[test]
fn only_rules_that_can_be_tried_twice_at_one_place_are_memoised() {
    let memoised = |syntax: Syntax| {
        let nodes = syntax.parser.diagram.nodes.iter().zip(&syntax.parser.plans).filter(|(_, plan)| plan.is_memoised);
        nodes.map(|(node, _)| syntax.parser.rules.heads[node.goal].span.text()).collect::<String>()
    };
    assert_eq!(memoised(compile(SOLOMATIN).unwrap()), "AMP");
    assert_eq!(memoised(syntax(&SUMS.replace(" | ", " / "))), "");
}

/// Ryazanov's figure 1 has three components, where S starts with A, A with B, and B with S. That much follows from his
/// text, and the tokens here are made up. After his steps, no rule is left at the start of B, which he takes last, and B is
/// β α*. Here that holds for whichever rule is the goal.
#[test]
fn the_diagram_has_no_left_recursion_and_the_same_language() {
    let rules = "S = A \"a\"\nA = B \"b\"\nB = S \"c\" / \"d\"";
    for (start, tail) in [("B", ""), ("A", "b"), ("S", "ba")] {
        let syntax = compile(&format!("start {start}\n{rules}")).unwrap();
        let (written, diagram) = (&syntax.parser.rules.cfg, &syntax.parser.diagram);
        assert!(written.components(|rhs| &rhs[..1]).windows(2).all(|pair| pair[0] == pair[1]));
        assert!(diagram.cfg.of[0].iter().all(|&edge| diagram.steps(edge)[0] == Symbol::Token(token(&syntax, 'd'))));
        assert_eq!(diagram.nodes.iter().filter(|node| node.corner.is_none()).count(), 1);
        for number in 0..4usize.pow(7) {
            let text: String = std::iter::successors(Some(number), |rest| Some(rest / 4))
                .take_while(|&rest| rest > 1)
                .map(|rest| ['a', 'b', 'c', 'd'][rest % 4])
                .collect();
            let middle = text.strip_prefix('d').and_then(|rest| rest.strip_suffix(tail));
            let is_sentence = middle.is_some_and(|middle| middle == "bac".repeat(middle.len() / 3));
            assert_eq!(
                derive(&syntax, &text).is_some_and(|(end, _)| end == text.len()),
                is_sentence,
                "{start}: {text}"
            );
        }
    }
}
