//! One self-contained HTML page about a run: plots, events, statistics and the model graph.
//!
//! A [`Report`] observes the run. However long the run is, the report keeps a bounded number of
//! points, which include the least and the greatest value of every stretch of time.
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
mod html;
mod run;
mod series;
mod svg;
mod sweep;

pub use comparison::{Comparison, Measurement};
pub use run::Report;
#[doc(hidden)]
pub use sweep::SweepReport;
