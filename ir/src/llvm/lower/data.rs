//! Variables with their initial data, aliases, and the lists of constructors and destructors.

use super::{Meaning, Unit, refusable};
use crate::llvm::syntax::{Cast, Heading, Instruction, Opcode, Operand, SymbolId, Value, What};
use crate::llvm::types::{Kind, Member, Ty};
use crate::llvm::{Failure, Outcome, invalid, require, unsupported};
use crate::tree::{
    Address, Family, Global, GlobalId, Linkage, Referent, Scalar, Symbol, Type, describe_limit, evaluate, max_size,
};

/// The most zeros that a module's initial data may have before other bytes.
const MOST_ZEROS: u64 = 256 << 20;
/// The priority of a constructor that was given none.
const LAST: i64 = 65535;

/// An address and what is added to it, or only a number.
type Sum = (Option<Referent>, i64);

pub fn not_constant() -> Box<Failure> {
    unsupported("initial data that is computed from addresses in this way", "compute it when the program starts")
}

/// The target of an entry in a table for `llvm.load.relative`, which is `trunc(sub(ptrtoint(target), ptrtoint(table)))`.
fn relative<'o, 's>(entry: &'o Operand<'s>, table: SymbolId) -> Option<&'o Operand<'s>> {
    let uncast = |operand: &'o Operand<'s>| match &operand.value {
        Value::Expression(inner) if matches!(inner.opcode, Opcode::Cast(_)) => &inner.operands[0],
        _ => operand,
    };
    let Value::Expression(difference) = &uncast(entry).value else { return None };
    let (Opcode::Integer(Family::Sub), [target, base]) = (&difference.opcode, &difference.operands[..]) else {
        return None;
    };
    matches!(uncast(base).value, Value::Symbol(id) if id == table).then(|| uncast(target))
}

impl<'u, 's> Unit<'u, 's> {
    /// The size of an object, which is at least a byte.
    pub(super) fn object_size(&self, bytes: u64) -> Outcome<u32> {
        let limit: u64 = max_size(&self.module.layout).into();
        if bytes > limit {
            return Err(invalid(format!("this is larger than {}", describe_limit(limit))));
        }
        Ok(bytes.max(1) as u32)
    }

    fn relative_targets(&self, id: SymbolId) -> Option<Vec<&'u Operand<'s>>> {
        let Heading { symbol, what: What::Variable { initial: Some(initial), .. }, .. } = self.heading(id) else {
            return None;
        };
        let Value::Elements(entries) = &initial.value else { return None };
        let target = |entry: &'u Operand<'s>| relative(entry, id).filter(|_| self.types[entry.ty].bits == 32);
        (symbol.linkage == Linkage::Local && !entries.is_empty()).then(|| entries.iter().map(target).collect())?
    }

    pub(super) fn declare_variable(&mut self, id: SymbolId) -> Outcome<Meaning> {
        let Heading { symbol, align, what: What::Variable { ty, initial, is_constant, is_thread_local }, .. } =
            self.heading(id)
        else {
            return Ok(Meaning::Deferred);
        };
        let (read_only, is_thread_local): (bool, bool) = (*is_constant, *is_thread_local);
        let (name, symbol, line): (String, Symbol, u32) = (self.name(id), symbol.clone(), self.line(id));
        let is_ours: bool = initial.is_some() && symbol.section.is_none();
        let align: u32 = align.unwrap_or_else(|| self.preferred_align(*ty, is_ours));
        let mut global: Global = Global { name, symbol, align, read_only, is_thread_local, line, ..Global::default() };
        if let Some(targets) = self.relative_targets(id) {
            global.size = self.object_size(targets.len() as u64 * u64::from(self.module.layout.pointer_size))?;
            global.align = self.module.layout.pointer_align;
            return Ok(Meaning::Relative(self.module.add_global(global)));
        } else if initial.is_some() {
            global.size = self.object_size(self.types[*ty].size)?;
        }
        Ok(Meaning::Defined(self.module.add_global(global).into()))
    }

    /// The alignment of a variable that states none. LLVM's optimiser makes such of what `malloc` gave, as an array of bytes, and
    /// counts on 16 for one that is larger than that.
    fn preferred_align(&self, ty: Ty, may_raise: bool) -> u32 {
        let raised: u32 = match self.types[ty].size {
            _ if !may_raise => 1,
            17.. => 16,
            size => self.module.layout.largest_align().min(1 << size.max(1).ilog2()),
        };
        raised.max(self.types[ty].align)
    }

    pub(super) fn define_data(&mut self, id: SymbolId) -> Outcome {
        match (self.meanings[id.index()], &self.heading(id).what) {
            (_, What::Alias { ty, .. }) => self.define_alias(id, *ty),
            (Meaning::Relative(global), _) => {
                let (targets, size): (Vec<&Operand<'s>>, u64) =
                    (self.relative_targets(id).unwrap_or_default(), self.module.layout.pointer_size.into());
                self.fill(global, (0..).map(|index| index * size).zip(targets).collect())
            }
            (Meaning::Defined(Referent::Global(global)), What::Variable { initial: Some(initial), .. }) => {
                self.fill(global, vec![(0, initial)])
            }
            (_, What::Variable { initial: Some(Operand { value: Value::Elements(entries), .. }), .. }) => {
                match self.entity(id).name {
                    "llvm.global_ctors" => entries.iter().try_for_each(|entry| self.enlist(".init_array", entry)),
                    "llvm.global_dtors" => entries.iter().try_for_each(|entry| self.enlist(".fini_array", entry)),
                    "llvm.used" | "llvm.compiler.used" => entries.iter().try_for_each(|entry| self.keep(entry)),
                    _ => Ok(()),
                }
            }
            _ => Ok(()),
        }
    }

    fn keep(&mut self, entry: &Operand<'s>) -> Outcome {
        let symbol: &mut Symbol = match refusable(self.evaluate(entry))? {
            Some((Some(Referent::Global(id)), _)) => &mut self.module.globals[id].symbol,
            Some((Some(Referent::Procedure(id)), _)) => &mut self.module.procedures[id].symbol,
            _ => return Ok(()),
        };
        symbol.is_used = symbol.linkage.is_defined();
        Ok(())
    }

    fn define_alias(&mut self, id: SymbolId, ty: Ty) -> Outcome {
        let symbol: &Symbol = &self.heading(id).symbol;
        let Some((referent, addend)) = refusable(self.aliasee(id))?.filter(|_| symbol.linkage != Linkage::Local) else {
            return Ok(());
        };
        self.add_alias(id, symbol.clone(), self.object_size(self.types[ty].size)?, (referent, addend));
        Ok(())
    }

    pub(super) fn add_alias(&mut self, id: SymbolId, symbol: Symbol, size: u32, (referent, addend): (Referent, i64)) {
        let addresses: Vec<Address> = vec![Address { offset: 0, referent, addend }];
        let (name, line): (String, u32) = (self.name(id), self.line(id));
        let is_thread_local: bool = matches!(referent, Referent::Global(id) if self.module.globals[id].is_thread_local);
        let alias: Global =
            Global { name, symbol, size, align: 1, addresses, is_thread_local, line, ..Global::default() };
        self.module.add_global(Global { is_alias: true, ..alias });
    }

    /// Puts a constructor or a destructor in the section for its priority.
    fn enlist(&mut self, section: &str, entry: &Operand<'s>) -> Outcome {
        let Value::Elements(fields) = &entry.value else { return Ok(()) };
        let [priority, function, ..] = &fields[..] else { return Err(invalid("expected a priority and a function")) };
        self.types.agree(Ty::POINTER, function.ty)?;
        // It runs only if the linker keeps this module's definition of what it belongs to.
        let owner: Option<&Symbol> = match fields.get(2).map(|owner| &owner.value) {
            Some(&Value::Symbol(id)) => Some(&self.heading(id).symbol),
            _ => None,
        };
        if matches!(function.value, Value::Zero) || owner.is_some_and(|owner| !owner.linkage.is_defined()) {
            return Ok(());
        }
        let section: String = match self.evaluate(priority)?.1 {
            ..0 | LAST.. => section.to_owned(),
            priority => format!("{section}.{priority:05}"),
        };
        let (size, align): (u32, u32) = (self.module.layout.pointer_size, self.module.layout.pointer_align);
        let symbol: Symbol =
            Symbol { section: Some(section), group: owner.and_then(|owner| owner.group.clone()), ..Symbol::default() };
        let global: GlobalId =
            self.module.add_global(Global { symbol, size, align, read_only: true, ..Global::default() });
        self.fill(global, vec![(0, function)])
    }

    /// Writes constants at their offsets. If one is not supported, the global holds the address of a refusal instead.
    fn fill(&mut self, id: GlobalId, constants: Vec<(u64, &Operand<'s>)>) -> Outcome {
        let mut data: Global = Global::default();
        match constants.into_iter().try_for_each(|(offset, constant)| self.write(&mut data, offset, constant)) {
            Err(failure) if failure.is_unsupported => {
                let referent: Referent = self.refusal(&failure.message, self.module.globals[id].line).into();
                (data.bytes, data.addresses) = (Vec::new(), vec![Address { offset: 0, referent, addend: 0 }]);
                data.size = self.module.layout.pointer_size;
            }
            written => written?,
        }
        let global: &mut Global = &mut self.module.globals[id];
        (global.size, global.bytes, global.addresses) = (global.size.max(data.size), data.bytes, data.addresses);
        Ok(())
    }

    fn put(&mut self, global: &mut Global, offset: u64, bytes: &[u8]) -> Outcome {
        let Some(last) = bytes.iter().rposition(|&byte| byte != 0) else { return Ok(()) };
        self.zeros += offset.saturating_sub(global.bytes.len() as u64);
        require(self.zeros <= MOST_ZEROS, "initial data has more zeros before other bytes than the limit of 256 MiB")?;
        global.bytes.resize(offset as usize, 0);
        global.bytes.extend_from_slice(&bytes[..=last]);
        Ok(())
    }

    /// Writes an integer of so many bits from its words, whose sign fills the rest.
    fn put_words(&mut self, global: &mut Global, offset: u64, bits: u64, words: &[u64]) -> Outcome {
        let fill: u8 = words.last().map_or(0, |&last| (last as i64 >> 63) as u8);
        let all = words.iter().flat_map(|word| word.to_le_bytes()).chain(std::iter::repeat(fill));
        let mut bytes: smallvec::SmallVec<[u8; 16]> = all.take(bits.div_ceil(8) as usize).collect();
        bytes.last_mut().into_iter().for_each(|last| *last &= 0xff >> (bits.next_multiple_of(8) - bits));
        if self.module.layout.big_endian {
            bytes.reverse();
        }
        self.put(global, offset, &bytes)
    }

    fn write(&mut self, global: &mut Global, offset: u64, constant: &Operand<'s>) -> Outcome {
        let bits: u64 = self.types[constant.ty].bits;
        match &constant.value {
            Value::Zero => Ok(()),
            Value::Bytes(bytes) => self.put(global, offset, bytes),
            Value::Wide(_) if self.is_misshapen(constant.ty) => Err(super::signature::foreign_float("fp128")),
            Value::Wide(words) => self.put_words(global, offset, bits, words),
            Value::Elements(_) | Value::Splat(_) => {
                let elements: Vec<&Operand<'s>> = match &constant.value {
                    Value::Elements(elements) => elements.iter().collect(),
                    Value::Splat(element) => vec![element; self.weighed(constant.ty)?],
                    _ => Vec::new(),
                };
                if self.types.is_bit_vector(constant.ty) {
                    return self.write_bits(global, offset, constant.ty, &elements);
                }
                let members: Vec<Member> = self.types.members(constant.ty);
                members
                    .iter()
                    .zip(elements)
                    .try_for_each(|(member, element)| self.write(global, offset + member.offset, element))
            }
            _ => match self.evaluate(constant)? {
                (None, number) => self.put_words(global, offset, bits, &[number as u64]),
                (Some(referent), addend) => {
                    let spare: u64 =
                        (bits / 8).checked_sub(self.module.layout.pointer_size.into()).ok_or_else(not_constant)?;
                    let offset: u32 = (offset + if self.module.layout.big_endian { spare } else { 0 }) as u32;
                    global.addresses.push(Address {
                        offset,
                        referent,
                        addend: self.module.layout.intptr().signed(addend),
                    });
                    Ok(())
                }
            },
        }
    }

    /// How many elements a vector has, unless that is too many to go through.
    fn weighed(&self, vector: Ty) -> Outcome<usize> {
        self.admit(vector).map(|()| self.types.length(vector).unwrap_or(0) as usize)
    }

    fn write_bits(&mut self, global: &mut Global, offset: u64, vector: Ty, elements: &[&Operand<'s>]) -> Outcome {
        let (count, bits): (u64, u64) = (self.weighed(vector)? as u64, self.types[vector].bits);
        let (each, mut words): (u64, Vec<u64>) = (bits / count, vec![0; bits.div_ceil(64) as usize]);
        for (lane, element) in (0..).zip(elements) {
            let (None, number) = self.evaluate(element)? else { return Err(not_constant()) };
            let first: u64 = each * if self.module.layout.big_endian { count - 1 - lane } else { lane };
            for bit in first..first + each {
                words[bit as usize / 64] |= ((number >> (bit - first).min(63) & 1) as u64) << (bit % 64);
            }
        }
        self.put_words(global, offset, bits, &words)
    }

    /// The value of a scalar constant, whose number goes on with its sign.
    pub(super) fn evaluate(&mut self, constant: &Operand<'s>) -> Outcome<Sum> {
        let (referent, number): Sum = match &constant.value {
            Value::Number(number) => (None, *number),
            Value::Zero => (None, 0),
            Value::Symbol(id) => self.address(*id).map(|(referent, offset)| (Some(referent), offset))?,
            Value::Label(function, block) => {
                self.label(*function, *block).map(|(id, label)| (Some(Referent::Label(id, label)), 0))?
            }
            Value::Expression(expression)
                if self.types.lanes(constant.ty).is_none() && self.types[constant.ty].bits <= 64 =>
            {
                stacker::maybe_grow(64 << 10, 1 << 20, || self.evaluate_expression(expression))?
            }
            _ => return Err(not_constant()),
        };
        let spare: u64 = 64 - self.types[constant.ty].bits.clamp(1, 64);
        Ok((referent, number << spare >> spare))
    }

    fn evaluate_expression(&mut self, expression: &Instruction<'s>) -> Outcome<Sum> {
        let values: Vec<Sum> = expression.operands.iter().map(|it| self.evaluate(it)).collect::<Outcome<_>>()?;
        let [from, to]: [u64; 2] =
            [expression.operands[0].ty, expression.ty].map(|ty| self.types[ty].bits.clamp(1, 64));
        let unsigned = |number: i64| (number as u64 & u64::MAX >> (64 - from)) as i64;
        let is_whole: bool = to >= self.module.layout.size(Scalar::Ptr) as u64 * 8;
        match (&expression.opcode, &values[..]) {
            (Opcode::Cast(Cast::Resize { is_signed: false }), &[(None, number)]) => Ok((None, unsigned(number))),
            (Opcode::Cast(Cast::Resize { .. } | Cast::Bits), &[sum]) if is_whole || sum.0.is_none() => Ok(sum),
            (Opcode::Integer(Family::Add), &[(a, m), (None, n)] | &[(None, m), (a, n)]) => Ok((a, m.wrapping_add(n))),
            (Opcode::Integer(Family::Sub), &[(a, m), (None, n)]) => Ok((a, m.wrapping_sub(n))),
            (Opcode::Integer(Family::Sub), &[(a, m), (b, n)]) if a == b => Ok((None, m.wrapping_sub(n))),
            // The address of a block is its number among the labels.
            (Opcode::Integer(Family::Sub), &[(Some(Referent::Label(a, m)), 0), (Some(Referent::Label(b, n)), 0)])
                if a == b =>
            {
                Ok((None, i64::from(m) - i64::from(n)))
            }
            (Opcode::Integer(family), &[(None, m), (None, n)]) if let Some(ty) = Type::integer(to as u32) => {
                evaluate(family.of(ty), 0, [m, n, 0]).map(|number| (None, number)).map_err(|_| not_constant())
            }
            (&Opcode::GetElementPtr { source, .. }, &[(referent, mut offset), ref indices @ ..]) => {
                let mut ty: Option<Ty> = None;
                for &(address, index) in indices {
                    let (inner, bytes, _) = self.index_step(source, ty, address.is_none().then_some(index))?;
                    (ty, offset) = (Some(inner), offset.wrapping_add(bytes.ok_or_else(not_constant)?));
                }
                Ok((referent, offset))
            }
            _ => Err(not_constant()),
        }
    }

    /// One index of a `getelementptr` into `outer`, or the first. Gives the type that it leads to, the bytes that it adds if it
    /// is known, and the bytes for each unit of it.
    pub(super) fn index_step(
        &self,
        source: Ty,
        outer: Option<Ty>,
        index: Option<i64>,
    ) -> Outcome<(Ty, Option<i64>, i64)> {
        let (element, stride): (Ty, u64) = match outer.map(|ty| (ty, &self.types[ty].kind)) {
            None => (source, self.types[source].size),
            Some((_, &Kind::Array(_, element))) => (element, self.types[element].size),
            Some((_, &Kind::Vector(_, element))) => (element, self.types[element].bits / 8),
            Some((ty, _)) => {
                let member: Option<Member> = index.and_then(|index| self.types.member(ty, index as u64));
                let member: Member =
                    member.ok_or_else(|| invalid(format!("`{}` has no such member", self.types.name(ty))))?;
                return Ok((member.ty, Some(member.offset as i64), 0));
            }
        };
        if self.is_misshapen(element) {
            return Err(super::signature::foreign_float("fp128"));
        } else if let Kind::Other(name @ "<vscale x …>") = self.types[element].kind {
            return Err(super::signature::other_type(name));
        }
        Ok((element, index.map(|index| index.wrapping_mul(stride as i64)), stride as i64))
    }
}
