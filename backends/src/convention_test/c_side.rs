//! Writes C's side of a case: `selgen_c_caller_N`, or the function `selgen_c_callee_N` that selgen's side calls.

use super::case::{Caller, Case, Value};
use super::signature::{Rest, Signature, c_name};
use selgen_ir::Scalar;
use std::ops::Range;

/// What the callee overwrites its first parameter with. Each other gets the next number.
pub const OVERWRITTEN: u8 = 0x81;

struct Writer<'c> {
    case: &'c Case,
    number: usize,
}

pub fn write(case: &Case, number: usize) -> String {
    let writer: Writer<'_> = Writer { case, number };
    let mut text: String = String::new();
    for (index, _) in case.values.iter().enumerate().filter(|(_, value)| value.shape.scalar().is_none()) {
        text += &format!("typedef {};\n", case.signature.declare(index, &writer.ty(index)));
    }
    if case.caller == Caller::Selgen {
        return text + &writer.callee();
    }
    text += &format!("typedef {};\n", writer.heading(&format!("type_{number}")));
    text += &format!("type_{number} selgen_ir_callee_{number};\n");
    text + &writer.caller()
}

/// The two functions that [`write_both`] writes.
pub const CALLEE: &str = "selgen_c_callee_0";
pub const CALLER: &str = "selgen_c_caller_1";

/// A callee, and a caller that calls through `selgen_callee`.
pub fn write_both(case: &Case) -> String {
    let signature: Signature = Signature { is_indirect: true, ..case.signature.clone() };
    write(&Case { caller: Caller::Selgen, ..case.clone() }, 0)
        + &write(&Case { caller: Caller::C, signature, ..case.clone() }, 1)
}

/// A scalar's type in one word, which a qualifier can stand before.
pub fn type_name(scalar: Scalar) -> &'static str {
    if scalar == Scalar::Ptr { "pointer" } else { c_name(scalar) }
}

impl Writer<'_> {
    fn ty(&self, index: usize) -> String {
        match self.case.values[index].shape.scalar() {
            Some(scalar) => type_name(scalar).to_owned(),
            None => format!("type_{}_{index}", self.number),
        }
    }

    /// The type as which a value's cell is accessed.
    fn cell_type(&self, index: usize) -> String {
        let value: &Value = &self.case.values[index];
        if value.is_widened() { format!("volatile int{}_t", 8 * value.width) } else { self.ty(index) }
    }

    fn sent(&self, index: usize) -> String {
        let value: &Value = &self.case.values[index];
        let cast: String = if value.is_widened() { format!("({}) ", self.ty(index)) } else { String::new() };
        format!("{cast}CELL({}, {})", self.cell_type(index), value.cell)
    }

    fn receive(&self, index: usize, expression: &str) -> String {
        let cell: u32 = self.case.half() + self.case.values[index].cell;
        format!("  CELL({}, {cell}) = {expression};\n", self.cell_type(index))
    }

    fn named(&self) -> Range<usize> {
        0..self.case.signature.named.len()
    }

    fn unnamed(&self) -> Range<usize> {
        self.named().end..self.case.arguments().len()
    }

    /// The index of the result.
    fn result(&self) -> Option<usize> {
        self.case.result().map(|_| self.unnamed().end)
    }

    fn heading(&self, name: &str) -> String {
        let mut params: Vec<String> = self.named().map(|index| format!("{} a{index}", self.ty(index))).collect();
        match self.case.signature.rest {
            Rest::None if params.is_empty() => params.push("void".to_owned()),
            Rest::None => {}
            Rest::Variadic => params.push("...".to_owned()),
            Rest::List => params.push("va_list list".to_owned()),
        }
        format!("{} {name}({})", self.result().map_or("void".to_owned(), |index| self.ty(index)), params.join(", "))
    }

    fn callee(&self) -> String {
        let is_variadic: bool = self.case.signature.rest == Rest::Variadic;
        let mut text: String = self.heading(&format!("selgen_c_callee_{}", self.number)) + " {\n";
        if is_variadic {
            text += &format!("  va_list list;\n  va_start(list, a{});\n", self.named().end - 1);
        }
        text.extend(self.named().map(|index| self.receive(index, &format!("a{index}"))));
        text.extend(self.unnamed().map(|index| self.receive(index, &format!("va_arg(list, {})", self.ty(index)))));
        if is_variadic {
            text += "  va_end(list);\n";
        }
        for index in self.named() {
            text +=
                &format!("  overwrite((bytes) &a{index}, sizeof a{index}, {});\n", usize::from(OVERWRITTEN) + index);
        }
        text += "  selgen_note();\n";
        text.extend(self.result().map(|index| format!("  return {};\n", self.sent(index))));
        text + "}\n"
    }

    fn caller(&self) -> String {
        let number: usize = self.number;
        let callee: String = match self.case.signature.is_indirect {
            true => format!("(*(type_{number} **) selgen_callee)"),
            false => format!("selgen_ir_callee_{number}"),
        };
        let call = |rest: Vec<String>| {
            let arguments: Vec<String> = self.named().map(|index| self.sent(index)).chain(rest).collect();
            let call: String = format!("{callee}({})", arguments.join(", "));
            self.result().map_or(format!("  {call};\n"), |index| self.receive(index, &call))
        };
        let unnamed = self.unnamed().map(|index| self.sent(index));
        if self.case.signature.rest != Rest::List {
            return format!("void selgen_c_caller_{number}(void) {{\n{}}}\n", call(unnamed.collect()));
        }
        format!(
            "void selgen_c_lister_{number}(pointer first, ...) {{\n  va_list list;\n  va_start(list, first);\n{}  va_end(list);\n}}\n\
             void selgen_c_caller_{number}(void) {{\n  selgen_c_lister_{number}(0{});\n}}\n",
            call(vec!["list".to_owned()]),
            unnamed.map(|argument| format!(", {argument}")).collect::<String>()
        )
    }
}
