//! The layout of types on m68k, against gcc's. Each fact is initial data in a section of its own, so nothing needs to run.

use crate::support::{Random, run, selgen_in, setting};
use crate::targets::Folder;
use std::collections::BTreeMap;
use std::process::Command;

#[rustfmt::skip]
const SCALARS: [&str; 14] = [
    "char", "unsigned char", "signed char", "short", "int", "unsigned long", "long long", "float", "double", "pointer",
    "enum small", "enum plain", "_Complex double", "__typeof__(1 + 1L)",
];
const INTEGERS: [(&str, usize); 5] =
    [("unsigned char", 8), ("unsigned short", 16), ("unsigned", 32), ("unsigned", 32), ("unsigned long long", 64)];
#[rustfmt::skip]
const ALIGNMENTS: [&str; 8] =
    ["(1)", "(2)", "(4)", "(8)", "(TWO * 8)", "", "(__alignof__(long long))", "(sizeof(int))"];
const PRELUDE: &str = "enum { ZERO, TWO = 2 }; enum __attribute__((packed)) small { SMALL }; enum plain { PLAIN };
    typedef void *pointer;\n";

/// A file of types, with facts about them.
#[derive(Default)]
struct Probes {
    text: String,
    /// What each section holds.
    subjects: Vec<String>,
}

impl Probes {
    fn datum(&mut self, subject: String, ty: &str, value: &str) {
        let number = self.subjects.len();
        self.text += &format!(
            "__attribute__((used, section(\".probe{number}\"))) __typeof__({ty}) probe{number} = {{{value}}};\n"
        );
        self.subjects.push(subject);
    }

    fn layout(&mut self, subject: &str, ty: &str, members: &[&str]) {
        let offsets: String = members.iter().map(|name| format!(", __builtin_offsetof({ty}, {name})")).collect();
        let facts = format!("sizeof({ty}), __alignof__({ty}){offsets}");
        self.datum(format!("{facts}\n{subject}"), &format!("unsigned[{}]", 2 + members.len()), &facts);
    }

    /// The bytes of each section.
    fn sections(folder: &Folder, object: &str) -> BTreeMap<usize, String> {
        let dump =
            run(Command::new("m68k-linux-gnu-objdump").args(["-s", object]).current_dir(folder.0.path()), "").ok();
        let parts = dump.split("Contents of section ").filter_map(|part| part.strip_prefix(".probe")?.split_once(':'));
        parts.map(|(number, bytes)| (number.parse().unwrap(), bytes.to_owned())).collect()
    }

    fn compare(&self, file: &str) {
        let folder = Folder::new();
        folder.file(file, &self.text);
        let gcc = if file.ends_with(".cc") { "m68k-linux-gnu-g++" } else { "m68k-linux-gnu-gcc" };
        let flags = ["-w", "-Wno-packed-bitfield-compat", "-c", "-otheirs.o", file];
        run(Command::new(gcc).args(flags).current_dir(folder.0.path()), "").ok();
        selgen_in(folder.0.path(), &["cc", "--target=m68k", "-w", "-Wno-invalid-offsetof", "-S", "-oours.s", file], "")
            .ok();
        run(Command::new(gcc).args(["-c", "ours.s"]).current_dir(folder.0.path()), "").ok();
        let [ours, theirs] = ["ours.o", "theirs.o"].map(|object| Probes::sections(&folder, object));
        assert_eq!(theirs.len(), self.subjects.len());
        let wrong: Vec<String> = (theirs.iter().filter(|&(number, bytes)| ours.get(number) != Some(bytes)))
            .map(|(number, bytes)| {
                format!("{}\ngcc:{bytes}selgen:{}", self.subjects[*number], ours.get(number).map_or("", |it| it))
            })
            .collect();
        assert!(wrong.is_empty(), "{} differ, first:\n{}", wrong.len(), wrong[..wrong.len().min(4)].join("\n"));
    }
}

struct Generator {
    random: Random,
    is_cxx: bool,
    /// The types so far, each with whether it can be an array's element, and the text that it depends on.
    types: Vec<(String, bool, String)>,
    /// For the record that is being made: that text, and the names of its plain members and of its bit-fields.
    context: String,
    members: Vec<String>,
    bit_fields: Vec<String>,
    names: usize,
}

impl Generator {
    fn attribute(&mut self, rarity: usize, may_align: bool) -> String {
        match self.random.below(3 * rarity) {
            0 => " __attribute__((packed))".to_owned(),
            1 | 2 if may_align => format!(" __attribute__((aligned{}))", self.random.pick(&ALIGNMENTS)),
            _ => String::new(),
        }
    }

    fn name(&mut self) -> String {
        self.names += 1;
        format!("m{}", self.names)
    }

    fn any_type(&mut self, is_narrow: bool) -> (String, bool) {
        match self.random.pick_any(&self.types).filter(|(.., text)| text.len() < 1500) {
            Some((name, is_element, text)) if self.random.one_in(3) => {
                self.context += &text;
                (name, is_element)
            }
            _ => (self.random.pick(&SCALARS[..if is_narrow { 3 } else { SCALARS.len() }]).to_owned(), true),
        }
    }

    fn bit_field(&mut self, is_probed: bool, has_pragma: bool) -> String {
        let (ty, bits) = self.random.pick(&INTEGERS);
        let choices =
            [0, 8, 16, 32, 64, 1 + self.random.below(bits), 1 + self.random.below(bits), 1 + self.random.below(7)];
        let width = self.random.pick(&choices).min(bits);
        let name = if width == 0 || self.random.one_in(6) { String::new() } else { self.name() };
        self.bit_fields.extend((is_probed && !name.is_empty()).then(|| name.clone()));
        let attribute = self.attribute(12, !has_pragma);
        format!("{ty} {name} : {width}{}{attribute};", if self.random.one_in(5) { " + ZERO" } else { "" })
    }

    /// A record with only narrow members shows what its bit-fields do to its alignment.
    fn body(&mut self, depth: usize, is_probed: bool, is_narrow: bool, has_pragma: bool) -> String {
        let mut text = format!("{{ char {};", self.name());
        if self.random.one_in(2) {
            let name = self.name();
            text = format!("{{ unsigned {name} : {};", self.random.pick(&[3, 8, 16]));
        }
        for _ in 0..self.random.below(6) {
            text += " ";
            if self.random.one_in(if is_narrow { 2 } else { 5 }) {
                text += &self.bit_field(is_probed, has_pragma);
                continue;
            }
            let mut is_element = true;
            if depth < 2 && self.random.one_in(7) {
                let (keyword, is_anonymous) = (self.random.pick(&["struct", "union"]), self.random.one_in(2));

                let body = self.body(depth + 1, is_probed && is_anonymous, is_narrow, has_pragma);
                text += &format!("{keyword} {body}{}", self.attribute(6, true));
                if is_anonymous {
                    text += ";";
                    continue;
                }
            } else {
                let ty;
                (ty, is_element) = self.any_type(is_narrow);
                let specifiers = [
                    if self.is_cxx { "alignas(16)" } else { "_Alignas(16)" },
                    "__attribute__((aligned(4)))",
                    "volatile",
                ];
                text += &format!("{} {ty}", specifiers.get(self.random.below(25)).unwrap_or(&""));
            }
            for index in 0..1 + self.random.below(5) / 3 {
                let name = self.name();
                let declarator = match self.random.below(if is_narrow { 5 } else { 8 }) {
                    0 if is_element => format!("{name}[{}]", self.random.pick(&["1", "3", "TWO][3"])),
                    6 => format!("*{name}"),
                    7 if text.ends_with("short") => format!("(*{name})(int)"),
                    7 if index > 0 && is_element => format!("(*{name}[2])[3]"),
                    _ => name.clone(),
                };
                text += &format!("{} {declarator}{}", if index > 0 { "," } else { "" }, self.attribute(12, true));
                self.members.extend(is_probed.then_some(name));
            }
            text += ";";
        }
        text + " }"
    }

    fn add_type(&mut self, probes: &mut Probes) {
        (self.context, self.members, self.bit_fields) = Default::default();
        let (number, mut is_element) = (self.types.len(), true);
        let (name, text) = if self.random.one_in(4) {
            let (ty, attribute);
            (ty, is_element) = self.any_type(false);
            attribute = if self.random.one_in(2) {
                format!("__attribute__((aligned{}))", self.random.pick(&ALIGNMENTS))
            } else {
                String::new()
            };
            let declarator = self.random.pick(&["t#", "t#", "*t#", if is_element { "t#[3]" } else { "t#" }]);
            is_element &= attribute.is_empty();
            (
                format!("t{number}"),
                format!("typedef {ty} {} {attribute};\n", declarator.replace('#', &number.to_string())),
            )
        } else {
            let keyword = self.random.pick(&["struct", "struct", "struct", "union"]);
            let pragma = self.random.one_in(6).then(|| self.random.pick(&[1, 2, 4, 8]));
            let is_narrow = self.random.one_in(3);
            let (before, body) = (self.attribute(12, true), self.body(0, true, is_narrow, pragma.is_some()));
            let text = format!("{keyword}{before} r{number} {body}{};\n", self.attribute(8, true));
            let packed = |limit| format!("#pragma pack(push, {limit})\n{text}#pragma pack(pop)\n");
            (format!("{keyword} r{number}"), pragma.map_or(text.clone(), packed))
        };
        probes.text += &text;
        let subject = self.context.clone() + &text;
        probes.layout(&subject, &name, &self.members.iter().map(String::as_str).collect::<Vec<_>>());
        for field in self.bit_fields.iter().filter(|_| !self.is_cxx) {
            probes.datum(format!("{field} in\n{subject}"), &name, &format!(".{field} = 1"));
        }
        self.types.push((name, is_element, subject));
    }
}

fn random_records(file: &str) {
    for seed in 0..setting("SELGEN_RECORD_FILES", 1) {
        let (types, context, members, bit_fields) = Default::default();
        let is_cxx = file.ends_with(".cc");
        let mut generator = Generator { random: Random(seed), is_cxx, types, context, members, bit_fields, names: 0 };
        let mut probes = Probes { text: PRELUDE.to_owned(), ..Probes::default() };
        (0..300).for_each(|_| generator.add_type(&mut probes));
        probes.compare(file);
    }
}

#[test]
fn random_records_of_c() {
    random_records("records.c");
}

#[test]
fn random_records_of_cxx() {
    random_records("records.cc");
}

/// Compares the size and the alignment of some types, which semicolons separate.
fn compare_types(file: &str, headers: &str, definitions: &str, types: &str) {
    let mut probes = Probes { text: "#define _GNU_SOURCE 1\n".to_owned(), ..Probes::default() };
    probes.text.extend(headers.split_whitespace().map(|header| format!("#include <{header}>\n")));
    probes.text += definitions;
    types.split(';').for_each(|ty| probes.layout("", ty.trim(), &[]));
    probes.compare(file);
}

#[test]
fn the_types_of_glibc() {
    compare_types(
        "glibc.c",
        "stddef.h stdio.h stdlib.h setjmp.h signal.h pthread.h semaphore.h time.h dirent.h termios.h regex.h glob.h fenv.h netdb.h \
        wchar.h locale.h ucontext.h fcntl.h sys/stat.h sys/socket.h sys/resource.h sys/epoll.h sys/statvfs.h netinet/ip.h net/if.h",
        "",
        "max_align_t; FILE; fpos_t; lldiv_t; jmp_buf; sigjmp_buf; struct sigaction; siginfo_t; pthread_mutex_t; pthread_cond_t; \
        pthread_once_t; pthread_rwlock_t; pthread_attr_t; sem_t; struct tm; struct dirent; struct dirent64; struct termios; regex_t; \
        glob_t; fenv_t; struct addrinfo; mbstate_t; struct lconv; ucontext_t; struct flock; struct stat; struct stat64; \
        struct statx; struct sockaddr_storage; struct rusage; struct epoll_event; struct statvfs; struct iphdr; struct ifreq",
    );
}

#[test]
fn the_corners_of_c() {
    let definitions = "typedef int shadowed __attribute__((aligned(8))); typedef struct later early; struct pair { char a[8]; };
        struct later { char c; _Alignas(8) char d; }; typedef _Atomic struct pair atomic_pair; char buffer[3] __attribute__((aligned(8)));
        double plain; typedef short vector __attribute__((vector_size(8))); typedef int tiny __attribute__((mode(QI)));
        static void f(void) { typedef char shadowed; }
        extern int twice __attribute__((aligned(16))); int twice; void g(void) __attribute__((aligned(32))); void g(void) {}
        struct a { char c; shadowed s; char d; early e; char g; __typeof__(*(early *)0) h; };
        struct b { char c; _Atomic int i; char d; _Atomic(long long) l; char e; atomic_pair p; _Atomic struct { char c[5]; } q; };
        struct c { char c; _Alignas(2) int i; char d; _Alignas(double) char e; _Alignas(0) int f; _Alignas(8) struct { char g; }; };
        struct d { char c; long double l[2]; char d; enum { E } e; char f; tiny t; int flexible[]; };
        struct e { char c; vector v; };
        #pragma pack(push, outer, 1)
        #pragma pack(push, 4)
        #pragma pack(pop, outer)
        struct f { unsigned : 16; char c; };
        typedef char sizes[_Alignof(double) + 3 * __alignof__(buffer) + 30 * __alignof__(plain) + 100 * __alignof__(plain + 1)
            + 300 * __alignof__(((struct a *)0)->s) + 3000 * _Alignof(int *[2]) + 10000 * __BIGGEST_ALIGNMENT__
            + 7 * __alignof__(twice) + 11 * __alignof__(g)];
    ";
    let types = "struct a; struct b; struct c; struct d; struct e; struct f; sizes; atomic_pair; long long; vector";
    compare_types("corners.c", "", definitions, types);
}

#[test]
fn the_classes_of_cxx() {
    let definitions = "struct A { virtual void f(); char c; }; struct B : A { int i; char d; }; struct C : virtual A { char e; };
        struct D { virtual ~D(); char c; std::mutex m; union { char u; pthread_cond_t v; }; }; struct E : A, std::mutex {};
        template <class T, int N> class F { char c; T t[N]; char d; T &r; alignas(T) char e; typename std::decay<T>::type *p = nullptr, q;
            static int s; int (F::*m)() const; public: F(int) : r(*t) {} T get(); bool operator<(const F &) const; };
        struct alignas(double) G { char c; auto (*f)() -> int; enum class K : long { X } k; };
        typedef F<double, 3> F1; typedef F<std::mutex, 1> F2; typedef F<char, 1> F3; typedef std::tuple<char, int, double> Tuple;
        typedef std::aligned_storage<3, alignof(int)>::type Storage; max_align_t copy(max_align_t *m) { return *m; }
    ";
    let types = "A; B; C; D; E; F1; F2; F3; G; Tuple; Storage; std::mutex; std::string; std::ostringstream; std::atomic<long long>";
    compare_types("classes.cc", "atomic mutex sstream tuple", definitions, types);
}

#[test]
fn a_long_double_has_the_size_of_gccs() {
    let definitions = "typedef long double real, triple[3]; extern const long double table[2][5], *p; extern int n;
        struct a { char c; real r; triple t; char d; long double x, y[2]; __complex__ long double z; char e; };
        typedef char sizes[sizeof(long double) + 2 * sizeof(real) + 3 * sizeof table + 5 * sizeof *p + 7 * sizeof(table[1])
            + 11 * sizeof 1.0L + 13 * sizeof(triple) + sizeof p + sizeof n + sizeof(struct a) + sizeof \"a\" \"b\" + sizeof *(real *)0];
        typedef char limits[__SIZEOF_LONG_DOUBLE__ + LDBL_MANT_DIG + LDBL_DIG + DECIMAL_DIG - LDBL_MIN_EXP];
        int variable(int n) { char a[n]; return sizeof a + sizeof(a); }
    ";
    for file in ["wide.c", "wide.cc"] {
        compare_types(file, "float.h stddef.h", definitions, "struct a; sizes; limits; real; triple; max_align_t");
    }
    let definitions =
        "template <class T> struct size { char c[sizeof(T)]; }; typedef size<long double> a; typedef size<int &> b;\n";
    compare_types("library.cc", "complex", definitions, "a; b; std::complex<long double>; std::complex<double>");
}

#[test]
fn a_long_double_has_that_size_in_a_system_header_too() {
    let header = |text: &str, own: &str| format!("\n# 1 \"library.h\" 3\n{text}\n# 9 \"p\"\n{own}\n");
    let size = "template <class T> struct size { char c[sizeof(T)]; };";
    let own = header(
        &format!("{size} template <class T> struct row {{ char c[sizeof(T[3])]; }};"),
        "typedef size<long double> a;
        typedef row<long double> b; typedef std::aligned_union<0, long double> u; typedef char c[sizeof(u::type)];",
    );
    compare_types("own.cc", "type_traits vector memory", &own, "a; b; c");
    let inner = "template <class T> struct shapes { char c[sizeof(T[3]) + 2 * sizeof(const T)]; };
        template <class T> unsigned varies(int n) { T a[n][n]; return sizeof(T[n]) + sizeof(a[0]); }
        namespace one { int x __attribute__((aligned(16))); } namespace two { double x; typedef char d[__alignof__(x)]; }
        typedef size<long double> a; typedef shapes<long double> b; typedef char c[sizeof(long double[2])];";
    compare_types("inner.cc", "", &header(&format!("{size} {inner}"), ""), "a; b; c; two::d");
    let named = header(
        "typedef long double real; typedef char a[sizeof(real) + sizeof(real[2])]; extern real x[2];",
        "typedef char b[sizeof x];",
    );
    compare_types("named.c", "", &named, "a; b");
}

#[test]
fn a_typedef_keeps_its_alignment_in_an_expression() {
    let definitions = "typedef int strict __attribute__((aligned(8))); extern strict *p, f(void); extern int plain __attribute__((aligned(8)));
        struct big { char c __attribute__((aligned(4))); }; extern struct big rows[2][3]; struct holder { strict *q; };
        struct a { char c; __typeof__(*p) s; char d; __typeof__(plain) e; char g; __typeof__(rows[0]) h; };
        typedef char sizes[__alignof__(*p) + 10 * __alignof__(p[1]) + 100 * __alignof__(f()) + 1000 * __alignof__(*(strict *)0)
            + 10000 * __alignof__(rows[1]) + 100000 * __alignof__(*((struct holder *)0)->q)];
    ";
    for file in ["typedefs.c", "typedefs.cc"] {
        compare_types(file, "", definitions, "struct a; sizes");
    }
}

#[test]
fn the_typedefs_and_bit_fields_of_classes() {
    let definitions = "template <class T> struct Early { char c; typename T::word w; char d; typename T::type t; };
        struct A { typedef int word __attribute__((aligned(4))); typedef short type __attribute__((aligned(8))); };
        struct B { char c; A::word w; }; struct C : A { char c; word w; }; typedef Early<A> D; struct E { char c; alignas(A::word) char d; };
        struct One { char c; }; struct Two { char c[2]; }; struct F : One { unsigned x : 16; }; struct G : public Two { unsigned x : 16; };
        struct H : A, private One { char c; unsigned x : 32; char d; };
        template <int N> struct Bits { unsigned x : N; char c; }; typedef Bits<16> I; typedef Bits<15> J;
        template <class T> struct After { T t; unsigned x : 16; char c; }; typedef After<Two> K; typedef After<char> L;
        template <class... T> struct All : T... { unsigned x : 16; char c; }; typedef All<A, Two> M; typedef All<One, Two> N;
        template <int N> struct Gap { char c; unsigned : N; char d; }; typedef Gap<0> O; typedef Gap<8> P;
    ";
    compare_types("classes.cc", "type_traits vector", definitions, "B; C; D; E; F; G; H; I; J; K; L; M; N; O; P");
}

#[test]
fn a_long_double_member_is_refused_only_if_it_is_reached() {
    let text = "struct s { char c; long double x; int n; };\n\
        double unused(struct s *s) {\n  s->x = 2;\n  return s->x * 2;\n}\nint listed(void) { struct s s = {1, 2.5, 3}; return s.n; }\n\
        int main(void) { struct s s = {.c = 1, .n = 7}, t = s; return t.n + sizeof s + USE; }";
    for (file, level) in [("p.c", "-O0"), ("p.c", "-O1"), ("p.cc", "-O1")] {
        let folder = Folder::new();
        folder.file(file, text);
        let ran = |define| selgen_in(folder.0.path(), &["run", "--target=m68k", level, define, file], "");
        assert_eq!(ran("-DUSE=0").status, Some(25), "{file}");
        let refused = ran("-DUSE=unused(&s)");
        assert!(refused.status == Some(1) && refused.stderr.contains("`long double` is not supported"), "{refused:?}");
    }
}

#[test]
fn what_cannot_be_laid_out_is_refused_at_its_line() {
    for (text, cause) in [
        ("struct s { long double x; };\nstruct s s = {1.5L};", "`long double` is not supported"),
        ("\nlong double x = 1;", "`long double`"),
        ("\nlong double *next(long double *p) { return p + 1; }", "`long double`"),
        ("extern long double *p;\nstruct s { __typeof__(*p) x; };", "spell its type out"),
        ("typedef int t __attribute__((aligned(4))); t *p;\nint n = __alignof__(*p);", "name the typedef itself"),
        ("//++\ntemplate <class T> struct s { T x; }; s<long double> v;", "spell its type out"),
        ("//++\ntemplate <class T> struct s { T t; unsigned : 16; }; s<char[2]> v;", "`aligned(2)`"),
        ("struct s { long double x; };\nvoid *f(struct s *s) { return &s->x; }", "`long double` is not supported"),
        ("#pragma pack(2)\nstruct s { int i : 3 __attribute__((aligned(8))); };", "an `aligned` bit-field"),
        ("\nstruct s { char c;\n#pragma pack(1)\nint i; };", "a `#pragma pack` inside a record"),
    ] {
        let folder = Folder::new();
        folder.file("p.c", text);
        let language = if text.starts_with("//++") { "-xc++" } else { "-xc" };
        let ran = selgen_in(folder.0.path(), &["cc", "--target=m68k", "-O2", "-S", language, "p.c"], "");
        assert!(ran.status == Some(1) && ran.stderr.contains(cause) && ran.stderr.contains("p.c:2:"), "{}", ran.stderr);
    }
}
