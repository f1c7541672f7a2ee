//! The `pool` declarations, and the holes that put a literal in a pool.

use super::registers::View;
use super::spelling::strings;
use super::{Reader, alignment, choice, error, number};
use crate::target::delays::LiteralKind;
use crate::target::description::{Action, Class, Piece};
use crate::target::spelling::{Fragment, Spelled};
use selgen::grammar::Rule;
use selgen::spec::{Cursor, Parsed, Token, one_per_place};
use selgen_source::Diagnostic;

const EXAMPLE: &str = "write a line like `pool word size 4 ahead 1020 \".long {value}\"`";

fn literals(action: &Action) -> impl Iterator<Item = usize> {
    action.lines.iter().flatten().filter_map(|piece| if let Piece::Literal(kind) = piece { Some(*kind) } else { None })
}

impl Reader<'_> {
    /// `NAME size N [align N] [ahead N] [behind N] "line"…`
    pub(super) fn pool(&mut self, cursor: &mut Cursor<'_>) -> Parsed<()> {
        let example = |error: Diagnostic| error.help(EXAMPLE);
        let name: &Token = cursor.name("a name for this kind of literal").map_err(example)?;
        if name.is("hex") || name.is("real") || View::parse(&name.text).is_some() {
            return Err(name.error(format!("`{}` is a format already", name.text)).help("choose another name"));
        }
        self.once(&format!("pool {}", name.text), cursor)?;
        cursor.expect("size").map_err(example)?;
        let size: u32 = number(cursor, "a number of bytes", 256)?;
        let mut kind: LiteralKind = LiteralKind {
            name: name.text.to_string(),
            size,
            align: 1 << size.trailing_zeros(),
            ahead: 0,
            behind: 0,
            lines: Spelled::default(),
        };
        while cursor.peek().is_some_and(|next| next.kind != selgen::spec::TokenKind::String) {
            const OPTIONS: [&str; 3] = ["align", "ahead", "behind"];
            let option: &str = OPTIONS[choice(cursor, &OPTIONS).map_err(example)?];
            self.once(&format!("pool {} {option}", name.text), cursor)?;
            match option {
                "align" => kind.align = alignment(cursor, 256)?,
                "ahead" => kind.ahead = number(cursor, "a number of bytes", 1 << 31)?,
                _ => kind.behind = number(cursor, "a number of bytes", 1 << 31)?,
            }
        }
        let lines: Vec<Vec<Fragment>> = strings(cursor, &LiteralKind::HOLES)?;
        if !size.is_multiple_of(kind.align) {
            let help: String = format!("write `size {}`, and pad the lines to that", size.next_multiple_of(kind.align));
            return Err(name.error("the size of a literal must be a multiple of its alignment").help(help));
        } else if kind.ahead == 0 && kind.behind == 0 {
            let help: &str = "write `ahead N`, `behind N` or both after its size, with the bytes that a load reaches";
            return Err(name.error(format!("`pool {}` has no reach", name.text)).help(help));
        } else if !lines.iter().flatten().any(|fragment| *fragment == Fragment::Hole(0)) {
            return Err(name.error(format!("`pool {}` never prints `{{value}}`", name.text)).help(EXAMPLE));
        }
        kind.lines = Spelled::new(lines);
        self.target.literals.push(kind);
        Ok(())
    }

    /// The pieces for a hole whose format is the name of this kind of literal, given what it prints without that.
    pub(super) fn literal(
        &self,
        rule: &Rule,
        action: &Action,
        kind: usize,
        value: Piece,
    ) -> Result<Vec<Piece>, String> {
        let is_register: bool = match value {
            Piece::Operand(index, _) => {
                let operand = &action.operands[index];
                self.operand_values(rule, operand).is_some() || operand.nonterminal.is_some_and(|it| self.is_flags(it))
            }
            Piece::Decimal(_) => false,
            _ => true,
        };
        if is_register {
            return Err("a pool holds only constants, symbols and labels".to_owned());
        }
        let mut pieces: Vec<Piece> = vec![Piece::Literal(kind)];
        for line in self.target.literals[kind].lines.fragments() {
            pieces.push(Piece::Text("\t".to_owned()));
            pieces.extend(line.iter().map(|fragment| match fragment {
                Fragment::Text(text) => Piece::Text(text.clone()),
                Fragment::Hole(0) => value.clone(),
                Fragment::Hole(_) => Piece::Label(0),
            }));
            pieces.push(Piece::Text("\n".to_owned()));
        }
        pieces.push(Piece::LiteralEnd);
        Ok(pieces)
    }

    /// For each nonterminal, whether it is operand text that may hold a register or a literal.
    fn unpoolable(&self) -> Vec<bool> {
        let class = |nonterminal: usize| &self.target.nonterminals[nonterminal].class;
        let mut users: Vec<Vec<usize>> = vec![Vec::new(); self.target.nonterminals.len()];
        let mut pending: Vec<usize> = Vec::new();
        for (rule, action) in self.grammar.rules.iter().zip(&self.target.rules) {
            let has_register: bool = action.operands.iter().any(|it| self.operand_values(rule, it).is_some());
            if matches!(class(action.nonterminal), Class::Text) {
                pending.extend((has_register || literals(action).next().is_some()).then_some(action.nonterminal));
                action.operands.iter().flat_map(|it| it.nonterminal).for_each(|it| users[it].push(action.nonterminal));
            }
        }
        let mut found: Vec<bool> = vec![false; users.len()];
        while let Some(nonterminal) = pending.pop() {
            if !std::mem::replace(&mut found[nonterminal], true) {
                pending.extend(&users[nonterminal]);
            }
        }
        found
    }

    /// Refuses the literals that no pool could hold, or hold in reach.
    pub(super) fn check_pools(&mut self) {
        let (actions, kinds): (&[Action], &[LiteralKind]) = (&self.target.rules, &self.target.literals);
        if kinds.is_empty() {
            return;
        }
        let is_plain_jump = |action: &&Action| {
            let is_alone: bool = action.scratch.is_empty() && action.clobbers.is_empty() && action.labels == 0;
            let is_jump: bool = action.root.is_some_and(|root| self.target.operators[root] == "JUMP");
            is_jump && is_alone && literals(action).next().is_none()
        };
        let slot: u32 = self.target.delay_slot.as_ref().map_or(0, |slot| slot.size);
        let bytes = |action: &Action| action.size.saturating_add(slot * u32::from(action.conduct.delay));
        let jump: Option<u32> = actions.iter().filter(is_plain_jump).map(bytes).min();
        let (unpoolable, mut is_used): (Vec<bool>, Vec<bool>) = (self.unpoolable(), vec![false; kinds.len()]);
        let mut found: Vec<Diagnostic> = Vec::new();
        for (rule, action) in self.grammar.rules.iter().zip(actions) {
            let mut open: Option<&LiteralKind> = None;
            for piece in action.lines.iter().flatten() {
                match (piece, open) {
                    (&Piece::Literal(kind), _) => {
                        (open, is_used[kind]) = (Some(&kinds[kind]), true);
                        found.extend(out_of_reach(rule, bytes(action), jump, &kinds[kind]));
                    }
                    (Piece::LiteralEnd, _) => open = None,
                    (Piece::Label(_), Some(kind)) if action.labels != 1 => {
                        let message: String =
                            format!("`pool {}` prints `{{label}}`, so this rule needs one", kind.name);
                        found.push(error(&rule.span, message).help("give it just one, in a line like \"{.here}:\""));
                    }
                    (&Piece::Operand(index, _), Some(_)) => {
                        let Some(text) = action.operands[index].nonterminal.filter(|&it| unpoolable[it]) else {
                            continue;
                        };
                        let name: &str = &self.target.nonterminals[text].name;
                        let message: String =
                            format!("a `{name}` may have a register or a literal in it, which no pool holds");
                        let help: &str = "use a nonterminal whose rules print only constants and symbols";
                        found.push(error(&rule.pattern[action.operands[index].node].span, message).help(help));
                    }
                    _ => {}
                }
            }
        }
        for (kind, _) in kinds.iter().zip(is_used).filter(|(_, is_used)| !is_used) {
            let Some(place) = self.stated.get(&format!("pool {}", kind.name)) else { continue };
            let warning: Diagnostic = Diagnostic::warning(format!("no rule has a `{}` literal", kind.name));
            let help: String = format!("a hole like `{{c:{}}}` puts a constant in a pool", kind.name);
            self.warnings.push(warning.at(place.clone()).help(help));
        }
        found.dedup_by(|a, b| a.span() == b.span());
        // Without a jump, every such rule fails for the one cause.
        found.truncate(if jump.is_none() { 1 } else { selgen_source::MOST_ERRORS });
        self.errors.extend(one_per_place(found));
    }
}

/// Why a rule of so many bytes cannot read a literal that lies right beside it, with a `jump` of so many around that.
fn out_of_reach(rule: &Rule, bytes: u32, jump: Option<u32>, kind: &LiteralKind) -> Option<Diagnostic> {
    let Some(jump) = jump else {
        let message: &str = "a pool needs a jump around it, with no literal, label, scratch register or clobber";
        return Some(error(&rule.span, message).help("write a rule like `stmt -> JUMP(l:LABEL) cost 1 \"b {l}\"`"));
    };
    let (word, reach, between): (&str, u32, u32) = match kind.ahead {
        0 => ("behind", kind.behind, kind.size + 2 * kind.align + 4),
        ahead => ("ahead", ahead, jump.saturating_add(kind.align - 1)),
    };
    let needed: u32 = bytes.saturating_add(between);
    (needed > reach).then(|| {
        let message: String =
            format!("a `{}` literal must be within {reach} bytes, and this rule's may be {needed} away", kind.name);
        let help: String = format!(
            "write `{word} {needed}` or more if the processor allows, or else give this rule and `JUMP` a smaller `size`"
        );
        error(&rule.span, message).help(help)
    })
}
