//! The values of variables between two events, which need not fall on communication points.

use super::CoSimulator;
use super::progress::Phase;
use crate::co_simulation::rows::between;
use crate::{Context, Error, Result, Time, Value};

/// How the values at some time are found. Discrete variables are never interpolated or extrapolated.
#[derive(Clone, Copy, PartialEq)]
enum Sampling {
    /// The time is the committed one, or the FMU has ended the run.
    Committed,
    /// The FMU is stepped to the time, and later rolled back. That is done where a condition turns true,
    /// and under step control, which leaves hardly a row on a point.
    Computed,
    /// From the last two committed times: under step control without rollback.
    Extrapolated,
    /// As they were at the committed time, since an input may yet change the rest of the step.
    Held,
    /// Between the committed time and the certain `end` of the step, to which the FMU goes ahead.
    Interpolated { end: Time },
    /// The step has come to its `end`, and has yet to be committed.
    AtEnd { end: Time },
}

impl CoSimulator {
    fn sampling_at(&self, time: Time) -> Sampling {
        if time == self.stepper.committed() || self.progress.phase == Phase::Ended {
            return Sampling::Committed;
        }
        let exploration = &self.progress.exploration;
        let is_crossing = time == exploration.next_crossing || time == exploration.last_crossing;
        if is_crossing || self.tries_steps() {
            return Sampling::Computed;
        }
        let end = self.step_end();
        if time >= end.time {
            Sampling::AtEnd { end: end.time }
        } else if end.is_certain {
            Sampling::Interpolated { end: end.time }
        } else if self.progress.control.is_some() {
            Sampling::Extrapolated
        } else {
            Sampling::Held
        }
    }

    /// Steps to the end of the step if `sampling` needs that, and returns how far the FMU got.
    fn look_ahead_for(&mut self, sampling: Sampling) -> Result<Option<Time>> {
        match sampling {
            // A row can come before the step is explored, and must not take the FMU past its events.
            Sampling::Interpolated { end } => self.go_to_certain_end(end),
            // At the end of the step it is too late to stop for them.
            Sampling::AtEnd { end } => self.look_ahead(end, false).map(Some),
            _ => Ok(None),
        }
    }

    /// How far `time` is on the way from the committed time to `other`.
    fn share_towards(&self, other: Time, time: Time) -> f64 {
        let committed = self.stepper.committed();
        (time - committed).ticks() as f64 / (other - committed).ticks() as f64
    }

    /// Appends the recorded variables at `time`.
    pub(crate) fn observe(
        &mut self,
        time: Time,
        row: &mut Vec<Value>,
        context: &mut Context,
    ) -> Result<()> {
        let count = self.progress.rows.len();
        let sampling = self.sampling_at(time);
        self.warn_of_rows(sampling, context);
        match sampling {
            Sampling::Committed | Sampling::Held => {
                row.extend_from_slice(&self.progress.rows.committed);
            }
            Sampling::Computed => {
                self.stepper.go_to(time)?;
                row.extend_from_slice(&self.stepper.values[..count]);
            }
            Sampling::Extrapolated => row.extend(self.extrapolated_row(time)),
            Sampling::Interpolated { .. } | Sampling::AtEnd { .. } => {
                let reached = self.look_ahead_for(sampling)?;
                let rows = &self.progress.rows;
                match reached {
                    None => row.extend_from_slice(&rows.committed),
                    Some(reached) if time < reached => {
                        let share = self.share_towards(reached, time);
                        row.extend(rows.towards(&rows.ahead_values, share));
                    }
                    Some(reached) => {
                        if reached < time {
                            context.end_run(reached);
                        }
                        row.extend_from_slice(&rows.ahead_values[..count]);
                    }
                }
            }
        }
        Ok(())
    }

    fn extrapolated_row(&self, time: Time) -> impl Iterator<Item = Value> {
        let rows = &self.progress.rows;
        let share = self.share_towards(rows.earlier_time, time);
        rows.towards(&rows.earlier_values, share)
    }

    fn warn_of_rows(&mut self, sampling: Sampling, context: &mut Context) {
        let how = match sampling {
            Sampling::Interpolated { .. } => "interpolated",
            Sampling::Held => "held",
            _ => return,
        };
        let progress = &mut self.progress;
        // Under step control the user has no step to choose.
        if progress.warned.of_rows || progress.control.is_some() || !progress.rows.has_continuous()
        {
            return;
        }
        progress.warned.of_rows = true;
        context.warn(format!(
            "rows between its communication points are {how}; for computed values, make the output interval a multiple of --fixed-step-size"
        ));
    }

    /// Appends any `variables` at `time`, as a row would show them. It reports nothing, since the events
    /// and warnings of a run must not depend on what was read.
    pub(crate) fn read(
        &mut self,
        time: Time,
        variables: &[usize],
        values: &mut Vec<Value>,
    ) -> Result<()> {
        let count = self.stepper.instance.description().variables.len();
        if let Some(index) = variables.iter().find(|&&index| index >= count) {
            return Err(Error::bad_input(format!(
                "it has no variable with the index {index}"
            )));
        }
        let sampling = self.sampling_at(time);
        let mut found = match sampling {
            Sampling::Committed | Sampling::Held => self.stepper.committed_values(variables)?,
            Sampling::Computed => self.stepper.peek(time, false, variables)?,
            Sampling::Extrapolated => self.read_extrapolated(time, variables)?,
            Sampling::Interpolated { .. } | Sampling::AtEnd { .. } => {
                self.read_interpolated(time, sampling, variables)?
            }
        };
        let description = self.stepper.instance.description();
        self.stepper
            .inputs
            .show_unlinked(description, time, variables, &mut found);
        values.append(&mut found);
        Ok(())
    }

    /// Only recorded variables have an earlier value to extrapolate from. The others are held.
    fn read_extrapolated(&mut self, time: Time, variables: &[usize]) -> Result<Vec<Value>> {
        let mut values = self.stepper.committed_values(variables)?;
        let row: Vec<_> = self.extrapolated_row(time).collect();
        let recorded = &self.stepper.variables[..row.len()];
        for (variable, value) in variables.iter().zip(&mut values) {
            if let Some(column) = recorded.iter().position(|other| other == variable) {
                *value = row[column].clone();
            }
        }
        Ok(values)
    }

    fn read_interpolated(
        &mut self,
        time: Time,
        sampling: Sampling,
        variables: &[usize],
    ) -> Result<Vec<Value>> {
        let mut values = self.stepper.committed_values(variables)?;
        self.stepper.keep_committed_state()?;
        let reached = self.look_ahead_for(sampling)?;
        let (Some(reached), Some(ahead)) = (reached, self.progress.rows.ahead) else {
            return Ok(values);
        };
        // A bisection may have moved the FMU since it was there.
        let at_end = match self.progress.exploration.step_that_found(ahead.goal) {
            Some(step_end) if self.stepper.position() != ahead.goal => {
                self.stepper.peek(step_end, true, variables)?
            }
            _ => self.stepper.peek(ahead.goal, false, variables)?,
        };
        if time >= reached {
            return Ok(at_end);
        }
        let share = self.share_towards(reached, time);
        let declared = &self.stepper.instance.description().variables;
        for (place, &variable) in variables.iter().enumerate() {
            if declared[variable].is_continuous() {
                values[place] = between(&values[place], &at_end[place], share);
            }
        }
        Ok(values)
    }
}
