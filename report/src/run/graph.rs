//! Draws the models and their links as SVG: boxes in layers from left to right, and arrows between them.

use std::collections::{BTreeMap, HashMap, VecDeque};

use mecsyco::{Outline, Value};

use super::plots::without_digits;
use crate::svg::{Point, Svg};

/// Above this many models, those whose names differ only in their numbers share one box.
const MAX_SEPARATE_MODELS: usize = 16;
const MAX_BOXES: usize = 60;
const MAX_LINKS_IN_TOOLTIP: usize = 24;

// In pixels. The spacings are from centre to centre.
const BOX_WIDTH: f64 = 176.0;
const BOX_HEIGHT: f64 = 52.0;
const LAYER_SPACING: f64 = 290.0;
const ROW_SPACING: f64 = 104.0;
/// Above and below the boxes, for the arrows that bow around them.
const MARGIN: f64 = 20.0;

/// One model, or several like ones.
struct ModelBox {
    name: String,
    kind: String,
    model_count: usize,
}

/// The indices of the boxes at the ends of an arrow.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Ends {
    from: usize,
    to: usize,
}

/// All links from one box to another.
struct Arrow {
    links: Vec<String>,
    least_delay: f64,
}

struct Graph {
    boxes: Vec<ModelBox>,
    arrows: BTreeMap<Ends, Arrow>,
}

#[derive(Clone, Copy)]
struct Place {
    layer: usize,
    centre: Point,
}

struct Layout {
    /// The place of each box.
    places: Vec<Place>,
    width: f64,
    height: f64,
}

/// The drawing, unless there are too many different models for one.
pub(super) fn draw(outline: &Outline) -> Option<String> {
    let graph = Graph::new(outline);
    if graph.boxes.len() > MAX_BOXES {
        return None;
    }
    let Layout {
        places,
        width,
        height,
    } = Layout::new(&graph.layers());

    let mut svg = Svg::new();
    // In a narrow window the drawing shrinks only as far as its text can be read, and then scrolls.
    let style = format!("max-width:{width}px;min-width:{}px", 0.6 * width);
    svg.open(
        "svg",
        &[
            ("class", &"graph"),
            ("role", &"img"),
            ("aria-label", &"The models and their links"),
            ("viewBox", &format!("0 0 {width} {height}")),
            ("style", &style),
        ],
    );
    define_arrowhead(&mut svg);
    for (ends, arrow) in &graph.arrows {
        draw_arrow(&mut svg, arrow, places[ends.from], places[ends.to]);
    }
    for (model_box, place) in graph.boxes.iter().zip(&places) {
        draw_box(&mut svg, model_box, place.centre);
    }
    svg.close("svg");
    Some(svg.finish())
}

impl Graph {
    fn new(outline: &Outline) -> Self {
        let mut boxes: Vec<ModelBox> = Vec::new();
        let mut box_of_group = HashMap::new();
        let mut box_of_model = HashMap::new();
        for model in &outline.models {
            let group = if outline.models.len() > MAX_SEPARATE_MODELS {
                without_digits(&model.name)
            } else {
                model.name.clone()
            };
            let key = (group.clone(), &model.kind);
            let index = *box_of_group.entry(key).or_insert(boxes.len());
            if let Some(shared) = boxes.get_mut(index) {
                shared.name = group;
                shared.model_count += 1;
            } else {
                boxes.push(ModelBox {
                    name: model.name.clone(),
                    kind: model.kind.clone(),
                    model_count: 1,
                });
            }
            box_of_model.insert(&model.name, index);
        }

        let mut arrows = BTreeMap::new();
        for link in &outline.links {
            let (sender, output) = &link.from;
            let (receiver, input) = &link.to;
            let ends = Ends {
                from: box_of_model[sender],
                to: box_of_model[receiver],
            };
            let arrow = arrows.entry(ends).or_insert(Arrow {
                links: Vec::new(),
                least_delay: link.delay,
            });
            arrow
                .links
                .push(format!("{sender}.{output} → {receiver}.{input}"));
            arrow.least_delay = arrow.least_delay.min(link.delay);
        }
        Self { boxes, arrows }
    }

    /// The layer of each box, which is its distance from a box that no other sends to.
    fn layers(&self) -> Vec<usize> {
        let count = self.boxes.len();
        let has_sender = |index| {
            let mut all_ends = self.arrows.keys();
            all_ends.any(|ends| ends.to == index && ends.from != index)
        };
        let mut layers = vec![None; count];
        self.assign_layers(
            (0..count).filter(|&index| !has_sender(index)).collect(),
            &mut layers,
        );
        // A loop that nothing outside sends to has not been reached. It begins at its first box.
        while let Some(first) = layers.iter().position(Option::is_none) {
            self.assign_layers(VecDeque::from([first]), &mut layers);
        }
        layers.into_iter().flatten().collect()
    }

    /// Searches breadth first from the boxes in `queue`, which go into the first layer.
    fn assign_layers(&self, mut queue: VecDeque<usize>, layers: &mut [Option<usize>]) {
        for &index in &queue {
            layers[index] = Some(0);
        }
        while let Some(index) = queue.pop_front() {
            for ends in self.arrows.keys() {
                if ends.from == index && layers[ends.to].is_none() {
                    layers[ends.to] = layers[index].map(|layer| layer + 1);
                    queue.push_back(ends.to);
                }
            }
        }
    }
}

impl Layout {
    /// Stacks the boxes of each layer, centred on the tallest layer.
    fn new(layers: &[usize]) -> Self {
        let layer_count = layers.iter().max().map_or(0, |last| last + 1);
        let mut sizes = vec![0.0; layer_count];
        for &layer in layers {
            sizes[layer] += 1.0;
        }
        let tallest = sizes.iter().copied().fold(0.0, f64::max);

        let mut next_rows: Vec<f64> = sizes.iter().map(|size| (tallest - size) / 2.0).collect();
        let mut places = Vec::new();
        for &layer in layers {
            let centre = Point {
                x: (layer as f64 + 0.5) * LAYER_SPACING,
                y: (next_rows[layer] + 0.5) * ROW_SPACING + MARGIN,
            };
            places.push(Place { layer, centre });
            next_rows[layer] += 1.0;
        }
        Self {
            places,
            width: layer_count as f64 * LAYER_SPACING,
            height: tallest * ROW_SPACING + 2.0 * MARGIN,
        }
    }
}

/// A cubic Bézier curve.
struct Curve {
    start: Point,
    start_control: Point,
    end_control: Point,
    end: Point,
}

impl Curve {
    /// Bows out on the right of the layer on the way down, and on the left on the way up.
    fn within_layer(from: Point, to: Point) -> Self {
        let side = if to.y < from.y { -1.0 } else { 1.0 };
        // The ends of an arrow from a box to itself are moved apart.
        let spread = if from.y == to.y { 14.0 } else { 0.0 };
        let edge = from.x + side * BOX_WIDTH / 2.0;
        let bow = edge + side * 44.0;
        let start_y = from.y - spread;
        let end_y = to.y + spread;
        Self {
            start: Point {
                x: edge,
                y: start_y,
            },
            start_control: Point { x: bow, y: start_y },
            end_control: Point { x: bow, y: end_y },
            end: Point { x: edge, y: end_y },
        }
    }

    fn between_layers(from: Place, to: Place) -> Self {
        let direction = (to.centre.x - from.centre.x).signum();
        // Forward arrows run a little high and backward ones a little low, so that a pair does not overlap.
        let lift = direction * 12.0;
        let start = Point {
            x: from.centre.x + direction * BOX_WIDTH / 2.0,
            y: from.centre.y - lift,
        };
        let end = Point {
            x: to.centre.x - direction * BOX_WIDTH / 2.0,
            y: to.centre.y - lift,
        };
        // An arrow that skips a layer bows around the boxes there.
        let skips_a_layer = from.layer.abs_diff(to.layer) > 1;
        let bow = if skips_a_layer { direction * 56.0 } else { 0.0 };
        Self {
            start,
            start_control: Point {
                x: start.x + direction * 50.0,
                y: start.y - bow,
            },
            end_control: Point {
                x: end.x - direction * 50.0,
                y: end.y - bow,
            },
            end,
        }
    }

    /// The point at the parameter 1/2.
    fn middle(&self) -> Point {
        Point {
            x: (self.start.x + 3.0 * (self.start_control.x + self.end_control.x) + self.end.x)
                / 8.0,
            y: (self.start.y + 3.0 * (self.start_control.y + self.end_control.y) + self.end.y)
                / 8.0,
        }
    }

    fn path(&self) -> String {
        let pair = |point: Point| format!("{} {}", point.x, point.y);
        format!(
            "M{}C{} {} {}",
            pair(self.start),
            pair(self.start_control),
            pair(self.end_control),
            pair(self.end)
        )
    }
}

fn define_arrowhead(svg: &mut Svg) {
    svg.open(
        "marker",
        &[
            ("id", &"arrow"),
            ("viewBox", &"0 0 8 8"),
            ("refX", &8),
            ("refY", &4),
            ("markerWidth", &7),
            ("markerHeight", &7),
            ("orient", &"auto"),
        ],
    );
    svg.shape("path", &[("d", &"M0 0L8 4L0 8z")]);
    svg.close("marker");
}

fn draw_arrow(svg: &mut Svg, arrow: &Arrow, from: Place, to: Place) {
    let curve = if from.layer == to.layer {
        Curve::within_layer(from.centre, to.centre)
    } else {
        Curve::between_layers(from, to)
    };
    let mut label = match arrow.links.len() {
        1 => "1 link".to_owned(),
        count => format!("{count} links"),
    };
    if arrow.least_delay > 0.0 {
        label += &format!(", {} s", Value::Real(arrow.least_delay));
    }
    let listed = arrow.links.len().min(MAX_LINKS_IN_TOOLTIP);
    let Point { x, y } = curve.middle();

    svg.open("g", &[("class", &"link")]);
    svg.tooltip(&arrow.links[..listed].join("\n"));
    svg.shape(
        "path",
        &[("marker-end", &"url(#arrow)"), ("d", &curve.path())],
    );
    svg.text(&label, &[("x", &x), ("y", &(y + 4.0))]);
    svg.close("g");
}

fn draw_box(svg: &mut Svg, model_box: &ModelBox, centre: Point) {
    let ModelBox {
        name,
        kind,
        model_count,
    } = model_box;
    let Point { x, y } = centre;
    let copies = match model_count {
        1 => String::new(),
        _ => format!(" × {model_count}"),
    };
    // A box has room for about 20 letters of the name, and 26 of the smaller line below.
    let first_line = shortened(name, 20 - copies.len()) + &copies;
    let kind_without_solver = kind.split(" under ").next().unwrap_or(kind);
    let second_line = shortened(kind_without_solver, 26);

    svg.open("g", &[("class", &"model")]);
    svg.tooltip(&format!("{name}: {kind}"));
    svg.shape(
        "rect",
        &[
            ("x", &(x - BOX_WIDTH / 2.0)),
            ("y", &(y - BOX_HEIGHT / 2.0)),
            ("width", &BOX_WIDTH),
            ("height", &BOX_HEIGHT),
            ("rx", &6),
        ],
    );
    svg.text(
        &first_line,
        &[("class", &"name"), ("x", &x), ("y", &(y - 3.0))],
    );
    svg.text(&second_line, &[("x", &x), ("y", &(y + 14.0))]);
    svg.close("g");
}

fn shortened(text: &str, max_letters: usize) -> String {
    if text.chars().count() <= max_letters {
        text.to_owned()
    } else {
        text.chars().take(max_letters - 1).chain(['…']).collect()
    }
}
