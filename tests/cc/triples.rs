//! Specs that name no triple: old ones, and those of processors that clang does not know.

use crate::Work;
use crate::targets::{changed, spec_text};

/// Its `mixed` needs a convention that the first release's specs do not describe.
const HOSTED: (&str, &str) = (
    "hosted.c",
    "#include <setjmp.h>\n#include <stdio.h>\n#include <sys/stat.h>
    struct three { long a, b, c; };
    __attribute__((noinline)) struct three mixed(long long n, float f) { return (struct three){n >> 32, f, 3}; }
    int main(int count, char **words) {
        struct stat file; struct three it = mixed((long long)count << 32, count + 1);
        stat(\"hosted.c\", &file);
        printf(\"%ld %ld %ld %d %d %d\\n\", it.a, it.b, it.c, (int)file.st_size, (int)sizeof(jmp_buf), (char)-count);
    }",
);

#[test]
fn an_old_hosted_spec_gets_the_headers_and_types_of_its_compiler() {
    let work = Work::with(&[HOSTED]);
    for name in ["x86_64", "m68k", "riscv64", "aarch64", "mipsel"] {
        let spec =
            if name == "mipsel" { "$PROJECT/examples/mips/mips.md".into() } else { format!("$FROZEN/{name}.md") };
        let expected = work.ok(&format!("{name}-linux-gnu-gcc -static hosted.c; qemu-{name} a.out"));
        let ran = work.run(&format!("selgen run hosted.c --spec {spec}"));
        assert_eq!((ran.status, ran.stdout), (Some(0), expected), "{name}: {}", ran.stderr);
    }
}

#[test]
fn a_compiler_that_clang_does_not_know_lends_its_macros_and_headers() {
    let gcc = "#!/bin/sh\n[ \"$1\" = -dumpmachine ] && exec echo wren-linux-gnu\nexec m68k-linux-gnu-gcc \"$@\"";
    let work = Work::with(&[HOSTED, ("wren-gcc", gcc)]);
    let expected = work.ok("m68k-linux-gnu-gcc -static hosted.c; qemu-m68k a.out");
    work.ok("chmod +x wren-gcc; sed 's|\"m68k-linux-gnu-gcc\"|\"./wren-gcc\"|' $FROZEN/m68k.md > wren.md");
    assert_eq!(work.ok("selgen run hosted.c --spec wren.md"), expected);
    // Records come back as the spec says, which for this one is in registers.
    work.0.file("div.c", "#include <stdlib.h>\nint main(int n, char **v) { return div(47, 9 + n).rem; }");
    work.ok("selgen spec m68k | sed '/^command clang/d; s|\"m68k-linux-gnu-gcc\"|\"./wren-gcc\"|' > new.md");
    assert_eq!(work.ok("selgen run div.c --spec new.md || echo $?"), "7\n");
    let macros = work.ok("selgen cc --spec wren.md -E -dM -");
    assert!(macros.contains("__linux__") && macros.contains("__m68k__") && !macros.contains("sparc"), "{macros}");
}

#[test]
fn a_bare_machine_borrows_a_triple_without_its_macros() {
    let source = "#include <stdarg.h>
        struct padded { char c; long long n; };
        static long long sum(int count, ...) {
            va_list list; va_start(list, count); long long all = 0;
            while (count--) { int n = va_arg(list, int); all += n * va_arg(list, long long); }
            return all;
        }
        int main(void) { return (sum(2, 1, 1LL << 40, 2, 1LL << 41) >> 40) * 20 + sizeof(struct padded); }";
    let work = Work::with(&[("sum.c", source)]);
    let [rv32i, msp430] = ["rv32i", "msp430"].map(|name| work.ok(&format!("cat $FROZEN/{name}.md")));
    let loose = changed(&rv32i, &[("sp align 16", "sp align 4"), ("", "type int64 align 4")]);
    for (spec, size) in [(&rv32i, 16), (&loose, 12), (&msp430, 10)] {
        work.0.file("spec.md", spec);
        let macros = work.ok("selgen cc --spec spec.md -E -dM -").to_lowercase();
        assert!(["riscv", "sparc", "msp430", "linux"].iter().all(|name| !macros.contains(name)), "{macros}");
        let ran = work.run("selgen run sum.c --spec spec.md -O0");
        assert_eq!((ran.status, &*ran.stderr), (Some(100 + size), ""));
    }
    assert!(work.ok("selgen cc --spec $PROJECT/examples/rv32i/rv32i.md -E -dM -").contains("__riscv_xlen 32"));
}

#[test]
fn a_layout_that_no_triple_has_is_refused_with_the_nearest() {
    let big = changed(&spec_text("msp430"), &[("command clang \"msp430\"", "endian big")]);
    let work = Work::with(&[crate::HELLO, ("big.md", &big)]);
    work.fails(
        "selgen cc --spec big.md -c hello.c",
        1,
        &["big-endian data, 2-byte pointers", "the nearest is `msp430`"],
    );
}

#[test]
fn va_arg_takes_a_record_where_its_caller_has_put_it() {
    let header = "#include <stdarg.h>
        struct three { char a[3]; }; union wide { long long n; char c; }; struct one { char c; };
        static int take(int count, va_list list) {
            struct three three = va_arg(list, struct three); union wide wide = va_arg(list, union wide);
            int one = va_arg(list, const struct one).c;
            return count + three.a[2] + (int)(wide.n >> 40) + one + va_arg(list, int);
        }
        #define DEFINE(name) int name(int count, ...) { va_list list; va_start(list, count); return take(count, list); }
        #define CALL(name) name(1, three, wide, one, 16)
        static struct three three = {{0, 0, 2}}; static union wide wide = {4LL << 40}; static struct one one = {8};
        int mine(int, ...), theirs(int, ...), call_mine(void);";
    let work = Work::with(&[
        ("take.h", header),
        ("theirs.c", "#include \"take.h\"\nDEFINE(theirs) int call_mine(void) { return CALL(mine); }"),
        ("main.c", "#include \"take.h\"\nDEFINE(mine) int main(void) { return CALL(theirs) + call_mine(); }"),
    ]);
    let script = "m68k-linux-gnu-gcc -c theirs.c
        selgen cc --target m68k -O2 -Wall -Wextra -pedantic main.c theirs.o; qemu-m68k a.out || echo $?
        selgen run main.c theirs.c --spec $FROZEN/msp430.md || echo $?";
    assert_eq!(work.ok(script), "62\n62\n");
}

#[test]
fn a_spec_with_no_c_compiler_does_not_get_this_machines_headers() {
    let work = Work::with(&[("hello.c", "#include <stdio.h>\nint main(void) { putchar('h'); }")]);
    assert!(work.ok("selgen compile hello.c --spec $PROJECT/examples/backend/wren.md").contains("putchar"));
}

#[test]
fn a_volatile_int_is_accessed_as_a_pointer_if_only_that_has_its_size() {
    let source = "volatile int n = -300; volatile unsigned u; _Atomic int count = 5;
        int main(void) { u = n; count++; return (n / 100L == -3) + 2 * (u + 0L == 65236) + 4 * count; }";
    let script = "for level in -O0 -O1; do selgen run $level a.c --spec $FROZEN/msp430.md || echo $?; done";
    assert_eq!(Work::with(&[("a.c", source)]).ok(script), "27\n27\n");
}
