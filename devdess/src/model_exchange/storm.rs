//! Recognizes event storms, in which events come ever faster and time no longer gets on.

use serde::{Deserialize, Serialize};

use super::clock::Clock;
use super::detector::{ByDirection, Crossing};
use super::indicators::Indicators;
use super::scales::Scales;
use crate::{Context, Error, Result, Value};

/// The number of events whose pace is judged. Each indicator adds a few, since all may cross at once.
const SAMPLE: usize = 10_000;
const SAMPLE_PER_INDICATOR: usize = 4;
/// At a mean spacing below this share of the longest step, a run would take a billion events,
const HOPELESS_SPACING: f64 = 5e-8;
/// and below this share ten million.
const WORRYING_SPACING: f64 = 5e-6;
/// A gap between crossings is tiny below this share of the longest step: a millionth of the run.
const TINY_GAP: f64 = 5e-5;
/// So many shrinking gaps in a row are no chance.
const TREND: u32 = 4;

/// The crossings of one indicator in one direction.
#[derive(Clone, Serialize, Deserialize)]
struct Series {
    last: f64,
    gap: f64,
    /// How often in a row the gap has shrunk.
    shrinking: u32,
    /// How often of those it has shrunk by more than rounding explains, and the last time of that.
    steep: u32,
    last_steep: f64,
}

impl Series {
    const EMPTY: Self = Self {
        last: f64::NAN,
        gap: f64::NAN,
        shrinking: 0,
        steep: 0,
        last_steep: 0.0,
    };

    /// Adds a crossing. Returns whether the crossings are accumulating.
    #[inline]
    fn add(&mut self, time: f64, long_time: f64) -> bool {
        let gap = time - self.last;
        let is_tiny = gap < TINY_GAP * long_time;
        let is_steep =
            (0.01..0.99).contains(&(gap / self.gap)) && gap > WORRYING_SPACING * long_time;
        // Rounding blurs the last few gaps of a series, so tiny ones do not end a trend.
        if gap < self.gap || (is_tiny && self.shrinking >= TREND) {
            self.shrinking = self.shrinking.saturating_add(1);
        } else {
            self.shrinking = 0;
            self.steep = 0;
        }
        if is_steep {
            self.steep += 1;
            self.last_steep = time;
        }
        self.last = time;
        self.gap = gap;
        is_tiny && self.shrinking >= TREND
    }
}

/// An indicator whose crossings accumulate, as the bounces of a ball do. Once they are too small to
/// resolve, one is missed, and the ball falls through the floor.
#[derive(Serialize, Deserialize)]
struct Accumulation {
    indicator: usize,
    time: f64,
    /// By then the next crossing is long overdue.
    deadline: f64,
    /// How far the indicator went between the last crossings.
    peak: f64,
    /// It is NaN until the indicator has been read after the event.
    value_after_event: f64,
}

#[derive(Serialize, Deserialize)]
pub(super) struct StormWatch {
    /// The longest step, as far as storms are concerned. See [`Scales::long_time`].
    long_time: f64,
    /// The start of the current sample, and the events in it.
    sample_start: f64,
    events: usize,
    has_warned: bool,
    series: Vec<ByDirection<Series>>,
    accumulation: Option<Accumulation>,
}

impl StormWatch {
    pub(super) fn new(indicators: usize, scales: &Scales) -> Self {
        Self {
            long_time: scales.long_time,
            sample_start: 0.0,
            events: 0,
            has_warned: false,
            series: vec![ByDirection::both(Series::EMPTY); indicators],
            accumulation: None,
        }
    }

    /// A steady pace of events does not become a storm because the run goes on. But the hopeless
    /// spacing must stay well above the rounding of the time, at which chattering settles. This
    /// keeps it at some 2,000 times that.
    pub(super) fn rescale(&mut self, scales: &Scales) {
        self.long_time = self.long_time.max(1e-5 * scales.span);
    }

    /// Counts an event of the FMU's own, before the detector is reset.
    pub(super) fn count(
        &mut self,
        time: f64,
        crossed: &[Crossing],
        indicators: &Indicators,
        clock: &Clock,
        context: &mut Context,
    ) -> Result<()> {
        // Between a crossing and its return the indicator hardly moves, so earlier peaks count too.
        let earlier_peak = match self.accumulation.take() {
            Some(accumulation) => 0.5 * accumulation.peak,
            None => 0.0,
        };
        for &Crossing { indicator, rises } in crossed {
            let series = self.series[indicator].of(rises);
            if series.add(time, self.long_time) {
                self.accumulation = Some(Accumulation {
                    indicator,
                    time,
                    deadline: time + 100.0 * series.gap,
                    peak: indicators.peak(indicator).max(earlier_peak),
                    value_after_event: f64::NAN,
                });
            }
        }
        self.events += 1;
        if self.events < SAMPLE + SAMPLE_PER_INDICATOR * self.series.len() {
            return Ok(());
        }
        let result = self.judge_sample(time, crossed, clock, context);
        self.sample_start = time;
        self.events = 0;
        result
    }

    /// Fails or warns if the sample that ends at `time` with the event of `crossed` is too dense.
    #[cold]
    fn judge_sample(
        &mut self,
        time: f64,
        crossed: &[Crossing],
        clock: &Clock,
        context: &mut Context,
    ) -> Result<()> {
        let duration = time - self.sample_start;
        // Many indicators may well have many events between them.
        let allowance = (self.series.len() as f64 / 100.0).max(1.0);
        let spacing = duration / self.events as f64 * allowance;
        if spacing >= WORRYING_SPACING * self.long_time {
            return Ok(());
        }
        // Rounding can keep the bounces of a ball alive for ever, at the least height that it can hold.
        for &Crossing { indicator, rises } in crossed {
            let series = &mut self.series[indicator];
            if series.of(rises).steep >= TREND {
                let last_steep = series.falling.last_steep.max(series.rising.last_steep);
                let end = self.sample_start.max(last_steep);
                return Err(zeno(indicator, clock.model_time(end)));
            }
        }
        let cause = match crossed.first() {
            Some(crossing) => format!("event indicator {}", crossing.indicator + 1),
            None => "its own time or step events".to_owned(),
        };
        let pace = format!("{} events in {duration:.1e} s, from {cause}", self.events);
        if spacing < HOPELESS_SPACING * self.long_time {
            return Err(Error::new(format!(
                "event storm: {pace}. The model chatters or its events accumulate; give the switch a hysteresis. If so many events are meant, lower --max-step-size"
            )));
        }
        if !self.has_warned {
            self.has_warned = true;
            context.warn(format!(
                "{pace}; at this pace the run will be very slow. The model may be chattering"
            ));
        }
        Ok(())
    }

    /// Fails if a crossing of an accumulation has been missed. Call after the detector has been
    /// reset, and after each scan.
    #[inline]
    pub(super) fn check(&mut self, indicators: &Indicators, clock: &Clock) -> Result<()> {
        let Some(accumulation) = &mut self.accumulation else {
            return Ok(());
        };
        let latest = indicators.latest(accumulation.indicator);
        if accumulation.value_after_event.is_nan() {
            accumulation.value_after_event = latest.values;
        }
        if latest.time < accumulation.deadline {
            return Ok(());
        }
        // A model that has come to rest stays near zero. One that has fallen through is far from it.
        let distance = (latest.values - accumulation.value_after_event).abs();
        let usual = accumulation.peak.max(accumulation.value_after_event.abs());
        let result = if distance <= 10.0 * usual {
            Ok(())
        } else {
            let time = clock.model_time(accumulation.time);
            Err(zeno(accumulation.indicator, time))
        };
        self.accumulation = None;
        result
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
