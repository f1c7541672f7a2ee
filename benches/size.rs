//! Prints the size of MSP430 code under `-Os` beside clang's, as the table in `docs/firmware.md`.

#[path = "../tests/support/code_size.rs"]
mod code_size;

use code_size::Row;

fn main() {
    let rows: Vec<Row> = code_size::measure();
    println!("| Program | selgen | clang | Ratio |\n|---|---|---|---|");
    for row in &rows {
        println!("| `{}` | {} | {} | {:.2} |", row.name, row.selgen, row.clang, row.ratio());
    }
    println!("| geometric mean | | | {:.2} |", code_size::geometric_mean(&rows));
}
