//! Keeps the clocks of an FMI 3 FMU ticking.
//!
//! Above this crate, the ticks of a time-based clock are time events, and every clock is an Integer
//! that counts its ticks. A triggered input clock ticks whenever it is set to a new value other than 0.

use super::Fmi3;
use crate::caller::call;
use crate::description::{Clock, Interval};
use crate::value::Storage;
use crate::{Causality, ModelDescription, Result, Value};

/// The FMU's word that it has a new interval.
const INTERVAL_CHANGED: i32 = 2;

struct Running {
    declared: Clock,
    reference: u32,
    is_input: bool,
    ticks: i64,
    /// The value that it was last set to, and whether that has yet to make it tick.
    trigger: (Value, bool),
    is_active: bool,
    /// The ticks to come are at `origin + k * period` from this `k` on.
    schedule: Option<(f64, f64, u64)>,
    /// The variables that it clocks.
    clocked: Vec<usize>,
}

impl Running {
    fn next_time(&self) -> Option<f64> {
        self.schedule.map(|(origin, period, k)| origin + k as f64 * period)
    }
}

pub(super) struct Clocks(Vec<Running>);

impl Clocks {
    pub(super) fn new(description: &ModelDescription) -> Self {
        let variables = &description.variables;
        let running = |clock: &Clock| Running {
            declared: clock.clone(),
            reference: variables[clock.variable].value_reference,
            is_input: variables[clock.variable].causality == Causality::Input,
            ticks: 0,
            trigger: (Value::Integer(0), false),
            is_active: false,
            schedule: None,
            clocked: (0..variables.len())
                .filter(|&index| variables[index].clocks.contains(&clock.variable))
                .filter(|&index| {
                    variables[index].element_of.is_none() && variables[index].storage != Storage::Clock
                })
                .collect(),
        };
        Self(description.clocks.iter().map(running).collect())
    }

    pub(super) fn ticks(&self, reference: u32) -> i64 {
        self.0.iter().find(|clock| clock.reference == reference).map_or(0, |clock| clock.ticks)
    }

    pub(super) fn trigger(&mut self, reference: u32, value: &Value, is_running: bool) {
        for clock in self
            .0
            .iter_mut()
            .filter(|clock| clock.reference == reference && clock.declared.interval == Interval::Triggered)
        {
            let ticks = is_running && *value != clock.trigger.0 && *value != Value::Integer(0);
            clock.trigger = (value.clone(), clock.trigger.1 || ticks);
        }
    }

    pub(super) fn next_time(&self) -> Option<f64> {
        self.0.iter().filter_map(Running::next_time).reduce(f64::min)
    }
}

/// Whether a tick at `time` belongs to `now`, rounding aside.
pub(super) fn has_come(time: f64, now: f64) -> bool {
    time <= now + 16.0 * f64::EPSILON * now.abs()
}

impl Fmi3 {
    fn ask_interval(&mut self, reference: u32) -> Result<Option<f64>> {
        let (mut interval, mut qualifier) = (0.0, 0);
        call!(
            self.fmi3GetIntervalDecimal(&reference, 1, &mut interval, &mut qualifier),
            "[{reference}], {interval}, {qualifier}"
        )?;
        Ok((qualifier == INTERVAL_CHANGED && interval >= 0.0).then_some(interval))
    }

    /// In initialization mode: schedules the first ticks, and keeps the first values of clocked variables.
    pub(super) fn start_clocks(&mut self) -> Result<()> {
        for index in 0..self.clocks.0.len() {
            let (Clock { interval, period, mut shift, .. }, reference) =
                (self.clocks.0[index].declared.clone(), self.clocks.0[index].reference);
            self.clocks.0[index].schedule = match (interval, period) {
                (Interval::Triggered, _) => None,
                (Interval::Changing | Interval::Countdown, _) => {
                    self.ask_interval(reference)?.map(|interval| (self.time, interval, 1))
                }
                (Interval::Constant, Some(period)) => Some((self.time + shift, period, 0)),
                (_, Some(period)) => {
                    call!(self.fmi3SetIntervalDecimal(&reference, 1, &period), "[{reference}], {period}")?;
                    Some((self.time + shift, period, 0))
                }
                (_, None) => {
                    call!(self.fmi3GetShiftDecimal(&reference, 1, &mut shift), "[{reference}], {shift}")?;
                    self.ask_interval(reference)?
                        .filter(|&period| period > 0.0)
                        .map(|period| (self.time + shift, period, 0))
                }
            };
            self.pass_clocked(index, false)?;
        }
        Ok(())
    }

    /// Sets the inputs that a clock governs, or reads its other variables.
    fn pass_clocked(&mut self, clock: usize, inputs: bool) -> Result<()> {
        let fmu = self.fmu.clone();
        for place in 0..self.clocks.0[clock].clocked.len() {
            let variable = &fmu.description().variables[self.clocks.0[clock].clocked[place]];
            match (
                inputs,
                variable.causality == Causality::Input,
                self.held.get(&variable.value_reference).cloned(),
            ) {
                (true, true, Some(value)) => self.write(variable, &value)?,
                (false, false, _) => {
                    let value = self.read(variable)?;
                    self.held.insert(variable.value_reference, value);
                }
                _ => {}
            }
        }
        Ok(())
    }

    /// Before a round of the event iteration: activates the clocks that are due, and sees which others tick.
    pub(super) fn activate_clocks(&mut self) -> Result<()> {
        for is_input in [true, false] {
            for index in 0..self.clocks.0.len() {
                let clock = &mut self.clocks.0[index];
                if clock.is_input != is_input {
                    continue;
                }
                let is_due = std::mem::take(&mut clock.trigger.1)
                    || clock.next_time().is_some_and(|time| has_come(time, self.time));
                let (reference, mut is_active) = (clock.reference, u8::from(is_due));
                if !is_input {
                    call!(self.fmi3GetClock(&reference, 1, &mut is_active), "[{reference}], {is_active}")?;
                } else if is_due {
                    call!(self.fmi3SetClock(&reference, 1, &is_active), "[{reference}], {is_active}")?;
                }
                self.clocks.0[index].is_active = is_active != 0;
                if is_active != 0 {
                    self.clocks.0[index].ticks += 1;
                    self.pass_clocked(index, true)?;
                }
            }
        }
        for index in 0..self.clocks.0.len() {
            if self.clocks.0[index].is_active {
                self.pass_clocked(index, false)?;
            }
            self.reschedule(index)?;
        }
        Ok(())
    }

    fn reschedule(&mut self, index: usize) -> Result<()> {
        let Running { declared: Clock { interval, period, .. }, reference, is_active, schedule, .. } =
            self.clocks.0[index];
        let following = schedule.map(|(origin, period, k)| (origin, period, k + 1));
        self.clocks.0[index].schedule = match (interval, is_active) {
            (Interval::Countdown, _) => self
                .ask_interval(reference)?
                .map(|interval| (self.time, interval, 1))
                .or(schedule.filter(|_| !is_active)),
            (_, false) | (Interval::Triggered, _) => schedule,
            (Interval::Changing, _) | (Interval::Tunable, _)
                if period.is_none() || interval == Interval::Changing =>
            {
                self.ask_interval(reference)?.map(|interval| (self.time, interval, 1)).or(following)
            }
            _ => following,
        };
        Ok(())
    }
}
