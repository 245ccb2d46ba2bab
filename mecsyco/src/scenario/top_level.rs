//! The keys at the top of a scenario.

use std::sync::LazyLock;

use crate::settings::{Keys, Table};
use crate::{Result, Setting};

/// These are read by others. They are named here so that a misspelt one is suggested.
const READ_ELSEWHERE: [&str; 8] = [
    "models",
    "links",
    "start_values",
    "extends",
    "format",
    "nodes",
    "distribution",
    "hla",
];

/// The keys at the top of a scenario and in its `[record]`, checked for their types.
pub(crate) struct TopLevel<'a> {
    pub(crate) keys: Keys<'a>,
    pub(crate) description: &'a str,
    pub(crate) start_time: Option<f64>,
    pub(crate) stop_time: Option<f64>,
    pub(crate) time_resolution: Option<f64>,
    pub(crate) input_file: Option<&'a Setting>,
    pub(crate) when: Option<&'a Setting>,
    pub(crate) record: Keys<'a>,
    pub(crate) output_interval: Option<f64>,
    pub(crate) variables: Option<&'a Setting>,
    pub(crate) records_events: bool,
    pub(crate) plots: Vec<&'a Table>,
}

impl<'a> TopLevel<'a> {
    pub(crate) fn read(table: &'a Table) -> Result<Self> {
        static EMPTY: LazyLock<Table> = LazyLock::new(Table::default);
        let keys = Keys::new(table, "a scenario");
        let record = Keys::new(keys.table("record")?.unwrap_or(&EMPTY), "[record]");
        keys.allow(&READ_ELSEWHERE);
        let top = Self {
            description: keys.text("description")?.unwrap_or_default(),
            start_time: keys.number("start_time")?,
            stop_time: keys.number("stop_time")?,
            time_resolution: keys.positive("time_resolution")?,
            input_file: keys.get("input_file"),
            when: keys.get("when"),
            output_interval: record.positive("output_interval")?,
            variables: record.get("variables"),
            records_events: record.flag("record_events")?.unwrap_or(false),
            plots: record.tables("plots")?,
            keys,
            record,
        };
        top.keys.finish()?;
        top.record.finish()?;
        Ok(top)
    }
}
