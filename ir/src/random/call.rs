//! Random calls, and how a procedure takes its aggregates and its unnamed arguments.

use super::{Aggregate, Callee, Feature, INT, Kind, Signature, Writer, list};
use crate::{Scalar, Type};

impl Signature {
    /// The results, as a heading or a call ends with them.
    pub(super) fn arrow(&self) -> String {
        match self.results[..] {
            [] => String::new(),
            [only] => format!(" -> {}", only.passed()),
            _ => format!(" -> ({})", list(self.results.iter().map(|kind| kind.passed()))),
        }
    }
}

impl Writer<'_> {
    /// Fills a new slot with an aggregate, and gives its address.
    pub(super) fn aggregate(&mut self, index: usize) -> String {
        let Aggregate { size, align, fields } = &self.plan.aggregates[index];
        let address: String = self.slot(*size, &[*align]).address;
        for &(offset, kind) in fields {
            let value: String = self.tree(kind, 0);
            self.line(format!("{}(ADDP({address}, {offset}), {value})", kind.scalar().store()));
        }
        address
    }

    fn observe_fields(&mut self, index: usize, address: &str) {
        for &(offset, kind) in &self.plan.aggregates[index].fields {
            self.observe(kind, &format!("{}(ADDP({address}, {offset}))", kind.scalar().load()));
        }
    }

    /// Takes an argument. An aggregate is the procedure's own copy, so it is spoilt once it has been read.
    pub(super) fn receive(&mut self, kind: Kind, temp: String) {
        let Kind::Aggregate(index) = kind else { return self.temps.push((kind, temp)) };
        self.observe_fields(index, &temp);
        self.line(format!("STOREB({temp}, 0x5a)"));
    }

    /// Reads the unnamed arguments, if the procedure is variadic. It may change to a copy of its list on the way.
    pub(super) fn take_unnamed(&mut self) {
        let Some(kinds) = self.own.signature.unnamed.clone() else { return };
        let mut arguments: String = self.slot(32, &[8]).address;
        self.line(format!("call builtin va_start(ptr {arguments})"));
        for (index, &kind) in kinds.iter().enumerate() {
            if self.random.one_in(6) {
                let copy: String = self.slot(32, &[8]).address;
                self.line(format!("call builtin va_copy(ptr {copy}, ptr {arguments})"));
                arguments = copy;
            }
            let temp: String = self.private(kind.scalar());
            if kind == INT && index + 1 == kinds.len() {
                self.line(format!("{temp} = call proc take_int(va_list {arguments}) -> int"));
            } else {
                self.line(format!("{temp} = call builtin va_arg(ptr {arguments}) -> {}", kind.passed()));
            }
            if !matches!(kind, Kind::Aggregate(_)) && self.random.one_in(2) {
                self.observe(kind, &temp);
            }
            self.receive(kind, temp);
        }
    }

    /// Calls what `target` names, with random arguments. The results go to these temporaries, if there are any.
    fn invoke(&mut self, target: &str, signature: &Signature, depth: &str, results: &[String]) {
        let kinds = signature.params.iter().chain(signature.unnamed.iter().flatten());
        let values: Vec<(Kind, String)> = kinds.map(|&kind| (kind, self.tree(kind, 1))).collect();
        let mut arguments: Vec<String> = vec![format!("int {depth}")];
        arguments.extend(values.iter().map(|(kind, value)| format!("{} {value}", kind.passed())));
        if signature.unnamed.is_some() {
            arguments.insert(1 + signature.params.len(), "...".to_owned());
        }
        let call: String = format!("call {target}({})", list(arguments));
        self.line(if results.is_empty() {
            call
        } else {
            format!("{} = {call}{}", results.join(", "), signature.arrow())
        });
        // What the callee spoilt was a copy.
        if let Some((Kind::Aggregate(index), address)) = self.random.pick_any(&values) {
            let (_, first): (u32, Kind) = self.plan.aggregates[index].fields[0];
            self.observe(first, &format!("{}({address})", first.scalar().load()));
        }
    }

    /// A different temporary for each result.
    fn destinations(&mut self, signature: &Signature) -> Vec<String> {
        let mut temps: Vec<String> = Vec::new();
        for &kind in &signature.results {
            let temp: Option<String> = self.temp(kind).filter(|temp| !temps.contains(temp));
            temps.push(temp.unwrap_or_else(|| self.private(kind.scalar())));
        }
        temps
    }

    pub(super) fn call(&mut self, callee: &Callee) {
        self.own.cost += self.repeats * callee.cost;
        let (target, depth): (String, String) = (self.target(callee), self.index(Type::Int, 2, 0));
        let is_dropped: bool =
            matches!(callee.signature.results[..], [Kind::Number(_) | Kind::Lasting]) && self.random.one_in(5);
        let results: Vec<String> = if is_dropped { Vec::new() } else { self.destinations(&callee.signature) };
        self.invoke(&target, &callee.signature, &depth, &results);
        for (&kind, temp) in callee.signature.results.iter().zip(&results) {
            match kind {
                Kind::Aggregate(index) => self.observe_fields(index, temp),
                _ if self.random.one_in(4) => {}
                _ => self.observe(kind, temp),
            }
        }
    }

    /// A way to call a procedure, or perhaps another with its signature.
    fn target(&mut self, callee: &Callee) -> String {
        let is_twin = |it: &&Callee| it.signature == callee.signature && it.cost <= callee.cost;
        let twin: Callee =
            self.random.pick(&self.scope.callees.iter().filter(is_twin).collect::<Vec<&Callee>>()).clone();
        let both: [&str; 2] = [&callee.name, &twin.name];
        if !callee.is_nested && !twin.is_nested && self.tries(Feature::Addresses, 3) {
            return format!("pointer ({})", self.pick_from_table(&both.map(|name| format!("CODE[{name}]"))));
        }
        if !self.random.one_in(4) {
            return format!("proc {}", callee.name);
        }
        // The condition may read a device, so it is tested once.
        let cond: String = self.cond(0);
        let chosen: String = self.hold(Type::Int, &format!("SET({cond})"));
        let [code, env] =
            ["CODE", "ENV"].map(|op| format!("SELECTP(EQ({chosen}, 0), {op}[{}], {op}[{}])", both[0], both[1]));
        format!("value ({code}, {env})")
    }

    /// Calls the procedure itself while `depth` lasts, and returns that call's results if `is_last`.
    pub(super) fn recurse(&mut self, is_last: bool) {
        self.own.cost *= 2;
        self.line("branch GT(depth, 0), again, enough");
        self.label("again");
        let (target, signature): (String, Signature) = (format!("proc {}", self.own.name), self.own.signature.clone());
        let results: Vec<String> = self.destinations(&signature);
        self.invoke(&target, &signature, "SUB(depth, 1)", &results);
        self.line(if is_last { format!("return {}", results.join(", ")) } else { "jump enough".to_owned() });
        self.label("enough");
    }

    /// Calls a C function by its address.
    pub(super) fn call_c(&mut self) {
        let mut address: String = "EXTERN[abs]".to_owned();
        if self.tries(Feature::Addresses, 2) {
            address = self.pick_from_table(&[address]);
        }
        let (result, value): (String, String) = (self.private(Scalar::Int), self.tree(INT, 1));
        self.line(format!("{result} = call pointer ({address})(int OR({value}, 1)) -> int"));
        self.observe(INT, &result);
    }
}
