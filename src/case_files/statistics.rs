//! The statistics file of a sweep, which is written case by case.

use std::io::{self, BufWriter, Write};

use mecsyco::cases::CaseResult;
use serde_json::json;

use crate::files::Sink;
use crate::statistics::statistics_json;

/// The figures of each case that are also summed up.
const TOTALS: [&str; 4] = ["steps", "fmi_calls", "events", "rows"];

pub(super) struct SweepStatistics {
    output: BufWriter<Sink>,
    count: usize,
    failed: usize,
    totals: [u64; TOTALS.len()],
}

impl SweepStatistics {
    pub(super) fn new(sink: Sink) -> io::Result<Self> {
        let mut output = BufWriter::new(sink);
        output.write_all(b"{\n  \"cases\": [")?;
        Ok(Self {
            output,
            count: 0,
            failed: 0,
            totals: [0; TOTALS.len()],
        })
    }

    pub(super) fn add(
        &mut self,
        number: usize,
        varied: &[(String, String)],
        result: &CaseResult,
    ) -> io::Result<()> {
        let mut case = json!({ "case": number, "start_values": {}, "error": null });
        for (name, text) in varied {
            // A number or a truth is one in JSON too.
            let value = serde_json::from_str(text).unwrap_or_else(|_| json!(text));
            case["start_values"][name] = value;
        }
        if let Some(error) = result.failure() {
            self.failed += 1;
            case["error"] = json!(error.to_string());
        }
        if let serde_json::Value::Object(figures) = statistics_json(&result.summary()) {
            for (key, figure) in figures {
                case[key] = figure;
            }
        }
        for (total, key) in self.totals.iter_mut().zip(TOTALS) {
            *total += case[key].as_u64().unwrap_or(0);
        }
        let separator = if self.count == 0 { "" } else { "," };
        self.count += 1;
        write!(self.output, "{separator}\n    {case}")
    }

    pub(super) fn close(mut self, wall_seconds: f64, is_stopped: bool) -> io::Result<()> {
        let outcome = if is_stopped {
            "interrupted"
        } else if self.failed > 0 {
            "failed"
        } else {
            "completed"
        };
        write!(self.output, "\n  ],\n  \"outcome\": \"{outcome}\"")?;
        write!(self.output, ",\n  \"failed_cases\": {}", self.failed)?;
        write!(self.output, ",\n  \"wall_seconds\": {wall_seconds:?}")?;
        for (total, key) in self.totals.iter().zip(TOTALS) {
            write!(self.output, ",\n  \"{key}\": {total}")?;
        }
        self.output.write_all(b"\n}\n")?;
        self.output.flush()
    }
}
