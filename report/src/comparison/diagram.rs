//! Draws a work-precision diagram: a curve of cost against error for each solver, on logarithmic axes.

use mecsyco::devdess::Solver;

use crate::svg::{Point, Svg};

const COLOURS: [&str; 10] = [
    "#1c2330", "#56b4e9", "#0072b2", "#6a51a3", "#a3a500", "#009e73", "#e69f00", "#d55e00",
    "#e7298a", "#8c564b",
];

// The size of the picture and the edges of the plot in it, in pixels. The legend is right of the plot.
const WIDTH: f64 = 590.0;
const HEIGHT: f64 = 376.0;
const LEFT: f64 = 64.0;
const RIGHT: f64 = 470.0;
const TOP: f64 = 34.0;
const BOTTOM: f64 = 330.0;

/// A logarithmic axis has no zero, so anything smaller is drawn at this value.
const SMALLEST_VALUE: f64 = 1e-14;
/// A run with this error or more has blown up, and is not drawn.
const BLOWN_UP_ERROR: f64 = 1e4;

pub(super) struct Run {
    pub(super) error: f64,
    pub(super) cost: f64,
    pub(super) tooltip: String,
}

pub(super) struct Curve {
    pub(super) solver: String,
    pub(super) runs: Vec<Run>,
}

/// A logarithmic axis that begins and ends at a power of ten.
struct Axis {
    first_power: f64,
    last_power: f64,
    first_pixel: f64,
    last_pixel: f64,
}

impl Axis {
    /// The shortest axis that holds all values, and at least one decade.
    fn covering(values: impl Iterator<Item = f64>, first_pixel: f64, last_pixel: f64) -> Self {
        let powers: Vec<f64> = values.map(power_of).collect();
        let least = powers.iter().copied().reduce(f64::min).unwrap_or(0.0);
        let first_power = least.floor();
        let greatest = powers.iter().copied().fold(first_power + 1.0, f64::max);
        Self {
            first_power,
            last_power: greatest.ceil(),
            first_pixel,
            last_pixel,
        }
    }

    fn decades(&self) -> f64 {
        self.last_power - self.first_power
    }

    fn powers(&self) -> impl Iterator<Item = i32> {
        self.first_power as i32..=self.last_power as i32
    }

    /// A long axis has room for only every second label.
    fn has_label_at(&self, power: i32) -> bool {
        self.decades() < 10.0 || power % 2 == 0
    }

    /// The place of ten to this power, rounded to a tenth of a pixel to keep the file short.
    fn pixel(&self, power: f64) -> f64 {
        let length = self.last_pixel - self.first_pixel;
        let pixel = self.first_pixel + length * (power - self.first_power) / self.decades();
        (10.0 * pixel).round() / 10.0
    }
}

fn power_of(value: f64) -> f64 {
    value.max(SMALLEST_VALUE).log10()
}

pub(super) fn draw(
    title: &str,
    error_label: &str,
    cost_label: &str,
    mut curves: Vec<Curve>,
) -> String {
    for curve in &mut curves {
        curve.runs.retain(|run| run.error < BLOWN_UP_ERROR);
    }
    let runs = curves.iter().flat_map(|curve| &curve.runs);
    let error_axis = Axis::covering(runs.clone().map(|run| run.error), LEFT, RIGHT);
    let cost_axis = Axis::covering(runs.map(|run| run.cost), BOTTOM, TOP);

    let mut svg = Svg::new();
    svg.open(
        "svg",
        &[
            ("xmlns", &"http://www.w3.org/2000/svg"),
            ("viewBox", &format!("0 0 {WIDTH} {HEIGHT}")),
            ("font-family", &"sans-serif"),
            ("font-size", &12),
            ("fill", &"#1c2330"),
            ("text-anchor", &"middle"),
        ],
    );
    svg.new_line();
    svg.shape(
        "rect",
        &[("width", &WIDTH), ("height", &HEIGHT), ("fill", &"#fff")],
    );
    draw_titles(&mut svg, title, error_label, cost_label);
    draw_grid(&mut svg, &error_axis, &cost_axis);
    // The first curve is drawn last, so that no other hides it.
    for (index, curve) in curves.iter().enumerate().rev() {
        draw_curve(&mut svg, curve, index, &error_axis, &cost_axis);
    }
    svg.close("svg");
    svg.new_line();
    svg.finish()
}

fn draw_titles(svg: &mut Svg, title: &str, error_label: &str, cost_label: &str) {
    let x = (LEFT + RIGHT) / 2.0;
    let y = (TOP + BOTTOM) / 2.0;
    svg.text(
        title,
        &[
            ("x", &x),
            ("y", &20),
            ("font-size", &14),
            ("font-weight", &600),
        ],
    );
    svg.new_line();
    svg.text(error_label, &[("x", &x), ("y", &(HEIGHT - 9.0))]);
    let upright = format!("translate(16 {y}) rotate(-90)");
    svg.text(cost_label, &[("transform", &upright)]);
    svg.new_line();
}

fn draw_grid(svg: &mut Svg, error_axis: &Axis, cost_axis: &Axis) {
    let draw_line = |svg: &mut Svg, path: String| {
        svg.shape("path", &[("d", &path), ("stroke", &"#e3e7ee")]);
    };
    let draw_label = |svg: &mut Svg, power: i32, x: f64, y: f64| {
        svg.text(&format!("1e{power}"), &[("x", &x), ("y", &y)]);
        svg.new_line();
    };
    for power in error_axis.powers() {
        let x = error_axis.pixel(power.into());
        draw_line(svg, format!("M{x} {TOP}V{BOTTOM}"));
        if error_axis.has_label_at(power) {
            draw_label(svg, power, x, BOTTOM + 16.0);
        }
    }
    for power in cost_axis.powers() {
        let y = cost_axis.pixel(power.into());
        draw_line(svg, format!("M{LEFT} {y}H{RIGHT}"));
        if cost_axis.has_label_at(power) {
            draw_label(svg, power, LEFT - 20.0, y + 4.0);
        }
    }
}

/// Draws a curve, and its entry as row `index` of the legend.
fn draw_curve(svg: &mut Svg, curve: &Curve, index: usize, error_axis: &Axis, cost_axis: &Axis) {
    // Each of our solvers has the same colour in every diagram. The first is `auto`, which is dashed.
    let solver = Solver::ALL
        .iter()
        .position(|solver| solver.name() == curve.solver);
    let colour = COLOURS[solver.unwrap_or(index) % COLOURS.len()];
    let dashes = if solver == Some(0) { "5 3" } else { "none" };

    let place_of = |run: &Run| Point {
        x: error_axis.pixel(power_of(run.error)),
        y: cost_axis.pixel(power_of(run.cost)),
    };
    let mut corners = Vec::new();
    for run in &curve.runs {
        let Point { x, y } = place_of(run);
        corners.push(format!("{x},{y}"));
    }
    let legend = Point {
        x: RIGHT + 12.0,
        y: TOP + 8.0 + 19.0 * index as f64,
    };

    svg.open(
        "g",
        &[
            ("fill", &"none"),
            ("stroke", &colour),
            ("stroke-width", &1.8),
            ("stroke-dasharray", &dashes),
        ],
    );
    svg.shape("polyline", &[("points", &corners.join(" "))]);
    svg.shape("path", &[("d", &format!("M{} {}h20", legend.x, legend.y))]);
    svg.close("g");
    svg.new_line();
    svg.text(
        &curve.solver,
        &[
            ("x", &(legend.x + 25.0)),
            ("y", &(legend.y + 4.0)),
            ("text-anchor", &"start"),
        ],
    );
    svg.new_line();

    for run in &curve.runs {
        let Point { x, y } = place_of(run);
        svg.open(
            "circle",
            &[("cx", &x), ("cy", &y), ("r", &3), ("fill", &colour)],
        );
        svg.tooltip(&run.tooltip);
        svg.close("circle");
        svg.new_line();
    }
}
