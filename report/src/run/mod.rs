//! The page about one run. [`Report`] collects what it needs while the run goes on.

mod graph;
mod marks;
mod page;
mod plots;

use std::io;
use std::ops::Range;

use marks::Marks;
use mecsyco::{Column, Event, EventKind, Observer, Outline, Plan, Plot, Summary, Value};
use plots::Figure;

use crate::series::{MAX_POINTS_PER_SERIES, Series, plotted_number};

/// The page lists at most this many events, warnings and models.
const MAX_LISTED: usize = 200;
/// A model that samples would otherwise fill the list with its time events.
const MAX_LISTED_TIME_EVENTS: u64 = 10;
/// The points of all series together, which keeps the page near a megabyte.
const TOTAL_POINTS: usize = 160_000;
const MIN_POINTS_PER_SERIES: usize = 1600;

/// Collects what the page about a run needs.
pub struct Report {
    title: String,
    description: String,
    start_time: f64,
    outline: Option<Outline>,
    /// The columns of the result, with each array spelled out as its elements.
    columns: Vec<Column>,
    has_arrays: bool,
    failure: Option<String>,
    figures: Vec<Figure>,
    /// The indices of the columns that `series` keeps, in ascending order.
    plotted: Vec<usize>,
    series: Series,
    marks: Marks,
    listed_events: Vec<Event>,
    time_event_count: u64,
    warnings: Vec<String>,
}

impl Report {
    /// A report on a run of `plan`.
    pub fn new(title: &str, plan: &Plan) -> Self {
        let mut report = Self::with_plots(title, plan.span(), plan.columns(), plan.plots());
        report.description = plan.description().to_owned();
        report.outline = Some(plan.outline());
        report.warnings = plan.warnings().to_vec();
        report
    }

    /// A report on a result that was computed elsewhere. It has no model graph and no requested plots.
    #[doc(hidden)]
    pub fn without_plan(
        title: &str,
        description: &str,
        span: Range<f64>,
        columns: &[Column],
    ) -> Self {
        let mut report = Self::with_plots(title, span, columns, &[]);
        report.description = description.to_owned();
        report
    }

    fn with_plots(title: &str, span: Range<f64>, columns: &[Column], plots: &[Plot]) -> Self {
        let has_arrays = columns.iter().any(|column| !column.dimensions.is_empty());
        let (columns, plots) = plots::spell_out_arrays(columns, plots);
        let figures = plots::arrange(&columns, &plots);
        let mut plotted: Vec<_> = figures.iter().flat_map(Figure::columns).collect();
        plotted.sort_unstable();
        plotted.dedup();
        let share = TOTAL_POINTS / plotted.len().max(1);
        let points = share.clamp(MIN_POINTS_PER_SERIES, MAX_POINTS_PER_SERIES);
        let plotted_models = plotted.iter().map(|&column| columns[column].model.as_str());
        Self {
            title: title.to_owned(),
            description: String::new(),
            start_time: span.start,
            outline: None,
            marks: Marks::new(plotted_models, span),
            columns,
            has_arrays,
            failure: None,
            figures,
            series: Series::new(plotted.len(), points),
            plotted,
            listed_events: Vec::new(),
            time_event_count: 0,
            warnings: Vec::new(),
        }
    }

    /// Makes the page say that the run failed, for a cause that the run's summary cannot know.
    pub fn set_failure(&mut self, cause: &str) {
        self.failure = Some(cause.to_owned());
    }

    /// The HTML page. It needs no network and no other file.
    pub fn page(&self, summary: &Summary) -> String {
        page::write(self, summary)
    }

    fn add_row(&mut self, time: f64, elements: &[Value]) {
        let plotted = self.plotted.iter().map(|&column| &elements[column]);
        self.series.add(time, plotted.map(plotted_number));
    }
}

impl Observer for Report {
    fn row(&mut self, time: f64, values: &[Value]) -> io::Result<()> {
        if self.has_arrays {
            let elements: Vec<Value> = values.iter().flat_map(Value::elements).cloned().collect();
            self.add_row(time, &elements);
        } else {
            self.add_row(time, values);
        }
        Ok(())
    }

    fn event(&mut self, event: &Event) -> io::Result<()> {
        self.marks.add(event);
        if event.kind == EventKind::Time {
            self.time_event_count += 1;
            if self.time_event_count > MAX_LISTED_TIME_EVENTS {
                return Ok(());
            }
        }
        if self.listed_events.len() < MAX_LISTED {
            self.listed_events.push(event.clone());
        }
        Ok(())
    }

    fn warning(&mut self, message: &str) {
        if self.warnings.len() < MAX_LISTED {
            self.warnings.push(message.to_owned());
        }
    }
}

#[cfg(test)]
mod tests {
    use mecsyco::{Model, RunOptions, Scenario};

    use super::*;

    #[test]
    fn a_report_without_a_plan_lacks_only_the_model_graph() {
        let mut scenario = Scenario::new();
        scenario.set("description", "Two waves");
        scenario.add("first", Model::builtin("sine"));
        scenario.add("second", Model::builtin("sine"));
        let plan = scenario.plan().unwrap();
        let run = |report: &mut Report| {
            plan.clone()
                .initialize(&RunOptions::default())
                .unwrap()
                .run(report)
        };
        let mut with_plan = Report::new("Waves", &plan);
        let mut without_plan =
            Report::without_plan("Waves", "Two waves", plan.span(), plan.columns());
        run(&mut with_plan);
        let summary = run(&mut without_plan);

        let whole = with_plan.page(&summary);
        let (before, rest) = whole.split_once("<h2>Models and links").unwrap();
        let (_, after) = rest.split_once("\n<h2>Statistics").unwrap();
        assert_eq!(
            without_plan.page(&summary),
            format!("{before}\n<h2>Statistics{after}")
        );
    }
}
