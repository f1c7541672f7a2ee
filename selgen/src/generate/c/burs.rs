//! The `burs` engine in C. A label is the number of a state, and nothing is allocated.
//!
//! An operator's row says all about it. A plain leaf is labelled in its parent's call, and plain unary
//! and binary operators in one recursive function. The others have a case in `$step`.

use super::Labeller;
use super::guard::Guards;
use super::job::{Interface, Job};
use super::machine::{Block, Machine, Value};
use super::recalc::Recomputed;
use super::syntax::{int64, narrowest, numbers};
use crate::generate::writer::Writer;
use crate::grammar::{OpId, Slot};
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

pub struct Burs<'a> {
    job: &'a Job<'a>,
    machine: Machine,
    recomputed: Recomputed,
}

impl<'a> Burs<'a> {
    pub fn new(job: &'a Job<'a>, machine: Machine, recomputed: Recomputed) -> Burs<'a> {
        Burs { job, machine, recomputed }
    }

    fn map(&self, index: usize) -> String {
        format!("{}_sg_maps + {}", self.job.prefix, index * self.machine.choices.len())
    }

    fn row(&self, op: OpId, block: &Block) -> String {
        let first: usize = self.machine.cells[block.start];
        let (kind, label): (&str, usize) = match block.children.len() {
            _ if !block.values.is_empty() || self.recomputed.concerns(op) => ("OTHER", 0),
            0 if first < self.machine.choices.len() => ("LEAF", first),
            1 => ("UNARY", 0),
            2 => ("BINARY", 0),
            _ => ("OTHER", 0),
        };
        let [(left, stride), (right, _)] = [0, 1].map(|at| block.children.get(at).copied().unwrap_or((0, 0)));
        let (p, left, right): (&str, String, String) = (self.job.prefix, self.map(left), self.map(right));
        format!("{{{p}_sg_cells + {}, {left}, {right}, {stride}, {label}, {p}_sg_{kind}}}", block.start)
    }

    /// Writes `$choice`. Where rules are too many for a byte, the table holds a place in a list for the goal.
    /// Gives the type of the table's entries.
    fn choices(&self, out: &mut Writer) -> &'static str {
        let (job, p): (&Job<'_>, &str) = (self.job, self.job.prefix);
        let codes: Vec<usize> = (self.machine.choices.iter())
            .flat_map(|choices| job.goals().map(|goal| choices[goal].map_or(0, |form| job.codes[form])))
            .collect();
        let mut lists: Vec<IndexSet<usize, FxBuildHasher>> = job.goals().map(|_| IndexSet::default()).collect();
        let goals: usize = lists.len();
        let places: Vec<usize> =
            codes.iter().enumerate().map(|(at, &code)| lists[at % goals].insert_full(code).0).collect();
        let mut choice: String = format!("$choices[($result) * {goals}u + (unsigned)($goal) - 1]");
        let is_direct: bool = narrowest(places.iter().copied()) == narrowest(codes.iter().copied());
        let kind: &str = numbers(out, &format!("{p}_sg_choices"), if is_direct { &codes } else { &places });
        if !is_direct {
            let starts = lists.iter().scan(0, |end, list| Some(std::mem::replace(end, *end + list.len())));
            numbers(out, &format!("{p}_sg_lists"), &starts.collect::<Vec<usize>>());
            numbers(out, &format!("{p}_sg_codes"), &lists.into_iter().flatten().collect::<Vec<usize>>());
            choice = format!("($codes + $lists[($goal) - 1])[{choice}]");
        }
        job.text(out, &format!("#define $choice($result, $goal) ((int){choice})"));
        kind
    }

    /// Writes the function that gives the offset of a node's cell in the dimension of `value`.
    fn classifier(&self, out: &mut Writer, guards: &mut Guards<'_>, name: &str, value: &Value) {
        let (job, modulus): (&Job<'_>, usize) = (self.job, value.modulus);
        let (known, integer): (String, String) = guards.slot(out, "$a", value.slot);
        let is_symbol: &str = if value.slot == Slot::Payload { "$is_symbol($a)" } else { "0" };
        out.line("");
        job.block(out, &format!("$INLINE size_t {name}(NODEPTR_TYPE $a)"), |out| {
            numbers(out, &job.expand("$offsets"), &value.offsets);
            let bounds = value.bounds.iter().copied().chain([0]).map(int64);
            out.list(&job.expand("static const int64_t $bounds[] = {"), bounds, "};");
            job.text(out, &format!("if (!{known}) return $offsets[{is_symbol}];\nint64_t $value = {integer};"));
            let rank: String = format!("$rank($bounds, {}, $value)", value.bounds.len());
            let remainder: String = if modulus.is_power_of_two() {
                format!("$value & {}", modulus - 1)
            } else {
                format!("($value % {modulus} + {modulus}) % {modulus}")
            };
            job.text(out, &format!("return $offsets[2 + {rank} * {modulus} + (size_t)({remainder})];"));
        });
    }

    /// Writes `$further`, the part of a cell's offset that a row does not give.
    fn further(&self, out: &mut Writer, guards: &mut Guards<'_>) {
        let job: &Job<'_> = self.job;
        if self.machine.blocks.iter().any(|block| !block.values.is_empty()) {
            job.text(out, include_str!("text/rank.c"));
        }
        let mut cases: Vec<String> = Vec::new();
        for (op, block) in self.machine.blocks.entries() {
            let mut terms: Vec<String> = Vec::new();
            for (position, &(map, stride)) in block.children.iter().enumerate().skip(2) {
                terms.push(format!("({})[$load({})] * {stride}u", self.map(map), job.child("$a", position)));
            }
            for (index, value) in block.values.iter().enumerate() {
                let name: String = format!("$class_{}_{index}", op.index() + 1);
                self.classifier(out, guards, &name, value);
                terms.push(name + "($a)");
            }
            if !terms.is_empty() {
                cases.push(format!("case {}: return {};", op.index() + 1, terms.join(" + ")));
            }
        }
        self.switch(out, "$INLINE unsigned $further", &cases, "0");
    }

    /// Writes a function of the node `$a` that has `cases` for the number `$which`.
    fn switch(&self, out: &mut Writer, function: &str, cases: &[String], default: &str) {
        let job: &Job<'_> = self.job;
        out.line("");
        job.block(out, &format!("{function}(NODEPTR_TYPE $a, unsigned $which)"), |out| {
            job.text(out, "(void)$a;");
            job.block(out, "switch ($which)", |out| {
                cases.iter().for_each(|case| job.text(out, case));
                job.text(out, &format!("default: return {default};"));
            });
        });
    }

    /// Writes `$answer`, which leads from a cell to a state.
    fn questions(&self, out: &mut Writer, guards: &mut Guards<'_>) {
        let (job, states): (&Job<'_>, usize) = (self.job, self.machine.choices.len());
        if self.machine.questions.is_empty() {
            return job.text(out, "#define $answer($a, $cell) ($cell)");
        }
        let tests = self.machine.tests.iter().enumerate();
        let cases: Vec<String> =
            tests.map(|(index, test)| format!("case {index}: return {};", guards.expression(out, test))).collect();
        self.switch(out, "static int $passes", &cases, "0");
        numbers(out, &job.expand("$questions"), self.machine.questions.as_flattened());
        job.text(out, &include_str!("text/questions.c").replace("@STATES@", &states.to_string()));
    }
}

impl Labeller for Burs<'_> {
    fn states(&self, out: &mut Writer) {
        let (job, machine, p) = (self.job, &self.machine, self.job.prefix);
        out.line("");
        let index: &str = numbers(out, &format!("{p}_sg_maps"), &machine.maps.concat());
        let cell: &str = numbers(out, &format!("{p}_sg_cells"), &machine.cells);
        let choice: &str = self.choices(out);
        let strides = machine.blocks.iter().filter_map(|block| Some(block.children.first()?.1));
        let states: &str = match job.interface {
            Interface::Lburg => include_str!("text/lburg_states.c"),
            _ => include_str!("text/number_states.c"),
        };
        let text: String = [include_str!("text/burs.c"), states]
            .concat()
            .replace("@INDEX@", index)
            .replace("@CELL@", cell)
            .replace("@CHOICE@", choice)
            .replace("@GOALS@", &job.goals().count().to_string())
            .replace("@STRIDE@", narrowest(strides))
            .replace("@BYTES@", if machine.choices.len() <= 128 { "1" } else { "2" });
        job.text(out, &text);
        job.text(out, "\nstatic const struct $row $rows[] = {\n    {$cells, $maps, $maps, 0, 0, $OTHER},");
        machine.blocks.entries().for_each(|(op, block)| out.line(format!("    {},", self.row(op, block))));
        out.line("};");
        match job.interface {
            Interface::Native => job.text(out, "\nvoid $_free_state(STATE_TYPE $state) {\n    (void)$state;\n}"),
            Interface::Iburg { .. } => job.text(out, include_str!("text/burs_state.c")),
            Interface::Lburg => {}
        }
    }

    fn nodes(&self, out: &mut Writer) {
        let mut guards: Guards<'_> = Guards::new(self.job);
        self.further(out, &mut guards);
        self.questions(out, &mut guards);
        let other_rows: Vec<String> = self.recomputed.write(out, self.job);
        if other_rows.is_empty() {
            self.job.text(out, "#define $row_of($a, $which) ($which)");
        } else {
            self.switch(out, "$INLINE unsigned $row_of", &other_rows, "$which");
        }
        self.job.text(out, include_str!("text/burs_nodes.c"));
    }
}
