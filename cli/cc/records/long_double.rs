//! A `long double` that is smaller than clang's, which has 16 bytes. Nothing can compute with it, but records that hold one and
//! `sizeof` must still come out right.

use super::declarations::{DEEPEST_ARRAY, Rewriter, Specifiers, assertion};
use super::tokens::Tokens;
use std::collections::{HashMap, HashSet};
use std::ops::Range;

const CLANG_SIZE: u32 = 16;
const CAUSE: &str = "`long double` is not supported on this target; use `double`";
/// The name in the type that a member gets instead, which clang's messages then show.
const STAND_IN: &str = "long_double_is_not_supported";
pub const IN_A_TEMPLATE: &str = "\"a member that is a `long double` by way of a template, `typeof` or a name of several types is \
    not supported on this target: spell its type out, or use `double`\"";

/// The library has three classes that keep clang's type, since their code is compiled whether or not a program uses them.
pub const CXX_PRELUDE: &str = " namespace std { template <class> class complex; template <class> struct atomic; \
    namespace chrono { template <class, class> struct duration; } } \
    namespace __selgen { struct one { static const size value = 1; }; \
    template <> struct bare<const volatile long double> : one {}; \
    template <> struct bare<const volatile __complex__ long double> : one {}; \
    template <> struct bare<const volatile std::complex<long double> > : one {}; \
    template <> struct bare<const volatile std::atomic<long double> > : one {}; \
    template <class _P> struct bare<const volatile std::chrono::duration<long double, _P> > : one {}; \
    template <class _T> char (&probe(_T *))[1 + wide<_T>::value]; char probe(...); \
    template <size _N> union long_double_is_not_supported { long_double_is_not_supported *unused; char bytes[_N]; } \
        __attribute__((__packed__)); }";

/// Whether the type, or a constant of it, starts at a token.
pub fn is_at(tokens: &Tokens<'_>, at: usize) -> bool {
    match tokens.get(at) {
        "long" => tokens.get(at + 1) == "double",
        "double" => tokens.get(at + 1) == "long",
        word if word.starts_with(|c: char| c.is_ascii_digit()) && word.ends_with(['l', 'L']) => {
            word.contains('.')
                || at > 1 && matches!(tokens.get(at - 1), "+" | "-") && tokens.get(at - 2).ends_with(['e', 'p'])
        }
        word => matches!(word, "strtold" | "_Float64x"),
    }
}

/// Whether the program itself names the type, or a typedef or a variable of it that a system's header declares.
pub fn is_named(tokens: &Tokens<'_>) -> bool {
    let (mut names, mut start, mut at): (HashSet<&str>, usize, usize) = Default::default();
    let is_wide = |names: &HashSet<&str>, at: usize| is_at(tokens, at) || names.contains(tokens.get(at));
    while at < tokens.len() {
        let word: &str = tokens.get(at);
        let is_data = || (start..at).all(|at| !matches!(tokens.get(at), "(" | "template"));
        if word == ";" && is_data() && (start..at).any(|at| is_wide(&names, at)) {
            let declarators = tokens.outermost(start..at).take_while(|&at| tokens.get(at) != "=");
            let is_declared = |&at: &usize| tokens.is_word(at) && matches!(tokens.get(at + 1), ";" | "," | "[" | "=");
            let is_name = |word: &&str| !matches!(*word, "long" | "double");
            names.extend(declarators.filter(is_declared).map(|at| tokens.get(at)).filter(is_name));
        }
        let is_open: bool =
            word == "{" && (tokens.get(start) == "namespace" || tokens.get(start) == "extern" && at == start + 2);
        at = if is_open { at + 1 } else { tokens.after(at) };
        start = if matches!(word, ";" | "{" | "}") { at } else { start };
    }
    (0..tokens.len()).any(|at| is_wide(&names, at) && !tokens.is_system(at))
}

/// Whether some of clang's messages are about the use of such a member.
pub fn is_about_a_member(messages: &str) -> bool {
    messages.contains(CAUSE) || messages.contains(STAND_IN)
}

/// The file and the line of each such error, with the member if it names one.
fn uses(messages: &str) -> HashMap<(&str, usize), Option<&str>> {
    let mut found: HashMap<(&str, usize), Option<&str>> = HashMap::new();
    let mut place: Option<(&str, usize)> = None;
    for line in messages.lines() {
        if let Some((before, _)) = line.split_once("error: ") {
            let mut fields = before
                .split(": ")
                .next()
                .unwrap_or(before)
                .trim_start_matches("\x1b[0m")
                .trim_start_matches("\x1b[1m")
                .rsplitn(3, ':')
                .skip(1);
            place = fields.next().and_then(|number| Some((fields.next()?, number.parse().ok()?)));
        }
        let member: Option<&str> =
            line.split_once("' is unavailable").and_then(|(before, _)| before.rsplit('\'').next());
        if let Some(place) = place.take_if(|_| is_about_a_member(line)) {
            found.entry(place).and_modify(|known| *known = known.filter(|&it| Some(it) == member)).or_insert(member);
        }
    }
    found
}

impl Rewriter<'_> {
    /// Gives a member that clang would make too large the right size, and makes its use an error. It takes one initial value, as
    /// a number does, but only 0.
    pub fn hide_long_double(&mut self, specifiers: &Specifiers, size: u32, end: usize) {
        let ty: String = self.type_text(specifiers, end);
        let bytes: String = format!("sizeof({ty}) / {CLANG_SIZE} * {size}");
        let stand_in: String = match self.is_cxx {
            true => format!("::__selgen::{STAND_IN}<{bytes}>"),
            false => format!(
                "__typeof__(union __attribute__((__packed__)) {{ struct {STAND_IN} *unused; char bytes[{bytes}]; }})"
            ),
        };
        // An earlier declarator may have done this.
        for (index, part) in specifiers.parts.iter().enumerate().filter(|_| !ty.contains(STAND_IN)) {
            self.tokens.replace(part.clone(), if index == 0 { &stand_in } else { "" });
        }
        // C++ would refuse to copy the record.
        if !self.is_cxx {
            self.tokens.put_after(end - 1, &format!("__attribute__((__unavailable__(\"{CAUSE}\")))"));
        }
    }

    /// An expression of C that tells whether a type is made of `long double`s.
    fn is_long_double(ty: &str) -> String {
        let shapes = ["", "_Complex"]
            .into_iter()
            .flat_map(|domain| (0..=DEEPEST_ARRAY).map(move |rank| (domain, "[*]".repeat(rank))));
        let tests = shapes.map(|(domain, bounds)| {
            format!(
                "__builtin_types_compatible_p(void (*)(const volatile {ty} *), \
                void (*)(const volatile {domain} long double (*){bounds}))"
            )
        });
        format!("({})", tests.collect::<Vec<String>>().join(" || "))
    }

    /// Makes the alignment of a member an error if its type, which is that of an expression, is made of them.
    pub fn unless_long_double(&self, ty: &str, alignment: String) -> String {
        match self.has_long_double && !self.is_cxx {
            true => format!("({} + {alignment})", assertion(&format!("!{}", Self::is_long_double(ty)), IN_A_TEMPLATE)),
            false => alignment,
        }
    }

    /// The end of the operand of `sizeof` that starts here.
    fn after_operand(&self, mut at: usize) -> usize {
        let start: usize = at;
        loop {
            let next: usize = self.tokens.after(at);
            let is_cast: bool = at > start
                && self.get(at) == "("
                && self.get(next) != "{"
                && (self.starts_type(at + 1)
                    || self.tokens.is_word(next)
                    || self.get(next).starts_with(|c: char| c.is_ascii_digit())
                    || matches!(self.get(next - 2), "*" | "&"));
            if !is_cast
                && !matches!(
                    self.get(at),
                    "*" | "&" | "+" | "-" | "!" | "~" | "::" | "sizeof" | "__real__" | "__imag__"
                )
            {
                break;
            }
            at = next;
        }
        at = self.tokens.after(at);
        loop {
            at = match self.get(at) {
                "[" | "(" | "{" => self.tokens.after(at),
                "." | "->" | "::" if self.tokens.is_word(at + 1) => at + 2,
                _ => return at,
            };
        }
    }

    /// Whether an operand is one name in parentheses, perhaps qualified or with numbers as bounds. To rewrite any other in a
    /// library's template might change a mangled name.
    fn is_plain_type(&self, operand: Range<usize>) -> bool {
        let is_idle = |word: &str| {
            matches!(word, "const" | "volatile" | "[" | "]") || word.starts_with(|c: char| c.is_ascii_digit())
        };
        let rest: Vec<usize> = operand.filter(|&at| !is_idle(self.get(at))).take(4).collect();
        matches!(rest[..], [open, name, _] if self.get(open) == "(" && self.tokens.is_word(name))
    }

    /// Rewrites a `sizeof` that may be of such a type, and gives its end.
    pub fn size_of(&mut self, at: usize) -> Option<usize> {
        let size: u32 = self.rules.long_double_size?;
        if matches!(self.get(at + 1), ")" | "]" | "}" | "...") {
            return None;
        }
        let operand: Range<usize> = at + 1..self.after_operand(at + 1);
        // A header may itself give the type a name, or to a template.
        let names_it = |at: usize| is_at(&self.tokens, at) || self.known.long_doubles.contains(self.get(at));
        let is_passed_on: bool = self.is_in_template && self.is_plain_type(operand.clone());
        if !(self.has_long_double || is_passed_on || operand.clone().any(names_it)) {
            return None;
        }
        // What defines something cannot be written twice, and an operand that goes on is a string or is changed in place.
        let defines: bool = operand.clone().any(|at| matches!(self.get(at), ";" | "enum" | ""));
        let next: &str = self.get(operand.end);
        if defines || next.starts_with(['"', '\'']) || matches!(next, "+" | "-") && self.get(operand.end + 1) == next {
            return None;
        }
        self.walk(operand.clone());
        let is_group: bool = self.get(at + 1) == "(" && self.tokens.after(at + 1) == operand.end;
        let is_variable: bool = !is_group || operand.len() == 3 && self.meaning(at + 2).is_some_and(|it| !it.is_type);
        let may_vary: bool =
            is_variable || self.get(operand.end - 2) == "]" && operand.clone().all(|at| self.get(at) != "&");
        let text: String = self.tokens.text(operand.clone());
        let ty: String = if is_group { format!("__typeof__{text}") } else { format!("__typeof__({text})") };
        let is_wide: String = match self.is_cxx {
            // An array of variable length can be no template's argument.
            true if may_vary => format!("(sizeof(::__selgen::probe(({ty} *)0)) - 1)"),
            true => format!("::__selgen::wide<{ty} >::value"),
            false => Self::is_long_double(&ty),
        };
        self.tokens.spend(at, is_wide.len());
        self.tokens.put_before(at, "((__typeof__(sizeof 0))(");
        let scale: String = format!("* ({CLANG_SIZE}ULL - {} * {is_wide}) / {CLANG_SIZE}))", CLANG_SIZE - size);
        self.tokens.put_after(operand.end - 1, &scale);
        Some(operand.end)
    }

    /// Gives each function in which clang's messages show the use of such a member a body that the reader refuses.
    pub fn refuse_uses(&mut self, messages: &str) {
        let uses: HashMap<(&str, usize), Option<&str>> = uses(messages);
        if uses.is_empty() {
            return;
        }
        // A member that gets its value from a list is not named on the line.
        let places: Vec<(&str, usize)> = self.tokens.places(0).collect();
        let is_member = |at: usize| uses.get(&places[at]).is_some_and(|&member| member == Some(self.get(at)));
        let named: HashSet<(&str, usize)> =
            (0..places.len()).filter(|&at| is_member(at)).map(|at| places[at]).collect();
        let is_use = |at: usize| is_member(at) || uses.contains_key(&places[at]) && !named.contains(&places[at]);
        let is_use: Vec<bool> = (0..places.len()).map(is_use).collect();
        let refusal: String = format!(
            "extern void __selgen_refusal(void) __asm__(\"{}\") __attribute__((__error__(\"{CAUSE}\"))); \
            __selgen_refusal(); __builtin_trap();",
            selgen_ir::llvm::REFUSAL
        );
        let mut at: usize = 1;
        while at < self.tokens.len() {
            if self.get(at) == "{" && matches!(self.get(at - 1), ")" | ";" | "const" | "noexcept" | "override") {
                let body: Range<usize> = self.tokens.inside(at);
                if let Some(used) = body.clone().find(|&at| is_use[at]) {
                    self.tokens.replace(body.clone(), "");
                    self.tokens.put_after(used, &refusal);
                }
                at = body.end;
            }
            at += 1;
        }
    }
}
