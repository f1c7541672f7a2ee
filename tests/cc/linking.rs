//! Objects, archives, shared libraries and assembly, with real objects and with those that hold IR.

use crate::Work;

const LIBRARY: [(&str, &str); 5] = [
    ("main.c", "int one(void); extern int absent __attribute__((weak));\nint main(void) { return one() + !!&absent; }"),
    ("one.c", "int a_member_with_a_long_name(void);\nint one(void) { return a_member_with_a_long_name() + 1; }"),
    ("a_member_with_a_long_name.c", "int a_member_with_a_long_name(void) { return 40; }"),
    ("unused.c", "int missing(void), absent;\nint main(void) { return missing(); }"),
    ("forty.S", "#define NAME a_member_with_a_long_name\n.text\n.globl NAME\nNAME: li a0, 50\nret"),
];

#[test]
fn only_the_needed_members_of_an_archive_are_linked() {
    for (target, emulator, format) in [
        ("--target riscv64", "qemu-riscv64", "\x7fELF"),
        ("--spec $FROZEN/riscv64.md", "qemu-riscv64", "# se"),
        ("--spec $FROZEN/rv32i.md", "qemu-riscv32", "# se"),
    ] {
        let script = format!(
            "cc() {{ selgen cc {target} \"$@\"; }}; cc -O2 -c *.c forty.S; head -c 4 main.o
            ar rcs libparts.a a_member*.o unused.o one.o; ar rcsT thin.a one.o unused.o
            cc main.o -L. -lparts -lm -o first; {emulator} first || echo $?
            cc main.o forty.o thin.a -o second; {emulator} second || echo $?"
        );
        assert_eq!(Work::with(&LIBRARY).ok(&script), format!("{format}41\n51\n"), "{target}");
    }
}

#[test]
fn ir_and_native_objects_call_each_other() {
    let work = Work::with(&LIBRARY);
    for (spec, gcc, emulator) in [("riscv64", "", "riscv64"), ("rv32i", "-march=rv32i -mabi=ilp32 -fno-pic", "riscv32")]
    {
        let script = format!(
            "cc() {{ selgen cc --spec $FROZEN/{spec}.md \"$@\"; }}; rm -f *.a; cc -c main.c a_member*.c
            riscv64-linux-gnu-gcc {gcc} -c one.c; ar rcs libmixed.a one.o a_member*.o
            cc main.o libmixed.a; qemu-{emulator} a.out || echo $?"
        );
        assert_eq!(work.ok(&script), "41\n", "{spec}");
    }
    let whole = "selgen cc --spec $FROZEN/rv32i.md -c unused.c; ar rcs all.a unused.o
        selgen cc --spec $FROZEN/rv32i.md main.o -Wl,--whole-archive all.a -Wl,--no-whole-archive";
    work.fails(whole, 1, &["`main` is defined twice", "unused.c:2"]);
}

#[test]
fn a_shared_library_makes_the_program_dynamic() {
    let script = "cc() { selgen cc --target m68k \"$@\"; }; cc -fPIC -O2 -c one.c
        cc -shared -Wl,-z,text -Wl,-soname,libone.so one.o a_member*.c -o libone.so; cc main.c -L. -lone -Wl,-rpath,.
        qemu-m68k -L /usr/m68k-linux-gnu a.out || echo $?; readelf -d a.out | grep -o 'lib[a-z+]*.so'";
    assert_eq!(Work::with(&LIBRARY).ok(script), "41\nlibone.so\nlibc.so\n");
}

#[test]
fn threads_get_libatomic_unasked() {
    let source = "#include <pthread.h>\n_Atomic int count;
        static void *add(void *none) { for (int i = 0; i < 1000; i++) count++; return none; }
        int main(void) { pthread_t t; pthread_create(&t, 0, add, 0); add(0); pthread_join(t, 0); return count != 2000; }";
    Work::with(&[("count.c", source)]).ok("selgen cc -O2 -pthread -static count.c; ./a.out");
}

#[test]
fn a_relaxed_word_on_m68k_needs_no_libatomic() {
    let source = "struct { short tag; int count; } state;
        int main(void) { __atomic_store_n(&state.count, 7, __ATOMIC_RELAXED); return __atomic_load_n(&state.count, __ATOMIC_RELAXED) - 7; }";
    let script = "selgen cc --target m68k -O2 -c word.c; m68k-linux-gnu-gcc -static word.o; qemu-m68k a.out";
    Work::with(&[("word.c", source)]).ok(script);
}

#[test]
fn cxx_on_m68k_returns_classes_as_gxx_does() {
    let header = "struct Plain { int n; }; int made(int);
        template <class T> struct Self { Self *self; Self() : self(this) {} Self(const Self &) : self(this) {} };
        template <class T> struct Box { T item; };
        struct Maker { virtual Plain plain() = 0; virtual Box<Self<int>> boxed() = 0; virtual Box<short> small() = 0; };
        Maker *theirs(); int judge(Maker *);";
    let body = "namespace { struct Mine : Maker { Plain plain() { return {7}; } Box<short> small() { return {8}; }
        Box<Self<int>> boxed() { return {}; } }; }
        static int right(Maker *m) { auto box = m->boxed(); return m->plain().n + m->small().item + (box.item.self == &box.item); }";
    let work = Work::with(&[
        ("maker.h", header),
        (
            "theirs.cc",
            &format!(
                "#include \"maker.h\"\n{body}\nMaker *theirs() {{ return new Mine; }} int judge(Maker *m) {{ return right(m); }}"
            ),
        ),
        (
            "main.cc",
            &format!(
                "#include \"maker.h\"\n{body}\nint main() {{ static Maker *m = new Mine; return right(theirs()) + judge(m); }}"
            ),
        ),
    ]);
    let script = "m68k-linux-gnu-g++ -O1 -c theirs.cc
        for level in -O0 -O2; do selgen cc --target m68k $level -fno-exceptions main.cc theirs.o; qemu-m68k a.out || echo $?; done";
    assert_eq!(work.ok(script), "32\n32\n");
}

#[test]
fn ir_is_found_among_the_linkers_own_options() {
    let script = "cc() { selgen cc --spec $FROZEN/rv32i.md \"$@\"; }; cc -c main.c one.c a_member*.c
        ar rcs one.a one.o; ar rcs libmore.a a_member*.o
        cc main.o -Wl,--whole-archive,one.a,--no-whole-archive -L. -Wl,-lmore; qemu-riscv32 a.out || echo $?
        echo 'forty = a_member_with_a_long_name;' > link.ld; echo 'int main(void) {}' > empty.c
        echo 'SECTIONS { .more : {} } INSERT AFTER .text;' >> link.ld; cc empty.c a_member*.o -Tlink.ld; nm a.out | grep -c forty";
    assert_eq!(Work::with(&LIBRARY).ok(script), "41\n1\n");
}

#[test]
fn the_linkers_other_files_come_with_the_program() {
    let script = r#"sed '/^command run/i command build "cp" "{program}" "{program}.hex"' $FROZEN/x86_64.md > two.md
        mkdir out; selgen cc --spec two.md hello.c -o out/hello -Wl,--dependency-file=hello.d
        out/hello.hex; ls -A out; head -1 hello.d"#;
    assert_eq!(Work::with(&[crate::HELLO]).ok(script), "hello\nhello\nhello.hex\nout/hello: \\\n");
}

#[test]
fn a_bare_machine_takes_old_calls_of_printf_and_variables_named_as_registers() {
    let source = r#"int printf(); volatile char sp = 1, r12 = 2;
        int main() { printf("%d %d %lld\n", sp, r12, 1LL << 40); }"#;
    let script = "for spec in rv32i msp430; do selgen run old.c --spec $FROZEN/$spec.md 2> warnings; done";
    assert_eq!(Work::with(&[("old.c", source)]).ok(script), "1 2 1099511627776\n".repeat(2));
}
