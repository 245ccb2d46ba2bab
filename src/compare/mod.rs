//! `mecsyco compare`.

mod accuracy;
mod table;
mod trial;

use std::path::{Path, PathBuf};

use mecsyco::devdess::Solver;
use mecsyco::{Plan, Recording, Scenario, Summary};
use mecsyco_report::{Comparison, Measurement};
use serde_json::json;
use trial::Setting;

use crate::arguments::Compare;
use crate::failure::{Failure, Outcome};
use crate::target::Target;
use crate::{console, guard, simulate};

const TOLERANCES: [f64; 7] = [1e-2, 1e-3, 1e-4, 1e-5, 1e-6, 1e-7, 1e-8];

pub(crate) fn run(options: &Compare) -> Outcome {
    guard::start(None);
    let target = Target::new(&options.experiment.target, None)?;
    let plan = options.experiment.scenario(&target)?.plan()?;
    plan.warnings()
        .iter()
        .for_each(|warning| console::warn(warning));
    let report = options
        .report
        .as_deref()
        .map(|path| writable(path, &plan))
        .transpose()?;
    let (sweeps, tightest) = settings(options, &plan, &target.title)?;
    let (mut output, run_options) = (
        guard::take_standard_output(),
        options.experiment.run_options(),
    );
    let run_options = run_options.unpack_folder(guard::scratch_folder(None)?);
    let mut say = |text: &str| {
        if options.json {
            Ok(())
        } else {
            console::print_to(&mut output, text)
        }
    };

    // The default grid follows the communication step, and the runs are compared row by row.
    let scenario = || -> Outcome<Scenario> {
        let mut scenario = options.experiment.scenario(&target)?;
        scenario.output_interval(plan.output_interval());
        Ok(scenario)
    };
    let exact = |setting: Setting| {
        let scenario = || {
            let mut scenario = scenario()?;
            scenario.set_for_fmus("event_location", true);
            Ok(scenario)
        };
        let failed = |failure: Failure| {
            failure.reworded(|cause| {
                format!("the reference run ({}) failed: {cause}", setting.options())
            })
        };
        trial::run(scenario, setting, &run_options, f64::INFINITY)
            .map_err(failed)
            .map(|run| run.unwrap_or_else(|| unreachable!("it has no budget")))
    };
    say(&format!(
        "Comparing {} with a reference run at {}.\n",
        target.title,
        tightest.options()
    ))?;
    let (reference, _) = exact(tightest)?;
    let measure = |setting: Setting, (recording, summary): (Recording, Summary)| {
        let mut run = Measurement::new(setting.method(), &table::label(setting), &summary);
        run.error = accuracy::error(&recording, &reference, plan.columns());
        run.event_time_error = accuracy::event_time_error(&recording, &reference, plan.span().end);
        run
    };
    let value = if tightest.solver.is_some() {
        (10.0 * tightest.value).min(0.5)
    } else {
        2.0 * tightest.value
    };
    let looser = Setting { value, ..tightest };
    let floor = measure(looser, exact(looser)?).error.unwrap_or(0.0);
    let remark = format!(
        "The error is the greatest difference from the reference, as a share of the variable's range. The reference itself is good to about {floor:.0e}."
    );
    say(&format!(
        "{}\n\n{}",
        remark.replace(". ", ".\n"),
        table::heading()
    ))?;

    let mut rows = Vec::new();
    for sweep in sweeps {
        for setting in sweep {
            let run = trial::run(scenario, setting, &run_options, options.budget);
            let is_last = matches!(run, Ok(None));
            rows.push((
                setting,
                match run {
                    Ok(Some(run)) => Ok(measure(setting, run)),
                    Ok(None) => Err(format!(
                        "takes more than the budget of {} s",
                        options.budget
                    )),
                    Err(failure) => Err(failure
                        .message()
                        .split(';')
                        .next()
                        .unwrap_or_default()
                        .to_owned()),
                },
            ));
            say(&rows.last().map(table::words).unwrap_or_default())?;
            if is_last {
                break;
            }
        }
    }
    let advice = table::advice(&rows, floor);
    say(&format!("\n{advice}"))?;
    if options.json {
        let runs: Vec<_> = rows.iter().map(table::to_json).collect();
        let reference =
            json!({ "solver": tightest.method(), tightest.key(): tightest.value, "error": floor });
        let all = json!({ "start_time": plan.span().start, "stop_time": plan.span().end, "reference": reference, "runs": runs });
        console::print_json_to(&mut output, &all)?;
    }
    let Some(path) = report else { return Ok(()) };
    let comparison = Comparison::new(
        &target.title,
        &format!("{remark}\n{advice}"),
        rows.into_iter().filter_map(|row| row.1.ok()),
    );
    let is_picture = path
        .extension()
        .is_some_and(|extension| extension.eq_ignore_ascii_case("svg"));
    std::fs::write(
        &path,
        if is_picture {
            comparison.picture()
        } else {
            comparison.page()
        },
    )
    .map_err(|error| Failure::Simulation(format!("cannot write {}: {error}", path.display())))
}

/// The absolute path of a report that has a folder to go into, and is no input of the run.
fn writable(path: &Path, plan: &Plan) -> Outcome<PathBuf> {
    let absolute = simulate::identity(path);
    if plan
        .files()
        .iter()
        .any(|input| simulate::identity(input) == absolute)
    {
        return Err(Failure::input(format!(
            "--report {} would overwrite an input of the run",
            path.display()
        )));
    }
    if absolute.is_dir() || !absolute.parent().is_some_and(Path::is_dir) {
        return Err(Failure::input(format!(
            "{}: cannot write it: it must be a file in a folder that exists",
            path.display()
        )));
    }
    Ok(absolute)
}

/// The settings to try for each solver, from loose to tight, and that of the reference.
fn settings(options: &Compare, plan: &Plan, title: &str) -> Outcome<(Vec<Vec<Setting>>, Setting)> {
    let fmus: Vec<_> = plan
        .outline()
        .models
        .into_iter()
        .filter(|model| model.fmu.is_some())
        .collect();
    if fmus.is_empty() {
        return Err(Failure::input(format!(
            "{title} has no FMU, and so no solver to compare"
        )));
    }
    let sweep = |solver, given: &[f64], default: &[f64]| {
        let mut values = if given.is_empty() { default } else { given }.to_vec();
        values.sort_by(|a, b| b.total_cmp(a));
        values
            .into_iter()
            .map(|value| Setting { solver, value })
            .collect::<Vec<_>>()
    };
    let step = |parts: f64| {
        format!("{:.11e}", plan.output_interval() / parts)
            .parse()
            .unwrap_or(1.0)
    };
    if fmus.iter().all(|model| model.is_co_simulation) {
        let steps = sweep(
            None,
            &options.fixed_step_size,
            &[1.0, 2.0, 5.0, 10.0, 20.0, 50.0, 100.0].map(step),
        );
        let tightest = Setting {
            solver: None,
            value: steps[steps.len() - 1].value / 10.0,
        };
        return Ok((vec![steps], tightest));
    }
    let is_wanted = |solver: &&Solver| {
        options.solver.is_empty()
            || options
                .solver
                .iter()
                .any(|name| name.eq_ignore_ascii_case(solver.name()))
    };
    let sweeps =
        Solver::ALL
            .iter()
            .filter(is_wanted)
            .map(|&solver| match solver.has_fixed_step() {
                true => sweep(
                    Some(solver),
                    &options.fixed_step_size,
                    &[1.0, 1e1, 1e2, 1e3, 1e4].map(step),
                ),
                false => sweep(Some(solver), &options.tolerance, &TOLERANCES),
            });
    Ok((
        sweeps.collect(),
        Setting {
            solver: Some(Solver::Auto),
            value: options.reference_tolerance,
        },
    ))
}
