//! Flattens an instruction's templates, with those of its operands, into one run of parts.

use super::plan::{Argument, Planner};
use super::recipe::{Number, Part};
use crate::target::description::{Action, Class, Expression, Piece, ViewId};
use crate::target::quote::in_comment;
use crate::target::spelling::Spelling;
use selgen_operators::DriverOp;

/// A template that is under way: its step, its remaining pieces, and the view handed down to it.
type Open<'t> = (usize, &'t [Piece], Option<ViewId>);

impl<'t> Planner<'_, 't> {
    /// Adds the lines of a step of the instruction whose result is operand `out`.
    pub(super) fn lines(&mut self, step: usize, out: u16) {
        let Spelling { comment, remark, .. } = &self.target.description.spelling;
        let mut titles: Option<String> = self.annotates.then(|| self.titles(step));
        for (index, line) in self.action(step).lines.iter().filter(|line| !line.is_empty()).enumerate() {
            if index > 0 && self.action(step).conduct.is_split {
                self.part(Part::Split, None);
            }
            if let Some(titles) = titles.take_if(|_| remark.is_empty()) {
                comment.write(&mut self.text, "\t", &[&in_comment(comment, &titles)]);
            }
            if !matches!(line.first(), Some(Piece::Label(_))) {
                self.text.push('\t');
            }
            let mut open: Vec<Open<'t>> = vec![(step, line, None)];
            while let Some((step, pieces, view)) = open.pop() {
                if let Some((piece, rest)) = pieces.split_first() {
                    open.push((step, rest, view));
                    open.extend(self.piece(step, piece, view, out));
                }
            }
            if let Some(titles) = titles.take() {
                self.part(Part::Padding, None);
                remark.write_inline(&mut self.text, &[&in_comment(remark, &titles)]);
            }
            self.text.push('\n');
        }
    }

    fn titles(&self, step: usize) -> String {
        self.rules_of(step).map(|rule| &*self.target.description.rules[rule].title).collect::<Vec<&str>>().join("; ")
    }

    /// Makes a part of the text so far.
    pub(super) fn end_text(&mut self) {
        if !self.text.is_empty() {
            self.recipes.parts.push(Part::Text(std::mem::take(&mut self.text)));
        }
    }

    fn part(&mut self, part: Part<'t>, number: Option<Number<'t>>) {
        self.end_text();
        self.recipes.parts.push(part);
        self.recipes.numbers.extend(number);
    }

    fn number(&mut self, part: Part<'t>, step: usize, value: &'t Expression) {
        let number: Number<'t> = match *value {
            Expression::Payload(operand) => Number::Payload(self.argument(step, operand).leaf),
            _ => Number::Computed(step, value),
        };
        self.part(part, Some(number));
    }

    /// Adds a piece, or gives the template that it stands for.
    fn piece(&mut self, step: usize, piece: &'t Piece, inherited: Option<ViewId>, out: u16) -> Option<Open<'t>> {
        match *piece {
            Piece::Text(ref text) => self.text.push_str(text),
            Piece::Out(view) => self.part(Part::Register { operand: out, view }, None),
            Piece::Scratch(index, view) => {
                self.part(Part::Register { operand: (self.steps[step].scratch + index) as u16, view }, None);
            }
            Piece::Decimal(ref value) => self.number(Part::Decimal, step, value),
            Piece::Hex(ref value) => self.number(Part::Hex, step, value),
            Piece::Real(ref value) => self.number(Part::Real, step, value),
            Piece::List(ref separator) => self.part(Part::List(separator), None),
            Piece::Literal(kind) => self.part(Part::Literal(kind), None),
            Piece::LiteralEnd => self.part(Part::LiteralEnd, None),
            Piece::Label(label) => self.part(Part::Local, Some(Number::Local(self.steps[step].first_label + label))),
            Piece::Operand(operand, view) => return self.operand(self.argument(step, operand), view.or(inherited)),
        }
        None
    }

    fn operand(&mut self, mut argument: Argument<'t>, view: Option<ViewId>) -> Option<Open<'t>> {
        while let Argument { holder: None, step: Some(inner), .. } = argument {
            let action: &Action = self.action(inner);
            if let Class::Flags = self.class(inner) {
                let condition = self.with_flags(inner).find_map(|step| self.action(step).condition.as_deref());
                self.text.extend(condition);
                return None;
            }
            self.size = self.size.saturating_add(action.size);
            match action.passes {
                Some(passed) => argument = self.argument(inner, passed),
                None => return Some((inner, action.lines.first()?, view.filter(|_| action.root.is_none()))),
            }
        }
        let Argument { holder, operand, leaf, .. } = argument;
        match holder {
            Some(holder) => self.part(Part::Register { operand, view: view.unwrap_or(holder.view) }, None),
            None if self.forest.operator(self.node(leaf)) == DriverOp::Label.into() => {
                self.part(Part::Target, Some(Number::Label(leaf)));
            }
            None => self.part(Part::Symbol, Some(Number::Payload(leaf))),
        }
        None
    }
}
