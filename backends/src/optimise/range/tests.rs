//! No check is removed that can fail. A random program is first run to see which values its expressions take, and then
//! made to check them against bounds that are exact, or too tight by one. `SELGEN_SEEDS=FIRST..END` chooses others.

use crate::optimise::analysis::{Analyses, Memory};
use crate::optimise::manager::Dirty;
use crate::optimise::{inline, jump_threading, propagate, rotate, simplify, sroa};
use selgen_ir::tree::{Action, Fault, Module};
use selgen_source::{Random, Source};

/// Temporaries, a parameter, a global, a variable that a nested procedure changes, and another name for the global.
const VARIABLES: [&str; 8] = ["var 'i'", "var 'j'", "var 'k'", "var 'i'", "par 'x'", "var 'g'", "var 's'", "par 'r'"];
const POINTERS: [&str; 3] = ["var 'p'", "var 'q'", "var 'p' deref fil 'next'"];

struct Writer {
    random: Random,
    /// The expressions that are checked. Each stands in the text as `@number@`.
    sites: Vec<String>,
}

impl Writer {
    fn constant(&mut self) -> i32 {
        let edge =
            if self.random.one_in(6) { self.random.pick(&[i32::MIN, i32::MAX, 255, 1 << 20, 1 << 30]) } else { 2 };
        edge.wrapping_add(self.random.below(9) as i32 - 4)
    }

    fn variable(&mut self) -> String {
        format!("{} end", self.random.pick(&VARIABLES))
    }

    fn int(&mut self, depth: usize) -> String {
        let operators = ["plus", "plus", "mi", "mi", "mul", "and", "or", "xor", "shl", "shr"];
        match self.random.below(if depth == 0 { 4 } else { 11 }) {
            0 => self.constant().to_string(),
            1..4 => self.variable(),
            4 | 5 => format!("int plus {} {}", self.int(depth - 1), self.constant()),
            6 | 7 => format!("int {} {} {}", self.random.pick(&operators), self.int(depth - 1), self.int(depth - 1)),
            8 => format!("int {} {} {}", self.random.pick(&["div", "mod"]), self.int(depth - 1), self.constant() | 1),
            9 => format!("{} {}", self.random.pick(&["int neg", "int abs", "int not"]), self.int(depth - 1)),
            _ => format!("char to int int to char {}", self.int(depth - 1)),
        }
    }

    fn condition(&mut self) -> String {
        let relation = self.random.pick(&["lt", "le", "gt", "ge", "eq", "ne"]);
        let simple = format!("int {relation} {} {}", self.int(1), self.int(0));
        match self.random.below(6) {
            0 => format!("bool {} {simple} {}", self.random.pick(&["and", "or"]), self.condition()),
            _ => simple,
        }
    }

    fn site(&mut self, expression: String) -> String {
        self.sites.push(expression);
        format!("@{}@", self.sites.len() - 1)
    }

    fn statements(&mut self, depth: usize) -> String {
        (0..1 + self.random.below(4)).map(|_| self.statement(depth) + "\n").collect()
    }

    fn body(&mut self, depth: usize) -> String {
        let fuel = "var 'fuel' end";
        format!("assign {fuel} int int plus {fuel} 1 if int gt {fuel} 40 return end\n{}", self.statements(depth - 1))
    }

    fn statement(&mut self, depth: usize) -> String {
        let (variable, pointer) = (self.variable(), self.random.pick(&POINTERS));
        match self.random.below(if depth == 0 { 9 } else { 17 }) {
            0..4 => {
                let expression = self.int(2);
                self.site(expression)
            }
            4 => format!("assign {variable} int {}", self.int(2)),
            5 => format!("assign {variable} int int plus {variable} {}", self.constant()),
            6 => self.random.pick(&["icall 'outside' end", "icall 'inside' end", "vcall var 'v' end end"]).to_owned(),
            7 => format!(
                "assign var 'a' ind {} end int {}",
                self.random.pick(&["0", "int and par 'x' end 1"]),
                self.int(1)
            ),
            8 if self.random.one_in(2) => self.site("var 'a' ind 0 end".to_owned()),
            8 => match self.random.below(4) {
                0 => format!("new {pointer} end"),
                1 => format!("assign {pointer} end type 'link' {} end", self.random.pick(&POINTERS)),
                _ => format!("write int {pointer} deref fil 'n' end"),
            },
            9..13 => {
                let (step, from) = (self.random.pick(&[1, 1, 2, -1, -3]), self.constant());
                let mut bound = |near: i32| if self.random.one_in(3) { self.int(1) } else { near.to_string() };
                let (from, to) = (bound(from), bound(from.wrapping_add(3 * step)));
                let (body, site) = (self.body(depth), self.site(variable.clone()));
                format!("for {variable} {from} {to} {step} {site} {body} end")
            }
            13 => format!("while {} {} end", self.condition(), self.body(depth)),
            14 => format!("repeat {} until {}", self.body(depth), self.condition()),
            15 => format!("if ptr ne {pointer} end nil {} end", self.statements(depth - 1)),
            _ => format!(
                "if {} {} else {} end",
                self.condition(),
                self.statements(depth - 1),
                self.statements(depth - 1)
            ),
        }
    }

    fn program(&mut self) -> String {
        let calls = [(); 2].map(|()| format!("icall 'f' int {} ref var 'g' end end", self.constant())).join(" ");
        format!(
            "program 'P' type 'link' ptr rec 'n' int 'next' type 'link' end
            var 'g' int var 'a' arr 0 1 int var 'fuel' int var 'q' type 'link' var 'nothing' rec end @arrays@
            procbody 'outside' proc end void begin
              assign var 'g' end int int mi var 'g' end 3 assign var 'q' end type 'link' nil
            end
            procbody 'f' proc 'x' int 'r' ref int end void
              var 'i' int var 'j' int var 'k' int var 's' int var 'p' type 'link' var 'v' proc end void
              procbody 'inside' proc end void begin assign var 's' end int int plus var 's' end 2 end
            begin
              assign var 'fuel' end int 0 assign var 'v' end proc end void procval 'inside' new var 'p' end new var 'q' end
              {} {}
            end begin {calls} end",
            self.statements(3),
            self.statements(2)
        )
    }
}

fn read(text: &str) -> Module {
    selgen_ir::read_any(&Source::new("t", text)).unwrap_or_else(|errors| panic!("{errors}\n{text}"))
}

/// What it prints, and why it stops.
fn output(module: &Module) -> (String, Option<String>) {
    let mut bytes = Vec::new();
    let stop = selgen_ir::interpret(module, &mut bytes).err().map(|error| error.to_string());
    (String::from_utf8(bytes).unwrap(), stop)
}

/// Gives each check a line of its own, and a cause that the interpreter would not give without it. Counts them.
fn mark_checks(module: &mut Module) -> u32 {
    let mut count = 0;
    for stmt in module.procedures.iter_mut().flat_map(|code| &mut code.blocks).flat_map(|block| &mut block.stmts) {
        if let Action::Check(_, fault) = &mut stmt.action {
            count += 1;
            (*fault, stmt.line) = (Fault::Conversion, count);
        }
    }
    count
}

/// Runs the pass after some of those that change a loop's shape. Gives the checks removed, and whether one fails.
fn try_pass(text: &str, random: &mut Random) -> (u32, bool) {
    let mut module = read(text);
    module.procedures.iter_mut().for_each(|code| jump_threading::run(code, &mut Analyses::default()));
    if random.one_in(2) {
        let mut dirty = Dirty(vec![0; module.procedures.len()]);
        inline::run(&mut module, &mut dirty, true);
        module.procedures.iter_mut().for_each(|code| {
            propagate::run(code, &mut Analyses::default(), &simplify::simplify, propagate::Constants::All)
        });
        sroa::run(&mut module, &mut dirty, &Default::default());
    }
    if random.one_in(3) {
        module.procedures.iter_mut().for_each(|code| rotate::run(code, &mut Analyses::default()));
    }
    let before = mark_checks(&mut module);
    let (expected, memory) = (output(&module), Memory::new(&module, &Default::default()));
    module.procedures.iter_mut().for_each(|code| super::run(code, &mut Analyses::default(), &memory));
    assert_eq!(output(&module), expected, "{text}");
    (before - mark_checks(&mut module), expected.1.is_some())
}

#[test]
fn no_check_is_removed_that_can_fail() {
    let range = std::env::var("SELGEN_SEEDS").unwrap_or("0..100".to_owned());
    let (first, end) = range.split_once("..").expect("SELGEN_SEEDS is FIRST..END");
    let (mut removed, mut failed, mut programs) = (0, 0, 0);
    for seed in first.parse().unwrap()..end.parse::<u64>().unwrap() {
        let mut writer = Writer { random: Random(seed), sites: Vec::new() };
        let template = writer.program();
        let Writer { mut random, sites } = writer;
        let fill = |arrays: &str, statements: &[String]| {
            let part = |(index, part): (usize, &str)| match part {
                _ if index % 2 == 0 => part.to_owned(),
                "arrays" => arrays.to_owned(),
                site => statements[site.parse::<usize>().unwrap()].clone(),
            };
            template.split('@').enumerate().map(part).collect::<String>()
        };
        let shown =
            sites.iter().enumerate().map(|(site, int)| format!("write \"<{site} \" write int {int} write \" \""));
        let mut seen: Vec<Option<(i32, i32)>> = vec![None; sites.len()];
        for record in output(&read(&fill("", &shown.collect::<Vec<_>>()))).0.split('<').skip(1) {
            let mut numbers = record.split(' ').map(str::parse::<i32>);
            if let (Some(Ok(site)), Some(Ok(value))) = (numbers.next(), numbers.next()) {
                let (low, high) = seen[site as usize].unwrap_or((value, value));
                seen[site as usize] = Some((low.min(value), high.max(value)));
            }
        }
        let reached: Vec<usize> = (0..sites.len()).filter(|&site| seen[site].is_some()).collect();
        for _ in 0..4 {
            let (tight, mut arrays, mut statements) = (random.pick_any(&reached), String::new(), Vec::new());
            for (site, int) in sites.iter().enumerate() {
                let (mut low, mut high) = seen[site].unwrap_or((0, 0));
                let edge = random.pick(&[low, high]);
                if Some(site) == tight && low < high {
                    (low, high) = if edge == low { (low + 1, high) } else { (low, high - 1) };
                } else if Some(site) == tight {
                    (low, high) = (edge ^ 1, edge ^ 1);
                }
                arrays += &format!("var 'a{site}' arr {low} {high} rec end ");
                statements.push(match (Some(site) == tight, random.below(6)) {
                    (true, 0) => format!("write int int div 7 int mi {int} {edge}"),
                    (true, 1) => format!("write int int mod int plus {int} {} -1", i32::MIN.wrapping_sub(edge)),
                    (false, 0..3) => String::new(),
                    _ => format!("assign var 'a{site}' ind {int} end rec end var 'nothing' end"),
                });
            }
            let (count, fails) = try_pass(&fill(&arrays, &statements), &mut random);
            (removed, failed, programs) = (removed + count, failed + u32::from(fails), programs + 1);
        }
    }
    assert!(removed > programs && failed > programs / 2, "{removed} removed, and {failed} of {programs} failed");
}

/// Each link of the chain takes a sweep, so the search for a fixed point gives up.
#[test]
fn a_value_may_take_many_turns_of_a_loop_to_arrive() {
    let variables: String = (0..=50).map(|link| format!("var 'v{link}' int ")).collect();
    let chain: String = (0..50).map(|link| format!("assign var 'v{link}' end int var 'v{}' end ", link + 1)).collect();
    let text = format!(
        "program 'P' var 'a' arr 0 3 int procbody 'f' proc end void var 'i' int {variables} begin
        for var 'i' end 1 60 1 {chain} assign var 'v50' end int 4
          write int var 'a' ind int and var 'i' end 3 end write int var 'a' ind var 'v0' end end
        end end begin icall 'f' end end"
    );
    assert_eq!(try_pass(&text, &mut Random(1)), (1, true));
}
