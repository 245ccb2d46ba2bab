//! The page about one run. [`Report`] collects what it needs while the run goes on.

mod graph;
mod marks;
mod page;
mod plots;

use std::io;
use std::ops::Range;

use marks::Marks;
use mecsyco::cases::CaseResult;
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
    outline: Outline,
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
        let mut report = Self::with_plots(
            title,
            plan.span(),
            plan.columns(),
            plan.plots(),
            plan.outline(),
        );
        report.description = plan.description().to_owned();
        report.warnings = plan.warnings().to_vec();
        report
    }

    /// A report on a result in memory, which must then be replayed to it.
    #[doc(hidden)]
    pub fn for_result(title: &str, result: &CaseResult) -> Self {
        let overview = &result.overview;
        let span = result.span.clone();
        let mut report = Self::with_plots(
            title,
            span,
            &result.columns,
            &overview.plots,
            overview.graph(),
        );
        report.description.clone_from(&overview.description);
        report
    }

    fn with_plots(
        title: &str,
        span: Range<f64>,
        columns: &[Column],
        plots: &[Plot],
        outline: Outline,
    ) -> Self {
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
            outline,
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
    fn a_report_of_a_result_in_memory_is_that_of_its_run() {
        let mut scenario = Scenario::new();
        scenario.set("description", "Two waves");
        scenario.add("first", Model::builtin("sine"));
        scenario.add("second", Model::builtin("sine"));
        let plan = scenario.plan().unwrap();
        let mut result = CaseResult::new(&plan, true);
        let mut live = Report::new("Waves", &plan);
        for observer in [&mut result as &mut dyn Observer, &mut live] {
            let simulation = plan.clone().initialize(&RunOptions::default());
            simulation.unwrap().run(observer);
        }
        let mut replayed = Report::for_result("Waves", &result);
        result.replay(&mut replayed).unwrap();

        let page = replayed.page(&result.summary());
        assert!(page.contains("Models and links"));
        assert_eq!(page, live.page(&result.summary()));
    }
}
