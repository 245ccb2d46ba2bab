//! The page about one run. [`Report`] collects what it needs while the run goes on.

mod graph;
mod marks;
mod page;
mod plots;
mod series;

use std::io;

use marks::Marks;
use mecsyco::{Column, Event, EventKind, Observer, Outline, Plan, Summary, Value};
use plots::Figure;
use series::Series;

/// The page lists at most this many events, warnings and models.
const MAX_LISTED: usize = 200;
/// A model that samples would otherwise fill the list with its time events.
const MAX_LISTED_TIME_EVENTS: u64 = 10;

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
    series: Series,
    marks: Marks,
    listed_events: Vec<Event>,
    time_event_count: u64,
    warnings: Vec<String>,
}

impl Report {
    /// A report on a run of `plan`.
    pub fn new(title: &str, plan: &Plan) -> Self {
        let (columns, plots) = plots::spell_out_arrays(plan.columns(), plan.plots());
        let figures = plots::arrange(&columns, &plots);
        let series = Series::new(figures.iter().flat_map(Figure::columns));
        let plotted_models = series
            .columns()
            .iter()
            .map(|&column| columns[column].model.as_str());
        let marks = Marks::new(plotted_models, plan.span());
        let is_array = |column: &Column| !column.dimensions.is_empty();
        Self {
            title: title.to_owned(),
            description: plan.description().to_owned(),
            start_time: plan.span().start,
            outline: plan.outline(),
            columns,
            has_arrays: plan.columns().iter().any(is_array),
            failure: None,
            figures,
            series,
            marks,
            listed_events: Vec::new(),
            time_event_count: 0,
            warnings: plan.warnings().to_vec(),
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
}

impl Observer for Report {
    fn row(&mut self, time: f64, values: &[Value]) -> io::Result<()> {
        if self.has_arrays {
            let elements: Vec<Value> = values.iter().flat_map(Value::elements).cloned().collect();
            self.series.add(time, &elements);
        } else {
            self.series.add(time, values);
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
