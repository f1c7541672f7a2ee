//! The `burs` engine in C. A label is the number of a state, and nothing is allocated.
//!
//! An operator's row says all about it. A plain leaf is labelled in its parent's call, and plain unary
//! and binary operators in one recursive function. The others have a case in `$step`.

use super::Labeller;
use super::automaton::{Automaton, Block, Value};
use super::context::{Context, Interface};
use super::guard::Guards;
use super::lists;
use super::recalc::Recomputed;
use super::syntax::{int64, narrowest, numbers};
use crate::generate::writer::Writer;
use crate::grammar::{OpId, Slot};
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;
use std::iter::once;

pub struct Burs<'a> {
    cx: &'a Context<'a>,
    automaton: Automaton,
    recomputed: Recomputed,
}

/// Writes the function that gives the offset of a node's cell in the dimension of `value`.
pub fn classifier(out: &mut Writer, cx: &Context<'_>, guards: &mut Guards<'_>, name: &str, value: &Value) {
    let modulus: usize = value.modulus;
    let (known, integer): (String, String) = guards.slot(out, "$a", value.slot);
    let is_symbol: &str = if value.slot == Slot::Payload { "$is_symbol($a)" } else { "0" };
    out.line("");
    cx.block(out, &format!("$INLINE size_t {name}(NODEPTR_TYPE $a)"), |out| {
        numbers(out, &cx.expand("$offsets"), &value.offsets);
        let bounds = value.bounds.iter().copied().chain([0]).map(int64);
        out.list(&cx.expand("static const int64_t $bounds[] = {"), bounds, "};");
        cx.text(out, &format!("if (!{known}) return $offsets[{is_symbol}];\nint64_t $value = {integer};"));
        let rank: String = format!("$rank($bounds, {}, $value)", value.bounds.len());
        let remainder: String = if modulus.is_power_of_two() {
            format!("$value & {}", modulus - 1)
        } else {
            format!("($value % {modulus} + {modulus}) % {modulus}")
        };
        cx.text(out, &format!("return $offsets[2 + {rank} * {modulus} + (size_t)({remainder})];"));
    });
}

impl<'a> Burs<'a> {
    pub fn new(cx: &'a Context<'a>, mut automaton: Automaton, recomputed: Recomputed) -> Burs<'a> {
        automaton.scale();
        Burs { cx, automaton, recomputed }
    }

    fn map(&self, index: usize) -> String {
        format!("{}_sg_maps + {}", self.cx.prefix, index * self.automaton.choices.len())
    }

    /// The rows that [`Recomputed`] adds come after those of the operators.
    fn has_list(&self, row: OpId) -> bool {
        self.cx.grammar.operators.get(row.index()).is_some_and(|operator| operator.is_variadic)
    }

    fn row(&self, op: OpId, block: &Block) -> String {
        let first: usize = self.automaton.cells[block.start];
        let (kind, label): (&str, usize) = match block.children.len() {
            _ if self.has_list(op) => ("OTHER", 0),
            _ if !block.values.is_empty() || self.recomputed.concerns(op) => ("OTHER", 0),
            0 if first < self.automaton.choices.len() => ("LEAF", first),
            1 => ("UNARY", 0),
            2 => ("BINARY", 0),
            _ => ("OTHER", 0),
        };
        let [(left, stride), (right, _)] = [0, 1].map(|at| block.children.get(at).copied().unwrap_or((0, 0)));
        let (p, left, right): (&str, String, String) = (self.cx.prefix, self.map(left), self.map(right));
        format!("{{{p}_sg_cells + {}, {left}, {right}, {stride}, {label}, {p}_sg_{kind}}}", block.start)
    }

    /// Writes `$choice`. Where rules are too many for a byte, the table holds a place in a list for the goal.
    /// Gives the type of the table's entries.
    fn choices(&self, out: &mut Writer) -> &'static str {
        let (cx, p): (&Context<'_>, &str) = (self.cx, self.cx.prefix);
        let codes: Vec<usize> = (self.automaton.choices.iter())
            .flat_map(|choices| cx.goals().map(|goal| choices[goal].map_or(0, |form| cx.codes[form])))
            .collect();
        let mut lists: Vec<IndexSet<usize, FxBuildHasher>> = cx.goals().map(|_| IndexSet::default()).collect();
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
        cx.text(out, &format!("#define $choice($result, $goal) ((int){choice})"));
        kind
    }

    /// Writes `$further`, the part of a cell's offset that a row does not give.
    fn further(&self, out: &mut Writer, guards: &mut Guards<'_>) {
        let cx: &Context<'_> = self.cx;
        if self.automaton.blocks.iter().any(|block| !block.values.is_empty()) {
            cx.text(out, include_str!("text/rank.c"));
        }
        let mut cases: Vec<String> = Vec::new();
        for (op, block) in self.automaton.blocks.entries() {
            let mut terms: Vec<String> = Vec::new();
            for (position, &(map, stride)) in block.children.iter().enumerate().skip(2) {
                terms.push(format!("({})[$load({})] * {stride}u", self.map(map), cx.child("$a", position)));
            }
            for (index, value) in block.values.iter().enumerate() {
                let name: String = format!("$class_{}_{index}", op.index() + 1);
                classifier(out, cx, guards, &name, value);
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
        let cx: &Context<'_> = self.cx;
        out.line("");
        cx.block(out, &format!("{function}(NODEPTR_TYPE $a, unsigned $which)"), |out| {
            cx.text(out, "(void)$a;");
            cx.block(out, "switch ($which)", |out| {
                cases.iter().for_each(|case| cx.text(out, case));
                cx.text(out, &format!("default: return {default};"));
            });
        });
    }

    /// Writes `$answer`, which leads from a cell to a state.
    fn questions(&self, out: &mut Writer, guards: &mut Guards<'_>) {
        let (cx, states): (&Context<'_>, usize) = (self.cx, self.automaton.choices.len());
        if self.automaton.questions.is_empty() {
            return cx.text(out, "#define $answer($a, $cell) ($cell)");
        }
        let tests = self.automaton.tests.iter().enumerate();
        let cases: Vec<String> =
            tests.map(|(index, test)| format!("case {index}: return {};", guards.expression(out, test))).collect();
        self.switch(out, "static int $passes", &cases, "0");
        numbers(out, &cx.expand("$questions"), self.automaton.questions.as_flattened());
        cx.text(out, &include_str!("text/questions.c").replace("@STATES@", &states.to_string()));
    }
}

impl Labeller for Burs<'_> {
    fn states(&self, out: &mut Writer) {
        let (cx, automaton, p) = (self.cx, &self.automaton, self.cx.prefix);
        out.line("");
        let index: &str = numbers(out, &format!("{p}_sg_maps"), &automaton.maps.concat());
        let cell: &str = numbers(out, &format!("{p}_sg_cells"), &automaton.cells);
        let choice: &str = self.choices(out);
        let strides = automaton.blocks.iter().filter_map(|block| Some(block.children.first()?.1));
        let states: &str = match cx.interface {
            Interface::Lburg => include_str!("text/lburg_states.c"),
            _ => include_str!("text/number_states.c"),
        };
        let text: String = [include_str!("text/burs.c"), states]
            .concat()
            .replace("@INDEX@", index)
            .replace("@CELL@", cell)
            .replace("@CHOICE@", choice)
            .replace("@GOALS@", &cx.goals().count().to_string())
            .replace("@TIMES@", if automaton.is_scaled() { "" } else { " * ($row)->$stride" })
            .replace("@STRIDE@", narrowest(strides))
            .replace("@BYTES@", if automaton.choices.len() <= 128 { "1" } else { "2" });
        cx.text(out, &text);
        cx.text(out, "\nstatic const struct $row $rows[] = {\n    {$cells, $maps, $maps, 0, 0, $OTHER},");
        automaton.blocks.entries().for_each(|(op, block)| out.line(format!("    {},", self.row(op, block))));
        out.line("};");
        match cx.interface {
            Interface::Native => cx.text(out, "\nvoid $_free_state(STATE_TYPE $state) {\n    (void)$state;\n}"),
            Interface::Iburg { .. } => cx.text(out, include_str!("text/burs_state.c")),
            Interface::Lburg => {}
        }
    }

    fn nodes(&self, out: &mut Writer) {
        let mut guards: Guards<'_> = Guards::new(self.cx);
        self.further(out, &mut guards);
        self.questions(out, &mut guards);
        let other_rows: Vec<String> = self.recomputed.write(out, self.cx);
        if other_rows.is_empty() {
            self.cx.text(out, "#define $row_of($a, $which) ($which)");
        } else {
            self.switch(out, "$INLINE unsigned $row_of", &other_rows, "$which");
        }
        self.cx.text(out, &lists::in_engine(self.cx, include_str!("text/burs_nodes.c")));
    }

    /// The loop has the rows by columns, which the processor can index without arithmetic. An operator that it can't
    /// take has one cell there, which derives nothing.
    fn array(&self, out: &mut Writer) -> bool {
        let (cx, automaton): (&Context<'_>, &Automaton) = (self.cx, &self.automaton);
        let is_usual = |op: OpId| automaton.blocks[op].children.len() <= 2 && !self.has_list(op);
        let usual = || once(None).chain(automaton.blocks.entries().map(|(op, block)| is_usual(op).then_some(block)));
        let children =
            |at: usize| usual().map(move |block| block.and_then(|it| it.children.get(at).copied()).unwrap_or((0, 0)));
        let cell: &str = narrowest(automaton.cells.iter().copied());
        let (index, count): (&str, usize) = (narrowest(automaton.maps.concat()), usual().count());
        cx.text(out, &format!("static const {cell} $no_cell[] = {{0}};\nstatic const struct {{"));
        cx.text(
            out,
            &format!(
                "    const {cell} *$block[{count}];\n    const {index} *$left_map[{count}], *$right_map[{count}];"
            ),
        );
        cx.text(
            out,
            &format!("    unsigned short $stride[{count}];\n    unsigned char $has_values[{count}];\n}} $columns = {{"),
        );
        let start =
            |block: Option<&Block>| block.map_or("$no_cell".to_owned(), |block| format!("$cells + {}", block.start));
        out.list("{", usual().map(|block| cx.expand(&start(block))), "},");
        (0..2).for_each(|at| out.list("{", children(at).map(|(map, _)| self.map(map)), "},"));
        out.list("{", children(0).map(|(_, stride)| stride), "},");
        let has_values = || usual().map(|block| block.is_some_and(|block| !block.values.is_empty()));
        out.list("{", has_values().map(u8::from), "}};\n");
        let values: &str = "        if ($columns.$has_values[$which])\n            $at += $further($a, $which);\n";
        let is_question: String = format!("$result - 1 >= {}u", automaton.choices.len() - 1);
        let text: String = include_str!("text/burs_array.c")
            .replace("@TIMES@", if automaton.is_scaled() { "" } else { " * $columns.$stride[$which]" })
            .replace("        @VALUES@\n", if has_values().any(|has| has) { values } else { "" })
            .replace("@IS_UNUSUAL@", if automaton.questions.is_empty() { "!$result" } else { &is_question });
        cx.text(out, &text);
        true
    }
}
