//! Finds the C++ types that must be returned through memory, for a triple with which clang returns all records so.
//!
//! A type with a destructor or a copy constructor of its own never comes back in registers, but LLVM IR does not say which
//! those are. The same source is therefore compiled for a triple that returns other small records in registers.

use std::collections::{HashMap, HashSet};

/// The type of the `sret` in a line of LLVM IR, if it has one.
fn returned(line: &str) -> Option<&str> {
    let (_, rest) = line.split_once(" sret(%")?;
    match rest.strip_prefix('"') {
        Some(quoted) => quoted.split('"').next(),
        None => rest.split(')').next(),
    }
}

/// Each function that is defined or declared, with the type that it returns through memory.
fn functions(text: &str) -> impl Iterator<Item = (&str, Option<&str>)> {
    let headings = text.lines().filter(|line| line.starts_with("define ") || line.starts_with("declare "));
    headings.filter_map(|line| Some((line.split_once(" @")?.1.split('(').next()?, returned(line))))
}

/// Whether a module returns any record through memory.
pub fn are_needed(text: &str) -> bool {
    text.contains(" sret(%")
}

/// The types of `own` that `other` returns through memory too. Instances of a template are told apart by numbers, which
/// may differ between the two, so a function that both have counts for more than a name.
pub fn in_memory<'t>(own: &'t str, other: &str) -> impl Iterator<Item = &'t str> {
    let by_name: HashSet<&str> = other.lines().filter_map(returned).collect();
    let theirs: HashMap<&str, Option<&str>> = functions(other).collect();
    let by_function: HashMap<&str, bool> =
        functions(own).filter_map(|(function, ty)| Some((ty?, theirs.get(function)?.is_some()))).collect();
    let all: HashSet<&str> = own.lines().filter_map(returned).collect();
    let is_in_memory = |ty: &&str| by_function.get(ty).copied().unwrap_or_else(|| by_name.contains(ty));
    all.into_iter().filter(is_in_memory).collect::<Vec<&'t str>>().into_iter()
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_function_counts_for_more_than_a_name() {
        let own = "declare void @a(ptr sret(%struct.Box) align 2)\ndeclare void @b(ptr sret(%struct.Box.0) align 2)\n\
            call void %1(ptr sret(%\"class.n::Owner\") align 2 %2)\n  call void %1(ptr sret(%struct.Plain) align 2 %2)";
        let other = "declare i32 @a()\ndeclare void @b(ptr sret(%struct.Box) align 4)\n\
            call void %1(ptr sret(%\"class.n::Owner\") align 4 %2)";
        let mut found: Vec<_> = super::in_memory(own, other).collect();
        found.sort();
        assert_eq!(found, ["class.n::Owner", "struct.Box.0"]);
    }
}
