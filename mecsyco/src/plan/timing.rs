//! The span, the time resolution and the output interval of a run.

use devdess::{Experiment, TimeScale, Value};

use super::models::{ModelKind, ModelList};
use crate::Result;
use crate::scenario::TopLevel;

pub(super) fn experiment(settings: &TopLevel<'_>, models: &ModelList) -> Result<Experiment> {
    let suggestions = || {
        models
            .list
            .iter()
            .filter_map(|node| Some((node.fmu()?.description().default_experiment, node.time_unit)))
    };
    // With several FMUs, the span that all of them suggest.
    let suggested_start = suggestions()
        .filter_map(|(own, unit)| Some(own.start_time? * unit))
        .reduce(f64::max)
        .unwrap_or(0.0);
    let suggested_stop = suggestions()
        .filter_map(|(own, unit)| Some(own.stop_time? * unit))
        .filter(|&stop| stop > suggested_start)
        .reduce(f64::min);
    let start = settings.start_time.unwrap_or(suggested_start);
    let stop = settings
        .stop_time
        .or(suggested_stop)
        .unwrap_or(suggested_start + 1.0);
    let origin = settings.keys.origin("stop_time");
    if stop < start || (stop == start && settings.stop_time.is_none()) {
        let default = if settings.stop_time.is_none() {
            "default "
        } else {
            ""
        };
        return Err(origin.error(format!(
            "the {default}stop time {} is not after the start time {}",
            Value::Real(stop),
            Value::Real(start)
        )));
    }

    let fits = |scale: &TimeScale| scale.holds(start) && scale.holds(stop);
    let scale_of = |power: i32| TimeScale::new(10f64.powi(power));
    let scale = match settings.time_resolution {
        Some(resolution) => TimeScale::new(resolution).ok_or_else(|| {
            settings
                .keys
                .origin("time_resolution")
                .error("`time_resolution` must be a power of ten from 1e-18 to 1e18")
        })?,
        // A lone FMU shares its ticks with nobody, so they can suit its span.
        None if models.is_bare => {
            let finest = if stop > start {
                ((stop - start).log10().floor() as i32 - 6).clamp(-18, -9)
            } else {
                -9
            };
            (finest..=18)
                .filter_map(scale_of)
                .find(fits)
                .unwrap_or(TimeScale::NANOSECONDS)
        }
        None => TimeScale::NANOSECONDS,
    };
    if !fits(&scale) {
        let (name, time) = if scale.holds(stop) {
            ("start", start)
        } else {
            ("stop", stop)
        };
        let coarser = (-18..=18).filter_map(scale_of).find(fits);
        let advice = coarser.map_or(String::new(), |scale| {
            format!("; set `time_resolution = {:e}`", scale.resolution())
        });
        return Err(origin.error(format!(
            "the {name} time {time:e} s is more than ticks of {:e} s can hold{advice}",
            scale.resolution()
        )));
    }
    let experiment = Experiment::new(scale, scale.nearest(start), scale.nearest(stop));
    for node in &models.list {
        if let ModelKind::Fmu(fmu) = &node.kind
            && let Some(step) = fmu
                .setup
                .fixed_step_size
                .filter(|step| step * node.time_unit < scale.resolution() * (1.0 - 1e-9))
        {
            let message = format!(
                "the step of `{}`, {step:e} s, is below the time resolution of {:e} s",
                node.name,
                scale.resolution()
            );
            return Err(node.origin.error(message));
        }
    }
    Ok(experiment)
}

pub(super) fn output_interval(
    settings: &TopLevel<'_>,
    models: &ModelList,
    experiment: &Experiment,
) -> Result<f64> {
    let (span, tick) = (experiment.span(), experiment.scale.resolution());
    if let Some(interval) = settings.output_interval {
        let message = || {
            format!(
                "the output interval of {interval:e} s is below the time resolution of {tick:e} s"
            )
        };
        return if interval < tick * (1.0 - 1e-9) {
            Err(settings.record.origin("output_interval").error(message()))
        } else {
            Ok(interval)
        };
    }
    let fmus = || {
        models.list.iter().filter_map(|node| {
            if let ModelKind::Fmu(fmu) = &node.kind {
                Some((fmu, node.time_unit))
            } else {
                None
            }
        })
    };
    let own_step = |(fmu, unit): (&crate::plan::fmu::FmuModel, f64)| {
        let chosen = fmu.setup.fixed_step_size.filter(|_| fmu.is_co_simulation);
        Some(chosen.or(fmu.setup.fmu.description().default_experiment.step_size)? * unit)
    };
    let mut interval = round_down((span / 500.0).max(tick));
    if let (Some(step), 1) = (
        fmus().find_map(|(fmu, unit)| own_step((fmu, unit))),
        fmus().count(),
    ) {
        // An FMU's step can be far too fine for its results.
        let coarser = std::iter::successors(Some(step.max(tick)), |step| Some(step * 10.0));
        interval = coarser
            .take(40)
            .find(|step| span / step <= 100_001.0)
            .unwrap_or(interval);
    }
    // Rows on communication points need no interpolation.
    let recording = fmus().filter(|(fmu, _)| !fmu.setup.recorded.is_empty());
    let step = recording
        .filter_map(|(fmu, unit)| Some(fmu.communication_step(span / unit)? * unit))
        .reduce(f64::max);
    Ok(step
        .map_or(interval, |step| step * (interval / step).round().max(1.0))
        .max(tick))
}

/// The greatest of 1, 2 and 5 times a power of ten that is not above `number`.
fn round_down(number: f64) -> f64 {
    let number = number * (1.0 + 1e-9);
    let power = number.log10().floor() as i32;
    let candidates = [5, 2, 1].map(|digit| format!("{digit}e{power}").parse().unwrap_or(number));
    candidates
        .into_iter()
        .find(|&candidate| candidate <= number)
        .unwrap_or(number)
}
