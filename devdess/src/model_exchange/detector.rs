//! The second part of the wrapper: the state-event detector.
//!
//! It knows nothing of thresholds. It reads the event indicators along the solution, ahead of the
//! integrator, and compares each reading with the parabola through the three before. Readings come
//! closer where that prediction is poor or dips towards zero, so an indicator that crosses and
//! returns within one step is still seen. An indicator that does not move may be a mere sign, of
//! which nothing can be predicted; then the spacing grows only slowly from each event.

use super::root::{self, Numbers, Reading};
use crate::Result;

/// A reading may miss its prediction by this share of the indicator's size.
const MARGIN: f64 = 0.25;
const GROWTH: f64 = 8.0;
const GROWTH_WHILE_FLAT: f64 = 1.5;

/// Reads the indicators at a time on the solution.
pub(super) trait Probe: FnMut(f64, &mut [f64]) -> Result<()> {}
impl<F: FnMut(f64, &mut [f64]) -> Result<()>> Probe for F {}

#[derive(Clone)]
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
    max_step: f64,
    tolerance: f64,
    /// Crossings that follow the first within this time count as simultaneous.
    window: f64,
}

/// What a reading says of the interval that it ends.
enum Verdict {
    /// Nothing hides in it. The next may be this many times as long.
    Clear(f64),
    /// Read again at this share of it.
    Doubtful(f64),
}

impl<V: Numbers> StateEventDetector<V> {
    /// It watches as many indicators as there are `zeros`, and locates crossings to within `tolerance`.
    /// Call [`Self::reset`] first.
    pub(super) fn new(zeros: V, max_step: f64, tolerance: f64, window: f64) -> Self {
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
            gap: 1e-3 * max_step,
            peaks: zeros,
            max_step,
            tolerance,
            window,
        }
    }

    pub(super) fn latest(&self) -> &Reading<V> {
        &self.history[0]
    }

    pub(super) fn peak(&self, indicator: usize) -> f64 {
        self.peaks[indicator]
    }

    /// Reads the indicators at `time`, and lists those that have changed sides, each with whether
    /// it is now positive.
    pub(super) fn crossed(
        &mut self,
        time: f64,
        probe: &mut impl Probe,
        crossed: &mut Vec<(usize, bool)>,
    ) -> Result<()> {
        crossed.clear();
        if !self.peaks.is_empty() {
            self.trial.take(time, probe)?;
            crossed.extend(
                self.trial
                    .crossed_since(&self.history[0])
                    .map(|index| (index, self.trial.values[index] > 0.0)),
            );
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
                .min(self.max_step);
        }
        self.history[0].take(time, probe)?;
        self.peaks.fill(0.0);
        (self.known, self.crossing, self.last_event) = (1, None, time);
        self.reach = self.least_reach();
        Ok(())
    }

    /// Forgets what was read past `time`, where the solution has turned.
    pub(super) fn rewind(&mut self, time: f64, probe: &mut impl Probe) -> Result<()> {
        if self.peaks.is_empty() {
            return Ok(());
        }
        self.trial.take(time, probe)?;
        self.crossing = self
            .trial
            .crossed_since(&self.history[0])
            .next()
            .map(|_| time);
        if self.crossing.is_none() {
            while self.known > 0 && self.history[0].time >= time {
                self.history.rotate_left(1);
                self.known -= 1;
            }
            self.accept();
            if self.known == 1 {
                self.reach = self.least_reach();
            }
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
            let end = if until - start < 1.05 * self.reach {
                until
            } else {
                (start + self.reach).max(start.next_up())
            };
            self.trial.take(end, probe)?;
            if self.trial.crossed_since(&self.history[0]).next().is_some() {
                self.locate(limit, probe)?;
                break;
            }
            let (length, least) = (end - start, self.least_reach());
            match self.judge() {
                Verdict::Doubtful(share) if length > 1.5 * least => {
                    self.reach = (share * length).min(0.9 * length).max(least)
                }
                Verdict::Doubtful(_) => self.accept(),
                Verdict::Clear(growth) => {
                    let is_flat = growth == GROWTH_WHILE_FLAT;
                    let kept = if growth == GROWTH || is_flat {
                        self.reach
                    } else {
                        least
                    };
                    self.reach = (growth * length)
                        .max(kept)
                        .min(if is_flat { 0.1 } else { 1.0 } * self.max_step);
                    self.accept();
                }
            }
        }
        Ok(self.crossing.filter(|&time| time <= until + self.window))
    }

    /// Like [`Self::scan`], but it reads only at `until`, and so takes that for the time of any crossing.
    #[inline]
    pub(super) fn glance(&mut self, until: f64, probe: &mut impl Probe) -> Result<Option<f64>> {
        if self.history[0].time < until {
            self.trial.take(until, probe)?;
            if self.trial.crossed_since(&self.history[0]).next().is_some() {
                return Ok(Some(until));
            }
            std::mem::swap(&mut self.history[0], &mut self.trial);
        }
        Ok(None)
    }

    /// The spacing just after an event. Later it grows, so that noise cannot halt the scan.
    fn least_reach(&self) -> f64 {
        let now = self.history[0].time;
        let since_event = (1e-2 * (now - self.last_event)).min(1e-4 * self.max_step);
        (1e-3 * self.gap)
            .max(since_event)
            .max(4.0 * self.tolerance)
            .max(16.0 * f64::EPSILON * now.abs())
    }

    #[inline]
    fn accept(&mut self) {
        for (peak, value) in self.peaks.iter_mut().zip(&*self.trial.values) {
            *peak = peak.max(value.abs());
        }
        // Readings very close together would make the parabola all rounding error.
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
        let [latest, previous, oldest] = &self.history;
        let length = self.trial.time - latest.time;
        let is_flat = self
            .trial
            .values
            .iter()
            .zip(&*latest.values)
            .any(|(new, old)| new == old);
        let most = if is_flat { GROWTH_WHILE_FLAT } else { GROWTH };
        if self.known < 2 {
            return Verdict::Clear(most);
        }
        let wide = self.trial.time - previous.time;
        let [per_length, per_wide, per_last] =
            [length, wide, latest.time - previous.time].map(f64::recip);
        let [per_older, per_both] = if self.known > 2 {
            [previous.time - oldest.time, latest.time - oldest.time].map(f64::recip)
        } else {
            [0.0; 2]
        };
        let (mut excess, mut dip) = (0.0, f64::INFINITY);
        for (index, &new) in self.trial.values.iter().enumerate() {
            let (now, before) = (latest.values[index], previous.values[index]);
            let (slope, last_slope) = ((new - now) * per_length, (now - before) * per_last);
            let bend = (slope - last_slope) * per_wide;
            let last_bend = (last_slope - (before - oldest.values[index]) * per_older) * per_both;
            let miss = ((bend - last_bend) * length * wide).abs();
            let allowed = MARGIN * new.abs().max(now.abs()) + 1e-12 * self.peaks[index];
            if miss > excess * allowed {
                excess = miss / allowed;
            }
            let side = if now > 0.0 { 1.0 } else { -1.0 };
            if side * bend * length > slope.abs() {
                // The parabola through the newest three readings turns back within the interval.
                let turn = 0.5 * (length - slope / bend);
                let nearest = side * (now + turn * (slope + bend * (turn - length)));
                if nearest < 0.0 || (nearest < miss && (0.02..0.98).contains(&(turn * per_length)))
                {
                    dip = dip.min(turn * per_length);
                }
            }
        }
        if excess > 1.0 || dip.is_finite() {
            Verdict::Doubtful(dip.min((0.8 / excess.cbrt()).max(0.2)))
        } else if excess < (0.8 / most).powi(3) {
            Verdict::Clear(most)
        } else {
            Verdict::Clear((0.8 / excess.cbrt()).min(most))
        }
    }

    fn locate(&mut self, limit: f64, probe: &mut impl Probe) -> Result<()> {
        // The search uses up the older readings, which the event would discard anyway.
        let [latest, before, scratch] = &mut self.history;
        before.copy_from(latest);
        self.known = 1;
        let has_returned = before.time == self.last_event
            && root::step_over_return(before, &mut self.trial, scratch, self.tolerance, probe)?;
        if !has_returned {
            root::narrow(
                before,
                &mut self.trial,
                [scratch, &mut self.spare],
                self.tolerance,
                probe,
            )?;
        }
        let mut time = self.trial.time;
        if self.window > 0.0 && self.peaks.len() > 1 && time < limit {
            self.spare.take((time + self.window).min(limit), probe)?;
            if self.spare.crossed_since(latest).count() > self.trial.crossed_since(latest).count() {
                time = self.spare.time;
            }
        }
        self.crossing = Some(time);
        Ok(())
    }
}
