//! Chooses the definition that counts for each symbol, and points every use of the symbol at it.
//!
//! The rules are ELF's. Of the groups with one name, the first module's is kept. An ordinary definition then beats a
//! common one, which beats a weak one, and of equals the first wins, except that two ordinary ones are an error. A
//! definition that loses becomes local, and only its aliases still use it.

use super::append::Origins;
use super::references::calls;
use crate::tree::*;
use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};
use selgen_source::{Diagnostic, Diagnostics, MOST_ERRORS, Source};

/// A symbol's definitions and declarations in one module or another.
type Mentions = Vec<Referent>;

struct Resolver<'r> {
    module: &'r mut Module,
    origins: &'r Origins,
    sources: &'r [Source],
    /// What each mention of a symbol stands for.
    meanings: FxHashMap<Referent, Referent>,
    /// The declaration by which each procedure that has lost is called, if its types are not the winner's.
    declarations: FxHashMap<ProcId, ExternId>,
    /// Each definition that has an alias, and where it is now. A global that loses leaves a local copy.
    aliased: FxHashMap<Referent, Referent>,
    /// The alias that each declaration has taken the place of.
    lost_aliases: FxHashMap<ExternId, GlobalId>,
}

pub fn run(module: &mut Module, origins: &Origins, sources: &[Source]) -> Result<(), Diagnostics> {
    let aliased: FxHashMap<Referent, Referent> =
        module.globals.iter().filter_map(Global::aliased).map(|it| (it.referent, it.referent)).collect();
    let (meanings, declarations, lost_aliases) = Default::default();
    let mut resolver: Resolver<'_> =
        Resolver { module, origins, sources, meanings, declarations, aliased, lost_aliases };
    let symbols: IndexMap<String, Mentions, FxBuildHasher> = resolver.gather();
    let errors: Vec<Diagnostic> =
        symbols.iter().filter_map(|(name, mentions)| resolver.choose(name, mentions).err()).take(MOST_ERRORS).collect();
    if !errors.is_empty() {
        return Err(errors.into());
    }
    if !resolver.meanings.is_empty() || !resolver.declarations.is_empty() || !resolver.aliased.is_empty() {
        resolver.bind();
    }
    Ok(())
}

fn strength(linkage: Linkage) -> u8 {
    match linkage {
        Linkage::Exported => 4,
        Linkage::Common => 3,
        Linkage::Weak => 2,
        Linkage::External => 1,
        Linkage::ExternalWeak | Linkage::Local => 0,
    }
}

impl Resolver<'_> {
    fn symbol(&mut self, mention: Referent) -> &mut Symbol {
        match mention {
            Referent::Global(id) => &mut self.module.globals[id].symbol,
            Referent::Procedure(id) | Referent::Label(id, _) => &mut self.module.procedures[id].symbol,
            Referent::Extern(id) => &mut self.module.externs[id].symbol,
        }
    }

    /// Lists the mentions of each symbol in the order of the modules. What is in a group that loses is only declared.
    fn gather(&mut self) -> IndexMap<String, Mentions, FxBuildHasher> {
        let mut all: Vec<Referent> = self.module.symbols().collect();
        all.sort_by_key(|&mention| self.origins.of(mention));
        let mut groups: FxHashMap<String, usize> = FxHashMap::default();
        let mut symbols: IndexMap<String, Mentions, FxBuildHasher> = IndexMap::default();
        for mention in all {
            let origin: usize = self.origins.of(mention);
            let (name, symbol, _) = self.module.symbol(mention);
            let is_discarded: bool =
                symbol.group.as_ref().is_some_and(|group| *groups.entry(group.clone()).or_insert(origin) != origin);
            if symbol.linkage != Linkage::Local {
                let name: String = name.to_owned();
                let mention: Referent = if is_discarded { self.discard(mention) } else { mention };
                symbols.entry(name).or_default().push(mention);
            } else if is_discarded {
                *self.symbol(mention) = Symbol::default();
            }
        }
        symbols
    }

    /// Puts a declaration in the place of a definition, and gives that.
    fn discard(&mut self, definition: Referent) -> Referent {
        let visibility: Visibility = std::mem::take(self.symbol(definition)).visibility;
        let symbol: Symbol = Symbol { visibility, ..Linkage::External.into() };
        match definition {
            Referent::Global(id) if let Some(code) = self.module.globals[id].aliased_procedure() => {
                let Global { name, line, .. } = &mut self.module.globals[id];
                let (name, line): (String, u32) = (std::mem::take(name), *line);
                let declared: ExternId =
                    self.module.add_extern(Extern { name, line, ..self.declaration(code, symbol) });
                self.lost_aliases.insert(declared, id);
                Referent::Extern(declared)
            }
            Referent::Global(id) => {
                if let Some(place) = self.aliased.get_mut(&definition) {
                    *place = self.module.add_global(self.module.globals[id].clone()).into();
                }
                let global: &mut Global = &mut self.module.globals[id];
                (global.symbol, global.bytes, global.addresses) = (symbol, Vec::new(), Vec::new());
                if std::mem::take(&mut global.is_alias) {
                    (global.align, global.read_only) = (1, false);
                }
                definition
            }
            Referent::Procedure(id) => {
                let declared: ExternId = self.module.add_extern(self.declaration(id, symbol));
                self.declarations.insert(id, declared);
                Referent::Extern(declared)
            }
            Referent::Extern(_) | Referent::Label(..) => definition,
        }
    }

    fn declaration(&self, id: ProcId, symbol: Symbol) -> Extern {
        let Procedure { name, params, variadic, results, line, .. } = &self.module.procedures[id];
        let (params, results): (Vec<Passed>, Vec<Passed>) =
            (params.iter().map(Param::passed).collect(), results.clone());
        Extern { symbol, params, results, line: *line, ..Extern::new(name, &[], *variadic, None) }
    }

    /// What the uses of a definition go to. Where an alias and what it stands for may yet be parted by the system's linker,
    /// or it points past the start of that, they go by its symbol.
    fn target(&self, definition: Referent) -> Option<Referent> {
        let Referent::Global(id) = definition else { return Some(definition) };
        let alias: &Global = &self.module.globals[id];
        let Some(Address { referent, addend, .. }) = alias.aliased() else { return Some(definition) };
        let is_final = |symbol: &Symbol| symbol.linkage.is_final() && symbol.group.is_none();
        (addend == 0 && is_final(&alias.symbol) && is_final(self.module.symbol(referent).1)).then_some(referent)
    }

    fn choose(&mut self, name: &str, mentions: &[Referent]) -> Result<(), Diagnostic> {
        let linkage = |mention: Referent| self.module.symbol(mention).1.linkage;
        // What may be data or code agrees with either, and gives way to any mention that tells which.
        let is_untyped = |it: Referent| matches!(it, Referent::Global(id) if self.module.globals[id].may_be_code);
        let is_code = |it: Referent| !matches!(it, Referent::Global(_));
        let mut winner: Referent = mentions.iter().copied().find(|&it| !is_untyped(it)).unwrap_or(mentions[0]);
        let first: Referent = winner;
        for &mention in mentions.iter().filter(|&&it| it != first && !(is_untyped(it) && is_code(first))) {
            let kinds: [&str; 2] = [winner, mention].map(|it| self.module.kind_of(it));
            if kinds[0] != kinds[1] {
                let message: String = format!("`{name}` is both {} and {}", kinds[0], kinds[1]);
                return Err(self.conflict(message, [(mention, kinds[1]), (winner, kinds[0])]));
            } else if [winner, mention].map(linkage) == [Linkage::Exported; 2] {
                let places: [(Referent, &str); 2] = [(mention, "defined again"), (winner, "first defined")];
                return Err(self.conflict(format!("`{name}` is defined twice"), places));
            } else if strength(linkage(mention)) > strength(linkage(winner)) {
                winner = mention;
            }
        }
        let linkage: Linkage = linkage(winner);
        self.settle_address(name, mentions, winner)?;
        let undefined: Linkage = if linkage.is_defined() { Linkage::External } else { linkage };
        let visibilities = mentions.iter().map(|&mention| self.module.symbol(mention).1.visibility);
        let visibility: Visibility = visibilities.max_by_key(|&visibility| visibility as u8).unwrap_or_default();
        for &mention in mentions.iter().filter(|&&mention| mention != winner) {
            self.merge_common(name, mention, winner)?;
            let declared: Referent = self.discard_if_defined(mention);
            *self.symbol(declared) = Symbol { linkage: undefined, visibility, ..Symbol::default() };
            self.meanings.extend(self.target(winner).map(|target| (declared, target)));
        }
        self.symbol(winner).visibility = visibility;
        Ok(())
    }

    /// Gives the winner the fixed address that any mention has.
    fn settle_address(&mut self, name: &str, mentions: &[Referent], winner: Referent) -> Result<(), Diagnostic> {
        let address = |mention: Referent| self.module.symbol(mention).1.address;
        let counts = |&it: &Referent| it == winner || !self.module.symbol(it).1.linkage.is_defined();
        let mut fixed = mentions.iter().copied().filter(counts).filter(|&mention| address(mention).is_some());
        let Some(first) = fixed.next() else { return Ok(()) };
        if let Some(other) = fixed.find(|&other| address(other) != address(first)) {
            let places: [(Referent, &str); 2] = [(other, "given another address"), (first, "given an address")];
            return Err(self.conflict(format!("`{name}` has two fixed addresses"), places));
        }
        self.symbol(winner).address = address(first);
        Ok(())
    }

    fn discard_if_defined(&mut self, mention: Referent) -> Referent {
        if self.symbol(mention).linkage.is_defined() { self.discard(mention) } else { mention }
    }

    /// Makes the winner large enough for a common global that has lost.
    fn merge_common(&mut self, name: &str, loser: Referent, winner: Referent) -> Result<(), Diagnostic> {
        let (Referent::Global(lost), Referent::Global(won)) = (loser, winner) else { return Ok(()) };
        let Global { size, align, ref symbol, .. } = self.module.globals[lost];
        if symbol.linkage != Linkage::Common {
            return Ok(());
        }
        let global: &mut Global = &mut self.module.globals[won];
        if global.symbol.linkage != Linkage::Common && global.size < size {
            let message: String = format!("`{name}` is common with {size} bytes, but is defined with {}", global.size);
            return Err(self.conflict(message, [(loser, "common"), (winner, "defined")]));
        }
        (global.size, global.align) = (global.size.max(size), global.align.max(align));
        Ok(())
    }

    fn conflict(&self, message: String, places: [(Referent, &str); 2]) -> Diagnostic {
        let files: SourceFiles = self.module.source_files();
        places.into_iter().fold(Diagnostic::error(message), |error, (mention, what)| {
            let line: u32 = self.module.symbol(mention).2;
            match (files.span(line, self.sources), files.locate(line)) {
                (Some(span), _) => error.label(span, format!("{what} here")),
                (None, (_, 0)) => {
                    error.help(format!("it is {what} in {}", self.origins.modules[self.origin(mention)].0))
                }
                (None, (file, line)) => error.help(format!("it is {what} at {file}:{line}")),
            }
        })
    }

    fn origin(&self, mention: Referent) -> usize {
        if let Referent::Extern(declared) = mention
            && let Some(&alias) = self.lost_aliases.get(&declared)
        {
            return self.origins.of(alias.into());
        }
        let discarded = self.declarations.iter().find(|&(_, &declared)| mention == Referent::Extern(declared));
        self.origins.of(discarded.map_or(mention, |(&id, _)| Referent::Procedure(id)))
    }

    fn meaning(&self, mention: Referent) -> Referent {
        let declared: Referent = match mention {
            Referent::Procedure(id) if let Some(&declared) = self.declarations.get(&id) => Referent::Extern(declared),
            _ => mention,
        };
        self.meanings.get(&declared).copied().unwrap_or(declared)
    }

    fn bind(&mut self) {
        for index in 0..self.module.globals.len() {
            let mut addresses: Vec<Address> = std::mem::take(&mut self.module.globals[index].addresses);
            let is_alias: bool = self.module.globals[index].is_alias;
            for Address { referent, .. } in &mut addresses {
                *referent = if is_alias { self.aliased[referent] } else { self.meaning(*referent) };
            }
            self.module.globals[index].addresses = addresses;
        }
        for index in 0..self.module.procedures.len() {
            // Its heading stays, for the calls of it.
            let old: &mut Procedure = &mut self.module.procedures[index];
            let (nodes, blocks): (Vec<Node>, Vec<Block>) =
                (std::mem::take(&mut old.nodes), std::mem::take(&mut old.blocks));
            let mut code: Procedure = Procedure { nodes, blocks, ..Procedure::default() };
            code.nodes.iter_mut().for_each(|node| *node = self.bound_leaf(*node));
            calls(&mut code).for_each(|call| call.callee = self.bound_callee(call));
            (self.module.procedures[index].nodes, self.module.procedures[index].blocks) = (code.nodes, code.blocks);
        }
    }

    fn bound_leaf(&self, node: Node) -> Node {
        let id: u32 = node.payload as u32;
        let mention: Referent = match node.op {
            Op::Global => Referent::Global(GlobalId(id)),
            Op::Code => Referent::Procedure(ProcId(id)),
            Op::Extern => Referent::Extern(ExternId(id)),
            Op::Env if self.declarations.contains_key(&ProcId(id)) => return Node::new(Op::ConstP, 0, &[]),
            _ => return node,
        };
        match self.meaning(mention) {
            Referent::Global(id) => Node::new(Op::Global, id.0.into(), &[]),
            Referent::Procedure(id) => Node::new(Op::Code, id.0.into(), &[]),
            Referent::Extern(id) => Node::new(Op::Extern, id.0.into(), &[]),
            Referent::Label(..) => node,
        }
    }

    /// A call goes straight to the definition if it has that one's types, and else by the symbol.
    fn bound_callee(&self, call: &Call) -> Callee {
        let declared: ExternId = match call.callee {
            Callee::Direct(id) if let Some(&declared) = self.declarations.get(&id) => declared,
            Callee::Extern(id) => id,
            callee => return callee,
        };
        let function: &Extern = &self.module.externs[declared];
        let agrees = |params: &[Passed], variadic: bool, results: &[Passed]| {
            let drops_scalar: bool = call.results.is_empty() && matches!(results, [only] if only.passing.is_plain());
            function.params == params && function.variadic == variadic && (function.results == results || drops_scalar)
        };
        match self.meaning(Referent::Extern(declared)) {
            Referent::Procedure(id) => {
                let Procedure { params, variadic, results, .. } = &self.module.procedures[id];
                let params: Vec<Passed> = params.iter().map(Param::passed).collect();
                if agrees(&params, *variadic, results) { Callee::Direct(id) } else { Callee::Extern(declared) }
            }
            Referent::Extern(id) => {
                let Extern { params, variadic, results, .. } = &self.module.externs[id];
                Callee::Extern(if agrees(params, *variadic, results) { id } else { declared })
            }
            Referent::Global(_) | Referent::Label(..) => Callee::Extern(declared),
        }
    }
}
