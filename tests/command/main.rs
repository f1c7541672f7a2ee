//! What all commands share: help, completions, the format and colour of messages, pipes and output files.

mod assemblers;
mod checks;
mod packages;
mod run;
mod several_files;
mod signals;
#[path = "../support/mod.rs"]
mod support;
mod syntax;
#[path = "../support/targets.rs"]
mod targets;
mod tree_text;

use serde_json::{Value, json};
use std::fs;
use std::path::Path;
use std::process::{Command, Stdio};
use support::{Ran, run, selgen_in};
use tempfile::TempDir;

const SELGEN: &str = env!("CARGO_BIN_EXE_selgen");

/// A folder with one input of each kind.
fn folder() -> TempDir {
    let folder = TempDir::new().unwrap();
    for (name, text) in [
        ("main.md", "include \"rules.md\""),
        ("rules.md", "op K/0\nr -> K \"k\""),
        ("target.md", "include \"riscv64.md\""),
        ("riscv64.md", selgen_specs::text("riscv64").unwrap()),
        ("k.trees", "K"),
        ("k.brg", "%term K=1\n%%\nr: K = 1;\n"),
        ("k.lburg", "%term K=1\n%%\nstmt: K \"k\\n\"\n"),
        ("hi.ldr", "program 'Hi' begin write \"hi\\n\" end"),
        ("wrong.md", "op K/0 ADD/2\nré -> ADDD(K, K)"),
        ("wrong.brg", "%term K=1\n%%\nr: Q = 1;\n"),
        ("wrong.ldr", "program 'Hi' begin\n  write int var 'n' end end"),
    ] {
        fs::write(folder.path().join(name), text).unwrap();
    }
    folder
}

fn selgen(folder: &TempDir, line: &str) -> Ran {
    selgen_in(folder.path(), &line.split(' ').collect::<Vec<_>>(), "")
}

fn bash(folder: &Path, script: &str) -> Ran {
    run(&mut support::bash(folder, script), "")
}

fn commands(folder: &TempDir) -> Vec<String> {
    let help = selgen(folder, "--help").ok();
    let lines = help.split_once("Commands:\n").unwrap().1.lines().take_while(|line| !line.is_empty());
    lines.map(|line| line.split_whitespace().next().unwrap().to_owned()).filter(|name| name != "help").collect()
}

#[test]
fn each_command_has_an_example_and_a_place_in_the_manual() {
    let (folder, manual) = (folder(), fs::read_to_string(support::project("docs/commands.md")).unwrap());
    assert!(commands(&folder).len() >= 13);
    for command in commands(&folder) {
        let help = selgen(&folder, &format!("{command} --help")).ok();
        let examples = help.split_once("\nExample").unwrap_or_else(|| panic!("{help}")).1;
        assert!(examples.contains(&format!("selgen {command}")), "{help}");
        assert!(manual.contains(&format!("`{command}")), "{command}");
    }
    assert_eq!(selgen(&folder, "--version").ok(), concat!("selgen ", env!("CARGO_PKG_VERSION"), "\n"));
}

#[test]
fn a_printed_spec_is_the_built_in_one() {
    let folder = folder();
    let list = selgen(&folder, "spec").ok();
    assert!(list.contains("\nbook     The book's machine\n"), "{list}");
    assert!(list.lines().map(|line| line.split(' ').next().unwrap()).eq(selgen_specs::names()));
    selgen(&folder, "spec m68k -o mine.md").ok();
    let [copy, original] =
        ["--spec mine.md", "--target m68k"].map(|how| selgen(&folder, &format!("compile hi.ldr {how}")));
    assert_eq!(copy.ok(), original.ok());
    assert!(selgen(&folder, "spec riscv").stderr.contains("book, m68k"));
}

#[test]
fn bash_completes_commands_flags_and_values() {
    let folder = folder();
    let complete = |words: &str| {
        let set = format!("COMP_WORDS=({words}); COMP_CWORD=$((${{#COMP_WORDS[@]}} - 1))");
        let call = "_selgen selgen \"${COMP_WORDS[-1]}\" \"${COMP_WORDS[-2]}\"; echo \"${COMPREPLY[@]}\"";
        bash(folder.path(), &format!("eval \"$(selgen completions bash)\"; {set}; {call}")).ok()
    };
    assert_eq!(complete("selgen ex"), "explain\n");
    assert_eq!(complete("selgen explain --why"), "--why-not\n");
    assert_eq!(complete("selgen run --target ri"), "riscv64\n");
    assert_eq!(complete("selgen spec bo"), "book\n");
    for shell in ["zsh", "fish", "elvish", "powershell"] {
        assert!(selgen(&folder, &format!("completions {shell}")).ok().contains("why-not"));
    }
}

fn objects(ran: &Ran) -> Vec<Value> {
    ran.stderr.lines().map(|line| serde_json::from_str(line).unwrap_or_else(|_| panic!("{ran:?}"))).collect()
}

#[test]
fn every_command_gives_its_messages_as_json() {
    let folder = folder();
    for command in commands(&folder) {
        let (operand, line) = match command.as_str() {
            "compile" | "run" => ("wrong.ldr", json!(2)),
            "iburg" | "lburg" | "convert" => ("wrong.brg", json!(3)),
            "qbe" => ("wrong.md", json!(1)),
            "spec" | "completions" | "cc" | "lsp" => ("wrong", Value::Null),
            _ => ("wrong.md", json!(2)),
        };
        for arguments in
            [format!("--message-format json {command} {operand}"), format!("{command} {operand} --message-format=json")]
        {
            let ran = selgen(&folder, &arguments);
            let last = objects(&ran).pop().unwrap();
            assert!(
                ran.status != Some(0) && last["severity"] == "error" && last["line"] == line,
                "{arguments}: {last}"
            );
        }
    }
}

#[test]
fn a_json_message_has_its_places_and_its_help() {
    let folder = folder();
    let mut error = objects(&selgen(&folder, "gen wrong.md --message-format json")).remove(0);
    assert_eq!(error["rendered"].take().as_str().unwrap(), selgen(&folder, "gen wrong.md").stderr.trim_end());
    let place = |object: &Value| json!(["file", "line", "column", "end_line", "end_column"].map(|key| &object[key]));
    assert_eq!([place(&error), place(&error["labels"][0])], [(); 2].map(|()| json!(["wrong.md", 2, 7, 2, 11])));
    assert_eq!(error["help"], json!(["did you mean `ADD`?"]));

    fs::write(folder.path().join("gap.md"), "op K/0\nr -> c:K when c > 0\nr -> c:K when c > 0").unwrap();
    let ran = selgen(&folder, "check gap.md --message-format json");
    let [warning, gap] = &objects(&ran)[..] else { panic!("{ran:?}") };
    assert!(warning["severity"] == "warning" && warning["labels"].as_array().unwrap().len() == 2, "{warning}");
    assert!(gap["message"].as_str().unwrap().contains("K[0]") && ran.stdout == "uncovered: K[0]\n", "{ran:?}");

    let ran = selgen(&folder, "gen --message-format json");
    assert!(ran.status == Some(2) && objects(&ran)[0]["message"].as_str().unwrap().ends_with("<SPEC>"), "{ran:?}");

    fs::write(folder.path().join("wrong.c"), "wrong").unwrap();
    let said = objects(&selgen(&folder, "run hi.ldr --link wrong.c --message-format json"));
    assert!(said.len() == 2 && said[0]["message"].as_str().unwrap().contains("wrong.c"), "{said:?}");
    let said = objects(&selgen(&folder, "compile hi.ldr --stats --message-format json"));
    assert!(said.len() == 1 && said[0]["severity"] == "note", "{said:?}");
    assert_eq!(objects(&selgen(&folder, "compile hi.ldr --stats --emit ir --message-format json")).len(), 1);
}

#[test]
fn colour_is_only_for_a_terminal_that_wants_it() {
    let folder = folder();
    for line in ["selgen gen wrong.md", "selgen --help", "selgen gen"] {
        let is_coloured = |script: String| {
            let shown = bash(folder.path(), &script).stdout;
            assert!(
                shown.contains("error") || shown.contains("Usage"),
                "{script}, with `script` from bsdutils: {shown}"
            );
            shown.contains('\x1b')
        };
        assert!(is_coloured(format!("script -qc '{line}' /dev/null")));
        assert!(!is_coloured(format!("NO_COLOR=1 script -qc '{line}' /dev/null")));
        assert!(!is_coloured(format!("script -qc '{line} 2>&1 | cat' /dev/null")));
        assert!(is_coloured(format!("CLICOLOR_FORCE=1 {line} 2>&1")));
    }
}

#[test]
fn a_closed_pipe_ends_every_command_quietly() {
    let folder = folder();
    fs::write(folder.path().join("statement.txt"), "a := 1\n").unwrap();
    fs::write(folder.path().join("yes.ldr"), "program 'Yes' begin loop write \"y\\n\" end end").unwrap();
    let lines = [
        "--help",
        "gen main.md",
        "select main.md k.trees",
        "explain main.md k.trees",
        "explain book --automaton",
        "explain book --syntax",
        "parse book statement.txt",
        "spec book",
        "completions bash",
        "compile hi.ldr",
        "cc -E -x c /dev/null",
        "run yes.ldr",
        "run yes.ldr --interpret",
        "check main.md",
        "verify main.md --random 1",
        "test riscv64.md --line LINE",
        "iburg k.brg",
        "lburg k.lburg",
        "qbe",
        "convert k.lburg",
        "lsp",
    ];
    let is_tried = |command: &String| lines.iter().any(|line| line.split(' ').next() == Some(command));
    assert!(commands(&folder).iter().all(is_tried));
    let spec = selgen::Spec::load(folder.path().join("riscv64.md")).unwrap();
    let rule = spec.rule_span(spec.rules().next().unwrap()).line().to_string();
    for line in lines.map(|line| line.replace("LINE", &rule)) {
        let mut command = Command::new(SELGEN);
        command.args(line.split(' ')).current_dir(&folder).stdin(Stdio::null()).stdout(std::io::pipe().unwrap().1);
        let ended = command.output().unwrap();
        let is_quiet = ended.stderr.is_empty() && (ended.status.success() || line.starts_with("run") || line == "lsp");
        assert!(is_quiet, "{line}: {ended:?}");
    }
}

#[test]
fn no_command_replaces_its_input() {
    let folder = folder();
    for line in [
        "gen main.md -o main.md",
        "gen main.md -o ./rules.md",
        "gen - <rules.md -o rules.md",
        "explain main.md k.trees --svg k.trees",
        "explain main.md k.trees --svg rules.md",
        "compile hi.ldr -o hi.ldr",
        "compile hi.ldr --spec target.md -o riscv64.md",
        "run hi.ldr --keep hi.ldr",
        "iburg k.brg k.brg",
        "lburg k.lburg k.lburg",
        "convert k.brg -o k.brg",
    ] {
        let output = folder.path().join(line.rsplit(' ').next().unwrap());
        let before = fs::read(&output).unwrap();
        let ran = bash(folder.path(), &format!("selgen {line}"));
        assert!(ran.status == Some(1) && ran.stderr.contains("would replace the input"), "{line}: {ran:?}");
        assert_eq!(fs::read(&output).unwrap(), before);
    }
}

#[test]
fn standard_input_is_only_one_input() {
    let folder = folder();
    for (line, spec) in
        [("select -", "rules.md"), ("check - --input -", "rules.md"), ("compile --spec -", "riscv64.md")]
    {
        let ran = bash(folder.path(), &format!("selgen {line} <{spec}"));
        assert!(ran.status == Some(1) && ran.stderr.contains("standard input cannot be two"), "{line}: {ran:?}");
    }
}

#[test]
fn help_that_cannot_be_written_is_an_error() {
    for flag in ["--help", "--version"] {
        let ran = bash(folder().path(), &format!("selgen {flag} >/dev/full"));
        assert!(ran.status == Some(1) && ran.stderr.contains("cannot write to standard output"), "{ran:?}");
    }
}

#[test]
fn a_kept_program_takes_the_old_files_place_and_can_be_run() {
    let script = "echo old >kept; ln kept twin; selgen run hi.ldr --keep kept; ./kept; cat twin";
    assert_eq!(bash(folder().path(), script).ok(), "hi\nhi\nold\n");
}

#[test]
fn a_drawing_has_all_of_the_trees_or_is_not_made() {
    let folder = folder();
    let read = |name: &str| fs::read_to_string(folder.path().join(name)).unwrap();
    fs::write(folder.path().join("many.trees"), "K\n".repeat(500)).unwrap();
    let alone = selgen(&folder, "explain main.md many.trees --svg -").ok();
    let mut unread = Command::new(SELGEN);
    unread.args("explain main.md many.trees --svg k.svg".split(' ')).current_dir(&folder);
    assert!(unread.stdout(std::io::pipe().unwrap().1).status().unwrap().success());
    assert!(alone.starts_with("<svg") && read("k.svg") == alone);
    for (trees, cause) in [("", "there is no tree to draw"), ("K\nQ", "nothing is drawn")] {
        let ran = selgen_in(folder.path(), &["explain", "main.md", "--svg", "k.svg"], trees);
        assert!(ran.status == Some(1) && ran.stderr.contains(cause) && read("k.svg") == alone, "{ran:?}");
    }
}
