//! Finds what each symbol stands for, since the language has no declarations, and which calls can go straight to their callee.

use super::opcode::Opcode;
use super::syntax::*;
use crate::tree::{Address, Extern, Global, Linkage, Referent};
use selgen_source::shorten;

pub struct Linked {
    /// For each name, what has its address. That is nothing for a C function that is only called.
    pub referents: Vec<Option<Referent>>,
    /// For each function, whether only direct calls reach it, so that its types are for the reader to choose.
    pub is_private: Vec<bool>,
}

pub fn link(program: &mut Program<'_>) -> Result<Linked, Problem> {
    wrap_main(program)?;
    find_direct_calls(program);
    // For each name, how often it is used, and how often as a callee that needs no address.
    let mut uses: Vec<(u32, u32)> = vec![(0, 0); program.names.len()];
    program.references.iter().for_each(|reference| uses[reference.name as usize].0 += 1);
    for function in &program.functions {
        function.used().for_each(|value| {
            if let Value::Symbol(name) = value {
                uses[name as usize].0 += 1;
            }
        });
        for (name, call) in calls_by_name(function) {
            let Name { definition, first_uses: [_, as_thread_local], .. } = program.names[name];
            let is_external: bool = definition.is_none() && as_thread_local.is_none();
            uses[name].1 += u32::from(is_external || function.calls[call].direct.is_some());
        }
    }
    let is_local = |function: &Function| function.symbol.linkage == Linkage::Local && function.symbol.section.is_none();
    let mut linked: Linked =
        Linked { referents: Vec::new(), is_private: program.functions.iter().map(is_local).collect() };
    for (index, (all, calls)) in uses.into_iter().enumerate() {
        let referent: Option<Referent> = referent(program, index, all > calls, calls > 0)?;
        if let Some(Referent::Procedure(id)) = referent {
            linked.is_private[id.index()] &= all == calls;
        }
        linked.referents.push(referent);
    }
    for &Reference { global, offset, name, addend } in &program.references {
        let address = linked.referents[name as usize].map(|referent| Address { offset, referent, addend });
        program.module.globals[global].addresses.extend(address);
    }
    Ok(linked)
}

/// The name and the index of each call whose callee is a symbol.
pub fn calls_by_name(function: &Function) -> impl Iterator<Item = (usize, usize)> {
    function.instructions.iter().filter_map(|instruction| match (instruction.opcode, instruction.operands[0]) {
        (Opcode::Call(call), Value::Symbol(name)) => Some((name as usize, call as usize)),
        _ => None,
    })
}

/// What has a name's address. It declares one that is taken and not defined.
fn referent(
    program: &mut Program<'_>,
    index: usize,
    is_taken: bool,
    is_called: bool,
) -> Result<Option<Referent>, Problem> {
    let Name { ref text, definition, first_uses } = program.names[index];
    let is_thread_local: bool = match definition {
        Some((Definition::Data(id), _)) => program.module.globals[id].is_thread_local,
        Some((Definition::Function(_), _)) => false,
        None => first_uses[1].is_some(),
    };
    if let Some(line) = first_uses[usize::from(!is_thread_local)] {
        let cause: &str = if is_thread_local {
            "is thread-local, so it can be used only in a function, and after `thread`"
        } else {
            "is not thread-local"
        };
        return Err(Problem { line, message: format!("`${}` {cause}", shorten(text)) });
    }
    let line: u32 = first_uses[usize::from(is_thread_local)].unwrap_or(0);
    Ok(Some(match definition {
        Some((Definition::Data(id), _)) => id.into(),
        Some((Definition::Function(id), _)) => id.into(),
        None if !is_taken => return Ok(None),
        None if is_called => program.module.add_extern(Extern { line, ..Extern::new(text, &[], false, None) }).into(),
        None => {
            let (name, symbol, may_be_code) = (text.to_string(), Linkage::External.into(), !is_thread_local);
            let global: Global =
                Global { name, symbol, align: 1, is_thread_local, may_be_code, line, ..Global::default() };
            program.module.add_global(global).into()
        }
    }))
}

fn find_direct_calls(program: &mut Program<'_>) {
    for caller in 0..program.functions.len() {
        for (name, call) in calls_by_name(&program.functions[caller]).collect::<Vec<(usize, usize)>>() {
            if let Some((Definition::Function(id), _)) = program.names[name].definition
                && fits(&program.functions[caller].calls[call], &program.functions[id.index()])
            {
                program.functions[caller].calls[call].direct = Some(id);
            }
        }
    }
}

fn fits(call: &Call, callee: &Function) -> bool {
    let named = call.arguments.iter().take(call.named.map_or(usize::MAX, |named| named as usize));
    let gives: bool = match (call.result, callee.result) {
        (None, Some(Abi::Aggregate(_))) => false,
        (None, _) => true,
        (Some(taken), given) => given.map(Abi::widened) == Some(taken.widened()),
    };
    gives
        && call.named.is_some() == callee.is_variadic
        && named.map(|(abi, _)| abi.widened()).eq(callee.params.iter().map(|(abi, _)| abi.widened()))
}

/// The IR's `main` has one of C's three headings. A `main` with another becomes local, and gets a caller that has such a one.
fn wrap_main(program: &mut Program<'_>) -> Result<(), Problem> {
    let address: Class = Class::address(&program.module.layout);
    let Some(name) = program.names.iter().position(|name| name.text == "main") else { return Ok(()) };
    let Some((Definition::Function(id), line)) = program.names[name].definition else { return Ok(()) };
    let main: &mut Function = &mut program.functions[id.index()];
    let (classes, word): ([Class; 3], Abi) = ([Class::W, address, address], Abi::Base(Class::W));
    let abis: Vec<Abi> = main.params.iter().map(|&(abi, _)| abi).collect();
    let is_usual: bool = abis.len() != 1 && classes.map(Abi::Base).starts_with(&abis) && main.result == Some(word);
    if main.symbol.linkage == Linkage::Local || is_usual && !main.is_variadic {
        return Ok(());
    }
    if abis.iter().any(|abi| matches!(abi, Abi::Aggregate(_))) {
        return Err(Problem { line, message: "`$main` cannot take an aggregate".to_owned() });
    }
    let is_integer = |abi: Abi| matches!(abi.widened(), Abi::Base(Class::W | Class::L));
    let count: usize = abis.iter().filter(|&&abi| is_integer(abi)).count();
    let taken: usize = if count == 1 { 2 } else { count };
    let mut temps = (0..3).map(Value::Temp);
    let mut value = |abi: Abi| is_integer(abi).then(|| temps.next()).flatten().unwrap_or(Value::Bits(0));
    let arguments: Vec<(Abi, Value)> = abis.iter().map(|&abi| (abi, value(abi))).collect();
    let (named, result): (Option<u32>, Option<Temp>) =
        (main.is_variadic.then_some(abis.len() as u32), main.result.map(|_| 3));
    let operands: [Value; 2] = [Value::Symbol(name as u32), Value::None];
    let jump: Jump = Jump::Return(if main.result.is_some_and(is_integer) { Value::Temp(3) } else { Value::Bits(0) });
    let wrapper: Function = Function {
        name: main.name.clone(),
        symbol: std::mem::take(&mut main.symbol),
        line,
        params: classes.map(Abi::Base).into_iter().zip(0..).take(taken).collect(),
        result: Some(word),
        classes: [&classes[..], &[main.result.map_or(Class::W, |abi| abi.class(address))]].concat(),
        blocks: vec![Block { phis: Vec::new(), instructions: 0..1, jump, line }],
        instructions: vec![Instruction { opcode: Opcode::Call(0), class: Class::W, result, operands, line }],
        calls: vec![Call { arguments, named, result: main.result, direct: None }],
        ..Function::default()
    };
    program.functions.push(wrapper);
    Ok(())
}
