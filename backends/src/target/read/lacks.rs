//! What a target must declare and a spec does not, with lines that would do for that spec's own registers.

use super::Reader;
use crate::target::description::Convention;
use selgen::grammar::{Nonterminal, Rule};
use selgen::spec::is_name;
use selgen_allocator::Register;
use selgen_ir::{Op, Scalar, Type};
use selgen_source::Diagnostic;

/// For a spec that has no registers yet.
const GENERAL: &str = "registers general = r0..r15";
/// For one that has none which could hold a real.
const NO_REALS: &str = "type real unsupported";

impl Reader<'_> {
    fn lack(&mut self, what: &str, example: &str, lines: Option<String>) {
        let error: Diagnostic = Diagnostic::error(format!("the target does not declare {what}"));
        let error: Diagnostic = error.at(self.grammar.source.span(0..0)).help(format!("write a line like `{example}`"));
        self.lacks.push(error.adding(lines));
    }

    pub(super) fn note_lacks(&mut self) {
        let link: String = format!("static link in {}", self.free_for_link().unwrap_or("r3"));
        let mut required: Vec<(&str, &str)> = vec![
            ("type ptr", "type ptr size 4"),
            ("stack pointer", "stack pointer sp align 4"),
            ("return address", "return address on stack"),
            ("static link", &link),
            ("result int", "result int in r0"),
            ("result ptr", "result ptr in r0"),
        ];
        let is_narrow: bool = self.is_narrow();
        required.retain(|(fact, _)| !is_narrow || *fact != "result int");
        self.note_narrow_lacks();
        if self.target.has_reals && !is_narrow {
            required.push(("result real", "result real in f0"));
        }
        if self.target.is_bare() {
            required.extend([("routine put", "routine put \"…\""), ("routine exit", "routine exit \"…\"")]);
        }
        required.retain(|(fact, _)| !self.stated.contains_key(*fact));
        for (fact, example) in required {
            self.lack(&format!("`{fact}`"), example, self.lines_for(fact, example));
        }
        for ty in [Type::Int, Type::Ptr, Type::Real] {
            let is_needed: bool = ty == Type::Ptr || !is_narrow && (ty != Type::Real || self.target.has_reals);
            if self.target.homes[ty.index()].is_none() && is_needed {
                self.lack_home(ty, ["reg", "preg", "freg"][ty.index()], "");
            }
        }
    }

    pub(super) fn lack_home(&mut self, ty: Type, name: &str, reason: &str) {
        let example: String = format!("{name} -> {}", Op::temp(ty));
        self.lack(&format!("a home for `{ty}`{reason}"), &example, self.home_lines(ty, name));
    }

    fn bits_of(&self, ty: Type) -> u32 {
        8 * self.target.layout.size(Scalar::of(ty))
    }

    /// The lines that state a fact.
    fn lines_for(&self, fact: &str, example: &str) -> Option<String> {
        let (ty, default): (Type, &str) = match fact {
            "type ptr" if self.is_narrow() => return Some("type ptr size 2".to_owned()),
            "stack pointer" => (Type::Ptr, "r15"),
            "static link" => (Type::Ptr, "r14"),
            "result int" => (Type::Int, "r0"),
            "result ptr" => (Type::Ptr, "r0"),
            "result real" if self.registers.set_with(self.bits_of(Type::Real)).is_none() => {
                return Some(NO_REALS.to_owned());
            }
            "result real" => (Type::Real, "r0"),
            _ => return Some(example.to_owned()),
        };
        let line = |name: &str| match fact {
            "stack pointer" => format!("{fact} {name} align {}", self.target.layout.pointer_size),
            _ => format!("{fact} in {name}"),
        };
        if self.registers.ids().next().is_none() {
            return Some(format!("{GENERAL}\n{}", line(default)));
        }
        let name: &str = &self.registers[self.register_for(fact, ty)?].name;
        Some(if is_name(name) { line(name) } else { line(&format!("'{name}'")) })
    }

    /// A register that has no job which it could not combine with that of `fact`.
    fn register_for(&self, fact: &str, ty: Type) -> Option<Register> {
        let convention: &Convention = &self.target.convention;
        let (is_stack, is_result): (bool, bool) = (fact == "stack pointer", fact.starts_with("result"));
        let mut busy: Vec<Register> = self.target.spare.clone();
        busy.extend(convention.frame_pointer.into_iter().chain(convention.return_address));
        if is_stack {
            busy.extend(convention.returned());
            busy.extend(self.stated.get("static link").map(|_| convention.static_link));
        } else {
            let stated: Option<Register> = self.stated.get("stack pointer").map(|_| convention.stack_pointer);
            busy.extend(stated.or_else(|| self.register_for("stack pointer", Type::Ptr)));
            busy.extend(&self.target.reserved);
        }
        busy.extend(if is_result { convention.preserved.clone() } else { convention.arguments.concat() });
        let home = self.target.homes[ty.index()].and_then(|home| self.target.nonterminals[home].class.values());
        let all: Vec<Register> = match home.filter(|values| !is_stack && !values.registers.is_empty()) {
            Some(values) => values.registers.clone(),
            None => self.registers.ids().filter(|&id| self.registers[id].bits >= self.bits_of(ty)).collect(),
        };
        let mut free = all.into_iter().filter(|&id| !busy.iter().any(|&other| self.registers.overlap(id, other)));
        let fitness = |&id: &Register| {
            let is_named: bool = is_stack && self.registers[id].name.to_lowercase().ends_with("sp");
            (is_named, self.registers[id].bits == self.bits_of(ty), !convention.preserved.contains(&id))
        };
        if is_result { free.next() } else { free.max_by_key(fitness) }
    }

    fn has_temp(&self, name: &str, ty: Type) -> bool {
        let is_its = |rule: &Rule| self.grammar.nonterminals[rule.lhs].name == name;
        self.grammar.rules.iter().any(|rule| is_its(rule) && self.op(rule, 0) == Some(Op::temp(ty)))
    }

    /// The lines that declare a nonterminal to hold a type.
    fn holding(&self, name: &str, ty: Type) -> Option<String> {
        let line = |set: &str| format!("nonterminal {name} = register {ty} in {set}");
        match self.registers.set_with(self.bits_of(ty)) {
            Some(set) => Some(line(set)),
            None if ty == Type::Real => None,
            None => self.registers.ids().next().is_none().then(|| format!("{GENERAL}\n{}", line("general"))),
        }
    }

    /// The lines for a nonterminal that is only inferred to be a register.
    pub(super) fn declaration_for(&self, nonterminal: &Nonterminal) -> Option<String> {
        let ty: Type = Type::VALUES.into_iter().find(|&ty| self.has_temp(&nonterminal.name, ty)).unwrap_or(Type::Int);
        self.holding(&nonterminal.name, ty).filter(|_| nonterminal.declaration.is_none())
    }

    /// The lines that give a type a home: in a nonterminal that holds it, or else in one called `name`.
    fn home_lines(&self, ty: Type, name: &str) -> Option<String> {
        let rule = |name: &str| format!("{name} -> {}", Op::temp(ty));
        let holder = self.target.nonterminals.iter().find(|each| {
            each.class.values().is_some_and(|it| (it.ty, it.bits) == (ty, self.bits_of(ty)) && !it.registers.is_empty())
        });
        if let Some(holder) = holder {
            return Some(rule(&holder.name));
        }
        let Some(declaration) = self.holding(name, ty) else { return (ty == Type::Real).then(|| NO_REALS.to_owned()) };
        let is_declared: bool = self.grammar.nonterminals.iter().any(|it| it.name == name && it.declaration.is_some());
        let lines: String =
            if self.has_temp(name, ty) { declaration } else { format!("{declaration}\n{}", rule(name)) };
        (!is_declared).then_some(lines)
    }
}
