//! How soon `selgen lsp` answers an edit of each built-in target, beside the time of `selgen gen` and `selgen check`.

#[path = "../tests/support/editor.rs"]
mod editor;

use editor::Editor;
use serde_json::Value;
use std::process::Command;
use std::time::Instant;

const RUNS: usize = 21;

fn median(mut run: impl FnMut() -> Instant) -> String {
    let mut times: Vec<f64> = (0..RUNS).map(|_| run().elapsed().as_secs_f64() * 1e3).collect();
    times.sort_by(f64::total_cmp);
    format!("{:.0} ms", times[RUNS / 2])
}

fn main() {
    println!(
        "| Spec | An error shows | It goes | Proof and lints are done | `gen` | `check` |\n|---|---|---|---|---|---|"
    );
    for target in selgen_specs::target_names() {
        let (name, mut editor): (String, Editor) = (format!("{target}.md"), Editor::new());
        editor.open(&name, selgen_specs::text(target).unwrap());
        editor.fixes(&name);
        let edit = |editor: &mut Editor, is_wrong: bool| {
            let start: Instant = Instant::now();
            let (old, new): (&str, &str) =
                if is_wrong { ("-> RETURN", "-> RETRUN") } else { ("-> RETRUN", "-> RETURN") };
            editor.replace(&name, old, new);
            let version: i64 = editor.texts[&name].0;
            let published: Value = editor.wait(|message| message["params"]["version"] == version);
            assert_eq!(published["params"]["diagnostics"][0].is_object(), is_wrong);
            start
        };
        // The error is typed while the proof of the text before is under way.
        edit(&mut editor, true);
        let mut after = |first: bool, waits: bool| {
            median(|| {
                if editor.text(&name).contains("RETRUN") != first {
                    edit(&mut editor, first);
                }
                let start: Instant = edit(&mut editor, !first);
                if waits {
                    editor.fixes(&name);
                }
                start
            })
        };
        let own: [String; 3] = [after(false, false), after(true, false), after(true, true)];
        let commands: [String; 2] = ["gen", "check"].map(|command| {
            median(|| {
                let start: Instant = Instant::now();
                assert!(
                    Command::new(env!("CARGO_BIN_EXE_selgen"))
                        .args([command, target])
                        .output()
                        .unwrap()
                        .status
                        .success()
                );
                start
            })
        });
        println!("| `{target}` | {} | {} |", own.join(" | "), commands.join(" | "));
    }
}
