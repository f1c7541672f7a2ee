//! Calls to and from gcc's code, with each kind of type.

use crate::targets::{Folder, hosted_flags, output};
use crate::{address, for_target};

/// Each type in QBE's language and in C. The first are used by the later ones.
const AGGREGATES: [(&str, &str); 19] = [
    ("{ s, s }", "struct { float a, b; }"),
    ("{ b, h }", "struct { char a; short b; }"),
    ("{ b }", "struct { char a; }"),
    ("{ b 3 }", "struct { char a[3]; }"),
    ("{ w, s }", "struct { int a; float b; }"),
    ("{ d }", "struct { double a; }"),
    ("{ b, d, }", "struct { char a; double b; }"),
    ("{ d, l }", "struct { double a; long long b; }"),
    ("{ l 2 }", "struct { long long a[2]; }"),
    ("{ s 3 }", "struct { float a[3]; }"),
    ("{ d 4 }", "struct { double a[4]; }"),
    ("{ :t0 2 }", "struct { t0 a[2]; }"),
    ("{ b, :t1, w }", "struct { char a; t1 b; int c; }"),
    ("{ b 17 }", "struct { char a[17]; }"),
    ("{ :t4 40 }", "struct { t4 a[40]; }"),
    ("{ { s } { w } }", "union { float a; int b; }"),
    ("{ { :t0 } { s } }", "union { t0 a; float b; }"),
    ("align 16 { w 4 }", "struct { _Alignas(16) int a[4]; }"),
    ("align 2 { 40 }", "struct { short a[20]; }"),
];

const C_START: &str = r#"
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
_Alignas(16) char first[320], second[320], third[320], seen[320], got[320];
#define SAME(T, x, y) ({ T a, b; memcpy(&a, x, sizeof a); memcpy(&b, y, sizeof b); \
    __builtin_clear_padding(&a); __builtin_clear_padding(&b); \
    if (memcmp(&a, &b, sizeof a)) printf(#T ": " #x " is not " #y "\n"); })
#define CHECK(c) if (!(c)) printf("not " #c "\n")
#define PAIR(T) \
    T il_##T(int, T, double); \
    T c_##T(int a, int b, int c, int d, int e, float f, T x, int g, T y) { \
        CHECK(a == 7 && e == 5 && f == 2.5 && g == 6); SAME(T, &x, second); SAME(T, &y, first); return *(T *)third; } \
    void test_##T(void) { T r = il_##T(7, *(T *)first, 2.5); SAME(T, seen, first); SAME(T, got, third); SAME(T, &r, second); }
"#;

/// Takes an aggregate from C, passes two back when few registers are left, and does likewise with results.
const IL_PAIR: &str = "
export function :T $il_T(w %a, :T %x, d %f) {
@start
    blit %x, $seen, SIZE
    %s =s truncd %f
    %r =:T call $c_T(w %a, w 2, w 3, w 4, w 5, s %s, :T $second, w 6, :T %x)
    blit %r, $got, SIZE
    ret $second
}
";

/// Runs a program that prints only what is wrong, and then `done`.
fn agree(il: &str, c: &str, flag: &str) {
    let folder = Folder::new();
    let link = format!("--link={}", folder.file("driver.c", &format!("{C_START}{c}")).display());
    assert_eq!(output("run", &folder.file("abi.ssa", &for_target(il, flag)), &[flag, &link]), "done\n", "{flag}");
}

#[test]
fn aggregates_travel_as_in_c() {
    let sizes = |flag: &str| match address(flag) {
        "l" => [8, 4, 1, 3, 8, 8, 16, 16, 16, 12, 32, 16, 12, 17, 320, 4, 8, 16, 40],
        _ => [8, 4, 1, 3, 8, 8, 10, 16, 16, 12, 32, 16, 10, 17, 320, 4, 8, 16, 40],
    };
    for flag in hosted_flags() {
        let (mut il, mut c, mut tests) = (String::new(), String::new(), String::new());
        for (index, ((ours, theirs), size)) in AGGREGATES.into_iter().zip(sizes(&flag)).enumerate() {
            let pair = IL_PAIR.replace('T', &format!("t{index}")).replace("SIZE", &size.to_string());
            il += &format!("type :t{index} = {ours}{pair}");
            c += &format!("typedef {theirs} t{index}; _Static_assert(sizeof(t{index}) == {size}); PAIR(t{index})\n");
            tests += &format!("test_t{index}();");
        }
        let fill =
            "for (int i = 0; i < 320; i++) first[i] = 1 + i % 61, second[i] = 2 + i % 59, third[i] = 62 - i % 53;";
        agree(&il, &format!("{c}int main(void) {{ {fill} {tests} puts(\"done\"); }}"), &flag);
    }
}

#[test]
fn scalars_and_variadic_calls_travel_as_in_c() {
    let il = "
        export function sh $narrow(sb %a, ub %b, sh %c, uh %d) {
        @start
            %a =w extsb %a
            %b =w extub %b
            %c =w extsh %c
            %d =w extuh %d
            call $c_wide(w %a, w %b, w %c, w %d)
            %r =sb call $c_narrow(sb 511, ub 511, sh 131070, uh -2)
            %r =w extsb %r
            %r =w add %r, 65536
            ret %r
        }
        export function d $many(w %a, d %b, l %c, s %d, w %e, w %f, w %g, w %h, w %i, w %j, l %k,
            d %l, d %m, d %n, d %o, d %p, d %q, s %r, d %s) {
        @start
            %x =d call $c_many(d %s, s %r, d %q, d %p, d %o, d %n, d %m, d %l, l %k, w %j, w %i, w %h, w %g, w %f,
                w %e, s %d, l %c, d %b, w %a)
            ret %x
        }
        export function d $total(w %n, ...) {
        @start
            %list =M alloc8 32
            vastart %list
            %sum =d copy 0
        @more
            %w =w vaarg %list
            %l =l vaarg %list
            %d =d vaarg %list
            %part =d call $c_total(w 1, ..., sh %w, l %l, d %d)
            %sum =d add %sum, %part
            %n =w sub %n, 1
            jnz %n, @more, @done
        @done
            ret %sum
        }
        export function M $after(M %text) {
        @start
            %found =M call $strchr(M %text, w 98)
            %next =M add %found, 1
            ret %next
        }"
    .replace(",\n", ",");
    let c = r#"
        short narrow(signed char, unsigned char, short, unsigned short);
        double many(int, double, long long, float, int, int, int, int, int, int, long long,
            double, double, double, double, double, double, float, double);
        double total(int, ...);
        char *after(char *);
        void c_wide(int a, int b, int c, int d) { CHECK(a == -3 && b == 200 && c == -300 && d == 60000); }
        __attribute__((optimize("O2"))) signed char c_narrow(signed char a, unsigned char b, short c, unsigned short d) {
            CHECK(a + b + c + d == -1 + 255 - 2 + 65534);
            return -9;
        }
        double c_many(double s, float r, double q, double p, double o, double n, double m, double l, long long k,
                int j, int i, int h, int g, int f, int e, float d, long long c, double b, int a) {
            CHECK(a == 1 && b == 2 && c == 3LL << 40 && d == 4 && e == 5 && f == 6 && g == 7 && h == 8 && i == 9 && j == -10);
            CHECK(k == 11LL << 40 && l == 12 && m == 13 && n == 14 && o == 15 && p == 16 && q == 17 && r == 18 && s == 19);
            return 0.5;
        }
        double c_total(int n, ...) {
            va_list list;
            va_start(list, n);
            double sum = va_arg(list, int);
            sum += va_arg(list, long long);
            return sum + va_arg(list, double);
        }
        #define ROW 65535, 1LL << 40, 0.25
        int main(void) {
            CHECK(narrow(-3, 200, -300, 60000) == -9);
            CHECK(many(1, 2, 3LL << 40, 4, 5, 6, 7, 8, 9, -10, 11LL << 40, 12, 13, 14, 15, 16, 17, 18, 19) == 0.5);
            CHECK(total(10, ROW, ROW, ROW, ROW, ROW, ROW, ROW, ROW, ROW, ROW) == (10LL << 40) - 7.5);
            CHECK(*after("abc") == 'c');
            puts("done");
        }"#;
    hosted_flags().iter().for_each(|flag| agree(&il, c, flag));
}

#[test]
fn env_is_in_qbes_register_and_an_opaque_type_in_memory() {
    let il = "
        type :hidden = align 8 { 8 }
        export function l $takes(env %e, l %n) {
        @start
            %r =l call $give_env(env %n)
            %r =l sub %e, %r
            ret %r
        }
        export function l $opaque() {
        @start
            %at =l alloc8 8
            storel 77, %at
            %r =l call $give_opaque(:hidden %at)
            ret %r
        }";
    for (flag, pass_env, give_env, give_opaque) in [
        ("--target=x86_64", "mov $50, %rax; jmp takes", "ret", "mov 8(%rsp), %rax; ret"),
        ("--target=aarch64", "mov x9, 50; b takes", "mov x0, x9; ret", "ldr x0, [x0]; ret"),
        ("--target=riscv64", "li t5, 50; tail takes", "mv a0, t5; ret", "ld a0, 0(a0); ret"),
    ] {
        let c = format!(
            r#"asm(".text; .globl give_env, give_opaque; pass_env: {pass_env}; give_env: {give_env}; give_opaque: {give_opaque}");
            long pass_env(long), opaque(void);
            int main(void) {{ CHECK(pass_env(8) == 42); CHECK(opaque() == 77); puts("done"); }}"#
        );
        agree(il, &c, flag);
    }
}

#[test]
fn an_empty_opaque_parameter_is_where_the_stack_arguments_start() {
    let il = "type :mark = align 8 { 0 }\nexport function l $seventh(:mark %p) {\n@start\n%n =l loadl %p\nret %n\n}";
    let c = "long seventh(); int main(void) { CHECK(seventh(1L, 2L, 3L, 4L, 5L, 6L, 7L) == 7); puts(\"done\"); }";
    agree(il, c, "--target=x86_64");
}
