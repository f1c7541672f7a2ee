//! make, CMake and ccache take `selgen cc` for a C compiler. `scripts/projects` builds real projects with them.

use crate::Work;

const SOURCES: [(&str, &str); 3] = [
    ("main.c", "#include <stdio.h>\n#include \"part.h\"\nint main(void) { printf(\"%d\\n\", part() + MORE); }"),
    ("part.h", "int part(void);\n#define MORE 1"),
    ("part.c", "int part(void) { return 40; }"),
];

#[test]
fn make_rebuilds_through_ccache() {
    let makefile = "CFLAGS = -O2 -g -Wall -MMD\nmain: main.o part.o\n-include main.d";
    let work = Work::with(&[&SOURCES[..], &[("Makefile", makefile)]].concat());
    // ccache does not trust a file that has just been written.
    let script = "export CCACHE_DIR=$PWD/cache CCACHE_SLOPPINESS=include_file_ctime,include_file_mtime
        build() { make -s CC='ccache selgen cc --spec=my.md'; qemu-riscv64 main; }
        hits() { ccache --print-stats | awk '/cache_hit/ { all += $2 } END { print all, \"hits\" }'; }
        selgen spec riscv64 -o my.md; build; rm *.o *.d; build; hits
        touch -d '1 hour ago' *; sed -i 's/MORE 1/MORE 2/' part.h; build; hits
        sed -i 's/^instruction size 8/instruction size 12/' my.md; rm *.o; build; hits";
    assert_eq!(work.ok(script), "41\n41\n2 hits\n42\n2 hits\n42\n2 hits\n");
}

#[test]
fn cmake_finds_a_working_compiler() {
    let lists = "cmake_minimum_required(VERSION 3.13)\nproject(parts C)\ninclude(CheckCCompilerFlag)
        check_c_compiler_flag(-fstack-protector PROTECTS)
        file(WRITE found \"${CMAKE_SIZEOF_VOID_P} ${CMAKE_C_BYTE_ORDER} (${PROTECTS})\\n\")
        add_library(part STATIC part.c)\nadd_executable(main main.c)\ntarget_link_libraries(main part)";
    let work = Work::with(&[&SOURCES[..], &[("CMakeLists.txt", lists)]].concat());
    let script = "CC='selgen cc --target m68k' cmake -B build -DCMAKE_SYSTEM_NAME=Linux > log
        cmake --build build > log; cat found; qemu-m68k build/main";
    assert_eq!(work.ok(script), "4 BIG_ENDIAN ()\n41\n");
}
