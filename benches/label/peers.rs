//! The contestants in C: the peers that `BURG`, `IBURG` and `LBURG` name, and selgen's own matchers.
//!
//! All get the same grammar, and are compiled between `node.h` and `host.c` by `CC`, or `cc`, at `-O2`.

use crate::corpus::Case;
use crate::dialects::Dialects;
use crate::support::run;
use crate::{Contestant, best_time};
use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

pub const BURS: &str = "selgen burs, C";
pub const ON_DEMAND: &str = "selgen on-demand, C";
pub const IBURG: &str = "selgen iburg";
pub const LBURG: &str = "selgen lburg";

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    /// A state is a number.
    Automaton,
    OnDemand,
    Iburg,
    Lburg,
}

pub fn contestants(case: &Case, folder: &Path) -> Vec<Contestant> {
    let Some(dialects) = &case.dialects else { return Vec::new() };
    let selgen = || Some(OsString::from(env!("CARGO_BIN_EXE_selgen")));
    let entries: [(&str, Option<OsString>, &[&str], Kind); 7] = [
        (BURS, selgen(), &["gen", "-", "--lang", "c", "--engine", "burs"], Kind::Automaton),
        (ON_DEMAND, selgen(), &["gen", "-", "--lang", "c", "--engine", "on-demand"], Kind::OnDemand),
        (IBURG, selgen(), &["iburg"], Kind::Iburg),
        (LBURG, selgen(), &["lburg", "-pburm"], Kind::Lburg),
        ("burg", std::env::var_os("BURG"), &[], Kind::Automaton),
        ("iburg", std::env::var_os("IBURG"), &[], Kind::Iburg),
        ("lburg", std::env::var_os("LBURG"), &["-pburm"], Kind::Lburg),
    ];
    let contestant = |(name, generator, flags, kind): (&str, Option<OsString>, &[&str], Kind)| {
        let mut contestant: Contestant = Contestant { name: name.to_owned(), ..Contestant::default() };
        if let Some(generator) = generator {
            let grammar: &str = if kind == Kind::Lburg { &dialects.lburg } else { &dialects.iburg };
            let generate = || run(Command::new(&generator).args(flags), grammar).ok();
            let program: PathBuf = folder.join(name.replace([' ', ','], "_"));
            compile(&program, &generate(), dialects, kind, "");
            if name == BURS {
                let arrays: &PathBuf = contestant.array_program.insert(folder.join("selgen_arrays"));
                compile(arrays, &generate(), dialects, kind, "#define burm_ARRAYS");
            }
            (contestant.has_arrays, contestant.has_cache) = (name == BURS, kind == Kind::OnDemand);
            contestant.state_bytes =
                run(&mut Command::new(&program), "").ok().parse().ok().filter(|_| kind != Kind::OnDemand);
            contestant.table_bytes = Some(table_bytes(&program.with_extension("o")));
            contestant.generation = Some(best_time(generate));
            contestant.command.push(program);
        }
        contestant
    };
    // burg would look for the last state for ever.
    entries.into_iter().filter(|entry| entry.3 != Kind::Automaton || !case.diverges).map(contestant).collect()
}

fn compile(program: &Path, matcher: &str, dialects: &Dialects, kind: Kind, switches: &str) {
    // The rules are numbered from 1 in their order, and each ends in its cost.
    let costs = dialects.iburg.lines().filter_map(|line| Some(line.strip_suffix(");")?.rsplit_once('(')?.1));
    let (state, bytes): (&str, &str) = match kind {
        Kind::Automaton => ("unsigned short", "sizeof (short)"),
        // A state that has no room in the cache holds a cost for each nonterminal and each part of a pattern.
        Kind::OnDemand => ("void *", "sizeof (struct burm_sg_work)"),
        Kind::Iburg | Kind::Lburg => ("void *", "sizeof (struct burm_state)"),
    };
    let parts: [&str; 6] = [
        switches,
        // lburg names this one field without the prefix.
        &format!("#define STATE_TYPE {state}\n#define STATE_BYTES {bytes}\n#define _stmt burm_stmt"),
        include_str!("node.h"),
        matcher,
        &format!("static const int host_costs[] = {{0, {}}};", costs.collect::<Vec<&str>>().join(", ")),
        include_str!("host.c"),
    ];
    let [source, object]: [PathBuf; 2] = ["c", "o"].map(|extension| program.with_extension(extension));
    fs::write(&source, parts.join("\n")).expect("room for the matcher");
    let compiler = || Command::new(std::env::var_os("CC").unwrap_or("cc".into()));
    run(compiler().args(["-O2", "-std=gnu99", "-w", "-c", "-o"]).arg(&object).arg(&source), "").ok();
    run(compiler().arg("-o").arg(program).arg(&object), "").ok();
}

/// The size of the matcher's named data, without the tables that only hold names and costs for people.
fn table_bytes(object: &Path) -> usize {
    let size = |line: &str| match line.split_whitespace().collect::<Vec<&str>>()[..] {
        [_, _, _, "host_costs" | "burm_ntname" | "burm_opname" | "burm_string" | "burm_cost"] => None,
        [_, size, "r" | "R" | "d" | "D", _] => usize::from_str_radix(size, 16).ok(),
        _ => None,
    };
    run(Command::new("nm").arg("-S").arg(object), "").ok().lines().filter_map(size).sum()
}
