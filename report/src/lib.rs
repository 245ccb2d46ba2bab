//! One self-contained HTML page about a run: plots, events, statistics and the model graph.
//!
//! A [`Report`] observes the run. However long that is, it keeps a bounded number of points, and
//! with them the extremes of every stretch.
//!
//! ```
//! use mecsyco::{Model, RunOptions, Scenario};
//! use mecsyco_report::Report;
//!
//! let mut scenario = Scenario::new();
//! scenario.add("wave", Model::builtin("sine").set("unit", "V"));
//! let plan = scenario.plan()?;
//! let mut report = Report::new("A sine", &plan);
//! let summary = plan.initialize(&RunOptions::default())?.run(&mut report);
//! assert!(report.page(&summary).contains("wave.out"));
//! # Ok::<(), mecsyco::Error>(())
//! ```

mod comparison;
mod diagram;
mod graph;
mod html;
mod marks;
mod page;
mod plots;
mod series;

use std::io;

pub use comparison::{Comparison, Measurement};
use marks::Marks;
use mecsyco::{Column, Event, EventKind, Observer, Outline, Plan, Summary, Value};
use plots::Figure;
use series::Series;

const MAX_LISTED: usize = 200;

/// Collects what the page about a run needs.
pub struct Report {
    title: String,
    description: String,
    start_time: f64,
    outline: Outline,
    /// Each element of an array is one.
    columns: Vec<Column>,
    has_arrays: bool,
    failure: Option<String>,
    figures: Vec<Figure>,
    series: Series,
    marks: Marks,
    /// The first events.
    events: Vec<Event>,
    time_events: u64,
    warnings: Vec<String>,
}

impl Report {
    /// A report on a run of `plan`.
    pub fn new(title: &str, plan: &Plan) -> Self {
        let (columns, plots) = plots::by_element(plan.columns(), plan.plots());
        let figures = plots::arrange(&columns, &plots);
        let series = Series::new(figures.iter().flat_map(Figure::columns));
        Self {
            title: title.to_owned(),
            description: plan.description().to_owned(),
            start_time: plan.span().start,
            outline: plan.outline(),
            marks: Marks::new(
                series
                    .columns()
                    .iter()
                    .map(|&column| columns[column].model.as_str()),
                plan.span(),
            ),
            has_arrays: plan
                .columns()
                .iter()
                .any(|column| !column.dimensions.is_empty()),
            columns,
            failure: None,
            figures,
            series,
            events: Vec::new(),
            time_events: 0,
            warnings: plan.warnings().to_vec(),
        }
    }

    /// Has the page say that the run failed, for a cause that its summary cannot know.
    pub fn set_failure(&mut self, cause: &str) {
        self.failure = Some(cause.to_owned());
    }

    /// The page. It needs no network and no other file.
    pub fn page(&self, summary: &Summary) -> String {
        page::write(self, summary)
    }
}

impl Observer for Report {
    fn row(&mut self, time: f64, values: &[Value]) -> io::Result<()> {
        if self.has_arrays {
            self.series.add(
                time,
                &values
                    .iter()
                    .flat_map(Value::elements)
                    .cloned()
                    .collect::<Vec<_>>(),
            );
        } else {
            self.series.add(time, values);
        }
        Ok(())
    }

    fn event(&mut self, event: &Event) -> io::Result<()> {
        self.marks.add(event);
        self.time_events += u64::from(event.kind == EventKind::Time);
        // A model that samples would fill the list with its time events.
        if self.events.len() < MAX_LISTED
            && (event.kind != EventKind::Time || self.time_events <= 10)
        {
            self.events.push(event.clone());
        }
        Ok(())
    }

    fn warning(&mut self, message: &str) {
        self.warnings
            .extend((self.warnings.len() < MAX_LISTED).then(|| message.to_owned()));
    }
}
