//! Draws trees with their tiles framed and shaded. As in figure 9.26 of Serebryakov et al., a frame has the number of its
//! rule in its top left corner, and its result in square brackets.

use super::{Explanation, Tiling, layout};
use crate::grammar::{FormId, RuleId, Symbol, limits};
use indexmap::{IndexMap, IndexSet};
use selgen_source::{Diagnostic, raw_byte};

/// The most nodes in one drawing.
const NODES: usize = 10_000;
/// The most characters in a line of a node, and in a line of the key.
const LONGEST: [usize; 2] = [24, 160];
/// In pixels: a character's width, a line's height, the room around a box, between levels and around the drawing.
const CHARACTER: i64 = 8;
const LINE: i64 = 15;
const PADDING: i64 = 5;
const GAP: i64 = 34;
const MARGIN: i64 = 16;
const COLOURS: [&str; 10] =
    ["#bfdbfe", "#fde68a", "#bbf7d0", "#fbcfe8", "#ddd6fe", "#fed7aa", "#a5f3fc", "#d9f99d", "#fecaca", "#e2e8f0"];
const FRAME: &str = "#64748b";

/// The colour of each form's tiles. A chain rule has none.
type Colouring<'a> = dyn Fn(FormId) -> Option<&'static str> + 'a;

/// Trees, one below another.
#[derive(Default)]
pub struct Drawing {
    /// From back to front: frames, their shading, edges, and nodes with all text.
    layers: [String; 4],
    width: i64,
    height: i64,
    nodes: usize,
}

/// A node: a box of text, and above it the caption of the tile that starts there.
struct Figure {
    lines: Vec<String>,
    caption: Option<[String; 2]>,
    colour: Option<&'static str>,
    x: i64,
    /// The top of the box.
    y: i64,
}

fn shortened(text: &str, most: usize) -> String {
    if text.chars().count() > most { text.chars().take(most - 1).chain(['…']).collect() } else { text.to_owned() }
}

/// The scripts from U+1100 on are mostly twice as wide.
fn pixels(text: &str) -> i64 {
    text.chars().map(|c| if c >= '\u{1100}' && c != '…' { 2 * CHARACTER } else { CHARACTER }).sum()
}

fn escaped(text: &str) -> String {
    let is_barred = |c: char| c.is_control() || raw_byte(c).is_some() || matches!(c, '\u{FFFE}' | '\u{FFFF}');
    text.replace(is_barred, "\u{FFFD}").replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}

fn rectangle(left: i64, top: i64, width: i64, height: i64, style: &str) -> String {
    format!("<rect x=\"{left}\" y=\"{top}\" width=\"{width}\" height=\"{height}\" rx=\"6\" {style}/>\n")
}

impl Figure {
    fn box_size(&self) -> (i64, i64) {
        (self.lines.iter().map(|line| pixels(line)).max().unwrap_or(0) + 10, self.lines.len() as i64 * LINE + 6)
    }

    /// The width and the top of all that belongs to it.
    fn extent(&self) -> (i64, i64) {
        match &self.caption {
            Some(caption) => (self.box_size().0.max(pixels(&caption.join(" "))) + 2 * PADDING, self.y - PADDING - LINE),
            None => (self.box_size().0 + 2 * PADDING, self.y - PADDING),
        }
    }

    fn bottom(&self) -> i64 {
        self.y + self.box_size().1
    }
}

impl Drawing {
    /// Adds a tree, if it has a cover.
    pub fn add(&mut self, explanation: &Explanation<'_>) -> Result<(), Diagnostic> {
        let Ok(tiling) = &explanation.outcome else { return Ok(()) };
        self.nodes += explanation.tree.node_count();
        if self.nodes > NODES {
            return Err(Diagnostic::error(limits::over("the nodes of a drawing", NODES)));
        }
        let mut rules: IndexMap<RuleId, FormId> =
            tiling.steps.iter().map(|tile| (explanation.form(tile.form).rule, tile.form)).collect();
        rules.sort_keys();
        let is_chain = |form: FormId| matches!(explanation.form(form).nodes[0].symbol, Symbol::Nonterminal(_));
        let shaded: IndexSet<RuleId> =
            rules.iter().filter(|(_, form)| !is_chain(**form)).map(|(rule, _)| *rule).collect();
        let colour = |form: FormId| Some(COLOURS[shaded.get_index_of(&explanation.form(form).rule)? % COLOURS.len()]);
        let figures: Vec<Figure> = self.place(explanation, tiling, &colour);
        for (node, figure) in figures.iter().enumerate() {
            self.node(figure);
            for child in explanation.tree.children(node) {
                self.edge(figure, &figures[child], tiling.covering[child] == tiling.covering[node]);
            }
        }
        self.height += LINE;
        for &form in rules.values() {
            let rule = explanation.rule(form);
            let text: String =
                format!("{}: {}", explanation.cite(explanation.form(form).rule), explanation.written.rule_text(rule));
            self.key(&text, colour(form));
        }
        self.key(&format!("total cost {}", tiling.cost), None);
        self.height += MARGIN;
        Ok(())
    }

    fn place(&self, explanation: &Explanation<'_>, tiling: &Tiling, colour: &Colouring<'_>) -> Vec<Figure> {
        let figure = |node: usize| {
            let numbers: Vec<String> =
                tiling.starting_at(node).map(|tile| explanation.rule(tile.form).number.to_string()).collect();
            let result =
                tiling.starting_at(node).next().map(|top| explanation.nonterminal(explanation.form(top.form).lhs));
            let operator: &str = &explanation.written.operators[explanation.tree.operator(node)].name;
            let lines = std::iter::once(operator.to_owned()).chain(explanation.tree.values(node));
            Figure {
                lines: lines.map(|line| shortened(&line, LONGEST[0])).collect(),
                caption: result.map(|result| [numbers.join(","), format!("[{}]", shortened(result, LONGEST[0]))]),
                colour: tiling.covering[node].and_then(|step| colour(tiling.steps[step as usize].form)),
                x: 0,
                y: 0,
            }
        };
        let mut figures: Vec<Figure> = (0..explanation.tree.node_count()).map(figure).collect();
        let places: Vec<(i64, i64)> = layout::places(explanation.tree, |node| figures[node].extent().0 + 10);
        // In prefix order, a level is first met after the one above it.
        let mut heights: Vec<i64> = Vec::new();
        for (figure, &(_, level)) in figures.iter().zip(&places) {
            heights.resize(heights.len().max(level as usize + 1), 0);
            heights[level as usize] = heights[level as usize].max(figure.box_size().1 + LINE + GAP);
        }
        let first: i64 = self.height + MARGIN + PADDING + LINE;
        let tops: Vec<i64> =
            heights.iter().scan(first, |top, height| Some(std::mem::replace(top, *top + height))).collect();

        for (figure, (x, level)) in figures.iter_mut().zip(places) {
            (figure.x, figure.y) = (MARGIN + x, tops[level as usize]);
        }
        figures
    }

    fn node(&mut self, figure: &Figure) {
        let [frames, shading, _, nodes] = &mut self.layers;
        let (&Figure { x, y, .. }, (width, height), (room, top)) = (figure, figure.box_size(), figure.extent());
        if let Some(colour) = figure.colour {
            let tile = |style: String| rectangle(x - room / 2, top, room, figure.bottom() + PADDING - top, &style);
            *frames += &tile(format!("stroke=\"{FRAME}\" stroke-width=\"2\""));
            *shading += &tile(format!("fill=\"{colour}\""));
        }
        let dashes: &str = if figure.colour.is_none() { " stroke-dasharray=\"3\"" } else { "" };
        *nodes += &rectangle(x - width / 2, y, width, height, &format!("fill=\"white\" stroke=\"#333\"{dashes}"));
        for (row, line) in (1..).zip(&figure.lines) {
            *nodes +=
                &format!("<text x=\"{x}\" y=\"{}\" text-anchor=\"middle\">{}</text>\n", y + row * LINE, escaped(line));
        }
        if let Some([numbers, result]) = &figure.caption {
            let numbers: String = format!("<tspan font-weight=\"bold\" fill=\"#b91c1c\">{numbers}</tspan>");
            let (left, result): (i64, String) = (x - room / 2 + PADDING, escaped(result));
            *nodes += &format!("<text x=\"{left}\" y=\"{}\">{numbers} {result}</text>\n", y - PADDING);
        }
        self.width = self.width.max(x + room / 2);
        self.height = self.height.max(figure.bottom() + PADDING);
    }

    /// An edge slants only in the gap between two levels, where it can cross no node.
    fn edge(&mut self, parent: &Figure, child: &Figure, in_one_tile: bool) {
        let [frames, shading, edges, _] = &mut self.layers;
        let end: i64 = if child.caption.is_some() { child.extent().1 } else { child.y };
        let (from, to): (i64, i64) = (child.y - LINE - GAP + PADDING, child.y - LINE - PADDING);
        let points: String = format!("{0},{1} {0},{from} {2},{to} {2},{end}", parent.x, parent.bottom(), child.x);
        let line = |colour: &str, width: i64| {
            format!("<polyline points=\"{points}\" fill=\"none\" stroke=\"{colour}\" stroke-width=\"{width}\"/>\n")
        };
        *edges += &line("#333", 1);
        if let Some(colour) = parent.colour.filter(|_| in_one_tile) {
            *frames += &line(FRAME, 18);
            *shading += &line(colour, 16);
        }
    }

    /// A line of the key under a tree.
    fn key(&mut self, text: &str, colour: Option<&str>) {
        let (text, left): (String, i64) = (shortened(text, LONGEST[1]), MARGIN + 2 * LINE);
        let swatch = |colour: &str| format!("fill=\"{colour}\" stroke=\"{FRAME}\"");
        self.layers[3].extend(colour.map(|colour| rectangle(MARGIN, self.height + 3, 22, LINE, &swatch(colour))));
        self.layers[3] += &format!("<text x=\"{left}\" y=\"{}\">{}</text>\n", self.height + LINE, escaped(&text));
        self.width = self.width.max(left + pixels(&text));
        self.height += LINE + 4;
    }

    /// The text of the SVG file.
    pub fn finish(self) -> String {
        let (width, height): (i64, i64) = (self.width + MARGIN, self.height.max(MARGIN));
        let size: String = format!("width=\"{width}\" height=\"{height}\"");
        format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" {size} viewBox=\"0 0 {width} {height}\" font-family=\"monospace\" \
             font-size=\"13\" stroke-linejoin=\"round\">\n<rect {size} fill=\"white\"/>\n{}</svg>\n",
            self.layers.concat()
        )
    }
}
