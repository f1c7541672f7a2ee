//! Modules from a user's own clang, for the triples with which `selgen cc` has to correct it.

use crate::support::Ran;
use crate::targets::{Folder, finish, port_flag, selgen};
use std::process::Command;

/// Runs a program of some files of C, each of which clang has made a module of.
fn ran(triple: &str, level: &str, texts: &[&str]) -> Ran {
    let folder = Folder::new();
    let module = |(number, text): (usize, &&str)| {
        let mut clang = Command::new("clang-19");
        clang.args(["-target", triple, level, "-w", "-S", "-emit-llvm", "-o-"]).arg(folder.file("unit.c", text));
        folder.file(&format!("unit{number}.ll"), &finish(&mut clang).ok())
    };
    let files: Vec<_> = texts.iter().enumerate().map(module).collect();
    let target = if triple == "msp430" { port_flag(triple) } else { "--target=m68k".to_owned() };
    let arguments: Vec<_> = files[1..].iter().map(|file| file.to_str().unwrap()).chain([&*target]).collect();
    selgen("run", &files[0], &arguments)
}

#[track_caller]
fn is_refused(ran: Ran, what: &str) {
    let words = [what, "give selgen the C file itself", ".ll:"];
    assert!(ran.status == Some(1) && words.iter().all(|word| ran.stderr.contains(word)), "{what}: {ran:?}");
}

const M68K: &str = "m68k-linux-gnu";

#[test]
fn a_record_among_the_unnamed_arguments_is_refused() {
    let text = "struct pair { short a, b; };\n\
        __attribute__((noinline)) int first(int n, ...) { __builtin_va_list list; __builtin_va_start(list, n);\n\
          return __builtin_va_arg(list, struct pair).b; }\n\
        int main(void) { return first(1, (struct pair){2, 3}); }";
    let plain = text.replace("struct pair).b", "struct pair *)->b").replace("1, (", "1, &(");
    for (triple, level) in [(M68K, "-O0"), ("msp430", "-O2")] {
        is_refused(ran(triple, level, &[text]), "a `struct` or a `union`");
        assert_eq!(ran(triple, level, &[&plain]).status, Some(3), "{triple}");
    }
}

#[test]
fn a_padded_record_is_refused_where_the_library_may_see_it() {
    let stat = "struct stat { long long device; short pad; long inode, rest[30]; }; int stat(const char *, struct stat *);\n\
        void *malloc(unsigned long); int main(void) { struct stat *s = malloc(200); stat(\"/\", s); return s->inode; }";
    let main = "struct s { char c; int n; }; int get(struct s *), printf(const char *, ...), pipe(int *);\n\
        int main(void) { struct s s = {1, 2}; int ends[2]; printf(\"%d\", pipe(ends)); return get(&s); }";
    let get = "struct s { char c; int n; }; int get(struct s *s) { return s->n + 5; }";
    for level in ["-O0", "-O2"] {
        is_refused(ran(M68K, level, &[stat]), "a call of `stat`");
        assert_eq!(ran(M68K, level, &[main, get]).status, Some(7), "{level}");
    }
    let wide = "int printf(const char *, ...); int main(void) { printf(\"%.2Lf\", 1.0L); }";
    is_refused(ran(M68K, "-O2", &[wide]), "`long double`");
}

#[test]
fn a_record_that_may_have_bit_fields_is_refused_where_other_code_may_see_it() {
    let records = "struct narrow { unsigned char a : 5, b : 5; }; struct wide { unsigned a : 20, b : 20; int n; };\n\
        struct point { int x, y; }; int pipe(void *), other(void *); void *made(void);\n";
    for level in ["-O0", "-O2"] {
        for text in [
            "int main(void) { struct narrow *p = made(); return p->b; }",
            "int main(void) { struct wide *p = made(); return p->n; }",
            "struct wide w = {1, 2, 3}; int main(void) { return other(&w); }",
            "int main(void) { struct narrow v = {1, 2}; return other(&v); }",
        ] {
            is_refused(ran(M68K, level, &[&format!("{records}{text}")]), " record");
        }
        let plain = "__attribute__((noinline)) int sum(struct point *p) { return p->x + p->y; }\n\
            int main(void) { struct point p; pipe(&p); return sum(&p) > 0 ? 7 : 0; }";
        assert_eq!(ran(M68K, level, &[&format!("{records}{plain}")]).status, Some(7), "{level}");
    }
}
