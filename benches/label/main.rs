//! `cargo bench --bench label`: every matcher on the same trees, side by side. `docs/speed.md` has the method.
//!
//! Each contestant is a program, run as `PROGRAM NODES MODE`. `NODES` holds 24 bytes a node, children first, in
//! the machine's byte order: the operator's index (16 bits), the payload's kind (8 bits: none, integer, symbol),
//! 1 for a root (8 bits), three children's indices (32 bits each, all ones for none) and the payload (64 bits).
//! With the mode `costs` it prints each tree's least cost, one a line. With `label` or `walk` it labels each tree
//! on pointer nodes, for `walk` also adds up the numbers of the cover's rules, and prints the nanoseconds a node of
//! its best pass. `array-label` and `array-walk` are the same on an array. `cold` is `label` with an empty cache at the
//! start of each pass.

mod blocks;
mod corpus;
mod dialects;
mod peers;
mod rust;
#[path = "../../tests/support/mod.rs"]
mod support;

use corpus::Case;
use selgen::{Engine, Spec};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::{Duration, Instant};

const MODES: [&str; 5] = ["label", "walk", "array-label", "array-walk", "cold"];
/// Contestants take turns this often, so that a busy moment harms no one alone.
const ROUNDS: usize = 5;

#[derive(Default)]
struct Contestant {
    name: String,
    /// The program and its first arguments. A peer that is absent has none.
    command: Vec<PathBuf>,
    has_arrays: bool,
    /// The program for arrays, if that is another.
    array_program: Option<PathBuf>,
    has_cache: bool,
    state_bytes: Option<usize>,
    table_bytes: Option<usize>,
    /// How long its generator ran, as a process.
    generation: Option<Duration>,
}

impl Contestant {
    fn run(&self, nodes: &Path, mode: &str) -> String {
        let program: &Path =
            self.array_program.as_ref().filter(|_| mode.starts_with("array")).unwrap_or(&self.command[0]);
        support::run(Command::new(program).args(&self.command[1..]).arg(nodes).arg(mode), "").ok()
    }

    fn check_costs(&self, case: &Case) {
        for mode in std::iter::once("costs").chain(self.array_program.as_ref().map(|_| "array-costs")) {
            assert!(self.run(&case.nodes, mode) == case.costs, "{} finds other costs for {}", self.name, case.name);
        }
    }

    fn time(&self, nodes: &Path, mode: &str) -> Option<f64> {
        let can: bool = !self.command.is_empty()
            && (self.has_arrays || !mode.starts_with("array"))
            && (self.has_cache || mode != "cold");
        can.then(|| self.run(nodes, mode).trim().parse().expect("a time"))
    }
}

/// The least time of several runs.
fn best_time<T>(mut work: impl FnMut() -> T) -> Duration {
    let once = |_| {
        let start: Instant = Instant::now();
        std::hint::black_box(work());
        start.elapsed()
    };
    (0..15).map(once).min().unwrap_or_default()
}

/// Each contestant's best time in each mode.
struct Results(Vec<(Contestant, [Option<f64>; 5])>);

impl Results {
    fn measure(case: &Case, folder: &Path) -> Results {
        let mut contestants: Vec<Contestant> = rust::contestants(case, folder);
        contestants.extend(peers::contestants(case, folder));
        for contestant in contestants.iter().filter(|contestant| !contestant.command.is_empty()) {
            contestant.check_costs(case);
        }
        let mut results: Results = Results(contestants.into_iter().map(|contestant| (contestant, [None; 5])).collect());
        for _ in 0..ROUNDS {
            for (contestant, times) in &mut results.0 {
                for (best, mode) in times.iter_mut().zip(MODES) {
                    *best =
                        contestant.time(&case.nodes, mode).map(|time| best.map_or(time, |best: f64| best.min(time)));
                }
            }
        }
        results
    }

    fn get(&self, name: &str, mode: usize) -> Option<f64> {
        self.0.iter().find(|(contestant, _)| contestant.name == name)?.1[mode]
    }

    fn generation(&self, name: &str) -> Option<f64> {
        Some(self.0.iter().find(|(contestant, _)| contestant.name == name)?.0.generation?.as_secs_f64())
    }

    fn print(&self, case: &Case) {
        let row = |name: &str, cells: [String; 8]| {
            println!("  {name:26}{}", cells.map(|cell| format!("{cell:>12}")).concat())
        };
        let cell = |value: Option<String>| value.unwrap_or("-".to_owned());
        let trees: usize = case.costs.lines().count();
        println!("\n{}: {trees} trees, {} nodes; all costs agree; ns a node", case.name, case.node_count);
        let headings =
            ["label", "+ walk", "array label", "+ walk", "cold label", "state bytes", "table bytes", "generate ms"];
        row("", headings.map(str::to_owned));
        for (contestant, times) in &self.0 {
            if contestant.command.is_empty() {
                println!("  {:26}{:>12}", contestant.name, "absent");
                continue;
            }
            let [a, b, c, d, e] = times.map(|time| cell(time.map(|time| format!("{time:.2}"))));
            let [state, tables] = [contestant.state_bytes, contestant.table_bytes]
                .map(|bytes| cell(bytes.map(|bytes| bytes.to_string())));
            let generation: String = cell(contestant.generation.map(|time| format!("{:.1}", time.as_secs_f64() * 1e3)));
            row(&contestant.name, [a, b, c, d, e, state, tables, generation]);
        }
    }
}

/// Prints the geometric mean of `slow / fast` over the cases that have both. Each is a name and a mode.
fn ratio(title: &str, all: &[Results], slow: (&str, usize), fast: (&str, usize)) {
    mean(title, all.iter().filter_map(|results| Some(results.get(slow.0, slow.1)? / results.get(fast.0, fast.1)?)));
}

fn mean(title: &str, ratios: impl Iterator<Item = f64>) {
    let logs: Vec<f64> = ratios.map(f64::ln).collect();
    if !logs.is_empty() {
        println!("{title}: {:.2}", (logs.iter().sum::<f64>() / logs.len() as f64).exp());
    }
}

/// How the time per node goes with the size of the input, and the time to build with the size of the grammar.
fn scaling(case: &Case, contestant: &Contestant, folder: &Path) {
    println!("\n{}, {}, by the number of nodes; ns a node", case.name, contestant.name);
    for power in 3..=7 {
        let nodes: PathBuf = case.resized(10_usize.pow(power), folder);
        let best = |mode: &str| (0..ROUNDS).filter_map(|_| contestant.time(&nodes, mode)).fold(f64::MAX, f64::min);
        println!(
            "  10^{power}{}",
            MODES[..4].iter().map(|mode| format!("{mode:>14} {:5.2}", best(mode))).collect::<String>()
        );
    }
    let [(short, few, _), (long, many, engine)] = [1, 10].map(|copies| {
        let spec: Spec = Spec::parse("copies", &dialects::write(&case.spec, copies).iburg).expect("a spec");
        let build = || spec.matcher(Engine::Auto).expect("a matcher");
        (best_time(build), spec.rules().count(), build().engine())
    });
    print!("building the automaton: {short:.2?} for {few} rules, {long:.2?} for {many} ({engine:?}), ");
    println!("{:.1} times as long", long.div_duration_f64(short));
}

fn main() {
    if std::env::args().nth(1).is_some_and(|flag| flag == "--interpret") {
        return rust::interpreter::main();
    }
    let folder = tempfile::tempdir().expect("a temporary folder");
    let cases: Vec<Case> = corpus::cases(folder.path());
    let mut all: Vec<Results> = Vec::new();
    for case in &cases {
        all.push_mut(Results::measure(case, case.nodes.parent().expect("a folder"))).print(case);
    }
    let mut diverging: Vec<Results> = Vec::new();
    if let Some(case) = cases.iter().find_map(|case| case.diverging(folder.path())) {
        diverging.push_mut(Results::measure(&case, case.nodes.parent().expect("a folder"))).print(&case);
    }
    scaling(&cases[0], &all[0].0[0].0, folder.path());
    blocks::measure(folder.path());
    println!("\nGeometric means");
    let (burs, dp, interpreted): (&str, &str, &str) = (rust::BURS, rust::DP, rust::INTERPRETED);
    ratio("dp / burs, labelling pointer nodes", &all, (dp, 0), (burs, 0));
    ratio("dp / burs, labelling an array", &all, (dp, 2), (burs, 2));
    ratio("interpreted / generated, labelling pointer nodes", &all, (interpreted, 0), (burs, 0));
    ratio("interpreted / generated, labelling an array", &all, (interpreted, 2), (burs, 2));
    // Each spec with guards is followed by the same grammar without them.
    for (mode, layout) in [(0, "pointer nodes"), (2, "an array")] {
        let pairs = cases.iter().zip(all.windows(2)).filter(|(case, _)| case.is_followed_by_plain);
        let ratios = pairs.filter_map(|(_, pair)| Some(pair[0].get(burs, mode)? / pair[1].get(burs, mode)?));
        mean(&format!("with guards / without, labelling {layout}"), ratios);
    }
    for ours in [burs, peers::BURS] {
        let ratios = all.iter().filter_map(|results| Some(results.generation("burg")? / results.generation(ours)?));
        mean(&format!("burg / {ours}, generating"), ratios);
    }
    for (peer, ours) in [("iburg", peers::IBURG), ("lburg", peers::LBURG), ("burg", peers::BURS), ("burg", burs)] {
        for (mode, work) in ["labelling", "labelling and walking"].into_iter().enumerate() {
            ratio(&format!("{peer} / {ours}, {work} pointer nodes"), &all, (peer, mode), (ours, mode));
        }
    }
    ratio("iburg / selgen dp, Rust, labelling pointer nodes", &all, ("iburg", 0), (dp, 0));
    for (results, kind) in [(&all, "grammars that burg takes"), (&diverging, "a diverging grammar")] {
        for ours in [rust::ON_DEMAND, peers::ON_DEMAND] {
            ratio(&format!("iburg / {ours}, from cold, {kind}"), results, ("iburg", 0), (ours, 4));
        }
    }
    let from_cold = |results: &Results| Some(results.get("iburg", 0)? / results.get(rust::ON_DEMAND, 4)?);
    mean("iburg / selgen, on demand", all.iter().chain(&diverging).filter_map(from_cold));
    ratio("burg / selgen burs, C, labelling an array", &all, ("burg", 0), (peers::BURS, 2));
    ratio("burg / selgen, labelling and walking an array", &all, ("burg", 1), (burs, 3));
    ratio("burg / selgen", &all, ("burg", 0), (burs, 2));
}
