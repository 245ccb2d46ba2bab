//! `mecsyco compare`: runs a target with many solvers and tolerances, and measures each run against
//! a very accurate one, the reference.

mod accuracy;
mod sweeps;
mod table;
mod trial;

use std::io::Write;
use std::path::{Path, PathBuf};

use mecsyco::{Plan, Recording};
use mecsyco_report::{Comparison, Measurement};
use serde_json::json;
use sweeps::{Candidate, Sweeps};
use table::Row;
use trial::{Runner, Trial};

use crate::arguments::Compare;
use crate::failure::{Failure, Outcome};
use crate::target::Target;
use crate::{console, guard, paths};

pub(crate) fn run(options: &Compare) -> Outcome {
    guard::start(None);
    let experiment = &options.experiment;
    let target = Target::new(&experiment.target, None)?;
    let plan = experiment.scenario(&target)?.plan()?;
    console::warn_all(plan.warnings());
    let report_path = match &options.report {
        Some(path) => Some(check_report_path(path, &plan)?),
        None => None,
    };
    let sweeps = Sweeps::new(options, &plan, &target.title)?;
    let mut printer = Printer {
        output: guard::take_standard_output(),
        as_json: options.json,
    };
    let unpack_folder = guard::scratch_folder(None)?;
    let runner = Runner {
        experiment,
        target: &target,
        output_interval: plan.output_interval(),
        run_options: experiment.run_options().unpack_folder(unpack_folder),
    };

    printer.text(&format!(
        "Comparing {} with a reference run at {}.\n",
        target.title,
        sweeps.reference.options()
    ))?;
    let reference = Reference::run(&runner, sweeps.reference, &plan)?;
    let remark = reference.remark();
    let heading = table::heading();
    printer.text(&format!("{}\n\n{heading}", remark.replace(". ", ".\n")))?;

    let rows = run_sweeps(&sweeps, &runner, &reference, options.budget, &mut printer)?;
    let advice = table::advice(&rows, reference.error);
    printer.text(&format!("\n{advice}"))?;
    printer.json(&to_json(&plan, &reference, &rows))?;

    if let Some(path) = report_path {
        let measurements = rows.into_iter().filter_map(|row| row.outcome.ok());
        let notes = format!("{remark}\n{advice}");
        write_report(&path, &Comparison::new(&target.title, &notes, measurements))?;
    }
    Ok(())
}

/// Standard output, which gets either the text or the JSON.
struct Printer {
    output: Box<dyn Write + Send>,
    as_json: bool,
}

impl Printer {
    fn text(&mut self, text: &str) -> Outcome {
        if !self.as_json {
            console::print_to(&mut self.output, text)?;
        }
        Ok(())
    }

    fn json(&mut self, value: &serde_json::Value) -> Outcome {
        if self.as_json {
            console::print_json_to(&mut self.output, value)?;
        }
        Ok(())
    }
}

/// The run that stands in for the exact solution.
struct Reference<'a> {
    plan: &'a Plan,
    candidate: Candidate,
    recording: Recording,
    /// An estimate of its own error. No smaller error can be measured.
    error: f64,
}

impl<'a> Reference<'a> {
    fn run(runner: &Runner, candidate: Candidate, plan: &'a Plan) -> Outcome<Self> {
        let recording = runner.run_reference(candidate)?.recording;
        let looser = runner.run_reference(candidate.looser())?.recording;
        let error = accuracy::error(&looser, &recording, plan.columns()).unwrap_or(0.0);
        Ok(Self {
            plan,
            candidate,
            recording,
            error,
        })
    }

    fn measure(&self, candidate: Candidate, trial: &Trial) -> Measurement {
        let stop_time = self.plan.span().end;
        let mut run = Measurement::new(candidate.method(), &candidate.label(), &trial.summary);
        run.error = accuracy::error(&trial.recording, &self.recording, self.plan.columns());
        run.event_time_error =
            accuracy::event_time_error(&trial.recording, &self.recording, stop_time);
        run
    }

    fn remark(&self) -> String {
        format!(
            "The error is the greatest difference from the reference, as a share of the variable's range. The reference itself is good to about {:.0e}.",
            self.error
        )
    }
}

/// Tries the candidates, and prints the row of each as soon as it is known.
fn run_sweeps(
    sweeps: &Sweeps,
    runner: &Runner,
    reference: &Reference,
    budget: f64,
    printer: &mut Printer,
) -> Outcome<Vec<Row>> {
    let mut rows = Vec::new();
    for sweep in &sweeps.by_solver {
        for &candidate in sweep {
            let trial = runner.run_timed(candidate, budget);
            let is_over_budget = matches!(trial, Ok(None));
            let outcome = match trial {
                Ok(Some(trial)) => Ok(reference.measure(candidate, &trial)),
                Ok(None) => Err(format!("takes more than the budget of {budget} s")),
                Err(failure) => Err(without_advice(failure.message()).to_owned()),
            };
            let row = Row { candidate, outcome };
            printer.text(&row.to_text())?;
            rows.push(row);
            if is_over_budget {
                // The rest of this sweep is tighter, and would take longer still.
                break;
            }
        }
    }
    Ok(rows)
}

/// An error's message up to the semicolon, after which it says what to try.
fn without_advice(message: &str) -> &str {
    match message.split_once(';') {
        Some((cause, _)) => cause,
        None => message,
    }
}

fn to_json(plan: &Plan, reference: &Reference, rows: &[Row]) -> serde_json::Value {
    let runs: Vec<_> = rows.iter().map(Row::to_json).collect();
    json!({
        "start_time": plan.span().start,
        "stop_time": plan.span().end,
        "reference": {
            "solver": reference.candidate.method(),
            reference.candidate.key(): reference.candidate.value,
            "error": reference.error,
        },
        "runs": runs,
    })
}

/// Returns the absolute path, if the report has a folder to go into and is no input of the run.
fn check_report_path(path: &Path, plan: &Plan) -> Outcome<PathBuf> {
    let canonical = paths::canonical(path);
    for input in plan.files() {
        if paths::canonical(input) == canonical {
            return Err(Failure::input(format!(
                "--report {} would overwrite an input of the run",
                path.display()
            )));
        }
    }
    if canonical.is_dir() || !canonical.parent().is_some_and(Path::is_dir) {
        return Err(Failure::input(format!(
            "{}: cannot write it: it must be a file in a folder that exists",
            path.display()
        )));
    }
    if !is_picture(path)
        && let Some(warning) = mecsyco::misleading_extension(path, "HTML")
    {
        console::warn(&warning);
    }
    Ok(canonical)
}

fn is_picture(path: &Path) -> bool {
    let extension = path.extension().unwrap_or_default();
    extension.eq_ignore_ascii_case("svg")
}

fn write_report(path: &Path, comparison: &Comparison) -> Outcome {
    let content = if is_picture(path) {
        comparison.picture()
    } else {
        comparison.page()
    };
    std::fs::write(path, content)
        .map_err(|error| Failure::Simulation(format!("cannot write {}: {error}", path.display())))
}
