//! Lays out C's types for a target that aligns nothing as strictly as clang's triple does, as gcc lays them out on m68k.
//!
//! No flag of clang's does that: `-fpack-struct` also overrides the alignments that a program asks for. So this adds attributes
//! to the preprocessed text, and leaves each token on its line.
//!
//! - A member of a scalar type gets `packed, aligned(N)`, which lowers just its natural alignment. The program's own `aligned`,
//!   `packed` and `#pragma pack` then work as they do in gcc, and so do members that are records.
//! - `_Alignof` and `_Alignas` of such a type give N, and so does a bare `aligned`.
//! - A bit-field's type has no bearing on its place. One of no width aligns to N, and so may one as wide as an integer.
//! - A `long double` gets gcc's size, as a member and in `sizeof`.
//!
//! Sizes and constant expressions are left to clang. This only needs to know which kind of type a name stands for.

mod declarations;
mod long_double;
mod members;
mod names;
pub mod tokens;

pub use long_double::is_about_a_member;

use declarations::Rewriter;
use names::Names;
use selgen::Diagnostic;
use tokens::Tokens;

/// The packing that clang is given, which is beyond any real alignment. clang ignores a bit-field's alignment if it is greater
/// than that, unless the field has no width.
const NO_PACKING: u32 = 1 << 16;

/// What the target's C compiler does.
#[derive(Clone, Copy)]
pub struct Rules {
    /// No type is aligned more strictly, unless the program asks for it.
    pub largest_align: u32,
    /// The size of a `long double`, if clang's has another.
    pub long_double_size: Option<u32>,
}

impl Rules {
    /// The flags that go with the rewriting.
    pub fn clang_flags(self) -> [String; 8] {
        [
            format!("-fpack-struct={NO_PACKING}"),
            format!("-fmax-type-align={}", self.largest_align),
            "-Xclang".to_owned(),
            "-fno-bitfield-type-align".to_owned(),
            "-U__BIGGEST_ALIGNMENT__".to_owned(),
            format!("-D__BIGGEST_ALIGNMENT__={}", self.largest_align),
            "-Wno-address-of-packed-member".to_owned(),
            "-Wno-atomic-alignment".to_owned(),
        ]
    }
}

pub struct Rewritten {
    pub text: String,
    /// Whether the program itself names a `long double`, where that has another size than clang's.
    pub has_long_double: bool,
}

/// Rewrites a preprocessed file. What is no C is left for clang to report.
///
/// `messages` are clang's for an earlier rewriting. A function in which they show the use of a `long double` member gets a body
/// that is refused if it can be reached.
pub fn rewrite(preprocessed: &str, rules: Rules, is_cxx: bool, messages: &str) -> Result<Rewritten, Diagnostic> {
    let Some(tokens) = Tokens::new(preprocessed, is_cxx)? else {
        return Ok(Rewritten { text: preprocessed.to_owned(), has_long_double: false });
    };
    let mut rewriter: Rewriter<'_> = Rewriter::new(tokens, rules, is_cxx);
    rewriter.run();
    // A template may use a class's typedef that is only declared after it.
    if is_cxx
        && rewriter.known.has_own_aligned_type
        && let Some(tokens) = Tokens::new(preprocessed, is_cxx)?
    {
        let earlier: Names<'_> = std::mem::take(&mut rewriter.known);
        rewriter = Rewriter::new(tokens, rules, is_cxx);
        rewriter.known = earlier;
        rewriter.run();
    }
    rewriter.refuse_uses(messages);
    Ok(Rewritten { has_long_double: rewriter.has_long_double, text: rewriter.tokens.finish()? })
}

#[cfg(test)]
mod tests {
    use super::*;
    use selgen_source::Random;

    const RULES: Rules = Rules { largest_align: 2, long_double_size: Some(12) };

    fn rewrite(text: &str, rules: Rules, is_cxx: bool) -> Result<String, Diagnostic> {
        super::rewrite(text, rules, is_cxx, "").map(|rewritten| rewritten.text)
    }

    #[test]
    fn any_tokens_keep_their_lines() {
        let words: Vec<&str> = "struct union enum class typedef using template virtual a b int char long double : : ; ; ; , * & < > \
            :: = -> . ... 0 16 _Alignas alignas _Alignof __alignof__ __attribute__ aligned packed _Atomic typeof typename sizeof \
            public final R\"( ' é /* \n \n#pragma\tpack(push,1)\n \n#pragma\tpack(pop)\n ( ( ( [ { { ) ) ) ) ) ) )"
            .split(' ')
            .collect();
        let mut changed = 0;
        for seed in 0..std::env::var("SELGEN_MUTANTS").map_or(2000, |count| count.parse().unwrap()) {
            let (mut random, mut text, mut open) = (Random(seed), String::new(), Vec::new());
            for _ in 0..random.below(60) {
                let word = random.pick(&words);
                open.extend("([{".find(word).map(|kind| [")", "]", "}"][kind]));
                text.extend([if word == ")" { open.pop().unwrap_or("struct{int a;}") } else { word }, " "]);
            }
            text.extend(open.into_iter().rev());
            if let Ok(rewritten) = rewrite(&text, RULES, random.one_in(2)) {
                let directives = |text: &str| text.lines().position(|line| line.starts_with('#'));
                assert!(
                    text.contains("R\"") || text.contains('\'') || directives(&rewritten) == directives(&text),
                    "{text}"
                );
                changed += usize::from(rewritten.contains("__packed__"));
            }
        }
        assert!(changed > 100);
    }

    #[test]
    fn deep_nesting_is_refused() {
        for (open, close) in [("(", ")"), ("struct a<", ">"), ("struct a : ", ""), ("_Alignof(__typeof__(", "+1))")] {
            let text = |count: usize| format!("int n = {}0{} {{}};", open.repeat(count), close.repeat(count));
            assert!(rewrite(&text(1000), RULES, true).is_err(), "{open}");
            assert!(rewrite(&text(3), RULES, false).is_ok(), "{open}");
        }
        let doubling = format!("int n = {}0{};", "__alignof__(".repeat(100), ")".repeat(100));
        assert!(rewrite(&doubling, RULES, false).is_err());
    }
}
