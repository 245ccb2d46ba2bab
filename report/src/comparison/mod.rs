//! A page that compares solvers.

mod diagram;

use diagram::{Curve, Run};
use mecsyco::Summary;

use crate::html::{head, paragraph, table, with_commas};

/// The cost and the accuracy of one run.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Measurement {
    /// The name of the solver.
    pub solver: String,
    /// The solver's tolerance or step, in words.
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
    /// The cost of a run, with no errors yet: the caller fills those in.
    pub fn new(solver: &str, setting: &str, run: &Summary) -> Self {
        // Only FMUs make FMI calls. The steps of built-in models are not a solver's work.
        let fmus = run.models.iter().filter(|model| model.fmi_calls > 0);
        Self {
            solver: solver.to_owned(),
            setting: setting.to_owned(),
            error: None,
            event_time_error: None,
            wall_seconds: run.wall_seconds,
            fmi_calls: fmus.clone().map(|model| model.fmi_calls).sum(),
            steps: fmus.map(|model| model.steps).sum(),
        }
    }
}

/// Runs of one model with several solvers and settings.
pub struct Comparison {
    title: String,
    remarks: String,
    runs: Vec<Measurement>,
}

/// What an axis of a diagram shows.
struct Quantity {
    label: &'static str,
    value_of: fn(&Measurement) -> Option<f64>,
}

const ERROR: Quantity = Quantity {
    label: "Error, as a share of the range",
    value_of: |run| run.error,
};
const EVENT_ERROR: Quantity = Quantity {
    label: "Error in event times (s)",
    value_of: |run| run.event_time_error,
};
const WALL_TIME: Quantity = Quantity {
    label: "Wall time (s)",
    value_of: |run| Some(run.wall_seconds),
};
const CALLS: Quantity = Quantity {
    label: "FMI calls",
    value_of: |run| Some(run.fmi_calls as f64),
};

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
        self.diagram(&ERROR, &WALL_TIME)
    }

    /// An HTML page with all diagrams and the table. It needs no network and no other file.
    pub fn page(&self) -> String {
        let mut page = head(&self.title);
        for line in self.remarks.lines() {
            page += &paragraph("lead", line);
            page += "\n";
        }
        page += "<div class=\"diagrams\">";
        for error in [ERROR, EVENT_ERROR] {
            let is_measured = self.runs.iter().any(|run| (error.value_of)(run).is_some());
            if is_measured {
                page += &self.diagram(&error, &WALL_TIME);
                page += &self.diagram(&error, &CALLS);
            }
        }
        page += "</div>\n";
        page += &paragraph("quiet", "Lower left is better.");
        page += "\n<h2>Runs</h2>\n";
        page += &self.table_of_runs();
        page + "</html>\n"
    }

    fn table_of_runs(&self) -> String {
        let headings = [
            "Solver",
            "Setting",
            "Error",
            "Event error (s)",
            "Wall time (ms)",
            "FMI calls",
            "Steps",
        ];
        let two_digits = |error: Option<f64>| match error {
            Some(error) => format!("{error:.1e}"),
            None => String::new(),
        };
        let mut rows = Vec::new();
        for run in &self.runs {
            rows.push(vec![
                run.solver.clone(),
                run.setting.clone(),
                two_digits(run.error),
                two_digits(run.event_time_error),
                format!("{:.2}", 1e3 * run.wall_seconds),
                with_commas(run.fmi_calls),
                with_commas(run.steps),
            ]);
        }
        table(&headings, 2, &rows)
    }

    fn diagram(&self, error: &Quantity, cost: &Quantity) -> String {
        let mut curves = Vec::new();
        for of_one_solver in self
            .runs
            .chunk_by(|first, second| first.solver == second.solver)
        {
            let mut runs = Vec::new();
            for run in of_one_solver {
                if let Some(error) = (error.value_of)(run)
                    && let Some(cost) = (cost.value_of)(run)
                {
                    let tooltip = format!("{}, {}", run.solver, run.setting);
                    runs.push(Run {
                        error,
                        cost,
                        tooltip,
                    });
                }
            }
            let solver = of_one_solver[0].solver.clone();
            curves.push(Curve { solver, runs });
        }
        diagram::draw(&self.title, error.label, cost.label, curves)
    }
}
