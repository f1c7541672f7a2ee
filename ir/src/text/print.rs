//! Prints a module.

use super::{MAGIC, VERSION, continues_name, starts_name};
use crate::tree::*;
use rustc_hash::FxHashSet;
use std::fmt::{self, Formatter, Write};

/// Prints the IR's text, which [`read`](crate::read) takes back.
impl fmt::Display for Module {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let exported = |symbol: &Symbol| symbol.linkage != Linkage::Local;
        let mut printer: Printer<'_> = Printer {
            module: self,
            globals: unique(self.globals.iter().map(|global| (&global.name, exported(&global.symbol))), "g"),
            externs: unique(self.externs.iter().map(|function| (&function.name, false)), "c"),
            aggregates: unique(self.aggregates.iter().map(|aggregate| (&aggregate.name, false)), "a"),
            slots: unique(self.slots.iter().map(|slot| (&slot.name, false)), "s"),
            procedures: unique(self.procedures.iter().map(|code| (&code.name, exported(&code.symbol))), "p"),
            temps: Vec::new(),
        };
        printer.module(f)
    }
}

/// Spells names so that no two are alike. Those that come with `true` have the first claim.
fn unique<'n>(names: impl Iterator<Item = (&'n String, bool)> + Clone, stem: &str) -> Vec<String> {
    let mut claimed: FxHashSet<&String> = names.clone().filter(|name| name.1).map(|name| name.0).collect();
    let mut taken: FxHashSet<String> = claimed.iter().copied().cloned().collect();
    let spell = |(index, (name, claims)): (usize, (&String, bool))| {
        if claims && claimed.remove(name) {
            return name_text(name);
        }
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

fn join(items: impl IntoIterator<Item = String>) -> String {
    items.into_iter().collect::<Vec<String>>().join(", ")
}

/// The word that a declaration starts with, for what is not local.
fn prefix(symbol: &Symbol) -> &'static str {
    match symbol.linkage {
        Linkage::Local => "",
        Linkage::Exported | Linkage::Weak | Linkage::Common => "export ",
        Linkage::External | Linkage::ExternalWeak => "extern ",
    }
}

/// The rest of what a declaration says of a symbol, which is `name` and has been spelled as `spelled`.
fn attributes(symbol: &Symbol, name: &str, spelled: &str) -> String {
    let mut text: String = String::new();
    if symbol.linkage != Linkage::Local && spelled != name_text(name) {
        text += &format!(" symbol {}", name_text(name));
    }
    text += match symbol.linkage {
        Linkage::Weak | Linkage::ExternalWeak => " weak",
        Linkage::Common => " common",
        Linkage::Local | Linkage::Exported | Linkage::External => "",
    };
    text += match symbol.visibility {
        Visibility::Default => "",
        Visibility::Protected => " protected",
        Visibility::Hidden => " hidden",
    };
    text.extend(symbol.section.iter().map(|section| format!(" section {}", name_text(section))));
    text.extend(symbol.group.iter().map(|group| format!(" group {}", name_text(group))));
    text.extend(symbol.is_used.then_some(" used"));
    text.extend(symbol.address.map(|address| format!(" at {address:#x}")));
    if let Some(Interrupt { vector, kind }) = &symbol.interrupt {
        text += " interrupt";
        text.extend(kind.iter().map(|kind| format!(" {}", quoted(kind.as_bytes()))));
        text.extend(vector.map(|vector| format!(" {vector}")));
    }
    text
}

/// What follows the heading of an extern that is no symbol.
fn inline(inline: &Inline) -> String {
    let text = |text: &str| quoted(&selgen_source::encode(text));
    let Assembly { template, operands, clobbers } = match inline {
        Inline::Refusal(message) => return format!(" refused {}", text(message)),
        Inline::Assembly(assembly) => assembly,
    };
    let operand = |operand: &Operand| match operand {
        Operand::Output { constraint, is_early: false } => format!("out {}", name_text(constraint)),
        Operand::Output { constraint, is_early: true } => format!("early {}", name_text(constraint)),
        Operand::Input(constraint) => format!("in {}", name_text(constraint)),
        Operand::Tied(output) => format!("tied {output}"),
        Operand::Immediate(value) => format!("immediate {value}"),
    };
    let mut rest: String = format!(" assembly {}", text(template));
    if !operands.is_empty() {
        rest += &format!(" ({})", join(operands.iter().map(operand)));
    }
    if !clobbers.is_empty() {
        rest += &format!(" clobbers ({})", join(clobbers.iter().map(|name| name_text(name))));
    }
    rest
}

struct Printer<'m> {
    module: &'m Module,
    globals: Vec<String>,
    externs: Vec<String>,
    aggregates: Vec<String>,
    slots: Vec<String>,
    procedures: Vec<String>,
    /// The number that each temporary of the current procedure is printed with. The parameters come first.
    temps: Vec<usize>,
}

impl Printer<'_> {
    fn module(&mut self, f: &mut Formatter<'_>) -> fmt::Result {
        let module: &Module = self.module;
        writeln!(f, "{MAGIC} {VERSION}\nlayout {}\nfile {}", module.layout, quoted(module.file.as_bytes()))?;
        for SourceFile { name, after } in &module.more_files {
            writeln!(f, "file {} after {after}", quoted(name.as_bytes()))?;
        }
        for lines in &module.assembly {
            writeln!(f, "assembly {}", quoted(&selgen_source::encode(lines)))?;
        }
        for (Aggregate { size, align, fields, has_union, is_in_memory, .. }, name) in
            module.aggregates.iter().zip(&self.aggregates)
        {
            let field = |&Field { offset, scalar, count }: &Field| match count {
                1 => format!("{offset}: {scalar}"),
                _ => format!("{offset}: {scalar} * {count}"),
            };
            let union: &str = if *has_union { " union" } else { "" };
            let memory: &str = if *is_in_memory { " memory" } else { "" };
            writeln!(
                f,
                "aggregate {name} size {size} align {align}{union}{memory} ({})",
                join(fields.iter().map(field))
            )?;
        }
        for (function, name) in module.externs.iter().zip(&self.externs) {
            let params = function.params.iter().map(|&param| self.passed(param));
            let params: String = join(params.chain(function.variadic.then(|| "...".to_owned())));
            let words = || attributes(&function.symbol, &function.name, name);
            let rest: String = self.arrow(&function.results) + &function.inline.as_deref().map_or_else(words, inline);
            writeln!(f, "extern {name}({params}){rest} @{}", function.line)?;
        }
        module.globals.iter().zip(&self.globals).try_for_each(|(global, name)| self.global(f, global, name))?;
        let mut slots: Vec<Vec<usize>> = vec![Vec::new(); module.procedures.len()];
        module.slots.iter().enumerate().for_each(|(index, slot)| slots[slot.owner.index()].push(index));
        (0..slots.len()).try_for_each(|index| self.procedure(f, ProcId::new(index), &slots[index]))
    }

    fn global(&self, f: &mut Formatter<'_>, global: &Global, name: &str) -> fmt::Result {
        let Global { symbol, size, align, bytes, addresses, read_only, line, .. } = global;
        let mut words: String = attributes(symbol, &global.name, name);
        words += if global.is_thread_local { " thread" } else { "" };
        if let Some(Address { referent, addend, .. }) = global.aliased() {
            let (start, referent): (&str, String) = (prefix(symbol), self.referent(referent));
            return writeln!(f, "{start}alias {name} size {size}{words} = {referent} + {addend} @{line}");
        }
        words += if global.has_constant_address { " device_address" } else { "" };
        words += if global.may_be_code { " untyped" } else { "" };
        if let Some((0, text)) = bytes.split_last()
            && (*read_only, *align, *size as usize, addresses.len()) == (true, 1, bytes.len(), 0)
        {
            return writeln!(f, "{}string {name} {}{words} @{line}", prefix(symbol), quoted(text));
        }
        let kind: &str = if *read_only { "constant" } else { "global" };
        write!(f, "{}{kind} {name} size {size} align {align}{words}", prefix(symbol))?;
        if !bytes.is_empty() {
            write!(f, " {}", quoted(bytes))?;
        }
        let address = |&Address { offset, referent, addend }: &Address| {
            let addend: String = if addend == 0 { String::new() } else { format!(" + {addend}") };
            format!("{offset}: ptr {}{addend}", self.referent(referent))
        };
        if !addresses.is_empty() {
            write!(f, " ({})", join(addresses.iter().map(address)))?;
        }
        writeln!(f, " @{line}")
    }

    fn referent(&self, referent: Referent) -> String {
        match referent {
            Referent::Global(id) => format!("GLOBAL[{}]", self.globals[id.index()]),
            Referent::Procedure(id) => format!("CODE[{}]", self.procedures[id.index()]),
            Referent::Extern(id) => format!("EXTERN[{}]", self.externs[id.index()]),
            Referent::Label(id, label) => {
                let block: BlockId = self.module.procedures[id].labels[label as usize];
                format!("BLOCKADDR[{}, b{}]", self.procedures[id.index()], block.0)
            }
        }
    }

    /// The last three forms are a back end's, and the reader does not take them.
    fn passed(&self, Passed { scalar, passing }: Passed) -> String {
        match passing {
            Passing::Value => scalar.to_string(),
            Passing::Aggregate(id) => format!("aggregate {}", self.aggregates[id.index()]),
            Passing::VaList => "va_list".to_owned(),
            Passing::ResultAddress => "result_address".to_owned(),
            Passing::Environment => "environment".to_owned(),
            Passing::Register(number) => format!("{scalar}[register {number}]"),
            Passing::Stack(offset) => format!("{scalar}[stack {offset}]"),
            Passing::Memory { offset, size, align } => format!("memory[stack {offset} size {size} align {align}]"),
        }
    }

    fn arrow(&self, results: &[Passed]) -> String {
        match results {
            [] => String::new(),
            &[only] => format!(" -> {}", self.passed(only)),
            _ => format!(" -> ({})", join(results.iter().map(|&result| self.passed(result)))),
        }
    }

    fn temp(&self, temp: TempId) -> String {
        format!("t{}", self.temps[temp.index()])
    }

    fn procedure(&mut self, f: &mut Formatter<'_>, id: ProcId, slots: &[usize]) -> fmt::Result {
        let code: &Procedure = &self.module.procedures[id];
        // The temporaries are numbered in the order in which the text declares them, so that it reads back as itself.
        let (own, of_blocks) =
            (code.params.iter().map(|param| param.temp), code.blocks.iter().flat_map(|block| &block.params).copied());
        let arriving: FxHashSet<TempId> = own.clone().chain(of_blocks.clone()).collect();
        let others: Vec<TempId> =
            (0..code.temps.len()).map(TempId::new).filter(|temp| !arriving.contains(temp)).collect();
        self.temps = vec![0; code.temps.len()];
        for (number, temp) in own.chain(others.iter().copied()).chain(of_blocks).enumerate() {
            self.temps[temp.index()] = number;
        }
        let params =
            code.params.iter().map(|param| format!("{} {}", self.temp(param.temp), self.passed(param.passed())));
        let (params, name): (String, &str) =
            (join(params.chain(code.variadic.then(|| "...".to_owned()))), &self.procedures[id.index()]);
        write!(f, "\n{}proc {name}({params}){}", prefix(&code.symbol), self.arrow(&code.results))?;
        if let Some(parent) = code.parent {
            write!(f, " in {}", self.procedures[parent.index()])?;
        }
        let mut words: String = attributes(&code.symbol, &code.name, name);
        words += if code.is_volatile_explicit { " explicit_volatile" } else { "" };
        words += if code.polls { " polls" } else { "" };
        words += if code.is_never_inlined { " noinline" } else { "" };
        words += if code.is_naked { " naked" } else { "" };
        words.extend((code.align > 0).then(|| format!(" align {}", code.align)));
        writeln!(f, "{words} @{}", code.line)?;
        for &slot in slots {
            let Slot { size, align, .. } = self.module.slots[slot];
            writeln!(f, "  slot {} size {size} align {align}", self.slots[slot])?;
        }
        let declared = |&temp: &TempId| format!("{} {}", self.temp(temp), code.temps[temp]);
        let temps: Vec<String> = others.iter().map(declared).collect();
        for row in temps.chunks(10) {
            writeln!(f, "  temp {}", row.join(", "))?;
        }
        for (index, block) in code.blocks.iter().enumerate() {
            let cold: &str = if block.is_cold { " cold" } else { "" };
            match &block.params[..] {
                [] => writeln!(f, "b{index}:{cold}")?,
                params => writeln!(f, "b{index}({}):{cold}", join(params.iter().map(declared)))?,
            }
            for stmt in &block.stmts {
                writeln!(f, "  {} @{}", self.action(code, &stmt.action), stmt.line)?;
            }
            writeln!(f, "  {} @{}", self.exit(code, block), block.line)?;
        }
        writeln!(f, "end")
    }

    fn action(&self, code: &Procedure, action: &Action) -> String {
        let tree = |root: NodeId| self.tree(code, root);
        let mark = |is_tentative: bool| if is_tentative { "?" } else { "" };
        match *action {
            Action::Assign(temp, value) => format!("t{} = {}", self.temps[temp.index()], tree(value)),
            Action::Store(root) => tree(root),
            Action::VolatileLoad { temp, scalar, address, is_tentative } => {
                format!("{} = volatile {}{}({})", self.temp(temp), scalar.load(), mark(is_tentative), tree(address))
            }
            Action::VolatileStore { scalar, address, value, is_tentative } => {
                format!("volatile {}{}({}, {})", scalar.store(), mark(is_tentative), tree(address), tree(value))
            }
            Action::Copy { to, from, size, align } => {
                format!("copy {}, {} size {size} align {align}", tree(to), tree(from))
            }
            Action::Check(holds, fault) => format!("check {} else {}", tree(holds), fault.name()),
            Action::Call(ref call) => self.call(code, call),
        }
    }

    fn call(&self, code: &Procedure, call: &Call) -> String {
        let tree = |root: NodeId| self.tree(code, root);
        let callee: String = match call.callee {
            Callee::Direct(id) => format!("proc {}", self.procedures[id.index()]),
            Callee::Extern(id) => format!("extern {}", self.externs[id.index()]),
            Callee::Runtime(routine) => format!("runtime {}", routine.name()),
            Callee::Intrinsic(Intrinsic::Alloca { align }) => format!("builtin alloca[{align}]"),
            Callee::Intrinsic(intrinsic) => format!("builtin {}", intrinsic.name()),
            Callee::Pointer(code) => format!("pointer ({})", tree(code)),
            Callee::Value { code, env } => format!("value ({}, {})", tree(code), tree(env)),
        };
        let argument = |argument: &Argument| format!("{} {}", self.passed(argument.passed()), tree(argument.value));
        let mut arguments: Vec<String> = call.arguments.iter().map(argument).collect();
        if let (Some(named), Callee::Pointer(_) | Callee::Value { .. }) = (call.named, call.callee) {
            arguments.insert(named as usize, "...".to_owned());
        }
        let mut text: String = join(call.results.iter().map(|result| self.temp(result.temp)));
        text += if call.results.is_empty() { "" } else { " = " };
        let results: Vec<Passed> = call.results.iter().map(Param::passed).collect();
        let twice: &str = if call.returns_twice { " returns_twice" } else { "" };
        let tail: &str = if call.is_tail { " tail" } else { "" };
        format!("{text}call {callee}({}){}{twice}{tail}", join(arguments), self.arrow(&results))
    }

    fn exit(&self, code: &Procedure, block: &Block) -> String {
        let tree = |root: &NodeId| self.tree(code, *root);
        let labels = |targets: &[BlockId]| targets.iter().map(|target| format!(", b{}", target.0)).collect::<String>();
        match &block.exit {
            Exit::Jump(target) if block.arguments.is_empty() => format!("jump b{}", target.0),
            Exit::Jump(target) => format!("jump b{}({})", target.0, join(block.arguments.iter().map(tree))),
            Exit::Branch { cond, yes, no } => format!("branch {}, b{}, b{}", tree(cond), yes.0, no.0),
            Exit::Switch { value, cases, default } => {
                let cases: String = cases.iter().map(|(label, target)| format!(", {label}: b{}", target.0)).collect();
                format!("switch {}{cases} else b{}", tree(value), default.0)
            }
            Exit::Table { index, targets } => format!("table {}{}", tree(index), labels(targets)),
            Exit::Computed { address, targets } => format!("computed {}{}", tree(address), labels(targets)),
            Exit::Return(values) if values.is_empty() => "return".to_owned(),
            Exit::Return(values) => format!("return {}", join(values.iter().map(tree))),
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
            let real: f64 = float(node.op.ty(), payload);
            _ = match node.op.info().payload {
                Payload::None => Ok(()),
                Payload::Align if payload == 0 => Ok(()),
                Payload::Bits if real.is_finite() && node.op == Op::ConstF32 => write!(text, "[{:?}]", real as f32),
                Payload::Bits if real.is_finite() => write!(text, "[{real:?}]"),
                Payload::Extern => write!(text, "[{}]", self.externs[index]),
                Payload::Label => write!(text, "[b{}]", code.labels[index].0),
                Payload::Align | Payload::Int | Payload::Address | Payload::Bits | Payload::Scale => {
                    write!(text, "[{payload}]")
                }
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
