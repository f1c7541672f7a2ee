//! A generated matcher prints its host's trees as text that selgen reads back.

use crate::bash;
use crate::support::project;
use selgen::{Spec, Tree};

const TREE: &str =
    r##"cmp[cond=self, width=-32]('a b'[7](K[-9223372036854775808], K["é \"#\\\r\n\t]"]), K["12"], +(K, K))"##;

/// `build` makes `host` in an empty folder, from the files in `$HOSTS`.
fn check(build: &str) {
    let (folder, hosts) = (tempfile::tempdir().unwrap(), project("tests/command/hosts"));
    let printed = bash(folder.path(), &format!("set -e; HOSTS={hosts:?}; {build}; ./host | tee trees")).ok();
    let spec = Spec::load(hosts.join("text.md")).unwrap();
    let trees: Vec<String> = printed.lines().map(|line| Tree::parse(&spec, line).unwrap().to_string()).collect();
    assert_eq!(trees[0], TREE);
    assert!(trees[1] == format!("{}{TREE}{}", "NEG(".repeat(200_000), ")".repeat(200_000)));
    let explained = bash(folder.path(), &format!("head -1 trees | selgen explain {:?}", hosts.join("text.md"))).ok();
    assert!(explained.ends_with("total cost 0\n"), "{explained}");
}

#[test]
fn in_rust() {
    check(
        r#"selgen gen "$HOSTS/text.md" -o matcher.rs; cp "$HOSTS/text.rs" host.rs; rustc --edition=2024 -Dwarnings host.rs"#,
    );
}

#[test]
fn in_c() {
    let flags = "-pedantic -Wall -Wextra -Werror";
    check(&format!(
        r#"selgen gen "$HOSTS/text.md" --lang c -o matcher.c
        gcc -std=c99 {flags} -Dburm_PRINT -fsyntax-only matcher.c
        g++ -xc++ {flags} -I. -fsyntax-only "$HOSTS/text.c"
        gcc -std=c99 {flags} -fsanitize=address,undefined -I. "$HOSTS/text.c" -o host"#
    ));
}
