//! The second part of the wrapper: the state-event detector.
//!
//! It knows nothing of thresholds. It reads the event indicators along the solution, ahead of the
//! integrator, and compares each reading with the parabola through the three before. Readings come
//! closer where that prediction is poor or dips towards zero, so an indicator that crosses and
//! returns within one step is still seen. An indicator that does not move may be a mere sign, of
//! which nothing can be predicted; then the spacing grows only slowly from each event.

use serde::{Deserialize, Serialize};

use super::root::{self, Numbers, Probe, Reading};
use super::scales::Scales;
use crate::Result;

/// A reading may miss its prediction by this share of the indicator's size,
const MARGIN: f64 = 0.25;
/// and by this share of its greatest size since the last event, which allows for rounding near zero.
const ROUNDING: f64 = 1e-12;
/// The most by which the spacing grows from one reading to the next.
const GROWTH: f64 = 8.0;
/// The same while an indicator does not move. Its spacing also stays below a share of the longest
/// step, which bounds the pulses that can be missed.
const GROWTH_WHILE_FLAT: f64 = 1.5;
const LONGEST_WHILE_FLAT: f64 = 0.1;
/// The spacing aims at this share of what the miss allows, so that the next reading is seldom rejected.
const SAFETY: f64 = 0.8;

/// An indicator that has changed sides.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Crossing {
    pub(super) indicator: usize,
    /// It is positive now.
    pub(super) rises: bool,
}

/// Something for each direction in which an indicator can cross.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct ByDirection<T> {
    pub(super) falling: T,
    pub(super) rising: T,
}

impl<T: Clone> ByDirection<T> {
    pub(super) fn both(value: T) -> Self {
        Self {
            falling: value.clone(),
            rising: value,
        }
    }

    #[inline]
    pub(super) fn of(&mut self, rises: bool) -> &mut T {
        if rises {
            &mut self.rising
        } else {
            &mut self.falling
        }
    }
}

/// How finely a detector reads.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Precision {
    /// See [`Scales`] for these two.
    max_step: f64,
    long_time: f64,
    /// Crossings are located to within this time.
    tolerance: f64,
    /// Crossings that follow the first within this time count as simultaneous.
    pub(super) window: f64,
}

impl Precision {
    pub(super) fn new(tick_length: f64, scales: &Scales) -> Self {
        Self {
            max_step: scales.max_step,
            long_time: scales.long_time,
            // An event must fall on the right tick, and be exact in a run of few ticks too.
            tolerance: (1e-3 * tick_length).min(1e-11 * scales.long_time),
            // Crossings that are simultaneous in theory come apart by the error of their location.
            // This is at least a hundred times that.
            window: 1e-9 * scales.long_time,
        }
    }

    /// For a detector whose crossings need not be joined.
    pub(super) fn without_window(self) -> Self {
        Self {
            window: 0.0,
            ..self
        }
    }

    /// The readings may be further apart as a run grows, but events are located as exactly as before.
    pub(super) fn rescale(&mut self, scales: &Scales) {
        self.max_step = scales.max_step;
        self.long_time = scales.long_time;
    }
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct StateEventDetector<V = Vec<f64>> {
    /// The accepted readings, the latest first. All are on the same sides.
    history: [Reading<V>; 3],
    /// How many of them date from after the last event.
    known: usize,
    trial: Reading<V>,
    spare: Reading<V>,
    /// The time of the crossing that lies ahead, once found.
    crossing: Option<f64>,
    /// How far the next reading may be from the latest.
    reach: f64,
    last_event: f64,
    /// The time between the last two events.
    gap: f64,
    /// The greatest size of each indicator since the last event.
    peaks: V,
    precision: Precision,
}

/// What a reading says of the interval that it ends.
enum Verdict {
    /// Nothing hides in the interval. The next may be `growth` times as long.
    Clear { growth: f64 },
    /// Read again at this `share` of the interval.
    Doubtful { share: f64 },
}

impl<V: Numbers> StateEventDetector<V> {
    /// It watches as many indicators as there are `zeros`. Call [`Self::reset`] first.
    pub(super) fn new(zeros: V, precision: Precision) -> Self {
        let reading = || Reading {
            time: f64::NAN,
            values: zeros.clone(),
        };
        Self {
            history: std::array::from_fn(|_| reading()),
            known: 0,
            trial: reading(),
            spare: reading(),
            crossing: None,
            reach: 0.0,
            last_event: f64::NAN,
            // Nothing is known of the pace of events yet, and a short guess costs only a few readings.
            gap: 1e-3 * precision.long_time,
            peaks: zeros,
            precision,
        }
    }

    pub(super) fn rescale(&mut self, scales: &Scales) {
        self.precision.rescale(scales);
    }

    pub(super) fn latest(&self) -> &Reading<V> {
        &self.history[0]
    }

    pub(super) fn peak(&self, indicator: usize) -> f64 {
        self.peaks[indicator]
    }

    /// Reads the indicators at `time`, and lists those that have changed sides.
    pub(super) fn crossed(
        &mut self,
        time: f64,
        probe: &mut impl Probe,
        crossed: &mut Vec<Crossing>,
    ) -> Result<()> {
        crossed.clear();
        if self.peaks.is_empty() {
            return Ok(());
        }
        self.trial.take(time, probe)?;
        for indicator in self.trial.crossed_since(&self.history[0]) {
            let rises = self.trial.values[indicator] > 0.0;
            crossed.push(Crossing { indicator, rises });
        }
        Ok(())
    }

    /// Starts afresh after an event at `time`.
    pub(super) fn reset(&mut self, time: f64, probe: &mut impl Probe) -> Result<()> {
        if self.peaks.is_empty() {
            return Ok(());
        }
        if self.known > 0 {
            // Events often come in close pairs, which says little of the time to the next.
            self.gap = (time - self.last_event)
                .max(0.01 * self.gap)
                .min(self.precision.long_time);
        }
        self.history[0].take(time, probe)?;
        self.peaks.fill(0.0);
        self.known = 1;
        self.crossing = None;
        self.last_event = time;
        self.reach = self.least_reach();
        Ok(())
    }

    /// Forgets what was read past `time`, where the solution has turned.
    pub(super) fn rewind(&mut self, time: f64, probe: &mut impl Probe) -> Result<()> {
        if self.peaks.is_empty() {
            return Ok(());
        }
        self.trial.take(time, probe)?;
        if self.trial.has_crossed_since(&self.history[0]) {
            self.crossing = Some(time);
            return Ok(());
        }
        self.crossing = None;
        while self.known > 0 && self.history[0].time >= time {
            self.history.rotate_left(1);
            self.known -= 1;
        }
        self.accept();
        if self.known == 1 {
            self.reach = self.least_reach();
        }
        Ok(())
    }

    /// The first crossing up to `until`. The solution may be read a little further, up to `limit`.
    #[inline]
    pub(super) fn scan(
        &mut self,
        until: f64,
        limit: f64,
        probe: &mut impl Probe,
    ) -> Result<Option<f64>> {
        while self.crossing.is_none() && self.history[0].time < until {
            let start = self.history[0].time;
            // A slightly longer interval saves a reading just before the end.
            let end = if until - start < 1.05 * self.reach {
                until
            } else {
                (start + self.reach).max(start.next_up())
            };
            self.trial.take(end, probe)?;
            if self.trial.has_crossed_since(&self.history[0]) {
                self.locate(limit, probe)?;
            } else {
                self.accept_or_shorten(end - start);
            }
        }
        let latest = until + self.precision.window;
        Ok(self.crossing.filter(|&time| time <= latest))
    }

    /// Judges a trial reading that shows no crossing after an interval of `length`, and sets the reach.
    #[inline]
    fn accept_or_shorten(&mut self, length: f64) {
        let least = self.least_reach();
        match self.judge() {
            Verdict::Doubtful { share } if length > 1.5 * least => {
                // The interval must shrink, or the same reading would be made for ever.
                self.reach = (share * length).min(0.9 * length).max(least);
            }
            Verdict::Doubtful { .. } => self.accept(),
            Verdict::Clear { growth } => {
                let is_flat = growth == GROWTH_WHILE_FLAT;
                // An interval that the end of a step has cut short is no reason to reach less far.
                let shortest = if growth == GROWTH || is_flat {
                    self.reach
                } else {
                    least
                };
                let longest = if is_flat {
                    LONGEST_WHILE_FLAT * self.precision.max_step
                } else {
                    self.precision.max_step
                };
                self.reach = (growth * length).max(shortest).min(longest);
                self.accept();
            }
        }
    }

    /// Like [`Self::scan`], but it reads only at `until`, and so takes that for the time of any crossing.
    #[inline]
    pub(super) fn glance(&mut self, until: f64, probe: &mut impl Probe) -> Result<Option<f64>> {
        if self.history[0].time < until {
            self.trial.take(until, probe)?;
            if self.trial.has_crossed_since(&self.history[0]) {
                return Ok(Some(until));
            }
            std::mem::swap(&mut self.history[0], &mut self.trial);
        }
        Ok(None)
    }

    /// The shortest spacing. Just after an event it is a small share of the time between the last
    /// two, since the next may come much sooner. Later it grows, so that noise cannot halt the scan.
    /// It is never so short that the tolerance or the rounding of the time would blur it.
    fn least_reach(&self) -> f64 {
        let now = self.history[0].time;
        let since_event = (1e-2 * (now - self.last_event)).min(1e-4 * self.precision.long_time);
        (1e-3 * self.gap)
            .max(since_event)
            .max(4.0 * self.precision.tolerance)
            .max(16.0 * f64::EPSILON * now.abs())
    }

    /// Makes the trial the latest reading.
    #[inline]
    fn accept(&mut self) {
        for (peak, value) in self.peaks.iter_mut().zip(&*self.trial.values) {
            *peak = peak.max(value.abs());
        }
        // Readings very close together would make the parabola all rounding error, so the trial
        // then takes the place of the latest.
        let [latest, previous, _] = &self.history;
        if self.known < 2 || self.trial.time - latest.time > 0.01 * (latest.time - previous.time) {
            self.history.swap(1, 2);
            self.history.swap(0, 1);
            self.known = (self.known + 1).min(3);
        }
        std::mem::swap(&mut self.history[0], &mut self.trial);
    }

    #[inline]
    fn judge(&self) -> Verdict {
        let mut pairs = self.trial.values.iter().zip(&*self.history[0].values);
        let is_flat = pairs.any(|(new, old)| new == old);
        let most = if is_flat { GROWTH_WHILE_FLAT } else { GROWTH };
        if self.known < 2 {
            return Verdict::Clear { growth: most };
        }
        let Comparison { excess, dip } = self.compare_with_prediction();
        // A parabola's miss grows as the cube of the spacing.
        if excess > 1.0 || dip.is_finite() {
            // A jump gives a huge miss, which says nothing of the right spacing.
            let share = (SAFETY / libm::cbrt(excess)).max(0.2);
            Verdict::Doubtful {
                share: dip.min(share),
            }
        } else if excess < (SAFETY / most).powi(3) {
            // This usual case needs no cube root, which is slow.
            Verdict::Clear { growth: most }
        } else {
            Verdict::Clear {
                growth: (SAFETY / libm::cbrt(excess)).min(most),
            }
        }
    }

    /// Compares the trial with the parabola through the readings before, by divided differences.
    /// With only two readings before, that is a line.
    #[inline]
    fn compare_with_prediction(&self) -> Comparison {
        let [latest, previous, oldest] = &self.history;
        let length = self.trial.time - latest.time;
        let wide = self.trial.time - previous.time;
        let per_length = length.recip();
        let per_wide = wide.recip();
        let per_last = (latest.time - previous.time).recip();
        let mut per_older = 0.0;
        let mut per_both = 0.0;
        if self.known > 2 {
            per_older = (previous.time - oldest.time).recip();
            per_both = (latest.time - oldest.time).recip();
        }
        let mut excess = 0.0;
        let mut dip = f64::INFINITY;
        for (index, &new) in self.trial.values.iter().enumerate() {
            let now = latest.values[index];
            let before = previous.values[index];
            let slope = (new - now) * per_length;
            let last_slope = (now - before) * per_last;
            let bend = (slope - last_slope) * per_wide;
            let last_bend = (last_slope - (before - oldest.values[index]) * per_older) * per_both;
            let miss = ((bend - last_bend) * length * wide).abs();
            let allowed = MARGIN * new.abs().max(now.abs()) + ROUNDING * self.peaks[index];
            if miss > excess * allowed {
                excess = miss / allowed;
            }
            let side = if now > 0.0 { 1.0 } else { -1.0 };
            if side * bend * length > slope.abs() {
                // The parabola through the newest three readings turns back within the interval.
                let turn = 0.5 * (length - slope / bend);
                let nearest = side * (now + turn * (slope + bend * (turn - length)));
                let share = turn * per_length;
                // A turn at the very end has in effect been read already.
                let is_inside = (0.02..0.98).contains(&share);
                if nearest < 0.0 || (nearest < miss && is_inside) {
                    dip = dip.min(share);
                }
            }
        }
        Comparison { excess, dip }
    }

    /// Finds the time of the crossing between the latest reading and the trial.
    fn locate(&mut self, limit: f64, probe: &mut impl Probe) -> Result<()> {
        let Precision {
            tolerance, window, ..
        } = self.precision;
        // The search uses up the older readings, which the event would discard anyway.
        let [latest, before, scratch] = &mut self.history;
        let after = &mut self.trial;
        before.copy_from(latest);
        self.known = 1;
        let has_returned = before.time == self.last_event
            && root::step_over_return(before, after, scratch, tolerance, probe)?;
        if !has_returned {
            root::narrow(before, after, scratch, &mut self.spare, tolerance, probe)?;
        }
        let mut time = after.time;
        if window > 0.0 && self.peaks.len() > 1 && time < limit {
            // The event waits for any other indicator that crosses within the window.
            self.spare.take((time + window).min(limit), probe)?;
            if self.spare.crossed_since(latest).count() > after.crossed_since(latest).count() {
                time = self.spare.time;
            }
        }
        self.crossing = Some(time);
        Ok(())
    }
}

struct Comparison {
    /// The greatest miss of a prediction, as a multiple of what is allowed.
    excess: f64,
    /// The first share of the interval at which an indicator may have dipped to zero, or infinity.
    dip: f64,
}
