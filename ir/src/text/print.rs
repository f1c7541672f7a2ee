//! Prints a module.

use super::{MAGIC, VERSION, continues_name, starts_name};
use crate::tree::*;
use rustc_hash::FxHashSet;
use std::fmt::{self, Formatter, Write};

/// Prints the IR's text, which [`read`](crate::read) takes back.
impl fmt::Display for Module {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let exports = self.procedures.iter().filter(|code| code.exported).map(|code| code.name.clone());
        let mut procedures: Vec<String> = unique(self.procedures.iter().map(|code| &code.name), "p", exports.collect());
        for (name, code) in procedures.iter_mut().zip(&self.procedures).filter(|(_, code)| code.exported) {
            *name = name_text(&code.name);
        }
        let mut printer: Printer<'_> = Printer {
            module: self,
            globals: unique(self.globals.iter().map(|global| &global.name), "g", FxHashSet::default()),
            externs: unique(self.externs.iter().map(|function| &function.name), "c", FxHashSet::default()),
            slots: unique(self.slots.iter().map(|slot| &slot.name), "s", FxHashSet::default()),
            procedures,
            temps: Vec::new(),
        };
        printer.module(f)
    }
}

/// Spells names so that no two are alike.
fn unique<'n>(names: impl Iterator<Item = &'n String>, stem: &str, mut taken: FxHashSet<String>) -> Vec<String> {
    let spell = |(index, name): (usize, &String)| {
        let mut name: String = if name.is_empty() { format!("{stem}{index}") } else { name.clone() };
        while !taken.insert(name.clone()) {
            name += &format!(".{index}");
        }
        name_text(&name)
    };
    names.enumerate().map(spell).collect()
}

/// A name, in quotes unless it is plain.
fn name_text(name: &str) -> String {
    let plain: bool = name.starts_with(starts_name) && name.chars().all(continues_name);
    if plain { name.to_owned() } else { quoted(&selgen_source::encode(name)) }
}

fn quoted(bytes: &[u8]) -> String {
    let mut text: String = String::from('"');
    let hex = |text: &mut String, bytes: &[u8]| bytes.iter().for_each(|byte| *text += &format!("\\x{byte:02x}"));
    for chunk in bytes.utf8_chunks() {
        for c in chunk.valid().chars() {
            match c {
                '\n' => text += "\\n",
                '\t' => text += "\\t",
                '"' | '\\' => text.extend(['\\', c]),
                _ if c.is_ascii_graphic() || c == ' ' || c.is_alphanumeric() => text.push(c),
                _ => hex(&mut text, c.encode_utf8(&mut [0; 4]).as_bytes()),
            }
        }
        hex(&mut text, chunk.invalid());
    }
    text + "\""
}

fn arrow(result: Option<Scalar>) -> String {
    result.map_or(String::new(), |result| format!(" -> {result}"))
}

struct Printer<'m> {
    module: &'m Module,
    globals: Vec<String>,
    externs: Vec<String>,
    slots: Vec<String>,
    procedures: Vec<String>,
    /// The number that each temporary of the current procedure is printed with. The parameters come first.
    temps: Vec<usize>,
}

impl Printer<'_> {
    fn module(&mut self, f: &mut Formatter<'_>) -> fmt::Result {
        let module: &Module = self.module;
        writeln!(f, "{MAGIC} {VERSION}\nlayout {}\nfile {}", module.layout, quoted(module.file.as_bytes()))?;
        for (function, name) in module.externs.iter().zip(&self.externs) {
            let params = function.params.iter().map(|param| param.name()).chain(function.variadic.then_some("..."));
            write!(f, "extern {name}({}){}", params.collect::<Vec<&str>>().join(", "), arrow(function.result))?;
            if *name != name_text(&function.name) {
                write!(f, " symbol {}", name_text(&function.name))?;
            }
            writeln!(f, " @{}", function.line)?;
        }
        for (Global { size, align, bytes, read_only, line, .. }, name) in module.globals.iter().zip(&self.globals) {
            match bytes.split_last() {
                Some((0, text)) if *read_only && *align == 1 && *size as usize == bytes.len() => {
                    write!(f, "string {name} {}", quoted(text))?;
                }
                last => {
                    let bytes: String = last.map_or(String::new(), |_| format!(" {}", quoted(bytes)));
                    let kind: &str = if *read_only { "constant" } else { "global" };
                    write!(f, "{kind} {name} size {size} align {align}{bytes}")?;
                }
            }
            writeln!(f, " @{line}")?;
        }
        let mut slots: Vec<Vec<usize>> = vec![Vec::new(); module.procedures.len()];
        module.slots.iter().enumerate().for_each(|(index, slot)| slots[slot.owner.index()].push(index));
        (0..slots.len()).try_for_each(|index| self.procedure(f, ProcId::new(index), &slots[index]))
    }

    fn procedure(&mut self, f: &mut Formatter<'_>, id: ProcId, slots: &[usize]) -> fmt::Result {
        let code: &Procedure = &self.module.procedures[id];
        let arriving: FxHashSet<usize> = code.params.iter().map(|param| param.temp.index()).collect();
        let others: Vec<usize> = (0..code.temps.len()).filter(|index| !arriving.contains(index)).collect();
        self.temps = vec![0; code.temps.len()];
        for (number, index) in code.params.iter().map(|param| param.temp.index()).chain(others.clone()).enumerate() {
            self.temps[index] = number;
        }
        let params: Vec<String> =
            code.params.iter().map(|param| format!("t{} {}", self.temps[param.temp.index()], param.scalar)).collect();
        let export: &str = if code.exported { "export " } else { "" };
        write!(f, "\n{export}proc {}({}){}", self.procedures[id.index()], params.join(", "), arrow(code.result))?;
        if let Some(parent) = code.parent {
            write!(f, " in {}", self.procedures[parent.index()])?;
        }
        writeln!(f, " @{}", code.line)?;
        for &slot in slots {
            let Slot { size, align, .. } = self.module.slots[slot];
            writeln!(f, "  slot {} size {size} align {align}", self.slots[slot])?;
        }
        let temps: Vec<String> =
            others.iter().map(|&index| format!("t{} {}", self.temps[index], code.temps[index])).collect();
        for row in temps.chunks(10) {
            writeln!(f, "  temp {}", row.join(", "))?;
        }
        for (index, block) in code.blocks.iter().enumerate() {
            writeln!(f, "b{index}:")?;
            for stmt in &block.stmts {
                writeln!(f, "  {} @{}", self.action(code, &stmt.action), stmt.line)?;
            }
            writeln!(f, "  {} @{}", self.exit(code, &block.exit), block.line)?;
        }
        writeln!(f, "end")
    }

    fn action(&self, code: &Procedure, action: &Action) -> String {
        let tree = |root: NodeId| self.tree(code, root);
        match *action {
            Action::Assign(temp, value) => format!("t{} = {}", self.temps[temp.index()], tree(value)),
            Action::Store(root) => tree(root),
            Action::VolatileLoad { temp, scalar, address } => {
                format!("t{} = volatile {}({})", self.temps[temp.index()], scalar.load(), tree(address))
            }
            Action::VolatileStore { scalar, address, value } => {
                format!("volatile {}({}, {})", scalar.store(), tree(address), tree(value))
            }
            Action::Copy { to, from, size, align } => {
                format!("copy {}, {} size {size} align {align}", tree(to), tree(from))
            }
            Action::Check(holds, fault) => format!("check {} else {}", tree(holds), fault.name()),
            Action::Call(ref call) => {
                let callee: String = match call.callee {
                    Callee::Direct(id) => format!("proc {}", self.procedures[id.index()]),
                    Callee::Extern(id) => format!("extern {}", self.externs[id.index()]),
                    Callee::Runtime(routine) => format!("runtime {}", routine.name()),
                    Callee::Value { code, env } => format!("value ({}, {})", tree(code), tree(env)),
                };
                let argument = |&Argument { scalar, value }: &Argument| format!("{scalar} {}", tree(value));
                let arguments: Vec<String> = call.arguments.iter().map(argument).collect();
                let target: String =
                    call.result.map_or(String::new(), |result| format!("t{} = ", self.temps[result.temp.index()]));
                let result: String = arrow(call.result.map(|result| result.scalar));
                format!("{target}call {callee}({}){result}", arguments.join(", "))
            }
        }
    }

    fn exit(&self, code: &Procedure, exit: &Exit) -> String {
        let tree = |root: &NodeId| self.tree(code, *root);
        match exit {
            Exit::Jump(target) => format!("jump b{}", target.0),
            Exit::Branch { cond, yes, no } => format!("branch {}, b{}, b{}", tree(cond), yes.0, no.0),
            Exit::Switch { value, cases, default } => {
                let cases: String = cases.iter().map(|(label, target)| format!(", {label}: b{}", target.0)).collect();
                format!("switch {}{cases} else b{}", tree(value), default.0)
            }
            Exit::Table { index, targets } => {
                let targets: String = targets.iter().map(|target| format!(", b{}", target.0)).collect();
                format!("table {}{targets}", tree(index))
            }
            Exit::Return(Some(value)) => format!("return {}", tree(value)),
            Exit::Return(None) => "return".to_owned(),
            Exit::Unreachable => "unreachable".to_owned(),
        }
    }

    fn tree(&self, code: &Procedure, root: NodeId) -> String {
        let mut text: String = String::new();
        // What is still to be printed, last first: a node, or else punctuation.
        let mut stack: Vec<Result<NodeId, &str>> = vec![Ok(root)];
        while let Some(next) = stack.pop() {
            let node: &Node = match next {
                Ok(id) => &code.nodes[id],
                Err(punctuation) => {
                    text += punctuation;
                    continue;
                }
            };
            text += node.op.name();
            let (payload, index): (i64, usize) = (node.payload, node.payload as usize);
            let real: f64 = f64::from_bits(payload as u64);
            _ = match node.op.info().payload {
                Payload::None => Ok(()),
                Payload::Bits if real.is_finite() => write!(text, "[{real:?}]"),
                Payload::Int | Payload::Address | Payload::Bits | Payload::Scale => write!(text, "[{payload}]"),
                Payload::Temp => write!(text, "[t{}]", self.temps[index]),
                Payload::Slot => write!(text, "[{}]", self.slots[index]),
                Payload::Global => write!(text, "[{}]", self.globals[index]),
                Payload::Proc => write!(text, "[{}]", self.procedures[index]),
            };
            if !node.operands().is_empty() {
                stack.push(Err(")"));
            }
            for (position, &operand) in node.operands().iter().enumerate().rev() {
                stack.extend([Ok(operand), Err(if position == 0 { "(" } else { ", " })]);
            }
        }
        text
    }
}
