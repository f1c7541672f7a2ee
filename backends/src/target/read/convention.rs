//! The calling convention: the stack, and the job of each register. [`super::passing`] has how values travel.

use super::{Reader, alignment, choice, error};
use crate::target::description::{Convention, Description};
use selgen::spec::{Cursor, Parsed};
use selgen_allocator::Register;
use selgen_ir::Type;
use selgen_source::Diagnostic;

impl Reader<'_> {
    pub(super) fn convention(&mut self, cursor: &mut Cursor<'_>) -> Parsed<()> {
        match &*cursor.previous().text {
            "stack" => {
                self.fact("stack pointer", cursor)?;
                self.target.convention.stack_pointer = self.registers.one(cursor)?;
                cursor.expect("align")?;
                self.target.convention.stack_align = alignment(cursor, 256)?;
                self.target.convention.is_always_aligned = cursor.eat("always");
            }
            "frame" => {
                self.fact("frame pointer", cursor)?;
                self.target.convention.frame_pointer = Some(self.registers.one(cursor)?);
            }
            "return" => {
                self.fact("return address", cursor)?;
                match choice(cursor, &["on", "in"])? {
                    0 if cursor.eat("own") => self.return_stack(cursor)?,
                    0 => cursor.expect("stack")?,
                    _ => self.target.convention.return_address = Some(self.registers.one(cursor)?),
                }
            }
            "static" => {
                self.fact("static link", cursor)?;
                cursor.expect("in")?;
                self.target.convention.static_link = self.registers.one(cursor)?;
            }
            "preserved" => {
                let registers: Vec<Register> = self.registers.list(cursor)?;
                self.target.convention.preserved.extend(&registers);
                if cursor.eat(",") {
                    ["in", "a", "row"].into_iter().try_for_each(|word| cursor.expect(word))?;
                    self.target.convention.rows.push(registers);
                }
            }
            "arguments" => self.arguments(cursor)?,
            "variadic" => self.variadic(cursor)?,
            _ => self.result(cursor)?,
        }
        Ok(())
    }

    /// Takes the words of `fact` after the first.
    fn fact(&mut self, fact: &str, cursor: &mut Cursor<'_>) -> Parsed<()> {
        fact.split(' ').skip(1).try_for_each(|word| cursor.expect(word))?;
        self.once(fact, cursor)
    }

    /// The name of a register for pointers that could hold the static link, and is not preserved if that can be.
    pub(super) fn free_for_link(&self) -> Option<&str> {
        let (target, convention): (&Description, &Convention) = (&self.target, &self.target.convention);
        let pointers: &[Register] = &target.nonterminals[target.homes[Type::Ptr.index()]?].class.values()?.registers;
        let mut busy: Vec<Register> = [&convention.arguments.concat()[..], &target.spare, &target.reserved].concat();
        busy.extend(self.stated.get("stack pointer").map(|_| convention.stack_pointer));
        busy.extend(convention.frame_pointer.into_iter().chain(convention.return_address));
        busy.extend(
            convention.variadic_count.into_iter().chain(convention.schemes.result_address.and_then(|it| it.register)),
        );
        let is_among =
            |register: Register, list: &[Register]| list.iter().any(|&it| self.registers.overlap(register, it));
        let free = pointers.iter().copied().filter(|&register| !is_among(register, &busy));
        Some(&self.registers[free.min_by_key(|&register| is_among(register, &convention.preserved))?].name)
    }

    /// Refuses a register that has two jobs which can't be combined.
    pub(super) fn check_convention(&mut self) {
        let convention: &Convention = &self.target.convention;
        let arguments: Vec<Register> = convention.arguments.concat();
        let results: Vec<Register> = convention.returned();
        let stated = |fact: &str, register: Register| Vec::from_iter(self.stated.get(fact).map(|_| register));
        let link: Vec<Register> = stated("static link", convention.static_link);
        let mut pointers: Vec<Register> = stated("stack pointer", convention.stack_pointer);
        pointers.extend(convention.frame_pointer.into_iter().chain(convention.return_address));
        let count: &[Register] = convention.variadic_count.as_slice();
        let address: Option<Register> = convention.schemes.result_address.and_then(|address| address.register);
        let hiding: (&str, &[Register]) = ("holds the address of a result", address.as_slice());
        let preserved: (&str, &[Register]) = ("is preserved", &convention.preserved);
        let passing: (&str, &[Register]) = ("holds an argument", &arguments);
        let framing: (&str, &[Register]) = ("points to the stack or the return address", &pointers);
        let (returning, linking) = (("holds a result", &results[..]), ("holds the static link", &link[..]));
        type Job<'j> = (&'j str, &'j [Register]);
        let mut conflicts: Vec<(String, &[Register], Vec<Job<'_>>)> = vec![
            ("static link".to_owned(), &link, vec![passing, framing]),
            ("variadic count".to_owned(), count, vec![preserved, passing, framing, hiding]),
            ("result address".to_owned(), address.as_slice(), vec![preserved, passing, framing, linking]),
            (
                "arguments environment".to_owned(),
                convention.environment.as_slice(),
                vec![preserved, passing, framing, hiding, ("is spare", &self.target.spare)],
            ),
            ("spare".to_owned(), &self.target.spare, vec![preserved, passing, framing, returning, linking, hiding]),
        ];
        for ty in Type::VALUES {
            let (arguments, results) = (&convention.arguments[ty.index()], &convention.results[ty.index()]);
            conflicts.push((format!("arguments {ty}"), arguments, vec![preserved, framing]));
            conflicts.push((format!("result {ty}"), results, vec![preserved, framing]));
            let further: &[Register] = convention.schemes.result_sequences[ty.index()].get(1..).unwrap_or(&[]);
            conflicts.push((format!("result {ty}"), further, vec![preserved, framing]));
        }
        for (fact, registers, jobs) in conflicts {
            for (job, others) in jobs {
                let clash = registers.iter().find(|&&a| others.iter().any(|&b| self.registers.overlap(a, b)));
                if let Some(&register) = clash {
                    let name: &str = &self.registers[register].name;
                    let mut error: Diagnostic =
                        error(&self.stated[&fact], format!("`{name}` {job}, so `{fact}` cannot name it"));
                    if let Some(other) = self.free_for_link().filter(|_| fact == "static link" || job == linking.0) {
                        error = error.help(format!("write `static link in {other}`"));
                    }
                    self.errors.push(error);
                }
            }
        }
    }
}
