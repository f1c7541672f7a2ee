//! A random procedure's heading, its variables, and the start and the end of its body.

use super::{Callee, Feature, INT, Kind, LINK, Object, Plan, RECORD, Scope, Signature, Writer, list};
use crate::Scalar;
use selgen_source::Random;

/// A procedure, and its text with that of those inside it.
pub fn write(random: &mut Random, plan: &Plan, scope: &Scope, name: String, parent: Option<&str>) -> (Callee, String) {
    let (is_irreducible, is_main): (bool, bool) = (random.one_in(2), name == "main");
    let (scope, own): (Scope, Callee) =
        (scope.clone(), Callee { name, is_nested: parent.is_some(), ..Callee::default() });
    let has_frame: bool = is_main || !random.one_in(3);
    let (temps, counters, text, data) = Default::default();
    let mut writer: Writer<'_> = Writer {
        random,
        plan,
        scope,
        own,
        temps,
        counters,
        repeats: 1,
        is_irreducible,
        has_frame,
        names: 0,
        text,
        data,
    };
    if is_main {
        writer.start_main();
    } else {
        writer.heading(parent);
    }
    let has_trivial_case: bool = !has_frame && writer.own.signature.params.len() == 1;
    if has_trivial_case {
        writer.trivial_case();
    }
    writer.take_unnamed();
    writer.variables();
    let (mut inner, most): (String, usize) = (String::new(), if plan.is_short { 3 } else { 6 });
    while has_frame && writer.own.name.len() < most && inner.len() < 500 * most && writer.random.one_in(3) {
        let name: String = format!("{}.{}", writer.own.name, writer.scope.callees.len());
        let (callee, code) = write(writer.random, plan, &writer.scope, name, Some(&writer.own.name));
        writer.scope.callees.push(callee);
        inner += &code;
    }
    writer.body(is_main, has_trivial_case);
    (writer.own, writer.text + "end\n" + &writer.data + &inner)
}

impl Writer<'_> {
    fn start_main(&mut self) {
        self.own.signature.results = vec![Kind::Number(Scalar::Byte)];
        let (params, depth): (&str, &str) =
            if self.tries(Feature::Hosted, 2) { ("argc int, argv ptr", "SUB(argc, 1)") } else { ("", "0") };
        self.text += &format!("export proc main({params}) -> int\nstart:\n");
        self.line("temp depth int, block ptr");
        self.line(format!("depth = {depth}"));
        if self.plan.has(Feature::Heap) {
            self.line(format!("block = call runtime new(int {RECORD}) -> ptr"));
        } else {
            self.line("block = GLOBAL[r3]");
        }
        for (from, to) in [("block", "GLOBAL[r1]"), ("GLOBAL[r0]", "block"), ("GLOBAL[r1]", "GLOBAL[r0]")] {
            self.line(format!("STOREP(ADDP({from}, {LINK}), {to})"));
        }
        self.line(format!("STOREP(ADDP(GLOBAL[r2], {LINK}), block)"));
        self.line(format!("STOREP(ADDP(GLOBAL[r3], {LINK}), GLOBAL[r2])"));
        self.line("STOREP(GLOBAL[shared], block)");
    }

    /// A kind for a parameter or a result.
    fn passed_kind(&mut self) -> Kind {
        if self.tries(Feature::Aggregates, 4) {
            return Kind::Aggregate(self.random.below(self.plan.aggregates.len()));
        }
        self.kind()
    }

    fn signature(&mut self) -> Signature {
        let many: usize = if self.plan.is_short { 5 } else { 10 };
        let params: Vec<Kind> = (0..self.random.pick(&[0, 1, 1, 2, 3, 4, many])).map(|_| self.passed_kind()).collect();
        let unnamed: Option<Vec<Kind>> = self.tries(Feature::Variadic, 3).then(|| {
            let count: usize = self.random.pick(&[0, 1, 3, many]);
            let widened = |kind: Kind| match kind {
                Kind::Number(scalar) => Kind::of(scalar.ty()),
                // A device's address in memory would make copies volatile, and they would show it the bits of pointers.
                Kind::Word if self.plan.device.is_some() => Kind::Record,
                _ => kind,
            };
            (0..count).map(|_| widened(self.passed_kind())).collect()
        });
        let count: usize = if self.tries(Feature::Results, 2) { 2 + self.random.below(3) } else { 1 };
        let mut results: Vec<Kind> = (0..count).map(|_| self.passed_kind()).collect();
        results.retain(|kind| !matches!(kind, Kind::Word | Kind::Record));
        Signature { params, unnamed, results }
    }

    fn heading(&mut self, parent: Option<&str>) {
        let twin: Option<Callee> = self.random.pick_any(&self.scope.callees).filter(|_| self.random.one_in(3));
        self.own.signature = twin.map_or_else(|| self.signature(), |twin| twin.signature);
        let signature: Signature = self.own.signature.clone();
        let params: Vec<(Kind, String)> =
            signature.params.iter().enumerate().map(|(index, &kind)| (kind, format!("a{index}"))).collect();
        let declared = params.iter().map(|(kind, name)| format!("{name} {}", kind.passed()));
        let dots: Option<String> = signature.unnamed.as_ref().map(|_| "...".to_owned());
        let declared: String = list(["depth int".to_owned()].into_iter().chain(declared).chain(dots));
        // C has no convention for several results.
        let (export, rest): (&str, String) = match parent {
            Some(parent) => ("", format!(" in {parent}")),
            None if signature.results.len() > 1 => ("", String::new()),
            None => self.plan.linkage(self.random, &self.own.name, &["", " weak", " hidden"]),
        };
        self.text += &format!("{export}proc {}({declared}){}{rest}\nstart:\n", self.own.name, signature.arrow());
        params.into_iter().for_each(|(kind, name)| self.receive(kind, name));
    }

    fn variables(&mut self) {
        let many: usize = if self.plan.is_short { 3 } else { 8 };
        let more: Vec<Kind> = (0..self.random.pick(&[0, 2, 4, many])).map(|_| self.kind()).collect();
        for kind in [INT].into_iter().chain(more) {
            let value: String = self.tree(kind, 1);
            let name: String = self.hold(kind.scalar().ty(), &value);
            self.temps.push((kind, name));
        }
        if !self.has_frame {
            return;
        }
        for _ in 0..self.random.below(4) {
            let scalar: Scalar = Scalar::of(self.integer_type());
            let size: u32 = self.plan.layout.size(scalar);
            let (variable, value): (Object, String) =
                (self.slot(size, &[size, size, 16]), self.tree(Kind::Number(scalar), 1));
            self.line(format!("{}({}, {value})", scalar.store(), variable.address));
            self.scope.variables.push(variable);
        }
        if !self.random.one_in(3) {
            let record: Object = self.slot(RECORD, &[8, 8, 32]);
            self.fill(&record.address);
            self.scope.records.push(record);
        }
        if self.random.one_in(2) {
            let (cell, record): (String, String) = (self.slot(8, &[8]).address, self.tree(Kind::Record, 1));
            self.line(format!("STOREP({cell}, {record})"));
            self.scope.cells.push(cell);
        }
    }

    /// Copies some record to an address.
    pub(super) fn fill(&mut self, to: &str) {
        let from: String = self.tree(Kind::Record, 1);
        self.line(format!("copy {to}, {from} size {RECORD} align {}", self.plan.layout.largest_align()));
    }

    /// Returns at once where the recursion ends.
    fn trivial_case(&mut self) {
        self.line("branch LE(depth, 0), trivial, work");
        self.label("trivial");
        self.line("volatile STOREB(GLOBAL[w1], depth)");
        let results: String = list(self.own.signature.results.clone().into_iter().map(|kind| self.tree(kind, 0)));
        self.line(format!("return {results}"));
        self.label("work");
    }

    fn body(&mut self, is_main: bool, has_trivial_case: bool) {
        let last: Vec<String> = if self.has_frame { self.borrow_memory() } else { Vec::new() };
        let most: usize = if self.plan.is_short { 3 } else { 6 };
        for _ in 0..if is_main { most * 4 / 3 } else { 1 + self.random.below(most) } {
            self.statement(2);
        }
        if is_main {
            self.scope.callees.clone().iter().for_each(|callee| self.call(callee));
            (0..most).for_each(|_| self.try_edges());
        }
        self.fall_into("finish");
        if is_main {
            self.show_all();
        } else if has_trivial_case {
            self.recurse(false);
        } else if self.random.one_in(3) == self.has_frame {
            self.recurse(last.is_empty());
        }
        let results: String = list(self.own.signature.results.clone().into_iter().map(|kind| {
            let value: String = self.tree(kind, 2);
            self.hold(kind.scalar().ty(), &value)
        }));
        last.into_iter().for_each(|line| self.line(line));
        self.line(format!("return {results}"));
    }

    /// Takes records from the heap and the stack, and shares one. Gives the lines that undo that.
    fn borrow_memory(&mut self) -> Vec<String> {
        let mut last: Vec<String> = Vec::new();
        if self.tries(Feature::Heap, 2) {
            let block: String = self.private(Scalar::Ptr);
            self.line(format!("{block} = call runtime new(int {RECORD}) -> ptr"));
            self.fill(&block);
            last.push(format!("call runtime dispose(ptr {block})"));
            self.scope.records.push(Object { address: block, size: RECORD, align: 1 });
        }
        if self.tries(Feature::Alloca, 3) {
            let record: Object = self.alloca();
            self.scope.records.push(record);
        }
        if self.random.one_in(2) {
            let (old, record): (String, String) =
                (self.hold(Scalar::Ptr.ty(), "LOADP(GLOBAL[shared])"), self.tree(Kind::Record, 0));
            self.line(format!("STOREP(GLOBAL[shared], {record})"));
            last.push(format!("STOREP(GLOBAL[shared], {old})"));
        }
        last
    }

    fn show_all(&mut self) {
        let records = self.scope.records.clone().into_iter().map(|record| record.address);
        records.chain(["block".to_owned()]).for_each(|record| self.line(format!("call proc show(ptr {record})")));
        for Object { address, size, .. } in self.scope.variables.clone() {
            let scalar: Scalar = if size < 4 { Scalar::Byte } else { Scalar::Int };
            for offset in (0..size).step_by(self.plan.layout.size(scalar) as usize) {
                self.print(&format!("{}(ADDP({address}, {offset}))", scalar.load()));
            }
        }
        if !self.plan.is_short {
            self.temps.clone().into_iter().for_each(|(kind, temp)| self.observe(kind, &temp));
        }
    }
}
