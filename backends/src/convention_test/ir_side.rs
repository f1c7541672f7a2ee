//! Writes selgen's side of a case: `selgen_ir_caller_N`, or the procedure `selgen_ir_callee_N` that C's side calls.

use super::case::{Caller, Case, Value};
use super::signature::Rest;
use selgen_ir::tree::{Aggregate, Field};
use selgen_ir::{Family, Op, Scalar, Type};
use std::ops::Range;

const LIST: &str = "slot list size 32 align 8\n";

/// What the IR passes as one: an argument, the result, or one of several results.
struct Item {
    temp: String,
    /// Its type in a signature, and that of its temporary.
    passed: String,
    ty: Type,
    /// The tree that sends it, and the statement that stores it once it is received.
    sent: String,
    receive: String,
}

struct Writer<'c> {
    case: &'c Case,
    number: usize,
    arguments: Vec<Item>,
    results: Vec<Item>,
}

pub fn write(case: &Case, number: usize) -> String {
    let mut text: String = String::new();
    let mut items: Vec<Item> = Vec::new();
    for (index, value) in case.values.iter().enumerate() {
        if let Some(scalar) = value.shape.scalar() {
            items.push(scalar_item(case, value, scalar, format!("v{index}")));
        } else if index == case.arguments().len() && case.signature.is_split {
            let member =
                |field: &Field| whole(case, field.scalar, value.cell + field.offset, format!("r{}", field.offset));
            items.extend(value.laid_out.fields.iter().map(member));
        } else {
            let name: String = format!("type_{number}_{index}");
            text += &declaration(&name, &value.shape.aggregate(&case.layout));
            items.push(aggregate_item(case, value, &name, format!("v{index}")));
        }
    }
    let results: Vec<Item> = items.split_off(case.arguments().len());
    let writer: Writer<'_> = Writer { case, number, arguments: items, results };
    match case.caller {
        Caller::Selgen => {
            text + &format!("extern selgen_c_callee_{number}{}\n", writer.heading(false)) + &writer.caller()
        }
        Caller::C => text + &writer.callee(),
    }
}

fn declaration(name: &str, Aggregate { size, align, fields, has_union, .. }: &Aggregate) -> String {
    let fields: Vec<String> = fields.iter().map(|it| format!("{}: {} * {}", it.offset, it.scalar, it.count)).collect();
    format!(
        "aggregate {name} size {size} align {align} {}({})\n",
        if *has_union { "union " } else { "" },
        fields.join(", ")
    )
}

pub fn cell(offset: u32) -> String {
    format!("ADDP(GLOBAL[selgen_cells], {offset})")
}

/// A scalar that is loaded and stored as it is.
fn whole(case: &Case, scalar: Scalar, offset: u32, temp: String) -> Item {
    let sent: String = format!("{}({})", scalar.load(), cell(offset));
    let receive: String = format!("{}({}, {temp})\n", scalar.store(), cell(case.half() + offset));
    Item { temp, passed: scalar.to_string(), ty: scalar.ty(), sent, receive }
}

fn scalar_item(case: &Case, value: &Value, scalar: Scalar, temp: String) -> Item {
    let mut item: Item = whole(case, scalar, value.offset, temp);
    if !value.is_widened() {
        return item;
    }
    let mut as_int: String = item.temp.clone();
    let conversions: [Option<Op>; 2] =
        [Family::Trunc.between(Type::Int, item.ty), Family::Sext.between(item.ty, Type::Int)];
    if let [Some(truncate), Some(extend)] = conversions {
        let low: u32 = value.cell + if case.layout.big_endian { value.width - 4 } else { 0 };
        item.sent = format!("{truncate}(LOAD({}))", cell(low));
        as_int = format!("{extend}({as_int})");
    }
    let received: String = cell(case.half() + value.cell);
    item.receive = match value.width {
        4 => format!("STORE({received}, {as_int})\n"),
        // An index is where a spec relies on the bits above an `int`.
        _ => format!("STOREP({received}, ADDP(CONSTP[0], {as_int}))\n"),
    };
    item
}

fn aggregate_item(case: &Case, value: &Value, name: &str, temp: String) -> Item {
    let Aggregate { size, align, .. } = value.laid_out;
    // The copy is the receiver's own, so it may write there.
    let receive: String = format!(
        "copy {}, {temp} size {size} align {align}\nvolatile STOREB({temp}, 0)\n",
        cell(case.half() + value.cell)
    );
    Item { temp, passed: format!("aggregate {name}"), ty: Type::Ptr, sent: cell(value.cell), receive }
}

fn listed<'i>(items: impl IntoIterator<Item = &'i Item>, show: impl Fn(&Item) -> String) -> Vec<String> {
    items.into_iter().map(show).collect()
}

fn temps(items: &[Item]) -> String {
    listed(items, |item| format!("temp {} {}\n", item.temp, item.ty)).concat()
}

impl Writer<'_> {
    fn named(&self) -> Range<usize> {
        0..self.case.signature.named.len()
    }

    fn unnamed(&self) -> &[Item] {
        &self.arguments[self.named().end..]
    }

    fn result_types(&self) -> String {
        if self.results.is_empty() {
            return String::new();
        }
        format!(" -> ({})", listed(&self.results, |item| item.passed.clone()).join(", "))
    }

    fn heading(&self, has_names: bool) -> String {
        let param = |name: &str, ty: &str| if has_names { format!("{name} {ty}") } else { ty.to_owned() };
        let mut params: Vec<String> = listed(&self.arguments[self.named()], |item| param(&item.temp, &item.passed));
        match self.case.signature.rest {
            Rest::None => {}
            Rest::Variadic => params.push("...".to_owned()),
            Rest::List => params.push(param("given", "va_list")),
        }
        format!("({}){}", params.join(", "), self.result_types())
    }

    fn callee(&self) -> String {
        let mut text: String = format!("export proc selgen_ir_callee_{}{}\n", self.number, self.heading(true));
        text.extend([temps(self.unnamed()), temps(&self.results)]);
        text += &match self.case.signature.rest {
            Rest::None => "start:\n".to_owned(),
            Rest::Variadic => format!("{LIST}start:\ncall builtin va_start(ptr SLOT[list])\n"),
            Rest::List => format!("{LIST}start:\ncall builtin va_copy(ptr SLOT[list], ptr given)\n"),
        };
        text.extend(self.arguments[self.named()].iter().map(|item| &*item.receive));
        for Item { temp, passed, receive, .. } in self.unnamed() {
            text += &format!("{temp} = call builtin va_arg(ptr SLOT[list]) -> {passed}\n{receive}");
        }
        // The results are loaded early, so that no scratch register has a copy where C would find it by luck.
        text.extend(listed(&self.results, |item| format!("{} = {}\n", item.temp, item.sent)));
        let results: String = listed(&self.results, |item| item.temp.clone()).join(", ");
        text + &format!("call extern selgen_note()\ncall extern selgen_trash()\nreturn {results}\nend\n")
    }

    fn caller(&self) -> String {
        let (number, rest): (usize, Rest) = (self.number, self.case.signature.rest);
        // These are loaded early, so that no scratch register has an address that C would take for a count of floats.
        let early: &[Item] = if rest == Rest::Variadic { &self.arguments } else { &[] };
        let argument =
            |item: &Item| format!("{} {}", item.passed, if early.is_empty() { &item.sent } else { &item.temp });
        let mut arguments: Vec<String> = listed(&self.arguments[self.named()], argument);
        let unnamed: Vec<String> = [vec!["...".to_owned()], listed(self.unnamed(), argument)].concat();
        match rest {
            Rest::None => {}
            Rest::Variadic => arguments.extend_from_slice(&unnamed),
            Rest::List => arguments.push("va_list SLOT[list]".to_owned()),
        }
        let callee: String = match self.case.signature.is_indirect {
            true => "pointer (LOADP(GLOBAL[selgen_callee]))".to_owned(),
            false => format!("extern selgen_c_callee_{number}"),
        };
        let mut call: String = format!("call {callee}({}){}\n", arguments.join(", "), self.result_types());
        if !self.results.is_empty() {
            call = format!("{} = {call}", listed(&self.results, |item| item.temp.clone()).join(", "));
        }
        call.extend(self.results.iter().map(|item| &*item.receive));
        if !early.is_empty() {
            let loads: String = listed(early, |item| format!("{} = {}\n", item.temp, item.sent)).concat();
            call = format!("{loads}call extern selgen_trash()\n{call}");
        }
        let temps: String = temps(early) + &temps(&self.results);
        if rest != Rest::List {
            return format!("export proc selgen_ir_caller_{number}()\n{temps}start:\n{call}return\nend\n");
        }
        format!(
            "export proc selgen_ir_lister_{number}(first ptr, ...)\n{temps}{LIST}start:\n\
             call builtin va_start(ptr SLOT[list])\n{call}return\nend\n\
             export proc selgen_ir_caller_{number}()\nstart:\n\
             call proc selgen_ir_lister_{number}(ptr CONSTP[0], {})\nreturn\nend\n",
            unnamed.join(", ")
        )
    }
}
