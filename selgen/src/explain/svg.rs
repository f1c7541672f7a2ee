//! Draws trees with their tiles shaded, as the book's figure 9.26 does.

use super::Tiling;
use crate::grammar::Grammar;
use crate::tree::Tree;
use std::fmt::Write;

/// The most nodes in one drawing.
const NODES: usize = 10_000;
/// The most characters of a node's text.
const LABEL: usize = 32;
const CHARACTER: usize = 8;
const LEVEL: usize = 64;
const MARGIN: usize = 24;
const COLOURS: [&str; 6] = ["#bfdbfe", "#fde68a", "#bbf7d0", "#fbcfe8", "#ddd6fe", "#fed7aa"];

/// Trees, one below another.
#[derive(Default)]
pub struct Drawing {
    /// From back to front: tiles, edges, nodes.
    layers: [String; 3],
    width: usize,
    height: usize,
    nodes: usize,
}

/// A node's box.
#[derive(Clone, Default)]
struct Place {
    text: String,
    /// The rules that start here.
    rules: String,
    /// The width that its subtree takes, and where that starts.
    room: usize,
    left: usize,
    x: usize,
    y: usize,
    colour: usize,
}

fn escaped(text: &str) -> String {
    let allowed = |c: char| if c.is_control() || matches!(c, '\u{FFFE}' | '\u{FFFF}') { '\u{FFFD}' } else { c };
    text.chars().map(allowed).collect::<String>().replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}

impl Place {
    fn width(&self) -> usize {
        self.text.chars().count() * CHARACTER + 12
    }
}

impl Drawing {
    /// Fails with the limit on nodes if this tree would pass it.
    pub fn add(&mut self, grammar: &Grammar, tree: &Tree, tiling: &Tiling) -> Result<(), usize> {
        self.nodes += tree.node_count();
        if self.nodes > NODES {
            return Err(NODES);
        }
        let places: Vec<Place> = self.lay_out(grammar, tree, tiling);
        let root = |node: usize| tiling.roots[node];
        let [tiles, edges, nodes] = &mut self.layers;
        for (node, place @ Place { x, y, .. }) in places.iter().enumerate() {
            let (colour, width): (&str, usize) = (COLOURS[place.colour], place.width());
            if root(node).is_some() {
                _ = writeln!(
                    tiles,
                    r#"<rect x="{}" y="{}" width="{}" height="36" rx="14" fill="{colour}"/>"#,
                    x - width / 2 - 7,
                    y - 18,
                    width + 14
                );
            }
            for child in tree.children(node) {
                let line: String =
                    format!(r#"<line x1="{x}" y1="{y}" x2="{}" y2="{}""#, places[child].x, places[child].y);
                _ = writeln!(edges, r##"{line} stroke="#555"/>"##);
                if root(child).is_some() && root(child) == root(node) {
                    _ = writeln!(tiles, r#"{line} stroke="{colour}" stroke-width="26" stroke-linecap="round"/>"#);
                }
            }
            _ = writeln!(
                nodes,
                r##"<rect x="{}" y="{}" width="{width}" height="22" rx="8" fill="white" stroke="#555"/>"##,
                x - width / 2,
                y - 11
            );
            _ = writeln!(nodes, r#"<text x="{x}" y="{}" text-anchor="middle">{}</text>"#, y + 4, escaped(&place.text));
            if !place.rules.is_empty() {
                _ = writeln!(
                    nodes,
                    r##"<text x="{}" y="{}" font-size="11" font-weight="bold" fill="#b91c1c">{}</text>"##,
                    x + 6,
                    y - 20,
                    place.rules
                );
            }
        }
        Ok(())
    }

    fn lay_out(&mut self, grammar: &Grammar, tree: &Tree, tiling: &Tiling) -> Vec<Place> {
        let mut places: Vec<Place> = vec![Place::default(); tree.node_count()];
        for node in (0..tree.node_count()).rev() {
            let text: String = tree.node_text(node);
            let rules = tiling.steps[node].iter().map(|&(rule, _)| grammar.rules[rule].number.to_string());
            let below: usize = tree.children(node).map(|child| places[child].room).sum();
            let place: &mut Place = &mut places[node];
            place.text =
                if text.chars().count() > LABEL { text.chars().take(LABEL - 1).chain(['…']).collect() } else { text };
            place.rules = rules.collect::<Vec<String>>().join(",");
            place.room = below.max(place.width() + 20).max(place.rules.len() * CHARACTER * 2);
        }
        (places[0].left, places[0].y) = (MARGIN, self.height + MARGIN + 16);
        let mut tiles: usize = 0;
        for node in 0..tree.node_count() {
            let Place { left, room, y, colour, .. } = places[node];
            let mut next: usize =
                left + (room - tree.children(node).map(|child| places[child].room).sum::<usize>()) / 2;
            for child in tree.children(node) {
                let starts_tile: bool = tiling.roots[child] == Some(child);
                tiles += usize::from(starts_tile);
                let colour: usize =
                    if starts_tile { (colour + 1 + tiles % (COLOURS.len() - 1)) % COLOURS.len() } else { colour };
                (places[child].left, places[child].y, places[child].colour) = (next, y + LEVEL, colour);
                next += places[child].room;
            }
            places[node].x = left + room / 2;
            (self.width, self.height) = (self.width.max(left + room + MARGIN), self.height.max(y + 18 + MARGIN));
        }
        places
    }

    pub fn finish(self) -> String {
        let size: String = format!(r#"width="{}" height="{}""#, self.width, self.height);
        let head: String =
            format!(r#"<svg xmlns="http://www.w3.org/2000/svg" {size} font-family="monospace" font-size="13">"#);
        format!("{head}\n<rect {size} fill=\"white\"/>\n{}</svg>\n", self.layers.concat())
    }
}
