//! Nested procedures and variables are right under threads, signals and `longjmp`, and at any depth.

use crate::{Folder, VARIANTS, on_each_target, output};
use std::fmt::Write;

on_each_target!(threads_have_their_own_frames, longjmp_leaves_no_stale_frame, deep_chains_reach_every_frame);

/// What a program prints with a C file, which must be the same in all variants.
#[track_caller]
fn prints(target: &str, (name, text): (&str, &str), c: &str, expected: &str) {
    let folder = Folder::new();
    let (file, link) = (folder.file(name, text), format!("--link={}", folder.file("other.c", c).display()));
    for [level, frames] in VARIANTS {
        assert_eq!(output("run", &file, &["--target", target, level, frames, &link]), expected, "{level} {frames}");
    }
}

fn threads_have_their_own_frames(target: &str) {
    let text = "program 'P' extern 'both' proc end void extern 'meet' proc end void
        export procbody 'work' proc 'n' int end int var 'v' int
          procbody 'get' proc 'k' int end int begin result 1 int var 'v' end
            if int gt par 'k' end 0 result 1 int int plus icall 'get' int int mi par 'k' end 1 end 0 icall 'meet' end end
          end
        begin assign var 'v' end int par 'n' end icall 'meet' end result 0 int icall 'get' int 1 end end
        begin icall 'both' end end";
    let c = r#"#include <pthread.h>
        #include <stdio.h>
        int work(int);
        static pthread_barrier_t barrier;
        static int second;
        void meet(void) { pthread_barrier_wait(&barrier); }
        static void *run(void *unused) { second = work(2); return 0; }
        void both(void) {
            pthread_t thread;
            pthread_barrier_init(&barrier, 0, 2);
            pthread_create(&thread, 0, run, 0);
            int first = work(1);
            pthread_join(thread, 0);
            printf("%d %d\n", first, second);
        }"#;
    prints(target, ("threads.ldr", text), c, "1 2\n");
}

/// A signal handler runs `nest` inside itself, and jumps out of it.
fn longjmp_leaves_no_stale_frame(target: &str) {
    let text = "program 'P' extern 'interrupt' proc int end void
        export procbody 'nest' proc 'n' int end void var 'v' int
          procbody 'show' proc 'k' int end void
          begin if int gt par 'k' end 0 icall 'show' int 0 end end write int var 'v' end end
        begin assign var 'v' end int par 'n' end icall 'interrupt' int par 'n' end end icall 'show' int 1 end end
        begin icall 'nest' int 1 end end";
    let c = "#include <setjmp.h>
        #include <signal.h>
        void nest(int);
        static sigjmp_buf back;
        static void handle(int signal) { nest(2); }
        void interrupt(int n) {
            if (n == 2) siglongjmp(back, 1);
            signal(SIGUSR1, handle);
            if (!sigsetjmp(back, 1)) raise(SIGUSR1);
        }";
    prints(target, ("jump.ldr", text), c, "11");
}

#[test]
fn c_may_call_main_again() {
    let text = "selgen-ir 1
        extern again()
        global runs size 4 align 4
        export proc main() -> int
        start:
          STORE(GLOBAL[runs], ADD(LOAD(GLOBAL[runs]), 1))
          call extern again()
          call runtime write_int(int LOAD(GLOBAL[runs]))
          return 0
        end\n";
    prints("x86_64", ("main.ir", text), "int main(void); void again(void) { static int n; if (!n++) main(); }", "22");
}

const THREAD: &str = "#include <pthread.h>
    void work(void);
    static pthread_barrier_t barrier;
    static pthread_t thread;
    static void *run(void *unused) { work(); return 0; }
    void start(void) { pthread_barrier_init(&barrier, 0, 2); pthread_create(&thread, 0, run, 0); }
    void meet(void) { pthread_barrier_wait(&barrier); }
    void join(void) { pthread_join(thread, 0); }";

#[test]
fn a_thread_sees_what_main_wrote_before_they_met() {
    let text = "program 'P' var 'g' int var 'i' int
        extern 'start' proc end void extern 'meet' proc end void extern 'join' proc end void
        export procbody 'work' proc end void var 'j' int
        begin for var 'j' end 1 3 1 icall 'meet' end write int int mul var 'g' end var 'g' end icall 'meet' end end end
        begin icall 'start' end
          for var 'i' end 1 3 1 assign var 'g' end int var 'i' end icall 'meet' end icall 'meet' end end
          icall 'join' end
        end";
    prints("x86_64", ("meet.ldr", text), THREAD, "149");
}

/// Such a store would undo another thread's. Here it would hit a page that C has made read-only.
#[test]
fn a_loop_stores_nothing_that_the_program_does_not() {
    let text = "selgen-ir 1
        extern guard(ptr)
        global pages size 16384 align 4
        export proc count(n int)
        start:
          jump again
        again:
          branch LT(n, 0), bump, next
        bump:
          STORE(ADDP(GLOBAL[pages], 8192), ADD(LOAD(ADDP(GLOBAL[pages], 8192)), n))
          jump next
        next:
          n = SUB(n, 1)
          branch NE(n, 0), again, done
        done:
          return
        end
        export proc main() -> int
        start:
          call extern guard(ptr ADDP(GLOBAL[pages], 8192))
          return 0
        end\n";
    let c = r#"#include <stdio.h>
        #include <sys/mman.h>
        void count(int);
        void guard(char *at) { printf("%d", mprotect(at - (long)at % 4096, 4096, PROT_READ)); count(5); }"#;
    prints("x86_64", ("stores.ir", text), c, "0");
}

#[test]
fn the_display_is_kept_where_c_cannot_enter() {
    let nest = |name: &str| {
        format!(
            "procbody '{name}' proc end void var 'x' int
               procbody 'inner' proc end void begin assign var 'x' end int 1 end
             begin icall 'inner' end end\n"
        )
    };
    let folder = Folder::new();
    let uses = |declarations: &str| {
        let text = format!("program 'P' {} {declarations} begin icall 'own' end write int 1 end", nest("own"));
        output("compile", &folder.file("p.ldr", &text), &["--target=m68k", "-O0"]).matches("display").count()
    };
    let alone = uses("");
    assert!(alone > 0);
    assert_eq!(uses(&format!("export {}", nest("other"))), alone);
    assert_eq!(uses("extern 'sqrt' proc real end real export procbody 'f' proc end void begin end"), alone);
    assert_eq!(uses("export procbody 'f' proc end void begin icall 'own' end end"), 0);
}

/// Each of `depth` levels sums the variables at these distances around it, and calls the next, perhaps as a value.
fn tower(depth: usize, distances: impl Fn(usize) -> Vec<usize>, by_value: bool) -> String {
    let mut ir = "selgen-ir 1\n".to_owned();
    for level in 0..depth {
        let parent = if level > 0 { format!(" in p{}", level - 1) } else { String::new() };
        writeln!(ir, "proc p{level}(){parent}\ntemp sum int\nslot v{level} size 4 align 4\nstart:\nsum = {level}")
            .unwrap();
        for distance in distances(level).into_iter().filter(|distance| (1..=level).contains(distance)) {
            writeln!(ir, "sum = ADD(MUL(sum, 3), LOAD(SLOT[v{}]))", level - distance).unwrap();
        }
        writeln!(ir, "STORE(SLOT[v{level}], sum)").unwrap();
        match level + 1 {
            next if next == depth => ir += "call runtime write_int(int sum)\n",
            next if by_value => writeln!(ir, "call value (CODE[p{next}], ENV[p{next}])()").unwrap(),
            next => writeln!(ir, "call proc p{next}()").unwrap(),
        }
        ir += "return\nend\n";
    }
    ir + "export proc main() -> int\nstart:\ncall proc p0()\nreturn 0\nend\n"
}

fn deep_chains_reach_every_frame(target: &str) {
    let folder = Folder::new();
    let file = folder.file("deep.ir", &tower(40, |level| (1..=level).chain([level; 2]).collect(), target == "m68k"));
    let expected = output("run", &file, &["--interpret"]);
    for [level, frames] in VARIANTS {
        assert_eq!(output("run", &file, &["--target", target, level, frames]), expected, "{level} {frames}");
    }
}

#[test]
fn code_grows_about_as_the_depth_does() {
    let folder = Folder::new();
    for (frames, by_value) in [("--frames=static-chain", false), ("--frames=display", true)] {
        let [small, large] = [100, 1000].map(|depth| {
            let file = folder.file("deep.ir", &tower(depth, |level| vec![1, level / 2, level], by_value));
            output("compile", &file, &["--target=x86_64", "-O0", frames]).lines().count()
        });
        assert!(large < 15 * small, "{frames}: {small} lines, and then {large}");
    }
}
