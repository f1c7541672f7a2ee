//! Makes mutants of a spec's calling convention: copies with one mistake in one declaration.

/// What a mutant's mistake is in.
pub const KINDS: [&str; 4] = ["register", "option", "scheme", "number"];

const DECLARATIONS: [&str; 7] =
    ["arguments ", "result ", "variadic ", "preserved ", "stack pointer ", "type ", "endian "];

/// Phrases of which any one can stand for another.
const SCHEMES: [&[&str]; 6] = [
    &["as uniform floats up to 2", "as float fields", "as classified words up to 16", "as words up to 16", "as scalar"],
    &["aggregate on stack", "aggregate by reference"],
    &[", on stack", ", by reference"],
    &["as pointer", "as offsets from start", "as offsets from end"],
    &["by caller", "by callee"],
    &["endian big", "endian little"],
];

/// How a line starts, and the options that can be added to it.
const OPTIONS: [(&str, &[&str]); 5] = [
    ("arguments real real32 in", &["then as int", "by position", "while leading"]),
    ("arguments wide", &["aligned", "split", "backfilled"]),
    ("variadic real", &["named too"]),
    ("variadic on stack", &["named too"]),
    ("result address", &["returned"]),
];

/// Lines that are added. A spec that says as much already is refused.
const ADDITIONS: [(&str, &str); 10] = [
    ("option", "arguments narrow extended by caller"),
    ("option", "result narrow extended by callee"),
    ("option", "variadic real as int"),
    ("option", "variadic on stack"),
    ("number", "arguments on stack slot 16"),
    ("number", "arguments on stack slot 2"),
    ("number", "arguments on stack reserve 16"),
    ("number", "arguments on stack align 4"),
    ("number", "arguments on stack align 32"),
    ("number", "type int64 align 4"),
];

pub struct Mutant {
    pub kind: &'static str,
    /// The new line, or `no` and the line that is left out.
    pub change: String,
    pub text: String,
}

pub fn mutants(spec: &str) -> Vec<Mutant> {
    let lines: Vec<_> = spec.lines().collect();
    let mut is_code = !spec.contains("```");
    let mut all = Vec::new();
    for (number, &line) in lines.iter().enumerate() {
        if line.starts_with("```") {
            is_code = line == "```selgen";
        }
        if !is_code || !DECLARATIONS.iter().any(|start| line.starts_with(start)) || line.ends_with("unsupported") {
            continue;
        }
        let mut add = |kind, change: String, new: &str| {
            let text = [&lines[..number], &[new], &lines[number + 1..]].concat().join("\n");
            if new != line && !all.iter().any(|known: &Mutant| known.text == text) {
                all.push(Mutant { kind, change, text });
            }
        };
        add("option", format!("no {line}"), "");
        let changed = [other_registers(spec, line), other_options(line), other_schemes(line), other_numbers(line)];
        for (kind, new) in KINDS.into_iter().zip(changed) {
            new.into_iter().for_each(|new| add(kind, new.clone(), &new));
        }
        if line.starts_with("stack pointer") {
            ADDITIONS.into_iter().for_each(|(kind, new)| add(kind, new.to_owned(), &format!("{line}\n{new}")));
        }
    }
    all
}

/// The registers of a list, with its ranges written out.
fn expand(list: &str) -> Vec<String> {
    let split = |name: &str| {
        let stem = name.trim_end_matches(|c: char| c.is_ascii_digit());
        (stem.to_owned(), name[stem.len()..].parse::<u32>().unwrap())
    };
    let names = |word: &str| match word.split_once("..").map(|(first, last)| (split(first), split(last))) {
        Some(((stem, first), (_, last))) => (first..=last).map(|number| format!("{stem}{number}")).collect(),
        None => vec![word.to_owned()],
    };
    list.split_whitespace().flat_map(names).collect()
}

/// A register of the same set as `like`, which the convention gives no job of this line's kind, nor one that clashes.
fn stranger(spec: &str, line: &str, like: &str) -> Option<String> {
    let sets = spec.lines().filter_map(|line| line.strip_prefix("registers ")?.split_once(" = "));
    let set =
        sets.map(|(_, list)| expand(list.split(", ").next().unwrap())).find(|set| set.iter().any(|it| it == like))?;
    let mut jobs = vec!["preserved ", "static link ", "spare ", "variadic count "];
    if !line.starts_with("result") || line.starts_with("result address") {
        jobs.push("arguments ");
    }
    if line.starts_with("preserved") {
        jobs.push("result ");
    }
    let busy = spec.lines().filter(|other| *other == line || jobs.iter().any(|job| other.starts_with(job)));
    let taken: Vec<_> =
        busy.filter(|line| !line.ends_with('.')).flat_map(|line| expand(&line.replace(',', " "))).collect();
    set.into_iter().find(|register| !taken.contains(register))
}

/// In each list: neighbours swapped, a register dropped, and one added or put in another's place.
fn other_registers(spec: &str, line: &str) -> Vec<String> {
    let mut all = Vec::new();
    for before in ["preserved ", " in ", ", then "] {
        let Some((head, rest)) = line.split_once(before) else { continue };
        let (list, tail) = rest.split_at(rest.find(',').unwrap_or(rest.len()));
        if ["words", "memory", "as int"].contains(&list) {
            continue;
        }
        let registers = expand(list);
        let mut add = |change: &dyn Fn(&mut Vec<String>)| {
            let mut changed = registers.clone();
            change(&mut changed);
            all.push(format!("{head}{before}{}{tail}", changed.join(" ")));
        };
        let last = registers.len() - 1;
        for at in [0, last / 2, last].into_iter().filter(|_| last > 0) {
            add(&|list| drop(list.remove(at)));
            // The order of the preserved registers means nothing.
            if before != "preserved " {
                add(&|list| list.swap(at.min(last - 1), at.min(last - 1) + 1));
            }
        }
        for at in [0, last] {
            if let Some(other) = stranger(spec, line, &registers[at]) {
                add(&|list| list.insert(if at == last { last + 1 } else { at }, other.clone()));
                add(&|list| list[at] = other.clone());
            }
        }
    }
    all
}

/// Each option removed, and each that could stand there added.
fn other_options(line: &str) -> Vec<String> {
    let options: Vec<_> = line.split(", ").collect();
    let mut all: Vec<_> =
        (1..options.len()).map(|at| [&options[..at], &options[at + 1..]].concat().join(", ")).collect();
    if let Some((head, rest)) =
        line.split_once("aggregate ").and_then(|(head, rest)| Some((head, rest.split_once(", ")?.1)))
    {
        all.push(format!("{head}aggregate {rest}"));
    }
    all.extend(line.strip_suffix(" always").map(str::to_owned));
    for (_, more) in OPTIONS.iter().filter(|(start, _)| line.starts_with(start)) {
        all.extend(more.iter().filter(|option| !line.contains(**option)).map(|option| format!("{line}, {option}")));
    }
    all
}

fn other_schemes(line: &str) -> Vec<String> {
    let mut all = Vec::new();
    for phrases in SCHEMES {
        for phrase in phrases {
            let stem = phrase.split(" up to").next().unwrap();
            let Some(start) = line.find(stem) else { continue };
            let end = line[start + stem.len()..].find(',').map_or(line.len(), |end| start + stem.len() + end);
            let others = phrases.iter().filter(|other| !line.contains(other.split(" up to").next().unwrap()));
            all.extend(others.map(|other| format!("{}{other}{}", &line[..start], &line[end..])));
        }
    }
    if line.starts_with("result address in") {
        all.push("result address as argument".to_owned());
    } else if let Some((head, _)) = line.split_once(" in ").filter(|(head, _)| head.ends_with("real32")) {
        all.push(format!("{head} as int"));
    } else if let Some(head) = line.strip_suffix(" real32 as int").filter(|head| head.starts_with("arguments")) {
        all.push(format!("{head} real32 on stack"));
    }
    all
}

/// Each number halved and doubled, but for a pointer's size, on which all the rules depend.
fn other_numbers(line: &str) -> Vec<String> {
    let words: Vec<_> = line.split(' ').collect();
    let mut all = Vec::new();
    for (at, word) in words.iter().enumerate().filter(|&(at, _)| at > 0 && words[at - 1] != "size") {
        let digits = word.trim_end_matches(',');
        for other in digits.parse::<u32>().into_iter().flat_map(|number| [number / 2, number * 2]) {
            let new = word.replace(digits, &other.to_string());
            all.push([&words[..at], &[&*new], &words[at + 1..]].concat().join(" "));
        }
    }
    all
}
