//! Long inputs, at sizes where a quadratic method shows.

use crate::targets::{extended, spec_text, with_spec};
use crate::{Folder, output};

#[test]
fn only_a_long_file_goes_without_the_linkers_relaxation() {
    let folder = Folder::new();
    for (count, is_long) in [(100, false), (5000, true)] {
        let steps = "assign var 'g' end int int plus var 'g' end 3\n".repeat(count);
        let file = folder.file("p.ldr", &format!("program 'P' var 'g' int begin {steps} write int var 'g' end end"));
        let flags = ["--target=riscv64", "-O0"];
        assert_eq!(output("compile", &file, &flags).contains(".option norelax"), is_long);
        assert_eq!(output("run", &file, &flags), (3 * count).to_string());
    }
}

#[test]
fn a_rule_may_name_very_many_scratch_registers() {
    let count = 100_000;
    let names: String = (0..count).map(|index| format!(" t{index}:general")).collect();
    let plain = format!("```selgen\nop NUM/0\nreg -> NUM scratch{names} \"use {{t{}}}\"\n```\n", count - 1);
    let selected = with_spec(&plain, &["select", "spec.md"], "NUM\n");
    assert!(selected.status == Some(0) && selected.stdout.contains("use "), "{}", selected.stderr);
    let target = extended(&spec_text("riscv64"), &format!("reg -> NEG(a:reg) scratch{names} \"negw {{out}}, {{a}}\""));
    let refused = with_spec(&target, &["compile", "-", "--spec=spec.md"], "program 'P' begin end");
    assert!(refused.status == Some(1) && refused.stderr.contains("more scratch registers than the machine has"));
}
