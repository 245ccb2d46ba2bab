//! Curves on two logarithmic axes, as SVG.

use crate::html::escape;

const COLOURS: [&str; 10] = [
    "#1c2330", "#56b4e9", "#0072b2", "#6a51a3", "#a3a500", "#009e73", "#e69f00", "#d55e00",
    "#e7298a", "#8c564b",
];
/// The pixels at the start and at the end of each axis.
const FRAME: [[f64; 2]; 2] = [[64.0, 470.0], [330.0, 34.0]];
/// An error of zero is drawn at the first, and one above the second, of a run that has blown up, not at all.
const BOUNDS: [f64; 2] = [1e-14, 1e4];

pub(crate) struct Point {
    pub(crate) at: [f64; 2],
    pub(crate) note: String,
}

pub(crate) fn draw(
    title: &str,
    labels: [&str; 2],
    mut curves: Vec<(String, Vec<Point>)>,
) -> String {
    for (_, points) in &mut curves {
        points.retain(|point| point.at[0] < BOUNDS[1]);
        points
            .iter_mut()
            .for_each(|point| point.at = point.at.map(|number| number.max(BOUNDS[0]).log10()));
    }
    let decades = [0, 1].map(|axis| {
        let all = curves
            .iter()
            .flat_map(|curve| &curve.1)
            .map(|point| point.at[axis]);
        let low = all.clone().reduce(f64::min).unwrap_or(0.0).floor();
        [low, all.fold(low + 1.0, f64::max).ceil()]
    });
    let pixel = |axis: usize, power: f64| {
        let ([low, high], [start, end]) = (decades[axis], FRAME[axis]);
        (10.0 * (start + (end - start) * (power - low) / (high - low))).round() / 10.0
    };
    let [[left, right], [bottom, top]] = FRAME;
    let mut svg = format!(
        r##"<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 590 376" font-family="sans-serif" font-size="12" fill="#1c2330" text-anchor="middle">
<rect width="590" height="376" fill="#fff"/><text x="267" y="20" font-size="14" font-weight="600">{}</text>
<text x="267" y="367">{}</text><text transform="translate(16 182) rotate(-90)">{}</text>
"##,
        escape(title),
        labels[0],
        labels[1]
    );
    for (axis, [low, high]) in decades.into_iter().enumerate() {
        for power in low as i32..=high as i32 {
            let at = pixel(axis, power.into());
            let (line, x, y) = if axis == 0 {
                (format!("M{at} {top}V{bottom}"), at, bottom + 16.0)
            } else {
                (format!("M{left} {at}H{right}"), left - 20.0, at + 4.0)
            };
            svg += &format!("<path d=\"{line}\" stroke=\"#e3e7ee\"/>");
            if high - low < 10.0 || power % 2 == 0 {
                svg += &format!("<text x=\"{x}\" y=\"{y}\">1e{power}</text>\n");
            }
        }
    }
    // The first curve is drawn last, so that none hides it.
    for (place, (name, points)) in curves.iter().enumerate().rev() {
        let known = mecsyco::devdess::Solver::ALL
            .iter()
            .position(|solver| solver.name() == name);
        let colour = COLOURS[known.unwrap_or(place) % COLOURS.len()];
        let places: Vec<_> = points
            .iter()
            .map(|point| [pixel(0, point.at[0]), pixel(1, point.at[1])])
            .collect();
        let line: Vec<_> = places.iter().map(|[x, y]| format!("{x},{y}")).collect();
        let (dashes, row) = (
            if known == Some(0) { "5 3" } else { "none" },
            top + 8.0 + 19.0 * place as f64,
        );
        svg += &format!(
            "<g fill=\"none\" stroke=\"{colour}\" stroke-width=\"1.8\" stroke-dasharray=\"{dashes}\"><polyline points=\"{}\"/><path d=\"M482 {row}h20\"/></g>\n<text x=\"507\" y=\"{}\" text-anchor=\"start\">{}</text>\n",
            line.join(" "),
            row + 4.0,
            escape(name)
        );
        for ([x, y], point) in places.iter().zip(points) {
            svg += &format!(
                "<circle cx=\"{x}\" cy=\"{y}\" r=\"3\" fill=\"{colour}\"><title>{}</title></circle>\n",
                escape(&point.note)
            );
        }
    }
    svg + "</svg>\n"
}
