//! A page that compares solvers.

use mecsyco::{ModelStatistics, Summary};

use crate::diagram::{self, Point};
use crate::html::{escape, head, table};
use crate::page::grouped;

/// The cost and the accuracy of one run.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Measurement {
    /// The name of the solver.
    pub solver: String,
    /// Its tolerance or step, in words.
    pub setting: String,
    /// The error of the results, as a share of their range.
    pub error: Option<f64>,
    /// The error in the times of events, in seconds.
    pub event_time_error: Option<f64>,
    /// The wall time.
    pub wall_seconds: f64,
    /// The FMI calls of all models.
    pub fmi_calls: u64,
    /// The steps of all FMUs.
    pub steps: u64,
}

impl Measurement {
    /// The cost of a run, whose errors are still to be filled in.
    pub fn new(solver: &str, setting: &str, run: &Summary) -> Self {
        let total = |count: fn(&ModelStatistics) -> u64| {
            run.models
                .iter()
                .filter(|model| model.fmi_calls > 0)
                .map(count)
                .sum()
        };
        Self {
            solver: solver.to_owned(),
            setting: setting.to_owned(),
            error: None,
            event_time_error: None,
            wall_seconds: run.wall_seconds,
            fmi_calls: total(|model| model.fmi_calls),
            steps: total(|model| model.steps),
        }
    }
}

/// Runs of one model with several solvers and settings.
pub struct Comparison {
    title: String,
    remarks: String,
    runs: Vec<Measurement>,
}

type Axis = (&'static str, fn(&Measurement) -> Option<f64>);

const ERROR: Axis = ("Error, as a share of the range", |run| run.error);
const EVENT_ERROR: Axis = ("Error in event times (s)", |run| run.event_time_error);
const WALL_TIME: Axis = ("Wall time (s)", |run| Some(run.wall_seconds));
const CALLS: Axis = ("FMI calls", |run| Some(run.fmi_calls as f64));

impl Comparison {
    /// The runs of each solver must follow each other. Each line of `remarks` becomes a paragraph.
    pub fn new(title: &str, remarks: &str, runs: impl IntoIterator<Item = Measurement>) -> Self {
        Self {
            title: title.to_owned(),
            remarks: remarks.to_owned(),
            runs: runs.into_iter().collect(),
        }
    }

    /// Wall time against error, as an SVG picture.
    pub fn picture(&self) -> String {
        self.diagram(ERROR, WALL_TIME)
    }

    /// An HTML page with all diagrams and the table. It needs no network and no other file.
    pub fn page(&self) -> String {
        let remarks: String = self
            .remarks
            .lines()
            .map(|line| format!("<p class=\"lead\">{}</p>\n", escape(line)))
            .collect();
        let axes = [
            (ERROR, WALL_TIME),
            (ERROR, CALLS),
            (EVENT_ERROR, WALL_TIME),
            (EVENT_ERROR, CALLS),
        ];
        let measured = axes
            .into_iter()
            .filter(|(x, _)| self.runs.iter().any(|run| x.1(run).is_some()));
        let diagrams: String = measured.map(|(x, y)| self.diagram(x, y)).collect();
        let short = |error: Option<f64>| {
            error
                .map(|error| format!("{error:.1e}"))
                .unwrap_or_default()
        };
        let row = |run: &Measurement| {
            let cost = [
                format!("{:.2}", 1e3 * run.wall_seconds),
                grouped(run.fmi_calls),
                grouped(run.steps),
            ];
            [
                run.solver.clone(),
                run.setting.clone(),
                short(run.error),
                short(run.event_time_error),
            ]
            .into_iter()
            .chain(cost)
            .collect()
        };
        let headings = [
            "Solver",
            "Setting",
            "Error",
            "Event error (s)",
            "Wall time (ms)",
            "FMI calls",
            "Steps",
        ];
        format!(
            "{}{remarks}<div class=\"diagrams\">{diagrams}</div>\n<p class=\"quiet\">Lower left is better.</p>\n<h2>Runs</h2>\n{}</html>\n",
            head(&self.title),
            table(&headings, 2, self.runs.iter().map(row)),
        )
    }

    fn diagram(&self, x: Axis, y: Axis) -> String {
        let point = |run: &Measurement| {
            Some(Point {
                at: [x.1(run)?, y.1(run)?],
                note: format!("{}, {}", run.solver, run.setting),
            })
        };
        let curve = |runs: &[Measurement]| {
            (
                runs[0].solver.clone(),
                runs.iter().filter_map(point).collect(),
            )
        };
        diagram::draw(
            &self.title,
            [x.0, y.0],
            self.runs
                .chunk_by(|a, b| a.solver == b.solver)
                .map(curve)
                .collect(),
        )
    }
}
