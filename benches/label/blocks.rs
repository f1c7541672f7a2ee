//! `select_block` on random blocks, against `select` on the same statements where nothing is shared.

use crate::ROUNDS;
use crate::rust::compile;
use crate::support::run;
use selgen::{Engine, Spec};
use std::path::{Path, PathBuf};
use std::process::Command;

/// What each column is, and the argument of `block_host.rs` for it.
const COLUMNS: [(&str, &str); 3] = [("select", "trees"), ("no sharing", "0"), ("sharing", "15")];

pub fn measure(folder: &Path) {
    let spec: Spec = Spec::parse("blocks.sel", include_str!("blocks.sel")).expect("a spec");
    println!("\nselect_block, labelling and walking random blocks in generated Rust; ns a node");
    println!("  {:26}{}", "", COLUMNS.map(|(heading, _)| format!("{heading:>12}")).concat());
    let mut sums: Option<[String; 3]> = None;
    for (name, engine) in [("burs", Engine::Burs), ("on-demand", Engine::OnDemand), ("dp", Engine::Dp)] {
        let program: PathBuf = folder.join(format!("blocks_{name}").replace('-', "_"));
        compile(&program, &(spec.rust(engine).expect("a matcher") + include_str!("block_host.rs")));
        let (mut best, mut shared): ([f64; 3], f64) = ([f64::MAX; 3], 0.0);
        for _ in 0..ROUNDS {
            let found: [String; 3] = std::array::from_fn(|column| {
                let printed: String = run(Command::new(&program).arg(COLUMNS[column].1), "").ok();
                let words: Vec<&str> = printed.split_whitespace().collect();
                best[column] = best[column].min(words[0].parse().expect("a time"));
                shared = words[1].parse().expect("a share");
                words[2].to_owned()
            });
            assert!(found[0] == found[1] && *sums.get_or_insert(found.clone()) == found, "{name} picks other rules");
        }
        let times: String = best.map(|time| format!("{time:12.2}")).concat();
        println!("  {name:26}{times}, with {:.0}% of the nodes shared", 100.0 * shared);
    }
}
