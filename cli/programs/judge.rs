//! Compares what a program has done with what its comments say.

use super::suite::Expected;
use selgen::Span;
use selgen_backends::rule_test::Run;

/// So much is shown of a line of output, and so many lines of what a tool says.
const MOST_BYTES: usize = 100;
const MOST_LINES: usize = 8;

pub struct Fault {
    /// What the program does, as in "hangs".
    pub what: &'static str,
    /// The first expectation that it does not meet.
    pub place: Option<Span>,
    /// Lines of evidence, each with a heading.
    pub details: Vec<(&'static str, String)>,
}

impl Fault {
    /// Something has refused the program with these words.
    pub fn refusal(what: &'static str, said: &str) -> Fault {
        let mut lines: Vec<&str> = said.lines().filter(|line| !line.trim().is_empty()).collect();
        if lines.len() > MOST_LINES {
            lines.splice(MOST_LINES - 2..lines.len() - 1, ["…"]);
        }
        Fault { what, place: None, details: lines.into_iter().map(|line| ("message", line.to_owned())).collect() }
    }
}

fn quoted(line: Option<&[u8]>) -> String {
    match line {
        None | Some([]) => "nothing more".to_owned(),
        Some(line) if line.len() > MOST_BYTES => format!("\"{}\"…", line[..MOST_BYTES].escape_ascii()),
        Some(line) => format!("\"{}\"", line.escape_ascii()),
    }
}

/// The first line of the output that is wrong or missing.
fn difference(expected: &Expected, output: &[u8]) -> Option<Fault> {
    let whole: String = expected.output();
    let [wanted, actual]: [Vec<&[u8]>; 2] =
        [whole.as_bytes(), output].map(|text| text.split_inclusive(|&byte| byte == b'\n').collect());
    let line: usize = (0..wanted.len().max(actual.len())).find(|&line| wanted.get(line) != actual.get(line))?;
    let details: Vec<(&str, String)> = vec![
        ("expected", format!("{} as line {} of the output", quoted(wanted.get(line).copied()), line + 1)),
        ("actual", quoted(actual.get(line).copied())),
    ];
    let what: &str = if whole.as_bytes().starts_with(output) { "stops too soon" } else { "prints something wrong" };
    Some(Fault { what, place: expected.lines.get(line).cloned(), details })
}

pub fn judge(expected: &Expected, run: Run) -> Option<Fault> {
    let cut_short = |what: &'static str, output: &[u8]| match difference(expected, output) {
        Some(fault) => Fault { what, ..fault },
        None => Fault { what, place: None, details: vec![("output", "is right, and complete".to_owned())] },
    };
    let (mut output, mut errors, status, ending): (Vec<u8>, String, Option<u8>, String) = match run {
        Run::Refused { messages } => return Some(Fault::refusal("does not assemble or link", &messages)),
        Run::Hung(output) => return Some(cut_short("hangs", &output)),
        Run::Ended { output, ending, was_killed: true, .. } => {
            let mut fault: Fault = cut_short("crashes", &output);
            fault.details.push(("ended", ending));
            return Some(fault);
        }
        Run::Ended { output, errors, status, ending, .. } => (output, errors, status, ending),
    };
    // A machine may have only one stream.
    if let Some(message) = &expected.message
        && output.ends_with(format!("{}\n", message.text()).as_bytes())
    {
        output.truncate(output.len() - message.text().len() - 1);
        errors = message.text().to_owned();
    }
    let compared = |what: &'static str, place: Option<Span>, expected: String, actual: String| Fault {
        what,
        place,
        details: vec![("expected", expected), ("actual", actual)],
    };
    let mut fault: Fault = match (difference(expected, &output), &expected.message) {
        (Some(fault), _) => fault,
        (None, Some(message)) if !errors.contains(message.text()) => {
            let actual: String = if errors.is_empty() { "no message".into() } else { quoted(Some(errors.as_bytes())) };
            compared("does not give its message", Some(message.clone()), format!("\"{}\"", message.text()), actual)
        }
        _ if status == Some(expected.exit_status()) => return None,
        _ => {
            let actual: String = status.map_or("nothing that `pick status` finds".to_owned(), |it| it.to_string());
            compared("has a wrong exit status", expected.status.clone(), expected.exit_status().to_string(), actual)
        }
    };
    fault.details.push(("ended", ending));
    Some(fault)
}
