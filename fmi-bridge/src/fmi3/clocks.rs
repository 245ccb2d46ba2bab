//! Keeps the clocks of an FMI 3 FMU ticking (FMI 3, sections 2.2.8 and 2.3.5).
//!
//! Above this crate, the ticks of a time-based clock are time events, and every clock is an Integer
//! that counts its ticks. A triggered input clock ticks whenever it is set to a new value other than 0.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{Fmi3, api};
use crate::caller::call;
use crate::description::{Clock, Interval};
use crate::{Causality, Error, ErrorKind, ModelDescription, Result, Value};

/// What the FMU answers when it is asked for the interval of a clock.
#[derive(Clone, Copy)]
enum Answer {
    NotYetKnown,
    Unchanged(f64),
    Changed(f64),
}

/// The ticks at `origin + k * interval`. A product keeps rounding errors from adding up.
#[derive(Clone, Copy, Serialize, Deserialize)]
struct Schedule {
    origin: f64,
    interval: f64,
    /// The `k` of the next tick.
    next: u64,
}

impl Schedule {
    /// With the first tick at `time`.
    fn starting_at(time: f64, interval: f64) -> Self {
        Self {
            origin: time,
            interval,
            next: 0,
        }
    }

    /// With the first tick one interval after `time`.
    fn counting_from(time: f64, interval: f64) -> Self {
        Self {
            origin: time,
            interval,
            next: 1,
        }
    }

    fn next_time(self) -> f64 {
        self.origin + self.next as f64 * self.interval
    }

    /// After its next tick.
    fn advanced(self) -> Self {
        Self {
            next: self.next + 1,
            ..self
        }
    }
}

/// One clock during a run.
#[derive(Clone, Serialize, Deserialize)]
struct ClockState {
    declared: Clock,
    reference: u32,
    is_input: bool,
    ticks: i64,
    /// The value that a triggered input clock was last set to.
    trigger: Value,
    /// That value has yet to make it tick.
    is_triggered: bool,
    /// It ticks in this round of the event iteration.
    is_active: bool,
    schedule: Option<Schedule>,
}

/// The clocks of an instance, in the order of their declaration.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Clocks {
    all: Vec<ClockState>,
}

impl Clocks {
    pub(super) fn new(description: &ModelDescription) -> Self {
        let at_start = |clock: &Clock| ClockState {
            declared: *clock,
            reference: description.variables[clock.variable].value_reference,
            is_input: description.variables[clock.variable].causality == Causality::Input,
            ticks: 0,
            trigger: Value::Integer(0),
            is_triggered: false,
            is_active: false,
            schedule: None,
        };
        Self {
            all: description.clocks.iter().map(at_start).collect(),
        }
    }

    pub(super) fn are_those_of(&self, description: &ModelDescription) -> bool {
        let own = self.all.iter().map(|clock| clock.declared.variable);
        own.eq(description.clocks.iter().map(|clock| clock.variable))
    }

    pub(super) fn ticks(&self, reference: u32) -> i64 {
        self.all
            .iter()
            .find(|clock| clock.reference == reference)
            .map_or(0, |clock| clock.ticks)
    }

    /// Sets a triggered input clock to `value`. What it is set to in initialization is no tick.
    pub(super) fn trigger(&mut self, reference: u32, value: &Value, is_running: bool) {
        for clock in &mut self.all {
            if clock.reference == reference && clock.declared.interval == Interval::Triggered {
                if is_running && *value != clock.trigger && *value != Value::Integer(0) {
                    clock.is_triggered = true;
                }
                clock.trigger = value.clone();
            }
        }
    }

    /// The time of the next tick of any time-based clock.
    pub(super) fn next_time(&self) -> Option<f64> {
        self.all
            .iter()
            .filter_map(|clock| clock.schedule)
            .map(Schedule::next_time)
            .reduce(f64::min)
    }

    /// The time of the next tick of a clock that is not periodic. Only those may tick twice in one event.
    pub(super) fn next_aperiodic_time(&self) -> Option<f64> {
        let aperiodic = self
            .all
            .iter()
            .filter(|clock| !clock.declared.interval.is_periodic());
        aperiodic
            .filter_map(|clock| clock.schedule)
            .map(Schedule::next_time)
            .reduce(f64::min)
    }

    /// Whether any of these clocks, which are given as variables, ticks in this round.
    fn is_any_active(&self, variables: &[usize]) -> bool {
        self.all
            .iter()
            .any(|clock| clock.is_active && variables.contains(&clock.declared.variable))
    }
}

/// The clocked variables, which may be set and read only while one of their clocks is active.
pub(super) fn clocked_variables(description: &ModelDescription) -> Vec<usize> {
    let mut clocked = Vec::new();
    for (index, variable) in description.variables.iter().enumerate() {
        let is_declared = variable.element_of.is_none() && variable.alias_of.is_none();
        if is_declared && variable.holds_clocked_value() {
            clocked.push(index);
        }
    }
    clocked
}

impl Fmi3 {
    fn ask_interval(&mut self, index: usize) -> Result<Answer> {
        let reference = self.host.clocks.all[index].reference;
        let mut interval = f64::NAN;
        let mut qualifier = 0;
        call!(
            self.fmi3GetIntervalDecimal(&reference, 1, &mut interval, &mut qualifier),
            "[{reference}], {interval}, {qualifier}"
        )?;
        match qualifier {
            api::INTERVAL_UNCHANGED => Ok(Answer::Unchanged(interval)),
            api::INTERVAL_CHANGED if interval >= 0.0 => Ok(Answer::Changed(interval)),
            api::INTERVAL_CHANGED => {
                Err(self.clock_fault(index, &format!("the interval {interval}")))
            }
            _ => Ok(Answer::NotYetKnown),
        }
    }

    fn clock_fault(&self, index: usize, what: &str) -> Error {
        let variable = self.host.clocks.all[index].declared.variable;
        let name = &self.description.variables[variable].name;
        Error::new(
            ErrorKind::Failed,
            format!("fmi3GetIntervalDecimal gave {what} for the clock `{name}`"),
        )
    }

    /// In initialization mode: schedules the first ticks, and keeps the first values of clocked variables.
    pub(super) fn start_clocks(&mut self) -> Result<()> {
        for index in 0..self.host.clocks.all.len() {
            self.host.clocks.all[index].schedule = self.first_schedule(index)?;
        }
        self.hold_first_values()
    }

    fn first_schedule(&mut self, index: usize) -> Result<Option<Schedule>> {
        let kind = self.host.clocks.all[index].declared.interval;
        if kind == Interval::Triggered {
            return Ok(None);
        }
        if kind.is_periodic() {
            return self.start_periodic_clock(index).map(Some);
        }
        let interval = match self.ask_interval(index)? {
            Answer::Changed(interval) => interval,
            // Unlike a countdown, a changing clock always has a next tick.
            Answer::Unchanged(interval) if kind == Interval::Changing && interval > 0.0 => interval,
            _ => return Ok(None),
        };
        Ok(Some(Schedule::counting_from(self.host.time, interval)))
    }

    /// After initialization the FMU gives a clocked variable only at a tick, so the host holds its value.
    fn hold_first_values(&mut self) -> Result<()> {
        let description = Arc::clone(&self.description);
        for place in 0..self.clocked.len() {
            let variable = &description.variables[self.clocked[place]];
            if self.host.held.contains_key(&variable.value_reference)
                && variable.is_input_or_tunable()
            {
                continue;
            }
            let value = match &variable.start {
                Some(start) if variable.is_input_or_tunable() => start.clone(),
                _ => self.read(variable)?,
            };
            self.host.held.insert(variable.value_reference, value);
        }
        Ok(())
    }

    fn start_periodic_clock(&mut self, index: usize) -> Result<Schedule> {
        let ClockState {
            declared,
            reference,
            ..
        } = self.host.clocks.all[index];
        if let Some(period) = declared.period {
            // Without this call the declared period holds as well, so an FMU may lack the function.
            if declared.interval != Interval::Constant
                && self.functions.fmi3SetIntervalDecimal.is_some()
            {
                call!(
                    self.fmi3SetIntervalDecimal(&reference, 1, &period),
                    "[{reference}], {period}"
                )?;
            }
            return Ok(Schedule::starting_at(
                self.host.time + declared.shift,
                period,
            ));
        }
        let mut shift = 0.0;
        call!(
            self.fmi3GetShiftDecimal(&reference, 1, &mut shift),
            "[{reference}], {shift}"
        )?;
        match self.ask_interval(index)? {
            // To an FMU whose period never changes, even the first answer may be "unchanged".
            Answer::Changed(period) | Answer::Unchanged(period) if period > 0.0 => Ok(
                Schedule::starting_at(self.host.time + shift.max(0.0), period),
            ),
            _ => Err(self.clock_fault(index, "no positive period")),
        }
    }

    /// Before `fmi3UpdateDiscreteStates`: activates the clocks that are due, sees which others tick, and
    /// passes the values of their variables.
    pub(super) fn activate_clocks(&mut self) -> Result<()> {
        let is_first_round = self.is_first_round;
        self.is_first_round = false;
        let mut has_new_ticks = false;
        for index in 0..self.host.clocks.all.len() {
            let ClockState {
                declared,
                reference,
                schedule,
                is_triggered,
                ..
            } = self.host.clocks.all[index];
            // A periodic clock ticks at most once each time that event mode is entered.
            let may_tick = is_first_round || !declared.interval.is_periodic();
            let is_due = schedule
                .is_some_and(|schedule| self.has_come(schedule.next_time(), self.host.time));
            let is_active = is_triggered || (may_tick && is_due);
            if is_active {
                call!(self.fmi3SetClock(&reference, 1, &1), "[{reference}], true")?;
                has_new_ticks = true;
            }
            let clock = &mut self.host.clocks.all[index];
            clock.is_triggered = false;
            clock.is_active = is_active;
            if is_active {
                clock.ticks += 1;
            }
        }
        // An output clock may follow from what another clock computes, and have inputs of its own.
        loop {
            if has_new_ticks {
                self.evaluate_partitions()?;
            }
            has_new_ticks = self.poll_output_clocks()?;
            if !has_new_ticks {
                return self.read_clocked_variables();
            }
        }
    }

    /// Sets the inputs of the active clocks, and has their discrete states computed.
    fn evaluate_partitions(&mut self) -> Result<()> {
        let description = Arc::clone(&self.description);
        for place in 0..self.clocked.len() {
            let variable = &description.variables[self.clocked[place]];
            if variable.is_input_or_tunable()
                && self.host.clocks.is_any_active(&variable.clocks)
                && let Some(value) = self.host.held.get(&variable.value_reference).cloned()
            {
                self.write(variable, &value)?;
            }
        }
        // Such an FMU computes its outputs from the states of the tick before, unless it is told to go on.
        if self.interface.evaluates_discrete_states {
            call!(self.fmi3EvaluateDiscreteStates())?;
        }
        Ok(())
    }

    /// Asks the output and local clocks that are not yet active. Returns whether one now is.
    fn poll_output_clocks(&mut self) -> Result<bool> {
        let mut has_new_ticks = false;
        for index in 0..self.host.clocks.all.len() {
            let ClockState {
                declared,
                reference,
                is_input,
                is_active,
                ..
            } = self.host.clocks.all[index];
            // A clock can be a clocked variable itself.
            let parents = &self.description.variables[declared.variable].clocks;
            let can_tick = parents.is_empty() || self.host.clocks.is_any_active(parents);
            if is_input || is_active || !can_tick {
                continue;
            }
            let mut answer = 0;
            call!(
                self.fmi3GetClock(&reference, 1, &mut answer),
                "[{reference}], {answer}"
            )?;
            if answer != 0 {
                self.host.clocks.all[index].is_active = true;
                self.host.clocks.all[index].ticks += 1;
                has_new_ticks = true;
            }
        }
        Ok(has_new_ticks)
    }

    fn read_clocked_variables(&mut self) -> Result<()> {
        for place in 0..self.clocked.len() {
            let variable = &self.description.variables[self.clocked[place]];
            if !variable.is_input_or_tunable() && self.host.clocks.is_any_active(&variable.clocks) {
                let description = Arc::clone(&self.description);
                let variable = &description.variables[self.clocked[place]];
                let value = self.read(variable)?;
                self.host.held.insert(variable.value_reference, value);
            }
        }
        Ok(())
    }

    /// After `fmi3UpdateDiscreteStates`, which is when the FMU has computed its intervals at the latest.
    pub(super) fn reschedule_clocks(&mut self) -> Result<()> {
        for index in 0..self.host.clocks.all.len() {
            self.host.clocks.all[index].schedule = self.next_schedule(index)?;
        }
        Ok(())
    }

    fn next_schedule(&mut self, index: usize) -> Result<Option<Schedule>> {
        let ClockState {
            declared,
            is_active,
            schedule,
            ..
        } = self.host.clocks.all[index];
        let now = self.host.time;
        if declared.interval == Interval::Countdown {
            return Ok(match self.ask_interval(index)? {
                Answer::Changed(interval) => Some(Schedule::counting_from(now, interval)),
                _ if is_active => None,
                _ => schedule,
            });
        }
        let Some(before) = schedule else {
            return Ok(None);
        };
        let as_planned = if is_active { before.advanced() } else { before };
        // Some FMUs call every interval changed. The same period must not start the clock afresh.
        match declared.interval {
            Interval::Changing if is_active => Ok(match self.ask_interval(index)? {
                // It counts from the time at which the tick was due, even if the FMU could not stop there.
                Answer::Changed(interval) if interval != before.interval => {
                    Some(Schedule::counting_from(before.next_time(), interval))
                }
                Answer::NotYetKnown => None,
                _ => Some(as_planned),
            }),
            // With a declared period, it is the host that would change it.
            Interval::Tunable if declared.period.is_none() => match self.ask_interval(index)? {
                Answer::Changed(0.0) => Err(self.clock_fault(index, "no positive period")),
                // The first tick is where the shift puts it, whatever the period.
                Answer::Changed(period) if as_planned.next == 0 => {
                    Ok(Some(Schedule::starting_at(before.origin, period)))
                }
                Answer::Changed(period) if period != before.interval => {
                    Ok(Some(Schedule::counting_from(now, period)))
                }
                _ => Ok(Some(as_planned)),
            },
            _ => Ok(Some(as_planned)),
        }
    }
}
