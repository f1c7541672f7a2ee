//! A short notation for signatures, as in `i32 {d,i8*3} ... d | p -> i64 f`.
//!
//! The scalars are `i8`, `i16`, `i32`, `i64`, `p`, `f` and `d`, and the narrow `u8`, `s8`, `u16` and `s16` that are an `int`
//! in a tree. Braces make a record, with `union`, `packed` or `align16` before them. The arguments after `...` have no
//! names, and those after `|` are read by another function, to which the `va_list` is passed.

use selgen_ir::{Layout, Scalar};

#[derive(Clone)]
pub struct Shape {
    pub text: String,
    pub size: u32,
    pub align: u32,
    /// Each scalar or array of scalars, with its offset and its count.
    pub fields: Vec<(u32, Scalar, u32)>,
    pub has_union: bool,
    /// It is an aggregate without one.
    pub scalar: Option<Scalar>,
    /// How C writes the type.
    pub c: String,
}

const SCALARS: [(&str, Scalar, &str); 11] = [
    ("i8", Scalar::Int8, "int8_t"),
    ("i16", Scalar::Int16, "int16_t"),
    ("i32", Scalar::Int, "int32_t"),
    ("i64", Scalar::Int64, "int64_t"),
    ("p", Scalar::Ptr, "void *"),
    ("f", Scalar::Real32, "float"),
    ("d", Scalar::Real, "double"),
    ("u8", Scalar::Byte, "uint8_t"),
    ("s8", Scalar::SByte, "int8_t"),
    ("u16", Scalar::UShort, "uint16_t"),
    ("s16", Scalar::Short, "int16_t"),
];

impl Shape {
    pub fn new(text: &str, layout: &Layout) -> Shape {
        let Some((kind, inside)) = text.split_once('{') else {
            let &(_, scalar, c) =
                SCALARS.iter().find(|row| row.0 == text).unwrap_or_else(|| panic!("no type `{text}`"));
            let (size, align, fields) = (layout.size(scalar), layout.align(scalar), vec![(0, scalar, 1)]);
            return Shape {
                text: text.into(),
                size,
                align,
                fields,
                has_union: false,
                scalar: Some(scalar),
                c: c.into(),
            };
        };
        let least = kind.strip_prefix("align").map_or(1, |bytes| bytes.parse().unwrap());
        let (fields, has_union) = (Vec::new(), kind == "union");
        let mut whole =
            Shape { text: text.into(), size: 0, align: least, fields, has_union, scalar: None, c: String::new() };
        let mut depth = 0;
        let is_between = |c: char| {
            depth += i32::from(c == '{') - i32::from(c == '}');
            c == ',' && depth == 0
        };
        for (index, member) in inside.strip_suffix('}').unwrap().split(is_between).enumerate() {
            let (member, count) =
                member.rsplit_once('*').and_then(|(a, n)| Some((a, n.parse().ok()?))).unwrap_or((member, 1));
            let member = Shape::new(member, layout);
            let align = if kind == "packed" { 1 } else { member.align };
            let start = if kind == "union" { 0 } else { whole.size.next_multiple_of(align) };
            whole
                .fields
                .extend(member.fields.iter().map(|&(offset, scalar, own)| (start + offset, scalar, own * count)));
            (whole.size, whole.align) = (whole.size.max(start + member.size * count), whole.align.max(align));
            whole.has_union |= member.has_union;
            let aligned = if index == 0 && least > 1 { format!("_Alignas({least}) ") } else { String::new() };
            let array = if count > 1 { format!("[{count}]") } else { String::new() };
            whole.c += &format!("{aligned}{} m{index}{array}; ", member.c);
        }
        whole.fields.sort_by_key(|field| field.0);
        whole.size = whole.size.next_multiple_of(whole.align);
        let keyword = match kind {
            "union" => "union",
            "packed" => "struct __attribute__((packed))",
            _ => "struct",
        };
        whole.c = format!("{keyword} {{ {}}}", whole.c);
        whole
    }

    /// Whether it is held as an `int`, so that the tests see how it was extended.
    pub fn is_narrow(&self) -> bool {
        self.scalar.is_some_and(|scalar| scalar.stored() != scalar.ty())
    }
}

pub struct Signature {
    pub text: String,
    pub arguments: Vec<Shape>,
    /// How many have names, if that is not all.
    pub named: Option<usize>,
    /// How many are read before the list is handed on, if it is.
    pub handed: Option<usize>,
    pub results: Vec<Shape>,
    /// The results as C has them, which is a record if there are several.
    pub returned: Option<Shape>,
}

impl Signature {
    /// A word such as `5*d` stands for five.
    pub fn new(text: &str, layout: &Layout) -> Signature {
        let (left, right) = text.split_once("->").unwrap_or((text, ""));
        let (mut arguments, mut named, mut handed) = (Vec::new(), None, None);
        for word in left.split_whitespace() {
            let (count, word) = word.split_once('*').and_then(|(n, a)| Some((n.parse().ok()?, a))).unwrap_or((1, word));
            match word {
                "..." => named = Some(arguments.len()),
                "|" => handed = Some(arguments.len()),
                _ => arguments.extend(vec![Shape::new(word, layout); count]),
            }
        }
        let words: Vec<_> = right.split_whitespace().collect();
        let results: Vec<_> = words.iter().map(|word| Shape::new(word, layout)).collect();
        let returned = if words.len() > 1 {
            Some(Shape::new(&format!("{{{}}}", words.join(",")), layout))
        } else {
            results.first().cloned()
        };
        Signature { text: text.into(), arguments, named, handed, results, returned }
    }

    pub fn named_count(&self) -> usize {
        self.named.unwrap_or(self.arguments.len())
    }
}
