//! The span, the time resolution and the output interval of a run.

use std::ops::{Range, RangeInclusive};

use devdess::{Experiment, TimeScale, Value};

use super::fmu::FmuModel;
use super::models::{ModelKind, ModelList};
use crate::Result;
use crate::scenario::TopLevel;

/// A relative margin for rounding, so that a computed `1e-9` still counts as one tick of 1e-9 s.
const ROUNDING: f64 = 1e-9;

/// A tick is ten to one of these powers, in seconds.
const TICK_POWERS: RangeInclusive<i32> = -18..=18;
const NANOSECOND_POWER: i32 = -9;

/// A lone FMU gets at least ten to this power of ticks in its span.
const LEAST_TICKS_POWER: i32 = 6;

/// The least number of intervals between rows, if no FMU suggests a step.
const USUAL_INTERVALS: f64 = 500.0;

/// The most intervals that an FMU's step may give. The 1 lets 100,000 pass in spite of rounding.
const MOST_INTERVALS: f64 = 100_001.0;

pub(super) fn span_in_seconds(experiment: &Experiment) -> Range<f64> {
    let scale = experiment.scale;
    scale.seconds(experiment.start)..scale.seconds(experiment.stop)
}

/// Whether a duration is shorter than one tick, by more than its rounding.
pub(super) fn is_below_tick(seconds: f64, scale: TimeScale) -> bool {
    seconds < scale.resolution() * (1.0 - ROUNDING)
}

pub(super) fn experiment(top: &TopLevel<'_>, models: &ModelList) -> Result<Experiment> {
    let span = choose_span(top, models)?;
    let scale = choose_scale(top, models, &span)?;
    check_span_fits(top, &span, scale)?;
    check_fixed_steps(models, scale)?;
    let start = scale.nearest(span.start);
    let stop = scale.nearest(span.end);
    Ok(Experiment::new(scale, start, stop))
}

/// An FMU, with what turns its times into seconds.
struct TimedFmu<'a> {
    fmu: &'a FmuModel,
    /// The seconds in one unit of its time.
    time_unit: f64,
}

fn fmus(models: &ModelList) -> impl Iterator<Item = TimedFmu<'_>> {
    models.list.iter().filter_map(|model| match &model.kind {
        ModelKind::Fmu(fmu) => Some(TimedFmu {
            fmu,
            time_unit: model.time_unit,
        }),
        _ => None,
    })
}

/// All times here are in seconds.
impl TimedFmu<'_> {
    fn suggested_start(&self) -> Option<f64> {
        Some(self.fmu.description().default_experiment.start_time? * self.time_unit)
    }

    fn suggested_stop(&self) -> Option<f64> {
        Some(self.fmu.description().default_experiment.stop_time? * self.time_unit)
    }

    /// The communication step that the user has set, else the step that the FMU suggests.
    fn suggested_step(&self) -> Option<f64> {
        let step = match self.fmu.setup.fixed_step_size {
            Some(step) if self.fmu.is_co_simulation => step,
            _ => self.fmu.description().default_experiment.step_size?,
        };
        Some(step * self.time_unit)
    }

    fn communication_step(&self, span: f64) -> Option<f64> {
        Some(self.fmu.communication_step(span / self.time_unit)? * self.time_unit)
    }
}

/// The start and the stop time in seconds. By default, the span lies inside all that FMUs suggest.
fn choose_span(top: &TopLevel<'_>, models: &ModelList) -> Result<Range<f64>> {
    let default_start = fmus(models)
        .filter_map(|fmu| fmu.suggested_start())
        .reduce(f64::max)
        .unwrap_or(0.0);
    let default_stop = fmus(models)
        .filter_map(|fmu| fmu.suggested_stop())
        .filter(|&stop| stop > default_start)
        .reduce(f64::min)
        .unwrap_or(default_start + 1.0);
    let start = top.start_time.unwrap_or(default_start);
    let stop = top.stop_time.unwrap_or(default_stop);

    // A run of no length is allowed only if the user has asked for that stop time.
    let is_default = top.stop_time.is_none();
    if stop < start || (stop == start && is_default) {
        let default = if is_default { "default " } else { "" };
        return Err(top.keys.origin("stop_time").error(format!(
            "the {default}stop time {} is not after the start time {}",
            Value::Real(stop),
            Value::Real(start)
        )));
    }
    Ok(start..stop)
}

fn choose_scale(top: &TopLevel<'_>, models: &ModelList, span: &Range<f64>) -> Result<TimeScale> {
    if let Some(resolution) = top.time_resolution {
        let message = "`time_resolution` must be a power of ten from 1e-18 to 1e18";
        return TimeScale::new(resolution)
            .ok_or_else(|| top.keys.origin("time_resolution").error(message));
    }
    if !models.is_bare {
        return Ok(TimeScale::NANOSECONDS);
    }
    // A lone FMU shares its ticks with no other model, so they can suit its span: finer than a
    // nanosecond for a very short run, and coarser if a long run does not fit otherwise.
    let mut power = NANOSECOND_POWER;
    if span.end > span.start {
        let span_power = (span.end - span.start).log10().floor() as i32;
        power = (span_power - LEAST_TICKS_POWER).clamp(*TICK_POWERS.start(), NANOSECOND_POWER);
    }
    let scale = finest_scale(power..=*TICK_POWERS.end(), span);
    Ok(scale.unwrap_or(TimeScale::NANOSECONDS))
}

/// The scale with the lowest of `powers` whose ticks can count to both ends of `span`.
fn finest_scale(powers: RangeInclusive<i32>, span: &Range<f64>) -> Option<TimeScale> {
    powers
        .filter_map(|power| TimeScale::new(10f64.powi(power)))
        .find(|scale| scale.holds(span.start) && scale.holds(span.end))
}

fn check_span_fits(top: &TopLevel<'_>, span: &Range<f64>, scale: TimeScale) -> Result<()> {
    for (name, time) in [("stop", span.end), ("start", span.start)] {
        if scale.holds(time) {
            continue;
        }
        let advice = match finest_scale(TICK_POWERS, span) {
            Some(coarser) => format!("; set `time_resolution = {:e}`", coarser.resolution()),
            None => String::new(),
        };
        return Err(top.keys.origin("stop_time").error(format!(
            "the {name} time {time:e} s is more than ticks of {:e} s can hold{advice}",
            scale.resolution()
        )));
    }
    Ok(())
}

fn check_fixed_steps(models: &ModelList, scale: TimeScale) -> Result<()> {
    for model in &models.list {
        if let ModelKind::Fmu(fmu) = &model.kind
            && let Some(step) = fmu.setup.fixed_step_size
            && is_below_tick(step * model.time_unit, scale)
        {
            let message = format!(
                "the step of `{}`, {step:e} s, is below the time resolution of {:e} s",
                model.name,
                scale.resolution()
            );
            return Err(model.origin.error(message).in_model(&model.name));
        }
    }
    Ok(())
}

/// The time between rows, in seconds.
pub(super) fn output_interval(
    top: &TopLevel<'_>,
    models: &ModelList,
    experiment: &Experiment,
) -> Result<f64> {
    let Some(interval) = top.output_interval else {
        return Ok(default_output_interval(models, experiment));
    };
    if is_below_tick(interval, experiment.scale) {
        return Err(top.record.origin("output_interval").error(format!(
            "the output interval of {interval:e} s is below the time resolution of {:e} s",
            experiment.scale.resolution()
        )));
    }
    Ok(interval)
}

fn default_output_interval(models: &ModelList, experiment: &Experiment) -> f64 {
    let span = experiment.span();
    let tick = experiment.scale.resolution();
    let mut interval = match step_of_only_fmu(models) {
        Some(step) => coarsened(step.max(tick), span),
        None => round_down((span / USUAL_INTERVALS).max(tick)),
    };

    // Rows on communication points need no interpolation.
    let longest_step = fmus(models)
        .filter(|timed| !timed.fmu.setup.recorded.is_empty())
        .filter_map(|timed| timed.communication_step(span))
        .reduce(f64::max);
    if let Some(step) = longest_step {
        interval = step * (interval / step).round().max(1.0);
    }
    interval.max(tick)
}

fn step_of_only_fmu(models: &ModelList) -> Option<f64> {
    let mut fmus = fmus(models);
    match (fmus.next(), fmus.next()) {
        (Some(only), None) => only.suggested_step(),
        _ => None,
    }
}

/// `step` times the least power of ten that does not give too many rows. An FMU's step can be far
/// finer than its results need. `step` must be at least a tick.
fn coarsened(mut step: f64, span: f64) -> f64 {
    while span / step > MOST_INTERVALS {
        step *= 10.0;
    }
    step
}

/// The greatest of 1, 2 and 5 times a power of ten that is not above `number`.
fn round_down(number: f64) -> f64 {
    let number = number * (1.0 + ROUNDING);
    let power = number.log10().floor() as i32;
    for digit in [5, 2, 1] {
        // Parsing gives the float that is nearest to the decimal, which a product need not be.
        if let Ok(candidate) = format!("{digit}e{power}").parse()
            && candidate <= number
        {
            return candidate;
        }
    }
    number
}
