//! Draws the rules as railroad diagrams.

use crate::Syntax;
use crate::cfg::Symbol;
use crate::lexer::{Role, visible};
use crate::rules::Shape;
use railroad::{
    Choice, Comment, Diagram, Empty, LabeledBox, Node, NonTerminal, Optional, Repeat, Sequence, SimpleEnd, SimpleStart,
    Terminal, VerticalGrid,
};

type Drawing = Box<dyn Node>;

fn comment(text: &str) -> Drawing {
    Box::new(Comment::new(visible(&text.split_whitespace().collect::<Vec<&str>>().join(" "))))
}

impl Syntax {
    /// An SVG picture with a diagram for each rule. Each track ends with the trees that it builds.
    pub fn railroad(&self) -> String {
        let mut rows: Vec<Drawing> = Vec::new();
        for (rule, head) in self.parser.rules.heads.iter().enumerate().filter(|(_, head)| head.shape == Shape::Named) {
            let track: Vec<Drawing> = vec![Box::new(SimpleStart), self.choice(rule), Box::new(SimpleEnd)];
            rows.extend([comment(head.span.text()), Box::new(Sequence::new(track))]);
        }
        format!("{}\n", Diagram::with_default_css(VerticalGrid::new(rows)))
    }

    fn choice(&self, rule: usize) -> Drawing {
        let rules = &self.parser.rules;
        let track = |&index: &usize| -> Drawing {
            let mut parts: Vec<Drawing> = Vec::new();
            for (at, &part) in rules.cfg.productions[index].rhs.iter().enumerate() {
                let label = rules.alternatives[index].labels.get(at).and_then(Option::as_ref);
                parts.extend(label.map(|label| comment(&format!("{}:", label.text()))));
                parts.push(self.part(part));
            }
            parts.extend(rules.alternatives[index].written.iter().map(|trees| comment(trees.text())));
            if parts.is_empty() { Box::new(Empty) } else { Box::new(Sequence::new(parts)) }
        };
        match &rules.cfg.of[rule][..] {
            [only] => track(only),
            several => Box::new(Choice::new(several.iter().map(track).collect())),
        }
    }

    fn part(&self, symbol: Symbol) -> Drawing {
        match symbol {
            Symbol::Token(token) => {
                let terminal = &self.parser.lexer.terminals[token];
                let quote: &str = if terminal.role == Role::Literal { "\"" } else { "" };
                Box::new(Terminal::new(format!("{quote}{}{quote}", visible(&terminal.name))))
            }
            Symbol::Ahead(rule, is_positive) => Box::new(LabeledBox::new(
                self.choice(rule),
                comment(if is_positive { "only before" } else { "not before" }),
            )),
            Symbol::Rule(rule) => match self.parser.rules.heads[rule].shape {
                Shape::Named => Box::new(NonTerminal::new(self.parser.rules.heads[rule].span.text().to_owned())),
                Shape::Group => self.choice(rule),
                Shape::Optional(body) => Box::new(Optional::new(self.part(body))),
                Shape::Star(body) => Box::new(Optional::new(Repeat::new(self.part(body), Empty))),
                Shape::Plus(body) => Box::new(Repeat::new(self.part(body), Empty)),
                Shape::Any => Box::new(Terminal::new("any token".to_owned())),
            },
            Symbol::Reduce(_) => Box::new(Empty),
        }
    }
}
