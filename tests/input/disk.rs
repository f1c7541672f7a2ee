//! A write that fails is an error, and leaves the old file whole and nothing else behind.

use crate::Folder;
use std::fs;

/// Each command that writes, up to the name of its output.
const WRITERS: [&str; 7] = [
    "gen book -o",
    "gen book --lang c -o",
    "iburg in.brg",
    "lburg in.md",
    "convert in.md -o",
    "compile in.ldr -o",
    "explain book in.trees >/dev/null --svg",
];

fn inputs() -> Folder {
    let folder = Folder::new();
    folder
        .write("in.brg", "%term K=1\n%%\nr: K = 1;")
        .write("in.md", format!("%term K=1\n%%\nr: K \"{}\"", "nop ".repeat(300)))
        .write("in.ldr", format!("program 'P' begin {} end", "write int 1 ".repeat(50)))
        .write("in.trees", "= + const[a] const[x] + @ + const[b] const[y] const[5]")
        .write("old/file", "old");
    folder
}

#[track_caller]
fn assert_untouched(folder: &Folder) {
    assert_eq!((folder.read("old/file"), fs::read_dir(folder.path("old")).unwrap().count()), ("old".into(), 1));
}

#[test]
fn an_output_file_is_written_whole_or_not_at_all() {
    let folder = inputs();
    for writer in WRITERS {
        for (output, cause) in
            [("old/file", "too large"), ("old/new", "too large"), ("old", "directory"), ("old/file/new", "directory")]
        {
            folder.refuses(
                &format!("ulimit -f 1; selgen {writer} {output}"),
                &[&format!("cannot write `{output}`"), cause],
            );
            assert_untouched(&folder);
        }
        folder.refuses(&format!("selgen {writer} /dev/full"), &["cannot write `/dev/full`", "No space"]);
    }
}

#[test]
fn standard_output_that_is_full_is_an_error() {
    let folder = inputs();
    for command in [
        "gen book",
        "select book in.trees",
        "explain book in.trees",
        "check in.brg",
        "verify in.brg",
        "compile in.ldr",
        "run --interpret in.ldr",
        "iburg in.brg",
        "convert in.md",
    ] {
        folder.refuses(&format!("selgen {command} >/dev/full"), &["cannot write", "No space"]);
    }
    folder.refuses("ulimit -f 1; selgen gen book >out", &["cannot write", "too large"]);
}

#[test]
fn a_link_and_its_file_keep_their_kind_and_mode() {
    let line = "chmod 640 old/file; ln -s old/file link; selgen gen book -o link; stat -c '%F %a' link old/file; head -c 12 link";
    assert_eq!(inputs().shell(line).ok(), "symbolic link 777\nregular file 640\n// Generated");
}

#[test]
fn a_link_to_no_file_yet_is_followed_and_a_loop_is_refused() {
    let line = "ln -s made old/link; ln -s old/link link; selgen gen book -o link; stat -c %F link old/link old/made";
    assert_eq!(inputs().shell(line).ok(), "symbolic link\nsymbolic link\nregular file\n");
    inputs().refuses("ln -s loop loop; selgen gen book -o loop", &["cannot write `loop`", "symbolic links"]);
}

#[test]
fn a_stream_that_is_named_as_a_file_is_added_to() {
    let (folder, code) = (inputs(), inputs().shell("selgen gen book").ok());
    folder.shell("ln -s /dev/fd/3 stream; selgen gen book -o stream 3>>old/file").ok();
    assert!(folder.read("old/file") == format!("old{code}"));
}

/// The test runs itself again, as the build script.
#[test]
fn a_build_script_writes_whole_or_not_at_all() {
    if let Ok(output) = std::env::var("BUILD_SCRIPT_OUTPUT") {
        return selgen::Builder::new("in.brg").output(output).build();
    }
    let (folder, this) = (inputs(), std::env::current_exe().unwrap());
    std::os::unix::fs::symlink(this, folder.path("script")).unwrap();
    // Through a link, so that a wrong rename would replace only that.
    std::os::unix::fs::symlink("/dev/full", folder.path("full")).unwrap();
    for (output, cause) in [("old/file", "too large"), ("old", "directory"), ("full", "No space")] {
        let line = format!("trap '' XFSZ; ulimit -f 1; OUT_DIR=. BUILD_SCRIPT_OUTPUT={output} ./script a_build_script");
        folder.refuses(&line, &["cannot write", cause]);
        assert_untouched(&folder);
    }
}
