//! Measures the probes' instructions with the real assembler, and holds their bytes against the rules' sizes.
//!
//! Each instruction stands between two labels in code that never runs. A table has their addresses, and the program prints
//! the differences. A size that is too small lets a jump fall short or a program overflow its memory, so it is an error.

use super::probe::Probe;
use super::stubs::{LABELS, NAMES, Name};
use super::{Report, Run, Runner, Verdict, harness, in_parallel, table};
use crate::target::Target;
use crate::target::quote::around_hole;
use crate::target::spelling::Spelling;
use crate::{Options, compile};
use rustc_hash::{FxHashMap, FxHashSet};
use selgen::grammar::{Grammar, Rule};
use selgen_source::Diagnostic;
use std::collections::BTreeSet;

/// The table takes the place of the harness's image, which the instructions name.
const TABLE: &str = NAMES[Name::Image as usize];
/// The bytes that an instruction is taken to need beside its own, for its entry and in case its size is wrong.
const OVERHEAD: u64 = 16;

/// Adds what it finds to the report. One program may have `room` bytes.
pub fn test(
    grammar: &Grammar,
    target: &Target,
    (probes, room): (&[Probe], u64),
    runner: &dyn Runner,
    report: &mut Report,
) -> Result<(), Diagnostic> {
    if !target.description.has_sizes || !target.description.spelling.address.is_known() {
        return Ok(());
    }
    let mut seen: FxHashSet<&str> = FxHashSet::default();
    let (mut batches, mut weight): (Vec<Vec<&Probe>>, u64) = (Vec::new(), room);
    for probe in probes.iter().filter(|probe| !probe.instruction.is_empty() && seen.insert(&probe.instruction)) {
        weight += probe.size + OVERHEAD;
        match batches.last_mut().filter(|_| weight <= room) {
            Some(batch) => batch.push(probe),
            None => {
                batches.push(vec![probe]);
                weight = probe.size + OVERHEAD;
            }
        }
    }
    let mut measured: Vec<(&Probe, u64)> = Vec::new();
    for (batch, sizes) in batches.iter().zip(in_parallel(&batches, |batch| measure(target, batch, runner))) {
        let Some(sizes) = sizes? else {
            report.notes.push("the sizes of the rules are not proved: the program that measures them fails".to_owned());
            return Ok(());
        };
        measured.extend(batch.iter().copied().zip(sizes));
    }
    blame(grammar, target, measured, report);
    Ok(())
}

/// Blames the rule that is too small in the largest share of its instructions, until none is left.
fn blame(grammar: &Grammar, target: &Target, mut measured: Vec<(&Probe, u64)>, report: &mut Report) {
    let mut lines: FxHashSet<usize> = FxHashSet::default();
    loop {
        let mut counts: FxHashMap<usize, (u64, u64)> = FxHashMap::default();
        for &(probe, bytes) in &measured {
            for &rule in probe.rules.iter().filter(|&&rule| !target.description.rules[rule].lines.is_empty()) {
                let (wrong, all): &mut (u64, u64) = counts.entry(rule).or_default();
                (*wrong, *all) = (*wrong + u64::from(bytes > probe.size), *all + 1);
            }
        }
        let suspects = counts.into_iter().filter(|(_, (wrong, _))| *wrong > 0);
        let Some((index, _)) = suspects.max_by_key(|&(rule, (wrong, all))| (1000 * wrong / all, wrong, rule)) else {
            return;
        };
        let rule: &Rule = &grammar.rules.as_ref()[index];
        let own = measured.iter().filter(|(probe, bytes)| probe.rules.contains(&index) && *bytes > probe.size);
        if let Some(&(probe, bytes)) = own.max_by_key(|(probe, bytes)| bytes - probe.size)
            && lines.insert(rule.span.line())
        {
            let code = probe.instruction.lines().map(|line| ("code", line.trim().to_owned()));
            let sizes = [("expected", format!("at most {} bytes", probe.size)), ("actual", format!("{bytes} bytes"))];
            let enough: u64 = u64::from(target.description.rules[index].size) + bytes - probe.size;
            let error: Diagnostic =
                Diagnostic::error(format!("the rule `{}` is larger than its size", grammar.rule_text(rule)))
                    .at(rule.span.clone())
                    .help(format!("the assembler makes more of it:{}", table(code.chain(sizes))));
            report.errors.push(error.help(format!("give the rule `size {enough}`")));
        }
        report.verdicts[index] = Verdict::Failed;
        measured.retain(|(probe, _)| !probe.rules.contains(&index));
    }
}

/// The bytes of each instruction, unless the program fails.
fn measure(target: &Target, probes: &[&Probe], runner: &dyn Runner) -> Result<Option<Vec<u64>>, Diagnostic> {
    let (spelling, layout): (&Spelling, _) = (&target.description.spelling, target.layout());
    let (put, size): (&str, u32) = (if target.is_bare() { "put" } else { "putchar" }, layout.pointer_size);
    // The two lowest bytes of each address are printed, as two letters each.
    let [low, high]: [u32; 2] = if layout.big_endian { [size - 1, size - 2] } else { [0, 1] };
    let text: String = format!(
        "selgen-ir 1\nextern put(int) symbol {put}\nextern constant {TABLE}\n\
         proc show(n int)\nstart:\ncall extern put(int ADD(SHRU(n, 4), 97))\ncall extern put(int ADD(AND(n, 15), 97))\n\
         return\nend\nexport proc main() -> int\ntemp p ptr\nstart:\np = GLOBAL[{TABLE}]\njump more\nmore:\n\
         call proc show(int LOADB(ADDP(p, {high})))\ncall proc show(int LOADB(ADDP(p, {low})))\np = ADDP(p, {size})\n\
         branch NEP(p, ADDP(GLOBAL[{TABLE}], {})), more, done\ndone:\nreturn 0\nend\n",
        2 * size as usize * probes.len()
    );
    let options: Options = Options { supplies_externs: true, pic: Some(false), ..Options::default() };
    let Ok(program) = harness::read("sizes.ir", &text, target).and_then(|module| compile(module, target, &options))
    else {
        return Ok(None);
    };
    let (mut footer, mut entries): (String, String) = Default::default();
    spelling.footer.write(&mut footer, "\t", &[]);
    let mut assembly: String = program.strip_suffix(&footer).unwrap_or(&program).to_owned();
    spelling.code.write(&mut assembly, "\t", &[]);
    spelling.align.write(&mut assembly, "\t", &[&8, &3]);
    spelling.label.write(&mut assembly, "", &[&spelling.symbol.inline(&[&NAMES[Name::Callee as usize]])]);
    harness::write_aliases(&mut assembly, spelling, probes);
    let [before, after]: [String; 2] = around_hole(&spelling.local);
    let shared: String = format!("{before}{}", LABELS / 1000);
    for (number, probe) in (10..).zip(probes) {
        let mut bound = |assembly: &mut String, end: &str| {
            let name: String = spelling.symbol.inline(&[&format!("{TABLE}_{end}_{number}")]);
            spelling.label.write(assembly, "", &[&name]);
            spelling.address.write(&mut entries, "\t", &[&name, &size]);
        };
        let code: String = probe.instruction.replace(&shared, &format!("{before}{number}"));
        bound(&mut assembly, "from");
        assembly += &code;
        bound(&mut assembly, "to");
        // The labels that it jumps to, unless they are its own.
        let labels: BTreeSet<&str> =
            probe.instruction.split(&shared).skip(1).filter_map(|rest| rest.get(..3)).collect();
        for label in labels {
            let mut line: String = String::new();
            spelling.label.write(&mut line, "", &[&format!("{before}{number}{label}{after}")]);
            assembly += if code.contains(line.trim()) { "" } else { &line };
        }
    }
    spelling.data.write(&mut assembly, "\t", &[]);
    spelling.align.write(&mut assembly, "\t", &[&8, &3]);
    spelling.label.write(&mut assembly, "", &[&spelling.symbol.inline(&[&TABLE])]);
    assembly.extend([entries, footer]);
    let Run::Ended { output, .. } = runner.run(&assembly)? else { return Ok(None) };
    let address = |letters: &[u8]| letters.iter().fold(0u16, |sum, &it| sum << 4 | u16::from(it.wrapping_sub(b'a')));
    let sizes = output.chunks_exact(8).map(|pair| address(&pair[4..]).wrapping_sub(address(&pair[..4])).into());
    Ok((output.len() == 8 * probes.len()).then(|| sizes.collect()))
}
