//! A page of the manual, as the parts that can be tried.

use crate::support::project;
use pulldown_cmark::{CodeBlockKind, Event, Options, Parser, Tag, TagEnd};
use std::fs;

pub enum Part {
    Fence { info: String, text: String },
    Code(String),
    Link(String),
    Heading(String),
}

/// The pages, by their paths in the repository.
pub fn pages() -> Vec<String> {
    let names = |folder| fs::read_dir(project(folder)).unwrap().map(|entry| entry.unwrap().file_name());
    let docs = names("docs").map(|name| format!("docs/{}", name.display())).filter(|path| path.ends_with(".md"));
    let examples = names("examples").map(|name| format!("examples/{}/README.md", name.display()));
    let mut pages: Vec<String> = docs.chain(examples).filter(|path| project(path).exists()).collect();
    pages.extend(["README.md", "ARCHITECTURE.md"].map(String::from));
    pages.sort();
    pages
}

/// Each part of a page with its line.
pub fn parts(page: &str) -> Vec<(usize, Part)> {
    let mut events = Parser::new_ext(page, Options::ENABLE_TABLES).into_offset_iter();
    let mut parts = Vec::new();
    while let Some((event, range)) = events.next() {
        let mut text_until = |end| {
            let inner = events.by_ref().map(|(event, _)| event).take_while(|event| *event != Event::End(end));
            inner.fold(String::new(), |all, event| match event {
                Event::Text(text) | Event::Code(text) => all + &text,
                _ => all,
            })
        };
        let part = match event {
            Event::Start(Tag::CodeBlock(kind)) => Part::Fence {
                info: if let CodeBlockKind::Fenced(info) = kind { info.to_string() } else { String::new() },
                text: text_until(TagEnd::CodeBlock),
            },
            Event::Start(Tag::Heading { level, .. }) => Part::Heading(text_until(TagEnd::Heading(level))),
            Event::Start(Tag::Link { dest_url, .. } | Tag::Image { dest_url, .. }) => Part::Link(dest_url.to_string()),
            Event::Code(code) => Part::Code(code.to_string()),
            _ => continue,
        };
        parts.push((page[..range.start].matches('\n').count() + 1, part));
    }
    parts
}
