//! Recognizes event storms, in which events come ever faster and time no longer gets on.

use super::clock::Clock;
use super::indicators::Indicators;
use crate::{Context, Error, Result, Value};

/// The number of events whose pace is judged.
const SAMPLE: usize = 10_000;
/// At a mean spacing below this share of the longest step, a run would take a billion events.
const HOPELESS_SPACING: f64 = 5e-8;
const WORRYING_SPACING: f64 = 5e-6;

/// The crossings of one indicator in one direction.
#[derive(Clone, Copy)]
struct Series {
    last: f64,
    gap: f64,
    /// How often in a row the gap has shrunk.
    shrinking: u32,
    /// How often of those by more than rounding explains.
    steep: u32,
    last_steep: f64,
}

/// An indicator whose crossings accumulate, as the bounces of a ball do. Once they are too small to
/// resolve, one is missed, and the ball falls through the floor.
struct Accumulation {
    indicator: usize,
    time: f64,
    /// By then the next crossing is overdue.
    deadline: f64,
    /// How far the indicator went between the last crossings.
    peak: f64,
    value_after_event: f64,
}

pub(super) struct StormWatch {
    max_step: f64,
    /// The start of the current sample, and the events in it.
    sample: (f64, usize),
    sample_size: usize,
    has_warned: bool,
    series: Vec<[Series; 2]>,
    accumulation: Option<Accumulation>,
}

impl StormWatch {
    pub(super) fn new(indicators: usize, max_step: f64) -> Self {
        let series = Series {
            last: f64::NAN,
            gap: f64::NAN,
            shrinking: 0,
            steep: 0,
            last_steep: 0.0,
        };
        Self {
            max_step,
            sample: (0.0, 0),
            sample_size: SAMPLE + 4 * indicators,
            has_warned: false,
            series: vec![[series; 2]; indicators],
            accumulation: None,
        }
    }

    /// Counts an event of the FMU's own, before the detector is reset.
    pub(super) fn count(
        &mut self,
        time: f64,
        crossed: &[(usize, bool)],
        detector: &Indicators,
        clock: &Clock,
        context: &mut Context,
    ) -> Result<()> {
        let earlier_peak = self
            .accumulation
            .take()
            .map_or(0.0, |accumulation| 0.5 * accumulation.peak);
        for &(indicator, is_positive) in crossed {
            let series = &mut self.series[indicator][usize::from(is_positive)];
            let gap = time - series.last;
            let is_tiny = gap < 5e-5 * self.max_step;
            // Rounding blurs the last few gaps of a series.
            let shrinking = if gap < series.gap || (is_tiny && series.shrinking >= 4) {
                series.shrinking.saturating_add(1)
            } else {
                0
            };
            let is_steep = (0.01..0.99).contains(&(gap / series.gap))
                && gap > WORRYING_SPACING * self.max_step;
            let steep = if shrinking > 0 {
                series.steep + u32::from(is_steep)
            } else {
                0
            };
            *series = Series {
                last: time,
                gap,
                shrinking,
                steep,
                last_steep: if is_steep { time } else { series.last_steep },
            };
            if shrinking >= 4 && is_tiny {
                let (deadline, peak) = (
                    time + 100.0 * gap,
                    detector.peak(indicator).max(earlier_peak),
                );
                self.accumulation = Some(Accumulation {
                    indicator,
                    time,
                    deadline,
                    peak,
                    value_after_event: f64::NAN,
                });
            }
        }

        self.sample.1 += 1;
        if self.sample.1 < self.sample_size {
            return Ok(());
        }
        let (start, count) = std::mem::replace(&mut self.sample, (time, 0));
        // Many indicators may well have many events between them.
        let spacing = (time - start) / count as f64 * (self.series.len() as f64 / 100.0).max(1.0);
        if spacing >= WORRYING_SPACING * self.max_step {
            return Ok(());
        }
        // Rounding can keep the bounces of a ball alive for ever, at the least height that it can hold.
        let has_dwindled =
            |&&(index, side): &&(usize, bool)| self.series[index][usize::from(side)].steep >= 4;
        if let Some(&(indicator, _)) = crossed.iter().find(has_dwindled) {
            return Err(zeno(
                indicator,
                clock.model_time(
                    self.series[indicator]
                        .iter()
                        .map(|series| series.last_steep)
                        .fold(start, f64::max),
                ),
            ));
        }
        let cause = crossed
            .first()
            .map_or("its own time or step events".to_owned(), |(index, _)| {
                format!("event indicator {}", index + 1)
            });
        let pace = format!("{count} events in {:.1e} s, from {cause}", time - start);
        if spacing < HOPELESS_SPACING * self.max_step {
            return Err(Error::new(format!(
                "event storm: {pace}. The model chatters or its events accumulate; give the switch a hysteresis. If so many events are meant, lower --max-step-size"
            )));
        }
        if !std::mem::replace(&mut self.has_warned, true) {
            context.warn(format!(
                "{pace}; at this pace the run will be very slow. The model may be chattering"
            ));
        }
        Ok(())
    }

    /// Call after the detector has been reset, and after each scan.
    #[inline]
    pub(super) fn check(&mut self, detector: &Indicators, clock: &Clock) -> Result<()> {
        let Some(accumulation) = &mut self.accumulation else {
            return Ok(());
        };
        let (read_at, value) = detector.latest(accumulation.indicator);
        if accumulation.value_after_event.is_nan() {
            accumulation.value_after_event = value;
        }
        if read_at < accumulation.deadline {
            return Ok(());
        }
        let Accumulation {
            indicator,
            time,
            peak,
            value_after_event,
            ..
        } = *accumulation;
        self.accumulation = None;
        if (value - value_after_event).abs() <= 10.0 * peak.max(value_after_event.abs()) {
            return Ok(());
        }
        Err(zeno(indicator, clock.model_time(time)))
    }
}

fn zeno(indicator: usize, time: f64) -> Error {
    Error::new(format!(
        "event storm: the events of event indicator {} come ever faster towards t = {} s, until they cannot be told apart (Zeno behaviour). The model must come to rest by a rule of its own",
        indicator + 1,
        Value::Real(time),
    ))
    .at(time)
}
