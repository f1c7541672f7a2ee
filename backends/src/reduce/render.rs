//! Fills in templates. Only registers and jump targets are left as holes.

use super::{Argument, Reducer};
use crate::Error;
use crate::code::{Code, Form, Hole};
use crate::forest::{Operator, Own};
use selgen::internal::target::{Action, Class, Expression, Piece, ViewId};
use std::fmt::Write;

impl<'t> Reducer<'t> {
    /// Writes the lines of the pending steps, which make one instruction, last step first. Its result is operand `out`.
    pub(super) fn render(&mut self, code: &mut Code, out: u16) -> Result<Form, Error> {
        let (text, holes): (usize, u32) = (code.text.len(), code.holes.len() as u32);
        let mut size: u32 = 0;
        while let Some(step) = self.pending.pop() {
            size = size.saturating_add(self.action(step).size);
            for line in &self.action(step).lines {
                if !matches!(line.first(), Some(Piece::Label(_))) {
                    code.text.push('\t');
                }
                self.texts.push((step, line, None));
                while let Some((step, pieces, view)) = self.texts.pop() {
                    self.pieces(code, step, pieces, view, out)?;
                }
                code.text.push('\n');
            }
        }
        Ok(Form::Text { text: text..code.text.len(), holes: holes..code.holes.len() as u32, size })
    }

    /// Writes pieces up to the first that is operand text, which is left on the stack above the rest.
    fn pieces(
        &mut self,
        code: &mut Code,
        step: usize,
        pieces: &'t [Piece],
        inherited: Option<ViewId>,
        out: u16,
    ) -> Result<(), Error> {
        for (index, piece) in pieces.iter().enumerate() {
            match *piece {
                Piece::Text(ref text) => code.text.push_str(text),
                Piece::Out(view) => hole(code, Hole::Register { operand: out, view }),
                Piece::Scratch(index, view) => {
                    hole(code, Hole::Register { operand: (self.steps[step].scratch + index) as u16, view });
                }
                Piece::Decimal(ref value) => match self.evaluate(step, value)? {
                    value if let Ok(small) = i64::try_from(value) => _ = write!(code.text, "{small}"),
                    value => _ = write!(code.text, "{value}"),
                },
                Piece::Hex(ref value) => _ = write!(code.text, "{:#x}", self.evaluate(step, value)? as u64),
                Piece::List(ref separator) => {
                    let names: Vec<&str> =
                        self.forest.list.iter().map(|&register| self.register_name(register)).collect();
                    code.text.push_str(&names.join(separator));
                }
                Piece::Label(number) => {
                    let label: u32 = self.steps[step].first_label + number;
                    self.target.description.spelling.local.write_inline(&mut code.text, &[&label]);
                }
                Piece::Operand(operand, view) => {
                    if let Some(inner) = self.operand(code, step, operand, view.or(inherited)) {
                        self.texts.extend([(step, &pieces[index + 1..], inherited), inner]);
                        break;
                    }
                }
            }
        }
        Ok(())
    }

    /// Writes an operand, or gives the template that it stands for.
    fn operand(
        &self,
        code: &mut Code,
        step: usize,
        operand: usize,
        view: Option<ViewId>,
    ) -> Option<(usize, &'t [Piece], Option<ViewId>)> {
        let mut argument: Argument = self.arguments[self.steps[step].arguments + operand];
        loop {
            let inner: usize = match argument {
                Argument { holder: Some(holder), operand, .. } => {
                    hole(code, Hole::Register { operand, view: view.unwrap_or(holder.view) });
                    return None;
                }
                Argument { step: Some(inner), .. } => inner,
                Argument { node, .. } => {
                    match self.forest.operator(node) {
                        Operator::Own(Own::Label) => hole(code, Hole::Label(self.forest.label_of(node))),
                        _ => code.text.push_str(self.symbols.name(self.forest.value(node))),
                    }
                    return None;
                }
            };
            let action: &Action = self.action(inner);
            if let Class::Flags = self.class(inner) {
                let mut setters = std::iter::successors(Some(inner), |&step| self.flags_read_by(step));
                code.text.extend(setters.find_map(|step| self.action(step).condition.as_deref()));
                return None;
            }
            match action.passes {
                Some(passed) => argument = self.arguments[self.steps[inner].arguments + passed],
                None => return Some((inner, action.lines.first()?, view.filter(|_| action.root.is_none()))),
            }
        }
    }

    fn evaluate(&self, step: usize, value: &Expression) -> Result<i128, Error> {
        let payload = |operand: usize| self.forest.value(self.arguments[self.steps[step].arguments + operand].node);
        value.evaluate(&payload).ok_or_else(|| {
            let (spec, line): (&str, u32) = (&self.target.description.name, self.action(step).line);
            let tree: String = self.forest.show(self.steps[step].node, 2);
            Error::new(format!("a number in the template at {spec}:{line} is undefined for `{tree}`"))
        })
    }
}

fn hole(code: &mut Code, hole: Hole) {
    code.holes.push((code.text.len(), hole));
}
