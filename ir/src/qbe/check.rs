//! Finds the class of each temporary of a function, and checks its uses and the phis.

use super::opcode::Opcode;
use super::syntax::*;
use crate::tree::MAX_SIZE;
use selgen_source::collections::Lists;
use selgen_source::shorten;

/// What a function calls its temporaries and its blocks.
#[derive(Default)]
pub struct Names<'s> {
    pub temps: Vec<&'s str>,
    pub blocks: Vec<&'s str>,
}

type Checked = Result<(), Problem>;

struct Checker<'c> {
    names: &'c Names<'c>,
    address: Class,
    /// None for a temporary that is never assigned.
    classes: Vec<Option<Class>>,
}

pub fn check(function: &mut Function, names: &Names<'_>, address: Class) -> Checked {
    let mut checker: Checker<'_> = Checker { names, address, classes: vec![None; names.temps.len()] };
    function.params.iter().try_for_each(|&(abi, temp)| checker.assign(temp, abi.class(address), function.line))?;
    for block in &function.blocks {
        block.phis.iter().try_for_each(|phi| checker.assign(phi.result, phi.class, phi.line))?;
        for &Instruction { result, class, line, .. } in &function.instructions[block.instructions.clone()] {
            result.map_or(Ok(()), |temp| checker.assign(temp, class, line))?;
        }
    }
    function.blocks.iter().try_for_each(|block| checker.block(function, block))?;
    function.classes = checker.classes.into_iter().map(|class| class.unwrap_or(Class::W)).collect();
    if function.phis().next().is_some() { predecessors(function, names) } else { Ok(()) }
}

impl Checker<'_> {
    /// A temporary that is assigned both a `w` and an `l` is a `w`.
    fn assign(&mut self, temp: Temp, class: Class, line: u32) -> Checked {
        let known: &mut Class = self.classes[temp as usize].get_or_insert(class);
        if *known != class {
            if known.is_float() || class.is_float() {
                let name: String = shorten(self.names.temps[temp as usize]);
                return Err(Problem {
                    line,
                    message: format!("`{name}` is assigned both the types `{known}` and `{class}`"),
                });
            }
            *known = Class::W;
        }
        Ok(())
    }

    fn value(&self, value: Value, wanted: Class, line: u32) -> Checked {
        let message: String = match value {
            Value::Temp(temp) => {
                let name = || shorten(self.names.temps[temp as usize]);
                match self.classes[temp as usize] {
                    Some(class) if class == wanted || (class, wanted) == (Class::L, Class::W) => return Ok(()),
                    Some(class) => format!("`{}` has the type `{class}`, but is used as `{wanted}`", name()),
                    None => format!("`{}` is never assigned", name()),
                }
            }
            Value::Symbol(_) if self.address == Class::W && wanted.ty().bits() == 64 => {
                format!("an address has the type `w` on this target, but is used as `{wanted}`")
            }
            _ => return Ok(()),
        };
        Err(Problem { line, message })
    }

    fn block(&self, function: &Function, block: &Block) -> Checked {
        for phi in &block.phis {
            let class: Class = self.classes[phi.result as usize].unwrap_or(phi.class);
            phi.sources.iter().try_for_each(|&(_, value)| self.value(value, class, phi.line))?;
        }
        for &Instruction { opcode, class, operands, line, .. } in &function.instructions[block.instructions.clone()] {
            let wanted = opcode.operands(class, self.address).into_iter().flatten();
            operands.into_iter().zip(wanted).try_for_each(|(value, class)| self.value(value, class, line))?;
            match (opcode, operands[0]) {
                (Opcode::Call(index), _) => {
                    let mut arguments = function.calls[index as usize].arguments.iter();
                    arguments.try_for_each(|&(abi, value)| self.value(value, abi.class(self.address), line))?;
                }
                (Opcode::Alloc(_), Value::Bits(size)) if !(0..=MAX_SIZE.into()).contains(&size) => {
                    return Err(Problem { line, message: format!("the size must be from 0 to {MAX_SIZE}") });
                }
                _ => {}
            }
        }
        let class: Class = match (block.jump, function.result) {
            (Jump::Return(_), Some(abi)) => abi.class(self.address),
            _ => Class::W,
        };
        self.value(block.jump.value(), class, block.line)
    }
}

/// Checks that each phi has one value for each predecessor of its block.
fn predecessors(function: &Function, names: &Names<'_>) -> Checked {
    let edges: Vec<(u32, u32)> =
        (0..).zip(&function.blocks).flat_map(|(from, block)| block.jump.targets().map(move |to| (to, from))).collect();
    let predecessors: Lists<u32> = Lists::group(function.blocks.len(), &edges);
    // For each block, the line of the last phi that has a value for it.
    let mut listed: Vec<u32> = vec![0; function.blocks.len()];
    for (index, block) in function.blocks.iter().enumerate() {
        for &Phi { ref sources, line, .. } in &block.phis {
            let problem = |before: &str, block: u32, after: &str| {
                Err(Problem { line, message: format!("{before} `{}`{after}", shorten(names.blocks[block as usize])) })
            };
            for &(from, _) in sources {
                if std::mem::replace(&mut listed[from as usize], line) == line {
                    return problem("the `phi` has two values for", from, "");
                } else if !function.blocks[from as usize].jump.targets().any(|to| to as usize == index) {
                    return problem("the `phi` has a value for", from, ", which does not jump here");
                }
            }
            if let Some(&from) = predecessors.get(index).iter().find(|&&from| listed[from as usize] != line) {
                return problem("the `phi` has no value for", from, ", which jumps here");
            }
        }
    }
    Ok(())
}
