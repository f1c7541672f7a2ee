//! Random programs do the same on every target as in the interpreter, also with as few registers as the spec
//! allows. `SELGEN_SEEDS=FIRST..END` chooses other programs than the quick batch.

use crate::targets::{agrees, extended, seeds, spec_text};
use crate::{Folder, on_each_target, selgen};
use selgen::{Source, Spec};
use selgen_backends::pipeline::compile_checked;
use selgen_backends::{Level, Options, Target};
use selgen_ir::leader;

on_each_target!(built_in, fewest_registers, a_long_procedure_is_allocated_in_parts);

fn built_in(name: &str) {
    let target = selgen_specs::target(name).unwrap();
    seeds().for_each(|seed| agrees(seed, &format!("--target={name}"), &target));
}

/// A spec with registers reserved until it would be refused with one more, and its target. Those at the front of
/// each set go first, or else those at the back, where the preserved ones are.
fn cut(name: &str, from_the_front: bool) -> (String, Target) {
    let whole = selgen_specs::target(name).unwrap();
    let mut registers: Vec<_> = whole.register_names().collect();
    if !from_the_front {
        registers.reverse();
    }
    let read = |reserved: &[&str]| {
        let text = extended(&spec_text(name), &format!("reserved {}", reserved.join(" ")));
        Spec::parse("cut.md", &text).and_then(|spec| Target::new(&spec)).ok().map(|target| (text, target))
    };
    let mut reserved: Vec<&str> = Vec::new();
    let mut untried = vec![&registers[..]];
    while let Some(some) = untried.pop() {
        if read(&[&reserved, some].concat()).is_some() {
            reserved.extend(some);
        } else if some.len() > 1 {
            untried.extend([&some[some.len() / 2..], &some[..some.len() / 2]]);
        }
    }
    let left: Vec<_> = registers.iter().filter(|register| !reserved.contains(register)).collect();
    println!("{name} keeps {left:?}");
    assert!((3..=12).contains(&left.len()), "{left:?}");
    read(&reserved).unwrap()
}

fn fewest_registers(name: &str) {
    let cuts = [false, true].map(|from_the_front| {
        let (folder, (text, target)) = (Folder::new(), cut(name, from_the_front));
        (folder.spec(&text), target, folder)
    });
    for seed in seeds() {
        let (flag, target, _) = &cuts[seed as usize / 2 % 2];
        agrees(seed, flag, target);
    }
}

/// Parts end at every kind of statement, and have spills, and results of calls that the next statement reads.
fn a_long_procedure_is_allocated_in_parts(name: &str) {
    let mut text = "program 'P' procbody 'f' proc 'a' int end int begin result 0 int int xor par 'a' end 5 end
        procbody 'long' proc 'a' int 'b' int end int var 'x' int
          procbody 'inner' proc end void begin assign par 'b' end int 1 end
        begin assign var 'x' end int 1\n"
        .to_owned();
    let leaf = "int neg var 'x' end".to_owned();
    let wide = (0..5).fold(leaf, |below, step| format!("int mi {below} int mul {} {below}", 2 * step + 3));
    for step in 0..600 {
        text += &match step % 7 {
            0 if step % 10 == 0 => format!("assign var 'x' end int int plus {step} {wide}\n"),
            1 | 2 => "assign var 'x' end int int plus par 'b' end icall 'f' int var 'x' end end\n".to_owned(),
            3 => "if int lt icall 'f' int var 'x' end end 0 write int var 'x' end else icall 'inner' end end\n"
                .to_owned(),
            _ => format!("assign par 'b' end int int div var 'x' end int plus par 'a' end {step}\n"),
        };
    }
    text += "result 0 int var 'x' end end begin write int icall 'long' int 3 int 4 end end";
    let (folder, (spec, target)) = (Folder::new(), cut(name, false));
    let file = folder.file("long.ldr", &text);
    assert_eq!(selgen("run", &file, &[&folder.spec(&spec), "-O0"]), selgen("run", &file, &["--interpret"]));
    let (mut reading, mut options) = (leader::Options::default(), Options::default());
    (reading.layout, options.level) = (target.layout(), Level::O0);
    compile_checked(selgen_ir::read(&Source::new("long.ldr", text), &reading).unwrap(), &target, &options).unwrap();
}
