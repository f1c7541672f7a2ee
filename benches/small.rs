//! The cycles and the bytes of small C programs on the 6502, against those from `cc65 -Oirs`. Every output is checked.

#[path = "../tests/support/cycles.rs"]
mod cycles;

use cycles::{Row, mean, measure};

fn main() {
    for level in ["-Os", "-O2"] {
        let rows: Vec<Row> = measure(level);
        println!("| `{level}` | Cycles | cc65's | Ratio | Bytes | cc65's | Ratio |\n|---|---|---|---|---|---|---|");
        for Row { name, cycles, bytes } in &rows {
            let [cycles, bytes] = [cycles, bytes].map(|[own, peers]| format!("{own} | {peers} | {:.2}", own / peers));
            println!("| {name} | {cycles} | {bytes} |");
        }
        let (cycles, bytes): (f64, f64) = (mean(&rows, |row| row.cycles), mean(&rows, |row| row.bytes));
        println!("| geometric mean | | | {cycles:.2} | | | {bytes:.2} |\n");
    }
}
