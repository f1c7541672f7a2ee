//! Reads aggregates, globals and their initial data.

use super::{Reader, attributes, scalar};
use crate::text::line::{Line, Parsed};
use crate::tree::validate::Site;
use crate::tree::*;

/// The most bytes that may be skipped to reach the numbers in initial data. They take memory here, and no room in the file.
const MOST_SKIPPED: u64 = 64 << 20;

/// Takes what is added to an address or taken from it, if anything.
fn addend(line: &mut Line<'_>) -> Parsed<i64> {
    if line.eat("+") || line.sees("-") && line.sees_number() {
        line.number()
    } else if line.eat("-") {
        line.number().map(i64::wrapping_neg)
    } else {
        Ok(0)
    }
}

/// Takes a number. A float's bits must be hexadecimal here, since `real 1` would be taken for 1.0.
fn value(line: &mut Line<'_>, ty: Type) -> Parsed<i64> {
    let is_decimal: bool = !line.sees_real() && !line.sees("0x") && !line.sees("0X");
    let value: i64 = line.constant(ty)?;
    if ty.is_float() && is_decimal && value != 0 {
        return Err(line.error(format!("a `{ty}` has a point or an exponent, or is its bits in hexadecimal")));
    }
    Ok(value)
}

impl<'s> Reader<'s> {
    pub(super) fn aggregate(&mut self, mut line: Line<'s>) -> Parsed<()> {
        self.sites.insert(Site::Aggregate(AggregateId::new(self.module.aggregates.len())), line);
        line.expect("aggregate")?;
        let name: String = self.aggregates.declare(&mut line, self.module.aggregates.len())?;
        let (size, align, has_union): (u32, u32, bool) = (line.field("size")?, line.field("align")?, line.eat("union"));
        let is_in_memory: bool = line.eat("memory");
        let field = |line: &mut Line<'s>| {
            let offset: u32 = line.number()?;
            line.expect(":")?;
            Ok(Field { offset, scalar: scalar(line)?, count: if line.eat("*") { line.number()? } else { 1 } })
        };
        let mut fields: Vec<Field> = if line.is_over() { Vec::new() } else { line.list(field)? };
        fields.sort_by_key(|field| field.offset);
        line.finish()?;
        self.module.aggregates.push(Aggregate { name, size, align, fields, has_union, is_in_memory });
        Ok(())
    }

    pub(super) fn global(&mut self, mut line: Line<'s>, kind: &str, linkage: Linkage) -> Parsed<GlobalId> {
        let id: GlobalId = GlobalId::new(self.module.globals.len());
        let name: String = self.globals.declare(&mut line, id.index())?;
        let mut global =
            Global { name, symbol: linkage.into(), align: 1, read_only: kind != "global", ..Global::default() };
        if kind == "string" {
            global.bytes = [line.string()?, vec![0]].concat();
            global.size = global.bytes.len() as u32;
        } else if linkage.is_defined() || line.sees("size") {
            (global.size, global.align) = (line.field("size")?, line.field("align")?);
        }
        let flags: &mut [(&str, &mut bool)] = &mut [
            ("thread", &mut global.is_thread_local),
            ("device_address", &mut global.has_constant_address),
            ("untyped", &mut global.may_be_code),
        ];
        attributes(&mut line, &mut global.name, &mut global.symbol, flags)?;
        if kind != "string" && line.sees("\"") {
            global.bytes = line.string()?;
        }
        if kind != "string" && line.sees("(") {
            self.initial_values.push((id, line));
        } else {
            global.line = line.finish()?;
        }
        Ok(self.module.add_global(global))
    }

    /// `NAME [size N] = ADDRESS`, of which the address is read with the initial data.
    pub(super) fn alias(&mut self, mut line: Line<'s>, linkage: Linkage) -> Parsed<GlobalId> {
        let id: GlobalId = GlobalId::new(self.module.globals.len());
        let name: String = self.globals.declare(&mut line, id.index())?;
        let size: u32 = if line.eat("size") { line.number()? } else { 0 };
        let mut alias = Global { name, symbol: linkage.into(), size, align: 1, is_alias: true, ..Global::default() };
        attributes(&mut line, &mut alias.name, &mut alias.symbol, &mut [("thread", &mut alias.is_thread_local)])?;
        line.expect("=")?;
        self.initial_values.push((id, line));
        Ok(self.module.add_global(alias))
    }

    /// Reads the scalars and addresses that a global starts with.
    pub(super) fn initial_values(&mut self, id: GlobalId, mut line: Line<'s>) -> Parsed<()> {
        if self.module.globals[id].is_alias {
            let (referent, addend): (Referent, i64) = (self.referent(&mut line)?, addend(&mut line)?);
            self.module.globals[id].addresses.push(Address { offset: 0, referent, addend });
            self.module.globals[id].line = line.finish()?;
            return Ok(());
        }
        let layout: Layout = self.module.layout;
        let given: u32 = self.module.globals[id].bytes.len() as u32;
        let mut taken: Vec<(u32, u32)> = Vec::new();
        line.list(|line| {
            let (offset, at): (u32, Line<'s>) = (line.number()?, *line);
            line.expect(":")?;
            let scalar: Scalar = scalar(line)?;
            let end: u32 = offset.saturating_add(layout.size(scalar));
            if end > self.module.globals[id].size {
                return Err(at.error("this ends past the global's size"));
            }
            taken.push((offset, end));
            if scalar == Scalar::Ptr && !line.sees_number() {
                let referent: Referent = self.referent(line)?;
                let addend: i64 = addend(line)?;
                self.module.globals[id].addresses.push(Address { offset, referent, addend });
                return Ok(());
            } else if offset < given {
                return Err(at.error("this overlaps the bytes of the string"));
            }
            self.skipped += u64::from(offset).saturating_sub(self.module.globals[id].bytes.len() as u64);
            if self.skipped > MOST_SKIPPED {
                return Err(
                    at.error("with this, more zeros than the limit of 64 MiB come before the numbers in initial data")
                );
            }
            let value: i64 = value(line, if scalar == Scalar::Ptr { layout.intptr() } else { scalar.stored() })?;
            self.module.globals[id].set(offset, scalar, value, &layout);
            self.module.globals[id].has_constant_address |= scalar == Scalar::Ptr && value != 0;
            Ok(())
        })?;
        taken.sort_unstable();
        if let Some(pair) = taken.windows(2).find(|pair| pair[0].1 > pair[1].0) {
            return Err(self.error(Site::Global(id), format!("the value at {} overlaps another", pair[1].0)));
        }
        self.module.globals[id].addresses.sort_by_key(|address| address.offset);
        self.module.globals[id].line = line.finish()?;
        Ok(())
    }

    fn referent(&mut self, line: &mut Line<'s>) -> Parsed<Referent> {
        let op: Op = line.choice(&[Op::Global, Op::Code, Op::Extern, Op::BlockAddr], Op::name)?;
        line.expect("[")?;
        let referent: Referent = match op {
            Op::Global => Referent::Global(GlobalId(self.globals.take(line, "global")?)),
            Op::Code => Referent::Procedure(ProcId(self.procedures.take(line, "procedure")?)),
            Op::Extern => Referent::Extern(ExternId(self.externs.take(line, "C function")?)),
            _ => {
                let id: ProcId = ProcId(self.procedures.take(line, "procedure")?);
                line.expect(",")?;
                Referent::Label(id, self.label(id, line)?)
            }
        };
        line.expect("]").map(|()| referent)
    }
}
