//! Walks over the tokens, and reads declarations as far as it takes to tell how their types are aligned. It never goes back:
//! what turns out to be no declaration is walked on from there as an expression.

use super::Rules;
use super::members::Record;
use super::names::{Doubt, Names};
use super::tokens::{DEEPEST, Tokens};
use std::collections::HashMap;
use std::ops::Range;

#[rustfmt::skip]
const BASIC_TYPES: &[&str] = &[
    "void", "char", "short", "int", "long", "float", "double", "signed", "unsigned", "_Bool", "_Complex", "__complex__",
    "__complex", "__signed__", "__signed", "__int128",
];
#[rustfmt::skip]
const QUALIFIERS: &[&str] = &[
    "const", "volatile", "restrict", "__const", "__const__", "__volatile", "__volatile__", "__restrict", "__restrict__",
    "_Nonnull", "_Nullable", "_Null_unspecified", "register",
];
#[rustfmt::skip]
const STORAGE: &[&str] = &["static", "extern", "inline", "__inline", "__inline__", "_Noreturn", "_Thread_local", "__thread"];
const CXX_STORAGE: &[&str] = &["virtual", "explicit", "friend", "constexpr", "consteval", "constinit", "thread_local"];
const NO_NAMES: &[&str] = &["_Static_assert", "static_assert", "asm", "__asm", "__asm__"];
const CXX_NO_NAMES: &[&str] = &["using", "template", "operator", "namespace", "requires"];
const TYPEOF: &[&str] = &["typeof", "__typeof", "__typeof__", "typeof_unqual", "__typeof_unqual", "__typeof_unqual__"];
const ALIGNOF: &[&str] = &["_Alignof", "alignof", "__alignof", "__alignof__"];

/// What C++ gets before its first token, with `CAP` for the largest alignment. `of` and `member` give the alignment of a type
/// that no typedef aligns, and `doubt` that of one which a typedef may align. `wide` tells whether a type is made of clang's `long
/// double`s. The size of `pick` is what `alignas` asks for with a type or with a number.
const CXX_PRELUDE: &str = "namespace __selgen { typedef __typeof__(sizeof 0) size; \
    template <class _T> struct bare { static const size value = 0; }; \
    template <class _T, size _N> struct bare<_T[_N]> : bare<_T> {}; \
    template <class _T> struct bare<_T[]> : bare<_T> {}; \
    template <class _T> struct wide : bare<const volatile _T> {}; \
    template <class _T> struct bare<_T &> : wide<_T> {}; \
    template <class _T> struct of { static const size value = \
        __is_class(_T) || __is_union(_T) || __alignof__(_T) < CAP ? __alignof__(_T) : CAP; }; \
    template <class _T, size _N> struct of<_T[_N]> : of<_T> {}; \
    template <class _T> struct of<_T[]> : of<_T> {}; \
    template <class _T> struct of<_T &> : of<_T> {}; \
    template <class _T> struct of<_T &&> : of<_T> {}; \
    template <class _T, size _A, bool _N, bool _L> struct doubt { \
        static const size value = _N && _A != __alignof__(_T) ? _A : of<_T>::value; _Static_assert(_L || value == _A, DOUBT); }; \
    template <class _T> struct member : of<_T> { _Static_assert(!wide<_T>::value, WIDE); }; \
    template <class _T> struct member<_T &> : of<_T *> {}; \
    template <class _T> struct member<_T &&> : of<_T *> {}; \
    template <class... _T> struct bases { static const size value = 0; }; \
    template <class _T, class... _R> struct bases<_T, _R...> { \
        static const size value = (__is_empty(_T) ? 0 : 8 * sizeof(_T)) + bases<_R...>::value; }; \
    template <size _A, size _B> struct larger { static const size value = _A > _B ? _A : _B; }; \
    template <class _T> char (&pick())[of<_T>::value]; \
    template <size _N> char (&pick())[_N ? _N : 1]; }";

const DOUBT: &str = "\"whether a typedef aligns this type cannot be told on this target: name the typedef itself, by a name that \
    no other type has\"";

/// How many dimensions of an array are looked through where only clang knows its type.
pub const DEEPEST_ARRAY: usize = 3;

/// An expression of C that is 0, and is an error with a quoted message unless a condition holds.
pub fn assertion(condition: &str, message: &str) -> String {
    format!("0 * sizeof(struct {{ char c; _Static_assert({condition}, {message}); }})")
}

/// How a type, or an array of it, is aligned.
#[derive(Clone, Default, PartialEq)]
pub enum Kind {
    /// A character.
    Byte,
    /// A scalar of two bytes or more.
    Wide,
    /// A `long double`, or a complex number of them.
    LongDouble,
    /// Some other scalar, or in C++ any type.
    #[default]
    Natural,
    /// A record, a vector or what has an `aligned` attribute, for which clang is right.
    Own,
    /// The type of an expression, or in C++ that of a name which may stand for several.
    Unknown(Doubt),
    /// The atomic form of a record, with that one's text.
    Atomic(String),
}

#[derive(Clone, Default)]
pub struct Attributes {
    pub is_packed: bool,
    /// The operands of `aligned` and `_Alignas`.
    pub alignments: Vec<String>,
    /// The tokens of each `aligned`.
    pub aligned: Vec<Range<usize>>,
    /// What `mode` or `vector_size` makes of the type.
    pub kind: Option<Kind>,
}

/// A structure, union, class or enumeration with its body.
#[derive(Clone)]
pub struct Definition {
    pub keyword: usize,
    /// If this is empty, it is where a tag would stand.
    pub tag: Range<usize>,
    /// The alignments of a record's members.
    pub alignments: Vec<String>,
    /// The bits in a record with no tag, unless it is known to be aligned to more than a byte.
    pub bits: Option<String>,
}

#[derive(Default)]
pub struct Specifiers {
    pub start: usize,
    pub kind: Kind,
    /// The tokens that name the type.
    pub parts: Vec<Range<usize>>,
    pub definition: Option<Definition>,
    pub attributes: Attributes,
    pub is_typedef: bool,
    /// Whether it declares no data member.
    has_storage: bool,
}

#[derive(Clone, Copy, Default, PartialEq)]
pub enum Shape {
    /// The specifiers' type, or an array of that.
    #[default]
    Plain,
    /// A pointer, or an array of them.
    Pointer,
    Function,
}

#[derive(Default)]
pub struct Declarator {
    pub name: Option<usize>,
    pub shape: Shape,
    /// The opening brackets of its array.
    pub bounds: Vec<usize>,
    /// With those of the specifiers.
    pub attributes: Attributes,
    pub width: Option<Range<usize>>,
    /// Whether it points to a function with a trailing result type.
    pub has_arrow: bool,
}

pub struct Meaning {
    pub is_type: bool,
    pub kind: Kind,
    /// That of a variable's type, whatever its own attributes say.
    of_type: Kind,
    /// How deep its declaration is.
    depth: usize,
}

pub struct Rewriter<'t> {
    pub tokens: Tokens<'t>,
    pub rules: Rules,
    pub is_cxx: bool,
    pub is_in_template: bool,
    /// The tokens of the latest `template <…>`.
    pub heading: Range<usize>,
    pub has_long_double: bool,
    pub known: Names<'t>,
    /// Each name's meanings, the innermost last.
    names: HashMap<&'t str, Vec<Meaning>>,
    /// The names in the order of their declarations.
    declared: Vec<&'t str>,
    /// How many steps are under way.
    depth: usize,
}

impl<'t> Rewriter<'t> {
    pub fn new(tokens: Tokens<'t>, rules: Rules, is_cxx: bool) -> Rewriter<'t> {
        let has_long_double: bool = rules.long_double_size.is_some() && super::long_double::is_named(&tokens);
        let (is_in_template, heading, known, names, declared) = Default::default();
        Rewriter { tokens, rules, is_cxx, is_in_template, heading, has_long_double, known, names, declared, depth: 0 }
    }

    pub fn run(&mut self) {
        self.items(0..self.tokens.len(), None);
        if self.is_cxx {
            let common: String = CXX_PRELUDE
                .replace("CAP", &self.rules.largest_align.to_string())
                .replace("DOUBT", DOUBT)
                .replace("WIDE", super::long_double::IN_A_TEMPLATE);
            let more: &str = if self.rules.long_double_size.is_some() { super::long_double::CXX_PRELUDE } else { "" };
            self.tokens.put_first(&(common + more));
        }
    }

    pub fn get(&self, at: usize) -> &'t str {
        self.tokens.get(at)
    }

    pub fn meaning(&self, at: usize) -> Option<&Meaning> {
        self.names.get(self.get(at))?.last()
    }

    fn declare(&mut self, at: usize, is_type: bool, kind: Kind, of_type: Kind) {
        if is_type {
            self.note_type(at, &kind);
        }
        // C++ looks names up in more ways than this knows, so it trusts only those that may have an alignment of their own.
        let trusted = |kind: Kind| match kind {
            Kind::Own | Kind::Unknown(_) => kind,
            _ if self.is_cxx => Kind::Natural,
            _ => kind,
        };
        // A variable or a function that is declared again keeps the alignment that it was given. In C++, the earlier one may be
        // another namespace's.
        let is_aligned =
            |it: &Meaning| !it.is_type && it.depth == self.depth && it.kind == Kind::Own && it.of_type != Kind::Own;
        let was_aligned: bool = !is_type && !self.is_cxx && self.meaning(at).is_some_and(is_aligned);
        let kind: Kind = if was_aligned { Kind::Own } else { trusted(kind) };
        let meaning: Meaning = Meaning { is_type, kind, of_type: trusted(of_type), depth: self.depth };
        self.names.entry(self.get(at)).or_default().push(meaning);
        self.declared.push(self.get(at));
    }

    /// Reads what is in braces, as a scope.
    pub fn scope(&mut self, open: usize, record: Option<&mut Record>) {
        let outer: usize = self.declared.len();
        self.items(self.tokens.inside(open), record);
        for name in self.declared.drain(outer..) {
            self.names.get_mut(name).and_then(Vec::pop);
        }
    }

    /// Reads declarations and statements, or the members of a record.
    fn items(&mut self, range: Range<usize>, mut record: Option<&mut Record>) {
        let (mut at, was_in_template): (usize, bool) = (range.start, self.is_in_template);
        while at < range.end {
            if self.is_cxx && matches!(self.get(at), "public" | "protected" | "private") && self.get(at + 1) == ":" {
                at += 2;
                continue;
            }
            self.is_in_template = was_in_template || (self.is_cxx && self.get(at) == "template");
            if self.is_cxx && self.get(at) == "template" && self.get(at + 1) == "<" {
                self.heading = at..self.after_arguments(at + 1).unwrap_or(at);
                self.note_parameters();
            }
            // The names in a namespace or in `extern "C"` are taken to be visible after it.
            let mut is_open: bool = self.is_cxx && self.get(at) == "extern" && self.get(at + 2) == "{";
            at = self.declaration(at, record.as_deref_mut());
            while at < range.end {
                let (start, token): (usize, &str) = (at, self.get(at));
                is_open |= self.is_cxx && token == "namespace";
                if is_open && token == "{" {
                    self.items(self.tokens.inside(start), None);
                    at = self.tokens.after(start);
                } else {
                    at = self.step(start);
                }
                if matches!(token, ";" | "{") {
                    break;
                }
            }
        }
        self.is_in_template = was_in_template;
    }

    pub fn walk(&mut self, range: Range<usize>) {
        let mut at: usize = range.start;
        while at < range.end {
            at = self.step(at);
        }
    }

    /// Walks up to one of some tokens, or to the end of the group.
    fn walk_to(&mut self, mut at: usize, ends: &[&str]) -> usize {
        while !ends.contains(&self.get(at)) && !matches!(self.get(at), ";" | ")" | "]" | "}" | "") {
            at = self.step(at);
        }
        at
    }

    /// Walks over a token, a group, or a construct that is rewritten.
    fn step(&mut self, at: usize) -> usize {
        // A template's arguments nest without brackets.
        if !self.tokens.spend(at, if self.depth < 2 * DEEPEST { 1 } else { usize::MAX }) {
            return self.tokens.len();
        }
        self.depth += 1;
        let end: usize = self.construct(at);
        self.depth -= 1;
        end
    }

    fn construct(&mut self, at: usize) -> usize {
        match self.get(at) {
            _ if self.is_attribute(at) => return self.attributes(at, &mut Attributes::default()),
            _ if self.is_tag_keyword(at) => return self.tagged(at).0,
            "(" | "[" => self.walk(self.tokens.inside(at)),
            "{" => self.scope(at, None),
            word if ALIGNOF.contains(&word) && self.get(at + 1) == "(" => {
                let end: usize = self.tokens.after(at + 1);
                if let Some(alignment) = self.alignment_of_operand(at + 1, word.starts_with("__")) {
                    self.tokens.replace(at..end, &alignment);
                }
                return end;
            }
            "sizeof" if let Some(end) = self.size_of(at) => return end,
            _ => self.note_parameter(at),
        }
        self.tokens.after(at)
    }

    fn is_tag_keyword(&self, at: usize) -> bool {
        matches!(self.get(at), "struct" | "union" | "enum") || (self.is_cxx && self.get(at) == "class")
    }

    fn is_attribute(&self, at: usize) -> bool {
        match self.get(at) {
            "__attribute__" | "__attribute" | "_Alignas" | "alignas" => self.get(at + 1) == "(",
            token => token == "[" && self.get(at + 1) == "[",
        }
    }

    fn is_name(&self, at: usize) -> bool {
        let word: &str = self.get(at);
        self.tokens.is_word(at) && !NO_NAMES.contains(&word) && !(self.is_cxx && CXX_NO_NAMES.contains(&word))
    }

    pub fn starts_type(&self, at: usize) -> bool {
        let word: &str = self.get(at);
        [BASIC_TYPES, QUALIFIERS, TYPEOF, &["_Atomic", "_BitInt", "__builtin_va_list"]]
            .iter()
            .any(|it| it.contains(&word))
            || self.is_tag_keyword(at)
            || self.meaning(at).is_some_and(|meaning| meaning.is_type)
    }

    /// Reads any attributes that start here.
    pub fn attributes(&mut self, mut at: usize, found: &mut Attributes) -> usize {
        while self.is_attribute(at) {
            at = self.attribute(at, found);
        }
        at
    }

    pub fn attribute(&mut self, at: usize, found: &mut Attributes) -> usize {
        match self.get(at) {
            "[" => self.attribute_list(at + 1, found),
            "_Alignas" | "alignas" => self.alignas(at, found),
            _ => self.attribute_list(at + 2, found),
        }
        self.tokens.after(if self.get(at) == "[" { at } else { at + 1 })
    }

    fn attribute_list(&mut self, open: usize, found: &mut Attributes) {
        for at in self.tokens.outermost(self.tokens.inside(open)).collect::<Vec<usize>>() {
            match (self.get(at).trim_matches('_'), self.get(at + 1) == "(") {
                ("packed", _) => found.is_packed = true,
                ("aligned", false) => {
                    self.tokens.put_after(at, &format!("({})", self.rules.largest_align));
                    found.alignments.push(self.rules.largest_align.to_string());
                    found.aligned.push(at..at + 1);
                }
                ("vector_size", _) => found.kind = Some(Kind::Own),
                ("mode", true) if matches!(self.get(at + 2).trim_matches('_'), "QI" | "byte") => {
                    found.kind = Some(Kind::Byte);
                }
                ("mode", true) => found.kind = Some(Kind::Wide),
                ("(", _) => {
                    self.walk(self.tokens.inside(at));
                    if self.get(at - 1).trim_matches('_') == "aligned" {
                        found.alignments.push(self.tokens.text(self.tokens.inside(at)));
                        found.aligned.push(at - 1..self.tokens.after(at));
                    }
                }
                _ => {}
            }
        }
    }

    /// clang refuses an `_Alignas` below its own idea of the type's alignment, so that becomes an attribute.
    fn alignas(&mut self, at: usize, found: &mut Attributes) {
        let (operand, end): (Range<usize>, usize) = (self.tokens.inside(at + 1), self.tokens.after(at + 1));
        let outermost: Vec<&str> = self.tokens.outermost(operand.clone()).map(|at| self.get(at)).collect();
        let is_pack: bool = outermost.last() == Some(&"...");
        let alignment: String = if self.starts_type(operand.start) && !self.is_cxx {
            self.alignment_of_operand(at + 1, false)
                .unwrap_or_else(|| format!("__alignof__({})", self.tokens.text(operand)))
        } else {
            self.walk(operand.clone());
            let kind: Kind = self.kind_of_name(operand.end - 1);
            let is_number: bool =
                !self.is_cxx || outermost.contains(&"?") || outermost.contains(&">") && !outermost.contains(&"<");
            match self.tokens.text(operand.start..operand.end - usize::from(is_pack)) {
                text if super::tokens::number(&text) == Some(0) => return self.tokens.replace(at..end, ""),
                text if super::tokens::number(&text).is_some() => text,
                text if matches!(kind, Kind::Own | Kind::Unknown(Doubt::Aligned)) && self.is_cxx => {
                    self.alignment(&kind, &text, "of", at)
                }
                text if is_number => format!("(({text}) ? ({text}) : 1)"),
                text => format!("sizeof(::__selgen::pick<{text} >())"),
            }
        };
        // Beside a record's body, an attribute would belong to the record or to nothing. There clang's idea is right.
        let is_by_body: bool = (at > 0 && self.get(at - 1) == "}" && !self.starts_type(end))
            || (matches!(self.get(end), "struct" | "union") && self.get(end + 1) == "{");
        let text: String = match self.is_cxx {
            true if is_pack => format!("alignas({alignment}...)"),
            true => format!("[[gnu::aligned({alignment})]]"),
            false if is_by_body => format!("_Alignas({alignment})"),
            false => format!("__attribute__((__aligned__({alignment})))"),
        };
        self.tokens.replace(at..end, &text);
        found.alignments.push(alignment);
    }

    /// The alignment of what is in parentheses here, unless clang's is right.
    fn alignment_of_operand(&mut self, open: usize, may_be_expression: bool) -> Option<String> {
        let operand: Range<usize> = self.tokens.inside(open);
        let (kind, is_type): (Kind, bool) = self.kind_of_operand(open, false);
        let is_member: bool = operand.len() > 2 && matches!(self.get(operand.end - 2), "." | "->");
        if kind == Kind::Own || is_member {
            return None;
        }
        let mut text: String = self.tokens.text(operand);
        if (self.is_cxx && may_be_expression) || (!self.is_cxx && !is_type) {
            text = format!("__typeof__({text})");
        }
        Some(self.alignment(&kind, &text, "of", open))
    }

    /// Reads the type or the expression in parentheses here, and says whether it is known to be a type. With `wants_type`, a
    /// variable's own alignment does not count.
    fn kind_of_operand(&mut self, open: usize, wants_type: bool) -> (Kind, bool) {
        let operand: Range<usize> = self.tokens.inside(open);
        if self.starts_type(operand.start) {
            let (at, kind): (usize, Kind) = self.type_name(operand.start);
            self.walk(at..operand.end);
            return (kind, true);
        }
        self.walk(operand.clone());
        let is_named: bool =
            operand.len() == 1 || (self.is_cxx && operand.len() > 2 && self.get(operand.end - 2) == "::");
        let variable: Option<&Meaning> = self.meaning(operand.end - 1).filter(|it| is_named && !it.is_type);
        let kind: Kind = match variable.map(|it| if wants_type { &it.of_type } else { &it.kind }) {
            Some(kind @ (Kind::Own | Kind::LongDouble)) => kind.clone(),
            _ if is_named && let kind @ (Kind::Own | Kind::Unknown(_)) = self.kind_of_name(operand.end - 1) => kind,
            _ => Kind::Unknown(self.doubt(operand)),
        };
        (kind, false)
    }

    fn type_name(&mut self, at: usize) -> (usize, Kind) {
        let (at, specifiers): (usize, Specifiers) = self.specifiers(at, true);
        let mut declarator: Declarator =
            Declarator { attributes: specifiers.attributes.clone(), ..Declarator::default() };
        (self.declarator(at, &mut declarator), self.declared_kind(&specifiers, &declarator))
    }

    /// An expression for the alignment of a type that is named at a token. In C++ it may use one of the prelude's templates.
    pub fn alignment(&self, kind: &Kind, ty: &str, template: &str, at: usize) -> String {
        let most: u32 = self.rules.largest_align;
        let lowered = || format!("(((__alignof__({ty}) - 1) & {}) + 1)", most - 1);
        match kind {
            Kind::Own => format!("__alignof__({ty})"),
            Kind::Unknown(doubt @ (Doubt::Aligned | Doubt::Computed)) if self.is_cxx => {
                // A library's own names are not those of the program's typedefs.
                let (is_library, is_named): (bool, bool) = (self.tokens.is_system(at), *doubt == Doubt::Aligned);
                format!("(+::__selgen::doubt<{ty}, __alignof__({ty}), {is_named}, {is_library}>::value)")
            }
            _ if self.is_cxx => format!("(+::__selgen::{template}<{ty} >::value)"),
            Kind::Unknown(doubt) => {
                // 12 and 13 are the classes of structures and unions.
                let mut element: String = format!("(*({ty} *)0)");
                let mut is_own: String = format!("__builtin_classify_type({element}) / 2 == 6");
                for _ in (0..DEEPEST_ARRAY).filter(|_| *doubt != Doubt::None) {
                    let is_scalar: String = format!(
                        "__builtin_types_compatible_p(__typeof__({element}), __typeof__(((void)0, {element})))"
                    );
                    element = format!("(*__builtin_choose_expr({is_scalar}, (char *)0, {element}))");
                    is_own += &format!(" || __builtin_classify_type({element}) / 2 == 6");
                }
                let check: String = match doubt {
                    Doubt::None | Doubt::Records => String::new(),
                    _ => {
                        // No scalar is aligned beyond its size by nature.
                        if *doubt == Doubt::Aligned {
                            is_own += &format!(" || __alignof__({ty}) > sizeof({ty})");
                        }
                        format!("{} + ", assertion(&format!("{is_own} || __alignof__({ty}) <= {most}"), DOUBT))
                    }
                };
                format!("({check}({is_own} ? __alignof__({ty}) : {}))", lowered())
            }
            // gcc aligns it as an integer of its size if there is one, and never pads it.
            Kind::Atomic(plain) => format!(
                "(0 * sizeof(struct {{ char c; _Static_assert(sizeof({plain}) == sizeof(_Atomic({plain})), \
                \"an _Atomic record of this size is not supported on this target: pad it to a power of two\"); }}) + \
                (__alignof__({plain}) >= {most} || sizeof({plain}) > 16 || sizeof({plain}) & (sizeof({plain}) - 1) \
                ? __alignof__({plain}) : ((sizeof({plain}) - 1) & {}) + 1))",
                most - 1
            ),
            _ => lowered(),
        }
    }

    /// The kind of a declarator's type, apart from its own alignment.
    pub fn kind(&self, specifiers: &Specifiers, declarator: &Declarator) -> Kind {
        match declarator.shape {
            Shape::Plain => declarator.attributes.kind.as_ref().unwrap_or(&specifiers.kind).clone(),
            Shape::Pointer => Kind::Wide,
            Shape::Function => Kind::Natural,
        }
    }

    fn declared_kind(&self, specifiers: &Specifiers, declarator: &Declarator) -> Kind {
        if declarator.attributes.alignments.is_empty() { self.kind(specifiers, declarator) } else { Kind::Own }
    }

    /// The end of a name, which in C++ may be qualified and have arguments.
    pub fn name(&self, mut at: usize) -> usize {
        if !self.is_cxx {
            return at + usize::from(self.is_name(at));
        }
        let mut is_first: bool = true;
        loop {
            let mut next: usize = at + usize::from(self.get(at) == "::");
            next += usize::from(next > at && self.get(next) == "template");
            if !self.is_name(next) || (next == at && !is_first) {
                return at;
            }
            (at, is_first) = (next + 1, false);
            if matches!(self.get(next), "decltype" | "__decltype" | "__underlying_type") && self.get(at) == "(" {
                at = self.tokens.after(at);
            } else if self.get(at) == "<" {
                at = self.after_arguments(at).unwrap_or(at);
            }
        }
    }

    /// The end of a template's arguments. Only a `<` after a name is taken to open further ones.
    fn after_arguments(&self, open: usize) -> Option<usize> {
        let mut depth: usize = 0;
        for at in self.tokens.outermost(open..self.tokens.len()) {
            match self.get(at) {
                "<" if self.tokens.is_word(at - 1) => depth += 1,
                ">" if depth == 1 => return Some(at + 1),
                ">" => depth -= 1,
                ";" | ")" | "]" | "}" => break,
                _ => {}
            }
        }
        None
    }

    /// With `is_certain`, a name that comes first is a type's, whatever is known of it.
    fn specifiers(&mut self, mut at: usize, mut is_certain: bool) -> (usize, Specifiers) {
        let mut found: Specifiers = Specifiers { start: at, ..Specifiers::default() };
        let (mut basic, mut is_atomic): (Vec<&str>, bool) = (Vec::new(), false);
        loop {
            let (start, word, has_operand): (usize, &str, bool) = (at, self.get(at), self.get(at + 1) == "(");
            at += 1;
            match word {
                "__extension__" => continue,
                "typedef" => found.is_typedef = true,
                "mutable" if self.is_cxx => {}
                _ if QUALIFIERS.contains(&word) => {}
                _ if STORAGE.contains(&word) || (self.is_cxx && CXX_STORAGE.contains(&word)) => {
                    found.has_storage = true
                }
                _ if self.is_attribute(start) => at = self.attributes(start, &mut found.attributes),
                _ if BASIC_TYPES.contains(&word) => {
                    basic.push(word);
                    found.parts.push(start..at);
                }
                "_Atomic" if !has_operand => is_atomic = true,
                _ if has_operand && (word == "_Atomic" || word == "_BitInt" || TYPEOF.contains(&word)) => {
                    let kind: Kind = self.kind_of_operand(at, true).0;
                    found.kind = if word == "_BitInt" { Kind::Natural } else { kind };
                    at = self.tokens.after(at);
                    found.parts.push(start..at);
                    if word == "_Atomic" && found.kind == Kind::Own && !self.is_cxx {
                        found.kind = Kind::Atomic(self.tokens.text(start + 2..at - 1));
                    }
                }
                _ if !found.parts.is_empty() => break,
                _ if self.is_tag_keyword(start) => {
                    (at, found.definition) = self.tagged(start);
                    found.kind = match word {
                        "enum" if self.is_cxx && self.get(start + 1) == "{" && self.tokens.after(start + 1) == at => {
                            Kind::Wide
                        }
                        _ if word == "enum" || self.is_cxx => Kind::Natural,
                        _ => Kind::Own,
                    };
                    found.parts.push(start..at);
                }
                _ if is_certain || self.starts_type(start) => {
                    at = self.name(start + usize::from(self.is_cxx && word == "typename"));
                    if at == start {
                        at += 1;
                        break;
                    }
                    self.walk(start..at);
                    found.kind = self.kind_of_name(at - 1);
                    found.parts.push(start..at);
                }
                _ => break,
            }
            is_certain = true;
        }
        if !basic.is_empty() && basic.len() == found.parts.len() {
            let has = |word: &str| basic.contains(&word);
            found.kind = match (has("long") && has("double"), has("char") || has("_Bool")) {
                (true, _) => Kind::LongDouble,
                (_, true) => Kind::Byte,
                _ => Kind::Wide,
            };
        }
        if is_atomic && found.kind == Kind::Own && !self.is_cxx {
            found.kind = Kind::Atomic(self.type_text(&found, at));
        }
        (at - 1, found)
    }

    /// The specifiers' type. If they define it without a tag, it gets one, which is named for a token.
    pub fn type_text(&mut self, specifiers: &Specifiers, name: usize) -> String {
        let Some(Definition { keyword, tag, .. }) = specifiers.definition.clone() else {
            let parts: Vec<String> = specifiers.parts.iter().map(|part| self.tokens.text(part.clone())).collect();
            return if parts.is_empty() { "int".to_owned() } else { parts.join(" ") };
        };
        let tag: String = if tag.is_empty() {
            // In C++ the tag is part of symbols, so it must be the same in every file.
            let made: String =
                format!("__selgen_{}", if self.is_cxx { self.get(name).to_owned() } else { keyword.to_string() });
            let written: String = self.tokens.text(tag.start..tag.start + 1);
            match written.split_whitespace().next().filter(|word| word.starts_with("__selgen_")) {
                Some(earlier) => earlier.to_owned(),
                None => {
                    self.tokens.put_before(tag.start, &made);
                    made
                }
            }
        } else {
            self.tokens.text(tag)
        };
        format!("{} {tag}", self.get(keyword))
    }

    /// The end of a `*`, of a `&`, or of C++'s `Class::*`.
    fn pointer(&self, at: usize) -> Option<usize> {
        if matches!(self.get(at), "*" | "&" | "^") {
            return Some(at + 1);
        }
        let end: usize = self.name(at);
        (end > at && self.get(end) == "::" && self.get(end + 1) == "*").then_some(end + 2)
    }

    fn declarator(&mut self, mut at: usize, found: &mut Declarator) -> usize {
        let mut has_pointer: bool = false;
        loop {
            at = self.attributes(at, &mut found.attributes);
            match self.pointer(at) {
                Some(end) => (at, has_pointer) = (end, true),
                None if QUALIFIERS.contains(&self.get(at)) || self.get(at) == "_Atomic" => at += 1,
                None => break,
            }
        }
        let holds_name = || {
            self.get(at + 1) == "(" || self.is_attribute(at + 1) || self.is_name(at + 1) && !self.starts_type(at + 1)
        };
        if self.is_name(at) {
            (found.name, at) = (Some(at), at + 1);
        } else if self.get(at) == "(" && (self.pointer(at + 1).is_some() || (!self.is_cxx && holds_name())) {
            let end: usize = self.declarator(at + 1, found);
            at = self.tokens.after(at);
            self.walk(end..at - 1);
        }
        loop {
            at = self.attributes(at, &mut found.attributes);
            match (self.get(at), found.shape) {
                ("[", Shape::Plain) => found.bounds.push(at),
                ("(", Shape::Plain) => found.shape = Shape::Function,
                ("[" | "(", _) => {}
                ("asm" | "__asm" | "__asm__", _) if self.get(at + 1) == "(" => at += 1,
                _ => break,
            }
            at = self.step(at);
        }
        if has_pointer && found.shape == Shape::Plain {
            found.shape = Shape::Pointer;
        }
        at
    }

    /// Reads as much of a declaration as there is, but not its semicolon.
    fn declaration(&mut self, start: usize, mut record: Option<&mut Record>) -> usize {
        if self.is_cxx && self.get(start) == "using" && self.is_name(start + 1) {
            return self.alias(start + 1);
        }
        let (mut at, specifiers): (usize, Specifiers) = self.specifiers(start, record.is_some());
        if at == start || (specifiers.parts.is_empty() && (self.is_cxx || record.is_none())) {
            return at;
        }
        record = record.filter(|_| !specifiers.is_typedef && !specifiers.has_storage);
        if let Some(record) = record.as_deref_mut().filter(|_| matches!(self.get(at), ";" | "}")) {
            self.anonymous_member(record, &specifiers);
            return at;
        }
        loop {
            let mut declarator: Declarator =
                Declarator { attributes: specifiers.attributes.clone(), ..Declarator::default() };
            at = self.declarator(at, &mut declarator);
            self.note_declarator(&specifiers, &declarator);
            if record.is_some() && self.get(at) == ":" && declarator.shape == Shape::Plain {
                let end: usize = self.walk_to(at + 1, &[",", "=", "{", "__attribute__", "__attribute"]);
                declarator.width = Some(at + 1..end);
                at = self.attributes(end, &mut declarator.attributes);
            } else if self.is_cxx && record.is_some() && declarator.shape == Shape::Pointer && declarator.name.is_some()
            {
                // What follows the parameters of a pointer to a function.
                let end: usize = self.walk_to(at, &[",", "=", "{"]);
                declarator.has_arrow = self.tokens.outermost(at..end).any(|at| self.get(at) == "->");
                at = end;
            }
            if !matches!(self.get(at), ";" | "," | "=" | "{" | "}") {
                return at;
            }
            let is_data: bool =
                declarator.shape != Shape::Function && (declarator.name.is_some() || declarator.width.is_some());
            match (record.as_deref_mut(), declarator.name) {
                (Some(record), _) if is_data => self.member(record, &specifiers, &declarator, at),
                (None, Some(name)) => {
                    let kind: Kind = self.declared_kind(&specifiers, &declarator);
                    self.declare(name, specifiers.is_typedef, kind, self.kind(&specifiers, &declarator));
                }
                _ => {}
            }
            if is_data && matches!(self.get(at), "=" | "{") {
                let initialiser: usize = at;
                at = self.walk_to(at, &[","]);
                // The comma may be among a template's arguments.
                if self.is_cxx && self.tokens.outermost(initialiser..at).any(|at| self.get(at) == "<") {
                    return at;
                }
            }
            if self.get(at) != "," {
                return at;
            }
            at += 1;
        }
    }

    /// Reads C++'s `using NAME = TYPE`, from the name on.
    fn alias(&mut self, name: usize) -> usize {
        let mut attributes: Attributes = Attributes::default();
        let at: usize = self.attributes(name + 1, &mut attributes);
        if self.get(at) != "=" {
            return at;
        }
        let (at, kind): (usize, Kind) = self.type_name(at + 1);
        let kind: Kind = if attributes.alignments.is_empty() { kind } else { Kind::Own };
        self.declare(name, true, kind.clone(), kind);
        at
    }
}
