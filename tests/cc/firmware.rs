//! Interrupt handlers, fixed addresses, initial data and `-Os`.

#[path = "../support/code_size.rs"]
mod code_size;

use super::Work;
use super::targets::{changed, extended, spec_text};

const TIMER: (&str, &str) = ("timer.c", include_str!("firmware/timer.c"));
const PLACES: (&str, &str) = ("places.c", include_str!("firmware/places.c"));
const MSP430: &str = "--spec $PROJECT/examples/msp430/msp430.md";

fn msp430_with(changes: &[(&str, &str)]) -> String {
    changed(&spec_text("msp430"), changes)
}

/// A spec with these lines in the place of its routines and its commands.
fn on_a_board(name: &str, lines: &str) -> String {
    let mut is_dropped = false;
    let stays = |line: &&str| {
        is_dropped =
            line.starts_with("routine ") || line.starts_with("command ") || is_dropped && line.starts_with(' ');
        !is_dropped
    };
    extended(&(spec_text(name).lines().filter(stays).collect::<Vec<_>>().join("\n") + "\n"), lines)
}

#[test]
fn a_timer_interrupts_a_computation_and_its_atomics() {
    let borrowed = msp430_with(&[("command clang \"msp430\"", "")]);
    let work = Work::with(&[TIMER, ("borrowed.md", &borrowed)]);
    assert_eq!(work.ok(&format!("selgen run -Os timer.c {MSP430}")), "1 1 1\n");
    assert_eq!(work.ok("selgen run -O0 timer.c --spec borrowed.md"), "1 1 1\n");
    // The same program loses updates if the masks do nothing.
    let unmasked = msp430_with(&[("\"dint\" ", "")]);
    assert_eq!(Work::with(&[TIMER, ("s.md", &unmasked)]).ok("selgen run timer.c --spec s.md"), "1 1 0\n");
}

#[test]
fn things_are_where_the_program_puts_them_and_start_with_their_values() {
    let expected = "1234 0 78 0 6\nffff x 9600 0 100000 0 text 9 7\n";
    let work = Work::with(&[PLACES]);
    assert_eq!(work.ok(&format!("selgen run -O0 places.c {MSP430}")), expected);
    // Through an object of IR, too.
    let script = format!("selgen cc {MSP430} -Oz -c places.c; selgen cc {MSP430} places.o -o a; llvm-readelf -S a");
    let sections = work.ok(&script);
    assert!(
        sections.contains(".at_0xe000        NOBITS          0000e000") && !sections.contains(".data"),
        "{sections}"
    );
    assert_eq!(work.ok(&format!("selgen run -Oz places.c {MSP430}")), expected);
}

#[test]
fn a_device_register_may_be_declared_in_another_file() {
    let main = "extern volatile char console;\nint main(void) { for (char *c = \"\\n@21\\n\"; *c; c++) console = *c; }";
    let work = Work::with(&[("a.c", "volatile char console __attribute__((address(0xff)));"), ("main.c", main)]);
    assert_eq!(work.ok(&format!("selgen run main.c a.c {MSP430}")), "!");
    let other = "volatile char console __attribute__((address(0xfe)));";
    let work = Work::with(&[("a.c", &other.replace("fe", "ff")), ("b.c", other), ("main.c", main)]);
    work.fails(&format!("selgen run main.c a.c b.c {MSP430}"), 1, &["`console` has two fixed addresses"]);
}

#[test]
fn a_variable_with_no_value_names_its_address_however_it_is_declared() {
    let rom = "const unsigned rom[8] __attribute__((address(0xe000))) = {1, 2, 3, 4, 5, 6, 7, 8};";
    let c = r#"#include <stdio.h>
        #define AT(n) __attribute__((address(0xe000 + 2 * n)))
        extern const unsigned a AT(0), b[1] AT(1);
        AT(2) extern const volatile unsigned c;
        AT(3) volatile struct { unsigned n; } d;
        extern struct pair { unsigned m, n; } e AT(4);
        int main(void) {
            extern volatile unsigned f AT(6);
            static unsigned g AT(7);
            printf("%u%u%u%u%u%u%u%u\n", a, b[0], c, d.n, e.m, e.n, f, g);
        }"#;
    let work = Work::with(&[("rom.c", rom), ("a.c", c), ("b.cc", &c.replace("struct {", "struct one {"))]);
    for file in ["a.c", "b.cc"] {
        assert_eq!(work.ok(&format!("selgen run {file} rom.c {MSP430}")), "12345678\n", "{file}");
    }
    let work = Work::with(&[("a.c", "typedef const int fixed; static fixed n __attribute__((address(0x300)));")]);
    work.fails(&format!("selgen compile a.c {MSP430}"), 1, &["takes `n` for zeros", "declare it `volatile`"]);
}

/// The routines for floats would have static frames too, if only one of the two reached them.
#[test]
fn a_handler_on_the_6502_shares_procedures_and_atomics_with_the_program() {
    let c = r#"#include <stdatomic.h>
        #include <stdio.h>
        static atomic_long total;
        static volatile float half = 0.5;
        static unsigned char flags(void) { unsigned char p; __asm__ volatile("pha\nphp\npla\nsta %0\npla" : "=r"(p)); return p; }
        __attribute__((noinline)) static long sum(int n, int raises) {
            volatile long terms[3] = {n, n * half, 100000};
            if (raises) __asm__ volatile("brk\nnop" ::: "memory");
            return terms[0] + terms[1] + terms[2];
        }
        __attribute__((interrupt)) void on_break(void) { total += sum(20, 0); }
        void (*volatile vector)(void) __attribute__((address(0xfffe)));
        void enable_interrupts(void), restore_interrupts(long);
        long mask_interrupts(void);
        int main(void) {
            vector = on_break;
            enable_interrupts();
            long own = sum(6, 1) + sum(2, 1), state = mask_interrupts();
            int masked = flags() & 4;
            restore_interrupts(state);
            printf("%ld %ld %d %d\n", own, (long)total, masked, flags() & 4);
        }"#;
    let (work, spec) = (Work::with(&[("a.c", c)]), "$PROJECT/examples/6502/6502.md");
    assert_eq!(work.ok(&format!("selgen run a.c --spec {spec}")), "200012 200060 4 0\n");
}

#[test]
fn a_handler_saves_what_a_spill_may_borrow() {
    let lines =
        "interrupt entry \"push hl\"\ninterrupt exit \"pop hl\" \"reti\"\ninterrupt saved hl keep_a keep_1 keep_2\n";
    let spec = format!("{}{lines}", include_str!("../port/small/z80.sel"));
    let work = Work::with(&[("s.sel", &spec), ("a.c", "__attribute__((interrupt)) void h(void) {}")]);
    let assembly = work.ok("selgen compile a.c --spec s.sel");
    assert!(assembly.contains("\tld (hl), a\n") && assembly.contains("\tld a, (hl)\n"), "{assembly}");
}

#[test]
fn an_msp430_store_may_overlap_its_source() {
    let ir = "selgen-ir 1\nglobal g size 6 align 2 (0: int16 1, 2: int16 2, 4: int16 4)\nexport proc main() -> int\nstart:\n\
              STORE(ADDP(GLOBAL[g], 2), LOAD(GLOBAL[g]))\ncall runtime write_int(int LOAD(ADDP(GLOBAL[g], 2)))\n\
              STORE(ADDP(GLOBAL[g], 2), ADD(LOAD(ADDP(GLOBAL[g], 2)), LOAD(GLOBAL[g])))\n\
              call runtime write_int(int LOAD(ADDP(GLOBAL[g], 2)))\nreturn 0\nend";
    let output = Work::with(&[("a.ir", ir)]).ok(&format!("selgen run -O0 a.ir {MSP430}"));
    assert_eq!(output, format!("{}{}", 0x2_0001, 0x3_0002));
}

#[test]
fn a_handler_saves_only_what_it_changes_however_it_is_marked() {
    let c = "volatile int n;\n__attribute__((interrupt(3))) void h(void) { n = 5; }";
    let ir = "selgen-ir 1\nexport global n size 2 align 2\nexport proc h() interrupt 3\nstart:\n\
              volatile STORE16(GLOBAL[n], CONST16[5])\nreturn\nend";
    let cxx = "volatile int n;\nextern \"C\" [[gnu::interrupt(1 + 2)]] void h() { n = 5; }";
    let work = Work::with(&[("a.c", c), ("b.ir", ir), ("c.cc", cxx)]);
    work.ok(&format!(
        "clang-19 --target=msp430 -O2 -S -emit-llvm a.c -o d.ll; selgen compile a.c --emit ir {MSP430} > e.ir"
    ));
    for file in ["a.c", "b.ir", "c.cc", "d.ll", "e.ir"] {
        let assembly = work.ok(&format!("selgen compile {file} {MSP430}"));
        assert!(
            assembly.contains("h:\n\tpush r12\n\tmov #5, r12\n\tmov r12, 0+n(r2)\n\tpop r12\n\treti\n"),
            "{file}: {assembly}"
        );
        assert!(assembly.contains("\".at_0xffe4\"") && assembly.contains(".2byte h\n"), "{file}: {assembly}");
    }
}

#[test]
fn the_builder_marks_what_the_text_does() {
    let mut builder = selgen_ir::Builder::new("a", selgen_ir::Layout::default());
    let (port, handler) = (builder.external_global("port"), builder.procedure("h", None, &[], None));
    builder.body(handler).leave_with([]);
    builder.symbol(port).at(0x20);
    builder.symbol(handler).interrupt_kind("fast").interrupt(Some(7)).at(0x100).naked();
    let text = builder.finish().unwrap().to_string();
    assert!(text.contains("align 1 at 0x20") && text.contains("h() at 0x100 interrupt \"fast\" 7 naked"), "{text}");
}

#[test]
fn handlers_work_with_a_triple_that_has_none() {
    let spec =
        changed(&spec_text("rv32i"), &[("command clang \"riscv32-unknown-elf\" \"-march=rv32i\" \"-mabi=ilp32\"", "")]);
    let spec = changed(&spec, &[("type ptr size 4", "type ptr size 4\ntype real align 4\ntype int64 align 4")]);
    let c = "volatile int n;\n__attribute__((interrupt)) void a(void) { n++; }\n\
             __attribute__((__interrupt__(\"supervisor\"))) void b(void) { n--; }\nint interrupt(int signal) { return signal; }";
    let assembly = Work::with(&[("s.md", &spec), ("a.c", c)]).ok("selgen cc --spec s.md -Werror -O -S a.c -o -");
    assert!(assembly.contains("\tmret\n") && assembly.contains("\tsret\n"), "{assembly}");
}

#[test]
fn interrupts_come_between_all_instructions_on_emulated_boards() {
    for (name, lines) in [("rv32i", include_str!("firmware/riscv.sel")), ("m68k", include_str!("firmware/m68k.sel"))] {
        let work = Work::with(&[("s.md", &on_a_board(name, lines))]);
        assert_eq!(work.ok("selgen test s.md --interrupts"), "interrupts: handlers work\n", "{name}");
    }
}

#[test]
fn test_catches_a_wrong_entry_exit_vector_or_mask() {
    let (exit, mask) = ("interrupt exit \"reti\"", "\"dint\" ");
    for (old, new, message) in [
        (exit, "interrupt exit \"ret\"", "does not go on after an interrupt"),
        (exit, "interrupt exit \"retx\"", "does not work, even with no interrupt"),
        (exit, "interrupt exit \"incd sp\" \"eint\" \"ret\"", "changes the flags"),
        (exit, "interrupt exit \"bic #8, 0(sp)\" \"reti\"", "no interrupt comes after the first"),
        (exit, "interrupt exit \"reti\"\ninterrupt saved r14", "changes a register"),
        ("interrupt stack 4", "", "write `interrupt stack 4`"),
        ("interrupt stack 4", "interrupt stack 2", "put 4 bytes on the stack, not 2"),
        ("#0x11, &0x162", "#0x01, &0x162", "its handler does not run"),
        (mask, "", "a handler runs while interrupts are masked"),
        ("\"and #8, r12\" \"bis r12, r2\"", "\"eint\"", "a handler runs while interrupts are masked"),
        ("\"bis r12, r2\" ", "", "stay masked"),
    ] {
        Work::with(&[("s.md", &msp430_with(&[(old, new)]))]).fails(
            "selgen test s.md --interrupts --timeout 2",
            1,
            &[message],
        );
    }
}

#[test]
fn test_catches_a_size_that_is_too_small() {
    let old = "half -> NEG16(a:half) cost 2 size 4";
    let spec = msp430_with(&[(old, "half -> NEG16(a:half) cost 2 size 2")]);
    let line = 1 + spec_text("msp430").lines().position(|line| line.starts_with(old)).unwrap();
    let words = ["`half -> NEG16(a:half) cost 2` is larger than its size", "give the rule `size 4`"];
    Work::with(&[("s.md", &spec)]).fails(&format!("selgen test s.md --line {line}"), 1, &words);
}

#[test]
fn what_cannot_work_is_refused_at_its_line() {
    let handler = "__attribute__((interrupt(3))) void h(void)";
    let (frozen, rv32i) = ("--spec $FROZEN/msp430.md", "--spec $PROJECT/examples/rv32i/rv32i.md");
    for (spec, text, message) in [
        (frozen, format!("{handler} {{}}"), "add a line like `interrupt exit"),
        (frozen, "int n __attribute__((address(0x300))) = 1;".to_owned(), "add `spell origin"),
        (rv32i, format!("{handler} {{}}"), "has no `interrupt vectors`"),
        (rv32i, "__attribute__((interrupt(\"user\"))) void h(void) {}".to_owned(), "`interrupt \"user\" exit"),
        (rv32i, "_Atomic int n; __attribute__((interrupt)) void h(void) { n++; }".to_owned(), "how to mask interrupts"),
        (MSP430, format!("{} {{}}", handler.replace('3', "16")), "are 1 to 15"),
        (MSP430, format!("{handler} {{}} {} {{}}", handler.replace(" h(", " g(")), "and so is `h`"),
        (
            MSP430,
            "__attribute__((interrupt)) int h(int n) { return n; }".to_owned(),
            "takes nothing and returns nothing",
        ),
        (MSP430, format!("volatile int n; {handler} {{ n++; }} void f(void) {{ h(); }}"), "cannot be called"),
        (MSP430, "int n __attribute__((address(0x301))) = 1;".to_owned(), "is aligned to 2 bytes"),
        (MSP430, "long n __attribute__((address(0xfffe))) = 1;".to_owned(), "ends past the last address"),
        (MSP430, format!("{handler} {{}} const long n __attribute__((address(0xffe2))) = 1;"), "overlaps `n`"),
        (MSP430, "int n __attribute__((address(0x300), section(\"a\"))) = 1;".to_owned(), "give it only one"),
        (MSP430, "void f(void) { int n __attribute__((address(0x300))); }".to_owned(), "outside all functions"),
        (MSP430, "struct s { int n __attribute__((address(0x300))); };".to_owned(), "outside all functions"),
        (MSP430, "extern int m, n __attribute__((address(0x300)));".to_owned(), "apart from those"),
        (MSP430, "__attribute__((address(0x301))) void f(void) {}".to_owned(), "starts at a multiple of 2"),
        (MSP430, "int n; __attribute__((naked)) void f(void) { __asm__(\"\" :: \"r\"(&n)); }".to_owned(), "is naked"),
    ] {
        let work = Work::with(&[("a.c", &format!("\n{text}"))]);
        work.fails(&format!("selgen compile -O0 a.c {spec}"), 1, &[message, "a.c:2"]);
    }
}

#[test]
fn a_wrong_declaration_says_what_to_write() {
    for (lines, message) in [
        ("interrupt entry \"nop\"", "write a line like `interrupt exit"),
        ("interrupt \"fast\" entry \"nop\"", "needs `interrupt \"fast\" exit`"),
        ("routine mask_interrupts \"ret\"", "needs `routine restore_interrupts`"),
        ("interrupt vectors 0..=3 at 0xffe0", "add `spell origin"),
        ("interrupt vectors 0..=16 at 0xffe0", "ends within a pointer's reach"),
        ("interrupt vectors 3..=0 at 0", "cannot come before the first"),
        ("interrupt vectors 0..=3 \".word {name}\"", "lines with `{name}` and `{vector}`"),
        ("interrupt exit \"reti\"\ninterrupt raise maskable \"nop\"", "needs `routine enable_interrupts`"),
        ("command file \"../link.ld\" \"x\"", "has only letters"),
    ] {
        let work = Work::with(&[("lines", &format!("\n```selgen\n{lines}\n```"))]);
        work.fails("cat $FROZEN/msp430.md lines > s.md; selgen check s.md", 1, &[message]);
    }
}

#[test]
fn the_stack_must_hold_the_handlers_too() {
    let spec = extended(&spec_text("msp430"), "stack size 300");
    let deep = "{ volatile char room[150]; room[room[0]] = 1; }";
    let work = Work::with(&[
        ("s.md", &spec),
        ("main.c", &format!("int main(void) {deep}")),
        ("handler.c", &format!("__attribute__((interrupt(1))) void h(void) {deep}")),
    ]);
    work.ok("selgen compile main.c --spec s.md");
    work.fails("selgen compile main.c handler.c --spec s.md", 1, &["has `stack size 300`"]);
}

#[test]
fn os_selects_by_size_and_the_other_levels_by_cost() {
    let rules = "reg -> NEG(a:reg) cost 1 size 12 \"neg {out}, {a}\" \"nop\" \"nop\"\n\
                 reg -> NEG(a:reg) cost 9 size 4 \"neg {out}, {a}\"";
    let work = Work::with(&[("s.md", &extended(&spec_text("rv32i"), rules)), ("a.c", "int f(int n) { return -n; }")]);
    for (command, is_small) in
        [("compile -O1", false), ("compile -Os", true), ("cc -S -o - -Oz", true), ("cc -S -o - -Os -O2", false)]
    {
        let assembly = work.ok(&format!("selgen {command} --spec s.md a.c"));
        assert!(assembly.contains("neg ") && assembly.contains("nop") != is_small, "{command}: {assembly}");
    }
}

#[test]
fn small_programs_run_under_os() {
    let script = format!(
        "cd $PROJECT/benches/small; for name in crc life tree; do selgen run -Os $name.c {MSP430} | cmp - $name.out; done
        for target in aarch64 m68k; do selgen run -Os text.c --target $target | cmp - text.out; done"
    );
    Work::with(&[]).ok(&script);
}

#[test]
fn msp430_code_is_at_most_a_quarter_larger_than_clangs() {
    let rows = code_size::measure();
    assert!(rows.len() >= 6 && rows.iter().all(|row| row.selgen > 100 && row.clang > 100));
    let shown: Vec<_> = rows.iter().map(|row| (&row.name, row.selgen, row.clang)).collect();
    assert!(code_size::geometric_mean(&rows) <= 1.25, "{shown:?}");
}
