//! Draws the models and their links as SVG, in layers from left to right.

use std::collections::{BTreeMap, HashMap, VecDeque};
use std::fmt::Write;

use mecsyco::{Outline, Value};

use crate::html::escape;

/// Above this many models, those whose names differ only in their numbers become one box.
const MAX_SEPARATE: usize = 16;
const MAX_BOXES: usize = 60;
const BOX: [f64; 2] = [176.0, 52.0];
const PITCH: [f64; 2] = [290.0, 104.0];

struct Node {
    name: String,
    kind: String,
    count: usize,
    layer: usize,
    centre: [f64; 2],
}

#[derive(Default)]
struct Edge {
    links: Vec<String>,
    least_delay: Option<f64>,
}

type Edges = BTreeMap<(usize, usize), Edge>;

fn collect(outline: &Outline) -> (Vec<Node>, Edges) {
    let (mut nodes, mut by_key, mut by_model) =
        (Vec::<Node>::new(), HashMap::new(), HashMap::new());
    for model in &outline.models {
        let key = model.name.replace(
            |letter: char| letter.is_ascii_digit() && outline.models.len() > MAX_SEPARATE,
            "",
        );
        let index = *by_key
            .entry((key.clone(), &model.kind))
            .or_insert(nodes.len());
        match nodes.get_mut(index) {
            Some(node) => (node.name, node.count) = (key, node.count + 1),
            None => nodes.push(Node {
                name: model.name.clone(),
                kind: model.kind.clone(),
                count: 1,
                layer: usize::MAX,
                centre: [0.0; 2],
            }),
        }
        by_model.insert(&model.name, index);
    }
    let mut edges = Edges::new();
    for link in &outline.links {
        let edge = edges
            .entry((by_model[&link.from.0], by_model[&link.to.0]))
            .or_default();
        edge.links.push(format!(
            "{}.{} → {}.{}",
            link.from.0, link.from.1, link.to.0, link.to.1
        ));
        edge.least_delay = Some(
            edge.least_delay
                .map_or(link.delay, |delay| delay.min(link.delay)),
        );
    }
    (nodes, edges)
}

/// Puts each node in the layer of its distance from a source. Returns the size of the drawing.
fn arrange(nodes: &mut [Node], edges: &Edges) -> [f64; 2] {
    let sources = (0..nodes.len())
        .filter(|&node| !edges.keys().any(|&(from, to)| to == node && from != node));
    let mut queue: VecDeque<_> = sources.map(|node| (node, 0)).collect();
    while let Some((node, layer)) = queue
        .pop_front()
        .or_else(|| Some((nodes.iter().position(|node| node.layer == usize::MAX)?, 0)))
    {
        if nodes[node].layer == usize::MAX {
            nodes[node].layer = layer;
            queue.extend(
                edges
                    .range((node, 0)..(node + 1, 0))
                    .map(|(&(_, to), _)| (to, layer + 1)),
            );
        }
    }
    let mut sizes = vec![0.0; nodes.iter().map(|node| node.layer + 1).max().unwrap_or(0)];
    nodes.iter().for_each(|node| sizes[node.layer] += 1.0);
    let (tallest, mut placed) = (
        sizes.iter().copied().fold(0.0, f64::max),
        vec![0.0; sizes.len()],
    );
    for node in nodes {
        let row = placed[node.layer] + (tallest - sizes[node.layer]) / 2.0;
        node.centre = [
            (node.layer as f64 + 0.5) * PITCH[0],
            (row + 0.5) * PITCH[1] + 20.0,
        ];
        placed[node.layer] += 1.0;
    }
    [sizes.len() as f64 * PITCH[0], tallest * PITCH[1] + 40.0]
}

/// The four points of a Bézier curve. Forward edges run a little high and backward ones a little
/// low, and those that would cross boxes bow around them.
fn curve(from: &Node, to: &Node) -> [[f64; 2]; 4] {
    let ([x0, y0], [x1, y1], half) = (from.centre, to.centre, BOX[0] / 2.0);
    if from.layer == to.layer {
        let (side, spread) = (
            if y1 < y0 { -1.0 } else { 1.0 },
            if y0 == y1 { 14.0 } else { 0.0 },
        );
        let (edge, bow) = (x0 + side * half, x0 + side * (half + 44.0));
        return [
            [edge, y0 - spread],
            [bow, y0 - spread],
            [bow, y1 + spread],
            [edge, y1 + spread],
        ];
    }
    let side = (x1 - x0).signum();
    let (start, end) = (
        [x0 + side * half, y0 - side * 12.0],
        [x1 - side * half, y1 - side * 12.0],
    );
    let bow = if from.layer.abs_diff(to.layer) > 1 {
        -side * 56.0
    } else {
        0.0
    };
    [
        start,
        [start[0] + side * 50.0, start[1] + bow],
        [end[0] - side * 50.0, end[1] + bow],
        end,
    ]
}

fn shortened(text: &str, most: usize) -> String {
    if text.chars().count() <= most {
        text.to_owned()
    } else {
        text.chars().take(most - 1).chain(['…']).collect()
    }
}

/// The drawing, unless there are too many different models for one.
pub(crate) fn draw(outline: &Outline) -> Option<String> {
    let (mut nodes, edges) = collect(outline);
    if nodes.len() > MAX_BOXES {
        return None;
    }
    let [width, height] = arrange(&mut nodes, &edges);
    let mut svg = format!(
        r#"<svg class="graph" role="img" aria-label="The models and their links" viewBox="0 0 {width} {height}" style="max-width:{width}px;min-width:{}px"><marker id="arrow" viewBox="0 0 8 8" refX="8" refY="4" markerWidth="7" markerHeight="7" orient="auto"><path d="M0 0L8 4L0 8z"/></marker>"#,
        0.6 * width
    );
    for (&(from, to), Edge { links, least_delay }) in &edges {
        let [a, b, c, d] = curve(&nodes[from], &nodes[to]);
        let middle = [0, 1].map(|axis| (a[axis] + 3.0 * (b[axis] + c[axis]) + d[axis]) / 8.0);
        let delay = least_delay
            .filter(|&delay| delay > 0.0)
            .map_or(String::new(), |delay| format!(", {} s", Value::Real(delay)));
        let _ = write!(
            svg,
            r#"<g class="link"><title>{}</title><path marker-end="url(#arrow)" d="M{} {}C{} {} {} {} {} {}"/><text x="{}" y="{}">{} link{}{delay}</text></g>"#,
            escape(links[..links.len().min(24)].join("\n")),
            a[0],
            a[1],
            b[0],
            b[1],
            c[0],
            c[1],
            d[0],
            d[1],
            middle[0],
            middle[1] + 4.0,
            links.len(),
            if links.len() == 1 { "" } else { "s" },
        );
    }
    for Node {
        name,
        kind,
        count,
        centre: [x, y],
        ..
    } in &nodes
    {
        let copies = if *count > 1 {
            format!(" × {count}")
        } else {
            String::new()
        };
        let _ = write!(
            svg,
            r#"<g class="model"><title>{}: {}</title><rect x="{}" y="{}" width="{}" height="{}" rx="6"/><text class="name" x="{x}" y="{}">{}{copies}</text><text x="{x}" y="{}">{}</text></g>"#,
            escape(name),
            escape(kind),
            x - BOX[0] / 2.0,
            y - BOX[1] / 2.0,
            BOX[0],
            BOX[1],
            y - 3.0,
            escape(shortened(name, 20 - copies.len())),
            y + 14.0,
            escape(shortened(kind.split(" under ").next().unwrap_or(kind), 26)),
        );
    }
    Some(svg + "</svg>")
}
